"""What a table of records says outside its headings, and the habits of well-known exports."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import chain

import numpy as np

from geowind.errors import InputError, some_of, warn
from geowind.readers.tables.numbers import loose_number
from geowind.readers.tables.table import Header, Heading, Table
from geowind.readers.tables.timestamps import Times, has_times, read_times
from geowind.readers.units import ANGLE, LENGTH, SPEED, quantity_of, unit_factor
from geowind.readers.wind import names
from geowind.readers.wind.names import HIGHEST_M, LOWEST_M, height_with_unit, speed_unit
from geowind.readers.wind.sensors import ColumnChoice, WindRecords
from geowind.readings import note_reading

_HOURS_A_YEAR = 8760
_SRW_FIELDS = {"temperature", "pressure", "speed", "direction"}
_NRG_CHANNEL = r"ch(\d+)avg"
_HEIGHT_ROW = re.compile(r"(measurement |sensor )?(heights?|h[öo]he)\b\W*(\w*)\W*", re.IGNORECASE)
_FORMS = (
    ("Campbell TOA5", r"\ATOA5", None),
    ("Vortex", r"Hub-Height=", None),
    ("NASA POWER", r"NASA/POWER", None),
    ("Windographer", r"Windographer", None),
    ("windPRO", r"(?i)windPRO", None),
    ("NRG", r"SymphoniePRO|NRG Systems|\A-*SDR", None),
    ("NREL WIND Toolkit", r"\ASiteID", None),
    ("NSRDB", r"\ASource .*\n.*NSRDB", 2),
    ("Open-Meteo", r"utc_offset_seconds", None),
    ("Met Office MIDAS", r"(?s)BADC-CSV.*observation_station", 10),
)
"""Exports that need no special reading: what stands above their header, and any usual height."""
_STATION_HEIGHT_M = 10
"""Weather stations measure at this height, and their files seldom say so."""
_BUOY_HEIGHT_M = 4


def is_metadata(header: Header) -> bool:
    """Whether a row names the properties of a file, as the first row from NSRDB does."""
    keys = header.keys
    if any(key.endswith("units") and key != "units" for key in keys):
        return bool(keys & {"source", "latitude", "version"})
    return {"source", "latitude"} <= keys and not (has_times(header) and "timezone" not in keys)


def has_coded_wind(header: Header) -> bool:
    """Whether these are the columns of a source whose names for the wind are its own."""
    keys = header.keys
    return {"date", "wnd"} <= keys or _is_knmi(keys) or {"ch1avg", "ch1sd"} <= keys


def records_of(table: Table, height_m: float | None) -> WindRecords:
    """The table with each column's unit and height in its heading, wherever they were stated."""
    if _is_srw(table):
        note_reading(form="SAM .srw")
        table = _with_row_of_heights(table, 1.0)
        return WindRecords(table, table.texts, _times_of_srw(table))
    table = described(_with_nrg_channels(_with_labelled_heights(table)))
    records = WindRecords(table, table.texts, read_times(table), height_m)
    records = _without_disabled(table, records)
    _warn_of_displacement(table)
    form, records = _as_its_station_means(table, records)
    usual_height_m: float | None = _BUOY_HEIGHT_M if form == "NDBC" else _STATION_HEIGHT_M
    if form is None:
        known = (entry for entry in _FORMS if re.search(entry[1], table.preamble))
        form, _, usual_height_m = next(known, (None, "", None))
    note_reading(form=f"{form} time series" if form else "time series")
    return replace(records, usual_height_m=usual_height_m)


def _as_its_station_means(table: Table, records: WindRecords) -> tuple[str | None, WindRecords]:
    keys = table.keys
    if _is_knmi(keys):
        speed = next(key for key in ("fh", "ff", "fg", "fhvec") if key in keys)
        usual = ColumnChoice(speed, "dd" if "dd" in keys else "ddvec")
        return "KNMI", replace(_in_unit(records, "f[hfg]|fhvec", "0.1 m/s"), usual=usual)
    if {"date", "wnd"} <= keys:
        return "NOAA ISD", _unpacked_isd(table, records)
    if "hourlywindspeed" in keys:
        # The first version of these files is in whole miles an hour, and the second in m/s.
        cells = table.texts(table.require("HourlyWindSpeed", "hourlywindspeed"))
        unit = "m/s" if any("." in cell for cell in cells) else "mph"
        return "NOAA LCD", _in_unit(records, "hourlywindspeed", unit)
    if "drct" in keys:
        return "Iowa Mesonet", _in_unit(_in_unit(records, "sknt", "knots"), "sped", "mph")
    if {"wspd", "wdir"} <= keys and keys & {"wpgt", "coco", "tsun"}:
        return "Meteostat", _in_unit(records, "wspd", "km/h")
    if {"wdsp", "wddir"} <= keys:
        return "Met Éireann", _in_unit(records, "wdsp", "knots")
    if {"climateidentifier", "windspeed"} <= keys:
        return "Environment Canada", _in_unit(records, "windspeed", "km/h")
    if {"datetime", "windspeed", "winddir", "sealevelpressure"} <= keys:
        if not table.require("windspeed", "windspeed").suitable_units(SPEED):
            warn(
                f"{table.label} states no unit, so m/s was assumed. Visual Crossing usually gives "
                "km/h or mph. State it in the heading, as in windspeed (km/h)."
            )
        return "Visual Crossing", records
    if {"stationsid", "messdatum"} <= keys:
        return "DWD", records
    if {"wspd", "gst", "wvht"} <= keys:
        return "NDBC", records
    return None, records


def _is_knmi(keys: set[str]) -> bool:
    has_wind = keys & {"fh", "ff", "fg", "fhvec"} and keys & {"dd", "ddvec"}
    return {"stn", "yyyymmdd"} <= keys and bool(has_wind)


def _in_unit(records: WindRecords, pattern: str, unit: str) -> WindRecords:
    """The records with the source's own unit for those of its columns that state none."""
    headings = list(records.header.headings)
    for heading in records.header.matching(pattern):
        if not heading.suitable_units(SPEED):
            if unit != "m/s":
                warn(f"{records.label}: {heading.name} was read in {unit}, as its source gives it.")
            headings[heading.index] = replace(heading, remarks=(unit,))
    return replace(records, header=Header(records.label, tuple(headings)))


def _unpacked_isd(table: Table, records: WindRecords) -> WindRecords:
    """WND holds a direction, its quality, a type of wind, a speed and its quality."""
    fields = [f"{cell},,,,".split(",") for cell in table.texts(table.require("WND", "wnd"))]
    of_type = {"C": "calm", "V": "variable"}
    erroneous = ("3", "7")
    columns = {
        "WND direction": [
            of_type.get(kind, direction) if direction == "999" else direction
            for direction, _, kind, *_ in fields
        ],
        "WND speed": ["" if one[4] in erroneous else one[3] for one in fields],
    }
    for station in table.matching("station"):
        columns[station.name] = table.texts(station)
    header = Header.of(table.label, list(columns), ["deg", "0.1 m/s"])
    return replace(records, header=header, cells=lambda heading: columns[heading.name])


def _is_srw(table: Table) -> bool:
    """SAM's format has no times, and a row of heights under its rows of names and of units."""
    if not table.keys - {""} <= _SRW_FIELDS or len(table.rows) < 2 or not table.preamble:
        return False
    speeds = [table.cell(one, 0) for one in table.matching("speed")]
    vanes = [table.cell(one, 0) for one in table.matching("direction")]
    are_heights = all(LOWEST_M <= (loose_number(cell) or 0) <= HIGHEST_M for cell in speeds + vanes)
    return are_heights and (table.label.lower().endswith(".srw") or speeds == vanes)


def _times_of_srw(table: Table) -> Times:
    """The records divide one year evenly. The first line names it among the site's details."""
    stated = re.search(r"\s((?:19|20)\d\d)\s+-?\d", table.preamble.partition("\n")[0])
    start = np.datetime64(f"{stated[1] if stated else 2001}-01-01", "s")
    count = len(table.rows)
    per_hour = count // _HOURS_A_YEAR if count % _HOURS_A_YEAR == 0 else 1
    return start + np.arange(count) * np.timedelta64(3600 // per_hour, "s")


def _with_labelled_heights(table: Table) -> Table:
    """A row of heights under the header begins with the word Height, or has units in its cells."""
    if len(table.rows) < 2:
        return table
    first, *others = (table.cell(heading, 0) for heading in table.headings)
    if label := _HEIGHT_ROW.fullmatch(first):
        return _with_row_of_heights(table, unit_factor(label[3], LENGTH) or 1.0)
    if not re.search(r"\d", first) and any(map(height_with_unit, others)):
        return _with_row_of_heights(table, 1.0)
    return table


def _with_row_of_heights(table: Table, metres_per_unit: float) -> Table:
    """The table with its first row moved into the headings."""
    headings = []
    for heading in table.headings:
        cell = table.cell(heading, 0)
        height_m = height_with_unit(cell) or (loose_number(cell) or 0) * metres_per_unit
        stated = (f"{height_m:g} m",) if height_m > 0 else ()
        headings.append(replace(heading, remarks=(*heading.remarks, *stated)))
    return replace(table, headings=tuple(headings), rows=table.rows[1:], lines=table.lines[1:])


def _with_nrg_channels(table: Table) -> Table:
    """Symphonie loggers head their columns CH1Avg, and describe each channel above the header."""
    channels = dict(re.findall(r"(?ms)^Channel #\s*(\d+)(.*?)(?=^Channel #|\Z)", table.preamble))
    headings = list(table.headings)
    for heading in table.matching(_NRG_CHANNEL) if channels else []:
        description = channels.get(re.sub(r"\D", "", heading.key), "")
        stated = dict(re.findall(r"(?m)^(Height|Units) +(.*\S)", description))
        unit = stated.get("Units", "")
        quantity = quantity_of(unit)
        if quantity in (SPEED, ANGLE):
            height = stated.get("Height", "")
            if loose_number(height) is not None and height[-1].isdigit():
                height += " ft" if unit.lower() == "mph" else " m"
            meaning = "speed" if quantity is SPEED else "direction"
            remarks = (unit, height) if height_with_unit(height) else (unit,)
            headings[heading.index] = replace(heading, key=f"wind{meaning}", remarks=remarks)
    return replace(table, headings=tuple(headings))


# Heights, units and conventions that a table states elsewhere than in its headings.

_HEIGHT = re.compile(
    r"(?P<before>[^\W\d]*)[ _-]?(?:height|h[öo]he|hoogte|hauteur|altura)"
    r"(?:[ _](?:a\.?g\.?l\.?|above (?:the )?ground(?: level)?|of (?:the )?(?P<of>\w+)))?"
    r"(?:[ _]*[(\[]?(?P<unit_before>m|ft|feet|met(?:er|re)s)\b[^\d\n:=]{0,8})?[\s:=]*"
    r"(?P<number>\d+(?:[.,]\d+)?) ?(?P<unit>m|ft|feet|met(?:er|re)s)?\b"
    r"(?P<above_sea> ?(?:a\.?m?\.?s\.?l|above (?:mean )?sea))?",
    re.IGNORECASE,
)
_NOT_OF_THE_WIND = re.compile(
    r"stations?|site|terrain|ground|gel[äa]nde|wave|displacement|baro.*|temp.*|base|tip|layer|canopy"
    r"|tree|forest|boom|roughness|orography|surface|geoid|pressure",
    re.IGNORECASE,
)
_WIND_AT = re.compile(r"(?:wind|speeds?|rose|climate|data|measured)\W+(?:at|@)\s*(\d.{0,15})", re.I)
_ABOUT_SPEEDS = re.compile(
    r"(speeds?|wind|units?)\b[^\n]{0,20}?(\bin\b|[:=(\[]|units?\b)(.*)", re.I
)
_UNIT_WORD = re.compile(r"(?:0[.,]1 )?[a-z]+(?:/[a-z]+| per [a-z]+)?", re.IGNORECASE)
_OTHER_SPEEDS = re.compile(r"current|gust|wave|rotor|calm|threshold|slope|offset", re.IGNORECASE)
_NAMES_A_SPEED = re.compile(r"wind ?speed", re.IGNORECASE)
_BLOWING_TOWARDS = re.compile(r"direction[^\n.]*(towards?|(blow|go)(s|ing) to\b)", re.IGNORECASE)


def stated_height_m(table: Table) -> float | None:
    """The one height that the lines state for the wind, as in "Hub-Height=140"."""
    heights_m = set()
    for line in table.preamble.split("\n"):
        for match in _HEIGHT.finditer(line[:1000]):
            subjects = (match["before"], match["of"] or "")
            if not match["above_sea"] and not any(map(_NOT_OF_THE_WIND.fullmatch, subjects)):
                unit = match["unit"] or match["unit_before"] or "m"
                heights_m.add(height_with_unit(f"{match['number']} {unit}"))
        heights_m.update(map(height_with_unit, _WIND_AT.findall(line)))
    stated_m = sorted(height_m for height_m in heights_m if height_m)
    if len(stated_m) > 1 and not any(map(names.height_in, table.headings)):
        listed = some_of(f"{height_m:g} m" for height_m in stated_m)
        warn(f"{table.label} mentions the heights {listed}. Give the wind's as --wind-height.")
    return stated_m[0] if len(stated_m) == 1 else None


def described(table: Table) -> Table:
    """The table with what the lines say of each column added to its heading."""
    lines = [line[:1000] for line in table.preamble.split("\n")]
    common_unit = _speed_unit_in([line for line in lines if not _OTHER_SPEEDS.search(line)])
    common_unit = _unit_in_a_column(table) or common_unit
    is_towards = any(_BLOWING_TOWARDS.search(line) and "from" not in line for line in lines)
    components = set(chain(*names.component_pairs(table).items()))
    headings = []
    for heading in table.headings:
        legend = _legend(lines, heading)
        remarks = list(heading.remarks)
        is_direction = names.direction_certainty(heading) is not None
        is_speed = names.speed_certainty(heading) is not None or heading in components
        is_speed |= heading.key in ("weibulla", "a") or any(map(_NAMES_A_SPEED.search, legend))
        if is_speed and speed_unit(heading) is None:
            remarks += filter(None, [_speed_unit_in(legend) or _unit_at_end(legend) or common_unit])
        if (is_speed or is_direction) and names.height_in(heading) is None:
            heights_m = filter(None, map(height_with_unit, legend))
            remarks += [f"{height_m:g} m" for height_m in heights_m][:1]
        if is_direction and is_towards:
            remarks.append("to")
        headings.append(replace(heading, remarks=tuple(remarks)))
    return replace(table, headings=tuple(headings))


def _unit_in_a_column(table: Table) -> str | None:
    """The unit of speed that a column such as speed_unit repeats in every row."""
    for heading in table.matching("(wind)?(speed|ws)?units?"):
        stated = sorted(one for one in set(table.texts(heading)) if unit_factor(one, SPEED))
        if len(stated) > 1:
            raise InputError(f"Its speeds are in {some_of(stated)}. Give them all in one unit.")
        if stated:
            return stated[0]
    return None


def _legend(lines: list[str], heading: Heading) -> list[str]:
    """The lines that describe a column, as "FH = Hourly mean wind speed" and BADC-CSV's do."""
    name = re.escape(heading.name)
    opening = re.compile(rf"[#\s]*({name}\s*[:=-]\s|(long_name|units?)[\s,]+{name}[\s,])")
    return [line for line in lines if heading.name and opening.match(line)]


def _unit_at_end(legend: list[str]) -> str | None:
    """The unit of speed that ends a line, as in "long_name,wind_speed,wind speed,knots"."""
    last_words = (re.split(r"[\s,]+", line.strip(" ,"))[-1] for line in legend)
    return next((word for word in last_words if unit_factor(word, SPEED)), None)


def _speed_unit_in(lines: list[str]) -> str | None:
    """The unit that lines such as "Wind speed in knots" state, if they state only one."""
    found = {}
    for line in lines:
        if about := _ABOUT_SPEEDS.search(line):
            for word in _UNIT_WORD.findall(re.sub(r"\bin\b", "", about[3])):
                if factor := unit_factor(word, SPEED):
                    found[factor] = word
    return next(iter(found.values())) if len(found) == 1 else None


# The columns in which windPRO marks the records that an analyst has disabled.

_DISPLACEMENT = re.compile(r"displacement height\W*(?:m\W*)?(\d+(?:[.,]\d+)?)", re.IGNORECASE)


def _without_disabled(table: Table, records: WindRecords) -> WindRecords:
    """The records with a blank in each cell whose status, or whose sample's, is not 0."""
    by_name = {heading.name: heading for heading in table.headings}

    def cells(heading: Heading) -> list[str]:
        texts = records.cells(heading)
        signal = heading.name.partition("|")[0]
        names = (f"DataStatus_{signal}", f"SampleStatus_{signal.partition('UID_')[2]}")
        statuses = [table.texts(by_name[name]) for name in names if name in by_name]
        if not statuses:
            return texts
        is_disabled = [any(map(loose_number, row)) for row in zip(*statuses, strict=True)]
        if any(is_disabled):
            warn(
                f"{table.label}: {sum(is_disabled):,} records of {signal} have a status other "
                "than 0, which marks them as disabled or faulty. They were left out."
            )
        return ["" if disabled else text for text, disabled in zip(texts, is_disabled, strict=True)]

    return replace(records, cells=cells)


def _warn_of_displacement(table: Table) -> None:
    """In a forest, the wind's profile starts from the canopy and not from the ground."""
    stated = _DISPLACEMENT.search(table.preamble)
    if stated and loose_number(stated[1]):
        warn(
            f"{table.label} states a displacement height of {stated[1]} m, which was not used. "
            "Heights count from the ground."
        )
