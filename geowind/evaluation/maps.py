"""Adds to an evaluation what only the files need: the maps and the long tables."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import shapely

from geowind.energy.climate import Climate
from geowind.energy.maps import WindResource, wake_field
from geowind.errors import warn
from geowind.evaluation.distances import distance_table
from geowind.evaluation.records import Evaluation, ResourceGrid, SolvedJob
from geowind.frame import Bounds, metres_per_unit, reproject, widened
from geowind.impacts.assessment import with_calendars, with_impact_maps
from geowind.model.terrain import Grid
from geowind.model.wind import WindSeries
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
