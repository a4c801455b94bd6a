"""The routes known so far between pairs of terminals.

A pair is routed only when a search first wants to lay it. Until then it holds its straight-line
length, which no route can beat, so the searches and the bounds all work on the complete graph.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from geowind.kernels.compile import inner, kernel
from geowind.kernels.plane import ComplexPoints, Records, dot, record_type
from geowind.model.arrays import Floats, Ints
from geowind.routing.measure import Surfaces, route_lengths_m
from geowind.routing.shortest import NOTHING_LAID, ROUTE_FIELDS, Router, find_route, new_router
from geowind.routing.walls import Walls

UNROUTED = -1
"""In place of a pair's route: none has been sought yet."""
NO_ROUTE = -2
"""In place of a pair's route: there is none."""
FAR_M = 1e8
"""The length of a pair that no route joins."""

_LENGTH_FIELDS = [
    ("length_m", "f8"),  # Over the ground, with any surcharge for leaving the border.
    ("weighted_m", "f8"),  # The same, weighted by the cost raster.
]
_PAIR = record_type(*_LENGTH_FIELDS, ("route", "i8"))
_ROUTE = record_type(*ROUTE_FIELDS, *_LENGTH_FIELDS, ("next", "i8"))
_USED = record_type(("routes", "i8"), ("points", "i8"))

_ROWS_AT_ONCE = 128
_LEAST_ROOM = 10_000
_ROOM_PER_TERMINAL = 100
_POINTS_PER_ROUTE = 30
_GROWTH = 3
_SAME_LENGTH_M = 1e-9
"""Two routes of one pair that agree in length to within this are taken to be the same route."""
_TINY_M2 = 1e-12


class Links(NamedTuple):
    """Kernels cannot allocate, so `routes` and `points` have spare room: see `with_room`."""

    terminals: ComplexPoints
    pairs: Records
    """`pairs[a, b]` has the lengths and the number of the pair's first, cheapest route."""
    routes: Records
    """Each leads to the `next` for the same pair: a detour that was once needed."""
    points: ComplexPoints
    """The points of all the routes, one route after another."""
    used: Records
    """One record: how many of `routes` and of `points` are filled."""
    surfaces: Surfaces
    router: Router


def new_links(terminals: ComplexPoints, group: Ints, walls: Walls, surfaces: Surfaces) -> Links:
    """Links with nothing routed yet. Only terminals of the same `group` can be joined."""
    each = np.arange(len(terminals))
    pairs = np.empty((len(each), len(each)), _PAIR)
    # All the rows at once would take twice the table's memory again.
    for rows in np.split(each, each[_ROWS_AT_ONCE::_ROWS_AT_ONCE]):
        pairs[rows] = _unrouted_pairs(terminals, group, rows[:, None], each)
    room = _LEAST_ROOM + _ROOM_PER_TERMINAL * len(terminals)
    routes = np.empty(room, _ROUTE)
    points = np.empty(_POINTS_PER_ROUTE * room, np.complex128)
    return Links(terminals, pairs, routes, points, np.zeros(1, _USED), surfaces, new_router(walls))


def _unrouted_pairs(terminals: ComplexPoints, group: Ints, tails: Ints, heads: Ints) -> Records:
    apart = group[tails] != group[heads]
    straight_m = np.where(apart, FAR_M, abs(terminals[tails] - terminals[heads]))
    pairs = np.empty(apart.shape, _PAIR)
    pairs["length_m"] = straight_m
    pairs["weighted_m"] = straight_m
    pairs["route"] = np.where(apart, NO_ROUTE, UNROUTED)
    return pairs


def copy_links(links: Links) -> Links:
    """A copy for another thread, with plenty of room for more routes."""
    own_router = new_router(links.router.walls)
    return _with_own_routes(links)._replace(pairs=links.pairs.copy(), router=own_router)


def _with_own_routes(links: Links) -> Links:
    used = links.used[0]
    return links._replace(
        routes=_roomy_copy(links.routes, used["routes"]),
        points=_roomy_copy(links.points, used["points"]),
        used=links.used.copy(),
    )


def _roomy_copy(array: np.ndarray, used: int) -> np.ndarray:
    copy = np.empty(max(len(array), _GROWTH * used), array.dtype)
    copy[:used] = array[:used]
    return copy


def with_room(links: Links) -> Links:
    """These links, or a roomier copy once they are half full."""
    used = links.used[0]
    half_full = 2 * used["routes"] > len(links.routes) or 2 * used["points"] > len(links.points)
    return copy_links(links) if half_full else links


class MovedTerminals:
    """Moves some terminals, and keeps every route that still holds in `links`.

    The table of pairs grows as the square of the terminals, and copying it for each move would be
    most of the work on a large farm. So it is changed in place, and the earlier links are not to be
    used again unless the move is undone.
    """

    def __init__(
        self, earlier: Links, terminals: ComplexPoints, group: Ints, walls: Walls, radius_m: float
    ) -> None:
        """A route is forgotten if it ends at a moved terminal, or is within `radius_m` of it."""
        self._earlier = earlier
        self._group = group
        moved = np.flatnonzero(terminals != earlier.terminals)
        routes = earlier.routes[: earlier.used["routes"][0]]
        points = earlier.points[: earlier.used["points"][0]]
        near = np.zeros(max(len(points) - 1, 0), bool)
        for terminal in terminals[moved]:
            # This takes in the jump from each route to the next too. It only forgets a few more.
            near |= _distance_to_segments_m(terminal, points) < radius_m
        passing = routes[np.searchsorted(routes["start"], np.flatnonzero(near), side="right") - 1]
        each = np.arange(len(terminals))
        tails = np.concatenate([np.repeat(moved, len(each)), passing["tail"]])
        heads = np.concatenate([np.tile(each, len(moved)), passing["head"]])

        # A search may also give a pair of any known route a cheaper one, so save those too.
        self._saved_tails = np.concatenate([tails, routes["tail"]])
        self._saved_heads = np.concatenate([heads, routes["head"]])
        self._saved = earlier.pairs[self._saved_tails, self._saved_heads]
        _set_pairs(earlier.pairs, tails, heads, _unrouted_pairs(terminals, group, tails, heads))
        router = new_router(walls)
        self.links = _with_own_routes(earlier)._replace(terminals=terminals, router=router)

    def undo(self, latest: Links) -> None:
        """Make the earlier links good again. `latest` holds every route added since the move."""
        earlier = self._earlier
        added = latest.routes[earlier.used["routes"][0] : latest.used["routes"][0]]
        tails = added["tail"]
        heads = added["head"]
        unrouted = _unrouted_pairs(earlier.terminals, self._group, tails, heads)
        _set_pairs(earlier.pairs, tails, heads, unrouted)
        _set_pairs(earlier.pairs, self._saved_tails, self._saved_heads, self._saved)


def _set_pairs(pairs: Records, tails: Ints, heads: Ints, values: Records) -> None:
    pairs[tails, heads] = values
    pairs[heads, tails] = values


def _distance_to_segments_m(point: complex, line: ComplexPoints) -> Floats:
    starts = line[:-1]
    segments = np.diff(line)
    fraction = dot(point - starts, segments) / np.maximum(abs(segments) ** 2, _TINY_M2)
    return np.asarray(abs(starts + segments * np.clip(fraction, 0, 1) - point))


def route_points(links: Links, route: int, tail: int) -> ComplexPoints:
    """The points of a route, starting at the terminal `tail`."""
    record = links.routes[route]
    points = links.points[record["start"] : record["stop"]]
    return (points if record["tail"] == tail else points[::-1]).copy()


def with_pairs_routed(links: Links, pairs: Iterable[Sequence[int]]) -> Links:
    """The links, with the shortest route of each of some pairs that had none sought yet."""
    for tail, head in pairs:
        if links.pairs["route"][tail, head] == UNROUTED:
            links = with_room(links)
            add_route(links, NOTHING_LAID, tail, head, math.inf)
    return links


def store_route(links: Links, tail: int, head: int, route: ComplexPoints) -> int:
    """Add a route that was found by other means. Returns its number, or -1."""
    start = int(links.used["points"][0])
    stop = start + len(route)
    links.points[start:stop] = route
    return int(_register_route(links, tail, head, stop))


@kernel
def add_route(links: Links, laid: Records, tail: int, head: int, longest_m: float) -> int:
    """Find and store a pair's shortest route round the `laid` ones. Returns its number, or -1."""
    first_free = links.used[0].points
    start = links.terminals[tail]
    end = links.terminals[head]
    stop = find_route(
        links.router, laid, links.points, first_free, start, end, tail, head, longest_m
    )
    route = _register_route(links, tail, head, stop) if stop > first_free else -1
    if route < 0 and links.pairs[tail, head].route == UNROUTED:
        _set_pair(links.pairs, tail, head, NO_ROUTE, FAR_M, FAR_M)
    return route


@kernel
def _register_route(links: Links, tail: int, head: int, stop: int) -> int:
    """List the route just written to the free points, unless it is known. Returns its number.

    A pair's first route stays first, since costs are counted from it. The rest go in order of cost.
    """
    used = links.used[0]
    routes = links.routes
    length_m, weighted_m = route_lengths_m(links.surfaces, links.points[used.points : stop])
    before = -1
    after = links.pairs[tail, head].route
    while after >= 0 and (before < 0 or routes[after].weighted_m < weighted_m + _SAME_LENGTH_M):
        if abs(routes[after].weighted_m - weighted_m) < _SAME_LENGTH_M:
            return after
        before = after
        after = routes[after].next
    if used.routes == len(routes):
        return -1
    index = used.routes
    route = routes[index]
    route.tail = tail
    route.head = head
    route.start = used.points
    route.stop = stop
    route.length_m = length_m
    route.weighted_m = weighted_m
    route.next = after
    route.west = route.south = math.inf
    route.east = route.north = -math.inf
    for place in range(route.start, stop):
        point = links.points[place]
        route.west = min(route.west, point.real)
        route.east = max(route.east, point.real)
        route.south = min(route.south, point.imag)
        route.north = max(route.north, point.imag)
    used.routes = index + 1
    used.points = stop
    if before >= 0:
        routes[before].next = index
    else:
        _set_pair(links.pairs, tail, head, index, length_m, weighted_m)
    return index


@inner
def _set_pair(
    pairs: Records, tail: int, head: int, route: int, length_m: float, weighted_m: float
) -> None:
    pair = pairs[tail, head]
    pair.route = route
    pair.length_m = length_m
    pair.weighted_m = weighted_m
    pairs[head, tail] = pair
