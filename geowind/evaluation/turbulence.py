"""A job's ambient turbulence, and the effective turbulence of its turbines against their class."""

from __future__ import annotations

import math

import numpy as np
import shapely

from geowind.energy import turbulence
from geowind.energy.farm import FarmEnergy
from geowind.energy.turbulence import AmbientTurbulence, EffectiveTurbulence
from geowind.errors import some_of, warn
from geowind.evaluation.records import ClassCheck, LocatedBreach, TurbulenceReport, located
from geowind.model.layout import Layout
from geowind.options.settings import Settings
from geowind.readings import Reading
from geowind.rules.rule import Breach

_MOST_NAMED = 20
_CLOSE_ROWS_DIAMETERS = 2.99
_DEEP_ROWS = 5.5


def turbulence_report(
    layout: Layout, energy: FarmEnergy, ambient: AmbientTurbulence, settings: Settings
) -> TurbulenceReport:
    """Where the turbulence came from, and what each turbine stands in."""
    effective = EffectiveTurbulence(layout, energy.climate, ambient, energy.neighbours)
    check = None
    if settings.turbulence_class is not None:
        check = _class_check(layout, effective, settings.turbulence_class)
        if not check.fails_unwaked:
            _warn_of_doubts(layout, effective, ambient, settings)
        elif not isinstance(ambient, turbulence.MastTurbulence):
            warn(
                "One intensity was taken for every speed, though the real one falls as the wind "
                "rises. So the check of the class is harsh in strong winds. A mast's standard "
                "deviations give a truer one."
            )
    return TurbulenceReport(
        reading=_reading(ambient, effective.mean_ambient, energy.turbulence is ambient),
        ambient=effective.mean_ambient,
        effective=effective.at(turbulence.REFERENCE_SPEED_MPS),
        check=check,
    )


def turbulence_breaches(layout: Layout, report: TurbulenceReport) -> tuple[LocatedBreach, ...]:
    """One for each turbine over its limit, at its worst speed. They are named in one warning."""
    check = report.check
    if check is None:
        return ()
    breaches = []
    for name, xy, intensities in zip(layout.ids, layout.xy, check.effective, strict=True):
        worst = np.argmax(intensities / check.limit)
        value = float(intensities[worst])
        limit = float(check.limit[worst])
        if value > limit:
            text = (
                f"{name} has an effective turbulence of {value:.1%} at {check.speed_mps[worst]:g} "
                f"m/s, where class {check.turbulence_class} allows {limit:.1%}"
            )
            breaches.append(located(Breach("turbulence", name, value, limit, text), xy))
    if breaches:
        remedy = "Space them further apart, or choose a turbine of a higher class."
        if check.fails_unwaked:
            remedy = (
                f"The ambient turbulence alone ({report.reading.form}, {report.ambient:.1%}) is "
                "too high for it. If that figure holds, no spacing will do."
            )
        warn(
            f"These turbines have more turbulence than class {check.turbulence_class} "
            f"allows: {some_of([breach.id for breach in breaches], _MOST_NAMED)}. {remedy}"
        )
    return tuple(breaches)


def _class_check(layout: Layout, effective: EffectiveTurbulence, name: str) -> ClassCheck:
    ranges_mps = {kind: turbulence.checked_range_mps(kind) for kind in set(layout.types)}
    first_mps, last_mps = np.array([ranges_mps[kind] for kind in layout.types]).T
    speed_mps = np.arange(max(math.ceil(first_mps.min()), 1), math.floor(last_mps.max()) + 1.0)
    by_speed = [effective.with_and_without_wakes(speed) for speed in speed_mps]
    intensities, unwaked = np.stack(by_speed, axis=-1)
    is_checked = (speed_mps >= first_mps[:, None]) & (speed_mps <= last_mps[:, None])
    limit = turbulence.class_limit(name, speed_mps)
    fails_unwaked = bool((unwaked * is_checked > limit).any())
    return ClassCheck(name, speed_mps, limit, intensities * is_checked, fails_unwaked)


def _reading(ambient: AmbientTurbulence, mean: float, sets_wakes: bool) -> Reading:
    check = f"mean {mean:.1%} at the hubs"
    if isinstance(ambient, turbulence.GivenTurbulence):
        spread = f":{ambient.deviation:g}" if ambient.deviation else ""
        return Reading("turbulence", f"{ambient.intensity:g}{spread}", "given", check=check)
    if isinstance(ambient, turbulence.MastTurbulence):
        form = "measured standard deviations" + ("" if sets_wakes else ", not used for the wakes")
        return Reading("turbulence", "mast", form, rows_used=ambient.records, check=check)
    return Reading("turbulence", "roughness", "estimated", check=check)


def _warn_of_doubts(
    layout: Layout, effective: EffectiveTurbulence, ambient: AmbientTurbulence, settings: Settings
) -> None:
    """Each of these makes the check of the class too lenient."""
    if isinstance(ambient, turbulence.RoughnessTurbulence):
        warn(
            "The turbulence was estimated from the roughness, with no spread, so the "
            "check of the class is lenient. Give --turbulence MEAN:SD, or a mast's standard "
            "deviations."
        )
    elif isinstance(ambient, turbulence.GivenTurbulence) and ":" not in str(settings.turbulence):
        warn(
            "--turbulence has no standard deviation, so the check of the class is lenient. Give "
            "one, as in 0.07:0.02."
        )
    if effective.closest_diameters < _CLOSE_ROWS_DIAMETERS or _rows_deep(layout) > _DEEP_ROWS:
        warn(
            "Some turbines stand under 3 diameters apart, or more than five rows into the farm. "
            "IEC 61400-1 raises their ambient turbulence, which the check of the class leaves out."
        )


def _rows_deep(layout: Layout) -> float:
    """About how many turbines stand between the innermost one and the farm's edge."""
    points = shapely.points(layout.xy)
    outline = shapely.concave_hull(shapely.multipoints(layout.xy), ratio=0.2)
    if not outline.area:
        return 0.0
    row_spacing_m = math.sqrt(outline.area) / (math.sqrt(len(layout)) - 1)
    return float(shapely.distance(outline.boundary, points).max()) / row_spacing_m
