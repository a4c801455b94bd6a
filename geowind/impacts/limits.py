"""The limits at receptors, and the exact check of a layout against them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geowind.impacts.model import ImpactModel
from geowind.impacts.places import Sources
from geowind.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Exposure:
    """What each receptor gets from a farm and its neighbours. None is a subject not assessed."""

    noise_db: Floats | None = None
    flicker_h: Floats | None = None
    flicker_max_min: Floats | None = None


@dataclass(frozen=True)
class Excess:
    """A receptor over one of its limits. `rule` is noise, flicker or flicker_daily."""

    rule: str
    id: str
    value: float
    limit: float
    text: str


_WORDING = {
    "noise": "{id} gets {value:.2f} dB(A) of noise, and its limit is {limit:g}",
    "flicker": "{id} gets {value:.2f} hours of shadow flicker a year, and its limit is {limit:g}",
    "flicker_daily": (
        "{id} gets {value:.0f} minutes of shadow flicker in a day, and its limit is {limit:g}"
    ),
}


def exposure_to(farm: Sources, impact_model: ImpactModel) -> Exposure:
    """By the exact models, with the neighbours' turbines added."""
    if impact_model.receptors is None:
        return Exposure()
    sources = farm.joined(impact_model.neighbours)
    places = impact_model.receptors.places
    noise = impact_model.noise
    flicker = impact_model.flicker
    noise_db = None if noise is None else noise.levels_db(sources, places)
    hours, most_minutes = (None, None) if flicker is None else flicker.totals(sources, places)
    return Exposure(noise_db, hours, most_minutes)


def excesses(exposure: Exposure, impact_model: ImpactModel) -> list[Excess]:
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
            found.append(Excess(rule, name, value, limit, text))
    return found
