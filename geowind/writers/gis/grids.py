"""A raster as a GeoTIFF, and a wind resource grid in WAsP's fixed columns.

windPRO, WindFarmer and Openwind read those columns too.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from geowind.evaluation.records import ResourceGrid, SolvedJob
from geowind.frame import LOCAL, Bounds, Frame, metres_per_unit, unwrapped
from geowind.model.arrays import Floats
from geowind.model.turbine import STANDARD_AIR_DENSITY
from geowind.writers.shared.overlays import NO_DATA, Overlay, ground_positions


def write_geotiff(path: Path, overlay: Overlay, frame: Frame) -> None:
    """Write the raster in the result's CRS, on cells of about the size that it was computed on."""
    from rasterio import Affine, MemoryFile

    values, (west, _, east, north) = _on_map(
        replace(overlay, grid=overlay.whole or overlay.grid), frame
    )
    rows, columns = values.shape
    cell = (east - west) / columns
    # By way of memory, so that a full disk is an OSError as for any other file.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=columns,
            height=rows,
            count=1,
            dtype="float32",
            crs=(frame.out_crs or LOCAL).to_wkt(),
            transform=Affine(cell, 0, west, 0, -cell, north),
            nodata=NO_DATA,
            compress="deflate",
        ) as raster:
            raster.write(values.astype(np.float32), 1)
            raster.set_band_description(1, overlay.spec.legend)
        path.write_bytes(memory.read())


def _on_map(overlay: Overlay, frame: Frame) -> tuple[Floats, Bounds]:
    """The cells from the top row down, and their box. A local raster keeps its own cells."""
    grid = overlay.grid
    crs = frame.out_crs
    if crs is None:
        return np.flipud(grid.values), grid.bounds
    outline = frame.to_map(shapely.box(*grid.bounds)).to_numpy()
    if crs.is_geographic:
        outline = unwrapped(outline)
    cell = grid.cell_m / metres_per_unit(crs)
    west, south, east, north = shapely.total_bounds(outline) / cell
    columns = math.ceil(east) - math.floor(west)
    rows = math.ceil(north) - math.floor(south)
    bounds = (
        math.floor(west) * cell,
        math.floor(south) * cell,
        math.ceil(east) * cell,
        math.ceil(north) * cell,
    )
    values = overlay.values_at(ground_positions(frame, crs, bounds, (rows, columns)))
    return np.nan_to_num(values, nan=NO_DATA), bounds


def write_resource_grid(path: Path, solved: SolvedJob) -> None:
    """A line with the grid's size, origin and step, and then a line for each point."""
    grid = solved.resource
    assert grid is not None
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
