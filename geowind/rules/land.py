"""Where a tower may stand.

On the buildable land, with its blades inside the site, clear of the given substations, and where
a cable and an access track can reach it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from geowind.model.layout import Layout, Points
from geowind.model.site import Site
from geowind.rules.rule import TOLERANCE_M, Breach, NoRoomError, Restriction, discs


@dataclass(frozen=True, eq=False)
class LandRule:
    site: Site

    def restriction(self) -> Restriction:
        return Restriction(within=self.site.buildable)

    def breaches(self, layout: Points) -> Iterator[Breach]:
        """The value is the distance to the buildable land. Substations are checked this way too."""
        land = self.site.buildable
        towers = shapely.points(layout.xy)
        shapely.prepare(land)
        for index in np.flatnonzero(~shapely.dwithin(land, towers, TOLERANCE_M)):
            name = layout.ids[index]
            outside_m = float(land.distance(towers[index]))
            yield Breach("land", name, outside_m, 0.0, f"{name} stands outside the buildable area")


_CHORDS_A_QUADRANT = 16
_CORNER_ALLOWANCE = 1 / math.cos(1.5 * math.pi / (4 * _CHORDS_A_QUADRANT))
"""A buffer rounds a corner with chords, which cut inside the arc. One may span 1.5 usual ones."""


@dataclass(frozen=True, eq=False)
class OverhangRule:
    """`diameter_m` is that of the turbines to be placed, and of any that have no type."""

    site: Site
    diameter_m: float

    def restriction(self) -> Restriction:
        inset_m = self.diameter_m / 2 * (1 + self.site.margin) * _CORNER_ALLOWANCE
        inner = self.site.boundary.buffer(-inset_m, quad_segs=_CHORDS_A_QUADRANT)
        if inner.intersection(self.site.buildable).area <= 0:
            raise NoRoomError(
                f"No turbines fit: no buildable land lies {self.diameter_m / 2:g} m inside the "
                "site's boundary, as --blades-inside needs. Leave it out, or use a smaller rotor."
            )
        return Restriction(within=inner)

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        """The value is the distance to the boundary, which is negative for a tower outside it."""
        land = self.site.boundary
        inside_m = shapely.distance(land.boundary, shapely.points(layout.xy))
        inside_m[~shapely.intersects_xy(land, layout.xy)] *= -1
        diameters_m = [kind.rotor_diameter_m for kind in layout.types] or self.diameter_m
        radius_m = np.broadcast_to(diameters_m, len(layout)) / 2
        for turbine in np.flatnonzero(inside_m < radius_m - TOLERANCE_M):
            name = layout.ids[turbine]
            text = f"the blades of {name} reach over the site's boundary"
            yield Breach("overhang", name, float(inside_m[turbine]), float(radius_m[turbine]), text)


_LARGEST_ISLAND = 0.25
"""Land that obstacles enclose is given up, unless it is more than this fraction of the site."""
_OFF_OBSTACLES_M = 1.0


@dataclass(frozen=True, eq=False)
class SubstationRule:
    """No tower stands within `distance_m` of a given substation. `margin` is the site's."""

    substations: Points
    distance_m: float
    margin: float = 0.0

    def restriction(self) -> Restriction:
        return Restriction(barred=discs(self.substations.xy, self.distance_m * (1 + self.margin)))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        offset_m = layout.xy[:, None] - self.substations.xy
        apart_m = np.hypot(offset_m[..., 0], offset_m[..., 1])
        for turbine, station in np.argwhere(apart_m < self.distance_m - TOLERANCE_M):
            name = layout.ids[turbine]
            text = f"{name} is too close to the substation {self.substations.ids[station]}"
            yield Breach("substation", name, apart_m[turbine, station], self.distance_m, text)


@dataclass(frozen=True, eq=False)
class ObstacleRule:
    """No tower stands on an obstacle to cables. `substations` are the given ones, if any."""

    obstacles: shapely.Geometry
    site: Site
    substations: Points | None = None

    def restriction(self) -> Restriction:
        """Small islands among the obstacles are barred too, unless they hold a substation."""
        parts = shapely.get_parts(self.obstacles.buffer(_OFF_OBSTACLES_M, quad_segs=2))
        islands = [shapely.Polygon(ring) for part in parts for ring in part.interiors]
        return Restriction(barred=[*parts, *filter(self._is_given_up, islands)])

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        shapely.prepare(self.obstacles)
        for turbine in np.flatnonzero(shapely.intersects_xy(self.obstacles, layout.xy)):
            name = layout.ids[turbine]
            yield Breach("obstacle", name, 0.0, _OFF_OBSTACLES_M, f"{name} stands on an obstacle")

    def _is_given_up(self, island: shapely.Polygon) -> bool:
        is_held = self.substations and shapely.contains_xy(island, self.substations.xy).any()
        return not is_held and island.area < _LARGEST_ISLAND * self.site.boundary.area


@dataclass(frozen=True, eq=False)
class TrackAccessRule:
    """No tower stands on the land that is `out_of_reach`. The laid tracks are measured apart."""

    out_of_reach: shapely.Geometry

    def restriction(self) -> Restriction:
        return Restriction(barred=list(shapely.get_parts(self.out_of_reach)))

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        depth_m = shapely.distance(self.out_of_reach.boundary, shapely.points(layout.xy))
        is_inside = shapely.contains_xy(self.out_of_reach, layout.xy) & (depth_m > TOLERANCE_M)
        for turbine in np.flatnonzero(is_inside):
            name = layout.ids[turbine]
            text = f"{name} stands where no track can reach"
            yield Breach("track_access", name, depth_m[turbine], 0.0, text)
