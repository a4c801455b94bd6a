"""Simulated annealing of several layouts side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geowind.energy.surrogate.state import WakeState
from geowind.energy.surrogate.tables import Surrogate
from geowind.kernels.raster import Raster, uniform_raster
from geowind.layout import work_estimates
from geowind.layout.annealing.moves import (
    TRIALS,
    Heat,
    MoveCosts,
    lessen_excess,
    make_visits,
    reset_costs,
)
from geowind.layout.annealing.tree import EMPTY_TREE, CableTree
from geowind.layout.space import Space
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.threads import in_threads

NO_POSITION_COST = uniform_raster(0.0)

# The share of visits that may go anywhere on the site. Few such jumps succeed, but nothing else
# takes a turbine to another parcel or feeder. On cells a step is no likelier to succeed.
_ROAMING = 0.2
_ROAMING_ON_CELLS = 0.5

# Nominal work, as in `work_estimates`.
_MEETING_S = 16e-9
_TRIAL_S = 0.15e-6  # Beside its meetings,
_TRIAL_AND_TURBINE_S = 1.5e-9  # and for each turbine whose distance it measures.
_WORK_WITH_CABLES = 2.0  # A factor on those two.

_FIRST_NEAR_SPACINGS = 12
_LEAST_NEAR_SPACINGS = 3
_FEWEST_WITH_FAR = 24  # With fewer turbines, leaving out the far ones saves less than it spoils.

# A layout may exceed the limits at a price, so that one turbine can come nearer a house before
# another has made way. With a hard wall, the first to arrive would keep their places. What a limit
# is worth differs from job to job, so each chain's price follows its excess.
_FIRST_PENALTY = 20.0  # For a unit of excess, in multiples of the annealer's scale.
_LEAST_PENALTY = 3.0
_MOST_PENALTY = 300.0  # A higher one would freeze the layout. Only mending goes beyond it.
_USUAL_EXCESS = 0.01
_PENALTY_RISE = 2.0  # From one step to the next.
_PENALTY_FALL = 0.75
_BETWEEN_INSPECTIONS = 0.24  # As a fraction of a cooling.
_MENDINGS = 15  # Each doubles the penalty, until nothing else counts.
_MENDING_SWEEPS = 5
_ONLY_GAINS = -1e-4  # At a temperature below zero, a move that changes nothing is refused too.


@dataclass(frozen=True)
class Cooling:
    """A fall in temperature, in multiples of the annealer's scale.

    It falls by a constant factor, since each scale of step settles at a temperature of its own.
    """

    hot: float
    cold: float

    def at(self, done: float) -> float:
        return float(self.hot * (self.cold / self.hot) ** done)


@dataclass(eq=False)
class Chain:
    """A layout under way, and the best that it has been. Its worth is as in `moves`.

    Only a layout that keeps the limits can be the best. `is_lawful` says whether `xy` does, once a
    cooling has ended.
    """

    xy: Floats
    random: np.random.Generator
    tree: CableTree = EMPTY_TREE
    best_xy: Floats | None = None
    best_kw: float = -math.inf
    is_lawful: bool = True
    penalty: float = _FIRST_PENALTY
    wake_state: WakeState | None = None  # That of `xy`, once it has been worked out.
    near_m: float | None = None

    @property
    def best(self) -> Floats:
        return self.xy if self.best_xy is None else self.best_xy


class Annealer:
    """Cools layouts of one size. `scale_kw` is what a turbine has to gain or lose by moving.

    The first `count` turbines of a chain move. Where `crossings` are given, they only jump between
    those.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        space: Space,
        count: int,
        scale_kw: float,
        *,
        crossings: Floats | None = None,
        position_cost_kw: Raster = NO_POSITION_COST,
    ) -> None:
        self._surrogate = surrogate
        self._limits = space.limits
        self._position_cost_kw = position_cost_kw
        self._count = count
        self._scale_kw = scale_kw
        self._jumps_only = crossings is not None
        self._space = space.tables
        if crossings is not None:
            self._space = self._space._replace(candidates=crossings)
        self._spacing_m = space.least_spacing_m
        # The longest step is about the distance between turbines that are spread evenly.
        extent_m = float(np.ptp(self._space.candidates, axis=0).max())
        self._longest_step_m = max(2 * self._spacing_m, extent_m / math.sqrt(count))
        has_far = count >= _FEWEST_WITH_FAR
        self._first_near_m = _FIRST_NEAR_SPACINGS * self._spacing_m if has_far else math.inf
        self._usual_s = work_estimates.usual_work_s(count)
        # At most, when every turbine is near. Lifting and putting down each count as a trial.
        self._visit_s = (TRIALS + 2) * surrogate.trial_s(count)
        self.trace_kw: list[float] = []

    def sweeps(self, budget: Budget) -> float:
        """How many times the budget can visit every turbine, at least."""
        return work_estimates.work_s(budget, self._usual_s) / (self._count * self._visit_s)

    def cool(
        self, chains: Sequence[Chain], coolings: Sequence[Cooling], budget: Budget, stage: str
    ) -> None:
        """Take each chain through its cooling. They share the budget's work equally."""
        next_inspection = 0.0
        for done, step_s in work_estimates.steps(budget, stage, self._usual_s):
            if self._limits and done >= next_inspection:
                self._inspect(chains, discounting=True)
                next_inspection = done + _BETWEEN_INSPECTIONS
            work_s = step_s / len(chains)
            tasks = [
                (chain, cooling.at(done), work_s)
                for chain, cooling in zip(chains, coolings, strict=True)
            ]
            in_threads(lambda task: self._advance(*task), tasks)
            self._trace(chains)
        if self._limits:
            self._mend(chains, min(cooling.cold for cooling in coolings))
        else:
            in_threads(self._take_stock, chains)  # The last step's layouts may be the best.
        self._trace(chains)

    def _trace(self, chains: Sequence[Chain]) -> None:
        best_kw = max(chain.best_kw for chain in chains)
        if best_kw > -math.inf:
            self.trace_kw.append(best_kw)

    def _inspect(self, chains: Sequence[Chain], *, discounting: bool = False) -> None:
        """Hold each layout against the exact models, and keep it if it is the best yet."""
        layouts = [chain.xy[: self._count] for chain in chains]
        verdicts = self._limits.admits_each(layouts, discounting=discounting)
        for chain, is_lawful in zip(chains, verdicts, strict=True):
            chain.is_lawful = is_lawful
            if is_lawful:
                self._take_stock(chain)

    def _mend(self, chains: Sequence[Chain], temperature: float) -> None:
        """Work on the layouts that break the limits until they keep them, as nearly all do."""

        def mend(chain: Chain) -> None:
            if not self._nudged_within_table(chain):
                chain.penalty *= _PENALTY_RISE
                self._advance(chain, temperature, _MENDING_SWEEPS * self._count * self._visit_s)

        self._inspect(chains)
        for _ in range(_MENDINGS):
            chains = [chain for chain in chains if not chain.is_lawful]
            in_threads(mend, chains)
            self._inspect(chains)

    def _nudged_within_table(self, chain: Chain) -> bool:
        """Try short steps that lessen the excess, and say whether they removed it.

        The other turbines stand still, so that they break no limit that the table has yet to learn.
        """
        if self._jumps_only or self._space.cell_m:
            return False
        table = self._limits.table
        heat = Heat(_ONLY_GAINS, 0.002 * self._spacing_m, 0.1 * self._spacing_m, roaming=0.0)
        xy = chain.xy[: self._count]
        visits = _MENDING_SWEEPS * self._count
        excess = lessen_excess(table, table.unused(), self._space, xy, heat, visits, chain.random)
        chain.wake_state = None
        return bool(excess == 0)

    def _advance(self, chain: Chain, temperature: float, work_s: float) -> None:
        state, costs = self._take_stock(chain)
        trial_s = _TRIAL_S + _TRIAL_AND_TURBINE_S * len(state.node)
        if len(chain.tree.parent):
            trial_s *= _WORK_WITH_CABLES
        visit_s = (TRIALS + 2) * (trial_s + self._limits.trial_s)
        near_m = make_visits(
            self._surrogate.wakes,
            state,
            costs,
            self._space,
            chain.xy,
            self._heat(temperature),
            work_s / _MEETING_S,
            visit_s / _MEETING_S,
            chain.near_m or self._first_near_m,
            chain.random,
        )
        chain.near_m = max(near_m, _LEAST_NEAR_SPACINGS * self._spacing_m)
        if self._limits:
            chain.is_lawful = False  # Until the next inspection.
            is_far_over = np.maximum(costs.limits_used - 1, 0).sum() > _USUAL_EXCESS
            change = _PENALTY_RISE if is_far_over else _PENALTY_FALL
            most = max(_MOST_PENALTY, chain.penalty)
            chain.penalty = float(np.clip(chain.penalty * change, _LEAST_PENALTY, most))

    def _take_stock(self, chain: Chain) -> tuple[WakeState, MoveCosts]:
        """The wakes and the costs of the chain's layout. It is kept if it is the best yet."""
        if chain.wake_state is None:
            chain.wake_state = self._surrogate.state_of(chain.xy[: self._count])
        costs = MoveCosts(
            moving=self._count,
            position_cost_kw=self._position_cost_kw,
            limits=self._limits.table,
            limits_used=self._limits.table.unused(),
            penalty_kw=chain.penalty * self._scale_kw,
            tree=chain.tree,
        )
        worth_kw = chain.wake_state.power_kw() - reset_costs(costs, chain.xy)
        if chain.is_lawful and worth_kw > chain.best_kw:
            chain.best_xy = chain.xy.copy()
            chain.best_kw = worth_kw
        return chain.wake_state, costs

    def _heat(self, temperature: float) -> Heat:
        temperature_kw = temperature * self._scale_kw
        if self._jumps_only:
            return Heat(temperature_kw, shortest_m=0.0, longest_m=0.0, roaming=1.0)
        if cell_m := self._space.cell_m:
            # A step shorter than this would land in the same cell.
            shortest_m = 0.7 * cell_m
            longest_m = max(self._longest_step_m, 3 * cell_m)
            return Heat(temperature_kw, shortest_m, longest_m, _ROAMING_ON_CELLS)
        # Near an optimum the loss grows as the square of a step, so the steps that are worth
        # trying shrink as the root of the temperature. Shorter ones are all taken, to no purpose.
        shortest_m = 1.5 * self._spacing_m * min(math.sqrt(temperature), 0.2)
        longest_m = min(self._longest_step_m, 40 * shortest_m)
        if self._limits:  # They leave only narrow ways, along which a turbine must creep.
            shortest_m /= 3
        return Heat(temperature_kw, shortest_m, longest_m, _ROAMING)
