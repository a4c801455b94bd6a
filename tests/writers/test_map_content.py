"""The layers and rasters that explain a layout: constraints, wind, sea and colours."""

import json
from dataclasses import replace
from xml.etree.ElementTree import fromstring

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from geowind.frame import reproject
from geowind.model.terrain import Grid
from geowind.writers.gis.exports import write_geotiff
from geowind.writers.gis.styles import layer_style
from geowind.writers.layers import result_layers
from geowind.writers.layers.farm import TURBINES
from geowind.writers.layers.rasters import DEPTH, WAKES, WIND_SPEED
from geowind.writers.result import Result
from geowind.writers.shared.overlays import NO_DATA, known_values
from tests.writers.added_layers import GLARE, GLARE_CONTOURS
from tests.writers.constrained_jobs import (
    HOUSES,
    bare_site,
    constrained,
    constraint,
    on_ground,
    with_constraints,
)
from tests.writers.solved_jobs import frame_at, solved

NORTH_SEA = (5.0, 55.0)
RHINELAND = (6.5, 50.9)


def by_name(job):
    return {layer.spec.name: layer for layer in result_layers(job)}


def test_restricted_land_is_what_each_constraint_covers(explained):
    restricted, buildable, site = (
        gpd.read_file(explained / "design.gpkg", layer=name)
        for name in ("restricted", "buildable", "site")
    )
    assert (
        restricted["constraint"].tolist()
        == pd.read_csv(explained / "land.csv")["constraint"].tolist()
    )
    assert restricted.area.tolist() == pytest.approx([200**2, np.pi * 200**2, 2e5], rel=2e-3)
    whole = restricted.union_all().union(buildable.union_all())
    assert whole.area == pytest.approx(site.area.sum(), rel=1e-4)


def test_only_the_features_near_the_site_are_kept(explained):
    assert len(gpd.read_file(explained / "design.gpkg", layer="constraint_points")) == 2
    road = gpd.read_file(explained / "design.gpkg", layer="constraint_lines")
    assert road.length.sum() == pytest.approx(2000 + 2 * (50 + 1500), rel=1e-3)


def test_one_layer_at_two_setbacks_is_two_constraints():
    twice = [constraint("houses.shp", "setback", setback_m, HOUSES) for setback_m in (300, 400)]
    restricted = by_name(with_constraints(solved(), *twice))["restricted"]
    assert restricted.features["setback_m"].tolist() == [300, 400]
    assert len(set(restricted.symbols)) == 2


def test_a_town_of_footprints_and_winding_roads_stays_light():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(1200, 2400, (2, 20_000))
    along_m = np.linspace(-1500, 1500, 60_000)
    road = shapely.LineString(np.column_stack([along_m, 900 + np.sin(along_m / 50)]))
    town = replace(
        constraint("town.shp", "setback", 100, HOUSES),
        features=np.append(shapely.box(x, y - 2000, x + 10, y - 1990), road),
    )
    layers = by_name(with_constraints(solved(), town))
    assert 1000 < len(layers["constraint_points"].features) <= 2000
    assert layers["constraint_lines"].features.count_coordinates().sum() < 1000


def test_rotors_the_mast_and_ruggedness_are_in_the_geopackage(explained):
    rotors, turbines, mast = (
        gpd.read_file(explained / "design.gpkg", layer=name)
        for name in ("rotors", "turbines", "mast")
    )
    assert rotors.exterior.distance(turbines).tolist() == pytest.approx([40] * 4, abs=0.2)
    assert turbines["rix"].tolist() == [0, 0.02, 0.04, 0.06]
    assert mast.loc[0, ["height_m", "rix"]].tolist() == [70, 0.01]


def test_no_substation_lies_over_a_turbine_and_contours_start_unticked(explained):
    layers = json.loads((explained / "summary.json").read_text())["layers"]
    visible = {layer["name"]: layer["visible"] for layer in layers}
    assert list(visible).index("turbines") < list(visible).index("substations")
    hidden = {name for name, is_visible in visible.items() if not is_visible}
    assert hidden == {"glare_contours", "glare", "wind_speed"}


@pytest.mark.parametrize(("longitude", "crs"), [(8, 32632), (8, 3035), (8, 4326), (180, 4326)])
def test_the_wind_speed_is_written_in_the_results_crs(tmp_path, longitude, crs):
    job = constrained(frame=frame_at(longitude, out_crs=crs))
    frame = job.inputs.frame
    write_geotiff(tmp_path / "wind.tif", WIND_SPEED.overlay_of(job))
    places = reproject(np.array([[-1200.0, 900], [-100, 0]]), frame.crs, frame.out_crs)
    with rasterio.open(tmp_path / "wind.tif") as raster:
        assert raster.crs.to_epsg() == crs and raster.width < 80
        assert [mps for (mps,) in raster.sample(places)] == pytest.approx([6.8, 7.9], abs=0.06)


def test_only_a_site_without_turbines_opens_with_its_wind_on():
    for job, is_on in ((bare_site(windy=True), True), (constrained(), False)):
        visible = {layer["name"]: layer["visible"] for layer in Result(job).summary["layers"]}
        assert visible["wind_speed"] == is_on


def test_a_wind_that_is_the_same_everywhere_is_not_mapped():
    job = replace(constrained(), wind_speed_mps=Grid(np.full((20, 30), 8.0), -1500, -1000, 100))
    assert WIND_SPEED.overlay_of(job) is None


def test_steps_are_clear_below_the_first_and_where_there_is_no_value(explained):
    job = solved()
    picture = GLARE.overlay_of(job).picture(None, (-1500, -1500, 1500, 1500), 30)
    row = np.asarray(picture)[15]
    assert row[[15, 21], :3].tolist() == [[0xF7, 0x68, 0xA1], [0xFD, 0xE0, 0xDD]]
    assert (row[:, 3] > 0).tolist() == [False] * 6 + [True] * 18 + [False] * 6
    with rasterio.open(explained / "glare.tif") as raster:
        assert (raster.read(1)[-8] == NO_DATA).all() and raster.nodata == NO_DATA
    steps = fromstring((explained / "glare.qml").read_text("utf-8")).iter("item")
    assert [step.get("alpha") for step in steps] == ["0", "255", "255"]


def test_a_limit_is_a_bold_contour_with_a_label_at_every_scale():
    job = solved()
    contours = GLARE_CONTOURS.styled(GLARE_CONTOURS.build(job), job)
    assert [line.width_mm for line in contours.symbols] == [0.2, 0.7]
    style = fromstring(layer_style(contours))
    assert style.find(".//text-style").get("fieldName") == "\"level\" || ' lx'"
    assert style.find(".//rendering").get("scaleVisibility") == "0"


def test_wakes_fade_out_before_the_edge_of_their_grid():
    job = replace(solved(), wake_field=Grid(np.full((60, 70), 0.05), -1750, -1250, 50))
    picture = WAKES.overlay_of(job).picture(None, job.wake_field.bounds, 140)
    alpha = np.asarray(picture)[..., 3].astype(int)
    assert alpha[60, 70] > 200 and alpha[:15, :15].max() == 0
    assert np.abs(np.diff(alpha)).max() < 30 and np.abs(np.diff(alpha, axis=0)).max() < 30


@pytest.mark.parametrize(("spread", "colours"), [(0.0, 1), (0.02, 1), (0.25, 4)])
def test_colours_tell_apart_only_yields_that_differ(spread, colours):
    job = solved()
    turbines = TURBINES.build(job).assign(waked_gwh=8 * (1 + spread * np.arange(4) / 3))
    assert len(set(TURBINES.styled(turbines, job).symbols)) == colours


@pytest.mark.parametrize(
    ("place", "ground", "at_sea"),
    [
        (NORTH_SEA, {}, True),
        (NORTH_SEA, {"elevation_m": -40}, True),
        (NORTH_SEA, {"elevation_m": 40}, False),  # An island that the world's coasts lack.
        (RHINELAND, {}, False),
        (RHINELAND, {"elevation_m": -15}, False),  # An open-cast mine, with its rim.
        (RHINELAND, {"elevation_m": -40, "roughness_m": 0.03}, False),
        (RHINELAND, {"roughness_m": 0.0002}, True),
        (RHINELAND, {"roughness_m": Grid(np.full((9, 9), 0.0002), -4500, -4500, 1000)}, True),
    ],
)
def test_buildable_sea_is_not_green(place, ground, at_sea):
    job = on_ground(solved(frame=frame_at(*place)), **ground)
    assert job.inputs.setting.is_at_sea == at_sea
    _, green, blue = bytes.fromhex(by_name(job)["buildable"].symbols[0].edge[1:])
    assert (blue > green) == at_sea


def test_depth_ends_at_the_shore():
    depth = DEPTH.overlay_of(on_ground(solved(frame=frame_at(*NORTH_SEA)), elevation_m=-10))
    assert (known_values(depth.grid).min(), known_values(depth.grid).max()) == (0.5, 39.5)
    assert (depth.grid.values[:, 40:] == NO_DATA).all()


def test_the_outermost_turbines_of_a_wide_farm_keep_their_wakes():
    job = solved()
    job = replace(job, wake_field=Grid(np.full((400, 400), 0.05), -20_000, -20_000, 100))
    west_m, south_m = job.design.layout.xy[0]
    box = (west_m - 50, south_m - 50, west_m + 50, south_m + 50)
    picture = WAKES.overlay_of(job).picture(None, box, 4)
    assert np.asarray(picture)[..., 3].min() > 200
