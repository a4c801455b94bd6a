"""The OptiWindNet side of cables.py. It runs in an environment of its own and answers line by line.

A job either names one of the package's own farms, whose coordinates are then sent back, or gives a
farm to be wired.
"""

import json
import os
import sys
import time
import warnings

import numpy as np
from optiwindnet.api import HGSRouter, MILPRouter, WindFarmNetwork
from optiwindnet.importer import load_repository


def coordinates(name):
    (farm,) = (each for each in load_repository() if each.graph["name"] == name)
    xy = farm.graph["VertexC"]
    return [xy[: farm.graph["T"]].tolist(), xy[-farm.graph["R"] :].tolist()]


def wire(turbines, substations, topology, limit):
    if topology == "branched":
        router = MILPRouter("ortools.cp_sat", time_limit=30, mip_gap=1e-4)
    else:
        router = HGSRouter(time_limit=5, ringed=topology == "ring", seed=0)
    start = time.perf_counter()
    network = WindFarmNetwork(limit, np.array(turbines), np.array(substations), router=router)
    network.optimize()
    return [float(network.length()), time.perf_counter() - start]


warnings.simplefilter("ignore", DeprecationWarning)
answers = os.fdopen(os.dup(1), "w")
os.dup2(2, 1)  # The solvers' own output must not mix with the answers.
for line in sys.stdin:
    job = json.loads(line)
    answer = coordinates(job) if isinstance(job, str) else wire(**job)
    print(json.dumps(answer), file=answers, flush=True)
