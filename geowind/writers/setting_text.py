"""An option's value as a report prints it."""

from __future__ import annotations

from pathlib import PureWindowsPath
from typing import Any

from geowind.options.declare import Option
from geowind.options.settings import map_sources
from geowind.writers.figures import number


def setting_text(option: Option, value: Any, digits: int = 6) -> str:
    """Files appear without their folders, and numbers with up to `digits` significant digits."""
    value = map_sources(option, value, lambda path: PureWindowsPath(path).name)
    if option.kind in ("count", "spacing"):
        return ":".join(dict.fromkeys(_words(end, digits) for end in value))
    if option.kind == "setbacks":
        return "; ".join(f"{layer}: {_distance(setback)}" for layer, setback in value)
    return _words(value, digits)


def _words(value: Any, digits: int) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(_words(item, digits) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if abs(value) < 1e3:
        return f"{value:.{digits}g}"
    return number(value, 0 if value.is_integer() else 2)


def _distance(setback: str | float) -> str:
    """Text, such as 1.5tip, has its unit already."""
    return setback if isinstance(setback, str) else f"{setback:g} m"
