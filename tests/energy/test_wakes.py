"""The kernel against geometry, and against the equations written out one case at a time."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from geowind.energy.climate import Climate
from geowind.energy.farm import FarmEnergy
from geowind.energy.maps import wake_field
from geowind.energy.wakes.top_hat import overlap
from geowind.model.layout import Layout, fresh_ids
from geowind.model.terrain import Terrain
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindCases, WindSeries

DECAY = 0.05
BIG = TurbineType(
    "big", 130, 110, [3.3, 9.87, 9.9, 22.5], [0, 3000, 3300, 3300], [0.9, 0.7, 0.7, 0.1]
)


def farm(xy, types):
    return Layout(fresh_ids("T", len(xy)), xy, tuple(types))


def scorer(wind, **options):
    climate = Climate(wind, Terrain(0.03), hub_height_m=70.0, reference_xy=np.zeros((1, 2)))
    return FarmEnergy(climate, wake_decay=DECAY, **options)


def deficit(wake, ct, radius, target_radius, behind, apart):
    if wake == "jensen":
        covered = overlap(radius + DECAY * behind, target_radius, apart)
        return (1 - math.sqrt(1 - ct)) / (1 + DECAY * behind / radius) ** 2 * covered
    a = (1 - math.sqrt(1 - min(ct, 0.899))) / 2
    start = radius * math.sqrt((1 - a) / (1 - 2 * a))
    if wake == "jensen-mosetti":
        inside = apart <= start + DECAY * behind
        return inside * (1 - math.sqrt(1 - ct)) / (1 + DECAY * behind / start) ** 2
    sigma = DECAY * behind + (0.4 * start if wake == "gauss" else 2 * radius / math.sqrt(8))
    peak = 1 - math.sqrt(max(0, 1 - ct * (2 * radius) ** 2 / (8 * sigma**2)))
    return peak * math.exp(-(apart**2) / (2 * sigma**2))


def powers_kw(wake, layout, direction_deg, speed_mps):
    sine, cosine = math.sin(math.radians(direction_deg)), math.cos(math.radians(direction_deg))
    upwind, across = layout.xy @ [sine, cosine], layout.xy @ [cosine, -sine]
    local = {}
    for j in np.argsort(-upwind):
        kind, squares = layout.types[j], 0.0
        for i, speed in local.items():
            source = layout.types[i]
            apart = math.hypot(across[i] - across[j], source.hub_height_m - kind.hub_height_m)
            radii = source.rotor_diameter_m / 2, kind.rotor_diameter_m / 2
            squares += deficit(wake, source.ct_at(speed), *radii, upwind[i] - upwind[j], apart) ** 2
        shear = math.log(kind.hub_height_m / 0.03) / math.log(70 / 0.03)
        local[j] = speed_mps * shear * max(0, 1 - math.sqrt(squares))
    return np.array([kind.power_kw_at(local[j]) for j, kind in enumerate(layout.types)])


@pytest.fixture
def mixed(v80):
    rng = np.random.default_rng(1)
    xy = 500 * np.array(list(np.ndindex(4, 3))) + rng.uniform(-70, 70, (12, 2))
    return farm(xy, [(v80, BIG)[index] for index in rng.integers(2, size=12)])


@pytest.fixture
def cases():
    rng = np.random.default_rng(2)
    direction = np.concatenate([rng.uniform(0, 360, 100), np.full(40, 90.0)])
    return WindCases(direction, rng.uniform(0, 27, 140), rng.dirichlet(np.ones(140)))


@pytest.mark.parametrize("wake", ["jensen", "jensen-mosetti", "gauss", "gauss-iea37"])
def test_mixed_farm_matches_the_equations(wake, mixed, cases):
    each_kw = np.array(
        [
            powers_kw(wake, mixed, *case)
            for case in zip(cases.direction_deg, cases.speed_mps, strict=True)
        ]
    )
    found = scorer(cases, wake=wake).evaluate(mixed, moments=True)
    assert found.waked_gwh == pytest.approx(cases.probability @ each_kw * 8760e-6, rel=1e-7)
    moments = (each_kw.T * cases.probability) @ each_kw / 1e6
    assert found.power_moments_mw2 == pytest.approx(moments, rel=1e-7)


def test_power_series_keeps_the_order_of_its_records(mixed, cases, rose):
    time = np.datetime64("2020-01-01T00") + np.arange(140)
    series = WindSeries(time, cases.direction_deg, cases.speed_mps, rose)
    records = zip(series.direction_deg, series.speed_mps, strict=True)
    expected_mw = [powers_kw("jensen", mixed, *record).sum() / 1000 for record in records]
    assert scorer(series).power_series_mw(mixed, series) == pytest.approx(expected_mw, rel=1e-8)


@pytest.mark.parametrize(
    ("wake_m", "apart_m"), [(60, 0), (60, 21), (60, 99), (30, 5), (30, 50), (60, 101)]
)
def test_overlap_is_the_shared_area_of_two_discs(wake_m, apart_m):
    rotor = shapely.Point(0, 0).buffer(40, quad_segs=512)
    wake = shapely.Point(apart_m, 0).buffer(wake_m, quad_segs=512)
    shared = (rotor & wake).area / rotor.area
    assert overlap(float(wake_m), 40.0, float(apart_m)) == pytest.approx(shared, abs=1e-5)


def test_wind_from_the_east_wakes_the_western_turbine(v80):
    found = scorer(WindCases([90], [8], [1])).evaluate(farm([(0, 0), (400, 0)], [v80] * 2))
    assert found.waked_gwh[0] < found.waked_gwh[1] == found.gross_gwh[1]


def test_a_turbine_runs_at_its_cut_out_speed_and_not_beyond(v80):
    alone = farm([(0, 0)], [v80])
    energy = [
        scorer(WindCases([0], [speed], [1])).evaluate(alone).gross_gwh[0] for speed in (25, 25.01)
    ]
    assert energy == pytest.approx([2 * 8.76, 0])


def test_neighbours_cast_wakes_but_are_not_counted(mixed, rose):
    own, others = farm(mixed.xy[:5], mixed.types[:5]), farm(mixed.xy[5:], mixed.types[5:])
    together = scorer(rose).evaluate(mixed).waked_gwh
    assert scorer(rose, neighbours=others).evaluate(own).waked_gwh == pytest.approx(together[:5])


def test_a_leaning_stretched_frame_gives_the_same_energy(mixed, rose):
    sine, cosine = math.sin(math.radians(3)), math.cos(math.radians(3))
    drawn = 1.01 * mixed.xy @ [[cosine, -sine], [sine, cosine]]
    leaning = replace(mixed, xy=drawn, north_deg=np.full(12, 3.0), scale=np.full(12, 1.01))
    energy = scorer(rose)
    assert energy.evaluate(leaning).waked_gwh == pytest.approx(energy.evaluate(mixed).waked_gwh)


def test_wake_field_lies_downwind(v80):
    field = wake_field(scorer(WindCases([270], [8], [1])), farm([(0, 0)], [v80]))
    upwind, downwind = field.at(np.array([(-400.0, 0), (400, 0)]))
    assert upwind == 0
    assert downwind == pytest.approx((1 - math.sqrt(1 - 0.806)) / 1.5**2, rel=0.02)
