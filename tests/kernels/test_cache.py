"""The compile cache, tried on a copy of the package that has one small kernel added."""

import ast
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import pytest

from geowind.kernels.cache import KEYS_KEPT, PACKAGE_FOLDER, CodeStore, KernelCache, kernel_sources

KEY = "0123456789abcdef"
ADDED_MODULES = {
    "trial_constant": "SLACK_M = 10\n",
    "trial_callee": """
from geowind.kernels.compile import inner
from geowind.trial_constant import SLACK_M

@inner
def there_and_back_m(length_m):
    return 2 * length_m + SLACK_M
""",
    "trial_kernel": """
from geowind import (
    trial_callee,  # (a comment)
)
from geowind.kernels.compile import kernel

def ring_kernel(rings):
    @kernel
    def rings_m(length_m):
        return rings * trial_callee.there_and_back_m(length_m)
    return rings_m
""",
}
SCRIPT = """
import json
from geowind.kernels.cache import code_store
from geowind.trial_kernel import ring_kernel

kernels = [ring_kernel(1), ring_kernel(2)]
print(json.dumps({
    "lengths_m": [kernel(100) for kernel in kernels],
    "compiled": any(kernel.stats.cache_misses for kernel in kernels),
    "trouble": code_store().trouble(),
}))
"""


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "geowind"
    shutil.copytree(PACKAGE_FOLDER, copy, ignore=shutil.ignore_patterns("__pycache__", "_bundled"))
    for name, text in ADDED_MODULES.items():
        (copy / f"{name}.py").write_text(text)
    return copy


def run_kernels(package, first=""):
    ended = subprocess.run(
        [sys.executable, "-B", "-c", first + SCRIPT],
        cwd=package.parent,
        env=os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")},
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    return json.loads(ended.stdout)


def edit_keeping_date(path, old, new):
    before = path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.slow
def test_code_is_reused_until_an_upgrade_changes_a_callee_in_another_file(package):
    assert run_kernels(package) == {"lengths_m": [210, 420], "compiled": True, "trouble": None}
    assert run_kernels(package) == {"lengths_m": [210, 420], "compiled": False, "trouble": None}
    edit_keeping_date(package / "trial_callee.py", "2 * length_m", "3 * length_m")
    assert run_kernels(package)["lengths_m"] == [310, 620]


def test_a_constant_that_a_callee_imports_is_part_of_the_key(package):
    before = kernel_sources(package)
    edit_keeping_date(package / "trial_constant.py", "10", "20")
    assert kernel_sources(package) != before


def test_code_for_a_record_from_outside_the_package_is_not_kept():
    class OwnModel(NamedTuple):
        growth: float

    cache = KernelCache(kernel_sources)  # Any function of the kernel sources will do.
    assert cache._file_name((numba.typeof((1, 0.1)),)) is not None
    assert cache._file_name((numba.typeof((1, OwnModel(0.1))),)) is None


def test_readers_and_writers_are_no_part_of_the_key(package):
    before = kernel_sources(package)
    for path in [*package.glob("readers/**/*.py"), *package.glob("writers/**/*.py")]:
        path.write_text("EDITED = True\n")
    assert kernel_sources(package) == before


def test_the_key_covers_every_import_that_pythons_parser_finds():
    sources = kernel_sources()
    imported = set()
    for text in sources.values():
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported |= {node.module, *(f"{node.module}.{name.name}" for name in node.names)}
    root = PACKAGE_FOLDER.parent
    ours = {name for name in imported if (root / f"{name.replace('.', '/')}.py").is_file()}
    assert "geowind.kernels.compile" in ours
    assert ours <= sources.keys()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files as POSIX does")
def test_on_a_full_disk_kernels_run_and_the_folder_is_named(package):
    small_files = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    answer = run_kernels(package, first=small_files)
    assert answer["lengths_m"] == [210, 420]
    assert str(package.parent / "cache") in answer["trouble"]
    assert not list(package.parent.glob("cache/*/*/*"))


@pytest.mark.parametrize(
    "damage", [lambda stored: b"", lambda stored: stored[:-1], lambda stored: stored[:-1] + b"?"]
)
def test_a_damaged_file_counts_as_missing_and_is_replaced(tmp_path, damage):
    store = CodeStore(KEY, [tmp_path])
    store.write("kernel", b"machine code")
    path = store.folder / "kernel"
    path.write_bytes(damage(path.read_bytes()))
    assert store.read("kernel") is None
    store.write("kernel", b"machine code")
    assert store.read("kernel") == b"machine code"


def test_a_reader_never_sees_half_of_what_others_are_writing(tmp_path):
    versions = [bytes([number]) * 200_000 for number in range(4)]

    def write_then_read(content):
        store = CodeStore(KEY, [tmp_path])
        store.write("kernel", content)
        return store.read("kernel")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_then_read, versions * 10)) <= set(versions)


def test_a_home_that_cannot_be_written_gives_way_to_the_next(tmp_path):
    (tmp_path / "file").touch()
    store = CodeStore(KEY, [tmp_path / "file/cache", tmp_path / "install"])
    store.write("kernel", b"machine code")
    assert (store.folder.parent, store.trouble()) == (tmp_path / "install", None)


def test_the_keys_longest_unused_are_removed_and_nothing_else(tmp_path):
    keys = [f"{number:016x}" for number in range(KEYS_KEPT)]
    for date, name in enumerate(["my-notes", *keys]):
        (tmp_path / name).mkdir()
        os.utime(tmp_path / name, (date, date))
    CodeStore(keys[0], [tmp_path])  # The oldest is used again.
    CodeStore(KEY, [tmp_path])
    assert {path.name for path in tmp_path.iterdir()} == {"my-notes", KEY, *keys} - {keys[1]}
