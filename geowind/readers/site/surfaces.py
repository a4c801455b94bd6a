"""Rasters of continuous values: elevation and its slope, mean wind speed, and trench cost."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import shapely
from geopandas import GeoSeries
from pyproj import CRS
from shapely import Geometry

from geowind.errors import InputError, collect_warnings, warn
from geowind.frame import Frame, reproject, widened
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.options.declare import File
from geowind.prepared.constraints import Constraint
from geowind.prepared.inputs import NO_GROUND_M
from geowind.readers.gis.ground_cells import GroundCells, range_on_site, resampled, without_gaps
from geowind.readers.gis.rasters import Patch, RasterWindow, mapped, read_raster, read_strips
from geowind.readers.site.boundary import polygonal
from geowind.readers.site.buildable import EDGE_M
from geowind.readers.site.elevation import elevations, in_metres, steep_polygons
from geowind.readers.units import SPEED, required_factor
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
    return in_metres(read_raster(file, frame, bounds, input_crs, finest_m=_FINEST_M))


def elevation_grid(dem: RasterWindow, frame: Frame, focus: Geometry, reach: Geometry) -> Grid:
    cells = _ground_cells(dem, reach)
    values = resampled(dem, frame, cells, smooth=True)
    values = without_gaps(dem.label, values, cells, focus)
    note_reading(check=f"elevation {range_on_site(values, cells, focus)} m on the site")
    return cells.grid(values)


def spot_heights_m(dem: RasterWindow, frame: Frame, xy: Floats) -> Floats:
    """Bilinear values on the DEM's own cells, as a GIS gives them, and NaN beside a gap."""
    on_map = xy if frame.crs is None else reproject(xy, frame.crs, dem.crs)
    heights_m = _bilinear(dem.patches, on_map)
    if dem.stride == 1:
        return heights_m
    with suppress(InputError):  # If the file has gone since, the sample of its cells must do.
        for row, (x_m, y_m) in enumerate(xy.tolist()):
            near = widened((x_m, y_m, x_m, y_m), dem.cell_m)
            cells = [elevations(dem, strip) for strip in read_strips(dem, frame, near, 1)]
            heights_m[row] = _bilinear(cells, on_map[row : row + 1])[0]
    return heights_m


def _bilinear(patches: list[Patch], on_map: Floats) -> Floats:
    from scipy.ndimage import map_coordinates  # Slow to import, and not every job needs it.

    values = np.full(len(on_map), np.nan)
    for patch in patches:
        cells = mapped(~patch.transform, on_map.tolist())[:, ::-1]
        is_inside = ((cells >= 0) & (cells <= patch.values.shape)).all(axis=1)
        centred = cells[is_inside].T - 0.5
        values[is_inside] = map_coordinates(patch.values, centred, order=1, mode="nearest")
    return values


def backdrop_grid(dem: RasterWindow, frame: Frame, reach: Geometry, input_crs: CRS | None) -> Grid:
    """The ground as far as a map sheet reaches, on cells that suit the sheet."""
    west, south, east, north = reach.bounds
    side_m = max(east - west, north - south, _LEAST_SHEET_M)
    bounds = widened(reach.bounds, 0.75 * side_m)
    cells = GroundCells.over(bounds, max(side_m / _BACKDROP_CELLS_A_SIDE, dem.cell_m / 2))
    with collect_warnings():  # The window round the site has said all that matters.
        try:
            wide = read_raster(dem.file, frame, bounds, input_crs, finest_m=cells.cell_m / 2)
            wide = in_metres(wide)
        except InputError:  # A fault far from the site spoils only the picture.
            wide = dem
    values = resampled(wide, frame, cells, smooth=wide.cell_m > 0.75 * cells.cell_m)
    return cells.grid(np.nan_to_num(values, nan=NO_GROUND_M))


def steep_ground(dem: RasterWindow, frame: Frame, max_slope_deg: float) -> Constraint:
    """The DEM's cells that are too steep, by Horn's formula as in QGIS, in true metres."""
    reach = widened(dem.bounds, -_ROUTE_ROOM_M)
    polygons = steep_polygons(dem, frame, widened(reach, dem.cell_m), max_slope_deg)
    ground = frame.to_ground(GeoSeries(polygons, crs=dem.crs))
    zone = polygonal(shapely.union_all(shapely.buffer(ground, EDGE_M, join_style="mitre")))
    return Constraint(f"Slope over {max_slope_deg:g}°", "slope", 0, zone)


def read_speed_map(file: File, frame: Frame, focus: Geometry, input_crs: CRS | None) -> Grid:
    bounds = widened(focus.bounds, _ROUTE_ROOM_M)
    raster = read_raster(file, frame, bounds, input_crs, finest_m=_FINEST_M)
    unit = raster.band.unit
    mps_per_unit = required_factor(unit or "m/s", SPEED, raster.label)
    for patch in raster.patches:
        patch.values[(patch.values <= 0) | np.isin(patch.values, _NO_SPEED)] = np.nan
    cells = _ground_cells(raster, focus)
    values = resampled(raster, frame, cells, smooth=True) * np.float32(mps_per_unit)
    values = without_gaps(raster.label, values, cells, focus)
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
    raster = read_raster(file, frame, bounds, input_crs, finest_m=1.0)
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
    values = np.maximum(resampled(raster, frame, cells, smooth=False), _CHEAPEST_GROUND)
    values = without_gaps(raster.label, values, cells, focus, fill=1.0)
    note_reading(check=f"cost factor {range_on_site(values, cells, focus)} on the site")
    return cells.grid(values)


def _ground_cells(raster: RasterWindow, reach: Geometry) -> GroundCells:
    cell_m = float(np.clip(raster.cell_m, _FINEST_M, _COARSEST_M))
    return GroundCells.over(widened(reach.bounds, _ROUTE_ROOM_M), cell_m, raster.corner_m.tolist())
