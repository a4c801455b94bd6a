"""A map sheet: one page with a title, a map, its keys, a location inset and a title block.

It knows layers and rasters, and nothing of the job that they come from.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from reportlab.lib.pagesizes import A3, A4
from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from geowind.frame import Bounds
from geowind.model.arrays import Floats
from geowind.world import WORLD_CREDIT
from geowind.writers.report import text
from geowind.writers.report.inset import LocationInset
from geowind.writers.report.keys import Legend, raster_key
from geowind.writers.report.map import PrintedMap, circle_radius, is_circles
from geowind.writers.report.map_frame import SURROUND
from geowind.writers.report.scene import Scene
from geowind.writers.report.text import draw_text, paragraph, text_width
from geowind.writers.report.view import View
from geowind.writers.shared.legend import legend
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import GREY, INK
from geowind.writers.shared.text import number, shortened

MARGIN = 10 * mm
_PAPERS = {"a4": A4, "a3": A3}
_COLUMN = 60 * mm
_COLUMN_GAP = 5 * mm
_GAP = 2.5 * mm
_FIELD_HEIGHT = 8.5 * mm
_PADDING = 1.5 * mm
_LEAST_SHRINKAGE = 0.8
"""Keys beside the map shrink this far before they take another column."""
_MOST_SIDE_COLUMNS = 2
_MOST_BAND_SHARE = 0.45
_MOST_WASTE = 1.15


@dataclass(frozen=True)
class SheetForm:
    """What all the sheets of a set share. `fields` are the labels and texts of the title block."""

    title: str
    fields: Sequence[Sequence[str]] = ()
    credits: str = ""
    paper: str = "a4"
    orientation: str = "auto"


class _Arrangement(NamedTuple):
    """Where the parts go on one way up of the paper. Corners are measured from the margin."""

    page: Floats
    view: View
    least_scale: float
    map_corner: Floats
    keys_top_left: Floats
    columns: list[list[Flowable]]
    column_step: float
    shrinkage: float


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
        self._heading = [paragraph(heading, text.TITLE)]
        self._heading += [paragraph(alert, text.ALERT) for alert in alerts]
        is_on_earth = scene.projection.crs is not None
        credits = (shortened(form.credits, 600), WORLD_CREDIT if is_on_earth else "")
        stop = "" if not credits[0] or credits[0].endswith(".") else "."
        small_print = " ".join((credits[0] + stop, credits[1], "Made with geowind."))
        self._credits = paragraph(small_print, text.SMALL_PRINT)
        self._extras = [paragraph(note, text.SMALL_PRINT) for note in notes if note]
        if figures:
            self._extras.insert(0, _figures_table(figures))
        if is_on_earth:
            self._extras.append(LocationInset(scene.projection.frame, _COLUMN))
        # The legend has only what is on the map, whose extent depends on the legend's size.
        first_view = self._best_arrangement(scene).view
        self.scene = scene.within(first_view.bounds)
        self._arrangement = self._best_arrangement(_legible(self.scene, first_view))
        self.view = self._arrangement.view
        self.page_size = tuple(self._arrangement.page.tolist())
        self.width, self.height = self._arrangement.page - 2 * MARGIN

    def _best_arrangement(self, scene: Scene) -> _Arrangement:
        keys: list[Flowable] = [Legend(section, _COLUMN) for section in legend(scene.layers)]
        for overlay in self._overlays:
            at = len(keys) if overlay.spec.in_report == "background" else 0
            keys[at:at] = raster_key(overlay, _COLUMN)
        upright = np.array(_PAPERS[self.form.paper])
        pages = {"portrait": upright, "landscape": upright[::-1]}
        wanted = [page for way, page in pages.items() if self.form.orientation in (way, "auto")]
        arrangements = [self._arranged(scene, page, [*keys, *self._extras]) for page in wanted]
        return min(arrangements, key=lambda arrangement: arrangement.least_scale)

    def _arranged(self, scene: Scene, page: Floats, keys: list[Flowable]) -> _Arrangement:
        """The keys stand in a band below the map on upright paper, and else to its right."""
        width, height = page - 2 * MARGIN
        bottom = self._block_height(width) + _GAP
        top = height - _stack_height(self._heading, width, gap=0) - _GAP / 2
        if width < height:
            columns = _in_columns(keys, int((width + _COLUMN_GAP + 1) // (_COLUMN + _COLUMN_GAP)))
            shrinkage = min(1.0, _MOST_BAND_SHARE * (top - bottom) / _tallest(columns))
            band_top = bottom + shrinkage * _tallest(columns)
            keys_top_left = np.array([0, band_top])
            step = (width / shrinkage - _COLUMN) / max(len(columns) - 1, 1)
            corner = np.array([0, band_top + _GAP / 2])
            room = np.array([width, top]) - corner
        else:
            for count in range(1, _MOST_SIDE_COLUMNS + 1):
                columns = _in_columns(keys, count)
                shrinkage = min(1.0, (top - _GAP - bottom) / _tallest(columns))
                if shrinkage >= _LEAST_SHRINKAGE:
                    break
            step = _COLUMN + _COLUMN_GAP
            side = shrinkage * (len(columns) * step - _COLUMN_GAP)
            keys_top_left = np.array([width - side, top - _GAP])
            corner = np.array([0, bottom - _GAP / 2])
            room = np.array([width - side - 2 * _GAP, top]) - corner
        frame = room - SURROUND
        view = View.fitting(self._bounds, frame, scene.projection)
        least_scale = View.least_scale(self._bounds, frame, scene.projection)
        return _Arrangement(
            page, view, least_scale, corner, keys_top_left, columns, step, shrinkage
        )

    def _block_height(self, width: float) -> float:
        return (
            _FIELD_HEIGHT + _stack_height([self._credits], width - 2 * _PADDING, gap=0) + _PADDING
        )

    def draw(self) -> None:
        canvas = self.canv
        arrangement = self._arrangement
        self._draw_stack(self._heading, 0, self.height, self.width, gap=0)
        paper = self.form.paper.upper()
        printed = PrintedMap(
            self.scene, self.view, overlays=self._overlays, details=self.details, paper=paper
        )
        printed.drawOn(canvas, *arrangement.map_corner)
        canvas.saveState()
        canvas.translate(*arrangement.keys_top_left)
        canvas.scale(arrangement.shrinkage, arrangement.shrinkage)
        for index, column in enumerate(arrangement.columns):
            self._draw_stack(column, index * arrangement.column_step, 0, _COLUMN, gap=_GAP)
        canvas.restoreState()
        self._draw_title_block()

    def _draw_stack(
        self, parts: Sequence[Flowable], x: float, top: float, width: float, *, gap: float
    ) -> None:
        for part in parts:
            top -= part.wrap(width, self.height)[1]
            part.drawOn(self.canv, x, top)
            top -= gap

    def _draw_title_block(self) -> None:
        """A row of fields, each as wide as its text calls for, above the credits."""
        canvas = self.canv
        fields = [
            *((label, shortened(value, 40)) for label, value in self.form.fields),
            ("Scale", f"1:{number(self.view.scale)} at {self.form.paper.upper()}"),
            ("Date", date.today().isoformat()),
            ("Sheet", "{} of {}".format(*self.place_in_set)),
        ]
        needs = np.array(
            [
                max(text_width(label, 6), text_width(value, 8.5, bold=True)) + 2 * _PADDING
                for label, value in fields
            ]
        )
        squeeze = min(1.0, self.width / needs.sum())
        widths = squeeze * needs + (self.width - squeeze * needs.sum()) / len(fields)
        top = self._block_height(self.width)
        canvas.setStrokeColor(INK)
        canvas.setLineWidth(0.5)
        canvas.rect(0, 0, self.width, top)
        for (label, value), x, width in zip(fields, widths.cumsum() - widths, widths, strict=True):
            canvas.rect(x, top - _FIELD_HEIGHT, width, _FIELD_HEIGHT)
            left = x + squeeze * _PADDING
            draw_text(canvas, left, top - 2.1 * mm, label, 6 * squeeze, colour=GREY)
            draw_text(canvas, left, top - 5.7 * mm, value, 8.5 * squeeze, bold=True)
        credits_top = top - _FIELD_HEIGHT - _PADDING / 3
        self._draw_stack([self._credits], _PADDING, credits_top, self.width - 2 * _PADDING, gap=0)


def _legible(scene: Scene, view: View) -> Scene:
    """Without circles that markers would cover."""
    if circle_radius(scene, view):
        return scene
    return replace(scene, layers=[layer for layer in scene.layers if not is_circles(layer)])


def _figures_table(figures: Sequence[Sequence[str]]) -> Flowable:
    table = text.table([["Key figures", ""], *figures], [29, 31], header=False, padding=0.7)
    table.setStyle([("FONTNAME", (0, 0), (-1, 0), text.BOLD)])
    return table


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
