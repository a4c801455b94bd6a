"""Walks a DXF drawing's model space and the blocks in it. Paper space holds only print sheets."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from geowind.errors import InputError
from geowind.model.arrays import Floats
from geowind.readers import limits
from geowind.readers.files import with_western_letters
from geowind.readers.gis.gdal_repairs import CHORD_ERROR_M

LETTERING = "lettering"
_LETTERING_KINDS = (
    *("TEXT", "MTEXT", "ATTRIB", "DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION"),
    *("LEADER", "MLEADER", "MULTILEADER", "TOLERANCE", "ACAD_TABLE"),
)
_UNDRAWN_KINDS = ("ATTDEF", "VIEWPORT", "SEQEND")
_ESCAPED_LETTER = re.compile(r"\\U\+((?!D[89A-F])[0-9A-F]{4})", re.IGNORECASE)
_DEEPEST_BLOCK = 30
_WIDEST_SYMBOL = 200.0
"""A block whose points or symbols lie further apart, in drawing units, is a group of them."""


@dataclass(frozen=True, eq=False)
class CadEntity:
    """One thing in a drawing. Where `shape` is None, `kind` says what could not be used.

    `layers` runs from the CAD layer of the outermost block insertion to the entity's own.
    """

    kind: str
    layers: tuple[str, ...]
    shape: Geometry | None
    attributes: Mapping[str, str] = field(default_factory=dict)

    @property
    def layer(self) -> str:
        """Layer 0 is the default, and says nothing of what is on it."""
        return next((name for name in self.layers if name != "0"), "0")


@dataclass(frozen=True, eq=False)
class _Placement:
    """How a block's coordinates map to the drawing's: the row (x, y, z, 1) times `matrix`."""

    matrix: Floats
    layers: tuple[str, ...] = ()
    attributes: Mapping[str, str] = field(default_factory=dict)

    def placed(self, shape: Geometry) -> Geometry:
        if not self.layers:
            return shape
        return shapely.transform(shape, lambda xy: xy @ self.matrix[:2, :2] + self.matrix[3, :2])

    @property
    def largest_scale(self) -> float:
        return float(np.linalg.norm(self.matrix[:2, :2], 2))


def open_drawing(path: Path) -> Any:
    """The ezdxf document. One that is slightly damaged is mended, as CAD programs do."""
    import ezdxf
    from ezdxf import recover

    # Without a handler, Python would print ezdxf's notes on each repair.
    logger = logging.getLogger("ezdxf")
    if not logger.handlers:
        logger.addHandler(logging.NullHandler())
    limits.TEXT_MB.check(path.stat().st_size / 1e6, path.name)
    try:
        return ezdxf.readfile(path)
    except (OSError, ezdxf.DXFError):
        if b"EOF" not in path.read_bytes()[-100:]:
            raise ValueError("it is cut short, or not a DXF file") from None
        return recover.readfile(path)[0]


def entities_of(drawing: Any, label: str, *, blocks_as_points: bool) -> list[CadEntity]:
    """With `blocks_as_points`, a symbol is the point where it stands, and not what it draws."""
    found = []
    for entity in _walk(drawing.modelspace(), _Placement(np.eye(4)), label, blocks_as_points):
        found.append(entity)
        limits.DRAWING_ENTITIES.check(len(found), label)
    return found


def _walk(
    entities: Iterable[Any], placement: _Placement, label: str, blocks_as_points: bool
) -> Iterator[CadEntity]:
    error = CHORD_ERROR_M / max(placement.largest_scale, 1e-9)
    for entity in entities:
        kind = entity.dxftype()
        if kind in _UNDRAWN_KINDS:
            continue
        if not entity.dxf.is_supported("layer"):  # The objects of an add-on, such as Civil 3D.
            layer = _text(entity.graphic_properties().get("layer", "0"))
            yield CadEntity(kind, (*placement.layers, layer), None)
            continue
        layers = (*placement.layers, _text(entity.dxf.layer))
        if entity.dxf.invisible:
            yield CadEntity("invisible entities", layers, None)
        elif kind in _LETTERING_KINDS:
            yield CadEntity(LETTERING, layers, None)
        elif kind == "INSERT":
            limits.DRAWING_ENTITIES.check(entity.mcount, label)
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _inserted(insert, placement, label, blocks_as_points)
        else:
            shape = shape_of(entity, error)
            placed = None if shape is None else placement.placed(shape)
            yield CadEntity(kind, layers, placed, placement.attributes)


def _inserted(
    insert: Any, outer: _Placement, label: str, blocks_as_points: bool
) -> Iterator[CadEntity]:
    name = _text(insert.dxf.name)
    if len(outer.layers) > _DEEPEST_BLOCK:
        raise InputError(f"{label}: the block {name} holds itself. Run AUDIT on the drawing.")
    block = insert.block()
    own = {_text(one.dxf.tag): _text(one.dxf.text) for one in insert.attribs}
    inner = _Placement(
        matrix=np.array(list(insert.matrix44().rows())) @ outer.matrix,
        layers=(*outer.layers, _text(insert.dxf.layer)),
        attributes={**outer.attributes, **_constant_attributes(block), **own},
    )
    if block is not None and (block.block.is_xref or block.block.is_xref_overlay):
        yield CadEntity(f"the external reference {name}", inner.layers, None)
    elif blocks_as_points and not _is_group(block, inner):
        position = shapely.Point(insert.ocs().to_wcs(insert.dxf.insert).vec2)
        symbol = CadEntity("INSERT", inner.layers, outer.placed(position))
        yield replace(symbol, attributes={"BlockName": name, **inner.attributes})
    elif block is None:
        yield CadEntity(f"the undefined block {name}", inner.layers, None)
    else:
        yield from _walk(block, inner, label, blocks_as_points)


def _text(stored: str | None) -> str:
    """Older drawings write a letter that their code page lacks as an escape."""
    text = _ESCAPED_LETTER.sub(lambda escape: chr(int(escape[1], 16)), stored or "")
    return with_western_letters(text)


def _constant_attributes(block: Any) -> dict[str, str]:
    """These are stored once, with the block, and not with each insertion."""
    definitions = [] if block is None else block.attdefs()
    return {_text(one.dxf.tag): _text(one.dxf.text) for one in definitions if one.is_const}


def _is_group(block: Any, placement: _Placement) -> bool:
    """Whether a block holds a whole layout, as one that was pasted from another drawing does."""
    if block is None:
        return False
    places = [one.dxf.insert.vec2 for one in block if one.dxftype() == "INSERT"]
    # Dimensions leave points on the layer Defpoints.
    points = [one for one in block if one.dxftype() == "POINT"]
    places += [one.dxf.location.vec2 for one in points if one.dxf.layer.lower() != "defpoints"]
    if len(places) < 2:
        return False
    spread = np.ptp([tuple(place) for place in places], axis=0).max()
    return bool(spread * placement.largest_scale > _WIDEST_SYMBOL)


# The flat geometry of each kind of DXF entity, in the coordinates of the block that holds it.

_MOST_CHORDS = 100_000
_WIDEST_CHORD_RAD = math.radians(4)
_LEAST_SPLINE_CHORDS = 8
"""For each span of a spline, so that an S-bend is not taken for straight."""


def shape_of(entity: Any, error: float) -> Geometry | None:
    """None for a kind that is not read. No chord strays further than `error` from its curve."""
    kind = entity.dxftype()
    if kind == "POINT":
        return shapely.Point(entity.dxf.location.vec2)
    if kind in ("HATCH", "MPOLYGON"):
        return _hatched_area(entity, error)
    if kind in ("SOLID", "TRACE", "3DFACE"):
        return _area(_flat(entity.wcs_vertices()))
    is_mesh = kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)
    if is_mesh or kind == "MLINE":
        return shapely.union_all([shape_of(part, error) for part in entity.virtual_entities()])
    xy = _course(entity, error)
    if xy is None:
        return None
    return shapely.LineString(xy) if len(xy) > 1 else shapely.MultiPoint(xy)


def _course(entity: Any, error: float) -> Floats | None:
    """The vertices along an entity that is drawn as a line."""
    kind = entity.dxftype()
    if kind == "LINE":
        return _flat([entity.dxf.start, entity.dxf.end])
    if kind in ("ARC", "CIRCLE"):
        start_deg = entity.dxf.start_angle if kind == "ARC" else 0
        end_deg = entity.dxf.end_angle if kind == "ARC" else 360
        xy = _arc(entity.dxf.center, abs(entity.dxf.radius), start_deg, end_deg, error)
        return _in_world(entity, xy, entity.dxf.center.z)
    if kind == "ELLIPSE":
        return _ellipse(entity.construction_tool(), error)
    if kind == "SPLINE":
        return _flat(entity.flattening(error, _LEAST_SPLINE_CHORDS))
    if kind == "LWPOLYLINE":
        xy = _bulging(list(entity.get_points("xyb")), entity.closed, error)
        return _in_world(entity, xy, entity.dxf.elevation)
    if kind == "POLYLINE":
        # A smoothed polyline also lists the frame that steers it.
        drawn = [one for one in entity.vertices if not one.dxf.flags & 16] or entity.vertices
        corners = [(*one.dxf.location.vec2, one.dxf.bulge) for one in drawn]
        xy = _bulging(corners, entity.is_closed, error)
        return _in_world(entity, xy, entity.dxf.elevation.z) if entity.is_2d_polyline else xy
    return None


def _flat(vertices: Iterable[Any]) -> Floats:
    return np.array([(vertex[0], vertex[1]) for vertex in vertices], dtype=float).reshape(-1, 2)


def _in_world(entity: Any, xy: Floats, elevation: float) -> Floats:
    """Flat entities are stored in a plane of their own, which is reversed if they were mirrored."""
    plane = entity.ocs()
    if not plane.transform:
        return xy
    return _flat(plane.points_to_wcs((x, y, elevation) for x, y in xy))


def _angles(start_rad: float, sweep_rad: float, radius: float, error: float) -> Floats:
    """Angles along an arc. A chord over the angle a strays by radius * a**2 / 8."""
    step_rad = min(math.sqrt(8 * error / max(radius, error)), _WIDEST_CHORD_RAD)
    chords = min(math.ceil(abs(sweep_rad) / step_rad), _MOST_CHORDS)
    return np.linspace(start_rad, start_rad + sweep_rad, max(chords, 1) + 1)


def _on_circle(centre: Any, radius: float, angles: Floats) -> Floats:
    x = centre[0] + radius * np.cos(angles)
    y = centre[1] + radius * np.sin(angles)
    return np.column_stack([x, y])


def _arc(centre: Any, radius: float, start_deg: float, end_deg: float, error: float) -> Floats:
    """Anticlockwise from start to end."""
    sweep_deg = (end_deg - start_deg) % 360 or (360 if end_deg != start_deg else 0)
    angles = _angles(math.radians(start_deg), math.radians(sweep_deg), radius, error)
    xy = _on_circle(centre, radius, angles)
    if sweep_deg == 360:
        xy[-1] = xy[0]
    return xy


def _ellipse(ellipse: Any, error: float) -> Floats:
    radius = max(ellipse.major_axis.magnitude, ellipse.minor_axis.magnitude)
    return _flat(ellipse.vertices(_angles(ellipse.start_param, ellipse.param_span, radius, error)))


def _bulging(corners: list[Any], is_closed: bool, error: float) -> Floats:
    """A polyline from (x, y, bulge). The bulge is the tangent of a quarter of the arc's angle."""
    table = np.array([*corners, *corners[:1]] if is_closed else corners, dtype=float).reshape(-1, 3)
    xy = table[:, :2]
    pieces = []
    done = 0
    for index in np.flatnonzero(table[:-1, 2]).tolist():
        pieces += [xy[done : index + 1], _bulge(xy[index], xy[index + 1], table[index, 2], error)]
        done = index + 1
    return np.concatenate([*pieces, xy[done:]])


def _bulge(start: Floats, end: Floats, bulge: float, error: float) -> Floats:
    """The vertices of an arc between its two ends."""
    chord = end - start
    if abs(bulge) * np.hypot(*chord) / 2 <= error:
        return np.empty((0, 2))
    leftwards = np.array([-chord[1], chord[0]])
    centre = (start + end) / 2 + leftwards * (1 - bulge**2) / (4 * bulge)
    east, north = start - centre
    radius = math.hypot(east, north)
    angles = _angles(math.atan2(north, east), 4 * math.atan(bulge), radius, error)
    return _on_circle(centre, radius, angles[1:-1])


def _area(ring: Floats) -> Geometry:
    if len(ring) < 3:
        return shapely.Polygon()
    return shapely.make_valid(shapely.Polygon(ring), method="structure")


def _hatched_area(hatch: Any, error: float) -> Geometry:
    """A loop inside another is a hole, but the box round a label is not."""
    label_box = 8
    areas = []
    for loop in hatch.paths:
        if loop.path_type_flags & label_box:
            continue
        if hasattr(loop, "edges"):
            ring = _joined([_edge(edge, error) for edge in loop.edges])
        else:
            ring = _bulging(list(loop.vertices), True, error)
        areas.append(_area(_in_world(hatch, ring, hatch.dxf.elevation.z)))
    areas = sorted(dict.fromkeys(area for area in areas if area.area), key=lambda one: -one.area)
    ignores_islands = hatch.dxf.is_supported("hatch_style") and hatch.dxf.hatch_style == 2
    if ignores_islands:
        return shapely.union_all(areas)
    return reduce(_with_loop, areas, shapely.Polygon())


def _with_loop(area: Geometry, loop: Geometry) -> Geometry:
    is_hole = area.intersection(loop).area > 0.99 * loop.area
    return area.difference(loop) if is_hole else area.union(loop)


def _edge(edge: Any, error: float) -> Floats:
    """One edge of a hatch's loop, in the direction of the loop."""
    kind = edge.type.name
    if kind == "LINE":
        return _flat([edge.start, edge.end])
    if kind == "SPLINE":
        return _flat(edge.construction_tool().flattening(error, _LEAST_SPLINE_CHORDS))
    if kind == "ARC":
        xy = _arc(edge.center, abs(edge.radius), edge.start_angle, edge.end_angle, error)
    else:
        xy = _ellipse(edge.construction_tool(), error)
    return xy if edge.ccw else xy[::-1]


def _joined(edges: list[Floats]) -> Floats:
    """Edges end to end. Some programs write one backwards."""
    joined = edges[:1]
    for edge in edges[1:]:
        gap_to_start, gap_to_end = np.hypot(*(edge[[0, -1]] - joined[-1][-1]).T)
        joined.append(edge if gap_to_start <= gap_to_end else edge[::-1])
    return np.concatenate([np.empty((0, 2)), *joined])
