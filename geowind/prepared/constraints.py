"""The land that turbines keep off, and the user's own geometries behind it, in their own CRS.

The search works on copies in the frame. Measuring the result against the originals, on the
ellipsoid, shows a fault in the way to the frame or back, which no check inside the frame can see.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Literal

import numpy as np
import shapely
from pyproj import CRS, Geod
from shapely import Geometry

from geowind.frame import WGS84, Frame, Geometries, metres_per_unit, reproject
from geowind.model.arrays import Floats
from geowind.model.layout import Points

_TOLERANCE_M = 0.25
"""Covers the seams that were closed between parcels, and a datum shift there and back."""
_STEP_M = 10.0
"""The step over which a map's scale is measured."""
_ELLIPSOID = Geod(ellps="WGS84")

Role = Literal["site", "turbines", "substations", "constraint"]


@dataclass(frozen=True, eq=False)
class SourceLayer:
    """The valid single parts of a layer that lie near the farm, and what they ask of a position.

    Positions keep within a site, on given turbines or substations, and off a constraint.
    """

    label: str
    role: Role
    crs: CRS
    parts: Geometries
    setback_m: float = 0.0

    def breaches(self, points: Points, frame: Frame) -> list[tuple[int, float]]:
        """The index and distance of each point that, as it will be written, breaks the rule."""
        if not (len(self.parts) and len(points)):
            return []
        xy = self._as_written(points.xy, frame)
        distance_m = self._distance_m(xy, self.parts)
        if self.role != "constraint":
            broken = ~(distance_m <= _TOLERANCE_M)
        elif self.setback_m > _TOLERANCE_M:
            broken = distance_m < self.setback_m - _TOLERANCE_M
        else:
            broken = distance_m == 0
            if broken.any():
                broken[broken] = self._depth_m(xy[broken]) > _TOLERANCE_M
        return [(int(index), float(distance_m[index])) for index in np.flatnonzero(broken)]

    def distances_m(self, points: Points, frame: Frame) -> Floats:
        """From each point to the nearest part. It is infinite if the layer has none."""
        if not len(self.parts):
            return np.full(len(points), np.inf)
        return self._distance_m(self._as_written(points.xy, frame), self.parts)

    @property
    def complaint(self) -> str:
        """What is wrong with the points that `breaches` names."""
        if self.role == "site":
            return f"outside {self.label}"
        if self.role != "constraint":
            return f"moved from their places in {self.label}"
        if self.setback_m:
            return f"within the {self.setback_m:,g} m setback from {self.label}"
        return f"on land that {self.label} excludes"

    def _as_written(self, ground_xy: Floats, frame: Frame) -> Floats:
        """The positions in the result's files, brought to this layer's CRS."""
        written = shapely.get_coordinates(frame.to_map(shapely.points(ground_xy)).values)
        if frame.crs is None or frame.out_crs is None or frame.out_crs == self.crs:
            return np.asarray(written)
        # The step through the frame's CRS selects the datum shifts that hold at the site.
        return reproject(reproject(written, frame.out_crs, frame.crs), frame.crs, self.crs)

    def _depth_m(self, xy: Floats) -> Floats:
        """How far inside the layer's polygons each position lies."""
        areas = self.parts[shapely.area(self.parts) > 0]
        if not len(areas):
            return np.zeros(len(xy))
        return self._distance_m(xy, shapely.boundary(areas))

    def _distance_m(self, xy: Floats, parts: Geometries) -> Floats:
        """The distance on the ground from each position to the nearest part."""
        if self.crs.is_engineering:
            return np.asarray(np.hypot(*(_nearest(xy, parts) - xy).T))
        if self.crs.is_geographic:
            parts = _on_the_same_turn(parts, xy[0, 0])
            xy = shapely.get_coordinates(_on_the_same_turn(shapely.points(xy), xy[0, 0]))
        # What is nearest on a stretched map, such as one in degrees, is not nearest on the ground.
        to_metres = self._metres_per_step(xy[0])
        true_to_scale = shapely.transform(parts, lambda corners: corners @ to_metres)
        scaled = xy @ to_metres
        offset = (_nearest(scaled, true_to_scale) - scaled) @ np.linalg.inv(to_metres)
        return self._bearing_and_distance(xy, xy + offset)[1]

    def _metres_per_step(self, position: Floats) -> Floats:
        """The metres east and north that one unit along each of the map's axes covers."""
        step = _STEP_M / metres_per_unit(self.crs)
        starts = np.array([position, position])
        bearing_deg, length_m = self._bearing_and_distance(starts, starts + step * np.eye(2))
        bearing = np.radians(bearing_deg)
        return np.column_stack([np.sin(bearing), np.cos(bearing)]) * length_m[:, None] / step

    def _bearing_and_distance(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        lon_lat = reproject(np.concatenate([starts, ends]), self.crs, WGS84)
        start, end = np.split(lon_lat, 2)
        # As lists, because pyproj takes an array of one for a number.
        bearing_deg, _, distance_m = _ELLIPSOID.inv(*start.T.tolist(), *end.T.tolist())
        return np.array(bearing_deg), np.array(distance_m)


def _nearest(xy: Floats, parts: Geometries) -> Floats:
    """The nearest point of any part to each position. Inside a polygon it is the position."""
    points = shapely.points(xy)
    links = shapely.shortest_line(points, parts[shapely.STRtree(parts).nearest(points)])
    return np.asarray(shapely.get_coordinates(links)[1::2])


def _on_the_same_turn(parts: Geometries, longitude: float) -> Geometries:
    """Parts in degrees, each moved by whole turns of the globe to lie nearest a longitude."""
    west, _, east, _ = shapely.bounds(parts).T
    turns = np.round((longitude - (west + east) / 2) / 360)
    corners, owner = shapely.get_coordinates(parts, return_index=True)
    corners[:, 0] += 360 * turns[owner]
    return np.asarray(shapely.set_coordinates(parts.copy(), corners))


ConstraintKind = Literal["exclude", "setback", "obstacles", "slope", "depth"]


@dataclass(frozen=True, eq=False)
class Constraint:
    """One layer of exclusions, setbacks or obstacles, or steep ground or deep water, in metres.

    Attributes
    ----------
    zone : Geometry
        The barred land, setback included. It is whole within the site, and empty without one.
    features : array of geometries
        The layer's single parts, out to `known_within_m` beyond the site and the turbines.
    source : SourceLayer, optional
        The same parts in the layer's own CRS. What comes from the DEM has none.
    """

    name: str
    kind: ConstraintKind
    setback_m: float
    zone: Geometry
    features: Geometries = field(default_factory=lambda: np.empty(0, dtype=object))
    known_within_m: float = 0.0
    source: SourceLayer | None = None


def layer_title(label: str) -> str:
    """What a GIS would call an input: its layer's name, or its file's without the suffix."""
    file, _, parts = label.partition("|")
    named = re.search(r"(?:^|\|)layername=([^|]+)", parts)
    return named[1] if named else PurePath(file).stem
