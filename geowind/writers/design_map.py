"""The web map of one design."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import folium

from geowind.writers.layers import Layers
from geowind.writers.legend import legend
from geowind.writers.outcome import Outcome
from geowind.writers.overlays import relief_overlay, roughness_overlay, wake_overlay
from geowind.writers.panel import side_panel
from geowind.writers.rose import wind_rose
from geowind.writers.symbology import Symbology
from geowind.writers.webmap import WebMap


def design_map(
    outcome: Outcome, layers: Layers, symbology: Symbology, summary: Mapping[str, Any]
) -> folium.Map:
    page = WebMap(layers["turbines"], title=outcome.title, tiles=outcome.settings.tiles)
    page.add_design(layers, symbology, outcome.settings.currency)
    rasters = (relief_overlay(outcome), roughness_overlay(outcome), wake_overlay(outcome))
    overlays = [overlay for overlay in rasters if overlay]
    for overlay in overlays:
        page.add_overlay(overlay, outcome.study.frame)
    return page.finish(side_panel(summary, legend(layers, symbology), overlays, wind_rose(outcome)))
