"""Project files: a command and its options, in flat TOML."""

from __future__ import annotations

import os
import re
import tomllib
from functools import partial
from pathlib import Path
from typing import Any

from geowind.errors import InputError, suggestion
from geowind.options import settings
from geowind.options.commands import ENERGY, Command, command_named
from geowind.options.declare import File
from geowind.options.values import checked
from geowind.readers.files import find_source, is_remote, naming, read_text, tidied

_OWN_KEYS = ("format_version", "command")
_IMPLY_CABLES = {"exclude", "setback", "max_slope"}
"""In format 1, a file with turbines, one of these and no command means `cables`."""
_CONTROL = re.compile(r"[\x00-\x1f]")


def read_project(path: File) -> tuple[Command, dict[str, Any]]:
    """The command and the checked values of its options, with every path made absolute."""
    source = find_source(path)
    with naming(source.label):
        entries = _entries(read_text(source.path))
        # A file that states no version may be of any age, and must keep its meaning.
        version = _checked_version(entries.pop("format_version", 1))
        named = entries.pop("command", None) or _implied_command(entries)
        command = command_named(str(named).strip().lower())
        if version == 1:
            entries.setdefault("setting", "onshore")
        offered = settings.offered_options(command, entries)
        absolute = partial(absolute_path, source.path.parent)
        values = {}
        for name, entry in entries.items():
            option = offered[name]
            value = checked(option, entry)
            is_folder = option.kind == "folder"
            values[name] = (
                absolute(value) if is_folder else settings.map_sources(option, value, absolute)
            )
    return command, values


def _entries(text: str) -> dict[str, Any]:
    """The file's values under the options' own names. Case and hyphens do not matter."""
    try:
        document = tomllib.loads(re.sub(r"(?m)^([\w\s-]*=\s*)", lambda key: tidied(key[0]), text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"This is not valid TOML: {error}. {_remedy(text, error)}") from None
    entries = {}
    for key, value in document.items():
        name = re.sub(r"[ -]", "_", key.strip("- ").lower())
        if isinstance(value, dict) and name != "setback":
            raise InputError(f"[{key}] is a section. Put every option at the top of the file.")
        if name not in settings.OPTIONS and name not in _OWN_KEYS:
            hint = suggestion(name, [*settings.OPTIONS, *_OWN_KEYS]) or " Remove it."
            raise InputError(f"There is no key {key!r}.{hint}")
        if name in entries:
            raise InputError(f"The key {name!r} is given twice. Keep one.")
        entries[name] = value
    return entries


def _remedy(text: str, error: Exception) -> str:
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\\" in line:
        return "Write paths with / or between single quotes."
    if re.search("[“”‘’]", line):
        return "Use straight quotation marks."
    return 'Write each line as name = "text" or name = 1.5.'


def _checked_version(version: object) -> int:
    if str(version) not in map(str, range(1, settings.PROJECT_FORMAT_VERSION + 1)):
        raise InputError(
            f"format_version is {version!r}, and this geowind reads up to "
            f"{settings.PROJECT_FORMAT_VERSION}. Install a newer geowind."
        )
    return int(str(version))


def _implied_command(entries: dict[str, Any]) -> str:
    if "turbines" not in entries:
        if "density" in entries or "scheduler" in entries:
            return "batch"
        return "layout" if entries.get("objective") == "energy" else "design"
    for_energy = {option.name for option in settings.options_of(ENERGY)} - _IMPLY_CABLES
    return "energy" if "wind" in entries and entries.keys() <= for_energy else "cables"


def absolute_path(folder: Path, text: object) -> str:
    if not isinstance(text, str):
        raise InputError("A list of numbers stands where a file is needed. Give one path.")
    name, bar, parts = text.partition("|")
    if _CONTROL.search(name):
        raise InputError(f"The path {name!r} has a stray backslash. Write paths with /.")
    if is_remote(name):
        return text
    if not os.path.exists(folder / name):
        name = name.replace("\\", "/")  # The project may have been written on Windows.
    return os.path.normpath(folder / name) + bar + parts
