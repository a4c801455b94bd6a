"""Processing's own dialog, with a short main page and the other parameters grouped by subject."""

from __future__ import annotations

from typing import Any

from processing.gui.AlgorithmDialog import AlgorithmDialog
from qgis.core import QgsProcessingAlgorithm, QgsProcessingFeedback
from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import QFormLayout, QGroupBox, QLabel, QScrollArea, QVBoxLayout, QWidget

from ..parameters import NEEDED, SUBJECT
from .pickers import PickerWrapper

_LABEL_LETTERS = 30
_SIZE_IN_LINES = (62, 52)
"""The width and height of a dialog with many parameters, in lines of text."""


class GroupedDialog(AlgorithmDialog):
    def __init__(self, algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> None:
        super().__init__(algorithm, parent=parent)
        self._opened: dict[str, tuple[Any, Any]] = {}
        self.subjects: dict[str, QgsCollapsibleGroupBoxBasic] = {}
        self._regroup()
        if self.subjects:
            line = self.fontMetrics().height()
            wanted = self.size().expandedTo(QSize(*(n * line for n in _SIZE_IN_LINES)))
            self.resize(wanted.boundedTo(self.screen().availableSize() * 0.9))

    def open_values(self, parameters: dict[str, Any]) -> None:
        """Show a project file's values, and unfold each subject in which it sets one.

        A widget may round a number, or lack a choice such as the CRS "local". So the file's own
        value is used until the user changes the widget.
        """
        self.setParameters(parameters)
        wrappers = self.mainWidget().wrappers
        for name, value in parameters.items():
            self._opened[name] = (wrappers[name].parameterValue(), value)
            definition = self.algorithm().parameterDefinition(name)
            subject = definition.metadata().get(SUBJECT)
            if subject and value != definition.defaultValue():
                self.subjects[subject].setCollapsed(False)

    def createProcessingParameters(self, *arguments: Any, **keywords: Any) -> dict[str, Any]:
        parameters = dict(super().createProcessingParameters(*arguments, **keywords))
        for name, (shown, exact) in self._opened.items():
            if name in parameters and parameters[name] == shown:
                parameters[name] = exact
        return parameters

    def createFeedback(self) -> QgsProcessingFeedback:
        """Processing would log a run that the user cancelled as "Execution failed"."""
        feedback = super().createFeedback()
        report_error = feedback.reportError
        is_cancelled = feedback.isCanceled

        def report_unless_cancelled(*arguments: Any, **keywords: Any) -> None:
            if not is_cancelled():
                report_error(*arguments, **keywords)

        feedback.reportError = report_unless_cancelled
        return feedback

    def _regroup(self) -> None:
        """Move Processing's widgets from its two long columns into forms."""
        panel = self.mainWidget()
        for advanced in panel.findChildren(QGroupBox):
            advanced.hide()
        scrolled = panel.findChild(QScrollArea).widget()
        page = QWidget(scrolled)
        column = QVBoxLayout(page)
        column.setContentsMargins(0, 0, 0, 0)
        forms = {None: _form()}
        column.addLayout(forms[None])
        for definition in self.algorithm().parameterDefinitions():
            subject = definition.metadata().get(SUBJECT)
            if subject not in forms:
                forms[subject] = _form()
                box = QgsCollapsibleGroupBoxBasic(subject)
                box.setLayout(forms[subject])
                column.addWidget(box)
                self.subjects[subject] = box
            self._add_row(forms[subject], panel.wrappers[definition.name()])
        scrolled.layout().insertWidget(0, page)
        for box in self.subjects.values():
            box.setCollapsed(True)

    def _add_row(self, form: QFormLayout, wrapper: Any) -> None:
        definition = wrapper.parameterDefinition()
        is_own = isinstance(wrapper, PickerWrapper)
        widget = wrapper.widget if is_own else wrapper.wrappedWidget()
        label = wrapper.label if is_own else wrapper.wrappedLabel()
        if label is None:  # A check box is its own label.
            label = QLabel()
        else:
            label.setText(definition.description())  # Nearly all would end in "[optional]".
            label.setToolTip(definition.toolTip())
        font = label.font()
        font.setBold(bool(definition.metadata().get(NEEDED)))
        label.setFont(font)
        label.setWordWrap(True)
        label.setFixedWidth(_LABEL_LETTERS * self.fontMetrics().averageCharWidth())
        form.addRow(label, widget)


def _form() -> QFormLayout:
    form = QFormLayout()
    form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    form.setLabelAlignment(Qt.AlignmentFlag.AlignLeft)
    form.setVerticalSpacing(4)
    return form
