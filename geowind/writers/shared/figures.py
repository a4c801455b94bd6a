"""The figures of a result."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from geowind.evaluation.records import SolvedJob
from geowind.model.arrays import Floats
from geowind.model.design import HEADLINE_YEARS, PROBABILITIES, YEARS, Forecast
from geowind.model.economics import water_depth_m
from geowind.model.layout import Layout
from geowind.options.commands import COMMANDS
from geowind.writers.shared.text import money, number, per_cent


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


def hides_costs(summary: Mapping[str, Any]) -> bool:
    return bool(summary["settings"].get("hide_costs"))


def shown_warnings(summary: Mapping[str, Any]) -> list[str]:
    """Without those that speak of prices, if costs are left off."""
    if not hides_costs(summary):
        return list(summary["warnings"])
    currency = re.escape(summary["settings"]["currency"])
    of_money = re.compile(rf"\bprices?\b|-cost\b|--opex|\d {currency}|million {currency}")
    return [warning for warning in summary["warnings"] if not of_money.search(warning)]


def key_figures(summary: Mapping[str, Any]) -> list[list[str]]:
    """The label and text of each headline figure that a summary has."""
    if not summary.get("turbines"):
        return _land_figures(summary)
    rows = [["Turbines", number(summary["turbines"])]]
    if summary.get("capacity_mw"):
        rows.append(["Capacity", f"{number(summary['capacity_mw'], 1)} MW"])
    if "net_gwh" in summary:
        rows.append(["Net energy", f"{number(summary['net_gwh'], 1)} GWh/year"])
    elif "waked_gwh" in summary:
        rows.append(["Energy after wakes", f"{number(summary['waked_gwh'], 1)} GWh/year"])
    if "p50_gwh" in summary:
        both = " / ".join(number(summary[key], 1) for key in ("p50_gwh", "p90_gwh"))
        rows.append([f"P50 / {HEADLINE_YEARS}-year P90", f"{both} GWh/year"])
    if summary.get("flow", {}).get("relative"):
        rows.append(["Yield", "relative: no mast"])
    if "wake_loss" in summary:
        rows.append(["Wake loss", per_cent(summary["wake_loss"])])
        rows.append(["Capacity factor", per_cent(summary["capacity_factor"])])
    if "cable_length_m" in summary:
        rows.append(["Substations", number(summary["substations"])])
        rows.append(["Cable length", f"{number(summary['cable_length_m'] / 1000, 2)} km"])
    if "mean_depth_m" in summary:
        ends = " – ".join(number(summary[key]) for key in ("min_depth_m", "max_depth_m"))
        rows.append(["Water depth", f"{ends} m"])
    for key, label in (("track_length_m", "New tracks"), ("grid_line_length_m", "Grid line")):
        if key in summary:
            rows.append([label, f"{number(summary[key] / 1000, 2)} km"])
    if summary["breaches"] or COMMANDS[summary["command"]].only_checks:
        rows.append(["Breaches", number(len(summary["breaches"]))])
    rows += _impact_figures(summary)
    return rows if hides_costs(summary) else rows + _cost_figures(summary)


def _impact_figures(summary: Mapping[str, Any]) -> list[list[str]]:
    rows = []
    if "max_db" in summary.get("noise", {}):
        rows.append(["Most noise", f"{number(summary['noise']['max_db'], 1)} dB(A)"])
    if "max_h" in summary.get("flicker", {}):
        rows.append(["Most flicker", f"{number(summary['flicker']['max_h'], 1)} h/year"])
    return rows


def _land_figures(summary: Mapping[str, Any]) -> list[list[str]]:
    land = summary["land"]
    rows = [
        ["Site", f"{number(land['site_km2'], 2)} km²"],
        ["Buildable", f"{number(land['buildable_km2'], 2)} km²"],
        ["Share buildable", per_cent(land["buildable_km2"] / land["site_km2"], 0)],
    ]
    if wind := summary.get("wind"):
        height = f" at {wind['height_m']:g} m" if wind["height_m"] else ""
        ends = " – ".join(number(wind[key], 1) for key in ("min_speed_mps", "max_speed_mps"))
        rows.append([f"Mean wind{height}", f"{number(wind['mean_speed_mps'], 1)} m/s"])
        rows.append(["On buildable land", f"{ends} m/s"])
    if summary.get("flow", {}).get("relative"):
        rows.append(["Wind speeds", "relative: no mast"])
    return rows


def _cost_figures(summary: Mapping[str, Any]) -> list[list[str]]:
    currency = summary["settings"].get("currency")
    rows = []
    if "cable_length_m" in summary:
        rows.append(["Cable cost", money(summary["cable_capex"], currency)])
    if "foundation_capex" in summary:
        rows.append(["Foundations", money(summary["foundation_capex"], currency)])
    if summary.get("lcoe_per_mwh") is not None:
        rows.append(["Investment", money(summary["costs"]["capex"], currency)])
        rows.append(["Cost of energy", f"{number(summary['lcoe_per_mwh'], 2)} {currency}/MWh"])
    elif "cable_length_m" in summary:
        rows.append(["Cable losses", f"{number(summary['cable_loss_mwh'])} MWh/year"])
        rows.append(["Lifetime cost", money(summary["cable_lifetime_cost"], currency)])
    return rows
