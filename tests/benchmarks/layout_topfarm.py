"""The TopFarm side of layout.py. It runs in an environment of its own."""

import json
import sys
import time

import numpy as np
from py_wake.deficit_models import NOJDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site, wt_x, wt_y
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from py_wake.superposition_models import SquaredSum
from py_wake.utils.gradients import autograd
from py_wake.wind_farm_models import PropagateDownwind
from scipy.spatial.distance import pdist
from topfarm import TopFarmProblem
from topfarm.constraint_components.boundary import CircleBoundaryConstraint, XYBoundaryConstraint
from topfarm.constraint_components.spacing import SpacingConstraint
from topfarm.cost_models.py_wake_wrapper import PyWakeAEPCostModelComponent
from topfarm.easy_drivers import EasyScipyOptimizeDriver

job = json.load(sys.stdin)
count, outline, random = job["count"], np.array(job["outline"]), np.random.default_rng(0)
radius_m = np.hypot(*outline[0])


def optimised(attempt):
    if job["horns_rev"]:
        deficit = NOJDeficit(k=0.04, ct2a=ct2a_mom1d)
        model = PropagateDownwind(Hornsrev1Site(), V80(), deficit, superpositionModel=SquaredSum())
        spacing_m, cases, boundary = 320, {}, XYBoundaryConstraint(outline)
        x, y = np.array([wt_x, wt_y], float) + random.normal(0, 100 * attempt, (2, count))
    else:
        model, spacing_m = IEA37CaseStudy1(count), 260
        cases = {"wd": np.arange(16) * 22.5}
        boundary = CircleBoundaryConstraint((0, 0), radius_m)
        angle = random.uniform(0, 2 * np.pi, count)
        x, y = radius_m * np.sqrt(random.random(count)) * [np.cos(angle), np.sin(angle)]
    problem = TopFarmProblem(
        {"x": x, "y": y},
        PyWakeAEPCostModelComponent(model, count, grad_method=autograd, **cases),
        driver=EasyScipyOptimizeDriver(maxiter=25 if job["horns_rev"] else 100, disp=False),
        constraints=[boundary, SpacingConstraint(spacing_m)],
        expected_cost=1e-4,
        reports=False,
    )
    cost, state, _ = problem.optimize()
    xy = np.column_stack([state["x"], state["y"]])
    return (cost if pdist(xy).min() > spacing_m - 0.1 else np.inf), xy.tolist()


start, found = time.perf_counter(), []
while time.perf_counter() - start < job["seconds"]:
    found.append(optimised(len(found)))
print(json.dumps([min(found)[1], len(found), time.perf_counter() - start]))
