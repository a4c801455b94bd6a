"""How a budget is turned into work, and when more work is no longer worth doing.

Work is counted in nominal seconds: what it takes on one core of an ordinary machine, by a formula
and never by the clock. The same effort is then the same work everywhere.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from geowind.model.budget import Budget, Progress
from geowind.threads import thread_count

# Ctrl-C and the deadline are noticed, and the temperature falls, only between steps.
_STEP_S = 0.15
_FEWEST_STEPS = 12

_GROWTH = 4
"""Each round brings the work so far to this many times what it was. Annealing gains about as much
from each such factor, so with a smaller one the gain would be lost in the luck of the chains."""
_SHORTEST_ROUND_S = 0.5
_SHORTEST_QUICK_ROUND_S = 0.05
"""At effort 1, and at any effort. A shorter round says too little of what a long one would gain."""
_SHORTEST_ROUND_A_PAIR_S = 4e-6
"""Some 15 visits to each turbine. With fewer, a round would seem to stall because few had moved."""
_STALLED = 5e-4
"""A fraction of the objective. The next round would gain about a quarter of what the last did."""


def usual_work_s(turbines: int) -> float:
    """The most work of one annealing at effort 1.

    It rests from 400 turbines, so that 1,000 are designed in about a minute. Beyond that it must
    grow again, or each turbine would hardly be visited. A small farm gets twice its share: it is
    quick in any case, and on hills or among houses its few good layouts lie far apart.
    """
    return max(0.15 * min(turbines, 50), 0.075 * min(turbines, 400), 0.03 * turbines)


def work_s(budget: Budget, usual_s: float) -> float:
    """The work that a budget holds, on all threads together."""
    left_s = budget.remaining_s
    return usual_s * budget.effort if left_s is None else left_s * thread_count()


def fewest_chains(budget: Budget) -> int:
    """Only a search with a deadline may depend on the number of threads."""
    return 2 if budget.deadline_s is None else thread_count()


def steps(budget: Budget, stage: str, usual_s: float) -> Iterator[tuple[float, float]]:
    """Before each step of a cooling, the fraction done and the work to do in the step."""
    total_s = work_s(budget, usual_s)
    number = max(_FEWEST_STEPS, math.ceil(total_s / (_STEP_S * fewest_chains(budget))))
    for done in budget.rounds(stage, number / budget.effort):
        yield done, total_s / number


def repeat_until_stalled(
    anneal: Callable[[Budget], Sequence[float]],
    budget: Budget,
    stage: str,
    turbines: int,
    *,
    scale: float,
    best_merit: float = -math.inf,
) -> None:
    """Anneal in rounds of growing length, until the gains stall or the budget's work is done.

    A cooling gains most at its very end, so it cannot be cut short when it seems to stall. Whole
    coolings are compared instead. `anneal` runs one round and returns the merit that each chain
    reached, `best_merit` is that of the start if there is one, and `scale` is the objective's size.
    """
    tolerance = _STALLED * scale / math.sqrt(budget.effort)
    ends = _ends_of_rounds(budget, turbines)
    if best_merit > -math.inf and len(ends) > 1:
        del ends[0]  # The shortest round is only a yardstick, and a start serves as one.
    for start, end in pairwise([0.0, *ends]):
        merits = sorted(anneal(budget.part(start, end)), reverse=True)
        gain = merits[0] - best_merit
        # Where most chains fall well short of the best, luck still counts. A round may then gain
        # nothing by chance, though a longer one would.
        shortfall = best_merit - merits[len(merits) // 2]
        if budget.spent or (gain < tolerance and shortfall < tolerance):
            break
        best_merit = max(best_merit, merits[0])
    budget.report(Progress(stage, 1.0))


def _ends_of_rounds(budget: Budget, turbines: int) -> list[float]:
    """As fractions of the budget. With a deadline, one round makes the best of the time."""
    ends = [1.0]
    if budget.deadline_s is None:
        shortest_s = max(
            _SHORTEST_ROUND_S,
            _SHORTEST_QUICK_ROUND_S / budget.effort,
            _SHORTEST_ROUND_A_PAIR_S * turbines**2,
        )
        while usual_work_s(turbines) * ends[0] / _GROWTH >= shortest_s:
            ends.insert(0, ends[0] / _GROWTH)
    return ends
