"""The genetic multiple-travelling-salesman search of Sustainability 12(14) 5761 (2020).

A chromosome is an order of all the turbines, which is cut into tours (Eqs. 24 and 25). The paper
breeds the cuts too. Here the best cuts are worked out for each order, and with them the number
of feeders and their substations.

The population is an array with one order in each row. It is bred in the steady state: one child
at a time, which may take a member's place at once. Crossings are ignored until the end, when the
local search repairs the best few.
"""

from __future__ import annotations

import math
import random
from typing import NamedTuple

import numpy as np

from geowind.collector.graph import CablePlan, Graph, feeders_of
from geowind.collector.local.annealing import FeederAnnealer
from geowind.collector.local.moves import random_below
from geowind.collector.local.search import draw_seed, repaired
from geowind.collector.local.starts import sweep
from geowind.collector.sizing import NO_RING
from geowind.kernels.compile import inner, kernel
from geowind.kernels.plane import Records, record_type
from geowind.model.arrays import Floats, Ints
from geowind.model.budget import Budget

_STAGE = "Breeding strings"
_POPULATION = 100
_CROSSOVER_CHANCE = 0.8
_MUTATION_CHANCE = 0.2
_SINGLE_MUTATION_CHANCE = 0.5
_GRAFTS_PER_ORDER = 3
"""A child takes at most about a third of its order from its father."""
_MUTATION_NEIGHBOURS = 9
_SAME_COST = 1e-9
"""Orders whose costs differ by less than this fraction are taken to be the same network."""

_ROUNDS = 60
_BIRTHS_PER_TURBINE = 100
_WORK_PER_ROUND = 3_000_000
"""The most tours to price in a round, which limits the births on a large farm."""
_BREEDING_TIME_SHARE = 0.9
_FINALISTS = 3

# The kinds of mutation, which are equally likely.
_FLIP = 0
_SWAP = 1
_SLIDE = 2
_MUTATION_KINDS = 3

_PREFIX = record_type(("cost", "f8"), ("last_start", "i8"), ("last_substation", "i8"))
_RING_LOAD_PER_MEAN_LOAD = 3
"""Every section of a ring is priced as if it carried a third of the ring's load."""


def genetic_tours(
    graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator
) -> CablePlan:
    """Breed orders from sweeps round the substations. `plan` is the answer if none can be laid."""
    count = graph.turbines
    # The kernel cannot allocate, so it is handed two more orders to overwrite as working space.
    orders = _first_orders(graph, _POPULATION + 2, rng)
    population = orders[:_POPULATION]
    child, in_graft = orders[_POPULATION:]
    tables = tour_tables(graph)
    costs = np.array([cut_into_tours(order, tables) for order in population])

    work_per_birth = count * min(graph.tariff.capacity, count)
    births = min(_BIRTHS_PER_TURBINE * count, 1 + _WORK_PER_ROUND // work_per_birth)
    for _ in budget.share(_BREEDING_TIME_SHARE).rounds(_STAGE, _ROUNDS):
        seed = draw_seed(rng)
        _evolve(population, costs, child, in_graft, graph.neighbours, tables, births, seed)

    # A search that was cut short may have found nothing as good as its start.
    found = [plan] if budget.cancel.is_set() else []
    for member in np.argsort(costs, kind="stable")[:_FINALISTS]:
        parent = parents_of_tours(population[member], tables)
        found.append(repaired(FeederAnnealer(graph, graph.links, parent), rng))
    valid = [each for each in found if each.valid]
    return min(valid, key=lambda each: each.cost, default=plan)


def _first_orders(graph: Graph, number: int, rng: np.random.Generator) -> Ints:
    """Variations on a sweep round the substations, sorted in runs of about one string each.

    A run leads away from its substation. For rings, every other run leads back.
    """
    count = graph.turbines
    swept = np.concatenate(feeders_of(sweep(graph, 0)))
    full_feeder = graph.tariff.capacity // int(graph.tariff.weight.max())
    orders = []
    for _ in range(number):
        # At even odds each, the sweep starts at a random turbine and the feeders are one short.
        shift = rng.integers(count) * rng.integers(2)
        feeder_size = full_feeder - int(rng.integers(2))
        order = np.roll(swept, shift)
        run = np.arange(count) // max(1, feeder_size // graph.ends)
        leads_back = graph.ring & (run % 2 == 1)
        along_run = np.where(leads_back, -1, 1) * graph.reach_m[order]
        orders.append(order[np.lexsort((along_run, run))])
    return np.array(orders, np.int64)


@kernel
def _evolve(
    population: Ints,
    costs: Floats,
    child: Ints,
    in_graft: Ints,
    neighbours: Ints,
    tables: TourTables,
    births: int,
    seed: int,
) -> None:
    """Each child replaces the loser of a tournament, unless it is dearer still or is not new."""
    random.seed(seed)
    for _ in range(births):
        mother, _ = _tournament(costs)
        father, _ = _tournament(costs)
        # An order crossed with itself is a copy.
        mate = father if random.random() < _CROSSOVER_CHANCE else mother
        _cross(population[mother], population[mate], child, in_graft)
        cost = cut_into_tours(child, tables)

        mutates = random.random() < _MUTATION_CHANCE
        # A child with a parent's cost is most likely a copy, and would be thrown away as it is.
        if mutates or cost == costs[mother] or cost == costs[father]:
            mutations = 1 if random.random() < _SINGLE_MUTATION_CHANCE else 2
            for _ in range(mutations):
                _mutate(child, neighbours)
            cost = cut_into_tours(child, tables)

        _, loser = _tournament(costs)
        if cost < costs[loser] and _is_new(costs, cost):
            costs[loser] = cost
            for position in range(len(child)):
                population[loser, position] = child[position]


@inner
def _tournament(costs: Floats) -> tuple[int, int]:
    """The winner and the loser of two members drawn at random."""
    one = random_below(len(costs))
    other = random_below(len(costs))
    return (one, other) if costs[one] < costs[other] else (other, one)


@inner
def _is_new(costs: Floats, cost: float) -> bool:
    """Whether no member has this cost. Copies would soon crowd out the rest of the population."""
    copies = 0
    for member in range(len(costs)):
        copies += abs(costs[member] - cost) < _SAME_COST * cost
    return copies == 0


@inner
def _cross(mother: Ints, father: Ints, child: Ints, in_graft: Ints) -> None:
    """Graft a stretch of the father's order into the mother's, where its first turbine stood."""
    count = len(child)
    start = random_below(count)
    longest = min(count - start, 1 + count // _GRAFTS_PER_ORDER)
    stop = start + 1 + random_below(longest)
    for position in range(count):
        in_graft[father[position]] = start <= position < stop

    filled = 0
    for position in range(count):
        turbine = mother[position]
        if turbine == father[start]:
            for grafted in range(start, stop):
                child[filled] = father[grafted]
                filled += 1
        elif not in_graft[turbine]:
            child[filled] = turbine
            filled += 1


@inner
def _mutate(order: Ints, neighbours: Ints) -> None:
    """Bring one of a turbine's neighbours on the ground next to it in the order."""
    anchor = random_below(len(order))
    rank = random_below(min(_MUTATION_NEIGHBOURS, neighbours.shape[1]))
    neighbour = neighbours[order[anchor], rank]
    source = 0
    while order[source] != neighbour:
        source += 1
    kind = int(random.random() * _MUTATION_KINDS)
    if source == anchor:
        return  # A turbine is the first of its own neighbours.

    # The neighbour goes to the position beside the anchor, on its own side.
    step = 1 if source > anchor else -1
    target = anchor + step
    if kind == _FLIP:
        # Reverse the stretch between the two positions.
        while (source - target) * step > 0:
            order[target], order[source] = order[source], order[target]
            target += step
            source -= step
    elif kind == _SWAP:
        order[target], order[source] = order[source], order[target]
    elif kind == _SLIDE:
        # Those between the two positions each move up by one.
        while source != target:
            order[source] = order[source - step]
            source -= step
        order[target] = neighbour


class TourTables(NamedTuple):
    """What it takes to cut orders, as in `sizing.Tariff`, and the working space.

    `toll` is added for each tour. `prefixes[stop]` is the cheapest way to cable `order[:stop]`, for
    the order that was cut last.
    """

    pairs: Records
    rates: Floats
    demand: Ints
    weight: Ints
    trench_per_m: float
    toll: float
    capacity: int
    ring: bool
    prefixes: Records


def tour_tables(graph: Graph) -> TourTables:
    tariff = graph.tariff
    # A limit on feeders is met by making each one dear.
    limited = graph.problem.rules.max_feeders is not None
    return TourTables(
        pairs=graph.links.pairs,
        rates=tariff.rates,
        demand=tariff.demand,
        weight=tariff.weight,
        trench_per_m=tariff.trench,
        toll=graph.penalty if limited else 0.0,
        capacity=tariff.capacity,
        ring=graph.ring,
        prefixes=np.zeros(graph.turbines + 1, _PREFIX),
    )


def parents_of_tours(order: Ints, tables: TourTables) -> Ints:
    """The parent of each turbine in the cheapest tours of an order."""
    cut_into_tours(order, tables)
    parent = np.empty(len(order), np.int64)
    stop = len(order)
    while stop > 0:
        prefix = tables.prefixes[stop]
        start = prefix["last_start"]
        tour = order[start:stop]
        parent[tour[0]] = prefix["last_substation"]
        parent[tour[1:]] = tour[:-1]
        stop = start
    return parent


@kernel
def cut_into_tours(order: Ints, tables: TourTables) -> float:
    """Fill in `tables.prefixes` for an order. Returns the cost of its cheapest tours.

    This is the "split" step of genetic searches for vehicle routing, by dynamic programming. The
    best way to cable the first `stop` turbines is the best way to cable the first `start`, for some
    `start`, and then one string or ring of those between, whose first turbine is its gate.
    """
    pairs = tables.pairs
    prefixes = tables.prefixes
    count = len(order)
    for stop in range(1, count + 1):
        prefix = prefixes[stop]
        prefix.cost = math.inf
        last = order[stop - 1]
        # The last tour grows backwards from its far end, so its links keep their loads as it does.
        weight = 0
        load = 0
        weighted_m = 0.0
        length_m = 0.0
        string_cable_cost = 0.0
        for start in range(stop - 1, -1, -1):
            gate = order[start]
            weight += tables.weight[gate]
            if weight > tables.capacity:
                break
            if gate != last:
                link = pairs[gate, order[start + 1]]
                weighted_m += link.weighted_m
                length_m += link.length_m
                string_cable_cost += tables.rates[NO_RING, load] * link.length_m
            load += tables.demand[gate]

            for substation in range(count, len(pairs)):
                feeder = pairs[gate, substation]
                dug_m = weighted_m + feeder.weighted_m
                if tables.ring:
                    closing = pairs[last, substation]
                    mean_rate = tables.rates[load, load // _RING_LOAD_PER_MEAN_LOAD]
                    cost = tables.trench_per_m * (dug_m + closing.weighted_m)
                    cost += mean_rate * (length_m + feeder.length_m + closing.length_m)
                else:
                    cost = tables.trench_per_m * dug_m + string_cable_cost
                    cost += tables.rates[NO_RING, load] * feeder.length_m
                total = prefixes[start].cost + cost + tables.toll
                if total < prefix.cost:
                    prefix.cost = total
                    prefix.last_start = start
                    prefix.last_substation = substation
    return prefixes[count].cost
