"""Opens a raster, and sees to it that GDAL reads only files on this computer.

A mosaic's tile, an overview or a mask is opened by GDAL in whatever format it turns out to have,
and some formats are the address of a server. So each is looked at before GDAL has cause to use
it.
"""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np
from pyproj import CRS

from geowind.errors import InputError, some_of, warn
from geowind.frame import WGS84
from geowind.readers import files
from geowind.readers.files import Source, start_of
from geowind.readers.gis.crs import could_be_degrees, stated_crs
from geowind.readers.units import LENGTH, unit_factor

if TYPE_CHECKING:
    from pyproj._crs import Axis
    from rasterio.io import DatasetReader
    from rasterio.windows import Window

_DRIVERS = (
    *("GTiff", "AAIGrid", "HFA", "GSAG", "GSBG", "GS7BG", "EHdr", "ENVI", "SRTMHGT", "DTED"),
    *("USGSDEM", "XYZ", "JP2OpenJPEG", "netCDF", "GPKG", "SAGA", "RST", "GRASSASCIIGrid", "PNG"),
)
"""The formats that hold their own cells, as opposed to the address of a server."""
_MOSAIC_TILES = (".tif", ".tiff", ".asc", ".img", ".hgt", ".jp2", ".xyz", ".bil", ".dem")
_OWN_CELLS_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"EHFA_HEADER_TAG")
"""How TIFF, BigTIFF and Erdas files begin: the formats of real overviews and masks."""
_REFERRING_TEXT = re.compile(rb"\A\W*[<{]\W*[a-z_]{4}|<VRTDataset|<GDAL", re.IGNORECASE)
"""XML or JSON, which tells GDAL where cells are instead of holding them."""
_CACHE_BYTES = 64_000_000


@dataclass(frozen=True)
class Tile:
    """A file that a mosaic draws on.

    `box` is the left, top, width and height of what it fills in the mosaic's cells, if known.
    """

    path: Path
    band: int
    is_rescaled: bool
    box: list[float] | None

    def meets(self, window: Window) -> bool:
        if self.box is None:
            return True
        column, row, width, height = self.box
        (top, bottom), (left, right) = window.toranges()
        return left <= column + width and column <= right and top <= row + height and row <= bottom


@dataclass(frozen=True, eq=False)
class OpenRaster:
    """An open raster. `part` is its NetCDF variable or GeoPackage table, if one was named."""

    source: Source
    dataset: DatasetReader
    part: str | None
    tiles: list[Tile]


def check_raster_source(source: Source) -> None:
    if source.subset:
        raise InputError(f"{source.label} is a raster, which has no filter. Leave out |subset=.")
    if source.suffix == ".map":
        raise InputError(
            f"{source.label}: WAsP .map files are not read, since they hold lines and not areas. "
            "Export the map as a grid (.grd or GeoTIFF), or its roughness as polygons."
        )


@contextmanager
def open_raster(source: Source) -> Iterator[OpenRaster]:
    """The raster, or its named variable or table. Damage becomes an InputError."""
    import rasterio  # Slow to import, and many jobs have no raster.
    from rasterio._err import CPLE_BaseError  # GDAL's own errors have no public name.
    from rasterio.errors import RasterioError

    path = source.path
    is_mosaic = source.suffix == ".vrt"
    tiles = _tiles_of(path, ()) if is_mosaic else []
    _refuse_referring_sidecar(path, ".msk")
    # As a last guard, GDAL's file system for URLs is allowed one name only, which is not a URL.
    settings = rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES, CPL_VSIL_CURL_ALLOWED_FILENAME="none")
    try:
        with warnings.catch_warnings(), settings:
            warnings.simplefilter("ignore")
            with _dataset(path, ("VRT",) if is_mosaic else _DRIVERS) as dataset:
                part = _chosen_part(source, dataset)
                if part is None:
                    yield OpenRaster(source, dataset, None, tiles)
                    return
                with _part_of(path, dataset.driver, part) as inner:
                    yield OpenRaster(source, inner, part, tiles)
    except (RasterioError, CPLE_BaseError, UnicodeError) as error:
        raise InputError(
            f"{path.name} is damaged, or not a raster that geowind reads. "
            "Unpack it if it is zipped, or save it as a GeoTIFF."
        ) from error


def opens_as_raster(source: Source) -> bool:
    try:
        with open_raster(source):
            return True
    except InputError:
        return False


def overviews_are_local(path: Path, dataset: DatasetReader) -> bool:
    """Whether a raster's overviews, if it has any, hold their own cells."""
    if dataset.tags(ns="OVERVIEWS"):  # It names another file, as an .aux.xml may.
        return False
    for overview in _sidecars(path, ".ovr"):
        if not start_of(overview).startswith(_OWN_CELLS_MARKS):
            return False
        with _dataset(overview, ("GTiff", "HFA")) as inner:
            if not overviews_are_local(overview, inner):
                return False
    return True


def _dataset(path: Path, drivers: tuple[str, ...], **options: str) -> DatasetReader:
    from rasterio.io import DatasetReader

    # A Path goes to GDAL as it is. Text would be parsed as a URL, and cut at any ! or ;.
    return DatasetReader(path, driver=list(drivers), **options)


def _part_of(path: Path, driver: str, part: str) -> DatasetReader:
    from rasterio.errors import RasterioError
    from rasterio.io import DatasetReader

    if driver == "netCDF":
        return DatasetReader(f'NETCDF:"{path}":{part}', driver=["netCDF"])
    try:
        return _dataset(path, ("GPKG",), TABLE=part)
    except RasterioError:
        raise InputError(f"{path.name} has no raster {part!r}. Check the name.") from None


def _chosen_part(source: Source, dataset: DatasetReader) -> str | None:
    """The variable or table to open, where a file holds several."""
    if dataset.count:
        return source.layer if dataset.driver == "GPKG" else None
    names = [
        address.rpartition(":")[2]
        for key, address in dataset.tags(ns="SUBDATASETS").items()
        if key.endswith("_NAME")
    ]
    if not names or dataset.driver not in ("netCDF", "GPKG"):
        raise InputError(f"{source.path.name} holds no raster. Save the one to use as a GeoTIFF.")
    wanted = (source.layer or "").strip("/").lower()
    for name in names:
        if name.strip("/").lower() == wanted:
            return name
    fault = f"has no raster {source.layer!r}" if source.layer else "holds several rasters"
    raise InputError(
        f"{source.path.name} {fault}. Name one of {some_of(names, 10)}, "
        f"as in {source.path.name}|layername={names[0]}."
    )


def _sidecars(path: Path, ending: str) -> list[Path]:
    """The files with a raster's whole name and a further ending. GDAL minds no letter case."""
    wanted = (path.name + ending).lower()
    try:
        names = [name for name in os.listdir(path.parent) if name.lower() == wanted]
    except OSError:
        names = [path.name + ending, path.name + ending.upper()]
    return [path.parent / name for name in names if (path.parent / name).is_file()]


def _refuse_referring_sidecar(path: Path, ending: str) -> None:
    for found in _sidecars(path, ending):
        if not start_of(found).startswith(_OWN_CELLS_MARKS):
            raise InputError(f"{found.name} is not a TIFF, and may refer to a server. Delete it.")


def _tiles_of(mosaic: Path, within: tuple[Path, ...]) -> list[Tile]:
    """Every file under a virtual raster. One that is not a raster on this computer is refused."""
    _refuse_referring_sidecar(mosaic, ".ovr")
    tiles = []
    for element in files.read_xml(mosaic).iter():
        for name, is_relative in _files_named(element):
            path = mosaic.parent / name if is_relative else Path(name)
            is_local = not files.is_remote(name) and os.path.isfile(path)
            if not is_local or path.resolve() in within:
                raise _not_a_tile(mosaic, name)
            tile = _tile(path, element)
            if path.suffix.lower() == ".vrt":
                _refuse_referring_sidecar(path, ".msk")
                inner = _tiles_of(path, (*within, path.resolve()))
                tiles += [replace(one, box=tile.box) for one in inner]
            elif path.suffix.lower() not in _MOSAIC_TILES:
                raise InputError(f"{mosaic.name} draws on {path.name}. Save it as a GeoTIFF.")
            elif _REFERRING_TEXT.search(start_of(path).partition(b"\0")[0]):
                raise _not_a_tile(mosaic, name)
            else:
                tiles.append(tile)
    return tiles


def _not_a_tile(mosaic: Path, name: str) -> InputError:
    return InputError(
        f"{mosaic.name} draws on {name!r:.80}, which is not a raster on this computer. "
        "Save it as a GeoTIFF."
    )


def _files_named(element: Element) -> Iterator[tuple[str, bool]]:
    """The files in a VRT element, and whether each is relative to the VRT's own folder."""
    keys = ("sourcefilename", "sourcedataset", "dempath")
    for key, value in element.attrib.items():
        if key.lower() in keys:
            yield value, False
    for child in element:
        if child.tag.rpartition("}")[2].lower() in keys:
            attributes = {key.lower(): value for key, value in child.attrib.items()}
            yield (child.text or "").strip(), attributes.get("relativetovrt", "0") != "0"


def _tile(path: Path, element: Element) -> Tile:
    band = element.findtext("SourceBand", "1").strip()
    is_rescaled = any(child.tag in ("ScaleRatio", "ScaleOffset", "LUT") for child in element)
    box = None
    if (filled := element.find("DstRect")) is not None:
        with suppress(KeyError, ValueError):
            box = [float(filled.attrib[key]) for key in ("xOff", "yOff", "xSize", "ySize")]
    return Tile(path, int(band) if band.isdecimal() else 1, is_rescaled, box)


# What a raster says of itself: which band to read, what its numbers mean, and its CRS.

_NO_UNIT = ("", "-", "1", "none", "unknown", "unspecified", "undefined", "n/a", "dimensionless")
_DEGREES_EAST = re.compile(r"degrees?_?e(ast)?", re.IGNORECASE)
"""The spellings that the CF conventions allow for the unit of a longitude."""
_Z_UNITS = re.compile(r"^Zunits\s+(FEET|METERS)", re.IGNORECASE | re.MULTILINE)
_DEPTH_NAME = re.compile(r"depth|sea_floor_depth(_below_.*)?")
"""CF's standard names for what is measured downwards."""


@dataclass(frozen=True)
class Band:
    """One band's meaning. A value is the stored number times `scale`, plus `offset`.

    `unit` is the band's own, and `height_unit` that of a compound CRS. Each may be empty.
    """

    number: int
    name: str
    dtype: str
    scale: float
    offset: float
    unit: str
    height_unit: str
    is_depth: bool

    @property
    def holds_integers(self) -> bool:
        return np.dtype(self.dtype).kind in "iu" and self.scale == 1


def chosen_band(raster: OpenRaster, tiles: list[Tile]) -> Band:
    """The band that was named, or else the first. A mosaic's `tiles` add what it leaves out."""
    dataset = raster.dataset
    label = raster.source.path.name
    if dataset.count >= 3 and dataset.colorinterp[0].name == "red":
        raise InputError(f"{label} is a picture of a map. Export its raw data instead.")
    number = _band_number(raster)
    if dataset.dtypes[number - 1].startswith("complex"):
        raise InputError(f"{label} holds complex numbers. Give a raster of plain ones.")
    return _with_tiles(label, _described(dataset, number), tiles)


def own_crs(raster: OpenRaster, input_crs: CRS | None) -> CRS | None:
    """The CRS that a raster states. NetCDF axes in degrees state one, but for its datum."""
    dataset = raster.dataset
    stated = stated_crs(dataset.crs and dataset.crs.to_wkt(), raster.source.label)
    if stated is not None or dataset.driver != "netCDF":
        return stated
    units = [value for key, value in dataset.tags().items() if key.endswith("#units")]
    west, south, east, north = dataset.bounds
    middle = np.array([[(west + east) / 2, (south + north) / 2]])
    # A grid on other axes lists the longitude of each cell, which GDAL calls geolocation.
    has_other_axes = bool(dataset.tags(ns="GEOLOCATION")) or not could_be_degrees(middle).all()
    if has_other_axes or not any(map(_DEGREES_EAST.fullmatch, units)):
        return None
    return input_crs if input_crs is not None and input_crs.is_geographic else WGS84


def _band_number(raster: OpenRaster) -> int:
    dataset = raster.dataset
    source = raster.source
    numbers = [one for one in dataset.indexes if dataset.colorinterp[one - 1].name != "alpha"]
    if source.layer is not None and raster.part is None:
        wanted = source.layer.lower()
        for number in numbers:
            if wanted in (str(number), (dataset.descriptions[number - 1] or "").lower()):
                return int(number)
        # A file of one variable is opened as that raster.
        if wanted not in (_name_of(dataset, 1).lower(), source.path.stem.lower()):
            names = dict.fromkeys(_name_of(dataset, number) for number in numbers)
            raise InputError(
                f"{source.path.name} has no band or variable {source.layer!r}. "
                f"Name one of {some_of(names, 10)}."
            )
    if len(numbers) > 1:
        remedy = f"{source.path.name}|layername=2 picks the second."
        if raster.part is not None:
            remedy = "To use another, or their mean, save it as a GeoTIFF."
        warn(f"{source.label} has {len(numbers)} bands. The first was used. {remedy}")
    return 1


def _name_of(dataset: DatasetReader, number: int) -> str:
    variable = dataset.tags(number).get("NETCDF_VARNAME")
    return str(variable or dataset.descriptions[number - 1] or number)


def _described(dataset: DatasetReader, number: int) -> Band:
    index = number - 1
    tags = {key.lower(): value.strip() for key, value in dataset.tags(number).items()}
    unit = (dataset.units[index] or tags.get("units") or tags.get("unit") or "").strip()
    crs = CRS(dataset.crs.to_wkt()) if dataset.crs else None
    heights = [axis for axis in crs.axis_info if axis.direction in ("up", "down")] if crs else []
    if "positive" in tags:
        is_depth = tags["positive"].lower() == "down"
    else:
        is_depth = any(axis.direction == "down" for axis in heights)
        is_depth |= _DEPTH_NAME.fullmatch(tags.get("standard_name", "")) is not None
    return Band(
        number=number,
        name=_name_of(dataset, number),
        dtype=dataset.dtypes[index],
        scale=dataset.scales[index],
        offset=dataset.offsets[index],
        unit="" if unit.lower() in _NO_UNIT else unit,
        height_unit=_height_unit(heights[0]) if heights else _arcinfo_height_unit(dataset),
        is_depth=is_depth,
    )


def _arcinfo_height_unit(dataset: DatasetReader) -> str:
    """The Zunits of an old ArcInfo .prj file, which GDAL passes over."""
    # Not from `dataset.files`, for which GDAL opens the overviews, wherever they may be.
    found = (
        files.sidecar(Path(dataset.name), ".prj") if dataset.driver in ("AAIGrid", "EHdr") else None
    )
    stated = _Z_UNITS.search(files.read_bytes(found).decode("latin-1")) if found else None
    return stated[1].lower() if stated else ""


def _height_unit(axis: Axis) -> str:
    """A CRS gives the size of its unit, so even a rare one, such as Clarke's foot, is known."""
    is_known = unit_factor(axis.unit_name, LENGTH) is not None
    return axis.unit_name if is_known else f"{axis.unit_conversion_factor:.9f} m"


def _with_tiles(label: str, band: Band, tiles: list[Tile]) -> Band:
    """A mosaic passes on its tiles' stored numbers, and often not what they mean."""
    meanings: dict[tuple[object, ...], tuple[Tile, Band]] = {}
    for tile in tiles:
        _refuse_referring_sidecar(tile.path, ".msk")
        with _dataset(tile.path, _DRIVERS) as dataset:
            # GDAL uses a tile's overviews unasked, so they must be real ones.
            if not overviews_are_local(tile.path, dataset):
                raise InputError(
                    f"The overviews of {tile.path.name} refer to another file or a server. "
                    "Delete its .ovr and .aux.xml files, or save it again as a GeoTIFF."
                )
            if tile.is_rescaled or tile.band > dataset.count:
                continue
            own = _described(dataset, tile.band)
        size = unit_factor(own.unit or own.height_unit or "m", LENGTH)
        # The two feet differ by 2 parts in a million, and count as one.
        unit = own.unit if size is None else round(size, 5)
        meanings.setdefault((unit, own.scale, own.offset, own.is_depth), (tile, own))
    if not meanings:
        return band
    (tile, first), *others = meanings.values()
    if others:
        raise InputError(
            f"{label} joins {tile.path.name} and {others[0][0].path.name}, which differ in their "
            "unit or scale. Convert the tiles to one unit, and build the mosaic again."
        )
    if (band.scale, band.offset) not in ((1, 0), (first.scale, first.offset)):
        return band  # The mosaic converts the values itself, so the tiles' unit no longer holds.
    return replace(
        band,
        scale=first.scale,
        offset=first.offset,
        unit=band.unit or first.unit,
        height_unit=band.height_unit or first.height_unit,
        is_depth=band.is_depth or first.is_depth,
    )
