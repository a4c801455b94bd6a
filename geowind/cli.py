"""The command line. It imports the engine only once a job starts, so help is instant."""

from __future__ import annotations

import gc
import io
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

import geowind
from geowind.errors import GeowindError, InputError
from geowind.options.commands import COMMANDS, COMPARE, Command
from geowind.options.declare import File, Option
from geowind.options.settings import (
    OPTIONS,
    Settings,
    comparison_options,
    comparison_settings,
    make_settings,
    options_of,
)

_METAVARS = {
    "setbacks": "FILE DISTANCE",
    "layer_or_count": "FILE|N",
    "raster_or_number": "FILE|Z0",
    "name_or_file": "NAME|FILE",
    "folder": "DIR",
    "crs": "CRS",
    "text": "TEXT",
    "choice": "NAME",
    "choices": "NAME",
    "number": "X",
    "integer": "N",
    "count": "N|MIN:MAX",
    "spacing": "D|ALONG:ACROSS",
}
_REPEATED = ("layers", "setbacks", "choices")
_ONE_FILE = ("layer", "layer_or_count", "raster", "raster_or_number", "file")
_DEFAULT_FOLDER = "out"
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


class _Commands(click.Group):
    """Turns geowind's errors into one message and an exit status."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        """Run as a whole process, which may set the garbage collector to suit itself."""
        # Importing the libraries makes some 400,000 lasting objects. Python would search them
        # for garbage over and again, and once more at the exit.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        try:
            return super().__call__(*arguments, **options)
        finally:
            gc.freeze()

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        # On Windows a pipe is in the local code page, which may lack a letter of a file's name.
        if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except (GeowindError, click.UsageError) as error:
            from geowind import terminal

            if isinstance(error, GeowindError):
                terminal.tell_of_error(str(error))
            elif terminal.speaks_json():
                terminal.tell_of_error(error.format_message())
            else:
                raise  # For a person, click adds the command's usage.
            ctx.exit(2 if isinstance(error, InputError | click.UsageError) else 1)


class _JobCommand(click.Command):
    """A command whose options come from `geowind.options`, and whose help groups them."""

    def __init__(self, name: str, options: Iterable[Option], **details: Any) -> None:
        super().__init__(name, **details)
        self.params += [_parameter(option, COMMANDS.get(name)) for option in options]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.params:
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                groups.setdefault(OPTIONS[parameter.name or ""].group, []).append(record)
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _parameter(option: Option, command: Command | None) -> click.Option:
    """Values pass through as text: `make_settings` checks them, whichever way they come."""
    if option.kind == "flag":
        return click.Option([option.flag], is_flag=True, help=option.help)
    notes = [option.help]
    if option.choices:
        notes.append(f"Names: {', '.join(option.choices)}.")
    if option.kind in _REPEATED:
        notes.append("Repeatable.")
    if command in option.required:
        notes.append("Required.")
    if option.default not in (None, ()):
        notes.append(f"Default: {option.default_text}.")
    return click.Option(
        [option.flag],
        help=" ".join(notes),
        metavar=option.metavar or _METAVARS.get(option.kind, "FILE"),
        multiple=option.kind in (*_REPEATED, *_ONE_FILE),
        callback=_last_file if option.kind in _ONE_FILE else None,
        nargs=2 if option.kind == "setbacks" else 1,
    )


def _last_file(context: click.Context, parameter: click.Parameter, files: tuple[str]) -> str | None:
    """A later value overrides an earlier one, but the user may have meant both."""
    if len(set(files)) > 1:
        click.echo(
            f"Warning: {parameter.opts[0]} takes one input, so only {files[-1]} is used. To use "
            "them all, merge them first. Raster tiles can be joined as a virtual raster (.vrt).",
            err=True,
        )
    return files[-1] if files else None


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, (), False)}


def _run(
    command: Command, values: Mapping[str, Any], started_s: float, project: str | None = None
) -> None:
    settings = make_settings(command, values, project)
    with _claimed_folder(settings) as folder:
        summary = _summary_of_run(replace(settings, out=folder), started_s)
    _conclude(summary, folder, settings.command, quiet=settings.quiet)


def _conclude(summary: Mapping[str, Any], folder: File, command: Command, *, quiet: bool) -> None:
    from geowind import terminal

    if not quiet:
        web_map = "map.html, or " if Path(folder, "map.html").is_file() else ""
        click.echo("\n".join(terminal.summary_lines(summary)))
        click.echo(f"The results are in {folder}. Open {web_map}{command.layers_file} in QGIS.")
    if summary["interrupted"]:
        raise SystemExit(1)


@contextmanager
def _claimed_folder(settings: Settings) -> Iterator[File]:
    """The folder for the results, which no other run can take from start to end."""
    from geowind.writers.claim import claimed, claimed_new_folder

    if settings.out or settings.overwrite or settings.command.for_each_site:
        folder = settings.out or _DEFAULT_FOLDER
        with claimed(folder):
            yield folder
    else:
        with claimed_new_folder(_DEFAULT_FOLDER) as folder:
            yield folder


def _summary_of_run(settings: Settings, started_s: float) -> dict[str, Any]:
    from geowind import terminal
    from geowind.model.budget import ignore

    stoppable = terminal.cancel_on_ctrl_c
    with terminal.progress_display(quiet=settings.quiet) as report:
        if settings.command.for_each_site:
            from geowind.batch.run import run_batch

            notice = ignore if settings.quiet else terminal.compilation_notice
            return run_batch(settings, report, stoppable, worker_report=notice).summary

        from geowind.job import run_job

        result = run_job(settings, report=report, interruptible=stoppable, started_s=started_s)
        return result.summary


def _run_command(command: Command, **values: Any) -> None:
    _run(command, _given(values), time.monotonic())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(geowind.__version__, prog_name="geowind")
def main() -> None:
    """Design wind farms from GIS data.

    To try it: geowind example horns-rev-1 demo, then geowind run demo/project.toml
    """


for _job in COMMANDS.values():
    _callback = partial(_run_command, _job)
    main.add_command(_JobCommand(_job.name, options_of(_job), help=_job.help, callback=_callback))


@main.command(cls=_JobCommand, options=OPTIONS.values())
@click.argument("project", metavar="FILE.toml")
def run(project: str, **values: Any) -> None:
    """Run a project file. Options given here override the file's."""
    started_s = time.monotonic()

    from geowind.readers.project import read_project

    command, stored = read_project(project)
    _run(command, stored | _given(values), started_s, project)


@main.command(
    cls=_JobCommand,
    options=OPTIONS.values(),
    help="Work a result out again, after you moved, added or deleted its turbines or "
    "substations in design.gpkg. Options given here override the result's.",
    short_help="Work a result out again, after editing its design.gpkg.",
)
@click.argument("folder")
def update(folder: str, **values: Any) -> None:
    from geowind import terminal
    from geowind.results.stored import read_result
    from geowind.results.update import run_update

    stoppable = terminal.cancel_on_ctrl_c
    with terminal.progress_display(quiet=values["quiet"]) as report:
        result = run_update(folder, _given(values), report=report, interruptible=stoppable)
    command = COMMANDS[result.summary["command"]]
    # One of the result's files may stand for its folder.
    home = folder if Path(folder).is_dir() else read_result(folder).folder
    _conclude(result.summary, values["out"] or home, command, quiet=values["quiet"])


@main.command(COMPARE.name, cls=_JobCommand, options=comparison_options(), help=COMPARE.help)
@click.argument("folders", nargs=-1, required=True, metavar="FOLDER...")
def compare_results(folders: tuple[str, ...], **values: Any) -> None:
    from geowind.results.comparison import compare

    given = _given(values)
    settings = comparison_settings(given)
    with _claimed_folder(settings) as folder:
        summary = compare(folders, given | {"out": folder}).summary
    _conclude(summary, folder, settings.command, quiet=settings.quiet)


@main.command()
@click.argument("name", required=False)
@click.argument("folder", required=False, metavar="[DIR]")
@click.option("--overwrite", is_flag=True, help="Replace files of the same names in DIR.")
def example(name: str | None, folder: str | None, overwrite: bool) -> None:
    """List the bundled examples, or copy one out."""
    from geowind.examples import copy_example, list_examples

    if name is None:
        for known, title in list_examples().items():
            click.echo(f"{known:<18}{title}")
        return
    projects = copy_example(name, Path(folder or name), overwrite=overwrite)
    click.echo(f"Copied {name}. Its README.md says where the data is from. Run it with:")
    for project in projects:
        click.echo(f"  geowind run {project}")


@main.command("qgis-install")
@click.option(
    "--profile", metavar="NAME|DIR", help="The QGIS profile. Default: the one QGIS starts with."
)
@click.option(
    "--zip",
    "archive",
    is_flag=False,
    flag_value=".",
    metavar="[FILE]",
    help='Write a ZIP for QGIS\'s "Install from ZIP" instead.',
)
@click.option(
    "--compile/--no-compile",
    "compile_now",
    default=None,
    help="Compile geowind now, so that the first job need not. Default: ask, on a terminal.",
)
def qgis_install(profile: str | None, archive: str | None, compile_now: bool | None) -> None:
    """Put the plugin in QGIS, pointed at this installation."""
    from geowind.qgis_install import NEXT_STEPS, install_plugin, zip_plugin

    if archive is None:
        click.echo(f"The plugin is in {install_plugin(profile=profile)}.\n{NEXT_STEPS}")
    else:
        click.echo(f"Wrote {zip_plugin(archive)}. In QGIS, open Plugins > Install from ZIP.")
        click.echo('If geowind is not on the PATH, then give "Check installation" its path.')
    if compile_now or (compile_now is None and _user_agrees_to_compile()):
        _compile()


@main.command("qgis-project", hidden=True)
@click.argument("project")
def qgis_project(project: str) -> None:
    """Print a project file as JSON, for the plugin's dialogs."""
    from geowind.qgis_install import project_as_json

    click.echo(project_as_json(project))


def _user_agrees_to_compile() -> bool:
    """Ask, if there is someone to answer and something to compile."""
    if not _has_terminal():
        return False

    from geowind.compiling.ahead import not_rehearsed

    question = "Compile geowind now, so that the first job starts at once? It takes up to a minute."
    return bool(not_rehearsed()) and click.confirm(question, default=True)


def _has_terminal() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _compile() -> None:
    from geowind import terminal
    from geowind.compiling.ahead import compile_ahead, not_rehearsed
    from geowind.kernels.cache import code_store

    compile_ahead(report=terminal.compilation_notice)
    home = code_store().folder.parent
    if not_rehearsed():
        raise GeowindError(
            f"The plugin is ready, but geowind could not be compiled into {home}. "
            "Set NUMBA_CACHE_DIR to a folder that you can write to, on a disk with room."
        )
    click.echo(f"geowind is compiled. The code is kept in {home}.")
