"""The ids of placed turbines, and substations that keep out from under rotors."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from geowind.design.given import route_cables
from geowind.design.search import design_farm, place_turbines
from geowind.errors import GeowindWarning
from geowind.model.budget import Budget
from geowind.model.choices import SUBSTATION_METHODS
from geowind.model.layout import Layout, fresh_ids
from geowind.model.network import NetworkRules
from geowind.model.site import Site
from geowind.model.terrain import Terrain
from tests.design.test_joint import farm_problem
from tests.layout.farms import SQUARE, TURBINE, layout_problem, neighbours_at

QUICK = Budget(effort=0.02)
WIDE = replace(TURBINE, rotor_diameter_m=240.0, hub_height_m=150.0)
CROSS = np.array([(1000, 1000), (200, 1000), (1800, 1000), (1000, 200), (1000, 1800)], float)


@pytest.mark.parametrize("topology", ["radial", "ring"])
def test_ids_run_along_each_string(topology):
    problem = farm_problem(SQUARE, 10, network=NetworkRules(topology, max_per_feeder=3))
    design = design_farm(replace(problem, mode="sequential"), QUICK)
    assert design.layout.ids == fresh_ids("T", 10)
    for cable in design.network.cables:
        if cable.kind != "feeder":
            step = int(cable.from_id[1:]) - int(cable.to_id[1:])
            assert step == 1 or (topology == "ring" and step == -1)
    assert list(design.network.feeder_of) == sorted(design.network.feeder_of)


def test_ids_run_along_the_rows_of_a_turned_grid():
    land = shapely.affinity.rotate(shapely.box(0, 0, 1210, 610), 25)
    xy = place_turbines(layout_problem(land, 15, pattern="grid"), QUICK).layout.xy
    steps_m = np.diff(xy, axis=0)
    is_along_a_row = np.isclose(steps_m, steps_m[0], atol=0.01).all(axis=1)
    assert is_along_a_row.tolist() == [*[True] * 4, False, *[True] * 4, False, *[True] * 4]
    assert steps_m[0, 0] > 0
    assert xy[0, 1] > xy[10, 1]


def substation_xy(site, types=(WIDE,) * 5, rules=None, **wiring):
    layout = Layout(fresh_ids("T", 5), CROSS, types)
    wiring = replace(farm_problem(network=rules).wiring, **wiring)
    problem = wiring.collector_problem(layout, site, Terrain())
    return route_cables(problem, layout, None, QUICK).network.substations.xy[0]


@pytest.mark.parametrize("topology", ["branched", "trunk"])
@pytest.mark.parametrize("method", SUBSTATION_METHODS)
def test_a_sited_substation_stays_out_from_under_every_rotor(method, topology):
    neighbours = neighbours_at(1000 + 200 * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)]), WIDE)
    rules = NetworkRules(topology, substation_method=method)
    xy = substation_xy(Site(SQUARE, SQUARE), rules=rules, neighbours=neighbours)
    assert np.hypot(*(np.vstack([CROSS, neighbours.xy]) - xy).T).min() >= 120


def test_a_diameter_serves_for_turbines_with_no_type():
    assert np.hypot(*(substation_xy(None, types=()) - 1000)) < 60
    assert np.hypot(*(substation_xy(None, types=(), rotor_diameter_m=240.0) - 1000)) >= 120


@pytest.mark.parametrize("topology", ["branched", "trunk"])
def test_a_substation_with_no_clear_place_gets_a_warning(topology):
    site = Site(SQUARE, shapely.Point(1000, 1000).buffer(110))
    with pytest.warns(GeowindWarning, match="No place clear of the rotors .* substation S1"):
        xy = substation_xy(site, rules=NetworkRules(topology))
    assert 50 <= np.hypot(*(xy - 1000)) <= 110
