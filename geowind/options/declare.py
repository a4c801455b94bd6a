"""How an option is declared."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from geowind.options.commands import EVERY, Command

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

File: TypeAlias = str | os.PathLike[str]
Layer: TypeAlias = "File | GeoDataFrame"

Kind = Literal[
    "layer",  # a vector file, with an optional "|layername=", or a GeoDataFrame
    "layers",  # several of those
    "setbacks",  # pairs of a layer and a distance
    "layer_or_count",
    "raster",
    "raster_or_number",
    "file",
    "file_or_number",
    "name_or_file",  # one of `choices`, or a file
    "folder",
    "crs",
    "text",
    "choice",
    "choices",  # any number of `choices`
    "number",
    "integer",
    "count",  # N or MIN:MAX
    "spacing",  # D or ALONG:ACROSS
    "hours_and_minutes",  # HOURS or HOURS:MINUTES
    "mean_and_deviation",  # MEAN or MEAN:SD
    "flag",
]


@dataclass(frozen=True)
class Option:
    """One option of the command line, the Python functions, project files and the QGIS plugin."""

    kind: Kind
    group: str
    help: str
    commands: tuple[Command, ...] = EVERY
    required: tuple[Command, ...] = ()
    choices: tuple[str, ...] = ()
    least: float | None = None
    most: float | None = None
    metavar: str | None = None
    pattern: str | None = None  # a regular expression that text must match
    hints: tuple[tuple[str, str], ...] = ()  # the pattern of a likely wrong choice, and the remedy
    default: Any = None
    name: str = ""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def default_text(self) -> str:
        """The default as a user would type it."""
        # A pair with equal ends is typed as one value: 3, and not 3:3.
        values = dict.fromkeys(self.default) if isinstance(self.default, tuple) else [self.default]
        return ":".join(
            f"{value:.10g}" if isinstance(value, float) else str(value) for value in values
        )


def option(kind: Kind, group: str, help: str, **details: Any) -> Any:
    """A field of `Settings` that carries its own declaration."""
    declared = Option(kind, group, help, **details)
    return field(default=declared.default, metadata={"option": declared})
