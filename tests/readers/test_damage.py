"""Damaged files are read, or refused with a message that names them. They never crash."""

import io

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from geowind.errors import InputError
from geowind.readers.equipment.cables import read_cable_types
from geowind.readers.equipment.turbines import read_turbine_type
from geowind.readers.project import read_project
from geowind.readers.site.roughness import read_land_cover
from geowind.readers.wind.climate import read_wind
from tests.readers.builders import farm_inputs, heard, site_inputs


def read_points(path):
    return farm_inputs(path, input_crs="EPSG:32632")


def read_outline(path):
    return site_inputs(path, input_crs="local")


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (["direction", "frequency", "A", "k"], [0, 0.4, 8, 2], [180, 0.6, 9, 2]):
        book.active.append(row)
    book.save(data)
    return data.getvalue()


POINT = '<DataPoint WindSpeed="{}" PowerOutput="{}" ThrustCoEfficient="0.8"/>'
GRID_ROW = "GridPoint     {:6}    550079       0  140  9.08  2.33              0  2"
GRID_ROW += " 400  91  233 600  95  210\n"
FILES = {
    "rose.csv": (read_wind, "direction_deg,frequency,weibull_a,weibull_k\nN,40,8,2\n180,60,9,2.2"),
    "rose.xlsx": (read_wind, workbook()),
    "cases.csv": (read_wind, "direction_deg;speed_mps;probability\n0;8,5;0,4\n90;12;0,6\n"),
    "series.csv": (
        read_wind,
        "Date,Time,Spd80m,Dir78m\n"
        + "".join(f"0{n}/02/2020,1{n}:00,{n}.5,{n}0\n" for n in range(1, 6)),
    ),
    "iso.csv": (read_wind, "time,u10,v10\n2020-01-01T00:00Z,3,4\n2020-01-01T01:00Z,5,-1\n"),
    "mast.tab": (read_wind, "Mast\n55 8 60\n2 1.0 0.0\n40 60\n4 300 100\n8 500 600\n12 200 300\n"),
    "atlas.lib": (read_wind, "Atlas\n1 2 2\n0.03\n10 100\n40 60\n5 6\n2 2\n8 9\n2.2 2.3\n"),
    "grid.wrg": (read_wind, "2 1 388782 550079 100\n" + GRID_ROW.format(1) + GRID_ROW.format(101)),
    "curve.csv": (
        read_turbine_type,
        "Rotor diameter: 80\nspeed,power,ct,cp\n4,60,0.8,0.3\n8,700,0.8,0.4\n25,2000,0.1,0.04\n",
    ),
    "curve.pow": (read_turbine_type, "T\n70 80\n1.0 1000.0\n4 60 0.8\n8 700 0.8\n25 2000 0.1\n"),
    "curve.wtg": (
        read_turbine_type,
        '<W RotorDiameter="80"><PerformanceTable AirDensity="1.2">'
        + "".join(POINT.format(*row) for row in ((4, 6e4), (10, 13e5), (25, 2e6)))
        + "</PerformanceTable></W>",
    ),
    "cables.csv": (read_cable_types, "name,r,l,ampacity,price,voltage\nA,0.3,0.5,247,24,33\n"),
    "cover.csv": (read_land_cover, "class,z0_m\n10,1.5\n30,0.03\n"),
    "cover.json": (read_land_cover, '{"10": {"z0": 1.5}, "30": 0.03}'),
    "project.toml": (read_project, 'site = "a.shp"\ncount = [2, 3]\nsetback = [["b.shp", 5]]\n'),
    "grid.csv": (read_points, "id,x,y,hub,type\nA,500000,6100000,80,v80\nB,500500,6100000,,v112\n"),
    "degrees.csv": (read_points, "name,lat,lon\nA,55°30'N,8.25\nB,55.51,8°15'10\"E\n"),
    "corners.csv": (read_outline, "id,x,y\nA,0,0\nA,900,0\nA,900,900\nA,0,900\n"),
    "wkt.csv": (read_outline, 'id,WKT\n1,"POLYGON ((0 0, 900 0, 900 900, 0 900, 0 0))"\n'),
    "site.geojson": (
        site_inputs,
        '{"type": "Polygon", "coordinates": [[[9, 55], [9.1, 55], [9.1, 55.1], [9, 55]]]}',
    ),
}
SCRAPS = [
    *(b"", b"\n", b",", b";", b" ", b'"', b"-", b".", b"0", b"00000", b"9999999999", b"e300"),
    *(b"e-300", b"nan", b"inf", b"\x00", b"\xff", b"\xc2\xb2", b"(", b"<", b"="),
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 999), st.sampled_from([0, 0, 1, 1, 2, 5, 20, 9999]), st.sampled_from(SCRAPS)
    ),
    min_size=1,
    max_size=3,
)


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()


@pytest.mark.parametrize("name", FILES)
def test_the_undamaged_file_is_read(tmp_path, name):
    read, content = FILES[name]
    (tmp_path / name).write_bytes(as_bytes(content))
    assert heard(read, tmp_path / name)[0] is not None


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
@settings(
    max_examples=60,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(edits=EDITS)
def test_damage_never_ends_in_a_crash(tmp_path, name, edits):
    read, content = FILES[name]
    data = as_bytes(content)
    for per_mille, removed, scrap in edits:
        place = len(data) * per_mille // 1000
        data = data[:place] + scrap + data[place + removed :]
    (tmp_path / name).write_bytes(data)
    try:
        heard(read, tmp_path / name)
    except InputError as error:
        assert name in str(error)
