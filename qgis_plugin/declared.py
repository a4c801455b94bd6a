"""What `geowind qgis-install` wrote down beside the plugin: commands, outputs and the sheet."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

_COMPANIONS = {
    "name_or_file": "_FILE",
    "file_or_number": "_FILE",
    "layer_or_count": "_NUMBER",
    "raster_or_number": "_NUMBER",
}


@dataclass(frozen=True)
class DeclaredOption:
    name: str
    kind: str
    group: str
    label: str
    unit: str
    help: str
    required: bool
    choices: list[str]
    least: float | None
    most: float | None
    default: Any

    @property
    def parameter(self) -> str:
        return self.name.upper()

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def may_be_file(self) -> bool:
        """Whether a file of the user's own may stand in for a name or a number."""
        return _COMPANIONS.get(self.kind) == "_FILE"

    @property
    def companion(self) -> str | None:
        """A dialog has no widget for "this or that", so such an option gets a second parameter."""
        return self.parameter + _COMPANIONS[self.kind] if self.kind in _COMPANIONS else None


@dataclass(frozen=True)
class DeclaredCommand:
    """`main_page` names the options that a first real project needs, in their order."""

    name: str
    title: str
    help: str
    options: list[DeclaredOption]
    main_page: list[str]
    outputs: list[str]


@cache
def declaration() -> Any:
    """See `geowind.qgis_install`. A plugin that was copied in by hand has no commands."""
    path = Path(__file__).with_name("options.json")
    if not path.exists():
        return SimpleNamespace(version=None, commands={})
    declared = json.loads(path.read_bytes(), object_hook=lambda entry: SimpleNamespace(**entry))
    declared.commands = {entry.name: _command(entry) for entry in declared.commands}
    declared.update = _command(declared.update)
    declared.compare = _command(declared.compare)
    return declared


def _command(entry: SimpleNamespace) -> DeclaredCommand:
    entry.options = [DeclaredOption(**vars(option)) for option in entry.options]
    return DeclaredCommand(**vars(entry))
