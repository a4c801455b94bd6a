"""Reads the features of an exclusion, setback or obstacle layer, and fills its outlines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geowind.errors import warn
from geowind.frame import Bounds, Frame, Geometries, metres_per_unit
from geowind.options.declare import Layer
from geowind.prepared.constraints import SourceLayer
from geowind.readers.gis.outlines import closed_areas, faces_between, forms_outline
from geowind.readers.gis.vectors import (
    LINE,
    Features,
    LayerReader,
    cut_parts,
    mended_on_ground,
    single_parts,
)
from geowind.readings import note_reading

_ALMOST_CLOSED = 0.1
"""An open line looks like an outline if its gap is under this share of its length."""
_FEW_LINES = 1000
"""A layer with more lines than this is a network, and is not searched for faulty outlines."""


@dataclass(frozen=True, eq=False)
class ConstraintLayer:
    """A layer's single parts near the farm, in ground metres and as the user drew them."""

    parts: Geometries
    source: SourceLayer


def read_constraint_layer(
    reader: LayerReader, layer: Layer, role: str, frame: Frame, bounds: Bounds, setback_m: float = 0
) -> ConstraintLayer:
    """With a setback, outlines are filled only if the layer holds nothing else.

    So the land inside a ring road stays free, and the inside of a wood does not.
    """
    features = reader.read_around(layer, role, frame, bounds)
    label = features.label
    note_reading(rows_used=len(features.near(frame, bounds).table))
    drawn = single_parts(features.geometries)[0]
    is_line = (shapely.get_dimensions(drawn) == LINE) & np.isfinite(shapely.length(drawn))
    if is_line.any():
        features = _with_outlines_filled(features, drawn, is_line, frame, bounds, setback_m)
    parts = single_parts(cut_parts(features, frame, bounds)[0])[0]
    if not len(parts):
        warn(f"{label} has nothing near the site. If it should, check its CRS.")
    source = SourceLayer(label, "constraint", features.crs, parts, setback_m)
    return ConstraintLayer(mended_on_ground(features, frame, parts)[0], source)


def _with_outlines_filled(
    features: Features,
    parts: Geometries,
    is_line: np.ndarray,
    frame: Frame,
    bounds: Bounds,
    setback_m: float,
) -> Features:
    label = features.label
    others = parts[~is_line]
    areas, outlines, open_lines = _sorted_lines(parts[is_line], metres_per_unit(features.crs))
    near_areas = features.with_geometries(areas).near(frame, bounds).geometries
    if setback_m > 0 and (len(others) or len(open_lines)):
        if _holds_only_outlines(open_lines) and _would_add_land(near_areas, open_lines, others):
            warn(
                f"{label}: the setback is kept from the lines, and the land inside them stays "
                "free. If they are outlines, close them, and put them in a layer of their own."
            )
        return features
    if len(near_areas):
        warn(f"{label} has closed lines. The land inside them counts as part of it.")
    return features.with_geometries(np.concatenate([others, areas, outlines, open_lines]))


def _sorted_lines(lines: Geometries, unit_m: float) -> tuple[Geometries, Geometries, Geometries]:
    """The areas that lines enclose, the lines that join two such areas, and the open lines."""
    areas = closed_areas(lines)
    is_open = shapely.is_missing(areas)
    pieces = lines[is_open]
    if len(pieces) < 2:
        return areas[~is_open], lines[:0], pieces
    in_outline = forms_outline(pieces, unit_m)
    faces = faces_between(pieces[in_outline], unit_m) if in_outline.any() else lines[:0]
    if not len(faces):
        return areas[~is_open], lines[:0], pieces
    on_a_face = np.zeros(len(pieces), dtype=bool)
    middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
    on_a_face[shapely.STRtree(faces).query(middles, "dwithin", distance=0.01 / unit_m)[0]] = True
    links = pieces[in_outline & ~on_a_face]
    return np.concatenate([areas[~is_open], faces]), links, pieces[~in_outline]


def _holds_only_outlines(open_lines: Geometries) -> bool:
    """Whether every open line all but closes."""
    if len(open_lines) > _FEW_LINES:
        return False
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(open_lines))))
    gaps = shapely.distance(shapely.get_point(merged, 0), shapely.get_point(merged, -1))
    return bool((gaps < _ALMOST_CLOSED * shapely.length(merged)).all())


def _would_add_land(areas: Geometries, open_lines: Geometries, others: Geometries) -> bool:
    """An outline that is drawn round a polygon, as round a hatch in CAD, adds none."""
    if len(open_lines):
        return True
    centres = shapely.point_on_surface(shapely.make_valid(areas))
    covered = shapely.STRtree(others).query(centres, "intersects")[0]
    return len(np.unique(covered)) < len(areas)
