"""Prices, and a farm's accounts. All money is in the one currency of the prices."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geowind.errors import InputError
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.model.validity import require_finite, require_not_negative, require_positive

HOURS_PER_YEAR = 8760.0
_NEGLIGIBLE_RATE = 1e-20


@dataclass(frozen=True)
class Economics:
    """Capital is spent in year 0; running costs and income fall at the end of each year.

    The substations cost `substation_cost` each, and `substation_cost_per_kw` of the whole farm.
    `sold_share` of the energy that leaves the collector is left after all further losses.
    """

    turbine_cost_per_kw: float
    opex_per_kw_year: float
    substation_cost: float
    trench_cost_per_m: float
    energy_price_per_mwh: float
    reactive_price_per_mvarh: float
    lifetime_years: float
    discount_rate: float
    substation_cost_per_kw: float = 0.0
    foundations: Foundations | None = None
    sold_share: float = 1.0

    def __post_init__(self) -> None:
        require_not_negative("The cost of turbines per kW", self.turbine_cost_per_kw)
        require_not_negative("The running cost per kW and year", self.opex_per_kw_year)
        require_not_negative("The cost of a substation", self.substation_cost)
        require_not_negative("The trench cost per metre", self.trench_cost_per_m)
        require_not_negative("The price of energy per MWh", self.energy_price_per_mwh)
        require_not_negative("The price of reactive losses", self.reactive_price_per_mvarh)
        require_positive("The lifetime in years", self.lifetime_years)
        require_not_negative("The discount rate", self.discount_rate)
        require_not_negative("The cost of substations per kW", self.substation_cost_per_kw)
        require_positive("The share of energy that is sold", self.sold_share)

    @property
    def annuity_years(self) -> float:
        """The present value of 1 a year over the farm's life."""
        if self.discount_rate < _NEGLIGIBLE_RATE:
            return self.lifetime_years
        # This is 1 - (1 + rate) ** -years, in a form in which a tiny rate is not rounded away.
        discounted_share = -math.expm1(-self.lifetime_years * math.log1p(self.discount_rate))
        return discounted_share / self.discount_rate

    def loss_cost(self, loss_mwh: float, reactive_mvarh: float) -> float:
        """The present value of yearly cable losses."""
        yearly = loss_mwh * self.sold_share * self.energy_price_per_mwh
        return (yearly + reactive_mvarh * self.reactive_price_per_mvarh) * self.annuity_years


# What a turbine's foundation costs in water of some depth.


@dataclass(frozen=True)
class Foundations:
    """A price for each of some depths, read linearly. With one row, depth plays no part.

    Shallower water takes the first price. In deeper water the price goes on rising as between the
    last two rows, so that a search gains nothing by leaving the table.
    """

    name: str
    depth_m: tuple[float, ...]
    cost_per_kw: tuple[float, ...]

    def __post_init__(self) -> None:
        subject = f"The foundations {self.name!r}"
        if not self.depth_m or len(self.depth_m) != len(self.cost_per_kw):
            raise InputError(f"{subject} need one price for each of one or more depths.")
        for value in (*self.depth_m, *self.cost_per_kw):
            require_not_negative(f"A depth or a price of {self.name!r}", value)
        if (np.diff(self.depth_m) <= 0).any():
            raise InputError(f"{subject} need their depths in rising order.")

    @property
    def varies(self) -> bool:
        return len(set(self.cost_per_kw)) > 1

    def cost_per_kw_at(self, depth_m: Floats) -> Floats:
        within = np.interp(depth_m, self.depth_m, self.cost_per_kw)
        if not self.varies:
            return np.asarray(within)
        last_rise = self.cost_per_kw[-1] - self.cost_per_kw[-2]
        rise_per_m = max(last_rise, 0.0) / (self.depth_m[-1] - self.depth_m[-2])
        return np.asarray(within + rise_per_m * np.maximum(depth_m - self.depth_m[-1], 0.0))

    def capex(self, sea_bed_m: Grid | None, xy: Floats, rated_kw: Floats) -> Floats:
        """For each turbine. Only prices that vary need the sea bed."""
        if not self.varies:
            return self.cost_per_kw[0] * rated_kw
        assert sea_bed_m is not None
        return self.cost_per_kw_at(water_depth_m(sea_bed_m, xy)) * rated_kw


def water_depth_m(elevation_m: Grid, xy: Floats) -> Floats:
    """0 on dry land."""
    return np.maximum(-elevation_m.at(xy), 0.0) + 0.0


# What a farm costs and earns, item by item. The cost of energy has its one formula here.


@dataclass(frozen=True)
class CostItem:
    """One line of the cost table: money spent in year 0, and money spent every year."""

    key: str  # Its name in summary.json.
    label: str
    capital: float = 0.0
    yearly: float = 0.0

    def __post_init__(self) -> None:
        require_finite(self.label, self.capital + self.yearly)


@dataclass(frozen=True)
class LossItem:
    """Energy that is lost each year between the turbines and the meter."""

    key: str  # Its name in summary.json.
    label: str
    mwh: float

    def __post_init__(self) -> None:
        require_finite(self.label, self.mwh)


@dataclass(frozen=True)
class Appraisal:
    """A farm's accounts. `waked_mwh` is a year's energy at the turbines, before `losses`."""

    economics: Economics
    costs: tuple[CostItem, ...]
    waked_mwh: float
    losses: tuple[LossItem, ...] = ()

    def __post_init__(self) -> None:
        require_finite("The yearly energy in MWh", self.waked_mwh)

    @property
    def capex(self) -> float:
        return sum(item.capital for item in self.costs)

    @property
    def yearly_cost(self) -> float:
        return sum(item.yearly for item in self.costs)

    @property
    def net_mwh(self) -> float:
        return self.waked_mwh - sum(item.mwh for item in self.losses)

    @property
    def sold_mwh(self) -> float:
        """The net energy less any further losses: P50."""
        return self.net_mwh * self.economics.sold_share

    @property
    def lcoe_per_mwh(self) -> float:
        """The levelised cost of energy. It is infinite for a farm that delivers nothing."""
        if self.net_mwh <= 0:
            return math.inf
        yearly_capex = self.capex / self.economics.annuity_years
        return (yearly_capex + self.yearly_cost) / self.sold_mwh

    @property
    def npv(self) -> float:
        """The net present value."""
        yearly_income = self.sold_mwh * self.economics.energy_price_per_mwh
        return (yearly_income - self.yearly_cost) * self.economics.annuity_years - self.capex
