"""The web map: one Leaflet page that draws without a network.

This module gathers what the page shows, and `assets/map.js` draws it. Features go as GeoJSON, with
their symbols, pop-ups and labels. The side panel is HTML, with the key figures, the legend, the
wind rose and the warnings.
"""

from __future__ import annotations

import base64
import html
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from importlib.resources import files
from operator import attrgetter
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from xstatic.pkg import leaflet

from geowind.evaluation.records import SolvedJob
from geowind.frame import WGS84, Geometries, layer_in_crs, reproject
from geowind.model.arrays import Floats
from geowind.options.settings import Settings
from geowind.writers.shared import layer_spec, symbology
from geowind.writers.shared.figures import Summary, shown_warnings
from geowind.writers.shared.layer_spec import LayerSpec, MapLayer, MapLayers
from geowind.writers.shared.legend import LegendSection, Rose, legend, steps_legend, wind_rose
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import MARKER_EDGE_MM, TRIANGLE, Line, Marker, Symbol
from geowind.writers.shared.text import INTERRUPTED, feature_rows

if TYPE_CHECKING:
    from PIL import Image

_OVERLAY_PIXELS = (600, 900)
"""The least and the most along a picture's longer side."""
_MOST_VERTICES = 40_000
"""A layer with more is generalised, to keep the page quick."""

CLOSEST_ZOOM = 19

# The default, "light", must be free to use without an account, from a page that is opened from
# disk. OpenStreetMap's own servers refuse such a page, and Esri's terms ask for an account.
_PROVIDERS = {
    "light": ("Light grey", "OpenTopoMap"),
    "topographic": ("Topographic", "OpenTopoMap"),
    "satellite": ("Satellite", "Esri.WorldImagery"),
    "openstreetmap": ("OpenStreetMap", "OpenStreetMap.Mapnik"),
}
_PALE_CLASS = "geowind-pale"  # map.css takes the colour out of it.

_PIXELS_PER_MM = 4.5
_TEMPLATE_MARKS = str.maketrans({mark: f"&#{ord(mark)};" for mark in "{}`$\\"})

_ROSE_RADIUS = 62
_LARGEST_MARKER_MM = 3.4
_SHORT_LABEL = 15
"""Labels of at most this many letters fit in two columns."""


class WebMap:
    """A page of some layers, from the bottom up. `panel` is the HTML beside the map.

    `around` is a layer in the area to be shown. If it has no CRS, the map is a flat plan.
    """

    def __init__(
        self, around: GeoDataFrame, layers: MapLayers, settings: Settings, *, title: str, panel: str
    ) -> None:
        self.panel = panel
        self._title = title
        self._flat = around.crs is None
        self._base_maps = [] if self._flat else base_maps(settings.tiles)
        self._layers: list[dict[str, Any]] = []
        self._pictures: list[dict[str, Any]] = []
        self._corners: list[list[float]] = []
        self._place = (0.0, 0.0)  # Its datum shift serves every layer.
        self.zoom_options: dict[str, Any] = {"zoomSnap": 0.25}
        if self._flat:
            self.leaflet_crs = "Simple"
            self.zoom_options |= {"minZoom": -12, "maxZoom": 4}
        else:
            self.leaflet_crs = "EPSG3857"
            self.zoom_options |= {"maxZoom": CLOSEST_ZOOM}
            first_feature = layer_in_crs(around.geometry[:1], WGS84)
            longitude, latitude = shapely.get_coordinates(first_feature)[0].tolist()
            self._place = (longitude, latitude)
        for layer in layers:
            self._add_layer(layer, settings)

    def add_overlay(self, overlay: Overlay) -> None:
        """Add a raster. Leaflet stretches pictures evenly in Web Mercator."""
        west, south, east, north = overlay.grid.bounds
        box = np.array([[west, south], [west, north], [east, north], [east, south]])
        crs = None
        if ground_crs := overlay.frame.crs:
            crs = CRS(proj="webmerc", lon_0=self._place[0], datum="WGS84")
            box = reproject(box, ground_crs, crs)
        corners = np.array([box.min(axis=0), box.max(axis=0)])
        spec = overlay.spec
        cells_across = max(overlay.grid.values.shape)
        pixels = int(np.clip(2 * cells_across, *_OVERLAY_PIXELS))
        picture = overlay.picture(crs, tuple(corners.ravel()), pixels)
        is_background = spec.in_report == "background"
        is_stepped = isinstance(overlay.scale, symbology.SteppedScale)
        if crs:
            corners = self._unwrapped(reproject(corners, crs, WGS84))
        self._pictures.append(
            {
                "title": spec.title,
                "shown": spec.shown or (is_background and not self._base_maps),
                "background": is_background,
                "layers": [escaped(layer.title) for layer in spec.layers if not layer.shown],
                "url": _picture_url(picture, exact=is_stepped),
                "bounds": corners[:, ::-1].tolist(),  # Leaflet puts the latitude first.
            }
        )

    def _add_layer(self, layer: MapLayer, settings: Settings) -> None:
        """Add a layer's features, with their symbols, pop-ups and labels."""
        spec = layer.spec
        if settings.hide_costs:
            costs = [name for name, shown_as in spec.fields.items() if shown_as.is_money]
            layer = replace(layer, features=layer.features.drop(columns=costs, errors="ignore"))
        shapes = self._placed(layer.features)
        if not isinstance(spec.symbol, Marker):
            shapes = layer_spec.generalised(shapes, _MOST_VERTICES)
        if spec.role == "context" and not self._flat:
            shapes = shapely.transform(shapes, lambda lon_lat: lon_lat.round(6))
        drawn = _web_features(layer, shapes, settings.currency)
        self._layers.append({"title": escaped(spec.title), "features": drawn, "shown": spec.shown})
        if spec.sets_extent:
            west, south, east, north = shapely.total_bounds(shapes).tolist()
            self._corners += [[south, west], [north, east]]

    def _placed(self, features: GeoDataFrame) -> Any:
        """The shapes in the map's coordinates, to about a centimetre."""
        if self._flat:
            return shapely.transform(features.geometry.to_numpy(), lambda xy: xy.round(2))
        shapes = layer_in_crs(features.geometry, WGS84, self._place).to_numpy()
        return shapely.transform(shapes, lambda lon_lat: self._unwrapped(lon_lat).round(7))

    @property
    def bounds(self) -> list[list[float]]:
        """The south-west and north-east corners of the first view."""
        return [np.min(self._corners, axis=0).tolist(), np.max(self._corners, axis=0).tolist()]

    @property
    def switches(self) -> list[tuple[str, bool]]:
        """Each layer's title and whether it is an overlay, in the order that map.js returns."""
        bases = [(base_map.title, False) for base_map in self._base_maps]
        return bases + [(overlay["title"], True) for overlay in (*self._layers, *self._pictures)]

    def head(self) -> str:
        """The title, the libraries, and a function that draws the result on a Leaflet map."""
        content = {
            "baseMaps": [asdict(base_map) for base_map in self._base_maps],
            "layers": self._layers,
            "pictures": self._pictures,
            "bounds": self.bounds,
        }
        draw = f"return geowindDraw(map, {_script_json(content)})"
        return (
            f"<title>{escaped(self._title)}</title>{_scripts_and_styles()}\n"
            f"<script>function geowindDrawResult(map) {{ {draw}; }}</script>"
        )

    def write(self, path: Path) -> None:
        page = Template(_asset("map.html")).substitute(
            head=self.head(),
            panel=self.panel,
            crs=self.leaflet_crs,
            zoom_options=_script_json(self.zoom_options),
        )
        path.write_text(page, encoding="utf-8")

    def _unwrapped(self, lon_lat: Floats) -> Floats:
        """Longitudes that run on past the antimeridian, so that a farm across it stays whole."""
        east = (lon_lat[:, 0] - self._place[0] + 180) % 360 - 180
        return np.column_stack([self._place[0] + east, lon_lat[:, 1]])


def _script_json(value: Any) -> str:
    """JSON in which no text can end the script element that holds it."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def _picture_url(picture: Image.Image, *, exact: bool) -> str:
    """As WebP, which is many times smaller than PNG, unless its colours must be `exact`."""
    from PIL import features

    content = io.BytesIO()
    if exact or not features.check("webp"):
        picture.save(content, "PNG", compress_level=3)
        return _data_url(content.getvalue())
    picture.save(content, "WEBP", quality=85, method=0)
    return _data_url(content.getvalue(), "webp")


def _data_url(image: bytes, kind: str = "png") -> str:
    return f"data:image/{kind};base64," + base64.b64encode(image).decode()


def _asset(name: str) -> str:
    return (files("geowind.writers.web") / "assets" / name).read_text("utf-8")


@cache
def _scripts_and_styles() -> str:
    folder = Path(leaflet.BASE_DIR)
    library = (folder / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0]
    style = (folder / "leaflet.css").read_text("utf-8")
    for image in (folder / "images").iterdir():
        style = style.replace(f"url(images/{image.name})", f"url({_data_url(image.read_bytes())})")
    style += _asset("map.css")
    marker = _data_url((folder / "images" / "marker-icon.png").read_bytes())
    script = f'const geowindMarker = "{marker}";' + _asset("map.js")
    return f"<style>{style}</style><script>{library}</script><script>{script}</script>"


@dataclass(frozen=True)
class BaseMap:
    """`options` are those of a Leaflet tile layer. With no `url`, the background is blank."""

    title: str
    url: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    shown: bool = False


def base_maps(tiles: str) -> list[BaseMap]:
    """Those on offer for a value of --tiles. With "none", the page names no server at all."""
    if tiles == "none":
        return []
    offered = [_provided(name, shown=name == tiles) for name in _PROVIDERS]
    if tiles not in _PROVIDERS:
        host = tiles.split("/")[2].rpartition("@")[2]
        options = {"attribution": escaped(host), "maxZoom": CLOSEST_ZOOM}
        offered.insert(0, BaseMap("Your tiles", tiles, options, shown=True))
    return [*offered, BaseMap("No base map")]


def _provided(name: str, *, shown: bool) -> BaseMap:
    from xyzservices import providers

    title, provider_name = _PROVIDERS[name]
    provider = attrgetter(provider_name)(providers)  # query_name goes through all there are.
    options = {
        "attribution": provider.html_attribution,
        "maxZoom": CLOSEST_ZOOM,
        # Closer than this, Leaflet enlarges the last tiles that the server has.
        "maxNativeZoom": provider.get("max_zoom", CLOSEST_ZOOM),
    }
    if name == "light":
        options["className"] = _PALE_CLASS
    return BaseMap(title, provider.build_url(fill_subdomain=False), options, shown)


def design_map(
    solved: SolvedJob, layers: MapLayers, overlays: Sequence[Overlay], summary: Summary
) -> WebMap:
    sections = legend([layer for layer in layers if layer.spec.shown])
    for layer in layers:
        if not layer.spec.shown:
            sections[:0] = [replace(each, switch=layer.spec.title) for each in legend([layer])]
    panel = side_panel(summary, sections, overlays, wind_rose(solved))
    around = layer_spec.subject_of(layers).features
    page = WebMap(around, layers, solved.settings, title=solved.title, panel=panel)
    for overlay in overlays:
        page.add_overlay(overlay)
    return page


def escaped(text: object) -> str:
    """HTML that shows the text as it is, even after folium has passed it through Jinja."""
    return html.escape(str(text)).translate(_TEMPLATE_MARKS)


def _web_features(layer: MapLayer, shapes: Geometries, currency: str) -> list[dict[str, Any]]:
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
            stripe = _path_style(Line(symbology.WHITE, symbology.STRIPE_MM))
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


def _marker_svg(marker: Marker, x: float, y: float, size_mm: float) -> str:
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
    shape = _marker_svg(marker, side_mm / 2, side_mm / 2, marker.size_mm)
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
        dashes = " ".join(str(_pixels(length_mm)) for length_mm in symbology.DASH_MM)
        style |= {"dashArray": dashes, "lineCap": "butt"}
    return style


def _popup(spec: LayerSpec, fields: Mapping[str, str], currency: str) -> str:
    heading = f"{spec.singular} {fields['id']}" if "id" in fields else spec.title
    if spec.singular.lower().endswith(f" {fields.get('id')}".lower()):
        heading = spec.singular
    rows = [
        spec.fields[name].described(text, currency) if name in spec.fields else (name, text)
        for name, text in fields.items()
        if name != "id"
    ]
    return f"<h2>{escaped(heading)}</h2>{_table(rows)}"


def _table(rows: Sequence[Sequence[str]]) -> str:
    cells = "".join(f"<tr><th>{escaped(label)}<td>{escaped(text)}" for label, text in rows)
    return f"<table>{cells}</table>"


def panel_settings(settings: Settings) -> dict[str, Any]:
    """Those that a summary must have for `side_panel`."""
    return {name: getattr(settings, name) for name in ("credits", "hide_costs", "currency")}


def side_panel(
    summary: Summary,
    sections: Sequence[LegendSection],
    overlays: Sequence[Overlay] = (),
    rose: Rose | None = None,
) -> str:
    """The panel's HTML, from a summary's title, key figures, breaches, warnings and credits."""
    parts = [f"<h1>{escaped(summary['title'])}</h1>"]
    if summary["interrupted"]:
        parts.append(f'<p class="alert">{INTERRUPTED}</p>')
    parts.append(_table(summary["key_figures"]))
    breaches = [breach["text"] for breach in summary.get("breaches", ())]
    parts.append(_folded("Breaches", breaches, 'class="breaches" open'))
    parts.append(_folded("Warnings", shown_warnings(summary)))
    parts += [_raster_key(overlay) for overlay in overlays]
    for section in sections:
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
        return _marker_svg(symbol, 3, 2, min(symbol.size_mm, _LARGEST_MARKER_MM))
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
        paint += f' stroke-dasharray="{symbology.DASH_MM[0]} {symbology.DASH_MM[1]}"'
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
    elif isinstance(scale, symbology.ColourScale) and scale.ticks:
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
    speeds = f"<li>{rose.key.heading}{_legend_items(rose.key)}"
    return (
        f'<h2>Wind rose</h2><div class="rose"><svg viewBox="-78 -78 156 156">{"".join(parts)}</svg>'
        f'<ul class="legend">{speeds}</ul></div><p class="note">{rose.caption}</p>'
    )
