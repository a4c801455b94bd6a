"""The wind over a whole area, before any turbine."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geowind.energy.climate import Climate, LocalWind
from geowind.energy.roses import Weibull
from geowind.flow.hills import sample_layers
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.model.wind import WindGrid

_FINEST_COARSE_CELL_M = 100.0
_COARSEST_USUAL_CELL_M = 250.0
_USUAL_COARSE_CELLS = 5000
_MOST_COARSE_CELLS = 100_000
_POSITIONS_AT_ONCE = 10_000  # So that the working arrays stay small.


class WindResource:
    """The wind at hub height within some bounds: west, south, east and north.

    The roughness model is slow and its effect smooth, so it is worked out on coarse cells and read
    between them. The hills are taken at every position.
    """

    def __init__(self, climate: Climate, bounds: tuple[float, float, float, float]) -> None:
        self._climate = climate
        west_m, south_m, east_m, north_m = bounds
        area_m2 = (east_m - west_m) * (north_m - south_m)
        cell_m = math.sqrt(area_m2 / _USUAL_COARSE_CELLS)
        cell_m = min(max(cell_m, _FINEST_COARSE_CELL_M), _COARSEST_USUAL_CELL_M)
        cell_m = max(cell_m, math.sqrt(area_m2 / _MOST_COARSE_CELLS))
        wider = (west_m - cell_m, south_m - cell_m, east_m + cell_m, north_m + cell_m)
        self._coarse = empty_grid(wider, cell_m)
        self._tables: dict[str, np.ndarray] = {}
        if not isinstance(climate.wind, WindGrid):  # A resource grid is not smooth.
            xy = cell_centres(self._coarse)
            self._keep(climate.without_relief(xy, np.full(len(xy), climate.hub_height_m)))

    def mean_speed_mps(self, xy: Floats) -> Floats:
        parts = self._winds(xy, with_roses=False)
        return np.concatenate([wind.mean_speed_mps for wind in parts])

    def roses(self, xy: Floats) -> Weibull | None:
        """Each position's rose, in sectors from north round by east. Listed cases have none."""
        roses = []
        for wind in self._winds(xy, with_roses=True):
            weibull = self._climate.roses_in(wind)
            if weibull is None:
                return None
            roses.append(_in_local_sectors(weibull, wind.turn_deg, self._climate.sector_deg))
        return Weibull(
            np.concatenate([rose.frequency for rose in roses]),
            np.concatenate([rose.a_mps for rose in roses]),
            np.concatenate([rose.k for rose in roses]),
        )

    def _keep(self, flat: LocalWind) -> None:
        tables = {"z0_m": flat.z0_m, "speed_up": flat.speed_up, "share_mps": flat.share_mps}
        if flat.weibull is not None:
            tables |= vars(flat.weibull)
        for name, table in tables.items():
            layers = table.T.reshape(-1, *self._coarse.values.shape)
            self._tables[name] = np.ascontiguousarray(layers, dtype=np.float32)

    def _winds(self, xy: Floats, *, with_roses: bool) -> Iterator[LocalWind]:
        for first in range(0, len(xy), _POSITIONS_AT_ONCE):
            part = xy[first : first + _POSITIONS_AT_ONCE]
            height_m = np.full(len(part), self._climate.hub_height_m)
            if self._tables:
                flat = self._between_cells(part, with_roses=with_roses)
                yield self._climate.with_relief(flat, part, height_m)
            else:
                yield self._climate.at(part, height_m)

    def _between_cells(self, xy: Floats, *, with_roses: bool) -> LocalWind:
        def read(name: str) -> Floats:
            return sample_layers(self._tables[name], self._coarse, xy)

        share_mps = read("share_mps")
        flat = LocalWind(read("z0_m"), read("speed_up"), np.zeros_like(share_mps), share_mps, None)
        if with_roses and "k" in self._tables:
            return replace(flat, weibull=Weibull(read("frequency"), read("a_mps"), read("k")))
        return flat


def empty_grid(bounds: tuple[float, float, float, float], cell_m: float) -> Grid:
    west_m, south_m, east_m, north_m = bounds
    rows = max(math.ceil((north_m - south_m) / cell_m), 1)
    columns = max(math.ceil((east_m - west_m) / cell_m), 1)
    return Grid(np.zeros((rows, columns)), west_m, south_m, cell_m)


def cell_centres(grid: Grid) -> Floats:
    """Positions of shape (cells, 2), in the order of the grid's values."""
    row, column = np.indices(grid.values.shape).reshape(2, -1) + 0.5
    return np.column_stack([grid.west_m + column * grid.cell_m, grid.south_m + row * grid.cell_m])


def _in_local_sectors(roses: Weibull, turn_deg: Floats, sector_deg: Floats) -> Weibull:
    """A sector that is turned, or is off their centres, shares its time between two of them."""
    sectors = len(sector_deg)
    shifted = np.round((sector_deg + turn_deg) * sectors / 360, 9)
    earlier = np.floor(shifted).astype(np.int64)
    first_of_rose = sectors * np.arange(len(turn_deg))[:, None]

    def gathered(values: Floats) -> Floats:
        total = np.zeros(values.size)
        for step, share in ((0, earlier + 1 - shifted), (1, shifted - earlier)):
            taker = first_of_rose + (earlier + step) % sectors
            total += np.bincount(taker.ravel(), (share * values).ravel(), values.size)
        return total.reshape(values.shape)

    frequency = gathered(roses.frequency)

    def mean_of(values: Floats) -> Floats:
        total = gathered(roses.frequency * values)
        return np.divide(total, frequency, out=np.array(values), where=frequency > 1e-9)

    return Weibull(frequency, mean_of(roses.a_mps), mean_of(roses.k))
