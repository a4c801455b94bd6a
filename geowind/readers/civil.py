"""Reads the existing roads and the grid, as far from the farm as they matter."""

from __future__ import annotations

import re
from dataclasses import replace

import pandas as pd
import shapely
from shapely import Geometry

from geowind.civil.extents import with_room
from geowind.errors import InputError, collect_warnings, some_of, warn
from geowind.frame import Geometries, widened
from geowind.model.terrain import Grid
from geowind.options.declare import Layer
from geowind.options.plant import NEEDED_BY_CIVIL_OPTIONS, OVERHEAD_LINE
from geowind.options.settings import OPTIONS, Settings
from geowind.readers.gis.rasters import GroundCells, RasterWindow, resampled, without_gaps
from geowind.readers.gis.vectors import LINE, POINT, POLYGON, Features, LayerReader
from geowind.readers.site.farm import FarmLayers
from geowind.readers.tables.attributes import as_text
from geowind.readings import note_reading, reading

_ROAD_REACHES_M = (1500.0, 6000.0, 20_000.0)
_GRID_REACHES_M = (10_000.0, 50_000.0, 150_000.0)
"""A national layer is read within each of these distances in turn, until it has something."""
_TRACK_CELL_M = 5.0
_ENTRANCE_M = 0.1
"""A point among the roads stands for a road of this length."""


def with_roads_and_grid(settings: Settings, reader: LayerReader, farm: FarmLayers) -> FarmLayers:
    _warn_of_idle_options(settings)
    if settings.roads is not None:
        with reading("roads", settings.roads):
            farm = replace(farm, roads=_roads(reader, settings.roads, farm))
    if settings.grid_connection is not None:
        with reading("grid_connection", settings.grid_connection):
            grid = _grid(reader, settings.grid_connection, farm, settings.grid_voltage_kv)
            farm = replace(farm, grid=grid)
    return farm


def ground_for_tracks(dem: RasterWindow | None, farm: FarmLayers) -> Grid | None:
    """The DEM on small cells. The terrain's own would round off crests, and so hide steep track."""
    if dem is None or farm.roads is None:
        return None
    cells = GroundCells.over(with_room(farm.reach), _TRACK_CELL_M, dem.corner_m.tolist())
    with collect_warnings():  # Reading the terrain has told of any gaps.
        heights_m = resampled(dem, cells, smooth=True)
        return cells.grid(without_gaps(dem.label, heights_m, cells, farm.focus))


def _warn_of_idle_options(settings: Settings) -> None:
    for name, needed in NEEDED_BY_CIVIL_OPTIONS.items():
        if getattr(settings, name) != OPTIONS[name].default and getattr(settings, needed) is None:
            warn(f"{OPTIONS[name].flag} has no effect without {OPTIONS[needed].flag}.")
    if settings.roads is not None and settings.dem is None:
        warn("Without --dem the ground is taken as flat, so tracks are not held to --max-gradient.")


def _roads(reader: LayerReader, layer: Layer, farm: FarmLayers) -> Geometry:
    features, parts = _parts_near(reader, layer, "roads", farm, _ROAD_REACHES_M)
    warn_of_unfit_roads(features)
    label = features.label
    dimensions = shapely.get_dimensions(parts)
    if (dimensions == POLYGON).any():
        warn(f"{label} has polygons. They are taken as road surfaces, left at their edges.")
    if (dimensions == POINT).any():
        warn(f"{label} has points. They are taken as entrances, from which tracks may start.")
    points_xy = shapely.get_coordinates(parts[dimensions == POINT])
    entrances = [shapely.LineString([(x, y), (x + _ENTRANCE_M, y)]) for x, y in points_xy]
    edges = shapely.get_rings(parts[dimensions == POLYGON])
    lines = [*parts[dimensions == LINE], *entrances, *map(shapely.LineString, edges)]
    roads = shapely.MultiLineString(lines)
    note_reading(check=f"{roads.length / 1000:,.1f} km of road near the farm, {_gap(farm, roads)}")
    return roads


def _grid(reader: LayerReader, layer: Layer, farm: FarmLayers, line_kv: float | None) -> Geometry:
    """A polygon, such as the compound of a substation, is joined at its edge."""
    features, parts = _parts_near(reader, layer, "grid_connection", farm, _GRID_REACHES_M)
    warn_of_low_voltage(features, line_kv)
    is_area = shapely.get_dimensions(parts) == POLYGON
    edges = map(shapely.LineString, shapely.get_exterior_ring(parts[is_area]))
    grid = shapely.GeometryCollection([*parts[~is_area], *edges])
    note_reading(check=f"the grid near the farm, {_gap(farm, grid)}")
    return grid


def _gap(farm: FarmLayers, existing: Geometry) -> str:
    gap_m = farm.focus.distance(existing)
    return f"at its nearest {gap_m:,.0f} m away" if gap_m else "reaching the site"


def _parts_near(
    reader: LayerReader, layer: Layer, role: str, farm: FarmLayers, reaches_m: tuple[float, ...]
) -> tuple[Features, Geometries]:
    """The features round the farm, and their single parts in ground metres."""
    for reach_m in reaches_m:
        bounds = widened(farm.reach.bounds, reach_m)
        with collect_warnings() as warnings:
            features = reader.read_near(layer, role, farm.frame, bounds, with_columns=True)
            parts, _ = features.ground_parts(farm.frame, bounds)
        # What lies only in a corner of the box may not be the nearest that there is.
        if shapely.dwithin(farm.reach, parts, reach_m).any():
            for message in warnings:
                warn(message)
            return features, shapely.force_2d(parts)
    raise InputError(
        f"{features.label} has nothing within {reaches_m[-1] / 1000:g} km of the farm. Check that "
        f"it is the right layer for {OPTIONS[role].flag}, and check its CRS."
    )


# Warns of roads and parts of the grid that, by their own columns, do not suit a wind farm.

_ROAD_CLASS = re.compile(r"highway|fclass", re.IGNORECASE)
_UNFIT_ROAD = re.compile(
    r"footway|path|cycleway|steps|bridleway|pedestrian|corridor|platform|elevator|via_ferrata"
    r"|motorway(_link|_junction)?|busway|bus_guideway|raceway|escape|living_street"
    r"|proposed|planned|construction|abandoned|razed|bus_stop|crossing|street_lamp",
    re.IGNORECASE,
)
_POWER_CLASS = re.compile(r"power|fclass", re.IGNORECASE)
_MINOR_POWER = re.compile(r"minor_line|minor_cable|pole", re.IGNORECASE)
_MINOR_KV = 45.0
"""About the highest voltage of what OpenStreetMap calls a minor line."""
_VOLTAGE_COLUMN = re.compile(r"(.*[\W_])?((max|op)?volt(age|s)?(kv)?|kv)([\W_].*)?", re.IGNORECASE)
_VOLTAGE = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?)\s*(kv|v)?")
_HIGHEST_KV = 1200.0
_FAR_BELOW = 0.5
"""The share of the line's voltage under which a feature is warned of."""
_MOST_NAMED = 12

_Values = dict[str, list[object]]
"""Some of the values of each column."""


def warn_of_unfit_roads(features: Features) -> None:
    unfit = _classes(features.table, _ROAD_CLASS, _UNFIT_ROAD)
    if unfit:
        warn(
            f"{features.label} has ways near the farm that a blade lorry cannot use or leave: "
            f"{_named(unfit)}. Tracks may start from them. {_remedy(unfit)}"
        )


def warn_of_low_voltage(features: Features, voltage_kv: float | None) -> None:
    """Without `voltage_kv` the default on land counts, which is the lower of the two."""
    table = features.table
    least_kv = _FAR_BELOW * (voltage_kv or OVERHEAD_LINE.voltage_kv)
    low = _classes(table, _POWER_CLASS, _MINOR_POWER) if least_kv > _MINOR_KV else {}
    units = ""
    for column in filter(_VOLTAGE_COLUMN.fullmatch, table.columns):
        values = _distinct(table, column)
        unit = _unit_of(table, column, values)
        below = [value for value in values if 0 < _highest_kv(value, unit) < least_kv]
        if below:
            low[column] = below
            units += f' Plain numbers in "{column}" are read as {unit}.'
    if low:
        default = f"by default {OVERHEAD_LINE.voltage_kv:g} or more"
        line = f"{voltage_kv:g}" if voltage_kv else default
        warn(
            f"{features.label} has features near the farm that are far below --grid-voltage-kv "
            f"({line}): {_named(low)}.{units} The line may end on them. {_remedy(low)}"
        )


def _distinct(table: pd.DataFrame, column: str) -> list[object]:
    return sorted(table[column].dropna().drop_duplicates().tolist(), key=as_text)


def _classes(table: pd.DataFrame, columns: re.Pattern[str], classes: re.Pattern[str]) -> _Values:
    found: _Values = {}
    for column in filter(columns.fullmatch, table.columns):
        values = [one for one in _distinct(table, column) if classes.fullmatch(as_text(one))]
        if values:
            found[column] = values
    return found


def _voltages(value: object) -> list[tuple[float, str]]:
    """Each number in a value such as "110000;20000" or "132/33 kV", and its unit if it has one."""
    text = as_text(value).lower()
    if text.startswith("-"):  # A mark for no data.
        return []
    text = re.sub(r"(?<=\d)[, ](?=000(?!\d))", "", text)
    text = re.sub(r"(?<=\d),(?=\d{1,2}\s*kv)", ".", text)
    found = _VOLTAGE.findall(text)
    return [(float(number), unit or found[-1][1]) for number, unit in found]


def _unit_of(table: pd.DataFrame, column: str, values: list[object]) -> str:
    """The unit of plain numbers. OpenStreetMap has volts, and most grid operators have kV."""
    if "kv" in column.lower():
        return "kV"
    plain = [number for value in values for number, unit in _voltages(value) if not unit]
    is_open_street_map = any(map(_POWER_CLASS.fullmatch, table.columns))
    return "volts" if is_open_street_map or max(plain, default=0) > _HIGHEST_KV else "kV"


def _highest_kv(value: object, plain_unit: str) -> float:
    """Zero for a value that states no voltage."""
    voltages_kv = [
        number if (unit or plain_unit.lower()) == "kv" else number / 1000
        for number, unit in _voltages(value)
    ]
    return max(voltages_kv, default=0.0)


def _literal(value: object) -> str:
    return "'" + value.replace("'", "''") + "'" if isinstance(value, str) else as_text(value)


def _named(found: _Values) -> str:
    return "; ".join(
        f'"{column}" is {some_of(map(_literal, values), _MOST_NAMED)}'
        for column, values in found.items()
    )


def _remedy(found: _Values) -> str:
    """NOT IN alone would also leave out the features that have no value."""
    subset = " AND ".join(
        f'("{column}" IS NULL OR "{column}" NOT IN ({", ".join(map(_literal, values))}))'
        for column, values in found.items()
    )
    return f"To leave them out, filter the layer, or add this to its filter: |subset={subset}"
