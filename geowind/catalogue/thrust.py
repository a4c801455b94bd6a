"""A thrust curve for a turbine whose maker gives none."""

from __future__ import annotations

import numpy as np

from geowind.model.arrays import Floats

DESIGN_CT = 0.8
"""The thrust coefficient of a typical rotor at its best efficiency."""


def least_ct(cp: Floats) -> Floats:
    """The thrust that an ideal rotor needs for each power coefficient. A real one has more."""
    ideal_cp, ideal_ct = _ideal_rotor(most_induction=1 / 3)
    return np.interp(cp, ideal_cp, ideal_ct)


def estimated_ct(speed_mps: Floats, power_kw: Floats) -> Floats:
    """`DESIGN_CT` up to the speed of best efficiency, and momentum theory above it.

    The real rotor is taken to deliver a fixed share of an ideal one's power.
    """
    efficiency = power_kw / np.maximum(speed_mps, 1) ** 3
    # Rounding makes the first few points of a curve unreliable.
    best = int(np.argmax(np.where(power_kw >= 0.1 * power_kw.max(), efficiency, 0)))
    ideal_cp, ideal_ct = _ideal_rotor(most_induction=(1 - np.sqrt(1 - DESIGN_CT)) / 2)
    ct = np.interp(efficiency / efficiency[best], ideal_cp / ideal_cp[-1], ideal_ct)
    ct[:best] = DESIGN_CT
    return np.where(power_kw > 0, ct, 0.0)


def _ideal_rotor(most_induction: float) -> tuple[Floats, Floats]:
    """The power coefficients 4a(1 - a)² and thrust coefficients 4a(1 - a), for rising induction."""
    induction = np.linspace(0, most_induction, 200)
    ct = 4 * induction * (1 - induction)
    return ct * (1 - induction), ct
