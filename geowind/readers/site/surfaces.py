"""Rasters of continuous values: elevation and its slope, mean wind speed, and trench cost."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS
from shapely import Geometry

from geowind.errors import InputError, collect_warnings, warn
from geowind.frame import Bounds, Frame, reproject, widened
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.options.declare import File
from geowind.prepared.constraints import Constraint
from geowind.prepared.inputs import LEEWAY_M, NO_GROUND_M
from geowind.readers.files import find_source
from geowind.readers.gis import rasters
from geowind.readers.gis.rasters import GroundCells, Patch, RasterWindow, range_on_site, resampled
from geowind.readers.site.boundary import EDGE_M, polygonal
from geowind.readers.units import LENGTH, SPEED, required_factor
from geowind.readings import note_reading

_FINEST_M = 10.0
_COARSEST_M = 50.0
_ROUTE_ROOM_M = 1000.0
"""How far beyond the site and its substations a cable may go."""
_NO_SPEED = (255, 999, 9999, 32767, 65535)
"""These mark gaps, whether or not the file says so."""
_CHEAPEST_GROUND = 0.01
_LEAST_SHEET_M = 2000.0
_BACKDROP_CELLS_A_SIDE = 400


def read_dem(file: File, frame: Frame, reach: Geometry, input_crs: CRS | None) -> RasterWindow:
    """Elevations in metres, on the raster's own cells, or on a sample of fine ones."""
    bounds = widened(reach.bounds, _ROUTE_ROOM_M)
    window = rasters.read_raster(find_source(file), frame, bounds, input_crs, finest_m=_FINEST_M)
    return in_metres(window)


def dem_over(dem: RasterWindow, bounds: Bounds, finest_m: float) -> RasterWindow:
    """Another window of the same DEM."""
    window = rasters.read_raster(dem.source, dem.frame, bounds, dem.input_crs, finest_m=finest_m)
    return in_metres(window)


def elevation_grid(dem: RasterWindow, focus: Geometry) -> Grid:
    cells = _ground_cells(dem)
    values = rasters.without_gaps(dem.label, resampled(dem, cells, smooth=True), cells, focus)
    note_reading(check=f"elevation {range_on_site(values, cells, focus)} m on the site")
    return cells.grid(values)


def spot_heights_m(dem: RasterWindow, xy: Floats) -> Floats:
    """Bilinear values on the DEM's own cells, as a GIS gives them, and NaN beside a gap."""
    on_map = xy if dem.frame.crs is None else reproject(xy, dem.frame.crs, dem.crs)
    heights_m = _bilinear(dem.patches, on_map)
    if dem.stride == 1:
        return heights_m
    with suppress(InputError):  # If the file has gone since, the sample of its cells must do.
        for row, (x_m, y_m) in enumerate(xy.tolist()):
            near = widened((x_m, y_m, x_m, y_m), dem.cell_m)
            cells = [_elevations(dem, strip) for strip in rasters.read_strips(dem, near, 1)]
            heights_m[row] = _bilinear(cells, on_map[row : row + 1])[0]
    return heights_m


def _bilinear(patches: list[Patch], on_map: Floats) -> Floats:
    from scipy.ndimage import map_coordinates  # Slow to import, and not every job needs it.

    values = np.full(len(on_map), np.nan)
    for patch in patches:
        cells = rasters.mapped(~patch.transform, on_map.tolist())[:, ::-1]
        is_inside = ((cells >= 0) & (cells <= patch.values.shape)).all(axis=1)
        centred = cells[is_inside].T - 0.5
        values[is_inside] = map_coordinates(patch.values, centred, order=1, mode="nearest")
    return values


def backdrop_grid(dem: RasterWindow, reach: Geometry) -> Grid:
    """The ground as far as a map sheet reaches, on cells that suit the sheet."""
    west, south, east, north = reach.bounds
    side_m = max(east - west, north - south, _LEAST_SHEET_M)
    bounds = widened(reach.bounds, 0.75 * side_m)
    cells = GroundCells.over(bounds, max(side_m / _BACKDROP_CELLS_A_SIDE, dem.cell_m / 2))
    wide = dem
    # The window round the site has said all that matters. A fault far off spoils only the picture.
    with collect_warnings(), suppress(InputError):
        wide = dem_over(dem, bounds, cells.cell_m / 2)
    values = resampled(wide, cells, smooth=wide.cell_m > 0.75 * cells.cell_m)
    return cells.grid(np.nan_to_num(values, nan=NO_GROUND_M))


def steep_ground(dem: RasterWindow, max_slope_deg: float) -> Constraint:
    """The DEM's cells that are too steep, by Horn's formula as in QGIS, in true metres."""
    reach = widened(dem.bounds, LEEWAY_M - _ROUTE_ROOM_M)
    polygons = _steep_polygons(dem, widened(reach, dem.cell_m), max_slope_deg)
    ground = dem.frame.to_ground(GeoSeries(polygons, crs=dem.crs))
    zone = polygonal(shapely.union_all(shapely.buffer(ground, EDGE_M, join_style="mitre")))
    return Constraint(f"Slope over {max_slope_deg:g}°", "slope", 0, zone)


def read_speed_map(file: File, frame: Frame, focus: Geometry, input_crs: CRS | None) -> Grid:
    bounds = widened(focus.bounds, _ROUTE_ROOM_M)
    raster = rasters.read_raster(find_source(file), frame, bounds, input_crs, finest_m=_FINEST_M)
    unit = raster.band.unit
    mps_per_unit = required_factor(unit or "m/s", SPEED, raster.label)
    for patch in raster.patches:
        patch.values[(patch.values <= 0) | np.isin(patch.values, _NO_SPEED)] = np.nan
    cells = _ground_cells(raster)
    values = resampled(raster, cells, smooth=True) * np.float32(mps_per_unit)
    values = rasters.without_gaps(raster.label, values, cells, focus)
    if values.max() > 30 or values.max() < 1:
        raise InputError(
            f"{raster.label} runs from {values.min():.3g} to {values.max():.3g}. "
            "Give a map of mean wind speed in m/s."
        )
    note_reading(
        units={"speed": unit or "m/s (assumed)"},
        check=f"mean speed {range_on_site(values, cells, focus)} m/s on the site",
    )
    return cells.grid(values)


def read_cost_surface(
    file: File, frame: Frame, focus: Geometry, reach: Geometry, input_crs: CRS | None
) -> Grid:
    bounds = widened(reach.bounds, _ROUTE_ROOM_M)
    raster = rasters.read_raster(find_source(file), frame, bounds, input_crs, finest_m=1.0)
    least = min(np.nanmin(patch.values, initial=1) for patch in raster.patches)
    if least < 0:
        raise InputError(
            f"{raster.label} holds {least:g}. A cost surface multiplies the trench cost, so give "
            "values above 0, and mark gaps as no data."
        )
    if least < _CHEAPEST_GROUND:
        warn(f"{raster.label}: costs under {_CHEAPEST_GROUND} were raised to that.")
    # A turned raster needs half-size cells to keep a road that is one cell wide.
    cell_m = float(np.clip(raster.cell_m / (1 if frame.is_local else 2), 5, _COARSEST_M))
    cells = GroundCells.over(bounds, cell_m, raster.corner_m.tolist())
    values = np.maximum(resampled(raster, cells, smooth=False), _CHEAPEST_GROUND)
    values = rasters.without_gaps(raster.label, values, cells, focus, fill=1.0)
    note_reading(check=f"cost factor {range_on_site(values, cells, focus)} on the site")
    return cells.grid(values)


def _ground_cells(raster: RasterWindow) -> GroundCells:
    cell_m = float(np.clip(raster.cell_m, _FINEST_M, _COARSEST_M))
    return GroundCells.over(raster.bounds, cell_m, raster.corner_m.tolist())


# Turns the numbers of a DEM into metres above sea level, and finds its steep ground.

_HIGHEST_M = 9000.0
_NO_ELEVATION = (-999, -9999, -32767, -32768, -99999, 32767, 65535)
"""These mark gaps, whether or not the file says so."""
_LEAST_PIT_M = 100.0
"""A value that lies this far below all the others of a varied DEM marks gaps."""
_VARIED = 20
"""A raster with more distinct values than this is no mere sketch of a few levels."""
_MOST_SLOPE_CELLS = 100_000_000
_MOST_OUTLINE_CORNERS = 300_000
"""More corners than this, round the steep ground, would bog down the search."""


def in_metres(raster: RasterWindow) -> RasterWindow:
    """A DEM's window as elevations, with NaN for the values that only mark gaps."""
    band = raster.band
    unit = band.unit or band.height_unit
    crs = raster.crs
    if not unit and crs.is_projected and "foot" in crs.axis_info[0].unit_name:
        warn(f"{raster.label} is mapped in feet, but its elevations were read as metres.")
    note_reading(units={"depth" if band.is_depth else "elevation": unit or "m (assumed)"})
    patches = [_elevations(raster, patch) for patch in raster.patches]
    known_m = np.concatenate([patch.values[~np.isnan(patch.values)] for patch in patches])
    levels_m = np.unique(known_m)
    if band.dtype == "uint8" and band.scale == 1 and not unit and len(levels_m) > _VARIED:
        warn(
            f"{raster.label} holds only whole numbers from 0 to 255, as a hillshade or a picture "
            "does. They were read as metres. Check that it is the DEM itself."
        )
    if band.is_depth and known_m.size and np.median(known_m) > 0:
        warn(
            f"{raster.label} says that it holds depths, but most are below 0, and so were read as "
            "land above the sea. If they are elevations, save it as a plain GeoTIFF."
        )
    gap_m = None
    if len(levels_m) > _VARIED and levels_m[1] - levels_m[0] > _least_pit_m(levels_m):
        gap_m = float(levels_m[0])
        warn(
            f"{raster.label} holds {gap_m:g} m in places, and nothing else below {levels_m[1]:.0f} "
            "m. Those cells were read as gaps. Set the file's no-data value to make sure."
        )
        for patch in patches:
            patch.values[patch.values == gap_m] = np.nan
    return replace(raster, patches=patches, gap_value=gap_m)


def _least_pit_m(levels_m: Floats) -> float:
    """In rough or coarsely mapped country, real levels lie far apart too."""
    return max(_LEAST_PIT_M, 3 * float(np.diff(levels_m[1:]).max()))


def _elevations(raster: RasterWindow, patch: Patch) -> Patch:
    values_m = patch.values * np.float32(_metres_up_per_unit(raster))
    is_gap = np.isin(np.trunc(patch.values), _NO_ELEVATION) | (np.abs(values_m) > _HIGHEST_M)
    if raster.gap_value is not None:
        is_gap |= values_m == raster.gap_value
    values_m[is_gap] = np.nan
    return replace(patch, values=values_m)


def _metres_up_per_unit(raster: RasterWindow) -> float:
    band = raster.band
    units = [unit for unit in (band.unit, band.height_unit) if unit] or ["m"]
    sizes_m = [required_factor(unit, LENGTH, raster.label) for unit in units]
    # A CRS may give metres merely to name its vertical datum, but never feet.
    if sizes_m[-1] != 1 and not math.isclose(sizes_m[0], sizes_m[-1], rel_tol=1e-4):
        raise InputError(
            f"{raster.label} gives its heights in {band.unit!r} in its band, but in "
            f"{band.height_unit!r} in its CRS. Mend the one that is wrong."
        )
    return -sizes_m[0] if band.is_depth else sizes_m[0]


def _steep_polygons(dem: RasterWindow, bounds: Bounds, max_slope_deg: float) -> list[Geometry]:
    """The cells in a ground box that are too steep, on the DEM's map.

    The file's own cells are used, even where the window holds only a sample of them. If they are
    too many, or the steep ones too scattered, fewer are used, and the user is told.
    """
    own_step_m = dem.step_m / dem.stride
    west, south, east, north = bounds
    own_cells = (east - west) * (north - south) / abs(np.linalg.det(own_step_m))
    stride = math.ceil(math.sqrt(own_cells / _MOST_SLOPE_CELLS))
    polygons = None
    while polygons is None and stride < dem.stride:
        strips = (_elevations(dem, strip) for strip in rasters.read_strips(dem, bounds, stride))
        polygons = _steep_in_strips(strips, own_step_m * stride, max_slope_deg)
        if polygons is None:
            stride *= 2
    if polygons is None:
        stride = dem.stride
        polygons = []
        for patch in dem.patches:
            polygons += _cell_outlines(_slope_deg(patch, dem.step_m) > max_slope_deg, patch)
    if stride > 1:
        own_cell_m = dem.cell_m / dem.stride
        warn(
            f"{dem.label} is too detailed for a site of this size, so slopes were measured every "
            f"{own_cell_m * stride:.3g} m and not on its {own_cell_m:.3g} m cells. Narrower banks "
            "may be missed. To keep off them, give them as --exclude."
        )
    return polygons


def _steep_in_strips(
    strips: Iterable[Patch], step_m: Floats, max_slope_deg: float
) -> list[Geometry] | None:
    """The outlines of the steep cells, or None if they are too intricate."""
    polygons = []
    corners = 0
    for strip in strips:
        steep = _slope_deg(strip, step_m) > max_slope_deg
        # The first and last row lack a neighbour here, and have both in the adjoining strip.
        steep[[0, -1]] = False
        # An outline turns where one or three of the four cells that meet are steep.
        padded = np.pad(steep, 1)
        corners += (padded[1:, 1:] ^ padded[1:, :-1] ^ padded[:-1, 1:] ^ padded[:-1, :-1]).sum()
        if corners > _MOST_OUTLINE_CORNERS:
            return None
        polygons += _cell_outlines(steep, strip)
    return polygons


def _cell_outlines(chosen: np.ndarray, patch: Patch) -> list[Geometry]:
    """Some of a patch's cells as polygons, on the DEM's map."""
    from rasterio.features import shapes  # Slow to import, and many jobs have no raster.

    if not chosen.any():
        return []
    outlines = shapes(chosen.astype(np.uint8), mask=chosen, transform=patch.transform)
    return [shapely.geometry.shape(outline) for outline, _ in outlines]


def _slope_deg(patch: Patch, step_m: np.ndarray) -> np.ndarray:
    """The slope of each cell, and NaN in the gaps."""
    from scipy.ndimage import sobel

    gaps = np.isnan(patch.values)
    if gaps.all() or min(gaps.shape) < 2:
        return np.full(gaps.shape, np.nan)
    # An odd reflection carries the slope on past the edge, so that edge cells are not flattened.
    extended = np.pad(rasters.filled(patch.values), 1, mode="reflect", reflect_type="odd")
    # Horn's formula is the Sobel filter over 8.
    rise_per_column = sobel(extended, axis=1)[1:-1, 1:-1] / 8
    rise_per_row = sobel(extended, axis=0)[1:-1, 1:-1] / 8
    rise_per_step = np.stack([rise_per_column, rise_per_row], axis=-1)
    gradient = rise_per_step @ np.linalg.inv(step_m).astype(np.float32)
    return np.where(gaps, np.nan, np.degrees(np.arctan(np.linalg.norm(gradient, axis=-1))))


# Finds the water that is too deep to build in.

_ROUNDING_M = 1e-3
"""A flat bed at exactly the limit is allowed, however it was rounded in resampling."""


def deep_water(dem: RasterWindow, sea_bed_m: Grid, max_depth_m: float) -> Constraint:
    """What is too deep in the DEM's own cells, as a GIS shows them, or between their centres."""
    lowest_m = -max_depth_m - _ROUNDING_M
    cells = []
    for patch in dem.patches:
        cells += _cell_outlines(patch.values < lowest_m, patch)
    own_cells = dem.frame.to_ground(GeoSeries(cells, crs=dem.crs))
    parts = shapely.make_valid([*own_cells, *_below(sea_bed_m, lowest_m)])
    zone = shapely.union_all(parts).buffer(EDGE_M, join_style="mitre")
    return Constraint(f"Depth over {max_depth_m:g} m", "depth", 0, polygonal(zone))


def _below(grid: Grid, level_m: float) -> list[Geometry]:
    from contourpy import contour_generator  # Few jobs need it.

    if grid.values.min() >= level_m:
        return []
    rows, columns = grid.values.shape
    x_m = grid.west_m + (np.arange(columns) + 0.5) * grid.cell_m
    y_m = grid.south_m + (np.arange(rows) + 0.5) * grid.cell_m
    tracer = contour_generator(x_m, y_m, grid.values, fill_type="OuterOffset", quad_as_tri=True)
    polygons = []
    for points, offsets in zip(*tracer.filled(grid.values.min() - 1, level_m), strict=True):
        shell, *holes = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
        polygons.append(shapely.Polygon(shell, holes).simplify(EDGE_M))
    return polygons
