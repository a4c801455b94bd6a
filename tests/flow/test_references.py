"""The flow models beside WAsP's, and beside a measured mast."""

import pytest

from tests.flow import references
from tests.flow.references import rms


@pytest.mark.slow
def test_the_linear_model_follows_wasps_at_canela(samples):
    assert rms(references.canela(samples, "linear", every=61)) < 0.012


@pytest.mark.slow
def test_the_default_follows_cfd_on_a_steep_ridge(samples):
    assert rms(references.parque_ficticio(samples, "auto")) < 0.025
    assert rms(references.parque_ficticio_from_its_mast(samples, "auto")) < 0.05


@pytest.mark.parametrize("height_m", [10, 40])
def test_a_coastal_masts_top_is_predicted_from_below(samples, height_m):
    assert abs(references.hovsore(samples, "auto", height_m)[0]) < 0.03
