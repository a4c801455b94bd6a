"""A farm's tracks and its line to the grid: estimated while a search runs, and then laid.

The searches in `civil` are imported only by a job that has roads or a grid connection.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import shapely
from shapely import Geometry

from geowind.civil.check import survey_tracks
from geowind.design.costs import Plant
from geowind.errors import InputError, collect_warnings
from geowind.model.arrays import Floats
from geowind.model.budget import Budget, Progress
from geowind.model.civil import Access, GridConnection, GridLine, Track
from geowind.model.design import Design
from geowind.model.network import CollectorProblem, Network
from geowind.model.site import Site
from geowind.model.terrain import Terrain

if TYPE_CHECKING:
    from geowind.civil.grid_lines import GridLineRouter
    from geowind.civil.tracks import TrackEstimator, TrackPlanner

STAGE = "Laying tracks and the line to the grid"
SEARCH_SHARE = 0.8
"""Of the time of a job that has works. The rest is for laying them."""
_LEAST_TOLD_SHARE = 0.01
_ON_THE_EDGE_M = 1.0
_REROUTING_EFFORT = 0.25
"""The most for cables that are routed again beside the tracks. They start from a good network."""


@dataclass(frozen=True, eq=False)
class CivilWorks:
    """What a job asks for of the two. `extent` holds every turbine and substation.

    `shared_trench` multiplies the trench cost of a cable beside a new track.
    """

    extent: Geometry
    terrain: Terrain
    site: Site | None = None
    obstacles: Geometry | None = None
    access: Access | None = None
    connection: GridConnection | None = None
    shared_trench: float = 1.0

    @cached_property
    def planner(self) -> TrackPlanner:
        from geowind.civil.tracks import TrackPlanner

        assert self.access is not None
        boundary = self.site.boundary if self.site else None
        return TrackPlanner(self.access, self.extent, self.terrain, boundary, self.obstacles)

    @cached_property
    def estimator(self) -> TrackEstimator:
        from geowind.civil.tracks import TrackEstimator

        return TrackEstimator(self.planner)

    @cached_property
    def router(self) -> GridLineRouter:
        from geowind.civil.grid_lines import GridLineRouter

        assert self.connection is not None
        return GridLineRouter(self.connection, self.extent, self.terrain.cable_cost, self.obstacles)

    @cached_property
    def out_of_reach(self) -> Geometry:
        """Covers the buildable land that no track can reach."""
        from geowind.civil.reach import out_of_reach

        if self.access is None or self.site is None or self.site.buildable.is_empty:
            return shapely.MultiPolygon()
        return out_of_reach(self.planner, self.site.buildable)

    def out_of_reach_note(self) -> str:
        """What to tell the user of that land, or nothing if it is slight."""
        if self.site is None or self.access is None or self.out_of_reach.is_empty:
            return ""
        share = (self.site.buildable & self.out_of_reach).area / self.site.buildable.area
        if share < _LEAST_TOLD_SHARE:
            return ""
        return (
            f"No track from --roads is sure to reach {share:.0%} of the buildable land, so no "
            "turbine is placed there. To use it, raise --max-gradient, lower --turning-radius, or "
            "leave a way through the obstacles."
        )

    @cached_property
    def _site_in_reach(self) -> Site | None:
        if self.site is None or self.out_of_reach.is_empty:
            return self.site
        left = shapely.get_parts(self.site.buildable - self.out_of_reach)
        return replace(
            self.site, buildable=shapely.MultiPolygon(list(left[shapely.area(left) > 0]))
        )

    def siting(self, problem: CollectorProblem, *, maps_reach: bool = True) -> CollectorProblem:
        """The problem in which sited substations heed their tracks and their line to the grid.

        With `maps_reach`, they also keep to the land that tracks can reach.
        """
        from geowind.design.pull import WorksPull

        if not isinstance(problem.substations, int):
            return problem
        # Turbines that are given may all be out of reach, and still need a substation near them.
        if maps_reach and not shapely.contains_xy(self.out_of_reach, problem.turbines.xy).any():
            problem = replace(problem, site=self._site_in_reach)
        if problem.rules.objective == "length":
            return problem
        planner = self.planner if self.access else None
        router = self.router if self.connection else None
        return replace(problem, pull=WorksPull(problem, self.extent, planner, router))

    def estimated(self, plant: Plant, problem: CollectorProblem, network: Network) -> Plant:
        """The plant with quick figures for its tracks and its line."""
        if self.access is not None:
            places_xy = np.vstack([problem.turbines.xy, network.substations.xy])
            plant = replace(plant, track_capex=self.estimator.estimate(places_xy).capex)
        if self.connection is not None:
            stretches = self.router.quick_stretches(network.substations.xy)
            lines = tuple(self.router.priced(one, problem, network) for one in stretches)
            plant = plant_with(plant, None, lines)
        return plant

    def laid(
        self, design: Design, problem: CollectorProblem | None, budget: Budget
    ) -> tuple[Design, list[str] | None]:
        """The design with its tracks and line, and with its cables beside the tracks if that pays.

        `problem` is the one that its network answers. The accounts are left to the caller. If the
        network is a new one, what was said of it comes too.
        """
        budget.report(Progress(STAGE))
        if self.access is not None:
            design = replace(design, tracks=self.planner.lay(places_of(design)))
        network = design.network
        if problem is None or network is None:
            return design, None
        warnings = None
        if design.tracks and self.shared_trench < 1 and not budget.cancel.is_set():
            with collect_warnings() as said:
                network = self._beside_tracks(network, design.tracks, problem, budget)
            warnings = None if network is design.network else said
        lines = None
        if self.connection is not None:
            stretches = self.router.stretches(network.substations.xy, network.substations.ids)
            lines = tuple(self.router.priced(one, problem, network) for one in stretches)
        return replace(design, network=network, grid_lines=lines), warnings

    def surely_reaches(self, design: Design) -> bool:
        """Whether a lawful track is known to reach every place, without any being laid."""
        if self.access is None:
            return True
        if self.site is None:
            return False
        places = shapely.points(places_of(design))
        is_mapped = shapely.dwithin(self.site.buildable, places, _ON_THE_EDGE_M).all()
        # A search may leave a turbine right on the edge of the land that is out of reach.
        doubtful = places[shapely.intersects(self.out_of_reach, places)]
        on_the_edge = shapely.dwithin(self.out_of_reach.boundary, doubtful, _ON_THE_EDGE_M)
        return bool(is_mapped and on_the_edge.all())

    def count_unreached(self, design: Design) -> int:
        """How many turbines and substations have no track within the limit on gradient."""
        if self.access is None or design.tracks is None:
            return 0
        places_xy = places_of(design)
        survey = survey_tracks(design.tracks, self.access, places_xy, self.terrain.elevation_m)
        limit = self.access.max_gradient
        return sum(not survey.is_reached(place, limit) for place in range(len(places_xy)))

    def _beside_tracks(
        self, network: Network, tracks: tuple[Track, ...], problem: CollectorProblem, budget: Budget
    ) -> Network:
        from geowind.civil.ground import with_verges
        from geowind.collector.plan import plan_network
        from geowind.collector.pricing import objective_value

        if problem.rules.objective == "length" or problem.economics.trench_cost_per_m == 0:
            return network
        cost = with_verges(self.terrain.cable_cost, tracks, self.shared_trench)
        sharing = replace(
            problem,
            substations=network.substations,
            terrain=replace(problem.terrain, cable_cost=cost),
            rotors=None,
            pull=None,
        )
        # The clock may have run out, but designs are compared only once each has had this step.
        effort = budget.counted(min(budget.effort, _REROUTING_EFFORT))
        with suppress(InputError):
            rerouted = plan_network(sharing, effort, start=network)
            is_cheaper = objective_value(problem, rerouted) < objective_value(problem, network)
            if is_cheaper and (network.leaves_site or not rerouted.leaves_site):
                return rerouted
        return network


def places_of(design: Design) -> Floats:
    """Where tracks must go: the turbines, and then the substations."""
    if design.network is None:
        return design.layout.xy
    return np.vstack([design.layout.xy, design.network.substations.xy])


def plant_with(
    plant: Plant, tracks: tuple[Track, ...] | None, lines: tuple[GridLine, ...] | None
) -> Plant:
    if tracks is not None:
        plant = replace(plant, track_capex=sum(track.capex for track in tracks))
    if lines is not None:
        capex = sum(line.capex for line in lines)
        loss_mwh = sum(line.loss_mwh for line in lines)
        plant = replace(plant, grid_line_capex=capex, grid_line_loss_mwh=loss_mwh)
    return plant
