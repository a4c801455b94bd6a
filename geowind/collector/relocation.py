"""Moves substations to where the network itself is cheapest."""

from __future__ import annotations

import numpy as np

from geowind.collector.annealing import Annealer, Wiring, feeders_of
from geowind.collector.compiled import Spots, to_spots, to_xy
from geowind.collector.graph import Graph, build_graph
from geowind.collector.ground import Ground
from geowind.collector.search import WARM, cool
from geowind.collector.siting import Plots, settle, weber_point
from geowind.model.arrays import Floats
from geowind.model.budget import Budget

_TRIALS = 20
_MOVES_PER_TURBINE = 60


def relocate(
    graph: Graph, wiring: Wiring, ground: Ground, budget: Budget, rng: np.random.Generator
) -> tuple[Graph, Wiring]:
    """Shift one substation at a time, rewire its turbines, and keep the shift if it pays."""
    count, plots = graph.turbines, Plots(graph.problem, ground)
    number = len(graph.substation_xy)
    graph, wiring = centred(graph, wiring, ground, plots)
    trials = _TRIALS * number**0.75 * min(1.0, 200 / count) ** 0.5
    if budget.deadline_s is None and trials * budget.effort < 2:
        return graph, wiring
    for trial, done in enumerate(budget.rounds("Siting substations", trials)):
        sites, substation = to_spots(graph.substation_xy), trial % number
        own = np.flatnonzero(_roots(graph, wiring) == count + substation)
        if len(own):
            spread_m = abs(plots.turbines[own] - sites[substation]).mean()
            sites[substation] += complex(*rng.normal(0, spread_m * (0.35 - 0.25 * done), 2))
        else:
            own = graph.neighbours[
                rng.choice(np.flatnonzero(plots.piece == graph.group[count + substation]))
            ]
            sites[substation] = plots.turbines[own[0]]
        moved = _with_sites(graph, ground, plots, sites)
        chain = Annealer(moved, moved.links, wiring.parent)
        rewired = cool(chain, _MOVES_PER_TURBINE * min(len(own), 150), 2 * WARM, rng, own)
        if rewired.valid and rewired.cost < wiring.cost + graph.link_cost:
            moved, rewired = centred(moved, rewired, ground, plots)
            if rewired.cost < wiring.cost:
                graph, wiring = moved, rewired
    return graph, wiring


def centred(graph: Graph, wiring: Wiring, ground: Ground, plots: Plots) -> tuple[Graph, Wiring]:
    """Keep the feeders, and put each substation where their last stretches cost least."""
    sites, count = to_spots(graph.substation_xy), graph.turbines
    cables, points = wiring.cables, wiring.links.points
    rates = _feeder_rates(graph, wiring)
    for substation in range(len(sites)):
        entering = np.flatnonzero((cables["head"] == count + substation) & (cables["route"] >= 0))
        if len(entering):
            routes = wiring.links.routes[cables["route"][entering]]
            bends = points[
                np.where(routes["head"] >= count, routes["stop"] - 2, routes["start"] + 1)
            ]
            sites[substation] = weber_point(bends, rates[entering % count], sites[substation])
    moved = _with_sites(graph, ground, plots, sites)
    rewired = Annealer(moved, moved.links, wiring.parent).best()
    return (moved, rewired) if rewired.cost < wiring.cost else (graph, wiring)


def _with_sites(graph: Graph, ground: Ground, plots: Plots, sites: Spots) -> Graph:
    sites = settle(plots, sites, graph.group[graph.turbines :])
    return build_graph(graph.problem, ground, graph.tariff, to_xy(sites))


def _roots(graph: Graph, wiring: Wiring) -> np.ndarray:
    roots = wiring.parent.copy()
    while (inner := roots < graph.turbines).any():
        roots[inner] = roots[roots[inner]]
    return roots


def _feeder_rates(graph: Graph, wiring: Wiring) -> Floats:
    """For each turbine, the cost per metre of the cable by which its feeder enters."""
    tariff, rates = graph.tariff, np.empty(graph.turbines)
    for members in feeders_of(wiring.parent):
        load = tariff.demand[members].sum()
        rates[members] = tariff.rates[load, load // 2] if graph.ring else tariff.rates[0, load]
    return tariff.trench + rates
