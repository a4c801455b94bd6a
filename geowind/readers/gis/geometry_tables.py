"""Points and polygons in CSV files and workbooks."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS, Geod
from pyproj.database import query_crs_info
from pyproj.enums import PJType

from geowind.errors import InputError, some_of, warn
from geowind.frame import WGS84, Geometries, metres_per_unit, reproject
from geowind.model.arrays import Floats, Ints
from geowind.readers.gis.crs import settled_crs, sidecar_crs, stated_crs
from geowind.readers.gis.datasets import LayerRequest
from geowind.readers.tables.attributes import attribute_table
from geowind.readers.tables.numbers import is_missing, parse_angle
from geowind.readers.tables.table import Header, Heading, Table, squashed
from geowind.readers.tables.table_files import read_table
from geowind.readers.units import ANGLE, LENGTH, is_unit
from geowind.readings import note_reading

_WKT = ("wkt", "(the|wkt)?geom(etry)?(wkt)?|shape")
_POLYGON_ID = ("(polygon|ring|part|parcel|area|site|field|zone)(id|name|no)?", "id")
_COLUMNS = "x and y, longitude and latitude, or WKT"
_NATIONAL_ROLES = ("neighbours", "receptors", "setback")
"""Layers that may cover a whole country, in which a faulty row is skipped with a warning."""


def read_geometry_table(request: LayerRequest) -> GeoDataFrame:
    """A geometry for each row, indexed by the row's number in the file. Empty rows have None."""
    source, role, encoding = request.source, request.role, request.encoding
    skip_faulty = role in _NATIONAL_ROLES
    table = read_table(
        source, has_geometry, _COLUMNS, role=role, encoding=encoding, skip_faulty=skip_faulty
    )
    wkt = table.find(*_WKT)
    # A column named "shape" may hold something else.
    holds_wkt = wkt and any("(" in cell for cell in table.texts(wkt)[:20])
    if wkt and (holds_wkt or not (_has_grid(table) or _has_degrees(table))):
        used = [wkt]
        table.note_column("geometry", wkt)
        geometries, stated = _from_wkt(table, wkt, skip_faulty=skip_faulty)
        crs = settled_crs(source.label, stated or sidecar_crs(source), request.input_crs)
    else:
        points = _read_points(table, sidecar_crs(source), request.input_crs)
        _check_rows(table, points, skip_faulty=skip_faulty)
        used = list(points.headings)
        crs = points.crs
        geometries = shapely.points(np.nan_to_num(points.xy))
        geometries[np.isnan(points.xy).any(axis=1)] = None
    others = (one for one in table.headings if one not in used)
    kept = [one for one in others if one.name or any(table.texts(one))]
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
    if tangled.any():
        if not required:
            return points
        raise InputError(
            f"{label}: the outline that starts at row {points.index[first[tangled][0]]} crosses "
            "itself. List the corners in order round the edge."
        )
    if not required:
        warn(f"{label}: rows that share an id were joined into {len(rings)} polygons.")
    return points.iloc[first].set_geometry(list(shapely.polygons(rings)), crs=points.crs)


def _polygon_of_each_row(label: str, points: GeoDataFrame, patterns: Sequence[str]) -> Ints | None:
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


def has_geometry(header: Header) -> bool:
    return _has_grid(header) or _has_degrees(header) or bool(header.matching(*_WKT))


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
    systems = systems or set(_crs_of_each_row(table, degrees=False)) - {None}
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


# Positions in a table's columns: on a grid, in degrees, or both.

_COORDINATE = "[ck]oord(inate?|inaat|inaatti|enada|onnee)?s?"
_OF_TURBINE = "turbine|wtg|aerogenerateur|eolienne"
_DEGREE_WORDS = (
    rf"(deg|degrees|dec|decimal|dd|dms|wgs(84)?|etrs89|nad\d\d|ed50|{_COORDINATE}|{_OF_TURBINE})*"
)
_GRID_WORDS = (
    r"(utm(zone|sone)?(\d\d?[ns]?)?|(etrs|euref|epsg|gk|lv?|lambert|wgs|ed|nad|rt|rgf)\d+|etrs|gk"
    rf"|sweref(99)?(tm)?|tm35fin|osgb(36)?|bng|rd(new)?|point|pos|{_COORDINATE}|{_OF_TURBINE})"
    "{0,5}"
)
_EAST = "eastings?|east|rechtswert|ostwert|ost|oest|aust|ita"
_NORTH = "northings?|north|hochwert|nordwert|nord|norr|pohjois|pohjoinen"
_LONGITUDE_WORDS = (
    "longitude|x?(lon|long|lng)|longitud(ine)?|lae?nge(ngrad)?|lengdegrad|lengtegraad"
)
_LATITUDE_WORDS = "latitude|y?lat|latitud(ine)?|breite(ngrad)?|breddegrad|breedtegraad"
_LONGITUDE = (
    "longitude",
    f"longitude{_DEGREE_WORDS}",
    f"{_DEGREE_WORDS}({_LONGITUDE_WORDS}){_DEGREE_WORDS}",
)
_LATITUDE = (
    "latitude",
    f"latitude{_DEGREE_WORDS}",
    f"{_DEGREE_WORDS}({_LATITUDE_WORDS}){_DEGREE_WORDS}",
)
_X = ("x", f"{_GRID_WORDS}(x|x?({_EAST})){_GRID_WORDS}(m|ft)?", f"{_GRID_WORDS}e{_GRID_WORDS}")
_Y = ("y", f"{_GRID_WORDS}(y|y?({_NORTH})){_GRID_WORDS}(m|ft)?", f"{_GRID_WORDS}n{_GRID_WORDS}")

_LARGEST_COORDINATE = 1e9
_ROUNDING_STEPS = (1000, 100, 10, 1, 0.1, 1 / 60, 0.01, 0.001, 1 / 3600, 1e-4, 1 / 36000, 1e-5)
"""What coordinates get rounded to, coarsest first: decimals, and minutes and seconds of arc."""
_FINE_ENOUGH_M = 2.0
_DATUM_SLACK_M = 10.0
"""Two programs that convert between datums can differ by this much."""


@dataclass(frozen=True, eq=False)
class TablePoints:
    """A position for each row, which is NaN where it is missing or unreadable."""

    headings: Sequence[Heading]
    xy: Floats
    crs: CRS

    @property
    def names(self) -> str:
        return " and ".join(heading.name for heading in self.headings)

    @property
    def rounding_m(self) -> float:
        """The step that all the coordinates were rounded to, or 0."""
        values = self.xy[np.isfinite(self.xy)]
        for step in _ROUNDING_STEPS[3:] if self.crs.is_geographic else _ROUNDING_STEPS[:4]:
            if np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-6):
                return step * metres_per_unit(self.crs)
        return 0.0


def _has_grid(header: Header) -> bool:
    return bool(header.matching(*_X) and header.matching(*_Y))


def _has_degrees(header: Header) -> bool:
    return bool(header.matching(*_LONGITUDE) and header.matching(*_LATITUDE))


def _read_points(table: Table, sidecar: CRS | None, input_crs: CRS | None) -> TablePoints:
    is_local = input_crs is not None and input_crs.is_engineering
    if not _has_degrees(table) or (_has_grid(table) and is_local):
        points = _on_grid(table, sidecar, input_crs)
    elif _has_grid(table):
        points = _finer_pair(table, sidecar, input_crs)
    else:
        points = _in_degrees(table)
    for meaning, heading in zip("xy", points.headings, strict=True):
        table.note_column(meaning, heading)
        unit = table.unit_of(heading, LENGTH if points.crs.is_projected else ANGLE)
        if unit and is_unit(unit):
            note_reading(units={meaning: unit})
    return points


def _check_rows(table: Table, points: TablePoints, *, skip_faulty: bool) -> None:
    """A row with half a position is refused, unless `skip_faulty`."""
    blank = [list(map(is_missing, table.texts(heading))) for heading in points.headings]
    sound = np.all(blank, axis=0)[:, None] | np.isfinite(points.xy)
    faulty = ~sound.all(axis=1)
    if skip_faulty and faulty.any() and np.isfinite(points.xy).all(axis=1).any():
        rows = some_of(compress(table.lines, faulty))
        warn(f"{table.label}, row {rows}: {points.names} hold no usable position.")
        return
    wanted = "degrees, such as -8.25 or 8°15'W" if points.crs.is_geographic else "a map coordinate"
    for heading, is_sound in zip(points.headings, sound.T, strict=True):
        table.check(heading, is_sound, f"Give {wanted}.")


def _in_degrees(table: Table) -> TablePoints:
    headings = table.require("longitude", *_LONGITUDE), table.require("latitude", *_LATITUDE)
    default = _crs_in_headings(table, headings, degrees=True) or WGS84
    crs_of_rows = [crs or default for crs in _crs_of_each_row(table, degrees=True)]
    return _in_one_crs(table, headings, crs_of_rows)


def _on_grid(table: Table, sidecar: CRS | None, input_crs: CRS | None) -> TablePoints:
    headings = table.require("x", *_X), table.require("y", *_Y)
    if _is_marked(headings[0], f"n|{_NORTH}") and _is_marked(headings[1], f"e|{_EAST}"):
        headings = headings[1], headings[0]  # Surveyors in many countries call the northing X.
    in_headings = _crs_in_headings(table, headings, degrees=False)
    stated = [crs or in_headings for crs in _crs_of_each_row(table, degrees=False)]
    first = next(filter(None, stated), None)
    given = sidecar or input_crs
    if first is not None and given is not None and given.is_engineering:
        warn(f"{table.label} states {first.name}, but was read as plain metres.")
        stated = [None] * len(stated)
    elif first is not None and given is not None and not first.equals(given):
        warn(f"{table.label} states {first.name}, which was used in place of {given.name}.")
    elif first is not None and given is None and not all(stated):
        warn(f"{table.label}: rows that state no CRS were taken to be in {first.name}.")
    default = first if first and given is None else settled_crs(table.label, sidecar, input_crs)
    if not any(stated):
        _check_utm_zone(table, headings, default)
    return _in_one_crs(table, headings, [crs or default for crs in stated])


def _is_marked(heading: Heading, pattern: str) -> bool:
    return any(re.fullmatch(pattern, squashed(remark)) for remark in heading.remarks)


def _in_one_crs(table: Table, headings: Sequence[Heading], crs_of_rows: list[CRS]) -> TablePoints:
    """The positions in the CRS of all rows, or in WGS84 if the rows differ."""
    systems = {crs.srs: crs for crs in crs_of_rows}
    if len(systems) == 1:
        return TablePoints(headings, _coordinates(table, headings, crs_of_rows[0]), crs_of_rows[0])
    xy = np.full((len(table.rows), 2), np.nan)
    for name, crs in systems.items():
        rows = np.array([one.srs == name for one in crs_of_rows])
        xy[rows] = reproject(_coordinates(table.only(rows), headings, crs), crs, WGS84)
    return TablePoints(headings, np.where(np.isfinite(xy), xy, np.nan), WGS84)


def _coordinates(table: Table, headings: Sequence[Heading], crs: CRS) -> Floats:
    x, y = headings
    if crs.is_geographic:
        xy = np.column_stack([_degrees(table, x, "EW"), _degrees(table, y, "NS")])
    else:
        xy = np.column_stack([_grid_units(table, x, crs), _grid_units(table, y, crs)])
    return np.where(np.abs(xy) < _LARGEST_COORDINATE, xy, np.nan)


def _grid_units(table: Table, heading: Heading, crs: CRS) -> Floats:
    unit_m = metres_per_unit(crs)
    # "ft" means the CRS's own foot. The US survey foot is longer by 2 in a million.
    if math.isclose(table.factor(heading, LENGTH, unit_m), unit_m, rel_tol=1e-5):
        values = table.numbers_or_gaps(heading)
        if np.isfinite(values).all():
            return values
        unit_m = table.factor(heading, LENGTH, unit_m)
    return table.measured_or_gaps(heading, LENGTH, unit_m) / unit_m


def _degrees(table: Table, heading: Heading, hemispheres: str) -> Floats:
    if heading.suitable_units(LENGTH):
        raise InputError(
            f"{table.label}: {heading.name!r} is a length, but would be read as degrees. "
            "Name the columns x and y, and give their CRS as --input-crs."
        )
    if heading.suitable_units(ANGLE) and table.factor(heading, ANGLE) != 1:
        return table.measured_or_gaps(heading, ANGLE)
    values = np.array([parse_angle(cell, hemispheres) for cell in table.texts(heading)], float)
    # A heading such as "Longitude (°W)" gives the sign to plain numbers.
    return -np.abs(values) if _is_marked(heading, "(deg(rees)?)?(w|west|s|south)") else values


def _finer_pair(table: Table, sidecar: CRS | None, input_crs: CRS | None) -> TablePoints:
    """Degrees, which need no CRS, unless they are rounded and the grid bears them out."""
    degrees = _in_degrees(table)
    degrees_rounding_m = degrees.rounding_m
    is_coarse = degrees_rounding_m > _FINE_ENOUGH_M
    try:
        grid = _on_grid(table, sidecar, input_crs)
    except InputError as error:
        if np.isnan(degrees.xy).all():
            raise
        if is_coarse:
            warn(
                f"{table.label}: {degrees.names} were used, though they are rounded to "
                f"{degrees_rounding_m:,.0f} m, and x and y were not. {error}"
            )
        return degrees
    grid_lon_lat = reproject(grid.xy, grid.crs, degrees.crs)
    gap_m = np.asarray(Geod(ellps="WGS84").inv(*degrees.xy.T.tolist(), *grid_lon_lat.T.tolist())[2])
    compared = np.isfinite(grid.xy + degrees.xy).all(axis=1)
    slack_m = math.sqrt(2) * (degrees_rounding_m + grid.rounding_m) + _DATUM_SLACK_M
    differing = compared & ~(gap_m <= slack_m)
    agree = differing.sum() <= compared.sum() / 2
    prefers_grid = is_coarse and grid.rounding_m < degrees_rounding_m
    used, other = (grid, degrees) if agree and prefers_grid else (degrees, grid)
    if differing.any():
        warn(
            f"{table.label}, row {some_of(compress(table.lines, differing))}: {used.names} were "
            f"used, but {other.names} disagree with them if those are in {other.crs.name}."
        )
    lacking = np.asarray(np.isnan(used.xy).any(axis=1) & np.isfinite(other.xy).all(axis=1))
    if not (agree and lacking.any()):
        return used
    xy = used.xy.copy()
    xy[lacking] = reproject(other.xy[lacking], other.crs, used.crs)
    rows = some_of(compress(table.lines, lacking))
    warn(f"{table.label}, row {rows}: the position was taken from {other.names}.")
    return replace(used, xy=xy)


# The CRS that a table states in a column, or in the headings of its coordinates.

_CRS_COLUMN = (
    "(epsg|crs|srs|srid)(code|id|name)?|codeepsg",
    "(coord(inate)?|koordinat(en)?)(reference)?(system|sys)|projection|koordinaatisto",
)
_GRIDS = {
    r"sweref(99)?tm": 3006,
    r"tm35fin": 3067,
    r"lambert93|(?<![a-z]{2})l93": 2154,
    r"osgb|^[xyen]?bng|bng[xyen]?$|britishnationalgrid": 27700,
    r"rdnew|^rd[xy]$|^[xy]rd$": 28992,
    r"lv95": 2056,
    r"lv03": 21781,
}
_DATUMS = {"nad27": 4267, "ed50": 4230, "osgb36": 4277, "dhdn": 4314}
"""Datums whose degrees lie far from those of WGS84."""
_UTM_CODES = {r"(etrs|euref)(19)?89": (25800, range(28, 38)), "ed50": (23000, range(28, 39))}
"""For a datum, the code of its zone 0, and the zones that it has."""
_UTM_ZONE = re.compile(r"utm(?:zone|sone)?(\d\d?)(?!\d)")


def _crs_in_headings(table: Table, headings: Sequence[Heading], *, degrees: bool) -> CRS | None:
    """What a heading such as "X UTM 32 Euref89" or "Latitude (NAD27)" states."""
    named = (_named_crs(table.label, squashed(one.name), degrees=degrees) for one in headings)
    return next(filter(None, named), None)


def _crs_of_each_row(table: Table, *, degrees: bool) -> list[CRS | None]:
    """What a column such as `epsg` states. A CRS that is not for degrees, if asked, is None."""
    heading = table.find(*_CRS_COLUMN)
    if heading is None:
        return [None] * len(table.rows)
    cells = table.texts(heading)
    known = {}
    for cell in dict.fromkeys(cells):
        crs = None if is_missing(cell) else _crs_in_cell(table.label, cell, degrees=degrees)
        if crs is None and not (degrees or is_missing(cell)):
            warn(f"{table.label}: {heading.name} {cell!r:.60} was not used. Give an EPSG code.")
        known[cell] = None if crs is None or (degrees and not crs.is_geographic) else crs
    if any(known.values()):
        table.note_column("crs", heading)
    return [known[cell] for cell in cells]


def _check_utm_zone(table: Table, headings: Sequence[Heading], crs: CRS) -> None:
    """Refuse a UTM zone that the table states without a datum, and that the CRS contradicts."""
    if crs.utm_zone is None:
        return
    texts = [squashed(heading.name) for heading in headings]
    for column in table.matching("utm(zone|sone)|zoneutm", *_CRS_COLUMN):
        is_zone = "utm" in column.key
        texts += ["utm" * is_zone + squashed(cell) for cell in set(table.texts(column))]
    for text in sorted(texts):
        zone = _UTM_ZONE.search(text)
        if zone and int(zone[1]) != int(crs.utm_zone[:-1]):
            raise InputError(
                f"{table.label} states UTM zone {zone[1]}, but would be read in {crs.name}. "
                "Give the right --input-crs, or a column epsg with each row's code."
            )


def _crs_in_cell(label: str, cell: str, *, degrees: bool) -> CRS | None:
    if re.fullmatch(r"\d{4,6}([.,]0)?", cell):
        cell = "EPSG:" + re.split("[.,]", cell)[0]
    if crs := _named_crs(label, squashed(cell), degrees=degrees):
        return crs
    code = _codes_by_name().get(squashed(cell))
    return CRS.from_epsg(code) if code else None


@cache
def _codes_by_name() -> dict[str, str]:
    """The EPSG's exact names. PROJ's own search would settle for the nearest one."""
    systems = query_crs_info("EPSG", [PJType.PROJECTED_CRS, PJType.GEOGRAPHIC_2D_CRS])
    return {squashed(one.name): one.code for one in systems}


def _named_crs(label: str, text: str, *, degrees: bool) -> CRS | None:
    if code := re.search(r"epsg(\d{4,6})", text):
        crs = stated_crs(f"EPSG:{code[1]}", label)
        return crs if crs is not None and (crs.is_geographic or not degrees) else None
    for pattern, number in (_DATUMS if degrees else _GRIDS).items():
        if re.search(pattern, text):
            return CRS.from_epsg(number)
    zone = None if degrees else _UTM_ZONE.search(text)
    for datum, (first_code, zones) in _UTM_CODES.items():
        if zone and re.search(datum, text) and int(zone[1]) in zones:
            return CRS.from_epsg(first_code + int(zone[1]))
    return None
