"""Reads the rasters of a site, and then the wider ground that the flow models look at."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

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
from geowind.readers.gis.points import ground_points, single_points
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.site import surfaces
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.hills import has_data_at, read_hills
from geowind.readers.site.roughness import is_mapped_at, read_further_roughness, read_roughness
from geowind.readings import note_reading, reading


def read_terrain(
    settings: Settings, reader: LayerReader, farm: FarmLayers, dem: RasterWindow | None
) -> Terrain:
    """The rasters over the site and a little beyond it."""
    frame = farm.frame
    focus = farm.focus
    crs = reader.input_crs
    speed_map = settings.wind_speed_map
    costs = settings.cost_surface
    with reading("roughness", settings.roughness):
        roughness_m, mapped_m = read_roughness(settings, reader, frame, farm.wind_area)
    with reading("dem", settings.dem):
        elevation_m = surfaces.elevation_grid(dem, focus) if dem else None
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
    mast_xy = None
    if settings.mast is not None or not is_over_hills:
        map_name = hills.label if hills else "the map of roughness" if has_roughness_map else None
        mast_xy = _MastFinder(settings, reader, farm, hills, map_name).position(wind)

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
        terrain = replace(terrain, hills_m=read_hills(hills, places, lowest_m, terrain))
    return terrain, mast_xy


# Where the wind was measured: from `--mast`, or from the wind file's own header.

_FURTHEST_KM = 100.0
_FURTHEST_UNASKED_M = 50_000.0
_FAR_M = 10_000.0
_ROUGH_POSITION_M = 200.0


@dataclass(frozen=True, eq=False)
class _MastFinder:
    """`map_name` names the DEM of `hills`, or else the roughness map. The mast must lie on it."""

    settings: Settings
    reader: LayerReader
    farm: FarmLayers
    hills: RasterWindow | None
    map_name: str | None

    def position(self, wind: Wind) -> Floats | None:
        """The mast's position on the ground, if it is known and the wind needs one."""
        xy = None
        if self.settings.mast is not None:
            xy = self._from_option(wind)
        elif self.map_name and isinstance(wind, WindRose) and wind.position is not None:
            xy = self._from_header(wind.position)
        if xy is not None and (distance_m := self._distance_m(xy)) > _FAR_M:
            warn(
                f"The mast is {distance_m / 1000:.0f} km from the site. The model takes the "
                "weather to be the same at both, which over such a distance it may not be."
            )
        return xy

    def _from_option(self, wind: Wind) -> Floats | None:
        with reading("mast", self.settings.mast):
            points = single_points(self.reader.read(self.settings.mast, "mast"))
            if len(points.table) != 1:
                raise InputError(
                    f"{points.label} holds {len(points.table)} points. --mast takes one: the place "
                    "where the wind was measured. Choose it with a filter, as in "
                    "\"masts.gpkg|subset=id='M1'\"."
                )
            xy = ground_points(points, self.farm.frame, "M").points.xy[0]
            apart_km = self._distance_m(xy) / 1000
            note_reading(check=f"{apart_km:.1f} km from the site" if apart_km else "on the site")
        if apart_km > _FURTHEST_KM:
            raise InputError(
                f"{points.label}: the mast is {apart_km:,.0f} km from the site. Check its CRS. "
                f"Wind cannot be moved more than {_FURTHEST_KM:g} km."
            )
        has_speed_map = self.settings.wind_speed_map is not None
        if has_speed_map or isinstance(wind, WindAtlas | WindGrid):
            kind = "wind speed map" if has_speed_map else "wind file"
            warn(f"--mast was not used: the {kind} does not describe the wind at one mast.")
            return None
        if self.map_name is None:
            warn("--mast has no effect without a DEM or a map of roughness.")
            return None
        if not self._is_on_map(xy):
            raise InputError(
                f"{points.label}: the mast lies off {self.map_name}, or in a hole in it, so its "
                "own ground cannot be taken out of the wind. Give a map that covers the mast and "
                "5 km round it, or leave --mast out."
            )
        return xy

    def _from_header(self, position: tuple[float, float]) -> Floats | None:
        """A header states no CRS, so the position is used only where one puts it on the map."""
        stated = f"{position[0]:.10g}, {position[1]:.10g}"
        readings = [(crs, xy, "") for crs, xy in self._readings_of(*position)]
        if not self.farm.frame.is_local:
            swapped = self._readings_of(position[1], position[0])
            readings += [(crs, xy, ", with the two numbers swapped") for crs, xy in swapped]
        for crs, xy, order in readings:
            is_near = np.isfinite(xy).all() and self._distance_m(xy) < _FURTHEST_UNASKED_M
            if is_near and self._is_on_map(xy):
                warn(
                    f"The mast is taken to stand where the wind file says: at {stated} in "
                    f"{crs.name}{order}, {self._distance_m(xy) / 1000:.1f} km from the site."
                    f"{_rounding(position, crs)} --mast gives another place."
                )
                return xy
        warn(
            f"The wind file puts its mast at {stated}, which is not on {self.map_name} near the "
            "site, so that position was not used."
        )
        return None

    def _readings_of(self, x: float, y: float) -> Iterator[tuple[CRS, Floats]]:
        """The ground position under each CRS that the numbers may be in."""
        frame = self.farm.frame
        numbers = np.array([(x, y)])
        if frame.crs is None:
            yield self.farm.crs, numbers[0]
        elif abs(x) <= 360 and abs(y) <= 90:
            yield WGS84, reproject(numbers, WGS84, frame.crs)[0]
        else:
            for crs in (self.reader.input_crs, self.farm.crs, frame.utm):
                if crs is not None and crs.is_projected:
                    yield crs, reproject(numbers, crs, frame.crs)[0]

    def _is_on_map(self, xy: Floats) -> bool:
        # The reads that follow say what there is to say.
        with reading("mast", None), collect_warnings():
            if self.hills is not None:
                return has_data_at(self.hills, xy)
            return is_mapped_at(self.settings, self.reader, self.farm.frame, xy)

    def _distance_m(self, xy: Floats) -> float:
        return self.farm.focus.distance(shapely.Point(xy))


def _rounding(position: tuple[float, float], crs: CRS) -> str:
    """A sentence on degrees with so few decimals that the mast may be on the wrong hill."""
    if not crs.is_geographic:
        return ""
    decimals = max(len(f"{number:.8f}".rstrip("0").partition(".")[2]) for number in position)
    error_m = METRES_PER_DEGREE * 10.0**-decimals / 2
    if error_m < _ROUGH_POSITION_M:
        return ""
    return f" Those degrees are rounded, and may be {error_m:,.0f} m out."
