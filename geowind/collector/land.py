"""The land that cables may use: the site less its obstacles, and more only where they must.

Pieces of land that must be joined, across a gap wider than a lane, get a corridor. A *group* is
some pieces that corridors already join.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from enum import Enum
from functools import lru_cache

import numpy as np
import shapely
from networkx.utils import UnionFind
from scipy.spatial import KDTree
from shapely import Geometry

from geowind.collector.siting import SubstationPlots
from geowind.collector.sizing import turbines_per_substation
from geowind.errors import InputError, some_of
from geowind.kernels.plane import ComplexPoints, to_complex, to_xy
from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.layout import Points
from geowind.model.network import CollectorProblem
from geowind.model.site import Site
from geowind.routing import UsableLand, land_within, shortest_route
from geowind.routing.land import MARGIN_M, covered, fans_to, lanes_between, open_land
from geowind.routing.measure import Border, border_of, route_lengths_m, surfaces_of
from geowind.routing.shortest import new_router, route_between
from geowind.routing.walls import CORNER_REACH

WIDEST_LANE_M = 100.0
"""Cables may always cross a gap of up to this between two parts of the site."""
_OUTSIDE_SURCHARGE = 2.0
"""On a site of several parts, the search counts a metre outside as this many metres more."""
_ON_EDGE_M = 2 * MARGIN_M
"""A terminal on the very edge of the site or of an obstacle is within this of the usable land."""
_IN_SHARP_TIP_M = 2.0
"""One in a sharp tip may be as far off as this, since the margin cuts a tip well back."""

_LONGEST_OVER_NARROWEST = 1.25
_LONGEST_BEYOND_NARROWEST_M = 300.0
"""A short cut is at most that multiple of the narrowest gap between its two pieces, plus this."""
_WORTHWHILE = 0.95
"""A short cut must bring the price of a route down to this fraction."""
_NEIGHBOURS = 6


class Licence(Enum):
    """What cables may do beyond the usual, once no network has been found without it."""

    NONE = 0
    PASS_TURBINES = 1
    """Step off the site to pass a turbine that stands at its border."""
    JOIN_ALL = 2
    """That, and reach every substation from every turbine."""


def find_land(problem: CollectorProblem, licence: Licence = Licence.NONE) -> UsableLand:
    """Land on which every turbine can reach a substation. Raises InputError if there is none.

    That is the site and the lanes between its parts. Failing that, it also has fans to the
    terminals outside it, and corridors between its pieces.
    """
    xy = fixed_terminals_xy(problem)
    if problem.site is None:
        return _anywhere(problem, xy)
    land = _site_land(problem.site, problem.obstacles)
    if not len(land.pieces):
        return _anywhere(problem, xy)
    if licence is not Licence.NONE:
        land = land.extended(_passing_places(problem, problem.site), problem.obstacles)
    join_all = licence is Licence.JOIN_ALL
    off_land = _off_land(problem, land, xy)
    if not (join_all or off_land.any()) and SubstationNeeds(problem, land).met:
        return land
    anywhere = _anywhere(problem, xy)
    joined = land
    if off_land.any():
        fans = fans_to(land, xy[off_land], _corridor_half_width_m(problem))
        joined = land.extended(fans, problem.obstacles)
    crossings = _narrowest_crossings(problem, joined, anywhere, join_all=join_all)
    joined = _with_corridors(problem, joined, crossings)
    if land.border is not None:
        joined = _with_corridors(problem, joined, _short_cuts(xy, off_land, land, joined, anywhere))
    if _off_land(problem, joined, xy).any() or _unserved(problem, joined.piece_of(xy)).any():
        return anywhere
    return joined


def fixed_terminals_xy(problem: CollectorProblem) -> Floats:
    """The positions of the turbines, and then of the substations if they are given."""
    if isinstance(problem.substations, Points):
        return np.vstack([problem.turbines.xy, problem.substations.xy])
    return problem.turbines.xy


def fixed_terminal_ids(problem: CollectorProblem) -> tuple[str, ...]:
    given = problem.substations.ids if isinstance(problem.substations, Points) else ()
    return problem.turbines.ids + given


def _passing_places(problem: CollectorProblem, site: Site) -> list[Geometry]:
    """Room for cables to pass each turbine whose clearance reaches the border."""
    clearance_m = problem.rules.clearance_m
    turbines = shapely.points(problem.turbines.xy)
    at_border = shapely.dwithin(site.boundary.boundary, turbines, CORNER_REACH * clearance_m + 1)
    return list(shapely.buffer(turbines[at_border], 3 * clearance_m + 5, quad_segs=3))


def _corridor_half_width_m(problem: CollectorProblem) -> float:
    """Half the width of a way outside the site: enough to pass a turbine that stands in it."""
    return 1.5 * problem.rules.clearance_m + 5.0


@lru_cache(maxsize=4)
def _site_land(site: Site, obstacles: Geometry | None) -> UsableLand:
    """Cached, since a joint design wires many layouts on one site."""
    land = land_within(site.boundary, obstacles)
    if shapely.get_num_geometries(site.boundary) == 1:
        return land
    lanes = lanes_between(site.boundary, WIDEST_LANE_M)
    if not lanes.is_empty:
        land = land.extended([lanes], obstacles)
    return replace(land, border=border_of(site.boundary, _OUTSIDE_SURCHARGE))


def _anywhere(problem: CollectorProblem, xy: Floats) -> UsableLand:
    """All the land off the obstacles. It refuses a terminal that even this does not reach."""
    site = problem.site
    extent = xy if site is None else np.vstack([xy, np.reshape(site.boundary.bounds, (2, 2))])
    land = open_land(extent, problem.obstacles)
    if problem.obstacles is None:
        return land
    in_obstacle = covered(problem.obstacles, xy)
    if in_obstacle.any():
        ids = np.array(fixed_terminal_ids(problem))[in_obstacle]
        raise InputError(
            f"No cable can reach {some_of(ids)}: an obstacle covers the position. "
            "Move it, or cut the obstacle back."
        )
    unserved = _unserved(problem, land.piece_of(xy))
    if unserved.any():
        ids = np.array(problem.turbines.ids)[unserved]
        raise InputError(
            f"No cable can reach turbine {some_of(ids)}: obstacles close every way to a "
            "substation. Leave a gap in them, or add a substation."
        )
    return land


def _off_land(problem: CollectorProblem, land: UsableLand, xy: Floats) -> Flags:
    """Which positions are off the land, other than by standing on its edge or in a sharp tip."""
    snapped, _ = land.snap(xy)
    gap_m = abs(snapped - to_complex(xy))
    off_land = gap_m > _ON_EDGE_M
    doubtful = off_land & (gap_m < _IN_SHARP_TIP_M)
    if problem.site is not None and doubtful.any():
        points = shapely.points(xy[doubtful])
        off_land[doubtful] = shapely.distance(problem.site.boundary, points) > MARGIN_M
        if problem.obstacles is not None:
            off_land[doubtful] |= covered(problem.obstacles, xy[doubtful])
    return off_land


def _unserved(problem: CollectorProblem, piece: Ints) -> Flags:
    """Which turbines are on pieces that can have no substation, given each terminal's piece."""
    turbine_count = len(problem.turbines)
    if isinstance(problem.substations, Points):
        return ~np.isin(piece[:turbine_count], piece[turbine_count:])
    fullest_first = np.argsort(-np.bincount(piece), kind="stable")
    return ~np.isin(piece, fullest_first[: problem.substations])


def _with_corridors(
    problem: CollectorProblem, land: UsableLand, routes: list[Floats]
) -> UsableLand:
    half_width_m = _corridor_half_width_m(problem)
    lines = map(shapely.LineString, routes)
    corridors = [one.buffer(half_width_m, cap_style="square", join_style="mitre") for one in lines]
    return land.extended(corridors, problem.obstacles) if corridors else land


class SubstationNeeds:
    """Which groups cannot do with the substations that they have, or could be given."""

    def __init__(self, problem: CollectorProblem, land: UsableLand) -> None:
        piece = land.piece_of(fixed_terminals_xy(problem))
        count = len(problem.turbines)
        self._problem = problem
        self._turbine_piece = piece[:count]
        self._substation_piece = piece[count:]
        self._turbines_each = turbines_per_substation(problem)
        self.given = isinstance(problem.substations, Points)
        self.occupied: list[int] = np.unique(piece).tolist()
        self._with_room = self.occupied
        if not self.given and len(land.pieces) > 1:
            self._find_room(land)

    def _find_room(self, land: UsableLand) -> None:
        """Where no turbine's piece has room for a substation, the nearest that has is occupied."""
        plots = SubstationPlots(self._problem, land)
        self._with_room = [piece for piece in self.occupied if plots.has_room(piece)]
        if self._with_room:
            return
        turbines = shapely.multipoints(self._problem.turbines.xy)
        for piece in np.argsort(shapely.distance(land.pieces, turbines), kind="stable").tolist():
            if plots.has_room(piece):
                self._with_room = [piece]
                self.occupied.append(piece)
                return

    def in_need(self, groups: UnionFind) -> set[int]:
        """The groups that must be joined to another."""
        turbines = np.array([groups[piece] for piece in self._turbine_piece.tolist()])
        names, counts = np.unique(turbines, return_counts=True)
        fewest = np.ceil(counts / self._turbines_each)
        if self.given:
            substations = np.array([groups[piece] for piece in self._substation_piece.tolist()])
            available = (names[:, None] == substations).sum(axis=1)
            return set(names[fewest > available].tolist())
        if fewest.sum() > self._problem.substation_count:
            return set(names.tolist())
        return set(names.tolist()) - {groups[piece] for piece in self._with_room}

    def idle(self, groups: UnionFind) -> set[int]:
        """The groups that have a given substation and no turbine."""
        with_turbines = {groups[piece] for piece in self._turbine_piece.tolist()}
        return {groups[piece] for piece in self._substation_piece.tolist()} - with_turbines

    @property
    def met(self) -> bool:
        """Whether no pieces need to be joined."""
        return not self.in_need(UnionFind())


def _narrowest_crossings(
    problem: CollectorProblem, land: UsableLand, anywhere: UsableLand, *, join_all: bool
) -> list[Floats]:
    """Routes across the narrowest gaps, until no group is in need. This is Kruskal's algorithm."""
    needs = SubstationNeeds(problem, land)
    occupied = np.array(needs.occupied)
    first, second = (occupied[index] for index in np.triu_indices(len(occupied), 1))
    gaps = shapely.shortest_line(land.pieces[first], land.pieces[second])
    groups = UnionFind(needs.occupied)
    crossings: list[Floats] = []
    untried = np.argsort(shapely.length(gaps), kind="stable").tolist()
    while (
        wanting := set(needs.occupied) if join_all else needs.in_need(groups) | needs.idle(groups)
    ):
        # A gap that was passed over may be wanted once its group has joined one in need.
        for gap in untried:
            pair = {groups[first[gap]], groups[second[gap]]}
            if len(pair) == 2 and pair & wanting:
                break
        else:
            break
        untried.remove(gap)
        route_xy = shortest_route(anywhere, *shapely.get_coordinates(gaps[gap]))
        if route_xy is not None:
            groups.union(*pair)
            crossings.append(route_xy)
    return crossings


def _short_cuts(
    xy: Floats, off_land: Flags, land: UsableLand, joined: UsableLand, anywhere: UsableLand
) -> list[Floats]:
    """More crossings, for neighbours on either side of a gap that is narrowest far from them.

    A terminal's *place* is its piece of the site's `land`, or if it is off that, its own position.
    """
    border = land.border
    assert border is not None
    snapped, place = land.snap(xy)
    # One that is within a lane's width of the land has its fan, which no short cut would better.
    far_off = off_land & (abs(snapped - to_complex(xy)) > WIDEST_LANE_M)
    place[far_off] = len(land.pieces) + np.arange(far_off.sum())
    shapes = np.concatenate([land.pieces, shapely.points(xy[far_off])])

    router = new_router(joined.walls)
    surfaces = surfaces_of(None, None, border)
    positions, piece = joined.snap(xy)
    opened: dict[tuple[int, int], list[ComplexPoints]] = defaultdict(list)
    crossings = []
    for one, other in _neighbours_across_gaps(xy, place):
        if piece[one] != piece[other]:
            continue
        ends = positions[[one, other]]
        places = (int(place[one]), int(place[other]))
        square = _square_crossings(ends, *shapes[list(places)])
        if not len(square):
            continue
        prices_m = _prices_m(ends, square, border)
        known_m = _prices_m(ends, np.reshape(opened[places], (-1, 2)), border).min(initial=np.inf)
        route = route_between(router, ends[0], ends[1])
        if route is not None:
            known_m = min(known_m, route_lengths_m(surfaces, route)[0])
        if prices_m.min() < _WORTHWHILE * known_m:
            best = square[prices_m.argmin()]
            route_xy = shortest_route(anywhere, *to_xy(best))
            if route_xy is not None:
                opened[places].append(best)
                crossings.append(route_xy)
    return crossings


def _neighbours_across_gaps(xy: Floats, place: Ints) -> list[tuple[int, int]]:
    """Pairs that are each other's nearest in their two places, or are near neighbours anyway.

    The nearest pairs come first, and in each the terminal with the lower place.
    """
    _, near = KDTree(xy).query(xy, k=range(1, min(_NEIGHBOURS + 1, len(xy)) + 1))
    pairs = {(one, int(other)) for one, row in enumerate(near) for other in row}
    for own in np.unique(place):
        inside = np.flatnonzero(place == own)
        outside = np.flatnonzero(place != own)
        if len(outside):
            apart_m, nearest = KDTree(xy[outside]).query(xy[inside])
            for index in np.argsort(apart_m, kind="stable")[:_NEIGHBOURS]:
                pairs.add((int(inside[index]), int(outside[nearest[index]])))
    either_way = pairs | {(other, one) for one, other in pairs}
    across = [(one, other) for one, other in sorted(either_way) if place[one] < place[other]]
    return sorted(across, key=lambda pair: float(np.hypot(*(xy[pair[0]] - xy[pair[1]]))))


def _square_crossings(ends: ComplexPoints, one: Geometry, other: Geometry) -> ComplexPoints:
    """Ways straight across from one shape to the other, level with each end and half way."""
    level_with = shapely.points(to_xy(np.array([ends[0], ends.mean(), ends[1]])))
    departures = shapely.get_point(shapely.shortest_line(one, level_with), 0)
    arrivals = shapely.get_point(shapely.shortest_line(other, departures), 0)
    lines = shapely.shortest_line(one, arrivals)
    longest_m = _LONGEST_OVER_NARROWEST * one.distance(other) + _LONGEST_BEYOND_NARROWEST_M
    lines = lines[shapely.length(lines) <= longest_m]
    return to_complex(shapely.get_coordinates(lines)).reshape(-1, 2)


def _prices_m(ends: ComplexPoints, crossings: ComplexPoints, border: Border) -> Floats:
    """From one end to the other by each crossing, if the ways to and from it were straight."""
    departures, arrivals = crossings.T
    on_land_m = abs(departures - ends[0]) + abs(ends[1] - arrivals)
    return np.asarray(on_land_m + (1 + border.surcharge) * abs(arrivals - departures))
