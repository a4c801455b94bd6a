"""Reads one layer of a vector file through GDAL.

It also makes up for what GDAL, pyogrio and Shapely miss: true arcs, 3D buildings and some GML.
"""

from __future__ import annotations

import mmap
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio import raw
from pyogrio.errors import DataLayerError, DataSourceError, FeatureError, GeometryError
from pyproj import CRS

from geowind.errors import InputError, warn
from geowind.frame import WGS84, Geometries, metres_per_unit
from geowind.gdal_settings import gdal_settings
from geowind.readers.files import Source, sidecar, start_of, warn_of_code_page
from geowind.readers.gis import datasets
from geowind.readers.gis.crs import could_be_degrees, settled_crs, stated_crs
from geowind.readers.gis.datasets import CONSTRAINT_ROLES, GEOJSON, LayerRequest, suits
from geowind.readers.gis.kml import write_chosen_folders
from geowind.readers.tables import filters
from geowind.readers.tables.attributes import as_text, attribute_table
from geowind.readings import note_reading

_OFFLINE = {
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
}
"""Without these, GDAL asks the server that a GML came from for its schema."""
_DISPLAY_FIELDS = (
    *("timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility"),
    *("drawOrder", "icon", "snippet"),
)
"""What GDAL adds to KML features about how to draw them."""
_EMPTY_BOX = (1e12, 1e12, 1e12 + 1, 1e12 + 1)
"""Far from every feature. Reading it gives a layer's columns when no window is on its map."""
_SMALL_FILE_BYTES = 10_000_000
_SAMPLED_FEATURES = 200
_NULL_IN_ARRAY = re.compile(rb"null\s*(\]|,\s*[-\d\[])")

_Info = dict[str, Any]
_Options = dict[str, Any]
"""What pyogrio tells of a layer, and the options by which it reads one."""


def read_gdal_layer(request: LayerRequest) -> GeoDataFrame:
    """The features, numbered from 1."""
    source = request.source
    with _explained(request), gdal_settings(**_OFFLINE, OGR_ARC_STEPSIZE="4"):
        if source.suffix == ".gml":
            _allow_mixed_heights(source.path)
        if source.suffix == ".kml":
            features = _kml_features(request)
        else:
            name = _layer_name(request)
            note_reading(layer=name)
            features = _layer_features(request, name)
    if source.suffix == ".gpx":
        features = _users_fields(features)
    return features.set_axis(np.arange(1, len(features) + 1))


def layer_names(source: Source) -> set[str]:
    """The names of the layers that have geometries."""
    with TemporaryDirectory(prefix="geowind-") as scratch, gdal_settings(**_OFFLINE):
        try:
            layers = pyogrio.list_layers(datasets.reachable(source, Path(scratch)).path)
        except DataSourceError:
            return set()
    return {name for name, kind in layers if kind is not None}


@contextmanager
def _explained(request: LayerRequest) -> Iterator[None]:
    label = request.label
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
        # Most are of M values, open rings and the like, which are mended.
        for warning in caught:
            if re.search("unsupported geometry type|invalid coord", str(warning.message), re.I):
                cause = str(warning.message).removeprefix("OGRGeoJSONRead")
                if request.windows is None:
                    raise ValueError(cause)
                warn(
                    f"{label}: a feature was left out, because its geometry cannot be read "
                    f"({cause[:120].rstrip('.')}). Check that it is not near the site."
                )
                break
    except InputError:
        raise
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException, ValueError) as error:
        cause = str(error).partition(";")[0].partition("\n")[0][:200].rstrip(".")
        if "not recognized" in cause:
            cause = "it is damaged, or not in the format of its name"
        raise InputError(f"{label} cannot be read: {cause}. Save it again from QGIS.") from error


def _kml_features(request: LayerRequest) -> GeoDataFrame:
    """A folder and its subfolders. If there are several, the column Folder tells them apart."""
    source = request.source
    if source.layer_index is not None and source.layer is None:
        source = replace(source, layer=_layer_name(request))
    copy = Source(source.path.with_name(f"chosen-{source.path.name}"))
    names = write_chosen_folders(replace(request, source=source), copy.path)
    note_reading(layer=", ".join(dict.fromkeys(names)))
    whole = replace(request, source=copy, windows=None, with_columns=True)
    folders = []
    for place, name in enumerate(names):
        folder = _users_fields(_layer_features(whole, str(place)))
        if len(names) > 1 and "folder" not in map(str.lower, folder.columns):
            folder.insert(len(folder.columns) - 1, "Folder", name)
        folders.append(folder)
    joined = pd.concat(folders, ignore_index=True)
    # Two folders may spell one field differently.
    fields = joined.drop(columns="geometry")
    attributes = attribute_table(list(fields), [fields[name] for name in fields], joined.index)
    features = GeoDataFrame(attributes, geometry=joined.geometry)
    return filters.filtered(request.label, source.subset, features) if source.subset else features


def _layer_name(request: LayerRequest) -> str:
    source, label, role = request.source, request.label, request.role
    layers = [(str(name), kind) for name, kind in pyogrio.list_layers(source.path)]
    kinds = {name: kind for name, kind in layers if kind is not None}
    if source.layer is not None:
        return datasets.chosen_layer(list(kinds), source.layer, label, role)
    if source.layer_index is not None:
        # QGIS counts the tables without geometry too.
        if source.layer_index >= len(layers) or layers[source.layer_index][1] is None:
            raise InputError(
                f"{label} has no layer of features with layerid={source.layer_index}. "
                f"Name one, as in {label}|layername={next(iter(kinds), 'NAME')}."
            )
        return layers[source.layer_index][0]
    names = list(kinds)
    if source.suffix == ".gpx":  # It always has the same layers, and most are empty.
        names = [name for name in names if _has_use_for(source, name, role)] or names
    name = datasets.chosen_layer(names, None, label, role)
    others = [one for one in names if one != name and suits(role, _dimensions_of(kinds[one], role))]
    datasets.warn_of_other_layers(label, role, name, others)
    return name


def _dimensions_of(geometry_type: str, role: str) -> list[int]:
    """What a layer of this declared type may hold. A layer of lines is seldom a second site."""
    if "Point" in geometry_type:
        return [0]
    if "Line" in geometry_type:
        return [] if role == "site" else [1]
    return [2] if "Polygon" in geometry_type else [0, 1, 2]


def _has_use_for(source: Source, layer: str, role: str) -> bool:
    wkb = raw.read(source.path, layer=layer, columns=[], force_2d=True)[2]
    return suits(role, shapely.get_dimensions(flat_geometries(wkb)).tolist())


def _layer_features(request: LayerRequest, name: str) -> GeoDataFrame:
    source, label = request.source, request.label
    is_json = source.suffix in GEOJSON
    info = pyogrio.read_info(source.path, layer=name, force_total_bounds=is_json)
    crs = settled_crs(label, _own_crs(source, label, info), request.input_crs)
    options: _Options = {"layer": name, "where": source.subset}
    if source.subset:
        _check_filter(request, info, options)
    elif not request.with_columns:
        options["columns"] = []
    selections = _selections(request, info, crs)
    try:
        parts = [_features(request, info, crs, options | one) for one in selections]
    except FeatureError:
        if not is_json or request.windows is None:
            raise
        # A feature that cannot be read leaves an error, which pyogrio raises at the layer's end.
        parts = [_features(request, info, crs, options | {"max_features": info["features"]})]
    features = pd.concat([part for part in parts if len(part)] or parts[:1])
    if len(parts) > 1:  # A feature may be in several selections.
        features = features[~features.index.duplicated()]
    return features.set_crs(crs)


def _selections(request: LayerRequest, info: _Info, crs: CRS) -> list[_Options]:
    """The parts of a layer to read, as pyogrio's options.

    Whether a constraint's lines are outlines depends on lines far from the site too. So a small
    file of lines is read whole, and a large one is sampled.
    """
    if request.windows is None:
        return [{}]
    boxes = request.windows(crs, info["total_bounds"]) or [_EMPTY_BOX]
    path = request.source.path
    if request.source.suffix in GEOJSON and _has_null_in_array(path):
        return [{}]
    selections: list[_Options] = [{"bbox": box} for box in boxes]
    may_hold_lines = not re.search("Point|Polygon", str(info["geometry_type"]))
    if request.role not in CONSTRAINT_ROLES or not may_hold_lines:
        return selections
    if path.is_file() and path.stat().st_size < _SMALL_FILE_BYTES:
        return [{}]
    return [*selections, {"max_features": _SAMPLED_FEATURES}]


def _has_null_in_array(path: Path) -> bool:
    """A coordinate of null costs a feature its geometry, and only a whole read tells of it."""
    if not path.is_file():
        return False
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        return _NULL_IN_ARRAY.search(text) is not None


def _check_filter(request: LayerRequest, info: _Info, options: _Options) -> None:
    label, subset = request.label, options["where"]
    fields = [*info["fields"], *filter(None, (info["fid_column"], info["geometry_name"]))]
    filters.check_quoted_fields(label, subset, fields)
    try:
        first = raw.read(request.source.path, max_features=1, return_fids=True, **options)[1]
    except UnicodeDecodeError:  # Text in another code page, which shows that a feature matched.
        return
    except (ValueError, DataLayerError):
        filters.refuse_filter(label, subset, fields)
    if not len(first):
        filters.refuse_empty_match(label, subset)


def _own_crs(source: Source, label: str, info: _Info) -> CRS | None:
    crs = stated_crs(info["crs"], label)
    if crs is None and source.suffix == ".gml":
        return _crs_of_srs_name(source.path, label)
    bounds = info["total_bounds"]
    if source.suffix not in GEOJSON or crs != WGS84 or bounds is None:
        return crs
    # GDAL reports WGS84 for a GeoJSON that names no CRS, whatever its numbers are.
    if _share_in_degrees(np.reshape(bounds, (2, 2))) == 1:
        return crs
    # One faulty row stretches the extent too, so the features decide.
    boxes = pyogrio.read_bounds(source.path, max_features=_SAMPLED_FEATURES)[1]
    far_corners = np.where(np.abs(boxes[:2]) > np.abs(boxes[2:]), boxes[:2], boxes[2:])
    return crs if _share_in_degrees(far_corners.T) > 0.5 else None


def _share_in_degrees(xy: Any) -> float:
    """In either order, so that swapped axes get their own message."""
    return float(max(could_be_degrees(xy).mean(), could_be_degrees(xy[:, ::-1]).mean()))


def _features(request: LayerRequest, info: _Info, crs: CRS, options: _Options) -> GeoDataFrame:
    source = request.source
    try:
        meta, fids, wkb, columns = raw.read(source.path, force_2d=True, return_fids=True, **options)
        unmarked = source.suffix == ".shp" and sidecar(source.path, ".cpg") is None
    except UnicodeDecodeError:
        options = {**options, "encoding": "ISO-8859-1"}
        meta, fids, wkb, columns = raw.read(source.path, force_2d=True, return_fids=True, **options)
        unmarked = True
    names = list(meta["fields"])
    columns = [_column(*pair) for pair in zip(columns, meta["dtypes"], strict=True)]
    if unmarked:
        names = _recoded(names, request)
        columns = [_recoded(one, request) if isinstance(one, list) else one for one in columns]
    # GDAL takes a whole-number id for its own numbering, which in GeoJSON else starts at 0.
    is_numbered = source.suffix in GEOJSON and "bbox" not in options and fids[:1].any()
    fid_column = info["fid_column"]
    if (is_numbered or fid_column.lower() == "id") and "id" not in map(str.lower, names):
        names = ["id", *names]
        columns = [fids, *columns]
    if source.suffix in _FORMATS_WITH_ARCS and len(fids) and "Point" not in info["geometry_type"]:
        wkb = _with_close_chords(source.path, options, fid_column, fids, wkb, metres_per_unit(crs))
    return GeoDataFrame(attribute_table(names, columns, fids), geometry=list(flat_geometries(wkb)))


def _column(values: Any, declared: str) -> Any:
    """Whole numbers stay whole where some are missing, and lists become text."""
    if values.dtype == object:
        return [str(one.tolist()) if isinstance(one, np.ndarray) else one for one in values]
    if values.dtype.kind == "f" and str(declared).startswith(("int", "bool")):
        return pd.array(values, dtype="Int64")
    return values


def _recoded(values: list[Any], request: LayerRequest) -> list[Any]:
    """Text from a shapefile that names no code page, which GDAL reads as Latin-1."""
    accented = {value for value in values if isinstance(value, str) and not value.isascii()}
    try:
        stored = {text: text.encode("latin-1") for text in accented}
        mended = {text: data.decode("utf-8") for text, data in stored.items()}
    except UnicodeEncodeError:
        return values
    except UnicodeDecodeError:
        if request.encoding is None:
            warn_of_code_page(request.label)
        encoding = request.encoding or "cp1252"
        mended = {text: data.decode(encoding, "replace") for text, data in stored.items()}
    return [mended.get(value, value) for value in values]


def _users_fields(features: GeoDataFrame) -> GeoDataFrame:
    """Without the fields that GDAL gives every KML or GPX feature, unless they are in use."""
    blank = [name for name in features.columns[:-1] if not any(map(as_text, features[name]))]
    # A placemark's XML id counts only if nothing else names it. The user's own is then id2.
    if "id2" in features or ("Name" in features and "Name" not in blank):
        blank.append("id")
    features = features.drop(columns=[*_DISPLAY_FIELDS, *blank], errors="ignore")
    return features.rename(columns={"id2": "id"})


# Follows the true arcs of a GeoPackage, GML or geodatabase closely.
# GDAL turns an arc into chords of 4°, which cut 9 m off a circle with a radius of 15 km.

CHORD_ERROR_M = 0.002
"""The most that a chord strays from its curve. Turbines keep further than this from any edge."""
_FORMATS_WITH_ARCS = (".gpkg", ".gml", ".gdb", ".sqlite", ".fgb")

_FINER_STEPS_DEG = (1, 1 / 4, 1 / 16, 1 / 64)
_ERROR_RATIO = 16
"""A quarter of the step leaves a sixteenth of the error."""
_IDS_PER_QUERY = 2000


def _with_close_chords(
    path: Path, options: _Options, fid_column: str, fids: Any, wkb: Any, unit_m: float
) -> Any:
    """The WKB of features that were read with `options`, with finer chords where arcs need them.

    GDAL does not tell which features are curved. They are those that change with the step.
    """
    by_fid = dict(zip(fids.tolist(), wkb, strict=True))
    if len(by_fid) < len(fids):
        return wkb  # Features that share an id cannot be told apart when they are read again.
    column = f'"{fid_column}"' if fid_column else "FID"
    queries = [{**options, "columns": None if options.get("where") else []}]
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
        queries = []
        for start in range(0, len(still_coarse), _IDS_PER_QUERY):
            listed = ",".join(map(str, still_coarse[start : start + _IDS_PER_QUERY]))
            condition = f"{column} IN ({listed})"
            queries.append({"layer": options["layer"], "columns": [], "where": condition})
    return np.array([by_fid[fid] for fid in fids.tolist()], dtype=object)


def _lies_within(finer_wkb: bytes, coarser_wkb: bytes, reach: float) -> bool:
    finer, coarser = shapely.from_wkb([finer_wkb, coarser_wkb], on_invalid="fix")
    if finer is None or coarser is None:
        return True
    parts = shapely.get_parts(coarser)
    edges = shapely.GeometryCollection([part.boundary if part.area else part for part in parts])
    shapely.prepare(edges)
    return bool(shapely.dwithin(edges, shapely.points(shapely.get_coordinates(finer)), reach).all())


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


def _footprint(wkb: bytearray) -> shapely.Geometry | None:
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


def _crs_of_srs_name(path: Path, label: str) -> CRS | None:
    """The CRS of a file in which GDAL finds none. A name that is not understood gets a warning."""
    stated = _SRS_NAME.search(start_of(path, _SNIFFED_BYTES))
    if stated is None:
        return None
    name = stated[1].decode("utf-8", "replace")
    for pattern, first_code in _ADV_GRIDS.items():
        if zone := re.search(rf"adv.*{pattern}", name):
            return CRS.from_epsg(first_code + int(zone[1]))
    warn(f"{label} names the CRS {name!r:.80}, which was not used. Check that --input-crs is it.")
    return None


def _allow_mixed_heights(path: Path) -> None:
    """Let pyogrio open a layer of the type "any geometry, with heights", which it does not know.

    `path` is in a scratch folder, where GDAL keeps what it has found in a .gfs file.
    """
    try:
        pyogrio.list_layers(path)
    except GeometryError:
        schema = path.with_suffix(".gfs")
        types = rb"<GeometryType>[^<]*</GeometryType>"
        schema.write_bytes(re.sub(types, b"<GeometryType>0</GeometryType>", schema.read_bytes()))
