"""The jobs whose turbines are all given. They need none of the layout search."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from geowind.collector.pricing import objective_value
from geowind.design.costs import appraise, plant_of
from geowind.design.evaluator import (
    Candidate,
    DesignEvaluator,
    loaded,
    plan_clear_of_rotors,
    renewed,
)
from geowind.design.numbering import numbered
from geowind.design.problem import DesignProblem
from geowind.design.works import SEARCH_SHARE, CivilWorks, plant_with
from geowind.energy.farm import FarmEnergy
from geowind.errors import collect_warnings, warn
from geowind.layout.placement import Placement
from geowind.model.budget import Budget
from geowind.model.design import Design
from geowind.model.layout import Layout
from geowind.model.network import CollectorProblem


def route_cables(
    problem: CollectorProblem,
    layout: Layout,
    energy: FarmEnergy | None,
    budget: Budget,
    works: CivilWorks | None = None,
) -> Design:
    """The best network for given turbines. With `energy`, losses follow from the wind."""
    farm = None if energy is None else energy.evaluate(layout, moments=True)
    in_wind = problem if farm is None else loaded(problem, farm)
    if works is None:
        design = Design(layout, farm, plan_clear_of_rotors(in_wind, budget))
    else:
        # The map of reach takes seconds, and only a line draws a substation far from the turbines.
        siting = works.siting(in_wind, maps_reach=works.connection is not None)
        with collect_warnings() as earlier:
            network = plan_clear_of_rotors(siting, budget.share(SEARCH_SHARE))
        design, warnings = works.laid(Design(layout, farm, network), in_wind, budget)
        for message in renewed(earlier, warnings):
            warn(message)
    assert design.network is not None
    plant = plant_of(problem.economics, problem, design.network)
    plant = plant_with(plant, design.tracks, design.grid_lines)
    return replace(
        design,
        appraisal=None if farm is None else appraise(plant, farm.waked_mwh),
        objective=problem.rules.objective,
        value=objective_value(problem, design.network),
    )


def fixed_alone(problem: DesignProblem, budget: Budget) -> Candidate:
    """The farm of just the fixed turbines, with its cables if the problem has wiring."""
    evaluator = DesignEvaluator(problem)
    nothing_new = Placement(np.empty((0, 2)))
    if problem.wiring is None:
        return evaluator.unwired(nothing_new)
    return evaluator.wired(nothing_new, budget)


def finished(candidate: Candidate, problem: DesignProblem, budget: Budget) -> Design:
    """The design with its works laid and its final ids, which its warnings are given in too."""
    if candidate.design.tracks is None and candidate.design.grid_lines is None:
        candidate = DesignEvaluator(problem).with_works_laid(candidate, budget)
    design, new_id = numbered(candidate.design, problem)
    for message in candidate.warnings:
        warn(re.sub(r"\w+", lambda word: new_id.get(word[0], word[0]), message))
    return design
