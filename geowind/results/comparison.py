"""Sets results side by side."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geowind.errors import InputError, collect_warnings
from geowind.options.declare import File
from geowind.options.settings import FORMAT_VERSION, Settings, comparison_settings
from geowind.results.differences import (
    LAYOUT_CHANGES,
    MEASURES,
    figures_table,
    layout_changes,
    warn_of_unlike_figures,
)
from geowind.results.stored import read_result
from geowind.results.variants import Variant, on_one_map, read_variants, shape_legend
from geowind.writers.folder import check_destination, claimed, staged
from geowind.writers.gis.geopackage import write_geopackage
from geowind.writers.shared.legend import legend
from geowind.writers.shared.tables import write_csv
from geowind.writers.summary import layer_entries, plain_values
from geowind.writers.web.markup import side_panel
from geowind.writers.web.page import WebMap, without_costs

if TYPE_CHECKING:
    import folium

_GEOPACKAGE = "comparison.gpkg"
_FILES = ("comparison.csv", _GEOPACKAGE, "map.html", "report.pdf", "summary.json")
_HEADLINES = ("lcoe_per_mwh", "p50_gwh", "net_gwh", "waked_gwh", "turbines")
"""The first of these that every result has stands for it in a list."""


def compare(folders: Iterable[File], options: Mapping[str, Any]) -> Comparison:
    settings = comparison_settings(options)
    results = [read_result(folder) for folder in folders]
    if len(results) < 2:
        raise InputError("compare needs the folders of two or more results.")
    comparison = Comparison(read_variants(results), settings)
    if settings.out is not None:
        comparison.write(settings.out, overwrite=settings.overwrite)
    return comparison


class Comparison:
    """Results side by side.

    Attributes
    ----------
    table : DataFrame
        A row for each result, as in comparison.csv.
    summary : dict
        The content of summary.json.
    """

    def __init__(self, variants: list[Variant], settings: Settings) -> None:
        summaries = {variant.name: variant.stored.summary for variant in variants}
        if any(summary["settings"].get("hide_costs") for summary in summaries.values()):
            settings = replace(settings, hide_costs=True)
        self._variants = variants
        self._settings = settings
        self._layers = on_one_map(variants)
        self._table = pd.concat([figures_table(summaries), _changes(variants)], axis=1)
        with collect_warnings() as warnings:
            warn_of_unlike_figures(summaries)
        self._warnings = warnings
        self.table = self._table.copy()
        self.summary = self._summary()

    def __repr__(self) -> str:
        return f"<Comparison. {'; '.join(': '.join(row) for row in self._key_figures())}>"

    def map(self) -> folium.Map:
        """A new folium map of all the results, as in map.html."""
        from geowind.writers.web.folium_map import as_folium

        return as_folium(self._web_map())

    def write(self, folder: File, *, overwrite: bool = False) -> Path:
        """Write every file of the comparison, or none, and return the folder."""
        from geowind.results.comparison_report import write_comparison_report

        home = Path(folder).expanduser()
        if any(os.path.exists(home / name) for name in ("design.gpkg", "overview.gpkg")):
            raise InputError(f"{home} holds a result of its own. Choose another --out.")
        summary = self._summary()
        with claimed(home):
            check_destination(home, overwrite=overwrite, names=_FILES)
            with staged(home) as stage:
                write_csv(stage / "comparison.csv", self._table)
                write_geopackage(stage / _GEOPACKAGE, self._layers, {"comparison": self._table})
                self._web_map().write(stage / "map.html")
                write_comparison_report(
                    stage / "report.pdf", self._variants, self._table, self._settings, summary
                )
                (stage / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", "ascii")
        return home

    def _summary(self) -> dict[str, Any]:
        settings = self._settings
        rows = self._table.astype(object).where(self._table.notna(), None)
        summary = {
            "format_version": FORMAT_VERSION,
            "geowind_version": version("geowind"),
            "command": "compare",
            "title": settings.title or "Comparison",
            "interrupted": False,
            "results": rows.to_dict("records"),
            "key_figures": self._key_figures(),
            "settings": {
                "credits": settings.credits,
                "hide_costs": settings.hide_costs,
                "currency": self._currency,
            },
            "warnings": self._warnings,
            "files": _FILES,
            "layers": layer_entries(self._layers, _GEOPACKAGE),
        }
        return dict(plain_values(summary))

    @property
    def _currency(self) -> str:
        named = self._table.get("currency", pd.Series()).dropna().unique()
        return str(named[0]) if len(named) == 1 else ""

    def _key_figures(self) -> list[list[str]]:
        table = self._table
        measures = {measure.key: measure for measure in MEASURES}
        measure = next(
            measures[key]
            for key in _HEADLINES
            if key in table and table[f"{key}_change"].notna().all()
            if not (measures[key].is_money and self._settings.hide_costs)
        )
        unit = measure.unit.format(currency=self._currency) or measure.label.lower()
        if measure.key == "p50_gwh":
            unit += " (P50)"
        rows = []
        for _, row in table.iterrows():
            change = row[f"{measure.key}_change"]
            note = f" ({measure.text(change, signed=True)})" if change else ""
            rows.append([row["name"], f"{measure.text(row[measure.key])} {unit}{note}"])
        return rows

    def _web_map(self) -> WebMap:
        summary = self._summary()
        by_name = {layer.spec.name: layer for each in self._variants for layer in each.layers}
        sections = [shape_legend(self._variants), *legend(list(by_name.values()))]
        page = WebMap(
            self._layers[0].features,
            title=summary["title"],
            tiles=self._settings.tiles,
            panel=side_panel(summary, sections),
        )
        for layer in self._layers:
            shown = without_costs(layer) if self._settings.hide_costs else layer
            page.add_layer(shown, self._currency)
        return page


def _changes(variants: list[Variant]) -> pd.DataFrame:
    first = variants[0]
    if first.turbines is None:
        return pd.DataFrame()
    with collect_warnings():  # Each result has said all that there is to say of its CRS.
        rows = [
            {}
            if each.turbines is None
            else layout_changes(first.turbines, each.turbines, first.frame)
            for each in variants
        ]
    return pd.DataFrame(rows, columns=list(LAYOUT_CHANGES)).astype("Int64")
