"""The table of wake models. docs/methods/wakes.md gives their equations."""

from __future__ import annotations

import math

from geowind.energy.wakes.gaussian import CRESPO_HERNANDEZ, GAUSSIAN_AT_HUB, GAUSSIAN_OVER_ROTOR
from geowind.energy.wakes.records import WakeModel
from geowind.energy.wakes.top_hat import TOP_HAT_AT_HUB, TOP_HAT_OVER_ROTOR
from geowind.errors import InputError, suggestion
from geowind.kernels import simd
from geowind.kernels.formulas import formula
from geowind.kernels.simd import Numbers
from geowind.model.arrays import Floats

_WIDEST_CT = 0.899  # Momentum theory's wake grows without bound as ct nears 1.
_WIDEST_TURBOPARK_CT = 0.96
_LONG_REACH_M = 100_000.0


@formula
def linear_growth_m(downwind_m: Numbers, decay: Numbers, ct: Numbers, radius_m: Numbers) -> Numbers:
    return decay * downwind_m


@formula
def rotor_width_radii(ct: Numbers) -> Numbers:
    return 1.0


@formula
def expanded_width_radii(ct: Numbers) -> Numbers:
    """The radius of the slowed air just behind a rotor, by momentum theory."""
    return simd.sqrt(0.5 + 0.5 / simd.sqrt(1 - simd.minimum(ct, _WIDEST_CT)))


@formula
def bastankhah_width_radii(ct: Numbers) -> Numbers:
    """Bastankhah and Porté-Agel's (2014) σ of 0.2 √β diameters."""
    return 0.4 * expanded_width_radii(ct)


@formula
def iea37_width_radii(ct: Numbers) -> Numbers:
    """The IEA Task 37 case study's σ of one diameter over √8."""
    return math.sqrt(0.5)


@formula
def turbopark_width_radii(ct: Numbers) -> Numbers:
    """Ørsted's σ of 0.25 √β diameters."""
    return 0.5 * simd.sqrt(0.5 + 0.5 / simd.sqrt(1 - simd.minimum(ct, _WIDEST_TURBOPARK_CT)))


@formula
def niayifar_growth_m(
    downwind_m: Numbers, turbulence: Numbers, ct: Numbers, radius_m: Numbers
) -> Numbers:
    return (0.3837 * turbulence + 0.003678) * downwind_m


@formula
def turbopark_growth_m(
    downwind_m: Numbers, turbulence: Numbers, ct: Numbers, radius_m: Numbers
) -> Numbers:
    """σ grows by 0.04 times the turbulence in the wake, which is Frandsen's and fades downwind.

    `start` and `here` are the ambient intensity over the added one.
    """
    root_ct = simd.sqrt(simd.maximum(ct, 1e-6))
    diameter_m = 2 * radius_m
    start = 1.5 * turbulence
    here = start + 0.8 * turbulence * downwind_m / (diameter_m * root_ct)
    root_start = simd.sqrt(start * start + 1)
    root_here = simd.sqrt(here * here + 1)
    logarithm = simd.log((root_here + 1) * start / ((root_start + 1) * here))
    return (0.04 / 0.8) * diameter_m * root_ct * (root_here - root_start - logarithm)


@formula
def _guide_width_radii(ct: Numbers) -> Numbers:
    return 1.45 * bastankhah_width_radii(ct)


@formula
def _guide_growth_m(
    downwind_m: Numbers, turbulence: Numbers, ct: Numbers, radius_m: Numbers
) -> Numbers:
    return 0.75 * niayifar_growth_m(downwind_m, turbulence, ct, radius_m)


def turbulence_itself(turbulence: Floats) -> Floats:
    return turbulence


def jensen_decay(turbulence: Floats) -> Floats:
    return 0.5 * turbulence


def niayifar_decay(turbulence: Floats) -> Floats:
    """Niayifar and Porté-Agel (2016), rounded as in PyWake."""
    return 0.38 * turbulence + 0.004


# In Niayifar's model, added turbulence keeps a close row's loss from mounting, while far wakes add
# up. A search that adds its wakes pair by pair misses both, and makes worse layouts than Jensen's
# does. Squares of a wake that starts wider and grows more slowly have the same two effects. The
# two factors were chosen by the yields of layouts on the IEA 740-10 site.
_NIAYIFAR_GUIDE = WakeModel(
    name="guide to niayifar",
    profile=GAUSSIAN_OVER_ROTOR,
    starting_width_radii=_guide_width_radii,
    growth_m=_guide_growth_m,
    decay=turbulence_itself,
)

_DECLARED = (
    WakeModel(
        name="jensen",
        profile=TOP_HAT_OVER_ROTOR,
        starting_width_radii=rotor_width_radii,
        growth_m=linear_growth_m,
        decay=jensen_decay,
        thrust_only_scales=True,
    ),
    WakeModel(
        name="jensen-mosetti",
        profile=TOP_HAT_AT_HUB,
        starting_width_radii=expanded_width_radii,
        growth_m=linear_growth_m,
        decay=jensen_decay,
    ),
    WakeModel(
        name="gauss",
        profile=GAUSSIAN_AT_HUB,
        starting_width_radii=bastankhah_width_radii,
        growth_m=linear_growth_m,
        decay=niayifar_decay,
        in_single_precision=True,
    ),
    WakeModel(
        name="gauss-iea37",
        profile=GAUSSIAN_AT_HUB,
        starting_width_radii=iea37_width_radii,
        growth_m=linear_growth_m,
        decay=0.0324555,
    ),
    WakeModel(
        name="niayifar",
        profile=GAUSSIAN_OVER_ROTOR,
        starting_width_radii=bastankhah_width_radii,
        growth_m=niayifar_growth_m,
        decay=turbulence_itself,
        decay_is_turbulence=True,
        neighbour_reach_m=_LONG_REACH_M,
        guide=_NIAYIFAR_GUIDE,
        in_single_precision=True,
        adds_linearly=True,
        takes_from_waked_wind=True,
        added_turbulence=CRESPO_HERNANDEZ,
    ),
    WakeModel(
        name="turbopark",
        profile=GAUSSIAN_OVER_ROTOR,
        starting_width_radii=turbopark_width_radii,
        growth_m=turbopark_growth_m,
        decay=turbulence_itself,
        decay_is_turbulence=True,
        takes_from_shaded_wind=True,
        is_only_for_sea=True,
        neighbour_reach_m=_LONG_REACH_M,
        in_single_precision=True,
        has_ground_image=True,
    ),
)

WAKE_MODELS = {model.name: model for model in _DECLARED}


def wake_model(name: str) -> WakeModel:
    if name not in WAKE_MODELS:
        raise InputError(
            f"There is no wake model {name!r}. Choose from {', '.join(WAKE_MODELS)}."
            + suggestion(str(name), WAKE_MODELS)
        )
    return WAKE_MODELS[name]
