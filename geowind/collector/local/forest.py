"""The feeders as the local search holds them, and the edits that it makes to them.

There is one `NODE` record for each terminal. Two structures run through the turbines' records:

- `parent` gives the cables. Each feeder is a tree, so the network is a forest.
- `next` and `previous` chain the turbines of a feeder into a list, which starts at its gate and
  has each turbine somewhere after its parent. One pass down the list therefore visits parents
  first, and one pass back visits children first. For a string or a ring, the list is simply the
  order along it.

A move saves each feeder before it first edits it. The saved copies tell what the move costs, and
undo it if it is rejected. Costs here assume that every cable takes its cheapest route: `laying`
adds the detours.

The small helpers take single arrays rather than a `Forest`, because numba's compile time grows
with the number of arrays that a function is passed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from geowind.collector.graph import Graph, feeders_of
from geowind.collector.sizing import NO_RING
from geowind.kernels.compile import inlined, inner
from geowind.kernels.plane import Record, Records, record_type
from geowind.model.arrays import Floats, Ints

NONE = -1
"""In place of the number of a terminal or a route. Code tests for it as any negative number."""

_DETOUR_LINKS = 5
"""Any cable may make a detour that costs as much as this many typical links."""

NODE = record_type(
    ("parent", "i8"),
    ("gate", "i8"),  # Of its feeder, or NONE while the turbine is out of the network.
    ("next", "i8"),
    ("previous", "i8"),
    ("demand", "i8"),  # What the turbine adds to a cable's load.
    ("weight", "i8"),  # What it takes of a feeder's capacity.
    ("load", "i8"),  # The demand of the turbine and all its descendants.
    ("feeder_weight", "i8"),  # At a gate: the weight of the whole feeder.
    ("closes_at", "i8"),  # At the last turbine of a ring: the substation. Otherwise NONE.
    ("rate", "f8"),  # Of the cable to the parent.
    ("closing_rate", "f8"),  # Of the cable to `closes_at`.
    ("cost", "f8"),  # Of those two cables.
    ("marginal_cost", "f8"),  # Of carrying `largest_demand` more from here to the substation.
    ("entries", "i4"),  # At a substation: the number of cables that enter it.
    ("saved", "?"),  # Whether the present move has saved this record.
)
_RULES = record_type(
    ("turbines", "i8"),
    ("branched", "?"),
    ("ring", "?"),
    ("ends", "i8"),  # The number of cables that join one feeder to its substation.
    ("capacity", "i8"),  # The most weight in one feeder.
    ("max_entries", "i8"),  # The most cables into one substation.
    ("largest_demand", "i8"),
    ("trench_per_m", "f8"),
    ("penalty", "f8"),  # For each fault.
    ("detour_allowance", "f8"),  # What a detour may cost, however short the cable.
)
_MOVE = record_type(("saved_count", "i8"), ("lifted_count", "i8"))


class Forest(NamedTuple):
    """The feeders, and what it takes to undo the present move.

    The first `move.saved_count` entries of `saved` are the turbines whose earlier records are in
    `backup`. `rates[ring load, load]` is the tariff's table.
    """

    nodes: Records
    backup: Records
    saved: Ints
    rates: Floats
    rules: Record
    move: Record


def new_forest(graph: Graph, parent: Ints) -> Forest:
    """A forest with the given parents. Its loads and costs are not set until `price_all`."""
    count = graph.turbines
    following = np.full(count, NONE)
    previous = np.full(count, NONE)
    for members in feeders_of(parent):
        following[members[:-1]] = members[1:]
        previous[members[1:]] = members[:-1]

    nodes = np.zeros(len(graph.links.terminals), NODE)
    backup = nodes.copy()
    turbines = nodes[:count]
    turbines["parent"] = parent
    turbines["next"] = following
    turbines["previous"] = previous
    turbines["demand"] = graph.tariff.demand
    turbines["weight"] = graph.tariff.weight
    children = np.bincount(parent, minlength=len(nodes))
    nodes["entries"][count:] = graph.ends * children[count:]

    saved = np.empty(count, np.int64)
    move = np.zeros(1, _MOVE)[0]
    return Forest(nodes, backup, saved, graph.tariff.rates, _rules_of(graph), move)


def _rules_of(graph: Graph) -> Record:
    rules = np.zeros(1, _RULES)[0]
    rules["turbines"] = graph.turbines
    rules["branched"] = graph.topology == "branched"
    rules["ring"] = graph.ring
    rules["ends"] = graph.ends
    rules["capacity"] = graph.tariff.capacity
    rules["max_entries"] = graph.max_feeders
    rules["largest_demand"] = graph.tariff.demand.max()
    rules["trench_per_m"] = graph.tariff.trench
    rules["penalty"] = graph.penalty
    rules["detour_allowance"] = _DETOUR_LINKS * graph.link_cost
    return rules


@inner
def cable_cost(rules: Record, way: Record, rate: float) -> float:
    """The cost of a cable and its trench. `way` is a route, or a pair on its cheapest route."""
    return rules.trench_per_m * way.weighted_m + rate * way.length_m


@inner
def save_feeder(nodes: Records, backup: Records, saved: Ints, move: Record, gate: int) -> None:
    """Back up a feeder's turbines in list order, unless the present move has done so."""
    turbine = gate
    while turbine >= 0 and not nodes[turbine].saved:
        backup[turbine] = nodes[turbine]
        nodes[turbine].saved = True
        saved[move.saved_count] = turbine
        move.saved_count += 1
        turbine = nodes[turbine].next


@inner
def finish_move(forest: Forest, keep: bool) -> None:
    """Keep the present move or undo it."""
    nodes = forest.nodes
    backup = forest.backup
    for index in range(forest.move.saved_count):
        turbine = forest.saved[index]
        if not keep:
            nodes[turbine] = backup[turbine]
        nodes[turbine].saved = False
    forest.move.saved_count = 0

    # Substations are few, so their backups are always kept up to date.
    for substation in range(forest.rules.turbines, len(nodes)):
        if keep:
            backup[substation].entries = nodes[substation].entries
        else:
            nodes[substation].entries = backup[substation].entries


@inner
def cost_change(forest: Forest) -> float:
    """What the present move costs, if every cable can take its cheapest route."""
    nodes = forest.nodes
    backup = forest.backup
    rules = forest.rules
    change = 0.0
    for index in range(forest.move.saved_count):
        turbine = forest.saved[index]
        change += nodes[turbine].cost - backup[turbine].cost
    for substation in range(rules.turbines, len(nodes)):
        excess = max(nodes[substation].entries - rules.max_entries, 0)
        excess_before = max(backup[substation].entries - rules.max_entries, 0)
        change += rules.penalty * (excess - excess_before)
    return change


@inner
def price_all(forest: Forest, pairs: Records) -> None:
    """The first move on a new forest, which touches every feeder."""
    nodes = forest.nodes
    for turbine in range(forest.rules.turbines):
        if nodes[turbine].previous < 0:
            save_feeder(nodes, forest.backup, forest.saved, forest.move, turbine)
            price_feeder(nodes, forest.rules, forest.rates, pairs, turbine)


@inner
def price_feeder(nodes: Records, rules: Record, rates: Floats, pairs: Records, gate: int) -> float:
    """Bring a feeder's loads and costs up to date with its list and parents. Returns its cost."""
    size = _add_up_loads(nodes, gate)
    if rules.ring:
        return _price_ring(nodes, rules, rates, pairs, gate, size)

    total = 0.0
    turbine = gate
    while turbine >= 0:
        node = nodes[turbine]
        pair = pairs[turbine, node.parent]
        node.rate = rates[NO_RING, node.load]
        node.cost = cable_cost(rules, pair, node.rate)
        rate_rise = rates[NO_RING, node.load + rules.largest_demand] - node.rate
        node.marginal_cost = nodes[node.parent].marginal_cost + rate_rise * pair.length_m
        total += node.cost
        turbine = node.next
    return total


@inlined
def _add_up_loads(nodes: Records, gate: int) -> int:
    """Set the gate and load of a feeder's turbines, and its weight. Returns their number."""
    size = 0
    weight = 0
    last = gate
    turbine = gate
    while turbine >= 0:
        node = nodes[turbine]
        node.gate = gate
        node.load = node.demand
        node.closes_at = NONE
        size += 1
        weight += node.weight
        last = turbine
        turbine = node.next
    nodes[gate].feeder_weight = weight

    # Going backwards, a turbine's load is complete before it is handed to its parent.
    turbine = last
    while turbine != gate:
        node = nodes[turbine]
        nodes[node.parent].load += node.load
        turbine = node.previous
    return size


@inner
def _price_ring(
    nodes: Records, rules: Record, rates: Floats, pairs: Records, gate: int, size: int
) -> float:
    """Price a ring that is run open in the middle, with the larger half at the gate's end.

    The loads in `nodes` are those of a string. The far half's power leaves by the closing cable,
    so each section carries the difference between its load as a string and that half's.
    """
    ring_load = nodes[gate].load
    first_of_far_half = gate
    for _ in range((size + 1) // 2):
        first_of_far_half = nodes[first_of_far_half].next
    far_load = nodes[first_of_far_half].load if first_of_far_half >= 0 else 0

    total = 0.0
    marginal_cost = 0.0
    turbine = gate
    while turbine >= 0:
        node = nodes[turbine]
        pair = pairs[turbine, node.parent]
        carried = abs(node.load - far_load)
        node.rate = rates[ring_load, carried]
        node.cost = cable_cost(rules, pair, node.rate)
        heavier_rate = rates[ring_load + rules.largest_demand, carried + rules.largest_demand]
        marginal_cost += (heavier_rate - node.rate) * pair.length_m
        if node.next < 0:
            node.closes_at = nodes[gate].parent
            node.closing_rate = rates[ring_load, far_load]
            node.cost += cable_cost(rules, pairs[turbine, node.closes_at], node.closing_rate)
        total += node.cost
        turbine = node.next

    # Every section is sized for the whole ring, so a turbine more costs the same wherever it joins.
    turbine = gate
    while turbine >= 0:
        nodes[turbine].marginal_cost = marginal_cost
        turbine = nodes[turbine].next
    return total


@inner
def insert_in_list(nodes: Records, turbine: int, previous: int, following: int) -> None:
    """Put a turbine in a feeder's list between two others, either of which may be NONE."""
    nodes[turbine].previous = previous
    nodes[turbine].next = following
    if previous >= 0:
        nodes[previous].next = turbine
    if following >= 0:
        nodes[following].previous = turbine


@inner
def disconnect(nodes: Records, rules: Record, turbine: int) -> None:
    """Take a turbine out of its feeder. Its children go to its parent, or to the new gate."""
    node = nodes[turbine]
    new_parent = node.parent
    if node.previous >= 0:
        nodes[node.previous].next = node.next
    elif node.next >= 0:
        # It was the gate. The next in the list takes over, so that the feeder stays in one piece.
        new_parent = node.next
        nodes[node.next].parent = node.parent
    else:
        # It was the feeder's only turbine.
        nodes[node.parent].entries -= rules.ends
    if node.next >= 0:
        nodes[node.next].previous = node.previous

    # Children come later in the list. Without branches, only the very next turbine can be one.
    later = node.next
    while later >= 0 and (rules.branched or later == node.next):
        if nodes[later].parent == turbine:
            nodes[later].parent = new_parent
        later = nodes[later].next
    node.gate = NONE
