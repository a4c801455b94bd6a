"""The ground between a farm and its neighbours: from the DEM, or from known ground levels."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from geowind.errors import collect_warnings, warn
from geowind.frame import Bounds, widened
from geowind.model.arrays import Flags, Floats
from geowind.model.terrain import Grid
from geowind.readers.gis.rasters import (
    GroundCells,
    RasterWindow,
    filled,
    misses_site,
    read_raster,
    resampled,
)
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.surfaces import in_metres

_FINEST_CELL_M = 10.0
_COARSEST_CELL_M = 50.0
_CHEAP_CELLS = 3_000_000
_MOST_CELLS = 6_000_000
_SURFACE_CELLS = 200
"""Along the longer side of a surface through known levels."""
_NEAREST_LEVELS = 6
_COVERED = 0.99


@dataclass(frozen=True, eq=False)
class MappedGround:
    """Elevations with no gaps and the sea at 0. The DEM has data only where `is_mapped`."""

    elevation_m: Grid
    is_mapped: Flags

    def covers(self, xy: Floats) -> Flags:
        grid = self.elevation_m
        cell = np.floor((xy - [grid.west_m, grid.south_m]) / grid.cell_m).astype(int)[:, ::-1]
        is_covered = np.asarray(((cell >= 0) & (cell < self.is_mapped.shape)).all(axis=1))
        is_covered[is_covered] = self.is_mapped[tuple(cell[is_covered].T)]
        return np.asarray(is_covered)


def read_ground(
    dem: RasterWindow, farm: FarmLayers, reach_m: float, input_crs: CRS | None
) -> MappedGround:
    """The DEM out to a distance from the farm."""
    bounds = widened(farm.focus.bounds, reach_m)
    west, south, east, north = bounds
    cell_m = _cell_m(dem.cell_m, (east - west) * (north - south))
    west -= (west - dem.corner_m[0]) % cell_m
    south -= (south - dem.corner_m[1]) % cell_m
    shape = (math.ceil((north - south) / cell_m), math.ceil((east - west) / cell_m))
    with collect_warnings():  # The window round the site has said all that matters.
        wide = in_metres(read_raster(dem.file, farm.frame, bounds, input_crs, finest_m=cell_m))
    cells = GroundCells(float(west), float(south), cell_m, shape)
    values = resampled(wide, farm.frame, cells, smooth=True)[::-1]
    is_mapped = ~np.isnan(values)
    if not is_mapped.any():
        raise misses_site(dem.label)
    rows = np.flatnonzero(is_mapped.any(axis=1))
    columns = np.flatnonzero(is_mapped.any(axis=0))
    kept = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    elevation_m = np.maximum(filled(values[kept]), 0)  # Below 0 is the sea bed.
    grid = Grid(elevation_m, west + columns[0] * cell_m, south + rows[0] * cell_m, cell_m)
    return MappedGround(grid, is_mapped[kept])


def _cell_m(dem_cell_m: float, area_m2: float) -> float:
    """Whole metres: half the DEM's cell where that is cheap, which keeps its crests when turned."""
    own_m = round(min(dem_cell_m, _COARSEST_CELL_M))
    half_m = round(min(dem_cell_m / 2, _COARSEST_CELL_M))
    wanted_m = half_m if area_m2 < _CHEAP_CELLS * half_m**2 else own_m
    return float(max(wanted_m, _FINEST_CELL_M, math.ceil(math.sqrt(area_m2 / _MOST_CELLS))))


def warn_of_short_view(label: str, ground: MappedGround, farm: FarmLayers, reach_m: float) -> None:
    zone = farm.focus.convex_hull.buffer(reach_m)
    west, south, east, north = zone.bounds
    x_m, y_m = np.meshgrid(np.linspace(west, east, 100), np.linspace(south, north, 100))
    xy = np.column_stack([x_m.ravel(), y_m.ravel()])
    share = ground.covers(xy[shapely.contains_xy(zone, xy)]).mean()
    if share < _COVERED:
        warn(
            f"{label} covers {share:.0%} of the ground within {reach_m / 1000:g} km of the farm. "
            "The visibility map has no data for the rest."
        )


def surface_through(xy: Floats, levels_m: Floats, bounds: Bounds) -> Grid:
    """A surface that passes close to some known levels, by inverse squares of distance."""
    from scipy.spatial import KDTree  # Slow to import, and few jobs need it.

    west, south, east, north = bounds
    cell_m = max(east - west, north - south) / _SURFACE_CELLS
    x_m = np.arange(west, east, cell_m) + cell_m / 2
    y_m = np.arange(south, north, cell_m) + cell_m / 2
    ranks = list(range(1, min(len(xy), _NEAREST_LEVELS) + 1))
    apart_m, nearest = KDTree(xy).query(np.stack(np.meshgrid(x_m, y_m), axis=-1), ranks)
    weights = 1 / np.maximum(apart_m, 1.0) ** 2
    return Grid(np.average(levels_m[nearest], axis=-1, weights=weights), west, south, cell_m)
