"""Reads the existing roads and the grid, as far from the farm as they matter."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely
from shapely import Geometry

from geowind.civil.extents import with_room
from geowind.errors import InputError, collect_warnings, warn
from geowind.frame import Geometries, widened
from geowind.model.terrain import Grid
from geowind.options.civil import NEEDED_BY_CIVIL_OPTIONS
from geowind.options.declare import Layer
from geowind.options.settings import OPTIONS, Settings
from geowind.readers.civil_classes import warn_of_low_voltage, warn_of_unfit_roads
from geowind.readers.gis.ground_cells import GroundCells, resampled, without_gaps
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import (
    LINE,
    POINT,
    POLYGON,
    Features,
    LayerReader,
    cut_parts,
    mended_on_ground,
)
from geowind.readers.site.farm import FarmLayers
from geowind.readings import note_reading, reading

_ROAD_REACHES_M = (1500.0, 6000.0, 20_000.0)
_GRID_REACHES_M = (10_000.0, 50_000.0, 150_000.0)
"""A national layer is read within each of these distances in turn, until it has something."""
_TRACK_CELL_M = 5.0
_ENTRANCE_M = 0.1
"""A point among the roads stands for a road of this length."""


def with_roads_and_grid(settings: Settings, reader: LayerReader, farm: FarmLayers) -> FarmLayers:
    _warn_of_idle_options(settings)
    if settings.roads is not None:
        with reading("roads", settings.roads):
            farm = replace(farm, roads=_roads(reader, settings.roads, farm))
    if settings.grid_connection is not None:
        with reading("grid_connection", settings.grid_connection):
            grid = _grid(reader, settings.grid_connection, farm, settings.grid_voltage_kv)
            farm = replace(farm, grid=grid)
    return farm


def ground_for_tracks(dem: RasterWindow | None, farm: FarmLayers) -> Grid | None:
    """The DEM on small cells. The terrain's own would round off crests, and so hide steep track."""
    if dem is None or farm.roads is None:
        return None
    cells = GroundCells.over(with_room(farm.reach), _TRACK_CELL_M, dem.corner_m.tolist())
    with collect_warnings():  # Reading the terrain has told of any gaps.
        heights_m = resampled(dem, farm.frame, cells, smooth=True)
        return cells.grid(without_gaps(dem.label, heights_m, cells, farm.focus))


def _warn_of_idle_options(settings: Settings) -> None:
    for name, needed in NEEDED_BY_CIVIL_OPTIONS.items():
        if getattr(settings, name) != OPTIONS[name].default and getattr(settings, needed) is None:
            warn(f"{OPTIONS[name].flag} has no effect without {OPTIONS[needed].flag}.")
    if settings.roads is not None and settings.dem is None:
        warn("Without --dem the ground is taken as flat, so tracks are not held to --max-gradient.")


def _roads(reader: LayerReader, layer: Layer, farm: FarmLayers) -> Geometry:
    features, parts = _parts_near(reader, layer, "roads", farm, _ROAD_REACHES_M)
    warn_of_unfit_roads(features)
    label = features.label
    dimensions = shapely.get_dimensions(parts)
    if (dimensions == POLYGON).any():
        warn(f"{label} has polygons. They are taken as road surfaces, left at their edges.")
    if (dimensions == POINT).any():
        warn(f"{label} has points. They are taken as entrances, from which tracks may start.")
    points_xy = shapely.get_coordinates(parts[dimensions == POINT])
    entrances = shapely.linestrings(
        np.stack([points_xy, points_xy + np.array([_ENTRANCE_M, 0])], 1)
    )
    edges = shapely.get_rings(parts[dimensions == POLYGON])
    lines = [*parts[dimensions == LINE], *entrances, *map(shapely.LineString, edges)]
    roads = shapely.MultiLineString(lines)
    note_reading(check=f"{roads.length / 1000:,.1f} km of road near the farm, {_gap(farm, roads)}")
    return roads


def _grid(
    reader: LayerReader, layer: Layer, farm: FarmLayers, voltage_kv: float | None
) -> Geometry:
    """A polygon, such as the compound of a substation, is joined at its edge."""
    features, parts = _parts_near(reader, layer, "grid_connection", farm, _GRID_REACHES_M)
    warn_of_low_voltage(features, voltage_kv)
    is_area = shapely.get_dimensions(parts) == POLYGON
    edges = map(shapely.LineString, shapely.get_exterior_ring(parts[is_area]))
    grid = shapely.GeometryCollection([*parts[~is_area], *edges])
    note_reading(check=f"the grid near the farm, {_gap(farm, grid)}")
    return grid


def _gap(farm: FarmLayers, existing: Geometry) -> str:
    gap_m = farm.focus.distance(existing)
    return f"at its nearest {gap_m:,.0f} m away" if gap_m else "reaching the site"


def _parts_near(
    reader: LayerReader, layer: Layer, role: str, farm: FarmLayers, reaches_m: tuple[float, ...]
) -> tuple[Features, Geometries]:
    """The features round the farm, and their single parts in ground metres."""
    for reach_m in reaches_m:
        bounds = widened(farm.reach.bounds, reach_m)
        with collect_warnings() as warnings:
            features = reader.read_near(layer, role, farm.frame, bounds, with_columns=True)
            parts, _ = mended_on_ground(
                features, farm.frame, cut_parts(features, farm.frame, bounds)[0]
            )
        # What lies only in a corner of the box may not be the nearest that there is.
        if shapely.dwithin(farm.reach, parts, reach_m).any():
            for message in warnings:
                warn(message)
            return features, shapely.force_2d(parts)
    raise InputError(
        f"{features.label} has nothing within {reaches_m[-1] / 1000:g} km of the farm. Check that "
        f"it is the right layer for {OPTIONS[role].flag}, and check its CRS."
    )
