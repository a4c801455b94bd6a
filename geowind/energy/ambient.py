"""The turbulence of the wind before it meets a turbine. An intensity is a fraction."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from geowind.energy.climate import LocalWind
from geowind.energy.roses import sector_of
from geowind.errors import InputError
from geowind.flow.profile import ambient_turbulence
from geowind.model.arrays import Floats
from geowind.model.wind import WindSeries

_LEAST_INTENSITY = 0.01
_MOST_INTENSITY = 0.5
_DEVIATIONS_TO_90_PER_CENT = 1.28


class AmbientTurbulence(ABC):
    """Each method takes some hubs' heights, as a column, and gives a table of (hubs, sectors)."""

    @abstractmethod
    def mean(self, hub_m: Floats | float, wind: LocalWind) -> Floats:
        """The mean intensity at the speeds where wakes cost power."""

    def representative(self, hub_m: Floats, wind: LocalWind, speed_mps: float) -> Floats:
        """The intensity that nine records in ten stay under, at this speed at the hub."""
        return self.mean(hub_m, wind)


class RoughnessTurbulence(AmbientTurbulence):
    """That of a neutral wind over the roughness which each hub feels. It has no spread."""

    def mean(self, hub_m: Floats | float, wind: LocalWind) -> Floats:
        return ambient_turbulence(hub_m, wind.z0_m)


@dataclass(frozen=True)
class GivenTurbulence(AmbientTurbulence):
    """One mean intensity and its standard deviation, for every hub, direction and speed."""

    intensity: float
    deviation: float = 0.0

    def __post_init__(self) -> None:
        if not _LEAST_INTENSITY <= self.intensity <= _MOST_INTENSITY:
            raise InputError(
                f"The turbulence is {self.intensity:g}. Give a fraction from {_LEAST_INTENSITY} to "
                f"{_MOST_INTENSITY}, such as 0.07 for 7%."
            )

    def mean(self, hub_m: Floats | float, wind: LocalWind) -> Floats:
        return np.full(wind.z0_m.shape, self.intensity)

    def representative(self, hub_m: Floats, wind: LocalWind, speed_mps: float) -> Floats:
        return np.full(wind.z0_m.shape, _ninetieth_centile(self.intensity, self.deviation))


def _ninetieth_centile(mean: Floats | float, deviation: Floats | float) -> Floats:
    return np.asarray(mean + _DEVIATIONS_TO_90_PER_CENT * deviation)


# Ambient turbulence from the standard deviations in a mast's records.
# The deviation in m/s is taken to be the same at every hub as at the mast. So where the wind is
# faster, higher up or on a hill, its intensity is lower.

_SLOWEST_MPS = 3.5
_WAKE_SPEEDS_MPS = (5, 12)
_FEWEST_IN_A_BIN = 10
_FEWEST_IN_A_SECTOR = 30
_FEWEST_BINS_FOR_A_SLOPE = 3


@dataclass(frozen=True, eq=False)
class MastTurbulence(AmbientTurbulence):
    """The mean and the spread of the deviations in bins of 1 m/s, times a factor for each sector.

    Above the last bin, the mean goes on rising by `slope` and the spread stays as it is.
    """

    speed_mps: Floats
    mean_mps: Floats
    spread_mps: Floats
    slope: float
    sector_factor: Floats
    intensity: float
    records: int

    def mean(self, hub_m: Floats | float, wind: LocalWind) -> Floats:
        at_hubs = self.intensity * self.sector_factor / wind.speed_up
        return np.clip(at_hubs, _LEAST_INTENSITY, _MOST_INTENSITY)

    def representative(self, hub_m: Floats, wind: LocalWind, speed_mps: float) -> Floats:
        at_mast_mps = speed_mps / wind.speed_up
        beyond_mps = np.maximum(at_mast_mps - self.speed_mps[-1], 0)
        in_bins_mps = _ninetieth_centile(self.mean_mps, self.spread_mps)
        deviation_mps = np.interp(at_mast_mps, self.speed_mps, in_bins_mps)
        deviation_mps += self.slope * beyond_mps
        return np.asarray(deviation_mps * self.sector_factor / speed_mps)


def mast_turbulence(series: WindSeries) -> MastTurbulence | None:
    """None if the series has too few deviations. A sector with few takes the mean of all."""
    if series.speed_sd_mps is None:
        return None
    usable = np.isfinite(series.speed_sd_mps) & (series.speed_mps >= _SLOWEST_MPS)
    whole_mps = np.rint(series.speed_mps).astype(np.int64)
    usable &= np.bincount(whole_mps, usable)[whole_mps] >= _FEWEST_IN_A_BIN
    speed_mps = series.speed_mps[usable]
    deviation_mps = series.speed_sd_mps[usable]
    _, speed_bin, counts = np.unique(whole_mps[usable], return_inverse=True, return_counts=True)
    if len(speed_mps) < _FEWEST_IN_A_SECTOR:
        return None

    def bin_means(values: Floats) -> Floats:
        return np.asarray(np.bincount(speed_bin, values) / counts)

    sectors = len(series.rose.direction_deg)
    sector = sector_of(series.direction_deg[usable], series.rose.direction_deg)
    found_mps = np.bincount(sector, deviation_mps, sectors)
    usual_mps = np.bincount(sector, bin_means(deviation_mps)[speed_bin], sectors)
    is_known = np.bincount(sector, minlength=sectors) >= _FEWEST_IN_A_SECTOR
    factor = np.divide(found_mps, usual_mps, out=np.ones(sectors), where=is_known)

    levelled_mps = deviation_mps / factor[sector]
    mean_mps = bin_means(levelled_mps)
    slowest_mps, fastest_mps = _WAKE_SPEEDS_MPS
    with_wakes = (speed_mps >= slowest_mps) & (speed_mps <= fastest_mps)
    intensities = levelled_mps / speed_mps
    slope = float(intensities.mean())
    if len(counts) >= _FEWEST_BINS_FOR_A_SLOPE:
        slope = max(float(np.polyfit(speed_mps, levelled_mps, 1)[0]), 0.0)
    return MastTurbulence(
        speed_mps=bin_means(speed_mps),
        mean_mps=mean_mps,
        spread_mps=np.sqrt(bin_means((levelled_mps - mean_mps[speed_bin]) ** 2)),
        slope=slope,
        sector_factor=factor,
        intensity=float(np.mean(intensities[with_wakes] if with_wakes.any() else intensities)),
        records=len(speed_mps),
    )
