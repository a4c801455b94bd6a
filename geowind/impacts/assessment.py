"""A finished layout's noise, shadows and visibility: at each receptor, and as maps."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from geowind.impacts.flicker import Calendar, FlickerModel
from geowind.impacts.model import Exposure, ImpactModel, exposure_to
from geowind.impacts.noise import NoiseModel
from geowind.impacts.places import Receptors, Sources
from geowind.impacts.visibility import VisibilityModel
from geowind.model.arrays import Floats, Ints
from geowind.model.layout import Layout
from geowind.model.terrain import Grid

UNMAPPED = -9999.0
"""In the visibility map, where the DEM has no data or no turbine is within reach."""
_CELL_M = 25.0
_MOST_CELLS = 500_000
_MOST_NOISE_PATHS = 40_000_000
_MOST_FINE_SHADOWS = 40
"""With more turbines than this, the flicker map has larger cells and takes no longer."""
_LEAST_SURROUND_M = 3000.0
"""A sheet may show this much beyond the farm's own map, or half that map's side."""
_NOISE_REACHES_M = (1000.0, 1500.0, 2000.0, 2500.0, 3000.0, 4000.0, 5000.0, 7000.0, 10_000.0)


@dataclass(frozen=True, eq=False)
class ReceptorFindings:
    """A value for each receptor. What was not assessed is None.

    `nearest` is a row of the layout. `own_noise_db` leaves out other farms. `turbines_visible` is
    NaN beyond the DEM. `calendars` has the receptors that get any shadow, by their rows.
    """

    exposure: Exposure
    nearest: Ints
    distance_m: Floats
    own_noise_db: Floats | None = None
    flicker_days: Ints | None = None
    turbines_visible: Floats | None = None
    calendars: tuple[tuple[int, Calendar], ...] = ()


@dataclass(frozen=True, eq=False)
class Assessment:
    """Noise and flicker include the neighbours' turbines, and visibility is the farm's own.

    `source_ids` names the farm's turbines and then the neighbours', as calendars count them.
    `noise_reach_m` is how far the farm's own sound is worth mapping.
    """

    farm: Sources | None = None
    source_ids: tuple[str, ...] = ()
    findings: ReceptorFindings | None = None
    noise_db: Grid | None = None
    flicker_h: Grid | None = None
    turbines_visible: Grid | None = None
    noise_reach_m: float = 0.0


def assess(layout: Layout, model: ImpactModel) -> Assessment:
    """The findings at the receptors, with no maps and no calendars."""
    farm = model.sources_of(layout) if model.noise or model.flicker or model.visibility else None
    findings = _findings(layout, farm, model, model.receptors) if model.receptors else None
    if farm is None:
        return Assessment(findings=findings)
    return Assessment(farm, (*layout.ids, *model.neighbour_ids), findings)


def with_calendars(found: Assessment, model: ImpactModel) -> Assessment:
    """With the times of shadow at each receptor that gets any."""
    findings = found.findings
    if not (found.farm and findings and model.flicker and model.receptors):
        return found
    assert findings.flicker_days is not None
    sources = found.farm.joined(model.neighbours)
    places = model.receptors.places
    shaded = np.flatnonzero(findings.flicker_days).tolist()
    calendars = tuple((row, model.flicker.calendar(sources, places[row])) for row in shaded)
    return replace(found, findings=replace(findings, calendars=calendars))


def with_impact_maps(found: Assessment, model: ImpactModel, quietest_db: float) -> Assessment:
    """The noise map reaches as far as the sound is above `quietest_db`."""
    farm = found.farm
    if farm is None:
        return found
    if model.noise:
        noise_db, reach_m = _noise_map(model.noise, farm, model, quietest_db)
        found = replace(found, noise_db=noise_db, noise_reach_m=reach_m)
    if model.flicker:
        found = replace(found, flicker_h=_flicker_map(model.flicker, farm, model))
    if model.visibility:
        found = replace(found, turbines_visible=_visibility_map(model.visibility, farm, model))
    return found


def _findings(
    layout: Layout, farm: Sources | None, model: ImpactModel, receptors: Receptors
) -> ReceptorFindings:
    towers = shapely.STRtree(shapely.points(layout.xy))
    outlines = model.outlines or shapely.points(receptors.xy)
    pairs, distance_m = towers.query_nearest(outlines, return_distance=True, all_matches=False)
    if farm is None:
        return ReceptorFindings(Exposure(), pairs[1], distance_m)
    findings = ReceptorFindings(exposure_to(farm, model), pairs[1], distance_m)
    if model.noise and model.neighbours:
        findings = replace(findings, own_noise_db=model.noise.levels_db(farm, receptors.places))
    if model.flicker:
        minutes = model.flicker.minutes_by_day(farm.joined(model.neighbours), receptors.places)
        findings = replace(findings, flicker_days=np.asarray(np.count_nonzero(minutes, axis=1)))
    if model.visibility:
        seen = _tips_seen(model.visibility, farm, model, receptors.xy)
        findings = replace(findings, turbines_visible=seen)
    return findings


def _tips_seen(view: VisibilityModel, farm: Sources, model: ImpactModel, xy: Floats) -> Floats:
    hills = view.hills_m
    # An eye stands on the model's own cells, which may be coarser than the receptor's ground.
    counts = view.counts_at(farm, np.column_stack([xy, hills.at(xy)]))
    is_known = shapely.contains_xy(shapely.box(*hills.bounds), xy)
    if model.is_mapped is not None:
        is_known &= hills.look_up(model.is_mapped, xy)
    return np.where(is_known, counts, np.nan)


def _box_round(xy: Floats, reach_m: float) -> Floats:
    """West, south, east and north."""
    return np.concatenate([xy.min(axis=0) - reach_m, xy.max(axis=0) + reach_m])


def _near_xy(sources: Sources, farm: Sources, reach_m: float) -> Floats:
    """The turbines whose effects may reach onto a sheet of the farm."""
    side_m = np.ptp(farm.xy, axis=0).max() + 2 * reach_m
    box = _box_round(farm.xy, 2 * reach_m + max(side_m / 2, _LEAST_SURROUND_M))
    return np.asarray(sources.xy[((sources.xy > box[:2]) & (sources.xy < box[2:])).all(axis=1)])


def _noise_map(
    noise: NoiseModel, farm: Sources, model: ImpactModel, quietest_db: float
) -> tuple[Grid, float]:
    """The map, and how far the farm's own sound reaches."""

    def reach_of(sources: Sources, round_xy: Floats) -> float:
        """How far beyond some positions the sound has fallen below the quietest level."""
        for reach_m in _NOISE_REACHES_M:
            rim = shapely.box(*_box_round(round_xy, reach_m)).exterior
            xy = shapely.get_coordinates(rim.segmentize(rim.length / 200))
            if noise.levels_db(sources, model.places_at(xy)).max() < quietest_db - 0.5:
                break
        return reach_m

    sources = farm.joined(model.neighbours)
    own_reach_m = reach_of(farm, farm.xy)
    near_xy = _near_xy(sources, farm, own_reach_m)
    box = _box_round(near_xy, reach_of(sources, near_xy) if model.neighbours else own_reach_m)
    most_cells = min(_MOST_CELLS, _MOST_NOISE_PATHS / len(sources))
    if noise.method.has_terrain_terms and noise.hills_m is not None:
        most_cells = min(most_cells, _MOST_NOISE_PATHS / 10 / len(sources))
    grid = _round_cells(box, _CELL_M, max(most_cells, 10_000))
    return grid.holding(noise.levels_db(sources, model.places_at(grid.centres()))), own_reach_m


def _flicker_map(flicker: FlickerModel, farm: Sources, model: ImpactModel) -> Grid:
    sources = farm.joined(model.neighbours)
    near_xy = _near_xy(sources, farm, flicker.reach_m)
    cell_m = _CELL_M * max(1.0, math.sqrt(len(near_xy) / _MOST_FINE_SHADOWS))
    grid = _round_cells(_box_round(near_xy, flicker.reach_m + 2 * cell_m), cell_m, _MOST_CELLS)
    return grid.holding(flicker.totals(sources, model.places_at(grid.centres()))[0])


def _round_cells(box: Floats, finest_m: float, most_cells: float) -> Grid:
    """Cells of a round size."""
    west_m, south_m, east_m, north_m = box
    affordable_m = math.sqrt((east_m - west_m) * (north_m - south_m) / most_cells)
    return Grid.covering(box, 5.0 * math.ceil(max(finest_m, affordable_m) / 5))


def _visibility_map(view: VisibilityModel, farm: Sources, model: ImpactModel) -> Grid:
    counts = view.count_map(farm)
    rows, columns = counts.values.shape
    x_m = counts.west_m + (np.arange(columns) + 0.5) * counts.cell_m
    y_m = counts.south_m + (np.arange(rows) + 0.5) * counts.cell_m
    is_known = np.zeros((rows, columns), dtype=bool)
    for tower_x_m, tower_y_m in farm.xy:
        left_m2 = view.reach_m**2 - (y_m - tower_y_m) ** 2
        is_known |= (x_m - tower_x_m) ** 2 <= left_m2[:, None]
    if model.is_mapped is not None:
        is_known &= model.is_mapped
    return counts.holding(np.where(is_known, counts.values, UNMAPPED))
