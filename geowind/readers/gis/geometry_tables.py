"""Points and polygons in CSV files and workbooks."""

from __future__ import annotations

import re
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from geowind.errors import InputError, some_of, warn
from geowind.frame import Geometries
from geowind.model.arrays import Ints
from geowind.readers.files import Source
from geowind.readers.gis.attributes import attribute_table
from geowind.readers.gis.crs import settled_crs, sidecar_crs, stated_crs
from geowind.readers.gis.table_crs import crs_of_each_row
from geowind.readers.gis.table_points import has_degrees, has_grid, read_points
from geowind.readers.tables.numbers import is_missing
from geowind.readers.tables.table import Header, Heading, Table
from geowind.readers.tables.table_files import read_table
from geowind.readers.units import is_unit

_WKT = ("wkt", "(the|wkt)?geom(etry)?(wkt)?|shape")
_POLYGON_ID = ("(polygon|ring|part|parcel|area|site|field|zone)(id|name|no)?", "id")
_COLUMNS = "x and y, longitude and latitude, or WKT"
_NATIONAL_ROLES = ("neighbours", "receptors", "setback")
"""Layers that may cover a whole country, in which a faulty row is skipped with a warning."""


def read_geometry_table(
    source: Source, role: str, input_crs: CRS | None, encoding: str | None
) -> GeoDataFrame:
    """A geometry for each row, indexed by the row's number in the file. Empty rows have None."""
    skip_faulty = role in _NATIONAL_ROLES
    table = read_table(
        source, _has_geometry, _COLUMNS, role=role, encoding=encoding, skip_faulty=skip_faulty
    )
    wkt = table.find(*_WKT)
    if wkt and (has_grid(table) or has_degrees(table)) and not _holds_wkt(table, wkt):
        wkt = None  # A column named "shape" may hold something else.
    used: tuple[Heading, ...]
    if wkt:
        used = (wkt,)
        table.note_column("geometry", wkt)
        geometries, stated = _from_wkt(table, wkt, skip_faulty=skip_faulty)
        crs = settled_crs(source.label, stated or sidecar_crs(source.path), input_crs)
    else:
        points = read_points(table, sidecar_crs(source.path), input_crs, skip_faulty=skip_faulty)
        used = points.headings
        crs = points.crs
        geometries = shapely.points(np.nan_to_num(points.xy))
        geometries[np.isnan(points.xy).any(axis=1)] = None
    kept = [
        one for one in table.headings if one not in used and (one.name or any(table.texts(one)))
    ]
    columns = (_typed(table, heading) for heading in kept)
    attributes = attribute_table([_name_with_unit(one) for one in kept], columns, table.lines)
    return GeoDataFrame(attributes, geometry=list(geometries), crs=crs)


def joined_into_outlines(label: str, points: GeoDataFrame, *, required: bool) -> GeoDataFrame:
    """Polygons from a table of corners. Consecutive rows that share an id make one polygon.

    Without such ids, the rows are the corners of one polygon if that is `required`, and else they
    stay points.
    """
    # Points of one name, such as "house", are no outline unless one is needed.
    patterns = (*_POLYGON_ID, "name") if required else _POLYGON_ID
    groups = _polygon_of_each_row(label, points, patterns)
    if groups is None:
        if not required:
            return points
        groups = np.zeros(len(points), dtype=np.int64)
    if len(points) < 3:
        raise InputError(f"{label} has {len(points)} corners. A polygon needs three or more.")
    _, first, index = np.unique(groups, return_index=True, return_inverse=True)
    rings = shapely.linearrings(shapely.get_coordinates(points.geometry.values), indices=index)
    tangled = ~shapely.is_simple(rings)
    if tangled.any() and not required:
        return points
    if tangled.any():
        raise InputError(
            f"{label}: the outline that starts at row {points.index[first[tangled][0]]} crosses "
            "itself. List the corners in order round the edge."
        )
    if not required:
        warn(f"{label}: rows that share an id were joined into {len(rings)} polygons.")
    return points.iloc[first].set_geometry(list(shapely.polygons(rings)), crs=points.crs)


def _polygon_of_each_row(
    label: str, points: GeoDataFrame, patterns: tuple[str, ...]
) -> Ints | None:
    """Numbers from 1, by the first id column whose every value lasts for three rows or more."""
    header = Header.of(label, list(points.columns))
    for pattern in patterns:
        for heading in header.matching(pattern)[:1]:
            ids = points[heading.name].astype(str)
            starts_polygon = ids != ids.shift()
            polygon = starts_polygon.cumsum().to_numpy()
            corners = np.bincount(polygon)[1:]
            if corners.min() >= 3:
                return polygon
    return None


def _holds_wkt(table: Table, heading: Heading) -> bool:
    return any("(" in cell for cell in table.texts(heading)[:20])


def _has_geometry(header: Header) -> bool:
    return has_grid(header) or has_degrees(header) or bool(header.matching(*_WKT))


def _name_with_unit(heading: Heading) -> str:
    """A layer has no row of units, so a unit from there other than metres joins the name."""
    for remark in heading.remarks[:1]:
        is_in_name = re.search(rf"[(\[{{] *{re.escape(remark)}", heading.name)
        if not is_in_name and remark != "m" and is_unit(remark):
            return f"{heading.name} ({remark})"
    return heading.name


def _from_wkt(
    table: Table, heading: Heading, *, skip_faulty: bool
) -> tuple[Geometries, CRS | None]:
    cells = table.texts(heading)
    codes = {match[1] for cell in cells if (match := re.match(r"SRID=(\d+);", cell, re.I))}
    systems = {stated_crs(f"EPSG:{code}", table.label) for code in codes}
    systems = systems or set(crs_of_each_row(table, degrees=False)) - {None}
    if len(systems) > 1:
        raise InputError(f"{table.label} mixes several SRIDs. Save it in one CRS.")
    texts = [None if is_missing(cell) else cell.rpartition(";")[2] for cell in cells]
    try:
        with np.errstate(all="ignore"):
            geometries = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="fix")
    except NotImplementedError:
        raise InputError(f"{table.label} holds curves. Save it as a GeoPackage.") from None
    faulty = shapely.is_missing(geometries) & np.array([text is not None for text in texts])
    if skip_faulty and faulty.any() and not shapely.is_missing(geometries).all():
        warn(f"{table.label}, row {some_of(compress(table.lines, faulty))}: the WKT is damaged.")
    else:
        table.check(heading, ~faulty, "Give WKT, such as POINT (1 2), between double quotes.")
    return geometries, systems.pop() if systems else None


def _typed(table: Table, heading: Heading) -> Any:
    """Numbers where that loses nothing, and text otherwise: 007 and 1.10 may be names."""
    cells = table.texts(heading)
    texts = pd.Series([cell or None for cell in cells], dtype=object)
    filled = [cell for cell in cells if cell]
    is_name = re.fullmatch(r".*(id|name|label|code)", heading.key)
    if filled and all(re.fullmatch(r"0|-?[1-9][0-9]{0,14}", cell) for cell in filled):
        whole = [int(cell) if cell else None for cell in cells]
        return pd.array(whole, dtype="int64" if len(filled) == len(cells) else "Int64")
    decimal = r"-?(0|[1-9][0-9]{0,14})([.,][0-9]+)?"
    if is_name or not filled or not all(re.fullmatch(decimal, cell) for cell in filled):
        return texts
    try:
        return table.numbers_or_gaps(heading)
    except InputError:
        return texts
