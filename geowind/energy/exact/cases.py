"""The flow cases that a farm is evaluated in, as rows of one direction and several speeds."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache

import numpy as np

from geowind.energy.climate import Climate, LocalWind
from geowind.energy.exact.loop import CaseRows, Inflow
from geowind.energy.roses import Weibull, sector_of
from geowind.model.arrays import Floats, Ints
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindCases

_MOST_SPEEDS_IN_A_ROW = 32
_MOST_CASES_IN_A_BLOCK = 256
_BLOCK_DEG = 8.0


@dataclass(frozen=True, eq=False)
class FlowCases:
    """Rows in rising direction. `speed_mps` and `weight` are (rows, speeds).

    For listed cases `weight` is the probability, and is 0 where it pads a row. For a rose it is the
    row's share of its sector, to be multiplied by each turbine's own Weibull probability.
    """

    direction_deg: Floats
    sector: Ints
    speed_mps: Floats
    weight: Floats

    @cached_property
    def block_edges(self) -> Ints:
        """The first row of each block of neighbouring directions, then the number of rows."""
        rows, speeds = self.speed_mps.shape
        fan = self.direction_deg // _BLOCK_DEG
        place_in_fan = np.arange(rows) - np.searchsorted(fan, fan)
        most_rows = max(1, _MOST_CASES_IN_A_BLOCK // speeds)
        firsts = np.flatnonzero(place_in_fan % most_rows == 0)
        return np.append(firsts, rows).astype(np.int64)

    @cached_property
    def most_in_a_block(self) -> int:
        return int(np.diff(self.block_edges).max()) * int(self.speed_mps.shape[1])

    @cached_property
    def for_kernel(self) -> CaseRows:
        direction_rad = np.radians(self.direction_deg)
        sine = np.sin(direction_rad)
        cosine = np.cos(direction_rad)
        return CaseRows(direction_rad, sine, cosine, self.sector, self.speed_mps, self.weight)

    def rows(self, chosen: slice) -> FlowCases:
        return FlowCases(*(getattr(self, field.name)[chosen] for field in fields(self)))


def whole_speeds(*types: TurbineType) -> Floats:
    """Every whole m/s at which any of these types runs."""
    slowest_mps = math.ceil(min(kind.speed_mps[0] for kind in types))
    fastest_mps = math.floor(max(kind.speed_mps[-1] for kind in types))
    return np.arange(slowest_mps, max(slowest_mps, fastest_mps) + 1.0)


@lru_cache(maxsize=8)
def _rose_cases(climate: Climate, least_mps: float, most_mps: float, turn_deg: float) -> FlowCases:
    """Every whole degree plus `turn_deg`, or the sectors' centres if they are finer than that."""
    sector_deg = climate.sector_deg
    direction_deg = np.arange(360.0)
    if len(np.unique(sector_of(direction_deg, sector_deg))) < len(sector_deg):
        direction_deg = np.sort(sector_deg)
    sector = sector_of(direction_deg, sector_deg).astype(np.int64)
    share = 1 / np.bincount(sector)[sector]
    speed_mps, weight = np.meshgrid(np.arange(least_mps, most_mps + 1.0), share)
    return FlowCases(direction_deg + turn_deg, sector, speed_mps, weight)


def listed_cases(
    direction_deg: Floats, speed_mps: Floats, probability: Floats, sector_deg: Floats
) -> tuple[FlowCases, Ints]:
    """Rows for a list of cases, and where each case stands in the flattened rows."""
    directions_deg, direction_of, counts = np.unique(
        direction_deg % 360, return_inverse=True, return_counts=True
    )
    # Each direction fills as many rows as it needs, and its last row is padded.
    width = min(math.ceil(counts.mean()), _MOST_SPEEDS_IN_A_ROW)
    rows = np.ceil(counts / width).astype(np.int64)
    padding = rows * width - counts
    padding_before = np.cumsum(padding) - padding
    order = np.argsort(direction_of, kind="stable")
    place = np.empty(len(order), dtype=np.int64)
    place[order] = np.arange(len(order)) + padding_before[direction_of[order]]

    row_speed_mps = np.zeros((rows.sum(), width))
    row_speed_mps.flat[place] = speed_mps
    row_weight = np.zeros_like(row_speed_mps)
    row_weight.flat[place] = probability
    row_deg = np.repeat(directions_deg, rows)
    sector = sector_of(row_deg, sector_deg).astype(np.int64)
    return FlowCases(row_deg, sector, row_speed_mps, row_weight), place


# The flow cases of a farm, and each turbine's free speed and probability in them.

# A speed that is passed for exp(-14) of the time, 26 s a year, is left out.
_RAREST_EXPONENT = 14.0


def cases_and_inflow(
    climate: Climate,
    wind: LocalWind,
    kinds: tuple[TurbineType, ...],
    kind_of: Ints,
    turn_deg: float,
) -> tuple[FlowCases, Inflow]:
    """For turbines of the types `kinds[kind_of]`, whose hubs have this wind."""
    if wind.weibull is None:
        cases = _listed(climate, turn_deg)
        return cases, scaled_inflow(wind, cases)
    if not climate.uniform:
        return _own_speeds(climate, wind.weibull, kinds, kind_of, turn_deg)
    # A rose is moved by its probabilities, so that its bins stay on whole speeds.
    speed_mps = whole_speeds(*kinds)
    cases = _rose_cases(climate, speed_mps[0], speed_mps[-1], turn_deg)
    probability = wind.weibull.bin_probability(speed_mps)
    return cases, Inflow(np.ones_like(wind.speed_up), np.ascontiguousarray(probability))


def scaled_inflow(wind: LocalWind, cases: FlowCases) -> Inflow:
    """Listed cases keep their own probabilities, and their speeds are scaled to each hub."""
    speeds = cases.speed_mps.shape[1]
    return Inflow(np.ascontiguousarray(wind.speed_up), np.ones((*wind.speed_up.shape, speeds)))


def _own_speeds(
    climate: Climate, roses: Weibull, kinds: tuple[TurbineType, ...], kind_of: Ints, turn_deg: float
) -> tuple[FlowCases, Inflow]:
    """Cases in the farm's mean speed, which each turbine meets in proportion to its own Weibull A.

    So a turbine on a crest has the thrust of its own, faster wind while it shades one below it.
    """
    mean_a_mps = roses.a_mps.mean(axis=0)
    speed_up = np.ascontiguousarray(roses.a_mps / mean_a_mps)
    running_mps = whole_speeds(*kinds)
    rarest_mps = (mean_a_mps * _RAREST_EXPONENT ** (1 / roses.k)).max()
    slowest_mps = math.floor(running_mps[0] / speed_up.max())
    fastest_mps = max(math.ceil(min(running_mps[-1] / speed_up.min(), rarest_mps)), slowest_mps)
    cases = _rose_cases(climate, slowest_mps, fastest_mps, turn_deg)
    case_mps = cases.speed_mps[0]
    in_farm_speeds = replace(roses, a_mps=roses.a_mps / speed_up)
    probability = in_farm_speeds.bin_probability(case_mps)

    # A turbine's speeds now miss the whole ones, and its bins meet the ends of its power curve at
    # random. They are weighted so that its gross energy is that of its own rose in whole speeds.
    own_probability = roses.bin_probability(running_mps)
    for number, kind in enumerate(kinds):
        these = kind_of == number
        wanted_kw = own_probability[these] @ kind.power_kw_at(running_mps)
        power_kw = kind.power_kw_at(speed_up[these][..., None] * case_mps)
        found_kw = (probability[these] * power_kw).sum(axis=-1)
        weight = np.divide(wanted_kw, found_kw, out=np.ones_like(found_kw), where=found_kw > 0)
        probability[these] *= weight[..., None]
    return cases, Inflow(speed_up, np.ascontiguousarray(probability))


@lru_cache(maxsize=8)
def _listed(climate: Climate, turn_deg: float) -> FlowCases:
    wind = climate.wind
    assert isinstance(wind, WindCases)
    turned_deg = wind.direction_deg + turn_deg
    return listed_cases(turned_deg, wind.speed_mps, wind.probability, climate.sector_deg)[0]
