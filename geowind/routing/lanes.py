"""Lanes: the narrow gaps between the parts of an area, such as roads between leased fields."""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy.spatial import Delaunay
from shapely import Geometry

from geowind.routing.land import MARGIN_M

_SPACING_M = 20.0
"""Between the points that stand for the border of a part."""
_OVERLAP_M = MARGIN_M / 4
"""A lane is grown by this, so that it overlaps the land on each side rather than just touch it."""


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
