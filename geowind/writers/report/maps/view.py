"""What a printed map shows: its layers, its CRS, and its extent and scale.

Then what goes round it: the grid, latitude and longitude, the scale bar and the north arrow.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas

from geowind.frame import WGS84, Bounds, Frame, metres_per_unit, reproject, widened, within_180
from geowind.model.arrays import Floats
from geowind.writers.report.text import draw_text
from geowind.writers.shared.layer_spec import MapLayer, MapLayers, subject_of, usual_spacing
from geowind.writers.shared.page import COORDINATES_MM, NORTH_ARROW_MM, STRIP_MM, STYLE
from geowind.writers.shared.symbology import ACCENT, GREY, INK, WHITE, ByCategory, Fill, Marker
from geowind.writers.shared.text import coordinate, degrees_text, number, round_step, shortened

_LABEL_ROOM = 6.5 * mm
"""Turbines this far apart on paper can all be labelled."""
_LEAST_CIRCLE_RADIUS = 1.3 * mm
_REACH_PER_PERIMETER = 1 / 16
"""Points that do not set the extent still widen it, if they are this near."""
_MOST_CONTEXT_SHARE = 0.12
"""A map reaches out to what setbacks are kept from, but by no more than this share of its side."""

FRAME_CORNER = np.array([COORDINATES_MM, STRIP_MM]) * mm
"""The room to the left of a frame and below it."""
SURROUND = FRAME_CORNER + COORDINATES_MM * mm
"""With the room to its right and above it."""
_NARROW = 120 * mm
"""Below this width, a frame has no room for the name of its CRS."""
_SAMPLES = 33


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
        return (*self.corner, *(self.corner + self.size / self.points_per_unit))

    def on_paper(self, xy: Floats) -> Floats:
        return (xy - self.corner) * self.points_per_unit

    def has_room(self, spacing: float) -> bool:
        """Whether turbines at this spacing, in map units, can be labelled."""
        return spacing * self.points_per_unit >= _LABEL_ROOM

    def grid_lines(self, axis: int) -> Iterator[tuple[float, float]]:
        """Each grid line's coordinate on the map, and its distance along the frame."""
        step = round_step(STYLE.grid_step_mm * mm / self.points_per_unit)
        start, end = self.bounds[axis::2]
        for index in range(math.ceil(start / step), math.floor(end / step) + 1):
            yield index * step, (index * step - start) * self.points_per_unit

    def draw_grid(self, canvas: Canvas) -> None:
        width, height = self.size
        canvas.saveState()
        canvas.setStrokeColor(GREY, alpha=0.3)
        canvas.setLineWidth(0.25)
        canvas.lines([(x, 0, x, height) for _, x in self.grid_lines(0)])
        canvas.lines([(0, y, width, y) for _, y in self.grid_lines(1)])
        canvas.restoreState()


@dataclass(frozen=True, eq=False)
class Scene:
    """The layers, in the CRS of `projection`."""

    layers: MapLayers
    projection: Projection

    @classmethod
    def of(cls, layers: MapLayers, frame: Frame) -> Scene:
        projection = Projection.of(frame)
        if crs := projection.crs:
            layers = [replace(each, features=frame.to_crs(each.features, crs)) for each in layers]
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
        return tuple(shapely.total_bounds(shown))


def _is_circles(layer: MapLayer) -> bool:
    return isinstance(layer.spec.symbol, Fill) and layer.spec.symbol.round


def draw_surround(canvas: Canvas, view: View, projection: Projection, paper: str) -> None:
    """The frame with its coordinates, and the strip below it. The origin is the frame's corner."""
    width, height = view.size
    canvas.setStrokeColor(INK)
    canvas.setLineWidth(STYLE.frame_mm * mm)
    canvas.rect(0, 0, width, height)
    for axis, sides in enumerate(("EW", "NS")):
        grid = [(at, f"{coordinate(value)} {sides[0]}") for value, at in view.grid_lines(axis)]
        _draw_ticks(canvas, view, axis, grid, is_graticule=False)
        degrees = graticule_ticks(view, projection, axis, sides)
        _draw_ticks(canvas, view, axis, degrees, is_graticule=True)
    _draw_scale_bar(canvas, view, y=-8 * mm)
    right = width - NORTH_ARROW_MM * mm
    scale = f"Scale 1:{number(view.scale)} at {paper}"
    draw_text(canvas, right, -7.5 * mm, scale, STYLE.small_type, anchor=1)
    if width > _NARROW:
        caption = shortened(projection.caption, 90)
        draw_text(canvas, right, -11 * mm, caption, STYLE.small_type, anchor=1, colour=GREY)
    _draw_north_arrow(canvas, width - 3 * mm, -10.5 * mm, projection.north_deg)


def _draw_scale_bar(canvas: Canvas, view: View, y: float) -> None:
    points_per_m = 1000 * mm / view.scale
    length_m = round_step(STYLE.scale_bar_mm * mm / points_per_m)
    first_digit = f"{length_m:e}"[0]
    parts = 5 if first_digit == "5" else 4
    unit, unit_m = ("km", 1000) if length_m >= 2000 else ("m", 1)
    part = length_m * points_per_m / parts
    canvas.setLineWidth(0.5)
    for index in range(parts):
        canvas.setFillColor(WHITE if index % 2 else INK)
        canvas.rect(index * part, y, part, 1.3 * mm, fill=1)
    if parts == 4:
        parts_per_label = 2
    elif part > 6 * mm:
        parts_per_label = 1
    else:
        parts_per_label = parts
    for index in range(0, parts + 1, parts_per_label):
        text = f"{index * length_m / parts / unit_m:g}"
        draw_text(canvas, index * part, y - 2.2 * mm, text, STYLE.small_type, anchor=0.5)
    draw_text(canvas, parts * part + 1.5 * mm, y + 0.65 * mm, unit, STYLE.small_type)


def _draw_north_arrow(canvas: Canvas, x: float, y: float, north_deg: float) -> None:
    """It points to true north, which may lean from the grid."""
    canvas.saveState()
    canvas.translate(x, y)
    canvas.rotate(-north_deg)
    for side, colour in ((-1, INK), (1, WHITE)):
        half = canvas.beginPath()
        half.moveTo(0, 2.4 * mm)
        half.lineTo(side * 1.9 * mm, -3.8 * mm)
        half.lineTo(0, -2.4 * mm)
        half.close()
        canvas.setFillColor(colour)
        canvas.setLineJoin(1)
        canvas.drawPath(half, fill=1)
    draw_text(canvas, 0, 4 * mm, "N", 8, anchor=0.5, bold=True)
    canvas.restoreState()


def _draw_ticks(
    canvas: Canvas, view: View, axis: int, ticks: Iterable[tuple[float, str]], *, is_graticule: bool
) -> None:
    """The grid's along the bottom or the left of the frame, and degrees along the side opposite."""
    canvas.saveState()
    canvas.rotate(90 * axis)
    outwards = 1 if axis == 1 else -1
    start, end = 0.0, 2.0
    if is_graticule:  # It has no lines on the map, so its ticks cross the frame.
        outwards = -outwards
        start, end = -1.2 * mm, 0.7 * mm
        canvas.translate(0, outwards * view.size[1 - axis])
        canvas.setStrokeColor(ACCENT)
    colour = ACCENT if is_graticule else GREY
    for along, text in ticks:
        canvas.line(along, start * outwards, along, end * outwards)
        if 7 * mm < along < view.size[axis] - 7 * mm:
            size = STYLE.coordinate_type
            draw_text(canvas, along, size * outwards, text, size, anchor=0.5, colour=colour)
    canvas.restoreState()


def graticule_ticks(
    view: View, projection: Projection, axis: int, sides: str
) -> Iterator[tuple[float, str]]:
    """Round longitudes along the top (axis 0), or latitudes up the right, and where each falls."""
    if projection.crs is None:
        return
    along = np.linspace(0, view.size[axis], _SAMPLES)
    on_paper = np.tile(view.size, (_SAMPLES, 1))
    on_paper[:, axis] = along
    xy = view.corner + on_paper / view.points_per_unit
    angle_deg = np.unwrap(reproject(xy, projection.crs, WGS84)[:, axis], period=360)
    if not (np.diff(angle_deg) > 0).all():  # Near a pole, the grid may lie any way round.
        return
    least_s = 3600 * np.ptp(angle_deg) * STYLE.graticule_step_mm * mm / view.size[axis]
    steps_s = STYLE.graticule_steps_s
    step_s = next((step for step in steps_s if step >= least_s), steps_s[-1])
    first = math.ceil(angle_deg[0] * 3600 / step_s)
    last = math.floor(angle_deg[-1] * 3600 / step_s)
    for tick_deg in np.arange(first, last + 1) * step_s / 3600:
        text = degrees_text(float(within_180(tick_deg)), sides, seconds=step_s < 60)
        yield float(np.interp(tick_deg, angle_deg, along)), text
