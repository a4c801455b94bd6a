"""Measures a finished design against every rule that its job was given.

What a search placed has passed the final check, so the breaches are those of the turbines and
substations that the user gave. They are listed and warned of, and the result is written.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np
import shapely

from geowind.errors import InputError, some_of, warn
from geowind.evaluation.records import LocatedBreach, located
from geowind.impacts.assessment import Assessment, assess
from geowind.impacts.model import ImpactModel
from geowind.model.design import Design
from geowind.model.economics import water_depth_m
from geowind.model.layout import Layout, Points, Spacing
from geowind.model.terrain import Grid
from geowind.prepared.constraints import Constraint
from geowind.prepared.inputs import SiteInputs
from geowind.prepared.site import PreparedSite
from geowind.rules.land import OverhangRule
from geowind.rules.receptors import excesses
from geowind.rules.rule import Breach
from geowind.rules.spacing import SpacingRule

_MOST_NAMED = 200
"""The most turbines that one warning names."""
_ON_THE_EDGE_M = 0.05
"""Steep ground is widened by less than this, and an earlier result may stand right on its edge."""
_RULE_NAMES = {"exclude": "exclusion", "setback": "setback", "obstacles": "obstacle"}


def checked_against_rules(design: Design, site: PreparedSite) -> tuple[LocatedBreach, ...]:
    """Every breach. Those of each rule are also named in one warning."""
    inputs = site.inputs
    found: list[LocatedBreach] = []
    for kind, points, is_given in _point_groups(design, inputs):
        if is_given or not inputs.site:
            remedy = "They were kept as given." if is_given else "Give --site to keep them off it."
            for complaint, breaches in _land_breaches(kind, points, site):
                _warn(f"These {kind} are {complaint}", breaches, remedy)
                found += breaches
    if inputs.turbines or inputs.fixed:
        for complaint, breaches in _rotor_breaches(design.layout, site):
            _warn(f"These turbines {complaint}", breaches, "They were kept as given.")
            found += breaches
    return tuple(found)


def _warn(opening: str, breaches: list[LocatedBreach], remedy: str) -> None:
    named = [
        f"{name} ({_measure(min(group, key=lambda breach: breach.value))})"
        for name, group in groupby(breaches, key=lambda breach: breach.id)
    ]
    if named:
        warn(f"{opening}: {some_of(named, _MOST_NAMED)}. {remedy}")


def _measure(breach: Breach) -> str:
    if breach.rule == "slope":
        return f"{breach.value:.0f}°"
    return f"{breach.value:,.1f} m" if breach.value else "inside"


def _land_breaches(
    kind: str, points: Points, site: PreparedSite
) -> Iterator[tuple[str, list[LocatedBreach]]]:
    """For the site and each constraint, what is wrong, and the points that it is wrong with."""
    inputs = site.inputs
    # A substation often stands at the grid, beyond the site.
    sites = [layer for layer in inputs.source_layers if layer.role == "site" and kind == "turbines"]
    measured = [("boundary", layer) for layer in sites]
    measured += [(_RULE_NAMES[one.kind], one.source) for one in inputs.constraints if one.source]
    for rule, layer in measured:
        breaches = []
        for index, apart_m in layer.breaches(points, inputs.frame):
            text = f"{points.ids[index]} is {layer.complaint}"
            if apart_m:
                text += f", {apart_m:,.0f} m from it"
            breach = Breach(rule, points.ids[index], apart_m, layer.setback_m, text)
            breaches.append(located(breach, points.xy[index]))
        yield layer.complaint, breaches
    for constraint in inputs.constraints:
        if constraint.kind in ("slope", "depth"):
            yield _ground_breaches(points, constraint, site)


def _ground_breaches(
    points: Points, constraint: Constraint, site: PreparedSite
) -> tuple[str, list[LocatedBreach]]:
    """What is wrong with steep ground or deep water, and the points that stand there.

    The zone is that of the DEM's own cells, and the value that of a smoother copy. So a cell may
    be too steep or too deep where the ground between the cells is not.
    """
    ground = site.inputs.terrain.elevation_m
    assert ground is not None
    if constraint.kind == "slope":
        limit = site.settings.max_slope or 0.0
        complaint = f"on ground steeper than {limit:g}°"
        values = _slopes_deg(ground, points.xy)
    else:
        limit = site.settings.max_depth or 0.0
        complaint = f"in water deeper than {limit:g} m"
        values = water_depth_m(ground, points.xy)
    breaches = []
    for index in _well_inside(constraint, points):
        name = points.ids[index]
        value = max(float(values[index]), limit)
        breach = Breach(constraint.kind, name, value, limit, f"{name} is {complaint}")
        breaches.append(located(breach, points.xy[index]))
    return complaint, breaches


def _well_inside(constraint: Constraint, points: Points) -> np.ndarray:
    """The indices of the points in a zone that comes from the DEM."""
    towers = shapely.points(points.xy)
    is_in = shapely.contains(constraint.zone, towers)
    is_in[is_in] = ~shapely.dwithin(constraint.zone.boundary, towers[is_in], _ON_THE_EDGE_M)
    return np.flatnonzero(is_in)


def _slopes_deg(ground: Grid, xy: np.ndarray) -> np.ndarray:
    steps_m = ground.cell_m * np.eye(2)[:, None]
    rise = (ground.at(xy + steps_m) - ground.at(xy - steps_m)) / (2 * ground.cell_m)
    return np.asarray(np.degrees(np.arctan(np.hypot(*rise))))


def _rotor_breaches(
    layout: Layout, site: PreparedSite
) -> Iterator[tuple[str, list[LocatedBreach]]]:
    """The rules that are counted in rotors."""
    settings = site.settings
    if settings.spacing is not None:
        rule = _spacing_rule(Spacing(*settings.spacing), layout, site)
        complaint = "are closer to another than --spacing (one of each pair is named)"
        yield complaint, _on(layout, rule.breaches(layout))
    if settings.blades_inside:
        if site.inputs.site is None:
            raise InputError("--blades-inside needs --site.")
        overhang = OverhangRule(site.inputs.site, _largest_rotor_m(layout, "--blades-inside"))
        yield "have blades over the site's boundary", _on(layout, overhang.breaches(layout))


def _spacing_rule(spacing: Spacing, layout: Layout, site: PreparedSite) -> SpacingRule:
    prevailing_deg = 0.0
    if spacing.along != spacing.across:
        if site.inputs.wind is None:
            raise InputError(
                "A spacing along and across the wind needs the wind. Give one figure as "
                "--spacing, or check the turbines with `geowind energy`."
            )
        prevailing_deg = site.climate.prevailing_deg
    neighbours = site.inputs.neighbours
    if neighbours and not neighbours.types:
        warn("The neighbours' rotors are not known, so their spacing was not checked.")
        neighbours = None
    return SpacingRule(spacing, _largest_rotor_m(layout, "--spacing"), prevailing_deg, neighbours)


def _largest_rotor_m(layout: Layout, flag: str) -> float:
    if not layout.types:
        raise InputError(f"{flag} needs the size of the rotors. Give --turbine-type.")
    return max(kind.rotor_diameter_m for kind in layout.types)


def _on(layout: Layout, breaches: Iterable[Breach]) -> list[LocatedBreach]:
    place = dict(zip(layout.ids, layout.xy, strict=True))
    return [located(breach, place[breach.id]) for breach in breaches]


def source_faults(design: Design, inputs: SiteInputs) -> Iterator[str]:
    """Where geowind put a point that a layer forbids, or moved one that the user gave."""
    for kind, points, is_given in _point_groups(design, inputs):
        roles: tuple[str, ...] = (kind,)
        if not is_given:
            roles = ("site", "constraint") if inputs.site else ()
        for layer in inputs.source_layers:
            if layer.role in roles and (found := layer.breaches(points, inputs.frame)):
                named = (f"{points.ids[index]} ({apart_m:,.1f} m)" for index, apart_m in found)
                yield f"{kind} are {layer.complaint}: {some_of(named)}"


def _point_groups(design: Design, inputs: SiteInputs) -> Iterator[tuple[str, Points, bool]]:
    """The turbines and the substations, parted by whether the user gave them."""
    layout = design.layout
    given = inputs.turbines or inputs.fixed
    is_given = np.isin(layout.ids, given.ids if given else ())
    for flag in (True, False):
        if (chosen := is_given == flag).any():
            ids = tuple(np.array(layout.ids, dtype=object)[chosen])
            yield "turbines", Points(ids, layout.xy[chosen]), flag
    if design.network is not None:
        yield "substations", design.network.substations, not isinstance(inputs.substations, int)


# Noise, shadows and visibility at the receptors.

_MOST_RECEPTORS_NAMED = 12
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
    for rule, group in groupby(breaches, key=lambda breach: breach.rule):
        limit, amount = _WORDING[rule]
        named = [f"{breach.id} ({amount.format(breach.value)})" for breach in group]
        warn(f"These receptors are over their {limit}: {some_of(named, _MOST_RECEPTORS_NAMED)}.")
    _warn_of_overhung_houses(layout, impact_model)
    return assessment, breaches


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
            f"These receptors stand under a rotor: {some_of(pairs, _MOST_RECEPTORS_NAMED)}. "
            "Noise and flicker cannot be predicted so close. Check that they are dwellings, and "
            "keep turbines away from them with --setback."
        )
