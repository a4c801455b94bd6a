"""The web map as a folium map, which Python users can add to.

folium takes longer to import than the page takes to write, so map.html is written without it.
"""

from __future__ import annotations

from typing import Any, cast

import folium
from branca.element import Element, Figure, MacroElement
from folium.map import Layer
from jinja2 import Template

from geowind.writers.web.page import WebMap


class _Verbatim(Element):
    """Part of the page that is not a template."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **kwargs: Any) -> str:
        return self.text


class _DrawnLayer(Layer):
    """One of the layers that map.js draws, under a name by which folium's controls can use it."""

    _template = Template(
        "{% macro script(this, kwargs) %}"
        "var {{ this.get_name() }} = geowindDrawn.layers[{{ this.place }}];"
        "{% endmacro %}"
    )

    def __init__(self, title: str, place: int, *, overlay: bool) -> None:
        super().__init__(title, overlay=overlay, show=False)  # map.js shows it, if it is to show.
        self.place = place


class _DrawingScript(MacroElement):
    """Draws the result once folium's map exists.

    The map has one set of switches: the user's own LayerControl if there is one, or else ours.
    Ours then lists the user's layers too, once the scripts further down the page have made them.
    """

    _template = Template(
        """{% macro script(this, kwargs) %}
        var geowindDrawn = geowindDrawResult({{ this._parent.get_name() }});
        {% if this.user_has_control() %}
        geowindDrawn.switches.remove();
        {% else %}
        document.addEventListener("DOMContentLoaded", () => {
          {% for layer in this.users_layers() %}
          geowindDrawn.switches.{{ "addOverlay" if layer.overlay else "addBaseLayer" }}(
            {{ layer.get_name() }}, {{ layer.layer_name | tojson }});
          {% endfor %}
        });
        {% endif %}
        {% endmacro %}"""
    )

    def __init__(self, bounds: list[list[float]]) -> None:
        super().__init__()
        self._bounds = bounds

    def user_has_control(self) -> bool:
        return any(isinstance(child, folium.LayerControl) for child in self._siblings())

    def users_layers(self) -> list[Layer]:
        layers = [child for child in self._siblings() if isinstance(child, Layer)]
        return [layer for layer in layers if layer.control and not isinstance(layer, _DrawnLayer)]

    def _siblings(self) -> list[Element]:
        return list(self._parent._children.values()) if self._parent else []

    def _get_self_bounds(self) -> Any:
        """What folium's `get_bounds` asks of each element."""
        return self._bounds


def as_folium(page: WebMap) -> folium.Map:
    folium_map = folium.Map(tiles=None, crs=page.leaflet_crs, **page.zoom_options)
    # folium would fetch these from the internet.
    folium_map.default_js = []
    folium_map.default_css = []
    folium_map.glyphicons_css = ""
    figure = cast(Figure, folium_map.get_root())
    figure.header.add_child(_Verbatim(page.head()))
    figure.html.add_child(_Verbatim(page.panel))
    folium_map.add_child(_DrawingScript(page.bounds))
    for place, (title, overlay) in enumerate(page.switches):
        folium_map.add_child(_DrawnLayer(title, place, overlay=overlay))
    return folium_map
