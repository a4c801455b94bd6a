"""The length of a route over the ground, and its price over a cost raster.

Routes may leave the *border* of an area at a price, which is a surcharge on each metre outside it.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from geowind.kernels.compile import inner, kernel
from geowind.kernels.formulas import formula
from geowind.kernels.plane import ComplexPoints, Records, distance, side
from geowind.kernels.raster import Raster, cell_value, interpolated, raster_of, uniform_raster
from geowind.model.terrain import Grid
from geowind.routing.walls import NO_WALL, build_walls, corners_of, next_wall_crossed

_OVERSHOOT = 1e-15
"""The last step goes this fraction past a segment's end, so that rounding leaves none undone."""
_ON_EDGE_CELLS = 1e-6
"""A point this near the edge of its cell has crossed it. Otherwise a step could be of length 0."""

_BEYOND_M = 1.0


class Border(NamedTuple):
    """`corners` and `boxes` are as in `Walls`, with the area on the left of each edge."""

    corners: Records
    boxes: Records
    surcharge: float
    """A metre outside counts as this many metres more."""


class Surfaces(NamedTuple):
    """What a route is measured over. `cost` weights each metre: 1 is ordinary ground."""

    elevation_m: Raster
    cost: Raster
    border: Border


class RoutePrices(NamedTuple):
    """The part of a route's price that the cost raster multiplies, and the part it does not."""

    per_weighted_m: float
    per_m: float


def surfaces_of(
    elevation_m: Grid | None, cost: Grid | None, border: Border | None = None
) -> Surfaces:
    """Without a grid, the ground is flat or ordinary everywhere.

    With a `border`, both lengths of a route include the surcharge on its metres outside.
    """
    return Surfaces(
        uniform_raster(0.0) if elevation_m is None else raster_of(elevation_m),
        uniform_raster(1.0) if cost is None else raster_of(cost),
        # One that is free to cross, so that a kernel needs no second version for a job without.
        border_of(shapely.box(0, 0, 1, 1), 0.0) if border is None else border,
    )


@kernel
def route_lengths_m(surfaces: Surfaces, route: ComplexPoints) -> tuple[float, float]:
    """A route's length over the ground, and that length weighted by the cost raster."""
    length_m = 0.0
    weighted_m = 0.0
    for point in range(len(route) - 1):
        segment_m, segment_weighted_m = segment_lengths_m(surfaces, route[point], route[point + 1])
        length_m += segment_m
        weighted_m += segment_weighted_m
    return length_m, weighted_m


@inner
def segment_lengths_m(surfaces: Surfaces, a: complex, b: complex) -> tuple[float, float]:
    """As `route_lengths_m`, for one straight segment.

    It is walked in steps. A step ends at every edge of a cost cell, which makes the weighting
    exact, and spans at most half an elevation cell.
    """
    elevation_m = surfaces.elevation_m
    segment = b - a
    plan_m = distance(a, b)
    length_m = weighted_m = surcharge_m(surfaces.border, a, b)
    height_m = interpolated(elevation_m, a.real, a.imag)
    done = 0.0  # This and `step` are fractions of the segment.
    while done < 1:
        here = a + segment * done
        step = min(
            1 - done + _OVERSHOOT,
            elevation_m.cell_m / 2 / plan_m,
            _to_next_cell(surfaces.cost, here, segment),
        )
        there = here + segment * step
        middle = here + segment * (step / 2)
        rise_m = interpolated(elevation_m, there.real, there.imag) - height_m
        step_m = math.sqrt(plan_m * step * plan_m * step + rise_m * rise_m)
        length_m += step_m
        weighted_m += step_m * cell_value(surfaces.cost, middle.real, middle.imag)
        height_m += rise_m
        done += step
    return length_m, weighted_m


@formula
def price_of(prices: RoutePrices, lengths_m: tuple[float, float]) -> float:
    """The price of a route, from its length and its weighted length."""
    length_m, weighted_m = lengths_m
    return prices.per_weighted_m * weighted_m + prices.per_m * length_m


@inner
def _to_next_cell(raster: Raster, point: complex, segment: complex) -> float:
    """The multiple of `segment` that takes a point to the edge of its cell. It may be infinite."""
    cells_per_m = 1 / raster.cell_m
    column = (point.real - raster.west_m) * cells_per_m
    row = (point.imag - raster.south_m) * cells_per_m
    # Mirror each axis that the segment runs down, so that the next edge is the next whole number.
    column = column if segment.real > 0 else -column
    row = row if segment.imag > 0 else -row
    columns_ahead = math.floor(column + _ON_EDGE_CELLS) + 1 - column
    rows_ahead = math.floor(row + _ON_EDGE_CELLS) + 1 - row
    return min(
        columns_ahead / abs(segment.real * cells_per_m),
        rows_ahead / abs(segment.imag * cells_per_m),
    )


@lru_cache(maxsize=4)
def border_of(area: shapely.Geometry, surcharge: float) -> Border:
    walls = build_walls(corners_of(area), np.zeros(0, np.complex128), np.zeros(0))
    return Border(walls.corners, walls.boxes, float(surcharge))


@inner
def surcharge_m(border: Border, a: complex, b: complex) -> float:
    """What the part of the segment ab that lies outside the area adds to its length."""
    if border.surcharge == 0:
        return 0.0
    # Coming from beyond the area, a is inside it if the way there enters once more than it leaves.
    whole_area = border.boxes[1]
    beyond = complex(min(whole_area.west, a.real) - _BEYOND_M, a.imag)
    starts_inside, _ = _net_entries(border, beyond, a)
    _, gained = _net_entries(border, a, b)
    fraction_outside = min(max(1 - starts_inside - gained, 0.0), 1.0)
    return float(border.surcharge * fraction_outside * distance(a, b))


@inner
def _net_entries(border: Border, a: complex, b: complex) -> tuple[float, float]:
    """How often ab enters the area, less how often it leaves.

    The second answer is the same sum with each crossing weighted by the fraction of ab that is
    still to come, which is what the crossings add to the fraction that lies inside.
    """
    entries = 0.0
    gained = 0.0
    wall = next_wall_crossed(border.corners, border.boxes, a, b, NO_WALL)
    while wall != NO_WALL:
        edge = border.corners[wall]
        side_of_a = side(edge.at, edge.after, a)
        side_of_b = side(edge.at, edge.after, b)
        sign = 1.0 if side_of_b > 0 else -1.0
        entries += sign
        gained += sign * side_of_b / (side_of_b - side_of_a)
        wall = next_wall_crossed(border.corners, border.boxes, a, b, wall)
    return entries, gained
