"""What a job found."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from geowind.errors import InputError
from geowind.model import choices
from geowind.model.arrays import Floats
from geowind.model.civil import GridLine, Track
from geowind.model.economics import Appraisal
from geowind.model.layout import Layout
from geowind.model.network import Network
from geowind.model.validity import require_choice, require_not_negative


@dataclass(frozen=True, eq=False)
class Yield:
    """A year's energy, mean free wind speed at the hub and effective roughness, by turbine.

    `power_moments_mw2[i, j]` is the mean product of two turbines' powers, which sets cable losses.
    """

    gross_gwh: Floats
    waked_gwh: Floats
    mean_speed_mps: Floats
    z0_m: Floats
    power_moments_mw2: Floats | None = None

    def __post_init__(self) -> None:
        tables = (self.gross_gwh, self.waked_gwh, self.mean_speed_mps, self.z0_m)
        if len({len(table) for table in tables}) != 1:
            raise InputError("A yield needs one of each figure for each turbine.")
        if not np.isfinite(tables).all():
            raise InputError("A yield has a missing or infinite figure.")
        count = len(self.gross_gwh)
        if self.power_moments_mw2 is not None and self.power_moments_mw2.shape != (count, count):
            raise InputError("A yield needs a mean product of powers for each pair of turbines.")

    @property
    def waked_mwh(self) -> float:
        """The whole farm's."""
        return 1000 * float(self.waked_gwh.sum())

    @property
    def wake_loss(self) -> float:
        gross_gwh = float(self.gross_gwh.sum())
        return 1 - float(self.waked_gwh.sum()) / gross_gwh if gross_gwh else 0.0


@dataclass(frozen=True)
class Trace:
    """The best value of `objective` after each round of one stage of a search."""

    stage: str
    objective: str
    best: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Design:
    """Turbines, and whatever else the job worked out for them.

    `value` is that of `objective`: energy in GWh, lcoe per MWh, npv in money, or mosetti in cost
    per kW. `by_count` pairs each number of turbines tried with its best value. `sequential` is the
    design that a joint search started from. `tracks` and `grid_lines` are None unless the job asked
    for them.
    """

    layout: Layout
    energy: Yield | None = None
    network: Network | None = None
    appraisal: Appraisal | None = None
    objective: str | None = None
    value: float | None = None
    history: tuple[Trace, ...] = ()
    by_count: tuple[tuple[int, float], ...] = ()
    sequential: Design | None = None
    tracks: tuple[Track, ...] | None = None
    grid_lines: tuple[GridLine, ...] | None = None

    def __post_init__(self) -> None:
        if self.energy is not None and len(self.energy.waked_gwh) != len(self.layout):
            raise InputError("A design needs a yield for each of its turbines, or for none.")
        if self.objective is not None:
            require_choice("The objective", self.objective, choices.ALL_OBJECTIVES)


# The energy to expect once all losses are taken off, and the odds of exceeding some amount.

YEARS = (1, 10, 20)
PROBABILITIES = (0.5, 0.75, 0.9, 0.99)
HEADLINE_YEARS = 10
"""The period of the one P90 that stands for a farm."""


@dataclass(frozen=True)
class FurtherLoss:
    """A share of the energy that reaches it, besides wakes and the collector. A gain is below 0."""

    category: str
    fraction: float
    is_assumed: bool = False

    def __post_init__(self) -> None:
        if not -1 < self.fraction < 1:
            raise InputError(
                f"The loss {self.category!r} is {self.fraction:g}. Give a fraction below 1."
            )


def share_left(fractions: Iterable[float]) -> float:
    """Losses multiply, since each takes its share of what the others have left."""
    return math.prod((1 - fraction for fraction in fractions), start=1.0)


@dataclass(frozen=True)
class Uncertainty:
    """One standard deviation, as a share of the energy. One that `is_yearly` averages out."""

    source: str
    fraction: float
    is_yearly: bool = False
    is_assumed: bool = False

    def __post_init__(self) -> None:
        require_not_negative(f"The uncertainty of {self.source!r}", self.fraction)


@dataclass(frozen=True)
class Forecast:
    """`modelled_gwh` is a year's energy after wakes, and after the cables if the job has any.

    The energy is taken to be normally distributed, and its uncertainties to be independent.
    """

    modelled_gwh: float
    losses: tuple[FurtherLoss, ...]
    uncertainties: tuple[Uncertainty, ...]

    @property
    def p50_gwh(self) -> float:
        return self.modelled_gwh * share_left(loss.fraction for loss in self.losses)

    def deviation(self, years: int) -> float:
        """One standard deviation of the mean of so many years, as a share of P50."""
        variances = (
            part.fraction**2 / (years if part.is_yearly else 1) for part in self.uncertainties
        )
        return math.sqrt(sum(variances))

    def exceeded_gwh(self, probability: float, years: int) -> float:
        """What the mean of so many years exceeds with this probability: 0.9 gives P90."""
        shortfall = NormalDist().inv_cdf(probability) * self.deviation(years)
        return self.p50_gwh * max(1 - shortfall, 0.0)
