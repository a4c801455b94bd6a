"""Closer views of a farm whose turbines are too crowded to name on its sheet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from string import ascii_uppercase

import numpy as np
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer

from geowind.frame import Bounds, bounds_of
from geowind.model.arrays import Floats
from geowind.writers.report import text
from geowind.writers.report.map import PrintedMap, circle_radius
from geowind.writers.report.map_frame import SURROUND
from geowind.writers.report.scene import Scene
from geowind.writers.report.text import WIDTH, paragraph
from geowind.writers.report.view import View, detail_groups
from geowind.writers.shared.overlays import Overlay

_DETAIL_HEIGHT = 125 * mm
_HALF_WIDTH = 88 * mm
_MOST_SHEETS = 2
_LEAST_ENLARGEMENT = 1.6


def closer_extents(scene: Scene, view: View) -> dict[str, Bounds] | None:
    """By letter, what each of a few further sheets must show so that every turbine can be named.

    There are none if the sheet that has `view` will do, and None if it would take many.
    """
    if view.has_room(scene.spacing):
        return {}
    groups = detail_groups(scene.subject.anchors, view.size, scene.spacing, scene.projection)
    if not 0 < len(groups) <= _MOST_SHEETS:
        return None
    boxes = [bounds_of(group, scene.spacing) for group in groups]
    scale = max(View.least_scale(box, view.size, scene.projection) for box in boxes)
    if scale * _LEAST_ENLARGEMENT > view.scale:
        return {}
    return dict(zip(ascii_uppercase, boxes, strict=False))


def detail_maps(
    scene: Scene, view: View, backgrounds: Sequence[Overlay]
) -> tuple[dict[str, Bounds], list[Flowable]]:
    """Small maps, several to a page: the outline of each on the sheet with `view`, and the maps."""
    details = _details(scene)
    pad = 2 * mm / view.points_per_unit
    outlines = {name: bounds_of(xy, pad) for name, (xy, _) in details.items()}
    panels = []
    for name, (_, closer) in details.items():
        circles = ", with the sweep of each rotor" if circle_radius(scene, closer) else ""
        heading = paragraph(f"Detail {name}{circles}", text.SUBHEADING)
        panels.append([heading, PrintedMap(scene, closer, overlays=backgrounds), Spacer(0, 2 * mm)])
    return outlines, _in_rows(panels)


def _details(scene: Scene) -> dict[str, tuple[Floats, View]]:
    """Lettered groups of turbines and their views, all at one scale: four a page, or else two."""
    xy = scene.subject.anchors
    spacing = scene.spacing
    projection = scene.projection
    sizes = [_frame(_DETAIL_HEIGHT, width) for width in (_HALF_WIDTH, WIDTH)]
    choices = [(detail_groups(xy, size, spacing, projection), size) for size in sizes]
    groups, size = min(choices, key=lambda choice: _paper_cost(*choice))
    if not groups:
        return {}
    boxes = [bounds_of(group, spacing) for group in groups]
    views = [View.fitting(box, size, projection) for box in boxes]
    widest = max(views, key=lambda view: view.scale)
    return {
        name: (group, widest.centred_on(box))
        for name, group, box in zip(ascii_uppercase, groups, boxes, strict=False)
    }


def _paper_cost(groups: list[Floats], frame_size: Floats) -> float:
    """Narrow frames save paper, unless they cut the farm into many more pieces."""
    return len(groups) * math.sqrt(frame_size[0]) if groups else math.inf


def _in_rows(panels: list[list[Flowable]]) -> list[Flowable]:
    if panels and panels[0][1].width > _HALF_WIDTH + 1:
        return [KeepTogether(panel) for panel in panels]
    return text.in_pairs(panels, [92, 88])


def _frame(height: float, width: float = WIDTH) -> Floats:
    return np.array([width, height]) - SURROUND
