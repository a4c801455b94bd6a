"""The land that routes may use: an area less its obstacles, and ways to add to it.

A *lane* is a narrow gap between the parts of an area, such as a road between leased fields.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from scipy.spatial import Delaunay
from shapely import Geometry

from geowind.kernels.plane import ComplexPoints, to_complex
from geowind.model.arrays import Flags, Floats, Ints
from geowind.routing.measure import Border
from geowind.routing.walls import RingCorners, Walls, build_walls, corners_of

MARGIN_M = 0.02
"""Bends stay this far inside the area and outside an obstacle, so rounding cannot put them over."""
_THIN_MARGIN_M = 0.25
"""The same for obstacles that are lines or points."""
_SIMPLIFY_M = 0.4 * MARGIN_M
"""Dropping corners that matter less than this leaves most of the margin."""
_SNAP_INSET_M = 0.006
"""A snapped point is this far inside the land: well clear of walls, which move by a millimetre."""
_FAN_REACH = 1.25
"""Routes from a point off the land may enter it within this multiple of the shortest way."""
_OPEN_BLOCK_M = 20_000.0
_POLYGON_DIMENSIONS = 2

Bounds = tuple[float, float, float, float]

_SPACING_M = 20.0
"""Between the points that stand for the border of a part."""
_OVERLAP_M = MARGIN_M / 4
"""A lane is grown by this, so that it overlaps the land on each side rather than just touch it."""


@dataclass(frozen=True, eq=False)
class UsableLand:
    """Land in one or more pieces, between which no route can run. Make it with `land_within`."""

    area: Geometry
    border: Border | None = None
    """Set where a part of the land has a surcharge."""

    @cached_property
    def pieces(self) -> np.ndarray:
        """Its polygons. Everywhere else, a piece is an index into these."""
        pieces = shapely.get_parts(self.area)
        return pieces[shapely.area(pieces) > 0]

    @cached_property
    def edges(self) -> RingCorners:
        return corners_of(shapely.multipolygons(self.pieces))

    @cached_property
    def walls(self) -> Walls:
        """The walls of the land alone, without any terminal's clearance ring."""
        return build_walls(self.edges, np.zeros(0, np.complex128), np.zeros(0))

    @cached_property
    def inset(self) -> UsableLand:
        """The same land less a sliver along its edges. It still holds every snapped point."""
        return UsableLand(self.area.buffer(-_SNAP_INSET_M / 2, join_style="mitre"))

    @cached_property
    def _interiors(self) -> shapely.STRtree:
        interiors = shapely.buffer(self.pieces, -_SNAP_INSET_M, join_style="mitre")
        shapely.prepare(interiors)
        return shapely.STRtree(interiors)

    def holds(self, points: ComplexPoints, piece: int) -> Flags:
        """Which points are safely inside a piece."""
        return shapely.contains_xy(self._interiors.geometries[piece], points.real, points.imag)

    def snap(self, xy: Floats) -> tuple[ComplexPoints, Ints]:
        """For each position, the nearest point that is safely on the land, and its piece."""
        points = shapely.points(xy)
        interiors = self._interiors.geometries
        snapped = to_complex(xy)
        piece = np.full(len(xy), -1)
        point, candidate = self._interiors.query(points)
        inside = shapely.contains_xy(interiors[candidate], *xy[point].T)
        piece[point[inside]] = candidate[inside]
        outside = piece < 0
        if outside.any():
            piece[outside] = self._interiors.query_nearest(points[outside], all_matches=False)[1]
            from_land = shapely.shortest_line(interiors[piece[outside]], points[outside])
            snapped[outside] = to_complex(shapely.get_coordinates(from_land)[::2])
        return snapped, piece

    def piece_of(self, xy: Floats) -> Ints:
        """The piece that each position is on, or is nearest to."""
        return self.snap(xy)[1]

    def extended(self, additions: list[Geometry], obstacles: Geometry | None) -> UsableLand:
        """This land and some more, less the obstacles that lie in the additions."""
        area = shapely.union_all([self.area, *additions]).simplify(0.1 * MARGIN_M)
        return UsableLand(_less_obstacles(area, obstacles).area, self.border)


def land_within(area: Geometry, obstacles: Geometry | None = None) -> UsableLand:
    """The land inside a polygon. Obstacles may be of any geometry."""
    inside = area.buffer(-MARGIN_M, join_style="mitre", mitre_limit=2)
    return _less_obstacles(inside.simplify(_SIMPLIFY_M), obstacles)


def open_land(xy: Floats, obstacles: Geometry | None = None) -> UsableLand:
    """Land that reaches far beyond some positions, so that only the obstacles limit a route."""
    # In whole blocks the bounds seldom change as the positions move, so the cache serves.
    west, south = (xy.min(axis=0) // _OPEN_BLOCK_M - 1) * _OPEN_BLOCK_M
    east, north = (xy.max(axis=0) // _OPEN_BLOCK_M + 2) * _OPEN_BLOCK_M
    return _land_in_box((west, south, east, north), obstacles)


def covered(obstacles: Geometry, xy: Floats) -> Flags:
    """Which positions are on a line or a point, or further into a polygon than its very edge."""
    points = shapely.points(xy)
    parts = _single_parts(obstacles)
    point, part = parts.query(points, predicate="dwithin", distance=_SNAP_INSET_M)
    touched = parts.geometries[part]
    deep = shapely.distance(shapely.boundary(touched), points[point]) > MARGIN_M
    thin = shapely.get_dimensions(touched) < _POLYGON_DIMENSIONS
    return np.isin(np.arange(len(xy)), point[deep | thin])


def fans_to(land: UsableLand, xy: Floats, half_width_m: float) -> list[Geometry]:
    """For each position off the land, a polygon that fans out from it to the nearest edge."""
    snapped, piece = land.snap(xy)
    points = shapely.points(xy)
    reach_m = _FAN_REACH * abs(snapped - to_complex(xy)) + half_width_m
    in_reach = shapely.buffer(points, reach_m, quad_segs=4)
    wide_ends = shapely.intersection(in_reach, land.pieces[piece])
    narrow_ends = shapely.buffer(points, half_width_m, quad_segs=2)
    fans = shapely.convex_hull(shapely.union(wide_ends, narrow_ends))
    # The margin makes a fan overlap the land, rather than just touch it.
    return [fan.buffer(MARGIN_M, join_style="mitre") for fan in fans.tolist()]


def nearest_point(shape: Geometry, point: complex) -> complex:
    from_shape = shapely.shortest_line(shape, shapely.Point(point.real, point.imag))
    return complex(*from_shape.coords[0])


@lru_cache(maxsize=4)
def _land_in_box(bounds: Bounds, obstacles: Geometry | None) -> UsableLand:
    return _less_obstacles(shapely.box(*bounds), obstacles)


def _less_obstacles(area: Geometry, obstacles: Geometry | None) -> UsableLand:
    if obstacles is None or obstacles.is_empty:
        return UsableLand(area)
    return UsableLand(area - _with_margins(obstacles))


@lru_cache(maxsize=4)
def _with_margins(obstacles: Geometry) -> Geometry:
    parts = _single_parts(obstacles).geometries
    polygon = shapely.get_dimensions(parts) == _POLYGON_DIMENSIONS
    margin_m = np.where(polygon, MARGIN_M, _THIN_MARGIN_M)
    # Square ends and mitred corners add no corners for the route search to consider.
    grown = shapely.buffer(parts, margin_m, cap_style="square", join_style="mitre", mitre_limit=2)
    return shapely.simplify(shapely.disjoint_subset_union_all(grown), _SIMPLIFY_M)


@lru_cache(maxsize=4)
def _single_parts(obstacles: Geometry) -> shapely.STRtree:
    """An index of the points, lines and polygons, however deeply collections nest them."""
    parts = shapely.get_parts(obstacles)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    return shapely.STRtree(parts)


def lanes_between(area: Geometry, widest_m: float) -> Geometry:
    """The ground between different parts of an area, wherever they come within `widest_m`.

    Points along the borders are triangulated, and a lane is made of the small triangles that have
    corners on more than one part. A bay or a hole within one part is therefore no lane.
    """
    parts = shapely.buffer(shapely.get_parts(area), -MARGIN_M, join_style="mitre", mitre_limit=2)
    borders = shapely.segmentize(shapely.boundary(parts), _SPACING_M)
    xy, part = shapely.get_coordinates(borders, return_index=True)
    if len(np.unique(part)) < 2:
        return shapely.Polygon()
    triangles = Delaunay(xy - xy.mean(axis=0)).simplices
    corners_xy = xy[triangles]
    sides_m = np.linalg.norm(corners_xy - np.roll(corners_xy, 1, axis=1), axis=2)
    # The points on the two sides of a lane need not be opposite each other.
    small = sides_m.max(axis=1) <= math.hypot(widest_m + 1, _SPACING_M)
    joins_parts = np.ptp(part[triangles], axis=1) > 0
    shapes = shapely.polygons(corners_xy[small & joins_parts])
    lanes = shapely.union_all(shapes[shapely.is_valid(shapes)])
    return lanes.buffer(_OVERLAP_M, join_style="mitre", mitre_limit=2)
