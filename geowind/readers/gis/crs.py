"""Settles the CRS of each input, and checks that its coordinates fit it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from geowind.datums import rough_lon_lat, unbound
from geowind.errors import InputError, some_of, warn
from geowind.frame import LOCAL, WGS84, Frame, crs_label, metres_per_unit, reproject
from geowind.model.arrays import Flags, Floats, Ints
from geowind.readers.files import Source, read_text, sidecar
from geowind.readings import note_reading

if TYPE_CHECKING:
    from pyproj._crs import AreaOfUse

_AREA_SLACK_DEG = 10.0
"""How far outside its official area a CRS is still used, as UTM zones often are."""
_SAME_POSITION_M = 5.0


def parse_crs(text: Any, flag: str) -> CRS | None:
    if text is None:
        return None
    if isinstance(text, str) and text.strip().lower() == "local":
        return LOCAL
    try:
        crs = CRS.from_user_input(text).to_2d()
    except CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic or crs.is_engineering):
        raise InputError(
            f"{flag} is {text!r:.80}, which is not a CRS for maps. "
            "Give a code such as EPSG:25832, or 'local' for plain metres."
        )
    return crs


def parse_out_crs(text: str | None, label: str, crs: CRS) -> CRS | None:
    """The CRS asked for the results of a layer in `crs`. Both are on Earth, or neither is."""
    out_crs = parse_crs(text, "--out-crs")
    if out_crs is not None and out_crs.is_engineering != crs.is_engineering:
        raise InputError(
            f"--out-crs is {out_crs.name}, but {label} is in {crs.name}. Plain "
            "metres have no place on Earth: give the real --input-crs, or leave out --out-crs."
        )
    return out_crs


def stated_crs(definition: Any, label: str) -> CRS | None:
    """The CRS that a file states, or None for the placeholders that mean it has none."""
    if not definition:
        return None
    crs = parse_crs(definition, f"The CRS of {label}")
    return None if crs is None or crs.name.lower().startswith("undefined") else crs


def sidecar_crs(source: Source) -> CRS | None:
    """The CRS in a .prj file beside a table or drawing."""
    found = None if source.in_memory else sidecar(source.path, ".prj")
    return stated_crs(read_text(found, "latin-1").strip(), found.name) if found else None


def settled_crs(label: str, stated: CRS | None, input_crs: CRS | None) -> CRS:
    """The file's own CRS, or else the one that the user gave for files that state none."""
    crs = _own_or_given(label, stated, input_crs)
    note_reading(crs=crs_label(crs))
    return crs


def _own_or_given(label: str, stated: CRS | None, input_crs: CRS | None) -> CRS:
    if stated is not None and not stated.is_engineering:
        if input_crs is not None and _are_rivals(stated, input_crs):
            warn(
                f"{label} was read in its own CRS, {stated.name}, and not in --input-crs "
                f"{input_crs.name}, which is for files that state none. If the file is wrong, "
                "assign it the right CRS in QGIS."
            )
        return stated
    if stated is not None and stated.name == LOCAL.name:
        return LOCAL
    if input_crs is not None:
        return LOCAL if input_crs.is_engineering else input_crs
    if stated is not None and stated.axis_info[0].unit_conversion_factor == 1:
        warn(f"{label} has a local CRS, and was read as plain metres. --input-crs places it.")
        return LOCAL
    raise InputError(
        f"{label} states no CRS. Give --input-crs, such as EPSG:25832, or 'local' for plain metres."
    )


def _are_rivals(stated: CRS, given: CRS) -> bool:
    """Whether like numbers mean different places in two CRSs, as in two UTM zones.

    Unlike CRSs are no contradiction: a job may well mix a table in UTM with a layer in degrees.
    """
    origin = _false_origin(stated)
    area = given.area_of_use or stated.area_of_use
    if origin is None or origin != _false_origin(given) or area is None:
        return False
    middle = np.array([[area.west, (area.south + area.north) / 2]])
    apart = reproject(middle, WGS84, stated) - reproject(middle, WGS84, given)
    return bool(np.abs(apart).max() * metres_per_unit(stated) > _SAME_POSITION_M)


def _false_origin(crs: CRS) -> tuple[str, list[int]] | None:
    """A projection's method, and the false easting and northing in metres."""
    projection = unbound(crs).coordinate_operation
    if not crs.is_projected or projection is None:
        return None
    lengths = [one for one in projection.params if one.unit_category == "linear"]
    origin_m = [round(float(one.value) * one.unit_conversion_factor) for one in lengths]
    return projection.method_name, origin_m


def check_same_world(label: str, crs: CRS, frame: Frame) -> None:
    """Refuse a mix of plain metres and places on Earth, and record the way to the frame."""
    if crs.is_engineering and not frame.is_local:
        raise InputError(
            f"{label} is in plain metres, but the farm has a place on Earth. "
            "Give the file's real CRS as --input-crs."
        )
    if frame.is_local and not crs.is_engineering:
        raise InputError(
            f"{label} is in {crs.name}, but the farm is in plain metres. "
            "Give the farm's real CRS as --input-crs."
        )
    frame.note_crs(crs)


def could_be_degrees(xy: Floats) -> Flags:
    """Longitudes may run from -180 to 180 or from 0 to 360, and be rounded a little beyond."""
    lon, lat = xy.T
    return np.asarray((lon >= -180.001) & (lon <= 360.001) & (np.abs(lat) <= 90.001))


def check_coordinates(label: str, crs: CRS, xy: Floats, rows: Ints) -> None:
    """Refuse positions that cannot be in their CRS. `rows` has the row of each position."""

    def refuse(faulty: Flags | np.bool_, cause: str) -> None:
        if faulty.any():
            raise InputError(f"{label}, row {some_of(np.unique(rows[faulty]))}: {cause}")

    refuse(~(np.abs(xy) < 1e9).all(axis=1), "the coordinates are not usable numbers. Mend them.")
    if crs.is_geographic:
        faulty = ~could_be_degrees(xy)
        if could_be_degrees(xy[faulty, ::-1]).all():
            refuse(faulty, "the latitude is beyond 90°. Swap longitude and latitude.")
        refuse(faulty, f"the coordinates are not degrees, as {crs.name} needs. Check the CRS.")
    elif len(xy) > 1 and could_be_degrees(xy).all() and 0 < np.ptp(xy, axis=0).max() < 2:
        raise InputError(
            f"{label} seems to be in degrees, but its CRS is {crs.name}. "
            "Give --input-crs EPSG:4326, or mend the file's CRS."
        )
    elif crs.is_projected:
        faulty = ~np.isfinite(rough_lon_lat(xy, crs).sum(axis=1))
        refuse(faulty, f"the position is off the map of {crs.name}. Check the CRS and the axes.")
        faulty = ~_in_area(crs, xy)
        if faulty.any() and _in_area(crs, xy[faulty, ::-1]).all():
            refuse(faulty, f"x and y seem to be swapped for {crs.name}. Put the easting first.")
        if faulty.all():
            warn(f"{label} lies far outside the region that {crs.name} is for. Check the CRS.")


def _in_area(crs: CRS, xy: Floats) -> Flags:
    """Which positions are in or near the region that a projected CRS is meant for."""
    area = crs.area_of_use
    # Positions off the map are infinite, and become an angle that no place has.
    lon, lat = np.nan_to_num(rough_lon_lat(xy, crs), posinf=1e3).T
    if area is None:
        return np.asarray(np.abs(lat) <= 90)
    return is_near_area(area, lon, lat, _AREA_SLACK_DEG)


def is_near_area(area: AreaOfUse, lon: Floats, lat: Floats, slack_deg: float) -> Flags:
    # Longitudes are counted eastwards from the west edge, as an area may span the antimeridian.
    width_deg = (area.east - area.west) % 360 or 360
    lon_fits = (lon - area.west + slack_deg) % 360 <= width_deg + 2 * slack_deg
    return np.asarray(lon_fits & (lat >= area.south - slack_deg) & (lat <= area.north + slack_deg))
