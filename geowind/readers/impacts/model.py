"""Reads all that noise, shadow flicker and visibility need into one record."""

from __future__ import annotations

from dataclasses import replace
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from pandas import DataFrame

from geowind.errors import InputError, warn
from geowind.frame import WGS84, Frame, reproject
from geowind.impacts.flicker import FlickerModel
from geowind.impacts.model import ImpactModel
from geowind.impacts.places import Receptors
from geowind.options.settings import OPTIONS, Settings
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.impacts.ground import with_ground
from geowind.readers.impacts.noise import GivenTurbines, has_noise_limit, with_noise
from geowind.readers.impacts.receptors import other_columns, read_dwellings, with_limits
from geowind.readers.site.farm import FarmLayers
from geowind.readings import reading

_ASKING = ("receptors", "sound_power", "noise_limit", "flicker_limit", "visibility")
"""Any of these options asks for an assessment. `geowind assess` makes one without them."""
_SIZE_REMEDY = "Give --turbine-type, or with assess the columns hub_height_m and rotor_diameter_m."


def read_impact_model(
    settings: Settings,
    reader: LayerReader,
    farm: FarmLayers,
    dem: RasterWindow | None,
    fleets: list[GivenTurbines],
) -> tuple[ImpactModel | None, DataFrame | None]:
    """The record, if the job asks for one, and the user's own columns for each receptor."""
    is_asked = any(getattr(settings, name) is not None for name in _ASKING)
    if not is_asked and not settings.command.only_checks:
        return None, None
    _check_options(settings)
    unsized = [fleet.layer.label for fleet in fleets if not fleet.layout.types]
    if unsized and not is_asked:
        return None, None
    dwellings = None
    if settings.receptors is not None:
        with reading("receptors", settings.receptors):
            dwellings = read_dwellings(settings, reader, farm)
    layers = {fleet.option: fleet.layer for fleet in fleets}
    layers |= {"receptors": dwellings.layer} if dwellings else {}
    impact_model, levels_m = with_ground(settings, reader, farm, dem, layers)
    table = None
    if dwellings:
        with reading("receptors", settings.receptors):
            receptors = with_limits(dwellings.layer, levels_m["receptors"], settings)
        outlines = tuple(dwellings.outlines)
        impact_model = replace(
            impact_model, receptors=receptors, outlines=outlines, receptor_reach_m=dwellings.reach_m
        )
        table = dwellings.layer.table[other_columns(dwellings.layer)].reset_index(drop=True)
    if unsized:
        _refuse_or_warn_of_sizes(settings, impact_model.receptors, unsized[0])
        return impact_model, table
    impact_model, bands_db = with_noise(settings, impact_model, fleets, has_dem=dem is not None)
    impact_model = replace(
        impact_model, flicker=_flicker(settings, impact_model, farm.frame, has_dem=dem is not None)
    )
    for fleet in fleets:
        sources = fleet.sources(levels_m[fleet.option], bands_db.get(fleet.option))
        if fleet.option == "neighbours":
            impact_model = replace(impact_model, neighbour_ids=fleet.layout.ids, neighbours=sources)
        else:
            impact_model = replace(impact_model, given_ids=fleet.layout.ids, given=sources)
    return impact_model, table


def _check_options(settings: Settings) -> None:
    if settings.visibility is not None and settings.dem is None:
        raise InputError("--visibility needs --dem, which gives the hills that hide the turbines.")
    for name in ("noise_limit", "flicker_limit"):
        is_idle = getattr(settings, name) is not None and settings.receptors is None
        if is_idle and settings.command.places_turbines:
            raise InputError(f"{OPTIONS[name].flag} needs --receptors, the houses where it holds.")
    if settings.time_zone is not None:
        try:
            ZoneInfo(settings.time_zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(
                f"--time-zone is {settings.time_zone!r:.60}. Give a name such as Europe/Warsaw."
            ) from None


def _has_flicker_limit(settings: Settings, receptors: Receptors | None) -> bool:
    limits = [receptors.flicker_limit_h, receptors.flicker_limit_min] if receptors else []
    return settings.flicker_limit is not None or bool(np.isfinite(limits).any())


def _refuse_or_warn_of_sizes(settings: Settings, receptors: Receptors | None, label: str) -> None:
    message = f"{label}: noise, flicker and visibility need the sizes of the turbines."
    has_limit = has_noise_limit(settings, receptors) or _has_flicker_limit(settings, receptors)
    if has_limit or settings.sound_power is not None or settings.visibility is not None:
        raise InputError(f"{message} {_SIZE_REMEDY}")
    warn(f"{message} Only the distances to the receptors were measured. {_SIZE_REMEDY}")


def _flicker(
    settings: Settings, impact_model: ImpactModel, frame: Frame, *, has_dem: bool
) -> FlickerModel | None:
    has_limit = _has_flicker_limit(settings, impact_model.receptors)
    if not (has_limit or settings.receptors is not None or settings.command.only_checks):
        return None
    if frame.crs is None:
        cause = "plain metres do not say where the sun stands. Give the layers a CRS."
        if has_limit:
            raise InputError(f"A flicker limit cannot be kept: {cause}")
        if impact_model.receptors:
            warn(f"Shadow flicker was not assessed: {cause}")
        return None
    longitude_deg, latitude_deg = reproject(np.zeros((1, 2)), frame.crs, WGS84)[0].tolist()
    hills_m = impact_model.ground_m if has_dem else None
    return FlickerModel(latitude_deg, longitude_deg, settings.flicker_reach, hills_m)
