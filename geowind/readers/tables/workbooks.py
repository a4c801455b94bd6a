"""Excel workbooks, as rows of text."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime, time
from functools import cache
from typing import Any, TypeAlias

from geowind.errors import InputError, some_of, warn
from geowind.readers.files import Source, open_zip, read_bytes, tidied
from geowind.readers.tables.numbers import is_ambiguous

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")

Row: TypeAlias = tuple[int, list[str]]
"""The number that the user sees beside a row, and its cells."""

# When it streams a sheet, openpyxl tells of neither of these, so they are sought in the XML.
_HIDDEN_ROW = re.compile(rb'<row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"[^>]*(?<!/)>')
_FORMULA_WITHOUT_VALUE = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


@dataclass(frozen=True)
class Worksheet:
    """One sheet of an open workbook. `cells` is openpyxl's."""

    label: str
    cells: Any

    def rows(self) -> Iterator[Row]:
        self.cells.reset_dimensions()  # Some programs state too small a range.
        with _explained(self.label):
            for number, row in enumerate(self.cells.iter_rows(), 1):
                texts = [_as_shown(cell) for cell in row]
                if any(texts):
                    yield number, texts

    def warn_of_what_is_not_shown(self, lines_read: list[int]) -> None:
        """The user may see other rows and values than those that the file holds."""
        with _explained(self.label), self.cells._get_source() as stream:
            xml = stream.read()
        if hidden := sorted({int(line) for line in _HIDDEN_ROW.findall(xml)} & set(lines_read)):
            warn(
                f"{self.label}: row {some_of(hidden)} is hidden or filtered out, but was read. "
                "Delete what should not count."
            )
        if empty := [name.decode() for name in _FORMULA_WITHOUT_VALUE.findall(xml)]:
            warn(
                f"{self.label}: the formula in {some_of(empty)} was never worked out, and was read "
                "as empty. Open the file in a spreadsheet, and save it again."
            )


@contextmanager
def open_sheets(source: Source) -> Iterator[dict[str, Worksheet]]:
    """The sheet that `source` names, or else each visible sheet."""
    from openpyxl import load_workbook

    if source.suffix in (".xls", ".ods"):
        raise InputError(f"{source.label} is in a format that is not read. Save it as .xlsx.")
    with open_zip(source.path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops.
        with _explained(source.label):
            data = io.BytesIO(read_bytes(source.path))
            workbook = load_workbook(data, read_only=True, data_only=True)
        with closing(workbook):
            sheets = [sheet for sheet in workbook.worksheets if _is_wanted(sheet, source.layer)]
            if source.layer is None and source.layer_index is not None:
                sheets = workbook.worksheets[source.layer_index : source.layer_index + 1]
            if not sheets:
                wanted = source.layer or source.layer_index or "in view"
                raise InputError(
                    f"{source.path.name} has no sheet {wanted}. "
                    f"Name one of {some_of(workbook.sheetnames, 12)}."
                )
            yield {sheet.title: Worksheet(source.label, sheet) for sheet in sheets}


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # openpyxl has no error class of its own for a damaged file.
        raise InputError(f"{label} is not a sound workbook ({error}). Save it again.") from error


def _is_wanted(sheet: Any, name: str | None) -> bool:
    if name is None:
        return bool(sheet.sheet_state == "visible")
    return bool(sheet.title.casefold() == name.casefold())


def _as_shown(cell: Any) -> str:
    """A cell that shows 3% holds 0.03. Under a heading in per cent, that would be misread."""
    value = cell.value
    if type(value) in (int, float) and "%" in (cell.number_format or ""):
        shown = 100 * value if _scales_to_per_cent(cell.number_format) else value
        return _text(float(f"{shown:.15g}")) + "%"
    return _text(value)


@cache
def _scales_to_per_cent(number_format: str) -> bool:
    """A sign in quotes or after a backslash is only text, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, float):
        # A last zero shows that the point in 1.234 does not separate thousands.
        text = repr(value).removesuffix(".0")
        return text + "0" if is_ambiguous(text) else text
    return "" if value is None else tidied(str(value)).strip()
