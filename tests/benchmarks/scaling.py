"""How the time and memory of whole commands grow with the number of turbines.

python -m tests.benchmarks.scaling [COUNT ...]

Each site is a synthetic square with 0.3 km² for each V80, and a substation for every 125.
"""

import math
import sys
import tempfile
from pathlib import Path

import shapely

from tests.benchmarks.measure import timed_command
from tests.farm import ROOT, layer


def site_options(count, folder):
    """Writes the site."""
    side_m = math.sqrt(0.3e6 * count)
    layer([shapely.box(0, 0, side_m, side_m)]).to_file(folder / "site.gpkg")
    site = ["--site", folder / "site.gpkg", "--turbine-type", "v80", "--roughness", 0.0002]
    return [*site, "--wind", ROOT / "data/horns-rev-1/wind.csv"]


def wiring_options(count):
    return ["--substations", math.ceil(count / 125), "--cable-types", "submarine-33kv"]


def design_options(count, folder):
    return [*site_options(count, folder), "--count", count, *wiring_options(count)]


def measure(count, folder):
    placed = [*site_options(count, folder), "--turbines", folder / "design/design.gpkg"]
    jobs = {
        "design": design_options(count, folder),
        "cables": [*placed, *wiring_options(count)],
        "energy": placed,
    }
    for command, options in jobs.items():
        seconds, mb = timed_command(command, *options, "--out", folder / command)
        yield f"{seconds:.0f} s, {mb:.0f} MB"


def main():
    print("| Turbines | `design` | `cables` | `energy` |\n|---|---|---|---|")
    for count in map(int, sys.argv[1:] or (50, 100, 250, 500, 1000)):
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {count:,} | {' | '.join(measure(count, Path(folder)))} |", flush=True)


if __name__ == "__main__":
    main()
