"""The same wind, however it is written, is read alike. Damaged files raise only InputError."""

import random

import numpy as np
import pandas as pd
import pytest

from geowind.errors import InputError
from geowind.readers.wind.climate import read_wind
from tests.readers.builders import heard
from tests.readers.wind.synthetic import DIRECTIONS, EAST, NORTH, SPEEDS, TIMES, assert_is_the_wind
from tests.readers.wind.test_exports import EXPORTS, GENERALISED, OBSERVED, export_text

MPS_PER_UNIT = {"m/s": 1, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704, "ft/s": 0.3048}
DECOYS = {
    "V": 12.4 + np.arange(240) % 6 / 10,
    "Gust speed 80m": SPEEDS * 1.4,
    "WS_80m_max": SPEEDS * 1.5,
    "Spd80mStd": SPEEDS / 10,
    "Current speed": SPEEDS / 20,
    "Rotor speed": SPEEDS + 5,
    "Wind speed 10 m": SPEEDS * 0.7,
    "mwd": (DIRECTIONS + 40) % 360,
    "Wave direction": (DIRECTIONS + 90) % 360,
    "Dir78mStd": SPEEDS,
    "Wind chill": SPEEDS - 4,
    "T": SPEEDS + 3,
}
SCRAPS = ["", "\n", ",", ";", "\t", " ", '"', "-", ".", "0", "9999999999", "e300", "nan", "(", "<"]


def wind_columns(choose):
    unit = choose(list(MPS_PER_UNIT))
    form = choose(["{} ({})", "{} [{}]", "{}_{}"])
    height = choose(["80m", "80 m", "80.0m", "262.5ft"])
    if choose([True, False, False]):
        pair = choose([("u", "v"), ("eastward_wind_", "northward_wind_"), ("U wind ", "V wind ")])
        names = [form.format(name + height, unit) for name in pair]
        return dict(zip(names, np.array([EAST, NORTH]) / MPS_PER_UNIT[unit], strict=True))
    speed = choose(["Wind speed ", "WS_", "Spd", "windspeed_", "Windgeschwindigkeit "]) + height
    direction, degrees = choose(
        [
            ("Direction", DIRECTIONS),
            ("WD_78m (deg)", DIRECTIONS),
            ("Wind direction (rad)", np.radians(DIRECTIONS)),
            ("wind_to_direction", (DIRECTIONS + 180) % 360),
            ("Dir78m", (DIRECTIONS + 180) % 360 - 180),
        ]
    )
    return {form.format(speed, unit): SPEEDS / MPS_PER_UNIT[unit], direction: degrees}


@pytest.mark.parametrize("seed", range(40))
def test_the_same_wind_in_any_dress(tmp_path, seed):
    generator = random.Random(seed)
    decoys = dict(generator.sample(list(DECOYS.items()), 4))
    table = pd.DataFrame({**wind_columns(generator.choice), **decoys}).round(4)
    table.insert(0, "time", TIMES)
    table = table[generator.sample(list(table), table.shape[1])]
    path = tmp_path / ("a.csv" if seed % 10 else "a.xlsx")
    if path.suffix == ".xlsx":
        table.to_excel(path, index=False)
    else:
        separator, decimal = generator.choice([",.", ";,", "\t.", "\t,"])
        table.to_csv(path, index=False, sep=separator, decimal=decimal)
    assert_is_the_wind(heard(read_wind, path, hub_height_m=90)[0], 80)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*EXPORTS, "a.omwc", "a.gwc"])
def test_damage_ends_in_a_reading_or_a_refusal(tmp_path, name, cases=6):
    xml = {"a.omwc": OBSERVED, "a.gwc": GENERALISED}
    whole = xml.get(name) or "\n".join(export_text(name).split("\n")[:16])
    path = tmp_path / (name if name in xml else "a.txt")
    generator = random.Random(name)
    for _ in range(cases):
        text = whole
        for _ in range(generator.randint(1, 3)):
            place = generator.randrange(len(text) + 1)
            removed = generator.choice([0, 0, 1, 2, 5, 20, 9999])
            text = text[:place] + generator.choice(SCRAPS) + text[place + removed :]
        path.write_text(text, encoding="utf-8")
        try:
            heard(read_wind, path)
        except InputError as error:
            assert path.name in str(error)
