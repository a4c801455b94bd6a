"""Wind climates. A direction is where the wind comes from, clockwise from true north."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from geowind.errors import InputError
from geowind.model.arrays import Floats, own_floats
from geowind.model.terrain import Terrain
from geowind.model.validity import require_not_negative, require_positive


@dataclass(frozen=True, eq=False)
class WindRose:
    """A Weibull distribution for each sector. A sector reaches halfway to its neighbours.

    `height_m` None means hub height, and `roughness_m` None the mean roughness of the site.
    `position` is the mast's place as its file states it, with no CRS: longitude and latitude, or
    easting and northing.
    """

    direction_deg: Floats
    frequency: Floats
    weibull_a: Floats
    weibull_k: Floats
    height_m: float | None = None
    roughness_m: float | None = None
    position: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        _check_weibull(self, "The wind rose", ())
        _check_place(self)


@dataclass(frozen=True, eq=False)
class WindCases:
    """Directions and speeds that are evaluated exactly as listed. Heights are as for a rose."""

    direction_deg: Floats
    speed_mps: Floats
    probability: Floats
    height_m: float | None = None
    roughness_m: float | None = None

    def __post_init__(self) -> None:
        own_floats(self, "The list of wind cases", "direction_deg", "speed_mps", "probability")
        shape = self.direction_deg.shape
        if len(shape) != 1 or not shape == self.speed_mps.shape == self.probability.shape:
            raise InputError("Each wind case needs one direction, one speed and one probability.")
        if not shape[0] or self.speed_mps.min() < 0 or self.probability.min() < 0:
            raise InputError("Wind cases need speeds and probabilities of 0 or more.")
        if not 0 < self.probability.sum() < 1.01:
            raise InputError(
                f"The wind cases' probabilities sum to {self.probability.sum():g}, not 1."
            )
        _check_place(self)


@dataclass(frozen=True, eq=False)
class WindAtlas:
    """A generalised climate: roses over flat ground, for rising roughnesses and heights.

    `frequency` is (roughnesses, sectors); the Weibull tables are (roughnesses, heights, sectors).
    """

    direction_deg: Floats
    roughnesses_m: Floats
    heights_m: Floats
    frequency: Floats
    weibull_a: Floats
    weibull_k: Floats

    def __post_init__(self) -> None:
        own_floats(self, "The wind atlas", "roughnesses_m", "heights_m")
        for levels in (self.roughnesses_m, self.heights_m):
            if not len(levels) or levels[0] <= 0 or (np.diff(levels) <= 0).any():
                raise InputError("A wind atlas needs rising roughnesses and heights above 0 m.")
        _check_weibull(self, "The wind atlas", (len(self.roughnesses_m), len(self.heights_m)))


@dataclass(frozen=True, eq=False)
class WindGrid:
    """A rose for each of many points, with the terrain's effects already in it.

    `xy` is (points, 2) and the tables are (points, sectors), all at `height_m`.
    """

    xy: Floats
    direction_deg: Floats
    frequency: Floats
    weibull_a: Floats
    weibull_k: Floats
    height_m: float

    def __post_init__(self) -> None:
        own_floats(self, "The wind resource grid", "xy")
        _check_weibull(self, "The wind resource grid", (len(self.xy),))
        require_positive("The height of the wind resource grid", self.height_m)


@dataclass(frozen=True, eq=False)
class WindSeries:
    """Valid records in time, and the rose fitted to them, which states height and roughness.

    `speed_sd_mps` is the standard deviation of the speed within each record, or NaN.
    """

    time: NDArray[np.datetime64]
    direction_deg: Floats
    speed_mps: Floats
    rose: WindRose
    speed_sd_mps: Floats | None = None

    def __post_init__(self) -> None:
        own_floats(self, "The wind time series", "direction_deg", "speed_mps")
        if not len(self.time) == len(self.direction_deg) == len(self.speed_mps):
            raise InputError("Each wind record needs one time, one direction and one speed.")


Wind: TypeAlias = WindRose | WindCases | WindAtlas | WindGrid | WindSeries


def holds_hills(wind: Wind | None, terrain: Terrain) -> bool:
    """Whether the wind's own grid, or a map of its speed, already allows for the hills."""
    return isinstance(wind, WindGrid) or terrain.mean_speed_mps is not None


def _check_place(wind: WindRose | WindCases) -> None:
    require_positive("The height of the wind", wind.height_m)
    require_not_negative("The roughness length where the wind was measured", wind.roughness_m)


def _check_weibull(
    wind: WindRose | WindAtlas | WindGrid, subject: str, leading: tuple[int, ...]
) -> None:
    """Check the tables, and scale each rose's frequencies to sum to 1."""
    own_floats(wind, subject, "direction_deg", "frequency", "weibull_a", "weibull_k")
    sectors = wind.direction_deg.size
    if not sectors or len(np.unique(wind.direction_deg % 360)) != sectors:
        raise InputError(f"{subject} needs one or more sectors, each with its own direction.")
    if wind.frequency.shape != (*leading[:1], sectors) or not (
        wind.weibull_a.shape == wind.weibull_k.shape == (*leading, sectors)
    ):
        raise InputError(f"{subject} needs a frequency and a Weibull A and k for each sector.")
    total = wind.frequency.sum(axis=-1, keepdims=True)
    if not total.size or wind.frequency.min() < 0 or total.min() <= 0:
        raise InputError(f"{subject} needs frequencies of 0 or more, and some above 0.")
    if wind.weibull_a.min() <= 0 or wind.weibull_k.min() <= 0:
        raise InputError(f"{subject} needs a Weibull A and k above 0 in every sector.")
    object.__setattr__(wind, "frequency", wind.frequency / total)
