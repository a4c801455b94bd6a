"""The exact method: proves how good a network is, and finds the best one where it can.

The linear programme is priced over the complete graph, so its bound holds for every network. Call
the distance from that bound up to the network in hand the *gap*. An arc whose reduced cost is more
than the gap can be in no better network, and is dropped (reduced-cost fixing). Branch and bound on
the *candidate* arcs that remain is therefore a proof too.

Costs in a `Proof`, a plan or a group are the objective's own. The model's are in units of the
graph's `link_cost`, and `unit` converts.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from scipy.sparse import csc_array

from geowind.collector.exact.arcs import ArcModel
from geowind.collector.graph import CablePlan, FeederGroup, Graph, feeders_holding
from geowind.collector.local.annealing import rewired
from geowind.collector.programme import CLOSED_GAP, Programme
from geowind.kernels.plane import to_xy
from geowind.model.arrays import Floats, Ints
from geowind.model.budget import Budget
from geowind.routing.links import route_points

_LEAST_LINEAR_WORK = 300_000
"""What the linear programme may use, as a part solution of it would prove nothing."""
_FULL_LINEAR_EFFORT = 0.15
"""Below this effort it gets less in proportion, as when many counts of turbines share a budget."""
_MOST_ARCS_UNSPLIT = 300
"""With more candidates than this, it pays to solve the independent parts of a group one by one."""

# Relative tolerances round the solver's own, so that its rounding cannot undo a proof.
_CUTOFF_MARGIN = CLOSED_GAP / 10
_STOPPING_GAP = 2 * CLOSED_GAP
_PROVEN_GAP = 10 * CLOSED_GAP

_LEAST_DETOUR_M = 0.01
"""A shorter detour is not charged for, since its row would divide by all but nothing."""


@dataclass(frozen=True)
class ProofLimits:
    """How hard to try.

    Attributes
    ----------
    widest_gap
        There is no branching if the relaxation's gap is more than this fraction of the cost.
    arcs
        The most candidate arcs to branch on.
    work
        For each programme, in the units of `Programme`.
    """

    widest_gap: float
    arcs: int
    work: float


@dataclass(frozen=True, eq=False)
class Proof:
    """A network, and a cost below which the group that was solved cannot be cabled."""

    plan: CablePlan
    bound: float = 0.0
    """It is 0 where nothing is proved."""

    @property
    def closed(self) -> bool:
        """For the whole farm: whether the network is optimal."""
        return self.bound >= self.plan.cost * (1 - _PROVEN_GAP)


def solve(
    graph: Graph, plan: CablePlan, group: FeederGroup, limits: ProofLimits, budget: Budget
) -> Proof:
    """Cable a group of a valid plan's feeders again, as cheaply as can be."""
    model = ArcModel(graph, plan, group)
    unit = graph.link_cost
    in_use = model.arcs_of(plan)
    linear_work = float(_LEAST_LINEAR_WORK)
    if budget.deadline_s is None:
        linear_work *= min(1.0, budget.effort / _FULL_LINEAR_EFFORT)
    relaxation = model.relax(in_use, budget, max(limits.work, linear_work))
    if relaxation is None:
        return Proof(plan)
    plan = replace(plan, links=model.links)
    reduced_costs = relaxation.reduced_costs
    linear_bound = relaxation.bound * unit
    gap = group.cost / unit - relaxation.bound
    if gap * unit <= CLOSED_GAP * group.cost:
        return Proof(plan, linear_bound)

    candidates = np.flatnonzero(reduced_costs < gap)
    parts = _independent_parts(model, np.union1d(candidates, in_use))
    if len(parts) > 1 and len(candidates) > _MOST_ARCS_UNSPLIT:
        # Each part in turn has an equal share of the time that is left. Their bounds add.
        bound = 0.0
        for solved, turbines in enumerate(parts):
            share = budget.share(1 / (len(parts) - solved))
            proof = solve(graph, plan, feeders_holding(graph, plan, turbines), limits, share)
            plan = proof.plan
            bound += proof.bound
        return Proof(plan, max(bound, linear_bound))
    if gap * unit > limits.widest_gap * group.cost:
        return Proof(plan, linear_bound)

    # Branching says nothing of networks that use an arc left out, so those cap the bound.
    least_left_out = gap
    if len(candidates) > limits.arcs:
        candidates = candidates[np.argsort(reduced_costs[candidates], kind="stable")]
        least_left_out = reduced_costs[candidates[limits.arcs]]
        candidates = candidates[: limits.arcs]
    programme = Programme(model.lower, model.upper, budget, limits.work)
    proof = _branch_and_cut(model, programme, np.union1d(candidates, in_use), plan, group)
    bound = min(proof.bound, (relaxation.bound + least_left_out) * unit)
    return Proof(proof.plan, max(bound, linear_bound))


def _independent_parts(model: ArcModel, arcs: Ints) -> list[Ints]:
    """Sets of turbines that no arc joins, smallest first. Each is a problem of its own."""
    from scipy.sparse.csgraph import connected_components

    turbines = model.terminals[: model.turbines]
    if model.graph.problem.rules.max_feeders is not None:
        return [turbines]  # They would compete for the room at the substations.
    tail, head, _ = np.unravel_index(arcs, model.shape)
    joined = csc_array((np.ones(len(arcs)), (tail, head)), shape=model.shape[:2])
    between_turbines = joined[: model.turbines, : model.turbines]
    count, part_of = connected_components(between_turbines, directed=False)
    parts = [turbines[part_of == part] for part in range(count)]
    return sorted(parts, key=len)


def _branch_and_cut(
    model: ArcModel, programme: Programme, arcs: Ints, plan: CablePlan, group: FeederGroup
) -> Proof:
    """Branch and bound on some arcs. Whenever the answer cannot be laid as priced, rule it out."""
    graph = model.graph
    unit = graph.link_cost
    arcs, costs = model.routed(arcs)
    plan = replace(plan, links=model.links)
    cost_of_others = plan.cost - group.cost
    programme.add_columns(costs, model.matrix(arcs))
    cuts = Cuts(model, arcs, programme)
    start = np.isin(arcs, model.arcs_of(plan))
    bound = 0.0
    bounds_hold = True
    while not programme.spent:
        to_beat = (plan.cost - cost_of_others) / unit
        solution = programme.solve_integer(start, to_beat * (1 + _CUTOFF_MARGIN))
        start = np.zeros(len(arcs), bool)  # Only the first round has one.
        if bounds_hold:
            bound = max(bound, solution.bound * unit)
        if solution.chosen is None or costs[solution.chosen].sum() >= to_beat * (1 - CLOSED_GAP):
            break
        tail, head = model.ends(arcs[solution.chosen])
        if cuts.forbid_open_rings(tail, head):
            continue

        plan = _cheaper_of(graph, plan, tail, head)
        if solution.bound * unit >= (plan.cost - cost_of_others) * (1 - _STOPPING_GAP):
            break
        cuts.charge_crossings(tail, head)
        cuts.forbid_together(tail, head)
        # In a part of the farm, the answer may have failed only for the cables of other parts.
        # Forbidding it then helps the search, but the bounds that follow prove nothing.
        bounds_hold = model.turbines == graph.turbines
    return Proof(plan, min(bound, plan.cost - cost_of_others))


def _cheaper_of(graph: Graph, plan: CablePlan, tail: Ints, head: Ints) -> CablePlan:
    """The plan with an answer's cables laid, if that is valid and cheaper, or else as it is."""
    from_turbine = tail < graph.turbines
    parent = plan.parent.copy()
    parent[tail[from_turbine]] = head[from_turbine]
    laid = rewired(graph, plan, parent)
    return laid if laid.valid and laid.cost < plan.cost else plan


class Cuts:
    """Rows that join the integer programme only once an answer breaks them (lazy constraints).

    The model knows nothing of crossings, and lets a ring end at another substation than it left.
    Writing those rules out would take far more rows than the few that answers ever break.

    The programme's first columns are `arcs`. An answer is given to these methods as the tails and
    heads of its cables, which are terminals of the whole graph.
    """

    def __init__(self, model: ArcModel, arcs: Ints, programme: Programme) -> None:
        self._model = model
        self._programme = programme
        self._tail, self._head = model.ends(arcs)
        new_column = partial(programme.add_empty_column, cost=1.0)
        # What each cable pays for detours. It has one column, as one detour may clear many others.
        self._detour_columns: dict[tuple[int, int], int] = defaultdict(new_column)

    def forbid_together(self, tail: Ints, head: Ints) -> None:
        """Allow any of these cables, in any state, but not all of them at once."""
        terminals = len(self._model.graph.group)
        pair_of_column = self._tail * terminals + self._head
        columns = np.flatnonzero(np.isin(pair_of_column, tail * terminals + head))
        self._programme.add_cut(columns, np.ones(len(columns)), len(tail) - 1)

    def forbid_open_rings(self, tail: Ints, head: Ints) -> bool:
        """Forbid the rings that run from one substation to another. Returns whether any do."""
        turbines = self._model.graph.turbines
        next_after = dict(zip(tail.tolist(), head.tolist(), strict=True))
        first_cables = np.column_stack([tail, head])[tail >= turbines]
        found = False
        for path in first_cables.tolist():
            while path[-1] < turbines:
                path.append(next_after[path[-1]])
            if path[0] != path[-1]:
                self.forbid_together(np.array(path[:-1]), np.array(path[1:]))
                found = True
        return found

    def charge_crossings(self, tail: Ints, head: Ints) -> None:
        """Of two cables that cross, one must go round an end of the other, and pay for it."""
        links = self._model.links
        pairs = links.pairs[tail, head]
        lines = [
            shapely.LineString(to_xy(route_points(links, route, start)))
            for route, start in zip(pairs["route"], tail, strict=True)
        ]
        for one, other in shapely.STRtree(lines).query(lines, predicate="crosses").T:
            if one > other:
                continue  # Each crossing is listed both ways round.
            ends = np.array([[tail[one], head[one]], [tail[other], head[other]]])
            share_an_end = len(np.unique(ends)) < ends.size
            if share_an_end or not _cross_once(lines[one], lines[other]):
                continue
            # For each cable, the shorter of its straight ways through an end of the other.
            apart_m = abs(links.terminals[ends[0], None] - links.terminals[ends[1]])
            round_m = np.array([apart_m.sum(axis=0).min(), apart_m.sum(axis=1).min()])
            detour_m = round_m - pairs["length_m"][[one, other]]
            if detour_m.min() > _LEAST_DETOUR_M:
                self._charge(np.sort(ends, axis=1), detour_m)

    def _charge(self, ends: Ints, detour_m: Floats) -> None:
        """Add the row for two cables that cross. Each has its ends in `ends`, lower first.

        With x for the use of a cable, y for what it pays for detours and d for the least cost of
        this one, the row is x1 + x2 - y1 / d1 - y2 / d2 <= 1. So using both costs d1 or d2.
        """
        graph = self._model.graph
        least_rate = self._model.formulation.rate.min()
        least_cost_per_m = (graph.tariff.trench + least_rate) / graph.link_cost
        lower_end = np.minimum(self._tail, self._head)
        higher_end = np.maximum(self._tail, self._head)
        arc_columns = []
        detour_columns = []
        for lower, higher in ends.tolist():
            arc_columns += np.flatnonzero((lower_end == lower) & (higher_end == higher)).tolist()
            detour_columns.append(self._detour_columns[lower, higher])
        weights = np.concatenate([np.ones(len(arc_columns)), -1 / (detour_m * least_cost_per_m)])
        self._programme.add_cut(np.array(arc_columns + detour_columns), weights, 1)


def _cross_once(one: shapely.LineString, other: shapely.LineString) -> bool:
    """Whether two lines meet at one point, which is not a corner that they may only touch at."""
    meeting = one.intersection(other)
    if meeting.geom_type != "Point":
        return False
    point = meeting.coords[0]
    return point not in one.coords and point not in other.coords
