"""What the joint search gains over the sequential one, and how it scales.

python -m tests.benchmarks.joint [equal-time] [sites] [large] [moves]
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import shapely

import geowind
from geowind.design.problem import DesignProblem
from geowind.design.search import space_of
from geowind.energy.climate import Climate
from geowind.energy.farm import FarmEnergy
from geowind.layout.annealing.annealer import Chain, Cooling
from geowind.layout.placement import Placement
from geowind.layout.placer import Placer
from geowind.layout.work_estimates import usual_work_s
from geowind.model.budget import Budget
from geowind.model.layout import Count, LayoutRules, Spacing
from geowind.model.site import Site
from geowind.model.terrain import Terrain
from tests.benchmarks.measure import timed_command

DATA = Path(__file__).parents[2] / "data"
SEA_WIND = DATA / "horns-rev-1/wind.csv"
SEEDS = (0, 1, 2)


def equal_time(seconds=12):
    """35 V80s at Westermost Rough, with each set of prices. Each mode has the same time."""
    for setting in ("offshore", "onshore"):
        _equal_time(setting, seconds)


def _equal_time(setting, seconds):
    def lcoe(mode, seed):
        return geowind.design_farm(
            site=DATA / "westermost-rough/site.geojson", wind=SEA_WIND, roughness=0.0002,
            turbine_type="v80", count=35, cable_types="submarine-33kv", trench_cost=250,
            mode=mode, seed=seed, time_limit=seconds, setting=setting, quiet=True,
        ).summary["lcoe_per_mwh"]  # fmt: skip

    joint = max(lcoe("joint", seed) for seed in SEEDS)
    sequential = min(lcoe("sequential", seed) for seed in SEEDS)
    print(
        f"{setting} prices, {seconds} s each: worst joint {joint:.3f}, best sequential "
        f"{sequential:.3f} per MWh, gain {1 - joint / sequential:.2%}"
    )


def sites():
    """Each bundled design at default effort, against its own sequential start. The worst seed."""
    for name in ("alto-minho", "horns-rev-1", "westermost-rough", "luchterduinen"):
        runs = []
        for seed in SEEDS:
            start = time.perf_counter()
            joint = geowind.run_project(DATA / name / "project.toml", seed=seed, quiet=True).summary
            sequential = joint["sequential"]
            gain = 1 - joint["lcoe_per_mwh"] / sequential["lcoe_per_mwh"]
            runs.append((gain, time.perf_counter() - start, joint, sequential))
        gain, seconds, joint, sequential = min(runs, key=lambda run: run[0])
        changes = ", ".join(
            f"{key} {sequential[key]:,.2f} to {joint[key]:,.2f}"
            for key in ("lcoe_per_mwh", "net_gwh", "cable_length_m")
        )
        print(f"{name}: gain {gain:.3%} in {seconds:.0f} s; {changes}", flush=True)


def large():
    """500 turbines and four substations on a synthetic L-shaped site, at default effort."""
    land = shapely.box(0, 0, 16_000, 16_000) - shapely.box(9000, 9000, 16_000, 16_000)
    with tempfile.TemporaryDirectory() as scratch:
        site, out = Path(scratch, "site.csv"), Path(scratch, "out")
        site.write_text(f'WKT\n"{land.wkt}"\n')
        seconds, megabytes = timed_command(
            "design", "--site", site, "--input-crs", "local", "--wind", SEA_WIND,
            "--roughness", 0.0002, "--turbine-type", "v80", "--count", 500, "--substations", 4,
            "--cable-types", "submarine-33kv", "--out", out,
        )  # fmt: skip
        summary = json.loads((out / "summary.json").read_text())
    gain = 1 - summary["lcoe_per_mwh"] / summary["sequential"]["lcoe_per_mwh"]
    print(f"500 turbines: {seconds:.0f} s, {megabytes:.0f} MB, gain {gain:.2%}")


def moves():
    """Processor time for each nominal second of annealing, on square sites of one density."""
    kind = geowind.read_turbine_type("v80")
    wind, origin = geowind.read_wind(SEA_WIND), np.zeros((1, 2))
    energy = FarmEnergy(Climate(wind, Terrain(0.0002), hub_height_m=70, reference_xy=origin))
    for count in (125, 250, 500, 1000):
        land = shapely.box(0, 0, *[560 * count**0.5] * 2)
        request = LayoutRules(Count(count, count), Spacing(3, 3))
        space = space_of(DesignProblem(Site(land, land), kind, energy, request, "energy"))
        placer, random = Placer(space, energy, kind), np.random.default_rng(0)
        xy, budget = placer.any_layout(count, random), Budget(effort=0.05)
        annealer = placer.annealer(Placement(xy), placer.surrogate.stake_kw(xy))
        annealer.cool([Chain(xy, random)], [Cooling(0.02, 0.01)], Budget(effort=1e-4), "")
        start = time.process_time()
        annealer.cool([Chain(xy, random)], [Cooling(0.02, 0.01)], budget, "")
        nominal_s = budget.effort * usual_work_s(count)
        print(f"{count} turbines: {(time.process_time() - start) / nominal_s:.2f} s")


def main():
    parts = {"equal-time": equal_time, "sites": sites, "large": large, "moves": moves}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
