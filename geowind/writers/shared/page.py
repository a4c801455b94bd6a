"""The plan of a map sheet, which the PDF and the QGIS plugin both follow.

A title stands above the framed map, and a title block along the foot. The keys have a panel below
the map on upright paper, and else to its right. Lengths are in millimetres, from the top left
corner of the paper.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import accumulate, product
from typing import Any, NamedTuple

from geowind.writers.shared.symbology import ACCENT, GREY, INK

PAPERS_MM = {"a4": (210.0, 297.0), "a3": (297.0, 420.0)}
ORIENTATIONS = ("portrait", "landscape")
GAP_MM = 2.5
INSET_MM = 36.0
"""The height of the map that shows where in the world the site is."""
COORDINATES_MM = 4.0
"""The room for the coordinates round a map's frame."""
STRIP_MM = 14.5
"""The room below a frame: for its coordinates, a scale bar, the CRS and a north arrow."""
NORTH_ARROW_MM = 9.0
_MARGIN_MM = 10.0
_CELL_MM = 8.5
_CELL_LABEL_MM = 3.0


@dataclass(frozen=True)
class SheetStyle:
    """How a sheet is scaled, ruled, lettered and coloured. Sizes of type are in points.

    A map takes the first of `round_scales`, times a power of ten, at which its subject keeps
    `clear_mm` from the frame. Its steps are the shortest round ones that are this long on paper.
    """

    round_scales: Sequence[float] = (1, 1.25, 1.5, 1.75, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9, 10)
    clear_mm: float = 6.0
    least_extent_m: float = 500.0
    scale_bar_mm: float = 18.0
    grid_step_mm: float = 22.0
    graticule_step_mm: float = 28.0
    graticule_steps_s: Sequence[int] = (
        *(1, 2, 5, 10, 15, 30),
        *(60 * minutes for minutes in (1, 2, 5, 10, 15, 30)),
        *(3600 * degrees for degrees in (1, 2, 5, 10, 30)),
    )
    frame_mm: float = 0.2
    padding_mm: float = 1.5
    site_mm: float = 2.0
    title_type: float = 17.0
    cell_type: float = 8.5
    key_type: float = 8.0
    small_type: float = 7.0
    coordinate_type: float = 6.5
    label_type: float = 6.0
    ink: str = INK
    grey: str = GREY
    accent: str = ACCENT
    sea: str = "#dcecf7"
    land: str = "#f4f2ec"
    border: str = "#98a1ab"
    site: str = "#c81e1e"


STYLE = SheetStyle()
CELL_LABELS = {
    "drawing_number": "Drawing",
    "revision": "Revision",
    "tip_height": "Tip height",
    "site_centre": "Site centre (WGS 84)",
    "scale": "Scale",
    "date": "Date",
}
"""Of the title block, from left to right."""


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def trimmed(self, left: float = 0, top: float = 0, right: float = 0, bottom: float = 0) -> Box:
        width = self.width - left - right
        return Box(self.left + left, self.top + top, width, self.height - top - bottom)

    def foot(self, height: float) -> Box:
        return self.trimmed(top=self.height - height)

    def right_side(self, width: float) -> Box:
        return self.trimmed(left=self.width - width)


@dataclass(frozen=True)
class Page:
    """Where each part lies, given the heights of the title and the credits.

    `panel_mm` is the height of a panel below the map, or the width of one beside it.
    """

    paper: str
    orientation: str
    heading_mm: float = 0.0
    credits_mm: float = 0.0
    panel_mm: float = 0.0

    @property
    def is_upright(self) -> bool:
        return self.orientation == "portrait"

    @property
    def size(self) -> tuple[float, float]:
        short, long = PAPERS_MM[self.paper]
        return (short, long) if self.is_upright else (long, short)

    @property
    def printed(self) -> Box:
        return Box(0, 0, *self.size).trimmed(*4 * [_MARGIN_MM])

    @property
    def heading(self) -> Box:
        return self.printed._replace(height=self.heading_mm)

    @property
    def title_block(self) -> Box:
        return self.printed.foot(_CELL_MM + self.credits_mm + STYLE.padding_mm)

    @property
    def credits(self) -> Box:
        side = STYLE.padding_mm
        return self.title_block.trimmed(side, _CELL_MM + side / 3, side, 2 * side / 3)

    def cells(self, needs_mm: Sequence[float]) -> list[Box]:
        """The title block's row. Its cells share what is spare evenly, or shrink in proportion."""
        block = self.title_block
        squeeze = min(1.0, block.width / sum(needs_mm))
        spare = (block.width - squeeze * sum(needs_mm)) / len(needs_mm)
        widths = [squeeze * need + spare for need in needs_mm]
        lefts = accumulate(widths[:-1], initial=block.left)
        return [Box(x, block.top, width, _CELL_MM) for x, width in zip(lefts, widths, strict=True)]

    @property
    def body(self) -> Box:
        """What the map and the panel share."""
        block_mm = self.title_block.height
        return self.printed.trimmed(top=self.heading_mm + GAP_MM / 2, bottom=block_mm + GAP_MM)

    @property
    def panel(self) -> Box:
        if self.is_upright:
            return self.body.foot(self.panel_mm)
        return self.body.right_side(self.panel_mm).trimmed(top=GAP_MM)

    @property
    def map(self) -> Box:
        """The frame with all that goes round it."""
        if self.is_upright:
            return self.body.trimmed(bottom=self.panel_mm + GAP_MM / 2)
        return self.body.trimmed(right=self.panel_mm + 2 * GAP_MM, bottom=-GAP_MM / 2)

    @property
    def frame(self) -> Box:
        return self.map.trimmed(COORDINATES_MM, COORDINATES_MM, COORDINATES_MM, STRIP_MM)


# The PDF measures its texts and keys, and gives each the room that it needs. In QGIS they change
# after the sheet is made, so there they get this much room, and their type shrinks to fit.
_HEADING_MM = 8.0
_CREDITS_MM = 7.0
_CELL_NEEDS_MM = (32, 16, 18, 54, 34, 22)
_COLUMN_MM = {"a4": 62.0, "a3": 78.0}
_LEAST_BAND_MM = {"a4": 62.0, "a3": 70.0}
_LEAST_INSET_MM = {"a4": 26.0, "a3": INSET_MM}
_FIGURE_ROW_MM = 3.4
_MOST_FIGURE_ROWS = 24


def plan_for_qgis() -> dict[str, Any]:
    """The style, and a page for each paper, way up and number of key figures."""
    kinds = product(PAPERS_MM, ORIENTATIONS, range(_MOST_FIGURE_ROWS + 1))
    return {
        "style": asdict(STYLE),
        "papers": list(PAPERS_MM),
        "orientations": ["auto", *ORIENTATIONS],
        "pages": [_page_for_qgis(*kind) for kind in kinds],
    }


def _page_for_qgis(paper: str, orientation: str, figure_rows: int) -> dict[str, Any]:
    """The figures head the panel's last column, and the inset ends it. The legend has the rest."""
    figures_mm = _FIGURE_ROW_MM * (figure_rows + 1)  # An update may add a row.
    column_mm = _COLUMN_MM[paper]
    inset_mm = _LEAST_INSET_MM[paper]
    if orientation == "portrait":
        band_mm = max(_LEAST_BAND_MM[paper], figures_mm + inset_mm)
        page = Page(paper, orientation, _HEADING_MM, _CREDITS_MM, band_mm)
        inset = page.panel.right_side(column_mm).foot(min(INSET_MM, band_mm - figures_mm))
        legend = page.panel.trimmed(right=column_mm + 2 * GAP_MM)
    else:
        page = Page(paper, orientation, _HEADING_MM, _CREDITS_MM, column_mm)
        inset = page.panel.foot(inset_mm)
        legend = page.panel.trimmed(top=figures_mm, bottom=inset_mm + GAP_MM)
    strip = page.map.trimmed(left=COORDINATES_MM, right=COORDINATES_MM).foot(NORTH_ARROW_MM)
    padding = STYLE.padding_mm
    cells = [
        {"key": key, "label": label, "box": box, "text": box.trimmed(padding, _CELL_LABEL_MM)}
        for (key, label), box in zip(CELL_LABELS.items(), page.cells(_CELL_NEEDS_MM), strict=True)
    ]
    return {
        "paper": paper,
        "orientation": orientation,
        "figure_rows": figure_rows,
        "size": page.size,
        "heading": page.heading,
        "frame": page.frame,
        "scale_bar": strip.trimmed(top=padding, right=2 * strip.width / 3),
        "caption": strip.trimmed(left=strip.width / 3, top=2 * padding, right=NORTH_ARROW_MM),
        "north_arrow": strip.right_side(NORTH_ARROW_MM).trimmed(left=2 * padding, bottom=padding),
        "figures": page.panel.right_side(column_mm)._replace(height=figures_mm),
        "legend": legend,
        "inset": inset,
        "title_block": page.title_block,
        "cells": cells,
        "credits": page.credits,
    }
