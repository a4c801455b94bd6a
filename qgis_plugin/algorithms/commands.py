"""The algorithms that run a command of the engine: each job, an update and a comparison."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputFolder,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProject,
)

from ..declared import DeclaredCommand, DeclaredOption, declaration
from ..edits import edited_layer, refuse_if_edited, save_edits
from ..engine import EngineRun
from ..loading import follow_update, load_on_completion, released
from ..parameters import parameters_of, result_parameter, use_widget
from ..results import (
    GEOPACKAGE,
    comparable_results,
    is_comparison,
    layers_in,
    named_result,
    result_of,
    run_name,
    summary_of,
    ticked_results,
)
from ..sheet.layout import refresh_layouts
from ..sources import LayerSources
from ..values import Values, is_unset
from .base import Algorithm, Parameters

_OUTPUT_TYPES = {
    "layer": QgsProcessingOutputVectorLayer,
    "page": QgsProcessingOutputHtml,
    "file": QgsProcessingOutputFile,
    "figure": QgsProcessingOutputNumber,
}


class CommandAlgorithm(Algorithm):
    """Its title, help, parameters and outputs are those that the engine declared."""

    def __init__(self, command: DeclaredCommand) -> None:
        super().__init__(command.name, command.title, command.help)
        self._command = command
        self._new_result: Path | None = None

    def createInstance(self) -> CommandAlgorithm:
        return type(self)(self._command)

    def initAlgorithm(self, config: Any = None) -> None:
        for parameter in parameters_of(self._command):
            self.addParameter(parameter)
        for output in declaration().outputs:
            if output.name in self._command.outputs:
                self.addOutput(_OUTPUT_TYPES[output.kind](output.name, output.label))

    def checkParameterValues(
        self, parameters: Parameters, context: QgsProcessingContext
    ) -> tuple[bool, str]:
        """Only that nothing is missing: QGIS would refuse a number or a folder for a layer."""
        for option in self._command.options:
            given = (parameters.get(name) for name in (option.parameter, option.companion) if name)
            if option.required and all(is_unset(value) for value in given):
                return False, f"{option.label} ({option.parameter}) is needed. {option.help}"
        return True, ""

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        """Only here, on the main thread, can a result be given a name that is still free."""
        if self._new_result is not None:
            load_on_completion(self._new_result, context)
        return {}

    def _engine_run(self, feedback: QgsProcessingFeedback) -> EngineRun:
        return EngineRun({parameter.name() for parameter in self.parameterDefinitions()}, feedback)

    def _out(self, parameters: Parameters, context: QgsProcessingContext) -> Path:
        return Path(self.parameterAsFileOutput(parameters, "OUT", context)).absolute()


class JobAlgorithm(CommandAlgorithm):
    """Makes a result from inputs, by way of a project file."""

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        out = self._out(parameters, context)
        with self._engine_run(feedback) as run:
            farm = parameters.get("TURBINES", parameters.get("SITE"))
            sources = LayerSources(run.copies, farm, context, feedback)
            values = Values(self, parameters, context, sources)
            project = run.scratch / "project.toml"
            project.write_text(self._project_text(values), encoding="utf-8")
            if not run.call(["run", str(project), "--out", str(out)]):
                return {}
            self._new_result = out
            return _report(out, run, feedback)

    def _project_text(self, values: Values) -> str:
        entries = {"format_version": declaration().format_version, "command": self.name()}
        for option in self._command.options:
            if option.name != "out":
                entries[option.name] = values.of(option)
        # These values, as JSON, are also TOML.
        return "".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
            for key, value in entries.items()
            if not is_unset(value)
        )


class UpdateResult(CommandAlgorithm):
    changes_project = True

    def initAlgorithm(self, config: Any = None) -> None:
        self.addParameter(result_parameter("The result that you edited"))
        self.addOutput(QgsProcessingOutputFolder("OUT", "Result folder"))
        super().initAlgorithm(config)

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        project = context.project() or QgsProject.instance()
        given = parameters.get("RESULT")
        folder = _result_in_hand(project) if is_unset(given) else named_result(project, given)
        if is_comparison(folder):
            raise QgsProcessingException(
                f"{folder} is a comparison. Update the results in it, and compare them again."
            )
        feedback.pushInfo(f"Updating {run_name(project, folder)}, in {folder}.")
        listed_before = {listed.name for listed in layers_in(folder)}
        with self._engine_run(feedback) as run:
            farm = f"{folder / GEOPACKAGE}|layername=turbines"
            sources = LayerSources(run.copies, farm, context, feedback)
            values = Values(self, parameters, context, sources)
            options = self._command.options
            flags = [word for option in options for word in _flags(option, values.of(option))]
            save_edits(project, folder, feedback)
            with released(project, folder):
                is_done = run.call([self.name(), str(folder), *flags])
            if not is_done:
                return {}
            added = follow_update(project, folder, listed_before, feedback)
            refresh_layouts(project, folder, added)
            return _report(folder, run, feedback)


class CompareResults(CommandAlgorithm):
    def initAlgorithm(self, config: Any = None) -> None:
        files = QgsProcessing.SourceType.TypeFile
        results = QgsProcessingParameterMultipleLayers("RESULTS", "Results", files, optional=True)
        results.setHelp(
            "The folder of each result, or one of its files or layers. The others are measured "
            "against the first. Default: all that are loaded, from the bottom up."
        )
        use_widget(results, "ResultList")
        self.addParameter(results)
        super().initAlgorithm(config)

    def prepareAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        """The project is read here, on the main thread."""
        project = context.project() or QgsProject.instance()
        given = parameters.get("RESULTS")
        if is_unset(given):
            folders = comparable_results(project)
        else:
            items = given if isinstance(given, list) else [given]
            folders = [named_result(project, item) for item in items]
        self._folders = list(dict.fromkeys(folders))
        if len(self._folders) < 2:
            raise QgsProcessingException("A comparison needs two results or more.")
        for folder in self._folders:
            refuse_if_edited(project, folder)
        return True

    def processAlgorithm(
        self, parameters: Parameters, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Parameters:
        out = self._out(parameters, context)
        with self._engine_run(feedback) as run:
            if not run.call([self.name(), *map(str, self._folders), "--out", str(out)]):
                return {}
            self._new_result = out
            return _report(out, run, feedback)


def _report(folder: Path, run: EngineRun, feedback: QgsProcessingFeedback) -> Parameters:
    """Log a result's figures and warnings, and return each output that it has."""
    summary = summary_of(folder)
    for label, text in (*summary.get("input_notes", ()), *summary.get("key_figures", ())):
        feedback.pushInfo(f"{label}: {text}")
    for warning in summary.get("warnings", ()):
        feedback.pushWarning(run.in_qgis_terms(warning))
    files = {path.name: str(path) for path in folder.iterdir()}
    by_kind: dict[str, Parameters] = {
        "layer": {listed.name: listed.source for listed in layers_in(folder)},
        "page": files,
        "file": files,
        # A list, such as that of the breaches, stands for its length.
        "figure": {key: len(each) if type(each) is list else each for key, each in summary.items()},
    }
    outputs = [output for output in declaration().outputs if output.key in by_kind[output.kind]]
    return {"OUT": str(folder)} | {each.name: by_kind[each.kind][each.key] for each in outputs}


def _result_in_hand(project: QgsProject) -> Path:
    """The result that was edited. Of several or none, the active layer's, or else the topmost."""
    active = result_of(utils.iface.activeLayer()) if utils.iface is not None else None
    in_view = dict.fromkeys(filter(None, (active, *ticked_results(project))))
    candidates = [folder for folder in in_view if not is_comparison(folder)]
    if not candidates:
        raise QgsProcessingException(
            "No result of geowind is ticked in the Layers panel. Tick one, or give its folder as "
            "RESULT."
        )
    edited = (folder for folder in candidates if edited_layer(project, folder))
    return next(edited, candidates[0])


def _flags(option: DeclaredOption, value: Any) -> Iterator[str]:
    """An option's value as the command line takes it."""
    if is_unset(value) or value is False:
        return
    if value is True:
        yield option.flag
        return
    for item in value if isinstance(value, list) else [value]:
        yield option.flag
        yield from map(str, item if isinstance(item, list) else [item])
