"""Reads the losses besides wakes and the collector, and leaves out those that the job models."""

from __future__ import annotations

import re
from bisect import bisect
from collections import Counter
from dataclasses import replace

import numpy as np

from geowind.catalogue import tables
from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Flags, Floats
from geowind.model.design import FurtherLoss, share_left
from geowind.options.design import TYPICAL
from geowind.options.in_memory import as_table
from geowind.options.settings import Settings
from geowind.readers.files import catalogue_name, find_source
from geowind.readers.losses.rows import UNCERTAINTY, LossRow, listed, under_headings, without_totals
from geowind.readers.tables.numbers import loose_number
from geowind.readers.tables.table import Header, Heading, Table
from geowind.readers.tables.table_files import read_table
from geowind.readers.units import FRACTION
from geowind.readings import note_reading

_LARGEST_USUAL_TOTAL = 0.5
_LEAST_USUAL_WAKE_LOSS = 0.04


def read_losses(
    settings: Settings, *, has_neighbours: bool = False, has_hills: bool = False
) -> tuple[FurtherLoss, ...]:
    """A loss for each category of `settings.losses`, in the order given.

    `has_neighbours` says that other farms are near enough for their wakes to be modelled, and
    `has_hills` that the wind at each turbine allows for the hills.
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
    given = as_table(given, "losses")
    is_typical = catalogue_name(given, (TYPICAL,), "set of losses") is not None
    if is_typical:
        note_reading(form="built-in typical losses")
        typical = tables.typical_losses()
        rows = [LossRow(name, name, part) for name, parts in typical for part in parts]
        rows = [row for row in rows if not (settings.command.lays_cables and row.is_of_collector)]
    else:
        wanted = "category and loss_percent"
        source = find_source(given)
        table = read_table(source, _is_header, wanted, role="losses", encoding=settings.encoding)
        rows = without_totals(table.label, _only_losses(table.label, _loss_rows(table)))
        _warn_of_unrecognised_wakes(table.label, rows)
        rows = _not_modelled(table.label, rows, settings, has_neighbours, has_hills)
        _warn_of_doubts(table.label, rows)
        note_reading(rows_used=len(rows), rows_left_out=len(table.rows) - len(rows))
    note_reading(check=f"{1 - share_left(row.fraction for row in rows):.1%} in all")
    by_category: dict[str, list[float]] = {}
    first_spelling: dict[str, str] = {}
    for row in rows:
        category = first_spelling.setdefault(row.category.casefold(), row.category)
        by_category.setdefault(category, []).append(row.fraction)
    return tuple(
        FurtherLoss(category, 1 - share_left(parts), is_assumed=is_typical)
        for category, parts in by_category.items()
    )


def _only_losses(label: str, rows: list[LossRow]) -> list[LossRow]:
    if others := [row for row in rows if row.is_no_loss]:
        warn(f"{label}: left out {listed(others)}, as no loss. An uncertainty is --uncertainty.")
    return [row for row in rows if not row.is_no_loss]


def _not_modelled(
    label: str, rows: list[LossRow], settings: Settings, has_neighbours: bool, has_hills: bool
) -> list[LossRow]:
    """Without the wakes, hills and cables that the job works out itself."""
    has_cables = settings.command.lays_cables
    has_grid_line = has_cables and settings.grid_connection is not None
    wakes = [row for row in rows if row.is_modelled_wake(has_neighbours=has_neighbours)]
    has_blockage = any("blockage" in row.words for row in wakes)
    on_blockage = " To count blockage, give it a row of its own." if has_blockage else ""
    on_transformers = " To count the rest of the electrical loss, give it a row named Transformers."
    if any("transformer" in row.words and not row.is_of_collector for row in rows):
        on_transformers = ""
    own_wakes = [row for row in wakes if not row.is_of_other_farms]
    hills = [row for row in rows if has_hills and row.is_of_hills]
    cables = [row for row in rows if has_cables and row.is_of_collector]
    grid_line = [row for row in rows if has_grid_line and row.is_of_grid_line]
    by_reason = {
        f"the wakes are modelled.{on_blockage}": own_wakes,
        "the wakes of --neighbours are modelled. To count farms that are not among those, give "
        "them a row named Other farms.": [row for row in wakes if row.is_of_other_farms],
        "the wind over the hills is modelled.": hills,
        f"the collector's cables are modelled.{on_transformers}": cables,
        "the line to --grid-connection is modelled.": grid_line,
    }
    modelled: list[LossRow] = []
    for reason, left_out in by_reason.items():
        if left_out:
            warn(f"{label}: left out {listed(left_out)}, because {reason}")
        modelled += left_out
    # What is left of Wakes goes by its own name, or the report would seem to count wakes twice.
    broken_up = {row.category for row in modelled}
    return [
        replace(row, category=_capitalised(row.name)) if row.category in broken_up else row
        for row in rows
        if row not in modelled
    ]


def _capitalised(name: str) -> str:
    return name[0].upper() + name[1:]


def _warn_of_unrecognised_wakes(label: str, rows: list[LossRow]) -> None:
    """Wakes are the largest loss in most tables, and may go by a name that is not known here."""
    if len(rows) < 2 or any(row.names_wakes for row in rows):
        return
    largest = max(rows, key=lambda row: row.fraction)
    if largest.fraction >= _LEAST_USUAL_WAKE_LOSS and not largest.kinds:
        warn(f"{label}: {largest} was counted. If it is the wakes, which are modelled, remove it.")


def _warn_of_doubts(label: str, rows: list[LossRow]) -> None:
    counts = Counter(row.name.casefold() for row in rows)
    if names := some_of(dict.fromkeys(row.name for row in rows if counts[row.name.casefold()] > 1)):
        warn(f"{label} has more than one row for {names}. Each was counted as a further loss.")
    if (gain := share_left(row.fraction for row in rows) - 1) > 0:
        warn(f"{label}: the rows come to a gain of {gain:.1%}, and no loss. Check their signs.")


# Finds the names and the sizes of the losses in a table.

_WORD_FOR_LOSS = (
    "loss(es)?|verluste?|pertes?|perd(id)?as?|perdit[ae]|verlies|ta[bp]|forlust(er)?|strat[ay]"
    "|haviot?"
)
_IN_UNITS = "(in)?(percent(age)?|pct|fraction|share)?"
_LOSS = (
    rf"(energy)?({_WORD_FOR_LOSS}){_IN_UNITS}",
    r"fraction|percent(age)?|pct|value",
)
_EFFICIENCY = (rf"efficiency{_IN_UNITS}",)
_FACTOR = rf"(loss)?factor{_IN_UNITS}"
_VALUES = (*_LOSS, *_EFFICIENCY, _FACTOR)
_NUMBER = r"no|nr|number|ref|id|code"
_CATEGORY = (
    r"(loss)?(category|type|group)|(verlust)?(kategorie|art)|[ck]ategori[ea]?|luokka",
    r"(loss)?(name|item|description)|bezeichnung|concepto",
)
_ALTERNATIVE = (
    r"(scenario|szenario|case|variant|option|layout|project|site|(wind)?farm|(wind)?turbine|wtg"
    r"|wea)(id|no|nr|number|name|type)?"
)
"""A column whose values each have their own set of losses."""
_PERIOD = r"years?|period|months?|season"
"""The same, but only where a loss is listed more than once."""
_DETAIL = r".*name|subcategory|item|description"
_NAMES_A_COLUMN = re.compile(
    rf"source|quelle|component|parameter|name|item|description|type|[ck]ategor|{UNCERTAINTY.pattern}",
    re.I,
)
_STILL_TO_COME = re.compile(r"tb[acd]|to be \w+|pending|unknown|\?+", re.I)
_FAILED_FORMULA = re.compile(r"#[^\W\d][\w/]*[!?]|#N/?[AV]|Err:\d+|nan|-?inf", re.I)

_LARGEST_PLAIN_FRACTION = 0.25
"""Above this and below 1, a number without a unit could be a fraction or a percentage."""
_LARGEST_GAIN = 0.1
_LARGEST_LOSS = 0.7
_LEAST_USUAL_TOTAL = 0.005
_LEAST_USUAL_EFFICIENCY = 0.7


def _is_header(header: Header) -> bool:
    if header.matching(*_CATEGORY):
        return bool(header.matching(*_VALUES))
    return bool(header.matching(_LOSS[0])) and len(_value_columns(header)) > 1


def _value_columns(header: Header) -> list[Heading]:
    """Those that by their headings could give the size of a loss."""
    return [heading for pattern in _VALUES for heading in header.matching(pattern)]


def _loss_rows(table: Table) -> list[LossRow]:
    """Every row that has a figure, totals too."""
    _refuse_unread_figures(table)
    if unread := [one.name for one in table.headings if UNCERTAINTY.search(one.name.lower())]:
        warn(f"{table.label}: {some_of(unread)} was not read. Give the total as --uncertainty.")
    named = [one for one in table.matching(_LOSS[0]) if _holds_names(table, one)]
    heading = table.find(*_CATEGORY) or next(iter(named), None)
    heading = heading or table.require("category", *_CATEGORY)
    table.note_column("category", heading)
    table, titles = _without_titles(_above_uncertainties(table), heading)
    details = [table.texts(one) for one in (*table.matching(_DETAIL), *named) if one != heading]
    numbers = [table.texts(one) for one in table.matching(_NUMBER)]
    # A report often gives each loss in GWh too.
    shares = [one for one in table.headings if one not in named and "wh" not in one.name.lower()]
    closing = [LossRow(name, name).is_closing for name in table.texts(heading)]
    fractions = _fractions(replace(table, headings=tuple(shares)), np.array(closing)).tolist()
    rows = []
    category = ""
    for row, (cell, fraction) in enumerate(zip(table.texts(heading), fractions, strict=True)):
        # In a spreadsheet, a category is often written once for all its rows.
        category = cell or (titles.get(row, category) if details else "")
        if not category:
            raise table.fault(heading, row, "Name the loss.")
        name = ": ".join(filter(None, (category, *(column[row] for column in details))))
        number = numbers[0][row] if numbers else ""
        rows.append(LossRow(_capitalised(category), name, fraction, number))
    _refuse_alternatives(table, heading, rows)
    return rows if details else under_headings(rows, titles)


def _refuse_unread_figures(table: Table) -> None:
    """To pass over a row whose figure is not a plain number would overstate the yield."""
    columns = [heading.index for heading in _value_columns(table)]
    for line, cells in table.notes:
        if any(map(_FAILED_FORMULA.fullmatch, cells)):
            raise InputError(
                f"{table.label}, row {line}: a formula has failed, so the loss is not a number. "
                "Mend it, or delete the row."
            )
        for cell in (cells[index] for index in columns if index < len(cells)):
            if re.search(r"\d", cell) and not re.search(r"[^\W\d]{7}", cell):
                raise InputError(f"{table.label}, row {line}: the loss is {cell!r}. Give a number.")
            if _STILL_TO_COME.fullmatch(cell):
                warn(f"{table.label}: {cells[0]} has no figure yet, so no loss was taken for it.")


def _above_uncertainties(table: Table) -> Table:
    """Without a second table that has a header of its own, and holds uncertainties."""
    for line, cells in table.notes:
        if table.lines[0] < line < table.lines[-1] and _heads_uncertainties(table, line, cells):
            warn(
                f"{table.label}: the table that starts in row {line} was left out, as no loss. "
                "An uncertainty is --uncertainty."
            )
            return table.only(number < line for number in table.lines)
    return table


def _heads_uncertainties(table: Table, line: int, cells: list[str]) -> bool:
    """Whether a row is a header, and not a loss with a remark such as "high uncertainty"."""
    first = cells[0]
    is_column_name = not first or _NAMES_A_COLUMN.search(first)
    is_loss = LossRow(first, first).kinds or any(map(_STILL_TO_COME.fullmatch, cells))
    below = table.only(number > line for number in table.lines)
    for index, cell in enumerate(cells[1:3], 1):
        word = UNCERTAINTY.search(cell.lower())
        if word and not is_loss and (is_column_name or word.start() == 0):
            is_beyond = index >= len(table.headings)
            if is_beyond or any(map(loose_number, below.texts(table.headings[index]))):
                return True
    return False


def _refuse_alternatives(table: Table, names: Heading, rows: list[LossRow]) -> None:
    """The losses of two scenarios, or of two turbines, do not multiply."""
    has_repeats = len({row.name for row in rows}) < len(rows)
    periods = table.matching(_PERIOD) if has_repeats else []
    for heading in (*table.matching(_ALTERNATIVE), *periods):
        values = [value for value in dict.fromkeys(table.texts(heading)) if value]
        if heading != names and len(values) > 1:
            raise InputError(
                f"{table.label} has losses for more than one {heading.name}: {some_of(values)}. "
                "Give one set for the whole farm, or choose one by adding "
                f"|subset=\"{heading.name}\"='{values[0]}' to the file's name."
            )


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


def _fractions(table: Table, is_total: Flags) -> Floats:
    heading, is_efficiency = _column_of_values(table)
    shares = table.measured(heading, FRACTION, _unstated_factor(table, heading, is_efficiency))
    table.note_column("efficiency" if is_efficiency else "loss", heading)
    fractions = 1 - shares if is_efficiency else shares
    parts = fractions if is_total.all() else fractions[~is_total]
    if not is_efficiency and parts.sum() < 0 and (parts < 0).sum() > (parts > 0).sum():
        gains = " The others were read as gains." if parts.max() > 0 else ""
        warn(f"{table.label}: the negative values of {heading.name} were read as losses.{gains}")
        fractions = np.where(is_total, np.abs(fractions), -fractions)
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
