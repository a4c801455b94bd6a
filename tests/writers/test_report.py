"""The report, as a PDF reader sees it."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import shapely

from geowind.frame import Frame
from geowind.model.design import Design
from geowind.model.layout import Layout, fresh_ids
from geowind.model.wind import WindCases
from geowind.writers.layers.rasters import ROUGHNESS, result_overlays
from geowind.writers.report.maps.map import place_labels
from geowind.writers.report.maps.view import Projection, View
from geowind.writers.result import Result
from geowind.writers.shared.legend import wind_rose
from tests.desktop import program
from tests.writers.solved_jobs import AWKWARD, TURBINE, frame_at, solved


def pages_of(folder):
    command = [program("pdftotext"), "-raw", folder / "report.pdf", "-"]
    text = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    return text.split("\f")[:-1]


def test_the_first_page_is_a_map_sheet(written):
    sheet = pages_of(written)[0]
    for text in ("Wind farm design", "Scale 1:12,500", "EPSG:32632", "Survey by Ana", "T4", "S1"):
        assert text in sheet
    assert "Net energy 29.9 GWh/year" in sheet


def test_the_chapters_hold_the_designs_figures(written):
    text = "".join(pages_of(written)[1:])
    assert "Lost to wakes (jensen model) 2.00 6.25%" in text
    assert "small 100 2 1,100 1,100 50 44,000 70%" in text
    assert "houses 500 0.500 0.500 2.500" in text
    assert "Cost of energy (EUR/MWh) 32.47 25.97 −20.00%" in text
    assert all(heading in text for heading in ("Wind", "Convergence", "Assumptions"))


def test_names_stay_text(awkward):
    assert AWKWARD in pages_of(awkward)[0].replace("\n", "")


def test_an_interrupted_design_says_so_everywhere(tmp_path):
    result = Result(replace(solved("layout"), interrupted=True, warnings=("<b>Mind</b> this.",)))
    result.write(tmp_path)
    assert result.summary["interrupted"] is True
    assert "was interrupted" in (tmp_path / "map.html").read_text("utf-8")
    pages = pages_of(tmp_path)
    assert "site.shp" not in pages[0]
    assert "was interrupted" in pages[0] and "<b>Mind</b> this." in pages[-1]


def farm_of(xy):
    job = solved("energy")
    layout = Layout(fresh_ids("T", len(xy)), xy, (TURBINE,) * len(xy))
    return replace(job, design=Design(layout), wake_field=None)


def test_a_scattered_farm_gets_detail_maps_that_name_every_turbine(tmp_path):
    cluster = 300.0 * np.indices((3, 3)).reshape(2, -1).T
    xy = np.vstack([cluster + corner for corner in ([0, 0], [20e3, 5e3], [40e3, -5e3])])
    details = pages_of(Result(farm_of(xy)).write(tmp_path))[1]
    assert re.findall(r"Detail (\w)", details) == ["A", "B", "C"]
    assert {int(number) for number in re.findall(r"T(\d+)", details)} == set(range(1, 28))


def test_a_single_turbine_has_a_sheet(tmp_path):
    assert "T1" in pages_of(Result(farm_of(np.zeros((1, 2)))).write(tmp_path))[0]


def test_labels_overlap_nothing_and_stay_in_the_frame():
    xy = np.random.default_rng(0).uniform(0, 200, (150, 2))
    sizes, frame = np.tile([14.0, 5.0], (150, 1)), np.array([200, 200])
    middles = place_labels(xy, np.full(150, 2.0), sizes, lines=np.empty(0, object), frame=frame)
    middles = middles[np.isfinite(middles[:, 0])]
    boxes = shapely.box(*(middles - sizes[0] / 2).T, *(middles + sizes[0] / 2).T)
    assert len(boxes) > 100
    assert shapely.union_all(boxes).area == pytest.approx(70 * len(boxes))
    assert shapely.distance(shapely.union_all(boxes), shapely.points(xy)).min() >= 2
    assert shapely.box(0, 0, *frame).contains(shapely.union_all(boxes))


@pytest.mark.parametrize(
    ("crs", "metres_per_unit", "north_deg"),
    [(3857, np.cos(np.radians(55)), 0), (32632, 1, 0.819), (4326, 1, 0.819), (5513, 1, 0.819)],
)
@pytest.mark.filterwarnings("ignore:.*outside the area of every shift")
def test_scale_and_north_are_true_in_any_crs(crs, metres_per_unit, north_deg):
    # One degree west of UTM's central meridian, true north leans east by sin(55°) degrees.
    job = solved("energy", frame=frame_at(out_crs=crs))
    projection = Projection.of(job.inputs.frame)
    assert projection.metres_per_unit == pytest.approx(metres_per_unit, rel=2e-3)
    assert projection.north_deg == pytest.approx(north_deg, abs=2e-3)


def test_a_kilometre_on_paper_matches_the_stated_scale():
    view = View.fitting(
        (0, 0, 3000, 2000), np.array([500, 500]), Projection(Frame.local(), None, 1, 0)
    )
    start, end = view.on_paper(np.array([[0, 0], [1000, 0]]))
    assert view.scale == 20_000
    assert (end - start)[0] / 72 * 25.4 == pytest.approx(50)


def test_a_petal_points_to_where_the_wind_comes_from():
    job = solved("energy")
    westerly = WindCases([270, 270, 0], [6, 14, 10], [0.5, 0.25, 0.25])
    rose = wind_rose(replace(job, inputs=replace(job.inputs, wind=westerly)))
    tips = np.array([outline[3] for _, outline in rose.petals()])
    assert tips == pytest.approx(np.array([[0, 0.25], [-0.75, 0], [-0.5, 0]]) / 0.8, abs=1e-9)
    assert rose.caption == "Mean 9.0 m/s at hub height"


def test_an_overlay_lies_where_its_raster_does():
    job = solved()
    frame = job.inputs.frame
    x, y = frame.to_map(shapely.Point(0, 0))[0].coords[0]
    bounds = (x - 2000, y - 500, x + 2000, y + 500)
    (roughness,) = (overlay for overlay in result_overlays(job) if overlay.spec is ROUGHNESS)
    row = np.asarray(roughness.picture(frame.out_crs, bounds, 40))[5]
    assert (row[:, 3] > 0).tolist() == [False] * 5 + [True] * 30 + [False] * 5
    assert row[18, :3].sum() > 2 * row[21, :3].sum()  # Forest, east of the centre, is darker.
