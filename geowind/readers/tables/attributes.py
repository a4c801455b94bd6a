"""The user's own columns, kept without loss and in forms that a GeoPackage takes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from geowind.model.layout import unused_name

_RESERVED = ("fid", "geom", "geometry")


def attribute_table(names: Sequence[Any], columns: Iterable[Any], rows: Any) -> pd.DataFrame:
    """Columns under names that differ in more than case. A name that clashes becomes input_NAME."""
    given = [str(name).strip() or f"field_{place}" for place, name in enumerate(names, 1)]
    avoided = {name.lower() for name in given}
    used = set(_RESERVED)
    table = {}
    for name, values in zip(given, columns, strict=True):
        if name.lower() in used:
            name = unused_name(f"input_{name}", used | avoided)
        used.add(name.lower())
        table[name] = pd.Series(values).array
    return pd.DataFrame(table, index=rows)


def as_text(value: Any) -> str:
    """A value as the user wrote it: 7 and not 7.0, and nothing for a missing one."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    return str(value).strip()
