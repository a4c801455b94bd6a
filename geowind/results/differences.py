"""The figures and settings of several results, and how each differs from the first."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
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
from geowind.writers.shared.figures import WAKED_ENERGY, Listed, Summary, figures_in
from geowind.writers.shared.text import setting_text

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


LAYOUT_CHANGES = {"moved": "Turbines moved", "added": "added", "removed": "removed"}


def figures_table(summaries: Mapping[str, Summary]) -> pd.DataFrame:
    """A row for each named result, with every figure that any has, and its change."""
    table = pd.DataFrame({"name": list(summaries)})
    table["command"] = [summary.get("command") for summary in summaries.values()]
    currencies = pd.Series([summary["settings"].get("currency") for summary in summaries.values()])
    if currencies.notna().any():
        table["currency"] = currencies
    for figure in figures_in(Listed.COMPARISON):
        values = pd.Series([figure.of(summary) for summary in summaries.values()], dtype=float)
        if values.isna().all():
            continue
        change = values - values[0]
        if figure.is_money:
            change = change.where(currencies == currencies[0])
        kind = "Int64" if figure.is_count else float
        table[figure.column] = values.astype(kind)
        table[f"{figure.column}_change"] = change.astype(kind)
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
    with_yields = [summary for summary in summaries.values() if WAKED_ENERGY.is_in(summary)]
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
