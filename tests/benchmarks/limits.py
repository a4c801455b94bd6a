"""What limits of noise and flicker cost, in energy and in time, on the Poland sample.

python -m tests.benchmarks.limits

It needs ../shared/samples/poland. The sample has 81 houses. For the cases with 500, synthetic ones
are added from 600 m to 2 km outside the buildable land. Times are for the search alone, with its
tables, and are the median over the seeds.
"""

import statistics
import time
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from geowind.design.check import layout_faults
from geowind.design.search import place_turbines
from geowind.job import read_job
from geowind.model.budget import Budget
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings

POLAND = Path(__file__).resolve().parents[3] / "shared/samples/poland"
HOUSES = POLAND / "housholds.shp"
SEEDS = range(5)
SITE = {
    "site": POLAND / "buildable_area.shp",
    "exclude": [POLAND / "other_exclusions.shp"],
    "setback": [(HOUSES, 500)],
    "turbine_type": "v112",
    "hub_height": 140,
    "wind": POLAND / "OnshoreDemoPL_140_point.wrg",
}
NOISE = {"sound_power": 106, "noise_limit": 40}


def problem_of(count, **options):
    job = read_job(make_settings(COMMANDS["layout"], SITE | {"count": count} | options))
    return job.design(wired=False), job.inputs.frame


def more_houses(total):
    problem, frame = problem_of(1)
    land = problem.site.buildable
    real = gpd.read_file(HOUSES).centroid
    south_west, north_east = np.reshape(land.buffer(2000).bounds, (2, 2))
    points = shapely.points(np.random.default_rng(0).uniform(south_west, north_east, (8000, 2)))
    apart_m = shapely.distance(land, points)
    added = points[(apart_m > 600) & (apart_m < 2000)][: total - len(real)]
    return gpd.GeoDataFrame(geometry=[*real, *frame.to_map(added, real.crs)], crs=real.crs)


def measure(count, **options):
    """The energy for each seed, and the median time."""
    problem, _ = problem_of(count, **options)
    place_turbines(problem, Budget(effort=0.01))  # Loads the kernels.
    energies_gwh = []
    times_s = []
    for seed in SEEDS:
        start_s = time.perf_counter()
        design = place_turbines(problem, Budget(seed=seed))
        times_s.append(time.perf_counter() - start_s)
        if faults := list(layout_faults(design.layout, problem.all_rules())):
            raise SystemExit(faults[0])
        energies_gwh.append(design.value)
    return energies_gwh, statistics.median(times_s)


def main():
    warnings.simplefilter("ignore")
    many = more_houses(500)
    cases = [
        (14, "40 dB", HOUSES, {}),
        (12, "40 dB, 30 h", HOUSES, {"flicker_limit": "30"}),
        (14, "40 dB", many, {}),
        (10, "40 dB, 30 h", many, {"flicker_limit": "30"}),
        (8, "40 dB, 30 h, 30 min", many, {"flicker_limit": "30:30"}),
    ]
    free = {count: measure(count) for count in {case[0] for case in cases}}
    print("| Turbines | Houses | Limits | GWh, no limits | GWh, seed 0 | GWh, worst seed | Time |")
    print("|---|---|---|---|---|---|---|")
    for count, label, houses, flicker in cases:
        free_gwh, free_s = free[count]
        energies_gwh, time_s = measure(count, receptors=houses, **NOISE, **flicker)
        print(
            f"| {count} | {500 if houses is many else 81} | {label} | {free_gwh[0]:.2f} "
            f"| {energies_gwh[0]:.2f} | {min(energies_gwh):.2f} "
            f"| {time_s:.1f} s, {time_s / free_s:.1f} times that with no limits |"
        )


if __name__ == "__main__":
    main()
