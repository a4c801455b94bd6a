"""Reads the losses besides wakes and the collector, and leaves out those that the job models."""

from __future__ import annotations

import os
import re
from bisect import bisect
from dataclasses import replace

import numpy as np

from geowind.catalogue import tables
from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Floats
from geowind.model.forecast import FurtherLoss, share_left
from geowind.options.declare import WIRING
from geowind.options.losses import TYPICAL
from geowind.options.settings import Settings
from geowind.readers.files import catalogue_name, find_source
from geowind.readers.loss_rows import LossRow, listed, under_their_headings, without_totals
from geowind.readers.tables.table import Header, Heading, Table
from geowind.readers.tables.table_files import read_table
from geowind.readers.units import FRACTION
from geowind.readings import note_reading

_IN_UNITS = "(in)?(percent(age)?|pct|fraction|share)?"
_LOSS = (rf"(energy)?(loss(es)?|verluste?){_IN_UNITS}", r"fraction|percent(age)?|value")
_EFFICIENCY = (rf"efficiency{_IN_UNITS}",)
_FACTOR = rf"(loss)?factor{_IN_UNITS}"
_VALUES = (*_LOSS, *_EFFICIENCY, _FACTOR)
_NUMBER = r"no|nr|number|ref|id|code"
_CATEGORY = (r"(loss)?(category|type|group)|kategorie", r"(loss)?(name|item|description)")
_DETAIL = r".*name|subcategory|item|description"
_FAILED_FORMULA = re.compile(r"#[^\W\d][\w/]*[!?]|#N/?[AV]|Err:\d+|nan|-?inf", re.I)

_LARGEST_PLAIN_FRACTION = 0.25
"""Above this and below 1, a number without a unit could be a fraction or a percentage."""
_LARGEST_GAIN = 0.1
_LARGEST_LOSS = 0.7
_LEAST_USUAL_TOTAL = 0.005
_LARGEST_USUAL_TOTAL = 0.5
_LEAST_USUAL_EFFICIENCY = 0.7


def read_losses(settings: Settings, *, has_neighbours: bool = False) -> tuple[FurtherLoss, ...]:
    """A loss for each category of `settings.losses`, in the order given.

    `has_neighbours` says that other farms are near enough for their wakes to be modelled.
    """
    given = settings.losses
    if given is None:
        return ()
    if isinstance(given, int | float):
        if given > _LARGEST_USUAL_TOTAL:
            warn(
                f"--losses {given:g} takes off {given:.0%} of the energy. If that is an "
                f"efficiency, the share that is left, give --losses {1 - given:.4g}."
            )
        return (FurtherLoss("Other losses", float(given)),)
    if not isinstance(given, str | os.PathLike):
        raise InputError("--losses needs a fraction, the word typical, or a file.")
    has_cables = settings.command in WIRING
    is_typical = catalogue_name(given, (TYPICAL,), "set of losses") is not None
    if is_typical:
        note_reading(form="built-in typical losses")
        rows = [
            LossRow(name, name, part) for name, parts in tables.typical_losses() for part in parts
        ]
        rows = [row for row in rows if not (has_cables and row.is_of_collector)]
    else:
        source = find_source(given)
        table = read_table(
            source,
            _is_header,
            "category and loss_percent",
            role="losses",
            encoding=settings.encoding,
        )
        rows = _counted_once(table.label, _rows(table), settings, has_neighbours)
        note_reading(rows_used=len(rows), rows_left_out=len(table.rows) - len(rows))
    note_reading(check=f"{1 - share_left(row.fraction for row in rows):.1%} in all")
    by_category: dict[str, list[float]] = {}
    for row in rows:
        by_category.setdefault(row.category, []).append(row.fraction)
    return tuple(
        FurtherLoss(category, 1 - share_left(parts), is_assumed=is_typical)
        for category, parts in by_category.items()
    )


def _is_header(header: Header) -> bool:
    if header.matching(*_CATEGORY):
        return bool(header.matching(*_VALUES))
    return bool(header.matching(_LOSS[0])) and len(_value_columns(header)) > 1


def _value_columns(header: Header) -> list[Heading]:
    """Those that by their headings could give the size of a loss."""
    return [heading for pattern in _VALUES for heading in header.matching(pattern)]


def _counted_once(
    label: str, rows: list[LossRow], settings: Settings, has_neighbours: bool
) -> list[LossRow]:
    """Without totals, and without the wakes and cables that the job works out itself."""
    if others := [row for row in rows if row.is_no_loss]:
        warn(f"{label}: left out {listed(others)}, as no loss. An uncertainty is --uncertainty.")
    rows = without_totals(label, [row for row in rows if not row.is_no_loss])
    has_cables = settings.command in WIRING
    has_grid_line = has_cables and settings.grid_connection is not None
    wakes = [row for row in rows if row.is_modelled_wake(has_neighbours=has_neighbours)]
    cables = [row for row in rows if has_cables and row.is_of_collector]
    lines = [row for row in rows if has_grid_line and row.is_of_grid_line]
    has_blockage = any("blockage" in row.words for row in wakes)
    advice = " To count blockage, give it a row of its own." if has_blockage else ""
    for left_out, reason in (
        (wakes, f"because the wakes are modelled.{advice}"),
        (
            cables,
            "because the collector's cables are modelled. To count the rest of the electrical "
            "loss, give it a row named Transformers.",
        ),
        (lines, "because the line to --grid-connection is modelled."),
    ):
        if left_out:
            warn(f"{label}: left out {listed(left_out)}, {reason}")
    return [row for row in rows if row not in (*wakes, *cables, *lines)]


def _rows(table: Table) -> list[LossRow]:
    failed = [line for line, cells in table.notes if any(map(_FAILED_FORMULA.fullmatch, cells))]
    if failed:  # To pass over such a row would overstate the yield.
        raise InputError(
            f"{table.label}, row {some_of(failed)}: a formula has failed, so the loss is not a "
            "number. Mend it, or delete the row."
        )
    named = [one for one in table.matching(_LOSS[0]) if _holds_names(table, one)]
    heading = table.find(*_CATEGORY) or next(iter(named), None)
    heading = heading or table.require("category", *_CATEGORY)
    table.note_column("category", heading)
    table, titles = _without_titles(table, heading)
    details = [table.texts(one) for one in (*table.matching(_DETAIL), *named) if one != heading]
    numbers = [table.texts(one) for one in table.matching(_NUMBER)]
    # A report often gives each loss in GWh too.
    shares = [one for one in table.headings if one not in named and "wh" not in one.name.lower()]
    fractions = _fractions(replace(table, headings=tuple(shares))).tolist()
    rows = []
    category = ""
    for row, (cell, fraction) in enumerate(zip(table.texts(heading), fractions, strict=True)):
        # In a spreadsheet, a category is often written once for all its rows.
        category = cell or (titles.get(row, category) if details else "")
        if not category:
            raise table.fault(heading, row, "Name the loss.")
        name = ": ".join(filter(None, (category, *(column[row] for column in details))))
        number = numbers[0][row] if numbers else ""
        rows.append(LossRow(category[0].upper() + category[1:], name, fraction, number))
    return rows if details else under_their_headings(rows, titles)


def _without_titles(table: Table, names: Heading) -> tuple[Table, dict[int, str]]:
    """The rows that have a figure. With them come the names of the others, by the row below."""
    titles = {line: cells[names.index] for line, cells in table.notes if len(cells) > names.index}
    # One that is numbered, as "2. Availability" is, was taken for data.
    columns = [table.texts(one) for one in _value_columns(table) if one != names]
    numbered = {
        line: name
        for line, name, *figures in zip(table.lines, table.texts(names), *columns, strict=True)
        if not any(figures)
    }
    if len(numbered) == len(table.rows):
        raise InputError(f"{table.label} gives no figure for any loss. Fill them in.")
    if numbered:
        warn(f"{table.label}: row {some_of(numbered)} has no figure, and was taken as a heading.")
    titles |= numbered
    table = table.only(line not in titles for line in table.lines)
    by_row = {bisect(table.lines, line): name for line, name in sorted(titles.items()) if name}
    return table, by_row


def _holds_names(table: Table, heading: Heading) -> bool:
    """Whether a column that is headed Loss names the losses, and another gives their size."""
    cells = [cell for cell in table.texts(heading) if cell]
    are_words = all(re.search(r"[^\W\d]{3}", cell) for cell in cells)
    return are_words and len(_value_columns(table)) > 1


def _column_of_values(table: Table) -> tuple[Heading, bool]:
    """With it comes whether it holds efficiencies. A loss factor may be either."""
    if heading := table.find(*_LOSS):
        return heading, False
    if heading := table.find(*_EFFICIENCY):
        return heading, True
    heading = table.require("loss_percent", _FACTOR)
    values = table.measured(heading, FRACTION, 0.01 if re.search("percent|pct", heading.key) else 1)
    shares = values / 100 if values.max() > 1 + _LARGEST_GAIN else values
    is_efficiency = bool(np.median(shares) > _LEAST_USUAL_EFFICIENCY)
    meaning = "the share that is left" if is_efficiency else "the share that is lost"
    warn(f"{table.label}: {heading.name} was read as {meaning}.")
    return heading, is_efficiency


def _fractions(table: Table) -> Floats:
    heading, is_efficiency = _column_of_values(table)
    shares = table.measured(heading, FRACTION, _unstated_factor(table, heading, is_efficiency))
    table.note_column("efficiency" if is_efficiency else "loss", heading)
    fractions = 1 - shares if is_efficiency else shares
    if not is_efficiency and fractions.max() <= 0 and fractions.min() < 0:
        warn(f"{table.label}: no value of {heading.name} is above 0, so all were read as losses.")
        fractions = np.abs(fractions)
    table.check(
        heading,
        (fractions >= -_LARGEST_GAIN) & (fractions <= _LARGEST_LOSS),
        f"Give a loss of up to {_LARGEST_LOSS:.0%}. If the column holds what is left, such as "
        "97%, name it efficiency_percent.",
    )
    if 0 < fractions.sum() < _LEAST_USUAL_TOTAL:
        warn(
            f"{table.label}: the losses come to only {fractions.sum():.2%}. If {heading.name} "
            "holds fractions, name it loss_fraction."
        )
    return fractions


def _unstated_factor(table: Table, heading: Heading, is_efficiency: bool) -> float:
    """What turns numbers that have no unit beside them into fractions."""
    if re.search("percent|pct", heading.key):
        return 0.01
    if re.search("fraction|share", heading.key):
        return 1.0
    if table.unit_of(heading, FRACTION):  # Some cells have a per cent sign, and others may not.
        return 0.01
    largest = np.nanmax(np.abs(table.numbers_or_gaps(heading)), initial=0.0)
    if largest > (1 + _LARGEST_GAIN if is_efficiency else 1):
        warn(f"{table.label}: {heading.name} states no unit, and was read as per cent.")
        return 0.01
    if largest > _LARGEST_PLAIN_FRACTION and not is_efficiency:
        raise InputError(
            f"{table.label}: {heading.name} could hold fractions or per cent. Name it "
            "loss_fraction or loss_percent."
        )
    return 1.0
