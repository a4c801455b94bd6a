"""Farms at sea: their defaults, foundations and depths.

The synthetic sea bed is 20 m deep at the site's west edge, and falls by 1 m in 200 m eastwards.
"""

import json
import tomllib

import numpy as np
import pytest
import shapely

import geowind
from geowind.errors import InputError
from geowind.model.economics import Foundations
from geowind.options.settings import OPTIONS
from geowind.readers.equipment.foundations import read_foundations
from geowind.writers.shared.figures import shown_warnings
from tests.farm import CRS, ORIGIN, QUICK, _raster, layer

pytestmark = pytest.mark.usefixtures("farm_folder")

TURBINES = layer(shapely.points([(0, 500), (2000, 500), (3000, 500)]))
GIVEN = {**QUICK, "turbines": TURBINES, "wind": "wind.csv", "wind_height": 70}
PLACED = {**QUICK, "site": "site.geojson", "wind": "wind.csv", "wind_height": 70, "count": 5}


def wired(**options):
    return geowind.route_cables(**GIVEN | options)


def said(result, words):
    return any(words in warning for warning in result.summary["warnings"])


def test_positive_depths_far_out_at_sea_are_named(monkeypatch):
    options = GIVEN | {"dem": level_dem(30), "flow": "none"}
    monkeypatch.setattr("geowind.prepared.setting.on_land", lambda *_, **__: [False])
    assert said(geowind.estimate_energy(**options), "depths as positive numbers")
    assert not said(geowind.estimate_energy(**options, setting="onshore"), "positive numbers")


def level_dem(height_m):
    _raster("level.tif", np.full((160, 170), float(height_m)))
    return "level.tif"


@pytest.mark.parametrize(
    ("options", "setting"),
    [
        ({}, "onshore"),
        ({"roughness": 0.0002}, "offshore"),
        ({"dem": "seabed.tif"}, "offshore"),
        ({"dem": "seabed.tif", "roughness": 0.03}, "onshore"),
        ({"dem": -4}, "onshore"),  # A polder.
        ({"dem": 0}, "onshore"),
        ({"setting": "offshore"}, "offshore"),
        ({"setting": "onshore", "roughness": 0.0002}, "onshore"),
    ],
)
def test_the_setting_follows_the_roughness_or_else_the_dem(options, setting):
    if isinstance(options.get("dem"), int):
        options = {"dem": level_dem(options["dem"])}
    summary = geowind.estimate_energy(**GIVEN, **options, flow="none").summary
    assert summary["setting"] == summary["settings"]["setting"] == setting
    is_water = summary["settings"]["roughness"] == 0.0002
    assert is_water == (setting == "offshore" or options.get("roughness") == 0.0002)


def test_a_farm_at_sea_gets_its_prices_and_foundations_by_depth():
    result = wired(dem="seabed.tif")
    costs = result.summary["costs"]
    assert result.turbines["depth_m"].tolist() == pytest.approx([20, 30, 35], abs=0.3)
    depths_m = result.turbines["depth_m"]
    expected = 2000 * np.interp(depths_m, [10, 20, 30, 40], [344.8, 517.2, 716.2, 941.6])
    assert result.turbines["foundation_capex"].tolist() == pytest.approx(expected, rel=1e-3)
    assert costs["foundation_capex"] == pytest.approx(expected.sum(), rel=1e-3)
    assert (costs["turbine_capex"], costs["substation_capex"]) == (1800 * 6000, 170 * 6000)
    assert costs["capex"] == pytest.approx(
        sum(cost for key, cost in costs.items() if key.endswith("_capex"))
    )
    assert said(result, "By the DEM, the farm is at sea")


@pytest.mark.parametrize(
    ("options", "catalogue", "voltage_kv"),
    [
        ({}, "submarine-33kv", 33),
        ({"turbine_type": "dtu10mw"}, "submarine-66kv", 66),
        ({"turbine_type": "dtu10mw", "voltage_kv": 34.5}, "submarine-33kv", 34.5),
        ({"cable_types": "xlpe-33kv"}, "xlpe-33kv", 33),
    ],
)
def test_the_cables_suit_the_turbine(options, catalogue, voltage_kv):
    settings = wired(setting="offshore", wind=None, **options).summary["settings"]
    assert (settings["cable_types"], settings["voltage_kv"]) == (catalogue, voltage_kv)


def test_own_prices_get_no_foundations_unasked():
    own = {"dem": "seabed.tif", "turbine_cost": 1300, "opex": 40, "substation_cost": 2e6}
    costs = wired(**own).summary["costs"]
    assert "foundation_capex" not in costs
    assert (costs["turbine_capex"], costs["substation_capex"]) == (1300 * 6000, 2e6)
    assert wired(**own, foundation="floating").summary["foundation_capex"] == 1250 * 6000


def test_no_dialog_can_pass_a_default_that_depends_on_the_setting():
    names = ("turbine_cost", "opex", "substation_cost", "cable_types", "foundation", "roughness")
    assert [OPTIONS[name].default for name in names] == [None] * 6


def test_deep_water_floats_and_an_unknown_depth_is_said():
    assert wired(dem=level_dem(-300)).summary["settings"]["foundation"] == "floating"
    unknown = wired(roughness=0.0002, hide_costs=True)
    assert unknown.summary["foundation_capex"] == pytest.approx(716.2 * 6000)
    assert "depth_m" not in unknown.turbines
    assert said(unknown, "The depth is not known")
    assert not any("716" in warning for warning in shown_warnings(unknown.summary))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"foundation": "monopile"}, "priced by depth, but there is no DEM"),
        ({"foundation": "jacket", "dem": "dem.tif"}, "negative below the sea"),
        ({"foundation": "monopole"}, "monopile"),
        ({"max_depth": 30}, "--max-depth needs --dem"),
        ({"max_depth": 30, "dem": "dem.tif"}, "negative below the sea"),
    ],
)
def test_depths_that_are_missing_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        wired(**options)


def test_a_sea_bed_is_no_hill_and_hubs_stand_on_the_sea():
    options = GIVEN | {"roughness": 0.0002}
    over_bed = geowind.estimate_energy(**options, dem="seabed.tif", out="out")
    over_zeros = geowind.estimate_energy(**options, dem=level_dem(0))
    assert over_bed.summary["flow"] == {"model": "none", "relative": False}
    assert over_bed.summary["waked_gwh"] == pytest.approx(over_zeros.summary["waked_gwh"])
    tips_m = np.genfromtxt("out/distances.csv", delimiter=",", names=True)["tip_elevation_m"]
    assert tips_m.tolist() == [110] * 3


@pytest.mark.parametrize(
    "search", [{}, {"layout_method": "genetic"}, {"layout_method": "swarm"}, {"pattern": "grid"}]
)
def test_every_search_moves_turbines_to_shallow_water(search):
    summary = geowind.design_farm(**PLACED, **search, dem="seabed.tif").summary
    assert summary["mean_depth_m"] < summary["sequential"]["mean_depth_m"] - 2
    assert summary["foundation_capex"] < summary["sequential"]["foundation_capex"]


def test_the_greatest_depth_takes_land_and_binds_the_search():
    result = geowind.place_turbines(**PLACED, dem="seabed.tif", max_depth=25)
    (take,) = result.summary["land"]["constraints"]
    assert take["constraint"] == "Depth over 25 m"
    assert take["left_km2"] == pytest.approx(4.2, abs=0.1)  # 1,050 m by 4,000 m.
    assert result.turbines["depth_m"].max() <= 25.01
    assert (result.turbines.to_crs(CRS).geometry.x - ORIGIN[0]).max() < 1100


def test_a_given_turbine_in_deep_water_is_a_breach():
    result = geowind.assess_farm(turbines=TURBINES, dem="seabed.tif", max_depth=32)
    (breach,) = result.summary["breaches"]
    assert (breach["rule"], breach["id"], breach["limit"]) == ("depth", "T3", 32)
    assert breach["value"] == pytest.approx(35, abs=0.3)


@pytest.mark.slow
def test_a_result_at_sea_is_made_again_and_updated_with_its_foundations(farm_folder):
    first = wired(dem="seabed.tif", out="out").summary
    project = tomllib.loads((farm_folder / "out/project.toml").read_text())
    assert project["format_version"] == 2
    assert not project.keys() & {"turbine_cost", "cable_types", "foundation", "setting"}
    updated = geowind.update_result("out")
    assert updated.summary["costs"] == pytest.approx(first["costs"], rel=1e-3)
    assert "input_depth_m" not in updated.turbines


@pytest.mark.parametrize(
    ("version", "turbine_cost"),
    [("format_version = 1", 1300), ("", 1300), ("format_version = 2", 1800)],
)
def test_project_files_of_format_1_keep_the_lands_defaults(farm_folder, version, turbine_cost):
    options = GIVEN | {"command": "cables", "turbines": "turbines.geojson", "roughness": 0.0002}
    lines = [f"{name} = {json.dumps(value)}" for name, value in options.items()]
    (farm_folder / "farm.toml").write_text("\n".join([version, *lines]))
    result = geowind.run_project("farm.toml")
    assert result.summary["settings"]["turbine_cost"] == turbine_cost
    assert ("foundation_capex" in result.summary) == (turbine_cost == 1800)
    assert said(result, "--setting offshore") == (turbine_cost == 1300)


def test_reactive_losses_are_a_fifth_higher_at_60_hz():
    place = {"substations": "substations.geojson", "objective": "length", "reactive_price": 0}
    at_50, at_60 = (wired(**place, frequency_hz=hz).summary for hz in (50, 60))
    assert at_60["cable_reactive_mvarh"] == pytest.approx(1.2 * at_50["cable_reactive_mvarh"])


def test_prices_go_on_rising_beyond_the_table():
    prices = Foundations("test", (10, 20, 30), (100, 200, 400))
    assert prices.cost_per_kw_at(np.array([0, 15, 40])).tolist() == [100, 150, 600]
    assert said(wired(dem=level_dem(-80), foundation="jacket"), "end at 60 m")


@pytest.mark.filterwarnings("ignore:.*middle of its band")
@pytest.mark.parametrize(
    "text",
    [
        "depth_m,cost_per_kw\n10,300\n30,700.5",
        "Water depth (m);Cost (EUR/kW)\n30;700,5\n10;300",
        "Depth,Cost per MW (kEUR)\n10,300\n30,700.5",
        "depth_m,cost_per_mw\n-10,300000\n-30,700500",
        "Depth [ft],Price (MEUR/MW)\n32.8084,0.3\n98.4252,0.7005",
        "Depth (m),Cost (£000/MW)\n5-15,300\n15-45,700.5",
        "Min depth (m),Max depth (m),Cost (mln Euro/MW)\n5,15,0.3\n15,45,0.7005",
    ],
)
def test_a_table_of_foundations_is_read_in_its_units(farm_folder, text):
    (farm_folder / "piles.csv").write_text(text)
    prices = read_foundations("piles.csv")
    assert (*prices.depth_m, *prices.cost_per_kw) == pytest.approx((10, 30, 300, 700.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("depth_m,cost\n10,3000000", "states no unit"),
        ("type,depth_m,cost_per_kw\nmonopile,20,500\njacket,30,900", "rows of one kind"),
        ("depth_m,cost_per_kw\n10-20,300\n30,400", "row 3.*a band"),
        ("depth_m,cost_per_kw\n10,300\n10,400", "row 3.*earlier row"),
        ("depth_m,cost_per_kw\n10,300\n20,", "row 3"),
        ("depth_m,cost_per_kw\n10,-300", "0 or more"),
        ("depth_m,monopile_eur_per_kw,jacket_eur_per_kw\n10,300,400", "like columns"),
    ],
)
def test_a_faulty_table_of_foundations_is_refused(farm_folder, text, message):
    (farm_folder / "piles.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_foundations("piles.csv")
