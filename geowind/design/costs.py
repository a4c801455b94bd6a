"""Every cost and loss of a farm, each declared once.

The accounts of a finished design, the estimates that guide a search, the summary and the report
all loop over `COSTS` and `LOSSES`. To add an item, add it to one of these tables.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geowind.model.arrays import Floats
from geowind.model.economics import Appraisal, CostItem, Economics, LossItem
from geowind.model.network import CollectorProblem, Network
from geowind.model.terrain import Terrain


@dataclass(frozen=True, eq=False)
class Plant:
    """The quantities that costs follow from: a finished farm's, or a search's estimates of them.

    `rated_kw` has a value for each row of `turbine_xy`. Losses are per year. The costs of tracks
    and of the line to the grid are None where the job has none.
    """

    economics: Economics
    terrain: Terrain
    turbine_xy: Floats
    rated_kw: Floats
    substations: int
    cable_capex: float = 0.0
    cable_loss_mwh: float = 0.0
    cable_reactive_mvarh: float = 0.0
    track_capex: float | None = None
    grid_line_capex: float | None = None
    grid_line_loss_mwh: float = 0.0

    @property
    def capacity_kw(self) -> float:
        return float(self.rated_kw.sum())


@dataclass(frozen=True)
class CostSpec:
    """How one line of the cost table is worked out.

    `capital` and `yearly` are for the whole plant. `capital_by_position` gives a further sum for
    each turbine that depends on where it stands, and the joint search weighs it in every move.
    """

    key: str
    label: str
    capital: Callable[[Plant], float] | None = None
    yearly: Callable[[Plant], float] | None = None
    capital_by_position: Callable[[Plant], Floats] | None = None
    applies: Callable[[Plant], bool] = lambda plant: True

    def item(self, plant: Plant) -> CostItem:
        capital = self.capital(plant) if self.capital else 0.0
        if self.capital_by_position:
            capital += float(self.capital_by_position(plant).sum())
        yearly = self.yearly(plant) if self.yearly else 0.0
        return CostItem(self.key, self.label, capital, yearly)


@dataclass(frozen=True)
class LossSpec:
    """How one loss is worked out, in MWh a year, from the plant and the energy that reaches it."""

    key: str
    label: str
    mwh: Callable[[Plant, float], float]
    applies: Callable[[Plant], bool] = lambda plant: True


def _foundation_capex(plant: Plant) -> Floats:
    foundations = plant.economics.foundations
    assert foundations is not None
    return foundations.capex(plant.terrain.elevation_m, plant.turbine_xy, plant.rated_kw)


def _substation_capex(plant: Plant) -> float:
    prices = plant.economics
    for_capacity = prices.substation_cost_per_kw * plant.capacity_kw
    return prices.substation_cost * plant.substations + for_capacity


COSTS: list[CostSpec] = [
    CostSpec(
        "turbine_capex",
        "Turbines",
        capital=lambda plant: plant.economics.turbine_cost_per_kw * plant.capacity_kw,
    ),
    CostSpec(
        "foundation_capex",
        "Foundations",
        capital_by_position=_foundation_capex,
        applies=lambda plant: plant.economics.foundations is not None,
    ),
    CostSpec("cable_capex", "Cables and trenches", capital=lambda plant: plant.cable_capex),
    CostSpec("substation_capex", "Substations", capital=_substation_capex),
    CostSpec(
        "track_capex",
        "Access tracks",
        capital=lambda plant: plant.track_capex or 0.0,
        applies=lambda plant: plant.track_capex is not None,
    ),
    CostSpec(
        "grid_line_capex",
        "Line to the grid",
        capital=lambda plant: plant.grid_line_capex or 0.0,
        applies=lambda plant: plant.grid_line_capex is not None,
    ),
    CostSpec(
        "upkeep",
        "Operation and maintenance",
        yearly=lambda plant: plant.economics.opex_per_kw_year * plant.capacity_kw,
    ),
    CostSpec(
        "reactive_charge",
        "Reactive losses",
        yearly=lambda plant: plant.economics.reactive_price_per_mvarh * plant.cable_reactive_mvarh,
    ),
]

LOSSES: list[LossSpec] = [
    LossSpec("cables", "Collector cables", lambda plant, arriving_mwh: plant.cable_loss_mwh),
    LossSpec(
        "grid_line",
        "Line to the grid",
        lambda plant, arriving_mwh: plant.grid_line_loss_mwh,
        applies=lambda plant: plant.grid_line_capex is not None,
    ),
]
"""In the order in which the energy meets them."""


def plant_of(economics: Economics, collector: CollectorProblem, network: Network) -> Plant:
    """A finished farm. `economics` holds the user's prices, which the collector's may not be."""
    return Plant(
        economics,
        collector.terrain,
        turbine_xy=collector.turbines.xy,
        rated_kw=1000 * collector.rated_mw,
        substations=len(network.substations),
        cable_capex=network.capex,
        cable_loss_mwh=network.loss_mwh,
        cable_reactive_mvarh=network.reactive_mvarh,
    )


def appraise(plant: Plant, waked_mwh: float) -> Appraisal:
    """The accounts of a plant whose turbines yield this much in a year, after wakes."""
    costs = tuple(spec.item(plant) for spec in COSTS if spec.applies(plant))
    losses = []
    arriving_mwh = waked_mwh
    for spec in LOSSES:
        if not spec.applies(plant):
            continue
        lost_mwh = spec.mwh(plant, arriving_mwh)
        losses.append(LossItem(spec.key, spec.label, lost_mwh))
        arriving_mwh -= lost_mwh
    return Appraisal(plant.economics, costs, waked_mwh, tuple(losses))


def capital_by_position(plant: Plant) -> Floats:
    """For each turbine, the sum of the costs that depend on where it stands."""
    capital = np.zeros(len(plant.turbine_xy))
    for spec in COSTS:
        if spec.capital_by_position and spec.applies(plant):
            capital += spec.capital_by_position(plant)
    return capital
