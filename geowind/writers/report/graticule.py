"""Latitude and longitude, as ticks along the top and the right of a map's frame."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from geowind.frame import WGS84, reproject, within_180
from geowind.model.arrays import Floats
from geowind.writers.report.text import draw_text
from geowind.writers.report.view import Projection, View
from geowind.writers.shared.symbology import ACCENT
from geowind.writers.shared.text import degrees_text

_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 18_000, 36_000, 108_000)
_LEAST_GAP = 28 * mm
_SAMPLES = 33
_TICK = 1.2 * mm


def draw_graticule(canvas: Canvas, view: View, projection: Projection) -> None:
    """The origin is the frame's lower left corner."""
    width, height = view.size
    for axis, sides in enumerate(("EW", "NS")):
        canvas.saveState()
        canvas.setStrokeColor(ACCENT)
        canvas.setLineWidth(0.5)
        if axis == 0:
            canvas.translate(0, height)
        else:
            canvas.translate(width, 0)
            canvas.rotate(90)
        outwards = 1 - 2 * axis
        for along, text in graticule_ticks(view, projection, axis, sides):
            canvas.line(along, -_TICK * outwards, along, 0.6 * _TICK * outwards)
            if 8 * mm < along < view.size[axis] - 8 * mm:
                draw_text(canvas, along, 6.5 * outwards, text, 6.5, anchor=0.5, colour=ACCENT)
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
    step_s = _step_s(angle_deg, view.size[axis])
    first = math.ceil(angle_deg[0] * 3600 / step_s)
    last = math.floor(angle_deg[-1] * 3600 / step_s)
    for tick_deg in np.arange(first, last + 1) * step_s / 3600:
        text = degrees_text(float(within_180(tick_deg)), sides, seconds=step_s < 60)
        yield float(np.interp(tick_deg, angle_deg, along)), text


def _step_s(angle_deg: Floats, length: float) -> int:
    least_s = 3600 * float(np.ptp(angle_deg)) * _LEAST_GAP / length
    return next((step for step in _STEPS_S if step >= least_s), _STEPS_S[-1])
