"""Roses, wind cases and WAsP's formats."""

import math

import numpy as np
import pytest

from geowind.errors import InputError
from geowind.model.wind import WindCases
from geowind.readers.wind.climate import read_wind
from tests.readers.builders import EAST, NORTH, heard, site_inputs, square, written


def rose_file(
    tmp_path, directions, frequencies, header="direction_deg,frequency,weibull_a,weibull_k"
):
    rows = [f"{one},{share},8,2" for one, share in zip(directions, frequencies, strict=True)]
    return written(tmp_path / "wind.csv", "\n".join([header, *rows]))


def grid_line(x, y, a_mps=8.0, height_m=100.0, name="GridPoint"):
    place = f"{name:10}{x:10.1f}{y:10.1f}{0:8.1f}{height_m:5.1f}{a_mps:5.2f}{2:6.3f}{0:15.4e}  2"
    return place + f"{1000:4}{10 * a_mps:4.0f}{200:5}" + f"{0:4}{0:4}{0:5}"


@pytest.mark.parametrize("whole", [1, 100, 1000])
@pytest.mark.parametrize(
    "directions",
    [
        (0, 90, 180, 270),
        (360, 90, 180, -90),
        ("N", "e", "South", "W"),
        ("315-45", "45-135", "135-225", "225-315"),
        (1, 2, 3, 4),
    ],
)
def test_a_roses_everyday_forms(tmp_path, directions, whole):
    frequencies = whole * np.array([0.1, 0.2, 0.3, 0.4])
    rose, said = heard(read_wind, rose_file(tmp_path, directions, frequencies, "Sector,Freq,A,k"))
    assert rose.direction_deg.tolist() == [0, 90, 180, 270]
    np.testing.assert_allclose(rose.frequency, [0.1, 0.2, 0.3, 0.4])
    assert bool(said) == (directions[0] == 1)


def test_north_listed_twice_counts_once_if_the_rows_agree(tmp_path):
    assert read_wind(rose_file(tmp_path, (0, 180, 360), (25, 75, 25))).frequency[0] == 0.25
    with pytest.raises(InputError, match=r"wind\.csv.*360° is the same as 0°"):
        read_wind(rose_file(tmp_path, (0, 180, 360), (20, 70, 10)))


def test_frequencies_with_an_odd_sum_are_reported(tmp_path):
    assert "sum to 0.6" in heard(read_wind, rose_file(tmp_path, (0, 180), (0.2, 0.4)))[1]


def test_mean_speeds_become_weibull_scales(tmp_path):
    rose = read_wind(rose_file(tmp_path, (0, 180), (50, 50), "direction,frequency,mean_speed,k"))
    assert rose.weibull_a[0] == pytest.approx(16 / math.sqrt(math.pi))


@pytest.mark.parametrize(
    ("listed", "used"),
    [((0.5, 0.499), (0.5, 0.499)), ((25, 75), (0.25, 0.75)), (("25%", "50%"), (0.25, 0.5))],
)
@pytest.mark.filterwarnings("ignore:.*counts as calm")
def test_cases_keep_their_probabilities(tmp_path, listed, used):
    text = "direction_deg,speed_mps,probability\n0,8,{}\n360,12,{}".format(*listed)
    cases = read_wind(written(tmp_path / "a.csv", text), height_m=50, roughness_m=0)
    assert isinstance(cases, WindCases)
    assert tuple(cases.probability) == used
    assert (cases.height_m, cases.roughness_m) == (50, 0.0002)


def test_too_many_cases_are_refused(tmp_path):
    text = "direction_deg,speed_mps,probability\n" + "0,8,0.00001\n" * 100_001
    with pytest.raises(InputError, match="the limit is 100,000"):
        read_wind(written(tmp_path / "a.csv", text))


def test_a_tab_of_a_known_weibull_with_factor_and_offset(tmp_path):
    edges = np.arange(0, 61)
    per_mille = 1000 * np.diff(1 - np.exp(-((edges * 0.5 / 9) ** 2.3)))
    rows = [f"{edge} {share:.3f} 0" for edge, share in zip(edges[1:], per_mille, strict=True)]
    text = "\n".join(["Mast", "55.0 8.0 60.0", "2 0.5 15.0", "100 0", *rows])
    rose = read_wind(written(tmp_path / "a.TAB", text))
    assert (rose.direction_deg.tolist(), rose.height_m) == ([15, 195], 60)
    assert (rose.weibull_a[0], rose.weibull_k[0]) == pytest.approx((9, 2.3), rel=0.003)


@pytest.mark.parametrize("name", ["wind/M2_60m.tab", "hovsore/hoevsoere_100.tab"])
def test_a_real_tab_keeps_its_power_density(samples, name):
    table = np.loadtxt(samples / name, skiprows=4, encoding="latin-1")
    centres = table[:, 0] - np.diff(table[:, 0], prepend=0) / 2
    rose = read_wind(samples / name)
    fitted = rose.weibull_a**3 * [math.gamma(1 + 3 / k) for k in rose.weibull_k]
    np.testing.assert_allclose(fitted, centres**3 @ table[:, 1:] / table[:, 1:].sum(axis=0))


def test_a_lib_is_indexed_by_roughness_height_and_sector(tmp_path):
    text = "Atlas\n2 2 1\n0 0.1\n10 100\n100\n7\n2.1\n9\n2.2\n100\n5\n2.3\n8\n2.4\n"
    atlas = read_wind(written(tmp_path / "a.lib", text))
    assert atlas.roughnesses_m.tolist() == [0.0002, 0.1]
    assert atlas.weibull_a[..., 0].tolist() == [[7, 9], [5, 8]]
    assert atlas.weibull_k[1, 0, 0] == 2.3
    with pytest.raises(InputError, match=r"a\.lib.*promises 14"):
        read_wind(written(tmp_path / "a.lib", text[:-4]))


def test_a_global_wind_atlas_file(samples):
    atlas = read_wind(samples / "wind/gwa3_gwc_test_file.lib")
    assert atlas.weibull_a.shape == (5, 5, 12)
    assert (atlas.weibull_a[0, 1, 0], atlas.weibull_k[0, 1, 0]) == (7.15, 1.932)


@pytest.mark.parametrize(
    ("name", "xy", "height_m", "a_mps", "k"),
    [
        ("wind/wrg_example.wrg", (0, 0), 90, 10.6, 2.73),
        ("wind/M2_60m_Kohala Wind Farm.rsf", (202059, 2242844), 60, 6.0, 1.97),
        ("poland/OnshoreDemoPL_140_point.wrg", (388782, 550079), 140, 9.1, 2.33),
    ],
)
def test_real_resource_grids(samples, name, xy, height_m, a_mps, k):
    grid = read_wind(samples / name)
    assert (*grid.xy[0], grid.height_m) == (*xy, height_m)
    assert (grid.weibull_a[0, 0], grid.weibull_k[0, 0]) == pytest.approx((a_mps, k))


def test_fixed_columns_that_run_together_and_points_without_wind(tmp_path):
    lines = [grid_line(32500000, 16100000, 11, name="Turbine 10"), grid_line(0, 0, 0)]
    grid = read_wind(written(tmp_path / "a.rsf", "\n".join(lines)))
    assert grid.xy.tolist() == [[32500000, 16100000]]
    assert (grid.weibull_a[0, 0], grid.frequency[0, 0]) == (11, 1)


def test_of_several_heights_the_nearest_to_the_hub_is_used(tmp_path):
    text = "\n".join(grid_line(EAST, NORTH, a, height) for a, height in ((7, 80), (9, 140)))
    inputs, _ = site_inputs(wind=written(tmp_path / "a.rsf", text))
    assert (inputs.wind.height_m, inputs.wind.weibull_a[0, 0]) == (80, 7)


@pytest.mark.parametrize("site_crs", ["EPSG:32632", "EPSG:4326", "EPSG:3035"])
def test_a_grid_in_utm_is_moved_onto_the_site(tmp_path, site_crs):
    text = "\n".join(grid_line(EAST + x, NORTH) for x in (-800, -400, 0))
    inputs, said = site_inputs(square(crs=site_crs), wind=written(tmp_path / "a.rsf", text))
    np.testing.assert_allclose(inputs.wind.xy[:, 0], np.array([-800, -400, 0]) / 0.9996, atol=0.3)
    assert "read as WGS 84 / UTM zone 32N" in said
    assert "% of the site" in said


def test_a_grid_says_which_crs_it_was_read_in(tmp_path):
    text = "\n".join(grid_line(EAST + x, NORTH) for x in (-800, 0))
    inputs, _ = site_inputs(square(crs="EPSG:4326"), wind=written(tmp_path / "a.rsf", text))
    (noted,) = (one for one in inputs.readings if one.form == "WAsP .rsf")
    assert (noted.crs, noted.crs_operation) == ("WGS 84 / UTM zone 32N (EPSG:32632)", "none needed")


def test_a_grid_for_another_place_is_refused(tmp_path):
    text = "2 1 0 0 100\n" + "\n".join(grid_line(x, 0) for x in (0, 100))
    with pytest.raises(InputError, match=r"a\.wrg does not lie on the site.*--input-crs"):
        site_inputs(wind=written(tmp_path / "a.wrg", text))


@pytest.mark.parametrize("form", ["{1}", "{0} {1}"])
def test_twelve_compass_points_are_even_sectors(tmp_path, form):
    points = "N NNE ENE E ESE SSE S SSW WSW W WNW NNW"
    names = [form.format(*pair) for pair in enumerate(points.split())]
    rose = read_wind(rose_file(tmp_path, names, [1 / 12] * 12))
    assert rose.direction_deg.tolist() == list(range(0, 360, 30))


def test_swapped_weibull_columns_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"wind\.csv.*A and k seem to be swapped"):
        read_wind(rose_file(tmp_path, (0, 180), (50, 50), "direction,frequency,k,A"))


def test_a_tab_that_lost_its_last_lines_is_refused(tmp_path):
    text = "Mast\n55 9 80\n2 1 0\n50 50\n3 100 150\n6 400 350\n"
    with pytest.raises(InputError, match=r"a\.tab.*stop at 6 m/s"):
        read_wind(written(tmp_path / "a.tab", text))


def test_a_lib_may_list_roughnesses_that_it_does_not_hold(tmp_path):
    text = "Cut down\n1 1 2\n0.03 0.1 0.4\n70\n40 60\n8 9\n2 2\n"
    atlas = read_wind(written(tmp_path / "a.lib", text))
    assert (atlas.roughnesses_m.tolist(), atlas.weibull_a.tolist()) == ([0.03], [[[8, 9]]])


@pytest.mark.parametrize(("place", "position"), [("56.4 8.1", (8.1, 56.4)), ("0 0", None)])
def test_a_tab_states_its_masts_latitude_first(tmp_path, place, position):
    text = f"Mast\n{place} 80\n2 1 0\n50 50\n5 400 500\n10 600 500\n"
    assert read_wind(written(tmp_path / "a.tab", text), roughness_m=0.1).position == position
