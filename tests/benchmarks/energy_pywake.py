"""The PyWake side of energy.py. It runs in an environment of its own and answers line by line."""

import json
import sys
import time

import numpy as np
from py_wake.deficit_models import BastankhahGaussianDeficit, NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site
from py_wake.superposition_models import SquaredSum
from py_wake.wind_farm_models import PropagateDownwind

DEFICITS = {"jensen": NOJDeficit, "gauss": BastankhahGaussianDeficit}

for line in sys.stdin:
    job = json.loads(line)
    deficit = DEFICITS[job["wake"]](k=job["decay"], ct2a=ct2a_mom1d)
    model = PropagateDownwind(Hornsrev1Site(), V80(), deficit, superpositionModel=SquaredSum())
    x, y = np.array(job["xy"]).T
    start = time.perf_counter()
    gwh = float(model.aep(x, y))
    print(json.dumps([gwh, time.perf_counter() - start]), flush=True)
