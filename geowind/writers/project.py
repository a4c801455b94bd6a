"""The project file that reproduces a result."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import tomli_w

from geowind.evaluation.records import SolvedJob
from geowind.options.settings import PROJECT_FORMAT_VERSION, map_sources, options_of
from geowind.writers.folder import SAVED_INPUTS
from geowind.writers.saved_inputs import needs_saving, save_input, stated_options

_ABOUT_THE_RUN = ("out", "overwrite", "quiet")
_HEADING = "# To make this result again: geowind run project.toml --out FOLDER\n"
_TIMED = "# A search that ran against the clock, or was interrupted, may end on another design.\n"


class ProjectFile:
    """A job's options, with its paths made absolute while the working folder is still the job's."""

    def __init__(self, solved: SolvedJob) -> None:
        settings = solved.settings
        # What came from the data is left out, so that it follows when the user changes the data.
        left_out = {*_ABOUT_THE_RUN, *solved.derived}
        self._command = settings.command.name
        self._repeats = not solved.interrupted and settings.time_limit is None
        self._options = [
            option for option in options_of(settings.command) if option.name not in left_out
        ]
        self._sources: list[Any] = []
        self._values = {
            option.name: map_sources(option, getattr(settings, option.name), self._noted)
            for option in self._options
        }

    def _noted(self, source: Any) -> Any:
        if isinstance(source, str):
            path, bar, layer = source.partition("|")
            source = f"{Path(path).absolute()}{bar}{layer}"
        self._sources.append(source)
        return source

    @property
    def input_files(self) -> list[Path]:
        return [Path(item.partition("|")[0]) for item in self._sources if isinstance(item, str)]

    @property
    def saves_inputs(self) -> bool:
        return any(needs_saving(source) for source in self._sources)

    def write(self, path: Path, *, home: Path) -> None:
        """Write the file, and beside it the inputs that are no lasting files.

        `home` is the folder in which the file will end up.
        """
        values = {"format_version": PROJECT_FORMAT_VERSION, "command": self._command}
        for option in self._options:
            stems = (f"{option.name}-{number}".removesuffix("-1") for number in count(1))
            written = partial(_reference, folder=path.parent, stems=stems, home=home)
            values[option.name] = map_sources(option, self._values[option.name], written)
        for source in self._sources:
            for name, stated in stated_options(source).items():
                if values.get(name) is None:
                    values[name] = stated
        given = {
            name: _brief(name, value) for name, value in values.items() if value not in (None, ())
        }
        heading = _HEADING if self._repeats else _HEADING + _TIMED
        path.write_text(heading + tomli_w.dumps(given), encoding="utf-8")


def _reference(source: Any, *, folder: Path, stems: Iterator[str], home: Path) -> str:
    """How the project file names an input: relatively if it lies near, so both can be moved."""
    stem = next(stems)
    if needs_saving(source):
        (folder / SAVED_INPUTS).mkdir(exist_ok=True)
        return f"{SAVED_INPUTS}/{save_input(source, folder / SAVED_INPUTS, stem)}"
    text, bar, layer = source.partition("|")
    path = Path(text).parent.resolve() / Path(text).name
    home = home.resolve()
    if path.is_relative_to(home.parent):
        path = Path(os.path.relpath(path, home))
    # "./" keeps a file called v80 from being read as the catalogue's name.
    return f"{'./' if len(path.parts) == 1 else ''}{path.as_posix()}{bar}{layer}"


def _brief(name: str, value: Any) -> Any:
    """A count or spacing as a user would type it."""
    if name not in ("count", "spacing"):
        return value
    return value[0] if value[0] == value[1] else f"{value[0]}:{value[1]}"
