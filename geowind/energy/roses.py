"""A Weibull rose for each of many positions, and how to read them from an atlas or a grid."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from geowind.flow.profile import shear
from geowind.model.arrays import Floats
from geowind.model.wind import WindAtlas, WindGrid

_MANY_VALUES = 20_000


@dataclass(frozen=True, eq=False)
class Weibull:
    """A rose for each position: tables of shape (positions, sectors)."""

    frequency: Floats
    a_mps: Floats
    k: Floats

    @property
    def mean_speed_mps(self) -> Floats:
        return np.asarray(self.share_of_moment(1).sum(axis=1))

    def share_of_moment(self, power: int) -> Floats:
        """Each sector's part of the mean of this power of the speed."""
        return np.asarray(self.frequency * (self.a_mps**power * gamma(1 + power / self.k)))

    def bin_probability(self, speed_mps: Floats) -> Floats:
        """The chance of each sector and 1 m/s bin, of shape (positions, sectors, speeds)."""
        edges_mps = np.maximum(np.append(speed_mps - 0.5, speed_mps[-1] + 0.5), 0)
        # In place, since a search asks this of every node of its site, in tens of megabytes.
        exceeded = edges_mps / self.a_mps[..., None]
        exceeded **= self.k[..., None]
        np.exp(np.negative(exceeded, out=exceeded), out=exceeded)
        probability = exceeded[..., :-1] - exceeded[..., 1:]
        probability *= self.frequency[..., None]
        return np.asarray(probability)


def gamma(values: Floats) -> Floats:
    """The gamma function. scipy's takes longer to import than a farm takes to evaluate."""
    if values.size > _MANY_VALUES:
        from scipy import special

        return np.asarray(special.gamma(values))
    results = map(math.gamma, values.ravel().tolist())
    return np.fromiter(results, np.float64, values.size).reshape(values.shape)


def sector_of(direction_deg: Floats, centre_deg: Floats) -> np.ndarray:
    """The index of each direction's nearest centre. A tie goes clockwise."""
    order = np.argsort(centre_deg)
    centres = centre_deg[order]
    around = np.concatenate([[centres[-1] - 360], centres, [centres[0] + 360]])
    borders_deg = (around[:-1] + around[1:]) / 2
    beyond = np.searchsorted(borders_deg, direction_deg % 360, side="right")
    return np.asarray(order[(beyond - 1) % len(order)])


def from_atlas(atlas: WindAtlas, height_m: Floats, z0_m: Floats) -> Weibull:
    """Interpolate in ln z0 and ln height. Beyond the atlas's heights, follow the log law."""
    by_z0 = _interpolation_weights(np.log(z0_m), np.log(atlas.roughnesses_m))
    by_height = _interpolation_weights(np.log(height_m[:, 0]), np.log(atlas.heights_m))
    # The axes are position, sector, roughness and height.
    a_mps = np.einsum("psr,ph,rhs->ps", by_z0, by_height, atlas.weibull_a)
    k = np.einsum("psr,ph,rhs->ps", by_z0, by_height, atlas.weibull_k)
    frequency = np.einsum("psr,rs->ps", by_z0, atlas.frequency)
    listed_m = np.clip(height_m, atlas.heights_m[0], atlas.heights_m[-1])
    a_mps *= shear(listed_m, height_m, z0_m)
    return Weibull(frequency / frequency.sum(axis=1, keepdims=True), a_mps, k)


def _interpolation_weights(values: Floats, levels: Floats) -> Floats:
    """Each level's share in the linear interpolation at each value, on a new last axis."""
    return np.stack([np.interp(values, levels, unit) for unit in np.eye(len(levels))], axis=-1)


def from_grid(grid: WindGrid, xy: Floats, height_m: Floats, z0_m: Floats) -> Weibull:
    """Blend the four nearest roses, with weights that fade to nothing at the fifth."""
    distance_m, nearest = _tree_of(grid).query(xy, k=[1, 2, 3, 4, 5])
    closeness = 1 / np.maximum(distance_m, 1e-6)
    # The fifth's closeness is shaved, so that five at one distance leave some weight.
    weight = (closeness[:, :4] - closeness[:, 4:] * (1 - 1e-9)) ** 2
    weight /= weight.sum(axis=1, keepdims=True)
    # In a grid of under five points, the missing ones have no weight and an index too large.
    nearest = np.minimum(nearest[:, :4], len(grid.xy) - 1)
    tables = (grid.frequency, grid.weibull_a, grid.weibull_k)
    frequency, a_mps, k = ((table[nearest] * weight[..., None]).sum(axis=1) for table in tables)
    return Weibull(frequency, a_mps * shear(grid.height_m, height_m, z0_m), k)


@lru_cache(maxsize=8)
def _tree_of(grid: WindGrid) -> Any:
    from scipy.spatial import KDTree  # Slow to import, and few jobs need it.

    return KDTree(grid.xy)
