"""The figures and settings of several results, and how each differs from the first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geowind.errors import some_of, warn
from geowind.frame import Frame
from geowind.model.design import share_left
from geowind.options.declare import label_of
from geowind.options.settings import OPTIONS
from geowind.writers.shared.text import number, setting_text

Summary = Mapping[str, Any]

_SAME_PLACE_M = 1.0
_MODEL_OPTIONS = (
    "wind",
    "wind_height",
    "wake",
    "turbulence",
    "dem",
    "flow",
    "roughness",
    "neighbours",
)
"""If these differ, so would the yields of one and the same layout."""
_NOT_COMPARED = ("quiet", "fixed", "turbines")


@dataclass(frozen=True)
class Measure:
    """A figure of summary.json. `key` may lead into it, as costs.capex does.

    People see it times `scale`, in `unit`. Its column is `name`, or else the end of `key`.
    """

    key: str
    label: str
    decimals: int = 0
    unit: str = ""
    scale: float = 1.0
    name: str = ""

    @property
    def column(self) -> str:
        return self.name or self.key.rpartition(".")[2]

    @property
    def is_money(self) -> bool:
        return "{currency}" in self.unit

    def of(self, summary: Summary) -> float | None:
        value: Any = summary
        for step in self.key.split("."):
            value = value.get(step) if isinstance(value, Mapping) else None
        return len(value) if isinstance(value, list) else value

    def text(self, value: float, *, signed: bool = False) -> str:
        shown = number(value * self.scale, self.decimals)
        return f"+{shown}" if signed and round(value * self.scale, self.decimals) > 0 else shown


MEASURES = (
    Measure("turbines", "Turbines"),
    Measure("capacity_mw", "Capacity", 1, "MW"),
    Measure("tip_height_m", "Tip height", 0, "m"),
    Measure("gross_gwh", "Gross energy", 2, "GWh/year"),
    Measure("waked_gwh", "Energy after wakes", 2, "GWh/year"),
    Measure("net_gwh", "Net energy", 2, "GWh/year"),
    Measure("p50_gwh", "P50", 2, "GWh/year"),
    Measure("p90_gwh", "P90", 2, "GWh/year"),
    Measure("wake_loss", "Wake loss", 2, "%", 100),
    Measure("capacity_factor", "Capacity factor", 2, "%", 100),
    Measure("substations", "Substations"),
    Measure("cable_length_m", "Cable length", 2, "km", 1e-3),
    Measure("cable_capex", "Cable cost", 2, "million {currency}", 1e-6),
    Measure("mean_depth_m", "Mean depth", 1, "m"),
    Measure("foundation_capex", "Foundations", 2, "million {currency}", 1e-6),
    Measure("track_length_m", "Track length", 2, "km", 1e-3),
    Measure("track_capex", "Track cost", 2, "million {currency}", 1e-6),
    Measure("grid_line_length_m", "Grid line length", 2, "km", 1e-3),
    Measure("grid_line_capex", "Grid line cost", 2, "million {currency}", 1e-6),
    Measure("costs.capex", "Investment", 2, "million {currency}", 1e-6),
    Measure("lcoe_per_mwh", "Cost of energy", 2, "{currency}/MWh"),
    Measure("npv", "Net present value", 2, "million {currency}", 1e-6),
    Measure("land.buildable_km2", "Buildable area", 2, "km²"),
    Measure("noise.max_db", "Most noise at a receptor", 1, "dB(A)", name="noise_max_db"),
    Measure("flicker.max_h", "Most flicker at a receptor", 1, "h/year", name="flicker_max_h"),
    Measure("flicker.max_min", "Most flicker in a day", 0, "min", name="flicker_max_min"),
    Measure("breaches", "Breaches"),
)
LAYOUT_CHANGES = {"moved": "Turbines moved", "added": "added", "removed": "removed"}


def figures_table(summaries: Mapping[str, Summary]) -> pd.DataFrame:
    """A row for each named result, with every figure that any has, and its change."""
    table = pd.DataFrame({"name": list(summaries)})
    table["command"] = [summary.get("command") for summary in summaries.values()]
    currencies = pd.Series([summary["settings"].get("currency") for summary in summaries.values()])
    if currencies.notna().any():
        table["currency"] = currencies
    for measure in MEASURES:
        values = pd.Series([measure.of(summary) for summary in summaries.values()], dtype=float)
        if values.isna().all():
            continue
        change = values - values[0]
        if measure.is_money:
            change = change.where(currencies == currencies[0])
        is_count = not measure.unit
        table[measure.column] = values.astype("Int64") if is_count else values
        table[f"{measure.column}_change"] = change.astype("Int64") if is_count else change
    return table


def layout_changes(first: GeoDataFrame, other: GeoDataFrame, frame: Frame) -> dict[str, int]:
    """A turbine is unchanged if the other layout has one in its place, whatever its id."""
    before = frame.to_ground(first.geometry)
    after = frame.to_ground(other.geometry)
    in_after, in_before = shapely.STRtree(before).query(after, "dwithin", distance=_SAME_PLACE_M)
    gone = set(np.delete(first["id"].to_numpy(), in_before))
    new = set(np.delete(other["id"].to_numpy(), in_after))
    return {"moved": len(gone & new), "added": len(new - gone), "removed": len(gone - new)}


def differing_settings(summaries: Sequence[Summary]) -> dict[str, list[str]]:
    """The text of each option that is not the same in all the results that take it."""
    differing = {}
    for name, option in OPTIONS.items():
        if option.group == "Output" or name in _NOT_COMPARED:
            continue
        taken = [name in summary["settings"] for summary in summaries]
        texts = [_setting_text(name, summary["settings"].get(name)) for summary in summaries]
        if len({text for text, is_taken in zip(texts, taken, strict=True) if is_taken}) > 1:
            differing[name] = texts
    return differing


def _setting_text(name: str, value: Any) -> str:
    """Values that geowind derives, such as the air's density, count as alike to four digits."""
    if value is None or value == []:
        return "–"
    return setting_text(OPTIONS[name], value, digits=4)


def warn_of_unlike_figures(summaries: Mapping[str, Summary]) -> None:
    with_yields = [summary for summary in summaries.values() if "waked_gwh" in summary]
    differing = differing_settings(with_yields)
    if unlike := [name for name in differing if name in _MODEL_OPTIONS]:
        labels = some_of((label_of(OPTIONS[name]).lower() for name in unlike), len(unlike))
        warn(f"The yields differ not only by layout. They rest on different settings: {labels}.")
    losses = [
        1 - share_left(loss["fraction"] for loss in summary.get("losses", ()))
        for summary in with_yields
    ]
    if len(totals := dict.fromkeys(f"{loss:.2%}" for loss in losses)) > 1:
        warn(
            f"The results take off different --losses: {some_of(totals)}. So their P50, P90 and "
            "price per MWh differ not only by layout."
        )
    if "turbulence_class" in differing:
        warn("The results were checked against different turbulence classes, or some against none.")
    currencies = {summary["settings"].get("currency") for summary in summaries.values()} - {None}
    if len(currencies) > 1:
        warn(f"Money is in {' and '.join(sorted(currencies))}. Nothing was converted.")
    for name, summary in summaries.items():
        if summary.get("interrupted"):
            warn(f"The search of {name} was interrupted.")
        if summary.get("flow", {}).get("relative"):
            warn(f"The yield of {name} is only relative, as its wind has no known place.")
