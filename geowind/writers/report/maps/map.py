"""A printed map of the design. Sizes are in points, unless their names say otherwise.

Its labels stand beside points and along lines, clear of each other, of symbols and of the frame.
"""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from PIL import Image
from reportlab.lib.units import mm
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

from geowind.frame import Bounds, Geometries
from geowind.model.arrays import Flags, Floats
from geowind.writers.report.maps.symbols import draw_areas, draw_lines, draw_marker
from geowind.writers.report.maps.view import FRAME_CORNER, SURROUND, Scene, View, draw_surround
from geowind.writers.report.text import draw_text, text_width
from geowind.writers.shared import symbology
from geowind.writers.shared.layer_spec import MapLayer
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.symbology import ACCENT, INK, WHITE, Fill, Line, Marker, Symbol
from geowind.writers.shared.text import shortened

_FINEST_DETAIL = 0.05
_FULL_RADIUS = 1.2 * mm
"""Of the subject's markers. Where they crowd they shrink, and the other symbols with them."""
_LEAST_RADIUS = 1.3
_RADIUS_PER_SPACING = 0.4
_LEAST_LABELLED_RADIUS = 0.6 * mm
_MAJOR_MARGIN = 1.2
"""A marker with a major label stays this much larger than the subject's as they shrink."""
_CASING = 1.3
"""The radius of a white rim, against that of its marker."""
_SHARE_OF_CIRCLE = 0.62
"""A marker keeps within the circle round it, such as a rotor's sweep, where that is legible."""
_WIDEST_AVOIDED_CIRCLE = 4 * mm
_MANY_POINTS = 400
_MOST_INK = 0.015
"""A dense network of lines is drawn thinner, so as to cover about this share of the map."""
_PLAIN_RADIUS = 1.5
_MOST_PIXELS_PER_POINT = 1.6

_LONGEST_LABEL = 24
_SIDES = np.array([[1, 1], [-1, 1], [1, -1], [-1, -1], [1, 0], [-1, 0], [0, 1], [0, -1]])
"""Where a label may stand beside its point, in the order that cartographers prefer."""
_GAPS = (0.8, 3.0, 5.5)
"""Between a symbol and its label. A wider gap is tried once all the sides have been."""
_CROSSING_COST = 20
"""A label goes this many places down the order of preference to avoid crossing one line."""
_CONFUSION_COST = 200
_LINE_TYPE_SIZE = 6.5
_REPEAT = 330.0
"""A long line is labelled again after this many points."""
_LEAST_LINE_PER_LABEL = 2.5
_SHIFTS = (0.0, 0.12, -0.12, 0.24, -0.24, 0.36, -0.36)
"""Where a label's own place is taken, it moves along the line by these shares of its stretch."""
_LEAST_STRAIGHTNESS = 0.85


@dataclass(frozen=True)
class _MapLabel:
    """The text for a symbol of this radius, at a position on paper."""

    text: str
    major: bool
    xy: Floats
    radius: float

    @property
    def type_size(self) -> float:
        return 8.5 if self.major else 6.5

    @property
    def size(self) -> tuple[float, float]:
        return text_width(self.text, self.type_size, bold=self.major), 0.8 * self.type_size

    def draw(self, canvas: Canvas, x: float, y: float) -> None:
        draw_text(canvas, x, y, self.text, self.type_size, anchor=0.5, bold=self.major, halo=True)


class PrintedMap(Flowable):
    """A framed map with its grid, and below it a scale bar, the CRS and a north arrow.

    `details` are the extents of closer maps, to be outlined and named. On a `plain` map, points
    are small dots without labels.
    """

    def __init__(
        self,
        scene: Scene,
        view: View,
        overlays: Sequence[Overlay] = (),
        details: Mapping[str, Bounds] | None = None,
        *,
        plain: bool = False,
        paper: str = "A4",
    ) -> None:
        super().__init__()
        self.scene = scene
        self.view = view
        self.overlays = overlays
        self.paper = paper
        self.details = details or {}
        self.plain = plain
        self.width, self.height = view.size + SURROUND
        fitting_radius = _RADIUS_PER_SPACING * scene.spacing * view.points_per_unit
        self._radius = float(np.clip(fitting_radius, _LEAST_RADIUS, _FULL_RADIUS))
        self._shrinkage = self._radius / _FULL_RADIUS
        self._circle_radius = scene.circle_radius(view)

    def draw(self) -> None:
        canvas = self.canv
        canvas.translate(*FRAME_CORNER)
        canvas.saveState()
        window = canvas.beginPath()
        window.rect(0, 0, *self.view.size)
        canvas.clipPath(window, stroke=0)
        canvas.setLineJoin(1)
        if self.overlays:
            self._draw_overlays()
        layers = self.scene.legible_layers(self.view)
        # The grid lies over the filled areas at the bottom of the map, and under all else.
        while layers and _is_filled(layers[0].spec.symbol):
            self._draw_layer(layers.pop(0))
        self.view.draw_grid(canvas)
        for layer in layers:
            self._draw_layer(layer)
        if not self.plain:
            self._draw_details()
            self._draw_line_labels(taken=self._draw_labels())
        canvas.restoreState()
        draw_surround(canvas, self.view, self.scene.projection, self.paper)

    def _draw_overlays(self) -> None:
        """From the bottom up, as one picture that is as fine as the finest of them calls for."""
        view = self.view
        projection = self.scene.projection
        side_m = view.size.max() / view.points_per_unit * projection.metres_per_unit
        cells = side_m / min(overlay.grid.cell_m for overlay in self.overlays)
        stepped = [each for each in self.overlays if isinstance(each.scale, symbology.SteppedScale)]
        most = _MOST_PIXELS_PER_POINT * view.size.max()
        pixels = int(most if stepped else np.clip(2 * cells, most / 2, most))
        pictures = [each.picture(projection.crs, view.bounds, pixels) for each in self.overlays]
        paper = Image.new("RGB", pictures[0].size, "white")
        for picture in pictures:
            paper.paste(picture, mask=picture)
        must_match_legend = any(overlay.spec.legend for overlay in stepped)
        image = ImageReader(paper if must_match_legend else _as_jpeg(paper))
        self.canv.drawImage(image, 0, 0, *view.size)

    def _lines(self, layer: MapLayer, rows: list[int] | slice = slice(None)) -> Geometries:
        """The lines or rings in the frame, on paper, without detail too fine to print."""
        shapes = shapely.transform(layer.features.geometry.to_numpy()[rows], self.view.on_paper)
        lines = shapely.get_parts(shapely.simplify(shapes, _FINEST_DETAIL, preserve_topology=False))
        if isinstance(layer.spec.symbol, Fill):
            lines = shapely.get_rings(lines)
        in_frame = shapely.intersects(shapely.envelope(lines), shapely.box(0, 0, *self.view.size))
        return np.asarray(lines[in_frame])

    def _anchors_in_frame(self, layer: MapLayer) -> dict[int, Floats]:
        """Positions on paper, by the row of their feature."""
        xy = self.view.on_paper(layer.anchors)
        in_frame = ((xy > 0) & (xy < self.view.size)).all(axis=1)
        return {row: xy[row] for row in np.flatnonzero(in_frame).tolist()}

    def _draw_layer(self, layer: MapLayer) -> None:
        if isinstance(layer.spec.symbol, Marker):
            self._draw_markers(layer)
            return
        rows_by_symbol: dict[Symbol, list[int]] = {}
        for row, symbol in enumerate(layer.symbols):
            rows_by_symbol.setdefault(symbol, []).append(row)
        for symbol in sorted(rows_by_symbol, key=_drawing_order):
            lines = self._lines(layer, rows_by_symbol[symbol])
            if isinstance(symbol, Line):
                weight = min(1.0, 0.25 + self._shrinkage)
                if layer.spec.role == "context":
                    weight = self._thinning(lines, symbol.width_mm)
                draw_lines(self.canv, lines, symbol, weight=weight)
            elif isinstance(symbol, Fill):
                weight = 0.6 if self.plain or self.details else 1.0
                weight *= self._thinning(lines, symbol.edge_mm)
                draw_areas(self.canv, lines, symbol, weight=weight)

    def _thinning(self, lines: Geometries, width_mm: float) -> float:
        ink = shapely.length(lines).sum() * width_mm * mm / self.view.size.prod()
        return float(np.clip(_MOST_INK / max(ink, 1e-9), 0.25, 1.0))

    def _draw_casings(self, subject: MapLayer) -> None:
        """A white rim parts a turbine from a dark substation that it overlaps."""
        assert isinstance(subject.spec.symbol, Marker)
        radius = _CASING * self._marker_radius(subject, subject.spec.symbol)
        anchors = self._anchors_in_frame(subject)
        self.canv.setFillColor(WHITE)
        for layer in self.scene.layers:
            symbol = layer.spec.symbol
            if not (isinstance(symbol, Marker) and layer.spec.has_major_labels):
                continue
            half_side = self._marker_radius(layer, symbol)
            for beneath in self._anchors_in_frame(layer).values():
                for xy in anchors.values():
                    if np.abs(xy - beneath).max() < half_side + self._radius:
                        self.canv.circle(*xy, radius, stroke=0, fill=1)

    def _draw_markers(self, layer: MapLayer) -> None:
        if layer.spec.role == "subject" and not self.plain:
            self._draw_casings(layer)
        for row, (x, y) in self._anchors_in_frame(layer).items():
            symbol = layer.symbols[row]
            if self.plain:
                dot = Marker(INK, size_mm=2 * _PLAIN_RADIUS / mm)
                draw_marker(self.canv, x, y, dot, radius=min(self._radius, _PLAIN_RADIUS))
            elif isinstance(symbol, Marker):
                draw_marker(self.canv, x, y, symbol, radius=self._marker_radius(layer, symbol))

    def _marker_radius(self, layer: MapLayer, marker: Marker) -> float:
        full_radius = marker.size_mm / 2 * mm
        if layer.spec.has_major_labels:
            return float(min(full_radius, self._radius + _MAJOR_MARGIN))
        if layer.spec.role == "subject" and self._circle_radius:
            return float(min(self._shrinkage * full_radius, _SHARE_OF_CIRCLE * self._circle_radius))
        if layer.spec.role == "context":
            return float(full_radius * (0.5 if len(layer.features) > _MANY_POINTS else 1.0))
        return float(self._shrinkage * full_radius)

    def _detail_boxes(self) -> Floats:
        """The lower left and upper right corners of each detail map, on paper."""
        return self.view.on_paper(np.reshape(list(self.details.values()), (-1, 2, 2)))

    def _draw_details(self) -> None:
        self.canv.setStrokeColor(ACCENT)
        self.canv.setLineWidth(0.2 * mm)
        boxes = self._detail_boxes()
        for name, (low, high) in zip(self.details, boxes, strict=True):
            self.canv.rect(*low, *(high - low))
            x, y = np.clip(_clearest_corner(low, high, boxes), 6, self.view.size - 6)
            draw_text(self.canv, x, y, name, 10, anchor=0.5, colour=ACCENT, bold=True, halo=True)

    def _labels(self) -> list[_MapLabel]:
        """Those of all the features in the frame, with the major ones first."""
        labels = []
        rings = self._unlabelled_radii()
        for layer in reversed(self.scene.layers):
            if layer.spec.labels is None or isinstance(layer.spec.symbol, Line):
                continue
            major = layer.spec.labels.major
            texts = _label_texts(layer)
            for row, xy in self._anchors_in_frame(layer).items():
                symbol = layer.symbols[row]
                radius = 0.0
                if isinstance(symbol, Marker):
                    to_corner = 1.3 if symbol.shape == "square" else 1.0
                    radius = to_corner * self._marker_radius(layer, symbol)
                if layer.spec.role == "subject":
                    radius = max(radius, min(self._circle_radius, _WIDEST_AVOIDED_CIRCLE))
                radius = max(radius, rings.get(tuple(xy.round()), 0.0))
                labels.append(_MapLabel(texts[row], major, xy, radius))
        return sorted(labels, key=lambda label: not label.major)

    def _unlabelled_radii(self) -> dict[tuple[float, ...], float]:
        """By position, those of markers that may ring a labelled one, as a breach does."""
        return {
            tuple(xy.round()): self._marker_radius(layer, layer.spec.symbol)
            for layer in self.scene.layers
            if isinstance(layer.spec.symbol, Marker) and not (layer.spec.labels or layer.spec.role)
            for xy in self._anchors_in_frame(layer).values()
        }

    def _lines_to_avoid(self) -> Geometries:
        lines = [shapely.boundary(shapely.box(*self._detail_boxes().reshape(-1, 4).T))]
        for layer in self.scene.layers:
            symbol = layer.spec.symbol
            is_faint = layer.spec.role == "context" or _is_filled(symbol)
            if not (isinstance(symbol, Marker) or is_faint):
                lines.append(self._lines(layer))
        return np.concatenate(lines)

    def _draw_labels(self) -> list[shapely.Geometry]:
        """Major labels, and the others too if they have room and no closer map shows them.

        Returns the paper that they and their symbols take.
        """
        labels = self._labels()
        has_room = not self.details and self._radius > _LEAST_LABELLED_RADIUS
        shown = [label for label in labels if label.major or has_room]
        taken = [shapely.Point(label.xy).buffer(label.radius + 1, 2) for label in labels]
        if not shown:
            return taken
        middles = place_labels(
            np.array([label.xy for label in labels]),
            np.array([label.radius for label in labels]),
            np.array([label.size for label in shown]),
            lines=self._lines_to_avoid(),
            frame=self.view.size,
        )
        for label, middle in zip(shown, middles, strict=True):
            if np.isfinite(middle).all():
                label.draw(self.canv, *middle)
                half = np.divide(label.size, 2)
                taken.append(shapely.box(*(middle - half), *(middle + half)))
        return taken

    def _draw_line_labels(self, taken: list[shapely.Geometry]) -> None:
        """Along their lines. The widest lines choose first, and a bold line has bold labels."""
        for layer in self.scene.layers:
            line = layer.spec.symbol
            if layer.spec.labels is None or not isinstance(line, Line):
                continue
            texts = _label_texts(layer)
            orders = [_drawing_order(symbol) for symbol in layer.symbols]
            for row in np.argsort(orders, kind="stable").tolist():
                bold = orders[row] < _drawing_order(line)
                self._label_lines(self._lines(layer, [row]), texts[row], taken, bold=bold)

    def _label_lines(self, lines: Geometries, text: str, taken: list, *, bold: bool) -> None:
        size = (text_width(text, _LINE_TYPE_SIZE, bold=bold), _LINE_TYPE_SIZE)
        for x, y, turn_deg in _place_along_lines(lines, size, taken, self.view.size):
            self.canv.saveState()
            self.canv.translate(x, y)
            self.canv.rotate(turn_deg)
            draw_text(self.canv, 0, 0, text, _LINE_TYPE_SIZE, anchor=0.5, bold=bold, halo=True)
            self.canv.restoreState()


def _as_jpeg(picture: Image.Image) -> io.BytesIO:
    jpeg = io.BytesIO()
    picture.save(jpeg, "JPEG", quality=90, subsampling=0)
    jpeg.seek(0)
    return jpeg


def _label_texts(layer: MapLayer) -> list[str]:
    assert layer.spec.labels is not None
    return [shortened(name, _LONGEST_LABEL) + layer.spec.labels.suffix for name in layer.names]


def _is_filled(symbol: Symbol) -> bool:
    return isinstance(symbol, Fill) and symbol.colour is not None


def _drawing_order(symbol: Symbol) -> float:
    """Wide lines come first, so that they hide no narrow ones."""
    return -symbol.drawn_width_mm if isinstance(symbol, Line) else 0.0


def _clearest_corner(low: Floats, high: Floats, boxes: Floats) -> Floats:
    """A place for a box's name, just above or below a corner, that the fewest boxes cover."""
    heights = (high[1] + 6, low[1] - 6)
    places = np.array([(x, y) for y in heights for x in (low[0] + 3, high[0] - 3)])
    within = (places[:, None] > boxes[:, 0] - 4) & (places[:, None] < boxes[:, 1] + 4)
    covering_boxes = within.all(axis=2).sum(axis=1)
    return np.asarray(places[covering_boxes.argmin()])


def place_labels(
    xy: Floats, radii: Floats, sizes: Floats, *, lines: Geometries, frame: Floats
) -> Floats:
    """The middle of a label of each size, or NaN where there is no room. All are in points.

    The labels belong to the first points, and earlier ones choose first. Lines are avoided where
    that is possible.
    """
    count = len(sizes)
    # Each label has a candidate box on every side at every gap.
    sides = np.tile(_SIDES, (len(_GAPS), 1))
    reach = (radii[:count, None] + np.repeat(_GAPS, len(_SIDES))) / np.hypot(*sides.T)
    middles = xy[:count, None] + sides * (reach[..., None] + sizes[:, None] / 2)
    low = middles - sizes[:, None] / 2
    high = middles + sizes[:, None] / 2
    boxes = shapely.box(*low.reshape(-1, 2).T, *high.reshape(-1, 2).T)

    def hits(obstacles: Geometries) -> Floats:
        hit = shapely.STRtree(obstacles).query(boxes, predicate="intersects")[0]
        return np.bincount(hit, minlength=len(boxes)).reshape(count, len(sides)).astype(np.float64)

    cost = np.arange(len(sides)) + _CROSSING_COST * hits(lines)
    cost += _CONFUSION_COST * _is_beside_another(xy, radii, middles)
    symbols = shapely.buffer(shapely.points(xy), radii + 0.3, quad_segs=3)
    leaves_frame = ((low < 1) | (high > frame - 1)).any(axis=-1)
    cost[(hits(symbols) > 0) | leaves_frame] = np.inf
    placed = np.full((count, 2), np.nan)
    for index in range(count):
        best = cost[index].argmin()
        if np.isfinite(cost[index, best]):
            placed[index] = middles[index, best]
            overlapping = (low < high[index, best] + 1) & (high > low[index, best] - 1)
            cost[overlapping.all(axis=-1)] = np.inf
    return placed


def _is_beside_another(xy: Floats, radii: Floats, middles: Floats) -> Flags:
    """Where two symbols overlap, the places for one's label that lie on the other's side."""
    discs = shapely.buffer(shapely.points(xy), radii, quad_segs=3)
    own, other = shapely.STRtree(discs).query(discs[: len(middles)], predicate="intersects")
    to_own = np.linalg.norm(middles[own] - xy[own, None], axis=-1)
    to_other = np.linalg.norm(middles[own] - xy[other, None], axis=-1)
    is_beside = np.zeros(middles.shape[:2], dtype=bool)
    np.logical_or.at(is_beside, own, to_other < to_own)
    return is_beside


def _place_along_lines(
    lines: Geometries, size: tuple[float, float], taken: list[shapely.Geometry], frame: Floats
) -> list[tuple[float, float, float]]:
    """The middle and the turn in degrees of each label on some lines, upright and in the frame.

    The paper that they take is added to `taken`.
    """
    width, height = size
    inside = shapely.box(height, height, *(frame - height))
    pieces = shapely.get_parts(shapely.intersection(lines, inside))
    placed = []
    for line in pieces[shapely.length(pieces) > _LEAST_LINE_PER_LABEL * width]:
        count = max(1, round(line.length / _REPEAT))
        for index in range(count):
            for shift in _SHIFTS:
                along = (index + 0.5 + shift) * line.length / count
                stops = np.clip(along + np.array([-width, width]) / 2, 0, line.length)
                ends = shapely.get_coordinates(shapely.line_interpolate_point(line, stops))
                chord = shapely.LineString(ends)
                room = chord.buffer(height / 2 + 1, quad_segs=2)
                is_straight = chord.length > _LEAST_STRAIGHTNESS * width
                if is_straight and not shapely.intersects(room, taken).any():
                    east, north = ends[1] - ends[0]
                    turn_deg = (np.degrees(np.arctan2(north, east)) + 90) % 180 - 90
                    x, y = ends.mean(axis=0)
                    placed.append((x, y, turn_deg))
                    taken.append(room)
                    break
    return placed
