"""Point layers: their positions, their ids, and the faults that would spoil a design."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import shapely
from pandas import DataFrame

from geowind.errors import InputError, some_of, warn
from geowind.frame import Frame, metres_per_unit, within_180
from geowind.model.arrays import Flags, Floats
from geowind.model.layout import Points, fresh_ids, unused_name
from geowind.model.site import Area
from geowind.readers import limits
from geowind.readers.gis.crs import check_coordinates
from geowind.readers.gis.vectors import POINT, Features, single_parts
from geowind.readers.tables.attributes import as_text
from geowind.readers.tables.table import Header
from geowind.readings import note_reading

_SAME_PLACE_M = 1.0
_ID = (
    "id",
    "(turbine|turb|wtg|wea|wt|substation|station|oss)(id|name|no|nr|number|label)",
    "name|label",
    "(einheit)?mastr(nr|nummer)(dereinheit)?|(mollenummer|turbineidentifier)(gsrn)?|gsrn|verkid"
    "|caseid|refid|idaerogenerateur|osmid",
    "turbine|wtg|wea|no|nr|number|nummer|ref",
)
"""The names that a column of ids may have, likeliest first."""
_FAR_FROM_SITE_M = 5000.0
_NEAR_ORIGIN_KM = 50.0
"""A point at 0, 0 is believed if another one is this near."""
_OFF_THE_MAP_M = 2e7


@dataclass(frozen=True, eq=False)
class PointLayer:
    """Points in ground metres, with the user's columns and the numbers of their rows."""

    label: str
    points: Points
    table: DataFrame

    def rows(self, chosen: Flags) -> str:
        """The chosen points for a message: "row 3 (T3), 8 (T8)"."""
        named = zip(self.table.index[chosen], np.array(self.points.ids)[chosen], strict=True)
        return "row " + some_of(f"{row} ({name})" for row, name in named)


def single_points(features: Features) -> Features:
    """A row for each point, whose coordinates fit the layer's CRS."""
    label = features.label
    rows = features.table.index.to_numpy()
    parts, index = single_parts(features.geometries)
    is_point = shapely.get_dimensions(parts) == POINT
    if not is_point.any():
        raise InputError(
            f"{label} has lines or polygons, but no points. Give a point layer, such as their "
            "centroids."
        )
    if not is_point.all():
        skipped = some_of(np.unique(rows[index[~is_point]]))
        warn(f"{label}: skipped the lines and polygons of row {skipped}.")
    parts = parts[is_point]
    index = index[is_point]
    xy = shapely.get_coordinates(parts)
    at_origin = ~xy.any(axis=1)
    if at_origin.any() and not features.crs.is_engineering:
        others_km = np.hypot(*xy[~at_origin].T) * metres_per_unit(features.crs) / 1000
        if not (others_km < _NEAR_ORIGIN_KM).any():
            raise InputError(
                f"{label}, row {some_of(rows[index[at_origin]])}: the point is at 0, 0, "
                "so its position is probably missing. Mend the row or delete it."
            )
    check_coordinates(label, features.crs, xy, rows[index])
    table = features.table.iloc[index].set_geometry(list(parts), crs=features.crs)
    return Features(label, table)


def refuse_strays(points: Features) -> None:
    """Refuse points on another part of the globe than the rest, before a frame is laid on them."""
    xy = shapely.get_coordinates(points.geometries)
    # A median that averaged two longitudes could fall on the far side of the globe.
    offset = xy - np.quantile(xy, 0.5, axis=0, method="nearest")
    if points.crs.is_geographic:
        latitude_rad = np.radians(np.median(xy[:, 1]))
        offset[:, 0] = within_180(offset[:, 0]) * np.cos(latitude_rad)
    distance_km = np.hypot(*offset.T) * metres_per_unit(points.crs) / 1000
    if (stray := distance_km > limits.SPAN_KM.most / 2).any():
        raise InputError(
            f"{points.label}, row {some_of(points.table.index[stray])}: the point is "
            f"{distance_km[stray][0]:,.0f} km from the others. Check the order of its "
            f"coordinates. One job can span {limits.SPAN_KM.most:,} km."
        )


def ground_points(
    points: Features, frame: Frame, prefix: str, taken: Collection[str] = ()
) -> PointLayer:
    """The layer in ground metres. Points that have no id are named with `prefix`."""
    xy = shapely.get_coordinates(points.to_ground(frame, points.geometries))
    table = DataFrame(points.table.drop(columns="geometry"))
    ids = _ids(points.label, table, prefix, taken)
    # Points that are off the frame's map stand far away, where `refuse_far` finds them.
    xy = np.where(np.isfinite(xy), xy, _OFF_THE_MAP_M)
    if len(xy):
        width_km, height_km = np.ptp(xy, axis=0) / 1000
        note_reading(check=f"{len(xy):,} points over {width_km:,.1f} by {height_km:,.1f} km")
    return PointLayer(points.label, Points(ids, xy), table)


def refuse_far(
    layer: PointLayer, area: Area, name: str, most_m: float = _FAR_FROM_SITE_M
) -> Floats:
    """The distance of each point from an area, where none is beyond `most_m`."""
    points = shapely.points(layer.points.xy)
    shapely.prepare(area)
    distance_m = np.zeros(len(points))
    outside = ~shapely.intersects(area, points)
    distance_m[outside] = shapely.distance(area, points[outside])
    if (far := distance_m > most_m).any():
        raise InputError(
            f"{layer.label}, {layer.rows(far)}: {distance_m[far].min() / 1000:,.0f} km or more "
            f"from {name}. Check the CRS, and that the coordinates are not swapped."
        )
    return distance_m


def coinciding(xy: Floats, others: Floats | None = None, within_m: float = _SAME_PLACE_M) -> Flags:
    """Which points stand where another does, of their own layer or else of `others`."""
    tree = shapely.STRtree(shapely.points(xy if others is None else others))
    own, other = tree.query(shapely.points(xy), predicate="dwithin", distance=within_m)
    if others is None:
        own = own[own != other]  # Every point finds itself.
    return np.isin(np.arange(len(xy)), own)


def _given_ids(label: str, table: DataFrame) -> list[str]:
    """The first column of names that tells points apart, as one of farm names does not."""
    header = Header.of(label, list(table.columns))
    for pattern in _ID:
        for heading in header.matching(pattern):
            texts = [as_text(value) for value in table[heading.name]]
            filled = [text for text in texts if text]
            # A column that is called id is trusted even if most of its values repeat.
            needed = min(2, len(filled) - 1) if pattern == "id" else len(filled) / 2
            if filled and len(set(filled)) >= needed:
                note_reading(columns={"id": heading.name})
                return texts
    return [""] * len(table)


def _ids(label: str, table: DataFrame, prefix: str, taken: Collection[str]) -> tuple[str, ...]:
    """The user's own ids, changed only where they repeat or are `taken` by another layer."""
    given = _given_ids(label, table)
    spare = iter(fresh_ids(prefix, len(given), {*given, *taken}))
    avoided = {name.lower() for name in (*given, *taken)}
    seen = set(taken)
    ids = []
    changes = []
    for name in given:
        if name in seen:
            fresh = unused_name(f"{prefix}{name}" if name in taken else name, avoided)
            avoided.add(fresh.lower())
            changes.append(f"{name} to {fresh}")
            name = fresh
        ids.append(name or next(spare))
        seen.add(ids[-1])
    if changes:
        warn(f"{label}: ids that were already in use were changed: {some_of(changes)}.")
    return tuple(ids)
