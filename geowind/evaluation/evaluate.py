"""The one way to a layout's figures and breaches. It searches for nothing and draws nothing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from geowind.energy.farm import FarmEnergy
from geowind.errors import warn
from geowind.evaluation.breaches import assess_impacts, checked_against_rules
from geowind.evaluation.civil import checked_works
from geowind.evaluation.records import Evaluation
from geowind.evaluation.review import flow_report
from geowind.evaluation.turbulence import turbulence_breaches, turbulence_report
from geowind.model.design import Design, Forecast, Uncertainty, Yield
from geowind.model.layout import Layout
from geowind.options.settings import Settings
from geowind.prepared.site import PreparedSite


def evaluate(site: PreparedSite, design: Design) -> Evaluation:
    """Measure a design against every rule of its site. Each breach is also warned of."""
    settings = site.settings
    inputs = site.inputs
    layout = design.layout
    flow = flow_report(site.climate, layout) if inputs.wind is not None else None
    forecast = _forecast_of(design, site)
    track_survey, unreached = checked_works(design, site.works, settings, inputs)
    breaches = (*checked_against_rules(design, site), *unreached)
    lost_to_neighbours_gwh = _lost_to_neighbours(design, site)
    turbulence = None
    if design.energy:
        turbulence = turbulence_report(layout, site.energy, site.ambient_turbulence, settings)
        breaches += turbulence_breaches(layout, turbulence)
    impacts, excesses = assess_impacts(layout, inputs.impact_model)
    derived = site.derived_settings(layout)
    return Evaluation(
        settings=replace(settings, **derived),
        inputs=inputs,
        design=design,
        derived=frozenset(derived),
        economics=site.wiring.economics if design.network else None,
        flow=flow,
        breaches=(*breaches, *excesses),
        impacts=impacts,
        lost_to_neighbours_gwh=lost_to_neighbours_gwh,
        forecast=forecast,
        turbulence=turbulence,
        track_survey=track_survey,
    )


# From a design's modelled energy to its P50 and P90.

_OF_WIND_SPEED = {"Wind measurement": 0.025, "Long-term correction": 0.025, "Flow model": 0.035}
"""Standard deviations of the speed. These and the next three are customary, and have no source."""
_YEARLY_OF_WIND_SPEED = 0.05
_OF_WAKE_LOSS = 0.25
_OF_PLANT_PERFORMANCE = 0.04
_FASTER = 0.03
_LEAST_SHOWN_GWH = 0.005
_YEARLY = "Variation between years"


def _forecast_of(design: Design, site: PreparedSite) -> Forecast | None:
    """None unless the job has a yield, and was given losses or an uncertainty."""
    settings = site.settings
    asked = (settings.losses, settings.uncertainty, settings.yearly_variation)
    if design.energy is None or all(value is None for value in asked):
        return None
    modelled_mwh = design.appraisal.net_mwh if design.appraisal else design.energy.waked_mwh
    if settings.losses is None:
        warn(
            "P50 and P90 allow for no losses but those that are modelled, so they are too high. "
            "Give --losses, such as --losses typical."
        )
    uncertainties = _uncertainties(settings, site.energy, design.layout, design.energy)
    return Forecast(modelled_mwh / 1000, site.inputs.losses, tuple(uncertainties))


def _lost_to_neighbours(design: Design, site: PreparedSite) -> float | None:
    """In GWh a year. None unless the job has a yield, and some other farm is within reach."""
    if design.energy is None or site.energy.neighbours is None:
        return None
    model = site.energy
    lost_gwh = float((model.after_own_wakes_gwh(design.layout) - design.energy.waked_gwh).sum())
    if lost_gwh < -_LEAST_SHOWN_GWH and model.model.added_turbulence.is_present:
        warn(
            f"In {model.wake}, the neighbours raise the yield by {-lost_gwh:.2f} GWh a year: their "
            "turbulence outlasts their wakes, and makes the farm's own fade sooner. Do not count "
            "on that. For wakes between farms, give --wake turbopark."
        )
    return lost_gwh


def _uncertainties(
    settings: Settings, model: FarmEnergy, layout: Layout, energy: Yield
) -> Iterator[Uncertainty]:
    if settings.uncertainty is not None:
        yield Uncertainty("Long-term energy", settings.uncertainty)
    else:
        sensitivity = _sensitivity(model, layout, energy)
        for source, of_speed in _OF_WIND_SPEED.items():
            yield Uncertainty(source, sensitivity * of_speed, is_assumed=True)
        yield Uncertainty("Wake model", _OF_WAKE_LOSS * abs(energy.wake_loss), is_assumed=True)
        yield Uncertainty("Power curve and losses", _OF_PLANT_PERFORMANCE, is_assumed=True)
        if settings.yearly_variation is None:
            yearly = sensitivity * _YEARLY_OF_WIND_SPEED
            yield Uncertainty(_YEARLY, yearly, is_yearly=True, is_assumed=True)
        warn(
            "P90 rests on customary uncertainties, and not on those of this wind data. "
            "Give --uncertainty to use your own."
        )
    if settings.yearly_variation is not None:
        yield Uncertainty(_YEARLY, settings.yearly_variation, is_yearly=True)


def _sensitivity(model: FarmEnergy, layout: Layout, energy: Yield) -> float:
    """The per cent of energy that one per cent of wind speed is worth."""
    if not energy.waked_mwh:
        return 0.0
    # A faster wind is the same as curves that are shifted to lower speeds.
    shifted = {
        kind: replace(kind, speed_mps=kind.speed_mps / (1 + _FASTER), maker_tables=())
        for kind in set(layout.types)
    }
    windier = model.evaluate(replace(layout, types=tuple(shifted[kind] for kind in layout.types)))
    return abs(windier.waked_mwh / energy.waked_mwh - 1) / _FASTER
