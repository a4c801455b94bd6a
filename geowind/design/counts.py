"""Finds the best number of turbines in a range."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geowind.design.evaluator import Candidate
from geowind.design.objective import Objective
from geowind.errors import InputError
from geowind.model.budget import Budget
from geowind.model.layout import Count

STAGE = "Choosing the number of turbines"

_FIRST_LOOKS = 6
_SECOND_LOOKS = 3  # A short search is too rough to tell neighbouring counts apart.
_SURVEY_SHARE = 0.45
_QUICK_EFFORT = 0.04
_EFFORT = 2.0  # A range gets this many times the work of one count.


def survey(
    count: Count, attempt: Callable[[int, Budget], Candidate], objective: Objective, budget: Budget
) -> list[Candidate]:
    """The best candidate for each count tried. Short searches close in on the best few counts."""
    if count.fewest == count.most:
        return [attempt(count.most, budget)]
    budget = replace(budget, effort=budget.effort * _EFFORT)
    candidates: dict[int, Candidate] = {}
    refusals: dict[int, InputError] = {}

    def look(number: int, start: float, end: float) -> None:
        try:
            candidate = attempt(number, budget.part(start, end, STAGE))
        except InputError as error:  # The feeders' limits may rule out some of the counts.
            refusals[number] = error
            return
        if number not in candidates or merit(candidate) > merit(candidates[number]):
            candidates[number] = candidate

    def merit(candidate: Candidate) -> float:
        return objective.merit(candidate.design)

    def ranked() -> list[int]:
        return sorted(candidates, key=lambda number: -merit(candidates[number]))

    size = count.most - count.fewest + 1
    waiting = sorted({round(n) for n in np.linspace(count.fewest, count.most, _FIRST_LOOKS)})
    # Each halving of the gaps round the best count takes two looks, and two are to spare.
    halvings = math.ceil(math.log2(max(size / _FIRST_LOOKS, 2)))
    looks = min(size, _FIRST_LOOKS + 2 * halvings + 2)
    done = 0.0
    step = _SURVEY_SHARE / looks
    for _ in range(looks):
        if candidates and not waiting:
            waiting = _next_counts(ranked()[0], {*candidates, *refusals}, count)
        if not waiting or (candidates and budget.spent):
            break
        look(waiting.pop(0), done, done + step)
        done += step
    if not candidates:
        raise refusals[min(refusals)]
    finalists = ranked()[:_SECOND_LOOKS]
    edges = np.linspace(done, 1, len(finalists) + 1)
    for number, start, end in zip(finalists, edges, edges[1:], strict=False):
        if not budget.spent:
            look(number, float(start), float(end))
    return list(candidates.values())


def worth_surveying(count: Count, earlier_best: int, budget: Budget) -> Count:
    """The counts for a later stage. In a quick look, only those beside an earlier stage's best.

    Each count takes some time however low the effort, and the best one seldom moves far.
    """
    if budget.deadline_s is not None or budget.effort >= _QUICK_EFFORT:
        return count
    best = min(max(earlier_best, count.fewest), count.most)
    return Count(max(count.fewest, best - 1), min(count.most, best + 1))


def _next_counts(best: int, tried: set[int], count: Count) -> list[int]:
    """Halve the gaps on both sides of the best. Once there are none, take the nearest untried."""
    below = max((number for number in tried if number < best), default=best)
    above = min((number for number in tried if number > best), default=best)
    halves = {(below + best) // 2, (best + above) // 2} - tried
    untried = set(range(count.fewest, count.most + 1)) - tried
    return sorted(halves) or sorted(untried, key=lambda number: (abs(number - best), number))[:1]


def best_of(candidates: list[Candidate], objective: Objective) -> Candidate:
    best = max(candidates, key=lambda candidate: objective.merit(candidate.design))
    return beside(best, candidates, objective)


def beside(chosen: Candidate, rivals: list[Candidate], objective: Objective) -> Candidate:
    """The chosen candidate, listing the best value that its rivals reached at each other count."""
    pairs = [pair for rival in rivals for pair in (*rival.design.by_count, rival.count_and_value)]
    pairs.sort(key=lambda pair: objective.sign * pair[1])
    values = dict([*pairs, chosen.count_and_value])  # The last for each count stands.
    by_count = tuple(sorted(values.items())) if len(values) > 1 else ()
    return replace(chosen, design=replace(chosen.design, by_count=by_count))
