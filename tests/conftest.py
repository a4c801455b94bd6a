"""Sets up a run of the tests, and gives them the folders that they read."""

import compileall
import gc
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import platformdirs
import pytest

ROOT = Path(__file__).resolve().parents[1]

# Tests that give a job another home folder must not make it compile everything again.
os.environ.setdefault("NUMBA_CACHE_DIR", platformdirs.user_cache_dir())
# The tests share out the cores themselves, and idle threads of OpenBLAS spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The libraries and compiled kernels are millions of lasting objects. With Python's usual threshold,
# a large share of a run goes on searching them for garbage.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _compiled_once():
    """Workers that met the same kernel would each compile it, as would the programs they start."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        from geowind.compiling.ahead import compile_ahead

        compileall.compile_dir(ROOT / "geowind", quiet=2)
        compile_ahead()


@pytest.fixture(scope="session")
def data():
    """The bundled examples."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def shared():
    """Third-party reference material, which is kept beside the checkout and never inside it."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def samples(shared):
    """Other people's real GIS and wind files."""
    if not (shared / "samples").is_dir():
        pytest.skip("the folder ../shared/samples is absent")
    return shared / "samples"


@pytest.fixture(scope="session")
def _farm_files(tmp_path_factory):
    from tests.farm import write_farm

    folder = tmp_path_factory.mktemp("farm")
    write_farm(folder)
    return folder


@pytest.fixture
def farm_folder(_farm_files, tmp_path, monkeypatch):
    """A working folder that holds the files of tests/farm.py."""
    shutil.copytree(_farm_files, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def threads_for_workers(monkeypatch):
    """A new process spends seconds on imports, and most tests are not about processes."""
    from geowind.batch import workers

    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(workers.LocalWorkers, "_own_pool", lambda _: pool)
        yield
