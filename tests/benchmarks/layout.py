"""The published layout cases, beside TopFarm in the same run.

python -m tests.benchmarks.layout [PEER_PYTHON] [--cases iea16 horns-rev ...]

PEER_PYTHON is the interpreter of an environment that holds topfarm 2.7.1. TopFarm restarts SLSQP
until it has used as much time as geowind, and keeps its best layout. Its first start for Horns Rev
is the farm as built, and ends after 25 iterations, which take longer than geowind is given. Both
sides' layouts are scored with geowind's exact model.
"""

import argparse
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import geowind
from geowind.energy.climate import Climate
from geowind.energy.farm import GWH_PER_KW, FarmEnergy
from geowind.model.terrain import Terrain

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "data"
SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class Case:
    project: str
    seconds: float
    record: float
    outline: str | None = None


ENERGY_CASES = {
    "iea16": Case("iea37/project.toml", 15, 418.924, "iea37/site_16.csv"),
    "iea36": Case("iea37/36-turbines.toml", 20, 882.383, "iea37/site_36.csv"),
    "iea64": Case("iea37/64-turbines.toml", 20, 1526.475, "iea37/site_64.csv"),
    "horns-rev": Case("horns-rev-1/layout.toml", 30, 662.996, "horns-rev-1/outline_pywake.csv"),
}
MOSETTI_CASES = {
    "mosetti-a": Case("mosetti/project.toml", 10, 0.0015436),
    "mosetti-b": Case("mosetti/wind-b.toml", 10, 0.0015666),
}


def layouts(case):
    options = {"time_limit": case.seconds, "layout_method": "auto", "quiet": True}
    return [geowind.run_project(DATA / case.project, seed=seed, **options) for seed in SEEDS]


def scorer(name, turn_deg=0.0):
    horns_rev = name == "horns-rev"
    kind = geowind.read_turbine_type("v80" if horns_rev else "iea37-335")
    wind = geowind.read_wind(DATA / ("horns-rev-1" if horns_rev else "iea37") / "wind.csv")
    climate = Climate(
        wind, Terrain(), hub_height_m=kind.hub_height_m, reference_xy=np.zeros((1, 2))
    )
    wakes = {"wake_decay": 0.04} if horns_rev else {"wake": "gauss-iea37"}
    energy = FarmEnergy(climate, turn_deg=turn_deg, **wakes)
    return lambda xy: energy.waked_gwh(np.asarray(xy, dtype=float), kind).sum()


def topfarm(python, name, case, count):
    outline = shapely.from_wkt(pd.read_csv(DATA / case.outline).WKT[0])
    job = {"count": count, "seconds": case.seconds, "horns_rev": name == "horns-rev"}
    job["outline"] = shapely.get_coordinates(outline)[:-1].tolist()
    command = [python, HERE / "layout_topfarm.py"]
    run = subprocess.run(
        command, input=json.dumps(job), text=True, stdout=subprocess.PIPE, check=True
    )
    xy, starts, seconds = json.loads(run.stdout.splitlines()[-1])
    return f"{scorer(name)(xy):,.3f} ({starts} starts, {seconds:.0f} s)"


def energy_case(name, peer):
    case = ENERGY_CASES[name]
    found = [shapely.get_coordinates(result.turbines.geometry) for result in layouts(case)]
    gwh = sorted(map(scorer(name), found))
    print(
        f"{name}, {case.seconds} s: worst {gwh[0]:,.3f} GWh ({gwh[0] / case.record - 1:+.2%} on "
        f"{case.record:,}), best {gwh[-1]:,.3f}",
        flush=True,
    )
    if name == "horns-rev":
        turned = scorer(name, turn_deg=0.5)
        built = pd.read_csv(DATA / "horns-rev-1/turbines_pywake.csv")[["x", "y"]]
        print(f"  turned 0.5°: worst {min(map(turned, found)):.3f}, as built {turned(built):.3f}")
    if peer:
        print(f"  TopFarm: {topfarm(peer, name, case, len(found[0]))}", flush=True)


def mosetti_case(name):
    case, found = MOSETTI_CASES[name], []
    for summary in (result.summary for result in layouts(case)):
        count = summary["turbines"]
        cost = count * (2 + np.exp(-0.00174 * count**2)) / 3
        found.append((cost * GWH_PER_KW / summary["waked_gwh"], count))
    fitness, count = max(found)
    print(f"{name}, {case.seconds} s: worst {fitness:.8f} ({count} turbines), Grady {case.record}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", nargs="?")
    parser.add_argument("--cases", nargs="+", default=[*ENERGY_CASES, *MOSETTI_CASES])
    arguments = parser.parse_args()
    for name in arguments.cases:
        if name in ENERGY_CASES:
            energy_case(name, arguments.peer)
        else:
            mosetti_case(name)


if __name__ == "__main__":
    main()
