"""Moves substations to where the network itself is cheapest."""

from __future__ import annotations

import numpy as np

from geowind.collector.annealing import Annealer, Wiring
from geowind.collector.compiled import Spots, to_spots, to_xy
from geowind.collector.graph import Graph
from geowind.collector.regions import cable_rates
from geowind.collector.search import WARM, cool
from geowind.collector.siting import STAGE, settle, weber_point
from geowind.collector.workspace import Workspace
from geowind.model.budget import Budget

_TRIALS = 24
_MOVES_PER_TURBINE = 70


def relocate(
    space: Workspace, graph: Graph, wiring: Wiring, budget: Budget, rng: np.random.Generator
) -> tuple[Graph, Wiring]:
    """Shift one substation at a time, rewire its turbines, and keep the shift if it pays."""
    count, number, turbines = graph.turbines, len(graph.substation_xy), space.plots.turbines
    trials = _TRIALS * number**0.75 * min(1.0, 200 / count) ** 0.5
    if budget.deadline_s is None and trials * budget.effort < 2:
        return graph, wiring
    for trial, done in enumerate(budget.rounds(STAGE, trials)):
        sites, substation = to_spots(graph.substation_xy), trial % number
        own = np.flatnonzero(wiring.substation_of == count + substation)
        if not len(own):  # An idle substation tries its luck anywhere on its piece of land.
            centre = rng.choice(
                np.flatnonzero(graph.group[:count] == graph.group[count + substation])
            )
            own, sites[substation] = graph.neighbours[centre], turbines[centre]
        elif done < 0.5 and rng.random() < 0.3:
            sites[substation] = turbines[rng.choice(own, 2)].mean()
        else:
            spread_m = abs(turbines[own] - sites[substation]).mean()
            sites[substation] += complex(*rng.normal(0, spread_m * (0.35 - 0.25 * done), 2))
        moved = _with_sites(space, graph, sites)
        chain = Annealer(moved, moved.links, wiring.parent)
        rewired = cool(chain, _MOVES_PER_TURBINE * min(len(own), 150), WARM, rng, own)
        if rewired.valid and rewired.cost < wiring.cost + graph.link_cost:
            moved, rewired = centred(space, moved, rewired)
            if rewired.cost < wiring.cost:
                graph, wiring = moved, rewired
    return graph, wiring


def centred(space: Workspace, graph: Graph, wiring: Wiring) -> tuple[Graph, Wiring]:
    """Keep the feeders, and put each substation where their last stretches cost least."""
    sites, count = to_spots(graph.substation_xy), graph.turbines
    cables, points = wiring.cables, wiring.links.points
    rates = graph.tariff.trench + cable_rates(graph, wiring)
    for substation in range(len(sites)):
        entering = np.flatnonzero(cables["head"] == count + substation)
        if len(entering):
            routes = wiring.links.routes[cables["route"][entering]]
            bends = points[
                np.where(routes["head"] >= count, routes["stop"] - 2, routes["start"] + 1)
            ]
            sites[substation] = weber_point(bends, rates[entering], sites[substation])
    moved = _with_sites(space, graph, sites)
    rewired = Annealer(moved, moved.links, wiring.parent).best()
    return (moved, rewired) if rewired.valid and rewired.cost < wiring.cost else (graph, wiring)


def _with_sites(space: Workspace, graph: Graph, sites: Spots) -> Graph:
    return space.graph(to_xy(settle(space.plots, sites, graph.group[graph.turbines :])))
