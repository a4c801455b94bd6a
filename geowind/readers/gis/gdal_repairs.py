"""Makes up for what GDAL, pyogrio and Shapely miss: true arcs, 3D buildings and some GML."""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio import raw
from pyogrio.errors import GeometryError
from pyproj import CRS
from shapely import Geometry

from geowind.errors import warn
from geowind.frame import Geometries
from geowind.gdal_settings import gdal_settings

# Follows the true arcs of a GeoPackage, GML or geodatabase closely.
# GDAL turns an arc into chords of 4°, which cut 9 m off a circle with a radius of 15 km.

CHORD_ERROR_M = 0.002
"""The most that a chord strays from its curve. Turbines keep further than this from any edge."""
FORMATS_WITH_ARCS = (".gpkg", ".gml", ".gdb", ".sqlite", ".fgb")

_FINER_STEPS_DEG = (1, 1 / 4, 1 / 16, 1 / 64)
_ERROR_RATIO = 16
"""A quarter of the step leaves a sixteenth of the error."""
_IDS_PER_QUERY = 2000


def with_close_chords(
    path: Path, options: dict[str, Any], fid_column: str, fids: Any, wkb: Any, unit_m: float
) -> Any:
    """The WKB of features that were read with `options`, with finer chords where arcs need them.

    GDAL does not tell which features are curved. They are those that change with the step.
    """
    by_fid = dict(zip(fids.tolist(), wkb, strict=True))
    if len(by_fid) < len(fids):
        return wkb  # Features that share an id cannot be told apart when they are read again.
    reading = {**options, "columns": None if options.get("where") else []}
    queries = [reading]
    for step_deg in _FINER_STEPS_DEG:
        still_coarse = []
        for query in queries:
            with gdal_settings(OGR_ARC_STEPSIZE=str(step_deg)):
                _, read_fids, finer, _ = raw.read(path, force_2d=True, return_fids=True, **query)
            for fid, shape in zip(read_fids.tolist(), finer, strict=True):
                if fid in by_fid and shape != by_fid[fid]:
                    if not _lies_within(shape, by_fid[fid], _ERROR_RATIO * CHORD_ERROR_M / unit_m):
                        still_coarse.append(fid)
                    by_fid[fid] = shape
        queries = [
            {"layer": options["layer"], "columns": [], "where": condition}
            for condition in _conditions_for(still_coarse, fid_column)
        ]
    return np.array([by_fid[fid] for fid in fids.tolist()], dtype=object)


def _lies_within(finer_wkb: bytes, coarser_wkb: bytes, reach: float) -> bool:
    finer, coarser = shapely.from_wkb([finer_wkb, coarser_wkb], on_invalid="fix")
    if finer is None or coarser is None:
        return True
    parts = shapely.get_parts(coarser)
    edges = shapely.GeometryCollection([part.boundary if part.area else part for part in parts])
    shapely.prepare(edges)
    return bool(shapely.dwithin(edges, shapely.points(shapely.get_coordinates(finer)), reach).all())


def _conditions_for(fids: list[int], fid_column: str) -> list[str]:
    column = f'"{fid_column}"' if fid_column else "FID"
    starts = range(0, len(fids), _IDS_PER_QUERY)
    lists = (",".join(map(str, fids[start : start + _IDS_PER_QUERY])) for start in starts)
    return [f"{column} IN ({listed})" for listed in lists]


# The footprints of 3D buildings: multipatches, which GDAL gives as TINs and Shapely lacks.

# The codes of geometry types in well-known binary (WKB).
_POINT = 1
_LINE = 2
_POLYGON = 3
_COLLECTION = 7
_POLYHEDRAL_SURFACE = 15
_TIN = 16
_TRIANGLE = 17
_PLAIN_TYPES = {_POLYHEDRAL_SURFACE: _COLLECTION, _TIN: _COLLECTION, _TRIANGLE: _POLYGON}
"""The types that are laid out alike."""


def flat_geometries(wkb: Any) -> Geometries:
    """Geometries from GDAL's two-dimensional WKB. One that cannot be mended becomes None."""
    geometries = np.asarray(shapely.from_wkb(wkb, on_invalid="fix"), dtype=object)
    for row in np.flatnonzero(shapely.is_missing(geometries)):
        if wkb[row] is not None:
            geometries[row] = _footprint(bytearray(wkb[row]))
    return geometries


def _footprint(wkb: bytearray) -> Geometry | None:
    try:
        _retype(wkb, 0)
    except struct.error:
        return None
    faces = shapely.from_wkb(bytes(wkb), on_invalid="fix")
    if faces is None or not np.isfinite(shapely.get_coordinates(faces)).all():
        return None
    # Seen from above, an upright wall is a line.
    return shapely.union_all(shapely.make_valid(shapely.get_parts(faces), method="structure"))


def _retype(wkb: bytearray, start: int) -> int:
    """Give the geometry at `start`, and those inside it, plain types. Returns where it ends."""
    (is_little_endian,) = struct.unpack_from("B", wkb, start)
    number = struct.Struct("<I" if is_little_endian else ">I")
    (kind,) = number.unpack_from(wkb, start + 1)
    kind = _PLAIN_TYPES.get(kind, kind)
    number.pack_into(wkb, start + 1, kind)
    vertex_bytes = 16
    place = start + 1 + number.size
    if kind == _POINT:
        return place + vertex_bytes
    (count,) = number.unpack_from(wkb, place)
    place += number.size
    if kind == _LINE:
        return int(place + count * vertex_bytes)
    for _ in range(count):
        if kind == _POLYGON:
            place += number.size + number.unpack_from(wkb, place)[0] * vertex_bytes
        else:
            place = _retype(wkb, place)
    return place


# What GDAL or pyogrio misses in a GML file: a German CRS, and mixed geometries with heights.

_SNIFFED_BYTES = 1_000_000
_SRS_NAME = re.compile(rb"""srsName\s*=\s*["']([^"']+)""")
_ADV_GRIDS = {r"ETRS89_UTM(3[123])": 25800, r"DE_DHDN_3GK([2-5])": 31464}
"""The names of Germany's surveying authorities (AdV), and the EPSG code of each one's zone 0."""


def crs_of_srs_name(path: Path, label: str) -> CRS | None:
    """The CRS of a file in which GDAL finds none. A name that is not understood gets a warning."""
    with path.open("rb") as file:
        stated = _SRS_NAME.search(file.read(_SNIFFED_BYTES))
    if stated is None:
        return None
    name = stated[1].decode("utf-8", "replace")
    for pattern, first_code in _ADV_GRIDS.items():
        if zone := re.search(rf"adv.*{pattern}", name):
            return CRS.from_epsg(first_code + int(zone[1]))
    warn(f"{label} names the CRS {name!r:.80}, which was not used. Check that --input-crs is it.")
    return None


def allow_mixed_heights(path: Path) -> None:
    """Let pyogrio open a layer of the type "any geometry, with heights", which it does not know.

    `path` is in a scratch folder, where GDAL keeps what it has found in a .gfs file.
    """
    try:
        pyogrio.list_layers(path)
    except GeometryError:
        schema = path.with_suffix(".gfs")
        types = rb"<GeometryType>[^<]*</GeometryType>"
        schema.write_bytes(re.sub(types, b"<GeometryType>0</GeometryType>", schema.read_bytes()))
