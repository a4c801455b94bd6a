"""Linear and integer programmes on HiGHS, stopped by a budget."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.budget import Budget

CLOSED_GAP = 1e-6
# The search hands over a start that is all but optimal, so HiGHS need not look for one.
_BRANCHING = {
    "mip_rel_gap": CLOSED_GAP,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
}


@dataclass(frozen=True, eq=False)
class Prices:
    """What each row is worth at the fractional optimum, and all the rows together.

    Whatever the prices, no solution costs less than `worth` plus its columns' reduced costs.
    """

    of_rows: Floats
    worth: float


@dataclass(frozen=True, eq=False)
class Choice:
    """The best columns found, if any, and a bound that no choice can beat."""

    chosen: Flags | None
    bound: float


class Programme:
    """Minimise `cost @ x` for `lower <= matrix @ x <= upper` and x >= 0."""

    def __init__(self, lower: Floats, upper: Floats, budget: Budget) -> None:
        self._budget, self._lower, self._upper = budget, lower, upper
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        starts, none = np.zeros(len(lower), np.int32), np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, starts, none, np.zeros(0))

    @property
    def columns(self) -> int:
        return int(self._highs.getNumCol())

    def add_columns(self, cost: Floats, matrix: csc_array) -> None:
        least, most = np.zeros(len(cost)), np.full(len(cost), np.inf)
        starts, rows = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.addCols(len(cost), cost, least, most, matrix.nnz, starts, rows, matrix.data)

    def add_limit(self, columns: Ints, weights: Floats, most: float) -> None:
        self._highs.addRow(-np.inf, most, len(columns), columns.astype(np.int32), weights)

    def relax(self) -> Prices | None:
        """Solve with fractions allowed. None if the budget ran out."""
        self._highs.setOptionValue("presolve", "off")
        with self._watching(self._highs.cbSimplexInterrupt, self._highs.getRunTime()):
            self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        prices = np.array(self._highs.getSolution().row_dual)
        limit = np.where(prices > 0, self._lower, self._upper)
        prices[np.isinf(limit)] = 0.0
        return Prices(prices, float(prices @ np.where(np.isinf(limit), 0.0, limit)))

    def choose(self, start: Flags, ceiling: float, nodes: int) -> Choice:
        """Branch and bound, with the first `len(start)` columns binary, for a cost under a ceiling."""
        highs, binary = self._highs, np.arange(len(start), dtype=np.int32)
        highs.changeColsBounds(len(start), binary, np.zeros(len(start)), np.ones(len(start)))
        highs.changeColsIntegrality(len(start), binary, np.ones(len(start), np.uint8))
        limits = {"mip_max_nodes": max(1, min(nodes, 2**30)), "objective_bound": ceiling}
        for name, value in (_BRANCHING | limits).items():
            highs.setOptionValue(name, value)
        if start.any():
            highs.setSolution(len(start), binary, start.astype(np.float64))
        with self._watching(highs.cbMipInterrupt, 0.0):
            highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return Choice(None, ceiling)
        info = highs.getInfo()
        found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        chosen = np.array(highs.getSolution().col_value)[binary] > 0.5 if found else None
        started = info.valid and info.mip_node_count >= 0
        return Choice(chosen, min(info.mip_dual_bound, ceiling) if started else -np.inf)

    @contextmanager
    def _watching(self, callback: Any, clock_s: float) -> Iterator[None]:
        """Stop HiGHS when the budget is spent. Its own clock reads `clock_s` at the start."""

        def interrupt(event: Any) -> None:
            if self._budget.spent:
                event.interrupt()

        if (left_s := self._budget.remaining_s) is not None:
            self._highs.setOptionValue("time_limit", clock_s + left_s)
        callback.subscribe(interrupt)
        try:
            yield
        finally:
            callback.unsubscribe(interrupt)
