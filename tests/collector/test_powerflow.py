import math
from dataclasses import replace

import pytest

from geowind.errors import GeowindWarning
from tests.collector.farms import ELECTRICAL, farm, grid, plan


@pytest.mark.slow
@pytest.mark.parametrize(
    ("topology", "power_factor"), [("branched", 1.0), ("ring", 0.95), ("trunk", 0.9)]
)
def test_currents_and_voltages_match_pandapower(topology, power_factor):
    pandapower = pytest.importorskip("pandapower")
    electrical = replace(ELECTRICAL, power_factor=power_factor)
    problem = farm(grid(5, 4), [(-900, 650)], topology=topology, electrical=electrical)
    network, net = plan(problem), pandapower.create_empty_network()
    names = problem.turbines.ids + network.substations.ids + network.junctions.ids
    bus = {name: pandapower.create_bus(net, vn_kv=20) for name in names}
    pandapower.create_ext_grid(net, bus["S1"])
    for name in problem.turbines.ids:
        pandapower.create_sgen(net, bus[name], 2.0, q_mvar=2 * math.tan(math.acos(power_factor)))
    closed = [cable for cable in network.cables if cable.kind != "link"]
    for cable in closed:
        pandapower.create_line_from_parameters(
            net,
            bus[cable.from_id],
            bus[cable.to_id],
            length_km=cable.length_m / 1000,
            r_ohm_per_km=cable.cable_type.resistance_ohm_per_km,
            x_ohm_per_km=0.314 * cable.cable_type.inductance_mh_per_km,
            c_nf_per_km=0,
            max_i_ka=cable.cable_type.ampacity_a / 1000,
            parallel=cable.circuits,
        )
    pandapower.runpp(net, numba=False, init="flat", tolerance_mva=1e-6)
    assert [c.current_a for c in closed] == pytest.approx(list(1000 * net.res_line.i_ka), rel=1e-5)
    assert [c.voltage_pu for c in closed] == pytest.approx(list(net.res_line.vm_from_pu), abs=1e-7)
    if topology != "ring":
        loading = list(net.res_line.loading_percent / 100)
        assert [cable.loading for cable in closed] == pytest.approx(loading, rel=1e-5)


def test_a_voltage_rise_over_five_per_cent_is_warned_of():
    with pytest.warns(GeowindWarning, match=r"voltage at T1 .* over 5%"):
        (cable,) = plan(farm([(40_000, 0)], [(0, 0)])).cables
    assert cable.voltage_pu > 1.05


def test_a_line_too_long_to_carry_the_power_is_warned_of():
    electrical = replace(ELECTRICAL, voltage_kv=2.0)
    with pytest.warns(GeowindWarning, match="power flow has no solution"):
        plan(farm([(90_000, 0)], [(0, 0)], electrical=electrical))
