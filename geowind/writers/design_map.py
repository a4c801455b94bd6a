"""The web map of one design."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from geowind.evaluation.records import SolvedJob
from geowind.writers.layer_spec import MapLayer, MapLayers, subject_of
from geowind.writers.legend import legend
from geowind.writers.overlays import Overlay
from geowind.writers.panel import side_panel
from geowind.writers.rose import wind_rose
from geowind.writers.webmap import WebMap


def design_map(
    solved: SolvedJob, layers: MapLayers, overlays: Sequence[Overlay], summary: Mapping[str, Any]
) -> WebMap:
    sections = legend([layer for layer in layers if layer.spec.shown])
    for layer in layers:
        if not layer.spec.shown:
            sections[:0] = [replace(each, switch=layer.spec.title) for each in legend([layer])]
    panel = side_panel(summary, sections, overlays, wind_rose(solved))
    page = WebMap(
        subject_of(layers).features, title=solved.title, tiles=solved.settings.tiles, panel=panel
    )
    for layer in layers:
        if solved.settings.hide_costs:
            layer = without_costs(layer)
        page.add_layer(layer, solved.settings.currency)
    for overlay in overlays:
        page.add_overlay(overlay, solved.inputs.frame)
    return page


def without_costs(layer: MapLayer) -> MapLayer:
    costs = [name for name, shown_as in layer.spec.fields.items() if shown_as.is_money]
    return replace(layer, features=layer.features.drop(columns=costs, errors="ignore"))
