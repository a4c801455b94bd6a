"""A table that has been read, whose columns give text, or numbers in known units."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from geowind.errors import InputError
from geowind.model.arrays import Floats
from geowind.readers.tables import numbers
from geowind.readers.tables.headings import Header, Heading, squashed
from geowind.readers.units import Quantity, is_unit, required_factor, unit_factor
from geowind.readings import note_reading

__all__ = ["CELL_JOIN", "Header", "Heading", "Table", "squashed"]

CELL_JOIN = "\x1f"
"""Stands between the cells of a packed row."""
_HUNDREDS = re.compile(r"[1-9]\d\d")


@dataclass(frozen=True, eq=False)
class Table(Header):
    """The rows under a header, each packed into one string to keep long series small.

    `skipped_lines` were notes or totals, and `overlong_lines` had more cells than the header.
    `notes` has the line and the cells of each skipped row that holds no number.
    """

    rows: list[str]
    lines: list[int]
    preamble: str
    delimiter: str
    skipped_lines: tuple[int, ...] = ()
    overlong_lines: tuple[int, ...] = ()
    notes: tuple[tuple[int, list[str]], ...] = ()

    def texts(self, heading: Heading) -> list[str]:
        index = heading.index
        return [row.split(CELL_JOIN, index + 1)[index] for row in self.rows]

    def numbers(self, heading: Heading) -> Floats:
        """A column that has a number in every row."""
        values = self.numbers_or_gaps(heading)
        if np.isnan(values).any():
            raise self.fault(heading, int(np.isnan(values).argmax()), "Give a number.")
        return values

    def numbers_or_gaps(self, heading: Heading) -> Floats:
        """A column with NaN for each cell that is not a number."""
        return self._parsed(heading, self.texts(heading))

    def measured(self, heading: Heading, quantity: Quantity, default: float = 1.0) -> Floats:
        """As `measured_or_gaps`, for a column that has a number in every row."""
        values = self.measured_or_gaps(heading, quantity, default)
        self.check(heading, ~np.isnan(values), "Give a number.")
        return values

    def measured_or_gaps(
        self, heading: Heading, quantity: Quantity, default: float = 1.0
    ) -> Floats:
        """A column in `quantity.unit`, with NaN for each cell that is not a number.

        A cell's own unit outranks the heading's, and one that does not suit is refused by name.
        `default` is the factor for values whose unit is stated nowhere.
        """
        cells = self.texts(heading)
        split = {cell: numbers.number_and_unit(cell) for cell in dict.fromkeys(cells)}
        factors = {"": self.factor(heading, quantity, default)}
        for cell, (_, unit) in split.items():
            if unit not in factors and is_unit(unit):
                where = f"{self.label}, row {self.lines[cells.index(cell)]}: {heading.name}"
                factors[unit] = required_factor(unit, quantity, where)
        texts = [split[cell][0] if split[cell][1] in factors else cell for cell in cells]
        scale = [factors.get(split[cell][1], factors[""]) for cell in cells]
        return self._parsed(heading, texts) * np.array(scale)

    def unit_of(self, heading: Heading, quantity: Quantity) -> str | None:
        """The unit that a column states in its heading, or else in its cells."""
        in_cells = (numbers.number_and_unit(cell)[1] for cell in self.texts(heading))
        suitable = (unit for unit in in_cells if unit and unit_factor(unit, quantity))
        return heading.stated_unit(quantity) or next(suitable, None)

    def note_column(self, meaning: str, heading: Heading, quantity: Quantity | None = None) -> None:
        """Record which column was taken for `meaning`, and in which unit."""
        note_reading(columns={meaning: heading.name})
        if quantity is not None:
            unit = self.unit_of(heading, quantity) or f"{quantity.unit} (assumed)"
            note_reading(units={meaning: unit})

    def hold_the_same(self, first: Heading, second: Heading) -> bool:
        return first.remarks == second.remarks and self.texts(first) == self.texts(second)

    def _parsed(self, heading: Heading, cells: list[str]) -> Floats:
        bare = {cell: numbers.bare(cell) for cell in set(cells)}
        marks = numbers.decimal_marks(bare.values()) or self._decimal_marks
        if not marks and self.delimiter != "," and any(map(_HUNDREDS.fullmatch, bare.values())):
            marks = {".", ","}  # Beside 996, 1.341 is as likely to be thousands.
        values = {}
        for cell, text in bare.items():
            usable = self._marks_for(text, marks)
            if not usable:
                remedy = "That could be decimals or thousands. Write it as 1234 or as 1.2340."
                raise self.fault(heading, cells.index(cell), remedy)
            parsed = (numbers.parse_number(text, mark) for mark in usable)
            values[cell] = next((value for value in parsed if value is not None), np.nan)
        return np.array([values[cell] for cell in cells], dtype=np.float64)

    def only(self, kept: Iterable[bool]) -> Table:
        """The table with some of its rows."""
        flags = list(kept)
        rows = list(compress(self.rows, flags))
        lines = list(compress(self.lines, flags))
        return replace(self, rows=rows, lines=lines)

    def check(self, heading: Heading, valid: Iterable[bool], remedy: str) -> None:
        """Refuse the first row that is not valid."""
        for row, is_valid in enumerate(valid):
            if not is_valid:
                raise self.fault(heading, row, remedy)

    def fault(self, heading: Heading, row: int, remedy: str) -> InputError:
        cell = self.rows[row].split(CELL_JOIN)[heading.index]
        shown = f"{cell!r:.60}" if cell else "empty"
        return InputError(
            f"{self.label}, row {self.lines[row]}: {heading.name} is {shown}. {remedy}"
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        cells = {cell for row in self.rows[:200] for cell in row.split(CELL_JOIN)}
        return numbers.decimal_marks(map(numbers.bare, cells))

    def _marks_for(self, text: str, marks: set[str]) -> str:
        """The decimal marks to try on a cell; none if the file leaves its meaning open."""
        if not numbers.is_ambiguous(text):
            return ".,"
        if marks:
            return "" if len(marks) > 1 else "".join(marks)
        return "." if "." in text else "," if self.delimiter == ";" else ""
