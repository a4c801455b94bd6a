"""Every figure of a result, each declared once.

To add one, put a `Figure` in `FIGURES`. summary.json, the key figures on the terminal and the maps,
the report, a comparison and a batch's ranking all follow.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Flag, auto
from typing import Any, TypeAlias

import numpy as np

from geowind.evaluation.records import Evaluation
from geowind.model.arrays import Floats
from geowind.model.design import HEADLINE_YEARS
from geowind.model.economics import HOURS_PER_YEAR, water_depth_m
from geowind.options.commands import COMMANDS
from geowind.writers.shared.text import money, number, per_cent

Summary: TypeAlias = Mapping[str, Any]
"""The content of summary.json, of this release or an earlier one."""
Rows: TypeAlias = list[list[str]]
"""A label and a text in each."""
_Value: TypeAlias = Callable[[Evaluation], float | None]

MILLIONS = "million {currency}"
_GWH = "GWh/year"
_MWH = "MWh/year"
_SCALES = {"%": 100.0, "km": 1e-3, MILLIONS: 1e-6}
"""People read these units, and summary.json holds fractions, metres and whole money."""
_CLOSE_UNITS = (_GWH, "%")
"""Results differ little in these, so side by side they get one more decimal."""
_ABSENT = object()


class Listed(Flag):
    """The tables that list a figure. That of the `GAIN` sets joint design beside sequential."""

    NONE = 0
    COMPARISON = auto()
    RANKING = auto()
    GAIN = auto()
    ALL = COMPARISON | RANKING | GAIN


@dataclass(frozen=True, eq=False)
class Figure:
    """One number of a result.

    Attributes
    ----------
    key : str
        Its place in summary.json. It may lead into a group there, as costs.capex does.
    label, unit, decimals
        How people read it. A figure with no unit and no decimals is a count.
    value : function
        Gives it for a layout: None if the job has no such figure, and NaN if it cannot be known.
    headline : function, optional
        Gives its rows among the key figures. That is `own_row` for most.
    """

    key: str
    label: str
    unit: str
    decimals: int
    value: _Value
    listed: Listed = Listed.COMPARISON
    headline: Callable[[Figure, Summary], Rows] | None = None

    @property
    def column(self) -> str:
        """Its name in CSV files. "max_db" would mean little without its group."""
        group, _, name = self.key.rpartition(".")
        return f"{group}_{name}" if group and name.startswith("max_") else name

    @property
    def is_money(self) -> bool:
        return "{currency}" in self.unit

    @property
    def is_count(self) -> bool:
        return not self.unit and not self.decimals

    @property
    def scale(self) -> float:
        """The factor from a value in summary.json to one in `unit`."""
        return _SCALES.get(self.unit, 1.0)

    def as_stored(self) -> Figure:
        """The figure in whole metres or money, if people usually read it in larger units."""
        unit = {MILLIONS: "{currency}", "km": "m"}.get(self.unit)
        return replace(self, unit=unit, decimals=0) if unit else self

    def is_in(self, summary: Summary) -> bool:
        return self.of(summary, _ABSENT) is not _ABSENT

    def is_hidden(self, summary: Summary) -> bool:
        return self.is_money and hides_costs(summary)

    def of(self, summary: Summary, otherwise: Any = None) -> Any:
        """Its value in a summary. Where that has a list, as of breaches, it is their number."""
        *groups, last = self.key.split(".")
        for group in groups:
            summary = summary.get(group, {})
        value = summary.get(last, otherwise)
        return len(value) if isinstance(value, list) else value

    def heading(self, currency: str) -> str:
        """The label with the unit, for a table or an axis."""
        return f"{self.label} ({self.unit.format(currency=currency)})" if self.unit else self.label

    def text(self, value: float | None, currency: str = "") -> str:
        """A value with its unit."""
        if self.unit == "%":
            return per_cent(value, self.decimals)
        if value is not None and self.unit == MILLIONS:
            return money(value, currency)
        shown = number(value and value * self.scale, self.decimals)
        return f"{shown} {self.unit.format(currency=currency)}".strip()

    def cell(self, value: float | None, *, signed: bool = False) -> str:
        """A value without its unit, to stand beside those of other results."""
        decimals = self.decimals + (self.unit in _CLOSE_UNITS)
        scaled = value and value * self.scale
        sign = "+" if signed and scaled and round(scaled, decimals) > 0 else ""
        return sign + number(scaled, decimals)


def figure_values(found: Evaluation, table: Listed = Listed.NONE) -> dict[str, Any]:
    """The figures that a layout has, as in summary.json: all, or those that a table lists."""
    values: dict[str, Any] = {}
    for figure in FIGURES:
        if table in figure.listed and (value := figure.value(found)) is not None:
            *groups, last = figure.key.split(".")
            holder = values
            for group in groups:
                holder = holder.setdefault(group, {})
            holder[last] = value
    return values


def figures_in(table: Listed, *first: Figure) -> list[Figure]:
    """The figures that a table lists. Some may come `first`, and the breaches come last."""
    rest = [figure for figure in FIGURES if table in figure.listed and figure not in first]
    return [*first, *sorted(rest, key=lambda figure: figure is BREACH_COUNT)]


def key_figures(summary: Summary) -> Rows:
    """The headlines of a summary, with those about money last."""
    rows = []
    for figure in sorted(FIGURES, key=lambda figure: figure.is_money):
        if figure.headline and figure.is_in(summary) and not figure.is_hidden(summary):
            rows += figure.headline(figure, summary)
    return rows


def hides_costs(summary: Summary) -> bool:
    return bool(summary["settings"].get("hide_costs"))


def shown_warnings(summary: Summary) -> list[str]:
    """Without those that speak of prices, if costs are left off."""
    if not hides_costs(summary):
        return list(summary["warnings"])
    currency = re.escape(summary["settings"]["currency"])
    of_money = re.compile(rf"\bprices?\b|-cost\b|--opex|\d {currency}|million {currency}")
    return [warning for warning in summary["warnings"] if not of_money.search(warning)]


# The rows of the key figures.


def own_row(figure: Figure, summary: Summary) -> Rows:
    currency = summary["settings"].get("currency")
    return [[figure.label, figure.text(figure.of(summary), currency)]]


def _row_if_any(figure: Figure, summary: Summary) -> Rows:
    return own_row(figure, summary) if figure.of(summary) else []


def _row_unless_net(figure: Figure, summary: Summary) -> Rows:
    return [] if NET_ENERGY.is_in(summary) else own_row(figure, summary)


def _row_with_p90(figure: Figure, summary: Summary) -> Rows:
    both = f"{number(figure.of(summary), figure.decimals)} / {P90.text(P90.of(summary))}"
    return [[f"{figure.label} / {HEADLINE_YEARS}-year {P90.label}", both]]


def _row_after_caveat(figure: Figure, summary: Summary) -> Rows:
    return _if_relative("Yield", summary) + own_row(figure, summary)


def _if_relative(label: str, summary: Summary) -> Rows:
    return [[label, "relative: no mast"]] if summary.get("flow", {}).get("relative") else []


def _row_of_depths(figure: Figure, summary: Summary) -> Rows:
    least = number(LEAST_DEPTH.of(summary), LEAST_DEPTH.decimals)
    return [["Water depth", f"{least} – {figure.text(figure.of(summary))}"]]


def _row_if_checked(figure: Figure, summary: Summary) -> Rows:
    is_wanted = figure.of(summary) or COMMANDS[summary["command"]].only_checks
    return own_row(figure, summary) if is_wanted else []


def _row_if_appraised(figure: Figure, summary: Summary) -> Rows:
    return [] if COST_OF_ENERGY.of(summary) is None else own_row(figure, summary)


def _rows_of_network_alone(figure: Figure, summary: Summary) -> Rows:
    """Without a cost of energy, the cables are judged by their losses and what they cost in all."""
    if COST_OF_ENERGY.of(summary) is not None:
        return []
    return own_row(CABLE_LOSSES, summary) + own_row(figure, summary)


def _rows_of_land(figure: Figure, summary: Summary) -> Rows:
    """The land and its wind head only a result that has no turbines."""
    if TURBINE_COUNT.of(summary):
        return []
    rows = own_row(SITE_AREA, summary) + own_row(figure, summary)
    rows.append(["Share buildable", per_cent(figure.of(summary) / SITE_AREA.of(summary), 0)])
    if wind := summary.get("wind"):
        height = f" at {wind['height_m']:g} m" if wind["height_m"] else ""
        ends = " – ".join(number(wind[key], 1) for key in ("min_speed_mps", "max_speed_mps"))
        rows.append([f"Mean wind{height}", f"{number(wind['mean_speed_mps'], 1)} m/s"])
        rows.append(["On buildable land", f"{ends} m/s"])
    return rows + _if_relative("Wind speeds", summary)


# The values.


def _found(path: str, then: Callable[[Any], Any] = float) -> _Value:
    """An attribute of the evaluation, such as forecast.p50_gwh, unless a step to it is None."""

    def value(found: Evaluation) -> Any:
        part: Any = found
        for step in path.split("."):
            part = getattr(part, step)
            if part is None:
                return None
        return then(part)

    return value


def _design(path: str, then: Callable[[Any], Any] = float) -> _Value:
    return _found(f"design.{path}", then)


def _total(works: str, quantity: str) -> _Value:
    """The sum over a design's tracks or lines."""
    return _design(works, lambda parts: float(sum(getattr(part, quantity) for part in parts)))


def _highest(quantity: str) -> _Value:
    """At any receptor."""
    return _found(f"impacts.findings.exposure.{quantity}", np.max)


def _over(values_of: Callable[[Evaluation], Floats | None], then: Callable[[Any], Any]) -> _Value:
    return lambda found: None if (values := values_of(found)) is None else then(values)


def tip_heights_m(found: Evaluation) -> list[float]:
    """Of the turbines, or else of the type that was given."""
    given = found.inputs.turbine_type
    return [kind.tip_height_m for kind in found.design.layout.types or ([given] if given else [])]


def depths_m(found: Evaluation) -> Floats | None:
    """At each turbine, if the job has depths."""
    sea_bed_m = found.inputs.terrain.elevation_m
    if sea_bed_m is None or not found.inputs.setting.has_depths or not len(found.design.layout):
        return None
    return water_depth_m(sea_bed_m, found.design.layout.xy)


def foundation_costs(found: Evaluation) -> Floats | None:
    """Of each turbine, if the job prices foundations."""
    foundations = found.inputs.setting.foundations
    if foundations is None or not len(found.design.layout):
        return None
    sea_bed_m = found.inputs.terrain.elevation_m
    return foundations.capex(sea_bed_m, found.design.layout.xy, 1000 * found.rated_mw)


def _tip_height_m(found: Evaluation) -> float:
    return max(tip_heights_m(found), default=math.nan)


def _capacity_factor(found: Evaluation) -> float | None:
    """Of the net energy, where there is one."""
    delivered_gwh = _net_gwh(found) if found.design.appraisal else _waked_gwh(found)
    if delivered_gwh is None:
        return None
    return float(1000 * delivered_gwh / (found.rated_mw.sum() * HOURS_PER_YEAR))


def _lifetime_cost(found: Evaluation) -> float | None:
    network = found.design.network
    return network.lifetime_cost(found.economics) if network and found.economics else None


def _objective_value(found: Evaluation) -> float | None:
    value = found.design.value
    return (math.nan if value is None else value) if found.design.objective else None


def _area_km2(land: str) -> _Value:
    return _found(f"inputs.site.{land}.area", lambda area_m2: area_m2 / 1e6)


_waked_gwh = _design("energy.waked_gwh", np.sum)
_net_gwh = _design("appraisal.net_mwh", lambda net_mwh: net_mwh / 1000)
_p90_gwh = _found("forecast", lambda forecast: forecast.exceeded_gwh(0.9, HEADLINE_YEARS))
_gap = _design("network", lambda network: math.nan if network.gap is None else network.gap)
_greatest_depth_m = _over(depths_m, np.max)
_foundations = _over(foundation_costs, np.sum)
_grid_line_m = _total("grid_lines", "length_m")
_investment = _design("appraisal.capex")
_lcoe = _design("appraisal.lcoe_per_mwh")
_compactness_m = _design("layout", lambda layout: layout.compactness_m if len(layout) else math.nan)

_RANKED = Listed.COMPARISON | Listed.RANKING
_GAINED = Listed.COMPARISON | Listed.GAIN

FIGURES: list[Figure] = [
    TURBINE_COUNT := Figure(
        "turbines", "Turbines", "", 0, _design("layout", len), _RANKED, _row_if_any
    ),
    CAPACITY := Figure(
        "capacity_mw", "Capacity", "MW", 1, _found("rated_mw", np.sum), _RANKED, _row_if_any
    ),
    Figure("tip_height_m", "Tip height", "m", 0, _tip_height_m),
    GROSS_ENERGY := Figure(
        "gross_gwh", "Gross energy", _GWH, 1, _design("energy.gross_gwh", np.sum), _RANKED
    ),
    WAKED_ENERGY := Figure(
        "waked_gwh", "Energy after wakes", _GWH, 1, _waked_gwh, Listed.ALL, _row_unless_net
    ),
    NET_ENERGY := Figure("net_gwh", "Net energy", _GWH, 1, _net_gwh, Listed.ALL, own_row),
    P50 := Figure("p50_gwh", "P50", _GWH, 1, _found("forecast.p50_gwh"), _RANKED, _row_with_p90),
    P90 := Figure("p90_gwh", "P90", _GWH, 1, _p90_gwh, _RANKED),
    Figure(
        "wake_loss", "Wake loss", "%", 1, _design("energy.wake_loss"), _RANKED, _row_after_caveat
    ),
    Figure("capacity_factor", "Capacity factor", "%", 1, _capacity_factor, _RANKED, own_row),
    LOST_TO_NEIGHBOURS := Figure(
        "lost_to_neighbours_gwh",
        "Lost to neighbours' wakes",
        _GWH,
        1,
        _found("lost_to_neighbours_gwh"),
        Listed.NONE,
    ),
    Figure(
        "substations", "Substations", "", 0, _design("network.substations", len), headline=own_row
    ),
    CABLE_LENGTH := Figure(
        "cable_length_m", "Cable length", "km", 2, _design("network.length_m"), Listed.ALL, own_row
    ),
    CABLE_COST := Figure(
        "cable_capex", "Cable cost", MILLIONS, 2, _design("network.capex"), Listed.ALL, own_row
    ),
    CABLE_LOSSES := Figure(
        "cable_loss_mwh", "Cable losses", _MWH, 0, _design("network.loss_mwh"), Listed.GAIN
    ),
    GAP := Figure("gap", "Cables proven within", "%", 3, _gap, Listed.NONE),
    LEAST_DEPTH := Figure(
        "min_depth_m", "Least depth", "m", 0, _over(depths_m, np.min), Listed.NONE
    ),
    Figure("mean_depth_m", "Mean depth", "m", 1, _over(depths_m, np.mean), _GAINED),
    Figure("max_depth_m", "Greatest depth", "m", 0, _greatest_depth_m, Listed.NONE, _row_of_depths),
    Figure("foundation_capex", "Foundations", MILLIONS, 2, _foundations, _GAINED, own_row),
    TRACK_LENGTH := Figure(
        "track_length_m", "New tracks", "km", 2, _total("tracks", "length_m"), Listed.ALL, own_row
    ),
    Figure("track_capex", "Track cost", MILLIONS, 2, _total("tracks", "capex"), _GAINED),
    GRID_LINE_LENGTH := Figure(
        "grid_line_length_m", "Grid line", "km", 2, _grid_line_m, Listed.ALL, own_row
    ),
    Figure(
        "grid_line_capex", "Grid line cost", MILLIONS, 2, _total("grid_lines", "capex"), _GAINED
    ),
    Figure(
        "grid_line_loss_mwh", "Line losses", _MWH, 0, _total("grid_lines", "loss_mwh"), Listed.GAIN
    ),
    Figure("costs.capex", "Investment", MILLIONS, 2, _investment, headline=_row_if_appraised),
    COST_OF_ENERGY := Figure(
        "lcoe_per_mwh", "Cost of energy", "{currency}/MWh", 2, _lcoe, Listed.ALL, _row_if_appraised
    ),
    NET_PRESENT_VALUE := Figure(
        "npv", "Net present value", MILLIONS, 2, _design("appraisal.npv"), _RANKED
    ),
    CABLE_LIFETIME_COST := Figure(
        "cable_lifetime_cost",
        "Lifetime cost",
        MILLIONS,
        2,
        _lifetime_cost,
        Listed.NONE,
        _rows_of_network_alone,
    ),
    OBJECTIVE_VALUE := Figure(
        "objective_value", "Objective", "", 2, _objective_value, Listed.RANKING
    ),
    Figure(
        "compactness_m", "Mean distance from the farm's centre", "m", 0, _compactness_m, Listed.GAIN
    ),
    SITE_AREA := Figure("land.site_km2", "Site", "km²", 2, _area_km2("boundary"), Listed.RANKING),
    BUILDABLE_AREA := Figure(
        "land.buildable_km2", "Buildable", "km²", 2, _area_km2("buildable"), _RANKED, _rows_of_land
    ),
    BREACH_COUNT := Figure(
        "breaches", "Breaches", "", 0, _found("breaches", len), _RANKED, _row_if_checked
    ),
    Figure("noise.max_db", "Most noise", "dB(A)", 1, _highest("noise_db"), headline=own_row),
    Figure("flicker.max_h", "Most flicker", "h/year", 1, _highest("flicker_h"), headline=own_row),
    Figure("flicker.max_min", "Most flicker in a day", "min", 0, _highest("flicker_max_min")),
]
"""In the order in which they are listed."""
