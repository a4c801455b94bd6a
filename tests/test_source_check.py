"""The result, as it will be written, is held against the user's own layers."""

import pickle

import geopandas as gpd
import numpy as np
import pytest
import shapely
from shapely import LineString, Polygon, box

from geowind.errors import GeowindError
from geowind.evaluation.breaches import source_faults
from geowind.frame import LOCAL, Frame
from geowind.job import read_job, solve
from geowind.model.design import Design
from geowind.model.layout import Layout
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from tests.readers.builders import ROSE, layer, points, site_inputs, square

CRSS = [32632, 4326, 3857, 3035, 23032, 4230, 31467, "ESRI:54008"]
BOW_TIE = Polygon([(-900, -900), (900, 900), (900, -900), (-900, 900)])


def design_at(xy):
    return Design(
        Layout(tuple(f"T{place}" for place in range(1, len(xy) + 1)), np.array(xy, float))
    )


def faults_at(xy, inputs):
    return list(source_faults(design_at(xy), pickle.loads(pickle.dumps(inputs))))


def on_every_edge(inputs):
    return shapely.get_coordinates(inputs.site.buildable.segmentize(150))


@pytest.mark.parametrize("seed", range(12))
def test_no_buildable_position_raises_an_alarm(seed):
    random = np.random.default_rng(seed)
    site_crs, lake_crs, road_crs, out_crs = (
        CRSS[one] for one in random.integers(len(CRSS), size=4)
    )
    road = LineString(random.uniform(-3000, 3000, (3, 2)))
    inputs, _ = site_inputs(
        layer(BOW_TIE, box(1000, -900, 9000, 900), crs=site_crs),
        exclude=layer(shapely.Point(800, 0).buffer(300), crs=lake_crs),
        setback=[(layer(road, crs=road_crs), 120), (points((25_000, 9000), crs=lake_crs), 19_000)],
        out_crs=out_crs if seed % 2 else None,
    )
    assert faults_at(on_every_edge(inputs), inputs) == []


def test_no_alarm_across_the_antimeridian():
    halves = [box(179.99, -17.01, 180, -16.99), box(-180, -17.01, -179.99, -16.99)]
    house = gpd.GeoSeries(shapely.points([(-179.9995, -17)]), crs=4326)
    inputs, _ = site_inputs(gpd.GeoSeries(halves, crs=4326), setback=[(house, 200)])
    assert faults_at(on_every_edge(inputs), inputs) == []
    assert "T1 (103." in faults_at([(-50, 0)], inputs)[0]


@pytest.mark.parametrize("crs", [32632, 4326, 3857, "local"])
def test_each_breach_is_measured_on_the_ground(crs):
    def drawn(shape):
        return gpd.GeoSeries([shape], crs=LOCAL) if crs == "local" else layer(shape, crs=crs)

    inputs, _ = site_inputs(
        drawn(box(-1000, -1000, 1000, 1000)),
        exclude=drawn(box(500, 500, 700, 700)),
        setback=[(drawn(LineString([(-100, 100), (100, -100)])), 100)],
    )
    outside, excluded, near = faults_at([(1100.4, 0), (600, 600), (50, 50)], inputs)
    assert "outside The site layer: T1 (100." in outside
    assert "T2 (0.0 m)" in excluded
    assert "T3 (70." in near


@pytest.mark.parametrize("given", [False, True])
def test_a_frame_that_does_not_lead_back_stops_the_job(monkeypatch, given):
    where = {"turbines": points((0, 0), (500, 0))} if given else {"site": square(400), "count": 2}
    values = {"wind": ROSE, "turbine_type": "v80", **where} | ({} if given else {"effort": 0.02})
    job = read_job(make_settings(COMMANDS["energy" if given else "layout"], values))
    to_map = Frame.to_map
    monkeypatch.setattr(Frame, "to_map", lambda *arguments: to_map(*arguments).translate(500, 0))
    with pytest.raises(GeowindError, match="moved from their places" if given else "are outside"):
        solve(job)


def test_a_given_substation_in_a_setback_gets_a_warning():
    values = {
        "turbines": points((0, 0), (600, 0)),
        "substations": points((0, 2000)),
        "turbine_type": "v80",
        "setback": [(points((0, 2100)), 200)],
        "effort": 0.02,
    }
    job = read_job(make_settings(COMMANDS["cables"], values))
    assert any("substations are within the 200 m setback" in one for one in solve(job).warnings)
