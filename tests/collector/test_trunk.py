import numpy as np
import pytest
import shapely

from geowind.collector.trunk.laying import trunk_network
from geowind.errors import GeowindWarning, InputError
from tests.collector.farms import U_SHAPE, farm, faults, grid, plan, scatter

SQUARE = shapely.box(0, 0, 2000, 2000)


def of_kind(network, kind):
    return [cable for cable in network.cables if cable.kind == kind]


def along(problem, *line):
    network = trunk_network(problem, np.array(line, dtype=float))
    assert faults(network, problem) == []
    return network


def test_services_run_square_to_the_main_and_the_nearer_end_is_the_coupling_point():
    problem = farm([(1500, 1300), (1500, 400), (1800, 1100)], site=SQUARE, topology="trunk")
    network = along(problem, (0, 1000), (1, 1000))
    assert network.substations.xy == pytest.approx(np.array([[2000, 1000]]), abs=0.2)
    services = {cable.from_id: cable.length_m for cable in of_kind(network, "service")}
    assert services == pytest.approx({"T1": 300, "T2": 600, "T3": 100})
    sections = [(cable.turbines, round(cable.length_m)) for cable in of_kind(network, "main")]
    assert sections == [(3, 200), (2, 300)]


def test_a_service_whose_foot_is_off_the_land_goes_to_the_end_of_the_main():
    problem = farm([(1900, 1900), (500, 100)], site=SQUARE, topology="trunk")
    network = along(problem, (0, 0), (2000, 500))
    (far,) = (cable for cable in network.cables if cable.from_id == "T1")
    assert far.route[-1] == pytest.approx((2000, 500), abs=1)


def test_a_service_bends_to_stay_on_a_concave_site():
    problem = farm([(300, 2500), (2700, 2500)], site=U_SHAPE, topology="trunk")
    (far,) = (c for c in along(problem, (450, 0), (450, 1)).cables if c.from_id == "T2")
    assert far.length_m == pytest.approx(np.hypot(600, 1800) + 1650, abs=0.5)


def test_a_heavy_main_cable_gets_parallel_circuits():
    network = plan(farm(np.array(grid(5, 5, 400)) + 200, site=SQUARE, topology="trunk"))
    head = max(network.cables, key=lambda cable: cable.turbines)
    assert (head.kind, head.turbines, head.circuits) == ("main", 25, 3)


def test_the_search_finds_a_straight_main_from_the_border_that_beats_other_lines():
    rng = np.random.default_rng(0)
    problem = farm(scatter(SQUARE, 25, rng), site=SQUARE, topology="trunk")
    best = plan(problem, 1.0)
    main = shapely.line_merge(shapely.MultiLineString([c.route for c in of_kind(best, "main")]))
    assert len(main.simplify(0.01).coords) == 2
    assert SQUARE.exterior.distance(shapely.Point(best.substations.xy[0])) < 1
    others = [along(problem, (1000, 1000), end) for end in rng.uniform(0, 2000, (10, 2))]
    costs = [network.lifetime_cost(problem.economics) for network in (best, *others)]
    assert costs[0] < 1.01 * min(costs)


def test_a_given_substation_in_the_middle_gets_an_arm_each_way():
    turbines = [(x, y) for x in range(0, 6001, 500) for y in (0, 400)]
    for limit, arms in ((None, 2), (1, 1)):
        network = plan(farm(turbines, [(3250, 200)], topology="trunk", max_feeders=limit))
        assert len(set(network.feeder_of)) == arms


def test_separate_parts_are_joined_by_the_main_cable_alone():
    site = shapely.box(0, 0, 1200, 1000) | shapely.box(3000, 0, 4200, 1000)
    turbines = [(x + east, y) for x, y in np.array(grid(3, 2)) + 100 for east in (0, 3000)]
    with pytest.warns(GeowindWarning, match="outside the site"):
        network = plan(farm(turbines, site=site, topology="trunk"), 0.5)
    assert sum((shapely.LineString(c.route) - site).length for c in network.cables) < 1900


def test_a_line_that_misses_the_site_is_refused():
    with pytest.raises(InputError, match="Choose a line that crosses the site"):
        along(farm([(500, 500)], site=SQUARE, topology="trunk"), (0, -500), (1, -500))
