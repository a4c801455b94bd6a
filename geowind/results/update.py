"""Works a result out again after its design.gpkg was edited by hand."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from geowind.errors import collect_warnings, some_of, warn
from geowind.job import Interruptible, deliver, read_job, solve
from geowind.model.budget import Progress, Report, ignore
from geowind.model.layout import unused_name
from geowind.options.declare import File
from geowind.readings import Reading
from geowind.results.edits import EarlierJob
from geowind.results.stored import StoredResult, read_result
from geowind.writers.claim import claimed
from geowind.writers.result import Result, check_updatable, write_in_place

_READ_BACK = ("turbines", "substations")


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
            earlier = EarlierJob.of_result(stored, overrides)
            settings = earlier.settings_with(stored.layer("turbines"))
            if settings.out is not None and stored.is_in(settings.out):
                settings = replace(settings, out=None)
            backup = _backup_name(stored, is_in_place=settings.out is None)
        if settings.out is None:
            check_updatable(stored.folder)
        site = read_job(settings)
        if overrides.get("wind") is None:
            said += _change_of_wind(stored, site.inputs.readings)
        site = replace(site, warnings=(*said, *site.warnings))
        spent_s = time.monotonic() - started_s
        solved = solve(site, report=report, interruptible=interruptible, spent_s=spent_s)
        report(Progress("Writing the results"))
        result = deliver(replace(solved, is_update=True))
        if settings.out is None:
            write_in_place(result, stored.folder, backup)
    return result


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
