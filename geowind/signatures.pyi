"""The keywords of the public functions, for editors and type checkers.

Made by `python -m tests.signatures_stub` from geowind/options. The functions are in api.py.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, SupportsFloat, TypeAlias

from numpy.typing import NDArray
from pyproj import CRS

from geowind.batch.result import BatchResult
from geowind.model.network import CableCatalogue
from geowind.model.turbine import TurbineType
from geowind.model.wind import Wind
from geowind.results.comparison import Comparison
from geowind.writers.result import Result

# pandas, shapely and rasterio declare no types, so naming their classes would allow anything.
class _DataFrame(Protocol):  # Also a Series, a GeoDataFrame or a GeoSeries.
    @property
    def iloc(self) -> object: ...

class _Geometry(Protocol):
    @property
    def wkb(self) -> object: ...

class _OpenRaster(Protocol):
    @property
    def block_shapes(self) -> object: ...

_File: TypeAlias = str | os.PathLike[str]
_Number: TypeAlias = SupportsFloat
_Table: TypeAlias = _File | _DataFrame
_Raster: TypeAlias = _File | _OpenRaster
_Positions: TypeAlias = NDArray[Any] | Sequence[_Number] | Sequence[Sequence[_Number]]
_Layer: TypeAlias = _Table | _Geometry | Sequence[_Geometry] | _Positions
_OneOrTwo: TypeAlias = _Number | str | tuple[_Number | str, ...] | list[Any]
_Setback: TypeAlias = tuple[_Layer, _Number | str] | list[Any]
_Setbacks: TypeAlias = _Setback | Sequence[_Setback] | Mapping[Any, object]

def design_farm(
    *,
    site: _Layer,
    fixed: _Layer | None = ...,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    obstacles: _Layer | Sequence[_Layer] | None = ...,
    neighbours: _Layer | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    roughness: _Raster | _DataFrame | _Number | None = ...,
    land_cover: Literal['corine', 'worldcover', 'nlcd', 'modis', 'esa-cci'] | _Table | None = ...,
    roughness_field: str | None = ...,
    dem: _Raster | None = ...,
    flow: Literal['auto', 'none', 'linear', 'separated'] | None = ...,
    max_slope: _Number | None = ...,
    cost_surface: _Raster | None = ...,
    wind: _Table | Wind,
    mast: _Layer | None = ...,
    wind_height: _Number | None = ...,
    wind_roughness: _Number | None = ...,
    wind_speed_column: str | None = ...,
    wind_direction_column: str | None = ...,
    wind_speed_map: _Raster | None = ...,
    wind_speed_map_height: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    rated_mw: _Number | None = ...,
    air_density: _Number | None = ...,
    substations: _Layer | _Number | None = ...,
    cable_types: Literal['xlpe-33kv', 'lxhiov', 'submarine-33kv', 'submarine-66kv'] | _Table | CableCatalogue | None = ...,
    wake: Literal['jensen', 'jensen-mosetti', 'gauss', 'gauss-iea37', 'niayifar', 'turbopark'] | None = ...,
    wake_decay: _Number | None = ...,
    count: _OneOrTwo,
    spacing: _OneOrTwo | None = ...,
    blades_inside: bool | None = ...,
    pattern: Literal['free', 'cells', 'grid', 'rows'] | None = ...,
    cell_size: _Number | None = ...,
    layout_method: Literal['auto', 'annealing', 'genetic', 'swarm'] | None = ...,
    topology: Literal['branched', 'radial', 'ring', 'trunk'] | None = ...,
    max_per_feeder: _Number | None = ...,
    max_feeders: _Number | None = ...,
    clearance: _Number | None = ...,
    cable_method: Literal['auto', 'exact', 'heuristic', 'genetic', 'nearest'] | None = ...,
    substation_method: Literal['auto', 'median', 'swarm'] | None = ...,
    voltage_kv: _Number | None = ...,
    frequency_hz: _Number | None = ...,
    power_factor: _Number | None = ...,
    turbine_cost: _Number | None = ...,
    opex: _Number | None = ...,
    substation_cost: _Number | None = ...,
    trench_cost: _Number | None = ...,
    energy_price: _Number | None = ...,
    reactive_price: _Number | None = ...,
    lifetime_years: _Number | None = ...,
    discount_rate: _Number | None = ...,
    objective: Literal['lcoe', 'npv', 'mosetti'] | None = ...,
    mode: Literal['joint', 'sequential'] | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    turbulence: _OneOrTwo | None = ...,
    turbulence_class: Literal['A+', 'A', 'B', 'C'] | None = ...,
    roads: _Layer | None = ...,
    track_cost: _Number | None = ...,
    max_gradient: _Number | None = ...,
    turning_radius: _Number | None = ...,
    shared_trench: _Number | None = ...,
    grid_connection: _Layer | None = ...,
    grid_line_cost: _Number | None = ...,
    grid_voltage_kv: _Number | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    foundation: Literal['monopile', 'jacket', 'floating'] | _Table | None = ...,
    max_depth: _Number | None = ...,
    losses: _Table | _Number | None = ...,
    uncertainty: _Number | None = ...,
    yearly_variation: _Number | None = ...,
    receptors: _Layer | None = ...,
    sound_power: _Table | _Number | None = ...,
    noise_limit: _Number | None = ...,
    noise_method: Literal['iso9613', 'ioa', 'interim'] | None = ...,
    ground_factor: _Number | None = ...,
    receptor_height: _Number | None = ...,
    noise_uncertainty: _Number | None = ...,
    flicker_limit: _OneOrTwo | None = ...,
    flicker_reach: _Number | None = ...,
    time_zone: str | None = ...,
    visibility: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    hide_costs: bool | None = ...,
    currency: str | None = ...,
    tiles: str | None = ...,
) -> Result:
    """Place turbines, substations and cables together on a site.

    Layers and tables are paths, or data in memory. Nothing is written unless `out` is given.

    Parameters
    ----------
    site
        The site boundary, as polygons.
    fixed
        Turbines that keep their place and id, while the rest are placed. They are in the count.
    exclude
        Land where no turbine or substation may stand.
    setback
        A layer and the distance that turbines keep from it: metres, or tip heights as in 1.5tip.
    obstacles
        Features that cables must go round.
    neighbours
        Fixed turbines nearby, which cast wakes and keep their spacing.
    encoding
        The code page of files that are not in Unicode, such as cp1250. Default: cp1252.
    input_crs
        The CRS of files that state none, such as EPSG:25832. 'local' means plain metres.
    out_crs
        The CRS of the results. Default: the site's if true to scale, else UTM.
    roughness
        A raster or polygons of roughness or land cover, or one length in metres (sea: 0.0002).
        Default: 0.03, open farmland, unless the setting is offshore.
    land_cover : corine, worldcover, nlcd, modis, esa-cci
        The table that turns the roughness layer's classes into lengths.
    roughness_field
        The field of roughness polygons that holds the length or class. Default: found by name.
    dem
        A raster of ground elevation in metres, negative below the sea.
    flow : auto, none, linear, separated
        The model of the wind over hills. auto is separated, if there is a DEM and the wind does not
        hold the hills already.
    max_slope
        The steepest ground to build on, in degrees. Needs the DEM.
    cost_surface
        A raster that multiplies the trench cost: 1 on ordinary ground, less on roads.
    wind
        A Weibull rose, wind cases or a time series (CSV, xlsx, NetCDF), or a file of WAsP's: .tab,
        .lib, .omwc, .gwc, .wrg or .rsf.
    mast
        One point: where the wind was measured. Default: the place in a .tab file's header.
    wind_height
        The height of the wind data. Default: the file's own, else hub height.
    wind_roughness
        The roughness length where the wind was measured, in metres. Default: the site's mean.
    wind_speed_column
        The speed column of a time series, or its two components as EAST,NORTH. Default: the one
        nearest to hub height.
    wind_direction_column
        The direction column of a time series. Default: the one nearest to the speed's height.
    wind_speed_map
        A raster of mean wind speed, which scales the rose.
    wind_speed_map_height
        The height of the wind speed map. Default: hub height.
    turbine_type : v80, v112, dtu10mw, iea37-335, generic-6mw, mosetti, mosetti-629, iea-3.4mw, nrel-5mw, nrel-6mw, leanwind-8mw, iea-10mw, iea-15mw, iea-22mw
        A built-in turbine, or a .wtg, .pow or CSV file of curves.
    hub_height
        The hub height. Default: the turbine type's own.
    rotor_diameter
        The rotor diameter. Default: the turbine type's own.
    rated_mw
        The power of one turbine, for cable sizes and costs per kW. Default: the top of its power
        curve.
    air_density
        Air density in kg/m3. Default: from the DEM's elevation, else 1.225.
    substations
        The substations as points, or the number to site.
    cable_types : xlpe-33kv, lxhiov, submarine-33kv, submarine-66kv
        A built-in cable catalogue, or a CSV of your own. Default: xlpe-33kv on land, or at sea the
        submarine one that suits the turbine.
    wake : jensen, jensen-mosetti, gauss, gauss-iea37, niayifar, turbopark
        The wake model.
    wake_decay
        How fast wakes widen, such as 0.04 at sea. Not for niayifar or turbopark. Default: from
        --turbulence or roughness.
    count
        The number of turbines, or a range such as 20:30 to find the best in.
    spacing
        The least distance between turbines in rotor diameters, or ALONG:ACROSS the prevailing wind.
        Given turbines are checked against it only if it is stated.
    blades_inside
        No rotor may overhang the site's boundary.
    pattern : free, cells, grid, rows
        Where turbines may stand: anywhere, at cell centres, on a grid or in straight rows.
    cell_size
        The side of a cell, for the cells pattern. Default: the spacing.
    layout_method : auto, annealing, genetic, swarm
        The search for turbine positions.
    topology : branched, radial, ring, trunk
        The shape of the cable network.
    max_per_feeder
        The most turbines on a feeder, or on each end of a ring. Default: what the largest cable
        carries.
    max_feeders
        The most cables into each substation. Default: no limit.
    clearance
        The distance that cables keep from other turbines.
    cable_method : auto, exact, heuristic, genetic, nearest
        The search for the network.
    substation_method : auto, median, swarm
        The search for substation sites.
    voltage_kv
        The collector voltage in kV. Default: the catalogue's own.
    frequency_hz
        The grid's frequency: 50 Hz, or 60 as in the Americas.
    power_factor
        The turbines' power factor.
    turbine_cost
        The installed cost of turbines, per kW. Default: 1300 on land, or 1800 plus foundations at
        sea.
    opex
        The running cost, per kW and year. Default: 40 on land, 80 at sea.
    substation_cost
        The cost of each substation. Default: 2000000 on land, or 170 for each kW at sea.
    trench_cost
        The cost of laying cable, per metre. Default: the catalogue's own.
    energy_price
        The price of energy, per MWh.
    reactive_price
        The price of reactive losses, per Mvarh. Default: half that of energy.
    lifetime_years
        The life of the farm in years.
    discount_rate
        The yearly discount rate, as a fraction.
    objective : lcoe, npv, mosetti
        What to optimise.
    mode : joint, sequential
        Place turbines and cables together, or the turbines first.
    seed
        The seed of the random search.
    effort
        How hard to search: 0.1 for a quick look, 5 for a final design.
    time_limit
        Search for this many seconds, in place of a fixed effort.
    quiet
        Show no progress and no summary.
    turbulence
        The ambient turbulence intensity at the hub, such as 0.07, and if known its standard
        deviation, as in 0.07:0.02. Default: from a mast's standard deviations, or roughness.
    turbulence_class : A+, A, B, C
        The letter of the turbines' IEC class, such as B for IIB. Each turbine over its limit of
        turbulence is listed as a breach.
    roads
        Existing roads that a blade lorry can use. Access tracks are laid from them to every turbine
        and substation.
    track_cost
        The price of a metre of new track on ordinary ground.
    max_gradient
        The steepest that a track may be over any 50 m, as a fraction: 0.1 is 10%. It binds where
        there is a DEM.
    turning_radius
        The radius of a track's tightest bend.
    shared_trench
        The share of the trench cost that a cable pays beside a new track. At 1, cables take no
        notice of tracks.
    grid_connection
        Points or lines of the grid. A line is laid to it from the substations.
    grid_line_cost
        The price of a metre of line to the grid. Default: 170 on land, and 1400 at sea.
    grid_voltage_kv
        The voltage of the grid line, for its losses. Default: 132 on land, and 220 at sea.
    setting : auto, onshore, offshore
        Whose defaults apply to cables, prices, foundations and roughness: the land's or the sea's.
        auto goes by the roughness, or else the DEM.
    foundation : monopile, jacket, floating
        Foundations, priced by the DEM's depth on top of the turbine cost: a built-in kind, or a
        table of depth_m and cost_per_kw. Default: chosen by depth at sea, unless the turbine cost
        is given.
    max_depth
        The deepest water to build in. Needs the sea bed as the DEM.
    losses : typical
        Losses besides wakes and collector cables: one fraction such as 0.1, typical, or a table of
        category and loss_percent. Default: none.
    uncertainty
        One standard deviation of the long-term energy, such as 0.08. Default: estimated from the
        farm's wakes and its sensitivity to the wind.
    yearly_variation
        One standard deviation of the energy from year to year, such as 0.06. Default: none if the
        uncertainty is given, else estimated.
    receptors
        Dwellings, as points or footprints. Optional columns: id, noise_limit_db, flicker_limit_h,
        flicker_limit_min and elevation_m.
    sound_power
        The turbine's A-weighted sound power in dB, or a table of its octave bands. The turbine
        columns lwa, or lwa_63 to lwa_8000, outrank it.
    noise_limit
        The highest level at receptors that have no limit of their own. A search keeps to it.
    noise_method : iso9613, ioa, interim
        ISO 9613-2, the UK's guide to it (as LA90), or Germany's interim method.
    ground_factor
        For noise: 0 is hard ground or water, and 1 is porous ground.
    receptor_height
        The height above the ground at which noise is worked out. Default: 4, or 5 for interim.
    noise_uncertainty
        Added to every noise level, for uncertainty. Default: nothing.
    flicker_limit
        The most shadow flicker at receptors that have no limit of their own: hours a year, and if
        wanted minutes a day, as in 30:30. A search keeps to it.
    flicker_reach
        How far from a turbine its shadow counts.
    time_zone
        The clock of the flicker calendar, such as Europe/Warsaw. Default: UTC plus the whole hours
        of the site's longitude.
    visibility
        Map where blade tips can be seen, out to this distance. Needs the DEM.
    out
        The folder for the results. Default: out, or out-2 if that is in use.
    overwrite
        Replace an earlier result in the folder.
    no_maps
        Write only the GeoPackage, the tables and summary.json: no maps and no report.
    export : shapefile, kmz, dxf
        Further formats to write the design in.
    title
        The title of the map and the report.
    credits
        The authors and data sources to print on the map and the report.
    paper : a4, a3
        The size of the map sheets.
    orientation : auto, portrait, landscape
        Which way up the map sheets are. auto takes the way that shows the site larger.
    drawing_number
        For the title block of the map sheets.
    revision
        For the title block, such as B or 2.
    hide_costs
        Leave prices and costs off the map sheets, the report and the web map.
    currency
        The name of the currency that the prices are in. Nothing is converted.
    tiles
        The web map's background: light, topographic, satellite, openstreetmap, none, or a tile URL
        that holds {z}, {x} and {y}.
    """

def place_turbines(
    *,
    site: _Layer,
    fixed: _Layer | None = ...,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    neighbours: _Layer | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    roughness: _Raster | _DataFrame | _Number | None = ...,
    land_cover: Literal['corine', 'worldcover', 'nlcd', 'modis', 'esa-cci'] | _Table | None = ...,
    roughness_field: str | None = ...,
    dem: _Raster | None = ...,
    flow: Literal['auto', 'none', 'linear', 'separated'] | None = ...,
    max_slope: _Number | None = ...,
    wind: _Table | Wind,
    mast: _Layer | None = ...,
    wind_height: _Number | None = ...,
    wind_roughness: _Number | None = ...,
    wind_speed_column: str | None = ...,
    wind_direction_column: str | None = ...,
    wind_speed_map: _Raster | None = ...,
    wind_speed_map_height: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    air_density: _Number | None = ...,
    wake: Literal['jensen', 'jensen-mosetti', 'gauss', 'gauss-iea37', 'niayifar', 'turbopark'] | None = ...,
    wake_decay: _Number | None = ...,
    count: _OneOrTwo,
    spacing: _OneOrTwo | None = ...,
    blades_inside: bool | None = ...,
    pattern: Literal['free', 'cells', 'grid', 'rows'] | None = ...,
    cell_size: _Number | None = ...,
    layout_method: Literal['auto', 'annealing', 'genetic', 'swarm'] | None = ...,
    objective: Literal['energy', 'mosetti'] | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    turbulence: _OneOrTwo | None = ...,
    turbulence_class: Literal['A+', 'A', 'B', 'C'] | None = ...,
    roads: _Layer | None = ...,
    track_cost: _Number | None = ...,
    max_gradient: _Number | None = ...,
    turning_radius: _Number | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    max_depth: _Number | None = ...,
    losses: _Table | _Number | None = ...,
    uncertainty: _Number | None = ...,
    yearly_variation: _Number | None = ...,
    receptors: _Layer | None = ...,
    sound_power: _Table | _Number | None = ...,
    noise_limit: _Number | None = ...,
    noise_method: Literal['iso9613', 'ioa', 'interim'] | None = ...,
    ground_factor: _Number | None = ...,
    receptor_height: _Number | None = ...,
    noise_uncertainty: _Number | None = ...,
    flicker_limit: _OneOrTwo | None = ...,
    flicker_reach: _Number | None = ...,
    time_zone: str | None = ...,
    visibility: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    tiles: str | None = ...,
) -> Result:
    """Place turbines on a site, without cables.

    Layers and tables are paths, or data in memory. Nothing is written unless `out` is given.

    Parameters
    ----------
    site
        The site boundary, as polygons.
    fixed
        Turbines that keep their place and id, while the rest are placed. They are in the count.
    exclude
        Land where no turbine or substation may stand.
    setback
        A layer and the distance that turbines keep from it: metres, or tip heights as in 1.5tip.
    neighbours
        Fixed turbines nearby, which cast wakes and keep their spacing.
    encoding
        The code page of files that are not in Unicode, such as cp1250. Default: cp1252.
    input_crs
        The CRS of files that state none, such as EPSG:25832. 'local' means plain metres.
    out_crs
        The CRS of the results. Default: the site's if true to scale, else UTM.
    roughness
        A raster or polygons of roughness or land cover, or one length in metres (sea: 0.0002).
        Default: 0.03, open farmland, unless the setting is offshore.
    land_cover : corine, worldcover, nlcd, modis, esa-cci
        The table that turns the roughness layer's classes into lengths.
    roughness_field
        The field of roughness polygons that holds the length or class. Default: found by name.
    dem
        A raster of ground elevation in metres, negative below the sea.
    flow : auto, none, linear, separated
        The model of the wind over hills. auto is separated, if there is a DEM and the wind does not
        hold the hills already.
    max_slope
        The steepest ground to build on, in degrees. Needs the DEM.
    wind
        A Weibull rose, wind cases or a time series (CSV, xlsx, NetCDF), or a file of WAsP's: .tab,
        .lib, .omwc, .gwc, .wrg or .rsf.
    mast
        One point: where the wind was measured. Default: the place in a .tab file's header.
    wind_height
        The height of the wind data. Default: the file's own, else hub height.
    wind_roughness
        The roughness length where the wind was measured, in metres. Default: the site's mean.
    wind_speed_column
        The speed column of a time series, or its two components as EAST,NORTH. Default: the one
        nearest to hub height.
    wind_direction_column
        The direction column of a time series. Default: the one nearest to the speed's height.
    wind_speed_map
        A raster of mean wind speed, which scales the rose.
    wind_speed_map_height
        The height of the wind speed map. Default: hub height.
    turbine_type : v80, v112, dtu10mw, iea37-335, generic-6mw, mosetti, mosetti-629, iea-3.4mw, nrel-5mw, nrel-6mw, leanwind-8mw, iea-10mw, iea-15mw, iea-22mw
        A built-in turbine, or a .wtg, .pow or CSV file of curves.
    hub_height
        The hub height. Default: the turbine type's own.
    rotor_diameter
        The rotor diameter. Default: the turbine type's own.
    air_density
        Air density in kg/m3. Default: from the DEM's elevation, else 1.225.
    wake : jensen, jensen-mosetti, gauss, gauss-iea37, niayifar, turbopark
        The wake model.
    wake_decay
        How fast wakes widen, such as 0.04 at sea. Not for niayifar or turbopark. Default: from
        --turbulence or roughness.
    count
        The number of turbines, or a range such as 20:30 to find the best in.
    spacing
        The least distance between turbines in rotor diameters, or ALONG:ACROSS the prevailing wind.
        Given turbines are checked against it only if it is stated.
    blades_inside
        No rotor may overhang the site's boundary.
    pattern : free, cells, grid, rows
        Where turbines may stand: anywhere, at cell centres, on a grid or in straight rows.
    cell_size
        The side of a cell, for the cells pattern. Default: the spacing.
    layout_method : auto, annealing, genetic, swarm
        The search for turbine positions.
    objective : energy, mosetti
        What to optimise.
    seed
        The seed of the random search.
    effort
        How hard to search: 0.1 for a quick look, 5 for a final design.
    time_limit
        Search for this many seconds, in place of a fixed effort.
    quiet
        Show no progress and no summary.
    turbulence
        The ambient turbulence intensity at the hub, such as 0.07, and if known its standard
        deviation, as in 0.07:0.02. Default: from a mast's standard deviations, or roughness.
    turbulence_class : A+, A, B, C
        The letter of the turbines' IEC class, such as B for IIB. Each turbine over its limit of
        turbulence is listed as a breach.
    roads
        Existing roads that a blade lorry can use. Access tracks are laid from them to every turbine
        and substation.
    track_cost
        The price of a metre of new track on ordinary ground.
    max_gradient
        The steepest that a track may be over any 50 m, as a fraction: 0.1 is 10%. It binds where
        there is a DEM.
    turning_radius
        The radius of a track's tightest bend.
    setting : auto, onshore, offshore
        Whose defaults apply to cables, prices, foundations and roughness: the land's or the sea's.
        auto goes by the roughness, or else the DEM.
    max_depth
        The deepest water to build in. Needs the sea bed as the DEM.
    losses : typical
        Losses besides wakes and collector cables: one fraction such as 0.1, typical, or a table of
        category and loss_percent. Default: none.
    uncertainty
        One standard deviation of the long-term energy, such as 0.08. Default: estimated from the
        farm's wakes and its sensitivity to the wind.
    yearly_variation
        One standard deviation of the energy from year to year, such as 0.06. Default: none if the
        uncertainty is given, else estimated.
    receptors
        Dwellings, as points or footprints. Optional columns: id, noise_limit_db, flicker_limit_h,
        flicker_limit_min and elevation_m.
    sound_power
        The turbine's A-weighted sound power in dB, or a table of its octave bands. The turbine
        columns lwa, or lwa_63 to lwa_8000, outrank it.
    noise_limit
        The highest level at receptors that have no limit of their own. A search keeps to it.
    noise_method : iso9613, ioa, interim
        ISO 9613-2, the UK's guide to it (as LA90), or Germany's interim method.
    ground_factor
        For noise: 0 is hard ground or water, and 1 is porous ground.
    receptor_height
        The height above the ground at which noise is worked out. Default: 4, or 5 for interim.
    noise_uncertainty
        Added to every noise level, for uncertainty. Default: nothing.
    flicker_limit
        The most shadow flicker at receptors that have no limit of their own: hours a year, and if
        wanted minutes a day, as in 30:30. A search keeps to it.
    flicker_reach
        How far from a turbine its shadow counts.
    time_zone
        The clock of the flicker calendar, such as Europe/Warsaw. Default: UTC plus the whole hours
        of the site's longitude.
    visibility
        Map where blade tips can be seen, out to this distance. Needs the DEM.
    out
        The folder for the results. Default: out, or out-2 if that is in use.
    overwrite
        Replace an earlier result in the folder.
    no_maps
        Write only the GeoPackage, the tables and summary.json: no maps and no report.
    export : shapefile, kmz, dxf
        Further formats to write the design in.
    title
        The title of the map and the report.
    credits
        The authors and data sources to print on the map and the report.
    paper : a4, a3
        The size of the map sheets.
    orientation : auto, portrait, landscape
        Which way up the map sheets are. auto takes the way that shows the site larger.
    drawing_number
        For the title block of the map sheets.
    revision
        For the title block, such as B or 2.
    tiles
        The web map's background: light, topographic, satellite, openstreetmap, none, or a tile URL
        that holds {z}, {x} and {y}.
    """

def route_cables(
    *,
    site: _Layer | None = ...,
    turbines: _Layer,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    obstacles: _Layer | Sequence[_Layer] | None = ...,
    neighbours: _Layer | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    roughness: _Raster | _DataFrame | _Number | None = ...,
    land_cover: Literal['corine', 'worldcover', 'nlcd', 'modis', 'esa-cci'] | _Table | None = ...,
    roughness_field: str | None = ...,
    dem: _Raster | None = ...,
    flow: Literal['auto', 'none', 'linear', 'separated'] | None = ...,
    max_slope: _Number | None = ...,
    cost_surface: _Raster | None = ...,
    wind: _Table | Wind | None = ...,
    mast: _Layer | None = ...,
    wind_height: _Number | None = ...,
    wind_roughness: _Number | None = ...,
    wind_speed_column: str | None = ...,
    wind_direction_column: str | None = ...,
    wind_speed_map: _Raster | None = ...,
    wind_speed_map_height: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType | None = ...,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    rated_mw: _Number | None = ...,
    air_density: _Number | None = ...,
    substations: _Layer | _Number | None = ...,
    cable_types: Literal['xlpe-33kv', 'lxhiov', 'submarine-33kv', 'submarine-66kv'] | _Table | CableCatalogue | None = ...,
    wake: Literal['jensen', 'jensen-mosetti', 'gauss', 'gauss-iea37', 'niayifar', 'turbopark'] | None = ...,
    wake_decay: _Number | None = ...,
    spacing: _OneOrTwo | None = ...,
    blades_inside: bool | None = ...,
    topology: Literal['branched', 'radial', 'ring', 'trunk'] | None = ...,
    max_per_feeder: _Number | None = ...,
    max_feeders: _Number | None = ...,
    clearance: _Number | None = ...,
    cable_method: Literal['auto', 'exact', 'heuristic', 'genetic', 'nearest'] | None = ...,
    substation_method: Literal['auto', 'median', 'swarm'] | None = ...,
    voltage_kv: _Number | None = ...,
    frequency_hz: _Number | None = ...,
    power_factor: _Number | None = ...,
    load_factor: _Number | None = ...,
    turbine_cost: _Number | None = ...,
    opex: _Number | None = ...,
    substation_cost: _Number | None = ...,
    trench_cost: _Number | None = ...,
    energy_price: _Number | None = ...,
    reactive_price: _Number | None = ...,
    lifetime_years: _Number | None = ...,
    discount_rate: _Number | None = ...,
    objective: Literal['lifetime', 'capex', 'length'] | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    turbulence: _OneOrTwo | None = ...,
    turbulence_class: Literal['A+', 'A', 'B', 'C'] | None = ...,
    roads: _Layer | None = ...,
    track_cost: _Number | None = ...,
    max_gradient: _Number | None = ...,
    turning_radius: _Number | None = ...,
    shared_trench: _Number | None = ...,
    grid_connection: _Layer | None = ...,
    grid_line_cost: _Number | None = ...,
    grid_voltage_kv: _Number | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    foundation: Literal['monopile', 'jacket', 'floating'] | _Table | None = ...,
    max_depth: _Number | None = ...,
    losses: _Table | _Number | None = ...,
    uncertainty: _Number | None = ...,
    yearly_variation: _Number | None = ...,
    receptors: _Layer | None = ...,
    sound_power: _Table | _Number | None = ...,
    noise_limit: _Number | None = ...,
    noise_method: Literal['iso9613', 'ioa', 'interim'] | None = ...,
    ground_factor: _Number | None = ...,
    receptor_height: _Number | None = ...,
    noise_uncertainty: _Number | None = ...,
    flicker_limit: _OneOrTwo | None = ...,
    flicker_reach: _Number | None = ...,
    time_zone: str | None = ...,
    visibility: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    hide_costs: bool | None = ...,
    currency: str | None = ...,
    tiles: str | None = ...,
) -> Result:
    """Design the collector network for given turbines.

    Layers and tables are paths, or data in memory. Nothing is written unless `out` is given.

    Parameters
    ----------
    site
        The site boundary, as polygons.
    turbines
        The turbines, as points.
    exclude
        Land where no turbine or substation may stand.
    setback
        A layer and the distance that turbines keep from it: metres, or tip heights as in 1.5tip.
    obstacles
        Features that cables must go round.
    neighbours
        Fixed turbines nearby, which cast wakes and keep their spacing.
    encoding
        The code page of files that are not in Unicode, such as cp1250. Default: cp1252.
    input_crs
        The CRS of files that state none, such as EPSG:25832. 'local' means plain metres.
    out_crs
        The CRS of the results. Default: the site's if true to scale, else UTM.
    roughness
        A raster or polygons of roughness or land cover, or one length in metres (sea: 0.0002).
        Default: 0.03, open farmland, unless the setting is offshore.
    land_cover : corine, worldcover, nlcd, modis, esa-cci
        The table that turns the roughness layer's classes into lengths.
    roughness_field
        The field of roughness polygons that holds the length or class. Default: found by name.
    dem
        A raster of ground elevation in metres, negative below the sea.
    flow : auto, none, linear, separated
        The model of the wind over hills. auto is separated, if there is a DEM and the wind does not
        hold the hills already.
    max_slope
        The steepest ground to build on, in degrees. Needs the DEM.
    cost_surface
        A raster that multiplies the trench cost: 1 on ordinary ground, less on roads.
    wind
        A Weibull rose, wind cases or a time series (CSV, xlsx, NetCDF), or a file of WAsP's: .tab,
        .lib, .omwc, .gwc, .wrg or .rsf.
    mast
        One point: where the wind was measured. Default: the place in a .tab file's header.
    wind_height
        The height of the wind data. Default: the file's own, else hub height.
    wind_roughness
        The roughness length where the wind was measured, in metres. Default: the site's mean.
    wind_speed_column
        The speed column of a time series, or its two components as EAST,NORTH. Default: the one
        nearest to hub height.
    wind_direction_column
        The direction column of a time series. Default: the one nearest to the speed's height.
    wind_speed_map
        A raster of mean wind speed, which scales the rose.
    wind_speed_map_height
        The height of the wind speed map. Default: hub height.
    turbine_type : v80, v112, dtu10mw, iea37-335, generic-6mw, mosetti, mosetti-629, iea-3.4mw, nrel-5mw, nrel-6mw, leanwind-8mw, iea-10mw, iea-15mw, iea-22mw
        A built-in turbine, or a .wtg, .pow or CSV file of curves.
    hub_height
        The hub height. Default: the turbine type's own.
    rotor_diameter
        The rotor diameter. Default: the turbine type's own.
    rated_mw
        The power of one turbine, for cable sizes and costs per kW. Default: the top of its power
        curve.
    air_density
        Air density in kg/m3. Default: from the DEM's elevation, else 1.225.
    substations
        The substations as points, or the number to site.
    cable_types : xlpe-33kv, lxhiov, submarine-33kv, submarine-66kv
        A built-in cable catalogue, or a CSV of your own. Default: xlpe-33kv on land, or at sea the
        submarine one that suits the turbine.
    wake : jensen, jensen-mosetti, gauss, gauss-iea37, niayifar, turbopark
        The wake model.
    wake_decay
        How fast wakes widen, such as 0.04 at sea. Not for niayifar or turbopark. Default: from
        --turbulence or roughness.
    spacing
        The least distance between turbines in rotor diameters, or ALONG:ACROSS the prevailing wind.
        Given turbines are checked against it only if it is stated.
    blades_inside
        No rotor may overhang the site's boundary.
    topology : branched, radial, ring, trunk
        The shape of the cable network.
    max_per_feeder
        The most turbines on a feeder, or on each end of a ring. Default: what the largest cable
        carries.
    max_feeders
        The most cables into each substation. Default: no limit.
    clearance
        The distance that cables keep from other turbines.
    cable_method : auto, exact, heuristic, genetic, nearest
        The search for the network.
    substation_method : auto, median, swarm
        The search for substation sites.
    voltage_kv
        The collector voltage in kV. Default: the catalogue's own.
    frequency_hz
        The grid's frequency: 50 Hz, or 60 as in the Americas.
    power_factor
        The turbines' power factor.
    load_factor
        Root-mean-square current over rated current, for losses where no wind is given.
    turbine_cost
        The installed cost of turbines, per kW. Default: 1300 on land, or 1800 plus foundations at
        sea.
    opex
        The running cost, per kW and year. Default: 40 on land, 80 at sea.
    substation_cost
        The cost of each substation. Default: 2000000 on land, or 170 for each kW at sea.
    trench_cost
        The cost of laying cable, per metre. Default: the catalogue's own.
    energy_price
        The price of energy, per MWh.
    reactive_price
        The price of reactive losses, per Mvarh. Default: half that of energy.
    lifetime_years
        The life of the farm in years.
    discount_rate
        The yearly discount rate, as a fraction.
    objective : lifetime, capex, length
        What to optimise.
    seed
        The seed of the random search.
    effort
        How hard to search: 0.1 for a quick look, 5 for a final design.
    time_limit
        Search for this many seconds, in place of a fixed effort.
    quiet
        Show no progress and no summary.
    turbulence
        The ambient turbulence intensity at the hub, such as 0.07, and if known its standard
        deviation, as in 0.07:0.02. Default: from a mast's standard deviations, or roughness.
    turbulence_class : A+, A, B, C
        The letter of the turbines' IEC class, such as B for IIB. Each turbine over its limit of
        turbulence is listed as a breach.
    roads
        Existing roads that a blade lorry can use. Access tracks are laid from them to every turbine
        and substation.
    track_cost
        The price of a metre of new track on ordinary ground.
    max_gradient
        The steepest that a track may be over any 50 m, as a fraction: 0.1 is 10%. It binds where
        there is a DEM.
    turning_radius
        The radius of a track's tightest bend.
    shared_trench
        The share of the trench cost that a cable pays beside a new track. At 1, cables take no
        notice of tracks.
    grid_connection
        Points or lines of the grid. A line is laid to it from the substations.
    grid_line_cost
        The price of a metre of line to the grid. Default: 170 on land, and 1400 at sea.
    grid_voltage_kv
        The voltage of the grid line, for its losses. Default: 132 on land, and 220 at sea.
    setting : auto, onshore, offshore
        Whose defaults apply to cables, prices, foundations and roughness: the land's or the sea's.
        auto goes by the roughness, or else the DEM.
    foundation : monopile, jacket, floating
        Foundations, priced by the DEM's depth on top of the turbine cost: a built-in kind, or a
        table of depth_m and cost_per_kw. Default: chosen by depth at sea, unless the turbine cost
        is given.
    max_depth
        The deepest water to build in. Needs the sea bed as the DEM.
    losses : typical
        Losses besides wakes and collector cables: one fraction such as 0.1, typical, or a table of
        category and loss_percent. Default: none.
    uncertainty
        One standard deviation of the long-term energy, such as 0.08. Default: estimated from the
        farm's wakes and its sensitivity to the wind.
    yearly_variation
        One standard deviation of the energy from year to year, such as 0.06. Default: none if the
        uncertainty is given, else estimated.
    receptors
        Dwellings, as points or footprints. Optional columns: id, noise_limit_db, flicker_limit_h,
        flicker_limit_min and elevation_m.
    sound_power
        The turbine's A-weighted sound power in dB, or a table of its octave bands. The turbine
        columns lwa, or lwa_63 to lwa_8000, outrank it.
    noise_limit
        The highest level at receptors that have no limit of their own. A search keeps to it.
    noise_method : iso9613, ioa, interim
        ISO 9613-2, the UK's guide to it (as LA90), or Germany's interim method.
    ground_factor
        For noise: 0 is hard ground or water, and 1 is porous ground.
    receptor_height
        The height above the ground at which noise is worked out. Default: 4, or 5 for interim.
    noise_uncertainty
        Added to every noise level, for uncertainty. Default: nothing.
    flicker_limit
        The most shadow flicker at receptors that have no limit of their own: hours a year, and if
        wanted minutes a day, as in 30:30. A search keeps to it.
    flicker_reach
        How far from a turbine its shadow counts.
    time_zone
        The clock of the flicker calendar, such as Europe/Warsaw. Default: UTC plus the whole hours
        of the site's longitude.
    visibility
        Map where blade tips can be seen, out to this distance. Needs the DEM.
    out
        The folder for the results. Default: out, or out-2 if that is in use.
    overwrite
        Replace an earlier result in the folder.
    no_maps
        Write only the GeoPackage, the tables and summary.json: no maps and no report.
    export : shapefile, kmz, dxf
        Further formats to write the design in.
    title
        The title of the map and the report.
    credits
        The authors and data sources to print on the map and the report.
    paper : a4, a3
        The size of the map sheets.
    orientation : auto, portrait, landscape
        Which way up the map sheets are. auto takes the way that shows the site larger.
    drawing_number
        For the title block of the map sheets.
    revision
        For the title block, such as B or 2.
    hide_costs
        Leave prices and costs off the map sheets, the report and the web map.
    currency
        The name of the currency that the prices are in. Nothing is converted.
    tiles
        The web map's background: light, topographic, satellite, openstreetmap, none, or a tile URL
        that holds {z}, {x} and {y}.
    """

def estimate_energy(
    *,
    site: _Layer | None = ...,
    turbines: _Layer,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    neighbours: _Layer | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    roughness: _Raster | _DataFrame | _Number | None = ...,
    land_cover: Literal['corine', 'worldcover', 'nlcd', 'modis', 'esa-cci'] | _Table | None = ...,
    roughness_field: str | None = ...,
    dem: _Raster | None = ...,
    flow: Literal['auto', 'none', 'linear', 'separated'] | None = ...,
    max_slope: _Number | None = ...,
    wind: _Table | Wind,
    mast: _Layer | None = ...,
    wind_height: _Number | None = ...,
    wind_roughness: _Number | None = ...,
    wind_speed_column: str | None = ...,
    wind_direction_column: str | None = ...,
    wind_speed_map: _Raster | None = ...,
    wind_speed_map_height: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType | None = ...,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    air_density: _Number | None = ...,
    wake: Literal['jensen', 'jensen-mosetti', 'gauss', 'gauss-iea37', 'niayifar', 'turbopark'] | None = ...,
    wake_decay: _Number | None = ...,
    spacing: _OneOrTwo | None = ...,
    blades_inside: bool | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    turbulence: _OneOrTwo | None = ...,
    turbulence_class: Literal['A+', 'A', 'B', 'C'] | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    max_depth: _Number | None = ...,
    losses: _Table | _Number | None = ...,
    uncertainty: _Number | None = ...,
    yearly_variation: _Number | None = ...,
    receptors: _Layer | None = ...,
    sound_power: _Table | _Number | None = ...,
    noise_limit: _Number | None = ...,
    noise_method: Literal['iso9613', 'ioa', 'interim'] | None = ...,
    ground_factor: _Number | None = ...,
    receptor_height: _Number | None = ...,
    noise_uncertainty: _Number | None = ...,
    flicker_limit: _OneOrTwo | None = ...,
    flicker_reach: _Number | None = ...,
    time_zone: str | None = ...,
    visibility: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    power_series: bool | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    tiles: str | None = ...,
) -> Result:
    """Work out the yearly energy of given turbines.

    Layers and tables are paths, or data in memory. Nothing is written unless `out` is given.

    Parameters
    ----------
    site
        The site boundary, as polygons.
    turbines
        The turbines, as points.
    exclude
        Land where no turbine or substation may stand.
    setback
        A layer and the distance that turbines keep from it: metres, or tip heights as in 1.5tip.
    neighbours
        Fixed turbines nearby, which cast wakes and keep their spacing.
    encoding
        The code page of files that are not in Unicode, such as cp1250. Default: cp1252.
    input_crs
        The CRS of files that state none, such as EPSG:25832. 'local' means plain metres.
    out_crs
        The CRS of the results. Default: the site's if true to scale, else UTM.
    roughness
        A raster or polygons of roughness or land cover, or one length in metres (sea: 0.0002).
        Default: 0.03, open farmland, unless the setting is offshore.
    land_cover : corine, worldcover, nlcd, modis, esa-cci
        The table that turns the roughness layer's classes into lengths.
    roughness_field
        The field of roughness polygons that holds the length or class. Default: found by name.
    dem
        A raster of ground elevation in metres, negative below the sea.
    flow : auto, none, linear, separated
        The model of the wind over hills. auto is separated, if there is a DEM and the wind does not
        hold the hills already.
    max_slope
        The steepest ground to build on, in degrees. Needs the DEM.
    wind
        A Weibull rose, wind cases or a time series (CSV, xlsx, NetCDF), or a file of WAsP's: .tab,
        .lib, .omwc, .gwc, .wrg or .rsf.
    mast
        One point: where the wind was measured. Default: the place in a .tab file's header.
    wind_height
        The height of the wind data. Default: the file's own, else hub height.
    wind_roughness
        The roughness length where the wind was measured, in metres. Default: the site's mean.
    wind_speed_column
        The speed column of a time series, or its two components as EAST,NORTH. Default: the one
        nearest to hub height.
    wind_direction_column
        The direction column of a time series. Default: the one nearest to the speed's height.
    wind_speed_map
        A raster of mean wind speed, which scales the rose.
    wind_speed_map_height
        The height of the wind speed map. Default: hub height.
    turbine_type : v80, v112, dtu10mw, iea37-335, generic-6mw, mosetti, mosetti-629, iea-3.4mw, nrel-5mw, nrel-6mw, leanwind-8mw, iea-10mw, iea-15mw, iea-22mw
        A built-in turbine, or a .wtg, .pow or CSV file of curves.
    hub_height
        The hub height. Default: the turbine type's own.
    rotor_diameter
        The rotor diameter. Default: the turbine type's own.
    air_density
        Air density in kg/m3. Default: from the DEM's elevation, else 1.225.
    wake : jensen, jensen-mosetti, gauss, gauss-iea37, niayifar, turbopark
        The wake model.
    wake_decay
        How fast wakes widen, such as 0.04 at sea. Not for niayifar or turbopark. Default: from
        --turbulence or roughness.
    spacing
        The least distance between turbines in rotor diameters, or ALONG:ACROSS the prevailing wind.
        Given turbines are checked against it only if it is stated.
    blades_inside
        No rotor may overhang the site's boundary.
    seed
        The seed of the random search.
    effort
        How hard to search: 0.1 for a quick look, 5 for a final design.
    time_limit
        Search for this many seconds, in place of a fixed effort.
    quiet
        Show no progress and no summary.
    turbulence
        The ambient turbulence intensity at the hub, such as 0.07, and if known its standard
        deviation, as in 0.07:0.02. Default: from a mast's standard deviations, or roughness.
    turbulence_class : A+, A, B, C
        The letter of the turbines' IEC class, such as B for IIB. Each turbine over its limit of
        turbulence is listed as a breach.
    setting : auto, onshore, offshore
        Whose defaults apply to cables, prices, foundations and roughness: the land's or the sea's.
        auto goes by the roughness, or else the DEM.
    max_depth
        The deepest water to build in. Needs the sea bed as the DEM.
    losses : typical
        Losses besides wakes and collector cables: one fraction such as 0.1, typical, or a table of
        category and loss_percent. Default: none.
    uncertainty
        One standard deviation of the long-term energy, such as 0.08. Default: estimated from the
        farm's wakes and its sensitivity to the wind.
    yearly_variation
        One standard deviation of the energy from year to year, such as 0.06. Default: none if the
        uncertainty is given, else estimated.
    receptors
        Dwellings, as points or footprints. Optional columns: id, noise_limit_db, flicker_limit_h,
        flicker_limit_min and elevation_m.
    sound_power
        The turbine's A-weighted sound power in dB, or a table of its octave bands. The turbine
        columns lwa, or lwa_63 to lwa_8000, outrank it.
    noise_limit
        The highest level at receptors that have no limit of their own. A search keeps to it.
    noise_method : iso9613, ioa, interim
        ISO 9613-2, the UK's guide to it (as LA90), or Germany's interim method.
    ground_factor
        For noise: 0 is hard ground or water, and 1 is porous ground.
    receptor_height
        The height above the ground at which noise is worked out. Default: 4, or 5 for interim.
    noise_uncertainty
        Added to every noise level, for uncertainty. Default: nothing.
    flicker_limit
        The most shadow flicker at receptors that have no limit of their own: hours a year, and if
        wanted minutes a day, as in 30:30. A search keeps to it.
    flicker_reach
        How far from a turbine its shadow counts.
    time_zone
        The clock of the flicker calendar, such as Europe/Warsaw. Default: UTC plus the whole hours
        of the site's longitude.
    visibility
        Map where blade tips can be seen, out to this distance. Needs the DEM.
    out
        The folder for the results. Default: out, or out-2 if that is in use.
    overwrite
        Replace an earlier result in the folder.
    no_maps
        Write only the GeoPackage, the tables and summary.json: no maps and no report.
    export : shapefile, kmz, dxf
        Further formats to write the design in.
    power_series
        For a wind time series, also write the farm's power at each step.
    title
        The title of the map and the report.
    credits
        The authors and data sources to print on the map and the report.
    paper : a4, a3
        The size of the map sheets.
    orientation : auto, portrait, landscape
        Which way up the map sheets are. auto takes the way that shows the site larger.
    drawing_number
        For the title block of the map sheets.
    revision
        For the title block, such as B or 2.
    tiles
        The web map's background: light, topographic, satellite, openstreetmap, none, or a tile URL
        that holds {z}, {x} and {y}.
    """

def assess_site(
    *,
    site: _Layer,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    obstacles: _Layer | Sequence[_Layer] | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    roughness: _Raster | _DataFrame | _Number | None = ...,
    land_cover: Literal['corine', 'worldcover', 'nlcd', 'modis', 'esa-cci'] | _Table | None = ...,
    roughness_field: str | None = ...,
    dem: _Raster | None = ...,
    flow: Literal['auto', 'none', 'linear', 'separated'] | None = ...,
    max_slope: _Number | None = ...,
    wind: _Table | Wind | None = ...,
    mast: _Layer | None = ...,
    wind_height: _Number | None = ...,
    wind_roughness: _Number | None = ...,
    wind_speed_column: str | None = ...,
    wind_direction_column: str | None = ...,
    wind_speed_map: _Raster | None = ...,
    wind_speed_map_height: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType | None = ...,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    max_depth: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    tiles: str | None = ...,
) -> Result:
    """Map the buildable land of a site and, if `wind` is given, the wind over it.

    Layers and tables are paths, or data in memory. Nothing is written unless `out` is given.

    Parameters
    ----------
    site
        The site boundary, as polygons.
    exclude
        Land where no turbine or substation may stand.
    setback
        A layer and the distance that turbines keep from it: metres, or tip heights as in 1.5tip.
    obstacles
        Features that cables must go round.
    encoding
        The code page of files that are not in Unicode, such as cp1250. Default: cp1252.
    input_crs
        The CRS of files that state none, such as EPSG:25832. 'local' means plain metres.
    out_crs
        The CRS of the results. Default: the site's if true to scale, else UTM.
    roughness
        A raster or polygons of roughness or land cover, or one length in metres (sea: 0.0002).
        Default: 0.03, open farmland, unless the setting is offshore.
    land_cover : corine, worldcover, nlcd, modis, esa-cci
        The table that turns the roughness layer's classes into lengths.
    roughness_field
        The field of roughness polygons that holds the length or class. Default: found by name.
    dem
        A raster of ground elevation in metres, negative below the sea.
    flow : auto, none, linear, separated
        The model of the wind over hills. auto is separated, if there is a DEM and the wind does not
        hold the hills already.
    max_slope
        The steepest ground to build on, in degrees. Needs the DEM.
    wind
        A Weibull rose, wind cases or a time series (CSV, xlsx, NetCDF), or a file of WAsP's: .tab,
        .lib, .omwc, .gwc, .wrg or .rsf.
    mast
        One point: where the wind was measured. Default: the place in a .tab file's header.
    wind_height
        The height of the wind data. Default: the file's own, else hub height.
    wind_roughness
        The roughness length where the wind was measured, in metres. Default: the site's mean.
    wind_speed_column
        The speed column of a time series, or its two components as EAST,NORTH. Default: the one
        nearest to hub height.
    wind_direction_column
        The direction column of a time series. Default: the one nearest to the speed's height.
    wind_speed_map
        A raster of mean wind speed, which scales the rose.
    wind_speed_map_height
        The height of the wind speed map. Default: hub height.
    turbine_type : v80, v112, dtu10mw, iea37-335, generic-6mw, mosetti, mosetti-629, iea-3.4mw, nrel-5mw, nrel-6mw, leanwind-8mw, iea-10mw, iea-15mw, iea-22mw
        A built-in turbine, or a .wtg, .pow or CSV file of curves.
    hub_height
        The hub height. Default: the turbine type's own.
    rotor_diameter
        The rotor diameter. Default: the turbine type's own.
    seed
        The seed of the random search.
    effort
        How hard to search: 0.1 for a quick look, 5 for a final design.
    time_limit
        Search for this many seconds, in place of a fixed effort.
    quiet
        Show no progress and no summary.
    setting : auto, onshore, offshore
        Whose defaults apply to cables, prices, foundations and roughness: the land's or the sea's.
        auto goes by the roughness, or else the DEM.
    max_depth
        The deepest water to build in. Needs the sea bed as the DEM.
    out
        The folder for the results. Default: out, or out-2 if that is in use.
    overwrite
        Replace an earlier result in the folder.
    no_maps
        Write only the GeoPackage, the tables and summary.json: no maps and no report.
    export : shapefile, kmz, dxf
        Further formats to write the design in.
    title
        The title of the map and the report.
    credits
        The authors and data sources to print on the map and the report.
    paper : a4, a3
        The size of the map sheets.
    orientation : auto, portrait, landscape
        Which way up the map sheets are. auto takes the way that shows the site larger.
    drawing_number
        For the title block of the map sheets.
    revision
        For the title block, such as B or 2.
    tiles
        The web map's background: light, topographic, satellite, openstreetmap, none, or a tile URL
        that holds {z}, {x} and {y}.
    """

def assess_farm(
    *,
    site: _Layer | None = ...,
    turbines: _Layer,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    obstacles: _Layer | Sequence[_Layer] | None = ...,
    neighbours: _Layer | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    dem: _Raster | None = ...,
    max_slope: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType | None = ...,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    spacing: _OneOrTwo | None = ...,
    blades_inside: bool | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    max_depth: _Number | None = ...,
    receptors: _Layer | None = ...,
    sound_power: _Table | _Number | None = ...,
    noise_limit: _Number | None = ...,
    noise_method: Literal['iso9613', 'ioa', 'interim'] | None = ...,
    ground_factor: _Number | None = ...,
    receptor_height: _Number | None = ...,
    noise_uncertainty: _Number | None = ...,
    flicker_limit: _OneOrTwo | None = ...,
    flicker_reach: _Number | None = ...,
    time_zone: str | None = ...,
    visibility: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    tiles: str | None = ...,
) -> Result:
    """Check given turbines against the rules and the receptors, with no wind and no search.

    Layers and tables are paths, or data in memory. Nothing is written unless `out` is given.

    Parameters
    ----------
    site
        The site boundary, as polygons.
    turbines
        The turbines, as points.
    exclude
        Land where no turbine or substation may stand.
    setback
        A layer and the distance that turbines keep from it: metres, or tip heights as in 1.5tip.
    obstacles
        Features that cables must go round.
    neighbours
        Fixed turbines nearby, which cast wakes and keep their spacing.
    encoding
        The code page of files that are not in Unicode, such as cp1250. Default: cp1252.
    input_crs
        The CRS of files that state none, such as EPSG:25832. 'local' means plain metres.
    out_crs
        The CRS of the results. Default: the site's if true to scale, else UTM.
    dem
        A raster of ground elevation in metres, negative below the sea.
    max_slope
        The steepest ground to build on, in degrees. Needs the DEM.
    turbine_type : v80, v112, dtu10mw, iea37-335, generic-6mw, mosetti, mosetti-629, iea-3.4mw, nrel-5mw, nrel-6mw, leanwind-8mw, iea-10mw, iea-15mw, iea-22mw
        A built-in turbine, or a .wtg, .pow or CSV file of curves.
    hub_height
        The hub height. Default: the turbine type's own.
    rotor_diameter
        The rotor diameter. Default: the turbine type's own.
    spacing
        The least distance between turbines in rotor diameters, or ALONG:ACROSS the prevailing wind.
        Given turbines are checked against it only if it is stated.
    blades_inside
        No rotor may overhang the site's boundary.
    seed
        The seed of the random search.
    effort
        How hard to search: 0.1 for a quick look, 5 for a final design.
    time_limit
        Search for this many seconds, in place of a fixed effort.
    quiet
        Show no progress and no summary.
    setting : auto, onshore, offshore
        Whose defaults apply to cables, prices, foundations and roughness: the land's or the sea's.
        auto goes by the roughness, or else the DEM.
    max_depth
        The deepest water to build in. Needs the sea bed as the DEM.
    receptors
        Dwellings, as points or footprints. Optional columns: id, noise_limit_db, flicker_limit_h,
        flicker_limit_min and elevation_m.
    sound_power
        The turbine's A-weighted sound power in dB, or a table of its octave bands. The turbine
        columns lwa, or lwa_63 to lwa_8000, outrank it.
    noise_limit
        The highest level at receptors that have no limit of their own. A search keeps to it.
    noise_method : iso9613, ioa, interim
        ISO 9613-2, the UK's guide to it (as LA90), or Germany's interim method.
    ground_factor
        For noise: 0 is hard ground or water, and 1 is porous ground.
    receptor_height
        The height above the ground at which noise is worked out. Default: 4, or 5 for interim.
    noise_uncertainty
        Added to every noise level, for uncertainty. Default: nothing.
    flicker_limit
        The most shadow flicker at receptors that have no limit of their own: hours a year, and if
        wanted minutes a day, as in 30:30. A search keeps to it.
    flicker_reach
        How far from a turbine its shadow counts.
    time_zone
        The clock of the flicker calendar, such as Europe/Warsaw. Default: UTC plus the whole hours
        of the site's longitude.
    visibility
        Map where blade tips can be seen, out to this distance. Needs the DEM.
    out
        The folder for the results. Default: out, or out-2 if that is in use.
    overwrite
        Replace an earlier result in the folder.
    no_maps
        Write only the GeoPackage, the tables and summary.json: no maps and no report.
    export : shapefile, kmz, dxf
        Further formats to write the design in.
    title
        The title of the map and the report.
    credits
        The authors and data sources to print on the map and the report.
    paper : a4, a3
        The size of the map sheets.
    orientation : auto, portrait, landscape
        Which way up the map sheets are. auto takes the way that shows the site larger.
    drawing_number
        For the title block of the map sheets.
    revision
        For the title block, such as B or 2.
    tiles
        The web map's background: light, topographic, satellite, openstreetmap, none, or a tile URL
        that holds {z}, {x} and {y}.
    """

def design_sites(
    *,
    site: _Layer,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    obstacles: _Layer | Sequence[_Layer] | None = ...,
    neighbours: _Layer | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    roughness: _Raster | _DataFrame | _Number | None = ...,
    land_cover: Literal['corine', 'worldcover', 'nlcd', 'modis', 'esa-cci'] | _Table | None = ...,
    roughness_field: str | None = ...,
    dem: _Raster | None = ...,
    flow: Literal['auto', 'none', 'linear', 'separated'] | None = ...,
    max_slope: _Number | None = ...,
    cost_surface: _Raster | None = ...,
    wind: _Table | Wind,
    mast: _Layer | None = ...,
    wind_height: _Number | None = ...,
    wind_roughness: _Number | None = ...,
    wind_speed_column: str | None = ...,
    wind_direction_column: str | None = ...,
    wind_speed_map: _Raster | None = ...,
    wind_speed_map_height: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    rated_mw: _Number | None = ...,
    air_density: _Number | None = ...,
    substations: _Layer | _Number | None = ...,
    cable_types: Literal['xlpe-33kv', 'lxhiov', 'submarine-33kv', 'submarine-66kv'] | _Table | CableCatalogue | None = ...,
    wake: Literal['jensen', 'jensen-mosetti', 'gauss', 'gauss-iea37', 'niayifar', 'turbopark'] | None = ...,
    wake_decay: _Number | None = ...,
    count: _OneOrTwo | None = ...,
    density: _Number | None = ...,
    spacing: _OneOrTwo | None = ...,
    blades_inside: bool | None = ...,
    pattern: Literal['free', 'cells', 'grid', 'rows'] | None = ...,
    cell_size: _Number | None = ...,
    layout_method: Literal['auto', 'annealing', 'genetic', 'swarm'] | None = ...,
    topology: Literal['branched', 'radial', 'ring', 'trunk'] | None = ...,
    max_per_feeder: _Number | None = ...,
    max_feeders: _Number | None = ...,
    clearance: _Number | None = ...,
    cable_method: Literal['auto', 'exact', 'heuristic', 'genetic', 'nearest'] | None = ...,
    substation_method: Literal['auto', 'median', 'swarm'] | None = ...,
    voltage_kv: _Number | None = ...,
    frequency_hz: _Number | None = ...,
    power_factor: _Number | None = ...,
    turbine_cost: _Number | None = ...,
    opex: _Number | None = ...,
    substation_cost: _Number | None = ...,
    trench_cost: _Number | None = ...,
    energy_price: _Number | None = ...,
    reactive_price: _Number | None = ...,
    lifetime_years: _Number | None = ...,
    discount_rate: _Number | None = ...,
    objective: Literal['lcoe', 'npv', 'mosetti'] | None = ...,
    mode: Literal['joint', 'sequential'] | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    scheduler: str | None = ...,
    turbulence: _OneOrTwo | None = ...,
    turbulence_class: Literal['A+', 'A', 'B', 'C'] | None = ...,
    roads: _Layer | None = ...,
    track_cost: _Number | None = ...,
    max_gradient: _Number | None = ...,
    turning_radius: _Number | None = ...,
    shared_trench: _Number | None = ...,
    grid_connection: _Layer | None = ...,
    grid_line_cost: _Number | None = ...,
    grid_voltage_kv: _Number | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    foundation: Literal['monopile', 'jacket', 'floating'] | _Table | None = ...,
    max_depth: _Number | None = ...,
    losses: _Table | _Number | None = ...,
    uncertainty: _Number | None = ...,
    yearly_variation: _Number | None = ...,
    receptors: _Layer | None = ...,
    sound_power: _Table | _Number | None = ...,
    noise_limit: _Number | None = ...,
    noise_method: Literal['iso9613', 'ioa', 'interim'] | None = ...,
    ground_factor: _Number | None = ...,
    receptor_height: _Number | None = ...,
    noise_uncertainty: _Number | None = ...,
    flicker_limit: _OneOrTwo | None = ...,
    flicker_reach: _Number | None = ...,
    time_zone: str | None = ...,
    visibility: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    hide_costs: bool | None = ...,
    currency: str | None = ...,
    tiles: str | None = ...,
) -> BatchResult:
    """Design a farm on every feature of `site`, and rank the sites.

    Give `count` or `density`. With `out`, a second call designs only what is missing or changed.

    Layers and tables are paths, or data in memory. Nothing is written unless `out` is given.

    Parameters
    ----------
    site
        The site boundary, as polygons.
    exclude
        Land where no turbine or substation may stand.
    setback
        A layer and the distance that turbines keep from it: metres, or tip heights as in 1.5tip.
    obstacles
        Features that cables must go round.
    neighbours
        Fixed turbines nearby, which cast wakes and keep their spacing.
    encoding
        The code page of files that are not in Unicode, such as cp1250. Default: cp1252.
    input_crs
        The CRS of files that state none, such as EPSG:25832. 'local' means plain metres.
    out_crs
        The CRS of the results. Default: the site's if true to scale, else UTM.
    roughness
        A raster or polygons of roughness or land cover, or one length in metres (sea: 0.0002).
        Default: 0.03, open farmland, unless the setting is offshore.
    land_cover : corine, worldcover, nlcd, modis, esa-cci
        The table that turns the roughness layer's classes into lengths.
    roughness_field
        The field of roughness polygons that holds the length or class. Default: found by name.
    dem
        A raster of ground elevation in metres, negative below the sea.
    flow : auto, none, linear, separated
        The model of the wind over hills. auto is separated, if there is a DEM and the wind does not
        hold the hills already.
    max_slope
        The steepest ground to build on, in degrees. Needs the DEM.
    cost_surface
        A raster that multiplies the trench cost: 1 on ordinary ground, less on roads.
    wind
        A Weibull rose, wind cases or a time series (CSV, xlsx, NetCDF), or a file of WAsP's: .tab,
        .lib, .omwc, .gwc, .wrg or .rsf.
    mast
        One point: where the wind was measured. Default: the place in a .tab file's header.
    wind_height
        The height of the wind data. Default: the file's own, else hub height.
    wind_roughness
        The roughness length where the wind was measured, in metres. Default: the site's mean.
    wind_speed_column
        The speed column of a time series, or its two components as EAST,NORTH. Default: the one
        nearest to hub height.
    wind_direction_column
        The direction column of a time series. Default: the one nearest to the speed's height.
    wind_speed_map
        A raster of mean wind speed, which scales the rose.
    wind_speed_map_height
        The height of the wind speed map. Default: hub height.
    turbine_type : v80, v112, dtu10mw, iea37-335, generic-6mw, mosetti, mosetti-629, iea-3.4mw, nrel-5mw, nrel-6mw, leanwind-8mw, iea-10mw, iea-15mw, iea-22mw
        A built-in turbine, or a .wtg, .pow or CSV file of curves.
    hub_height
        The hub height. Default: the turbine type's own.
    rotor_diameter
        The rotor diameter. Default: the turbine type's own.
    rated_mw
        The power of one turbine, for cable sizes and costs per kW. Default: the top of its power
        curve.
    air_density
        Air density in kg/m3. Default: from the DEM's elevation, else 1.225.
    substations
        The substations as points, or the number to site.
    cable_types : xlpe-33kv, lxhiov, submarine-33kv, submarine-66kv
        A built-in cable catalogue, or a CSV of your own. Default: xlpe-33kv on land, or at sea the
        submarine one that suits the turbine.
    wake : jensen, jensen-mosetti, gauss, gauss-iea37, niayifar, turbopark
        The wake model.
    wake_decay
        How fast wakes widen, such as 0.04 at sea. Not for niayifar or turbopark. Default: from
        --turbulence or roughness.
    count
        The number of turbines, or a range such as 20:30 to find the best in.
    density
        MW for each km2 of buildable land, in place of a count.
    spacing
        The least distance between turbines in rotor diameters, or ALONG:ACROSS the prevailing wind.
        Given turbines are checked against it only if it is stated.
    blades_inside
        No rotor may overhang the site's boundary.
    pattern : free, cells, grid, rows
        Where turbines may stand: anywhere, at cell centres, on a grid or in straight rows.
    cell_size
        The side of a cell, for the cells pattern. Default: the spacing.
    layout_method : auto, annealing, genetic, swarm
        The search for turbine positions.
    topology : branched, radial, ring, trunk
        The shape of the cable network.
    max_per_feeder
        The most turbines on a feeder, or on each end of a ring. Default: what the largest cable
        carries.
    max_feeders
        The most cables into each substation. Default: no limit.
    clearance
        The distance that cables keep from other turbines.
    cable_method : auto, exact, heuristic, genetic, nearest
        The search for the network.
    substation_method : auto, median, swarm
        The search for substation sites.
    voltage_kv
        The collector voltage in kV. Default: the catalogue's own.
    frequency_hz
        The grid's frequency: 50 Hz, or 60 as in the Americas.
    power_factor
        The turbines' power factor.
    turbine_cost
        The installed cost of turbines, per kW. Default: 1300 on land, or 1800 plus foundations at
        sea.
    opex
        The running cost, per kW and year. Default: 40 on land, 80 at sea.
    substation_cost
        The cost of each substation. Default: 2000000 on land, or 170 for each kW at sea.
    trench_cost
        The cost of laying cable, per metre. Default: the catalogue's own.
    energy_price
        The price of energy, per MWh.
    reactive_price
        The price of reactive losses, per Mvarh. Default: half that of energy.
    lifetime_years
        The life of the farm in years.
    discount_rate
        The yearly discount rate, as a fraction.
    objective : lcoe, npv, mosetti
        What to optimise.
    mode : joint, sequential
        Place turbines and cables together, or the turbines first.
    seed
        The seed of the random search.
    effort
        How hard to search: 0.1 for a quick look, 5 for a final design.
    time_limit
        Search for this many seconds, in place of a fixed effort.
    quiet
        Show no progress and no summary.
    scheduler
        The address of a Dask scheduler. Default: this computer's cores.
    turbulence
        The ambient turbulence intensity at the hub, such as 0.07, and if known its standard
        deviation, as in 0.07:0.02. Default: from a mast's standard deviations, or roughness.
    turbulence_class : A+, A, B, C
        The letter of the turbines' IEC class, such as B for IIB. Each turbine over its limit of
        turbulence is listed as a breach.
    roads
        Existing roads that a blade lorry can use. Access tracks are laid from them to every turbine
        and substation.
    track_cost
        The price of a metre of new track on ordinary ground.
    max_gradient
        The steepest that a track may be over any 50 m, as a fraction: 0.1 is 10%. It binds where
        there is a DEM.
    turning_radius
        The radius of a track's tightest bend.
    shared_trench
        The share of the trench cost that a cable pays beside a new track. At 1, cables take no
        notice of tracks.
    grid_connection
        Points or lines of the grid. A line is laid to it from the substations.
    grid_line_cost
        The price of a metre of line to the grid. Default: 170 on land, and 1400 at sea.
    grid_voltage_kv
        The voltage of the grid line, for its losses. Default: 132 on land, and 220 at sea.
    setting : auto, onshore, offshore
        Whose defaults apply to cables, prices, foundations and roughness: the land's or the sea's.
        auto goes by the roughness, or else the DEM.
    foundation : monopile, jacket, floating
        Foundations, priced by the DEM's depth on top of the turbine cost: a built-in kind, or a
        table of depth_m and cost_per_kw. Default: chosen by depth at sea, unless the turbine cost
        is given.
    max_depth
        The deepest water to build in. Needs the sea bed as the DEM.
    losses : typical
        Losses besides wakes and collector cables: one fraction such as 0.1, typical, or a table of
        category and loss_percent. Default: none.
    uncertainty
        One standard deviation of the long-term energy, such as 0.08. Default: estimated from the
        farm's wakes and its sensitivity to the wind.
    yearly_variation
        One standard deviation of the energy from year to year, such as 0.06. Default: none if the
        uncertainty is given, else estimated.
    receptors
        Dwellings, as points or footprints. Optional columns: id, noise_limit_db, flicker_limit_h,
        flicker_limit_min and elevation_m.
    sound_power
        The turbine's A-weighted sound power in dB, or a table of its octave bands. The turbine
        columns lwa, or lwa_63 to lwa_8000, outrank it.
    noise_limit
        The highest level at receptors that have no limit of their own. A search keeps to it.
    noise_method : iso9613, ioa, interim
        ISO 9613-2, the UK's guide to it (as LA90), or Germany's interim method.
    ground_factor
        For noise: 0 is hard ground or water, and 1 is porous ground.
    receptor_height
        The height above the ground at which noise is worked out. Default: 4, or 5 for interim.
    noise_uncertainty
        Added to every noise level, for uncertainty. Default: nothing.
    flicker_limit
        The most shadow flicker at receptors that have no limit of their own: hours a year, and if
        wanted minutes a day, as in 30:30. A search keeps to it.
    flicker_reach
        How far from a turbine its shadow counts.
    time_zone
        The clock of the flicker calendar, such as Europe/Warsaw. Default: UTC plus the whole hours
        of the site's longitude.
    visibility
        Map where blade tips can be seen, out to this distance. Needs the DEM.
    out
        The folder for the results. Default: out, or out-2 if that is in use.
    overwrite
        Replace an earlier result in the folder.
    no_maps
        Write only the GeoPackage, the tables and summary.json: no maps and no report.
    export : shapefile, kmz, dxf
        Further formats to write the design in.
    title
        The title of the map and the report.
    credits
        The authors and data sources to print on the map and the report.
    paper : a4, a3
        The size of the map sheets.
    orientation : auto, portrait, landscape
        Which way up the map sheets are. auto takes the way that shows the site larger.
    drawing_number
        For the title block of the map sheets.
    revision
        For the title block, such as B or 2.
    hide_costs
        Leave prices and costs off the map sheets, the report and the web map.
    currency
        The name of the currency that the prices are in. Nothing is converted.
    tiles
        The web map's background: light, topographic, satellite, openstreetmap, none, or a tile URL
        that holds {z}, {x} and {y}.
    """

def run_project(
    path: _File,
    *,
    site: _Layer | None = ...,
    turbines: _Layer | None = ...,
    fixed: _Layer | None = ...,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    obstacles: _Layer | Sequence[_Layer] | None = ...,
    neighbours: _Layer | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    roughness: _Raster | _DataFrame | _Number | None = ...,
    land_cover: Literal['corine', 'worldcover', 'nlcd', 'modis', 'esa-cci'] | _Table | None = ...,
    roughness_field: str | None = ...,
    dem: _Raster | None = ...,
    flow: Literal['auto', 'none', 'linear', 'separated'] | None = ...,
    max_slope: _Number | None = ...,
    cost_surface: _Raster | None = ...,
    wind: _Table | Wind | None = ...,
    mast: _Layer | None = ...,
    wind_height: _Number | None = ...,
    wind_roughness: _Number | None = ...,
    wind_speed_column: str | None = ...,
    wind_direction_column: str | None = ...,
    wind_speed_map: _Raster | None = ...,
    wind_speed_map_height: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType | None = ...,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    rated_mw: _Number | None = ...,
    air_density: _Number | None = ...,
    substations: _Layer | _Number | None = ...,
    cable_types: Literal['xlpe-33kv', 'lxhiov', 'submarine-33kv', 'submarine-66kv'] | _Table | CableCatalogue | None = ...,
    wake: Literal['jensen', 'jensen-mosetti', 'gauss', 'gauss-iea37', 'niayifar', 'turbopark'] | None = ...,
    wake_decay: _Number | None = ...,
    count: _OneOrTwo | None = ...,
    density: _Number | None = ...,
    spacing: _OneOrTwo | None = ...,
    blades_inside: bool | None = ...,
    pattern: Literal['free', 'cells', 'grid', 'rows'] | None = ...,
    cell_size: _Number | None = ...,
    layout_method: Literal['auto', 'annealing', 'genetic', 'swarm'] | None = ...,
    topology: Literal['branched', 'radial', 'ring', 'trunk'] | None = ...,
    max_per_feeder: _Number | None = ...,
    max_feeders: _Number | None = ...,
    clearance: _Number | None = ...,
    cable_method: Literal['auto', 'exact', 'heuristic', 'genetic', 'nearest'] | None = ...,
    substation_method: Literal['auto', 'median', 'swarm'] | None = ...,
    voltage_kv: _Number | None = ...,
    frequency_hz: _Number | None = ...,
    power_factor: _Number | None = ...,
    load_factor: _Number | None = ...,
    turbine_cost: _Number | None = ...,
    opex: _Number | None = ...,
    substation_cost: _Number | None = ...,
    trench_cost: _Number | None = ...,
    energy_price: _Number | None = ...,
    reactive_price: _Number | None = ...,
    lifetime_years: _Number | None = ...,
    discount_rate: _Number | None = ...,
    objective: Literal['lcoe', 'npv', 'mosetti', 'energy', 'lifetime', 'capex', 'length'] | None = ...,
    mode: Literal['joint', 'sequential'] | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    scheduler: str | None = ...,
    turbulence: _OneOrTwo | None = ...,
    turbulence_class: Literal['A+', 'A', 'B', 'C'] | None = ...,
    roads: _Layer | None = ...,
    track_cost: _Number | None = ...,
    max_gradient: _Number | None = ...,
    turning_radius: _Number | None = ...,
    shared_trench: _Number | None = ...,
    grid_connection: _Layer | None = ...,
    grid_line_cost: _Number | None = ...,
    grid_voltage_kv: _Number | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    foundation: Literal['monopile', 'jacket', 'floating'] | _Table | None = ...,
    max_depth: _Number | None = ...,
    losses: _Table | _Number | None = ...,
    uncertainty: _Number | None = ...,
    yearly_variation: _Number | None = ...,
    receptors: _Layer | None = ...,
    sound_power: _Table | _Number | None = ...,
    noise_limit: _Number | None = ...,
    noise_method: Literal['iso9613', 'ioa', 'interim'] | None = ...,
    ground_factor: _Number | None = ...,
    receptor_height: _Number | None = ...,
    noise_uncertainty: _Number | None = ...,
    flicker_limit: _OneOrTwo | None = ...,
    flicker_reach: _Number | None = ...,
    time_zone: str | None = ...,
    visibility: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    power_series: bool | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    hide_costs: bool | None = ...,
    currency: str | None = ...,
    tiles: str | None = ...,
) -> Result | BatchResult:
    """Run the job that a project file describes. Keywords override the file's options.
    """

def update_result(
    folder: _File,
    *,
    site: _Layer | None = ...,
    turbines: _Layer | None = ...,
    fixed: _Layer | None = ...,
    exclude: _Layer | Sequence[_Layer] | None = ...,
    setback: _Setbacks | None = ...,
    obstacles: _Layer | Sequence[_Layer] | None = ...,
    neighbours: _Layer | None = ...,
    encoding: str | None = ...,
    input_crs: str | int | CRS | None = ...,
    out_crs: str | int | CRS | None = ...,
    roughness: _Raster | _DataFrame | _Number | None = ...,
    land_cover: Literal['corine', 'worldcover', 'nlcd', 'modis', 'esa-cci'] | _Table | None = ...,
    roughness_field: str | None = ...,
    dem: _Raster | None = ...,
    flow: Literal['auto', 'none', 'linear', 'separated'] | None = ...,
    max_slope: _Number | None = ...,
    cost_surface: _Raster | None = ...,
    wind: _Table | Wind | None = ...,
    mast: _Layer | None = ...,
    wind_height: _Number | None = ...,
    wind_roughness: _Number | None = ...,
    wind_speed_column: str | None = ...,
    wind_direction_column: str | None = ...,
    wind_speed_map: _Raster | None = ...,
    wind_speed_map_height: _Number | None = ...,
    turbine_type: Literal['v80', 'v112', 'dtu10mw', 'iea37-335', 'generic-6mw', 'mosetti', 'mosetti-629', 'iea-3.4mw', 'nrel-5mw', 'nrel-6mw', 'leanwind-8mw', 'iea-10mw', 'iea-15mw', 'iea-22mw'] | _Table | TurbineType | None = ...,
    hub_height: _Number | None = ...,
    rotor_diameter: _Number | None = ...,
    rated_mw: _Number | None = ...,
    air_density: _Number | None = ...,
    substations: _Layer | _Number | None = ...,
    cable_types: Literal['xlpe-33kv', 'lxhiov', 'submarine-33kv', 'submarine-66kv'] | _Table | CableCatalogue | None = ...,
    wake: Literal['jensen', 'jensen-mosetti', 'gauss', 'gauss-iea37', 'niayifar', 'turbopark'] | None = ...,
    wake_decay: _Number | None = ...,
    count: _OneOrTwo | None = ...,
    density: _Number | None = ...,
    spacing: _OneOrTwo | None = ...,
    blades_inside: bool | None = ...,
    pattern: Literal['free', 'cells', 'grid', 'rows'] | None = ...,
    cell_size: _Number | None = ...,
    layout_method: Literal['auto', 'annealing', 'genetic', 'swarm'] | None = ...,
    topology: Literal['branched', 'radial', 'ring', 'trunk'] | None = ...,
    max_per_feeder: _Number | None = ...,
    max_feeders: _Number | None = ...,
    clearance: _Number | None = ...,
    cable_method: Literal['auto', 'exact', 'heuristic', 'genetic', 'nearest'] | None = ...,
    substation_method: Literal['auto', 'median', 'swarm'] | None = ...,
    voltage_kv: _Number | None = ...,
    frequency_hz: _Number | None = ...,
    power_factor: _Number | None = ...,
    load_factor: _Number | None = ...,
    turbine_cost: _Number | None = ...,
    opex: _Number | None = ...,
    substation_cost: _Number | None = ...,
    trench_cost: _Number | None = ...,
    energy_price: _Number | None = ...,
    reactive_price: _Number | None = ...,
    lifetime_years: _Number | None = ...,
    discount_rate: _Number | None = ...,
    objective: Literal['lcoe', 'npv', 'mosetti', 'energy', 'lifetime', 'capex', 'length'] | None = ...,
    mode: Literal['joint', 'sequential'] | None = ...,
    seed: _Number | None = ...,
    effort: _Number | None = ...,
    time_limit: _Number | None = ...,
    quiet: bool | None = ...,
    scheduler: str | None = ...,
    turbulence: _OneOrTwo | None = ...,
    turbulence_class: Literal['A+', 'A', 'B', 'C'] | None = ...,
    roads: _Layer | None = ...,
    track_cost: _Number | None = ...,
    max_gradient: _Number | None = ...,
    turning_radius: _Number | None = ...,
    shared_trench: _Number | None = ...,
    grid_connection: _Layer | None = ...,
    grid_line_cost: _Number | None = ...,
    grid_voltage_kv: _Number | None = ...,
    setting: Literal['auto', 'onshore', 'offshore'] | None = ...,
    foundation: Literal['monopile', 'jacket', 'floating'] | _Table | None = ...,
    max_depth: _Number | None = ...,
    losses: _Table | _Number | None = ...,
    uncertainty: _Number | None = ...,
    yearly_variation: _Number | None = ...,
    receptors: _Layer | None = ...,
    sound_power: _Table | _Number | None = ...,
    noise_limit: _Number | None = ...,
    noise_method: Literal['iso9613', 'ioa', 'interim'] | None = ...,
    ground_factor: _Number | None = ...,
    receptor_height: _Number | None = ...,
    noise_uncertainty: _Number | None = ...,
    flicker_limit: _OneOrTwo | None = ...,
    flicker_reach: _Number | None = ...,
    time_zone: str | None = ...,
    visibility: _Number | None = ...,
    out: _File | None = ...,
    overwrite: bool | None = ...,
    no_maps: bool | None = ...,
    export: Literal['shapefile', 'kmz', 'dxf'] | Sequence[Literal['shapefile', 'kmz', 'dxf']] | None = ...,
    power_series: bool | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    hide_costs: bool | None = ...,
    currency: str | None = ...,
    tiles: str | None = ...,
) -> Result:
    """Work a result out again, after its turbines or substations were edited in design.gpkg.

    The folder is rewritten, unless `out` names another. Keywords override the result's options.
    """

def compare_results(
    *folders: _File | Iterable[_File],
    out: _File | None = ...,
    overwrite: bool | None = ...,
    title: str | None = ...,
    credits: str | None = ...,
    paper: Literal['a4', 'a3'] | None = ...,
    orientation: Literal['auto', 'portrait', 'landscape'] | None = ...,
    drawing_number: str | None = ...,
    revision: str | None = ...,
    hide_costs: bool | None = ...,
    tiles: str | None = ...,
    quiet: bool | None = ...,
) -> Comparison:
    """Set the results in these folders side by side, and each against the first.

    Nothing is written unless `out` is given.
    """
