"""QML styles, which QGIS 3.22 and later apply when they open a layer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from geowind.writers.shared import symbology
from geowind.writers.shared.layer_spec import MapLayer
from geowind.writers.shared.overlays import FADED_SHARE, OPACITY, Overlay
from geowind.writers.shared.symbology import ByCategory, ByRanges, Fill, Line, Marker, Symbol
from geowind.writers.shared.text import fit_for_xml

_QGIS_VERSION = "3.22.0"
_SMALLEST_MARKER_MM = 1.1
_MARKER_SHARE_OF_SPACING = 0.7
_LABEL_ROOM_MM = 4.0
"""Features this far apart on the screen are labelled."""
_LINE_LABEL_STEP_MM = 120
_LABEL_PLACEMENTS = {Marker: "6", Line: "2", Fill: "0"}
"""QGIS's codes for the cartographic order round a point, along a line, and round a centroid."""

_SYMBOL_TYPES = {"SimpleMarker": "marker", "SimpleLine": "line", "SimpleFill": "fill"}
_EXPRESSION_PROPERTY = "3"
_JUST_BELOW = 1e-6
"""QGIS's steps hold their upper end, and ours their lower."""


def layer_style(layer: MapLayer, renamed: Mapping[str, str] | None = None) -> str:
    """The QML document for a layer. `renamed` gives the names that its fields have in the file."""
    root = Element("qgis", version=_QGIS_VERSION, styleCategories="Symbology|Labeling")
    writer = _StyleWriter(layer, renamed or {})
    root.append(writer.renderer())
    repels_labels = isinstance(layer.spec.symbol, Line) and layer.spec.role != "context"
    if layer.spec.labels or repels_labels:
        root.set("labelsEnabled", "1")
        root.append(writer.labelling())
    return fit_for_xml(tostring(root, encoding="unicode"))


def write_raster_style(path: Path, overlay: Overlay) -> None:
    """Write the QML document for a raster, with the colours that it has on the other maps."""
    scale = overlay.scale
    if isinstance(scale, symbology.SteppedScale):
        shader = steps_shader(scale)
        high = scale.starts[-1]
    else:
        shader = ramp_shader(scale, fades=overlay.spec.fades)
        high = scale.high
    shader.set("minimumValue", repr(scale.low))
    shader.set("maximumValue", repr(high))
    root = Element("qgis", version=_QGIS_VERSION, styleCategories="Symbology")
    renderer = SubElement(
        SubElement(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band="1",
        opacity=f"{OPACITY:.3f}",
        classificationMin=repr(scale.low),
        classificationMax=repr(high),
    )
    SubElement(renderer, "rastershader").append(shader)
    path.write_text(tostring(root, encoding="unicode"), encoding="utf-8")


class _StyleWriter:
    """Makes the parts of one layer's QML. A class refers to its symbol by its place in a list."""

    def __init__(self, layer: MapLayer, renamed: Mapping[str, str]) -> None:
        self._layer = layer
        self._renamed = renamed
        self._symbols = Element("symbols")

    def renderer(self) -> Element:
        spec = self._layer.spec
        style = self._layer.style
        if isinstance(style, ByCategory):
            renderer = self._categorised(style)
        elif isinstance(style, ByRanges):
            if spec.role == "subject" and not style.missing:
                added_by_hand = symbology.LegendEntry("New, with no yield yet", spec.symbol)
                style = replace(style, missing=added_by_hand)
            # A graduated renderer would hide the features that have no value.
            renderer = self._rule_based(style) if style.missing else self._graduated(style)
        else:
            renderer = Element("renderer-v2", type="singleSymbol")
            self._add_symbol(style.symbol)
        renderer.append(self._symbols)
        return renderer

    def _field(self, name: str) -> str:
        return self._renamed.get(name, name)

    def _categorised(self, style: ByCategory) -> Element:
        renderer = Element("renderer-v2", type="categorizedSymbol", attr=self._field(style.field))
        categories = SubElement(renderer, "categories")
        for category in style.categories:
            # QGIS compares values as text, in which it gives a whole number no decimals.
            value = category.value
            text = value if isinstance(value, str) else str(value).removesuffix(".0")
            entry = SubElement(categories, "category", value=text, label=category.label)
            entry.attrib |= {"symbol": self._add_symbol(category.symbol), "render": "true"}
        return renderer

    def _graduated(self, style: ByRanges) -> Element:
        renderer = Element("renderer-v2", type="graduatedSymbol", attr=self._field(style.field))
        renderer.set("graduatedMethod", "GraduatedColor")
        ranges = SubElement(renderer, "ranges")
        for band in style.ranges:
            ends = {"lower": repr(band.low), "upper": repr(band.high)}
            symbol = self._add_symbol(band.symbol)
            label = style.long_label.format(band.label)
            SubElement(ranges, "range", ends, symbol=symbol, label=label, render="true")
        return renderer

    def _rule_based(self, style: ByRanges) -> Element:
        renderer = Element("renderer-v2", type="RuleRenderer")
        rules = SubElement(renderer, "rules")
        field = f'"{self._field(style.field)}"'
        for index, band in enumerate(style.ranges):
            above = ">" if index else ">="
            within = f"{field} {above} {band.low} AND {field} <= {band.high}"
            label = style.long_label.format(band.label)
            symbol = self._add_symbol(band.symbol)
            SubElement(rules, "rule", filter=within, label=label, symbol=symbol)
        if style.missing:
            symbol = self._add_symbol(style.missing.symbol)
            is_missing = f"{field} IS NULL"
            SubElement(rules, "rule", filter=is_missing, label=style.missing.label, symbol=symbol)
        return renderer

    def _add_symbol(self, symbol: Symbol) -> str:
        """Add a symbol to the list, and return its name there."""
        if isinstance(symbol, Marker):
            element = self._marker(symbol)
        elif isinstance(symbol, Line):
            element = self._line(symbol)
        else:
            element = fill_symbol(symbol)
        name = str(len(self._symbols))
        element.set("name", name)
        self._symbols.append(element)
        return name

    def _marker(self, marker: Marker) -> Element:
        """The subject's markers shrink at small scales, so as not to cover each other."""
        element = simple_symbol(
            "SimpleMarker",
            name=marker.shape,
            color=rgba(marker.colour),
            size=str(marker.size_mm),
            outline_color=rgba(marker.edge),
            outline_width=str(symbology.MARKER_EDGE_MM),
        )
        if self._layer.spec.role == "subject":
            room_mm = 1000 * _MARKER_SHARE_OF_SPACING * self._layer.spacing_m
            fitting = f"clamp({_SMALLEST_MARKER_MM}, {room_mm:.0f} / @map_scale, {marker.size_mm})"
            # The legend has no geometry, and shows the full size.
            size = f"if($geometry IS NULL, {marker.size_mm}, {fitting})"
            set_by_expression(element[0], "size", size)
        return element

    def _line(self, line: Line) -> Element:
        element = simple_symbol(
            "SimpleLine",
            line_color=rgba(line.colour),
            line_width=str(line.drawn_width_mm),
            line_style="dot" if line.dotted else "solid",
            capstyle="round",
            joinstyle="round",
        )
        if line.double:
            element.append(stripe_layer(opacity=1))
        style = self._layer.style
        if isinstance(style, ByCategory) and style.dotted:
            is_dotted = self._expression(style.dotted)
            set_by_expression(element[0], "outlineStyle", f"if({is_dotted}, 'dot', 'solid')")
        if isinstance(style, ByCategory) and style.double:
            is_double = self._expression(style.double)
            width = f"if({is_double}, {symbology.DOUBLE_LINE_MM}, {line.width_mm})"
            set_by_expression(element[0], "outlineWidth", width)
            stripe = stripe_layer(opacity=0)
            set_by_expression(stripe, "outlineColor", f"if({is_double}, 'white', 'transparent')")
            element.append(stripe)
        return element

    def _expression(self, condition: symbology.Condition) -> str:
        value = quoted(condition.value) if isinstance(condition.value, str) else condition.value
        return f'"{self._field(condition.field)}" {condition.operator} {value}'

    def labelling(self) -> Element:
        """Labels with a white halo, once there is room. Lines without labels only repel them."""
        labels = self._layer.spec.labels
        major = self._layer.spec.has_major_labels
        labelling = Element("labeling", type="simple")
        settings = SubElement(labelling, "settings")
        # QGIS ignores an obstacle that names no field.
        field = self._field(labels.field if labels else self._layer.features.columns[0])
        text_style = label_text(field, major=major)
        if labels and labels.suffix:
            text_style.set("fieldName", f'"{field}" || {quoted(labels.suffix)}')
            text_style.set("isExpression", "1")
        settings.append(text_style)
        is_line = isinstance(self._layer.spec.symbol, Line)
        SubElement(
            settings,
            "placement",
            placement=_LABEL_PLACEMENTS[type(self._layer.spec.symbol)],
            placementFlags="1",  # on a line, not beside it
            offsetType="1",  # measured from the edge of the symbol
            dist="0.3",
            distUnits="MM",
            repeatDistance=str(_LINE_LABEL_STEP_MM if is_line else 0),
            repeatDistanceUnits="MM",
            priority="10" if major else "5",
        )
        rendering = SubElement(
            settings,
            "rendering",
            drawLabels="1" if labels else "0",
            scaleVisibility="0",
            obstacle="1",
            obstacleFactor="2" if labels and not is_line else "1",
        )
        if labels and not major and not is_line:
            rendering.set("scaleVisibility", "1")
            rendering.set("scaleMin", "0")
            rendering.set("scaleMax", f"{1000 * self._layer.spacing_m / _LABEL_ROOM_MM:.0f}")
        return labelling


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def label_text(field: str, *, major: bool) -> Element:
    style = Element(
        "text-style",
        fieldName=field,
        isExpression="0",
        fontFamily="Arial",
        fontSize="9" if major else "7",
        fontSizeUnit="Point",
        fontWeight="75" if major else "50",
        namedStyle="Bold" if major else "Regular",
        textColor=rgba(symbology.INK),
        textOpacity="1",
    )
    SubElement(
        style,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.7",
        bufferSizeUnits="MM",
        bufferOpacity="0.9",
        bufferColor=rgba(symbology.WHITE),
    )
    return style


def fill_symbol(fill: Fill) -> Element:
    return simple_symbol(
        "SimpleFill",
        style="solid" if fill.colour else "no",
        color=rgba(fill.colour or symbology.WHITE, fill.opacity),
        outline_style="dash" if fill.dashed else "solid",
        outline_color=rgba(fill.edge),
        outline_width=str(fill.edge_mm),
    )


def stripe_layer(opacity: float) -> Element:
    """The symbol layer that makes a wide line look double."""
    colour = rgba(symbology.WHITE, opacity)
    return simple_symbol("SimpleLine", line_color=colour, line_width=str(symbology.STRIPE_MM))[0]


def simple_symbol(kind: str, **properties: str) -> Element:
    """A symbol whose first child is its one symbol layer."""
    symbol = Element("symbol", type=_SYMBOL_TYPES[kind], alpha="1")
    symbol_layer = SubElement(symbol, "layer", {"class": kind, "enabled": "1"})
    options = SubElement(symbol_layer, "Option", type="Map")
    for name, value in properties.items():
        SubElement(options, "Option", type="QString", name=name, value=value)
    return symbol


def set_by_expression(symbol_layer: Element, name: str, expression: str) -> None:
    """Let an expression set one property of a symbol layer."""
    properties = symbol_layer.find("data_defined_properties/Option/Option")
    if properties is None:
        holder = SubElement(symbol_layer, "data_defined_properties")
        collection = SubElement(holder, "Option", type="Map")
        properties = SubElement(collection, "Option", type="Map", name="properties")
    rule = SubElement(properties, "Option", type="Map", name=name)
    SubElement(rule, "Option", type="bool", name="active", value="true")
    SubElement(rule, "Option", type="QString", name="expression", value=expression)
    SubElement(rule, "Option", type="int", name="type", value=_EXPRESSION_PROPERTY)


def rgba(colour: str, opacity: float = 1.0) -> str:
    return ",".join(map(str, (*symbology.channels_of(colour), round(255 * opacity))))


def ramp_shader(scale: symbology.ColourScale, *, fades: bool) -> Element:
    shader = Element("colorrampshader", colorRampType="INTERPOLATED")
    shares = np.union1d(np.linspace(0, 1, len(scale.colours)), [FADED_SHARE]).tolist()
    for share, colour in zip(shares, symbology.hex_colours(scale.colours, shares), strict=True):
        value = scale.value_at(share)
        alpha = "0" if fades and share == 0 else "255"
        SubElement(shader, "item", value=repr(value), label=f"{value:g}", color=colour, alpha=alpha)
    return shader


def steps_shader(scale: symbology.SteppedScale) -> Element:
    shader = Element("colorrampshader", colorRampType="DISCRETE")
    ends = [repr(start - _JUST_BELOW) for start in scale.starts] + ["inf"]
    under = f"Under {scale.low:g}"
    SubElement(shader, "item", value=ends[0], label=under, color=symbology.WHITE, alpha="0")
    for end, label, colour in zip(ends[1:], scale.labels, scale.colours, strict=True):
        SubElement(shader, "item", value=end, label=label, color=colour, alpha="255")
    return shader
