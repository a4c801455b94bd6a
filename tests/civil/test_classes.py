"""Warnings of roads and parts of the grid that do not suit a wind farm."""

import geopandas as gpd
import pytest
import shapely

from geowind.errors import collect_warnings
from geowind.readers.civil import warn_of_low_voltage, warn_of_unfit_roads
from geowind.readers.gis.vectors import LayerReader


def features_of(path, **columns):
    count = len(next(iter(columns.values())))
    points = [shapely.Point(420_000 + row, 6_150_000) for row in range(count)]
    gpd.GeoDataFrame({**columns, "row": range(count)}, geometry=points, crs=32632).to_file(path)
    return LayerReader().read(str(path), "roads")


def rows_kept(path, warnings):
    """The rows that pass the filter which a warning gives."""
    subset = "".join(said[said.index("|subset=") :] for said in warnings)
    return LayerReader().read(f"{path}{subset}", "roads").table["row"].tolist()


@pytest.mark.parametrize(("name", "column"), [("a.gpkg", "highway"), ("a.shp", "FCLASS")])
def test_filter_leaves_out_only_the_unfit_roads(tmp_path, name, column):
    features = features_of(tmp_path / name, **{column: ["primary", "footway", "motorway", None]})
    with collect_warnings() as warnings:
        warn_of_unfit_roads(features)
    assert rows_kept(tmp_path / name, warnings) == [0, 3]


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
@pytest.mark.parametrize(
    ("columns", "voltage_kv", "kept"),
    [
        ({"voltage": ["110000;20000", "132 kV", "400", None, "unknown"]}, None, [0, 1, 3, 4]),
        ({"voltage": ["33/132 kV", "0,4 kV", "132,000", "11kV"]}, None, [0, 2]),
        ({"VOLTAGE": [400.0, 11.0, -999999.0]}, None, [0, 2]),
        ({"power": ["line", "pole", "cable"], "voltage": [None, None, "400"]}, None, [0]),
        ({"power": ["minor_line", "pole"], "voltage": ["33000", None]}, 33, [0, 1]),
    ],
)
def test_filter_leaves_out_only_low_voltages(tmp_path, name, columns, voltage_kv, kept):
    features = features_of(tmp_path / name, **columns)
    with collect_warnings() as warnings:
        warn_of_low_voltage(features, voltage_kv)
    assert rows_kept(tmp_path / name, warnings) == kept
