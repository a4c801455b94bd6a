"""The commands as Python functions. Their keywords are the options in `geowind.options`."""

from __future__ import annotations

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, TypeVar

from geowind.batch.result import BatchResult
from geowind.batch.run import run_batch
from geowind.job import run_job
from geowind.options.commands import ASSESS, BATCH, CABLES, DESIGN, ENERGY, LAYOUT, SITE, Command
from geowind.options.declare import File
from geowind.options.settings import make_settings, options_of
from geowind.readers.project import read_project
from geowind.results.comparison import Comparison, compare
from geowind.results.update import run_update
from geowind.writers.result import Result

Function = TypeVar("Function", bound=Callable[..., Any])

FUNCTIONS: dict[Command, Callable[..., Any]] = {}
"""Each command's function. signatures.pyi is made from these, for editors and type checkers."""
_FOR_EVERY_COMMAND = (
    "Layers and tables are paths, or data in memory. Nothing is written unless `out` is given."
)


def with_options_of(command: Command) -> Callable[[Function], Function]:
    """Show a command's options in a function's signature and help."""

    def describe(function: Function) -> Function:
        parameters = []
        entries = [_FOR_EVERY_COMMAND, "", "Parameters", "----------"]
        for option in options_of(command):
            default = inspect.Parameter.empty if command in option.required else option.default
            parameters.append(
                inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY, default=default)
            )
            choices = f" : {', '.join(option.choices)}" if option.choices else ""
            text = textwrap.fill(option.help, 96, initial_indent="    ", subsequent_indent="    ")
            entries += [option.name + choices, text]
        signature = inspect.signature(function).replace(parameters=parameters)
        function.__signature__ = signature  # type: ignore[attr-defined]
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *entries])
        FUNCTIONS[command] = function
        return function

    return describe


@with_options_of(DESIGN)
def design_farm(**options: Any) -> Result:
    """Place turbines, substations and cables together on a site."""
    return run_job(make_settings(DESIGN, options))


@with_options_of(LAYOUT)
def place_turbines(**options: Any) -> Result:
    """Place turbines on a site, without cables."""
    return run_job(make_settings(LAYOUT, options))


@with_options_of(CABLES)
def route_cables(**options: Any) -> Result:
    """Design the collector network for given turbines."""
    return run_job(make_settings(CABLES, options))


@with_options_of(ENERGY)
def estimate_energy(**options: Any) -> Result:
    """Work out the yearly energy of given turbines."""
    return run_job(make_settings(ENERGY, options))


@with_options_of(SITE)
def assess_site(**options: Any) -> Result:
    """Map the buildable land of a site and, if `wind` is given, the wind over it."""
    return run_job(make_settings(SITE, options))


@with_options_of(ASSESS)
def assess_farm(**options: Any) -> Result:
    """Check given turbines against the rules and the receptors, with no wind and no search."""
    return run_job(make_settings(ASSESS, options))


@with_options_of(BATCH)
def design_sites(**options: Any) -> BatchResult:
    """Design a farm on every feature of `site`, and rank the sites.

    Give `count` or `density`. With `out`, a second call designs only what is missing or changed.
    """
    return run_batch(make_settings(BATCH, options))


def run_project(path: File, **options: Any) -> Result | BatchResult:
    """Run the job that a project file describes. Keywords override the file's options."""
    command, values = read_project(path)
    given = {name: value for name, value in options.items() if value is not None}
    settings = make_settings(command, values | given, os.path.abspath(path))
    return run_batch(settings) if command.for_each_site else run_job(settings)


def update_result(folder: File, **options: Any) -> Result:
    """Work a result out again, after its turbines or substations were edited in design.gpkg.

    The folder is rewritten, unless `out` names another. Keywords override the result's options.
    """
    return run_update(folder, options)


def compare_results(*folders: File | Iterable[File], **options: Any) -> Comparison:
    """Set the results in these folders side by side, and each against the first.

    Nothing is written unless `out` is given.
    """
    listed = ([each] if isinstance(each, str | os.PathLike) else each for each in folders)
    return compare(chain.from_iterable(listed), options)
