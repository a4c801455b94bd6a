"""The quick search that gives the local search its starts for rings."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pytest

from geowind.collector.graph import feeders_of
from geowind.collector.land import Licence, find_land
from geowind.collector.local.annealing import new_archive
from geowind.collector.local.exchanges import RingCooling, anneal_rings, new_ring_table
from geowind.collector.local.search import first_plan
from geowind.collector.local.starts import ring_starts
from geowind.collector.plan import plan_network
from geowind.collector.relocation import GraphBuilder
from geowind.model.budget import Budget
from tests.collector.farms import HOLED, U_SHAPE, farm, faults, grid, plan, scatter

RINGS = {"topology": "ring", "objective": "length"}


def graph_and_plan(problem):
    graph = GraphBuilder(problem, find_land(problem, Licence.NONE), 1).graph(problem.substations.xy)
    return graph, first_plan(graph, np.random.default_rng(0))


@pytest.mark.slow
def test_the_best_start_of_two_full_rings_is_the_shortest_of_all():
    xy = np.random.default_rng(1).uniform(0, 3000, (9, 2))
    graph, start = graph_and_plan(farm(xy[:8], xy[8:], max_per_feeder=2, max_feeders=4, **RINGS))

    def length_m(ring):
        return np.linalg.norm(np.diff(xy[[8, *ring, 8]], axis=0), axis=1).sum()

    def least_m(turbines):
        return min(map(length_m, permutations(turbines)))

    halves = combinations(range(8), 4)
    shortest_m = min(least_m(half) + least_m(set(range(8)) - set(half)) for half in halves)
    best, *_ = ring_starts(graph, start, 2, Budget(effort=0.2), np.random.default_rng(0))
    assert sum(map(length_m, feeders_of(best))) == pytest.approx(shortest_m)


def test_exchanges_keep_true_totals_with_two_substations_and_mixed_ratings():
    problem = farm(grid(6, 5), [(250, 250), (2250, 1250)], **RINGS)
    graph, start = graph_and_plan(replace(problem, rated_mw=np.tile([2.0, 3.0, 5.0], 10)))
    costs = graph.links.pairs["length_m"].copy()
    table = new_ring_table(graph, costs, graph.neighbours[:, 1:9].copy(), start.parent)
    cooling = RingCooling(100, 500, 10, 500.0, 50.0, 1.2, 1.0, 1e6)
    anneal_rings(table, new_archive(len(costs), 100), cooling, 0)

    rings = [row[: size + 2] for row, size in zip(table.stops, table.sizes, strict=True)]
    assert sorted(np.concatenate([ring[1:-1] for ring in rings])) == list(range(30))
    assert all(ring[0] == ring[-1] >= 30 for ring in rings)
    cost = sum(costs[ring[:-1], ring[1:]].sum() for ring in rings)
    assert table.totals["cost"] == pytest.approx(cost)
    weight, capacity = graph.tariff.weight, graph.tariff.capacity
    overload = sum(max(weight[ring[1:-1]].sum() - capacity, 0) for ring in rings)
    assert table.totals["overload"] == overload
    assert np.isfinite(table.totals["best_cost"])
    assert all(weight[ring].sum() <= capacity for ring in feeders_of(table.best_parent))


def test_rings_are_the_same_on_any_number_of_threads(monkeypatch):
    xy = scatter(U_SHAPE, 30, np.random.default_rng(0))
    problem = farm(xy, 2, site=U_SHAPE, method="heuristic", max_per_feeder=3, **RINGS)
    found = []
    for threads in ("1", "3"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        found.append([cable.route.tolist() for cable in plan(problem, 0.25).cables])
    assert found[0] == found[1]


@pytest.mark.parametrize("stage", ["Grouping turbines into rings", "Laying the rings"])
def test_rings_cancelled_among_the_starts_are_valid(stage):
    def cancel_at_stage(progress):
        if progress.stage == stage:
            budget.cancel.set()

    xy = scatter(HOLED, 20, np.random.default_rng(0))
    problem = farm(xy[1:], xy[:1], site=HOLED, method="heuristic", max_feeders=4, **RINGS)
    budget = Budget(report=cancel_at_stage)
    assert faults(plan_network(problem, budget), problem) == []
    assert budget.cancel.is_set()
