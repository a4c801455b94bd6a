"""Quick costs of a layout's cables, each fitted to a real network, for the joint search.

A search that moves one turbine at a time gets a copy of the network as a `CableTree`, and
`rewired` hands its changes back. A search that moves them all gets a `CableEstimate`.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Protocol

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from geowind.collector.graph import unrolled
from geowind.collector.sizing import feeder_limit, load_table
from geowind.design.objective import money_per_kw
from geowind.design.spanning import spanning_length_m
from geowind.kernels.raster import Raster
from geowind.layout.annealing.tree import ROOT, CableTree, make_tree
from geowind.model.arrays import Floats, Ints
from geowind.model.layout import Points
from geowind.model.network import CollectorProblem, Network


def tree_of(
    network: Network, problem: CollectorProblem, length_factor: Raster, surcharge_per_m: float = 0.0
) -> CableTree:
    """The network's tree, with costs in kW at the problem's prices and any surcharge."""
    rules = problem.rules
    count = len(problem.turbines)
    per_kw = money_per_kw(problem.economics)
    if rules.topology == "trunk":
        kw_per_m = load_table(problem, count).lifetime_cost_per_m / per_kw
        anchors, onward_kw, parent = _trunk_nodes(network, problem, kw_per_m)
        service_kw_per_m = (
            kw_per_m[:2] + surcharge_per_m / per_kw
        )  # A service cable carries one turbine.
        return make_tree(
            anchors,
            onward_kw,
            parent,
            service_kw_per_m,
            length_factor,
            branching=False,
            new_feeders=True,
        )
    anchors, parent = _feeder_nodes(network, problem)
    limit = min(feeder_limit(problem), count)
    if rules.topology == "ring":  # Every section is sized for the whole ring, so one price serves.
        mean_per_m = network.lifetime_cost(problem.economics) / max(network.length_m, 1.0)
        kw_per_m = np.full(2 * limit + 1, mean_per_m / per_kw)
    else:
        kw_per_m = load_table(problem, limit).lifetime_cost_per_m / per_kw
    # The tree knows only of cables, and would undo the pull of anything else on a substation.
    moves_substations = isinstance(problem.substations, int) and problem.pull is None
    return make_tree(
        anchors,
        np.zeros(len(anchors)),
        parent,
        kw_per_m + surcharge_per_m / per_kw,
        length_factor,
        branching=rules.topology == "branched",
        new_feeders=rules.topology != "ring" and rules.max_feeders is None,
        movable=len(network.substations) if moves_substations else 0,
    )


def _feeder_nodes(network: Network, problem: CollectorProblem) -> tuple[Floats, Ints]:
    """The anchors and parents. A ring becomes one string, which ends at an anchor back home."""
    count = len(problem.turbines)
    stations_xy = network.substations.xy
    turbine_parent, ring_ends = unrolled(network, problem.turbines.ids)
    anchor_xy = [*stations_xy, *(stations_xy[station - count] for _, station in ring_ends)]
    parent = [*turbine_parent, *[ROOT] * len(stations_xy), *(last for last, _ in ring_ends)]
    return np.tile(anchor_xy, 2), np.array(parent, dtype=np.int64)


def _trunk_nodes(
    network: Network, problem: CollectorProblem, kw_per_m: Floats
) -> tuple[Floats, Floats, Ints]:
    """The straight pieces of main cable as anchors, the cost onwards from each, and the parents."""
    mains = [cable for cable in network.cables if cable.kind == "main"]
    onward_from = dict.fromkeys(network.substations.ids, 0.0)
    first_piece: dict[str, int] = {}
    pieces: list[Floats] = []
    onward_kw: list[float] = []
    # The most loaded come first, so each cable's onward cost builds on a known one.
    for cable in sorted(mains, key=lambda cable: -cable.turbines):
        load = max(cable.turbines, 2)
        above_lightest_kw_per_m = kw_per_m[min(load, len(kw_per_m) - 1)] - kw_per_m[1]
        one_turbine_kw = above_lightest_kw_per_m / (load - 1) * cable.length_m
        onward_from[cable.from_id] = onward_from.get(cable.to_id, 0.0) + one_turbine_kw
        first_piece[cable.from_id] = len(pieces)
        pieces += list(np.hstack([cable.route[:-1], cable.route[1:]]))
        onward_kw += [onward_from[cable.from_id]] * (len(cable.route) - 1)
    junction = {cable.from_id: cable.to_id for cable in network.cables if cable.kind == "service"}
    count = len(problem.turbines)
    parent = [count + first_piece.get(junction[name], 0) for name in problem.turbines.ids]
    parent += [ROOT] * len(pieces)
    return np.array(pieces), np.array(onward_kw), np.array(parent, dtype=np.int64)


def rewired(network: Network, turbine_ids: tuple[str, ...], tree: CableTree) -> Network:
    """A start for the collector's search with the tree's connections and substation sites."""
    if network.topology == "trunk":
        return network
    names = turbine_ids + network.substations.ids
    # A start is read only for its connections, so any cable serves as the pattern.
    cables = tuple(
        replace(network.cables[0], from_id=name, to_id=names[parent], kind="branch")
        for name, parent in zip(turbine_ids, tree.parent, strict=False)
    )
    stations = replace(network.substations, xy=tree.anchors[: len(network.substations), :2])
    return replace(network, cables=cables, substations=stations)


class CableEstimate(Protocol):
    """The lifetime cost of any layout's cables. It may have genes of its own."""

    start: Floats
    """The genes of the network that it was fitted to."""

    def cost(self, xy: Floats, genes: Floats) -> float: ...

    def line(self, genes: Floats) -> Floats | None:
        """Two points on the main cable, where the genes describe one."""


def estimate_for(problem: CollectorProblem, network: Network, most: int) -> CableEstimate:
    """The estimate that suits a network, for layouts of up to `most` turbines."""
    if network.topology == "trunk" and len(network.substations) == 1:
        return _TrunkEstimate(problem, network, most)
    return _FeederEstimate(problem, network)


class _FeederEstimate:
    """The shortest tree at the lightest cable's price, and a charge on the way to a substation.

    The charge is set so that the estimate is right for the network that is known.
    """

    def __init__(self, problem: CollectorProblem, network: Network) -> None:
        self.start = np.empty(0)
        self._stations = network.substations.xy
        self._stations_move = not isinstance(problem.substations, Points)
        cost = network.lifetime_cost(problem.economics)
        tree_m, homeward_m = self._lengths_m(problem.turbines.xy)
        lightest_per_m = float(load_table(problem, 1).lifetime_cost_per_m[1])
        self._per_tree_m = min(lightest_per_m, cost / max(tree_m, 1.0))
        self._per_homeward_m = (cost - self._per_tree_m * tree_m) / max(homeward_m, 1.0)

    def cost(self, xy: Floats, genes: Floats) -> float:
        tree_m, homeward_m = self._lengths_m(xy)
        return self._per_tree_m * tree_m + self._per_homeward_m * homeward_m

    def line(self, genes: Floats) -> None:
        return None

    def _lengths_m(self, xy: Floats) -> tuple[float, float]:
        """The shortest tree, and the sum of each turbine's distance to the nearest substation."""
        stations = self._stations
        if self._stations_move:  # Each goes to the middle of its turbines.
            serves = np.eye(len(stations))[cdist(xy, stations).argmin(axis=1)].T
            serves = serves[serves.any(axis=1)]
            stations = serves @ xy / serves.sum(axis=1, keepdims=True)
        homeward_m = float(cdist(xy, stations).min(axis=1).sum())
        return spanning_length_m(xy, stations), homeward_m


class _TrunkEstimate:
    """One straight main cable, whose bearing and offset are two genes (Al Shereiqi et al., 2021).

    A given substation fixes the offset. Otherwise the coupling point is at the cheaper end.
    """

    def __init__(self, problem: CollectorProblem, network: Network, most: int) -> None:
        assert problem.site is not None
        self._per_m = load_table(problem, most).lifetime_cost_per_m
        self._hull = shapely.get_coordinates(problem.site.boundary.convex_hull)
        self._is_given = isinstance(problem.substations, Points)
        station = network.substations.xy[0]
        # The line passes the pivot at a distance of up to the reach, to either side.
        if self._is_given:
            self._pivot = station
            self._reach_m = 0.0
        else:
            self._pivot = self._hull[:-1].mean(axis=0)
            self._reach_m = float(np.hypot(*(self._hull - self._pivot).T).max())
        to_junctions = network.junctions.xy - station
        east_m, north_m = to_junctions[np.hypot(*to_junctions.T).argmax()]
        turn = math.atan2(north_m, east_m) % math.pi
        offset_m = (station - self._pivot) @ (-math.sin(turn), math.cos(turn))
        self.start = np.array([turn / math.pi, 0.5 + offset_m / max(2 * self._reach_m, 1.0)])

    def line(self, genes: Floats) -> Floats:
        """The two points are a metre apart."""
        east = math.cos(genes[0] * math.pi)
        north = math.sin(genes[0] * math.pi)
        through = self._pivot + (2 * genes[1] - 1) * self._reach_m * np.array([-north, east])
        return np.array([through, through + np.array([east, north])])

    def cost(self, xy: Floats, genes: Floats) -> float:
        through, ahead = self.line(genes)
        east, north = ahead - through
        to_line = np.array([[east, -north], [north, east]])
        along_m, across_m = ((xy - through) @ to_line).T
        service_per_m = self._per_m[1]
        if self._is_given:  # A main cable runs each way from the substation.
            main = self._main_cost(along_m[along_m > 0]) + self._main_cost(-along_m[along_m < 0])
            return float(main + service_per_m * np.abs(across_m).sum())
        ends_m = _crossings_m(*((self._hull - through) @ to_line).T)
        if len(ends_m) < 2:  # The line misses the site: dearer than any that meets it.
            return float(self._per_m[-1] * 4 * self._reach_m * len(xy))
        junctions_m = np.clip(along_m, ends_m.min(), ends_m.max())
        from_first_end = self._main_cost(junctions_m - ends_m.min())
        from_last_end = self._main_cost(ends_m.max() - junctions_m)
        services_m = np.hypot(across_m, along_m - junctions_m).sum()
        return float(min(from_first_end, from_last_end) + service_per_m * services_m)

    def _main_cost(self, junctions_m: Floats) -> float:
        """Each section is priced for the turbines beyond it."""
        sections_m = np.diff(np.sort(junctions_m), prepend=0.0)
        return float(sections_m @ self._per_m[len(sections_m) : 0 : -1])


def _crossings_m(along_m: Floats, across_m: Floats) -> Floats:
    """Where a closed ring of points crosses a line, as distances along that line."""
    edge = np.flatnonzero((across_m[:-1] > 0) != (across_m[1:] > 0))
    share = across_m[edge] / (across_m[edge] - across_m[edge + 1])
    return np.asarray(along_m[edge] + share * (along_m[edge + 1] - along_m[edge]))
