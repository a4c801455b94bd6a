"""The method and settings behind each of noise, flicker and visibility, in words."""

from __future__ import annotations

import numpy as np

from geowind.evaluation.records import SolvedJob
from geowind.impacts.acoustics import total_db
from geowind.impacts.model import ImpactModel
from geowind.impacts.places import EYE_HEIGHT_M
from geowind.impacts.shadows import LOWEST_SUN_DEG
from geowind.impacts.sun import YEAR

NO_EXPERT_REPORT = "This does not replace an acoustician's report."


def _neighbourhood(solved: SolvedJob) -> ImpactModel:
    assert solved.inputs.impact_model is not None
    return solved.inputs.impact_model


def _neighbours(impact_model: ImpactModel) -> str:
    count = len(impact_model.neighbour_ids)
    turbines = (
        "1 turbine of another farm is" if count == 1 else f"{count} neighbouring turbines are"
    )
    return f"{turbines} included; distant ones may lie off the map." if count else ""


def _ground(solved: SolvedJob) -> str:
    if solved.settings.dem is not None:
        return "Ground levels are from the DEM."
    if _neighbourhood(solved).ground_m is None:
        return "The ground is taken as level."
    return "Ground levels are those given for the points, and are interpolated between them."


def _span(values: np.ndarray, unit: str) -> str:
    ends = dict.fromkeys(f"{round(end, 1):g}" for end in (values.min(), values.max()))
    return f"{' to '.join(ends)} {unit}"


def noise_note(solved: SolvedJob) -> str:
    impact_model = _neighbourhood(solved)
    model = impact_model.noise
    farm = solved.impacts.farm if solved.impacts else None
    assert model is not None and farm is not None and farm.sound_power_db is not None
    method = model.method
    ground = f"ground factor {model.ground_factor:g}"
    if method.ground_db is not None:
        ground = f"ground term {method.ground_db:g} dB".replace("-", "−")
    spectrum = "with the generic LAI spectrum" if impact_model.is_generic else "in octave bands"
    terrain = "No screening or reflection."
    if method.has_terrain_terms and model.hills_m is not None:
        terrain = "With the guide's terms for valleys and for screening by hills."
    uncertainty = f"{model.uncertainty_db:g} dB is" if model.uncertainty_db else "Nothing is"
    sentences = (
        f"{method.title}: {method.quantity} at {model.height_m:g} m, downwind of every turbine; "
        f"{ground}, 10 °C, 70% humidity.",
        f"Sound power {_span(total_db(farm.sound_power_db), 'dB(A)')}, {spectrum}.",
        f"{uncertainty} added for uncertainty.",
        _neighbours(impact_model),
        _ground(solved),
        terrain,
        NO_EXPERT_REPORT,
    )
    return " ".join(filter(None, sentences))


def flicker_note(solved: SolvedJob) -> str:
    impact_model = _neighbourhood(solved)
    model = impact_model.flicker
    assert model is not None
    hidden = "Trees and buildings hide nothing."
    if model.hills_m is not None:
        hidden = "Hills in front of a rotor cancel its shadow; trees and buildings do not."
    sentences = (
        "Astronomical worst case: the sun always shines, and each rotor always turns and faces it.",
        f"Every minute of {YEAR} with the sun at least {LOWEST_SUN_DEG:g}° high, for an eye "
        f"{EYE_HEIGHT_M:g} m up that sees all round, out to {model.reach_m:,.0f} m from a turbine.",
        "Overlapping shadows count once.",
        _neighbours(impact_model),
        _ground(solved),
        hidden,
    )
    return " ".join(filter(None, sentences))


def visibility_note(solved: SolvedJob) -> str:
    model = _neighbourhood(solved).visibility
    farm = solved.impacts.farm if solved.impacts else None
    assert model is not None and farm is not None
    tips = _span(farm.hub_height_m + farm.rotor_diameter_m / 2, "m")
    return (
        f"The number of this farm's blade tips, {tips} high, seen from {EYE_HEIGHT_M:g} m above "
        f"the ground, out to {model.reach_m / 1000:g} km from each turbine. The DEM is read on "
        f"cells of {model.hills_m.cell_m:.0f} m, with the Earth's curvature and a refraction of "
        "1/7. Trees and buildings hide nothing unless the DEM holds them."
    )
