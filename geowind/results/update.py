"""Works a result out again after its design.gpkg was edited by hand."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from geowind.errors import InputError, collect_warnings, some_of, warn
from geowind.job import Interruptible, deliver, read_job, solve
from geowind.model.budget import Progress, Report, ignore
from geowind.model.layout import unused_name
from geowind.options.declare import File
from geowind.options.settings import OPTIONS, Settings, make_settings, map_sources
from geowind.readers.files import is_remote
from geowind.readers.project import read_project
from geowind.readings import Reading
from geowind.results.edits import edited_options
from geowind.results.stored import StoredResult, read_result
from geowind.writers.folder import claimed
from geowind.writers.result import Result, check_updatable, write_in_place

_READ_BACK = ("turbines", "substations")
_READ_FROM_THE_RESULT = (*_READ_BACK, "fixed")
_OF_THE_FIRST_SEARCH = ("time_limit", "out", "overwrite")
_SIZES = {"hub_height": "hub_height_m", "rotor_diameter": "rotor_diameter_m"}


def run_update(
    folder: File,
    overrides: Mapping[str, Any],
    *,
    report: Report = ignore,
    interruptible: Interruptible = nullcontext,
) -> Result:
    """Update a result in its own folder, or write it to the one that `out` names."""
    started_s = time.monotonic()
    report(Progress("Reading the inputs"))
    stored = read_result(folder)
    with claimed(stored.folder):
        with collect_warnings() as said:
            settings = _settings_after_edits(stored, overrides)
            backup = _backup_name(stored, is_in_place=settings.out is None)
        if settings.out is None:
            check_updatable(stored.folder)
        job = read_job(settings)
        if overrides.get("wind") is None:
            said += _change_of_wind(stored, job.inputs.readings)
        job = replace(job, warnings=(*said, *job.warnings))
        spent_s = time.monotonic() - started_s
        solved = solve(job, report=report, interruptible=interruptible, spent_s=spent_s)
        report(Progress("Writing the results"))
        result = deliver(replace(solved, is_update=True))
        if settings.out is None:
            write_in_place(result, stored.folder, backup)
    return result


def _settings_after_edits(stored: StoredResult, overrides: Mapping[str, Any]) -> Settings:
    project = stored.folder / "project.toml"
    if not project.is_file():
        raise InputError(
            f"{stored.folder} has no project.toml, which names the result's inputs. Put it back, "
            "or give design.gpkg as --turbines to `geowind energy` or `geowind cables`."
        )
    command, values = read_project(project)
    values = {name: value for name, value in values.items() if name not in _OF_THE_FIRST_SEARCH}
    given = {name: value for name, value in overrides.items() if value is not None}
    _require_inputs(project, {name: values[name] for name in values if name not in given})
    values |= edited_options(stored, command, values)
    _let_options_outrank_fields(values, given)
    if "wind" not in given:
        values |= _assumed_wind_height(stored, values | given)
    settings = make_settings(command, values | given)
    if settings.out is not None and stored.is_in(settings.out):
        settings = replace(settings, out=None)
    return settings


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


def _change_of_wind(stored: StoredResult, readings: Sequence[Reading]) -> list[str]:
    """A warning, if the wind's file is not the one that the result was made with."""
    before = stored.summary.get("inputs", {}).get("wind", {}).get("check")
    for now in readings:
        if now.option == "wind" and before and now.check != before:
            return [f"{now.source} now has a {now.check}. The result was made with a {before}."]
    return []


def _backup_name(stored: StoredResult, *, is_in_place: bool) -> str:
    """Edits that cannot be read are warned of, and kept where no later update replaces them."""
    unread = [name for name in stored.edited_layers() if name not in _READ_BACK]
    if not unread:
        return "before_update.gpkg"
    taken = [path.stem.lower() for path in stored.folder.glob("*.gpkg")]
    name = unused_name("unread_edits", taken) + ".gpkg"
    kept = f" Your edits are kept in {name}." if is_in_place else ""
    warn(
        f"Only edits to the turbines and substations are read, so {some_of(unread)} were made "
        f"afresh.{kept} To change the site, a constraint or a receptor, edit that input's own file."
    )
    return name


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


def _let_options_outrank_fields(values: dict[str, Any], given: Mapping[str, Any]) -> None:
    """A type or a size that is given for the update holds for every turbine."""
    holder = "fixed" if "fixed" in values else "turbines"
    if holder not in values:
        return
    stale = [field for option, field in _SIZES.items() if option in given]
    if "turbine_type" in given:
        stale += ["turbine_type", *_SIZES.values()]
        if _file_name(given["turbine_type"]) != _file_name(values.get("turbine_type")):
            values["rotor_diameter"] = None
    values[holder] = values[holder].drop(columns=stale, errors="ignore")


def _file_name(turbine_type: object) -> str:
    """A file that has only moved is still the same type."""
    return os.path.basename(str(turbine_type))
