"""Ambient and effective turbulence, from the options and the mast to the breaches."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.energy.turbulence import (
    EffectiveTurbulence,
    GivenTurbulence,
    class_limit,
    mast_turbulence,
)
from geowind.errors import InputError, collect_warnings
from geowind.model.wind import WindCases, WindRose
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from tests.layout.farms import TURBINE, energy_of, neighbours_at

EVEN = WindRose(np.arange(12) * 30.0, np.ones(12), np.full(12, 9.0), np.full(12, 2.0))


def effective_of(xy, wind=EVEN, intensity=0.12, kind=TURBINE, neighbours=None):
    climate = energy_of(wind, turbine_type=kind).climate
    layout = neighbours_at(xy, kind)
    return EffectiveTurbulence(layout, climate, GivenTurbulence(intensity), neighbours)


@pytest.mark.parametrize("speed_mps", [8, 12, 15])
@pytest.mark.parametrize("wohler", [4, 10])
def test_horns_rev_matches_pywake(speed_mps, wohler, horns_rev_xy, rose, v80, pywake):
    found = effective_of(horns_rev_xy, rose, 0.10, v80).at(speed_mps, wohler)
    assert found == pytest.approx(pywake[f"effective_{speed_mps}mps_m{wohler}"], abs=5e-4)


@pytest.mark.parametrize(("diameters", "expected"), [(3, 0.201987), (9.9, 0.126304), (10.1, 0.12)])
def test_a_pair_in_an_even_rose_matches_the_closed_form(diameters, expected):
    found = effective_of([(0, 0), (60 * diameters, 80 * diameters)]).at(8)
    assert found == pytest.approx([expected] * 2, abs=1e-6)


def test_only_the_nearest_counts_and_a_neighbour_by_its_own_rotor():
    large = replace(TURBINE, rotor_diameter_m=150.0)
    neighbours = neighbours_at([(-600, 0), (-1200, 0)], large)
    found = effective_of([(0, 0)], WindCases([270], [8], [1]), neighbours=neighbours).at(8)
    assert found == pytest.approx([np.hypot(0.12, 1 / (1.5 + 0.8 * 4 / 0.8**0.5))])


def test_a_small_turbine_does_not_hide_the_wake_of_a_large_one_behind_it():
    large = neighbours_at([(-720, 0)], replace(TURBINE, rotor_diameter_m=180.0))
    west = WindCases([270], [8], [1])
    alone = effective_of([(0, 0)], west, neighbours=large).at(8)
    behind_another = effective_of([(0, 0), (-600, 0)], west, neighbours=large).at(8)
    assert behind_another[0] == pytest.approx(alone[0])


def test_the_limits_are_those_of_the_normal_turbulence_model():
    limits = [class_limit(name, np.array([5.0]))[0] for name in ("A+", "A", "B", "C")]
    assert limits == pytest.approx([0.3366, 0.2992, 0.2618, 0.2244])


@pytest.fixture(scope="module")
def records():
    """Synthetic: the intensity is 0.08 from the east and 0.16 from the west, give or take 10%."""
    random = np.random.default_rng(0)
    count = 4000
    table = pd.DataFrame({"time": pd.date_range("2020", periods=count, freq="130min")})
    table["speed"] = (9 * random.weibull(2, count)).round(2)
    table["direction"] = random.uniform(0, 360, count).round(1)
    intensity = np.where((table["direction"] + 15) % 360 < 180, 0.08, 0.16)
    table["sd"] = (intensity * table["speed"] * random.normal(1, 0.1, count)).round(4)
    return table


def series_of(table, folder):
    table.to_csv(folder / "mast.csv", index=False)
    with collect_warnings() as warnings:
        return geowind.read_wind(folder / "mast.csv"), " ".join(warnings)


@pytest.mark.parametrize(
    ("speed", "deviation", "decoy"),
    [
        ("speed_mps", "speed_sd_mps", "direction_sd"),
        ("Spd80mN", "Spd80mNStd", "Spd80mSStd"),
        ("SPD80MN", "SPD80MNSTD", "SPD80MSSTD"),
        ("80m Wind Speed (m/s)", "80m Wind Speed Dispersion (m/s)", "80m Z-wind Dispersion (m/s)"),
        ("WS_80m_Avg", "WS_80m_StdDev", "WS_60m_StdDev"),
        ("Windgeschwindigkeit 80m", "Standardabweichung 80m", "Standardabweichung 40m"),
        ("speed", "sigma_u", "sigma_w"),
        ("speed", "Ecart-type vitesse", "Ecart-type direction"),
        ("Wind speed (m/s)", "Standard deviation", "Temperature std"),
        ("Ch1_Anem_60.00m_N_Avg_m/s", "Ch1_Anem_60.00m_N_SD_m/s", "Ch2_Anem_60.00m_S_SD_m/s"),
    ],
)
def test_the_deviation_of_the_chosen_anemometer_is_read(speed, deviation, decoy, records, tmp_path):
    table = records[:300].assign(**{decoy: 2 * records["sd"]})
    series, _ = series_of(table.rename(columns={"speed": speed, "sd": deviation}), tmp_path)
    assert series.speed_sd_mps == pytest.approx(table["sd"].to_numpy())


def test_an_intensity_in_per_cent_is_read_and_gaps_are_left_out(records, tmp_path):
    table = records[:300].assign(**{"TI (%)": 100 * records["sd"] / records["speed"]})
    table.loc[5, "TI (%)"] = -999
    series, _ = series_of(table.drop(columns="sd"), tmp_path)
    expected = table["sd"].where(table.index != 5).to_numpy()
    assert series.speed_sd_mps == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("end", ["_1", "|Turbulence intensity|L0.00"])
def test_windpros_intensity_is_read(records, tmp_path, end):
    table = records[:300].assign(**{f"TurbIntUID_80.0m{end}": records["sd"] / records["speed"]})
    speed = "MeanWindSpeedUID_80.0m" + ("_1" if end == "_1" else "|Mean wind speed|L-1.00|U75.00")
    series, _ = series_of(table.drop(columns="sd").rename(columns={"speed": speed}), tmp_path)
    assert series.speed_sd_mps == pytest.approx(table["sd"].to_numpy())


def test_a_deviation_of_another_anemometer_is_named(records, tmp_path):
    names = {"speed": "WS_80m", "sd": "WS_40m_StdDev"}
    series, said = series_of(records[:300].rename(columns=names), tmp_path)
    assert series.speed_sd_mps is None
    assert "WS_40m_StdDev did not seem to belong to WS_80m" in said


def test_one_spike_in_a_strong_wind_is_left_out_and_told_of(records, tmp_path):
    spike = (records["speed"] - 17).abs().idxmin()
    series, said = series_of(
        records.assign(sd=records["sd"].mask(records.index == spike, 12)), tmp_path
    )
    assert np.flatnonzero(np.isnan(series.speed_sd_mps) & (series.speed_mps > 1)).tolist() == [
        spike
    ]
    assert "in 1 of the records" in said


@pytest.mark.parametrize(
    ("rows", "value", "warning"),
    [
        (slice(500, 999), 0.3, "sd is stuck at one value in"),
        (slice(400, None), np.nan, "sd is sound in only 10%"),
        (slice(None), np.nan, "sd has no value above 0"),
    ],
)
def test_a_failed_deviation_is_left_out_and_told_of(records, tmp_path, rows, value, warning):
    table = records.copy()
    table.loc[rows, "sd"] = value
    series, said = series_of(table, tmp_path)
    assert warning in said
    assert series.speed_sd_mps is None or np.isnan(series.speed_sd_mps[500:1000]).all()


def test_a_roses_turbulence_is_not_passed_over_in_silence(tmp_path):
    rose = {"direction": [0, 180], "frequency": [75, 25], "A": 9, "k": 2, "TI (%)": [8, 12]}
    _, said = series_of(pd.DataFrame(rose), tmp_path)
    assert "TI (%) was not read. To use its mean, give --turbulence 0.09." in said


def test_an_unbelievable_deviation_is_named_and_not_used(records, tmp_path):
    series, said = series_of(records[:300].assign(sd=100 * records["sd"]), tmp_path)
    assert series.speed_sd_mps is None
    assert "sd would mean a turbulence" in said


def test_a_mast_gives_each_sector_its_intensity_and_a_faster_hub_less(records, tmp_path):
    series, _ = series_of(records, tmp_path)
    mast = mast_turbulence(series)
    wind = energy_of(series).climate.at(np.zeros((1, 2)), np.array([90.0]))
    expected = np.repeat([0.08, 0.16], 6)
    assert mast.mean(90.0, wind)[0] == pytest.approx(expected, rel=0.03)
    assert mast.mean(90.0, wind.scaled(1.25))[0] == pytest.approx(expected / 1.25, rel=0.03)
    for speed_mps in (10, 25):  # No bin is filled at the second.
        found = mast.representative(90.0, wind, speed_mps)[0]
        assert found == pytest.approx(1.128 * expected, rel=0.07)


def test_a_day_of_records_is_enough_and_an_hour_is_not(records, tmp_path):
    assert mast_turbulence(series_of(records[:144], tmp_path)[0]).intensity == pytest.approx(
        0.12, abs=0.015
    )
    assert mast_turbulence(series_of(records[:6], tmp_path)[0]) is None


@pytest.fixture
def estimate(tmp_path):
    """The yield of a close pair and a turbine far off."""
    (tmp_path / "turbines.csv").write_text("id,x,y\nA,0,0\nB,250,0\nC,0,3000\n")
    defaults = {"turbine_type": "v80", "input_crs": "local", "wind": EVEN}
    return lambda **options: geowind.estimate_energy(
        turbines=tmp_path / "turbines.csv", **(defaults | options)
    )


def test_each_turbine_over_its_class_is_a_breach(estimate):
    result = estimate(turbulence="0.1:0.02", turbulence_class="b")
    assert result.turbines["effective_turbulence"].iloc[2] == pytest.approx(0.1256)
    breaches = result.summary["breaches"]
    assert [(one["rule"], one["id"]) for one in breaches] == [("turbulence", name) for name in "AB"]
    assert all(one["value"] > one["limit"] for one in breaches)
    assert result.summary["inputs"]["turbulence"]["source"] == "0.1:0.02"


def test_a_mast_changes_only_the_models_that_have_no_decay(estimate, records, tmp_path):
    series, _ = series_of(records, tmp_path)
    bare = replace(series, speed_sd_mps=None)
    for wake, is_alike in (("jensen", True), ("niayifar", False)):
        measured, estimated = (estimate(wind=one, wake=wake).summary for one in (series, bare))
        assert measured["inputs"]["turbulence"]["source"] == "mast"
        assert estimated["inputs"]["turbulence"]["source"] == "roughness"
        assert (measured["waked_gwh"] == estimated["waked_gwh"]) == is_alike


def test_a_given_turbulence_sets_jensens_decay(estimate):
    by_decay = estimate(wake_decay=0.04).summary["waked_gwh"]
    assert estimate(turbulence=0.08).summary["waked_gwh"] == pytest.approx(by_decay)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"wake": "turbopark", "wake_decay": 0.04}, "--wake-decay has no effect"),
        ({"wake": "turbopark", "roughness": 0.03}, "made for farms at sea"),
        ({"wake_decay": 0.04, "turbulence": 0.1}, "--turbulence has no effect on the yield"),
        ({"turbulence_class": "A+"}, "estimated from the roughness"),
        ({"turbulence_class": "A", "turbulence": 0.1}, "no standard deviation"),
        ({"turbulence_class": "B", "turbulence": 0.1}, "further apart"),
        ({"turbulence_class": "B", "turbulence": 0.16}, "no spacing will do"),
        ({"turbulence_class": "B", "turbulence": 0.16}, "harsh in strong winds"),
    ],
)
def test_idle_options_and_lenient_checks_are_warned_of(estimate, options, warning):
    assert warning in " ".join(estimate(**options).summary["warnings"])


@pytest.mark.parametrize("turbulence", [7, "7%", "0,07", "0.07:0.1", "0.07:-0.01", "0.1:nan", 0])
def test_a_turbulence_that_is_no_fraction_is_refused(turbulence):
    with pytest.raises(InputError, match="--turbulence is"):
        make_settings(
            COMMANDS["energy"], {"turbines": "a.csv", "wind": "b.csv", "turbulence": turbulence}
        )


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"turbulence_class": "IEC IIA"}, "Give only the letter"),
        ({"turbulence_class": "S"}, "nearest class below"),
        ({"wake": "PARK"}, "The nearest to that is jensen"),
    ],
)
def test_a_name_from_another_program_gets_its_remedy(options, remedy):
    with pytest.raises(InputError, match=remedy):
        make_settings(COMMANDS["energy"], {"turbines": "a.csv", "wind": "b.csv", **options})


def test_a_gain_from_a_far_neighbours_turbulence_is_warned_of(estimate, tmp_path):
    (tmp_path / "others.csv").write_text("x,y\n-60000,0\n")
    options = {"wind": WindCases([270], [8], [1]), "turbulence": 0.06, "wake": "niayifar"}
    summary = estimate(neighbours=tmp_path / "others.csv", **options).summary
    assert summary["lost_to_neighbours_gwh"] < 0
    assert "the neighbours raise the yield" in " ".join(summary["warnings"])


def test_a_farm_50_km_off_counts_for_a_model_that_carries_wakes_so_far(estimate, tmp_path):
    rows = "".join(f"-50000,{y_m}\n" for y_m in range(-2000, 5000, 400))
    (tmp_path / "others.csv").write_text("x,y\n" + rows)
    options = {"wind": WindCases([270], [8], [1]), "turbulence": 0.06}
    for wake, counts in (("jensen", False), ("turbopark", True)):
        result = estimate(wake=wake, neighbours=tmp_path / "others.csv", **options)
        assert (result.turbines["wake_loss"].iloc[2] > 0.01) == counts
