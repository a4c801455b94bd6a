"""Solved jobs built by hand, so that the writers are tested apart from the searches."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geowind.evaluation.records import SolvedJob
from geowind.frame import Frame
from geowind.model.design import Design, Trace, Yield
from geowind.model.economics import Appraisal, CostItem, Economics, LossItem
from geowind.model.layout import Layout, Points
from geowind.model.network import Cable, CableType, Network
from geowind.model.site import LandTake, Site
from geowind.model.terrain import Grid, Terrain
from geowind.model.turbine import TurbineType
from geowind.model.wind import WindRose
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from geowind.prepared.inputs import SiteInputs

TURBINE = TurbineType("Test 2 MW", 80.0, 70.0, [4, 12, 25], [0, 2000, 2000], [0.8, 0.8, 0.1])
SMALL, LARGE = CableType("small", 0.3, 0.4, 100, 20), CableType("large", 0.1, 0.3, 400, 60)
PRICES = Economics(1000, 40, 1e6, 20, 50, 25, 20, 0.0)
ROSE = WindRose(np.arange(0, 360, 30), np.arange(1, 13), np.full(12, 9.0), np.full(12, 2.0), 70.0)
XY = np.array([[-600.0, 0], [0, 0], [600, 0], [600, 500]])
AWKWARD = "<script>window.ran=1</script>`${1}`{{7*7}}{%x%}\"'&\\../Łódź"
"""Text that must stay text in every output."""


def frame_at(longitude=8.0, latitude=55.0, out_crs=None):
    return Frame.around(gpd.GeoSeries.from_xy([longitude], [latitude], crs=4326), out_crs)


def chain(ids, kinds=(SMALL, SMALL, LARGE, LARGE)):
    """Four turbines in one string, from the last to a substation 500 m south of the first."""
    names, xy = [*ids[::-1], "S1"], np.vstack([XY[::-1], [-600, -500]])
    cables = []
    for i, kind in enumerate(kinds):
        length_m = float(np.hypot(*(xy[i + 1] - xy[i])))
        cables.append(
            Cable(
                from_id=names[i],
                to_id=names[i + 1],
                kind="feeder" if i == 3 else "branch",
                route=xy[i : i + 2],
                length_m=length_m,
                cable_type=kind,
                circuits=2 if i == 3 else 1,
                turbines=i + 1,
                current_a=35.0 * (i + 1),
                loading=35.0 * (i + 1) / kind.ampacity_a,
                voltage_pu=1.004 - 0.001 * i,
                loss_mwh=25.0,
                reactive_mvarh=10.0,
                capex=length_m * (kind.price_per_m + 20),
            )
        )
    no_points = Points((), np.empty((0, 2)))
    substation = Points(("S1",), xy[-1:])
    return Network("branched", substation, no_points, tuple(cables), ("S1",) * 4, ("F1",) * 4, 11)


def solved(command="design", *, frame=None, ids=("T1", "T2", "T3", "T4"), table=None, **options):
    """A farm of four turbines, with what `command` would have worked out for it."""
    frame = frame or frame_at()
    given = command in ("cables", "energy")
    layout = Layout(ids, XY, () if command == "cables" else (TURBINE,) * 4)
    energy = Yield(np.full(4, 8.0), np.array([8, 7.5, 7, 7.5]), np.full(4, 8.2), np.full(4, 0.03))
    network = chain(ids)
    design = Design(layout, energy, network)
    values = {"turbines": "turbines.shp"} if given else {"site": "site.shp", "count": 4}
    if command == "cables":
        design = Design(layout, network=network, objective="lifetime")
        values |= {"rated_mw": 2, "energy_price": 50, "reactive_price": 25}
        values |= {"lifetime_years": 20, "discount_rate": 0}
    else:
        values |= {"wind": "wind.csv", "turbine_type": "v80"}
    if command in ("layout", "energy"):
        design = Design(layout, energy)
    else:
        values["voltage_kv"] = 33
    if command == "design":
        design = _appraised(design)
    inputs = SiteInputs(frame, turbines=layout, turbine_table=table) if given else _surveyed(frame)
    inputs = replace(inputs, wind=None if command == "cables" else ROSE)
    wakes = Grid(np.outer(np.hanning(20), np.hanning(30)) / 10, -1500, -1000, 100)
    settings = make_settings(COMMANDS[command], values | options)
    field = None if command == "cables" else wakes
    return SolvedJob(
        settings, inputs, design, wake_field=field, economics=design.network and PRICES
    )


def _appraised(design):
    costs = (
        CostItem("turbine_capex", "Turbines", 8e6),
        CostItem("cable_capex", "Cables and trenches", design.network.capex),
        CostItem("substation_capex", "Substations", 1e6),
        CostItem("upkeep", "Operation and maintenance", yearly=320_000),
    )
    accounts = Appraisal(PRICES, costs, 30_000, (LossItem("cables", "Collector cables", 100),))
    earlier = replace(design, appraisal=replace(accounts, waked_mwh=24_020))
    return replace(
        design,
        appraisal=accounts,
        objective="lcoe",
        value=accounts.lcoe_per_mwh,
        history=(Trace("Placing turbines", "energy", tuple(np.linspace(28, 30, 1000))),),
        by_count=((3, 27.5), (4, accounts.lcoe_per_mwh)),
        sequential=earlier,
    )


def _surveyed(frame):
    boundary = shapely.box(-1000, -750, 1000, 750)
    buildable = boundary - shapely.box(-1000, 250, 0, 750)
    site = Site(boundary, buildable, (LandTake("houses", 500.0, 5e5, 5e5),))
    east = np.tile(np.arange(30.0), (20, 1))
    terrain = Terrain(
        roughness_m=Grid(np.where(east < 15, 0.03, 1.0), -1500, -1000, 100),
        elevation_m=Grid(100 + east, -1500, -1000, 100),
    )
    features = gpd.GeoDataFrame(pd.DataFrame({"owner": ["Ana"]}), geometry=[boundary])
    return SiteInputs(frame, site, terrain=terrain, turbine_type=TURBINE, site_features=features)
