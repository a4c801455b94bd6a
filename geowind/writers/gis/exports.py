"""A result in other programs' formats: GeoJSON, shapefile, KMZ, DXF, GeoTIFF and WAsP's grid.

GDAL writes the DXF drawing, but it does not escape all that CAD programs take for formatting. So
it is given a placeholder for each of the user's texts, and the texts are put in afterwards.

windPRO, WindFarmer and Openwind read the fixed columns of WAsP's wind resource grid too.
"""

from __future__ import annotations

import html
import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import accumulate, count
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame

from geowind.errors import some_of
from geowind.evaluation.records import ResourceGrid
from geowind.frame import LOCAL, Bounds, layer_in_crs, metres_per_unit, unwrapped
from geowind.model.arrays import Floats
from geowind.model.layout import unused_name
from geowind.model.turbine import STANDARD_AIR_DENSITY
from geowind.writers.gis.geopackage import placed
from geowind.writers.gis.styles import layer_style
from geowind.writers.shared import symbology
from geowind.writers.shared.layer_spec import MapLayer, MapLayers, subject_of
from geowind.writers.shared.overlays import NO_DATA, Overlay, ground_positions
from geowind.writers.shared.symbology import ByCategory, Fill, Symbol
from geowind.writers.shared.text import feature_rows, field_text, printable, shortened

_LONGEST_FIELD_BYTES = 10
_LONGEST_TEXT_BYTES = 254

_TEXT_PER_SPACING = 1 / 20
_LONE_TEXT_HEIGHT = 20.0
_CODE_PAGE = "cp1252"  # GDAL's header declares it.
_LONGEST_LABEL_BYTES = 250
_LONGEST_CATEGORY_BYTES = 200  # This leaves room for the layer's name and a number.
_LAST_CODE_POINT = 0xFFFF  # DXF's \U+ takes four digits, so it has no emoji.
_TEXT_ESCAPES = {"\\": "\\\\", "{": "\\{", "}": "\\}", "^": "^ ", " ": "\\~"}
_PLACEHOLDER = re.compile(rb"@(\d+)@")


def write_geojson(path: Path, layer: GeoDataFrame) -> None:
    """Write RFC 7946: WGS84, cut at the antimeridian, to about a millimetre."""
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "8"}
    # By way of memory: GDAL does not report a failure to write a text file's last block.
    content = io.BytesIO()
    pyogrio.write_dataframe(
        layer_in_crs(layer, 4326), content, layer=path.stem, driver="GeoJSON", layer_options=options
    )
    path.write_bytes(content.getvalue())


def write_shapefiles(folder: Path, layers: MapLayers) -> None:
    """Write each layer in UTF-8, with its QGIS style beside it."""
    folder.mkdir()
    for layer in layers:
        name = layer.spec.name
        short_names = _short_names(layer)
        table = placed(layer.features).rename(columns=short_names)
        for field in table.select_dtypes(["datetime", "datetimetz"]):
            table[field] = table[field].astype("string")  # dBase has dates, but no times.
        for field in _overlong_fields(table):
            table[field] = table[field].map(_cut)
        pyogrio.write_dataframe(table, folder / f"{name}.shp", encoding="UTF-8")
        if isinstance(layer.style, ByCategory):
            # QGIS draws a feature only if its text, as the shapefile has it, is that of a category.
            cut = tuple(replace(each, value=_cut(each.value)) for each in layer.style.categories)
            layer = replace(layer, style=replace(layer.style, categories=cut))
        style = layer_style(layer, short_names)
        (folder / f"{name}.qml").write_text(style, encoding="utf-8")


def shapefile_warnings(layers: MapLayers) -> Iterator[str]:
    """What shapefiles of these layers cannot hold."""
    for layer in layers:
        if fields := [shortened(field, 30) for field in _overlong_fields(layer.features)]:
            yield (
                f"A shapefile holds {_LONGEST_TEXT_BYTES} bytes of text in a field, so "
                f"{layer.spec.name}.shp has {some_of(fields)} cut short. design.gpkg has it all."
            )


def _overlong_fields(table: GeoDataFrame) -> list[str]:
    texts = table.select_dtypes(["object", "string"])
    return [name for name in texts if any(_cut(text) != text for text in texts[name].dropna())]


def _cut(value: Any, most_bytes: int = _LONGEST_TEXT_BYTES) -> Any:
    """Text that fits a shapefile. The cut may fall inside a letter, which then goes."""
    if not isinstance(value, str):
        return value
    return value.encode()[:most_bytes].decode(errors="ignore")


def _short_names(layer: MapLayer) -> dict[str, str]:
    """A name of at most ten bytes for each field, unique whatever the case."""
    fields = layer.features.columns.drop("geometry")
    short_names: dict[str, str] = {}
    # Names that fit choose first, so that they stay as they are.
    for field in sorted(fields, key=lambda field: len(field.encode()) > _LONGEST_FIELD_BYTES):
        field_format = layer.spec.fields.get(field)
        wanted = field_format.short_name if field_format else None
        taken = {name.lower() for name in short_names.values()}
        short_names[field] = _free_short_name(re.sub(r"\W", "_", wanted or field) or "_", taken)
    return short_names


def _free_short_name(stem: str, taken: set[str]) -> str:
    endings = ("" if number == 1 else f"_{number}" for number in count(1))
    names = (_cut(stem, _LONGEST_FIELD_BYTES - len(ending)) + ending for ending in endings)
    return next(name for name in names if name.lower() not in taken)


def pen_colour(symbol: Symbol) -> str:
    """A symbol's one colour. Black becomes white, which shows on imagery and adapts in CAD."""
    colour = symbol.edge if isinstance(symbol, Fill) else symbol.colour
    return symbology.WHITE if colour in (symbology.INK, symbology.SLATE) else colour


def write_kmz(path: Path, layers: MapLayers, title: str) -> None:
    """Write a folder of coloured placemarks for each layer, for Google Earth."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = printable(title)
    for layer in reversed(layers):
        folder = SubElement(document, "Folder")
        SubElement(folder, "name").text = layer.spec.name
        shapes = layer_in_crs(layer.features.geometry, 4326)
        rows = feature_rows(layer.features)
        for fields, shape, symbol in zip(rows, shapes, layer.symbols, strict=True):
            folder.append(_placemark(fields, shape, pen_colour(symbol), unnamed=layer.spec.title))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", tostring(root, encoding="utf-8", xml_declaration=True))


def _placemark(
    fields: Mapping[str, str], shape: shapely.Geometry, colour: str, *, unnamed: str
) -> Element:
    placemark = Element("Placemark")
    SubElement(placemark, "name").text = fields.get("id", unnamed)
    # Balloons are HTML, so text is escaped for that here, and again for XML on writing.
    lines = (html.escape(f"{field}: {text}") for field, text in fields.items())
    SubElement(placemark, "description").text = "<br>".join(lines)
    style = SubElement(placemark, "Style")
    # KML orders colours alpha, blue, green, red.
    tint = "ff" + symbology.channels_of(colour)[::-1].hex()
    SubElement(SubElement(style, "IconStyle"), "color").text = tint
    line = SubElement(style, "LineStyle")
    SubElement(line, "color").text = tint
    SubElement(line, "width").text = "2.5"
    SubElement(SubElement(style, "PolyStyle"), "fill").text = "0"
    parts = shapely.get_parts(shape)
    holder = placemark if len(parts) == 1 else SubElement(placemark, "MultiGeometry")
    holder.extend([_kml_geometry(part) for part in parts])
    return placemark


def _kml_geometry(shape: shapely.Geometry) -> Element:
    element = Element(shape.geom_type)
    if shape.geom_type != "Point":
        SubElement(element, "tessellate").text = "1"
    if shape.geom_type != "Polygon":
        SubElement(element, "coordinates").text = " ".join(
            f"{longitude:.8f},{latitude:.8f}" for longitude, latitude in shape.coords
        )
        return element
    SubElement(element, "outerBoundaryIs").append(_kml_geometry(shape.exterior))
    for hole in shape.interiors:
        SubElement(element, "innerBoundaryIs").append(_kml_geometry(hole))
    return element


def write_dxf(path: Path, layers: MapLayers) -> None:
    """Write a CAD layer for each layer or category, and labels as text, in the result's CRS."""
    text_height = _text_height(subject_of(layers).features)
    texts: list[bytes] = []
    drawn = []
    for layer in layers:
        spec = layer.spec
        features = layer.features
        shapes = features.boundary if isinstance(spec.symbol, Fill) else features.geometry
        pens = [f"PEN(c:{pen_colour(symbol)})" for symbol in layer.symbols]
        table = {"Layer": _cad_layers(layer, texts), "OGR_STYLE": pens}
        drawn.append(GeoDataFrame(table, geometry=shapes))
        if spec.labels:
            fitted = (_fitted(_label_letters(name), _LONGEST_LABEL_BYTES) for name in layer.names)
            marks = [_placeholder(label, texts) for label in fitted]
            labels = [f'LABEL(t:"{mark}",s:{text_height:.9f}g,p:1)' for mark in marks]
            table = {"Layer": f"{spec.name}_ids", "OGR_STYLE": labels}
            drawn.append(GeoDataFrame(table, geometry=features.representative_point()))
    drawing = io.BytesIO()
    pyogrio.write_dataframe(
        placed(pd.concat(drawn)), drawing, layer=path.stem, driver="DXF", promote_to_multi=False
    )
    path.write_bytes(_PLACEHOLDER.sub(lambda found: texts[int(found[1])], drawing.getvalue()))


def dxf_warnings(layers: MapLayers) -> Iterator[str]:
    """What a drawing of these layers cannot hold."""
    changed = [
        shortened(name, 20)
        for layer in layers
        for name in layer.names
        if len(b"".join(_label_letters(name))) > _LONGEST_LABEL_BYTES
        or any(ord(letter) > _LAST_CODE_POINT for letter in name)
    ]
    if changed:
        yield (
            f"DXF cannot hold these names whole, so design.dxf has them cut, or with ? for a "
            f"letter: {some_of(changed)}. design.gpkg has them as they are."
        )


def _placeholder(encoded: bytes, texts: list[bytes]) -> str:
    """Adds a text to those that are put in afterwards."""
    texts.append(encoded)
    return f"@{len(texts) - 1}@"


def _cad_layers(layer: MapLayer, texts: list[bytes]) -> Any:
    """The CAD layer of all the features, or of each. No two categories share one."""
    if not isinstance(layer.style, ByCategory):
        return layer.spec.name
    categories = layer.features[layer.style.field].map(field_text)
    placeholders = {}
    taken: set[str] = set()
    for category in categories.unique():
        letters = [_encoded(letter) for letter in re.sub(r"[^\w.-]", "_", category)]
        fitted = _fitted(letters, _LONGEST_CATEGORY_BYTES).decode(_CODE_PAGE).replace("?", "_")
        name = unused_name(f"{layer.spec.name}_{fitted}", taken)
        taken.add(name.lower())  # CAD ignores the case of a layer's name.
        placeholders[category] = _placeholder(name.encode(_CODE_PAGE), texts)
    return categories.map(placeholders)


def _label_letters(name: str) -> list[bytes]:
    """Each letter as MTEXT must have it, so that none counts as formatting."""
    letters = []
    for place, letter in enumerate(name):
        if name.startswith(("%%", "%<"), place):
            letters.append(b"{%}")  # The braces part it from the rest of a code such as %%c.
        elif letter in _TEXT_ESCAPES:
            letters.append(_TEXT_ESCAPES[letter].encode())
        else:
            letters.append(_encoded(letter))
    return letters


def _encoded(letter: str) -> bytes:
    if ord(letter) > _LAST_CODE_POINT:
        return b"?"
    return letter.encode(_CODE_PAGE, errors="ignore") or f"\\U+{ord(letter):04X}".encode()


def _fitted(letters: list[bytes], most_bytes: int) -> bytes:
    """As many whole letters as there is room for."""
    fitting = sum(end <= most_bytes for end in accumulate(map(len, letters)))
    return b"".join(letters[:fitting])


def _text_height(features: GeoDataFrame) -> float:
    """In the units of the map, and small beside the distance between the features."""
    west, south, east, north = features.total_bounds
    spacing = max(east - west, north - south) / len(features) ** 0.5
    return float(_TEXT_PER_SPACING * spacing or _LONE_TEXT_HEIGHT)


def write_geotiff(path: Path, overlay: Overlay) -> None:
    """Write the raster in the result's CRS, on cells of about the size that it was computed on."""
    from rasterio import Affine, MemoryFile

    values, (west, _, east, north) = _on_map(replace(overlay, grid=overlay.whole))
    rows, columns = values.shape
    cell = (east - west) / columns
    # By way of memory, so that a full disk is an OSError as for any other file.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=columns,
            height=rows,
            count=1,
            dtype="float32",
            crs=(overlay.frame.out_crs or LOCAL).to_wkt(),
            transform=Affine(cell, 0, west, 0, -cell, north),
            nodata=NO_DATA,
            compress="deflate",
        ) as raster:
            raster.write(values.astype(np.float32), 1)
            raster.set_band_description(1, overlay.spec.legend)
        path.write_bytes(memory.read())


def _on_map(overlay: Overlay) -> tuple[Floats, Bounds]:
    """The cells from the top row down, and their box. A local raster keeps its own cells."""
    grid = overlay.grid
    frame = overlay.frame
    crs = frame.out_crs
    if crs is None:
        return np.flipud(grid.values), grid.bounds
    outline = frame.to_map(shapely.box(*grid.bounds)).to_numpy()
    if crs.is_geographic:
        outline = unwrapped(outline)
    cell = grid.cell_m / metres_per_unit(crs)
    west, south, east, north = shapely.total_bounds(outline) / cell
    west, south = math.floor(west), math.floor(south)
    east, north = math.ceil(east), math.ceil(north)
    bounds = (west * cell, south * cell, east * cell, north * cell)
    values = overlay.values_at(ground_positions(frame, crs, bounds, (north - south, east - west)))
    return np.nan_to_num(values, nan=NO_DATA), bounds


def write_resource_grid(path: Path, grid: ResourceGrid) -> None:
    """A line with the grid's size, origin and step, and then a line for each point."""
    with path.open("w", encoding="ascii") as file:
        size = f"{len(grid.columns)} {len(grid.rows)}"
        file.write(f"{size} {grid.columns[0]:.1f} {grid.rows[0]:.1f} {grid.step:.1f}\n")
        file.writelines(_resource_lines(grid))


def _resource_lines(grid: ResourceGrid) -> Iterator[str]:
    """Frequencies are in 0.1%, A in 0.1 m/s and k in hundredths. The sectors start at north."""
    from scipy.special import gamma

    frequency = grid.frequency
    a_mps = grid.weibull_a
    k = grid.weibull_k
    sectors = k.shape[1]
    mean_mps = (frequency * a_mps * gamma(1 + 1 / k)).sum(axis=1)
    mean_cube = (frequency * a_mps**3 * gamma(1 + 3 / k)).sum(axis=1)
    overall_a_mps, overall_k = _weibull_of_moments(mean_mps, mean_cube)
    power_density = STANDARD_AIR_DENSITY / 2 * mean_cube
    x, y = (axis.ravel() for axis in np.meshgrid(grid.columns, grid.rows))
    by_sector = np.stack([1000 * frequency, 10 * a_mps, 100 * k], axis=-1).reshape(len(x), -1)
    overall = np.column_stack([x, y, grid.elevation_m, overall_a_mps, overall_k, power_density])
    line = (
        f"GridPoint %10.1f%10.1f%8.1f{grid.height_m:5.1f}%5.2f%6.3f%15.2f{sectors:3d}"
        + "%4.0f%4.0f%5.0f" * sectors
        + "\n"
    )
    return (line % tuple(row) for row in np.hstack([overall, by_sector]).tolist())


def _weibull_of_moments(mean_mps: Floats, mean_cube: Floats) -> tuple[Floats, Floats]:
    """The A and k of the one distribution that has this mean speed and this mean cube of speed."""
    from scipy.special import gamma

    shapes = np.geomspace(12, 0.6, 400)
    cube_over_mean = gamma(1 + 3 / shapes) / gamma(1 + 1 / shapes) ** 3
    k = np.interp(mean_cube / np.maximum(mean_mps, 1e-6) ** 3, cube_over_mean, shapes)
    return mean_mps / gamma(1 + 1 / k), k
