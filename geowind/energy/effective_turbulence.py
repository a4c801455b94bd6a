"""The turbulence that fatigues each turbine, after Frandsen's model in IEC 61400-1.

In each direction the nearest turbine within ten of its diameters adds to the ambient intensity.
Nearness is counted in its own diameters too, so that a small turbine does not hide a large one.
The effective intensity is the one that would do as much damage as all directions together.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from geowind.energy.ambient import AmbientTurbulence
from geowind.energy.climate import Climate
from geowind.energy.roses import sector_of
from geowind.model.arrays import Floats, Ints
from geowind.model.layout import Layout
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindCases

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
