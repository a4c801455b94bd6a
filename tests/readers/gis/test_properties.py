"""The same land gives the same site in any container and CRS, and damage never crashes."""

import io
import os
import struct

import ezdxf
import numpy as np
import pytest
import shapely

from geowind.errors import InputError
from geowind.readers.gis.gdal_layers import flat_geometries
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.site.boundary import site_polygons
from tests.readers.builders import FORMS, UTM, heard, in_form, layer, points, site_inputs, written

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided", "ignore:MapInfo tables")

FUZZ_CASES = int(os.environ.get("GEOWIND_FUZZ_CASES", "80"))
CRSS = [32632, 32633, 4326, 3857, 3035, 25832, 31467, "+proj=utm +zone=32 +units=us-ft"]
SCRAPS = [
    *("", "0", "-1", "1e300", "1e-300", "nan", "inf", "99999999999", "x", "é", "\n", "<", ">"),
    *("'", '"', "|", "(", ")", ";", "=", "INSERT", "HATCH", "WTG", "<Folder>", "<Placemark/>"),
]


def star(random, radius_m):
    angles = np.linspace(0, 2 * np.pi, 9)[:-1] + random.uniform(0, 0.5, 8)
    radii = random.uniform(0.6, 1, (8, 1)) * radius_m
    return shapely.Polygon(radii * np.column_stack([np.cos(angles), np.sin(angles)]))


def redrawn(random, area):
    """A polygon as itself, as one closed line, or as shuffled sides that miss by a hair."""
    style = random.integers(3)
    if style < 2:
        return [shapely.LineString(area.exterior) if style else area]
    corners = np.array(area.exterior.coords)
    sides = np.stack([corners[:-1], corners[1:]], axis=1)
    sides = sides + random.normal(0, 0.005, sides.shape)
    return [
        shapely.LineString(side[:: random.choice([1, -1])]) for side in random.permutation(sides)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_the_same_land_in_any_container_and_crs(tmp_path, seed):
    random = np.random.default_rng(seed)
    lease = star(random, 2000)
    wood = star(random, 400)
    houses = random.uniform(-2000, 2000, (5, 2))
    # Files that state no CRS share the one --input-crs.
    unstated_crs = CRSS[random.integers(len(CRSS))]

    def stored(name, features):
        form = random.choice(FORMS)
        states_crs = form not in ("csv", "xlsx", "dxf")
        crs = CRSS[random.integers(len(CRSS) - 1)] if states_crs else unstated_crs
        if form == "tab":  # MapInfo rounds to a grid, which is fine only in UTM.
            crs = UTM
        (tmp_path / name).mkdir()
        return in_form(features.to_crs(crs), tmp_path / name, form)[0]

    found, _ = site_inputs(
        stored("lease", layer(*redrawn(random, lease))),
        setback=[
            (stored("wood", layer(*redrawn(random, wood))), 100),
            (stored("houses", points(*houses)), 300),
        ],
        input_crs=unstated_crs,
    )
    taken = wood.buffer(100).union(shapely.multipoints(houses).buffer(300))
    assert found.site.buildable.area == pytest.approx(lease.difference(taken).area, rel=2e-3)


def drawing_lines():
    drawing = ezdxf.new()
    model = drawing.modelspace()
    drawing.blocks.new("WTG").add_circle((0, 0), 40)
    model.add_blockref("WTG", (5, 5), {"xscale": 2, "column_count": 2}).add_attrib("ID", "A")
    model.add_lwpolyline([(0, 0, 0.3), (900, 0, 0), (900, 900, 0)], format="xyb", close=True)
    model.add_polyline2d([(0, 0), (-500, 0), (-500, 500)])
    model.add_arc((0, 500), 500, 180, 270)
    model.add_ellipse((0, 0), (300, 0), 0.5)
    model.add_spline([(0, 0), (10, 30), (50, 20), (90, 90)])
    model.add_solid([(0, 0), (9, 0), (0, 9)])
    loop = model.add_hatch().paths.add_edge_path()
    loop.add_line((0, 0), (100, 0))
    loop.add_arc((50, 0), 50, 0, 180)
    stream = io.StringIO()
    drawing.write(stream)
    text = stream.getvalue()
    header = "0\nSECTION\n2\nHEADER\n9\n$ACADVER\n1\nAC1027\n9\n$INSUNITS\n70\n2\n0\nENDSEC\n"
    body = text[text.index("  0\nSECTION\n  2\nBLOCKS") : text.index("  0\nSECTION\n  2\nOBJECTS")]
    return (header + body + "0\nEOF\n").splitlines(keepends=True)


KML_WORDS = (
    "<kml> <Document> <Folder> <name> site </name> <Placemark> <Polygon> <outerBoundaryIs> "
    "<LinearRing> <coordinates> 9,55\n 9.1,55\n 9.1,55.1\n 9,55 </coordinates> </LinearRing> "
    "</outerBoundaryIs> </Polygon> </Placemark> <Folder> <name> turbines </name> <Placemark> "
    "<name> A </name> <Point> <coordinates> 9 , 55 </coordinates> </Point> </Placemark> </Folder> "
    "</Folder> </Document> </kml>"
)
URI_WORDS = "|layername = site |geometrytype = Polygon |subset = \"Name\" <> 'a' OR (1 = 1)"


def damaged(random, pieces):
    pieces = list(pieces)
    for place in random.integers(len(pieces), size=random.integers(1, 4)):
        scrap = SCRAPS[random.integers(len(SCRAPS))]
        pieces[place] = scrap + ("\n" if pieces[place].endswith("\n") else "")
    return "".join(pieces)


def is_read(name, role):
    """False if it is refused. Any other error fails the test."""
    try:
        features, _ = heard(LayerReader.of("local").read, name, role)
        if role == "site":
            heard(site_polygons, features)
    except InputError:
        return False
    return True


@pytest.mark.parametrize("kind", ["dxf", "kml", "uri"])
def test_damage_is_read_or_refused(tmp_path, kind):
    random = np.random.default_rng(1)
    pieces = drawing_lines() if kind == "dxf" else KML_WORDS.split(" ")
    path = written(tmp_path / ("a.dxf" if kind == "dxf" else "a.kml"), "".join(pieces))
    assert is_read(path, "site")
    outcomes = set()
    for _ in range(FUZZ_CASES):
        if kind == "uri":
            name = f"{path}{damaged(random, URI_WORDS.split())}".replace("OR", " OR ")
        else:
            name = written(path, damaged(random, pieces))
        outcomes.add(is_read(name, random.choice(["site", "turbines", "exclude"])))
    assert False in outcomes


def test_a_damaged_multipatch_is_a_shape_or_nothing():
    random = np.random.default_rng(1)
    corners = np.array([0, 0, 9, 0, 0, 9, 0, 0], dtype="<f8").tobytes()
    tin = struct.pack("<BII", 1, 16, 2) + 2 * (struct.pack("<BIII", 1, 17, 1, 4) + corners)
    assert flat_geometries(np.array([tin], dtype=object))[0].area == 40.5
    for _ in range(FUZZ_CASES):
        data = bytearray(tin)
        data[random.integers(18, len(tin))] = random.integers(256)
        with np.errstate(all="ignore"):
            shape = flat_geometries(np.array([bytes(data)], dtype=object))[0]
        assert shape is None or shape.is_valid
