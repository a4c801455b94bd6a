"""The design in other programs' formats: GeoJSON, shapefile, KMZ and DXF.

GDAL writes the DXF drawing, but it does not escape all that CAD programs take for formatting. So
it is given a placeholder for each of the user's texts, and the texts are put in afterwards.
"""

from __future__ import annotations

import html
import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame

from geowind.errors import some_of
from geowind.frame import layer_in_crs
from geowind.model.layout import unused_name
from geowind.writers.gis.geopackage import placed
from geowind.writers.gis.styles import layer_style
from geowind.writers.shared.layer_spec import MapLayer, MapLayers, subject_of
from geowind.writers.shared.symbology import (
    INK,
    SLATE,
    WHITE,
    ByCategory,
    Fill,
    Symbol,
    channels_of,
)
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
        style = layer_style(_with_cut_categories(layer), short_names)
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
    return [
        field
        for field, values in texts.items()
        if any(_cut(value) != value for value in values.dropna())
    ]


def _cut(value: Any) -> Any:
    """Text that fits a shapefile's field. The cut may fall inside a letter, which then goes."""
    if not isinstance(value, str):
        return value
    return value.encode()[:_LONGEST_TEXT_BYTES].decode(errors="ignore")


def _with_cut_categories(layer: MapLayer) -> MapLayer:
    """QGIS draws a feature only if its text, as the shapefile has it, is that of a category."""
    if not isinstance(layer.style, ByCategory):
        return layer
    categories = tuple(replace(each, value=_cut(each.value)) for each in layer.style.categories)
    return replace(layer, style=replace(layer.style, categories=categories))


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
    while True:
        ending = next(endings)
        start = stem.encode()[: _LONGEST_FIELD_BYTES - len(ending)]
        name = start.decode(errors="ignore") + ending  # The cut may fall inside a letter.
        if name.lower() not in taken:
            return name


def pen_colour(symbol: Symbol) -> str:
    """A symbol's one colour. Black becomes white, which shows on imagery and adapts in CAD."""
    colour = symbol.edge if isinstance(symbol, Fill) else symbol.colour
    return WHITE if colour in (INK, SLATE) else colour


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
    tint = "ff" + channels_of(colour)[::-1].hex()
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
            labels = [
                f'LABEL(t:"{_placeholder(_label(name), texts)}",s:{text_height:.9f}g,p:1)'
                for name in _names(layer)
            ]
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
        for name in _names(layer)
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


def _names(layer: MapLayer) -> list[str]:
    labels = layer.spec.labels
    return [field_text(value) for value in layer.features[labels.field]] if labels else []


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


def _label(name: str) -> bytes:
    return _fitted(_label_letters(name), _LONGEST_LABEL_BYTES)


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
    text = b""
    for letter in letters:
        if len(text) + len(letter) > most_bytes:
            break
        text += letter
    return text


def _text_height(features: GeoDataFrame) -> float:
    """In the units of the map, and small beside the distance between the features."""
    west, south, east, north = features.total_bounds
    spacing = max(east - west, north - south) / len(features) ** 0.5
    return float(_TEXT_PER_SPACING * spacing or _LONE_TEXT_HEIGHT)
