"""A-weighted sound power in octave bands: from one figure, a table, or a layer's columns."""

from __future__ import annotations

import numpy as np

from geowind.errors import InputError, collect_warnings, warn
from geowind.impacts.acoustics import (
    STANDARD_ABSORPTION_DB_PER_KM,
    generic_bands_db,
    total_db,
)
from geowind.impacts.places import BANDS_HZ
from geowind.model.arrays import Floats
from geowind.options.declare import File
from geowind.readers.files import find_source
from geowind.readers.impacts.columns import DECIBELS, header_of, numbers_in, warn_of_unused
from geowind.readers.impacts.headings import LIKE_SOUND, SOUND_POWER, is_in_dba, resembles
from geowind.readers.impacts.sound_tables import WANTED, Spectrum, is_sound_header, spectra_in
from geowind.readers.impacts.spectra import (
    LOUDEST_DB,
    QUIETEST_DB,
    band_columns,
    check_spectrum,
    in_octaves,
    refuse_other_weighting,
)
from geowind.readers.site.points import PointLayer
from geowind.readers.tables.table import Header, Heading
from geowind.readers.tables.table_files import read_table
from geowind.readings import note_reading

_MISMATCH_DB = 0.5
_HOUSE_DISTANCE_M = 800
"""About where limits bind. The air has taken most of the high bands by then."""


def read_sound_power(source: File | float, encoding: str | None) -> Floats:
    """The eight bands of --sound-power. A total is given the generic spectrum."""
    if isinstance(source, float):
        note_reading(check="a sound power in dB(A), with the generic spectrum")
        return generic_bands_db(source)
    table = read_table(
        find_source(source), is_sound_header, WANTED, role="soundpower", encoding=encoding
    )
    spectra = spectra_in(table)
    loudest = max(spectra, key=lambda spectrum: _heard_db(table.label, spectrum))
    bands_db = in_octaves(table.label, loudest.hertz, loudest.levels_db)
    check_spectrum(table.label, bands_db)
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
        bands_db = in_octaves(where, spectrum.hertz, spectrum.levels_db)
    absorbed_db = np.array(STANDARD_ABSORPTION_DB_PER_KM) * _HOUSE_DISTANCE_M / 1000
    return float(total_db(bands_db - absorbed_db))


def _total_column(header: Header) -> Heading | None:
    """A plain Lw counts only if its unit says that it is A-weighted."""
    in_dba = (heading for heading in header.matching("lw") if is_in_dba(heading))
    return header.find("lwa(dba?)?", SOUND_POWER) or next(in_dba, None)


def _band_headings(header: Header) -> list[tuple[float, Heading]]:
    """A name such as lwa_63, or a plain frequency among a whole spectrum of them."""
    columns = band_columns(header)
    named = [pair for pair in columns if pair[1].key.startswith("lw")]
    return named or (columns if {63.0, 125.0} <= {hertz for hertz, _ in columns} else [])


def sound_powers_in(layer: PointLayer) -> tuple[Floats, bool]:
    """Each turbine's own bands, or NaN; and whether some were given the generic spectrum."""
    header = header_of(layer)
    total = _total_column(header)
    used = [total, *(heading for _, heading in _band_headings(header))]
    warn_of_unused(
        layer,
        [one for one in header.headings if one not in used and resembles(one, LIKE_SOUND)],
        "If it is the A-weighted sound power, name it lwa.",
    )
    remedy = f"Give an A-weighted sound power of {QUIETEST_DB} to {LOUDEST_DB} dB, or nothing."
    totals_db = numbers_in(layer, total, (QUIETEST_DB, LOUDEST_DB), DECIBELS, remedy)
    if total is not None:
        refuse_other_weighting(layer.label, [total])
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
    headings = [heading for _, heading in named]
    refuse_other_weighting(layer.label, headings)
    remedy = "Give the band's A-weighted sound power in dB."
    levels_db = np.column_stack(
        [numbers_in(layer, heading, (1, LOUDEST_DB), DECIBELS, remedy) for heading in headings]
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
        octaves_db = in_octaves(layer.label, [hertz for hertz, _ in named], spectrum_db)
        check_spectrum(f"{layer.label}, {layer.rows(rows)}", octaves_db)
        bands_db[rows] = octaves_db
    note_reading(columns={"octave bands": f"{headings[0].name} to {headings[-1].name}"})
    return bands_db
