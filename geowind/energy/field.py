"""A picture of a farm's wakes, for maps."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geowind.energy.cases import FlowCases
from geowind.energy.exact.arrays import Inflow, tabulate
from geowind.energy.exact.flow import FarmFlow
from geowind.energy.farm import FarmEnergy
from geowind.model.arrays import Floats
from geowind.model.layout import Layout
from geowind.model.terrain import Grid
from geowind.model.turbine import TurbineType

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
    corner = layout.xy.min(axis=0) - margin_m
    size_m = layout.xy.max(axis=0) + margin_m - corner
    most_cells = min(_MOST_CELLS, _MOST_PAIRS / flow.rotors.casting)
    cell_m = max(math.sqrt(size_m.prod() / most_cells), diameter_m / 2)
    columns, rows = np.ceil(size_m / cell_m)
    x_m, y_m = np.meshgrid(
        corner[0] + cell_m * (np.arange(columns) + 0.5),
        corner[1] + cell_m * (np.arange(rows) + 0.5),
    )

    neighbour_types = energy.neighbours.types if energy.neighbours else ()
    types = list(dict.fromkeys((*layout.types, *neighbour_types)))
    probed = _with_anemometers(flow, types, x_m.ravel(), y_m.ravel(), diameter_m)
    waked_mps = probed.mean_kw()[flow.rotors.casting :]
    free_mps = max(float((probed.cases.speed_mps * probed.cases.weight).sum()), 1e-9)
    lost = np.clip(1 - waked_mps / free_mps, 0, 1)
    return Grid(lost.reshape(x_m.shape), float(corner[0]), float(corner[1]), cell_m)


def _with_anemometers(
    flow: FarmFlow, types: list[TurbineType], x_m: Floats, y_m: Floats, diameter_m: float
) -> FarmFlow:
    """The flow with a rotor at each position that casts no wake, and whose "power" is the speed."""
    speed_mps = np.array([0.0, 100.0])
    anemometer = TurbineType(
        "anemometer", diameter_m, diameter_m, speed_mps, power_kw=speed_mps, ct=np.zeros(2)
    )

    def extended(values: np.ndarray, added: Floats | float) -> np.ndarray:
        return np.concatenate([values, np.broadcast_to(added, len(x_m)).astype(values.dtype)])

    rotors = flow.rotors
    sectors = rotors.decay.shape[1]
    by_sector = (len(rotors.x_m) + len(x_m), sectors)
    return replace(
        flow,
        rotors=rotors._replace(
            x_m=extended(rotors.x_m, x_m),
            y_m=extended(rotors.y_m, y_m),
            hub_m=extended(rotors.hub_m, rotors.hub_m.mean()),
            radius_m=extended(rotors.radius_m, diameter_m / 2),
            north_rad=extended(rotors.north_rad, 0.0),
            scale=extended(rotors.scale, 1.0),
            relative_speed=np.ones(by_sector),
            turn_rad=np.zeros(by_sector),
        ),
        inflow=Inflow(speed_up=np.ones((1, sectors)), probability=np.ones((1, sectors, 1))),
        curves=tabulate([*types, anemometer]),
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
