"""Limits of noise and shadow flicker inside the search, on a synthetic ring of houses."""

import re
from dataclasses import replace

import numpy as np
import pytest
import shapely

import geowind
from geowind.design.check import layout_faults
from geowind.design.search import design_farm, place_turbines
from geowind.errors import GeowindWarning, InputError
from geowind.impacts.flicker import FlickerModel
from geowind.impacts.model import ImpactModel, exposure_to
from geowind.impacts.noise import NoiseModel, generic_bands_db
from geowind.impacts.places import Receptors
from geowind.layout.limits import LimitWatch
from geowind.model.budget import Budget
from geowind.model.layout import NO_TURBINES, fresh_ids
from geowind.model.terrain import Grid
from geowind.rules.receptors import ReceptorRule, ShadowPatterns, excesses, lone_minutes
from geowind.rules.rule import ReceptorLimit
from tests.design.test_joint import farm_problem
from tests.farm import ROOT, layer
from tests.layout.farms import SQUARE, TURBINE, layout_problem, neighbours_at

QUICK = Budget(effort=0.03)
RING = SQUARE.buffer(400, join_style="mitre").exterior
HOUSES = shapely.get_coordinates(shapely.line_interpolate_point(RING, np.arange(14) * 800.0))
FLICKER = FlickerModel(54.0, 10.0, reach_m=1200.0)


def limited(
    problem, noise_db=np.inf, hours=np.inf, minutes=np.inf, fixed=NO_TURBINES, **impact_model
):
    limits = [np.resize(float(one), len(HOUSES)) for one in (0, noise_db, hours, minutes)]
    receptors = Receptors(fresh_ids("H", len(HOUSES)), HOUSES, *limits)
    impact_model = ImpactModel(
        receptors, NoiseModel(), FLICKER, None, generic_bands_db(106.0), **impact_model
    )
    if fixed:
        impact_model = replace(
            impact_model, given_ids=fixed.ids, given=impact_model.sources_at(fixed.xy, TURBINE)
        )
    rule = ReceptorRule(impact_model, problem.site, TURBINE, problem.rules.count.most)
    return replace(problem, further_rules=(rule,), fixed=fixed)


def exposure(layout, problem):
    impact_model = problem.further_rules[0].impact_model
    return exposure_to(impact_model.sources_of(layout), impact_model)


def broken(layout, problem):
    found = excesses(exposure(layout, problem), problem.further_rules[0].impact_model)
    return {(excess.rule, excess.id) for excess in found}


@pytest.mark.slow
def test_a_search_that_is_blind_to_the_limits_breaks_each_of_them():
    layout = place_turbines(layout_problem(SQUARE, 8), QUICK).layout
    problem = limited(layout_problem(SQUARE, 8), 40, 30, 30)
    assert {rule for rule, _ in broken(layout, problem)} == {"noise", "flicker", "flicker_daily"}
    assert len(list(layout_faults(layout, problem.all_rules()))) == len(broken(layout, problem))


@pytest.mark.parametrize("method", ["auto", "genetic", "swarm"])
@pytest.mark.parametrize("pattern", ["free", "cells", "grid", "rows"])
def test_every_search_keeps_all_three_limits(pattern, method):
    problem = limited(layout_problem(SQUARE, 8, pattern=pattern, method=method), 40, 30, 30)
    layout = place_turbines(problem, QUICK).layout
    assert len(layout) == 8
    assert not broken(layout, problem)


@pytest.mark.parametrize("options", [{}, {"pattern": "grid"}, {"method": "genetic"}])
def test_a_joint_design_keeps_them_beside_a_fixed_turbine(options):
    fixed = neighbours_at([(1000, 150)])
    problem = limited(farm_problem(SQUARE, 6, **options), 40, 30, 30, fixed)
    assert not broken(design_farm(problem, QUICK).layout, problem)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["free", "cells"])
def test_the_refusal_names_the_houses_and_the_count_that_a_range_finds(pattern):
    def problem(count):
        return limited(layout_problem(SQUARE, count, pattern=pattern), noise_db=37)

    with pytest.raises(InputError, match=r"The noise limit binds at H\d+, H\d+") as refusal:
        place_turbines(problem(20), QUICK)
    fit = int(re.search(r"Only (\d+) of the 20", str(refusal.value))[1])
    with pytest.warns(GeowindWarning, match=f"Only {fit} turbines fit within the noise limit"):
        assert len(place_turbines(problem((2, 20)), QUICK).layout) == fit
    assert not broken(place_turbines(problem(fit), QUICK).layout, problem(fit))


def test_neighbours_use_up_the_allowance():
    alone = limited(layout_problem(SQUARE, 8), noise_db=40)
    others = alone.further_rules[0].impact_model.sources_at(np.array([(-950.0, 1200)]), TURBINE)
    shared = limited(layout_problem(SQUARE, 8), 40, neighbour_ids=("N",), neighbours=others)
    assert broken(place_turbines(alone, QUICK).layout, shared)
    assert not broken(place_turbines(shared, QUICK).layout, shared)


def test_a_limit_that_a_fixed_turbine_breaks_is_not_made_worse():
    fixed = neighbours_at([(-150, -350)])
    problem = limited(layout_problem(SQUARE, 4), 40, 30, fixed=fixed)
    with pytest.warns(GeowindWarning, match="limit by themselves"):
        layout = place_turbines(problem, QUICK).layout
    before = exposure(fixed, problem)
    after = exposure(layout, problem)
    assert broken(layout, problem) == broken(fixed, problem) != set()
    assert (after.noise_db - before.noise_db)[before.noise_db > 40].max() < 0.42
    assert (after.flicker_h - before.flicker_h)[before.flicker_h > 30].max() == 0
    assert not list(layout_faults(problem.new_turbines(layout), problem.all_rules()))


def test_the_table_learns_of_a_peak_that_lies_between_its_nodes():
    def peak(xy, cap=0):
        return 2.0 * (np.hypot(*(xy - 1012).T) < 5)

    limit = ReceptorLimit(
        "a limit", ["H"], np.ones(1), lambda xy: peak(xy).sum(keepdims=True), peak
    )
    watch = LimitWatch([limit], SQUARE)
    xy = np.array([(1012.0, 1012.0)])
    assert not watch.admits(xy)
    assert watch.fractions_at(xy) == 0
    assert not watch.admits(xy)
    assert watch.fractions_at(xy) > 1
    assert watch.admits(xy + 100)
    assert watch.fractions_at(xy + 100) == 0


@pytest.mark.parametrize("period", [0, 7])
def test_the_pattern_of_shadows_agrees_with_the_exact_model_on_a_slope(period):
    slope = Grid(np.array([[0.0, 40.0], [0.0, 40.0]]), -1000.0, -1000.0, 2000.0)
    impact_model = ImpactModel(ground_m=slope)
    sources = impact_model.sources_at(np.random.default_rng(0).uniform(0, 2000, (2000, 2)), TURBINE)
    house = np.array([-400.0, 1500.0, 5.0])
    patterns = ShadowPatterns(FLICKER, np.full(2, 1000.0), 20.0, daily=True)
    exact = lone_minutes(FLICKER, sources, house, period)
    error = patterns.minutes(sources, house, period) - exact
    assert 0 < np.abs(error).sum() < 0.1 * exact.sum()


def test_a_job_keeps_each_receptors_own_limit():
    own_db = [35.0, *[None] * (len(HOUSES) - 1)]
    result = geowind.place_turbines(
        site=layer([SQUARE]),
        wind=ROOT / "data/horns-rev-1/wind.csv",
        turbine_type="v80",
        count=6,
        receptors=layer(shapely.points(HOUSES), noise_limit_db=own_db),
        sound_power=106,
        noise_limit=40,
        flicker_limit="30:30",
        flicker_reach=1000,
        effort=0.03,
        quiet=True,
    )
    levels_db = result.receptors["noise_db"]
    assert levels_db.iloc[0] <= 35 < 38 < levels_db.max() <= 40
    assert result.summary["breaches"] == []
