"""The network of access tracks from the roads to some places: turbines and substations.

`TrackPlanner` lays it. `TrackEstimator` gives its cost quickly, for a search of many layouts.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.ndimage import binary_dilation
from scipy.spatial import KDTree
from shapely import Geometry

from geowind.civil import junctions
from geowind.civil.alignment import TrackLimits, tracks_of
from geowind.civil.check import survey_tracks
from geowind.civil.extents import with_room
from geowind.civil.ground import ground_of, land_in, road_index
from geowind.civil.junctions import ROOT, JunctionPlan, TrackLattice, plan_junctions
from geowind.civil.legs import LEAST_EARTHWORKS, TIGHT_END, WITHIN_LIMITS, Concessions, LegLayer
from geowind.civil.smoothing import smooth
from geowind.errors import InputError
from geowind.kernels.plane import ComplexPoints, Records, to_complex, to_xy
from geowind.kernels.raster import Raster
from geowind.model.arrays import Floats, Ints
from geowind.model.civil import Access, Track
from geowind.model.terrain import Grid, Terrain
from geowind.routing.lattice import PriceField
from geowind.routing.routes import SNAP_TOLERANCE_M

ON_ROAD_M = 0.5
"""A place this near a road needs no track."""

_SHARE_OF_LIMIT = 0.985
"""The searches sample the ground, so they aim a little under the limit on gradient."""
_SAMPLE_M = 5.0
_LAST_SAMPLE_M = 1.25
_FEWER_LAST_SWEEPS = 8
"""A few last sweeps of the smoothing mend what was too steep between the wider samples."""
_MOST_MENDINGS = 4
_SAFE_SHARE = 0.992
_CAUTIONS = (1.0, 0.97, 0.92)
"""Factors on the gradient that is searched with, in one try after another."""
_NEAR_MISS = 1.08
"""A track steeper than this multiple of the limit is no fault of sampling, and gets no new try."""
_EXCESS_PRICE = 150.0
_OFF_PLAN = 1.25
"""The factor on a metre away from the plan. A way by a junction is at most 1.16 times as long."""
_THOROUGH = 0.7
_HASTY = 1.0
"""Weights on the price that remains. The lattice overrates a steep climb, so only a low weight
finds the best way up. It is for a leg that winds, unless it is so long that this would be slow."""
_WINDING_LEG = 1.5
_LONG_LEG = 6000.0
_SWEPT_VERTICES = 30_000
_SWEEPS = (40, 160)
"""The fewest and the most. A small network gets more."""
_FEW_PLACES = 6
_SMALL_AREA_M2 = 25e6
"""A job within both has time for a finer search."""
_LONG_SEARCH_LABELS = 200_000

_COARSENESS = 2.0
_WITH_JUNCTIONS = 0.95
"""A laid network over a spanning tree on the lattice, which has no junctions, and zigzags."""


class TrackPlanner:
    """Lays tracks to places within `extent`. It keeps what one site's layouts have in common."""

    def __init__(
        self,
        access: Access,
        extent: Geometry,
        terrain: Terrain,
        site: Geometry | None = None,
        obstacles: Geometry | None = None,
    ) -> None:
        self.access = access
        self.terrain = terrain
        self.bounds = with_room(extent, shapely.shortest_line(extent, access.roads))
        self.land = land_in(self.bounds, obstacles)
        self.ground = ground_of(self.land, terrain, site)
        on_land = shapely.intersection(shapely.get_parts(access.roads), self.land.area)
        parts = shapely.get_parts(on_land)
        self._open_roads = shapely.multilinestrings(parts[shapely.length(parts) > 0])
        if self._open_roads.is_empty:
            raise InputError(
                "The roads near the farm all lie within --obstacles, so no track can leave them. "
                "Take the roads out of the obstacles."
            )
        self.roads = road_index(self._open_roads, self.bounds)
        self.has_road = shapely.dwithin(self.land.pieces, self._open_roads, 0.0)
        """For each piece of the land."""

    @cached_property
    def lattice(self) -> TrackLattice:
        return TrackLattice(self.ground, self.bounds, self.access.max_gradient)

    @cached_property
    def road_entries(self) -> tuple[Ints, Floats]:
        return self.lattice.entries((self.roads.starts + self.roads.ends) / 2)

    @cached_property
    def from_roads(self) -> PriceField:
        return self.lattice.spread(*self.road_entries)

    @property
    def search_limits(self) -> TrackLimits:
        gradient = _SHARE_OF_LIMIT * self.access.max_gradient
        return TrackLimits(gradient, float(self.access.turning_radius_m), _EXCESS_PRICE, _SAMPLE_M)

    def lay(self, xy: Floats) -> tuple[Track, ...]:
        """The tracks to some places.

        A place that no track reaches within the limits gets one that is too steep in parts. A
        place that obstacles cut off gets none. `check` tells of both.
        """
        places = self.places_to_serve(xy)
        if not len(places):
            return ()
        plan = plan_junctions(self.lattice, self.from_roads, places)
        limit = self.access.max_gradient
        is_small = len(places) <= _FEW_PLACES and shapely.box(*self.bounds).area < _SMALL_AREA_M2
        tries = []
        # On rough ground a track can be just too steep between the searches' samples.
        for caution in _CAUTIONS:
            limits = self.search_limits._replace(gradient=caution * self.search_limits.gradient)
            layer = LegLayer(self.ground, limits, self.roads, self.bounds, fine=is_small)
            self._lay_legs(layer, plan, places, LEAST_EARTHWORKS)
            tracks = self._smoothed(layer.vertices, limits)
            survey = survey_tracks(tracks, self.access, xy, self.terrain.elevation_m)
            gradients = np.array([survey.gradient_to(place) for place in range(len(xy))])
            tries.append((np.count_nonzero(gradients > limit), tracks))
            if not ((gradients > limit) & (gradients < _NEAR_MISS * limit)).any():
                break
        return min(tries, key=lambda laid: laid[0])[1]

    def rough_tracks(
        self, xy: Floats, max_gradient: float, beyond_limits: Concessions | None
    ) -> tuple[Track, ...]:
        """Tracks as the search finds them, for another limit. With None, none exceeds it."""
        places = self.places_to_serve(xy)
        plan = plan_junctions(self.lattice, self.from_roads, places, rounds=0)
        limits = self.search_limits._replace(gradient=_SHARE_OF_LIMIT * max_gradient)
        layer = LegLayer(self.ground, limits, self.roads, self.bounds, fine=False)
        self._lay_legs(layer, plan, places, beyond_limits)
        return tracks_of(layer.vertices, self.terrain, self.access.cost_per_m)

    def _lay_legs(
        self, layer: LegLayer, plan: JunctionPlan, places: ComplexPoints, beyond: Concessions | None
    ) -> None:
        """`beyond` is for the places that cannot be reached within the limits."""
        order = [stop for stop in plan.order if stop <= len(places)]
        is_laid = np.arange(len(plan.parents)) == ROOT

        def lay_leg(stop: int, concessions: Concessions) -> bool:
            """Lay the plan's way from a stop to what is already laid, or a better one."""
            passed = [stop]
            while not is_laid[plan.parents[passed[-1]]]:
                passed.append(int(plan.parents[passed[-1]]))
            # Only a leg that later ones will branch from need keep to the plan.
            way = [node for one in passed for node in plan.ways[one]] if len(passed) > 1 else []
            place = places[stop - 1]
            if not layer.lay(place, *self._guides(place, way, layer.vertices), concessions):
                return False
            is_laid[[one for one in passed if one == stop or one > len(places)]] = True
            return True

        # Steep legs come last, so that no place is reached by way of one if it need not be.
        is_shut_in = np.zeros(len(places), bool)
        for stop in order:
            if is_shut_in[stop - 1] or lay_leg(stop, WITHIN_LIMITS):
                continue
            if layer.labels_used > _LONG_SEARCH_LABELS:  # So is the rest of that ground.
                is_shut_in |= layer.was_crossed(places)
            else:
                lay_leg(stop, TIGHT_END)
        for stop in order:
            if beyond is not None and not is_laid[stop]:
                lay_leg(stop, beyond)

    def _guides(
        self, place: complex, planned: list[int], vertices: Records
    ) -> tuple[Raster, Raster, float]:
        """For a leg from a place: the price that remains, the factor on a metre, and the greed."""
        lattice = self.lattice
        factors = np.ones(len(lattice.nodes))
        if planned:  # The factor is 1 on or beside those nodes, and more elsewhere.
            on_way = np.zeros(lattice.cells.values.shape, bool)
            on_way.flat[planned] = True
            factors = np.where(binary_dilation(on_way), 1.0, _OFF_PLAN).ravel()
        track_nodes, track_prices = lattice.entries(np.ascontiguousarray(vertices["point"]))
        road_nodes, road_prices = self.road_entries
        sources = np.append(road_nodes, track_nodes)
        field = lattice.spread(sources, np.append(road_prices, track_prices), factors=factors)
        way = field.way_from(int(lattice.entries(np.array([place]))[0][0]))
        direct_m = abs(lattice.nodes[way[-1]] - place)
        is_winding = _WINDING_LEG * direct_m < field.price[way[0]] < _LONG_LEG
        greed = _THOROUGH if is_winding else _HASTY
        return lattice.raster(field.price), lattice.raster(factors), greed

    def _smoothed(self, vertices: Records, limits: TrackLimits) -> tuple[Track, ...]:
        sweeps = np.clip(_SWEPT_VERTICES // max(len(vertices), 1), *_SWEEPS)
        smooth(self.ground, limits, self.roads, vertices, int(sweeps))
        if self.terrain.elevation_m is not None:
            fine = limits._replace(sample_m=_LAST_SAMPLE_M, excess_price=10 * _EXCESS_PRICE)
            for _ in range(_MOST_MENDINGS):
                smooth(self.ground, fine, self.roads, vertices, int(sweeps) // _FEWER_LAST_SWEEPS)
                over = vertices["steepest"][~vertices["is_dropped"]] / self.access.max_gradient
                if not ((over > _SAFE_SHARE) & (over < _NEAR_MISS)).any():
                    break
        return tracks_of(vertices, self.terrain, self.access.cost_per_m)

    def nearest_road(self, point: complex) -> complex:
        """To within a few metres."""
        _, segment = self._road_tree.query([point.real, point.imag])
        return complex(self.roads.starts[segment])

    @cached_property
    def _road_tree(self) -> KDTree:
        return KDTree(to_xy(self.roads.starts))

    def places_to_serve(self, xy: Floats) -> ComplexPoints:
        """Those that need a track, and that obstacles do not cut off from every road."""
        snapped, piece = self.land.snap(xy)
        is_open = self.has_road[piece] & (abs(snapped - to_complex(xy)) <= 2 * SNAP_TOLERANCE_M)
        shapely.prepare(self.access.roads)
        is_on_road = shapely.dwithin(self.access.roads, shapely.points(xy), ON_ROAD_M)
        return np.unique(snapped[is_open & ~is_on_road])


@dataclass(frozen=True, eq=False)
class TrackEstimate:
    """`trunk` holds the lattice nodes of the links that serve more than one place.

    `road_share` is the fraction of places whose link goes straight to a road.
    """

    capex: float
    trunk: Ints
    road_share: float


class TrackEstimator:
    """Prices a spanning tree on a coarser lattice, in place of laying the tracks."""

    def __init__(self, planner: TrackPlanner) -> None:
        self._planner = planner
        self._access = planner.access
        gradient = self._access.max_gradient
        self._lattice = TrackLattice(planner.ground, planner.bounds, gradient, _COARSENESS)
        self._road_entries = self._lattice.entries(planner.roads.starts)
        self._from_roads = self._lattice.spread(*self._road_entries)

    def estimate(self, xy: Floats) -> TrackEstimate:
        lattice = self._lattice
        places = to_complex(xy)
        plan = plan_junctions(lattice, self._from_roads, places, rounds=0)
        weighted_m = 0.0
        for stop in plan.order:
            route = np.append(places[stop - 1], lattice.nodes[plan.ways[stop][1:-1]])
            parent = plan.parents[stop]
            end = self._planner.nearest_road(route[-1]) if parent == ROOT else places[parent - 1]
            weighted_m += self._weighted_m(np.append(route, end))
        trunk = [node for stop in np.unique(plan.parents) for node in plan.ways[stop]]
        return TrackEstimate(
            capex=_WITH_JUNCTIONS * weighted_m * self._access.cost_per_m,
            trunk=np.array(trunk, np.int64),
            road_share=float((plan.parents[1:] == ROOT).mean()),
        )

    def spur_costs(self, trunk: Ints | None = None) -> Grid:
        """The cost of a track to each place from the roads, or from a trunk if that is nearer."""
        field = self._from_roads
        if trunk is not None:
            nodes, prices = self._road_entries
            field = self._lattice.spread(np.append(nodes, trunk), np.append(prices, 0.0 * trunk))
        # Nodes within obstacles would otherwise make the land beside them seem dear.
        cells = self._lattice.raster(
            np.mod(field.price, junctions.THROUGH_WALL) * self._access.cost_per_m
        )
        return Grid(*cells)

    def _weighted_m(self, route: ComplexPoints) -> float:
        """The length that a track would need to follow a route, times the cost surface."""
        terrain = self._planner.terrain
        steps_m = abs(np.diff(route))
        if terrain.elevation_m is not None:
            rises_m = abs(np.diff(terrain.elevation_m.at(to_xy(route))))
            steps_m += junctions.WINDING * np.maximum(
                rises_m / self._access.max_gradient - steps_m, 0
            )
        if terrain.cable_cost is not None:
            steps_m *= terrain.cable_cost.at(to_xy((route[:-1] + route[1:]) / 2))
        return float(steps_m.sum())
