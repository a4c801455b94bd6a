"""The report's chapters of figures. Each is empty where the job has nothing to put in it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Spacer

from geowind.design.costs import COSTS
from geowind.model.design import HEADLINE_YEARS
from geowind.options.commands import COMMANDS
from geowind.options.declare import label_of, unit_of
from geowind.options.plant import NEEDED_BY_CIVIL_OPTIONS
from geowind.options.settings import options_of
from geowind.prepared.constraints import layer_title
from geowind.writers.report import text
from geowind.writers.report.charts import Bar, LineChart, RoseChart
from geowind.writers.report.maps.symbols import Legend
from geowind.writers.report.text import paragraph, side_by_side, table
from geowind.writers.shared import figures
from geowind.writers.shared.figures import Figure, Listed, Summary, hides_costs, shown_warnings
from geowind.writers.shared.legend import Rose
from geowind.writers.shared.notes import input_notes
from geowind.writers.shared.symbology import GREY
from geowind.writers.shared.text import coordinate, number, per_cent, setting_text, shortened

_MOST_SECTOR_ROWS = 16
_SERVES = {"noise_method": "noise", "ground_factor": "noise", "flicker_reach": "flicker"}
"""Options whose defaults have no effect unless the summary has this key."""

_OBJECTIVES = {
    "energy": figures.WAKED_ENERGY,
    "lcoe": figures.COST_OF_ENERGY,
    "npv": figures.NET_PRESENT_VALUE,
    "mosetti": replace(figures.OBJECTIVE_VALUE, label="Mosetti's cost per kW"),
    "lifetime": figures.CABLE_LIFETIME_COST,
    "capex": figures.CABLE_COST,
    "length": figures.CABLE_LENGTH,
}
"""The figure that each objective is a value of."""
_LAND_AREAS = {"covered_km2": "Covers", "taken_km2": "Takes", "left_km2": "Leaves"}
_LEVELS = ("p50_gwh", "p75_gwh", "p90_gwh", "p99_gwh")

_MOST_TRACK_ROWS = 40
_WIDTH_MM = 180


def _currency(summary: Summary) -> str:
    return shortened(summary["settings"].get("currency", ""), 8)


def wind(rose: Rose | None, flow_note: str) -> list[Flowable]:
    if rose is None:
        return []
    key = [Spacer(0, 18 * mm), Legend(rose.key, 34 * mm)]
    rows = [["From", "Share of time", "Mean speed (m/s)"]]
    for sector in np.argsort(rose.direction_deg):
        cells = [per_cent(rose.share[sector].sum()), number(rose.mean_speed_mps[sector], 1)]
        rows.append([f"{rose.direction_deg[sector]:g}°", *cells])
    sectors = [table(rows, [14, 26, 30])] if len(rose.direction_deg) <= _MOST_SECTOR_ROWS else []
    caption = f"{rose.caption}. A petal shows how often the wind comes from its direction."
    return [
        side_by_side([RoseChart(rose, 68 * mm), key, sectors], [74, 36, 70]),
        paragraph(caption, text.NOTE),
        Spacer(0, 1.5 * mm),
        paragraph(flow_note),
    ]


def energy(summary: Summary, turbines: GeoDataFrame | None) -> list[Flowable]:
    gross = figures.GROSS_ENERGY.of(summary)
    if turbines is None or gross is None:
        return []
    waked = figures.WAKED_ENERGY.of(summary)
    model = f"({summary['settings']['wake']} model)"
    wakes = [(f"Lost to wakes {model}", gross - waked)]
    if external := _step(figures.LOST_TO_NEIGHBOURS, summary):
        own = gross - waked - figures.LOST_TO_NEIGHBOURS.of(summary)
        wakes = [(f"Lost to own wakes {model}", own), *external]
    steps = [
        *_step(figures.GROSS_ENERGY, summary),
        *wakes,
        *_step(figures.WAKED_ENERGY, summary),
        *((f"Lost: {loss['label']}", loss["mwh"] / 1000) for loss in summary.get("loss_items", ())),
        *_step(figures.NET_ENERGY, summary),
        *_steps_to_p90(summary),
    ]
    rows: list[list[str | Flowable]] = [["", "GWh/year", "Of gross", ""]]
    for label, gwh in steps:
        share = gwh / gross if gross else 0.0
        rows.append([label, number(gwh, 2), per_cent(share, 2), Bar(share, 64)])
    by_yield = turbines.sort_values("waked_gwh")
    worst = by_yield.iloc[0]
    best = by_yield.iloc[-1]
    note = (
        f"Yields run from {number(worst.waked_gwh, 2)} GWh/year ({worst.id}) to "
        f"{number(best.waked_gwh, 2)} GWh/year ({best.id}); turbines.csv lists them all. "
        + _losses_note(summary)
    )
    if summary.get("flow", {}).get("relative"):
        note += " The yield is only relative, since the wind's own place on the hills is not known."
    return [table(rows, [68, 20, 20, 72], total=True), paragraph(note, text.NOTE)]


def _step(figure: Figure, summary: Summary) -> list[tuple[str, float]]:
    """A figure's label and value, if the summary has it."""
    value = figure.of(summary)
    return [] if value is None else [(figure.label, value)]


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
        cells = [number(line[key]) if key in line else "" for key in ("ampacity_a", *added)]
        rows.append([line["cable_type"], *cells, per_cent(line["max_loading"], 0)])
    note = (
        f"A {summary['topology']} network at {summary['settings']['voltage_kv']:g} kV. At rated "
        f"power the highest current is {number(flow['max_current_a'])} A, and the highest voltage "
        f"{number(flow['max_voltage_pu'], 4)} times the substation's. cables.csv lists every run."
    )
    if summary["topology"] == "ring":
        note += " Loadings are those after the worst single fault."
    if (gap := figures.GAP.of(summary)) is not None:
        note += f" The network is proven to be within {figures.GAP.text(gap)} of the best."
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
        place = [coordinate(value, decimals) for value in row.geometry.coords[0]]
        counts = [number(row["turbines"]), number(row["feeders"]), number(row["mw"], 1)]
        rows.append([row["id"], *counts, *place])
    return [table(rows, [50, 24, 24, 28, 27, 27])]


def costs(summary: Summary) -> list[Flowable]:
    cable_cost = figures.CABLE_COST.of(summary)
    if cable_cost is None or hides_costs(summary):
        return []
    currency = _currency(summary)
    settings = summary["settings"]
    note = (
        f"Present values over {settings['lifetime_years']:g} years at a discount rate of "
        f"{per_cent(settings['discount_rate'])}."
    )
    if "cost_items" in summary:
        items = [(item["label"], item["present_value"]) for item in summary["cost_items"]]
        worth = (figures.COST_OF_ENERGY, figures.NET_PRESENT_VALUE)
        cost_of_energy, present_value = (each.text(each.of(summary), currency) for each in worth)
        note += (
            f" The cost of energy is {cost_of_energy}. At {settings['energy_price']:g} "
            f"{currency}/MWh, the net present value is {present_value}."
        )
    else:
        # A network alone has no accounts, only a price and the present value of its losses.
        collector, *works = sorted(
            (spec for spec in COSTS if spec.key in summary),
            key=lambda spec: spec.key != figures.CABLE_COST.key,
        )
        cost_of_losses = figures.CABLE_LIFETIME_COST.of(summary) - cable_cost
        items = [(collector.label, cable_cost), (figures.CABLE_LOSSES.label, cost_of_losses)]
        items += [(spec.label, summary[spec.key]) for spec in works]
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
    site_km2 = figures.SITE_AREA.of(summary)

    def share(km2: float) -> list[str | Flowable]:
        return [per_cent(km2 / site_km2), Bar(km2 / site_km2, 28)]

    headings = (f"{verb} (km²)" for verb in _LAND_AREAS.values())
    rows: list[list[str | Flowable]] = [
        ["Constraint", "Setback (m)", *headings, "Of the site", ""],
        ["The whole site", "", "", "", number(site_km2, 3), "", ""],
    ]
    for line in area["constraints"]:
        areas = [number(line[key], 3) for key in _LAND_AREAS]
        setback = number(line["setback_m"] or None)
        rows.append([layer_title(line["constraint"]), setback, *areas, *share(line["taken_km2"])])
    buildable_km2 = figures.BUILDABLE_AREA.of(summary)
    left = [number(buildable_km2, 3), *share(buildable_km2)]
    rows.append([figures.BUILDABLE_AREA.label, "", "", "", *left])
    note = "A constraint takes only the land that those above it have left."
    return [table(rows, [50, 20, 21, 20, 21, 17, 31], total=True), paragraph(note, text.NOTE)]


def joint_gain(summary: Summary) -> list[Flowable]:
    if "sequential" not in summary:
        return []
    rows = [["", "Turbines first", "Together", "Change"]]
    # The gain is slight, and would not show in kilometres or millions.
    for figure in map(Figure.as_stored, figures.figures_in(Listed.GAIN, figures.COST_OF_ENERGY)):
        if not figure.is_in(summary["sequential"]) or figure.is_hidden(summary):
            continue
        change = figure.of(summary["joint_change"])
        sign = "+" if change and round(change, 4) > 0 else ""
        values = [figure.cell(figure.of(side)) for side in (summary["sequential"], summary)]
        rows.append([figure.heading(_currency(summary)), *values, sign + per_cent(change, 2)])
    return [table(rows, [90, 30, 30, 30])]


def convergence(summary: Summary) -> list[Flowable]:
    charts = []
    for trace in summary.get("convergence", ()):
        best = dict(zip(trace["round"], trace["best"], strict=True))
        charts += _chart(best, f"{trace['stage']}: round", trace["objective"], summary)
    if trials := summary.get("by_count"):
        best = {trial["turbines"]: trial["value"] for trial in trials}
        charts += _chart(best, "Number of turbines", summary["objective"], summary)
    return text.in_pairs(charts, [90, 90])


def _chart(
    best: Mapping[int, float | None], x_label: str, objective: str, summary: Summary
) -> list[Flowable]:
    """A curve through the values that exist, if there are two or more."""
    figure = _OBJECTIVES.get(objective) or replace(figures.OBJECTIVE_VALUE, label=objective)
    known = {step: value * figure.scale for step, value in best.items() if value is not None}
    if len(known) < 2 or figure.is_hidden(summary):
        return []
    return [LineChart(known, x_label, figure.heading(_currency(summary)))]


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
        is_price = option.name == "discount_rate" or "{currency}" in unit_of(option, "{currency}")
        if is_price and hides_costs(summary):
            continue
        unit = unit_of(option, _currency(summary))
        shown = setting_text(option, value) + ("" if isinstance(value, str) else f" {unit}")
        rows.append([label_of(option), shown.strip()])
    half = math.ceil(len(rows) / 2)
    pairs = zip(rows[:half], [*rows[half:], ["", ""]], strict=False)
    note = "These are the options of project.toml, with the defaults that applied."
    doubled = [left + right for left, right in pairs]
    both = table(doubled, [40, 50, 40, 50], header=False, text_columns=4)
    both.setStyle([("TEXTCOLOR", (column, 0), (column, -1), GREY) for column in (0, 2)])
    return [both, paragraph(note, text.NOTE)]


def _steps_to_p90(summary: Summary) -> list[tuple[str, float]]:
    """The label and the GWh of each step after the modelled energy."""
    p50_gwh = figures.P50.of(summary)
    p90_gwh = figures.P90.of(summary)
    if p50_gwh is None:
        return []
    steps = [
        (f"Lost: {loss['category']}, {per_cent(loss['fraction'])}{_mark(loss)}", loss["gwh"])
        for loss in summary["losses"]
    ]
    return [
        *steps,
        (figures.P50.label, p50_gwh),
        ("Margin for uncertainty" + _mark(*summary["uncertainties"]), p50_gwh - p90_gwh),
        (f"{figures.P90.label} over {HEADLINE_YEARS} years", p90_gwh),
    ]


def _losses_note(summary: Summary) -> str:
    """Where the losses come from, and what rests on them."""
    if not summary.get("losses"):
        return "Availability, curtailment, icing and transformers are not taken off."
    note = "The per cent in a loss's name is of the energy that the steps above it have left."
    if any(loss["assumed"] for loss in summary["losses"]):
        note += " The assumed ones are the defaults of NREL's System Advisor Model, for land."
        if figures.NET_ENERGY.is_in(summary):
            note += (
                " The modelled cables take the place of its electrical loss, so transformers are "
                "not counted."
            )
    if figures.COST_OF_ENERGY.is_in(summary):
        note += " The cost of energy and the net present value use P50."
    return note


def exceedance(summary: Summary) -> list[Flowable]:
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


def _mark(*entries: Mapping[str, Any]) -> str:
    return " (assumed)" if any(entry["assumed"] for entry in entries) else ""


def tracks(summary: Summary, layer: GeoDataFrame | None) -> list[Flowable]:
    if layer is None:
        return []
    settings = summary["settings"]
    # A large farm's schedule would fill pages, so its longest tracks stand for it.
    shown = layer.loc[layer["length_m"].nlargest(_MOST_TRACK_ROWS).index.sort_values()]
    columns = {
        "Turbines\nserved": [*map(number, shown["turbines"]), ""],
        "Tightest bend\n(m)": [*(number(None if pd.isna(m) else m) for m in shown["radius_m"]), ""],
    }
    note = f"New tracks only. Bends have a radius of at least {settings['turning_radius']:g} m."
    if "gradient" in layer:
        gradients = [*shown["gradient"], layer["gradient"].max()]
        columns["Steepest\nover 50 m"] = [*map(per_cent, gradients)]
        note += f" The limit on gradient is {per_cent(settings['max_gradient'])}, on the DEM."
    else:
        note += " Without a DEM, gradients are not known."
    if len(shown) < len(layer):
        note += f" These are the longest {len(shown)} of {len(layer)}; the total is of them all."
    note += " Earthworks, bridges and work on existing roads are left out. See tracks.csv."
    return [_schedule(summary, "Track", layer, shown, columns), paragraph(note, text.NOTE)]


def grid_lines(summary: Summary, lines: GeoDataFrame | None) -> list[Flowable]:
    if lines is None:
        return []
    columns = {
        "Capacity\n(MW)": [*(number(mw, 1) for mw in lines["mw"]), ""],
        "Current\n(A)": [*map(number, lines["current_a"]), ""],
        "Losses\n(MWh/year)": [*map(number, [*lines["loss_mwh"], lines["loss_mwh"].sum()])],
    }
    note = (
        f"At {summary['settings']['grid_voltage_kv']:g} kV. Transformers and the bay at the grid "
        "are left out. See grid_lines.csv."
    )
    return [_schedule(summary, "Line", lines, lines, columns), paragraph(note, text.NOTE)]


def _schedule(
    summary: Summary, kind: str, layer: GeoDataFrame, shown: GeoDataFrame, own: dict[str, list[str]]
) -> Flowable:
    """The ends of the runs that are `shown`, their `own` columns, and their lengths and costs."""
    columns = {kind: [*shown["id"], "Total"], "From": [*shown["from_id"], ""]}
    columns |= {"To": [*shown["to_id"], ""], **own}
    added = {"Length\n(m)": "length_m"}
    if not hides_costs(summary):
        added[f"Cost\n({_currency(summary) or 'EUR'})"] = "capex"
    for heading, field in added.items():
        columns[heading] = [*map(number, [*shown[field], layer[field].sum()])]
    rows = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    return table(rows, [_WIDTH_MM / len(columns)] * len(columns), total=True, text_columns=3)
