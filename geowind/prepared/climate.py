"""A site's wind and turbulence over its terrain, and what the user must be told about it."""

from __future__ import annotations

import math

import numpy as np
import shapely

from geowind.energy import turbulence
from geowind.energy.climate import Climate
from geowind.energy.turbulence import AmbientTurbulence, RoughnessTurbulence
from geowind.energy.wakes import wake_model
from geowind.errors import InputError, warn
from geowind.model.arrays import Floats
from geowind.model.site import Area
from geowind.model.terrain import FARMLAND_ROUGHNESS_M, WATER_ROUGHNESS_M
from geowind.model.wind import WindAtlas, WindSeries
from geowind.options.settings import Settings
from geowind.prepared.inputs import USUAL_HUB_M, SiteInputs, stated_height_m

_SITE_SAMPLES = 200
_HILLY_SITE_SAMPLES = 2000
_NOTICEABLE_HILLS = 0.005  # As a change of speed.
_NOTABLE_STABILITY_GAIN = 0.06
_BESIDE_THE_SITE_M = 1000.0
_DEEPEST_POLDER_M = -10.0


def job_climate(settings: Settings, inputs: SiteInputs, hubs_m: list[float]) -> Climate:
    """The climate for hubs at these heights, if any are known. Each assumption is warned of."""
    if inputs.wind is None:
        raise InputError("This job needs --wind.")
    hubs_m = hubs_m or [_height_of_wind_map_m(settings, inputs)]
    climate = Climate(
        inputs.wind,
        inputs.terrain,
        hub_height_m=round(float(np.mean(hubs_m)), 9),
        reference_xy=_reference_xy(inputs),
        flow="separated" if settings.flow == "auto" else settings.flow,
        mast_xy=inputs.mast_xy,
    )
    _warn_of_heights_and_roughness(settings, inputs, climate, hubs_m)
    _warn_of_hills(settings, inputs, climate)
    if climate.mast_xy is not None:
        _warn_of_move_from_mast(inputs, climate, climate.mast_xy)
    return climate


def _height_of_wind_map_m(settings: Settings, inputs: SiteInputs) -> float:
    """The height at which a site's wind is mapped where no turbine type is given."""
    if settings.hub_height is not None:
        return settings.hub_height
    stated_m = settings.wind_speed_map_height or stated_height_m(inputs.wind)
    height_m = stated_m or USUAL_HUB_M
    warn(f"The wind is mapped at {height_m:g} m. For another height, give --hub-height.")
    return height_m


def ambient_turbulence_of(settings: Settings, inputs: SiteInputs) -> AmbientTurbulence:
    """The one that was given, or else the mast's, or else that of the roughness."""
    if settings.turbulence is not None:
        return turbulence.GivenTurbulence(*map(float, str(settings.turbulence).split(":")))
    if isinstance(inputs.wind, WindSeries) and inputs.wind.speed_sd_mps is not None:
        if measured := turbulence.mast_turbulence(inputs.wind):
            return measured
        warn("The wind has too few standard deviations, so the turbulence follows the roughness.")
    return RoughnessTurbulence()


def turbulence_for_wakes(settings: Settings, ambient: AmbientTurbulence) -> AmbientTurbulence:
    """What the wake model follows. An option that it ignores is warned of.

    A model that has a decay takes no notice of a mast, so a column more does not change its yield.
    """
    model = wake_model(settings.wake)
    if model.decay_is_turbulence:
        if settings.wake_decay is not None:
            warn(f"--wake-decay has no effect on {model.name}. Give --turbulence in its place.")
        return ambient
    if settings.turbulence is None:
        return RoughnessTurbulence()
    if settings.wake_decay is not None or not model.uses_roughness:
        fixed = "--wake-decay" if settings.wake_decay is not None else model.name
        warn(f"--turbulence has no effect on the yield, since {fixed} fixes the wake decay.")
    return ambient


def _wakes_follow_roughness(settings: Settings, inputs: SiteInputs) -> bool:
    model = wake_model(settings.wake)
    if model.decay_is_turbulence:
        return isinstance(ambient_turbulence_of(settings, inputs), RoughnessTurbulence)
    return model.uses_roughness and settings.wake_decay is None and settings.turbulence is None


def _reference_xy(inputs: SiteInputs) -> Floats:
    """Positions that stand for the site: spread over it, or else the turbines' own."""
    land = inputs.site.boundary if inputs.site else inputs.earlier_site
    if land is None:
        assert inputs.turbines is not None
        return thinned(inputs.turbines.xy)
    # Hills change the wind from one hundred metres to the next, so their mean needs more samples.
    return _samples_of(land, _HILLY_SITE_SAMPLES if inputs.terrain.hills_m else _SITE_SAMPLES)


def thinned(xy: Floats) -> Floats:
    return xy[:: math.ceil(len(xy) / _SITE_SAMPLES)]


def _samples_of(land: Area, number: int) -> Floats:
    """About this many positions, spread evenly over the land."""
    west, south, east, north = land.bounds
    step_m = math.sqrt(max(land.area / number, (east - west) * (north - south) / 250_000))
    x, y = np.meshgrid(
        np.arange(west + step_m / 2, east, step_m), np.arange(south + step_m / 2, north, step_m)
    )
    inside = shapely.contains_xy(land, x, y)
    if not inside.any():
        return np.asarray(shapely.get_coordinates(land.representative_point()))
    return np.column_stack([x[inside], y[inside]])


def _warn_of_heights_and_roughness(
    settings: Settings, inputs: SiteInputs, climate: Climate, hubs_m: list[float]
) -> None:
    stated_m = stated_height_m(inputs.wind)
    atlas = isinstance(inputs.wind, WindAtlas)
    mean = "mean " if max(hubs_m) > min(hubs_m) else ""
    at_hub = f"taken to be at the {mean}hub height, {climate.hub_height_m:.0f} m"
    if stated_m is None and not atlas:
        warn(f"The wind states no height, so it is {at_hub}. Give --wind-height if it is not.")
    if settings.wind_speed_map is not None and settings.wind_speed_map_height is None:
        warn(f"The wind speed map is {at_hub}. Give --wind-speed-map-height if it is not.")
    sheared = atlas or any(hub_m != (stated_m or climate.hub_height_m) for hub_m in hubs_m)
    decays = settings.command.has_wakes and _wakes_follow_roughness(settings, inputs)
    is_assumed = settings.roughness is None and not inputs.setting.is_offshore
    if is_assumed and (sheared or decays or climate.flow.has_hills):
        warn(
            f"No roughness was given, so {FARMLAND_ROUGHNESS_M} m (open farmland) is assumed. "
            f"At sea, give --roughness {WATER_ROUGHNESS_M}."
        )


def _warn_of_move_from_mast(inputs: SiteInputs, climate: Climate, mast_xy: Floats) -> None:
    stated_z0_m = getattr(getattr(inputs.wind, "rose", inputs.wind), "roughness_m", None)
    site_z0_m = climate.flow.single_z0_m
    is_on_site = np.hypot(*(climate.reference_xy - mast_xy).T).min() < _BESIDE_THE_SITE_M
    if stated_z0_m is not None and climate.mast_is_on_roughness_map:
        warn(
            f"The wind's own roughness, {stated_z0_m:g} m, was not used: the map of roughness "
            "gives the ground round the mast."
        )
    elif stated_z0_m is not None and site_z0_m not in (None, stated_z0_m) and is_on_site:
        warn(
            f"The mast stands on the site, but its roughness is {stated_z0_m:g} m and the site's "
            f"{site_z0_m:g} m. So even a turbine at the mast does not get the measured wind. "
            "Give one roughness for both, or a map."
        )
    z0_m = np.array([climate.flow.land_z0_m or WATER_ROUGHNESS_M])
    gain = float(climate.stability_ratio(np.array([climate.hub_height_m]), z0_m).mean()) - 1
    if abs(gain) > _NOTABLE_STABILITY_GAIN:
        warn(
            f"The wind was moved from the mast to the hubs with the usual profile over land, which "
            f"gives {gain:+.0%} in speed beside the log law. Wind that is measured nearer to hub "
            "height would be surer."
        )


def _warn_of_hills(settings: Settings, inputs: SiteInputs, climate: Climate) -> None:
    if settings.flow == "none" or (settings.dem is None and inputs.setting.is_offshore):
        return
    if climate.holds_hills:
        if settings.flow != "auto":
            holder = "wind speed map" if inputs.terrain.mean_speed_mps else "resource grid"
            warn(f"--flow {settings.flow} was not used: the {holder} holds the hills already.")
    elif settings.dem is None and climate.flow.land_z0_m is not None:
        warn(
            "No DEM was given, so the ground is taken to be flat. Hills can change a turbine's "
            "yield by a quarter or more. Give --dem, or --flow none if the site is flat."
        )
    elif _is_land_below_sea_level(settings, inputs, climate):
        warn(
            "The roughness says land, but the DEM puts the site below sea level, where the flow "
            "model sees only sea. If the site is dry, add a constant to the DEM so that its hills "
            f"count. If it is at sea, give --roughness {WATER_ROUGHNESS_M}."
        )
    elif climate.hills_are_relative and _hills_matter(climate):
        warn(
            "The place where the wind was measured is not known, so it is taken to be the site's "
            "average wind. The hills compare places within the site, but the yield is only "
            "relative. Give --mast, or a generalised climate (.lib)."
        )


def _is_land_below_sea_level(settings: Settings, inputs: SiteInputs, climate: Climate) -> bool:
    ground = inputs.terrain.elevation_m
    if ground is None or settings.roughness is None or climate.flow.land_z0_m is None:
        return False
    return bool(np.median(ground.at(climate.reference_xy)) < _DEEPEST_POLDER_M)


def _hills_matter(climate: Climate) -> bool:
    xy = climate.reference_xy
    hills = climate.flow.hills_at(xy, np.full(len(xy), climate.hub_height_m))
    return bool(np.abs(hills.speed_up.mean(axis=1) - 1).max() > _NOTICEABLE_HILLS)
