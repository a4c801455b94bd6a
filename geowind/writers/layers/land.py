"""The layers of the site and its land."""

from __future__ import annotations

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geowind.evaluation.records import SolvedJob
from geowind.prepared.inputs import stated_height_m
from geowind.writers.colours import INK, SLATE, WHITE
from geowind.writers.figures import FieldFormat
from geowind.writers.layer_spec import Labels, LayerSpec
from geowind.writers.layers.constraints import CONSTRAINT_LAYERS
from geowind.writers.layers.features import features_in_result_crs
from geowind.writers.symbology import Fill, Marker, Plain, Style

_AREA = FieldFormat("Area", "km²", 3)
RUGGEDNESS = FieldFormat("Ruggedness index", "%")


def _buildable(solved: SolvedJob) -> GeoDataFrame | None:
    if not solved.inputs.site:
        return None
    parts = shapely.get_parts(solved.inputs.site.buildable)
    parts = parts[shapely.area(parts) > 0]
    return features_in_result_crs(solved, {"area_km2": shapely.area(parts) / 1e6}, parts)


def _blue_at_sea(buildable: GeoDataFrame, solved: SolvedJob | None) -> Style | None:
    """It is only an outline where a tint would falsify the colours of the depths."""
    if solved is None or not solved.inputs.setting.is_at_sea:
        return None
    tint = None if solved.inputs.terrain.elevation_m else "#7fb8e0"
    return Plain(Fill(tint, edge="#2f76ad", edge_mm=0.2, opacity=0.35))


BUILDABLE = LayerSpec(
    name="buildable",
    title="Buildable area",
    singular="Buildable area",
    build=_buildable,
    symbol=Fill("#b5dba0", edge="#5f9450", opacity=0.5),
    classify=_blue_at_sea,
    fields={"area_km2": _AREA},
)


def _site(solved: SolvedJob) -> GeoDataFrame | None:
    if not solved.inputs.site:
        return None
    given = solved.inputs.site_features
    if given is None:
        shapes = shapely.get_parts(solved.inputs.site.boundary)
        users = None
    else:
        shapes = given.geometry.to_numpy()
        users = pd.DataFrame(given.drop(columns=given.geometry.name))
    return features_in_result_crs(solved, {"area_km2": shapely.area(shapes) / 1e6}, shapes, users)


SITE = LayerSpec(
    name="site",
    title="Site boundary",
    singular="Site boundary",
    build=_site,
    # Dashed, so that no one takes it for a cable.
    symbol=Fill(None, edge=INK, edge_mm=0.35, dashed=True),
    fields={"area_km2": _AREA},
    role="boundary",
)


def _mast(solved: SolvedJob) -> GeoDataFrame | None:
    flow = solved.flow
    if flow is None or flow.mast_xy is None:
        return None
    fields: dict[str, list[str | float]] = {"id": ["Mast"]}
    if height_m := stated_height_m(solved.inputs.wind):
        fields["height_m"] = [float(height_m)]
    if flow.mast_ruggedness is not None:
        fields["rix"] = [flow.mast_ruggedness]
    return features_in_result_crs(solved, fields, [shapely.Point(flow.mast_xy)])


MAST = LayerSpec(
    name="mast",
    title="Wind mast",
    singular="Wind mast",
    build=_mast,
    symbol=Marker(SLATE, size_mm=3.0, edge=WHITE, shape="triangle"),
    labels=Labels(),
    fields={"height_m": FieldFormat("Height of the wind", "m"), "rix": RUGGEDNESS},
    sets_extent=False,
)

LAND_LAYERS = (BUILDABLE, *CONSTRAINT_LAYERS, SITE)
