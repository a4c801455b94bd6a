"""Two runs never share a folder, and a run that has ended claims nothing."""

import subprocess
import sys
from contextlib import contextmanager

import pytest

import geowind
from geowind.writers.claim import FolderInUseError, claimed, claimed_new_folder
from geowind.writers.result import Result
from tests.writers.solved_jobs import solved

HOLDER = """
import sys
from geowind.writers.claim import claimed
with claimed(sys.argv[1]):
    print("claimed", flush=True)
    sys.stdin.read()
"""


@contextmanager
def another_run_in(folder):
    """A process that claims the folder, and is killed at the end."""
    command = [sys.executable, "-c", HOLDER, str(folder)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"claimed"
            yield
        finally:
            process.kill()


def test_a_claimed_folder_is_refused_until_its_run_is_killed(tmp_path):
    result = Result(solved("energy", no_maps=True))
    with another_run_in(tmp_path):
        with pytest.raises(FolderInUseError, match="Another run"):
            result.write(tmp_path, overwrite=True)
        with pytest.raises(FolderInUseError):
            geowind.design_sites(site="a.shp", wind="a.csv", turbine_type="v80", out=tmp_path)
    result.write(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == result.summary["files"]


def test_the_default_folder_is_the_first_that_is_free(tmp_path, monkeypatch):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "notes.txt").touch()
    with another_run_in(tmp_path / "out-2"):
        monkeypatch.chdir(tmp_path)
        with claimed_new_folder("out") as folder:
            assert folder == "out-3"
    with claimed_new_folder("out") as folder:
        assert folder == "out-2"


def test_a_refused_run_leaves_nothing(tmp_path):
    with pytest.raises(geowind.InputError), claimed(tmp_path / "new" / "out"):
        raise geowind.InputError("No wind.")
    assert not list(tmp_path.iterdir())
