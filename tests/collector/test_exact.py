"""The exact method, against brute force on tiny farms and published optima on real ones."""

from functools import cache, partial
from itertools import combinations, product

import numpy as np
import pytest
import shapely

from geowind.collector.exact.proof import ProofLimits, solve
from geowind.collector.graph import all_feeders
from geowind.collector.land import find_land
from geowind.collector.local.annealing import FeederAnnealer
from geowind.collector.local.starts import sweep
from geowind.collector.pricing import objective_value
from geowind.collector.relocation import GraphBuilder
from geowind.errors import GeowindWarning
from geowind.model.budget import Budget
from geowind.model.terrain import Grid, Terrain
from tests.collector.farms import CABLES, farm, grid, plan, read_farm

TURBINE_A = 2000 / (3**0.5 * 20)  # 2 MW at 20 kV.
LOAD_FACTOR = 0.35
TRENCH_PER_M = 20
LIFETIME_H = 20 * 8760
PRICE_PER_WH = 102.52e-6
REACTIVE_PRICE_SHARE = 0.5
RADIANS_PER_S = 314


def cost_per_m(objective, load, sized_for):
    """Eqs. 19 to 22 of Pires et al., written out. Both loads are numbers of turbines."""
    if objective == "length":
        return 1.0
    loss_w_per_ohm = 3 * (load * TURBINE_A * LOAD_FACTOR) ** 2
    cost_per_ohm = loss_w_per_ohm * LIFETIME_H * PRICE_PER_WH if objective == "lifetime" else 0.0
    costs = []
    for cable in CABLES:
        if cable.ampacity_a >= sized_for * TURBINE_A:
            resistance_ohm = cable.resistance_ohm_per_km * 1e-3
            reactance_ohm = RADIANS_PER_S * cable.inductance_mh_per_km * 1e-6
            losses = cost_per_ohm * (resistance_ohm + REACTIVE_PRICE_SHARE * reactance_ohm)
            costs.append(TRENCH_PER_M + cable.price_per_m + losses)
    return min(costs)


def paths_to_substations(parent):
    """The terminals from each turbine to its substation, or None if the parents form a loop."""
    count = len(parent)
    paths = [[turbine] for turbine in range(count)]
    for path in paths:
        while path[-1] < count:
            if len(path) > count:
                return None
            path.append(parent[path[-1]])
    return paths


def ring_cables(string):
    """The cables of the ring that closes a path from its far end, run open in the middle."""
    stops = [string[-1], *string]
    size = len(string) - 1
    return [
        (stops[place], stops[place + 1], abs(place - size // 2), size) for place in range(size + 1)
    ]


def every_network(problem):
    """Each way of cabling the turbines, as cables (tail, head, load, load that it is sized for)."""
    count = len(problem.turbines)
    rules = problem.rules
    ends = 2 if rules.topology == "ring" else 1
    for parent in product(range(count + len(problem.substations)), repeat=count):
        hosts = [terminal for terminal in parent if terminal < count]
        branches = len(set(hosts)) < len(hosts)
        paths = paths_to_substations(parent)
        if paths is None or (branches and rules.topology != "branched"):
            continue
        load = [sum(turbine in path for path in paths) for turbine in range(count)]
        entries = ends * np.bincount(parent)[count:].max()
        if max(load) > ends * rules.max_per_feeder or entries > (rules.max_feeders or np.inf):
            continue
        if rules.topology == "ring":
            strings = [path for path in paths if path[0] not in hosts]
            yield [cable for string in strings for cable in ring_cables(string)]
        else:
            yield [(each, parent[each], load[each], load[each]) for each in range(count)]


def brute_force(problem):
    """The least cost with straight cables: if they may cross, and if they may not."""
    xy = np.vstack([problem.turbines.xy, problem.substations.xy])
    length_m = np.hypot(*(xy[:, None] - xy).T)
    rate = cache(partial(cost_per_m, problem.rules.objective))

    def cost(cables):
        return sum(length_m[tail, head] * rate(load, size) for tail, head, load, size in cables)

    def crosses(cables):
        lines = [shapely.LineString(xy[[tail, head]]) for tail, head, *_ in cables]
        return any(one.crosses(other) for one, other in combinations(lines, 2))

    networks = sorted(every_network(problem), key=cost)
    uncrossed = next(cables for cables in networks if not crosses(cables))
    return cost(networks[0]), cost(uncrossed)


def tiny(seed, topology):
    """Five turbines. The seeds vary the substations, the objective and the limit on feeders."""
    rng = np.random.default_rng(seed)
    substations = 1 + seed % 2
    max_feeders = None
    if seed > 3:
        max_feeders = (4 if topology == "ring" else 3) // substations + seed % 2
    return farm(
        rng.uniform(0, 2000, (5, 2)),
        rng.uniform(-1000, 3000, (substations, 2)),
        topology=topology,
        objective=("lifetime", "length", "capex")[seed % 3],
        max_per_feeder=int(rng.integers(2, 4)),
        max_feeders=max_feeders,
        clearance_m=0.0,
        method="exact",
    )


def solve_from_a_sweep(problem, limits):
    """The integer programme's proof from a poor start, without the local search."""
    graph = GraphBuilder(problem, find_land(problem), 1.0).graph(problem.substations.xy)
    poor = FeederAnnealer(graph, graph.links, sweep(graph, 0)).best()
    return solve(graph, poor, all_feeders(graph, poor), limits, Budget())


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
@pytest.mark.parametrize("seed", range(8))
def test_the_exact_method_equals_brute_force(seed, topology):
    problem = tiny(seed, topology)
    crossing_freely, straight = brute_force(problem)
    network = plan(problem)
    cost = objective_value(problem, network)
    assert network.gap < 1e-5
    assert crossing_freely * (1 - 1e-9) <= cost <= straight * (1 + 1e-6)
    if all(len(cable.route) == 2 for cable in network.cables):
        assert cost == pytest.approx(straight)

    # The integer programme gets there by itself, without the local search's start.
    proof = solve_from_a_sweep(problem, ProofLimits(widest_gap=np.inf, arcs=10**6, work=np.inf))
    assert proof.closed
    assert proof.plan.cost == pytest.approx(cost)


def test_a_bound_from_few_arcs_stays_below_the_optimum():
    problem = farm(np.random.default_rng(3).uniform(0, 4000, (25, 2)), [(0, 0)], max_per_feeder=4)
    optimum = objective_value(problem, plan(problem, 1.0))
    proof = solve_from_a_sweep(problem, ProofLimits(widest_gap=np.inf, arcs=10, work=1e5))
    assert proof.plan.cost > optimum * 1.001
    assert 0.9 * optimum < proof.bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "optimum"), [("wf-s3", 2_838_121), ("wf-s4", 7_159_068), ("alto-minho", 5_435_217)]
)
def test_the_farms_of_pires_are_solved_and_proved_by_default(data, name, optimum):
    problem = read_farm(data / name)
    network = plan(problem, 1.0)
    assert network.lifetime_cost(problem.economics) == pytest.approx(optimum, abs=3)
    assert network.gap < 1e-5


def test_no_gap_is_claimed_where_no_bound_covers_the_choices():
    surface = Terrain(cable_cost=Grid(np.ones((4, 4)), 0, 0, 500))
    assert plan(farm(grid(3, 2), 1, method="exact")).gap is None
    assert plan(farm(grid(3, 2), [(200, 200)], method="exact", terrain=surface)).gap is None
    assert plan(farm(grid(3, 2), [(200, 200)], method="heuristic")).gap is None


def test_with_unequal_winds_the_gap_allows_for_the_least_loaded_turbines():
    rms_mw = np.linspace(0.68, 0.72, 6)
    moments = np.outer(rms_mw, rms_mw)
    network = plan(farm(grid(3, 2), [(200, 200)], method="exact", power_moments_mw2=moments))
    assert 0.001 < network.gap < 0.1


def test_mixed_ratings_fall_back_on_the_search_and_say_so():
    problem = farm(grid(2, 2), [(200, 200)], rated_mw=[2.0, 3.0, 2.0, 4.0], method="exact")
    with pytest.warns(GeowindWarning, match="differ in rating"):
        assert plan(problem).gap is None
