"""What stands beside a map, apart from how it is drawn: its legend, and any wind as a rose."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from geowind.evaluation.records import SolvedJob
from geowind.frame import lattice_over
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.model.wind import WindAtlas, WindCases, WindGrid, WindRose, WindSeries
from geowind.writers.shared.layer_spec import MapLayers
from geowind.writers.shared.overlays import OPACITY, Overlay
from geowind.writers.shared.symbology import Fill, LegendEntry, Marker, Plain, SteppedScale
from geowind.writers.shared.text import round_breaks

_MOST_OPAQUE_TINT = 0.5

SPEED_EDGES_MPS = (0.0, 4.0, 8.0, 12.0, 16.0, math.inf)
SPEED_LABELS = ("0 – 4", "4 – 8", "8 – 12", "12 – 16", "over 16")
SPEED_COLOURS = ("#e3e0ee", "#b9b4d8", "#8c84bf", "#6146a0", "#35106b")

_MOST_SECTORS = 36
_MOST_RINGS = 5
_WIDEST_SECTOR_DEG = 30.0
_PETAL_SHARE_OF_SECTOR = 0.86
_MOST_SAMPLED_TURBINES = 200
_DIAGONALS_DEG = np.array([45.0, 135.0, 225.0, 315.0])


@dataclass(frozen=True)
class LegendSection:
    """On the web map, one with a `switch` shows only while the layer of that title does."""

    heading: str
    entries: tuple[LegendEntry, ...]
    switch: str | None = None


def legend(layers: MapLayers) -> list[LegendSection]:
    """From the top of the map down: a section for each layer with classes, and one for the rest.

    Layers with one heading share a section, and their classes with one label share an entry.
    """
    by_heading: dict[str, dict[str, LegendEntry]] = {}
    plain = []
    for layer in layers:
        if isinstance(layer.style, Plain):
            plain.append(LegendEntry(layer.spec.singular, layer.style.symbol))
            continue
        entries = by_heading.setdefault(layer.style.heading, {})
        for entry in layer.style.legend_entries():
            below = entries.get(entry.label)
            entries[entry.label] = _stacked(below, entry) if below else entry
    sections = [
        LegendSection(heading, tuple(entries.values()))
        for heading, entries in reversed(by_heading.items())
    ]
    if plain:
        sections.append(LegendSection("Features", tuple(reversed(plain))))
    return sections


def _stacked(below: LegendEntry, above: LegendEntry) -> LegendEntry:
    """A tint replaces the one below. Any other symbol lies on it, as a house on its zone."""
    symbol = above.symbol
    if isinstance(symbol, Fill) and symbol.opacity <= _MOST_OPAQUE_TINT:
        return replace(below, symbol=symbol)
    return replace(below, over=(*below.over, symbol))


def steps_legend(overlay: Overlay) -> LegendSection | None:
    """The key to a raster with stepped colours, from the highest down."""
    scale = overlay.scale
    if not isinstance(scale, SteppedScale) or not overlay.spec.legend:
        return None
    entries = [
        LegendEntry(label, Fill(colour, edge=colour, opacity=round(OPACITY, 2)))
        for label, colour in zip(scale.labels, scale.colours, strict=True)
    ]
    return LegendSection(overlay.spec.legend, tuple(reversed(entries)))


@dataclass(frozen=True, eq=False)
class Rose:
    """`share[sector, band]` is the fraction of the time. `where` says what the wind stands for."""

    direction_deg: Floats
    share: Floats
    mean_speed_mps: Floats
    where: str

    @property
    def caption(self) -> str:
        frequency = self.share.sum(axis=1)
        return f"Mean {frequency @ self.mean_speed_mps / frequency.sum():.1f} m/s {self.where}"

    @property
    def key(self) -> LegendSection:
        squares = (Marker(colour, 3.0, edge=colour, shape="square") for colour in SPEED_COLOURS)
        return LegendSection("Speed (m/s)", tuple(map(LegendEntry, SPEED_LABELS, squares)))

    @cached_property
    def _ring_shares(self) -> list[float]:
        """The share of the time that each circle stands for, from the inside out."""
        longest_petal = float(self.share.sum(axis=1).max())
        breaks, _ = round_breaks(0.0, longest_petal, _MOST_RINGS)
        return list(breaks[1:])

    @cached_property
    def _diagonal_reach(self) -> Floats:
        """The longest petal within about 30° of each diagonal."""
        near = np.cos(np.radians(_DIAGONALS_DEG[:, None] - self.direction_deg)) > 0.85
        return np.asarray((near * self.share.sum(axis=1)).max(axis=1))

    @property
    def rings(self) -> list[tuple[str, float]]:
        """The label and radius, up to 1, of each circle. A label gives way to a petal."""
        covered = self._diagonal_reach.min()
        return [
            (f"{100 * share:g}%" if share > 1.1 * covered else "", share / self._ring_shares[-1])
            for share in self._ring_shares
        ]

    def petals(self) -> list[tuple[str, Floats]]:
        """Colours and outlines in a unit circle with north up, to be painted in this order."""
        around = np.sort(self.direction_deg % 360)
        sector_deg = min(_WIDEST_SECTOR_DEG, np.diff(around, append=around[0] + 360).min())
        half_deg = _PETAL_SHARE_OF_SECTOR * sector_deg / 2
        petals = []
        for direction, shares in zip(self.direction_deg, self.share, strict=True):
            angles = np.radians(direction + np.linspace(-half_deg, half_deg, 5))
            fan = np.vstack([[0, 0], np.column_stack([np.sin(angles), np.cos(angles)])])
            bands = zip(SPEED_COLOURS, shares, shares.cumsum() / self._ring_shares[-1], strict=True)
            stacked = [(colour, reach * fan) for colour, share, reach in bands if share > 0]
            petals += reversed(stacked)  # The longest lies beneath.
        return petals

    def labels(self, compass_radius: float) -> list[tuple[str, float, float, bool]]:
        """The text and place of each, as for `petals`, and whether it is a point of the compass."""
        # The rings are labelled along the diagonal with the shortest petals.
        quiet_deg = _DIAGONALS_DEG[self._diagonal_reach.argmin()]
        places = [(text, math.radians(quiet_deg), radius, False) for text, radius in self.rings]
        for turn, name in enumerate("NESW"):
            places.append((name, math.radians(90 * turn), compass_radius, True))
        return [
            (text, radius * math.sin(angle), radius * math.cos(angle), is_point)
            for text, angle, radius, is_point in places
        ]


def wind_rose(solved: SolvedJob) -> Rose | None:
    """The job's wind as it was given. A grid or an atlas is taken where it is nearest the farm."""
    match wind := solved.inputs.wind:
        case WindSeries(rose=weibull) | (WindRose() as weibull):
            rose = _of_weibull(weibull, _at(weibull.height_m))
        case WindCases():
            rose = _of_cases(wind)
        case WindGrid():
            rose = _of_grid(wind, solved)
        case WindAtlas():
            rose = _of_atlas(wind, solved)
        case _:
            return None
    if solved.inputs.terrain.mean_speed_mps is None:
        return rose
    return replace(rose, where=f"{rose.where}, before it was scaled to the map of speeds")


def _places(solved: SolvedJob) -> Floats:
    """Some of the turbines, or else positions spread over the site."""
    site = solved.inputs.site
    if len(solved.design.layout) or site is None:
        return solved.design.layout.xy[:_MOST_SAMPLED_TURBINES]
    xy = lattice_over(site.boundary.bounds, 14)
    middle = shapely.get_coordinates(site.boundary.representative_point())
    return np.vstack([xy[shapely.contains_xy(site.boundary, xy)], middle])


def _at(height_m: float | None) -> str:
    return "at hub height" if height_m is None else f"at {height_m:g} m"


def _of_weibull(rose: WindRose, where: str) -> Rose:
    scale = rose.weibull_a[:, None]
    shape = rose.weibull_k[:, None]
    above = np.exp(-((np.array(SPEED_EDGES_MPS) / scale) ** shape))
    means = rose.weibull_a * [math.gamma(1 + 1 / k) for k in rose.weibull_k]
    return Rose(rose.direction_deg, -np.diff(above) * rose.frequency[:, None], means, where)


def _of_cases(cases: WindCases) -> Rose:
    directions = cases.direction_deg % 360
    if len(np.unique(directions)) > _MOST_SECTORS:
        width = 360 / _MOST_SECTORS
        directions = np.floor(directions / width + 0.5) * width % 360
    sectors, sector = np.unique(directions, return_inverse=True)
    share = np.zeros((len(sectors), len(SPEED_LABELS)))
    band = np.searchsorted(SPEED_EDGES_MPS[1:], cases.speed_mps)
    np.add.at(share, (sector, band), cases.probability)
    weighted_speed_mps = np.bincount(sector, cases.probability * cases.speed_mps)
    mean_speed_mps = weighted_speed_mps / np.maximum(share.sum(axis=1), 1e-300)
    return Rose(sectors, share, mean_speed_mps, _at(cases.height_m))


def _of_grid(grid: WindGrid, solved: SolvedJob) -> Rose:
    nearest = [np.square(grid.xy - xy).sum(axis=1).argmin() for xy in _places(solved)]
    by_sector = (grid.frequency, grid.weibull_a, grid.weibull_k)
    frequency, scale, shape = (values[nearest].mean(axis=0) for values in by_sector)
    mean = WindRose(grid.direction_deg, frequency, scale, shape)
    where = "at the turbines" if len(solved.design.layout) else "over the site"
    return _of_weibull(mean, f"{_at(grid.height_m)}, {where}")


def _of_atlas(atlas: WindAtlas, solved: SolvedJob) -> Rose:
    z0 = solved.inputs.terrain.roughness_m
    log_z0 = np.log(z0.at(_places(solved)) if isinstance(z0, Grid) else z0).mean()
    hubs_m = [kind.hub_height_m for kind in solved.design.layout.types]
    hub_m = np.mean(hubs_m) if hubs_m else solved.settings.hub_height or 100.0
    rough = np.abs(np.log(atlas.roughnesses_m) - log_z0).argmin()
    high = np.abs(np.log(atlas.heights_m / hub_m)).argmin()
    scale = atlas.weibull_a[rough, high]
    shape = atlas.weibull_k[rough, high]
    rose = WindRose(atlas.direction_deg, atlas.frequency[rough], scale, shape)
    where = f"{_at(atlas.heights_m[high])}, roughness {atlas.roughnesses_m[rough]:g} m"
    return _of_weibull(rose, where)
