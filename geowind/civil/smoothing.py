"""Turns the many short curves that the search leaves into long straights and easy bends.

It tries small changes to the alignment, and keeps each one that lowers the price and makes no
curve steeper than is allowed. A vertex moves or turns, or its curve starts from another vertex.
Junctions move like any other vertex, and so settle where the network is cheapest.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geowind.civil import alignment
from geowind.civil.alignment import NONE, VERTEX, GroundProfile, TrackLimits
from geowind.civil.ground import LONGEST_CHORD_M, Ground, RoadIndex, nearest_on_road
from geowind.kernels.compile import inner, kernel
from geowind.kernels.plane import Records, direction_to, distance
from geowind.model.arrays import Floats, Ints
from geowind.model.civil import GRADIENT_SPAN_M, HARDSTANDING_M

_MOST_CHANGED = 64
_SHORTEST_SHIFT_M = 0.3
_LONGEST_SHIFT_M = 120.0
_WIDEST_BEND = 20.0
"""In turning radii."""
_VERTEX_PRICE = 0.5
"""What it is worth to be rid of a vertex."""
_DRAWS = 5
"""For each try: the kind of change, its size, two for a shift or a radius, and one for a turn."""
_TRIES_PER_SWEEP = 8

# The first draw picks the kind of change. The ranges overlap, because a vertex that shifts without
# turning often kinks both its curves, and would seldom be kept.
_SHIFT_BELOW = 0.6
_TURN_ABOVE = 0.35
_NEW_RADIUS_ABOVE = 0.85
_SHIFT_AND_ALIGN_BELOW = 0.15
_ALIGN_BELOW = 0.65


class _Trial(NamedTuple):
    """The vertices that a change affects, and copies from which it can be undone."""

    changed: Ints
    copies: Records
    profile: GroundProfile


def smooth(
    ground: Ground, limits: TrackLimits, roads: RoadIndex, vertices: Records, sweeps: int
) -> None:
    """Improve the vertices in place. The same input always gives the same result."""
    copies = np.empty(_MOST_CHANGED, VERTEX)
    trial = _Trial(np.empty(_MOST_CHANGED, np.int64), copies, alignment.new_profile())
    random = np.random.default_rng(0)
    _price_all(ground, limits, vertices, trial.profile)
    for _ in range(sweeps):
        chosen = random.permutation(np.flatnonzero(~vertices["is_dropped"]))
        draws = random.random((len(chosen), _TRIES_PER_SWEEP, _DRAWS))
        _sweep(ground, limits, roads, vertices, chosen, draws, trial)


@kernel
def _price_all(
    ground: Ground, limits: TrackLimits, vertices: Records, profile: GroundProfile
) -> None:
    for vertex in range(len(vertices)):
        _reprice(ground, limits, vertices, vertex, profile)


@kernel
def _sweep(
    ground: Ground,
    limits: TrackLimits,
    roads: RoadIndex,
    vertices: Records,
    chosen: Ints,
    draws: Floats,
    trial: _Trial,
) -> None:
    for turn in range(len(chosen)):
        vertex = chosen[turn]
        if vertices[vertex].is_dropped:
            continue
        parent = vertices[vertex].parent
        if parent != NONE:
            # Starting from the grandparent makes two curves one. A sibling moves a junction on.
            sibling = vertices[parent].first_child
            if sibling == vertex:
                sibling = vertices[vertex].next_sibling
            for start in (vertices[parent].parent, sibling):
                if start != NONE and vertices[vertex].parent == parent:
                    _try_start(ground, limits, vertices, vertex, start, trial)
        for attempt in range(draws.shape[1]):
            _try_pose(ground, limits, roads, vertices, vertex, draws[turn, attempt], trial)


@inner
def _try_pose(
    ground: Ground,
    limits: TrackLimits,
    roads: RoadIndex,
    vertices: Records,
    vertex: int,
    draws: Floats,
    trial: _Trial,
) -> None:
    """Shift a vertex or turn it, or change the radius of its curve."""
    moved = vertices[vertex]
    count = _save_affected(vertices, vertex, True, trial)
    if count == 0:
        return
    kind = draws[0]
    # Every scale is as likely as another: long shifts move junctions, and short ones ease bends.
    size_m = _SHORTEST_SHIFT_M * (_LONGEST_SHIFT_M / _SHORTEST_SHIFT_M) ** draws[1]
    if kind < _SHIFT_BELOW and not moved.is_place:
        moved.point += moved.heading * complex(2 * draws[2] - 1, 2 * draws[3] - 1) * size_m
        if moved.parent == NONE:
            moved.point, apart_m = nearest_on_road(roads, moved.point)
            if apart_m == math.inf:
                _undo(vertices, count, trial)
                return
    if kind > _NEW_RADIUS_ABOVE:
        radius_m = moved.radius_m * 2 ** (2 * draws[2] - 1)
        least_m = min(moved.radius_m, limits.radius_m)
        moved.radius_m = min(max(radius_m, least_m), _WIDEST_BEND * limits.radius_m)
    elif kind < _SHIFT_AND_ALIGN_BELOW or _SHIFT_BELOW < kind < _ALIGN_BELOW:
        moved.heading = _natural_heading(vertices, vertex)
    elif kind > _TURN_ABOVE:
        turn_rad = (2 * draws[4] - 1) * size_m / _LONGEST_SHIFT_M
        moved.heading *= complex(math.cos(turn_rad), math.sin(turn_rad))
    for index in range(count):
        other = trial.changed[index]
        if other == vertex or vertices[other].parent == vertex:
            _refit(vertices, other)
            if vertices[other].is_tight and not _is_on_hardstanding(vertices, other):
                _undo(vertices, count, trial)
                return
    _keep_if_better(ground, limits, vertices, count, 0.0, trial)


@inner
def _try_start(
    ground: Ground, limits: TrackLimits, vertices: Records, vertex: int, start: int, trial: _Trial
) -> None:
    """Lead a vertex's curve from another vertex. Its parent goes, if it then serves nothing."""
    count = _save_affected(vertices, vertex, False, trial)
    if count == 0 or vertices[start].is_tight or vertices[vertex].is_tight:
        return
    moved = vertices[vertex]
    parent = vertices[moved.parent]
    is_only_child = parent.first_child == vertex and moved.next_sibling == NONE
    frees_parent = is_only_child and not parent.is_place
    moved.parent = start
    moved.radius_m = limits.radius_m
    _refit(vertices, vertex)
    saved = parent.price + _VERTEX_PRICE if frees_parent else -_VERTEX_PRICE
    if not _keep_if_better(ground, limits, vertices, count, saved, trial):
        return
    former = trial.copies[0].parent
    _unlink(vertices, former, vertex)
    if frees_parent:
        _unlink(vertices, parent.parent, former)
        parent.is_dropped = True
    moved.next_sibling = vertices[start].first_child
    vertices[start].first_child = vertex


@inner
def _is_on_hardstanding(vertices: Records, vertex: int) -> bool:
    """Whether a vertex's curve starts and ends near the place that it leads to."""
    place = vertex
    while not vertices[place].is_place:
        place = vertices[place].first_child
    centre = vertices[place].point
    start = vertices[vertices[vertex].parent].point
    furthest_m = max(distance(centre, start), distance(centre, vertices[vertex].point))
    return bool(furthest_m <= HARDSTANDING_M - LONGEST_CHORD_M)


@inner
def _natural_heading(vertices: Records, vertex: int) -> complex:
    """The mean of the directions from the parent and to the children."""
    here = vertices[vertex]
    heading = here.heading * 1e-9
    if here.parent != NONE:
        heading += direction_to(vertices[here.parent].point, here.point)
    child = here.first_child
    while child != NONE:
        heading += direction_to(here.point, vertices[child].point)
        child = vertices[child].next_sibling
    return complex(heading * (1 / distance(0j, heading)))


@inner
def _save_affected(vertices: Records, vertex: int, with_children: bool, trial: _Trial) -> int:
    """Copy a vertex, perhaps its children, and those whose gradient looks back on their curves.

    Returns how many, or 0 if they are too many.
    """
    trial.changed[0] = vertex
    count = 1
    done = 0
    while done < count:
        current = trial.changed[done]
        trial.copies[done] = vertices[current]
        done += 1
        beyond_m = 0.0
        above = current
        while above != vertex and not (with_children and vertices[above].parent == vertex):
            beyond_m += alignment.curve_length_m(alignment.curve_of(vertices[above]))
            above = vertices[above].parent
        child = vertices[current].first_child
        while child != NONE and beyond_m < GRADIENT_SPAN_M:
            if count == _MOST_CHANGED:
                return 0
            trial.changed[count] = child
            count += 1
            child = vertices[child].next_sibling
    return count


@inner
def _keep_if_better(
    ground: Ground, limits: TrackLimits, vertices: Records, count: int, saved: float, trial: _Trial
) -> bool:
    """Price the changed curves, and undo the change unless they cost less than before."""
    # A curve that is already too steep may stay so, or it could never be improved.
    allowed = limits.gradient
    for index in range(count):
        saved += trial.copies[index].price
        allowed = max(allowed, trial.copies[index].steepest)
    for index in range(count):
        vertex = trial.changed[index]
        _reprice(ground, limits, vertices, vertex, trial.profile)
        saved -= vertices[vertex].price
        if not saved > 0 or vertices[vertex].steepest > allowed:
            _undo(vertices, count, trial)
            return False
    return True


@inner
def _undo(vertices: Records, count: int, trial: _Trial) -> None:
    for index in range(count):
        vertices[trial.changed[index]] = trial.copies[index]


@inner
def _refit(vertices: Records, vertex: int) -> None:
    end = vertices[vertex]
    if end.parent != NONE:
        start = vertices[end.parent]
        curve = alignment.curve_between(
            start.point, start.heading, end.point, end.heading, end.radius_m
        )
        alignment.set_curve(end, curve)


@inner
def _reprice(
    ground: Ground, limits: TrackLimits, vertices: Records, vertex: int, profile: GroundProfile
) -> None:
    end = vertices[vertex]
    end.price = 0.0
    end.steepest = 0.0
    if end.parent == NONE:
        return
    curve = alignment.curve_of(end)
    count = alignment.start_profile(ground, limits, vertices, end.parent, profile)
    start = vertices[end.parent]
    price, count = alignment.follow_curve(ground, limits, start, curve, profile, count)
    end.steepest, climb_price = alignment.steepness(profile, count, limits)
    end.price = price + alignment.bend_price(curve, limits) + climb_price


@inner
def _unlink(vertices: Records, parent: int, child: int) -> None:
    following = vertices[child].next_sibling
    sibling = vertices[parent].first_child
    if sibling == child:
        vertices[parent].first_child = following
        return
    while vertices[sibling].next_sibling != child:
        sibling = vertices[sibling].next_sibling
    vertices[sibling].next_sibling = following
