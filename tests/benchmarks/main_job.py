"""The main job, its first run, `energy` and a large design, each beside an earlier commit's.

python -m tests.benchmarks.main_job COMMIT

Both versions run in this environment, by turns, and each has a compile cache of its own.
"""

import compileall
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from tests.benchmarks.measure import timed_command
from tests.benchmarks.scaling import design_options
from tests.farm import ROOT

SEEDS = (0, 1, 2)
ENERGY_RUNS = 5
LARGE_FARM = 1000
MAIN_JOB = ("run", ROOT / "data/alto-minho/project.toml")
ENERGY = ("run", ROOT / "data/horns-rev-1/energy.toml")


@dataclass
class Version:
    checkout: Path
    scratch: Path

    def run(self, *arguments):
        """The seconds, the peak MB and the cost of energy."""
        out = self.scratch / "out"
        cache = {"NUMBA_CACHE_DIR": str(self.scratch / "cache")}
        arguments = (*arguments, "--out", out, "--overwrite")
        seconds, mb = timed_command(*arguments, environment=cache, checkout=self.checkout)
        return seconds, mb, json.loads((out / "summary.json").read_text()).get("lcoe_per_mwh")

    @property
    def no_maps(self):
        """The flag, if this version has it."""
        declared = (self.checkout / "geowind/options/outputs.py").read_text("utf-8")
        return ["--no-maps"] * ("no_maps" in declared)


def print_row(job, rounds):
    """Each round has a run of the earlier version and one of this. Times are medians."""
    before_s, now_s = (median(run[0] for run in runs) for runs in zip(*rounds, strict=True))
    mb = max(now[1] for _, now in rounds)
    changes = ", ".join(f"{now[2] / before[2] - 1:+.3%}" for before, now in rounds if now[2])
    cells = [job, f"{before_s:.1f} s", f"{now_s:.1f} s", f"{before_s / now_s:.1f}", f"{mb:.0f}"]
    print(f"| {' | '.join(cells)} | {changes} |", flush=True)


def main(commit):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["git", "clone", "-q", ROOT, folder / "earlier"], check=True)
        subprocess.run(["git", "-C", folder / "earlier", "checkout", "-q", commit], check=True)
        versions = [Version(folder / "earlier", folder / "a"), Version(ROOT, folder / "b")]
        for version in versions:
            compileall.compile_dir(version.checkout / "geowind", quiet=2)

        def both(*arguments):
            return [version.run(*arguments) for version in versions]

        print(f"| Job | {commit} | Now | Times as quick | Peak MB | Cost of energy |")
        print("|---|---|---|---|---|---|")
        print_row("The main job's first run, which compiles", [both(*MAIN_JOB)])
        print_row("The main job", [both(*MAIN_JOB, "--seed", seed) for seed in SEEDS])
        print_row("`energy` on Horns Rev", [both(*ENERGY) for _ in range(ENERGY_RUNS)])
        rounds = [[one.run(*ENERGY, *one.no_maps) for one in versions] for _ in range(ENERGY_RUNS)]
        print_row("The same with `--no-maps`, where there is that flag", rounds)
        print_row(f"{LARGE_FARM:,} turbines", [both("design", *design_options(LARGE_FARM, folder))])


if __name__ == "__main__":
    main(*sys.argv[1:])
