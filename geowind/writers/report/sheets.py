"""The report's maps: the sheet, closer views of a spread-out farm, and the wakes."""

from __future__ import annotations

from collections.abc import Mapping
from string import ascii_uppercase
from typing import Any

import numpy as np
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, PageBreak, Spacer

from geowind.model.arrays import Floats
from geowind.writers.figures import INTERRUPTED
from geowind.writers.legend import legend
from geowind.writers.overlays import Overlay
from geowind.writers.report import lettering as text
from geowind.writers.report.furniture import SURROUND, ColourBar, Legend
from geowind.writers.report.lettering import WIDTH, paragraph, shortened
from geowind.writers.report.plan import Plan, Scene
from geowind.writers.report.view import View, bounds_of, detail_groups

_DETAIL_HEIGHT = 124 * mm
_WAKES_HEIGHT = 112 * mm
_LEGEND_MM = 120


def map_pages(
    scene: Scene, summary: Mapping[str, Any], relief: Overlay | None, page_height: float
) -> list[Flowable]:
    """The sheet, which fills one page, and detail maps where its turbines are too close to name."""
    above = [paragraph(shortened(summary["title"], 140), text.TITLE)]
    if summary["interrupted"]:
        above.append(paragraph(INTERRUPTED, text.ALERT))
    above.append(Spacer(0, 3 * mm))
    below = [Spacer(0, 2 * mm), _keys(scene, summary)]
    if credits := summary["settings"]["credits"]:
        below.append(paragraph(shortened(credits, 600), text.NOTE))
    used = sum(
        part.wrap(WIDTH, page_height)[1] + part.getSpaceBefore() + part.getSpaceAfter()
        for part in (*above, *below)
    )
    view = View.fitting(scene.bounds, _frame(page_height - used - 1), scene.projection)
    size = _frame(_DETAIL_HEIGHT)
    groups = (
        []
        if view.has_room(scene.spacing)
        else detail_groups(scene.xy("turbines"), size, scene.projection)
    )
    named = dict(zip(ascii_uppercase, groups, strict=False))
    pad = 2.5 * mm / view.points_per_unit
    outlines = {name: bounds_of(np.vstack([xy - pad, xy + pad])) for name, xy in named.items()}
    pages = [*above, Plan(scene, view, overlay=relief, details=outlines), *below, PageBreak()]
    for name, xy in named.items():
        closer = Plan(scene, View.fitting(bounds_of(xy), size, scene.projection), overlay=relief)
        heading = paragraph(
            f"Detail {name}: {len(xy)} turbines. The legend is on page 1.", text.SUBHEADING
        )
        pages.append(KeepTogether([heading, closer]))
    return pages


def overlay_map(scene: Scene, overlay: Overlay) -> list[Flowable]:
    view = View.fitting(scene.bounds, _frame(_WAKES_HEIGHT), scene.projection)
    return [Plan(scene, view, overlay=overlay, plain=True), ColourBar(overlay)]


def _frame(height: float) -> Floats:
    return np.array([WIDTH, height]) - SURROUND


def _keys(scene: Scene, summary: Mapping[str, Any]) -> Flowable:
    """The legend's sections side by side, and the key figures."""
    sections = legend(scene.layers, scene.symbology)
    width_mm = _LEGEND_MM / len(sections)
    figures = [
        paragraph("Key figures", text.SUBHEADING),
        text.table(summary["key_figures"], [27, 33], header=False),
    ]
    columns = [Legend(section, width_mm * mm) for section in sections]
    return text.side_by_side([*columns, figures], [*[width_mm] * len(sections), 60])
