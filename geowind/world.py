"""The world's countries, to about 2 km, for location insets and for telling sea from land.

They are Natural Earth's, in the public domain. catalogue/README.md says how the file was made.
"""

from __future__ import annotations

from functools import cache
from importlib.resources import files

import numpy as np
import shapely
from numpy.typing import NDArray

from geowind.frame import METRES_PER_DEGREE, WGS84, Frame, reproject, with_dense_rings

WORLD_CREDIT = "Coasts and borders: Natural Earth, generalised."
STEPS_PER_DEGREE = 100


def countries_around(frame: Frame, reach_m: float) -> dict[str, shapely.Geometry]:
    """By name and in ground metres, the land within at least `reach_m` of the frame's centre."""
    if frame.crs is None:
        return {}
    longitude, latitude = reproject(np.zeros((1, 2)), frame.crs, WGS84)[0]
    north_deg = 1.3 * reach_m / METRES_PER_DEGREE
    poleward_deg = min(abs(latitude) + north_deg, 89.0)
    east_deg = min(north_deg / np.cos(np.radians(poleward_deg)), 60.0)
    names, tree = _countries()
    pieces: dict[str, list[shapely.Geometry]] = {}
    for turn_deg in (-360, 0, 360):  # The window may reach across the antimeridian.
        middle_deg = longitude + turn_deg
        window = shapely.box(
            middle_deg - east_deg, latitude - north_deg, middle_deg + east_deg, latitude + north_deg
        )
        for index in np.sort(tree.query(window)):
            piece = shapely.intersection(_valid_part(int(index)), window)
            if piece.area > 0:
                pieces.setdefault(str(names[index]), []).append(piece)
    crs = frame.crs
    on_ground = {}
    for name, found in pieces.items():
        land = with_dense_rings(shapely.union_all(found), 0.5)
        on_ground[name] = shapely.transform(land, lambda xy: reproject(xy, WGS84, crs)).buffer(0)
    return on_ground


@cache
def _valid_part(index: int) -> shapely.Geometry:
    """Rounding has made some outlines touch themselves. Only those near a site are mended."""
    return shapely.make_valid(_countries()[1].geometries[index])


@cache
def _countries() -> tuple[NDArray[np.str_], shapely.STRtree]:
    """Each polygon's country, and the polygons in degrees."""
    source = files("geowind.catalogue") / "countries.npz"
    with source.open("rb") as file, np.load(file) as stored:
        lon_lat = stored["steps"].cumsum(axis=1).T / STEPS_PER_DEGREE
        offsets = (stored["rings"], stored["polygons"])
        kind = shapely.GeometryType.POLYGON
        polygons = shapely.from_ragged_array(kind, np.ascontiguousarray(lon_lat), offsets)
        return stored["names"], shapely.STRtree(polygons)
