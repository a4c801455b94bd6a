"""Reads all of a job's input into ground metres."""

from __future__ import annotations

import hashlib
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import shapely
from shapely import Geometry

from geowind.errors import InputError, collect_warnings, warn
from geowind.flow.profile import density_at_hubs
from geowind.frame import widened
from geowind.impacts.model import ImpactModel
from geowind.model.layout import Layout
from geowind.model.network import CableCatalogue
from geowind.model.terrain import WATER_ROUGHNESS_M, Grid, Terrain
from geowind.model.turbine import STANDARD_AIR_DENSITY, TurbineType
from geowind.model.wind import Wind, WindGrid, WindSeries, holds_hills
from geowind.options.settings import OPTIONS, Settings, map_sources, options_of
from geowind.prepared.inputs import LEEWAY_M, USUAL_HUB_M, SiteInputs
from geowind.prepared.setting import FarmSetting
from geowind.prepared.site import PreparedSite
from geowind.readers import limits
from geowind.readers.civil import ground_for_tracks, with_roads_and_grid
from geowind.readers.equipment.cables import read_cable_types
from geowind.readers.equipment.fleet import Fleet
from geowind.readers.equipment.turbines import read_turbine_type
from geowind.readers.files import find_source, is_bare_word, sidecar
from geowind.readers.gis.points import PointLayer, coinciding
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.impacts.columns import ground_levels_m
from geowind.readers.impacts.model import GivenTurbines, read_impact_model
from geowind.readers.losses.categories import read_losses
from geowind.readers.site import surfaces
from geowind.readers.site.boundary import spread_over
from geowind.readers.site.buildable import read_land
from geowind.readers.site.farm import FarmLayers, read_farm, read_neighbours
from geowind.readers.site.setting import is_above_water, read_setting
from geowind.readers.site.terrain import read_terrain, with_surroundings
from geowind.readers.wind.climate import read_wind
from geowind.readers.wind.grids import placed_grid
from geowind.readings import collect_readings, reading

_LEAN_DEG = 0.2
"""Where true north leans further than this, each turbine is given its own."""
_NEEDS = {
    "max_slope": "dem",
    "max_depth": "dem",
    "mast": "wind",
    "losses": "wind",
    "uncertainty": "wind",
    "yearly_variation": "wind",
    "turbulence": "wind",
    "turbulence_class": "wind",
    "wind_speed_map": "wind",
    "wind_speed_map_height": "wind_speed_map",
}
"""Options that mean nothing without another."""
_LARGEST_HASHED_BYTES = 50_000_000
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")


def read_site(settings: Settings) -> PreparedSite:
    """Everything that the settings name. Faulty input raises InputError."""
    with collect_warnings() as warnings:
        inputs = read_inputs(settings)
    if settings.power_series and not isinstance(inputs.wind, WindSeries):
        raise InputError("--power-series needs a time series as --wind.")
    return PreparedSite(settings, inputs, tuple(warnings))


def read_inputs(settings: Settings) -> SiteInputs:
    with collect_readings() as readings:
        inputs = _read_inputs(settings)
    return replace(inputs, readings=tuple(readings.values()))


def _read_inputs(settings: Settings) -> SiteInputs:
    files = named_files(settings)
    _check_options(settings)
    reader = LayerReader.of(settings.input_crs, settings.encoding)
    farm = with_roads_and_grid(settings, reader, read_farm(settings, reader))
    dem, backdrop_m = _dem_and_backdrop(settings, reader, farm)
    terrain = read_terrain(settings, reader, farm, dem)
    setting = read_setting(settings, farm, terrain)
    if setting.is_offshore and settings.roughness is None:
        terrain = replace(terrain, roughness_m=WATER_ROUGHNESS_M)
    air_density = _air_density(settings, terrain.elevation_m, farm.focus)
    fleet = Fleet(settings, _turbine_type(settings, air_density), air_density)
    with reading("neighbours", settings.neighbours):
        nearby = read_neighbours(settings, reader, farm)
    fleets = _given_turbines(settings, farm, nearby, fleet)
    impact_model, receptor_table = read_impact_model(settings, reader, farm, dem, fleets)
    layouts = {one.option: one.layout for one in fleets}
    given = layouts.get("turbines") or layouts.get("fixed")
    types = given.types if given else ()
    if fleet.default and farm.turbines is None:
        types = (fleet.default, *types)
    with reading("wind", settings.wind):
        wind = _wind(settings, reader, farm, types)
    mast_xy = None
    if wind is not None:
        lowest_hub_m = min((kind.hub_height_m for kind in types), default=_hub_m(settings))
        is_dry = not setting.is_at_sea or is_above_water(terrain, spread_over(farm.focus), share=0)
        hills = dem if is_dry or settings.flow != "auto" else None
        terrain, mast_xy = with_surroundings(
            terrain, settings, reader, farm, hills, wind, lowest_hub_m
        )
    cables = None
    if settings.command.lays_cables:
        setting, cables = _cables(settings, setting, types)
    has_hills = terrain.hills_m is not None or holds_hills(wind, terrain)
    with reading("losses", settings.losses):
        losses = read_losses(settings, has_neighbours=nearby is not None, has_hills=has_hills)
    land = read_land(settings, reader, farm, types, dem, terrain.elevation_m)
    stations = farm.substations
    return SiteInputs(
        frame=farm.frame,
        site=land.site,
        constraints=land.constraints,
        obstacles=land.obstacles,
        roads=farm.roads,
        grid=farm.grid,
        track_ground_m=ground_for_tracks(dem, farm),
        terrain=terrain,
        backdrop_m=backdrop_m,
        spot_heights_m=partial(surfaces.spot_heights_m, dem) if dem else None,
        wind=wind,
        mast_xy=mast_xy,
        earlier_site=farm.earlier_boundary,
        turbine_type=fleet.default,
        turbines=layouts.get("turbines"),
        fixed=layouts.get("fixed"),
        neighbours=layouts.get("neighbours"),
        substations=stations.points if stations else cast(int, settings.substations),
        cables=cables,
        setting=setting,
        losses=losses,
        air_density=air_density,
        site_features=farm.site_features,
        turbine_table=farm.given and farm.given.table.reset_index(drop=True),
        substation_table=stations and stations.table.reset_index(drop=True),
        impact_model=impact_model,
        receptor_table=receptor_table,
        valid_area=_valid_area(settings, farm, terrain, impact_model),
        source_layers=(*farm.source_layers, *land.source_layers),
        files=tuple(dict.fromkeys([*files, *fleet.files])),
    )


def named_files(settings: Settings) -> list[Path]:
    """The project file and every input file. One that is missing is refused before any is read."""
    files = [Path(settings.project)] if settings.project else []

    def note(source: Any) -> None:
        # A bare word may be a misspelt catalogue name, for which its reader has a better message.
        if isinstance(source, str) and (os.path.exists(source) or not is_bare_word(source)):
            path = find_source(source).path
            files.extend([path, *filter(None, (sidecar(path, end) for end in _SIDECARS))])

    for option in options_of(settings.command):
        map_sources(option, getattr(settings, option.name), note)
    return files


def file_digest(path: Path) -> bytes:
    """A digest of the file, or the size and date of a large one or of a folder's files."""
    if path.is_dir() or path.stat().st_size > _LARGEST_HASHED_BYTES:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        return repr([(file.stat().st_size, file.stat().st_mtime_ns) for file in files]).encode()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def _valid_area(
    settings: Settings, farm: FarmLayers, terrain: Terrain, impact_model: ImpactModel | None
) -> Geometry | None:
    """Where turbines may stand, and the same wind, ground and layers would be read for them."""
    given = farm.given
    has_surveyed_ground = impact_model and impact_model.ground_m and settings.dem is None
    if has_surveyed_ground and given:
        with collect_warnings(), reading("turbines", None):  # They have been read once already.
            if np.isfinite(ground_levels_m(given)).any():
                return None  # The ground was drawn through the turbines' own levels.
    near_farm = shapely.box(*widened(farm.focus.bounds, LEEWAY_M))
    if not (terrain.hills_m or terrain.upwind_roughness_m or terrain.mean_speed_mps):
        return near_farm
    if farm.boundary is None or farm.wind_area is not farm.boundary:
        return None  # The wind was modelled round the turbines themselves.
    return near_farm & farm.boundary.buffer(LEEWAY_M)


def _check_options(settings: Settings) -> None:
    if settings.count is not None:
        limits.TURBINES.check(settings.count[1], "--count")
    if settings.flow in ("linear", "separated") and settings.dem is None:
        raise InputError(f"--flow {settings.flow} needs --dem, which gives the hills.")
    for name, needed in _NEEDS.items():
        if getattr(settings, name) is not None and getattr(settings, needed) is None:
            flag = OPTIONS[name].flag
            raise InputError(f"{flag} needs {OPTIONS[needed].flag}. Give both, or neither.")


def _dem_and_backdrop(
    settings: Settings, reader: LayerReader, farm: FarmLayers
) -> tuple[RasterWindow | None, Grid | None]:
    """The DEM round the farm, and a coarser, wider copy for the maps' relief."""
    if settings.dem is None:
        return None, None
    with reading("dem", settings.dem):
        dem = surfaces.read_dem(settings.dem, farm.frame, farm.reach, reader.input_crs)
    with reading("dem", None):
        return dem, surfaces.backdrop_grid(dem, farm.reach)


def _air_density(settings: Settings, elevation_m: Grid | None, focus: Geometry) -> float:
    """That of the standard atmosphere at the farm's mean hub altitude, unless it is given.

    For turbines that are yet to be placed it is a first guess, which the energy model corrects.
    """
    if settings.air_density is not None:
        return settings.air_density
    if elevation_m is None:
        return STANDARD_AIR_DENSITY
    with collect_warnings():  # The type is read again in this air, and warns then.
        turbine = _turbine_type(settings, STANDARD_AIR_DENSITY)
    hub_m = turbine.hub_height_m if turbine else _hub_m(settings)
    return density_at_hubs(elevation_m, spread_over(focus), hub_m)


def _hub_m(settings: Settings) -> float:
    """For a job that has no turbine type."""
    return settings.hub_height or USUAL_HUB_M


def _turbine_type(settings: Settings, air_density: float) -> TurbineType | None:
    if settings.turbine_type is None:
        return None
    with reading("turbine_type", settings.turbine_type):
        return read_turbine_type(
            settings.turbine_type,
            hub_height_m=settings.hub_height,
            rotor_diameter_m=settings.rotor_diameter,
            air_density=air_density,
            encoding=settings.encoding,
        )


def _given_turbines(
    settings: Settings, farm: FarmLayers, nearby: PointLayer | None, fleet: Fleet
) -> list[GivenTurbines]:
    """The farm's given or fixed turbines and its neighbours, with their types."""
    lean_deg = farm.frame.lean_and_scale(farm.turbines.points.xy)[0] if farm.turbines else 0
    leans = np.max(np.abs(lean_deg)) > _LEAN_DEG
    fleets = []
    layers = {"turbines": farm.turbines, "fixed": farm.fixed, "neighbours": nearby}
    for option, layer in layers.items():
        if layer is not None:
            with reading(option, getattr(settings, option)):
                types = fleet.types_of(layer, are_neighbours=layer is nearby)
            lean = farm.frame.lean_and_scale(layer.points.xy) if leans else (None, None)
            layout = Layout(layer.points.ids, layer.points.xy, types, *lean)
            fleets.append(GivenTurbines(option, layer, layout))
    if farm.given and (types := fleets[0].layout.types):
        _warn_of_touching_rotors(farm.given, nearby, min(kind.rotor_diameter_m for kind in types))
    return fleets


def _warn_of_touching_rotors(own: PointLayer, nearby: PointLayer | None, rotor_m: float) -> None:
    """Such a pair is most often one turbine from two surveys."""
    xy = np.concatenate([layer.points.xy for layer in (own, nearby) if layer])
    touching = coinciding(xy, within_m=rotor_m / 2) & ~coinciding(xy)
    if (rows := touching[: len(own.table)]).any():
        warn(
            f"{own.label}, {own.rows(rows)}: another turbine or a neighbour stands within reach "
            "of the blades. Check that it is not the same one."
        )


def _wind(
    settings: Settings, reader: LayerReader, farm: FarmLayers, types: tuple[TurbineType, ...]
) -> Wind | None:
    if settings.wind is None:
        return None
    hubs_m = [kind.hub_height_m for kind in types]
    wind = read_wind(
        settings.wind,
        height_m=settings.wind_height,
        roughness_m=settings.wind_roughness,
        hub_height_m=float(np.median(hubs_m)) if hubs_m else settings.hub_height,
        speed_column=settings.wind_speed_column,
        direction_column=settings.wind_direction_column,
        encoding=settings.encoding,
    )
    if not isinstance(wind, WindGrid):
        return wind
    label = Path(settings.wind).name if isinstance(settings.wind, str) else "The wind grid"
    return placed_grid(label, wind, farm.frame, farm.focus, reader.input_crs, farm.crs)


def _cables(
    settings: Settings, setting: FarmSetting, types: tuple[TurbineType, ...]
) -> tuple[FarmSetting, CableCatalogue]:
    """The catalogue, and the setting with its name if it was left to the setting."""
    source = settings.cable_types
    if source is None:
        rated_mw = settings.rated_mw or max((kind.rated_mw for kind in types), default=0.0)
        source = setting.cables_for(rated_mw, settings.voltage_kv)
        setting = replace(setting, cable_types=source)
    with reading("cable_types", source):
        return setting, read_cable_types(
            source, encoding=settings.encoding, frequency_hz=settings.frequency_hz
        )
