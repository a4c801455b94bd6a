"""Shortest routes round walls, and round routes that are already laid.

This is A* on a visibility graph that is never built. A *step* is a straight line between two
corners. The search starts with the step from start to end, and a ring's corners become *active*
only once that ring has blocked a step. A route is therefore as quick to find among ten thousand
obstacles as among the few that are in its way.

Routes may touch, share corners and run side by side. They cross only if they change sides.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geowind.kernels import plane
from geowind.kernels.compile import inner, kernel
from geowind.kernels.heap import HEAP_ENTRY, drop_first, push
from geowind.kernels.plane import ComplexPoints, Record, Records, distance, record_type, side
from geowind.routing.walls import NO_RING, Walls, ring_in_the_way

_SEARCH = record_type(
    ("queued", "i8"),
    ("first_active", "i8"),  # The start of the chain of active rings.
    ("first_reached", "i8"),  # The start of the chain of reached corners.
    ("longest_m", "f8"),
    ("work", "i8"),  # Grows with every search, so a caller can limit effort without a clock.
)
_END_OF_CHAIN = -1
_STEP_WORK = 25
"""The work of trying a step, where looking at a stretch of wall counts as 1."""
_QUEUE_ROOM = 100_000
_QUEUE_ROOM_PER_CORNER = 100
_ROUNDING_M = 1e-9

_BOUNDS_FIELDS = [("west", "f8"), ("south", "f8"), ("east", "f8"), ("north", "f8")]
ROUTE_FIELDS = [*_BOUNDS_FIELDS, ("start", "i8"), ("stop", "i8"), ("tail", "i8"), ("head", "i8")]
"""A route is `points[start:stop]` of a shared array, and runs from terminal `tail` to `head`."""

LAID_ROUTE = record_type(
    *ROUTE_FIELDS,
    ("route", "i8"),  # Its number among the known routes, or -1 if nothing is laid.
    # Routing reads neither of these. They are for the search that lays the routes.
    ("extra", "f8"),  # Its cost over that of the cheapest route between the same terminals.
    ("faulty", "?"),  # No route was found that crosses nothing.
)
NOTHING_LAID = np.zeros(0, LAID_ROUTE)


class Router(NamedTuple):
    """Walls and the memory to search among them. Each thread needs its own."""

    walls: Walls
    queue: Records
    """A heap of steps, keyed by the route so far, the step, and a straight line on to the end."""
    search: Records
    """One record."""


def new_router(walls: Walls) -> Router:
    # A search writes to the corners and the rings. The rest can be shared.
    own_walls = walls._replace(corners=walls.corners.copy(), rings=walls.rings.copy())
    queue = np.empty(_QUEUE_ROOM + _QUEUE_ROOM_PER_CORNER * len(walls.corners), HEAP_ENTRY)
    return Router(own_walls, queue, np.zeros(1, _SEARCH))


def route_between(
    router: Router,
    start: complex,
    end: complex,
    own_ring: int = NO_RING,
    longest_m: float = math.inf,
) -> ComplexPoints | None:
    """The shortest route, if one is shorter than `longest_m`. It may enter `own_ring`."""
    points = np.empty(len(router.walls.corners), np.complex128)
    # Any other type of number would have the kernel compiled again.
    ends = complex(start), complex(end)
    ring = int(own_ring)
    stop = find_route(router, NOTHING_LAID, points, 0, *ends, ring, ring, float(longest_m))
    return points[:stop].copy() if stop else None


@kernel
def find_route(
    router: Router,
    laid: Records,
    points: ComplexPoints,
    first_free: int,
    start: complex,
    end: complex,
    start_ring: int,
    end_ring: int,
    longest_m: float,
) -> int:
    """Write the shortest route from `points[first_free]` on, and return where it stops.

    Nothing is written if no route is shorter than `longest_m`. The route may enter the rings of
    its own two ends. It passes through no `laid` route, but it may share a corner with one, and
    may change sides there: `routes_cross` tells.
    """
    corners = router.walls.corners
    search = router.search[0]
    source = len(corners) - 2
    target = len(corners) - 1
    # The ends are corners of no wall. As their own neighbours, they allow every direction.
    for spare, at in ((source, start), (target, end)):
        corners[spare].at = at
        corners[spare].before = at
        corners[spare].after = at
    search.queued = 0
    search.first_active = _END_OF_CHAIN
    search.first_reached = _END_OF_CHAIN
    search.longest_m = longest_m
    _reach(router, source, source, 0.0)
    while search.queued and corners[target].reached_m == math.inf:
        tail, head = divmod(router.queue[0].item, len(corners))
        search.queued = drop_first(router.queue, search.queued)
        search.work += _STEP_WORK
        if corners[head].reached_m < math.inf:
            continue
        a = corners[tail].at
        b = corners[head].at
        crossed = laid_route_in_the_way(laid, points, a, b)
        if crossed >= 0:
            # The way past a laid route is round the terminal at one of its ends.
            ring = laid[crossed].tail
            other_ring = laid[crossed].head
        else:
            ring = ring_in_the_way(router.walls, a, b, start_ring, end_ring)
            other_ring = NO_RING
        if ring < 0:
            _reach(router, tail, head, corners[tail].reached_m + distance(a, b))
        for blocker in (ring, other_ring):
            if blocker >= 0 and blocker != start_ring and blocker != end_ring:
                _activate(router, blocker)
    found = corners[target].reached_m < math.inf
    stop = _trace_back(corners, points, first_free) if found else first_free
    _reset(router.walls, search)
    return stop


@inner
def _reach(router: Router, tail: int, head: int, reached_m: float) -> None:
    """Record the shortest way to the corner `head`, and queue the steps from it.

    A shortest route is a taut string. It can leave a corner only by turning towards the wall, and
    no further than the wall allows, which leaves a wedge of directions.
    """
    corners = router.walls.corners
    search = router.search[0]
    corner = corners[head]
    corner.reached_m = reached_m
    corner.came_from = tail
    corner.next_reached = search.first_reached
    search.first_reached = head
    behind = corners[tail].at
    at = corner.at
    wall_on_left = side(behind, at, corner.before) + side(behind, at, corner.after) > 0
    quarter_turn = 1j if wall_on_left else -1j
    corner.wedge_1 = quarter_turn * plane.direction_to(behind, at)
    corner.wedge_2 = quarter_turn * plane.direction_to(corner.before, at)
    corner.wedge_3 = quarter_turn * plane.direction_to(corner.after, at)
    target = len(corners) - 1
    if head < target:
        _queue_steps(corners, router.queue, search, head, target, target + 1)
        # Given a bare constant, numba would compile a second copy of the function for it.
        _queue_steps_to_rings(router, head, search.first_active, np.int64(_END_OF_CHAIN))


@inner
def _activate(router: Router, index: int) -> None:
    """Let the search use a ring's corners, from every corner that it has reached so far."""
    ring = router.walls.rings[index]
    search = router.search[0]
    if ring.active:
        return
    ring.active = True
    ring.next_active = search.first_active
    search.first_active = index
    tail = search.first_reached
    while tail >= 0:
        _queue_steps_to_rings(router, tail, index, ring.next_active)
        tail = router.walls.corners[tail].next_reached


@inner
def _queue_steps_to_rings(router: Router, tail: int, ring: int, until_ring: int) -> None:
    """Queue the steps to a part of the chain of active rings, skipping stretches out of reach."""
    walls = router.walls
    search = router.search[0]
    here = walls.corners[tail]
    end = walls.corners[len(walls.corners) - 1].at
    while ring != until_ring:
        for index in range(walls.rings[ring].start, walls.rings[ring].stop):
            stretch = walls.stretches[index]
            search.work += 1
            if _within_wedge(here, stretch.centre, stretch.radius_m):
                via_centre_m = distance(here.at, stretch.centre) + distance(stretch.centre, end)
                at_least_m = here.reached_m + via_centre_m - 2 * stretch.radius_m
                if at_least_m < search.longest_m:
                    _queue_steps(
                        walls.corners, router.queue, search, tail, stretch.start, stretch.stop
                    )
        ring = walls.rings[ring].next_active


@inner
def _within_wedge(corner: Record, point: complex, margin_m: float) -> bool:
    """Whether a route can leave a corner towards a point, or towards one within a margin of it."""
    east = point.real - corner.at.real
    north = point.imag - corner.at.imag
    return (
        (east * corner.wedge_1.real + north * corner.wedge_1.imag >= -margin_m)
        & (east * corner.wedge_2.real + north * corner.wedge_2.imag >= -margin_m)
        & (east * corner.wedge_3.real + north * corner.wedge_3.imag >= -margin_m)
    )


@inner
def _queue_steps(
    corners: Records, queue: Records, search: Record, tail: int, start: int, stop: int
) -> None:
    """Queue the steps to a range of corners that a taut string could take."""
    here = corners[tail]
    target = len(corners) - 1
    for head in range(start, stop):
        there = corners[head]
        a = here.at
        b = there.at
        may_bend_or_end = there.juts | (head == target)
        unreached = there.reached_m == math.inf
        # The string must graze the wall, with both neighbouring corners on one side.
        tangent = side(a, b, there.before) * side(a, b, there.after) >= 0
        if not (may_bend_or_end & unreached & _within_wedge(here, b, _ROUNDING_M) & tangent):
            continue
        estimate_m = here.reached_m + distance(a, b) + distance(b, corners[target].at)
        if estimate_m < search.longest_m and search.queued < len(queue):
            search.queued = push(queue, search.queued, estimate_m, tail * len(corners) + head)


@inner
def _trace_back(corners: Records, points: ComplexPoints, first_free: int) -> int:
    """Write out the route that reached the end, if there is room, and return where it stops."""
    source = len(corners) - 2
    target = len(corners) - 1
    stop = first_free + 1
    corner = target
    while corner != source:
        stop += 1
        corner = corners[corner].came_from
    if stop > len(points):
        return first_free
    corner = target
    for point in range(stop - 1, first_free - 1, -1):
        points[point] = corners[corner].at
        corner = corners[corner].came_from
    return stop


@inner
def _reset(walls: Walls, search: Record) -> None:
    """Clear what the search touched. Clearing everything would take longer than most searches."""
    corner = search.first_reached
    while corner >= 0:
        walls.corners[corner].reached_m = math.inf
        corner = walls.corners[corner].next_reached
    ring = search.first_active
    while ring >= 0:
        walls.rings[ring].active = False
        ring = walls.rings[ring].next_active


@inner
def laid_route_in_the_way(laid: Records, points: ComplexPoints, a: complex, b: complex) -> int:
    """The index of a laid route that the segment ab crosses, or -1."""
    for index in range(len(laid)):
        other = laid[index]
        if other.route >= 0 and plane.segment_meets_box(a, b, other):
            for point in range(other.start, other.stop - 1):
                if plane.segments_cross(a, b, points[point], points[point + 1]):
                    return index
    return -1


@inner
def routes_cross(points: ComplexPoints, one: Record, other: Record) -> bool:
    """Whether two routes cross, outright or by changing sides along corners that they share."""
    for on_one in range(one.start, one.stop - 1):
        a = points[on_one]
        b = points[on_one + 1]
        if not plane.segment_meets_box(a, b, other):
            continue
        for on_other in range(other.start, other.stop - 1):
            if plane.segments_cross(a, b, points[on_other], points[on_other + 1]):
                return True
            shared_bend = a == points[on_other] and on_one > one.start and on_other > other.start
            if shared_bend and _changes_sides(points, one, other, on_one, on_other):
                return True
    return False


@inner
def _changes_sides(
    points: ComplexPoints, one: Record, other: Record, on_one: int, on_other: int
) -> bool:
    """Whether `other` joins `one` at a shared bend from one side, and leaves it on the other."""
    previous = points[on_one - 1]
    if previous == points[on_other - 1] or previous == points[on_other + 1]:
        return False  # They joined earlier, and are judged from there.
    # The step along `other` that keeps pace with `one`: they may run in opposite directions.
    onward = -1 if points[on_one + 1] == points[on_other - 1] else 1
    joins_from_left = _left_of_bend(points, on_one, points[on_other - onward])
    while points[on_one + 1] == points[on_other + onward]:
        on_one += 1
        on_other += onward
        if on_one == one.stop - 1 or on_other == other.start or on_other == other.stop - 1:
            return False  # One of them ends before they part.
    return joins_from_left != _left_of_bend(points, on_one, points[on_other + onward])


@inner
def _left_of_bend(points: ComplexPoints, bend: int, point: complex) -> bool:
    """Whether a point is on the left of the two segments that meet at `points[bend]`."""
    a = points[bend - 1]
    b = points[bend]
    c = points[bend + 1]
    turns_left = side(a, b, c) > 0
    if turns_left:
        return side(a, b, point) > 0 and side(b, c, point) > 0
    return side(a, b, point) > 0 or side(b, c, point) > 0
