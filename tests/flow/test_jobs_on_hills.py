"""Whole jobs on a synthetic ridge."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

import geowind
from geowind.model.layout import Layout
from geowind.model.terrain import Grid, Terrain
from geowind.model.wind import WindCases, WindRose
from tests.farm import ROOT
from tests.layout.farms import TURBINE, energy_of

ORIGIN = np.array([500_000.0, 6_000_000.0])
X_M, Y_M = np.meshgrid(np.arange(-6950.0, 7000, 100), np.arange(6950.0, -7000, -100))
RIDGE = 300 + 120 * 0.5 ** ((X_M / 600) ** 2)
CREST, PLAIN = (0, 0), (-2500, 0)
COMMON = {
    "wind": ROOT / "data/horns-rev-1/wind.csv",
    "wind_height": 70,
    "turbine_type": "v80",
    "roughness": 0.03,
}


def points(*xy):
    return gpd.GeoDataFrame(geometry=shapely.points(ORIGIN + xy), crs=25832)


@pytest.fixture
def dem(tmp_path):
    def write(values=RIDGE, nodata=None):
        path = tmp_path / f"dem{len(list(tmp_path.iterdir()))}.tif"
        corner = rasterio.Affine(100, 0, ORIGIN[0] - 7000, 0, -100, ORIGIN[1] + 7000)
        with rasterio.open(path, "w", "GTiff", 140, 140, 1, 25832, corner, "float32", nodata) as to:
            to.write(values.astype("float32"), 1)
        return path

    return write


def speeds(*xy, **options):
    result = geowind.estimate_energy(turbines=points(*xy), no_maps=True, **COMMON | options)
    return result.turbines["mean_speed_mps"].to_numpy(), " ".join(result.summary["warnings"])


def test_the_wind_at_the_mast_is_the_measured_one_wherever_it_stands(dem):
    (measured,), _ = speeds(CREST, flow="none")
    from_crest, _ = speeds(CREST, PLAIN, dem=dem(), mast=points(CREST))
    from_plain, said = speeds(CREST, PLAIN, dem=dem(), mast=points(PLAIN))
    assert (from_crest[0], from_plain[1]) == pytest.approx((measured, measured))
    assert from_crest[1] < 0.9 * measured < 1.1 * measured < from_plain[0]
    assert said == ""


def test_without_a_mast_the_hills_only_compare_places(dem):
    (measured,), _ = speeds(CREST, flow="none")
    found, said = speeds(CREST, PLAIN, dem=dem())
    assert found.mean() == pytest.approx(measured)
    assert found[0] > 1.1 * found[1]
    assert "only relative" in said


def test_flat_ground_and_no_flow_change_nothing(dem):
    options = {"hub_height": 120, "mast": points(PLAIN)}
    plain, said = speeds(CREST, **options)
    assert "No DEM was given" in said
    assert speeds(CREST, dem=dem(0 * RIDGE + 300), **options)[0] == plain
    assert speeds(CREST, dem=dem(), flow="none", **options)[0] == plain
    assert "No DEM" not in speeds(CREST, roughness=0.0002)[1]


def test_one_bump_on_a_plain_changes_next_to_nothing(dem):
    options = {"wind_height": 40, "hub_height": 120, "mast": points(PLAIN)}
    plain, _ = speeds(CREST, **options)
    bump = 300 + 2.0 * (np.hypot(X_M - 5000, Y_M) < 150)
    assert speeds(CREST, dem=dem(bump), **options)[0] == pytest.approx(plain, rel=0.002)
    assert "+9% in speed beside the log law" in speeds(CREST, dem=dem(), **options)[1]


def test_a_map_of_roughness_outranks_that_which_the_wind_states(dem):
    (measured,), _ = speeds(CREST, flow="none")
    clearing = dem(np.where(np.hypot(X_M, Y_M) < 800, 0.03, 0.8))
    options = {"mast": points(CREST), "dem": dem(), "wind_roughness": 0.3}
    found, said = speeds(CREST, roughness=clearing, **options)
    assert found == pytest.approx(measured)
    assert "0.3 m, was not used" in said
    assert "does not get the measured wind" in speeds(CREST, **options)[1]


def test_a_coast_keeps_its_cliff_where_the_sea_has_no_data(dem):
    is_sea = X_M < -1000
    land = 2 + 80 * np.clip((5000 - Y_M) / 1500, 0, 1)
    options = {"mast": points((2400, 0)), "roughness": dem(np.where(is_sea, 0.0002, 0.03))}
    with_sea, _ = speeds((-800, 0), dem=dem(np.where(is_sea, -0.1, land)), **options)
    found, _ = speeds((-800, 0), dem=dem(np.where(is_sea, -9999, land), -9999), **options)
    assert found == pytest.approx(with_sea, rel=0.005)
    by_a_lake = dem(np.where(is_sea, -9999, land + 400), -9999)
    assert speeds((-800, 0), dem=by_a_lake, **options)[0] < 0.98 * with_sea
    assert "below sea level" in speeds(CREST, dem=dem(RIDGE - 600))[1]


def test_a_resource_grid_has_its_sectors_from_north(tmp_path):
    frequency = np.where(np.arange(12) == 8, 0.56, 0.04)
    rose = WindRose(np.arange(15, 360, 30), frequency, np.full(12, 8.0), np.full(12, 2.0), 70)
    geowind.assess_site(site=points(CREST).buffer(200), wind=rose, out=tmp_path / "out")
    written = geowind.read_wind(tmp_path / "out/resource.wrg")
    assert written.frequency[0, 7:11] == pytest.approx([0.04, 0.3, 0.3, 0.04])


def test_hills_are_not_added_to_a_speed_map(dem):
    found, said = speeds(CREST, PLAIN, dem=dem(), wind_speed_map=dem(0 * RIDGE + 8), flow="linear")
    assert found == pytest.approx(8)
    assert "--flow linear was not used" in said
    with pytest.raises(geowind.InputError, match="--flow linear needs --dem"):
        speeds(CREST, flow="linear")


@pytest.mark.parametrize("on_the_dem", [True, False])
def test_a_tab_files_own_position_is_used_where_it_lies_on_the_dem(dem, tmp_path, on_the_dem):
    place = points(PLAIN if on_the_dem else (-9000, 0)).to_crs(4326).geometry[0]
    bins = [f"{top}" + f" {share}" * 4 for top, share in [(4, 200), (8, 400), (12, 300), (16, 100)]]
    lines = ["Mast", f"{place.y:.6f} {place.x:.6f} 70", "4 1 0", "25 25 25 25", *bins]
    (tmp_path / "mast.tab").write_text("\n".join(lines))
    options = {"wind": tmp_path / "mast.tab", "dem": dem()}
    found, said = speeds(CREST, **options)
    assert (
        found == pytest.approx(speeds(CREST, mast=points(PLAIN), **options)[0], 1e-3)
    ) == on_the_dem
    assert ("where the wind file says" if on_the_dem else "position was not used") in said


def test_a_mast_off_the_dem_or_in_a_hole_is_refused(dem):
    holed = dem(np.where(np.hypot(X_M + 2500, Y_M) < 600, -9999, RIDGE), -9999)
    for place in [(-9000, 0), PLAIN]:
        with pytest.raises(geowind.InputError, match=r"the mast lies off dem0\.tif, or in a hole"):
            speeds(CREST, dem=holed, mast=points(place))


@pytest.mark.parametrize(
    ("is_missing", "filler", "words"),
    [
        (np.hypot(X_M + 2500, Y_M - 900) < 700, -9999, "has holes"),
        (X_M < -2900, -9999, "reaches only 0.4 km"),
        (X_M + 0.3 * Y_M < -2900, 0, "sheer steps"),
    ],
    ids=["hole", "edge", "collar"],
)
def test_a_faulty_dem_is_named_and_makes_no_false_ridge(dem, is_missing, filler, words):
    lowland = RIDGE - 240
    whole, _ = speeds(PLAIN, dem=dem(lowland), mast=points(CREST))
    found, said = speeds(PLAIN, dem=dem(np.where(is_missing, filler, lowland)), mast=points(CREST))
    assert found == pytest.approx(whole, rel=0.005)
    assert words in said


def test_steep_ground_is_warned_of(dem):
    _, said = speeds(CREST, dem=dem(300 + 90 * np.cos(X_M / 200)), mast=points(PLAIN))
    assert "ruggedness index" in said
    assert "at T1" in said


def test_the_search_climbs_the_ridge_and_its_result_gives_the_same_yield_again(dem, tmp_path):
    site = gpd.GeoDataFrame(geometry=[shapely.box(*ORIGIN - 1500, *ORIGIN + 1500)], crs=25832)
    options = COMMON | {"dem": dem()}
    placed = geowind.place_turbines(
        site=site, count=5, effort=0.2, out=tmp_path / "out", no_maps=True, **options
    )
    assert np.abs(placed.turbines.geometry.x - ORIGIN[0]).max() < 200
    again = geowind.estimate_energy(turbines=tmp_path / "out/design.gpkg", **options)
    assert again.summary["waked_gwh"] == pytest.approx(placed.summary["waked_gwh"], rel=1e-4)


def crest_and_valley(wind):
    """The wake loss of a turbine in half the wind of one 500 m upwind of it."""
    speed_map = Grid(np.array([[16.0, 8.0]]), -250, -250, 500)
    layout = Layout(("crest", "valley"), [(0, 0), (500, 0)], (TURBINE,) * 2)
    found = energy_of(wind, Terrain(mean_speed_mps=speed_map), wake_decay=0.05).evaluate(layout)
    return found.waked_gwh[1] / found.gross_gwh[1]


def test_a_wake_has_the_thrust_and_the_speed_of_the_turbine_that_casts_it():
    # At 16 m/s the thrust is 0.25, and over 500 m the wake's radius grows by a half.
    waked_mps = 8 - 16 * (1 - np.sqrt(1 - 0.25)) / 1.5**2
    expected = TURBINE.power_kw_at(waked_mps) / TURBINE.power_kw_at(8.0)
    assert crest_and_valley(WindCases([270], [12], [1])) == pytest.approx(expected)
    # A narrow rose of steady wind is nearly that one case.
    only_west = np.arange(360) == 270
    steady = WindRose(np.arange(360), only_west, np.full(360, 12), np.full(360, 25))
    assert crest_and_valley(steady) == pytest.approx(expected, abs=0.02)
