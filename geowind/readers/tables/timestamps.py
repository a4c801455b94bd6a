"""The time of each record in a table."""

from __future__ import annotations

import re
import warnings
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geowind.errors import warn
from geowind.readers.tables.table import Header, Heading, Table

Times: TypeAlias = NDArray[np.datetime64]

_STAMP = (
    "(date(and)?time|timestamp|validtime|zeitstempel|messdatum|tmstamp)(utc|local|start|end)?",
    "(date|datum|fecha|data|yyyymmdd(hh(mm)?)?|aaaammjj(hh(mn)?)?)(utc|local)?",
    "(time|zeit|valid)(utc|local)?",
    ".*(date|time).*",
)
_CLOCK = "(time|zeit|uhrzeit|hora|heure|hhmm)(utc|local)?"
_PARTS = {
    "year": "year|yr|yyyy|yy|jahr",
    "month": "month|mo|mm|monat",
    "day": "day|dy|dd|tag",
    "hour": "hour|hr|hh|stunde",
    "minute": "minute|min|mn|mm",
}
_DATE = re.compile(r"\d+[./-]\d+[./-]\d+|\d{8}[:T]\d{4}")
_PACKED = re.compile(r"^(\d{4})(\d\d)(\d\d)[:T](\d\d)(\d\d)$")
"""As in 20230131:1400, from PVGIS and meteoblue."""
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(:\d\d)?")
_PLAIN_CLOCK = re.compile(r"^(\d\d?)(\d\d)?( UTC)?$")
_YEAR_LAST = re.compile(r"^(\d{1,2})[./-](\d{1,2})[./-](\d{4}|\d{2})(?!\d),?")
_SPELT_OUT = re.compile(r"(?!\d{4}-(1[3-9]|[2-9]\d)-).*(\d{4}|\d\d-[A-Za-z]{3}-\d\d)")
"""Times worth the slow parser: they have a year, and are not ISO dates with no such month."""
_DIGIT_FORMATS = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def has_times(header: Header) -> bool:
    return bool(header.matching(*_STAMP) or time_parts(header))


def read_times(table: Table) -> Times | None:
    """NaT where a time cannot be read, and None if no column holds times. Zones become UTC."""
    if parts := time_parts(table):
        frame = pd.DataFrame({name: table.numbers_or_gaps(one) for name, one in parts.items()})
        frame["year"] += np.select([frame["year"] < 70, frame["year"] < 100], [2000, 1900])
        return _plain(pd.to_datetime(frame.where(frame.abs() < 1e4), errors="coerce"))
    stamps = table.matching(*_STAMP)
    stamp = _surest(table, stamps[0]) if stamps else table.headings[0]
    cells = pd.Series(table.texts(stamp), dtype=object)
    if not stamps and not _DATE.match(cells[0]):
        return None
    if _PACKED.fullmatch(cells[0]):
        cells = cells.str.replace(_PACKED, r"\1-\2-\3 \4:\5", regex=True)
    clocks = [one for one in table.matching(_CLOCK, _PARTS["hour"]) if one != stamp]
    # NREL heads the column after the date with its time zone, such as MST.
    following = table.headings[stamp.index + 1 : stamp.index + 2]
    clocks += [one for one in following if _TIME_OF_DAY.fullmatch(table.cell(one, 0))]
    if clocks and not cells.str.contains(r"[1-9]\d?:|:0?[1-9]").any():
        clock = pd.Series(table.texts(clocks[0])).str.replace(_PLAIN_CLOCK, _clock, regex=True)
        cells = cells.str.removesuffix("T00:00:00") + " " + clock
    if _YEAR_LAST.match(cells[0]) or _YEAR_LAST.match(cells[len(cells) // 2]):
        return _in_likelier_order(table.label, cells)
    if cells.str.fullmatch(r"[\d.,]*").all():
        return _from_numbers(table, stamp, cells)
    return _parsed(cells)


def _surest(table: Table, stamp: Heading) -> Heading:
    """A count of seconds may start from any year, so a written date and time outranks it."""
    if table.cell(stamp, 0).isdecimal():
        for other in table.matching(_STAMP[-1]):
            cell = table.cell(other, 0)
            if _DATE.match(cell) and ":" in cell:
                return other
    return stamp


def _clock(match: re.Match[str]) -> str:
    return f"{int(match[1]):02}:{match[2] or '00'}"


def time_parts(header: Header) -> dict[str, Heading]:
    """The columns of the year, month, day, hour and minute, where times are split so."""
    parts: dict[str, Heading] = {}
    for name, pattern in _PARTS.items():
        # MM is the month, and a second mm the minute.
        found = (one for one in header.headings if re.fullmatch(pattern, one.key))
        if heading := next((one for one in found if one not in parts.values()), None):
            parts[name] = heading
        elif name != "minute":
            return {}
    return parts


def _in_likelier_order(label: str, cells: pd.Series) -> Times:
    """Day or month first: the order that reads more dates, and then leaves shorter gaps."""
    dates = [cell.partition(" ")[0] for cell in cells]
    clocks = pd.Series([cell[len(date) :] for cell, date in zip(cells, dates, strict=True)])

    def reading(day: int, month: int) -> Times:
        def iso(match: re.Match[str]) -> str:
            century = "" if len(match[3]) == 4 else "20" if int(match[3]) < 70 else "19"
            return f"{century}{match[3]}-{match[month]:0>2}-{match[day]:0>2}"

        days = {date: _YEAR_LAST.sub(iso, date) for date in set(dates)}
        return _parsed(pd.Series([days[date] for date in dates]) + clocks)

    def doubt(times: Times) -> tuple[int, int]:
        known = times[~np.isnat(times)].astype(np.int64)
        return -len(known), int(np.abs(np.diff(known)).sum())

    day_first = reading(1, 2)
    month_first = reading(2, 1)
    is_day_first = doubt(day_first) <= doubt(month_first)
    if doubt(day_first)[0] == doubt(month_first)[0]:
        warn(
            f"{label}: dates such as {cells[0]!r} were read with the "
            f"{'day' if is_day_first else 'month'} first. Write them as 2020-01-31 to be sure."
        )
    return day_first if is_day_first else month_first


def _from_numbers(table: Table, heading: Heading, cells: pd.Series) -> Times | None:
    """Times written as 202001311200, as Excel's count of days or as Unix seconds."""
    first = cells[0]
    if first.isdecimal() and first[:2] in ("19", "20") and len(first) in _DIGIT_FORMATS:
        return _plain(pd.to_datetime(cells, format=_DIGIT_FORMATS[len(first)], errors="coerce"))
    values = pd.Series(table.numbers_or_gaps(heading))
    if values.between(15_000, 80_000).mean() > 0.5:
        values = (values - 25_569) * 86_400
    elif values.between(1e8, 4e9).mean() <= 0.5:
        return None
    return _plain(pd.to_datetime(values.where(values.abs() < 8e9).round(), unit="s"))


def _parsed(cells: pd.Series) -> Times:
    midnight = np.array([" 24:00" in cell or "T24:00" in cell for cell in cells])
    cells = cells.mask(midnight, cells[midnight].str.replace("24:00", "00:00", n=1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        times = _plain(pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True))
        others = np.isnat(times)
        others[others] = [bool(_SPELT_OUT.match(cell)) for cell in cells[others]]
        if others.any():
            spelt_out = pd.to_datetime(cells[others], format="mixed", errors="coerce", utc=True)
            times[others] = _plain(spelt_out)
    return np.asarray(times + midnight * np.timedelta64(1, "D"))


def _plain(times: pd.Series) -> Times:
    naive = times.dt.tz_localize(None).dt.round("s")
    return np.array(naive.to_numpy(), dtype="datetime64[s]")
