"""What all of the plugin's algorithms share."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtGui import QIcon

Parameters = dict[str, Any]


def icon() -> QIcon:
    return QIcon(str(Path(__file__).parents[1] / "icon.svg"))


class Algorithm(QgsProcessingAlgorithm):
    changes_project = False

    def __init__(self, name: str, title: str, about: str) -> None:
        super().__init__()
        self._name = name
        self._title = title
        self._about = about

    def createInstance(self) -> Algorithm:
        return type(self)()  # type: ignore[call-arg]

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return self._title

    def shortHelpString(self) -> str:
        return self._about

    def icon(self) -> QIcon:
        return icon()

    def tags(self) -> list[str]:
        return ["wind", "farm", "turbine", "geowind"]

    def flags(self) -> Any:
        """Only the main thread may change the project."""
        if self.changes_project:
            return super().flags() | QgsProcessingAlgorithm.Flag.FlagNoThreading
        return super().flags()

    def createCustomParametersWidget(self, parent: Any = None) -> Any:
        from ..gui.dialog import GroupedDialog

        return GroupedDialog(self.create(), parent)

    def validateInputCrs(self, parameters: Parameters, context: Any) -> bool:
        """The engine reprojects every layer, so QGIS need not warn that they differ."""
        return True
