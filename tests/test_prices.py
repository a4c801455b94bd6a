"""Any currency is taken, and prices that are absurd or contradict each other are not."""

from dataclasses import replace

import pytest

from geowind.errors import InputError
from geowind.options.commands import COMMANDS
from geowind.options.prices import price_warnings
from geowind.options.settings import make_settings
from geowind.writers.result import Result
from tests.writers.solved_jobs import PRICES, solved

JOB = {"site": "site.shp", "wind": "wind.csv", "turbine_type": "v80", "count": 5}
EUROS = {
    "turbine_cost": 2500,
    "opex": 80,
    "substation_cost": 9e7,
    "trench_cost": 250,
    "energy_price": 100,
}


@pytest.mark.parametrize("rate", [0, 5e-324, 1e-300, 1e-17, 1e-12, 0.06])
def test_the_annuity_is_the_sum_of_the_discounted_years(rate):
    years = sum((1 + rate) ** -year for year in range(1, 21))
    assert replace(PRICES, discount_rate=rate).annuity_years == pytest.approx(years, rel=1e-13)


@pytest.mark.parametrize("option", ["max_feeders", "reactive_price", *EUROS])
def test_an_absurd_value_is_refused(option):
    with pytest.raises(InputError, match=option.replace("_", "-")):
        make_settings(COMMANDS["design"], JOB | {option: 1e300})


@pytest.mark.parametrize("per_euro", [0.001, 1, 180, 1700, 20_000, 2_000_000])
def test_prices_in_any_one_currency_pass(per_euro):
    prices = {name: per_euro * price for name, price in EUROS.items()}
    assert price_warnings(make_settings(COMMANDS["design"], JOB | prices), [per_euro * 300]) == []


@pytest.mark.parametrize(
    ("option", "value"),
    [("turbine_cost", 2.6e6), ("turbine_cost", 1.3), ("energy_price", 0.07), ("opex", 80_000)],
)
def test_a_price_in_another_unit_is_named(option, value):
    (warning,) = Result(solved(**{option: value})).summary["warnings"]
    assert option.replace("_", "-") in warning


def test_yen_beside_cables_in_euros_are_named():
    prices = {name: 180 * price for name, price in EUROS.items()}
    (warning,) = price_warnings(make_settings(COMMANDS["design"], JOB | prices), [40])
    assert "--cable-types" in warning
