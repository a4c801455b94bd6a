"""What a wake model must say about itself.

Every function in these records that a kernel calls is a `formula`. A wake's *width* is the radius
of a top-hat wake, or the standard deviation of a Gaussian one. Its *deficit* is the fraction of the
free speed that it takes. In most models deficits add as squares, so profiles give their squares.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geowind.kernels.formulas import Declaration, formula
from geowind.kernels.simd import Numbers, Vector
from geowind.model.arrays import Floats

_SAMPLED_DISTANCES_M = np.geomspace(1.0, 200_000.0, 100)
_NEAR_WAKE_RADII = 50


def _undeclared(*arguments: Numbers) -> Numbers:
    raise NotImplementedError("This profile has no formula in that precision.")


@dataclass(frozen=True, eq=False, kw_only=True)
class WakeProfile(Declaration):
    """The shape of a wake's cross-section, and how a rotor that stands in it feels it."""

    name: str

    strength_m2: Callable[[Numbers, Numbers, Numbers], Numbers]
    """(ct, radius_m, starting_width_m): the part of the deficit that is settled at the rotor."""

    squared_deficit: Callable[[float, float, float, float], float] = _undeclared
    """(strength_m2, width_m, off_axis_m2, radius_m): at a rotor of that radius, in doubles.

    `off_axis_m2` is the square of the distance from the wake's axis to the hub.
    """

    deficits: Callable[[Vector, Vector, Vector, float], Vector] = _undeclared
    """The same in vectors of singles, and not squared. A profile needs one of these two."""

    quick_squared_deficit: Callable[[float, Vector, Vector, float, Vector], Vector]
    """(strength_m2, width_m, off_axis_m, rotor_m, smear_m): the same, roughly, for the surrogate.

    `rotor_m` is the radius to average over. A narrow wake must be spread `smear_m` to either side.
    """

    depth: Callable[[Numbers, Numbers], Numbers]
    """(ct, starting width in radii): in proportion to the deficit some six diameters downwind."""

    reach_widths: float
    """How far from its axis a wake counts."""

    reach_widths_in_singles: float
    """The same, for `deficits`."""

    quick_reach_widths: float
    """The same, for the surrogate."""

    sharp_edged: bool
    averaged_over_rotor: bool
    """If not, the wind at the hub stands for the whole rotor."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AddedTurbulence(Declaration):
    """The intensity that a wake adds. It joins the ambient one as the root of their squares."""

    name: str

    at_one_diameter: Callable[[Numbers, Numbers], Numbers]
    """(ct, ambient intensity)."""

    fading: Callable[[Numbers], Numbers]
    """(diameters downwind): the share of that which is left."""

    radius_widths: float
    """The radius of the stirred air. A rotor feels it by the share of its disc that is inside."""

    is_present: bool = True

    def most(self, ambient: float) -> float:
        """What a rotor can feel that stands a diameter or more behind another."""
        return float(self.at_one_diameter(1.0, ambient))


@formula
def _none_added(ct: Numbers, ambient: Numbers) -> Numbers:
    return 0 * ct


@formula
def _none_left(diameters: Numbers) -> Numbers:
    return 0 * diameters


_NO_ADDED_TURBULENCE = AddedTurbulence(
    name="none", at_one_diameter=_none_added, fading=_none_left, radius_widths=0.0, is_present=False
)


@dataclass(frozen=True, eq=False, kw_only=True)
class WakeModel(Declaration):
    """A wake's profile, and how wide it is at each distance."""

    name: str
    profile: WakeProfile

    starting_width_radii: Callable[[Numbers], Numbers]
    """(ct): the width at the rotor."""

    growth_m: Callable[[Numbers, Numbers, Numbers, Numbers], Numbers]
    """(downwind_m, decay, ct, radius_m): the width gained since the rotor.

    It need not be linear, but it must not fall as `decay` rises, and must serve SIMD vectors.
    """

    decay: float | Callable[[Floats], Floats]
    """The default wake decay: a constant, or a function of the ambient turbulence intensity."""

    thrust_only_scales: bool = False
    """Whether the width ignores the thrust, and the deficit is in proportion to the strength.

    The exact model then works out a wake's shape once for all speeds, which is much faster.
    """

    decay_is_turbulence: bool = False
    """Whether `growth_m` takes the turbulence intensity itself, so that no decay can be given."""

    takes_from_shaded_wind: bool = False
    """Whether a deficit is a fraction of the shaded turbine's wind, and not of its own rotor's."""

    neighbour_reach_m: float = 30_000.0
    """How far away another farm still casts a wake that matters."""

    is_only_for_sea: bool = False
    """Whether it was calibrated at sea and never validated on land."""

    guide: WakeModel | None = None
    """What the surrogate follows, if this model has effects that pairs of turbines cannot show.

    It is handed this model's decay.
    """

    in_single_precision: bool = False
    """Whether the exact model uses the profile's `deficits`. The fields below need it."""

    adds_linearly: bool = False
    """Whether deficits add as they are, and not as squares."""

    takes_from_waked_wind: bool = False
    """Whether a deficit is a fraction of its own rotor's wind after wakes, and not before."""

    has_ground_image: bool = False
    """Whether each wake has a mirror image below the ground."""

    added_turbulence: AddedTurbulence = _NO_ADDED_TURBULENCE
    """It raises the decay of the turbines in a wake, so it needs `decay_is_turbulence`."""

    def __post_init__(self) -> None:
        stirs = self.added_turbulence.is_present
        needs_singles = self.adds_linearly or self.takes_from_waked_wind or self.has_ground_image
        if (needs_singles or stirs) and not self.in_single_precision:
            raise ValueError(f"The wake model {self.name} must be in single precision.")
        if self.adds_linearly and self.guide is None:
            raise ValueError(f"The wake model {self.name} needs a guide that adds squares.")
        if stirs and not self.decay_is_turbulence:
            raise ValueError(f"The decay of the wake model {self.name} must be the turbulence.")

    @property
    def uses_roughness(self) -> bool:
        """Whether the default decay follows from the turbulence, and so from the roughness."""
        return callable(self.decay)

    def decay_at(self, turbulence: Floats) -> Floats:
        """The default decay at these ambient intensities."""
        if callable(self.decay):
            return self.decay(turbulence)
        return np.full_like(turbulence, self.decay)

    def growth_bound(self, decay: float, ct: ArrayLike, radius_m: ArrayLike) -> tuple[float, float]:
        """The start and slope of a line above the growth for all these thrusts and rotors.

        It lets the kernels pass over the pairs that cannot meet, whatever the law of growth. It
        holds to 200 km, and follows the far wake, where most pairs stand.
        """
        downwind_m, thrusts, radii_m = np.meshgrid(_SAMPLED_DISTANCES_M, ct, radius_m)
        growth_m = self.growth_m(downwind_m, decay, thrusts, radii_m)
        slope = float(np.max((growth_m / downwind_m)[downwind_m > _NEAR_WAKE_RADII * radii_m]))
        return max(round(float(np.max(growth_m - slope * downwind_m)), 6), 0.0), slope
