"""Tracks and the line to the grid in whole jobs."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geowind
from geowind.errors import InputError
from tests.farm import CRS, ORIGIN, QUICK, layer

SITE = layer([shapely.box(0, 0, 1600, 1200)])
ROAD = layer([shapely.LineString([(-100, -2000), (-100, 3000)])])
GRID = layer([shapely.Point(4000, 600)])
ROW = layer(shapely.points([(300, 200), (700, 900), (1200, 300)]))


def cables(**options):
    return geowind.route_cables(**{"turbines": ROW, "site": SITE, **QUICK, **options})


@pytest.fixture
def mesa(tmp_path):
    """A plain, and east of it a table 60 m high whose side has a slope of 30%."""
    east_m, north_m = np.meshgrid(np.arange(-2990, 5000, 20), np.arange(3990, -3000, -20))
    heights_m = np.clip(0.3 * (320 - np.hypot(east_m - 1200, north_m - 300)), 0, 60)
    transform = rasterio.Affine(20, 0, ORIGIN[0] - 3000, 0, -20, ORIGIN[1] + 4000)
    size = {"height": heights_m.shape[0], "width": heights_m.shape[1], "count": 1}
    path = tmp_path / "mesa.tif"
    with rasterio.open(path, "w", **size, dtype="float64", crs=CRS, transform=transform) as file:
        file.write(heights_m, 1)
    return path


def test_design_has_the_layers_the_costs_and_the_comparison_and_can_be_updated(farm_folder):
    options = {"site": SITE, "wind": "wind.csv", "count": 5, "roads": ROAD, "grid_connection": GRID}
    summary = geowind.design_farm(**options, **QUICK, track_cost=80, out="out").summary
    tracks = gpd.read_file("out/design.gpkg", layer="tracks")
    lines = pd.read_csv("out/grid_lines.csv")
    assert summary["track_length_m"] == pytest.approx(tracks.length.sum(), rel=1e-3)
    assert summary["costs"]["track_capex"] == pytest.approx(80 * summary["track_length_m"])
    assert summary["costs"]["grid_line_capex"] == pytest.approx(170 * lines["length_m"].sum())
    lost_mwh = summary["cable_loss_mwh"] + lines["loss_mwh"].sum()
    assert summary["net_gwh"] == pytest.approx(summary["waked_gwh"] - lost_mwh / 1000)
    assert summary["lcoe_per_mwh"] <= summary["sequential"]["lcoe_per_mwh"]
    assert {"track_length_m", "grid_line_capex"} <= summary["joint_change"].keys()
    assert {"roads", "grid_connection"} <= summary["inputs"].keys()

    turbines = gpd.read_file("out/design.gpkg", layer="turbines")
    turbines.geometry = turbines.translate(0, -5)
    turbines.to_file("out/design.gpkg", layer="turbines")
    geowind.update_result("out")
    tracks = gpd.read_file("out/design.gpkg", layer="tracks")
    assert turbines.distance(tracks.union_all()).max() < 0.01


def test_job_without_roads_or_grid_has_none_of_their_figures():
    assert not {"track_length_m", "grid_line_length_m"} & cables().summary.keys()


def test_dear_line_draws_the_substation_to_the_edge_nearest_the_grid():
    result = cables(grid_connection=GRID, grid_line_cost=1000)
    assert result.substations.geometry.x.item() - ORIGIN[0] > 1590


def test_cables_cost_less_beside_the_tracks():
    station = layer([shapely.Point(100, 600)])
    apart, shared = (
        cables(roads=ROAD, substations=station, shared_trench=share).summary for share in (1, 0.2)
    )
    assert shared["track_length_m"] == apart["track_length_m"]
    assert shared["cable_capex"] < 0.85 * apart["cable_capex"]


@pytest.mark.slow
def test_turbine_out_of_reach_is_named_with_a_gradient_that_does_reach_it(mesa):
    walls = [shapely.box(1190, 400, 1210, 700), shapely.box(1190, -100, 1210, 200)]
    options = {"roads": ROAD, "dem": mesa, "obstacles": [layer(walls)], "max_gradient": 0.04}
    options["shared_trench"] = 1
    summary = cables(**options).summary
    (breach,) = summary["breaches"]
    assert (breach["rule"], breach["id"], breach["limit"]) == ("max_gradient", "T3", 0.04)
    assert any(f"T3 ({breach['value']:.0%} would do)" in said for said in summary["warnings"])
    assert cables(**options | {"max_gradient": breach["value"]}).summary["breaches"] == []


@pytest.mark.slow
def test_layout_keeps_off_a_windy_top_that_no_track_reaches(farm_folder, mesa):
    options = {"site": SITE, "wind": "wind.csv", "count": 3, "dem": mesa, **QUICK}
    top = shapely.Point(ORIGIN + np.array([1200, 300])).buffer(150)
    assert geowind.place_turbines(**options).turbines.intersects(top).any()
    result = geowind.place_turbines(**options, roads=ROAD, max_gradient=0.02, turning_radius=200)
    assert not result.turbines.intersects(top).any()
    assert result.summary["breaches"] == []
    assert any("of the buildable land" in said for said in result.summary["warnings"])


def test_track_beyond_the_dem_is_warned_of(mesa):
    far_road = layer([shapely.LineString([(-3500, -2000), (-3500, 3000)])])
    options = {"turbines": ROW[:2], "site": None, "substations": layer([shapely.Point(100, 600)])}
    said = cables(**options, roads=far_road, dem=mesa, shared_trench=1).summary["warnings"]
    assert any("m of track lie beyond the DEM" in one for one in said)


def test_roads_far_from_the_farm_are_refused():
    with pytest.raises(InputError, match="nothing within 20 km"):
        cables(roads=ROAD.translate(-40_000, 0).to_frame("geometry"))


def test_option_without_its_layer_is_warned_of():
    said = cables(grid_line_cost=200).summary["warnings"]
    assert "--grid-line-cost has no effect without --grid-connection." in said


def test_roads_are_refused_offshore():
    with pytest.raises(InputError, match="cannot be used offshore"):
        cables(roads=ROAD, setting="offshore")


def test_footway_low_voltage_and_track_below_sea_level_are_warned_of(mesa):
    with rasterio.open(mesa, "r+") as file:
        file.write(np.full(file.shape, -4.0), 1)
    layers = {"roads": ROAD.assign(highway="footway"), "grid_connection": GRID.assign(kv=11)}
    said = " ".join(cables(**layers, dem=mesa, setting="onshore").summary["warnings"])
    assert "\"highway\" is 'footway'" in said
    assert '"kv" is 11' in said
    assert "below sea level, down to -4.0 m" in said
