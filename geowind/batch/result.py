"""What a batch returns: the ranking, and an overview of every site, coloured by its rank."""

from __future__ import annotations

import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyogrio
from geopandas import GeoDataFrame, GeoSeries

from geowind.batch.clashes import clash_warnings
from geowind.batch.sites import DESIGNED, MANIFEST_FILE, NOT_RUN, ManifestEntry, SiteJob
from geowind.errors import some_of
from geowind.evaluation.records import Evaluation
from geowind.frame import layer_in_crs
from geowind.options.commands import BATCH
from geowind.options.declare import File
from geowind.options.settings import FORMAT_VERSION, Settings
from geowind.writers.claim import claimed
from geowind.writers.folder import check_destination, readable_by_gdal, staged
from geowind.writers.gis.geopackage import write_geopackage
from geowind.writers.layers import LAYERS
from geowind.writers.layers.farm import CABLES, SUBSTATIONS, TURBINES
from geowind.writers.products import Product, applying, write_products
from geowind.writers.shared import figures, layer_spec, symbology
from geowind.writers.shared.figures import Listed
from geowind.writers.shared.layer_spec import LayerSpec, MapLayer, MapLayers, subject_of
from geowind.writers.shared.legend import legend
from geowind.writers.shared.symbology import ByRanges, Fill, LegendEntry, Style, ValueRange
from geowind.writers.shared.tables import write_csv
from geowind.writers.shared.text import FieldFormat
from geowind.writers.web.page import WebMap, panel_settings, side_panel

if TYPE_CHECKING:
    import folium

_SIZE = (figures.TURBINE_COUNT, figures.CAPACITY)
_WORTH = (figures.COST_OF_ENERGY, figures.NET_PRESENT_VALUE)
_FIRST_COLUMNS = (*_SIZE, *_WORTH, figures.OBJECTIVE_VALUE)
_RARE_COLUMNS = (figures.TRACK_LENGTH, figures.GRID_LINE_LENGTH)
"""These are columns only where a site has them."""
_IN_POP_UPS = (*_SIZE, figures.NET_ENERGY, *_WORTH, figures.BREACH_COUNT)
_RANK_CLASSES = 5
_LISTED_SITES = 5
_MOST_MAPPED_TURBINES = 3000
_SITE_FILL = Fill(symbology.PALE_GREY, edge=symbology.INK, edge_mm=0.2, opacity=0.75)


class BatchResult:
    """The designs of many sites.

    Attributes
    ----------
    ranking : GeoDataFrame
        A row for every site, best first, as in ranking.csv, with the site's outline.
    turbines, substations, cables : GeoDataFrame
        Those of all the designed sites. The column `folder` says whose each is.
    summary : dict
        The numbers of sites and of designed sites, the key figures and the warnings.
    """

    def __init__(
        self,
        settings: Settings,
        features: GeoDataFrame,
        ended: Sequence[tuple[SiteJob, ManifestEntry]],
        home: Path,
        warnings: Sequence[str],
        *,
        keep_alive: object = None,
    ) -> None:
        # A temporary home lives as long as this.
        self._home = home
        self._keep_alive = keep_alive
        self._designed = [site.folder for site, entry in ended if entry.status == DESIGNED]
        features = _on_the_map(features, settings.out_crs)
        summaries = {
            folder: json.loads((home / folder / "summary.json").read_bytes())
            for folder in self._designed
        }
        specs = [spec for spec in LAYERS if "overview" in spec.formats]
        gathered = {spec: self._gathered(spec.name, features.crs) for spec in specs}
        self.cables = gathered[CABLES].copy()
        self.turbines = gathered[TURBINES].copy()
        self.substations = gathered[SUBSTATIONS].copy()
        names = {site.folder: site.name for site, _ in ended}
        clashes, own_clashes = clash_warnings(self.turbines, min(settings.spacing or [0.0]), names)
        self.ranking = _ranking(features, ended, summaries, own_clashes, settings.objective)
        layers = [spec.styled(layer) for spec, layer in gathered.items() if len(layer)]
        notes = [*warnings, *_shared_warnings(list(summaries.values()))]
        notes += clashes
        if breaching := [names[folder] for folder, one in summaries.items() if one.get("breaches")]:
            notes.append(f"Designed with breaches: {some_of(breaching)}. ranking.csv counts them.")
        if left := [site.name for site, entry in ended if entry.status != DESIGNED]:
            notes.append(f"Not designed: {some_of(left)}. ranking.csv gives the reasons.")
        self._overview = Overview(settings, self.ranking.copy(), layers, tuple(notes))
        self.summary: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "command": "batch",
            "sites": len(ended),
            "designed": len(self._designed),
            "interrupted": any(entry.status == NOT_RUN for _, entry in ended),
            "key_figures": self._overview.key_figures(),
            "warnings": list(self._overview.warnings),
        }

    def __repr__(self) -> str:
        return f"<BatchResult: {len(self._designed)} of {len(self.ranking)} sites designed>"

    def __getstate__(self) -> tuple[dict[str, Any], dict[Path, bytes]]:
        """A temporary home ends with this object, so a pickle takes its files along."""
        paths = filter(Path.is_file, self._home.rglob("*")) if self._keep_alive else ()
        files = {path.relative_to(self._home): path.read_bytes() for path in paths}
        return vars(self) | {"_keep_alive": None}, files

    def __setstate__(self, state: tuple[dict[str, Any], dict[Path, bytes]]) -> None:
        attributes, files = state
        vars(self).update(attributes)
        if files:
            scratch = TemporaryDirectory(prefix="geowind-")
            self._keep_alive = scratch
            self._home = Path(scratch.name)
        for name, content in files.items():
            (self._home / name).parent.mkdir(parents=True, exist_ok=True)
            (self._home / name).write_bytes(content)

    def map(self) -> folium.Map:
        """A new folium map of all the sites, as in map.html."""
        from geowind.writers.web.folium_map import as_folium

        return as_folium(self._overview.web_map())

    def write(self, folder: File, *, overwrite: bool = False) -> Path:
        """Write the ranking, the overview and each site's folder, and return the folder."""
        target = Path(folder).expanduser()
        overview = self._overview
        with claimed(target):
            check_destination(target, overwrite=overwrite, names=OVERVIEW_FILES)
            if target.resolve() != self._home.resolve():
                for name in self._designed:
                    check_destination(target / name, overwrite=overwrite)
                for name in self._designed:
                    with staged(target / name) as stage:
                        shutil.copytree(self._home / name, stage, dirs_exist_ok=True)
                target.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(self._home / MANIFEST_FILE, target / MANIFEST_FILE)
            with staged(target, replacing=OVERVIEW_FILES) as stage:
                write_products(applying(_PRODUCTS, overview, overview.settings), overview, stage)
        return target

    def _gathered(self, name: str, crs: Any) -> GeoDataFrame:
        """One layer of all the designed sites that have it."""
        parts = []
        for folder in self._designed:
            with readable_by_gdal(self._home / folder / "design.gpkg") as path:
                if name not in pyogrio.list_layers(path)[:, 0]:
                    continue
                layer = pyogrio.read_dataframe(path, layer=name)
            layer = layer_in_crs(layer, crs) if crs else layer.set_crs(None, allow_override=True)
            parts.append(layer.assign(folder=folder))
        if not parts:
            return GeoDataFrame({"folder": [], "id": []}, geometry=[], crs=crs)
        return pd.concat(parts, ignore_index=True)


def _shared_warnings(summaries: Sequence[dict[str, Any]]) -> list[str]:
    """A warning that every site has is about the shared input, so it is the batch's too."""
    of_first = summaries[0]["warnings"] if summaries else []
    return [text for text in of_first if all(text in each["warnings"] for each in summaries)]


def _on_the_map(features: GeoDataFrame, out_crs: str | None) -> GeoDataFrame:
    """Sites may span several UTM zones, so the overview keeps the site layer's own CRS."""
    if features.crs.is_engineering:
        return features.set_crs(None, allow_override=True)
    if not out_crs:
        return features
    # Each site takes the datum shift of its own place, as its design does.
    alone = (features.geometry.iloc[[row]] for row in range(len(features)))
    shapes = [layer_in_crs(site, out_crs).iloc[0] for site in alone]
    return features.set_geometry(GeoSeries(shapes, index=features.index, crs=out_crs))


def _ranking(
    features: GeoDataFrame,
    ended: Sequence[tuple[SiteJob, ManifestEntry]],
    summaries: dict[str, Any],
    own_clashes: dict[str, list[str]],
    objective: str | None,
) -> GeoDataFrame:
    columns = [
        figure
        for figure in figures.figures_in(Listed.RANKING, *_FIRST_COLUMNS)
        if figure not in _RARE_COLUMNS or any(map(figure.is_in, summaries.values()))
    ]
    rows = []
    for site, entry in ended:
        summary = summaries.get(site.folder, {})
        warnings = [*summary.get("warnings", ()), *own_clashes.get(site.folder, ())]
        rows.append(
            {"site": site.name, "status": entry.status}
            | {figure.column: figure.of(summary) for figure in columns}
            | {"folder": site.folder, "reason": entry.reason, "warnings": " ".join(warnings)}
        )
    kinds = {figure.column: "Int64" if figure.is_count else float for figure in columns}
    table = pd.DataFrame(rows).astype(kinds)
    rank = table[figures.OBJECTIVE_VALUE.column].rank(method="first", ascending=objective != "npv")
    table.insert(0, "rank", rank.astype("Int64"))
    users = features.drop(columns=features.geometry.name)
    fields = layer_spec.with_users_columns(table.round(6), users)
    ranking = GeoDataFrame(fields, geometry=features.geometry.array)
    return ranking.sort_values("rank", kind="stable", ignore_index=True)


def _by_rank(sites: GeoDataFrame, found: Evaluation | None) -> Style:
    """The best are darkest."""
    ranked = sites["rank"].count()
    edges = np.unique(np.linspace(0, ranked, _RANK_CLASSES + 1).round().astype(int)).tolist()
    colours = symbology.hex_colours(symbology.COOL_RAMP, np.linspace(1, 0, len(edges) - 1))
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
    build=lambda found: None,  # A batch gathers this layer from all its jobs.
    symbol=_SITE_FILL,
    classify=_by_rank,
    fields={
        "rank": FieldFormat("Rank"),
        "status": FieldFormat("Status"),
        **{
            figure.column: FieldFormat(figure.label, figure.unit, figure.decimals)
            for figure in map(figures.Figure.as_stored, _IN_POP_UPS)
        },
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
        settings = self.settings
        figure = figures.COST_OF_ENERGY
        if settings.hide_costs:
            figure = figures.NET_ENERGY
        elif settings.objective == "npv":
            figure = figures.NET_PRESENT_VALUE
        rows = [["Sites designed", f"{len(self._ranked)} of {len(self.sites)}"]]
        for _, site in self._ranked.head(_LISTED_SITES).iterrows():
            text = figure.text(site[figure.column], settings.currency)
            rows.append([f"{site['rank']}. {site['site']}", text])
        return rows

    def write_ranking(self, path: Path) -> None:
        write_csv(path, pd.DataFrame(self.sites.drop(columns=self.sites.geometry.name)))

    def write_geopackage(self, path: Path) -> None:
        write_geopackage(path, [_SITES.styled(self.sites), *self.layers])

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
        title = self.settings.title or "Ranking of sites"
        in_pop_ups = self.sites[["site", *_SITES.fields, "geometry"]].rename(columns={"site": "id"})
        sites = _SITES.styled(in_pop_ups.replace({"reason": {"": pd.NA}}))
        designs = []
        # The designs of very many sites would make the page too slow.
        if self.layers and len(subject_of(self.layers).features) <= _MOST_MAPPED_TURBINES:
            designs = [self._naming_sites(layer) for layer in self.layers]
        summary = {
            "title": title,
            "interrupted": False,
            "key_figures": self.key_figures(),
            "warnings": self.warnings,
            "settings": panel_settings(self.settings),
        }
        panel = side_panel(summary, [*legend([sites]), *legend(designs)])
        return WebMap(self.sites, [sites, *designs], self.settings, title=title, panel=panel)


_PRODUCTS: list[Product[Overview]] = [
    Product("ranking.csv", lambda path, overview: overview.write_ranking(path)),
    Product(BATCH.layers_file, lambda path, overview: overview.write_geopackage(path)),
    Product("map.html", lambda path, overview: overview.web_map().write(path), is_map=True),
]
OVERVIEW_FILES = [product.name for product in _PRODUCTS]
