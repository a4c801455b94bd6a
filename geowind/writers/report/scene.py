"""The layers that a printed map draws."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from geowind.frame import Bounds, Frame, widened
from geowind.writers.report.view import Projection
from geowind.writers.shared.layer_spec import MapLayer, MapLayers, subject_of, usual_spacing
from geowind.writers.shared.symbology import ByCategory, Marker

_REACH_PER_PERIMETER = 1 / 16
"""Points that do not set the extent still widen it, if they are this near."""
_MOST_CONTEXT_SHARE = 0.12
"""A map reaches out to what setbacks are kept from, but by no more than this share of its side."""


@dataclass(frozen=True, eq=False)
class Scene:
    """The layers, in the CRS of `projection`."""

    layers: MapLayers
    projection: Projection

    @classmethod
    def of(cls, layers: MapLayers, frame: Frame) -> Scene:
        projection = Projection.of(frame)
        if crs := projection.crs:
            layers = [
                replace(layer, features=frame.to_crs(layer.features, crs)) for layer in layers
            ]
        return cls(layers, projection)

    def within(self, bounds: Bounds) -> Scene:
        """Without the features that lie off a map, and the categories that only they have."""
        window = shapely.box(*bounds)
        kept = []
        for layer in self.layers:
            features = layer.features[layer.features.intersects(window)]
            style = layer.style
            if isinstance(style, ByCategory):
                present = set(features[style.field])
                categories = (each for each in style.categories if each.value in present)
                style = replace(style, categories=tuple(categories))
            if len(features):
                kept.append(MapLayer(layer.spec, features, style))
        return replace(self, layers=kept)

    @property
    def subject(self) -> MapLayer:
        return subject_of(self.layers)

    @cached_property
    def spacing(self) -> float:
        """The usual distance between the subject's points, in the units of the map."""
        subject = self.subject
        return usual_spacing(subject.anchors) if isinstance(subject.spec.symbol, Marker) else np.inf

    @cached_property
    def bounds(self) -> Bounds:
        """They take in nearby points too, but no line or area that does not set the extent."""
        boxes = [layer.features.total_bounds for layer in self.layers if layer.spec.sets_extent]
        farm = shapely.GeometryCollection([shapely.box(*box) for box in boxes]).envelope
        west, south, east, north = farm.bounds
        most_context = _MOST_CONTEXT_SHARE * max(east - west, north - south)
        shown = [farm]
        for layer in self.layers:
            features = layer.features
            if layer.spec.role == "context":
                setback = features["setback_m"].max() / self.projection.metres_per_unit
                shown.append(shapely.box(*widened(farm.bounds, min(setback, most_context))))
            elif isinstance(layer.spec.symbol, Marker) and not layer.spec.sets_extent:
                is_near = features.distance(farm) < _REACH_PER_PERIMETER * farm.length
                shown += list(features.geometry[is_near])
        west, south, east, north = shapely.total_bounds(shown)
        return west, south, east, north
