"""Whether a farm is on land or at sea, and the defaults that follow from it.

The roughness tells, or else the DEM, or else the world's coasts.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from geowind.catalogue.tables import DefaultPrices, default_prices
from geowind.flow.terrain import ROUGHEST_WATER_M
from geowind.frame import Frame
from geowind.model.arrays import Flags, Floats
from geowind.model.economics import Foundations
from geowind.model.terrain import Grid
from geowind.options.plant import EXPORT_CABLE, OVERHEAD_LINE, UsualLine
from geowind.world import countries_around

LAND_CABLES = "xlpe-33kv"
_LEAST_MW_FOR_66_KV = 5.0
"""Of larger turbines, a 33 kV feeder would carry fewer than eight."""
_HIGHEST_KV_OF_33_KV_CABLES = 36.0


@dataclass(frozen=True)
class FarmSetting:
    """`name` is onshore or offshore, and says whose defaults apply.

    A farm that `is_at_sea` may still have the land's, as older project files do. With
    `has_depths`, the DEM is its sea bed. `cable_types` names the catalogue of a job that gave none.
    """

    name: str = "onshore"
    is_at_sea: bool = False
    has_depths: bool = False
    foundations: Foundations | None = None
    cable_types: str | None = None

    @property
    def is_offshore(self) -> bool:
        return self.name == "offshore"

    @property
    def prices(self) -> DefaultPrices:
        return default_prices(self.name)

    @property
    def usual_line(self) -> UsualLine:
        """The line to the grid whose price and voltage are the defaults."""
        return EXPORT_CABLE if self.is_offshore else OVERHEAD_LINE

    def cables_for(self, rated_mw: float, voltage_kv: float | None) -> str:
        """The built-in catalogue that suits the voltage, if that is given, or else the turbine."""
        if not self.is_offshore:
            return LAND_CABLES
        if voltage_kv is None:
            needs_66_kv = rated_mw >= _LEAST_MW_FOR_66_KV
        else:
            needs_66_kv = voltage_kv > _HIGHEST_KV_OF_33_KV_CABLES
        return "submarine-66kv" if needs_66_kv else "submarine-33kv"


COAST_ERROR_M = 2500.0
"""How far the world's coasts may lie from the true ones."""
CALM_WATER_M = 0.00025
"""Above this, a roughness length may also be that of sand or ice."""
_LOWEST_POLDER_M = -7.0


@dataclass(frozen=True)
class Whereabouts:
    is_at_sea: bool
    evidence: Literal["roughness", "DEM", "coasts"]


def whereabouts(
    frame: Frame, xy: Floats, roughness_m: Grid | float | None, elevation_m: Grid | None
) -> Whereabouts:
    """Where most of these positions are. `roughness_m` is None unless the user gave it."""
    if roughness_m is not None:
        z0_m = np.median(roughness_m.at(xy)) if isinstance(roughness_m, Grid) else roughness_m
        if not CALM_WATER_M < z0_m <= ROUGHEST_WATER_M:
            return Whereabouts(bool(z0_m <= CALM_WATER_M), "roughness")
    middle = _middle_of(xy)
    # Many DEMs of the land hold 0 at sea, and so does a sketch of flat ground.
    if elevation_m is not None and (level_m := np.median(elevation_m.at(xy))) != 0:
        if level_m > 0:
            return Whereabouts(False, "DEM")
        # Polders lie below sea level too, but less deep, and a mine has a rim.
        is_open_water = np.quantile(elevation_m.values, 0.95) < _LOWEST_POLDER_M
        if frame.is_local:
            return Whereabouts(bool(level_m < _LOWEST_POLDER_M), "DEM")
        inland_m = COAST_ERROR_M if level_m < _LOWEST_POLDER_M else 0.0
        is_inland = on_land(frame, middle, margin_m=inland_m)[0]
        return Whereabouts(bool(is_open_water or not is_inland), "DEM")
    return Whereabouts(is_far_out(frame, xy), "coasts")


def is_far_out(frame: Frame, xy: Floats) -> bool:
    """Whether the middle of these positions is surely at sea, by the world's coasts."""
    return not frame.is_local and not on_land(frame, _middle_of(xy), margin_m=-2 * COAST_ERROR_M)[0]


def _middle_of(xy: Floats) -> Floats:
    return xy[[np.hypot(*(xy - xy.mean(axis=0)).T).argmin()]]


def on_land(frame: Frame, xy: Floats, *, margin_m: float) -> Flags:
    """Whether positions are this far inland of the world's coasts."""
    reach_m = float(np.abs(xy).max()) + 10 * COAST_ERROR_M
    land = shapely.union_all(list(countries_around(frame, reach_m).values()))
    # Neighbouring countries may leave slivers between them.
    return np.asarray(shapely.contains_xy(land.buffer(50).buffer(-margin_m - 50), xy))
