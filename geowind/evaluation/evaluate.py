"""The one way to a layout's figures and breaches. It searches for nothing and draws nothing."""

from __future__ import annotations

from dataclasses import replace

from geowind.evaluation.breaches import assess_impacts, checked_against_rules
from geowind.evaluation.civil import checked_works
from geowind.evaluation.forecast import forecast_of, lost_to_neighbours
from geowind.evaluation.records import Evaluation
from geowind.evaluation.review import flow_report
from geowind.evaluation.turbulence import turbulence_breaches, turbulence_report
from geowind.model.design import Design
from geowind.prepared.site import PreparedSite


def evaluate(site: PreparedSite, design: Design) -> Evaluation:
    """Measure a design against every rule of its site. Each breach is also warned of."""
    settings = site.settings
    inputs = site.inputs
    layout = design.layout
    flow = flow_report(site.climate, layout) if inputs.wind is not None else None
    forecast = forecast_of(design, site)
    track_survey, unreached = checked_works(design, site.works, settings, inputs)
    breaches = (*checked_against_rules(design, site), *unreached)
    lost_to_neighbours_gwh = lost_to_neighbours(design, site)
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
