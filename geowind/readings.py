"""How each input was read, for the summary, the report and the log.

A job opens a `reading` round each input. The readers beneath it, however deep, add what they know
with `note_reading`. Outside a job the notes go nowhere.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import TypedDict, Unpack


@dataclass(frozen=True)
class Reading:
    """What was taken from one input. What does not apply to it is None or empty.

    `columns` and `units` are keyed by meaning, such as "speed", and give the heading and the unit
    as the file has them. `check` is one figure to check by eye, such as "mean speed 7.4 m/s".
    """

    option: str
    source: str
    form: str | None = None
    layer: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    height_m: float | None = None
    crs: str | None = None
    crs_operation: str | None = None
    rows_used: int | None = None
    rows_left_out: int | None = None
    check: str | None = None


class Notes(TypedDict, total=False):
    """The fields of a `Reading` that a reader may fill in."""

    form: str | None
    layer: str | None
    columns: Mapping[str, str]
    units: Mapping[str, str]
    height_m: float | None
    crs: str | None
    crs_operation: str | None
    rows_used: int | None
    rows_left_out: int | None
    check: str | None


ORIGIN = "geowind_origin"
"""The key in a table's `attrs` that names the file which geowind took it from."""

_Key = tuple[str, str]
_collected: ContextVar[dict[_Key, Reading] | None] = ContextVar("geowind_readings", default=None)
_current: ContextVar[_Key | None] = ContextVar("geowind_reading", default=None)


@contextmanager
def collect_readings() -> Iterator[dict[_Key, Reading]]:
    """Gather the readings that are made in this thread, in the order in which they begin."""
    readings: dict[_Key, Reading] = {}
    token = _collected.set(readings)
    try:
        yield readings
    finally:
        _collected.reset(token)


@contextmanager
def reading(option: str, source: object) -> Iterator[None]:
    """Let notes go to this input. It may be opened again later, to add to them.

    A source of None, for an option that was not given, makes no reading.
    """
    readings = _collected.get()
    key = None
    if readings is not None and source is not None:
        # Data in memory has no name, so two layers of it are told apart by identity.
        key = (option, source if isinstance(source, str) else str(id(source)))
        readings.setdefault(key, Reading(option, source_name(source)))
    token = _current.set(key)
    try:
        yield
    finally:
        _current.reset(token)


def note_reading(**notes: Unpack[Notes]) -> None:
    """Add to the open reading. Columns and units join the earlier ones; the rest replace them."""
    readings = _collected.get()
    key = _current.get()
    if readings is None or key is None or key not in readings:
        return
    earlier = readings[key]
    notes["columns"] = {**earlier.columns, **notes.get("columns", {})}
    notes["units"] = {**earlier.units, **notes.get("units", {})}
    readings[key] = replace(earlier, **notes)


def name_in_memory(source: object) -> str:
    """What to call an input that is no file."""
    given_as = getattr(source, "given_as", type(source).__name__)
    return str(getattr(source, "attrs", {}).get(ORIGIN, f"{given_as} in memory"))


def source_name(source: object) -> str:
    """What to call any input: a number, a file without its folder, or data in memory."""
    if isinstance(source, int | float):
        return f"{source:g}"
    if not isinstance(source, str):
        return name_in_memory(source)
    path, bar, selection = source.partition("|")
    return PurePath(path).name + bar + selection
