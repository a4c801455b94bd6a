"""First networks for the search to improve: each is a parent for every turbine."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from geowind.collector.annealing import feeders_of
from geowind.collector.graph import Graph
from geowind.collector.links import NO_ROUTE, UNROUTED, add_route, route_points
from geowind.collector.routing import NO_CABLES
from geowind.model.arrays import Ints
from geowind.model.network import Network


def nearest_substations(graph: Graph) -> Ints:
    """Each turbine's nearest substation by route. Wired so, as a star, no two cables cross."""
    count, links = graph.turbines, graph.links
    pairs = links.pairs[:count, count:]
    while True:
        home = pairs["dug_m"].argmin(axis=1)
        unrouted = np.flatnonzero(pairs["route"][np.arange(count), home] == UNROUTED)
        if not len(unrouted):
            return count + home
        for turbine in unrouted.tolist():
            add_route(links, NO_CABLES, turbine, count + int(home[turbine]), np.inf)


def sweep(graph: Graph, rng: np.random.Generator) -> Ints:
    """As few feeders as will do, each a string through one sector round its substation."""
    count, tariff, links = graph.turbines, graph.tariff, graph.links
    parent = home = nearest_substations(graph)
    feeders = graph.max_feeders // (2 if graph.ring else 1)
    room = min(count, feeders * (tariff.capacity // int(tariff.weight.max())))
    if np.bincount(home).max() > room and room * len(graph.substation_xy) >= count:
        places = np.repeat(links.pairs["dug_m"][:count, count:], room, axis=1)
        home = count + linear_sum_assignment(places)[1] // room
    parent = parent.copy()
    for substation in np.unique(home).tolist():
        members = np.flatnonzero(home == substation)
        turn = np.exp(2j * np.pi * rng.random())
        members = members[np.argsort([_bearing(graph, substation, each, turn) for each in members])]
        strings: list[list[int]] = [[]]
        for turbine in members.tolist():
            if tariff.weight[[*strings[-1], turbine]].sum() > tariff.capacity:
                strings.append([])
            strings[-1].append(turbine)
        for string in strings:
            string.sort(key=lambda turbine: links.pairs["dug_m"][turbine, substation])
            parent[string] = [substation, *string[:-1]]
    return parent


def _bearing(graph: Graph, substation: int, turbine: int, turn: complex) -> float:
    """Where a feeder sets off to. Those that share their first bend are ordered by their ends."""
    links = graph.links
    route, ends = links.pairs["route"][turbine, substation], links.terminals[[substation, turbine]]
    points = ends if route < 0 else route_points(links, route, substation)
    first, whole = points[1] - points[0], points[-1] - points[0]
    return float(np.angle(first * turn) + 1e-6 * np.angle(whole / first))


def inherited(graph: Graph, start: Network) -> Ints | None:
    """The feeders of an earlier network, if they suit this problem. Its routes are not kept."""
    count, turbines = graph.turbines, graph.problem.turbines.ids
    number = {name: index for index, name in enumerate(turbines + start.substations.ids)}
    alike = start.topology == graph.topology and len(number) == len(graph.group)
    if not alike or {cable.from_id for cable in start.cables} != set(turbines):
        return None
    parent = np.empty(count, np.int64)
    for cable in start.cables:
        if cable.kind != "link":
            parent[number[cable.from_id]] = number[cable.to_id]
    for cable in start.cables:
        if cable.kind == "link" and (turbine := number[cable.to_id]) < count:
            above = number[cable.from_id]
            while turbine < count:  # The far half of a ring is turned round, to make one string.
                parent[turbine], above, turbine = above, turbine, int(parent[turbine])
    return mended(graph, parent)


def mended(graph: Graph, parent: Ints) -> Ints:
    """A forest in which feeders that are too heavy, or cannot be joined up, are broken up."""
    count, tariff, pairs = graph.turbines, graph.tariff, graph.links.pairs
    parent = parent.copy()
    for members in feeders_of(parent):
        broken = (pairs["route"][members, parent[members]] == NO_ROUTE).any()
        if broken or tariff.weight[members].sum() > tariff.capacity:
            parent[members] = count + pairs["dug_m"][members, count:].argmin(axis=1)
    return parent
