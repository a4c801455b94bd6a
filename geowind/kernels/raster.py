"""Rasters as kernels read them, the ways to sample them, and the nodes of a table over the land."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geowind.kernels.compile import inlined
from geowind.model.arrays import Floats
from geowind.model.site import Area
from geowind.model.terrain import Grid


class Raster(NamedTuple):
    """Square cells, as in a `Grid`: `values[0, 0]` is the south-west cell, and rows run north.

    The edge cells extend outwards without end.
    """

    values: Floats
    west_m: float
    south_m: float
    cell_m: float


def raster_of(grid: Grid) -> Raster:
    return Raster(grid.values, float(grid.west_m), float(grid.south_m), float(grid.cell_m))


def uniform_raster(value: float) -> Raster:
    """One endless cell, so that a kernel needs no second version for a job without the raster."""
    return Raster(np.full((1, 1), float(value)), 0.0, 0.0, math.inf)


@inlined
def is_uniform(raster: Raster) -> bool:
    return raster.values.size == 1


@inlined
def cell_at(raster: Raster, x_m: float, y_m: float) -> tuple[int, int]:
    """The row and column of the cell that holds a position."""
    rows, columns = raster.values.shape
    row = min(max((y_m - raster.south_m) / raster.cell_m, 0.0), rows - 1.0)
    column = min(max((x_m - raster.west_m) / raster.cell_m, 0.0), columns - 1.0)
    return int(row), int(column)


@inlined
def cell_value(raster: Raster, x_m: float, y_m: float) -> float:
    """The value of the cell that holds a position."""
    row, column = cell_at(raster, x_m, y_m)
    return float(raster.values[row, column])


@inlined
def interpolated(raster: Raster, x_m: float, y_m: float) -> float:
    """The bilinear value at a position, between the centres of the four cells round it."""
    row = (y_m - raster.south_m) / raster.cell_m - 0.5
    column = (x_m - raster.west_m) / raster.cell_m - 0.5
    return float(bilinear(raster.values, row, column))


@inlined
def bilinear(values: Floats, row: float, column: float) -> float:
    """The value at a fractional row and column. Whole numbers are the centres of cells."""
    rows, columns = values.shape
    row = min(max(row, 0.0), rows - 1.0)
    column = min(max(column, 0.0), columns - 1.0)
    low = int(row)
    left = int(column)
    high = min(low + 1, rows - 1)
    right = min(left + 1, columns - 1)
    below = values[low, left] + (column - left) * (values[low, right] - values[low, left])
    above = values[high, left] + (column - left) * (values[high, right] - values[high, left])
    return float(below + (row - low) * (above - below))


def nodes_by_land(
    land: Area, columns_m: Floats, rows_m: Floats, cell_m: float, edge_step_m: float
) -> tuple[Floats, NDArray[np.int32]]:
    """The points on or beside the land, and for every point the number of the nearest of them.

    The lattice has the eastings `columns_m` and the northings `rows_m`, `cell_m` apart.
    """
    from scipy import ndimage  # Slow to import, and most jobs do without.

    x_m, y_m = np.meshgrid(columns_m, rows_m)
    has_node = shapely.contains_xy(land, x_m, y_m)
    # A strip of land may pass between the points, so those along its edge count too.
    edge_xy = shapely.get_coordinates(shapely.segmentize(land.boundary, edge_step_m))
    column, row = np.rint((edge_xy - (columns_m[0], rows_m[0])) / cell_m).astype(np.int64).T
    has_node[row, column] = True
    has_node = ndimage.binary_dilation(has_node, np.ones((3, 3)))

    number = np.cumsum(has_node).reshape(has_node.shape) - 1
    nearest = ndimage.distance_transform_edt(~has_node, return_distances=False, return_indices=True)
    return np.column_stack([x_m[has_node], y_m[has_node]]), number[tuple(nearest)].astype(np.int32)
