"""Runs a batch: finds what is left to do, has it done, and writes the overview.

Each site is designed into a folder of its own by one of the `workers`. A thread here waits on each
worker, so that the main thread is free to report progress, notice Cancel and keep the manifest.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import closing, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event

from geowind.batch.result import OVERVIEW_FILES, BatchResult
from geowind.batch.sites import (
    DESIGNED,
    FAILED,
    IMPOSSIBLE,
    NOT_RUN,
    Manifest,
    ManifestEntry,
    SiteJob,
    read_sites,
    result_digest,
    site_jobs,
)
from geowind.batch.workers import ClusterLostError, ClusterWorkers, LocalWorkers, Workers
from geowind.errors import GeowindError, InputError, collect_warnings
from geowind.job import Interruptible
from geowind.model.budget import Progress, Report, ignore
from geowind.options.settings import Settings
from geowind.readers.job import named_files
from geowind.writers.claim import claimed
from geowind.writers.folder import check_destination, result_files, staged

_POLL_S = 0.2


def run_batch(
    settings: Settings,
    report: Report = ignore,
    interruptible: Interruptible = nullcontext,
    *,
    worker_report: Report = ignore,
) -> BatchResult:
    """Design every site. `worker_report` goes to local worker processes, so must be picklable."""
    with claimed(settings.out) if settings.out else nullcontext():
        return _run_claimed(settings, report, interruptible, worker_report)


def _run_claimed(
    settings: Settings, report: Report, interruptible: Interruptible, worker_report: Report
) -> BatchResult:
    report(Progress("Reading the sites"))
    scratch = TemporaryDirectory(prefix="geowind-") if settings.out is None else None
    out = Path(scratch.name if scratch else str(settings.out)).absolute()
    with collect_warnings() as warnings:
        features = read_sites(settings)
        sites = site_jobs(settings, features, out)

    manifest = Manifest(out)
    entries = {site.folder: manifest.settled(site) or ManifestEntry(NOT_RUN) for site in sites}
    waiting = [site for site in sites if entries[site.folder].status == NOT_RUN]
    lost = None
    if waiting:
        _check_folders(settings, out, waiting, manifest)
        workers = _start_workers(settings, len(waiting), worker_report)
        cancel = Event()
        with closing(workers), interruptible(cancel):
            try:
                for folder, entry in _design_all(waiting, workers, manifest, report, cancel):
                    entries[folder] = entry
            except ClusterLostError as error:
                lost = error

    refusal = None if lost else _refusal(sites, entries)
    if refusal and any(entry.status == DESIGNED for entry in manifest.entries.values()):
        raise refusal  # The fault is likely in the shared input, so the earlier results stand.
    manifest.record({folder: entry for folder, entry in entries.items() if entry.status != NOT_RUN})
    for site in waiting:
        if entries[site.folder].status == IMPOSSIBLE:
            _clear(out / site.folder)

    report(Progress("Writing the overview"))
    ended = [(site, entries[site.folder]) for site in sites]
    result = BatchResult(settings, features, ended, out, warnings, keep_alive=scratch)
    result.write(out, overwrite=True)
    if lost:
        kept = "Finished sites are kept: run the same command again to carry on."
        raise GeowindError(f"{lost} {kept}" if settings.out else str(lost)) from lost
    if refusal:
        raise refusal
    return result


def _start_workers(settings: Settings, sites: int, report: Report) -> Workers:
    if settings.scheduler:
        return ClusterWorkers(sites, settings.scheduler)
    return LocalWorkers(sites, report)


def _refusal(sites: list[SiteJob], entries: dict[str, ManifestEntry]) -> GeowindError | None:
    """The error for a batch in which every site was tried and none was designed."""
    if any(entry.status in (DESIGNED, NOT_RUN) for entry in entries.values()):
        return None
    first = entries[sites[0].folder]
    error = InputError if first.status == IMPOSSIBLE else GeowindError
    return error(f"No site could be designed. {sites[0].name}: {first.reason}")


def _check_folders(
    settings: Settings, out: Path, waiting: list[SiteJob], manifest: Manifest
) -> None:
    """A batch replaces its own earlier work freely, and anything else only with --overwrite."""
    inputs = named_files(settings)
    overwrite = settings.overwrite or bool(manifest.entries)
    check_destination(out, overwrite=overwrite, inputs=inputs, names=OVERVIEW_FILES)
    for site in waiting:
        own = site.folder in manifest.entries
        check_destination(out / site.folder, overwrite=settings.overwrite or own, inputs=inputs)


def _design_all(
    sites: list[SiteJob], workers: Workers, manifest: Manifest, report: Report, cancel: Event
) -> Iterator[tuple[str, ManifestEntry]]:
    """Each site's folder and how it ended. A design is put in the manifest once it is written."""
    # New sites are entered before any is written, so that a later run may replace what is left.
    new = [site.folder for site in sites if site.folder not in manifest.entries]
    manifest.record(dict.fromkeys(new, ManifestEntry(NOT_RUN)))
    threads = ThreadPoolExecutor(workers.sites_at_once)
    running = {threads.submit(_design, site, workers): site.folder for site in sites}
    try:
        while running and not cancel.is_set():
            report(Progress(f"Designing {len(sites)} sites", 1 - len(running) / len(sites)))
            done = wait(running, timeout=_POLL_S, return_when=FIRST_COMPLETED).done
            # Finished sites come first, so that they are kept if the cluster has been lost.
            for ended in sorted(done, key=lambda future: future.exception() is not None):
                folder = running.pop(ended)
                entry = ended.result()
                if entry.status == DESIGNED:
                    manifest.record({folder: entry})
                yield folder, entry
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def _design(site: SiteJob, workers: Workers) -> ManifestEntry:
    """Whatever goes wrong with one site stops no other."""
    try:
        workers.design(site)
    except ClusterLostError:
        raise
    except InputError as error:
        return ManifestEntry(IMPOSSIBLE, str(error), site.fingerprint)
    except Exception as error:
        reason = str(error) if isinstance(error, GeowindError) else repr(error)
        return ManifestEntry(FAILED, reason)
    digest = result_digest(Path(str(site.settings.out)))
    return ManifestEntry(DESIGNED, fingerprint=site.fingerprint, digest=digest)


def _clear(folder: Path) -> None:
    """Remove a design that the site's input no longer allows. The user's own files stay."""
    if result_files(folder):
        with suppress(GeowindError, OSError):
            check_destination(folder, overwrite=True)
            with staged(folder):
                pass  # An empty result takes the place of the old one.
            folder.rmdir()  # This fails, as it should, if the user has files there.
