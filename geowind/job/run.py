"""Runs one job: read, search, check and write."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from threading import Event

from geowind.compiling.ahead import compile_ahead
from geowind.compiling.clock import search_clock
from geowind.compiling.rehearsals import rehearsals_for
from geowind.design.check import layout_faults, network_faults, require_sound
from geowind.errors import InputError, collect_warnings, warn
from geowind.job.breaches import checked_against_rules
from geowind.job.build import ProblemBuilder
from geowind.job.civil import checked_works
from geowind.job.climate import flow_report
from geowind.job.distances import distance_table
from geowind.job.forecast import forecast_of, lost_to_neighbours
from geowind.job.impacts import assess_impacts
from geowind.job.inputs import JobInputs
from geowind.job.review import warn_of_weak_points
from geowind.job.search import find_design, wake_field_of
from geowind.job.solved import ResourceGrid, SolvedJob
from geowind.job.source_check import source_faults
from geowind.job.turbulence import turbulence_breaches, turbulence_report
from geowind.job.wind_maps import resource_grid, wind_speed_map
from geowind.kernels.cache import code_store
from geowind.model.budget import Budget, Progress, Report, ignore
from geowind.model.design import Design
from geowind.model.terrain import Grid
from geowind.model.wind import WindSeries
from geowind.options.declare import PLACING
from geowind.options.settings import Settings
from geowind.readers.job import read_inputs
from geowind.writers.figures import INTERRUPTED
from geowind.writers.folder import check_destination
from geowind.writers.result import Result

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
    job = read_job(settings)
    spent_s = time.monotonic() - started_s
    solved = solve(job, report=report, interruptible=interruptible, spent_s=spent_s)
    if settings.out is not None:
        report(Progress("Writing the results"))
    return deliver(solved)


@dataclass(frozen=True)
class Job:
    """A job whose input is all in memory, so that a computer without the files can solve it."""

    settings: Settings
    inputs: JobInputs
    warnings: tuple[str, ...]


def read_job(settings: Settings) -> Job:
    """Read the input, and make every check that needs no search."""
    with collect_warnings() as warnings:
        inputs = read_inputs(settings)
    if settings.out is not None:
        check_destination(settings.out, overwrite=settings.overwrite, inputs=inputs.files)
    if settings.power_series and not isinstance(inputs.wind, WindSeries):
        raise InputError("--power-series needs a time series as --wind.")
    return Job(settings, inputs, tuple(warnings))


def solve(
    job: Job,
    *,
    report: Report = ignore,
    interruptible: Interruptible = nullcontext,
    spent_s: float = 0.0,
) -> SolvedJob:
    """Search and check. Time already spent takes at most half of a time limit from the search."""
    settings = job.settings
    builder = ProblemBuilder(settings, job.inputs)
    limit_s = settings.time_limit
    announced = compile_ahead(rehearsals_for(settings, len(job.inputs.fixed or ())), report)
    with collect_warnings() as warnings, search_clock(ignore if announced else report) as clock:
        deadline_s = limit_s and clock() + max(limit_s - spent_s, limit_s / 2)
        budget = Budget(settings.seed, settings.effort, deadline_s, clock, report=report)
        with interruptible(budget.cancel):
            design = find_design(builder, budget)
        if budget.cancel.is_set():
            warn(INTERRUPTED)
        report(Progress("Checking the design"))
        _check(design, builder)
        solved = _assessed(design, builder)
        if trouble := code_store().trouble():
            warn(trouble)
    return replace(
        solved,
        warnings=tuple(dict.fromkeys([*job.warnings, *warnings])),
        interrupted=budget.cancel.is_set(),
    )


def deliver(solved: SolvedJob) -> Result:
    result = Result(solved)
    if solved.settings.out is not None:
        result.write(solved.settings.out, overwrite=solved.settings.overwrite)
    return result


def _check(design: Design, builder: ProblemBuilder) -> None:
    if builder.settings.command in PLACING:
        problem = builder.design(wired=design.network is not None)
        require_sound(layout_faults(problem.new_turbines(design.layout), problem.all_rules()))
    if design.network is not None:
        require_sound(network_faults(design.network, builder.collector(design.layout)))
    require_sound(source_faults(design, builder.inputs))
    warn_of_weak_points(design, builder.settings, builder.inputs)


def _assessed(design: Design, builder: ProblemBuilder) -> SolvedJob:
    """A finished design, with its maps, its forecast and every breach of a rule."""
    settings = builder.settings
    inputs = builder.inputs
    layout = design.layout
    series = None
    if settings.power_series and isinstance(inputs.wind, WindSeries):
        series = inputs.wind.time, builder.energy.power_series_mw(layout, inputs.wind)
    wake_field = wake_field_of(design, builder)
    flow = flow_report(builder.climate, layout) if inputs.wind is not None else None
    resource, wind_speed_mps = _wind_maps(builder)
    forecast = forecast_of(design, builder)
    track_survey, unreached = checked_works(design, builder.works, settings, inputs)
    breaches = (*checked_against_rules(design, builder), *unreached)
    lost_to_neighbours_gwh = lost_to_neighbours(design, builder)
    turbulence = None
    if design.energy:
        turbulence = turbulence_report(layout, builder.energy, builder.ambient_turbulence, settings)
        breaches += turbulence_breaches(layout, turbulence)
    impacts, excesses = assess_impacts(layout, inputs.neighbourhood, settings)
    derived = builder.derived_settings(layout)
    return SolvedJob(
        settings=replace(settings, **derived),
        inputs=inputs,
        design=design,
        derived=frozenset(derived),
        wake_field=wake_field,
        power_series=series,
        flow=flow,
        wind_speed_mps=wind_speed_mps,
        resource=resource,
        breaches=(*breaches, *excesses),
        impacts=impacts,
        lost_to_neighbours_gwh=lost_to_neighbours_gwh,
        forecast=forecast,
        turbulence=turbulence,
        track_survey=track_survey,
        distances=distance_table(layout, inputs),
        economics=builder.wiring.economics if design.network else None,
    )


def _wind_maps(builder: ProblemBuilder) -> tuple[ResourceGrid | None, Grid | None]:
    """The roses and the mean speed. `site` maps both, and other jobs a speed that varies."""
    inputs = builder.inputs
    if inputs.wind is None:
        return None, None
    climate = builder.climate
    if builder.settings.command == "site":
        return resource_grid(climate, inputs), wind_speed_map(climate, inputs)
    return None, None if climate.uniform else wind_speed_map(climate, inputs)
