"""The time for a batch of 100 small synthetic sites, and for a second run on the same folder.

python -m tests.benchmarks.batch
"""

import tempfile
from pathlib import Path

import pandas as pd

from tests.benchmarks.measure import timed_command
from tests.farm import ROOT, sites


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sites(100).to_file(folder / "sites.gpkg")
        command = ["batch", "--site", folder / "sites.gpkg", "--out", folder / "out"]
        command += ["--wind", ROOT / "data/horns-rev-1/wind.csv", "--turbine-type", "v80"]
        for run in ("First", "Second"):
            seconds, _ = timed_command(*command, "--density", 5)
            print(f"{run} run: {seconds:.0f} s")
        print(pd.read_csv(folder / "out/ranking.csv")["turbines"].describe())


if __name__ == "__main__":
    main()
