"""Hills and roughness together, for any position on a site."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from geowind.flow.hills import HillEffect, Hills
from geowind.flow.roughness import RoughnessChanges, RoughnessEffect
from geowind.model.arrays import Floats
from geowind.model.terrain import FARMLAND_ROUGHNESS_M, Grid, Terrain

_LEAST_RELIEF_M = 0.5
_MOST_SOLVED_DIRECTIONS = 16  # For more sectors the flow is read between these many.
ROUGHEST_WATER_M = 0.001
# Standard deviations that real ground exceeds.
_REAL_RELIEF_M = 3.0
_REAL_SPREAD_OF_LN_Z0 = 0.2


class TerrainFlow:
    """What a terrain does to the wind from each of `sector_deg`.

    `model` is none, linear or separated. `site_xy` samples the site, whose land gives the one
    roughness that the hill model needs.
    """

    def __init__(self, terrain: Terrain, sector_deg: Floats, model: str, site_xy: Floats) -> None:
        self._terrain = terrain
        self._site_xy = site_xy
        self._model = model
        self._sectors = len(sector_deg)
        self._solved_deg = sector_deg
        self._to_sectors: Floats | None = None
        if len(sector_deg) > _MOST_SOLVED_DIRECTIONS:
            self._solved_deg = np.arange(_MOST_SOLVED_DIRECTIONS) * 360 / _MOST_SOLVED_DIRECTIONS
            # The matrix (solved, sectors) that interpolates linearly round the compass.
            units = np.eye(_MOST_SOLVED_DIRECTIONS)
            rows = [np.interp(sector_deg, self._solved_deg, unit, period=360) for unit in units]
            self._to_sectors = np.array(rows)

    @cached_property
    def has_hills(self) -> bool:
        ground = self._terrain.hills_m
        if self._model == "none" or ground is None:
            return False
        return bool(np.ptp(ground.values) >= _LEAST_RELIEF_M)

    @cached_property
    def single_z0_m(self) -> float | None:
        """The roughness length, if it is the same everywhere."""
        own = self._terrain.roughness_m
        if not isinstance(own, Grid):
            return float(own)
        z0_m = float(own.values[0, 0])
        for grid in (own, *self._terrain.upwind_roughness_m):
            if ((np.abs(grid.values / z0_m - 1) > 1e-4) & (grid.values > 0)).any():
                return None
        return z0_m

    @cached_property
    def land_z0_m(self) -> float | None:
        """The geometric mean roughness of the site's land, or None if it is all water."""
        own = self._terrain.roughness_m
        z0_m = own.at(self._site_xy) if isinstance(own, Grid) else np.array([own])
        on_land = z0_m[z0_m > ROUGHEST_WATER_M]
        return float(np.exp(np.log(on_land).mean())) if len(on_land) else None

    @cached_property
    def unevenness(self) -> float:
        """From 0 on a level plain of one roughness to 1 in any real landscape."""
        spreads = [0.0]
        if self.has_hills and self._terrain.hills_m is not None:
            spreads.append(float(self._terrain.hills_m.values.std()) / _REAL_RELIEF_M)
        own = self._terrain.roughness_m
        for grid in (own, *self._terrain.upwind_roughness_m) if isinstance(own, Grid) else ():
            mapped_m = grid.values[grid.values > 0]
            if len(mapped_m):
                spreads.append(float(np.log(mapped_m).std()) / _REAL_SPREAD_OF_LN_Z0)
        return min(1.0, max(spreads))

    def roughness_at(self, xy: Floats, height_m: Floats) -> RoughnessEffect:
        if self.single_z0_m is not None:
            z0_m = np.full((len(xy), self._sectors), self.single_z0_m)
            return RoughnessEffect(z0_m, np.ones_like(z0_m), z0_m)
        effect = self._roughness.at(xy, height_m)
        if self._to_sectors is None:
            return effect
        return RoughnessEffect(
            regional_z0_m=np.exp(np.log(effect.regional_z0_m) @ self._to_sectors),
            speed_up=effect.speed_up @ self._to_sectors,
            felt_z0_m=np.exp(np.log(effect.felt_z0_m) @ self._to_sectors),
        )

    def hills_at(self, xy: Floats, height_m: Floats) -> HillEffect:
        if not self.has_hills:
            shape = (len(xy), self._sectors)
            return HillEffect(np.ones(shape), np.zeros(shape))
        effect = self._hills.at(xy, height_m)
        if self._to_sectors is None:
            return effect
        return HillEffect(effect.speed_up @ self._to_sectors, effect.turn_deg @ self._to_sectors)

    @cached_property
    def _roughness(self) -> RoughnessChanges:
        own = self._terrain.roughness_m
        assert isinstance(own, Grid)
        return RoughnessChanges(self._terrain.upwind_roughness_m or (own,), own, self._solved_deg)

    @cached_property
    def _hills(self) -> Hills:
        assert self._terrain.hills_m is not None
        z0_m = self.land_z0_m or FARMLAND_ROUGHNESS_M  # At sea, the hills are those of a coast.
        separated = self._model == "separated"
        return Hills(self._terrain.hills_m, z0_m, self._solved_deg, separated=separated)


def mapped_roughness_m(terrain: Terrain, xy: Floats) -> Floats:
    """The roughness of the cell under each position, in the finest map that has one, or else 0."""
    z0_m = np.zeros(len(xy))
    for grid in reversed(terrain.upwind_roughness_m):
        found_m = grid.look_up(grid.values, xy)
        z0_m = np.where(found_m > 0, found_m, z0_m)
    return z0_m
