"""The final feasibility check. It measures the geometry and shares no code with a search."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import shapely

from geowind.errors import GeowindError, some_of
from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.layout import Layout, Points
from geowind.model.network import Cable, CollectorProblem, Network
from geowind.model.site import Site
from geowind.rules.land import LandRule
from geowind.rules.rule import TOLERANCE_M, Rule

if TYPE_CHECKING:
    from networkx import MultiGraph

# Where cables may leave the site.
_STEP_M = 5.0
"""A stretch outside the site is judged at points this far apart."""
_LANE_REACH_M = 110.0
"""A point this near two parts of the site may be in a lane."""
_SURE_LANE_M = 60.0
"""Two parts this near each other are sure to be joined, unless an obstacle is close by."""
_NECK_M = 0.3
"""Land narrower than twice this may not let a cable through."""
_ON_EDGE_M = 0.02
_WAY_IN_RATIO = 1.3
"""A cable from outside may enter the site within this multiple of the shortest way."""
_CROSSING_RATIO = 1.5
_CROSSING_SLACK_M = 500.0
"""A gap may be crossed where it is that multiple of its narrowest, plus this between parcels."""
_WIDEST_BAY_M = 300.0


def require_sound(faults: Iterable[str]) -> None:
    """Refuse to go on with a design that has faults."""
    if found := list(faults):
        raise GeowindError(
            f"The design failed its final check, so nothing was written: {'; '.join(found[:3])}. "
            "This is a fault in geowind. Another --seed may get round it."
        )


def layout_faults(layout: Layout, rules: Iterable[Rule]) -> Iterator[str]:
    """What is wrong with placed turbines, by each rule's own measure."""
    return (breach.text for rule in rules for breach in rule.breaches(layout))


def network_faults(network: Network, problem: CollectorProblem) -> Iterator[str]:
    """What is wrong with a network: its wiring, its ratings or its routes."""
    groups = (problem.turbines, network.substations, network.junctions)
    place = {name: xy for group in groups for name, xy in zip(group.ids, group.xy, strict=True)}
    if len(place) != sum(map(len, groups)):
        yield "two points share an id"
        return
    for cable in network.cables:
        ends = [place.get(name, np.full(2, np.inf)) for name in (cable.from_id, cable.to_id)]
        if not np.abs(cable.route[[0, -1]] - ends).max() <= TOLERANCE_M:
            yield f"{_name(cable)} does not join its two points"
            return
    if isinstance(problem.substations, int) and problem.site is not None:
        yield from (breach.text for breach in LandRule(problem.site).breaches(network.substations))
    yield from _wiring_faults(network, problem)
    yield from _route_faults(network, problem)


def _name(cable: Cable) -> str:
    return f"the cable from {cable.from_id} to {cable.to_id}"


def _wiring_faults(network: Network, problem: CollectorProblem) -> Iterator[str]:
    import networkx as nx  # Slow to import, and a job without cables never needs it.

    rules = problem.rules
    stations = set(network.substations.ids)
    rated_mw = dict(zip(problem.turbines.ids, problem.rated_mw, strict=True))
    graph = nx.MultiGraph()
    graph.add_nodes_from([*rated_mw, *network.junctions.ids, *stations])
    graph.add_edges_from((run.from_id, run.to_id, {"cable": run}) for run in network.cables)
    if rules.max_feeders:
        overfull = sorted(name for name in stations if graph.degree(name) > rules.max_feeders)
        if overfull:
            yield f"{some_of(overfull)} take more than {rules.max_feeders} feeders"
    ends = 2 if rules.topology == "ring" else 1
    limit = rules.max_per_feeder or network.max_per_feeder
    # Without the substations, the network falls apart into its feeders.
    for members in nx.connected_components(graph.subgraph(set(graph) - stations)):
        feeder = f"the feeder of {min(members)}"
        runs = list(graph.edges(members, data="cable"))
        heads = [(near, cable) for near, far, cable in runs if far in stations]
        if len(heads) != ends or len(runs) != len(members) - 1 + ends:
            yield f"{feeder} is not wired as {rules.topology}"
            continue
        if rules.topology != "trunk" and limit and len(members) > ends * limit:
            yield f"{feeder} has {len(members)} turbines"
        if rules.topology in ("radial", "ring") and max(dict(graph.degree(members)).values()) > 2:
            yield f"{feeder} branches"
        for head, cable in heads:  # A ring must carry everything from either end.
            yield from _overloads(graph.subgraph(members), head, cable, rated_mw, problem)


def _overloads(
    feeder: MultiGraph,
    head: str,
    head_cable: Cable,
    rated_mw: dict[str, float],
    problem: CollectorProblem,
) -> Iterator[str]:
    """The cables that would carry too much, if all a feeder's power left through `head`."""
    import networkx as nx

    carried_mw = Counter({node: rated_mw.get(node, 0.0) for node in feeder})
    loads = []
    for near, far in reversed(list(nx.bfs_edges(feeder, head))):
        carried_mw[near] += carried_mw[far]
        loads.append((feeder[near][far][0]["cable"], carried_mw[far]))
    for cable, power_mw in [*loads, (head_cable, carried_mw[head])]:
        rating_a = cable.circuits * cable.cable_type.ampacity_a
        if problem.electrical.current_a(power_mw) > rating_a * (1 + 1e-6):
            yield f"{_name(cable)} is overloaded"


def _route_faults(network: Network, problem: CollectorProblem) -> Iterator[str]:
    cables = network.cables
    lines = np.array([shapely.LineString(cable.route) for cable in cables])

    def named(faulty: Flags, fault: str) -> Iterator[str]:
        return (f"{_name(cables[index])} {fault}" for index in np.flatnonzero(faulty))

    if problem.site is not None:
        leeway = Leeway(problem, problem.site)
        strays = np.array([not leeway.allows(cable.route) for cable in cables])
        yield from named(strays, "leaves the site")
    if problem.obstacles is not None:
        parts = shapely.get_parts(problem.obstacles)
        cable, part = shapely.STRtree(parts).query(lines, predicate="intersects")
        # A cable may touch an obstacle. One that is a line has no core, and may not be crossed.
        cores = shapely.buffer(parts[part], -3 * TOLERANCE_M)
        inside = shapely.intersects(lines[cable], cores) | (
            shapely.is_empty(cores) & shapely.crosses(lines[cable], parts[part])
        )
        yield from named(np.isin(np.arange(len(cables)), cable[inside]), "enters an obstacle")
    if network.topology == "trunk":  # Service cables may share a trench.
        return
    yield from named(_crossed(cables), "crosses another")
    turbines = shapely.STRtree(shapely.points(problem.turbines.xy))
    reach_m = problem.rules.clearance_m - TOLERANCE_M
    for cable, turbine in turbines.query(lines, predicate="dwithin", distance=reach_m).T:
        name = problem.turbines.ids[turbine]
        if name not in (cables[cable].from_id, cables[cable].to_id):
            yield f"{_name(cables[cable])} passes too close to {name}"


def _crossed(cables: tuple[Cable, ...]) -> Flags:
    """Whether each cable has a straight piece whose ends lie on either side of another's."""
    owner = np.repeat(np.arange(len(cables)), [len(cable.route) - 1 for cable in cables])
    pieces = np.concatenate([np.stack([c.route[:-1], c.route[1:]], axis=1) for c in cables])
    shapes = shapely.linestrings(pieces)
    one, other = shapely.STRtree(shapes).query(shapes, predicate="crosses")

    def straddles(piece: np.ndarray, line: np.ndarray) -> Flags:
        along = line[:, 1:] - line[:, :1]
        offset = piece - line[:, :1]
        side_m = along[..., 0] * offset[..., 1] - along[..., 1] * offset[..., 0]
        return np.asarray(np.abs(side_m).min(axis=1) > TOLERANCE_M * np.hypot(*along[:, 0].T))

    # Cables that share a bend, or run in one trench, cross only by rounding.
    is_real = straddles(pieces[one], pieces[other]) & straddles(pieces[other], pieces[one])
    return np.isin(np.arange(len(cables)), owner[one[is_real]])


class Leeway:
    """The ground outside a site that one problem's cables have a reason to use.

    It is judged from the site and the terminals alone, and shares no code with the router. Its
    limits are a little wider than those that the router keeps, so it passes every sound network,
    and stops one that takes no notice of the site.

    A *place* is land that cables can surely cross without a wide gap: some parts of the site with
    lanes between them. A terminal outside the site is a place of its own.
    """

    def __init__(self, problem: CollectorProblem, site: Site) -> None:
        self._problem = problem
        self._site = site
        self._parts = shapely.get_parts(site.boundary)
        given = problem.substations.xy if isinstance(problem.substations, Points) else ()
        self._terminals = shapely.points([*problem.turbines.xy, *given])
        self._passing_m = 3 * problem.rules.clearance_m + 7
        self._inside = site.boundary.buffer(3 * TOLERANCE_M)
        shapely.prepare(self._inside)

    def allows(self, route: Floats) -> bool:
        """Whether a cable has a reason for every metre that it runs outside the site."""
        line = shapely.LineString(route)
        if self._inside.covers(line):
            return True
        outside = shapely.segmentize(line - self._inside, _STEP_M)
        points = self._without_local_reason(shapely.points(shapely.get_coordinates(outside)))
        if not len(points):
            return True
        if not self._must_cross_gaps or self._cuts_across_a_bay(route):
            return False
        return all(self._in_a_gap(point) for point in points)

    def _without_local_reason(self, points: np.ndarray) -> np.ndarray:
        """The points that are not in a lane, nor close to a terminal that needs them."""
        point, _ = shapely.STRtree(self._parts).query(points, "dwithin", _LANE_REACH_M)
        in_a_lane = np.bincount(point, minlength=len(points)) > 1
        points = points[~in_a_lane]
        by_a_terminal = shapely.distance(points[:, None], self._terminals) <= self._reach_m
        return points[~by_a_terminal.any(axis=1)]

    @cached_property
    def _reach_m(self) -> Floats:
        """How far from each terminal a cable may be outside: to get in, or to pass a turbine."""
        problem = self._problem
        land = self._site.boundary
        to_border_m = shapely.distance(land.boundary, self._terminals)
        is_turbine = np.arange(len(self._terminals)) < len(problem.turbines)
        blocks_the_way = is_turbine & (to_border_m <= 1.1 * problem.rules.clearance_m + 2)
        if problem.obstacles is not None:
            land = land - problem.obstacles.buffer(_NECK_M)
        way_in_m = _WAY_IN_RATIO * shapely.distance(land, self._terminals) + self._passing_m
        return np.where(self._is_outside | blocks_the_way, way_in_m, 0.0)

    @cached_property
    def _is_outside(self) -> Flags:
        return np.asarray(shapely.distance(self._site.boundary, self._terminals) > _ON_EDGE_M / 2)

    @cached_property
    def _obstacles(self) -> np.ndarray:
        """As polygons, with those that touch made one."""
        obstacles = self._problem.obstacles or shapely.Polygon()
        polygons = shapely.get_parts(obstacles.buffer(_NECK_M, quad_segs=2))
        return polygons[~shapely.is_empty(polygons)]

    @cached_property
    def _places(self) -> np.ndarray:
        from scipy.sparse.csgraph import connected_components

        obstacles = shapely.multipolygons(self._obstacles)
        cores = shapely.buffer(self._parts, -_NECK_M, join_style="mitre")
        if len(self._obstacles):
            cores = shapely.difference(cores, obstacles)
        pieces, part = shapely.get_parts(cores, return_index=True)
        part = part[~shapely.is_empty(pieces)]
        pieces = pieces[~shapely.is_empty(pieces)]
        one, other = shapely.STRtree(pieces).query(pieces, "dwithin", _SURE_LANE_M)
        lanes = shapely.shortest_line(pieces[one], pieces[other])
        joined = np.zeros((len(pieces), len(pieces)), bool)
        is_open = ~shapely.dwithin(lanes, obstacles, _LANE_REACH_M)
        joined[one, other] = is_open & (part[one] != part[other])
        count, label = connected_components(joined, directed=False)
        places = [shapely.multipolygons(pieces[label == each]) for each in range(count)]
        # A terminal in a sliver or a sharp tip may be cut off, as one outside the site is.
        apart = ~shapely.dwithin(shapely.multipolygons(pieces), self._terminals, 3 * _NECK_M)
        return np.array([*places, *self._terminals[apart | self._is_outside]])

    def _place_of(self, points: np.ndarray) -> Ints:
        # Of two that are as near, the later is taken, which is a terminal's own.
        apart_m = shapely.distance(points[:, None], self._places[::-1])
        return np.asarray(len(self._places) - 1 - apart_m.argmin(axis=1))

    @cached_property
    def _must_cross_gaps(self) -> bool:
        """Whether some place with turbines may be unable to do without the others."""
        problem = self._problem
        place = self._place_of(self._terminals)
        with_turbines = set(place[: len(problem.turbines)].tolist())
        if problem.rules.max_feeders is not None and len(set(place.tolist())) > 1:
            return True
        if isinstance(problem.substations, Points):
            return not with_turbines <= set(place[len(problem.turbines) :].tolist())
        if len(with_turbines) > problem.substations:
            return True
        standoff_m = 2 * problem.rules.clearance_m + 5
        too_near = shapely.multipoints(problem.turbines.xy).buffer(standoff_m)
        room = self._site.buildable.buffer(-_NECK_M) - too_near
        return not shapely.intersects(room, self._places[list(with_turbines)]).all()

    def _in_a_gap(self, point: shapely.Point) -> bool:
        """Whether a point is on a fairly direct way between two places."""
        apart_m = shapely.distance(point, self._places)
        return bool((apart_m[:, None] + apart_m <= self._longest_crossings_m).any())

    @cached_property
    def _longest_crossings_m(self) -> Floats:
        """For each pair of places. A crossing may go round the obstacles that are in the gap."""
        places = self._places
        slack_m = self._passing_m * 2 + (_CROSSING_SLACK_M if len(self._parts) > 1 else 0.0)
        direct_m = _CROSSING_RATIO * shapely.distance(places[:, None], places) + slack_m
        longest_m = direct_m.copy()
        for obstacle in self._obstacles:
            apart_m = shapely.distance(obstacle, places)
            longest_m[apart_m[:, None] + apart_m <= direct_m] += obstacle.exterior.length / 2
        np.fill_diagonal(longest_m, -1.0)
        return np.asarray(longest_m)

    def _cuts_across_a_bay(self, route: Floats) -> bool:
        """Whether a cable within one place runs straight out of it and back in."""
        start, end = self._place_of(shapely.points(route[[0, -1]]))
        if start != end:
            return False
        for segment in pairwise(route):
            for stretch in shapely.get_parts(shapely.LineString(segment) - self._inside):
                xy = shapely.get_coordinates(shapely.segmentize(stretch, _STEP_M))
                points = shapely.points(xy)
                if len(self._without_local_reason(points)) * _STEP_M < _WIDEST_BAY_M:
                    continue
                if shapely.dwithin(self._places[start], points[[0, -1]], _STEP_M).all():
                    return True
        return False
