"""Prices, and what a farm costs and earns. All money is in the one currency of the prices."""

from __future__ import annotations

from dataclasses import dataclass

HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True)
class Economics:
    """Capital is spent in year 0; running costs and income fall at the end of each year."""

    turbine_cost_per_kw: float
    opex_per_kw_year: float
    substation_cost: float
    trench_cost_per_m: float
    energy_price_per_mwh: float
    reactive_price_per_mvarh: float
    lifetime_years: float
    discount_rate: float

    @property
    def annuity_years(self) -> float:
        """The present value of 1 a year over the farm's life."""
        if self.discount_rate == 0:
            return self.lifetime_years
        return float(1 - (1 + self.discount_rate) ** -self.lifetime_years) / self.discount_rate

    def loss_cost(self, loss_mwh: float, reactive_mvarh: float) -> float:
        """The present value of yearly cable losses."""
        yearly = loss_mwh * self.energy_price_per_mwh
        return (yearly + reactive_mvarh * self.reactive_price_per_mvarh) * self.annuity_years


@dataclass(frozen=True)
class Appraisal:
    """A farm's accounts. `yearly_cost` is upkeep and the charge for reactive losses."""

    economics: Economics
    turbine_capex: float
    substation_capex: float
    cable_capex: float
    yearly_cost: float
    net_mwh: float

    @property
    def capex(self) -> float:
        return self.turbine_capex + self.substation_capex + self.cable_capex

    @property
    def lcoe_per_mwh(self) -> float:
        return (self.capex / self.economics.annuity_years + self.yearly_cost) / self.net_mwh

    @property
    def npv(self) -> float:
        income = self.net_mwh * self.economics.energy_price_per_mwh
        return (income - self.yearly_cost) * self.economics.annuity_years - self.capex
