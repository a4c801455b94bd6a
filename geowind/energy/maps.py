"""For maps: the wind over a whole area, before any turbine, and a picture of a farm's wakes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geowind.energy.climate import Climate, LocalWind
from geowind.energy.exact.cases import FlowCases
from geowind.energy.exact.flow import FarmFlow
from geowind.energy.exact.loop import Inflow, tabulate
from geowind.energy.farm import FarmEnergy
from geowind.energy.roses import Weibull
from geowind.flow.hills import sample_layers
from geowind.model.arrays import Floats
from geowind.model.layout import Layout
from geowind.model.terrain import Grid
from geowind.model.turbine import TurbineType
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
        self._coarse = Grid.covering(wider, cell_m)
        self._tables: dict[str, np.ndarray] = {}
        if isinstance(climate.wind, WindGrid):  # A resource grid is not smooth.
            return
        xy = self._coarse.centres()
        flat = climate.without_relief(xy, np.full(len(xy), climate.hub_height_m))
        tables = {"z0_m": flat.z0_m, "speed_up": flat.speed_up, "share_mps": flat.share_mps}
        if flat.weibull is not None:
            tables |= vars(flat.weibull)
        for name, table in tables.items():
            layers = table.T.reshape(-1, *self._coarse.values.shape)
            self._tables[name] = np.ascontiguousarray(layers, dtype=np.float32)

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


# The picture of a farm's wakes.

_MOST_CELLS = 30_000
_MOST_PAIRS = 3_000_000
REACH_DIAMETERS = 14
"""How far beyond the turbines the picture reaches."""
_STEP_DEG = 3


def wake_field(energy: FarmEnergy, layout: Layout) -> Grid:
    """The fraction of the mean wind speed lost at hub height, at each direction's mean speed."""
    flow = energy.flow(layout.xy, layout.types)
    diameter_m = 2 * float(flow.rotors.radius_m.mean())
    margin_m = REACH_DIAMETERS * diameter_m
    south_west = layout.xy.min(axis=0) - margin_m
    north_east = layout.xy.max(axis=0) + margin_m
    most_cells = min(_MOST_CELLS, _MOST_PAIRS / flow.rotors.casting)
    cell_m = max(math.sqrt((north_east - south_west).prod() / most_cells), diameter_m / 2)
    grid = Grid.covering((*south_west, *north_east), cell_m)

    neighbour_types = energy.neighbours.types if energy.neighbours else ()
    types = list(dict.fromkeys((*layout.types, *neighbour_types)))
    probed = _with_anemometers(flow, types, grid.centres(), diameter_m)
    waked_mps = probed.mean_kw()[flow.rotors.casting :]
    free_mps = max(float((probed.cases.speed_mps * probed.cases.weight).sum()), 1e-9)
    return grid.holding(np.clip(1 - waked_mps / free_mps, 0, 1))


def _with_anemometers(
    flow: FarmFlow, types: list[TurbineType], xy: Floats, diameter_m: float
) -> FarmFlow:
    """The flow with a rotor at each position that casts no wake, and whose "power" is the speed."""
    speed_mps = np.array([0.0, 100.0])
    anemometer = TurbineType(
        "anemometer", diameter_m, diameter_m, speed_mps, power_kw=speed_mps, ct=np.zeros(2)
    )

    def extended(values: np.ndarray, added: Floats | float) -> np.ndarray:
        return np.concatenate([values, np.broadcast_to(added, len(xy)).astype(values.dtype)])

    rotors = flow.rotors
    sectors = rotors.decay.shape[1]
    by_sector = (len(rotors.x_m) + len(xy), sectors)
    return replace(
        flow,
        rotors=rotors._replace(
            x_m=extended(rotors.x_m, xy[:, 0]),
            y_m=extended(rotors.y_m, xy[:, 1]),
            hub_m=extended(rotors.hub_m, rotors.hub_m.mean()),
            radius_m=extended(rotors.radius_m, diameter_m / 2),
            north_rad=extended(rotors.north_rad, 0.0),
            scale=extended(rotors.scale, 1.0),
            relative_speed=np.ones(by_sector),
            turn_rad=np.zeros(by_sector),
        ),
        inflow=Inflow(speed_up=np.ones((1, sectors)), probability=np.ones((1, sectors, 1))),
        curves=tabulate((*types, anemometer)),
        curve_of=extended(flow.curve_of, len(types)),
        cases=_one_speed_each(flow.cases, flow.inflow.probability.mean(axis=0)),
    )


def _one_speed_each(cases: FlowCases, probability: Floats) -> FlowCases:
    """The cases gathered into steps of direction, each at its mean direction and speed."""
    weight = cases.weight * probability[cases.sector] + 1e-15  # So that no step weighs nothing.
    row_weight = weight.sum(axis=1)
    _, first_row, step = np.unique(
        cases.direction_deg // _STEP_DEG, return_index=True, return_inverse=True
    )
    total = np.bincount(step, row_weight).astype(np.float64)
    direction_deg = np.bincount(step, row_weight * cases.direction_deg) / total
    speed_mps = np.bincount(step, (weight * cases.speed_mps).sum(axis=1)) / total
    return FlowCases(direction_deg, cases.sector[first_row], speed_mps[:, None], total[:, None])
