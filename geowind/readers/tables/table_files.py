"""Reads CSV files and workbooks: finds the separator, the header and the rows of data."""

from __future__ import annotations

import csv
import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime, time
from functools import cache
from itertools import islice
from typing import Any, TypeAlias

from geowind.errors import InputError, some_of, warn
from geowind.options.in_memory import TableInMemory, number_text
from geowind.readers import limits
from geowind.readers.files import Source, open_zip, read_bytes, read_text, tidied
from geowind.readers.tables import numbers
from geowind.readers.tables.filters import names_in_filter, rows_that_pass
from geowind.readers.tables.table import CELL_JOIN, Header, Table, squashed
from geowind.readers.units import is_unit
from geowind.readings import note_reading

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TABLES = (".csv", ".tsv", ".txt", ".dat", ".xyz", *_WORKBOOKS)

Row: TypeAlias = tuple[int, list[str]]
"""The number that the user sees beside a row, and its cells."""
HeaderTest: TypeAlias = Callable[[Header], object]

_HEADER_WITHIN = 1000
_WIDE_ROW = 15
_WIDE_ROWS_BEFORE_HEADER = 60
"""After this many wide rows of data no header is to come, and matching their cells is slow."""
_FEW_ROWS = 0.05
_SEPARATORS = ",;\t| "
_DATUM = re.compile(r"[+\-−€$£]?\s*[.,]?\d|[NSEW] ?\d+[°º. ]|(SRID=\d+;)?[A-Z ]+\([(\s\d.+-]", re.I)
_UNIT = re.compile(
    r"[(\[]?(m|ft|m/s|met(re|er)s.*|km/h|kn|knots|deg.*|°|%|-|[km]?w|a|ohm.*|avg|smp)[)\]]?", re.I
)
_BRACKETED_NUMBER = re.compile(r"\(\d+[.,]\d+ ?%?\)")  # An accountant's negative, and no unit.
_FOOTER = re.compile(r"(grand )?(totals?|sum|all|all sectors|overall|mean|average):?", re.I)


def read_table(
    source: Source,
    is_header: HeaderTest,
    wanted: str,
    *,
    role: str,
    encoding: str | None = None,
    skip_faulty: bool = False,
) -> Table:
    """The table under the first row that `is_header` accepts. `wanted` describes that row.

    Of several fitting sheets, the one named like `role` is taken. The source's filter is applied.
    `skip_faulty` lets a few rows with too many cells be skipped, with a warning.
    """
    if source.suffix in (".yaml", ".yml"):
        raise InputError(f"{source.label} is YAML, which is not read. Give a table with {wanted}.")
    if source.in_memory:
        table = _table_in_memory(source.in_memory, is_header, wanted)
    elif source.suffix in _WORKBOOKS:
        table = _workbook_table(source, is_header, wanted, role)
    else:
        table = _text_table(source.label, read_text(source.path, encoding), is_header, wanted)
    if overlong := table.overlong_lines:
        fault = f"{table.label}, row {some_of(overlong)} has more cells than the header's"
        if not skip_faulty or len(overlong) > math.ceil(_FEW_ROWS * len(table.rows)):
            raise InputError(
                f"{fault} {len(table.headings)}. "
                "Put quotes round cells that hold the separator, such as decimal commas."
            )
        warn(f"{fault}, and was skipped.")
    if table.skipped_lines:
        rows = some_of(table.skipped_lines)
        warn(f"{table.label}: skipped row {rows}, as notes or totals with no data.")
    row_count = len(table.rows) + len(table.skipped_lines) + len(overlong)
    if source.subset and source.subset.strip():
        table = _filtered(table, source.subset)
    note_reading(rows_used=len(table.rows), rows_left_out=row_count - len(table.rows))
    return table


def _filtered(table: Table, subset: str) -> Table:
    names = names_in_filter(table.label, subset, [one.name for one in table.headings])
    columns = {name: table.texts(table.named(name, "The filter")) for name in names}
    passing = rows_that_pass(table.label, subset, columns)
    if not passing:
        values = some_of(dict.fromkeys(columns[names[0]]))
        raise InputError(
            f"{table.label}: no row passes the filter {subset!r}. {names[0]} holds {values}."
        )
    return table.only(place in passing for place in range(len(table.rows)))


def _workbook_table(source: Source, is_header: HeaderTest, wanted: str, role: str) -> Table:
    label = source.label
    with _open_sheets(source) as sheets:
        tops = {name: _top(_sheet_rows(label, sheet)) for name, sheet in sheets.items()}
        places = {name: _header_place(top, is_header) for name, top in tops.items()}
        fitting = {name: place for name, place in places.items() if place is not None}
        if not fitting:
            top = next(iter(tops.values()), [])
            raise _no_header(
                label, wanted, _names_by_shape(top), ", ".join(top[0][1] if top else [])
            )
        chosen = [name for name in fitting if len(fitting) == 1 or squashed(name) == role]
        if not chosen:
            raise InputError(
                f"{label} has the sheets {some_of(fitting, 12)}. "
                f"Name one, as in {source.path.name}|layername={next(iter(fitting))}."
            )
        note_reading(form="workbook", layer=chosen[0])
        sheet = sheets[chosen[0]]
        table = _table(label, _sheet_rows(label, sheet), fitting[chosen[0]], "")
        _warn_of_what_is_not_shown(table, sheet)
        return table


def _table_in_memory(given: TableInMemory, is_header: HeaderTest, wanted: str) -> Table:
    """Its separator is known, and its rows are counted from the one under the header."""
    note_reading(form=given.given_as)
    lines = _lines(given.text)
    top = _top(_split(given.label, lines, ","))
    if (place := _header_place(top, is_header)) is None:
        raise _no_header(given.label, wanted, top[0][1] if top else [], "")
    rows = ((line - 1, cells) for line, cells in _split(given.label, lines, ","))
    return _table(given.label, rows, place, ",")


def _text_table(label: str, text: str, is_header: HeaderTest, wanted: str) -> Table:
    note_reading(form="text table")
    lines = _lines(text)
    limits.TABLE_ROWS.check(len(lines), label)
    tops = {}
    for delimiter in _SEPARATORS:
        with suppress(InputError):
            tops[delimiter] = _top(_split(label, lines, delimiter))
    shaped = {one: names for one, top in tops.items() if (names := _names_by_shape(top))}
    choices = []
    for delimiter, top in tops.items():
        if (place := _header_place(top, is_header)) is None:
            continue
        width = len(top[place][1])
        row_width = _usual_width(top[place + 1 :])
        # Words of a heading can look like a header when it is cut at the wrong separator.
        is_miscut = delimiter == " " or delimiter not in shaped
        if is_miscut and shaped.keys() - {" "} and not width == row_width > 1:
            continue
        overflows = any(any(cells[width:]) for _, cells in top[place:])
        # A heading may hold another separator, which the rows below it then lack.
        width = min(width, max((len(cells) for _, cells in top[place + 1 :]), default=width))
        choices.append(((width == 1, overflows, delimiter == " ", -width), place, delimiter))
    if not choices:
        names = next((shaped[one] for one in "\t;|, " if one in shaped), [])
        raise _no_header(label, wanted, names, next(filter(str.strip, lines), ""))
    _, place, delimiter = min(choices, key=lambda choice: choice[0])
    return _table(label, _split(label, lines, delimiter), place, delimiter)


def _lines(text: str) -> list[str]:
    return tidied(text).replace(CELL_JOIN, " ").split("\n")


def _top(rows: Iterator[Row]) -> list[Row]:
    return list(islice(rows, _HEADER_WITHIN))


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows if _holds_data(cells))
    return max(widths, key=widths.__getitem__, default=0)


def _names_by_shape(top: list[Row]) -> list[str]:
    """The row of words that heads rows of data as wide as itself, whatever the words are."""
    width = _usual_width(top)
    for _, cells in top if width > 1 else []:
        if len(cells) >= width and not _holds_data(cells) and sum(map(bool, cells)) > 1:
            return cells
    return []


def _split(label: str, lines: list[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, with their line numbers."""
    csv.field_size_limit(max(csv.field_size_limit(), 2**30))  # An outline in WKT is one field.
    fed = (" ".join(line.split()) if delimiter == " " else line for line in lines)
    reader = csv.reader((line + "\n" for line in fed), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if reader.line_num == len(lines) > start and any("\n" in cell for cell in row[-1:]):
                raise csv.Error("a quotation mark is never closed")
            cells = [_unwrapped(cell.strip()) for cell in row]
            if any(cells):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{label}, row {start}: {error}. Mend the row.") from None


def _unwrapped(cell: str) -> str:
    """A cell without the guards that keep a spreadsheet from changing it: ="007" or '007."""
    if cell[:2] == '="' and cell[-1] == '"':
        return cell[2:-1]
    if cell[:1] == "'" and (cell[-1] == "'" or not cell[1].isalpha()):
        return cell[1:].removesuffix("'")
    return cell


def _holds_data(cells: Sequence[str]) -> bool:
    return any(_DATUM.match(cell) for cell in cells)


def _header_place(top: list[Row], is_header: HeaderTest) -> int | None:
    """The last header-like row before the data, since a title can look like a header too."""
    found = None
    wide_rows = 0
    for place, (_, cells) in enumerate(top):
        wide_rows += len(cells) > _WIDE_ROW and _holds_data(cells)
        if wide_rows > _WIDE_ROWS_BEFORE_HEADER:
            break
        # Headings that are numbers, such as air densities, can be matched by a row of data.
        if found is not None and all(map(_DATUM.match, filter(None, cells))):
            break
        if is_header(Header.of("", cells)) and (found is None or not _is_units(cells)):
            found = place
        elif found is not None and _holds_data(cells):
            break
    return found


def _is_units(cells: Sequence[str]) -> bool:
    worded = [cell for cell in cells if not _BRACKETED_NUMBER.fullmatch(cell)]
    return not _holds_data(cells) and any(_UNIT.fullmatch(cell) or is_unit(cell) for cell in worded)


def _no_header(label: str, wanted: str, names: list[str], first: str) -> InputError:
    if names:
        return InputError(
            f"{label} needs a header row with {wanted}. Its columns are "
            f"{Header.of(label, names).listing}. Rename those that hold these values."
        )
    return InputError(f"{label} needs a header row with {wanted}. It begins {first!r:.90}.")


def _table(label: str, rows: Iterator[Row], place: int, delimiter: str) -> Table:
    preamble = "\n".join(" ".join(cells) for _, cells in islice(rows, place))
    _, names = next(rows)
    width = len(names)
    units = list[str]()
    kept = list[str]()
    lines = list[int]()
    overlong = list[int]()
    totals = list[int]()
    notes = list[Row]()
    for line, cells in rows:
        if not kept and _is_units(cells):
            units = units or cells
        elif cells == names or (cells[0].startswith("#") and not any(cells[1:])):
            continue
        elif not _holds_data(cells):
            notes.append((line, cells))
        elif any(cells[width:]):
            overlong.append(line)
        else:
            totals += [len(kept)] * _is_total(cells)
            kept.append(CELL_JOIN.join(cells[:width] + [""] * (width - len(cells))))
            lines.append(line)
    skipped = [line for line, _ in notes]
    # Where many rows begin with a word such as Total, it is a name.
    for row in reversed(totals if len(totals) <= min(2, len(kept) / 2) else []):
        del kept[row]
        skipped.append(lines.pop(row))
    limits.TABLE_ROWS.check(len(kept), label)
    if skipped and not (kept or overlong):
        raise InputError(
            f"{label} has no numbers below its header, in row {some_of(skipped)}. "
            "Check that the rows have the header's separator, and plain numbers."
        )
    if not (kept or overlong):
        raise InputError(f"{label} has a header but no rows of data. Check that it is complete.")
    headings = Header.of(label, names, units).headings
    left_out = tuple(sorted(skipped))
    return Table(
        label, headings, kept, lines, preamble, delimiter, left_out, tuple(overlong), tuple(notes)
    )


def _is_total(cells: list[str]) -> bool:
    """Whether a row is a word such as Total, followed by nothing but numbers."""
    filled = filter(None, cells)
    if not _FOOTER.fullmatch(next(filled)):
        return False
    return all(numbers.is_missing(cell) or re.match(r"[-+.,\d]", cell) for cell in filled)


# Excel workbooks, as rows of text.

# When it streams a sheet, openpyxl tells of neither of these, so they are sought in the XML.
_HIDDEN_ROW = re.compile(rb'<row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"[^>]*(?<!/)>')
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def _sheet_rows(label: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state too small a range.
    with _explained(label):
        for number, row in enumerate(sheet.iter_rows(), 1):
            texts = [_as_shown(cell) for cell in row]
            if any(texts):
                yield number, texts


def _warn_of_what_is_not_shown(table: Table, sheet: Any) -> None:
    """The user may see other rows and values than those that the file holds."""
    with _explained(table.label), sheet._get_source() as stream:
        xml = stream.read()
    if hidden := sorted({int(line) for line in _HIDDEN_ROW.findall(xml)} & set(table.lines)):
        warn(
            f"{table.label}: row {some_of(hidden)} is hidden or filtered out, but was read. "
            "Delete what should not count."
        )
    if empty := [name.decode() for name in _FORMULA_WITHOUT_VALUE.findall(xml)]:
        warn(
            f"{table.label}: the formula in {some_of(empty)} was never worked out, and was read "
            "as empty. Open the file in a spreadsheet, and save it again."
        )


@contextmanager
def _open_sheets(source: Source) -> Iterator[dict[str, Any]]:
    """The sheet that `source` names, or else each visible sheet, as openpyxl gives them."""
    from openpyxl import load_workbook

    if source.suffix in (".xls", ".ods"):
        raise InputError(f"{source.label} is in a format that is not read. Save it as .xlsx.")
    with open_zip(source.path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops.
        with _explained(source.label):
            data = io.BytesIO(read_bytes(source.path))
            workbook = load_workbook(data, read_only=True, data_only=True)
        with closing(workbook):
            sheets = workbook.worksheets
            if source.layer is not None:
                sheets = [one for one in sheets if one.title.casefold() == source.layer.casefold()]
            elif source.layer_index is not None:
                sheets = sheets[source.layer_index : source.layer_index + 1]
            else:
                sheets = [one for one in sheets if one.sheet_state == "visible"]
            if not sheets:
                wanted = source.layer or source.layer_index or "in view"
                raise InputError(
                    f"{source.path.name} has no sheet {wanted}. "
                    f"Name one of {some_of(workbook.sheetnames, 12)}."
                )
            yield {sheet.title: sheet for sheet in sheets}


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        raise InputError(f"{label} is not a sound workbook ({error}). Save it again.") from error


def _as_shown(cell: Any) -> str:
    """A cell that shows 3% holds 0.03. Under a heading in per cent, that would be misread."""
    value = cell.value
    if type(value) in (int, float) and "%" in (cell.number_format or ""):
        shown = 100 * value if _scales_to_per_cent(cell.number_format) else value
        return number_text(float(f"{shown:.15g}")) + "%"
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, float):
        return number_text(value)
    return "" if value is None else tidied(str(value)).strip()


@cache
def _scales_to_per_cent(number_format: str) -> bool:
    """A sign in quotes or after a backslash is only text, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
