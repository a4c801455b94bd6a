from collections import Counter
from dataclasses import replace
from itertools import count
from unittest.mock import Mock

import numpy as np
import pytest
import shapely

from geowind.collector.methods import exact
from geowind.collector.plan import plan_network
from geowind.collector.pricing import objective_value
from geowind.errors import InputError, collect_warnings
from geowind.model.budget import Budget
from geowind.model.layout import Points
from geowind.model.site import Site
from tests.collector.farms import (
    HOLED,
    U_SHAPE,
    farm,
    faults,
    grid,
    plan,
    random_site,
    read_farm,
    scatter,
)

TOPOLOGIES = ["branched", "radial", "ring", "trunk"]


def wiring(network):
    return [(cable.from_id, cable.to_id, cable.route.tolist()) for cable in network.cables]


@pytest.mark.parametrize("topology", TOPOLOGIES)
@pytest.mark.parametrize("seed", range(10))
def test_random_sites_get_a_substation_in_each_part_and_no_cable_leaves_them(seed, topology):
    rng, parts = np.random.default_rng(seed), 1 + seed % 3
    site = random_site(rng, parts)
    problem = farm(scatter(site, 36, rng), parts + seed % 2, site=site, topology=topology)
    network = plan(problem, 0.02, seed)
    assert not network.leaves_site
    substations = shapely.MultiPoint(network.substations.xy)
    assert shapely.intersects(shapely.get_parts(site), substations).all()
    assert substations.distance(shapely.MultiPoint(problem.turbines.xy)) >= 50


@pytest.mark.parametrize("topology", TOPOLOGIES)
@pytest.mark.parametrize("site", [U_SHAPE, HOLED], ids=["u", "holed"])
def test_a_grid_that_reaches_the_edges_of_a_concave_site(site, topology):
    turbines = [xy for xy in grid(11, 11, 300) if site.intersects(shapely.Point(xy))]
    assert not plan(farm(turbines, [(150, 2850)], site=site, topology=topology), 0.02).leaves_site


@pytest.mark.parametrize("topology", TOPOLOGIES)
@pytest.mark.parametrize("turbines", [1, 2])
def test_the_smallest_farms(turbines, topology):
    network = plan(farm(grid(turbines, 1), topology=topology), 1.0)
    assert network.substation_of == ("S1",) * turbines


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limit", "topology", "peer_m"),
    [
        ("westermost_rough", 6, "branched", 39_239),
        ("luchterduinen", 9, "radial", 28_418),
        ("westermost_rough", 6, "ring", 44_242),
        ("thanet", 10, "branched", 53_730),
    ],
)
def test_lengths_match_the_best_of_optiwindnet(shared, name, limit, topology, peer_m):
    rules = {"topology": topology, "max_per_feeder": limit, "objective": "length"}
    network = plan(read_farm(shared / "cases" / name, method="heuristic", **rules), 0.3)
    assert network.length_m < 1.003 * peer_m


def test_each_objective_wins_by_its_own_measure():
    builder = [farm(grid(5, 4), [(700, 700)], objective=o) for o in ("lifetime", "capex", "length")]
    networks = [plan(problem, 0.2) for problem in builder]
    for problem, own in zip(builder, networks, strict=True):
        values = [objective_value(problem, network) for network in networks]
        assert objective_value(problem, own) == pytest.approx(min(values))
        assert max(values) > 1.01 * min(values)


@pytest.mark.parametrize(("topology", "cables"), [("branched", 3), ("radial", 3), ("ring", 4)])
def test_a_tight_limit_on_feeders_sends_turbines_to_the_further_substation(topology, cables):
    rules = {"topology": topology, "max_feeders": cables, "max_per_feeder": 12 // cables}
    network = plan(farm(grid(6, 4), [(750, 750), (5000, 750)], **rules))
    assert Counter(network.substation_of) == {"S1": 12, "S2": 12}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (
            {"max_feeders": 2, "max_per_feeder": 5},
            "--max-feeders 2 is too few: 12 turbines.* 3 cables",
        ),
        ({"max_feeders": 1, "topology": "ring"}, "--max-feeders must be 2 or more"),
        (
            {"max_per_feeder": 5, "topology": "trunk"},
            "carry 12 turbines, but --max-per-feeder is 5",
        ),
        ({"substations": 13}, "13 substations are too many for 12"),
    ],
)
def test_limits_that_no_network_can_meet_are_named(rules, message):
    with pytest.raises(InputError, match=message):
        plan(farm(grid(4, 3), **rules))


@pytest.mark.parametrize(("name", "cost"), [("wf-s3", 2_839_945), ("wf-s4", 7_170_952)])
def test_the_nearest_substation_baseline_of_pires(data, name, cost):
    problem = read_farm(data / name, method="nearest")
    network = plan(problem, 0.5)
    assert network.lifetime_cost(problem.economics) == pytest.approx(cost, abs=1)
    assert network.gap is None


@pytest.mark.parametrize("substations", [1, 2])
def test_a_sketch_by_the_nearest_method_runs_no_integer_programme(monkeypatch, substations):
    # A joint search draws many sketches. With a programme for each, a small job takes minutes.
    programme = Mock(wraps=exact)
    monkeypatch.setattr("geowind.collector.plan.exact", programme)
    xy = scatter(HOLED, 10, np.random.default_rng(0))
    problem = farm(xy, substations, site=HOLED, topology="ring", method="nearest")
    plan_network(problem, Budget(effort=0.02), sketch=True)
    assert programme.call_count == 0
    plan(problem, 0.02)
    assert programme.call_count == 1


def test_no_sited_substation_is_left_idle_though_one_ring_would_be_cheaper(monkeypatch):
    # One site is on the circle of turbines, and the other well outside it.
    sites = np.array([1500 * np.exp(0.4j), -3000])
    monkeypatch.setattr("geowind.collector.plan.first_sites", lambda *_: (sites, None))
    angles = np.linspace(0, 2 * np.pi, 8, endpoint=False)
    circle = 1500 * np.column_stack([np.sin(angles), np.cos(angles)])
    rules = {"topology": "ring", "objective": "length", "rated_mw": 1.0}
    given = plan(farm(circle, np.column_stack([sites.real, sites.imag]), **rules))
    assert "S2" not in {cable.to_id for cable in given.cables}
    sited = plan(farm(circle, 2, substation_method="median", **rules))
    assert {"S1", "S2"} <= {cable.to_id for cable in sited.cables}


@pytest.mark.slow
def test_the_genetic_assignment_improves_on_the_nearest(data):
    problem = read_farm(data / "wf-s4", method="genetic")
    assert plan(problem, 0.3).lifetime_cost(problem.economics) < 7_165_000


@pytest.mark.slow
@pytest.mark.parametrize("topology", ["radial", "ring"])
def test_the_genetic_tours_come_close_to_the_local_search(data, topology):
    rules = {"topology": topology, "max_per_feeder": 6, "objective": "length"}
    bred, annealed = (
        plan(read_farm(data / "westermost-rough", method=method, **rules), 0.1)
        for method in ("genetic", "heuristic")
    )
    assert bred.length_m < 1.02 * annealed.length_m


@pytest.mark.parametrize("method", ["median", "swarm"])
def test_the_summed_distance_is_least_at_the_centre_of_each_cluster(method):
    turbines = [*grid(2, 2), *(np.array(grid(2, 2)) + 5000)]
    network = plan(farm(turbines, 2, substation_method=method), 1.0)
    assert np.sort(network.substations.xy, axis=0) == pytest.approx(
        np.array([[250] * 2, [5250] * 2]), abs=2
    )


@pytest.mark.slow
def test_siting_with_the_network_beats_the_median_on_horns_rev(data):
    rules = {"topology": "radial", "max_per_feeder": 14, "objective": "length"}
    auto, median = (
        plan(read_farm(data / "horns-rev-1", 1, substation_method=method, **rules), 0.4)
        for method in ("auto", "median")
    )
    assert auto.length_m < min(45_000, median.length_m)


@pytest.mark.parametrize("topology", ["branched", "trunk"])
def test_a_sited_substation_keeps_to_buildable_ground(topology):
    site = shapely.box(-200, -200, 2200, 2200)
    buildable = site - shapely.box(100, 100, 1900, 1900)
    network = plan(farm(grid(5, 5), site=Site(site, buildable), topology=topology))
    assert buildable.contains(shapely.Point(network.substations.xy[0]))


def test_no_room_for_a_substation_is_refused():
    site = Site(shapely.box(-200, -200, 700, 700), shapely.MultiPoint(grid(2, 2)).buffer(5))
    with pytest.raises(InputError, match="no buildable room for a substation"):
        plan(farm(grid(2, 2), site=site))


def test_new_ids_pass_over_those_of_the_turbines():
    problem = farm(grid(2, 1), topology="trunk")
    network = plan(replace(problem, turbines=Points(("S1", "J1"), problem.turbines.xy)))
    assert network.substations.ids == ("S2",)
    assert "J1" not in network.junctions.ids


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_an_earlier_network_is_taken_up_and_repaired(topology):
    rng = np.random.default_rng(2)
    turbines = scatter(HOLED.buffer(-100), 40, rng, 300)
    problem = farm(turbines, 2, site=HOLED, topology=topology)
    start = plan(problem, 0.15)
    again = plan(problem, 0.001, start=start)
    assert objective_value(problem, again) <= objective_value(problem, start) * 1.0005
    turbines[[0, 1, 2, 3]] = turbines[[3, 2, 1, 0]]
    plan(
        farm(turbines + rng.uniform(-60, 60, turbines.shape), 2, site=HOLED, topology=topology),
        0.001,
        start=start,
    )


def test_the_same_seed_gives_the_same_network_on_any_number_of_threads(monkeypatch):
    problem, found = farm(scatter(U_SHAPE, 40, np.random.default_rng(0)), 2, site=U_SHAPE), []
    for threads in ("1", "3"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        found.append(wiring(plan(problem, 0.15)))
    assert found[0] == found[1]


@pytest.mark.parametrize("topology", TOPOLOGIES)
@pytest.mark.parametrize("method", ["auto", "exact", "genetic", "nearest"])
def test_a_cancelled_search_still_gives_a_valid_network(method, topology):
    problem = farm(grid(6, 5), [(250, 250), (2250, 1250)], topology=topology, method=method)
    budget = Budget(effort=1e4)
    budget.cancel.set()
    with collect_warnings():
        assert faults(plan_network(problem, budget), problem) == []


def test_a_deadline_sets_the_number_of_rounds():
    ticks, reports = count(), []
    budget = Budget(deadline_s=3.0, clock=lambda: next(ticks) / 100, report=reports.append)
    problem = farm(grid(4, 3), method="heuristic")
    assert faults(plan_network(problem, budget), problem) == []
    assert 250 < next(ticks) < 330
    assert {report.stage for report in reports} == {"Siting substations", "Routing cables"}


@pytest.mark.slow
def test_a_large_farm_is_searched_and_re_solved_by_regions():
    reports = []
    problem = farm(grid(16, 15), [(1750, 3750), (5750, 3250)], max_per_feeder=5, method="heuristic")
    network = plan_network(problem, Budget(effort=0.15, report=reports.append))
    assert faults(network, problem) == []
    assert "Re-solving groups of feeders" in {report.stage for report in reports}
    assert objective_value(problem, network) < objective_value(problem, plan(problem, 0.001))
