"""Turns an earlier job and its edited turbines into the settings of a new job."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from geowind.errors import InputError, some_of, warn
from geowind.model.layout import fresh_ids
from geowind.model.turbine import TurbineType
from geowind.options.commands import Command
from geowind.options.inputs import MODERN_TURBINE_TYPES
from geowind.options.settings import OPTIONS, Settings, make_settings, map_sources
from geowind.readers.equipment.fleet import curves_named
from geowind.readers.equipment.registers import HUB, ROTOR, TIP
from geowind.readers.files import is_remote
from geowind.readers.project import read_project
from geowind.readers.tables.attributes import as_text
from geowind.readers.tables.table import Header
from geowind.readings import ORIGIN
from geowind.results.stored import StoredResult, moved
from geowind.writers.layers.farm import SUBSTATIONS, TURBINES

MACHINE_FIELDS = {
    "turbine_type": "turbine_type",
    "hub_height_m": "hub_height",
    "rotor_diameter_m": "rotor_diameter",
}
"""The fields of a result that describe the machine, and so may be edited, each with its option."""
_NETWORK_FIELDS = {"substation", "feeder"}
_USERS_PREFIX = "input_"
"""Stands before a column of the user's whose name geowind needed."""
_READ_FROM_THE_RESULT = ("turbines", "substations", "fixed")
_OF_THE_FIRST_SEARCH = ("time_limit", "out", "overwrite")


@dataclass(frozen=True, eq=False)
class EarlierJob:
    """A job as it was last worked out. `update` and `Farm` both tell edits against it.

    `options` are the job's own, and `overrides` those that the user now gives. `written` has the
    turbines' fields as they were, by id. Messages name the job by `label`, and its edited
    turbines by `layer_name`.
    """

    command: Command
    options: dict[str, Any]
    overrides: dict[str, Any]
    summary: dict[str, Any]
    written: pd.DataFrame
    label: str
    layer_name: str = "design.gpkg|layername=turbines"

    @classmethod
    def of_result(cls, stored: StoredResult, overrides: Mapping[str, Any]) -> EarlierJob:
        """The result's job, with its substations as they are now in design.gpkg."""
        project = stored.folder / "project.toml"
        if not project.is_file():
            raise InputError(
                f"{stored.folder} has no project.toml, which names the result's inputs. Put it "
                "back, or give design.gpkg as --turbines to `geowind energy` or `geowind cables`."
            )
        command, values = read_project(project)
        values = {name: value for name, value in values.items() if name not in _OF_THE_FIRST_SEARCH}
        given = {name: value for name, value in overrides.items() if value is not None}
        _require_inputs(project, {name: values[name] for name in values if name not in given})
        if command.lays_cables:
            values["substations"] = _substations(stored)
        if "wind" not in given:
            values |= _assumed_wind_height(stored, values | given)
        written = stored.turbines_as_written()
        return cls(command, values, given, stored.summary, written, str(stored.geopackage))

    @property
    def worked_out_fields(self) -> set[str]:
        """The turbines' fields that are results. Others of these names are the user's own."""
        worked_out = set(TURBINES.fields) - set(MACHINE_FIELDS)
        if "cable_length_m" not in self.summary:
            worked_out -= _NETWORK_FIELDS
        if "mean_depth_m" not in self.summary:
            worked_out.discard("depth_m")
        if "foundation_capex" not in self.summary:
            worked_out.discard("foundation_capex")
        if not self.summary["settings"].get("dem"):
            worked_out.discard("elevation_m")
        return worked_out

    def settings_with(self, turbines: GeoDataFrame | None) -> Settings:
        """The settings of the same job for these turbines, none of which a search may move."""
        given = self.overrides
        if not self.command.has_turbines:
            return make_settings(self.command, self.options | given)
        turbines = self.placed_and_named(turbines)
        turbines, shared = _with_machines(turbines, self.written, self.options)
        turbines = _without_results(turbines, self.worked_out_fields)
        turbines = _without_left_ground(turbines, self.written)
        values = self.options | shared
        # A type or a size that is given for the update holds for every turbine.
        stale = [field for field, option in MACHINE_FIELDS.items() if option in given]
        if "turbine_type" in given:
            stale = list(MACHINE_FIELDS)
            if _file_name(given["turbine_type"]) != _file_name(values.get("turbine_type")):
                values["rotor_diameter"] = None
        turbines = _named(turbines.drop(columns=stale, errors="ignore"), self.layer_name)
        if self.command.places_turbines:
            values |= {"fixed": turbines, "count": int(turbines.count_geometries().sum())}
        else:
            values["turbines"] = turbines
        return make_settings(self.command, values | given)

    def placed_and_named(self, turbines: GeoDataFrame | None) -> GeoDataFrame:
        """The rows that have a point, each with an id of its own."""
        turbines = _placed_and_named(turbines, "T", "turbines", retired=self.written.index)
        if turbines is None:
            raise InputError(f"{self.label} has no turbines left. Add one, or undo the edit.")
        return turbines


def machine_fields(kind: TurbineType) -> dict[str, Any]:
    """A type, as the fields of a result describe it."""
    values = (kind.name, float(kind.hub_height_m), float(kind.rotor_diameter_m))
    return dict(zip(MACHINE_FIELDS, values, strict=True))


def _require_inputs(project: Path, values: Mapping[str, Any]) -> None:
    """A result that was moved without its inputs has lost them all at once."""
    missing: dict[str, str] = {}
    for name, value in values.items():
        if name in _READ_FROM_THE_RESULT:
            continue
        paths: list[str] = []
        map_sources(OPTIONS[name], value, paths.append)
        for path in (path.partition("|")[0] for path in paths):
            if not os.path.exists(path) and not is_remote(path):
                missing[path] = OPTIONS[name].flag
    if missing:
        names = some_of(f"{path} ({flag})" for path, flag in missing.items())
        raise InputError(
            f"{project} names inputs that are not there: {names}. Put them back, correct the "
            "paths in that file, or give those options again."
        )


def _assumed_wind_height(stored: StoredResult, options: Mapping[str, Any]) -> dict[str, float]:
    """Wind that was taken to be at hub height must not rise when a hub does."""
    height_m = stored.summary["settings"].get("wind_height")
    as_read = stored.summary.get("inputs", {}).get("wind")
    if not (height_m and as_read) or as_read.get("height_m") or "wind_height" in options:
        return {}
    warn(
        f"The wind states no height, so it is taken to be at {height_m:g} m, as it was before the "
        "edits. Give --wind-height if it is not."
    )
    return {"wind_height": height_m}


def _file_name(turbine_type: object) -> str:
    """A file that has only moved is still the same type."""
    return os.path.basename(str(turbine_type))


def _substations(result: StoredResult) -> GeoDataFrame | int:
    substations = _placed_and_named(result.layer("substations"), "S", "substations")
    if substations is None:
        warn("The result has no substation left, so one was sited anew.")
        return 1
    worked_out = set(SUBSTATIONS.fields)
    if not result.summary["settings"].get("dem"):
        worked_out.discard("elevation_m")
    return _named(_without_results(substations, worked_out), "design.gpkg|layername=substations")


def _named(layer: GeoDataFrame, name: str) -> GeoDataFrame:
    """So that messages and the report say where it came from."""
    layer.attrs[ORIGIN] = name
    return layer


def _without_left_ground(turbines: GeoDataFrame, written: pd.DataFrame) -> GeoDataFrame:
    """The user's own ground level holds for a place, and does not move with the turbine."""
    if "elevation_m" not in turbines or "elevation_m" not in written:
        return turbines
    is_stale = moved(turbines, written) & ~_is_edited(turbines, written, "elevation_m")
    is_stale &= turbines["elevation_m"].notna()
    if not is_stale.any():
        return turbines
    warn(
        f"{some_of(turbines['id'][is_stale])} moved, so their elevation_m was cleared. Fill it in "
        "and update again, or give --dem."
    )
    return turbines.assign(elevation_m=turbines["elevation_m"].mask(is_stale))


def _placed_and_named(
    layer: GeoDataFrame | None, prefix: str, name: str, retired: Iterable[str] = ()
) -> GeoDataFrame | None:
    """The rows that have a point, with ids. QGIS keeps a row whose only vertex was deleted."""
    if layer is None:
        return None
    is_placed = ~(layer.geometry.isna() | layer.geometry.is_empty)
    if not is_placed.all():
        warn(f"{(~is_placed).sum()} of the {name} had no point, and were left out.")
    if not is_placed.any():
        return None
    layer = layer[is_placed].reset_index(drop=True)
    cells = layer.get("id", [None] * len(layer))
    return layer.assign(id=ids_after_edits(cells, prefix, name, retired))


def ids_after_edits(
    cells: Iterable[object], prefix: str, name: str, retired: Iterable[str]
) -> list[str]:
    """Added and pasted points get ids of their own, and never that of a deleted point."""
    given = [as_text(cell) for cell in cells]
    spare = iter(fresh_ids(prefix, len(given), {*given, *retired}))
    ids: dict[str, bool] = {}
    for text in given:
        is_new = not text or text in ids
        ids[next(spare) if is_new else text] = is_new
    if fresh := [text for text, is_new in ids.items() if is_new]:
        warn(f"Added {name} were named {some_of(fresh, 20)}.")
    return list(ids)


def _with_machines(
    turbines: GeoDataFrame, written: pd.DataFrame, project: dict[str, Any]
) -> tuple[GeoDataFrame, dict[str, Any]]:
    """The turbines with their types and sizes complete, and the options that all of them share.

    A turbine that was added is like the rest. One whose type was changed takes that type's rotor.
    """
    turbines = turbines.copy()
    edited = {field: _is_edited(turbines, written, field) for field in MACHINE_FIELDS}
    retyped = edited["turbine_type"]
    options: dict[str, Any] = {}
    for field, option in MACHINE_FIELDS.items():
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
    given_again = [_USERS_PREFIX + field for field in MACHINE_FIELDS]
    turbines = turbines.drop(columns=given_again, errors="ignore")
    return _with_likes_set_aside(turbines, written), options


def _with_likes_set_aside(turbines: GeoDataFrame, written: pd.DataFrame) -> GeoDataFrame:
    """The user's first columns of sizes, such as HH, must not contradict the edited fields."""
    if "hub_height_m" not in turbines:
        return turbines
    header = Header.of("design.gpkg", [name for name in turbines if name not in MACHINE_FIELDS])
    likes = [heading.name for heading in header.matching(*HUB, *ROTOR, *TIP)]
    if added := [name for name in likes if name not in written and len(written)]:
        warn(
            f"The added column {some_of(added)} was not used. Edit hub_height_m or "
            "rotor_diameter_m, which give the sizes."
        )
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
    first_layer = project.get("turbines", project.get("fixed"))
    files: dict[str, str] = {}
    for name, cell in dict.fromkeys(zip(names.map(as_text), cells.map(as_text), strict=True)):
        source = curves_named(cell, first_layer) if cell else None
        is_free = curves_named(name, None) in (None, *MODERN_TURBINE_TYPES)
        if source is not None and not isinstance(source, str) and is_free:
            files.setdefault(name, str(source))
    return names.map(lambda name: files.get(name, name))


def _without_results(layer: GeoDataFrame, worked_out: set[str]) -> GeoDataFrame:
    """The layer without stale figures, and with the user's columns under their own names again."""
    own_names = {_USERS_PREFIX + field: field for field in worked_out}
    return layer.drop(columns=list(worked_out), errors="ignore").rename(columns=own_names)
