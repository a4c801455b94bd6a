"""The sheet's title, key figures and title block, and the test of whether they still hold.

Labels show variables of the layout, so an update changes no item that the user has edited. The test
is an expression: it works as soon as a turbine is moved, and in a QGIS that lacks the plugin.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsExpressionContextUtils,
    QgsLayout,
    QgsLayoutItemLabel,
    QgsMapLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF, Qt

from ..edits import EDITABLE, TURBINE_FIELDS
from ..results import name_in_result
from .items import STYLE, add_frame, add_label, add_text, as_text
from .maps import MAP

HIDES_COSTS = "geowind/hide_costs"
"""A property of a layout."""
_IS_CURRENT = "eval(@geowind_is_current)"
_OUT_OF_DATE = "These figures are out of date.\nRun geowind > Update result."
FIGURE_NAMES = "Key figures"
FIGURES = "Key values"
_RED = "#c0261c"


def add_title_block(layout: QgsLayout, page: Any, typed: Mapping[str, str], credit: str) -> None:
    """The title, and the cells and notes along the foot of the sheet.

    `typed` is what the user gave for this sheet, by variable. What is empty follows the result.
    `credit` is for the data that the sheet itself adds.
    """

    def text_of(variable: str) -> str:
        return as_text(typed.get(variable, "")) or f"[% @geowind_{variable} %]"

    add_text(layout, "Title", text_of("title"), QRectF(*page.heading), STYLE.title_type, bold=True)
    scale = f"format_number(item_variables('{MAP}')['map_scale'], 0)"
    special = {
        "scale": f"1:[% {scale} %] at {page.paper.upper()}",
        "tip_height": _while_current("tip_height"),
    }
    # The outline comes first, so that a click in the designer reaches the texts above it.
    add_frame(add_label(layout, "Title block", "", QRectF(*page.title_block)))
    for cell in page.cells:
        name = f"{cell.label} heading"
        box = QRectF(*cell.box)
        label = add_label(layout, name, cell.label, box, size=STYLE.label_type, colour=STYLE.grey)
        label.setMarginX(STYLE.padding_mm)
        label.setMarginY(STYLE.padding_mm / 2)
        add_frame(label)
        text = special.get(cell.key) or text_of(cell.key)
        add_text(layout, cell.label, text, QRectF(*cell.text), STYLE.cell_type, bold=True)
    notes = f"[% @geowind_remarks %]Made with geowind. {credit}\n{text_of('credits')}"
    add_text(layout, "Notes", notes, QRectF(*page.credits), STYLE.small_type, colour=STYLE.grey)


def add_key_figures(layout: QgsLayout, box: QRectF) -> None:
    names = add_label(layout, FIGURE_NAMES, "", box)
    figures = add_label(layout, FIGURES, "", box, bold=True, align=Qt.AlignmentFlag.AlignRight)
    show_variables(names, figures)


def show_variables(names: QgsLayoutItemLabel, figures: QgsLayoutItemLabel) -> None:
    """Have two labels show the key figures, and a third say so when they are out of date."""
    names.setText(_while_current("figure_names"))
    figures.setText(_while_current("figures"))
    box = names.sceneBoundingRect().united(figures.sceneBoundingRect())
    notice = f"[% if({_IS_CURRENT}, '', {QgsExpression.quotedString(_OUT_OF_DATE)}) %]"
    add_label(names.layout(), "Out of date", notice, box, size=9, bold=True, colour=_RED)


def _while_current(variable: str) -> str:
    """The text of a label that shows a variable, or nothing once the result is edited."""
    return f"[% if({_IS_CURRENT}, @geowind_{variable}, '') %]"


def key_figures(summary: Mapping[str, Any], *, hide_costs: bool) -> list[list[str]]:
    rows = list(summary.get("key_figures", ()))
    currency = summary.get("settings", {}).get("currency")
    if not (hide_costs and currency):
        return rows
    is_money = re.compile(rf" {re.escape(currency)}(/|$)").search
    return [row for row in rows if not is_money(row[1])]


def set_variables(
    layout: QgsLayout, summary: Mapping[str, Any], layers: Sequence[QgsMapLayer]
) -> None:
    """Store the figures of a result whose `layers` have not been edited since."""
    rows = key_figures(summary, hide_costs=layout.customProperty(HIDES_COSTS) == "yes")
    settings = summary.get("settings", {})
    tip_height_m = summary.get("tip_height_m")
    fields = summary.get("title_block", ())
    centre = {label: text for label, text in fields if label.startswith("Site centre")}
    values = {key: value for key, value in summary.items() if type(value) in (int, float)}
    values |= {
        "title": summary["title"],
        "figure_names": "\n".join(label for label, _ in rows),
        "figures": "\n".join(text for _, text in rows),
        "drawing_number": settings.get("drawing_number") or "–",
        "revision": settings.get("revision") or "–",
        "tip_height": f"{tip_height_m:.4g} m" if tip_height_m else "–",
        "site_centre": "".join(centre.values()) or "–",
        # Sheets that are saved in users' projects have it as a sentence in their notes.
        "centre": "".join(f"{label}: {text}. " for label, text in centre.items()),
        "remarks": _remarks(summary),
        "credits": settings.get("credits") or "",
        "is_current": _test_of(layers),
    }
    earlier = QgsExpressionContextUtils.layoutScope(layout)
    changed = {
        name: value
        for name, value in values.items()
        if earlier.variable(f"geowind_{name}") != value
    }
    # The date follows the sheet's texts. QGIS stores numbers as text, so they always seem changed,
    # and a variable that a saved sheet merely lacks is no change either.
    texts = [f"geowind_{name}" for name, value in changed.items() if isinstance(value, str)]
    if not earlier.hasVariable("geowind_date") or any(map(earlier.hasVariable, texts)):
        changed["date"] = date.today().isoformat()
    for name, value in changed.items():
        QgsExpressionContextUtils.setLayoutVariable(layout, f"geowind_{name}", value)


def _remarks(summary: Mapping[str, Any]) -> str:
    """What the legend leaves out."""
    bill = summary.get("cable_bill", ())
    remarks = {
        "The search was interrupted. ": summary.get("interrupted"),
        "Dotted cables are normally open. ": summary.get("topology") == "ring",
        "Double lines are parallel circuits. ": any(
            line["circuit_length_m"] > line["length_m"] for line in bill
        ),
    }
    return "".join(remark for remark, applies in remarks.items() if applies)


def _test_of(layers: Sequence[QgsMapLayer]) -> str:
    """An expression that is true while the turbines and substations are as they are now."""
    tests = []
    for layer in sorted(layers, key=lambda layer: layer.id()):
        if isinstance(layer, QgsVectorLayer) and name_in_result(layer) in EDITABLE:
            digest = _digest_of(layer)
            expression = QgsExpression(digest)
            now = expression.evaluate(layer.createExpressionContext())
            tests.append(f"{digest} IS {QgsExpression.quotedValue(now)}")
    return f"try({' AND '.join(tests) or 'true'}, false)"


def _digest_of(layer: QgsVectorLayer) -> str:
    decimals = 7 if layer.crs().isGeographic() else 2
    fields = [name for name in (*TURBINE_FIELDS, "waked_gwh") if name in layer.fields().names()]
    parts = [f"geom_to_wkt($geometry, {decimals})", *map(QgsExpression.quotedColumnRef, fields)]
    each = f"concat({', '.join(parts)})"
    return f"md5(aggregate({QgsExpression.quotedValue(layer.id())}, 'concatenate', {each}))"
