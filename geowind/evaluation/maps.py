"""Adds to an evaluation what only the files need: the maps and the long tables."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geowind.energy.climate import Climate
from geowind.energy.maps import WindResource, wake_field
from geowind.errors import warn
from geowind.evaluation.records import Evaluation, ResourceGrid, SolvedJob
from geowind.frame import WGS84, Bounds, metres_per_unit, reproject, widened
from geowind.impacts.assessment import with_calendars, with_impact_maps
from geowind.model.layout import Layout, unused_name
from geowind.model.terrain import Grid
from geowind.model.wind import WindSeries
from geowind.prepared.constraints import layer_title
from geowind.prepared.inputs import SiteInputs
from geowind.prepared.site import PreparedSite

_MARGIN_M = 500.0
_CELL_M = 50.0
_MOST_MAP_CELLS = 2_000_000
_MOST_RESOURCE_POINTS = 250_000
_QUIETEST_MAPPED_DB = 30.0


def with_maps_and_tables(found: Evaluation, site: PreparedSite) -> SolvedJob:
    """The maps take a hundred times as long as the figures, and `--no-maps` leaves them out."""
    settings = site.settings
    inputs = site.inputs
    layout = found.design.layout
    solved = SolvedJob(**vars(found), distances=distance_table(layout, inputs))
    model = inputs.impact_model
    if found.impacts and model:
        solved = replace(solved, impacts=with_calendars(found.impacts, model))
    if settings.power_series and isinstance(inputs.wind, WindSeries):
        power_mw = site.energy.power_series_mw(layout, inputs.wind)
        solved = replace(solved, power_series=(inputs.wind.time, power_mw))
    if inputs.wind is not None and not settings.command.has_turbines:
        # With no turbines, the summary's figures of the wind are read off its map.
        resource = None if settings.no_maps else resource_grid(site.climate, inputs)
        speed_mps = wind_speed_map(site.climate, inputs)
        return replace(solved, resource=resource, wind_speed_mps=speed_mps)
    if settings.no_maps:
        return solved
    if found.design.energy:
        solved = replace(solved, wake_field=wake_field(site.energy, layout))
    if inputs.wind is not None and not site.climate.uniform:
        solved = replace(solved, wind_speed_mps=wind_speed_map(site.climate, inputs))
    if solved.impacts and model:
        limits_db = [settings.noise_limit or math.inf]
        limits_db += list(model.receptors.noise_limit_db) if model.receptors else []
        impacts = with_impact_maps(solved.impacts, model, min(_QUIETEST_MAPPED_DB, *limits_db))
        solved = replace(solved, impacts=impacts)
    return solved


def wind_speed_map(climate: Climate, inputs: SiteInputs) -> Grid:
    """The mean free speed at hub height, over the site and a margin."""
    bounds = _bounds(inputs)
    # A grid's points are slow to blend, and seldom as close as a DEM's cells.
    most = _MOST_RESOURCE_POINTS if climate.holds_hills else _MOST_MAP_CELLS
    grid = Grid.covering(bounds, _cell_m(bounds, most))
    speed_mps = WindResource(climate, grid.bounds).mean_speed_mps(grid.centres())
    return grid.holding(speed_mps)


def resource_grid(climate: Climate, inputs: SiteInputs) -> ResourceGrid | None:
    """A rose at each point of a grid that is regular in the result's CRS, as a .wrg must be."""
    frame = inputs.frame
    bounds = _bounds(inputs)
    step = _cell_m(bounds, _MOST_RESOURCE_POINTS)
    crs = frame.out_crs
    if crs is not None and not (crs.is_projected and metres_per_unit(crs) == 1):
        crs = frame.utm
        warn(f"A .wrg file needs a CRS in metres, so resource.wrg is in {crs and crs.name}.")
    west, south, east, north = frame.to_map(shapely.box(*bounds), crs).total_bounds
    columns = np.arange(math.floor(west / step), math.ceil(east / step) + 1) * step
    rows = np.arange(math.floor(south / step), math.ceil(north / step) + 1) * step
    map_xy = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
    xy = map_xy if frame.crs is None or crs is None else reproject(map_xy, crs, frame.crs)
    covered = (*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist())
    roses = WindResource(climate, covered).roses(xy)
    if roses is None:
        warn("Wind cases have no Weibull rose, so no resource.wrg is written.")
        return None
    ground = climate.terrain.hills_m
    if ground is None and not inputs.setting.is_at_sea:
        ground = climate.terrain.elevation_m
    return ResourceGrid(
        columns=columns,
        rows=rows,
        step=step,
        elevation_m=np.zeros(len(xy)) if ground is None else ground.at(xy),
        height_m=climate.hub_height_m,
        frequency=roses.frequency,
        weibull_a=roses.a_mps,
        weibull_k=roses.k,
    )


def _bounds(inputs: SiteInputs) -> Bounds:
    shapes = [inputs.site and inputs.site.boundary]
    if inputs.turbines is not None:
        shapes.append(shapely.multipoints(inputs.turbines.xy))
    return widened(tuple(shapely.total_bounds(shapes)), _MARGIN_M)


def _cell_m(bounds: Bounds, most_cells: int) -> float:
    """The usual size, or the least multiple of it that gives few enough cells."""
    west, south, east, north = bounds
    needed_m = math.sqrt((east - west) * (north - south) / most_cells)
    return _CELL_M * math.ceil(needed_m / _CELL_M)


# The table that planners ask for: where each turbine stands, and how far it is from what.

Column = tuple[str, str, Any]
"""A name, a heading and the values."""


def distance_table(layout: Layout, inputs: SiteInputs) -> pd.DataFrame | None:
    """A row for each turbine, in ground metres. `attrs["headings"]` words each column for people.

    The distance to the boundary is negative outside it. That to a constraint is left empty where
    the nearest feature lies beyond what was read.
    """
    if not len(layout):
        return None
    columns = [("id", "Turbine", layout.ids), *_positions(layout, inputs), *_sizes(layout, inputs)]
    if inputs.site:
        land = inputs.site.boundary
        towers = shapely.points(layout.xy)
        apart_m = shapely.distance(land.boundary, towers)
        inside_m = np.where(shapely.covers(land, towers), apart_m, -apart_m)
        columns.append(("boundary_m", "To the boundary (m)", inside_m.round(1) + 0.0))
    columns += _nearest_turbines(layout, inputs.neighbours)
    for constraint in inputs.constraints:
        if constraint.source is not None:
            apart_m = constraint.source.distances_m(layout, inputs.frame)
            apart_m = np.where(apart_m <= constraint.known_within_m, apart_m, np.nan)
            title = layer_title(constraint.name)
            stem = re.sub(r"\W+", "_", title.lower()).strip("_") or constraint.kind
            taken = [name.removesuffix("_m") for name, _, _ in columns]
            columns.append((f"{unused_name(stem, taken)}_m", f"To {title} (m)", apart_m.round(1)))
    table = pd.DataFrame({name: values for name, _, values in columns})
    table.attrs["headings"] = {name: heading for name, heading, _ in columns}
    return table


def _positions(layout: Layout, inputs: SiteInputs) -> list[Column]:
    frame = inputs.frame
    on_map = frame.to_map(shapely.points(layout.xy))
    decimals = 8 if on_map.crs and on_map.crs.is_geographic else 2
    columns: list[Column] = [
        ("x", "X", on_map.x.round(decimals).to_numpy()),
        ("y", "Y", on_map.y.round(decimals).to_numpy()),
    ]
    if not frame.is_local:
        on_earth = frame.to_crs(on_map, WGS84)
        columns.append(("longitude", "Longitude", on_earth.x.round(7).to_numpy()))
        columns.append(("latitude", "Latitude", on_earth.y.round(7).to_numpy()))
    return columns


def _sizes(layout: Layout, inputs: SiteInputs) -> list[Column]:
    columns: list[Column] = []
    if layout.types:
        columns += [
            ("hub_height_m", "Hub (m)", [kind.hub_height_m for kind in layout.types]),
            ("rotor_diameter_m", "Rotor (m)", [kind.rotor_diameter_m for kind in layout.types]),
            ("tip_height_m", "Tip (m)", [kind.tip_height_m for kind in layout.types]),
        ]
    if (ground_m := inputs.ground_levels_m(layout.xy)) is not None:
        columns.append(("elevation_m", "Ground above sea (m)", ground_m.round(1)))
        if layout.types:
            base_m = np.maximum(ground_m, 0) if inputs.setting.is_at_sea else ground_m
            top_m = base_m + [kind.tip_height_m for kind in layout.types]
            columns.append(("tip_elevation_m", "Tip above sea (m)", top_m.round(1)))
    return columns


def _nearest_turbines(layout: Layout, neighbours: Layout | None) -> list[Column]:
    """Of this farm or a neighbouring one."""
    farms = [layout, neighbours] if neighbours else [layout]
    names = np.array([name for farm in farms for name in farm.ids], dtype=object)
    if len(names) < 2:
        return []
    towers = shapely.points(np.vstack([farm.xy for farm in farms]))
    tree = shapely.STRtree(towers)
    own = towers[: len(layout)]
    nearest = np.zeros(len(layout), dtype=int)
    turbine, other = tree.query_nearest(own, exclusive=True, all_matches=False)
    nearest[turbine] = other
    # The search above passes over a second turbine in the very same place.
    turbine, other = tree.query(own, predicate="intersects")
    nearest[turbine[turbine != other]] = other[turbine != other]
    apart_m = shapely.distance(own, towers[nearest])
    return [
        ("nearest_turbine", "Nearest turbine", names[nearest]),
        ("nearest_turbine_m", "To that turbine (m)", apart_m.round(1)),
    ]
