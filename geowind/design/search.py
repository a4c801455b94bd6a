"""The three jobs that search: turbines alone, cables alone, and the two together."""

from __future__ import annotations

from copy import copy
from dataclasses import replace

import numpy as np
import shapely

from geowind.collector.plan import plan_network
from geowind.collector.refusals import refuse_contradictions
from geowind.collector.sizing import feeder_limit
from geowind.design.counts import best_count, best_of
from geowind.design.joint import JointSearch
from geowind.design.objective import appraise, mosetti_cost
from geowind.design.problem import DesignProblem
from geowind.design.wiring import Assessor, Draft, loaded
from geowind.energy.farm import FarmEnergy
from geowind.errors import InputError, warn
from geowind.layout import pace
from geowind.layout.placer import MOST_POWER, STAGE, Merit, Placement, Placer
from geowind.layout.space import Space, discs
from geowind.model.budget import Budget
from geowind.model.design import Design, Trace
from geowind.model.layout import Count, Layout, Points
from geowind.model.network import CollectorProblem

_PLACING_SHARE = 0.75
"""Of a sequential design's time. The rest is for its cables."""
_SEQUENTIAL_SHARE = 0.35
"""Of a joint design's time."""
_MOST_TRACED = 300
_MOSETTI = Merit(lambda xy, power_kw, extra: -mosetti_cost(len(xy)) / max(power_kw, 1e-9))


def place_turbines(problem: DesignProblem, budget: Budget) -> Design:
    """The best layout found, with its yield."""
    return _Job(replace(problem, wiring=None)).sequential(budget).design


def design_farm(problem: DesignProblem, budget: Budget) -> Design:
    """The best farm found. A joint search starts from the sequential design, which it keeps."""
    job = _Job(problem)
    if problem.mode == "sequential":
        best = job.sequential(budget)
    else:
        start = job.sequential(budget.share(_SEQUENTIAL_SHARE))
        best = job.joint(start, budget)
        best = replace(best, design=replace(best.design, sequential=start.design))
    for message in best.warnings:
        warn(message)
    return best.design


def route_cables(
    problem: CollectorProblem, layout: Layout, energy: FarmEnergy | None, budget: Budget
) -> Design:
    """The best network for given turbines. With `energy`, losses follow from the wind."""
    farm = None if energy is None else energy.evaluate(layout, moments=True)
    network = plan_network(problem if farm is None else loaded(problem, farm), budget)
    rated_mw, objective = float(problem.rated_mw.sum()), problem.rules.objective
    appraisal = None if farm is None else appraise(problem.economics, rated_mw, farm, network)
    value = {"capex": network.capex, "length": network.length_m}.get(
        objective, network.lifetime_cost(problem.economics)
    )
    return Design(layout, farm, network, appraisal, objective, value)


class _Job:
    """What the stages of one job share."""

    def __init__(self, problem: DesignProblem) -> None:
        self._problem, self._assessor = problem, Assessor(problem)
        self._objective = self._assessor.objective
        self._placer = Placer(_space(problem), problem.energy, problem.turbine_type)
        xy = self._placer.any_layout(self._placer.count.fewest, np.random.default_rng(0))
        if self._placer.surrogate.is_calm:
            raise InputError(
                f"Turbine type {problem.turbine_type.name!r} yields nothing in this wind. Check "
                "that the wind speeds are in m/s and lie within the power curve."
            )
        if problem.wiring is not None:  # What no network can meet is refused before the search.
            collector = self._assessor.collector_problem(self._assessor.layout(xy))
            feeder_limit(collector)
            refuse_contradictions(collector)

    def sequential(self, budget: Budget) -> Draft:
        """Turbines without regard to cables, then the cables if there are to be any."""
        count, wired = self._placer.count, self._problem.wiring is not None
        mosetti = self._objective.name == "mosetti"
        if wired and mosetti and count.fewest < count.most:
            # The paper's baseline chooses the count too without cables (Eq. 22).
            placed = self._without_cables().sequential(budget.share(_PLACING_SHARE))
            draft = self._assessor.wired(placed.placement, budget)
            return draft.after(*placed.design.history)
        if self._placer.chooses_count and not wired:
            return self._in_turn(count, budget)
        return best_count(
            count, lambda n, share: self._in_turn(Count(n, n), share), self._objective, budget
        )

    def joint(self, start: Draft, budget: Budget) -> Draft:
        search, count = JointSearch(self._placer, self._assessor), self._placer.count
        if self._placer.chooses_count or budget.spent:
            return search.improve(start, count, budget)

        def attempt(number: int, share: Budget) -> Draft:
            if number == len(start.design.layout):
                return search.improve(start, Count(number, number), share)
            first = self._in_turn(Count(number, number), pace.part(share, 0, 0.25))
            return search.improve(first, Count(number, number), pace.part(share, 0.25, 1))

        return best_of(
            [best_count(count, attempt, self._objective, budget), start], self._objective
        )

    def _without_cables(self) -> _Job:
        job = copy(self)
        job._problem = replace(self._problem, wiring=None)
        job._assessor = Assessor(job._problem)
        job._objective = job._assessor.objective
        return job

    def _in_turn(self, count: Count, budget: Budget) -> Draft:
        assessor, objective = self._assessor, self._objective
        if self._problem.wiring is not None:
            found = self._placer.place(count, budget.share(_PLACING_SHARE))
            draft = assessor.wired(self._most_power(found.placements), budget)
            assert draft.design.energy is not None
            final_gwh = float(draft.design.energy.waked_gwh.sum())
            return draft.after(_trace("energy", found.trace, final_gwh))
        by_count = objective.name == "mosetti" and count.fewest < count.most
        found = self._placer.place(count, budget, _MOSETTI if by_count else MOST_POWER)
        best = best_of([assessor.unwired(placement) for placement in found.placements], objective)
        assert best.design.value is not None
        return best.after(_trace(objective.name, found.trace, best.design.value))

    def _most_power(self, placements: list[Placement]) -> Placement:
        return max(placements, key=lambda placement: self._assessor.power_kw(placement.xy))


def _trace(objective: str, merits: list[float], final: float) -> Trace:
    """The best so far in the objective's units, scaled to end at the exact value."""
    if not merits:
        return Trace(STAGE, objective, (final,))
    best = np.maximum.accumulate(merits)
    best = best[np.linspace(0, len(best) - 1, min(len(best), _MOST_TRACED)).round().astype(int)]
    ratio = best / best[-1] if best[-1] else np.ones(len(best))
    falls = objective == "mosetti" and best[-1] > 0  # The search followed the power.
    return Trace(STAGE, objective, tuple((final / ratio if falls else final * ratio).tolist()))


def _space(problem: DesignProblem) -> Space:
    """Turbines keep off the cables' obstacles, and a rotor's radius from given substations."""
    wiring, diameter_m, barred = problem.wiring, problem.turbine_type.rotor_diameter_m, []
    if wiring is not None and wiring.obstacles is not None:
        barred.append(wiring.obstacles.intersection(problem.site.boundary.envelope).buffer(1.0))
    if wiring is not None and isinstance(wiring.substations, Points):
        radius_m = max(1.5 * wiring.rules.clearance_m, diameter_m / 2) * (1 + problem.site.margin)
        barred.append(discs(wiring.substations.xy, radius_m))
    return Space(
        problem.site,
        problem.rules,
        diameter_m,
        wind_deg=problem.energy.climate.prevailing_deg,
        neighbours=problem.energy.neighbours,
        barred=shapely.union_all(barred) if barred else None,
    )
