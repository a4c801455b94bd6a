import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import Geod

from geowind.frame import Frame

GEOD = Geod(ellps="WGS84")


def pair(lon, lat, bearing_deg, distance_m=5000):
    """Two points a known distance and bearing apart, either side of a position."""
    ends = [GEOD.fwd(lon, lat, bearing_deg + turn, distance_m / 2)[:2] for turn in (180, 0)]
    return gpd.GeoSeries(shapely.points(ends), crs=4326)


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [
        (8, 55, 3857),  # Scale 1.74.
        (-9, 53, 3035),  # Grid north is 15° off.
        (-123, 44, 5070),
        (-121, 44, 2992),  # Feet.
        (19, 52, 2180),  # Northing first.
        (2, 47, 27572),  # Paris meridian.
        (174, -41, 2193),
        (12, 50, 32632),  # The edge of the zone.
        (180, -17, 4326),
    ],
)
def test_ground_positions_keep_true_distance_and_bearing(lon, lat, crs):
    points = pair(lon, lat, 60).to_crs(crs)
    east, north = np.diff(shapely.get_coordinates(Frame.around(points).to_ground(points)), axis=0)[
        0
    ]
    assert np.hypot(east, north) == pytest.approx(5000, abs=0.01)
    assert np.degrees(np.arctan2(east, north)) == pytest.approx(60, abs=0.001)


@pytest.mark.parametrize(
    ("lon", "lat", "drawn_in", "expected"),
    [(8, 55, 25832, 25832), (8, 55, 3857, 32632), (8, 55, 4326, 32632), (-70, -33, 4326, 32719)],
)
def test_results_keep_the_users_crs_only_if_it_is_true_to_scale(lon, lat, drawn_in, expected):
    assert Frame.around(pair(lon, lat, 0).to_crs(drawn_in)).out_crs.to_epsg() == expected


@pytest.mark.parametrize("bearing_deg", [0, 45, 90, 135])
@pytest.mark.parametrize(("lon", "lat", "crs"), [(9, 55, 32632), (-8, 42, 3035), (19, 52, 2180)])
def test_a_distance_with_the_margin_holds_on_the_map_and_in_utm(lon, lat, crs, bearing_deg):
    frame = Frame.around(pair(lon, lat, 0).to_crs(crs))
    heading = np.radians(bearing_deg)
    end = 1000 * (1 + frame.margin) * np.array([np.sin(heading), np.cos(heading)])
    line = shapely.LineString([(0, 0), end])
    assert frame.to_map(line).length[0] >= 1000
    assert frame.to_map(line, frame.utm).length[0] >= 1000
    assert frame.margin < 0.011


def test_a_long_edge_along_a_parallel_stays_on_it():
    edge = gpd.GeoSeries([shapely.LineString([(7, 55), (8, 55)])], crs=4326)
    frame = Frame.around(edge)
    middle = shapely.line_interpolate_point(frame.to_ground(edge)[0], 0.5, normalized=True)
    assert frame.to_map(middle, 4326)[0].y == pytest.approx(55, abs=1e-7)


def test_a_polygon_that_jumps_the_antimeridian_is_small():
    site = gpd.GeoSeries([shapely.box(179.99, -0.01, -179.99, 0.01)], crs=4326)
    assert Frame.around(site).to_ground(site)[0].area == pytest.approx(2226.4 * 2211.5, rel=1e-3)


def test_lean_and_scale_undo_the_distortion_far_from_the_centre():
    frame = Frame.around(pair(10, 54, 0))
    xy = shapely.get_coordinates(frame.to_ground(pair(14, 54, 0, 1000)))
    lean_deg, scale = frame.lean_and_scale(xy.mean(axis=0, keepdims=True))
    east, north = xy[1] - xy[0]
    assert lean_deg[0] == pytest.approx(np.degrees(np.arctan2(east, north)), abs=1e-4)
    assert 1000 * scale[0] == pytest.approx(np.hypot(east, north), abs=1e-3)


def test_local_coordinates_pass_unchanged():
    points = gpd.GeoSeries([shapely.Point(423_974, 6_151_447)])
    frame = Frame.around(points)
    back = frame.to_map(frame.to_ground(points))
    assert (frame.is_local, frame.margin, back.crs, back[0]) == (True, 0, None, points[0])


def test_land_survives_where_densifying_would_lose_a_polygon(monkeypatch):
    def lossy(geometries, longest, segmentize=shapely.segmentize):
        return np.where(
            shapely.area(geometries) > 0, shapely.Polygon(), segmentize(geometries, longest)
        )

    field = shapely.box(500_000, 6_000_000, 505_000, 6_004_000)
    holed = field - shapely.box(501_000, 6_001_000, 502_000, 6_002_000)
    two = shapely.MultiPolygon([holed, shapely.box(506_000, 6_000_000, 507_000, 6_001_000)])
    land = gpd.GeoSeries([holed, two], crs=25832)
    frame = Frame.around(land)
    expected = frame.to_ground(land)
    monkeypatch.setattr(shapely, "segmentize", lossy)
    found = frame.to_ground(land)
    assert shapely.area(found) == pytest.approx(shapely.area(expected))
    assert list(shapely.get_num_coordinates(found)) == list(shapely.get_num_coordinates(expected))


def test_an_outline_that_crosses_itself_keeps_both_loops():
    corners = np.add([(0, 0), (3000, 2000), (3000, 0), (0, 1000)], (500_000, 6_000_000))
    bow_tie = gpd.GeoSeries([shapely.Polygon(corners)], crs=25832)
    [ground] = Frame.around(bow_tie).to_ground(bow_tie)
    assert shapely.make_valid(ground).area == pytest.approx(2.5e6, rel=0.002)
