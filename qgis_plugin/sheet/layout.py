"""Puts a map sheet together, and brings the project's print layouts up to date with a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayout,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QRectF

from ..declared import declaration
from ..edits import edited_layer
from ..results import layers_in, layers_of, name_in_result, results_among, summary_of
from .figures import (
    FIGURE_NAMES,
    FIGURES,
    HIDES_COSTS,
    add_key_figures,
    add_title_block,
    key_figures,
    set_variables,
    show_variables,
)
from .input_styles import quiet_styles
from .legend import LEGEND, add_entries, add_legend, fit, overflows
from .maps import CREDIT, MAP, add_inset, add_map, ground_of, least_units_per_mm


@dataclass(frozen=True)
class SheetOptions:
    """`typed` holds the texts that the user gave for the title block."""

    paper: str
    orientation: str
    hide_costs: bool
    typed: Mapping[str, str]


def print_layout(
    project: QgsProject,
    folder: Path,
    shown: Sequence[QgsMapLayer],
    options: SheetOptions,
    feedback: QgsProcessingFeedback,
) -> QgsPrintLayout:
    """A sheet of a loaded result. `shown` are the map's layers, from the top down."""
    summary = summary_of(folder)
    own = layers_of(project, folder)
    framed = _framed(folder, own)
    ground = ground_of(framed)
    figure_rows = len(key_figures(summary, hide_costs=options.hide_costs))
    page = min(_pages(options, figure_rows), key=lambda page: least_units_per_mm(page, ground))

    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(*page.size))
    layout.setCustomProperty(HIDES_COSTS, "yes" if options.hide_costs else "no")
    set_variables(layout, summary, own)
    map_item = add_map(layout, page, shown, framed[0].crs(), ground)
    if styles := quiet_styles(shown, summary):
        map_item.setKeepLayerStyles(True)
        map_item.setLayerStyleOverrides(styles)
    has_inset = add_inset(layout, QRectF(*page.inset), map_item)
    add_key_figures(layout, QRectF(*page.figures))
    add_title_block(layout, page, options.typed, CREDIT if has_inset else "")
    for name in add_legend(layout, QRectF(*page.legend), map_item):
        feedback.pushWarning(
            f"The legend has no room for the classes of {name}. Untick a layer, or use A3."
        )
    return layout


def _pages(options: SheetOptions, figure_rows: int) -> list[Any]:
    """The engine's plan for each way up that will do."""
    pages = declaration().sheet.pages
    figure_rows = min(figure_rows, max(page.figure_rows for page in pages))
    return [
        page
        for page in pages
        if (page.paper, page.figure_rows) == (options.paper, figure_rows)
        and options.orientation in (page.orientation, "auto")
    ]


def _framed(folder: Path, layers: Sequence[QgsMapLayer]) -> list[QgsMapLayer]:
    """The layers to which the map is fitted."""
    names = {listed.name for listed in layers_in(folder) if listed.sets_extent}
    framed = [
        layer for layer in layers if name_in_result(layer) in names and layer.featureCount() != 0
    ]
    return framed or list(layers)


def refresh_layouts(project: QgsProject, folder: Path, added: Sequence[QgsMapLayer]) -> None:
    """After an update. `added` are the result's new layers, which each map sheet gets too."""
    ticked = project.layerTreeRoot().checkedLayers()
    for layout in project.layoutManager().printLayouts():
        if _result_shown(layout) == folder:
            _add_layers(layout, [layer for layer in added if layer in ticked])
            _refresh(layout, folder)


def refresh_if_current(layout: QgsLayout) -> None:
    folder = _result_shown(layout)
    if folder is not None and not edited_layer(layout.project(), folder):
        _refresh(layout, folder)


def _result_shown(layout: QgsLayout) -> Path | None:
    """The topmost result on a layout's main map."""
    map_item = layout.referenceMap()
    if map_item is None:
        return None
    return next(iter(results_among(map_item.layersToRender())), None)


def _refresh(layout: QgsLayout, folder: Path) -> None:
    set_variables(layout, summary_of(folder), layers_of(layout.project(), folder))
    names = layout.itemById(FIGURE_NAMES)
    figures = layout.itemById(FIGURES)
    are_labels = isinstance(names, QgsLayoutItemLabel) and isinstance(figures, QgsLayoutItemLabel)
    if are_labels and "[%" not in figures.text():  # The first release wrote plain text.
        show_variables(names, figures)
    layout.refresh()
    legend = layout.itemById(LEGEND)
    if isinstance(legend, QgsLayoutItemLegend) and overflows(legend):
        fit(legend)


def _add_layers(layout: QgsLayout, added: Sequence[QgsMapLayer]) -> None:
    """Each goes beneath the layers that lie above it in the project."""
    map_item = layout.itemById(MAP)
    if not (isinstance(map_item, QgsLayoutItemMap) and map_item.keepLayerSet()):
        return
    order = layout.project().layerTreeRoot().layerOrder()
    layers = map_item.layers()
    for layer in added:
        above = order[: order.index(layer)]
        places = (place for place, other in enumerate(layers, 1) if other in above)
        layers.insert(max(places, default=0), layer)
    map_item.setLayers(layers)
    legend = layout.itemById(LEGEND)
    if isinstance(legend, QgsLayoutItemLegend) and not legend.autoUpdateModel():
        add_entries(legend, added)
