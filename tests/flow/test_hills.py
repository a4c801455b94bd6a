"""The hill model, on synthetic ground whose flow is known."""

import numpy as np
import pytest

from geowind.flow.hills import Hills, ruggedness
from geowind.model.terrain import Grid
from geowind.readers.site.hills import false_sea, smoothly_filled

WEST, EAST, NORTH = 270.0, 90.0, 0.0
X_M, Y_M = np.meshgrid(*[np.arange(-4975.0, 5000, 50)] * 2)


def ground(values):
    return Grid(values, -5000, -5000, 50)


def round_hill(height_m=100, half_width_m=500):
    return ground(height_m * 0.5 ** ((X_M**2 + Y_M**2) / half_width_m**2))


def effect(grid, xy, height_m=70, directions=(WEST,), separated=False):
    hills = Hills(grid, 0.03, np.array(directions), separated=separated)
    return hills.at(np.array(xy, dtype=float), np.resize(np.array(height_m, dtype=float), len(xy)))


def test_high_over_gentle_waves_the_flow_is_potential_flow():
    # Above its outer layer, a wave a cos(kx) speeds the wind up by a k exp(-kz) cos(kx).
    k = 2 * np.pi / 1000
    waves = ground(10 * np.cos(k * (X_M - 25)))
    found = effect(waves, [(25, 0), (525, 0)], height_m=300, directions=(WEST, NORTH))
    crest, trough = found.speed_up[:, 0]
    assert (crest - trough) / 2 == pytest.approx(10 * k * np.exp(-k * 300), rel=0.01)
    assert found.speed_up[:, 1] == pytest.approx(1, abs=2e-4)  # Along the crests.


def test_a_round_hill_gives_the_speed_up_of_the_rule_of_thumb():
    # Taylor and Lee (1984): near the ground, 1.6 h / L on the top of a round hill.
    assert effect(round_hill(), [(0, 0)], 10).speed_up[0, 0] - 1 == pytest.approx(0.32, rel=0.25)


def test_the_wind_turns_round_a_hill_to_either_side():
    north_side, south_side = effect(round_hill(), [(-400, 400), (-400, -400)]).turn_deg[:, 0]
    assert north_side < -1  # A west wind that swerves north has backed.
    assert south_side == pytest.approx(-north_side, abs=0.01)


def test_only_the_separated_flow_has_a_lee():
    places = [(-600, 0), (600, 0)]
    steep = round_hill(200, 400)
    before, behind = effect(steep, places).speed_up[:, 0]
    assert behind == pytest.approx(before, abs=1e-3)
    before, behind = effect(steep, places, separated=True).speed_up[:, 0]
    assert behind < 0.8 * before


def test_a_gentle_hill_does_not_separate():
    places = [(-600, 0), (0, 0), (600, 0)]
    gentle = round_hill(40, 600)
    separated = effect(gentle, places, separated=True).speed_up
    assert separated == pytest.approx(effect(gentle, places).speed_up, abs=1e-4)


def test_a_high_plain_has_no_edge():
    found = effect(ground(np.full(X_M.shape, 900.0)), [(-4990, 0), (0, 0)], separated=True)
    assert found.speed_up == pytest.approx(1)


def test_many_heights_are_read_between_a_few():
    heights_m = [60, 70, 83, 100, 125, 140]
    together = effect(round_hill(), [(0, 0)] * 6, heights_m).speed_up
    assert together[2] == pytest.approx(effect(round_hill(), [(0, 0)], 83).speed_up[0], abs=1e-3)


def test_a_hole_in_a_slope_is_bridged_by_that_slope():
    slope = (500 + 0.1 * X_M).astype("float32")
    holed = np.where(np.hypot(X_M - 300, Y_M) < 1000, np.nan, slope)
    assert np.abs(smoothly_filled(holed) - slope).max() < 8


def test_a_collar_of_zeros_is_told_from_a_coast():
    clipped = np.where(np.hypot(X_M, Y_M) < 3000, 400 + round_hill().values, 0).astype("float32")
    coast = np.clip(0.4 * X_M, 0, 200).astype("float32")
    assert np.array_equal(false_sea(clipped), clipped == 0)
    assert not false_sea(coast).any()


def test_ruggedness_is_the_share_of_the_rays_that_is_steep():
    # A cone of slope 0.4 out to 700 m is a fifth of each 3,500 m ray from its top.
    cone = ground(np.maximum(280 - 0.4 * np.hypot(X_M, Y_M), 0))
    assert ruggedness(cone, np.zeros((1, 2))) == pytest.approx([0.2], abs=0.02)
    assert ruggedness(round_hill(), np.zeros((1, 2))) == 0
