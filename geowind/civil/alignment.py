"""The tracks as a tree of curves: their shape, their price and gradient, and their drawing.

A *pose* is a point and a heading, which is a complex number of length 1. A *curve* is a circular
arc, a straight, and another arc. The shortest one between two poses is that of Dubins (1957). Turns
are in radians, and positive to the left.

Each vertex is a pose, and holds the curve that leads to it from its parent. So a branch leaves its
trunk on a tangent, and a lorry can drive from the road to any vertex without stopping. A vertex
without a parent is on a road, which a track may leave at any angle.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geowind.civil.ground import Ground, chord_is_blocked, height_m, price_per_m
from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.plane import ComplexPoints, Record, Records, distance, record_type, to_xy
from geowind.model.arrays import Floats
from geowind.model.civil import GRADIENT_SPAN_M, Track
from geowind.model.terrain import Terrain
from geowind.routing.measure import route_lengths_m, surfaces_of

_ROUNDING_RAD = 1e-6

NONE = -1
VERTEX = record_type(
    ("point", "c16"),
    ("heading", "c16"),
    ("first_rad", "f8"),
    ("straight_m", "f8"),
    ("last_rad", "f8"),
    ("radius_m", "f8"),
    ("parent", "i8"),
    ("first_child", "i8"),
    ("next_sibling", "i8"),
    ("is_place", "?"),  # A turbine or substation, which cannot move.
    ("is_tight", "?"),  # Its curve is on a hardstanding, and under the turning radius.
    ("is_dropped", "?"),
    ("price", "f8"),  # This and `steepest` are of the curve, and are kept by the smoothing.
    ("steepest", "f8"),
)

_MOST_SAMPLES = 20_000
_LONGEST_CURVE_M = 10_000.0
_BEND_PRICE = 6.0
"""For each radian at the turning radius, and less on a wider bend. It keeps tracks from weaving."""
_EASY_SHARE = 0.85
_PRICE_AT_LIMIT = 0.02
"""A price that rises from that share of the limit spreads a climb evenly, and so lets the
smoothing shorten it. It is too small to make a longer climb the cheaper one."""

_CHORD_RAD = math.radians(3)
_SHORTEST_CHORD_M = 0.5
"""A shorter one would have no certain direction once its ends are rounded."""


class Curve(NamedTuple):
    first_rad: float
    straight_m: float
    last_rad: float
    radius_m: float


@inlined
def curve_length_m(curve: Curve) -> float:
    return curve.straight_m + curve.radius_m * (abs(curve.first_rad) + abs(curve.last_rad))


@inner
def turned(
    point: complex, heading: complex, turn_rad: float, radius_m: float
) -> tuple[complex, complex]:
    """The pose at the end of an arc."""
    to_centre = 1j * heading * math.copysign(radius_m, turn_rad)
    rotation = complex(math.cos(turn_rad), math.sin(turn_rad))
    return point + to_centre * (1 - rotation), heading * rotation


@inner
def point_along(point: complex, heading: complex, curve: Curve, along_m: float) -> complex:
    """The point so far along a curve that starts at a pose."""
    radius_m = curve.radius_m
    first_m = min(along_m, radius_m * abs(curve.first_rad))
    first_rad = math.copysign(first_m / radius_m, curve.first_rad)
    point, heading = turned(point, heading, first_rad, radius_m)
    straight_m = min(along_m - first_m, curve.straight_m)
    point += heading * straight_m
    last_m = along_m - first_m - straight_m
    if last_m > 0:
        last_rad = math.copysign(last_m / radius_m, curve.last_rad)
        point, heading = turned(point, heading, last_rad, radius_m)
    return point


@inner
def curve_between(
    start: complex, start_heading: complex, end: complex, end_heading: complex, radius_m: float
) -> Curve:
    """The shortest curve from one pose to another."""
    best = Curve(0.0, math.inf, 0.0, radius_m)
    for first_side in (1.0, -1.0):
        for last_side in (1.0, -1.0):
            first_centre = start + 1j * start_heading * (first_side * radius_m)
            last_centre = end + 1j * end_heading * (last_side * radius_m)
            across_m = (last_side - first_side) * radius_m
            straight_m, heading = _tangent(first_centre, last_centre, across_m)
            if straight_m < curve_length_m(best):
                first_rad = _turn_rad(start_heading, heading, first_side)
                last_rad = _turn_rad(heading, end_heading, last_side)
                curve = Curve(first_rad, straight_m, last_rad, radius_m)
                if curve_length_m(curve) < curve_length_m(best):
                    best = curve
    return best


@inner
def curve_from_point(
    start: complex, end: complex, end_heading: complex, radius_m: float
) -> tuple[Curve, complex]:
    """The shortest straight and arc from a point to a pose, and the heading that it starts on."""
    best = Curve(0.0, math.inf, 0.0, radius_m)
    best_heading = end_heading
    for side in (1.0, -1.0):
        centre = end + 1j * end_heading * (side * radius_m)
        straight_m, heading = _tangent(start, centre, side * radius_m)
        curve = Curve(0.0, straight_m, _turn_rad(heading, end_heading, side), radius_m)
        if curve_length_m(curve) < curve_length_m(best):
            best = curve
            best_heading = heading
    return best, best_heading


@inner
def _tangent(start: complex, end: complex, across_m: float) -> tuple[float, complex]:
    """The length and heading of a straight that has `end` so far to its left, if there is one."""
    apart_m = distance(start, end)
    if apart_m <= abs(across_m):
        return math.inf, 1 + 0j
    straight_m = math.sqrt(apart_m * apart_m - across_m * across_m)
    return straight_m, (end - start) * complex(straight_m, -across_m) * (1 / (apart_m * apart_m))


@inner
def _turn_rad(before: complex, after: complex, side: float) -> float:
    """The turn from one heading to another, to the left (1) or to the right (-1)."""
    rotation = after * before.conjugate()
    turn_rad = side * math.atan2(rotation.imag, rotation.real)
    if turn_rad < -_ROUNDING_RAD:
        turn_rad += 2 * math.pi
    return side * max(turn_rad, 0.0)


class TrackLimits(NamedTuple):
    """`excess_price` is for each metre of rise beyond what `gradient` allows.

    Curves are sampled `sample_m` apart, which is at least 1.
    """

    gradient: float
    radius_m: float
    excess_price: float
    sample_m: float


class GroundProfile(NamedTuple):
    """Working space: heights of the ground at rising distances along a track."""

    along_m: Floats
    height_m: Floats


def new_profile() -> GroundProfile:
    return GroundProfile(np.empty(_MOST_SAMPLES), np.empty(_MOST_SAMPLES))


@inlined
def curve_of(vertex: Record) -> Curve:
    return Curve(vertex.first_rad, vertex.straight_m, vertex.last_rad, vertex.radius_m)


@inlined
def set_curve(vertex: Record, curve: Curve) -> None:
    vertex.first_rad = curve.first_rad
    vertex.straight_m = curve.straight_m
    vertex.last_rad = curve.last_rad
    vertex.radius_m = curve.radius_m


@inlined
def bend_price(curve: Curve, limits: TrackLimits) -> float:
    turns_rad = abs(curve.first_rad) + abs(curve.last_rad)
    return _BEND_PRICE * turns_rad * limits.radius_m / curve.radius_m


@inlined
def gradient_price(gradient: float, limits: TrackLimits) -> float:
    """What a metre of track adds for being steep. Beyond the limit it grows ever faster."""
    nearness = min(max(gradient / limits.gradient - _EASY_SHARE, 0.0) / (1 - _EASY_SHARE), 1.0)
    excess = max(gradient - limits.gradient, 0.0)
    excess_price = limits.excess_price * excess * (1 + excess / limits.gradient)
    return _PRICE_AT_LIMIT * nearness * nearness * nearness + excess_price


@inner
def start_profile(
    ground: Ground, limits: TrackLimits, vertices: Records, vertex: int, profile: GroundProfile
) -> int:
    """Fill in the span of track that leads to a vertex, and return the number of samples.

    The vertex is at a distance of 0. The road is taken to be level.
    """
    count = round(GRADIENT_SPAN_M / limits.sample_m) + 1
    passed_m = 0.0
    for sample in range(count):
        back_m = sample * limits.sample_m
        while vertices[vertex].parent != NONE:
            length_m = curve_length_m(curve_of(vertices[vertex]))
            if back_m - passed_m <= length_m:
                break
            passed_m += length_m
            vertex = vertices[vertex].parent
        point = vertices[vertex].point
        if vertices[vertex].parent != NONE:
            parent = vertices[vertices[vertex].parent]
            curve = curve_of(vertices[vertex])
            along_m = curve_length_m(curve) - (back_m - passed_m)
            point = point_along(parent.point, parent.heading, curve, along_m)
        profile.along_m[count - 1 - sample] = -back_m
        profile.height_m[count - 1 - sample] = height_m(ground, point)
    return count


@inner
def follow_curve(
    ground: Ground,
    limits: TrackLimits,
    start: Record,
    curve: Curve,
    profile: GroundProfile,
    count: int,
) -> tuple[float, int]:
    """Add a curve from a vertex to a profile of `count` samples. Returns its price and the count.

    The price is infinite if the curve crosses a wall, or is too long for the profile.
    """
    length_m = curve_length_m(curve)
    if not length_m < _LONGEST_CURVE_M:
        return math.inf, count
    samples = max(math.ceil(length_m / limits.sample_m), 1)
    stride_m = length_m / samples
    first_m = curve.radius_m * abs(curve.first_rad)
    straight_start, heading = turned(start.point, start.heading, curve.first_rad, curve.radius_m)
    before = start.point
    price = 0.0
    for sample in range(1, samples + 1):
        along_m = sample * stride_m
        if 0 <= along_m - first_m <= curve.straight_m:
            point = straight_start + heading * (along_m - first_m)
        else:
            point = point_along(start.point, start.heading, curve, along_m)
        if chord_is_blocked(ground, before, point):
            return math.inf, count
        price += stride_m * price_per_m(ground, (before + point) * 0.5)
        profile.along_m[count] = along_m
        profile.height_m[count] = height_m(ground, point)
        count += 1
        before = point
    return price, count


@inner
def steepness(profile: GroundProfile, count: int, limits: TrackLimits) -> tuple[float, float]:
    """Over the spans that end beyond 0: the steepest gradient, and the price of them all."""
    along_m = profile.along_m
    heights_m = profile.height_m
    steepest = 0.0
    price = 0.0
    behind = 0
    for sample in range(1, count):
        if along_m[sample] <= 0:
            continue
        start_m = along_m[sample] - GRADIENT_SPAN_M
        while along_m[behind + 1] < start_m:
            behind += 1
        share = (start_m - along_m[behind]) / (along_m[behind + 1] - along_m[behind])
        start_height_m = heights_m[behind] + share * (heights_m[behind + 1] - heights_m[behind])
        here = abs(heights_m[sample] - start_height_m) / GRADIENT_SPAN_M
        steepest = max(steepest, here)
        price += gradient_price(here, limits) * (along_m[sample] - along_m[sample - 1])
    return steepest, price


@kernel
def trace_curve(vertices: Records, vertex: int, along_m: Floats, points: ComplexPoints) -> None:
    """Fill in the points at some distances along the curve that leads to a vertex."""
    parent = vertices[vertices[vertex].parent]
    curve = curve_of(vertices[vertex])
    for index in range(len(along_m)):
        points[index] = point_along(parent.point, parent.heading, curve, along_m[index])


def tracks_of(vertices: Records, terrain: Terrain, cost_per_m: float) -> tuple[Track, ...]:
    """Tracks from one road, junction or place to the next, each after the one that leads to it."""
    surfaces = surfaces_of(terrain.elevation_m, terrain.cable_cost)
    on_roads = np.flatnonzero((vertices["parent"] == NONE) & ~vertices["is_dropped"])
    waiting: list[tuple[int, int | None]] = [
        (child, None) for start in on_roads[::-1] for child in _children(vertices, start)
    ]
    tracks: list[Track] = []
    while waiting:
        vertex, parent = waiting.pop()
        pieces = [vertices["point"][[vertices["parent"][vertex]]], _curve_points(vertices, vertex)]
        children = _children(vertices, vertex)
        while len(children) == 1 and not vertices["is_place"][vertex]:
            vertex = children[0]
            pieces.append(_curve_points(vertices, vertex))
            children = _children(vertices, vertex)
        route = _without_short_chords(np.concatenate(pieces))
        if route[0] != route[-1]:
            length_m, weighted_m = route_lengths_m(surfaces, route)
            tracks.append(Track(to_xy(route), length_m, cost_per_m * weighted_m, parent))
            parent = len(tracks) - 1
        waiting += [(child, parent) for child in children]
    return tuple(tracks)


def _children(vertices: Records, vertex: int) -> list[int]:
    children = []
    child = int(vertices["first_child"][vertex])
    while child != NONE:
        children.append(child)
        child = int(vertices["next_sibling"][child])
    return children


def _curve_points(vertices: Records, vertex: int) -> ComplexPoints:
    """The curve that leads to a vertex, without its first point."""
    end = vertices[vertex]

    def chords_m(turn_rad: float) -> list[float]:
        count = math.ceil(abs(turn_rad) / _CHORD_RAD)
        return [abs(turn_rad) * end["radius_m"] / count for _ in range(count)]

    steps_m = [*chords_m(end["first_rad"]), end["straight_m"], *chords_m(end["last_rad"])]
    along_m = np.cumsum(steps_m)
    points = np.empty(len(along_m), np.complex128)
    trace_curve(vertices, vertex, along_m, points)
    points[-1] = end["point"]
    return points


def _without_short_chords(route: ComplexPoints) -> ComplexPoints:
    kept = [route[0]]
    for point in route[1:-1]:
        if min(abs(point - kept[-1]), abs(point - route[-1])) >= _SHORTEST_CHORD_M:
            kept.append(point)
    return np.array([*kept, route[-1]])
