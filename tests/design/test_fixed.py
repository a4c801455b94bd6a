"""Fixed turbines, and rotors that stay inside the site."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import geowind
from geowind.design.check import layout_faults, network_faults
from geowind.design.search import design_farm, place_turbines
from geowind.energy.farm import GWH_PER_KW
from geowind.energy.surrogate.tables import Surrogate
from geowind.errors import GeowindWarning, InputError
from geowind.model.budget import Budget
from geowind.model.layout import Layout
from geowind.model.network import NetworkRules
from geowind.rules.land import OverhangRule
from tests.design.test_joint import collector_of, farm_problem
from tests.farm import ROOT, layer
from tests.layout.farms import (
    HOLED,
    NORTHERLY,
    SQUARE,
    TURBINE,
    energy_of,
    layout_problem,
    neighbours_at,
)

QUICK = Budget(effort=0.02)
LARGE = replace(
    TURBINE, name="large", rotor_diameter_m=150.0, hub_height_m=110.0, power_kw=2 * TURBINE.power_kw
)
# The second is too close to the first, and the third stands outside the site.
FIXED = Layout(
    ("T2", "old", "T4"), [(1000, 1000), (1200, 1000), (2100, 300)], (LARGE, TURBINE, TURBINE)
)


def assert_keeps_the_fixed(design, problem, count):
    layout = design.layout
    assert layout.ids == ("T2", "old", "T4", *("T1", "T3", "T5", "T6", "T7")[: count - 3])
    assert layout.xy[:3].tolist() == FIXED.xy.tolist()
    assert layout.types[:3] == FIXED.types
    apart_m = np.linalg.norm(layout.xy[3:, None] - FIXED.xy, axis=2)
    assert (apart_m > np.array([450, 300, 300]) - 0.01).all()
    assert not list(layout_faults(problem.new_turbines(layout), problem.all_rules()))
    assert design.energy.waked_gwh == pytest.approx(problem.energy.evaluate(layout).waked_gwh)


@pytest.mark.parametrize("method", ["auto", "genetic", "swarm"])
@pytest.mark.parametrize("pattern", ["free", "cells", "grid", "rows"])
def test_every_search_places_the_rest_round_the_fixed_turbines(pattern, method):
    problem = replace(layout_problem(SQUARE, 7, pattern=pattern, method=method), fixed=FIXED)
    assert_keeps_the_fixed(place_turbines(problem, QUICK), problem, 7)


@pytest.mark.filterwarnings("ignore:.*outside the site")
@pytest.mark.parametrize(
    ("topology", "options"),
    [
        ("branched", {}),
        ("ring", {"pattern": "grid"}),
        ("trunk", {"method": "genetic", "objective": "mosetti"}),
    ],
)
def test_fixed_turbines_are_wired_with_the_rest_at_their_own_ratings(topology, options):
    problem = farm_problem(SQUARE, 7, network=NetworkRules(topology), **options)
    problem = replace(problem, fixed=FIXED, wiring=replace(problem.wiring, rates_by_type=True))
    design = design_farm(problem, QUICK)
    assert_keeps_the_fixed(design, problem, 7)
    assert not list(network_faults(design.network, collector_of(problem, design)))
    assert design.appraisal.costs[0].capital == pytest.approx(1000 * (6000 + 6 * 3000))
    assert design.value <= design.sequential.value


def test_the_surrogate_gives_a_farm_the_same_power_whichever_turbines_are_fixed():
    energy = energy_of(neighbours=neighbours_at([(700, 700)]))
    all_free = Surrogate(energy, TURBINE, SQUARE, 6)
    half_fixed = Surrogate(energy, TURBINE, SQUARE, 3, replace(FIXED, types=(TURBINE,) * 3))
    for xy in np.random.default_rng(0).uniform(0, 2000, (3, 3, 2)):
        whole_kw = all_free.power_kw(np.vstack([FIXED.xy, xy]))
        assert half_fixed.power_kw(xy) == pytest.approx(whole_kw, rel=1e-6)


def test_the_surrogate_counts_the_wakes_on_and_from_a_fixed_turbine_of_another_type():
    energy = energy_of(NORTHERLY)
    fixed = FIXED.subset([0])
    surrogate = Surrogate(energy, TURBINE, SQUARE, 1, fixed)
    for xy in np.array([[(1000.0, 0.0)], [(1000.0, 2000.0)]]):
        whole = Layout(("old", "new"), np.vstack([fixed.xy, xy]), (LARGE, TURBINE))
        exact = energy.evaluate(whole)
        lost_gwh = exact.gross_gwh.sum() - surrogate.power_kw(xy) * GWH_PER_KW
        assert lost_gwh == pytest.approx(exact.gross_gwh.sum() - exact.waked_gwh.sum(), rel=0.1)


def test_a_new_turbine_stands_where_it_does_not_shade_the_fixed_ones():
    # Every place is upwind of the fixed row, and only the eastern end is clear of it.
    fixed = neighbours_at([(x_m, -400) for x_m in range(0, 1700, 100)])
    problem = layout_problem(shapely.box(0, 0, 2000, 100), 18, energy=energy_of(NORTHERLY))
    assert place_turbines(replace(problem, fixed=fixed), QUICK).layout.xy[-1, 0] > 1650


def test_a_range_of_counts_includes_the_fixed_and_leaves_out_fewer():
    design = place_turbines(replace(layout_problem(SQUARE, (1, 5)), fixed=FIXED), QUICK)
    assert [count for count, _ in design.by_count] == [3, 4, 5]
    assert len(design.layout) == 5


def test_a_count_below_the_fixed_is_refused():
    with pytest.raises(InputError, match="--count allows 2 turbines, but --fixed holds 3"):
        replace(layout_problem(SQUARE, 2), fixed=FIXED)


def test_land_with_no_room_for_more_gives_the_fixed_alone_if_the_range_allows():
    land = shapely.box(900, 900, 1100, 1100)
    with pytest.warns(GeowindWarning, match="No turbine was added"):
        design = place_turbines(replace(layout_problem(land, (3, 5)), fixed=FIXED), QUICK)
    assert design.layout.ids == FIXED.ids
    with pytest.raises(InputError, match="fixed"):
        place_turbines(replace(layout_problem(land, 4), fixed=FIXED), QUICK)


def test_cells_beside_a_fixed_turbine_stay_usable():
    problem = layout_problem(shapely.box(0, 0, 900, 900), 10, pattern="cells")
    with pytest.raises(InputError, match="Only 9 of the 10 turbines, counting the 1 fixed,"):
        place_turbines(replace(problem, fixed=neighbours_at([(450.001, 450)])), QUICK)


@pytest.mark.parametrize("count", [2, 5])
def test_a_job_lists_the_breaches_of_fixed_turbines_and_keeps_new_blades_inside(count):
    result = geowind.design_farm(
        site=layer([SQUARE]),
        fixed=layer(shapely.points([(20, 1000), (20, 1100)]), id=["T1", "West"]),
        wind=ROOT / "data/horns-rev-1/wind.csv",
        turbine_type="v80",
        count=count,
        blades_inside=True,
        effort=0.02,
        quiet=True,
    )
    assert list(result.turbines["id"]) == ["T1", "West", "T2", "T3", "T4"][:count]
    assert len(result.cables) == count
    assert result.summary["lcoe_per_mwh"] > 0
    breaches = {(breach["rule"], breach["id"]) for breach in result.summary["breaches"]}
    assert breaches == {("overhang", "T1"), ("overhang", "West"), ("spacing", "T1")}


def test_the_inset_land_keeps_a_rotor_off_every_corner_and_gives_up_little():
    rule = OverhangRule(layout_problem(HOLED).site, 100.0)
    edge = shapely.points(shapely.get_coordinates(rule.restriction().within.segmentize(2)))
    inside_m = shapely.distance(HOLED.boundary, edge)
    assert 50 <= inside_m.min() < inside_m.max() < 50.2


def test_overhang_is_measured_by_each_turbines_own_rotor():
    rule = OverhangRule(layout_problem(SQUARE).site, 100.0)
    layout = Layout(("a", "b", "c"), [(60, 500), (60, 900), (-5, 0)], (TURBINE, LARGE, TURBINE))
    found = [(breach.id, breach.value, breach.limit) for breach in rule.breaches(layout)]
    assert found == [("b", 60, 75), ("c", -5, 50)]
