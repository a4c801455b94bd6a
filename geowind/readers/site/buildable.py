"""Takes exclusions, setbacks, obstacles and steep ground from the site."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import Geometry

from geowind.errors import InputError, some_of, warn
from geowind.frame import Bounds, Frame, Geometries, widened
from geowind.model.site import Area, LandTake, Site
from geowind.options.declare import Layer
from geowind.prepared.constraints import Constraint, ConstraintKind
from geowind.readers.gis.vectors import POLYGON, LayerReader
from geowind.readers.site.boundary import polygonal
from geowind.readers.site.constraint_layers import read_constraint_layer
from geowind.readings import note_reading
from geowind.threads import in_threads

EDGE_M = 0.03
"""Kept from every edge, so that a turbine on it stays on the right side when reprojected."""
THIN_FEATURE_M = 1.0
"""Kept from points and lines that are excluded with no setback."""

_OVERSHOOT_M = 0.5
"""How far a buffer may reach beyond its setback, in return for having few vertices."""
_CROWDED = 2000
"""A layer with more features than this has four times the overshoot."""
_WIDEST_HALF_CHORD_RAD = 1.5 * math.pi / 4
"""With one chord to a quarter circle. GEOS draws chords of up to 1.5 times the nominal angle."""


def read_constraint(
    reader: LayerReader,
    layer: Layer,
    kind: ConstraintKind,
    frame: Frame,
    boundary: Area | None,
    around: Bounds,
    setback_m: float,
    context_m: float,
) -> Constraint:
    """The site's land within `setback_m` of a layer's features, including those outside the site.

    `around` holds the site and the given points that are to be checked against the layer.
    Features are kept out to `context_m` beyond the setback, for maps and tables of distances.
    """
    reach_m = setback_m * (1 + frame.margin) + EDGE_M
    known_m = reach_m + context_m
    read = read_constraint_layer(reader, layer, kind, frame, widened(around, known_m), setback_m)
    label = read.source.label
    parts = read.parts
    if boundary is None:
        note_reading(check=f"{len(parts):,} parts near the farm")
        return Constraint(
            label, kind, setback_m, shapely.MultiPolygon(), parts, known_m, read.source
        )
    is_thin = shapely.get_dimensions(parts) < POLYGON
    if setback_m == 0 and is_thin.any():
        warn(
            f"{label} has points or lines, which cover no land, so turbines keep only "
            f"{THIN_FEATURE_M:g} m from them. For more, give the layer as a --setback."
        )
    reach = np.where(is_thin & (setback_m == 0), THIN_FEATURE_M, reach_m)
    shapely.prepare(boundary)
    near = shapely.dwithin(boundary, parts, reach + _OVERSHOOT_M)
    note_reading(check=f"{near.sum():,} parts reach the site")
    zone = _surroundings(parts[near], reach[near])
    return Constraint(label, kind, setback_m, zone, parts, known_m, read.source)


def read_obstacle(
    reader: LayerReader, layer: Layer, frame: Frame, around: Bounds, reach_m: float
) -> Constraint:
    """What cables go round, as polygons, out to `reach_m` beyond the farm."""
    bounds = widened(around, reach_m)
    read = read_constraint_layer(reader, layer, "obstacles", frame, bounds)
    parts = read.parts.copy()
    is_thin = shapely.get_dimensions(parts) < POLYGON
    parts[is_thin] = shapely.buffer(parts[is_thin], THIN_FEATURE_M, quad_segs=2)
    zone = polygonal(shapely.union_all(parts))
    note_reading(check=f"{zone.area / 1e6:,.2f} km² near the farm")
    return Constraint(read.source.label, "obstacles", 0, zone, read.parts, reach_m, read.source)


def blocked_ground(obstacles: Sequence[Constraint], bounds: Bounds) -> Area | None:
    """All the obstacles as one area.

    They were cut off beyond `bounds`. A fence there keeps cables from going round a cut end.
    """
    blocked = shapely.union_all([obstacle.zone for obstacle in obstacles])
    if blocked.is_empty:
        return None
    inside = shapely.box(*bounds)
    outside = shapely.box(*widened(bounds, 10))
    if not inside.contains(blocked):
        blocked = blocked.intersection(outside).union(outside.difference(inside))
    return polygonal(blocked)


def buildable_site(
    boundary: Area, constraints: Sequence[Constraint], frame: Frame, *, needs_land: bool
) -> Site:
    """The site with each constraint taken from it in turn."""
    left = boundary if frame.is_local else boundary.buffer(-EDGE_M, join_style="mitre")
    takes: list[LandTake] = []
    for constraint in constraints:
        before_m2 = left.area
        left = polygonal(left.difference(constraint.zone))
        taken_m2 = max(before_m2 - left.area, 0.0)
        covered_m2 = boundary.intersection(constraint.zone).area if takes else taken_m2
        takes.append(
            LandTake(constraint.name, constraint.setback_m, max(covered_m2, taken_m2), taken_m2)
        )
    if needs_land and left.area < 1 and takes:
        largest = sorted(takes, key=lambda take: -take.taken_m2)
        shares = (f"{take.constraint} took {take.taken_m2 / boundary.area:.0%}" for take in largest)
        raise InputError(
            f"No land is left to build on: {some_of(shares)} of the site. "
            "Relax a constraint, or enlarge the site."
        )
    return Site(boundary, polygonal(left), tuple(takes), frame.margin)


def _surroundings(parts: Geometries, reach_m: np.ndarray) -> Geometry:
    """An area that holds every point within reach of the parts."""
    if not len(parts):
        return shapely.MultiPolygon()
    overshoot_m = _OVERSHOOT_M * (4 if len(parts) > _CROWDED else 1)
    segments = _segments_per_quarter_circle(reach_m.max(), overshoot_m)
    # A chord cuts inside its arc, so the arc is widened until the chord's middle is at the reach.
    radius_m = reach_m / math.cos(_WIDEST_HALF_CHORD_RAD / segments)

    def merged(chunk: np.ndarray) -> Geometry:
        return shapely.union_all(_buffers(parts[chunk], reach_m[chunk], radius_m[chunk], segments))

    # Strips of neighbouring features merge quickly, each in a thread of its own.
    west_to_east = np.argsort(shapely.bounds(parts)[:, 0], kind="stable")
    chunks = np.array_split(west_to_east, 4 if len(parts) > _CROWDED else 1)
    return polygonal(shapely.union_all(in_threads(merged, chunks)))


def _segments_per_quarter_circle(reach_m: float, overshoot_m: float) -> int:
    """How many chords keep the corners of a buffer within `overshoot_m` of its reach."""
    half_chord_rad = math.acos(reach_m / (reach_m + overshoot_m))
    segments = math.ceil(_WIDEST_HALF_CHORD_RAD / half_chord_rad)
    return min(max(2, segments), 128)


def _buffers(
    parts: Geometries, reach_m: np.ndarray, radius_m: np.ndarray, segments: int
) -> Geometries:
    """GEOS also cuts slight corners, so each buffer is measured and widened until it holds."""
    buffers = shapely.buffer(parts, radius_m, quad_segs=segments)
    doubtful = np.flatnonzero((shapely.get_dimensions(parts) > 0) & (reach_m > THIN_FEATURE_M))
    for growth in (1.0005, 1.002, 1.005, 1.02):
        edges = shapely.boundary(buffers[doubtful])
        shapely.prepare(edges)
        doubtful = doubtful[shapely.dwithin(edges, parts[doubtful], reach_m[doubtful] - 1e-3)]
        buffers[doubtful] = shapely.buffer(
            parts[doubtful], radius_m[doubtful] * growth, quad_segs=segments
        )
    return np.asarray(buffers)
