"""The "Map sheet" algorithm."""

from __future__ import annotations

from itertools import count
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsLayoutExporter,
    QgsMapLayer,
    QgsPrintLayout,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
    QgsProject,
)

from ..declared import declaration
from ..edits import refuse_if_edited
from ..loading import load_missing, titled
from ..parameters import result_parameter
from ..results import (
    RUN_NAME,
    layers_in,
    layers_of,
    named_result,
    result_of,
    run_name,
    summary_of,
    ticked_results,
)
from ..sheet.layout import SheetOptions, print_layout
from ..values import is_unset
from .base import Algorithm, Parameters

_ABOUT = (
    "Makes a print layout of a result and of your other ticked layers, fitted to the site, with a "
    "legend, key figures, a location map and a title block.\n"
    "What you leave blank is taken from the result. The figures follow each update.\n"
    "Edit the sheet under Project > Layouts."
)
_TEXTS = {
    "TITLE": "Title",
    "DRAWING_NUMBER": "Drawing number",
    "REVISION": "Revision",
    "CREDITS": "Credits",
}
_SHEET = declaration().sheet
_CHOICES = {
    "PAPER": ("Paper", _SHEET.papers, "Default: the result's own, which is A4 unless it was set."),
    "ORIENTATION": (
        "Orientation",
        _SHEET.orientations,
        "auto takes the one that shows the site larger.",
    ),
}


class MapSheet(Algorithm):
    changes_project = True

    def __init__(self) -> None:
        super().__init__("mapsheet", "Map sheet", _ABOUT)

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(result_parameter("The topmost result that is ticked"))
        for name, (label, choices, about) in _CHOICES.items():
            choice = QgsProcessingParameterEnum(
                name, label, choices, optional=True, usesStaticStrings=True
            )
            choice.setHelp(about)
            self.addParameter(choice)
        for name, label in _TEXTS.items():
            text = QgsProcessingParameterString(name, label, optional=True)
            text.setHelp("For the title block. Default: the result's own.")
            self.addParameter(text)
        costs = QgsProcessingParameterBoolean("HIDE_COSTS", "Leave the costs off", False)
        costs.setHelp("For a sheet that goes to the public or to a planning authority.")
        self.addParameter(costs)
        pdf = QgsProcessingParameterFileDestination(
            "PDF", "PDF", "PDF files (*.pdf)", optional=True, createByDefault=False
        )
        pdf.setHelp("Export the sheet to this file, and do not open it in the layout designer.")
        self.addParameter(pdf)
        self.addOutput(QgsProcessingOutputString("LAYOUT", "Name of the layout"))

    def checkParameterValues(
        self, parameters: Parameters, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """QGIS would refuse A3 for a3, without naming the choices."""
        for name, (label, choices, _) in _CHOICES.items():
            given = parameters.get(name)
            if not is_unset(given) and _chosen(given, choices) is None:
                return False, f"{label} ({name}) is {given!r}. Choose from {', '.join(choices)}."
        return True, ""

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        project = context.project() or QgsProject.instance()
        given = self.parameterAsFile(parameters, "RESULT", context)
        folder = named_result(project, given) if given else _topmost_result(project)
        refuse_if_edited(project, folder)
        options = self._options(parameters, context, folder)
        layout = print_layout(project, folder, _shown_layers(project, folder), options, feedback)
        usual_name = titled(summary_of(folder)["title"], run_name(project, folder))
        _add_to_project(layout, options.typed["title"] or usual_name)
        results = {"LAYOUT": layout.name()}
        if pdf := self.parameterAsFileOutput(parameters, "PDF", context):
            exporter = QgsLayoutExporter(layout)
            status = exporter.exportToPdf(pdf, QgsLayoutExporter.PdfExportSettings())
            if status != QgsLayoutExporter.ExportResult.Success:
                raise QgsProcessingException(
                    f"{pdf} cannot be written. Close it if it is open, or choose another file."
                )
            results["PDF"] = pdf
        elif utils.iface is not None:
            utils.iface.openLayoutDesigner(layout)
        return results

    def _options(
        self, parameters: Parameters, context: QgsProcessingContext, folder: Path
    ) -> SheetOptions:
        settings = summary_of(folder).get("settings", {})
        paper, orientation = (
            _chosen(parameters.get(name), choices) or settings.get(name.lower()) or choices[0]
            for name, (_, choices, _) in _CHOICES.items()
        )
        texts = {name.lower(): self.parameterAsString(parameters, name, context) for name in _TEXTS}
        hide_costs = self.parameterAsBool(parameters, "HIDE_COSTS", context)
        return SheetOptions(
            paper, orientation, hide_costs or settings.get("hide_costs", False), texts
        )


def _chosen(given: Any, choices: list[str]) -> str | None:
    """A choice by its name, in any case, or by its place in the list."""
    places = {str(place): choice for place, choice in enumerate(choices)}
    text = str(given).lower()
    return text if text in choices else places.get(text)


def _topmost_result(project: QgsProject) -> Path:
    for folder in ticked_results(project):
        return folder
    raise QgsProcessingException(
        "No result of geowind is ticked. Tick one, or give its folder as RESULT."
    )


def _shown_layers(project: QgsProject, folder: Path) -> list[QgsMapLayer]:
    """What the user sees, without other results. A result that is named need not be in view."""
    if not any(layer.customProperty(RUN_NAME) for layer in layers_of(project, folder)):
        load_missing(project, folder, layers_in(folder))
    root = project.layerTreeRoot()
    nodes = [node for node in root.findLayers() if result_of(node.layer()) == folder]
    own = (
        [node for node in nodes if node.isVisible()]
        or [node for node in nodes if node.itemVisibilityChecked()]
        or nodes
    )
    others = [layer for layer in root.checkedLayers() if result_of(layer) is None]
    shown = [*(node.layer() for node in own), *others]
    return [layer for layer in root.layerOrder() if layer in shown]


def _add_to_project(layout: QgsPrintLayout, name: str) -> None:
    manager = layout.project().layoutManager()
    names = (name if number == 1 else f"{name} {number}" for number in count(1))
    layout.setName(next(free for free in names if manager.layoutByName(free) is None))
    manager.addLayout(layout)
