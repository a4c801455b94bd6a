"""The wakes in a farm, kept up to date as one turbine is added or removed in O(n).

The state holds each turbine's summed squared deficit for every direction. Two turbines shade each
other only in the blocks of directions near the line that joins them, so only those are visited.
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
from geowind.kernels.compile import inlined, kernel
from geowind.kernels.formulas import address_of, call_at
from geowind.kernels.raster import Raster, cell_at, interpolated
from geowind.kernels.simd import WIDTH, Singles, Vector
from geowind.model.arrays import Floats, Ints


class Action(IntEnum):
    """What is done with a turbine once its worth is known."""

    PRICE = 0
    ADD = 1
    REMOVE = 2


# The rows of `Wakes.local`.
LOSS_FACTOR = 0
DECAY = 1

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
    squared_deficit: Singles
    lost_kw: Singles
    """Both are (rows, blocks)."""
    felt: Singles
    """Scratch: the squared deficits at the position in hand, by block."""
    first_block: Singles
    last_block: Singles
    """Scratch: see `_find_blocks`."""
    wrapped: Ints
    """Turns a count of blocks round the compass into a block, faster than a remainder would."""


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

    That is its own power less what it takes from the others. `action` is PRICE or ADD for a row
    that is absent, and REMOVE for one that stands there. This is the only part of a search that is
    compiled for each model.
    """
    blocks = len(wakes.heading)
    offset_x_m = map_x_m - wakes.field.west_m
    offset_y_m = map_y_m - wakes.field.south_m
    gross_kw, node = _wind_at(wakes.field, offset_x_m, offset_y_m)
    x_m = np.float32(offset_x_m)
    y_m = np.float32(offset_y_m)
    _find_blocks(wakes, state, rows, x_m, y_m)
    for block in range(blocks):
        simd.store(state.felt, block, simd.broadcast(0.0))

    sign = -1.0 if action == Action.REMOVE else 1.0
    change_in_losses_kw = simd.broadcast(0.0)
    for other_row in range(rows):
        if other_row == row:
            continue
        other = np.uint64(other_row)  # An unsigned index needs no test for a negative one.
        first = int(state.first_block[other])
        end = min(int(state.last_block[other]) + 1, first + blocks)
        for unwrapped in range(first, end):
            block = state.wrapped[np.uint64(unwrapped)]
            cast, felt = _pair_squares(
                model, wakes, state, mixed_rotors, np.uint64(row), other, block, x_m, y_m, node
            )
            simd.store(state.felt, block, simd.load(state.felt, block) + felt)
            entry = other_row * blocks + block
            squared = simd.maximum(simd.load(state.squared_deficit, entry) + sign * cast, 0.0)
            lost_kw = _loss_kw(wakes, state.node[other], block, squared)
            change_in_losses_kw = change_in_losses_kw + (lost_kw - simd.load(state.lost_kw, entry))
            if action != Action.PRICE:
                simd.store(state.squared_deficit, entry, squared)
                simd.store(state.lost_kw, entry, lost_kw)

    if action == Action.ADD:
        state.x_m[row] = x_m
        state.y_m[row] = y_m
        state.node[row] = node
    loss_to_others_kw = sign * simd.total(change_in_losses_kw)
    return float(gross_kw - _own_loss_kw(wakes, state, row, node, action) - loss_to_others_kw)


@inlined
def _own_loss_kw(wakes: Wakes, state: WakeState, row: int, node: int, action: Action) -> float:
    """The loss to the wakes in `felt`. Adding enters it in the row, and removing clears the row."""
    blocks = len(wakes.heading)
    kept = 1.0 if action == Action.ADD else 0.0
    total_kw = simd.broadcast(0.0)
    for block in range(blocks):
        felt = simd.load(state.felt, block)
        lost_kw = _loss_kw(wakes, node, block, felt)
        total_kw = total_kw + lost_kw
        if action != Action.PRICE:
            simd.store(state.squared_deficit, row * blocks + block, felt * kept)
            simd.store(state.lost_kw, row * blocks + block, lost_kw * kept)
    return float(simd.total(total_kw))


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
    address = address_of(worth, model, wakes, state, 0, 0, 0.0, 0.0, Action.PRICE)
    return wakes._replace(worth_address=address)


@inlined
def _act(
    wakes: Wakes,
    state: WakeState,
    turbines: int,
    turbine: int,
    x_m: float,
    y_m: float,
    action: Action,
) -> float:
    """Call the model's `_worth_kw`. The casts give the types that `with_model` compiled it for."""
    rows = state.first_new + np.int64(turbines)
    row = state.first_new + np.int64(turbine)
    arguments = (wakes, state, rows, row, np.float64(x_m), np.float64(y_m), action)
    return float(call_at(wakes.worth_address, arguments))


@inlined
def price(
    wakes: Wakes, state: WakeState, turbines: int, turbine: int, x_m: float, y_m: float
) -> float:
    """What one of `turbines`, which has been removed, would be worth here, in kW of mean power."""
    return _act(wakes, state, turbines, turbine, x_m, y_m, Action.PRICE)


@inlined
def add(
    wakes: Wakes, state: WakeState, turbines: int, turbine: int, x_m: float, y_m: float
) -> float:
    """Put a removed turbine down here, and return its worth."""
    return _act(wakes, state, turbines, turbine, x_m, y_m, Action.ADD)


@inlined
def remove(
    wakes: Wakes, state: WakeState, turbines: int, turbine: int, x_m: float, y_m: float
) -> float:
    """Take out the turbine that stands here, and return what it was worth."""
    return _act(wakes, state, turbines, turbine, x_m, y_m, Action.REMOVE)


@kernel
def reset(wakes: Wakes, wake_state: WakeState, xy: Floats) -> float:
    """Make these the new turbines, and return the mean power that they add, in kW."""
    power_kw = 0.0
    for turbine in range(len(xy)):
        # Each meets only the turbines before it, so whatever the later rows held is ignored.
        power_kw += add(wakes, wake_state, turbine, turbine, xy[turbine, 0], xy[turbine, 1])
    return power_kw
