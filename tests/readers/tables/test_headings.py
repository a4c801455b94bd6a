"""Units that a table states, the choice between columns, and the separator."""

import pytest

from geowind.errors import InputError
from geowind.readers import units
from geowind.readers.files import Source
from geowind.readers.tables.table_files import read_table
from tests.readers.builders import written

KNOT_MPS = 1852 / 3600


def table_of(tmp_path, text):
    source = Source(written(tmp_path / "a.csv", text))
    return read_table(source, lambda header: header.matching("id"), "id", role="turbines")


@pytest.mark.parametrize(
    ("heading", "quantity", "factor"),
    [
        ("Speed (80 m) [kt]", units.SPEED, KNOT_MPS),
        ("SpeedKnots", units.SPEED, KNOT_MPS),
        ("speed_km_h", units.SPEED, 1 / 3.6),
        ("speed_80_ft", units.SPEED, 1),
        ("Spd80mN (avg)", units.SPEED, 1),
        ("Speed (0.1 m/s)", units.SPEED, 0.1),
        ("Hub height in feet", units.LENGTH, 0.3048),
        ("HUBHEIGHTFT", units.LENGTH, 0.3048),
        ("X (east) coordinate UTM 32 Euref89", units.LENGTH, 1),
        ("Resistance (AC) (ohm/1000 ft at 90 °C)", units.RESISTANCE, 1 / 0.3048),
        ("r_ohm_m", units.RESISTANCE, 1000),
        ("price_per_km", units.PRICE_PER_LENGTH, 0.001),
        ("Price/ft", units.PRICE_PER_LENGTH, 1 / 0.3048),
        ("price_keur_per_km", units.PRICE_PER_LENGTH, 1),
        ("P/MW", units.POWER, 1000),
        ("Thrust (kN)", units.FORCE, 1000),
    ],
)
def test_a_stated_unit_is_honoured(tmp_path, heading, quantity, factor):
    table = table_of(tmp_path, f"id,{heading}\nA,2")
    assert table.measured(table.headings[1], quantity) == pytest.approx([2 * factor])


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("id,speed (Bft)\nA,2", "Bft"),
        ("id,speed_bft\nA,2", "bft"),
        ("id,speed (furlongs/day)\nA,2", "furlongs/day"),
        ("id,speed\n,V\nA,2", "V"),
        ("id,speed\nA,2 kW", "kW"),
        ("id,speed_mps (knots)\nA,2", "knots"),
    ],
)
def test_a_unit_that_does_not_suit_is_refused_by_name(tmp_path, text, unit):
    table = table_of(tmp_path, text)
    with pytest.raises(InputError, match=f"'{unit}'"):
        table.measured(table.headings[1], units.SPEED)


def test_a_cells_unit_outranks_the_row_of_units(tmp_path):
    table = table_of(tmp_path, "id,hub\n,ft\nA,100\nB,94 m\nC,100'")
    assert table.measured(table.headings[1], units.LENGTH) == pytest.approx([30.48, 94, 30.48])


def test_equally_likely_columns_must_agree(tmp_path):
    table = table_of(tmp_path, "id,cost,price,rate\nA,1,1,2")
    assert table.find("cost|price").name == "cost"
    with pytest.raises(InputError, match="like columns 'cost', 'rate'"):
        table.find("cost|rate")


def test_a_heading_is_not_cut_at_its_spaces_to_find_a_column(tmp_path):
    with pytest.raises(InputError, match=r"columns are An id of ours, Place\. Rename"):
        table_of(tmp_path, "An id of ours,Place\n1,2\n3,4")
