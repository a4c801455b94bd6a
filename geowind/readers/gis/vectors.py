"""Vector layers, from any format or from memory, in the CRS that they were drawn in."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS

from geowind.errors import InputError, some_of, warn
from geowind.frame import Bounds, Frame, Geometries, metres_per_unit, unwrapped
from geowind.model.arrays import Flags, Floats, Ints
from geowind.options.declare import Layer
from geowind.options.in_memory import as_layer
from geowind.readers import limits
from geowind.readers.files import Source, find_source
from geowind.readers.gis.crs import (
    check_same_world,
    could_be_degrees,
    parse_crs,
    settled_crs,
    stated_crs,
)
from geowind.readers.gis.datasets import CONSTRAINT_ROLES, GEOJSON, LayerRequest, prepared
from geowind.readers.gis.drawings import read_drawing
from geowind.readers.gis.gdal_layers import read_gdal_layer
from geowind.readers.gis.geometry_tables import joined_into_outlines, read_geometry_table
from geowind.readers.tables.attributes import attribute_table
from geowind.readers.tables.table_files import TABLES
from geowind.readings import ORIGIN, note_reading

POINT = 0
LINE = 1
POLYGON = 2
"""The dimensions of geometries."""
_GEOMETRY_TYPES = {
    POINT: "point",
    LINE: "line(string)?|curve|compoundcurve|circularstring",
    POLYGON: "(curve)?polygon|surface|triangle|tin|polyhedralsurface",
}
"""What QGIS may write after `|geometrytype=`, less any Multi before it and Z or M after it."""
_FORMS = {
    ".shp": "Shapefile",
    ".gpkg": "GeoPackage",
    ".fgb": "FlatGeobuf",
    ".gdb": "File geodatabase",
    ".tab": "MapInfo",
    ".mif": "MapInfo",
    ".sqlite": "SpatiaLite",
    **dict.fromkeys(GEOJSON, "GeoJSON"),
}


@dataclass(frozen=True, eq=False)
class Features:
    """A layer's rows that have a geometry, indexed by their numbers. `label` is for messages."""

    label: str
    table: GeoDataFrame

    @property
    def crs(self) -> CRS:
        return self.table.crs

    @property
    def geometries(self) -> Geometries:
        return np.asarray(self.table.geometry.values, dtype=object)

    def with_geometries(self, geometries: Geometries) -> Features:
        """Other geometries in this layer's CRS, without attributes."""
        return Features(self.label, GeoDataFrame(geometry=list(geometries), crs=self.crs))

    def to_ground(self, frame: Frame, geometries: Any) -> Geometries:
        """Geometries that are in this layer's CRS, in ground metres."""
        check_same_world(self.label, self.crs, frame)
        return frame.to_ground(GeoSeries(list(geometries), crs=self.crs))

    def near(self, frame: Frame, bounds: Bounds) -> Features:
        """The features whose boxes reach into a ground box."""
        near = _meets_any(shapely.bounds(self.geometries), frame.windows(bounds, self.crs))
        return Features(self.label, self.table[near])

    def ground_parts(self, frame: Frame, bounds: Bounds) -> tuple[Geometries, Ints]:
        """Valid single parts in ground metres, cut off well outside a box, and their rows."""
        near, rows = self.cut_parts(frame, bounds)
        ground, within = self.mended_on_ground(frame, near)
        return ground, rows[within]

    def mended_on_ground(self, frame: Frame, parts: Geometries) -> tuple[Geometries, Ints]:
        """Some parts as valid single ones in ground metres, and the index that each came from."""
        return single_parts(_mended(self.to_ground(frame, parts)))

    def cut_parts(self, frame: Frame, bounds: Bounds) -> tuple[Geometries, Ints]:
        """Valid parts in the layer's CRS, cut off well outside a ground box, and their rows.

        Cutting comes first, because a national feature can reach where the frame does not hold.
        """
        parts, index = single_parts(self.geometries)
        parts = unwrapped(parts) if self.crs.is_geographic else parts
        xy, part = shapely.get_coordinates(parts, return_index=True)
        usable = np.ones(len(parts), dtype=bool)
        usable[part[~np.isfinite(xy).all(axis=1)]] = False
        if unusable := (~usable).sum():
            warn(f"{self.label}: left out {unusable} parts whose coordinates are no numbers.")
        parts = parts[usable]
        index = index[usable]
        # Empty arrays come first, because there may be no window.
        pieces = [parts[:0]]
        rows = [index[:0]]
        for box in frame.windows(bounds, self.crs):
            window = shapely.box(*box)
            inside = shapely.intersects(shapely.envelope(parts), window)
            cut = _mended(parts[inside])
            reaching = ~shapely.covered_by(shapely.envelope(cut), window)
            cut[reaching] = shapely.intersection(cut[reaching], window)
            pieces.append(cut)
            rows.append(index[inside])
        near = np.concatenate(pieces)
        limits.LAYER_VERTICES.check(shapely.get_num_coordinates(near).sum(), self.label)
        return near, np.concatenate(rows)


@dataclass(frozen=True)
class LayerReader:
    """Reads layers under the user's word on what files do not state."""

    input_crs: CRS | None = None
    encoding: str | None = None

    @classmethod
    def of(cls, input_crs: Any = None, encoding: str | None = None) -> LayerReader:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"--encoding is {encoding!r}. Give one such as cp1250.") from None
        return cls(parse_crs(input_crs, "--input-crs"), encoding)

    def read(self, layer: Layer, role: str) -> Features:
        """Every feature. `role` is the option's name, which picks among several layers."""
        features = self._read(layer, role, None, with_columns=True)
        if features.table.empty:
            raise InputError(f"{features.label} has no features. Check that it is the right file.")
        note_reading(rows_used=len(features.table))
        return features

    def read_near(
        self, layer: Layer, role: str, frame: Frame, bounds: Bounds, *, with_columns: bool = False
    ) -> Features:
        """The features that reach into a ground box. There may be none."""
        near = self.read_around(layer, role, frame, bounds, with_columns=with_columns)
        near = near.near(frame, bounds)
        note_reading(rows_used=len(near.table))
        return near

    def read_around(
        self, layer: Layer, role: str, frame: Frame, bounds: Bounds, *, with_columns: bool = False
    ) -> Features:
        """The features that reach into a ground box, and any others that were read with them."""
        features = self._read(layer, role, (frame, bounds), with_columns)
        extent = None if features.table.empty else tuple(features.table.total_bounds)
        _windows(frame, bounds, features.label, features.crs, extent)  # Refuses a misplaced layer.
        return features

    def _read(
        self, layer: Layer, role: str, around: tuple[Frame, Bounds] | None, with_columns: bool
    ) -> Features:
        layer = as_layer(layer, role)
        if isinstance(layer, GeoDataFrame | GeoSeries):
            label = layer.attrs.get(ORIGIN, f"The {role} layer")
            note_reading(form=type(layer).__name__)
            return _without_empty_rows(label, self._from_memory(layer, label))
        source = find_source(layer)
        label = source.label
        boxes = partial(_windows, *around, label) if around else None
        with prepared(source, role, self.encoding) as ready:
            request = LayerRequest(
                ready, label, role, self.input_crs, self.encoding, boxes, with_columns
            )
            if ready.suffix in TABLES:
                table = read_geometry_table(request)
            else:
                note_reading(form=_FORMS.get(ready.suffix, ready.suffix[1:].upper()))
                read = read_drawing if ready.suffix == ".dxf" else read_gdal_layer
                table = read(request)
        features = _without_empty_rows(label, _of_geometry_type(source, table))
        return _outlined(features, role) if ready.suffix in TABLES else features

    def _from_memory(self, layer: GeoDataFrame | GeoSeries, label: str) -> GeoDataFrame:
        try:
            geometry = layer.geometry
        except AttributeError:
            raise InputError(f"{label} has no geometry column. Call set_geometry.") from None
        crs = settled_crs(label, stated_crs(geometry.crs, label), self.input_crs)
        names = [] if layer.index.name is None else [layer.index.name]
        columns = [layer.index.to_numpy()] if names else []
        if isinstance(layer, GeoDataFrame):
            for name, values in layer.drop(columns=geometry.name).items():
                names.append(name)
                columns.append(values.to_wkt() if isinstance(values, GeoSeries) else values)
        attributes = attribute_table(names, columns, np.arange(1, len(layer) + 1))
        return GeoDataFrame(attributes, geometry=list(geometry.values), crs=crs)


def _windows(
    frame: Frame, bounds: Bounds, label: str, crs: CRS, extent: Bounds | None
) -> list[Bounds]:
    """The boxes on a layer's map that cover a ground box.

    A layer is refused if its `extent` misses them only because it is misplaced.
    """
    check_same_world(label, crs, frame)
    windows = frame.windows(bounds, crs)
    if extent is None or not np.isfinite(extent).all() or _meets_any(extent, windows):
        return windows
    corners = np.reshape(extent, (2, 2))
    # A layer that is far larger than the site could reach its mirror image by chance.
    is_small = np.ptp(corners, axis=0).max() * metres_per_unit(crs) < 100_000
    if is_small and not crs.is_engineering and _meets_any(corners[:, ::-1].ravel(), windows):
        raise InputError(f"{label} lies on the site only with x and y swapped. Swap them.")
    if crs.is_geographic and not could_be_degrees(corners).all():
        raise InputError(f"{label} is not in degrees, as {crs.name} needs. Mend its CRS.")
    return windows


def _meets_any(boxes: Bounds | Floats, windows: list[Bounds]) -> Flags:
    """Whether a box, or each of an array of boxes, reaches into any of the windows."""
    west, south, east, north = np.transpose(boxes)
    meets = np.zeros(np.shape(west), dtype=bool)
    for left, bottom, right, top in windows:
        meets |= (west <= right) & (east >= left) & (south <= top) & (north >= bottom)
    return meets


def single_parts(geometries: Geometries) -> tuple[Geometries, Ints]:
    """The points, lines and polygons inside geometries, and the index that each came from."""
    parts = geometries
    index = np.arange(len(geometries))
    # From MULTIPOINT on, every type is a collection, and collections can be nested.
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        index = index[within]
    filled = ~shapely.is_empty(parts)
    return parts[filled], index[filled]


def _mended(geometries: Geometries) -> Geometries:
    """Where an outline overlaps itself, all that it encloses counts."""
    faulty = ~shapely.is_valid(geometries)
    geometries[faulty] = shapely.make_valid(geometries[faulty], method="structure")
    return geometries


def _of_geometry_type(source: Source, table: GeoDataFrame) -> GeoDataFrame:
    """The points, the lines or the polygons, where QGIS has split a layer that mixes them."""
    wanted = (source.geometry_type or "unknown").strip().lower()
    if wanted.startswith("unknown"):
        return table
    geometries = np.asarray(table.geometry.values, dtype=object)
    if wanted.startswith("geometrycollection"):
        return table[shapely.get_type_id(geometries) == shapely.GeometryType.GEOMETRYCOLLECTION]
    for dimension, pattern in _GEOMETRY_TYPES.items():
        if re.fullmatch(f"(multi)?({pattern}) ?(25d|z?m?)", wanted):
            return table[shapely.get_dimensions(geometries) == dimension]
    raise InputError(
        f"{source.label} has geometrytype={source.geometry_type}. "
        "Give Point, LineString or Polygon."
    )


def _without_empty_rows(label: str, table: GeoDataFrame) -> Features:
    geometries = np.asarray(table.geometry.values, dtype=object)
    empty = shapely.is_missing(geometries) | shapely.is_empty(geometries)
    if empty.any():
        warn(f"{label}: skipped row {some_of(table.index[empty])}, with no geometry.")
        note_reading(rows_left_out=int(empty.sum()))
    flat = list(shapely.force_2d(geometries[~empty]))
    return Features(label, table[~empty].set_geometry(flat, crs=table.crs))


def _outlined(features: Features, role: str) -> Features:
    """A table of points as polygons, for the options that take areas."""
    are_points = shapely.get_type_id(features.geometries) == shapely.GeometryType.POINT
    if role not in ("site", *CONSTRAINT_ROLES) or not (are_points.any() and are_points.all()):
        return features
    table = joined_into_outlines(features.label, features.table, required=role == "site")
    return Features(features.label, table)
