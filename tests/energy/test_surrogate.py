"""The surrogate follows the exact model, and its running state stays true."""

from dataclasses import replace

import numba
import numpy as np
import pytest

from geowind.energy.farm import GWH_PER_KW
from geowind.energy.surrogate.state import Action, act, focus
from geowind.energy.surrogate.tables import Surrogate
from geowind.energy.wakes import WAKE_MODELS
from geowind.model.terrain import Grid, Terrain
from geowind.model.wind import WindCases
from tests.layout.farms import SQUARE, TURBINE, energy_of, neighbours_at, space_of

RANDOM = np.random.default_rng(0)
LAYOUTS = [space_of(SQUARE).scattered(count, RANDOM) for count in [14] * 10]
SERIES = WindCases(
    RANDOM.vonmises(-2, 1, 20_000) * 180 / np.pi,
    9 * RANDOM.weibull(2, 20_000),
    np.full(20_000, 1 / 20_000),
)
UNEVEN = WindCases([3, 10, 11, 183, 250.5, 359.9], [8, 9, 7, 8, 9, 6], np.full(6, 1 / 6))
WEST_TO_EAST = np.tile(np.linspace(0, 1, 12), (12, 1))
ROUGH = Terrain(Grid(0.001 * 500**WEST_TO_EAST, -5000, -5000, 1000))
MAPPED = Terrain(mean_speed_mps=Grid(7 + 2 * WEST_TO_EAST, -200, -200, 200))
BIG = replace(TURBINE, rotor_diameter_m=150.0)
NEIGHBOURS = neighbours_at([(-500, y_m) for y_m in range(-500, 2000, 500)], BIG)


def exact_kw(energy, xy):
    return energy.waked_gwh(xy, TURBINE).sum() / GWH_PER_KW


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        *({"wake": wake} for wake in WAKE_MODELS),
        {"wind": UNEVEN},
        {"wind": SERIES},
        {"terrain": ROUGH},
        {"terrain": MAPPED},
        {"terrain": ROUGH, "wind": UNEVEN},
        {"neighbours": NEIGHBOURS},
    ],
    ids=lambda options: "-".join(options),
)
def test_surrogate_tells_layouts_apart_as_the_exact_model_does(options):
    energy = energy_of(**options)
    surrogate = Surrogate(energy, TURBINE, SQUARE, 14)
    exact = np.array([exact_kw(energy, xy) for xy in LAYOUTS])
    quick = np.array([surrogate.power_kw(xy) for xy in LAYOUTS])
    assert quick == pytest.approx(exact, rel=0.015)
    assert np.std(quick - exact) < 0.25 * np.std(exact)


@pytest.mark.parametrize("wake", ["jensen", "jensen-mosetti", "gauss", "gauss-iea37"])
def test_surrogate_is_almost_exact_for_a_cubic_curve_and_constant_thrust(wake):
    cubic = replace(TURBINE, speed_mps=[0, 20], power_kw=[0, 8000], ct=[0.8, 0.8], power_exponent=3)
    energy = energy_of(UNEVEN, turbine_type=cubic, wake=wake)
    exact = energy.waked_gwh(LAYOUTS[0], cubic).sum() / GWH_PER_KW
    assert Surrogate(energy, cubic, SQUARE, 14).power_kw(LAYOUTS[0]) == pytest.approx(exact, 1e-3)


@numba.njit(_nrt=False)
def gain_of_move_kw(wakes, state, xy, turbine, place, near_m):
    focus(wakes.field, state, len(xy), xy[turbine, 0], xy[turbine, 1], near_m)
    old_kw = act(wakes, state, len(xy), turbine, xy[turbine, 0], xy[turbine, 1], Action.REMOVE)
    new_kw = act(wakes, state, len(xy), turbine, place[0], place[1], Action.ESTIMATE)
    act(wakes, state, len(xy), turbine, place[0], place[1], Action.ADD)
    return new_kw - old_kw


@pytest.mark.parametrize("wake", ["jensen", "gauss", "turbopark"])
def test_the_prices_of_many_moves_add_up_to_the_change_in_power(wake):
    energy = energy_of(terrain=ROUGH, wake=wake, neighbours=NEIGHBOURS)
    surrogate = Surrogate(energy, TURBINE, SQUARE, 14)
    xy = LAYOUTS[0].copy()
    state = surrogate.state_of(xy)
    power_kw = state.power_kw()
    for layout in LAYOUTS[1:]:
        for turbine, place in enumerate(layout):
            power_kw += gain_of_move_kw(surrogate.wakes, state, xy, turbine, place, np.inf)
            xy[turbine] = place
    assert power_kw == pytest.approx(surrogate.power_kw(xy), rel=2e-5)


def test_an_estimate_keeps_the_far_wakes_as_they_were_and_leaves_the_state_true():
    surrogate = Surrogate(energy_of(terrain=ROUGH, neighbours=NEIGHBOURS), TURBINE, SQUARE, 14)
    xy = LAYOUTS[0].copy()
    state = surrogate.state_of(xy)
    for turbine in range(len(xy)):
        in_place_kw = gain_of_move_kw(surrogate.wakes, state, xy, turbine, xy[turbine], 700.0)
        assert in_place_kw == pytest.approx(0, abs=1e-3)
        gain_of_move_kw(surrogate.wakes, state, xy, turbine, LAYOUTS[1][turbine], 700.0)
        xy[turbine] = LAYOUTS[1][turbine]
    assert state.power_kw() == pytest.approx(surrogate.power_kw(xy), rel=1e-6)
