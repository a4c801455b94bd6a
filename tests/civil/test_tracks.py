"""The track network, on ground where the answer is known."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from geowind.civil.check import survey_tracks, track_faults
from geowind.civil.reach import out_of_reach
from geowind.civil.tracks import TrackPlanner
from geowind.model.civil import Access, Track
from geowind.model.terrain import Terrain
from tests.civil.grounds import cone, grid_of, laid, length_m, rolling_hills

WEST_ROAD = [(-1000, -1000), (-1000, 1000)]


def lines_of(tracks):
    return shapely.MultiLineString([track.route for track in tracks])


def test_three_corners_of_a_square_share_tracks_through_two_junctions():
    tracks, survey = laid([(-300, -300), (0, 0)], [(1000, 0), (1000, 1000), (0, 1000)])
    # The shortest network is 1000 × (1 + √3) m, and the shortest without junctions 3,000 m.
    assert 2732 < length_m(tracks) <= 2800
    assert len(tracks) == 5
    assert None not in survey.ways
    assert sum(track.capex for track in tracks) == pytest.approx(100 * length_m(tracks))


@pytest.mark.slow
def test_track_up_a_cone_winds_and_is_near_the_shortest_possible():
    dem = cone()
    (track,), _ = laid(WEST_ROAD, [(0, 0)], dem=dem)
    line = shapely.LineString(track.route)
    points = shapely.line_interpolate_point(line, np.arange(0, line.length, 0.5))
    heights_m = dem.at(shapely.get_coordinates(points))
    assert abs(heights_m[100:] - heights_m[:-100]).max() / 50 <= 0.1
    assert line.length <= 1.15 * 200 / 0.1


def test_each_place_takes_the_nearest_road_and_one_on_a_road_takes_no_track():
    roads = shapely.MultiLineString([WEST_ROAD, [(1000, -1000), (1000, 1000)]])
    tracks, survey = laid(roads, [(-800, 0), (700, 0), (1000, 500)])
    assert sorted(track.length_m for track in tracks) == pytest.approx([200, 300], abs=1)
    assert survey.ways[2] == ()


def test_track_goes_through_the_gap_in_a_wall():
    wall = shapely.box(-505, -3000, -495, 3000) - shapely.box(-600, 380, -400, 420)
    tracks, _ = laid(WEST_ROAD, [(0, 0)], obstacles=wall)
    assert length_m(tracks) == pytest.approx(500 + np.hypot(500, 385), rel=0.02)


def test_track_stays_inside_a_site_that_bends():
    site = shapely.box(-1000, -100, 100, 1100) - shapely.box(-1000, 100, -100, 1100)
    tracks, _ = laid([(-1000, -50), (-1000, 50)], [(0, 1000)], site=site)
    assert site.buffer(0.01).contains(lines_of(tracks))


def test_track_follows_a_cheap_strip():
    cost = grid_of(lambda x, y: np.where(abs(y - 200) < 20, 0.2, 1.0))
    tracks, _ = laid([(-1000, -300), (-1000, 300)], [(0, 0)], cost=cost)
    # By Snell's law: 180 m × √(1 - 0.2²) to the strip, and then 1,000 m × 0.2 along it.
    assert tracks[0].capex == pytest.approx(100 * (176.4 + 200), rel=0.08)


def test_place_that_obstacles_enclose_gets_no_track():
    moat = shapely.Point(0, 0).buffer(200).exterior.buffer(5)
    tracks, survey = laid(WEST_ROAD, [(0, 0), (-500, 600)], obstacles=moat)
    assert survey.ways == (None, (0,))
    assert length_m(tracks) == pytest.approx(500, abs=1)


def test_narrow_steep_bank_is_climbed_in_hairpins_that_need_earthworks():
    bank = grid_of(lambda x, y: 0.2 * np.clip(y, -400, -50))
    walls = shapely.box(-200, -600, 200, 200).exterior.buffer(5)
    _, survey = laid([(-150, -400), (150, -400)], [(0, 0)], dem=bank, obstacles=walls)
    assert not survey.is_reached(0, 0.1)
    # Round a hairpin of 50 m the bank rises 17.3 m in 105 m, of which 10% allows 10.5 m.
    assert survey.measures[0].earthworks_m <= (17.3 - 10.5) / 2 + 0.5


def test_tracks_over_hills_keep_both_limits():
    dem = rolling_hills(2500, median_slope=0.1)
    places = np.random.default_rng(0).uniform(-900, 1200, (5, 2))
    _, survey = laid(WEST_ROAD, places, dem=dem, max_gradient=0.08, turning_radius_m=70)
    assert all(survey.is_reached(place, 0.08) for place in range(5))
    assert min(measures.radius_m for measures in survey.measures) > 68


def test_top_of_a_mesa_is_out_of_reach_and_the_plain_is_not():
    mesa = grid_of(lambda x, y: np.where(np.hypot(x, y) < 300, 40.0, 0.0))
    site = shapely.box(-800, -800, 800, 800)
    access = Access(shapely.LineString(WEST_ROAD), 100.0)
    barred = out_of_reach(TrackPlanner(access, site, Terrain(elevation_m=mesa), site), site)
    assert barred.contains(shapely.Point(0, 0).buffer(295))
    assert shapely.Point(0, 0).buffer(420).contains(barred)


def test_check_finds_a_zigzag_a_gap_and_a_steep_track():
    access = Access(shapely.LineString(WEST_ROAD), 100.0)
    east_m = np.arange(-1000.0, 1, 20)
    zigzag = Track(np.column_stack([east_m, 30.0 * (np.arange(len(east_m)) % 2)]), 0.0, 0.0)
    adrift = replace(zigzag, route=np.array([(-990.0, 0.0), (0.0, 0.0)]))
    for track, fault in ((zigzag, "bends at a radius"), (adrift, "not joined")):
        survey = survey_tracks([track], access, np.zeros((1, 2)), cone())
        assert fault in track_faults([track], survey, access, None)[0]
    assert survey.gradient_to(0) == pytest.approx(0.2)
