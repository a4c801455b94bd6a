"""Linear and integer programmes on the HiGHS solver, stopped by a budget.

A programme starts with its rows and no columns. Callers add columns as they need them (column
generation) and further rows as answers break them (cuts), and HiGHS carries on from where it was.

HiGHS is slow to import, and many jobs never solve a programme. It is imported by the methods that
use it.
"""

from __future__ import annotations

from dataclasses import dataclass
from threading import Thread
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.budget import Budget

CLOSED_GAP = 1e-6
"""The relative gap between a solution and its bound at which the solution counts as optimal."""

# Two steps of HiGHS's presolve, as bits of its option. On a model of a dozen turbines in rings they
# can take half a minute without calling back, so neither the effort nor a deadline could stop them.
_PROBING = 1 << 15
_ENUMERATION = 1 << 16

# The local search hands over a start that is all but optimal, so HiGHS need not look for one.
_BRANCHING_OPTIONS = {
    "mip_rel_gap": CLOSED_GAP,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 1,
    "presolve_rule_off": _PROBING | _ENUMERATION,
    "threads": 1,
}
_ROWS_PER_WORK = 300
"""A simplex callback costs a unit of work for each so many rows."""
_LEAST_BRANCHING_WORK = 100
"""A branching callback costs a unit of work for each binary column, and at least this."""
_POLL_S = 0.05
_GRACE_S = 0.3
"""How long to wait for HiGHS to stop once the budget is spent."""


@dataclass(frozen=True, eq=False)
class Duals:
    """The dual price of each row of a linear programme, and the dual objective at those prices.

    Whatever the prices, no solution costs less than `objective` plus its columns' reduced costs.
    """

    prices: Floats
    objective: float


@dataclass(frozen=True, eq=False)
class Relaxation:
    """No solution costs less than `bound` plus the reduced cost of any one of its columns."""

    bound: float
    reduced_costs: Floats


@dataclass(frozen=True, eq=False)
class IntegerSolution:
    """The binary columns that are 1 in the best solution, if one was found, and a lower bound."""

    chosen: Flags | None
    bound: float


class Programme:
    """Minimise `cost @ x` for `lower <= matrix @ x <= upper` and x >= 0.

    Solving uses up `work`: an amount in proportion to the programme's size, each time that HiGHS
    calls back. Unlike time, that is the same on every run. A core does roughly 50,000 in a second.
    """

    def __init__(self, lower: Floats, upper: Floats, budget: Budget, work: float = np.inf) -> None:
        import highspy

        self._lower = lower
        self._upper = upper
        self._budget = budget
        self._work_left = work
        self._work_per_callback = 0.0
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        row_starts = np.zeros(len(lower), np.int32)
        no_columns = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, row_starts, no_columns, np.zeros(0))

    @property
    def spent(self) -> bool:
        return self._work_left <= 0 or self._budget.spent

    def add_columns(self, cost: Floats, matrix: csc_array) -> None:
        lower = np.zeros(len(cost))
        upper = np.full(len(cost), np.inf)
        starts = matrix.indptr[:-1].astype(np.int32)
        rows = matrix.indices.astype(np.int32)
        self._highs.addCols(len(cost), cost, lower, upper, matrix.nnz, starts, rows, matrix.data)

    def add_empty_column(self, cost: float) -> int:
        """Add a column that is in no row yet. Returns its number."""
        column = int(self._highs.getNumCol())
        self._highs.addCol(cost, 0.0, np.inf, 0, np.zeros(0, np.int32), np.zeros(0))
        return column

    def add_cut(self, columns: Ints, weights: Floats, most: float) -> None:
        """Add the row `weights @ x[columns] <= most`."""
        self._highs.addRow(-np.inf, most, len(columns), columns.astype(np.int32), weights)

    def solve_linear(self) -> Duals | None:
        """Solve with fractions allowed. None if the budget or the work ran out."""
        from highspy import HighsModelStatus

        highs = self._highs
        highs.setOptionValue("presolve", "off")
        self._limit_time(highs.getRunTime())
        self._work_per_callback = len(self._lower) / _ROWS_PER_WORK
        highs.cbSimplexInterrupt.subscribe(self._check_budget)
        highs.run()
        highs.cbSimplexInterrupt.clear()
        if highs.getModelStatus() != HighsModelStatus.kOptimal:
            return None

        # A price's sign tells which of its row's limits binds. On a side with no limit the price
        # can only be rounding error.
        prices = np.array(highs.getSolution().row_dual)
        limits = np.where(prices > 0, self._lower, self._upper)
        unlimited = np.isinf(limits)
        prices[unlimited] = 0.0
        limits[unlimited] = 0.0
        return Duals(prices, float(prices @ limits))

    def solve_integer(self, start: Flags, cutoff: float) -> IntegerSolution:
        """Branch and bound for a solution that costs less than `cutoff`.

        The first `len(start)` columns are binary. If any of `start` is set, it is a first solution.
        """
        from highspy import HighsModelStatus, SolutionStatus

        highs = self._highs
        count = len(start)
        binary = np.arange(count, dtype=np.int32)
        highs.changeColsBounds(count, binary, np.zeros(count), np.ones(count))
        highs.changeColsIntegrality(count, binary, np.ones(count, np.uint8))
        for name, value in _BRANCHING_OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.setOptionValue("objective_bound", cutoff)
        if start.any():
            highs.setSolution(count, binary, start.astype(np.float64))

        self._limit_time(0.0)
        self._work_per_callback = max(count, _LEAST_BRANCHING_WORK)
        self._work_left -= self._work_per_callback  # Even a run with no callback costs some.
        if not self._branch_in_thread():
            return IntegerSolution(None, -np.inf)
        if highs.getModelStatus() == HighsModelStatus.kInfeasible:
            return IntegerSolution(None, cutoff)
        info = highs.getInfo()
        chosen = None
        if info.primal_solution_status == SolutionStatus.kSolutionStatusFeasible:
            values = np.array(highs.getSolution().col_value)
            chosen = values[:count] > 0.5
        has_bound = info.valid and info.mip_node_count >= 0
        bound = min(info.mip_dual_bound, cutoff) if has_bound else -np.inf
        return IntegerSolution(chosen, bound)

    def _branch_in_thread(self) -> bool:
        """Run HiGHS in a thread, as it may go seconds between callbacks. Returns whether it ended.

        If it has not, it is left to stop at its next callback.
        """

        def run() -> None:
            self._highs.cbMipInterrupt.subscribe(self._check_budget)
            self._highs.run()
            self._highs.cbMipInterrupt.clear()

        worker = Thread(target=run, name="geowind-highs")
        worker.start()
        while worker.is_alive() and not self._budget.spent:
            worker.join(_POLL_S)
        worker.join(_GRACE_S)
        return not worker.is_alive()

    def _check_budget(self, event: Any) -> None:
        self._work_left -= self._work_per_callback
        event.interrupt(self.spent)

    def _limit_time(self, clock_s: float) -> None:
        """`clock_s` is what HiGHS's own clock will read at the start."""
        left_s = self._budget.remaining_s
        if left_s is not None:
            self._highs.setOptionValue("time_limit", clock_s + left_s)
