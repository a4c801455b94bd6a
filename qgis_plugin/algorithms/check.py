"""The "Check installation" algorithm."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterFile,
)

from ..declared import declaration
from ..engine import HOW_TO_INSTALL, find_engine, remember_engine, run_engine
from .base import Algorithm, Parameters


class CheckInstallation(Algorithm):
    def __init__(self) -> None:
        about = "Finds the geowind command, and checks that it starts and matches this plugin."
        super().__init__("check", "Check installation", about)

    def initAlgorithm(self, config: Any = None) -> None:
        engine = QgsProcessingParameterFile("ENGINE", "The geowind command", optional=True)
        engine.setHelp("Give it only if it is not found. Once it has worked, it is remembered.")
        self.addParameter(engine)
        self.addOutput(QgsProcessingOutputString("COMMAND", "Command"))
        self.addOutput(QgsProcessingOutputString("VERSION", "Version"))

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        given = self.parameterAsFile(parameters, "ENGINE", context)
        command = [given] if given else find_engine()
        shown = " ".join(command)
        lines: list[str] = []
        status = run_engine(
            [*command, "--version"], on_line=lines.append, is_cancelled=feedback.isCanceled
        )
        if status is None:
            return {}
        answer = lines[-1] if lines else "nothing"
        if status != 0 or not answer.startswith("geowind"):
            raise QgsProcessingException(
                f"{shown} is not a working geowind. It said: {answer}\n{HOW_TO_INSTALL}"
            )
        if given:
            remember_engine(command)
        version = answer.split()[-1]
        if version != declaration().version:
            raise QgsProcessingException(
                f"This plugin was not made for geowind {version}. "
                f'Run "{shown} qgis-install", then restart QGIS.'
            )
        feedback.pushInfo(f"geowind {version} is ready, at {shown}.")
        return {"COMMAND": shown, "VERSION": version}
