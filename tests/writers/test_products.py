"""Which files a result has, with and without --no-maps, and that results survive pickle."""

import gc
import pickle
import subprocess
import sys

import pyogrio
import pytest

import geowind
from geowind.writers import products
from geowind.writers.result import Result
from tests.farm import QUICK, ROOT, sites
from tests.writers.constrained_jobs import constrained
from tests.writers.solved_jobs import ROSE, solved

NEIGHBOURLY = {
    "turbines": "turbines.geojson",
    "turbine_type": "v80",
    "receptors": "houses.shp",
    "sound_power": 104,
    "noise_limit": 35,
}


def files_in(folder):
    return {path.name for path in folder.iterdir()}


def test_without_maps_there_are_only_the_geopackage_the_tables_and_the_summary(tmp_path):
    result = Result(constrained(no_maps=True))
    tables = {"turbines.csv", "cables.csv", "land.csv", "distances.csv"}
    assert files_in(result.write(tmp_path)) == {
        "design.gpkg",
        "summary.json",
        "project.toml",
        *tables,
    }
    assert files_in(tmp_path) == set(result.summary["files"])
    assert {layer["file"] for layer in result.summary["layers"]} == {"design.gpkg"}
    assert "<th>Net energy<td>29.9 GWh/year" in result.map().get_root().render()


def test_what_an_option_asks_for_is_written_without_maps_too(tmp_path):
    result = Result(solved("energy", no_maps=True, export=["shapefile", "kmz", "dxf"]))
    assert {"shapefile", "design.kmz", "design.dxf"} <= files_in(result.write(tmp_path))


def test_a_result_without_maps_imports_no_library_that_draws(tmp_path):
    code = (
        "import sys; from geowind.writers.result import Result;"
        "from tests.writers.solved_jobs import solved;"
        "Result(solved(no_maps=True)).write(sys.argv[1]); print(*sys.modules)"
    )
    imported = subprocess.check_output([sys.executable, "-c", code, tmp_path], cwd=ROOT, text=True)
    drawing = {"PIL", "contourpy", "folium", "rasterio", "reportlab", "xstatic.pkg.leaflet"}
    assert not {*drawing, "geowind.writers.web"} & set(imported.split())


def test_overwriting_without_maps_leaves_no_stale_map(tmp_path):
    assert "wind_speed.tif" in files_in(Result(constrained()).write(tmp_path))
    result = Result(solved("energy", no_maps=True))
    assert files_in(result.write(tmp_path, overwrite=True)) == set(result.summary["files"])


def test_an_update_without_maps_keeps_the_figures_and_leaves_no_stale_map(farm_folder):
    out = farm_folder / "out"
    before = geowind.assess_farm(**NEIGHBOURLY, out=out)
    assert {"noise.tif", "map.html", "receptors.geojson"} <= files_in(out)
    after = geowind.update_result(out, no_maps=True)
    assert files_in(out) == {*after.summary["files"], "before_update.gpkg"}
    assert {path.suffix for path in out.glob("*.*")} == {".gpkg", ".csv", ".json", ".toml"}
    assert pyogrio.read_dataframe(out / "design.gpkg", layer="noise_contours").empty
    assert after.summary["noise"] == pytest.approx(before.summary["noise"])
    assert after.receptors["noise_db"].equals(before.receptors["noise_db"])
    assert set(geowind.update_result(out).summary["files"]) >= set(before.summary["files"])


@pytest.mark.usefixtures("threads_for_workers")
def test_a_batch_without_maps_removes_its_earlier_map(tmp_path):
    options = {"site": sites(1), "wind": ROSE, "count": 2, "out": tmp_path, **QUICK}
    geowind.design_sites(**options)
    assert len(list(tmp_path.rglob("map.html"))) == 2
    batch = geowind.design_sites(**options, no_maps=True)
    assert not {".html", ".pdf", ".geojson"} & {path.suffix for path in tmp_path.rglob("*")}
    assert "1 of 1" in batch.map().get_root().render()


def test_an_added_product_is_written_and_listed(tmp_path, monkeypatch):
    title = products.Product("title.txt", lambda path, made: path.write_text(made.solved.title))
    declared = products.products()
    monkeypatch.setattr(products, "products", lambda: [*declared, title])
    result = Result(solved("energy", no_maps=True))
    assert (result.write(tmp_path) / "title.txt").read_text() == "Energy yield"
    assert "title.txt" in result.summary["files"]


def test_a_result_survives_pickle(tmp_path):
    result = Result(constrained())
    summary = result.summary
    copy = pickle.loads(pickle.dumps(result))
    assert copy.turbines.equals(result.turbines)
    assert copy.summary == summary
    assert files_in(copy.write(tmp_path)) == set(summary["files"])


def test_a_comparison_survives_pickle(written, tmp_path):
    comparison = geowind.compare_results([written, written])
    copy = pickle.loads(pickle.dumps(comparison))
    assert copy.table.equals(comparison.table)
    assert files_in(copy.write(tmp_path)) == set(comparison.summary["files"])


@pytest.mark.usefixtures("threads_for_workers")
def test_a_pickled_batch_outlives_the_temporary_folder_of_its_designs(tmp_path):
    batch = geowind.design_sites(site=sites(1), wind=ROSE, count=2, no_maps=True, **QUICK)
    ranking = batch.ranking
    pickled = pickle.dumps(batch)
    del batch
    gc.collect()
    copy = pickle.loads(pickled)
    assert copy.ranking.equals(ranking)
    (site,) = ranking["folder"]
    assert (
        len(pyogrio.read_dataframe(copy.write(tmp_path) / site / "design.gpkg", layer="turbines"))
        == 2
    )
