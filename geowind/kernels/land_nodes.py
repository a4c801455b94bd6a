"""Picks the points of a lattice at which a table over the land needs values."""

from __future__ import annotations

import numpy as np
import shapely
from numpy.typing import NDArray

from geowind.model.arrays import Floats
from geowind.model.site import Area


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
