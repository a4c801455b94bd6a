"""The search over position and heading, from a place outwards until it meets a road or a track.

It is A* in which each *label* holds an exact pose, and one label is kept for each cell and sector
of heading (hybrid A*, Dolgov et al. 2008). Each *move* is an arc and a straight, so every way that
it finds can be driven. A label also remembers the last heights, for the gradient over a span.

Labels are ranked first by *concession*: 0 within all limits, 1 for a tight bend on the
hardstanding, and one more for each per cent of gradient beyond the limit. So a limit gives way
only when every way within it has been tried.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.civil.alignment import (
    NONE,
    Curve,
    GroundProfile,
    TrackLimits,
    bend_price,
    curve_between,
    curve_from_point,
    curve_length_m,
    follow_curve,
    gradient_price,
    set_curve,
    start_profile,
    steepness,
)
from geowind.civil.ground import (
    LONGEST_CHORD_M,
    Ground,
    RoadIndex,
    chord_is_blocked,
    height_m,
    nearest_on_road,
    price_per_m,
)
from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.heap import drop_first, push
from geowind.kernels.plane import ComplexPoints, Record, Records, distance, record_type
from geowind.kernels.raster import Raster, cell_at, cell_value
from geowind.model.arrays import Floats
from geowind.model.civil import GRADIENT_SPAN_M, HARDSTANDING_M

CHORDS = 4
MOVE_M = CHORDS * LONGEST_CHORD_M
_REMEMBERED = round(GRADIENT_SPAN_M / LONGEST_CHORD_M)

MOVE = record_type(
    ("points", f"{CHORDS}c16"),  # From the origin, heading east.
    ("rotation", "c16"),
    ("turn_rad", "f8"),
    ("radius_m", "f8"),
)
LABEL = record_type(
    ("point", "c16"),
    ("heading", "c16"),
    ("key", "f8"),
    ("price", "f4"),
    ("heights_m", f"{_REMEMBERED}f4"),  # A chord apart, and ending at `point`.
    ("previous", "i4"),
    ("concession", "i2"),
    ("move", "i1"),
    ("is_settled", "?"),
)
OUTCOME = record_type(
    ("key", "f8"),  # Of the best join, and infinite without one.
    ("label", "i8"),
    ("vertex", "i8"),  # The one that is joined. For a road, it is the spare one.
    ("labels", "i8"),
    ("pages", "i8"),
    ("concession", "i8"),  # That of the last label to be settled.
    ("is_full", "?"),
)

_PER_CONCESSION = 1e8
"""More than any price, so that one key ranks by concession first and by price second."""
_GRADIENT_STEP = 0.01
_TIGHT_PRICE = 200.0
_ANCESTORS_TRIED = 5
"""A branch leaves on a tangent, so it must often start some way back from the nearest vertex."""
_STEEPEST_FIELD = 8.0
"""The lattice's prices may rise by this much for each metre. More means a wall in between."""


class SearchSpace(NamedTuple):
    """Working space. Each cell that is visited gets a *page*, with a label for each sector."""

    cells: Raster
    page_of_cell: NDArray[np.int32]
    pages: NDArray[np.int32]
    labels: Records
    heap: Records
    heights_m: Floats
    profile: GroundProfile
    outcome: Records

    def clear(self) -> None:
        self.page_of_cell.fill(NONE)
        self.outcome["labels"] = 0
        self.outcome["pages"] = 0


class SearchGoal(NamedTuple):
    """What a search may join, and what guides it there.

    `vertices` ends with two spare ones: a start on a road, and the end of the joining curve.
    `vertex_near` holds the nearest that a branch may leave from, or -1. `remaining` is the
    lattice's price to the goal, and `factor` multiplies the price of each metre.
    """

    roads: RoadIndex
    vertices: Records
    vertex_near: Raster
    remaining: Raster
    factor: Raster
    greed: float
    least_concession: int
    most_concession: int


@kernel
def steer(
    ground: Ground,
    limits: TrackLimits,
    moves: Records,
    starts: ComplexPoints,
    headings: ComplexPoints,
    goal: SearchGoal,
    space: SearchSpace,
    may_join: bool,
) -> None:
    """Search from some poses, in a cleared space. Unless it `may_join`, it only spreads."""
    outcome = space.outcome[0]
    outcome.key = math.inf
    outcome.is_full = False
    size = 0
    for start in range(len(starts)):
        index = _label_at(space, starts[start], headings[start])
        label = space.labels[index]
        if label.key == math.inf:
            label.point = starts[start]
            label.heading = headings[start]
            label.key = 0.0
            label.price = 0.0
            label.previous = NONE
            label.concession = goal.least_concession
            for sample in range(_REMEMBERED):
                label.heights_m[sample] = height_m(ground, starts[start])
            size = push(space.heap, size, 0.0, index)
    while size and space.heap[0].key < outcome.key:
        index = space.heap[0].item
        size = drop_first(space.heap, size)
        if space.labels[index].is_settled:
            continue  # It was queued again with a lower key, and is done.
        room = min(len(space.labels) - outcome.labels, len(space.pages) - outcome.pages)
        if min(room, len(space.heap) - size) <= len(moves):
            outcome.is_full = True
            return
        space.labels[index].is_settled = True
        outcome.concession = space.labels[index].concession
        if may_join:
            _try_joins(ground, limits, index, goal, space)
        size = _expand(ground, limits, moves, index, starts[0], goal, space, size)


@inner
def _expand(
    ground: Ground,
    limits: TrackLimits,
    moves: Records,
    index: int,
    place: complex,
    goal: SearchGoal,
    space: SearchSpace,
    size: int,
) -> int:
    """Offer each move from a label. Returns the new size of the heap."""
    label = space.labels[index]
    for number in range(len(moves)):
        move = moves[number]
        end = label.point + label.heading * move.points[CHORDS - 1]
        concession = int(label.concession)
        if move.radius_m < limits.radius_m:
            furthest_m = max(distance(place, label.point), distance(place, end))
            if furthest_m > HARDSTANDING_M - LONGEST_CHORD_M or goal.most_concession == 0:
                break  # The tight moves come last.
            concession = max(concession, 1)
        heading = label.heading * move.rotation
        found = _label_at(space, end, heading)
        rival = space.labels[found]
        if rival.is_settled:
            continue
        price, steepest = _drive(ground, limits, label, move, space.heights_m)
        concession = max(concession, _concession_for(steepest, limits))
        if price == math.inf or concession > goal.most_concession:
            continue
        price = label.price + price * cell_value(goal.factor, end.real, end.imag)
        key = concession * _PER_CONCESSION + price + goal.greed * _remaining(goal.remaining, end)
        if key < rival.key:
            rival.point = end
            rival.heading = heading
            rival.key = key
            rival.price = price
            rival.previous = index
            rival.concession = concession
            rival.move = number
            for sample in range(_REMEMBERED - CHORDS):
                rival.heights_m[sample] = label.heights_m[CHORDS + sample]
            for chord in range(CHORDS):
                rival.heights_m[_REMEMBERED - CHORDS + chord] = space.heights_m[chord]
            size = push(space.heap, size, key, found)
    return size


@inlined
def _drive(
    ground: Ground, limits: TrackLimits, label: Record, move: Record, heights_m: Floats
) -> tuple[float, float]:
    """The price and the steepest gradient of a move. It fills in the heights along it."""
    price = bend_price(Curve(move.turn_rad, 0.0, 0.0, move.radius_m), limits)
    if move.radius_m < limits.radius_m:
        price += _TIGHT_PRICE
    steepest = 0.0
    before = label.point
    for chord in range(CHORDS):
        point = label.point + label.heading * move.points[chord]
        if chord_is_blocked(ground, before, point):
            return math.inf, 0.0
        heights_m[chord] = height_m(ground, point)
        gradient = abs(heights_m[chord] - label.heights_m[chord]) / GRADIENT_SPAN_M
        steepest = max(steepest, gradient)
        price += LONGEST_CHORD_M * (price_per_m(ground, point) + gradient_price(gradient, limits))
        before = point
    return price, steepest


@inlined
def _concession_for(gradient: float, limits: TrackLimits) -> int:
    if gradient <= limits.gradient:
        return 0
    return 1 + math.ceil((gradient - limits.gradient) / _GRADIENT_STEP)


@inner
def _label_at(space: SearchSpace, point: complex, heading: complex) -> int:
    """The label for a pose's cell and sector. A new one has an infinite key."""
    outcome = space.outcome[0]
    sectors = space.pages.shape[1]
    row, column = cell_at(space.cells, point.real, point.imag)
    if space.page_of_cell[row, column] == NONE:
        space.page_of_cell[row, column] = outcome.pages
        for sector in range(sectors):
            space.pages[outcome.pages, sector] = NONE
        outcome.pages += 1
    page = space.page_of_cell[row, column]
    # This rises from 0 to 4 round the compass almost as the angle does, and is far quicker.
    quarters = heading.imag / (abs(heading.real) + abs(heading.imag))
    quarters = 1 + quarters if heading.real >= 0 else 3 - quarters
    sector = min(int(quarters * sectors / 4), sectors - 1)
    if space.pages[page, sector] == NONE:
        space.pages[page, sector] = outcome.labels
        space.labels[outcome.labels].key = math.inf
        space.labels[outcome.labels].is_settled = False
        outcome.labels += 1
    return int(space.pages[page, sector])


@inner
def _remaining(field: Raster, point: complex) -> float:
    """The field between its nodes, heeding none that is beyond a wall."""
    rows, columns = field.values.shape
    row = min(max((point.imag - field.south_m) / field.cell_m - 0.5, 0.0), rows - 1.001)
    column = min(max((point.real - field.west_m) / field.cell_m - 0.5, 0.0), columns - 1.001)
    low = int(row)
    left = int(column)
    south_west = field.values[low, left]
    south_east = field.values[low, left + 1]
    north_west = field.values[low + 1, left]
    north_east = field.values[low + 1, left + 1]
    most = min(south_west, south_east, north_west, north_east) + _STEEPEST_FIELD * field.cell_m
    east = column - left
    south = (1 - east) * min(south_west, most) + east * min(south_east, most)
    north = (1 - east) * min(north_west, most) + east * min(north_east, most)
    return float(south + (row - low) * (north - south))


@inner
def _try_joins(
    ground: Ground, limits: TrackLimits, index: int, goal: SearchGoal, space: SearchSpace
) -> None:
    """Try curves to a label from the nearest road, and from the nearest track."""
    label = space.labels[index]
    vertices = goal.vertices
    outcome = space.outcome[0]
    spare = len(vertices) - 2
    foot, apart_m = nearest_on_road(goal.roads, label.point)
    if apart_m < math.inf:
        curve, heading = curve_from_point(foot, label.point, -label.heading, limits.radius_m)
        on_road = vertices[spare]
        kept_point = on_road.point
        kept_heading = on_road.heading
        on_road.point = foot
        on_road.heading = heading
        key = outcome.key
        _offer_join(ground, limits, index, spare, curve, goal, space)
        if outcome.key == key:
            on_road.point = kept_point
            on_road.heading = kept_heading
    vertex = int(cell_value(goal.vertex_near, label.point.real, label.point.imag))
    for _ in range(_ANCESTORS_TRIED):
        if vertex == NONE:
            break
        start = vertices[vertex]
        is_ahead = ((label.point - start.point) * start.heading.conjugate()).real > 0
        if is_ahead:
            radius_m = limits.radius_m
            curve = curve_between(start.point, start.heading, label.point, -label.heading, radius_m)
            _offer_join(ground, limits, index, vertex, curve, goal, space)
        vertex = start.parent


@inner
def _offer_join(
    ground: Ground,
    limits: TrackLimits,
    index: int,
    vertex: int,
    curve: Curve,
    goal: SearchGoal,
    space: SearchSpace,
) -> None:
    """Keep a curve from a vertex to a label, if it is the best join so far."""
    label = space.labels[index]
    outcome = space.outcome[0]
    profile = space.profile
    if abs(curve.first_rad) + abs(curve.last_rad) > math.pi:
        return  # It is a loop. The search's own moves will come to a better pose.
    count = start_profile(ground, limits, goal.vertices, vertex, profile)
    price, count = follow_curve(ground, limits, goal.vertices[vertex], curve, profile, count)
    if price == math.inf:
        return
    for sample in range(1, _REMEMBERED):
        profile.along_m[count] = curve_length_m(curve) + sample * LONGEST_CHORD_M
        profile.height_m[count] = label.heights_m[_REMEMBERED - 1 - sample]
        count += 1
    steepest, climb_price = steepness(profile, count, limits)
    concession = max(int(label.concession), _concession_for(steepest, limits))
    price += bend_price(curve, limits) + climb_price
    price *= cell_value(goal.factor, label.point.real, label.point.imag)
    key = concession * _PER_CONCESSION + label.price + price
    if concession <= goal.most_concession and key < outcome.key:
        outcome.key = key
        outcome.label = index
        outcome.vertex = vertex
        set_curve(goal.vertices[len(goal.vertices) - 1], curve)
