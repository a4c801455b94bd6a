"""A table's columns: their names, what those state of units, which is meant, and their values."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from geowind.errors import InputError, some_of
from geowind.model.arrays import Floats
from geowind.readers.tables import numbers
from geowind.readers.units import Quantity, is_unit, quantity_of, required_factor, unit_factor
from geowind.readings import note_reading

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_WORD_START = re.compile(r"(?<=[\s_,:.-])[^\s_,:.-]|(?<=[a-z]{3})[A-Z]")
_JOINED_UNIT = re.compile(
    r"(?<=[a-z]{3})(feet|ft|kmh|kph|knots|kts|mph|mps|(?<!k)km|kw|mw|radians|degrees)$"
    r"|(m?ohms?|mh|k?eur|usd)?per(km|m|ft)$"
    r"|(?:(?<=speed)|(?<=speedin))(kn|kt)$|(?<=power)w$|(?:(?<=dir)|(?<=direction))rad$",
    re.IGNORECASE,
)
"""Units that are safely told from the name that they are joined to, as in SPEEDKNOTS."""
_REMARK = re.compile(
    r"[-–?]*|[a-z]|[^/]*[\d\s][^/]*|[ad]c|avg|ave|average|mean|smp|wvc|min|max|std|sd|nom(inal)?"
    r"|rated|net|gross|total|true|from|to|a\.?m?\.?[gs]\.?l\.?|hub|top|mast|lidar|sonic|cup|vane"
    r"|(north|south|east|west)(ing)?|[øö]st|nord|ost|lon(gitude)?|lat(itude)?|utm|wgs|osgb|bng|rd"
    r"|dd|dms|decimal|c[tp]|w[sd]|hh|n/a|none|unitless|dimensionless|fraction|ratio|optional"
    r"|electrical|buried|ground|air|duct|trefoil|flat|cu|al|\w{3,}ed|\d.*"
    r"|approx\.?|ca\.?|est\.?|max\.|actual|design|model|estimate|calc\.?"
    r"|standard|normal|local|grid|rechts|hoch|.*(utm|wgs|etrs|euref|epsg|sweref|lambert|gauss).*",
    re.IGNORECASE,
)
"""What brackets may hold besides a unit."""
_LONGEST_UNIT = 24
"""In characters."""
_PER = re.compile(r"/|(per|pro|par)[_ ]?", re.IGNORECASE)
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l"})


def squashed(name: str) -> str:
    """A name in plain lower-case letters and digits, for matching."""
    letters = unicodedata.normalize("NFKD", name).casefold().translate(_PLAIN_LETTERS)
    return re.sub(r"[^a-z0-9]", "", letters)


@dataclass(frozen=True)
class Heading:
    """A column's name. `key` is squashed and leaves out what is in brackets.

    `remarks` holds the text of each pair of brackets, and the column's cell in a row of units.
    """

    index: int
    name: str
    key: str
    remarks: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        """The remarks as one text in lower case."""
        return " ".join(self.remarks).lower()

    @cached_property
    def stem(self) -> str:
        """The key without a unit at its end: "hubheight" for "Hub height in feet"."""
        for before, ending in self._endings():
            if len(ending) > _LONGEST_UNIT:
                continue
            name = re.sub(r"[\s_](in|i|en)[\s_]$", "", before)
            is_clear = len(ending) > 1 or name != before  # A lone letter may mean anything.
            if is_clear and any(map(quantity_of, _spellings(ending))):
                return squashed(name)
        return self.key

    def stated_unit(self, quantity: Quantity) -> str | None:
        """The unit that the column states, which may not suit `quantity`. None if it states none.

        A row of units or brackets outrank the end of the name.
        """
        if stated := self.suitable_units(quantity) or list(filter(_is_meant_as_unit, self.remarks)):
            return stated[0]
        for before, ending in self._endings():
            # After a number, a unit belongs to that number, as in speed_80_ft.
            if len(ending) > 1 and not re.search(r"\d[\s_]*$", before) and is_unit(ending):
                return ending
        return None

    def suitable_units(self, quantity: Quantity) -> list[str]:
        """Each unit of `quantity` that the remarks state, and then that of the name's end."""
        found = []
        texts = [list(_parts(remark)) for remark in self.remarks]
        endings = [ending for _, ending in self._endings()]
        # A unit may be split between the two, as in "Price per km (kEUR)".
        divisors = [ending for ending in endings if _PER.match(ending)]
        joined = [f"{remark}/{_PER.sub('', one, 1)}" for one in divisors for remark in self.remarks]
        texts.append([*joined, *endings])
        for choices in texts:
            spelt = (one for text in choices for one in _spellings(text, quantity))
            found += [one for one in spelt if unit_factor(one, quantity) is not None][:1]
        return found

    def _endings(self) -> Iterator[tuple[str, str]]:
        """The name cut in two before each word that could begin a unit, longest ending first."""
        name = _BRACKETS.sub("", self.name).strip()
        starts = {word.start() for word in _WORD_START.finditer(name)}
        starts |= {joined.start() for joined in _JOINED_UNIT.finditer(name)}
        if "/" in name:
            starts.add(name.index("/"))  # As in Price/km,
            starts.add(name.index("/") + 1)  # and in P/kW.
        for start in sorted(starts):
            is_divisor = re.search(r"\bper[\s\d,]*$", name[:start].replace("_", " "), re.I)
            if start < len(name) and not name[start].isdigit() and not is_divisor:
                yield name[:start], name[start:]


def _parts(remark: str) -> Iterator[str]:
    """A remark, and the parts of it that could be a unit, as in "ohm/km at 90 °C"."""
    for part in (remark, *re.split(r"[,;] |;| at | bei |@|\bin ", remark)):
        part = part.strip()
        # A number before a unit is its scale if it is a power of ten, and else a measurement.
        if not re.match(r"\d", part) or re.match(r"(0[.,]0*1|1[ ,]?000|20\d\d(?=.*/))(?!\d)", part):
            yield part


def _spellings(text: str, quantity: Quantity | None = None) -> Iterator[str]:
    """What a unit may stand for in a name: ohm_km is ohm/km, and a price "per km" is in money."""
    yield text
    if "/" not in text and re.search(r"[_ ]", text):
        yield re.sub(r"[_ ]", "/", text, count=1)
    yield re.sub(r"(?i)^(m?ohms?|mh|k?eur|usd)(?:per)?(km|m|ft)$", r"\1/\2", text)
    per = _PER.match(text)
    if per and quantity is not None and quantity.unit.endswith(("/m", "/km")):
        yield f"{quantity.unit.partition('/')[0]}/{text[per.end() :]}"


def _is_meant_as_unit(remark: str) -> bool:
    # Another letter, as in "Speed (A)", is more likely to name an instrument.
    is_label = len(remark) == 1 and remark not in "Vm%°"
    if not is_label and not remark[0].isdigit() and is_unit(remark):
        return True
    is_ratio = re.search(r"\bper (?!phase|core|conductor|turbine|sector)", remark)
    return bool(is_ratio) or not _REMARK.fullmatch(remark)


@dataclass(frozen=True)
class Header:
    label: str
    headings: tuple[Heading, ...]

    @classmethod
    def of(cls, label: str, names: Sequence[str], units: Sequence[str] = ()) -> Header:
        headings = []
        for index, name in enumerate(names):
            texts = [*units[index : index + 1], *_BRACKETS.findall(name)]
            remarks = tuple(filter(None, (text.strip(" []()") for text in texts)))
            key = squashed(_BRACKETS.sub("", name)) or squashed(name)
            headings.append(Heading(index, name, key, remarks))
        return cls(label, tuple(headings))

    def matching(self, *patterns: str) -> list[Heading]:
        """The columns that fit the first pattern that any fits, by whole key or else by stem."""
        for pattern in patterns:
            if found := [one for one in self.headings if re.fullmatch(pattern, one.key)]:
                return found
        worded = [one for one in self.headings if one.key[:1].isalpha()]
        for pattern in patterns:
            if found := [one for one in worded if re.fullmatch(pattern, one.stem)]:
                return found
        return []

    def find(self, *patterns: str) -> Heading | None:
        """As `matching`, where there must be no more than one, or all hold the same."""
        found = self.matching(*patterns)
        return self.likeliest(found) if found else None

    def likeliest(
        self,
        candidates: Sequence[Heading],
        doubt: Callable[[Heading], Any] = lambda heading: 0,
        remedy: str = "Keep one of them.",
    ) -> Heading:
        """The candidate of least `doubt`. If others tie with it and differ, the user is asked."""
        least = min(map(doubt, candidates))
        first, *tied = (one for one in candidates if doubt(one) == least)
        if rivals := [one for one in tied if not self.hold_the_same(first, one)]:
            names = some_of(repr(heading.name) for heading in (first, *rivals))
            raise InputError(f"{self.label} has the like columns {names}. {remedy}")
        return first

    def hold_the_same(self, first: Heading, second: Heading) -> bool:
        """A header alone has no values to compare."""
        return first == second

    def require(self, name: str, *patterns: str) -> Heading:
        if heading := self.find(*patterns):
            return heading
        raise InputError(
            f"{self.label} has no column {name}. Its columns are {self.listing}. "
            f"Rename the one that holds it to {name}."
        )

    def named(self, name: str, flag: str) -> Heading:
        """The column that the user chose with an option."""
        for fold in (str, squashed):
            if found := [one for one in self.headings if fold(one.name) == fold(name)]:
                return found[0]
        raise InputError(f"{flag} is {name!r}, but {self.label} has the columns {self.listing}.")

    def factor(self, heading: Heading, quantity: Quantity, default: float = 1.0) -> float:
        """What turns a column into `quantity.unit`, or `default` if it states no unit."""
        unit = heading.stated_unit(quantity)
        if unit is None:
            return default
        where = f"{self.label}: the column {heading.name!r}"
        factor = required_factor(unit, quantity, where)
        for other in heading.suitable_units(quantity):
            if not math.isclose(required_factor(other, quantity, where), factor):
                raise InputError(f"{where} is in both {unit!r} and {other!r}. State one unit.")
        return factor

    @property
    def keys(self) -> set[str]:
        return {heading.key for heading in self.headings}

    @property
    def listing(self) -> str:
        return some_of((f"{one.name:.40}" for one in self.headings if one.name), 20) or "(none)"


# A table that has been read, whose columns give text, or numbers in known units.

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

    def cell(self, heading: Heading, row: int) -> str:
        return self.rows[row].split(CELL_JOIN)[heading.index]

    def numbers(self, heading: Heading) -> Floats:
        """A column that has a number in every row."""
        values = self.numbers_or_gaps(heading)
        self.check(heading, ~np.isnan(values), "Give a number.")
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
        cell = self.cell(heading, row)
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
