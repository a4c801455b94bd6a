"""Figures as people read them, the same on the web map, in the report and in QGIS."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from geopandas import GeoDataFrame

INTERRUPTED = "The search was interrupted. This is the best valid design that it had found."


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


@dataclass(frozen=True)
class Field:
    """How a layer's field is shown. One with no `decimals` is shown as it is."""

    label: str
    unit: str = ""
    decimals: int | None = None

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


FIELDS = {
    "area_km2": Field("Area", "km²", 3),
    "gross_gwh": Field("Gross energy", "GWh/year", 2),
    "waked_gwh": Field("After wakes", "GWh/year", 2),
    "wake_loss": Field("Wake loss", "%"),
    "capacity_factor": Field("Capacity factor", "%"),
    "mean_speed_mps": Field("Mean wind at the hub", "m/s", 2),
    "z0_m": Field("Roughness length", "m", 4),
    "substation": Field("Substation"),
    "feeder": Field("Feeder"),
    "turbine_type": Field("Type"),
    "hub_height_m": Field("Hub height", "m"),
    "rotor_diameter_m": Field("Rotor diameter", "m"),
    "rated_mw": Field("Rated power", "MW", 2),
    "elevation_m": Field("Ground elevation", "m", 0),
    "turbines": Field("Turbines"),
    "mw": Field("Capacity", "MW", 1),
    "feeders": Field("Feeders"),
    "from_id": Field("From"),
    "to_id": Field("To"),
    "kind": Field("Kind"),
    "cable_type": Field("Type"),
    "circuits": Field("Circuits"),
    "length_m": Field("Length", "m", 0),
    "current_a": Field("Current at rated power", "A", 0),
    "ampacity_a": Field("Rating of a circuit", "A", 0),
    "loading": Field("Loading", "%"),
    "voltage_pu": Field("Voltage at the far end", "pu", 4),
    "loss_mwh": Field("Losses", "MWh/year", 1),
    "rank": Field("Rank"),
    "status": Field("Status"),
    "reason": Field("Reason"),
    "capacity_mw": Field("Capacity", "MW", 1),
    "net_gwh": Field("Net energy", "GWh/year", 1),
    "lcoe_per_mwh": Field("Cost of energy", "{currency}/MWh", 2),
    "npv": Field("Net present value", "{currency}", 0),
    "capex": Field("Cost", "{currency}", 0),
}


def key_figures(summary: Mapping[str, Any]) -> list[list[str]]:
    """The label and text of each headline figure that a summary has."""
    rows = [
        ["Turbines", number(summary["turbines"])],
        ["Capacity", f"{number(summary['capacity_mw'], 1)} MW"],
    ]
    if "net_gwh" in summary:
        rows.append(["Net energy", f"{number(summary['net_gwh'], 1)} GWh/year"])
    elif "waked_gwh" in summary:
        rows.append(["Energy after wakes", f"{number(summary['waked_gwh'], 1)} GWh/year"])
    if "wake_loss" in summary:
        rows.append(["Wake loss", per_cent(summary["wake_loss"])])
        rows.append(["Capacity factor", per_cent(summary["capacity_factor"])])
    currency = summary["settings"].get("currency")
    if "cable_length_m" in summary:
        rows.append(["Substations", number(summary["substations"])])
        rows.append(["Cable length", f"{number(summary['cable_length_m'] / 1000, 2)} km"])
        rows.append(["Cable cost", money(summary["cable_capex"], currency)])
    if summary.get("lcoe_per_mwh") is not None:
        rows.append(["Investment", money(summary["costs"]["capex"], currency)])
        rows.append(["Cost of energy", f"{number(summary['lcoe_per_mwh'], 2)} {currency}/MWh"])
    elif "cable_length_m" in summary:
        rows.append(["Cable losses", f"{number(summary['cable_loss_mwh'])} MWh/year"])
        rows.append(["Lifetime cost", money(summary["cable_lifetime_cost"], currency)])
    return rows


def printable(text: object) -> str:
    """Text on one line, without the control characters that XML and PDF cannot hold."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def feature_rows(layer: GeoDataFrame) -> list[dict[str, str]]:
    """For each feature, the text of its fields, without the empty ones."""
    table = layer.drop(columns=layer.geometry.name)
    fields = [printable(field) for field in table]
    return [
        {field: _text(value) for field, value, has in zip(fields, row, known, strict=True) if has}
        for row, known in zip(table.to_numpy(object), table.notna().to_numpy(), strict=True)
    ]


def _text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else printable(value)
