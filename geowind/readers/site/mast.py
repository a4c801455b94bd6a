"""Where the wind was measured: from `--mast`, or from the wind file's own header."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import shapely
from pyproj import CRS

from geowind.errors import InputError, warn
from geowind.frame import METRES_PER_DEGREE, WGS84, reproject
from geowind.model.arrays import Floats
from geowind.model.wind import Wind, WindAtlas, WindGrid, WindRose
from geowind.options.settings import Settings
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.points import ground_points, single_points
from geowind.readings import note_reading, reading

_FURTHEST_M = 100_000.0
_FURTHEST_UNASKED_M = 50_000.0
_FAR_M = 10_000.0
_ROUGH_POSITION_M = 200.0


def read_mast(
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
