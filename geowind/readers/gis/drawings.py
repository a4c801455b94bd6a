"""Reads one CAD layer of a DXF drawing."""

from __future__ import annotations

import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from shapely import Geometry

from geowind.errors import InputError, some_of, warn
from geowind.frame import WGS84, Geometries, metres_per_unit, reproject
from geowind.model.arrays import Floats
from geowind.readers import limits
from geowind.readers.files import with_western_letters
from geowind.readers.gis import datasets
from geowind.readers.gis.crs import is_near_area, settled_crs, sidecar_crs
from geowind.readers.gis.datasets import POINT_ROLES, LayerRequest, chosen_layer, suits
from geowind.readers.gis.gdal_layers import CHORD_ERROR_M
from geowind.readers.tables.attributes import attribute_table
from geowind.readers.tables.filters import filtered
from geowind.readers.units import METRES_PER_FOOT, METRES_PER_US_FOOT
from geowind.readings import note_reading

_UNITS = {
    1: ("inches", METRES_PER_FOOT / 12),
    2: ("feet", METRES_PER_FOOT),
    3: ("miles", METRES_PER_FOOT * 5280),
    4: ("mm", 0.001),
    5: ("cm", 0.01),
    6: ("metres", 1.0),
    7: ("km", 1000.0),
    10: ("yards", METRES_PER_FOOT * 3),
    21: ("US survey feet", METRES_PER_US_FOOT),
}
"""The name and the metres of each code that the header's $INSUNITS may hold."""
_TEMPLATE_UNITS = ("inches", "mm")
"""A new drawing states one of these, and often still does when a map in metres is drawn in it."""
_WIDEST_MAP_IN_METRES = 100_000
"""A drawing that spans more units than this is truly in the small unit that it states."""
_AREA_SLACK_DEG = 3.0
_FAULTS = (
    *(ArithmeticError, AssertionError, AttributeError, LookupError, OSError, StopIteration),
    *(TypeError, ValueError, shapely.errors.ShapelyError),
)
"""ezdxf does not check every value, so a damaged file can fail in many ways."""


def read_drawing(request: LayerRequest) -> GeoDataFrame:
    """The features, numbered from 1, with their CAD layer and their block's attributes."""
    source, label, role = request.source, request.label, request.role
    drawing, entities = _opened(request)
    crs = settled_crs(label, sidecar_crs(source), request.input_crs)
    drawn = [entity for entity in entities if entity.shape is not None]
    usable = [one for one in drawn if one.suits(role)] or drawn
    if not usable:
        kinds = some_of(dict.fromkeys(entity.kind for entity in entities)) or "nothing"
        raise InputError(
            f"{label} has no features: its model space holds {kinds}. "
            "Draw points, lines or hatches there."
        )
    table = _table(usable, crs)
    if source.subset:
        table = filtered(label, source.subset, table)
    usable = [usable[row] for row in table.index]
    name = _chosen_cad_layer(usable, request)
    table = table[[entity.is_on(name) for entity in usable]].dropna(axis=1, how="all")
    _warn_of_unread([one for one in entities if one.is_on(name)], label, role)
    layer = drawing.layers.get(name) if name in drawing.layers else None
    if layer is not None and (layer.is_frozen() or layer.is_off()) and source.layer != name:
        warn(f"{label}: the layer {name} is frozen or turned off in the drawing, but was read.")
    note_reading(layer=name)

    shapes = np.array([entity.shape for entity in drawn], dtype=object)
    # Release 12 has no units, but ezdxf fills in its own where a header is missing.
    unit_code = drawing.header.get("$INSUNITS", 0) if drawing.dxfversion > "AC1009" else 0
    scale = _scale_to_crs(unit_code, shapes, crs, label)
    if scale != 1:
        table = table.set_geometry(table.geometry.transform(lambda xy: xy * scale))
    return table.set_axis(np.arange(1, len(table) + 1))


def _opened(request: LayerRequest) -> tuple[Any, list[CadEntity]]:
    from ezdxf import DXFError

    label = request.label
    entities = []
    try:
        with np.errstate(all="ignore"):
            drawing = _open_drawing(request.source.path)
            for entity in _walk(drawing.modelspace(), _Placement(np.eye(4)), request):
                entities.append(entity)
                limits.DRAWING_ENTITIES.check(len(entities), label)
    except InputError:
        raise
    except (DXFError, *_FAULTS) as error:
        cause = str(error).strip().partition("\n")[0][:200].rstrip(".") or "it is damaged"
        raise InputError(f"{label} cannot be read: {cause}. Save it again as DXF.") from error
    return drawing, entities


def _table(entities: list[CadEntity], crs: CRS) -> GeoDataFrame:
    tags = list(dict.fromkeys(tag for entity in entities for tag in entity.attributes))
    columns: list[list[str | None]] = [[entity.layer for entity in entities]]
    columns += [[entity.attributes.get(tag) or None for entity in entities] for tag in tags]
    attributes = attribute_table(["Layer", *tags], columns, np.arange(len(entities)))
    return GeoDataFrame(attributes, geometry=[entity.shape for entity in entities], crs=crs)


def _chosen_cad_layer(entities: list[CadEntity], request: LayerRequest) -> str:
    """The name of a CAD layer, or the empty name for all that a filter has left."""
    source, label, role = request.source, request.label, request.role
    names = list(dict.fromkeys(entity.layer for entity in entities))
    # QGIS calls the whole drawing "entities".
    wanted = None if source.layer == "entities" and "entities" not in names else source.layer
    if wanted is not None:
        in_blocks = (name for entity in entities for name in entity.layers)
        return chosen_layer(list(dict.fromkeys([*names, *in_blocks])), wanted, label, role)
    if source.subset and len(names) > 1:
        return ""
    name = chosen_layer(names, None, label, role)
    others = dict.fromkeys(entity.layer for entity in entities if not entity.is_on(name))
    datasets.warn_of_other_layers(label.partition("|")[0], role, name, list(others))
    return name


def _warn_of_unread(entities: list[CadEntity], label: str, role: str) -> None:
    unread = Counter(entity.kind for entity in entities if entity.shape is None)
    if unread.pop(_LETTERING, 0):
        warn(f"{label}: the lettering was left out.")
    if unread:
        kinds = some_of(f"{kind} ({count})" for kind, count in unread.items())
        warn(f"{label}: left out {kinds}. If they matter, bind or explode them in CAD.")
    drawn = [entity for entity in entities if entity.shape is not None]
    unsuited = Counter(entity.kind for entity in drawn if not entity.suits(role))
    if 0 < unsuited.total() < len(drawn):
        kinds = some_of(f"{kind} ({count})" for kind, count in unsuited.items())
        warn(f"{label}: left out {kinds}, for which --{role} has no use.")


def _scale_to_crs(code: Any, shapes: Geometries, crs: CRS, label: str) -> float:
    """The factor from the drawing's numbers to those of its CRS."""
    if not code or crs.is_geographic:
        return 1.0
    if code not in _UNITS:
        raise InputError(
            f"{label} states the unit code {code}. Set its INSUNITS to metres or feet."
        )
    unit, unit_m = _UNITS[code]
    scale = unit_m / metres_per_unit(crs)
    xy = shapely.get_coordinates(shapes)
    # The two kinds of foot are seldom told apart.
    if math.isclose(scale, 1, rel_tol=1e-5) or not len(xy):
        return 1.0
    if crs.is_engineering:
        is_true = unit not in _TEMPLATE_UNITS or np.ptp(xy, axis=0).max() > _WIDEST_MAP_IN_METRES
    else:
        middle = np.median(xy, axis=0)
        is_true = _is_in_area(middle * scale, crs) and not _is_in_area(middle, crs)
    crs_unit = crs.axis_info[0].unit_name
    note_reading(units={"coordinates": unit if is_true else crs_unit})
    if is_true:
        warn(f"{label} states that it is drawn in {unit}, and was converted to the {crs_unit}.")
        return scale
    if crs.is_engineering or unit not in _TEMPLATE_UNITS:
        warn(
            f"{label} states that it is drawn in {unit}, but its numbers suit the {crs_unit}, and "
            "were read so. If that is wrong, scale the drawing in CAD."
        )
    return 1.0


def _is_in_area(position: Any, crs: CRS) -> bool:
    """Whether a position is in the region that a CRS is for, if it names one."""
    code = crs.to_epsg()
    area = crs.area_of_use or (CRS.from_epsg(code).area_of_use if code else None)
    lon, lat = reproject(position[None], crs, WGS84)[0]
    if area is None or not np.isfinite([lon, lat]).all():
        return bool(np.isfinite([lon, lat]).all())
    return bool(is_near_area(area, lon, lat, _AREA_SLACK_DEG))


# Walks a DXF drawing's model space and the blocks in it. Paper space holds only print sheets.

_LETTERING = "lettering"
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

    def is_on(self, name: str) -> bool:
        if name == "0":
            return self.layer == "0"
        return not name or name.casefold() in map(str.casefold, self.layers)

    def suits(self, role: str) -> bool:
        return suits(role, [shapely.get_dimensions(self.shape)])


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


def _open_drawing(path: Path) -> Any:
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


def _walk(entities: Any, placement: _Placement, request: LayerRequest) -> Iterator[CadEntity]:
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
            yield CadEntity(_LETTERING, layers, None)
        elif kind == "INSERT":
            limits.DRAWING_ENTITIES.check(entity.mcount, request.label)
            for insert in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from _inserted(insert, placement, request)
        else:
            shape = _shape_of(entity, error)
            placed = None if shape is None else placement.placed(shape)
            yield CadEntity(kind, layers, placed, placement.attributes)


def _inserted(insert: Any, outer: _Placement, request: LayerRequest) -> Iterator[CadEntity]:
    """Where points are wanted, a symbol is the point where it stands, and not what it draws."""
    name = _text(insert.dxf.name)
    if len(outer.layers) > _DEEPEST_BLOCK:
        raise InputError(
            f"{request.label}: the block {name} holds itself. Run AUDIT on the drawing."
        )
    block = insert.block()
    # Constant attributes are stored once, with the block, and not with each insertion.
    constants = [] if block is None else [one for one in block.attdefs() if one.is_const]
    own = {_text(one.dxf.tag): _text(one.dxf.text) for one in (*constants, *insert.attribs)}
    inner = _Placement(
        matrix=np.array(list(insert.matrix44().rows())) @ outer.matrix,
        layers=(*outer.layers, _text(insert.dxf.layer)),
        attributes={**outer.attributes, **own},
    )
    if block is not None and (block.block.is_xref or block.block.is_xref_overlay):
        yield CadEntity(f"the external reference {name}", inner.layers, None)
    elif request.role in POINT_ROLES and not _is_group(block, inner):
        position = shapely.Point(insert.ocs().to_wcs(insert.dxf.insert).vec2)
        attributes = {"BlockName": name, **inner.attributes}
        yield CadEntity("INSERT", inner.layers, outer.placed(position), attributes)
    elif block is None:
        yield CadEntity(f"the undefined block {name}", inner.layers, None)
    else:
        yield from _walk(block, inner, request)


def _text(stored: str | None) -> str:
    """Older drawings write a letter that their code page lacks as an escape."""
    text = _ESCAPED_LETTER.sub(lambda escape: chr(int(escape[1], 16)), stored or "")
    return with_western_letters(text)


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


def _shape_of(entity: Any, error: float) -> Geometry | None:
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
        return shapely.union_all([_shape_of(part, error) for part in entity.virtual_entities()])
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
    return np.column_stack([np.cos(angles), np.sin(angles)]) * radius + (centre[0], centre[1])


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
    hatched = shapely.Polygon()
    for area in areas:
        is_hole = hatched.intersection(area).area > 0.99 * area.area
        hatched = hatched.difference(area) if is_hole else hatched.union(area)
    return hatched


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
