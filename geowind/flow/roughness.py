"""The wind behind changes of roughness, by internal boundary layers (Troen and Petersen, 1989).

The ground upwind is averaged in rings. Far away it sets a regional roughness, under which the wind
is in balance. Each change from one ring to the next then starts a layer that deepens downwind, and
inside which the wind adapts to the new ground.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from geowind.kernels.compile import kernel
from geowind.kernels.raster import Raster, interpolated
from geowind.kernels.simd import Singles
from geowind.model.arrays import Flags, Floats
from geowind.model.terrain import Grid
from geowind.threads import in_threads

_RING_EDGES_M = np.geomspace(100.0, 40_000.0, 24)
_RING_MIDDLES_M = np.append(_RING_EDGES_M[0] / 2, np.sqrt(_RING_EDGES_M[:-1] * _RING_EDGES_M[1:]))
_RAYS = 5
_BLUR = 0.1  # A ring is read from cells of about this share of its distance, to fill between rays.
_DAMPING_M = 10_000.0  # A change this far upwind counts 1/e as much: the wind has adapted since.

_LAYER_GROWTH = 0.9
# As shares of a layer's height: above the first the wind is still that of the ground upwind, and
# below the second it is that of the new ground.
_UPWIND_PROFILE_ABOVE = 0.3
_NEW_PROFILE_BELOW = 0.09

_POSITIONS_AT_ONCE = 128  # So that the working arrays stay in the processor's cache.


@dataclass(frozen=True, eq=False)
class RoughnessEffect:
    """Tables of shape (positions, sectors).

    The wind is that over flat ground of `regional_z0_m`, times `speed_up`. `felt_z0_m` is the
    roughness of the ground that the air at this height has lately passed over, which sets its
    turbulence.
    """

    regional_z0_m: Floats
    speed_up: Floats
    felt_z0_m: Floats


class RoughnessChanges:
    """The roughness upwind of any position, for winds from each of `direction_deg`.

    `maps` hold lengths in metres, and 0 where they have no data. The first that has data for a
    place is used. `own_z0_m` has no gaps, and stands in where none has data near a position.
    """

    def __init__(self, maps: Sequence[Grid], own_z0_m: Grid, direction_deg: Floats) -> None:
        self._own_z0_m = own_z0_m
        pyramids = [list(_pyramid(grid)) for grid in maps]
        self._ring_maps = [
            [_level_for(pyramid, _BLUR * distance_m) for pyramid in pyramids]
            for distance_m in _RING_MIDDLES_M
        ]
        width_deg = np.clip(360 / len(direction_deg), 20, 90)
        spread = (np.arange(_RAYS) + 0.5) / _RAYS - 0.5
        bearing = np.radians(direction_deg[:, None] + width_deg * spread).ravel()
        self._rays = np.column_stack([np.sin(bearing), np.cos(bearing)])
        self._sectors = len(direction_deg)

    def at(self, xy: Floats, height_m: Floats) -> RoughnessEffect:
        """The effect at positions of shape (n, 2), each at its own height above the ground."""
        tables = np.empty((3, len(xy), self._sectors))

        def fill(first: int) -> None:
            part = slice(first, first + _POSITIONS_AT_ONCE)
            tables[:, part] = _through_rings(np.stack(list(self._rings(xy[part]))), height_m[part])

        in_threads(fill, range(0, len(xy), _POSITIONS_AT_ONCE))
        return RoughnessEffect(*tables)

    def _rings(self, xy: Floats) -> Iterator[Singles]:
        """The mean ln z0 of each ring, outwards, in shape (positions, sectors).

        A ray keeps its last value where no map has data. Were it to slide along a map's edge
        instead, it would find coasts that are not there.
        """
        xy = np.ascontiguousarray(xy)
        on_rays = np.repeat(np.log(self._own_z0_m.at(xy))[:, None], len(self._rays), axis=1)
        for distance_m, rasters in zip(_RING_MIDDLES_M, self._ring_maps, strict=True):
            offsets_m = distance_m * self._rays
            is_read = np.zeros(on_rays.shape, dtype=np.bool_)
            for raster in rasters:
                _sample_rays(raster, xy, offsets_m, on_rays, is_read)
            mean = on_rays.reshape(-1, _RAYS) @ np.full(_RAYS, 1 / _RAYS)
            yield mean.reshape(len(xy), self._sectors).astype(np.float32)


def _through_rings(rings: Singles, height_m: Floats) -> tuple[Singles, Singles, Singles]:
    """The fields of a `RoughnessEffect`. All lengths and heights are worked as logarithms.

    The first axis runs over the changes from one ring to the next, outwards.
    """
    ln_height = np.log(height_m[:, None]).astype(np.float32)
    distance_m = _RING_EDGES_M[:-1, None, None]
    step = np.exp(-distance_m / _DAMPING_M).astype(np.float32) * np.diff(rings, axis=0)
    damped = np.concatenate([rings[:1], step]).cumsum(axis=0)
    ln_z0 = damped[:-1]
    upwind_ln_z0 = damped[1:]
    ln_layer = _ln_layer_height(distance_m, np.maximum(ln_z0, upwind_ln_z0))
    share_upwind = _share_of_upwind_profile(ln_height - ln_layer)
    speed_up = _speed_change(ln_height, ln_layer, upwind_ln_z0, ln_z0, share_upwind).prod(axis=0)
    felt_ln_z0 = np.concatenate([rings[:1], share_upwind * step]).sum(axis=0)
    return np.exp(damped[-1]), speed_up, np.exp(felt_ln_z0)


def _ln_layer_height(distance_m: Floats, ln_z0: Singles) -> Singles:
    """The logarithm of H, where (H / z0) (ln(H / z0) - 1) = 0.9 distance / z0.

    With w = ln(H / z0) - 1 that is w + ln w = c. The start is the usual series for Lambert's W,
    and one step of Newton's method makes it exact to single precision.
    """
    c = np.maximum((np.log(_LAYER_GROWTH * distance_m) - 1).astype(np.float32) - ln_z0, 1.5)
    ln_c = np.log(c)
    w = c - ln_c + ln_c / c
    w = w * (1 + c - np.log(w)) / (1 + w)
    return np.asarray(ln_z0 + w + 1)


def _share_of_upwind_profile(ln_height_over_layer: Singles) -> Singles:
    """1 high in a layer, 0 low in it, and linear in ln height between."""
    ln_low = math.log(_NEW_PROFILE_BELOW)
    ln_high = math.log(_UPWIND_PROFILE_ABOVE)
    return np.asarray(np.clip((ln_height_over_layer - ln_low) / (ln_high - ln_low), 0, 1))


def _speed_change(
    ln_height: Singles,
    ln_layer: Singles,
    upwind_ln_z0: Singles,
    ln_z0: Singles,
    share_upwind: Singles,
) -> Singles:
    """The wind behind one change, over the wind that the ground upwind alone would give."""
    # Each profile is read at the height itself, or at the end of the stretch where it holds.
    ln_low = np.minimum(ln_height, ln_layer + math.log(_NEW_PROFILE_BELOW))
    ln_high = np.maximum(ln_height, ln_layer + math.log(_UPWIND_PROFILE_ABOVE))
    # The two profiles are scaled to meet at the top of the layer.
    new = _log_law(ln_low, ln_z0) * (ln_layer - upwind_ln_z0) / (ln_layer - ln_z0)
    upwind = _log_law(ln_high, upwind_ln_z0)
    # What the blend would give with no change at all differs from the log law only among trees.
    unchanged = _log_law(ln_low, upwind_ln_z0)
    blended = new + share_upwind * (upwind - new)
    return np.asarray(blended / (unchanged + share_upwind * (upwind - unchanged)))


def _log_law(ln_height: Singles, ln_z0: Singles) -> Singles:
    return np.asarray(np.maximum(ln_height - ln_z0, 1))


def _pyramid(grid: Grid) -> Iterator[Raster]:
    """The map's ln z0, and then its means over cells twice as wide, again and again."""
    with np.errstate(divide="ignore"):
        values = np.where(grid.values > 0, np.log(grid.values), np.nan)
    cell_m = float(grid.cell_m)
    while True:
        yield Raster(values, float(grid.west_m), float(grid.south_m), cell_m)
        if min(values.shape) < 8:
            return
        # An odd last row or column is left out, so that no cell reaches beyond the map.
        rows, columns = (cells // 2 * 2 for cells in values.shape)
        quarters = [values[up:rows:2, across:columns:2] for up in (0, 1) for across in (0, 1)]
        known = sum(np.isfinite(quarter).astype(np.int8) for quarter in quarters)
        total = sum(np.nan_to_num(quarter) for quarter in quarters)
        values = np.where(known >= 2, total / np.maximum(known, 1), np.nan)
        cell_m *= 2


def _level_for(pyramid: list[Raster], cell_m: float) -> Raster:
    return min(pyramid, key=lambda raster: abs(math.log(raster.cell_m / cell_m)))


@kernel
def _sample_rays(
    raster: Raster, xy: Floats, offsets_m: Floats, values: Floats, is_read: Flags
) -> None:
    """Set each `values[position, ray]` that is not read yet, if the raster has data there."""
    rows, columns = raster.values.shape
    east_edge_m = raster.west_m + columns * raster.cell_m
    north_edge_m = raster.south_m + rows * raster.cell_m
    for point in range(len(xy)):
        for ray in range(len(offsets_m)):
            if is_read[point, ray]:
                continue
            x_m = xy[point, 0] + offsets_m[ray, 0]
            y_m = xy[point, 1] + offsets_m[ray, 1]
            if raster.west_m <= x_m <= east_edge_m and raster.south_m <= y_m <= north_edge_m:
                value = interpolated(raster, x_m, y_m)
                if not math.isnan(value):
                    values[point, ray] = value
                    is_read[point, ray] = True
