"""Niayifar's model and TurbOPark, against PyWake and against their equations written out."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import ncx2

import geowind
from geowind.energy.farm import GWH_PER_KW
from geowind.energy.maps import wake_field
from geowind.energy.turbulence import GivenTurbulence
from geowind.energy.wakes.top_hat import overlap
from geowind.errors import InputError, collect_warnings
from geowind.model.layout import Layout, fresh_ids
from geowind.model.terrain import Grid, Terrain
from geowind.model.wind import WindCases, WindSeries
from tests.layout.farms import ROSE, TURBINE, energy_of, neighbours_at

MODELS = ["niayifar", "turbopark"]
AMBIENT = 0.08
SMALL = replace(TURBINE, rotor_diameter_m=44.0, hub_height_m=50.0)
LARGE = replace(TURBINE, rotor_diameter_m=200.0, hub_height_m=125.0)
TYPES = (SMALL, LARGE, TURBINE) * 4
XY = np.array([(330.0 * n, 90 * math.sin(2.0 * n)) for n in range(len(TYPES))])
FARM = Layout(fresh_ids("T", len(XY)), XY, TYPES)
SLOPE = Terrain(mean_speed_mps=Grid(np.tile(np.linspace(7, 10, 9), (9, 1)), -200, -2000, 500))


def over_rotor(ct, diameter_m, sigma_m, radius_m, off_axis_m):
    peak = 1 - math.sqrt(max(1 - ct * diameter_m**2 / (8 * sigma_m**2), 0))
    inside = ncx2.cdf((radius_m / sigma_m) ** 2, 2, (off_axis_m / sigma_m) ** 2)
    return peak * 2 * sigma_m**2 / radius_m**2 * inside


def root_beta(ct):
    return math.sqrt((1 + math.sqrt(1 - ct)) / (2 * math.sqrt(1 - ct)))


def turbopark_sigma(ct, diameters):
    alpha = 1.5 * AMBIENT
    beta = 0.8 * AMBIENT / math.sqrt(ct)
    t = alpha + beta * diameters
    logarithm = math.log((math.hypot(t, 1) + 1) * alpha / ((math.hypot(alpha, 1) + 1) * t))
    growth = 0.04 * AMBIENT / beta * (math.hypot(t, 1) - math.hypot(alpha, 1) - logarithm)
    return 0.25 * root_beta(ct) + growth


def speeds_by_hand(wake, free_mps):
    """FARM in a westerly wind, one turbine after another."""
    speeds, intensities = [], []
    for target, kind in enumerate(TYPES):
        radius_m = kind.rotor_diameter_m / 2
        lost_mps = squares = added = 0.0
        for source, upwind in enumerate(TYPES[:target]):
            ct = float(upwind.ct_at(speeds[source]))
            if not ct:
                continue
            size_m = upwind.rotor_diameter_m
            downwind_m, across_m = XY[target] - XY[source]
            off_m = math.hypot(across_m, kind.hub_height_m - upwind.hub_height_m)
            if wake == "turbopark":
                sigma_m = size_m * turbopark_sigma(ct, downwind_m / size_m)
                for apart_m in off_m, math.hypot(across_m, kind.hub_height_m + upwind.hub_height_m):
                    squares += over_rotor(ct, size_m, sigma_m, radius_m, apart_m) ** 2
                continue
            decay = 0.3837 * intensities[source] + 0.003678
            sigma_m = 0.2 * root_beta(ct) * size_m + decay * downwind_m
            lost_mps += speeds[source] * over_rotor(ct, size_m, sigma_m, radius_m, off_m)
            stirred = 0.73 * ((1 - math.sqrt(1 - ct)) / 2) ** 0.8325 * AMBIENT**0.0325
            stirred *= (downwind_m / size_m) ** -0.32
            added = max(added, stirred * overlap(2 * sigma_m, radius_m, off_m))
        speeds.append(free_mps[target] * (1 - math.sqrt(squares)) - lost_mps)
        intensities.append(math.hypot(AMBIENT, added))
    return speeds


@pytest.mark.parametrize("wake", MODELS)
def test_each_turbine_at_horns_rev_yields_what_pywake_finds(wake, rose, v80, horns_rev_xy, pywake):
    energy = energy_of(rose, turbine_type=v80, wake=wake, turbulence=GivenTurbulence(0.07))
    assert energy.waked_gwh(horns_rev_xy, v80) == pytest.approx(pywake[f"{wake}_gwh"], rel=1e-5)


@pytest.mark.parametrize(("wake", "gwh"), [("niayifar", 680.942), ("turbopark", 629.772)])
def test_energy_model_takes_the_turbulence(wake, gwh, rose, v80, horns_rev_xy):
    model = geowind.EnergyModel(turbine_type=v80, wind=rose, wake=wake, turbulence=0.07)
    assert model.waked_gwh(horns_rev_xy) == pytest.approx(gwh, abs=0.002)


@pytest.mark.parametrize("wake", MODELS)
def test_mixed_rotors_and_hubs_in_an_uneven_wind_follow_the_equations(wake):
    wind = WindCases([270], [10], [1])
    energy = energy_of(wind, SLOPE, wake=wake, turbulence=GivenTurbulence(AMBIENT))
    found = energy.evaluate(FARM)
    expected_kw = TURBINE.power_kw_at(np.array(speeds_by_hand(wake, found.mean_speed_mps)))
    assert found.waked_gwh / GWH_PER_KW == pytest.approx(expected_kw, abs=0.1)
    assert found.wake_loss > 0.1


@pytest.mark.parametrize("wake", MODELS)
def test_a_series_has_the_power_of_its_records_one_by_one(wake):
    random = np.random.default_rng(0)
    degrees = random.uniform(260, 280, 40)
    speed_mps = random.uniform(5, 14, 40)
    series = WindSeries(np.arange(40).astype("datetime64[h]"), degrees, speed_mps, ROSE)
    found_mw = energy_of(series, wake=wake).power_series_mw(FARM, series)
    for record in range(0, 40, 8):
        alone = energy_of(WindCases([degrees[record]], [speed_mps[record]], [1]), wake=wake)
        expected_mw = alone.evaluate(FARM).waked_gwh.sum() / GWH_PER_KW / 1000
        assert found_mw[record] == pytest.approx(expected_mw, rel=1e-4)


@pytest.mark.parametrize("wake", ["gauss", *MODELS])
def test_the_yield_does_not_depend_on_the_threads(wake, rose, v80, horns_rev_xy, monkeypatch):
    energy = energy_of(rose, turbine_type=v80, wake=wake)
    yields = []
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        yields.append(energy.waked_gwh(horns_rev_xy, v80).tolist())
    assert yields[0] == yields[1]


def test_the_wake_map_shows_turboparks_deficit():
    wind = WindCases([270], [8], [1])
    energy = energy_of(wind, wake="turbopark", turbulence=GivenTurbulence(AMBIENT))
    lost = wake_field(energy, neighbours_at([(0, 0)])).at(np.array([(625.0, 25.0)]))
    expected = over_rotor(0.8, 100, 100 * turbopark_sigma(0.8, 6.25), 50, 25)
    assert lost == pytest.approx([expected], rel=1e-3)


@pytest.mark.parametrize("turbulence", [7, 0, math.nan, "high"])
def test_energy_model_refuses_a_turbulence_that_is_no_fraction(turbulence):
    with pytest.raises(InputError, match=r"such as 0\.07"):
        geowind.EnergyModel(turbine_type=TURBINE, wind=ROSE, turbulence=turbulence)


def test_energy_model_says_that_a_decay_has_no_effect():
    options = {"turbine_type": TURBINE, "wind": ROSE, "wake": "niayifar"}
    with collect_warnings() as warnings:
        with_decay = geowind.EnergyModel(**options, wake_decay=0.2)
    assert "no effect" in warnings[0]
    assert with_decay.waked_gwh(XY) == geowind.EnergyModel(**options).waked_gwh(XY)
