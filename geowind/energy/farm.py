"""The yield of a farm."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from geowind.energy.climate import Climate, LocalWind
from geowind.energy.exact.cases import cases_and_inflow, listed_cases, scaled_inflow
from geowind.energy.exact.flow import FarmFlow
from geowind.energy.exact.loop import Rotors, tabulate, wake_cone
from geowind.energy.turbulence import AmbientTurbulence, RoughnessTurbulence
from geowind.energy.wakes import WakeModel, wake_model
from geowind.errors import InputError
from geowind.flow.profile import density_at_hubs
from geowind.model.arrays import Floats
from geowind.model.design import Yield
from geowind.model.economics import HOURS_PER_YEAR
from geowind.model.layout import Layout
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindSeries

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
        weight = np.ones(len(series.time))
        sector_deg = self.climate.sector_deg
        cases, place = listed_cases(series.direction_deg, series.speed_mps, weight, sector_deg)
        flow = self._flow_of(layout)
        flow = replace(flow, inflow=scaled_inflow(flow.wind, cases), cases=cases)
        own = len(layout)
        parts_kw = [power_kw[:own].sum(axis=0).ravel() for _, power_kw, _ in flow.in_parts()]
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
        hub_m = np.array([kind.hub_height_m for kind in types])
        return density_at_hubs(self._elevation_m, xy, hub_m)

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
        cases, inflow = cases_and_inflow(self.climate, wind, kinds, curve_of, self.turn_deg)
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
            turn_rad=np.radians(wind.turn_deg.clip(-_MOST_TURN_DEG, _MOST_TURN_DEG), order="C"),
            casting=len(xy),
        )
        cone = wake_cone(self.model, radii_m, float(rotors.decay.max()))
        return FarmFlow(self.model, cone, rotors, inflow, tabulate(kinds), curve_of, cases, wind)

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


def _columns(xy: Floats) -> Floats:
    """Eastings and northings, each in one piece of memory."""
    return np.array(xy.T, dtype=np.float64, order="C")
