"""The chapters that a planner reads first.

They give breaches of the rules, positions and distances; noise, shadow flicker and visibility;
and the effective turbulence beside the limit of the turbines' class. A subject that was not
assessed has an empty chapter.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Spacer

from geowind.evaluation.records import SolvedJob
from geowind.frame import crs_label
from geowind.impacts.assessment import UNMAPPED
from geowind.impacts.flicker import DAYS, YEAR
from geowind.writers.layers.farm import RECEPTOR_RULES
from geowind.writers.layers.rasters import count_scale
from geowind.writers.report import text
from geowind.writers.report.charts import Bar, CalendarChart, Spells, hours_spanned
from geowind.writers.report.text import in_pairs, paragraph, table
from geowind.writers.shared.figures import Summary
from geowind.writers.shared.notes import flicker_note, noise_note, visibility_note
from geowind.writers.shared.tables import CALENDAR_FILE, clock_of, has_calendar, on_clock
from geowind.writers.shared.text import coordinate, number, per_cent, shortened

_MOST_ROWS = 200
"""About four pages."""
_MOST_COLUMNS = 7
_FEW_RECEPTORS = 3
_COORDINATES = ("x", "y", "longitude", "latitude")
_SIZES = ("hub_height_m", "rotor_diameter_m", "tip_height_m")
_POSITION_COLUMNS = (*_COORDINATES, *_SIZES, "elevation_m", "tip_elevation_m")
_WIDE_COLUMNS = (*_COORDINATES, "nearest_turbine")

_NEAREST_ROWS = 40
_MOST_CHARTS = 24
_NEAREST = {"nearest_turbine": ("Nearest\nturbine", None), "distance_m": ("Distance\n(m)", 0)}
_NOISE_COLUMNS = _NEAREST | {
    "own_noise_db": ("This farm\n(dB(A))", 1),
    "noise_db": ("Level\n(dB(A))", 1),
    "noise_limit_db": ("Limit\n(dB(A))", 1),
    "noise_margin_db": ("Margin\n(dB)", 2),
}
_FLICKER_COLUMNS = _NEAREST | {
    "flicker_days": ("Days\na year", 0),
    "flicker_h": ("Hours\na year", 1),
    "flicker_limit_h": ("Limit\n(h)", 1),
    "flicker_max_min": ("Worst day\n(min)", 0),
    "flicker_limit_min": ("Limit\n(min)", 0),
}
_VISIBILITY_COLUMNS = _NEAREST | {"turbines_visible": ("Blade tips in view", 0)}


def breaches(summary: Summary) -> list[Flowable]:
    if not summary["turbines"]:
        return []
    found = _condensed(summary["breaches"])
    if not found:
        return [paragraph("The layout breaks none of the rules that it was given.")]
    rows = [["Where", "Rule", "What is wrong", "Value", "Limit"]]
    for breach in found[:_MOST_ROWS]:
        decimals = 3 if breach["rule"] == "turbulence" else 1
        figures = [number(breach[key], decimals) for key in ("value", "limit")]
        rows.append([breach["id"], breach["rule"].replace("_", " "), breach["text"], *figures])
    note = "The map marks each in red." + _rest(len(found), "summary.json")
    return [table(rows, [24, 26, 98, 16, 16], text_columns=3), paragraph(note, text.NOTE)]


def _condensed(found: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """With one row, the worst, for a rule whose breaches another chapter lists."""
    rows = [breach for breach in found if breach["rule"] not in RECEPTOR_RULES]
    for rule, subject in RECEPTOR_RULES.items():
        broken = [breach for breach in found if breach["rule"] == rule]
        if len(broken) <= _FEW_RECEPTORS:
            rows += broken
            continue
        worst = max(broken, key=lambda breach: breach["value"] - breach["limit"])
        told = f"The worst: {worst['text']}. The chapter on {subject} lists the others"
        rows.append({**worst, "id": f"{number(len(broken))} receptors", "text": told})
    return rows


def positions(solved: SolvedJob) -> list[Flowable]:
    if (distances := solved.distances) is None:
        return []
    crs = solved.inputs.frame.out_crs
    note = f"X and Y are in {crs_label(crs) if crs else 'local metres'}."
    if "longitude" in distances:
        note += " Longitude and latitude are in WGS 84."
    note += _rest(len(distances), "distances.csv")
    names = [name for name in _POSITION_COLUMNS if name in distances]
    return [_table(distances, names), paragraph(note, text.NOTE)]


def separations(distances: pd.DataFrame | None) -> list[Flowable]:
    if distances is None:
        return []
    names = [name for name in distances if name not in ("id", *_POSITION_COLUMNS)]
    parts: list[Flowable] = []
    for first in range(0, len(names), _MOST_COLUMNS):
        parts += [_table(distances, names[first : first + _MOST_COLUMNS]), Spacer(0, 2 * mm)]
    note = "Distances are level, on the ground, from the centre of the tower."
    if "boundary_m" in distances and (distances["boundary_m"] < 0).any():
        note += " That to the boundary is negative outside it."
    if distances[names].isna().any(axis=None):
        note += " A dash means that the nearest feature is too far off to have been looked for."
    note += _rest(len(distances), "distances.csv")
    return [*parts[:-1], paragraph(note, text.NOTE)] if parts else []


def _table(distances: pd.DataFrame, names: Sequence[str]) -> Flowable:
    headings = distances.attrs.get("headings", {})
    shown = distances.head(_MOST_ROWS)
    columns = [shown["id"].tolist(), *(_texts(shown[name]) for name in names)]
    header = [headings.get(name, name).replace("_", " ") for name in ("id", *names)]
    shares = [1.35 if name in _WIDE_COLUMNS else 1.0 for name in names]
    unit_mm = min(160 / sum(shares), 28)
    widths_mm = [20, *(unit_mm * share for share in shares)]
    return table([header, *zip(*columns, strict=True)], widths_mm)


def _texts(values: pd.Series) -> list[str]:
    if not pd.api.types.is_numeric_dtype(values):
        return [str(value) for value in values]
    is_fine = values.name in ("x", "y") and (values != values.round(2)).any()
    decimals = 6 if is_fine or values.name in ("longitude", "latitude") else 1
    written = coordinate if values.name in ("x", "y") else number
    return [written(None if pd.isna(value) else value, decimals) for value in values]


def _rest(rows: int, file: str) -> str:
    if rows <= _MOST_ROWS:
        return ""
    return f" These are the first {_MOST_ROWS} of {number(rows)}; {file} has them all."


def _receptor_count(solved: SolvedJob, receptors: pd.DataFrame) -> str:
    impact_model = solved.inputs.impact_model
    reach_m = impact_model.receptor_reach_m if impact_model else None
    within = f" within {reach_m / 1000:.3g} km" if reach_m else ""
    return f"Receptors{within}: {number(len(receptors))}."


def _verdict(margins: pd.Series | None) -> str:
    if margins is None:
        return "No limit was given."
    over = int((margins < 0).sum())
    if over == 0:
        return "None is over its limit."
    return "1 is over its limit." if over == 1 else f"{number(over)} are over their limits."


def _worst_first(receptors: pd.DataFrame, margin: str, value: str) -> pd.DataFrame:
    """Those over a limit, and then the most exposed."""
    ranked = receptors.sort_values(value, ascending=False, kind="stable")
    if margin not in ranked:
        return ranked.assign(is_over=False)
    ranked = ranked.assign(is_over=ranked[margin] < 0)
    return ranked.sort_values("is_over", ascending=False, kind="stable")


def _receptor_table(
    ranked: GeoDataFrame, columns: Mapping[str, tuple[str, int | None]], most_rows: int = _MOST_ROWS
) -> list[Flowable]:
    """The first rows, in those of `columns` that the job has. Those over a limit are in red."""
    shown = ranked.head(most_rows)
    names = [name for name in columns if name in ranked]
    cells = [shown["id"].tolist()]
    to_a_metre = 5 if shown.crs and shown.crs.is_geographic else 0
    for axis in (shown.geometry.x, shown.geometry.y):
        cells.append([coordinate(value, to_a_metre) for value in axis])
    for name in names:
        decimals = columns[name][1]
        values = [None if pd.isna(value) else value for value in shown[name]]
        cells.append([value if decimals is None else number(value, decimals) for value in values])
    header = ["Receptor", "X", "Y", *(columns[name][0] for name in names)]
    widths_mm = [26, 19, 19, 20, *[min(96 / (len(names) - 1), 30)] * (len(names) - 1)]
    listed = table([header, *zip(*cells, strict=True)], widths_mm)
    if over := int(shown["is_over"].sum()):
        listed.setStyle([("TEXTCOLOR", (0, 1), (-1, over), text.ALERT.textColor)])
    notes = []
    if ranked.crs and not ranked.crs.is_engineering:
        notes.append(f"X and Y are in {ranked.crs.name}.")
    if len(shown) < len(ranked):
        notes.append(f"These are the first {len(shown)} of {number(len(ranked))}.")
    notes.append("receptors.csv and the layer receptors of design.gpkg list every receptor.")
    return [listed, paragraph(" ".join(notes), text.NOTE)]


def noise(solved: SolvedJob, receptors: pd.DataFrame | None) -> list[Flowable]:
    if not (solved.impacts and solved.impacts.noise_db):
        return []
    method = paragraph(noise_note(solved), text.NOTE)
    if receptors is None:
        return [method]
    loudest = receptors.loc[receptors["noise_db"].idxmax()]
    finding = (
        f"{_receptor_count(solved, receptors)} {_verdict(receptors.get('noise_margin_db'))} "
        f"The highest level is {loudest['noise_db']:.1f} dB(A), at {shortened(loudest['id'], 40)}."
    )
    ranked = _worst_first(receptors, "noise_margin_db", "noise_db")
    return [paragraph(finding), *_receptor_table(ranked, _NOISE_COLUMNS), method]


def flicker(solved: SolvedJob, receptors: pd.DataFrame | None) -> list[Flowable]:
    if not (solved.impacts and solved.impacts.flicker_h):
        return []
    method = paragraph(flicker_note(solved), text.NOTE)
    if receptors is None:
        return [method]
    shaded = receptors[receptors["flicker_h"] > 0]
    counted = _receptor_count(solved, receptors)
    if shaded.empty:
        return [paragraph(f"{counted} None gets any flicker."), method]
    verdict = _verdict(receptors.get("flicker_margin"))
    finding = f"{counted} Flicker reaches {number(len(shaded))}. {verdict}"
    ranked = _worst_first(shaded, "flicker_margin", "flicker_h")
    return [paragraph(finding), *_receptor_table(ranked, _FLICKER_COLUMNS), method]


def calendars(solved: SolvedJob, receptors: pd.DataFrame | None) -> list[Flowable]:
    """Charts for the receptors that head the table of flicker."""
    if receptors is None or not has_calendar(solved):
        return []
    assert solved.impacts and solved.impacts.findings
    by_row = dict(solved.impacts.findings.calendars)
    ranked = _worst_first(receptors.loc[list(by_row)], "flicker_margin", "flicker_h")
    shown = ranked.head(_MOST_CHARTS)
    clock = clock_of(solved)
    names = np.array(solved.impacts.source_ids)
    spells = []
    for row in shown.index:
        calendar = by_row[row]
        start = on_clock(calendar.start_utc, clock) - np.datetime64(f"{YEAR}-01-01T00:00")
        day, start_min = np.divmod(start.astype(np.int64), 1440)
        spells.append(Spells(day % DAYS, start_min, calendar.minutes, names[calendar.source]))
    titles = [
        f"{shortened(one.id, 24)}: {one.flicker_h:.1f} h a year, "
        f"up to {one.flicker_max_min} min a day"
        for one in shown[["id", "flicker_h", "flicker_max_min"]].itertuples()
    ]
    hours = hours_spanned(spells)
    charts = [CalendarChart(*parts, hours) for parts in zip(titles, spells, strict=True)]
    which = "each receptor" if len(shown) == len(ranked) else f"the {len(shown)} most exposed"
    note = (
        f"When each turbine can shade {which}, by the clock of {clock}. {CALENDAR_FILE} lists "
        "every spell at every receptor."
    )
    return [paragraph(note), Spacer(0, 2 * mm), *in_pairs(charts, [90, 90])]


def visibility(solved: SolvedJob, receptors: pd.DataFrame | None) -> list[Flowable]:
    counts = solved.impacts.turbines_visible if solved.impacts else None
    if counts is None:
        return []
    scale = count_scale(counts)

    def by_class(seen: np.ndarray) -> np.ndarray:
        classes = np.searchsorted(scale.starts[1:], seen, side="right")
        return np.bincount(classes, minlength=len(scale.labels))

    cells = by_class(counts.values[counts.values != UNMAPPED])
    rows: list[list[str | Flowable]] = [["Blade tips in view", "", "Area (km²)", "Share"]]
    for label, some in zip(scale.labels, cells, strict=True):
        share = some / max(cells.sum(), 1)
        area_km2 = some * counts.cell_m**2 / 1e6
        rows.append([label, Bar(share, 48), number(area_km2, 1), per_cent(share)])
    parts: list[Flowable] = []
    if receptors is not None:
        homes = by_class(receptors["turbines_visible"].dropna().to_numpy(dtype=float))
        for row, cell in zip(rows, ["Receptors", *map(number, homes)], strict=True):
            row.append(cell)
        nearest = receptors.sort_values("distance_m", kind="stable").assign(is_over=False)
        listed = _receptor_table(nearest, _VISIBILITY_COLUMNS, _NEAREST_ROWS)
        parts = [paragraph("The nearest receptors:"), *listed]
    shares = table(rows, [32, 50, 26, 22, 26][: len(rows[0])], text_columns=2)
    return [shares, paragraph(visibility_note(solved), text.NOTE), Spacer(0, 3 * mm), *parts]


def turbulence(solved: SolvedJob) -> list[Flowable]:
    report = solved.turbulence
    if report is None or report.check is None:
        return []
    check = report.check
    ids = solved.design.layout.ids
    limit_heading = f"Limit of class {check.turbulence_class}"
    rows = [["Wind (m/s)", limit_heading, "Highest effective", "At turbine", "Turbines over"]]
    for speed, limit, values in zip(check.speed_mps, check.limit, check.effective.T, strict=True):
        highest = [per_cent(values.max()), ids[int(values.argmax())]]
        rows.append([number(speed), per_cent(limit), *highest, number((values > limit).sum())])
    over = int((check.effective > check.limit).any(axis=1).sum())
    note = (
        f"Turbines over the limit at some speed: {number(over)} of {number(len(ids))}. The mean "
        f"ambient turbulence at the hubs is {per_cent(report.ambient)} ({report.reading.form}). "
        "The effective one adds the wakes of turbines within 10 diameters, after IEC 61400-1, "
        "with a Wöhler exponent of 10. This is a screening, and does not replace the maker's "
        "assessment of loads."
    )
    by_speed = table(rows, [30, 40, 40, 35, 35])
    rows_over = 1 + np.flatnonzero((check.effective > check.limit).any(axis=0))
    red = text.ALERT.textColor
    by_speed.setStyle([("TEXTCOLOR", (0, row), (-1, row), red) for row in rows_over.tolist()])
    return [by_speed, paragraph(note, text.NOTE)]
