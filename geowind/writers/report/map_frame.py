"""What goes round a printed map: grid, latitude and longitude, scale bar and north arrow."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from geowind.writers.report.graticule import draw_graticule
from geowind.writers.report.text import draw_text
from geowind.writers.report.view import Projection, View
from geowind.writers.shared.symbology import GREY, INK, WHITE
from geowind.writers.shared.text import number, round_step, shortened

FRAME_CORNER = np.array([4 * mm, 14.5 * mm])
"""The room to the left of a frame and below it."""
SURROUND = FRAME_CORNER + 4 * mm
"""With the room to its right and above it."""
_GRID_STEP = 22 * mm
_NARROW = 120 * mm
"""Below this width, a frame has no room for the name of its CRS."""


def _grid_lines(view: View, axis: int) -> Iterator[tuple[float, float]]:
    """Each grid line's coordinate on the map, and its distance along the frame."""
    step = round_step(_GRID_STEP / view.points_per_unit)
    start = view.bounds[axis]
    end = view.bounds[axis + 2]
    for index in range(math.ceil(start / step), math.floor(end / step) + 1):
        yield index * step, (index * step - start) * view.points_per_unit


def draw_grid(canvas: Canvas, view: View) -> None:
    width, height = view.size
    canvas.saveState()
    canvas.setStrokeColor(GREY, alpha=0.3)
    canvas.setLineWidth(0.25)
    canvas.lines([(x, 0, x, height) for _, x in _grid_lines(view, 0)])
    canvas.lines([(0, y, width, y) for _, y in _grid_lines(view, 1)])
    canvas.restoreState()


def draw_surround(canvas: Canvas, view: View, projection: Projection, paper: str) -> None:
    """The frame with its coordinates, and the strip below it. The origin is the frame's corner."""
    width, height = view.size
    canvas.setStrokeColor(INK)
    canvas.setLineWidth(0.6)
    canvas.rect(0, 0, width, height)
    for axis, (suffix, turn_deg, outwards) in enumerate((("E", 0, -1), ("N", 90, 1))):
        canvas.saveState()
        canvas.rotate(turn_deg)
        for value, along in _grid_lines(view, axis):
            canvas.line(along, 0, along, 2 * outwards)
            if 7 * mm < along < view.size[axis] - 7 * mm:
                text = f"{number(value)} {suffix}".replace(",", " ")
                draw_text(canvas, along, 6.5 * outwards, text, 6.5, anchor=0.5, colour=GREY)
        canvas.restoreState()
    draw_graticule(canvas, view, projection)
    _draw_scale_bar(canvas, view, y=-8 * mm)
    right = width - 9 * mm
    draw_text(canvas, right, -7.5 * mm, f"Scale 1:{number(view.scale)} at {paper}", 7, anchor=1)
    if width > _NARROW:
        caption = shortened(projection.caption, 90)
        draw_text(canvas, right, -11 * mm, caption, 7, anchor=1, colour=GREY)
    _draw_north_arrow(canvas, width - 3 * mm, -10.5 * mm, projection.north_deg)


def _draw_scale_bar(canvas: Canvas, view: View, y: float) -> None:
    points_per_m = 1000 * mm / view.scale
    length_m = round_step(18 * mm / points_per_m)
    first_digit = f"{length_m:e}"[0]
    parts = 5 if first_digit == "5" else 4
    unit, unit_m = ("km", 1000) if length_m >= 2000 else ("m", 1)
    part = length_m * points_per_m / parts
    canvas.setLineWidth(0.5)
    for index in range(parts):
        canvas.setFillColor(WHITE if index % 2 else INK)
        canvas.rect(index * part, y, part, 1.3 * mm, fill=1)
    if parts == 4:
        parts_per_label = 2
    elif part > 6 * mm:
        parts_per_label = 1
    else:
        parts_per_label = parts
    for index in range(0, parts + 1, parts_per_label):
        text = f"{index * length_m / parts / unit_m:g}"
        draw_text(canvas, index * part, y - 2.2 * mm, text, 7, anchor=0.5)
    draw_text(canvas, parts * part + 1.5 * mm, y + 0.65 * mm, unit, 7)


def _draw_north_arrow(canvas: Canvas, x: float, y: float, north_deg: float) -> None:
    """It points to true north, which may lean from the grid."""
    canvas.saveState()
    canvas.translate(x, y)
    canvas.rotate(-north_deg)
    for side, colour in ((-1, INK), (1, WHITE)):
        half = canvas.beginPath()
        half.moveTo(0, 2.4 * mm)
        half.lineTo(side * 1.9 * mm, -3.8 * mm)
        half.lineTo(0, -2.4 * mm)
        half.close()
        canvas.setFillColor(colour)
        canvas.setLineJoin(1)
        canvas.drawPath(half, fill=1)
    draw_text(canvas, 0, 4 * mm, "N", 8, anchor=0.5, bold=True)
    canvas.restoreState()
