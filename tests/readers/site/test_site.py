"""The boundary and the buildable area."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import LineString, Point, Polygon, box

from geowind.errors import InputError
from geowind.frame import Frame
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.site.boundary import _without_seams
from tests.readers.builders import UTM, heard, layer, points, saved, site_inputs, square

MAP_M2 = 1 / 0.9996**2
"""The ground area of a square metre on the map."""


def on_map(inputs, geometry):
    return inputs.frame.to_map(geometry, UTM)[0]


@pytest.mark.parametrize(
    ("shapes", "area_m2", "warning"),
    [
        ([shapely.force_3d(box(0, 0, 1000, 1000), 35)], 1e6, ""),
        ([box(0, 0, 1000, 1000), None, Polygon()], 1e6, "skipped row 2, 3"),
        ([shapely.GeometryCollection([box(0, 0, 1000, 1000), Point(5, 5)])], 1e6, "skipped the"),
        ([Polygon([(0, 0), (1000, 1000), (1000, 0), (0, 1000)])], 5e5, "repaired"),
        ([shapely.MultiPolygon([box(0, 0, 600, 1000), box(400, 0, 1000, 1000)])], 1e6, ""),
        ([box(0, 0, 1000, 1000).exterior, box(100, 100, 600, 300).exterior], 9e5, "as lines"),
        (
            [LineString([(0, 0), (900, 0), (900, 900)]), LineString([(900, 900), (0, 0)])],
            405e3,
            "as lines",
        ),
    ],
)
def test_outlines_are_read_or_mended(shapes, area_m2, warning):
    inputs, said = site_inputs(layer(*shapes))
    assert inputs.site.boundary.area == pytest.approx(area_m2 * MAP_M2)
    assert warning in said
    assert bool(said) == bool(warning)


@pytest.mark.parametrize("shape", [Point(0, 0), LineString([(0, 0), (900, 0), (900, 900)])])
def test_a_site_without_area_is_refused(shape):
    with pytest.raises(InputError, match="encloses no land"):
        site_inputs(layer(shape))


def test_adjoining_parcels_become_one_area():
    parcels = box(0, 0, 1000, 700), box(0, 700, 330, 1000), box(330, 700, 1000, 1000)
    inputs, _ = site_inputs(layer(*parcels, crs=4326, owner=["A", "B", "C"]))
    assert inputs.site.boundary.geom_type == "Polygon"
    assert not inputs.site.boundary.interiors
    assert inputs.site_features["owner"].tolist() == ["A", "B", "C"]


def test_a_parcel_at_the_end_of_a_chain_of_slivers_is_not_lost_with_the_seams():
    parts = shapely.MultiPolygon(
        [
            Polygon([(0, 0), (-1000, 500), (-100, -300)]),
            Polygon([(0, 0), (40, 120), (1e-5, 0)]),
            Polygon([(40, 120), (120, 360.00001), (130, 390)]),
            Polygon([(130, 390), (180, 539.99999), (211, 630)]),
        ]
    )
    assert _without_seams(parts).area == pytest.approx(parts.area, rel=1e-3)


def test_a_site_cut_at_the_antimeridian_is_whole_and_sees_both_sides(tmp_path):
    halves = [box(179.99, -17.01, 180, -16.99), box(-180, -17.01, -179.99, -16.99)]
    houses = gpd.GeoSeries(shapely.points([(179.995, -17), (-179.995, -17)]), crs=4326)
    inputs, _ = site_inputs(
        gpd.GeoDataFrame(geometry=halves, crs=4326),
        setback=[(saved(houses, tmp_path / "houses.shp"), 200)],
    )
    assert inputs.site.boundary.geom_type == "Polygon"
    assert len(inputs.site.buildable.interiors) == 2


@pytest.mark.parametrize("crs", [UTM, 4326, 3857, 3035])
def test_a_house_outside_the_site_keeps_its_whole_setback(tmp_path, crs):
    house = points((1500, 0))
    inputs, _ = site_inputs(setback=[(saved(house.to_crs(crs), tmp_path / "a.gpkg"), 1000)])
    assert 1000 <= on_map(inputs, inputs.site.buildable).distance(house.geometry[0]) < 1001


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 10**6), setback_m=st.sampled_from([5, 50, 700, 2000]))
def test_no_buildable_land_is_within_a_setback_of_a_winding_road(seed, setback_m):
    random = np.random.default_rng(seed)
    heading = np.cumsum(random.normal(0, random.choice([0.02, 0.2, 1.5]), 40))
    steps = random.exponential(60, (40, 1)) * np.column_stack([np.sin(heading), np.cos(heading)])
    road = layer(LineString(np.cumsum(steps, axis=0)))
    inputs, _ = site_inputs(square(12_000), setback=[(road, setback_m)])
    assert on_map(inputs, inputs.site.buildable).distance(road.geometry[0]) >= setback_m


def test_a_setback_in_tip_heights():
    inputs, _ = site_inputs(setback=[(points((0, 0)), "1.5tip")], hub_height=100)
    assert inputs.site.land_takes[0].setback_m == 1.5 * 140


def test_each_constraint_is_charged_only_for_land_that_was_left():
    first, second = layer(box(-1000, -1000, 0, 1000)), layer(box(-500, -1000, 500, 1000))
    site = site_inputs(exclude=[first, second])[0].site
    figures = [(take.covered_m2, take.taken_m2) for take in site.land_takes]
    np.testing.assert_allclose(figures, np.array([(2e6, 2e6), (2e6, 1e6)]) * MAP_M2, rtol=1e-3)


def test_the_layer_that_took_the_land_is_named(tmp_path):
    marsh = saved(layer(box(-2000, -2000, 800, 2000)), tmp_path / "marsh.gpkg")
    with pytest.raises(InputError, match=r"No land is left.*marsh\.gpkg took 90%"):
        site_inputs(exclude=[layer(box(800, -2000, 2000, 2000)), marsh])


def test_edge_positions_are_inside_the_users_own_outline():
    site = square(crs=4326)
    inputs, _ = site_inputs(site)
    assert site.geometry[0].contains(inputs.frame.to_map(inputs.site.buildable, 4326)[0])


def test_only_features_near_the_site_are_read(tmp_path):
    path = saved(points(*((x, 0) for x in range(0, 200_000, 1000))), tmp_path / "nation.shp")
    frame = Frame.around(square().geometry)
    near, _ = heard(LayerReader().read_near, path, "exclude", frame, (-1500, -1500, 1500, 1500))
    assert len(near.table) == 2


def test_a_polygon_that_spans_the_globe_is_cut_before_it_is_projected():
    north = gpd.GeoDataFrame(geometry=[box(-180, 55, 180, 90)], crs=4326)
    site = gpd.GeoDataFrame(geometry=[box(9, 54.99, 9.02, 55.01)], crs=4326)
    land = site_inputs(site, exclude=north)[0].site
    assert land.buildable.area / land.boundary.area == pytest.approx(0.5, abs=1e-3)


def test_an_exclusion_far_away_is_reported():
    inputs, said = site_inputs(exclude=layer(box(50_000, 0, 51_000, 1000)))
    assert inputs.site.land_takes[0].taken_m2 == 0
    assert "nothing near the site" in said


@pytest.mark.parametrize("in_file", [False, True])
def test_a_misplaced_constraint_is_refused_and_not_passed_over(tmp_path, in_file):
    houses = points((0, 0), (300, 0))
    swapped = houses.set_geometry(houses.transform(lambda xy: xy[:, ::-1]))
    mislabelled = houses.set_crs(4326, allow_override=True)
    for faulty, message in ((swapped, "x and y swapped"), (mislabelled, "not in degrees")):
        with pytest.raises(InputError, match=message):
            site_inputs(setback=[(saved(faulty, tmp_path / "a.shp") if in_file else faulty, 500)])


def test_a_subset_of_a_constraint_layer(tmp_path):
    path = saved(points((-500, 0), (500, 0), use=["barn", "home"]), tmp_path / "a.shp")
    inputs, _ = site_inputs(setback=[(f"{path}|subset=use = 'home'", 100)])
    assert shapely.contains_xy(inputs.site.buildable, [-500, 500], 0).tolist() == [True, False]


def test_excluded_lines_are_kept_clear_and_closed_ones_are_filled():
    lines = layer(LineString([(-900, -500), (900, -500)]), box(0, 0, 400, 400).exterior)
    inputs, said = site_inputs(exclude=lines)
    assert not shapely.intersects_xy(inputs.site.buildable, [0, 200], [-500, 200]).any()
    assert "--setback" in said


def test_a_ring_road_among_roads_keeps_its_inside():
    roads = layer(LineString([(-900, -500), (900, -500)]), box(0, 0, 400, 400).exterior)
    assert site_inputs(setback=[(roads, 50)])[0].site.buildable.contains(Point(200, 200))


def test_obstacles_are_areas_and_cannot_be_built_on():
    inputs, _ = site_inputs(
        obstacles=layer(box(0, 0, 300, 300), LineString([(-500, 0), (-500, 900)]))
    )
    assert inputs.obstacles.geom_type == "MultiPolygon"
    assert inputs.site.buildable.distance(inputs.obstacles) > 0.9


def test_a_river_that_is_cut_off_far_away_still_parts_its_banks():
    inputs, _ = site_inputs(obstacles=layer(LineString([(0, -90_000), (0, 90_000)])))
    fields = box(-1e5, -1e5, 1e5, 1e5).difference(inputs.obstacles).geoms
    assert not any(field.contains(shapely.MultiPoint([(-500, 0), (500, 0)])) for field in fields)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 10_001}, "the limit is 10,000"),
        ({"max_slope": 10}, "--max-slope needs --dem"),
        ({"land_cover": "corine"}, "need a map as --roughness"),
        ({"input_crs": "EPSG:5773"}, "not a CRS for maps"),
        ({"out_crs": "local"}, "no place on Earth"),
        ({"encoding": "klingon"}, "--encoding is 'klingon'"),
        ({"site": square(3_000_000)}, "km from end to end"),
        ({"site": layer(box(0, 0, 1000, 1000).segmentize(0.007))}, "vertices"),
    ],
)
def test_impossible_requests(options, message):
    with pytest.raises(InputError, match=message):
        site_inputs(**options)


def test_the_polish_constraints_hold_in_the_files_own_crs(samples):
    folder = samples / "poland"
    setbacks = {"housholds.shp": 700, "existing_roads.shp": 50, "other_exclusions.shp": 0}
    inputs, _ = site_inputs(
        folder / "buildable_area.shp", setback=[(folder / name, m) for name, m in setbacks.items()]
    )
    buildable = inputs.frame.to_map(inputs.site.buildable)[0]
    for name, metres in setbacks.items():
        assert metres < gpd.read_file(folder / name).distance(buildable).min() < metres + 1.5
    assert folder / "housholds.dbf" in inputs.files
