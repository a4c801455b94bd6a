"""The ground far round the site and the mast, as the hill model needs it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely
from shapely import Geometry

from geowind.errors import InputError, warn
from geowind.flow.hills import APRON_M
from geowind.flow.terrain import ROUGHEST_WATER_M, mapped_roughness_m
from geowind.frame import widened
from geowind.kernels.simd import Singles
from geowind.model.arrays import Flags, Floats
from geowind.model.terrain import Grid, Terrain
from geowind.readers.gis.rasters import GroundCells, RasterWindow, read_raster, resampled
from geowind.readers.site.surfaces import dem_over, in_metres

_READ_BEYOND_M = 10_000.0
_NEEDED_BEYOND_M = 3500.0
"""Hills nearer than this change the wind by a per cent or more."""
_USUAL_CELL_M = 50.0
_FINEST_CELL_M = 20.0
_CELL_OVER_HEIGHT = 1.25  # Smaller waves of ground than such cells hold die out below that height.
_MOST_FINE_CELLS = 4_000_000
_COARSEST_SOUND_CELL_M = 120.0
_LOW_COAST_M = 5.0
_HIGHEST_SEA_SHORE_M = 20.0
_SHORE_MISMATCH_M = 400.0
_LARGEST_HARMLESS_HOLE_M2 = 40_000.0


def read_hills(dem: RasterWindow, places: Geometry, lowest_m: float, terrain: Terrain) -> Grid:
    """Elevations round `places`, with no gaps and with the sea at 0.

    `dem` is the window round the site. `lowest_m` is the least height at which wind is wanted.
    The maps of roughness in `terrain` tell which gaps are sea.
    """
    bounds = widened(places.bounds, _READ_BEYOND_M)
    cell_m = _cell_m(dem, places, lowest_m)
    wide = _without_false_sea(dem_over(dem, bounds, cell_m / 2))
    cells = GroundCells.over(bounds, cell_m)
    values = resampled(wide, cells, smooth=wide.cell_m > 0.75 * cells.cell_m)
    if np.isnan(values).all():
        raise InputError(f"{dem.label} holds no ground round the site. Check its values.")
    coarsest_m = max(cells.cell_m, wide.cell_m)
    if coarsest_m > _COARSEST_SOUND_CELL_M and np.nanmax(values) > _LOW_COAST_M:
        cause = "the area is so large" if coarsest_m > wide.cell_m else f"{dem.label} has no finer"
        warn(
            f"Hills are modelled on cells of {coarsest_m:.0f} m, because {cause}. "
            "Narrow crests will seem less windy than they are."
        )
    values = _with_sea_in_gaps(np.maximum(values, 0), cells, terrain)  # Below 0 is the sea bed.
    values, cells = cells.cropped_to_data(values)
    filled_m = smoothly_filled(values)
    _warn_of_gaps(dem.label, np.isnan(values), filled_m, cells, places)
    return cells.grid(filled_m)


def has_data_at(dem: RasterWindow, xy: Floats) -> bool:
    """Whether the DEM gives the height of the ground at a position, or right beside it."""
    room_m = max(_USUAL_CELL_M, dem.cell_m)
    bounds = widened((*xy, *xy), room_m)
    try:
        # A wider window shows whether zeros are the sea, or stand for no data.
        around = widened(bounds, _NEEDED_BEYOND_M)
        wide = read_raster(dem.source, dem.frame, around, dem.input_crs, finest_m=_USUAL_CELL_M / 2)
    except InputError:
        return False
    cells = GroundCells.over(bounds, room_m, xy.tolist())
    return not np.isnan(resampled(_without_false_sea(in_metres(wide)), cells, smooth=False)).all()


def _cell_m(dem: RasterWindow, places: Geometry, lowest_m: float) -> float:
    """The usual size, or finer for a low mast where the DEM and the memory allow."""
    west, south, east, north = widened(places.bounds, _READ_BEYOND_M + APRON_M)
    affordable_m = math.sqrt((east - west) * (north - south) / _MOST_FINE_CELLS)
    wanted_m = max(_CELL_OVER_HEIGHT * lowest_m, _FINEST_CELL_M, dem.cell_m, affordable_m)
    return float(min(math.ceil(wanted_m), _USUAL_CELL_M))


def _without_false_sea(dem: RasterWindow) -> RasterWindow:
    patches = []
    for patch in dem.patches:
        is_false = false_sea(patch.values)
        if is_false.any():
            warn(
                f"{dem.label} drops to exactly 0 m in sheer steps, as a DEM does where 0 stands "
                "for no data. The flow model takes those cells as gaps, and not as cliffs. Set "
                "the file's no-data value to make sure."
            )
        patches.append(replace(patch, values=np.where(is_false, np.nan, patch.values)))
    return replace(dem, patches=patches)


def _with_sea_in_gaps(values: np.ndarray, cells: GroundCells, terrain: Terrain) -> np.ndarray:
    """Many DEMs of land have no data at sea. Water whose shore is nowhere low is a lake."""
    row, column = np.nonzero(np.isnan(values))
    if not (len(row) and terrain.upwind_roughness_m):
        return values
    from scipy import ndimage

    z0_m = mapped_roughness_m(terrain, cells.centres(row, column))
    is_water = np.zeros(values.shape, dtype=bool)
    is_water[row, column] = (z0_m > 0) & (z0_m <= ROUGHEST_WATER_M)
    # The two maps seldom agree on the shore to a cell.
    shore_cells = math.ceil(_SHORE_MISMATCH_M / cells.cell_m)
    is_water = ndimage.binary_dilation(is_water, iterations=shore_cells, mask=np.isnan(values))
    body, _ = ndimage.label(is_water)
    beside_low_ground = ndimage.binary_dilation(values < _HIGHEST_SEA_SHORE_M) & is_water
    return np.where(np.isin(body, body[beside_low_ground]), 0, values)


def _warn_of_gaps(
    label: str, gaps: Flags, filled_m: np.ndarray, cells: GroundCells, places: Geometry
) -> None:
    """Of a DEM that ends too near, unless it ends at the sea, and of holes in it."""
    from scipy import ndimage

    if np.ptp(filled_m) < _LOW_COAST_M:
        return
    # A rim of gaps stands for all that lies beyond the grid.
    gaps = np.pad(gaps, 1, constant_values=True)
    is_land = np.pad(filled_m, 1, mode="edge") > _LOW_COAST_M
    patch, _ = ndimage.label(gaps)
    is_beyond = patch == patch[0, 0]

    def distances_m(chosen: Flags) -> Floats:
        row, column = np.nonzero(chosen)
        return shapely.distance(places, shapely.points(cells.centres(row - 1, column - 1)))

    edge = is_beyond & ndimage.binary_dilation(~gaps) & is_land
    reach_m = float(distances_m(edge).min(initial=math.inf))
    if reach_m < _NEEDED_BEYOND_M:
        and_mast = " and the mast" if places.geom_type == "GeometryCollection" else ""
        warn(
            f"{label} reaches only {reach_m / 1000:.1f} km beyond the site{and_mast}. The ground "
            "further out is taken to level off, so speeds near that edge may be several per cent "
            "wrong. Give a DEM that reaches 5 km or more beyond. If it ends at the sea, give a map "
            "of roughness that shows the water, or fill the sea with 0."
        )
    holes = gaps & ~is_beyond & is_land
    rims = holes & ndimage.binary_dilation(~gaps)
    near_holes = np.isin(patch, patch[rims][distances_m(rims) < _NEEDED_BEYOND_M])
    area_m2 = float(near_holes.sum()) * cells.cell_m**2
    if area_m2 > _LARGEST_HARMLESS_HOLE_M2:
        warn(
            f"{label} has holes of {area_m2 / 1e6:.2f} km2 on or near the site. The flow model "
            "bridges them smoothly, so it misses any hills in them."
        )


# Mends the faults of a DEM that the hill model would take for hills.
# Arrays here hold elevations in metres, and NaN where there is no data.

_SMOOTHING_ROUNDS = 12
_LOWEST_FALSE_CLIFF_M = 20.0
_FALSE_CLIFF_OVER_GROUND = 8.0  # Its height, over the step to the next cell inland.


def smoothly_filled(elevation_m: Singles) -> Singles:
    """Gaps take the shape of a soap film on their rims, so they hold no crest and no cliff.

    The film is found on a grid of half the size first, and then refined.
    """
    gaps = np.isnan(elevation_m)
    if not gaps.any():
        return elevation_m
    from scipy import ndimage  # Slow to import, and most jobs have no gaps.

    rows, columns = gaps.shape
    coarse_m = smoothly_filled(_halved(elevation_m))
    guess_m = coarse_m.repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns]
    film_m = np.where(gaps, guess_m, elevation_m)
    for _ in range(_SMOOTHING_ROUNDS):
        np.copyto(film_m, ndimage.uniform_filter(film_m, 3, mode="nearest"), where=gaps)
    return film_m


def _halved(elevation_m: Singles) -> Singles:
    """The mean of what is known in each block of two by two cells."""
    rows, columns = elevation_m.shape
    even = np.pad(elevation_m, ((0, rows % 2), (0, columns % 2)), constant_values=np.nan)
    quarters = [even[up::2, across::2] for up in (0, 1) for across in (0, 1)]
    known = sum(np.isfinite(quarter).astype(np.float32) for quarter in quarters)
    total_m = sum(np.nan_to_num(quarter) for quarter in quarters)
    return np.where(known > 0, total_m / np.maximum(known, 1), np.nan).astype(np.float32)


def false_sea(elevation_m: Singles) -> Flags:
    """Cells of exactly 0 that stand for no data, as round a DEM that was clipped or turned.

    A real coast rises over several cells, and is low in places. The rim of such a patch jumps to
    the full height of the ground in one step.
    """
    is_zero = elevation_m == 0
    if not is_zero.any():
        return np.asarray(is_zero)
    from scipy import ndimage  # Slow to import, and few DEMs hold zeros.

    patch, patches = ndimage.label(is_zero)
    beside = []
    sheer = []
    for quarter_turns in range(4):  # Each turn looks along the rows from another side.
        ground_m = np.rot90(elevation_m, quarter_turns)
        labels = np.rot90(patch, quarter_turns)[:, :-2]
        first_m = ground_m[:, 1:-1]
        second_m = ground_m[:, 2:]
        on_rim = (labels > 0) & (first_m > 0) & (second_m > 0)
        beside.append(labels[on_rim])
        jump_m = first_m[on_rim]
        next_step_m = np.abs(second_m[on_rim] - jump_m)
        cliff_m = np.maximum(_LOWEST_FALSE_CLIFF_M, _FALSE_CLIFF_OVER_GROUND * next_step_m)
        sheer.append(jump_m > cliff_m)
    rim_of = np.concatenate(beside)
    rim_cells = np.bincount(rim_of, minlength=patches + 1)
    is_false = np.bincount(rim_of, np.concatenate(sheer), patches + 1) > rim_cells / 2
    return np.asarray(is_false[patch])
