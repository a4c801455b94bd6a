"""Reads one CAD layer of a DXF drawing."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from geowind.errors import InputError, some_of, warn
from geowind.frame import WGS84, Geometries, metres_per_unit, reproject
from geowind.readers.files import Source
from geowind.readers.gis.attributes import attribute_table
from geowind.readers.gis.cad_entities import LETTERING, CadEntity, entities_of, open_drawing
from geowind.readers.gis.crs import settled_crs, sidecar_crs
from geowind.readers.gis.datasets import POINT_ROLES, chosen_layer, suits, warn_of_other_layers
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
_FAULTS = (ArithmeticError, AttributeError, LookupError, OSError, TypeError, ValueError)


def read_drawing(source: Source, label: str, role: str, input_crs: CRS | None) -> GeoDataFrame:
    """The features, numbered from 1, with their CAD layer and their block's attributes."""
    drawing, entities = _opened(source, label, role)
    crs = settled_crs(label, sidecar_crs(source), input_crs)
    drawn = [entity for entity in entities if entity.shape is not None]
    usable = [one for one in drawn if suits(role, [shapely.get_dimensions(one.shape)])] or drawn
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
    name = _chosen_cad_layer(usable, source, label, role)
    table = table[[_is_on(entity, name) for entity in usable]].dropna(axis=1, how="all")
    _warn_of_unread([one for one in entities if _is_on(one, name)], label, role)
    if name in drawing.layers and _is_hidden(drawing.layers.get(name)) and source.layer != name:
        warn(f"{label}: the layer {name} is frozen or turned off in the drawing, but was read.")
    note_reading(layer=name)

    shapes = np.array([entity.shape for entity in drawn], dtype=object)
    # Release 12 has no units, but ezdxf fills in its own where a header is missing.
    unit_code = drawing.header.get("$INSUNITS", 0) if drawing.dxfversion > "AC1009" else 0
    scale = _scale_to_crs(unit_code, shapes, crs, label)
    if scale != 1:
        table = table.set_geometry(table.geometry.transform(lambda xy: xy * scale))
    return table.set_axis(np.arange(1, len(table) + 1))


def _opened(source: Source, label: str, role: str) -> tuple[Any, list[CadEntity]]:
    from ezdxf import DXFError

    try:
        with np.errstate(all="ignore"):
            drawing = open_drawing(source.path)
            return drawing, entities_of(drawing, label, blocks_as_points=role in POINT_ROLES)
    except InputError:
        raise
    # ezdxf does not check every value, so a damaged file can fail in many ways.
    except (
        DXFError,
        StopIteration,
        AssertionError,
        shapely.errors.ShapelyError,
        *_FAULTS,
    ) as error:
        cause = str(error).strip().partition("\n")[0][:200].rstrip(".") or "it is damaged"
        raise InputError(f"{label} cannot be read: {cause}. Save it again as DXF.") from error


def _table(entities: list[CadEntity], crs: CRS) -> GeoDataFrame:
    tags = list(dict.fromkeys(tag for entity in entities for tag in entity.attributes))
    columns: list[list[str | None]] = [[entity.layer for entity in entities]]
    columns += [[entity.attributes.get(tag) or None for entity in entities] for tag in tags]
    attributes = attribute_table(["Layer", *tags], columns, np.arange(len(entities)))
    return GeoDataFrame(attributes, geometry=[entity.shape for entity in entities], crs=crs)


def _chosen_cad_layer(entities: list[CadEntity], source: Source, label: str, role: str) -> str:
    """The name of a CAD layer, or the empty name for all that a filter has left."""
    names = list(dict.fromkeys(entity.layer for entity in entities))
    # QGIS calls the whole drawing "entities".
    wanted = None if source.layer == "entities" and "entities" not in names else source.layer
    if wanted is not None:
        in_blocks = (name for entity in entities for name in entity.layers)
        return chosen_layer(list(dict.fromkeys([*names, *in_blocks])), wanted, label, role)
    if source.subset and len(names) > 1:
        return ""
    name = chosen_layer(names, None, label, role)
    others = dict.fromkeys(entity.layer for entity in entities if not _is_on(entity, name))
    warn_of_other_layers(label.partition("|")[0], role, name, list(others))
    return name


def _is_on(entity: CadEntity, name: str) -> bool:
    if name == "0":
        return entity.layer == "0"
    return not name or name.casefold() in map(str.casefold, entity.layers)


def _is_hidden(layer: Any) -> bool:
    return bool(layer.is_frozen() or layer.is_off())


def _warn_of_unread(entities: list[CadEntity], label: str, role: str) -> None:
    unread = Counter(entity.kind for entity in entities if entity.shape is None)
    if unread.pop(LETTERING, 0):
        warn(f"{label}: the lettering was left out.")
    if unread:
        kinds = some_of(f"{kind} ({count})" for kind, count in unread.items())
        warn(f"{label}: left out {kinds}. If they matter, bind or explode them in CAD.")
    unsuited = Counter(
        entity.kind
        for entity in entities
        if entity.shape is not None and not suits(role, [shapely.get_dimensions(entity.shape)])
    )
    if unsuited and unsuited.total() < sum(entity.shape is not None for entity in entities):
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
    if math.isclose(scale, 1, rel_tol=1e-5):  # The two kinds of foot are seldom told apart.
        return 1.0
    xy = shapely.get_coordinates(shapes)
    if not len(xy):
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
    width = (area.east - area.west) % 360 or 360
    is_beside = (lon - area.west + _AREA_SLACK_DEG) % 360 <= width + 2 * _AREA_SLACK_DEG
    return bool(is_beside and area.south - _AREA_SLACK_DEG <= lat <= area.north + _AREA_SLACK_DEG)
