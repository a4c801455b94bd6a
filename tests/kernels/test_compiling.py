"""The first run: compiling in child processes, and what happens when that cannot be done."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from geowind.compiling import NOTICE, ahead
from geowind.compiling.rehearsals import REHEARSALS
from geowind.kernels.cache import CodeStore
from tests.farm import geowind_command

DESIGN = "design --site site.geojson --wind wind.csv --turbine-type v80 --count 6 --effort 0.01"
ENERGY = "energy --turbines turbines.geojson --wind wind.csv --turbine-type v80"
SCRIPT_WITHOUT_A_MAIN_GUARD = """
import geowind
from numba.core import event

with event.install_recorder("numba:compile") as compiled:
    geowind.estimate_energy(turbines="turbines.geojson", wind="wind.csv", turbine_type="v80")
print("compiled here:", len(compiled.buffer))
"""

pytestmark = pytest.mark.usefixtures("farm_folder")


def empty_cache():
    return os.environ | {"NUMBA_CACHE_DIR": "empty-cache", "NUMBA_NUM_THREADS": "2"}


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("It never happened.")


def test_every_rehearsal_runs_to_its_end():
    ahead.compile_ahead()
    assert ahead.not_rehearsed() == []


@pytest.mark.slow
def test_a_plain_script_runs_once_in_silence_and_its_children_do_the_compiling():
    Path("script.py").write_text(SCRIPT_WITHOUT_A_MAIN_GUARD)
    ended = subprocess.run(
        [sys.executable, "script.py"], env=empty_cache(), capture_output=True, text=True
    )
    assert (ended.stdout, ended.stderr) == ("compiled here: 0\n", "")


@pytest.mark.parametrize("cores", [1, 2, 64])
def test_each_rehearsal_goes_to_one_process_and_no_core_gets_two(cores):
    shares = ahead.balanced_shares(REHEARSALS, cores)
    assert len(shares) == min(cores, len(REHEARSALS))
    assert sorted(name for share in shares for name in share) == sorted(REHEARSALS)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(("ending", "status"), [("SIGINT", 1), ("SIGKILL", -9)])
def test_a_job_that_is_stopped_while_compiling_leaves_nothing_behind(ending, status):
    command = [sys.executable, "-m", "geowind", *DESIGN.split()]
    with psutil.Popen(command, env=empty_cache(), stderr=subprocess.PIPE, text=True) as job:
        assert job.stderr.readline().strip() == NOTICE
        wait_until(lambda: len(job.children()) == 2)
        children = job.children()
        job.send_signal(getattr(signal, ending))
        assert "Traceback" not in job.stderr.read()
        assert job.wait() == status
    wait_until(lambda: not any(map(is_running, children)))
    assert not list(Path("empty-cache").rglob("*.rehearsed"))


def test_a_job_goes_on_when_no_child_can_start(tmp_path, monkeypatch):
    monkeypatch.setattr(ahead, "code_store", lambda: CodeStore("key", [tmp_path]))
    monkeypatch.setattr(ahead, "_tried", set())
    monkeypatch.setattr(sys, "executable", str(tmp_path / "nowhere/python"))
    ended = geowind_command(*ENERGY.split())
    assert (ended.exit_code, NOTICE in ended.stderr) == (0, True)


def test_a_job_says_that_its_code_could_not_be_kept(monkeypatch):
    store = CodeStore("key", [Path("wind.csv/cache")])
    store.write("kernel", b"machine code")
    monkeypatch.setattr("geowind.job.code_store", lambda: store)
    ended = geowind_command(*ENERGY.split())
    assert "Warning: geowind cannot keep its compiled code in wind.csv" in ended.stdout
    assert json.loads(Path("out/summary.json").read_text())["turbines"] == 15
