"""Turns the catalogue's data files into records."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from geowind.model.arrays import Floats
from geowind.model.economics import Foundations
from geowind.model.network import CableCatalogue, CableType
from geowind.model.turbine import TurbineType


@dataclass(frozen=True)
class LandCover:
    """A roughness length for each class, and the classes that stand for a gap in the map."""

    name: str
    z0_m: Mapping[float, float]
    no_data: tuple[float, ...] = ()


@dataclass(frozen=True)
class DefaultPrices:
    """Those of the land or of the sea, with the meanings that they have in `Economics`."""

    turbine_cost_per_kw: float
    opex_per_kw_year: float
    substation_cost: float
    substation_cost_per_kw: float


def turbine_type(name: str) -> TurbineType:
    entry = _entries("turbines")[name]
    speed_mps = np.array(entry["speed_mps"], float)
    power_kw = np.array(entry["power_kw"], float)
    return TurbineType(
        name=name,
        rotor_diameter_m=float(entry["rotor_diameter_m"]),
        hub_height_m=float(entry["hub_height_m"]),
        speed_mps=speed_mps,
        power_kw=power_kw,
        ct=np.array(entry["ct"]) if "ct" in entry else estimated_ct(speed_mps, power_kw),
        power_exponent=entry.get("power_exponent", 1),
    )


def cable_catalogue(name: str) -> CableCatalogue:
    entry = _entries("cables")[name]
    types = tuple(CableType(label, *map(float, values)) for label, *values in entry["types"])
    return CableCatalogue(
        name, types, float(entry["voltage_kv"]), float(entry["trench_cost_per_m"])
    )


def land_cover(name: str) -> LandCover:
    entry = _entries("land_cover")[name]
    return LandCover(name, dict(entry["z0_m"]), tuple(entry["no_data"]))


def default_prices(setting: str) -> DefaultPrices:
    entry = _entries("plant")["settings"][setting]
    return DefaultPrices(**{name: float(price) for name, price in entry.items()})


def foundations(name: str) -> Foundations:
    entry = _entries("plant")["foundations"][name]
    depth_m = tuple(map(float, entry["depth_m"]))
    return Foundations(name, depth_m, tuple(map(float, entry["cost_per_kw"])))


def typical_losses() -> list[tuple[str, list[float]]]:
    """Each category, and its parts as fractions."""
    categories = _entries("plant")["losses"]
    return [(name, [part / 100 for part in parts]) for name, parts in categories.items()]


@cache
def _entries(subject: str) -> dict[str, Any]:
    return tomllib.loads(files("geowind.catalogue").joinpath(f"{subject}.toml").read_text("utf-8"))


# A thrust curve for a turbine whose maker gives none.

DESIGN_CT = 0.8
"""The thrust coefficient of a typical rotor at its best efficiency."""


def least_ct(cp: Floats) -> Floats:
    """The thrust that an ideal rotor needs for each power coefficient. A real one has more."""
    ideal_cp, ideal_ct = _ideal_rotor(most_induction=1 / 3)
    return np.interp(cp, ideal_cp, ideal_ct)


def estimated_ct(speed_mps: Floats, power_kw: Floats) -> Floats:
    """`DESIGN_CT` up to the speed of best efficiency, and momentum theory above it.

    The real rotor is taken to deliver a fixed share of an ideal one's power.
    """
    efficiency = power_kw / np.maximum(speed_mps, 1) ** 3
    # Rounding makes the first few points of a curve unreliable.
    best = int(np.argmax(np.where(power_kw >= 0.1 * power_kw.max(), efficiency, 0)))
    ideal_cp, ideal_ct = _ideal_rotor(most_induction=(1 - np.sqrt(1 - DESIGN_CT)) / 2)
    ct = np.interp(efficiency / efficiency[best], ideal_cp / ideal_cp[-1], ideal_ct)
    ct[:best] = DESIGN_CT
    return np.where(power_kw > 0, ct, 0.0)


def _ideal_rotor(most_induction: float) -> tuple[Floats, Floats]:
    """The power coefficients 4a(1 - a)² and thrust coefficients 4a(1 - a), for rising induction."""
    induction = np.linspace(0, most_induction, 200)
    ct = 4 * induction * (1 - induction)
    return ct * (1 - induction), ct
