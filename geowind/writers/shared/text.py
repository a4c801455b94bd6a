"""Numbers, fields and settings as people read them, the same on every map and in the report."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from geowind.model.arrays import Floats
from geowind.options.declare import Option
from geowind.options.settings import map_sources

INTERRUPTED = "The search was interrupted. This is the best valid design that it had found."
_FORBIDDEN_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def number(value: float | None, decimals: int = 0) -> str:
    """A number with separated thousands, a true minus sign, and a dash for none."""
    if value is None:
        return "–"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def coordinate(value: float | None, decimals: int = 0) -> str:
    return number(value, decimals).replace(",", " ")


def per_cent(fraction: float | None, decimals: int = 1) -> str:
    return "–" if fraction is None else f"{number(100 * fraction, decimals)}%"


def money(amount: float, currency: str) -> str:
    if abs(amount) < 1e6:
        return f"{number(amount)} {currency}"
    return f"{number(amount / 1e6, 2 if abs(amount) < 1e8 else 1)} million {currency}"


def degrees_text(angle_deg: float, sides: str, *, seconds: bool = True) -> str:
    """Such as 52°07′30″N. `sides` has the letters for a positive and a negative angle."""
    minutes, second = divmod(round(abs(angle_deg) * 3600), 60)
    degree, minute = divmod(minutes, 60)
    side = sides[0] if angle_deg >= 0 else sides[1]
    return f"{degree}°{minute:02}′" + (f"{second:02}″" if seconds else "") + side


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= least * (1 - 1e-9))


def round_breaks(low: float, high: float, most: int) -> tuple[Floats, int]:
    """Round values that span `low` to `high` in at most `most` steps, and their decimals."""
    span = max(high - low, 1e-4 * abs(high), 1e-12)  # Equal values still get a step.
    step = round_step(span / most)
    most = max(most, 2) if low < 0 < high else most  # No one round step spans 0.
    while math.ceil(high / step) - math.floor(low / step) > most:
        step = round_step(1.5 * step)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return np.round(step * np.arange(first, last + 1), decimals), decimals


@dataclass(frozen=True)
class FieldFormat:
    """How a layer's field is shown. One with no `decimals` is shown as it is.

    `short_name` stands in for a name that is longer than a shapefile's ten characters.
    """

    label: str
    unit: str = ""
    decimals: int | None = None
    short_name: str | None = None

    @property
    def is_money(self) -> bool:
        return "{currency}" in self.unit

    def described(self, text: str, currency: str) -> tuple[str, str]:
        """The label, and the value rounded and with its unit."""
        try:
            value = float(text)
        except ValueError:  # The user's own column may have the name and hold anything.
            return self.label, text
        if self.unit == "%":
            return self.label, per_cent(value)
        shown = text if self.decimals is None else number(value, self.decimals)
        return self.label, f"{shown} {self.unit.format(currency=currency)}".strip()


def printable(text: object) -> str:
    """Text on one line, without the control characters that XML and PDF cannot hold."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(letter if letter.isprintable() else " " for letter in plain)


def shortened(text: object, most: int) -> str:
    plain = printable(text)
    return plain if len(plain) <= most else plain[: most - 1] + "…"


def fit_for_xml(text: str) -> str:
    """Text with a space for each character that XML forbids. Line breaks and the like stay."""
    return _FORBIDDEN_IN_XML.sub(" ", text)


def feature_rows(layer: GeoDataFrame) -> list[dict[str, str]]:
    """For each feature, the text of its fields, without the empty ones."""
    table = layer.drop(columns=layer.geometry.name)
    fields = [printable(field) for field in table]
    rows = []
    for values, known in zip(table.to_numpy(object), table.notna().to_numpy(), strict=True):
        cells = zip(fields, values, known, strict=True)
        rows.append({field: field_text(value) for field, value, is_known in cells if is_known})
    return rows


def field_text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else printable(value)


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
