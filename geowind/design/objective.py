"""What a design is worth, under each objective."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geowind.design.costs import Plant, appraise
from geowind.design.problem import DesignProblem
from geowind.energy.farm import GWH_PER_KW
from geowind.model.arrays import Floats
from geowind.model.design import Design
from geowind.model.economics import Appraisal, Economics

MWH_PER_KW = 1000 * GWH_PER_KW
"""A year's energy for each kW of mean power."""
_LEAST_KW = 1e-9  # Keeps a cost per kW finite in a calm.


def mosetti_cost(count: int) -> float:
    """The cost of some turbines in units of one, with its economy of scale (Mosetti et al.)."""
    return count * (2 + math.exp(-0.00174 * count**2)) / 3


def money_per_kw(prices: Economics) -> float:
    """The present value of a kW of mean power."""
    return max(prices.loss_cost(MWH_PER_KW, 0.0), 1e-6)


class Objective:
    """A problem's objective, for whole designs and for the estimates that guide a search."""

    def __init__(self, problem: DesignProblem) -> None:
        self.name = problem.objective
        self.sign = 1.0 if self.name in ("energy", "npv") else -1.0
        # Mosetti's objective is a published formula, which knows only turbines and cables.
        self.counts_all_costs = self.name in ("lcoe", "npv")
        self._wiring = problem.wiring
        self._terrain = problem.energy.climate.terrain
        self._fixed_kw = np.empty(0)
        if problem.wiring is not None:
            fixed = problem.fixed
            self._fixed_kw = 1000 * problem.wiring.ratings_mw(fixed.types, len(fixed))

    def merit(self, design: Design) -> float:
        """Higher is better."""
        assert design.value is not None
        return self.sign * design.value

    def size(self, design: Design) -> float:
        """What a gain is a fraction of. A net present value may be nil, so its income serves."""
        if self.name != "npv":
            return abs(self.merit(design))
        assert self._wiring is not None and design.appraisal is not None
        return self._wiring.economics.loss_cost(design.appraisal.net_mwh, 0.0)

    def of_plant(self, plant: Plant, appraisal: Appraisal) -> float:
        """The value of a farm with cables."""
        if self.name == "npv":
            return appraisal.npv
        if self.name == "lcoe":
            return appraisal.lcoe_per_mwh
        return _mosetti_with_cables(plant, appraisal.net_mwh / MWH_PER_KW)

    def estimate(self, xy: Floats, power_kw: float, cable_cost: float = 0.0) -> float:
        """The value for a mean power and a present cost of cables. Without cables it is exact.

        `xy` holds the whole farm, with the fixed turbines last.
        """
        power_kw = max(power_kw, _LEAST_KW)
        if self.name == "energy":
            return power_kw * GWH_PER_KW
        if self._wiring is None:
            return mosetti_cost(len(xy)) / power_kw
        plant = self.estimated_plant(xy, cable_cost)
        plant.rated_kw[len(xy) - len(self._fixed_kw) :] = self._fixed_kw
        return self.of_plant(plant, appraise(plant, power_kw * MWH_PER_KW))

    def estimated_plant(self, xy: Floats, cable_cost: float = 0.0) -> Plant:
        """Turbines whose network is not yet known. Its losses count as part of `cable_cost`."""
        wiring = self._wiring
        assert wiring is not None
        stations = wiring.substations
        return Plant(
            wiring.economics,
            self._terrain,
            turbine_xy=xy,
            rated_kw=np.full(len(xy), 1000 * wiring.rated_mw),
            substations=stations if isinstance(stations, int) else len(stations),
            cable_capex=cable_cost,
        )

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
        # Mosetti's value is for the net energy, before any further losses.
        price = value / MWH_PER_KW / economics.annuity_years / economics.sold_share
        return replace(economics, energy_price_per_mwh=price, reactive_price_per_mvarh=0.0)


def _mosetti_with_cables(plant: Plant, net_kw: float) -> float:
    """Turbines and cables, per kW of mean power (Al Shereiqi et al., 2021, Eq. 12)."""
    one_turbine = plant.economics.turbine_cost_per_kw * float(plant.rated_kw.mean())
    turbines = mosetti_cost(len(plant.turbine_xy)) * one_turbine
    return (turbines + plant.cable_capex) / max(net_kw, _LEAST_KW)
