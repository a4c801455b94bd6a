"""The settings of one job."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from geowind.errors import InputError, suggestion
from geowind.options.commands import COMPARE, DESIGN, Command
from geowind.options.declare import Option
from geowind.options.design import DesignOptions, LossOptions, TurbulenceOptions
from geowind.options.impacts import ImpactOptions
from geowind.options.inputs import InputOptions
from geowind.options.outputs import OutputOptions
from geowind.options.plant import CivilOptions, SeaOptions
from geowind.options.values import checked

FORMAT_VERSION = 1
"""Of design.gpkg and summary.json."""
PROJECT_FORMAT_VERSION = 2
"""Of project files. In format 1, a farm has the defaults of the land wherever it stands."""

_OF_COMPARISONS = (
    "out",
    "overwrite",
    "title",
    "credits",
    "paper",
    "orientation",
    "drawing_number",
    "revision",
    "hide_costs",
    "tiles",
    "quiet",
)
_PATH_KINDS = (
    "layer",
    "layer_or_count",
    "raster",
    "raster_or_number",
    "file",
    "file_or_number",
    "name_or_file",
)


@dataclass(frozen=True, eq=False)
class Settings(
    OutputOptions,
    ImpactOptions,
    LossOptions,
    SeaOptions,
    CivilOptions,
    TurbulenceOptions,
    DesignOptions,
    InputOptions,
):
    """A command and a checked value for every option. Paths are text.

    `project` is the project file that they came from, which the result must not replace.
    """

    command: Command = DESIGN
    project: str | None = None


OPTIONS: dict[str, Option] = {
    field.name: replace(field.metadata["option"], name=field.name)
    for field in fields(Settings)
    if field.metadata
}


def options_of(command: Command) -> list[Option]:
    """The options that a command takes, with its own objectives and defaults."""
    offered = {name: option for name, option in OPTIONS.items() if command in option.commands}
    if objectives := command.objectives:
        offered["objective"] = replace(
            offered["objective"], choices=objectives, default=objectives[0]
        )
    if command.is_given_turbines:
        offered["spacing"] = replace(offered["spacing"], default=None)
    return list(offered.values())


def offered_options(command: Command, names: Iterable[str]) -> dict[str, Option]:
    """A command's options by name. A name that it lacks is refused."""
    offered = {option.name: option for option in options_of(command)}
    for name in names:
        if name not in OPTIONS:
            raise InputError(f"There is no option {name!r}.{suggestion(name, offered)}")
        if name not in offered:
            takers = ", ".join(taker.name for taker in OPTIONS[name].commands)
            raise InputError(f"{command.name} does not take {name!r}, which is for {takers}.")
    return offered


def make_settings(
    command: Command, values: Mapping[str, Any], project: str | None = None
) -> Settings:
    """Check a user's values for a command. None stands for an option that was not given."""
    given = {name: value for name, value in values.items() if value is not None}
    offered = offered_options(command, given)
    for option in offered.values():
        if command in option.required and option.name not in given:
            raise InputError(f"{command.name} needs {option.flag}. {option.help}")
    chosen = {
        name: checked(option, given[name]) if name in given else option.default
        for name, option in offered.items()
    }
    return Settings(command=command, project=project, **chosen)


def comparison_options() -> list[Option]:
    """The options of `compare`, which has no input but results."""
    return [OPTIONS[name] for name in _OF_COMPARISONS]


def comparison_settings(values: Mapping[str, Any]) -> Settings:
    given = {name: value for name, value in values.items() if value is not None}
    for name in given.keys() - _OF_COMPARISONS:
        raise InputError(f"compare has no option {name!r}.{suggestion(name, _OF_COMPARISONS)}")
    chosen = {name: checked(OPTIONS[name], value) for name, value in given.items()}
    return Settings(command=COMPARE, **chosen)


def map_sources(option: Option, value: Any, change: Callable[[Any], Any]) -> Any:
    """A checked value with `change` applied to each input in it: a path, or data in memory.

    Numbers, catalogue names and the output folder pass unchanged.
    """
    if option.kind == "layers":
        return tuple(change(layer) for layer in value)
    if option.kind == "setbacks":
        return tuple((change(layer), distance) for layer, distance in value)
    named = isinstance(value, str) and value in option.choices
    if option.kind not in _PATH_KINDS or named or value is None or isinstance(value, int | float):
        return value
    return change(value)
