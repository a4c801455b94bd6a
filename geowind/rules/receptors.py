"""Noise and shadow flicker stay within each receptor's limits.

Neighbours and fixed turbines use up part of each limit. Where they break it by themselves, no
layout can mend that. The new turbines must then add no flicker there, and no noise to speak of.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from geowind.errors import some_of, warn
from geowind.impacts.flicker import DAYS, FlickerModel
from geowind.impacts.model import Exposure, ImpactModel, exposure_to
from geowind.impacts.noise import NoiseModel, energy_of
from geowind.impacts.places import Receptors, Sources
from geowind.model.arrays import Flags, Floats
from geowind.model.layout import Layout
from geowind.model.site import Site
from geowind.model.turbine import TurbineType
from geowind.rules.rule import Breach, ReceptorLimit, Restriction

NEGLIGIBLE_DB = 10.0
"""Noise this far below a limit adds at most 0.4 dB to a level that is over it."""
_MOST_TERRAIN_GAIN_DB = 3.5  # The UK guide's valley term, and a little to spare.
_ROUNDING = 1 - 1e-9
_NOISE_CELL_M = 25.0
_FLICKER_CELLS_A_ROTOR = 5


@dataclass(frozen=True, eq=False)
class ReceptorRule:
    """For up to `most` new turbines of one type. The fixed ones are the model's `given`."""

    impact_model: ImpactModel
    site: Site
    turbine_type: TurbineType
    most: int

    def restriction(self) -> Restriction:
        receptors = self.impact_model.receptors
        if receptors is None:
            return Restriction()
        has_limit = np.isfinite(
            [receptors.noise_limit_db, receptors.flicker_limit_h, receptors.flicker_limit_min]
        )
        if not has_limit.any():
            return Restriction()
        apart_m = shapely.STRtree(shapely.get_parts(self.site.buildable)).query_nearest(
            shapely.points(receptors.xy), return_distance=True, all_matches=False
        )[1]
        limits = []
        if noise := self.impact_model.noise:
            rows = has_limit[0]
            limits.append(self._noise_limit(noise, receptors.take(rows), apart_m[rows]))
        if flicker := self.impact_model.flicker:
            rows = has_limit[1:].any(axis=0) & (apart_m <= flicker.reach_m)
            limits.append(self._flicker_limit(flicker, receptors.take(rows)))
        return Restriction(limits=[limit for limit in limits if limit.ids])

    def breaches(self, layout: Layout) -> Iterator[Breach]:
        """Those that the new turbines cause or worsen."""
        impact_model = self.impact_model
        if impact_model.receptors is None or not len(layout):
            return
        new = self._sources(layout.xy)
        found = excesses(exposure_to(new.joined(impact_model.given), impact_model), impact_model)
        if not found:
            return
        existing = new.take(slice(0)).joined(impact_model.given)
        before = {
            (one.rule, one.id): one
            for one in excesses(exposure_to(existing, impact_model), impact_model)
        }
        for excess in found:
            earlier = before.get((excess.rule, excess.id))
            if earlier is None:
                is_ours = True
            elif excess.rule == "noise":
                added = energy_of(excess.value) - energy_of(earlier.value)
                is_ours = bool(added > energy_of(excess.limit - NEGLIGIBLE_DB) / _ROUNDING)
            else:
                is_ours = excess.value > earlier.value
            if is_ours:
                yield excess

    def _sources(self, xy: Floats) -> Sources:
        return self.impact_model.sources_at(xy, self.turbine_type)

    def _remembered_sources(self) -> Callable[[Floats], Sources]:
        """As `_sources`, for a search that asks about the same many positions for every limit."""
        last = self._sources(np.empty((0, 2)))

        def sources_at(xy: Floats) -> Sources:
            nonlocal last
            sources = last
            if not np.array_equal(xy, sources.xy):
                sources = last = self._sources(xy)
            return sources

        return sources_at

    @cached_property
    def _existing(self) -> Sources:
        """The fixed turbines and the neighbours."""
        impact_model = self.impact_model
        return (
            self._sources(np.empty((0, 2)))
            .joined(impact_model.given)
            .joined(impact_model.neighbours)
        )

    def _noise_limit(
        self, noise: NoiseModel, receptors: Receptors, apart_m: Floats
    ) -> ReceptorLimit:
        """It is counted in sound energy, and leaves out the receptors that can never bind."""
        limit = energy_of(receptors.noise_limit_db)
        left = limit - noise.energies(self._existing, receptors.places).sum(axis=0)
        headroom = _ROUNDING * np.where(left < 0, limit * energy_of(-NEGLIGIBLE_DB), left)
        may_bind = self.most * self._loudest(noise, apart_m) > headroom
        keep = f"keep {NEGLIGIBLE_DB:g} dB below it"
        _warn_of_spent(receptors, may_bind & (left < 0), "noise", keep)
        receptors = receptors.take(may_bind)
        places = receptors.places
        sources_at = self._remembered_sources()

        def total(xy: Floats) -> Floats:
            return np.asarray(noise.energies(self._sources(xy), places).sum(axis=0))

        def contribution(xy: Floats, row: int) -> Floats:
            return noise.energies(sources_at(xy), places[row : row + 1])[:, 0]

        return ReceptorLimit(
            "the noise limit",
            receptors.ids,
            headroom[may_bind],
            total,
            contribution,
            _NOISE_CELL_M,
        )

    def _loudest(self, noise: NoiseModel, apart_m: Floats) -> Floats:
        """The most that a turbine can add from each distance: with the ear level with its hub."""
        source = self._sources(np.zeros((1, 2)))
        ground_m = source.hubs[0, 2] - noise.height_m
        places = np.column_stack(np.broadcast_arrays(apart_m, 0.0, ground_m))
        on_the_flat = replace(noise, hills_m=None).energies(source, places)[0]
        return np.asarray(on_the_flat * energy_of(_MOST_TERRAIN_GAIN_DB))

    def _flicker_limit(self, flicker: FlickerModel, receptors: Receptors) -> ReceptorLimit:
        """It is counted in minutes.

        A daily limit has a row for each fortnight, as turbines shade a house in different weeks.
        """
        places = receptors.places
        daily = np.repeat(receptors.flicker_limit_min[:, None], PERIODS - 1, axis=1)
        limit = np.floor(np.column_stack([60 * receptors.flicker_limit_h, daily]))
        receptor_of, period_of = np.nonzero(np.isfinite(limit))
        has_daily = bool(period_of.any())
        existing = by_period(flicker.minutes_by_day(self._existing, places), daily=has_daily)
        is_spent = np.asarray((existing > limit).any(axis=1))
        _warn_of_spent(receptors, is_spent, "flicker", "add no flicker")
        headroom = np.maximum(limit - existing, 0)[receptor_of, period_of]

        def total(xy: Floats) -> Floats:
            minutes = flicker.minutes_by_day(self._sources(xy).joined(self._existing), places)
            return np.asarray(
                (by_period(minutes, daily=has_daily) - existing)[receptor_of, period_of]
            )

        def contribution(xy: Floats, row: int) -> Floats:
            return lone_minutes(
                flicker, self._sources(xy), places[receptor_of[row]], period_of[row]
            )

        cell_m = self.turbine_type.rotor_diameter_m / _FLICKER_CELLS_A_ROTOR
        centre_xy = np.reshape(self.site.buildable.bounds, (2, 2)).mean(axis=0)
        patterns = ShadowPatterns(flicker, centre_xy, cell_m, daily=has_daily)
        sources_at = self._remembered_sources()

        def estimate(xy: Floats, row: int) -> Floats:
            return patterns.minutes(sources_at(xy), places[receptor_of[row]], period_of[row])

        ids = [receptors.ids[row] for row in receptor_of]
        return ReceptorLimit(
            "the flicker limit", ids, headroom, total, contribution, cell_m, estimate
        )


_WORDING = {
    "noise": "{id} gets {value:.2f} dB(A) of noise, and its limit is {limit:g}",
    "flicker": "{id} gets {value:.2f} hours of shadow flicker a year, and its limit is {limit:g}",
    "flicker_daily": (
        "{id} gets {value:.0f} minutes of shadow flicker in a day, and its limit is {limit:g}"
    ),
}


def excesses(exposure: Exposure, impact_model: ImpactModel) -> list[Breach]:
    """Every limit that is passed, by rule, with the worst first."""
    receptors = impact_model.receptors
    if receptors is None:
        return []
    found = []
    for rule, values, limits in (
        ("noise", exposure.noise_db, receptors.noise_limit_db),
        ("flicker", exposure.flicker_h, receptors.flicker_limit_h),
        ("flicker_daily", exposure.flicker_max_min, receptors.flicker_limit_min),
    ):
        if values is None:
            continue
        over = np.flatnonzero(values > limits)
        for row in over[np.argsort((limits - values)[over], kind="stable")]:
            name = receptors.ids[row]
            value = float(values[row])
            limit = float(limits[row])
            text = _WORDING[rule].format(id=f"Receptor {name}", value=value, limit=limit)
            found.append(Breach(rule, name, value, limit, text))
    return found


def _warn_of_spent(receptors: Receptors, is_spent: Flags, subject: str, promise: str) -> None:
    if is_spent.any():
        warn(
            f"The fixed and neighbouring turbines break the {subject} limit by themselves at "
            f"{some_of(receptors.take(is_spent).ids)}. The new turbines {promise} there."
        )


# The flicker that one turbine casts on one house, from anywhere, looked up in a pattern.
#
# On gentle ground it depends only on the offset from the house to the tower. So the exact model is
# run once over a grid of offsets, for each of a few differences in level, and serves every house.
#
# Flicker is counted in minutes, for each of `PERIODS`: the total of the year, and then the most in
# a day of each fortnight.

_FORTNIGHTS = np.arange(0, DAYS - 1, 14)
"""The first day of each."""
PERIODS = 1 + len(_FORTNIGHTS)

_LEVELS_APART_M = 20.0
_GENTLE_RISE_M = 60.0
"""Over greater differences in level, hills may well hide the sun, which a pattern cannot know."""
_MOST_CELLS_A_SIDE = 300


def by_period(minutes_by_day: np.ndarray, *, daily: bool) -> Floats:
    """Rows of days as rows of periods. Without `daily`, the fortnights are left at 0."""
    periods = np.zeros((len(minutes_by_day), PERIODS))
    periods[:, 0] = minutes_by_day.sum(axis=1)
    if daily:
        periods[:, 1:] = np.maximum.reduceat(minutes_by_day, _FORTNIGHTS, axis=1)
    return periods


def lone_minutes(flicker: FlickerModel, sources: Sources, place: Floats, period: int) -> Floats:
    """From each source alone, by the exact model."""
    near = np.hypot(*(sources.xy - place[:2]).T) <= flicker.reach_m
    by_day = flicker.minutes_by_source(sources.take(near), place)
    minutes = np.zeros(len(sources))
    if period == 0:
        minutes[near] = by_day.sum(axis=1)
    else:
        minutes[near] = np.split(by_day, _FORTNIGHTS[1:], axis=1)[period - 1].max(axis=1)
    return minutes


class ShadowPatterns:
    """For turbines of one size, near `centre_xy`. Several threads may ask at once."""

    def __init__(
        self, flicker: FlickerModel, centre_xy: Floats, cell_m: float, *, daily: bool
    ) -> None:
        self._flicker = flicker
        self._centre_xy = centre_xy
        self._daily = daily
        self._cell_m = max(cell_m, 2 * flicker.reach_m / _MOST_CELLS_A_SIDE)
        self._cells_out = math.ceil(flicker.reach_m / self._cell_m) + 1
        self._patterns: dict[int, NDArray[np.float32]] = {}
        self._lock = threading.Lock()

    def minutes(self, sources: Sources, place: Floats, period: int) -> Floats:
        """As `lone_minutes`, but interpolated wherever the ground is gentle."""
        from scipy.ndimage import map_coordinates  # Slow to import, and few jobs need it.

        offset_m = sources.xy - place[:2]
        near = np.flatnonzero(np.einsum("ij,ij->i", offset_m, offset_m) <= self._flicker.reach_m**2)
        rise_m = sources.ground_m[near] - place[2]
        if not len(near) or np.abs(rise_m).max() > _GENTLE_RISE_M:
            return lone_minutes(self._flicker, sources, place, period)
        cells = offset_m[near].T / self._cell_m + self._cells_out
        levels = rise_m / _LEVELS_APART_M
        minutes = np.zeros(len(sources))
        for level in range(math.floor(levels.min()), math.ceil(levels.max()) + 1):
            weight = np.maximum(1 - np.abs(levels - level), 0)
            pattern = self._pattern(level, sources)[period]
            minutes[near] += weight * map_coordinates(pattern, cells, order=1)
        return minutes

    def _pattern(self, level: int, like: Sources) -> NDArray[np.float32]:
        """By period, cell to the east and cell to the north."""
        with self._lock:
            if level not in self._patterns:
                self._patterns[level] = self._new_pattern(level, like)
            return self._patterns[level]

    def _new_pattern(self, level: int, like: Sources) -> NDArray[np.float32]:
        steps_m = self._cell_m * np.arange(-self._cells_out, self._cells_out + 1)
        offset_m = np.stack(np.meshgrid(steps_m, steps_m, indexing="ij"), axis=-1).reshape(-1, 2)
        sources = Sources(
            self._centre_xy + offset_m,
            np.full(len(offset_m), level * _LEVELS_APART_M),
            np.full(len(offset_m), like.hub_height_m[0]),
            np.full(len(offset_m), like.rotor_diameter_m[0]),
        )
        # It reaches a little further, so that interpolating does not blunt the true edge.
        reach_m = self._flicker.reach_m + 1.5 * self._cell_m
        on_the_flat = replace(self._flicker, hills_m=None, reach_m=reach_m)
        by_day = on_the_flat.minutes_by_source(sources, np.append(self._centre_xy, 0.0))
        periods = by_period(by_day, daily=self._daily).astype(np.float32)
        return np.ascontiguousarray(periods.T).reshape(PERIODS, len(steps_m), len(steps_m))
