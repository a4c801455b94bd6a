"""Warns of what breaks no given rule, but would be queried when the layout is reviewed."""

from __future__ import annotations

import numpy as np
import shapely
from shapely import Geometry

from geowind.energy.climate import Climate
from geowind.energy.wakes import wake_model
from geowind.errors import some_of, warn
from geowind.evaluation.records import FlowReport
from geowind.flow.hills import ruggedness
from geowind.frame import Geometries
from geowind.model.arrays import Floats
from geowind.model.design import Design, Yield
from geowind.model.economics import water_depth_m
from geowind.model.layout import Layout, Points
from geowind.model.site import Site
from geowind.options.settings import Settings
from geowind.prepared.climate import thinned
from geowind.prepared.inputs import SiteInputs
from geowind.rules.land import OverhangRule

FOUNDATION_RADIUS_M = 10.0
_FOUNDATION_SHIFT_M = 30.0
"""A tower in a corner of the land passes if a whole foundation would fit this near."""
_LEAST_CROSSING_M = 1.0
_DEPTH_TOLERANCE_M = 0.5
_SMOOTHEST_LAND_M = 0.005
_MOST_NAMED = 12
_RUGGED = 0.05
"""Above this index, or this far from the mast's, linear theory errs by several per cent."""


def warn_of_weak_points(design: Design, settings: Settings, inputs: SiteInputs) -> None:
    layout = design.layout
    if inputs.site and len(layout):
        if layout.types and not settings.blades_inside:
            _warn_of_overhang(layout, inputs.site)
        _warn_of_slivers(layout, inputs.site)
    if design.energy is not None:
        _warn_of_sea_model_on_land(design.energy, settings, inputs)
    if design.network is not None:
        routes = np.array([shapely.LineString(cable.route) for cable in design.network.cables])
        warn_of_crossed_land("cable", routes, inputs, _LEAST_CROSSING_M)
        _warn_of_unpriced_depths(layout, inputs)
        if layout.types and isinstance(inputs.substations, Points):
            _warn_of_overhung_substations(layout, inputs.substations)


def _warn_of_sea_model_on_land(energy: Yield, settings: Settings, inputs: SiteInputs) -> None:
    is_on_land = not inputs.setting.is_offshore and energy.z0_m.min() > _SMOOTHEST_LAND_M
    if is_on_land and wake_model(settings.wake).is_only_for_sea:
        warn(
            f"{settings.wake} was made for farms at sea, but the roughness here is that of land. "
            "Give --wake niayifar, or --setting offshore if the farm is at sea."
        )


def _warn_of_overhang(layout: Layout, site: Site) -> None:
    largest_m = max(kind.rotor_diameter_m for kind in layout.types)
    breaches = list(OverhangRule(site, largest_m).breaches(layout))
    if breaches:
        most_m = max(breach.limit - breach.value for breach in breaches)
        warn(
            f"The blades of {some_of((breach.id for breach in breaches), _MOST_NAMED)} overhang "
            f"the site's boundary, by up to {most_m:,.0f} m. If the lease or the permit forbids "
            "that, give --blades-inside."
        )


def _warn_of_slivers(layout: Layout, site: Site) -> None:
    land = site.buildable
    if land.is_empty:
        return
    edge = land.boundary
    shapely.prepare([land, edge])
    towers = shapely.points(layout.xy)
    is_on_land = shapely.dwithin(land, towers, 1)
    by_an_edge = np.flatnonzero(is_on_land & shapely.dwithin(edge, towers, FOUNDATION_RADIUS_M))
    cramped = [layout.ids[index] for index in by_an_edge if not _has_room(land, towers[index])]
    if cramped:
        warn(
            f"These turbines stand on slivers of buildable land too narrow for a foundation "
            f"{2 * FOUNDATION_RADIUS_M:g} m across: {some_of(cramped, _MOST_NAMED)}. Check that "
            "the foundations may reach into the land beside them, or exclude the slivers."
        )


def _has_room(land: Geometry, tower: Geometry) -> bool:
    reach_m = _FOUNDATION_SHIFT_M + 2 * FOUNDATION_RADIUS_M
    nearby = shapely.clip_by_rect(land, *tower.buffer(reach_m, quad_segs=1).bounds)
    centres = shapely.make_valid(nearby).buffer(-FOUNDATION_RADIUS_M)
    return bool(shapely.dwithin(centres, tower, _FOUNDATION_SHIFT_M))


def warn_of_crossed_land(kind: str, routes: Geometries, inputs: SiteInputs, least_m: float) -> None:
    """Exclusions bind only towers and substations. The land of a setback is there to be crossed."""
    for constraint in inputs.constraints:
        if constraint.kind not in ("exclude", "setback"):
            continue
        areas = constraint.features[shapely.area(constraint.features) > 0]
        route, area = shapely.STRtree(areas).query(routes, predicate="intersects")
        crossed = shapely.union_all(areas[np.unique(area)])
        length_m = shapely.length(shapely.intersection(routes[np.unique(route)], crossed)).sum()
        if length_m >= least_m:
            warn(
                f"{length_m:,.0f} m of {kind} cross land of {constraint.name}. If {kind}s may not "
                "run there, give that layer as --obstacles too."
            )


def _warn_of_unpriced_depths(layout: Layout, inputs: SiteInputs) -> None:
    foundations = inputs.setting.foundations
    sea_bed_m = inputs.terrain.elevation_m
    if foundations is None or sea_bed_m is None or not foundations.varies:
        return
    depths_m = water_depth_m(sea_bed_m, layout.xy)
    deepest_m = foundations.depth_m[-1]
    if (is_beyond := depths_m > deepest_m + _DEPTH_TOLERANCE_M).any():
        warn(
            f"The prices of the foundations end at {deepest_m:g} m, and were extended in a "
            f"straight line to {depths_m.max():,.0f} m for "
            f"{some_of(np.array(layout.ids)[is_beyond], _MOST_NAMED)}. Give --max-depth, or a "
            "--foundation that suits such water."
        )


def _warn_of_overhung_substations(layout: Layout, substations: Points) -> None:
    radius_m = np.array([kind.rotor_diameter_m / 2 for kind in layout.types])
    offset_m = layout.xy[:, None] - substations.xy
    is_under = np.hypot(offset_m[..., 0], offset_m[..., 1]) < radius_m[:, None] - 0.25
    pairs = [f"{substations.ids[j]} under {layout.ids[i]}" for i, j in np.argwhere(is_under)]
    if pairs:
        warn(f"These substations stand under a rotor: {some_of(pairs, _MOST_NAMED)}.")


def flow_report(climate: Climate, layout: Layout) -> FlowReport:
    """How the hills were modelled. Ground too steep for the model is warned of.

    Where there are no turbines, the ruggedness is that of the site's samples.
    """
    ground = climate.terrain.hills_m
    if not climate.flow.has_hills or ground is None:
        return FlowReport("none", mast_xy=climate.mast_xy)
    places = layout.xy if len(layout) else thinned(climate.reference_xy)
    index = ruggedness(ground, places)
    mast_index = None
    if climate.mast_xy is not None:
        mast_index = float(ruggedness(ground, climate.mast_xy[None])[0])
    _warn_of_ruggedness(layout, index, mast_index)
    return FlowReport(
        climate.flow_model, climate.hills_are_relative, climate.mast_xy, index, mast_index
    )


def _warn_of_ruggedness(layout: Layout, index: Floats, mast_index: float | None) -> None:
    doubtful = index > _RUGGED
    mast_is_rugged = mast_index is not None and mast_index > _RUGGED
    if not doubtful.any() and not mast_is_rugged:
        return
    places = []
    if doubtful.any():
        names = some_of(np.array(layout.ids)[doubtful]) if len(layout) else "parts of the site"
        places.append(f"up to {index.max():.0%} at {names}")
    bias = ""
    if mast_index is not None:
        places.append(f"{mast_index:.0%} at the mast")
        if abs(index.mean() - mast_index) > _RUGGED:
            bias = ", and are probably too " + ("high" if index.mean() > mast_index else "low")
    warn(
        f"The ground is steep: the ruggedness index (RIX) is {', and '.join(places)}. Above "
        f"{_RUGGED:.0%} the flow model is doubtful, most of all in valleys and lees. Speeds may be "
        f"wrong by 5% or more{bias}. Confirm them by measurement or CFD."
    )
