"""The report's steps from the modelled energy to P50 and P90."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from reportlab.platypus import Flowable

from geowind.model.design import HEADLINE_YEARS
from geowind.writers.figures import number, per_cent
from geowind.writers.report import text
from geowind.writers.report.text import paragraph, side_by_side, table

_LEVELS = ("p50_gwh", "p75_gwh", "p90_gwh", "p99_gwh")


def steps_to_p90(summary: Mapping[str, Any]) -> list[tuple[str, float]]:
    """The label and the GWh of each step after the modelled energy."""
    if "p50_gwh" not in summary:
        return []
    steps = [
        (f"Lost: {loss['category']}, {per_cent(loss['fraction'])}{_mark(loss)}", loss["gwh"])
        for loss in summary["losses"]
    ]
    is_assumed = any(part["assumed"] for part in summary["uncertainties"])
    margin = f"Margin for uncertainty{_mark({'assumed': is_assumed})}"
    return [
        *steps,
        ("P50", summary["p50_gwh"]),
        (margin, summary["p50_gwh"] - summary["p90_gwh"]),
        (f"P90 over {HEADLINE_YEARS} years", summary["p90_gwh"]),
    ]


def losses_note(summary: Mapping[str, Any]) -> str:
    """Where the losses come from, and what rests on them."""
    if not summary.get("losses"):
        return "Availability, curtailment, icing and transformers are not taken off."
    note = "The per cent in a loss's name is of the energy that the steps above it have left."
    if any(loss["assumed"] for loss in summary["losses"]):
        note += " The assumed ones are the defaults of NREL's System Advisor Model, for land."
        if "net_gwh" in summary:
            note += (
                " The modelled cables take the place of its electrical loss, so transformers are "
                "not counted."
            )
    if "lcoe_per_mwh" in summary:
        note += " The cost of energy and the net present value use P50."
    return note


def exceedance(summary: Mapping[str, Any]) -> list[Flowable]:
    if "exceedance" not in summary:
        return []
    levels = [["GWh/year", "Uncertainty", *(key[:3].upper() for key in _LEVELS)]]
    for row in summary["exceedance"]:
        period = "One year" if row["years"] == 1 else f"Mean of {row['years']} years"
        energies = [number(row[key], 1) for key in _LEVELS]
        levels.append([period, per_cent(row["uncertainty"]), *energies])
    parts = [["Uncertainty", "Of energy"]]
    for part in summary["uncertainties"]:
        parts.append([part["source"] + _mark(part), per_cent(part["fraction"])])
    note = (
        "P90 is exceeded with a probability of 90%. Each uncertainty is one standard deviation of "
        "a normal distribution. Only the variation between years averages out."
    )
    if any(part["assumed"] for part in summary["uncertainties"]):
        note += " The assumed ones are customary, and were not derived from this wind data."
    tables = [table(levels, [28, 18, 14, 14, 14, 14]), table(parts, [54, 16])]
    return [side_by_side(tables, [110, 70]), paragraph(note, text.NOTE)]


def _mark(entry: Mapping[str, Any]) -> str:
    return " (assumed)" if entry["assumed"] else ""
