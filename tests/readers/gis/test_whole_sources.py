"""No part of a source is passed over in silence, and nothing but the source is touched."""

import json
import struct
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import shapely
from pyogrio import raw
from shapely import LineString, Point, box

from geowind.errors import InputError
from tests.readers.builders import (
    EAST,
    NORTH,
    UTM,
    farm_inputs,
    in_form,
    layer,
    points,
    saved,
    site_inputs,
    square,
    written,
)

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided", "ignore:MapInfo tables")

XY = (0, 0), (600, 0), (0, 800)
WOOD = box(-400, -400, 400, 400)
WOOD_SIDES = shapely.linestrings(
    np.stack([WOOD.exterior.coords[:-1], WOOD.exterior.coords[1:]], axis=1)
)


def is_free(inputs, x=0, y=0):
    return inputs.site.buildable.contains(Point(x, y))


def saved_wkb(path, wkb):
    """For the types of geometry that Shapely lacks."""
    shapes = np.array([wkb], dtype=object)
    raw.write(path, shapes, [], [], geometry_type="Unknown", crs=UTM)
    return path


@pytest.mark.parametrize("form", ["shp", "gpkg", "geojson", "kml", "gml", "dxf"])
@pytest.mark.parametrize(("folder", "stem"), [("!Projects", "farm"), ("a", "!farm"), ("a", "b;c")])
def test_a_path_is_not_taken_for_a_uri(tmp_path, monkeypatch, form, folder, stem):
    _, options = in_form(points(*XY), tmp_path, form)
    (tmp_path / folder).mkdir()
    for file in tmp_path.glob("farm.*"):
        file.rename(tmp_path / folder / (stem + file.suffix))
    in_form(points((0, 0)), tmp_path, form)
    monkeypatch.chdir(tmp_path)
    assert len(farm_inputs(f"{folder}/{stem}.{form}", **options)[0].turbines) == 3


def kml_folder(name, *contents):
    return f"<Folder><name>{name}</name>{''.join(contents)}</Folder>"


def kml_point(name, north):
    place = f"<Point><coordinates>9,{55 + north / 100}</coordinates></Point>"
    return f"<Placemark><name>{name}</name>{place}</Placemark>"


def kml(path, *folders):
    return written(path, f"<kml><Document>{''.join(folders)}</Document></kml>")


def test_a_kml_folder_brings_its_subfolders_and_names_its_siblings(tmp_path):
    later = kml_folder("Phase 2", kml_point("B", 1), kml_folder("Spare", kml_point("C", 2)))
    turbines = kml_folder("Turbines", kml_point("A", 0), later)
    path = kml(tmp_path / "a.kml", turbines, kml_folder("Masts", kml_point("M", 3)))
    inputs, said = farm_inputs(path)
    assert inputs.turbines.ids == ("A", "B", "C")
    assert "subfolders Phase 2, Spare" in said
    assert "left out Masts" in said
    assert farm_inputs(f"{path}|layername=Phase 2")[0].turbines.ids == ("B", "C")
    assert farm_inputs(f"{path}|subset=Folder='Turbines'")[0].turbines.ids == ("A",)


def test_a_3d_model_in_a_kml_is_a_point(tmp_path):
    place = "<Location><longitude>9</longitude><latitude>55.01</latitude></Location>"
    model = f"<Placemark><name>B</name><Model>{place}</Model></Placemark>"
    turbines = farm_inputs(kml(tmp_path / "a.kml", kml_point("A", 0), model))[0].turbines
    assert np.ptp(turbines.xy[:, 1]) == pytest.approx(1113.2, abs=0.1)


def test_a_kml_folder_may_hold_only_subfolders(tmp_path):
    rows = kml_folder("Row", kml_point("A", 0)), kml_folder("Row", kml_point("B", 1))
    path = kml(tmp_path / "a.kml", kml_folder("Turbines", *rows))
    assert farm_inputs(path)[0].turbines.ids == ("A", "B")
    assert farm_inputs(f"{path}|layername=Row (#2)")[0].turbines.ids == ("B",)


@pytest.mark.parametrize("form", ["shp", "gpkg", "geojson", "kml"])
@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ("knd='house'", "names no field 'knd'"),
        ("\"knd\" = 'house'", "names no field 'knd'"),
        ("\"knd\" <> 'barn'", "names no field 'knd'"),
        ("kind = 'hous'", "matches no feature"),
        ("kind = = 1", "is not understood"),
    ],
)
def test_a_faulty_filter_is_refused(tmp_path, form, subset, message):
    path, _ = in_form(points((0, 0), (500, 0), kind=["house", "barn"]), tmp_path, form)
    with pytest.raises(InputError, match=message):
        site_inputs(setback=[(f"{path}|subset={subset}", 100)])


def test_a_filter_may_join_texts_with_bars(tmp_path):
    path = saved(points(*XY, kind=["a", "b", "b"]), tmp_path / "a.gpkg")
    assert len(farm_inputs(f"{path}|subset=kind || kind = 'bb'")[0].turbines) == 2


def test_a_geometry_type_and_a_layer_id_select_as_in_qgis(tmp_path):
    path = saved(square(), tmp_path / "a.gpkg", layer="lease")
    saved(layer(Point(-800, 0), WOOD), path, layer="mixed")
    inputs, _ = site_inputs(setback=[(f"{path}|layerid=1|geometrytype=Point", 100)])
    assert [is_free(inputs, -800), is_free(inputs)] == [False, True]
    with pytest.raises(InputError, match="layerid=2"):
        site_inputs(exclude=f"{path}|layerid=2")
    with pytest.raises(InputError, match="geometrytype=Blob"):
        site_inputs(exclude=f"{path}|layerid=1|geometrytype=Blob")


def test_other_layers_that_would_suit_are_named(tmp_path):
    path = saved(square(), tmp_path / "a.gpkg", layer="site")
    saved(layer(WOOD), path, layer="exclusions")
    assert site_inputs(path, exclude=path)[1] == ""
    saved(layer(WOOD), path, layer="lakes")
    assert "left out lakes" in site_inputs(exclude=path)[1]


@pytest.mark.parametrize("form", ["shp", "gpkg"])
def test_a_multipatch_house_keeps_its_setback(tmp_path, form):
    roof = [(0, 0, 5), (10, 0, 5), (0, 10, 5), (0, 0, 5)]
    wall = [(0, 0, 0), (10, 0, 0), (10, 0, 5), (0, 0, 0)]
    tin = struct.pack("<BII", 1, 1016, 2)
    for face in (roof, wall):
        corners = np.array(face) + np.array([EAST, NORTH, 0])
        tin += struct.pack("<BIII", 1, 1017, 1, 4) + corners.astype("<f8").tobytes()
    with pytest.warns(RuntimeWarning) if form == "gpkg" else np.errstate():
        path = saved_wkb(tmp_path / f"a.{form}", tin)
    inputs, said = site_inputs(setback=[(path, 800)])
    assert 800 < inputs.site.buildable.distance(Point(0, 0)) < 802
    assert said == ""


@pytest.mark.parametrize("form", ["gpkg", "gml"])
def test_a_true_circle_does_not_shrink(tmp_path, form):
    radius_m = 15_000
    ring = np.array([(-1, 0), (0, 1), (1, 0), (0, -1), (-1, 0)]) * radius_m + (EAST, NORTH)
    arcs = struct.pack("<BII", 1, 8, 5) + ring.astype("<f8").tobytes()
    path = saved_wkb(tmp_path / f"a.{form}", struct.pack("<BII", 1, 10, 1) + arcs)
    inputs, _ = site_inputs(square(24_000), exclude=path)
    free = inputs.frame.to_map(inputs.site.buildable, UTM)[0]
    assert radius_m < free.distance(Point(EAST, NORTH)) < radius_m + 0.1


def test_an_outline_of_corners_or_of_sides_is_filled_for_a_setback(tmp_path):
    rows = "".join(f"w,{EAST + x},{NORTH + y}\n" for x, y in WOOD.exterior.coords[:-1])
    corners = written(tmp_path / "a.csv", "polygon,x,y\n" + rows)
    for wood in (corners, layer(*WOOD_SIDES), layer(*WOOD_SIDES, crs=4326)):
        assert not is_free(site_inputs(setback=[(wood, 100)], input_crs=UTM)[0])


def test_an_outline_of_sides_that_all_lie_beyond_the_site_excludes_it(tmp_path):
    sides = saved(layer(*shapely.transform(WOOD_SIDES, lambda xy: xy * 50)), tmp_path / "a.shp")
    with pytest.raises(InputError, match="No land is left"):
        site_inputs(exclude=sides)


def test_the_blocks_between_streets_are_not_filled():
    streets = layer(*WOOD_SIDES, LineString([(400, 400), (900, 900)]))
    assert is_free(site_inputs(exclude=streets)[0])


def test_a_ring_road_stays_a_road_if_the_other_roads_are_far_away(tmp_path):
    roads = layer(WOOD.exterior, LineString([(90_000, 0), (91_000, 0)]))
    inputs, said = site_inputs(setback=[(saved(roads, tmp_path / "a.geojson"), 100)])
    assert (is_free(inputs), said) == (True, "")


def test_an_outline_that_misses_closing_by_much_is_reported():
    outline = layer(LineString([*WOOD.exterior.coords[:-1], (350, -400)]))
    assert "land inside them stays free" in site_inputs(setback=[(outline, 100)])[1]


@pytest.mark.parametrize("faulty", [[500_000, 6_100_000], ["a", None], [9]])
def test_one_bad_row_does_not_refuse_a_national_layer(tmp_path, faulty):
    houses = points((0, 0), (90_000, 0), (95_000, 0), crs=4326)
    document = json.loads(houses.to_json())
    document["features"][2]["geometry"]["coordinates"] = faulty
    path = written(tmp_path / "a.geojson", json.dumps(document))
    assert not is_free(site_inputs(setback=[(path, 100)], input_crs=UTM)[0])


@pytest.fixture
def server():
    """A loopback server's address, and the requests that it has had."""
    requests = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Recorder) as listener:
        threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}", requests
        listener.shutdown()


@pytest.mark.parametrize("name", ["a.gml", "a.gpkg"])
def test_a_gml_from_a_wfs_asks_nothing_and_leaves_nothing(tmp_path, server, name):
    address, requests = server
    query = "SERVICE=WFS&amp;VERSION=1.1.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=ms:wtg"
    text = f"""<?xml version="1.0"?>
<wfs:FeatureCollection xmlns:ms="urn:ms" xmlns:gml="http://www.opengis.net/gml"
 xmlns:wfs="http://www.opengis.net/wfs" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
 xsi:schemaLocation="urn:ms {address}/wfs?{query}">
<gml:featureMember><ms:wtg><ms:geom><gml:Point srsName="EPSG:32632">
<gml:pos>{EAST} {NORTH}</gml:pos></gml:Point></ms:geom></ms:wtg></gml:featureMember>
</wfs:FeatureCollection>"""
    assert len(farm_inputs(written(tmp_path / name, text))[0].turbines) == 1
    assert requests == []
    assert [file.name for file in tmp_path.iterdir()] == [name]


def test_each_layer_says_how_it_was_read(tmp_path):
    lease = saved(layer(box(0, 0, 1000, 1000), box(2000, 0, 3000, 500)), tmp_path / "lease.gpkg")
    houses = saved(points((0, 0), (90_000, 0)), tmp_path / "houses.shp")
    readings = site_inputs(lease, setback=[(houses, 100)])[0].readings
    site, setback = (one for one in readings if one.option in ("site", "setback"))
    assert (site.form, site.layer, site.rows_used) == ("GeoPackage", "lease", 2)
    assert site.check == "1.50 km² in 2 parts"
    assert (setback.source, setback.rows_used) == ("houses.shp", 1)


@pytest.mark.parametrize("easting", [None, float("nan"), "9.0"])
def test_an_exclusion_with_a_coordinate_that_is_no_number_is_told_of(tmp_path, easting):
    woods = json.loads(layer(WOOD, box(600, 600, 700, 700)).to_crs(4326).to_json())
    woods["features"][0]["geometry"]["coordinates"][0][1][0] = easting
    inputs, said = site_inputs(exclude=written(tmp_path / "woods.geojson", json.dumps(woods)))
    assert not is_free(inputs, 650, 650)
    assert "woods.geojson: " in said
