"""Wakes with one deficit inside a circle and none outside it (Jensen, 1983; Katić et al., 1986)."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geowind.energy.wakes.records import WakeProfile
from geowind.kernels import simd
from geowind.kernels.formulas import formula
from geowind.kernels.simd import Numbers, Vector, fitted_series

_USUAL_GROWTH_RADII = 0.8  # What a wake's radius gains in some six diameters.

# acos(x) / √(1 - x) is smooth from 0 to 1, so a polynomial fits it well.
_ARC_COSINE_SERIES = fitted_series(lambda x: np.arccos(x) / np.sqrt(1 - x), 12, 0, 1)


@formula
def top_hat_strength_m2(ct: Numbers, radius_m: Numbers, starting_width_m: Numbers) -> Numbers:
    """The deficit times the squared width, which stays the same all along the wake."""
    starting_deficit = 1 - simd.sqrt(simd.maximum(1 - ct, 0.0))
    return starting_deficit * (starting_width_m * starting_width_m)


@formula
def top_hat_deficit(strength_m2: Numbers, per_width: Numbers) -> Numbers:
    """The deficit inside the wake. It takes 1 / width, since dividing is slow."""
    return strength_m2 * per_width * per_width


def _depth(ct: Numbers, starting_width_radii: Numbers) -> Numbers:
    strength = top_hat_strength_m2(ct, 1.0, starting_width_radii)
    return top_hat_deficit(strength, 1 / (starting_width_radii + _USUAL_GROWTH_RADII))


@formula
def _arc_cosine(x: float) -> float:
    """acos(x) to 1e-11, at a fraction of the library's cost."""
    size = simd.minimum(abs(x), 1.0)
    series = 0.0
    for power in range(len(_ARC_COSINE_SERIES)):
        series = series * size + _ARC_COSINE_SERIES[power]
    angle = math.sqrt(1 - size) * series
    return angle if x >= 0 else math.pi - angle


@formula
def overlap(wake_m: float, rotor_m: float, apart_m: float) -> float:
    """The fraction of a rotor's disc that a wake's disc covers, from their radii and distance."""
    if apart_m >= wake_m + rotor_m:
        return 0.0
    wake_m2 = wake_m * wake_m
    rotor_m2 = rotor_m * rotor_m
    if apart_m <= abs(wake_m - rotor_m):
        return float(simd.minimum(wake_m2 / rotor_m2, 1.0))
    # The discs share a lens: a sector of each, less the kite between their centres and its tips.
    to_chord_m = (apart_m * apart_m + rotor_m2 - wake_m2) / (2 * apart_m)
    half_chord_m = math.sqrt(simd.maximum(rotor_m2 - to_chord_m * to_chord_m, 0.0))
    rotor_sector_m2 = rotor_m2 * _arc_cosine(to_chord_m / rotor_m)
    wake_sector_m2 = wake_m2 * _arc_cosine((apart_m - to_chord_m) / wake_m)
    kite_m2 = apart_m * half_chord_m
    return (rotor_sector_m2 + wake_sector_m2 - kite_m2) / (math.pi * rotor_m2)


@formula
def _squared_at_hub(
    strength_m2: float, width_m: float, off_axis_m2: float, radius_m: float
) -> float:
    deficit: float = top_hat_deficit(strength_m2, 1 / width_m)
    return deficit * deficit if off_axis_m2 <= width_m * width_m else 0.0


@formula
def _squared_over_rotor(
    strength_m2: float, width_m: float, off_axis_m2: float, radius_m: float
) -> float:
    touching_m = width_m + radius_m
    if off_axis_m2 >= touching_m * touching_m:  # Most pairs end here, and are spared the root.
        return 0.0
    covered = overlap(width_m, radius_m, math.sqrt(off_axis_m2))
    deficit: float = top_hat_deficit(strength_m2, 1 / width_m) * covered
    return deficit * deficit


@formula
def _faded_edge(width_m: Vector, off_axis_m: Vector, edge_m: Vector) -> tuple[Vector, Vector]:
    """A ramp from 1 at `edge_m` inside the wake's edge to 0 as far outside it; and 1 / width."""
    per_both = 1 / (width_m * edge_m)  # One division gives both reciprocals.
    ramp = 0.5 + 0.5 * (width_m - off_axis_m) * per_both * width_m
    return simd.minimum(simd.maximum(ramp, 0.0), 1.0), per_both * edge_m


@formula
def _quick_squared_at_hub(
    strength_m2: float, width_m: Vector, off_axis_m: Vector, rotor_m: float, smear_m: Vector
) -> Vector:
    edge_m = simd.maximum(smear_m, rotor_m)
    covered, per_width = _faded_edge(width_m, off_axis_m, edge_m)
    deficit = top_hat_deficit(strength_m2, per_width) * covered
    return deficit * deficit


@formula
def _quick_squared_over_rotor(
    strength_m2: float, width_m: Vector, off_axis_m: Vector, rotor_m: float, smear_m: Vector
) -> Vector:
    edge_m = simd.maximum(smear_m, rotor_m)
    ramp, per_width = _faded_edge(width_m, off_axis_m, edge_m)
    # The ramp is bent into an S, with coefficients that are fitted to `overlap`.
    bend = 1.16 * ramp - 0.58 - edge_m * per_width * (0.15 + 0.55 * ramp)
    covered = ramp + ramp * (1 - ramp) * bend
    deficit = top_hat_deficit(strength_m2, per_width) * covered
    return deficit * deficit


TOP_HAT_AT_HUB = WakeProfile(
    name="top hat at the hub",
    strength_m2=top_hat_strength_m2,
    squared_deficit=_squared_at_hub,
    quick_squared_deficit=_quick_squared_at_hub,
    depth=_depth,
    reach_widths=1.0,
    reach_widths_in_singles=1.0,
    quick_reach_widths=1.0,
    sharp_edged=True,
    averaged_over_rotor=False,
)

TOP_HAT_OVER_ROTOR = replace(
    TOP_HAT_AT_HUB,
    name="top hat over the rotor",
    squared_deficit=_squared_over_rotor,
    quick_squared_deficit=_quick_squared_over_rotor,
    averaged_over_rotor=True,
)
