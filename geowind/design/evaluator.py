"""The step from a layout to a whole design: cables, accounts and the objective's value."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from geowind.collector.plan import plan_network
from geowind.collector.refusals import NoNetworkError
from geowind.collector.sizing import load_table
from geowind.collector.trunk.laying import trunk_network
from geowind.design.costs import appraise, plant_of
from geowind.design.numbering import reordered_network
from geowind.design.objective import Objective
from geowind.design.problem import DesignProblem
from geowind.design.spanning import spanning_length_m
from geowind.design.works import plant_with
from geowind.energy.farm import GWH_PER_KW
from geowind.errors import InputError, collect_warnings, some_of, warn
from geowind.layout.placement import Placement
from geowind.model.arrays import Floats, Ints
from geowind.model.budget import Budget
from geowind.model.design import Design, Trace, Yield
from geowind.model.layout import Layout, Points, fresh_ids
from geowind.model.network import CollectorProblem, Network
from geowind.rules.rule import TOLERANCE_M

_SKETCH_EFFORT = 0.02
# A first guess at a network: its length, and the turbines that a cable carries.
_OVER_SHORTEST_TREE = 1.3
_TYPICAL_LOAD = 3
_UNDER_ROTOR = "No place clear of the rotors was found for substation"


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design under way, with what a search needs to go on from it.

    `collector` is the problem that its network answers, and `warnings` what was said of it.
    """

    design: Design
    placement: Placement
    collector: CollectorProblem | None = None
    warnings: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        """The objective's."""
        assert self.design.value is not None
        return self.design.value

    @property
    def count_and_value(self) -> tuple[int, float]:
        return len(self.design.layout), self.value

    @property
    def network(self) -> Network:
        """That of a wired candidate."""
        assert self.design.network is not None
        return self.design.network

    @property
    def network_problem(self) -> CollectorProblem:
        """That of a wired candidate."""
        assert self.collector is not None
        return self.collector

    def after(self, *earlier: Trace) -> Candidate:
        """The same candidate, with earlier stages put before its history."""
        history = tuple(trace for trace in (*earlier, *self.design.history) if trace.best)
        return replace(self, design=replace(self.design, history=history))


def loaded(problem: CollectorProblem, energy: Yield) -> CollectorProblem:
    """The problem with the losses that this yield's power moments imply."""
    assert energy.power_moments_mw2 is not None
    load_factor = math.sqrt(energy.power_moments_mw2.sum()) / float(problem.rated_mw.sum())
    electrical = replace(problem.electrical, load_factor=load_factor)
    return replace(problem, electrical=electrical, power_moments_mw2=energy.power_moments_mw2)


class DesignEvaluator:
    """Scores the layouts of one problem with the exact models.

    It is given the positions of the new turbines, and adds the fixed ones after them.
    """

    def __init__(self, problem: DesignProblem) -> None:
        self.problem = problem
        self.objective = Objective(problem)
        stations = problem.wiring and problem.wiring.substations
        self._taken = problem.fixed.ids + (stations.ids if isinstance(stations, Points) else ())

    def power_kw(self, xy: Floats) -> float:
        layout = self.layout(xy)
        waked_kw = self.problem.energy.flow(layout.xy, layout.types).mean_kw()[: len(layout)]
        return float(waked_kw.sum())

    def layout(self, xy: Floats) -> Layout:
        problem = self.problem
        return Layout(
            fresh_ids("T", len(xy), self._taken) + problem.fixed.ids,
            problem.with_fixed(xy),
            (problem.turbine_type,) * len(xy) + problem.fixed.types,
        )

    def collector_problem(self, layout: Layout) -> CollectorProblem:
        problem = self.problem
        assert problem.wiring is not None
        return problem.wiring.collector_problem(
            layout, problem.site, problem.energy.climate.terrain
        )

    def unwired(self, placement: Placement) -> Candidate:
        layout = self.layout(placement.xy[_reading_order(placement.xy, self.problem)])
        energy = self.problem.energy.evaluate(layout)
        value = self.objective.estimate(layout.xy, float(energy.waked_gwh.sum()) / GWH_PER_KW)
        design = Design(layout, energy, objective=self.objective.name, value=value)
        return Candidate(design, replace(placement, xy=layout.xy[: len(placement.xy)]))

    def wired(
        self, placement: Placement, budget: Budget, start: Network | None = None
    ) -> Candidate:
        """The finished design. `start` is a network for the turbines in the placement's order."""
        order = _reading_order(placement.xy, self.problem)
        layout = self.layout(placement.xy[order])
        energy = self.problem.energy.evaluate(layout, moments=True)
        collector = loaded(self.collector_problem(layout), energy)
        collector = replace(
            collector, economics=self.objective.prices(self._guess(collector, energy, start))
        )
        if start is not None:
            whole_order = np.concatenate([order, np.arange(len(order), len(layout))])
            new_id = {layout.ids[old]: layout.ids[new] for new, old in enumerate(order)}
            start = reordered_network(start, new_id, whole_order)
        placement = replace(placement, xy=layout.xy[: len(order)])
        return self._connect(placement, energy, collector, budget, start)

    def sketch(
        self,
        placement: Placement,
        like: Candidate,
        budget: Budget,
        start: Network | None = None,
        line: Floats | None = None,
    ) -> Candidate:
        """A design with a quick network, priced at the load factor and prices of another."""
        layout = self.layout(placement.xy)
        collector = replace(
            self.collector_problem(layout),
            electrical=like.network_problem.electrical,
            economics=self.objective.prices(like.value),
        )
        if line is not None:
            with suppress(InputError):  # Then the line is sought afresh.
                start = trunk_network(collector, line)
        energy = self.problem.energy.evaluate(layout)
        quick = budget.counted(min(budget.effort, _SKETCH_EFFORT))
        return self._connect(placement, energy, collector, quick, start, sketch=True)

    def with_works_laid(self, candidate: Candidate, budget: Budget) -> Candidate:
        """Until this step, the accounts hold only estimates of the tracks and the grid line."""
        works = self.problem.works
        if works is None:
            return candidate
        design, warnings = works.laid(candidate.design, candidate.collector, budget)
        if self.problem.wiring is not None:
            assert design.network is not None and design.energy is not None
            plant = plant_of(
                self.problem.wiring.economics, candidate.network_problem, design.network
            )
            plant = plant_with(plant, design.tracks, design.grid_lines)
            appraisal = appraise(plant, design.energy.waked_mwh)
            value = self.objective.of_plant(plant, appraisal)
            design = replace(design, appraisal=appraisal, value=value)
        return replace(candidate, design=design, warnings=renewed(candidate.warnings, warnings))

    def _connect(
        self,
        placement: Placement,
        energy: Yield,
        collector: CollectorProblem,
        budget: Budget,
        start: Network | None,
        *,
        sketch: bool = False,
    ) -> Candidate:
        assert self.problem.wiring is not None and isinstance(collector.turbines, Layout)
        layout = collector.turbines
        works = self.problem.works
        if works is not None:
            collector = works.siting(collector)
        with collect_warnings() as warnings:
            network = plan_clear_of_rotors(collector, budget, start=start, sketch=sketch)
        plant = plant_of(self.problem.wiring.economics, collector, network)
        if works is not None:
            plant = works.estimated(plant, collector, network)
        appraisal = appraise(plant, energy.waked_mwh)
        value = self.objective.of_plant(plant, appraisal)
        design = Design(layout, energy, network, appraisal, self.objective.name, value)
        return Candidate(design, placement, collector, tuple(warnings))

    def _guess(self, collector: CollectorProblem, energy: Yield, start: Network | None) -> float:
        """The objective's value before the network is known."""
        xy = collector.turbines.xy
        if start is None:
            capex_per_m = float(load_table(collector, _TYPICAL_LOAD).capex_per_m[-1])
            capex = _OVER_SHORTEST_TREE * spanning_length_m(xy[:-1], xy[-1:]) * capex_per_m
        else:
            capex = start.capex
        return self.objective.estimate(xy, float(energy.waked_gwh.sum()) / GWH_PER_KW, capex)


def _reading_order(xy: Floats, problem: DesignProblem) -> Ints:
    """Part by part of the site from the north, and in each by strips from west to east.

    The cables then depend on the positions alone, and not on the order that a search left them in.
    """
    if len(xy) < 2:
        return np.arange(len(xy))
    parts = shapely.get_parts(problem.site.boundary)
    part = shapely.STRtree(parts).nearest(shapely.points(xy))
    top_m = shapely.bounds(parts)[part, 3]
    strip_m = float(np.median(KDTree(xy).query(xy, k=[2])[0]))
    # A metre is added, so that rounding does not split a row that lies on a strip's edge.
    strip = (top_m - xy[:, 1] + 1) // strip_m
    return np.lexsort((xy[:, 0], strip, part, -top_m))  # The last key sorts first.


def renewed(earlier: Sequence[str], of_new_network: list[str] | None) -> tuple[str, ...]:
    """The warnings that hold once the works are laid. Substations stay, and so do theirs."""
    if of_new_network is None:
        return tuple(earlier)
    return (*(message for message in earlier if message.startswith(_UNDER_ROTOR)), *of_new_network)


def plan_clear_of_rotors(
    problem: CollectorProblem, budget: Budget, *, start: Network | None = None, sketch: bool = False
) -> Network:
    """As `plan_network`. A substation stands under a rotor only where no other place serves."""
    rotors = problem.rotors
    try:
        network = plan_network(problem, budget, start=start, sketch=sketch)
    except NoNetworkError:
        if rotors is None:
            raise
        network = plan_network(replace(problem, rotors=None), budget, start=start, sketch=sketch)
    if rotors is not None:
        strictly_under = replace(rotors, radius_m=rotors.radius_m - TOLERANCE_M)
        is_under = strictly_under.covers(network.substations.xy)
        if is_under.any():
            warn(
                f"{_UNDER_ROTOR} "
                f"{some_of(np.array(network.substations.ids)[is_under])}, so it stands under one. "
                "Give --substations as a layer, or leave more buildable land."
            )
    return network
