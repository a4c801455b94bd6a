"""The land and the spacing, as kernels test them.

The land's edges are filed in a raster of tiles, so that a position is tested in constant time. A
point is on the land if its tile's centre is, and the way from there crosses an even number of
edges.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage

from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.simd import Singles
from geowind.layout.limits import LimitTable, add_fractions, excess_with
from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.site import Area

_TILES_A_SIDE = (40, 500)
TOUCHING = 1 - 1e-8
"""Turbines this many spacings apart are far enough, so that rounding does not part them."""


class LandOutline(NamedTuple):
    """Tile t, counted along rows from the south-west, holds `edges[start[t]:start[t + 1]]`.

    An edge is a row of x, y, x, y. `nearest_edge_tile` is the nearest tile that holds any.
    """

    west_m: float
    south_m: float
    tile_m: float
    centre_inside: Flags
    nearest_edge_tile: Ints
    start: Ints
    edges: Floats


def file_outline(land: Area) -> LandOutline:
    west_m, south_m, east_m, north_m = land.bounds
    tile_m = _tile_size_m(land)
    # Odd fractions of a tile keep the centres off edges that were drawn at round coordinates.
    west_m -= tile_m / math.pi
    south_m -= tile_m / math.e
    columns = int((east_m - west_m) / tile_m) + 1
    rows = int((north_m - south_m) / tile_m) + 1

    # An edge is shorter than a tile, so it lies within the tiles of its bounding box's corners.
    edges = _short_edges(land, 0.99 * tile_m)
    corner = np.array([west_m, south_m, west_m, south_m])
    from_column, from_row, to_column, to_row = ((edges - corner) / tile_m).astype(np.int64).T
    touched = np.array(
        [
            row * columns + column
            for row in (from_row, to_row)
            for column in (from_column, to_column)
        ]
    )
    # One number for each pair of a tile and an edge sorts the pairs by tile, without repeats.
    pairs = np.unique(touched * len(edges) + np.arange(len(edges)))
    tile, edge = np.divmod(pairs, len(edges))
    start = np.searchsorted(tile, np.arange(rows * columns + 1))

    is_empty = (np.diff(start) == 0).reshape(rows, columns)
    near_row, near_column = ndimage.distance_transform_edt(
        is_empty, return_distances=False, return_indices=True
    )
    nearest_edge_tile = near_row.astype(np.int64) * columns + near_column
    across, up = np.meshgrid(np.arange(columns) + 0.5, np.arange(rows) + 0.5)
    inside = shapely.contains_xy(land, west_m + across * tile_m, south_m + up * tile_m)
    return LandOutline(west_m, south_m, tile_m, inside, nearest_edge_tile, start, edges[edge])


def _tile_size_m(land: Area) -> float:
    """Small enough that a tile holds a few edges. A long, thin site gets no more tiles for it."""
    west_m, south_m, east_m, north_m = land.bounds
    width_m = east_m - west_m
    height_m = north_m - south_m
    side_m = max(math.sqrt(width_m * height_m), max(width_m, height_m) / 8)
    tiles_a_side = np.clip(2 * math.sqrt(shapely.get_num_coordinates(land)), *_TILES_A_SIDE)
    return float(side_m / tiles_a_side)


def _short_edges(land: Area, longest_m: float) -> Floats:
    # The rings are cut up as lines. GEOS would repair a polygon afterwards, and may lose it.
    rings = shapely.segmentize(shapely.get_rings(shapely.get_parts(land)), longest_m)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    in_one_ring = ring[:-1] == ring[1:]
    return np.asarray(np.hstack([xy[:-1], xy[1:]])[in_one_ring])


@inlined
def _turns_left(first_x: float, first_y: float, second_x: float, second_y: float) -> bool:
    """Whether the second vector points to the left of the first."""
    return first_x * second_y > first_y * second_x


@inner
def contains(outline: LandOutline, x_m: float, y_m: float) -> bool:
    """Whether a point is on the land. One exactly on its edge may count as either."""
    rows, columns = outline.centre_inside.shape
    across = (x_m - outline.west_m) / outline.tile_m
    up = (y_m - outline.south_m) / outline.tile_m
    if not (0 <= across < columns and 0 <= up < rows):
        return False
    column = int(across)
    row = int(up)
    tile = row * columns + column
    inside = outline.centre_inside[row, column]
    # The tile's centre and the ends of each edge, a and b, are measured from the point.
    centre_x = (column + 0.5 - across) * outline.tile_m
    centre_y = (row + 0.5 - up) * outline.tile_m
    for edge in range(outline.start[tile], outline.start[tile + 1]):
        a_x = outline.edges[edge, 0] - x_m
        a_y = outline.edges[edge, 1] - y_m
        b_x = outline.edges[edge, 2] - x_m
        b_y = outline.edges[edge, 3] - y_m
        # Two segments cross if the ends of each lie on either side of the other.
        if _turns_left(centre_x, centre_y, a_x, a_y) != _turns_left(centre_x, centre_y, b_x, b_y):
            centre_side = _turns_left(
                a_x - centre_x, a_y - centre_y, b_x - centre_x, b_y - centre_y
            )
            if centre_side != _turns_left(a_x, a_y, b_x, b_y):
                inside = not inside
    return inside


@inlined
def nearest_on_segment(segments: Floats, index: int, x_m: float, y_m: float) -> tuple[float, float]:
    """The nearest point of a segment, which is a row of x, y, x, y. It may have no length."""
    start_x_m = segments[index, 0]
    start_y_m = segments[index, 1]
    east_m = segments[index, 2] - start_x_m
    north_m = segments[index, 3] - start_y_m
    length_m2 = east_m**2 + north_m**2 + 1e-18
    along = ((x_m - start_x_m) * east_m + (y_m - start_y_m) * north_m) / length_m2
    along = min(max(along, 0.0), 1.0)
    return start_x_m + along * east_m, start_y_m + along * north_m


@inner
def onto_edge(outline: LandOutline, x_m: float, y_m: float) -> tuple[float, float]:
    """A point on the land's edge, within about a tile of the nearest."""
    rows, columns = outline.nearest_edge_tile.shape
    column = int(min(max((x_m - outline.west_m) / outline.tile_m, 0.0), columns - 1.0))
    row = int(min(max((y_m - outline.south_m) / outline.tile_m, 0.0), rows - 1.0))
    tile = outline.nearest_edge_tile[row, column]
    least_m2 = math.inf
    best = (x_m, y_m)
    for edge in range(outline.start[tile], outline.start[tile + 1]):
        edge_x_m, edge_y_m = nearest_on_segment(outline.edges, edge, x_m, y_m)
        distance_m2 = (edge_x_m - x_m) ** 2 + (edge_y_m - y_m) ** 2
        if distance_m2 < least_m2:
            least_m2 = distance_m2
            best = (edge_x_m, edge_y_m)
    return best


class SpaceTables(NamedTuple):
    """The land, a sample of `candidates` on it, and the spacing.

    `metric` (2, 2) turns an offset into spacings. Where `cell_m` is above 0, turbines stand only
    at the centres of squares counted from (`cell_west_m`, `cell_south_m`).
    """

    outline: LandOutline
    candidates: Floats
    metric: Floats
    cell_m: float
    cell_west_m: float
    cell_south_m: float


@inner
def allowed_near(space: SpaceTables, x_m: float, y_m: float) -> tuple[float, float, bool]:
    """A position near this one where the land and the cells allow a turbine, if there is one."""
    if not contains(space.outline, x_m, y_m):
        x_m, y_m = onto_edge(space.outline, x_m, y_m)
    if space.cell_m == 0:
        return x_m, y_m, True
    x_m = _cell_centre_m(x_m, space.cell_west_m, space.cell_m)
    y_m = _cell_centre_m(y_m, space.cell_south_m, space.cell_m)
    return x_m, y_m, contains(space.outline, x_m, y_m)


@inlined
def _cell_centre_m(position_m: float, origin_m: float, cell_m: float) -> float:
    return origin_m + (math.floor((position_m - origin_m) / cell_m) + 0.5) * cell_m


@inlined
def spacings_squared(metric: Floats, east_m: float, north_m: float) -> float:
    """The square of an offset's length, counted in spacings."""
    across = metric[0, 0] * east_m + metric[0, 1] * north_m
    along = metric[1, 0] * east_m + metric[1, 1] * north_m
    return across * across + along * along


@inlined
def is_too_close(metric: Floats, east_m: float, north_m: float) -> bool:
    return spacings_squared(metric, east_m, north_m) < TOUCHING**2


@kernel
def move_onto_land(space: SpaceTables, xy: Floats, allowed: Flags) -> None:
    """Apply `allowed_near` to each position, in place."""
    for point in range(len(xy)):
        x_m, y_m, is_allowed = allowed_near(space, xy[point, 0], xy[point, 1])
        xy[point, 0] = x_m
        xy[point, 1] = y_m
        allowed[point] = is_allowed


@kernel
def thin(metric: Floats, limits: LimitTable, used: Singles, xy: Floats, kept: Floats) -> int:
    """Fill `kept` with each position that fits beside those before it, and return how many."""
    count = 0
    for point in range(len(xy)):
        if count == len(kept):
            break
        x_m = xy[point, 0]
        y_m = xy[point, 1]
        # The latest come first: where positions are sorted across the site, they are the nearest.
        other = count - 1
        while other >= 0 and not is_too_close(metric, kept[other, 0] - x_m, kept[other, 1] - y_m):
            other -= 1
        if other < 0 and excess_with(limits, used, x_m, y_m) == 0:
            add_fractions(limits, used, x_m, y_m, 1.0)
            kept[count, 0] = x_m
            kept[count, 1] = y_m
            count += 1
    return count
