"""The final check stops a router that takes no notice of the site, whatever that router says."""

import pytest
import shapely

from geowind.collector import plan as planning
from geowind.collector.land import fixed_terminals_xy
from geowind.design.check import network_faults
from geowind.model.budget import Budget
from geowind.routing.land import open_land
from tests.collector.farms import U_SHAPE, farm

pytestmark = pytest.mark.filterwarnings("ignore:.*outside the site")

TIPS = [(800, 2700), (2200, 2700)]
ACROSS_A_LANE = U_SHAPE | shapely.box(3006, 0, 4000, 3000)
WITH_AN_ISLAND = U_SHAPE | shapely.box(9000, 0, 10000, 3000)
U_OF_PARCELS = U_SHAPE - shapely.box(1497, -10, 1503, 800)
TWO_ISLANDS = shapely.box(0, 0, 1000, 3000) | shapely.box(1300, 0, 2300, 3000)
NEAR_AT_ONE_END = shapely.box(0, 0, 1000, 3000) | shapely.Polygon(
    [(1200, 0), (4000, 0), (4000, 3000), (3500, 3000)]
)

PROBLEMS = {
    "one piece": farm(TIPS[:1], TIPS[1:], site=U_SHAPE),
    "one piece, substation outside": farm(TIPS, [(3100, 2700)], site=U_SHAPE),
    "a bay beside a lane": farm(TIPS, [(3500, 2700)], site=ACROSS_A_LANE),
    "a bay beside an island": farm(TIPS, [(9500, 2700)], site=WITH_AN_ISLAND),
    "round by a lane": farm(TIPS[:1], TIPS[1:], site=U_OF_PARCELS),
    "no need to cross": farm([(900, 0), (1400, 2900)], [(900, 2900), (1400, 0)], site=TWO_ISLANDS),
    "far from the narrowest gap": farm([(900, 2900)], [(3700, 2900)], site=NEAR_AT_ONE_END),
}


@pytest.mark.slow
@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_a_router_that_ignores_the_site_is_caught(problem, monkeypatch):
    budget = Budget(effort=0.02)
    assert not list(network_faults(planning.plan_network(problem, budget), problem))

    anywhere = open_land(fixed_terminals_xy(problem))
    monkeypatch.setattr(planning, "find_land", lambda *_: anywhere)
    network = planning.plan_network(problem, budget)
    assert network.leaves_site
    assert "leaves the site" in "; ".join(network_faults(network, problem))
