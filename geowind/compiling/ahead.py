"""Compiles what a job needs before it starts, in several processes at once.

numba compiles on one core in each process. So child processes each run a share of the rehearsals,
and leave their code in the cache. They are plain commands, not `multiprocessing` workers, which
would run the user's script again. If they fail, the job compiles its kernels as it meets them.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Event
from time import monotonic

from numba.core import event

from geowind.compiling import NOTICE
from geowind.compiling.rehearsals import REHEARSALS
from geowind.kernels.cache import code_store
from geowind.model.budget import Progress, Report, ignore
from geowind.threads import thread_count

_POLL_S = 0.05
_PATIENCE_S = 180
"""How long to wait for another job that is compiling. It may have been suspended."""

_tried: set[str] = set()
"""The rehearsals that this process has seen to their end. One that failed is not run again."""


def compile_ahead(
    names: Iterable[str] = REHEARSALS, report: Report = ignore, cancel: Event | None = None
) -> bool:
    """Run those of the named rehearsals that the cache has not seen. Says whether there were any.

    Setting `cancel`, or Ctrl-C, ends it at once. What was compiled by then is kept.
    """
    wanted = [name for name in not_rehearsed(names) if name not in _tried]
    if not wanted or not _can_start_python() or not code_store().has_room():
        return False
    cancel = cancel or Event()
    report(Progress(NOTICE))
    with suppress(OSError), _turn_to_compile(wanted, cancel), ExitStack() as running:
        shares = balanced_shares(not_rehearsed(wanted), thread_count())
        children = [running.enter_context(_child_process(share)) for share in shares]
        while any(child.poll() is None for child in children) and not cancel.wait(_POLL_S):
            pass
    if not cancel.is_set():
        _tried.update(wanted)
    return True


def not_rehearsed(names: Iterable[str] = REHEARSALS) -> list[str]:
    return [name for name in names if code_store().read(_receipt(name)) is None]


def mark_rehearsed(name: str) -> None:
    code_store().write(_receipt(name), b"")


def balanced_shares(names: Iterable[str], processes: int) -> list[list[str]]:
    """Deal out rehearsals, longest first, each to the process that has least to do so far."""
    shares: list[list[str]] = [[] for _ in range(processes)]
    for name in sorted(names, key=lambda name: REHEARSALS[name].work, reverse=True):
        min(shares, key=_work_of).append(name)
    return [share for share in shares if share]


def _work_of(share: list[str]) -> float:
    return sum(REHEARSALS[name].work for name in share)


def _receipt(name: str) -> str:
    return f"{name}.rehearsed"


def _can_start_python() -> bool:
    """Inside a program that embeds Python, `sys.executable` would start that program again."""
    return Path(sys.executable or "").name.lower().startswith("python")


@contextmanager
def _turn_to_compile(names: list[str], cancel: Event) -> Iterator[None]:
    """Wait while another job compiles, so that jobs started together do the work once."""
    from filelock import FileLock, Timeout

    lock = FileLock(code_store().folder / "compiling.lock")
    give_up_s = monotonic() + _PATIENCE_S
    try:
        while not_rehearsed(names) and monotonic() < give_up_s and not cancel.is_set():
            try:
                lock.acquire(timeout=_POLL_S)
            except Timeout:
                continue
            except NotImplementedError:
                pass  # Some network disks have no locks.
            break
        yield
    finally:
        lock.release()


@contextmanager
def _child_process(share: list[str]) -> Iterator[subprocess.Popen[bytes]]:
    """A silent process that imports what this one does, and that ends with this block."""
    folder = str(code_store().folder)
    environment = {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "NUMBA_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "geowind.compiling", folder, *share],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | environment,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as child:
        try:
            yield child
        finally:
            child.kill()


class SearchClock(event.Listener):
    """A clock in seconds that stands still while numba compiles. Cached kernels do not stop it."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self._depth = 0  # A kernel's callees are compiled inside its own compilation.
        self._stopped_at_s = 0.0
        self._compiling_s = 0.0

    def __call__(self) -> float:
        return (self._stopped_at_s if self._depth else time.monotonic()) - self._compiling_s

    def on_start(self, event: event.Event) -> None:
        if not self._depth:
            if not self._stopped_at_s:
                self._report(Progress(NOTICE))
            self._stopped_at_s = time.monotonic()
        self._depth += 1

    def on_end(self, event: event.Event) -> None:
        if self._depth == 1:
            self._compiling_s += time.monotonic() - self._stopped_at_s
        self._depth = max(0, self._depth - 1)


@contextmanager
def search_clock(report: Report) -> Iterator[SearchClock]:
    clock = SearchClock(report)
    with event.install_listener("numba:compile", clock):
        yield clock
