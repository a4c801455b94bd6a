"""The Python functions, end to end."""

import inspect
import os
import subprocess
import sys

import geopandas as gpd
import pytest
import shapely

import geowind
from geowind.errors import GeowindError
from tests.farm import QUICK, layer

pytestmark = pytest.mark.usefixtures("farm_folder")

SITES = {
    "U": shapely.box(0, 0, 3000, 3000) - shapely.box(700, 700, 2300, 3000),
    "holed": shapely.box(0, 0, 3000, 3000) - shapely.Point(1500, 1400).buffer(1000),
}


def independent_faults(shared, *arguments):
    checker = [sys.executable, shared / "tools/check_design.py", "out/design.gpkg", *arguments]
    return subprocess.run(checker, capture_output=True, text=True, check=False).stdout


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(geowind, name).__doc__ for name in geowind.__all__)


def test_the_options_are_the_keywords():
    parameters = inspect.signature(geowind.design_farm).parameters
    assert parameters["site"].default is inspect.Parameter.empty
    assert parameters["topology"].default == "branched"


def test_a_misspelt_keyword_gets_the_right_one():
    with pytest.raises(geowind.InputError, match="Did you mean 'spacing'"):
        geowind.place_turbines(site="site.geojson", wind="wind.csv", count=4, spaceing=4, **QUICK)


def test_nothing_is_written_or_printed_without_out(capfd):
    before = set(os.listdir())
    site = gpd.read_file("site.geojson")
    result = geowind.design_farm(site=site, wind="wind.csv", count=5, **QUICK)
    assert (len(result.turbines), len(result.substations), len(result.cables)) == (5, 1, 5)
    assert set(os.listdir()) == before
    assert capfd.readouterr() == ("", "")


def test_a_designs_turbines_give_its_energy_back():
    terrain = {"site": "site.geojson", "roughness": "corine.tif", "land_cover": "corine"}
    common = {"wind": "wind.csv", "wind_height": 30, **terrain, **QUICK}
    design = geowind.design_farm(count=8, out="out", **common)
    again = geowind.estimate_energy(turbines="out/design.gpkg", **common)
    assert again.summary["waked_gwh"] == pytest.approx(design.summary["waked_gwh"], rel=1e-5)


def test_the_cost_of_energy_is_the_yearly_cost_over_the_net_energy():
    prices = {"turbine_cost": 1000, "opex": 30, "substation_cost": 1e6, "reactive_price": 0}
    summary = geowind.design_farm(
        site="site.geojson", wind="wind.csv", count=5, lifetime_years=20, discount_rate=0.05,
        **prices, **QUICK,
    ).summary  # fmt: skip
    annuity = sum(1.05**-year for year in range(1, 21))
    yearly = (10_000 * 1000 + 1e6 + summary["cable_capex"]) / annuity + 10_000 * 30
    assert summary["lcoe_per_mwh"] == pytest.approx(yearly / summary["net_gwh"] / 1000)
    assert summary["net_gwh"] < summary["waked_gwh"] < summary["gross_gwh"]


def test_cables_need_only_a_rated_power():
    result = geowind.route_cables(turbines="turbines.geojson", rated_mw=3, effort=0.01)
    assert result.substations["mw"].sum() == 45
    derated = geowind.route_cables(turbines="turbines.geojson", rated_mw=1.8, **QUICK)
    assert derated.summary["capacity_mw"] == pytest.approx(27)
    with pytest.raises(geowind.InputError, match="--rated-mw"):
        geowind.route_cables(turbines="turbines.geojson")


def test_an_invalid_design_is_never_written(monkeypatch):
    monkeypatch.setattr("geowind.job.layout_faults", lambda *_, **__: ["T1 is in the sea"])
    with pytest.raises(GeowindError, match="T1 is in the sea"):
        geowind.place_turbines(site="site.geojson", wind="wind.csv", count=3, out="out", **QUICK)
    assert not os.path.exists("out")


@pytest.mark.parametrize("topology", ["branched", "trunk"])
@pytest.mark.parametrize("shape", SITES)
def test_an_independent_check_finds_no_fault(shared, shape, topology):
    layer([SITES[shape]]).to_file("land.gpkg")
    geowind.design_farm(
        site="land.gpkg", wind="wind.csv", count=16, topology=topology, out="out", **QUICK
    )
    rules = f"--site land.gpkg --cables-inside --count 16 --spacing-m 240 --topology {topology}"
    assert independent_faults(shared, *rules.split()).endswith(" 0 faults\n")


def test_free_gaps_are_never_dearer_than_a_grid():
    common = {"site": "site.geojson", "wind": "wind.csv", "count": 9, "trench_cost": 250, **QUICK}
    grid, rows = (geowind.design_farm(pattern=name, **common).summary for name in ("grid", "rows"))
    assert rows["lcoe_per_mwh"] <= grid["lcoe_per_mwh"]
