"""Places labels and other items on a layout."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsLayout,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLayoutUtils,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont

from ..declared import declaration

STYLE = declaration().sheet.style
"""The engine's `SheetStyle`."""
_SMALLEST_TYPE = 4.5
_MM_PER_POINT = 0.42
"""Of a line's height, with its spacing."""


def as_text(text: str) -> str:
    """A label runs what stands between [% and %]; a word joiner stops that and does not show."""
    return text.replace("[%", "[\u2060%")


def font(size: float, *, bold: bool = False) -> QFont:
    chosen = QFont("Arial")
    chosen.setPointSizeF(size)
    chosen.setBold(bold)
    return chosen


def text_format(size: float, *, bold: bool = False, colour: str = STYLE.ink) -> QgsTextFormat:
    chosen = QgsTextFormat.fromQFont(font(size, bold=bold))
    chosen.setColor(QColor(colour))
    return chosen


def place(layout: QgsLayout, item: QgsLayoutItem, name: str, box: QRectF) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(box.left(), box.top()))
    item.attemptResize(QgsLayoutSize(box.width(), box.height()))


def add_frame(item: QgsLayoutItem) -> None:
    item.setFrameEnabled(True)
    item.setFrameStrokeColor(QColor(STYLE.ink))
    item.setFrameStrokeWidth(QgsLayoutMeasurement(STYLE.frame_mm))


def add_label(
    layout: QgsLayout,
    name: str,
    text: str,
    box: QRectF,
    *,
    size: float = STYLE.key_type,
    bold: bool = False,
    colour: str = STYLE.ink,
    align: Any = Qt.AlignmentFlag.AlignLeft,
) -> QgsLayoutItemLabel:
    """`text` may hold expressions, so the user's own text must first pass through `as_text`."""
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setHAlign(align)
    _set_font(label, size, bold=bold, colour=colour)
    place(layout, label, name, box)
    return label


def _set_font(label: QgsLayoutItemLabel, size: float, *, bold: bool, colour: str) -> None:
    if hasattr(label, "setTextFormat"):  # From QGIS 3.24 on.
        label.setTextFormat(text_format(size, bold=bold, colour=colour))
    else:
        label.setFont(font(size, bold=bold))
        label.setFontColor(QColor(colour))


def add_text(
    layout: QgsLayout,
    name: str,
    text: str,
    box: QRectF,
    size: float,
    *,
    bold: bool = False,
    colour: str = STYLE.ink,
) -> None:
    """A label at the largest size, up to `size`, at which its wrapped text stays in the box."""
    label = add_label(layout, name, text, box, size=size, bold=bold, colour=colour)
    label.setVAlign(Qt.AlignmentFlag.AlignVCenter)
    paragraphs = label.currentText().splitlines()
    while size > _SMALLEST_TYPE:
        lines = sum(_lines_taken(each, size, box.width(), bold=bold) for each in paragraphs)
        if lines * size * _MM_PER_POINT <= box.height():
            break
        size -= 0.5
    _set_font(label, size, bold=bold, colour=colour)


def _lines_taken(text: str, size: float, width_mm: float, *, bold: bool) -> float:
    """Infinite if one word alone is too wide."""

    def is_too_wide(words: str) -> bool:
        return bool(QgsLayoutUtils.textWidthMM(font(size, bold=bold), words) > width_mm - 0.5)

    lines = 1
    line = ""
    for word in text.split():
        if is_too_wide(word):
            return math.inf
        line = f"{line} {word}".strip()
        if is_too_wide(line):
            lines += 1
            line = word
    return lines
