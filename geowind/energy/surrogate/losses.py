"""The power that a turbine loses to a wake, as a polynomial in the deficit.

The wind climate is sorted into the surrogate's blocks of directions, and each direction gets a
polynomial of its own.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from geowind.energy.exact.cases import whole_speeds
from geowind.energy.roses import Weibull, sector_of
from geowind.energy.wakes import WakeModel
from geowind.kernels import simd
from geowind.kernels.compile import inlined
from geowind.kernels.simd import Singles, Vector
from geowind.model.arrays import Floats, Ints
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindCases, WindRose

_AXES_IN_A_BLOCK = simd.WIDTH // 2  # An axis is a direction and its opposite.
_MOST_LISTED_BLOCKS = 24
_MOST_LISTED_SPEEDS = 200
_ROUNDED_SPEEDS_PER_MPS = 4
_SLICES_IN_A_STEP = 8

USUAL_DEFICIT = 0.12

_DEGREE = 4
_DEEPEST = 0.6  # Deeper deficits count as this one.
_DEEPEST_SQUARED = _DEEPEST**2
_FITTED_DEFICITS = _DEEPEST * np.linspace(0, 1, 41)[1:, None] ** 2  # Most deficits are shallow.
_FIT_WEIGHTS = 1 / (_FITTED_DEFICITS + 0.03)  # So that the fit minds relative errors.


@dataclass(frozen=True, eq=False)
class WindBins:
    """The site's typical wind: the probability of each speed in each direction of each block.

    `step_deg` is the angle that a direction stands for, or 0 if the directions are as listed.
    """

    direction_deg: Floats
    speed_mps: Floats
    probability: Floats
    step_deg: float


def tally(cases: WindCases, group: Ints, groups: int) -> tuple[Floats, Floats]:
    """The listed speeds, rounded if there are very many, and their probability in each group."""
    speed_mps, speed_of = np.unique(cases.speed_mps, return_inverse=True)
    if len(speed_mps) > _MOST_LISTED_SPEEDS:
        rounded_mps = np.round(cases.speed_mps * _ROUNDED_SPEEDS_PER_MPS) / _ROUNDED_SPEEDS_PER_MPS
        speed_mps, speed_of = np.unique(rounded_mps, return_inverse=True)
    probability = np.zeros((groups, len(speed_mps)))
    np.add.at(probability, (group, speed_of), cases.probability)
    return speed_mps, probability


def bin_wind(wind: WindRose | WindCases, kind: TurbineType, blocks: int) -> WindBins:
    """Listed directions as they are, if they are few. Otherwise even steps, in `blocks` blocks."""
    steps = simd.WIDTH * blocks
    step_deg = 360 / steps
    if isinstance(wind, WindCases):
        listed = _listed_bins(wind)
        if listed is not None:
            return listed
        step = (wind.direction_deg % 360 // step_deg).astype(np.int64) % steps
        speed_mps, probability = tally(wind, step, steps)
    else:
        speed_mps = whole_speeds(kind)
        probability = _rose_in_steps(wind, speed_mps, steps)
    first_half = np.arange(steps // 2).reshape(blocks, _AXES_IN_A_BLOCK)
    step_at = np.hstack([first_half, first_half + steps // 2])
    return WindBins((step_at + 0.5) * step_deg, speed_mps, probability[step_at], step_deg)


def _rose_in_steps(rose: WindRose, speed_mps: Floats, steps: int) -> Floats:
    """The probability by step and speed. A step may straddle sectors, so it is cut into slices."""
    weibull = Weibull(rose.frequency[None], rose.weibull_a[None], rose.weibull_k[None])
    slice_deg = (np.arange(_SLICES_IN_A_STEP * steps) + 0.5) * (360 / steps) / _SLICES_IN_A_STEP
    sector = sector_of(slice_deg, rose.direction_deg % 360)
    slices_in_sector = np.bincount(sector)[sector, None]
    by_slice = weibull.bin_probability(speed_mps)[0, sector] / slices_in_sector
    return np.asarray(by_slice.reshape(steps, _SLICES_IN_A_STEP, -1).sum(axis=1))


def _listed_bins(cases: WindCases) -> WindBins | None:
    """A place for each listed direction, or None if there are too many."""
    # Rounded, so that opposite directions find the same axis.
    listed_deg = np.round(cases.direction_deg, 6) % 360
    axis_deg, axis_of = np.unique(np.round(listed_deg % 180, 6), return_inverse=True)
    # Blocks span equal angles. Take the fewest that leave none of them overfull.
    for blocks in range(1, _MOST_LISTED_BLOCKS + 1):
        block = (axis_deg * blocks // 180).astype(np.int64)
        if np.bincount(block).max() <= _AXES_IN_A_BLOCK:
            break
    else:
        return None
    place_in_block = np.arange(len(block)) - np.searchsorted(block, block)
    direction_deg = np.zeros((blocks, simd.WIDTH))
    direction_deg[block, place_in_block] = axis_deg
    direction_deg[block, place_in_block + _AXES_IN_A_BLOCK] = axis_deg + 180
    axis_place = block * simd.WIDTH + place_in_block
    case_place = axis_place[axis_of] + _AXES_IN_A_BLOCK * (listed_deg >= 180)
    speed_mps, probability = tally(cases, case_place, direction_deg.size)
    return WindBins(direction_deg, speed_mps, probability.reshape(blocks, simd.WIDTH, -1), 0.0)


@dataclass(frozen=True)
class FrozenThrust:
    """A turbine type whose wakes are all worked out at one thrust coefficient."""

    model: WakeModel
    kind: TurbineType
    ct: float

    def waked_kw(self, speed_mps: Floats, deficit: Floats | float) -> Floats:
        """Power behind rotors whose wake, at the frozen thrust, would have this deficit."""
        kind = self.kind
        # A rotor that casts a wake often stands in one, which above rated speed raises its thrust.
        running = kind.ct_at(speed_mps) > 0
        sheltered_mps = np.maximum(speed_mps * (1 - deficit), kind.speed_mps[0])
        true_ct = kind.ct_at(sheltered_mps) * running
        true_deficit = deficit * (self._depth(true_ct) / self._depth(self.ct))
        return kind.power_kw_at(speed_mps * np.maximum(1 - true_deficit, 0))

    def _depth(self, ct: Floats | float) -> Floats:
        return np.asarray(self.model.profile.depth(ct, self.model.starting_width_radii(ct)))


def freeze_thrust(model: WakeModel, kind: TurbineType, bins: WindBins) -> FrozenThrust:
    """Freeze it at its mean over the speeds where wakes cost power."""
    speed_mps = bins.speed_mps
    lost_kw = kind.power_kw_at(speed_mps) - kind.power_kw_at(speed_mps * (1 - USUAL_DEFICIT))
    weight = bins.probability.sum(axis=(0, 1)) * np.maximum(lost_kw, 1e-6)
    mean_ct = np.average(kind.ct_at(speed_mps), weights=weight)
    return FrozenThrust(model, kind, float(np.clip(mean_ct, 0.05, 0.99)))


def fit_losses(thrust: FrozenThrust, bins: WindBins) -> Singles:
    """For each block, a vector of coefficients for each power of the deficit, from the first."""
    free_kw = thrust.kind.power_kw_at(bins.speed_mps)
    lost_kw = free_kw - thrust.waked_kw(bins.speed_mps, _FITTED_DEFICITS)
    by_direction_kw = bins.probability.reshape(-1, len(bins.speed_mps)) @ lost_kw.T
    # Rising polynomials, mixed in shares that are not negative, give a loss that never falls.
    rising = _rising_polynomials()
    powers = _FITTED_DEFICITS ** np.arange(1, _DEGREE + 1)
    basis = _FIT_WEIGHTS * (powers @ rising)
    shares = _non_negative_fits(basis, _FIT_WEIGHTS * by_direction_kw.T)
    fitted = (rising @ shares).T.reshape(-1, simd.WIDTH, _DEGREE)
    coefficients = simd.zeros(len(fitted), _DEGREE)
    coefficients[:] = fitted.transpose(0, 2, 1)
    return coefficients


def _non_negative_fits(basis: Floats, targets: Floats) -> Floats:
    """For each column of `targets`, the least-squares mix of the basis with no negative share.

    The best such mix is the plain fit of some of the basis's columns. They are so few that trying
    every choice is far quicker than importing scipy's solver.
    """
    best = np.zeros((_DEGREE, targets.shape[1]))
    least_error = (targets**2).sum(axis=0)
    for is_used in product((0.0, 1.0), repeat=_DEGREE):
        used = np.array(is_used)
        shares = used[:, None] * (np.linalg.pinv(basis * used) @ targets)
        error = ((basis @ shares - targets) ** 2).sum(axis=0)
        is_better = (shares >= 0).all(axis=0) & (error < least_error)
        best[:, is_better] = shares[:, is_better]
        least_error[is_better] = error[is_better]
    return best


def _rising_polynomials() -> Floats:
    """Coefficients by (power, k). The k-th is the sum of Bernstein polynomials k and above."""
    coefficients = np.zeros((_DEGREE, _DEGREE))
    for power in range(1, _DEGREE + 1):
        for k in range(1, power + 1):
            size = math.comb(_DEGREE, power) * math.comb(power - 1, k - 1)
            coefficients[power - 1, k - 1] = (-1) ** (power - k) * size / _DEEPEST**power
    return coefficients


@inlined
def typical_loss_kw(coefficients: Singles, block: int, squared_deficit: Vector) -> Vector:
    """The mean power lost in each direction of a block, in the site's typical wind."""
    squared = simd.minimum(squared_deficit, _DEEPEST_SQUARED)
    first = block * _DEGREE
    # Odd and even powers are summed apart, so that neither waits for the square root.
    odd = simd.load(coefficients, first) + simd.load(coefficients, first + 2) * squared
    even = simd.load(coefficients, first + 1) + simd.load(coefficients, first + 3) * squared
    return odd * simd.sqrt(squared) + even * squared
