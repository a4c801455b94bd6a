"""Colours, symbols, the styles that give a symbol to each feature, and the scales of rasters.

These are all that QGIS, the web map, the report and the exports know of a result's look. Sizes are
millimetres on paper. Each ramp runs from light to dark, so it reads without colour vision and in
grey print.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from geowind.model.arrays import Floats
from geowind.writers.shared.text import round_breaks

WHITE = "#ffffff"
INK = "#1f2933"
SLATE = "#4b5563"
GREY = "#66717e"
PALE_GREY = "#b8bec6"
ACCENT = "#225ea8"

COOL_RAMP = ("#ffffcc", "#a1dab4", "#41b6c4", "#2c7fb8", "#253494")  # ColorBrewer YlGnBu
WARM_RAMP = ("#f0a202", "#e4572e", "#b0206b", "#5b1a7a", "#14101f")

MARKER_EDGE_MM = 0.2
DASH_MM = (1.4, 0.7)
"""The length of a dash, and of the gap after it."""
DOUBLE_LINE_MM = 1.3
STRIPE_MM = 0.3
"""A double line is a wide line with a white stripe."""

TRIANGLE = ((-1.0, -0.8), (1.0, -0.8), (0.0, 1.0))
"""Its corners, in radii to the right and up."""

_MOST_RANGES = 6
_LIMIT_LINE_MM = 0.7

_MOST_TICK_STEPS = 7


def channels_of(colour: str) -> bytes:
    """The red, green and blue of a colour such as #1f2933."""
    return bytes.fromhex(colour.removeprefix("#"))


def ramp(colours: Sequence[str], shares: ArrayLike) -> NDArray[np.uint8]:
    """Red, green and blue, in a last axis, at shares from 0 to 1 along a ramp."""
    stops = np.array([list(channels_of(colour)) for colour in colours])
    along = np.linspace(0, 1, len(colours))
    channels = [np.interp(np.asarray(shares), along, channel) for channel in stops.T]
    return np.asarray(np.stack(channels, axis=-1).round(), dtype=np.uint8)


def hex_colours(colours: Sequence[str], shares: ArrayLike) -> list[str]:
    return ["#" + bytes(colour).hex() for colour in ramp(colours, shares)]


def spread_colours(colours: Sequence[str], count: int) -> list[str]:
    """Colours at even steps along a ramp. A single one is taken from its middle."""
    shares = np.linspace(0, 1, count) if count > 1 else np.array([0.5])
    return hex_colours(colours, shares)


@dataclass(frozen=True)
class Marker:
    colour: str
    size_mm: float
    edge: str = INK
    shape: Literal["circle", "square", "triangle"] = "circle"


@dataclass(frozen=True)
class Line:
    colour: str
    width_mm: float
    dotted: bool = False
    double: bool = False

    @property
    def drawn_width_mm(self) -> float:
        return DOUBLE_LINE_MM if self.double else self.width_mm


@dataclass(frozen=True)
class Fill:
    """A polygon's symbol. With no `colour` it is only an outline. Legends may draw it `round`."""

    colour: str | None
    edge: str
    edge_mm: float = 0.15
    opacity: float = 0.55
    dashed: bool = False
    round: bool = False


Symbol: TypeAlias = Marker | Line | Fill


@dataclass(frozen=True)
class LegendEntry:
    """The symbols of `over` are drawn on top of `symbol`, and within it."""

    label: str
    symbol: Symbol
    over: tuple[Symbol, ...] = ()


@dataclass(frozen=True)
class Plain:
    """One symbol for every feature."""

    symbol: Symbol

    def symbols(self, features: pd.DataFrame) -> list[Symbol]:
        return [self.symbol] * len(features)


@dataclass(frozen=True)
class Category:
    value: str | float
    label: str
    symbol: Symbol


@dataclass(frozen=True)
class Condition:
    """Picks out some features by a field. `label` names them in the legend."""

    label: str
    field: str
    operator: Literal["=", ">"]
    value: str | float

    def holds(self, features: pd.DataFrame) -> list[bool]:
        values = features[self.field]
        matches = values == self.value if self.operator == "=" else values > self.value
        return list(matches)


@dataclass(frozen=True)
class ByCategory:
    """A symbol for each value of a field. Lines that meet a condition are dotted or double."""

    field: str
    heading: str
    categories: tuple[Category, ...]
    dotted: Condition | None = None
    double: Condition | None = None

    def symbols(self, features: pd.DataFrame) -> list[Symbol]:
        by_value = {category.value: category.symbol for category in self.categories}
        none = [False] * len(features)
        dotted = self.dotted.holds(features) if self.dotted else none
        double = self.double.holds(features) if self.double else none
        symbols = []
        for value, is_dotted, is_double in zip(features[self.field], dotted, double, strict=True):
            symbol = by_value[value]
            if isinstance(symbol, Line) and (is_dotted or is_double):
                symbol = replace(symbol, dotted=is_dotted, double=is_double)
            symbols.append(symbol)
        return symbols

    def legend_entries(self) -> list[LegendEntry]:
        entries = [LegendEntry(category.label, category.symbol) for category in self.categories]
        if self.dotted:
            entries.append(LegendEntry(self.dotted.label, Line(GREY, 0.6, dotted=True)))
        if self.double:
            entries.append(LegendEntry(self.double.label, Line(GREY, 0.6, double=True)))
        return entries


@dataclass(frozen=True)
class ValueRange:
    """The values above `low`, up to and with `high`. The first range also holds its `low`."""

    low: float
    high: float
    label: str
    symbol: Symbol


@dataclass(frozen=True)
class ByRanges:
    """A symbol for each range of a number, from the lowest up, and `missing` where there is none.

    QGIS shows no heading, so there each label is put into `long_label`, such as "{} GWh/year".
    """

    field: str
    heading: str
    long_label: str
    ranges: tuple[ValueRange, ...]
    missing: LegendEntry | None = None
    highest_first: bool = True

    def symbols(self, features: pd.DataFrame) -> list[Symbol]:
        values = features[self.field].to_numpy(dtype=float, na_value=np.nan)
        inner_breaks = [band.high for band in self.ranges[:-1]]
        symbols = []
        for value, index in zip(values, np.searchsorted(inner_breaks, values), strict=True):
            band = self.missing if self.missing and np.isnan(value) else self.ranges[index]
            symbols.append(band.symbol)
        return symbols

    def legend_entries(self) -> list[LegendEntry]:
        entries = [LegendEntry(band.label, band.symbol) for band in self.ranges]
        if self.highest_first:
            entries.reverse()
        return [*entries, self.missing] if self.missing else entries


Style: TypeAlias = Plain | ByCategory | ByRanges


def recoloured(symbol: Symbol, colour: str) -> Symbol:
    if isinstance(symbol, Fill):
        return replace(symbol, colour=colour, edge=colour)
    return replace(symbol, colour=colour)


def contour_style(
    levels: pd.Series, line: Line, *, limits: Mapping[float, str], heading: str, unit: str
) -> ByCategory:
    """The line for each level of some contours, highest first. Limits are bold, and are named."""
    categories = []
    for level in sorted(set(levels.tolist()), reverse=True):
        label = f"{level:g} {unit}"
        if level in limits:
            bold = replace(line, width_mm=_LIMIT_LINE_MM)
            categories.append(Category(level, f"{label}: {limits[level]}", bold))
        else:
            categories.append(Category(level, label, line))
    return ByCategory(str(levels.name), heading, tuple(categories))


def by_ranges(
    values: pd.Series,
    symbol: Symbol,
    colours: Sequence[str],
    *,
    heading: str,
    unit: str,
    least_step: float = 0.0,
) -> ByRanges:
    """The symbol in a colour of the ramp for each of a few round ranges that cover a column.

    A difference of less than `least_step` does not earn a colour of its own.
    """
    missing = LegendEntry("No value", recoloured(symbol, PALE_GREY)) if values.hasnans else None
    ranges = []
    if values.notna().any():
        # A column of zeros still gets a range that can be read.
        highest = float(values.max()) or 0.01
        breaks, decimals = _breaks(float(values.min()), highest, least_step)
        tints = spread_colours(colours, len(breaks) - 1)
        for (low, high), colour in zip(pairwise(breaks.tolist()), tints, strict=True):
            label = f"{low:.{decimals}f} – {high:.{decimals}f}"
            ranges.append(ValueRange(low, high, label, recoloured(symbol, colour)))
    return ByRanges(str(values.name), f"{heading} ({unit})", f"{{}} {unit}", tuple(ranges), missing)


def _breaks(low: float, high: float, least_step: float) -> tuple[Floats, int]:
    steps = int((high - low) / least_step) if least_step else _MOST_RANGES
    if steps < 2:
        fine, decimals = round_breaks(low, max(high, low + least_step / 2), _MOST_RANGES)
        return fine[[0, -1]], decimals
    # Round breaks seldom fall on the ends, which takes one range more.
    return round_breaks(low, high, min(steps + 1, _MOST_RANGES))


@dataclass(frozen=True)
class ColourScale:
    """A colour ramp from `low` to `high`, which `ticks` label at even steps."""

    colours: tuple[str, ...]
    low: float
    high: float
    ticks: tuple[str, ...] = ()
    logarithmic: bool = False

    def shares(self, values: Floats) -> Floats:
        """How far along the ramp each value lies, from 0 to 1."""
        if self.logarithmic:
            shares = np.log(values / self.low) / np.log(self.high / self.low)
        else:
            shares = (values - self.low) / (self.high - self.low)
        return np.asarray(np.clip(shares, 0, 1))

    def value_at(self, share: float) -> float:
        if self.logarithmic:
            return float(self.low * (self.high / self.low) ** share)
        return self.low + share * (self.high - self.low)

    def channels(self, values: Floats) -> NDArray[np.uint8]:
        """Red, green and blue, in a last axis."""
        levels = np.rint(255 * self.shares(values)).astype(np.intp)
        return ramp(self.colours, np.linspace(0, 1, 256)).take(levels, axis=0)


@dataclass(frozen=True)
class SteppedScale:
    """A colour from each of `starts` up to the next. Values below the first have none."""

    colours: tuple[str, ...]
    starts: tuple[float, ...]
    labels: tuple[str, ...]

    @property
    def low(self) -> float:
        return self.starts[0]

    def channels(self, values: Floats) -> NDArray[np.uint8]:
        """Red, green and blue, in a last axis."""
        palette = np.array([list(channels_of(colour)) for colour in self.colours], dtype=np.uint8)
        return palette.take(np.searchsorted(self.starts[1:], values, side="right"), axis=0)


Scale: TypeAlias = ColourScale | SteppedScale


def round_scale(colours: tuple[str, ...], low: float, high: float) -> ColourScale:
    """A scale with round ticks that covers `low` to `high`."""
    breaks, decimals = round_breaks(low, high, _MOST_TICK_STEPS)
    ticks = tuple(f"{value:.{decimals}f}" for value in breaks)
    return ColourScale(colours, float(breaks[0]), float(breaks[-1]), ticks)


def stepped_scale(
    colours: Sequence[str], starts: Sequence[float], labels: Sequence[str] = ()
) -> SteppedScale:
    """A step from each of some rising values, in colours spread along a ramp."""
    ranges = [f"{low:g} – {high:g}" for low, high in pairwise(starts)]
    return SteppedScale(
        tuple(spread_colours(colours, len(starts))),
        tuple(float(start) for start in starts),
        tuple(labels or [*ranges, f"{starts[-1]:g} or more"]),
    )
