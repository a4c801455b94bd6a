"""A-weighted sound power in octave bands: from one figure, a table, or a layer's columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geowind.errors import InputError, collect_warnings, some_of, warn
from geowind.impacts import noise
from geowind.impacts.noise import generic_bands_db, total_db
from geowind.impacts.places import BANDS_HZ
from geowind.model.arrays import Floats
from geowind.options.in_memory import TableSource
from geowind.readers.files import find_source
from geowind.readers.gis.points import PointLayer
from geowind.readers.impacts import columns
from geowind.readers.impacts.columns import DECIBELS, LIKE_SOUND, SOUND_POWER, numbers_in, resembles
from geowind.readers.tables.numbers import loose_number
from geowind.readers.tables.table import Header, Heading, Table, squashed
from geowind.readers.tables.table_files import read_table
from geowind.readings import note_reading

_BAND = re.compile(
    r"(?P<symbol>lw[az]?|l|f)?[ _,-]*(?P<hertz>\d+(?:[.,]\d+)?) ?(?P<kilo>k)?[ _]?(?:hz)?"
    r"(?:[ _]*[(\[]?(?:db|hz).*)?",
    re.IGNORECASE,
)
_NOT_A_WEIGHTED = re.compile(r"db[ _]?\(?(z|c|lin)|lwz|unweighted|linear", re.IGNORECASE)
_QUIETEST_DB = 60
_LOUDEST_DB = 130
_UNWEIGHTED_DB = -1.0
_DOUBTFUL_DB = -6.0
"""A turbine's 63 Hz band is 10 dB or more below its loudest if A-weighted, and else above."""
_WEIGHTING_REMEDY = (
    "Give A-weighted bands: add "
    + ", ".join(f"{step_db:g}" for step_db in noise.A_WEIGHTING_DB)
    + " dB to unweighted ones, from 63 Hz up."
)
_MISMATCH_DB = 0.5
_HOUSE_DISTANCE_M = 800
"""About where limits bind. The air has taken most of the high bands by then."""


def read_sound_power(source: TableSource | float, encoding: str | None) -> Floats:
    """The eight bands of --sound-power. A total is given the generic spectrum."""
    if isinstance(source, float):
        note_reading(check="a sound power in dB(A), with the generic spectrum")
        return generic_bands_db(source)
    file = find_source(source)
    table = read_table(file, _is_sound_header, _WANTED, role="soundpower", encoding=encoding)
    spectra = _spectra_in(table)
    loudest = max(spectra, key=lambda spectrum: _heard_db(table.label, spectrum))
    bands_db = _in_octaves(table.label, loudest.hertz, loudest.levels_db)
    _check_spectrum(table.label, bands_db)
    if len(spectra) > 1:
        warn(
            f"{table.label} has {len(spectra)} sound powers, and the loudest at "
            f"{_HOUSE_DISTANCE_M} m was used: {loudest.place}, of {total_db(bands_db):.1f} dB(A)."
        )
    shape = ", with the generic spectrum" if has_generic_shape(bands_db) else ""
    note_reading(check=f"{total_db(bands_db):.1f} dB(A) in all{shape}")
    return bands_db


def has_generic_shape(bands_db: Floats) -> bool:
    return bool(np.ptp(bands_db - generic_bands_db(0.0)) < 1e-6)


def _heard_db(label: str, spectrum: Spectrum) -> float:
    """What the air leaves of a spectrum at a house. Spreading takes the same from all."""
    with collect_warnings():  # Only the chosen spectrum is worth a warning.
        where = f"{label}, {spectrum.place}" if spectrum.place else label
        bands_db = _in_octaves(where, spectrum.hertz, spectrum.levels_db)
    absorbed_db = np.array(noise.STANDARD_ABSORPTION_DB_PER_KM) * _HOUSE_DISTANCE_M / 1000
    return float(total_db(bands_db - absorbed_db))


# The sound power in a layer's own columns.


def _total_column(header: Header) -> Heading | None:
    """A plain Lw counts only if its unit says that it is A-weighted."""
    in_dba = (heading for heading in header.matching("lw") if columns.is_in_dba(heading))
    return header.find("lwa(dba?)?", SOUND_POWER) or next(in_dba, None)


def _band_headings(header: Header) -> list[tuple[float, Heading]]:
    """A name such as lwa_63, or a plain frequency among a whole spectrum of them."""
    bands = _band_columns(header)
    named = [pair for pair in bands if pair[1].key.startswith("lw")]
    return named or (bands if _has_bands_across(header) else [])


def sound_powers_in(layer: PointLayer) -> tuple[Floats, bool]:
    """Each turbine's own bands, or NaN; and whether some were given the generic spectrum."""
    header = columns.header_of(layer)
    total = _total_column(header)
    used = [total, *(heading for _, heading in _band_headings(header))]
    doubtful = [one for one in header.headings if one not in used and resembles(one, LIKE_SOUND)]
    columns.warn_of_unused(layer, doubtful, "If it is the A-weighted sound power, name it lwa.")
    remedy = f"Give an A-weighted sound power of {_QUIETEST_DB} to {_LOUDEST_DB} dB, or nothing."
    totals_db = numbers_in(layer, total, (_QUIETEST_DB, _LOUDEST_DB), DECIBELS, remedy)
    if total is not None:
        _refuse_other_weighting(layer.label, [total])
        note_reading(columns={"sound power": total.name})
    bands_db = _bands_in(layer, header)
    has_bands = ~np.isnan(bands_db[:, 0])
    differs = np.abs(total_db(bands_db) - totals_db) > _MISMATCH_DB
    if total is not None and differs.any():
        warn(
            f"{layer.label}, {layer.rows(differs)}: the bands add up to "
            f"{total_db(bands_db)[differs][0]:.1f} dB, but {total.name} is "
            f"{totals_db[differs][0]:g}. The bands were used."
        )
    is_generic = bool((~has_bands & ~np.isnan(totals_db)).any())
    return np.where(has_bands[:, None], bands_db, generic_bands_db(totals_db)), is_generic


def _bands_in(layer: PointLayer, header: Header) -> Floats:
    named = _band_headings(header)
    bands_db = np.full((len(layer.table), len(BANDS_HZ)), np.nan)
    if not named:
        return bands_db
    hertz, headings = zip(*named, strict=True)
    _refuse_other_weighting(layer.label, headings)
    remedy = "Give the band's A-weighted sound power in dB."
    levels_db = np.column_stack(
        [numbers_in(layer, heading, (1, _LOUDEST_DB), DECIBELS, remedy) for heading in headings]
    )
    is_filled = ~np.isnan(levels_db)
    is_whole = is_filled.all(axis=1)
    is_partial = np.asarray(is_filled.any(axis=1) & ~is_whole)
    if is_partial.any():
        raise InputError(
            f"{layer.label}, {layer.rows(is_partial)}: some octave bands are empty. "
            "Fill in all of lwa_63 to lwa_8000, or none."
        )
    for spectrum_db in np.unique(levels_db[is_whole], axis=0):
        rows = (levels_db == spectrum_db).all(axis=1)
        octaves_db = _in_octaves(layer.label, hertz, spectrum_db)
        _check_spectrum(f"{layer.label}, {layer.rows(rows)}", octaves_db)
        bands_db[rows] = octaves_db
    note_reading(columns={"octave bands": f"{headings[0].name} to {headings[-1].name}"})
    return bands_db


# Octave bands from the frequencies that people write, and the checks that they are A-weighted.


def _band_columns(header: Header) -> list[tuple[float, Heading]]:
    named = ((_hertz_in(heading.name), heading) for heading in header.headings)
    return [(hertz, heading) for hertz, heading in named if hertz]


def _hertz_in(text: str) -> float | None:
    """The frequency in a name such as lwa_63, 63 Hz or 2k."""
    match = _BAND.fullmatch(text.strip())
    number = loose_number(match["hertz"]) if match else None
    return number * (1000 if match["kilo"] else 1) if match and number else None


def _in_octaves(label: str, hertz: Sequence[float], levels_db: Floats) -> Floats:
    """The eight octaves, from octave bands or from the three thirds of each."""
    third = np.rint(10 * np.log10(np.array(hertz) / 1000)).astype(int)
    if repeated := [f"{hertz[at]:g}" for at, band in enumerate(third) if sum(third == band) > 1]:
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
    return noise.level_of(
        np.bincount(octave[is_used], noise.energy_of(levels_db[is_used])).astype(float)
    )


def _is_unweighted(heading: Heading) -> bool:
    return bool(_NOT_A_WEIGHTED.search(f"{heading.name} {heading.unit}"))


def _refuse_other_weighting(label: str, headings: Sequence[Heading]) -> None:
    for heading in headings:
        if _is_unweighted(heading):
            raise InputError(f"{label}: {heading.name!r} is not A-weighted. {_WEIGHTING_REMEDY}")


def _check_spectrum(where: str, bands_db: Floats) -> None:
    if not _QUIETEST_DB <= total_db(bands_db) <= _LOUDEST_DB:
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

_WANTED = "lwa_63 to lwa_8000, or frequency_hz and lwa, or wind_speed and lwa"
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
    hertz: Sequence[float]
    levels_db: Floats


def _is_sound_header(header: Header) -> bool:
    if _has_bands_across(header):
        return True
    has_rows = header.matching(_FREQUENCY) or header.matching(_SPEED)
    return bool(has_rows and (_named_levels(header) or _speed_columns(header)))


def _spectra_in(table: Table) -> list[Spectrum]:
    """One for each wind speed or mode. A total with no bands is given the generic spectrum."""
    if _has_bands_across(table):
        return _bands_across(table)
    # Its heading may be unknown, or may name the columns beside it, as "Wind speed" does.
    holding_bands = (
        one for one in table.headings if {63.0, 125.0} <= set(map(_hertz_in, table.texts(one)))
    )
    frequency = table.find(_FREQUENCY) or next(holding_bands, None)
    if frequency is not None:
        return _bands_down(table, frequency)
    return _totals_down(table) if _named_levels(table) else _totals_across(table)


def _has_bands_across(header: Header) -> bool:
    return {63.0, 125.0} <= {hertz for hertz, _ in _band_columns(header)}


def _named_levels(header: Header) -> list[Heading]:
    """Those that are called A-weighted, if any are."""
    named = header.matching(_LEVEL[0])
    weighted = [one for one in header.headings if one in named or columns.is_in_dba(one)]
    return weighted or header.matching(_LEVEL[1])


def _speed_columns(header: Header) -> list[Heading]:
    return [one for one in header.headings if _AT_A_SPEED.search(one.name.lower())]


def _bands_across(table: Table) -> list[Spectrum]:
    hertz, headings = zip(*_band_columns(table), strict=True)
    _refuse_other_weighting(table.label, headings)
    levels_db = np.column_stack([table.numbers(heading) for heading in headings])
    note_reading(columns={"bands": f"{headings[0].name} to {headings[-1].name}"})
    rows = zip(table.lines, levels_db, strict=True)
    return [Spectrum(f"row {line}", hertz, row_db) for line, row_db in rows]


def _bands_down(table: Table, frequency: Heading) -> list[Spectrum]:
    table = table.only(not _TOTAL_ROW.match(squashed(text)) for text in table.texts(frequency))
    # No band lies near 1 Hz, so 1,000 and 1.000 are thousands.
    texts = [re.sub(r"(?<=\d)[ .,](?=\d00\b|\d50\b)", "", text) for text in table.texts(frequency)]
    hertz = np.array([_hertz_in(text) or 0.0 for text in texts])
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
    levels = [one for one in candidates if one not in others]
    levels = [one for one in levels if not np.isnan(table.numbers_or_gaps(one)).all()]
    if not levels:
        raise InputError(f"{table.label} has no column of sound powers. Give {_WANTED}.")
    levels = [one for one in levels if not _is_unweighted(one)] or levels
    _refuse_other_weighting(table.label, levels)
    unused = [
        repr(one.name)
        for one in table.headings
        if one.name and one not in (*levels, *others) and not _is_unweighted(one)
        if one in candidates or resembles(one, LIKE_SOUND)
    ]
    if unused:
        warn(f"{table.label}: no sound power was read from {some_of(unused)}.")
    note_reading(columns={"sound power": ", ".join(one.name for one in levels)})
    return levels


def _rows_by_case(table: Table, cases: list[Heading]) -> dict[str, list[int]]:
    """An empty cell repeats the one above it, as merged cells do."""
    texts = {heading.name: table.texts(heading) for heading in cases}
    current: dict[str, str] = {}
    rows: dict[str, list[int]] = {}
    for row in range(len(table.rows)):
        current |= {name: cells[row] for name, cells in texts.items() if cells[row]}
        case = ", ".join(f"{name} {cell}" for name, cell in current.items())
        rows.setdefault(case, []).append(row)
    return rows


def _generic(place: str, total_db: float) -> Spectrum:
    return Spectrum(place, BANDS_HZ, generic_bands_db(total_db))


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
        raise InputError(f"{table.label} has no row named lwa. Give {_WANTED}.")
    _refuse_other_weighting(table.label, levels)
    table = table.only(title in levels for title in titles.headings)
    return [
        _generic(f"row {line}, column {speed.name!r}", total_db)
        for speed in speeds
        if speed.name
        for line, total_db in zip(table.lines, table.numbers(speed), strict=True)
    ]
