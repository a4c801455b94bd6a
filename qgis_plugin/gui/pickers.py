"""The plugin's own widgets for Processing's dialogs.

The pickers of layers can also take a file, a selection, and a distance for each layer. The pickers
of results offer those that are loaded by their names.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from processing.gui.wrappers import WidgetWrapper
from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsMapLayerProxyModel,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsGui, QgsMapLayerComboBox, QgsProcessingGui
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAbstractItemView,
    QCheckBox,
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..results import comparable_results, is_result, loaded_results, run_name, summary_of
from ..values import is_unset, setback_rows

_FILTERS = QgsMapLayerProxyModel.Filter
_FOLDER = Qt.ItemDataRole.UserRole


class PickerWrapper(WidgetWrapper):
    """A parameter's metadata names this class, a picker, and the picker's own keywords."""

    def __new__(cls, parameter: QgsProcessingParameterDefinition, dialog: Any, *_: Any, **__: Any):  # type: ignore[no-untyped-def]
        """The modeller and the batch table keep QGIS's widgets, which link to other steps."""
        registry = QgsGui.processingGuiRegistry()
        if type(dialog).__name__ == "ModelerParametersDialog":
            step = (dialog.model, dialog.childId)
            native = registry.createModelerParameterWidget(*step, parameter, dialog.context)
        elif type(dialog).__name__ == "BatchAlgorithmDialog":
            batch = QgsProcessingGui.WidgetType.Batch
            native = registry.createParameterWidgetWrapper(parameter, batch)
        else:
            return super().__new__(cls)
        native.setDialog(dialog)
        return native

    def createWidget(self, picker: str, **details: Any) -> QWidget:
        pickers = (LayerChoice, LayerRows, ResultChoice, ResultList)
        return next(kind for kind in pickers if kind.__name__ == picker)(**details)

    def setValue(self, value: Any) -> None:
        self.widget.set_value(value)

    def value(self) -> Any:
        return self.widget.value()


def _fill_row(parent: QWidget, stretched: QWidget, *others: QWidget) -> None:
    row = QHBoxLayout(parent)
    row.setContentsMargins(0, 0, 0, 0)
    row.addWidget(stretched, 1)
    for widget in others:
        row.addWidget(widget)


def _browser(tip: str, browse: Callable[[], None]) -> QToolButton:
    button = QToolButton()
    button.setText("…")
    button.setToolTip(tip)
    button.clicked.connect(browse)
    return button


def _loaded(source: Any) -> QgsMapLayer | None:
    """The project's layer with this id or name, or else the one that shows this whole file."""
    if isinstance(source, QgsMapLayer):
        return source
    project = QgsProject.instance()
    wanted = QgsProcessingUtils.normalizeLayerSource(str(source))
    showing = (
        layer
        for layer in project.mapLayers().values()
        if QgsProcessingUtils.normalizeLayerSource(layer.source()) == wanted
    )
    found = [project.mapLayer(str(source)), *project.mapLayersByName(str(source)), *showing]
    return next((layer for layer in found if layer is not None), None)


class LayerChoice(QWidget):
    """One layer or file, or none."""

    changed = pyqtSignal()

    def __init__(self, *, with_rasters: bool = False) -> None:
        super().__init__()
        self.layers = QgsMapLayerComboBox()
        rasters_and_polygons = _FILTERS.RasterLayer | _FILTERS.PolygonLayer
        self.layers.setFilters(rasters_and_polygons if with_rasters else _FILTERS.HasGeometry)
        self.layers.setAllowEmptyLayer(True)
        self.layers.setLayer(None)
        policy = QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        self.layers.setSizeAdjustPolicy(policy)
        self.selected_only = QCheckBox()
        self.selected_only.setToolTip("Use only the features that are selected in this layer.")
        _fill_row(self, self.layers, self.selected_only, _browser("Pick a file", self._browse))
        self._watched: QgsVectorLayer | None = None
        self.layers.currentIndexChanged.connect(self._follow_layer)
        self._offer_selection()

    def value(self) -> Any:
        layer = self.layers.currentLayer()
        if layer is None:
            return self.layers.currentText() or None
        if self.selected_only.isChecked():
            return QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)
        return layer.id()

    def set_value(self, value: Any) -> None:
        is_part = isinstance(value, QgsProcessingFeatureSourceDefinition)
        source = value.source.staticValue() if is_part else value
        layer = None if is_unset(source) else _loaded(source)
        self.layers.setLayer(layer)
        if self.layers.currentLayer() is None and not is_unset(source):
            text = layer.source() if layer is not None else str(source)
            self.layers.setAdditionalItems([text])
            self.layers.setCurrentIndex(self.layers.findText(text))
        self.selected_only.setChecked(is_part and value.selectedFeaturesOnly)
        self._offer_selection()

    def _browse(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "Pick a file", QgsProject.instance().homePath())
        if path:
            self.set_value(str(Path(path)))

    def _follow_layer(self) -> None:
        layer = self.layers.currentLayer()
        if layer is not self._watched:
            self.selected_only.setChecked(False)
            self._watched = layer
            if isinstance(layer, QgsVectorLayer):
                layer.selectionChanged.connect(self._offer_selection)
        self._offer_selection()
        self.changed.emit()

    def _offer_selection(self) -> None:
        """The box shows while there is a selection. Once ticked, only the user unticks it."""
        layer = self.layers.currentLayer()
        count = layer.selectedFeatureCount() if isinstance(layer, QgsVectorLayer) else 0
        self.selected_only.setText(f"Only the {count} selected")
        self.selected_only.setVisible(count > 0 or self.selected_only.isChecked())


class LayerRow(QWidget):
    def __init__(self, *, with_distance: bool) -> None:
        super().__init__()
        self.choice = LayerChoice()
        self.distance = QLineEdit()
        self.distance.setPlaceholderText("m, or 1.5tip")
        self.distance.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.distance.setFixedWidth(self.fontMetrics().horizontalAdvance("m, or 1.5tip") + 20)
        self.remove = QToolButton()
        self.remove.setIcon(QgsApplication.getThemeIcon("/symbologyRemove.svg"))
        self.remove.setToolTip("Remove this row")
        _fill_row(self, self.choice, self.distance, self.remove)
        self.distance.setVisible(with_distance)


class LayerRows(QWidget):
    """Any number of layers. The last row is always empty, and picking a layer in it adds one."""

    def __init__(self, *, with_distance: bool = False) -> None:
        super().__init__()
        self._with_distance = with_distance
        self.rows: list[LayerRow] = []
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        self._keep_an_empty_row()

    def value(self) -> list[Any] | None:
        """The cells in one flat list, as in a matrix. Half a setback is passed on, and refused."""
        cells = []
        for row in self.rows:
            layer = row.choice.value()
            distance = row.distance.text().strip()
            if layer is not None or distance:
                cells += [layer or "", distance] if self._with_distance else [layer]
        return cells or None

    def set_value(self, value: Any) -> None:
        for row in list(self.rows):
            self._remove(row)
        if is_unset(value):
            return
        if self._with_distance:
            pairs = setback_rows(value, lambda text: _loaded(text) is not None or _is_file(text))
        else:
            pairs = [[layer, ""] for layer in (value if isinstance(value, list) else [value])]
        for layer, distance in pairs:
            row = self.rows[-1]
            row.choice.set_value(layer)
            row.distance.setText(
                f"{distance:.10g}" if isinstance(distance, float) else str(distance)
            )

    def _keep_an_empty_row(self) -> None:
        if not self.rows or self.rows[-1].choice.value() is not None:
            row = LayerRow(with_distance=self._with_distance)
            self.rows.append(row)
            self.layout().addWidget(row)
            row.choice.changed.connect(self._keep_an_empty_row)
            row.remove.clicked.connect(self._remove_clicked_row)
        for row in self.rows:
            row.remove.setEnabled(row is not self.rows[-1])

    def _remove_clicked_row(self) -> None:
        self._remove(self.sender().parent())

    def _remove(self, row: LayerRow) -> None:
        self.rows.remove(row)
        row.hide()
        row.deleteLater()
        self._keep_an_empty_row()


def _is_file(source: str) -> bool:
    return Path(source.partition("|")[0]).exists()


def _caption(folder: Path) -> str:
    if not is_result(folder):
        return str(folder)
    return f"{run_name(QgsProject.instance(), folder)}: {summary_of(folder)['title']}"


def _ask_for_folder(parent: QWidget) -> str:
    start = QgsProject.instance().homePath()
    return str(QFileDialog.getExistingDirectory(parent, "Pick the folder of a result", start))


class ResultChoice(QWidget):
    """One result. `default` says which the algorithm takes if none is picked."""

    def __init__(self, *, default: str) -> None:
        super().__init__()
        self._results = QComboBox()
        self._results.addItem(default, None)
        for folder in loaded_results(QgsProject.instance()):
            self._results.addItem(_caption(folder), str(folder))
        browse = _browser("Pick the folder of a result that is not loaded", self._browse)
        _fill_row(self, self._results, browse)

    def value(self) -> str | None:
        return self._results.currentData() or None

    def set_value(self, value: Any) -> None:
        if is_unset(value):
            self._results.setCurrentIndex(0)
            return
        if self._results.findData(str(value)) < 0:
            self._results.addItem(_caption(Path(value)), str(value))
        self._results.setCurrentIndex(self._results.findData(str(value)))

    def _browse(self) -> None:
        if folder := _ask_for_folder(self):
            self.set_value(folder)


class ResultList(QWidget):
    """Several results, in an order."""

    def __init__(self) -> None:
        super().__init__()
        self._results = QListWidget()
        self._results.setDragDropMode(QAbstractItemView.DragDropMode.InternalMove)
        hint = QLabel("The others are measured against the first. Drag to change the order.")
        hint.setWordWrap(True)
        browse = QPushButton("Add a folder…")
        browse.clicked.connect(self._browse)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._results)
        column.addWidget(hint)
        column.addWidget(browse, 0, Qt.AlignmentFlag.AlignLeft)
        self.set_value(None)

    def value(self) -> list[str]:
        items = [self._results.item(row) for row in range(self._results.count())]
        ticked = [item for item in items if item.checkState() == Qt.CheckState.Checked]
        # An empty list would stand for all that are loaded. One result is refused as too few.
        return [item.data(_FOLDER) for item in ticked or items[:1]]

    def set_value(self, value: Any) -> None:
        self._results.clear()
        loaded = [str(folder) for folder in comparable_results(QgsProject.instance())]
        given = value if isinstance(value, list) else [value]
        ticked = loaded if is_unset(value) else [str(folder) for folder in given]
        for folder in dict.fromkeys([*ticked, *loaded]):
            self._add(folder, is_ticked=folder in ticked)

    def _add(self, folder: str, *, is_ticked: bool) -> None:
        item = QListWidgetItem(_caption(Path(folder)), self._results)
        item.setData(_FOLDER, folder)
        item.setToolTip(folder)
        item.setCheckState(Qt.CheckState.Checked if is_ticked else Qt.CheckState.Unchecked)

    def _browse(self) -> None:
        if folder := _ask_for_folder(self):
            self._add(folder, is_ticked=True)
