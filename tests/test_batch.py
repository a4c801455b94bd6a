"""Many sites at once, on this computer."""

import json
import os
from pathlib import Path

import geopandas as gpd
import pandas as pd
import psutil
import pyogrio
import pytest
import shapely

import geowind
from geowind.batch.run import run_batch
from geowind.batch.sites import read_sites, site_jobs
from tests.batches import ranking, settings
from tests.farm import QUICK, geowind_command, layer, sites

BATCH = (
    "batch --site sites.gpkg --wind wind.csv --turbine-type v80 --effort 0.01 --out out --count 5"
)

pytestmark = pytest.mark.usefixtures("farm_folder")


def written_at():
    return {
        path.parent.name: path.stat().st_mtime_ns for path in Path("out").glob("*/summary.json")
    }


@pytest.mark.slow
@pytest.mark.usefixtures("threads_for_workers")
def test_sites_are_ranked_and_a_second_run_does_only_what_is_new():
    awkward = layer(
        [shapely.box(0, 9000, 100, 9100), shapely.box(0, 20_000, 2500, 22_500)],
        name=["Tiny", "=../<script>"],
    )
    features = pd.concat([sites(2), awkward], ignore_index=True)
    features.to_file("sites.gpkg")
    assert geowind_command(*BATCH.split()).exit_code == 0
    table = ranking()
    assert table["status"].tolist() == ["designed"] * 3 + ["impossible"]
    assert table["lcoe_per_mwh"].dropna().is_monotonic_increasing
    assert "fit" in table.loc["Tiny", "reason"]
    assert table.loc["'=../<script>", "folder"] == "script"
    assert "=../<script>" not in Path("out/map.html").read_text("utf-8")
    assert len(gpd.read_file("out/overview.gpkg", layer="turbines")) == 15
    assert pyogrio.read_info("out/overview.gpkg", layer="sites")["features"] == 4

    first = written_at()
    assert geowind_command(*BATCH.split()).exit_code == 0
    assert written_at() == first

    assert geowind_command(*BATCH.split(), "--cable-types", "mistyped").exit_code == 2
    assert written_at() == first

    Path("out/Field-1/design.gpkg").unlink()
    features.loc[1, "geometry"] = features.geometry[1].centroid.buffer(50)
    features.to_file("sites.gpkg")
    geowind_command(*BATCH.split())
    assert written_at().keys() == {"Field-1", "script"}
    assert written_at()["script"] == first["script"]
    assert Path("out/Field-1/design.gpkg").exists()
    assert ranking().loc["Field 2", "status"] == "impossible"


def test_a_changed_option_or_input_file_is_noticed():
    def fingerprints(**more):
        chosen = settings(**more)
        return {site.fingerprint for site in site_jobs(chosen, read_sites(chosen), Path("out"))}

    before = fingerprints()
    Path("wind.csv").touch()
    assert fingerprints(quiet=True) == before
    assert not fingerprints(spacing=4) & before
    rose = pd.read_csv("wind.csv")
    rose.assign(weibull_a=0.8 * rose["weibull_a"]).to_csv("wind.csv", index=False)
    assert not fingerprints() & before


@pytest.mark.usefixtures("threads_for_workers")
def test_a_density_sets_each_count_and_the_result_can_be_written_later():
    result = geowind.design_sites(site=sites(2, 2000), wind="wind.csv", density=3, **QUICK)
    assert sorted(result.ranking["turbines"]) == [6, 7]  # 4 and 4.62 km², at 2 MW a turbine.
    result.write("later")
    assert json.loads(Path("later/Field-2/summary.json").read_text())["turbines"] == 7


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("--density 3", "either --count or --density"),
        ("--wind gone.csv", "gone.csv"),
        ("--out-crs EPSG:99999", "not a CRS"),
        ("--out-crs local", "no place on Earth"),
    ],
)
@pytest.mark.usefixtures("threads_for_workers")
def test_a_fault_in_the_shared_input_stops_the_batch_at_once(more, cause):
    ended = geowind_command(*BATCH.split(), *more.split())
    assert (ended.exit_code, cause in ended.stderr, os.path.exists("out")) == (2, True, False)


@pytest.mark.usefixtures("threads_for_workers")
def test_a_sites_breaches_are_counted_in_the_ranking_and_named():
    gusty = {"turbulence": 0.2, "turbulence_class": "C"}
    result = geowind.design_sites(site=sites(1), wind="wind.csv", count=2, **gusty, **QUICK)
    assert result.ranking["breaches"].tolist() == [2]
    assert "Designed with breaches: Field 1" in " ".join(result.summary["warnings"])


def test_a_folder_of_the_users_is_not_taken_over():
    Path("out").mkdir()
    Path("out/ranking.csv").write_text("mine")
    assert geowind_command(*BATCH.split()).exit_code == 2
    assert Path("out/ranking.csv").read_text() == "mine"


@pytest.mark.slow
def test_a_killed_local_worker_loses_nothing():
    killed = []

    def kill_one(progress):
        workers = [p for p in psutil.Process().children() if "LokyProcess" in str(p.cmdline())]
        if workers and not killed:
            killed.append(workers[0].kill())

    assert run_batch(settings(), kill_one).summary["designed"] == 3
    assert killed


@pytest.mark.slow
@pytest.mark.usefixtures("threads_for_workers")
def test_adjoining_sites_whose_turbines_clash_are_named_even_in_an_awkward_folder():
    # Each site is so small that its turbine is within 240 m of any in the next.
    plots = [shapely.box(west, 0, west + 100, 100) for west in (0, 100, 5000)]
    features = layer(plots, name=["West", "East", "Far"])
    result = geowind.design_sites(site=features, wind="wind.csv", count=1, out="!a;b", **QUICK)
    assert "240 m: West and East (" in result.summary["warnings"][-1]
    warnings = pd.read_csv("!a;b/ranking.csv").set_index("site")["warnings"].fillna("")
    assert "A turbine of East" in warnings["West"] and "A turbine of West" in warnings["East"]
    assert "A turbine of" not in warnings["Far"]


@pytest.mark.usefixtures("threads_for_workers")
def test_the_overview_keeps_to_the_datum_shift_of_the_designs():
    # So far off the British coast, PROJ would take a ballpark shift, which is 130 m away.
    plot = gpd.GeoDataFrame(geometry=[shapely.box(670_000, 450_000, 670_050, 450_050)], crs=27700)
    result = geowind.design_sites(
        site=plot, wind="wind.csv", count=1, out_crs="EPSG:32631", **QUICK
    )
    assert result.turbines.distance(result.ranking.geometry.iloc[0]).max() < 0.01
