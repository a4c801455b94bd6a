"""The keys to a printed map: legends and colour bars."""

from __future__ import annotations

import numpy as np
import shapely
from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from geowind.writers.report.pen import draw_areas, draw_lines, draw_marker
from geowind.writers.report.text import draw_text, text_width
from geowind.writers.shared.legend import LegendSection, steps_legend
from geowind.writers.shared.overlays import OPACITY, Overlay
from geowind.writers.shared.symbology import WHITE, ColourScale, Line, Marker, Symbol, hex_colours
from geowind.writers.shared.text import shortened

_ROW_HEIGHT = 4.0 * mm
_TYPE_SIZE = 8.0
_LONGEST_LABEL = 52
_LARGEST_MARKER_MM = 3.4


def raster_key(overlay: Overlay, width: float) -> list[Flowable]:
    """Its legend or colour bar, if it has one."""
    if section := steps_legend(overlay):
        return [Legend(section, width)]
    if isinstance(overlay.scale, ColourScale) and overlay.scale.ticks:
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
        size = _TYPE_SIZE + 0.5 * bold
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

    def __init__(self, heading: str, scale: ColourScale, width: float) -> None:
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
        draw_text(canvas, 0, 9 * mm, self.heading, _TYPE_SIZE + 0.5, bold=True)
        shares = (np.arange(self._STEPS) + 0.5) / self._STEPS
        for step, colour in enumerate(hex_colours(scale.colours, shares)):
            start = length * step / self._STEPS
            canvas.setFillColor(hex_colours((WHITE, colour), [OPACITY])[0])
            canvas.rect(left + start, 3.6 * mm, length - start, 3 * mm, stroke=0, fill=1)
        for index, tick in enumerate(scale.ticks):
            x = left + length * index / (len(scale.ticks) - 1)
            draw_text(canvas, x, 1.6 * mm, tick, 7, anchor=0.5)
