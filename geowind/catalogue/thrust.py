"""A thrust curve for a turbine whose maker gives none."""

from __future__ import annotations

import numpy as np

from geowind.model.arrays import Floats

DESIGN_CT = 0.8
"""The thrust coefficient of a typical rotor at its best efficiency."""


def least_ct(cp: Floats) -> Floats:
    """The thrust that an ideal rotor needs for each power coefficient. A real one has more."""
    induction = np.linspace(0, 1 / 3, 200)
    ideal_ct = 4 * induction * (1 - induction)
    return np.interp(cp, ideal_ct * (1 - induction), ideal_ct)


def estimated_ct(speed_mps: Floats, power_kw: Floats) -> Floats:
    """`DESIGN_CT` up to the speed of best efficiency, and momentum theory above it.

    An ideal rotor with induction a has a power coefficient of 4a(1 - a)² and a thrust
    coefficient of 4a(1 - a). The real rotor is taken to deliver a fixed share of that power.
    """
    efficiency = power_kw / np.maximum(speed_mps, 1) ** 3
    # Rounding makes the first few points of a curve unreliable.
    best = int(np.argmax(np.where(power_kw >= 0.1 * power_kw.max(), efficiency, 0)))
    induction = np.linspace(0, (1 - np.sqrt(1 - DESIGN_CT)) / 2, 200)
    ideal_ct = 4 * induction * (1 - induction)
    ideal_cp = ideal_ct * (1 - induction)
    ct = np.interp(efficiency / efficiency[best], ideal_cp / ideal_cp[-1], ideal_ct)
    ct[:best] = DESIGN_CT
    return np.where(power_kw > 0, ct, 0.0)
