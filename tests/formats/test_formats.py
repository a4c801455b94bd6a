"""What users stored with each format version still opens, whole."""

import json
import shutil
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest

import geowind


@pytest.fixture(params=sorted(Path(__file__).parent.glob("version-*")), ids=lambda path: path.name)
def stored(request, tmp_path):
    return Path(shutil.copytree(request.param, tmp_path / "stored"))


def stored_summary(stored):
    return json.loads((stored / "result/summary.json").read_text())


@pytest.mark.parametrize("project", ["project.toml", "result/project.toml"])
def test_a_stored_project_runs_with_the_same_settings(stored, project):
    now, then = geowind.run_project(stored / project).summary, stored_summary(stored)
    for name in then["settings"].keys() - {"site", "setback", "wind", "out", "quiet"}:
        assert now["settings"][name] == then["settings"][name]
    assert now["land"]["buildable_km2"] == pytest.approx(then["land"]["buildable_km2"], rel=1e-3)


def test_a_stored_design_is_read_with_its_ids_and_its_energy(stored):
    design = stored / "result/design.gpkg"
    found = geowind.route_cables(
        site=design, turbines=design, substations=design, turbine_type="v80",
        wind=stored / "wind.csv", roughness=0.05, effort=0.01,
    )  # fmt: skip
    then = gpd.read_file(design, layer="turbines")
    assert found.turbines["id"].tolist() == then["id"].tolist()
    assert found.turbines["waked_gwh"].tolist() == pytest.approx(
        then["waked_gwh"].tolist(), rel=1e-4
    )


def test_a_new_result_replaces_a_stored_one_and_has_all_its_keys_and_fields(stored):
    def fields():
        design = stored / "result/design.gpkg"
        layers = pyogrio.list_layers(design)[:, 0]
        return {(name, f) for name in layers for f in pyogrio.read_info(design, name)["fields"]}

    keys_then, fields_then = stored_summary(stored).keys(), fields()
    geowind.run_project(stored / "project.toml", out=stored / "result", overwrite=True)
    assert stored_summary(stored).keys() >= keys_then
    assert fields() >= fields_then
