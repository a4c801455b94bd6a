"""The layers of turbines, substations and cables, and the marks on breaches of the rules."""

from __future__ import annotations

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
from geowind.writers.shared.figures import depths_m, foundation_costs
from geowind.writers.shared.layer_spec import (
    EXPORTS,
    Labels,
    LayerSpec,
    attributes_of,
    features_in_result_crs,
)
from geowind.writers.shared.symbology import (
    COOL_RAMP,
    GREY,
    INK,
    PALE_GREY,
    WARM_RAMP,
    WHITE,
    ByCategory,
    Category,
    Condition,
    Fill,
    Line,
    Marker,
    Style,
    by_ranges,
    hex_colours,
)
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
        **attributes_of(cables, "from_id", "to_id", "kind"),
        # A QGIS style, which is XML, must be able to name each type.
        "cable_type": [fit_for_xml(cable.cable_type.name) for cable in cables],
        **attributes_of(cables, "circuits", "turbines", "length_m", "current_a"),
        "ampacity_a": [float(cable.cable_type.ampacity_a) for cable in cables],
        **attributes_of(cables, "loading", "voltage_pu", "loss_mwh", "capex"),
    }
    routes = [shapely.LineString(cable.route) for cable in cables]
    return features_in_result_crs(found, fields, routes)


def _by_cable_type(cables: GeoDataFrame, found: Evaluation | None) -> Style:
    """A larger cable is darker and wider."""
    ratings = cables.groupby("cable_type")["ampacity_a"].max().sort_values(kind="stable")
    shares = np.linspace(0, 1, len(ratings)) if len(ratings) > 1 else np.array([0.35])
    # A few types keep to the bright end of the ramp, away from the black of the substations.
    ramp_used = min(1, 0.4 + 0.15 * len(ratings))
    colours = hex_colours(WARM_RAMP, shares * ramp_used)
    widths_mm = np.interp(shares, (0, 1), (_THINNEST_CABLE_MM, _THICKEST_CABLE_MM)).round(2)
    categories = tuple(
        Category(name, f"{name} ({amps:,.0f} A)", Line(colour, float(width_mm)))
        for (name, amps), colour, width_mm in zip(ratings.items(), colours, widths_mm, strict=True)
    )
    links = Condition("Normally open", "kind", "=", "link")
    parallel = Condition("Parallel circuits", "circuits", ">", 1)
    return ByCategory(
        "cable_type",
        "Cables",
        categories,
        dotted=links if any(links.holds(cables)) else None,
        double=parallel if any(parallel.holds(cables)) else None,
    )


CABLES = LayerSpec(
    name="cables",
    title="Cables",
    singular="Cable",
    build=_cables,
    symbol=Line(WARM_RAMP[1], _THINNEST_CABLE_MM),
    classify=_by_cable_type,
    fields={
        "from_id": FieldFormat("From"),
        "to_id": FieldFormat("To"),
        "kind": FieldFormat("Kind"),
        "cable_type": FieldFormat("Type"),
        "circuits": FieldFormat("Circuits"),
        "turbines": FieldFormat("Turbines"),
        "length_m": FieldFormat("Length", "m", 0),
        "current_a": FieldFormat("Current at rated power", "A", 0),
        "ampacity_a": FieldFormat("Rating of a circuit", "A", 0),
        "loading": FieldFormat("Loading", "%"),
        "voltage_pu": FieldFormat("Voltage at the far end", "pu", 4),
        "loss_mwh": FieldFormat("Losses", "MWh/year", 1),
        "capex": FieldFormat("Cost", "{currency}", 0),
    },
    formats=(*EXPORTS, "csv", "geojson", "overview"),
)


def _points(found: Evaluation, points: Points | Layout | None) -> GeoDataFrame | None:
    if not points:
        return None
    return features_in_result_crs(found, {"id": points.ids}, shapely.points(points.xy))


def _junctions(found: Evaluation) -> GeoDataFrame | None:
    network = found.design.network
    return _points(found, network.junctions if network else None)


JUNCTIONS = LayerSpec(
    name="junctions",
    title="Junctions",
    singular="Junction",
    build=_junctions,
    symbol=Marker(INK, size_mm=1.0),
)


NEIGHBOURS = LayerSpec(
    name="neighbours",
    title="Neighbouring turbines",
    singular="Neighbouring turbine",
    build=lambda found: _points(found, found.inputs.neighbours),
    symbol=Marker(PALE_GREY, size_mm=2.0, edge=GREY),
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
    symbol=Fill(None, edge=INK, edge_mm=0.15, round=True),
    fields={"rotor_diameter_m": FieldFormat("Diameter", "m", short_name="rotor_m")},
)


def _wake_loss(waked_gwh: Floats, gross_gwh: Floats) -> Floats:
    """The fraction lost. A turbine that has no wind loses nothing."""
    kept = np.divide(waked_gwh, gross_gwh, out=np.ones(len(gross_gwh)), where=gross_gwh > 0)
    return 1 - kept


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
        fields["wake_loss"] = _wake_loss(energy.waked_gwh, energy.gross_gwh)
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
    return by_ranges(
        yields,
        TURBINES.symbol,
        COOL_RAMP,
        heading="Turbine yield",
        unit="GWh/year",
        least_step=_LEAST_YIELD_STEP * float(yields.mean()),
    )


TURBINES: LayerSpec = LayerSpec(
    name="turbines",
    title="Turbines",
    singular="Turbine",
    build=_turbines,
    symbol=Marker(WHITE, size_mm=2.4),
    classify=_by_yield,
    labels=Labels(),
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
    symbol=Marker(INK, size_mm=3.4, edge=WHITE, shape="square"),
    labels=Labels(major=True),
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


def _breaches(found: Evaluation) -> GeoDataFrame | None:
    breaches = [breach for breach in found.breaches if breach.rule not in RECEPTOR_RULES]
    return breach_features(found, breaches) if breaches else None


def breach_features(found: Evaluation, breaches: Sequence[LocatedBreach]) -> GeoDataFrame:
    fields = attributes_of(breaches, "id", "rule", "value", "limit", "text")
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
