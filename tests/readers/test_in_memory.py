"""DataFrames, geometries and arrays give what the same data gives as a file."""

import pickle
import tomllib
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geowind
from geowind import InputError
from geowind.options.commands import COMMANDS
from geowind.options.in_memory import as_table
from geowind.options.settings import OPTIONS, make_settings
from geowind.options.values import checked
from geowind.readers.equipment.cables import read_cable_types
from geowind.readers.equipment.foundations import read_foundations
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.impacts.sound_power import read_sound_power
from geowind.readers.job import read_inputs, read_site
from geowind.readers.site.roughness import read_land_cover
from tests.farm import CRS, ORIGIN, layer

pytestmark = pytest.mark.filterwarnings("ignore::geowind.GeowindWarning")

XY = ORIGIN + np.array([[600.125, 500], [1550, 500.5], [2500, 1200], [3450, 1900]])
POINTS = shapely.points(XY)
CORNERS = ORIGIN + np.array([[0, 0], [5000, 0], [5000, 4000], [0, 4000]])
CURVES = pd.DataFrame(
    {
        "speed_mps": [3, 6, 9, 12, 25],
        "power_kw": [0, 285.125, 996, 1866, 2000],
        "ct": [0.8, 0.804, 0.8, 0.7, 0.05],
        "rotor_diameter_m": 80,
        "hub_height_m": 70,
    }
)
CABLES = pd.DataFrame(
    {
        "name": ["1,5", "thick"],  # The comma must not make thousands of 1.234.
        "resistance_ohm_per_km": [1.234, 1.125],
        "inductance_mh_per_km": 0.4,
        "ampacity_a": [150, 190],
        "price_per_m": [20, 45],
        "voltage_kv": 33,
    }
)
LOSSES = pd.DataFrame({"category": ["Availability", "Icing"], "loss_percent": [3, 0.5]})


def saved(table, folder, name):
    table.to_csv(folder / f"{name}.csv", index=False)
    return folder / f"{name}.csv"


def read(given, role="turbines", crs=CRS):
    return LayerReader.of(crs).read(checked(OPTIONS[role], given), role)


def inputs_of(command, **options):
    return read_inputs(make_settings(COMMANDS[command], options))


@pytest.mark.parametrize(
    "given",
    [
        XY,
        XY.tolist(),
        [tuple(row) for row in XY],
        list(XY),
        POINTS,
        list(POINTS),
        pd.Series(POINTS),
        gpd.GeoSeries(POINTS),
        gpd.GeoSeries(POINTS, crs=CRS).array,
        pd.DataFrame(XY),
        pd.DataFrame({"Northing": XY[:, 1], "Easting": XY[:, 0]}),
        pd.DataFrame({"geometry": shapely.to_wkt(POINTS)}),
        pd.DataFrame({"place": POINTS, "name": list("abcd")}),
    ],
)
def test_every_form_of_points_gives_the_same_positions(given):
    features = read(given)
    assert features.crs == CRS
    assert np.array_equal(shapely.get_coordinates(features.geometries), XY)
    assert list(features.table.index) == [1, 2, 3, 4]


def test_columns_and_a_named_index_are_kept_as_a_files_are(tmp_path):
    table = pd.DataFrame({"id": ["007", "b", "c", "d"], "x": XY[:, 0], "y": XY[:, 1], "hub": 90.5})
    from_file = read(saved(table, tmp_path, "turbines")).table.reset_index(drop=True)
    assert read(table.set_index("id")).table.reset_index(drop=True).equals(from_file)


@pytest.mark.parametrize(
    "given", [XY, shapely.MultiPoint(XY), list(POINTS), pd.DataFrame(XY, columns=["x", "y"])]
)
def test_no_crs_is_guessed(given, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("turbines.prj").write_text(layer([]).crs.to_wkt())
    with pytest.raises(InputError, match=r"The turbines layer states no CRS\. Give --input-crs"):
        read(given, crs=None)


def test_a_crs_that_a_plain_frame_holds_is_kept():
    in_degrees = gpd.GeoDataFrame(geometry=POINTS, crs=CRS).to_crs(4326)
    assert read(pd.DataFrame(in_degrees)).crs == "EPSG:4326"
    table = pd.DataFrame({"lon": in_degrees.geometry.x, "lat": in_degrees.geometry.y})
    assert read(table, crs=None).crs == "EPSG:4326"


@pytest.mark.parametrize("site", [shapely.Polygon(CORNERS), CORNERS, CORNERS.tolist()])
def test_a_site_and_its_constraints_leave_the_land_that_files_leave(site, farm_folder):
    gpd.GeoSeries([shapely.Polygon(CORNERS)], crs=CRS).to_file("square.gpkg")
    lake, road, houses = (
        gpd.read_file(name).geometry for name in ("lakes.gpkg", "roads.shp", "houses.shp")
    )
    from_files = inputs_of(
        "site",
        site="square.gpkg",
        exclude="lakes.gpkg",
        setback=[("roads.shp", 50), ("houses.shp", 700)],
    )
    in_memory = inputs_of(
        "site",
        site=site,
        exclude=lake[0],
        setback=[(list(road), 50), (shapely.get_coordinates(houses), 700)],
        input_crs=CRS,
    )
    assert in_memory.site.buildable.area < 0.95 * in_memory.site.boundary.area
    assert in_memory.site.buildable.symmetric_difference(from_files.site.buildable).area < 1e-3


@pytest.mark.parametrize(
    ("name", "given", "layers"),
    [
        ("exclude", [], 0),
        ("exclude", list(POINTS), 1),
        ("exclude", XY.tolist(), 1),
        ("exclude", (1.0, 2.0), 1),
        ("exclude", [XY, XY], 2),
        ("exclude", ["lakes.shp", POINTS[0], XY.tolist()], 3),
        ("setback", (list(POINTS), 500), 1),
        ("setback", (XY[:2].tolist(), "2tip"), 1),
        ("setback", [(XY, 5), (POINTS[0], 6)], 2),
        ("setback", {POINTS[0]: 5}, 1),
    ],
)
def test_a_list_of_shapes_or_positions_is_one_layer(name, given, layers):
    held = checked(OPTIONS[name], given)
    assert len(held) == len(checked(OPTIONS[name], held)) == layers


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table,
        lambda table: table.set_index("time"),
        lambda table: table.set_index("time").rename_axis(None),
        lambda table: table.set_index("time").to_period("h"),
        lambda table: table.set_index("time").tz_localize("UTC").tz_convert("Europe/Berlin"),
        lambda table: table.astype({"speed_mps": "float32", "direction_deg": "Float64"}),
    ],
)
def test_a_series_is_that_of_its_file(change, farm_folder):
    from_file = geowind.read_wind("mast.csv")
    given = change(pd.read_csv("mast.csv", parse_dates=["time"]))
    before = given.copy()
    series = geowind.read_wind(given)
    for name in ("time", "speed_mps", "direction_deg"):
        assert np.array_equal(getattr(series, name), getattr(from_file, name))
    pd.testing.assert_frame_equal(given, before)


def test_a_rose_is_that_of_its_file(data):
    path = data / "horns-rev-1/wind.csv"
    table = pd.read_csv(path, comment="#")
    for given in (table, table.set_index("direction_deg")):
        for name, values in vars(geowind.read_wind(path)).items():
            assert np.array_equal(getattr(geowind.read_wind(given), name), values)


@pytest.mark.parametrize(
    ("option", "table", "reader"),
    [
        ("turbine_type", CURVES, geowind.read_turbine_type),
        ("foundation", pd.DataFrame({"depth_m": [10, 40], "cost_per_kw": 500}), read_foundations),
        (
            "land_cover",
            pd.DataFrame({"class": [211, 312], "z0_m": [0.05, 1.0]}),
            lambda source: read_land_cover(source).z0_m,
        ),
        (
            "sound_power",
            pd.DataFrame({"frequency_hz": 62.5 * 2 ** np.arange(8), "lwa": 85 + np.arange(8)}),
            lambda source: read_sound_power(source, None),
        ),
    ],
)
def test_a_table_is_read_as_its_file_is(option, table, reader, tmp_path):
    from_file = reader(str(saved(table, tmp_path, option)))
    assert repr(reader(checked(OPTIONS[option], table))) == repr(from_file)


def test_a_number_is_never_taken_for_thousands():
    assert [kind.resistance_ohm_per_km for kind in read_cable_types(CABLES).types] == [1.234, 1.125]


def test_a_fault_has_the_message_of_a_file_and_the_tables_own_row():
    faulty = CURVES.astype({"power_kw": object})
    faulty.loc[2, "power_kw"] = "n/a"
    with pytest.raises(InputError, match="The turbine type table, row 3: power_kw is 'n/a'"):
        geowind.read_turbine_type(faulty)
    with pytest.raises(InputError, match=r"The wind table needs .* Its columns are a, b"):
        geowind.read_wind(pd.DataFrame({"a": [1, 2], "b": [3, 4]}))
    with pytest.raises(InputError, match="The wind table needs a header row"):
        geowind.read_wind(pd.DataFrame())


@pytest.mark.parametrize(
    ("name", "given", "message"),
    [
        ("turbines", np.zeros((4, 3)), r"shape \(4, 3\).*\(n, 2\) array"),
        ("turbines", [(0, 0), (1,)], r"\(n, 2\) array"),
        ("turbines", [(0, 0), (np.nan, 1)], "row 2: the position is missing"),
        ("turbines", pd.DataFrame({"a": POINTS, "b": POINTS}), "geometries in the columns a, b"),
        ("wind", np.zeros((12, 4)), "DataFrame with named columns"),
        ("dem", np.zeros((9, 9)), "an array, which has no place on a map"),
        ("roughness", np.zeros((9, 2)), "an array, which has no place on a map"),
    ],
)
def test_what_cannot_be_placed_or_named_is_refused(name, given, message):
    with pytest.raises(InputError, match=f"(?s)--{name}.*{message}"):
        checked(OPTIONS[name], given)


def test_an_open_raster_stands_for_its_file(farm_folder):
    with rasterio.open("dem.tif") as dataset:
        assert checked(OPTIONS["dem"], dataset) == "dem.tif"
    with (
        rasterio.MemoryFile(Path("dem.tif").read_bytes()) as memory,
        pytest.raises(InputError, match="not read from a file"),
    ):
        checked(OPTIONS["dem"], memory.open())


def test_roughness_polygons_may_be_wkt(farm_folder):
    table = pd.DataFrame({"wkt": [shapely.Polygon(CORNERS).buffer(9000).wkt], "z0": [0.25]})
    inputs = inputs_of("site", site="site.geojson", roughness=table, input_crs=CRS)
    assert inputs.terrain.roughness_m.values == pytest.approx(0.25)


def test_an_energy_model_takes_tables_and_layers(farm_folder):
    kind = geowind.read_turbine_type(saved(CURVES, farm_folder, "curves"))
    waked_gwh = geowind.EnergyModel(turbine_type=kind, wind="wind.csv").waked_gwh(XY)
    model = geowind.EnergyModel(turbine_type=CURVES, wind=pd.read_csv("wind.csv", comment="#"))
    on_map = gpd.GeoSeries(POINTS, crs=CRS)
    for given in (
        list(POINTS),
        shapely.MultiPoint(XY),
        pd.DataFrame(XY, columns=["a", "b"]),
        pd.DataFrame({"y": XY[:, 1], "x": XY[:, 0]}),
        pd.DataFrame({"id": range(4), "x": XY[:, 0], "y": XY[:, 1]}),
        on_map.to_frame(),
        on_map.to_crs(4326),
    ):
        assert model.waked_gwh(given) == pytest.approx(waked_gwh, rel=1e-9)


def test_a_result_keeps_its_inputs_as_they_were_given(farm_folder):
    losses = LOSSES.copy()
    result = geowind.route_cables(
        turbines=XY,
        substations=ORIGIN + np.array([2100, 900]),
        obstacles=shapely.Point(ORIGIN + 1000).buffer(50),
        input_crs=CRS,
        turbine_type=CURVES,
        wind=pd.read_csv("mast.csv", index_col="time", parse_dates=True),
        cable_types=CABLES,
        losses=losses,
        effort=0.01,
        no_maps=True,
    )
    losses["loss_percent"] = 20
    result.write("first")
    project = tomllib.loads(Path("first/project.toml").read_text())
    assert project["wind"] == "saved_inputs/wind.csv"
    assert result.summary["settings"]["wind"] == "DataFrame in memory"
    again = geowind.run_project("first/project.toml", out="second")
    for later in (again, geowind.update_result("first")):
        for key in ("net_gwh", "p50_gwh", "lcoe_per_mwh"):
            assert later.summary[key] == pytest.approx(result.summary[key], rel=1e-6)
    assert geowind.compare_results("first", "second").table is not None


def test_every_other_layer_and_table_reaches_the_job_as_its_file_does(farm_folder):
    def points(*xy):
        return pd.DataFrame(ORIGIN + xy, columns=["x", "y"])

    road = gpd.read_file("roads.shp").geometry
    tables = {
        "fixed": points((500, 500)).assign(hub_height=80),
        "neighbours": points((7000, 500)),
        "mast": points((100, 100)),
        "receptors": points((-900, 3000)).assign(noise_limit_db=41.5),
        "grid_connection": points((6000, 100)),
        "roads": pd.DataFrame({"wkt": road.to_wkt()}),
        "land_cover": pd.DataFrame({"class": [211, 312], "z0_m": [0.05, 1.0]}),
        "sound_power": pd.DataFrame({"wind_speed": [6, 8], "lwa": [101.5, 104.5]}),
        "foundation": pd.DataFrame({"depth_m": [10], "cost_per_kw": [500]}),
    }
    files = {name: saved(table, farm_folder, f"my-{name}") for name, table in tables.items()}
    common = {"site": "site.geojson", "wind": "wind.csv", "turbine_type": "v80", "count": 3}
    common |= {"roughness": "corine.tif", "input_crs": CRS}

    def figures(inputs):
        return (
            inputs.fixed.xy.tolist(),
            inputs.fixed.types[0].hub_height_m,
            inputs.neighbours.xy.tolist(),
            inputs.mast_xy.tolist(),
            inputs.impact_model.receptors.noise_limit_db.tolist(),
            inputs.impact_model.sound_power_db.tolist(),
            inputs.grid.wkt,
            inputs.roads.wkt,
            inputs.terrain.roughness_m.values.mean(),
            inputs.setting.foundations.cost_per_kw,
        )

    in_memory = inputs_of("design", **common, **tables)
    assert figures(in_memory) == figures(inputs_of("design", **common, **files))


def test_ids_in_the_index_of_a_layer_are_saved_with_it(farm_folder):
    turbines = gpd.GeoSeries(POINTS, index=pd.Index(list("abcd"), name="id"), crs=CRS)
    options = {"turbine_type": "v80", "wind": "wind.csv", "no_maps": True}
    geowind.estimate_energy(turbines=turbines, out="first", **options)
    assert list(geowind.run_project("first/project.toml").turbines["id"]) == list("abcd")


def test_all_that_the_readers_hand_over_survives_pickle_after_use(farm_folder):
    options = {"site": "site.geojson", "turbines": XY, "input_crs": CRS, "turbine_type": "v80"}
    options |= {"wind": "mast.csv", "dem": "dem.tif", "receptors": "houses.shp", "sound_power": 105}
    options |= {"roughness": "corine.tif", "land_cover": "corine"}
    site = read_site(make_settings(COMMANDS["energy"], options))
    layout = site.inputs.turbines

    def figures(inputs, energy):
        return (
            energy.evaluate(layout).waked_gwh.tolist(),
            inputs.ground_levels_m(layout.xy).tolist(),
            inputs.frame.to_map(shapely.points(layout.xy)).to_wkb().tolist(),
        )

    before = figures(site.inputs, site.energy)
    assert figures(*pickle.loads(pickle.dumps((site.inputs, site.energy)))) == before


def test_sectors_from_pandas_cut_are_ranges():
    sectors = pd.cut([45, 135, 225, 315], bins=range(0, 361, 90), right=False)
    columns = {"frequency": [0.1, 0.2, 0.3, 0.4], "weibull_a": 8.0, "weibull_k": 2.0}
    rose = geowind.read_wind(pd.DataFrame({"direction_deg": sectors, **columns}))
    assert list(rose.direction_deg) == [45, 135, 225, 315]


def test_a_series_of_named_values_is_one_row():
    bands = {f"lwa_{hz}": 90.0 + hz / 1000 for hz in (63, 125, 250, 500, 1000, 2000, 4000, 8000)}
    read_db = read_sound_power(as_table(pd.Series(bands), "sound_power"), None)
    assert read_db == pytest.approx(list(bands.values()))


def test_positions_in_degrees_are_warned_of(data):
    model = geowind.EnergyModel(turbine_type="v80", wind=data / "horns-rev-1/wind.csv")
    with pytest.warns(geowind.GeowindWarning, match="not degrees"):
        model.waked_gwh([(9.0, 55.9), (9.01, 55.9)])
