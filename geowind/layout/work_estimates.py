"""How a budget is turned into work.

Work is counted in nominal seconds: what it takes on one core of an ordinary machine, by a formula
and never by the clock. The same effort is then the same work everywhere.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from geowind.model.budget import Budget
from geowind.threads import thread_count

_ROUND_S = 0.15
_FEWEST_ROUNDS = 12


def usual_work_s(turbines: int) -> float:
    """The work of one search at effort 1."""
    return float(min(0.05 * turbines**1.27, 150.0))


def work_s(budget: Budget, usual_s: float) -> float:
    """The work that a budget holds, on all threads together."""
    left_s = budget.remaining_s
    return usual_s * budget.effort if left_s is None else left_s * thread_count()


def fewest_chains(budget: Budget) -> int:
    """Only a search with a deadline may depend on the number of threads."""
    return 2 if budget.deadline_s is None else thread_count()


def rounds(budget: Budget, stage: str, usual_s: float) -> Iterator[tuple[float, float]]:
    """Before each round of a stage, the fraction done and the work to do in the round."""
    total_s = work_s(budget, usual_s)
    number = max(_FEWEST_ROUNDS, math.ceil(total_s / (_ROUND_S * fewest_chains(budget))))
    for done in budget.rounds(stage, number / budget.effort):
        yield done, total_s / number
