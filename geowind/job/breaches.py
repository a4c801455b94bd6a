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
from geowind.job.build import ProblemBuilder
from geowind.job.constraints import Constraint
from geowind.job.inputs import JobInputs
from geowind.job.solved import LocatedBreach, located
from geowind.job.source_check import point_groups
from geowind.model.design import Design
from geowind.model.economics import water_depth_m
from geowind.model.layout import Layout, Points, Spacing
from geowind.model.terrain import Grid
from geowind.rules.overhang import OverhangRule
from geowind.rules.rule import Breach
from geowind.rules.spacing import SpacingRule

_MOST_NAMED = 200
"""The most turbines that one warning names."""
_ON_THE_EDGE_M = 0.05
"""Steep ground is widened by less than this, and an earlier result may stand right on its edge."""
_RULE_NAMES = {"exclude": "exclusion", "setback": "setback", "obstacles": "obstacle"}


def checked_against_rules(design: Design, builder: ProblemBuilder) -> tuple[LocatedBreach, ...]:
    """Every breach. Those of each rule are also named in one warning."""
    inputs = builder.inputs
    found: list[LocatedBreach] = []
    for kind, points, is_given in point_groups(design, inputs):
        if is_given or not inputs.site:
            remedy = "They were kept as given." if is_given else "Give --site to keep them off it."
            for complaint, breaches in _land_breaches(kind, points, builder):
                _warn(f"These {kind} are {complaint}", breaches, remedy)
                found += breaches
    if inputs.turbines or inputs.fixed:
        for complaint, breaches in _rotor_breaches(design.layout, builder):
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
    kind: str, points: Points, builder: ProblemBuilder
) -> Iterator[tuple[str, list[LocatedBreach]]]:
    """For the site and each constraint, what is wrong, and the points that it is wrong with."""
    inputs = builder.inputs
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
    for steep in (one for one in inputs.constraints if one.kind == "slope"):
        limit_deg = builder.settings.max_slope or 0.0
        complaint = f"on ground steeper than {limit_deg:g}°"
        yield complaint, list(_slope_breaches(points, steep, limit_deg, inputs, complaint))
    for deep in (one for one in inputs.constraints if one.kind == "depth"):
        limit_m = builder.settings.max_depth or 0.0
        complaint = f"in water deeper than {limit_m:g} m"
        yield complaint, list(_depth_breaches(points, deep, limit_m, inputs, complaint))


def _slope_breaches(
    points: Points, steep: Constraint, limit_deg: float, inputs: JobInputs, complaint: str
) -> Iterator[LocatedBreach]:
    """The steep ground is that of the DEM's own cells, and the value that of a smoother copy."""
    assert inputs.terrain.elevation_m is not None
    for index in _well_inside(steep, points):
        name = points.ids[index]
        slope_deg = max(_slope_deg(inputs.terrain.elevation_m, points.xy[index]), limit_deg)
        breach = Breach("slope", name, slope_deg, limit_deg, f"{name} is {complaint}")
        yield located(breach, points.xy[index])


def _depth_breaches(
    points: Points, deep: Constraint, limit_m: float, inputs: JobInputs, complaint: str
) -> Iterator[LocatedBreach]:
    """A cell of the DEM may be too deep where the depth between the cells is not."""
    assert inputs.terrain.elevation_m is not None
    depths_m = np.maximum(water_depth_m(inputs.terrain.elevation_m, points.xy), limit_m)
    for index in _well_inside(deep, points):
        name = points.ids[index]
        breach = Breach("depth", name, float(depths_m[index]), limit_m, f"{name} is {complaint}")
        yield located(breach, points.xy[index])


def _well_inside(constraint: Constraint, points: Points) -> np.ndarray:
    """The indices of the points in a zone that comes from the DEM."""
    towers = shapely.points(points.xy)
    is_in = shapely.contains(constraint.zone, towers)
    is_in[is_in] = ~shapely.dwithin(constraint.zone.boundary, towers[is_in], _ON_THE_EDGE_M)
    return np.flatnonzero(is_in)


def _slope_deg(ground: Grid, xy: np.ndarray) -> float:
    steps_m = ground.cell_m * np.eye(2)
    rise = (ground.at(xy + steps_m) - ground.at(xy - steps_m)) / (2 * ground.cell_m)
    return float(np.degrees(np.arctan(np.hypot(*rise))))


def _rotor_breaches(
    layout: Layout, builder: ProblemBuilder
) -> Iterator[tuple[str, list[LocatedBreach]]]:
    """The rules that are counted in rotors."""
    settings = builder.settings
    inputs = builder.inputs
    if settings.spacing is not None:
        rule = _spacing_rule(Spacing(*settings.spacing), layout, builder)
        complaint = "are closer to another than --spacing (one of each pair is named)"
        yield complaint, _on(layout, rule.breaches(layout))
    if settings.blades_inside:
        if inputs.site is None:
            raise InputError("--blades-inside needs --site.")
        overhang = OverhangRule(inputs.site, _largest_rotor_m(layout, "--blades-inside"))
        yield "have blades over the site's boundary", _on(layout, overhang.breaches(layout))


def _spacing_rule(spacing: Spacing, layout: Layout, builder: ProblemBuilder) -> SpacingRule:
    prevailing_deg = 0.0
    if spacing.along != spacing.across:
        if builder.inputs.wind is None:
            raise InputError(
                "A spacing along and across the wind needs the wind. Give one figure as "
                "--spacing, or check the turbines with `geowind energy`."
            )
        prevailing_deg = builder.climate.prevailing_deg
    neighbours = builder.inputs.neighbours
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
