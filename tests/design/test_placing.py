"""Turbines alone: every pattern and method, the rules, and cases with a known answer."""

import re
from dataclasses import replace
from itertools import count as ticks

import numpy as np
import pytest
import shapely

import geowind
from geowind.design.search import place_turbines, space_of
from geowind.errors import GeowindWarning, InputError
from geowind.model.budget import Budget
from geowind.model.terrain import Grid, Terrain
from geowind.model.wind import WindCases
from tests.layout.farms import (
    HOLED,
    NORTHERLY,
    SQUARE,
    TURBINE,
    assert_keeps_the_rules,
    energy_of,
    layout_problem,
    least_separation,
    neighbours_at,
)

QUICK = Budget(effort=0.05)
PATTERNS = ["free", "cells", "grid", "rows"]
METHODS = ["auto", "annealing", "genetic", "swarm"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pattern", PATTERNS)
def test_every_method_keeps_the_rules_of_every_pattern_and_beats_chance(pattern, method):
    problem = layout_problem(spacing=(5, 3), pattern=pattern, method=method)
    design = place_turbines(problem, QUICK)
    assert_keeps_the_rules(design.layout.xy, problem)
    assert design.value == pytest.approx(problem.energy.waked_gwh(design.layout.xy, TURBINE).sum())
    (trace,) = design.history
    assert len(trace.best) > 1
    random = np.random.default_rng(0)
    by_chance = [space_of(problem).scattered(8, random) for _ in range(5)]
    assert design.value > np.mean([problem.energy.waked_gwh(xy, TURBINE).sum() for xy in by_chance])
    if pattern == "cells":
        assert design.layout.xy % 500 == pytest.approx(250)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pattern", PATTERNS)
def test_in_a_wind_from_one_side_every_search_escapes_the_wakes(pattern, method):
    problem = layout_problem(SQUARE, 5, energy=energy_of(NORTHERLY), pattern=pattern, method=method)
    assert place_turbines(problem, Budget(effort=0.2)).energy.wake_loss < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_random_polygons_get_valid_layouts(seed):
    random = np.random.default_rng(seed)
    blobs = shapely.buffer(shapely.points(random.uniform(0, 3000, (9, 2))), 550, quad_segs=2)
    land = shapely.union_all(blobs[:6]) - shapely.union_all(blobs[6:])
    problem = layout_problem(land, 7, pattern=PATTERNS[seed % 4], spacing=(3, 2), margin=0.001)
    assert_keeps_the_rules(place_turbines(problem, replace(QUICK, seed=seed)).layout.xy, problem)


@pytest.mark.parametrize("pattern", ["grid", "rows"])
def test_turbines_stand_on_two_families_of_straight_lines(pattern):
    xy = place_turbines(layout_problem(SQUARE, 30, pattern=pattern), Budget(effort=0.02)).layout.xy
    one, other = np.triu_indices(len(xy), 1)
    east_m, north_m = (xy[one] - xy[other]).T
    _, pairs = np.unique(np.round(np.arctan2(east_m, north_m) % np.pi, 6), return_counts=True)
    assert np.sort(pairs)[-2] >= 25


def test_a_grid_finds_the_lines_along_the_sides_that_horns_rev_was_built_on(data):
    result = geowind.run_project(data / "horns-rev-1/layout.toml", pattern="grid", effort=0.05)
    assert result.summary["waked_gwh"] > 662.5  # As built, 663.0.


def test_the_margin_widens_the_spacing():
    problem = layout_problem(shapely.box(0, 0, 1000, 1000), 14, margin=0.02)
    xy = place_turbines(problem, QUICK).layout.xy
    assert least_separation(xy, problem.rules.spacing) == pytest.approx(1.02, abs=1e-6)


def test_neighbours_keep_the_spacing_of_the_larger_rotor():
    neighbours = neighbours_at([(500, 500)], replace(TURBINE, rotor_diameter_m=180.0))
    energy = energy_of(neighbours=neighbours)
    xy = place_turbines(
        layout_problem(shapely.box(0, 0, 1000, 1000), 4, energy=energy), QUICK
    ).layout.xy
    assert np.hypot(*(xy - 500).T).min() >= 540


def test_a_turbine_steps_out_of_a_neighbours_wake():
    energy = energy_of(NORTHERLY, neighbours=neighbours_at([(100, 700), (300, 700)]))
    design = place_turbines(layout_problem(shapely.box(0, 0, 500, 100), 1, energy=energy), QUICK)
    assert design.energy.wake_loss < 1e-4


def test_a_turbine_climbs_to_the_windiest_spot():
    speeds_mps = np.full((5, 5), 7.0)
    speeds_mps[1, 3] = 9.0
    energy = energy_of(terrain=Terrain(mean_speed_mps=Grid(speeds_mps, 0, 0, 400)))
    design = place_turbines(layout_problem(SQUARE, 1, energy=energy), Budget(effort=0.5))
    assert design.layout.xy[0] == pytest.approx([1400, 600], abs=50)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", PATTERNS)
def test_as_many_turbines_as_the_refusal_names_can_be_placed(pattern):
    land = shapely.Polygon([(0, 0), (1100, 100), (900, 950), (100, 700)])
    with pytest.raises(InputError, match="of the 500 turbines fit") as refusal:
        place_turbines(layout_problem(land, 500, pattern=pattern), QUICK)
    fit = int(re.search(r"Only (\d+)", str(refusal.value))[1])
    problem = layout_problem(land, fit, pattern=pattern)
    assert_keeps_the_rules(place_turbines(problem, Budget(seed=7, effort=0.01)).layout.xy, problem)


def test_a_range_is_cut_to_what_fits():
    problem = layout_problem(shapely.box(0, 0, 900, 600), (4, 50), pattern="cells")
    with pytest.warns(GeowindWarning, match="Only 6 turbines fit"):
        design = place_turbines(problem, QUICK)
    assert [count for count, _ in design.by_count] == [4, 5, 6]
    assert len(design.layout) == 6


def test_a_wind_too_weak_to_turn_the_rotor_is_refused():
    with pytest.raises(InputError, match="yields nothing"):
        place_turbines(layout_problem(energy=energy_of(WindCases([0], [1], [1]))), QUICK)


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_cancelled_search_still_returns_a_valid_layout(pattern):
    budget, problem = Budget(effort=1000), layout_problem(HOLED, (5, 9), pattern=pattern)
    budget.cancel.set()
    assert_keeps_the_rules(place_turbines(problem, budget).layout.xy, problem)


@pytest.mark.parametrize("method", ["auto", "swarm"])
def test_a_search_runs_until_its_deadline_whatever_the_effort(method):
    clock = ticks(step=0.0005).__next__
    place_turbines(layout_problem(method=method), Budget(effort=1e-4, deadline_s=0.1, clock=clock))
    assert clock() == pytest.approx(0.1, abs=0.01)


def test_ids_run_from_the_north_west():
    problem = layout_problem(shapely.box(0, 0, 600, 600), 4, pattern="cells")
    layout = place_turbines(problem, QUICK).layout
    assert layout.ids == ("T1", "T2", "T3", "T4")
    assert layout.xy.tolist() == [[150, 450], [450, 450], [150, 150], [450, 150]]


def test_a_free_count_on_mosettis_cells_finds_gradys_layout(data):
    result = geowind.run_project(
        data / "mosetti/project.toml", layout_method="auto", effort=0.05, quiet=True
    )
    assert len(result.turbines) == 30
    assert result.summary["waked_gwh"] == pytest.approx(14_311.7 * 8760 / 1e6, rel=1e-5)


@pytest.mark.slow
def test_a_short_search_passes_the_best_iea37_submission_for_64_turbines(data):
    result = geowind.run_project(data / "iea37/64-turbines.toml", effort=0.25, quiet=True)
    assert result.summary["waked_gwh"] > 1526.475
