"""Inputs that a script holds in memory, in the two forms that the readers and writers take.

Shapes become a GeoDataFrame or a GeoSeries. Any other table becomes the text of a CSV file, so it
meets the checks that a file meets, and what is saved with the result is just what was read. Both
are copies, which later changes to the user's object do not reach.

The command line imports this module for its help, so libraries are imported only for data.
"""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

from geowind.errors import InputError, some_of
from geowind.options.declare import with_layer_name

if TYPE_CHECKING:
    from pandas import DataFrame

TableSource: TypeAlias = "str | os.PathLike[str] | DataFrame | TableInMemory"

_COULD_BE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True)
class TableInMemory:
    """A table as CSV. `option` is the name of the option that it is for, such as "wind"."""

    option: str
    label: str  # For messages.
    given_as: str  # The name of the user's own type, such as "DataFrame".
    text: str = field(repr=False)


def as_table(value: Any, option: str) -> Any:
    """A DataFrame or a Series as a `TableInMemory`. A path stays as it is."""
    if isinstance(value, str | os.PathLike | TableInMemory):
        return value
    if not _is_from(value, "pandas"):
        raise InputError(
            f"{_flag(option)} is {value!r:.60}. Give one path, or a DataFrame with named columns."
        )
    label = f"The {option.replace('_', ' ')} table"
    return TableInMemory(option, label, type(value).__name__, _csv_text(_with_index(value)))


def as_layer(value: Any, option: str) -> Any:
    """Geometries as a GeoDataFrame or GeoSeries, and positions or WKT as a `TableInMemory`.

    Only what geopandas holds has a CRS. A path stays as it is.
    """
    if isinstance(value, str | os.PathLike | TableInMemory):
        return value
    import geopandas as gpd

    if isinstance(value, gpd.GeoDataFrame | gpd.GeoSeries):
        return value.copy()
    if _is_from(value, "shapely"):
        return gpd.GeoSeries([value])
    if holds_shapes(value):
        return gpd.GeoSeries(value).copy()
    is_table = _is_from(value, "pandas") and value.ndim == 2
    if is_table and (column := _column_of_shapes(value, option)) is not None:
        return gpd.GeoDataFrame(value.copy(), geometry=column)
    is_named = _is_from(value, "pandas") and not (is_table and list(value.columns) == [0, 1])
    table = _with_index(value) if is_named else _positions(value, option)
    return TableInMemory(option, f"The {option} layer", type(value).__name__, _csv_text(table))


def as_raster(value: Any, option: str) -> Any:
    """The file of an open rasterio dataset. A path stays as it is."""
    if isinstance(value, str | os.PathLike):
        return value
    remedy = "Save it as a GeoTIFF with its CRS, and give the path."
    if _is_from(value, "rasterio") and hasattr(value, "mode"):
        # One that is open for writing may hold cells that its file does not.
        if value.mode == "r" and os.path.isfile(with_layer_name(value.name).partition("|")[0]):
            return value.name
        raise InputError(f"{_flag(option)} is a dataset that is not read from a file. {remedy}")
    if getattr(value, "ndim", 0) > 1 or isinstance(value, list | tuple):
        raise InputError(f"{_flag(option)} is an array, which has no place on a map. {remedy}")
    raise InputError(f"{_flag(option)} is {value!r:.60}. Give one path.")


def is_one_layer(values: list[Any] | tuple[Any, ...]) -> bool:
    """Whether a list holds the geometries or the positions of one layer, and not several layers."""
    return holds_shapes(values) or _is_position(values) or all(map(_is_position, values))


def holds_shapes(values: Any) -> bool:
    """Whether this is a list, an array or a column of shapely geometries, some perhaps missing."""
    is_column = getattr(values, "ndim", 0) == 1 and values.dtype.kind == "O"
    if not (is_column or isinstance(values, list | tuple)):
        return False
    given = [one for one in values if one is not None and not isinstance(one, float)]
    return bool(given) and all(_is_from(one, "shapely") for one in given)


def _is_from(value: object, library: str) -> bool:
    """As `isinstance` for any class of a library, which need not have been imported."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(value).__mro__)


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _is_position(values: Any) -> bool:
    is_sequence = isinstance(values, list | tuple) or getattr(values, "ndim", 0) == 1
    return is_sequence and len(values) == 2 and all(isinstance(one, Real) for one in values)


def _column_of_shapes(table: DataFrame, option: str) -> Any:
    names = [name for name, column in table.items() if holds_shapes(column)]
    if len(names) > 1 and "geometry" not in names:
        raise InputError(
            f"{_flag(option)} has geometries in the columns {some_of(names)}. "
            "Name the one to use geometry."
        )
    return "geometry" if "geometry" in names else next(iter(names), None)


def _positions(value: Any, option: str) -> DataFrame:
    """The columns x and y, from one position or an array of them."""
    import numpy as np
    import pandas as pd

    try:
        xy = np.array([value] if _is_position(value) else value, dtype=np.float64)
    except (TypeError, ValueError):
        xy = np.empty(0)
    if xy.ndim != 2 or xy.shape[1] != 2:
        shown = f"an array of shape {xy.shape}" if xy.ndim > 1 else f"{value!r:.60}"
        raise InputError(
            f"{_flag(option)} is {shown}. Give one path, a DataFrame, shapely geometries, or an "
            "(n, 2) array of x and y."
        )
    if (rows := np.flatnonzero(~np.isfinite(xy).all(axis=1)) + 1).size:
        raise InputError(
            f"{_flag(option)}, row {some_of(rows)}: the position is missing or infinite. "
            "Mend it, or leave it out."
        )
    return pd.DataFrame(xy, columns=["x", "y"])


def _with_index(given: Any) -> DataFrame:
    """A plain table, whose first columns are those of the index if that has a name or times."""
    import pandas as pd

    is_unnamed = given.ndim == 1 and not (given.index.name or isinstance(given.name, str))
    is_row = is_unnamed and given.index.inferred_type == "string"
    table = pd.DataFrame([given] if is_row else given)
    if isinstance(table.columns, pd.MultiIndex):  # Such as a name over a unit.
        table = table.set_axis([" ".join(map(str, name)).strip() for name in table], axis=1)
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp()
    if isinstance(table.index, pd.DatetimeIndex) and table.index.name is None:
        table = table.rename_axis("time")
    levels = [name for name in table.index.names if name is not None and name not in table]
    table = table.reset_index(levels) if levels else table
    for place, kind in enumerate(table.dtypes):
        if isinstance(getattr(kind, "categories", kind), pd.IntervalIndex | pd.IntervalDtype):
            # Such as the sectors from `pd.cut`, which a file would have as ranges.
            ranges = table.iloc[:, place].map(lambda one: f"{one.left}-{one.right}", "ignore")
            table.isetitem(place, ranges)
    return table


def _csv_text(table: DataFrame) -> str:
    return str(table.to_csv(index=False, lineterminator="\n", float_format=number_text))


def number_text(number: float) -> str:
    """Every digit of a number. A last zero shows that the point in 1.234 is a decimal one."""
    text = str(number).removesuffix(".0")
    return text + "0" if _COULD_BE_THOUSANDS.fullmatch(text) else text
