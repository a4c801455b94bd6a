"""What a design is worth, under each objective."""

from __future__ import annotations

import math
from dataclasses import replace

from geowind.design.problem import DesignProblem
from geowind.energy.farm import GWH_PER_KW
from geowind.model.design import Design, Yield
from geowind.model.economics import Appraisal, Economics
from geowind.model.network import Network

MWH_PER_KW = 1000 * GWH_PER_KW
_LEAST_KW = 1e-9


def mosetti_cost(count: int) -> float:
    """The cost of some turbines in units of one, with its economy of scale (Mosetti et al.)."""
    return count * (2 + math.exp(-0.00174 * count**2)) / 3


def appraise(economics: Economics, rated_mw: float, energy: Yield, network: Network) -> Appraisal:
    """The accounts of a farm whose turbines total `rated_mw`."""
    upkeep = economics.opex_per_kw_year * 1000 * rated_mw
    return Appraisal(
        economics,
        turbine_capex=economics.turbine_cost_per_kw * 1000 * rated_mw,
        substation_capex=economics.substation_cost * len(network.substations),
        cable_capex=network.capex,
        yearly_cost=upkeep + economics.reactive_price_per_mvarh * network.reactive_mvarh,
        net_mwh=1000 * float(energy.waked_gwh.sum()) - network.loss_mwh,
    )


class Objective:
    """A problem's objective, for whole designs and for the estimates that guide a search."""

    def __init__(self, problem: DesignProblem) -> None:
        self.name, self._wiring = problem.objective, problem.wiring
        self.sign = 1.0 if self.name in ("energy", "npv") else -1.0

    def merit(self, design: Design) -> float:
        """Higher is better."""
        assert design.value is not None
        return self.sign * design.value

    def of_farm(self, energy: Yield, network: Network, appraisal: Appraisal) -> float:
        if self.name == "mosetti":
            return self.estimate(
                len(energy.waked_gwh), appraisal.net_mwh / MWH_PER_KW, network.capex
            )
        if self.name == "npv":
            return appraisal.npv
        return appraisal.lcoe_per_mwh if appraisal.net_mwh > 0 else math.inf

    def estimate(self, count: int, power_kw: float, cable_cost: float = 0.0) -> float:
        """The value for a mean power and a present cost of cables. Without cables it is exact."""
        wiring, power_kw = self._wiring, max(power_kw, _LEAST_KW)
        if self.name == "energy":
            return power_kw * GWH_PER_KW
        if wiring is None:
            return mosetti_cost(count) / power_kw
        economics, rated_kw = wiring.economics, 1000 * wiring.rated_mw
        if self.name == "mosetti":  # Al Shereiqi et al. (2021), Eq. 12.
            turbines = mosetti_cost(count) * economics.turbine_cost_per_kw * rated_kw
            return (turbines + cable_cost) / power_kw
        years, stations = economics.annuity_years, wiring.substations
        cost = (
            count * rated_kw * (economics.turbine_cost_per_kw + years * economics.opex_per_kw_year)
        )
        cost += economics.substation_cost * (
            stations if isinstance(stations, int) else len(stations)
        )
        lifetime_mwh = years * power_kw * MWH_PER_KW
        if self.name == "npv":
            return lifetime_mwh * economics.energy_price_per_mwh - cost - cable_cost
        return (cost + cable_cost) / lifetime_mwh

    def prices(self, value: float) -> Economics:
        """Prices under which the cheapest network is also the best for a design of this value.

        A cost per unit of energy falls exactly when energy is won at less than that cost, so the
        cost itself is the price of what the cables lose.
        """
        assert self._wiring is not None
        economics = self._wiring.economics
        if self.name == "npv" or not math.isfinite(value):
            return economics
        if self.name == "lcoe":
            return replace(economics, energy_price_per_mwh=value)
        price = value / MWH_PER_KW / economics.annuity_years
        return replace(economics, energy_price_per_mwh=price, reactive_price_per_mvarh=0.0)
