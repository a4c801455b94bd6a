"""The report's wind rose, bars, line charts and flicker calendars."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from geowind.model.arrays import Floats, Ints
from geowind.writers.report.text import RULE, draw_text, text_width
from geowind.writers.shared.legend import Rose
from geowind.writers.shared.symbology import ACCENT, GREY, PALE_GREY
from geowind.writers.shared.text import number, round_breaks, shortened

_PLOT_SIZE = (68 * mm, 31 * mm)
_MOST_MARKERS = 30
_MOST_STEPS = 5

_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]).tolist()
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288")
"""Mostly Okabe and Ito's, which read without colour vision."""
_LEFT = 9 * mm
_RIGHT = 4 * mm
_BELOW = 12 * mm
_ABOVE = 5.5 * mm


class RoseChart(Flowable):
    def __init__(self, rose: Rose, side: float) -> None:
        super().__init__()
        self.rose = rose
        self.width = side
        self.height = side

    def draw(self) -> None:
        canvas = self.canv
        rose = self.rose
        radius = self.width / 2 - 5 * mm
        canvas.translate(self.width / 2, self.height / 2)
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.4)
        canvas.lines([(-radius, 0, radius, 0), (0, -radius, 0, radius)])
        for _, ring in rose.rings:
            canvas.circle(0, 0, radius * ring)
        for colour, outline in rose.petals():
            petal = canvas.beginPath()
            petal.moveTo(0, 0)
            for x, y in radius * outline[1:]:
                petal.lineTo(x, y)
            canvas.setFillColor(colour)
            canvas.drawPath(petal, stroke=0, fill=1)
        for label, east, north, is_point in rose.labels(1 + 3 * mm / radius):
            size = 8.5 if is_point else 7
            draw_text(canvas, radius * east, radius * north, label, size, anchor=0.5, halo=True)


class Bar(Flowable):
    """A share from 0 to 1, for a cell of a table."""

    def __init__(self, share: float, width_mm: float) -> None:
        super().__init__()
        self.share = min(1.0, max(0.0, share))
        self.width = width_mm * mm
        self.height = 2.2 * mm

    def draw(self) -> None:
        self.canv.setFillColor(ACCENT)
        self.canv.rect(0, 0, self.share * self.width, self.height, stroke=0, fill=1)


class LineChart(Flowable):
    """Values against whole numbers, half a page wide. reportlab's own charts are slow to import."""

    def __init__(self, values: Mapping[int, float], x_label: str, y_label: str) -> None:
        super().__init__()
        self.points = np.array(list(values.items()))
        self.x_label = x_label
        self.y_label = y_label
        self.width = 88 * mm
        self.height = 48 * mm

    def draw(self) -> None:
        canvas = self.canv
        draw_text(canvas, 0, 45.5 * mm, self.y_label, 8)
        draw_text(canvas, 48 * mm, 3 * mm, self.x_label, 8, anchor=0.5)
        canvas.translate(14 * mm, 10 * mm)
        width, height = _PLOT_SIZE
        whole_steps = max(1, int(np.ptp(self.points[:, 0])))
        x, x_ticks = _axis(self.points[:, 0], width, min(_MOST_STEPS, whole_steps))
        y, y_ticks = _axis(self.points[:, 1], height, _MOST_STEPS)
        canvas.setLineWidth(0.4)
        canvas.setStrokeColor(RULE)
        canvas.lines([(0, at, width, at) for at in y_ticks])
        canvas.setStrokeColor(GREY)
        canvas.lines([(0, 0, width, 0), (0, 0, 0, height)])
        for at, label in x_ticks.items():
            canvas.line(at, 0, at, -2)
            draw_text(canvas, at, -3.3 * mm, label, 7.5, anchor=0.5, colour=GREY)
        for at, label in y_ticks.items():
            canvas.line(0, at, -2, at)
            draw_text(canvas, -1.8 * mm, at, label, 7.5, anchor=1, colour=GREY)
        canvas.setLineWidth(1.2)
        canvas.setLineJoin(1)
        canvas.setStrokeColor(ACCENT)
        canvas.setFillColor(ACCENT)
        path = canvas.beginPath()
        path.moveTo(x[0], y[0])
        for point in zip(x, y, strict=True):
            path.lineTo(*point)
            if len(x) <= _MOST_MARKERS:
                canvas.circle(*point, 1.5, stroke=0, fill=1)
        canvas.drawPath(path)


def _axis(values: Floats, length: float, most_steps: int) -> tuple[list[float], dict[float, str]]:
    """How far along an axis each value lies, and the label at each of its round ticks."""
    ticks, decimals = round_breaks(values.min(), values.max(), most_steps)
    places = np.linspace(0, length, len(ticks))
    labels = {at: number(tick, decimals) for at, tick in zip(places, ticks, strict=True)}
    return np.interp(values, ticks, places).tolist(), labels


@dataclass(frozen=True, eq=False)
class Spells:
    """Spells of shadow by the clock: a day of the year, a first minute, a length and a turbine."""

    day: Ints
    start_min: Ints
    minutes: Ints
    turbine: np.ndarray


class CalendarChart(Flowable):
    """A receptor's flicker: the days of the year across, and the time of day up.

    `hours` are the first and last on the axis. The turbines that shade most get a colour.
    """

    def __init__(self, title: str, spells: Spells, hours: tuple[int, int]) -> None:
        super().__init__()
        self.title = title
        self.spells = spells
        self.hours = hours
        self.width = 90 * mm
        self.height = 60 * mm

    def _x(self, day: float) -> float:
        return float(_LEFT + day / 365 * (self.width - _LEFT - _RIGHT))

    def _y(self, hour: float) -> float:
        first, last = self.hours
        return float(_BELOW + (hour - first) / (last - first) * (self.height - _BELOW - _ABOVE))

    def draw(self) -> None:
        draw_text(self.canv, _LEFT, self.height - 2.5 * mm, self.title, 8, bold=True)
        self._draw_axes()
        spells = self.spells
        names, which = np.unique(spells.turbine, return_inverse=True)
        ranked = np.argsort(-np.bincount(which, spells.minutes), kind="stable").tolist()
        colours = dict(zip(ranked, _COLOURS, strict=False))
        for turbine in reversed(ranked):
            self._draw_spells(which == turbine, colours.get(turbine, PALE_GREY))
        key = [(shortened(names[turbine], 9), colour) for turbine, colour in colours.items()]
        self._draw_key(key + [("others", PALE_GREY)] * (len(ranked) > len(colours)))

    def _draw_axes(self) -> None:
        canvas = self.canv
        first, last = self.hours
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.3)
        for day in _MONTH_STARTS:
            canvas.line(self._x(day), self._y(first), self._x(day), self._y(last))
        for letter, day in zip("JFMAMJJASOND", _MONTH_STARTS, strict=False):
            middle = self._x(day + 15)
            draw_text(canvas, middle, _BELOW - 2 * mm, letter, 7, anchor=0.5, colour=GREY)
        for hour in range(first, last + 1, 2 if last - first > 8 else 1):
            y = self._y(hour)
            canvas.line(self._x(0), y, self._x(365), y)
            draw_text(canvas, _LEFT - 1 * mm, y, f"{hour % 24:02}:00", 7, anchor=1, colour=GREY)

    def _draw_spells(self, chosen: np.ndarray, colour: str) -> None:
        """As one path, so that no seams show between the days."""
        spells = self.spells
        path = self.canv.beginPath()
        width = 1.1 * (self._x(1) - self._x(0))
        for row in np.flatnonzero(chosen):
            bottom = self._y(spells.start_min[row] / 60)
            top = self._y((spells.start_min[row] + spells.minutes[row]) / 60)
            path.rect(self._x(spells.day[row]), bottom, width, top - bottom)
        self.canv.setFillColor(colour)
        self.canv.drawPath(path, stroke=0, fill=1, fillMode=1)

    def _draw_key(self, key: Sequence[tuple[str, str]]) -> None:
        x = _LEFT
        y = _BELOW - 5.5 * mm
        for name, colour in key:
            width = 4.5 * mm + text_width(name, 7)
            if x + width > self.width:
                x = _LEFT
                y -= 3 * mm
            self.canv.setFillColor(colour)
            self.canv.rect(x, y - 1 * mm, 2 * mm, 2 * mm, stroke=0, fill=1)
            draw_text(self.canv, x + 2.6 * mm, y, name, 7)
            x += width


def hours_spanned(calendars: Sequence[Spells]) -> tuple[int, int]:
    """Even hours that hold every spell, so that the charts share one axis."""
    first_min = min(int(spells.start_min.min()) for spells in calendars)
    last_min = max(int((spells.start_min + spells.minutes).max()) for spells in calendars)
    return 2 * (first_min // 120), 2 * math.ceil(last_min / 120)
