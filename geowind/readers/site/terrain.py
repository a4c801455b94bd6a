"""Reads the rasters of a site, and then the wider ground that the flow models look at."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from geowind.errors import InputError, collect_warnings, warn
from geowind.frame import METRES_PER_DEGREE, WGS84, reproject
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid, Terrain
from geowind.model.wind import Wind, WindAtlas, WindGrid, WindRose, holds_hills
from geowind.options.settings import Settings
from geowind.prepared.inputs import stated_height_m
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.site import surfaces
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.hills import has_data_at, read_hills
from geowind.readers.site.points import ground_points, single_points
from geowind.readers.site.roughness import is_mapped_at, read_further_roughness, read_roughness
from geowind.readings import note_reading, reading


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
        # The reads that follow say what there is to say.
        with reading("mast", None), collect_warnings():
            if hills is not None:
                return has_data_at(hills, farm.frame, xy, reader.input_crs)
            return is_mapped_at(settings, reader, farm.frame, xy)

    map_name = hills.label if hills else "the map of roughness" if has_roughness_map else None
    mast_xy = None
    if settings.mast is not None or not is_over_hills:
        mast_xy = _read_mast(settings, reader, farm, wind, map_name, is_on_map)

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


# Where the wind was measured: from `--mast`, or from the wind file's own header.

_FURTHEST_M = 100_000.0
_FURTHEST_UNASKED_M = 50_000.0
_FAR_M = 10_000.0
_ROUGH_POSITION_M = 200.0


def _read_mast(
    settings: Settings,
    reader: LayerReader,
    farm: FarmLayers,
    wind: Wind | None,
    map_name: str | None,
    is_on_map: Callable[[Floats], bool],
) -> Floats | None:
    """The mast's position on the ground, if it is known and the wind needs one.

    `map_name` names the DEM, or without one the roughness map. The mast must lie on it.
    """
    if settings.mast is None:
        if map_name is None or not isinstance(wind, WindRose) or wind.position is None:
            return None
        return _from_header(wind.position, reader, farm, map_name, is_on_map)
    with reading("mast", settings.mast):
        label, xy = _given(settings, reader, farm)
    if isinstance(wind, WindAtlas | WindGrid) or settings.wind_speed_map is not None:
        kind = "wind speed map" if settings.wind_speed_map is not None else "wind file"
        warn(f"--mast was not used: the {kind} does not describe the wind at one mast.")
        return None
    if map_name is None:
        warn("--mast has no effect without a DEM or a map of roughness.")
        return None
    if not is_on_map(xy):
        raise InputError(
            f"{label}: the mast lies off {map_name}, or in a hole in it, so its own ground cannot "
            "be taken out of the wind. Give a map that covers the mast and 5 km round it, or leave "
            "--mast out."
        )
    _warn_if_far(xy, farm)
    return xy


def _given(settings: Settings, reader: LayerReader, farm: FarmLayers) -> tuple[str, Floats]:
    points = single_points(reader.read(settings.mast, "mast"))
    if len(points.table) != 1:
        raise InputError(
            f"{points.label} holds {len(points.table)} points. --mast takes one: the place where "
            "the wind was measured. Choose it with a filter, as in \"masts.gpkg|subset=id='M1'\"."
        )
    xy = ground_points(points, farm.frame, "M").points.xy[0]
    distance_m = _distance_m(xy, farm)
    if distance_m > _FURTHEST_M:
        raise InputError(
            f"{points.label}: the mast is {distance_m / 1000:,.0f} km from the site. Check its "
            f"CRS. Wind cannot be moved more than {_FURTHEST_M / 1000:g} km."
        )
    note_reading(check=f"{distance_m / 1000:.1f} km from the site" if distance_m else "on the site")
    return points.label, xy


def _from_header(
    position: tuple[float, float],
    reader: LayerReader,
    farm: FarmLayers,
    map_name: str,
    is_on_map: Callable[[Floats], bool],
) -> Floats | None:
    """A header states no CRS, so the position is used only where one puts it on the map."""
    stated = f"{position[0]:.10g}, {position[1]:.10g}"
    readings = [(crs, xy, "") for crs, xy in _readings_of(position, reader, farm)]
    if not farm.frame.is_local:
        swapped = _readings_of((position[1], position[0]), reader, farm)
        readings += [(crs, xy, ", with the two numbers swapped") for crs, xy in swapped]
    for crs, xy, order in readings:
        if np.isfinite(xy).all() and _distance_m(xy, farm) < _FURTHEST_UNASKED_M and is_on_map(xy):
            warn(
                f"The mast is taken to stand where the wind file says: at {stated} in {crs.name}"
                f"{order}, {_distance_m(xy, farm) / 1000:.1f} km from the site."
                f"{_rounding(position, crs)} --mast gives another place."
            )
            _warn_if_far(xy, farm)
            return xy
    warn(
        f"The wind file puts its mast at {stated}, which is not on {map_name} near the site, so "
        "that position was not used."
    )
    return None


def _readings_of(
    position: tuple[float, float], reader: LayerReader, farm: FarmLayers
) -> Iterator[tuple[CRS, Floats]]:
    """The ground position under each CRS that the numbers may be in."""
    frame = farm.frame
    numbers = np.array([position])
    if frame.crs is None:
        yield farm.crs, numbers[0]
    elif abs(position[0]) <= 360 and abs(position[1]) <= 90:
        yield WGS84, reproject(numbers, WGS84, frame.crs)[0]
    else:
        for crs in (reader.input_crs, farm.crs, frame.utm):
            if crs is not None and crs.is_projected:
                yield crs, reproject(numbers, crs, frame.crs)[0]


def _rounding(position: tuple[float, float], crs: CRS) -> str:
    """A sentence on degrees with so few decimals that the mast may be on the wrong hill."""
    if not crs.is_geographic:
        return ""
    decimals = max(len(f"{number:.8f}".rstrip("0").partition(".")[2]) for number in position)
    error_m = METRES_PER_DEGREE * 10.0**-decimals / 2
    if error_m < _ROUGH_POSITION_M:
        return ""
    return f" Those degrees are rounded, and may be {error_m:,.0f} m out."


def _distance_m(xy: Floats, farm: FarmLayers) -> float:
    return float(farm.focus.distance(shapely.Point(xy)))


def _warn_if_far(xy: Floats, farm: FarmLayers) -> None:
    if (distance_m := _distance_m(xy, farm)) > _FAR_M:
        warn(
            f"The mast is {distance_m / 1000:.0f} km from the site. The model takes the weather to "
            "be the same at both, which over such a distance it may not be."
        )
