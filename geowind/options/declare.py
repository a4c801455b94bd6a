"""How an option is declared, and how it and its files are named."""

from __future__ import annotations

import os
import re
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
    label: str = ""  # for people, where the name in words would not do
    unit: str = ""  # it may hold {currency}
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


@dataclass(frozen=True)
class OptionGroup:
    """A heading in the help and in the dialog, and the commands that usually take its options."""

    title: str
    commands: tuple[Command, ...] = EVERY

    def option(self, kind: Kind, help: str, **details: Any) -> Any:
        """A field of `Settings` that carries its own declaration."""
        details.setdefault("commands", self.commands)
        declared = Option(kind, self.title, help, **details)
        return field(default=declared.default, metadata={"option": declared})


def label_of(option: Option) -> str:
    """The option's name in the report and the QGIS dialog."""
    return option.label or option.name.replace("_", " ").capitalize()


def unit_of(option: Option, currency: str) -> str:
    """The unit of the option's numbers, or nothing."""
    return "m" if option.metavar in ("M", "Z0") else option.unit.format(currency=currency)


_PART_OF_FILE = re.compile(r'(?:NETCDF|GPKG):"?(?P<path>.+?)"?:(?P<part>[^:"]+)', re.IGNORECASE)
"""How QGIS and GDAL name one raster among several in a file."""


def with_layer_name(source: str) -> str:
    """`NETCDF:"file":variable` as `file|layername=variable`. Any other name stays as it is.

    With one spelling for a part of a file, all else can split a source at its bar.
    """
    named = _PART_OF_FILE.fullmatch(source)
    return f"{named['path']}|layername={named['part']}" if named else source
