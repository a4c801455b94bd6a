"""Roughness lengths, from a number, a raster or polygons of lengths or land-cover classes."""

from __future__ import annotations

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from shapely import Geometry

from geowind.catalogue.tables import LandCover, land_cover
from geowind.errors import InputError, collect_warnings, some_of, warn
from geowind.frame import Bounds, Frame, widened
from geowind.model.arrays import Floats
from geowind.model.terrain import FARMLAND_ROUGHNESS_M, FETCH_M, ROUGHEST_M, WATER_ROUGHNESS_M, Grid
from geowind.options.declare import Layer
from geowind.options.in_memory import TableSource
from geowind.options.inputs import LAND_COVERS
from geowind.options.settings import Settings
from geowind.readers.files import Source, catalogue_name, find_source, read_text
from geowind.readers.gis import rasters
from geowind.readers.gis.datasets import ARCHIVES, VECTORS
from geowind.readers.gis.gdal_layers import layer_names
from geowind.readers.gis.raster_files import opens_as_raster
from geowind.readers.gis.rasters import GroundCells, RasterWindow, read_raster, resampled
from geowind.readers.gis.vectors import Features, LayerReader
from geowind.readers.tables.attributes import as_text
from geowind.readers.tables.numbers import is_missing, loose_number
from geowind.readers.tables.table import Header, Heading
from geowind.readers.tables.table_files import TABLES, read_table
from geowind.readers.units import LENGTH, required_factor, unit_factor
from geowind.readings import note_reading, source_name

_CELL_M = 25.0
_LAST_CORINE_TOWN_CLASS = 11
_COARSE_CELL_M = 50.0
_FAR_CELL_M = 200.0
_FAR_FETCH_M = 25_000.0
_Z0 = ("z0m?|zo", "rough(ness)?(length)?(z0)?m?|rau+h?igk.*|.*z0.*")
_CLASS = (
    r"class|(clc)?code\d*|(clc|corine|nlcd|igbp|lc|landcover)(code|class)?\d*|gridcode",
    "value|dn|.*(code|class)(id)?",
)


def read_roughness(
    settings: Settings, reader: LayerReader, frame: Frame, focus: Geometry
) -> tuple[Grid | float, Grid | None]:
    """Lengths in metres, out to the fetch beyond `focus`, which is the site or the turbines.

    A map is returned twice: with its gaps filled, and with 0 in them.
    """
    source = settings.roughness
    if source is None or isinstance(source, int | float):
        if settings.land_cover is not None or settings.roughness_field is not None:
            raise InputError("--land-cover and --roughness-field need a map as --roughness.")
        if source is None:
            return FARMLAND_ROUGHNESS_M, None
        if not 0 <= source <= ROUGHEST_M:
            raise InputError(f"--roughness is {source:g}. Give a length from 0 to 5 m.")
        length_m = float(_at_least_water("--roughness", np.array([source]))[0])
        note_reading(form="number", check=f"roughness length {length_m:g} m everywhere")
        return length_m, None
    bounds = widened(focus.bounds, FETCH_M)
    label, cells, ln_z0 = _read_map(settings, reader, frame, bounds, _CELL_M)
    mapped = _with_zeros_in_gaps(cells, ln_z0)
    around = 1 - float(np.isnan(ln_z0).mean())
    ln_z0 = rasters.without_gaps(label, ln_z0, cells, focus)
    if around < 0.95:
        warn(
            f"{label} covers {around:.0%} of the land within {FETCH_M / 1000:g} km of the site. "
            "Beyond its edge, the ground is taken to go on as it is there."
        )
    z0_m = np.minimum(np.exp(ln_z0.astype(np.float64)), ROUGHEST_M)
    classes = f", by the table {source_name(settings.land_cover)}" if settings.land_cover else ""
    on_site = rasters.range_on_site(z0_m, cells, focus)
    note_reading(check=f"roughness length {on_site} m on the site{classes}")
    return cells.grid(z0_m), mapped


def read_further_roughness(
    settings: Settings, reader: LayerReader, frame: Frame, site: Geometry, mast_xy: Floats | None
) -> list[Grid]:
    """A fine map round the mast, and a coarse one far round it and the site. 0 marks their gaps."""
    maps = []
    places = site
    if mast_xy is not None:
        mast = shapely.Point(mast_xy)
        places = shapely.GeometryCollection([site, mast])
        if not site.envelope.covers(mast):
            near_mast = _read_map(settings, reader, frame, widened(mast.bounds, FETCH_M), _CELL_M)
            maps.append(_with_zeros_in_gaps(*near_mast[1:]))
    bounds = widened(places.bounds, _FAR_FETCH_M)
    try:
        with collect_warnings():  # They would repeat those of the near map.
            _, cells, ln_z0 = _read_map(settings, reader, frame, bounds, _FAR_CELL_M)
    except InputError as error:  # A fault so far away is no reason to refuse the job.
        warn(f"Roughness over {FETCH_M / 1000:g} km from the site was left out, because: {error}")
        return maps
    return [*maps, _with_zeros_in_gaps(cells, ln_z0)]


def is_mapped_at(settings: Settings, reader: LayerReader, frame: Frame, xy: Floats) -> bool:
    """Whether the map of roughness has data at a position, or right beside it."""
    try:
        _, _, ln_z0 = _read_map(settings, reader, frame, widened((*xy, *xy), _FAR_CELL_M), _CELL_M)
    except InputError:
        return False
    return not np.isnan(ln_z0).all()


def _read_map(
    settings: Settings, reader: LayerReader, frame: Frame, bounds: Bounds, cell_m: float
) -> tuple[str, GroundCells, np.ndarray]:
    """The map's name, and ln z0 on cells of about this size. It is NaN in the gaps."""
    source: Any = settings.roughness
    cover = read_land_cover(settings.land_cover, reader.encoding) if settings.land_cover else None
    if not _is_vector(source):
        file = find_source(source)
        raster = read_raster(
            file, frame, bounds, reader.input_crs, finest_m=cell_m / 2, use_overviews=False
        )
        if raster.cell_m >= 4 * _COARSE_CELL_M:
            cell_m = max(cell_m, _COARSE_CELL_M)
        cells = GroundCells.over(bounds, cell_m, raster.corner_m.tolist())
        return raster.label, cells, _from_raster(raster, cover, cells)
    features = reader.read_near(source, "roughness", frame, bounds, with_columns=True)
    cells = GroundCells.over(bounds, cell_m)
    ln_z0 = _from_polygons(features, settings.roughness_field, cover, frame, cells)
    return features.label, cells, ln_z0


def _with_zeros_in_gaps(cells: GroundCells, ln_z0: np.ndarray) -> Grid:
    return cells.grid(np.nan_to_num(np.minimum(np.exp(ln_z0.astype(np.float64)), ROUGHEST_M)))


def read_land_cover(name_or_path: TableSource, encoding: str | None = None) -> LandCover:
    """A built-in table, a table with the columns class and z0_m, or WAsP's JSON form of one."""
    if name := catalogue_name(name_or_path, LAND_COVERS, "land-cover table"):
        return land_cover(name)
    source = find_source(name_or_path)
    pairs = _json_pairs(source) if source.suffix == ".json" else _table_pairs(source, encoding)
    z0_m: dict[float, float] = {}
    for code, length_m in pairs:
        if not 0 <= length_m <= ROUGHEST_M:
            raise InputError(f"{source.label}: class {code:g} has {length_m:g} m. Give 0 to 5 m.")
        if z0_m.setdefault(code, length_m) != length_m:
            raise InputError(f"{source.label} gives class {code:g} two lengths. Keep one.")
    return LandCover(source.label, z0_m)


def _json_pairs(source: Source) -> list[tuple[float, float]]:
    text = read_text(source.path, "latin-1")
    try:
        return [
            (float(code), float(entry["z0"] if isinstance(entry, dict) else entry))
            for code, entry in json.loads(text).items()
        ]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            f'{source.label} is not a land-cover table. Write it as {{"211": {{"z0": 0.05}}}}.'
        ) from None


def _table_pairs(source: Source, encoding: str | None) -> list[tuple[float, float]]:
    table = read_table(
        source,
        lambda header: header.matching(*_Z0) and len(header.headings) > 1,
        "class and z0_m",
        role="landcover",
        encoding=encoding,
    )
    length = table.require("z0_m", *_Z0)
    others = [heading for heading in table.headings if heading != length]
    # A legend may list each class under two codes, as CORINE's does.
    classes = table.matching(*_CLASS)
    named = [one for one in classes if np.isfinite(table.numbers_or_gaps(one)).any()]
    lengths_m = (table.numbers(length) * _metres_per_unit(table.label, length)).tolist()
    pairs: list[tuple[float, float]] = []
    for heading in named or others[:1]:
        pairs += zip(table.numbers(heading).tolist(), lengths_m, strict=True)
    return pairs


def _unit_of(heading: Heading) -> str:
    """The unit in a heading's brackets or row of units, or at the end of a name such as z0_cm."""
    last_word = re.split(r"[\s_]+|z0", heading.name.strip().lower())[-1]
    return heading.unit or (last_word if unit_factor(last_word, LENGTH) else "")


def _metres_per_unit(label: str, heading: Heading) -> float:
    # In "Roughness (z0)" the brackets hold a symbol, and no unit.
    unit = re.sub(r"^z[0o]\b[ ,]*", "", _unit_of(heading))
    return required_factor(unit or "m", LENGTH, f"{label}: {heading.name}")


def _is_vector(source: Layer) -> bool:
    if hasattr(source, "geometry"):
        return True
    found = find_source(source)
    if found.suffix == ".gpkg":
        # A GeoPackage may hold vector layers, rasters, or both.
        return bool(layer_names(found)) and not (found.layer and opens_as_raster(found))
    return found.suffix in {*VECTORS, *ARCHIVES, *TABLES} - {".xyz"}


def _from_raster(raster: RasterWindow, cover: LandCover | None, cells: GroundCells) -> np.ndarray:
    band = raster.band
    metres_per_unit = 1.0
    if cover is None:
        # GDAL lends a band the unit of its CRS's heights.
        unit = "" if band.unit == band.height_unit else band.unit
        note_reading(units={"roughness length": unit or "m (assumed)"})
        metres_per_unit = required_factor(unit or "m", LENGTH, raster.label)
    are_whole = band.holds_integers and metres_per_unit == 1
    patches = [
        replace(patch, values=_ln_z0(raster.label, patch.values, cover, are_whole, metres_per_unit))
        for patch in raster.patches
    ]
    return resampled(replace(raster, patches=patches), cells, smooth=False)


def _from_polygons(
    features: Features, field: str | None, cover: LandCover | None, frame: Frame, cells: GroundCells
) -> np.ndarray:
    """The logarithm of the length in each cell, and NaN where no polygon lies."""
    from rasterio.features import rasterize  # Slow to import, and many jobs have no map.

    label = features.label
    if features.table.empty:
        raise rasters.misses_site(label)
    heading = _field(Header.of(label, list(features.table.columns[:-1])), field, cover)
    texts = [as_text(value) for value in features.table[heading.name]]
    if words := {text for text in texts if loose_number(text) is None and not is_missing(text)}:
        raise InputError(
            f"{label}: {heading.name} holds {some_of(sorted(words))}, and not numbers. "
            "Name another field as --roughness-field."
        )
    values = np.array([loose_number(text) for text in texts], dtype=np.float64)
    is_class = not Header(label, (heading,)).matching(*_Z0)
    metres_per_unit = 1.0 if cover else _metres_per_unit(label, heading)
    are_whole = is_class and not (values % 1 > 0).any()
    ln_z0 = _ln_z0(label, values, cover, are_whole, metres_per_unit)
    note_reading(columns={"class" if cover else "roughness length": heading.name})
    if cover is None:
        note_reading(units={"roughness length": _unit_of(heading) or "m (assumed)"})
    parts, index = features.ground_parts(frame, cells.bounds)
    # Small polygons are drawn last, so that a wood shows on the plain that it overlaps.
    # Those that fill the window are of one size once cut, so their whole size decides.
    whole_area = shapely.area(features.geometries)[index]
    cut_area_m2 = shapely.area(parts).round(-3)
    order = np.lexsort((-whole_area, -cut_area_m2))
    shapes = [(parts[one], ln_z0[index[one]]) for one in order if parts[one].area > 0]
    if not shapes:
        raise InputError(f"{label} has no polygons on the site. Give polygons or a raster.")
    return rasterize(shapes, cells.shape, fill=np.nan, transform=cells.transform, dtype="float32")


def _field(header: Header, name: str | None, cover: LandCover | None) -> Heading:
    if name is not None:
        return header.named(name, "--roughness-field")
    found = header.matching(*_CLASS) if cover else header.matching(*_Z0, *_CLASS)
    if not found:
        raise InputError(
            f"{header.label} has no field named like {'class' if cover else 'z0'}. "
            f"Name one of {header.listing} as --roughness-field."
        )
    if len(found) > 1:
        warn(
            f"{header.label}: the field {found[0].name} was used. --roughness-field picks another."
        )
    return found[0]


def _ln_z0(
    label: str, values: np.ndarray, cover: LandCover | None, are_whole: bool, metres_per_unit: float
) -> np.ndarray:
    """The logarithm of the length for each value, and NaN in the gaps."""
    distinct = np.unique(values[~np.isnan(values)])
    if cover is None:
        lengths_m = np.where(distinct >= 0, distinct * metres_per_unit, np.nan)
        is_in_metres = metres_per_unit == 1
        _check_lengths(label, lengths_m[distinct >= 0], are_whole, is_in_metres)
    else:
        lengths_m = _looked_up(label, distinct, cover)
    ln_z0 = np.log(_at_least_water(cover.name if cover else label, lengths_m))
    # NaN sorts last, and so finds the entry after the last value.
    lookup = np.append(ln_z0, np.nan).astype(np.float32)
    return np.asarray(lookup[distinct.searchsorted(values)])


def _at_least_water(label: str, lengths_m: np.ndarray) -> np.ndarray:
    """No ground is smoother than water, for which 0 stands by custom."""
    # Single precision holds water's own length as a shade less.
    too_smooth = lengths_m[(lengths_m > 0) & (lengths_m < 0.999 * WATER_ROUGHNESS_M)]
    if too_smooth.size:
        warn(
            f"{label} gives a roughness length of {too_smooth.min():.3g} m, which is below that of "
            f"open water. It was read as water, {WATER_ROUGHNESS_M:g} m."
        )
    return np.asarray(np.maximum(lengths_m, WATER_ROUGHNESS_M))


def _check_lengths(label: str, distinct: np.ndarray, are_whole: bool, is_in_metres: bool) -> None:
    is_whole = not (distinct % 1).any()
    # A map of lengths may hold 1 m or 2 m for forest, but then no other whole number above 0.
    are_classes = is_in_metres and is_whole and distinct.sum() > (0 if are_whole else 2)
    if (distinct > ROUGHEST_M).any() or are_classes:
        shown = distinct if is_whole else distinct[distinct > ROUGHEST_M]
        raise InputError(
            f"{label} holds the values {some_of((f'{value:g}' for value in shown[:1000]), 8)}, "
            "which are not roughness lengths of up to 5 m. If they are classes, give "
            f"--land-cover: {', '.join(LAND_COVERS)}, or a table of your own."
        )


def _looked_up(label: str, classes: np.ndarray, cover: LandCover) -> np.ndarray:
    if (fractions := classes[classes % 1 != 0]).size:
        raise InputError(
            f"{label} holds values such as {fractions[0]:g}, which are not classes. If they are "
            "lengths, leave out --land-cover. Resample classes by nearest neighbour only."
        )
    known = {*cover.z0_m, *cover.no_data}
    if missing := [f"{code:g}" for code in classes.tolist() if code not in known]:
        raise InputError(
            f"{label} holds the classes {some_of(missing, 10)}, which the table {cover.name} "
            "lacks. Give the right --land-cover, or a table of your own with class and z0_m."
        )
    _check_legend(label, classes, cover)
    return np.array([cover.z0_m.get(code, np.nan) for code in classes.tolist()], dtype=np.float64)


def _check_legend(label: str, classes: np.ndarray, cover: LandCover) -> None:
    """Other maps number their classes within the range of CORINE's towns, or of ESA CCI's.

    WorldCover's 10 to 50 are CORINE's grid codes too, where they mean quite other things. In
    CORINE they are parks, beaches, rivers and the like, which never fill a landscape alone.
    """
    present = set(classes.tolist()) - set(cover.no_data)
    if not present:
        return
    codes = some_of(f"{code:g}" for code in sorted(present))
    held = f"{label} holds only the classes {codes} round the site"
    is_like_worldcover = present <= land_cover("worldcover").z0_m.keys()
    if cover.name == "corine" and is_like_worldcover:
        if present & {10, 30, 40}:
            raise InputError(
                f"{held}, as ESA WorldCover does, and not as CORINE does. Give --land-cover "
                "worldcover, or a table of your own with class and z0_m."
            )
        warn(f"{held}, as ESA WorldCover does. They were read as CORINE's. Check --land-cover.")
    if cover.name == "corine" and max(present) <= _LAST_CORINE_TOWN_CLASS:
        warn(
            f"{held}, which in CORINE are all built-up land. If it is another map, such as "
            "CLC+ Backbone, give --land-cover a table of your own with class and z0_m."
        )
    if cover.name == "esa-cci" and is_like_worldcover:
        warn(
            f"{held}, as ESA WorldCover does. They were read as ESA CCI's, in which 10 is "
            "cropland and not forest. Check --land-cover."
        )
