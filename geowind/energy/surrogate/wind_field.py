"""How the wind varies over the land, as a raster of nodes at which the climate is worked out."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.kernels.compile import inlined
from geowind.kernels.raster import Raster, cell_at, interpolated, nodes_by_land
from geowind.model.arrays import Floats
from geowind.model.site import Area

_FEWEST_NODES = 2000
_NODES_PER_TURBINE = 150
_MOST_NODES = 20_000
_MOST_CELLS_ACROSS = 1000


class WindField(NamedTuple):
    """A raster of unwaked mean power, and the node whose wind applies in each of its cells.

    The surrogate counts positions from (`west_m`, `south_m`), since single precision cannot hold
    map coordinates. So does the raster, whose first cell is centred there.
    """

    west_m: float
    south_m: float
    gross_kw: Raster
    node: NDArray[np.int32]


class WindNodes(NamedTuple):
    """The nodes' positions, and the node nearest each cell. Only cells by the land have a node."""

    xy: Floats
    nearest: NDArray[np.int32]
    cell_m: float

    def field(self, land: Area, gross_kw: Floats) -> WindField:
        """The field for each node's unwaked mean power."""
        west_m, south_m, _, _ = land.bounds
        corner_m = -self.cell_m / 2
        raster = Raster(gross_kw[self.nearest], corner_m, corner_m, self.cell_m)
        return WindField(west_m, south_m, raster, self.nearest)


def one_node(land: Area) -> WindNodes:
    """For a wind that is the same everywhere."""
    return WindNodes(np.array([land.bounds[:2]]), np.zeros((1, 1), np.int32), cell_m=1.0)


def nodes_over(land: Area, diameter_m: float, turbines: int) -> WindNodes:
    west_m, south_m, east_m, north_m = land.bounds
    span_m = max(east_m - west_m, north_m - south_m)
    nodes = min(_MOST_NODES, _FEWEST_NODES + _NODES_PER_TURBINE * turbines)
    cell_m = max(
        math.sqrt(land.area / nodes),
        land.length / nodes,
        span_m / _MOST_CELLS_ACROSS,
        diameter_m / 4,
    )
    columns_m = np.arange(west_m, east_m + cell_m, cell_m)
    rows_m = np.arange(south_m, north_m + cell_m, cell_m)
    xy, nearest = nodes_by_land(land, columns_m, rows_m, cell_m, edge_step_m=cell_m)
    return WindNodes(xy, nearest, float(cell_m))


@inlined
def wind_at(field: WindField, x_m: float, y_m: float) -> tuple[float, np.int64]:
    """The unwaked mean power in kW and the nearest node, at an offset from the field's origin."""
    row, column = cell_at(field.gross_kw, x_m, y_m)
    return interpolated(field.gross_kw, x_m, y_m), np.int64(field.node[row, column])
