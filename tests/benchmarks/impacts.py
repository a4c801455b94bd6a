"""The maps of noise, shadow flicker and visibility for 20 turbines, with PyWake's noise beside.

python -m tests.benchmarks.impacts [PEER_PYTHON]

PEER_PYTHON is the interpreter of an environment that holds py_wake 2.6.20.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

from geowind.impacts.flicker import FlickerModel, sun_year
from geowind.impacts.noise import A_WEIGHTING_DB, NoiseModel, total_db
from geowind.impacts.places import BANDS_HZ
from geowind.impacts.visibility import VisibilityModel
from geowind.threads import thread_count
from tests.benchmarks.measure import timed_command
from tests.impacts import cases

XY = np.array([(600.0 * column - 1200, 700.0 * row - 1050) for column, row in np.ndindex(5, 4)])
CELLS_XY = np.stack(
    np.meshgrid(np.arange(-3200, 3200, 25.0), np.arange(-3050, 3050, 25.0)), axis=-1
).reshape(-1, 2)
LEVEL = np.column_stack([CELLS_XY, np.zeros(len(CELLS_XY))])
HILLS = cases.rolling_hills(2100)


def median_s(work, rounds=5):
    """The wall time and the processor time, after one run that loads the kernels."""
    work()
    times_s = []
    for _ in range(rounds):
        wall_s, processor_s = time.perf_counter(), time.process_time()
        work()
        times_s.append((time.perf_counter() - wall_s, time.process_time() - processor_s))
    return np.median(times_s, axis=0)


def show(name, work):
    wall_s, processor_s = median_s(work)
    print(f"| {name} | {wall_s:.3f} s | {processor_s:.3f} s of processor |")


def flicker(hills_m):
    sun_year.cache_clear()
    ground_m = np.zeros(len(XY)) if hills_m is None else hills_m.at(XY)
    places = LEVEL if hills_m is None else np.column_stack([CELLS_XY, hills_m.at(CELLS_XY)])
    FlickerModel(52, 10, hills_m=hills_m).totals(cases.turbines(XY, ground_m=ground_m), places)


def noise_beside_pywake(python):
    turbines = cases.turbines(XY)
    job = {
        "turbines_xy": XY.tolist(),
        "cells_xy": CELLS_XY.tolist(),
        "hub_m": 120.0,
        "bands_hz": BANDS_HZ,
        "unweighted_db": (turbines.sound_power_db[0] - A_WEIGHTING_DB).tolist(),
    }
    ours_s, theirs_s = [], []
    command = [python, Path(__file__).parent / "impacts_pywake.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as peer:
        for _ in range(3):
            print(json.dumps(job), file=peer.stdin, flush=True)
            bands_db, seconds = json.loads(peer.stdout.readline())
            theirs_s.append(seconds)
            ours_s.append(median_s(lambda: NoiseModel().levels_db(turbines, LEVEL))[0])
    theirs_db = total_db(np.array(bands_db) + A_WEIGHTING_DB)
    apart_db = np.abs(NoiseModel().levels_db(turbines, LEVEL) - theirs_db).max()
    ours, theirs = statistics.median(ours_s), statistics.median(theirs_s)
    print(
        f"| PyWake's noise map | {theirs:.2f} s | {theirs / ours:.0f} times geowind's "
        f"{ours:.3f} s; they differ by at most {apart_db:.2f} dB |"
    )


def whole_command(folder):
    """`geowind assess` with all three maps, from reading the DEM to writing the report."""
    origin = np.array([500_000, 5_760_000])
    west_m, north_m = origin + np.array([HILLS.west_m, HILLS.bounds[3]])
    north_up = rasterio.Affine(30, 0, west_m, 0, -30, north_m)
    shape = {"width": 2100, "height": 2100, "count": 1, "dtype": "float32"}
    with rasterio.open(folder / "dem.tif", "w", crs=32632, transform=north_up, **shape) as dem:
        dem.write(HILLS.values[::-1].astype(np.float32), 1)
    turbines = pd.DataFrame(XY + origin, columns=["x", "y"])
    turbines.assign(hub_height=120, rotor_diameter=150).to_csv(folder / "t.csv", index=False)
    seconds, peak_mb = timed_command(
        *("assess", "--turbines", folder / "t.csv", "--input-crs", 32632, "--sound-power", 105),
        *("--dem", folder / "dem.tif", "--visibility", 30_000, "--out", folder / "out"),
    )
    print(f"| `geowind assess` with all three maps | {seconds:.1f} s | {peak_mb:,.0f} MB at most |")


def main():
    print(f"Threads: {thread_count()}. Medians. {len(CELLS_XY):,} cells of 25 m.")
    print("| Job | Time | |\n|---|---|---|")
    show("Noise map", lambda: NoiseModel().levels_db(cases.turbines(XY), LEVEL))
    if len(sys.argv) > 1:
        noise_beside_pywake(sys.argv[1])
    show("Flicker map, level ground", lambda: flicker(None))
    show("Flicker map, hills", lambda: flicker(HILLS))
    on_hills = cases.turbines(XY, ground_m=HILLS.at(XY))
    show("Visibility to 30 km", lambda: VisibilityModel(HILLS, 30_000).count_map(on_hills))
    with tempfile.TemporaryDirectory() as folder:
        whole_command(Path(folder))


if __name__ == "__main__":
    main()
