"""Collector networks: the papers' farms, cable lengths beside OptiWindNet, and a very large farm.

python -m tests.benchmarks.cables [PEER_PYTHON] [--only PART ...] [--farms NAME ...]

PEER_PYTHON is the interpreter of an environment that holds optiwindnet 0.3.2. The farms for the
lengths come from that package, so those parts need it. Times are of the search alone, at default
effort, with the kernels compiled. `--only ring` runs the rings alone, which have ten farms more.
"""

import argparse
import json
import resource
import statistics
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from geowind.collector.plan import plan_network
from geowind.model.budget import Budget
from geowind.readers.equipment.cables import read_cable_types
from geowind.threads import thread_count
from tests.collector.farms import ELECTRICAL, farm, faults, grid, read_farm

HERE = Path(__file__).parent
DATA = HERE.parents[1] / "data"
TOPOLOGIES = ("branched", "radial", "ring")
PARTS = ("papers", "large", *TOPOLOGIES)
# The best costs known, and the nearest-substation baselines of Pires et al. (2023).
PIRES = [
    ("wf-s3", "auto", 2_838_121),
    ("wf-s4", "auto", 7_159_068),
    ("alto-minho", "auto", 5_435_217),
    ("wf-s3", "nearest", 2_839_945),
    ("wf-s4", "nearest", 7_170_952),
    ("wf-s3", "genetic", 2_838_121),
    ("wf-s4", "genetic", 7_159_068),
]
# Turbines per feeder. The search was tuned on the first six farms, and not on the last four.
FARMS = {
    "Westermost Rough": 6,
    "Luchterduinen": 9,
    "Horns Rev 1": 10,
    "Thanet": 10,
    "Anholt": 9,
    "London Array": 10,
    "DanTysk": 8,
    "Rampion": 12,
    "Gwynt y Mor": 7,
    "Moray East": 6,
}
# For rings, Seagreen and nine more. Of the package's other farms with 60 turbines or more, in order
# of size and then name, those nine are evenly spaced from first to last. They take 5 to 9 in turn.
RING_FARMS = FARMS | {
    "Seagreen": 7,
    "Arkona": 5,
    "He Dreiht": 6,
    "Fecamp": 7,
    "Zhejiang Jiaxing 1": 8,
    "Baltic 2": 9,
    "Dogger Bank C": 5,
    "Dogger Bank B": 6,
    "Hornsea Two West": 7,
    "Cazzaro-2022G-210": 8,
}
# The peer tries again and again to mend crossings here, so each try gets 5 s, as for strings.
TOO_LONG_TO_END = {"London Array"}


def timed(problem):
    start = time.perf_counter()
    network = plan_network(problem, Budget())
    seconds = time.perf_counter() - start
    if found := faults(network, problem):
        raise SystemExit(f"The network has faults: {found[:3]}")
    return network, seconds


def papers():
    print("| Farm | Method | Lifetime cost | Reference | Gap | Time |\n|---|---|---|---|---|---|")
    electrical = replace(ELECTRICAL, cable_types=read_cable_types("lxhiov").types)
    for name, method, reference in PIRES:
        problem = read_farm(DATA / name, method=method, electrical=electrical)
        network, seconds = timed(problem)
        cost = network.lifetime_cost(problem.economics)
        gap = "none" if network.gap is None else f"{network.gap:.4%}"
        print(f"| {name} | `{method}` | {cost:,.0f} | {reference:,} | {gap} | {seconds:.1f} s |")
    rules = {"topology": "radial", "max_per_feeder": 14, "objective": "length"}
    for method in ("auto", "median", "swarm"):
        network, seconds = timed(
            read_farm(DATA / "horns-rev-1", 1, substation_method=method, **rules)
        )
        print(f"Horns Rev 1, substation by {method}: {network.length_m:,.0f} m in {seconds:.1f} s")


def large():
    turbines = np.array(grid(40, 25, 600)) + np.random.default_rng(0).uniform(-150, 150, (1000, 2))
    network, seconds = timed(farm(turbines, 8))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"1,000 turbines (synthetic), 8 sited substations: {network.length_m / 1000:.1f} km in "
        f"{seconds:.1f} s, peak memory {peak_mb:.0f} MB"
    )


def lengths(peer, topology, names):
    def ask(job):
        print(json.dumps(job), file=peer.stdin, flush=True)
        return json.loads(peer.stdout.readline())

    print(f"| {topology} | Turbines | geowind | OptiWindNet | Difference | Time | Its time (CPU) |")
    print("|---|---|---|---|---|---|---|")
    differences = []
    farms = RING_FARMS if topology == "ring" else FARMS
    for name in names or farms:
        (turbines, substations), limit = ask(name), RING_FARMS[name]
        job = {"turbines": turbines, "substations": substations, "topology": topology}
        to_the_end = topology == "ring" and name not in TOO_LONG_TO_END
        their_m, their_s, their_cpu_s = ask(job | {"limit": limit, "to_the_end": to_the_end})
        network, seconds = timed(farm(**job, max_per_feeder=limit, objective="length"))
        differences.append(network.length_m / their_m - 1)
        print(
            f"| {name} | {len(turbines)} | {network.length_m:,.0f} m | {their_m:,.0f} m "
            f"| {differences[-1]:+.2%} | {seconds:.1f} s | {their_s:.1f} s ({their_cpu_s:.1f} s) |",
            flush=True,
        )
    print(f"Mean difference: {statistics.mean(differences):+.2%}, worst {max(differences):+.2%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer_python", nargs="?")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--farms", nargs="+", choices=RING_FARMS)
    arguments = parser.parse_args()
    print(f"Threads: {thread_count()}.")
    for topology in ("branched", "ring"):
        timed(farm(grid(6, 6), topology=topology))  # Compiles the kernels.
    for part in (papers, large):
        if part.__name__ in arguments.only:
            part()
    if arguments.peer_python:
        command = [arguments.peer_python, HERE / "cables_optiwindnet.py"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as peer:
            for topology in (each for each in TOPOLOGIES if each in arguments.only):
                lengths(peer, topology, arguments.farms)


if __name__ == "__main__":
    main()
