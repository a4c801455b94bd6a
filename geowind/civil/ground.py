"""The ground that tracks and lines cross, and its roads, in the form that kernels read.

A *price* here is a length of track on ordinary ground, in metres. It counts the cost surface, and
also what a designer would rather avoid, which costs no money.

New tracks in turn change the ground for cables: a trench in a verge is dug with the track, and so
costs less.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.ndimage import maximum_filter
from scipy.spatial import KDTree
from shapely import Geometry

from geowind.kernels.compile import inlined, inner
from geowind.kernels.plane import ComplexPoints, distance, to_complex, to_xy
from geowind.kernels.raster import Raster, cell_value, interpolated, raster_of, uniform_raster
from geowind.model.arrays import Flags, Ints
from geowind.model.civil import Track
from geowind.model.terrain import Grid, Terrain
from geowind.routing.land import Bounds, UsableLand, land_within
from geowind.routing.walls import NO_RING, Walls, ring_in_the_way

LONGEST_CHORD_M = 10.0
"""Curves are tested against obstacles in chords no longer than this."""
_OFF_OBSTACLES_M = 0.5
"""More than a curve strays from its chords."""
_AVOIDED = 4.0
"""The factor on a metre outside the site, or on the very edge of an obstacle."""
_FINEST_CELL_M = 5.0
_MOST_CELLS = 1_500_000

_SEGMENT_M = 25.0
_ROAD_CELL_M = 25.0
_MOST_ROAD_CELLS = 1_000_000
_NEAR_M = 100.0
_SEGMENTS_TRIED = 3
"""To each side of the one that is nearest the middle of a cell."""

VERGE_M = 8.0
"""A cell is on the verge if any of it is this near the middle of a track."""
_VERGE_CELL_M = 8.0
_MOST_VERGE_CELLS = 4_000_000
_MARGIN_M = 100.0


class Ground(NamedTuple):
    """`avoidance` multiplies `cost`. `near_wall` is 0 where no chord can reach a wall."""

    elevation_m: Raster
    cost: Raster
    avoidance: Raster
    near_wall: Raster
    walls: Walls


def land_in(bounds: Bounds, obstacles: Geometry | None) -> UsableLand:
    box = shapely.box(*bounds)
    if obstacles is None:
        return land_within(box)
    near = obstacles & box.buffer(1.0, join_style="mitre")
    return land_within(box, near.buffer(_OFF_OBSTACLES_M, join_style="mitre", mitre_limit=1.5))


def ground_of(land: UsableLand, terrain: Terrain, site: Geometry | None) -> Ground:
    """Without a `site`, no land is outside it."""
    bounds = land.area.bounds
    cells = raster_of(Grid.covering(bounds, cell_size_m(bounds, _FINEST_CELL_M, _MOST_CELLS)))
    on_wall = touched_cells(land.area.boundary, cells)
    avoided = on_wall.copy()
    if site is not None:
        avoided |= ~touched_cells(site, cells) | touched_cells(site.boundary, cells)
    near_wall = maximum_filter(on_wall, 2 * math.ceil(LONGEST_CHORD_M / cells.cell_m) + 1)
    return Ground(
        uniform_raster(0.0) if terrain.elevation_m is None else raster_of(terrain.elevation_m),
        uniform_raster(1.0) if terrain.cable_cost is None else raster_of(terrain.cable_cost),
        cells._replace(values=np.where(avoided, _AVOIDED, 1.0)),
        cells._replace(values=near_wall.astype(np.float64)),
        land.walls,
    )


def cell_size_m(bounds: Bounds, finest_m: float, most_cells: int) -> float:
    west_m, south_m, east_m, north_m = bounds
    return max(finest_m, math.sqrt((east_m - west_m) * (north_m - south_m) / most_cells))


def cells_over(bounds: Bounds, cell_m: float) -> Raster:
    """Cells of 0, which take in the east and north edges of the bounds too."""
    west_m, south_m, east_m, north_m = bounds
    shape = int((north_m - south_m) / cell_m) + 1, int((east_m - west_m) / cell_m) + 1
    return Raster(np.zeros(shape), float(west_m), float(south_m), float(cell_m))


def cells_of(cells: Raster, points: ComplexPoints) -> tuple[Ints, Ints]:
    """The rows and columns of the cells that hold some points."""
    offsets = (points - complex(cells.west_m, cells.south_m)) / cells.cell_m
    rows, columns = cells.values.shape
    row = np.clip(offsets.imag.astype(np.int64), 0, rows - 1)
    return row, np.clip(offsets.real.astype(np.int64), 0, columns - 1)


def touched_cells(shape: Geometry, cells: Raster) -> Flags:
    from rasterio import Affine
    from rasterio.features import rasterize

    transform = Affine(cells.cell_m, 0, cells.west_m, 0, cells.cell_m, cells.south_m)
    burnt = rasterize(
        [shape], cells.values.shape, transform=transform, all_touched=True, dtype="uint8"
    )
    return np.asarray(burnt > 0)


@inlined
def height_m(ground: Ground, point: complex) -> float:
    return float(interpolated(ground.elevation_m, point.real, point.imag))


@inlined
def price_per_m(ground: Ground, point: complex) -> float:
    cost = cell_value(ground.cost, point.real, point.imag)
    return float(cost * cell_value(ground.avoidance, point.real, point.imag))


@inlined
def crosses_wall(ground: Ground, start: complex, end: complex) -> bool:
    return bool(ring_in_the_way(ground.walls, start, end, NO_RING, NO_RING) != NO_RING)


@inlined
def chord_is_blocked(ground: Ground, start: complex, end: complex) -> bool:
    """As `crosses_wall`, and quicker, for a chord of up to `LONGEST_CHORD_M`."""
    if cell_value(ground.near_wall, start.real, start.imag) == 0:
        return False
    return bool(crosses_wall(ground, start, end))


class RoadIndex(NamedTuple):
    """Short segments in their order along the roads, and the one nearest each cell, or -1."""

    starts: ComplexPoints
    ends: ComplexPoints
    nearest: Raster


def road_index(roads: Geometry, bounds: Bounds) -> RoadIndex:
    lines = shapely.segmentize(shapely.get_parts(roads), _SEGMENT_M)
    xy, line = shapely.get_coordinates(lines, return_index=True)
    points = to_complex(xy)
    is_segment = (line[:-1] == line[1:]) & (points[:-1] != points[1:])
    starts = points[:-1][is_segment]
    ends = points[1:][is_segment]
    cell_m = cell_size_m(bounds, _ROAD_CELL_M, _MOST_ROAD_CELLS)
    cells = cells_over(bounds, cell_m)
    middles = (to_xy((starts + ends) / 2) - (cells.west_m, cells.south_m)) / cell_m
    on_road = np.zeros(cells.values.shape, bool)
    on_road[middles[:, 1].astype(int), middles[:, 0].astype(int)] = True
    rows, columns = np.nonzero(maximum_filter(on_road, 2 * math.ceil(_NEAR_M / cell_m) + 1))
    nearest = np.full(on_road.shape, -1.0)
    nearest[rows, columns] = KDTree(middles).query(np.column_stack([columns, rows]) + 0.5)[1]
    return RoadIndex(starts, ends, cells._replace(values=nearest))


@inner
def nearest_on_road(roads: RoadIndex, point: complex) -> tuple[complex, float]:
    """A point of the roads, and the distance to it, which is infinite if no road is near."""
    middle = int(cell_value(roads.nearest, point.real, point.imag))
    nearest = point
    least_m = math.inf
    if middle < 0:
        return nearest, least_m
    last = min(middle + _SEGMENTS_TRIED, len(roads.starts) - 1)
    for segment in range(max(middle - _SEGMENTS_TRIED, 0), last + 1):
        start = roads.starts[segment]
        along = roads.ends[segment] - start
        share = ((point - start) * along.conjugate()).real / (along * along.conjugate()).real
        foot = start + along * min(max(share, 0.0), 1.0)
        if distance(point, foot) < least_m:
            least_m = distance(point, foot)
            nearest = foot
    return nearest, least_m


def with_verges(cost: Grid | None, tracks: Sequence[Track], factor: float) -> Grid:
    """A cost surface, or ordinary ground, times `factor` along the tracks."""
    lines = shapely.MultiLineString([track.route for track in tracks])
    surface = _plain_ground(lines) if cost is None else _with_small_cells(cost)
    is_verge = touched_cells(lines.buffer(VERGE_M, quad_segs=2), raster_of(surface))
    # The edge cells extend outwards without end, so they must stay as they are.
    is_verge[[0, -1]] = False
    is_verge[:, [0, -1]] = False
    return surface.holding(np.where(is_verge, factor, 1.0) * surface.values)


def _plain_ground(lines: shapely.Geometry) -> Grid:
    bounds = lines.envelope.buffer(_MARGIN_M).bounds
    cells = Grid.covering(bounds, cell_size_m(bounds, _VERGE_CELL_M, _MOST_VERGE_CELLS))
    return cells.holding(np.ones(cells.values.size))


def _with_small_cells(cost: Grid) -> Grid:
    """The same surface, with each cell cut into as many as a verge needs and memory allows."""
    room = math.isqrt(_MOST_VERGE_CELLS // cost.values.size)
    cuts = max(1, min(round(cost.cell_m / _VERGE_CELL_M), room))
    values = cost.values.repeat(cuts, axis=0).repeat(cuts, axis=1)
    return Grid(values, cost.west_m, cost.south_m, cost.cell_m / cuts)
