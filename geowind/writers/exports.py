"""The design in other programs' formats: GeoJSON, shapefile, KMZ and DXF."""

from __future__ import annotations

import html
import io
import re
import zipfile
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame

from geowind.writers import symbology as colours
from geowind.writers.figures import feature_rows, printable
from geowind.writers.geopackage import placed
from geowind.writers.layers import LAYER_TITLES, Layers
from geowind.writers.symbology import Symbology

SHAPEFILE_FIELDS = {
    "capacity_factor": "cap_factor",
    "mean_speed_mps": "speed_mps",
    "turbine_type": "turb_type",
    "hub_height_m": "hub_m",
    "rotor_diameter_m": "rotor_m",
    "elevation_m": "elev_m",
}
"""Short forms of the field names that are longer than a shapefile's ten characters."""


def write_geojson(path: Path, layer: GeoDataFrame) -> None:
    """Write RFC 7946: WGS84, cut at the antimeridian, to about a millimetre."""
    options = {"RFC7946": "YES", "COORDINATE_PRECISION": "8"}
    _write_checked(path, layer.to_crs(4326), driver="GeoJSON", layer_options=options)


def _write_checked(path: Path, features: GeoDataFrame, **options: Any) -> None:
    """Write by way of memory: GDAL does not report a failure to write a text file's last block."""
    content = io.BytesIO()
    pyogrio.write_dataframe(features, content, layer=path.stem, **options)
    path.write_bytes(content.getvalue())


def write_shapefiles(folder: Path, layers: Layers, styles: Mapping[str, str]) -> None:
    """Write each layer in UTF-8, with its QGIS style beside it."""
    folder.mkdir()
    for name, layer in layers.items():
        table = placed(layer).rename(columns=_short_names(layer.columns.drop("geometry")))
        for field in table.select_dtypes(["datetime", "datetimetz"]):
            table[field] = table[field].astype("string")  # dBase has dates, but no times.
        pyogrio.write_dataframe(table, folder / f"{name}.shp", encoding="UTF-8")
        (folder / f"{name}.qml").write_text(styles[name], encoding="utf-8")


def _short_names(fields: Iterable[str]) -> dict[str, str]:
    """A name of at most ten bytes for each field, unique whatever the case."""

    def cut(name: str, size: int) -> str:
        return name.encode()[:size].decode(errors="ignore")

    short: dict[str, str] = {}
    for field in sorted(fields, key=lambda field: len(field.encode()) > 10):
        stem = re.sub(r"\W", "_", SHAPEFILE_FIELDS.get(field, field))
        ends = ("" if number == 1 else f"_{number}" for number in count(1))
        names = (cut(stem, 10 - len(end)) + end for end in ends)
        taken = {name.lower() for name in short.values()}
        short[field] = next(name for name in names if name.lower() not in taken)
    return short


def _feature_colours(name: str, layer: GeoDataFrame, symbology: Symbology) -> list[str]:
    if name == "turbines":
        return symbology.turbine_colours(layer)
    if name == "cables":
        return [style.colour for style in symbology.cable_classes(layer)]
    plain = {"buildable": colours.BUILDABLE_EDGE, "neighbours": colours.NEIGHBOUR_FILL}
    return [plain.get(name, "#ffffff")] * len(layer)  # White shows on imagery, and adapts in CAD.


def write_kmz(path: Path, layers: Layers, symbology: Symbology, title: str) -> None:
    """Write a folder of coloured placemarks for each layer, for Google Earth."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = printable(title)
    for name, layer in reversed(list(layers.items())):
        folder = SubElement(document, "Folder")
        SubElement(folder, "name").text = name
        shapes = layer.geometry.to_crs(4326)
        tints = _feature_colours(name, layer, symbology)
        for rows, shape, colour in zip(feature_rows(layer), shapes, tints, strict=True):
            folder.append(_placemark(rows, shape, colour, unnamed=LAYER_TITLES[name]))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", tostring(root, encoding="utf-8", xml_declaration=True))


def _placemark(
    rows: Mapping[str, str], shape: shapely.Geometry, colour: str, *, unnamed: str
) -> Element:
    placemark = Element("Placemark")
    SubElement(placemark, "name").text = rows.get("id", unnamed)
    # Balloons are HTML, so text is escaped for that here, and again for XML on writing.
    lines = (html.escape(f"{field}: {text}") for field, text in rows.items())
    SubElement(placemark, "description").text = "<br>".join(lines)
    style = SubElement(placemark, "Style")
    # KML orders colours alpha, blue, green, red.
    tint = "ff" + bytes.fromhex(colour[1:])[::-1].hex()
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


def write_dxf(path: Path, layers: Layers, symbology: Symbology) -> None:
    """Write a CAD layer for each layer and cable type, and ids as text, in the result's CRS."""
    west, south, east, north = layers["turbines"].total_bounds
    text_height = max(east - west, north - south) / len(layers["turbines"]) ** 0.5 / 20 or 20
    drawn = []
    for name, layer in layers.items():
        shapes = layer.boundary if name in ("site", "buildable") else layer.geometry
        cad_layer = name
        if name == "cables":
            cad_layer = "cables_" + layer["cable_type"].str.replace(r"[^\w.-]", "_", regex=True)
        pens = [f"PEN(c:{colour})" for colour in _feature_colours(name, layer, symbology)]
        drawn.append(GeoDataFrame({"Layer": cad_layer, "OGR_STYLE": pens}, geometry=shapes))
        if name in ("turbines", "substations"):
            labels = [
                f'LABEL(t:"{_cad_text(text)}",s:{text_height:.9f}g,p:1)' for text in layer["id"]
            ]
            drawn.append(
                GeoDataFrame({"Layer": f"{name}_ids", "OGR_STYLE": labels}, geometry=shapes)
            )
    _write_checked(path, placed(pd.concat(drawn)), driver="DXF", promote_to_multi=False)


def _cad_text(text: str) -> str:
    return printable(text).replace("\\", "\\\\").replace('"', '\\"')
