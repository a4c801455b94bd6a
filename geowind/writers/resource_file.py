"""A wind resource grid in WAsP's fixed columns, which windPRO, WindFarmer and Openwind read."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from geowind.evaluation.records import ResourceGrid
from geowind.model.arrays import Floats
from geowind.model.turbine import STANDARD_AIR_DENSITY


def write_resource_grid(path: Path, grid: ResourceGrid) -> None:
    """A line with the grid's size, origin and step, and then a line for each point."""
    with path.open("w", encoding="ascii") as file:
        size = f"{len(grid.columns)} {len(grid.rows)}"
        file.write(f"{size} {grid.columns[0]:.1f} {grid.rows[0]:.1f} {grid.step:.1f}\n")
        file.writelines(_lines(grid))


def _lines(grid: ResourceGrid) -> Iterator[str]:
    """Frequencies are in 0.1%, A in 0.1 m/s and k in hundredths. The sectors start at north."""
    from scipy.special import gamma

    frequency = grid.frequency
    a_mps = grid.weibull_a
    k = grid.weibull_k
    sectors = k.shape[1]
    mean_mps = (frequency * a_mps * gamma(1 + 1 / k)).sum(axis=1)
    mean_cube = (frequency * a_mps**3 * gamma(1 + 3 / k)).sum(axis=1)
    overall_a_mps, overall_k = _weibull_of_moments(mean_mps, mean_cube)
    power_density = STANDARD_AIR_DENSITY / 2 * mean_cube
    x, y = (axis.ravel() for axis in np.meshgrid(grid.columns, grid.rows))
    by_sector = np.stack([1000 * frequency, 10 * a_mps, 100 * k], axis=-1).reshape(len(x), -1)
    overall = np.column_stack([x, y, grid.elevation_m, overall_a_mps, overall_k, power_density])
    line = (
        f"GridPoint %10.1f%10.1f%8.1f{grid.height_m:5.1f}%5.2f%6.3f%15.2f{sectors:3d}"
        + "%4.0f%4.0f%5.0f" * sectors
        + "\n"
    )
    return (line % tuple(row) for row in np.hstack([overall, by_sector]).tolist())


def _weibull_of_moments(mean_mps: Floats, mean_cube: Floats) -> tuple[Floats, Floats]:
    """The A and k of the one distribution that has this mean speed and this mean cube of speed."""
    from scipy.special import gamma

    shapes = np.geomspace(12, 0.6, 400)
    cube_over_mean = gamma(1 + 3 / shapes) / gamma(1 + 1 / shapes) ** 3
    k = np.interp(mean_cube / np.maximum(mean_mps, 1e-6) ** 3, cube_over_mean, shapes)
    return mean_mps / gamma(1 + 1 / k), k
