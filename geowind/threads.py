"""Runs compiled kernels side by side.

Kernels release the GIL, so plain threads use every core. Unlike numba's own parallel loops they
compile quickly, survive a fork and may be entered from several threads at once.
"""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_this_thread = threading.local()


def thread_count() -> int:
    """The cores this process may use, or NUMBA_NUM_THREADS where that is set."""
    wanted = os.environ.get("NUMBA_NUM_THREADS", "")
    if wanted.isdigit() and int(wanted) > 0:
        return int(wanted)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(work: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """`work` for each item, in order. The answers must not depend on the number of threads."""
    tasks = list(items)
    threads = thread_count()
    if threads == 1 or len(tasks) < 2 or getattr(_this_thread, "pooled", False):
        return [work(task) for task in tasks]
    futures = [_pool(threads, os.getpid()).submit(work, task) for task in tasks]
    wait(futures)
    return [future.result() for future in futures]


@cache
def _pool(threads: int, process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, because a forked child inherits no threads."""
    return ThreadPoolExecutor(
        threads,
        f"geowind-{process_id}",
        initializer=setattr,
        initargs=(_this_thread, "pooled", True),
    )
