"""The cheapest set of archived feeders that takes in each turbine once (set partitioning).

Different runs of the annealing get different parts of a farm right, and this puts the parts
together. A linear programme, solved by column generation, gives each feeder a reduced cost. Few
are then cheap enough to be part of a better network, and a depth-first search
through those is many times quicker than general branch and bound.

Costs are in units of the graph's `link_cost`, so that one tolerance suits any currency.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, diags_array

from geowind.collector.graph import FeederGroup, Graph
from geowind.collector.local.annealing import EMPTY_KEY, Archive
from geowind.collector.local.forest import NONE
from geowind.collector.programme import CLOSED_GAP, Programme, Relaxation
from geowind.kernels.compile import inner, kernel
from geowind.kernels.plane import Record, Records, record_type
from geowind.model.arrays import Floats, Ints
from geowind.model.budget import Budget

_COLUMNS_PER_ROUND = 400
_REDUCED_COST_TOLERANCE = 1e-6
_SHORTLIST_SIZES = (400, 1500, 6000)
"""A short list is searched first, as any network found there narrows the longer lists."""

_MOST_WORK = 30_000_000
"""The search stops after looking at about this many members of candidates."""
_LEAST_GAIN = 1e-6

_CANDIDATE = record_type(
    ("cost", "f8"),
    ("reduced_cost", "f8"),
    ("substation", "i8"),
    ("start", "i8"),  # Its turbines are `members[start:stop]`.
    ("stop", "i8"),
)
_LEVEL = record_type(
    ("start", "i8"),
    ("stop", "i8"),
    ("next", "i8"),  # The place in the stack to try next, or NONE on first arriving here.
    ("turbine", "i8"),  # The one to cover at this level, or NONE if all are covered.
    ("chosen", "i8"),  # The candidate that covers it at present.
    ("cost", "f8"),  # Of the candidates chosen above this level.
    ("reduced_cost", "f8"),  # Likewise.
)
_TURBINE = record_type(
    ("covered", "?"),
    ("candidates", "i8"),  # How many of the level's candidates hold it.
    ("least_share", "f8"),  # The least reduced cost per turbine among those.
)


@dataclass(frozen=True, eq=False)
class FeederPool:
    """Distinct feeders, each with its cost and its substation (counted from 0).

    `parents` has a row for each turbine and a column for each feeder. A member's entry is its
    parent plus one, since a sparse matrix could not tell parent 0 from no entry.
    """

    cost: Floats
    substation: Ints
    parents: csc_array

    @property
    def sizes(self) -> Ints:
        """The number of turbines in each feeder."""
        return np.diff(self.parents.indptr)


def pool_feeders(graph: Graph, archives: Sequence[Archive]) -> FeederPool:
    """The cheapest copy of each feeder in the archives, without those that have faults."""
    feeders, members = _concatenate(archives)
    by_cost = np.argsort(feeders["cost"], kind="stable")
    _, first_of_each_key = np.unique(feeders["key"][by_cost], return_index=True)
    feeders = feeders[by_cost[first_of_each_key]]
    feeders = feeders[feeders["cost"] < graph.penalty]

    # Gather the members of those feeders end to end, as the columns of a sparse matrix are stored.
    sizes = feeders["stop"] - feeders["start"]
    column_starts = np.concatenate([[0], np.cumsum(sizes)])
    shifts = np.repeat(feeders["start"] - column_starts[:-1], sizes)
    entries = members[np.arange(column_starts[-1]) + shifts]
    parents = csc_array(
        (entries["parent"] + 1.0, entries["turbine"], column_starts),
        shape=(graph.turbines, len(feeders)),
    )
    gates = members[feeders["start"]]
    return FeederPool(feeders["cost"], gates["parent"] - graph.turbines, parents)


def _concatenate(archives: Sequence[Archive]) -> tuple[Records, Records]:
    """The feeders of all the archives, and the one array of members to which they point."""
    all_feeders = []
    all_members = []
    offset = 0
    for archive in archives:
        feeders = archive.feeders[archive.feeders["key"] != EMPTY_KEY]
        feeders["start"] += offset
        feeders["stop"] += offset
        members = archive.members[: archive.used["members"]]
        offset += len(members)
        all_feeders.append(feeders)
        all_members.append(members)
    return np.concatenate(all_feeders), np.concatenate(all_members)


def recombine(graph: Graph, pool: FeederPool, group: FeederGroup, budget: Budget) -> Ints | None:
    """Parents for a group's turbines that should cost less than it does, if any are found."""
    pool = _within(pool, group, graph.link_cost)
    to_beat = group.cost / graph.link_cost
    room = group.entries // graph.ends
    relaxation = _relax(graph, pool, group, budget)
    if relaxation is None:
        return None

    reduced_costs = relaxation.reduced_costs
    by_reduced_cost = np.argsort(reduced_costs, kind="stable")
    best = None
    for size in _SHORTLIST_SIZES:
        shortlist = by_reduced_cost[:size]
        shortlist = shortlist[reduced_costs[shortlist] < to_beat - relaxation.bound]
        chosen = _cheapest_partition(pool, relaxation, shortlist, room, to_beat)
        if len(chosen):
            best = chosen
            to_beat = float(pool.cost[best].sum())
        if len(shortlist) < size or budget.spent:
            break
    if best is None:
        return None
    # Each turbine is in one chosen feeder, so the sum of its row is its one entry.
    return pool.parents[:, best].sum(axis=1).astype(np.int64) - 1


def beats_every_mix(graph: Graph, pool: FeederPool, group: FeederGroup, budget: Budget) -> bool:
    """Whether no mix of the pool's feeders is cheaper than a group, even of fractions of them."""
    relaxation = _relax(graph, _within(pool, group, graph.link_cost), group, budget)
    if relaxation is None:
        return False
    return relaxation.bound * graph.link_cost >= group.cost * (1 - CLOSED_GAP)


def _within(pool: FeederPool, group: FeederGroup, cost_unit: float) -> FeederPool:
    """The feeders that lie wholly in a group, with rows for its turbines alone."""
    parents = pool.parents[group.turbines]
    whole = np.flatnonzero(np.diff(parents.indptr) == pool.sizes)
    return FeederPool(pool.cost[whole] / cost_unit, pool.substation[whole], parents[:, whole])


def _relax(graph: Graph, pool: FeederPool, group: FeederGroup, budget: Budget) -> Relaxation | None:
    """Solve the partitioning with fractions of feeders allowed. None if the budget runs out."""
    turbines = len(group.turbines)
    to_beat = group.cost / graph.link_cost
    room = group.entries // graph.ends
    fewest_feeders = graph.fewest_feeders(group.turbines)
    matrix = _constraint_matrix(pool, len(room))
    # Without a least number of feeders, fractions of full ones would serve the farm with fewer than
    # any real network needs, and the bound would be too low to prune by.
    lower = np.concatenate([np.ones(turbines), np.zeros(len(room)), [fewest_feeders]])
    upper = np.concatenate([np.ones(turbines), room, [np.inf]])
    programme = Programme(lower, upper, budget)
    # An artificial column for each row, as dear as the whole network, keeps it feasible.
    programme.add_columns(np.full(len(lower), to_beat), csc_array(diags_array(lower)))

    # Until there are dual prices, each turbine is taken to be worth an equal part of the cost.
    reduced_costs = pool.cost - to_beat / turbines * pool.sizes
    unused = np.ones(len(pool.cost), bool)
    entering = np.arange(len(pool.cost))
    while len(entering):
        most_promising = np.argsort(reduced_costs[entering], kind="stable")
        entering = entering[most_promising[:_COLUMNS_PER_ROUND]]
        programme.add_columns(pool.cost[entering], matrix[:, entering])
        unused[entering] = False
        duals = programme.solve_linear()
        if duals is None:
            break
        reduced_costs = pool.cost - duals.prices @ matrix
        entering = np.flatnonzero(unused & (reduced_costs < -_REDUCED_COST_TOLERANCE))
        if not len(entering):
            return Relaxation(duals.objective, np.maximum(reduced_costs, 0.0))
    return None


def _constraint_matrix(pool: FeederPool, substations: int) -> csc_array:
    """A column for each feeder, with a 1 for each of its turbines, its substation and the total."""
    turbines, feeders = pool.parents.shape
    each_feeder = np.arange(feeders)
    total_row = turbines + substations
    totals = np.full(feeders, total_row)
    rows = np.concatenate([pool.parents.indices, turbines + pool.substation, totals])
    columns = np.concatenate([np.repeat(each_feeder, pool.sizes), each_feeder, each_feeder])
    return csc_array((np.ones(len(rows)), (rows, columns)), shape=(total_row + 1, feeders))


def _cheapest_partition(
    pool: FeederPool, relaxation: Relaxation, shortlist: Ints, room: Ints, to_beat: float
) -> Ints:
    """The feeders in the cheapest partition found, or none if none costs less than `to_beat`.

    They come from a `shortlist` of the pool, in order of reduced cost. `room` is the most feeders
    at each substation.

    Like Knuth's Algorithm X, the search always branches on the turbine that has the fewest
    candidates left. It prunes by reduced costs. Any partition costs at least the relaxation's bound
    plus the reduced costs of its feeders. So what those may still add, if the partition is to beat
    the best one known, is a *slack* that shrinks with every feeder chosen.
    """
    parents = pool.parents[:, shortlist]
    members = parents.indices.astype(np.int64)
    candidates = np.empty(len(shortlist), _CANDIDATE)
    candidates["cost"] = pool.cost[shortlist]
    candidates["reduced_cost"] = relaxation.reduced_costs[shortlist]
    candidates["substation"] = pool.substation[shortlist]
    candidates["start"] = parents.indptr[:-1]
    candidates["stop"] = parents.indptr[1:]

    turbines = parents.shape[0]
    depths = turbines + 2
    stack = np.empty(len(candidates) * depths, np.int64)
    stack[: len(candidates)] = np.arange(len(candidates))
    levels = np.zeros(depths, _LEVEL)
    levels["stop"][0] = len(candidates)
    levels["next"][0] = NONE
    states = np.zeros(turbines, _TURBINE)
    best = np.empty(turbines, np.int64)
    bound = relaxation.bound
    size = _search(candidates, members, room.copy(), levels, states, stack, best, bound, to_beat)
    return shortlist[best[:size]]


@kernel
def _search(
    candidates: Records,
    members: Ints,
    room: Ints,
    levels: Records,
    turbines: Records,
    stack: Ints,
    best: Ints,
    bound: float,
    to_beat: float,
) -> int:
    """Write the cheapest partition found to `best`, and return its number of feeders.

    The recursion is unrolled, with one `_LEVEL` record for each depth. A level's candidates, which
    are those that fit with the feeders chosen above it, are `stack[level.start:level.stop]`. They
    stay in order of reduced cost.
    """
    best_size = 0
    work = 0
    depth = 0
    while depth >= 0 and work < _MOST_WORK:
        level = levels[depth]
        slack = to_beat - _LEAST_GAIN - bound - level.reduced_cost
        if level.next == NONE:
            work += _count_candidates(candidates, members, turbines, stack, level)
            _pick_turbine(turbines, level, slack)
            if level.turbine == NONE and level.cost < to_beat - _LEAST_GAIN:
                to_beat = level.cost
                best_size = depth
                for above in range(depth):
                    best[above] = levels[above].chosen
        else:
            # Back from a deeper level: give up the feeder that led there.
            _toggle(candidates[level.chosen], members, turbines)
            room[candidates[level.chosen].substation] += 1

        _choose_next(candidates, members, room, stack, level)
        if level.chosen == NONE:
            depth -= 1
        else:
            _toggle(candidates[level.chosen], members, turbines)
            room[candidates[level.chosen].substation] -= 1
            depth += 1
            work += _open_level(candidates, members, turbines, stack, level, levels[depth], slack)
    return best_size


@inner
def _toggle(candidate: Record, members: Ints, turbines: Records) -> None:
    """Cover a candidate's turbines, or uncover them again."""
    for member in range(candidate.start, candidate.stop):
        turbine = turbines[members[member]]
        turbine.covered = not turbine.covered


@inner
def _count_candidates(
    candidates: Records, members: Ints, turbines: Records, stack: Ints, level: Record
) -> int:
    """Set each turbine's `candidates` and `least_share` for a level. Returns the work done."""
    for index in range(len(turbines)):
        turbines[index].candidates = 0
        turbines[index].least_share = math.inf
    work = len(turbines)
    for place in range(level.start, level.stop):
        candidate = candidates[stack[place]]
        size = candidate.stop - candidate.start
        share = candidate.reduced_cost / size
        work += size
        for member in range(candidate.start, candidate.stop):
            turbine = turbines[members[member]]
            turbine.candidates += 1
            turbine.least_share = min(turbine.least_share, share)
    return work


@inner
def _pick_turbine(turbines: Records, level: Record, slack: float) -> None:
    """Pick the uncovered turbine with the fewest candidates, and end the level if it is hopeless.

    Each uncovered turbine will add at least its least share to the reduced cost.
    """
    level.turbine = NONE
    for index in range(len(turbines)):
        turbine = turbines[index]
        if turbine.covered:
            continue
        slack -= turbine.least_share
        if level.turbine == NONE or turbine.candidates < turbines[level.turbine].candidates:
            level.turbine = index
    level.next = level.start if slack > 0 else level.stop


@inner
def _choose_next(
    candidates: Records, members: Ints, room: Ints, stack: Ints, level: Record
) -> None:
    """Choose the level's next candidate that covers its turbine and has room, or else NONE."""
    level.chosen = NONE
    while level.next < level.stop and level.chosen == NONE:
        index = stack[level.next]
        candidate = candidates[index]
        for member in range(candidate.start, candidate.stop):
            if members[member] == level.turbine and room[candidate.substation] > 0:
                level.chosen = index
        level.next += 1


@inner
def _open_level(
    candidates: Records,
    members: Ints,
    turbines: Records,
    stack: Ints,
    level: Record,
    deeper: Record,
    slack: float,
) -> int:
    """Hand the next level the candidates that fit with the one chosen. Returns the work done."""
    chosen = candidates[level.chosen]
    deeper.start = level.stop
    deeper.stop = level.stop
    deeper.next = NONE
    deeper.cost = level.cost + chosen.cost
    deeper.reduced_cost = level.reduced_cost + chosen.reduced_cost
    work = 0
    for place in range(level.start, level.stop):
        candidate = candidates[stack[place]]
        if chosen.reduced_cost + candidate.reduced_cost >= slack:
            break  # The rest are dearer still.
        member = candidate.start
        while member < candidate.stop and not turbines[members[member]].covered:
            member += 1
        work += 1 + member - candidate.start
        if member == candidate.stop:
            stack[deeper.stop] = stack[place]
            deeper.stop += 1
    return work
