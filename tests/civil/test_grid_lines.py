"""The line to the grid, where the answer is known."""

import numpy as np
import pytest
import shapely

from geowind.civil.check import line_faults
from geowind.civil.grid_lines import GridLineRouter, loss_mwh_per_m
from geowind.errors import InputError
from geowind.model.civil import GridConnection
from geowind.model.network import CableType, Electrical
from tests.civil.grounds import grid_of

EAST_LINE = shapely.LineString([(2000, -9000), (2000, 9000)])


def routed(grid, places, **land):
    connection = GridConnection(grid, cost_per_m=100.0, voltage_kv=132.0)
    xy = np.array(places, dtype=float)
    router = GridLineRouter(connection, shapely.multipoints(xy), **land)
    stretches = router.stretches(xy, tuple(f"S{n}" for n in range(1, len(xy) + 1)))
    assert line_faults(stretches, connection, xy, land.get("obstacles")) == []
    return stretches


def test_line_meets_the_grid_squarely():
    (stretch,) = routed(EAST_LINE, [(0, 123)])
    assert stretch.route == pytest.approx(np.array([(0, 123), (2000, 123)]))


def test_two_substations_share_a_line_from_a_junction():
    stretches = routed(EAST_LINE, [(0, -500), (0, 500)])
    assert sum(one.length_m for one in stretches) == pytest.approx(2000 + 500 * 3**0.5, rel=0.01)
    assert [one.substations for one in stretches if one.ends_at_grid] == [(0, 1)]


def test_line_goes_round_a_lake():
    lake = shapely.box(800, -400, 1200, 300)
    (stretch,) = routed(shapely.Point(2000, 0), [(0, 0)], obstacles=lake)
    assert stretch.length_m == pytest.approx(2 * np.hypot(800, 300) + 400, abs=2)


def test_line_takes_the_further_point_when_dear_ground_lies_before_the_nearer():
    cost = grid_of(lambda x, y: np.where(x > 200, 5.0, 1.0), cell_m=50.0)
    (stretch,) = routed(
        shapely.MultiPoint([(1000, 0), (0, 1500)]),
        [
            (0, 0),
        ],
        cost=cost,
    )
    assert stretch.route[-1] == pytest.approx([0, 1500])


def test_substation_that_obstacles_enclose_is_named():
    moat = shapely.Point(0, 0).buffer(200).exterior.buffer(5)
    with pytest.raises(InputError, match="every way from substation S2"):
        routed(EAST_LINE, [(0, 900), (0, 0)], obstacles=moat)


def test_loss_is_that_of_the_current_in_the_resistance():
    collector = Electrical((CableType("any", 0.1, 0.3, 400, 10),), voltage_kv=33, load_factor=0.5)
    connection = GridConnection(EAST_LINE, 100.0, voltage_kv=132.0, resistance_ohm_per_km=0.1)
    # 33 MW at 132 kV lose (33 / 132)² × 0.1 MW in each km.
    expected_mwh = (33 / 132) ** 2 * 0.1 * 8760
    assert 1000 * loss_mwh_per_m(connection, collector, 66.0) == pytest.approx(expected_mwh)
