"""What every network search works on: a problem with its substations in place, and plans on it.

A `Graph` is the problem, and a `CablePlan` is a network on it. A `FeederGroup` is some whole
feeders of a plan, which can be cabled again while the rest stands.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geowind.collector.sizing import NO_RING, Tariff
from geowind.kernels.plane import Records, snake_order, to_complex
from geowind.model.arrays import Floats, Ints
from geowind.model.network import CollectorProblem, Network
from geowind.routing import UsableLand
from geowind.routing.links import FAR_M, Links, MovedTerminals, new_links
from geowind.routing.measure import Border, Surfaces, surfaces_of
from geowind.routing.walls import Walls, build_walls

LEAST_CLEARANCE_M = 0.25
"""Even with no clearance asked for, a cable passes a turbine or substation on one side of it."""
_CLEARANCE_MARGIN_M = 0.03
"""Added to the clearance, since snapping and the jitter of walls move routes a little."""
_SUBSTATION_RING_M = 1.1 * LEAST_CLEARANCE_M
"""A little beyond the corners of a substation's clearance ring."""
MOST_TURBINES_IN_CACHE = 256
"""A farm up to this size stays in the processor's cache, in whatever order it is read."""
_ROWS_ABREAST = 6
_NEIGHBOURS = 40
_ROWS_AT_ONCE = 128
_PENALTY_SPARE_LINKS = 10
_NO_SUBSTATIONS = np.zeros((0, 2))


@dataclass(frozen=True, eq=False)
class Graph:
    """Terminals are numbered turbines first, and then substations.

    Only terminals of the same `group` can be joined. As built, a group is a piece of the land.
    """

    problem: CollectorProblem
    tariff: Tariff
    substation_xy: Floats
    group: Ints
    links: Links
    neighbours: Ints
    """For each turbine, itself and then the nearest others."""
    nearby_order: Ints
    """The turbines, in an order in which any few that follow each other are close together."""

    @property
    def turbines(self) -> int:
        """How many there are, which is also the number of the first substation."""
        return len(self.problem.turbines)

    @property
    def topology(self) -> str:
        return self.problem.rules.topology

    @property
    def ring(self) -> bool:
        return self.topology == "ring"

    @property
    def ends(self) -> int:
        """How many cables join each feeder to its substation."""
        return 2 if self.ring else 1

    def fewest_feeders(self, turbines: Ints) -> int:
        """The fewest feeders that could carry some turbines. No feeder spans two groups."""
        weight = np.bincount(self.group[turbines], self.tariff.weight[turbines])
        return int(np.ceil(weight / self.tariff.capacity).sum())

    @property
    def max_feeders(self) -> int:
        """The most cables into a substation. Without a limit, it is more than could be laid."""
        ample = 2 * self.turbines
        return min(self.problem.rules.max_feeders or ample, ample)

    @cached_property
    def reach_m(self) -> Floats:
        """Each turbine's distance from its nearest substation."""
        return self.links.pairs["length_m"][: self.turbines, self.turbines :].min(axis=1)

    @cached_property
    def _extreme_costs_per_m(self) -> tuple[float, float]:
        """The cost per metre, trench included, of the lightest and of the heaviest cable."""
        tariff = self.tariff
        lightest = tariff.demand.min()
        # The table of rates runs one turbine beyond a full feeder.
        heaviest = tariff.rates.shape[1] - 1 - tariff.demand.max()
        rates = tariff.rates[heaviest if self.ring else 0]
        return tariff.trench + rates[lightest], tariff.trench + rates[heaviest]

    @cached_property
    def link_cost(self) -> float:
        """The cost of a typical link between neighbours, which sets the scale of a search."""
        span_m = self.reach_m
        if self.turbines > 2:
            # A turbine in a string has two links, so its second neighbour counts.
            second_m = self.links.pairs["length_m"][np.arange(self.turbines), self.neighbours[:, 2]]
            span_m = np.minimum(span_m, second_m)
        lightest, heaviest = self._extreme_costs_per_m
        return float(np.median(span_m) * np.sqrt(lightest * heaviest))

    @cached_property
    def directness(self) -> float:
        """From 0 where a cable costs the same whatever it carries, towards 1 where load is all."""
        lightest, heaviest = self._extreme_costs_per_m
        return float(max(0.0, 1 - lightest / heaviest))

    @cached_property
    def penalty(self) -> float:
        """More than any sensible feeder could cost: the price of breaking a rule in a search."""
        longest_m = self.reach_m[self.reach_m < FAR_M].max(initial=1.0)
        _, heaviest = self._extreme_costs_per_m
        dearest_per_m = heaviest * self.links.surfaces.cost.values.max(initial=1.0)
        links = _PENALTY_SPARE_LINKS + min(self.tariff.capacity, self.turbines)
        return float(links * longest_m * dearest_per_m)


@dataclass(frozen=True, eq=False)
class CablePlan:
    """A network on a graph of n turbines, routed but not yet sized.

    Attributes
    ----------
    parent
        The terminal to which each turbine's cable leads. A ring is held as a string, whose last
        turbine has a second cable back to the substation.
    cables
        Cable i leaves turbine i. With rings, cable n + i is the one that closes a ring from
        turbine i, and is not laid unless that turbine is the ring's last.
    links
        The store of routes, to which the cables refer by number.
    cost
        The objective, with a penalty for each fault.
    crowded
        Whether a substation has more cables than the rules allow.
    """

    parent: Ints
    cables: Records
    links: Links
    cost: float
    crowded: bool

    @property
    def valid(self) -> bool:
        return not (self.crowded or self.cables["faulty"].any())

    @property
    def substation_of(self) -> Ints:
        """The terminal number of each turbine's substation."""
        turbines = len(self.parent)
        ancestor = self.parent.copy()
        at_turbine = ancestor < turbines
        while at_turbine.any():
            ancestor[at_turbine] = ancestor[ancestor[at_turbine]]
            at_turbine = ancestor < turbines
        return ancestor


@dataclass(frozen=True, eq=False)
class FeederGroup:
    """Some whole feeders: their turbines, their cost and their room at each substation."""

    turbines: Ints
    entries: Ints
    cost: float


def turbine_clearance_m(problem: CollectorProblem) -> float:
    """The radius that routes keep clear round a turbine."""
    return max(problem.rules.clearance_m + _CLEARANCE_MARGIN_M, LEAST_CLEARANCE_M)


def surfaces_for(problem: CollectorProblem, border: Border | None = None) -> Surfaces:
    """A search passes the `border` of its land. Without one, lengths are the true ones."""
    return surfaces_of(problem.terrain.elevation_m, problem.terrain.cable_cost, border)


def walls_for(
    problem: CollectorProblem,
    land: UsableLand,
    clearance_m: float,
    substation_xy: Floats = _NO_SUBSTATIONS,
) -> Walls:
    """The edges of the land, `clearance_m` round each turbine and the least round a substation."""
    terminals = to_complex(np.vstack([problem.turbines.xy, substation_xy]))
    radius_m = np.full(len(terminals), LEAST_CLEARANCE_M)
    radius_m[: len(problem.turbines)] = clearance_m
    return build_walls(land.edges, terminals, radius_m)


def build_graph(
    problem: CollectorProblem, land: UsableLand, tariff: Tariff, substation_xy: Floats
) -> Graph:
    terminals, piece = land.snap(np.vstack([problem.turbines.xy, substation_xy]))
    walls = walls_for(problem, land, turbine_clearance_m(problem), substation_xy)
    links = new_links(terminals, piece, walls, surfaces_for(problem, land.border))
    count = len(problem.turbines)
    nearby_order = np.arange(count)
    if count > MOST_TURBINES_IN_CACHE:
        nearby_order = snake_order(terminals[:count], _ROWS_ABREAST)
    neighbours = nearest_turbines(links, count)
    return Graph(problem, tariff, substation_xy, piece, links, neighbours, nearby_order)


def moved_terminals(graph: Graph, plan: CablePlan, land: UsableLand, xy: Floats) -> MovedTerminals:
    """Move the substations of a plan's links to allowed sites, which need no snapping."""
    terminals = np.concatenate([plan.links.terminals[: graph.turbines], to_complex(xy)])
    walls = walls_for(graph.problem, land, turbine_clearance_m(graph.problem), xy)
    return MovedTerminals(plan.links, terminals, graph.group, walls, _SUBSTATION_RING_M)


def nearest_turbines(links: Links, count: int) -> Ints:
    """For each of the first `count` terminals, itself and then the nearest others of them."""
    most = min(_NEIGHBOURS, count)
    rows = []
    # A few rows at a time, as partitioning the whole table would take as much memory again.
    lengths_m = links.pairs["length_m"][:count, :count]
    for span_m in np.array_split(lengths_m, 1 + count // _ROWS_AT_ONCE):
        near = np.argpartition(span_m, most - 1, axis=1)[:, :most]
        order = np.lexsort((near, np.take_along_axis(span_m, near, axis=1)))
        rows.append(np.take_along_axis(near, order, axis=1))
    return np.concatenate(rows, dtype=np.int64)


def feeders_of(parent: Ints) -> list[list[int]]:
    """The turbines of each feeder, depth first: the gate leads, and a child follows its parent."""
    # Children are chained through plain numbers. A list for each turbine would set off Python's
    # garbage collector, which takes far longer than this function once numba is loaded.
    count = len(parent)
    first_child = [-1] * count
    next_sibling = [-1] * count
    gates = []
    for turbine, its_parent in enumerate(parent.tolist()):
        if its_parent < count:
            next_sibling[turbine] = first_child[its_parent]
            first_child[its_parent] = turbine
        else:
            gates.append(turbine)

    feeders = []
    for gate in gates:
        members = []
        waiting = [gate]
        while waiting:
            turbine = waiting.pop()
            if turbine >= 0:
                members.append(turbine)
                waiting += (next_sibling[turbine], first_child[turbine])
        feeders.append(members)
    return feeders


def all_feeders(graph: Graph, plan: CablePlan) -> FeederGroup:
    """The whole network as one group."""
    entries = np.full(len(graph.substation_xy), graph.max_feeders)
    return FeederGroup(np.arange(graph.turbines), entries, plan.cost)


def feeders_holding(graph: Graph, plan: CablePlan, turbines: Ints) -> FeederGroup:
    """The group of some turbines, which must make up whole feeders."""
    count = graph.turbines
    if len(turbines) == count:
        return all_feeders(graph, plan)
    tails = np.arange(len(plan.cables)) % count
    in_group = np.isin(tails, turbines)
    other_heads = plan.cables["head"][~in_group]
    entries_taken = np.bincount(other_heads[other_heads >= count], minlength=len(graph.group))
    entries_left = graph.max_feeders - entries_taken[count:]
    cost = float(cable_costs(graph, plan)[in_group].sum())
    return FeederGroup(turbines, entries_left, cost)


def feeders_near(graph: Graph, plan: CablePlan, centre: int, size: int) -> FeederGroup:
    """The feeders that come nearest a turbine, until they hold `size` turbines or more."""
    distance_m = plan.links.pairs["length_m"][centre]
    nearest_first = sorted(feeders_of(plan.parent), key=lambda members: distance_m[members].min())
    turbines: list[int] = []
    for members in nearest_first:
        if len(turbines) >= size:
            break
        turbines += members
    return feeders_holding(graph, plan, np.sort(turbines))


def cable_rates(graph: Graph, plan: CablePlan) -> Floats:
    """The cost of each cable per metre, without its trench."""
    tariff = graph.tariff
    feeders = feeders_of(plan.parent)
    parents = plan.parent.tolist()
    loads = tariff.demand.tolist()
    for members in feeders:
        for turbine in reversed(members[1:]):
            loads[parents[turbine]] += loads[turbine]
    load = np.array(loads)
    if not graph.ring:
        return tariff.rates[NO_RING, load]
    rates = np.zeros(len(plan.cables))
    for members in feeders:
        # A ring is run open in the middle, and its far half drains by the closing cable.
        ring_load = load[members[0]]
        far_half = members[(len(members) + 1) // 2 :]
        far_load = tariff.demand[far_half].sum()
        closing_cable = graph.turbines + members[-1]
        rates[members] = tariff.rates[ring_load, abs(load[members] - far_load)]
        rates[closing_cable] = tariff.rates[ring_load, far_load]
    return rates


def cable_costs(graph: Graph, plan: CablePlan) -> Floats:
    """The cost of each cable and its trench on the route that it takes, or 0 if it is not laid."""
    laid = plan.cables["route"] >= 0
    routes = plan.links.routes[plan.cables["route"][laid]]
    rates = cable_rates(graph, plan)[laid]
    costs = np.zeros(len(laid))
    costs[laid] = graph.tariff.trench * routes["weighted_m"] + rates * routes["length_m"]
    return costs


def unrolled(network: Network, turbine_ids: tuple[str, ...]) -> tuple[Ints, list[tuple[int, int]]]:
    """Each turbine's parent, with every ring as one string. Substations follow the turbines.

    A finished network holds a ring as two strings whose ends are joined by a "link".
    Also returns, for each ring, the string's last turbine and the substation that it returns to.
    """
    node = {name: index for index, name in enumerate(turbine_ids + network.substations.ids)}
    parent = np.empty(len(turbine_ids), np.int64)
    for cable in network.cables:
        if cable.kind != "link":
            parent[node[cable.from_id]] = node[cable.to_id]
    ring_ends = []
    for link in (cable for cable in network.cables if cable.kind == "link"):
        # The half of the ring beyond the link is turned round, to hang from that link.
        previous = node[link.from_id]
        current = node[link.to_id]
        while current < len(parent):
            following = int(parent[current])
            parent[current] = previous
            previous = current
            current = following
        ring_ends.append((previous, current))
    return parent, ring_ends
