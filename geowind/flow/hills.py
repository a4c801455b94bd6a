"""The speed-up and turning of the wind over hills, by linear theory (Jackson and Hunt, 1975).

The ground is split into waves by a Fourier transform. Each wave speeds the wind up over its
crests, by an amount that fades with height, and the waves' effects are added. Linear theory is
the same for opposite winds, so it has no lee. The separated variant first fills each lee with
the wedge of slack air that lies behind a steep crest, and lets the wind flow over that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geowind.kernels.compile import kernel
from geowind.kernels.raster import bilinear
from geowind.kernels.simd import Singles
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid

Spectrum: TypeAlias = NDArray[np.complex64]

APRON_M = 10_000.0
"""The width of made-up ground round the DEM, which sinks gently to the mean level of its edge."""

# Fitted to WAsP's linear model at Canela, at 70 m. The textbook has 1, and no cap.
_OUTER_OVER_WAVE_SCALE = 1.7
_HIGHEST_OUTER_SCALE_M = 1100.0
_LEAST_ALONG_WIND = 0.1  # In a deep valley linear theory would have the wind blow backwards.

# Fitted to WAsP CFD at Parque Ficticio: its turbines, and its grids at 30 m and 200 m.
_LEE_SLOPE = 0.13
_LEE_SLOWDOWN = 0.75
_LONGEST_LEE_M = 3000.0

_MOST_EXACT_HEIGHTS = 4
_LADDER_STEP = 1.25  # Where there are more heights, they are read between rungs this far apart.


@dataclass(frozen=True, eq=False)
class HillEffect:
    """Tables of shape (positions, directions). The turning is clockwise."""

    speed_up: Floats
    turn_deg: Floats


class Hills:
    """The flow over some ground, for winds from each of `direction_deg`.

    `z0_m` is the roughness of the site's own land. Ground below 0 must have been raised to sea
    level, where it is sea bed.
    """

    def __init__(
        self, elevation_m: Grid, z0_m: float, direction_deg: Floats, *, separated: bool
    ) -> None:
        self._grid = elevation_m
        self._z0_m = z0_m
        self._direction_deg = direction_deg
        self._separated = separated
        self._apron = math.ceil(APRON_M / elevation_m.cell_m)
        self._ground_m = _with_apron(elevation_m.values, self._apron)
        rows, columns = self._ground_m.shape
        to_wavenumber = 2 * math.pi / elevation_m.cell_m
        self._east_k = (to_wavenumber * _fft().rfftfreq(columns)).astype(np.float32)[None, :]
        self._north_k = (to_wavenumber * _fft().fftfreq(rows)).astype(np.float32)[:, None]
        self._by_height: dict[float, Singles] = {}

    def at(self, xy: Floats, height_m: Floats) -> HillEffect:
        """The effect at positions of shape (n, 2), each at its own height above the ground."""
        effect = np.zeros((len(xy), 2, len(self._direction_deg)))
        for level_m, weight in _levels(height_m):
            used = weight > 0
            sampled = sample_layers(self._layers(level_m), self._grid, xy[used])
            effect[used] += weight[used, None, None] * sampled.reshape(-1, *effect.shape[1:])
        return HillEffect(speed_up=effect[:, 0], turn_deg=effect[:, 1])

    def _layers(self, height_m: float) -> Singles:
        """The speed-up for each direction and then the turning: (rows, columns, 2 × directions)."""
        if height_m not in self._by_height:
            directions = len(self._direction_deg)
            layers = np.empty((2 * directions, *self._grid.values.shape), np.float32)
            response = _response(np.hypot(self._east_k, self._north_k), height_m, self._z0_m)
            spectrum = _fft().rfft2(self._ground_m)
            for index, from_deg in enumerate(self._direction_deg):
                east = -math.sin(math.radians(from_deg))
                north = -math.cos(math.radians(from_deg))
                if self._separated:
                    effect = self._separated_flow(response, east, north, height_m)
                else:
                    effect = self._linear_flow(spectrum * response, east, north)
                layers[index], layers[directions + index] = effect
            self._by_height[height_m] = layers
        return self._by_height[height_m]

    def _linear_flow(self, forcing: Spectrum, east: float, north: float) -> tuple[Singles, Singles]:
        """The speed-up and turning of a wind that blows along the unit vector (east, north)."""
        along_k = east * self._east_k + north * self._north_k
        rightwards_k = north * self._east_k - east * self._north_k
        shape = self._ground_m.shape
        along = 1 + self._without_apron(_fft().irfft2(forcing * (along_k * along_k), shape))
        rightwards = self._without_apron(_fft().irfft2(forcing * (along_k * rightwards_k), shape))
        along = np.maximum(along, _LEAST_ALONG_WIND)
        return np.hypot(along, rightwards), np.degrees(np.arctan2(rightwards, along))

    def _separated_flow(
        self, response: Singles, east: float, north: float, height_m: float
    ) -> tuple[Singles, Singles]:
        filled_m = _with_lees_filled(self._ground_m, self._grid.cell_m, east, north)
        speed_up, turn_deg = self._linear_flow(_fft().rfft2(filled_m) * response, east, north)
        slack_depth_m = self._without_apron(filled_m) - self._without_apron(self._ground_m)
        shelter = _LEE_SLOWDOWN * slack_depth_m / (slack_depth_m + height_m)
        return np.asarray(speed_up * (1 - shelter)), turn_deg

    def _without_apron(self, values: Singles) -> Singles:
        rows, columns = self._grid.values.shape
        return values[self._apron : self._apron + rows, self._apron : self._apron + columns]


def _fft() -> Any:
    """scipy's Fourier transforms, which are slow to import, and which flat sites do not need."""
    from scipy import fft

    return fft


def _with_apron(elevation_m: Floats, apron: int) -> Singles:
    """The ground over the mean level of its edge, with that edge drawn outwards and faded to 0.

    A Fourier transform joins opposite edges, and would make a cliff of any difference between
    them. The real ground is left as it is.
    """
    edges = (elevation_m[0], elevation_m[-1], elevation_m[:, 0], elevation_m[:, -1])
    ground_m = (elevation_m - np.concatenate(edges).mean()).astype(np.float32)
    for axis, cells in enumerate(ground_m.shape):
        total = _fft().next_fast_len(cells + 2 * apron, real=True)
        position = np.arange(total) - apron
        inside = np.clip(position, 0, cells - 1)
        outwards = np.minimum(np.abs(position - inside) / apron, 1)
        fade = (np.cos(outwards * math.pi / 2) ** 2).astype(np.float32)
        ground_m = ground_m.take(inside, axis) * np.expand_dims(fade, 1 - axis)
    return ground_m


def _response(wavenumber: Singles, height_m: float, z0_m: float) -> Singles:
    """The speed-up at a height, for each metre of a wave of ground and unit of its wavenumber².

    Potential flow gives exp(-k z) / k. It is driven by the wind of an outer layer, and so counts
    for more in the slower wind near the ground, down to the top of an inner layer.
    """
    wavenumber = np.maximum(wavenumber, 1e-9)  # The mean level, whose effect is multiplied by 0.
    wave_scale_m = 1 / wavenumber
    outer_m = ((wavenumber / _OUTER_OVER_WAVE_SCALE) ** 4 + _HIGHEST_OUTER_SCALE_M**-4) ** -0.25
    outer_m = np.maximum(outer_m, height_m)
    inner_m = 0.3 * z0_m * (wave_scale_m / z0_m) ** 0.67
    lower_m = np.minimum(np.maximum(inner_m, height_m), outer_m)
    # Down among the trees the log law fails, so neither logarithm may fall below 1.
    shear = np.maximum(np.log(outer_m / z0_m), 1) / np.maximum(np.log(lower_m / z0_m), 1)
    # Tiny numbers are very slow to multiply, so the fading stops where it no longer matters.
    fading = np.exp(-np.minimum(wavenumber * height_m, 20))
    return np.asarray(wave_scale_m * fading * shear**2, dtype=np.float32)


def _with_lees_filled(ground_m: Singles, cell_m: float, east: float, north: float) -> Singles:
    """The ground, raised wherever it lies under a line that slopes down from any point upwind.

    Each pass casts the shadow twice as far as the last, so a few passes cover the longest lee.
    """
    filled_m = ground_m.copy()
    rows, columns = ground_m.shape
    cells = 1
    while cells * cell_m < _LONGEST_LEE_M:
        up = round(cells * north)
        across = round(cells * east)
        drop_m = np.float32(_LEE_SLOPE * cell_m * math.hypot(up, across))
        downwind = filled_m[
            max(up, 0) : rows + min(up, 0), max(across, 0) : columns + min(across, 0)
        ]
        upwind = filled_m[
            max(-up, 0) : rows + min(-up, 0), max(-across, 0) : columns + min(-across, 0)
        ]
        np.maximum(downwind, upwind - drop_m, out=downwind)
        cells *= 2
    return filled_m


def _levels(height_m: Floats) -> list[tuple[float, Floats]]:
    """The heights to solve the flow at, each with its weight for every position."""
    distinct = np.unique(height_m)
    if len(distinct) <= _MOST_EXACT_HEIGHTS:
        return [(float(level_m), 1.0 * (height_m == level_m)) for level_m in distinct]
    rung = np.log(height_m) / math.log(_LADDER_STEP)
    rungs = np.unique([np.floor(rung), np.ceil(rung)])
    return [(float(_LADDER_STEP**each), np.maximum(1 - np.abs(rung - each), 0)) for each in rungs]


# Reads several rasters on one grid at the same positions.


def sample_layers(layers: Singles, grid: Grid, xy: Floats) -> Floats:
    """Bilinear values of shape (positions, layers), for layers that lie on the cells of `grid`."""
    cells = (xy - (grid.west_m, grid.south_m)) / grid.cell_m - 0.5
    values = np.empty((len(layers), len(xy)))
    _sample(layers, np.ascontiguousarray(cells), values)
    return values.T


@kernel
def _sample(layers: Singles, cells: Floats, values: Floats) -> None:
    for layer in range(len(layers)):
        for point in range(len(cells)):
            values[layer, point] = bilinear(layers[layer], cells[point, 1], cells[point, 0])


# The ruggedness index, RIX, which says how far linear theory can be trusted (Bowen, 1996).

RADIUS_M = 3500.0
CRITICAL_SLOPE = 0.3
"""The wind separates from steeper ground."""
_RAYS = 72


def ruggedness(elevation_m: Grid, xy: Floats) -> Floats:
    """For each position, the share of the ground within 3.5 km that is steeper than 0.3.

    Slopes are measured along rays from the position, as in WAsP, so near ground counts for more.
    """
    bearing = np.radians((np.arange(_RAYS) + 0.5) * 360 / _RAYS)
    rays = np.column_stack([np.sin(bearing), np.cos(bearing)])
    steps = max(round(RADIUS_M / elevation_m.cell_m), 1)
    offsets_m = rays[:, None] * np.linspace(0, RADIUS_M, steps + 1)[:, None]
    shares = []
    for position in xy:
        slope = np.abs(np.diff(elevation_m.at(position + offsets_m))) * steps / RADIUS_M
        shares.append((slope > CRITICAL_SLOPE).mean())
    return np.array(shares)
