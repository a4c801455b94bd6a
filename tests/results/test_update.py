"""A result is edited as QGIS would, and updated."""

import json
import os
import shutil
import sqlite3
from contextlib import closing

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely

import geowind
from tests.farm import ORIGIN, QUICK, ROOT, geowind_command, layer

WIND = {"wind": "wind.csv", "wind_height": 70, "roughness": 0.03}
GPKG = "farm/design.gpkg"


def edit(name, change, path=GPKG):
    """Rewrite one layer inside the GeoPackage."""
    features = change(gpd.read_file(path, layer=name))
    pyogrio.write_dataframe(features, path, layer=name)


def moved(features, name, x_m, y_m):
    place = layer([shapely.Point(x_m, y_m)]).to_crs(features.crs).geometry[0]
    features.loc[features["id"] == name, "geometry"] = place
    return features


def run_sql(*statements):
    with closing(sqlite3.connect(GPKG)) as database, database:
        return [database.execute(statement).fetchall() for statement in statements][-1]


@pytest.fixture
def yields(farm_folder):
    return geowind.estimate_energy(
        turbines="turbines.geojson",
        site="site.geojson",
        setback=[("houses.shp", 700)],
        turbine_type="v80",
        **WIND,
        out="farm",
    )


def test_a_design_follows_moved_added_and_deleted_points(farm_folder):
    houses = gpd.read_file("houses.shp")  # In memory, so that it lives in saved_inputs.
    first = geowind.design_farm(
        site="site.geojson", count=6, setback=[(houses, 700)], **WIND, **QUICK, out="farm"
    )

    def change(turbines):
        added = gpd.GeoDataFrame(geometry=layer(shapely.points([(2500, 1000)])).geometry)
        turbines = moved(turbines, "T1", 4500, 3495)
        return pd.concat([turbines[turbines["id"] != "T6"], added.to_crs(turbines.crs)])

    edit("turbines", change)
    edit("substations", lambda substations: moved(substations, "S1", 1500, 1500))
    ended = geowind_command("update", "farm")
    assert ended.exit_code == 0, ended.output

    summary = json.loads((farm_folder / "farm/summary.json").read_text())
    turbines = gpd.read_file(GPKG, layer="turbines")
    assert list(turbines["id"]) == ["T1", "T2", "T3", "T4", "T5", "T7"]
    assert list(turbines.columns) == list(first.turbines.columns)
    assert set(gpd.read_file(GPKG, layer="cables")["from_id"]) == set(turbines["id"])
    station = gpd.read_file(GPKG, layer="substations").to_crs(25832).get_coordinates()
    assert station.to_numpy()[0] - ORIGIN == pytest.approx([1500, 1500], abs=0.01)
    afresh = geowind.estimate_energy(turbines=turbines[["id", "geometry"]], **WIND, **QUICK)
    assert summary["waked_gwh"] == pytest.approx(afresh.summary["waked_gwh"])
    (breach,) = [one for one in summary["breaches"] if one["rule"] == "setback"]
    assert (breach["id"], round(breach["value"]), breach["limit"]) == ("T1", 305, 700)
    assert summary["updated"] and summary["lcoe_per_mwh"] > 0

    again = geowind.run_project("farm/project.toml").summary
    assert again["lcoe_per_mwh"] == pytest.approx(summary["lcoe_per_mwh"])
    assert geowind.update_result("farm").summary["breaches"] == summary["breaches"]


@pytest.mark.slow
def test_the_file_stays_the_same_one_and_keeps_what_the_user_stored_in_it(yields):
    pyogrio.write_dataframe(gpd.read_file("roads.shp"), GPKG, layer="my roads")
    edit("turbines", lambda turbines: moved(turbines, "T1", 0, 2900).assign(owner="Ø. Ås"))
    run_sql(
        "INSERT INTO layer_styles (f_table_name, styleName, useAsDefault, description) "
        "VALUES ('turbines', 'mine', 1, 'Monday')"
    )
    identity = os.stat(GPKG).st_ino
    with closing(sqlite3.connect(GPKG)) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        geowind.update_result("farm")
        assert qgis.execute("SELECT id FROM breaches").fetchall() == [("T1",)]
    assert os.stat(GPKG).st_ino == identity
    assert len(gpd.read_file(GPKG, layer="my roads")) == 1
    defaults = "SELECT styleName FROM layer_styles WHERE f_table_name = 'turbines' AND useAsDefault"
    assert run_sql(defaults) == [("mine",)]
    assert run_sql("PRAGMA integrity_check") == [("ok",)]
    assert run_sql("PRAGMA foreign_key_check") == []
    turbines = gpd.read_file(GPKG, layer="turbines")
    assert set(turbines["owner"]) == {"Ø. Ås"}
    near = gpd.read_file(GPKG, layer="turbines", bbox=turbines.geometry[0].buffer(5).bounds)
    assert list(near["id"]) == ["T1"]
    assert "breaches" not in pyogrio.list_layers("farm/before_update.gpkg")[:, 0]

    edit("turbines", lambda turbines: moved(turbines, "T1", 600, 500))
    assert geowind.update_result("farm").summary["breaches"] == []
    assert gpd.read_file(GPKG, layer="breaches").empty


@pytest.mark.slow
def test_edited_machines_count_and_options_outrank_them(yields):
    def retype(turbines):
        turbines.loc[0, ["turbine_type", "hub_height_m"]] = ["v112", 100]
        return turbines

    edit("turbines", retype)
    mixed = geowind.update_result("farm").turbines
    assert list(mixed["rotor_diameter_m"][:2]) == [112, 80]
    assert list(mixed["hub_height_m"][:2]) == [100, 70]
    assert set(geowind.update_result("farm", hub_height=90).turbines["hub_height_m"]) == {90}
    edit("turbines", lambda turbines: turbines.assign(hub_height_m=110.0))
    assert set(geowind.update_result("farm").turbines["hub_height_m"]) == {110}
    alike = geowind.update_result("farm", turbine_type="v80", out="other").turbines
    assert set(alike["rotor_diameter_m"]) == {80}
    assert gpd.read_file(GPKG, layer="turbines")["rotor_diameter_m"][0] == 112


@pytest.mark.slow
def test_a_pasted_turbine_gets_an_id_and_other_edits_are_named(yields):
    edit("turbines", lambda all: pd.concat([all, moved(all.iloc[:1].copy(), "T1", 3500, 3000)]))
    run_sql("ALTER TABLE site ADD COLUMN lessor TEXT")
    result = geowind.update_result(GPKG)
    assert result.turbines["id"].iloc[-1] == "T16"
    assert "site were made afresh" in " ".join(result.summary["warnings"])
    assert "afresh" not in " ".join(geowind.update_result(GPKG).summary["warnings"])
    assert "lessor" in gpd.read_file("farm/unread_edits.gpkg", layer="site")
    assert result.summary["inputs"]["turbines"]["source"] == "design.gpkg|layername=turbines"


def test_edits_outrank_what_the_first_input_said_and_leave_the_wind_where_it_was(farm_folder):
    given = layer(shapely.points([(0, 0), (0, 3000)]), HH=[70, 70], elevation_m=[5.0, 9.0])
    first = geowind.estimate_energy(turbines=given, wind="wind.csv", **QUICK, out="farm").turbines

    def change(turbines):
        turbines.loc[0, ["hub_height_m", "rotor_diameter_m"]] = [110, 90]
        return moved(turbines, "T1", 500, 0)

    edit("turbines", change)
    after = geowind.update_result("farm").turbines
    assert list(after.loc[0, ["hub_height_m", "rotor_diameter_m"]]) == [110, 90]
    assert after["mean_speed_mps"][1] == pytest.approx(first["mean_speed_mps"][1])
    assert after["elevation_m"].isna().tolist() == [True, False]


def test_a_type_that_was_edited_brings_its_own_rotor_to_any_command(yields):
    edit("turbines", lambda turbines: turbines.assign(turbine_type=["v112"] + ["v80"] * 14))
    checked = geowind.assess_farm(turbines=GPKG).turbines
    assert list(checked["rotor_diameter_m"][:2]) == [112, 80]
    assert "waked_gwh" not in checked


def test_a_refused_update_changes_nothing(yields, farm_folder):
    pyogrio.write_dataframe(gpd.read_file("roads.shp"), GPKG, layer="Breaches")
    edit("turbines", lambda turbines: moved(turbines, "T1", 0, 2900))
    before = {path: path.read_bytes() for path in (farm_folder / "farm").iterdir()}
    with pytest.raises(geowind.InputError, match="layer of your own called breaches"):
        geowind.update_result("farm")
    with pytest.raises(geowind.InputError, match="nowhere"):
        geowind.update_result("farm", wind="nowhere.csv")
    assert {path: path.read_bytes() for path in (farm_folder / "farm").iterdir()} == before
    with pytest.raises(geowind.InputError, match="not a result"):
        geowind.update_result(farm_folder)


def test_inputs_that_are_gone_or_changed_are_named(yields, farm_folder):
    shutil.copytree("farm", "archive/farm")
    with pytest.raises(geowind.InputError, match=r"project.toml names inputs.*\(--site\).*--wind"):
        geowind.update_result("archive/farm")
    rose = pd.read_csv("wind.csv", comment="#")
    rose.assign(weibull_a=0.8 * rose["weibull_a"]).to_csv("wind.csv", index=False)
    assert "wind.csv now has a mean speed" in " ".join(
        geowind.update_result("farm").summary["warnings"]
    )


def test_a_result_of_format_1_can_be_updated(tmp_path):
    shutil.copytree(ROOT / "tests/formats/version-1", tmp_path / "odd! name")
    folder = tmp_path / "odd! name/result"
    before = json.loads((folder / "summary.json").read_text())
    after = geowind.update_result(folder).summary
    assert after["waked_gwh"] == pytest.approx(before["waked_gwh"])
    assert after["cable_length_m"] == pytest.approx(before["cable_length_m"], rel=0.02)
    assert after["breaches"] == []


def test_an_update_that_is_given_the_geopackage_names_its_folder(yields):
    ended = geowind_command("update", GPKG, "--no-maps")
    assert ended.exit_code == 0, ended.output
    assert "The results are in farm. Open design.gpkg in QGIS." in ended.output
