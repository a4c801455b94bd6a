"""The line from the substations to the grid, which several of them may share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely import Geometry

from geowind.civil.extents import ROOM_M, grid_in_question, with_room
from geowind.civil.ground import ground_of, land_in
from geowind.civil.junctions import ROOT, THROUGH_WALL, TrackLattice, plan_junctions, spanning_tree
from geowind.errors import InputError
from geowind.kernels.plane import to_complex, to_xy
from geowind.model.arrays import Floats, Ints
from geowind.model.civil import GridConnection, GridLine
from geowind.model.economics import HOURS_PER_YEAR
from geowind.model.network import CollectorProblem, Electrical, Network
from geowind.model.terrain import Grid, Terrain
from geowind.routing import least_cost_route, shortest_route
from geowind.routing.land import nearest_point
from geowind.routing.lattice import PriceField
from geowind.routing.measure import route_lengths_m, surfaces_of

CONDUCTOR_RATING_A = 650.0
"""A line that carries more has several conductors to a phase, and so less resistance."""
_AT_GRID_M = 0.5
_ANY_GRADIENT = 1e6
_LOOK_AHEAD_NODES = 12


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of the line before it is priced, and the substations whose power it carries."""

    route: Floats
    ends_at_grid: bool
    length_m: float
    weighted_m: float
    substations: tuple[int, ...]


class GridLineRouter:
    """Routes lines from substations within `extent`, round obstacles and over the cost surface."""

    def __init__(
        self,
        connection: GridConnection,
        extent: Geometry,
        cost: Grid | None = None,
        obstacles: Geometry | None = None,
    ) -> None:
        self.connection = connection
        self._cost = cost
        self._is_plain = cost is None and obstacles is None
        self._bounds = with_room(extent, grid_in_question(extent, connection.grid))
        self._land = land_in(self._bounds, obstacles)
        open_parts = shapely.intersection(shapely.get_parts(connection.grid), self._land.area)
        self._grid = shapely.GeometryCollection(list(open_parts[~shapely.is_empty(open_parts)]))
        if self._grid.is_empty:  # A substation of the grid often stands in a built-up area.
            raise InputError(
                "The --grid-connection near the farm lies within --obstacles, so no line can reach "
                "it. Move it to their edge, or leave a way through them."
            )

    @cached_property
    def _lattice(self) -> TrackLattice:
        ground = ground_of(self._land, Terrain(cable_cost=self._cost), None)
        return TrackLattice(ground, self._bounds, _ANY_GRADIENT)

    @cached_property
    def _from_grid(self) -> PriceField:
        lattice = self._lattice
        xy = shapely.get_coordinates(shapely.segmentize(self._grid, lattice.cells.cell_m / 2))
        return lattice.spread(*lattice.entries(to_complex(xy)))

    def quick_stretches(self, substation_xy: Floats) -> list[Stretch]:
        """An estimate without junctions. Each route is just a site and the point it heads for."""
        sites = to_complex(substation_xy)
        ways = [self._way_to_grid(site) for site in sites.tolist()]
        links_m = abs(np.append(0, sites)[:, None] - np.append(0, sites))
        links_m[ROOT, 1:] = links_m[1:, ROOT] = [weighted_m for weighted_m, _ in ways]
        parents, order = spanning_tree(links_m)
        carried = _carried(parents, order, len(sites))
        stretches = []
        for stop in order:
            parent = parents[stop]
            towards = ways[stop - 1][1] if parent == ROOT else sites[parent - 1]
            route = to_xy(np.array([sites[stop - 1], towards]))
            length_m = float(links_m[stop, parent])
            stretches.append(Stretch(route, parent == ROOT, length_m, length_m, carried[stop]))
        return stretches

    def _way_to_grid(self, site: complex) -> tuple[float, complex]:
        """The weighted length of a line from a site, and a point that it heads for."""
        if self._is_plain:
            nearest = nearest_point(self._grid, site)
            return abs(nearest - site), nearest
        lattice = self._lattice
        field = self._from_grid
        way = field.way_from(int(lattice.entries(np.array([site]))[0][0]))
        ahead = way[min(_LOOK_AHEAD_NODES, len(way) - 1)]
        point = complex(lattice.nodes[ahead])
        rest_m = float(field.price[ahead]) % THROUGH_WALL
        if ahead == way[-1]:
            point = nearest_point(self._grid, point)
            rest_m = 0.0
        # The way is cut short in a straight line, so that it changes smoothly with the site.
        by_nodes = np.array([site, *lattice.nodes[way[: way.index(ahead)]], point])
        length_m, weighted_m = route_lengths_m(surfaces_of(None, self._cost), by_nodes)
        return rest_m + abs(point - site) * weighted_m / max(length_m, 1e-9), point

    def stretches(self, substation_xy: Floats, ids: tuple[str, ...]) -> list[Stretch]:
        """The least-cost line. A substation that stands on the grid needs none."""
        lattice = self._lattice
        sites, pieces = self._land.snap(substation_xy)
        is_open = shapely.dwithin(self._land.pieces, self._grid, 0.001)[pieces]
        if not is_open.all():
            raise InputError(
                f"Obstacles close every way from substation {ids[int(is_open.argmin())]} to the "
                f"--grid-connection. The search goes only {ROOM_M / 1000:g} km round the farm and "
                "the nearest parts of the grid. Leave a gap where the line may cross them."
            )
        plan = plan_junctions(lattice, self._from_grid, sites)
        junctions = [lattice.nodes[way[0]] for way in plan.ways[len(sites) + 1 :]]
        stops = np.array([0, *sites, *junctions])
        carried = _carried(plan.parents, plan.order, len(sites))
        surfaces = surfaces_of(None, self._cost)
        stretches = []
        for stop in reversed(plan.order):
            parent = plan.parents[stop]
            if parent == ROOT:
                routes = list(self._routes_to_grid(stops[stop], lattice.nodes[plan.ways[stop][-1]]))
            else:
                routes = list(self._routes(stops[stop], stops[parent]))
            if not routes:
                raise InputError(
                    "No way was found between the obstacles from substation "
                    f"{ids[carried[stop][0]]} to the --grid-connection. Widen the gaps in them."
                )
            lengths_m = [route_lengths_m(surfaces, to_complex(route)) for route in routes]
            best = int(np.argmin([weighted_m for _, weighted_m in lengths_m]))
            length_m, weighted_m = lengths_m[best]
            at_grid = parent == ROOT
            stretches.append(Stretch(routes[best], at_grid, length_m, weighted_m, carried[stop]))
        return [stretch for stretch in stretches if stretch.length_m > _AT_GRID_M]

    def priced(self, stretch: Stretch, problem: CollectorProblem, network: Network) -> GridLine:
        """With its cost, and its loss at the power of the turbines behind it."""
        names = [network.substations.ids[index] for index in stretch.substations]
        is_carried = np.isin(network.substation_of, names)
        rated_mw = float(problem.rated_mw[is_carried].sum())
        electrical = problem.electrical
        if problem.power_moments_mw2 is not None and rated_mw:
            mean_square_mw2 = problem.power_moments_mw2[np.ix_(is_carried, is_carried)].sum()
            electrical = replace(electrical, load_factor=math.sqrt(mean_square_mw2) / rated_mw)
        on_line = replace(electrical, voltage_kv=self.connection.voltage_kv)
        return GridLine(
            route=stretch.route,
            ends_at_grid=bool(stretch.ends_at_grid),
            length_m=stretch.length_m,
            capex=self.connection.cost_per_m * stretch.weighted_m,
            substations=stretch.substations,
            rated_mw=rated_mw,
            current_a=on_line.current_a(rated_mw),
            loss_mwh=stretch.length_m * loss_mwh_per_m(self.connection, electrical, rated_mw),
        )

    def _routes_to_grid(self, start: complex, near_end: complex) -> Iterator[Floats]:
        """To where the lattice meets the grid, and to the grid's nearest point to the last bend."""
        ends = {nearest_point(self._grid, start), nearest_point(self._grid, near_end)}
        for route in [route for end in ends for route in self._routes(start, end)]:
            yield route
            squarer = nearest_point(self._grid, complex(*route[-2]))
            if squarer not in ends:
                yield from self._routes(start, squarer)

    def _routes(self, start: complex, end: complex) -> Iterator[Floats]:
        """The best one, unless obstacles close every way."""
        ends_xy = to_xy(np.array([start, end]))
        route: Floats | None = ends_xy
        if abs(end - start) > _AT_GRID_M and self._cost is not None:
            route = least_cost_route(self._land, ends_xy[0], ends_xy[1], cost=self._cost)
        elif abs(end - start) > _AT_GRID_M:
            route = shortest_route(self._land, ends_xy[0], ends_xy[1])
        if route is not None:
            yield route


def loss_mwh_per_m(connection: GridConnection, collector: Electrical, rated_mw: float) -> float:
    """The yearly loss in the conductors, at the collector's load factor and power factor."""
    rated_a = replace(collector, voltage_kv=connection.voltage_kv).current_a(rated_mw)
    conductors = max(1, math.ceil(rated_a / CONDUCTOR_RATING_A))
    ohm_per_m = connection.resistance_ohm_per_km / 1000 / conductors
    loss_w = 3 * (collector.load_factor * rated_a) ** 2 * ohm_per_m
    return loss_w * HOURS_PER_YEAR / 1e6


def _carried(parents: Ints, order: list[int], substations: int) -> list[tuple[int, ...]]:
    """For each stop of a tree, the substations whose power passes through it."""
    carried = [[stop - 1] if 0 < stop <= substations else [] for stop in range(len(parents))]
    for stop in reversed(order):
        carried[parents[stop]] += carried[stop]
    return [tuple(sorted(indices)) for indices in carried]
