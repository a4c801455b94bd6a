"""The map sheets, and the report's chapters for a planner."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from reportlab.lib.units import mm

from geowind.frame import Frame, reproject
from geowind.world import countries_around
from geowind.writers.layers import result_layers
from geowind.writers.report import check_chapters
from geowind.writers.report.maps.sheet import Sheet, SheetForm
from geowind.writers.report.maps.view import Projection, Scene, View, graticule_ticks
from geowind.writers.result import Result
from tests.desktop import program
from tests.writers.constrained_jobs import bare_site, constrained
from tests.writers.solved_jobs import frame_at, solved
from tests.writers.test_report import farm_of, pages_of


@pytest.fixture(scope="module")
def pages(explained):
    return [" ".join(page.split()) for page in pages_of(explained)]


def sheet_of(job, **form):
    return Sheet(SheetForm("Test", **form), Scene.of(result_layers(job), job.inputs.frame))


def test_the_title_block_and_the_inset_place_the_drawing(pages):
    for text in ("Drawing WF-7", "Revision C", "Tip height 110 m", "55°00′00″N 8°00′00″E"):
        assert text in pages[0]
    assert "Sheet 1 of 3" in pages[0] and "Sheet 3 of 3" in pages[2]
    assert "Denmark" in pages[0] and "Natural Earth" in pages[0]


def test_each_constraint_is_in_the_legend_once_under_its_layers_name(pages):
    for label in ("Wood, excluded", "houses, 400 m setback", "roads, 50 m setback", "Rotor sweep"):
        assert pages[0].count(label) == 1
    assert ".shp" not in pages[0]


def test_a_raster_has_a_sheet_with_its_own_layers_and_note(pages):
    assert "Mean wind speed (m/s)" in pages[1] and "70 m above the ground" in pages[1]
    for text in ("Glare (lux)", "2 or more", "2 lux: the limit", "2 lx", "Measured at dusk."):
        assert text in pages[2]
    assert "lx" not in pages[0] and "Cables" not in pages[2]


def test_the_report_gives_the_breaches_the_distances_and_the_flow_model(pages):
    assert "has 1 breach" in pages[0]
    report = " ".join(pages[3:])
    assert "T3 spacing T3 is <near> T4 500.0 560.0" in report
    assert "T4 250.0 T3 500.0" in report  # To the boundary, and to the nearest turbine.
    assert "separation in the lee" in report and "up to 6.0% at the turbines" in report
    assert "relative" not in report


def test_a_relative_yield_says_so_beside_the_figure(tmp_path):
    job = constrained()
    job = replace(job, flow=replace(job.flow, is_relative=True, mast_xy=None), wind_speed_mps=None)
    sheet, *report = pages_of(Result(job).write(tmp_path))
    assert "relative" in sheet and "only relative" in " ".join(" ".join(report).split())


def test_hidden_costs_are_on_no_page_and_not_in_the_web_map(pages, explained):
    assert "EUR" not in " ".join(pages) and "Bill of cables" in " ".join(pages)
    assert not re.search(r"\bEUR\b[ </]", (explained / "map.html").read_text("utf-8"))
    assert "capex" in (explained / "cables.csv").read_text("utf-8")


@pytest.mark.parametrize("windy", [False, True])
def test_a_site_without_turbines_is_about_its_land_and_wind(tmp_path, windy):
    pages = pages_of(Result(bare_site(windy=windy)).write(tmp_path))
    # A wood of 200 m square, a quarter circle of 400 m and a strip 100 m wide leave 2.63 of 3 km².
    assert "Buildable 2.63 km²" in pages[0] and "Turbine" not in pages[0]
    assert "roads 50 0.200 0.200 2.634 6.7%" in "".join(pages)
    assert ("Mean wind at 70 m" in pages[0]) == (tmp_path / "wind_speed.tif").exists() == windy


def test_the_sheet_has_its_paper_and_the_chapters_stay_on_a4(tmp_path):
    Result(solved("cables", paper="a3", orientation="landscape")).write(tmp_path)
    command = [program("pdfinfo"), "-l", "2", tmp_path / "report.pdf"]
    sizes = re.findall(r"size: +(\d+)\S* x (\d+)", subprocess.check_output(command, text=True))
    assert sizes[:2] == [("1190", "841"), ("595", "841")]
    assert "at A3" in pages_of(tmp_path)[0]


@pytest.mark.parametrize(("step_m", "is_wide"), [((500, 0), True), ((0, 500), False)])
def test_the_sheet_turns_to_fit_a_row_of_turbines(step_m, is_wide):
    sheet = sheet_of(farm_of(np.arange(10.0)[:, None] * step_m))
    assert (sheet.width > sheet.height) == is_wide
    on_paper = sheet.view.on_paper(sheet.scene.subject.anchors)
    assert (on_paper > 0).all() and (on_paper < sheet.view.size).all()


def test_the_legend_has_nothing_that_is_off_the_map():
    job = constrained()
    far = replace(job, flow=replace(job.flow, mast_xy=np.array([50e3, 0])))
    names = [{layer.spec.name for layer in sheet_of(each).scene.layers} for each in (job, far)]
    assert names[0] - names[1] == {"mast"}


@pytest.mark.parametrize(("longitude", "label"), [(8.0, "8°00′E"), (179.99, "179°58′W")])
def test_a_tick_of_longitude_lies_on_its_meridian(longitude, label):
    frame = frame_at(longitude, 55)
    projection = Projection.of(frame)
    x, y = reproject(np.zeros((1, 2)), frame.crs, projection.crs)[0]
    view = View.fitting((x - 5e3, y - 5e3, x + 5e3, y + 5e3), np.full(2, 180 * mm), projection)
    ticks = {text: along for along, text in graticule_ticks(view, projection, 0, "EW")}
    xy = view.corner + np.array([ticks[label], view.size[1]]) / view.points_per_unit
    found_deg = reproject(xy[None], projection.crs, frame_at().out_crs.geodetic_crs)[0, 0]
    assert found_deg == pytest.approx(8 if longitude == 8 else -179 - 58 / 60, abs=1e-5)


def test_the_insets_countries_reach_across_the_antimeridian():
    west_m, _, east_m, _ = countries_around(frame_at(180, -16.8), 300e3)["Fiji"].bounds
    assert west_m < -100e3 and east_m > 10e3
    assert countries_around(Frame.local(), 300e3) == {}


def test_many_receptors_over_a_limit_take_one_row_of_the_breaches():
    loud = [
        {"rule": "noise", "id": f"R{n}", "value": 41.0 + n, "limit": 40.0, "text": f"R{n} is loud"}
        for n in range(9)
    ]
    table, _ = check_chapters.breaches({"turbines": 4, "breaches": loud})
    (row,) = table._cellvalues[1:]
    assert (row[0], row[3]) == ("9 receptors", "49.0")
