"""What the searches for a layout are told, and what they return."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from geowind.model.arrays import Floats

STAGE = "Placing turbines"
FINALISTS = 4
"""How many of a search's best layouts are scored exactly."""


@dataclass(frozen=True, eq=False)
class Merit:
    """How a search over genes ranks a layout, from its positions, mean power and extra genes.

    `start` holds the extra genes' first values, and `work_s` is the nominal work of a call.
    """

    of: Callable[[Floats, float, Floats], float]
    start: Floats = field(default_factory=lambda: np.empty(0))
    work_s: float = 0.0


MOST_POWER = Merit(lambda xy, power_kw, extra: power_kw)


@dataclass(frozen=True, eq=False)
class Placement:
    """A layout. On a lattice it has `genes`, and `crossings` are all the places that it may use.

    `extra` holds the genes that its merit asked for.
    """

    xy: Floats
    genes: Floats | None = None
    crossings: Floats | None = None
    extra: Floats = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Layouts to be scored exactly, the most promising first, and the merit after each round."""

    placements: list[Placement]
    trace: list[float]
