"""Figures as people read them, the same on the web map, in the report and in QGIS."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from geowind.model.arrays import Floats
from geowind.model.design import HEADLINE_YEARS
from geowind.options.commands import COMMANDS

INTERRUPTED = "The search was interrupted. This is the best valid design that it had found."
_FORBIDDEN_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def number(value: float | None, decimals: int = 0) -> str:
    """A number with separated thousands, a true minus sign, and a dash for none."""
    if value is None:
        return "–"
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def per_cent(fraction: float | None, decimals: int = 1) -> str:
    return "–" if fraction is None else f"{number(100 * fraction, decimals)}%"


def money(amount: float, currency: str) -> str:
    if abs(amount) < 1e6:
        return f"{number(amount)} {currency}"
    return f"{number(amount / 1e6, 2 if abs(amount) < 1e8 else 1)} million {currency}"


def degrees_text(angle_deg: float, sides: str, *, seconds: bool = True) -> str:
    """Such as 52°07′30″N. `sides` has the letters for a positive and a negative angle."""
    minutes, second = divmod(round(abs(angle_deg) * 3600), 60)
    degree, minute = divmod(minutes, 60)
    side = sides[0] if angle_deg >= 0 else sides[1]
    return f"{degree}°{minute:02}′" + (f"{second:02}″" if seconds else "") + side


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * digit for digit in (1, 2, 5, 10) if power * digit >= least * (1 - 1e-9))


def round_breaks(low: float, high: float, most: int) -> tuple[Floats, int]:
    """Round values that span `low` to `high` in at most `most` steps, and their decimals."""
    span = max(high - low, 1e-4 * abs(high), 1e-12)  # Equal values still get a step.
    step = round_step(span / most)
    most = max(most, 2) if low < 0 < high else most  # No one round step spans 0.
    while math.ceil(high / step) - math.floor(low / step) > most:
        step = round_step(1.5 * step)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    return np.round(step * np.arange(first, last + 1), decimals), decimals


@dataclass(frozen=True)
class FieldFormat:
    """How a layer's field is shown. One with no `decimals` is shown as it is.

    `short_name` stands in for a name that is longer than a shapefile's ten characters.
    """

    label: str
    unit: str = ""
    decimals: int | None = None
    short_name: str | None = None

    @property
    def is_money(self) -> bool:
        return "{currency}" in self.unit

    def described(self, text: str, currency: str) -> tuple[str, str]:
        """The label, and the value rounded and with its unit."""
        try:
            value = float(text)
        except ValueError:  # The user's own column may have the name and hold anything.
            return self.label, text
        if self.unit == "%":
            return self.label, per_cent(value)
        shown = text if self.decimals is None else number(value, self.decimals)
        return self.label, f"{shown} {self.unit.format(currency=currency)}".strip()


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


def printable(text: object) -> str:
    """Text on one line, without the control characters that XML and PDF cannot hold."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(letter if letter.isprintable() else " " for letter in plain)


def shortened(text: object, most: int) -> str:
    plain = printable(text)
    return plain if len(plain) <= most else plain[: most - 1] + "…"


def fit_for_xml(text: str) -> str:
    """Text with a space for each character that XML forbids. Line breaks and the like stay."""
    return _FORBIDDEN_IN_XML.sub(" ", text)


def feature_rows(layer: GeoDataFrame) -> list[dict[str, str]]:
    """For each feature, the text of its fields, without the empty ones."""
    table = layer.drop(columns=layer.geometry.name)
    fields = [printable(field) for field in table]
    rows = []
    for values, known in zip(table.to_numpy(object), table.notna().to_numpy(), strict=True):
        cells = zip(fields, values, known, strict=True)
        rows.append({field: field_text(value) for field, value, is_known in cells if is_known})
    return rows


def field_text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else printable(value)
