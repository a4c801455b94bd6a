"""Runs one job: read, search, check and write."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from threading import Event

from geowind.compiling.ahead import compile_ahead, search_clock
from geowind.compiling.rehearsals import rehearsals_for
from geowind.design.check import layout_faults, network_faults, require_sound
from geowind.errors import collect_warnings, warn
from geowind.evaluation.breaches import source_faults
from geowind.evaluation.evaluate import evaluate
from geowind.evaluation.maps import with_maps_and_tables
from geowind.evaluation.records import SolvedJob
from geowind.evaluation.review import warn_of_weak_points
from geowind.kernels.cache import code_store
from geowind.model.budget import Budget, Progress, Report, ignore
from geowind.model.design import Design
from geowind.options.settings import Settings
from geowind.prepared.site import PreparedSite
from geowind.readers.job import read_site
from geowind.search import find_design
from geowind.writers.folder import check_destination
from geowind.writers.result import Result
from geowind.writers.shared.text import INTERRUPTED

Interruptible = Callable[[Event], AbstractContextManager[object]]
"""Wraps the search, and may set the event to end it early."""


def run_job(
    settings: Settings,
    *,
    report: Report = ignore,
    interruptible: Interruptible = nullcontext,
    started_s: float | None = None,
) -> Result:
    """Run a command, and write its result if the settings name a folder.

    A time limit counts from `started_s`, on the monotonic clock, or else from now.
    """
    started_s = time.monotonic() if started_s is None else started_s
    report(Progress("Reading the inputs"))
    site = read_job(settings)
    spent_s = time.monotonic() - started_s
    solved = solve(site, report=report, interruptible=interruptible, spent_s=spent_s)
    if settings.out is not None:
        report(Progress("Writing the results"))
    return deliver(solved)


def read_job(settings: Settings) -> PreparedSite:
    """Read the input, and make every check that needs no search."""
    site = read_site(settings)
    if settings.out is not None:
        check_destination(settings.out, overwrite=settings.overwrite, inputs=site.inputs.files)
    return site


def solve(
    site: PreparedSite,
    *,
    report: Report = ignore,
    interruptible: Interruptible = nullcontext,
    spent_s: float = 0.0,
) -> SolvedJob:
    """Search and check. Time already spent takes at most half of a time limit from the search."""
    settings = site.settings
    limit_s = settings.time_limit
    announced = compile_ahead(rehearsals_for(settings, len(site.inputs.fixed or ())), report)
    with collect_warnings() as warnings, search_clock(ignore if announced else report) as clock:
        deadline_s = limit_s and clock() + max(limit_s - spent_s, limit_s / 2)
        budget = Budget(settings.seed, settings.effort, deadline_s, clock, report=report)
        with interruptible(budget.cancel):
            design = find_design(site, budget)
        if budget.cancel.is_set():
            warn(INTERRUPTED)
        report(Progress("Checking the design"))
        _check(design, site)
        warn_of_weak_points(design, settings, site.inputs)
        solved = with_maps_and_tables(evaluate(site, design), site)
        if trouble := code_store().trouble():
            warn(trouble)
    return replace(
        solved,
        warnings=tuple(dict.fromkeys([*site.warnings, *warnings])),
        interrupted=budget.cancel.is_set(),
    )


def deliver(solved: SolvedJob) -> Result:
    result = Result(solved)
    if solved.settings.out is not None:
        result.write(solved.settings.out, overwrite=solved.settings.overwrite)
    return result


def _check(design: Design, site: PreparedSite) -> None:
    if site.settings.command.places_turbines:
        problem = site.design(wired=design.network is not None)
        require_sound(layout_faults(problem.new_turbines(design.layout), problem.all_rules()))
    if design.network is not None:
        require_sound(network_faults(design.network, site.collector(design.layout)))
    require_sound(source_faults(design, site.inputs))
