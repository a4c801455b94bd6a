"""What every graph of one problem shares, wherever its substations stand."""

from __future__ import annotations

from functools import cached_property

from geowind.collector.annealing import Wiring
from geowind.collector.graph import Graph, build_graph
from geowind.collector.ground import Ground
from geowind.collector.siting import Plots
from geowind.collector.sizing import make_tariff
from geowind.collector.surface import Lattice
from geowind.model.arrays import Floats
from geowind.model.network import CollectorProblem


class Workspace:
    def __init__(self, problem: CollectorProblem, ground: Ground, effort: float) -> None:
        self.problem, self.ground, self.tariff = problem, ground, make_tariff(problem)
        grid = problem.terrain.cable_cost
        self._lattice = (
            None if grid is None else Lattice(problem, ground, self.tariff, grid, effort)
        )

    @cached_property
    def plots(self) -> Plots:
        return Plots(self.problem, self.ground)

    def graph(self, substation_xy: Floats) -> Graph:
        graph = build_graph(self.problem, self.ground, self.tariff, substation_xy)
        return graph if self._lattice is None else self._lattice.offer_routes(graph)

    def finished(self, graph: Graph, wiring: Wiring) -> Wiring:
        return wiring if self._lattice is None else self._lattice.straightened(graph, wiring)
