"""A map sheet: one page with a title, a map, its keys, a location inset and a title block.

It knows layers and rasters, and nothing of the job that they come from. It measures its texts and
keys, and `Page` says where they then lie.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from reportlab.lib.pagesizes import A3
from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from geowind.frame import Bounds
from geowind.model.arrays import Floats
from geowind.world import WORLD_CREDIT
from geowind.writers.report import text
from geowind.writers.report.maps.map import PrintedMap
from geowind.writers.report.maps.symbols import Legend, LocationInset, raster_key
from geowind.writers.report.maps.view import Scene, View
from geowind.writers.report.text import draw_text, paragraph, text_width
from geowind.writers.shared.legend import legend
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.page import CELL_LABELS, GAP_MM, ORIENTATIONS, STYLE, Box, Page
from geowind.writers.shared.symbology import GREY, INK
from geowind.writers.shared.text import number, shortened

_COLUMN = 60 * mm
_COLUMN_GAP = 5 * mm
_GAP = GAP_MM * mm
_LEAST_SHRINKAGE = 0.8
"""Keys beside the map shrink this far before they take another column."""
_MOST_SIDE_COLUMNS = 2
_MOST_BAND_SHARE = 0.45
_MOST_WASTE = 1.15
_TITLE = text.TITLE.clone("sheet title", fontSize=STYLE.title_type)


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
