"""A make of turbine."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geowind.errors import InputError
from geowind.model.arrays import Floats, own_floats

STANDARD_AIR_DENSITY = 1.225
"""In kg/m3."""


@dataclass(frozen=True, eq=False)
class TurbineType:
    """A rotor, a tower, and power and thrust curves. It stands still outside the curves.

    Between rows the thrust is linear, and so is the power's `power_exponent`-th root. An exponent
    of 3 holds the cubic curves of the literature exactly.
    """

    name: str
    rotor_diameter_m: float
    hub_height_m: float
    speed_mps: Floats
    power_kw: Floats
    ct: Floats
    power_exponent: int = 1

    def __post_init__(self) -> None:
        subject = f"Turbine type {self.name!r}"
        own_floats(self, subject, "speed_mps", "power_kw", "ct")
        if not 0 < self.rotor_diameter_m < math.inf:
            raise InputError(f"{subject} needs a rotor diameter above 0 m. Give --rotor-diameter.")
        if not self.rotor_diameter_m / 2 <= self.hub_height_m < math.inf:
            raise InputError(
                f"{subject} has a {self.rotor_diameter_m:g} m rotor on a {self.hub_height_m:g} m "
                "hub, so its blades would strike the ground. Check --hub-height."
            )
        speeds = self.speed_mps
        if speeds.ndim != 1 or len(speeds) < 2 or speeds[0] < 0 or (np.diff(speeds) <= 0).any():
            raise InputError(f"{subject} needs two or more wind speeds, in rising order.")
        if not speeds.shape == self.power_kw.shape == self.ct.shape:
            raise InputError(f"{subject} needs one power and one thrust for each wind speed.")
        if self.power_kw.min() < 0 or self.power_kw.max() <= 0:
            raise InputError(f"{subject} needs powers of 0 kW or more, and some above 0.")
        if self.ct.min() < 0 or self.ct.max() > 1:
            raise InputError(f"{subject} needs thrust coefficients from 0 to 1.")
        if self.power_exponent not in (1, 3):
            raise InputError(f"{subject} needs a power exponent of 1 or 3.")

    @property
    def rated_mw(self) -> float:
        """The highest power on the curve."""
        return float(self.power_kw.max()) / 1000

    @property
    def tip_height_m(self) -> float:
        return self.hub_height_m + self.rotor_diameter_m / 2

    def power_kw_at(self, speed_mps: Floats) -> Floats:
        root = self.power_kw ** (1 / self.power_exponent)
        return np.interp(speed_mps, self.speed_mps, root, left=0, right=0) ** self.power_exponent

    def ct_at(self, speed_mps: Floats) -> Floats:
        return np.interp(speed_mps, self.speed_mps, self.ct, left=0, right=0)
