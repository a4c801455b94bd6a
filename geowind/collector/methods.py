"""The methods that turn a valid network into a good one: heuristic, exact, and the two together.

Each shares out its budget between the local search and the integer programme. Under a deadline
there is no effort to size the programme by, so the seconds that are left stand in for it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geowind.collector.exact.arcs import count_states
from geowind.collector.exact.proof import Proof, ProofLimits, solve
from geowind.collector.graph import CablePlan, Graph, all_feeders, feeders_near
from geowind.collector.local.search import improve
from geowind.errors import warn
from geowind.model.budget import Budget, Progress

_PROVING_STAGE = "Proving the network"
_RESOLVING_STAGE = "Re-solving groups of feeders"

# Whether the integer model is worth trying.
_QUICK_ROWS = 3200
"""The size, in turbines times states, up to which the linear programme takes a second or two."""
_QUICK_RING_ROWS = 900
_QUICK_ROWS_EXPONENT = 0.3
"""Above effort 1, the size allowed grows only as this power of the effort."""
_LEAST_QUICK_EFFORT = 0.05
_QUICK_S_PER_EFFORT = 5

# The local search that gives a proof its start.
_OPENING_EFFORT = 0.25
_OPENING_TIME_SHARE = 0.3
_OPENING_TURBINES_PER_S = 15
"""With a second for each so many turbines, the opening is sure to end well before a deadline."""

# The heuristic method.
_MOST_TURBINES_WITHOUT_RESOLVING = 200
_SEARCH_TIME_SHARE = 0.9
_LEAST_GROUP_TURBINES = 45
_LEAST_GROUP_FEEDERS = 3
_MOST_GROUPS = 20
_IDLE_GROUPS = 4
"""At effort 1, re-solving stops once so many groups in a row have not gained."""
_GROUP_LIMITS = ProofLimits(widest_gap=0.02, arcs=1500, work=10_000)

# The automatic method. Arcs and work are at effort 1.
_AUTO_WIDEST_GAP = 0.012
_AUTO_ANY_GAP_TURBINES = 4
_AUTO_ARCS = 4000
_AUTO_WORK = 60_000
_AUTO_S_PER_EFFORT = 10
_AUTO_PROOF_TIME_SHARE = 0.4
_AUTO_SEARCH_EFFORT = 0.8

# The exact method. Arcs and work are at effort 1.
_EXACT_ARCS = 20_000
_EXACT_WORK = 2e6
_MOST_MODEL_ARCS = 30_000_000
"""Every arc's reduced cost is held in memory at once."""


def heuristic(graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator) -> CablePlan:
    """The local search and then, on a large farm, exact re-solves of neighbouring feeders."""
    capacity = graph.tariff.capacity
    group_size = max(_LEAST_GROUP_TURBINES, _LEAST_GROUP_FEEDERS * capacity)
    largest_group = group_size + capacity  # Its last feeder is taken whole.
    large_farm = graph.turbines > _MOST_TURBINES_WITHOUT_RESOLVING
    # On a smaller farm, recombination already picks the best feeders for the whole of it.
    if not (large_farm and _is_quick(graph, largest_group, budget)):
        return improve(graph, plan, budget, rng)

    plan = improve(graph, plan, budget.share(_SEARCH_TIME_SHARE), rng)
    visits = np.zeros(graph.turbines)
    groups = min(_MOST_GROUPS, graph.turbines / group_size)
    patience = _IDLE_GROUPS * budget.effort if budget.deadline_s is None else np.inf
    idle = 0
    for _ in budget.rounds(_RESOLVING_STAGE, groups):
        if idle >= patience:
            continue  # The rounds run out at once, and report that the stage is done.
        # A turbine that has been in the fewest groups, with ties broken at random.
        centre = int(np.argmin(visits + rng.random(graph.turbines)))
        group = feeders_near(graph, plan, centre, group_size)
        visits[group.turbines] += 1
        earlier_cost = plan.cost
        plan = solve(graph, plan, group, _GROUP_LIMITS, budget).plan
        idle = 0 if plan.cost < earlier_cost else idle + 1
    return plan


def automatic(graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator) -> Proof:
    """A short search, a bounded try at a proof, and failing that the full search."""
    if not _is_quick(graph, graph.turbines, budget):
        return Proof(heuristic(graph, plan, budget, rng))
    # The cheaper the network in hand, the more arcs the proof can rule out before it branches.
    plan = improve(graph, plan, _opening_budget(graph, budget), rng)
    left_s = budget.remaining_s
    effort = budget.effort if left_s is None else max(1.0, left_s / _AUTO_S_PER_EFFORT)
    # Branch only where the proof is likely to close. A small farm can close a wider gap.
    widest_gap = max(_AUTO_WIDEST_GAP, (_AUTO_ANY_GAP_TURBINES / graph.turbines) ** 2)
    limits = ProofLimits(widest_gap, arcs=int(_AUTO_ARCS * effort**0.5), work=_AUTO_WORK * effort)
    proof = _prove(graph, plan, limits, budget.share(_AUTO_PROOF_TIME_SHARE))
    if proof.closed:
        return proof
    plan = heuristic(graph, proof.plan, budget.share(1, of_effort=_AUTO_SEARCH_EFFORT), rng)
    return Proof(plan, proof.bound)


def exact(graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator) -> Proof:
    """Branch and bound over the whole farm, from the local search's network."""
    terminals = len(graph.group)
    too_large = terminals**2 * count_states(graph, graph.turbines) > _MOST_MODEL_ARCS
    if too_large or not graph.tariff.uniform:
        cause = "the farm is too large" if too_large else "the turbines differ in rating"
        warn(f"The local search took the place of the integer programme, because {cause}.")
        return Proof(heuristic(graph, plan, budget, rng))

    plan = improve(graph, plan, _opening_budget(graph, budget), rng)
    limits = ProofLimits(
        widest_gap=np.inf,
        arcs=int(_EXACT_ARCS * max(1.0, budget.effort)),
        work=_EXACT_WORK * budget.effort if budget.deadline_s is None else np.inf,
    )
    return _prove(graph, plan, limits, budget)


def _prove(graph: Graph, plan: CablePlan, limits: ProofLimits, budget: Budget) -> Proof:
    if budget.spent:
        return Proof(plan)
    budget.report(Progress(_PROVING_STAGE))
    proof = solve(graph, plan, all_feeders(graph, plan), limits, budget)
    budget.report(Progress(_PROVING_STAGE, 1.0))
    return proof


def _opening_budget(graph: Graph, budget: Budget) -> Budget:
    """The budget for the search that gives a proof its start.

    With ample time it stops by effort and not by the clock, as the proof may then end early.
    """
    left_s = budget.remaining_s
    if left_s is None:
        return budget.share(1, of_effort=_OPENING_EFFORT)
    if left_s < graph.turbines / _OPENING_TURBINES_PER_S:
        return budget.share(_OPENING_TIME_SHARE)
    return replace(budget.counted(_OPENING_EFFORT), report=budget.report)


def _is_quick(graph: Graph, turbines: int, budget: Budget) -> bool:
    """Whether the integer model suits so many turbines and so small a budget."""
    left_s = budget.remaining_s
    effort = budget.effort if left_s is None else left_s / _QUICK_S_PER_EFFORT
    if not graph.tariff.uniform or effort < _LEAST_QUICK_EFFORT:
        return False
    usual_rows = _QUICK_RING_ROWS if graph.ring else _QUICK_ROWS
    most_rows = usual_rows * min(effort, effort**_QUICK_ROWS_EXPONENT)
    return turbines * count_states(graph, turbines) <= most_rows
