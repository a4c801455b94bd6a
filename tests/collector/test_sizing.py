from dataclasses import replace

import numpy as np
import pytest

from geowind.collector.sizing import feeder_limit, load_table
from geowind.errors import InputError
from tests.collector.farms import CABLES, ECONOMICS, farm, grid, plan

AMPS = 2000 / (3**0.5 * 20)


def test_cables_by_load_are_those_of_pires():
    table = load_table(farm(grid(2, 2)), 10)
    names = [CABLES[index].name for index in table.cable_type[1:]]
    assert list(dict.fromkeys(names)) == ["95", "120", "240", "300", "500"]
    assert (table.circuits == 1).all()


def test_a_metre_of_cable_is_priced_as_by_hand():
    table = load_table(farm(grid(2, 2)), 10)
    square = 3 * (10 * AMPS * 0.35) ** 2 * 8760 / 1e6
    assert table.capex_per_m[10] == pytest.approx(20 + 3 * 23.77)
    assert table.loss_mwh_per_m[10] == pytest.approx(square * 0.0605e-3)
    assert table.reactive_mvarh_per_m[10] == pytest.approx(square * 314 * 0.46e-6)


def test_the_capex_objective_takes_the_cheapest_cable_that_carries_the_load():
    table = load_table(farm(grid(2, 2), objective="capex"), 5)
    assert [CABLES[index].name for index in table.cable_type[1:]] == ["95"] * 4 + ["240"]


def test_discounting_makes_losses_count_for_less():
    discounted = replace(ECONOMICS, discount_rate=0.2)
    now, later = (load_table(farm(grid(2, 2), economics=e), 10) for e in (ECONOMICS, discounted))
    assert later.capex_per_m.sum() < now.capex_per_m.sum()


def test_a_feeder_carries_what_the_largest_cable_can_and_a_ring_half_from_each_end():
    assert feeder_limit(farm(grid(2, 2))) == 10  # 585 A over 57.7 A
    assert feeder_limit(farm(grid(2, 2), topology="ring")) == 5


def test_a_higher_limit_gets_parallel_circuits_in_one_trench():
    table = load_table(farm(grid(2, 2), max_per_feeder=21), 21)
    assert list(table.circuits[[10, 11, 20, 21]]) == [1, 2, 2, 3]
    assert table.capex_per_m[20] == pytest.approx(20 + 2 * 3 * 23.77)


def test_a_turbine_too_large_for_every_cable_is_named():
    with pytest.raises(InputError, match=r"T2 is rated 25 MW.*--voltage-kv"):
        feeder_limit(farm(grid(1, 2), rated_mw=[2.0, 25.0]))


def test_losses_follow_the_power_moments():
    moments = np.array([[1.0, 0.2], [0.2, 0.5]])
    problem = farm([(1000, 0), (2000, 0)], [(0, 0)], power_moments_mw2=moments, objective="length")
    for cable in plan(problem).cables:
        mean_square_mw2 = {"T1": 1.0 + 0.2 + 0.2 + 0.5, "T2": 0.5}[cable.from_id]
        watts = 3 * cable.cable_type.resistance_ohm_per_km * mean_square_mw2 * (AMPS / 2) ** 2
        assert cable.loss_mwh == pytest.approx(watts * 8760 / 1e6)


def test_small_turbines_share_a_feeder_beyond_the_number_that_large_ones_could():
    line = [(1000 + 300 * step, 0) for step in range(9)]
    problem = farm(line, [(0, 0)], rated_mw=[8.0] + [1.5] * 8, objective="length")
    network = plan(problem)
    assert len(set(network.feeder_of)) == 1
    assert max(cable.loading for cable in network.cables) <= 1


def test_every_section_of_a_ring_can_carry_the_whole_ring():
    network = plan(farm(grid(3, 3), [(-600, 300)], topology="ring", objective="length"))
    assert sorted(cable.turbines for cable in network.cables) == [0, 1, 1, 2, 2, 3, 3, 4, 4, 5]
    assert all(cable.cable_type.ampacity_a >= 9 * AMPS for cable in network.cables)
    (link,) = (cable for cable in network.cables if cable.kind == "link")
    assert (link.current_a, link.loss_mwh) == (0, 0)
    assert link.loading == pytest.approx(5 * AMPS / link.cable_type.ampacity_a)
