"""Symbols on paper, and the keys to a printed map. Positions are in points.

The keys are legends, colour bars, and an inset of where in the world the map is.
"""

from __future__ import annotations

import numpy as np
import shapely
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from geowind.frame import Frame, Geometries
from geowind.world import countries_around
from geowind.writers.report.text import draw_text, text_width
from geowind.writers.shared import symbology
from geowind.writers.shared.legend import LegendSection, steps_legend
from geowind.writers.shared.overlays import OPACITY, Overlay
from geowind.writers.shared.page import INSET_MM, STYLE
from geowind.writers.shared.symbology import GREY, INK, WHITE, Fill, Line, Marker, Symbol
from geowind.writers.shared.text import shortened

# PDF's operators for a path. With a star, a ring within a ring is a hole.
_STROKE = "S"
_FILL_AND_STROKE = "B*"

_ROUND_CAP = 1

_ROW_HEIGHT = 4.0 * mm
_LONGEST_LABEL = 52
_LARGEST_MARKER_MM = 3.4
_INSET_WIDTHS_M = (500e3, 1000e3, 2000e3, 3500e3)
"""The narrowest is taken that shows enough of a coast or a border to tell the place by."""
_LEAST_SHARE = 0.15
_LAND = Fill(STYLE.land, edge=STYLE.border, edge_mm=0.12, opacity=1.0)
_SITE = Marker(STYLE.site, size_mm=STYLE.site_mm, edge=WHITE, shape="square")


def _add_path(canvas: Canvas, lines: Geometries, operator: str) -> None:
    """Stroke, fill or clip to the lines as one path.

    This writes PDF operators, as reportlab's paths are slow for a buildable area's vertices.
    """
    xy, line_index = shapely.get_coordinates(lines, return_index=True)
    if not len(xy):
        return
    starts_line = np.diff(line_index, prepend=-1)
    moves = np.where(starts_line, "m", "l").tolist()
    steps = [f"{x:.2f} {y:.2f} {move}" for (x, y), move in zip(xy.tolist(), moves, strict=True)]
    canvas.addLiteral("\n".join([*steps, operator]))


def draw_marker(canvas: Canvas, x: float, y: float, marker: Marker, *, radius: float) -> None:
    """A marker that is drawn smaller than its size also gets a thinner edge."""
    canvas.setFillColor(marker.colour)
    canvas.setStrokeColor(marker.edge)
    canvas.setLineWidth(symbology.MARKER_EDGE_MM * 2 * radius / marker.size_mm)
    if marker.shape == "circle":
        canvas.circle(x, y, radius, fill=1)
    elif marker.shape == "triangle":
        corners = (x, y) + radius * np.array(symbology.TRIANGLE)
        _add_path(canvas, np.array([shapely.LinearRing(corners)]), _FILL_AND_STROKE)
    else:
        canvas.rect(x - radius, y - radius, 2 * radius, 2 * radius, fill=1)


def draw_lines(canvas: Canvas, lines: Geometries, line: Line, *, weight: float = 1.0) -> None:
    """`weight` scales the width."""
    width = weight * line.drawn_width_mm * mm
    canvas.saveState()
    canvas.setLineCap(_ROUND_CAP)
    canvas.setStrokeColor(line.colour)
    canvas.setLineWidth(width)
    if line.dotted:
        canvas.setDash([0.1, 1.2 * width + 2])  # A round cap makes a dot of so short a dash.
    _add_path(canvas, lines, _STROKE)
    if line.double:
        canvas.setStrokeColor(WHITE)
        canvas.setLineWidth(weight * symbology.STRIPE_MM * mm)
        _add_path(canvas, lines, _STROKE)
    canvas.restoreState()


def draw_areas(canvas: Canvas, rings: Geometries, fill: Fill, *, weight: float = 1.0) -> None:
    """`weight` scales the edge and its dashes."""
    canvas.saveState()
    canvas.setStrokeColor(fill.edge)
    canvas.setLineWidth(weight * fill.edge_mm * mm)
    if fill.dashed:
        canvas.setDash([weight * length_mm * mm for length_mm in symbology.DASH_MM])
    if fill.colour:
        canvas.setFillColor(fill.colour, alpha=fill.opacity)
    _add_path(canvas, rings, _FILL_AND_STROKE if fill.colour else _STROKE)
    canvas.restoreState()


def raster_key(overlay: Overlay, width: float) -> list[Flowable]:
    """Its legend or colour bar, if it has one."""
    if section := steps_legend(overlay):
        return [Legend(section, width)]
    if isinstance(overlay.scale, symbology.ColourScale) and overlay.scale.ticks:
        return [ColourBar(overlay.spec.legend, overlay.scale, width)]
    return []


class Legend(Flowable):
    """One section of a legend, as a column."""

    def __init__(self, section: LegendSection, width: float) -> None:
        super().__init__()
        self.section = section
        self.width = width
        self.height = _ROW_HEIGHT * (len(section.entries) + 1)

    def draw(self) -> None:
        y = self.height - _ROW_HEIGHT / 2
        self._draw_fitted(self.section.heading, 0, y, bold=True)
        for entry in self.section.entries:
            y -= _ROW_HEIGHT
            self._draw_symbol(entry.symbol, y)
            for symbol in entry.over:
                self._draw_symbol(symbol, y, inset=0.7 * mm)
            self._draw_fitted(entry.label, 8 * mm, y)

    def _draw_fitted(self, text: str, x: float, y: float, *, bold: bool = False) -> None:
        """A long label loses its middle, so that a setback at its end still shows."""
        plain = shortened(text, 400)
        if len(plain) > _LONGEST_LABEL:
            plain = f"{plain[: _LONGEST_LABEL - 20]}…{plain[-19:]}"
        size = STYLE.key_type + 0.5 * bold
        size *= min(1, (self.width - x) / max(text_width(plain, size, bold=bold), 1))
        draw_text(self.canv, x, y, plain, size, bold=bold)

    def _draw_symbol(self, symbol: Symbol, y: float, inset: float = 0.0) -> None:
        if isinstance(symbol, Marker):
            radius = min(symbol.size_mm, _LARGEST_MARKER_MM) / 2 * mm
            draw_marker(self.canv, 3 * mm, y, symbol, radius=radius)
        elif isinstance(symbol, Line):
            draw_lines(self.canv, np.array([shapely.LineString([(0, y), (6 * mm, y)])]), symbol)
        elif symbol.round:
            disc = shapely.Point(3 * mm, y).buffer(_LARGEST_MARKER_MM / 2 * mm)
            draw_areas(self.canv, shapely.get_rings(disc), symbol)
        else:
            half_height = 1.4 * mm - inset
            patch = shapely.box(2 * inset, y - half_height, 6 * mm - 2 * inset, y + half_height)
            draw_areas(self.canv, shapely.get_rings(patch), symbol)


class ColourBar(Flowable):
    """The key to a smooth ramp, in the colours that it has on white paper."""

    _STEPS = 60

    def __init__(self, heading: str, scale: symbology.ColourScale, width: float) -> None:
        super().__init__()
        self.heading = heading
        self.scale = scale
        self.width = width
        self.height = 11 * mm

    def draw(self) -> None:
        canvas = self.canv
        scale = self.scale
        left = 2 * mm
        length = self.width - 3 * left
        draw_text(canvas, 0, 9 * mm, self.heading, STYLE.key_type + 0.5, bold=True)
        shares = (np.arange(self._STEPS) + 0.5) / self._STEPS
        for step, colour in enumerate(symbology.hex_colours(scale.colours, shares)):
            start = length * step / self._STEPS
            canvas.setFillColor(symbology.hex_colours((WHITE, colour), [OPACITY])[0])
            canvas.rect(left + start, 3.6 * mm, length - start, 3 * mm, stroke=0, fill=1)
        for index, tick in enumerate(scale.ticks):
            x = left + length * index / (len(scale.ticks) - 1)
            draw_text(canvas, x, 1.6 * mm, tick, 7, anchor=0.5)


class LocationInset(Flowable):
    """The countries round the centre of a frame, with north up."""

    def __init__(self, frame: Frame, width: float) -> None:
        super().__init__()
        self.width = width
        self.height = INSET_MM * mm
        self._window = shapely.box(0, 0, width, self.height)
        for width_m in _INSET_WIDTHS_M:
            self._width_m = width_m
            self._countries = self._on_paper(countries_around(frame, width_m / 2))
            shares = shapely.area(list(self._countries.values())) / self._window.area
            if shares.sum() > _LEAST_SHARE / 3 and shares.max() < 1 - _LEAST_SHARE:
                break

    def _on_paper(self, countries: dict[str, shapely.Geometry]) -> dict[str, shapely.Geometry]:
        middle = np.array([self.width, self.height]) / 2
        points_per_m = self.width / self._width_m
        shown = {}
        for name, land in countries.items():
            drawn = shapely.transform(land, lambda xy: middle + xy * points_per_m)
            drawn = drawn.simplify(0.1).intersection(self._window)
            if drawn.area > 0:
                shown[name] = drawn
        return shown

    def draw(self) -> None:
        canvas = self.canv
        canvas.setFillColor(STYLE.sea)
        canvas.rect(0, 0, self.width, self.height, stroke=0, fill=1)
        canvas.setLineJoin(1)
        for land in self._countries.values():
            draw_areas(canvas, shapely.get_rings(shapely.get_parts(land)), _LAND)
        self._draw_names()
        draw_marker(canvas, self.width / 2, self.height / 2, _SITE, radius=STYLE.site_mm / 2 * mm)
        draw_text(canvas, self.width / 2 + 2 * mm, self.height / 2, "Site", 7, bold=True, halo=True)
        canvas.setStrokeColor(INK)
        canvas.setLineWidth(0.4)
        canvas.rect(0, 0, self.width, self.height)
        canvas.line(2 * mm, 2 * mm, 2 * mm + self.width / 5, 2 * mm)
        length = f"{self._width_m / 5000:g} km"
        draw_text(canvas, 2 * mm, 3.6 * mm, length, STYLE.label_type, halo=True)

    def _draw_names(self) -> None:
        """Each in the widest part of its country, if it fits there."""
        site = shapely.box(-2 * mm, -2 * mm, 8 * mm, 2 * mm)
        site = shapely.transform(site, lambda xy: xy + np.array([self.width, self.height]) / 2)
        taken = site.union(shapely.box(0, 0, 3 * mm + self.width / 5, 5 * mm))
        for name, land in self._countries.items():
            half_width = text_width(name, STYLE.label_type) / 2
            inner = shapely.box(half_width + 2, 0, self.width - half_width - 2, self.height)
            room = shapely.get_parts(land.difference(taken).intersection(inner))
            room = room[shapely.area(room) > 0]
            if not len(room):
                continue
            radius = shapely.maximum_inscribed_circle(room[shapely.area(room).argmax()], 0.5)
            x, y = radius.coords[0]
            box = shapely.box(x - half_width, y - 3, x + half_width, y + 3)
            if radius.length > 2 * mm and not box.intersects(taken):
                draw_text(self.canv, x, y, name, STYLE.label_type, anchor=0.5, colour=GREY)
                taken = taken.union(box)
