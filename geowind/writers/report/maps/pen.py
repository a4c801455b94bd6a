"""Draws symbols and rasters on paper, for maps and legends alike. Positions are in points."""

from __future__ import annotations

import io
from collections.abc import Sequence

import numpy as np
import shapely
from PIL import Image
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from geowind.frame import Geometries
from geowind.writers.report.maps.view import Projection, View
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import (
    DASH_MM,
    MARKER_EDGE_MM,
    STRIPE_MM,
    TRIANGLE,
    WHITE,
    Fill,
    Line,
    Marker,
    SteppedScale,
)

# PDF's operators for a path. With a star, a ring within a ring is a hole.
_STROKE = "S"
_FILL_AND_STROKE = "B*"

_ROUND_CAP = 1
_MOST_PIXELS_PER_POINT = 1.6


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
    canvas.setLineWidth(MARKER_EDGE_MM * 2 * radius / marker.size_mm)
    if marker.shape == "circle":
        canvas.circle(x, y, radius, fill=1)
    elif marker.shape == "triangle":
        corners = (x, y) + radius * np.array(TRIANGLE)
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
        canvas.setLineWidth(weight * STRIPE_MM * mm)
        _add_path(canvas, lines, _STROKE)
    canvas.restoreState()


def draw_areas(canvas: Canvas, rings: Geometries, fill: Fill, *, weight: float = 1.0) -> None:
    """`weight` scales the edge and its dashes."""
    canvas.saveState()
    canvas.setStrokeColor(fill.edge)
    canvas.setLineWidth(weight * fill.edge_mm * mm)
    if fill.dashed:
        canvas.setDash([weight * length_mm * mm for length_mm in DASH_MM])
    if fill.colour:
        canvas.setFillColor(fill.colour, alpha=fill.opacity)
    _add_path(canvas, rings, _FILL_AND_STROKE if fill.colour else _STROKE)
    canvas.restoreState()


def draw_overlays(
    canvas: Canvas, overlays: Sequence[Overlay], view: View, projection: Projection
) -> None:
    """From the bottom up, as one picture that is as fine as the finest of them calls for."""
    side_m = view.size.max() / view.points_per_unit * projection.metres_per_unit
    cells = side_m / min(overlay.grid.cell_m for overlay in overlays)
    stepped = [overlay for overlay in overlays if isinstance(overlay.scale, SteppedScale)]
    most = _MOST_PIXELS_PER_POINT * view.size.max()
    pixels = int(most if stepped else np.clip(2 * cells, most / 2, most))
    pictures = [
        overlay.picture(projection.frame, projection.crs, view.bounds, pixels)
        for overlay in overlays
    ]
    paper = Image.new("RGB", pictures[0].size, "white")
    for picture in pictures:
        paper.paste(picture, mask=picture)
    must_match_legend = any(overlay.spec.legend for overlay in stepped)
    canvas.drawImage(ImageReader(paper if must_match_legend else _as_jpeg(paper)), 0, 0, *view.size)


def _as_jpeg(picture: Image.Image) -> io.BytesIO:
    jpeg = io.BytesIO()
    picture.save(jpeg, "JPEG", quality=90, subsampling=0)
    jpeg.seek(0)
    return jpeg
