"""The filter that QGIS writes after a source's name: `roads.shp|subset="class" = 'A'`.

GDAL evaluates it, for tables as for the other layers.
"""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import NoReturn

import pandas as pd

from geowind.errors import InputError, some_of, suggestion
from geowind.readers.tables.attributes import as_text
from geowind.readers.tables.numbers import is_missing, loose_number

_TEXT = re.compile(r"'[^']*'")
_QUOTED_VALUE = re.compile(r'(=|<>|\blike)\s*"[^"]*"|\bin\s*\([^()]*\)', re.IGNORECASE)
"""SQLite takes a word in double quotes for text if no field has that name."""
_BARE_WORD = re.compile(r"\b[^\W\d]\w*\b(?!\s*\()")
_KEYWORD = re.compile(
    r"and|or|not|in|is|null|i?like|glob|between|escape|true|false|as|case|when|then|else|end"
    r"|integer|float|real|numeric|text|character|collate|nocase",
    re.IGNORECASE,
)
_BUILT_IN = re.compile(r"fid|rowid|ogr_\w+", re.IGNORECASE)


def rows_that_pass(label: str, subset: str, columns: Mapping[str, Sequence[str]]) -> set[int]:
    """The places of the rows for which a filter such as `"status" = 'built'` holds."""
    from pyogrio import raw
    from pyogrio.errors import DataLayerError, DataSourceError

    values = {name: _comparable(cells) for name, cells in columns.items()}
    rows = (dict(zip(values, row, strict=True)) for row in zip(*values.values(), strict=True))
    features = [
        {"type": "Feature", "id": place, "geometry": None, "properties": row}
        for place, row in enumerate(rows)
    ]
    layer = json.dumps({"type": "FeatureCollection", "features": features}).encode()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL remarks on a user's column that is named id.
            _, places, _, _ = raw.read(
                layer, where=subset, read_geometry=False, return_fids=True, DATE_AS_STRING="YES"
            )
    except (ValueError, DataLayerError, DataSourceError):
        raise InputError(
            f"{label}: the filter {subset!r} is not understood, or names a column that is not "
            f"there. Write it as \"{next(iter(columns))}\" = 'text', with columns in double quotes."
        ) from None
    return set(places.tolist())


def names_in_filter(label: str, subset: str, names: Sequence[str]) -> list[str]:
    """Those of a table's column names that a filter mentions. There must be one."""
    texts = [_TEXT.sub("''", subset), *re.findall('"[^"]*"', subset)]
    found = [name for name in names if name and any(_mentions(text, name) for text in texts)]
    if not found:
        raise InputError(
            f"{label}: the filter {subset!r} names no column. "
            f"Use one of {some_of(filter(None, names), 20)}."
        )
    return found


def _mentions(text: str, name: str) -> bool:
    return re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.IGNORECASE) is not None


def _comparable(cells: Sequence[str]) -> Sequence[float | str | None]:
    """Numbers if every filled cell is one, so that 9 is less than 10. But 007 is text."""
    values = [None if is_missing(cell) else loose_number(cell) for cell in cells]
    pairs = zip(cells, values, strict=True)
    are_numbers = all(value is not None or is_missing(cell) for cell, value in pairs)
    has_codes = any(re.match(r"0\d|\d{16}", cell) for cell in cells)
    if are_numbers and not has_codes and any(value is not None for value in values):
        return values
    return [cell or None for cell in cells]


def check_quoted_fields(label: str, subset: str, fields: Iterable[str]) -> None:
    """Refuse a misspelt field in double quotes, which a GeoPackage would take for text."""
    if re.match(r"\s*select\b", subset, re.IGNORECASE):
        raise InputError(f"{label}: the filter is a whole query. Give only what follows WHERE.")
    names = re.findall(r'"([^"]*)"', _QUOTED_VALUE.sub(" ", _TEXT.sub(" ", subset)))
    _refuse_unknown(label, names, list(fields))


def refuse_filter(label: str, subset: str, fields: Iterable[str]) -> NoReturn:
    """Say why a filter could not be applied."""
    words = _BARE_WORD.findall(re.sub(r'"[^"]*"', " ", _TEXT.sub(" ", subset)))
    _refuse_unknown(label, [word for word in words if not _KEYWORD.fullmatch(word)], list(fields))
    raise InputError(
        f"{label}: the filter {subset} is not understood. Write it as in \"kind\" = 'house'."
    )


def refuse_empty_match(label: str, subset: str) -> NoReturn:
    raise InputError(
        f"{label}: the filter {subset} matches no feature. Check its values, or leave it out."
    )


def filtered(label: str, subset: str, table: pd.DataFrame) -> pd.DataFrame:
    """The features in memory that pass a filter."""
    columns = {name: list(map(as_text, table[name])) for name in table if name != "geometry"}
    check_quoted_fields(label, subset, columns)
    if not columns:
        refuse_filter(label, subset, columns)
    try:
        passed = rows_that_pass(label, subset, columns)
    except InputError:
        refuse_filter(label, subset, columns)
    if not passed:
        refuse_empty_match(label, subset)
    return table.iloc[sorted(passed)]


def _refuse_unknown(label: str, names: list[str], fields: list[str]) -> None:
    known = {field.casefold() for field in fields}
    for name in names:
        if name.casefold() not in known and not _BUILT_IN.fullmatch(name):
            listed = some_of(filter(None, fields), 20) or "none"
            raise InputError(
                f"{label}: the filter names no field {name!r}.{suggestion(name, fields)} "
                f"The layer's fields are {listed}. Put text in single quotes."
            )
