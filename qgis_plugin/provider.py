"""Registers the algorithms with QGIS."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms.base import icon
from .algorithms.check import CheckInstallation
from .declared import declaration


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geowind"

    def name(self) -> str:
        return "geowind"

    def icon(self) -> QIcon:
        return icon()

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(CheckInstallation())
        declared = declaration()
        if not declared.commands:  # The check says how to install the plugin.
            return

        from .algorithms.commands import CompareResults, JobAlgorithm, UpdateResult
        from .algorithms.map_sheet import MapSheet

        for command in declared.commands.values():
            self.addAlgorithm(JobAlgorithm(command))
        self.addAlgorithm(UpdateResult(declared.update))
        self.addAlgorithm(CompareResults(declared.compare))
        self.addAlgorithm(MapSheet())


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self.menu: Any = None

    def initProcessing(self) -> None:
        """qgis_process calls this alone; the desktop calls `initGui`."""
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None and declaration().commands:
            from .gui.menu import Menu

            self.menu = Menu(self._iface, icon())

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
            self.menu = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("geowind")
            self._provider = None
