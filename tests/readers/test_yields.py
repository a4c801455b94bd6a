"""What was read gives the right energy."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import geowind
from geowind.model.wind import WindCases
from tests.readers.builders import ROSE, points, raster, saved

pytestmark = pytest.mark.filterwarnings("ignore::geowind.errors.GeowindWarning")

WESTERLY = WindCases([270], [8], [1])


def waked_gwh(turbines, **options):
    result = geowind.estimate_energy(turbines=turbines, turbine_type="v80", no_maps=True, **options)
    return result.turbines["waked_gwh"].to_numpy()


def row_facing_west(lon, lat):
    """Three turbines 400 m apart, which a westerly wakes in full only if north is true."""
    east = Geod(ellps="WGS84").fwd([lon] * 3, [lat] * 3, [90] * 3, [-400, 0, 400])
    return gpd.GeoDataFrame(geometry=shapely.points(*east[:2]), crs=4326)


@pytest.mark.parametrize(
    ("lon", "lat", "crs"),
    [(-9, 53, 3035), (-123, 44, 5070), (8, 55, 3857), (-121, 44, 2992), (180, -17, 4326)],
)
def test_a_farm_yields_the_same_in_any_crs(tmp_path, lon, lat, crs):
    plain = gpd.GeoSeries(shapely.points([(-400, 0), (0, 0), (400, 0)]))
    expected = waked_gwh(plain, wind=WESTERLY, wake="gauss", input_crs="local")
    path = saved(row_facing_west(lon, lat).to_crs(crs), tmp_path / "farm.shp")
    np.testing.assert_allclose(waked_gwh(path, wind=WESTERLY, wake="gauss"), expected, rtol=1e-5)
    assert expected[1] < 0.8 * expected[0]


def test_farms_in_a_national_layer_yield_as_they_do_alone():
    farms = [row_facing_west(6, 54), row_facing_west(14, 55)]
    together = waked_gwh(pd.concat(farms), wind=WESTERLY, wake="gauss")
    alone = waked_gwh(farms[0], wind=WESTERLY, wake="gauss")
    np.testing.assert_allclose(together, np.tile(alone, 2), rtol=1e-4)


def test_forest_upwind_costs_energy(tmp_path):
    classes = np.full((300, 300), 231, dtype="int16")
    classes[:150, :148] = 312
    cover = raster(tmp_path / "corine.tif", classes)
    turbines = points((0, 6000), (0, -6000))
    by_forest, by_grass = waked_gwh(turbines, wind=ROSE, roughness=cover, land_cover="corine")
    assert by_forest < 0.95 * by_grass
