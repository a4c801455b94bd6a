"""Every layer that a result may have, each declared once.

To add one, write a function that builds it and put a `LayerSpec` in `LAYERS`. The GeoPackage, the
QGIS styles and plugin, the web map, the report, the legend and the exports all follow.
"""

from __future__ import annotations

from geowind.evaluation.records import Evaluation
from geowind.writers.layers.farm import BREACHES, CIVIL_LAYERS, FARM_LAYERS
from geowind.writers.layers.impacts import IMPACT_LAYERS
from geowind.writers.layers.land import LAND_LAYERS
from geowind.writers.shared.layer_spec import LayerSpec, MapLayer

LAYERS: list[LayerSpec] = [*LAND_LAYERS, BREACHES, *IMPACT_LAYERS, *CIVIL_LAYERS, *FARM_LAYERS]
"""From the bottom of the map to the top."""


def result_layers(found: Evaluation) -> list[MapLayer]:
    """The layers that this job has, in drawing order."""
    layers = []
    for spec in LAYERS:
        features = spec.build(found)
        if features is not None and len(features):
            layers.append(spec.styled(features, found))
    return layers
