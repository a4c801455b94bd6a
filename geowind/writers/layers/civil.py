"""The layers of roads, access tracks and the line to the grid."""

from __future__ import annotations

import math
from collections import Counter
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geowind.evaluation.records import Evaluation
from geowind.model.arrays import Floats
from geowind.model.layout import Points, fresh_ids
from geowind.writers.shared.layer_spec import (
    EXPORTS,
    LayerSpec,
    attributes_of,
    features_in_result_crs,
)
from geowind.writers.shared.symbology import (
    ACCENT,
    GREY,
    WHITE,
    ByCategory,
    Category,
    Line,
    Marker,
    Style,
)
from geowind.writers.shared.text import FieldFormat

_TRACK = Line("#a88a62", 1.1)
"""It is wider than any cable, and so shows on both sides of one that follows it."""
_STEEP_TRACK = Line("#e31a1c", 1.1)
_AT_POINT_M = 1.1
_ROADS_SHOWN_M = 1500.0
_LENGTH = FieldFormat("Length", "m", 0)
_COST = FieldFormat("Cost", "{currency}", 0)


def _name_at(xy: Floats, groups: list[Points], otherwise: str) -> str:
    for points in groups:
        apart_m = np.hypot(*(points.xy - xy).T)
        if len(apart_m) and apart_m.min() <= _AT_POINT_M:
            return points.ids[int(apart_m.argmin())]
    return otherwise


def _tracks(found: Evaluation) -> GeoDataFrame | None:
    design = found.design
    tracks = design.tracks
    survey = found.track_survey
    if not tracks or survey is None:
        return None
    places = [design.layout, *([design.network.substations] if design.network else [])]
    ids = fresh_ids("A", len(tracks))
    ends = [_name_at(track.route[-1], places, "junction") for track in tracks]
    turbines = Counter(track for way in survey.ways[: len(design.layout)] for track in way or ())
    radii_m = [measures.radius_m for measures in survey.measures]
    fields: dict[str, Any] = {
        "id": ids,
        "from_id": ["road" if track.parent is None else ends[track.parent] for track in tracks],
        "to_id": ends,
        "follows": [None if track.parent is None else ids[track.parent] for track in tracks],
        "turbines": [turbines[index] for index in range(len(tracks))],
        **attributes_of(tracks, "length_m", "capex"),
        "radius_m": [radius_m if radius_m < math.inf else math.nan for radius_m in radii_m],
    }
    if found.inputs.terrain.elevation_m is not None:
        gradients = np.array([measures.gradient for measures in survey.measures])
        fields["gradient"] = gradients
        fields["cut_fill_m"] = [measures.earthworks_m for measures in survey.measures]
        fields["status"] = np.where(gradients > found.settings.max_gradient, "too steep", "ok")
    lines = [shapely.LineString(track.route) for track in tracks]
    return features_in_result_crs(found, fields, lines)


def _by_status(tracks: GeoDataFrame, found: Evaluation | None) -> Style | None:
    if "status" not in tracks or not (tracks["status"] == "too steep").any():
        return None
    categories = (
        Category("ok", "Within the gradient", _TRACK),
        Category("too steep", "Too steep in places", _STEEP_TRACK),
    )
    return ByCategory("status", "Access tracks", categories)


TRACKS = LayerSpec(
    name="tracks",
    title="Access tracks",
    singular="Access track",
    build=_tracks,
    symbol=_TRACK,
    classify=_by_status,
    fields={
        "from_id": FieldFormat("From"),
        "to_id": FieldFormat("To"),
        "follows": FieldFormat("Follows track"),
        "turbines": FieldFormat("Turbines served"),
        "length_m": _LENGTH,
        "capex": _COST,
        "radius_m": FieldFormat("Tightest bend", "m", 0),
        "gradient": FieldFormat("Steepest over 50 m", "%"),
        "cut_fill_m": FieldFormat("Cut and fill to meet the limit", "m", 1),
        "status": FieldFormat("Gradient"),
    },
    formats=(*EXPORTS, "csv", "geojson", "overview"),
)


def _existing_roads(found: Evaluation) -> GeoDataFrame | None:
    roads = found.inputs.roads
    if roads is None:
        return None
    routes = [track.route for track in found.design.tracks or ()]
    farm = shapely.multipoints(np.vstack([found.design.layout.xy, *routes]))
    site = found.inputs.site
    box = shapely.box(*shapely.total_bounds([farm, site.boundary if site else None]))
    lines = shapely.get_parts(shapely.clip_by_rect(roads, *box.buffer(_ROADS_SHOWN_M).bounds))
    return features_in_result_crs(found, {"length_m": shapely.length(lines)}, lines)


EXISTING_ROADS = LayerSpec(
    name="existing_roads",
    title="Existing roads",
    singular="Existing road",
    build=_existing_roads,
    symbol=Line(GREY, 0.5),
    fields={"length_m": _LENGTH},
    sets_extent=False,
)


def _grid_lines(found: Evaluation) -> GeoDataFrame | None:
    lines = found.design.grid_lines
    network = found.design.network
    if not lines or network is None:
        return None
    stations = network.substations
    fields = {
        "id": fresh_ids("G", len(lines)),
        "from_id": [_name_at(line.route[0], [stations], "junction") for line in lines],
        "to_id": [
            "grid" if line.ends_at_grid else _name_at(line.route[-1], [stations], "junction")
            for line in lines
        ],
        "carries": [", ".join(stations.ids[index] for index in line.substations) for line in lines],
        "mw": [line.rated_mw for line in lines],
        "voltage_kv": found.settings.grid_voltage_kv,
        **attributes_of(lines, "current_a", "length_m", "loss_mwh", "capex"),
    }
    routes = [shapely.LineString(line.route) for line in lines]
    return features_in_result_crs(found, fields, routes)


GRID_LINES = LayerSpec(
    name="grid_lines",
    title="Line to the grid",
    singular="Line to the grid",
    build=_grid_lines,
    symbol=Line(ACCENT, 0.7),
    fields={
        "from_id": FieldFormat("From"),
        "to_id": FieldFormat("To"),
        "carries": FieldFormat("Substations"),
        "mw": FieldFormat("Capacity", "MW", 1),
        "voltage_kv": FieldFormat("Voltage", "kV"),
        "current_a": FieldFormat("Current at rated power", "A", 0),
        "length_m": _LENGTH,
        "loss_mwh": FieldFormat("Losses", "MWh/year", 1),
        "capex": _COST,
    },
    formats=(*EXPORTS, "csv", "geojson", "overview"),
    sets_extent=False,  # The grid may be so far off that the farm would be a speck.
)


def _grid_points(found: Evaluation) -> GeoDataFrame | None:
    ends_xy = [line.route[-1] for line in found.design.grid_lines or () if line.ends_at_grid]
    if not ends_xy:
        return None
    ids = fresh_ids("P", len(ends_xy))
    return features_in_result_crs(found, {"id": ids}, shapely.points(ends_xy))


GRID_POINTS = LayerSpec(
    name="grid_points",
    title="Grid connection",
    singular="Grid connection",
    build=_grid_points,
    symbol=Marker(ACCENT, size_mm=2.8, edge=WHITE, shape="square"),
    sets_extent=False,
)

CIVIL_LAYERS = (EXISTING_ROADS, TRACKS, GRID_LINES, GRID_POINTS)
