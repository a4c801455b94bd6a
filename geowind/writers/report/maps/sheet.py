"""A map sheet, and the sheets of one job.

A `Sheet` is one page with a title, a map, its keys, a location inset and a title block. It knows
layers and rasters, and nothing of the job that they come from. It measures its texts and keys, and
`Page` says where they then lie.

A job has a sheet of its layout or its land, and one for each raster that wants one. A farm whose
turbines are too crowded to name on its sheet also gets closer views.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from itertools import combinations, pairwise
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import shapely
from reportlab.lib.pagesizes import A3
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer

from geowind.evaluation.records import SolvedJob
from geowind.frame import Bounds, bounds_of, widened
from geowind.model.arrays import Floats
from geowind.world import WORLD_CREDIT
from geowind.writers.layers.farm import NEIGHBOURS
from geowind.writers.layers.land import context_reach_m
from geowind.writers.report import text
from geowind.writers.report.maps.map import PrintedMap
from geowind.writers.report.maps.symbols import Legend, LocationInset, raster_key
from geowind.writers.report.maps.view import SURROUND, Scene, View
from geowind.writers.report.text import WIDTH, draw_text, paragraph, text_width
from geowind.writers.shared.layer_spec import MapLayer
from geowind.writers.shared.legend import legend
from geowind.writers.shared.notes import title_fields
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.page import CELL_LABELS, GAP_MM, ORIENTATIONS, STYLE, Box, Page
from geowind.writers.shared.symbology import GREY, INK, Plain
from geowind.writers.shared.text import INTERRUPTED, number, shortened

_COLUMN = 60 * mm
_COLUMN_GAP = 5 * mm
_GAP = GAP_MM * mm
_LEAST_SHRINKAGE = 0.8
"""Keys beside the map shrink this far before they take another column."""
_MOST_SIDE_COLUMNS = 2
_MOST_BAND_SHARE = 0.45
_MOST_WASTE = 1.15
_TITLE = text.TITLE.clone("sheet title", fontSize=STYLE.title_type)

_CHAPTER_MAP_HEIGHT = 115 * mm
_FEW_LABELS = 12
_DETAIL_HEIGHT = 125 * mm
_HALF_WIDTH = 88 * mm
_MOST_SHEETS = 2
_LEAST_ENLARGEMENT = 1.6
_SQUEEZE = 2.0
"""How much closer turbines may be than their labels need, to spare cutting a cluster in two."""
_MOST_DETAILS = 12


@dataclass(frozen=True)
class SheetForm:
    """What all the sheets of a set share. `fields` are the labels and texts of the title block."""

    title: str
    fields: Sequence[Sequence[str]] = ()
    credits: str = ""
    paper: str = "a4"
    orientation: str = "auto"


class _Arrangement(NamedTuple):
    """The keys in columns, and the room that they leave the map, on one way up of the paper."""

    page: Page
    columns: list[list[Flowable]]
    shrinkage: float

    @property
    def frame_size(self) -> Floats:
        return np.array([self.page.frame.width, self.page.frame.height]) * mm


class Sheet(Flowable):
    """`overlays` run from the bottom up. The map shows `bounds`, or else all of the scene.

    `details` and `place_in_set` may be set later: they change nothing of the arrangement.
    """

    def __init__(
        self,
        form: SheetForm,
        scene: Scene,
        *,
        subtitle: str = "",
        overlays: Sequence[Overlay] = (),
        figures: Sequence[Sequence[str]] = (),
        notes: Sequence[str] = (),
        alerts: Sequence[str] = (),
        bounds: Bounds | None = None,
    ) -> None:
        super().__init__()
        self.form = form
        self.details: Mapping[str, Bounds] = {}
        self.place_in_set = (1, 1)
        self._overlays = overlays
        self._bounds = bounds or scene.bounds
        heading = ": ".join(filter(None, (shortened(form.title, 140), subtitle)))
        self._heading: list[Flowable] = [paragraph(heading, _TITLE)]
        self._heading += [paragraph(alert, text.ALERT) for alert in alerts]
        is_on_earth = scene.projection.crs is not None
        credits = (shortened(form.credits, 600), WORLD_CREDIT if is_on_earth else "")
        stop = "" if not credits[0] or credits[0].endswith(".") else "."
        small_print = " ".join((credits[0] + stop, credits[1], "Made with geowind."))
        self._credits = paragraph(small_print, text.SMALL_PRINT)
        self._extras = [paragraph(note, text.SMALL_PRINT) for note in notes if note]
        if figures:
            table = text.table([["Key figures", ""], *figures], [29, 31], header=False, padding=0.7)
            table.setStyle([("FONTNAME", (0, 0), (-1, 0), text.BOLD)])
            self._extras.insert(0, table)
        if is_on_earth:
            self._extras.append(LocationInset(scene.projection.frame, _COLUMN))
        # The legend has only what is on the map, whose extent depends on the legend's size.
        first_view = self._view_of(self._best_arrangement(scene), scene)
        self.scene = scene.within(first_view.bounds)
        legible = replace(scene, layers=self.scene.legible_layers(first_view))
        self._arrangement = self._best_arrangement(legible)
        self.view = self._view_of(self._arrangement, scene)
        self.width, self.height = (side * mm for side in self._arrangement.page.size)

    def _view_of(self, arrangement: _Arrangement, scene: Scene) -> View:
        return View.fitting(self._bounds, arrangement.frame_size, scene.projection)

    def _best_arrangement(self, scene: Scene) -> _Arrangement:
        keys: list[Flowable] = [Legend(section, _COLUMN) for section in legend(scene.layers)]
        for overlay in self._overlays:
            at = len(keys) if overlay.spec.in_report == "background" else 0
            keys[at:at] = raster_key(overlay, _COLUMN)
        ways = [way for way in ORIENTATIONS if self.form.orientation in (way, "auto")]
        return min(
            (self._arranged(Page(self.form.paper, way), [*keys, *self._extras]) for way in ways),
            key=lambda each: View.least_scale(self._bounds, each.frame_size, scene.projection),
        )

    def _arranged(self, blank: Page, keys: list[Flowable]) -> _Arrangement:
        heading = _stack_height(self._heading, blank.heading.width * mm, gap=0)
        credits = _stack_height([self._credits], blank.credits.width * mm, gap=0)
        page = replace(blank, heading_mm=heading / mm, credits_mm=credits / mm)
        step = _COLUMN + _COLUMN_GAP
        if page.is_upright:
            columns = _in_columns(keys, int((page.panel.width * mm + _COLUMN_GAP + 1) // step))
            shrinkage = min(1.0, _MOST_BAND_SHARE * page.body.height * mm / _tallest(columns))
            panel = shrinkage * _tallest(columns)
        else:
            for count in range(1, _MOST_SIDE_COLUMNS + 1):
                columns = _in_columns(keys, count)
                shrinkage = min(1.0, page.panel.height * mm / _tallest(columns))
                if shrinkage >= _LEAST_SHRINKAGE:
                    break
            panel = shrinkage * (len(columns) * step - _COLUMN_GAP)
        return _Arrangement(replace(page, panel_mm=panel / mm), columns, shrinkage)

    def _on_paper(self, box: Box) -> tuple[float, float, float]:
        """A box's left, top and width in points, as a PDF counts them: from the foot upwards."""
        return box.left * mm, self.height - box.top * mm, box.width * mm

    def draw(self) -> None:
        canvas = self.canv
        page, columns, shrinkage = self._arrangement
        self._draw_stack(self._heading, *self._on_paper(page.heading), gap=0)
        paper = self.form.paper.upper()
        printed = PrintedMap(self.scene, self.view, self._overlays, self.details, paper=paper)
        self._draw_stack([printed], *self._on_paper(page.map), gap=0)
        left, top, width = self._on_paper(page.panel)
        step = (width / shrinkage - _COLUMN) / max(len(columns) - 1, 1)
        canvas.saveState()
        canvas.translate(left, top)
        canvas.scale(shrinkage, shrinkage)
        for index, column in enumerate(columns):
            self._draw_stack(column, index * step, 0, _COLUMN, gap=_GAP)
        canvas.restoreState()
        self._draw_title_block(page)

    def _draw_stack(
        self, parts: Sequence[Flowable], x: float, top: float, width: float, *, gap: float
    ) -> None:
        for part in parts:
            top -= part.wrap(width, self.height)[1]
            part.drawOn(self.canv, x, top)
            top -= gap

    def _draw_title_block(self, page: Page) -> None:
        """A row of fields, each as wide as its text calls for, above the credits."""
        canvas = self.canv
        fields = [
            *((label, shortened(value, 40)) for label, value in self.form.fields),
            (CELL_LABELS["scale"], f"1:{number(self.view.scale)} at {self.form.paper.upper()}"),
            (CELL_LABELS["date"], date.today().isoformat()),
            ("Sheet", "{} of {}".format(*self.place_in_set)),
        ]
        widths = [
            max(text_width(label, STYLE.label_type), text_width(value, STYLE.cell_type, bold=True))
            for label, value in fields
        ]
        needs_mm = [width / mm + 2 * STYLE.padding_mm for width in widths]
        cells = page.cells(needs_mm)
        canvas.setStrokeColor(INK)
        canvas.setLineWidth(STYLE.frame_mm * mm)
        for box in (page.title_block, *cells):
            canvas.rect(*self._on_paper(box), -box.height * mm)
        for (label, value), cell, need_mm in zip(fields, cells, needs_mm, strict=True):
            squeeze = min(1.0, cell.width / need_mm)
            left, top, _ = self._on_paper(cell.trimmed(left=squeeze * STYLE.padding_mm))
            draw_text(canvas, left, top - 2.1 * mm, label, squeeze * STYLE.label_type, colour=GREY)
            draw_text(canvas, left, top - 5.7 * mm, value, squeeze * STYLE.cell_type, bold=True)
        self._draw_stack([self._credits], *self._on_paper(page.credits), gap=0)


def _stack_height(parts: Sequence[Flowable], width: float, *, gap: float) -> float:
    return float(sum(part.wrap(width, A3[1])[1] + gap for part in parts) - gap)


def _tallest(columns: list[list[Flowable]]) -> float:
    return max(_stack_height(column, _COLUMN, gap=_GAP) for column in columns)


def _in_columns(parts: list[Flowable], count: int) -> list[list[Flowable]]:
    """Columns of much the same height, in the order of reading unless that wastes paper."""
    heights = [_stack_height([part], _COLUMN, gap=0) + _GAP for part in parts]

    def height_of(column: Sequence[int]) -> float:
        return sum(heights[index] for index in column)

    def tallest(columns: Sequence[Sequence[int]]) -> float:
        return max(map(height_of, columns))

    packed: list[list[int]] = [[] for _ in range(count)]
    for index in sorted(range(len(parts)), key=lambda index: -heights[index]):
        min(packed, key=height_of).append(index)
    best = sorted(sorted(column) for column in packed if column)
    in_order = [
        [list(range(start, end)) for start, end in pairwise((0, *cuts, len(parts)))]
        for cuts in combinations(range(1, len(parts)), len(best) - 1)
    ]
    if min(map(tallest, in_order)) <= _MOST_WASTE * tallest(best):
        best = min(in_order, key=tallest)
    return [[parts[index] for index in column] for column in best]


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
