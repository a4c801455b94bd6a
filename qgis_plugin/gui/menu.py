"""The plugin's menu and toolbar, and the opening of a project file in its dialog."""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QFileDialog, QMenu, QProgressDialog

from ..declared import DeclaredOption, declaration
from ..engine import EngineRun
from ..results import named_result, run_name, summary_of
from ..sheet.layout import refresh_if_current

_HEADLINES = 3
_MESSAGE_S = 15


class Menu:
    def __init__(self, iface: Any, icon: QIcon) -> None:
        self._iface = iface
        self._menu = QMenu("geowind", iface.mainWindow())
        self._menu.setIcon(icon)
        self._toolbar = iface.addToolBar("geowind")
        self._toolbar.setObjectName("geowind")
        self._toolbar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.actions: dict[str, QAction] = {}
        for name in (*declaration().commands, "compare", "mapsheet"):
            self._add(name, f"{_algorithm(name).displayName()}…", partial(self.open_dialog, name))
        self._menu.addSeparator()
        self._add("update-now", "Update result", self.update_now)
        self._add("update", "Update with other settings…", partial(self.open_dialog, "update"))
        self._add("open", "Open a project file…", self._ask_for_project)
        main = declaration().main_command
        for name, text, picture in (
            (main, main.capitalize(), icon),
            ("update-now", "Update", QgsApplication.getThemeIcon("/mActionRefresh.svg")),
            ("mapsheet", "Map sheet", QgsApplication.getThemeIcon("/mActionNewLayout.svg")),
        ):
            self.actions[name].setIcon(picture)
            self.actions[name].setIconText(text)
            self._toolbar.addAction(self.actions[name])
        iface.pluginMenu().addMenu(self._menu)
        iface.layoutDesignerOpened.connect(self._refresh_designer)

    def remove(self) -> None:
        self._iface.layoutDesignerOpened.disconnect(self._refresh_designer)
        self._iface.pluginMenu().removeAction(self._menu.menuAction())
        self._menu.deleteLater()
        self._toolbar.deleteLater()

    def open_dialog(self, name: str) -> Any:
        dialog = _algorithm(name).createCustomParametersWidget(self._iface.mainWindow())
        dialog.show()
        return dialog

    def open_project(self, path: str) -> Any:
        """Open the dialog of the file's command, filled in from the file."""
        try:
            command, parameters = _read_project(path)
        except QgsProcessingException as error:
            self._tell_of_error(str(error))
            return None
        dialog = self.open_dialog(command)
        dialog.open_values(parameters)
        return dialog

    def update_now(self) -> None:
        """Update without a dialog. The window is blocked meanwhile, so no edit can be lost."""
        project = QgsProject.instance()
        progress = QProgressDialog("Updating the result", "Cancel", 0, 0, self._iface.mainWindow())
        progress.setWindowTitle("geowind")
        progress.setWindowModality(Qt.WindowModality.ApplicationModal)
        feedback = _Collector(progress)
        progress.canceled.connect(feedback.cancel)
        progress.show()
        context = QgsProcessingContext()
        context.setProject(project)
        results, _ = _algorithm("update").run({}, context, feedback)
        progress.hide()
        progress.deleteLater()
        if feedback.errors:
            self._tell_of_error(feedback.errors[0])
        elif results:
            self._tell_of_update(results["OUT"], feedback.warnings)

    def _tell_of_update(self, out: str, warnings: list[str]) -> None:
        project = QgsProject.instance()
        folder = named_result(project, out)
        summary = summary_of(folder)
        figures = [f"{label}: {text}" for label, text in summary["key_figures"]]
        breaches = len(summary.get("breaches", ()))
        counts = {"Breaches": breaches, "Warnings": len(warnings)}
        parts = [f"Updated {run_name(project, folder)}"]
        parts += [f"{label}: {count}" for label, count in counts.items() if count]
        headline = ". ".join([*parts, *figures[:_HEADLINES], ""]).strip()
        level = Qgis.MessageLevel.Warning if breaches or warnings else Qgis.MessageLevel.Success
        details = "<br>".join(map(html.escape, [*warnings, "", *figures]))
        bar = self._iface.messageBar()
        bar.pushMessage("geowind", html.escape(headline), details, level, _MESSAGE_S)

    def _tell_of_error(self, message: str) -> None:
        level = Qgis.MessageLevel.Critical
        self._iface.messageBar().pushMessage("geowind", html.escape(message), level, 0)

    def _add(self, name: str, text: str, act: Callable[[], Any]) -> None:
        action = self._menu.addAction(text)
        action.setObjectName(f"geowind-{name}")
        action.setToolTip(f"geowind: {text.rstrip('…')}")
        action.triggered.connect(lambda: act())
        self.actions[name] = action

    def _ask_for_project(self) -> None:
        window = self._iface.mainWindow()
        start = QgsProject.instance().homePath()
        kinds = "Project files (*.toml)"
        path, _ = QFileDialog.getOpenFileName(window, "Open a project file", start, kinds)
        if path:
            self.open_project(path)

    def _refresh_designer(self, designer: Any) -> None:
        """The result may have been updated in a terminal since the layout was last open."""
        if designer.layout() is not None:
            refresh_if_current(designer.layout())


class _Collector(QgsProcessingFeedback):
    """Shows each stage, and keeps the warnings and errors for the message bar."""

    def __init__(self, progress: QProgressDialog) -> None:
        super().__init__()
        self._progress = progress
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def setProgressText(self, text: str) -> None:
        self._progress.setLabelText(text)

    def pushWarning(self, warning: str) -> None:
        self.warnings.append(warning)

    def reportError(self, error: str, fatalError: bool = False) -> None:
        self.errors.append(error)


def _algorithm(name: str) -> Any:
    return QgsApplication.processingRegistry().algorithmById(f"geowind:{name}")


def _read_project(path: str) -> tuple[str, dict[str, Any]]:
    """The file's command, and its values by parameter. The engine reads and checks the file."""
    with EngineRun((), QgsProcessingFeedback()) as run:
        run.call(["qgis-project", path])
    project = run.events["project"]
    command = declaration().commands.get(project["command"])
    if command is None:
        raise QgsProcessingException(
            f"{path} is for {project['command']}, which has no dialog. "
            f'In a terminal, run: geowind run "{path}"'
        )
    parameters: dict[str, Any] = {}
    for option in command.options:
        if option.name in project["values"]:
            parameters.update(_as_parameters(option, project["values"][option.name]))
    return command.name, parameters


def _as_parameters(option: DeclaredOption, value: Any) -> dict[str, Any]:
    if option.companion is not None:
        is_number = isinstance(value, (int, float))
        is_file = not is_number and value not in option.choices
        is_companion = is_file if option.may_be_file else is_number
        return {option.companion if is_companion else option.parameter: value}
    if option.kind == "setbacks":
        value = [cell for row in value for cell in row]
    elif isinstance(value, list) and option.kind not in ("layers", "choices"):
        value = ":".join(dict.fromkeys(f"{end:.10g}" for end in value))
    return {option.parameter: value}
