"""Several results side by side.

Their layers are put in one CRS, with one scale of colours. Their figures and settings are each
given with how they differ from the first result's.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geowind.errors import InputError, collect_warnings, some_of, warn
from geowind.frame import Frame, layer_in_crs
from geowind.model.design import share_left
from geowind.model.layout import unused_name
from geowind.options.declare import label_of
from geowind.options.settings import OPTIONS
from geowind.results.stored import StoredResult
from geowind.writers.layers import LAYERS
from geowind.writers.layers.farm import TURBINES, yield_style
from geowind.writers.shared.figures import WAKED_ENERGY, Listed, Summary, figures_in
from geowind.writers.shared.layer_spec import LayerSpec, MapLayer, features_of, subject_of
from geowind.writers.shared.legend import LegendSection
from geowind.writers.shared.symbology import ByRanges, LegendEntry, Marker, Plain, Style, Symbol
from geowind.writers.shared.text import setting_text

_SHAPES = ("circle", "triangle", "square")
_SETTING = ("buildable", "site", "breaches")
"""The layers that are shown besides those of a batch's overview."""

_SAME_PLACE_M = 1.0
_WIND_OPTIONS = ("wind", "wind_height", "wake", "turbulence")
_MODEL_OPTIONS = (*_WIND_OPTIONS, "dem", "flow", "roughness", "neighbours")
"""If these differ, so would the yields of one and the same layout."""
_NOT_COMPARED = ("quiet", "fixed", "turbines")


LAYOUT_CHANGES = {"moved": "Turbines moved", "added": "added", "removed": "removed"}


@dataclass(frozen=True, eq=False)
class Variant:
    """One of the results. Its layers are in the CRS of `frame`'s results."""

    name: str
    stored: StoredResult
    frame: Frame
    layers: list[MapLayer]

    @property
    def turbines(self) -> GeoDataFrame | None:
        return features_of(self.layers, TURBINES)


def read_variants(results: Sequence[StoredResult]) -> list[Variant]:
    specs = [spec for spec in LAYERS if "overview" in spec.formats or spec.name in _SETTING]
    drawn = [_read_layers(result, specs) for result in results]
    first_crs = next(iter(drawn[0].values())).crs
    for result, layers in zip(results, drawn, strict=True):
        if (next(iter(layers.values())).crs is None) != (first_crs is None):
            raise InputError(
                f"{results[0].folder} and {result.folder} cannot be on one map: only one of them "
                "has a place on Earth."
            )
        if first_crs is not None:
            layers |= {spec: layer_in_crs(layer, first_crs) for spec, layer in layers.items()}
    styles = {spec: _shared_style(spec, drawn, results) for spec in specs}
    variants = []
    for name, result, layers in zip(_names(results), results, drawn, strict=True):
        styled = [MapLayer(spec, layer, styles[spec]) for spec, layer in layers.items()]
        frame = Frame.around(subject_of(styled).features.geometry, first_crs)
        variants.append(Variant(name, result, frame, styled))
    return variants


def _read_layers(result: StoredResult, specs: list[LayerSpec]) -> dict[LayerSpec, GeoDataFrame]:
    if result.has_moved_turbines():
        raise InputError(
            f"The turbines of {result.folder} were edited after its figures were worked out. "
            f"First run: geowind update {result.folder}"
        )
    layers = {}
    for spec in specs:
        layer = result.layer(spec.name)
        if layer is None or layer.empty:
            continue
        if result.summary.get("crs") == "local":
            layer = layer.set_crs(None, allow_override=True)
        if spec is TURBINES and not WAKED_ENERGY.is_in(result.summary):
            layer = layer.assign(waked_gwh=float("nan"))  # A column of that name is the user's.
        layers[spec] = layer
    if not layers:
        raise InputError(f"{result.geopackage} has none of a result's layers.")
    return layers


def _shared_style(
    spec: LayerSpec, drawn: list[dict[LayerSpec, GeoDataFrame]], results: Sequence[StoredResult]
) -> Style:
    parts = [layers[spec] for layers in drawn if spec in layers]
    if not parts:
        return Plain(spec.symbol)
    together = pd.concat(parts, ignore_index=True)
    if spec is TURBINES and any(WAKED_ENERGY.is_in(result.summary) for result in results):
        return yield_style(together["waked_gwh"])
    return spec.styled(together).style


def _names(results: Sequence[StoredResult]) -> list[str]:
    """Each folder's name, with its parent's where two are called alike."""
    folders = [result.folder.resolve() for result in results]
    uses = Counter(folder.name for folder in folders)
    names: list[str] = []
    for folder in folders:
        name = f"{folder.parent.name}/{folder.name}" if uses[folder.name] > 1 else folder.name
        names.append(unused_name(name, [taken.lower() for taken in names]))
    return names


def on_one_map(variants: Sequence[Variant]) -> list[MapLayer]:
    """Every variant's layers, under names of their own, from the bottom up.

    The first is shown whole, and of the others the turbines, each variant's in its own shape.
    """
    order = [spec.name for spec in LAYERS]
    layers = []
    for place, (variant, shape) in enumerate(zip(variants, cycle(_SHAPES)), start=1):
        for layer in variant.layers:
            spec = replace(
                layer.spec,
                name=f"{layer.spec.name}_{place}",
                title=f"{variant.name}: {layer.spec.title.lower()}",
                shown=place == 1 or layer.spec is TURBINES,
                labels=layer.spec.labels if place == 1 else None,
            )
            style = _in_shape(layer.style, shape) if layer.spec is TURBINES else layer.style
            layers.append((order.index(layer.spec.name), MapLayer(spec, layer.features, style)))
    return [layer for _, layer in sorted(layers, key=lambda ranked: ranked[0])]


def shape_legend(variants: Sequence[Variant]) -> LegendSection:
    """Says which shape of turbine is whose, on one map of them all."""
    names = [variant.name for variant in variants]
    markers = (_shaped(TURBINES.symbol, shape) for shape in cycle(_SHAPES))
    return LegendSection("Turbines of", tuple(map(LegendEntry, names, markers)))


def _in_shape(style: Style, shape: Any) -> Style:
    if isinstance(style, Plain):
        return Plain(_shaped(style.symbol, shape))
    assert isinstance(style, ByRanges)
    ranges = tuple(replace(band, symbol=_shaped(band.symbol, shape)) for band in style.ranges)
    missing = style.missing and replace(style.missing, symbol=_shaped(style.missing.symbol, shape))
    return replace(style, ranges=ranges, missing=missing)


def _shaped(symbol: Symbol, shape: Any) -> Marker:
    assert isinstance(symbol, Marker)
    return replace(symbol, shape=shape)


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


def layout_changes(variants: Sequence[Variant]) -> pd.DataFrame:
    """A row for each variant, with how its turbines differ from those of the first."""
    if variants[0].turbines is None:
        return pd.DataFrame()
    with collect_warnings():  # Each result has said all that there is to say of its CRS.
        rows = [_changes(variants[0], variant) for variant in variants]
    return pd.DataFrame(rows, columns=list(LAYOUT_CHANGES)).astype("Int64")


def _changes(first: Variant, other: Variant) -> dict[str, int]:
    """A turbine is unchanged if the other layout has one in its place, whatever its id."""
    if first.turbines is None or other.turbines is None:
        return {}
    before = first.frame.to_ground(first.turbines.geometry)
    after = first.frame.to_ground(other.turbines.geometry)
    in_after, in_before = shapely.STRtree(before).query(after, "dwithin", distance=_SAME_PLACE_M)
    gone = set(np.delete(first.turbines["id"].to_numpy(), in_before))
    new = set(np.delete(other.turbines["id"].to_numpy(), in_after))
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
