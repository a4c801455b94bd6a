"""Runs a batch: finds what is left to do, has it done, and writes the overview."""

from __future__ import annotations

from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from geowind.batch.ledger import DESIGNED, FAILED, IMPOSSIBLE, NOT_RUN, Entry, Ledger
from geowind.batch.result import OVERVIEW_FILES, BatchResult
from geowind.batch.sites import SiteJob, read_sites, site_jobs
from geowind.batch.workers import ClusterWorkers, LocalWorkers, Workers
from geowind.errors import GeowindError, InputError, collect_warnings
from geowind.jobs import Interruptible
from geowind.model.budget import Progress, Report, ignore
from geowind.options.settings import Settings
from geowind.readers.study import named_files
from geowind.writers.folder import check_destination, result_files, staged


def run_batch(
    settings: Settings,
    report: Report = ignore,
    interruptible: Interruptible = nullcontext,
    *,
    worker_report: Report = ignore,
) -> BatchResult:
    """Design every site. `worker_report` goes to local worker processes, so must be picklable."""
    report(Progress("Reading the sites"))
    scratch = TemporaryDirectory(prefix="geowind-") if settings.out is None else None
    out = Path(scratch.name if scratch else str(settings.out)).absolute()
    with collect_warnings() as warnings:
        features = read_sites(settings)
        sites = site_jobs(settings, features, out)
    ledger = Ledger(out)
    waiting = [site for site in sites if not ledger.is_settled(site)]
    _check_folders(settings, out, waiting, ledger)
    cancel = Event()
    if waiting:
        workers: Workers = (
            ClusterWorkers(len(waiting), settings.scheduler)
            if settings.scheduler
            else LocalWorkers(len(waiting), worker_report)
        )
        with closing(workers), interruptible(cancel):
            ledger.record({site.folder: Entry(NOT_RUN) for site in waiting})
            _design_all(waiting, workers, ledger, report, cancel)
    report(Progress("Writing the overview"))
    ended = [(site, ledger[site]) for site in sites]
    result = BatchResult(settings, features, ended, out, warnings, keep_alive=scratch)
    result.write(out, overwrite=True)
    if not cancel.is_set() and all(entry.status != DESIGNED for _, entry in ended):
        site, entry = ended[0]
        error = InputError if entry.status == IMPOSSIBLE else GeowindError
        raise error(f"No site could be designed. {site.name}: {entry.reason}")
    return result


def _check_folders(settings: Settings, out: Path, waiting: list[SiteJob], ledger: Ledger) -> None:
    """A batch replaces its own earlier work freely, and anything else only with --overwrite."""
    inputs = [*named_files(settings), *filter(None, [settings.project])]
    overwrite = settings.overwrite or bool(ledger)
    check_destination(out, overwrite=overwrite, inputs=inputs, names=OVERVIEW_FILES)
    for site in waiting:
        own = ledger.claims(site)
        check_destination(out / site.folder, overwrite=settings.overwrite or own, inputs=inputs)


def _design_all(
    sites: list[SiteJob], workers: Workers, ledger: Ledger, report: Report, cancel: Event
) -> None:
    lanes = ThreadPoolExecutor(workers.lanes)
    running = {lanes.submit(_design, site, workers, cancel): site for site in sites}
    try:
        while running and not cancel.is_set():
            report(Progress(f"Designing {len(sites)} sites", 1 - len(running) / len(sites)))
            for ended in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                ledger.record({running.pop(ended).folder: ended.result()})
    except BaseException:
        cancel.set()
        raise
    finally:
        lanes.shutdown(wait=False, cancel_futures=True)


def _design(site: SiteJob, workers: Workers, cancel: Event) -> Entry:
    """Whatever goes wrong with one site stops no other."""
    try:
        workers.design(site)
    except InputError as error:
        _clear(Path(str(site.settings.out)))
        return Entry(IMPOSSIBLE, str(error), site.fingerprint)
    except Exception as error:
        if cancel.is_set():
            return Entry(NOT_RUN)
        known = isinstance(error, GeowindError)
        return Entry(FAILED, str(error) if known else repr(error), site.fingerprint)
    return Entry(DESIGNED, "", site.fingerprint)


def _clear(folder: Path) -> None:
    """Remove a design that the site's input no longer allows. The user's own files stay."""
    if result_files(folder):
        with suppress(GeowindError, OSError):
            check_destination(folder, overwrite=True)
            with staged(folder):
                pass
            folder.rmdir()
