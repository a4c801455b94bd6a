"""The map sheets of one job: its layout or its land, and a sheet for each raster that wants one.

A farm whose turbines are too crowded to name on its sheet also gets closer views.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np
import shapely
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer

from geowind.evaluation.records import SolvedJob
from geowind.frame import Bounds, bounds_of, widened
from geowind.model.arrays import Floats
from geowind.writers.layers.farm import NEIGHBOURS
from geowind.writers.layers.land import context_reach_m
from geowind.writers.report import text
from geowind.writers.report.maps.map import PrintedMap
from geowind.writers.report.maps.sheet import Sheet, SheetForm
from geowind.writers.report.maps.symbols import raster_key
from geowind.writers.report.maps.view import SURROUND, Scene, View
from geowind.writers.report.text import WIDTH, paragraph
from geowind.writers.shared.layer_spec import MapLayer
from geowind.writers.shared.notes import title_fields
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import Plain
from geowind.writers.shared.text import INTERRUPTED, number

_CHAPTER_MAP_HEIGHT = 115 * mm
_FEW_LABELS = 12
_DETAIL_HEIGHT = 125 * mm
_HALF_WIDTH = 88 * mm
_MOST_SHEETS = 2
_LEAST_ENLARGEMENT = 1.6
_SQUEEZE = 2.0
"""How much closer turbines may be than their labels need, to spare cutting a cluster in two."""
_MOST_DETAILS = 12


def map_pages(
    solved: SolvedJob, scene: Scene, overlays: Sequence[Overlay], summary: Mapping[str, Any]
) -> list[Flowable]:
    """The main sheet, detail maps where its turbines are too close to name, and the others."""
    settings = solved.settings
    credits = settings.credits or ""
    fields = title_fields(solved)
    form = SheetForm(solved.title, fields, credits, settings.paper, settings.orientation)
    backgrounds = [overlay for overlay in overlays if overlay.spec.in_report == "background"]
    layout = _layout_scene(scene, overlays)
    new_sheet = partial(Sheet, form, overlays=backgrounds)
    notes = [_context_note(solved)]
    main = new_sheet(layout, figures=summary["key_figures"], notes=notes, alerts=_alerts(summary))
    details: list[Flowable] = []
    others = []
    extents = _closer_extents(main.scene, main.view)
    if extents is None:
        main.details, details = _detail_maps(main.scene, main.view, backgrounds)
    else:
        main.details = extents
        for name, bounds in extents.items():
            others.append(new_sheet(layout, subtitle=f"detail {name}", bounds=bounds))
    # A background with a key of its own would be taken for the raster.
    beneath = [background for background in backgrounds if not background.spec.legend]
    for overlay in (each for each in overlays if each.spec.in_report == "sheet"):
        own = _raster_scene(solved, scene, overlay)
        sheet = new_sheet(
            own,
            subtitle=overlay.spec.title.lower(),
            overlays=[*beneath, overlay],
            notes=[overlay.note],
            bounds=_with_coloured_cells(solved, own, overlay),
        )
        others.append(sheet)
    for place, sheet in enumerate((main, *others), start=1):
        sheet.place_in_set = (place, 1 + len(others))
    return [main, *details, *others]


def _layout_scene(scene: Scene, overlays: Sequence[Overlay]) -> Scene:
    """Many features that another sheet names, such as houses, go without their labels."""
    named_elsewhere = {spec.name for overlay in overlays for spec in overlay.spec.layers}
    layers = []
    for layer in scene.layers:
        if layer.spec.name in named_elsewhere and len(layer.features) > _FEW_LABELS:
            layer = replace(layer, spec=replace(layer.spec, labels=None))
        if layer.spec.shown:
            layers.append(layer)
    return replace(scene, layers=layers)


def _alerts(summary: Mapping[str, Any]) -> list[str]:
    alerts = [INTERRUPTED] if summary["interrupted"] else []
    if count := len(summary["breaches"]):
        breaches = "1 breach" if count == 1 else f"{number(count)} breaches"
        alerts.append(f"This layout has {breaches} of its rules, which the report lists.")
    return alerts


def _context_note(solved: SolvedJob) -> str:
    if not any(len(constraint.features) for constraint in solved.inputs.constraints):
        return ""
    reach = f"{context_reach_m(solved) / 1000:.1f} km"
    if solved.inputs.site is None:
        return f"Constraints are drawn to at least {reach} beyond the turbines."
    return f"Constraints are paler beyond the site, and are drawn to at least {reach} from it."


def _raster_scene(solved: SolvedJob, scene: Scene, overlay: Overlay) -> Scene:
    """The boundary and all turbines, with no colours of their own, and the raster's layers."""
    styles = {spec.name: spec for spec in overlay.spec.layers}
    layers = []
    for layer in scene.layers:
        if spec := styles.get(layer.spec.name):
            layers.append(spec.styled(layer.features, solved))
        elif layer.spec.role in ("boundary", "subject") or layer.spec is NEIGHBOURS:
            layers.append(MapLayer(layer.spec, layer.features, Plain(layer.spec.symbol)))
    return replace(scene, layers=layers)


def _with_coloured_cells(solved: SolvedJob, scene: Scene, overlay: Overlay) -> Bounds:
    shapes = [shapely.box(*scene.bounds)]
    if coloured := overlay.coloured_bounds:
        if reach_of := overlay.spec.sheet_reach_m:
            farm = shapely.multipoints(solved.design.layout.xy)
            most = widened(farm.bounds, reach_of(solved))
            coloured = tuple(np.clip(coloured, most[:2] * 2, most[2:] * 2))
        # The middles of the sides, since the corners of a turned box reach too far.
        west, south, east, north = coloured
        x = (west + east) / 2
        y = (south + north) / 2
        sides = shapely.multipoints([(west, y), (east, y), (x, south), (x, north)])
        shapes += list(scene.projection.frame.to_map(sides, scene.projection.crs))
    return tuple(shapely.total_bounds(shapes))


def chapter_map(solved: SolvedJob, scene: Scene, overlay: Overlay) -> list[Flowable]:
    """A raster on half a page, unless the turbines are too close on paper to show it."""
    own = _raster_scene(solved, scene, overlay)
    bounds = _with_coloured_cells(solved, replace(own, layers=[own.subject]), overlay)
    view = View.fitting(bounds, (WIDTH, _CHAPTER_MAP_HEIGHT) - SURROUND, scene.projection)
    if own.spacing * view.points_per_unit < 1 * mm:
        return []
    return [PrintedMap(own, view, overlays=[overlay], plain=True), *raster_key(overlay, 70 * mm)]


def _closer_extents(scene: Scene, view: View) -> dict[str, Bounds] | None:
    """By letter, what each of a few further sheets must show so that every turbine can be named.

    There are none if the sheet that has `view` will do, and None if it would take many.
    """
    if view.has_room(scene.spacing):
        return {}
    groups = _groups(scene, view.size)
    if not 0 < len(groups) <= _MOST_SHEETS:
        return None
    boxes = [bounds_of(group, scene.spacing) for group in groups]
    scale = max(View.least_scale(box, view.size, scene.projection) for box in boxes)
    if scale * _LEAST_ENLARGEMENT > view.scale:
        return {}
    return dict(zip(ascii_uppercase, boxes, strict=False))


def _detail_maps(
    scene: Scene, view: View, backgrounds: Sequence[Overlay]
) -> tuple[dict[str, Bounds], list[Flowable]]:
    """The outline of each small map on the sheet with `view`, and the maps.

    They show lettered groups of turbines, all at one scale: four a page, or else two.
    """
    sizes = [(width, _DETAIL_HEIGHT) - SURROUND for width in (_HALF_WIDTH, WIDTH)]
    choices = [(_groups(scene, size), size) for size in sizes]
    groups, size = min(choices, key=lambda choice: _paper_cost(*choice))
    if not groups:
        return {}, []
    boxes = [bounds_of(group, scene.spacing) for group in groups]
    views = [View.fitting(box, size, scene.projection) for box in boxes]
    widest = max(views, key=lambda each: each.scale)
    circles = ", with the sweep of each rotor" if scene.circle_radius(widest) else ""
    outlines = {}
    panels = []
    for name, group, box in zip(ascii_uppercase, groups, boxes, strict=False):
        outlines[name] = bounds_of(group, 2 * mm / view.points_per_unit)
        heading = paragraph(f"Detail {name}{circles}", text.SUBHEADING)
        closer = PrintedMap(scene, widest.centred_on(box), backgrounds)
        panels.append([heading, closer, Spacer(0, 2 * mm)])
    if size is sizes[0]:
        return outlines, text.in_pairs(panels, [92, 88])
    return outlines, [KeepTogether(panel) for panel in panels]


def _groups(scene: Scene, size: Floats) -> list[Floats]:
    """The turbines in groups, west to east, that each fit a frame with room for labels.

    The widest group is cut in two until all fit, or there are too many frames to be of use.
    """
    spacing = scene.spacing
    groups = [scene.subject.anchors]
    while True:
        crowded = {}
        for index, group in enumerate(groups):
            view = View.fitting(bounds_of(group, spacing), size, scene.projection)
            if len(group) > 1:
                squeeze = 1 if _clear_cut(group, spacing) else _SQUEEZE
                if not view.has_room(squeeze * spacing):
                    crowded[index] = view.scale
        if not crowded:
            return sorted(groups, key=lambda group: group[:, 0].mean())
        if len(groups) == _MOST_DETAILS:
            return []
        widest = max(reversed(crowded), key=crowded.__getitem__)
        groups += _halves(groups.pop(widest), size, spacing)


def _clear_cut(xy: Floats, spacing: float) -> tuple[int, float] | None:
    """The axis and the coordinate at which the widest empty strip starts, if it is wide."""
    ordered = np.sort(xy, axis=0)
    gaps = np.diff(ordered, axis=0)
    row, axis = np.unravel_index(gaps.argmax(), gaps.shape)
    return (int(axis), float(ordered[row, axis])) if gaps.max() > 4 * spacing else None


def _halves(xy: Floats, size: Floats, spacing: float) -> list[Floats]:
    longer = int((np.ptp(xy, axis=0) / size).argmax())
    middle = (xy[:, longer].min() + xy[:, longer].max()) / 2
    axis, cut = _clear_cut(xy, spacing) or (longer, middle)
    return [xy[xy[:, axis] <= cut], xy[xy[:, axis] > cut]]


def _paper_cost(groups: list[Floats], frame_size: Floats) -> float:
    """Narrow frames save paper, unless they cut the farm into many more pieces."""
    return len(groups) * math.sqrt(frame_size[0]) if groups else math.inf
