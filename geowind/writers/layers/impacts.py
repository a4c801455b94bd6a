"""The receptors, and the contours of noise and of shadow flicker."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geowind.evaluation.records import Evaluation
from geowind.impacts.assessment import ReceptorFindings
from geowind.impacts.places import Receptors
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.writers.shared import symbology
from geowind.writers.shared.layer_spec import Labels, LayerSpec, features_in_result_crs
from geowind.writers.shared.symbology import Category, Marker, Style, ValueRange, contour_style
from geowind.writers.shared.text import FieldFormat

NOISE_LEVELS_DB = (30.0, 35.0, 40.0, 45.0, 50.0, 55.0)
FLICKER_LEVELS_H = (10.0, 30.0, 100.0)
_MOST_LIMITS = 4
"""Of the receptors' own limits, only the commonest get a contour."""
_SMALLEST_RING_CELLS = 8

# They differ in lightness and in size too, so that they read without colour vision.
_OVER = Marker("#b2182b", 2.4, shape="square")
_CLOSE = Marker("#fdb863", 2.1, shape="square")
_CLEAR = Marker("#4393c3", 1.7, shape="square")
_UNLIMITED = Marker(symbology.WHITE, 1.7, shape="square")
_CLOSE_DB = 1.0
_CLOSE_FLICKER = 0.2
_STATUSES = (
    Category("over", "Over a limit", _OVER),
    Category("close", "Close to a limit", _CLOSE),
    Category("clear", "Clear of its limits", _CLEAR),
    Category("no limit", "No limit", _UNLIMITED),
)
_LEAST_MARGIN = -10.0
"""Any flicker at all is endlessly over a limit of 0."""
_ENDLESS = 1000.0
_JUST_OVER = -1e-6


def _receptors(found: Evaluation) -> GeoDataFrame | None:
    impact_model = found.inputs.impact_model
    findings = found.impacts.findings if found.impacts else None
    if impact_model is None or impact_model.receptors is None or findings is None:
        return None
    receptors = impact_model.receptors
    fields: dict[str, Any] = {"id": receptors.ids}
    fields |= _noise_fields(findings, receptors) | _flicker_fields(findings, receptors)
    if findings.turbines_visible is not None:
        fields["turbines_visible"] = pd.array(findings.turbines_visible, dtype="Int64")
    fields["nearest_turbine"] = np.array(found.design.layout.ids)[findings.nearest]
    fields["distance_m"] = findings.distance_m.round(1)
    if status := _status(fields):
        fields["status"] = status
    if found.settings.dem is not None:
        fields["ground_m"] = receptors.ground_m.round(1)
    users = found.inputs.receptor_table
    stale = [name for name in RECEPTORS.fields if name not in fields]
    if users is not None and not set(stale).isdisjoint(users):
        # The figures of an earlier result must not pass for this one's.
        users = users.rename(columns={name: f"input_{name}" for name in stale})
        users = users.loc[:, ~users.columns.duplicated()]
    return features_in_result_crs(found, fields, shapely.points(receptors.xy), users)


def _where_set(limits: Floats) -> Floats:
    return np.where(np.isfinite(limits), limits, np.nan)


def _rounded_down(margins: Floats, decimals: int) -> Floats:
    """So that the slightest excess stays below 0."""
    return np.asarray(np.floor(margins * 10**decimals) / 10**decimals)


def _noise_fields(findings: ReceptorFindings, receptors: Receptors) -> dict[str, Any]:
    noise_db = findings.exposure.noise_db
    if noise_db is None:
        return {}
    fields = {"noise_db": noise_db.round(2)}
    if findings.own_noise_db is not None:
        fields["own_noise_db"] = findings.own_noise_db.round(2)
    if np.isfinite(receptors.noise_limit_db).any():
        fields["noise_limit_db"] = _where_set(receptors.noise_limit_db)
        fields["noise_margin_db"] = _rounded_down(fields["noise_limit_db"] - noise_db, 2)
    return fields


def _flicker_fields(findings: ReceptorFindings, receptors: Receptors) -> dict[str, Any]:
    hours = findings.exposure.flicker_h
    minutes = findings.exposure.flicker_max_min
    if hours is None or minutes is None:
        return {}
    fields: dict[str, Any] = {
        "flicker_h": hours.round(2),
        "flicker_max_min": minutes.astype(np.int64),
        "flicker_days": findings.flicker_days,
    }
    margins = []
    for name, values, limits in (
        ("flicker_limit_h", hours, receptors.flicker_limit_h),
        ("flicker_limit_min", minutes, receptors.flicker_limit_min),
    ):
        if np.isfinite(limits).any():
            fields[name] = _where_set(limits)
            margins.append(1 - values / np.maximum(fields[name], 1e-3))
    if margins:
        fields["flicker_margin"] = _rounded_down(np.fmin.reduce(margins), 3).clip(_LEAST_MARGIN)
    return fields


def _status(fields: dict[str, Any]) -> list[str]:
    """By the tightest margin of each receptor. It is empty if there are no limits."""
    close = {"noise_margin_db": _CLOSE_DB, "flicker_margin": _CLOSE_FLICKER}
    margins = [fields[name] / size for name, size in close.items() if name in fields]
    if not margins:
        return []
    least = np.fmin.reduce(margins)
    status = np.select([least < 0, least <= 1, least > 1], ["over", "close", "clear"], "no limit")
    return list(status.tolist())


def _by_status(receptors: GeoDataFrame, found: Evaluation | None) -> Style | None:
    if "status" not in receptors:
        return None
    present = set(receptors["status"])
    categories = tuple(status for status in _STATUSES if status.value in present)
    return symbology.ByCategory("status", "Receptors", categories)


def _by_margin(
    field: str, close: float, words: str, receptors: GeoDataFrame, found: Evaluation | None
) -> Style | None:
    if field not in receptors:
        return None
    ranges = (
        ValueRange(-_ENDLESS, _JUST_OVER, "Over the limit", _OVER),
        ValueRange(_JUST_OVER, close, f"Within {words} of the limit", _CLOSE),
        ValueRange(close, _ENDLESS, "Further below the limit", _CLEAR),
    )
    unlimited = symbology.LegendEntry("No limit", _UNLIMITED) if receptors[field].hasnans else None
    return symbology.ByRanges(field, "Receptors", "{}", ranges, unlimited, highest_first=False)


RECEPTORS = LayerSpec(
    name="receptors",
    title="Receptors",
    singular="Receptor",
    build=_receptors,
    symbol=_UNLIMITED,
    classify=_by_status,
    labels=Labels(),
    fields={
        "noise_db": FieldFormat("Noise", "dB(A)", 1),
        "own_noise_db": FieldFormat("From this farm alone", "dB(A)", 1, short_name="own_db"),
        "noise_limit_db": FieldFormat("Noise limit", "dB(A)", 1, short_name="limit_db"),
        "noise_margin_db": FieldFormat("Margin on noise", "dB", 2, short_name="margin_db"),
        "flicker_h": FieldFormat("Shadow flicker", "h/year", 1),
        "flicker_max_min": FieldFormat("On the worst day", "min", 0, short_name="flick_min"),
        "flicker_days": FieldFormat("Days with flicker", short_name="flick_days"),
        "flicker_limit_h": FieldFormat("Flicker limit", "h/year", 1, short_name="limit_h"),
        "flicker_limit_min": FieldFormat("Daily flicker limit", "min", 0, short_name="limit_min"),
        "flicker_margin": FieldFormat("Margin on flicker", "%", short_name="flick_marg"),
        "turbines_visible": FieldFormat("Blade tips in view", short_name="visible"),
        "nearest_turbine": FieldFormat("Nearest turbine", short_name="nearest"),
        "distance_m": FieldFormat("Distance to it", "m", 0),
        "status": FieldFormat("Against its limits"),
        "ground_m": FieldFormat("Ground elevation", "m", 0),
    },
    formats=("csv", "geojson", "shapefile", "kmz", "dxf"),
    sets_extent=False,
)
RECEPTORS_BY_NOISE = replace(
    RECEPTORS, classify=partial(_by_margin, "noise_margin_db", _CLOSE_DB, f"{_CLOSE_DB:g} dB")
)
RECEPTORS_BY_FLICKER = replace(
    RECEPTORS,
    classify=partial(_by_margin, "flicker_margin", _CLOSE_FLICKER, f"{_CLOSE_FLICKER:.0%}"),
)
PLAIN_RECEPTORS = replace(RECEPTORS, classify=None, labels=None)


def _limits(found: Evaluation, general: float | None, field: str) -> dict[float, int]:
    """The limits that get a contour, and the number of receptors at which each holds."""
    model = found.inputs.impact_model
    own = getattr(model.receptors, field) if model and model.receptors else np.empty(0)
    counts = Counter(own[np.isfinite(own)].tolist())
    limits = dict(counts.most_common(_MOST_LIMITS))
    return limits if general is None else limits | {general: counts[general]}


def _noise_lines(found: Evaluation) -> GeoDataFrame | None:
    limits_db = _limits(found, found.settings.noise_limit, "noise_limit_db")
    grid = found.impacts.noise_db if found.impacts else None
    return _contours(found, grid, NOISE_LEVELS_DB, limits_db)


def _flicker_lines(found: Evaluation) -> GeoDataFrame | None:
    limits_h = _limits(found, found.settings.flicker_limits[0], "flicker_limit_h")
    grid = found.impacts.flicker_h if found.impacts else None
    return _contours(found, grid, FLICKER_LEVELS_H, limits_h)


def _contours(
    found: Evaluation, grid: Grid | None, usual: Sequence[float], limits: Mapping[float, int]
) -> GeoDataFrame | None:
    """A feature for each line. Specks of a few cells are left out, unless they are of a limit."""
    if grid is None:
        return None
    from contourpy import contour_generator  # Few jobs need it.

    rows, columns = grid.values.shape
    x_m = grid.west_m + (np.arange(columns) + 0.5) * grid.cell_m
    y_m = grid.south_m + (np.arange(rows) + 0.5) * grid.cell_m
    tracer = contour_generator(x_m, y_m, grid.values, line_type="Separate")
    levels = []
    lines = []
    for level in sorted({*usual, *limits}):
        shortest_m = 0.0 if level in limits else _SMALLEST_RING_CELLS * grid.cell_m
        traced = [shapely.LineString(xy) for xy in tracer.lines(level) if len(xy) > 1]
        kept = [line.simplify(grid.cell_m / 25) for line in traced if line.length > shortest_m]
        lines += kept
        levels += [level] * len(kept)
    if not lines:
        return None
    fields: dict[str, Any] = {"level": levels, "is_limit": [level in limits for level in levels]}
    if len(limits) > 1:
        fields["receptors"] = [limits.get(level, 0) for level in levels]
    return features_in_result_crs(found, fields, lines)


def _limit_words(receptors: int | None) -> str:
    """Where limits differ, the receptors are counted, and none is "the" limit."""
    if not receptors:
        return "the limit" if receptors is None else "general limit"
    return "limit at 1 receptor" if receptors == 1 else f"limit at {receptors:,} receptors"


def _contour_layer(subject: str, build: Any, colour: str, *, unit: str, suffix: str) -> LayerSpec:
    line = symbology.Line(colour, 0.18)
    title = f"{subject.capitalize()} contours"

    def classify(lines: GeoDataFrame, found: Evaluation | None) -> Style:
        rows = lines[lines["is_limit"]].to_dict("records")
        limits = {row["level"]: _limit_words(row.get("receptors")) for row in rows}
        return contour_style(lines["level"], line, limits=limits, heading=title, unit=unit)

    return LayerSpec(
        name=f"{subject}_contours",
        title=title,
        singular=title.removesuffix("s"),
        build=build,
        symbol=line,
        classify=classify,
        labels=Labels("level", suffix=suffix),
        fields={
            "level": FieldFormat("Level", unit),
            "is_limit": FieldFormat("Is a limit"),
            "receptors": FieldFormat("Receptors with this limit"),
        },
        sets_extent=False,
        shown=False,
    )


NOISE_CONTOURS = _contour_layer("noise", _noise_lines, "#67001f", unit="dB(A)", suffix=" dB")
FLICKER_CONTOURS = _contour_layer("flicker", _flicker_lines, "#3f007d", unit="h/year", suffix=" h")
IMPACT_LAYERS = (FLICKER_CONTOURS, NOISE_CONTOURS, RECEPTORS)
