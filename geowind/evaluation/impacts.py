"""Assesses a finished layout's noise, shadows and visibility, and says what is wrong with them."""

from __future__ import annotations

from itertools import groupby

import numpy as np
import shapely

from geowind.errors import some_of, warn
from geowind.evaluation.records import LocatedBreach
from geowind.impacts.assessment import Assessment, assess
from geowind.impacts.limits import excesses
from geowind.impacts.model import ImpactModel
from geowind.model.layout import Layout

_MOST_NAMED = 12
_WORDING = {
    "noise": ("noise limit", "{:.2f} dB"),
    "flicker": ("yearly limit on shadow flicker", "{:.1f} h"),
    "flicker_daily": ("daily limit on shadow flicker", "{:.0f} min"),
}


def assess_impacts(
    layout: Layout, impact_model: ImpactModel | None
) -> tuple[Assessment | None, tuple[LocatedBreach, ...]]:
    """The findings, and a breach for each limit that a receptor is over."""
    if impact_model is None or not len(layout):
        return None, ()
    assessment = assess(layout, impact_model)
    if assessment.findings is None or impact_model.receptors is None:
        return assessment, ()
    place = dict(zip(impact_model.receptors.ids, impact_model.receptors.xy.tolist(), strict=True))
    breaches = tuple(
        LocatedBreach(**vars(excess), xy=tuple(place[excess.id]))
        for excess in excesses(assessment.findings.exposure, impact_model)
    )
    _warn_of_breaches(breaches)
    _warn_of_overhung_houses(layout, impact_model)
    return assessment, breaches


def _warn_of_breaches(breaches: tuple[LocatedBreach, ...]) -> None:
    for rule, group in groupby(breaches, key=lambda breach: breach.rule):
        limit, amount = _WORDING[rule]
        named = [f"{breach.id} ({amount.format(breach.value)})" for breach in group]
        warn(f"These receptors are over their {limit}: {some_of(named, _MOST_NAMED)}.")


def _warn_of_overhung_houses(layout: Layout, impact_model: ImpactModel) -> None:
    if not layout.types or impact_model.receptors is None:
        return
    houses = shapely.STRtree(impact_model.outlines or shapely.points(impact_model.receptors.xy))
    radius_m = np.array([kind.rotor_diameter_m / 2 for kind in layout.types])
    turbines, rows = houses.query(shapely.points(layout.xy), "dwithin", radius_m)
    pairs = [
        f"{impact_model.receptors.ids[row]} under {layout.ids[turbine]}"
        for turbine, row in zip(turbines, rows, strict=True)
    ]
    if pairs:
        warn(
            f"These receptors stand under a rotor: {some_of(pairs, _MOST_NAMED)}. Noise and "
            "flicker cannot be predicted so close. Check that they are dwellings, and keep "
            "turbines away from them with --setback."
        )
