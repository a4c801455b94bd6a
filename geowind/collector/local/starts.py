"""First networks for the search to improve. Each is given as a parent for every turbine.

Rings are long and mostly full, so the moves of `annealing` seldom get from one way of dividing a
farm to another. Many quick runs of `exchanges` do, and their rings are recombined. Those runs solve
a vehicle routing problem, which knows nothing of crossings or of the sizes of cable. So their
*solutions* too are only starts for the full search.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np

from geowind.collector.graph import CablePlan, Graph, all_feeders, cable_rates, feeders_of, unrolled
from geowind.collector.local.annealing import Archive, new_archive
from geowind.collector.local.exchanges import RingCooling, anneal_rings, new_ring_table
from geowind.collector.local.recombination import pool_feeders, recombine
from geowind.model.arrays import Floats, Ints
from geowind.model.budget import Budget
from geowind.model.network import Network
from geowind.routing.links import NO_ROUTE, UNROUTED, add_route, route_points, with_pairs_routed
from geowind.routing.shortest import NOTHING_LAID
from geowind.threads import in_threads

_STAGE = "Grouping turbines into rings"
_ROUNDS = 24
"""At effort 1. A round is one run in each chain."""
_NEIGHBOURS = 12
_STEPS = 400
_MOVES_PER_STEP_AND_TURBINE = 20
_MELTING_STEPS = 100
_RUNS_TIME_SHARE = 0.85
_ARCHIVE_ROOM = 20_000

# Temperatures and prices, as fractions of the cost of a typical link.
_HOT = 0.5
_COLD = 0.04
_OVERLOAD_PRICINGS = ((0.3, 1.03), (0.6, 1.15), (0.3, 1.1))
"""The least price of a turbine too many, and the factor by which the price changes in a step.

Rounds take these in turn. A low price lets the rings of a patchy farm change places, and a high
one keeps those of an even grid from merging.
"""

_SAME_COST = 1e-9


def nearest_substations(graph: Graph) -> Ints:
    """Each turbine's nearest substation by route. Connected so, as a star, no two cables cross."""
    count = graph.turbines
    to_substations = graph.links.pairs[:count, count:]  # A view, which `add_route` updates.
    # A pair counts as straight until it is routed, after which another substation may be nearer.
    while True:
        nearest = to_substations["weighted_m"].argmin(axis=1)
        routes = to_substations["route"][np.arange(count), nearest]
        unrouted = np.flatnonzero(routes == UNROUTED)
        if len(unrouted) == 0:
            return count + nearest
        for turbine in unrouted.tolist():
            add_route(graph.links, NOTHING_LAID, turbine, count + int(nearest[turbine]), np.inf)


def sweep(graph: Graph, variant: int) -> Ints:
    """As few feeders as will do, each a string across one sector round its substation.

    Turbines are taken in the order in which cables of their own would fan out from the substation,
    so the strings cross nothing. Each `variant` starts at the next widest gap in that fan.
    """
    tariff = graph.tariff
    substation_of = substations_with_room(graph)
    parent = substation_of.copy()
    for substation in np.unique(substation_of).tolist():
        members = np.flatnonzero(substation_of == substation).tolist()
        string_end = substation
        string_weight = 0
        for turbine in _sweep_order(graph, substation, members, variant):
            if string_weight + tariff.weight[turbine] > tariff.capacity:
                string_end = substation
                string_weight = 0
            parent[turbine] = string_end
            string_end = turbine
            string_weight += tariff.weight[turbine]
    return parent


def substations_with_room(graph: Graph) -> Ints:
    """Each turbine's nearest substation, or the best assignment if that overfills one."""
    count = graph.turbines
    nearest = nearest_substations(graph)
    feeders = graph.max_feeders // graph.ends
    turbines_per_feeder = graph.tariff.capacity // int(graph.tariff.weight.max())
    room = min(count, feeders * turbines_per_feeder)
    overfull = np.bincount(nearest).max() > room
    can_fit = room * len(graph.substation_xy) >= count
    if not (overfull and can_fit):
        return nearest

    from scipy.optimize import linear_sum_assignment

    # Each substation gets a column for every turbine that it has room for.
    distance_m = np.repeat(graph.links.pairs["weighted_m"][:count, count:], room, axis=1)
    _, columns = linear_sum_assignment(distance_m)
    return count + columns // room


def _sweep_order(graph: Graph, substation: int, turbines: list[int], variant: int) -> list[int]:
    """Turbines anticlockwise round a substation, from the gap that is `variant` places widest."""
    angles = {turbine: _route_angles(graph, substation, turbine) for turbine in turbines}
    # Routes that set off together, round the same corner, are told apart by their later bends.
    fan = sorted(turbines, key=lambda turbine: angles[turbine])
    directions = np.array([angles[turbine][0] for turbine in fan])
    gap_before = np.diff(directions, prepend=directions[-1] - 2 * np.pi)
    widest_first = np.argsort(-gap_before, kind="stable")
    first = widest_first[variant % len(fan)]
    return fan[first:] + fan[:first]


def _route_angles(graph: Graph, substation: int, turbine: int) -> list[float]:
    """The direction in which a route leaves a substation, then the angle of each of its bends."""
    links = graph.links
    if links.pairs["route"][turbine, substation] == UNROUTED:
        add_route(links, NOTHING_LAID, turbine, substation, np.inf)
    route = links.pairs["route"][turbine, substation]
    if route < 0:
        points = links.terminals[[substation, turbine]]
    else:
        points = route_points(links, route, substation)
    # Points are complex, so dividing by the leg before gives the turn. The first turns from east.
    legs = np.diff(points)
    legs_before = np.concatenate([[1], legs[:-1]])
    return list(np.angle(legs / legs_before))


def inherited(graph: Graph, start: Network) -> Ints | None:
    """The feeders of an earlier network, if they suit this problem. Its routes are not kept."""
    turbine_ids = graph.problem.turbines.ids
    terminals = {*turbine_ids, *start.substations.ids}
    if start.topology != graph.topology or len(terminals) != len(graph.group):
        return None
    if {cable.from_id for cable in start.cables} != set(turbine_ids):
        return None
    parent, _ = unrolled(start, turbine_ids)
    # A star takes the place of each feeder that is too heavy or cannot be routed.
    count = graph.turbines
    pairs = graph.links.pairs
    for members in feeders_of(parent):
        unroutable = (pairs["route"][members, parent[members]] == NO_ROUTE).any()
        too_heavy = graph.tariff.weight[members].sum() > graph.tariff.capacity
        if unroutable or too_heavy:
            parent[members] = count + pairs["weighted_m"][members, count:].argmin(axis=1)
    return parent


def with_near_pairs_routed(graph: Graph, plan: CablePlan) -> CablePlan:
    """The plan, knowing the true length of each link that a solution is likely to use."""
    substations = list(range(graph.turbines, len(graph.group)))
    neighbours = graph.neighbours[:, 1 : 1 + _NEIGHBOURS].tolist()
    pairs = [(one, other) for one, near in enumerate(neighbours) for other in near + substations]
    return replace(plan, links=with_pairs_routed(plan.links, pairs))


def ring_starts(
    graph: Graph, plan: CablePlan, chains: int, budget: Budget, rng: np.random.Generator
) -> list[Ints]:
    """The parents of one solution or more, cheapest first, found from a valid plan.

    Their rings are within capacity. The result depends on `chains`, which run side by side.
    """
    costs = _link_costs(graph, plan)
    neighbours = graph.neighbours[:, 1 : 1 + _NEIGHBOURS].copy()
    archives = [new_archive(len(graph.group), _ARCHIVE_ROOM) for _ in range(chains)]

    def priced(parent: Ints) -> _RingSolution:
        turbines = np.arange(len(parent))
        last = np.setdiff1d(turbines, parent)
        substation = replace(plan, parent=parent).substation_of[last]
        cost = costs[turbines, parent].sum() + costs[last, substation].sum()
        return _RingSolution(parent, float(cost))

    def run(cooling: RingCooling, start: Ints, chain: tuple[Archive, int]) -> _RingSolution:
        archive, seed = chain
        table = new_ring_table(graph, costs, neighbours, start)
        anneal_rings(table, archive, cooling, seed)
        return priced(table.best_parent)

    solutions = [priced(plan.parent)]
    coolings = cycle(_cooling(graph, *pricing) for pricing in _OVERLOAD_PRICINGS)
    for _ in budget.share(_RUNS_TIME_SHARE).rounds(_STAGE, _ROUNDS):
        # Melt the best solution so far and cool it again, once in each chain.
        run_from_best = partial(run, next(coolings), _ranked(solutions)[0].parent)
        seeds = rng.integers(2**31, size=chains).tolist()
        solutions += in_threads(run_from_best, zip(archives, seeds, strict=True))
    if not budget.spent:
        # Add the cheapest set of the rings met so far, if it beats every solution.
        group = replace(all_feeders(graph, plan), cost=_ranked(solutions)[0].cost)
        mixed = recombine(graph, pool_feeders(graph, archives), group, budget)
        if mixed is not None:
            solutions.append(priced(mixed))
    return [solution.parent for solution in _ranked(solutions)]


class _RingSolution(NamedTuple):
    """Rings held as in a `CablePlan`, and their cost on the table of links."""

    parent: Ints
    cost: float


def _ranked(solutions: list[_RingSolution]) -> list[_RingSolution]:
    """The solutions, cheapest first. Those of equal cost count as one."""
    distinct: list[_RingSolution] = []
    for solution in sorted(solutions, key=lambda solution: solution.cost):
        if not distinct or solution.cost > distinct[-1].cost * (1 + _SAME_COST):
            distinct.append(solution)
    return distinct


def _cooling(graph: Graph, least_price: float, price_factor: float) -> RingCooling:
    return RingCooling(
        steps=_STEPS,
        moves_per_step=_MOVES_PER_STEP_AND_TURBINE * graph.turbines,
        melting_steps=_MELTING_STEPS,
        hot=_HOT * graph.link_cost,
        cold=_COLD * graph.link_cost,
        price_factor=price_factor,
        least_price=least_price * graph.link_cost / float(graph.tariff.weight.mean()),
        most_price=graph.penalty,
    )


def _link_costs(graph: Graph, plan: CablePlan) -> Floats:
    """The cost of joining any two terminals with a cable of the plan's mean cost per metre."""
    pairs = plan.links.pairs
    laid = plan.cables["route"] >= 0
    length_m = plan.links.routes["length_m"][plan.cables["route"][laid]]
    rate = np.average(cable_rates(graph, plan)[laid], weights=length_m)
    costs: Floats = graph.tariff.trench * pairs["weighted_m"] + rate * pairs["length_m"]
    np.fill_diagonal(costs, 0.0)  # An empty ring goes from its substation to the same.
    return costs
