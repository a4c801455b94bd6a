"""Results are set side by side."""

import re
import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import geowind
from tests.farm import QUICK, ROOT, geowind_command

FARM = {"site": "site.geojson", "wind": "wind.csv", "wind_height": 70, "no_maps": True, **QUICK}


@pytest.fixture
def pair(farm_folder):
    turbines = gpd.read_file("turbines.geojson").to_crs(25832)
    turbines["id"] = [f"W{number}" for number in range(len(turbines))]
    changed = turbines[:-2].copy()
    changed.loc[:0, "geometry"] = changed.geometry[:1].translate(0, -300)
    return (
        geowind.route_cables(turbines=turbines, **FARM, out="a"),
        geowind.estimate_energy(turbines=changed, **FARM, hub_height=110, out_crs=3035, out="b"),
    )


def test_each_result_has_a_row_with_its_changes_and_all_share_their_colours(pair):
    ended = geowind_command("compare", "a", "b/design.gpkg", "--out", "both")
    assert ended.exit_code == 0, ended.output
    table = pd.read_csv("both/comparison.csv").set_index("name")
    gain_gwh = pair[1].summary["waked_gwh"] - pair[0].summary["waked_gwh"]
    assert table.loc["b", "waked_gwh_change"] == pytest.approx(gain_gwh)
    assert list(table.loc["b", ["turbines_change", "moved", "added", "removed"]]) == [-2, 1, 0, 2]
    assert table["lcoe_per_mwh"].isna().tolist() == [False, True]
    with closing(sqlite3.connect("both/comparison.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
    labels = [re.findall(r'label="(.*?GWh.*?)"', styles[f"turbines_{n}"]) for n in (1, 2)]
    assert labels[0] == labels[1] and len(labels[0]) > 2
    assert gpd.read_file("both/comparison.gpkg", layer="turbines_2").crs == pair[0].turbines.crs


def test_unlike_models_are_named_and_stale_figures_refused(pair):
    geowind.estimate_energy(turbines="turbines.geojson", **FARM, wake="gauss", out="c")
    comparison = geowind.compare_results(["a", "b", "c"])
    assert len(comparison.table) == 3
    assert "different settings: wake model" in comparison.summary["warnings"][0]
    with pytest.raises(geowind.InputError, match="holds a result of its own"):
        comparison.write("a", overwrite=True)
    turbines = gpd.read_file("b/design.gpkg", layer="turbines")
    moved = turbines.set_geometry(turbines.translate(5, 0))
    pyogrio.write_dataframe(moved, "b/design.gpkg", layer="turbines")
    with pytest.raises(geowind.InputError, match="First run: geowind update b"):
        geowind.compare_results("a", "b")
    with pytest.raises(geowind.InputError, match="two or more"):
        geowind.compare_results("a")


def test_results_of_any_kind_place_and_age_can_be_compared(pair):
    shutil.copytree(ROOT / "tests/formats/version-1/result", "old/a")
    geowind.assess_site(site="site.geojson", out="land")
    geowind.assess_farm(turbines="turbines.geojson", out="bare")
    comparison = geowind.compare_results("old/a", "a", "b", "land", "bare", out="all")
    assert comparison.table["name"][0] == "old/a"
    assert list(comparison.table["turbines"][1:]) == [15, 13, 0, 15]
