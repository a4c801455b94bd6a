"""The hand-built farm of solved_jobs.py, with synthetic houses, a road, a wood, hills and sea."""

from dataclasses import replace

import numpy as np
import shapely

from geowind.evaluation.maps import distance_table
from geowind.evaluation.records import FlowReport, LocatedBreach
from geowind.model.design import Design
from geowind.model.layout import Layout
from geowind.model.terrain import Grid, Terrain
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from geowind.prepared.constraints import Constraint
from geowind.prepared.setting import FarmSetting, whereabouts
from geowind.readers.site.buildable import buildable_site
from tests.writers.solved_jobs import solved

HOUSES = shapely.points([[-1000, 750], [1400, -900], [30_000, 0]])
"""On a corner of the site, near it, and far off."""
ROAD = np.array([shapely.LineString([(-3000, -300), (3000, -300)])])
WOOD = np.array([shapely.box(800, 550, 1200, 950)])


def constraint(name, kind, setback_m, features):
    zone = shapely.union_all(shapely.buffer(features, setback_m, quad_segs=32))
    return Constraint(name, kind, setback_m, zone, features, 2000.0)


def with_constraints(job, *constraints):
    inputs = job.inputs
    site = buildable_site(inputs.site.boundary, constraints, inputs.frame, needs_land=False)
    return replace(job, inputs=replace(inputs, site=site, constraints=constraints))


def constrained(**options):
    """The wind rises by 1 m/s in each kilometre eastwards."""
    job = with_constraints(
        solved(**options),
        constraint("land.gpkg|layername=Wood", "exclude", 0, WOOD),
        constraint("houses.shp", "setback", 400, HOUSES),
        constraint("roads.shp", "setback", 50, ROAD),
    )
    east_m = np.tile(-1450 + 100 * np.arange(30.0), (25, 1))
    return replace(
        job,
        wind_speed_mps=Grid(8 + east_m / 1000, -1500, -1250, 100),
        flow=FlowReport("separated", False, np.array([200.0, 400]), np.arange(4) / 50, 0.01),
        breaches=(LocatedBreach("spacing", "T3", 500.0, 560.0, "T3 is <near> T4", (600, 0)),),
        distances=distance_table(job.design.layout, job.inputs),
    )


def bare_site(*, windy):
    job = constrained()
    values = {"site": "site.shp"} | ({"wind": "wind.csv", "hub_height": 70} if windy else {})
    return replace(
        job,
        settings=make_settings(COMMANDS["site"], values),
        inputs=replace(job.inputs, turbine_type=None, wind=job.inputs.wind if windy else None),
        design=Design(Layout((), np.empty((0, 2)), ())),
        wind_speed_mps=job.wind_speed_mps if windy else None,
        flow=job.flow if windy else None,
        wake_field=None,
        breaches=(),
        distances=None,
    )


def on_ground(job, *, elevation_m=None, roughness_m=None):
    """The elevation is that at the site's centre. The ground rises by 1 m in 100 m eastwards."""
    ground = None
    if elevation_m is not None:
        rise_m = np.tile(np.arange(60.0) - 29.5, (40, 1))
        ground = Grid(elevation_m + rise_m, -3000, -2000, 100)
    found = whereabouts(job.inputs.frame, np.zeros((1, 2)), roughness_m, ground)
    terrain = Terrain(roughness_m or 0.03, ground)
    setting = FarmSetting(is_at_sea=found.is_at_sea)
    return replace(job, inputs=replace(job.inputs, terrain=terrain, setting=setting))
