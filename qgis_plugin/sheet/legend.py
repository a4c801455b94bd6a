"""The sheet's legend: what the map shows, and nothing else, fitted to its box."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import (
    QgsBasicNumericFormat,
    QgsColorRampLegendNode,
    QgsColorRampLegendNodeSettings,
    QgsFeatureRequest,
    QgsLayerTreeLayer,
    QgsLayout,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsRasterSymbolLegendNode,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF, QSizeF
from qgis.PyQt.QtGui import QImage, QPainter
from qgis.PyQt.QtWidgets import QStyleOptionGraphicsItem

from ..results import RUN_NAME, layers_in, name_in_result, result_of
from .items import STYLE, as_text, font, place
from .maps import extent_in

LEGEND = "Legend"
_USERS = "Other layers"
_ROOM = "geowind/room"
"""A property of the legend: the width and the height that it may take."""
_FONT_SIZES = [STYLE.key_type - step / 2 for step in range(6)]
_COLUMN_MM = 54.0
_PATCH_MM = 6.0
_RAMP_MM = 9.0
_STYLES = QgsLegendStyle.Style


def add_legend(layout: QgsLayout, box: QRectF, map_item: QgsLayoutItemMap) -> list[str]:
    """Return the names of the layers whose classes there was no room for."""
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(map_item)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().removeAllChildren()
    legend.setLegendFilterByMapEnabled(True)
    legend.setBackgroundEnabled(False)
    legend.setBoxSpace(0)
    legend.setColumnSpace(5)
    legend.setSymbolWidth(_PATCH_MM)
    legend.setColumnCount(max(1, int(box.width() // _COLUMN_MM)))
    legend.setCustomProperty(_ROOM, f"{box.width()} {box.height()}")
    place(layout, legend, LEGEND, box)
    add_entries(legend, map_item.layers())
    return fit(legend)


def add_entries(legend: QgsLayoutItemLegend, layers: Sequence[QgsMapLayer]) -> None:
    """List layers: the result's, and then the user's. QGIS hides the classes that are out of view.

    Layers of one row come before those with a heading, under which they would seem to belong.
    """
    root = legend.model().rootGroup()
    for layer in layers:
        title = _title(layer, legend.linkedMap())
        if title is None:
            continue
        if result_of(layer) is not None:
            group = root
        else:
            group = root.findGroup(_USERS) or root.addGroup(_USERS)
        place_in_group = sum(
            isinstance(node, QgsLayerTreeLayer)
            and (_is_one_row(node.layer()) or not _is_one_row(layer))
            for node in group.children()
        )
        node = group.insertLayer(place_in_group, layer)
        node.setCustomProperty("legend/title-label", as_text(title))
        if not isinstance(layer, QgsVectorLayer):
            _keep_only_colours(legend, node)


def _is_one_row(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and isinstance(
        layer.renderer(), QgsSingleSymbolRenderer
    )


def fit(legend: QgsLayoutItemLegend) -> list[str]:
    """Shrink the text until all fits. Failing that, list the longest layers by name alone."""
    width, height = map(float, str(legend.customProperty(_ROOM)).split())
    shortened: list[str] = []
    while True:
        for size in _FONT_SIZES:
            _set_size(legend, size)
            needed = _measure(legend)
            if needed.height() <= height and needed.width() <= width:
                return shortened
        model = legend.model()
        nodes = model.rootGroup().findLayers()
        longest = max(nodes, key=lambda node: len(model.layerLegendNodes(node)), default=None)
        if longest is None or len(model.layerLegendNodes(longest)) <= 1:
            return shortened
        shortened.append(longest.layer().name())
        QgsMapLayerLegendUtils.setLegendNodeOrder(longest, [])
        model.refreshLayerLegend(longest)


def overflows(legend: QgsLayoutItemLegend) -> bool:
    room = legend.customProperty(_ROOM)
    return bool(room) and _measure(legend).height() > float(str(room).split()[1])


def _title(layer: QgsMapLayer, map_item: QgsLayoutItemMap) -> str | None:
    """What the legend calls a layer, or None to leave it out."""
    folder = result_of(layer)
    name = str(layer.name())
    if folder is None:
        return name if _is_on_map(layer, map_item) else None
    for listed in layers_in(folder):
        if listed.name == name_in_result(layer) and not listed.in_legend:
            return None
    return name.removesuffix(f" ({layer.customProperty(RUN_NAME)})")


def _is_on_map(layer: QgsMapLayer, map_item: QgsLayoutItemMap) -> bool:
    if not (layer.isSpatial() and layer.isInScaleRange(map_item.scale())):
        return False
    shown = extent_in(map_item, layer.crs()) or map_item.extent()
    if not isinstance(layer, QgsVectorLayer):
        return bool(layer.extent().intersects(shown))
    request = QgsFeatureRequest(shown).setFlags(QgsFeatureRequest.Flag.ExactIntersect)
    return any(True for _ in layer.getFeatures(request.setLimit(1)))


def _keep_only_colours(legend: QgsLayoutItemLegend, node: QgsLayerTreeLayer) -> None:
    """A raster's rows such as "Band 1 (Gray)" tell a reader nothing, and its ramp is too tall."""
    model = legend.model()
    kept = []
    for number, row in enumerate(model.layerOriginalLegendNodes(node)):
        if isinstance(row, QgsColorRampLegendNode):
            QgsMapLayerLegendUtils.setLegendNodeColorRampSettings(node, number, _rounded(row))
            QgsMapLayerLegendUtils.setLegendNodeSymbolSize(
                node, number, QSizeF(_PATCH_MM, _RAMP_MM)
            )
            kept.append(number)
        elif isinstance(row, QgsRasterSymbolLegendNode) and not row.data(0).startswith("Band "):
            kept.append(number)
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, kept)
    model.refreshLayerLegend(node)


def _rounded(ramp: QgsColorRampLegendNode) -> QgsColorRampLegendNodeSettings:
    """The ramp's settings, with its ends to four figures."""
    figures = QgsBasicNumericFormat()
    figures.setRoundingType(QgsBasicNumericFormat.RoundingType.SignificantFigures)
    figures.setNumberDecimalPlaces(4)
    settings = QgsColorRampLegendNodeSettings(ramp.settings())
    settings.setNumericFormat(figures)
    return settings


def _set_size(legend: QgsLayoutItemLegend, size: float) -> None:
    share = size / _FONT_SIZES[0]
    for heading in (_STYLES.Group, _STYLES.Subgroup):
        legend.setStyleFont(heading, font(size, bold=True))
        legend.setStyleMargin(heading, QgsLegendStyle.Side.Top, 2.2 * share**2)
    legend.setStyleFont(_STYLES.SymbolLabel, font(size))
    legend.setStyleMargin(_STYLES.Symbol, QgsLegendStyle.Side.Top, 1.1 * share**2)
    legend.setSymbolHeight(2.8 * share)
    legend.setLineSpacing(0.3)


def _measure(legend: QgsLayoutItemLegend) -> QSizeF:
    """A legend learns what is in view only while it is painted."""
    image = QImage(1, 1, QImage.Format.Format_ARGB32)
    painter = QPainter(image)
    try:
        legend.paint(painter, QStyleOptionGraphicsItem(), None)
        if hasattr(legend.model(), "waitForHitTestBlocking"):  # From QGIS 3.32 on.
            legend.model().waitForHitTestBlocking()
    finally:
        painter.end()
    legend.adjustBoxSize()
    return legend.rect().size()
