"""Settles the noise model, and the sound power of every turbine."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geowind.errors import InputError, collect_warnings, warn
from geowind.impacts.model import ImpactModel
from geowind.impacts.noise import (
    STANDARD_ABSORPTION_DB_PER_KM,
    NoiseModel,
    generic_bands_db,
    total_db,
)
from geowind.impacts.places import BANDS_HZ, Receptors, Sources
from geowind.model.arrays import Floats
from geowind.model.layout import Layout
from geowind.model.terrain import Grid
from geowind.options.in_memory import TableSource
from geowind.options.settings import OPTIONS, Settings
from geowind.readers.files import find_source
from geowind.readers.impacts.columns import (
    DECIBELS,
    LIKE_SOUND,
    SOUND_POWER,
    header_of,
    is_in_dba,
    numbers_in,
    resembles,
    warn_of_unused,
)
from geowind.readers.impacts.spectra import (
    LOUDEST_DB,
    QUIETEST_DB,
    WANTED,
    Spectrum,
    band_columns,
    check_spectrum,
    in_octaves,
    is_sound_header,
    refuse_other_weighting,
    spectra_in,
)
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.points import PointLayer
from geowind.readers.tables.table import Header, Heading
from geowind.readers.tables.table_files import read_table
from geowind.readings import note_reading, reading


@dataclass(frozen=True, eq=False)
class GivenTurbines:
    """A layer of turbines, the option that named it, and its layout."""

    option: str
    layer: PointLayer
    layout: Layout

    def sources(self, levels_m: Floats, bands_db: Floats | None) -> Sources:
        types = self.layout.types
        return Sources(
            self.layout.xy,
            levels_m,
            np.array([kind.hub_height_m for kind in types]),
            np.array([kind.rotor_diameter_m for kind in types]),
            bands_db,
        )


def given_turbines(
    farm: FarmLayers, own: Layout | None, nearby: PointLayer | None, neighbours: Layout | None
) -> list[GivenTurbines]:
    """The farm's given or fixed turbines and its neighbours, where it has them."""
    fleets = []
    if farm.given and own:
        fleets.append(GivenTurbines("fixed" if farm.fixed else "turbines", farm.given, own))
    if nearby and neighbours:
        fleets.append(GivenTurbines("neighbours", nearby, neighbours))
    return fleets


def with_noise(
    settings: Settings, impact_model: ImpactModel, fleets: list[GivenTurbines], *, has_dem: bool
) -> tuple[ImpactModel, dict[str, Floats]]:
    """The record with its noise model if every sound power is known, and each layer's bands."""
    type_db = None
    if settings.sound_power is not None:
        with reading("sound_power", settings.sound_power):
            type_db = read_sound_power(settings.sound_power, settings.encoding)
    bands_db = {}
    lacking = ["the new turbines"] if type_db is None and settings.command.places_turbines else []
    is_generic = False
    uses_type = settings.command.places_turbines
    for fleet in fleets:
        with reading(fleet.option, getattr(settings, fleet.option)):
            own_db, has_totals = sound_powers_in(fleet.layer)
        is_generic |= has_totals
        is_unknown = np.isnan(own_db[:, 0])
        where = f"{fleet.layer.label}, {fleet.layer.rows(is_unknown)}"
        if is_unknown.any() and type_db is None:
            lacking.append(where)
        elif is_unknown.any() and type_db is not None:
            uses_type = True
            own_db[is_unknown] = type_db
            if fleet.option == "neighbours" or not is_unknown.all():
                warn(
                    f"{where}: no column lwa gives the sound power, so that of --sound-power was "
                    f"assumed, {total_db(type_db):.1f} dB(A)."
                )
        if type_db is not None and fleet.option != "neighbours" and not is_unknown.all():
            warn(f"{fleet.layer.label} has sound powers of its own, which outrank --sound-power.")
        bands_db[fleet.option] = own_db
    if lacking:
        _refuse_or_warn_of_silence(settings, impact_model.receptors, lacking, bands_db)
        return impact_model, {}
    is_generic |= uses_type and type_db is not None and has_generic_shape(type_db)
    noise = _noise(settings, impact_model.ground_m if has_dem else None)
    return replace(
        impact_model, noise=noise, sound_power_db=type_db, is_generic=is_generic
    ), bands_db


def _refuse_or_warn_of_silence(
    settings: Settings, receptors: Receptors | None, lacking: list[str], known: dict[str, Floats]
) -> None:
    fault = f"the sound power of {' and of '.join(lacking)} is not known"
    remedy = "Give --sound-power, such as 106 for 106 dB(A), or a column lwa for standing turbines."
    if has_noise_limit(settings, receptors):
        raise InputError(f"There is a noise limit, but {fault}. {remedy}")
    if receptors or any(not np.isnan(bands_db).all() for bands_db in known.values()):
        warn(f"Noise was not assessed, because {fault}. {remedy}")


def _noise(settings: Settings, hills_m: Grid | None) -> NoiseModel:
    method = settings.noise_method
    if method == "ioa" and hills_m is None:
        warn("With no --dem, the UK guide's terms for valleys and for screening were left out.")
    if method == "interim" and settings.noise_uncertainty is None:
        warn(
            "The noise levels have no allowance for uncertainty. German practice usually adds "
            "2.1 dB: give --noise-uncertainty 2.1, or 0 if the sound power holds it already."
        )
    if method == "interim" and settings.ground_factor != OPTIONS["ground_factor"].default:
        warn("--ground-factor has no effect on the interim method, whose ground term is -3 dB.")
    uncertainty_db = settings.noise_uncertainty or 0.0
    return NoiseModel(
        method, settings.ground_factor, settings.receptor_height, uncertainty_db, hills_m
    )


def has_noise_limit(settings: Settings, receptors: Receptors | None) -> bool:
    has_own = receptors is not None and np.isfinite(receptors.noise_limit_db).any()
    return settings.noise_limit is not None or bool(has_own)


# A-weighted sound power in octave bands: from one figure, a table, or a layer's columns.

_MISMATCH_DB = 0.5
_HOUSE_DISTANCE_M = 800
"""About where limits bind. The air has taken most of the high bands by then."""


def read_sound_power(source: TableSource | float, encoding: str | None) -> Floats:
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
