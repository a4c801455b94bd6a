"""Routes where some metres cost more than others: over a cost surface, or outside the site.

Over a cost surface, the search is given least-cost routes on a lattice, and those that it keeps are
straightened at the end.

Otherwise the search gives each cable its shortest route, which may cross a lane at a slant or run
along it. Where a metre outside the site has a price, it is cheaper to keep to the field and then
cross squarely, so the finished network's stretches outside are shortened.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import shapely
from scipy.spatial import KDTree

from geowind.collector.graph import (
    CablePlan,
    Graph,
    cable_costs,
    cable_rates,
    surfaces_for,
    turbine_clearance_m,
    walls_for,
)
from geowind.collector.land import WIDEST_LANE_M, fixed_terminals_xy
from geowind.collector.local.laying import is_free, place
from geowind.collector.sizing import Tariff
from geowind.kernels.compile import inner, kernel
from geowind.kernels.plane import ComplexPoints, Record, Records, to_complex, to_xy
from geowind.model.arrays import Floats, Ints
from geowind.model.network import CollectorProblem
from geowind.model.terrain import Grid
from geowind.routing import UsableLand
from geowind.routing.lattice import USUAL_NODES, CostLattice, lattice_nodes, search_area, way_back
from geowind.routing.links import UNROUTED, Links, add_route, route_points, store_route, with_room
from geowind.routing.measure import RoutePrices, price_of, route_lengths_m, segment_lengths_m
from geowind.routing.shortest import NOTHING_LAID, laid_route_in_the_way
from geowind.routing.walls import CORNER_REACH, NO_RING, ring_in_the_way

_NEIGHBOURS = 12
"""A turbine gets least-cost routes to this many others, and to every substation."""
_HASTY_NEIGHBOURS = 5
_HASTY_EFFORT = 0.01
"""Below this effort it gets fewer, as when many counts of turbines share a small budget."""
_HASTY_NODE_SHARE = 0.03
_NODES_PER_TURBINE = 100
_LEAST_NODE_SHARE = 0.15
_NODE_SHARE_PER_EFFORT = 3
_NODE_CLEARANCES = 1.1
"""Nodes stay this many clearances from a turbine, which is outside the corners of its ring."""
_STRAIGHTENING_PASSES = 3
"""One cable's short cut may make room for another's, so each has several turns."""
_ROUNDING = 1e-6

_SHORTEST_STRETCH_M = 10.0
"""Less than this outside the site is not worth two more bends."""
_MOST_STRETCHES = 4
_MOST_PARTS = 5
_BEND_M = 2.0
"""A bend counts as this much cable, so that a route has no more of them than it needs."""
_ALONG_STRETCH = np.array([-1.0, -0.3, 0.0, 0.25, 0.5, 0.75, 1.0, 1.3, 2.0])
"""Where to look for a better crossing, in lengths of a stretch from its start."""
_INSETS_M = (0.1, 1.0)
_JITTER_M = 0.01
_PASSES = 2
"""A cable that moves may make room for one that had its turn before."""


class CostSurfaceRoutes:
    """The lattice of one problem, and the least-cost routes between its neighbouring turbines."""

    def __init__(
        self, problem: CollectorProblem, land: UsableLand, tariff: Tariff, cost: Grid, effort: float
    ) -> None:
        xy = fixed_terminals_xy(problem)
        is_hasty = effort < _HASTY_EFFORT
        least_share = _HASTY_NODE_SHARE if is_hasty else _LEAST_NODE_SHARE
        share = min(1.0, max(least_share, _NODE_SHARE_PER_EFFORT * effort))
        most = max(USUAL_NODES, _NODES_PER_TURBINE * len(xy)) * share
        nodes = lattice_nodes(search_area(land, xy), cost, most)
        clearance_m = turbine_clearance_m(problem)
        to_turbine_m, _ = KDTree(problem.turbines.xy).query(to_xy(np.nan_to_num(nodes)))
        nodes[to_turbine_m < _NODE_CLEARANCES * clearance_m] = np.nan
        walls = walls_for(problem, land, clearance_m)
        # A route is chosen before its load is known, so it is priced for a middling one.
        self._prices = RoutePrices(tariff.trench, float(np.median(tariff.rates)))
        self._lattice = CostLattice(nodes, walls, surfaces_for(problem, land.border), self._prices)
        self._neighbours = _HASTY_NEIGHBOURS if is_hasty else _NEIGHBOURS

    def offer_routes(self, graph: Graph) -> Graph:
        """Give a graph the least-cost route of each feeder and short link that has no route yet."""
        links = graph.links
        to_beat: dict[int, dict[int, float]] = {}
        for head, tail in _pairs_to_route(graph, self._neighbours).tolist():
            links = with_room(links)
            shortest = add_route(links, NOTHING_LAID, tail, head, np.inf)
            if shortest >= 0:
                lengths_m = links.routes[shortest][["length_m", "weighted_m"]].item()
                to_beat.setdefault(head, {})[tail] = price_of(self._prices, lengths_m)

        # Substations may move, so the lattice's walls have rings for the turbines alone.
        terminal = np.arange(len(graph.group))
        own_rings = np.where(terminal < graph.turbines, terminal, NO_RING)
        cheaper = self._lattice.routes_to_sources(links.terminals, own_rings, to_beat)
        for tail, head, route in cheaper:
            links = with_room(links)
            shortest_points = route_points(links, links.pairs["route"][tail, head], tail)
            # The pair's list starts afresh, because its cheapest route must come first.
            links.pairs["route"][tail, head] = UNROUTED
            store_route(links, tail, head, route)
            store_route(links, tail, head, shortest_points)
        return replace(graph, links=links)

    def straightened(self, graph: Graph, plan: CablePlan) -> CablePlan:
        """Cut the lattice's zigzags out of each cable, where that is free to do and no dearer."""
        links = plan.links
        cables = plan.cables.copy()
        rates = cable_rates(graph, plan)
        laid = np.flatnonzero(cables["route"] >= 0).tolist()
        for index in laid * _STRAIGHTENING_PASSES:
            first_bend = links.points[cables["start"][index] + 1]
            if self._lattice.has_node(first_bend):
                links = with_room(links)
                _straighten(links, cables, index, RoutePrices(graph.tariff.trench, rates[index]))
        plan = replace(plan, links=links, cables=cables)
        return replace(plan, cost=float(cable_costs(graph, plan).sum()))


def _pairs_to_route(graph: Graph, neighbours: int) -> Ints:
    """The unrouted feeders and links between neighbours: a row for each, higher terminal first."""
    count = graph.turbines
    turbines = np.arange(count)[:, None]
    substations = np.tile(np.arange(count, len(graph.group)), (count, 1))
    others = np.hstack([graph.neighbours[:, 1 : neighbours + 1], substations])
    unrouted = graph.links.pairs["route"][turbines, others] == UNROUTED
    ends = np.stack([np.maximum(turbines, others), np.minimum(turbines, others)], axis=-1)
    return np.unique(ends[unrouted], axis=0)


@kernel
def _straighten(links: Links, cables: Records, index: int, prices: RoutePrices) -> None:
    """From each point in turn, take the longest short cut. The route is stored as a new one."""
    cable = cables[index]
    points = links.points
    used = links.used[0]
    links.routes[used.routes] = links.routes[cable.route]
    route = links.routes[used.routes]
    cable.route = -1  # Lifted, so that it is not in its own way.
    settled = 0
    while route.start + settled + 2 < route.stop:
        start = route.start
        stop = route.stop
        here = start + settled
        there = stop - 1
        while there > here + 1 and not _is_short_cut(links, cables, route, here, there, prices):
            there -= 1
        if there > here + 1:
            # Two ranges of free points take turns, so that a refused cut can be taken back.
            first_range_taken = start == used.points
            route.start = used.points + (cable.stop - cable.start if first_range_taken else 0)
            route.stop = route.start
            for point in range(start, stop):
                if not here < point < there:
                    points[route.stop] = points[point]
                    route.stop += 1
            # The cut crosses nothing itself, but it may change sides at a shared corner.
            if not is_free(links, cables, route):
                route.start = start
                route.stop = stop
        settled += 1
    straightened = points[route.start : route.stop]
    route.length_m, route.weighted_m = route_lengths_m(links.surfaces, straightened)
    place(cable, links.routes, used.routes)
    used.routes += 1
    used.points = max(used.points, route.stop)


@inner
def _is_short_cut(
    links: Links, cables: Records, route: Record, here: int, there: int, prices: RoutePrices
) -> bool:
    """Whether the straight line between two points of a route is open, and no dearer."""
    points = links.points
    old_price = price_of(prices, route_lengths_m(links.surfaces, points[here : there + 1]))
    price = _step_price(links, cables, route, points[here], points[there], prices)
    return price - old_price < _ROUNDING


@inner
def _step_price(
    links: Links, cables: Records, route: Record, a: complex, b: complex, prices: RoutePrices
) -> float:
    """The price of a straight step of a route. It is infinite across a wall or a laid cable."""
    if ring_in_the_way(links.router.walls, a, b, route.tail, route.head) != NO_RING:
        return math.inf
    if laid_route_in_the_way(cables, links.points, a, b) >= 0:
        return math.inf
    return price_of(prices, segment_lengths_m(links.surfaces, a, b))


def with_short_crossings(
    graph: Graph, land: UsableLand, plan: CablePlan, rng: np.random.Generator
) -> CablePlan:
    """The plan with each cable rerouted where that lowers its price and crosses no other."""
    assert graph.problem.site is not None
    boundary = graph.problem.site.boundary
    parts = shapely.get_parts(boundary)
    links = plan.links
    cables = plan.cables.copy()
    rates = cable_rates(graph, plan)
    for index in np.flatnonzero(cables["route"] >= 0).tolist() * _PASSES:
        tail = int(cables["tail"][index])
        route = route_points(links, cables["route"][index], tail)
        stretches = _long_stretches_outside(route, boundary)
        if not len(stretches):
            continue
        bends = [_possible_bends(route, stretch, parts, rng) for stretch in stretches]
        nodes = np.concatenate([route, _on_open_ground(graph, land, np.concatenate(bends))])
        links = with_room(links)
        prices = np.full((len(nodes), len(nodes)), np.inf)
        per_m = RoutePrices(graph.tariff.trench, rates[index])
        _price_steps(links, cables, index, nodes, per_m, prices)
        # Between two corners of one wall, a step could pass through it and cross no edge.
        bends_to_bends = prices[1 : len(route) - 1, 1 : len(route) - 1]
        bends_to_bends[np.tril_indices(len(bends_to_bends), -2)] = np.inf
        path = _cheapest_path(prices, len(route) - 1)
        if path != list(range(len(route))):
            cheaper = store_route(links, tail, int(cables["head"][index]), nodes[path])
            _lay_if_free(links, cables, index, cheaper)
    return replace(plan, links=links, cables=cables)


def _long_stretches_outside(route: ComplexPoints, boundary: shapely.Geometry) -> np.ndarray:
    stretches = shapely.get_parts(shapely.LineString(to_xy(route)) - boundary)
    stretches = stretches[shapely.length(stretches) > _SHORTEST_STRETCH_M]
    return stretches[np.argsort(-shapely.length(stretches), kind="stable")[:_MOST_STRETCHES]]


def _possible_bends(
    route: ComplexPoints, stretch: shapely.LineString, parts: np.ndarray, rng: np.random.Generator
) -> ComplexPoints:
    """Points just inside the parts near a stretch: level with it, and at their narrowest gaps."""
    apart_m = shapely.distance(parts, stretch)
    nearest = np.argsort(apart_m, kind="stable")[:_MOST_PARTS]
    near = parts[nearest[apart_m[nearest] <= WIDEST_LANE_M]]
    # Each cable keeps its own distance from the edge, so that two may follow the same one.
    edges = shapely.boundary(shapely.buffer(near, -rng.uniform(*_INSETS_M), join_style="mitre"))
    edges = edges[~shapely.is_empty(edges)]
    start, end = to_complex(shapely.get_coordinates(stretch))[[0, -1]]
    level_with = np.concatenate([start + (end - start) * _ALONG_STRETCH, route[[0, -1]]])
    to_edges = shapely.shortest_line(edges[:, None], shapely.points(to_xy(level_with)))
    gaps = [shapely.shortest_line(one, other) for one, other in combinations(edges, 2)]
    xy = np.vstack([shapely.get_coordinates(to_edges)[::2], shapely.get_coordinates(gaps)])
    xy = np.unique(xy, axis=0)
    # As with the corners of walls, no three may lie in line.
    return to_complex(xy + rng.uniform(-_JITTER_M, _JITTER_M, xy.shape))


def _on_open_ground(graph: Graph, land: UsableLand, points: ComplexPoints) -> ComplexPoints:
    """The points that are on the land, and outside the clearance of every terminal."""
    to_terminal_m = abs(points[:, None] - graph.links.terminals).min(axis=1)
    clear = to_terminal_m > CORNER_REACH * turbine_clearance_m(graph.problem) + _JITTER_M
    return points[clear & shapely.contains_xy(land.inset.area, points.real, points.imag)]


def _cheapest_path(prices: Floats, end: int) -> list[int]:
    """The nodes from the first to `end`. If there is no way, all of those in order."""
    from scipy.sparse.csgraph import dijkstra

    _, came_from = dijkstra(prices, directed=False, indices=0, return_predecessors=True)
    if came_from[end] < 0:
        return list(range(end + 1))
    return way_back(came_from, end)[::-1]


@kernel
def _price_steps(
    links: Links,
    cables: Records,
    index: int,
    nodes: ComplexPoints,
    prices: RoutePrices,
    steps: Floats,
) -> None:
    """Fill in `steps` with the price, for one cable, of the straight step between two nodes."""
    cable = cables[index]
    own_route = cable.route
    cable.route = -1  # Lifted, so that it is not in its own way.
    route = links.routes[own_route]
    bend_price = price_of(prices, (_BEND_M, _BEND_M))
    for one in range(len(nodes)):
        for other in range(one):
            price = _step_price(links, cables, route, nodes[one], nodes[other], prices)
            steps[one, other] = price + bend_price
    cable.route = own_route


@kernel
def _lay_if_free(links: Links, cables: Records, index: int, route: int) -> None:
    """Steps that cross nothing may still change sides with another cable at a shared corner."""
    cable = cables[index]
    own_route = cable.route
    cable.route = -1
    free = route >= 0 and is_free(links, cables, links.routes[route])
    place(cable, links.routes, route if free else own_route)
