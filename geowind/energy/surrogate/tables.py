"""Builds the surrogate's tables from a climate, a wake model and a turbine type."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from geowind.energy.climate import Climate, LocalWind
from geowind.energy.exact.cases import whole_speeds
from geowind.energy.farm import FarmEnergy
from geowind.energy.roses import sector_of
from geowind.energy.surrogate.losses import (
    USUAL_DEFICIT,
    FrozenThrust,
    WindBins,
    bin_wind,
    fit_losses,
    freeze_thrust,
    tally,
)
from geowind.energy.surrogate.state import (
    DECAY,
    LOSS_FACTOR,
    Wakes,
    WakeState,
    WindField,
    reset,
    with_model,
)
from geowind.energy.wakes import WakeProfile
from geowind.kernels import simd
from geowind.kernels.raster import Raster, nodes_by_land, uniform_raster
from geowind.model.arrays import Floats
from geowind.model.layout import NO_TURBINES, Layout
from geowind.model.site import Area
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindCases, WindGrid

_HARD_EDGE_M = 0.01  # An edge must fade over some distance, since the kernel divides by it.
_BEARING_ERROR_RAD = 0.002  # That of the kernel's arc tangent.
_FEWEST_NEIGHBOURS = 100
_SAMPLED_SPEED_UPS = 64

_BLOCKS = 12
_FINE_BLOCKS = 18
_MOST_TURBINES_FOR_FINE_BLOCKS = 100

# The nodes at which a climate that varies over the land is worked out.
_FEWEST_NODES = 2000
_NODES_PER_TURBINE = 150
_MOST_NODES = 20_000
_MOST_CELLS_ACROSS = 1000

# Nominal times, which measure a search's effort the same way on every computer.
_TRIAL_S = 0.3e-6
_PAIR_S = 21e-9
_PAIR_AND_BLOCK_S = 1.5e-9
_CALL_S = 20e-6


class Surrogate:
    """The tables for up to `most` new turbines of one type on some land.

    `fixed` turbines belong to the farm but never move.
    """

    def __init__(
        self,
        energy: FarmEnergy,
        turbine_type: TurbineType,
        land: Area,
        most: int,
        fixed: Layout = NO_TURBINES,
    ) -> None:
        self._energy = energy
        self._model = energy.model.guide or energy.model
        self._type = turbine_type
        bins = bin_wind(energy.climate.typical, turbine_type, _blocks(self._model.profile, most))
        self._thrust = freeze_thrust(self._model, turbine_type, bins)

        most_neighbours = max(2 * most, _FEWEST_NEIGHBOURS)
        neighbours_xy, neighbours_types = _near_neighbours(energy, land, most_neighbours)
        self._unmoving_xy = np.vstack([neighbours_xy, fixed.xy])
        self._fixed_rows = slice(len(neighbours_xy), len(self._unmoving_xy))
        types = [*neighbours_types, *fixed.types, *[turbine_type] * most]
        self._radius_m = np.array([kind.rotor_diameter_m / 2 for kind in types])

        if energy.climate.uniform:
            nodes = _one_node(land)
        else:
            nodes = _nodes_over(land, _finest_cell_m(energy.climate, turbine_type), most)
        local, gross_kw = self._local_wind(nodes.xy, fixed, bins)
        gross_kw, fixed_gross_kw = np.split(gross_kw, [len(nodes.xy)])
        self.is_calm = not gross_kw.any()
        # What moving can gain where there are no wakes. It is never quite 0, being a scale.
        self._unevenness_kw = float(0.3 * gross_kw.std() + 1e-4 * gross_kw.mean() + 1e-9)

        self.wakes = self._tables(bins, local, nodes.field(land, gross_kw))
        state = self._empty_state()
        mixed_rotors = bool(np.ptp(self._radius_m[len(neighbours_xy) :]))
        self.wakes = with_model(self.wakes, state, self._model, mixed_rotors=mixed_rotors)
        self._fixed_kw = self._add_fixed(state, fixed_gross_kw, first_node=len(nodes.xy))
        self._fixed_state = state
        self._scratch = self._empty_state()

    def state_of(self, xy: Floats) -> WakeState:
        """A new state with these new turbines, for one search to move them in."""
        state = self._empty_state()
        self._reset(state, xy)
        return state

    def power_kw(self, xy: Floats) -> float:
        """The farm's mean power, with these new turbines. Only one thread may ask."""
        return self._reset(self._scratch, xy)

    def stake_kw(self, xy: Floats) -> float:
        """What a turbine of this layout stands to gain by moving: a scale for temperatures."""
        state = self.state_of(xy)
        lost_kw = float(state.lost_kw[state.first_new :].sum())
        return lost_kw / len(xy) + self._unevenness_kw

    def trial_s(self, turbines: int) -> float:
        """The nominal work of trying a turbine in one place."""
        pair_s = _PAIR_S + _PAIR_AND_BLOCK_S * len(self.wakes.heading)
        return _TRIAL_S + (turbines + len(self._unmoving_xy)) * pair_s

    def score_s(self, turbines: int) -> float:
        """The nominal work of `power_kw`."""
        return _CALL_S + turbines * self.trial_s(turbines // 2)

    def _reset(self, state: WakeState, xy: Floats) -> float:
        rows = self._fixed_rows
        if rows.start < rows.stop:
            state.node[rows] = self._fixed_state.node[rows]
            state.gross_kw[rows] = self._fixed_state.gross_kw[rows]
            state.squared_deficit[rows] = self._fixed_state.squared_deficit[rows]
            state.lost_kw[rows] = self._fixed_state.lost_kw[rows]
        return self._fixed_kw + float(reset(self.wakes, state, xy))

    def _add_fixed(self, state: WakeState, gross_kw: Floats, first_node: int) -> float:
        """Enter the fixed turbines, each in a wind of its own, and return their mean power."""
        power_kw = 0.0
        for turbine, row in enumerate(range(self._fixed_rows.start, self._fixed_rows.stop)):
            field = self.wakes.field._replace(
                gross_kw=uniform_raster(gross_kw[turbine]),
                node=np.full((1, 1), first_node + turbine, np.int32),
            )
            xy = self._unmoving_xy[row : row + 1]
            power_kw += reset(self.wakes._replace(field=field), state._replace(first_new=row), xy)
        return power_kw

    def _tables(self, bins: WindBins, local: simd.Singles, field: WindField) -> Wakes:
        model = self._model
        profile = model.profile
        ct = self._thrust.ct
        edge_m = self._type.rotor_diameter_m / 2 if profile.averaged_over_rotor else _HARD_EDGE_M
        # A sharp edge or a narrow wake is smeared over the angle that each direction stands for.
        is_smeared = profile.sharp_edged or profile.averaged_over_rotor
        blur = math.radians(bins.step_deg) / 2 if is_smeared else 0.0
        widest_start_m = self._starting_width_m().max() + _margin_m(profile)
        largest_decay = float(local[:, :, DECAY].max())
        bulge_m, growth = model.growth_bound(largest_decay, ct, np.unique(self._radius_m))
        return Wakes(
            worth_address=0,
            ct=ct,
            edge_m=float(edge_m),
            blur=blur,
            reach_m=float(profile.quick_reach_widths * (widest_start_m + bulge_m) + edge_m),
            widening=_widening(profile, growth, blur) + _BEARING_ERROR_RAD,
            heading=_headings(bins),
            loss_kw=fit_losses(self._thrust, bins),
            local=local,
            field=field,
        )

    def _starting_width_m(self) -> Floats:
        return np.asarray(self._radius_m * self._model.starting_width_radii(self._thrust.ct))

    def _empty_state(self) -> WakeState:
        profile = self._model.profile
        field = self.wakes.field
        blocks = len(self.wakes.heading)
        rows = len(self._radius_m)
        width_m = self._starting_width_m()
        neighbours_node = len(self.wakes.local) - 1

        def column(values: Floats | tuple[()] = ()) -> simd.Singles:
            """A value for each row, padded with zeros to whole vectors."""
            padded = simd.zeros(math.ceil(rows / simd.WIDTH)).reshape(-1)
            padded[: len(values)] = values
            return padded

        return WakeState(
            first_new=len(self._unmoving_xy),
            x_m=column(self._unmoving_xy[:, 0] - field.west_m),
            y_m=column(self._unmoving_xy[:, 1] - field.south_m),
            radius_m=column(self._radius_m),
            starting_width_m=column(width_m + _margin_m(profile)),
            strength_m2=column(profile.strength_m2(self._thrust.ct, self._radius_m, width_m)),
            node=np.full(rows, neighbours_node, dtype=np.int64),
            gross_kw=np.zeros(rows),
            squared_deficit=simd.zeros(rows, blocks),
            lost_kw=simd.zeros(rows, blocks),
            part=np.zeros(rows, np.int64),
            near_rows=np.zeros(1 + rows, np.int64),
            felt=simd.zeros(2, blocks),
            taken_kw=simd.zeros(2),
            meetings=np.zeros(1, np.int64),
            first_block=column(),
            last_block=column(),
            wrapped=np.arange(3 * blocks, dtype=np.int64) % blocks,
        )

    def _local_wind(
        self, node_xy: Floats, fixed: Layout, bins: WindBins
    ) -> tuple[simd.Singles, Floats]:
        """`Wakes.local`, and the gross power at each node and then of each fixed turbine."""
        climate = self._energy.climate
        parts = [self._wind_of(self._type, node_xy)]
        parts += [
            self._wind_of(kind, xy[None]) for kind, xy in zip(fixed.types, fixed.xy, strict=True)
        ]
        gross_kw, lost_kw, decay = map(np.vstack, zip(*parts, strict=True))
        on_land = slice(len(node_xy))
        loss_factor = lost_kw / lost_kw[on_land].mean(axis=0)

        sector = sector_of(bins.direction_deg, climate.sector_deg)
        local = simd.zeros(len(gross_kw) + 1, len(sector), 2)
        local[:-1, :, LOSS_FACTOR] = loss_factor.astype(np.float32)[:, sector]
        local[:-1, :, DECAY] = decay.astype(np.float32)[:, sector]
        local[-1, :, DECAY] = decay[on_land].mean(axis=0)[sector]
        return local, gross_kw.sum(axis=1)

    def _wind_of(self, kind: TurbineType, xy: Floats) -> tuple[Floats, Floats, Floats]:
        """By position and sector: the gross power, the loss to a usual wake, and the wake decay."""
        wind = self._energy.climate.at(xy, np.full(len(xy), kind.hub_height_m))
        thrust = replace(self._thrust, kind=kind)
        gross_kw, waked_kw = self._sector_kw(thrust, wind)
        lost_kw = np.maximum(gross_kw - waked_kw, 0) + 1e-6  # So that a calm sector can be divided.
        return gross_kw, lost_kw, self._energy.decay_in(kind.hub_height_m, wind)

    def _sector_kw(self, thrust: FrozenThrust, wind: LocalWind) -> list[Floats]:
        """Each sector's share of the mean power at each node: unwaked, and in a usual wake."""
        deficits = (0.0, USUAL_DEFICIT)
        if wind.weibull is not None:
            speed_mps = whole_speeds(thrust.kind)
            probability = wind.weibull.bin_probability(speed_mps)
            return [probability @ thrust.waked_kw(speed_mps, deficit) for deficit in deficits]
        climate = self._energy.climate
        assert isinstance(climate.wind, WindCases)
        sector = sector_of(climate.wind.direction_deg, climate.sector_deg)
        speed_mps, probability = tally(climate.wind, sector, len(climate.sector_deg))
        # Nodes are many, so the power is worked out for a few speed-ups and interpolated.
        sampled = np.linspace(wind.speed_up.min(), wind.speed_up.max(), _SAMPLED_SPEED_UPS)
        powers_kw = []
        for deficit in deficits:
            sampled_kw = probability @ thrust.waked_kw(np.outer(speed_mps, sampled), deficit)
            sectors = zip(wind.speed_up.T, sampled_kw, strict=True)
            by_sector = [np.interp(speed_up, sampled, power_kw) for speed_up, power_kw in sectors]
            powers_kw.append(np.column_stack(by_sector))
        return powers_kw


def _blocks(profile: WakeProfile, turbines: int) -> int:
    """Sharp-edged wakes repay finer directions, where the farm is small enough to converge."""
    if profile.sharp_edged and turbines <= _MOST_TURBINES_FOR_FINE_BLOCKS:
        return _FINE_BLOCKS
    return _BLOCKS


def _widening(profile: WakeProfile, growth: float, blur: float) -> float:
    """A sharp edge is smeared outwards. A smooth wake is only kept from being too narrow."""
    if profile.sharp_edged:
        return profile.quick_reach_widths * growth + blur
    return profile.quick_reach_widths * max(growth, blur)


def _margin_m(profile: WakeProfile) -> float:
    """Extra width, so that a hub just outside a wake is outside it in the exact model too."""
    all_or_nothing = profile.sharp_edged and not profile.averaged_over_rotor
    return 2 * _HARD_EDGE_M if all_or_nothing else 0.0


def _headings(bins: WindBins) -> simd.Singles:
    direction_rad = np.radians(bins.direction_deg)
    heading = simd.zeros(len(direction_rad), 2)
    heading[:, 0] = -np.sin(direction_rad)
    heading[:, 1] = -np.cos(direction_rad)
    return heading


def _near_neighbours(energy: FarmEnergy, land: Area, most: int) -> tuple[Floats, list[TurbineType]]:
    """The neighbours nearest the land. The wakes of the rest fall almost evenly on it."""
    neighbours = energy.neighbours
    if neighbours is None:
        return np.empty((0, 2)), []
    distance_m = shapely.distance(land.convex_hull, shapely.points(neighbours.xy))
    nearest = np.argsort(distance_m, kind="stable")[:most]
    return neighbours.xy[nearest], [neighbours.types[index] for index in nearest]


class _WindNodes(NamedTuple):
    """The nodes' positions, and the node nearest each cell. Only cells by the land have a node."""

    xy: Floats
    nearest: NDArray[np.int32]
    cell_m: float

    def field(self, land: Area, gross_kw: Floats) -> WindField:
        """The field for each node's unwaked mean power."""
        west_m, south_m, _, _ = land.bounds
        corner_m = -self.cell_m / 2
        raster = Raster(gross_kw[self.nearest], corner_m, corner_m, self.cell_m)
        return WindField(west_m, south_m, raster, self.nearest)


def _one_node(land: Area) -> _WindNodes:
    """For a wind that is the same everywhere."""
    return _WindNodes(np.array([land.bounds[:2]]), np.zeros((1, 1), np.int32), cell_m=1.0)


def _finest_cell_m(climate: Climate, kind: TurbineType) -> float:
    """Roughness alone changes the wind at a hub over hundreds of metres, and a crest over tens."""
    is_mapped = climate.terrain.mean_speed_mps is not None or isinstance(climate.wind, WindGrid)
    return kind.rotor_diameter_m * (0.25 if is_mapped or climate.flow.has_hills else 0.75)


def _nodes_over(land: Area, finest_cell_m: float, turbines: int) -> _WindNodes:
    west_m, south_m, east_m, north_m = land.bounds
    span_m = max(east_m - west_m, north_m - south_m)
    nodes = min(_MOST_NODES, _FEWEST_NODES + _NODES_PER_TURBINE * turbines)
    cell_m = max(
        math.sqrt(land.area / nodes),
        land.length / nodes,
        span_m / _MOST_CELLS_ACROSS,
        finest_cell_m,
    )
    columns_m = np.arange(west_m, east_m + cell_m, cell_m)
    rows_m = np.arange(south_m, north_m + cell_m, cell_m)
    xy, nearest = nodes_by_land(land, columns_m, rows_m, cell_m, edge_step_m=cell_m)
    return _WindNodes(xy, nearest, float(cell_m))
