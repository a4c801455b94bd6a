"""Octave bands from the frequencies that people write, and the checks that they are A-weighted."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from geowind.errors import InputError, some_of, warn
from geowind.impacts.noise import A_WEIGHTING_DB, energy_of, generic_bands_db, level_of, total_db
from geowind.impacts.places import BANDS_HZ
from geowind.model.arrays import Floats
from geowind.readers.impacts.columns import LIKE_SOUND, SOUND_POWER, is_in_dba, resembles
from geowind.readers.tables.numbers import loose_number
from geowind.readers.tables.table import Header, Heading, Table, squashed
from geowind.readings import note_reading

_BAND = re.compile(
    r"(?P<symbol>lw[az]?|l|f)?[ _,-]*(?P<hertz>\d+(?:[.,]\d+)?) ?(?P<kilo>k)?[ _]?(?:hz)?"
    r"(?:[ _]*[(\[]?(?:db|hz).*)?",
    re.IGNORECASE,
)
_NOT_A_WEIGHTED = re.compile(r"db[ _]?\(?(z|c|lin)|lwz|unweighted|linear", re.IGNORECASE)
QUIETEST_DB = 60
LOUDEST_DB = 130
_UNWEIGHTED_DB = -1.0
_DOUBTFUL_DB = -6.0
"""A turbine's 63 Hz band is 10 dB or more below its loudest if A-weighted, and else above."""
_WEIGHTING_REMEDY = (
    "Give A-weighted bands: add "
    + ", ".join(f"{step_db:g}" for step_db in A_WEIGHTING_DB)
    + " dB to unweighted ones, from 63 Hz up."
)


def band_columns(header: Header) -> list[tuple[float, Heading]]:
    named = ((hertz_in(heading.name), heading) for heading in header.headings)
    return [(hertz, heading) for hertz, heading in named if hertz]


def hertz_in(text: str) -> float | None:
    """The frequency in a name such as lwa_63, 63 Hz or 2k."""
    match = _BAND.fullmatch(text.strip())
    number = loose_number(match["hertz"]) if match else None
    return number * (1000 if match["kilo"] else 1) if match and number else None


def in_octaves(label: str, hertz: list[float], levels_db: Floats) -> Floats:
    """The eight octaves, from octave bands or from the three thirds of each."""
    third = np.rint(10 * np.log10(np.array(hertz) / 1000)).astype(int)
    repeated = [
        f"{one:g}" for one, band in zip(hertz, third, strict=True) if sum(third == band) > 1
    ]
    if repeated:
        raise InputError(
            f"{label} gives {some_of(dict.fromkeys(repeated))} Hz more than once. "
            "Tell the spectra apart with a column wind_speed or mode, or keep only the loudest."
        )
    octave = np.rint(third / 3).astype(int) + BANDS_HZ.index(1000)
    is_used = (octave >= 0) & (octave < len(BANDS_HZ))
    parts = np.bincount(octave[is_used], minlength=len(BANDS_HZ))
    needed = 3 if (third[is_used] % 3).any() else 1
    if (parts < needed).any():
        lacking = some_of(np.array(BANDS_HZ)[parts < needed], len(BANDS_HZ))
        raise InputError(
            f"{label} lacks {'a third of ' if needed > 1 else ''}the octave band at {lacking} Hz. "
            "Give every band from 63 to 8000 Hz, or give --sound-power as one figure."
        )
    if not is_used.all():
        left_out = some_of(f"{one:g}" for one in np.array(hertz)[~is_used])
        warn(f"{label}: left out {left_out} Hz, as ISO 9613-2 covers 63 to 8000 Hz.")
    return level_of(np.bincount(octave[is_used], energy_of(levels_db[is_used])).astype(float))


def is_unweighted(heading: Heading) -> bool:
    return bool(_NOT_A_WEIGHTED.search(f"{heading.name} {heading.unit}"))


def refuse_other_weighting(label: str, headings: list[Heading]) -> None:
    for heading in headings:
        if is_unweighted(heading):
            raise InputError(f"{label}: {heading.name!r} is not A-weighted. {_WEIGHTING_REMEDY}")


def check_spectrum(where: str, bands_db: Floats) -> None:
    if not QUIETEST_DB <= total_db(bands_db) <= LOUDEST_DB:
        raise InputError(
            f"{where}: the bands add up to {total_db(bands_db):.1f} dB. Give each band's own "
            "sound power, not its difference from the total. A turbine has about 105 dB(A)."
        )
    middle_db = bands_db[BANDS_HZ.index(500) :].max()
    finding = f"it has {bands_db[0]:.1f} dB at 63 Hz and at most {middle_db:.1f} from 500 Hz up"
    if bands_db[0] - middle_db > _UNWEIGHTED_DB:
        raise InputError(f"{where}: the spectrum is not A-weighted: {finding}. {_WEIGHTING_REMEDY}")
    if bands_db[0] - middle_db > _DOUBTFUL_DB:
        warn(f"{where}: check that the spectrum is A-weighted, as {finding}.")


# Finds the spectra in a maker's table of sound power, whichever way it is laid out.

WANTED = "lwa_63 to lwa_8000, or frequency_hz and lwa, or wind_speed and lwa"
_FREQUENCY = (
    "(1[13])?(centre|center|mid|third|octave|band|oktav|terz|mitten|octaaf|midden)*"
    "(f|fm|freq|frequency|frequenz|frequence|frecuencia|frequentie|frekvens|czestotliwosc|band"
    "|bande|banda|pasmo|o[ck]tave?)(hz)?|hz"
)
_LEVEL = (
    f"{SOUND_POWER}|dba",
    "l[wp]?z?(db)?|(level|pegel|niveau|nivel|poziom)(dba?)?|db(z|lin)?|value",
)
_SPEED = (
    "(standardi[sz]ed|hub(height)?)?(wind(speed)?|speed|ws|v|vs|vhub|v10|(wind)?geschwindigkeit"
    "|vitesse(d[ue]vent)?|velocidad(del?viento)?|windsnelheid|vindhastighed|predkosc(wiatru)?)"
    r"(athubheight|(at)?\d+m)?(ms|mps)?"
)
_MODE = "(operating|noise|sound|betriebs)?(mode|modus|modo|tryb)"
_AT_A_SPEED = re.compile(
    r"(^|[^\d.,])[1-3]?\d([.,]\d+)?[ _]?m[/_p]?s"
    r"|^(lwa|v|ws)?[ _]?[1-3]?\d([.,]\d)?$"
)
_TOTAL_ROW = re.compile("total|sum|overall|gesamt|global|totaal|ialt|aw(gt|eight)|a$|lwa$|dba$")


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Levels in octaves or thirds. `place` says where in its table it stands."""

    place: str
    hertz: list[float]
    levels_db: Floats


def is_sound_header(header: Header) -> bool:
    if _has_bands_across(header):
        return True
    has_rows = header.matching(_FREQUENCY) or header.matching(_SPEED)
    return bool(has_rows and (_named_levels(header) or _speed_columns(header)))


def spectra_in(table: Table) -> list[Spectrum]:
    """One for each wind speed or mode. A total with no bands is given the generic spectrum."""
    if _has_bands_across(table):
        return _bands_across(table)
    # Its heading may be unknown, or may name the columns beside it, as "Wind speed" does.
    holding_bands = (
        one for one in table.headings if {63.0, 125.0} <= set(map(hertz_in, table.texts(one)))
    )
    frequency = table.find(_FREQUENCY) or next(holding_bands, None)
    if frequency is not None:
        return _bands_down(table, frequency)
    return _totals_down(table) if _named_levels(table) else _totals_across(table)


def _has_bands_across(header: Header) -> bool:
    return {63.0, 125.0} <= {hertz for hertz, _ in band_columns(header)}


def _named_levels(header: Header) -> list[Heading]:
    """Those that are called A-weighted, if any are."""
    named = header.matching(_LEVEL[0])
    weighted = [one for one in header.headings if one in named or is_in_dba(one)]
    return weighted or header.matching(_LEVEL[1])


def _speed_columns(header: Header) -> list[Heading]:
    return [one for one in header.headings if _AT_A_SPEED.search(one.name.lower())]


def _bands_across(table: Table) -> list[Spectrum]:
    columns = band_columns(table)
    refuse_other_weighting(table.label, [heading for _, heading in columns])
    levels_db = np.column_stack([table.numbers(heading) for _, heading in columns])
    note_reading(columns={"bands": f"{columns[0][1].name} to {columns[-1][1].name}"})
    hertz = [one for one, _ in columns]
    rows = zip(table.lines, levels_db, strict=True)
    return [Spectrum(f"row {line}", hertz, row_db) for line, row_db in rows]


def _bands_down(table: Table, frequency: Heading) -> list[Spectrum]:
    table = table.only(not _TOTAL_ROW.match(squashed(text)) for text in table.texts(frequency))
    # No band lies near 1 Hz, so 1,000 and 1.000 are thousands.
    texts = [re.sub(r"(?<=\d)[ .,](?=\d00\b|\d50\b)", "", text) for text in table.texts(frequency)]
    hertz = np.array([hertz_in(text) or 0.0 for text in texts])
    table.check(frequency, hertz > 0, "Give a frequency in Hz, such as 63.")
    cases = [one for one in (*table.matching(_SPEED), *table.matching(_MODE)) if one != frequency]
    levels = _level_columns(table, [frequency, *cases])
    note_reading(columns={"frequency": frequency.name})
    spectra = []
    for case, rows in _rows_by_case(table, cases).items():
        for level in levels:
            column = f"column {level.name!r}" if len(levels) > 1 else ""
            place = ", ".join(filter(None, (case, column)))
            spectra.append(Spectrum(place, hertz[rows].tolist(), table.numbers(level)[rows]))
    return spectra


def _level_columns(table: Table, others: list[Heading]) -> list[Heading]:
    """Beside columns for wind speeds, one such as "Rated" or "Up to cut-out" counts too."""
    has_speeds = any(one not in others for one in _speed_columns(table))
    candidates = table.headings if has_speeds else _named_levels(table)
    levels = [
        one
        for one in candidates
        if one not in others and not np.isnan(table.numbers_or_gaps(one)).all()
    ]
    if not levels:
        raise InputError(f"{table.label} has no column of sound powers. Give {WANTED}.")
    levels = [one for one in levels if not is_unweighted(one)] or levels
    refuse_other_weighting(table.label, levels)
    unused = [
        repr(one.name)
        for one in table.headings
        if one.name and one not in (*levels, *others) and not is_unweighted(one)
        if one in candidates or resembles(one, LIKE_SOUND)
    ]
    if unused:
        warn(f"{table.label}: no sound power was read from {some_of(unused)}.")
    note_reading(columns={"sound power": ", ".join(one.name for one in levels)})
    return levels


def _rows_by_case(table: Table, cases: list[Heading]) -> dict[str, list[int]]:
    """An empty cell repeats the one above it, as merged cells do."""
    columns = {heading.name: table.texts(heading) for heading in cases}
    current: dict[str, str] = {}
    rows: dict[str, list[int]] = {}
    for row in range(len(table.rows)):
        current |= {name: cells[row] for name, cells in columns.items() if cells[row]}
        case = ", ".join(f"{name} {cell}" for name, cell in current.items())
        rows.setdefault(case, []).append(row)
    return rows


def _generic(place: str, total_db: float) -> Spectrum:
    return Spectrum(place, [float(one) for one in BANDS_HZ], generic_bands_db(total_db))


def _totals_down(table: Table) -> list[Spectrum]:
    levels = _level_columns(table, table.matching(_SPEED))
    spectra = []
    for level in levels:
        column = f", column {level.name!r}" if len(levels) > 1 else ""
        filled = table.only(text.strip("-–") != "" for text in table.texts(level))
        for line, level_db in zip(filled.lines, filled.numbers(level), strict=True):
            spectra.append(_generic(f"row {line}{column}", level_db))
    return spectra


def _totals_across(table: Table) -> list[Spectrum]:
    """Its first column must say which rows hold sound powers."""
    first, *speeds = table.headings
    titles = Header.of(table.label, table.texts(first))
    levels = _named_levels(titles)
    if not levels:
        raise InputError(f"{table.label} has no row named lwa. Give {WANTED}.")
    refuse_other_weighting(table.label, levels)
    table = table.only(title in levels for title in titles.headings)
    return [
        _generic(f"row {line}, column {speed.name!r}", total_db)
        for speed in speeds
        if speed.name
        for line, total_db in zip(table.lines, table.numbers(speed), strict=True)
    ]
