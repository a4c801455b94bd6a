"""Reads the losses besides wakes and the collector, and leaves out those that the job models."""

from __future__ import annotations

import os
from collections import Counter
from dataclasses import replace

from geowind.catalogue import tables
from geowind.errors import InputError, some_of, warn
from geowind.model.design import FurtherLoss, share_left
from geowind.options.losses import TYPICAL
from geowind.options.settings import Settings
from geowind.readers.files import catalogue_name, find_source
from geowind.readers.losses.columns import is_header, loss_rows
from geowind.readers.losses.rows import LossRow, capitalised, listed
from geowind.readers.losses.totals import without_totals
from geowind.readers.tables.table_files import read_table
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
    if not isinstance(given, str | os.PathLike):
        raise InputError("--losses needs a fraction, the word typical, or a file.")
    is_typical = catalogue_name(given, (TYPICAL,), "set of losses") is not None
    if is_typical:
        note_reading(form="built-in typical losses")
        rows = [
            LossRow(name, name, part) for name, parts in tables.typical_losses() for part in parts
        ]
        rows = [row for row in rows if not (settings.command.lays_cables and row.is_of_collector)]
    else:
        wanted = "category and loss_percent"
        source = find_source(given)
        table = read_table(source, is_header, wanted, role="losses", encoding=settings.encoding)
        rows = without_totals(table.label, _only_losses(table.label, loss_rows(table)))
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
    by_reason = {
        f"the wakes are modelled.{on_blockage}": [
            row for row in wakes if not row.is_of_other_farms
        ],
        "the wakes of --neighbours are modelled. To count farms that are not among those, give "
        "them a row named Other farms.": [row for row in wakes if row.is_of_other_farms],
        "the wind over the hills is modelled.": [
            row for row in rows if has_hills and row.is_of_hills
        ],
        f"the collector's cables are modelled.{on_transformers}": [
            row for row in rows if has_cables and row.is_of_collector
        ],
        "the line to --grid-connection is modelled.": [
            row for row in rows if has_grid_line and row.is_of_grid_line
        ],
    }
    modelled: list[LossRow] = []
    for reason, left_out in by_reason.items():
        if left_out:
            warn(f"{label}: left out {listed(left_out)}, because {reason}")
        modelled += left_out
    # What is left of Wakes goes by its own name, or the report would seem to count wakes twice.
    broken_up = {row.category for row in modelled}
    return [
        replace(row, category=capitalised(row.name)) if row.category in broken_up else row
        for row in rows
        if row not in modelled
    ]


def _warn_of_unrecognised_wakes(label: str, rows: list[LossRow]) -> None:
    """Wakes are the largest loss in most tables, and may go by a name that is not known here."""
    if len(rows) < 2 or any(row.names_wakes for row in rows):
        return
    largest = max(rows, key=lambda row: row.fraction)
    if largest.fraction >= _LEAST_USUAL_WAKE_LOSS and not largest.kinds:
        warn(f"{label}: {largest} was counted. If it is the wakes, which are modelled, remove it.")


def _warn_of_doubts(label: str, rows: list[LossRow]) -> None:
    counts = Counter(row.name.casefold() for row in rows)
    repeated = [row.name for row in rows if counts[row.name.casefold()] > 1]
    if repeated:
        names = some_of(dict.fromkeys(repeated))
        warn(f"{label} has more than one row for {names}. Each was counted as a further loss.")
    gain = share_left(row.fraction for row in rows) - 1
    if gain > 0:
        warn(f"{label}: the rows come to a gain of {gain:.1%}, and no loss. Check their signs.")
