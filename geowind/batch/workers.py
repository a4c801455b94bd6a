"""Where sites are designed: in processes on this computer, or on a Dask cluster."""

from __future__ import annotations

import os
import pickle
import signal
import threading
import time
from contextlib import suppress
from importlib.metadata import version
from typing import Any, Protocol

from geowind.batch.sites import SiteJob
from geowind.compiling.ahead import compile_ahead
from geowind.compiling.rehearsals import rehearsals_for
from geowind.errors import GeowindError, InputError
from geowind.job import deliver, solve
from geowind.model.budget import Report
from geowind.threads import thread_count

_TRIES = 3
_CONNECT_S = 10
_FIRST_WORKER_S = 60
_NEW_WORKER_S = 30.0
_DIED = "Its worker process died every time that it was tried. It may have run out of memory."
_POLL_S = 0.5
_PICKLED_LIBRARIES = ("geowind", "numpy", "pandas", "geopandas", "shapely", "pyproj")
"""A job and its answer hold objects of these, which another release may be unable to load."""


class ClusterLostError(GeowindError):
    """The cluster can design no more sites."""


class Workers(Protocol):
    """`design` writes a site's folder or raises, and may be called by `sites_at_once` threads."""

    sites_at_once: int

    def design(self, site: SiteJob) -> None: ...

    def close(self) -> None:
        """Stop at once. Calls to `design` then raise."""


class LocalWorkers:
    """A process for each lane, so that a death is laid at the door of the site that caused it."""

    def __init__(self, sites: int, report: Report) -> None:
        self.sites_at_once = min(sites, thread_count())
        self._report = report
        self._pools: dict[int, Any] = {}
        self._lock = threading.Lock()
        self._compiling = threading.Lock()
        self._closed = threading.Event()

    def design(self, site: SiteJob) -> None:
        from loky import BrokenProcessPool

        # Here every core is at hand, while a worker has only its share of them.
        with self._compiling:
            compile_ahead(rehearsals_for(site.settings), self._report, self._closed)
        for _ in range(_TRIES):
            with suppress(BrokenProcessPool):
                self._own_pool().submit(_design_here, site, self._report).result()
                return
            with self._lock:
                self._pools.pop(threading.get_ident(), None)
        raise GeowindError(_DIED)

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            for pool in self._pools.values():
                pool.shutdown(kill_workers=True)

    def _own_pool(self) -> Any:
        from loky import ProcessPoolExecutor

        with self._lock:
            if self._closed.is_set():
                raise GeowindError("The batch was stopped.")
            if (lane := threading.get_ident()) not in self._pools:
                threads = str(thread_count() // self.sites_at_once)
                self._pools[lane] = ProcessPoolExecutor(
                    max_workers=1,
                    initializer=_follow_parent,
                    initargs=(os.getpid(),),
                    env={"NUMBA_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": threads},
                )
            return self._pools[lane]


def _design_here(site: SiteJob, report: Report) -> None:
    deliver(solve(site.read(), report=report))


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class ClusterWorkers:
    """Files are read and written here, and only searches travel, so workers need no shared disk.

    The scheduler itself hands a dead worker's site to another.
    """

    def __init__(self, sites: int, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In geowind\'s folder, run: pip install ".[cluster]"'
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Check --scheduler."
            ) from error
        self._address = address
        try:
            self._check_workers(address)
        except BaseException:
            self.close()
            raise
        # Twice the threads, so that the next site is ready while the last one is written.
        self.sites_at_once = min(sites, 2 * sum(self._client.nthreads().values()))
        self._files = threading.Lock()

    def design(self, site: SiteJob) -> None:
        from distributed import KilledWorker

        with self._files:
            parcel = pickle.dumps(site.read())
        try:
            answer = self._answer_of(self._client.submit(_solve_parcel, parcel, pure=False))
        except KilledWorker as error:
            raise GeowindError(_DIED) from error
        except GeowindError:
            raise
        except Exception:
            self._check_cluster()
            raise
        with self._files:
            deliver(pickle.loads(answer))

    def close(self) -> None:
        self._client.close()

    def _answer_of(self, future: Any) -> bytes:
        """Wait for a site. Dask would wait for ever if no worker is left to design it."""
        last_worker_s = time.monotonic()
        while not future.done():
            with suppress(TimeoutError):
                return bytes(future.result(timeout=_POLL_S))
            if self._client.nthreads():
                last_worker_s = time.monotonic()
            elif time.monotonic() > last_worker_s + _NEW_WORKER_S:
                raise ClusterLostError(
                    f"Every worker of {self._address} was lost, and none came back within "
                    f"{_NEW_WORKER_S:g} s. Start some."
                )
        return bytes(future.result())

    def _check_cluster(self) -> None:
        """After a failure, raise its cause if that is the cluster and not the site."""
        try:
            difference = self._version_difference()  # A worker may have joined since the start.
        except Exception as error:  # Dask has many ways to say that the connection is gone.
            raise ClusterLostError(
                f"The connection to the Dask scheduler at {self._address} was lost. Start it again."
            ) from error
        if difference:
            raise ClusterLostError(difference)

    def _version_difference(self) -> str | None:
        for library in _PICKLED_LIBRARIES:
            ours = version(library)
            for worker, answer in self._client.run(version, library, on_error="return").items():
                if isinstance(answer, OSError):
                    continue  # The worker has just died, which the scheduler deals with.
                theirs = answer if isinstance(answer, str) else "not installed"
                if _release(library, theirs) != _release(library, ours):
                    return (
                        f"{library} is {theirs} on the worker at {worker}, but {ours} here. "
                        f"Install {library} {ours} on every worker of {self._address}."
                    )
        return None

    def _check_workers(self, address: str) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError as error:
            raise InputError(f"The scheduler at {address} has no workers. Start some.") from error
        if difference := self._version_difference():
            raise InputError(difference)


def _release(library: str, full_version: str) -> list[str]:
    """The part of a version that must agree: all of geowind's, and two numbers of another's."""
    numbers = full_version.split(".")
    return numbers if library == "geowind" else numbers[:2]


def _solve_parcel(parcel: bytes) -> bytes:
    """Bytes go in and out, because Dask would take a dataclass apart in search of futures."""
    return pickle.dumps(solve(pickle.loads(parcel)))
