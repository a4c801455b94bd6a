"""Plane geometry for kernels, and the arrays of records that they keep their working data in.

In `routing` and `collector` a point is a complex number, easting + northing * 1j. A kernel can
then hold a point in one variable without allocating an array. `abs(b - a)` is a distance, and
multiplying by 1j turns a direction a quarter turn to the left.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from geowind.kernels.compile import inner
from geowind.model.arrays import Floats, Ints

ComplexPoints: TypeAlias = NDArray[np.complex128]
Records: TypeAlias = Any
"""A structured array. In a kernel, the fields of its rows read and write as attributes."""
Record: TypeAlias = Any
"""One row of a structured array. It is a view: writing to it changes the array."""

_ROUNDING_M2 = 1e-3
"""Slack in the test of a line against a box, so that rounding cannot hide a touch."""
_TINY_M = 1e-30


def record_type(*fields: tuple[str, str]) -> np.dtype:
    return np.dtype(list(fields), align=True)


def to_complex(xy: Floats) -> ComplexPoints:
    """Positions of shape (..., 2) as complex numbers."""
    return np.asarray(xy[..., 0] + 1j * xy[..., 1], dtype=np.complex128)


def to_xy(points: ComplexPoints) -> Floats:
    """Complex numbers as positions of shape (..., 2)."""
    return np.array(points, np.complex128, order="C")[..., None].view(np.float64)


def dot(vectors: ComplexPoints, direction: ComplexPoints | complex) -> Floats:
    """The dot product. With a unit `direction`, it is how far each vector goes that way."""
    return np.asarray((vectors * np.conj(direction)).real)


def snake_order(points: ComplexPoints, abreast: int) -> Ints:
    """The points along a path that winds east and west, so that those near in order are near.

    On a square grid, the path takes `abreast` rows at a time.
    """
    strips = max(1, round(math.sqrt(len(points)) / abreast))
    rank_northwards = np.argsort(np.argsort(points.imag, kind="stable"))
    strip = rank_northwards * strips // len(points)
    along_strip = np.where(strip % 2, -points.real, points.real)
    return np.lexsort((along_strip, strip))


@inner
def distance(a: complex, b: complex) -> float:
    # `abs(b - a)` guards against overflow, which makes it several times slower.
    east = b.real - a.real
    north = b.imag - a.imag
    return math.sqrt(east * east + north * north)


@inner
def direction_to(a: complex, b: complex) -> complex:
    """The unit vector from a to b, or 0 if they are the same point."""
    return (b - a) * (1 / max(distance(a, b), _TINY_M))


@inner
def side(a: complex, b: complex, point: complex) -> float:
    """Positive left of the line from a to b, negative right of it, and exactly 0 at a and b."""
    return (b.real - a.real) * (point.imag - a.imag) - (b.imag - a.imag) * (point.real - a.real)


@inner
def segments_cross(a: complex, b: complex, c: complex, d: complex) -> bool:
    """Whether ab and cd cross at a point that is an end of neither."""
    return side(a, b, c) * side(a, b, d) < 0 and side(c, d, a) * side(c, d, b) < 0


@inner
def boxes_meet(one: Record, other: Record) -> bool:
    """A box is any record with the fields `west`, `south`, `east` and `north`."""
    # Here and below, `&` and `|` are quicker than `and` and `or`, because they do not branch.
    return (
        (one.west <= other.east)
        & (other.west <= one.east)
        & (one.south <= other.north)
        & (other.south <= one.north)
    )


@inner
def segment_meets_box(a: complex, b: complex, box: Record) -> bool:
    """Whether ab touches a box, by the separating axis test."""
    if (
        (max(a.real, b.real) < box.west)
        | (min(a.real, b.real) > box.east)
        | (max(a.imag, b.imag) < box.south)
        | (min(a.imag, b.imag) > box.north)
    ):
        return False
    # The last axis lies square to the segment. Along it, compare the offset of the box's centre
    # with half the box's width. Both are multiplied by the segment's length, which spares a root.
    centre = complex(box.west + box.east, box.south + box.north) * 0.5
    width_m2 = abs(b.real - a.real) * (box.north - box.south)
    width_m2 += abs(b.imag - a.imag) * (box.east - box.west)
    return abs(side(a, b, centre)) <= 0.5 * width_m2 + _ROUNDING_M2
