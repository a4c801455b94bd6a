"""The ground level of every turbine and receptor, and the ground between them.

It comes from the DEM, or else from the ground levels that the layers state.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from pyproj import CRS

from geowind.errors import collect_warnings, warn
from geowind.frame import Bounds, widened
from geowind.impacts.model import ImpactModel
from geowind.impacts.visibility import VisibilityModel
from geowind.model.arrays import Flags, Floats
from geowind.model.terrain import Grid
from geowind.options.settings import Settings
from geowind.readers.gis.rasters import (
    GroundCells,
    RasterWindow,
    filled,
    misses_site,
    read_raster,
    resampled,
)
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.impacts.columns import ground_levels_m
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.points import PointLayer
from geowind.readers.site.surfaces import in_metres
from geowind.readings import reading

_GROUND_REACH_M = (5000.0, 10_000.0)
"""The least and the most that the ground is read beyond the farm, for noise and flicker."""


def with_ground(
    settings: Settings,
    reader: LayerReader,
    farm: FarmLayers,
    dem: RasterWindow | None,
    layers: dict[str, PointLayer],
) -> tuple[ImpactModel, dict[str, Floats]]:
    """A record with only the ground and the view, and the ground level of each layer's points."""
    if dem is None:
        ground_m, levels_m = _from_columns(settings, farm, layers)
        return ImpactModel(ground_m=ground_m), levels_m
    receptors = layers.get("receptors")
    apart_m = shapely.distance(farm.focus, shapely.points(receptors.points.xy)) if receptors else 0
    reach_m = float(np.clip(np.max(apart_m), *_GROUND_REACH_M))
    with reading("dem", None):
        grounds = [read_ground(dem, farm, reach_m, reader.input_crs)]
        impact_model = ImpactModel(ground_m=grounds[0].elevation_m)
        if settings.visibility is not None:
            view = read_ground(dem, farm, settings.visibility, reader.input_crs)
            warn_of_short_view(dem.label, view, farm, settings.visibility)
            model = VisibilityModel(view.elevation_m, settings.visibility)
            impact_model = replace(impact_model, visibility=model, is_mapped=view.is_mapped)
            grounds.append(view)
    levels_m = {
        option: _from_dem(settings, option, layer, grounds) for option, layer in layers.items()
    }
    return impact_model, levels_m


def _from_dem(
    settings: Settings, option: str, layer: PointLayer, grounds: list[MappedGround]
) -> Floats:
    """Beyond the DEM a point has its own level, or else that of the nearest mapped ground."""
    xy = layer.points.xy
    levels_m = np.full(len(xy), np.nan)
    for ground in reversed(grounds):
        levels_m = np.where(ground.covers(xy), ground.elevation_m.at(xy), levels_m)
    if np.isnan(levels_m).any():
        with reading(option, getattr(settings, option)):
            levels_m = np.where(np.isnan(levels_m), ground_levels_m(layer), levels_m)
    is_unknown = np.isnan(levels_m)
    if option == "receptors" and is_unknown.any():
        warn(
            f"{layer.label}, {layer.rows(is_unknown)}: beyond the DEM, so the ground there was "
            "taken to be as high as at the DEM's edge."
        )
    return np.where(is_unknown, grounds[0].elevation_m.at(xy), levels_m)


def _from_columns(
    settings: Settings, farm: FarmLayers, layers: dict[str, PointLayer]
) -> tuple[Grid | None, dict[str, Floats]]:
    levels_m = {}
    for option, layer in layers.items():
        with reading(option, getattr(settings, option)):
            levels_m[option] = ground_levels_m(layer)
    all_m = np.concatenate([np.empty(0), *levels_m.values()])
    is_known = ~np.isnan(all_m)
    if not is_known.any():
        return None, {option: np.zeros(len(levels)) for option, levels in levels_m.items()}
    xy = np.concatenate([layer.points.xy for layer in layers.values()])
    bounds = widened(farm.focus.bounds, _GROUND_REACH_M[0])
    ground_m = surface_through(xy[is_known], all_m[is_known], bounds)
    guessed = ["the new turbines"] if settings.command.places_turbines else []
    for option, layer in layers.items():
        if (is_unknown := np.isnan(levels_m[option])).any():
            guessed.append(f"{is_unknown.sum()} of --{option}")
            levels_m[option][is_unknown] = ground_m.at(layer.points.xy[is_unknown])
    if guessed:
        warn(
            f"With no DEM, the ground level of {' and '.join(guessed)} was interpolated from the "
            "points that have one. On hilly ground, give --dem."
        )
    return ground_m, levels_m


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
        return self.elevation_m.look_up(self.is_mapped, xy)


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
