"""Many sites at once, on a real Dask cluster on loopback."""

import subprocess
import sys
from contextlib import ExitStack

import pytest

import geowind
from geowind.batch import workers
from geowind.batch.run import run_batch
from tests.batches import ranking, settings
from tests.farm import QUICK, sites

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("farm_folder")]


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed")


@pytest.fixture
def cluster(distributed, tmp_path_factory):
    """A scheduler and two worker processes, which work in a folder of their own."""
    home = tmp_path_factory.mktemp("cluster")
    shared = ["--scheduler-file", "scheduler.json", "--host", "127.0.0.1", "--no-dashboard"]
    shared += ["--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--no-nanny", "--nthreads", "1"]
    with ExitStack() as stack:
        processes = []
        for role in (["scheduler", "--port", "0"], worker, worker):
            command = [sys.executable, "-m", "dask", *role, *shared]
            process = subprocess.Popen(command, cwd=home, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            processes.append(process)
        client = distributed.Client(
            scheduler_file=str(home / "scheduler.json"), set_as_default=False
        )
        stack.enter_context(client).wait_for_workers(2, timeout=120)
        yield client, processes[1]


def test_a_cluster_without_the_files_outlives_a_worker_and_gives_the_same_design(cluster):
    client, worker = cluster

    def kill_when_both_are_busy(progress):
        if worker.poll() is None and all(client.processing().values()):
            worker.kill()

    result = run_batch(settings(scheduler=client.scheduler.address), kill_when_both_are_busy)
    assert worker.poll() is not None
    assert result.summary["designed"] == 3
    alone = geowind.design_farm(site=sites(1), wind="wind.csv", count=5, **QUICK)
    assert ranking().loc["Field 1", "lcoe_per_mwh"] == pytest.approx(alone.summary["lcoe_per_mwh"])


@pytest.fixture
def small_cluster(distributed):
    """One worker with one thread, in this process and on loopback."""
    dask = pytest.importorskip("dask")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),  # For a closed scheduler.
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, **options
        ) as cluster,
    ):
        yield cluster


@pytest.mark.parametrize(
    ("lost", "cause"), [("worker", "Every worker .* was lost"), ("scheduler", "scheduler .* lost")]
)
def test_a_lost_cluster_is_named_and_finished_sites_are_kept(
    small_cluster, monkeypatch, lost, cause
):
    monkeypatch.setattr(workers, "_NEW_WORKER_S", 0.5)
    victims = [small_cluster.workers[0] if lost == "worker" else small_cluster.scheduler]

    def close_after_the_first_site(progress):
        if progress.done and victims:
            small_cluster.sync(victims.pop().close)

    chosen = settings(site=sites(8), scheduler=small_cluster.scheduler_address)
    with pytest.raises(geowind.GeowindError, match=f"{cause}.*Finished sites are kept"):
        run_batch(chosen, close_after_the_first_site)
    assert set(ranking()["status"]) == {"designed", "not run"}


def test_a_worker_with_another_pandas_is_named_before_any_site(
    distributed, small_cluster, monkeypatch
):
    def answers(client, function, library, **_):
        return {"tcp://127.0.0.1:1": "1.5.3" if library == "pandas" else function(library)}

    monkeypatch.setattr(distributed.Client, "run", answers)
    with pytest.raises(geowind.InputError, match=r"pandas is 1\.5\.3 on the worker at"):
        run_batch(settings(scheduler=small_cluster.scheduler_address))
