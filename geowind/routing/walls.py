"""The lines that no route may cross: the edges of the land, and a ring round each terminal.

Every corner is moved by up to a millimetre, so that no three lie in line even on a regular grid.
Two routes then either share a corner exactly, or pass each other by far more than rounding error.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from geowind.kernels import plane
from geowind.kernels.compile import inlined, inner
from geowind.kernels.plane import ComplexPoints, Records, record_type, to_complex
from geowind.model.arrays import Floats, Ints

NO_RING = -1
NO_WALL: Any = np.int64(-1)
"""For a bare constant, numba would compile a second copy of each function that is given it."""
_RING_SIDES = 12
CORNER_REACH = 1 / math.cos(math.pi / _RING_SIDES)
"""How far a clearance ring reaches at its corners, as a multiple of its radius."""
JITTER_M = 0.001
_JITTER_PER_AXIS = 0.7
"""Just under 1 / sqrt(2), so that a corner moves by less than `JITTER_M` in all."""
_CORNERS_PER_STRETCH = 16

_CORNER = record_type(
    ("at", "c16"),
    ("before", "c16"),  # The neighbouring corners on its ring.
    ("after", "c16"),
    ("ring", "i8"),
    ("juts", "?"),  # It sticks out into free land. A shortest route bends at no other kind.
    # The rest is the working state of a route search.
    ("reached_m", "f8"),  # The length of the shortest route to it; infinite until that is known.
    ("came_from", "i8"),
    ("next_reached", "i8"),  # Chains the corners that have been reached.
    ("wedge_1", "c16"),  # Inward normals of the wedge in which a route can leave it.
    ("wedge_2", "c16"),
    ("wedge_3", "c16"),
)
_STRETCH = record_type(("start", "i8"), ("stop", "i8"), ("centre", "c16"), ("radius_m", "f8"))
_RING = record_type(
    ("start", "i8"),
    ("stop", "i8"),
    ("active", "?"),  # It has blocked a step of the present search.
    ("next_active", "i8"),  # Chains the active rings.
)
# A route's record has these fields in another order. In the same order, numba would take a route
# for a subtype of a box, and warn the user of an experimental feature.
_BOX = record_type(("west", "f8"), ("east", "f8"), ("south", "f8"), ("north", "f8"))


class Walls(NamedTuple):
    """Closed rings with free land on their left. A wall runs from a corner to the one after."""

    corners: Records
    """The last two are spare, for the start and the end of the route being sought."""
    stretches: Records
    """Ranges of `corners`, each within a circle, so that a search can rule out many at once."""
    rings: Records
    """Ranges of `stretches`. Ring i is the clearance ring of terminal i; the land's come after."""
    boxes: Records
    """A binary tree of bounding boxes whose leaves are the walls. Box i holds 2i and 2i + 1."""


class RingCorners(NamedTuple):
    """The corners of some rings, ring after ring, and how many each has."""

    points: ComplexPoints
    sizes: Ints


def corners_of(area: shapely.Geometry) -> RingCorners:
    """The outer edges and the holes of an area, each running with the area on its left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    sizes = shapely.get_num_coordinates(rings).astype(np.int64)
    closing_repeats = np.cumsum(sizes) - 1
    points = np.delete(to_complex(shapely.get_coordinates(rings)), closing_repeats)
    return RingCorners(points, sizes - 1)


def build_walls(edges: RingCorners, terminals: ComplexPoints, clearance_m: Floats) -> Walls:
    """The walls of the land, and of a regular polygon round each terminal's clearance."""
    clockwise = np.exp(-2j * np.pi * (np.arange(_RING_SIDES) + 0.5) / _RING_SIDES)
    polygons = terminals[:, None] + CORNER_REACH * clearance_m[:, None] * clockwise
    points = np.concatenate([polygons.ravel(), edges.points])
    jitter = np.random.default_rng(0).uniform(-_JITTER_PER_AXIS, _JITTER_PER_AXIS, (len(points), 2))
    points += JITTER_M * to_complex(jitter)
    sizes = np.concatenate([np.full(len(terminals), _RING_SIDES), edges.sizes])
    ring = np.repeat(np.arange(len(sizes)), sizes)

    # Store neighbouring rings next to each other, which keeps the boxes of the tree small.
    rank = np.argsort(plane.snake_order(points[np.cumsum(sizes) - 1], abreast=2))
    order = np.argsort(rank[ring], kind="stable")
    points = points[order]
    ring = ring[order]

    first_of_ring = np.searchsorted(rank[ring], rank[ring])
    place_in_ring = np.arange(len(points)) - first_of_ring
    before = points[first_of_ring + (place_in_ring - 1) % sizes[ring]]
    after = points[first_of_ring + (place_in_ring + 1) % sizes[ring]]
    stretches = _stretches(points, np.flatnonzero(place_in_ring % _CORNERS_PER_STRETCH == 0))
    rank_of_stretch = rank[ring[stretches["start"]]]
    rings = np.zeros(len(sizes), _RING)
    rings["start"] = np.searchsorted(rank_of_stretch, rank)
    rings["stop"] = np.searchsorted(rank_of_stretch, rank + 1)
    return Walls(_corners(points, before, after, ring), stretches, rings, _box_tree(points, after))


def _corners(
    points: ComplexPoints, before: ComplexPoints, after: ComplexPoints, ring: Ints
) -> Records:
    corners = np.zeros(len(points) + 2, _CORNER)
    corners["reached_m"] = np.inf
    of_walls = corners[:-2]
    of_walls["at"] = points
    of_walls["before"] = before
    of_walls["after"] = after
    of_walls["ring"] = ring
    # With free land on the left, a corner juts out where the wall turns right.
    of_walls["juts"] = (np.conj(points - before) * (after - points)).imag < 0
    return corners


def _stretches(points: ComplexPoints, starts: Ints) -> Records:
    sizes = np.diff(starts, append=len(points))
    centres = np.add.reduceat(points, starts) / sizes
    off_centre_m = abs(points - np.repeat(centres, sizes))
    stretches = np.empty(len(starts), _STRETCH)
    stretches["start"] = starts
    stretches["stop"] = starts + sizes
    stretches["centre"] = centres
    stretches["radius_m"] = np.maximum.reduceat(off_centre_m, starts) + JITTER_M
    return stretches


def _box_tree(starts: ComplexPoints, ends: ComplexPoints) -> Records:
    leaves = 2 ** len(starts).bit_length()
    boxes = np.empty(2 * leaves, _BOX)
    # A spare leaf is a box turned inside out, which nothing meets.
    for edge, outermost, spare, coordinates in (
        ("west", np.minimum, np.inf, (starts.real, ends.real)),
        ("east", np.maximum, -np.inf, (starts.real, ends.real)),
        ("south", np.minimum, np.inf, (starts.imag, ends.imag)),
        ("north", np.maximum, -np.inf, (starts.imag, ends.imag)),
    ):
        edges = boxes[edge]
        edges[:] = spare
        edges[leaves : leaves + len(starts)] = outermost(*coordinates)
        level_start = leaves
        while level_start > 1:
            children = edges[level_start : 2 * level_start]
            edges[level_start // 2 : level_start] = outermost(children[::2], children[1::2])
            level_start //= 2
    return boxes


@inner
def ring_in_the_way(
    walls: Walls, a: complex, b: complex, own_ring: int, other_own_ring: int
) -> int:
    """A ring that the segment ab crosses, apart from the two that it may enter, or `NO_RING`."""
    wall = next_wall_crossed(walls.corners, walls.boxes, a, b, NO_WALL)
    while wall != NO_WALL:
        ring = walls.corners[wall].ring
        if ring != own_ring and ring != other_own_ring:
            return ring
        wall = next_wall_crossed(walls.corners, walls.boxes, a, b, wall)
    return NO_RING


@inlined
def next_wall_crossed(corners: Records, boxes: Records, a: complex, b: complex, after: int) -> int:
    """The next wall that ab crosses, or `NO_WALL`. After `NO_WALL` comes the first."""
    leaves = len(boxes) // 2
    # This walks the tree depth first. It needs no stack, as a box's number tells the way back.
    box = 1 if after == NO_WALL else _box_after(leaves + after)
    while box:
        if plane.segment_meets_box(a, b, boxes[box]):
            if box < leaves:
                box *= 2
                continue
            wall = corners[box - leaves]
            if plane.segments_cross(a, b, wall.at, wall.after):
                return box - leaves
        box = _box_after(box)
    return NO_WALL


@inlined
def _box_after(box: int) -> int:
    """The next box that is not within this one, or 0 at the end of the tree."""
    # An odd box is a second child. Climb to a first child and go on to its sibling.
    while box & 1:
        box >>= 1
    return box + 1 if box else 0
