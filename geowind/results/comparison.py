"""Sets results side by side."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from geowind.errors import InputError, collect_warnings
from geowind.options.commands import COMPARE
from geowind.options.declare import File
from geowind.options.settings import Settings, comparison_settings
from geowind.results import variants
from geowind.results.stored import read_result
from geowind.writers.claim import claimed
from geowind.writers.folder import check_destination, staged
from geowind.writers.gis.geopackage import write_geopackage
from geowind.writers.products import Product, write_products
from geowind.writers.shared import figures
from geowind.writers.shared.legend import legend
from geowind.writers.shared.tables import write_csv
from geowind.writers.summary import layer_entries, plain_values, summary_head, write_summary
from geowind.writers.web.page import WebMap, panel_settings, side_panel

if TYPE_CHECKING:
    import folium

_ENERGIES = (figures.P50, figures.NET_ENERGY, figures.WAKED_ENERGY)
_HEADLINES = (figures.COST_OF_ENERGY, *_ENERGIES, figures.TURBINE_COUNT)
"""The first of these that every result has stands for it in a list."""


def compare(folders: Iterable[File], options: Mapping[str, Any]) -> Comparison:
    settings = comparison_settings(options)
    results = [read_result(folder) for folder in folders]
    if len(results) < 2:
        raise InputError("compare needs the folders of two or more results.")
    comparison = Comparison(variants.read_variants(results), settings)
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

    def __init__(self, results: list[variants.Variant], settings: Settings) -> None:
        summaries = {variant.name: variant.stored.summary for variant in results}
        if any(summary["settings"].get("hide_costs") for summary in summaries.values()):
            settings = replace(settings, hide_costs=True)
        self._variants = results
        self._layers = variants.on_one_map(results)
        changes = variants.layout_changes(results)
        self._table = pd.concat([variants.figures_table(summaries), changes], axis=1)
        named = self._table.get("currency", pd.Series()).dropna().unique()
        self._settings = replace(settings, currency=str(named[0]) if len(named) == 1 else "")
        with collect_warnings() as self._warnings:
            variants.warn_of_unlike_figures(summaries)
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
        home = Path(folder).expanduser()
        if any(os.path.exists(home / name) for name in ("design.gpkg", "overview.gpkg")):
            raise InputError(f"{home} holds a result of its own. Choose another --out.")
        with claimed(home):
            check_destination(home, overwrite=overwrite, names=_FILES)
            with staged(home) as stage:
                write_products(_PRODUCTS, self, stage)
        return home

    def _write_geopackage(self, path: Path) -> None:
        write_geopackage(path, self._layers, {"comparison": self._table})

    def _write_report(self, path: Path) -> None:
        from geowind.results.comparison_report import write_comparison_report

        write_comparison_report(path, self._variants, self._table, self._settings, self._summary())

    def _summary(self) -> dict[str, Any]:
        rows = self._table.astype(object).where(self._table.notna(), None)
        summary = {
            **summary_head(self._settings),
            "results": rows.to_dict("records"),
            "key_figures": self._key_figures(),
            "settings": panel_settings(self._settings),
            "warnings": self._warnings,
            "files": _FILES,
            "layers": layer_entries(self._layers, COMPARE.layers_file),
        }
        return dict(plain_values(summary))

    def _key_figures(self) -> list[list[str]]:
        table = self._table
        figure = next(
            figure
            for figure in _HEADLINES
            if figure.column in table and table[f"{figure.column}_change"].notna().all()
            if not (figure.is_money and self._settings.hide_costs)
        )
        unit = figure.unit.format(currency=self._settings.currency) or figure.label.lower()
        if figure is figures.P50:
            unit += f" ({figure.label})"
        rows = []
        for _, row in table.iterrows():
            change = row[f"{figure.column}_change"]
            note = f" ({figure.cell(change, signed=True)})" if change else ""
            rows.append([row["name"], f"{figure.cell(row[figure.column])} {unit}{note}"])
        return rows

    def _web_map(self) -> WebMap:
        summary = self._summary()
        by_name = {layer.spec.name: layer for each in self._variants for layer in each.layers}
        sections = [variants.shape_legend(self._variants), *legend(list(by_name.values()))]
        panel = side_panel(summary, sections)
        around = self._layers[0].features
        return WebMap(around, self._layers, self._settings, title=summary["title"], panel=panel)


_PRODUCTS: list[Product[Comparison]] = [
    Product("comparison.csv", lambda path, compared: write_csv(path, compared._table)),
    Product(COMPARE.layers_file, lambda path, compared: compared._write_geopackage(path)),
    Product("map.html", lambda path, compared: compared._web_map().write(path), is_map=True),
    Product("report.pdf", lambda path, compared: compared._write_report(path), is_map=True),
    Product("summary.json", lambda path, compared: write_summary(path, compared._summary())),
]
_FILES = [product.name for product in _PRODUCTS]
