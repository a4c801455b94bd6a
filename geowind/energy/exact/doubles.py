"""The wakes of a model in double precision.

Only `cast_wake` and `sum_deficits` are compiled for each model. They are called by their
addresses, so that one compilation of `run_blocks` serves all these models.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from geowind.energy.exact.loop import Block, Precision, Rotors, WorkingArrays, offset_m, own_compass
from geowind.energy.wakes import WakeModel
from geowind.kernels import simd
from geowind.kernels.compile import array_kernel
from geowind.kernels.formulas import address_of, call_at, formula
from geowind.model.arrays import Floats, Ints

_ABREAST_M = 1e-6  # Rounding must not put a turbine behind one that stands beside it.


class CastWakes(NamedTuple):
    """Each turbine's wake as it starts, in each case of a block: (casting turbines, cases)."""

    ct: Floats
    width_m: Floats
    strength_m2: Floats


class ModelSteps(NamedTuple):
    """The addresses of one model's `cast_wake` and `sum_deficits`, for `call_at`."""

    cast_wake: int
    sum_deficits: int


def _new_wakes(casting: int, cases: int) -> CastWakes:
    # Ones, since a wake that is not cast yet may be read. Its strength is 0, but it is divided by.
    return CastWakes(*np.ones((len(CastWakes._fields), casting, cases)))


def _model_steps(model: WakeModel) -> ModelSteps:
    """A plain function. A cached one would put its address into the key of the compiled code."""
    return _compiled_steps(model)


@cache
def _compiled_steps(model: WakeModel) -> ModelSteps:
    floats = np.empty(0)
    table = np.empty((0, 0))
    ints = np.empty(0, np.int64)
    wakes = _new_wakes(1, 1)
    rotors = Rotors(floats, floats, floats, floats, floats, floats, table, table, table, 0)
    block = Block(floats, floats, ints, 0, 0)
    return ModelSteps(
        cast_wake=address_of(cast_wake, model, 0, 0.0, floats, 0, wakes),
        sum_deficits=address_of(sum_deficits, model, rotors, 0, 0.0, ints, 0, block, wakes, floats),
    )


@formula
def _begin_block(block: Block, wakes: CastWakes) -> None:
    """A turbine may be listed as a source before its turn, if it stands nearly abreast."""
    for turbine in range(len(wakes.strength_m2)):
        for case in range(block.cases):
            wakes.strength_m2[turbine, case] = 0.0


@formula
def _slow_the_wind(
    steps: ModelSteps,
    rotors: Rotors,
    target: int,
    lean_rad: float,
    source_count: int,
    block: Block,
    wakes: CastWakes,
    work: WorkingArrays,
) -> None:
    """Take the root of the summed squares from the free speed, and clear the sums."""
    squares = work.squared_deficit
    if source_count:
        arguments = (rotors, target, lean_rad, work.sources, source_count, block, wakes, squares)
        call_at(steps.sum_deficits, arguments)
    for case in range(block.cases):
        work.waked_mps[case] = work.free_mps[case] * simd.maximum(1 - math.sqrt(squares[case]), 0.0)
        squares[case] = 0.0


@formula
def _call_cast_wake(
    steps: ModelSteps,
    rotors: Rotors,
    turbine: int,
    block: Block,
    wakes: CastWakes,
    work: WorkingArrays,
) -> None:
    call_at(steps.cast_wake, (turbine, rotors.radius_m[turbine], work.ct, block.cases, wakes))


@array_kernel
def cast_wake(
    model: WakeModel, turbine: int, radius_m: float, ct: Floats, cases: int, wakes: CastWakes
) -> float:
    """Enter the start of a turbine's wake in `wakes`, from its thrust in each case."""
    for case in range(cases):
        width_m = radius_m * model.starting_width_radii(ct[case])
        wakes.strength_m2[turbine, case] = model.profile.strength_m2(ct[case], radius_m, width_m)
        if not model.thrust_only_scales:
            wakes.width_m[turbine, case] = width_m
            wakes.ct[turbine, case] = ct[case]
    return 0.0  # `call_at` wants a float.


@array_kernel
def sum_deficits(
    model: WakeModel,
    rotors: Rotors,
    target: int,
    lean_rad: float,
    sources: Ints,
    source_count: int,
    block: Block,
    wakes: CastWakes,
    squared_deficit: Floats,
) -> float:
    """Add the sources' squared deficits at the target, in each case of a block."""
    speeds = np.uint64(block.speeds)
    target_radius_m = rotors.radius_m[target]
    compass = own_compass(rotors, target, lean_rad)
    for pair in range(source_count):
        source = np.uint64(sources[pair])
        east_m, north_m = offset_m(rotors, source, target, compass)
        above_m = rotors.hub_m[source] - rotors.hub_m[target]
        radius_m = rotors.radius_m[source]
        for row in range(len(block.sector)):
            downwind_m = east_m * block.sine[row] + north_m * block.cosine[row]
            if downwind_m <= _ABREAST_M:
                continue
            across_m = east_m * block.cosine[row] - north_m * block.sine[row]
            off_axis_m2 = across_m * across_m + above_m * above_m
            sector = np.uint64(block.sector[row])
            decay = rotors.decay[source, sector]
            first = np.uint64(row) * speeds
            if model.thrust_only_scales:
                width_m = _width_at_any_thrust_m(model, downwind_m, decay, radius_m)
                per_unit = model.profile.squared_deficit(1.0, width_m, off_axis_m2, target_radius_m)
                if per_unit > 0:
                    per_unit *= _squared_speed_ratio(rotors, source, target, sector)
                    for case in range(first, first + speeds):
                        strength_m2 = wakes.strength_m2[source, case]
                        squared_deficit[case] += per_unit * strength_m2 * strength_m2
            else:
                weight = _squared_speed_ratio(rotors, source, target, sector)
                for case in range(first, first + speeds):
                    growth_m = model.growth_m(downwind_m, decay, wakes.ct[source, case], radius_m)
                    width_m = wakes.width_m[source, case] + growth_m
                    squared_deficit[case] += weight * model.profile.squared_deficit(
                        wakes.strength_m2[source, case], width_m, off_axis_m2, target_radius_m
                    )
    return 0.0  # `call_at` wants a float.


@formula
def _squared_speed_ratio(
    rotors: Rotors, source: np.uint64, target: int, sector: np.uint64
) -> float:
    """A wake takes a fraction of its own turbine's wind, which is more of a slower wind."""
    ratio = rotors.relative_speed[source, sector] / rotors.relative_speed[target, sector]
    return float(ratio * ratio)


@formula
def _width_at_any_thrust_m(
    model: WakeModel, downwind_m: float, decay: float, radius_m: float
) -> float:
    any_ct = 0.5
    starting_m = radius_m * model.starting_width_radii(any_ct)
    return float(starting_m + model.growth_m(downwind_m, decay, any_ct, radius_m))


DOUBLES = Precision(
    name="doubles",
    for_kernel=_model_steps,
    new_wakes=_new_wakes,
    begin_block=_begin_block,
    slow_the_wind=_slow_the_wind,
    cast_wake=_call_cast_wake,
)
