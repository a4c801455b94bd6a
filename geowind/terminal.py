"""What a job shows on a terminal, and what Ctrl-C does to it.

A program that runs geowind, as the QGIS plugin does, sets GEOWIND_JSON_LINES. Progress and errors
then come as events: each is a line of JSON, in ASCII so that no code page can break it.

    {"event": "progress", "stage": "Placing turbines", "done": 0.4}
    {"event": "error", "message": "--count is 'many'. Give a number of turbines."}

`done` is null where it is unknown. A reader passes over other lines, and events that it lacks.
"""

from __future__ import annotations

import json
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import click

from geowind.compiling import NOTICE
from geowind.model.budget import Progress, Report, ignore

STOPPING = "Stopping as soon as there is a result to write. Press Ctrl-C again to quit now."

_LINE_EVERY_S = 1.0
_LONGEST_SOURCE = 32
_LONGEST_LINE = 100
_STDERR = 2
_ECHO_S = 0.3  # Wrappers such as `timeout` pass one Ctrl-C on twice.


def summary_lines(summary: Mapping[str, Any]) -> Iterator[str]:
    from geowind.writers.shared.figures import COST_OF_ENERGY, GAP

    yield from _input_lines(summary.get("inputs", {}))
    rows = list(summary["key_figures"])
    if (gap := GAP.of(summary)) is not None:
        rows.append([GAP.label, f"{GAP.text(gap)} of the best possible"])
    if change := COST_OF_ENERGY.of(summary.get("joint_change", {})):
        rows.append(["Against sequential design", f"{change:+.2%} per MWh"])
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        yield f"{label:<{width}}  {text}"
    for warning in summary["warnings"]:
        yield f"Warning: {warning}"


def _input_lines(inputs: Mapping[str, Any]) -> Iterator[str]:
    """A short line for each input that has a figure to check. The report has the rest."""
    from geowind.writers.shared.notes import input_notes
    from geowind.writers.shared.text import shortened

    for note in input_notes(inputs):
        if figures := "; ".join(filter(None, (note.check, note.rows))):
            source = shortened(note.source, _LONGEST_SOURCE)
            if not re.search(r"\.[^\W\d]", note.source):  # A value or a name, and no file.
                source = f"{note.label.lower()} ({source})"
            line = f"Read {source}: {figures}"
            yield shortened(line, _LONGEST_LINE)


def speaks_json() -> bool:
    return bool(os.environ.get("GEOWIND_JSON_LINES"))


def _tell(prose: str, event: str, **details: object) -> None:
    """One line on stderr: the prose for a person, or the event for a program."""
    click.echo(json.dumps({"event": event, **details}) if speaks_json() else prose, err=True)


def tell_of_error(message: str) -> None:
    _tell(f"Error: {message}", "error", message=message)


@contextmanager
def progress_display(*, quiet: bool) -> Iterator[Report]:
    """Progress on stderr: bars on a terminal, and else lines."""
    if quiet:
        yield ignore
    elif sys.stderr.isatty() and not speaks_json():
        yield from _bars()
    else:
        yield _Lines()


def compilation_notice(progress: Progress) -> None:
    """A report that tells of compilation and of nothing else."""
    if progress.stage == NOTICE:
        _tell(NOTICE, "progress", stage=NOTICE, done=None)


class _Lines:
    """The first stage, reading, is passed over, so that a refusal of the input stands alone.

    The wording must stay: plugins that users installed from release 0.1 read it.
    """

    def __init__(self) -> None:
        self._stage = ""
        self._line = ""
        self._shown_s = 0.0

    def __call__(self, progress: Progress) -> None:
        if not self._stage:
            self._stage = progress.stage
            return
        line = progress.stage + ("" if progress.done is None else f": {progress.done:.0%}")
        due = progress.stage != self._stage or time.monotonic() > self._shown_s + _LINE_EVERY_S
        if due and line != self._line:
            self._stage = progress.stage
            self._line = line
            self._shown_s = time.monotonic()
            _tell(line, "progress", stage=progress.stage, done=progress.done)


def _bars() -> Iterator[Report]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description:<34}", markup=False),
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeElapsedColumn(),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        task = bars.add_task("Starting", total=None)

        def show(progress: Progress) -> None:
            if progress.stage == NOTICE:
                bars.console.print(f"{NOTICE}.")
                return
            bars.tasks[0].total = None if progress.done is None else 1.0
            bars.update(task, description=progress.stage, completed=min(progress.done or 0, 0.999))

        yield show


@contextmanager
def cancel_on_ctrl_c(cancel: threading.Event) -> Iterator[None]:
    """The first Ctrl-C asks the search for its best design so far; a second ends the command."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    first_s = 0.0

    def interrupt(number: int, frame: object) -> None:
        nonlocal first_s
        if not cancel.is_set():
            first_s = time.monotonic()
            cancel.set()
            # The signal may have come in the middle of a write to `sys.stderr`, so go round it.
            with suppress(OSError):
                os.write(_STDERR, f"\n{STOPPING}\n".encode())
        elif time.monotonic() > first_s + _ECHO_S:
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
