"""Every bundled project runs."""

import tomllib

import geopandas as gpd
import pytest
from scipy.spatial.distance import pdist

import geowind
from tests.farm import ROOT, geowind_command

PROJECTS = sorted((ROOT / "data").glob("*/*.toml"))


def test_every_example_is_listed_and_credits_its_data():
    listing = geowind_command("example").stdout
    for folder in {project.parent for project in PROJECTS}:
        assert folder.name in listing
        assert "| Data | Status | Source |" in (folder / "README.md").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("project", PROJECTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_project_gives_a_farm_whose_layers_bear_out_its_summary(project):
    result = geowind.run_project(project, effort=0.005)
    asked = tomllib.loads(project.read_text("utf-8"))
    summary = result.summary
    turbines = result.turbines
    if asked["command"] == "site":
        assert turbines.empty
        assert 0 < summary["land"]["buildable_km2"] < summary["land"]["site_km2"]
        assert 3 < summary["wind"]["min_speed_mps"] < summary["wind"]["max_speed_mps"] < 12
        return
    if "count" in asked:
        fewest, _, most = str(asked["count"]).partition(":")
        assert int(fewest) <= len(turbines) <= int(most or fewest)
        least_m = asked["spacing"] * turbines["rotor_diameter_m"].max()
        assert pdist(turbines.get_coordinates()).min() > least_m - 0.01
    else:
        assert len(turbines) == len(gpd.read_file(project.parent / asked["turbines"]))
    if "wind" in asked:
        assert 0.1 < summary["capacity_factor"] < 1
        assert summary["waked_gwh"] == pytest.approx(turbines["waked_gwh"].sum())
        assert summary["waked_gwh"] < summary["gross_gwh"]
    if asked["command"] in ("design", "cables"):
        assert set(turbines["id"]) <= set(result.cables["from_id"])
        longer = summary["cable_length_m"] / result.cables.length.sum()
        assert 0.998 < longer < (1.03 if "dem" in asked else 1.002)  # Cables follow the slopes.
