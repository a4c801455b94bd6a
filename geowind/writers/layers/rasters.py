"""Every raster that a result may show, each declared once. To add one, put it in `RASTERS`.

Relief, water and depth lie beneath a layout. The water goes by the roughness, or else the DEM, or
else the world's coasts. Then come the maps of noise, flicker and visibility, and of the wind.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from geowind.energy.maps import REACH_DIAMETERS
from geowind.evaluation.records import SolvedJob
from geowind.frame import widened
from geowind.impacts.assessment import UNMAPPED
from geowind.model.terrain import Grid
from geowind.prepared.inputs import SiteInputs
from geowind.prepared.setting import CALM_WATER_M, COAST_ERROR_M, on_land
from geowind.writers.layers import impacts
from geowind.writers.layers.farm import NEIGHBOURS
from geowind.writers.layers.land import BUILDABLE, MAST, farm_shape
from geowind.writers.shared import symbology
from geowind.writers.shared.notes import flicker_note, flow_note, noise_note, visibility_note
from geowind.writers.shared.overlays import NO_DATA, Overlay, RasterSpec, known_values
from geowind.writers.shared.symbology import ColourScale, SteppedScale, round_scale

_CELLS_ACROSS = 300
_WATERS: WeakKeyDictionary[SiteInputs, Grid | None] = WeakKeyDictionary()
"""Several layers and rasters of one result ask for it."""

_SEA = "#dcecf7"
_DEEPS = (_SEA, "#b3d4ec", "#7fb0d9")
_LEAST_RELIEF_M = 1.0
_SHADE_OF_FLAT_GROUND = 0.18
_SHADE_PER_SLOPE = 1.3
_USUAL_SLOPE = 0.2
_MOST_EXAGGERATION = 3.0
"""Gentle ground is shaded as if it were steeper, so that it shows."""

# From ColorBrewer, without the darkest steps, on which lines and labels would be lost.
_YELLOW_TO_RED = ("#ffffcc", "#ffeda0", "#fed976", "#feb24c", "#fd8d3c", "#f0603a")
_PALE_PURPLES = ("#e9e0f4", "#cfc4e8", "#ab9dd4", "#8876bf")
_GREEN_TO_BLUE = ("#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8")
_UNSEEN = "#e3e5e8"
"""So that land from which nothing is seen differs from land that was not mapped."""
_LEAST_FLICKER_H = 0.1
_COUNT_CLASSES = 5

_PURPLES = ("#f2f0f7", "#bcbddc", "#807dba", "#4a1486")  # ColorBrewer
_WATER_TO_FOREST = ("#cfe6f5", "#f7f4d5", "#e3dc9a", "#8fb567", "#1d5c34")
_DECADES = ("0.0001", "0.001", "0.01", "0.1", "1")
_CALM_TO_WINDY = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#8c2d04")  # ColorBrewer YlOrBr
_OUTLINE = symbology.Fill(None, edge=symbology.SLATE, edge_mm=0.1)
_LEAST_VARIATION = 0.001
_WIND_MARGIN_M = 400.0
_LEAST_SPEED_SPAN = 0.1
"""A scale spans at least this fraction of the speed, so that slight changes look slight."""
_LEAST_WAKE_FRACTION = 1e-4


def ground_m(inputs: SiteInputs) -> Grid | None:
    """The widest map of the ground's height."""
    return inputs.backdrop_m or inputs.terrain.elevation_m


def water(inputs: SiteInputs) -> Grid | None:
    """1 on water and 0 elsewhere, if there is any water near the farm."""
    if inputs not in _WATERS:
        _WATERS[inputs] = _find_water(inputs)
    return _WATERS[inputs]


def _find_water(inputs: SiteInputs) -> Grid | None:
    ground = ground_m(inputs)
    cells = ground or _cells_round(farm_shape(inputs))
    xy = cells.centres()
    if ground is None:
        is_water = _beyond_coasts(inputs, xy)
    else:
        heights_m = ground.values.ravel()
        is_water = (heights_m <= 0) & (heights_m != NO_DATA)
        # Polders and mines lie below sea level too.
        if is_water.any() and not inputs.setting.is_at_sea:
            is_water &= ~on_land(inputs.frame, xy, margin_m=COAST_ERROR_M)
        if (is_missing := heights_m == NO_DATA).any():
            is_water[is_missing] = _beyond_coasts(inputs, xy[is_missing])
    for roughness in reversed(inputs.terrain.upwind_roughness_m or _roughness_maps(inputs)):
        z0_m = roughness.nearest(xy)
        is_mapped = (z0_m > 0) & shapely.contains_xy(shapely.box(*roughness.bounds), xy)
        is_water[is_mapped] = z0_m[is_mapped] <= CALM_WATER_M
    if not is_water.any():
        return None
    return replace(cells, values=is_water.reshape(cells.values.shape) * 1.0)


def _roughness_maps(inputs: SiteInputs) -> tuple[Grid, ...]:
    roughness_m = inputs.terrain.roughness_m
    return (roughness_m,) if isinstance(roughness_m, Grid) else ()


def _cells_round(farm: shapely.Geometry) -> Grid:
    """As far as a sheet of any shape reaches."""
    west, south, east, north = farm.bounds
    side_m = max(east - west, north - south, 2000.0)
    return Grid.covering(widened(farm.bounds, side_m), 3 * side_m / _CELLS_ACROSS)


def _beyond_coasts(inputs: SiteInputs, xy: np.ndarray) -> np.ndarray:
    """The coasts are too rough to go by, unless the farm is surely at sea."""
    if not inputs.setting.is_at_sea:
        return np.zeros(len(xy), dtype=bool)
    by_farm = shapely.contains_xy(farm_shape(inputs).buffer(COAST_ERROR_M / 5), xy)
    return np.asarray(by_farm | ~on_land(inputs.frame, xy, margin_m=0))


def _hill_shade(solved: SolvedJob) -> Grid | None:
    """From 0 in full light to 1 in shadow, lit from the north-west."""
    ground = ground_m(solved.inputs)
    if ground is None or min(ground.values.shape) < 2:
        return None
    heights_m = np.where(ground.values == NO_DATA, np.nan, ground.values)
    rise_north, rise_east = np.gradient(heights_m, ground.cell_m)
    if wet := water(solved.inputs):
        heights_m[wet.values > 0] = np.nan
    rise_east[np.isnan(heights_m)] = np.nan
    slope = np.hypot(rise_north, rise_east)
    if np.isnan(slope).all() or np.nanmax(heights_m) - np.nanmin(heights_m) < _LEAST_RELIEF_M:
        return None
    steep = max(float(np.nanquantile(slope, 0.9)), _USUAL_SLOPE / _MOST_EXAGGERATION)
    facing_light = (rise_east - rise_north) / np.sqrt(1 + slope**2) * _USUAL_SLOPE / steep
    shade = _SHADE_OF_FLAT_GROUND - _SHADE_PER_SLOPE * facing_light
    return replace(ground, values=np.nan_to_num(shade, nan=NO_DATA))


RELIEF = RasterSpec(
    name="relief",
    title="Relief",
    build=_hill_shade,
    scale=lambda grid: ColourScale((symbology.WHITE, "#9aa0a6"), low=0.0, high=1.0),
    in_report="background",
    shown=True,
)

WATER = RasterSpec(
    name="water",
    title="Water",
    build=lambda solved: water(solved.inputs),
    scale=lambda grid: symbology.stepped_scale((_SEA, _SEA), [0.5]),
    in_report="background",
)


def _depth_m(solved: SolvedJob) -> Grid | None:
    ground = ground_m(solved.inputs)
    if ground is None or known_values(ground).min(initial=0) > -_LEAST_RELIEF_M:
        return None
    wet = water(solved.inputs)
    if wet is None:
        return None
    is_sounded = (wet.values > 0) & (ground.values < 0) & (ground.values != NO_DATA)
    if not (ground.values[is_sounded] < -_LEAST_RELIEF_M).any():
        return None
    return replace(ground, values=np.where(is_sounded, -ground.values, NO_DATA))


def _depth_scale(grid: Grid) -> ColourScale:
    depths_m = known_values(grid)
    return round_scale(_DEEPS, float(depths_m.min()), float(depths_m.max()))


DEPTH = RasterSpec(
    name="depth",
    title="Depth",
    build=_depth_m,
    scale=_depth_scale,
    legend="Water depth (m)",
    in_report="background",
    shown=True,
)


NOISE = RasterSpec(
    name="noise",
    title="Noise",
    build=lambda solved: solved.impacts.noise_db if solved.impacts else None,
    scale=lambda grid: symbology.stepped_scale(_YELLOW_TO_RED, impacts.NOISE_LEVELS_DB),
    legend="Sound level (dB(A))",
    in_report="sheet",
    layers=(impacts.NOISE_CONTOURS, NEIGHBOURS, impacts.RECEPTORS_BY_NOISE),
    sheet_reach_m=lambda solved: solved.impacts.noise_reach_m if solved.impacts else 0.0,
    note=noise_note,
    written=True,
)


def _flicker_scale(grid: Grid) -> SteppedScale:
    scale = symbology.stepped_scale(_PALE_PURPLES, (_LEAST_FLICKER_H, *impacts.FLICKER_LEVELS_H))
    return replace(scale, labels=(f"Under {impacts.FLICKER_LEVELS_H[0]:g}", *scale.labels[1:]))


FLICKER = RasterSpec(
    name="flicker",
    title="Shadow flicker",
    build=lambda solved: solved.impacts.flicker_h if solved.impacts else None,
    scale=_flicker_scale,
    legend="Worst-case flicker (hours a year)",
    in_report="sheet",
    layers=(impacts.FLICKER_CONTOURS, NEIGHBOURS, impacts.RECEPTORS_BY_FLICKER),
    sheet_reach_m=lambda solved: solved.settings.flicker_reach,
    note=flicker_note,
    written=True,
)


def _turbines_visible(solved: SolvedJob) -> Grid | None:
    counts = solved.impacts.turbines_visible if solved.impacts else None
    if counts is None:
        return None
    return replace(counts, values=np.where(counts.values == UNMAPPED, NO_DATA, counts.values))


def count_scale(counts: Grid) -> SteppedScale:
    """None, and a few classes of whole numbers up to the most that is seen anywhere."""
    most = max(int(counts.values.max()), 1)
    edges = np.linspace(1, most + 1, min(most, _COUNT_CLASSES) + 1).round().astype(int).tolist()
    labels = [f"{low}" if end == low + 1 else f"{low} – {end - 1}" for low, end in pairwise(edges)]
    seen = symbology.stepped_scale(_GREEN_TO_BLUE, edges[:-1], labels)
    return SteppedScale((_UNSEEN, *seen.colours), (0.0, *seen.starts), ("None", *seen.labels))


VISIBILITY = RasterSpec(
    name="visibility",
    title="Visibility",
    build=_turbines_visible,
    scale=count_scale,
    legend="Blade tips in view",
    smooth=False,
    in_report="sheet",
    layers=(impacts.PLAIN_RECEPTORS,),
    note=visibility_note,
    written=True,
)


ROUGHNESS = RasterSpec(
    name="roughness",
    title="Roughness",
    build=lambda solved: next(iter(_roughness_maps(solved.inputs)), None),
    scale=lambda grid: ColourScale(_WATER_TO_FOREST, 1e-4, 1.0, _DECADES, logarithmic=True),
    legend="Roughness length (m)",
    smooth=False,
)


def _varying_speed_mps(solved: SolvedJob) -> Grid | None:
    """Only `site` maps a wind that is the same everywhere."""
    speeds = solved.wind_speed_mps
    if speeds is None or not solved.settings.command.has_turbines:
        return speeds
    return speeds if np.ptp(speeds.values) > _LEAST_VARIATION * speeds.values.max() else None


def _round_farm(solved: SolvedJob) -> shapely.Geometry:
    towers = shapely.multipoints(solved.design.layout.xy)
    return farm_shape(solved.inputs).union(towers).buffer(_WIND_MARGIN_M)


def _speed_scale(grid: Grid) -> ColourScale:
    low_mps, high_mps = np.quantile(known_values(grid), (0.002, 0.998))
    lacking_mps = max(0.0, _LEAST_SPEED_SPAN * high_mps - (high_mps - low_mps))
    return round_scale(_CALM_TO_WINDY, low_mps - lacking_mps / 2, high_mps + lacking_mps / 2)


def _speed_note(solved: SolvedJob) -> str:
    types = solved.design.layout.types
    kind = solved.inputs.turbine_type or (types[0] if types else None)
    height_m = kind.hub_height_m if kind else solved.settings.hub_height
    is_one_height = height_m and all(each.hub_height_m == height_m for each in types)
    height = f"{height_m:g} m above the ground" if is_one_height else "at hub height"
    return f"The mean wind speed {height}, without wakes. {flow_note(solved)}"


WIND_SPEED = RasterSpec(
    name="wind_speed",
    title="Wind speed",
    build=_varying_speed_mps,
    drawn_within=_round_farm,
    scale=_speed_scale,
    legend="Mean wind speed (m/s)",
    in_report="sheet",
    layers=(replace(BUILDABLE, symbol=_OUTLINE, classify=None), MAST),
    note=_speed_note,
    written=True,
)


def _speed_lost_per_cent(solved: SolvedJob) -> Grid | None:
    field = solved.wake_field
    if field is None or field.values.max() < _LEAST_WAKE_FRACTION:
        return None
    lost = 100 * field.values
    # The few cells that happen to lie just behind rotors would show as blots as wide as a cell,
    # and would leave the rest blank.
    highest_shown = np.quantile(lost[lost > 0.02 * lost.max()], 0.99)
    return replace(field, values=np.minimum(lost, highest_shown))


def _wake_reach_m(solved: SolvedJob) -> float:
    diameters_m = [kind.rotor_diameter_m for kind in solved.design.layout.types]
    return REACH_DIAMETERS * float(np.mean(diameters_m))


def _round_turbines(solved: SolvedJob) -> shapely.Geometry:
    """The farm's own shape, since the corners of the grid would show as a box."""
    return shapely.multipoints(solved.design.layout.xy).convex_hull.buffer(_wake_reach_m(solved))


WAKES = RasterSpec(
    name="wakes",
    title="Wakes",
    build=_speed_lost_per_cent,
    scale=lambda grid: round_scale(_PURPLES, 0.0, float(grid.values.max())),
    drawn_within=_round_turbines,
    legend="Mean wind speed lost to wakes (%)",
    widest_fade_m=lambda solved: _wake_reach_m(solved) / 2,
    in_report="chapter",
)

RASTERS = [RELIEF, WATER, DEPTH, ROUGHNESS, WIND_SPEED, WAKES, NOISE, FLICKER, VISIBILITY]
"""From the bottom of the map to the top. All lie beneath the layers."""


def result_overlays(solved: SolvedJob) -> list[Overlay]:
    """The rasters that this job has, in drawing order."""
    specs = RASTERS
    if not solved.settings.command.has_turbines:  # Then the wind is what people came for.
        specs = [replace(spec, shown=True) if spec is WIND_SPEED else spec for spec in RASTERS]
    return [overlay for spec in specs if (overlay := spec.overlay_of(solved))]
