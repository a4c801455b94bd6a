"""The air over flat ground of one roughness: how its speed rises with height, and its density."""

from __future__ import annotations

import math

import numpy as np

from geowind.model.arrays import Floats
from geowind.model.terrain import FARMLAND_ROUGHNESS_M, WATER_ROUGHNESS_M, Grid
from geowind.model.turbine import STANDARD_AIR_DENSITY

_STABILITY_GAIN_PER_M = 0.0012  # Fitted to WAsP's profile for its Waspdale example.

_KARMAN = 0.4
_CORIOLIS_PER_S = 1.2e-4  # At 55°. The ratio of two winds under one drag law hardly feels it.
# Neutral constants of the European Wind Atlas.
_DRAG_A = 1.8
_DRAG_B = 4.5
_DRAG_LAW_ITERATIONS = 12


def log_height(height_m: Floats | float, z0_m: Floats | float) -> Floats:
    """ln(height / z0), held at 1 down among the trees, where the log law fails."""
    return np.asarray(np.maximum(np.log(np.divide(height_m, z0_m)), 1.0))


def ambient_turbulence(height_m: Floats | float, z0_m: Floats | float) -> Floats:
    """The turbulence intensity of a neutral wind over this roughness."""
    return 1 / log_height(height_m, z0_m)


def shear(from_height_m: Floats | float, height_m: Floats, z0_m: Floats) -> Floats:
    """The speed at one height over the speed at another, above the same ground."""
    return log_height(height_m, z0_m) / log_height(from_height_m, z0_m)


def stability_gain(height_m: Floats | float, z0_m: Floats) -> Floats:
    """The mean wind over what the neutral log law gives.

    Over land, stable nights make the wind rise faster with height. At sea there is no such gain.
    """
    towards_land = np.log(z0_m / WATER_ROUGHNESS_M) / math.log(
        FARMLAND_ROUGHNESS_M / WATER_ROUGHNESS_M
    )
    return np.asarray(1 + _STABILITY_GAIN_PER_M * height_m * np.clip(towards_land, 0, 1))


def speed_ratio(
    speed_mps: float, from_height_m: float, from_z0_m: Floats, height_m: Floats, z0_m: Floats
) -> Floats:
    """The wind at another height and roughness over the wind at the first, under one weather.

    Both profiles are logarithmic and share a geostrophic wind, so rougher ground is slower.
    """
    from_log_height = log_height(from_height_m, from_z0_m)
    friction_mps = _KARMAN * speed_mps / from_log_height
    from_drag = _drag(friction_mps, from_z0_m)
    # The new friction speed is on both sides of the drag law, so it is found by iteration.
    friction_ratio = np.ones_like(z0_m)
    for _ in range(_DRAG_LAW_ITERATIONS):
        friction_ratio = from_drag / _drag(friction_mps * friction_ratio, z0_m)
    return np.asarray(friction_ratio * log_height(height_m, z0_m) / from_log_height)


def _drag(friction_mps: Floats, z0_m: Floats | float) -> Floats:
    """The geostrophic wind over u* / kappa."""
    rossby_number = friction_mps / (_CORIOLIS_PER_S * z0_m)
    return np.asarray(np.hypot(np.log(rossby_number) - _DRAG_A, _DRAG_B))


# The density of the air that a farm stands in.

# The International Standard Atmosphere, below 11 km.
_LAPSE_PER_M = 2.25577e-5
_DENSITY_EXPONENT = 4.25588


def density_at_hubs(elevation_m: Grid, xy: Floats, hub_height_m: Floats | float) -> float:
    """The standard atmosphere's density at the mean altitude of some hubs, in kg/m3."""
    ground_m = np.maximum(elevation_m.at(xy), 0)  # Below 0 is the sea bed.
    altitude_m = float(np.mean(ground_m + hub_height_m))
    return round(STANDARD_AIR_DENSITY * (1 - _LAPSE_PER_M * altitude_m) ** _DENSITY_EXPONENT, 5)
