"""Units, variables, datums and sidecars of rasters. All data here are synthetic."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import shapely
from pyproj import CRS
from scipy.io import netcdf_file

import geowind
from geowind.errors import InputError, collect_warnings
from geowind.frame import Frame, reproject
from geowind.readers.gis import rasters
from geowind.readers.site import surfaces
from geowind.readings import collect_readings, reading
from tests.readers.builders import UTM, heard, layer, raster, site_inputs, square, written
from tests.recording_server import recording_server

FRAME = Frame.around(square().geometry)
SITE = shapely.box(-500, -500, 500, 500)
PROBES = np.array([[0.0, 0], [-400, 300], [350, -200]])
METRES = {"m": 1, "metre": 1, "ft": 0.3048, "US survey foot": 1200 / 3937, "dm": 0.1, "cm": 0.01}


def dem_m(path, frame=FRAME, input_crs=None):
    dem = surfaces.read_dem(path, frame, SITE, input_crs)
    return surfaces.elevation_grid(dem, SITE).at(PROBES)


def level(path, value, dtype="float32", *, crs=UTM, cell=100, **band):
    raster(path, np.full((160, 160), value, dtype), cell, crs=crs)
    return described(path, **band)


def described(path, **band):
    with rasterio.open(path, "r+") as file:
        for name, value in band.items():
            setattr(file, name, [value])
    return path


def mosaic(path, *tiles, crs=UTM):
    sources = "".join(
        f'<SimpleSource><SourceFilename relativeToVRT="1">{tile}</SourceFilename></SimpleSource>'
        for tile in tiles
    )
    return written(
        path,
        f'<VRTDataset rasterXSize="160" rasterYSize="160"><SRS>{crs}</SRS>'
        "<GeoTransform>492000, 100, 0, 6108000, 0, -100</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>',
    )


def netcdf(path, **variables):
    with netcdf_file(path, "w") as file:
        file.Conventions = "CF-1.6"
        for name, middle, unit in (("lat", 55.05, "degrees_north"), ("lon", 9, "degrees_east")):
            file.createDimension(name, 41)
            axis = file.createVariable(name, "d", (name,))
            axis[:] = middle + np.linspace(-0.2, 0.2, 41)
            axis.units = unit
        for name, (value, attributes) in variables.items():
            variable = file.createVariable(name, "f", ("lat", "lon"))
            variable[:] = value
            for key, text in attributes.items():
                setattr(variable, key, text)
    return path


def hillside_m(xy):
    return 200 + 0.05 * xy[:, 0] - 0.03 * xy[:, 1]


def hillside(path, frame, crs, metres_per_unit=1.0):
    """A plane in ground metres, as a raster of about 40 m cells in any CRS."""
    crs = CRS(crs)
    cell = 0.0005 if crs.is_geographic else 40 / crs.axis_info[0].unit_conversion_factor
    centre = reproject(np.zeros((1, 2)), frame.crs, crs)[0]
    steps = (np.arange(120) - 59.5) * cell
    x, y = np.meshgrid(centre[0] + steps, centre[1] - steps)
    ground = reproject(np.column_stack([x.ravel(), y.ravel()]), crs, frame.crs)
    values = hillside_m(ground).reshape(x.shape) / metres_per_unit
    return raster(path, values.astype("float32"), cell, crs=crs.to_wkt(), centre=centre)


@pytest.mark.parametrize("seed", range(16))
def test_one_hillside_in_any_unit_format_and_crs(tmp_path, seed):
    random = np.random.default_rng(seed)
    unit = str(random.choice(list(METRES)))
    crs = int(random.choice([32632, 25833, 3035, 4326, 3857, 23032, 31467, 4230]))
    path = hillside(tmp_path / "a.tif", FRAME, crs, METRES[unit])
    described(path, units=unit)
    driver, name = [("GTiff", "b.tif"), ("VRT", "b.vrt"), ("netCDF", "b.nc"), ("HFA", "b.img")][
        seed % 4
    ]
    rasterio.shutil.copy(path, tmp_path / name, driver=driver)
    if driver in ("HFA", "netCDF"):  # Their copies lose the unit.
        described(tmp_path / name, units=unit)
    found_m, _ = heard(dem_m, tmp_path / name)
    np.testing.assert_allclose(found_m, hillside_m(PROBES), atol=0.3)


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        (27700, 1.92, 53.9),
        (27700, 2.5, 54),
        (27572, 2, 47),
        (21781, 8, 47),
        (4267, -100, 35),
        (3460, 180, -17),
        ("+proj=utm +zone=31 +ellps=intl +towgs84=-87,-98,-121", 3, 54),
    ],
)
def test_a_raster_takes_the_same_datum_shift_as_vectors(tmp_path, crs, lon, lat):
    frame = Frame.around(gpd.GeoSeries.from_xy([lon], [lat], crs=4326))
    found_m, _ = heard(dem_m, hillside(tmp_path / "a.tif", frame, crs), frame)
    np.testing.assert_allclose(found_m, hillside_m(PROBES), atol=0.1)  # 2 m across this slope.


def test_heights_take_the_unit_and_direction_of_a_compound_crs(tmp_path):
    level(tmp_path / "tile.tif", 3937)
    feet = mosaic(tmp_path / "a.vrt", "tile.tif", crs="EPSG:32632+6360")
    np.testing.assert_allclose(dem_m(feet), 1200, rtol=1e-6)
    np.testing.assert_allclose(dem_m(level(tmp_path / "a.tif", 30, crs="EPSG:32632+5715")), -30)


def test_a_mosaic_takes_its_tiles_unit_and_scale(tmp_path):
    level(tmp_path / "a.tif", 10_000, "int16", units="ft", scales=0.1)
    level(tmp_path / "b.tif", 304.8)
    np.testing.assert_allclose(dem_m(mosaic(tmp_path / "a.vrt", "a.tif")), 304.8, rtol=1e-6)
    with pytest.raises(InputError, match="differ in their unit"):
        dem_m(mosaic(tmp_path / "b.vrt", "a.tif", "b.tif"))


@pytest.mark.parametrize("option", ["dem", "wind_speed_map", "roughness"])
def test_a_unit_of_something_else_is_refused_by_name(tmp_path, option):
    with pytest.raises(InputError, match=r"a\.tif is in 'W/m2'"):
        site_inputs(**{option: level(tmp_path / "a.tif", 2.5, units="W/m2")})


def test_speeds_and_roughness_in_other_units(tmp_path):
    inputs, _ = site_inputs(
        wind_speed_map=level(tmp_path / "a.tif", 27, units="km/h"),
        roughness=level(tmp_path / "b.tif", 3, "uint8", units="cm"),
    )
    np.testing.assert_allclose(inputs.terrain.mean_speed_mps.at(PROBES), 7.5, rtol=1e-5)
    np.testing.assert_allclose(inputs.terrain.roughness_m.at(PROBES), 0.03, rtol=1e-5)


def test_roughness_fields_and_tables_in_other_units(tmp_path):
    polygons = layer(shapely.box(-9000, -9000, 9000, 9000), z0_mm=[30])
    table = written(tmp_path / "table.csv", "class,z0 (cm)\n7,3")
    classes = level(tmp_path / "a.tif", 7, "uint8")
    for options in ({"roughness": polygons}, {"roughness": classes, "land_cover": table}):
        grid = site_inputs(**options)[0].terrain.roughness_m
        np.testing.assert_allclose(grid.at(PROBES), 0.03, rtol=1e-5)


def test_a_roughness_below_waters_is_water(tmp_path):
    inputs, said = site_inputs(roughness=1e-6)
    assert (inputs.terrain.roughness_m, "read as water" in said) == (0.0002, True)
    table = written(tmp_path / "table.csv", "class,z0\n7,0.000001")
    classes = {"roughness": level(tmp_path / "a.tif", 7, "uint8"), "land_cover": table}
    for options in (classes, {"roughness": level(tmp_path / "b.tif", 1e-6)}):
        inputs, said = site_inputs(**options)
        np.testing.assert_allclose(inputs.terrain.roughness_m.values, 0.0002, rtol=1e-5)
        assert "read as water" in said
    assert "read as water" not in site_inputs(roughness=level(tmp_path / "c.tif", 0.0002))[1]


def test_netcdf_axes_state_their_crs_and_a_variable_can_be_named(tmp_path):
    one = netcdf(tmp_path / "one.nc", depth=(30, {"units": "m", "positive": "down"}))
    np.testing.assert_allclose(dem_m(one, input_crs=CRS(25832)), -30)
    two = netcdf(tmp_path / "!t;wo.nc", stdev=(2, {}), elevation=(-300, {"units": "dm"}))
    for name in (f"{two}|layername=elevation", f'NETCDF:"{two}":elevation'):
        np.testing.assert_allclose(dem_m(name), -30)
    with pytest.raises(InputError, match=r"several rasters.*stdev, elevation"):
        dem_m(two)
    with pytest.raises(InputError, match="no band or variable 'height'"):
        dem_m(f"{one}|layername=height")
    assert len(list(tmp_path.iterdir())) == 2


def test_a_band_can_be_named_and_others_are_not_passed_over(tmp_path):
    path = raster(tmp_path / "a.tif", np.full((60, 60), 5.0), count=2)
    with rasterio.open(path, "r+") as file:
        file.write(np.full((60, 60), 9.0), 2)
    assert "has 2 bands" in heard(dem_m, path)[1]
    np.testing.assert_allclose(dem_m(f"{path}|layername=2"), 9)


@pytest.mark.parametrize("name", ["!a.tif", "b;a.tif", "!c/a.tif", "d#e?/a.tif"])
def test_marks_in_a_path_are_part_of_it(tmp_path, name):
    level(tmp_path / "a.tif", 1)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    np.testing.assert_allclose(dem_m(level(tmp_path / "new.tif", 2).rename(tmp_path / name)), 2)


def banks(path):
    """A DEM of 1 m cells, with a ridge 4 m wide every 50 m, and flanks of 27°."""
    ridge_m = np.maximum(0, 1 - np.abs(np.arange(1200) % 50 - 2) / 2)
    return raster(path, np.tile(ridge_m[:, None], (1, 1200)).astype("float32"), 1)


def steep_share(path):
    dem = surfaces.read_dem(path, FRAME, SITE, None)
    return surfaces.steep_ground(dem, 10).zone.intersection(SITE).area / SITE.area


def test_slopes_are_measured_on_a_fine_dems_own_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(rasters, "_STRIP_CELLS", 51_000)
    monkeypatch.setattr(surfaces, "EDGE_M", 1e-4)
    # The two cells on each side of a crest slope by 27° and 14°.
    assert steep_share(banks(tmp_path / "a.tif")) == pytest.approx(4 / 50, abs=0.001)


@pytest.mark.parametrize(
    ("limit", "most"), [("_MOST_SLOPE_CELLS", 1e5), ("_MOST_OUTLINE_CORNERS", 1)]
)
def test_a_dem_that_must_be_coarsened_says_so(tmp_path, monkeypatch, limit, most):
    monkeypatch.setattr(surfaces, limit, most)
    assert "not on its 1 m cells" in heard(steep_share, banks(tmp_path / "a.tif"))[1]


@pytest.mark.parametrize(("gap", "scale"), [(0, 1), (-99, 1), (-32768, 0.1)])
def test_an_undeclared_gap_is_not_a_pit(tmp_path, gap, scale):
    values = np.tile(np.arange(500, 560) / scale, (60, 1)).astype("int16")
    values[28:32, 28:32] = gap
    found_m, said = heard(dem_m, described(raster(tmp_path / "a.tif", values), scales=scale))
    assert found_m[0] == pytest.approx(530, abs=3)
    assert "covers" in said


def test_pictures_and_other_mistaken_files(tmp_path):
    shades = np.random.default_rng(0).integers(100, 255, (60, 60), dtype="uint8")
    assert "hillshade" in heard(dem_m, raster(tmp_path / "a.tif", shades))[1]
    with pytest.raises(InputError, match="is a picture"):
        dem_m(raster(tmp_path / "b.tif", shades, count=3))
    with pytest.raises(InputError, match=r"WAsP \.map files are not read"):
        site_inputs(roughness=written(tmp_path / "rough.map", "Map\n0 0 0 0"))
    classes = raster(tmp_path / "c.tif", np.where(shades > 180, 10, 40).astype("uint8"))
    with pytest.raises(InputError, match="--land-cover worldcover"):
        site_inputs(roughness=classes, land_cover="corine")
    with collect_warnings(), pytest.raises(InputError, match="would have in --input-crs"):
        dem_m(level(tmp_path / "d.tif", 5, crs="EPSG:32633"), input_crs=CRS(UTM))


def test_the_reading_is_recorded(tmp_path):
    with collect_readings() as readings, reading("dem", "a.tif"):
        dem_m(level(tmp_path / "a.tif", 1000, units="ft", crs="EPSG:25832"))
    (noted,) = readings.values()
    assert (noted.layer, noted.units) == ("band 1", {"elevation": "ft"})
    assert noted.crs_operation == "ETRS89 to WGS 84 (1) (1 m)"
    assert noted.check == "elevation 305 m on the site"


@pytest.fixture
def server():
    with recording_server() as running:
        yield running


@pytest.mark.parametrize("opened", ["a.tif", "a.vrt"])
@pytest.mark.parametrize(
    "culprit", ["a.tif.ovr", "a.tif.OVR", "a.tif.msk", "a.tif.aux.xml", "a.tif"]
)
def test_a_file_that_names_a_server_makes_no_request(tmp_path, server, culprit, opened):
    url, requests = server
    raster(tmp_path / "a.tif", np.full((400, 400), 7, "float32"), 4)
    mosaic(tmp_path / "a.vrt", "a.tif")
    if culprit.endswith(".xml"):
        item = f'<Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{url}</MDI></Metadata>'
        written(tmp_path / culprit, f"<PAMDataset>{item}</PAMDataset>")
    else:
        mosaic(tmp_path / culprit, url)
    before = sorted(tmp_path.iterdir())
    if opened == "a.tif" and not culprit.endswith((".msk", ".tif")):
        np.testing.assert_allclose(dem_m(tmp_path / opened), 7)
    else:
        with pytest.raises(InputError, match=r"a\.(tif|vrt)"):
            dem_m(tmp_path / opened)
    assert not requests
    assert sorted(tmp_path.iterdir()) == before


def test_a_crs_given_as_a_url_makes_no_request(tmp_path, server):
    url, requests = server
    path = level(tmp_path / "a.tif", 7)
    written(tmp_path / "a.tif.aux.xml", f"<PAMDataset><SRS>{url}</SRS></PAMDataset>")
    with pytest.raises(InputError, match=r"a\.tif"):
        dem_m(path)
    assert not requests


@pytest.mark.parametrize("seed", range(4))
def test_a_mangled_mosaic_is_read_or_refused(tmp_path, seed):
    random = np.random.default_rng(seed)
    level(tmp_path / "tile.tif", 5)
    rasterio.shutil.copy(tmp_path / "tile.tif", tmp_path / "a.vrt", driver="VRT")
    whole = (tmp_path / "a.vrt").read_bytes()
    refusals = 0
    for _ in range(25):
        mangled = bytearray(whole)
        mangled[random.integers(len(whole))] = random.choice(list(b'09-e.<"x '))
        (tmp_path / "b.vrt").write_bytes(mangled)
        try:
            assert np.isfinite(heard(dem_m, tmp_path / "b.vrt")[0]).all()
        except InputError:
            refusals += 1
    assert refusals


def test_a_geopackages_table_is_the_one_that_was_named(tmp_path):
    path = tmp_path / "a.gpkg"
    table = {"driver": "GPKG", "APPEND_SUBDATASET": "YES"}
    raster(path, np.full((60, 60), 1, "float32"), RASTER_TABLE="one", **table)
    np.testing.assert_allclose(dem_m(f"{path}|layername=one"), 1)
    with pytest.raises(InputError, match="has no raster 'two'"):
        dem_m(f"{path}|layername=two")
    raster(path, np.full((60, 60), 2, "float32"), RASTER_TABLE="two", **table)
    np.testing.assert_allclose(dem_m(f"GPKG:{path}:two"), 2)


def test_roughness_may_be_either_kind_of_layer_in_one_geopackage(tmp_path):
    path = tmp_path / "a.gpkg"
    raster(path, np.full((160, 160), 0.4, "float32"), driver="GPKG", RASTER_TABLE="cells")
    square(16_000, z0=[0.1]).to_file(path, layer="areas")
    names = {
        f"GPKG:{path}:cells": 0.4,
        f"{path}|layername=cells": 0.4,
        f"{path}|layername=areas": 0.1,
    }
    for name, length_m in names.items():
        inputs, _ = site_inputs(roughness=name)
        np.testing.assert_allclose(inputs.terrain.roughness_m.at(PROBES), length_m, rtol=1e-5)


def test_gdals_name_for_a_variable_serves_in_a_project_and_in_its_result(tmp_path, data):
    netcdf(tmp_path / "two.nc", stdev=(2, {}), elevation=(-30, {}))
    layer(shapely.Point(0, 0)).to_file(tmp_path / "farm.gpkg")
    wind = (data / "horns-rev-1/wind.csv").as_posix()
    lines = ["turbines = 'farm.gpkg'", "turbine_type = 'v80'", f"wind = '{wind}'"]
    lines.append("""dem = 'NETCDF:"two.nc":elevation'""")
    project = written(tmp_path / "job.toml", "\n".join(lines))
    first = geowind.run_project(project, out=tmp_path / "out")
    again = geowind.run_project(tmp_path / "out/project.toml")
    assert first.turbines["elevation_m"].tolist() == again.turbines["elevation_m"].tolist() == [-30]
