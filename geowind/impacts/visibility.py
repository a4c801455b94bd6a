"""How many blade tips can be seen over bare ground, with the Earth's curvature and refraction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geowind.impacts.flicker import EARTH_RADIUS_M
from geowind.impacts.places import EYE_HEIGHT_M, Sources, in_blocks, raised, survey_path
from geowind.kernels.compile import kernel
from geowind.kernels.raster import Raster, raster_of
from geowind.model.arrays import Floats, Ints
from geowind.model.terrain import Grid
from geowind.model.validity import require_positive
from geowind.threads import in_threads, thread_count

REFRACTION = 1 / 7
"""The curvature of a ray of light, as a fraction of the Earth's. It is GDAL's default too."""
_DROP_PER_M2 = (1 - REFRACTION) / (2 * EARTH_RADIUS_M)
_EYES_PER_TASK = 64


@dataclass(frozen=True, eq=False)
class VisibilityModel:
    """A turbine counts out to the plan distance `reach_m`, if its highest blade tip is in view."""

    hills_m: Grid
    reach_m: float

    def __post_init__(self) -> None:
        require_positive("The reach of the visibility map", self.reach_m)

    def counts_at(self, sources: Sources, places: Floats) -> Ints:
        """The number of tips seen from each of `places`: easting, northing and ground level."""
        relief = raster_of(self.hills_m)
        tips = _tips(sources)
        eyes = raised(places, EYE_HEIGHT_M)
        counts = np.zeros(len(eyes), np.int64)
        in_threads(
            lambda rows: _count_tips(relief, tips, eyes[rows], float(self.reach_m), counts[rows]),
            in_blocks(len(eyes), _EYES_PER_TASK),
        )
        return counts

    def count_map(self, sources: Sources) -> Grid:
        """The number of tips seen from the middle of each cell of `hills_m`."""
        tips = _tips(sources)
        tasks = min(thread_count(), 8)  # Each task has a map of its own.
        maps = in_threads(self._seen_map, [tips[first::tasks] for first in range(tasks)])
        return self.hills_m.holding(np.sum(maps, axis=0, dtype=float))

    def _seen_map(self, tips: Floats) -> NDArray[np.uint16]:
        hills = self.hills_m
        rows, columns = hills.values.shape
        ground_m = hills.values.ravel()
        counts = np.zeros(rows * columns, np.uint16)
        reach = min(self.reach_m / hills.cell_m, math.hypot(rows, columns))
        skylines = np.empty(2 * math.ceil(reach) + 1)
        cell_m = float(hills.cell_m)
        for x_m, y_m, tip_m in tips:
            # Each axis is the tower's place in cells, the number of cells, and their stride.
            eastwards = ((x_m - hills.west_m) / cell_m - 0.5, columns, 1)
            northwards = ((y_m - hills.south_m) / cell_m - 0.5, rows, columns)
            for ahead, aside in ((eastwards, northwards), (northwards, eastwards)):
                for sign in (1, -1):
                    _sweep(ground_m, cell_m, tip_m, ahead, aside, sign, reach, skylines, counts)
        return counts


def _tips(sources: Sources) -> Floats:
    hubs = sources.hubs
    return np.column_stack([sources.xy, hubs[:, 2] + hubs[:, 3]])


@kernel
def _count_tips(relief: Raster, tips: Floats, eyes: Floats, reach_m: float, counts: Ints) -> None:
    for place in range(len(eyes)):
        eye = eyes[place]
        for turbine in range(len(tips)):
            tip = tips[turbine]
            plan_m = max(math.hypot(tip[0] - eye[0], tip[1] - eye[1]), 1e-6)
            if plan_m <= reach_m:
                skyline, _ = survey_path(relief, eye, tip, relief.cell_m / 2, _DROP_PER_M2)
                counts[place] += (tip[2] - eye[2]) / plan_m - _DROP_PER_M2 * plan_m >= skyline


@kernel
def _sweep(
    ground_m: Floats,
    cell_m: float,
    tip_m: float,
    ahead: tuple[float, int, int],
    aside: tuple[float, int, int],
    sign: int,
    reach: float,
    skylines: Floats,
    counts: np.ndarray,
) -> None:
    """Add 1 to the cells that see a tip, in the quarter of the map that lies `ahead` of it.

    A fan of rays, one cell apart at the `reach`, moves out line by line. Each keeps the steepest
    slope from the tip to the ground so far, and each cell is judged by the ray nearest to it.
    """
    tower_line, lines, line_stride = ahead
    tower_cell, cells, cell_stride = aside
    half_fan = len(skylines) // 2
    for ray in range(len(skylines)):
        skylines[ray] = -math.inf
    drop_per_cell2 = _DROP_PER_M2 * cell_m * cell_m
    owns_diagonals = line_stride == 1  # So that the four quarters count no cell twice.
    line = math.ceil(tower_line) if sign > 0 else math.ceil(tower_line) - 1
    line = max(line, 0) if sign > 0 else min(line, lines - 1)
    while 0 <= line < lines and abs(line - tower_line) <= reach:
        out = abs(line - tower_line)
        divisor = max(out, 1e-9)
        start = line * line_stride
        first = max(math.floor(tower_cell - out), 0)
        for cell in range(first, min(math.ceil(tower_cell + out) + 1, cells)):
            across = cell - tower_cell
            distance2 = out * out + across * across
            is_inside = abs(across) < out or (owns_diagonals and abs(across) == out)
            if is_inside and distance2 <= reach * reach:
                index = start + cell * cell_stride
                eye_m = ground_m[index] + EYE_HEIGHT_M - drop_per_cell2 * distance2
                ray = int((across / divisor + 1) * half_fan + 0.5)
                counts[index] += (eye_m - tip_m) / math.sqrt(distance2) >= skylines[ray]
        for ray in range(len(skylines)):
            across = (ray - half_fan) * (out / half_fan)
            position = tower_cell + across
            if 0 <= position <= cells - 1:
                cell = int(position)
                height_m = ground_m[start + cell * cell_stride]
                next_m = ground_m[start + min(cell + 1, cells - 1) * cell_stride]
                height_m += (position - cell) * (next_m - height_m)
                distance2 = out * out + across * across
                height_m -= drop_per_cell2 * distance2
                skylines[ray] = max(skylines[ray], (height_m - tip_m) / math.sqrt(distance2))
        line += sign
