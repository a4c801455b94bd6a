"""The wind's turbulence before it meets a turbine, and in a farm. An intensity is a fraction."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from geowind.energy.climate import Climate, LocalWind
from geowind.energy.roses import sector_of
from geowind.errors import InputError
from geowind.flow.profile import ambient_turbulence
from geowind.model.arrays import Floats, Ints
from geowind.model.layout import Layout
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindCases, WindSeries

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


# The turbulence that fatigues each turbine, after Frandsen's model in IEC 61400-1.
#
# In each direction the nearest turbine within ten of its diameters adds to the ambient intensity.
# Nearness is counted in its own diameters too, so that a small turbine does not hide a large one.
# The effective intensity is the one that would do as much damage as all directions together.

BLADE_WOHLER_EXPONENT = 10
REFERENCE_SPEED_MPS = 15.0
REFERENCE_INTENSITIES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}

_REACH_DIAMETERS = 10
_STEPS = 900
_STEP_DEG = 360 / _STEPS
_STEPS_IN_A_WAKE = 54  # 21.6°.
_NEARLY_RATED = 0.99


class _Exposures(NamedTuple):
    """For what share of a sector's wind a turbine has a source as its nearest upwind."""

    turbine: Ints
    source: Ints
    sector: Ints
    diameters: Floats
    share: Floats


class EffectiveTurbulence:
    """That of a layout's turbines, among themselves and their neighbours."""

    def __init__(
        self,
        layout: Layout,
        climate: Climate,
        ambient: AmbientTurbulence,
        neighbours: Layout | None = None,
    ) -> None:
        self._layout = layout
        self._climate = climate
        self._ambient = ambient
        self._xy = np.vstack([layout.xy, neighbours.xy]) if neighbours else layout.xy
        self._types = (*layout.types, *(neighbours.types if neighbours else ()))
        hub_m = np.array([kind.hub_height_m for kind in layout.types], dtype=np.float64)
        self._hub_m = hub_m[:, None]
        self._wind = climate.at_hubs(layout.xy, hub_m)
        self._sector_of_step = sector_of((np.arange(_STEPS) + 0.5) * _STEP_DEG, climate.sector_deg)

    def at(self, speed_mps: float, wohler: float = BLADE_WOHLER_EXPONENT) -> Floats:
        """Each turbine's effective intensity when its own free wind has this speed."""
        return self.with_and_without_wakes(speed_mps, wohler)[0]

    def with_and_without_wakes(
        self, speed_mps: float, wohler: float = BLADE_WOHLER_EXPONENT
    ) -> tuple[Floats, Floats]:
        """That of `at`, and what each turbine would have if it stood alone."""
        ambient = self._ambient.representative(self._hub_m, self._wind, speed_mps)
        probability = self._sector_probability(speed_mps)
        found = self._exposures
        ct_of = {kind: float(kind.ct_at(np.array(speed_mps))) for kind in set(self._types)}
        root_ct = np.sqrt([ct_of[kind] for kind in self._types])[found.source]
        added = root_ct / (1.5 * root_ct + 0.8 * found.diameters)
        unwaked = ambient[found.turbine, found.sector]
        excess = np.hypot(unwaked, added) ** wohler - unwaked**wohler
        weight = probability[found.turbine, found.sector] * found.share
        ambient_damage = (probability * ambient**wohler).sum(axis=1)
        wake_damage = np.bincount(found.turbine, weight * excess, len(ambient_damage))
        return (ambient_damage + wake_damage) ** (1 / wohler), ambient_damage ** (1 / wohler)

    @property
    def mean_ambient(self) -> float:
        """The mean ambient intensity at the hubs, with each sector weighted by its wind."""
        mean = self._ambient.mean(self._hub_m, self._wind)
        return float(np.average(mean, weights=self._wind.share_mps + 1e-12))

    @property
    def closest_diameters(self) -> float:
        return float(self._exposures.diameters.min(initial=np.inf))

    def _sector_probability(self, speed_mps: float) -> Floats:
        """Where a wind of this speed comes from: (turbines, sectors), with rows that sum to 1."""
        roses = self._climate.roses_in(self._wind)
        if roses is None:
            by_sector = np.bincount(self._sector_of_step, self._step_weight)
            return np.tile(by_sector / by_sector.sum(), (len(self._layout), 1))
        # In logarithms, since at a calm site every sector's density may round to 0.
        scaled = speed_mps / roses.a_mps
        with np.errstate(divide="ignore"):
            logarithm = (
                np.log(roses.frequency * roses.k) + roses.k * np.log(scaled) - scaled**roses.k
            )
        density = np.exp(logarithm - logarithm.max(axis=1, keepdims=True))
        return np.asarray(density / density.sum(axis=1, keepdims=True))

    @cached_property
    def _step_weight(self) -> Floats:
        """A rose is even within its sectors. Listed cases blow from their own directions."""
        wind = self._climate.wind
        if not isinstance(wind, WindCases) or self._climate.fitted is not None:
            return np.ones(_STEPS)
        step = (wind.direction_deg % 360 // _STEP_DEG).astype(np.int64) % _STEPS
        return np.asarray(np.bincount(step, wind.probability, _STEPS), dtype=np.float64)

    @cached_property
    def _exposures(self) -> _Exposures:
        turbine, source, diameters, bearing_deg = self._near_pairs()
        first_step = np.rint(bearing_deg / _STEP_DEG).astype(np.int64) - _STEPS_IN_A_WAKE // 2
        steps = (first_step[:, None] + np.arange(_STEPS_IN_A_WAKE)) % _STEPS
        # The pairs run from near to far, so the first to cover a turbine's step is its nearest.
        _, nearest = np.unique(turbine[:, None] * _STEPS + steps, return_index=True)
        step = steps.ravel()[nearest]
        sectors = len(self._climate.sector_deg)
        keys = nearest // _STEPS_IN_A_WAKE * sectors + self._sector_of_step[step]
        keys, row = np.unique(keys, return_inverse=True)
        pair, sector = np.divmod(keys, sectors)
        in_sector = np.bincount(self._sector_of_step, self._step_weight, sectors)[sector]
        share = np.bincount(row, self._step_weight[step], len(keys)) / np.maximum(in_sector, 1e-30)
        return _Exposures(turbine[pair], source[pair], sector, diameters[pair], share)

    def _near_pairs(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Turbines and sources from near to far, with their distance and true bearing."""
        layout = self._layout
        diameter_m = np.array([kind.rotor_diameter_m for kind in self._types])
        source, turbine = shapely.STRtree(shapely.points(layout.xy)).query(
            shapely.points(self._xy), "dwithin", _REACH_DIAMETERS * diameter_m
        )
        east_m, north_m = (self._xy[source] - self._xy[turbine]).T
        distance_m = np.hypot(east_m, north_m)
        bearing_deg = np.degrees(np.arctan2(east_m, north_m))
        if layout.north_deg is not None:
            bearing_deg -= layout.north_deg[turbine]
        diameters = distance_m / diameter_m[source]
        order = np.argsort(diameters, kind="stable")
        order = order[diameters[order] > 0]
        return turbine[order], source[order], diameters[order], bearing_deg[order]


def class_limit(turbulence_class: str, speed_mps: Floats) -> Floats:
    """The intensity that a turbine of this class is designed for: the normal turbulence model."""
    return REFERENCE_INTENSITIES[turbulence_class] * (0.75 * speed_mps + 5.6) / speed_mps


def checked_range_mps(kind: TurbineType) -> tuple[float, float]:
    """From 0.6 times the rated speed to the cut-out speed."""
    rated_mps = kind.speed_mps[kind.power_kw >= _NEARLY_RATED * kind.power_kw.max()][0]
    return 0.6 * float(rated_mps), float(kind.speed_mps[kind.power_kw > 0][-1])
