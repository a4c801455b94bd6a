"""The ground level of every turbine and receptor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from geowind.errors import warn
from geowind.frame import widened
from geowind.impacts.model import ImpactModel
from geowind.impacts.visibility import VisibilityModel
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.options.settings import Settings
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.impacts.columns import ground_levels_m
from geowind.readers.impacts.ground import (
    MappedGround,
    read_ground,
    surface_through,
    warn_of_short_view,
)
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.points import PointLayer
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
