"""Reads the rasters of a site, and then the wider ground that the flow models look at."""

from __future__ import annotations

from dataclasses import replace

import shapely

from geowind.errors import collect_warnings
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid, Terrain
from geowind.model.wind import Wind, holds_hills
from geowind.options.settings import Settings
from geowind.prepared.inputs import stated_height_m
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.site import surfaces
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.hills import has_data_at, read_hills
from geowind.readers.site.mast import read_mast
from geowind.readers.site.roughness import is_mapped_at, read_further_roughness, read_roughness
from geowind.readings import reading


def read_terrain(
    settings: Settings, reader: LayerReader, farm: FarmLayers, dem: RasterWindow | None
) -> Terrain:
    """The rasters over the site and a little beyond it."""
    frame = farm.frame
    focus = farm.focus
    reach = farm.reach
    crs = reader.input_crs
    speed_map = settings.wind_speed_map
    costs = settings.cost_surface
    with reading("roughness", settings.roughness):
        roughness_m, mapped_m = read_roughness(settings, reader, frame, farm.wind_area)
    with reading("dem", settings.dem):
        elevation_m = surfaces.elevation_grid(dem, frame, focus, reach) if dem else None
    with reading("wind_speed_map", speed_map):
        speeds = surfaces.read_speed_map(speed_map, frame, focus, crs) if speed_map else None
    with reading("cost_surface", costs):
        routed = farm.reach_with_grid
        cable_cost = surfaces.read_cost_surface(costs, frame, focus, routed, crs) if costs else None
    return Terrain(
        roughness_m=roughness_m,
        elevation_m=elevation_m,
        mean_speed_mps=speeds,
        mean_speed_height_m=settings.wind_speed_map_height,
        cable_cost=cable_cost,
        upwind_roughness_m=() if mapped_m is None else (mapped_m,),
    )


def with_surroundings(
    terrain: Terrain,
    settings: Settings,
    reader: LayerReader,
    farm: FarmLayers,
    dem: RasterWindow | None,
    wind: Wind,
    lowest_hub_m: float,
) -> tuple[Terrain, Floats | None]:
    """The terrain with its hills and upwind roughness, and the position of the mast."""
    is_over_hills = holds_hills(wind, terrain)
    hills = None if is_over_hills or settings.flow == "none" else dem
    has_roughness_map = isinstance(terrain.roughness_m, Grid)

    def is_on_map(xy: Floats) -> bool:
        with (
            reading("mast", None),
            collect_warnings(),
        ):  # The reads that follow say what there is to.
            if hills is not None:
                return has_data_at(hills, farm.frame, xy, reader.input_crs)
            return is_mapped_at(settings, reader, farm.frame, xy)

    map_name = hills.label if hills else "the map of roughness" if has_roughness_map else None
    mast_xy = None
    if settings.mast is not None or not is_over_hills:
        mast_xy = read_mast(settings, reader, farm, wind, map_name, is_on_map)

    site = farm.wind_area
    if has_roughness_map:
        further = read_further_roughness(settings, reader, farm.frame, site, mast_xy)
        terrain = replace(terrain, upwind_roughness_m=(*terrain.upwind_roughness_m, *further))
    if hills is not None:
        places = site
        lowest_m = lowest_hub_m
        if mast_xy is not None:
            places = shapely.GeometryCollection([site, shapely.Point(mast_xy)])
            lowest_m = min(lowest_m, stated_height_m(wind) or lowest_m)
        hills_m = read_hills(hills, farm.frame, places, lowest_m, reader.input_crs, terrain)
        terrain = replace(terrain, hills_m=hills_m)
    return terrain, mast_xy
