"""What every rule on a layout offers: a restriction for the searches, and a check of the result.

A rule is one class. The searches see only its `Restriction`, so the annealing, the population
searches and the packing all keep a new rule without being changed. Its `breaches` measure the
finished layout afresh, and share no code with a search.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely
from shapely import Geometry

from geowind.errors import InputError
from geowind.model.arrays import Floats
from geowind.model.layout import Layout
from geowind.model.site import Area

TOLERANCE_M = 0.01
"""A distance may fall this far short of its limit, for rounding."""


class NoRoomError(InputError):
    """The rules leave room for fewer turbines than are wanted."""


@dataclass(frozen=True)
class Breach:
    """One way in which a layout breaks a rule. `id` names the turbine or the receptor."""

    rule: str
    id: str
    value: float
    limit: float
    text: str


@dataclass(frozen=True, eq=False)
class ReceptorLimit:
    """Limits on a quantity that the turbines add up to at some receptors, such as sound.

    `name` completes the words "within ...". For each limit, `ids` names its receptor, and
    `headroom` is what the turbines to be placed may add. A receptor may have several limits.

    Both functions take positions of shape (n, 2), and answer in the unit of `headroom`. `total`
    is exactly what a layout adds to every limit. `contribution` is what a lone turbine at each
    position adds to one limit, and its sum over a layout is never less than the total. The searches
    interpolate it between points that are `cell_m` apart. A quicker `estimate` of it may stand in
    at those points.
    """

    name: str
    ids: Sequence[str]
    headroom: Floats
    total: Callable[[Floats], Floats]
    contribution: Callable[[Floats, int], Floats]
    cell_m: float = 25.0
    estimate: Callable[[Floats, int], Floats] | None = None


@dataclass(frozen=True, eq=False)
class Restriction:
    """A rule in the forms that a search can test for each move.

    Turbines stand `within` an area and off the `barred` ground. `spacing_metric` is a 2 by 2
    matrix that turns the offset between two turbines into a vector, which must be at least 1 long.
    """

    within: Area | None = None
    barred: Sequence[Geometry] = ()
    spacing_metric: Floats | None = None
    limits: Sequence[ReceptorLimit] = ()


class Rule(Protocol):
    def restriction(self) -> Restriction:
        """What a search must hold to, so that its layouts have no breach."""

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        """Every way in which a layout breaks this rule."""


def unit_circle(corners: int = 96) -> Floats:
    """The corners of a polygon whose sides touch the circle, so that it holds the whole of it."""
    angles = np.linspace(0, 2 * math.pi, corners, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)]) / math.cos(angles[1] / 2)


def discs(xy: Floats, radius_m: float) -> list[shapely.Geometry]:
    """A polygon that holds the circle round each point."""
    return list(shapely.polygons(xy[:, None] + radius_m * unit_circle()))
