"""Finds the rows of a loss table that are a total of others, so that no loss counts twice."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from geowind.errors import InputError, warn
from geowind.model.design import share_left
from geowind.readers.losses.rows import LossRow, listed

_MOST_BY_CHANCE = 3
"""More rows than this seldom add up to the one beside them by chance."""
_ROUNDING = 0.001
_FINE_ROUNDING = 0.00006


def without_totals(label: str, rows: list[LossRow]) -> list[LossRow]:
    """The rows that are no total of others. The rest are named in a warning."""
    totals = [row for row in rows if row.is_closing and len(rows) > 1]
    rows = [row for row in rows if row not in totals]
    kept = dict(enumerate(rows))
    for place, row in enumerate(rows):
        parts = _numbered_parts(label, rows, place) or _adjoining_parts(label, rows, place)
        if not parts:
            continue
        totals.append(kept.pop(place))
        for part in parts:
            if part in kept and not rows[part].kinds:  # As with "Internal" under "Wakes".
                kept[part] = replace(rows[part], name=f"{row.name}: {rows[part].name}")
    if totals:
        warn(f"{label}: left out {listed(totals)}, as a total of other rows.")
    return list(kept.values())


def _numbered_parts(label: str, rows: list[LossRow], place: int) -> list[int]:
    """The places of 2a and 2b, for the row that is numbered 2."""
    row = rows[place]
    places = [at for at, one in enumerate(rows) if row.levels and one.levels[:-1] == row.levels]
    parts = [rows[at] for at in places]
    if parts and row.fraction and not _adds_up(row, parts):
        raise InputError(
            f"{label}: {row} is numbered as the total of {listed(parts)}, but they do not come "
            "to that. Remove either the total or its parts."
        )
    return places


def _adjoining_parts(label: str, rows: list[LossRow], place: int) -> list[int]:
    """The places of the rows just under or above this one, if it is their total.

    Round figures often add up by chance, as 3, 2 and 1 do, so the names must agree as well.
    """
    row = rows[place]
    if not row.fraction:
        return []
    doubtful: list[LossRow] = []
    for run in _runs_beside(rows, place):
        parts = [rows[at] for at in run]
        if not _adds_up(row, parts):
            continue
        are_several = sum(bool(part.fraction) for part in parts) > 1
        if _is_named_for(row, parts) or (are_several and _is_exact_product(row, parts)):
            return list(run)
        if _may_be_total(row, parts):
            doubtful = parts
    if row.says_total:
        # "Total lifetime degradation" is no total of icing, though both are environmental.
        plain = replace(row, name=row.subject)
        akin = [
            run for run in _runs_beside(rows, place) if _are_akin(plain, [rows[at] for at in run])
        ]
        if akin:
            raise InputError(
                f"{label}: {row} seems to be the total of "
                f"{listed([rows[at] for at in max(akin, key=len)])}, but they do not come to "
                "that. Remove either the total or its parts."
            )
    if doubtful:
        warn(f"{label}: {row} was counted. If it is the total of {listed(doubtful)}, remove it.")
    return []


def _runs_beside(rows: list[LossRow], place: int) -> Iterator[range]:
    """Each run of rows that starts under this one or ends above it, and holds no named total."""
    for step, end in ((1, len(rows)), (-1, -1)):
        for last in range(place + step, end, step):
            if rows[last].says_total:
                break
            yield range(place + step, last + step, step)


def _adds_up(row: LossRow, parts: list[LossRow]) -> bool:
    fractions = [part.fraction for part in parts]
    wholes = (sum(fractions), 1 - share_left(fractions))
    rounding = min(_ROUNDING, abs(row.fraction) / 10)
    return any(abs(whole - row.fraction) < rounding for whole in wholes)


def _is_exact_product(row: LossRow, parts: list[LossRow]) -> bool:
    """Whether it has two decimals of a per cent, which only multiplying the parts explains."""
    fractions = [part.fraction for part in parts]
    return (
        abs(row.fraction - round(row.fraction, 3)) > _FINE_ROUNDING
        and abs(row.fraction - sum(fractions)) > _FINE_ROUNDING
        and abs(row.fraction - 1 + share_left(fractions)) < _FINE_ROUNDING
    )


def _is_named_for(row: LossRow, parts: list[LossRow]) -> bool:
    if len(parts) == 1:  # Two losses of one category often have the same round figure.
        return _are_akin(row, parts) and (row.says_total or row.subject in parts[0].subject)
    fit = all(part.kinds & row.kinds or not (part.kinds and row.kinds) for part in parts)
    return not row.subject or _are_akin(row, parts) or (fit and row.names_a_category)


def _may_be_total(row: LossRow, parts: list[LossRow]) -> bool:
    """Whether the names leave it open, so that the user must be asked."""
    if row.names_a_category:
        return 2 * sum(bool(part.kinds & row.kinds) for part in parts) >= len(parts)
    if row.kinds or row.subject.startswith("other"):
        return False
    count = sum(bool(part.fraction) for part in parts)
    are_of_one_kind = all(part.kinds == parts[0].kinds for part in parts)
    return count > _MOST_BY_CHANCE or (count > 1 and are_of_one_kind)


def _are_akin(row: LossRow, parts: list[LossRow]) -> bool:
    """Whether every part is named as a finer kind of this row's loss."""
    is_category = row.names_a_category
    return bool(row.subject) and all(
        part.subject != row.subject
        and (f" {row.subject} " in f" {part.subject} " or (is_category and part.kinds & row.kinds))
        for part in parts
    )
