"""The layers that show why turbines stand where they do: the site, and what bars its land."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geowind.evaluation.records import Evaluation
from geowind.frame import Geometries, widened
from geowind.prepared.constraints import Constraint, layer_title
from geowind.prepared.inputs import SiteInputs, stated_height_m
from geowind.writers.shared import layer_spec, symbology
from geowind.writers.shared.layer_spec import LayerSpec, features_in_result_crs, generalised
from geowind.writers.shared.symbology import Fill, Line, Marker, Style, Symbol
from geowind.writers.shared.text import FieldFormat, fit_for_xml, number

_OCHRE = "#a6761d"
_SLATE = "#5a6b7d"
_PURPLE = "#8856a7"
_BROWN = "#8c3b2e"
_FIRST_COLOURS = (_OCHRE, _SLATE, _PURPLE)
"""For the first layer of points, of lines and of areas."""
_COLOURS = ("#1b8a8f", "#d6558e", "#3d5fc4", _BROWN, "#c9a800", *_FIRST_COLOURS)
"""For the rest. None is the green of buildable land, or the red of a breach."""
_MOST_VERTICES = 30_000
_MOST_POINTS = 2000
"""For each constraint, in the layers that only serve the maps."""
_LARGEST_FOOTPRINT_M = 100.0
_LEAST_CONTEXT_M = 1500.0
_FROM_THE_DEM = ("slope", "depth")
_POINT, _LINE, _AREA = range(3)
_FIELDS = {"constraint": FieldFormat("Constraint"), "setback_m": FieldFormat("Setback", "m", 0)}

_ShapesOf: TypeAlias = Callable[[Evaluation, Constraint], Sequence[shapely.Geometry]]

_AREA_FIELD = FieldFormat("Area", "km²", 3)
RUGGEDNESS = FieldFormat("Ruggedness index", "%")


def context_reach_m(found: Evaluation) -> float:
    """How far beyond the farm the constraints are drawn, besides their setbacks."""
    west, south, east, north = farm_shape(found.inputs).bounds
    return float(max(_LEAST_CONTEXT_M, (east - west) / 4, (north - south) / 4))


def _layer(found: Evaluation, shapes_of: _ShapesOf) -> GeoDataFrame | None:
    names = []
    setbacks_m = []
    shapes = []
    for name, constraint in _by_name(found).items():
        for shape in shapes_of(found, constraint):
            if not shape.is_empty:
                names.append(name)
                setbacks_m.append(float(constraint.setback_m))
                shapes.append(shape)
    if not shapes:
        return None
    return features_in_result_crs(found, {"constraint": names, "setback_m": setbacks_m}, shapes)


def _by_name(found: Evaluation) -> dict[str, Constraint]:
    """As land.csv names them. A name that comes again is numbered."""
    named: dict[str, Constraint] = {}
    for constraint in found.inputs.constraints:
        name = fit_for_xml(constraint.name)
        named[f"{name} ({len(named) + 1})" if name in named else name] = constraint
    return named


def _parts(shapes: Geometries | shapely.Geometry, dimensions: int) -> Geometries:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    is_wanted = (shapely.get_dimensions(parts) == dimensions) & ~shapely.is_empty(parts)
    return np.asarray(parts[is_wanted])


def _as_one_area(shapes: Geometries | shapely.Geometry) -> shapely.Geometry:
    return shapely.MultiPolygon(list(_parts(shapes, _AREA)))


def _nearby(found: Evaluation, constraint: Constraint, dimensions: int) -> Geometries:
    bounds = farm_shape(found.inputs).bounds
    window = shapely.box(*widened(bounds, constraint.setback_m + context_reach_m(found)))
    parts = _parts(constraint.features, dimensions)
    parts = parts[shapely.intersects(window, parts)]
    is_cut = ~shapely.covers(window, parts)
    parts[is_cut] = shapely.intersection(parts[is_cut], window)
    return _parts(parts, dimensions)


def _barred(found: Evaluation, constraint: Constraint) -> list[shapely.Geometry]:
    """Within the site. Without one, round the nearby features, or the nearest of very many."""
    if site := found.inputs.site:
        return [_as_one_area(constraint.zone.intersection(site.boundary))]
    reach_m = max(constraint.setback_m, 1.0)
    near = np.concatenate([_nearby(found, constraint, kind) for kind in (_POINT, _LINE, _AREA)])
    if constraint.setback_m and len(near) > _MOST_POINTS:
        near = near[shapely.dwithin(farm_shape(found.inputs), near, 2 * reach_m)]
    return [_as_one_area(shapely.union_all(shapely.buffer(near, reach_m, quad_segs=12)))]


def _barred_outside(found: Evaluation, constraint: Constraint) -> list[shapely.Geometry]:
    """The rest of each setback that reaches the site, and the excluded areas nearby."""
    site = found.inputs.site
    if site is None or constraint.kind in _FROM_THE_DEM:
        return []
    areas = _parts(constraint.zone, _AREA)
    if not constraint.setback_m:
        areas = _nearby(found, constraint, _AREA)
    areas = areas[~shapely.covers(site.boundary, areas)]
    land = shapely.union_all(shapely.make_valid(generalised(areas, _MOST_VERTICES)))
    return [_as_one_area(_as_one_area(land).difference(site.boundary))]


def _lines(found: Evaluation, constraint: Constraint) -> list[shapely.Geometry]:
    pieces = shapely.MultiLineString(list(_nearby(found, constraint, _LINE)))
    lines = generalised(shapely.get_parts(shapely.line_merge(pieces)), _MOST_VERTICES)
    return [shapely.MultiLineString(list(lines[shapely.length(lines) > 0]))]


def _areas(found: Evaluation, constraint: Constraint) -> list[shapely.Geometry]:
    """Those with a setback. The others are the barred land itself."""
    if not constraint.setback_m:
        return []
    areas = _nearby(found, constraint, _AREA)
    areas = areas[_is_drawn_as_area(areas)]
    return [_as_one_area(shapely.union_all(shapely.make_valid(generalised(areas, _MOST_VERTICES))))]


def _points_and_small_areas(found: Evaluation, constraint: Constraint) -> list[shapely.Geometry]:
    points = _nearby(found, constraint, _POINT)
    if constraint.setback_m:
        areas = _nearby(found, constraint, _AREA)
        points = np.concatenate([points, shapely.centroid(areas[~_is_drawn_as_area(areas)])])
    return list(layer_spec.thinned(points, _MOST_POINTS))


def _is_drawn_as_area(areas: Geometries) -> np.ndarray:
    """Where footprints are many, the small ones become points, which weigh less."""
    west, south, east, north = shapely.bounds(areas).T
    is_large = np.maximum(east - west, north - south) > _LARGEST_FOOTPRINT_M
    return np.asarray(is_large | (len(areas) <= _MOST_POINTS))


def _label(constraint: Constraint) -> str:
    name = constraint.name
    title = fit_for_xml(name if constraint.kind in _FROM_THE_DEM else layer_title(name))
    if constraint.setback_m:
        return f"{title}, {number(constraint.setback_m)} m setback"
    return title + {"exclude": ", excluded", "obstacles": ", obstacle"}.get(constraint.kind, "")


def _by_constraint(
    symbol_in: Callable[[str], Symbol], features: GeoDataFrame, found: Evaluation | None
) -> Style | None:
    """Each constraint has one colour in all these layers, and so one line in the legend."""
    if found is None:
        return None
    present = set(features["constraint"])
    categories: list[symbology.Category] = []
    labels: list[str] = []
    colours = _colours(found.inputs.constraints)
    for (name, constraint), colour in zip(_by_name(found).items(), colours, strict=True):
        label = _label(constraint)
        labels.append(f"{label} ({len(labels) + 1})" if label in labels else label)
        if name in present:
            categories.append(symbology.Category(name, labels[-1], symbol_in(colour)))
    return symbology.ByCategory("constraint", "Constraints", tuple(categories))


def _colours(constraints: Sequence[Constraint]) -> list[str]:
    colours: list[str] = []
    for constraint in constraints:
        features = constraint.features
        dimensions = int(shapely.get_dimensions(features[0])) if len(features) else _AREA
        choices = [_FIRST_COLOURS[dimensions], *_COLOURS]
        if constraint.kind in _FROM_THE_DEM:  # In blue, they would pass for rivers or open sea.
            choices = [_PURPLE, _BROWN]
        colours.append(min(choices, key=colours.count))
    return colours


def _spec(
    name: str, title: str, shapes_of: _ShapesOf, symbol_in: Callable[[str], Symbol]
) -> LayerSpec:
    return LayerSpec(
        name=name,
        title=title,
        singular="Constraint",
        build=partial(_layer, shapes_of=shapes_of),
        symbol=symbol_in(_COLOURS[0]),
        classify=partial(_by_constraint, symbol_in),
        fields=_FIELDS,
        formats=(),
        sets_extent=False,
        role="context",
    )


def _fill(colour: str, *, edge_paleness: float, edge_mm: float, opacity: float) -> Fill:
    (edge,) = symbology.hex_colours((colour, symbology.WHITE), [edge_paleness])
    return Fill(colour, edge, edge_mm, opacity)


def _dot(colour: str) -> Marker:
    return Marker(colour, size_mm=1.2, edge=colour)


_faint = partial(_fill, edge_paleness=0.65, edge_mm=0.1, opacity=0.1)
_tinted = partial(_fill, edge_paleness=0.2, edge_mm=0.12, opacity=0.27)
_strong = partial(_fill, edge_paleness=0.0, edge_mm=0.1, opacity=0.55)
_OUTSIDE = _spec("restricted_outside", "Restricted beyond the site", _barred_outside, _faint)
CONSTRAINT_LAYERS = (
    replace(_OUTSIDE, in_legend=False),
    replace(_spec("restricted", "Restricted land", _barred, _tinted), formats=layer_spec.EXPORTS),
    _spec("constraint_areas", "Constraints: areas", _areas, _strong),
    _spec("constraint_lines", "Constraints: lines", _lines, partial(Line, width_mm=0.2)),
    _spec("constraint_points", "Constraints: points", _points_and_small_areas, _dot),
)


def farm_shape(inputs: SiteInputs) -> shapely.Geometry:
    """The site, or else the ground that the given turbines span."""
    if inputs.site:
        return inputs.site.boundary
    assert inputs.turbines is not None
    return shapely.multipoints(inputs.turbines.xy).convex_hull


def _buildable(found: Evaluation) -> GeoDataFrame | None:
    if not found.inputs.site:
        return None
    parts = shapely.get_parts(found.inputs.site.buildable)
    parts = parts[shapely.area(parts) > 0]
    return features_in_result_crs(found, {"area_km2": shapely.area(parts) / 1e6}, parts)


def _blue_at_sea(buildable: GeoDataFrame, found: Evaluation | None) -> Style | None:
    """It is only an outline where a tint would falsify the colours of the depths."""
    if found is None or not found.inputs.setting.is_at_sea:
        return None
    tint = None if found.inputs.terrain.elevation_m else "#7fb8e0"
    return symbology.Plain(Fill(tint, edge="#2f76ad", edge_mm=0.2, opacity=0.35))


BUILDABLE = LayerSpec(
    name="buildable",
    title="Buildable area",
    singular="Buildable area",
    build=_buildable,
    symbol=Fill("#b5dba0", edge="#5f9450", opacity=0.5),
    classify=_blue_at_sea,
    fields={"area_km2": _AREA_FIELD},
)


def _site(found: Evaluation) -> GeoDataFrame | None:
    site = found.inputs.site
    if not site:
        return None
    given = found.inputs.site_features
    shapes = shapely.get_parts(site.boundary) if given is None else given.geometry.to_numpy()
    users = None if given is None else pd.DataFrame(given.drop(columns=given.geometry.name))
    return features_in_result_crs(found, {"area_km2": shapely.area(shapes) / 1e6}, shapes, users)


SITE = LayerSpec(
    name="site",
    title="Site boundary",
    singular="Site boundary",
    build=_site,
    # Dashed, so that no one takes it for a cable.
    symbol=Fill(None, edge=symbology.INK, edge_mm=0.35, dashed=True),
    fields={"area_km2": _AREA_FIELD},
    role="boundary",
)


def _mast(found: Evaluation) -> GeoDataFrame | None:
    flow = found.flow
    if flow is None or flow.mast_xy is None:
        return None
    fields: dict[str, list[str | float]] = {"id": ["Mast"]}
    if height_m := stated_height_m(found.inputs.wind):
        fields["height_m"] = [float(height_m)]
    if flow.mast_ruggedness is not None:
        fields["rix"] = [flow.mast_ruggedness]
    return features_in_result_crs(found, fields, [shapely.Point(flow.mast_xy)])


MAST = LayerSpec(
    name="mast",
    title="Wind mast",
    singular="Wind mast",
    build=_mast,
    symbol=Marker(symbology.SLATE, size_mm=3.0, edge=symbology.WHITE, shape="triangle"),
    labels=layer_spec.Labels(),
    fields={"height_m": FieldFormat("Height of the wind", "m"), "rix": RUGGEDNESS},
    sets_extent=False,
)

LAND_LAYERS = (BUILDABLE, *CONSTRAINT_LAYERS, SITE)
