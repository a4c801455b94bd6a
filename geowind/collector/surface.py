"""Least-cost routes over a cost surface, on a lattice of points with sixteen ways out of each."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from geowind.collector.annealing import Wiring
from geowind.collector.compiled import Records, Spots, kernel, to_spots, to_xy
from geowind.collector.graph import Graph, guard_m, walls_for
from geowind.collector.ground import Ground
from geowind.collector.laying import is_free, place
from geowind.collector.links import (
    UNROUTED,
    Links,
    Relief,
    add_route,
    file_route,
    measure,
    relief_of,
    route_points,
    with_room,
)
from geowind.collector.regions import cable_costs, cable_rates
from geowind.collector.routing import NO_CABLES, cable_in_the_way
from geowind.collector.sizing import Tariff
from geowind.collector.walls import Walls, ring_in_the_way
from geowind.model.arrays import Floats, Ints
from geowind.model.network import CollectorProblem
from geowind.model.terrain import Grid

_POINTS = 40_000
_NEIGHBOURS = 12
_STEPS = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
_WAYS_ON = 24


class Lattice:
    """The lattice of one problem, and the least-cost routes between its neighbouring turbines."""

    def __init__(
        self, problem: CollectorProblem, ground: Ground, tariff: Tariff, grid: Grid, effort: float
    ) -> None:
        self._walls = walls_for(problem, ground, np.zeros((0, 2)), guard_m(problem))
        self._relief, self._count = relief_of(problem.terrain), len(problem.turbines)
        self._trench, self._rate = tariff.trench, float(np.median(tariff.rates))
        most = max(_POINTS, 100 * self._count) * min(1.0, max(0.15, 3 * effort))
        spots, self._step_m = _cheapest_in_blocks(problem, ground, grid, most)
        usable = shapely.contains_xy(ground.land, spots.real, spots.imag)
        self._guard_m = guard_m(problem)
        usable[usable] = (
            KDTree(problem.turbines.xy).query(to_xy(spots[usable]))[0] > 1.1 * self._guard_m
        )
        self.spots, self._tree = spots[usable], KDTree(to_xy(spots[usable]))
        number = np.pad(
            np.where(usable, np.cumsum(usable).reshape(usable.shape) - 1, -1), 2, constant_values=-1
        )
        tail = np.tile(number.ravel(), len(_STEPS))
        head = np.concatenate([np.roll(number, step, (0, 1)).ravel() for step in _STEPS])
        tail, head = tail[(tail >= 0) & (head >= 0)], head[(tail >= 0) & (head >= 0)]
        cost = self._weigh(self.spots[tail], self.spots[head], np.full(len(tail), -1))
        tail, head, cost = (each[np.isfinite(cost)] for each in (tail, head, cost))
        self._steps = np.concatenate([tail, head]), np.concatenate([head, tail]), np.tile(cost, 2)
        self._between: list[tuple[int, int, Spots]] | None = None

    def offer_routes(self, graph: Graph) -> Graph:
        """Give a new graph the least-cost route of every feeder and of every short link."""
        count, links, terminals = self._count, graph.links, graph.links.terminals
        if not len(self.spots):
            return graph
        ways = min(_WAYS_ON, len(self.spots))
        gates = self._tree.query(to_xy(terminals), ways)[1].reshape(len(terminals), ways)
        owner = np.repeat(np.arange(len(terminals)), ways)
        entry = self._weigh(
            terminals[owner], self.spots[gates.ravel()], np.where(owner < count, owner, -1)
        )
        # Steps lead out of a terminal and never in, so that no route passes through one.
        open_ = np.isfinite(entry)
        more = len(self.spots) + owner[open_], gates.ravel()[open_], entry[open_]
        tail, head, cost = (np.concatenate(pair) for pair in zip(self._steps, more, strict=True))
        size = len(self.spots) + len(terminals)
        steps, entry = (
            csr_array((cost, (tail, head)), shape=(size, size)),
            entry.reshape(gates.shape),
        )

        def routes(source: int, targets: Ints, limit: float) -> list[tuple[int, int, Spots]]:
            reached, before = dijkstra(
                steps, indices=len(self.spots) + source, return_predecessors=True, limit=limit
            )
            found = []
            for target in targets.tolist():
                arrival = reached[gates[target]] + entry[target]
                if np.isfinite(arrival.min()):
                    path = [gates[target, arrival.argmin()]]
                    while before[path[-1]] < len(self.spots):
                        path.append(before[path[-1]])
                    found.append(
                        (
                            target,
                            source,
                            np.array([terminals[target], *self.spots[path], terminals[source]]),
                        )
                    )
            return found

        if self._between is None:
            near = np.zeros((count, count), bool)
            near[np.arange(count)[:, None], graph.neighbours[:, : _NEIGHBOURS + 1]] = True
            near = np.triu((near | near.T) & (graph.group[:count, None] == graph.group[:count]), 1)
            self._between = []
            for turbine in np.flatnonzero(near.any(axis=1)).tolist():
                targets = np.flatnonzero(near[turbine])
                straight = max(self._cost(terminals[[turbine, each]]) for each in targets)
                self._between += routes(turbine, targets, 1.5 * straight)
        feeders = [
            each
            for source in range(count, len(terminals))
            for each in routes(source, np.arange(count), np.inf)
        ]
        for one, other, route in self._between + feeders:
            links = with_room(links)
            self._offer(links, one, other, route)
        return replace(graph, links=links)

    def _offer(self, links: Links, tail: int, head: int, route: Spots) -> None:
        """File a route, and the shortest one too. The cheaper goes first."""
        if (
            links.pairs["route"][tail, head] != UNROUTED
            or (shortest := add_route(links, NO_CABLES, tail, head, np.inf)) < 0
        ):
            return
        direct = route_points(links, shortest, tail)
        if self._cost(route) < self._cost(direct):
            links.pairs["route"][tail, head] = UNROUTED
            _file(links, tail, head, route)
            _file(links, tail, head, direct)

    def _cost(self, route: Spots) -> float:
        length_m, dug_m = measure(self._relief, route, 0, len(route))
        return float(self._trench * dug_m + self._rate * length_m)

    def _weigh(self, tails: Spots, heads: Spots, owner: Ints) -> Floats:
        cost, ends = np.empty(len(tails)), np.column_stack([tails, heads]).ravel()
        _weigh(self._walls, self._relief, ends, owner, self._trench, self._rate, cost)
        return cost

    def straightened(self, graph: Graph, wiring: Wiring) -> Wiring:
        """Cut the lattice's zigzags out of each cable, where that is free to do and no dearer."""
        links, cables, rates = wiring.links, wiring.cables.copy(), cable_rates(graph, wiring)
        for index in np.tile(np.flatnonzero(cables["route"] >= 0), 3).tolist():
            cable = cables[index]
            if (
                cable["stop"] - cable["start"] > 2
                and self._tree.query(to_xy(links.points[cable["start"] + 1]))[0] == 0
            ):
                links = with_room(links)
                _straighten(links, cables, index, graph.tariff.trench, rates[index])
        wiring = replace(wiring, links=links, cables=cables)
        return replace(wiring, cost=float(cable_costs(graph, wiring).sum()))


def _file(links: Links, tail: int, head: int, route: Spots) -> None:
    free = int(links.used["points"][0])
    links.points[free : free + len(route)] = route
    file_route(links, tail, head, free + len(route))


def _cheapest_in_blocks(
    problem: CollectorProblem, ground: Ground, grid: Grid, most: float
) -> tuple[Spots, float]:
    """One point in each square block round the farm, on its cheapest cell: so a thin road is kept."""
    xy = problem.turbines.xy
    if not isinstance(problem.substations, int):
        xy = np.vstack([xy, problem.substations.xy])
    margin_m = max(500.0, 0.2 * np.ptp(xy, axis=0).max())
    area = ground.land & shapely.box(*xy.min(axis=0) - margin_m, *xy.max(axis=0) + margin_m)
    cells = math.sqrt(max(area.area, area.envelope.area / 20) / most) / grid.cell_m
    step_m = grid.cell_m * (math.ceil(cells) if cells > 0.5 else 1 / math.floor(1 / cells))
    origin = np.array([grid.west_m, grid.south_m])
    low, high = (np.reshape(area.bounds, (2, 2)) - origin) // step_m
    columns, rows = np.arange(low[0], high[0] + 1), np.arange(low[1], high[1] + 1)
    corners = (columns + 1j * rows[:, None]) * step_m
    across = min(8, math.ceil(cells))
    offsets = (np.arange(across) + 0.5) / across
    offsets = (offsets + 1j * offsets[:, None]).ravel()
    best, least = corners.copy(), np.full(corners.shape, np.inf)
    for offset in offsets[np.argsort(abs(offsets - (0.5 + 0.5j)), kind="stable")]:
        spots = corners + offset * step_m
        row = np.clip(spots.imag // grid.cell_m, 0, grid.values.shape[0] - 1).astype(np.int64)
        column = np.clip(spots.real // grid.cell_m, 0, grid.values.shape[1] - 1).astype(np.int64)
        cheaper = grid.values[row, column] < least
        best[cheaper], least[cheaper] = spots[cheaper], grid.values[row, column][cheaper]
    jitter = to_spots(np.random.default_rng(0).uniform(-1e-3, 1e-3, (*best.shape, 2)))
    return best + complex(*origin) + jitter, step_m


@kernel
def _weigh(
    walls: Walls, relief: Relief, ends: Spots, owner: Ints, trench: float, rate: float, cost: Floats
) -> None:
    for step in range(len(cost)):
        cost[step] = math.inf
        if ring_in_the_way(walls, ends[2 * step], ends[2 * step + 1], owner[step], owner[step]) < 0:
            length_m, dug_m = measure(relief, ends, 2 * step, 2 * step + 2)
            cost[step] = trench * dug_m + rate * length_m


@kernel
def _straighten(links: Links, cables: Records, index: int, trench: float, rate: float) -> None:
    """From each point in turn, take the longest short cut. The route is rewritten as a new one."""
    cable, points, used = cables[index], links.points, links.used[0]
    route = links.routes[used.routes]
    links.routes[used.routes] = links.routes[cable.route]
    cable.route = -1
    kept = 0
    while route.start + kept + 2 < route.stop:
        start, stop, here = route.start, route.stop, route.start + kept
        there = stop - 1
        while there > here + 1 and not _is_short_cut(
            links, cables, route, here, there, trench, rate
        ):
            there -= 1
        if there > here + 1:
            # Two stretches of free points take turns, so that a refused cut can be taken back.
            route.start = used.points + (cable.stop - cable.start) * (start == used.points)
            route.stop = route.start
            for point in range(start, stop):
                if not here < point < there:
                    points[route.stop] = points[point]
                    route.stop += 1
            if not is_free(links, cables, route):
                route.start, route.stop = start, stop
        kept += 1
    route.length_m, route.dug_m = measure(links.relief, points, route.start, route.stop)
    place(cable, links.routes, used.routes)
    used.routes, used.points = used.routes + 1, max(used.points, route.stop)


@kernel
def _is_short_cut(
    links: Links, cables: Records, route: Records, here: int, there: int, trench: float, rate: float
) -> bool:
    points, spare = links.points, len(links.points) - 2
    a, b = points[here], points[there]
    if ring_in_the_way(links.router.walls, a, b, route.tail, route.head) >= 0:
        return False
    if cable_in_the_way(cables, points, a, b) >= 0:
        return False
    points[spare], points[spare + 1] = a, b
    length_m, dug_m = measure(links.relief, points, spare, spare + 2)
    was_m, was_dug_m = measure(links.relief, points, here, there + 1)
    return trench * (dug_m - was_dug_m) + rate * (length_m - was_m) < 1e-6
