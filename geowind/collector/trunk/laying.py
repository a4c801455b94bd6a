"""The trunk topology of Al Shereiqi et al. (2021): a main cable, and a service from each turbine.

The main cable follows a straight line, bending only where something is in its way. It runs from the
coupling point to the last junction, and each section is sized for its own load.

A service takes the shortest way to the main cable. *Chainage* is the distance along the main cable
from the substation. The *foot* of a point is the nearest point to it on the main cable.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from geowind.collector.graph import surfaces_for, turbine_clearance_m, walls_for
from geowind.collector.land import find_land
from geowind.collector.pricing import Run, cost_over_surface, length_outside_m, price_runs
from geowind.collector.siting import SubstationPlots
from geowind.collector.sizing import load_table
from geowind.collector.trunk.courses import Course, SubstationField, courses_along
from geowind.errors import InputError
from geowind.kernels.plane import ComplexPoints, dot, to_complex, to_xy
from geowind.model.arrays import Floats, Ints
from geowind.model.layout import Points
from geowind.model.network import CollectorProblem, Network
from geowind.routing import UsableLand
from geowind.routing.measure import route_lengths_m
from geowind.routing.shortest import Router, new_router, route_between
from geowind.routing.walls import CORNER_REACH

_BENT_MARKUP = 1.05
"""A main cable that bends must be this much cheaper to be preferred to a straight one."""
_STUB_MARKUP = 2.0
"""The same for a stub, which would make the network a star."""
_SERVICE_ROOM_M = 0.5

_FIRST_JUNCTION_M = 0.5
"""No junction is nearer the substation than this."""
_SAME_JUNCTION_M = 0.005
_LONG_DETOUR = 1.1
"""A service this many times its straight line is worth trying all along the main cable."""
_TRIAL_JUNCTIONS = 7
_REFINEMENTS = 3
_ROUNDING_M = 1e-6
_LEAST_GAIN_M = 1e-9


@dataclass(frozen=True, eq=False)
class Arm:
    """A main cable in sections from the substation, and a service for each of its turbines."""

    sections: list[ComplexPoints]
    turbines: Ints
    joins: Ints
    """For each turbine, the section at whose far end its service joins."""
    services: list[ComplexPoints]


@dataclass(frozen=True, eq=False)
class Trunk:
    """`score` is the objective, marked up for a main cable that bends or is a stub."""

    course: Course
    arms: list[Arm]
    score: float


class TrunkBuilder:
    """Lays the trunks of one problem."""

    def __init__(self, problem: CollectorProblem, land: UsableLand) -> None:
        self.problem = problem
        self.land = land
        self.plots = SubstationPlots(problem, land)
        self.turbines, _ = land.snap(problem.turbines.xy)
        self._surfaces = surfaces_for(problem, land.border)
        clearance_m = turbine_clearance_m(problem)
        self._service_router = new_router(walls_for(problem, land, clearance_m))
        # The main cable keeps further off everything, so that a service cable can pass between.
        self._main_clearance_m = clearance_m * CORNER_REACH + _SERVICE_ROOM_M
        self._main_router = new_router(walls_for(problem, land.inset, self._main_clearance_m))
        table = load_table(problem, len(problem.turbines))
        objective = problem.rules.objective
        costs = table.capex_per_m if objective == "capex" else table.lifetime_cost_per_m
        # Indexed by the number of turbines carried.
        self._cost_per_m = np.ones_like(costs) if objective == "length" else costs
        self._trench_per_m = 1.0 if objective == "length" else problem.economics.trench_cost_per_m

    def courses(
        self, field: SubstationField, through: ComplexPoints, direction: ComplexPoints
    ) -> list[Course]:
        """The courses on some lines, each through a point and along a unit vector, best first."""
        courses = courses_along(field, self._main_clearance_m, through, direction)
        # An estimate takes a small part of the time of routing every service, so it sifts them.
        return sorted(courses, key=lambda course: self.estimate(field, course))

    def estimate(self, field: SubstationField, course: Course) -> float:
        """The score if every cable could run straight."""
        # Rows are arms and columns are turbines. Positions are measured from the substation.
        turbines = self.turbines[field.turbines] - course.substation
        arm_ends = np.array(course.ends)[:, None] - course.substation
        direction = arm_ends / abs(arm_ends)
        chainage_m = np.clip(dot(turbines, direction), 0, abs(arm_ends))
        service_m = abs(turbines - chainage_m * direction)
        nearest_arm = service_m.argmin(axis=0)
        cost = service_m.min(axis=0).sum() * self._cost_per_m[1]
        for arm in range(len(arm_ends)):
            sections_m = np.diff(np.sort(chainage_m[arm, nearest_arm == arm]), prepend=0)
            # The first section carries all the arm's turbines, and the last carries one.
            cost += sections_m @ self._cost_per_m[len(sections_m) : 0 : -1]
        turbine_in_the_way = service_m.min() < self._main_clearance_m * CORNER_REACH
        return float(cost * _markup(course, bent=turbine_in_the_way))

    def lay(self, field: SubstationField, course: Course) -> Trunk | None:
        """Route the main and service cables of a course, if they all can be."""
        mains = []
        for end in course.ends:
            main = route_between(self._main_router, course.substation, end)
            if main is None:
                return None
            mains.append(shapely.LineString(to_xy(main)))
        points = shapely.points(to_xy(self.turbines[field.turbines]))
        nearest_main = np.argmin([shapely.distance(main, points) for main in mains], axis=0)
        arms = []
        cost = 0.0
        for index in np.unique(nearest_main):
            turbines = field.turbines[nearest_main == index]
            arm = lay_arm(self._service_router, mains[index], turbines, self.turbines[turbines])
            if arm is None:
                return None
            # A section carries the turbines that join at its far end, or beyond.
            loads = np.cumsum(np.bincount(arm.joins)[::-1])[::-1]
            cost += sum(map(self._cost, arm.sections, loads))
            cost += sum(self._cost(service, 1) for service in arm.services)
            arms.append(arm)
        bent = any(bends(section) for arm in arms for section in arm.sections)
        return Trunk(course, arms, cost * _markup(course, bent=bent))

    def better(self, field: SubstationField, course: Course, best: Trunk | None) -> Trunk | None:
        """The trunk on a course, if it beats the best so far; or else that one."""
        if best is None:
            return self.lay(field, course)
        # Routing only adds to the estimate, unless a cost surface has ground cheaper than ordinary.
        if self.problem.terrain.cable_cost is None and self.estimate(field, course) >= best.score:
            return best
        trunk = self.lay(field, course)
        return best if trunk is None or best.score <= trunk.score else trunk

    def _cost(self, route: ComplexPoints, load: int) -> float:
        length_m, weighted_m = route_lengths_m(self._surfaces, route)
        per_m = float(self._cost_per_m[load])
        return cost_over_surface(per_m, self._trench_per_m, length_m, weighted_m)


def _markup(course: Course, *, bent: bool) -> float:
    return (_BENT_MARKUP if bent else 1.0) * (_STUB_MARKUP if course.stub else 1.0)


def price_trunks(
    problem: CollectorProblem, trunks: list[Trunk], substation_xy: Floats, substations: list[int]
) -> Network:
    """The network of some trunks, each of which ends at the substation listed for it."""
    count = len(problem.turbines)
    runs = []
    junctions: list[complex] = []
    for substation, trunk in zip(substations, trunks, strict=True):
        for arm in trunk.arms:
            first_junction = count + len(substation_xy) + len(junctions)
            head = count + substation
            for tail, section in enumerate(arm.sections, first_junction):
                runs.append(Run(tail, head, "main", section[::-1]))
                junctions.append(section[-1])
                head = tail
            for turbine, join, service in zip(arm.turbines, arm.joins, arm.services, strict=True):
                runs.append(Run(int(turbine), first_junction + int(join), "service", service))
    return price_runs(problem, substation_xy, to_xy(np.array(junctions)), runs)


def trunk_network(problem: CollectorProblem, line: Floats) -> Network:
    """The network whose main cable follows the straight line through two points, shape (2, 2).

    Where the line crosses the land more than once, the best stretch is used. The one substation
    is the coupling point, at whichever end costs less, unless the problem gives it.
    """
    start, end = to_complex(np.asarray(line, dtype=np.float64))
    if start == end or problem.substation_count != 1:
        raise InputError("A main cable needs two different points and exactly one substation.")
    builder = TrunkBuilder(problem, find_land(problem))
    given = problem.substations.xy if isinstance(problem.substations, Points) else None
    site = None if given is None else complex(builder.land.snap(given)[0][0])
    piece = int(builder.plots.turbine_piece[0])
    field = SubstationField(builder.plots, np.arange(len(problem.turbines)), piece, site)
    direction = (end - start) / abs(end - start)
    best = None
    for course in builder.courses(field, np.array([start]), np.array([direction])):
        best = builder.better(field, course, best)
    if best is None:
        raise InputError(
            "No main cable along that line can reach every turbine from buildable ground. "
            "Choose a line that crosses the site."
        )
    substation_xy = to_xy(np.array([best.course.substation])) if given is None else given
    network = price_trunks(problem, [best], substation_xy, [0])
    return replace(network, leaves_site=length_outside_m(problem, network) > 0)


def lay_arm(
    router: Router, main: shapely.LineString, turbines: Ints, positions: ComplexPoints
) -> Arm | None:
    """Join the turbines, which stand at `positions`, to a main cable. None if one cannot be."""
    services = []
    for turbine, position, foot in zip(turbines, positions, _feet(main, positions), strict=True):
        service = _service(router, main, turbine, position, foot)
        if service is None:
            return None
        services.append(service)
    _untangle(router, turbines, services)
    service_ends = np.array([service[-1] for service in services])
    junctions_m, joins = _junctions(_chainages_m(main, service_ends))
    return Arm(_cut_at(main, junctions_m), turbines, joins, services)


def bends(route: ComplexPoints) -> bool:
    return len(route) > 2


def _junctions(chainages_m: Floats) -> tuple[list[float], Ints]:
    """The chainage of each junction, in order, and the junction of each service."""
    junctions_m: list[float] = []
    joins = np.empty(len(chainages_m), np.int64)
    last_m = 0.0
    for service in np.argsort(chainages_m, kind="stable"):
        if chainages_m[service] - last_m > _SAME_JUNCTION_M:
            last_m = chainages_m[service]
            junctions_m.append(last_m)
        joins[service] = len(junctions_m) - 1
    return junctions_m, joins


def _cut_at(main: shapely.LineString, junctions_m: list[float]) -> list[ComplexPoints]:
    """The sections of the main cable, from the substation to its last junction."""
    vertices = to_complex(shapely.get_coordinates(main))
    vertices_m = np.concatenate([[0], np.cumsum(abs(np.diff(vertices)))])
    cuts_m = np.array([0.0, *junctions_m])
    cuts = zip(cuts_m, _points_at(main, cuts_m), strict=True)
    sections = []
    for (near_m, near), (far_m, far) in pairwise(cuts):
        between = (vertices_m > near_m + _ROUNDING_M) & (vertices_m < far_m - _ROUNDING_M)
        sections.append(np.array([near, *vertices[between], far]))
    return sections


def _service(
    router: Router, main: shapely.LineString, turbine: int, position: complex, foot: complex
) -> ComplexPoints | None:
    """Straight to the foot. If that is blocked, another point of the main cable may be nearest."""
    to_foot = route_between(router, position, foot, turbine)
    if to_foot is not None and not bends(to_foot):
        return to_foot

    def shortest(best: ComplexPoints | None, ends: ComplexPoints) -> ComplexPoints | None:
        for end in ends:
            longest_m = math.inf if best is None else _length_m(best) - _ROUNDING_M
            route = route_between(router, position, end, turbine, longest_m)
            if route is not None:
                best = route
        return best

    best = to_foot
    if to_foot is None or _length_m(to_foot) > _LONG_DETOUR * abs(to_foot[-1] - position):
        ends = _points_at(main, np.linspace(_FIRST_JUNCTION_M, main.length, _TRIAL_JUNCTIONS))
        best = shortest(best, ends[np.argsort(abs(ends - position))])
    for _ in range(_REFINEMENTS):
        if best is None:
            break
        # The shortest way leaves its last bend square to the main cable.
        earlier = best
        last_bends = earlier[1:-1][-2:]
        best = shortest(earlier, _feet(main, last_bends))
        if best is earlier:
            break
    return best


def _untangle(router: Router, turbines: Ints, services: list[ComplexPoints]) -> None:
    """Of two services that cross, one would be shorter if it ended where the other does."""
    changed = any(bends(service) for service in services)
    while changed:
        changed = False
        lines = [shapely.LineString(to_xy(service)) for service in services]
        for one, other in shapely.STRtree(lines).query(lines, predicate="intersects").T.tolist():
            other_end = services[other][-1]
            if other_end == services[one][-1]:
                continue
            longest_m = _length_m(services[one]) - _LEAST_GAIN_M
            route = route_between(router, services[one][0], other_end, turbines[one], longest_m)
            if route is not None:
                services[one] = route
                changed = True


def _length_m(route: ComplexPoints) -> float:
    return float(abs(np.diff(route)).sum())


def _chainages_m(main: shapely.LineString, points: ComplexPoints) -> Floats:
    """The chainage of each point's foot."""
    along_m = shapely.line_locate_point(main, shapely.points(to_xy(points)))
    return np.maximum(along_m, _FIRST_JUNCTION_M)


def _points_at(main: shapely.LineString, chainages_m: Floats) -> ComplexPoints:
    return to_complex(shapely.get_coordinates(shapely.line_interpolate_point(main, chainages_m)))


def _feet(main: shapely.LineString, points: ComplexPoints) -> ComplexPoints:
    return _points_at(main, _chainages_m(main, points))
