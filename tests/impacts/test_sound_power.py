import numpy as np
import pytest

from geowind.errors import InputError, collect_warnings
from geowind.impacts.noise import A_WEIGHTING_DB, total_db
from geowind.readers.impacts.sound_power import read_sound_power

HERTZ = [63, 125, 250, 500, 1000, 2000, 4000, 8000]
BANDS_DB = [88.1, 94.3, 98.0, 100.6, 101.3, 98.8, 91.2, 83.2]
THIRDS = [50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000]
THIRDS += [2500, 3150, 4000, 5000, 6300, 8000, 10000]


def across(names, *rows):
    return "\n".join(",".join(map(str, row)) for row in (names, *rows))


def down(heading, hertz, levels_db):
    return "\n".join([heading, *(f"{a},{b}" for a, b in zip(hertz, levels_db, strict=True))])


def by_speed(*names):
    """A row for each band. The last column is the loudest."""
    steps_db = range(2 - len(names), 1)
    rows = zip(HERTZ, *(np.round(np.add(BANDS_DB, step), 1) for step in steps_db), strict=True)
    return across(names, *rows)


def long_form(heading):
    bands = list(zip(HERTZ, BANDS_DB, strict=True))
    return across([heading], *((v, f, level + v - 8) for v in (6, 8) for f, level in bands))


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "bands.csv").write_text(text)
        with collect_warnings() as warnings:
            return read_sound_power(str(tmp_path / "bands.csv"), None), warnings

    return read


@pytest.mark.parametrize(
    "text",
    [
        across([f"lwa_{band}" for band in HERTZ], BANDS_DB),
        across(["mode", "lwa", *(f"{band} Hz" for band in HERTZ)], ["M1", 106.4, *BANDS_DB]),
        across([63, 125, 250, 500, "1k", "2k", "4k", "8k"], BANDS_DB),
        down("frequency_hz,lwa", HERTZ, BANDS_DB),
        down("frequency_hz,lwa", HERTZ, BANDS_DB).replace("\n", ",\n") + ",",
        down("Band (Hz),LWA [dB(A)]", HERTZ[::-1], BANDS_DB[::-1]),
        down("Hz,dB", HERTZ, BANDS_DB).replace(",", ";").replace(".", ","),
        down("f,level", THIRDS, np.repeat(BANDS_DB, 3) - 10 * np.log10(3)),
    ],
)
def test_a_table_may_run_across_or_down(read, text):
    bands_db, warnings = read(text)
    assert bands_db == pytest.approx(BANDS_DB)
    assert not warnings


def test_the_loudest_of_several_spectra_is_taken_and_named(read):
    bands_db, warnings = read(across(HERTZ, np.array(BANDS_DB) - 3, BANDS_DB))
    assert bands_db == pytest.approx(BANDS_DB)
    assert "was used: row 3" in warnings[0]


def test_the_loudest_is_judged_at_a_house_and_not_by_its_total(read):
    deep_db = [87, 95, 99.5, 101.2, 100.1, 96, 89, 79]
    shrill_db = [85, 91, 95, 98.5, 101, 101, 96, 84]
    assert total_db(np.array(shrill_db)) > total_db(np.array(deep_db))
    assert read(across(HERTZ, shrill_db, deep_db))[0] == pytest.approx(deep_db)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (by_speed("Frequency (Hz)", "6 m/s", "7 m/s", "8 m/s") + "\nA-wgt,104,105,106", "8 m/s"),
        (by_speed("frequency_hz", "LWA 6 m/s", "LWA 8 m/s"), "LWA 8 m/s"),
        (by_speed("Hz", "6", "7", "Up to cut-out"), "cut-out"),
        (by_speed("Wind speed [m/s]", "6", "7.5"), "7.5"),
        (by_speed("Fréquence", "SO2 [dB(A)]", "PO1 [dB(A)]"), "PO1"),
        (long_form("wind_speed,frequency_hz,lwa"), "wind_speed 8"),
        (long_form("wind_speed,Kaista,lwa"), "wind_speed 8"),
        (long_form("Windgeschwindigkeit,Frequenz [Hz],Schallleistungspegel [dB(A)]"), "keit 8"),
    ],
)
def test_a_table_may_have_a_spectrum_for_each_wind_speed(read, text, place):
    bands_db, warnings = read(text)
    assert bands_db == pytest.approx(BANDS_DB)
    assert place in warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "wind_speed,lwa\n3,-\n6,103\n8,106\n12,105",
        "Wind speed [m/s],Power [kW],Mode 1 [dB(A)],Mode 0 [dB(A)]\n6,120,101,103\n8,900,104,106",
        "Windgeschwindigkeit [m/s];6;8;10\nLeistung [kW];120;900;2000\nLWA [dB(A)];103,5;106,0;105",
    ],
)
def test_totals_by_wind_speed_give_the_highest_with_the_generic_spectrum(read, text):
    assert read(text)[0] == pytest.approx(read_sound_power(106.0, None))


def test_a_column_of_levels_that_is_empty_or_not_understood_is_named(read):
    assert "from '8 m/s'" in read(down("Hz,6 m/s,8 m/s", HERTZ, BANDS_DB))[1][0]
    assert "from 'lwa_boost'" in read("speed,lwa,lwa_boost\n8,105,107")[1][0]


def test_one_figure_keeps_its_total():
    assert total_db(read_sound_power(106.0, None)) == pytest.approx(106.0, abs=0.05)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (across(HERTZ, BANDS_DB - A_WEIGHTING_DB), "not A-weighted.*add -26.2"),
        (down("Hz,Lw (dB(Z))", HERTZ, BANDS_DB), "not A-weighted"),
        (across(HERTZ[:-1], BANDS_DB[:-1]), "lacks the octave band at 8000 Hz"),
        (across(HERTZ, np.array(BANDS_DB) - 106.4), "not its difference from the total"),
        (down("Hz,lwa", HERTZ * 2, BANDS_DB * 2), "more than once"),
        ("wind_speed,power\n8,105\n9,106", "lwa_63 to lwa_8000"),
        ("Wind speed,6,8\nPower (kW),90,110", "no row named lwa"),
        (long_form("speed,Hz,lwa").rsplit("\n", 1)[0], "speed 8 lacks the octave band at 8000"),
    ],
)
def test_a_faulty_table_is_refused_with_its_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
