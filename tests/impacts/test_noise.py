from dataclasses import replace

import numpy as np
import pytest

from geowind.errors import InputError
from geowind.impacts.noise import A_WEIGHTING_DB, NoiseModel
from tests.impacts import cases


def absorption_db_per_km(celsius, humidity):
    """The air's absorption in each band at sea level, by ISO 9613-1. `humidity` is a fraction."""
    frequency_hz = 1000 * 10 ** (0.3 * np.arange(-4, 4))
    kelvin = celsius + 273.15
    warmth = kelvin / 293.15
    vapour_percent = 100 * humidity * 10 ** (4.6151 - 6.8346 * (273.16 / kelvin) ** 1.261)
    oxygen_hz = 24 + 4.04e4 * vapour_percent * (0.02 + vapour_percent) / (0.391 + vapour_percent)
    nitrogen_hz = 9 + 280 * vapour_percent * np.exp(-4.17 * (warmth ** (-1 / 3) - 1))
    nitrogen_hz /= np.sqrt(warmth)
    oxygen = 0.01275 * np.exp(-2239.1 / kelvin) / (oxygen_hz + frequency_hz**2 / oxygen_hz)
    nitrogen = 0.1068 * np.exp(-3352 / kelvin) / (nitrogen_hz + frequency_hz**2 / nitrogen_hz)
    per_hz2 = 1.84e-11 * np.sqrt(warmth) + warmth**-2.5 * (oxygen + nitrogen)
    return tuple((8686 * frequency_hz**2 * per_hz2).tolist())


def level_at(model, sources, x_m, y_m=0.0, ground_m=0.0):
    return model.levels_db(sources, np.array([[x_m, y_m, ground_m]], dtype=float))[0]


@pytest.mark.parametrize("case", list(cases.reference("iso17534_3").itertuples()))
def test_levels_match_iso_tr_17534_3(case):
    air = absorption_db_per_km(case.celsius, case.humidity / 100)
    model = NoiseModel("iso9613", case.ground, case.receptor_height, absorption_db_per_km=air)
    source = replace(
        cases.turbines([(case.source_x, case.source_y)], case.source_height, 1.0),
        sound_power_db=[case.lw_unweighted_each_band + A_WEIGHTING_DB],
    )
    level_db = level_at(model, source, case.receptor_x, case.receptor_y)
    assert level_db == pytest.approx(case.laeq, abs=0.02)


def test_one_turbine_matches_the_plain_equations_out_to_5_km():
    for case in cases.reference("one_turbine").itertuples():
        source = cases.turbines([(0, 0)], case.hub_height, 100.0)
        for method, expected_db in (
            ("iso9613", case.reference_table_alpha_dba),
            ("interim", case.reference_interim_dba),
        ):
            model = NoiseModel(method, case.ground, case.receptor_height)
            assert level_at(model, source, case.distance_m) == pytest.approx(expected_db, abs=0.01)


@pytest.mark.parametrize("case", list(cases.reference("ioa_terrain").itertuples()))
def test_only_the_uk_guide_has_valley_and_screening_terms(case):
    heights_m = [case.ground_at_0m, case.ground_at_500m, case.ground_at_1000m]
    hills_m = cases.profile([0, 500, 1000], heights_m)
    source = cases.turbines([(0, 0)], case.hub_height, case.rotor_diameter, heights_m[0])
    for method, expected_db in (("iso9613", case.iso_laeq), ("ioa", case.ioa_la90)):
        level_db = level_at(NoiseModel(method, hills_m=hills_m), source, 1000, 0, heights_m[2])
        assert level_db == pytest.approx(expected_db, abs=0.01)


@pytest.mark.skipif(not cases.WINDPRO.exists(), reason="The windPRO reports are not at hand")
@pytest.mark.parametrize("farm", ["coloane", "purranque"])
def test_levels_match_windpro(farm):
    sources = cases.turbines_in(cases.windpro(f"windpro_{farm}_turbines"))
    receptors = cases.windpro(f"windpro_{farm}_receptors")
    levels_db = NoiseModel().levels_db(sources, cases.places_in(receptors))
    assert levels_db == pytest.approx(receptors.windpro_dba.to_numpy(), abs=0.1)


def test_turbines_of_different_heights_add_by_energy():
    low = cases.turbines([(0, 0)], 80.0)
    high = cases.turbines([(900, 300)], 160.0, sound_power_db=107.0)
    model = NoiseModel()
    apart = 10 ** (level_at(model, low, 400) / 10) + 10 ** (level_at(model, high, 400) / 10)
    assert level_at(model, high.joined(low), 400) == pytest.approx(10 * np.log10(apart))


def test_no_sound_power_is_assumed():
    with pytest.raises(InputError, match="--sound-power"):
        level_at(NoiseModel(), replace(cases.turbines([(0, 0)]), sound_power_db=None), 500)
