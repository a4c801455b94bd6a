"""The two jobs that place turbines: alone, and together with their cables."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from geowind.collector.plan import plan_network
from geowind.collector.refusals import refuse_contradictions
from geowind.collector.sizing import feeder_limit
from geowind.design.counts import beside, best_of, survey, worth_surveying
from geowind.design.evaluator import Candidate, DesignEvaluator
from geowind.design.given import finished, fixed_alone
from geowind.design.joint import JointSearch
from geowind.design.numbering import numbered
from geowind.design.objective import Objective, mosetti_cost
from geowind.design.problem import DesignProblem
from geowind.design.works import SEARCH_SHARE
from geowind.energy.farm import GWH_PER_KW
from geowind.errors import InputError, warn
from geowind.layout.placement import MOST_POWER, STAGE, Merit
from geowind.layout.placer import Placer
from geowind.layout.space import Space
from geowind.layout.work_estimates import usual_work_s
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.model.design import Design, Trace
from geowind.model.layout import Count
from geowind.rules.rule import NoRoomError

_PLACING_SHARE = 0.75
"""Of a sequential design's time. The rest is for its cables."""
_PLACING_EFFORT = 0.2
"""Of an annealing for energy alone. The rest would gain about 0.01%, which is less than the
cables of two such layouts differ by."""
_LEAST_PLACING_WORK_S = 1.5
"""A small farm gets more than that fraction, since on hills it would lose 0.3% to save a second."""
_SITING_EFFORT = 0.4
"""Of the cables of a sequential design whose substations are to be sited. They are tried one at a
time, on one core, and the rest of that search would gain about 0.001% of the cost of energy."""
_SEQUENTIAL_SHARE = 0.35
"""Of a joint design's time."""
_MOST_TRACED = 300
_FIXED_ALONE_SHARE = 0.1
"""Of the time, for the cables of the fixed turbines alone where a range of counts includes that."""


def place_turbines(problem: DesignProblem, budget: Budget) -> Design:
    """The best layout found, with its yield."""
    problem = replace(problem, wiring=None)
    candidates = []
    if _may_add_none(problem):
        candidates.append(fixed_alone(problem, budget))
    if stages := _stages_for(problem):
        candidates += stages.turbines_alone(_less_time_for_works(problem, budget))
    return finished(best_of(candidates, Objective(problem)), problem, budget)


def design_farm(problem: DesignProblem, budget: Budget) -> Design:
    """The best farm found. A joint search starts from the sequential design, which it keeps."""
    stages = _stages_for(problem)
    if stages is None:
        return finished(fixed_alone(problem, budget), problem, budget)
    budget = _less_time_for_works(problem, budget)
    objective = Objective(problem)
    rivals = []
    if _may_add_none(problem):
        with suppress(InputError):  # They may be fewer than the substations.
            share = budget.share(_FIXED_ALONE_SHARE)
            rivals.append(fixed_alone(problem, share))

    def or_fixed_alone(candidate: Candidate) -> Candidate:
        return best_of([candidate, *rivals], objective) if rivals else candidate

    if problem.mode == "sequential":
        return finished(or_fixed_alone(stages.sequential(budget)), problem, budget)
    start = stages.sequential(budget.share(_SEQUENTIAL_SHARE))
    if problem.rules.pattern == "rows":
        best = _joint_rows(stages, problem, start, budget)
    else:
        best = stages.joint(start, budget)
    start = or_fixed_alone(start)
    best = or_fixed_alone(best)
    if problem.works is not None:
        start, best = _with_works_laid(start, best, problem, budget)
    sequential, _ = numbered(start.design, problem)
    return replace(finished(best, problem, budget), sequential=sequential)


def _less_time_for_works(problem: DesignProblem, budget: Budget) -> Budget:
    return budget if problem.works is None else budget.share(SEARCH_SHARE)


def _with_works_laid(
    start: Candidate, best: Candidate, problem: DesignProblem, budget: Budget
) -> tuple[Candidate, Candidate]:
    """The search went by estimates, so the sequential design may prove the better after all."""
    assert problem.works is not None
    works = problem.works
    evaluator = DesignEvaluator(problem)
    laid_start = evaluator.with_works_laid(start, budget)
    if best.design.layout is start.design.layout:
        return laid_start, replace(
            laid_start, design=replace(laid_start.design, history=best.design.history)
        )

    def rank(candidate: Candidate) -> tuple[int, float]:
        return -works.count_unreached(candidate.design), evaluator.objective.merit(candidate.design)

    return laid_start, max(evaluator.with_works_laid(best, budget), laid_start, key=rank)


def _may_add_none(problem: DesignProblem) -> bool:
    return problem.rules.count.fewest <= len(problem.fixed)


def _stages_for(problem: DesignProblem) -> _DesignStages | None:
    """None if the fixed turbines are the whole farm."""
    if problem.new_count is None:
        return None
    if out_of_reach := problem.works.out_of_reach_note() if problem.works else "":
        warn(out_of_reach)
    try:
        return _DesignStages(problem)
    except NoRoomError as refusal:
        if _may_add_none(problem):
            warn(f"No turbine was added to the fixed ones. {refusal}")
            return None
        if out_of_reach:
            raise NoRoomError(f"{refusal} {out_of_reach}") from None
        raise


def _joint_rows(
    stages: _DesignStages, problem: DesignProblem, start: Candidate, budget: Budget
) -> Candidate:
    """Free the gaps of the best joint grid, so that rows are never worse than a grid."""
    if budget.spent:
        return start
    on_grid = _DesignStages(replace(problem, rules=replace(problem.rules, pattern="grid")))
    first_grid = on_grid.sequential(budget.share(0.2), len(start.placement.xy))
    grid = on_grid.joint(first_grid, budget.share(0.6))
    return stages.joint(best_of([start, grid], Objective(problem)), budget.share(1, of_effort=0.5))


def space_of(problem: DesignProblem) -> Space:
    """Where the problem's new turbines may stand."""
    assert problem.new_count is not None
    request = replace(problem.rules, count=problem.new_count)
    diameter_m = problem.turbine_type.rotor_diameter_m
    return Space(problem.site, request, diameter_m, problem.all_rules())


class _DesignStages:
    """What the stages of one job share. Their counts are of new turbines."""

    def __init__(self, problem: DesignProblem) -> None:
        self._placer = Placer(
            space_of(problem), problem.energy, problem.turbine_type, problem.fixed
        )
        self._fixed = len(problem.fixed)
        self._evaluator = DesignEvaluator(problem)
        self._objective = self._evaluator.objective
        if self._placer.surrogate.is_calm:
            raise InputError(
                f"Turbine type {problem.turbine_type.name!r} yields nothing in this wind. Check "
                "that the wind speeds are in m/s and lie within the power curve."
            )
        self._any_xy = self._placer.any_layout(self._placer.count.most, np.random.default_rng(0))
        if problem.wiring is not None:
            self._refuse_what_cannot_be_wired()

    def _refuse_what_cannot_be_wired(self) -> None:
        """So that the user need not wait for a layout to hear it."""
        evaluator = self._evaluator
        fewest = self._placer.count.fewest
        collector = evaluator.collector_problem(evaluator.layout(self._any_xy))
        refuse_contradictions(collector)
        turbines = fewest + self._fixed
        feeders = (collector.rules.max_feeders or turbines) * collector.substation_count
        if feeders * feeder_limit(collector) < turbines:  # The collector words the refusal.
            smallest = evaluator.collector_problem(evaluator.layout(self._any_xy[:fewest]))
            plan_network(smallest, Budget(effort=0.001))

    def turbines_alone(self, budget: Budget) -> list[Candidate]:
        """A candidate for each count that was tried."""
        evaluator = DesignEvaluator(replace(self._evaluator.problem, wiring=None))
        count = self._placer.count
        objective = evaluator.objective
        budget = self._less_time_to_score(budget)

        def mosetti_merit(xy: Floats, power_kw: float, extra: Floats) -> float:
            return -mosetti_cost(len(xy) + self._fixed) / max(power_kw, 1e-9)

        def place(counts: Count, share: Budget) -> list[Candidate]:
            ranged = objective.name == "mosetti" and counts.fewest < counts.most
            found = self._placer.place(
                counts, share, Merit(mosetti_merit) if ranged else MOST_POWER
            )
            candidates = [evaluator.unwired(placement) for placement in found.placements]
            return [
                candidate.after(_trace(objective.name, found.trace, candidate.value))
                for candidate in candidates
            ]

        if self._placer.chooses_count:
            return place(count, budget)
        return survey(
            count, lambda n, share: best_of(place(Count(n, n), share), objective), objective, budget
        )

    def sequential(self, budget: Budget, earlier_best: int | None = None) -> Candidate:
        """Turbines without regard to cables, and then the cables."""
        count = self._placer.count
        evaluator = self._evaluator
        if self._objective.name != "mosetti" or count.fewest == count.most:
            if earlier_best is not None:
                count = worth_surveying(count, earlier_best, budget)
            return best_of(survey(count, self._in_turn, self._objective, budget), self._objective)
        # The baseline of Al Shereiqi et al. chooses even the count without cables (Eq. 22).
        placed = self.turbines_alone(budget.share(_PLACING_SHARE))
        placed.sort(key=lambda candidate: candidate.value)
        best = evaluator.wired(placed[0].placement, budget.share(0.7))
        rivals = []
        for candidate in placed[1:]:
            if not budget.spent:
                with suppress(InputError):
                    rivals.append(evaluator.sketch(candidate.placement, best, budget))
        return beside(best, rivals, self._objective).after(*placed[0].design.history)

    def joint(self, start: Candidate, budget: Budget) -> Candidate:
        """Improve on a sequential design. Each other count gets a quick sequential start."""
        search = JointSearch(self._placer, self._evaluator)
        count = self._placer.count
        if self._placer.chooses_count or budget.spent:
            return search.improve(start, count, budget)

        def attempt(number: int, share: Budget) -> Candidate:
            if number == len(start.placement.xy):
                return search.improve(start, Count(number, number), share)
            first = self._in_turn(number, share.part(0, 0.25))
            return search.improve(first, Count(number, number), share.part(0.25, 1))

        count = worth_surveying(count, len(start.placement.xy), budget)
        return best_of([*survey(count, attempt, self._objective, budget), start], self._objective)

    def _in_turn(self, count: int, budget: Budget) -> Candidate:
        """The sequential design for one count."""
        placer = self._placer
        effort = 1.0
        if placer.anneals and not placer.on_lattice:
            effort = min(max(_PLACING_EFFORT, _LEAST_PLACING_WORK_S / usual_work_s(count)), 1.0)
        found = placer.place(Count(count, count), budget.share(_PLACING_SHARE, of_effort=effort))
        powers_kw = [self._evaluator.power_kw(placement.xy) for placement in found.placements]
        wiring = self._evaluator.problem.wiring
        if wiring and isinstance(wiring.substations, int):
            budget = budget.share(1, of_effort=_SITING_EFFORT)
        candidate = self._evaluator.wired(found.placements[np.argmax(powers_kw)], budget)
        return candidate.after(_trace("energy", found.trace, max(powers_kw) * GWH_PER_KW))

    def _less_time_to_score(self, budget: Budget) -> Budget:
        """The budget with its deadline brought forward by the time that the finalists will take."""
        if budget.deadline_s is None:
            return budget
        start_s = budget.clock()
        self._evaluator.power_kw(self._any_xy)
        needed_s = min(3 * (budget.clock() - start_s), (budget.remaining_s or 0.0) / 2)
        return replace(budget, deadline_s=budget.deadline_s - needed_s)


def _trace(objective: str, merits: list[float], final: float) -> Trace:
    """The best so far in the objective's units, scaled to end at the exact value."""
    if not merits:
        return Trace(STAGE, objective, (final,))
    best = np.maximum.accumulate(merits)
    kept_rounds = np.linspace(0, len(best) - 1, min(len(best), _MOST_TRACED)).round().astype(int)
    best = best[kept_rounds]
    ratio = best / best[-1] if best[-1] else np.ones(len(best))
    falls = objective == "mosetti" and best[-1] > 0  # The search followed the power.
    return Trace(STAGE, objective, tuple((final / ratio if falls else final * ratio).tolist()))
