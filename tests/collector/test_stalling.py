"""The searches stop when their gains stall, and the short cuts for large farms are sound."""

from unittest.mock import Mock

import numpy as np
import pytest

from geowind.collector import relocation
from geowind.collector.graph import MOST_TURBINES_IN_CACHE, cable_costs
from geowind.collector.land import find_land
from geowind.collector.local.annealing import FeederAnnealer
from geowind.collector.local.search import WARM, cool, cooling_schedule, first_plan, improve
from geowind.collector.pricing import price_plan
from geowind.collector.relocation import GraphBuilder
from geowind.model.budget import Budget
from tests.collector.farms import farm, faults, grid


def start_on(problem, substation_xy):
    builder = GraphBuilder(problem, find_land(problem), effort=1.0)
    graph = builder.graph(np.array(substation_xy, dtype=float))
    return builder, graph, first_plan(graph, np.random.default_rng(0))


@pytest.fixture
def counted(monkeypatch):
    """The number of moves in each run of a chain."""
    counts = []
    run = FeederAnnealer.run

    def counted_run(chain, moves, *others, **keywords):
        counts.append(moves)
        run(chain, moves, *others, **keywords)

    monkeypatch.setattr(FeederAnnealer, "run", counted_run)
    return counts


def test_the_search_of_an_easy_farm_stops_early_and_reports_that_it_is_done(counted):
    # Eight turbines in a row that leads away from the substation: the best network is that row.
    problem = farm(grid(8, 1), [(-500, 0)], objective="length")
    _, graph, plan = start_on(problem, [(-500, 0)])
    reports = []
    budget = Budget(report=reports.append)
    assert improve(graph, plan, budget, np.random.default_rng(0)).cost == pytest.approx(4000)
    assert sum(counted) < cooling_schedule(8, budget).moves / 2
    assert reports[-1].done == 1


def test_a_substation_in_the_best_place_stays_there_and_is_soon_left_alone(monkeypatch):
    try_shift = Mock(wraps=relocation._try_shift)
    monkeypatch.setattr(relocation, "_try_shift", try_shift)
    corners = [(-5000, -5000), (-5000, 5000), (5000, -5000), (5000, 5000)]
    builder, graph, plan = start_on(farm(corners, max_per_feeder=1), [(0, 0)])
    reports = []
    budget = Budget(report=reports.append)
    graph, _ = relocation.relocate(builder, graph, plan, budget, np.random.default_rng(0))
    assert graph.substation_xy == pytest.approx(np.zeros((1, 2)), abs=1)
    assert 0 < try_shift.call_count <= len(reports) / 2


def test_undoing_a_shift_restores_every_pair():
    builder, graph, plan = start_on(farm(grid(6, 5)), [(1250, 1250)])
    before = plan.links.pairs.copy()
    # The new site lies on the way between two turbines.
    chain, move = builder.moved(graph, plan, np.array([250 + 0j]))
    shifted = cool(chain, 2000, WARM, np.random.default_rng(0))
    assert (shifted.links.pairs != before).any()
    move.undo(shifted.links)
    assert (plan.links.pairs == before).all()


@pytest.mark.parametrize("topology", ["branched", "ring"])
def test_a_sweep_across_a_large_farm_keeps_its_cost_true_and_crosses_nothing(topology):
    rng = np.random.default_rng(0)
    turbines = rng.permutation(grid(20, 15))  # So that their numbers say nothing of their places.
    assert len(turbines) > MOST_TURBINES_IN_CACHE
    substations = [(2250, 3250), (7250, 3750)]
    problem = farm(turbines, substations, topology=topology, objective="length")
    _, graph, start = start_on(problem, substations)
    plan = cool(FeederAnnealer(graph, start.links, start.parent, start.cables), 6000, WARM, rng)
    assert plan.cost < start.cost / 2
    assert plan.cost == pytest.approx(cable_costs(graph, plan).sum())
    assert faults(price_plan(graph, plan), problem) == []
