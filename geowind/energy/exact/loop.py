"""The records of arrays that the exact kernels read and write, and the loop that uses them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.energy.wakes import WakeModel
from geowind.kernels import simd
from geowind.kernels.compile import array_kernel
from geowind.kernels.formulas import Declaration, formula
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


@lru_cache(maxsize=8)
def tabulate(types: tuple[TurbineType, ...]) -> CurveTables:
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


# Runs a farm through blocks of flow cases, from its upwind turbines to its downwind ones.


@dataclass(frozen=True, eq=False, kw_only=True)
class Precision(Declaration):
    """The steps of `run_blocks` that differ between doubles and singles.

    Each precision keeps the wakes that are cast in a record of its own, which only it reads.
    """

    name: str

    for_kernel: Callable[[WakeModel], Any]
    """The wake model, in the form that the formulas below take it."""

    new_wakes: Callable[[int, int], Any]
    """(casting turbines, cases): room for the wakes of one block."""

    begin_block: Callable[[Block, Any], None]
    """(block, wakes): forget the wakes of the block before."""

    slow_the_wind: Callable[[Any, Rotors, int, float, int, Block, Any, WorkingArrays], None]
    """(model, rotors, target, lean_rad, source_count, block, wakes, work): fill in `waked_mps`."""

    cast_wake: Callable[[Any, Rotors, int, Block, Any, WorkingArrays], None]
    """(model, rotors, turbine, block, wakes, work): enter a turbine's wake, from its thrust."""


@array_kernel
def run_blocks(
    precision: Precision,
    model: Any,
    cone: WakeCone,
    rotors: Rotors,
    inflow: Inflow,
    curves: CurveTables,
    curve_of: Ints,
    rows: CaseRows,
    edges: Ints,
    wakes: Any,
    work: WorkingArrays,
    mean_kw: Floats,
    each_kw: Floats,
) -> None:
    """Evaluate the rows of flow cases from each of `edges` to the next.

    Fills `mean_kw` (blocks, turbines) with each block's share of the mean power, and `each_kw`
    (turbines, cases), unless it is empty, with the power in every case.
    """
    speeds = rows.speed_mps.shape[1]
    winds_differ = len(inflow.probability) > 1
    for number in range(len(edges) - 1):
        first = edges[number]
        end = edges[number + 1]
        cases = (end - first) * speeds
        sector = rows.sector[first:end]
        block = Block(rows.sine[first:end], rows.cosine[first:end], sector, speeds, cases)
        fan = _fan_between(rows.direction_rad[first], rows.direction_rad[end - 1])
        middle_sector = rows.sector[(first + end) // 2]
        _sort_downwind(rotors, fan.middle_rad, work)
        precision.begin_block(block, wakes)
        for rank in range(len(work.order)):
            turbine = work.order[rank]
            if winds_differ or rank == 0:
                _free_wind(inflow, turbine if winds_differ else 0, rows, first, end, work)
            lean_rad = rotors.north_rad[turbine] + rotors.turn_rad[turbine, middle_sector]
            count = _find_sources(rotors, turbine, lean_rad, cone, fan, work)
            precision.slow_the_wind(model, rotors, turbine, lean_rad, count, block, wakes, work)
            read_curves(curves, curve_of[turbine], work.waked_mps, cases, work.power_kw, work.ct)
            if turbine < rotors.casting:
                precision.cast_wake(model, rotors, turbine, block, wakes, work)
            mean_kw[number, turbine] = _enter_power(work, turbine, first * speeds, cases, each_kw)


@formula
def _free_wind(
    inflow: Inflow, turbine: int, rows: CaseRows, first: int, end: int, work: WorkingArrays
) -> None:
    """Fill in a turbine's free speed and probability for each case of these rows."""
    speeds = rows.speed_mps.shape[1]
    for row in range(np.uint64(first), np.uint64(end)):
        first_case = np.uint64((np.int64(row) - first) * speeds)
        sector = np.uint64(rows.sector[row])
        speed_up = inflow.speed_up[turbine, sector]
        for speed in range(speeds):
            case = first_case + np.uint64(speed)
            own_probability = inflow.probability[turbine, sector, speed]
            work.free_mps[case] = rows.speed_mps[row, speed] * speed_up
            work.probability[case] = rows.weight[row, speed] * own_probability


@formula
def _enter_power(
    work: WorkingArrays, turbine: int, first_case: int, cases: int, each_kw: Floats
) -> float:
    """Copy a turbine's powers to `each_kw`, unless that is empty, and return their weighted sum."""
    if len(each_kw):
        for case in range(cases):
            each_kw[turbine, first_case + case] = work.power_kw[case]
    total_kw = 0.0
    for case in range(cases):
        total_kw += work.power_kw[case] * work.probability[case]
    return total_kw


# Which turbines stand upwind of which, and whose wakes can touch whom.

_SAMPLED_CT = np.linspace(0.05, 1.0, 20)
_DECAY_STEP = 1e-4


class Fan(NamedTuple):
    """The directions within some angle to either side of a middle one."""

    middle_rad: float
    half_sine: float
    half_cosine: float


def wake_cone(model: WakeModel, radii_m: tuple[float, ...], largest_decay: float) -> WakeCone:
    """A cone that holds the wake of any of these rotors, at any thrust."""
    # Rounded up, so that the layouts of one search share a few cones.
    return _cone(model, radii_m, math.ceil(largest_decay / _DECAY_STEP) * _DECAY_STEP)


@lru_cache(maxsize=256)
def _cone(model: WakeModel, radii_m: tuple[float, ...], decay: float) -> WakeCone:
    widest_start_m = float(np.max(model.starting_width_radii(_SAMPLED_CT))) * max(radii_m)
    most_decay = math.hypot(decay, model.added_turbulence.most(decay))
    bulge_m, slope = model.growth_bound(most_decay, _SAMPLED_CT, radii_m)
    profile = model.profile
    reach = profile.reach_widths_in_singles if model.in_single_precision else profile.reach_widths
    return WakeCone(radius_m=reach * (widest_start_m + bulge_m), slope=reach * slope)


@formula
def _fan_between(first_rad: float, last_rad: float) -> Fan:
    half_rad = (last_rad - first_rad) / 2
    return Fan(first_rad + half_rad, math.sin(half_rad), math.cos(half_rad))


@formula
def _sort_downwind(rotors: Rotors, direction_rad: float, work: WorkingArrays) -> None:
    """Sort `work.order` by insertion, since the order in the previous direction is nearly right."""
    east = math.sin(direction_rad)
    north = math.cos(direction_rad)
    order = work.order
    upwind_m = work.upwind_m
    for unsorted in range(rotors.casting):
        turbine = order[unsorted]
        key_m = rotors.x_m[turbine] * east + rotors.y_m[turbine] * north
        rank = unsorted
        while rank > 0 and upwind_m[rank - 1] < key_m:
            order[rank] = order[rank - 1]
            upwind_m[rank] = upwind_m[rank - 1]
            rank -= 1
        order[rank] = turbine
        upwind_m[rank] = key_m


@formula
def _find_sources(
    rotors: Rotors, target: int, lean_rad: float, cone: WakeCone, fan: Fan, work: WorkingArrays
) -> int:
    """List in `work.sources` those whose wakes may touch the target in this fan, and count them.

    At the target, the wind's directions on the map are `lean_rad` clockwise from the fan's.
    """
    middle_rad = fan.middle_rad + lean_rad
    east = math.sin(middle_rad) / rotors.scale[target]
    north = math.cos(middle_rad) / rotors.scale[target]
    touching_m = cone.radius_m + rotors.radius_m[target]
    target_x_m = rotors.x_m[target]
    target_y_m = rotors.y_m[target]
    # The test has a loop to itself, with no branch, so that it is vectorised.
    for source in range(rotors.casting):
        east_m = rotors.x_m[source] - target_x_m
        north_m = rotors.y_m[source] - target_y_m
        upwind_m = east_m * east + north_m * north
        across_m = abs(east_m * north - north_m * east)
        most_upwind_m = upwind_m + across_m * fan.half_sine
        least_across_m = across_m * fan.half_cosine - abs(upwind_m) * fan.half_sine
        within_cone = least_across_m <= touching_m + cone.slope * most_upwind_m
        work.near[source] = (most_upwind_m > 0) & within_cone
    # Every turbine is written down, and the next overwrites it unless it is near: no branch again.
    found = 0
    for source in range(rotors.casting):
        work.sources[np.uint64(found)] = source
        found += work.near[source]
    return found


@formula
def own_compass(rotors: Rotors, target: int, lean_rad: float) -> tuple[float, float]:
    """The sine and cosine that turn offsets on the map into ground metres along its compass."""
    return math.sin(lean_rad) / rotors.scale[target], math.cos(lean_rad) / rotors.scale[target]


@formula
def offset_m(
    rotors: Rotors, source: Any, target: int, compass: tuple[float, float]
) -> tuple[float, float]:
    """How far east and north of the target a source stands, by the target's `own_compass`."""
    sine, cosine = compass
    map_east_m = rotors.x_m[source] - rotors.x_m[target]
    map_north_m = rotors.y_m[source] - rotors.y_m[target]
    return map_east_m * cosine - map_north_m * sine, map_east_m * sine + map_north_m * cosine
