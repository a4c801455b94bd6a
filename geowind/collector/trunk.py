"""The trunk topology of Al Shereiqi et al. (2021): a main cable, and a service cable to each turbine.

The main cable follows a straight line, bending only to keep clear of turbines and obstacles. It
runs from the coupling point to the last junction, and each section is sized for its own load.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from geowind.collector.compiled import Spots, to_spots, to_xy
from geowind.collector.graph import guard_m, walls_for
from geowind.collector.ground import Ground, find_ground
from geowind.collector.links import measure, relief_of
from geowind.collector.pricing import Run, price_runs
from geowind.collector.routing import new_router, route_between
from geowind.collector.siting import Plots
from geowind.collector.sizing import load_table
from geowind.collector.walls import CORNER_REACH
from geowind.errors import InputError
from geowind.model.arrays import Floats, Ints
from geowind.model.layout import Points
from geowind.model.network import CollectorProblem, Network

_SAME_JUNCTION_M = 0.5
_INSET_M = 0.1


@dataclass(frozen=True, eq=False)
class Field:
    """The turbines of one substation, the piece of land they stand on, and its site if given."""

    turbines: Ints
    piece: int
    given: complex | None = None


@dataclass(frozen=True, eq=False)
class Course:
    """Where a main cable starts, and the far end of each of its arms. A given site may have two."""

    substation: complex
    ends: tuple[complex, ...]


@dataclass(frozen=True, eq=False)
class Arm:
    """A main cable in sections from the substation, and the section at whose end each service joins."""

    sections: list[Spots]
    turbines: Ints
    joins: Ints
    services: list[Spots]


@dataclass(frozen=True, eq=False)
class Trunk:
    course: Course
    arms: list[Arm]
    cost: float


class TrunkLayer:
    """Lays trunks for one problem."""

    def __init__(self, problem: CollectorProblem, ground: Ground) -> None:
        self.problem, self.ground = problem, ground
        self.plots = Plots(problem, ground)
        self.turbines = ground.foothold(problem.turbines.xy)[0]
        self._relief = relief_of(problem.terrain)
        guard, none = guard_m(problem), np.zeros((0, 2))
        self._service = new_router(walls_for(problem, ground, none, guard))
        # The main cable keeps further off, so that a service cable can pass between.
        self._berth_m = guard * CORNER_REACH + 2 * _SAME_JUNCTION_M
        self._main = new_router(walls_for(problem, ground, none, self._berth_m))
        table, objective = load_table(problem, len(problem.turbines)), problem.rules.objective
        self.trench = 1.0 if objective == "length" else problem.economics.trench_cost_per_m
        costs = table.capex_per_m if objective == "capex" else table.lifetime_cost_per_m
        self.rates = np.ones_like(costs) if objective == "length" else costs

    def courses(self, field: Field, through: Spots, way: Spots) -> list[list[Course]]:
        """For each line, through a point and along a unit vector, the courses that follow it."""
        own = self.turbines[field.turbines]
        land, margin_m = self.ground.pieces[field.piece], 2 * self.plots.standoff_m
        along_m = ((own - through[:, None]) * np.conj(way[:, None])).real
        if self.problem.site is not None:
            margin_m = float(np.hypot(*np.ptp(np.reshape(land.bounds, (2, 2)), axis=0)))
        ends = through + way * [along_m.min(axis=1) - margin_m, along_m.max(axis=1) + margin_m]
        chords, line = shapely.get_parts(
            shapely.intersection(shapely.linestrings(to_xy(ends.T)), land), return_index=True
        )
        keep = shapely.length(chords) > 10 * _SAME_JUNCTION_M
        chords, line = chords[keep], line[keep]
        tips = [
            to_spots(shapely.get_coordinates(shapely.get_point(chords, end))) for end in (0, -1)
        ]
        inward = _INSET_M * np.sign(tips[1] - tips[0])
        first, last = (
            self._first_clear(tips[0] + inward, tips[1]),
            self._first_clear(tips[1] - inward, tips[0]),
        )
        found: list[list[Course]] = [[] for _ in through]
        if field.given is None:
            sites = (
                self._first_plot(first, last, field.piece),
                self._first_plot(last, first, field.piece),
            )
            for starts, far in zip(sites, (last, first), strict=True):
                for index in np.flatnonzero(abs(far - starts) > 4 * _SAME_JUNCTION_M):
                    found[line[index]].append(Course(starts[index], (far[index],)))
            return found
        for index in np.unique(line):
            spots = np.concatenate([first[line == index], last[line == index]])
            ahead_m = np.nan_to_num(((spots - field.given) * np.conj(way[index])).real)
            arms = [spots[np.argmax(sign * ahead_m)] for sign in (1, -1) if max(sign * ahead_m) > 2]
            found[index] = [Course(field.given, (end,)) for end in arms]
            if len(arms) == 2 and self.problem.rules.max_feeders != 1:
                found[index].append(Course(field.given, tuple(arms)))
        return found

    def _first_clear(self, starts: Spots, ends: Spots) -> Spots:
        """The first point of each chord that the main cable may occupy, or NaN."""
        spots = starts[:, None] + np.sign(ends - starts)[:, None] * np.arange(4) * self._berth_m
        clear = self.plots.distance_m(spots) > self._berth_m * CORNER_REACH + _INSET_M
        clear &= abs(spots - starts[:, None]) < abs(ends - starts)[:, None] - _INSET_M
        return _first(spots, clear)

    def _first_plot(self, starts: Spots, ends: Spots, piece: int) -> Spots:
        """The first point of each chord at which a substation may stand, or NaN."""
        spots = starts[:, None] + (ends - starts)[:, None] * np.linspace(0, 1, 40) ** 2
        allowed = np.isfinite(spots)
        allowed[allowed] = self.plots.allowed(spots[allowed], piece)
        return _first(spots, allowed)

    def estimate(self, field: Field, course: Course) -> float:
        """The cost if every cable could run straight."""
        offset = self.turbines[field.turbines] - course.substation
        reach = np.array(course.ends)[:, None] - course.substation
        along_m = np.clip((offset * np.conj(np.sign(reach))).real, 0, abs(reach))
        service_m = abs(offset - along_m * np.sign(reach))
        arm, cost = service_m.argmin(axis=0), service_m.min(axis=0).sum() * self.rates[1]
        for index, stops_m in enumerate(along_m):
            sections_m = np.diff(np.sort(stops_m[arm == index]), prepend=0)
            cost += sections_m @ self.rates[len(sections_m) : 0 : -1]
        return float(cost)

    def lay(self, field: Field, course: Course) -> Trunk | None:
        """Route the main and service cables of a course, if they all can be."""
        mains = []
        for end in course.ends:
            main = route_between(self._main, course.substation, end)
            if main is None:
                return None
            mains.append(shapely.LineString(to_xy(main)))
        points = shapely.points(to_xy(self.turbines[field.turbines]))
        nearest = np.argmin([shapely.distance(main, points) for main in mains], axis=0)
        arms, cost = [], 0.0
        for index in np.unique(nearest):
            arm = self._arm(mains[index], field.turbines[nearest == index])
            if arm is None:
                return None
            loads = np.cumsum(np.bincount(arm.joins)[::-1])[::-1]
            cost += sum(map(self._cost, arm.sections, loads))
            cost += sum(self._cost(service, 1) for service in arm.services)
            arms.append(arm)
        return Trunk(course, arms, cost)

    def _cost(self, route: Spots, load: int) -> float:
        length_m, dug_m = measure(self._relief, route, 0, len(route))
        return float(self.rates[load] * length_m + self.trench * (dug_m - length_m))

    def _arm(self, main: shapely.LineString, turbines: Ints) -> Arm | None:
        stops_m = _stations(main, self.turbines[turbines])
        services = []
        for index, foot in enumerate(_points_on(main, stops_m).tolist()):
            turbine = turbines[index]
            service = route_between(self._service, self.turbines[turbine], foot, turbine)
            if service is None or len(service) > 2:
                service = self._bent_service(main, turbine, service)
                if service is None:
                    return None
                stops_m[index] = _stations(main, service[-1:])[0]
            services.append(service)

        order = np.argsort(stops_m, kind="stable")
        junctions_m, joins = [0.0], np.empty(len(turbines), np.int64)
        for index in order.tolist():
            # Moving the end of a service cable could take it off the land, so only a hair is allowed.
            if stops_m[index] - junctions_m[-1] > 0.01:
                junctions_m.append(stops_m[index])
            joins[index] = len(junctions_m) - 2
        corners = to_spots(shapely.get_coordinates(main))
        corners_m = np.concatenate([[0], np.cumsum(abs(np.diff(corners)))])
        junctions = _points_on(main, np.array(junctions_m))
        sections = [
            np.array(
                [
                    junctions[index],
                    *corners[(corners_m > near_m + 1e-6) & (corners_m < far_m - 1e-6)],
                    junctions[index + 1],
                ]
            )
            for index, (near_m, far_m) in enumerate(pairwise(junctions_m))
        ]
        return Arm(sections, turbines, joins, services)

    def _bent_service(
        self, main: shapely.LineString, turbine: int, direct: Spots | None
    ) -> Spots | None:
        """The shortest way to any point of the main cable, when the straight one is blocked."""
        start, best = self.turbines[turbine], direct
        targets = _points_on(main, np.linspace(_SAME_JUNCTION_M, main.length, 7))
        for target in (None, *targets[np.argsort(abs(targets - start))].tolist()):
            route = direct
            if target is not None:
                if best is not None and abs(target - start) > 1.5 * _length_m(
                    best
                ) - 0.5 * _length_m(best[[0, -1]]):
                    break
                route = route_between(self._service, start, target, turbine)
            if route is None:
                continue
            for foot in _points_on(main, _stations(main, route[1:-1])).tolist()[::-1]:
                other = route_between(self._service, start, foot, turbine)
                if other is not None and _length_m(other) < _length_m(route):
                    route = other
            if best is None or _length_m(route) < _length_m(best):
                best = route
        return best


def _first(spots: Spots, good: np.ndarray) -> Spots:
    return np.where(good.any(axis=1), spots[np.arange(len(spots)), good.argmax(axis=1)], np.nan)


def _length_m(route: Spots) -> float:
    return float(abs(np.diff(route)).sum())


def _stations(main: shapely.LineString, spots: Spots) -> Floats:
    """How far along the main cable each spot is nearest. No junction is at the substation itself."""
    return np.maximum(
        shapely.line_locate_point(main, shapely.points(to_xy(spots))), _SAME_JUNCTION_M
    )


def _points_on(main: shapely.LineString, stations_m: Floats) -> Spots:
    return to_spots(shapely.get_coordinates(shapely.line_interpolate_point(main, stations_m)))


def price_trunks(
    problem: CollectorProblem, trunks: list[Trunk], substation_xy: Floats, homes: list[int]
) -> Network:
    """The network of some trunks, each of which ends at its own one of the substations."""
    count, runs = len(problem.turbines), []
    junctions: list[complex] = []
    for home, trunk in zip(homes, trunks, strict=True):
        for arm in trunk.arms:
            first, head = count + len(substation_xy) + len(junctions), count + home
            for tail, section in enumerate(arm.sections, first):
                runs.append(Run(tail, head, "main", section[::-1]))
                junctions.append(section[-1])
                head = tail
            for turbine, join, service in zip(
                arm.turbines.tolist(), arm.joins.tolist(), arm.services, strict=True
            ):
                runs.append(Run(turbine, first + join, "service", service))
    return price_runs(problem, substation_xy, to_xy(np.array(junctions)), runs)


def trunk_network(problem: CollectorProblem, line: Floats) -> Network:
    """The network whose main cable follows the straight line through two points, shape (2, 2).

    Where the line crosses the land more than once, the best stretch is used. The one substation
    is the coupling point, at whichever end costs less, unless the problem gives it.
    """
    given = problem.substations if isinstance(problem.substations, Points) else None
    start, end = to_spots(np.asarray(line, dtype=np.float64))
    if start == end or (len(given) if given else problem.substations) != 1:
        raise InputError("A main cable needs two different points and exactly one substation.")
    layer = TrunkLayer(problem, find_ground(problem))
    site = None if given is None else complex(layer.ground.foothold(given.xy)[0][0])
    field = Field(np.arange(len(problem.turbines)), int(layer.plots.piece[0]), site)
    (courses,) = layer.courses(field, np.array([start]), np.sign([end - start]))
    trunks = [trunk for course in courses if (trunk := layer.lay(field, course))]
    if not trunks:
        raise InputError(
            "No main cable along that line can reach every turbine from buildable ground. "
            "Choose a line that crosses the site."
        )
    best = min(trunks, key=lambda trunk: trunk.cost)
    substation_xy = given.xy if given else to_xy(np.array([best.course.substation]))
    return price_trunks(problem, [best], substation_xy, [0])
