"""Reads all that noise, shadow flicker and visibility need into one record."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import shapely
from pandas import DataFrame

from geowind.errors import InputError, collect_warnings, warn
from geowind.frame import WGS84, Bounds, Frame, lattice_over, reproject, widened
from geowind.impacts.flicker import FlickerModel
from geowind.impacts.model import ImpactModel
from geowind.impacts.noise import NoiseModel, total_db
from geowind.impacts.places import Receptors, Sources
from geowind.impacts.visibility import VisibilityModel
from geowind.model.arrays import Flags, Floats
from geowind.model.layout import Layout
from geowind.model.terrain import Grid
from geowind.options.settings import OPTIONS, Settings
from geowind.readers.gis import rasters
from geowind.readers.gis.points import PointLayer
from geowind.readers.gis.rasters import GroundCells, RasterWindow
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.impacts.columns import ground_levels_m
from geowind.readers.impacts.receptors import other_columns, read_dwellings, with_limits
from geowind.readers.impacts.sound_power import has_generic_shape, read_sound_power, sound_powers_in
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.surfaces import dem_over
from geowind.readings import reading

_ASKING = ("receptors", "sound_power", "noise_limit", "flicker_limit", "visibility")
"""Any of these options asks for an assessment. `geowind assess` makes one without them."""
_SIZE_REMEDY = "Give --turbine-type, or with assess the columns hub_height_m and rotor_diameter_m."


@dataclass(frozen=True, eq=False)
class GivenTurbines:
    """A layer of turbines, the option that named it, and its layout."""

    option: str
    layer: PointLayer
    layout: Layout

    def sources(self, levels_m: Floats, bands_db: Floats | None) -> Sources:
        types = self.layout.types
        return Sources(
            self.layout.xy,
            levels_m,
            np.array([kind.hub_height_m for kind in types]),
            np.array([kind.rotor_diameter_m for kind in types]),
            bands_db,
        )


def read_impact_model(
    settings: Settings,
    reader: LayerReader,
    farm: FarmLayers,
    dem: RasterWindow | None,
    fleets: list[GivenTurbines],
) -> tuple[ImpactModel | None, DataFrame | None]:
    """The record, if the job asks for one, and the user's own columns for each receptor."""
    is_asked = any(getattr(settings, name) is not None for name in _ASKING)
    if not is_asked and not settings.command.only_checks:
        return None, None
    _check_options(settings)
    unsized = [fleet.layer.label for fleet in fleets if not fleet.layout.types]
    if unsized and not is_asked:
        return None, None
    dwellings = None
    if settings.receptors is not None:
        with reading("receptors", settings.receptors):
            dwellings = read_dwellings(settings, reader, farm)
    layers = {fleet.option: fleet.layer for fleet in fleets}
    layers |= {"receptors": dwellings.layer} if dwellings else {}
    impact_model, levels_m = _with_ground(settings, reader, farm, dem, layers)
    table = None
    if dwellings:
        with reading("receptors", settings.receptors):
            receptors = with_limits(dwellings.layer, levels_m["receptors"], settings)
        outlines = tuple(dwellings.outlines)
        impact_model = replace(
            impact_model, receptors=receptors, outlines=outlines, receptor_reach_m=dwellings.reach_m
        )
        table = dwellings.layer.table[other_columns(dwellings.layer)].reset_index(drop=True)
    if unsized:
        _refuse_or_warn_of_sizes(settings, impact_model.receptors, unsized[0])
        return impact_model, table
    hills_m = None if dem is None else impact_model.ground_m
    impact_model, bands_db = _with_noise(settings, impact_model, fleets, hills_m)
    flicker = _flicker(settings, impact_model.receptors, farm.frame, hills_m)
    impact_model = replace(impact_model, flicker=flicker)
    for fleet in fleets:
        sources = fleet.sources(levels_m[fleet.option], bands_db.get(fleet.option))
        if fleet.option == "neighbours":
            impact_model = replace(impact_model, neighbour_ids=fleet.layout.ids, neighbours=sources)
        else:
            impact_model = replace(impact_model, given_ids=fleet.layout.ids, given=sources)
    return impact_model, table


def _check_options(settings: Settings) -> None:
    if settings.visibility is not None and settings.dem is None:
        raise InputError("--visibility needs --dem, which gives the hills that hide the turbines.")
    for name in ("noise_limit", "flicker_limit"):
        is_idle = getattr(settings, name) is not None and settings.receptors is None
        if is_idle and settings.command.places_turbines:
            raise InputError(f"{OPTIONS[name].flag} needs --receptors, the houses where it holds.")
    if settings.time_zone is not None:
        try:
            ZoneInfo(settings.time_zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"--time-zone is {settings.time_zone!r:.60}. Give a name such as Europe/Warsaw."
            ) from None


def _has_flicker_limit(settings: Settings, receptors: Receptors | None) -> bool:
    limits = [receptors.flicker_limit_h, receptors.flicker_limit_min] if receptors else []
    return settings.flicker_limit is not None or bool(np.isfinite(limits).any())


def _refuse_or_warn_of_sizes(settings: Settings, receptors: Receptors | None, label: str) -> None:
    message = f"{label}: noise, flicker and visibility need the sizes of the turbines."
    has_limit = _has_noise_limit(settings, receptors) or _has_flicker_limit(settings, receptors)
    if has_limit or settings.sound_power is not None or settings.visibility is not None:
        raise InputError(f"{message} {_SIZE_REMEDY}")
    warn(f"{message} Only the distances to the receptors were measured. {_SIZE_REMEDY}")


def _flicker(
    settings: Settings, receptors: Receptors | None, frame: Frame, hills_m: Grid | None
) -> FlickerModel | None:
    has_limit = _has_flicker_limit(settings, receptors)
    if not (has_limit or settings.receptors is not None or settings.command.only_checks):
        return None
    if frame.crs is None:
        cause = "plain metres do not say where the sun stands. Give the layers a CRS."
        if has_limit:
            raise InputError(f"A flicker limit cannot be kept: {cause}")
        if receptors:
            warn(f"Shadow flicker was not assessed: {cause}")
        return None
    longitude_deg, latitude_deg = reproject(np.zeros((1, 2)), frame.crs, WGS84)[0].tolist()
    return FlickerModel(latitude_deg, longitude_deg, settings.flicker_reach, hills_m)


# The noise model, and the sound power of every turbine.


def _with_noise(
    settings: Settings, impact_model: ImpactModel, fleets: list[GivenTurbines], hills_m: Grid | None
) -> tuple[ImpactModel, dict[str, Floats]]:
    """The record with its noise model if every sound power is known, and each layer's bands."""
    type_db = None
    if settings.sound_power is not None:
        with reading("sound_power", settings.sound_power):
            type_db = read_sound_power(settings.sound_power, settings.encoding)
    bands_db = {}
    uses_type = settings.command.places_turbines
    lacking = ["the new turbines"] if type_db is None and uses_type else []
    is_generic = False
    for fleet in fleets:
        with reading(fleet.option, getattr(settings, fleet.option)):
            own_db, has_totals = sound_powers_in(fleet.layer)
        is_generic |= has_totals
        is_unknown = np.isnan(own_db[:, 0])
        where = f"{fleet.layer.label}, {fleet.layer.rows(is_unknown)}"
        if is_unknown.any() and type_db is None:
            lacking.append(where)
        elif is_unknown.any() and type_db is not None:
            uses_type = True
            own_db[is_unknown] = type_db
            if fleet.option == "neighbours" or not is_unknown.all():
                warn(
                    f"{where}: no column lwa gives the sound power, so that of --sound-power was "
                    f"assumed, {total_db(type_db):.1f} dB(A)."
                )
        if type_db is not None and fleet.option != "neighbours" and not is_unknown.all():
            warn(f"{fleet.layer.label} has sound powers of its own, which outrank --sound-power.")
        bands_db[fleet.option] = own_db
    if lacking:
        _refuse_or_warn_of_silence(settings, impact_model.receptors, lacking, bands_db)
        return impact_model, {}
    is_generic |= uses_type and type_db is not None and has_generic_shape(type_db)
    noise = _noise(settings, hills_m)
    with_noise = replace(impact_model, noise=noise, sound_power_db=type_db, is_generic=is_generic)
    return with_noise, bands_db


def _refuse_or_warn_of_silence(
    settings: Settings, receptors: Receptors | None, lacking: list[str], known: dict[str, Floats]
) -> None:
    fault = f"the sound power of {' and of '.join(lacking)} is not known"
    remedy = "Give --sound-power, such as 106 for 106 dB(A), or a column lwa for standing turbines."
    if _has_noise_limit(settings, receptors):
        raise InputError(f"There is a noise limit, but {fault}. {remedy}")
    if receptors or any(not np.isnan(bands_db).all() for bands_db in known.values()):
        warn(f"Noise was not assessed, because {fault}. {remedy}")


def _noise(settings: Settings, hills_m: Grid | None) -> NoiseModel:
    method = settings.noise_method
    if method == "ioa" and hills_m is None:
        warn("With no --dem, the UK guide's terms for valleys and for screening were left out.")
    if method == "interim" and settings.noise_uncertainty is None:
        warn(
            "The noise levels have no allowance for uncertainty. German practice usually adds "
            "2.1 dB: give --noise-uncertainty 2.1, or 0 if the sound power holds it already."
        )
    if method == "interim" and settings.ground_factor != OPTIONS["ground_factor"].default:
        warn("--ground-factor has no effect on the interim method, whose ground term is -3 dB.")
    uncertainty_db = settings.noise_uncertainty or 0.0
    return NoiseModel(
        method, settings.ground_factor, settings.receptor_height, uncertainty_db, hills_m
    )


def _has_noise_limit(settings: Settings, receptors: Receptors | None) -> bool:
    has_own = receptors is not None and np.isfinite(receptors.noise_limit_db).any()
    return settings.noise_limit is not None or bool(has_own)


# The ground level of every turbine and receptor, and the ground between them.
# It comes from the DEM, or else from the ground levels that the layers state.

_GROUND_REACH_M = (5000.0, 10_000.0)
"""The least and the most that the ground is read beyond the farm, for noise and flicker."""


def _with_ground(
    settings: Settings,
    reader: LayerReader,
    farm: FarmLayers,
    dem: RasterWindow | None,
    layers: dict[str, PointLayer],
) -> tuple[ImpactModel, dict[str, Floats]]:
    """A record with only the ground and the view, and the ground level of each layer's points."""
    if dem is None:
        ground_m, levels_m = _from_columns(settings, farm, layers)
        return ImpactModel(ground_m=ground_m), levels_m
    receptors = layers.get("receptors")
    apart_m = shapely.distance(farm.focus, shapely.points(receptors.points.xy)) if receptors else 0
    reach_m = float(np.clip(np.max(apart_m), *_GROUND_REACH_M))
    with reading("dem", None):
        grounds = [_read_ground(dem, farm, reach_m)]
        impact_model = ImpactModel(ground_m=grounds[0].elevation_m)
        if settings.visibility is not None:
            view = _read_ground(dem, farm, settings.visibility)
            _warn_of_short_view(dem.label, view, farm, settings.visibility)
            model = VisibilityModel(view.elevation_m, settings.visibility)
            impact_model = replace(impact_model, visibility=model, is_mapped=view.is_mapped)
            grounds.append(view)
    levels_m = {name: _from_dem(settings, name, layer, grounds) for name, layer in layers.items()}
    return impact_model, levels_m


def _from_dem(
    settings: Settings, option: str, layer: PointLayer, grounds: list[MappedGround]
) -> Floats:
    """Beyond the DEM a point has its own level, or else that of the nearest mapped ground."""
    xy = layer.points.xy
    levels_m = np.full(len(xy), np.nan)
    for ground in reversed(grounds):
        levels_m = np.where(ground.covers(xy), ground.elevation_m.at(xy), levels_m)
    if np.isnan(levels_m).any():
        with reading(option, getattr(settings, option)):
            levels_m = np.where(np.isnan(levels_m), ground_levels_m(layer), levels_m)
    is_unknown = np.isnan(levels_m)
    if option == "receptors" and is_unknown.any():
        warn(
            f"{layer.label}, {layer.rows(is_unknown)}: beyond the DEM, so the ground there was "
            "taken to be as high as at the DEM's edge."
        )
    return np.where(is_unknown, grounds[0].elevation_m.at(xy), levels_m)


def _from_columns(
    settings: Settings, farm: FarmLayers, layers: dict[str, PointLayer]
) -> tuple[Grid | None, dict[str, Floats]]:
    levels_m = {}
    for option, layer in layers.items():
        with reading(option, getattr(settings, option)):
            levels_m[option] = ground_levels_m(layer)
    all_m = np.concatenate([np.empty(0), *levels_m.values()])
    is_known = ~np.isnan(all_m)
    if not is_known.any():
        return None, {option: np.zeros(len(levels)) for option, levels in levels_m.items()}
    xy = np.concatenate([layer.points.xy for layer in layers.values()])
    bounds = widened(farm.focus.bounds, _GROUND_REACH_M[0])
    ground_m = _surface_through(xy[is_known], all_m[is_known], bounds)
    guessed = ["the new turbines"] if settings.command.places_turbines else []
    for option, layer in layers.items():
        if (is_unknown := np.isnan(levels_m[option])).any():
            guessed.append(f"{is_unknown.sum()} of --{option}")
            levels_m[option][is_unknown] = ground_m.at(layer.points.xy[is_unknown])
    if guessed:
        warn(
            f"With no DEM, the ground level of {' and '.join(guessed)} was interpolated from the "
            "points that have one. On hilly ground, give --dem."
        )
    return ground_m, levels_m


_FINEST_CELL_M = 10.0
_COARSEST_CELL_M = 50.0
_CHEAP_CELLS = 3_000_000
_MOST_CELLS = 6_000_000
_SURFACE_CELLS = 200
"""Along the longer side of a surface through known levels."""
_NEAREST_LEVELS = 6
_COVERED = 0.99


@dataclass(frozen=True, eq=False)
class MappedGround:
    """Elevations with no gaps and the sea at 0. The DEM has data only where `is_mapped`."""

    elevation_m: Grid
    is_mapped: Flags

    def covers(self, xy: Floats) -> Flags:
        return self.elevation_m.look_up(self.is_mapped, xy)


def _read_ground(dem: RasterWindow, farm: FarmLayers, reach_m: float) -> MappedGround:
    """The DEM out to a distance from the farm."""
    bounds = widened(farm.focus.bounds, reach_m)
    west, south, east, north = bounds
    cell_m = _cell_m(dem.cell_m, (east - west) * (north - south))
    with collect_warnings():  # The window round the site has said all that matters.
        wide = dem_over(dem, bounds, cell_m)
    cells = GroundCells.over(bounds, cell_m, dem.corner_m.tolist(), _MOST_CELLS)
    values = rasters.resampled(wide, cells, smooth=True)
    if np.isnan(values).all():
        raise rasters.misses_site(dem.label)
    values, cells = cells.cropped_to_data(values)
    from_south = values[::-1]
    elevation_m = np.maximum(rasters.filled(from_south), 0)  # Below 0 is the sea bed.
    grid = Grid(elevation_m, cells.west_m, cells.south_m, cell_m)
    return MappedGround(grid, ~np.isnan(from_south))


def _cell_m(dem_cell_m: float, area_m2: float) -> float:
    """Whole metres: half the DEM's cell where that is cheap, which keeps its crests when turned."""
    own_m = round(min(dem_cell_m, _COARSEST_CELL_M))
    half_m = round(min(dem_cell_m / 2, _COARSEST_CELL_M))
    wanted_m = half_m if area_m2 < _CHEAP_CELLS * half_m**2 else own_m
    return float(max(wanted_m, _FINEST_CELL_M, math.ceil(math.sqrt(area_m2 / _MOST_CELLS))))


def _warn_of_short_view(label: str, ground: MappedGround, farm: FarmLayers, reach_m: float) -> None:
    zone = farm.focus.convex_hull.buffer(reach_m)
    xy = lattice_over(zone.bounds, 100)
    share = ground.covers(xy[shapely.contains_xy(zone, xy)]).mean()
    if share < _COVERED:
        warn(
            f"{label} covers {share:.0%} of the ground within {reach_m / 1000:g} km of the farm. "
            "The visibility map has no data for the rest."
        )


def _surface_through(xy: Floats, levels_m: Floats, bounds: Bounds) -> Grid:
    """A surface that passes close to some known levels, by inverse squares of distance."""
    from scipy.spatial import KDTree  # Slow to import, and few jobs need it.

    west, south, east, north = bounds
    grid = Grid.covering(bounds, max(east - west, north - south) / _SURFACE_CELLS)
    ranks = list(range(1, min(len(xy), _NEAREST_LEVELS) + 1))
    apart_m, nearest = KDTree(xy).query(grid.centres(), ranks)
    weights = 1 / np.maximum(apart_m, 1.0) ** 2
    return grid.holding(np.average(levels_m[nearest], axis=-1, weights=weights))
