"""The headings that other programs and languages give to limits, sound powers and the ground."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from geowind.errors import collect_warnings
from geowind.impacts.noise import total_db
from geowind.model.layout import Points
from geowind.readers.gis.points import PointLayer
from geowind.readers.impacts.columns import ground_levels_m
from geowind.readers.impacts.receptors import other_columns, with_limits
from geowind.readers.impacts.sound_power import sound_powers_in


def points(columns):
    table = pd.DataFrame(columns)
    ids = tuple(f"P{row}" for row in table.index)
    return PointLayer("points", Points(ids, np.zeros((len(ids), 2))), table)


def limits(columns, noise_limit=45.0):
    layer = points(columns)
    settings = SimpleNamespace(noise_limit=noise_limit, flicker_limits=(30.0, 30.0))
    with collect_warnings() as warnings:
        receptors = with_limits(layer, np.zeros(len(layer.table)), settings)
        other_columns(layer)
    return receptors, " ".join(warnings)


LIMITS = {
    "noise_limit_db": "Demand [dB(A)]|Noise demand|IRW|Immissionsrichtwert|IRW Nacht|limit_db"
    "|noise_limi|Absolute noise limit (dB(A))|Limite de bruit|Límite nocturno (dBA)|Geluidsnorm"
    "|Støjgrænse|Dopuszczalny poziom hałasu|Anforderung Schall",
    "flicker_limit_h": "flicker_li|limit_h|Shadow limit [h/year]|Richtwert Schatten [Std/Jahr]"
    "|Norm slagschaduw",
    "flicker_limit_min": "limit_min|flicker_daily_limit|Allowed flicker (min/day)",
}


@pytest.mark.parametrize(
    ("field", "name"),
    [(field, name) for field, names in LIMITS.items() for name in names.split("|")],
)
def test_a_limit_is_known_by_its_usual_headings(field, name):
    receptors, warnings = limits({name: [20]})
    assert [one for one in LIMITS if getattr(receptors, one)[0] == 20] == [field]
    assert not warnings


@pytest.mark.parametrize(
    "name",
    [
        "Distance to noise demand [m]",
        "Background [dB(A)]",
        "Lden limit",
        "limit",
        "Shadow limit [h/day]",
        "flicker__1",
        "Immission height",
    ],
)
def test_a_column_that_only_looks_like_a_limit_is_named(name):
    receptors, warnings = limits({name: [20]})
    assert [getattr(receptors, one)[0] for one in LIMITS] == [45, 30, 30]
    assert f"{name!r} was not used" in warnings


def test_results_remarks_and_addresses_draw_no_warning():
    columns = {"noise_db": [38.0], "flicker_h": [3], "Noise remark": ["Barn"], "NUMBER": [7]}
    assert not limits(columns)[1]


def test_the_stricter_of_day_and_night_is_used():
    receptors, warnings = limits({"IRW Tag": [55, 38, 60], "IRW Nacht": [40, 42, None]})
    assert receptors.noise_limit_db.tolist() == [40, 38, 45]
    assert "strictest was used" in warnings


def test_a_limit_for_the_day_alone_does_not_relax_the_option():
    receptors, warnings = limits({"Noise limit day": [55, 40]})
    assert receptors.noise_limit_db.tolist() == [45, 40]
    assert "not for the night" in warnings


@pytest.mark.parametrize(
    "name",
    [
        "LwA,ref [dB(A)]",
        "Lw [dB(A)]",
        "Schallleistungspegel",
        "Puissance acoustique",
        "Nivel de potencia sonora",
        "Bronvermogen",
        "Kildestyrke",
        "Poziom mocy akustycznej",
    ],
)
def test_a_sound_power_is_known_by_its_usual_headings(name):
    with collect_warnings() as warnings:
        bands_db, _ = sound_powers_in(points({name: [109.0], "rated_mw": [4.2]}))
    assert total_db(bands_db) == pytest.approx([109], abs=0.05)
    assert not warnings


@pytest.mark.parametrize("name", ["Lw", "Noise", "LwA 8 m/s", "Night [dB]"])
def test_a_column_that_only_looks_like_a_sound_power_is_named(name):
    with collect_warnings() as warnings:
        bands_db, _ = sound_powers_in(points({name: [109.0]}))
    assert np.isnan(bands_db).all()
    assert f"{name!r} was not used" in warnings[0]


@pytest.mark.parametrize("name", ["Z", "Z [m]", "Geländehöhe", "Altitude", "Maaiveld", "Rzędna"])
def test_a_ground_level_is_known_by_its_usual_headings(name):
    with collect_warnings():
        assert ground_levels_m(points({name: [300.0]})).tolist() == [300]


def test_a_z_of_zeros_is_no_ground_level_and_a_doubtful_one_is_named():
    assert np.isnan(ground_levels_m(points({"Z": [0.0, 0.0]}))).all()
    with collect_warnings() as warnings:
        assert np.isnan(ground_levels_m(points({"DTM elev 2019": [300.0]}))).all()
    assert "'DTM elev 2019' was not used" in warnings[0]
