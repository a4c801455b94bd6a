"""What is declared about an output layer, such a layer once it is built, and its features.

The user's own columns are handed back beside geowind's fields. Detail that no map of a site could
show may be left out, so that large layers stay light.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pandas.api.types import infer_dtype

from geowind.evaluation.records import Evaluation
from geowind.frame import Frame, Geometries, metres_per_unit
from geowind.model.arrays import Floats
from geowind.model.layout import unused_name
from geowind.writers.shared.symbology import Plain, Style, Symbol
from geowind.writers.shared.text import FieldFormat, field_text

LayerFormat: TypeAlias = Literal["csv", "geojson", "shapefile", "kmz", "dxf", "overview"]
"""Where a layer may go beyond design.gpkg and the maps. The overview is that of a batch."""
EXPORTS: tuple[LayerFormat, ...] = ("shapefile", "kmz", "dxf")

_WIDEST_SPACING_M = 2000.0

_RESERVED_NAMES = ("fid", "geom", "geometry")
_STORABLE_KINDS = "biufM"
"""numpy's letters for booleans, integers, floats and dates."""

_FINEST_SHARE = 1 / 40_000
_COARSEST_SHARE = 1 / 1000
"""The least and the greatest tolerance, as shares of the extent of the shapes."""


@dataclass(frozen=True)
class Labels:
    """The field that names features on a map. Major labels are bold, and show at every scale.

    The labels of lines run along them. `suffix` follows each value, as a unit does.
    """

    field: str = "id"
    major: bool = False
    suffix: str = ""


@dataclass(frozen=True, eq=False)
class LayerSpec:
    """All that the writers know of one layer.

    Attributes
    ----------
    name : str
        Its name in design.gpkg, and the stem of its own files.
    title, singular : str
        What people call the layer, and one of its features.
    build : function
        Gives its features in the result's CRS, or None if the job has none.
    symbol : Marker, Line or Fill
        How the features are drawn, unless `classify` gives a style.
    classify : function, optional
        Gives a style by category or by ranges. In a batch's overview it gets no job.
    fields : mapping
        How pop-ups show each field. Other fields are shown as they are.
    sets_extent : bool
        Whether maps are made large enough to show all of it.
    role : str, optional
        Symbols shrink to fit the spacing of the "subject", and detail maps follow its points.
        Maps of a raster show it and the "boundary". Labels may lie across "context".
    shown : bool
        If not, it is on no sheet but those of the rasters that list it, and starts switched off.
    in_legend : bool
        If not, a legend in a GIS may leave it out, since another layer has the same colours.
    """

    name: str
    title: str
    singular: str
    build: Callable[[Evaluation], GeoDataFrame | None]
    symbol: Symbol
    classify: Callable[[GeoDataFrame, Evaluation | None], Style | None] | None = None
    labels: Labels | None = None
    fields: Mapping[str, FieldFormat] = field(default_factory=dict)
    formats: tuple[LayerFormat, ...] = EXPORTS
    sets_extent: bool = True
    role: Literal["subject", "boundary", "context"] | None = None
    shown: bool = True
    in_legend: bool = True

    @property
    def has_major_labels(self) -> bool:
        return bool(self.labels and self.labels.major)

    def styled(self, features: GeoDataFrame, found: Evaluation | None = None) -> MapLayer:
        style = self.classify(features, found) if self.classify else None
        return MapLayer(self, features, style or Plain(self.symbol))


@dataclass(frozen=True, eq=False)
class MapLayer:
    """A layer's features, and the style that they call for."""

    spec: LayerSpec
    features: GeoDataFrame
    style: Style

    @cached_property
    def symbols(self) -> list[Symbol]:
        """One for each feature."""
        return self.style.symbols(self.features)

    @property
    def names(self) -> list[str]:
        """The text that labels each feature, without its suffix. There is none without labels."""
        labels = self.spec.labels
        return [field_text(value) for value in self.features[labels.field]] if labels else []

    @cached_property
    def anchors(self) -> Floats:
        """A position on each feature, for its marker or its label."""
        points = shapely.point_on_surface(self.features.geometry.to_numpy())
        return np.asarray(shapely.get_coordinates(points))

    @cached_property
    def spacing_m(self) -> float:
        """Roughly the distance between features, which limits their symbols and labels."""
        crs = self.features.crs
        unit_m = metres_per_unit(crs) if crs else 1.0
        return min(_WIDEST_SPACING_M, unit_m * usual_spacing(self.anchors))


MapLayers: TypeAlias = Sequence[MapLayer]
"""From the bottom of the map to the top."""


def subject_of(layers: MapLayers) -> MapLayer:
    """The layer that a map is about: the one with that role, or the boundary, or the topmost."""
    by_role = {layer.spec.role: layer for layer in reversed(layers)}
    return by_role.get("subject") or by_role.get("boundary") or layers[-1]


def features_of(layers: MapLayers, spec: LayerSpec) -> GeoDataFrame | None:
    return next((layer.features for layer in layers if layer.spec.name == spec.name), None)


def or_empty(features: GeoDataFrame | None, frame: Frame) -> GeoDataFrame:
    """A layer for a script, which gets one with no rows where the job has none."""
    if features is None:
        return GeoDataFrame({"id": pd.Series(dtype=str)}, geometry=[], crs=frame.out_crs)
    return features


def usual_spacing(xy: Floats) -> float:
    """The median distance from a point to its nearest neighbour."""
    points = shapely.points(xy)
    tree = shapely.STRtree(points)
    _, distances = tree.query_nearest(points, exclusive=True, return_distance=True)
    return float(np.median(distances)) if len(distances) else math.inf


def features_in_result_crs(
    found: Evaluation, fields: Mapping[str, Any], shapes: Any, users: pd.DataFrame | None = None
) -> GeoDataFrame:
    """A layer from its fields, and from shapes in ground metres."""
    columns = with_users_columns(fields, users)
    columns["geometry"] = found.inputs.frame.to_map(shapes).array
    # Naming the column is twice as quick as handing GeoPandas the shapes apart from the table.
    return GeoDataFrame(columns, geometry="geometry")


def with_users_columns(
    fields: Mapping[str, Any] | pd.DataFrame, users: pd.DataFrame | None
) -> dict[str, Any]:
    """Our fields, then the user's. Where names clash and values differ, theirs is input_NAME."""
    columns = dict(fields.items())
    if users is None:
        return columns
    # GIS formats ignore the case of a field's name.
    used = {*_RESERVED_NAMES, *(name.lower() for name in fields)}
    spoken_for = used | {str(name).lower() for name in users}
    for label, values in users.reset_index(drop=True).items():
        name = str(label)
        if name.lower() in used:
            if name in fields and values.astype(str).equals(pd.Series(fields[name]).astype(str)):
                continue
            name = unused_name(f"input_{name}", spoken_for)
            spoken_for.add(name.lower())
        used.add(name.lower())
        columns[name] = _storable(values)
    return columns


def attributes_of(things: Sequence[Any], *names: str) -> dict[str, list[Any]]:
    """A field for each of some attributes."""
    return {name: [getattr(thing, name) for thing in things] for name in names}


def _storable(values: pd.Series) -> pd.Series:
    """What GIS formats have no type for, such as durations and lists, becomes text."""
    if values.dtype.kind in _STORABLE_KINDS:
        return values
    values = values.astype(object)
    if infer_dtype(values) in ("boolean", "integer", "floating", "mixed-integer-float"):
        return values.convert_dtypes()
    return values.map(str).where(values.notna(), None)


def generalised(shapes: Geometries, most_vertices: int) -> Geometries:
    """The shapes as they are if they have few vertices, and else simplified until they do.

    An area that is smaller than the tolerance may be left empty.
    """
    if shapely.get_num_coordinates(shapes).sum() <= most_vertices:
        return shapes
    west, south, east, north = shapely.total_bounds(shapes)
    extent = max(east - west, north - south)
    tolerance = _FINEST_SHARE * extent
    while True:
        simple = np.asarray(shapely.simplify(shapes, tolerance, preserve_topology=False))
        is_light = shapely.get_num_coordinates(simple).sum() <= most_vertices
        tolerance *= 3
        if is_light or tolerance > _COARSEST_SHARE * extent:
            return simple


def thinned(points: Geometries, most: int) -> Geometries:
    """All the points if they are few, and else one from each cell of a grid."""
    xy = shapely.get_coordinates(points)
    kept = np.arange(len(points))
    cell = max(_COARSEST_SHARE * float(np.ptp(xy, axis=0).max()), 1e-9) if len(xy) else 0.0
    while len(kept) > most:
        column, row = ((xy[kept] - xy.min(axis=0)) // cell).T
        kept = kept[np.unique(row * (column.max() + 1) + column, return_index=True)[1]]
        cell *= 1.3
    return np.asarray(points[np.sort(kept)])
