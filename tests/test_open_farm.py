"""`Farm.evaluate` gives what `update` gives for the same edits, without reading or writing."""

import os
import pickle
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import geowind
from tests.farm import ORIGIN, QUICK, ROOT, layer, write_farm

FLAT = {"wind": "wind.csv", "wind_height": 70, "roughness": 0.03, "no_maps": True, **QUICK}
HILLS = FLAT | {"dem": "dem.tif", "roughness": "corine.tif", "land_cover": "corine"}
RULES = {"site": "site.geojson", "setback": [("houses.shp", "6tip")], "exclude": ["lakes.gpkg"]}
HOUSES = {"receptors": "houses.shp", "sound_power": 106, "noise_limit": 40, "flicker_limit": 30}
JOBS = {
    "design": (geowind.design_farm, HILLS | RULES | HOUSES | {"count": 8, "max_slope": 1.8}),
    "energy": (geowind.estimate_energy, FLAT | HOUSES | {"turbines": "turbines.geojson"}),
    "hills": (geowind.estimate_energy, HILLS | {"turbines": "turbines.geojson", "spacing": 4}),
    "cables": (geowind.route_cables, FLAT | {"turbines": "turbines.geojson", "topology": "ring"}),
    "assess": (
        geowind.assess_farm,
        RULES | HOUSES | QUICK | {"turbines": "turbines.geojson", "spacing": 4, "no_maps": True},
    ),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A folder with the inputs, and a result of each job."""
    folder = tmp_path_factory.mktemp("results")
    write_farm(folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, (run, options) in JOBS.items():
            run(**options, out=name)
    return folder


@pytest.fixture
def copied(results, tmp_path, monkeypatch):
    shutil.copytree(results, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


pytestmark = pytest.mark.usefixtures("copied")


def at(turbines, **places):
    """The turbines, with some put at metres from the farm's origin."""
    for name, xy in places.items():
        place = layer([shapely.Point(xy)]).to_crs(turbines.crs).geometry[0]
        turbines.loc[turbines["id"] == name, "geometry"] = place
    return turbines


def into_breaches(turbines):
    """By a house, in the lake, beside that one, and just outside the site."""
    return at(turbines, T1=(4500, 3500), T2=(3010, 1560), T3=(3100, 1500), T4=(-150, 400))


def added_and_deleted(turbines):
    added = layer(shapely.points([(2500, 2300)])).to_crs(turbines.crs)
    return pd.concat([turbines[turbines["id"] != "T2"], added], ignore_index=True)


def retyped(turbines):
    turbines.loc[0, ["turbine_type", "hub_height_m"]] = ["v112", 100.0]
    return turbines


def far_outside(turbines):
    return at(turbines, T1=(-2500, 500))


def updated(name, turbines):
    pyogrio.write_dataframe(turbines, f"{name}/design.gpkg", layer="turbines")
    return geowind.update_result(name, no_maps=True)


def assert_same(found, result):
    for key in ("turbines", "gross_gwh", "waked_gwh", "capacity_mw"):
        assert found.summary.get(key, 0) == pytest.approx(result.summary.get(key, 0), rel=1e-6)
    assert found.summary.get("net_gwh", 0) == pytest.approx(
        result.summary.get("net_gwh", 0), rel=1e-3
    )
    assert list(found.turbines["id"]) == list(result.turbines["id"])
    assert list(found.turbines.columns) == list(result.turbines.columns)
    for column in {"noise_db", "flicker_h"} & set(result.receptors):
        expected = result.receptors[column].to_numpy()
        assert found.receptors[column].to_numpy() == pytest.approx(expected, abs=0.02)
    breaches = [(one["rule"], one["id"]) for one in result.summary["breaches"]]
    assert [(one["rule"], one["id"]) for one in found.summary["breaches"]] == breaches
    assert len(found.breaches) == len(breaches)


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        *((name, into_breaches) for name in JOBS),
        *((name, added_and_deleted) for name in ("design", "cables", "assess")),
        ("design", retyped),
        ("design", far_outside),
    ],
)
def test_an_edit_gives_what_update_gives(name, edit):
    farm = geowind.open_farm(name)
    turbines = edit(farm.turbines)
    assert_same(farm.evaluate(turbines), updated(name, turbines))


def test_the_results_own_turbines_give_its_figures_back():
    farm = geowind.open_farm("design")
    summary = farm.evaluate(farm.turbines).summary
    stored = pd.read_json("design/summary.json", typ="series")
    assert summary.keys() <= set(stored.index)
    assert summary["waked_gwh"] == pytest.approx(stored["waked_gwh"], rel=1e-6)
    assert summary["lcoe_per_mwh"] == pytest.approx(stored["lcoe_per_mwh"], rel=1e-3)
    assert summary["breaches"] == []


def test_moves_additions_and_deletions_need_no_file(tmp_path, capfd):
    farm = geowind.open_farm("design")
    for path in tmp_path.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    found = farm.evaluate(added_and_deleted(into_breaches(farm.turbines)))
    assert {"boundary", "setback", "noise"} <= set(found.breaches["rule"])
    assert "Added turbines were named T9." in found.summary["warnings"]
    assert os.listdir() == []
    assert capfd.readouterr() == ("", "")


def test_an_evaluation_does_not_depend_on_those_before_it():
    farm = geowind.open_farm("design")
    first = farm.evaluate(into_breaches(farm.turbines)).summary
    farm.evaluate(retyped(farm.turbines))
    assert farm.evaluate(into_breaches(farm.turbines)).summary == first


@pytest.mark.parametrize(
    "form",
    [
        lambda turbines: turbines.get_coordinates().to_numpy(),
        lambda turbines: turbines.get_coordinates().to_numpy().tolist(),
        lambda turbines: turbines.get_coordinates(),
        lambda turbines: list(turbines.geometry),
        lambda turbines: turbines.geometry.to_crs(4326),
        lambda turbines: turbines.to_crs(3857).iloc[::-1],
        lambda turbines: turbines.set_index("id")[["geometry"]].iloc[::-1],
        lambda turbines: turbines[["id", "geometry"]].rename_geometry("place"),
    ],
)
def test_turbines_may_come_in_any_form(form):
    farm = geowind.open_farm("energy")
    turbines = into_breaches(farm.turbines)
    expected = farm.evaluate(turbines).turbines.set_index("id")["waked_gwh"]
    found = farm.evaluate(form(turbines)).turbines.set_index("id")["waked_gwh"]
    assert found[expected.index].to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6)


def test_an_override_holds_for_the_farms_own_turbines_and_gives_way_to_edits():
    farm = geowind.open_farm("energy", turbine_type="v112", hub_height=100)
    assert set(farm.turbines["hub_height_m"]) == {100}
    assert_same(
        farm.evaluate(farm.turbines),
        geowind.update_result("energy", turbine_type="v112", hub_height=100, no_maps=True),
    )
    turbines = farm.turbines
    turbines.loc[0, ["turbine_type", "hub_height_m"]] = ["v80", 150.0]
    edited = farm.evaluate(turbines).turbines
    assert list(edited["hub_height_m"][:2]) == [150, 100]
    assert list(edited["rotor_diameter_m"][:2]) == [80, 112]


def test_a_later_change_to_an_input_never_passes_for_the_effect_of_an_edit():
    rose = pd.read_csv("wind.csv")
    in_memory = geowind.open_farm("energy", wind=rose)
    on_disk = geowind.open_farm("energy")
    expected = on_disk.evaluate(retyped(on_disk.turbines)).summary["waked_gwh"]
    rose["weibull_a"] *= 1.3
    rose.to_csv("wind.csv", index=False)
    found = in_memory.evaluate(retyped(in_memory.turbines))
    assert found.summary["waked_gwh"] == pytest.approx(expected, rel=1e-9)
    with pytest.raises(geowind.InputError, match=r"wind\.csv changed after the farm was opened"):
        on_disk.evaluate(on_disk.turbines.assign(hub_height_m=90))


def test_a_second_column_of_heights_is_warned_of():
    farm = geowind.open_farm("energy")
    warnings = farm.evaluate(farm.turbines.assign(hub_height=140)).summary["warnings"]
    assert any("column hub_height was not used" in warning for warning in warnings)


def test_a_project_needs_no_result():
    options = {"site": "site.geojson", "wind": "wind.csv", "turbine_type": "v80"}
    with open("mine.toml", "w") as project:
        project.writelines(f'{name} = "{value}"\n' for name, value in options.items())
        project.write("count = 20\n")
    farm = geowind.open_farm("mine.toml", hub_height=90, out_crs=25832)
    assert farm.turbines.empty
    xy = np.array([[500.0, 500.0], [900.0, 500.0], [1000.0, 500.0]])
    found = farm.evaluate(xy + ORIGIN)
    alone = geowind.estimate_energy(**options, hub_height=90, turbines=layer(shapely.points(xy)))
    assert found.summary["waked_gwh"] == pytest.approx(alone.summary["waked_gwh"], rel=1e-6)
    assert found.summary["net_gwh"] < found.summary["waked_gwh"]
    assert list(found.breaches["rule"]) == ["spacing"]
    taller = farm.evaluate(found.turbines.assign(hub_height_m=[90, 90, 120]))
    assert list(taller.turbines["hub_height_m"]) == [90, 90, 120]


def test_a_project_in_plain_metres_gives_the_published_yield():
    farm = geowind.open_farm(ROOT / "data/iea37/energy.toml")
    found = farm.evaluate(farm.turbines.get_coordinates().to_numpy())
    assert 1000 * found.summary["waked_gwh"] == pytest.approx(366_941.57, abs=0.01)


def test_a_result_of_the_first_format_opens():
    farm = geowind.open_farm(ROOT / "tests/formats/version-1/result")
    stored = pd.read_json(ROOT / "tests/formats/version-1/result/summary.json", typ="series")
    summary = farm.evaluate(farm.turbines).summary
    assert summary["waked_gwh"] == pytest.approx(stored["waked_gwh"], rel=1e-4)


def test_a_farm_and_its_evaluations_survive_pickle():
    farm = geowind.open_farm("design")
    turbines = into_breaches(farm.turbines)
    found = farm.evaluate(turbines)
    assert pickle.loads(pickle.dumps(farm)).evaluate(turbines).summary == found.summary
    assert pickle.loads(pickle.dumps(found)).receptors.equals(found.receptors)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda turbines: turbines.iloc[:0], "no turbines"),
        (
            lambda turbines: at(turbines, T1=(900, 900), T2=(900, 900)),
            "The layout, row .* stand in one place",
        ),
        (lambda turbines: turbines.set_crs(None, allow_override=True), "CRS"),
        (lambda turbines: [[np.nan, 0.0]], "position is missing"),
        (lambda turbines: turbines.get_coordinates().to_numpy() + 90_000, "km or more"),
        (lambda turbines: turbines.to_crs(4326).get_coordinates().to_numpy(), "like degrees"),
        (lambda turbines: turbines.buffer(10), "no points"),
    ],
)
def test_faulty_turbines_are_refused(change, message):
    farm = geowind.open_farm("assess")
    with pytest.raises(geowind.InputError, match=message):
        farm.evaluate(change(farm.turbines))


def test_positions_alone_cannot_tell_unlike_turbines_apart():
    turbines = retyped(gpd.read_file("energy/design.gpkg", layer="turbines"))
    updated("energy", turbines)
    farm = geowind.open_farm("energy")
    xy = farm.turbines.get_coordinates().to_numpy()
    assert farm.evaluate(xy + 10).turbines["hub_height_m"][0] == 100
    with pytest.raises(geowind.InputError, match="differ in type or height"):
        farm.evaluate(xy[1:])


@pytest.mark.parametrize(
    ("path", "options", "message"),
    [
        (ROOT / "data/jacksboro/wind-map.toml", {}, "has no turbines"),
        ("energy", {"out": "elsewhere"}, "writes nothing"),
        ("energy", {"turbines": "turbines.geojson"}, "has its own turbines"),
        ("energy", {"hub_hieght": 80}, "Did you mean 'hub_height'"),
        ("nowhere", {}, "no folder"),
    ],
)
def test_what_is_no_farm_is_refused(path, options, message):
    with pytest.raises(geowind.InputError, match=message):
        geowind.open_farm(path, **options)
