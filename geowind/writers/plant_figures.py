"""What the summary and the turbines' layer say of the sea, the losses and P90."""

from __future__ import annotations

from typing import Any

from geowind.evaluation.records import SolvedJob
from geowind.model.arrays import Floats
from geowind.model.design import HEADLINE_YEARS, PROBABILITIES, YEARS, Forecast
from geowind.model.economics import water_depth_m
from geowind.model.layout import Layout


def sea_fields(solved: SolvedJob) -> dict[str, Floats]:
    """Each turbine's depth and the cost of its foundation, where the job has them."""
    inputs = solved.inputs
    xy = solved.design.layout.xy
    sea_bed_m = inputs.terrain.elevation_m
    fields = {}
    if inputs.setting.has_depths and sea_bed_m is not None:
        fields["depth_m"] = water_depth_m(sea_bed_m, xy)
    if foundations := inputs.setting.foundations:
        fields["foundation_capex"] = foundations.capex(sea_bed_m, xy, 1000 * solved.rated_mw)
    return fields


def sea_figures(solved: SolvedJob) -> dict[str, Any]:
    figures: dict[str, Any] = {"setting": solved.inputs.setting.name}
    if not len(solved.design.layout):
        return figures
    fields = sea_fields(solved)
    if (depth_m := fields.get("depth_m")) is not None:
        figures["min_depth_m"] = depth_m.min()
        figures["mean_depth_m"] = depth_m.mean()
        figures["max_depth_m"] = depth_m.max()
    if "foundation_capex" in fields:
        figures["foundation_capex"] = fields["foundation_capex"].sum()
    return figures


def mean_depth_m(solved: SolvedJob, layout: Layout) -> float | None:
    sea_bed_m = solved.inputs.terrain.elevation_m
    if sea_bed_m is None or not solved.inputs.setting.has_depths:
        return None
    return float(water_depth_m(sea_bed_m, layout.xy).mean())


def forecast_figures(forecast: Forecast | None) -> dict[str, Any]:
    if forecast is None:
        return {}
    losses = []
    arriving_gwh = forecast.modelled_gwh
    for loss in forecast.losses:
        lost_gwh = arriving_gwh * loss.fraction
        arriving_gwh -= lost_gwh
        losses.append(
            {
                "category": loss.category,
                "fraction": loss.fraction,
                "gwh": lost_gwh,
                "assumed": loss.is_assumed,
            }
        )
    return {
        "p50_gwh": forecast.p50_gwh,
        "p90_gwh": forecast.exceeded_gwh(0.9, HEADLINE_YEARS),
        "losses": losses,
        "uncertainties": [
            {
                "source": part.source,
                "fraction": part.fraction,
                "yearly": part.is_yearly,
                "assumed": part.is_assumed,
            }
            for part in forecast.uncertainties
        ],
        "exceedance": [_exceedance(forecast, years) for years in YEARS],
    }


def _exceedance(forecast: Forecast, years: int) -> dict[str, float]:
    row = {"years": years, "uncertainty": forecast.deviation(years)}
    for probability in PROBABILITIES:
        row[f"p{100 * probability:.0f}_gwh"] = forecast.exceeded_gwh(probability, years)
    return row
