"""Moves substations to where the network itself is cheapest.

`siting` places them before there are any cables. With a network in hand there are two ways to do
better. `centred` keeps the feeders, and slides each substation to where its own cables cost least.
That finds only the nearest optimum, so `relocate` also tries random jumps, each followed by a short
annealing of the substation's turbines.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from geowind.collector.graph import CablePlan, Graph, build_graph, cable_rates, moved_terminals
from geowind.collector.local.annealing import FeederAnnealer
from geowind.collector.local.forest import NONE
from geowind.collector.local.search import WARM, cool
from geowind.collector.siting import STAGE, SubstationPlots, nearest_allowed_sites, weber_point
from geowind.collector.sizing import make_tariff
from geowind.collector.surface import CostSurfaceRoutes
from geowind.kernels.plane import ComplexPoints, to_complex, to_xy
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.model.network import CollectorProblem
from geowind.routing import UsableLand
from geowind.routing.links import MovedTerminals, route_points

_TRIALS_FOR_ONE_SUBSTATION = 24
_FULL_TRIALS_TURBINES = 200
_FEWEST_TRIALS = 2
_PATIENCE = 0.5
"""A substation has stalled once this share of its trials, one after another, have not gained."""
_LEAST_GAIN_LINKS = 0.02
"""In typical links. A smaller gain is kept, but centring would have found it too."""
_MOVES_PER_TURBINE = 70
_MOST_TURBINES_COUNTED = 150
"""A substation with more turbines than this gets no more moves."""

_LONG_JUMP_CHANCE = 0.3
"""Steps alone would not cross ground on which no substation may stand."""
_LONG_JUMPS_UNTIL = 0.5
"""The fraction of the trials after which there are only short steps."""
_FIRST_STEP = 0.35
_STEP_SHRINKAGE = 0.25
"""A step's standard deviation, as a fraction of the mean distance to the substation's turbines,
starts at the first of these and falls by the second."""

_WORTH_REPEATING = 0.002
"""The fraction of the cost that a slide must save for another to follow."""
_CLOSE_BEND_M = 100.0


class GraphBuilder:
    """Builds the graphs of one problem on its land, wherever its substations stand."""

    def __init__(self, problem: CollectorProblem, land: UsableLand, effort: float) -> None:
        self.problem = problem
        self.land = land
        self.tariff = make_tariff(problem)
        cost = problem.terrain.cable_cost
        self._surface = (
            None if cost is None else CostSurfaceRoutes(problem, land, self.tariff, cost, effort)
        )

    @cached_property
    def plots(self) -> SubstationPlots:
        return SubstationPlots(self.problem, self.land)

    def graph(self, substation_xy: Floats) -> Graph:
        graph = build_graph(self.problem, self.land, self.tariff, substation_xy)
        return self._with_cheap_routes(graph)

    def moved(
        self, graph: Graph, plan: CablePlan, sites: ComplexPoints
    ) -> tuple[FeederAnnealer, MovedTerminals]:
        """A search from the same feeders, with the substations at other allowed sites.

        `graph` and `plan` are not to be used again unless the move is undone.
        """
        site_xy = to_xy(sites)
        move = moved_terminals(graph, plan, self.land, site_xy)
        # Lift the cables whose routes no longer hold. The search lays them again.
        cables = plan.cables.copy()
        stale = move.links.pairs["route"][cables["tail"], cables["head"]] < 0
        cables["route"][stale] = NONE
        cables["head"][stale] = NONE
        cables["extra"][stale] = 0.0
        moved = self._with_cheap_routes(replace(graph, substation_xy=site_xy, links=move.links))
        return FeederAnnealer(moved, moved.links, plan.parent, cables), move

    def finished(self, graph: Graph, plan: CablePlan) -> CablePlan:
        """The plan as it is to be built: over a cost surface, without the lattice's zigzags."""
        return plan if self._surface is None else self._surface.straightened(graph, plan)

    def _with_cheap_routes(self, graph: Graph) -> Graph:
        return graph if self._surface is None else self._surface.offer_routes(graph)


def relocate(
    builder: GraphBuilder, graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator
) -> tuple[Graph, CablePlan]:
    """Shift one substation at a time, cable its turbines again, and keep the shift if it pays.

    Without a deadline, a substation is left where it stands once its shifts have stalled.
    """
    substations = len(graph.substation_xy)
    # An empirical rule: more trials for more substations, and fewer where each trial is slow.
    for_large_farm = min(1.0, _FULL_TRIALS_TURBINES / graph.turbines) ** 0.5
    trials = _TRIALS_FOR_ONE_SUBSTATION * substations**0.75 * for_large_farm
    patience = math.inf
    if budget.deadline_s is None:
        if trials * budget.effort < _FEWEST_TRIALS:
            return graph, plan
        patience = _PATIENCE * for_large_farm * trials * budget.effort / substations
    misses = [0] * substations
    for trial, done in enumerate(budget.rounds(STAGE, trials)):
        substation = trial % substations
        if misses[substation] >= patience:
            continue
        worth_having = _whole_cost(graph, plan) - _LEAST_GAIN_LINKS * graph.link_cost
        graph, plan = _try_shift(builder, graph, plan, substation, done, rng)
        has_gained = _whole_cost(graph, plan) < worth_having
        misses[substation] = 0 if has_gained else misses[substation] + 1
    return graph, plan


def _try_shift(
    builder: GraphBuilder,
    graph: Graph,
    plan: CablePlan,
    substation: int,
    done: float,
    rng: np.random.Generator,
) -> tuple[Graph, CablePlan]:
    """The network with one substation shifted, if that is cheaper, or else as it is."""
    turbines = builder.plots.turbines
    sites = to_complex(graph.substation_xy)
    served = np.flatnonzero(plan.substation_of == graph.turbines + substation)
    if len(served):
        sites[substation] = _draw_site(sites[substation], turbines[served], done, rng)
    else:
        # An idle substation tries its luck anywhere on its piece of land.
        piece = graph.group[graph.turbines + substation]
        centre = rng.choice(np.flatnonzero(graph.group[: graph.turbines] == piece))
        sites[substation] = turbines[centre]
        served = graph.neighbours[centre]

    to_beat = _whole_cost(graph, plan)
    near_miss = to_beat + graph.link_cost
    chain, move = builder.moved(graph, plan, _allowed_sites(builder, graph, sites))
    moves = _MOVES_PER_TURBINE * min(len(served), _MOST_TURBINES_COUNTED)
    trial_graph = chain.graph
    trial_plan = cool(chain, moves, WARM, rng, served)
    # A random site is seldom the best for its own feeders, so centring may make up for a near miss.
    if trial_plan.valid and _whole_cost(trial_graph, trial_plan) < near_miss:
        trial_graph, trial_plan = centred(builder, trial_graph, trial_plan, [substation])
        if _whole_cost(trial_graph, trial_plan) < to_beat:
            return trial_graph, trial_plan
    move.undo(trial_plan.links)
    return graph, plan


def _allowed_sites(builder: GraphBuilder, graph: Graph, wanted: ComplexPoints) -> ComplexPoints:
    """As `nearest_allowed_sites`. A substation that is wanted where it stands needs no check."""
    stays = wanted == to_complex(graph.substation_xy)
    return nearest_allowed_sites(builder.plots, wanted, graph.group[graph.turbines :], stays)


def _whole_cost(graph: Graph, plan: CablePlan) -> float:
    """That of the cables, and of whatever else depends on where the substations stand."""
    pull = graph.problem.pull
    return plan.cost if pull is None else plan.cost + pull.cost(graph.substation_xy)


def _draw_site(
    site: complex, served: ComplexPoints, done: float, rng: np.random.Generator
) -> complex:
    """A long jump to halfway between two of a substation's turbines, or a step from its site."""
    if done < _LONG_JUMPS_UNTIL and rng.random() < _LONG_JUMP_CHANCE:
        return complex(rng.choice(served, 2).mean())
    mean_distance_m = abs(served - site).mean()
    deviation_m = mean_distance_m * (_FIRST_STEP - _STEP_SHRINKAGE * done)
    east_m, north_m = rng.normal(0, deviation_m, 2)
    return site + complex(east_m, north_m)


def centred(
    builder: GraphBuilder, graph: Graph, plan: CablePlan, substations: Sequence[int] | None = None
) -> tuple[Graph, CablePlan]:
    """Keep the feeders, and slide some or all substations downhill for as long as it pays well."""
    substations = substations or range(len(graph.substation_xy))
    while True:
        sites = _allowed_sites(builder, graph, _cheapest_sites(graph, plan, substations))
        chain, move = builder.moved(graph, plan, sites)
        moved = chain.best()
        gain = _whole_cost(graph, plan) - _whole_cost(chain.graph, moved) if moved.valid else 0.0
        if gain > 0:
            graph = chain.graph
            plan = moved
        else:
            move.undo(moved.links)
        if gain < _WORTH_REPEATING * plan.cost:
            return graph, plan


def _cheapest_sites(graph: Graph, plan: CablePlan, substations: Sequence[int]) -> ComplexPoints:
    """Where the cables of each of some substations, from their last bends, would cost least."""
    sites = to_complex(graph.substation_xy)
    cost_per_m = graph.tariff.trench + cable_rates(graph, plan)
    for substation in substations:
        site = sites[substation]
        terminal = graph.turbines + substation
        entering = np.flatnonzero(plan.cables["head"] == terminal)
        if len(entering) == 0:
            continue
        routes = plan.cables["route"][entering]
        bends = [_first_bend(route_points(plan.links, route, terminal), site) for route in routes]
        points = np.array(bends)
        weights = cost_per_m[entering]
        if (pull := graph.problem.pull) is not None:
            anchors_xy, anchor_weights = pull.anchors(graph.substation_xy, substation)
            points = np.append(points, to_complex(anchors_xy))
            weights = np.append(weights, anchor_weights)
        sites[substation] = weber_point(points, weights, site)
    return sites


def _first_bend(points: ComplexPoints, site: complex) -> complex:
    """The first point of a route that is not close to the site it starts from, or else its end.

    Looking past a bend close by lets a substation slide round a corner of the land.
    """
    far = points[abs(points - site) > _CLOSE_BEND_M]
    return complex(far[0] if len(far) else points[-1])
