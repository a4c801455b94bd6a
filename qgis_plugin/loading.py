"""Loads a result's layers, and keeps them in step with their files through an update.

They come styled, in order, and in a group and under a name of their own. What the user makes of
them is not lost when the engine rewrites the files.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar
from xml.etree.ElementTree import canonicalize

from qgis.core import (
    QgsDataProvider,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
    QgsReadWriteContext,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from .results import (
    RUN_NAME,
    ResultLayer,
    layers_in,
    layers_of,
    name_in_result,
    new_run_name,
    run_name,
    summary_of,
)

_MOST_OPEN_ROWS = 8
"""A longer legend starts folded, so that the Layers panel shows the whole result."""
_BLANK_RASTER = (
    '<VRTDataset rasterXSize="1" rasterYSize="1">'
    '<VRTRasterBand dataType="Float32" band="1"><NoDataValue>0</NoDataValue></VRTRasterBand>'
    "</VRTDataset>"
)
_EARLIER_STYLE = "Before the update"
_AS_LOADED = "geowind/style"
"""A property of a layer: the fingerprint of the style that geowind gave it."""


def titled(title: str, run: str) -> str:
    """A layer picker shows no groups, so each layer bears the name of its run."""
    return f"{title} ({run})"


def load_on_completion(folder: Path, context: QgsProcessingContext) -> None:
    project = context.project()
    if project is None:
        return
    summary = summary_of(folder)
    waiting = (details.postProcessor() for details in context.layersToLoadOnCompletion().values())
    pending = [finisher.run for finisher in waiting if isinstance(finisher, _Finisher)]
    run = new_run_name(project, folder, summary.get("command", "result"), pending)
    for place, listed in enumerate(layers_in(folder)):
        details = QgsProcessingContext.LayerDetails(titled(listed.title, run), project, listed.name)
        details.forceName = True
        is_grouped = hasattr(details, "groupName")  # From QGIS 3.32 on, Processing does this.
        if is_grouped:
            details.groupName = titled(summary["title"], run)
            details.layerSortKey = -place
        details.setPostProcessor(_Finisher(listed, run, is_grouped=is_grouped))
        context.addLayerToLoadOnCompletion(listed.source, details)


def load_missing(project: QgsProject, folder: Path, wanted: list[ResultLayer]) -> list[QgsMapLayer]:
    """Load those of a result's layers that the project lacks, and return them."""
    loaded = layers_of(project, folder)
    names = {name_in_result(layer) for layer in loaded}
    run = next(filter(None, (layer.customProperty(RUN_NAME) for layer in loaded)), None)
    run = run or new_run_name(project, folder, summary_of(folder).get("command", "result"), ())
    added = []
    for listed in wanted:
        if listed.name not in names:
            layer_type = QgsRasterLayer if listed.is_raster else QgsVectorLayer
            layer = layer_type(listed.source, titled(listed.title, run))
            project.addMapLayer(layer, False)
            _apply_stored_style(layer, run)
            _put_in_group(project, layer, listed, run)
            _show_as_listed(project, layer, listed)
            added.append(layer)
    return added


def _group_of(project: QgsProject, folder: Path, run: str) -> QgsLayerTreeGroup:
    """The group that holds the run's layers, wherever the user moved it, or else a new one."""
    root = project.layerTreeRoot()
    for node in root.findLayers():
        is_of_run = node.layer() is not None and node.layer().customProperty(RUN_NAME) == run
        if is_of_run and node.parent().customProperty(RUN_NAME) == run:
            return node.parent()
    group = root.insertGroup(0, titled(summary_of(folder)["title"], run))
    group.setCustomProperty(RUN_NAME, run)
    return group


def _put_in_group(project: QgsProject, layer: QgsMapLayer, listed: ResultLayer, run: str) -> None:
    folder = listed.path.parent
    group = _group_of(project, folder, run)
    order = [other.name for other in layers_in(folder)]
    above = order[: order.index(listed.name)]
    place = 0
    for number, node in enumerate(group.children(), 1):
        other = None if isinstance(node, QgsLayerTreeGroup) else node.layer()
        if other is not None and name_in_result(other) in above:
            place = number
    earlier = project.layerTreeRoot().findLayer(layer.id())
    group.insertLayer(place, layer)
    if earlier is not None:
        earlier.parent().removeChildNode(earlier)


def _show_as_listed(project: QgsProject, layer: QgsMapLayer, listed: ResultLayer) -> None:
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is None:
        return
    node.setItemVisibilityChecked(listed.visible)
    is_short = not listed.is_raster and len(layer.renderer().legendSymbolItems()) <= _MOST_OPEN_ROWS
    is_open = listed.visible and is_short
    node.setExpanded(not is_open)  # The panel reacts only to a change.
    node.setExpanded(is_open)


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    """Processing loads layers without their stored styles, and ticks them all."""

    _waiting: ClassVar[set[_Finisher]] = set()
    """QGIS holds only the C++ half of each; without this, Python would drop its own."""

    def __init__(self, listed: ResultLayer, run: str, *, is_grouped: bool) -> None:
        super().__init__()
        self._waiting.add(self)
        self.run = run
        self._listed = listed
        self._is_grouped = is_grouped

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        project = context.project()
        _apply_stored_style(layer, self.run)
        if not self._is_grouped:
            _put_in_group(project, layer, self._listed, self.run)
        elif (node := project.layerTreeRoot().findLayer(layer.id())) is not None:
            node.parent().setCustomProperty(RUN_NAME, self.run)
        _show_as_listed(project, layer, self._listed)
        self._waiting.discard(self)


@contextmanager
def released(project: QgsProject, folder: Path) -> Iterator[None]:
    """Let go of a result's files, then open them again as they are by then.

    The layers stay the same objects, so that layouts, themes and joins keep pointing at them.
    """
    layers = layers_of(project, folder)
    sources = {layer.id(): layer.source() for layer in layers}
    editing = [layer for layer in layers if layer.isEditable()]
    for layer in editing:
        layer.rollBack()  # Nothing is lost: the edits were saved.
    for layer in layers:
        if isinstance(layer, QgsRasterLayer):  # Windows cannot replace a file that is open.
            _open(layer, _BLANK_RASTER)
    try:
        yield
    finally:
        for layer_id, source in sources.items():
            _reopen(project, project.mapLayer(layer_id), source)
        for layer in editing:
            layer.startEditing()


def follow_update(
    project: QgsProject, folder: Path, listed_before: set[str], feedback: QgsProcessingFeedback
) -> list[QgsMapLayer]:
    """Renew the styles, and load and return the layers that are new.

    A layer that the user took out of the project stays out.
    """
    listed = layers_in(folder)
    names = {entry.name for entry in listed}
    run = run_name(project, folder)
    loaded = layers_of(project, folder)
    for layer in loaded:
        if name_in_result(layer) in names and _renew_style(layer, run):
            feedback.pushWarning(
                f"Your style of {layer.name()} would hide some of its new features, so it was "
                f'replaced. It is kept under Styles > "{_EARLIER_STYLE}".'
            )
    if not loaded:
        return []
    new = [entry for entry in listed if entry.name not in listed_before]
    return load_missing(project, folder, new)


def _open(layer: QgsMapLayer, source: str) -> None:
    layer.setDataSource(
        source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions()
    )


def _reopen(project: QgsProject, layer: QgsMapLayer | None, source: str) -> None:
    if layer is None:
        return
    if isinstance(layer, QgsVectorLayer):
        layer.removeSelection()  # The rows are numbered afresh.
        layer.reload()
        _open(layer, source)
        if not layer.isValid():
            project.removeMapLayer(layer)
    elif Path(source).exists():
        _open(layer, source)
    else:
        project.removeMapLayer(layer)


def _apply_stored_style(layer: QgsMapLayer, run: str) -> None:
    layer.loadDefaultStyle()  # This may clear the layer's properties, so they come after it.
    layer.setCustomProperty(RUN_NAME, run)
    layer.setCustomProperty(_AS_LOADED, _fingerprint(layer))
    layer.triggerRepaint()


def _renew_style(layer: QgsMapLayer, run: str) -> bool:
    """Follow an update, whose classes may differ. Return whether the user's style had to yield.

    A style that the user changed stays as long as it draws every feature.
    """
    as_loaded = layer.customProperty(_AS_LOADED)
    is_users = bool(as_loaded) and as_loaded != _fingerprint(layer)
    if is_users and _draws_everything(layer):
        return False
    if is_users:
        layer.styleManager().removeStyle(_EARLIER_STYLE)
        layer.styleManager().addStyleFromLayer(_EARLIER_STYLE)
    _apply_stored_style(layer, run)
    return is_users


def _fingerprint(layer: QgsMapLayer) -> str:
    """Qt writes attributes in any order, so the XML is made canonical first."""
    categories = QgsMapLayer.StyleCategory.Symbology | QgsMapLayer.StyleCategory.Labeling
    document = QDomDocument()
    layer.exportNamedStyle(document, QgsReadWriteContext(), categories)
    style = canonicalize(document.toString(), strip_text=True)
    return hashlib.sha256(style.encode()).hexdigest()


def _draws_everything(layer: QgsMapLayer) -> bool:
    if not isinstance(layer, QgsVectorLayer) or layer.renderer() is None:
        return True
    renderer = layer.renderer().clone()
    for item in renderer.legendSymbolItems():  # A class that is merely unticked still counts.
        renderer.checkLegendSymbolItem(item.ruleKey(), True)
    context = QgsRenderContext()
    scopes = QgsExpressionContextUtils.globalProjectLayerScopes(layer)
    context.setExpressionContext(QgsExpressionContext(scopes))
    renderer.startRender(context, layer.fields())
    try:
        for feature in layer.getFeatures():
            context.expressionContext().setFeature(feature)
            if not renderer.willRenderFeature(feature, context):
                return False
        return True
    finally:
        renderer.stopRender(context)
