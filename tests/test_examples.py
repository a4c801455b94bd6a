"""Every bundled project runs."""

import tomllib

import pytest

import geowind
from tests.farm import ROOT, geowind_command

PROJECTS = sorted((ROOT / "data").glob("*/*.toml"))


def test_every_example_is_listed_and_credits_its_data():
    listing = geowind_command("example").stdout
    for folder in {project.parent for project in PROJECTS}:
        assert folder.name in listing
        assert "| Data | Status | Source |" in (folder / "README.md").read_text("utf-8")


@pytest.mark.parametrize("project", PROJECTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_project_gives_a_checked_design(project):
    summary = geowind.run_project(project, effort=0.005).summary
    fewest, _, most = str(
        tomllib.loads(project.read_text("utf-8")).get("count", "1:999")
    ).partition(":")
    assert int(fewest) <= summary["turbines"] <= int(most or fewest)
    assert summary.get("waked_gwh") or summary["cable_length_m"]
