"""Cable catalogues: built in, or the user's own table."""

from __future__ import annotations

import math
import re
from dataclasses import replace

import numpy as np

from geowind.catalogue.tables import cable_catalogue
from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Floats
from geowind.model.network import CableCatalogue, CableType
from geowind.options.in_memory import TableSource, as_table
from geowind.options.inputs import CABLE_TYPES
from geowind.readers import units
from geowind.readers.files import catalogue_name, find_source
from geowind.readers.tables.numbers import is_missing
from geowind.readers.tables.table import Heading, Table
from geowind.readers.tables.table_files import read_table
from geowind.readers.units import Quantity, unit_factor
from geowind.readings import note_reading

_NAME = ("name", "cable(type|name)?|type|id", "(cross)?section.*|size.*")
_RESISTANCE = (
    "resistanceohmperkm",
    "(max|conductor|electrical|ac|dc)*(resistance|widerstand).*",
    "r(ac|dc)?(\\d\\dc?)?(m?ohm.*)?",
)
_INDUCTANCE = ("(inductance|induktivitat).*", "l(mh.*)?")
_REACTANCE = ("(inductive)?(reactance|reaktanz).*", "xl?(ohm.*)?")
_AMPACITY = (
    "ampacity.*",
    "(max|rated|continuous|nominal)?current.*|rating.*|strombelastbarkeit.*",
    "(i(max|z)|maxi)k?a?",
    "(power|thermal|mva)(rating|capacity).*|(capacity|ratedpower|s(max)?)(m?va|mw)?",
)
_PRICE = ("(unit|cable)?(price|cost|preis).*",)
_VOLTAGE = "(rated|nominal)?voltage(kv)?"
_TRENCH = "trench(ing)?(cost|price)?(k?eur|usd|gbp)?(per.*)?"
_COLUMNS = "name, resistance_ohm_per_km, inductance_mh_per_km, ampacity_a and price_per_m"
_USUAL_HEAT_W_PER_M = (2.0, 300.0)
"""The loss in one conductor at its rated current is some tens of watts a metre in any cable."""
_USUAL_PRICE_PER_M = (0.5, 10_000.0)


def read_cable_types(
    name_or_path: TableSource | CableCatalogue,
    *,
    encoding: str | None = None,
    frequency_hz: float = 50.0,
) -> CableCatalogue:
    """Read a cable catalogue.

    Parameters
    ----------
    name_or_path
        A built-in catalogue, or a CSV or xlsx table with the columns `name`,
        `resistance_ohm_per_km`, `inductance_mh_per_km`, `ampacity_a` and `price_per_m` (for all
        three phases). It may add `voltage_kv` and `trench_cost_per_m`.
    encoding
        The code page of a file that is not in Unicode.
    frequency_hz
        That of the table's reactances, if it has those and states none.
    """
    if isinstance(name_or_path, CableCatalogue):
        return name_or_path
    name_or_path = as_table(name_or_path, "cable_types")
    if name := catalogue_name(name_or_path, CABLE_TYPES, "cable catalogue"):
        note_reading(form="built-in catalogue")
        return cable_catalogue(name)
    source = find_source(name_or_path)
    table = read_table(
        source,
        lambda header: header.matching(*_RESISTANCE) and header.matching(*_AMPACITY, *_PRICE),
        _COLUMNS,
        role="cabletypes",
        encoding=encoding,
    )
    voltage_kv = _shared_value(table, "voltage", _VOLTAGE, units.VOLTAGE, (0.4, 500))
    resistance = _resistance_ohm_per_km(table)
    ampacity_a = _ampacity_a(table, voltage_kv)
    price = _price_per_m(table)
    columns = (resistance, _inductance_mh_per_km(table, frequency_hz), ampacity_a, price)
    rows = zip(_names(table), np.column_stack(columns).tolist(), strict=True)
    _warn_of_odd_heat(table, resistance, ampacity_a)
    note_reading(
        check=f"{ampacity_a.min():,.0f} to {ampacity_a.max():,.0f} A, "
        f"at {price.min():,.6g} to {price.max():,.6g} a metre"
    )
    types = tuple(CableType(name, *values) for name, values in rows)
    trench_cost = _shared_value(table, "trench cost", _TRENCH, units.PRICE_PER_LENGTH, (0, 1e12))
    return CableCatalogue(source.path.stem, types, voltage_kv, trench_cost)


def _names(table: Table) -> list[str]:
    found = table.matching(*_NAME)
    given = table.texts(found[0]) if found else [""] * len(table.rows)
    names = [name or f"Cable {row}" for row, name in enumerate(given, 1)]
    if found:
        fresh = (name not in names[:row] for row, name in enumerate(names))
        table.check(found[0], fresh, "An earlier row has that name. Give each cable its own.")
    return names


def _with_whole_unit(table: Table, heading: Heading, quantity: Quantity) -> Heading:
    """A heading that states only the top of its unit, such as "Price (EUR)", gets the usual length.

    One that states a length which is not understood is refused.
    """
    if heading.suitable_units(quantity):
        return heading
    name = heading.name.replace("_", " ")
    if re.search(r"\bper (?!phase|core|conductor)", name, re.IGNORECASE):
        raise InputError(
            f"{table.label}: the unit of the column {heading.name!r} is not understood. "
            f"Give it in {quantity.examples}."
        )
    length = quantity.unit.partition("/")[2]
    for word in (*heading.remarks, name.rpartition(" ")[2]):
        if unit_factor(f"{word}/{length}", quantity) and not word[0].isdigit():
            warn(f"{table.label}: {heading.name} states no length, and was read as per {length}.")
            return replace(heading, remarks=(f"{word}/{length}",))
    return heading


def _per_length(table: Table, meaning: str, heading: Heading, quantity: Quantity) -> Floats:
    heading = _with_whole_unit(table, heading, quantity)
    values = table.measured(heading, quantity)
    table.check(heading, (values >= 0) & (values < 1e12), "Give a value of 0 or more.")
    table.note_column(meaning, heading, quantity)
    return values


def _resistance_ohm_per_km(table: Table) -> Floats:
    """That in service: for AC, and at the highest temperature that the maker lists."""

    def is_dc(heading: Heading) -> bool:
        return re.search(r"(?<![a-z])r?d\.?c(?![a-z])", heading.name.lower()) is not None

    def doubt(heading: Heading) -> tuple[bool, int]:
        temperature = re.search(r"(\d\d) ?[°º]? ?C\b", heading.name)
        return is_dc(heading), -int(temperature[1]) if temperature else 0

    heading = table.likeliest(table.matching(*_RESISTANCE), doubt)
    if is_dc(heading):
        warn(f"{table.label}: {heading.name} was used. AC in a warm cable loses somewhat more.")
    return _per_length(table, "resistance", heading, units.RESISTANCE)


def _price_per_m(table: Table) -> Floats:
    heading = table.require("price_per_m", *_PRICE)
    price = _per_length(table, "price", heading, units.PRICE_PER_LENGTH)
    if re.search(r"(per[ _]|/|single[ _-])(core|phase|conductor)", heading.name, re.IGNORECASE):
        warn(f"{table.label}: {heading.name} was multiplied by 3, for the three phases.")
        price = 3 * price
    least, most = _USUAL_PRICE_PER_M
    is_odd = price.any() and not least <= np.median(price) <= most
    if is_odd and not heading.suitable_units(units.PRICE_PER_LENGTH):
        warn(
            f"{table.label}: {heading.name} was read as {np.median(price):,.6g} or so a metre. "
            "If it is per km, say so in the heading."
        )
    return price


def _inductance_mh_per_km(table: Table, frequency_hz: float) -> Floats:
    if heading := table.find(*_INDUCTANCE):
        values = _per_length(table, "inductance", heading, units.INDUCTANCE)
        table.check(heading, values < 20, "Give it in mH/km, where about 0.4 is usual.")
        return values
    if heading := table.find(*_REACTANCE):
        stated = re.search(r"([56]0)[ _]?hz", f"{heading.name} {table.preamble}", re.IGNORECASE)
        if stated is None:
            warn(f"{table.label}: the reactances were taken to be for {frequency_hz:g} Hz.")
        radians_per_s = 2 * math.pi * (int(stated[1]) if stated else frequency_hz)
        return _per_length(table, "reactance", heading, units.RESISTANCE) * 1000 / radians_per_s
    warn(f"{table.label} has no inductance_mh_per_km, so reactive losses are left out.")
    return np.zeros(len(table.rows))


def _ampacity_a(table: Table, voltage_kv: float | None) -> Floats:
    """The rating in amperes. One in MVA or MW is converted at the table's own voltage."""
    found = table.matching(*_AMPACITY) or [table.require("ampacity_a", *_AMPACITY)]
    heading = table.likeliest(found, lambda one: not one.suitable_units(units.CURRENT))
    unit = table.unit_of(heading, units.CURRENT) or ""
    powers = (units.APPARENT_POWER, units.POWER)
    quantity = next((one for one in powers if unit_factor(unit, one)), units.CURRENT)
    values = table.measured(heading, quantity)
    if quantity is not units.CURRENT:
        if voltage_kv is None:
            raise InputError(
                f"{table.label}: {heading.name} is in {unit}, which needs a column voltage_kv. "
                "Add that, or give the rating in amperes, as ampacity_a."
            )
        if quantity is units.POWER:
            warn(f"{table.label}: {heading.name} was taken to be at a power factor of 1.")
        rating_kva = values if quantity is units.POWER else values * 1000
        values = rating_kva / (math.sqrt(3) * voltage_kv)
    table.check(heading, (values >= 5) & (values <= 1e5), "Give the rating in amperes.")
    table.note_column("rating", heading, quantity)
    return values


def _warn_of_odd_heat(table: Table, resistance_ohm_per_km: Floats, ampacity_a: Floats) -> None:
    heat_w_per_m = ampacity_a**2 * resistance_ohm_per_km / 1000
    least, most = _USUAL_HEAT_W_PER_M
    odd = (heat_w_per_m > 0) & ((heat_w_per_m < least) | (heat_w_per_m > most))
    if odd.any():
        warn(
            f"{table.label}, row {some_of(table.only(odd).lines)}: a conductor would lose "
            f"{heat_w_per_m[odd][0]:.3g} W a metre at its rating, where 10 to 60 is usual. "
            "Check the units of the resistance and the rating."
        )


def _shared_value(
    table: Table, meaning: str, pattern: str, quantity: Quantity, bounds: tuple[float, float]
) -> float | None:
    """The one value of an optional column that holds for the whole catalogue."""
    if (heading := table.find(pattern)) is None:
        return None
    filled = table.only(not is_missing(cell) for cell in table.texts(heading))
    if not filled.rows:
        return None
    if quantity is units.PRICE_PER_LENGTH:
        heading = _with_whole_unit(table, heading, quantity)
    values = filled.measured_or_gaps(heading, quantity)
    in_bounds = (values >= bounds[0]) & (values <= bounds[1])
    filled.check(heading, in_bounds, f"Give a number in {quantity.unit}, or state its unit.")
    filled.check(heading, values == values[0], "Give the same value for every cable.")
    table.note_column(meaning, heading, quantity)
    return float(values[0])
