"""The layer that marks breaches of the rules."""

from __future__ import annotations

import shapely
from geopandas import GeoDataFrame

from geowind.evaluation.records import SolvedJob
from geowind.writers.figures import FieldFormat
from geowind.writers.layer_spec import LayerSpec
from geowind.writers.layers.features import features_in_result_crs
from geowind.writers.symbology import Marker

RECEPTOR_RULES = {"noise": "noise", "flicker": "flicker", "flicker_daily": "flicker"}
"""Each with its subject. The receptors' own colours mark these, and rings would bury them."""
_RED = "#e31a1c"


def _breaches(solved: SolvedJob) -> GeoDataFrame | None:
    breaches = [breach for breach in solved.breaches if breach.rule not in RECEPTOR_RULES]
    if not breaches:
        return None
    names = ("id", "rule", "value", "limit", "text")
    fields = {name: [getattr(breach, name) for breach in breaches] for name in names}
    points = shapely.points([breach.xy for breach in breaches])
    return features_in_result_crs(solved, fields, points)


BREACHES = LayerSpec(
    name="breaches",
    title="Breaches",
    singular="Breach of a rule",
    build=_breaches,
    # It lies under the turbine's smaller marker, and so shows as a red ring.
    symbol=Marker(_RED, size_mm=5.0, edge=_RED),
    fields={
        "rule": FieldFormat("Rule"),
        "value": FieldFormat("Value", decimals=3),
        "limit": FieldFormat("Limit", decimals=3),
        "text": FieldFormat("What is wrong"),
    },
    sets_extent=False,
)
