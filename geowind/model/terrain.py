"""What varies over the ground: roughness, elevation, wind speed and the cost of digging."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from geowind.errors import InputError
from geowind.model.arrays import Floats, own_floats
from geowind.model.validity import require_finite, require_positive

WATER_ROUGHNESS_M = 0.0002
FARMLAND_ROUGHNESS_M = 0.03
ROUGHEST_M = 5.0
FETCH_M = 5000.0
"""How far upwind roughness counts, and so how far a roughness grid reaches beyond the site."""
_POSITIONS_AT_ONCE = 8192
"""The working arrays for this many stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells without gaps. `values[0, 0]` is the south-west cell; rows run north."""

    values: Floats
    west_m: float
    south_m: float
    cell_m: float

    def __post_init__(self) -> None:
        own_floats(self, "A raster", "values")
        if self.values.ndim != 2 or not self.values.size or not self.cell_m > 0:
            raise InputError("A raster needs one or more rows and columns of cells.")
        require_finite("A raster's west edge", self.west_m)
        require_finite("A raster's south edge", self.south_m)
        require_finite("A raster's cell size", self.cell_m)

    @classmethod
    def covering(cls, bounds: Iterable[float], cell_m: float) -> Grid:
        """Cells of 0 over west, south, east and north, starting from the south-west corner."""
        west_m, south_m, east_m, north_m = map(float, bounds)
        rows = max(math.ceil((north_m - south_m) / cell_m), 1)
        columns = max(math.ceil((east_m - west_m) / cell_m), 1)
        return cls(np.zeros((rows, columns)), west_m, south_m, cell_m)

    def centres(self) -> Floats:
        """Positions of shape (cells, 2), in the order of the values."""
        row, column = np.indices(self.values.shape).reshape(2, -1) + 0.5
        return np.column_stack([column, row]) * self.cell_m + (self.west_m, self.south_m)

    def holding(self, values: Floats) -> Grid:
        """These cells with other values, one for each of the `centres`."""
        return replace(self, values=values.reshape(self.values.shape))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north edges."""
        rows, columns = self.values.shape
        east_m = self.west_m + columns * self.cell_m
        north_m = self.south_m + rows * self.cell_m
        return self.west_m, self.south_m, east_m, north_m

    def at(self, xy: Floats) -> Floats:
        """Bilinear values at positions of shape (..., 2). The edge cells extend outwards."""
        positions = xy.reshape(-1, 2)
        values = np.empty(len(positions))
        for first in range(0, len(positions), _POSITIONS_AT_ONCE):
            block = slice(first, first + _POSITIONS_AT_ONCE)
            values[block] = self._bilinear(positions[block])
        return values.reshape(xy.shape[:-1])

    def look_up(self, table: np.ndarray, xy: Floats) -> np.ndarray:
        """Each position's entry in a table with one for each cell. Off the grid, 0 or False."""
        cell = np.floor((xy - [self.west_m, self.south_m]) / self.cell_m).astype(int)[:, ::-1]
        is_inside = ((cell >= 0) & (cell < table.shape)).all(axis=1)
        found = np.zeros(len(xy), table.dtype)
        found[is_inside] = table[tuple(cell[is_inside].T)]
        return found

    def _bilinear(self, xy: Floats) -> Floats:
        rows, columns = self.values.shape
        row, column = self._places(xy)
        below = row.astype(np.intp)
        left = column.astype(np.intp)
        above = np.minimum(below + 1, rows - 1)
        right = np.minimum(left + 1, columns - 1)
        eastwards = column - left
        cells = self.values.ravel()

        def along(whole_row: NDArray[np.intp]) -> Floats:
            first = whole_row * columns
            west = cells[first + left]
            return np.asarray(west + eastwards * (cells[first + right] - west))

        south = along(below)
        return np.asarray(south + (row - below) * (along(above) - south))

    def nearest(self, xy: Floats) -> Floats:
        """As `at`, but each position takes the value of its own cell."""
        row, column = np.rint(self._places(xy)).astype(np.intp)
        return np.asarray(self.values[row, column])

    def _places(self, xy: Floats) -> tuple[Floats, Floats]:
        """The row and the column, which are whole numbers at the centre of a cell."""
        rows, columns = self.values.shape
        row = np.clip((xy[..., 1] - self.south_m) / self.cell_m - 0.5, 0, rows - 1)
        column = np.clip((xy[..., 0] - self.west_m) / self.cell_m - 0.5, 0, columns - 1)
        return row, column


@dataclass(frozen=True, eq=False)
class Terrain:
    """The site's rasters. `cable_cost` multiplies the trench cost: 1 is ordinary ground.

    `mean_speed_height_m` is the height of the speed map; None means hub height.

    The flow models look far beyond the site. `hills_m` is the ground there, with the sea at 0.
    `upwind_roughness_m` holds maps from the finest to the coarsest, with 0 where they have no data.
    """

    roughness_m: Grid | float = FARMLAND_ROUGHNESS_M
    elevation_m: Grid | None = None
    mean_speed_mps: Grid | None = None
    cable_cost: Grid | None = None
    mean_speed_height_m: float | None = None
    hills_m: Grid | None = None
    upwind_roughness_m: tuple[Grid, ...] = ()

    def __post_init__(self) -> None:
        z0 = self.roughness_m.values if isinstance(self.roughness_m, Grid) else self.roughness_m
        if not (np.min(z0) > 0 and np.max(z0) <= ROUGHEST_M):
            raise InputError(
                f"Roughness lengths run from {np.min(z0):g} to {np.max(z0):g} m. They must be "
                "above 0 and at most 5 m; for land-cover classes, give --land-cover."
            )
        require_positive("The height of the wind speed map", self.mean_speed_height_m)
