"""The PDF of a comparison: the figures, the maps side by side, and a sheet for each result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether

from geowind.frame import Bounds
from geowind.options.declare import label_of, unit_of
from geowind.options.settings import OPTIONS, Settings
from geowind.results.variants import LAYOUT_CHANGES, Variant, differing_settings
from geowind.writers.layers.farm import TURBINES
from geowind.writers.report import chapters, text
from geowind.writers.report.document import chapter, sole_use_of_reportlab, write_pdf
from geowind.writers.report.maps.map import PrintedMap
from geowind.writers.report.maps.sheet import Sheet, SheetForm
from geowind.writers.report.maps.symbols import Legend
from geowind.writers.report.maps.view import SURROUND, Scene, View
from geowind.writers.report.text import paragraph
from geowind.writers.shared.figures import Listed, figures_in, key_figures
from geowind.writers.shared.layer_spec import MapLayer
from geowind.writers.shared.legend import legend
from geowind.writers.shared.symbology import GREY, PALE_GREY, Marker, Plain
from geowind.writers.shared.text import number, shortened

_LABEL_MM = 56
_PAGE_MM = 180
_MOST_COLUMNS = 4
"""Results in one table. Further tables repeat the first result."""
_SMALL_MAP = np.array([88, 100]) * mm
_GHOST = Marker(PALE_GREY, size_mm=1.6, edge=GREY)
_Maps = Sequence[tuple[Variant, Scene, Bounds]]


@sole_use_of_reportlab()
def write_comparison_report(
    path: Path,
    variants: Sequence[Variant],
    table: pd.DataFrame,
    settings: Settings,
    summary: dict[str, Any],
) -> None:
    scenes = [_scene(variant, variants[0]) for variant in variants]
    windows = _windows_of_one_size(scenes)
    maps = list(zip(variants, scenes, windows, strict=True))
    story = [
        paragraph(summary["title"], text.TITLE),
        *chapter("Figures", _in_tables(_figure_rows(table, settings), variants)),
        *chapter("Settings that differ", _in_tables(_setting_rows(variants, settings), variants)),
        *chapter("Warnings", chapters.warnings(summary)),
        *_small_maps(maps),
        *_sheets(maps, settings, summary["title"]),
    ]
    write_pdf(path, story, summary["title"])


def _figure_rows(table: pd.DataFrame, settings: Settings) -> list[list[str]]:
    """Each figure, and in brackets its change from the first result's."""
    currencies = " or ".join(table.get("currency", pd.Series()).dropna().unique())
    rows = []
    for figure in figures_in(Listed.COMPARISON):
        if figure.column not in table or (figure.is_money and settings.hide_costs):
            continue
        row = [figure.heading(currencies)]
        for place, value in enumerate(table[figure.column]):
            cell = "–" if pd.isna(value) else figure.cell(value)
            change = table[f"{figure.column}_change"][place]
            if place and pd.notna(change) and change:
                cell += f" ({figure.cell(change, signed=True)})"
            row.append(cell)
        rows.append(row)
    if "moved" in table:
        counts = table[list(LAYOUT_CHANGES)][1:].to_numpy()
        cells = ("–" if pd.isna(each[0]) else " / ".join(map(number, each)) for each in counts)
        rows.append([" / ".join(LAYOUT_CHANGES.values()), "", *cells])
    return rows


def _setting_rows(variants: Sequence[Variant], settings: Settings) -> list[list[str]]:
    rows = []
    for name, texts in differing_settings([each.stored.summary for each in variants]).items():
        option = OPTIONS[name]
        if not (settings.hide_costs and option.group == "Money"):
            unit = "" if option.group == "Money" else unit_of(option, "")
            rows.append([label_of(option) + (f" ({unit})" if unit else ""), *texts])
    return rows


def _in_tables(rows: list[list[str]], variants: Sequence[Variant]) -> list[Flowable]:
    if not rows:
        return []
    rows = [["", *(shortened(variant.name, 60) for variant in variants)], *rows]
    tables: list[Flowable] = []
    for first in range(2, len(variants) + 1, _MOST_COLUMNS - 1):
        part = [[*row[:2], *row[first : first + _MOST_COLUMNS - 1]] for row in rows]
        columns = len(part[0]) - 1
        widths_mm = [_LABEL_MM, *[(_PAGE_MM - _LABEL_MM) / columns] * columns]
        tables += [text.table(part, widths_mm), paragraph("", text.NOTE)]
    return tables


def _scene(variant: Variant, first: Variant) -> Scene:
    """A result's layers, and beneath its turbines those of the first result."""
    layers = list(variant.layers)
    if variant is not first and first.turbines is not None and variant.turbines is not None:
        name = f"Turbine of {shortened(first.name, 24)}"
        ghosts = replace(
            TURBINES, name="first", singular=name, labels=None, role=None, sets_extent=False
        )
        place = [layer.spec.name for layer in layers].index(TURBINES.name)
        layers.insert(place, MapLayer(ghosts, first.turbines, Plain(_GHOST)))
    return Scene.of(layers, variant.frame)


def _windows_of_one_size(scenes: Sequence[Scene]) -> list[Bounds]:
    """One window if the results overlap, or else one on each, so that all have one scale."""
    corners = np.reshape([scene.bounds for scene in scenes], (-1, 2, 2))
    low = corners[:, 0]
    high = corners[:, 1]
    if (low.max(axis=0) <= high.min(axis=0)).all():
        return [(*low.min(axis=0), *high.max(axis=0))] * len(scenes)
    half = (high - low).max(axis=0) / 2
    return [(*(centre - half), *(centre + half)) for centre in (low + high) / 2]


def _small_maps(maps: _Maps) -> list[Flowable]:
    panels = []
    for variant, scene, window in maps:
        view = View.fitting(window, _SMALL_MAP - SURROUND, scene.projection)
        name = paragraph(shortened(variant.name, 50), text.SUBHEADING)
        panels.append([name, PrintedMap(scene.within(view.bounds), view)])
    rows = text.in_pairs(panels, [_PAGE_MM / 2] * 2)
    by_name = {layer.spec.name: layer for _, scene, _ in maps for layer in scene.layers}
    keys = [Legend(section, 58 * mm) for section in legend(list(by_name.values()))]
    key_row = text.side_by_side(keys, [_PAGE_MM / max(3, len(keys))] * len(keys))
    return [KeepTogether([paragraph("Side by side", text.HEADING), rows[0], key_row]), *rows[1:]]


def _sheets(maps: _Maps, settings: Settings, title: str) -> list[Flowable]:
    fields = [["Drawing", settings.drawing_number or "–"], ["Revision", settings.revision or "–"]]
    form = SheetForm(title, fields, settings.credits or "", settings.paper, settings.orientation)
    sheets: list[Flowable] = []
    for place, (variant, scene, window) in enumerate(maps, start=1):
        summary = {"breaches": [], **variant.stored.summary}
        summary["settings"] = summary["settings"] | {"hide_costs": settings.hide_costs}
        name = shortened(variant.name, 60)
        sheet = Sheet(form, scene, subtitle=name, figures=key_figures(summary), bounds=window)
        sheet.place_in_set = (place, len(maps))
        sheets.append(sheet)
    return sheets
