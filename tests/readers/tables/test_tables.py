"""The everyday forms of CSV files and workbooks, read through the cable and point readers."""

import zipfile

import numpy as np
import openpyxl
import pytest

from geowind.errors import InputError
from geowind.readers.equipment.cables import read_cable_types
from geowind.readers.tables.numbers import parse_angle
from tests.readers.builders import farm_inputs, heard, written

HEADER = "name,resistance_ohm_per_km,inductance_mh_per_km,ampacity_a,price_per_m"
ROWS = "Câble 95,0.32,0.57,247,23.94\nCâble 1200,0.015,0.3,1085,1071.5\n"
PLAIN = f"{HEADER}\n{ROWS}"
CONTINENTAL = PLAIN.replace(",", ";").replace(".", ",")


def values(catalogue):
    return [tuple(vars(cable).values()) for cable in catalogue.types]


EXPECTED = [("Câble 95", 0.32, 0.57, 247, 23.94), ("Câble 1200", 0.015, 0.3, 1085, 1071.5)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    catalogue, said = heard(read_cable_types, written(tmp_path / "a.csv", PLAIN, encoding))
    assert values(catalogue) == EXPECTED
    assert ("--encoding" in said) == (encoding == "cp1252")


def test_another_code_page_is_named_by_the_user(tmp_path):
    path = written(tmp_path / "a.csv", PLAIN.replace("Câble", "Żyła"), "cp1250")
    assert read_cable_types(path, encoding="cp1250").types[0].name == "Żyła 95"


@pytest.mark.parametrize(
    "text",
    [
        CONTINENTAL,
        CONTINENTAL.replace("1085", "1.085").replace("1071", "1.071"),
        CONTINENTAL.replace("1085", "1\u00a0085"),
        PLAIN.replace("1071.5", '"1,071.5"').replace("1085", '"1,085"'),
        PLAIN.replace(",", "\t"),
        PLAIN.replace("0.32", "\uff10\uff0e\uff13\uff12"),
        PLAIN.replace(",", " , ").replace("\n", "\r"),
        "sep=;\n" + CONTINENTAL,
        "Resistance, price and rating\nExported 2024-01-31\n\n" + PLAIN,
        f"{HEADER.upper()}\n-,ohm/km,mH/km,A,EUR/m\n{ROWS},,,,\n\n",
        PLAIN + "Total,0.335,0.87,1332,1095.44\nPrices exclude tax\n",
        "Type,R (Ω/km),L [mH/km],Max. current (kA),Price (EUR/km)\n"
        "Câble 95,0.32,0.57,0.247,23940\nCâble 1200,0.015,0.3,1.085,1071500",
    ],
)
def test_everyday_forms_give_the_same_values(tmp_path, text):
    catalogue, _ = heard(read_cable_types, written(tmp_path / "a.csv", text))
    assert values(catalogue) == [pytest.approx(row) for row in EXPECTED]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows"),
        (ROWS, "needs a header row"),
        (PLAIN.replace("23.94", "23,94"), "row 2 has more cells"),
        (PLAIN.replace("247", "about 247"), "row 2: ampacity_a is 'about 247'"),
        (PLAIN.replace("1085", ""), "row 3: ampacity_a is empty"),
        (PLAIN.replace("Câble 1200", "Câble 95"), "earlier row has that name"),
        (f'{HEADER}\nA,1,1,"1,085",2', "decimals or thousands"),
        (PLAIN.replace("price_per_m", "price,cost"), "like columns"),
    ],
)
def test_faults_name_the_file_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"mine\.csv.*{message}"):
        read_cable_types(written(tmp_path / "mine.csv", text))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbooks_table_is_found_behind_notes_and_a_title(tmp_path):
    table = [["Our cables"], [], *([None, *row] for row in [HEADER.split(","), *EXPECTED])]
    path = workbook(tmp_path / "a.xlsx", Notes=[["Read me"]], Data=table)
    assert values(read_cable_types(path)) == EXPECTED


def test_a_hidden_row_and_a_formula_without_a_value_are_named(tmp_path):
    book = openpyxl.Workbook()
    for row in [[*HEADER.split(","), "note"], *EXPECTED]:
        book.active.append(row)
    book.active["F2"] = "=1+1"
    book.active.row_dimensions[3].hidden = True
    book.active.row_dimensions[9].hidden = True
    book.save(tmp_path / "a.xlsx")
    catalogue, said = heard(read_cable_types, tmp_path / "a.xlsx")
    assert values(catalogue) == EXPECTED
    assert "row 3 is hidden" in said and "the formula in F2 was never worked out" in said


def test_of_two_fitting_sheets_one_must_be_named(tmp_path):
    old, new = ([HEADER.split(","), row] for row in EXPECTED)
    path = workbook(tmp_path / "a.xlsx", Old=old, New=new)
    with pytest.raises(InputError, match="sheets Old, New"):
        read_cable_types(path)
    assert values(read_cable_types(f"{path}|layername=new")) == EXPECTED[1:]


def test_a_workbook_with_xml_entities_is_refused(tmp_path):
    sound = workbook(tmp_path / "a.xlsx", Data=[HEADER.split(","), *EXPECTED])
    with zipfile.ZipFile(sound) as source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as target:
        for name in source.namelist():
            doctype = b'<!DOCTYPE a [<!ENTITY b "c">]>' if name.endswith("sheet1.xml") else b""
            target.writestr(name, doctype + source.read(name))
    with pytest.raises(InputError, match="not a sound workbook"):
        read_cable_types(tmp_path / "b.xlsx")


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("8°15'36\"W", -8.26),
        ("W 8° 15.6'", -8.26),
        ("8 15 36 E", 8.26),
        ("-0:15:36", -0.26),
        ("8º15′36,0″ e", 8.26),
        ("8,26", 8.26),
        ("8°15'36\"N", None),
        ("8°75'", None),
    ],
)
def test_longitudes_in_degrees_and_minutes(cell, degrees):
    assert parse_angle(cell, "EW") == pytest.approx(degrees)


def test_a_company_called_total_is_not_a_totals_row(tmp_path):
    text = "owner,id,x,y\nOther,A,0,0\nOther,B,500,0\nOther,C,900,0\nTotal,D,0,500"
    inputs, _ = farm_inputs(written(tmp_path / "a.csv", text), input_crs="local")
    np.testing.assert_array_equal(inputs.turbines.xy[-1], [0, 500])


def test_possible_thousands_beside_whole_hundreds_are_refused(tmp_path):
    text = HEADER.replace(",", ";") + "\nA;1;1;996;20\nB;1;1;1.341;30"
    with pytest.raises(InputError, match=r"row 3.*decimals or thousands"):
        read_cable_types(written(tmp_path / "a.csv", text))
