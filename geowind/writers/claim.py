"""Keeps two runs out of one folder. It imports little, so that a run claims its folder at once.

The claim is the operating system's lock on a hidden file, so it ends with the process that holds
it. The file that a killed run leaves behind means nothing.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from geowind.errors import InputError
from geowind.options.declare import File

_LOCK_FILE = ".geowind-lock"
_held: ContextVar[tuple[str, ...]] = ContextVar("geowind_claims", default=())


class FolderInUseError(InputError):
    """Another run has claimed the folder."""


@contextmanager
def claimed(folder: File) -> Iterator[None]:
    """Have the sole use of a folder. A claim inside one's own claim is granted.

    Folders that are made for the claim are removed again if they stay empty.
    """
    home = os.path.realpath(Path(folder).expanduser())
    if home in _held.get():
        yield
        return
    with made_for_now(Path(home)), _locked(Path(home, _LOCK_FILE), folder):
        token = _held.set((*_held.get(), home))
        try:
            yield
        finally:
            _held.reset(token)


@contextmanager
def claimed_new_folder(stem: str) -> Iterator[str]:
    """Claim the first of STEM, STEM-2, STEM-3 ... that holds nothing and that no run is using."""
    for number in count(1):
        name = f"{stem}-{number}" if number > 1 else stem
        if not _is_vacant(name):
            continue
        with ExitStack() as claim:
            try:
                claim.enter_context(claimed(name))
            except FolderInUseError:
                continue
            if _is_vacant(name):  # Another run may have finished there since the first look.
                yield name
                return


def _is_vacant(folder: str) -> bool:
    try:
        return set(os.listdir(folder)) <= {_LOCK_FILE}
    except OSError:
        return not os.path.lexists(folder)


@contextmanager
def made_for_now(folder: Path) -> Iterator[None]:
    """Make a folder, and remove afterwards whatever was made for it and is still empty."""
    missing = [path for path in (folder, *folder.parents) if not os.path.exists(path)]
    try:
        with suppress(OSError):  # `check_destination` tells the user why it cannot be made.
            folder.mkdir(parents=True, exist_ok=True)
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _locked(path: Path, folder: File) -> Iterator[None]:
    lock = FileLock(path, timeout=0)
    try:
        # On Windows, filelock takes "access denied" for a held lock, so that is ruled out first.
        path.touch()
        lock.acquire()
    except Timeout:
        raise FolderInUseError(
            f"Another run of geowind is using {folder}. Wait for it, or choose another --out."
        ) from None
    except (OSError, NotImplementedError):
        # A folder that cannot be written is refused by `check_destination`. Some network drives
        # have no locks, and there the check before the files are moved in must do.
        pass
    try:
        yield
    finally:
        # The file goes while it is still locked, so that no other run can hold it as it goes.
        # Windows allows that only afterwards, and then only if no other run has it open.
        with suppress(OSError):
            path.unlink()
        lock.release()
        if os.name == "nt":
            with suppress(OSError):
                path.unlink()
