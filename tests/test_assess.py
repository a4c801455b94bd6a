"""Given turbines are measured against the rules, and a site is mapped before any turbine."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from shapely import LineString, box

import geowind
from tests.farm import QUICK, geowind_command, layer
from tests.readers import builders

WIND = {"wind": "wind.csv", "wind_height": 70}
SQUARE = layer([box(0, 0, 2000, 2000)])


def turbines(*xy, **columns):
    return layer(shapely.points(xy), id=list("ABCDE"[: len(xy)]), **columns)


def breaches(result):
    listed = result.summary["breaches"]
    return {(one["rule"], one["id"]): (round(one["value"]), round(one["limit"])) for one in listed}


def said(result):
    return " ".join(result.summary["warnings"])


@pytest.mark.parametrize(
    "function", [geowind.assess_farm, geowind.estimate_energy, geowind.route_cables]
)
def test_every_rule_that_is_given_is_checked_and_the_result_is_still_written(farm_folder, function):
    result = function(
        turbines=turbines((1000, 1000), (1000, 1200), (2100, 500), (30, 1700), (500, 300)),
        site=SQUARE,
        setback=[(layer(shapely.points([(1000, 695)])), 400)],
        exclude=layer([box(400, 200, 600, 400)]),
        spacing=3,
        blades_inside=True,
        **QUICK,
        **({} if function is geowind.assess_farm else WIND),
        out="checked",
    )
    assert breaches(result) == {
        ("setback", "A"): (305, 400),
        ("spacing", "A"): (200, 240),
        ("boundary", "C"): (100, 0),
        ("overhang", "C"): (-100, 40),
        ("overhang", "D"): (30, 40),
        ("exclusion", "E"): (0, 0),
    }
    assert "400 m setback from The setback layer: A (305.1 m)" in said(result)
    assert len(gpd.read_file("checked/design.gpkg", layer="breaches")) == 6


def test_a_rule_that_was_not_given_is_not_a_breach():
    result = geowind.assess_farm(turbines=turbines((30, 500), (130, 500)), site=SQUARE, **QUICK)
    assert result.summary["breaches"] == []
    assert "blades of A overhang the site's boundary, by up to 10 m" in said(result)


def test_steep_ground_is_a_breach_even_without_a_site(tmp_path):
    hillside = np.tile(np.maximum(np.arange(-20.0, 20.0) - 5, 0) * 50, (40, 1))
    result = geowind.assess_farm(
        turbines=builders.points((0, 0), (900, 0), id=["A", "B"]),
        dem=builders.raster(tmp_path / "dem.tif", hillside),
        max_slope=10,
    )
    assert breaches(result) == {("slope", "B"): (27, 10)}


def test_the_planners_table_needs_only_the_turbines(farm_folder):
    given = turbines((600, 500), (600, 1500), (4000, 500), hub_height_m=[100, 120, 120])
    given.assign(rotor_diameter_m=150, model="V150-4.2").to_file("given.gpkg")
    rules = ["--site", "site.geojson", "--setback", "houses.shp", "2tip", "--exclude", "lakes.gpkg"]
    assert geowind_command("assess", "--turbines", "given.gpkg", *rules).exit_code == 0
    table = pd.read_csv("out/distances.csv")
    assert list(table["tip_height_m"]) == [175, 195, 195]
    assert list(table["nearest_turbine"]) == ["B", "A", "A"]
    close = {"abs": 1.5}  # The map's scale is 0.9996.
    assert list(table["nearest_turbine_m"]) == pytest.approx([1000, 1000, 3400], **close)
    assert list(table["boundary_m"]) == pytest.approx([500, 600, 500], **close)
    assert table["houses_m"][1] == pytest.approx(np.hypot(800, 1500), **close)
    assert table["lakes_m"][2] == pytest.approx(np.hypot(1000, 1050) - 200, **close)

    bare = geowind.assess_farm(turbines="turbines.geojson", out="bare")
    assert bare.summary["capacity_mw"] is None
    assert len(bare.distances) == 15
    with pytest.raises(geowind.InputError, match="--spacing needs the size of the rotors"):
        geowind.assess_farm(turbines="turbines.geojson", spacing=3)


def test_slivers_and_cables_over_excluded_land_are_warned_of():
    result = geowind.route_cables(
        turbines=turbines((300, 1000), (1000, 1000), (1700, 1000)),
        substations=layer(shapely.points([(100, 1000)])),
        site=SQUARE,
        exclude=layer([box(900, 0, 996, 2000), box(1004, 0, 1100, 2000)]),
        setback=[(layer([LineString([(600, 0), (600, 2000)])]), 50)],
        **QUICK,
    )
    assert result.summary["breaches"] == []
    assert "too narrow for a foundation 20 m across: B." in said(result)
    assert "192 m of cable cross land of The exclude layer" in said(result)
    assert "land of The setback" not in said(result)


def test_a_site_needs_only_its_boundary(farm_folder):
    ended = geowind_command("site", "--site", "site.geojson", "--setback", "roads.shp", 100)
    assert ended.exit_code == 0
    land = pd.read_csv("out/land.csv")
    assert land["taken_km2"][0] == pytest.approx(1.0, rel=0.01)
    assert gpd.read_file("out/design.gpkg", layer="buildable").area.sum() / 1e6 == pytest.approx(
        land["left_km2"][0], rel=0.002
    )
    assert not (farm_folder / "out/wind_speed.tif").exists()


@pytest.mark.slow
def test_the_wind_of_a_site_gives_the_yields_that_its_inputs_give(farm_folder):
    hills = {"site": "site.geojson", "dem": "dem.tif", "roughness": 0.05, **WIND}
    geowind.assess_site(**hills, hub_height=70, out="map")
    farm = {"turbines": "turbines.geojson", "turbine_type": "v80", "air_density": 1.225}
    direct = geowind.estimate_energy(**farm, **hills).turbines
    by_grid = geowind.estimate_energy(**farm, wind="map/resource.wrg", input_crs=32632).turbines
    assert np.ptp(direct["mean_speed_mps"]) > 0.5
    assert list(by_grid["gross_gwh"]) == pytest.approx(list(direct["gross_gwh"]), rel=0.01)
    with rasterio.open("map/wind_speed.tif") as raster:
        mapped = [value for (value,) in raster.sample(direct.get_coordinates().to_numpy())]
    assert mapped == pytest.approx(list(direct["mean_speed_mps"]), rel=0.015)


def test_a_file_of_the_users_is_no_obstacle_unless_the_result_needs_its_name(farm_folder):
    (farm_folder / "kept").mkdir()
    (farm_folder / "kept/resource.wrg").write_text("mine")
    geowind.assess_farm(turbines="turbines.geojson", out="kept")
    (farm_folder / "other").mkdir()
    (farm_folder / "kept/resource.wrg").rename("other/resource.wrg")
    with pytest.raises(geowind.InputError, match=r"already holds resource\.wrg"):
        geowind.assess_site(site="site.geojson", **WIND, out="other")
