"""A small map of where in the world the site is."""

from __future__ import annotations

import numpy as np
import shapely
from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from geowind.frame import Frame
from geowind.world import countries_around
from geowind.writers.report.pen import draw_areas, draw_marker
from geowind.writers.report.text import draw_text, text_width
from geowind.writers.shared.symbology import GREY, INK, WHITE, Fill, Marker

_HEIGHT = 36 * mm
_WIDTHS_M = (500e3, 1000e3, 2000e3, 3500e3)
"""The narrowest is taken that shows enough of a coast or a border to tell the place by."""
_LEAST_SHARE = 0.15
_SEA = "#dcecf7"
_LAND = Fill("#f4f2ec", edge="#98a1ab", edge_mm=0.12, opacity=1.0)
_SITE = Marker("#c81e1e", size_mm=2.0, edge=WHITE, shape="square")
_TYPE_SIZE = 6.0


class LocationInset(Flowable):
    """The countries round the centre of a frame, with north up."""

    def __init__(self, frame: Frame, width: float) -> None:
        super().__init__()
        self.width = width
        self.height = _HEIGHT
        self._window = shapely.box(0, 0, width, _HEIGHT)
        for width_m in _WIDTHS_M:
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
        canvas.setFillColor(_SEA)
        canvas.rect(0, 0, self.width, self.height, stroke=0, fill=1)
        canvas.setLineJoin(1)
        for land in self._countries.values():
            draw_areas(canvas, shapely.get_rings(shapely.get_parts(land)), _LAND)
        self._draw_names()
        draw_marker(canvas, self.width / 2, self.height / 2, _SITE, radius=1 * mm)
        draw_text(canvas, self.width / 2 + 2 * mm, self.height / 2, "Site", 7, bold=True, halo=True)
        canvas.setStrokeColor(INK)
        canvas.setLineWidth(0.4)
        canvas.rect(0, 0, self.width, self.height)
        canvas.line(2 * mm, 2 * mm, 2 * mm + self.width / 5, 2 * mm)
        length = f"{self._width_m / 5000:g} km"
        draw_text(canvas, 2 * mm, 3.6 * mm, length, _TYPE_SIZE, halo=True)

    def _draw_names(self) -> None:
        """Each in the widest part of its country, if it fits there."""
        site = shapely.box(-2 * mm, -2 * mm, 8 * mm, 2 * mm)
        site = shapely.transform(site, lambda xy: xy + np.array([self.width, self.height]) / 2)
        taken = site.union(shapely.box(0, 0, 3 * mm + self.width / 5, 5 * mm))
        for name, land in self._countries.items():
            half_width = text_width(name, _TYPE_SIZE) / 2
            inner = shapely.box(half_width + 2, 0, self.width - half_width - 2, self.height)
            room = shapely.get_parts(land.difference(taken).intersection(inner))
            room = room[shapely.area(room) > 0]
            if not len(room):
                continue
            radius = shapely.maximum_inscribed_circle(room[shapely.area(room).argmax()], 0.5)
            x, y = radius.coords[0]
            box = shapely.box(x - half_width, y - 3, x + half_width, y + 3)
            if radius.length > 2 * mm and not box.intersects(taken):
                draw_text(self.canv, x, y, name, _TYPE_SIZE, anchor=0.5, colour=GREY)
                taken = taken.union(box)
