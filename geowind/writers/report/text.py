"""The report's type: fonts for any name, paragraphs and tables."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

from font_source_sans_pro import font_files_ttf
from reportlab.lib.colors import Color, toColor
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Paragraph, Table

from geowind.writers.shared.symbology import ACCENT, GREY, INK, WHITE
from geowind.writers.shared.text import printable, shortened

WIDTH = 180 * mm
"""Of the page, between its margins."""
RULE = "#d5d9de"
REGULAR = "SourceSansPro"
BOLD = "SourceSansProSemibold"
for _font in (REGULAR, BOLD):
    pdfmetrics.registerFont(TTFont(_font, font_files_ttf[_font]))


@cache
def parsed_colour(colour: str | Color) -> Color:
    """reportlab would parse a colour afresh for each marker, label and cell, and slowly."""
    return toColor(colour)


BODY = ParagraphStyle(
    "body", fontName=REGULAR, fontSize=9, leading=12, textColor=INK, bulletFontName=REGULAR
)
TITLE = ParagraphStyle("title", BODY, fontName=BOLD, fontSize=17, leading=21)
HEADING = ParagraphStyle(
    "heading", TITLE, fontSize=13.5, leading=16, textColor=ACCENT, spaceBefore=14, spaceAfter=4
)
SUBHEADING = ParagraphStyle("subheading", TITLE, fontSize=9, leading=11.5, spaceAfter=2)
NOTE = ParagraphStyle("note", BODY, fontSize=8, leading=10, textColor=GREY, spaceBefore=3)
SMALL_PRINT = ParagraphStyle("small print", NOTE, fontSize=7, leading=8.5)
ALERT = ParagraphStyle("alert", SUBHEADING, textColor="#b3430b", spaceBefore=2)
BULLET = ParagraphStyle("bullet", BODY, leftIndent=10, bulletText="•", spaceAfter=2)
_CELL = ParagraphStyle("cell", BODY, fontSize=8.5, leading=10.5)
_RIGHT_CELL = ParagraphStyle("right cell", _CELL, alignment=TA_RIGHT)
_PADDING = 3
_LETTERS_PER_POINT = 4
"""Of a cell's width. More of the widest letters would make a row taller than a page."""

_EAST_ASIAN = {"[\uac00-\ud7af]": "HYGothic-Medium", "[\u3000-\u9fff]": "STSong-Light"}


def font_for(text: str, usual: str = REGULAR) -> str:
    """Source Sans has Latin, Greek and Cyrillic. PDF viewers bring fonts for East Asian scripts."""
    asian = (font for letters, font in _EAST_ASIAN.items() if re.search(letters, text))
    font = None if text.isascii() else next(asian, None)
    return _registered(font) if font else usual


@cache
def _registered(name: str) -> str:
    from reportlab.pdfbase.cidfonts import UnicodeCIDFont

    pdfmetrics.registerFont(UnicodeCIDFont(name))
    return name


@lru_cache(maxsize=4096)
def text_width(text: str, size: float, *, bold: bool = False) -> float:
    font = font_for(text, BOLD if bold else REGULAR)
    return float(pdfmetrics.stringWidth(text, font, size))


def draw_text(
    canvas: Canvas,
    x: float,
    y: float,
    text: str,
    size: float,
    *,
    anchor: float = 0.0,
    colour: str = INK,
    bold: bool = False,
    halo: bool = False,
) -> None:
    """Draw text centred on `y`, with the fraction `anchor` of its width before `x`."""
    x = x - anchor * text_width(text, size, bold=bold)
    y = y - 0.36 * size
    canvas.saveState()
    canvas.setFont(font_for(text, BOLD if bold else REGULAR), size)
    if halo:
        canvas.saveState()
        canvas.setStrokeColor(WHITE)
        canvas.setLineWidth(0.3 * size)
        canvas.setLineJoin(1)
        canvas.drawString(x, y, text, mode=1)
        canvas.restoreState()
    canvas.setFillColor(colour)
    canvas.drawString(x, y, text)
    canvas.restoreState()


def paragraph(text: str, style: ParagraphStyle = BODY) -> Paragraph:
    """Text that is set as it is: nothing in it counts as markup."""
    plain = shortened(text, 2000)
    font = font_for(plain, style.fontName)
    return Paragraph(f'<font name="{font}">{html.escape(plain, quote=False)}</font>', style)


def table(
    rows: Sequence[Sequence[str | Flowable]],
    widths_mm: Sequence[float],
    *,
    header: bool = True,
    total: bool = False,
    text_columns: int = 1,
    padding: float = 1.6,
) -> Table:
    """A ruled table. The first columns hold text, which wraps; the rest are set flush right."""
    widths = [width * mm for width in widths_mm]
    styles = [_CELL if column < text_columns else _RIGHT_CELL for column in range(len(widths))]
    cells = [[_cell(*parts) for parts in zip(row, widths, styles, strict=True)] for row in rows]
    if header:
        grey = [ParagraphStyle("heading cell", style, textColor=GREY) for style in styles]
        cells[0] = [_cell(*parts) for parts in zip(rows[0], widths, grey, strict=True)]
    style: list[tuple[Any, ...]] = [
        ("FONT", (0, 0), (-1, -1), REGULAR, _CELL.fontSize, _CELL.leading),
        ("TEXTCOLOR", (0, 0), (-1, -1), parsed_colour(INK)),
        ("ALIGN", (text_columns, 0), (-1, -1), "RIGHT"),
        ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, parsed_colour(RULE)),
        *((f"{side}PADDING", (0, 0), (-1, -1), padding) for side in ("TOP", "BOTTOM")),
        ("LEFTPADDING", (0, 0), (-1, -1), 0),
        ("RIGHTPADDING", (0, 0), (-1, -1), _PADDING),
    ]
    if header:
        style += [
            ("TEXTCOLOR", (0, 0), (-1, 0), parsed_colour(GREY)),
            ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
            ("LINEBELOW", (0, 0), (-1, 0), 0.6, parsed_colour(INK)),
        ]
    if total:
        style += [("FONTNAME", (0, -1), (-1, -1), BOLD)]
    return Table(cells, widths, style=style, repeatRows=int(header), hAlign="LEFT")


def _cell(content: str | Flowable, width: float, style: ParagraphStyle) -> str | Flowable:
    """Plain strings are much quicker than paragraphs, so they are kept wherever they fit."""
    if not isinstance(content, str):
        return content
    lines = [printable(line) for line in content.split("\n", maxsplit=1)]
    widest = max(text_width(line, _CELL.fontSize) for line in lines)
    fits = widest <= width - _PADDING and font_for(content) == REGULAR
    if fits:
        return "\n".join(lines)
    return paragraph(shortened(content, int(_LETTERS_PER_POINT * width)), style)


def side_by_side(columns: Sequence[Any], widths_mm: Sequence[float]) -> Table:
    """Flowables, or lists of them, next to each other and aligned at the top."""
    sides = ("LEFT", "RIGHT", "TOP", "BOTTOM")
    style = [("VALIGN", (0, 0), (-1, -1), "TOP")]
    padding = [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in sides]
    widths = [width * mm for width in widths_mm]
    return Table([list(columns)], widths, style=[*style, *padding], hAlign="LEFT")


def in_pairs(parts: Sequence[Any], widths_mm: Sequence[float]) -> list[Flowable]:
    """Rows of two."""
    padded = [*parts, ""]
    return [side_by_side(padded[first : first + 2], widths_mm) for first in range(0, len(parts), 2)]
