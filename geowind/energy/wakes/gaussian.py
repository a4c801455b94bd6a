"""Wakes whose deficit falls off as a bell curve (Bastankhah and Porté-Agel, 2014).

The squared deficit is peak² × exp(-off_axis² / σ²). The library's exp would stop a loop from
being vectorised, so doubles and the surrogate use exp(-x / 2ⁿ) squared n times, with a short
series.
"""

from __future__ import annotations

import math

import numpy as np

from geowind.energy.wakes.records import AddedTurbulence, WakeProfile
from geowind.kernels import simd
from geowind.kernels.formulas import formula
from geowind.kernels.simd import Numbers, Vector, fitted_series

_NARROWEST_RADII = 1 / 7
_FURTHEST = 60.0
"""With these limits on σ and on off_axis² / 2σ², the series below stays within a single's range."""
_LAST_TERM = 3e-5
_RECIPROCALS = (1 / np.arange(128).clip(1)).astype(np.float32)
_NOT_QUITE_ZERO = 1e-20  # Some processors are slow with numbers at the very end of their range.


@formula
def gaussian_strength_m2(ct: Numbers, radius_m: Numbers, starting_width_m: Numbers) -> Numbers:
    return ct * (radius_m * radius_m) / 2


@formula
def peak_deficit(strength_m2: Numbers, per_variance: Numbers) -> Numbers:
    """The deficit on the axis, from 1 / σ². Close behind the rotor it is held at 1."""
    return 1 - simd.sqrt(simd.maximum(1 - strength_m2 * per_variance, 0.0))


def _depth(ct: Numbers, starting_width_radii: Numbers) -> Numbers:
    """Well downwind, the peak is nearly in proportion to the thrust."""
    return ct


@formula
def _exp_of_minus(x: float) -> float:
    """exp(-x) for x >= 0, to 1e-10."""
    t = simd.minimum(x, 40.0) / -256
    result: float = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t / 720)))))
    for _ in range(8):
        result = result * result
    return result


@formula
def _quick_exp_of_minus(x: Vector) -> Vector:
    """exp(-x) for x >= 0, roughly. The last coefficient is fitted, in place of 1/6."""
    t = simd.minimum(x, 18.0) * (-1 / 16)
    result = 1 + t * (1 + t * (1 / 2 + t * 0.158))
    for _ in range(4):
        result = result * result
    return result


@formula
def _squared_at_hub(
    strength_m2: float, sigma_m: float, off_axis_m2: float, radius_m: float
) -> float:
    per_variance = 1 / (sigma_m * sigma_m)
    peak: float = peak_deficit(strength_m2, per_variance)
    return peak * peak * _exp_of_minus(off_axis_m2 * per_variance)


@formula
def _quick_squared_at_hub(
    strength_m2: float, sigma_m: Vector, off_axis_m: Vector, rotor_m: float, smear_m: Vector
) -> Vector:
    per_variance = 1 / (sigma_m * sigma_m)
    peak = peak_deficit(strength_m2, per_variance)
    return peak * peak * _quick_exp_of_minus(off_axis_m * off_axis_m * per_variance)


@formula
def _at_hub(strength_m2: Vector, sigma_m: Vector, off_axis_m2: Vector, radius_m: float) -> Vector:
    per_variance = 1 / (sigma_m * sigma_m)
    exponent = simd.maximum(-0.5 * off_axis_m2 * per_variance, -_FURTHEST)
    return peak_deficit(strength_m2, per_variance) * simd.exp(exponent)


@formula
def _over_rotor(
    strength_m2: Vector, sigma_m: Vector, off_axis_m2: Vector, radius_m: float
) -> Vector:
    """The bell's mean over a disc, from the series of the non-central chi-squared distribution.

    With u = radius² / 2σ² and v = off_axis² / 2σ², it is exp(-u - v) times the sum over n of
    uⁿ / (n + 1)! × (1 + v + ... + vⁿ / n!).
    """
    per_variance = 1 / (sigma_m * sigma_m)
    # A wake that is tiny beside the rotor is widened, and made shallower to match.
    per_widened = simd.minimum(per_variance, 1 / (_NARROWEST_RADII * radius_m) ** 2)
    u = (0.5 * radius_m * radius_m) * per_widened
    v = simd.minimum(0.5 * off_axis_m2 * per_widened, _FURTHEST)
    of_u = 0.5 * u
    of_v = v
    partial_exp = 1 + v
    total = 1 + of_u * partial_exp
    n = 1
    while simd.any_less(_LAST_TERM, of_u):
        for _ in range(2):
            n += 1
            of_u = of_u * (u * _RECIPROCALS[n + 1])
            of_v = of_v * (v * _RECIPROCALS[n]) + _NOT_QUITE_ZERO
            partial_exp = partial_exp + of_v
            total = total + of_u * partial_exp
    mean = total * simd.exp(-1.0 * (u + v)) * (per_widened * sigma_m * sigma_m)
    return peak_deficit(strength_m2, per_variance) * mean


@formula
def _quick_squared_over_rotor(
    strength_m2: float, sigma_m: Vector, off_axis_m: Vector, rotor_m: float, smear_m: Vector
) -> Vector:
    """A wider bell with a flatter top, which has the true mean's centre, volume and variance."""
    variance_m2 = sigma_m * sigma_m
    per_variance = 1 / variance_m2
    u = (0.5 * rotor_m * rotor_m) * per_variance
    flatness = u * u * (1 / 12)
    widening = 1 + 0.5 * u + flatness
    round_m2 = variance_m2 * widening
    smeared_m2 = simd.maximum(round_m2, smear_m * smear_m)
    per_both = 1 / (smeared_m2 * widening)  # One division gives both reciprocals.
    spread = off_axis_m * off_axis_m * per_both * widening
    exponent = spread * (1 + flatness * per_both * smeared_m2 * (0.25 * spread - 1))
    peak = peak_deficit(strength_m2, per_variance)
    return peak * peak * variance_m2 * per_both * _quick_exp_of_minus(exponent)


GAUSSIAN_AT_HUB = WakeProfile(
    name="Gaussian at the hub",
    strength_m2=gaussian_strength_m2,
    squared_deficit=_squared_at_hub,
    deficits=_at_hub,
    quick_squared_deficit=_quick_squared_at_hub,
    depth=_depth,
    reach_widths=6.0,  # Beyond it a deficit is under 2e-8 of its peak.
    reach_widths_in_singles=5.0,  # And here under 4e-6.
    quick_reach_widths=3.5,
    sharp_edged=False,
    averaged_over_rotor=False,
)

GAUSSIAN_OVER_ROTOR = WakeProfile(
    name="Gaussian over the rotor",
    strength_m2=gaussian_strength_m2,
    deficits=_over_rotor,
    quick_squared_deficit=_quick_squared_over_rotor,
    depth=_depth,
    reach_widths=4.0,
    reach_widths_in_singles=4.0,  # From the rotor's edge, where the deficit is 3e-4 of its peak.
    quick_reach_widths=3.0,
    sharp_edged=False,
    averaged_over_rotor=True,
)


# The turbulence that a wake adds, which makes the wakes of the turbines in it recover sooner.

# A unit circle's segment beyond a chord at x, over (1 - x)^1.5. Good to 2e-6.
_SEGMENT_SERIES = fitted_series(
    lambda x: (np.arccos(x) - x * np.sqrt(1 - x * x)) / (1 - x) ** 1.5, 5, 0.0, 1.0
)


@formula
def _segment_area(to_chord: Vector) -> Vector:
    """The area of a unit circle beyond a chord. One that misses it leaves all of it, or none."""
    size = simd.minimum(simd.absolute(to_chord), 1.0)
    series = size * _SEGMENT_SERIES[0] + _SEGMENT_SERIES[1]
    for power in range(2, len(_SEGMENT_SERIES)):
        series = series * size + _SEGMENT_SERIES[power]
    smaller = (1 - size) * simd.sqrt(1 - size) * series
    return simd.where_less(to_chord, 0.0, math.pi - smaller, smaller)


@formula
def covered_share(wake_m: Vector, rotor_m: float, apart_m2: Vector) -> Vector:
    """The fraction of a rotor's disc that a wake's disc covers: a segment of each."""
    wake_m2 = wake_m * wake_m
    rotor_m2 = rotor_m * rotor_m
    per_all = 0.5 / (simd.sqrt(apart_m2 + 1e-6) * wake_m * rotor_m)  # One division serves both.
    of_rotor = _segment_area((apart_m2 + (rotor_m2 - wake_m2)) * wake_m * per_all)
    of_wake = _segment_area((apart_m2 + (wake_m2 - rotor_m2)) * rotor_m * per_all)
    return (of_rotor + of_wake * wake_m2 * (1 / rotor_m2)) * (1 / math.pi)


@formula
def _crespo_at_one_diameter(ct: Numbers, ambient: Numbers) -> Numbers:
    """The exponent of the ambient intensity is positive, as in Niayifar and Porté-Agel (2016)."""
    induction = simd.maximum(0.5 - 0.5 * simd.sqrt(simd.maximum(1 - ct, 0.0)), 1e-10)
    return 0.73 * simd.exp(0.8325 * simd.log(induction) + 0.0325 * simd.log(ambient))


@formula
def _crespo_fading(diameters: Numbers) -> Numbers:
    return simd.exp(-0.32 * simd.log(diameters))


CRESPO_HERNANDEZ = AddedTurbulence(
    name="Crespo and Hernández (1996)",
    at_one_diameter=_crespo_at_one_diameter,
    fading=_crespo_fading,
    radius_widths=2.0,
)
