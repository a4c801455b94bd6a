"""A wake model is one record: one that is declared here alone works everywhere."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from geowind.energy.exact.doubles import DOUBLES
from geowind.energy.exact.singles import SINGLES
from geowind.energy.farm import GWH_PER_KW
from geowind.energy.maps import wake_field
from geowind.energy.surrogate.tables import Surrogate
from geowind.energy.wakes import WAKE_MODELS, WakeModel
from geowind.energy.wakes.gaussian import GAUSSIAN_AT_HUB
from geowind.errors import InputError
from geowind.kernels import simd
from geowind.kernels.formulas import _spelt_out, formula
from geowind.model.wind import WindCases
from geowind.options.design import WAKES
from tests.layout.farms import SQUARE, TURBINE, energy_of, neighbours_at

# Synthetic: 100 m across, with a thrust of 0.64 and a power in kW of the speed cubed.
CUBIC = replace(TURBINE, speed_mps=[0, 20], power_kw=[0, 8000], ct=[0.64, 0.64], power_exponent=3)
WESTERLY = WindCases([270], [10], [1])


@formula
def one_radius(ct):
    return 1.0


@formula
def curved_growth_m(downwind_m, decay, ct, radius_m):
    """Made up. It levels off like a logarithm, then flares, and depends on every argument."""
    radii = downwind_m / radius_m
    return decay * radius_m * simd.sqrt(ct) * (simd.log(1 + radii) + radii * radii / 40)


CURVED = WakeModel(
    name="curved",
    profile=GAUSSIAN_AT_HUB,
    starting_width_radii=one_radius,
    growth_m=curved_growth_m,
    decay=0.1,
)


@pytest.fixture(autouse=True)
def _with_the_curved_model(monkeypatch):
    monkeypatch.setitem(WAKE_MODELS, "curved", CURVED)


def deficit_by_hand(downwind_m, off_axis_m):
    sigma_m = 50 + 4 * (math.log(1 + downwind_m / 50) + downwind_m**2 / 100_000)
    peak = 1 - math.sqrt(1 - 0.64 * 100**2 / (8 * sigma_m**2))
    return peak * math.exp(-(off_axis_m**2) / (2 * sigma_m**2))


def test_the_option_lists_the_declared_models():
    assert (*WAKES, "curved") == tuple(WAKE_MODELS)


def test_an_unknown_model_is_an_error():
    with pytest.raises(InputError, match="no wake model 'gaus'"):
        energy_of(wake="gaus")


def test_a_constant_decay_does_not_use_the_roughness():
    constant = [name for name, model in WAKE_MODELS.items() if not model.uses_roughness]
    assert constant == ["gauss-iea37", "curved"]


# The last is beyond the reach of a wake that kept to its first slope.
@pytest.mark.parametrize("place", [(300, 0), (800, 70), (2000, -300), (40_000, 60_000)])
def test_exact_model_matches_a_hand_calculation(place):
    energy = energy_of(WESTERLY, turbine_type=CUBIC, wake="curved")
    power_kw = energy.waked_gwh(np.array([(0.0, 0.0), place]), CUBIC) / GWH_PER_KW
    lost_kw = 1000 - (10 * (1 - deficit_by_hand(*place))) ** 3
    assert 1000 - power_kw[1] == pytest.approx(lost_kw, rel=1e-6)


def test_surrogate_follows_a_model_with_curved_growth():
    wind = WindCases([270, 255, 100, 10], [10, 9, 8, 9], np.full(4, 0.25))
    energy = energy_of(wind, turbine_type=CUBIC, wake="curved")
    surrogate = Surrogate(energy, CUBIC, SQUARE, 12)
    gross_kw = 12 * (1000 + 729 + 512 + 729) / 4
    for xy in np.random.default_rng(0).uniform(0, 2000, (5, 12, 2)):
        exact_loss_kw = gross_kw - energy.waked_gwh(xy, CUBIC).sum() / GWH_PER_KW
        assert gross_kw - surrogate.power_kw(xy) == pytest.approx(exact_loss_kw, rel=0.01)


def test_wake_field_follows_a_model_with_curved_growth():
    energy = energy_of(WESTERLY, turbine_type=CUBIC, wake="curved")
    field = wake_field(energy, neighbours_at([(0, 0)], CUBIC))
    centre_of_a_cell = (625.0, 25.0)
    lost = field.at(np.array([centre_of_a_cell]))
    assert lost == pytest.approx([deficit_by_hand(*centre_of_a_cell)], rel=1e-6)


SECOND_PROCESS = """
import numpy as np
from numba.core import event
from geowind.energy.surrogate.tables import Surrogate
from tests.layout.farms import SQUARE, TURBINE, energy_of

with event.install_recorder("numba:compile") as recorder:
    energy = energy_of(wake="gauss")
    energy.waked_gwh(np.eye(2), TURBINE)
    Surrogate(energy, TURBINE, SQUARE, 2).power_kw(np.eye(2))
print(len(recorder.buffer))
"""


@pytest.mark.slow
def test_another_process_finds_a_models_kernels_in_the_cache(request):
    energy = energy_of(wake="gauss")
    energy.waked_gwh(np.eye(2), TURBINE)
    Surrogate(energy, TURBINE, SQUARE, 2).power_kw(np.eye(2))
    command = [sys.executable, "-c", SECOND_PROCESS]
    compilations = subprocess.check_output(command, cwd=request.config.rootpath, text=True)
    assert int(compilations) == 0


@pytest.mark.parametrize("precision", [DOUBLES, SINGLES])
def test_the_key_of_a_precisions_code_holds_no_address(precision):
    """Or else every process would compile it afresh."""
    assert " at 0x" not in _spelt_out(precision)
