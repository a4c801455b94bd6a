"""Whole farms: the objectives, and the joint search against the sequential one."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import geowind
from geowind.design.cable_estimates import estimate_for, tree_of
from geowind.design.check import network_faults
from geowind.design.evaluator import DesignEvaluator, loaded
from geowind.design.given import route_cables
from geowind.design.objective import money_per_kw
from geowind.design.problem import Wiring
from geowind.design.search import design_farm
from geowind.errors import InputError
from geowind.layout.annealing.annealer import Chain, Cooling
from geowind.layout.annealing.tree import PLAIN_GROUND, measure_all
from geowind.layout.placement import Placement
from geowind.layout.placer import Placer
from geowind.model.budget import Budget
from geowind.model.economics import Economics
from geowind.model.layout import Points
from geowind.model.network import CableType, Electrical, NetworkRules
from tests.layout.farms import (
    HOLED,
    SQUARE,
    TURBINE,
    assert_keeps_the_rules,
    layout_problem,
    space_of,
)

QUICK = Budget(effort=0.04)
TOPOLOGIES = ["branched", "radial", "ring", "trunk"]
CABLES = (CableType("thin", 0.3, 0.4, 120, 60), CableType("thick", 0.1, 0.35, 330, 130))
DEAR_TRENCH = Economics(1000, 30, 1e6, 600, 70, 35, 20, 0.05)


def farm_problem(land=HOLED, count=9, *, substations=1, obstacles=None, network=None, **options):
    wiring = Wiring(
        substations, Electrical(CABLES, 33), DEAR_TRENCH, network or NetworkRules(), 3.0, obstacles
    )
    objective = options.pop("objective", "lcoe")
    return replace(layout_problem(land, count, **options), wiring=wiring, objective=objective)


def collector_of(problem, design):
    return loaded(DesignEvaluator(problem).collector_problem(design.layout), design.energy)


def assert_sound(design, problem):
    assert_keeps_the_rules(design.layout.xy, problem)
    assert not list(network_faults(design.network, collector_of(problem, design)))


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_with_dear_trenches_joint_beats_sequential_by_laying_less_cable(topology):
    problem = farm_problem(network=NetworkRules(topology))
    design = design_farm(problem, QUICK)
    assert_sound(design, problem)
    assert design.value < 0.99 * design.sequential.value
    assert design.network.length_m < 0.8 * design.sequential.network.length_m
    # The last entry is the finished design by definition. The rest are the search's own claims.
    start, *claims, _ = design.history[-1].best
    assert start == design.sequential.value
    assert min(claims) == pytest.approx(design.value, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "method", "topology"),
    [
        ("free", "genetic", "ring"),
        ("free", "swarm", "trunk"),
        ("cells", "annealing", "radial"),
        ("cells", "genetic", "trunk"),
        ("cells", "swarm", "branched"),
        ("grid", "auto", "ring"),
        ("grid", "genetic", "radial"),
        ("rows", "auto", "trunk"),
        ("rows", "swarm", "branched"),
    ],
)
def test_every_pattern_and_method_gains_from_the_joint_search(pattern, method, topology):
    problem = farm_problem(
        SQUARE, 7, pattern=pattern, method=method, network=NetworkRules(topology)
    )
    design = design_farm(problem, Budget(effort=0.15))
    assert_sound(design, problem)
    assert design.value < design.sequential.value


@pytest.mark.parametrize("count", [6, (5, 7)])
def test_a_joint_search_starts_from_the_very_design_of_the_sequential_mode(count):
    problem = farm_problem(count=count)
    joint = design_farm(problem, QUICK)
    sequential = design_farm(replace(problem, mode="sequential"), QUICK)
    assert np.array_equal(joint.sequential.layout.xy, sequential.layout.xy)
    assert joint.value <= joint.sequential.value == sequential.value
    assert sequential.sequential is None


def test_the_seed_and_not_the_number_of_threads_decides_the_design(monkeypatch):
    def design(threads, seed):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        return design_farm(farm_problem(), Budget(seed=seed, effort=0.2))

    one, two = design("1", 3), design("2", 3)
    assert np.array_equal(one.layout.xy, two.layout.xy)
    assert one.value == two.value != design("2", 4).value


@pytest.mark.parametrize("objective", ["lcoe", "npv", "mosetti"])
def test_each_objective_has_its_textbook_value(objective):
    design = design_farm(farm_problem(count=4, objective=objective), QUICK)
    network, years = design.network, sum(1.05**-year for year in range(1, 21))
    net_mwh = 1000 * design.energy.waked_gwh.sum() - network.loss_mwh
    cost = 12_000 * 1000 + 1e6 + network.capex + years * (12_000 * 30 + 35 * network.reactive_mvarh)
    turbines = 4 * (2 / 3 + math.exp(-0.00174 * 16) / 3) * 3000 * 1000
    expected = {
        "lcoe": cost / (years * net_mwh),
        "npv": 70 * years * net_mwh - cost,
        "mosetti": (turbines + network.capex) / (net_mwh / 8.76),
    }
    assert design.value == pytest.approx(expected[objective])


@pytest.mark.parametrize(("price", "count"), [(10, 3), (500, 8)])
def test_the_best_count_follows_the_price_of_energy(price, count):
    problem = farm_problem(count=(3, 8), objective="npv")
    economics = replace(DEAR_TRENCH, energy_price_per_mwh=price)
    problem = replace(problem, wiring=replace(problem.wiring, economics=economics))
    design = design_farm(problem, Budget(effort=0.01))
    assert len(design.layout) == count
    assert [number for number, _ in design.by_count] == [3, 4, 5, 6, 7, 8]
    assert max(value for _, value in design.by_count) == design.value


def test_counts_that_the_feeders_cannot_carry_are_passed_over():
    limits = NetworkRules(max_feeders=1, max_per_feeder=4)
    design = design_farm(farm_problem(count=(3, 6), network=limits), Budget(effort=0.01))
    assert [number for number, _ in design.by_count] == [3, 4]
    with pytest.raises(InputError, match="max-feeders"):
        design_farm(farm_problem(count=(5, 6), network=limits), Budget(effort=0.01))


def test_turbines_keep_clear_of_given_substations_their_ids_and_obstacles():
    pond = shapely.box(1100, 600, 1600, 1400)
    problem = farm_problem(SQUARE, substations=Points(("T2",), [[1000, 1000]]), obstacles=pond)
    design = design_farm(problem, QUICK)
    assert_sound(design, problem)
    assert "T2" not in design.layout.ids
    assert np.hypot(*(design.layout.xy - 1000).T).min() >= 50
    assert not shapely.intersects_xy(pond, *design.layout.xy.T).any()


def test_no_turbine_is_put_on_an_island_that_cables_cannot_reach():
    moat = shapely.box(-100, -100, 700, 700) - shapely.box(-50, -50, 650, 650)
    design = design_farm(replace(farm_problem(SQUARE, obstacles=moat), mode="sequential"), QUICK)
    assert (design.layout.xy.max(axis=1) > 700).all()


@pytest.mark.slow
def test_the_genetic_search_with_a_trunk_and_a_free_count_beats_the_papers_baseline(data):
    def run(mode):
        project = data / "co-optimisation/project.toml"
        return geowind.run_project(project, mode=mode, effort=0.05, quiet=True).summary

    joint, sequential = run("joint"), run("sequential")
    assert joint["objective_value"] < sequential["objective_value"]
    assert joint["objective_value"] < 806.3  # The sequential design of Al Shereiqi et al.
    assert joint["cable_length_m"] < sequential["cable_length_m"]
    assert 40 <= joint["turbines"] <= 56


def test_a_job_cancelled_during_the_joint_search_returns_a_sound_design():
    def report(progress):
        if "together" in progress.stage and progress.done > 0.3:
            budget.cancel.set()

    budget, problem = Budget(effort=0.3, report=report), farm_problem()
    design = design_farm(problem, budget)
    assert budget.cancel.is_set()
    assert_sound(design, problem)
    assert design.value <= design.sequential.value


def test_cables_alone_are_appraised_only_where_there_is_wind():
    problem = farm_problem()
    evaluator = DesignEvaluator(problem)
    layout = evaluator.layout(space_of(HOLED).scattered(5, np.random.default_rng(0)))
    windy = route_cables(evaluator.collector_problem(layout), layout, problem.energy, QUICK)
    plain = route_cables(evaluator.collector_problem(layout), layout, None, QUICK)
    assert plain.energy is None and plain.appraisal is None
    assert windy.appraisal.net_mwh == 1000 * windy.energy.waked_gwh.sum() - windy.network.loss_mwh


def wired_square(topology, count=14):
    problem = farm_problem(SQUARE, count, network=NetworkRules(topology))
    xy = space_of(SQUARE).scattered(count, np.random.default_rng(1))
    candidate = DesignEvaluator(problem).wired(Placement(xy), QUICK)
    return problem, candidate, candidate.design.network.lifetime_cost(candidate.collector.economics)


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
def test_the_annealings_tree_costs_what_the_network_does_and_stays_within_its_rules(topology):
    problem, candidate, cost = wired_square(topology)
    xy, tree = (
        candidate.placement.xy,
        tree_of(candidate.design.network, candidate.collector, PLAIN_GROUND),
    )
    tree_cost = measure_all(tree, xy) * money_per_kw(candidate.collector.economics)
    assert tree_cost == pytest.approx(cost, rel=0.01)

    placer = Placer(space_of(SQUARE, 14), problem.energy, TURBINE)
    chain, before = Chain(xy.copy(), np.random.default_rng(0), tree), tree.parent.copy()
    placer.annealer(candidate.placement, 300.0).cool([chain], [Cooling(0.1, 0.01)], QUICK, "")
    assert (tree.parent != before).any()
    assert tree.load[:14].max() <= 6
    assert tree.load[14] == 14
    assert topology == "branched" or tree.children[:14].max() == 1


def test_the_estimates_are_right_for_the_network_that_they_start_from():
    for topology in ("branched", "trunk"):
        _, candidate, cost = wired_square(topology)
        cables = estimate_for(candidate.collector, candidate.design.network, 14)
        assert cables.cost(candidate.placement.xy, cables.start) == pytest.approx(cost, rel=0.02)
