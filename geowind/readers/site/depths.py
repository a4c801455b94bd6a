"""Finds the water that is too deep to build in."""

from __future__ import annotations

import numpy as np
import shapely
from geopandas import GeoSeries
from shapely import Geometry

from geowind.frame import Frame
from geowind.model.terrain import Grid
from geowind.prepared.constraints import Constraint
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.site.boundary import polygonal
from geowind.readers.site.buildable import EDGE_M
from geowind.readers.site.elevation import cell_outlines

_ROUNDING_M = 1e-3
"""A flat bed at exactly the limit is allowed, however it was rounded in resampling."""


def deep_water(dem: RasterWindow, sea_bed_m: Grid, frame: Frame, max_depth_m: float) -> Constraint:
    """What is too deep in the DEM's own cells, as a GIS shows them, or between their centres."""
    lowest_m = -max_depth_m - _ROUNDING_M
    cells = [
        outline
        for patch in dem.patches
        for outline in cell_outlines(patch.values < lowest_m, patch)
    ]
    own_cells = frame.to_ground(GeoSeries(cells, crs=dem.crs))
    parts = shapely.make_valid([*own_cells, *_below(sea_bed_m, lowest_m)])
    zone = shapely.union_all(parts).buffer(EDGE_M, join_style="mitre")
    return Constraint(f"Depth over {max_depth_m:g} m", "depth", 0, polygonal(zone))


def _below(grid: Grid, level_m: float) -> list[Geometry]:
    from contourpy import contour_generator  # Few jobs need it.

    if grid.values.min() >= level_m:
        return []
    rows, columns = grid.values.shape
    x_m = grid.west_m + (np.arange(columns) + 0.5) * grid.cell_m
    y_m = grid.south_m + (np.arange(rows) + 0.5) * grid.cell_m
    tracer = contour_generator(x_m, y_m, grid.values, fill_type="OuterOffset", quad_as_tri=True)
    polygons = []
    for points, offsets in zip(*tracer.filled(grid.values.min() - 1, level_m), strict=True):
        shell, *holes = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
        polygons.append(shapely.Polygon(shell, holes).simplify(EDGE_M))
    return polygons
