"""Makes the design that a command asks for: by a search, or as a quick sketch."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geowind.energy.farm import GWH_PER_KW
from geowind.model.budget import Budget, Progress
from geowind.model.design import Design, Yield
from geowind.model.economics import HOURS_PER_YEAR
from geowind.model.layout import Layout
from geowind.model.network import Network
from geowind.prepared.site import PreparedSite

_SKETCH_EFFORT = 0.003
"""Enough to hang a moved turbine on a nearer feeder, since the rest begins well connected."""


def find_design(site: PreparedSite, budget: Budget) -> Design:
    command = site.settings.command
    if not command.has_wakes:
        return Design(site.given)
    if command.only_yields:
        budget.report(Progress("Working out the energy"))
        return Design(site.given, site.energy.evaluate(site.given))

    # The searches and their libraries take longer to import than `energy` takes to run.
    from geowind.design import given

    if command.is_given_turbines:
        energy = None if site.inputs.wind is None else site.energy
        layout = site.given
        return given.route_cables(site.collector(layout), layout, energy, budget, site.works)
    problem = site.design(wired=command.lays_cables)
    if problem.new_count is None:
        return given.finished(given.fixed_alone(problem, budget), problem, budget)

    from geowind.design import search

    if not command.lays_cables:
        return search.place_turbines(problem, budget)
    return search.design_farm(problem, budget)


@dataclass(frozen=True, eq=False)
class SketchStart:
    """What one layout on a site tells of the cables of any other, so that a sketch is quick.

    `network` gives the connections to begin from. `unevenness` is the mean square of the farm's
    power over the square of its mean, from which the cables' losses follow. To work it out takes
    several times as long as the yield, and it hardly changes with the layout.
    """

    network: Network | None = None
    unevenness: float = 1.0

    @classmethod
    def of(cls, site: PreparedSite) -> SketchStart:
        """From the given turbines, or where there are none, from one turbine on the site."""
        if site.inputs.wind is None or not site.settings.command.lays_cables:
            return cls()
        layout = site.given or Layout(("T1",), site.climate.reference_xy[:1], site.turbine_types)
        energy = site.energy.evaluate(layout, moments=True)
        assert energy.power_moments_mw2 is not None
        mean_mw = energy.waked_mwh / HOURS_PER_YEAR
        return cls(None, float(energy.power_moments_mw2.sum()) / mean_mw**2 if mean_mw else 1.0)

    def with_moments(self, energy: Yield) -> Yield:
        mean_mw = 1000 * energy.waked_gwh / HOURS_PER_YEAR
        return replace(energy, power_moments_mw2=self.unevenness * np.outer(mean_mw, mean_mw))


def sketch_design(site: PreparedSite, start: SketchStart) -> Design:
    """The given turbines with their exact yield, and with cables that take milliseconds to find.

    Tracks take seconds to lay, so their cost is only estimated, unless they alone can show
    whether some turbine breaks a rule of access.
    """
    layout = site.given
    energy = None if site.inputs.wind is None else site.energy.evaluate(layout)
    budget = Budget(site.settings.seed, _SKETCH_EFFORT)
    if site.settings.command.lays_cables:
        design = Design(layout, start.with_moments(energy) if energy else None)
        return _with_sketched_cables(design, site, start.network, budget)
    design = Design(layout, energy)
    if site.works and not site.works.surely_reaches(design):
        return site.works.laid(design, None, budget)[0]
    return design


def _with_sketched_cables(
    design: Design, site: PreparedSite, start: Network | None, budget: Budget
) -> Design:
    from geowind.design.costs import appraise, plant_of
    from geowind.design.evaluator import loaded, plan_clear_of_rotors
    from geowind.design.objective import Objective
    from geowind.design.works import plant_with

    energy = design.energy
    problem = site.collector(design.layout)
    if energy is not None:
        problem = loaded(problem, energy)
    if energy is not None and site.settings.command.places_turbines:
        # As in a search, the objective sets the price of what the cables lose, and so their size.
        objective = Objective(site.design(wired=True))
        power_kw = float(energy.waked_gwh.sum()) / GWH_PER_KW
        value = objective.estimate(design.layout.xy, power_kw, start.capex if start else 0.0)
        problem = replace(problem, economics=objective.prices(value))
    works = site.works
    siting = works.siting(problem) if works else problem
    design = replace(design, network=plan_clear_of_rotors(siting, budget, start=start, sketch=True))
    if works and not works.surely_reaches(design):
        design = works.laid(design, problem, budget)[0]
    assert design.network is not None
    plant = plant_of(site.wiring.economics, problem, design.network)
    if works and design.tracks is None:
        plant = works.estimated(plant, problem, design.network)
    plant = plant_with(plant, design.tracks, design.grid_lines)
    return replace(design, appraisal=appraise(plant, energy.waked_mwh) if energy else None)
