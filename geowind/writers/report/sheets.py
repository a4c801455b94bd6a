"""The map sheets of one job: its layout or its land, and a sheet for each raster that wants one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from geowind.evaluation.records import SolvedJob
from geowind.frame import Bounds, widened
from geowind.writers.layers.farm import NEIGHBOURS
from geowind.writers.layers.land import context_reach_m
from geowind.writers.report.details import closer_extents, detail_maps
from geowind.writers.report.keys import raster_key
from geowind.writers.report.map import PrintedMap
from geowind.writers.report.map_frame import SURROUND
from geowind.writers.report.scene import Scene
from geowind.writers.report.sheet import Sheet, SheetForm
from geowind.writers.report.text import WIDTH
from geowind.writers.report.view import View
from geowind.writers.shared.layer_spec import MapLayer
from geowind.writers.shared.notes import title_fields
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import Plain
from geowind.writers.shared.text import INTERRUPTED, number

_CHAPTER_MAP_HEIGHT = 115 * mm
_FEW_LABELS = 12


def map_pages(
    solved: SolvedJob, scene: Scene, overlays: Sequence[Overlay], summary: Mapping[str, Any]
) -> list[Flowable]:
    """The main sheet, detail maps where its turbines are too close to name, and the others."""
    settings = solved.settings
    form = SheetForm(
        solved.title,
        title_fields(solved),
        settings.credits or "",
        settings.paper,
        settings.orientation,
    )
    backgrounds = [overlay for overlay in overlays if overlay.spec.in_report == "background"]
    layout = _layout_scene(scene, overlays)
    main = Sheet(
        form,
        layout,
        overlays=backgrounds,
        figures=summary["key_figures"],
        notes=[_context_note(solved)],
        alerts=_alerts(summary),
    )
    details: list[Flowable] = []
    extents = closer_extents(main.scene, main.view)
    if extents is None:
        main.details, details = detail_maps(main.scene, main.view, backgrounds)
    else:
        main.details = extents
    others = [
        Sheet(form, layout, subtitle=f"detail {name}", overlays=backgrounds, bounds=bounds)
        for name, bounds in (extents or {}).items()
    ]
    others += [
        _raster_sheet(solved, form, scene, overlay, backgrounds)
        for overlay in overlays
        if overlay.spec.in_report == "sheet"
    ]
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
    west, south, east, north = shapely.total_bounds(shapes)
    return west, south, east, north


def _raster_sheet(
    solved: SolvedJob,
    form: SheetForm,
    scene: Scene,
    overlay: Overlay,
    backgrounds: Sequence[Overlay],
) -> Sheet:
    own = _raster_scene(solved, scene, overlay)
    # A background with a key of its own would be taken for the raster.
    beneath = [background for background in backgrounds if not background.spec.legend]
    return Sheet(
        form,
        own,
        subtitle=overlay.spec.title.lower(),
        overlays=[*beneath, overlay],
        notes=[overlay.note],
        bounds=_with_coloured_cells(solved, own, overlay),
    )


def chapter_map(solved: SolvedJob, scene: Scene, overlay: Overlay) -> list[Flowable]:
    """A raster on half a page, unless the turbines are too close on paper to show it."""
    own = _raster_scene(solved, scene, overlay)
    round_subject = replace(own, layers=[own.subject])
    frame = (WIDTH, _CHAPTER_MAP_HEIGHT) - SURROUND
    view = View.fitting(
        _with_coloured_cells(solved, round_subject, overlay), frame, scene.projection
    )
    if own.spacing * view.points_per_unit < 1 * mm:
        return []
    return [PrintedMap(own, view, overlays=[overlay], plain=True), *raster_key(overlay, 70 * mm)]
