"""`Farm.evaluate`, beside `update` on the same edit: their times, and how far they agree.

python -m tests.benchmarks.evaluate

Each round moves every turbine by up to 50 m, and reads the summary and all three layers.
"""

import tempfile
import time
from statistics import median

import numpy as np
import pyogrio
import shapely

import geowind
from tests.farm import ROOT

ROUNDS = 50
PROJECTS = {
    "Jacksboro: 16 turbines, hills, noise, flicker and rules": "jacksboro/neighbours.toml",
    "Alto Minho: 120 turbines and their cables": "alto-minho/project.toml",
}


def shaken(turbines, rng):
    xy = turbines.get_coordinates().to_numpy() + rng.uniform(-35, 35, (len(turbines), 2))
    return turbines.set_geometry(shapely.points(xy), crs=turbines.crs)


def measure(project, folder):
    geowind.run_project(ROOT / "data" / project, out=folder, overwrite=True)
    start = time.perf_counter()
    farm = geowind.open_farm(folder)
    opening_s = time.perf_counter() - start
    rng = np.random.default_rng(0)
    figures_s = []
    layers_s = []
    for _ in range(ROUNDS):
        turbines = shaken(farm.turbines, rng)
        start = time.perf_counter()
        found = farm.evaluate(turbines)
        figures_s.append(time.perf_counter() - start)
        assert len(found.turbines) + len(found.receptors) + len(found.breaches)
        layers_s.append(time.perf_counter() - start)
    pyogrio.write_dataframe(turbines, f"{folder}/design.gpkg", layer="turbines")
    start = time.perf_counter()
    summary = geowind.update_result(folder).summary
    update_s = time.perf_counter() - start
    assert summary["breaches"] == found.summary["breaches"]
    yield f"{opening_s:.1f} s"
    yield f"{1000 * median(figures_s):.0f} ms"
    yield f"{1000 * median(layers_s):.0f} ms"
    yield f"{update_s:.1f} s, {update_s / median(figures_s):.0f} times"
    for key in ("waked_gwh", "net_gwh"):
        yield f"{found.summary[key] / summary[key] - 1:.0e}" if key in summary else ""


def main():
    print("| Farm | `open_farm` | `evaluate` | With its layers | `update` | Waked | Net |")
    print("|---|---|---|---|---|---|---|")
    for title, project in PROJECTS.items():
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {title} | {' | '.join(measure(project, folder))} |", flush=True)


if __name__ == "__main__":
    main()
