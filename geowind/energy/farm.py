"""The yield of a farm."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from geowind.energy.ambient import AmbientTurbulence, RoughnessTurbulence
from geowind.energy.cases import FlowCases, listed_cases, rose_cases, whole_speeds
from geowind.energy.climate import Climate, LocalWind
from geowind.energy.exact.arrays import CurveTables, Inflow, Rotors, tabulate
from geowind.energy.exact.blocks import wake_cone
from geowind.energy.exact.flow import FarmFlow
from geowind.energy.roses import Weibull
from geowind.energy.wakes import WakeModel, wake_model
from geowind.errors import InputError
from geowind.flow.profile import density_at_hubs
from geowind.model.arrays import Floats, Ints
from geowind.model.design import Yield
from geowind.model.economics import HOURS_PER_YEAR
from geowind.model.layout import Layout
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindCases, WindSeries

GWH_PER_KW = HOURS_PER_YEAR / 1e6
"""A year's energy for each kW of mean power."""
_MOST_TURN_DEG = 30.0  # The kernel takes the turbines in the order of the regional wind.


class FarmEnergy:
    """Scores layouts in one climate, with one wake model and one set of fixed neighbours.

    With `thin_air_aloft`, the turbines' curves are corrected to the density at each layout's own
    mean altitude. `turn_deg` turns the evaluated directions, which shows whether a gain is owed to
    their steps.
    """

    def __init__(
        self,
        climate: Climate,
        *,
        wake: str = "jensen",
        wake_decay: float | None = None,
        turbulence: AmbientTurbulence | None = None,
        neighbours: Layout | None = None,
        thin_air_aloft: bool = False,
        turn_deg: float = 0.0,
    ) -> None:
        self.wake = wake
        takes_decay = not self.model.decay_is_turbulence
        if wake_decay is not None and not 0 < wake_decay <= 0.5:
            raise InputError(f"The wake decay is {wake_decay}. Give a value above 0, up to 0.5.")
        self.climate = climate
        self.wake_decay = wake_decay if takes_decay else None
        self.turbulence = turbulence or RoughnessTurbulence()
        self.neighbours = neighbours
        self.turn_deg = turn_deg
        self._elevation_m = climate.terrain.elevation_m if thin_air_aloft else None

    @property
    def model(self) -> WakeModel:
        """Only its name is kept, so that an unpickled copy finds the kernels of the original."""
        return wake_model(self.wake)

    def waked_gwh(self, xy: Floats, turbine_type: TurbineType) -> Floats:
        """Each turbine's yearly energy after wakes. This is the fast path, for searches."""
        flow = self.flow(xy, (turbine_type,) * len(xy))
        return flow.mean_kw()[: len(xy)] * GWH_PER_KW

    def evaluate(self, layout: Layout, *, moments: bool = False) -> Yield:
        """Gross and waked energy. `moments` adds what exact cable losses need, for O(n²) memory."""
        flow = self._flow_of(layout)
        own = len(layout)
        waked_kw, moments_mw2 = (
            flow.mean_kw_and_moments_mw2(own) if moments else (flow.mean_kw(), None)
        )
        return Yield(
            gross_gwh=flow.unwaked().mean_kw()[:own] * GWH_PER_KW,
            waked_gwh=waked_kw[:own] * GWH_PER_KW,
            mean_speed_mps=flow.wind.mean_speed_mps[:own],
            z0_m=flow.wind.mean_z0_m[:own],
            power_moments_mw2=moments_mw2,
        )

    def after_own_wakes_gwh(self, layout: Layout) -> Floats:
        """Each turbine's yearly energy if the neighbours cast no wakes."""
        own = len(layout)
        flow = self._flow_of(layout)
        alone = replace(flow, rotors=flow.rotors._replace(casting=own))
        return alone.mean_kw()[:own] * GWH_PER_KW

    def power_series_mw(self, layout: Layout, series: WindSeries) -> Floats:
        """The farm's power after wakes for each record of the series behind this climate."""
        cases, place = listed_cases(
            series.direction_deg,
            series.speed_mps,
            np.ones(len(series.time)),
            self.climate.sector_deg,
        )
        flow = self._flow_of(layout)
        flow = replace(flow, inflow=_scaled_inflow(flow.wind, cases), cases=cases)
        parts_kw = [power_kw[: len(layout)].sum(axis=0).ravel() for _, power_kw in flow.powers_kw()]
        return np.asarray(np.concatenate(parts_kw)[place] / 1000)

    def decay_in(self, hub_height_m: Floats | float, wind: LocalWind) -> Floats:
        """The wake decay by hub and sector: the one that was given, or else the model's own."""
        if self.wake_decay is None:
            return self.model.decay_at(self.turbulence.mean(hub_height_m, wind))
        return np.full(wind.z0_m.shape, float(self.wake_decay))

    def air_density(self, xy: Floats, types: Sequence[TurbineType]) -> float | None:
        """The density at these hubs, or None if the types' curves hold as they are."""
        if self._elevation_m is None:
            return None
        return density_at_hubs(
            self._elevation_m, xy, np.array([each.hub_height_m for each in types])
        )

    def flow(self, xy: Floats, types: Sequence[TurbineType]) -> FarmFlow:
        """The kernel's input for these turbines, followed by the neighbours."""
        density = self.air_density(xy, types)
        if self.neighbours is not None:
            xy = np.vstack([xy, self.neighbours.xy])
            types = (*types, *self.neighbours.types)
        if density is not None:
            types = [_in_air(kind, density) for kind in types]
        if not self.climate.uniform:
            return self._new_flow(xy, tuple(types))
        # In a uniform climate, one layout differs from the next only in its positions.
        flow = _flow_at_origin(self, tuple(types))
        x_m, y_m = _columns(xy)
        return replace(flow, rotors=flow.rotors._replace(x_m=x_m, y_m=y_m))

    def _new_flow(self, xy: Floats, types: tuple[TurbineType, ...]) -> FarmFlow:
        kinds = tuple(dict.fromkeys(types))
        number_of = {kind: number for number, kind in enumerate(kinds)}
        curve_of = np.array([number_of[kind] for kind in types], dtype=np.int64)
        radii_m = tuple(kind.rotor_diameter_m / 2 for kind in kinds)
        hub_m = np.array([kind.hub_height_m for kind in kinds], dtype=np.float64)[curve_of]
        wind = self.climate.at_hubs(xy, hub_m)
        cases, inflow = _cases_and_inflow(self.climate, wind, kinds, curve_of, self.turn_deg)
        # On flat ground of one roughness, a deficit is a fraction of the shaded turbine's own wind.
        of_shaded_wind = self.climate.uniform or self.model.takes_from_shaded_wind
        relative_speed = np.ones_like(wind.speed_up) if of_shaded_wind else inflow.speed_up
        if self.climate.uniform and len(kinds) == 1:
            inflow = inflow._replace(probability=inflow.probability[:1].copy())
        x_m, y_m = _columns(xy)
        rotors = Rotors(
            x_m=x_m,
            y_m=y_m,
            hub_m=hub_m,
            radius_m=np.array(radii_m, dtype=np.float64)[curve_of],
            north_rad=np.zeros(len(xy)),
            scale=np.ones(len(xy)),
            decay=np.ascontiguousarray(self.decay_in(hub_m[:, None], wind), np.float64),
            relative_speed=relative_speed,
            turn_rad=np.ascontiguousarray(
                np.radians(wind.turn_deg.clip(-_MOST_TURN_DEG, _MOST_TURN_DEG))
            ),
            casting=len(xy),
        )
        cone = wake_cone(self.model, radii_m, float(rotors.decay.max()))
        return FarmFlow(self.model, cone, rotors, inflow, _curves_of(kinds), curve_of, cases, wind)

    def _flow_of(self, layout: Layout) -> FarmFlow:
        """As `flow`, with each turbine's own north and scale where its layout gives them."""
        flow = self.flow(layout.xy, layout.types)
        north_rad = flow.rotors.north_rad.copy()
        scale = flow.rotors.scale.copy()
        first = 0
        for group in filter(None, (layout, self.neighbours)):
            end = first + len(group)
            if group.north_deg is not None and group.scale is not None:
                north_rad[first:end] = np.radians(group.north_deg)
                scale[first:end] = group.scale
            first = end
        return replace(flow, rotors=flow.rotors._replace(north_rad=north_rad, scale=scale))


@lru_cache(maxsize=16)
def _flow_at_origin(energy: FarmEnergy, types: tuple[TurbineType, ...]) -> FarmFlow:
    return energy._new_flow(np.zeros((len(types), 2)), types)


@lru_cache(maxsize=4096)
def _in_air(kind: TurbineType, density: float) -> TurbineType:
    """Kept, so that turbines of one type still share one table of curves."""
    return kind.at_air_density(density)


@lru_cache(maxsize=8)
def _curves_of(kinds: tuple[TurbineType, ...]) -> CurveTables:
    return tabulate(kinds)


def _columns(xy: Floats) -> Floats:
    """Eastings and northings, each in one piece of memory."""
    return np.array(xy.T, dtype=np.float64, order="C")


# The flow cases of a farm, and each turbine's free speed and probability in them.

# A speed that is passed for exp(-14) of the time, 26 s a year, is left out.
_RAREST_EXPONENT = 14.0


def _cases_and_inflow(
    climate: Climate,
    wind: LocalWind,
    kinds: tuple[TurbineType, ...],
    kind_of: Ints,
    turn_deg: float,
) -> tuple[FlowCases, Inflow]:
    """For turbines of the types `kinds[kind_of]`, whose hubs have this wind."""
    if wind.weibull is None:
        cases = _listed(climate, turn_deg)
        return cases, _scaled_inflow(wind, cases)
    if not climate.uniform:
        return _own_speeds(climate, wind.weibull, kinds, kind_of, turn_deg)
    # A rose is moved by its probabilities, so that its bins stay on whole speeds.
    speed_mps = whole_speeds(*kinds)
    cases = _rose(climate, speed_mps[0], speed_mps[-1], turn_deg)
    probability = wind.weibull.bin_probability(speed_mps)
    return cases, Inflow(np.ones_like(wind.speed_up), np.ascontiguousarray(probability))


def _scaled_inflow(wind: LocalWind, cases: FlowCases) -> Inflow:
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
    cases = _rose(climate, slowest_mps, fastest_mps, turn_deg)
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


@lru_cache(maxsize=8)
def _rose(climate: Climate, slowest_mps: float, fastest_mps: float, turn_deg: float) -> FlowCases:
    return rose_cases(climate.sector_deg, np.arange(slowest_mps, fastest_mps + 1.0), turn_deg)
