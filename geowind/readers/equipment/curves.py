"""The power and thrust curves that a maker's file states."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from itertools import takewhile
from xml.etree.ElementTree import Element

import numpy as np

from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Flags, Floats
from geowind.model.turbine import STANDARD_AIR_DENSITY
from geowind.readers import units
from geowind.readers.files import Source, read_text, read_xml
from geowind.readers.tables.numbers import is_ambiguous, is_missing, leading_numbers, loose_number
from geowind.readers.tables.table import Header, Heading, Table
from geowind.readers.tables.table_files import read_table
from geowind.readers.units import Quantity, is_unit, required_factor, unit_factor
from geowind.readings import note_reading

KW_PER_UNIT = {"W": 0.001, "kW": 1.0, "MW": 1000.0}


@dataclass(frozen=True, eq=False)
class StatedCurves:
    """What a file says of a turbine. `kw_per_unit` is None where the power's unit is not stated."""

    name: str
    speed_mps: Floats
    power: Floats
    kw_per_unit: float | None
    ct: Floats | None = None
    thrust_n: Floats | None = None
    cp: Floats | None = None
    rated_kw: float | None = None
    rotor_diameter_m: float | None = None
    hub_height_m: float | None = None
    air_density: float = STANDARD_AIR_DENSITY


def read_stated_curves(source: Source, density: float, encoding: str | None) -> list[StatedCurves]:
    """The curves for each air density, from a file in any of the formats."""
    if source.suffix == ".wtg":
        return _read_wtg(source, density)
    if source.suffix == ".pow":
        return [_read_pow(source, encoding)]
    return _read_curve_table(source, encoding)


# Power curves in WAsP's .wtg and .pow formats, and the WindPower program's .pow.

_DECIMAL_COMMAS = re.compile(r"\d+,\d+[\s;]+\d|\d+[\s;]+\d+,\d")
"""A line that parts its numbers in another way, so that its comma is a decimal mark."""


def _read_wtg(source: Source, air_density: float) -> list[StatedCurves]:
    """The file's first table for each air density. The one for `air_density` is named."""
    root = read_xml(source.path)
    tables = root.findall(".//{*}PerformanceTable")
    if not tables:
        raise InputError(f"{source.label} has no PerformanceTable. Give a WAsP turbine file.")
    densities = [_attribute(source, one, "AirDensity", STANDARD_AIR_DENSITY) for one in tables]
    density = min(densities, key=lambda value: abs(value - air_density))
    if densities.count(density) > 1:
        warn(f"{source.label} has {densities.count(density)} operating modes. The first was used.")
    elif len(tables) > 1:
        warn(f"{source.label}: of its {len(tables)} tables, that for {density:g} kg/m3 was used.")
    note_reading(form="WAsP .wtg")
    firsts = {value: tables[densities.index(value)] for value in densities}
    return [_wtg_curves(source, root, table, value) for value, table in firsts.items()]


def _wtg_curves(source: Source, root: Element, table: Element, density: float) -> StatedCurves:
    points = table.findall(".//{*}DataPoint")
    speed, power, ct = (
        np.array([_attribute(source, point, name, default) for point in points])
        for name, default in (("WindSpeed", None), ("PowerOutput", None), ("ThrustCoEfficient", 0))
    )
    strategy = table.find("{*}StartStopStrategy")
    cut_out_mps = 0 if strategy is None else _attribute(source, strategy, "HighSpeedCutOut", 0)
    running = speed <= (cut_out_mps or math.inf)
    return StatedCurves(
        name=root.get("Description", "").strip() or source.path.stem,
        speed_mps=speed[running],
        power=power[running],
        kw_per_unit=KW_PER_UNIT["W"],
        ct=ct[running],
        rotor_diameter_m=_attribute(source, root, "RotorDiameter", 0) or None,
        hub_height_m=loose_number(root.findtext(".//{*}SuggestedHeights/{*}Height", "")) or None,
        air_density=density,
    )


def _attribute(source: Source, element: Element, name: str, default: float | None) -> float:
    given = {key.lower(): text.strip() for key, text in element.attrib.items()}
    text = given.get(name.lower(), "")
    value = loose_number(text) if text else default
    if value is None:
        raise InputError(f"{source.label}: {name} is {text!r:.40}. Give a number.")
    return value


def _read_pow(source: Source, encoding: str | None) -> StatedCurves:
    """WAsP: a title; hub height and rotor; factors to m/s and W; rows of speed, power and ct."""
    title, *lines = read_text(source.path, encoding).split("\n")
    name = title.strip().strip('"') or source.path.stem
    filled = [line.strip().strip('"') for line in lines if line.strip()]
    rows = [leading_numbers(line) for line in filled]
    # WAsP's third line has two factors, where the WindPower program has one whole number.
    if len(rows) > 8 and all(len(row) == 1 for row in rows[:8]) and "," not in filled[1]:
        note_reading(form="WindPower program .pow")
        return _windpower_curves(name, rows)
    note_reading(form="WAsP .pow")
    if not any(_DECIMAL_COMMAS.match(line) for line in filled):
        rows = [leading_numbers(line.replace(",", " ")) for line in filled]
    while rows and not rows[-1]:
        rows.pop()
    if len(rows) < 4 or not rows[0] or min(len(row) for row in rows[1:]) < 2:
        raise InputError(
            f"{source.label} is not a .pow file. It needs a title, the hub height and rotor "
            "diameter, two unit factors, and then a speed and a power on each line."
        )
    sizes, (to_mps, to_w, *_), *points = rows
    has_ct = any(len(point) > 2 for point in points)
    for speed, power, *ct in points if has_ct else []:
        if power > 0 and not ct:
            raise InputError(
                f"{source.label} has no thrust at {speed:g} m/s. Give it wherever there is power."
            )
    density = re.search(r"density\D{0,5}([01]\.\d+)", "\n".join([title, *lines[:2]]), re.I)
    return StatedCurves(
        name=name,
        speed_mps=to_mps * np.array([point[0] for point in points]),
        power=to_w * np.array([point[1] for point in points]),
        kw_per_unit=KW_PER_UNIT["W"],
        ct=np.array([(*point, 0)[2] for point in points]) if has_ct else None,
        rotor_diameter_m=sizes[1] if len(sizes) > 1 else None,
        hub_height_m=sizes[0] or None,
        air_density=float(density[1]) if density else STANDARD_AIR_DENSITY,
    )


def _windpower_curves(name: str, rows: list[list[float]]) -> StatedCurves:
    """One value a line: rotor, a flag, cut-out and cut-in speed, then kW at 1 to 30 m/s."""
    single_values = takewhile(lambda row: len(row) == 1, rows[:34])
    rotor_m, _, cut_out_mps, _, *power_kw = (row[0] for row in single_values)
    speed = np.arange(1.0, len(power_kw) + 1)
    running = speed <= cut_out_mps
    return StatedCurves(
        name, speed[running], np.array(power_kw)[running], 1.0, rotor_diameter_m=rotor_m
    )


# Power and thrust curves in CSV files and workbooks.

_SPEED_UNIT = "(in)?(mps|ms1?|mpers|kmh|kph|kn|kts?|knots|mph)?"
_SPEED = (
    "speedmps",
    f"(wind)?(speed|velocity|geschwindigkeit){_SPEED_UNIT}",
    f"(ws|wspd?|spd|wind|v|u|vhub|vwind){_SPEED_UNIT}",
    "(?!.*(cut|rated|rotor|tip)).*(windspeed|hubspeed|heightspeed|windgeschw|vindhastig|vitesse"
    "|velocidad|windsnelheid).*",
)
_NOT_OUTPUT = (
    "coef|beiwert|sound|noise|schall|reactive|(?<!gene)rated|nominal|nenn"
    "|factor|density(?!\\d)|aero"
)
_POWER = (
    "power(k|m)?w?",
    "(electrical|electric|active|net|el)?(power|output|leistung)(output|curve)?(in)?[km]?w?",
    "p(el)?[km]?w?|[km]w",
    rf"(?!.*({_NOT_OUTPUT})).*(power|output|leistung|puissance|potencia|effekt|vermogen).*"
    r"|p(kw)?(mode)?\d+.*",
    r"(rho)?[01]\d{1,3}(kgm3)?|mode\d+",
)
_CT = ("ct", "(thrust|schub)(coef.*|beiwert)(ct)?|ct(curve|value|(mode|at|rho)?\\d.*)")
_THRUST = ("(rotor)?(thrust|schub)(force|kraft)?(k?n)?",)
_ROTOR = "rotor(diameter|diam|durchmesser)?m?|diameterm?"
_HUB = "hub(height)?m?|nabenhoe?hem?"
_RATED = "(rated|nominal)(power|capacity)([km]w)?|nennleistung"
_DENSITY = "(air)?density(kgm3)?|rho|luftdichte"
_DENSITY_IN_HEADING = re.compile(r"(?<![\d.,])(0[.,][89]\d*|1[.,][0-4]\d*)(?!\d| ?[MmKk][Ww])")
_STANDARD_MODE = re.compile(r"mode ?_?0(?!\d)|standard|normal", re.IGNORECASE)


def _read_curve_table(source: Source, encoding: str | None) -> list[StatedCurves]:
    """The curves for each air density. Sizes may be in columns, or in lines above the header."""
    table = read_table(
        source, _has_curves, "speed_mps, power_kw and ct", role="turbinetype", encoding=encoding
    )
    rotor_m = _stated(table, _ROTOR, "diameter|durchmesser", units.LENGTH) or None
    hub_m = _stated(table, _HUB, r"hub[ _]?height|nabenh(?:ö|oe)he", units.LENGTH) or None
    rated_kw = _stated(table, _RATED, r"(?:rated|nominal)[ _]?(?:power|capacity)", units.POWER)
    choices = _by_density(table)
    curves = []
    for density, rows, power in choices:
        one = _curves(source.path.stem, rows, power, rated_kw)
        one = replace(one, rotor_diameter_m=rotor_m, hub_height_m=hub_m, air_density=density)
        curves.append(one)
    if len({power for _, _, power in choices}) > 1:
        note_reading(columns={"power": "the one nearest to the air's density"})
    return curves


def _has_curves(header: Header) -> bool:
    powers = header.matching(*_POWER)
    speeds = header.matching(*_SPEED)
    return bool(speeds and set(powers) - set(speeds))


def _by_density(table: Table) -> list[tuple[float, Table, Heading]]:
    """Each density with its rows and its column of power. Headings or a column may state them."""
    powers = table.matching(*_POWER)
    powers = [one for one in powers if not one.suitable_units(units.FRACTION)] or powers
    densities = [_density_of(heading) for heading in powers]
    if all(densities) and len(set(densities)) == len(powers) > 1:
        return [(one or 0, table, power) for one, power in zip(densities, powers, strict=True)]
    power = _standard_mode(table, powers)
    column = table.find(_DENSITY)
    if column is not None and not any(map(is_missing, table.texts(column))):
        values = table.measured(column, units.DENSITY)
        levels = np.unique(values)
        # A measured curve gives the mean density of each bin, and is itself normalised.
        if len(levels) <= len(values) / 2:
            return [(float(level), table.only(values == level), power) for level in levels]
        warn(f"{table.label}: {column.name} differs from row to row, and was not used.")
        return [(STANDARD_AIR_DENSITY, table, power)]
    stated = _named_density(f"{power.name} {power.unit}") or _named_density(table.preamble)
    return [(stated or STANDARD_AIR_DENSITY, table, power)]


def _named_density(title: str) -> float | None:
    """A number that is called a density or is in kg/m3. A lone 1.3 may be a model's name."""
    value = _DENSITY_IN_HEADING.pattern
    named = rf"(?:density|dichte|rho|ρ)(?:m\^?3|[^\d\n]){{0,20}}{value}"
    stated = re.search(named, title, re.IGNORECASE) or re.search(rf"{value} ?kg", title)
    return loose_number(stated[1]) if stated else None


def _density_of(heading: Heading) -> float | None:
    stated = _DENSITY_IN_HEADING.search("; ".join([heading.name, *heading.remarks]))
    return loose_number(stated[1]) if stated else None


def _standard_mode(table: Table, powers: list[Heading]) -> Heading:
    """Of several operating modes, the unrestricted one, if its heading shows which that is."""
    if len(powers) > 1 and all(one.suitable_units(units.POWER) for one in powers):
        first_kw, *others_kw = (table.measured_or_gaps(one, units.POWER) for one in powers)
        if all(np.allclose(first_kw, other, rtol=0.01, equal_nan=True) for other in others_kw):
            return powers[0]  # The same curve in several units.
    power = table.likeliest(
        powers,
        lambda heading: not _STANDARD_MODE.search(heading.name),
        "Keep the one that the turbines will run with.",
    )
    if others := [one.name for one in powers if not table.hold_the_same(one, power)]:
        warn(f"{table.label}: {power.name} was used, and not {some_of(others)}.")
    return power


def _curves(name: str, table: Table, power: Heading, rated_kw: float | None) -> StatedCurves:
    table = _without_blank_ends(table, power)
    speed = table.require("speed_mps", *_SPEED)
    values, kw_per_unit = _powers(table, power, rated_kw)
    ct, thrust_n = _thrusts(table, power, is_running=values > 0)
    cp = _companion(table, power, ("cp|powercoef.*",))
    table.note_column("speed", speed, units.SPEED)
    table.note_column("power", power)
    note_reading(rows_used=len(table.rows))
    return StatedCurves(
        name=name,
        speed_mps=table.measured(speed, units.SPEED),
        power=values,
        kw_per_unit=kw_per_unit,
        ct=ct,
        thrust_n=thrust_n,
        cp=table.numbers_or_gaps(cp) if cp else None,
        rated_kw=rated_kw,
    )


def _without_blank_ends(table: Table, power: Heading) -> Table:
    """Makers leave the power blank below cut-in and above cut-out."""
    filled = np.array([not is_missing(cell) for cell in table.texts(power)])
    within = np.maximum.accumulate(filled) & np.maximum.accumulate(filled[::-1])[::-1]
    if within.all() or not within.any():
        return table
    rows = some_of(table.only(~within).lines)
    warn(f"{table.label}, row {rows}: {power.name} is blank, so the turbine stands still there.")
    return table.only(within)


def _powers(table: Table, heading: Heading, rated_kw: float | None) -> tuple[Floats, float | None]:
    """The values, and the kW in one of them if the file states that."""
    unit = table.unit_of(heading, units.POWER)
    if unit is None:
        return table.numbers(heading), None
    note_reading(units={"power": unit})
    if rated_kw and unit_factor(unit, units.FRACTION):
        return table.measured(heading, units.FRACTION), rated_kw
    return table.measured(heading, units.POWER), 1.0


def _companion(table: Table, power: Heading, patterns: tuple[str, ...]) -> Heading | None:
    """The column that goes with a column of power: that of its density or mode, if there is one."""
    found = table.matching(*patterns)

    def doubt(heading: Heading) -> tuple[bool, bool]:
        is_standard = _STANDARD_MODE.search(heading.name) is not None
        return _density_of(heading) != _density_of(power), not is_standard

    return table.likeliest(found, doubt) if found else None


def _thrusts(
    table: Table, power: Heading, *, is_running: Flags
) -> tuple[Floats | None, Floats | None]:
    """Thrust coefficients, or else forces in newtons. They may be blank where there is no power."""
    for patterns in (_CT, _THRUST):
        heading = _companion(table, power, patterns)
        if heading is None or all(map(is_missing, table.texts(heading))):
            continue
        is_force = unit_factor(table.unit_of(heading, units.FORCE) or "", units.FORCE) is not None
        values = table.measured_or_gaps(heading, units.FORCE if is_force else units.FRACTION)
        idle = ~is_running & np.array([is_missing(cell) for cell in table.texts(heading)])
        table.check(heading, idle | np.isfinite(values), "Give a number.")
        table.note_column("thrust", heading, units.FORCE if is_force else None)
        values[idle] = 0
        return (None, values) if is_force else (values, None)
    return None, None


def _stated(table: Table, pattern: str, words: str, quantity: Quantity) -> float | None:
    """One value for the whole curve, from a column or else from a line above the header."""
    if heading := table.find(pattern):
        values = table.measured_or_gaps(heading, quantity)
        given = values[values > 0]
        if len(set(given)) > 1:
            warn(f"{table.label}: of the values of {heading.name}, the first was used.")
        return float(given[0]) if len(given) else None
    # The unit may come before the number, as in "Hub height (ft): 262", or after it.
    line = re.search(
        rf"(?:{words})(?P<before>[^\d\n]{{0,16}})"
        r"(?P<number>\d+(?:[.,]\d+)?) ?(?P<after>[^\s,;()]*)",
        table.preamble,
        re.IGNORECASE,
    )
    if line is None:
        return None
    before = line["before"].strip(" _:=,;()[]-\t").removeprefix("in ")
    if len(before) > 2 and not is_unit(before):
        return None  # The number belongs to other words.
    unit = next(filter(is_unit, (line["after"], before)), None)
    where = f"{table.label}: {line[0].strip()!r}"
    number = line["number"]
    if quantity is units.POWER and (unit is None or is_ambiguous(number)):
        return None
    return (loose_number(number) or 0) * (required_factor(unit, quantity, where) if unit else 1)
