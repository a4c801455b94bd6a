"""Chooses the one operation that links a CRS to WGS 84 at a place.

Left alone, PROJ picks an operation for each point and each direction. Near the edge of an
operation's area a position then goes in by one and comes out by another, a hundred metres away.
"""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from pyproj import CRS, Transformer, network
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from geowind.errors import InputError
from geowind.model.arrays import Floats

Place: TypeAlias = tuple[float, float]
"""Longitude and latitude in degrees."""

WGS84 = CRS.from_epsg(4326)
METRES_PER_DEGREE = 111_320.0

_FURTHEST_OUTSIDE_KM = 1000.0
"""This far outside its area, a datum's own operation is still better than none."""
_GRID_ROOM_DEG = 0.2
"""A grid of shifts must reach this far round the site, since it gives nothing beyond its edge."""
_MODERN_RADIUS_M = 6_378_137.0
_NETWORK_SETTING = threading.RLock()


@dataclass(frozen=True, eq=False)
class DatumShift:
    """The way from a CRS to WGS 84 and back, at one place.

    `outside_km` is how far the place lies outside the operation's area. A ballpark shift takes
    longitude and latitude as they are.
    """

    datum: str
    name: str
    accuracy_m: float | None
    outside_km: float
    is_ballpark: bool
    steps: tuple[Transformer, ...]

    @property
    def description(self) -> str:
        if self.datum == WGS84.name:
            return "none needed"
        accuracy = "accuracy unknown" if self.accuracy_m is None else f"{self.accuracy_m:g} m"
        return f"{self.name} ({accuracy})"

    def to_wgs84(self, xy: Floats) -> Floats:
        for step in self.steps:
            xy = transformed(step, xy)
        return xy

    def from_wgs84(self, lon_lat: Floats) -> Floats:
        # Without heights, PROJ's inverse misses by millimetres. Aiming off by the miss undoes it.
        with np.errstate(invalid="ignore"):
            miss_deg = self.to_wgs84(self._inverse(lon_lat)) - lon_lat
        miss_deg[~(np.abs(miss_deg) < 1e-5)] = 0  # Off the map, or wrapped round the globe.
        return self._inverse(lon_lat - miss_deg)

    def _inverse(self, xy: Floats) -> Floats:
        for step in reversed(self.steps):
            xy = transformed(step, xy, "INVERSE")
        return xy


def datum_shift(crs: CRS, place: Place) -> DatumShift:
    """The most accurate operation that covers a place, or else the nearest, or else a ballpark.

    The choice depends on the datum alone, so all CRSs on one datum share it.
    """
    return _datum_shift(crs.srs, place)


def has_trivial_datum(crs: CRS) -> bool:
    """Whether a CRS's longitudes and latitudes are those of WGS 84, by every known operation.

    PROJ then cannot choose wrongly.
    """
    return _has_trivial_datum(crs.srs)


def has_modern_figure(crs: CRS) -> bool:
    """Whether a CRS is on WGS 84's ellipsoid or on a sphere, as satellite data are."""
    figure = crs.ellipsoid
    if figure is None:
        return False
    return figure.semi_major_metre in (_MODERN_RADIUS_M, figure.semi_minor_metre)


def unbound(crs: CRS) -> CRS:
    """The flat CRS, without any shift to WGS 84 that its definition carries."""
    flat = crs.to_2d()
    return flat.source_crs if flat.is_bound and flat.source_crs else flat


def geographic_base(crs: CRS) -> CRS:
    """The longitudes and latitudes that a CRS is built on."""
    base = unbound(crs).geodetic_crs
    if base is None:
        raise _no_way(crs.name, WGS84.name)
    # A rotated pole is derived from a geographic CRS, and counts as one itself.
    return base.source_crs if base.is_derived and base.source_crs else base


def rough_lon_lat(xy: Floats, crs: CRS) -> Floats:
    """Degrees from Greenwich on the CRS's own datum: within a kilometre or so of WGS 84's."""
    projection, degrees_per_unit, meridian_deg = _own_degrees(crs.srs)
    return transformed(projection, xy) * degrees_per_unit + np.array([meridian_deg, 0.0])


def without_shift(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Positions in another CRS, where both have trivial datums.

    Every site has a CRS of its own. Finding its projection takes PROJ a thirtieth as long as
    searching for an operation between it and another CRS.
    """
    lon_lat = transformed(_own_degrees(source.srs)[0], xy)
    return transformed(_own_degrees(target.srs)[0], lon_lat, "INVERSE")


def prime_meridian_deg(crs: CRS) -> float:
    meridian = crs.prime_meridian
    if meridian is None:
        return 0.0
    return math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))


def transformed(transformer: Transformer, xy: Floats, direction: str = "FORWARD") -> Floats:
    columns = xy[0].tolist() if len(xy) == 1 else xy.T  # pyproj wants one point as two numbers.
    x, y = transformer.transform(columns[0], columns[1], direction=direction)
    return np.column_stack([x, y]).astype(np.float64)


@lru_cache(maxsize=64)
def plain_transformer(source: str, target: str) -> Transformer:
    """PROJ's own choice, which is safe only where no datum shift is at stake."""
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise _no_way(CRS(source).name, CRS(target).name) from error


def _no_way(source: str, target: str) -> InputError:
    return InputError(
        f"There is no way from the CRS {source!r} to {target!r}. "
        "Save the layer in a CRS that has an EPSG code."
    )


@lru_cache(maxsize=64)
def _own_degrees(definition: str) -> tuple[Transformer, float, float]:
    """The inverse projection, the size of its angular unit, and its prime meridian."""
    crs = unbound(CRS(definition))
    base = geographic_base(crs)
    degrees_per_unit = math.degrees(base.axis_info[0].unit_conversion_factor)
    return plain_transformer(crs.srs, base.srs), degrees_per_unit, prime_meridian_deg(base)


@lru_cache(maxsize=64)
def _has_trivial_datum(definition: str) -> bool:
    crs = CRS(definition).to_2d()
    if crs.is_bound:
        return False
    group = _operations(geographic_base(crs))
    moves_nothing = all(one.definition.startswith("proj=noop") for one in group.transformers)
    return moves_nothing and not group.unavailable_operations


@lru_cache(maxsize=256)
def _datum_shift(definition: str, place: Place) -> DatumShift:
    crs = CRS(definition).to_2d()
    base = geographic_base(crs)
    projection, degrees_per_unit, meridian_deg = _own_degrees(definition)
    steps: tuple[Transformer, ...] = (projection,)
    chosen = _best_operation(base, place)
    if chosen is None and crs.is_bound:
        # The CRS's own TOWGS84 serves only if its datum is unknown, as in GDAL.
        chosen = _best_operation(crs, place)
        steps = steps if chosen is None else ()
    if chosen is None:
        # A change of angular unit and prime meridian, and nothing more.
        scale = f"+s11={degrees_per_unit} +s22={degrees_per_unit}"
        steps = (*steps, Transformer.from_pipeline(f"+proj=affine {scale} +xoff={meridian_deg}"))
        return DatumShift(base.name, "Ballpark shift", None, 0.0, True, steps)
    return DatumShift(
        datum=WGS84.name if base.datum == WGS84.datum else base.name,
        name=_operation_name(chosen),
        accuracy_m=chosen.accuracy if chosen.accuracy >= 0 else None,
        outside_km=_outside_km(chosen, place),
        is_ballpark=False,
        # Those of a group belong to one thread. One made from a pipeline serves any.
        steps=(*steps, Transformer.from_pipeline(chosen.to_proj4())),
    )


@contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ to the grids on this computer. The host program's own setting is put back."""
    with _NETWORK_SETTING:
        was_enabled = network.is_network_enabled()
        network.set_network_enabled(False)
        try:
            yield
        finally:
            network.set_network_enabled(was_enabled)


def _operations(crs: CRS, place: Place | None = None) -> TransformerGroup:
    area = None if place is None else AreaOfInterest(*place, *place)
    try:
        with _offline(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Best transformation is not available")
            return TransformerGroup(crs, WGS84, always_xy=True, area_of_interest=area)
    except (ProjError, IndexError) as error:  # pyproj trips over an operation with no grid's name.
        raise _no_way(crs.name, WGS84.name) from error


def _best_operation(crs: CRS, place: Place) -> Transformer | None:
    def rank(operation: Transformer) -> tuple[float, float]:
        accuracy_m = operation.accuracy if operation.accuracy >= 0 else math.inf
        return _outside_km(operation, place), accuracy_m

    known = [*_operations(crs, place).transformers, *_operations(crs).transformers]
    usable = [
        operation
        for operation in known
        if "ballpark" not in operation.description.lower()
        and _outside_km(operation, place) <= _FURTHEST_OUTSIDE_KM
        and _grids_serve(operation, place)
    ]
    return min(usable, key=rank, default=None)


def _outside_km(operation: Transformer, place: Place) -> float:
    """The distance from a place to an operation's area, which may span the antimeridian."""
    area = operation.area_of_use
    if area is None:
        return 0.0
    lon, lat = place
    width_deg = (area.east - area.west) % 360 or 360
    from_west_deg = (lon - area.west) % 360
    beside_deg = max(0.0, min(from_west_deg - width_deg, 360 - from_west_deg))
    beyond_deg = max(0.0, area.south - lat, lat - area.north)
    apart_deg = math.hypot(beside_deg * math.cos(math.radians(lat)), beyond_deg)
    return apart_deg * METRES_PER_DEGREE / 1000


def _grids_serve(operation: Transformer, place: Place) -> bool:
    """Whether an operation's grids, if it has any, surround the place."""
    if "grids=" not in operation.definition:
        return True
    corners = np.add(place, _GRID_ROOM_DEG * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]]))
    with _offline():
        return bool(np.isfinite(transformed(operation, corners, "INVERSE")).all())


def _operation_name(operation: Transformer) -> str:
    """The names of the steps that shift the datum, without those that only turn axes or project."""
    shifts = [step.name for step in operation.operations or () if step.type_name != "Conversion"]
    return " + ".join(shifts) or operation.description
