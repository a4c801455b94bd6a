"""The wind at each hub, from any kind of climate.

In each sector it is the regional wind over flat ground, times the factors of the roughness
changes and the hills. A measured wind is first divided by the same factors at the place of its
mast.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geowind.energy.roses import Weibull, from_atlas, from_grid, sector_of
from geowind.flow.hills import HillEffect
from geowind.flow.profile import shear, speed_ratio, stability_gain
from geowind.flow.roughness import RoughnessEffect
from geowind.flow.terrain import TerrainFlow, mapped_roughness_m
from geowind.model.arrays import Floats
from geowind.model.terrain import WATER_ROUGHNESS_M, Terrain
from geowind.model.wind import (
    Wind,
    WindAtlas,
    WindCases,
    WindGrid,
    WindRose,
    WindSeries,
    holds_hills,
)

_TWELVE_SECTORS_DEG = np.arange(0, 360, 30, dtype=np.float64)
_MOST_DISTINCT_DIRECTIONS = 72  # In a finer list, no one direction stands out.
_SLOWEST_MEAN_MPS = 0.01


@dataclass(frozen=True, eq=False)
class LocalWind:
    """The wind at some hubs, by position and sector.

    `z0_m` is the roughness that a hub feels. `speed_up` multiplies listed speeds. `weibull`, which
    listed cases lack, already includes it. `turn_deg` is clockwise from the regional direction.
    `share_mps` is each sector's part of the mean speed.
    """

    z0_m: Floats
    speed_up: Floats
    turn_deg: Floats
    share_mps: Floats
    weibull: Weibull | None

    @property
    def mean_speed_mps(self) -> Floats:
        return np.asarray(self.share_mps.sum(axis=1))

    @property
    def mean_z0_m(self) -> Floats:
        """Each position's geometric mean over the sectors."""
        return np.asarray(np.exp(np.log(self.z0_m).mean(axis=1)))

    def scaled(self, factor: Floats) -> LocalWind:
        weibull = self.weibull
        if weibull is not None:
            weibull = replace(weibull, a_mps=weibull.a_mps * factor)
        speed_up = self.speed_up * factor
        return replace(self, speed_up=speed_up, share_mps=self.share_mps * factor, weibull=weibull)


class Climate:
    """A wind climate over a terrain. `reference_xy` samples the site.

    Wind that states no height is taken to be at `hub_height_m`. Measured wind with no `mast_xy` is
    taken to be that of the site's average place. `flow` is the model for hills, which is never
    applied to a wind that holds them already.
    """

    def __init__(
        self,
        wind: Wind,
        terrain: Terrain,
        *,
        hub_height_m: float,
        reference_xy: Floats,
        flow: str = "none",
        mast_xy: Floats | None = None,
    ) -> None:
        self.fitted = wind.rose if isinstance(wind, WindSeries) else None
        source = _cases_of(wind) if isinstance(wind, WindSeries) else wind
        if not isinstance(source, WindCases):
            self.sector_deg = np.asarray(source.direction_deg % 360)
        else:
            self.sector_deg = self.fitted.direction_deg if self.fitted else _TWELVE_SECTORS_DEG
        self.terrain = terrain
        self.hub_height_m = hub_height_m
        self.reference_xy = reference_xy
        self.holds_hills = holds_hills(wind, terrain)
        self.flow_model = "none" if self.holds_hills else flow
        self.flow = TerrainFlow(terrain, self.sector_deg, self.flow_model, reference_xy)
        self.mast_xy = mast_xy if isinstance(source, WindRose | WindCases) else None
        if isinstance(source, WindRose | WindCases):
            source = replace(source, height_m=source.height_m or hub_height_m)
        self.wind: WindRose | WindCases | WindAtlas | WindGrid = source
        self._last_hubs: tuple[bytes, LocalWind] | None = None

    @property
    def uniform(self) -> bool:
        """Whether hubs of one height all have the same wind."""
        flat_and_even = self.flow.single_z0_m is not None and not self.flow.has_hills
        return flat_and_even and not self.holds_hills

    @property
    def hills_are_relative(self) -> bool:
        """Whether the hills only compare places, because the wind's own place is not known."""
        is_measured = isinstance(self.wind, WindRose | WindCases)
        return self.flow.has_hills and is_measured and self.mast_xy is None

    @cached_property
    def typical(self) -> WindRose | WindCases:
        """One climate for the whole site, at hub height.

        For a time series it is the fitted rose. Records often keep to steps of 10°, and a search
        that saw those would line turbines up between them.
        """
        local = self.at(self.reference_xy, np.full(len(self.reference_xy), self.hub_height_m))
        if local.weibull is not None:
            frequency = local.weibull.frequency.mean(axis=0)
            a_mps = local.weibull.a_mps.mean(axis=0)
            k = local.weibull.k.mean(axis=0)
            return WindRose(self.sector_deg, frequency, a_mps, k, self.hub_height_m)
        if self.fitted is not None:
            a_mps = self.fitted.weibull_a * local.speed_up.mean(axis=0)
            return replace(self.fitted, weibull_a=a_mps, height_m=self.hub_height_m)
        assert isinstance(self.wind, WindCases)
        speed_mps = self.wind.speed_mps * local.speed_up.mean()
        return replace(self.wind, speed_mps=speed_mps, height_m=self.hub_height_m)

    @cached_property
    def prevailing_deg(self) -> float:
        """The direction of the most frequent wind: a sector's centre, or a listed direction."""
        wind = self.typical
        if isinstance(wind, WindRose):
            return float(wind.direction_deg[wind.frequency.argmax()])
        directions, which = np.unique(np.asarray(wind.direction_deg % 360), return_inverse=True)
        if len(directions) > _MOST_DISTINCT_DIRECTIONS:
            directions = self.sector_deg
            which = sector_of(wind.direction_deg, self.sector_deg)
        return float(directions[np.bincount(which, wind.probability).argmax()])

    def at(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        """The wind at positions of shape (n, 2), each with its own hub height."""
        return self.with_relief(self.without_relief(xy, hub_height_m), xy, hub_height_m)

    def roses_in(self, wind: LocalWind) -> Weibull | None:
        """That wind's own roses, or for a time series its fitted one. Listed cases have none."""
        if wind.weibull is not None or self.fitted is None:
            return wind.weibull
        return _everywhere(self.fitted, wind.speed_up)

    def at_hubs(self, xy: Floats, hub_height_m: Floats) -> LocalWind:
        """As `at`. The last answer is kept, since a layout's yield and turbulence both need it."""
        hubs = np.column_stack([xy, hub_height_m]).tobytes()
        last = self._last_hubs  # Read once, since another thread may replace it.
        if last is None or last[0] != hubs:
            last = self._last_hubs = (hubs, self.at(xy, hub_height_m))
        return last[1]

    def without_relief(self, xy: Floats, height_m: Floats) -> LocalWind:
        """The wind if the ground were flat. It changes only slowly from place to place."""
        roughness = self.flow.roughness_at(xy, height_m)
        wind = self.wind
        heights_m = height_m[:, None]
        ones = np.ones_like(roughness.speed_up)
        weibull: Weibull | None
        if isinstance(wind, WindAtlas):
            weibull = from_atlas(wind, heights_m, roughness.regional_z0_m)
            share_mps = weibull.share_of_moment(1)
            speed_up = roughness.speed_up
        elif isinstance(wind, WindGrid):  # It holds the roughness already.
            weibull = from_grid(wind, xy, heights_m, roughness.felt_z0_m)
            share_mps = weibull.share_of_moment(1)
            speed_up = ones
        else:
            weibull = _everywhere(wind, ones) if isinstance(wind, WindRose) else None
            share_mps = ones * self._measured_share_mps
            speed_up = self._from_mast(heights_m, roughness)
        local = LocalWind(roughness.felt_z0_m, ones, np.zeros_like(ones), share_mps, weibull)
        return local.scaled(speed_up)

    def with_relief(self, flat: LocalWind, xy: Floats, height_m: Floats) -> LocalWind:
        """That wind with the effect of the hills, from the speed map or else the flow model."""
        speed_map = self.terrain.mean_speed_mps
        if speed_map is not None:
            map_height_m = self.terrain.mean_speed_height_m or self.hub_height_m
            mean_mps = speed_map.at(xy) * shear(map_height_m, height_m, flat.mean_z0_m)
            scale = np.maximum(mean_mps, _SLOWEST_MEAN_MPS) / flat.mean_speed_mps
            return flat.scaled(scale[:, None])
        if not self.flow.has_hills:
            return flat
        hills = self.flow.hills_at(xy, height_m)
        local = flat.scaled(hills.speed_up / self._source_hills.speed_up)
        return replace(local, turn_deg=hills.turn_deg - self._source_hills.turn_deg)

    @cached_property
    def source_z0_m(self) -> float:
        """The roughness that a measured wind is taken to have blown over, as one length."""
        return _geometric_mean(self._source_roughness.regional_z0_m)

    def stability_ratio(self, height_m: Floats, z0_m: Floats) -> Floats:
        """What stable nights add to the log law, between a known mast and hubs over this ground.

        The gain was fitted together with the flow models, so a level plain of one roughness has
        none. It comes in gradually, so that one bump in a DEM changes nothing.
        """
        if self.mast_xy is None:
            return np.ones(1)
        assert isinstance(self.wind, WindRose | WindCases) and self.wind.height_m is not None
        at_mast = stability_gain(self.wind.height_m, self._source_roughness.regional_z0_m)
        return np.asarray((stability_gain(height_m, z0_m) / at_mast) ** self.flow.unevenness)

    @cached_property
    def mast_is_on_roughness_map(self) -> bool:
        if self.mast_xy is None:
            return False
        return bool(mapped_roughness_m(self.terrain, self.mast_xy[None])[0] > 0)

    def _from_mast(self, height_m: Floats, roughness: RoughnessEffect) -> Floats:
        """The speed at each hub over the measured speed, hills aside."""
        assert isinstance(self.wind, WindRose | WindCases) and self.wind.height_m is not None
        mast_m = self.wind.height_m
        source = self._source_roughness
        z0_m = roughness.regional_z0_m
        mean_mps = max(float(self._measured_share_mps.sum()), 1.0)
        ratio = speed_ratio(mean_mps, mast_m, source.regional_z0_m, height_m, z0_m)
        ratio *= roughness.speed_up / source.speed_up
        ratio *= self.stability_ratio(height_m, z0_m)
        return np.round(ratio, 12)  # So that wind listed at the cut-out speed stays exactly there.

    @cached_property
    def _measured_share_mps(self) -> Floats:
        """Each sector's part of the measured mean speed."""
        wind = self.wind
        if isinstance(wind, WindRose):
            return _everywhere(wind, np.ones(1)).share_of_moment(1)
        assert isinstance(wind, WindCases)
        sector = sector_of(wind.direction_deg, self.sector_deg)
        shares = np.bincount(sector, wind.probability * wind.speed_mps, len(self.sector_deg))
        return np.asarray(shares, dtype=np.float64)

    @cached_property
    def _source_roughness(self) -> RoughnessEffect:
        """Where the wind was measured: the map at its mast, or as it states, or the average."""
        assert isinstance(self.wind, WindRose | WindCases) and self.wind.height_m is not None
        z0_m = self.wind.roughness_m
        speed_up = 1.0
        if z0_m is None or self.mast_is_on_roughness_map:
            xy = self.reference_xy if self.mast_xy is None else self.mast_xy[None]
            effect = self.flow.roughness_at(xy, np.full(len(xy), self.wind.height_m))
            if self.mast_xy is not None:
                return effect
            z0_m = _geometric_mean(effect.regional_z0_m)
            speed_up = float(effect.speed_up.mean())
        regional_z0_m = np.full((1, 1), max(z0_m, WATER_ROUGHNESS_M))
        return RoughnessEffect(regional_z0_m, np.full((1, 1), speed_up), regional_z0_m)

    @cached_property
    def _source_hills(self) -> HillEffect:
        """What the hills had already done to the wind that was given, in each sector."""
        if isinstance(self.wind, WindAtlas):
            return HillEffect(np.ones((1, 1)), np.zeros((1, 1)))
        if self.mast_xy is not None:
            return self.flow.hills_at(self.mast_xy[None], np.array([self.wind.height_m]))
        heights_m = np.full(len(self.reference_xy), self.hub_height_m)
        site = self.flow.hills_at(self.reference_xy, heights_m)
        return HillEffect(site.speed_up.mean(axis=0)[None], site.turn_deg.mean(axis=0)[None])


def _everywhere(rose: WindRose, speed_up: Floats) -> Weibull:
    """One rose at each position, with its speeds multiplied."""
    ones = np.ones_like(speed_up)
    return Weibull(ones * rose.frequency, speed_up * rose.weibull_a, ones * rose.weibull_k)


def _geometric_mean(values: Floats) -> float:
    """Equal values give exactly that value."""
    return float(values.flat[0] * np.exp(np.log(values / values.flat[0]).mean()))


# A time series as the wind cases that its yield is worked out from.
# A Weibull fit can miss the energy of its records by far, so the records themselves are used.

_MOST_SINGLE_RECORDS = 2000
_SPEED_BIN_MPS = 0.5


def _cases_of(series: WindSeries) -> WindCases:
    """Each record, or for a long series their mean speed in each whole degree and narrow bin."""
    direction_deg = series.direction_deg
    speed_mps = series.speed_mps
    records = np.ones(len(speed_mps))
    if len(speed_mps) > _MOST_SINGLE_RECORDS:
        whole_deg = np.rint(direction_deg).astype(np.int64) % 360
        # A bin ends on a whole speed and includes it, as a power curve includes its cut-out speed.
        speed_bin = np.ceil(speed_mps / _SPEED_BIN_MPS).astype(np.int64)
        keys, case = np.unique(360 * speed_bin + whole_deg, return_inverse=True)
        records = np.bincount(case).astype(np.float64)
        direction_deg = (keys % 360).astype(np.float64)
        speed_mps = np.bincount(case, speed_mps) / records
    probability = records / records.sum()
    rose = series.rose
    return WindCases(direction_deg, speed_mps, probability, rose.height_m, rose.roughness_m)
