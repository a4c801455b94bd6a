"""Simulated annealing over feeders. Every network that it accepts has been laid out in full.

The Metropolis rule accepts a rise in cost with probability exp(-rise / temperature). Here its
random number is drawn before the move, and turned into an *allowance*: the largest rise that will
be accepted. Most moves exceed it even on their cheapest routes, and are rejected before any cable
is laid. For the rest, it bounds the search for detours.
"""

from __future__ import annotations

import math
import random
from typing import NamedTuple

import numpy as np

from geowind.collector.graph import MOST_TURBINES_IN_CACHE, CablePlan, Graph
from geowind.collector.local import laying, moves
from geowind.collector.local.forest import Forest, cost_change, finish_move, new_forest, price_all
from geowind.collector.local.laying import LaidCables
from geowind.kernels.compile import inner, kernel
from geowind.kernels.plane import Record, Records, record_type
from geowind.model.arrays import Flags, Floats, Ints
from geowind.routing.links import Links, with_room
from geowind.routing.shortest import LAID_ROUTE

_REBUILD_TREES_CHANCE = 0.7
"""Not every move, so that trees which the Prim-Dijkstra rule would never grow also get a turn."""
_LEAST_GAIN = 1e-6
"""A smaller fall in cost is taken for rounding error."""

_SWEEP_WINDOW = 32
"""On a large farm, each move is round one of this many turbines that stand close together."""

_WORK_PER_MOVE = 1000
"""Where routes are hard to find or feeders are huge, a run stops short of its moves at this."""
_WORK_PER_TURBINE = 5
_TREE_PAIRS_PER_WORK = 16

_COSTS = record_type(("present", "f8"), ("best", "f8"), ("changed_count", "i8"))
_NO_CENTRES = np.zeros(0, np.int64)

EMPTY_KEY = 0
_LARGEST_TAG = 2**62
_MEMBERS_PER_FEEDER = 12
"""The mean size of feeder for which there is room."""

_FEEDER = record_type(("key", "i8"), ("cost", "f8"), ("start", "i8"), ("stop", "i8"))
_MEMBER = record_type(("turbine", "i4"), ("parent", "i4"))
_USED = record_type(("feeders", "i8"), ("members", "i8"))


class Archive(NamedTuple):
    """The feeders that the annealing has passed through, for recombination.

    It keeps the cheapest cabling seen for each set of turbines and substation. `feeders` is a hash
    table with linear probing, of fixed size so that a kernel can fill it. A feeder's turbines are
    `members[start:stop]`, gate first.

    Each terminal has a random tag, and a feeder's key is the exclusive or of its terminals' tags
    (Zobrist hashing). The key is therefore the same in whatever order the turbines are connected.

    A full archive takes no new sets of turbines, but still improves those that it has.
    """

    feeders: Records
    members: Records
    tags: Ints
    used: Record


def new_archive(terminals: int, room: int) -> Archive:
    """An archive for at least `room` feeders, which may be none."""
    # The seed is fixed so that keys agree between archives.
    tags = np.random.default_rng(0).integers(1, _LARGEST_TAG, terminals)
    # A power of two, so that a mask turns a key into a slot. At most half the slots are filled.
    slots = 2 ** (2 * room).bit_length()
    feeders = np.zeros(slots, _FEEDER)
    members = np.empty(_MEMBERS_PER_FEEDER * room, _MEMBER)
    return Archive(feeders, members, tags, np.zeros(1, _USED)[0])


class _ChainMemory(NamedTuple):
    """What a chain reads of its graph, its moves' working space, and what it has found.

    `best_cables` differ from the present ones only in the first `costs.changed_count` of `changed`.
    """

    neighbours: Ints
    to_substation_m: Floats
    directness: float
    removed: Ints
    sort_keys: Floats
    tree_notes: Records
    outside_tree: Ints
    costs: Record
    best_cables: Records
    changed: Ints
    is_changed: Flags
    archive: Archive


class FeederAnnealer:
    """One chain of the search. It adds to `links`, so chains in different threads need copies."""

    def __init__(
        self,
        graph: Graph,
        links: Links,
        parent: Ints,
        cables: Records | None = None,
        archive: Archive | None = None,
    ) -> None:
        """Lay out the network that `parent` describes, whose feeders must be within capacity.

        Those of `cables` that suit it keep their routes. The feeders of accepted moves go into
        `archive`.
        """
        self.graph = graph
        self.links = links
        count = graph.turbines
        if cables is None:
            cables = np.zeros(count * graph.ends, LAID_ROUTE)
            cables["route"] = -1  # Nothing is laid yet.
            cables["head"] = -1
        costs = np.zeros(1, _COSTS)[0]
        costs["present"] = cables["extra"].sum()  # The first move adds the rest.
        costs["best"] = math.inf

        self._forest = new_forest(graph, parent)
        self._laid = laying.new_laid_cables(cables, self._forest, graph.nearby_order)
        self._memory = _ChainMemory(
            neighbours=graph.neighbours,
            to_substation_m=graph.reach_m,
            directness=graph.directness,
            removed=np.empty(count, np.int64),
            sort_keys=np.empty(count),
            tree_notes=np.empty(count, moves.TREE_NOTE),
            outside_tree=np.empty(count, np.int64),
            costs=costs,
            best_cables=cables.copy(),
            changed=np.empty(len(cables), np.int64),
            is_changed=np.zeros(len(cables), bool),
            archive=archive or new_archive(0, 0),
        )
        self.run(1, temperature=0.0, seed=0, centres=_NO_CENTRES)  # One move lays it all.

    @property
    def best_cost(self) -> float:
        return float(self._memory.costs["best"])

    def run(
        self, move_count: int, temperature: float, seed: int, centres: Ints | None = None
    ) -> None:
        """Try moves round any turbine, or round `centres`.

        The temperature is in units of the cost of a typical link.
        """
        window = self.graph.turbines if centres is None else len(centres)
        if centres is None:
            centres = self.graph.nearby_order
            if window > MOST_TURBINES_IN_CACHE:
                # Moves all over a large farm would wait on memory for two thirds of their time.
                # The sweep starts anywhere, as a run that stops short leaves its end undone.
                centres = np.roll(centres, seed % len(centres))
                window = _SWEEP_WINDOW
        self.links = with_room(self.links)
        # The casts keep the kernel to one signature, and so to one compilation.
        schedule = window, int(move_count), float(temperature * self.graph.link_cost), int(seed)
        _anneal(self._forest, self.links, self._laid, self._memory, centres, *schedule)

    def best(self) -> CablePlan:
        """The cheapest network that the chain has seen, which may have faults."""
        count = self.graph.turbines
        cables = self._memory.best_cables.copy()
        heads = cables["head"]
        entries = np.bincount(heads[heads >= count])
        crowded = bool(entries.max() > self.graph.max_feeders)
        return CablePlan(heads[:count].copy(), cables, self.links, self.best_cost, crowded)


def rewired(graph: Graph, plan: CablePlan, parent: Ints) -> CablePlan:
    """The network with other parents. The cables that it shares with `plan` keep their routes."""
    return FeederAnnealer(graph, plan.links, parent, plan.cables).best()


@kernel
def _anneal(
    forest: Forest,
    links: Links,
    laid: LaidCables,
    memory: _ChainMemory,
    centres: Ints,
    window: int,
    move_count: int,
    temperature: float,
    seed: int,
) -> None:
    """Try moves at one temperature.

    Each is round one of a `window` of the centres, which sweeps once through them all.

    With no centres, the move is to price and lay a new forest, whatever it costs. That shares this
    kernel because a kernel of its own would compile all the routing a second time.
    """
    random.seed(seed)
    pairs = links.pairs
    routing = links.router.search[0]
    routing.work = 0
    editing_work = 0
    laying.fit_blocks(laid)
    for move in range(move_count):
        if max(routing.work, editing_work) > _WORK_PER_MOVE * move_count:
            break

        if len(centres) == 0:
            allowance = math.inf
            price_all(forest, pairs)
        else:
            allowance = _draw_allowance(temperature)
            first = move * len(centres) // move_count if window < len(centres) else 0
            centre = centres[(first + moves.random_below(window)) % len(centres)]
            count = moves.ruin(forest, pairs, memory.neighbours, centre, memory.removed)
            moves.sort_removed(memory.removed, count, memory.sort_keys, memory.to_substation_m)
            moves.recreate(forest, pairs, memory.neighbours, memory.removed, count)
            if forest.rules.branched and random.random() < _REBUILD_TREES_CHANCE:
                # The best tree lies between the shortest and the most direct, so try any between.
                directness = memory.directness * random.random()
                moves.rebuild_trees(
                    forest, pairs, directness, memory.tree_notes, memory.outside_tree
                )

        # Laying is the slow part. Skip it unless the move could pay, were all its detours to go.
        accepted = False
        if cost_change(forest) - laying.extra_at_stake(forest, laid.cables) < allowance:
            laying.route_new_pairs(forest, links, laid.cables)
            change = cost_change(forest)
            lifted_extra = laying.lift_affected(forest, links, laid)
            change += laying.lay_lifted(forest, links, laid, lifted_extra, allowance - change)
            accepted = change < allowance
            if accepted:
                _book_change(memory, laid, change)
            else:
                laying.restore_lifted(laid)
        # A move that lifted nothing has put the same feeders back.
        if accepted and forest.move.lifted_count > 0 and len(memory.archive.members) > 0:
            archive_feeders(memory.archive, forest, laid.cables)
        editing_work += _editing_work(forest.move.saved_count, forest.rules.branched)
        finish_move(forest, bool(accepted))


@inner
def _draw_allowance(temperature: float) -> float:
    """The largest rise in cost that the Metropolis rule will accept of the next move."""
    return -temperature * math.log(1 - random.random())


@inner
def _editing_work(turbines: int, branched: bool) -> int:
    """The work of a move that touched so many turbines. Rebuilding trees looks at every pair."""
    tree_work = turbines // _TREE_PAIRS_PER_WORK if branched else 0
    return turbines * (_WORK_PER_TURBINE + tree_work)


@inner
def _book_change(memory: _ChainMemory, laid: LaidCables, change: float) -> None:
    """Add an accepted move to the cost, and keep the network if it is the best so far."""
    costs = memory.costs
    costs.present += change
    # Most gains on a large farm are a new best, so copying every cable each time would not do.
    for index in range(laid.move.lifted_count):
        cable = laid.lifted[index]
        if not memory.is_changed[cable]:
            memory.is_changed[cable] = True
            memory.changed[costs.changed_count] = cable
            costs.changed_count += 1
    if costs.present < costs.best - _LEAST_GAIN:
        costs.best = costs.present
        for index in range(costs.changed_count):
            cable = memory.changed[index]
            memory.best_cables[cable] = laid.cables[cable]
            memory.is_changed[cable] = False
        costs.changed_count = 0


@inner
def archive_feeders(archive: Archive, forest: Forest, cables: Records) -> None:
    """Store the feeders that the present move has touched, where they are new or cheaper."""
    nodes = forest.nodes
    for index in range(forest.move.saved_count):
        gate = forest.saved[index]
        if nodes[gate].gate != gate:
            continue
        key, cost, size = _describe(nodes, cables, archive.tags, forest.rules.turbines, gate)
        start = claim_feeder(archive, key, cost, size)
        if start < 0:
            continue
        turbine = gate
        for member in range(start, start + size):
            archive.members[member].turbine = turbine
            archive.members[member].parent = nodes[turbine].parent
            turbine = nodes[turbine].next


@inner
def claim_feeder(archive: Archive, key: int, cost: float, size: int) -> int:
    """Enter a feeder if it is new or cheaper. Returns where to write its members, or else -1."""
    used = archive.used
    feeder = archive.feeders[_slot_of(archive.feeders, key)]
    if feeder.key == EMPTY_KEY:
        half_full = 2 * used.feeders >= len(archive.feeders) - 1
        if half_full or used.members + size > len(archive.members):
            return -1
        feeder.key = key
        feeder.start = used.members
        feeder.stop = used.members + size
        used.feeders += 1
        used.members += size
    elif cost >= feeder.cost or feeder.stop - feeder.start != size:
        return -1  # The sizes differ only if two sets share a key by chance.
    feeder.cost = cost
    return feeder.start


@inner
def _describe(
    nodes: Records, cables: Records, tags: Ints, turbines: int, gate: int
) -> tuple[int, float, int]:
    """A feeder's key, its cost with detours and faults, and its number of turbines."""
    key = tags[nodes[gate].parent]
    cost = 0.0
    size = 0
    turbine = gate
    while turbine >= 0:
        key ^= tags[turbine]
        size += 1
        cost += nodes[turbine].cost
        for cable in range(turbine, len(cables), turbines):
            cost += cables[cable].extra
        turbine = nodes[turbine].next
    return key, cost, size


@inner
def _slot_of(feeders: Records, key: int) -> int:
    """The slot that holds a key, or else the empty one where it belongs."""
    mask = len(feeders) - 1
    slot = key & mask
    while feeders[slot].key != key and feeders[slot].key != EMPTY_KEY:
        slot = (slot + 1) & mask
    return slot
