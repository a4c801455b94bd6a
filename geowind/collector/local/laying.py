"""Gives the cables of a move routes that cross nothing, by detours where they must.

The forest prices each cable on the cheapest route between its ends. What a laid cable costs beyond
that, for a detour or as the penalty for having no free route, is its `extra`. A move is laid in
three steps:

1. `route_new_pairs` finds the cheapest route of each pair of terminals that is new to the search.
2. `lift_affected` takes out of the ground the cables that changed, and those that may now do
   without their detours.
3. `lay_lifted` lays them again. Links between turbines go first, because they are short and have
   little room to bend. A cable to a substation that is in their way is lifted, and goes round.

With n turbines, cable i leaves turbine i and cable n + i closes a ring from it. So
`range(turbine, len(cables), n)` gives a turbine's one or two cables, in any topology.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geowind.collector.local.forest import NONE, Forest, cable_cost, price_feeder
from geowind.kernels.compile import inlined, inner
from geowind.kernels.plane import ComplexPoints, Record, Records, boxes_meet, record_type
from geowind.model.arrays import Ints
from geowind.routing.links import UNROUTED, Links, add_route
from geowind.routing.shortest import routes_cross

_CLOSE_ENOUGH_M = 3.0
"""A known detour that adds no more than this is taken without a search for a better one."""
_DETOUR_SHARE = 0.25
"""A long cable may make a detour that adds this fraction to its cost.

Without a bound, a cable that is walled in would search the whole farm before it gave up.
"""

_CABLES_PER_BLOCK = 32
_BLOCK = record_type(
    # In another order than a route's, for the reason given at `walls._BOX`.
    ("north", "f8"),
    ("south", "f8"),
    ("east", "f8"),
    ("west", "f8"),
    ("has_extra", "?"),  # Whether any of its cables has had a detour or a fault.
)


class LaidCables(NamedTuple):
    """The cables in the ground, and what it takes to undo the present move.

    The first `move.lifted_count` entries of `lifted` are the cables that the move has taken out,
    whose earlier records are in `backup`. `move` is the forest's record.

    So that a move takes no longer on a large farm, cables that lie close together make up a
    *block*, with a box round them all. `by_block` lists the cables block after block. A box only
    grows as its cables move, until `fit_blocks` shrinks it. `near` and `near_numbers` are working
    space for `_find_near`.
    """

    cables: Records
    backup: Records
    lifted: Ints
    move: Record
    blocks: Records
    by_block: Ints
    block_of: Ints
    near: Records
    near_numbers: Ints


class _Bounds(NamedTuple):
    west: float
    south: float
    east: float
    north: float


def new_laid_cables(cables: Records, forest: Forest, nearby_order: Ints) -> LaidCables:
    """`nearby_order` is that of the graph."""
    count = len(cables)
    by_block = np.add.outer(np.arange(0, count, len(nearby_order)), nearby_order).ravel()
    return LaidCables(
        cables=cables.copy(),
        backup=cables.copy(),
        lifted=np.zeros(count, np.int64),
        move=forest.move,
        blocks=np.empty(math.ceil(count / _CABLES_PER_BLOCK), _BLOCK),
        by_block=by_block,
        block_of=np.argsort(by_block) // _CABLES_PER_BLOCK,
        near=np.empty_like(cables),
        near_numbers=np.empty(count, np.int64),
    )


@inner
def fit_blocks(laid: LaidCables) -> None:
    """Shrink each block's box to its cables as they now lie."""
    for index in range(len(laid.blocks)):
        block = laid.blocks[index]
        block.west = block.south = math.inf
        block.east = block.north = -math.inf
        block.has_extra = False
    for cable in range(len(laid.cables)):
        _take_in(laid.blocks[laid.block_of[cable]], laid.cables[cable])


@inner
def _take_in(block: Record, cable: Record) -> None:
    if cable.route >= 0:
        block.west = min(block.west, cable.west)
        block.south = min(block.south, cable.south)
        block.east = max(block.east, cable.east)
        block.north = max(block.north, cable.north)
        block.has_extra |= cable.extra != 0


@inlined
def _span_of(block: int, cable_count: int) -> tuple[int, int]:
    """The start and stop of a block's cables in `by_block`."""
    start = block * _CABLES_PER_BLOCK
    return start, min(start + _CABLES_PER_BLOCK, cable_count)


@inner
def _find_near(laid: LaidCables, box: _Bounds) -> int:
    """List in `near` and `near_numbers` the laid cables that meet a box. Returns how many."""
    count = 0
    for block in range(len(laid.blocks)):
        if not boxes_meet(laid.blocks[block], box):
            continue
        start, stop = _span_of(block, len(laid.cables))
        for position in range(start, stop):
            cable = laid.by_block[position]
            if boxes_meet(laid.cables[cable], box) & (laid.cables[cable].route >= 0):
                laid.near[count] = laid.cables[cable]
                laid.near_numbers[count] = cable
                count += 1
    return count


@inlined
def _bounds_of(route: Record) -> _Bounds:
    return _Bounds(route.west, route.south, route.east, route.north)


@inner
def _planned_cable(nodes: Records, turbines: int, cable: int) -> tuple[int, int, float]:
    """The tail, head and rate that the forest gives a cable. The head is NONE for no cable."""
    turbine = cable % turbines
    node = nodes[turbine]
    if cable == turbine:
        return turbine, node.parent, node.rate
    return turbine, node.closes_at, node.closing_rate


@inner
def extra_at_stake(forest: Forest, cables: Records) -> float:
    """The most that the move could save on the detours and faults of the feeders it touched."""
    extra = 0.0
    for index in range(forest.move.saved_count):
        for cable in range(forest.saved[index], len(cables), forest.rules.turbines):
            extra += max(cables[cable].extra, 0.0)
    return extra


@inner
def route_new_pairs(forest: Forest, links: Links, cables: Records) -> None:
    """Route the pairs that the move uses for the first time, and price it on their true lengths."""
    nodes = forest.nodes
    rules = forest.rules
    no_cables = cables[:0]
    for index in range(forest.move.saved_count):
        for cable in range(forest.saved[index], len(cables), rules.turbines):
            tail, head, _ = _planned_cable(nodes, rules.turbines, cable)
            if head >= 0 and links.pairs[tail, head].route == UNROUTED:
                add_route(links, no_cables, tail, head, math.inf)
                price_feeder(nodes, rules, forest.rates, links.pairs, nodes[tail].gate)


@inner
def lift_affected(forest: Forest, links: Links, laid: LaidCables) -> float:
    """Lift the cables that must be laid again. Returns the extra cost that goes with them."""
    cables = laid.cables
    turbines = forest.rules.turbines
    laid.move.lifted_count = 0
    extra = 0.0
    for index in range(forest.move.saved_count):
        turbine = forest.saved[index]
        # The cost of a detour depends on the cable's rate.
        repriced = forest.nodes[turbine].cost != forest.backup[turbine].cost
        for cable in range(turbine, len(cables), turbines):
            _, head, _ = _planned_cable(forest.nodes, turbines, cable)
            if head != cables[cable].head or (repriced and cables[cable].extra != 0):
                extra += _lift(laid, cable)

    changed = laid.move.lifted_count
    if changed == 0:
        return extra

    # A cable that went round one of those may be free to take its cheapest route.
    for block in range(len(laid.blocks)):
        if not laid.blocks[block].has_extra:
            continue
        start, stop = _span_of(block, len(cables))
        for position in range(start, stop):
            cable = laid.by_block[position]
            record = cables[cable]
            if record.extra == 0 or record.route < 0:
                continue
            cheapest = links.routes[links.pairs[record.tail, record.head].route]
            for index in range(changed):
                if _crosses(links.points, laid.backup[laid.lifted[index]], cheapest):
                    extra += _lift(laid, cable)
                    break
    return extra


@inner
def lay_lifted(
    forest: Forest, links: Links, laid: LaidCables, lifted_extra: float, allowance: float
) -> float:
    """Lay the lifted cables. Returns the rise in extra cost, from the `lifted_extra` they had.

    It gives up, and returns infinity, once that rise is over the allowance.
    """
    rules = forest.rules
    rise = -lifted_extra
    for to_substations in (False, True):
        index = 0
        while index < laid.move.lifted_count:  # The list grows as cables give way.
            cable = laid.lifted[index]
            index += 1
            tail, head, rate = _planned_cable(forest.nodes, rules.turbines, cable)
            if head < 0 or (head >= rules.turbines) != to_substations:
                continue
            pair = links.pairs[tail, head]
            if not to_substations and pair.route >= 0:
                rise -= _clear_the_way(laid, links.points, links.routes[pair.route], rules.turbines)

            record = laid.cables[cable]
            record.tail = tail
            record.head = head
            route = _choose_route(rules, links, laid, record, rate, allowance - rise)
            _lay(rules, record, links.routes, pair, route, rate)
            _take_in(laid.blocks[laid.block_of[cable]], record)
            rise += record.extra
            if rise > allowance:
                return math.inf
    return rise


@inner
def restore_lifted(laid: LaidCables) -> None:
    """Undo the laying of a move that is rejected."""
    for index in range(laid.move.lifted_count):
        cable = laid.lifted[index]
        laid.cables[cable] = laid.backup[cable]


@inner
def _lift(laid: LaidCables, cable: int) -> float:
    """Take a cable out of the ground. Returns the extra cost that goes with it."""
    record = laid.cables[cable]
    extra = record.extra
    laid.backup[cable] = record
    laid.lifted[laid.move.lifted_count] = cable
    laid.move.lifted_count += 1
    record.route = NONE
    record.head = NONE
    record.extra = 0.0
    record.faulty = False
    return extra


@inner
def _clear_the_way(laid: LaidCables, points: ComplexPoints, route: Record, turbines: int) -> float:
    """Lift the cables to substations that cross a route. Returns their extra cost."""
    extra = 0.0
    for index in range(_find_near(laid, _bounds_of(route))):
        if laid.near[index].head >= turbines and _crosses(points, laid.near[index], route):
            extra += _lift(laid, laid.near_numbers[index])
    return extra


@inner
def _crosses(points: ComplexPoints, cable: Record, route: Record) -> bool:
    """Whether a cable is in the ground and crosses a route."""
    return cable.route >= 0 and boxes_meet(cable, route) and routes_cross(points, route, cable)


@inner
def is_free(links: Links, cables: Records, route: Record) -> bool:
    """Whether a route crosses none of the cables."""
    for cable in range(len(cables)):  # noqa: SIM110  (Numba cannot compile a generator.)
        if _crosses(links.points, cables[cable], route):
            return False
    return True


@inner
def _choose_route(
    rules: Record, links: Links, laid: LaidCables, cable: Record, rate: float, allowance: float
) -> int:
    """The cheapest free route whose extra cost is within the allowance, or a negative number."""
    pair = links.pairs[cable.tail, cable.head]
    routes = links.routes
    least_cost = cable_cost(rules, pair, rate)

    # A pair's known routes are chained in order of cost.
    known = pair.route
    while known >= 0:
        extra = cable_cost(rules, routes[known], rate) - least_cost
        if extra <= max(allowance, 0.0):
            near = laid.near[: _find_near(laid, _bounds_of(routes[known]))]
            if is_free(links, near, routes[known]):
                break
        known = routes[known].next

    # Searching for a new route is slow, so it is bounded by what could be of use.
    if known >= 0:
        longest_m = routes[known].length_m - _CLOSE_ENOUGH_M
    else:
        most_extra = min(allowance, max(rules.detour_allowance, _DETOUR_SHARE * least_cost))
        longest_m = pair.length_m + most_extra / (rules.trench_per_m + rate)
    if pair.route >= 0 and longest_m > pair.length_m:
        # No point of a route is further than half its length from midway between its ends.
        middle = (links.terminals[cable.tail] + links.terminals[cable.head]) * 0.5
        reach_m = longest_m / 2
        west = middle.real - reach_m
        south = middle.imag - reach_m
        in_reach = _Bounds(west, south, west + longest_m, south + longest_m)
        near = laid.near[: _find_near(laid, in_reach)]
        detour = add_route(links, near, cable.tail, cable.head, longest_m)
        to_beat_m = routes[known].weighted_m if known >= 0 else math.inf
        cheaper = detour >= 0 and routes[detour].weighted_m < to_beat_m
        if cheaper and is_free(links, near, routes[detour]):
            return detour
    return known


@inner
def _lay(
    rules: Record, cable: Record, routes: Records, pair: Record, route: int, rate: float
) -> None:
    """Lay a cable on a route. With none, it lies on its pair's cheapest route as a fault."""
    cable.faulty = route < 0
    if cable.faulty:
        cable.extra = rules.penalty
        place(cable, routes, pair.route)
    else:
        cable.extra = cable_cost(rules, routes[route], rate) - cable_cost(rules, pair, rate)
        place(cable, routes, route)


@inner
def place(cable: Record, routes: Records, index: int) -> None:
    """Put a cable on a route. It copies the route's box, so crossing tests read only cables."""
    if index < 0:
        cable.route = NONE
        return
    route = routes[index]
    cable.route = index
    cable.start = route.start
    cable.stop = route.stop
    cable.west = route.west
    cable.south = route.south
    cable.east = route.east
    cable.north = route.north
