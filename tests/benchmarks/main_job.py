"""Time and memory of the main job, with and without compiled kernels, and of `geowind --help`.

python -m tests.benchmarks.main_job
"""

import json
import tempfile
from pathlib import Path

from tests.benchmarks.measure import timed_command
from tests.farm import ROOT


def main():
    print("| Run | Seconds | Peak MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        job = ["run", ROOT / "data/alto-minho/project.toml", "--out", folder / "out", "--overwrite"]
        for run in ("First run, which compiles", "Later runs"):
            seconds, mb = timed_command(
                *job, environment={"NUMBA_CACHE_DIR": str(folder / "cache")}
            )
            print(f"| {run} | {seconds:.0f} | {mb:.0f} |")
        seconds, mb = timed_command("--help", quiet=False)
        print(f"| `geowind --help` | {seconds:.2f} | |")
        print(json.loads((folder / "out/summary.json").read_text())["key_figures"])


if __name__ == "__main__":
    main()
