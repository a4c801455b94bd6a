"""Every raster that a result may show, each declared once. To add one, put it in `RASTERS`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from geowind.energy.field import REACH_DIAMETERS
from geowind.evaluation.records import SolvedJob
from geowind.model.terrain import Grid
from geowind.writers.backgrounds import DEPTH, RELIEF, WATER
from geowind.writers.colours import SLATE
from geowind.writers.flow_note import flow_note
from geowind.writers.impact_rasters import IMPACT_RASTERS
from geowind.writers.layers.land import BUILDABLE, MAST
from geowind.writers.overlays import Overlay, RasterSpec, known_values
from geowind.writers.scales import ColourScale, round_scale
from geowind.writers.sea import farm_shape
from geowind.writers.symbology import Fill

_PURPLES = ("#f2f0f7", "#bcbddc", "#807dba", "#4a1486")  # ColorBrewer
_WATER_TO_FOREST = ("#cfe6f5", "#f7f4d5", "#e3dc9a", "#8fb567", "#1d5c34")
_CALM_TO_WINDY = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#8c2d04")  # ColorBrewer YlOrBr
_LEAST_VARIATION = 0.001
_WIND_MARGIN_M = 400.0
_LEAST_SPEED_SPAN = 0.1
"""A scale spans at least this fraction of the speed, so that slight changes look slight."""
_LEAST_WAKE_FRACTION = 1e-4


def _roughness_m(solved: SolvedJob) -> Grid | None:
    roughness_m = solved.inputs.terrain.roughness_m
    return roughness_m if isinstance(roughness_m, Grid) else None


ROUGHNESS = RasterSpec(
    name="roughness",
    title="Roughness",
    build=_roughness_m,
    scale=lambda grid: ColourScale(
        _WATER_TO_FOREST,
        low=1e-4,
        high=1.0,
        ticks=("0.0001", "0.001", "0.01", "0.1", "1"),
        logarithmic=True,
    ),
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
    layers=(replace(BUILDABLE, symbol=Fill(None, edge=SLATE, edge_mm=0.1), classify=None), MAST),
    note=_speed_note,
    written=True,
)


def _speed_lost_per_cent(solved: SolvedJob) -> Grid | None:
    field = solved.wake_field
    if field is None or field.values.max() < _LEAST_WAKE_FRACTION:
        return None
    # A cell that happens to lie just behind a rotor would show as a blot as wide as the cell.
    lost = replace(field, values=100 * field.values)
    return replace(lost, values=np.minimum(lost.values, _highest_shown(lost)))


def _wake_reach_m(solved: SolvedJob) -> float:
    diameters_m = [kind.rotor_diameter_m for kind in solved.design.layout.types]
    return REACH_DIAMETERS * float(np.mean(diameters_m))


def _round_turbines(solved: SolvedJob) -> shapely.Geometry:
    """The farm's own shape, since the corners of the grid would show as a box."""
    return shapely.multipoints(solved.design.layout.xy).convex_hull.buffer(_wake_reach_m(solved))


def _highest_shown(grid: Grid) -> float:
    """It is short of the few cells just behind rotors, which would leave the rest blank."""
    waked = grid.values[grid.values > 0.02 * grid.values.max()]
    return float(np.quantile(waked, 0.99))


def _wake_scale(grid: Grid) -> ColourScale:
    return round_scale(_PURPLES, 0.0, float(grid.values.max()))


WAKES = RasterSpec(
    name="wakes",
    title="Wakes",
    build=_speed_lost_per_cent,
    scale=_wake_scale,
    drawn_within=_round_turbines,
    legend="Mean wind speed lost to wakes (%)",
    widest_fade_m=lambda solved: _wake_reach_m(solved) / 2,
    in_report="chapter",
)

RASTERS: list[RasterSpec] = [RELIEF, WATER, DEPTH, ROUGHNESS, WIND_SPEED, WAKES, *IMPACT_RASTERS]
"""From the bottom of the map to the top. All lie beneath the layers."""


def result_overlays(solved: SolvedJob) -> list[Overlay]:
    """The rasters that this job has, in drawing order."""
    specs = RASTERS
    if (
        not solved.settings.command.has_turbines
    ):  # With no turbines, the wind is what people came for.
        specs = [replace(spec, shown=True) if spec is WIND_SPEED else spec for spec in RASTERS]
    return [overlay for spec in specs if (overlay := spec.overlay_of(solved))]
