"""Chooses between the defaults of the land and those of the sea, and says what was chosen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geowind.catalogue import tables
from geowind.errors import InputError, warn
from geowind.model.arrays import Floats
from geowind.model.economics import Foundations, water_depth_m
from geowind.model.terrain import WATER_ROUGHNESS_M, Terrain
from geowind.options.settings import OPTIONS, Settings
from geowind.prepared.setting import FarmSetting, Whereabouts, is_far_out, whereabouts
from geowind.readers.equipment.foundations import read_foundations
from geowind.readers.site.boundary import spread_over
from geowind.readers.site.farm import FarmLayers
from geowind.readings import reading

_ASSUMED_DEPTH_M = 30.0
_HIGHEST_SANDBANK_M = 5.0
_PRICED_BY_SETTING = ("cable_types", "turbine_cost", "opex", "substation_cost")
_SEA_BED = "Give the sea bed as --dem, in metres and negative below the sea"


def read_setting(settings: Settings, farm: FarmLayers, terrain: Terrain) -> FarmSetting:
    """The setting with its foundations. Its cables are chosen once the turbines are known."""
    xy = spread_over(farm.focus)
    given_z0_m = None if settings.roughness is None else terrain.roughness_m
    found = whereabouts(farm.frame, xy, given_z0_m, terrain.elevation_m)
    name = settings.setting
    if name == "auto":  # The world's coasts are too rough to set prices by.
        name = "offshore" if found.is_at_sea and found.evidence != "coasts" else "onshore"
    is_at_sea = found.is_at_sea or name == "offshore"

    depths_m = np.zeros(len(xy))
    if terrain.elevation_m is not None:
        depths_m = water_depth_m(terrain.elevation_m, xy)
    asks_for_depths = settings.foundation is not None or settings.max_depth is not None
    has_depths = bool(depths_m.any()) and (is_at_sea or asks_for_depths)
    if settings.max_depth is not None and not has_depths:
        raise InputError(f"--max-depth needs depths, but the DEM has none here. {_SEA_BED}.")

    setting = FarmSetting(name, is_at_sea, has_depths)
    _say_what_was_chosen(settings, setting, found)
    if is_at_sea and is_above_water(terrain, xy, share=0.5):
        warn(
            "The farm is taken to be at sea, but the DEM puts it above sea level, so it counts as "
            "ground. If the DEM holds depths, multiply it by -1."
        )
    is_land_by_dem = settings.setting == "auto" and found.evidence == "DEM" and not is_at_sea
    if is_land_by_dem and is_far_out(farm.frame, xy):
        warn(
            "The farm seems to be over 5 km out at sea, but the DEM puts it above sea level, so it "
            "has the onshore setting. The DEM may hold depths as positive numbers: if so, multiply "
            "it by -1. If the farm is on an island, give --setting onshore."
        )
    if not settings.command.lays_cables:
        return setting
    return replace(setting, foundations=_foundations(settings, setting, depths_m))


def is_above_water(terrain: Terrain, xy: Floats, *, share: float) -> bool:
    """Whether more than a share of these positions are on ground well above sea level."""
    ground = terrain.elevation_m
    return ground is not None and bool((ground.at(xy) > _HIGHEST_SANDBANK_M).mean() > share)


def _foundations(settings: Settings, setting: FarmSetting, depths_m: Floats) -> Foundations | None:
    if settings.foundation is not None:
        with reading("foundation", settings.foundation):
            given = read_foundations(settings.foundation, encoding=settings.encoding)
        if given.varies and not setting.has_depths:
            lack = "there is no DEM" if settings.dem is None else "the DEM has none here"
            raise InputError(
                f"--foundation {given.name} is priced by depth, but {lack}. {_SEA_BED}, or a "
                "table of one row for one price."
            )
        return given
    if not setting.is_offshore or settings.turbine_cost is not None:
        return None  # The user's own price for turbines may hold their foundations.
    monopile = tables.foundations("monopile")
    if not setting.has_depths:
        cost_per_kw = float(monopile.cost_per_kw_at(np.array(_ASSUMED_DEPTH_M)))
        warn(
            f"The depth is not known, so the foundations have the price of monopiles in "
            f"{_ASSUMED_DEPTH_M:g} m of water, {cost_per_kw:,.0f} EUR per kW. {_SEA_BED}, or for "
            "deep water --foundation floating."
        )
        return Foundations(monopile.name, (_ASSUMED_DEPTH_M,), (cost_per_kw,))
    usual_m = float(np.median(depths_m))
    if settings.max_depth is not None:
        usual_m = min(usual_m, settings.max_depth)
    chosen = monopile if usual_m <= monopile.depth_m[-1] else tables.foundations("floating")
    warn(
        f"In water about {usual_m:,.0f} m deep, the price of {chosen.name} foundations was added "
        "to that of the turbines. For another kind, give --foundation."
    )
    return chosen


def _say_what_was_chosen(settings: Settings, setting: FarmSetting, found: Whereabouts) -> None:
    """Only where the choice bears on the job. The summary names the setting in any case."""
    left_open = _left_to_the_setting(settings)
    if not left_open:
        return
    flags = ", ".join(OPTIONS[name].flag for name in left_open if name != "roughness")
    defaults = [f"default prices and cables ({flags})"] if flags else []
    if setting.is_offshore and settings.setting == "auto":
        if "roughness" in left_open:
            defaults.append(f"roughness of {WATER_ROUGHNESS_M} m")
        warn(
            f"By the {found.evidence}, the farm is at sea, so it has the offshore "
            f"{' and '.join(defaults)}. If it is on land, give --setting onshore."
        )
    elif found.is_at_sea and not setting.is_offshore and defaults:
        if settings.setting == "auto":
            cause = "neither a roughness nor a DEM shows the sea"
        elif found.evidence == "coasts":
            return
        else:
            cause = "the setting is onshore, as it is in project files of format 1"
        warn(
            f"The farm seems to be at sea, but has the onshore {defaults[0]}, because {cause}. "
            "For those of the sea, give --setting offshore."
        )


def _left_to_the_setting(settings: Settings) -> list[str]:
    """The options that this job uses, that were not given, and whose defaults differ at sea."""
    used = list(_PRICED_BY_SETTING) if settings.command.lays_cables else []
    # Without wind there are no accounts, and only the cables have a price.
    used = used[:1] if settings.wind is None else [*used, "roughness"]
    return [name for name in used if getattr(settings, name) is None]
