"""Places labels beside points and along lines, clear of each other, of symbols and of the frame."""

from __future__ import annotations

import numpy as np
import shapely
from reportlab.pdfgen.canvas import Canvas

from geowind.frame import Geometries
from geowind.model.arrays import Flags, Floats
from geowind.writers.report.text import draw_text, text_width

_SIDES = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1], [1, 0], [-1, 0], [0, 1], [0, -1]])
"""In the order that cartographers prefer."""
_GAPS = (0.8, 3.0, 5.5)
"""Between a symbol and its label. A wider gap is tried once all the sides have been."""
_CROSSING_COST = 20
"""A label goes this many places down the order of preference to avoid crossing one line."""
_CONFUSION_COST = 200
_LINE_TYPE_SIZE = 6.5
_REPEAT = 330.0
"""A long line is labelled again after this many points."""
_LEAST_LINE_PER_LABEL = 2.5
_SHIFTS = (0.0, 0.12, -0.12, 0.24, -0.24, 0.36, -0.36)
"""Where a label's own place is taken, it moves along the line by these shares of its stretch."""
_LEAST_STRAIGHTNESS = 0.85


def place_labels(
    xy: Floats, radii: Floats, sizes: Floats, *, lines: Geometries, frame: Floats
) -> Floats:
    """The middle of a label of each size, or NaN where there is no room. All are in points.

    The labels belong to the first points, and earlier ones choose first. Lines are avoided where
    that is possible.
    """
    count = len(sizes)
    # Each label has a candidate box on every side at every gap.
    sides = np.tile(_SIDES, (len(_GAPS), 1))
    reach = (radii[:count, None] + np.repeat(_GAPS, len(_SIDES))) / np.hypot(*sides.T)
    middles = xy[:count, None] + sides * (reach[..., None] + sizes[:, None] / 2)
    low = middles - sizes[:, None] / 2
    high = middles + sizes[:, None] / 2
    boxes = shapely.box(*low.reshape(-1, 2).T, *high.reshape(-1, 2).T)

    def hits(obstacles: Geometries) -> Floats:
        hit = shapely.STRtree(obstacles).query(boxes, predicate="intersects")[0]
        return np.bincount(hit, minlength=len(boxes)).reshape(count, len(sides)).astype(np.float64)

    cost = np.arange(len(sides)) + _CROSSING_COST * hits(lines)
    cost += _CONFUSION_COST * _is_beside_another(xy, radii, middles)
    symbols = shapely.buffer(shapely.points(xy), radii + 0.3, quad_segs=3)
    leaves_frame = ((low < 1) | (high > frame - 1)).any(axis=-1)
    cost[(hits(symbols) > 0) | leaves_frame] = np.inf
    placed = np.full((count, 2), np.nan)
    for index in range(count):
        best = cost[index].argmin()
        if np.isfinite(cost[index, best]):
            placed[index] = middles[index, best]
            overlapping = (low < high[index, best] + 1) & (high > low[index, best] - 1)
            cost[overlapping.all(axis=-1)] = np.inf
    return placed


def _is_beside_another(xy: Floats, radii: Floats, middles: Floats) -> Flags:
    """Where two symbols overlap, the places for one's label that lie on the other's side."""
    discs = shapely.buffer(shapely.points(xy), radii, quad_segs=3)
    own, other = shapely.STRtree(discs).query(discs[: len(middles)], predicate="intersects")
    to_own = np.linalg.norm(middles[own] - xy[own, None], axis=-1)
    to_other = np.linalg.norm(middles[own] - xy[other, None], axis=-1)
    is_beside = np.zeros(middles.shape[:2], dtype=bool)
    np.logical_or.at(is_beside, own, to_other < to_own)
    return is_beside


def label_lines(
    canvas: Canvas,
    lines: Geometries,
    text: str,
    taken: list[shapely.Geometry],
    frame: Floats,
    *,
    bold: bool,
) -> None:
    size = (text_width(text, _LINE_TYPE_SIZE, bold=bold), _LINE_TYPE_SIZE)
    for x, y, turn_deg in _place_along_lines(lines, size, taken, frame):
        canvas.saveState()
        canvas.translate(x, y)
        canvas.rotate(turn_deg)
        draw_text(canvas, 0, 0, text, _LINE_TYPE_SIZE, anchor=0.5, bold=bold, halo=True)
        canvas.restoreState()


def _place_along_lines(
    lines: Geometries, size: tuple[float, float], taken: list[shapely.Geometry], frame: Floats
) -> list[tuple[float, float, float]]:
    """The middle and the turn in degrees of each label on some lines, upright and in the frame.

    The paper that they take is added to `taken`.
    """
    width, height = size
    inside = shapely.box(height, height, *(frame - height))
    pieces = shapely.get_parts(shapely.intersection(lines, inside))
    placed = []
    for line in pieces[shapely.length(pieces) > _LEAST_LINE_PER_LABEL * width]:
        count = max(1, round(line.length / _REPEAT))
        for index in range(count):
            for shift in _SHIFTS:
                along = (index + 0.5 + shift) * line.length / count
                stops = np.clip(along + np.array([-width, width]) / 2, 0, line.length)
                ends = shapely.get_coordinates(shapely.line_interpolate_point(line, stops))
                chord = shapely.LineString(ends)
                room = chord.buffer(height / 2 + 1, quad_segs=2)
                is_straight = chord.length > _LEAST_STRAIGHTNESS * width
                if is_straight and not shapely.intersects(room, taken).any():
                    east, north = ends[1] - ends[0]
                    turn_deg = (np.degrees(np.arctan2(north, east)) + 90) % 180 - 90
                    x, y = ends.mean(axis=0)
                    placed.append((x, y, turn_deg))
                    taken.append(room)
                    break
    return placed
