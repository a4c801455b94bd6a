"""Synthetic farms for the collector's tests, and a judge of networks that uses geometry alone."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geowind.collector.plan import plan_network
from geowind.design.check import network_faults
from geowind.frame import Frame
from geowind.model.budget import Budget
from geowind.model.economics import Economics
from geowind.model.layout import Points, fresh_ids
from geowind.model.network import CableType, CollectorProblem, Electrical, NetworkRules
from geowind.model.site import Site
from tests.routing.sites import HOLED, U_SHAPE, random_site, scatter

__all__ = ["HOLED", "U_SHAPE", "random_site", "scatter"]

# Five of the cables of Pires et al. (2023), which are all that their farms use, and their prices.
CABLES = (
    CableType("95", 0.3200, 0.57, 247, 3 * 7.98),
    CableType("120", 0.2530, 0.55, 281, 3 * 8.70),
    CableType("240", 0.1250, 0.50, 408, 3 * 14.89),
    CableType("300", 0.1000, 0.49, 458, 3 * 17.50),
    CableType("500", 0.0605, 0.46, 585, 3 * 23.77),
)
ELECTRICAL = Electrical(CABLES, voltage_kv=20.0, load_factor=0.35)
ECONOMICS = Economics(1300, 40, 2e6, 20.0, 102.52, 51.26, lifetime_years=20, discount_rate=0)


def points(prefix, xy):
    return Points(fresh_ids(prefix, len(xy)), np.array(xy, dtype=float))


def farm(turbines, substations=1, *, site=None, rated_mw=2.0, **others):
    """A problem with the paper's electrics. Keywords that it lacks go to its rules."""
    rules = {key: others.pop(key) for key in vars(NetworkRules()) if key in others}
    return CollectorProblem(
        turbines=points("T", turbines),
        rated_mw=np.full(len(turbines), rated_mw),
        substations=substations if isinstance(substations, int) else points("S", substations),
        rules=NetworkRules(**rules),
        site=site if site is None or isinstance(site, Site) else Site(site, site),
        **{"electrical": ELECTRICAL, "economics": ECONOMICS, **others},
    )


def grid(columns, rows, spacing_m=500.0):
    return [(x * spacing_m, y * spacing_m) for x in range(columns) for y in range(rows)]


def faults(network, problem):
    """The final check's faults, and two that it does not look for."""
    found = list(network_faults(network, problem))
    lines = np.array([shapely.LineString(cable.route) for cable in network.cables])
    for one, other in shapely.STRtree(lines).query(lines, predicate="intersects").T:
        if one < other and _change_sides(lines[one], lines[other]):
            found.append(f"{network.cables[one].from_id} and {network.cables[other].from_id} cross")
    turbines = shapely.points(problem.turbines.xy)
    for cable, line in zip(network.cables, lines, strict=True):
        near = shapely.distance(line, turbines) < problem.rules.clearance_m - 0.01
        if set(np.array(problem.turbines.ids)[near]) - {cable.from_id, cable.to_id}:
            found.append(f"the cable from {cable.from_id} passes a turbine too closely")
        if problem.terrain.elevation_m is None and abs(line.length - cable.length_m) > 1e-6:
            found.append(f"the cable from {cable.from_id} has the wrong length")
    return found


def _change_sides(one, other):
    """Whether the two lines alternate round the rim of some place where they meet."""
    for meeting in shapely.get_parts(one.intersection(other).buffer(0.1)):
        exits = sorted(
            (meeting.exterior.project(point), owner)
            for owner, line in enumerate((one, other))
            for point in shapely.get_parts(line.intersection(meeting.exterior))
        )
        ends = one.boundary.union(other.boundary)
        if [owner for _, owner in exits] in ([0, 1, 0, 1], [1, 0, 1, 0]) and not meeting.intersects(
            ends
        ):
            return True
    return False


def plan(problem, effort=0.05, seed=0, **options):
    """A network that has passed `faults`."""
    network = plan_network(problem, Budget(seed, effort), **options)
    found = faults(network, problem)
    assert not found, found
    return network


def read_farm(folder, substations=None, **rules):
    """A bundled or reference farm in ground metres, with the paper's electrics."""
    if (folder / "turbines.csv").exists():
        tables = [pd.read_csv(folder / f"{name}.csv") for name in ("turbines", "substations")]
        xy = [table[["x", "y"]].to_numpy() for table in tables]
    else:
        layers = [gpd.read_file(folder / f"{name}.geojson") for name in ("turbines", "substations")]
        frame = Frame.around(layers[0].geometry)
        xy = [shapely.get_coordinates(frame.to_ground(layer.geometry)) for layer in layers]
    return farm(xy[0], substations or xy[1], **rules)
