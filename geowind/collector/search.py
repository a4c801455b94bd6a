"""The local search as a whole: chains of annealing, and the repair of faults."""

from __future__ import annotations

import numpy as np

from geowind.collector.annealing import Annealer, Wiring
from geowind.collector.graph import Graph
from geowind.collector.starts import nearest_substations, sweep
from geowind.model.arrays import Ints
from geowind.model.budget import Budget

STAGE = "Routing cables"
HOT, WARM, COLD = 0.25, 0.06, 0.008
_MOVES_PER_TURBINE = 2500


def draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def cool(
    chain: Annealer,
    moves: float,
    heat: float,
    rng: np.random.Generator,
    centres: Ints | None = None,
) -> Wiring:
    """A short run from `heat` to cold."""
    for step in np.geomspace(heat, COLD, 4):
        chain.run(int(moves / 4) + 1, step, draw_seed(rng), centres)
    return chain.best()


def first_wiring(graph: Graph, rng: np.random.Generator, parent: Ints | None = None) -> Wiring:
    """A wiring without faults, if a bounded search finds one. It does not stop for the clock."""
    limited = graph.problem.rules.max_feeders is not None
    best = None
    for attempt in range(12 if limited else 3):
        if parent is None:
            parent = sweep(graph, rng) if limited and attempt != 2 else nearest_substations(graph)
        wiring = repaired(Annealer(graph, graph.links, parent), rng, 1 + attempt)
        if best is None or wiring.cost < best.cost:
            best = wiring
        if wiring.valid:
            return wiring
        parent = None
    assert best is not None
    return best


def repaired(chain: Annealer, rng: np.random.Generator, patience: int) -> Wiring:
    """Search round the faults until none is left, or the patience is spent."""
    count, wiring = chain.graph.turbines, chain.best()
    for attempt in range(8 * patience):
        if wiring.valid:
            break
        faulty = np.flatnonzero(wiring.cables["faulty"]) % count
        centres = (
            np.arange(count)
            if wiring.crowded
            else chain.graph.neighbours[faulty, : 4 + attempt].ravel()
        )
        chain.run(30 * min(count, len(centres)), HOT * (1 + attempt % 4), draw_seed(rng), centres)
        wiring = chain.best()
    return wiring


def improve(
    graph: Graph, wiring: Wiring, heat: float, budget: Budget, rng: np.random.Generator
) -> Wiring:
    chain = Annealer(graph, wiring.links, wiring.parent, wiring.cables)
    moves = (
        _MOVES_PER_TURBINE * graph.turbines * min(1.0, budget.effort) * min(1, 400 / graph.turbines)
    )
    rounds = max(8 / budget.effort, moves / 4000)
    for done in budget.rounds(STAGE, rounds):
        chain.run(int(moves / rounds) + 1, heat * (COLD / heat) ** done, draw_seed(rng))
    return chain.best()
