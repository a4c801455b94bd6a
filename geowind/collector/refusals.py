"""Problems that no network can solve, and the words for each."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial import KDTree

from geowind.collector.graph import LEAST_CLEARANCE_M, CablePlan, Graph, turbine_clearance_m
from geowind.collector.land import fixed_terminal_ids, fixed_terminals_xy
from geowind.collector.sizing import feeder_limit
from geowind.errors import InputError, some_of
from geowind.model.network import CollectorProblem
from geowind.routing.walls import CORNER_REACH

_SNAP_ALLOWANCE_M = 0.05
"""Snapping a terminal to the land may move it this far towards another."""


class NoNetworkError(InputError):
    """The search found no network, though one might exist on a little more land."""


def refuse_contradictions(problem: CollectorProblem) -> None:
    rules = problem.rules
    turbines = len(problem.turbines)
    substations = problem.substation_count
    if not turbines or substations < 1:
        raise InputError("A network needs at least one turbine and one substation.")
    if isinstance(problem.substations, int) and substations > turbines:
        raise InputError(
            f"{substations} substations are too many for {turbines} turbines. Ask for fewer."
        )
    if rules.topology == "ring" and rules.max_feeders == 1:
        raise InputError("A ring enters its substation twice, so --max-feeders must be 2 or more.")
    _refuse_crowding(problem)
    feeder_limit(problem)  # It refuses a turbine that no cable can carry.


def _refuse_crowding(problem: CollectorProblem) -> None:
    """Refuse a terminal that stands within the clearance ring of another."""
    ids = fixed_terminal_ids(problem)
    xy = fixed_terminals_xy(problem)
    ring_reach_m = turbine_clearance_m(problem) * CORNER_REACH + _SNAP_ALLOWANCE_M
    for one, other in sorted(KDTree(xy).query_pairs(ring_reach_m)):
        apart_m = float(np.hypot(*(xy[one] - xy[other])))
        if apart_m < 2 * LEAST_CLEARANCE_M:
            raise InputError(f"{ids[one]} and {ids[other]} stand in the same place. Move one.")
        if one < len(problem.turbines):  # Two substations need no clearance.
            raise InputError(
                f"{ids[one]} and {ids[other]} are only {apart_m:.1f} m apart, so no cable can "
                f"reach one and keep {problem.rules.clearance_m:g} m from the other. Move one of "
                "them, or lower --clearance."
            )


def refuse_too_few_feeders(graph: Graph) -> None:
    count = graph.turbines
    limit = graph.problem.rules.max_feeders
    if not limit:
        return
    for group in np.unique(graph.group[:count]):
        turbines = np.flatnonzero(graph.group[:count] == group)
        substations = int((graph.group[count:] == group).sum())
        needed = graph.ends * math.ceil(graph.fewest_feeders(turbines) / substations)
        if needed > graph.max_feeders:
            ids = np.array(graph.problem.turbines.ids)[turbines]
            where = "each of their substations" if substations > 1 else "their substation"
            raise InputError(
                f"--max-feeders {limit} is too few: {len(turbines)} turbines ({some_of(ids, 3)}) "
                f"need {needed} cables into {where}. Raise it or --max-per-feeder, or add a "
                "substation."
            )


def no_network(graph: Graph, plan: CablePlan) -> NoNetworkError:
    """The refusal for the least faulty plan that was found."""
    rules = graph.problem.rules
    if plan.crowded:
        return NoNetworkError(
            f"No network without crossings was found within --max-feeders {rules.max_feeders}. "
            "Raise it or --max-per-feeder, or add a substation."
        )
    # Cable i leaves turbine i, and cable n + i closes a ring from it.
    faulty = np.unique(np.flatnonzero(plan.cables["faulty"]) % graph.turbines)
    ids = np.array(graph.problem.turbines.ids)[faulty]
    limits = "--max-feeders or --max-per-feeder" if rules.max_feeders else "--max-per-feeder"
    return NoNetworkError(
        f"No route to turbine {some_of(ids)} was found that crosses no other cable and keeps "
        f"{rules.clearance_m:g} m from other turbines. Lower --clearance, raise {limits}, or "
        "leave more room between the obstacles."
    )
