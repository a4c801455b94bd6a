"""The four wake models, and the kernel that runs them over a farm.

For each direction the turbines are taken from upwind to downwind, so that a turbine's thrust is
known before its wake is needed. Deficits are fractions of the free speed and add as squares. A
pair's geometry is worked out once for all speeds, and only for pairs that can meet in the few
neighbouring directions that form a block.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from geowind.energy.curves import BUCKETS_PER_MPS, CT, CT_SLOPE, ROOT, ROOT_SLOPE, TOP, Curves
from geowind.energy.roughness import log_height
from geowind.model.arrays import Floats, Ints

JENSEN, JENSEN_MOSETTI, GAUSS, GAUSS_IEA37 = range(4)
MODELS = {
    "jensen": JENSEN,
    "jensen-mosetti": JENSEN_MOSETTI,
    "gauss": GAUSS,
    "gauss-iea37": GAUSS_IEA37,
}

_IEA37_DECAY = 0.0324555
_WIDEST_CT = 0.899  # Momentum theory's wake grows without bound as ct nears 1.
_GAUSS_REACH = 6.0  # Standard deviations, beyond which a deficit is under 2e-8 of its peak.
_ABREAST_M = 1e-6  # Rounding must not put a turbine behind one that stands beside it.

_FAST = {"contract", "reassoc", "arcp", "nsz", "nnan"}
_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST)
_inline = njit(inline="always")


class Rotors(NamedTuple):
    """Each turbine's place and wind. Only the first `casting` cast wakes.

    `decay` and `speed_up` are (turbines, sectors). `probability` is (turbines, sectors, speeds),
    or has one row for all. `north` is in radians; it and `scale` are as in a Layout.
    """

    x_m: Floats
    y_m: Floats
    hub_m: Floats
    radius_m: Floats
    north: Floats
    scale: Floats
    curve: Ints
    decay: Floats
    speed_up: Floats
    probability: Floats
    casting: int


def decay_over(model: int, hub_height_m: Floats, z0_m: Floats) -> Floats:
    """How fast a wake widens over ground of a given roughness."""
    turbulence = 1 / log_height(hub_height_m, z0_m)
    if model == GAUSS_IEA37:
        return np.full_like(turbulence, _IEA37_DECAY)
    if model == GAUSS:
        return 0.38 * turbulence + 0.004  # Niayifar and Porté-Agel (2016), rounded as in PyWake.
    return 0.5 * turbulence


@_kernel
def starting_width(model: int, ct: float) -> float:
    """A wake's radius at the rotor, or a Gaussian wake's standard deviation, in rotor radii."""
    if model == JENSEN:
        return 1.0
    if model == GAUSS_IEA37:
        return math.sqrt(0.5)
    expansion = math.sqrt(0.5 + 0.5 / math.sqrt(1 - min(ct, _WIDEST_CT)))
    return expansion if model == JENSEN_MOSETTI else 0.4 * expansion


@_kernel
def overlap(wake_m: float, rotor_m: float, apart_m: float) -> float:
    """The fraction of a rotor's disc that a wake's disc covers, from their radii and distance."""
    if apart_m >= wake_m + rotor_m:
        return 0.0
    if apart_m <= abs(wake_m - rotor_m):
        return min(1.0, (wake_m / rotor_m) ** 2)
    chord_m = (apart_m**2 + rotor_m**2 - wake_m**2) / (2 * apart_m)  # From the rotor's centre.
    half_chord_m = math.sqrt(max(rotor_m**2 - chord_m**2, 0.0))
    lens_m2 = (
        rotor_m**2 * math.acos(max(-1.0, min(chord_m / rotor_m, 1.0)))
        + wake_m**2 * math.acos(max(-1.0, min((apart_m - chord_m) / wake_m, 1.0)))
        - apart_m * half_chord_m
    )
    return lens_m2 / (math.pi * rotor_m**2)


@_inline
def _fading(x: float) -> float:
    """exp(-x) for x >= 0, to 1e-10. Unlike the library's, it lets a loop be vectorised."""
    t = min(x, 40.0) / -256
    y = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t * (1 / 720))))))
    for _ in range(8):
        y *= y
    return y


@_kernel
def _pairs_in_reach(
    model: int, rotors: Rotors, first: float, last: float, start: Ints, source: Ints
) -> Ints:
    """List, for each turbine, those whose wakes may touch it in a wind between two directions.

    Turbine j's are `source[start[j]:start[j + 1]]`. Returns `source`, enlarged where need be.
    """
    spread = _GAUSS_REACH if model >= GAUSS else 1.0
    reach_m = spread * starting_width(model, 1.0) * _largest(rotors.radius_m[: rotors.casting])
    widening = spread * _largest(rotors.decay[: rotors.casting].ravel())
    sine, cosine = math.sin((last - first) / 2), math.cos((last - first) / 2)
    x_m, y_m, found = rotors.x_m, rotors.y_m, 0
    near = np.empty(rotors.casting, np.uint8)
    for j in range(len(x_m)):
        middle = (first + last) / 2 + rotors.north[j]
        east, north = math.sin(middle) / rotors.scale[j], math.cos(middle) / rotors.scale[j]
        limit_m, target_x_m, target_y_m = reach_m + rotors.radius_m[j], x_m[j], y_m[j]
        for i in range(len(near)):
            upwind_m = (x_m[i] - target_x_m) * east + (y_m[i] - target_y_m) * north
            across_m = abs((x_m[i] - target_x_m) * north - (y_m[i] - target_y_m) * east)
            most_upwind_m = upwind_m + across_m * sine
            least_across_m = across_m * cosine - abs(upwind_m) * sine
            near[i] = (most_upwind_m > 0) & (least_across_m <= limit_m + widening * most_upwind_m)
        if found + len(near) >= len(source):
            larger = np.empty(2 * (found + len(near)), np.int64)
            for pair in range(found):
                larger[pair] = source[pair]
            source = larger
        for i in range(len(near)):
            source[np.uint64(found)] = i
            found += near[i]
        start[j + 1] = found
    return source


@_kernel
def _largest(values: Floats) -> float:
    largest = 0.0
    for index in range(len(values)):
        largest = max(largest, values[index])
    return largest


@_kernel
def _sort_downwind(order: Ints, rotors: Rotors, direction: float, upwind_m: Floats) -> None:
    """Insertion sort, since the order in the previous direction is nearly right."""
    east, north = math.sin(direction), math.cos(direction)
    for rank in range(rotors.casting):
        turbine = order[rank]
        key_m = rotors.x_m[turbine] * east + rotors.y_m[turbine] * north
        while rank > 0 and upwind_m[rank - 1] < key_m:
            order[rank], upwind_m[rank] = order[rank - 1], upwind_m[rank - 1]
            rank -= 1
        order[rank], upwind_m[rank] = turbine, key_m


@_inline
def _add_wake(
    model: int,
    squares: Floats,
    thrust: Floats,
    width_m: Floats,
    i: int,
    radius_m: float,
    grown_m: float,
    apart_m2: float,
    target_m: float,
) -> None:
    """Add turbine i's squared deficit at a rotor, for each speed.

    `thrust` holds ct for a Gaussian wake, and the squared deficit at the rotor for Jensen's.
    """
    if model == JENSEN:
        wake_m = radius_m + grown_m
        if apart_m2 < (wake_m + target_m) ** 2:
            share = (overlap(wake_m, target_m, math.sqrt(apart_m2)) * (radius_m / wake_m) ** 2) ** 2
            for v in range(len(squares)):
                squares[v] += share * thrust[i, v]
    elif model == JENSEN_MOSETTI:
        for v in range(len(squares)):
            wake_m = width_m[i, v] + grown_m
            squares[v] += (apart_m2 <= wake_m**2) * thrust[i, v] * (width_m[i, v] / wake_m) ** 4
    else:
        for v in range(len(squares)):
            per_variance = 1 / (width_m[i, v] + grown_m) ** 2
            peak = 1 - math.sqrt(max(1 - 0.5 * thrust[i, v] * radius_m**2 * per_variance, 0.0))
            squares[v] += peak**2 * _fading(apart_m2 * per_variance)


@_inline
def _read_curves(
    curves: Curves, curve: int, speed_mps: Floats, power_kw: Floats, ct: Floats
) -> None:
    pieces, first_piece = curves.pieces, curves.first_piece
    last_bucket = first_piece.shape[1] - 1.0
    for v in range(len(speed_mps)):
        speed = speed_mps[v]
        piece = np.uint64(first_piece[curve, np.uint64(min(speed * BUCKETS_PER_MPS, last_bucket))])
        while speed >= pieces[curve, piece, TOP]:
            piece += np.uint64(1)
        power_kw[v] = pieces[curve, piece, ROOT] + speed * pieces[curve, piece, ROOT_SLOPE]
        ct[v] = pieces[curve, piece, CT] + speed * pieces[curve, piece, CT_SLOPE]
    if curves.exponent[curve] == 3:
        for v in range(len(speed_mps)):
            power_kw[v] = power_kw[v] ** 3


@_kernel
def run_blocks(
    model: int,
    rotors: Rotors,
    curves: Curves,
    direction: Floats,
    sector: Ints,
    free_mps: Floats,
    weight: Floats,
    edges: Ints,
    mean_kw: Floats,
    each_kw: Floats,
) -> None:
    """Evaluate the rows of flow cases from each of `edges` to the next. Directions are in radians.

    Fills `mean_kw` (rows, turbines) with each row's share of the mean power, and `each_kw`
    (turbines, rows, speeds), unless it is empty, with the power in every case.
    """
    x_m, y_m, hub_m, radius_m, north, scale, curve, decay, speed_up, probability, casting = rotors
    turbines, speeds = len(x_m), free_mps.shape[1]
    order, upwind_m = np.arange(turbines), np.empty(turbines)
    start, source = np.zeros(turbines + 1, np.int64), np.empty(0, np.int64)
    thrust, width_m = np.zeros((casting, speeds)), np.ones((casting, speeds))
    squares, local_mps = np.empty(speeds), np.empty(speeds)
    power_kw, ct = np.empty(speeds), np.empty(speeds)
    for block in range(len(edges) - 1):
        first, last = direction[edges[block]], direction[edges[block + 1] - 1]
        source = _pairs_in_reach(model, rotors, first, last, start, source)
        for row in range(edges[block], edges[block + 1]):
            _sort_downwind(order, rotors, direction[row], upwind_m)
            s, lean, sine, cosine = sector[row], 9.0, 0.0, 0.0
            for j in order:
                if north[j] != lean:
                    lean = north[j]
                    sine, cosine = math.sin(direction[row] + lean), math.cos(direction[row] + lean)
                to_east, to_north = sine / scale[j], cosine / scale[j]
                for v in range(speeds):
                    squares[v] = 0.0
                for pair in range(start[j], start[j + 1]):
                    i = np.uint64(source[pair])
                    behind_m = (x_m[i] - x_m[j]) * to_east + (y_m[i] - y_m[j]) * to_north
                    if behind_m > _ABREAST_M:
                        across_m = (x_m[i] - x_m[j]) * to_north - (y_m[i] - y_m[j]) * to_east
                        apart_m2 = across_m**2 + (hub_m[i] - hub_m[j]) ** 2
                        grown_m = decay[i, s] * behind_m
                        _add_wake(
                            model, squares, thrust, width_m, i,
                            radius_m[i], grown_m, apart_m2, radius_m[j],
                        )  # fmt: skip
                gain = speed_up[j, s]
                for v in range(speeds):
                    local_mps[v] = free_mps[row, v] * gain * max(1 - math.sqrt(squares[v]), 0.0)
                _read_curves(curves, curve[j], local_mps, power_kw, ct)
                if j < casting:
                    _start_wake(model, thrust, width_m, j, ct, radius_m[j])
                own, total_kw = min(j, len(probability) - 1), 0.0
                for v in range(speeds):
                    total_kw += power_kw[v] * weight[row, v] * probability[own, s, v]
                mean_kw[row, j] = total_kw
                if len(each_kw):
                    for v in range(speeds):
                        each_kw[j, row, v] = power_kw[v]


@_inline
def _start_wake(
    model: int, thrust: Floats, width_m: Floats, j: int, ct: Floats, radius_m: float
) -> None:
    """Keep what `_add_wake` needs of turbine j."""
    if model >= GAUSS:
        for v in range(len(ct)):
            thrust[j, v] = ct[v]
    else:
        for v in range(len(ct)):
            thrust[j, v] = (1 - math.sqrt(max(1 - ct[v], 0.0))) ** 2
    if model != JENSEN:
        for v in range(len(ct)):
            width_m[j, v] = radius_m * starting_width(model, ct[v])
