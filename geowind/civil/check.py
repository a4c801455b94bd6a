"""Measures finished tracks and lines from their geometry. It shares no code with the searches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely import Geometry

from geowind.model.arrays import Floats
from geowind.model.civil import (
    GRADIENT_SPAN_M,
    HARDSTANDING_M,
    Access,
    GridConnection,
    GridLine,
    Track,
)
from geowind.model.terrain import Grid

_STEP_M = 1.0
_TOUCHING_M = 0.01
_AT_PLACE_M = 1.1
_RADIUS_SPAN = 0.3
_LEAST_RADIUS_SPAN_M = 4.0
"""A radius is that of the circle through three points of a track, so many turning radii apart."""
_AS_GOOD_AS_STRAIGHT_M = 5000.0
_RADIUS_TOLERANCE = 0.03
"""The chords in which arcs are drawn make a radius seem this much smaller."""


@dataclass(frozen=True)
class TrackMeasures:
    """Of one track, and of its junction with the track before it.

    `gradient` is the steepest over any span. `radius_m` is the least off the hardstandings, and is
    infinite for a straight. `earthworks_m` is the depth of cut and fill that would bring the
    track to the limit on gradient, and is 0 for one within it. It `has_tight_end` if it bends
    more tightly than the turning radius on a hardstanding.
    """

    gradient: float
    radius_m: float
    earthworks_m: float
    has_tight_end: bool


@dataclass(frozen=True, eq=False)
class TrackSurvey:
    """`ways` has, for each place, the tracks from the road to it, or None if it is not joined."""

    measures: tuple[TrackMeasures, ...]
    ways: tuple[tuple[int, ...] | None, ...]

    def gradient_to(self, place: int) -> float:
        return max((self.measures[track].gradient for track in self.ways[place] or ()), default=0)

    def is_reached(self, place: int, max_gradient: float) -> bool:
        return self.ways[place] is not None and self.gradient_to(place) <= max_gradient


def survey_tracks(
    tracks: Sequence[Track], access: Access, places_xy: Floats, elevation_m: Grid | None
) -> TrackSurvey:
    measures = tuple(
        _measures(tracks, index, access, places_xy, elevation_m) for index in range(len(tracks))
    )
    ends_xy = np.array([track.route[-1] for track in tracks]).reshape(-1, 2)
    on_road = shapely.dwithin(access.roads, shapely.points(places_xy), _AT_PLACE_M)
    ways: list[tuple[int, ...] | None] = []
    for xy, is_on_road in zip(places_xy, on_road, strict=True):
        apart_m = np.hypot(*(ends_xy - xy).T)
        if len(tracks) and apart_m.min() <= _AT_PLACE_M:
            ways.append(_way_to(tracks, int(apart_m.argmin())))
        else:
            ways.append(() if is_on_road else None)
    return TrackSurvey(measures, tuple(ways))


def track_faults(
    tracks: Sequence[Track], survey: TrackSurvey, access: Access, obstacles: Geometry | None
) -> list[str]:
    """What no laid network may have, whatever the ground."""
    faults = []
    for index, track in enumerate(tracks):
        name = f"track {index + 1}"
        start = shapely.Point(track.route[0])
        parent = track.parent
        before = access.roads if parent is None else shapely.Point(tracks[parent].route[-1])
        if not shapely.dwithin(before, start, _TOUCHING_M):
            faults.append(f"{name} is not joined to the roads")
        if obstacles is not None and obstacles.intersects(shapely.LineString(track.route)):
            faults.append(f"{name} crosses an obstacle")
        radius_m = survey.measures[index].radius_m
        if radius_m < (1 - _RADIUS_TOLERANCE) * access.turning_radius_m:
            faults.append(f"{name} bends at a radius of {radius_m:.0f} m")
    return faults


def line_faults(
    lines: Sequence[GridLine],
    connection: GridConnection,
    substations_xy: Floats,
    obstacles: Geometry | None,
) -> list[str]:
    """Each substation's power must pass from line to line until it is at the grid."""
    faults = []
    for substation, xy in enumerate(substations_xy):
        carrying = [line for line in lines if substation in line.substations]
        while leaving := [one for one in carrying if np.hypot(*(one.route[0] - xy)) <= _AT_PLACE_M]:
            carrying.remove(leaving[0])
            xy = leaving[0].route[-1]
        if carrying or not shapely.dwithin(connection.grid, shapely.Point(xy), _AT_PLACE_M):
            faults.append(f"substation {substation + 1} is not joined to the grid")
    routes = [shapely.LineString(line.route) for line in lines]
    if obstacles is not None and shapely.intersects(obstacles, routes).any():
        faults.append("the line to the grid crosses an obstacle")
    return faults


def _way_to(tracks: Sequence[Track], last: int) -> tuple[int, ...]:
    way = [last]
    while (parent := tracks[way[-1]].parent) is not None:
        way.append(parent)
    return tuple(reversed(way))


def _measures(
    tracks: Sequence[Track], index: int, access: Access, places_xy: Floats, elevation_m: Grid | None
) -> TrackMeasures:
    route = np.vstack([tracks[one].route for one in _way_to(tracks, index)])
    along_m = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(route, axis=0).T))])
    start_m = along_m[-len(tracks[index].route)]
    own_m = np.append(np.arange(start_m, along_m[-1], _STEP_M), along_m[-1])

    def points_at(distances_m: Floats) -> Floats:
        return np.column_stack([np.interp(distances_m, along_m, axis) for axis in route.T])

    span_m = max(_RADIUS_SPAN * access.turning_radius_m, _LEAST_RADIUS_SPAN_M)
    ends_m = own_m[own_m >= 2 * span_m]
    radii_m = _radii_m([points_at(ends_m - back * span_m) for back in range(3)])
    to_end_m = np.hypot(*(points_at(ends_m - span_m) - route[-1]).T)
    ends_at_place = np.hypot(*(places_xy - route[-1]).T).min() <= _AT_PLACE_M
    on_hardstanding = ends_at_place & (to_end_m <= HARDSTANDING_M + 2 * span_m)
    is_tight = on_hardstanding & (radii_m < (1 - _RADIUS_TOLERANCE) * access.turning_radius_m)
    radius_m = float(radii_m[~is_tight].min(initial=np.inf))
    level = TrackMeasures(0.0, radius_m, 0.0, bool(is_tight.any()))
    if elevation_m is None:
        return level
    rise_m = elevation_m.at(points_at(own_m)) - elevation_m.at(points_at(own_m - GRADIENT_SPAN_M))
    gradient = float(abs(rise_m).max()) / GRADIENT_SPAN_M
    if gradient <= access.max_gradient:
        return replace(level, gradient=gradient)
    profile_m = np.arange(max(start_m - GRADIENT_SPAN_M, 0), along_m[-1], _STEP_M)
    heights_m = elevation_m.at(points_at(profile_m))
    # The greatest rise or fall beyond the limit is shared between a fill below and a cut above.
    beyond_m = [sign * heights_m - access.max_gradient * profile_m for sign in (1, -1)]
    excess_m = max((one - np.minimum.accumulate(one)).max() for one in beyond_m)
    return replace(level, gradient=gradient, earthworks_m=float(excess_m) / 2)


def _radii_m(corners: list[Floats]) -> Floats:
    """Of the circles through the corners of some triangles. It is infinite on a straight."""
    first, middle, last = (xy[:, 0] + 1j * xy[:, 1] for xy in corners)
    sides_m3 = abs(middle - first) * abs(last - middle) * abs(last - first)
    curvature = 2 * abs(((middle - first).conj() * (last - first)).imag) / sides_m3
    is_bent = curvature > 1 / _AS_GOOD_AS_STRAIGHT_M
    return np.divide(1, curvature, out=np.full(len(curvature), np.inf), where=is_bent)
