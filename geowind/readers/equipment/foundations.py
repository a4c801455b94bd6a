"""Reads the price of foundations by depth."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from geowind.catalogue import tables
from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Floats
from geowind.model.economics import Foundations
from geowind.options.in_memory import TableSource, as_table
from geowind.options.plant import FOUNDATIONS
from geowind.readers.files import catalogue_name, find_source
from geowind.readers.tables.numbers import loose_number
from geowind.readers.tables.table import Heading, Table
from geowind.readers.tables.table_files import read_table
from geowind.readers.units import LENGTH, Quantity
from geowind.readings import note_reading

_DEPTH = (r"(water|sea)?depth(m|inm)?", r"(wasser)?tiefe(m)?")
_LEAST_DEPTH = r"(min(imum)?|from)(water)?depth(m)?|(water)?depth(min(imum)?|from)(m)?"
_MOST_DEPTH = r"(max(imum)?|to)(water)?depth(m)?|(water)?depth(max(imum)?|to)(m)?"
_BAND = re.compile(r"(\d[\d.,]*) ?(?:-|\u2013|to) ?(\d[\d.,]*)")
_KIND = r"(foundations?|(sub)?structure)?(type|kind|concept|name)|foundations?|(sub)?structure|typ"
_COST = (r"(foundations?)?(costs?|price|capex).*", r".*(eur|usd|gbp|per)[km]w")
_PRICE_PER_POWER = Quantity("price per power", "EUR/kW", "EUR/kW or MEUR/MW")
_MONEY = Quantity("price", "EUR", "EUR or kEUR")
_KW_IN = {"kw": 1.0, "mw": 1000.0}
_USUAL_COST_PER_KW = (50.0, 50_000.0)


def read_foundations(name_or_path: TableSource, *, encoding: str | None = None) -> Foundations:
    """A built-in kind, or a CSV or xlsx table with the columns `depth_m` and `cost_per_kw`."""
    name_or_path = as_table(name_or_path, "foundation")
    if name := catalogue_name(name_or_path, FOUNDATIONS, "foundation"):
        note_reading(form="built-in prices")
        return tables.foundations(name)
    source = find_source(name_or_path)
    table = read_table(
        source,
        lambda header: header.matching(*_DEPTH, _LEAST_DEPTH) and header.matching(*_COST),
        "depth_m and cost_per_kw",
        role="foundation",
        encoding=encoding,
    )
    _require_one_kind(table)
    depth_m = _depth_m(table)
    cost_per_kw = _cost_per_kw(table)
    note_reading(
        check=f"depths of {depth_m.min():g} to {depth_m.max():g} m, "
        f"at {cost_per_kw.min():,.6g} to {cost_per_kw.max():,.6g} a kW"
    )
    order = np.argsort(depth_m)
    return Foundations(
        source.path.stem, tuple(depth_m[order].tolist()), tuple(cost_per_kw[order].tolist())
    )


def _require_one_kind(table: Table) -> None:
    for heading in table.matching(_KIND):
        kinds = dict.fromkeys(cell.lower() for cell in table.texts(heading) if cell)
        if len(kinds) > 1:
            raise InputError(
                f"{table.label} prices several kinds of foundation: {some_of(kinds)}. Keep the "
                "rows of one kind. To change kind with depth, keep one price for each depth and "
                f"remove the column {heading.name!r}."
            )


def _stated_depths_m(table: Table) -> tuple[Heading, Floats]:
    """A band of depths counts as its middle."""
    least = None if table.matching(*_DEPTH) else table.find(_LEAST_DEPTH)
    heading = least or table.require("depth_m", *_DEPTH)
    bands = [_BAND.fullmatch(cell) for cell in table.texts(heading)]
    if least:
        most = table.require("max_depth_m", _MOST_DEPTH)
        depth_m = (table.measured(least, LENGTH) + table.measured(most, LENGTH)) / 2
    elif any(bands):
        ends = [band.groups() if band else ("", "") for band in bands]
        middles = np.array([list(map(loose_number, pair)) for pair in ends], float).mean(axis=1)
        table.check(heading, ~np.isnan(middles), "Give every row a band, such as 20-30, or none.")
        depth_m = middles * table.factor(heading, LENGTH)
    else:
        return heading, table.measured(heading, LENGTH)
    warn(f"{table.label}: each price was taken to hold at the middle of its band of depths.")
    return heading, depth_m


def _depth_m(table: Table) -> Floats:
    heading, depth_m = _stated_depths_m(table)
    table.note_column("depth", heading, LENGTH)
    if depth_m.max() <= 0:  # They are written as the DEM has them.
        depth_m = np.abs(depth_m)
    table.check(heading, depth_m >= 0, "Give every depth as a number above 0.")
    is_first = [depth not in depth_m[:row] for row, depth in enumerate(depth_m)]
    remedy = "An earlier row has that depth. Keep one price for each, of one kind of foundation."
    table.check(heading, is_first, remedy)
    return depth_m


def _with_scale_in_words(heading: Heading) -> Heading:
    """Accounts write £000 for thousands of pounds, and mln for millions."""
    remarks = [re.sub(r"(?<![\d,. ]) ?'?000s?\b", " thousand", one) for one in heading.remarks]
    remarks = [re.sub(r"(?i)\b(mln|mn|mill)\b", "million", one) for one in remarks]
    return replace(heading, remarks=tuple(remarks))


def _cost_per_kw(table: Table) -> Floats:
    heading = _with_scale_in_words(table.require("cost_per_kw", *_COST))
    per_power = re.search(r"per([km]w)$", heading.key)
    if per_power and not heading.suitable_units(_PRICE_PER_POWER):
        cost_per_kw = table.measured(heading, _MONEY) / _KW_IN[per_power[1]]
    elif table.unit_of(heading, _PRICE_PER_POWER):
        cost_per_kw = table.measured(heading, _PRICE_PER_POWER)
    else:
        raise InputError(
            f"{table.label}: the column {heading.name!r} states no unit. Give prices for each kW "
            "of turbine, and name it cost_per_kw."
        )
    table.note_column("price", heading)
    table.check(heading, cost_per_kw >= 0, "Give a price of 0 or more.")
    least, most = _USUAL_COST_PER_KW
    if cost_per_kw.any() and not least <= cost_per_kw.max() <= most:
        warn(
            f"{table.label}: {heading.name} was read as a price of up to {cost_per_kw.max():,.6g} "
            "for each kW. In euros, 300 to 2,000 is usual. Check its unit."
        )
    return cost_per_kw
