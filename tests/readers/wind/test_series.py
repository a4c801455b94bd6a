import numpy as np
import pandas as pd
import pytest

from geowind.errors import InputError
from geowind.model.wind import WindRose
from geowind.readers.wind.climate import read_wind
from tests.readers.builders import heard, site_inputs, written

TIMES = pd.date_range("2020-01-05", periods=120, freq="h")


def series(tmp_path, times=TIMES, **columns):
    columns = columns or {"speed": 8.0, "direction": 270}
    pd.DataFrame({"time": times, **columns}).to_csv(tmp_path / "mast.csv", index=False)
    return tmp_path / "mast.csv"


def test_the_fit_finds_each_sectors_weibull(tmp_path):
    shares = (np.arange(4000) + 0.5) / 4000
    speeds = [a * (-np.log(shares)) ** (1 / k) for a, k in ((6, 1.8), (10, 2.6))]
    times = pd.date_range("2020", periods=8000, freq="h")
    path = series(
        tmp_path, times, ws=np.concatenate(speeds).round(1), wd=np.repeat([350, 104], 4000)
    )
    rose = heard(read_wind, path)[0].rose
    assert rose.frequency[[0, 3]].tolist() == [0.5, 0.5]
    np.testing.assert_allclose(rose.weibull_a[[0, 3]], [6, 10], rtol=0.005)
    np.testing.assert_allclose(rose.weibull_k[[0, 3]], [1.8, 2.6], rtol=0.01)


@pytest.mark.parametrize(
    ("heading", "mps"),
    [
        ("SpeedKnots", 5.1444),
        ("WindSpeedMPH", 4.4704),
        ("windspeedKmph", 2.7778),
        ("wsKts", 5.1444),
    ],
)
def test_a_unit_may_be_joined_to_the_heading(tmp_path, heading, mps):
    wind, _ = heard(read_wind, series(tmp_path, **{heading: 10, "direction": 270}))
    assert wind.speed_mps[0] == pytest.approx(mps, abs=1e-4)


def test_sentinels_and_gaps_are_left_out_and_reported(tmp_path):
    speed = ["-999", "9999", "", "NaN", "8", "8", *["8"] * 84]
    direction = [0, 0, 0, 0, -99, 999, *[360] * 84]
    wind, said = heard(
        read_wind, series(tmp_path, TIMES.delete(range(40, 70)), ws=speed, wd=direction)
    )
    assert (wind.speed_mps.tolist(), wind.direction_deg.max()) == ([8] * 84, 0)
    assert "84 of 90 records" in said
    assert "70.0% of the time" in said


@pytest.mark.parametrize(
    "form",
    [
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d.%m.%y %H:%M",
        "%Y%m%d%H%M",
        "%Y%m%d%H",
        "%Y-%m-%dT%H:%M:%SZ",
        "%d %b %Y %H:%M",
    ],
)
def test_dates_in_any_order(tmp_path, form):
    wind, _ = heard(read_wind, series(tmp_path, TIMES.strftime(form)))
    np.testing.assert_array_equal(wind.time, TIMES)


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": TIMES.strftime("%d/%m/%Y"), "Time": TIMES.strftime("%H:%M")},
        {"Date": TIMES.strftime("%Y%m%d"), "Hour": TIMES.hour},
        {"YEAR": TIMES.year, "MO": TIMES.month, "DY": TIMES.day, "HR": TIMES.hour},
        {"": TIMES},
    ],
)
def test_times_in_other_columns(tmp_path, columns):
    pd.DataFrame({**columns, "WS50M": 8, "WD50M": 10}).to_csv(tmp_path / "a.csv", index=False)
    wind, _ = heard(read_wind, tmp_path / "a.csv")
    np.testing.assert_array_equal(wind.time, TIMES)
    assert wind.rose.height_m == 50


@pytest.mark.parametrize(
    ("above", "row", "height_m"),
    [
        (
            "latitude,longitude,elevation\n52.5,13.4,38.0\n\n"
            "time,wind_speed_100m (km/h),wind_gusts_10m (km/h),wind_direction_100m (°)",
            "{:%Y-%m-%dT%H:%M},28.8,50,270",
            100,
        ),
        (
            "SiteID,1,Longitude,-105.2,Latitude,39.9\nYear,Month,Day,Hour,Minute,"
            "wind speed at 80m (m/s),wind direction at 80m (deg),air temperature at 80m (C)",
            "{:%Y,%m,%d,%H,%M},8,270,4",
            80,
        ),
        (
            "Lat=42.0  Lon=-8.2\n\nYYYYMMDD HHMM  M(m/s) D(deg)  T(C)",
            "{:%Y%m%d %H%M}  8.0 270 4",
            None,
        ),
        ("STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor", "  3;{:%Y%m%d%H};  10;   8.0; 270;eor", None),
        (
            "Created by a program\nLatitude = N 55.1\n\nDate/Time\tSpeed 60 m A SD [m/s]\t"
            "Speed 60 m A [m/s]\tSpeed 60 m A Max [m/s]\tDirection 58 m [°]",
            "{:%Y-%m-%d %H:%M}\t1\t8\t12\t270",
            60,
        ),
    ],
)
def test_the_layouts_of_common_data_services(tmp_path, above, row, height_m):
    text = "\n".join([above, *map(row.format, TIMES)])
    wind, _ = heard(read_wind, written(tmp_path / "a.txt", text))
    np.testing.assert_array_equal(wind.time, TIMES)
    assert (wind.speed_mps[0], wind.direction_deg[0]) == pytest.approx((8, 270))
    assert wind.rose.height_m == height_m


@pytest.mark.filterwarnings("ignore:.*hardly varies")
def test_tenths_of_a_metre_a_second_are_refused(tmp_path):
    with pytest.raises(InputError, match="too high for m/s"):
        read_wind(series(tmp_path, FF=60, DD=270))


def test_the_height_nearest_the_hub_is_used_unless_columns_are_named(tmp_path):
    columns = {"Spd60mStd": 1, "Spd120m": 9, "Spd60m": 7, "Dir118m": 90, "Dir58m": 180}
    path = series(tmp_path, **columns)
    inputs, said = site_inputs(wind=path)
    assert (inputs.wind.speed_mps[0], inputs.wind.direction_deg[0]) == (7, 180)
    assert inputs.wind.rose.height_m == 60
    assert "--wind-speed-column" in said
    wind = site_inputs(wind=path, wind_speed_column="spd120m")[0].wind
    assert (wind.speed_mps[0], wind.direction_deg[0], wind.rose.height_m) == (9, 90, 120)
    with pytest.raises(InputError, match="has the columns time, Spd60mStd"):
        site_inputs(wind=path, wind_speed_column="Spd100m")


def test_heights_in_a_column_are_not_mixed(tmp_path):
    columns = {"height": [40, 80] * 120, "speed": [6, 7] * 120, "direction": 10}
    wind = site_inputs(wind=series(tmp_path, TIMES.repeat(2), **columns))[0].wind
    assert (wind.speed_mps.tolist(), wind.rose.height_m) == ([7] * 120, 80)


def test_knots_and_compass_points(tmp_path):
    wind, _ = heard(read_wind, series(tmp_path, **{"Speed (knots)": 10, "Direction": "WSW"}))
    assert (wind.speed_mps[0], wind.direction_deg[0]) == pytest.approx((5.1444, 247.5), abs=1e-4)


def test_air_moving_east_and_south_comes_from_the_north_west(tmp_path):
    wind, _ = heard(read_wind, series(tmp_path, u10=1, v10=1, u100=5, v100=-5))
    assert (wind.speed_mps[0], wind.direction_deg[0]) == pytest.approx((50**0.5, 315))
    assert wind.rose.height_m == 100


def test_records_without_times_give_a_rose_unless_they_may_be_cases(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("speed,direction\n" + "8,270\n" * 200)
    assert isinstance(heard(read_wind, path)[0], WindRose)
    path.write_text("speed,direction\n8,270\n12,270\n")
    with pytest.raises(InputError, match="Add a column probability"):
        read_wind(path)


def test_a_logger_file_matches_its_plain_export(samples):
    names = "campbell_scientific_demo_data1.csv", "demo_data2.csv"
    logged, plain = (heard(read_wind, samples / "wind" / name)[0] for name in names)
    np.testing.assert_array_equal(logged.time, plain.time)
    assert (logged.speed_mps[0], logged.direction_deg[0], logged.rose.height_m) == (8.37, 114.2, 80)
    assert str(plain.time[0]) == "2016-01-09T15:30:00"


@pytest.mark.parametrize(
    "others",
    [
        {"Rotor speed": 14, "Nacelle direction": 90},
        {"Wind speed dispersion": 1, "Wind direction status": 0},
        {"Wind speed 100 m": [20] * 9 + [-999] * 111, "Wind direction 100 m": ""},
    ],
)
def test_the_working_wind_sensors_are_picked(tmp_path, others):
    path = series(tmp_path, **others, **{"Wind speed": 8, "Wind direction": 270})
    wind, _ = heard(read_wind, path)
    assert (wind.speed_mps.tolist(), set(wind.direction_deg)) == ([8] * 120, {270})


@pytest.mark.parametrize("other", ";|")
def test_headings_may_hold_another_separator(tmp_path, other):
    names = (other.join(["Top", name, "Avg"]) for name in ("wind_speed", "wind_direction"))
    wind, _ = heard(read_wind, series(tmp_path, **dict.fromkeys(names, 8)))
    np.testing.assert_array_equal(wind.time, TIMES)


def test_directions_in_radians_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"mast\.csv.*radians"):
        read_wind(series(tmp_path, ws=8, wd=np.linspace(-3.14, 3.14, 120)))


def test_many_speeds_of_zero_are_reported(tmp_path):
    path = series(tmp_path, ws=[0] * 30 + [8] * 90, wd=270)
    assert "25% of the speeds are 0" in heard(read_wind, path)[1]
