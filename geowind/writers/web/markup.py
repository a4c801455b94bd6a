"""The parts of the web map: features as GeoJSON, and the side panel as HTML.

Features have their symbols, pop-ups and labels. The panel has the key figures, the legend, the
wind rose and the warnings.
"""

from __future__ import annotations

import html
import json
from collections.abc import Mapping, Sequence
from typing import Any

import shapely

from geowind.frame import Geometries
from geowind.writers.shared.figures import Summary, shown_warnings
from geowind.writers.shared.layer_spec import LayerSpec, MapLayer
from geowind.writers.shared.legend import SPEED_LEGEND, LegendSection, Rose, steps_legend
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import (
    DASH_MM,
    MARKER_EDGE_MM,
    STRIPE_MM,
    TRIANGLE,
    WHITE,
    ColourScale,
    Line,
    Marker,
    Symbol,
)
from geowind.writers.shared.text import INTERRUPTED, feature_rows

_PIXELS_PER_MM = 4.5
_TEMPLATE_MARKS = str.maketrans({mark: f"&#{ord(mark)};" for mark in "{}`$\\"})

_ROSE_RADIUS = 62
_LARGEST_MARKER_MM = 3.4
_SHORT_LABEL = 15
"""Labels of at most this many letters fit in two columns."""


def escaped(text: object) -> str:
    """HTML that shows the text as it is, even after folium has passed it through Jinja."""
    return html.escape(str(text)).translate(_TEMPLATE_MARKS)


def web_features(layer: MapLayer, shapes: Geometries, currency: str) -> list[dict[str, Any]]:
    """`shapes` are the layer's, in the map's coordinates. A double line takes two features."""
    features = []
    stripes = []
    rows = feature_rows(layer.features)
    for shape, fields, symbol in zip(shapes, rows, layer.symbols, strict=True):
        if shape.is_empty:  # It was too small to keep when the layer was generalised.
            continue
        popup = _popup(layer.spec, fields, currency)
        properties = _properties(layer.spec, shape, fields, symbol)
        features.append(_feature(shape, {**properties, "popup": popup}))
        if isinstance(symbol, Line) and symbol.double:
            stripe = _path_style(Line(WHITE, STRIPE_MM))
            stripes.append(_feature(shape, {"style": stripe, "popup": popup}))
    return features + stripes


def _pixels(width_mm: float) -> float:
    return round(width_mm * _PIXELS_PER_MM, 1)


def _feature(shape: shapely.Geometry, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = json.loads(shapely.to_geojson(shape))  # Much quicker than __geo_interface__.
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _properties(
    spec: LayerSpec, shape: shapely.Geometry, fields: Mapping[str, str], symbol: Symbol
) -> dict[str, Any]:
    """How a feature is drawn and labelled. `assets/map.js` describes the keys."""
    properties: dict[str, Any] = {"style": _path_style(symbol)}
    if isinstance(symbol, Marker) and symbol.shape != "circle":
        properties["icon"] = _icon(symbol)
    elif isinstance(symbol, Marker) and spec.role == "subject":
        properties["shrinks"] = True
    if spec.role == "context":
        properties["faint"] = True
    if spec.labels and spec.labels.field in fields:
        anchor = shape.point_on_surface()
        properties["label"] = {
            "html": escaped(fields[spec.labels.field] + spec.labels.suffix),
            "names": [anchor.y, anchor.x],
            "major": spec.labels.major,
        }
        if isinstance(symbol, Line) and isinstance(spec.symbol, Line):
            properties["label"] |= {"along": True, "major": symbol.width_mm > spec.symbol.width_mm}
    return properties


def marker_svg(marker: Marker, x: float, y: float, size_mm: float) -> str:
    """The marker round a position, in millimetres."""
    radius = size_mm / 2
    paint = f'fill="{marker.colour}" stroke="{marker.edge}" stroke-width="{MARKER_EDGE_MM}"'
    if marker.shape == "circle":
        return f'<circle cx="{x}" cy="{y}" r="{radius}" {paint}/>'
    if marker.shape == "triangle":
        corners = " ".join(f"{x + radius * dx:.2f},{y - radius * dy:.2f}" for dx, dy in TRIANGLE)
        return f'<polygon points="{corners}" {paint}/>'
    corner = f'x="{x - radius:.2f}" y="{y - radius:.2f}"'
    return f'<rect {corner} width="{size_mm}" height="{size_mm}" {paint}/>'


def _icon(marker: Marker) -> dict[str, Any]:
    side_mm = marker.size_mm + MARKER_EDGE_MM
    side = round(_pixels(side_mm))
    shape = marker_svg(marker, side_mm / 2, side_mm / 2, marker.size_mm)
    picture = f'<svg width="{side}" height="{side}" viewBox="0 0 {side_mm} {side_mm}">{shape}</svg>'
    return {"html": picture, "iconSize": [side, side], "className": "geowind-square"}


def _path_style(symbol: Symbol) -> dict[str, Any]:
    """The symbol as the options of a Leaflet path."""
    if isinstance(symbol, Marker):
        return {
            "color": symbol.edge,
            "weight": _pixels(MARKER_EDGE_MM),
            "radius": _pixels(symbol.size_mm / 2),
            "fillColor": symbol.colour,
            "fillOpacity": 1,
        }
    if isinstance(symbol, Line):
        style = {"color": symbol.colour, "weight": _pixels(symbol.drawn_width_mm)}
        return style | {"dashArray": "1 7"} if symbol.dotted else style
    style = {"color": symbol.edge, "weight": _pixels(symbol.edge_mm), "fill": bool(symbol.colour)}
    if symbol.colour:
        style |= {"fillColor": symbol.colour, "fillOpacity": symbol.opacity}
        style |= {"className": "geowind-fill"}
    if symbol.dashed:
        dashes = " ".join(str(_pixels(length_mm)) for length_mm in DASH_MM)
        style |= {"dashArray": dashes, "lineCap": "butt"}
    return style


def _popup(spec: LayerSpec, fields: Mapping[str, str], currency: str) -> str:
    heading = f"{spec.singular} {fields['id']}" if "id" in fields else spec.title
    if spec.singular.lower().endswith(f" {fields.get('id')}".lower()):
        heading = spec.singular
    rows = []
    for name, text in fields.items():
        if name == "id":
            continue
        label = name
        if name in spec.fields:
            label, text = spec.fields[name].described(text, currency)
        rows.append(f"<tr><th>{escaped(label)}<td>{escaped(text)}")
    return f"<h2>{escaped(heading)}</h2><table>{''.join(rows)}</table>"


def side_panel(
    summary: Summary,
    legend: Sequence[LegendSection],
    overlays: Sequence[Overlay] = (),
    rose: Rose | None = None,
) -> str:
    """The panel's HTML, from a summary's title, key figures, breaches, warnings and credits."""
    parts = [f"<h1>{escaped(summary['title'])}</h1>"]
    if summary["interrupted"]:
        parts.append(f'<p class="alert">{INTERRUPTED}</p>')
    figures = (
        f"<tr><th>{escaped(label)}<td>{escaped(text)}" for label, text in summary["key_figures"]
    )
    parts.append(f"<table>{''.join(figures)}</table>")
    breaches = [breach["text"] for breach in summary.get("breaches", ())]
    parts.append(_folded("Breaches", breaches, 'class="breaches" open'))
    parts.append(_folded("Warnings", shown_warnings(summary)))
    parts += [_raster_key(overlay) for overlay in overlays]
    for section in legend:
        switch = f' data-layer="{escaped(section.switch)}" hidden' if section.switch else ""
        parts.append(f"<div{switch}>{_section(section)}</div>")
    if rose:
        parts.append(_rose(rose))
    if credits := summary["settings"]["credits"]:
        parts.append(f'<p class="note">{escaped(credits)}</p>')
    return f'<aside class="geowind-panel">{"".join(parts)}</aside>'


def _folded(heading: str, lines: Sequence[str], attributes: str = "") -> str:
    if not lines:
        return ""
    items = "".join(f"<li>{escaped(line)}" for line in lines)
    title = f"<summary>{heading} ({len(lines)})</summary>"
    return f"<details {attributes}>{title}<ul>{items}</ul></details>"


def _section(section: LegendSection) -> str:
    is_short = all(len(entry.label) <= _SHORT_LABEL for entry in section.entries)
    classes = "legend columns" if is_short and len(section.entries) > 1 else "legend"
    return f'<h2>{escaped(section.heading)}</h2><ul class="{classes}">{_legend_items(section)}</ul>'


def _legend_items(section: LegendSection) -> str:
    items = []
    for entry in section.entries:
        swatch = _swatch(entry.symbol) + "".join(_swatch(each, inset=0.7) for each in entry.over)
        items.append(f'<li><svg viewBox="0 0 6 4">{swatch}</svg>{escaped(entry.label)}')
    return "".join(items)


def _swatch(symbol: Symbol, inset: float = 0.0) -> str:
    """The symbol in SVG, in a box of 6 by 4 mm."""
    if isinstance(symbol, Marker):
        return marker_svg(symbol, 3, 2, min(symbol.size_mm, _LARGEST_MARKER_MM))
    if isinstance(symbol, Line):
        paint = f'stroke="{symbol.colour}"'
        if symbol.dotted:
            paint += ' stroke-dasharray="0.6 1"'
        if symbol.double:
            return f'<path d="M0 1.6h6M0 2.4h6" stroke-width="0.5" {paint}/>'
        return f'<path d="M0 2h6" stroke-width="{symbol.width_mm}" {paint}/>'
    paint = f'fill="{symbol.colour or "none"}" fill-opacity="{symbol.opacity}"'
    paint += f' stroke="{symbol.edge}" stroke-width="{symbol.edge_mm}"'
    if symbol.dashed:
        paint += f' stroke-dasharray="{DASH_MM[0]} {DASH_MM[1]}"'
    if symbol.round:
        return f'<circle cx="3" cy="2" r="{_LARGEST_MARKER_MM / 2}" {paint}/>'
    corner = f'x="{0.3 + 2 * inset:g}" y="{0.5 + inset:g}"'
    return f'<rect {corner} width="{5.4 - 4 * inset:g}" height="{3 - 2 * inset:g}" {paint}/>'


def _raster_key(overlay: Overlay) -> str:
    """Its colour bar or legend, and its note. They are hidden until it is switched on."""
    spec = overlay.spec
    scale = overlay.scale
    if steps := steps_legend(overlay):
        key = _section(steps)
    elif isinstance(scale, ColourScale) and scale.ticks:
        gradient = f"linear-gradient(90deg, {', '.join(scale.colours)})"
        ticks = "".join(f"<span>{tick}</span>" for tick in scale.ticks)
        key = (
            f'<h2>{escaped(spec.legend)}</h2><div class="bar" style="background: {gradient}">'
            f'</div><div class="ticks">{ticks}</div>'
        )
    else:
        return ""
    note = f'<p class="note">{escaped(overlay.note)}</p>' if overlay.note else ""
    kind = "data-layer" if spec.in_report == "background" else "data-overlay"
    return f'<div {kind}="{escaped(spec.title)}" hidden>{key}{note}</div>'


def _rose(rose: Rose) -> str:
    parts = [f'<circle r="{_ROSE_RADIUS * radius:.1f}"/>' for _, radius in rose.rings]
    for colour, outline in rose.petals():
        points = " ".join(f"{x:.1f},{-y:.1f}" for x, y in _ROSE_RADIUS * outline)
        parts.append(f'<polygon points="{points}" fill="{colour}"/>')
    for label, east, north, is_point in rose.labels(1 + 8 / _ROSE_RADIUS):
        place = f'x="{_ROSE_RADIUS * east:.1f}" y="{-_ROSE_RADIUS * north:.1f}"'
        parts.append(f'<text class="{"point" if is_point else "ring"}" {place}>{label}</text>')
    speeds = f"<li>{SPEED_LEGEND.heading}{_legend_items(SPEED_LEGEND)}"
    return (
        f'<h2>Wind rose</h2><div class="rose"><svg viewBox="-78 -78 156 156">{"".join(parts)}</svg>'
        f'<ul class="legend">{speeds}</ul></div><p class="note">{rose.caption}</p>'
    )
