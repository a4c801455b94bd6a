"""Makes a vector file ready for GDAL: unpacked, in UTF-8, and with nothing that leads elsewhere."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from pyproj import CRS

from geowind.errors import InputError, some_of, warn
from geowind.frame import Bounds
from geowind.readers.files import Source, open_zip, read_text, sidecar, start_of
from geowind.readers.tables.table import squashed
from geowind.readers.tables.table_files import TABLES

GEOJSON = (".geojson", ".json", ".geojsonl", ".geojsons")
_XML = (".kml", ".gml", ".gpx")
VECTORS = (".shp", ".gpkg", *GEOJSON, *_XML, ".dxf", ".fgb", ".gdb", ".tab", ".mif", ".sqlite")
ARCHIVES = (".zip", ".kmz")

_SNIFFED_BYTES = 65_536
_RECODED_BYTES = 100_000_000
_MISREAD_IN_PATHS = re.compile(r"[!;?\t\r\n]")
"""pyogrio parses a path as a URI, and would drop what is before a ! or after a ;."""
_MACOS_METADATA = re.compile(r"(^|/)(__MAC|\._)")
_LEADS_ELSEWHERE = re.compile(
    r"<OGRVRTDataSource|<OGRWFSDataSource|WFS_Capabilities|gdal_streamed_alg|<!ENTITY"
    r'|"crs"\s*:\s*\{[^{}]*(\{[^{}]*)?"(href|url)"',
    re.IGNORECASE,
)
"""Virtual datasets, web services, XML entities, and a GeoJSON CRS that is given as a link."""
_ODD_FEATURE = re.compile(
    r'[\[,]\s*\{\s*"type"\s*:\s*"(?!Feature")([^"]*)"\s*,\s*"(properties|geometry)"'
)
"""A member of a GeoJSON list that has a feature's parts, but another type."""


@dataclass(frozen=True)
class LayerRequest:
    """What is wanted of a `prepared` source. `role` is the option's name; `label` is for messages.

    `windows` turns the layer's CRS and extent into the boxes to read. Without it, all is read.
    """

    source: Source
    label: str
    role: str
    input_crs: CRS | None
    encoding: str | None
    windows: Callable[[CRS, Bounds | None], list[Bounds]] | None
    with_columns: bool


@contextmanager
def prepared(source: Source, role: str, encoding: str | None) -> Iterator[Source]:
    """The same source, or a copy in a temporary folder."""
    with TemporaryDirectory(prefix="geowind-") as scratch:
        if source.suffix in ARCHIVES:
            source = _unpacked(source, role, Path(scratch))
        if source.suffix in (".dbf", ".shx", ".prj", ".cpg"):
            raise InputError(f"{source.label} is one part of a shapefile. Name the .shp file.")
        if source.suffix not in (*VECTORS, *TABLES):
            raise InputError(
                f"{source.label} is not a kind of vector file that geowind reads. Give a "
                "shapefile, GeoPackage, GeoJSON, KML, DXF, CSV or xlsx file."
            )
        if source.suffix == ".shp":
            _check_shapefile(source)
        if source.suffix in VECTORS and source.path.is_file():
            source = _checked(source, Path(scratch), encoding)
        if source.suffix in VECTORS and source.suffix != ".dxf":
            source = reachable(source, Path(scratch))
        yield source


def reachable(source: Source, scratch: Path) -> Source:
    """The dataset under a path that GDAL opens truly, and beside which it may write.

    GDAL leaves a .gfs file beside a GML that it has read.
    """
    path = source.path
    if not (_MISREAD_IN_PATHS.search(str(path)) or _is_gml(path)):
        return source
    folder = scratch / "linked"
    folder.mkdir()
    stem = _MISREAD_IN_PATHS.sub("_", path.stem)
    for part in path.parent.iterdir():
        ending = part.name[len(path.stem) :]
        is_sidecar = part.name.startswith(path.stem) and re.fullmatch(r"\.[\w-]+", ending)
        if part == path or (is_sidecar and part.is_file() and not _is_unsafe_schema(part)):
            # GDAL may rewrite a .gfs, and must not do so through a link.
            _link_or_copy(part, folder / (stem + ending), copy=ending.lower() == ".gfs")
    # A shapefile's one layer takes the name of the file.
    is_renamed = source.layer == path.stem and source.suffix in (".shp", ".tab", ".mif")
    layer = stem if is_renamed else source.layer
    return replace(source, path=folder / (stem + path.suffix), layer=layer)


def _is_gml(path: Path) -> bool:
    """GDAL goes by the content, whatever the name."""
    if not path.is_file() or path.suffix.lower() == ".gml":
        return path.is_file()
    head = start_of(path, _SNIFFED_BYTES)
    is_xml = head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<")
    return is_xml and b"opengis.net/gml" in head and path.suffix.lower() != ".kml"


def _is_unsafe_schema(path: Path) -> bool:
    """GDAL would fetch the schemas that this one includes. It reads a GML well without any."""
    return path.suffix.lower() == ".xsd" and bool(re.search(rb"[<:]include\b", path.read_bytes()))


def _link_or_copy(original: Path, target: Path, *, copy: bool) -> None:
    """Windows lets few users make symbolic links, and a hard link cannot leave its drive."""
    for link in () if copy else (os.symlink, os.link):
        with suppress(OSError):
            link(original, target)
            return
    if original.is_dir():
        shutil.copytree(original, target)
    else:
        shutil.copy2(original, target)


def _check_shapefile(source: Source) -> None:
    """GDAL would read the features that are lost from a shortened file as empty ones."""
    index = sidecar(source.path, ".shx")
    if index is None:
        raise InputError(
            f"{source.label} lacks its .shx file. Copy every file of the shapefile together."
        )
    for path in (source.path, index):
        # The header counts the file's length in 16-bit words.
        stated_bytes = 2 * int.from_bytes(start_of(path, 28)[24:], "big")
        if path.stat().st_size < stated_bytes:
            raise InputError(f"{path.name} is cut short or damaged. Copy the shapefile again.")


def _unpacked(source: Source, role: str, folder: Path) -> Source:
    """Unpack the archive's one dataset, or the one that is named."""
    with open_zip(source.path) as archive:
        members = {
            name: PurePosixPath(name.replace("\\", "/"))
            for name in archive.namelist()
            if not _MACOS_METADATA.search(name)
        }
        datasets = _datasets_among(members.values())
        if source.suffix == ".kmz":  # QGIS writes a doc.kml that only links to each layer's file.
            kml_names = (name for name in members if name.lower().endswith(".kml"))
            filled = {members[name] for name in kml_names if b"Placemark" in archive.read(name)}
            datasets = sorted(filled) or datasets
        chosen = _chosen(source, role, datasets)
        for name, path in members.items():
            is_beside = path.name and path.with_suffix("") == chosen.with_suffix("")
            if (is_beside or path.parent == chosen) and not name.endswith("/"):
                # Only the last part of a name is used, so that nothing lands outside the folder.
                target = (folder if is_beside else folder / chosen.name) / path.name
                target.parent.mkdir(exist_ok=True)
                target.write_bytes(archive.read(name))
    # A name that picked the file is spent, unless the only file may hold a layer of that name.
    named_the_file = source.layer and _is_named(chosen, source.layer)
    may_name_a_layer = chosen.suffix.lower() in (".gpkg", ".kml", ".gdb") and len(datasets) == 1
    layer = None if named_the_file and not may_name_a_layer else source.layer
    return replace(source, path=folder / chosen.name, layer=layer)


def _datasets_among(members: Iterable[PurePosixPath]) -> list[PurePosixPath]:
    """An archive's vector files, or if it has none, its tables."""
    paths = set(members)
    paths |= {path.parent for path in paths}  # A file geodatabase is a folder.
    vectors = sorted(path for path in paths if path.suffix.lower() in VECTORS)
    return vectors or sorted(path for path in paths if path.suffix.lower() in TABLES)


def _is_named(dataset: PurePosixPath, name: str) -> bool:
    forms = (dataset.stem, dataset.name, str(dataset), str(dataset.with_suffix("")))
    return name.casefold() in (form.casefold() for form in forms)


def _chosen(source: Source, role: str, datasets: list[PurePosixPath]) -> PurePosixPath:
    if not datasets:
        raise InputError(f"{source.label} holds no vector file. Unpack it, and name a file.")
    if len(datasets) == 1:
        return datasets[0]
    if source.layer:
        named = [path for path in datasets if _is_named(path, source.layer)]
    else:
        named = [path for path in datasets if squashed(path.stem) == role]
    if len(named) != 1:
        raise InputError(
            f"{source.path.name} holds {some_of(datasets, 12)}. "
            f"Name one, as in {source.path.name}|layername={datasets[0].with_suffix('')}."
        )
    if not source.layer:
        others = [path.stem for path in datasets if path != named[0]]
        warn_of_other_layers(source.label, role, named[0].stem, others)
    return named[0]


def _checked(source: Source, folder: Path, encoding: str | None) -> Source:
    """GDAL tells formats by their content, and some of them would have it fetch other data."""
    text = start_of(source.path, _SNIFFED_BYTES).decode("latin-1")
    is_small = source.path.stat().st_size < _RECODED_BYTES
    recoded = source.suffix == ".kml" or (is_small and source.suffix in (*GEOJSON, ".gpx"))
    if recoded:
        declared = re.match(r"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", text, re.I)
        text = read_text(source.path, declared[1] if declared else encoding)
    if _LEADS_ELSEWHERE.search(text):
        raise InputError(
            f"{source.label} refers to other data or declares XML entities. "
            "Open it in QGIS and save it as a GeoPackage."
        )
    if re.search(r"<NetworkLink\b", text):
        warn(f"{source.label} has network links, which were not followed.")
    if "<GroundOverlay" in text:
        warn(f"{source.label} has picture overlays, which were left out.")
    if not recoded:
        return source
    if source.suffix in GEOJSON and (odd := _ODD_FEATURE.search(text)):
        # GDAL would pass over such a feature without a word.
        raise InputError(f'{source.label} has a feature of type {odd[1]!r:.40}. Write "Feature".')
    copy = folder / "utf-8" / _MISREAD_IN_PATHS.sub("_", source.path.name)
    copy.parent.mkdir()
    copy.write_text(re.sub(r"^\s*<\?xml[^>]*>", '<?xml version="1.0"?>', text), encoding="utf-8")
    layer = source.layer
    if layer == source.path.stem and copy.stem != layer and source.suffix in GEOJSON:
        layer = None  # The file has one layer.
    return replace(source, path=copy, layer=layer)


# Picks one layer among a file's several, and says which others were left out.

POINT_ROLES = ("turbines", "fixed", "substations", "neighbours", "mast")
CONSTRAINT_ROLES = ("exclude", "setback", "obstacles")
_LAYER_NAMES = {
    "site": "site sites boundary siteboundary",
    "turbines": "turbines turbine wtg wtgs",
    "fixed": "fixed turbines turbine wtg wtgs",
    "substations": "substations substation",
    "neighbours": "neighbours neighbors turbines",
    "receptors": "receptors dwellings houses buildings",
    "mast": "mast masts metmast metmasts",
    "exclude": "exclude exclusions exclusion",
    "setback": "setback setbacks",
    "obstacles": "obstacles obstacle",
    "roads": "roads road existingroads highways",
    "grid_connection": "gridconnection grid gridpoints powerlines",
    "roughness": "roughness landcover",
}
"""The names that a layer for each option may have, likeliest first."""
_RESULT_LAYERS = (
    *("tracks", "existingroads", "gridlines", "gridpoints"),
    *("buildable", "cables", "junctions", "breaches", "restricted", "receptors", "rotors"),
    *("constraintpoints", "constraintlines", "constraintareas", "noisecontours", "flickercontours"),
)


def suits(role: str, dimensions: Iterable[int]) -> bool:
    """Whether an option has a use for any of these points (0), lines (1) and polygons (2)."""
    if role in POINT_ROLES:
        return 0 in dimensions
    return any(dimension >= (1 if role == "site" else 0) for dimension in dimensions)


def named_like(role: str, names: list[str]) -> list[str]:
    """The names that belong to an option, likeliest first."""
    return [name for key in _LAYER_NAMES[role].split() for name in names if squashed(name) == key]


def chosen_layer(names: list[str], wanted: str | None, label: str, role: str) -> str:
    """The layer that is asked for, or the only one, or the one named like the option."""
    if not names:
        raise InputError(f"{label} has no features. Check that it is the right file.")
    if wanted is None:
        found = names if len(names) == 1 else named_like(role, names)
    elif wanted in names:
        found = [wanted]
    else:
        found = [name for name in names if name.casefold() == wanted.casefold()]
    if not found:
        file = label.partition("|")[0]
        lacks = f"no layer {wanted!r}, only " if wanted else "the layers "
        raise InputError(
            f"{file} has {lacks}{some_of(names, 20)}. Name one, as in {file}|layername={names[0]}."
        )
    return found[0]


def warn_of_other_layers(label: str, role: str, chosen: str, others: list[str]) -> None:
    """Name the layers that would have suited too, unless they plainly serve another option."""
    spoken_for = {key for keys in _LAYER_NAMES.values() for key in keys.split()}
    spoken_for -= set(_LAYER_NAMES["mast"].split())  # Few jobs have one, and no result does.
    if role != "neighbours":  # A farm's own turbines lie beside its neighbours in a result.
        spoken_for -= set(_LAYER_NAMES[role].split())
    left_out = [name for name in others if squashed(name) not in {*spoken_for, *_RESULT_LAYERS}]
    if left_out:
        warn(
            f"{label}: read the layer {chosen} for --{role}, and left out {some_of(left_out, 20)}. "
            f"To choose, name a layer, as in {label}|layername={chosen}."
        )
