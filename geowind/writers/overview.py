"""The overview of a batch: every site, coloured by its rank, as a GeoPackage and a web map."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from geowind.evaluation.records import SolvedJob
from geowind.options.settings import Settings
from geowind.writers.colours import COOL_RAMP, INK, PALE_GREY, hex_colours
from geowind.writers.figures import FieldFormat, money, number
from geowind.writers.geopackage import write_geopackage
from geowind.writers.layer_spec import LayerSpec, MapLayer, MapLayers, subject_of
from geowind.writers.legend import legend
from geowind.writers.panel import side_panel
from geowind.writers.symbology import ByRanges, Fill, LegendEntry, Style, ValueRange
from geowind.writers.webmap import WebMap

_RANK_CLASSES = 5
_LISTED_SITES = 5
_MOST_MAPPED_TURBINES = 3000
_SITE_FILL = Fill(PALE_GREY, edge=INK, edge_mm=0.2, opacity=0.75)


def _by_rank(sites: GeoDataFrame, solved: SolvedJob | None) -> Style:
    """The best are darkest."""
    ranked = sites["rank"].count()
    edges = np.unique(np.linspace(0, ranked, _RANK_CLASSES + 1).round().astype(int)).tolist()
    colours = hex_colours(COOL_RAMP, np.linspace(1, 0, len(edges) - 1))
    ranges = []
    for (before, last), colour in zip(pairwise(edges), colours, strict=True):
        first = before + 1
        label = f"{first} – {last}" if last > first else str(last)
        ranges.append(ValueRange(before, last, label, replace(_SITE_FILL, colour=colour)))
    missing = LegendEntry("Not designed", _SITE_FILL)
    return ByRanges("rank", "Rank", "Rank {}", tuple(ranges), missing, highest_first=False)


_SITES = LayerSpec(
    name="sites",
    title="Sites",
    singular="Site",
    build=lambda solved: None,  # No single job has it.
    symbol=_SITE_FILL,
    classify=_by_rank,
    fields={
        "rank": FieldFormat("Rank"),
        "status": FieldFormat("Status"),
        "turbines": FieldFormat("Turbines"),
        "capacity_mw": FieldFormat("Capacity", "MW", 1),
        "net_gwh": FieldFormat("Net energy", "GWh/year", 1),
        "lcoe_per_mwh": FieldFormat("Cost of energy", "{currency}/MWh", 2),
        "npv": FieldFormat("Net present value", "{currency}", 0),
        "breaches": FieldFormat("Breaches"),
        "reason": FieldFormat("Reason"),
    },
)


@dataclass(frozen=True, eq=False)
class Overview:
    """`sites` is the ranking, best first. `layers` holds the designs of them all."""

    settings: Settings
    sites: GeoDataFrame
    layers: MapLayers
    warnings: tuple[str, ...]

    @cached_property
    def _ranked(self) -> GeoDataFrame:
        return self.sites[self.sites["rank"].notna()]

    def key_figures(self) -> list[list[str]]:
        currency = self.settings.currency
        rows = [["Sites designed", f"{len(self._ranked)} of {len(self.sites)}"]]
        for _, site in self._ranked.head(_LISTED_SITES).iterrows():
            figure = f"{number(site['lcoe_per_mwh'], 2)} {currency}/MWh"
            if self.settings.objective == "npv":
                figure = money(site["npv"], currency)
            rows.append([f"{site['rank']}. {site['site']}", figure])
        return rows

    def write_geopackage(self, path: Path) -> None:
        write_geopackage(path, [_SITES.styled(self.sites), *self.layers])

    def _mapped_sites(self) -> MapLayer:
        """The sites, with only the fields of their pop-ups."""
        sites = self.sites[["site", *_SITES.fields, "geometry"]].rename(columns={"site": "id"})
        return _SITES.styled(sites.replace({"reason": {"": pd.NA}}))

    def _mapped_designs(self) -> list[MapLayer]:
        """The designs, unless they would make the page too slow."""
        if not self.layers or len(subject_of(self.layers).features) > _MOST_MAPPED_TURBINES:
            return []
        return [self._naming_sites(layer) for layer in self.layers]

    def _naming_sites(self, layer: MapLayer) -> MapLayer:
        """The layer with each site's rank and name in place of its first major label."""
        labels = layer.spec.labels
        if not (labels and labels.major):
            return layer
        ranked = self._ranked.set_index("folder")
        features = layer.features.copy()
        site_names = features["folder"].map(ranked["rank"].astype(str) + ". " + ranked["site"])
        features[labels.field] = features[labels.field].where(site_names.duplicated(), site_names)
        return replace(layer, features=features)

    def web_map(self) -> WebMap:
        settings = self.settings
        title = self.settings.title or "Ranking of sites"
        sites = self._mapped_sites()
        designs = self._mapped_designs()
        sections = [*legend([sites]), *legend(designs)]
        summary = {
            "title": title,
            "interrupted": False,
            "key_figures": self.key_figures(),
            "warnings": self.warnings,
            "settings": {"credits": settings.credits},
        }
        page = WebMap(
            self.sites, title=title, tiles=settings.tiles, panel=side_panel(summary, sections)
        )
        for layer in (sites, *designs):
            page.add_layer(layer, settings.currency)
        return page
