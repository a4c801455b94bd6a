"""The output folder: what is checked before the search, and whole-or-nothing writing.

pyogrio parses each path as a URI. It takes what stands before a "!" for an archive, for one, and
so would write or read another file than the one named. Such paths go by way of a temporary folder.
"""

from __future__ import annotations

import json
import os
import secrets
import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from geowind.errors import GeowindError, InputError, some_of
from geowind.options.declare import File
from geowind.writers.claim import made_for_now
from geowind.writers.products import products

_LEAST_FREE_BYTES = 5_000_000


def usual_files() -> list[str]:
    """A folder that holds one of these counts as holding a result, whatever the job will write."""
    return [product.name for product in products() if product.is_usual]


def check_destination(
    folder: File, *, overwrite: bool, inputs: Iterable[File] = (), names: Collection[str] = ()
) -> None:
    """Refuse a folder that a result could not, or must not, be written to. Changes nothing."""
    folder = Path(folder).expanduser()
    _check_writable(folder)
    present = result_files(folder, names or usual_files())
    sources = [Path(source) for source in inputs if os.path.exists(source)]
    for path in present:
        if path.is_dir():
            raise InputError(f"{path} is a folder, where a file must go. Choose another --out.")
        if path.exists() and any(path.samefile(source) for source in sources):
            raise InputError(
                f"{path} is an input of this job, and the result would replace it. "
                "Choose another --out."
            )
    if present and not overwrite:
        held = some_of((path.relative_to(folder) for path in present), most=3)
        raise InputError(
            f"{folder} already holds {held}. Choose another --out, or give --overwrite."
        )
    for path in present:
        _check_closed(path)


def check_renewable(folder: Path, names: Iterable[str] = (), inputs: Iterable[File] = ()) -> None:
    """Refuse to update a result whose files are open, or where `names` are not all its own."""
    _check_writable(folder)
    own = [folder / name for name in _earlier_result(folder)]
    sources = [Path(source) for source in inputs if os.path.exists(source)]
    for path in (folder / name for name in names):
        if path.is_file() and (path not in own or any(map(path.samefile, sources))):
            raise InputError(f"The update would replace {path}. Move that file, or give --out.")
    for path in own:
        if path.suffix != ".gpkg":
            _check_closed(path)


def result_files(folder: Path, names: Collection[str] = ()) -> list[Path]:
    """The files in a folder that bear the name of one of a result's, or else one of `names`."""
    subfolders = _subfolders()
    names = dict.fromkeys(names or [product.name for product in products()])
    found = [folder / name for name in names if name not in subfolders]
    for name, beginnings in subfolders.items():
        inside = sorted((folder / name).glob("*"))
        found += [path for path in inside if path.name.startswith(beginnings)]
    return [path for path in found if os.path.lexists(path)]


def _subfolders() -> dict[str, tuple[str, ...]]:
    return {product.name: product.own_files for product in products() if product.own_files}


@contextmanager
def staged(
    folder: Path, *, keeping: Collection[str] = (), replacing: Collection[str] = ()
) -> Iterator[Path]:
    """Yield an empty folder to write in. Only if all goes well does its content reach `folder`.

    The files of an earlier result are then replaced or removed, but for those named in `keeping`.
    So are those named in `replacing`, which no summary need list. All others are left alone.
    """
    scratch = _scratch_in(folder)
    with made_for_now(folder):
        try:
            (scratch / "new").mkdir(parents=True)
            with writable_by_gdal(scratch / "new") as stage:
                yield stage
            earlier = [*_earlier_result(folder), *map(Path, replacing)]
            outdated = [name for name in earlier if str(name) not in keeping]
            _swap(scratch / "new", folder, scratch / "earlier", outdated)
        except (OSError, DataSourceError, DataLayerError) as error:
            cause = getattr(error, "strerror", None) or error
            raise GeowindError(
                f"The result could not be written to {folder}: {cause}. The folder is as it was."
            ) from error
        finally:
            shutil.rmtree(scratch / "new", ignore_errors=True)
            _remove_empty_folders(scratch)


def _scratch_in(folder: Path) -> Path:
    """A new name for a hidden subfolder.

    mkdtemp will not do on Windows. Files keep its owner-only permissions when they are moved out,
    and where access is denied it tries other names all but for ever.
    """
    return folder / f".geowind-{secrets.token_hex(6)}"


def _swap(new: Path, folder: Path, earlier: Path, outdated: list[Path]) -> None:
    """Move the earlier files aside and the new ones in, or on any failure move them all back."""
    # summary.json leaves first and arrives last, so that it always vouches for a whole result.
    arriving = [path.relative_to(new) for path in new.rglob("*") if path.is_file()]
    arriving.sort(key=lambda name: name == Path("summary.json"))
    leaving = dict.fromkeys([*reversed(arriving), *outdated])
    moves = [(folder / name, earlier / name) for name in leaving if os.path.lexists(folder / name)]
    moves += [(new / name, folder / name) for name in arriving]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.rename(source)
        raise
    finally:
        for name in _subfolders():
            with suppress(OSError):
                (folder / name).rmdir()
    shutil.rmtree(earlier, ignore_errors=True)


def _earlier_result(folder: Path) -> list[Path]:
    """The files that the folder's summary claims, relative to the folder."""
    try:
        claimed = set(json.loads((folder / "summary.json").read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return []
    present = (path.relative_to(folder) for path in result_files(folder))
    return [name for name in present if name.parts[0] in claimed]


def _remove_empty_folders(top: Path) -> None:
    """Never a file: if even moving back failed, the earlier result is still in here."""
    for path, _, _ in os.walk(top, topdown=False):
        with suppress(OSError):
            os.rmdir(path)


def _check_writable(folder: Path) -> None:
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
        trial = _scratch_in(nearest)
        trial.mkdir()
        trial.rmdir()
        free_bytes = shutil.disk_usage(nearest).free
    except OSError as error:
        raise InputError(
            f"{folder} cannot be written to ({error.strerror}). Choose another --out."
        ) from error
    if free_bytes < _LEAST_FREE_BYTES:
        raise InputError(f"The disk of {folder} is full. Free some space, or choose another --out.")


def _check_closed(path: Path) -> None:
    try:
        if os.name == "nt":
            path.rename(path)  # Windows refuses this while any program has the file open.
    except OSError as error:
        raise InputError(
            f"{path} is open in another program. Close it, or choose another --out."
        ) from error
    if path.suffix == ".gpkg" and _is_in_use(path):
        raise InputError(
            f"{path} is open in QGIS or another program. Remove its layers there, or choose "
            f"another --out. If that program crashed, delete {path.name}-wal and -shm."
        )


def _is_in_use(geopackage: Path) -> bool:
    """A program that edits a GeoPackage keeps a log beside it, or locks it."""
    has_log = any(Path(f"{geopackage}-{end}").exists() for end in ("wal", "shm", "journal"))
    if has_log or _is_shown_in_qgis(geopackage):
        return True
    try:
        with closing(sqlite3.connect(geopackage, timeout=0)) as database:
            database.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def _is_shown_in_qgis(geopackage: Path) -> bool:
    """Merely showing a layer leaves no log and no lock, but Linux lists each open file."""
    target = str(geopackage.resolve())
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if not (process / "comm").read_bytes().lower().startswith((b"qgis", b"python")):
                continue
            is_qgis = b"libqgis_core" in (process / "maps").read_bytes()
            if is_qgis and target in map(os.path.realpath, (process / "fd").iterdir()):
                return True
    return False


@contextmanager
def writable_by_gdal(folder: Path) -> Iterator[Path]:
    """Yield the folder, or else a temporary one whose content is copied into it afterwards."""
    if is_understood(folder):
        yield folder
        return
    with plain_folder() as plain:
        yield plain
        shutil.copytree(plain, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)


@contextmanager
def readable_by_gdal(path: Path) -> Iterator[Path]:
    """Yield the path of a file that geowind has named, or else that of a temporary copy."""
    if is_understood(path.parent):
        yield path
        return
    with plain_folder() as plain:
        yield Path(shutil.copyfile(path, plain / path.name))


def is_understood(folder: Path) -> bool:
    path = str(folder / "design.gpkg")
    return bool(vsi_path(path) == path)


@contextmanager
def plain_folder() -> Iterator[Path]:
    """A temporary folder whose path pyogrio understands."""
    # The user's own temporary folder may be just as awkward.
    usual_will_do = os.name == "nt" or is_understood(Path(tempfile.gettempdir()))
    parent = None if usual_will_do else "/tmp"
    with tempfile.TemporaryDirectory(prefix="geowind-", dir=parent) as folder:
        yield Path(folder)
