"""Which cable carries a load, and what a metre of it costs (Pires et al., 2023, Eqs. 16 to 22)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geowind.errors import InputError
from geowind.model.arrays import Floats, Ints
from geowind.model.economics import HOURS_PER_YEAR
from geowind.model.network import CollectorProblem

NO_RING = 0
"""The row of the table of rates for feeders that are not rings."""
_ROUNDING = 1e-9
_MIXED_STEPS = 256
"""With mixed ratings, the power of a full feeder is counted in this many whole steps."""


@dataclass(frozen=True, eq=False)
class LoadTable:
    """The cable chosen for each of an array of loads. Losses are per year.

    `cable_type` indexes the catalogue. `capex_per_m` includes one trench in ordinary ground, and
    `lifetime_cost_per_m` adds the present value of the losses.
    """

    cable_type: Ints
    circuits: Ints
    capex_per_m: Floats
    loss_mwh_per_m: Floats
    reactive_mvarh_per_m: Floats
    lifetime_cost_per_m: Floats


@dataclass(frozen=True, eq=False)
class Tariff:
    """The objective as the searches see it, in whole units of load.

    A route costs `trench` times its length weighted by the cost surface, plus a rate times its
    plain length.
    """

    trench: float
    rates: Floats
    """`rates[ring_load, load]`, where `ring_load` is that of the whole ring, or 0 if not a ring."""
    demand: Ints
    """What each turbine adds to a load: 1, unless their ratings differ."""
    weight: Ints
    """What each turbine uses of a feeder's `capacity`: 1, unless feeders are limited by power."""
    capacity: int
    """The most total weight on one feeder, or on one ring."""

    @property
    def uniform(self) -> bool:
        """Whether all turbines have one rating, so that a load is a number of turbines."""
        return bool((self.demand == 1).all())


def choose_cables(problem: CollectorProblem, peak_mw: Floats, mean_square_mw2: Floats) -> LoadTable:
    """The cheapest cable for each load, with no more circuits than the largest cable would need."""
    electrical = problem.electrical
    economics = problem.economics
    catalogue = electrical.cable_types
    ampacity_a = np.array([each.ampacity_a for each in catalogue])
    price_per_m = np.array([each.price_per_m for each in catalogue])
    resistance_ohm_per_km = np.array([each.resistance_ohm_per_km for each in catalogue])
    inductance_mh_per_km = np.array([each.inductance_mh_per_km for each in catalogue])

    # From here on, the last axis is the cable type.
    peak_mw, mean_square_mw2 = np.broadcast_arrays(peak_mw[..., None], mean_square_mw2[..., None])
    amps_per_mw = electrical.current_a(1.0)
    circuits = np.maximum(1, np.ceil(peak_mw * amps_per_mw / ampacity_a - _ROUNDING))
    # A year's loss of 3 I² R in the three phases, for each ohm of one circuit's R.
    mwh_per_ohm = 3 * mean_square_mw2 * amps_per_mw**2 * HOURS_PER_YEAR / 1e6 / circuits
    loss_mwh = mwh_per_ohm * resistance_ohm_per_km / 1000
    reactive_mvarh = mwh_per_ohm * inductance_mh_per_km * electrical.ohm_per_mh / 1000
    capex = economics.trench_cost_per_m + circuits * price_per_m
    cost_per_mwh = economics.loss_cost(1, 0)
    cost_per_mvarh = economics.loss_cost(0, 1)
    lifetime_cost = capex + loss_mwh * cost_per_mwh + reactive_mvarh * cost_per_mvarh

    cost = capex if problem.rules.objective == "capex" else lifetime_cost
    fewest_circuits = circuits == circuits.min(axis=-1, keepdims=True)
    best = np.where(fewest_circuits, cost, np.inf).argmin(axis=-1, keepdims=True)

    def of_best(values: Floats) -> Floats:
        return np.take_along_axis(values, best, axis=-1)[..., 0]

    return LoadTable(
        cable_type=best[..., 0],
        circuits=of_best(circuits).astype(np.int64),
        capex_per_m=of_best(capex),
        loss_mwh_per_m=of_best(loss_mwh),
        reactive_mvarh_per_m=of_best(reactive_mvarh),
        lifetime_cost_per_m=of_best(lifetime_cost),
    )


def load_table(problem: CollectorProblem, most: int) -> LoadTable:
    """The cables for 0 to `most` turbines of the mean rating, at the problem's load factor."""
    peak_mw = np.arange(most + 1, dtype=np.float64) * problem.rated_mw.mean()
    return choose_cables(problem, peak_mw, (peak_mw * problem.electrical.load_factor) ** 2)


def feeder_limit(problem: CollectorProblem) -> int:
    """The most turbines on a feeder, or on each end of a ring."""
    if problem.rules.max_per_feeder is not None:
        return problem.rules.max_per_feeder
    if problem.rules.topology == "trunk":
        return len(problem.turbines)
    carried_mw = _largest_cable_mw(problem)
    rated_mw = problem.rated_mw
    if rated_mw.max() > carried_mw:
        raise InputError(
            f"Turbine {problem.turbines.ids[rated_mw.argmax()]} is rated {rated_mw.max():g} MW, "
            f"but the largest cable carries {carried_mw:.3g} MW at "
            f"{problem.electrical.voltage_kv:g} kV. Raise --voltage-kv, choose other "
            "--cable-types, or give --max-per-feeder to allow parallel circuits."
        )
    most = int(carried_mw / rated_mw.min())
    return max(1, most // 2) if problem.rules.topology == "ring" else most


def turbines_per_substation(problem: CollectorProblem) -> int:
    """How many turbines one substation is sure to be able to take."""
    rules = problem.rules
    count = len(problem.turbines)
    if rules.max_feeders is None or rules.topology == "trunk":
        return count
    feeders = rules.max_feeders // 2 if rules.topology == "ring" else rules.max_feeders
    units = _load_units(problem)
    return min(count, feeders * max(1, units.capacity // int(units.weight.max())))


def make_tariff(problem: CollectorProblem) -> Tariff:
    rules = problem.rules
    units = _load_units(problem)
    # The search looks one turbine beyond a full feeder.
    loads = np.arange(units.heaviest_load + units.demand.max() + 1)
    load_mw = loads[None, :] * units.unit_mw
    mean_square_mw2 = (load_mw * problem.electrical.load_factor) ** 2
    # A section of a ring is sized for the whole ring (a row), but loses by its own load (a column).
    peak_mw = load_mw.T if rules.topology == "ring" else load_mw
    table = choose_cables(problem, peak_mw, mean_square_mw2)
    if rules.objective == "length":
        trench = 1.0
        rates = np.zeros(table.circuits.shape)
    else:
        cost = table.capex_per_m if rules.objective == "capex" else table.lifetime_cost_per_m
        trench = float(problem.economics.trench_cost_per_m)
        rates = cost - trench
        if not cost.any():
            trench = 1.0  # Where everything is free, the shorter network is still the better.
    return Tariff(trench, rates, units.demand, units.weight, units.capacity)


class _LoadUnits(NamedTuple):
    """Power in whole units, so that a search can look a price up. See `Tariff`."""

    unit_mw: float
    heaviest_load: int
    demand: Ints
    weight: Ints
    capacity: int


def _load_units(problem: CollectorProblem) -> _LoadUnits:
    rules = problem.rules
    rated_mw = problem.rated_mw
    turbine_limit = feeder_limit(problem) * (2 if rules.topology == "ring" else 1)
    most_turbines = min(turbine_limit, len(rated_mw))
    one_each = np.ones(len(rated_mw), np.int64)
    if np.ptp(rated_mw) <= _ROUNDING:
        return _LoadUnits(float(rated_mw.max()), most_turbines, one_each, one_each, most_turbines)

    by_power = rules.max_per_feeder is None and rules.topology != "trunk"
    full_mw = _largest_cable_mw(problem) if by_power else np.sort(rated_mw)[-most_turbines:].sum()
    unit_mw = full_mw / _MIXED_STEPS
    demand = np.ceil(rated_mw / unit_mw - _ROUNDING).astype(np.int64)
    heaviest_load = _MIXED_STEPS + most_turbines  # Each turbine may be rounded up by a step.
    if not by_power:
        return _LoadUnits(unit_mw, heaviest_load, demand, one_each, most_turbines)
    # With this floor, one turbine more than the limit on numbers is over the capacity too.
    least_weight = _MIXED_STEPS // (turbine_limit + 1) + 1
    weight = np.maximum(demand, least_weight)
    return _LoadUnits(unit_mw, heaviest_load, demand, weight, _MIXED_STEPS)


def _largest_cable_mw(problem: CollectorProblem) -> float:
    ampacity_a = max(each.ampacity_a for each in problem.electrical.cable_types)
    return ampacity_a / problem.electrical.current_a(1.0) * (1 + _ROUNDING / 2)
