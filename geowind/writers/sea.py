"""The water on a map: by the roughness, or else the DEM, or else the world's coasts."""

from __future__ import annotations

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from geowind.energy.resource import cell_centres, empty_grid
from geowind.frame import widened
from geowind.model.terrain import Grid
from geowind.prepared.inputs import SiteInputs
from geowind.prepared.setting import CALM_WATER_M, COAST_ERROR_M, on_land
from geowind.writers.overlays import NO_DATA

_CELLS_ACROSS = 300
_WATERS: WeakKeyDictionary[SiteInputs, Grid | None] = WeakKeyDictionary()
"""Several layers and rasters of one result ask for it."""


def farm_shape(inputs: SiteInputs) -> shapely.Geometry:
    """The site, or else the ground that the given turbines span."""
    if inputs.site:
        return inputs.site.boundary
    assert inputs.turbines is not None
    return shapely.multipoints(inputs.turbines.xy).convex_hull


def ground_m(inputs: SiteInputs) -> Grid | None:
    """The widest map of the ground's height."""
    return inputs.backdrop_m or inputs.terrain.elevation_m


def water(inputs: SiteInputs) -> Grid | None:
    """1 on water and 0 elsewhere, if there is any water near the farm."""
    if inputs not in _WATERS:
        _WATERS[inputs] = _find_water(inputs)
    return _WATERS[inputs]


def _find_water(inputs: SiteInputs) -> Grid | None:
    ground = ground_m(inputs)
    cells = ground or _cells_round(farm_shape(inputs))
    xy = cell_centres(cells)
    if ground is None:
        is_water = _beyond_coasts(inputs, xy)
    else:
        heights_m = ground.values.ravel()
        is_water = (heights_m <= 0) & (heights_m != NO_DATA)
        # Polders and mines lie below sea level too.
        if is_water.any() and not inputs.setting.is_at_sea:
            is_water &= ~on_land(inputs.frame, xy, margin_m=COAST_ERROR_M)
        if (is_missing := heights_m == NO_DATA).any():
            is_water[is_missing] = _beyond_coasts(inputs, xy[is_missing])
    for roughness in reversed(inputs.terrain.upwind_roughness_m or _roughness_maps(inputs)):
        z0_m = roughness.nearest(xy)
        is_mapped = (z0_m > 0) & shapely.contains_xy(shapely.box(*roughness.bounds), xy)
        is_water[is_mapped] = z0_m[is_mapped] <= CALM_WATER_M
    if not is_water.any():
        return None
    return replace(cells, values=is_water.reshape(cells.values.shape) * 1.0)


def _roughness_maps(inputs: SiteInputs) -> tuple[Grid, ...]:
    roughness_m = inputs.terrain.roughness_m
    return (roughness_m,) if isinstance(roughness_m, Grid) else ()


def _cells_round(farm: shapely.Geometry) -> Grid:
    """As far as a sheet of any shape reaches."""
    west, south, east, north = farm.bounds
    side_m = max(east - west, north - south, 2000.0)
    return empty_grid(widened(farm.bounds, side_m), 3 * side_m / _CELLS_ACROSS)


def _beyond_coasts(inputs: SiteInputs, xy: np.ndarray) -> np.ndarray:
    """The coasts are too rough to go by, unless the farm is surely at sea."""
    if not inputs.setting.is_at_sea:
        return np.zeros(len(xy), dtype=bool)
    by_farm = shapely.contains_xy(farm_shape(inputs).buffer(COAST_ERROR_M / 5), xy)
    return np.asarray(by_farm | ~on_land(inputs.frame, xy, margin_m=0))
