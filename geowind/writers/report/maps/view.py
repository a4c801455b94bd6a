"""What a printed map shows: its layers, its CRS, and its extent and scale."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS
from reportlab.lib.units import mm

from geowind.frame import Bounds, Frame, metres_per_unit, reproject, widened
from geowind.model.arrays import Floats
from geowind.writers.shared.layer_spec import MapLayer, MapLayers, subject_of, usual_spacing
from geowind.writers.shared.page import STYLE
from geowind.writers.shared.symbology import ByCategory, Fill, Marker

_LABEL_ROOM = 6.5 * mm
"""Turbines this far apart on paper can all be labelled."""
_LEAST_CIRCLE_RADIUS = 1.3 * mm
_REACH_PER_PERIMETER = 1 / 16
"""Points that do not set the extent still widen it, if they are this near."""
_MOST_CONTEXT_SHARE = 0.12
"""A map reaches out to what setbacks are kept from, but by no more than this share of its side."""


@dataclass(frozen=True, eq=False)
class Projection:
    """The CRS that maps are printed in, as it behaves at the farm."""

    frame: Frame
    crs: CRS | None
    metres_per_unit: float
    north_deg: float

    @classmethod
    def of(cls, frame: Frame) -> Projection:
        """The result's own CRS, or the UTM zone if that is in degrees or would mirror the map."""
        if frame.crs is None or frame.out_crs is None:
            return cls(frame, None, 1.0, 0.0)
        crs = frame.out_crs
        if crs.is_geographic or {axis.direction for axis in crs.axis_info[:2]} != {"east", "north"}:
            crs = frame.utm or frame.crs
        here, north = reproject(np.array([[0.0, 0.0], [0.0, 100.0]]), frame.crs, crs)
        step = north - here
        return cls(frame, crs, 100 / math.hypot(*step), math.degrees(math.atan2(*step)))

    @property
    def caption(self) -> str:
        if self.crs is None:
            return "Local coordinates, with no place on Earth. Grid in metres."
        code = f" ({self.crs.srs})" if self.crs.srs.upper().startswith("EPSG:") else ""
        unit = "metres" if metres_per_unit(self.crs) == 1 else self.crs.axis_info[0].unit_name
        return f"{self.crs.name}{code}. Grid in {unit}."


@dataclass(frozen=True, eq=False)
class View:
    """A frame of `size` points on paper, showing the map from `corner` at 1:`scale`."""

    corner: Floats
    size: Floats
    scale: float
    points_per_unit: float

    @classmethod
    def fitting(cls, bounds: Bounds, size: Floats, projection: Projection) -> View:
        """The largest round scale at which the bounds fit, with room for labels round them."""
        low, high = np.reshape(bounds, (2, 2))
        least = cls.least_scale(bounds, size, projection)
        power = 10 ** math.floor(math.log10(least))
        scale = next(power * step for step in STYLE.round_scales if power * step >= least)
        points_per_unit = projection.metres_per_unit * 1000 * mm / scale
        return cls((low + high - size / points_per_unit) / 2, size, scale, points_per_unit)

    @staticmethod
    def least_scale(bounds: Bounds, size: Floats, projection: Projection) -> float:
        """The denominator at which the bounds just fit."""
        low, high = np.reshape(bounds, (2, 2))
        extent_m = np.maximum((high - low) * projection.metres_per_unit, STYLE.least_extent_m)
        return float((extent_m * 1000 * mm / (size - 2 * STYLE.clear_mm * mm)).max())

    def centred_on(self, bounds: Bounds) -> View:
        middle = np.reshape(bounds, (2, 2)).mean(axis=0)
        return replace(self, corner=middle - self.size / self.points_per_unit / 2)

    @property
    def bounds(self) -> Bounds:
        west, south = self.corner
        east, north = self.corner + self.size / self.points_per_unit
        return west, south, east, north

    def on_paper(self, xy: Floats) -> Floats:
        return (xy - self.corner) * self.points_per_unit

    def has_room(self, spacing: float) -> bool:
        """Whether turbines at this spacing, in map units, can be labelled."""
        return spacing * self.points_per_unit >= _LABEL_ROOM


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

    def circle_radius(self, view: View) -> float:
        """On paper, that of the circles round the subject's markers, or 0 if it is not legible."""
        for layer in filter(_is_circles, self.layers):
            radius = float(np.median(layer.features.length)) / (2 * np.pi) * view.points_per_unit
            return radius if radius >= _LEAST_CIRCLE_RADIUS else 0.0
        return 0.0

    def legible_layers(self, view: View) -> list[MapLayer]:
        """Without circles that markers would cover."""
        has_circles = bool(self.circle_radius(view))
        return [layer for layer in self.layers if has_circles or not _is_circles(layer)]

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


def _is_circles(layer: MapLayer) -> bool:
    return isinstance(layer.spec.symbol, Fill) and layer.spec.symbol.round
