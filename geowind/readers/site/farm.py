"""Reads where the farm is: its frame, site, turbines, substations and neighbours."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from shapely import Geometry

from geowind.civil.extents import grid_in_question
from geowind.energy.wakes import wake_model
from geowind.errors import InputError, collect_warnings, warn
from geowind.frame import WGS84, Frame, reproject, widened
from geowind.model.site import Area
from geowind.options.commands import Command
from geowind.options.settings import Settings
from geowind.prepared.constraints import Role, SourceLayer
from geowind.prepared.inputs import LEEWAY_M
from geowind.readers import limits
from geowind.readers.files import find_source, naming
from geowind.readers.gis.crs import parse_out_crs
from geowind.readers.gis.gdal_layers import layer_names
from geowind.readers.gis.points import (
    PointLayer,
    coinciding,
    ground_points,
    refuse_far,
    refuse_strays,
    single_points,
)
from geowind.readers.gis.vectors import Features, LayerReader, single_parts
from geowind.readers.site.boundary import ground_boundary, site_polygons
from geowind.readings import note_reading, reading

_SUBSTATION_REACH_M = 150_000.0
_HARMLESS_TWINS = 0.01
"""With a smaller share of turbines in pairs, under 0.5% of the rows can be surplus."""


@dataclass(frozen=True, eq=False)
class FarmLayers:
    """All in ground metres. `crs` is the one that the site, or else the turbines, came in."""

    frame: Frame
    crs: CRS
    boundary: Area | None = None
    site_features: GeoDataFrame | None = None
    source_layers: tuple[SourceLayer, ...] = ()
    turbines: PointLayer | None = None
    fixed: PointLayer | None = None
    substations: PointLayer | None = None
    earlier_boundary: Area | None = None
    """Without a site: that of the result which the turbines come from."""
    roads: Geometry | None = None
    grid: Geometry | None = None

    @property
    def focus(self) -> Geometry:
        """Where turbines stand, or may stand."""
        if self.turbines is None:
            return self._holding(self.boundary, self.fixed)
        return shapely.multipoints(self.turbines.points.xy)

    @property
    def given(self) -> PointLayer | None:
        """The turbines whose places the user gave."""
        return self.turbines or self.fixed

    @property
    def wind_area(self) -> Geometry:
        """All that wind is wanted for. For a site, it is the same whatever turbines stand in it."""
        land = self.boundary or self.earlier_boundary
        if land is None or self.turbines is None:
            return self.focus
        return self._holding(land, self.turbines)

    @staticmethod
    def _holding(land: Geometry, turbines: PointLayer | None) -> Geometry:
        """The land, or its hull with any turbines that stand well outside it."""
        if turbines is None:
            return land
        points = shapely.points(turbines.points.xy)
        if shapely.dwithin(land, points, LEEWAY_M).all():
            return land
        return shapely.GeometryCollection([land, *points]).convex_hull

    @property
    def reach(self) -> Geometry:
        """The box round the site, the turbines, the substations and the nearest road."""
        layers = (layer for layer in (self.given, self.substations) if layer is not None)
        shapes = [self.boundary, *(shapely.multipoints(layer.points.xy) for layer in layers)]
        if self.roads is not None:
            farm = shapely.GeometryCollection([shape for shape in shapes if shape is not None])
            shapes.append(shapely.shortest_line(farm, self.roads))
        return shapely.box(*widened(tuple(shapely.total_bounds(shapes)), 1.0))

    @property
    def reach_with_grid(self) -> Geometry:
        """The same box, made to hold the parts of the grid that a line may run to."""
        if self.grid is None:
            return self.reach
        near = grid_in_question(self.reach, self.grid)
        return shapely.box(*shapely.total_bounds([self.reach, near]))


def read_farm(settings: Settings, reader: LayerReader) -> FarmLayers:
    site = None
    if settings.site is not None:
        with reading("site", settings.site):
            site = site_polygons(reader.read(settings.site, "site"))
    points = None
    if settings.turbines is not None:
        with reading("turbines", settings.turbines):
            points = single_points(reader.read(settings.turbines, "turbines"))
        limits.TURBINES.check(len(points.table), points.label)
        refuse_strays(points)
    anchor = site or points
    if anchor is None:
        raise InputError("Give --site or --turbines.")
    earlier_site = None if site else _earlier_site(settings, reader)
    frame = _frame(earlier_site or anchor, settings)
    farm = FarmLayers(frame, anchor.crs)
    if site is not None:
        with reading("site", settings.site):
            boundary, site_features = ground_boundary(site, frame)
        farm = _with_source(farm, site, "site", boundary=boundary, site_features=site_features)
    if points is not None:
        with reading("turbines", settings.turbines):
            turbines = _checked_turbines(points, farm, settings.command)
        farm = _with_source(farm, points, "turbines", turbines=turbines)
    if earlier_site is not None:
        with collect_warnings():
            farm = replace(farm, earlier_boundary=ground_boundary(earlier_site, frame)[0])
    if settings.fixed is not None:
        with reading("fixed", settings.fixed):
            points = single_points(reader.read(settings.fixed, "fixed"))
            limits.TURBINES.check(len(points.table), points.label)
            fixed = _checked_turbines(points, farm, settings.command)
        farm = _with_source(farm, points, "turbines", fixed=fixed)
    if isinstance(settings.substations, int):
        return farm
    with reading("substations", settings.substations):
        return _with_substations(settings, reader, farm)


def _earlier_site(settings: Settings, reader: LayerReader) -> Features | None:
    """The site in the design.gpkg that the turbines come from, if the wind may vary over it.

    Wind with no known mast is that of the site's average place. With the same site, a design's
    turbines give the design's yield again.
    """
    is_even = settings.dem is None and isinstance(settings.roughness, float | None)
    if is_even or not isinstance(settings.turbines, str):
        return None
    source = find_source(settings.turbines)
    if source.suffix != ".gpkg" or not {"site", "buildable", "turbines"} <= layer_names(source):
        return None
    with reading("site", None), collect_warnings(), suppress(InputError):
        return site_polygons(reader.read(f"{source.path}|layername=site", "site"))
    return None


def _with_source(farm: FarmLayers, features: Features, role: Role, **read: Any) -> FarmLayers:
    """The farm with what was read from a layer, and with the layer itself for the last check."""
    source = SourceLayer(features.label, role, features.crs, single_parts(features.geometries)[0])
    return replace(farm, source_layers=(*farm.source_layers, source), **read)


def _note_points(layer: PointLayer) -> None:
    xy = layer.points.xy
    check = "1 point"
    if len(xy) > 1:
        points = shapely.points(xy)
        gaps_m = shapely.STRtree(points).query_nearest(points, exclusive=True, return_distance=True)
        check = f"{len(xy):,} points, the closest {min(gaps_m[1], default=0):,.0f} m apart"
    note_reading(check=check)


def read_neighbours(settings: Settings, reader: LayerReader, farm: FarmLayers) -> PointLayer | None:
    """The neighbours within reach of the farm, less any that are the farm's own turbines."""
    if settings.neighbours is None:
        return None
    reach_m = wake_model(settings.wake).neighbour_reach_m
    bounds = widened(farm.focus.bounds, reach_m)
    features = reader.read_near(
        settings.neighbours, "neighbours", farm.frame, bounds, with_columns=True
    )
    label = features.label
    if not features.table.empty:
        features = _other_turbines_in_reach(single_points(features), farm, reach_m)
    if features.table.empty:
        warn(
            f"{label} has no other turbines within {reach_m / 1000:g} km of the farm. "
            "If it should, check its CRS."
        )
        return None
    limits.TURBINES.check(len(features.table), label)
    neighbours = ground_points(features, farm.frame, "N")
    note_reading(rows_used=len(neighbours.table))
    _note_points(neighbours)
    return neighbours


def _other_turbines_in_reach(features: Features, farm: FarmLayers, reach_m: float) -> Features:
    """The points near the farm, each once, that are not its own turbines."""
    label = features.label
    points = features.to_ground(farm.frame, features.geometries)
    xy = shapely.get_coordinates(points)
    kept = shapely.dwithin(farm.focus, points, reach_m)
    if farm.given and (own := coinciding(xy, farm.given.points.xy)).any():
        warn(f"{label}: {own.sum()} neighbours are the farm's own turbines, and were left out.")
        kept &= ~own
    _, first_at_each_place = np.unique(xy.round(), axis=0, return_index=True)
    repeated = kept.copy()
    repeated[first_at_each_place] = False
    if repeated.any():
        warn(f"{label}: {repeated.sum()} neighbours repeat others, and were left out.")
    return Features(label, features.table[kept & ~repeated])


def _frame(anchor: Features, settings: Settings) -> Frame:
    out_crs = parse_out_crs(settings.out_crs, anchor.label, anchor.crs)
    with naming(anchor.label):
        frame = Frame.around(anchor.table.geometry, out_crs)
    if frame.crs is not None and out_crs is not None:
        centre = reproject(np.zeros((1, 2)), frame.crs, out_crs)
        if not np.isfinite(centre).all():
            lon, lat = reproject(np.zeros((1, 2)), frame.crs, WGS84)[0]
            raise InputError(
                f"--out-crs {out_crs.name} does not reach the site, at longitude {lon:.1f} and "
                f"latitude {lat:.1f}. Choose another, or leave it out."
            )
    return frame


def _checked_turbines(points: Features, farm: FarmLayers, command: Command) -> PointLayer:
    turbines = ground_points(points, farm.frame, "T")
    _note_points(turbines)
    if farm.boundary is not None:
        refuse_far(turbines, farm.boundary, "the site")
    if (twins := coinciding(turbines.points.xy)).any():
        message = f"{turbines.label}, {turbines.rows(twins)}: two turbines stand in one place."
        # A pair may be a repeated row or a misplaced turbine. That matters to any cable, but
        # hardly to the total yield of a long list.
        if not command.only_yields or twins.mean() >= _HARMLESS_TWINS:
            raise InputError(f"{message} Delete or move one of them.")
        warn(f"{message} Each was counted.")
    return turbines


def _with_substations(settings: Settings, reader: LayerReader, farm: FarmLayers) -> FarmLayers:
    points = single_points(reader.read(settings.substations, "substations"))
    limits.SUBSTATIONS.check(len(points.table), points.label)
    taken = farm.given.points.ids if farm.given else ()
    layer = ground_points(points, farm.frame, "S", set(taken))
    refuse_far(layer, farm.focus, "the farm", _SUBSTATION_REACH_M)
    if (twins := coinciding(layer.points.xy)).any():
        raise InputError(
            f"{layer.label}, {layer.rows(twins)}: two substations stand in one place. Keep one."
        )
    if farm.given and (on := coinciding(layer.points.xy, farm.given.points.xy)).any():
        raise InputError(
            f"{layer.label}, {layer.rows(on)}: the substation stands on a turbine. "
            "Move it, or check that this is the right layer."
        )
    _note_points(layer)
    return _with_source(farm, points, "substations", substations=layer)
