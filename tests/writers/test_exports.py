"""Schedules, shapefiles, KMZ and DXF, as other programs read them."""

import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geowind.writers.gis.exports import write_shapefiles
from geowind.writers.layers.farm import TURBINES
from geowind.writers.result import Result
from tests.writers.solved_jobs import AWKWARD, solved

KML = {"": "http://www.opengis.net/kml/2.2"}


def test_the_turbine_schedule_has_both_kinds_of_coordinates(written):
    schedule = pd.read_csv(written / "turbines.csv")
    layer = gpd.read_file(written / "design.gpkg", layer="turbines")
    assert schedule[["x", "y"]].to_numpy() == pytest.approx(layer.get_coordinates(), abs=1e-3)
    assert schedule.loc[1, ["id", "longitude", "latitude"]].tolist() == ["T2", 8, 55]


def test_no_text_in_a_schedule_runs_as_a_formula(awkward):
    schedule = pd.read_csv(awkward / "turbines.csv", dtype=str)
    assert schedule["id"].tolist() == [AWKWARD, "'=1+1", "风机", "-5"]
    assert schedule[AWKWARD][1] == "'@SUM(A1)"
    assert "'=1+1" in pd.read_csv(awkward / "cables.csv")["from_id"].tolist()


def test_the_power_series_has_a_row_for_each_time(tmp_path):
    times = np.array(["2020-01-01T00:00", "2020-01-01T00:10"], dtype="datetime64[ns]")
    Result(replace(solved("energy"), power_series=(times, np.array([0, 7.25])))).write(tmp_path)
    lines = (tmp_path / "power_series.csv").read_text().splitlines()
    assert lines == ["time,power_mw", "2020-01-01T00:00:00,0.0", "2020-01-01T00:10:00,7.25"]


def test_shapefiles_keep_the_documented_names(written):
    turbines = gpd.read_file(written / "shapefile/turbines.shp")
    assert turbines.crs.to_epsg() == 32632
    assert turbines.loc[2, ["waked_gwh", "hub_m", "rotor_m"]].tolist() == [7, 70, 80]
    assert (written / "shapefile/turbines.qml").exists()


@pytest.mark.filterwarnings("error")
def test_long_field_names_stay_apart_in_a_shapefile(tmp_path):
    names = ["commissioned_on", "commissioned_by", "commission", "właściciel_działki"]
    layer = gpd.GeoDataFrame([[1, 2, 3, 4]], columns=names, geometry=gpd.points_from_xy([0], [0]))
    write_shapefiles(tmp_path / "out", [TURBINES.styled(layer)])
    fields = gpd.read_file(tmp_path / "out/turbines.shp", ignore_geometry=True)
    assert list(fields) == ["commissi_2", "commissi_3", "commission", "właścici"]


def test_kmz_has_a_folder_for_each_layer(written):
    turbines = gpd.read_file(written / "design.kmz", layer="turbines")
    assert turbines["Name"].tolist() == ["T1", "T2", "T3", "T4"]
    assert turbines.geometry[1].coords[0][:2] == (8, 55)
    buildable = gpd.read_file(written / "design.kmz", layer="buildable")
    assert buildable.to_crs(32632).area.sum() == pytest.approx(2.5e6, rel=1e-3)


def test_names_stay_text_in_kmz(awkward):
    document = ElementTree.fromstring(zipfile.ZipFile(awkward / "design.kmz").read("doc.kml"))
    assert AWKWARD in [name.text for name in document.iterfind(".//Placemark/name", KML)]
    assert not any("<script" in text.text for text in document.iterfind(".//description", KML))


def test_dxf_has_cad_layers_in_the_results_coordinates(written):
    drawing = gpd.read_file(written / "design.dxf").set_index("Layer")
    layer = gpd.read_file(written / "design.gpkg", layer="turbines")
    assert {"site", "buildable", "cables_small", "cables_large", "substations"} < set(drawing.index)
    assert drawing.loc["turbines_ids", "Text"].tolist() == ["T1", "T2", "T3", "T4"]
    drawn = drawing.loc["turbines"].get_coordinates().to_numpy()
    assert drawn == pytest.approx(layer.get_coordinates(), abs=1e-3)


def test_no_file_is_named_after_the_users_text(awkward):
    assert not [path for path in awkward.rglob("*") if "script" in path.name]
    assert gpd.read_file(awkward / "design.gpkg", layer="turbines")[AWKWARD][0] == AWKWARD
