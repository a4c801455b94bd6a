"""Draws rasters on a printed map."""

from __future__ import annotations

import io
from collections.abc import Sequence

import numpy as np
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas

from geowind.writers.report.view import Projection, View
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import SteppedScale

_MOST_PIXELS_PER_POINT = 1.6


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
