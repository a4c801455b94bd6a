"""Hands a job's problem to the search for its command."""

from __future__ import annotations

import numpy as np

from geowind.model.budget import Budget, Progress
from geowind.model.design import Design
from geowind.model.layout import Layout
from geowind.prepared.site import PreparedSite


def find_design(site: PreparedSite, budget: Budget) -> Design:
    command = site.settings.command
    if not command.has_turbines:
        return Design(Layout((), np.zeros((0, 2))))
    if command.only_checks:
        return Design(site.layout)
    if command.only_yields:
        budget.report(Progress("Working out the energy"))
        return Design(site.layout, site.energy.evaluate(site.layout))

    # The searches and their libraries take longer to import than `energy` takes to run.
    from geowind.design import given

    if command.is_given_turbines:
        energy = None if site.inputs.wind is None else site.energy
        layout = site.layout
        return given.route_cables(site.collector(layout), layout, energy, budget, site.works)
    problem = site.design(wired=command.lays_cables)
    if problem.new_count is None:
        return given.finished(given.fixed_alone(problem, budget), problem, budget)

    from geowind.design import search

    if not command.lays_cables:
        return search.place_turbines(problem, budget)
    return search.design_farm(problem, budget)
