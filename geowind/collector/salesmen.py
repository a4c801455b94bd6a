"""Strings and rings by the genetic multiple-travelling-salesman search of Sustainability 12(14) 5761.

A chromosome is an order of all the turbines, which is cut into tours (Eqs. 24 and 25). The paper
breeds the cuts too. Here the best cuts for each order are worked out, and with them the number of
feeders and their substations.
"""

from __future__ import annotations

import math
import random
from typing import NamedTuple

import numpy as np

from geowind.collector.annealing import Annealer, Wiring, feeders_of
from geowind.collector.compiled import Records, inner, kernel
from geowind.collector.graph import Graph
from geowind.collector.moves import below
from geowind.collector.search import draw_seed, repaired
from geowind.collector.starts import sweep
from geowind.model.arrays import Floats, Ints
from geowind.model.budget import Budget

_POPULATION = 48
_TOURNAMENT = 4
_ROUNDS = 60
_WORK_PER_ROUND = 100_000


class _Terms(NamedTuple):
    """What it takes to cut an order into tours. The last two are filled in by each cutting."""

    pairs: Records
    rates: Floats
    demand: Ints
    weight: Ints
    trench: float
    toll: float
    capacity: int
    ring: bool
    least: Floats
    tours: Ints


def genetic_tours(graph: Graph, wiring: Wiring, budget: Budget, rng: np.random.Generator) -> Wiring:
    """Breed orders from sweeps round the substations. Crossings are mended at the end."""
    tariff, count = graph.tariff, graph.turbines
    sweeps = [np.concatenate(feeders_of(sweep(graph, variant))) for variant in range(8)]
    orders = np.array([sweeps[index % 8] for index in range(_POPULATION)], np.int64)
    costs, tours = np.full(_POPULATION, np.inf), np.zeros((2, count + 1), np.int64)
    # A limit on feeders is met by making each one dear.
    toll = 0.0 if graph.problem.rules.max_feeders is None else graph.penalty
    prices = graph.links.pairs, tariff.rates, tariff.demand, tariff.weight, tariff.trench
    terms = _Terms(*prices, toll, tariff.capacity, graph.ring, np.empty(count + 1), tours)
    generations = 1 + _WORK_PER_ROUND // (count * min(tariff.capacity, count))
    for _ in budget.share(0.9).rounds("Breeding strings", _ROUNDS):
        _evolve(orders, costs, graph.neighbours, generations, draw_seed(rng), terms)

    found = [wiring]
    for order in orders[np.argsort(costs, kind="stable")[:3]]:
        _cut(order, terms)
        parent, stop = np.empty(count, np.int64), count
        while stop:
            start, substation = tours[:, stop]
            parent[order[start:stop]], stop = [substation, *order[start : stop - 1]], start
        found.append(repaired(Annealer(graph, graph.links, parent), rng))
    return min((each for each in found if each.valid), key=lambda each: each.cost)


@kernel
def _evolve(
    orders: Ints, costs: Floats, neighbours: Ints, generations: int, seed: int, terms: _Terms
) -> None:
    """In each random group the best survives, and its mutants replace the rest."""
    random.seed(seed)
    size, count = orders.shape
    for _ in range(generations * size // _TOURNAMENT):
        first, stride = below(size), 1 + below(size // _TOURNAMENT)
        winner = first
        for place in range(_TOURNAMENT):
            rival = (first + place * stride) % size
            if costs[rival] == math.inf:
                costs[rival] = _cut(orders[rival], terms)
            if costs[rival] < costs[winner]:
                winner = rival
        for place in range(_TOURNAMENT):
            child = (first + place * stride) % size
            if child != winner:
                for gene in range(count):
                    orders[child, gene] = orders[winner, gene]
                for _ in range(1 + below(2)):
                    _mutate(orders[child], neighbours)
                costs[child] = _cut(orders[child], terms)


@inner
def _mutate(order: Ints, neighbours: Ints) -> None:
    """Flip, swap or slide, so as to bring a turbine next to one of its neighbours."""
    here, there = below(len(order)), 0
    other = neighbours[order[here], below(min(9, neighbours.shape[1]))]
    while order[there] != other:
        there += 1
    way, kind = 1 if there > here else -1, below(3)
    here += way * (there != here)
    if kind == 0:
        while (there - here) * way > 0:
            order[here], order[there] = order[there], order[here]
            here, there = here + way, there - way
    elif kind == 1:
        order[here], order[there] = order[there], order[here]
    else:
        while there != here:
            order[there], order[there - way] = order[there - way], order[there]
            there -= way


@kernel
def _cut(order: Ints, terms: _Terms) -> float:
    """The cost of the best cuts. `tours[:, stop]` is the start and substation of the last tour."""
    pairs, rates, demand, weight, trench, toll, capacity, ring, least, tours = terms
    count = len(order)
    least[0] = 0.0
    for stop in range(1, count + 1):
        least[stop], start, held = math.inf, stop - 1, weight[order[stop - 1]]
        load, dug_m, length_m, along = demand[order[start]], 0.0, 0.0, 0.0
        while held <= capacity:
            for substation in range(count, len(pairs)):
                first, last = pairs[order[start], substation], pairs[order[stop - 1], substation]
                if ring:  # Every section is priced at the ring's mean load.
                    cost = trench * (dug_m + first.dug_m + last.dug_m)
                    cost += rates[load, load // 3] * (length_m + first.length_m + last.length_m)
                else:
                    cost = trench * (dug_m + first.dug_m) + along + rates[0, load] * first.length_m
                if least[start] + cost + toll < least[stop]:
                    least[stop] = least[start] + cost + toll
                    tours[0, stop], tours[1, stop] = start, substation
            if start == 0:
                break
            start -= 1
            pair = pairs[order[start], order[start + 1]]
            dug_m, length_m = dug_m + pair.dug_m, length_m + pair.length_m
            along += rates[0, load] * pair.length_m
            load, held = load + demand[order[start]], held + weight[order[start]]
    return least[count]
