"""Turns the hand-edited layers of a result into the options of a job."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from geowind.errors import InputError, some_of, warn
from geowind.model.layout import fresh_ids
from geowind.options.commands import Command
from geowind.options.inputs import MODERN_TURBINE_TYPES
from geowind.readers.equipment.fleet import curves_named
from geowind.readers.equipment.registers import HUB, ROTOR, TIP
from geowind.readers.gis.attributes import as_text
from geowind.readers.tables.table import Header
from geowind.readings import ORIGIN
from geowind.results.stored import StoredResult
from geowind.writers.layers.farm import SUBSTATIONS, TURBINES

_OPTION_OF_FIELD = {
    "turbine_type": "turbine_type",
    "hub_height_m": "hub_height",
    "rotor_diameter_m": "rotor_diameter",
}
"""The fields of a result that describe the machine, and that the user may therefore edit."""
_NETWORK_FIELDS = {"substation", "feeder"}
_USERS_PREFIX = "input_"
"""Stands before a column of the user's whose name geowind needed."""


def edited_options(
    result: StoredResult, command: Command, project: dict[str, Any]
) -> dict[str, Any]:
    """The options that put the result's points, as they are now, in place of the project's."""
    if not command.has_turbines:
        return {}
    turbines = _with_geometry(result.layer("turbines"), "turbines")
    if turbines is None:
        raise InputError(f"{result.geopackage} has no turbines left. Add one, or undo the edit.")
    written = result.turbines_as_written()
    turbines = _with_new_ids(turbines, "T", "turbines", retired=written.index)
    turbines, options = _with_machines(turbines, written, project)
    turbines = _without_results(turbines, _turbine_results(result.summary))
    turbines = _named(_without_left_ground(turbines, result), "turbines")
    if command.places_turbines:
        count = int(turbines.count_geometries().sum())
        options |= {"fixed": turbines, "count": count}
    else:
        options["turbines"] = turbines
    if command.lays_cables:
        options["substations"] = _substations(result)
    return options


def _substations(result: StoredResult) -> GeoDataFrame | int:
    substations = _with_geometry(result.layer("substations"), "substations")
    if substations is None:
        warn("The result has no substation left, so one was sited anew.")
        return 1
    substations = _with_new_ids(substations, "S", "substations")
    worked_out = set(SUBSTATIONS.fields)
    if not result.summary["settings"].get("dem"):
        worked_out.discard("elevation_m")
    return _named(_without_results(substations, worked_out), "substations")


def _named(layer: GeoDataFrame, name: str) -> GeoDataFrame:
    """So that messages and the report say where it came from."""
    layer.attrs[ORIGIN] = f"design.gpkg|layername={name}"
    return layer


def _without_left_ground(turbines: GeoDataFrame, result: StoredResult) -> GeoDataFrame:
    """The user's own ground level holds for a place, and does not move with the turbine."""
    written = result.turbines_as_written()
    if "elevation_m" not in turbines or "elevation_m" not in written:
        return turbines
    is_stale = result.moved(turbines) & ~_is_edited(turbines, written, "elevation_m")
    is_stale &= turbines["elevation_m"].notna()
    if not is_stale.any():
        return turbines
    warn(
        f"{some_of(turbines['id'][is_stale])} moved, so their elevation_m was cleared. Fill it in "
        "and update again, or give --dem."
    )
    return turbines.assign(elevation_m=turbines["elevation_m"].mask(is_stale))


def _with_geometry(layer: GeoDataFrame | None, name: str) -> GeoDataFrame | None:
    """The rows that have a point. QGIS keeps a row whose only vertex was deleted."""
    if layer is None:
        return None
    is_placed = ~(layer.geometry.isna() | layer.geometry.is_empty)
    if not is_placed.all():
        warn(f"{(~is_placed).sum()} of the {name} had no point, and were left out.")
    return layer[is_placed].reset_index(drop=True) if is_placed.any() else None


def _with_new_ids(
    layer: GeoDataFrame, prefix: str, name: str, retired: Iterable[str] = ()
) -> GeoDataFrame:
    """Added and pasted points get ids of their own, and never that of a deleted point."""
    ids = pd.Series([as_text(cell) for cell in layer.get("id", [None] * len(layer))], dtype=object)
    is_new = (ids == "") | ids.duplicated()
    if is_new.any():
        fresh = fresh_ids(prefix, int(is_new.sum()), {*ids, *retired})
        ids[is_new] = fresh
        warn(f"Added {name} were named {some_of(fresh, 20)}.")
    return layer.assign(id=ids)


def _with_machines(
    turbines: GeoDataFrame, written: pd.DataFrame, project: dict[str, Any]
) -> tuple[GeoDataFrame, dict[str, Any]]:
    """The turbines with their types and sizes complete, and the options that all of them share.

    A turbine that was added is like the rest. One whose type was changed takes that type's rotor.
    """
    turbines = turbines.copy()
    edited = {field: _is_edited(turbines, written, field) for field in _OPTION_OF_FIELD}
    retyped = edited["turbine_type"]
    options: dict[str, Any] = {}
    for field, option in _OPTION_OF_FIELD.items():
        if field not in turbines:
            continue
        values = turbines[field].where(turbines[field].map(as_text) != "")
        if values.nunique() == 1 and not (retyped.any() and field == "rotor_diameter_m"):
            values = values.fillna(values.dropna().iloc[0])
            if edited[field].any():
                options[option] = values.iloc[0]
        turbines[field] = values
    if retyped.any():
        turbines.loc[retyped & ~edited["rotor_diameter_m"], "rotor_diameter_m"] = None
        options["rotor_diameter"] = None
    if "turbine_type" in turbines:
        turbines["turbine_type"] = _curve_sources(turbines, project)
    given_again = [_USERS_PREFIX + field for field in _OPTION_OF_FIELD]
    return _with_likes_set_aside(turbines.drop(columns=given_again, errors="ignore")), options


def _with_likes_set_aside(turbines: GeoDataFrame) -> GeoDataFrame:
    """The user's first columns of sizes, such as HH, must not contradict the edited fields."""
    if "hub_height_m" not in turbines:
        return turbines
    header = Header.of("design.gpkg", [name for name in turbines if name not in _OPTION_OF_FIELD])
    likes = [heading.name for heading in header.matching(*HUB, *ROTOR, *TIP)]
    return turbines.rename(columns={name: _USERS_PREFIX + name for name in likes})


def _is_edited(turbines: GeoDataFrame, written: pd.DataFrame, field: str) -> pd.Series:
    """Which cells the user has filled with something other than what geowind wrote."""
    if field not in turbines or field not in written:
        return pd.Series(False, index=turbines.index)
    before = written[field]
    if field != "turbine_type":
        before = pd.to_numeric(before, errors="coerce")
    # A new turbine is compared with the kind that most of the farm had.
    expected = turbines["id"].map(before).fillna(before.mode().get(0, ""))
    now = turbines[field].map(as_text)
    return (now != "") & (now != expected.map(as_text))


def _curve_sources(turbines: GeoDataFrame, project: dict[str, Any]) -> pd.Series:
    """A result shows the name inside a file of curves, so that name is led back to its file."""
    names = turbines["turbine_type"]
    cells = turbines.get(_USERS_PREFIX + "turbine_type", names)
    first_layer = project.get("turbines") or project.get("fixed")
    files: dict[str, str] = {}
    for name, cell in dict.fromkeys(zip(names.map(as_text), cells.map(as_text), strict=True)):
        source = curves_named(cell, first_layer) if cell else None
        is_free = curves_named(name, None) in (None, *MODERN_TURBINE_TYPES)
        if source is not None and not isinstance(source, str) and is_free:
            files.setdefault(name, str(source))
    return names.map(lambda name: files.get(name, name))


def _turbine_results(summary: dict[str, Any]) -> set[str]:
    """The fields that the earlier job worked out. Others of these names are the user's own."""
    worked_out = set(TURBINES.fields) - set(_OPTION_OF_FIELD)
    if "cable_length_m" not in summary:
        worked_out -= _NETWORK_FIELDS
    if "mean_depth_m" not in summary:
        worked_out.discard("depth_m")
    if "foundation_capex" not in summary:
        worked_out.discard("foundation_capex")
    if not summary["settings"].get("dem"):
        worked_out.discard("elevation_m")
    return worked_out


def _without_results(layer: GeoDataFrame, worked_out: set[str]) -> GeoDataFrame:
    """The layer without stale figures, and with the user's columns under their own names again."""
    own_names = {_USERS_PREFIX + field: field for field in worked_out}
    return layer.drop(columns=list(worked_out), errors="ignore").rename(columns=own_names)
