"""The errors and warnings that geowind addresses to its user."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class GeowindError(Exception):
    """A failure that geowind can explain in one message."""


class InputError(GeowindError, ValueError):
    """The input is faulty, ambiguous or asks for the impossible."""


class GeowindWarning(UserWarning):
    """An assumption or a repair that the user should know of."""


_collected: ContextVar[list[str] | None] = ContextVar("geowind_warnings", default=None)


def warn(message: str) -> None:
    """Add a message to the running job's warnings, or issue it as a Python warning."""
    messages = _collected.get()
    if messages is None:
        warnings.warn(message, GeowindWarning, stacklevel=3)
    elif message not in messages:
        messages.append(message)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather what `warn` says in this thread. An inner block hides it from an outer one."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a misspelt one, or nothing."""
    nearest = get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def some_of(items: Iterable[object], most: int = 5) -> str:
    """The first few items, for a message: "T1, T2 and 7 more"."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
