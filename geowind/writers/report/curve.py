"""The report's line chart. reportlab's charts are slow to import, so it stands apart."""

from __future__ import annotations

from collections.abc import Sequence

from reportlab.graphics.charts.axes import ValueAxis
from reportlab.graphics.charts.lineplots import LinePlot
from reportlab.graphics.shapes import Drawing, String
from reportlab.graphics.widgets.markers import makeMarker
from reportlab.lib.colors import HexColor
from reportlab.lib.units import mm

from geowind.writers.report.text import REGULAR, RULE, font_for
from geowind.writers.shared.symbology import ACCENT, GREY, INK
from geowind.writers.shared.text import number, round_breaks

_MOST_MARKERS = 30
_MOST_STEPS = 5


def curve(x: Sequence[float], y: Sequence[float], *, x_label: str, y_label: str) -> Drawing:
    """A line chart half a page wide, for values against whole numbers."""
    drawing = Drawing(88 * mm, 48 * mm, initialFontName=REGULAR)
    plot = LinePlot()
    plot.x = 14 * mm
    plot.y = 10 * mm
    plot.width = 68 * mm
    plot.height = 31 * mm
    plot.data = [list(zip(x, y, strict=True))]
    plot.lines[0].strokeColor = HexColor(ACCENT)
    plot.lines[0].strokeWidth = 1.2
    if len(x) <= _MOST_MARKERS:
        plot.lines[0].symbol = makeMarker("FilledCircle", size=3, strokeColor=None)
    whole_steps = max(1, int(max(x) - min(x)))
    _set_up_axis(plot.xValueAxis, x, most_steps=min(_MOST_STEPS, whole_steps))
    _set_up_axis(plot.yValueAxis, y, most_steps=_MOST_STEPS)
    plot.xValueAxis.tickDown = 2
    plot.yValueAxis.tickLeft = 2
    plot.yValueAxis.visibleGrid = True
    plot.yValueAxis.gridStrokeColor = HexColor(RULE)
    drawing.add(plot)
    drawing.add(_axis_title(y_label, 0, 44.5 * mm, anchor="start"))
    drawing.add(_axis_title(x_label, 48 * mm, 2 * mm, anchor="middle"))
    return drawing


def _set_up_axis(axis: ValueAxis, values: Sequence[float], *, most_steps: int) -> None:
    ticks, decimals = round_breaks(min(values), max(values), most_steps)
    axis.valueMin = ticks[0]
    axis.valueMax = ticks[-1]
    axis.valueSteps = ticks.tolist()
    axis.labelTextFormat = lambda value: number(value, decimals)
    axis.labels.fontName = REGULAR
    axis.labels.fontSize = 7.5
    axis.labels.fillColor = HexColor(GREY)
    axis.strokeColor = HexColor(GREY)
    axis.strokeWidth = 0.4


def _axis_title(text: str, x: float, y: float, *, anchor: str) -> String:
    font = font_for(text)
    return String(x, y, text, textAnchor=anchor, fontName=font, fontSize=8, fillColor=HexColor(INK))
