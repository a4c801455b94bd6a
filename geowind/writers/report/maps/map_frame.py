"""What goes round a printed map: grid, latitude and longitude, scale bar and north arrow."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from geowind.frame import WGS84, reproject, within_180
from geowind.writers.report.maps.view import Projection, View
from geowind.writers.report.text import draw_text
from geowind.writers.shared.page import COORDINATES_MM, NORTH_ARROW_MM, STRIP_MM, STYLE
from geowind.writers.shared.symbology import ACCENT, GREY, INK, WHITE
from geowind.writers.shared.text import degrees_text, number, round_step, shortened

FRAME_CORNER = np.array([COORDINATES_MM, STRIP_MM]) * mm
"""The room to the left of a frame and below it."""
SURROUND = FRAME_CORNER + COORDINATES_MM * mm
"""With the room to its right and above it."""
_NARROW = 120 * mm
"""Below this width, a frame has no room for the name of its CRS."""
_SAMPLES = 33


def _grid_lines(view: View, axis: int) -> Iterator[tuple[float, float]]:
    """Each grid line's coordinate on the map, and its distance along the frame."""
    step = round_step(STYLE.grid_step_mm * mm / view.points_per_unit)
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
    canvas.setLineWidth(STYLE.frame_mm * mm)
    canvas.rect(0, 0, width, height)
    for axis, sides in enumerate(("EW", "NS")):
        grid = [
            (along, f"{number(value)} {sides[0]}".replace(",", " "))
            for value, along in _grid_lines(view, axis)
        ]
        _draw_ticks(canvas, view, axis, grid, is_graticule=False)
        degrees = graticule_ticks(view, projection, axis, sides)
        _draw_ticks(canvas, view, axis, degrees, is_graticule=True)
    _draw_scale_bar(canvas, view, y=-8 * mm)
    right = width - NORTH_ARROW_MM * mm
    scale = f"Scale 1:{number(view.scale)} at {paper}"
    draw_text(canvas, right, -7.5 * mm, scale, STYLE.small_type, anchor=1)
    if width > _NARROW:
        caption = shortened(projection.caption, 90)
        draw_text(canvas, right, -11 * mm, caption, STYLE.small_type, anchor=1, colour=GREY)
    _draw_north_arrow(canvas, width - 3 * mm, -10.5 * mm, projection.north_deg)


def _draw_scale_bar(canvas: Canvas, view: View, y: float) -> None:
    points_per_m = 1000 * mm / view.scale
    length_m = round_step(STYLE.scale_bar_mm * mm / points_per_m)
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
        draw_text(canvas, index * part, y - 2.2 * mm, text, STYLE.small_type, anchor=0.5)
    draw_text(canvas, parts * part + 1.5 * mm, y + 0.65 * mm, unit, STYLE.small_type)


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


def _draw_ticks(
    canvas: Canvas, view: View, axis: int, ticks: Iterable[tuple[float, str]], *, is_graticule: bool
) -> None:
    """The grid's along the bottom or the left of the frame, and degrees along the side opposite."""
    canvas.saveState()
    canvas.rotate(90 * axis)
    outwards = 1 if axis == 1 else -1
    start, end = 0.0, 2.0
    if is_graticule:  # It has no lines on the map, so its ticks cross the frame.
        outwards = -outwards
        start, end = -1.2 * mm, 0.7 * mm
        canvas.translate(0, outwards * view.size[1 - axis])
        canvas.setStrokeColor(ACCENT)
    colour = ACCENT if is_graticule else GREY
    for along, text in ticks:
        canvas.line(along, start * outwards, along, end * outwards)
        if 7 * mm < along < view.size[axis] - 7 * mm:
            size = STYLE.coordinate_type
            draw_text(canvas, along, size * outwards, text, size, anchor=0.5, colour=colour)
    canvas.restoreState()


def graticule_ticks(
    view: View, projection: Projection, axis: int, sides: str
) -> Iterator[tuple[float, str]]:
    """Round longitudes along the top (axis 0), or latitudes up the right, and where each falls."""
    if projection.crs is None:
        return
    along = np.linspace(0, view.size[axis], _SAMPLES)
    on_paper = np.tile(view.size, (_SAMPLES, 1))
    on_paper[:, axis] = along
    xy = view.corner + on_paper / view.points_per_unit
    angle_deg = np.unwrap(reproject(xy, projection.crs, WGS84)[:, axis], period=360)
    if not (np.diff(angle_deg) > 0).all():  # Near a pole, the grid may lie any way round.
        return
    least_s = 3600 * np.ptp(angle_deg) * STYLE.graticule_step_mm * mm / view.size[axis]
    steps_s = STYLE.graticule_steps_s
    step_s = next((step for step in steps_s if step >= least_s), steps_s[-1])
    first = math.ceil(angle_deg[0] * 3600 / step_s)
    last = math.floor(angle_deg[-1] * 3600 / step_s)
    for tick_deg in np.arange(first, last + 1) * step_s / 3600:
        text = degrees_text(float(within_180(tick_deg)), sides, seconds=step_s < 60)
        yield float(np.interp(tick_deg, angle_deg, along)), text
