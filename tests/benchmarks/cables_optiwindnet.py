"""The OptiWindNet side of cables.py. It runs in an environment of its own and answers line by line.

A job either names one of the package's own farms, whose coordinates are then sent back, or gives a
farm to be wired.
"""

import functools
import json
import os
import sys
import time
import warnings
from unittest.mock import patch

import hybgensea
import numpy as np
from optiwindnet.api import HGSRouter, MILPRouter, WindFarmNetwork
from optiwindnet.importer import load_repository

RING_IDLE_ITERATIONS = 10_000
solve_cvrp = hybgensea.solve_cvrp_dist_mtx


@functools.cache
def farms():
    return {each.graph["name"]: each.graph for each in load_repository()}


def coordinates(name):
    farm = farms()[name]
    xy = farm["VertexC"]
    return [xy[: farm["T"]].tolist(), xy[-farm["R"] :].tolist()]


def solve_by_iterations(*arguments, **options):
    """HGS until it stops improving. The router offers only a time limit, which load would eat."""
    return solve_cvrp(*arguments, **options | {"timeLimit": 0.0, "nbIter": RING_IDLE_ITERATIONS})


def wire(turbines, substations, topology, limit, to_the_end):
    """The network's length, and the seconds that it took by the clock and on the processor."""
    if topology == "branched":
        router = MILPRouter("ortools.cp_sat", time_limit=30, mip_gap=1e-4)
    else:
        router = HGSRouter(time_limit=5, ringed=topology == "ring", seed=0)
    solver = solve_by_iterations if to_the_end else solve_cvrp
    start_s = time.perf_counter()
    cpu_start_s = time.process_time()
    network = WindFarmNetwork(limit, np.array(turbines), np.array(substations), router=router)
    with patch.object(hybgensea, "solve_cvrp_dist_mtx", solver):
        network.optimize()
    cpu_s = time.process_time() - cpu_start_s
    return [float(network.length()), time.perf_counter() - start_s, cpu_s]


warnings.simplefilter("ignore", DeprecationWarning)
answers = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)  # The solvers' own output must not mix with the answers.
for line in sys.stdin:
    job = json.loads(line)
    answer = coordinates(job) if isinstance(job, str) else wire(**job)
    print(json.dumps(answer), file=answers, flush=True)
