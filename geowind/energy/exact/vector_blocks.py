"""The kernel for a model in single precision. It is compiled whole for each such model."""

from __future__ import annotations

import math

import numpy as np

from geowind.energy.curves import CurveTables, read_curves
from geowind.energy.exact.arrays import CaseRows, Inflow, Rotors, WakeCone, WorkingArrays
from geowind.energy.exact.blocks import enter_power, free_wind
from geowind.energy.exact.pairs import fan_between, find_sources, sort_downwind
from geowind.energy.exact.vectors import Lanes, VectorWakes, add_wake, cast_wake, total_deficit
from geowind.energy.wakes import WakeModel
from geowind.kernels import simd
from geowind.kernels.compile import array_kernel
from geowind.kernels.formulas import formula
from geowind.kernels.simd import WIDTH, Singles
from geowind.model.arrays import Floats, Ints


@array_kernel
def run_vector_blocks(
    model: WakeModel,
    cone: WakeCone,
    rotors: Rotors,
    inflow: Inflow,
    curves: CurveTables,
    curve_of: Ints,
    rows: CaseRows,
    edges: Ints,
    arrays: tuple[VectorWakes, Lanes],
    work: WorkingArrays,
    mean_kw: Floats,
    each_kw: Floats,
) -> None:
    """As `run_blocks`."""
    wakes, lanes = arrays
    speeds = rows.speed_mps.shape[1]
    winds_differ = len(inflow.probability) > 1
    for number in range(len(edges) - 1):
        first = edges[number]
        end = edges[number + 1]
        cases = (end - first) * speeds
        vectors = (cases + WIDTH - 1) // WIDTH
        fan = fan_between(rows.direction_rad[first], rows.direction_rad[end - 1])
        middle_sector = rows.sector[(first + end) // 2]
        sort_downwind(rotors, fan.middle_rad, work)
        _begin_block(rows, first, end, wakes, lanes)
        for rank in range(len(work.order)):
            turbine = work.order[rank]
            if winds_differ or rank == 0:
                free_wind(inflow, turbine if winds_differ else 0, rows, first, end, work)
            lean_rad = rotors.north_rad[turbine] + rotors.turn_rad[turbine, middle_sector]
            count = find_sources(rotors, turbine, lean_rad, cone, fan, work)
            _by_sector(rotors.relative_speed, turbine, rows, first, end, lanes.wind)
            _feel_wakes(model, rotors, turbine, lean_rad, work, count, vectors, wakes, lanes)
            for case in range(cases):
                work.waked_mps[case] = work.free_mps[case] * (1.0 - lanes.deficit[case])
            read_curves(curves, curve_of[turbine], work.waked_mps, cases, work.power_kw, work.ct)
            if turbine < rotors.casting:
                for case in range(cases):
                    lanes.ct[case] = work.ct[case]
                _by_sector(rotors.decay, turbine, rows, first, end, lanes.ambient_decay)
                cast_wake(model, turbine, rotors.radius_m[turbine], vectors, lanes, wakes)
            mean_kw[number, turbine] = enter_power(work, turbine, first * speeds, cases, each_kw)


@formula
def _begin_block(rows: CaseRows, first: int, end: int, wakes: VectorWakes, lanes: Lanes) -> None:
    """Give each lane its direction. The padding is reset, so that no earlier block shows in it."""
    speeds = rows.speed_mps.shape[1]
    for lane in range(len(lanes.sine)):
        row = first + lane // speeds
        lanes.sine[lane] = rows.sine[row] if row < end else 0.0
        lanes.cosine[lane] = rows.cosine[row] if row < end else 0.0
        lanes.ct[lane] = 0.5
        lanes.ambient_decay[lane] = 0.5
        lanes.wind[lane] = 0.5
    for turbine in range(len(wakes.is_cast)):
        wakes.is_cast[turbine] = False


@formula
def _by_sector(
    table: Floats, turbine: int, rows: CaseRows, first: int, end: int, lanes: Singles
) -> None:
    """Fill in each case's value from a table of (turbines, sectors).

    A row's lanes are always alike, and on flat ground they hold the right value already.
    """
    speeds = np.uint64(rows.speed_mps.shape[1])
    lane = np.uint64(0)
    for row in range(np.uint64(first), np.uint64(end)):
        value = np.float32(table[turbine, np.uint64(rows.sector[row])])
        if lanes[lane] != value:
            for speed in range(speeds):
                lanes[lane + speed] = value
        lane += speeds


@formula
def _feel_wakes(
    model: WakeModel,
    rotors: Rotors,
    target: int,
    lean_rad: float,
    work: WorkingArrays,
    source_count: int,
    vectors: int,
    wakes: VectorWakes,
    lanes: Lanes,
) -> None:
    """Fill in the target's deficit and added turbulence, from the sources in `work`."""
    for vector in range(vectors):
        simd.store(lanes.deficit, vector, simd.broadcast(0.0))
        simd.store(lanes.added_turbulence, vector, simd.broadcast(0.0))
    # These turn offsets on the map into ground metres along the target's own compass.
    turn_sine = math.sin(lean_rad) / rotors.scale[target]
    turn_cosine = math.cos(lean_rad) / rotors.scale[target]
    for pair in range(source_count):
        source = work.sources[pair]
        if not wakes.is_cast[source]:  # It is listed before its turn, and so stands nearly abreast.
            continue
        map_east_m = rotors.x_m[source] - rotors.x_m[target]
        map_north_m = rotors.y_m[source] - rotors.y_m[target]
        east_m = map_east_m * turn_cosine - map_north_m * turn_sine
        north_m = map_east_m * turn_sine + map_north_m * turn_cosine
        add_wake(model, rotors, source, target, east_m, north_m, vectors, wakes, lanes)
    total_deficit(model, vectors, lanes)
