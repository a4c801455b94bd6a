"""A running account of a farm's wakes, in which one turbine is added or removed in O(n).

The ledger holds each turbine's summed squared deficit for every direction. A pair of turbines
shades each other only in the blocks of directions near the line that joins them, so only those are
visited. `surrogate.py` builds the tables, and says what they approximate.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.layout.lanes import (
    WIDTH,
    Lanes,
    Singles,
    inlined,
    kernel,
    least,
    load,
    most,
    root,
    size,
    spread,
    store,
    total,
    where_less,
)
from geowind.model.arrays import Floats, Ints

DEGREE = 4
"""The degree of the polynomial that turns a deficit into lost power."""
PRICE, ADD, REMOVE = 0.0, 1.0, -1.0
"""What `account` does with a turbine."""
DEEPEST = 0.6
"""Deeper deficits count as this one."""

_ROUNDING = 0.125  # Adding and subtracting it rounds a square so that sums of squares are exact.


class WindField(NamedTuple):
    """A raster of unwaked mean power, and of the row of `Wakes.local` that applies."""

    west_m: float
    south_m: float
    cell_m: float
    gross_kw: Floats
    node: NDArray[np.int32]


class Wakes(NamedTuple):
    """The wind in blocks of equal angle. A block's lanes are eight directions and their opposites.

    `heading` is (blocks, 2): the east and north parts of the way that the wind blows. `loss_kw` is
    (blocks, DEGREE): the coefficients of the deficit's powers. `local` is (nodes, blocks, 2): a
    factor on that loss, and the wake decay. Its last node has factor 0, for neighbouring farms.

    A top-hat wake's edge fades over `edge_m` plus `blur` times the distance, to either side. A wake
    reaches no further from its axis than `reach_m` plus `widening` times the distance.
    """

    gaussian: bool
    overlapping: bool
    edge_m: float
    blur: float
    reach_m: float
    widening: float
    heading: Singles
    loss_kw: Singles
    local: Singles
    field: WindField


class Ledger(NamedTuple):
    """One search's state. The first `fixed` rows are neighbours; the rest are the farm's own.

    Positions count from the field's south-west corner. `width_m` and `strength` describe each
    rotor's wake as it starts. `squares` and `lost_kw` are (rows, blocks). `wrapped` turns a count
    of blocks round the compass into a block, and the rest is scratch.
    """

    fixed: int
    x_m: Singles
    y_m: Singles
    width_m: Singles
    strength: Singles
    node: Ints
    squares: Singles
    lost_kw: Singles
    felt: Singles
    first: Singles
    last: Singles
    wrapped: Ints


@inlined
def _wind_at(field: WindField, x_m: float, y_m: float) -> tuple[float, np.int64]:
    """Bilinear gross power and the nearest node, at an offset from the field's corner."""
    rows, columns = field.gross_kw.shape
    x = min(max(x_m / field.cell_m, 0.0), columns - 1.000001)
    y = min(max(y_m / field.cell_m, 0.0), rows - 1.000001)
    left, low, kw = int(x), int(y), field.gross_kw
    below = kw[low, left] + (x - left) * (kw[low, left + 1] - kw[low, left])
    above = kw[low + 1, left] + (x - left) * (kw[low + 1, left + 1] - kw[low + 1, left])
    return below + (y - low) * (above - below), np.int64(field.node[int(y + 0.5), int(x + 0.5)])


@inlined
def _find_blocks(wakes: Wakes, ledger: Ledger, rows: int, x_m: float, y_m: float) -> None:
    """For each row, the first and last block in which it may share a wake with this position.

    Blocks are counted from half a turn before north, so that none is negative.
    """
    per_radian = len(wakes.heading) / math.pi
    for group in range((rows + WIDTH - 1) // WIDTH):
        east_m, north_m = load(ledger.x_m, group) - x_m, load(ledger.y_m, group) - y_m
        wide_m, tall_m = size(east_m), size(north_m)
        slope = least(wide_m, tall_m) / most(most(wide_m, tall_m), 1e-3)
        angle = slope * (math.pi / 4 + (1 - slope) * (0.2447 + 0.0663 * slope))  # atan, to 0.1°
        angle = where_less(wide_m, tall_m, angle, math.pi / 2 - angle)
        angle = where_less(east_m * north_m, 0.0, 2 * math.pi - angle, math.pi + angle)
        sine = least(wakes.reach_m / root(east_m * east_m + north_m * north_m), 1.0)
        half = least(wakes.widening + sine * (1 + 0.571 * sine * sine), math.pi / 2)
        store(ledger.first, group, (angle - half) * per_radian)
        store(ledger.last, group, (angle + half) * per_radian)


@inlined
def _gaussian_square(width_m: Lanes, across_m: Lanes, strength: float) -> Lanes:
    per_variance = 1 / (width_m * width_m)
    peak = 1 - root(most(1 - strength * per_variance, 0.0))
    t = least(across_m * across_m * per_variance, 18.0) * (-1 / 16)
    fading = 1 + t * (1 + t * (1 / 2 + t * 0.158))
    for _ in range(4):
        fading = fading * fading
    return peak * peak * fading


@inlined
def _top_hat_square(
    width_m: Lanes, across_m: Lanes, strength: float, edge_m: Lanes, overlapping: bool
) -> Lanes:
    inverse = 1 / (width_m * edge_m)
    per_width = inverse * edge_m
    cover = least(most(0.5 + 0.5 * (width_m - across_m) * inverse * width_m, 0.0), 1.0)
    if overlapping:  # A fit to the area that two discs share.
        bend = 1.16 * cover - 0.58 - edge_m * per_width * (0.15 + 0.55 * cover)
        cover = cover + cover * (1 - cover) * bend
    deficit = strength * per_width * per_width * cover
    return deficit * deficit


@inlined
def _loss_kw(loss_kw: Singles, block: int, squares: Lanes) -> Lanes:
    squares, row = least(squares, DEEPEST**2), block * DEGREE
    odd = load(loss_kw, row) + load(loss_kw, row + 2) * squares
    even = load(loss_kw, row + 1) + load(loss_kw, row + 3) * squares
    return odd * root(squares) + even * squares


@inlined
def _pair_squares(
    wakes: Wakes, ledger: Ledger, other: int, block: int, x_m: float, y_m: float, node: int
) -> tuple[Lanes, Lanes]:
    """The squared deficits that a position casts on another turbine, and feels from it."""
    blocks = len(wakes.heading)
    east_m, north_m = ledger.x_m[other] - x_m, ledger.y_m[other] - y_m
    east, north = load(wakes.heading, 2 * block), load(wakes.heading, 2 * block + 1)
    along_m, across_m = east_m * east + north_m * north, east_m * north - north_m * east
    our_decay = load(wakes.local, 2 * (node * blocks + block) + 1)
    their_decay = load(wakes.local, 2 * (ledger.node[other] * blocks + block) + 1)
    # A neighbour's losses count for nothing, so the other's rotor serves for both ways.
    start_m, strength = ledger.width_m[other], ledger.strength[other]
    width_m = start_m + where_less(0.0, along_m, our_decay, their_decay) * size(along_m)
    if wakes.gaussian:
        square = _gaussian_square(width_m, across_m, strength)
    else:
        edge_m = most(wakes.blur * size(along_m), wakes.edge_m)
        square = _top_hat_square(width_m, size(across_m), strength, edge_m, wakes.overlapping)
    square = (square + _ROUNDING) - _ROUNDING
    cast = where_less(0.0, along_m, square, 0.0)
    return cast, square - cast


@kernel
def account(
    wakes: Wakes, ledger: Ledger, rows: int, row: int, x_m: float, y_m: float, action: float
) -> float:
    """What a turbine at this position is worth to the first `rows` rows, in kW of mean power.

    That is its own power less what it takes from the others. `action` is PRICE or ADD for a row
    that is absent, and REMOVE for one that stands there.
    """
    blocks, sign, taken_kw = len(wakes.heading), -1.0 if action == REMOVE else 1.0, spread(0.0)
    x_m, y_m = x_m - wakes.field.west_m, y_m - wakes.field.south_m
    gross_kw, node = _wind_at(wakes.field, x_m, y_m)
    x, y = np.float32(x_m), np.float32(y_m)
    _find_blocks(wakes, ledger, rows, x, y)
    for block in range(blocks):
        store(ledger.felt, block, spread(0.0))
    for index in range(rows):
        if index == row:
            continue
        other = np.uint64(index)  # An unsigned index needs no test for a negative one.
        first = int(ledger.first[other])
        for turned in range(first, min(int(ledger.last[other]) + 1, first + blocks)):
            block = ledger.wrapped[np.uint64(turned)]
            cast, felt = _pair_squares(wakes, ledger, other, block, x, y, node)
            store(ledger.felt, block, load(ledger.felt, block) + felt)
            entry = index * blocks + block
            squares = most(load(ledger.squares, entry) + sign * cast, 0.0)
            factor = load(wakes.local, 2 * (ledger.node[other] * blocks + block))
            lost_kw = _loss_kw(wakes.loss_kw, block, squares) * factor
            taken_kw = taken_kw + (lost_kw - load(ledger.lost_kw, entry))
            if action != PRICE:
                store(ledger.squares, entry, squares)
                store(ledger.lost_kw, entry, lost_kw)
    if action == ADD:
        ledger.x_m[row], ledger.y_m[row], ledger.node[row] = x, y, node
    return gross_kw - _own_loss_kw(wakes, ledger, row, node, action) - sign * total(taken_kw)


@inlined
def _own_loss_kw(wakes: Wakes, ledger: Ledger, row: int, node: int, action: float) -> float:
    """The loss to the wakes in `felt`, which is entered in the row if the turbine is added."""
    blocks, own_kw = len(wakes.heading), spread(0.0)
    for block in range(blocks):
        felt = load(ledger.felt, block)
        lost_kw = _loss_kw(wakes.loss_kw, block, felt) * load(
            wakes.local, 2 * (node * blocks + block)
        )
        own_kw = own_kw + lost_kw
        if action != PRICE:
            store(ledger.squares, row * blocks + block, felt * max(action, 0.0))
            store(ledger.lost_kw, row * blocks + block, lost_kw * max(action, 0.0))
    return total(own_kw)


@kernel
def enter(wakes: Wakes, ledger: Ledger, xy: Floats) -> float:
    """Start the ledger afresh with these turbines, and return their mean power in kW."""
    power_kw = 0.0
    for turbine in range(len(xy)):
        row = ledger.fixed + turbine
        power_kw += account(wakes, ledger, row, row, xy[turbine, 0], xy[turbine, 1], ADD)
    return power_kw
