"""Settles the noise model, and the sound power of every turbine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geowind.errors import InputError, warn
from geowind.impacts.acoustics import total_db
from geowind.impacts.model import ImpactModel
from geowind.impacts.noise import NoiseModel
from geowind.impacts.places import Receptors
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.options.settings import OPTIONS, Settings
from geowind.readers.impacts.sound_power import has_generic_shape, read_sound_power, sound_powers_in
from geowind.readers.impacts.turbines import StandingTurbines
from geowind.readings import reading


def with_noise(
    settings: Settings, impact_model: ImpactModel, fleets: list[StandingTurbines], *, has_dem: bool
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
