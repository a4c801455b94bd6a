"""The layers of what is built: turbines, substations, cables, tracks and the line to the grid.

Existing roads and neighbouring turbines go with them, as do the marks on breaches of the rules.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geowind.evaluation.records import Evaluation, LocatedBreach
from geowind.model.arrays import Floats
from geowind.model.economics import HOURS_PER_YEAR
from geowind.model.layout import Layout, Points, fresh_ids
from geowind.writers.layers.land import MAST, RUGGEDNESS
from geowind.writers.shared import layer_spec, symbology
from geowind.writers.shared.figures import depths_m, foundation_costs
from geowind.writers.shared.layer_spec import EXPORTS, LayerSpec, features_in_result_crs
from geowind.writers.shared.symbology import ByCategory, Category, Fill, Line, Marker, Style
from geowind.writers.shared.text import FieldFormat, fit_for_xml

_ELEVATION = FieldFormat("Ground elevation", "m", 0, short_name="elev_m")
_LEAST_YIELD_STEP = 0.02
"""No model tells yields apart by less than this fraction, so no colour does."""
_YIELDS = ("gross_gwh", "waked_gwh", "wake_loss", "capacity_factor", "mean_speed_mps")
_THINNEST_CABLE_MM = 0.4
_THICKEST_CABLE_MM = 1.0

RECEPTOR_RULES = {"noise": "noise", "flicker": "flicker", "flicker_daily": "flicker"}
"""Each with its subject. The receptors' own colours mark these, and rings would bury them."""
_RED = "#e31a1c"

_TRACK = Line("#a88a62", 1.1)
"""It is wider than any cable, and so shows on both sides of one that follows it."""
_STEEP_TRACK = Line(_RED, 1.1)
_AT_POINT_M = 1.1
_ROADS_SHOWN_M = 1500.0

_ROUTE_FIELDS = {
    "from_id": FieldFormat("From"),
    "to_id": FieldFormat("To"),
    "length_m": FieldFormat("Length", "m", 0),
    "capex": FieldFormat("Cost", "{currency}", 0),
}
_POWER_LINE_FIELDS = _ROUTE_FIELDS | {
    "current_a": FieldFormat("Current at rated power", "A", 0),
    "loss_mwh": FieldFormat("Losses", "MWh/year", 1),
}


def _rows_for(ids: tuple[str, ...], given: Any, table: pd.DataFrame | None) -> pd.DataFrame | None:
    """The user's rows in the order of `ids`, whatever order the search left the points in."""
    if table is None or not hasattr(given, "ids"):
        return None
    return table.set_axis(list(given.ids)).reindex(list(ids))


def _cables(found: Evaluation) -> GeoDataFrame | None:
    if not found.design.network:
        return None
    cables = found.design.network.cables
    fields = {
        "id": fresh_ids("C", len(cables)),
        **layer_spec.attributes_of(cables, "from_id", "to_id", "kind"),
        # A QGIS style, which is XML, must be able to name each type.
        "cable_type": [fit_for_xml(cable.cable_type.name) for cable in cables],
        **layer_spec.attributes_of(cables, "circuits", "turbines", "length_m", "current_a"),
        "ampacity_a": [float(cable.cable_type.ampacity_a) for cable in cables],
        **layer_spec.attributes_of(cables, "loading", "voltage_pu", "loss_mwh", "capex"),
    }
    routes = [shapely.LineString(cable.route) for cable in cables]
    return features_in_result_crs(found, fields, routes)


def _by_cable_type(cables: GeoDataFrame, found: Evaluation | None) -> Style:
    """A larger cable is darker and wider."""
    ratings = cables.groupby("cable_type")["ampacity_a"].max().sort_values(kind="stable")
    shares = np.linspace(0, 1, len(ratings)) if len(ratings) > 1 else np.array([0.35])
    # A few types keep to the bright end of the ramp, away from the black of the substations.
    ramp_used = min(1, 0.4 + 0.15 * len(ratings))
    colours = symbology.hex_colours(symbology.WARM_RAMP, shares * ramp_used)
    widths_mm = np.interp(shares, (0, 1), (_THINNEST_CABLE_MM, _THICKEST_CABLE_MM)).round(2)
    categories = tuple(
        Category(name, f"{name} ({amps:,.0f} A)", Line(colour, float(width_mm)))
        for (name, amps), colour, width_mm in zip(ratings.items(), colours, widths_mm, strict=True)
    )
    links = symbology.Condition("Normally open", "kind", "=", "link")
    parallel = symbology.Condition("Parallel circuits", "circuits", ">", 1)
    dotted, double = (each if any(each.holds(cables)) else None for each in (links, parallel))
    return ByCategory("cable_type", "Cables", categories, dotted, double)


CABLES = LayerSpec(
    name="cables",
    title="Cables",
    singular="Cable",
    build=_cables,
    symbol=Line(symbology.WARM_RAMP[1], _THINNEST_CABLE_MM),
    classify=_by_cable_type,
    fields={
        **_POWER_LINE_FIELDS,
        "kind": FieldFormat("Kind"),
        "cable_type": FieldFormat("Type"),
        "circuits": FieldFormat("Circuits"),
        "turbines": FieldFormat("Turbines"),
        "ampacity_a": FieldFormat("Rating of a circuit", "A", 0),
        "loading": FieldFormat("Loading", "%"),
        "voltage_pu": FieldFormat("Voltage at the far end", "pu", 4),
    },
    formats=(*EXPORTS, "csv", "geojson", "overview"),
)


def _points(found: Evaluation, points: Points | Layout | None) -> GeoDataFrame | None:
    if not points:
        return None
    return features_in_result_crs(found, {"id": points.ids}, shapely.points(points.xy))


JUNCTIONS = LayerSpec(
    name="junctions",
    title="Junctions",
    singular="Junction",
    build=lambda found: _points(found, getattr(found.design.network, "junctions", None)),
    symbol=Marker(symbology.INK, size_mm=1.0),
)


NEIGHBOURS = LayerSpec(
    name="neighbours",
    title="Neighbouring turbines",
    singular="Neighbouring turbine",
    build=lambda found: _points(found, found.inputs.neighbours),
    symbol=Marker(symbology.PALE_GREY, size_mm=2.0, edge=symbology.GREY),
    sets_extent=False,
)


def _rotors(found: Evaluation) -> GeoDataFrame | None:
    layout = found.design.layout
    if not layout.types:
        return None
    diameters_m = np.array([float(kind.rotor_diameter_m) for kind in layout.types])
    circles = shapely.buffer(shapely.points(layout.xy), diameters_m / 2, quad_segs=9)
    fields = {"id": layout.ids, "rotor_diameter_m": diameters_m}
    return features_in_result_crs(found, fields, circles)


ROTORS = LayerSpec(
    name="rotors",
    title="Rotors",
    singular="Rotor sweep",
    build=_rotors,
    symbol=Fill(None, edge=symbology.INK, edge_mm=0.15, round=True),
    fields={"rotor_diameter_m": FieldFormat("Diameter", "m", short_name="rotor_m")},
)


def _turbines(found: Evaluation) -> GeoDataFrame | None:
    inputs = found.inputs
    design = found.design
    layout = design.layout
    if not len(layout):
        return None
    rated_mw = found.rated_mw
    fields: dict[str, Any] = {"id": layout.ids}
    if energy := design.energy:
        fields["gross_gwh"] = energy.gross_gwh
        fields["waked_gwh"] = energy.waked_gwh
        kept = np.ones(len(layout))  # A turbine that has no wind loses nothing.
        np.divide(energy.waked_gwh, energy.gross_gwh, out=kept, where=energy.gross_gwh > 0)
        fields["wake_loss"] = 1 - kept
        fields["capacity_factor"] = 1000 * energy.waked_gwh / (rated_mw * HOURS_PER_YEAR)
        fields["mean_speed_mps"] = energy.mean_speed_mps
        fields["z0_m"] = energy.z0_m
    if found.turbulence:
        fields["effective_turbulence"] = found.turbulence.effective
    if network := design.network:
        fields["substation"] = network.substation_of
        fields["feeder"] = network.feeder_of
    if layout.types:
        fields["turbine_type"] = [kind.name for kind in layout.types]
        fields["hub_height_m"] = [float(kind.hub_height_m) for kind in layout.types]
        fields["rotor_diameter_m"] = [float(kind.rotor_diameter_m) for kind in layout.types]
    if np.isfinite(rated_mw).any():
        fields["rated_mw"] = rated_mw
    if (ground_m := inputs.ground_levels_m(layout.xy)) is not None:
        fields["elevation_m"] = ground_m
    if (depth_m := depths_m(found)) is not None:
        fields["depth_m"] = depth_m
    if (foundation_capex := foundation_costs(found)) is not None:
        fields["foundation_capex"] = foundation_capex
    if found.flow and found.flow.ruggedness is not None:
        fields["rix"] = found.flow.ruggedness
    users = _rows_for(layout.ids, inputs.turbines or inputs.fixed, inputs.turbine_table)
    if users is not None and found.settings.command.only_checks:
        # The yields of an earlier result must not pass for this one's.
        stale = {name: f"input_{name}" for name in _YIELDS if f"input_{name}" not in users}
        users = users.rename(columns=stale)
    return features_in_result_crs(found, fields, shapely.points(layout.xy), users)


def _by_yield(turbines: GeoDataFrame, found: Evaluation | None) -> Style | None:
    """Only by this job's own yields: a column of that name may also be the user's."""
    if found is None or found.design.energy is None:
        return None
    return yield_style(turbines["waked_gwh"])


def yield_style(yields: pd.Series) -> Style:
    return symbology.by_ranges(
        yields,
        TURBINES.symbol,
        symbology.COOL_RAMP,
        heading="Turbine yield",
        unit="GWh/year",
        least_step=_LEAST_YIELD_STEP * float(yields.mean()),
    )


TURBINES: LayerSpec = LayerSpec(
    name="turbines",
    title="Turbines",
    singular="Turbine",
    build=_turbines,
    symbol=Marker(symbology.WHITE, size_mm=2.4),
    classify=_by_yield,
    labels=layer_spec.Labels(),
    fields={
        "gross_gwh": FieldFormat("Gross energy", "GWh/year", 2),
        "waked_gwh": FieldFormat("After wakes", "GWh/year", 2),
        "wake_loss": FieldFormat("Wake loss", "%"),
        "capacity_factor": FieldFormat("Capacity factor", "%", short_name="cap_factor"),
        "mean_speed_mps": FieldFormat("Mean wind at the hub", "m/s", 2, short_name="speed_mps"),
        "z0_m": FieldFormat("Roughness length", "m", 4),
        "effective_turbulence": FieldFormat("Effective turbulence", "%", short_name="eff_turb"),
        "substation": FieldFormat("Substation"),
        "feeder": FieldFormat("Feeder"),
        "turbine_type": FieldFormat("Type", short_name="turb_type"),
        "hub_height_m": FieldFormat("Hub height", "m", short_name="hub_m"),
        "rotor_diameter_m": FieldFormat("Rotor diameter", "m", short_name="rotor_m"),
        "rated_mw": FieldFormat("Rated power", "MW", 2),
        "elevation_m": _ELEVATION,
        "depth_m": FieldFormat("Water depth", "m", 1),
        "foundation_capex": FieldFormat("Foundation", "{currency}", 0, short_name="fnd_capex"),
        "rix": RUGGEDNESS,
    },
    formats=(*EXPORTS, "csv", "geojson", "overview"),
    role="subject",
)


def _substations(found: Evaluation) -> GeoDataFrame | None:
    network = found.design.network
    if not network:
        return None
    inputs = found.inputs
    points = network.substations
    # A row for each substation, and a column for each turbine.
    serves = np.array(points.ids)[:, None] == np.array(network.substation_of)
    fields: dict[str, Any] = {
        "id": points.ids,
        "turbines": serves.sum(axis=1),
        "mw": serves @ found.rated_mw,
        "feeders": [sum(cable.to_id == name for cable in network.cables) for name in points.ids],
    }
    if (ground_m := inputs.ground_levels_m(points.xy)) is not None:
        fields["elevation_m"] = ground_m
    users = _rows_for(points.ids, inputs.substations, inputs.substation_table)
    return features_in_result_crs(found, fields, shapely.points(points.xy), users)


SUBSTATIONS = LayerSpec(
    name="substations",
    title="Substations",
    singular="Substation",
    build=_substations,
    symbol=Marker(symbology.INK, size_mm=3.4, edge=symbology.WHITE, shape="square"),
    labels=layer_spec.Labels(major=True),
    fields={
        "turbines": FieldFormat("Turbines"),
        "mw": FieldFormat("Capacity", "MW", 1),
        "feeders": FieldFormat("Feeders"),
        "elevation_m": _ELEVATION,
    },
    formats=(*EXPORTS, "geojson", "overview"),
)

FARM_LAYERS = (ROTORS, CABLES, JUNCTIONS, NEIGHBOURS, MAST, SUBSTATIONS, TURBINES)
"""A substation lies beneath the turbines and is larger, so that neither hides the other."""


def _name_at(xy: Floats, groups: list[Points]) -> str:
    for points in groups:
        apart_m = np.hypot(*(points.xy - xy).T)
        if len(apart_m) and apart_m.min() <= _AT_POINT_M:
            return points.ids[int(apart_m.argmin())]
    return "junction"


def _tracks(found: Evaluation) -> GeoDataFrame | None:
    design = found.design
    tracks = design.tracks
    survey = found.track_survey
    if not tracks or survey is None:
        return None
    places = [design.layout, *([design.network.substations] if design.network else [])]
    ids = fresh_ids("A", len(tracks))
    ends = [_name_at(track.route[-1], places) for track in tracks]
    turbines = Counter(track for way in survey.ways[: len(design.layout)] for track in way or ())
    radii_m = [measures.radius_m for measures in survey.measures]
    fields: dict[str, Any] = {
        "id": ids,
        "from_id": ["road" if track.parent is None else ends[track.parent] for track in tracks],
        "to_id": ends,
        "follows": [None if track.parent is None else ids[track.parent] for track in tracks],
        "turbines": [turbines[index] for index in range(len(tracks))],
        **layer_spec.attributes_of(tracks, "length_m", "capex"),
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
        **_ROUTE_FIELDS,
        "follows": FieldFormat("Follows track"),
        "turbines": FieldFormat("Turbines served"),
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
    symbol=Line(symbology.GREY, 0.5),
    fields={"length_m": _ROUTE_FIELDS["length_m"]},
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
        "from_id": [_name_at(line.route[0], [stations]) for line in lines],
        "to_id": [
            "grid" if line.ends_at_grid else _name_at(line.route[-1], [stations]) for line in lines
        ],
        "carries": [", ".join(stations.ids[index] for index in line.substations) for line in lines],
        "mw": [line.rated_mw for line in lines],
        "voltage_kv": found.settings.grid_voltage_kv,
        **layer_spec.attributes_of(lines, "current_a", "length_m", "loss_mwh", "capex"),
    }
    routes = [shapely.LineString(line.route) for line in lines]
    return features_in_result_crs(found, fields, routes)


GRID_LINES = LayerSpec(
    name="grid_lines",
    title="Line to the grid",
    singular="Line to the grid",
    build=_grid_lines,
    symbol=Line(symbology.ACCENT, 0.7),
    fields={
        **_POWER_LINE_FIELDS,
        "carries": FieldFormat("Substations"),
        "mw": FieldFormat("Capacity", "MW", 1),
        "voltage_kv": FieldFormat("Voltage", "kV"),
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
    symbol=Marker(symbology.ACCENT, size_mm=2.8, edge=symbology.WHITE, shape="square"),
    sets_extent=False,
)

CIVIL_LAYERS = (EXISTING_ROADS, TRACKS, GRID_LINES, GRID_POINTS)


def _breaches(found: Evaluation) -> GeoDataFrame | None:
    breaches = [breach for breach in found.breaches if breach.rule not in RECEPTOR_RULES]
    return breach_features(found, breaches) if breaches else None


def breach_features(found: Evaluation, breaches: Sequence[LocatedBreach]) -> GeoDataFrame:
    fields = layer_spec.attributes_of(breaches, "id", "rule", "value", "limit", "text")
    points = shapely.points(np.reshape([breach.xy for breach in breaches], (-1, 2)))
    return features_in_result_crs(found, fields, points)


BREACHES = LayerSpec(
    name="breaches",
    title="Breaches",
    singular="Breach of a rule",
    build=_breaches,
    # It lies under the turbine's smaller marker, and so shows as a red ring.
    symbol=Marker(_RED, size_mm=5.0, edge=_RED),
    fields={
        "rule": FieldFormat("Rule"),
        "value": FieldFormat("Value", decimals=3),
        "limit": FieldFormat("Limit", decimals=3),
        "text": FieldFormat("What is wrong"),
    },
    sets_extent=False,
)
