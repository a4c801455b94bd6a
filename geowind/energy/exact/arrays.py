"""The records of arrays that the exact kernels read and write."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.kernels import simd
from geowind.kernels.formulas import formula
from geowind.model.arrays import Floats, Ints
from geowind.model.turbine import TurbineType


class Rotors(NamedTuple):
    """Where each turbine stands. Only the first `casting` cast wakes.

    `north_rad` and `scale` are as in a Layout. `decay`, `relative_speed` and `turn_rad` are
    (turbines, sectors). The second is the free speed on any scale, and the third the turning of
    the wind by hills. The kernels are compiled for C-ordered arrays of doubles, and nothing else.
    """

    x_m: Floats
    y_m: Floats
    hub_m: Floats
    radius_m: Floats
    north_rad: Floats
    scale: Floats
    decay: Floats
    relative_speed: Floats
    turn_rad: Floats
    casting: int


class Inflow(NamedTuple):
    """Each turbine's wind before wakes.

    `speed_up` is (turbines, sectors) and `probability` is (turbines, sectors, speeds). If
    `probability` has one row, all turbines have the wind of the first.
    """

    speed_up: Floats
    probability: Floats


class WakeCone(NamedTuple):
    """No wake reaches further from its axis than `radius_m` plus `slope` times the distance."""

    radius_m: float
    slope: float


class CaseRows(NamedTuple):
    """`FlowCases` for a kernel. `sine` and `cosine` are those of each row's direction."""

    direction_rad: Floats
    sine: Floats
    cosine: Floats
    sector: Ints
    speed_mps: Floats
    weight: Floats


class Block(NamedTuple):
    """The directions of some neighbouring rows, each with `speeds` cases, and `cases` in all."""

    sine: Floats
    cosine: Floats
    sector: Ints
    speeds: int
    cases: int


class WorkingArrays(NamedTuple):
    """One thread's working arrays.

    `order` lists the turbines from upwind to downwind, and `upwind_m` is its key. `near` and
    `sources` say whose wakes may touch the turbine in hand. The rest are that turbine's values in
    each case of a block.
    """

    order: Ints
    upwind_m: Floats
    near: NDArray[np.uint8]
    sources: Ints
    free_mps: Floats
    probability: Floats
    squared_deficit: Floats
    waked_mps: Floats
    power_kw: Floats
    ct: Floats


def new_workspace(rotors: Rotors, cases: int) -> WorkingArrays:
    return WorkingArrays(
        order=np.arange(len(rotors.x_m), dtype=np.int64),
        upwind_m=np.empty(rotors.casting),
        near=np.empty(rotors.casting, np.uint8),
        sources=np.empty(rotors.casting + 1, np.int64),
        free_mps=np.empty(cases),
        probability=np.empty(cases),
        squared_deficit=np.zeros(cases),
        waked_mps=np.empty(cases),
        power_kw=np.empty(cases),
        ct=np.empty(cases),
    )


# Power and thrust curves as tables that a kernel reads without searching.

_BUCKETS_PER_MPS = 8

_COLUMNS = 5
_END_MPS, _POWER_INTERCEPT, _POWER_SLOPE, _CT_INTERCEPT, _CT_SLOPE = range(_COLUMNS)


class CurveTables(NamedTuple):
    """The straight pieces of several types' curves.

    `pieces[type, piece]` holds the speed where the piece ends, then an intercept and a slope for
    the power and for the thrust. The first and last pieces are the standstill on either side.
    Where `exponent[type]` is 3, it is the power's cube root that is straight.
    `first_piece[type, bucket]` is the piece in which each eighth of a m/s begins.
    """

    pieces: Floats
    first_piece: Ints
    exponent: Ints


def tabulate(types: Sequence[TurbineType]) -> CurveTables:
    fastest_mps = max(kind.speed_mps[-1] for kind in types)
    bucket_mps = np.arange(int(fastest_mps * _BUCKETS_PER_MPS) + 2) / _BUCKETS_PER_MPS
    most_pieces = max(len(kind.speed_mps) for kind in types) + 1
    pieces = np.stack([_pieces(kind, most_pieces) for kind in types])
    first_piece = [np.searchsorted(own[:, _END_MPS], bucket_mps, side="right") for own in pieces]
    exponent = [kind.power_exponent for kind in types]
    return CurveTables(pieces, np.array(first_piece, np.int64), np.array(exponent, np.int64))


def _pieces(kind: TurbineType, count: int) -> Floats:
    speed_mps = kind.speed_mps
    rows = len(speed_mps)
    pieces = np.zeros((count, _COLUMNS))
    pieces[:, _END_MPS] = np.inf
    pieces[:rows, _END_MPS] = speed_mps
    pieces[rows - 1, _END_MPS] = np.nextafter(speed_mps[-1], np.inf)  # It still runs at cut-out.
    for values, intercept_column, slope_column in (
        (kind.power_kw ** (1 / kind.power_exponent), _POWER_INTERCEPT, _POWER_SLOPE),
        (kind.ct, _CT_INTERCEPT, _CT_SLOPE),
    ):
        slope = np.diff(values) / np.diff(speed_mps)
        pieces[1:rows, intercept_column] = values[:-1] - slope * speed_mps[:-1]
        pieces[1:rows, slope_column] = slope
    return pieces


@formula
def read_curves(
    curves: CurveTables, curve: int, speed_mps: Floats, cases: int, power_kw: Floats, ct: Floats
) -> None:
    """Fill in the power and thrust of one type at the first `cases` speeds."""
    pieces = curves.pieces[curve]
    first_piece = curves.first_piece[curve]
    last_bucket = len(first_piece) - 1.0
    for case in range(cases):
        speed = speed_mps[case]
        bucket = np.uint32(simd.minimum(speed * _BUCKETS_PER_MPS, last_bucket))
        piece = np.uint64(first_piece[bucket])
        while speed >= pieces[piece, _END_MPS]:
            piece += np.uint64(1)
        power_kw[case] = pieces[piece, _POWER_INTERCEPT] + speed * pieces[piece, _POWER_SLOPE]
        ct[case] = pieces[piece, _CT_INTERCEPT] + speed * pieces[piece, _CT_SLOPE]
    if curves.exponent[curve] == 3:
        for case in range(cases):
            root = power_kw[case]
            power_kw[case] = root * root * root
