"""The rasters that lie beneath a layout: relief, water and depth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geowind.evaluation.records import SolvedJob
from geowind.model.terrain import Grid
from geowind.writers.colours import WHITE
from geowind.writers.overlays import NO_DATA, RasterSpec, known_values
from geowind.writers.scales import ColourScale, round_scale, stepped_scale
from geowind.writers.sea import ground_m, water

_SEA = "#dcecf7"
_DEEPS = (_SEA, "#b3d4ec", "#7fb0d9")
_LEAST_RELIEF_M = 1.0
_SHADE_OF_FLAT_GROUND = 0.18
_SHADE_PER_SLOPE = 1.3
_USUAL_SLOPE = 0.2
_MOST_EXAGGERATION = 3.0
"""Gentle ground is shaded as if it were steeper, so that it shows."""


def _hill_shade(solved: SolvedJob) -> Grid | None:
    """From 0 in full light to 1 in shadow, lit from the north-west."""
    ground = ground_m(solved.inputs)
    if ground is None or min(ground.values.shape) < 2:
        return None
    heights_m = np.where(ground.values == NO_DATA, np.nan, ground.values)
    rise_north, rise_east = np.gradient(heights_m, ground.cell_m)
    if wet := water(solved.inputs):
        heights_m[wet.values > 0] = np.nan
    rise_east[np.isnan(heights_m)] = np.nan
    slope = np.hypot(rise_north, rise_east)
    if np.isnan(slope).all() or np.nanmax(heights_m) - np.nanmin(heights_m) < _LEAST_RELIEF_M:
        return None
    steep = max(float(np.nanquantile(slope, 0.9)), _USUAL_SLOPE / _MOST_EXAGGERATION)
    facing_light = (rise_east - rise_north) / np.sqrt(1 + slope**2) * _USUAL_SLOPE / steep
    shade = _SHADE_OF_FLAT_GROUND - _SHADE_PER_SLOPE * facing_light
    return replace(ground, values=np.nan_to_num(shade, nan=NO_DATA))


RELIEF = RasterSpec(
    name="relief",
    title="Relief",
    build=_hill_shade,
    scale=lambda grid: ColourScale((WHITE, "#9aa0a6"), low=0.0, high=1.0),
    in_report="background",
    shown=True,
)

WATER = RasterSpec(
    name="water",
    title="Water",
    build=lambda solved: water(solved.inputs),
    scale=lambda grid: stepped_scale((_SEA, _SEA), [0.5]),
    in_report="background",
)


def _depth_m(solved: SolvedJob) -> Grid | None:
    ground = ground_m(solved.inputs)
    if ground is None or known_values(ground).min(initial=0) > -_LEAST_RELIEF_M:
        return None
    wet = water(solved.inputs)
    if wet is None:
        return None
    is_sounded = (wet.values > 0) & (ground.values < 0) & (ground.values != NO_DATA)
    if not (ground.values[is_sounded] < -_LEAST_RELIEF_M).any():
        return None
    return replace(ground, values=np.where(is_sounded, -ground.values, NO_DATA))


def _depth_scale(grid: Grid) -> ColourScale:
    depths_m = known_values(grid)
    return round_scale(_DEEPS, float(depths_m.min()), float(depths_m.max()))


DEPTH = RasterSpec(
    name="depth",
    title="Depth",
    build=_depth_m,
    scale=_depth_scale,
    legend="Water depth (m)",
    in_report="background",
    shown=True,
)
