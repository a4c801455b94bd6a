"""The flat frame that geowind computes in, and the way to and from the user's map."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import NDArray
from pyproj import CRS, Proj

from geowind import datums
from geowind.datums import Place, datum_shift, has_trivial_datum, rough_lon_lat
from geowind.errors import InputError, warn
from geowind.model.arrays import Floats
from geowind.readings import note_reading

Geometries: TypeAlias = NDArray[np.object_]
Bounds: TypeAlias = tuple[float, float, float, float]
_Layer = TypeVar("_Layer", GeoSeries, GeoDataFrame)

WGS84 = datums.WGS84
LOCAL = CRS('LOCAL_CS["Plain metres",UNIT["metre",1],AXIS["x",EAST],AXIS["y",NORTH]]')
"""The CRS of layers that have no place on Earth. QGIS measures in it, and asks for no other."""
METRES_PER_DEGREE = datums.METRES_PER_DEGREE

_LONGEST_EDGE_M = 200.0
"""An edge this long bends by about a millimetre when it is reprojected."""
_LONGEST_LINE_M = 2e6
"""Longer lines get longer pieces, so that a continental outline stays small."""
_TRUE_SCALE = 0.01
"""A map is true to scale if its lengths are within this fraction of those on the ground."""
_LEAST_UTM_SCALE = 0.9996
_SPARE_MARGIN = 2e-5
"""Added to the margin, because the scale is measured at only four points."""
_SCALE_STEP_M = 10.0
"""The step on the ground by which a map's scale is measured."""
_WINDOW_SAMPLES = 21
"""Points along each side of a ground box, which is curved on another map."""
_WINDOW_PAD = 0.06
"""The share of a box's size to add round it: a little more than the gap between samples."""
_MOST_OF_EQUATOR_M = 3e7
"""A box that is wider than this on a map has wrapped round the antimeridian."""
_FIRST_NORTH_UTM_EPSG = 32601
_FIRST_SOUTH_UTM_EPSG = 32701
_NORTH_POLAR_EPSG = 5041
_SOUTH_POLAR_EPSG = 5042
_GROUND_CRS = re.compile(r"\+proj=tmerc \+lon_0=(\S+) \+lat_0=(\S+) \+k=1 \+datum=WGS84 \+units=m ")
"""The definition of a frame's CRS, which holds the site's place."""


@dataclass(frozen=True, eq=False)
class Frame:
    """Ground metres with +y to true north: a transverse Mercator centred on the site.

    `out_crs` is the CRS of the results. `margin` is the fraction to add to a distance so that it
    also holds when measured in UTM or in `out_crs`. A local frame has no place on Earth, and its
    coordinates are the user's own. The frame's centre decides the datum shift of every other CRS.
    """

    crs: CRS | None
    out_crs: CRS | None
    margin: float = 0.0

    @classmethod
    def local(cls) -> Frame:
        return cls(None, None)

    @classmethod
    def around(cls, geoseries: GeoSeries, out_crs: Any = None) -> Frame:
        """The frame centred on some geometries, or the local one if they are not on Earth."""
        if geoseries.crs is None or geoseries.crs.is_engineering:
            return cls.local()
        source = _identified(geoseries.crs.to_2d())
        lon_lat = reproject(shapely.get_coordinates(geoseries.values), source, WGS84)
        lon, lat = _middle_deg(lon_lat)
        crs = CRS(proj="tmerc", lon_0=lon, lat_0=lat, k=1, datum="WGS84", units="m")
        xy = reproject(lon_lat, WGS84, crs)
        if not np.isfinite(xy).all():
            raise InputError("The features lie too far apart for one wind farm. Check their CRS.")
        # The scale is furthest from 1 at the westmost, southmost, eastmost or northmost point.
        extremes = xy[[*xy.argmin(axis=0), *xy.argmax(axis=0)]]
        if out_crs is not None:
            chosen = CRS.from_user_input(out_crs)
        elif _is_true_to_scale(crs, source, extremes):
            chosen = source
        else:
            chosen = _utm(lon, lat)
        margin = _margin(crs, chosen, extremes)
        _warn_of_doubtful_shift(chosen, (lon, lat))
        return cls(crs, chosen, margin)

    @property
    def is_local(self) -> bool:
        return self.crs is None

    @property
    def utm(self) -> CRS | None:
        """The UTM zone of the site."""
        if self.crs is None:
            return None
        lon, lat = reproject(np.zeros((1, 2)), self.crs, WGS84)[0]
        return _utm(lon, lat)

    def note_crs(self, crs: CRS) -> None:
        """Record how the input that is being read reaches the frame, and warn if that is rough."""
        place = _centre_of(self.crs)
        if place is not None:
            note_reading(crs=crs_label(crs), crs_operation=datum_shift(crs, place).description)
            _warn_of_doubtful_shift(crs, place)

    def to_ground(self, geoseries: GeoSeries) -> Geometries:
        """Flat geometries in ground metres. Edges keep the course that they have on the map."""
        geometries = shapely.force_2d(np.asarray(geoseries.values, dtype=object))
        if self.crs is None:
            return np.asarray(geometries)
        source = geoseries.crs.to_2d()
        self.note_crs(source)
        if source.is_geographic:
            geometries = unwrapped(geometries)
        return _moved(_densified(geometries, metres_per_unit(source)), source, self.crs)

    def to_map(self, geometries: Any, crs: Any = None) -> GeoSeries:
        """Ground geometries, one or many, in `crs` or else `out_crs`. Local ones stay unchanged."""
        single = isinstance(geometries, shapely.Geometry)
        shapes = np.array([geometries] if single else list(geometries), dtype=object)
        if self.crs is None or self.out_crs is None:
            return GeoSeries(shapes)
        target = self.out_crs if crs is None else CRS.from_user_input(crs)
        return GeoSeries(_moved(_densified(shapes, 1.0), self.crs, target), crs=target)

    def to_crs(self, layer: _Layer, crs: Any) -> _Layer:
        """A layer in another CRS. Unlike GeoPandas' `to_crs`, it keeps to the site's shifts."""
        return layer_in_crs(layer, crs, _centre_of(self.crs))

    def windows(self, bounds: Bounds, crs: CRS | None) -> list[Bounds]:
        """Boxes in `crs` that cover a ground box: two at the antimeridian, none off the map.

        West of Greenwich there is a further box, for maps whose longitudes run from 0 to 360.
        """
        if self.crs is None or crs is None:
            return [bounds]
        west, south, east, north = bounds
        xy = reproject(lattice_over(bounds, _WINDOW_SAMPLES), self.crs, crs.to_2d())
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not len(xy):
            return []
        pad = _WINDOW_PAD * max(east - west, north - south) / metres_per_unit(crs)
        if np.ptp(xy[:, 0]) * metres_per_unit(crs) < _MOST_OF_EQUATOR_M:
            boxes = [bounds_of(xy, pad / 10)]
        else:
            # No sample lies on the antimeridian itself, so each side is padded to reach it.
            sides = (xy[xy[:, 0] >= 0], xy[xy[:, 0] < 0])
            boxes = [bounds_of(side, pad) for side in sides if len(side)]
        if crs.is_geographic:
            western = [box for box in boxes if box[0] < 0]
            boxes += [
                (left + 360, bottom, right + 360, top) for left, bottom, right, top in western
            ]
        return boxes

    def lean_and_scale(self, xy: Floats) -> tuple[Floats, Floats]:
        """At each position, true north in degrees clockwise from +y, and units per ground metre."""
        if self.crs is None:
            return np.zeros(len(xy)), np.ones(len(xy))
        lon, lat = reproject(xy, self.crs, WGS84).T
        factors = Proj(self.crs).get_factors(lon, lat)
        # These derivatives by latitude give the direction of a step to the north.
        lean_deg = np.degrees(np.arctan2(factors.dx_dphi, factors.dy_dphi))
        return np.atleast_1d(lean_deg), np.atleast_1d(factors.meridional_scale)


def reproject(xy: Floats, source: CRS, target: CRS, place: Place | None = None) -> Floats:
    """Positions of shape (n, 2), easting or longitude first. Those off the map become infinite.

    One datum shift serves all of them: that of `place`, or else of the site if either CRS is a
    frame's, or else of the middle of the positions.
    """
    centre = _centre_of(source) or _centre_of(target)
    if has_trivial_datum(source) and has_trivial_datum(target):
        if centre is not None:
            return datums.without_shift(xy, source, target)
        return datums.transformed(datums.plain_transformer(source.srs, target.srs), xy)
    place = place or centre or _rough_middle(xy, source)
    return datum_shift(target, place).from_wgs84(datum_shift(source, place).to_wgs84(xy))


def layer_in_crs(layer: _Layer, crs: Any, place: Place | None = None) -> _Layer:
    """A layer in another CRS, vertex by vertex, with the datum shifts of `reproject`."""
    target = CRS.from_user_input(crs)
    source = layer.crs
    if source == target:
        return layer.copy()
    shapes = _moved(layer.geometry.to_numpy(), source, target, place)
    moved = GeoSeries(shapes, index=layer.index, crs=target, name=layer.geometry.name)
    return moved if isinstance(layer, GeoSeries) else layer.set_geometry(moved)


def crs_label(crs: CRS) -> str:
    """A CRS's name, with its code if it carries one."""
    code = crs.to_json_dict().get("id")
    return f"{crs.name} ({code['authority']}:{code['code']})" if code else crs.name


def metres_per_unit(crs: CRS) -> float:
    """The nominal length of one unit of a CRS; for degrees, along a meridian."""
    factor = float(crs.axis_info[0].unit_conversion_factor)
    return float(np.degrees(factor)) * METRES_PER_DEGREE if crs.is_geographic else factor


def bounds_of(xy: Floats, pad: float) -> Bounds:
    """The box round some positions, with `pad` to spare on each side."""
    west, south = xy.min(axis=0) - pad
    east, north = xy.max(axis=0) + pad
    return float(west), float(south), float(east), float(north)


def lattice_over(bounds: Bounds, per_side: int) -> Floats:
    """Evenly spaced positions over a box, edges included, row by row from the south-west."""
    west, south, east, north = bounds
    x, y = np.meshgrid(np.linspace(west, east, per_side), np.linspace(south, north, per_side))
    return np.column_stack([x.ravel(), y.ravel()])


def widened(bounds: Bounds, reach_m: float) -> Bounds:
    west, south, east, north = bounds
    return west - reach_m, south - reach_m, east + reach_m, north + reach_m


def unwrapped(geometries: Geometries) -> Geometries:
    """Geometries in degrees, with longitudes past 180 for those that jump the antimeridian."""
    west, _, east, _ = shapely.bounds(geometries).T
    result = geometries.copy()
    for index in np.flatnonzero(east - west > 300):
        from_greenwich = np.abs(shapely.get_coordinates(geometries[index])[:, 0])
        # A shape that truly spans the world has vertices far from the antimeridian, or only on it.
        if 150 < from_greenwich.min() < 180:
            result[index] = shapely.transform(geometries[index], _with_longitudes_to_360)
    return result


def _with_longitudes_to_360(lon_lat: Floats) -> Floats:
    lon, lat = lon_lat.T
    return np.column_stack([np.where(lon < 0, lon + 360, lon), lat])


def within_180(angle_deg: Floats) -> Floats:
    """The same angles, from -180 to 180 degrees."""
    return (angle_deg + 180) % 360 - 180


def _centre_of(crs: CRS | None) -> Place | None:
    """The site's place, if this is a frame's CRS."""
    found = None if crs is None else _GROUND_CRS.match(crs.srs)
    return (float(found[1]), float(found[2])) if found else None


def _warn_of_doubtful_shift(crs: CRS, place: Place) -> None:
    shift = datum_shift(crs, place)
    if shift.is_ballpark and not datums.has_modern_figure(crs):
        warn(
            f"No shift from the datum {shift.datum!r} to WGS 84 is known at the site, so a "
            "ballpark one was used. Layers on that datum agree with each other, but may lie "
            "some hundred metres off other layers, web maps and GPS. Check the CRS."
        )
    elif shift.outside_km > 0 and not has_trivial_datum(crs):
        warn(
            f"The site lies {max(shift.outside_km, 1):.0f} km outside the area of every shift "
            f"from {shift.datum} to WGS 84, so the nearest was used: {shift.name}. Other "
            f"programs may use a ballpark shift here, and draw layers in {shift.datum} a "
            "hundred metres or more off the rest."
        )


def _rough_middle(xy: Floats, crs: CRS) -> Place:
    lon_lat = rough_lon_lat(xy, crs)
    on_earth = np.isfinite(lon_lat[:, 0]) & (np.abs(lon_lat[:, 1]) <= 90)
    return _middle_deg(lon_lat[on_earth]) if on_earth.any() else (0.0, 0.0)


def _moved(shapes: Geometries, source: CRS, target: CRS, place: Place | None = None) -> Geometries:
    return shapely.transform(shapes, lambda xy: reproject(xy, source, target, place))


def _densified(geometries: Geometries, unit_m: float) -> Geometries:
    """With vertices added to long edges, because reprojection moves only the vertices."""
    length = np.nan_to_num(shapely.length(geometries))
    longest = _LONGEST_EDGE_M / unit_m * np.maximum(1, length * unit_m / _LONGEST_LINE_M)
    dense = geometries.copy()
    long = length > longest
    dense[long] = shapely.segmentize(geometries[long], longest[long])
    # GEOS repairs each polygon that it has densified. That drops a loop of an outline that crosses
    # itself, and a hair-thin spike can make it lose all.
    area = shapely.area(geometries[long])
    is_changed = ~np.isclose(shapely.area(dense[long]), area, rtol=1e-6, atol=0)
    for index in np.flatnonzero(long)[is_changed]:
        dense[index] = with_dense_rings(geometries[index], longest[index])
    return dense


def with_dense_rings(geometry: shapely.Geometry, longest: float) -> shapely.Geometry:
    """As `shapely.segmentize`, but a polygon's rings are densified as lines, with no repair."""
    if isinstance(geometry, shapely.Polygon):
        shell, *holes = shapely.segmentize(shapely.get_rings(geometry), longest)
        return shapely.Polygon(shell, holes)
    if isinstance(geometry, shapely.MultiPolygon | shapely.GeometryCollection):
        parts = [with_dense_rings(part, longest) for part in geometry.geoms if not part.is_empty]
        return type(geometry)(parts)
    return shapely.segmentize(geometry, longest)


def _middle_deg(lon_lat: Floats) -> tuple[float, float]:
    """The middle of the bounding box, taken the short way round the globe."""
    if not len(lon_lat) or not np.isfinite(lon_lat).all():
        raise InputError("The coordinates do not lie on Earth in their CRS. Check the CRS.")
    lon, lat = lon_lat.T
    east_of_first = within_180(lon - lon[0])
    middle = within_180(lon[0] + (east_of_first.min() + east_of_first.max()) / 2)
    return round(float(middle), 6), round(float(lat.min() + lat.max()) / 2, 6)


def _identified(crs: CRS) -> CRS:
    """The same CRS under its official code, if it has one, which maps then show."""
    authority = crs.to_authority(min_confidence=100) if crs.is_projected else None
    return CRS.from_authority(*authority) if authority else crs


def _utm(lon: float, lat: float) -> CRS:
    """The UTM zone of a place, or the polar stereographic CRS where there is none."""
    if not -80 <= lat <= 84:
        return CRS.from_epsg(_NORTH_POLAR_EPSG if lat > 0 else _SOUTH_POLAR_EPSG)
    first_zone = _FIRST_NORTH_UTM_EPSG if lat >= 0 else _FIRST_SOUTH_UTM_EPSG
    zones_to_the_west = int((lon + 180) // 6) % 60
    return CRS.from_epsg(first_zone + zones_to_the_west)


def _margin(ground: CRS, out_crs: CRS, xy: Floats) -> float:
    """The fraction by which UTM, or `out_crs` if true to scale, can shrink a length near `xy`."""
    _, frame_scale = Frame(ground, out_crs).lean_and_scale(xy)
    least_scale = _LEAST_UTM_SCALE / frame_scale.max()
    if _is_true_to_scale(ground, out_crs, xy):
        least_scale = min(least_scale, _scales(ground, out_crs, xy).min())
    return float(1 / least_scale - 1 + _SPARE_MARGIN)


def _scales(ground: CRS, crs: CRS, xy: Floats) -> Floats:
    """The greatest and least scale of a projected CRS at each ground position."""
    here = reproject(xy, ground, crs)
    east = reproject(xy + np.array([_SCALE_STEP_M, 0]), ground, crs)
    north = reproject(xy + np.array([0, _SCALE_STEP_M]), ground, crs)
    if not np.isfinite([here, east, north]).all():
        return np.full((len(xy), 2), np.inf)
    stretch = np.stack([east - here, north - here], axis=-1) * metres_per_unit(crs) / _SCALE_STEP_M
    # The singular values are the axes of Tissot's ellipse.
    return np.asarray(np.linalg.svd(stretch, compute_uv=False), dtype=np.float64)


def _is_true_to_scale(ground: CRS, crs: CRS, xy: Floats) -> bool:
    return crs.is_projected and bool(np.abs(_scales(ground, crs, xy) - 1).max() <= _TRUE_SCALE)
