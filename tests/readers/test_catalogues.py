import numpy as np
import pytest

from geowind.catalogue.tables import estimated_ct
from geowind.errors import InputError
from geowind.options.inputs import CABLE_TYPES, LAND_COVERS, TURBINE_TYPES
from geowind.readers.equipment.cables import read_cable_types
from geowind.readers.equipment.turbines import read_turbine_type
from geowind.readers.site.roughness import read_land_cover
from tests.readers.builders import heard, written


@pytest.mark.parametrize("name", CABLE_TYPES)
def test_larger_cables_carry_more_lose_less_and_cost_more(name):
    catalogue = read_cable_types(name)
    rows = [
        (-one.resistance_ohm_per_km, one.ampacity_a, one.price_per_m) for one in catalogue.types
    ]
    assert (np.diff(rows, axis=0) > 0).all()
    assert catalogue.voltage_kv > 0 < catalogue.trench_cost_per_m


def test_lxhiov_prices_three_of_the_papers_single_cores():
    catalogue = read_cable_types("LXHIOV")
    assert (catalogue.voltage_kv, catalogue.trench_cost_per_m) == (20, 20)
    assert catalogue.types[-1].price_per_m == pytest.approx(3 * 23.77)


def test_a_users_catalogue_may_state_its_voltage_and_give_reactance(tmp_path):
    text = "name,resistance,reactance,ampacity,price,voltage_kv\nA,0.1,0.1257,400,50,66"
    catalogue, said = heard(read_cable_types, written(tmp_path / "a.csv", text))
    assert (catalogue.voltage_kv, catalogue.trench_cost_per_m) == (66, None)
    assert catalogue.types[0].inductance_mh_per_km == pytest.approx(0.4, abs=1e-3)
    assert "50 Hz" in said


@pytest.mark.parametrize("name", TURBINE_TYPES)
def test_no_built_in_turbine_beats_the_betz_limit(name):
    turbine = read_turbine_type(name)
    speeds = np.arange(3.0, 25)
    wind_kw = 0.5 * 1.225 * np.pi * turbine.rotor_diameter_m**2 / 4 * speeds**3 / 1000
    assert 0.35 < (turbine.power_kw_at(speeds) / wind_kw).max() < 16 / 27


def test_the_cubic_turbines_follow_their_formulae():
    speeds = np.array([1.9, 3.9, 7.3, 12, 17, 18.1])
    running = (speeds >= 2) & (speeds <= 18)
    expected = {
        "iea37-335": 3350 * np.clip((speeds - 4) / 5.8, 0, 1) ** 3,
        "mosetti": running * 0.3 * speeds**3,
        "mosetti-629": running * np.minimum(0.3 * speeds**3, 629),
    }
    for name, power_kw in expected.items():
        np.testing.assert_allclose(read_turbine_type(name).power_kw_at(speeds), power_kw, 1e-12)


@pytest.mark.parametrize("name", ["v80", "v112", "dtu10mw"])
def test_estimated_thrust_is_near_the_makers(name):
    turbine = read_turbine_type(name)
    error = estimated_ct(turbine.speed_mps, turbine.power_kw) - turbine.ct
    assert np.abs(error).mean() < 0.05


def test_a_misspelt_name_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'dtu10mw'"):
        read_turbine_type("dtu10")


@pytest.mark.parametrize(
    ("name", "forest", "grass"),
    list(zip(LAND_COVERS, (312, 10, 42, 1, 70), (231, 30, 71, 10, 130), strict=True)),
)
def test_forest_is_rougher_than_grass(name, forest, grass):
    z0_m = read_land_cover(name).z0_m
    assert z0_m[forest] > 5 * z0_m[grass] > 0


def test_corine_grid_codes_match_the_legend(samples):
    z0_m = read_land_cover("corine").z0_m
    legend = (samples / "roughness_tables/clc_legend.csv").read_text().splitlines()[1:45]
    pairs = [[int(code) for code in line.split(";")[:2]] for line in legend]
    assert [z0_m[grid] for grid, _ in pairs] == [z0_m[code] for _, code in pairs]


@pytest.mark.parametrize(
    ("file", "code", "z0_m"),
    [("CORINE.json", 312, 1.2), ("clc_legend.csv", 24, 0.2), ("nlcd_hazus_median.csv", 42, 0.9)],
)
def test_other_peoples_land_cover_tables(samples, file, code, z0_m):
    assert heard(read_land_cover, samples / "roughness_tables" / file)[0].z0_m[code] == z0_m
