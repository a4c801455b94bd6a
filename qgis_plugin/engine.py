"""Finds the geowind command and runs it, apart from QGIS's own Python, GDAL and PROJ.

The engine is asked to report in JSON lines, which `geowind.terminal` describes.
"""

from __future__ import annotations

import json
import locale
import os
import queue
import re
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import QCoreApplication, QThread

HOW_TO_INSTALL = (
    "In a terminal, in the folder of geowind's source, with Python 3.11 or later, run:\n"
    "  python -m venv .venv\n"
    "  {scripts}pip install .\n"
    "  {scripts}geowind qgis-install\n"
    "Then restart QGIS. If geowind is installed already, run only the last line, or give the "
    'command\'s path in the "Check installation" tool.'
).format(scripts=".venv\\Scripts\\" if os.name == "nt" else ".venv/bin/")

_RECORD = Path(__file__).with_name("engine.json")
_QGIS_VARIABLES = ("PYTHON", "PROJ_", "GDAL_", "GEOTIFF_", "QT_", "QGIS_", "OSGEO4W_")
_SEARCH_PATHS = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
_QGIS_FOLDER = re.compile(r"(^|[\\/])(qgis|osgeo4w)", re.IGNORECASE)
_POLL_S = 0.1
_GRACE_S = 2.0


class EngineRun:
    """Runs one command, and tells the user how it went. It is a context manager.

    `parameters` are the names of the algorithm's parameters. `scratch` is a temporary folder, of
    which the user need never hear. `events` holds the last event of each kind.
    """

    def __init__(self, parameters: Collection[str], feedback: QgsProcessingFeedback) -> None:
        self._engine = find_engine()
        self._parameters = parameters
        self._feedback = feedback
        self._temporary = tempfile.TemporaryDirectory(prefix="geowind-")
        self.scratch = Path(self._temporary.name)
        # The engine carries the files of a folder of this name into the result.
        self.copies = self.scratch / "saved_inputs"
        self.copies.mkdir()
        self.events: dict[str, dict[str, Any]] = {}
        self._other_lines: list[str] = []

    def __enter__(self) -> EngineRun:
        return self

    def __exit__(self, *error: object) -> None:
        self._temporary.cleanup()

    def call(self, arguments: Sequence[str]) -> bool:
        """Return whether the command ran to its end, which it does unless it is cancelled."""
        command = [*self._engine, *arguments]
        status = run_engine(command, on_line=self._read, is_cancelled=self._is_cancelled)
        if status is None:
            self._feedback.pushInfo("Cancelled.")
        elif status != 0:
            raise QgsProcessingException(self.in_qgis_terms(self._failure(status)))
        return status == 0

    def in_qgis_terms(self, message: str) -> str:
        """A message with parameters in place of flags, and without the temporary files."""

        def spelt(flag: re.Match[str]) -> str:
            parameter = flag[1].replace("-", "_").upper()
            return parameter if parameter in self._parameters else flag[0]

        message = re.sub(r"(?<!\S)--([a-z0-9-]+)", spelt, message)
        scratch = re.escape(str(self.scratch))
        return re.sub(rf"^({scratch}.)?project\.toml: |{scratch}.(saved_inputs.)?", "", message)

    def _is_cancelled(self) -> bool:
        """On the main thread, QGIS must be given the time to draw progress and to notice Cancel."""
        if QThread.currentThread() == QCoreApplication.instance().thread():
            QCoreApplication.processEvents()
        return bool(self._feedback.isCanceled())

    def _read(self, line: str) -> None:
        """Show progress. What is no event, such as a traceback, is kept in case the run fails."""
        try:
            event = json.loads(line)
            kind = event["event"]
        except (ValueError, TypeError, KeyError):
            self._other_lines.append(line)
            return
        if kind == "progress":
            if event["stage"] != self.events.get(kind, {}).get("stage"):
                self._feedback.setProgressText(event["stage"])
            if event["done"] is not None:
                self._feedback.setProgress(100 * event["done"])
        self.events[kind] = event

    def _failure(self, status: int) -> str:
        if "error" in self.events:
            return str(self.events["error"]["message"])
        self._feedback.pushConsoleInfo("\n".join(self._other_lines))
        last = self._other_lines[-1] if self._other_lines else "It gave no reason."
        return f"geowind stopped unexpectedly, with status {status}. {last}"


def _clean_environment(inherited: Mapping[str, str]) -> dict[str, str]:
    """The environment without what QGIS set up for its own libraries."""
    root = inherited.get("OSGEO4W_ROOT", "").lower()

    def is_of_qgis(folder: str) -> bool:
        return bool(_QGIS_FOLDER.search(folder) or (root and folder.lower().startswith(root)))

    clean = {}
    for name, value in inherited.items():
        if name.upper() in _SEARCH_PATHS:
            value = os.pathsep.join(
                part for part in value.split(os.pathsep) if not is_of_qgis(part)
            )
        if not name.upper().startswith(_QGIS_VARIABLES):
            clean[name] = value
    return clean


def find_engine() -> list[str]:
    """The recorded command, or else the one on the PATH."""
    recorded = json.loads(_RECORD.read_bytes())["command"] if _RECORD.exists() else []
    if recorded and os.path.isfile(recorded[0]):
        return list(recorded)
    if found := shutil.which("geowind", path=_clean_environment(os.environ).get("PATH", "")):
        return [found]
    where = f"at {recorded[0]} or " if recorded else ""
    raise QgsProcessingException(
        f"The geowind command was not found {where}on the PATH. {HOW_TO_INSTALL}"
    )


def remember_engine(command: Sequence[str]) -> None:
    _RECORD.write_text(json.dumps({"command": list(command)}))


def run_engine(
    command: Sequence[str], *, on_line: Callable[[str], None], is_cancelled: Callable[[], bool]
) -> int | None:
    """Run a command, pass on each line that it prints, and return its status: None if cancelled."""
    try:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=_clean_environment(os.environ) | {"GEOWIND_JSON_LINES": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(
            f"{command[0]} cannot be started ({error.strerror}). {HOW_TO_INSTALL}"
        ) from None
    # A thread does the reading, so that Cancel is noticed while the engine is silent.
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    try:
        while not is_cancelled():
            try:
                line = lines.get(timeout=_POLL_S)
            except queue.Empty:
                continue
            if line is None:
                return process.wait()
            on_line(line)
        return None
    finally:
        _stop(process)


def _read(stream: IO[bytes], lines: queue.Queue[str | None]) -> None:
    with stream:
        for raw in stream:
            try:
                line = raw.decode()
            except UnicodeDecodeError:  # On Windows, a pipe is in the local code page.
                line = raw.decode(locale.getpreferredencoding(False), errors="replace")
            lines.put(line.rstrip())
    lines.put(None)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
