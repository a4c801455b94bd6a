"""The maps of noise, shadow flicker and visibility."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from geowind.evaluation.records import SolvedJob
from geowind.impacts.assessment import UNMAPPED
from geowind.model.terrain import Grid
from geowind.writers.impact_notes import flicker_note, noise_note, visibility_note
from geowind.writers.layers import impacts as layers
from geowind.writers.layers.farm import NEIGHBOURS
from geowind.writers.overlays import NO_DATA, RasterSpec
from geowind.writers.scales import SteppedScale, stepped_scale

# From ColorBrewer, without the darkest steps, on which lines and labels would be lost.
_YELLOW_TO_RED = ("#ffffcc", "#ffeda0", "#fed976", "#feb24c", "#fd8d3c", "#f0603a")
_PURPLES = ("#e9e0f4", "#cfc4e8", "#ab9dd4", "#8876bf")
_GREEN_TO_BLUE = ("#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8")
_UNSEEN = "#e3e5e8"
"""So that land from which nothing is seen differs from land that was not mapped."""
_LEAST_FLICKER_H = 0.1
_COUNT_CLASSES = 5

NOISE = RasterSpec(
    name="noise",
    title="Noise",
    build=lambda solved: solved.impacts.noise_db if solved.impacts else None,
    scale=lambda grid: stepped_scale(_YELLOW_TO_RED, layers.NOISE_LEVELS_DB),
    legend="Sound level (dB(A))",
    in_report="sheet",
    layers=(layers.NOISE_CONTOURS, NEIGHBOURS, layers.RECEPTORS_BY_NOISE),
    sheet_reach_m=lambda solved: solved.impacts.noise_reach_m if solved.impacts else 0.0,
    note=noise_note,
    written=True,
)


def _flicker_scale(grid: Grid) -> SteppedScale:
    scale = stepped_scale(_PURPLES, (_LEAST_FLICKER_H, *layers.FLICKER_LEVELS_H))
    return replace(scale, labels=(f"Under {layers.FLICKER_LEVELS_H[0]:g}", *scale.labels[1:]))


FLICKER = RasterSpec(
    name="flicker",
    title="Shadow flicker",
    build=lambda solved: solved.impacts.flicker_h if solved.impacts else None,
    scale=_flicker_scale,
    legend="Worst-case flicker (hours a year)",
    in_report="sheet",
    layers=(layers.FLICKER_CONTOURS, NEIGHBOURS, layers.RECEPTORS_BY_FLICKER),
    sheet_reach_m=lambda solved: solved.settings.flicker_reach,
    note=flicker_note,
    written=True,
)


def _turbines_visible(solved: SolvedJob) -> Grid | None:
    counts = solved.impacts.turbines_visible if solved.impacts else None
    if counts is None:
        return None
    return replace(counts, values=np.where(counts.values == UNMAPPED, NO_DATA, counts.values))


def count_scale(counts: Grid) -> SteppedScale:
    """None, and a few classes of whole numbers up to the most that is seen anywhere."""
    most = max(int(counts.values.max()), 1)
    edges = np.linspace(1, most + 1, min(most, _COUNT_CLASSES) + 1).round().astype(int).tolist()
    labels = [f"{low}" if end == low + 1 else f"{low} – {end - 1}" for low, end in pairwise(edges)]
    seen = stepped_scale(_GREEN_TO_BLUE, edges[:-1], labels)
    return SteppedScale((_UNSEEN, *seen.colours), (0.0, *seen.starts), ("None", *seen.labels))


VISIBILITY = RasterSpec(
    name="visibility",
    title="Visibility",
    build=_turbines_visible,
    scale=count_scale,
    legend="Blade tips in view",
    smooth=False,
    in_report="sheet",
    layers=(layers.PLAIN_RECEPTORS,),
    note=visibility_note,
    written=True,
)

IMPACT_RASTERS = (NOISE, FLICKER, VISIBILITY)
