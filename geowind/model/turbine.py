"""A make of turbine."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real

import numpy as np

from geowind.errors import InputError
from geowind.model.arrays import Floats, own_floats
from geowind.model.validity import require_positive

STANDARD_AIR_DENSITY = 1.225
"""In kg/m3."""
_IMPOSSIBLE_KW_PER_M2 = 50.0  # Of the rotor. A real turbine has under 1.


@dataclass(frozen=True, eq=False)
class PerformanceTable:
    """A maker's curves, and the density of the air in kg/m3 that they are for."""

    air_density: float
    speed_mps: Floats
    power_kw: Floats
    ct: Floats


@dataclass(frozen=True, eq=False)
class TurbineType:
    """A rotor, a tower, and power and thrust curves. It stands still outside the curves.

    Between rows the thrust is linear, and so is the power's `power_exponent`-th root. An exponent
    of 3 holds the cubic curves of the literature exactly.

    The curves are for `air_density`. `maker_tables` holds those that they were worked out from.
    """

    name: str
    rotor_diameter_m: float
    hub_height_m: float
    speed_mps: Floats
    power_kw: Floats
    ct: Floats
    power_exponent: int = 1
    air_density: float = field(default=STANDARD_AIR_DENSITY, kw_only=True)
    maker_tables: tuple[PerformanceTable, ...] = field(default=(), kw_only=True, repr=False)

    def __post_init__(self) -> None:
        subject = f"Turbine type {self.name!r}"
        own_floats(self, subject, "speed_mps", "power_kw", "ct")
        if not all(isinstance(size, Real) for size in (self.rotor_diameter_m, self.hub_height_m)):
            raise InputError(f"{subject} needs its rotor diameter and hub height as numbers.")
        require_positive(f"The air density for {self.name!r}", self.air_density)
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
        if self.power_kw.max() > _IMPOSSIBLE_KW_PER_M2 * math.pi * self.rotor_diameter_m**2 / 4:
            raise InputError(
                f"{subject} has {self.rated_mw:,.0f} MW from a {self.rotor_diameter_m:g} m rotor. "
                "Give the power in kW, and the diameter in metres."
            )
        if self.ct.min() < 0 or self.ct.max() > 1:
            raise InputError(f"{subject} needs thrust coefficients from 0 to 1.")
        if self.power_exponent not in (1, 3):
            raise InputError(f"{subject} needs a power exponent of 1 or 3.")

    @cached_property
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

    @property
    def table(self) -> PerformanceTable:
        return PerformanceTable(self.air_density, self.speed_mps, self.power_kw, self.ct)

    def at_air_density(self, density: float) -> TurbineType:
        """The same turbine in air of this density, from the maker's table that is nearest to it."""
        tables = self.maker_tables
        # Curves that were replaced by hand no longer follow from the maker's tables.
        if not tables or not self._has_curves_of(self._from_tables(tables, self.air_density)):
            tables = (self.table,)
        return self if density == self.air_density else self._from_tables(tables, density)

    def _has_curves_of(self, other: TurbineType) -> bool:
        names = ("speed_mps", "power_kw", "ct")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def _from_tables(self, tables: tuple[PerformanceTable, ...], density: float) -> TurbineType:
        """Speeds scale with the cube root of density (IEC 61400-12-1), but not the cut-out."""
        table = min(tables, key=lambda one: abs(one.air_density - density))
        for value in (density, table.air_density):
            if not 0.5 <= value <= 1.7:
                raise InputError(f"The air density is {value:g}. Give it in kg/m3, such as 1.225.")
        start = replace(
            self,
            speed_mps=table.speed_mps,
            power_kw=table.power_kw,
            ct=table.ct,
            air_density=density,
            maker_tables=tables,
        )
        if density == table.air_density:
            return start
        stretch = (table.air_density / density) ** (1 / 3)
        cut_out_mps = start.speed_mps[start.power_kw > 0][-1]
        running = start.speed_mps[start.speed_mps <= cut_out_mps] * stretch
        speed = np.append(running[running < cut_out_mps], cut_out_mps)
        equivalent = np.clip(speed / stretch, start.speed_mps[0], cut_out_mps)
        stopped = start.speed_mps > cut_out_mps
        return replace(
            start,
            speed_mps=np.append(speed, start.speed_mps[stopped]),
            power_kw=np.append(start.power_kw_at(equivalent), start.power_kw[stopped]),
            ct=np.append(start.ct_at(equivalent), start.ct[stopped]),
        )


class TurbineOutline(TurbineType):
    """A turbine of which only the size is known.

    It has no curves, so it serves jobs without wind: distances, noise, shadows and views.
    """

    @classmethod
    def of(cls, name: str, rotor_diameter_m: float, hub_height_m: float) -> TurbineOutline:
        no_curve = np.zeros(0)
        return cls(name, rotor_diameter_m, hub_height_m, no_curve, no_curve, no_curve)

    def __post_init__(self) -> None:
        if not 0 < self.rotor_diameter_m / 2 <= self.hub_height_m < math.inf:
            raise InputError(
                f"A {self.rotor_diameter_m:g} m rotor on a {self.hub_height_m:g} m hub would "
                "strike the ground. Check the hub height and the rotor diameter."
            )

    @cached_property
    def rated_mw(self) -> float:
        return math.nan
