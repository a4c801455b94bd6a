"""The options that name and describe input data."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from geowind.model.choices import FLOWS
from geowind.options import commands
from geowind.options.declare import File, Layer, OptionGroup
from geowind.options.in_memory import TableSource

if TYPE_CHECKING:
    from geowind.model.turbine import TurbineType
    from geowind.model.wind import Wind

MODERN_TURBINE_TYPES = (
    "iea-3.4mw",
    "nrel-5mw",
    "nrel-6mw",
    "leanwind-8mw",
    "iea-10mw",
    "iea-15mw",
    "iea-22mw",
)
TURBINE_TYPES = (
    "v80",
    "v112",
    "dtu10mw",
    "iea37-335",
    "generic-6mw",
    "mosetti",
    "mosetti-629",
    *MODERN_TURBINE_TYPES,
)
CABLE_TYPES = ("xlpe-33kv", "lxhiov", "submarine-33kv", "submarine-66kv")
LAND_COVERS = ("corine", "worldcover", "nlcd", "modis", "esa-cci")

_NEED_WIND = (*commands.PLACING, commands.ENERGY)

_PLACE = OptionGroup("Place")
_CRS = OptionGroup("CRS")
_TERRAIN = OptionGroup("Terrain", commands.WITH_WIND)
_WIND = OptionGroup("Wind", commands.WITH_WIND)
_TURBINE = OptionGroup("Turbine")
_NETWORK = OptionGroup("Network", commands.WIRING)
_ELECTRICAL = OptionGroup("Electrical", commands.WIRING)


@dataclass(frozen=True, eq=False)
class InputOptions:
    site: Layer | None = _PLACE.option(
        "layer", "The site boundary, as polygons.", required=(*commands.PLACING, commands.SITE)
    )
    turbines: Layer | None = _PLACE.option(
        "layer", "The turbines, as points.", commands=commands.GIVEN, required=commands.GIVEN
    )
    fixed: Layer | None = _PLACE.option(
        "layer",
        "Turbines that keep their place and id, while the rest are placed. They are in the count.",
        label="Fixed turbines",
        commands=commands.PLACING_ON_ONE_SITE,
    )
    exclude: tuple[Layer, ...] = _PLACE.option(
        "layers",
        "Land where no turbine or substation may stand.",
        label="Excluded land",
        default=(),
    )
    setback: tuple[tuple[Layer, float | str], ...] = _PLACE.option(
        "setbacks",
        "A layer and the distance that turbines keep from it: metres, or tip heights as in 1.5tip.",
        label="Setbacks",
        default=(),
    )
    obstacles: tuple[Layer, ...] = _PLACE.option(
        "layers",
        "Features that cables must go round.",
        label="Obstacles to cables",
        commands=(*commands.WIRING, commands.SITE, commands.ASSESS),
        default=(),
    )
    neighbours: Layer | None = _PLACE.option(
        "layer",
        "Fixed turbines nearby, which cast wakes and keep their spacing.",
        label="Neighbouring turbines",
        commands=commands.WITH_TURBINES,
    )
    encoding: str | None = _PLACE.option(
        "text",
        "The code page of files that are not in Unicode, such as cp1250. Default: cp1252.",
        metavar="NAME",
    )
    input_crs: str | None = _CRS.option(
        "crs",
        "The CRS of files that state none, such as EPSG:25832. 'local' means plain metres.",
        label="CRS of inputs that state none",
    )
    out_crs: str | None = _CRS.option(
        "crs",
        "The CRS of the results. Default: the site's if true to scale, else UTM.",
        label="CRS of the results",
    )
    roughness: Layer | float | None = _TERRAIN.option(
        "raster_or_number",
        "A raster or polygons of roughness or land cover, or one length in metres (sea: 0.0002). "
        "Default: 0.03, open farmland, unless the setting is offshore.",
        unit="m",
    )
    land_cover: TableSource | None = _TERRAIN.option(
        "name_or_file",
        "The table that turns the roughness layer's classes into lengths.",
        choices=LAND_COVERS,
    )
    roughness_field: str | None = _TERRAIN.option(
        "text",
        "The field of roughness polygons that holds the length or class. Default: found by name.",
        metavar="NAME",
    )
    dem: File | None = _TERRAIN.option(
        "raster",
        "A raster of ground elevation in metres, negative below the sea.",
        label="Elevation model (DEM)",
        commands=commands.EVERY,
    )
    flow: str = _TERRAIN.option(
        "choice",
        "The model of the wind over hills. auto is separated, if there is a DEM and the wind does "
        "not hold the hills already.",
        label="Flow over hills",
        choices=FLOWS,
        default="auto",
    )
    max_slope: float | None = _TERRAIN.option(
        "number",
        "The steepest ground to build on, in degrees. Needs the DEM.",
        unit="degrees",
        least=0,
        most=90,
        metavar="DEG",
        commands=commands.EVERY,
    )
    cost_surface: File | None = _TERRAIN.option(
        "raster",
        "A raster that multiplies the trench cost: 1 on ordinary ground, less on roads.",
        commands=commands.WIRING,
    )
    wind: TableSource | Wind | None = _WIND.option(
        "file",
        "A Weibull rose, wind cases or a time series (CSV, xlsx, NetCDF), or a file of WAsP's: "
        ".tab, .lib, .omwc, .gwc, .wrg or .rsf.",
        required=_NEED_WIND,
    )
    mast: Layer | None = _WIND.option(
        "layer",
        "One point: where the wind was measured. Default: the place in a .tab file's header.",
        label="Wind mast",
    )
    wind_height: float | None = _WIND.option(
        "number",
        "The height of the wind data. Default: the file's own, else hub height.",
        least=2,
        most=500,
        metavar="M",
    )
    wind_roughness: float | None = _WIND.option(
        "number",
        "The roughness length where the wind was measured, in metres. Default: the site's mean.",
        least=0,
        most=5,
        metavar="Z0",
    )
    wind_speed_column: str | None = _WIND.option(
        "text",
        "The speed column of a time series, or its two components as EAST,NORTH. Default: the one "
        "nearest to hub height.",
        metavar="NAME",
    )
    wind_direction_column: str | None = _WIND.option(
        "text",
        "The direction column of a time series. Default: the one nearest to the speed's height.",
        metavar="NAME",
    )
    wind_speed_map: File | None = _WIND.option(
        "raster",
        "A raster of mean wind speed, which scales the rose.",
    )
    wind_speed_map_height: float | None = _WIND.option(
        "number",
        "The height of the wind speed map. Default: hub height.",
        least=2,
        most=500,
        metavar="M",
    )
    turbine_type: TableSource | TurbineType | None = _TURBINE.option(
        "name_or_file",
        "A built-in turbine, or a .wtg, .pow or CSV file of curves.",
        required=commands.PLACING,
        choices=TURBINE_TYPES,
    )
    hub_height: float | None = _TURBINE.option(
        "number",
        "The hub height. Default: the turbine type's own.",
        least=5,
        most=400,
        metavar="M",
    )
    rotor_diameter: float | None = _TURBINE.option(
        "number",
        "The rotor diameter. Default: the turbine type's own.",
        least=1,
        most=500,
        metavar="M",
    )
    rated_mw: float | None = _TURBINE.option(
        "number",
        "The power of one turbine, for cable sizes and costs per kW. Default: the top of its "
        "power curve.",
        label="Rated power",
        unit="MW",
        commands=commands.WIRING,
        least=0.001,
        most=100,
        metavar="MW",
    )
    air_density: float | None = _TURBINE.option(
        "number",
        "Air density in kg/m3. Default: from the DEM's elevation, else 1.225.",
        unit="kg/m³",
        least=0.6,
        most=1.6,
        commands=commands.WITH_WAKES,
    )
    substations: Layer | int = _NETWORK.option(
        "layer_or_count",
        "The substations as points, or the number to site.",
        default=1,
        least=1,
        most=200,
    )
    cable_types: TableSource | None = _ELECTRICAL.option(
        "name_or_file",
        "A built-in cable catalogue, or a CSV of your own. Default: xlpe-33kv on land, or at sea "
        "the submarine one that suits the turbine.",
        choices=CABLE_TYPES,
    )
