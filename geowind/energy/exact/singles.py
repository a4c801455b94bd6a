"""The wakes of a model in single precision, which take a block's cases sixteen at a time.

Each case is one *lane* of a vector, and has its own direction. A pair of turbines costs little
in a vector where the wake misses the rotor in every lane. `run_blocks` is compiled whole for
each such model.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.energy.exact.loop import Block, Precision, Rotors, WorkingArrays, offset_m, own_compass
from geowind.energy.wakes import WakeModel
from geowind.energy.wakes.gaussian import covered_share
from geowind.kernels import simd
from geowind.kernels.formulas import formula
from geowind.kernels.simd import Singles, Vector
from geowind.model.arrays import Floats

_ABREAST_M = 0.002  # Rounding must not put a turbine behind one that stands beside it.
_FAR_M = 1e5


class Lanes(NamedTuple):
    """A value for each case of a block, padded to whole vectors.

    The directions' sines and cosines are both 0 in the padding, so no wake falls there. The rest
    are those of the turbine in hand. `wind` is its `relative_speed`.
    """

    sine: Singles
    cosine: Singles
    wind: Singles
    ambient_decay: Singles
    deficit: Singles
    added_turbulence: Singles
    ct: Singles


class VectorWakes(NamedTuple):
    """Each turbine's wake as it starts: (casting turbines, vectors). Valid where `is_cast`.

    `wind` is the speed that the deficit is a fraction of, on the scale of `relative_speed`.
    """

    is_cast: NDArray[np.uint8]
    ct: Singles
    width_m: Singles
    strength_m2: Singles
    decay: Singles
    wind: Singles
    added_turbulence: Singles


class _Pair(NamedTuple):
    """Where a target stands in a source's wake. The wake's image is `below_m2` further off."""

    downwind_m: Vector
    across_m2: Vector
    width_m: Vector
    above_m2: float
    below_m2: float
    source_radius_m: float
    target_radius_m: float


def _new_wakes(casting: int, cases: int) -> tuple[VectorWakes, Lanes]:
    vectors = math.ceil(cases / simd.WIDTH)
    tables = simd.zeros(len(VectorWakes._fields) - 1, casting, vectors)
    lanes = simd.zeros(len(Lanes._fields), vectors).reshape(len(Lanes._fields), -1)
    lanes[:] = 0.5  # The padding is worked out too, and must stay finite.
    return VectorWakes(np.zeros(casting, np.uint8), *tables), Lanes(*lanes)


def _itself(model: WakeModel) -> WakeModel:
    return model


@formula
def _begin_block(block: Block, arrays: tuple[VectorWakes, Lanes]) -> None:
    """Give each lane its direction. The padding is reset, so that no earlier block shows in it."""
    wakes, lanes = arrays
    for lane in range(len(lanes.sine)):
        row = lane // block.speeds
        lanes.sine[lane] = block.sine[row] if lane < block.cases else 0.0
        lanes.cosine[lane] = block.cosine[row] if lane < block.cases else 0.0
        lanes.ct[lane] = 0.5
        lanes.ambient_decay[lane] = 0.5
        lanes.wind[lane] = 0.5
    for turbine in range(len(wakes.is_cast)):
        wakes.is_cast[turbine] = False


@formula
def _vector_count(block: Block) -> int:
    return (block.cases + simd.WIDTH - 1) // simd.WIDTH


@formula
def _by_sector(table: Floats, turbine: int, block: Block, lanes: Singles) -> None:
    """Fill in each case's value from a table of (turbines, sectors).

    A row's lanes are always alike, and on flat ground they hold the right value already.
    """
    speeds = np.uint64(block.speeds)
    lane = np.uint64(0)
    for row in range(len(block.sector)):
        value = np.float32(table[turbine, np.uint64(block.sector[row])])
        if lanes[lane] != value:
            for speed in range(speeds):
                lanes[lane + speed] = value
        lane += speeds


@formula
def _slow_the_wind(
    model: WakeModel,
    rotors: Rotors,
    target: int,
    lean_rad: float,
    source_count: int,
    block: Block,
    arrays: tuple[VectorWakes, Lanes],
    work: WorkingArrays,
) -> None:
    """The target's deficit and added turbulence stay in the lanes, for its own wake."""
    wakes, lanes = arrays
    vectors = _vector_count(block)
    _by_sector(rotors.relative_speed, target, block, lanes.wind)
    for vector in range(vectors):
        simd.store(lanes.deficit, vector, simd.broadcast(0.0))
        simd.store(lanes.added_turbulence, vector, simd.broadcast(0.0))
    compass = own_compass(rotors, target, lean_rad)
    for pair in range(source_count):
        source = work.sources[pair]
        if not wakes.is_cast[source]:  # It is listed before its turn, and so stands nearly abreast.
            continue
        east_m, north_m = offset_m(rotors, source, target, compass)
        _add_wake(model, rotors, source, target, east_m, north_m, vectors, wakes, lanes)
    _total_deficit(model, vectors, lanes)
    for case in range(block.cases):
        work.waked_mps[case] = work.free_mps[case] * (1.0 - lanes.deficit[case])


@formula
def _cast_wake(
    model: WakeModel,
    rotors: Rotors,
    turbine: int,
    block: Block,
    arrays: tuple[VectorWakes, Lanes],
    work: WorkingArrays,
) -> None:
    """Enter the start of a turbine's wake, from its thrust, its deficit and its turbulence."""
    wakes, lanes = arrays
    radius_m = rotors.radius_m[turbine]
    for case in range(block.cases):
        lanes.ct[case] = work.ct[case]
    _by_sector(rotors.decay, turbine, block, lanes.ambient_decay)
    wakes.is_cast[turbine] = True
    for vector in range(_vector_count(block)):
        entry = turbine * wakes.ct.shape[1] + vector
        ct = simd.load(lanes.ct, vector)
        width_m = simd.broadcast(radius_m) * model.starting_width_radii(ct)
        decay = simd.load(lanes.ambient_decay, vector)
        wind = simd.load(lanes.wind, vector)
        if model.added_turbulence.is_present:
            stirred = model.added_turbulence.at_one_diameter(ct, decay)
            simd.store(wakes.added_turbulence, entry, stirred)
            felt = simd.load(lanes.added_turbulence, vector)
            decay = simd.sqrt(decay * decay + felt * felt)
        if model.takes_from_waked_wind:
            wind = wind * (1 - simd.load(lanes.deficit, vector))
        simd.store(wakes.ct, entry, ct)
        simd.store(wakes.width_m, entry, width_m)
        simd.store(wakes.strength_m2, entry, model.profile.strength_m2(ct, radius_m, width_m))
        simd.store(wakes.decay, entry, decay)
        simd.store(wakes.wind, entry, wind)


@formula
def _add_wake(
    model: WakeModel,
    rotors: Rotors,
    source: int,
    target: int,
    east_m: float,
    north_m: float,
    vectors: int,
    wakes: VectorWakes,
    lanes: Lanes,
) -> None:
    """Add to `lanes` what the target feels of a source that stands at this offset from it."""
    source_radius_m = rotors.radius_m[source]
    target_radius_m = rotors.radius_m[target]
    above_m2 = (rotors.hub_m[source] - rotors.hub_m[target]) ** 2
    below_m2 = (rotors.hub_m[source] + rotors.hub_m[target]) ** 2
    first_entry = source * wakes.ct.shape[1]
    for vector in range(vectors):
        entry = first_entry + vector
        sine = simd.load(lanes.sine, vector)
        cosine = simd.load(lanes.cosine, vector)
        downwind_m = simd.maximum(east_m * sine + north_m * cosine, _ABREAST_M)
        across_m = east_m * cosine - north_m * sine
        across_m = simd.where_less(_ABREAST_M, downwind_m, across_m, _FAR_M)
        growth_m = model.growth_m(
            downwind_m, simd.load(wakes.decay, entry), simd.load(wakes.ct, entry), source_radius_m
        )
        width_m = simd.load(wakes.width_m, entry) + growth_m
        pair = _Pair(
            downwind_m,
            across_m * across_m,
            width_m,
            above_m2,
            below_m2,
            source_radius_m,
            target_radius_m,
        )
        if not simd.any_less(pair.across_m2 + above_m2, _reach_m2(model, pair)):
            continue
        _add_deficit(model, pair, entry, vector, wakes, lanes)
        if model.added_turbulence.is_present and target < rotors.casting:
            _add_turbulence(model, pair, entry, vector, wakes, lanes)


@formula
def _total_deficit(model: WakeModel, vectors: int, lanes: Lanes) -> None:
    """Turn the sums in `lanes.deficit` into the fraction of the turbine's own wind that is lost."""
    for vector in range(vectors):
        lost = simd.load(lanes.deficit, vector)
        if not model.adds_linearly:
            lost = simd.sqrt(lost)
        simd.store(lanes.deficit, vector, simd.minimum(lost / simd.load(lanes.wind, vector), 1.0))


@formula
def _reach_m2(model: WakeModel, pair: _Pair) -> Vector:
    reach_m = model.profile.reach_widths_in_singles * pair.width_m
    if model.profile.averaged_over_rotor:
        reach_m = reach_m + pair.target_radius_m
    return reach_m * reach_m


@formula
def _deficit(model: WakeModel, pair: _Pair, strength_m2: Vector, off_axis_m2: Vector) -> Vector:
    """0 in the lanes that the wake does not reach."""
    deficit = model.profile.deficits(strength_m2, pair.width_m, off_axis_m2, pair.target_radius_m)
    return simd.where_less(off_axis_m2, _reach_m2(model, pair), deficit, 0.0)


@formula
def _add_deficit(
    model: WakeModel, pair: _Pair, entry: int, vector: int, wakes: VectorWakes, lanes: Lanes
) -> None:
    strength_m2 = simd.load(wakes.strength_m2, entry)
    wind = simd.load(wakes.wind, entry)
    total = simd.load(lanes.deficit, vector)
    lost = wind * _deficit(model, pair, strength_m2, pair.across_m2 + pair.above_m2)
    total = total + (lost if model.adds_linearly else lost * lost)
    off_image_m2 = pair.across_m2 + pair.below_m2
    if model.has_ground_image and simd.any_less(off_image_m2, _reach_m2(model, pair)):
        lost = wind * _deficit(model, pair, strength_m2, off_image_m2)
        total = total + (lost if model.adds_linearly else lost * lost)
    simd.store(lanes.deficit, vector, total)


@formula
def _add_turbulence(
    model: WakeModel, pair: _Pair, entry: int, vector: int, wakes: VectorWakes, lanes: Lanes
) -> None:
    """Of all the wakes that a rotor stands in, the one that adds most counts."""
    off_axis_m2 = pair.across_m2 + pair.above_m2
    stirred_m = model.added_turbulence.radius_widths * pair.width_m
    touching_m = stirred_m + pair.target_radius_m
    if not simd.any_less(off_axis_m2, touching_m * touching_m):
        return
    fading = model.added_turbulence.fading(pair.downwind_m * (0.5 / pair.source_radius_m))
    added = simd.load(wakes.added_turbulence, entry) * fading
    added = added * covered_share(stirred_m, pair.target_radius_m, off_axis_m2)
    largest = simd.maximum(simd.load(lanes.added_turbulence, vector), added)
    simd.store(lanes.added_turbulence, vector, largest)


SINGLES = Precision(
    name="singles",
    for_kernel=_itself,
    new_wakes=_new_wakes,
    begin_block=_begin_block,
    slow_the_wind=_slow_the_wind,
    cast_wake=_cast_wake,
)
