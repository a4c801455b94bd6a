"""The wakes in a farm, kept up to date as one turbine is added or removed in O(n).

The state holds each turbine's summed squared deficit for every direction. Two turbines shade each
other only in the blocks of directions near the line that joins them, so only those are visited.
One pair in one block is a *meeting*, and is the unit in which a search counts its work.

A short move hardly changes what a turbine has to do with distant ones. So a search may `focus` on
the near ones, and estimate a move from them alone, with the rest as they were at the last removal.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.energy.surrogate.losses import typical_loss_kw
from geowind.energy.wakes import WakeModel
from geowind.kernels import simd
from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.formulas import address_of, call_at
from geowind.kernels.raster import Raster, cell_at, interpolated
from geowind.kernels.simd import WIDTH, Singles, Vector
from geowind.model.arrays import Floats, Ints


class Action(IntEnum):
    """What is done with a turbine once its worth is known."""

    ADD = 0
    REMOVE = 1
    ESTIMATE = 2
    """Nothing is done, and only the near turbines are met. If all are near, it is exact."""


# The rows of `Wakes.local`.
LOSS_FACTOR = 0
DECAY = 1

# The two parts of a farm, as seen from the position in focus.
_NEAR = 0
_FAR = 1

_ROUNDING = 0.125


class WindField(NamedTuple):
    """A raster of unwaked mean power, and the node whose wind applies in each of its cells.

    The surrogate counts positions from (`west_m`, `south_m`), since single precision cannot hold
    map coordinates. So does the raster, whose first cell is centred there.
    """

    west_m: float
    south_m: float
    gross_kw: Raster
    node: NDArray[np.int32]


class Wakes(NamedTuple):
    """The tables of one wind and one wake model, which all searches share."""

    worth_address: int
    """Where `_worth_kw` lies, compiled for the model. So one annealer serves every model."""
    ct: float
    """The frozen thrust coefficient."""
    edge_m: float
    blur: float
    """A wake is averaged over a radius of `edge_m`, and smeared by `blur` times the distance."""
    reach_m: float
    widening: float
    """A wake reaches no further from its axis than `reach_m` plus `widening` times the distance."""
    heading: Singles
    """(blocks, 2): the east and north parts of the way that the wind blows."""
    loss_kw: Singles
    """The polynomials of `typical_loss_kw`."""
    local: Singles
    """(nodes, blocks, 2): a factor on that loss, and the wake decay.

    After the land's nodes comes one for each fixed turbine. The last is for neighbouring farms.
    Its factor is 0, since their losses do not count.
    """
    field: WindField


class WakeState(NamedTuple):
    """One search's turbines. The rows are the neighbours, the fixed turbines and then the new."""

    first_new: int
    x_m: Singles
    y_m: Singles
    """Positions count from the origin of the wind field."""
    radius_m: Singles
    starting_width_m: Singles
    strength_m2: Singles
    node: Ints
    gross_kw: Floats
    squared_deficit: Singles
    lost_kw: Singles
    """Both are (rows, blocks)."""
    part: Ints
    """For each row, `_NEAR` or `_FAR`."""
    near_rows: Ints
    """How many rows are near, and then those rows."""
    felt: Singles
    """(parts, blocks): the squared deficits that each part casts on the position in hand."""
    taken_kw: Singles
    """(parts): the power that a turbine in that position takes from each part."""
    meetings: Ints
    """One number: the meetings so far."""
    first_block: Singles
    last_block: Singles
    """Scratch: see `_find_blocks`."""
    wrapped: Ints
    """Turns a count of blocks round the compass into a block, faster than a remainder would."""

    def power_kw(self) -> float:
        """The farm's mean power, while no turbine is removed."""
        return float(self.gross_kw.sum() - self.lost_kw.sum(dtype=np.float64))


@inlined
def _wind_at(field: WindField, x_m: float, y_m: float) -> tuple[float, np.int64]:
    """The unwaked mean power in kW and the nearest node, at an offset from the field's origin."""
    row, column = cell_at(field.gross_kw, x_m, y_m)
    return interpolated(field.gross_kw, x_m, y_m), np.int64(field.node[row, column])


@inlined
def _axis_rad(east_m: Vector, north_m: Vector) -> Vector:
    """The bearing of the line along an offset, to 0.1°, as an angle from π to 2π."""
    wide_m = simd.absolute(east_m)
    tall_m = simd.absolute(north_m)
    longer_m = simd.maximum(simd.maximum(wide_m, tall_m), 1e-3)
    slope = simd.minimum(wide_m, tall_m) / longer_m
    arc_tangent = slope * (math.pi / 4 + (1 - slope) * (0.2447 + 0.0663 * slope))  # A fit.
    from_north = simd.where_less(wide_m, tall_m, arc_tangent, math.pi / 2 - arc_tangent)
    return simd.where_less(east_m * north_m, 0.0, 2 * math.pi - from_north, math.pi + from_north)


@inlined
def _half_angle_rad(wakes: Wakes, distance_m: Vector) -> Vector:
    """How far the wind may turn from the line between two turbines, and one wake the other."""
    sine = simd.minimum(wakes.reach_m / distance_m, 1.0)
    arc_sine = sine * (1 + 0.571 * sine * sine)  # Never too small, and right at 0 and 1.
    return simd.minimum(wakes.widening + arc_sine, math.pi / 2)


@inlined
def _find_blocks(wakes: Wakes, state: WakeState, rows: int, x_m: float, y_m: float) -> None:
    """For each row, the first and last block in which it may share a wake with this position.

    Blocks are counted from half a turn before north, so that none is negative.
    """
    blocks_per_rad = len(wakes.heading) / math.pi
    for group in range((rows + WIDTH - 1) // WIDTH):
        east_m = simd.load(state.x_m, group) - x_m
        north_m = simd.load(state.y_m, group) - y_m
        axis_rad = _axis_rad(east_m, north_m)
        half_rad = _half_angle_rad(wakes, simd.sqrt(east_m * east_m + north_m * north_m))
        simd.store(state.first_block, group, (axis_rad - half_rad) * blocks_per_rad)
        simd.store(state.last_block, group, (axis_rad + half_rad) * blocks_per_rad)


@inlined
def _local(wakes: Wakes, node: int, block: int, quantity: int) -> Vector:
    return simd.load(wakes.local, 2 * (node * len(wakes.heading) + block) + quantity)


@inlined
def _rounded(squared_deficit: Vector) -> Vector:
    """A squared deficit of at most 1, as a multiple of 2^-26.

    Adding a larger number drops the low bits. Sums of such squares are exact, so removing a turbine
    leaves no trace of it.
    """
    return (simd.minimum(squared_deficit, 1.0) + _ROUNDING) - _ROUNDING


@inlined
def _pair_squares(
    model: WakeModel,
    wakes: Wakes,
    state: WakeState,
    mixed_rotors: bool,
    row: int,
    other: int,
    block: int,
    x_m: float,
    y_m: float,
    node: int,
) -> tuple[Vector, Vector]:
    """The squared deficits that a position casts on another turbine, and feels from it.

    The turbine at that position is that of `row`. Without `mixed_rotors`, the other's rotor serves
    for both ways: it is either alike, or a neighbour's, whose losses count for nothing.
    """
    east_m = state.x_m[other] - x_m
    north_m = state.y_m[other] - y_m
    east = simd.load(wakes.heading, 2 * block)
    north = simd.load(wakes.heading, 2 * block + 1)
    downwind_m = east_m * east + north_m * north  # Negative where the other stands upwind.
    distance_m = simd.absolute(downwind_m)
    off_axis_m = simd.absolute(east_m * north - north_m * east)
    our_decay = _local(wakes, node, block, DECAY)
    their_decay = _local(wakes, state.node[other], block, DECAY)
    decay = simd.where_less(0.0, downwind_m, our_decay, their_decay)
    ours = row if mixed_rotors else other
    radius_m = simd.where_less(0.0, downwind_m, state.radius_m[ours], state.radius_m[other])
    starting_m = simd.where_less(
        0.0, downwind_m, state.starting_width_m[ours], state.starting_width_m[other]
    )
    strength_m2 = simd.where_less(
        0.0, downwind_m, state.strength_m2[ours], state.strength_m2[other]
    )
    width_m = starting_m + model.growth_m(distance_m, decay, wakes.ct, radius_m)
    squared = model.profile.quick_squared_deficit(
        strength_m2, width_m, off_axis_m, wakes.edge_m, wakes.blur * distance_m
    )
    squared = _rounded(squared)
    cast = simd.where_less(0.0, downwind_m, squared, 0.0)
    return cast, squared - cast


@inlined
def _loss_kw(wakes: Wakes, node: int, block: int, squared_deficit: Vector) -> Vector:
    typical_kw = typical_loss_kw(wakes.loss_kw, block, squared_deficit)
    return typical_kw * _local(wakes, node, block, LOSS_FACTOR)


@inlined
def _worth_kw(
    mixed_rotors: bool,
    model: WakeModel,
    wakes: Wakes,
    state: WakeState,
    rows: int,
    row: int,
    map_x_m: float,
    map_y_m: float,
    action: Action,
) -> float:
    """What a turbine at this position is worth to the first `rows` rows, in kW of mean power.

    That is its own power less what it takes from the others. `action` is REMOVE for a row that
    stands there, and any other for one that is absent. This is the only part of a search that is
    compiled for each model.
    """
    blocks = len(wakes.heading)
    offset_x_m = map_x_m - wakes.field.west_m
    offset_y_m = map_y_m - wakes.field.south_m
    gross_kw, node = _wind_at(wakes.field, offset_x_m, offset_y_m)
    x_m = np.float32(offset_x_m)
    y_m = np.float32(offset_y_m)
    _find_blocks(wakes, state, rows, x_m, y_m)

    near_only = action == Action.ESTIMATE
    for part in range(1 if near_only else 2):
        simd.store(state.taken_kw, part, simd.broadcast(0.0))
        for block in range(blocks):
            simd.store(state.felt, part * blocks + block, simd.broadcast(0.0))

    sign = -1.0 if action == Action.REMOVE else 1.0
    meetings = blocks  # The turbine's own loss takes about as long as one in each block.
    for place in range(state.near_rows[0] if near_only else rows):
        other_row = state.near_rows[1 + place] if near_only else place
        if other_row == row:
            continue
        other = np.uint64(other_row)  # An unsigned index needs no test for a negative one.
        part = state.part[other]
        first = int(state.first_block[other])
        end = min(int(state.last_block[other]) + 1, first + blocks)
        meetings += end - first
        taken_kw = simd.load(state.taken_kw, part)
        for unwrapped in range(first, end):
            block = state.wrapped[np.uint64(unwrapped)]
            cast, felt = _pair_squares(
                model, wakes, state, mixed_rotors, np.uint64(row), other, block, x_m, y_m, node
            )
            own_entry = part * blocks + block
            simd.store(state.felt, own_entry, simd.load(state.felt, own_entry) + felt)
            entry = other_row * blocks + block
            squared = simd.maximum(simd.load(state.squared_deficit, entry) + sign * cast, 0.0)
            lost_kw = _loss_kw(wakes, state.node[other], block, squared)
            taken_kw = taken_kw + sign * (lost_kw - simd.load(state.lost_kw, entry))
            if not near_only:
                simd.store(state.squared_deficit, entry, squared)
                simd.store(state.lost_kw, entry, lost_kw)
        simd.store(state.taken_kw, part, taken_kw)
    state.meetings[0] += meetings

    losses_kw = simd.load(state.taken_kw, _NEAR) + simd.load(state.taken_kw, _FAR)
    for block in range(blocks):
        felt = simd.load(state.felt, block) + simd.load(state.felt, blocks + block)
        lost_kw = _loss_kw(wakes, node, block, felt)
        losses_kw = losses_kw + lost_kw
        # A removed turbine's row is left as it is, since nothing meets it until it is added.
        if action == Action.ADD:
            simd.store(state.squared_deficit, row * blocks + block, felt)
            simd.store(state.lost_kw, row * blocks + block, lost_kw)
    if action == Action.ADD:
        state.x_m[row] = x_m
        state.y_m[row] = y_m
        state.node[row] = node
        state.gross_kw[row] = gross_kw
    return float(gross_kw - simd.total(losses_kw))


# Telling two rotors apart takes a twentieth of the time, so most farms have a kernel that does not.


@kernel
def _worth_among_alike_kw(
    model: WakeModel,
    wakes: Wakes,
    state: WakeState,
    rows: int,
    row: int,
    x_m: float,
    y_m: float,
    action: Action,
) -> float:
    return _worth_kw(False, model, wakes, state, rows, row, x_m, y_m, action)


@kernel
def _worth_among_mixed_kw(
    model: WakeModel,
    wakes: Wakes,
    state: WakeState,
    rows: int,
    row: int,
    x_m: float,
    y_m: float,
    action: Action,
) -> float:
    return _worth_kw(True, model, wakes, state, rows, row, x_m, y_m, action)


def with_model(wakes: Wakes, state: WakeState, model: WakeModel, *, mixed_rotors: bool) -> Wakes:
    """The tables with their `worth_address` filled in, for a farm of one size of rotor or more."""
    worth = _worth_among_mixed_kw if mixed_rotors else _worth_among_alike_kw
    address = address_of(worth, model, wakes, state, 0, 0, 0.0, 0.0, Action.ADD)
    return wakes._replace(worth_address=address)


@inlined
def act(
    wakes: Wakes,
    state: WakeState,
    turbines: int,
    turbine: int,
    x_m: float,
    y_m: float,
    action: Action,
) -> float:
    """What one of the new `turbines` is worth at a position, in kW of mean power."""
    # The casts give the types that `with_model` compiled `_worth_kw` for.
    rows = state.first_new + np.int64(turbines)
    row = state.first_new + np.int64(turbine)
    arguments = (wakes, state, rows, row, np.float64(x_m), np.float64(y_m), action)
    return float(call_at(wakes.worth_address, arguments))


@inner
def focus(
    field: WindField, state: WakeState, turbines: int, x_m: float, y_m: float, near_m: float
) -> None:
    """Count as near the rows that are within `near_m` of a position."""
    count = 0
    for row in range(state.first_new + turbines):
        east_m = state.x_m[row] - (x_m - field.west_m)
        north_m = state.y_m[row] - (y_m - field.south_m)
        is_near = east_m * east_m + north_m * north_m < near_m * near_m
        state.part[row] = _NEAR if is_near else _FAR
        # A far row is written too and then overwritten, which is quicker than a branch.
        state.near_rows[1 + count] = row
        count += is_near
    state.near_rows[0] = count


@kernel
def reset(wakes: Wakes, wake_state: WakeState, xy: Floats) -> float:
    """Make these the new turbines, and return the mean power that they add, in kW."""
    power_kw = 0.0
    for turbine in range(len(xy)):
        # Each meets only the turbines before it, so whatever the later rows held is ignored.
        x_m = xy[turbine, 0]
        y_m = xy[turbine, 1]
        power_kw += act(wakes, wake_state, turbine, turbine, x_m, y_m, Action.ADD)
    return power_kw
