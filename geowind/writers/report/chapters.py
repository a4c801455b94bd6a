"""The report's chapters of figures. Each is empty where the job has nothing to put in it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from geopandas import GeoDataFrame
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Spacer

from geowind.evaluation.distances import layer_title
from geowind.options.civil import NEEDED_BY_CIVIL_OPTIONS
from geowind.options.commands import COMMANDS
from geowind.options.declare import Option
from geowind.options.labels import label_of, unit_of
from geowind.options.settings import options_of
from geowind.writers.colours import GREY
from geowind.writers.figures import hides_costs, money, number, per_cent, shortened, shown_warnings
from geowind.writers.input_notes import input_notes
from geowind.writers.report import text
from geowind.writers.report.charts import Bar, RoseChart
from geowind.writers.report.keys import Legend
from geowind.writers.report.losses import losses_note, steps_to_p90
from geowind.writers.report.text import paragraph, side_by_side, table
from geowind.writers.rose import SPEED_LEGEND, Rose
from geowind.writers.setting_text import setting_text

Summary: TypeAlias = Mapping[str, Any]

_MOST_SECTOR_ROWS = 16
_SERVES = {"noise_method": "noise", "ground_factor": "noise", "flicker_reach": "flicker"}
"""Options whose defaults have no effect unless the summary has this key."""
_OBJECTIVES = {
    "energy": "Energy after wakes (GWh/year)",
    "lcoe": "Cost of energy ({currency}/MWh)",
    "npv": "Net present value ({currency})",
    "mosetti": "Mosetti's cost per kW",
    "lifetime": "Lifetime cost of cables ({currency})",
    "capex": "Cost of cables ({currency})",
    "length": "Cable length (m)",
}
_COMPARED = {
    "lcoe_per_mwh": ("Cost of energy ({currency}/MWh)", 2),
    "waked_gwh": ("Energy after wakes (GWh/year)", 2),
    "net_gwh": ("Net energy (GWh/year)", 2),
    "cable_length_m": ("Cable length (m)", 0),
    "cable_capex": ("Cable cost ({currency})", 0),
    "cable_loss_mwh": ("Cable losses (MWh/year)", 0),
    "foundation_capex": ("Foundations ({currency})", 0),
    "mean_depth_m": ("Mean water depth (m)", 1),
    "track_length_m": ("Track length (m)", 0),
    "track_capex": ("Track cost ({currency})", 0),
    "grid_line_length_m": ("Length of the line to the grid (m)", 0),
    "grid_line_capex": ("Cost of the line to the grid ({currency})", 0),
    "compactness_m": ("Mean distance from the farm's centre (m)", 0),
}


def _currency(summary: Summary) -> str:
    return shortened(summary["settings"].get("currency", ""), 8)


def wind(rose: Rose | None, flow_note: str) -> list[Flowable]:
    if rose is None:
        return []
    key = [Spacer(0, 18 * mm), Legend(SPEED_LEGEND, 34 * mm)]
    sectors: list[Flowable] = []
    if len(rose.direction_deg) <= _MOST_SECTOR_ROWS:
        rows = [
            [
                f"{rose.direction_deg[sector]:g}°",
                per_cent(rose.share[sector].sum()),
                number(rose.mean_speed_mps[sector], 1),
            ]
            for sector in np.argsort(rose.direction_deg)
        ]
        sectors = [table([["From", "Share of time", "Mean speed (m/s)"], *rows], [14, 26, 30])]
    caption = f"{rose.caption}. A petal shows how often the wind comes from its direction."
    return [
        side_by_side([RoseChart(rose, 68 * mm), key, sectors], [74, 36, 70]),
        paragraph(caption, text.NOTE),
        Spacer(0, 1.5 * mm),
        paragraph(flow_note),
    ]


def energy(summary: Summary, turbines: GeoDataFrame | None) -> list[Flowable]:
    if turbines is None or "gross_gwh" not in summary:
        return []
    gross = summary["gross_gwh"]
    waked = summary["waked_gwh"]
    model = f"({summary['settings']['wake']} model)"
    wakes = [(f"Lost to wakes {model}", gross - waked)]
    if (external := summary.get("lost_to_neighbours_gwh")) is not None:
        own = gross - waked - external
        wakes = [(f"Lost to own wakes {model}", own), ("Lost to neighbours' wakes", external)]
    steps = [("Gross energy", gross), *wakes, ("After wakes", waked)]
    for loss in summary.get("loss_items", ()):
        steps.append((f"Lost: {loss['label']}", loss["mwh"] / 1000))
    if "net_gwh" in summary:
        steps.append(("Net energy", summary["net_gwh"]))
    steps += steps_to_p90(summary)
    rows: list[list[str | Flowable]] = [["", "GWh/year", "Of gross", ""]]
    for label, gwh in steps:
        share = gwh / gross if gross else 0.0
        rows.append([label, number(gwh, 2), per_cent(share, 2), Bar(max(share, 0.0), 64)])
    by_yield = turbines.sort_values("waked_gwh")
    worst = by_yield.iloc[0]
    best = by_yield.iloc[-1]
    note = (
        f"Yields run from {number(worst.waked_gwh, 2)} GWh/year ({worst.id}) to "
        f"{number(best.waked_gwh, 2)} GWh/year ({best.id}); turbines.csv lists them all. "
        + losses_note(summary)
    )
    if summary.get("flow", {}).get("relative"):
        note += " The yield is only relative, since the wind's own place on the hills is not known."
    return [table(rows, [68, 20, 20, 72], total=True), paragraph(note, text.NOTE)]


def cables(summary: Summary) -> list[Flowable]:
    if "cable_bill" not in summary:
        return []
    bill = summary["cable_bill"]
    flow = summary["power_flow"]
    added = ("runs", "length_m", "circuit_length_m", "loss_mwh", "capex")
    total: dict[str, Any] = {key: sum(line[key] for line in bill) for key in added}
    total |= {"cable_type": "Total", "max_loading": flow["max_loading"]}
    header = ["Type", "Rating\n(A)", "Runs", "Route\n(m)", "Circuit\n(m)", "Losses\n(MWh/year)"]
    rows = [[*header, f"Cost with trench\n({_currency(summary)})", "Highest\nloading"]]
    for line in (*bill, total):
        figures = [number(line[key]) if key in line else "" for key in ("ampacity_a", *added)]
        rows.append([line["cable_type"], *figures, per_cent(line["max_loading"], 0)])
    note = (
        f"A {summary['topology']} network at {summary['settings']['voltage_kv']:g} kV. At rated "
        f"power the highest current is {number(flow['max_current_a'])} A, and the highest voltage "
        f"{number(flow['max_voltage_pu'], 4)} times the substation's. cables.csv lists every run."
    )
    if summary["topology"] == "ring":
        note += " Loadings are those after the worst single fault."
    if summary["gap"] is not None:
        note += f" The network is proven to be within {per_cent(summary['gap'], 3)} of the best."
    widths = [44, 16, 14, 19, 19, 22, 28, 18]
    if hides_costs(summary):
        rows = [[*row[:-2], row[-1]] for row in rows]
        widths = [52, 20, 18, 22, 22, 24, 22]
    return [table(rows, widths, total=True), paragraph(note, text.NOTE)]


def substations(layer: GeoDataFrame | None) -> list[Flowable]:
    if layer is None:
        return []
    in_degrees = bool(layer.crs and layer.crs.is_geographic)
    decimals = 6 if in_degrees else 0
    axes = ["Longitude", "Latitude"] if in_degrees else ["Grid east", "Grid north"]
    rows = [["Substation", "Turbines", "Feeders", "Capacity (MW)", *axes]]
    for _, row in layer.iterrows():
        place = [number(value, decimals).replace(",", " ") for value in row.geometry.coords[0]]
        counts = [number(row["turbines"]), number(row["feeders"]), number(row["mw"], 1)]
        rows.append([row["id"], *counts, *place])
    return [table(rows, [50, 24, 24, 28, 27, 27])]


def costs(summary: Summary) -> list[Flowable]:
    if "cable_capex" not in summary or hides_costs(summary):
        return []
    currency = _currency(summary)
    settings = summary["settings"]
    note = (
        f"Present values over {settings['lifetime_years']:g} years at a discount rate of "
        f"{per_cent(settings['discount_rate'])}."
    )
    if "cost_items" in summary:
        items = [(item["label"], item["present_value"]) for item in summary["cost_items"]]
        note += (
            f" The cost of energy is {number(summary['lcoe_per_mwh'], 2)} {currency}/MWh. At "
            f"{settings['energy_price']:g} {currency}/MWh, the net present value is "
            f"{money(summary['npv'], currency)}."
        )
    else:
        # A network alone has no accounts, only a price and the present value of its losses.
        cost_of_losses = summary["cable_lifetime_cost"] - summary["cable_capex"]
        items = [("Cables and trenches", summary["cable_capex"]), ("Cable losses", cost_of_losses)]
        if "foundation_capex" in summary:
            items.append(("Foundations", summary["foundation_capex"]))
        works = {"track_capex": "Access tracks", "grid_line_capex": "Line to the grid"}
        items += [(label, summary[key]) for key, label in works.items() if key in summary]
    if settings.get("foundation") in ("monopile", "jacket"):
        note += " Sources differ threefold on how fast foundations grow dearer with depth."
    whole = sum(cost for _, cost in items)
    rows: list[list[str | Flowable]] = [["", f"Cost ({currency})", "Share", ""]]
    for label, cost in items:
        share = cost / whole if whole else 0.0
        rows.append([label, number(cost), per_cent(share), Bar(share, 82)])
    rows.append(["Total", number(whole), "", ""])
    return [table(rows, [46, 26, 20, 88], total=True), paragraph(note, text.NOTE)]


def land(summary: Summary) -> list[Flowable]:
    if not (area := summary.get("land")) or not area["constraints"]:
        return []
    site_km2 = area["site_km2"]

    def share(km2: float) -> list[str | Flowable]:
        return [per_cent(km2 / site_km2), Bar(km2 / site_km2, 28)]

    rows: list[list[str | Flowable]] = [
        [
            "Constraint",
            "Setback (m)",
            "Covers (km²)",
            "Takes (km²)",
            "Leaves (km²)",
            "Of the site",
            "",
        ],
        ["The whole site", "", "", "", number(site_km2, 3), "", ""],
    ]
    for line in area["constraints"]:
        areas = [number(line[key], 3) for key in ("covered_km2", "taken_km2", "left_km2")]
        setback = number(line["setback_m"] or None)
        rows.append([layer_title(line["constraint"]), setback, *areas, *share(line["taken_km2"])])
    buildable_km2 = area["buildable_km2"]
    rows.append(["Buildable", "", "", "", number(buildable_km2, 3), *share(buildable_km2)])
    note = "A constraint takes only the land that those above it have left."
    return [table(rows, [50, 20, 21, 20, 21, 17, 31], total=True), paragraph(note, text.NOTE)]


def joint_gain(summary: Summary) -> list[Flowable]:
    if "sequential" not in summary:
        return []
    rows = [["", "Turbines first", "Together", "Change"]]
    for key, (label, decimals) in _COMPARED.items():
        if key not in summary["sequential"] or (hides_costs(summary) and "{currency}" in label):
            continue
        change = summary["joint_change"][key]
        sign = "+" if change and round(change, 4) > 0 else ""
        values = [number(side[key], decimals) for side in (summary["sequential"], summary)]
        rows.append(
            [label.format(currency=_currency(summary)), *values, sign + per_cent(change, 2)]
        )
    return [table(rows, [90, 30, 30, 30])]


def convergence(summary: Summary) -> list[Flowable]:
    charts = []
    for trace in summary.get("convergence", ()):
        if _is_hidden(trace["objective"], summary):
            continue
        x_label = f"{trace['stage']}: round"
        y_label = _objective_label(trace["objective"], summary)
        charts += _chart(trace["round"], trace["best"], x_label, y_label)
    if (trials := summary.get("by_count")) and not _is_hidden(summary["objective"], summary):
        counts = [trial["turbines"] for trial in trials]
        values = [trial["value"] for trial in trials]
        y_label = _objective_label(summary["objective"], summary)
        charts += _chart(counts, values, "Number of turbines", y_label)
    return text.in_pairs(charts, [90, 90])


def _is_hidden(objective: str, summary: Summary) -> bool:
    return hides_costs(summary) and "{currency}" in _OBJECTIVES.get(objective, "")


def _objective_label(objective: str, summary: Summary) -> str:
    return _OBJECTIVES.get(objective, objective).format(currency=_currency(summary))


def _chart(
    x: Sequence[float], y: Sequence[float | None], x_label: str, y_label: str
) -> list[Flowable]:
    """A curve through the values that exist, if there are two or more."""
    known = {step: value for step, value in zip(x, y, strict=True) if value is not None}
    if len(known) < 2:
        return []
    from geowind.writers.report.curve import curve

    values = list(known.values())
    if max(map(abs, values)) >= 1e6:
        values = [value / 1e6 for value in values]
        y_label = y_label.replace("(", "(million ")
    return [curve(list(known), values, x_label=x_label, y_label=y_label)]


def warnings(summary: Summary) -> list[Flowable]:
    return [paragraph(warning, text.BULLET) for warning in shown_warnings(summary)]


def inputs(summary: Summary) -> list[Flowable]:
    notes = input_notes(summary["inputs"])
    if not notes:
        return []
    rows = [["Input", "Source", "How it was read", "To check"]]
    for note in notes:
        how = "; ".join(filter(None, (*note.details, note.rows)))
        rows.append([note.label, note.source, how, note.check])
    advice = "If a figure to check is not what you expect, a column or a unit may be mistaken."
    return [table(rows, [25, 35, 82, 38], text_columns=4), paragraph(advice, text.NOTE)]


def assumptions(summary: Summary) -> list[Flowable]:
    """Every option that had a value, in two columns. Files appear without their folders."""
    rows = []
    for option in options_of(COMMANDS[summary["command"]]):
        value = summary["settings"][option.name]
        if option.group == "Output" or option.name == "quiet" or value in (None, []):
            continue
        if option.name in _SERVES and _SERVES[option.name] not in summary:
            continue
        needed = NEEDED_BY_CIVIL_OPTIONS.get(option.name)
        if needed and summary["settings"][needed] is None:
            continue
        if hides_costs(summary) and _is_price(option):
            continue
        unit = unit_of(option, _currency(summary))
        shown = setting_text(option, value) + ("" if isinstance(value, str) else f" {unit}")
        rows.append([label_of(option), shown.strip()])
    half = math.ceil(len(rows) / 2)
    pairs = zip(rows[:half], [*rows[half:], ["", ""]], strict=False)
    note = "These are the options of project.toml, with the defaults that applied."
    both = table(
        [left + right for left, right in pairs], [40, 50, 40, 50], header=False, text_columns=4
    )
    both.setStyle([("TEXTCOLOR", (column, 0), (column, -1), GREY) for column in (0, 2)])
    return [both, paragraph(note, text.NOTE)]


def _is_price(option: Option) -> bool:
    return option.name == "discount_rate" or "{currency}" in unit_of(option, "{currency}")
