"""One cache for every kernel, keyed on all the kernel sources and on this computer.

numba's own cache looks only at the date of a kernel's own file. It would go on running old code
after an upgrade that changed a function or a constant in another file.

The cache's folder has one subfolder for each key, so that installations that differ never share a
file. A file is written whole under another name and then renamed, so that processes may share a key
freely.
"""

from __future__ import annotations

import functools
import hashlib
import os
import pickle
import re
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core import config, serialize, sigutils, types
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_SETTINGS_THAT_ALTER_CODE = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "ENABLE_AVX",
    "LOOP_VECTORIZE",
    "OPT",
    "SLP_VECTORIZE",
)

KEY_LENGTH = 16
KEYS_KEPT = 20
"""Enough for several installations, or the kinds of computer that share one home folder."""

_KEY = re.compile(f"[0-9a-f]{{{KEY_LENGTH}}}")
_ROOM_BYTES = 4_000_000  # About what a job's kernels take.
_CHECKSUM_BYTES = hashlib.sha256().digest_size

PACKAGE_FOLDER = Path(__file__).parents[1]

_DECORATOR_MODULES = {"geowind.kernels.compile", "geowind.kernels.formulas"}

# Every job pays for this search, and parsing the package would take twenty times as long.
# ruff sees to it that imports are absolute, and that `import` names one module at a time.
_IMPORT = re.compile(
    r"from (?P<parent>geowind[\w.]*) import (?P<names>\([^)]*\)|.*)"
    r"|import (?P<module>geowind[\w.]*)"
)
_COMMENT = re.compile(r"#.*")


@functools.cache
def code_store() -> CodeStore:
    """Where this installation's code for this computer is kept. Asking makes the folder."""
    ingredients = (
        sorted(_SOURCES_AT_IMPORT.items()),
        sys.implementation.cache_tag,
        getattr(sys, "abiflags", ""),
        numba.__version__,
        llvmlite.__version__,
        np.__version__,
        cpu_target.target_context.codegen().magic_tuple(),  # The system, the CPU and its features.
        [getattr(config, name, None) for name in _SETTINGS_THAT_ALTER_CODE],
    )
    return CodeStore(_digest(repr(ingredients).encode()), cache_homes())


class KernelCache(NullCache):
    """What numba asks for a kernel's machine code, before it compiles the kernel itself."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._file_name(sig)
        content = None if name is None else code_store().read(name)
        if content is None:
            return None
        argument_types, parts = pickle.loads(content)
        if argument_types != _argument_types(sig):
            return None  # Two types can print alike.
        # numba's own cache would load the whole compiler here. Finished code needs only the
        # memory allocator.
        rtsys.initialize(target_context)
        return CompileResult._rebuild(target_context, *parts)

    def save_overload(self, sig: Any, cres: Any) -> None:
        name = self._file_name(sig)
        if name is None or cres.library.has_dynamic_globals:
            return  # Dynamic globals are addresses, which hold in this process only.
        if kernel_sources() != _SOURCES_AT_IMPORT:
            return  # geowind was upgraded while it ran, so this may be a mix of two versions.
        code_store().write(name, serialize.dumps((_argument_types(sig), cres._reduce())))

    def _file_name(self, signature: Any) -> str | None:
        identity = _identity(self._function)
        if identity is None or any(map(_is_foreign, _argument_types(signature))):
            return None
        variant = _digest(f"{identity} {_argument_types(signature)}".encode())
        return f"{self._function.__name__.strip('<>')}-{variant}.code"


def _identity(function: Any) -> str | None:
    """What tells a function from all others, or None if the key does not cover its source."""
    if function.__module__ not in _SOURCES_AT_IMPORT:
        return None
    parts = [function.__module__, function.__qualname__, str(function.__code__.co_firstlineno)]
    # The functions that one factory makes differ only in the values that they enclose.
    for cell in function.__closure__ or ():
        value = cell.cell_contents
        if hasattr(value, "py_func"):
            part = _identity(value.py_func)
        else:
            part = _digest(serialize.dumps(value))
        if part is None:
            return None
        parts.append(part)
    return " ".join(parts)


def _is_foreign(argument_type: Any) -> bool:
    """Whether a type may bring in code that the key does not cover, as a user's record could."""
    if isinstance(argument_type, types.Dispatcher):
        return True
    record = getattr(argument_type, "instance_class", None)
    if record is not None and not record.__module__.startswith("geowind."):
        return True
    is_tuple = isinstance(argument_type, types.BaseTuple)
    return is_tuple and any(map(_is_foreign, argument_type.types))


def _argument_types(signature: Any) -> tuple[Any, ...]:
    arguments, _ = sigutils.normalize_signature(signature)
    return tuple(arguments)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:KEY_LENGTH]


def cache_homes() -> list[Path]:
    """The folders that may hold the cache, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen).absolute() / "geowind"]
    return [
        platformdirs.user_cache_path("geowind", appauthor=False),
        PACKAGE_FOLDER / "__pycache__" / "compiled",
    ]


class CodeStore:
    """The files of one key. A fault of the disk never raises: it is noted in `write_error`."""

    def __init__(self, key: str, homes: list[Path]) -> None:
        self.write_error: OSError | None = None
        usable = next((home for home in homes if _open_for_writing(home / key)), None)
        # Someone else may have filled a folder that this user can only read.
        filled = (home for home in homes if os.path.isdir(home / key))
        self.folder = (usable or next(filled, homes[0])) / key

    def trouble(self) -> str | None:
        """What to tell the user, if some compiled code could not be kept."""
        if self.write_error is None:
            return None
        return (
            f"geowind cannot keep its compiled code in {self.folder.parent} "
            f"({self.write_error.strerror}), so each run will spend up to a minute compiling. "
            "Set NUMBA_CACHE_DIR to a folder that you can write to, on a disk with room."
        )

    def has_room(self) -> bool:
        """Whether a job's code could be written, found by trying."""
        return _takes_file(self.folder, _ROOM_BYTES)

    def read(self, name: str) -> bytes | None:
        """What was written under this name, or None if it is missing or damaged."""
        try:
            stored = (self.folder / name).read_bytes()
        except OSError:
            return None
        checksum = stored[:_CHECKSUM_BYTES]
        content = stored[_CHECKSUM_BYTES:]
        return content if hashlib.sha256(content).digest() == checksum else None

    def write(self, name: str, content: bytes) -> None:
        temporary = _temporary_in(self.folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)  # The user may have emptied the cache.
            temporary.write_bytes(hashlib.sha256(content).digest() + content)
            temporary.replace(self.folder / name)
        except OSError as error:
            # Windows refuses to replace a file that another process has just written and opened.
            if self.read(name) is None:
                self.write_error = error
        finally:
            with suppress(OSError):
                temporary.unlink()


def _open_for_writing(folder: Path) -> bool:
    """Make a key's folder if need be, and mark it as just used. Says whether that was allowed."""
    is_new = not os.path.isdir(folder)
    is_writable = _takes_file(folder, 0)  # Making a file also sets the folder's date.
    if is_writable and is_new:
        _remove_old_keys(folder.parent)
    return is_writable


def _takes_file(folder: Path, size_bytes: int) -> bool:
    # On Windows, `tempfile` would go on trying other names in a folder that refuses them all.
    trial = _temporary_in(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.write_bytes(bytes(size_bytes))
    except OSError:
        return False
    finally:
        with suppress(OSError):
            trial.unlink()
    return True


def _temporary_in(folder: Path) -> Path:
    """A name that no other process will choose."""
    return folder / f"{uuid.uuid4().hex}.temporary"


def _remove_old_keys(home: Path) -> None:
    with suppress(OSError):  # Another process may be removing them too.
        keys = [folder for folder in home.iterdir() if _KEY.fullmatch(folder.name)]
        keys.sort(key=lambda folder: folder.stat().st_mtime, reverse=True)
        for folder in keys[KEYS_KEPT:]:
            shutil.rmtree(folder, ignore_errors=True)


def kernel_sources(package_folder: Path = PACKAGE_FOLDER) -> dict[str, str]:
    """The text of each module whose change could alter compiled code, by the module's name.

    numba pastes into a kernel the functions that it calls and the constants that it reads, from
    whichever file. So the sources are the modules that define compiled functions, and all that
    they import.
    """
    texts = dict(_modules(package_folder))
    imports = {name: set(_imported_names(text)) for name, text in texts.items()}
    pending = [name for name in texts if _DECORATOR_MODULES & imports[name]]
    sources: dict[str, str] = {}
    while pending:
        name = pending.pop()
        if name in texts and name not in sources:
            sources[name] = texts[name]
            pending.extend(imports[name])
    return sources


def _modules(package_folder: Path) -> Iterator[tuple[str, str]]:
    """Each module's name and text. The package's front page, which names everything, is skipped."""
    for path in package_folder.rglob("*.py"):
        parts = path.relative_to(package_folder).with_suffix("").parts
        if parts[-1] == "__init__":
            parts = parts[:-1]
        # An editor's lock files and a Mac's "._" files also end in .py.
        if parts and parts[-1].isidentifier():
            yield ".".join(["geowind", *parts]), path.read_text(encoding="utf-8")


def _imported_names(text: str) -> Iterator[str]:
    """All that a module imports from geowind. Some are functions or classes, and not modules."""
    for statement in _IMPORT.finditer(_COMMENT.sub("", text)):
        if statement["module"]:
            yield statement["module"]
            continue
        yield statement["parent"]
        for name in re.findall(r"\w+", statement["names"]):
            yield f"{statement['parent']}.{name}"


_SOURCES_AT_IMPORT = kernel_sources()
