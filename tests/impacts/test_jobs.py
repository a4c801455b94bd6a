"""Noise, flicker and visibility through the commands, from the user's files to the result's."""

import json
import shutil
import subprocess

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

import geowind
from geowind.errors import InputError
from geowind.impacts.flicker import FlickerModel
from geowind.results.variants import figures_table
from tests.farm import layer, write_farm
from tests.impacts import cases

SIZES = {"hub_height": 80, "rotor_diameter": 100}
ONE_TURBINE = layer(shapely.points([(0, 0)]))
AT_500_M_DB = 39.32
"""105 dB at a hub of 80 m, by one_turbine.csv."""


def houses(*xy, **columns):
    return layer(shapely.points(xy), **columns)


def assess(turbines=ONE_TURBINE, **options):
    return geowind.assess_farm(turbines=turbines, **(SIZES | {"flicker_reach": 600} | options))


def warnings_of(result):
    return " ".join(result.summary["warnings"])


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("impacts")
    write_farm(folder)
    geowind.assess_farm(
        turbines=houses((0, 0), (400, 100), id=["A", "B"]),
        receptors=houses(
            (-420, 30), (900, 300), (200, -1500), id=["=W", "E", "S"], noise_limit_db=[None, 45, 37]
        ),
        dem=folder / "dem.tif",
        sound_power=105,
        noise_limit=39,
        flicker_limit="30:30",
        time_zone="Europe/Copenhagen",
        visibility=3000,
        out=folder / "out",
        **SIZES,
    )
    return folder / "out"


def test_the_rasters_bear_out_the_receptors(written):
    receptors = gpd.read_file(written / "design.gpkg", layer="receptors")
    xy = receptors.get_coordinates().to_numpy()
    for name, field, tolerance in (
        ("noise", "noise_db", {"abs": 0.3}),
        ("flicker", "flicker_h", {"rel": 0.15}),
        ("visibility", "turbines_visible", {"abs": 0}),
    ):
        with rasterio.open(written / f"{name}.tif") as raster:
            mapped = [value[0] for value in raster.sample(xy)]
        assert mapped == pytest.approx(receptors[field].tolist(), **tolerance)


def test_own_limits_outrank_the_option_and_each_excess_is_a_breach(written):
    receptors = pd.read_csv(written / "receptors.csv")
    assert receptors["id"].tolist() == ["'=W", "E", "S"]
    assert receptors["noise_limit_db"].tolist() == [39, 45, 37]
    breaches = json.loads((written / "summary.json").read_text())["breaches"]
    for rule, over in (
        ("noise", receptors["noise_db"] > receptors["noise_limit_db"]),
        ("flicker", receptors["flicker_h"] > 30),
        ("flicker_daily", receptors["flicker_max_min"] > 30),
    ):
        listed = {breach["id"] for breach in breaches if breach["rule"] == rule}
        assert listed == set(receptors["id"][over].str.lstrip("'")) != set()


def test_contours_follow_their_level_and_mark_the_limits(written):
    contours = gpd.read_file(written / "design.gpkg", layer="noise_contours")
    assert set(contours["level"][contours["is_limit"]]) == {37, 39, 45}
    with rasterio.open(written / "noise.tif") as raster:
        xy = contours[contours["level"] == 39].get_coordinates().to_numpy()
        assert np.array(list(raster.sample(xy))) == pytest.approx(39, abs=0.3)


def test_the_calendar_adds_up_to_each_receptors_hours(written):
    calendar = pd.read_csv(written / "flicker_calendar.csv")
    receptors = pd.read_csv(written / "receptors.csv", index_col="id").drop("S")
    by_day = calendar.groupby(["receptor", "date"])["added_minutes"].sum().groupby("receptor")
    assert (by_day.sum() / 60).to_dict() == pytest.approx(
        receptors["flicker_h"].to_dict(), abs=0.01
    )
    assert by_day.max().to_dict() == receptors["flicker_max_min"].to_dict()
    assert calendar["minutes"].sum() > calendar["added_minutes"].sum()
    assert calendar["start"][calendar["receptor"] == "E"].min() > "14:00"


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
def test_the_report_states_each_method(written):
    printed = subprocess.run(["pdftotext", written / "report.pdf", "-"], capture_output=True)
    words = " ".join(printed.stdout.decode().split())
    for phrase in ("ground factor 0.5", "acoustician", "worst case", "refraction", "Copenhagen"):
        assert phrase in words


def test_neighbours_add_to_the_level_and_their_sound_power_is_not_assumed_silently():
    other = houses((1000, 0), hub_height=[80], rotor_diameter=[100])
    result = assess(receptors=houses((500, 0)), neighbours=other, sound_power=105)
    assert result.receptors["own_noise_db"][0] == pytest.approx(AT_500_M_DB, abs=0.02)
    assert result.receptors["noise_db"][0] == pytest.approx(AT_500_M_DB + 3.01, abs=0.02)
    assert "--sound-power was assumed" in warnings_of(result)


def test_the_maps_take_in_a_neighbour(tmp_path):
    other = houses((3000, 0), hub_height=[80], rotor_diameter=[100])
    assess(neighbours=other, sound_power=105, out=tmp_path / "out")
    for name, least, blank in (("noise", 50, 30), ("flicker", 30, 0.1)):
        with rasterio.open(tmp_path / "out" / f"{name}.tif") as raster:
            values = raster.read(1, masked=True).filled(0)
            row, column = raster.index(*houses((3100, 50)).get_coordinates().iloc[0])
        assert values[row, column] > least - 1
        assert max(values[[0, -1]].max(), values[:, [0, -1]].max()) < blank


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
def test_the_report_places_each_receptor_and_tells_the_limits_apart(written):
    command = ["pdftotext", "-layout", written / "report.pdf", "-"]
    words = " ".join(subprocess.run(command, capture_output=True).stdout.decode().split())
    east = gpd.read_file(written / "design.gpkg", layer="receptors").geometry[1]
    assert f"E {east.x:,.0f} {east.y:,.0f} B".replace(",", " ") in words
    assert "45 dB(A): limit at 1 receptor" in words
    assert "dB(A): the limit" not in words


def test_a_comparison_has_the_most_noise_and_flicker(written):
    summary = json.loads((written / "summary.json").read_text())
    quieter = summary | {"noise": {"max_db": summary["noise"]["max_db"] - 2}}
    table = figures_table({"first": summary, "quieter": quieter})
    receptors = pd.read_csv(written / "receptors.csv")
    assert table["noise_max_db_change"].tolist() == pytest.approx([0, -2])
    assert table["flicker_max_h"][0] == pytest.approx(receptors["flicker_h"].max(), abs=0.01)


@pytest.mark.parametrize("cell_m", [2, 70])
def test_a_turbines_ground_level_is_the_dems_own(tmp_path, cell_m):
    """A turbine on a peak one cell wide, and another on its side."""
    peak = ONE_TURBINE.geometry[0]
    heights_m = np.full((1, 41, 41), 100, dtype="float32")
    heights_m[0, 20, 20] = 120
    corner = (peak.x - 20.5 * cell_m, peak.y + 20.5 * cell_m)
    transform = rasterio.Affine(cell_m, 0, corner[0], 0, -cell_m, corner[1])
    profile = {"width": 41, "height": 41, "count": 1, "dtype": "float32", "transform": transform}
    with rasterio.open(tmp_path / "dem.tif", "w", crs=ONE_TURBINE.crs, **profile) as dem:
        dem.write(heights_m)
    result = assess(houses((0, 0), (cell_m * 0.75, 0)), dem=tmp_path / "dem.tif")
    assert result.turbines["elevation_m"].tolist() == pytest.approx([120, 105], abs=0.05)
    assert result.distances["elevation_m"].tolist() == [120, 105]


def test_a_turbines_own_sound_power_outranks_the_option():
    result = assess(houses((0, 0), lwa=["103 dB(A)"]), receptors=houses((500, 0)), sound_power=105)
    assert result.receptors["noise_db"][0] == pytest.approx(AT_500_M_DB - 2, abs=0.02)


def test_without_a_sound_power_there_is_no_noise():
    result = assess(receptors=houses((500, 0), noise_db=[12.0]))
    assert "noise_db" not in result.receptors
    assert "noise.tif" not in result.summary["files"]
    assert "Noise was not assessed" in warnings_of(result)


def test_a_footprint_counts_at_its_middle_and_a_village_along_its_edge():
    shapes = [shapely.box(490, -10, 510, 10), shapely.box(-900, -200, -500, 200)]
    receptors = assess(receptors=layer(shapes, id=["house", "village"]), sound_power=105).receptors
    assert receptors["noise_db"][0] == pytest.approx(AT_500_M_DB, abs=0.02)
    assert receptors["distance_m"][0] == pytest.approx(490, abs=0.5)
    assert receptors["id"][1:].str.startswith("village/").all()
    assert receptors["noise_db"][1:].max() == pytest.approx(AT_500_M_DB, abs=0.05)


def test_a_house_under_a_rotor_is_named():
    result = assess(receptors=layer([shapely.box(45, -5, 65, 5)], id=["Barn"]))
    assert "under a rotor: Barn under T1" in warnings_of(result)


def test_a_national_layer_is_read_only_near_the_farm(tmp_path):
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.arange(-9950, 10_000, 100)] * 2))
    layer(shapely.box(x, y, x + 9, y + 9)).to_file(tmp_path / "buildings.gpkg")
    result = assess(receptors=tmp_path / "buildings.gpkg", sound_power=105)
    assert len(result.receptors) == pytest.approx(np.pi * 30**2, rel=0.01)
    assert "within 3.0 km" in warnings_of(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_limit": 40}, "noise limit, but the sound power .* Give --sound-power"),
        ({"receptors": houses((500, 0), noise_limit_db=[40])}, "Give --sound-power"),
        ({"receptors": houses((500, 0), flicker_limit_h=["lots"])}, "flicker_limit_h is 'lots'"),
        ({"visibility": 5000}, "needs --dem"),
        ({"flicker_limit": "30:30:30"}, "such as 30:30"),
        ({"sound_power": "106,5"}, "a point for decimals"),
        ({"time_zone": "Mars/Olympus"}, "such as Europe/Warsaw"),
        ({"sound_power": 105, "hub_height": None}, "sizes of the turbines"),
        ({"turbines": houses((0, 0), lwa_63=[88])}, "lacks the octave band at 125"),
    ],
)
def test_what_cannot_be_assessed_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        assess(**options)


def test_shadows_fall_by_true_north_and_not_the_grids():
    """At 60° N and 9° from the central meridian, the two are 8° apart."""
    true = "+proj=tmerc +lat_0=60 +lon_0=18 +datum=WGS84"
    xy = np.array([(0.0, 0.0), (-400.0, -250.0)])
    points = gpd.GeoSeries(shapely.points(xy), crs=true).to_crs(25832)
    hours = assess(points[:1], receptors=points[1:]).receptors["flicker_h"][0]
    source = cases.turbines(xy[:1], 80.0, 100.0)
    expected = FlickerModel(60, 18).totals(source, np.array([[*xy[1], 0.0]]))[0][0]
    assert hours == pytest.approx(expected, abs=0.05) and hours > 10


@pytest.mark.parametrize("farm", ["coloane", "purranque"])
def test_noise_matches_windpro_from_its_own_tables(samples, farm):
    receptors = geowind.assess_farm(
        turbines=samples / f"windpro/windpro_{farm}_turbines.csv",
        receptors=samples / f"windpro/windpro_{farm}_receptors.csv",
        input_crs=32718,
        flicker_reach=100,
    ).receptors
    assert np.abs(receptors["noise_db"] - receptors["windpro_dba"].astype(float)).max() < 0.1


def test_flicker_matches_windpro(samples):
    receptors = geowind.assess_farm(
        turbines=samples / "windpro/chara_turbines.csv",
        receptors=samples / "windpro/chara_receptors.csv",
        input_crs=32718,
        flicker_reach=1816,
    ).receptors
    theirs_h = receptors["windpro_hours"].astype(float)
    assert ((receptors["flicker_h"] / theirs_h[theirs_h > 0] - 1).abs() <= 0.03).sum() >= 60
