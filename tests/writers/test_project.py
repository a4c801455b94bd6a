"""The project file of a result leads to the same result."""

import shutil
import tomllib
from dataclasses import fields, replace

import geopandas as gpd
import numpy as np
import pytest

import geowind
from geowind.model.wind import WindAtlas, WindCases, WindGrid
from geowind.readers.equipment.cables import read_cable_types
from geowind.writers.project import save_input
from geowind.writers.result import Result
from tests.writers.solved_jobs import ROSE, TURBINE, solved


def project_in(folder):
    return tomllib.loads((folder / "project.toml").read_text("utf-8"))


def test_inputs_nearby_are_named_relatively_and_others_in_full(tmp_path, monkeypatch, data):
    (tmp_path / "job").mkdir()
    monkeypatch.chdir(tmp_path / "job")
    setback = [["gis/all.gpkg|layername=roads", "1.5tip"]]
    result = Result(
        solved(wind=data / "wind.csv", setback=setback, count="3:4", overwrite=True, no_maps=True)
    )
    monkeypatch.chdir(tmp_path)
    project = project_in(result.write("job/out"))
    assert (project["site"], project["wind"]) == ("../site.shp", (data / "wind.csv").as_posix())
    assert project["setback"] == [["../gis/all.gpkg|layername=roads", "1.5tip"]]
    assert (project["turbine_type"], project["count"], project["spacing"]) == ("v80", "3:4", 3)
    assert not project.keys() & {"out", "overwrite"}


def test_what_came_from_the_data_is_in_the_summary_but_not_the_project(tmp_path):
    result = Result(
        replace(solved("energy", hub_height=70, no_maps=True), derived=frozenset({"hub_height"}))
    )
    assert result.summary["settings"]["hub_height"] == 70
    assert "hub_height" not in project_in(result.write(tmp_path))


def test_inputs_in_memory_are_saved_and_give_the_same_result(tmp_path, data):
    turbines = gpd.read_file(data / "horns-rev-1/turbines.geojson")[5:11].assign(fid="a")
    first = geowind.estimate_energy(
        turbines=turbines,
        wind=replace(ROSE, height_m=30.0),
        turbine_type=TURBINE,
        roughness=0.1,
        no_maps=True,
    )
    moved = shutil.move(first.write(tmp_path / "first"), tmp_path / "elsewhere")
    second = geowind.run_project(moved / "project.toml", out=tmp_path / "second")
    assert second.turbines["waked_gwh"].tolist() == pytest.approx(first.turbines["waked_gwh"])
    assert second.turbines["id"].tolist() == turbines["id"].tolist()
    assert project_in(tmp_path / "second") == project_in(moved)
    assert (tmp_path / "second/saved_inputs/turbines.gpkg").exists()


@pytest.mark.parametrize("crs", ["EPSG:32632", "local"])
def test_a_table_in_memory_without_a_crs_keeps_to_the_input_crs(tmp_path, crs):
    turbines = gpd.GeoSeries.from_xy([424_000, 424_500], [6_150_000] * 2)
    job = {"turbines": turbines, "wind": ROSE, "turbine_type": "v80", "roughness": 0.1}
    first = geowind.estimate_energy(**job, input_crs=crs, no_maps=True, out=tmp_path)
    second = geowind.run_project(tmp_path / "project.toml")
    assert second.summary["crs"] == crs
    assert second.summary["waked_gwh"] == pytest.approx(first.summary["waked_gwh"])


def test_a_result_feeds_the_next_job_without_losing_a_column(tmp_path, data):
    turbines = gpd.read_file(data / "horns-rev-1/turbines.geojson")[:4].assign(owner="Ana")
    job = {"wind": data / "horns-rev-1/wind.csv", "roughness": 0.0002, "no_maps": True}
    first = geowind.estimate_energy(turbines=turbines, turbine_type="v80", out=tmp_path, **job)
    second = geowind.estimate_energy(turbines=tmp_path / "design.gpkg", turbine_type="v112", **job)
    assert second.turbines["owner"].tolist() == ["Ana"] * 4
    assert second.turbines["input_waked_gwh"].tolist() == first.turbines["waked_gwh"].tolist()
    assert second.turbines["rotor_diameter_m"].tolist() == [112] * 4


SECTORS = np.arange(0.0, 360, 90)
WINDS = [
    WindCases([10, 200], [8, 12.5], [0.25, 0.75]),
    WindAtlas(SECTORS, [0.0002, 0.03], [10, 100], np.ones((2, 4)), *np.full((2, 2, 2, 4), 2.5)),
    WindGrid([[4e5, 6e6], [4.001e5, 6e6]], SECTORS, *np.full((3, 2, 4), 2.5), height_m=100.0),
]


@pytest.mark.parametrize("wind", WINDS, ids=lambda wind: type(wind).__name__)
def test_each_kind_of_wind_is_read_back_as_it_was(tmp_path, wind):
    again = geowind.read_wind(tmp_path / save_input(wind, tmp_path, "wind"))
    for field in fields(wind):
        assert getattr(again, field.name) == pytest.approx(getattr(wind, field.name))


def test_a_cubic_power_curve_survives_a_linear_file(tmp_path):
    cubic, speeds = geowind.read_turbine_type("iea37-335"), np.linspace(0, 30, 997)
    path = tmp_path / save_input(cubic, tmp_path, "turbine_type")
    again = geowind.read_turbine_type(path, hub_height_m=110, rotor_diameter_m=130)
    assert again.power_kw_at(speeds) == pytest.approx(cubic.power_kw_at(speeds), abs=0.01)


def test_a_cable_catalogue_is_read_back_as_it_was(tmp_path):
    catalogue = read_cable_types("lxhiov")
    again = read_cable_types(tmp_path / save_input(catalogue, tmp_path, "cable_types"))
    assert again.types == catalogue.types


def test_a_cable_catalogue_in_memory_keeps_its_voltage_and_trench_cost(tmp_path):
    job = solved("cables", cable_types=read_cable_types("lxhiov"), voltage_kv=20, no_maps=True)
    Result(replace(job, derived=frozenset({"voltage_kv"}))).write(tmp_path)
    project = tomllib.loads((tmp_path / "project.toml").read_text("utf-8"))
    assert (project["voltage_kv"], project["trench_cost"]) == (20, 20)
