import pickle
from dataclasses import replace

import numpy as np
import pytest

from geowind.errors import InputError
from geowind.readers.equipment.turbines import read_turbine_type
from tests.readers.builders import heard, written

SPEEDS = np.array([4, 8, 12, 25])
POWER_KW = np.array([60, 700, 2000, 2000])
CT = [0.8, 0.8, 0.6, 0.05]


def curve_file(tmp_path, header, *columns, above=""):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return written(tmp_path / "curve.csv", above + "\n".join([header, *rows]))


def read_80m(path, **options):
    return heard(read_turbine_type, path, rotor_diameter_m=80, hub_height_m=70, **options)


def wtg(tmp_path, *tables, doctype=""):
    def table(density, scale):
        rows = "".join(
            f'<DataPoint WindSpeed="{u}" PowerOutput="{watts}" ThrustCoEfficient="{ct}"/>'
            for u, watts, ct in zip(SPEEDS, 1000 * scale * POWER_KW, CT, strict=True)
        )
        return f'<PerformanceTable AirDensity="{density}">{rows}</PerformanceTable>'

    body = "<SuggestedHeights><Height>78</Height></SuggestedHeights>"
    body += "".join(table(*one) for one in tables)
    root = f'<WindTurbineGenerator Description="Test" RotorDiameter="80">{body}'
    return written(tmp_path / "a.wtg", f"{doctype}{root}</WindTurbineGenerator>")


@pytest.mark.parametrize(
    ("heading", "per_kw", "is_stated"),
    [
        ("power_kw", 1, True),
        ("Power [W]", 1000, True),
        ("P (MW)", 0.001, True),
        ("Power (kilowatts)", 1, True),
        ("Power (megawatts)", 0.001, True),
        ("power", 1000, False),
        ("power", 1, False),
        ("power", 0.001, False),
    ],
)
def test_power_in_any_unit(tmp_path, heading, per_kw, is_stated):
    path = curve_file(tmp_path, f"Wind speed,{heading},Ct", SPEEDS, POWER_KW * per_kw, CT)
    turbine, said = read_80m(path)
    np.testing.assert_allclose(turbine.power_kw, POWER_KW)
    assert ("no unit of power" in said) != is_stated


@pytest.mark.parametrize("above", ["", "Hub height: 250 ft\n", "Hub height (feet) 250\n"])
def test_a_hub_height_may_be_in_feet(tmp_path, above):
    header = "speed_mps,power_kw,ct," + ("other" if above else "Hub height (ft)")
    path = curve_file(tmp_path, header, SPEEDS, POWER_KW, CT, [250] * 4, above=above)
    turbine, _ = heard(read_turbine_type, path, rotor_diameter_m=80)
    assert turbine.hub_height_m == pytest.approx(76.2)


def test_watts_under_a_heading_of_kilowatts_are_refused(tmp_path):
    path = curve_file(tmp_path, "speed_mps,power_kw,ct", SPEEDS, POWER_KW * 1000, CT)
    with pytest.raises(InputError, match=r"curve\.csv.*Check the unit of power"):
        read_80m(path)


def test_thrust_over_one_is_capped(tmp_path):
    path = curve_file(tmp_path, "speed,power_kw,ct", SPEEDS, POWER_KW, [1.13, *CT[1:]])
    turbine, said = read_80m(path)
    assert turbine.ct.tolist() == [1, *CT[1:]]
    assert "1.13 were capped" in said


@pytest.mark.parametrize(
    ("ct", "is_weak"), [(CT, False), ([0.8, 0, 0.6, 0.05], True), ([0.3, 0.44, 0.38, 0.04], True)]
)
def test_a_thrust_that_cannot_give_the_power_is_warned_of(tmp_path, ct, is_weak):
    _, said = read_80m(curve_file(tmp_path, "speed,power_kw,ct", SPEEDS, POWER_KW, ct))
    assert ("thrust is too low to give the power at these speeds in m/s: 8" in said) == is_weak


def test_a_diameter_that_is_not_the_types_own_is_warned_of():
    assert "112 m, but 130 m was used" in heard(read_turbine_type, "v112", rotor_diameter_m=130)[1]
    assert not heard(read_turbine_type, "iea-15mw", rotor_diameter_m=240)[1]


def test_yaml_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="YAML, which is not read"):
        read_turbine_type(written(tmp_path / "iea.yaml", "# Data from a model\nhub_height: 150\n"))


def test_rows_in_any_order_and_a_step_at_cut_out(tmp_path):
    columns = [25, *SPEEDS[::-1]], [0, *POWER_KW[::-1]], [0, *CT[::-1]]
    turbine, _ = read_80m(curve_file(tmp_path, "speed,power_kw,ct", *columns))
    assert turbine.power_kw_at(np.array([8, 25, 25.01])).tolist() == [700, 2000, 0]


def test_sizes_come_from_the_lines_above_or_else_are_asked_for(tmp_path):
    table = "speed,power_kw,ct", SPEEDS, POWER_KW, CT
    above = "Rotor diameter (m),82.5\nHub height: 90 m\n"
    turbine = read_turbine_type(curve_file(tmp_path, *table, above=above))
    assert (turbine.rotor_diameter_m, turbine.hub_height_m) == (82.5, 90)
    with pytest.raises(InputError, match="--rotor-diameter"):
        read_turbine_type(curve_file(tmp_path, *table))


def test_a_wtg_gives_the_table_for_the_sites_air(tmp_path):
    path = wtg(tmp_path, (1.0, 0.5), (1.225, 1))
    standard, _ = heard(read_turbine_type, path)
    thin, said = heard(read_turbine_type, path, air_density=1.0)
    assert (standard.rated_mw, thin.rated_mw, thin.hub_height_m) == (2, 1, 78)
    assert "that for 1 kg/m3" in said


def test_xml_entities_are_refused(tmp_path):
    with pytest.raises(InputError, match="entities"):
        read_turbine_type(wtg(tmp_path, (1.225, 1), doctype='<!DOCTYPE a [<!ENTITY b "c">]>'))


def test_thin_air_scales_cubic_power_and_keeps_the_cut_out():
    turbine = read_turbine_type("mosetti", air_density=1.0)
    expected = [0.3 * speed**3 / 1.225 for speed in (10, 18)]
    np.testing.assert_allclose(turbine.power_kw_at(np.array([10, 18, 18.1])), [*expected, 0])


def test_thin_air_keeps_the_rated_power():
    assert read_turbine_type("v80", air_density=1.0).rated_mw == pytest.approx(2)


def test_the_windpower_programs_pow(tmp_path):
    power_kw = np.interp(np.arange(1, 31), SPEEDS, POWER_KW, left=0, right=0)
    lines = ["Test", 80, 0, 25, 3.5, *power_kw, "Notes"]
    turbine, _ = read_80m(written(tmp_path / "a.pow", "\n".join(f'"{one}"' for one in lines)))
    np.testing.assert_allclose(turbine.power_kw_at(SPEEDS), POWER_KW)


def test_the_pow_and_wtg_of_one_turbine_agree(samples):
    first, second = (read_turbine_type(samples / f"turbines/bonus450.{e}") for e in ("pow", "wtg"))
    speeds = np.arange(4.0, 26)
    np.testing.assert_allclose(first.power_kw_at(speeds), second.power_kw_at(speeds))
    np.testing.assert_allclose(first.ct_at(speeds), second.ct_at(speeds))
    assert (first.rotor_diameter_m, first.hub_height_m) == (37, 35)


def test_the_density_correction_is_near_the_makers_own_table(samples):
    makers, _ = heard(
        read_turbine_type, samples / "turbines/Vestas V112-3.0 MW.wtg", air_density=1.1
    )
    speeds = np.arange(5.0, 25)
    corrected = read_turbine_type("v112", air_density=1.1)
    np.testing.assert_allclose(
        corrected.power_kw_at(speeds), makers.power_kw_at(speeds), rtol=0.025
    )


def test_power_coefficients_give_the_rotor(samples):
    turbine, _ = heard(
        read_turbine_type, samples / "turbines/2016CACost_NREL_Reference_6MW_155.csv"
    )
    assert (turbine.rotor_diameter_m, turbine.rated_mw) == (155, 6)


@pytest.mark.parametrize("density", [0.98, 1.1, 1.225, 1.26])
def test_a_type_in_other_air_has_the_curves_that_are_read_for_that_air(tmp_path, density):
    tables = "".join(
        f'<PerformanceTable AirDensity="{air}">'
        + "".join(
            f'<DataPoint WindSpeed="{speed}" PowerOutput="{power_w}" ThrustCoEfficient="0.7"/>'
            for speed, power_w in [(4, 5e4), (8, 6e5 * air), (13, 2e6), (25, 2e6)]
        )
        + "</PerformanceTable>"
        for air in (1.0, 1.225)
    )
    path = written(tmp_path / "a.wtg", f'<Turbine RotorDiameter="80">{tables}</Turbine>')
    for source in (path, "mosetti"):
        first, _ = heard(read_turbine_type, source, air_density=1.15)
        moved = pickle.loads(pickle.dumps(replace(first, hub_height_m=99))).at_air_density(density)
        direct, _ = heard(read_turbine_type, source, air_density=density)
        assert moved.hub_height_m == 99
        for name in ("speed_mps", "power_kw", "ct"):
            np.testing.assert_array_equal(getattr(moved, name), getattr(direct, name))


def test_curves_that_were_replaced_by_hand_are_kept_in_other_air():
    turbine = read_turbine_type("v80", air_density=1.1)
    derated = replace(turbine, power_kw=turbine.power_kw.clip(0, 1500))
    assert derated.at_air_density(1.0).rated_mw == 1.5
