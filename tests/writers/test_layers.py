"""The layers and the summary, in memory and as they are read back."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geowind.frame import Frame
from geowind.options.commands import COMMANDS
from geowind.options.settings import options_of
from geowind.writers.result import Result
from geowind.writers.shared.text import round_breaks
from tests.writers.solved_jobs import XY, frame_at, solved

ALWAYS = {"design.gpkg", "map.html", "project.toml", "report.pdf", "summary.json", "turbines.csv"}
WIRED = {"cables.csv", "cables.geojson", "substations.geojson"}


@pytest.mark.parametrize(
    ("command", "files", "layers"),
    [
        ("layout", {"land.csv"}, {"site", "buildable", "land", "rotors"}),
        ("cables", WIRED, {"cables", "substations"}),
        ("energy", set(), {"rotors"}),
    ],
)
def test_a_command_writes_what_it_has(tmp_path, command, files, layers):
    result = Result(solved(command))
    result.write(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == ALWAYS | files | {"turbines.geojson"}
    listed = set(pyogrio.list_layers(tmp_path / "design.gpkg")[:, 0])
    assert listed == layers | {"turbines", "layer_styles"}
    assert json.loads((tmp_path / "summary.json").read_text()) == result.summary
    assert result.summary["files"] == sorted(path.name for path in tmp_path.iterdir())
    assert result.cables.empty == (command != "cables")
    assert ("waked_gwh" in result.summary) == (command != "cables")


def test_summary_figures_agree_with_a_hand_calculation():
    summary = Result(solved()).summary
    assert (summary["turbines"], summary["capacity_mw"], summary["gap"]) == (4, 8, None)
    assert (summary["gross_gwh"], summary["waked_gwh"], summary["net_gwh"]) == (32, 30, 29.9)
    assert summary["wake_loss"] == 1 / 16
    assert summary["cable_length_m"] == 2200
    assert summary["cable_capex"] == 1100 * 40 + 1100 * 80
    assert summary["cable_lifetime_cost"] == 132_000 + 20 * (100 * 50 + 40 * 25)
    assert summary["lcoe_per_mwh"] == pytest.approx((9_132_000 / 20 + 320_000) / 29_900)
    assert summary["joint_change"]["lcoe_per_mwh"] == pytest.approx(-0.2)
    assert [line["length_m"] for line in summary["cable_bill"]] == [1100, 1100]
    assert summary["power_flow"]["max_loading"] == 0.7
    assert summary["land"]["constraints"][0]["left_km2"] == 2.5
    assert summary["settings"].keys() == {option.name for option in options_of(COMMANDS["design"])}
    (trace,) = summary["convergence"]
    assert (len(trace["best"]), trace["round"][-1], trace["best"][-1]) == (200, 1000, 30)


def test_cables_without_wind_are_priced_from_the_settings():
    assert Result(solved("cables")).summary["cable_lifetime_cost"] == 252_000


def test_a_farm_without_wind_is_still_strict_json(tmp_path):
    job = solved()
    calm = replace(job.design.energy, gross_gwh=np.zeros(4), waked_gwh=np.zeros(4))
    accounts = replace(job.design.appraisal, waked_mwh=0.0)
    design = replace(job.design, energy=calm, appraisal=accounts, value=np.inf)
    Result(replace(job, design=design)).write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert summary["lcoe_per_mwh"] is summary["objective_value"] is None


def test_the_geopackage_is_version_1_2_and_closed(written):
    with closing(sqlite3.connect(written / "design.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_layers_carry_the_designs_values(written):
    turbines, substations, cables, site = (
        gpd.read_file(written / "design.gpkg", layer=name)
        for name in ("turbines", "substations", "cables", "site")
    )
    assert turbines.crs.to_epsg() == 32632
    assert turbines["wake_loss"].tolist() == [0, 1 / 16, 1 / 8, 1 / 16]
    assert turbines["elevation_m"].tolist() == [108.5, 114.5, 120.5, 120.5]
    assert substations.loc[0, ["id", "turbines", "mw", "feeders"]].tolist() == ["S1", 4, 8, 1]
    assert cables.length.to_numpy() == pytest.approx(cables["length_m"], rel=4e-4)
    assert site["owner"].tolist() == ["Ana"]


def test_geojson_is_rfc_7946(written):
    collection = json.loads((written / "turbines.geojson").read_text())
    assert "crs" not in collection
    assert collection["features"][1]["geometry"]["coordinates"] == pytest.approx([8, 55], abs=1e-8)


def test_a_cable_across_the_antimeridian_is_cut_in_geojson(tmp_path):
    Result(solved("cables", frame=frame_at(179.997, -17))).write(tmp_path)
    parts = gpd.read_file(tmp_path / "cables.geojson").explode()
    assert len(parts) == 5
    assert (parts.bounds["maxx"] - parts.bounds["minx"]).max() < 0.01


def test_local_coordinates_are_kept_and_get_no_place_on_earth(tmp_path):
    Result(solved(frame=Frame.local(), export=["kmz"])).write(tmp_path)
    turbines = gpd.read_file(tmp_path / "design.gpkg", layer="turbines")
    assert turbines.crs.is_engineering
    assert turbines.get_coordinates().to_numpy().tolist() == XY.tolist()
    assert not [*tmp_path.glob("*.geojson"), *tmp_path.glob("*.kmz")]


def test_the_users_columns_come_back_even_where_their_names_are_ours(tmp_path):
    table = pd.DataFrame(
        {
            "id": ["T1", "T2", "T3", "T4"],
            "Wake_Loss": ["low", "low", "high", None],
            "input_wake_loss": [1, 2, 3, 4],
            "gross_gwh": 8.0,
            "built": pd.to_datetime(["2002-12-11"] * 4),
            "outage": pd.to_timedelta([1, 2, None, 4], "D"),
            "visits": pd.Series([1, None, 3, 4], dtype=object),
        }
    )
    Result(solved("energy", table=table)).write(tmp_path)
    turbines = gpd.read_file(tmp_path / "design.gpkg", layer="turbines")
    assert turbines["input_Wake_Loss_2"].tolist()[:3] == ["low", "low", "high"]
    assert turbines["input_wake_loss"].tolist() == [1, 2, 3, 4]
    assert turbines["wake_loss"][2] == 1 / 8
    assert turbines["outage"].fillna("").tolist()[1:3] == ["2 days 00:00:00", ""]
    assert turbines["visits"].sum() == 8
    assert turbines["built"][0].year == 2002
    assert not {"input_id", "input_gross_gwh"} & set(turbines)


def test_changing_a_results_tables_does_not_change_its_files(tmp_path):
    result = Result(solved("energy"))
    result.turbines["waked_gwh"] = result.summary["waked_gwh"] = -1
    result.write(tmp_path)
    assert pd.read_csv(tmp_path / "turbines.csv")["waked_gwh"].sum() == 30
    assert json.loads((tmp_path / "summary.json").read_text())["waked_gwh"] == 30


def test_results_can_be_written_from_several_threads(tmp_path):
    def write(name):
        return Result(solved("cables", title=name)).write(tmp_path / name)

    with ThreadPoolExecutor(3) as pool:
        folders = list(pool.map(write, "abc"))
    for folder in folders:
        assert f"<title>{folder.name}</title>" in (folder / "map.html").read_text("utf-8")
        assert len(gpd.read_file(folder / "design.gpkg", layer="cables")) == 4


@settings(derandomize=True, deadline=None, database=None)
@given(low=st.floats(-1e9, 1e9), span=st.floats(0, 1e9), most=st.integers(1, 6))
def test_round_breaks_cover_any_range(low, span, most):
    breaks, _ = round_breaks(low, low + span, most)
    assert breaks[0] <= low and low + span <= breaks[-1]
    assert 2 <= len(breaks) <= max(most, 2) + 1
    assert (np.diff(breaks) > 0).all()
