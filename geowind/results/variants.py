"""The layers of several results, in one CRS and with one scale of colours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from geowind.errors import InputError
from geowind.frame import Frame, layer_in_crs
from geowind.model.layout import unused_name
from geowind.results.stored import StoredResult
from geowind.writers.layers import LAYERS
from geowind.writers.layers.farm import TURBINES, yield_style
from geowind.writers.shared.figures import WAKED_ENERGY
from geowind.writers.shared.layer_spec import LayerSpec, MapLayer, features_of, subject_of
from geowind.writers.shared.legend import LegendSection
from geowind.writers.shared.symbology import ByRanges, LegendEntry, Marker, Plain, Style, Symbol

_SHAPES = ("circle", "triangle", "square")
_SETTING = ("buildable", "site", "breaches")
"""The layers that are shown besides those of a batch's overview."""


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
    folders: list[Path] = [result.folder.resolve() for result in results]
    plain = [folder.name for folder in folders]
    names: list[str] = []
    for folder in folders:
        name = (
            f"{folder.parent.name}/{folder.name}" if plain.count(folder.name) > 1 else folder.name
        )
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
    entries = (
        LegendEntry(variant.name, _shaped(TURBINES.symbol, shape))
        for variant, shape in zip(variants, cycle(_SHAPES))
    )
    return LegendSection("Turbines of", tuple(entries))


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
