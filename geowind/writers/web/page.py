"""The web map: one Leaflet page that draws without a network.

This module gathers what the page shows, and `assets/map.js` draws it.
"""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Sequence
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
from geowind.frame import WGS84, Frame, layer_in_crs, reproject
from geowind.model.arrays import Floats
from geowind.options.settings import Settings
from geowind.writers.shared.figures import Summary
from geowind.writers.shared.layer_spec import MapLayer, MapLayers, generalised, subject_of
from geowind.writers.shared.legend import legend, wind_rose
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import Marker, SteppedScale
from geowind.writers.web.markup import escaped, side_panel, web_features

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
            self._add_layer(
                _without_costs(layer) if settings.hide_costs else layer, settings.currency
            )

    def add_overlay(self, overlay: Overlay, frame: Frame) -> None:
        """Add a raster. Leaflet stretches pictures evenly in Web Mercator."""
        west, south, east, north = overlay.grid.bounds
        box = np.array([[west, south], [west, north], [east, north], [east, south]])
        crs = None
        if frame.crs:
            crs = CRS(proj="webmerc", lon_0=self._place[0], datum="WGS84")
            box = reproject(box, frame.crs, crs)
        corners = np.array([box.min(axis=0), box.max(axis=0)])
        spec = overlay.spec
        cells_across = max(overlay.grid.values.shape)
        pixels = int(np.clip(2 * cells_across, *_OVERLAY_PIXELS))
        picture = overlay.picture(frame, crs, tuple(corners.ravel()), pixels)
        is_background = spec.in_report == "background"
        if crs:
            corners = self._unwrapped(reproject(corners, crs, WGS84))
        self._pictures.append(
            {
                "title": spec.title,
                "shown": spec.shown or (is_background and not self._base_maps),
                "background": is_background,
                "layers": [escaped(layer.title) for layer in spec.layers if not layer.shown],
                "url": _picture_url(picture, exact=isinstance(overlay.scale, SteppedScale)),
                "bounds": corners[:, ::-1].tolist(),  # Leaflet puts the latitude first.
            }
        )

    def _add_layer(self, layer: MapLayer, currency: str) -> None:
        """Add a layer's features, with their symbols, pop-ups and labels."""
        spec = layer.spec
        shapes = self._placed(layer.features)
        if not isinstance(spec.symbol, Marker):
            shapes = generalised(shapes, _MOST_VERTICES)
        if spec.role == "context" and not self._flat:
            shapes = shapely.transform(shapes, lambda lon_lat: lon_lat.round(6))
        features = web_features(layer, shapes, currency)
        self._layers.append(
            {"title": escaped(spec.title), "features": features, "shown": spec.shown}
        )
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
        overlays = (*self._layers, *self._pictures)
        return [(base_map.title, False) for base_map in self._base_maps] + [
            (overlay["title"], True) for overlay in overlays
        ]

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
    leaflet_folder = Path(leaflet.BASE_DIR)
    library = (
        (leaflet_folder / "leaflet.js").read_text("utf-8").partition("//# sourceMappingURL")[0]
    )
    style = (leaflet_folder / "leaflet.css").read_text("utf-8")
    for image in (leaflet_folder / "images").iterdir():
        style = style.replace(f"url(images/{image.name})", f"url({_data_url(image.read_bytes())})")
    style += _asset("map.css")
    marker = _data_url((leaflet_folder / "images" / "marker-icon.png").read_bytes())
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
    around = subject_of(layers).features
    page = WebMap(around, layers, solved.settings, title=solved.title, panel=panel)
    for overlay in overlays:
        page.add_overlay(overlay, solved.inputs.frame)
    return page


def _without_costs(layer: MapLayer) -> MapLayer:
    costs = [name for name, shown_as in layer.spec.fields.items() if shown_as.is_money]
    return replace(layer, features=layer.features.drop(columns=costs, errors="ignore"))
