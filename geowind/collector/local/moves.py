"""The move of the local search: ruin a few neighbouring feeders, then recreate them.

It adapts to trees, and to costs that depend on load, the string removals and the greedy insertion
with blinks that Christiaens and Vanden Berghe (2020) devised for vehicle routing.

1. `ruin` removes a string of turbines from each of the feeders nearest a centre. A string here is
   a stretch of a feeder's list. A *split* string leaves a few turbines in place in its middle.
2. `sort_removed` chooses the order in which they go back.
3. `recreate` connects each where it adds least. Now and then it *blinks*, and overlooks a place,
   so that the same ruin does not always lead to the same network.
4. `rebuild_trees` mends the trees of a branched network. Inserting turbines one at a time finds
   which feeder each belongs in, but leaves poor trees.
"""

from __future__ import annotations

import math
from random import random

import numpy as np

from geowind.collector.local.forest import (
    NONE,
    Forest,
    cable_cost,
    disconnect,
    insert_in_list,
    price_feeder,
    save_feeder,
)
from geowind.collector.sizing import NO_RING
from geowind.kernels.compile import inlined, inner
from geowind.kernels.plane import Record, Records, record_type
from geowind.model.arrays import Floats, Ints

_MEAN_REMOVED = 10
"""About how many turbines a move removes.

Fewer could not pass turbines between several full feeders. With many more, the greedy insertion
would seldom match the network that it had ruined.
"""
_LONGEST_STRING = 10
_SPLIT_STRING_CHANCE = 0.3
"""A split string lets a feeder trade turbines at two places, and keep what lies between."""

# The removed turbines go back in one of three orders. The last is nearest first. Farthest first is
# the commoner, because a far turbine that finds every feeder full needs the longest new cable.
_RANDOM_ORDER_CHANCE = 0.5
_RANDOM_OR_FARTHEST_FIRST_CHANCE = 0.85

_NEIGHBOURS_TRIED = 10
"""Besides the ruined feeders, a turbine may join the network at this many of its neighbours."""
_BLINK_RATE = 0.02
_NEW_FEEDER_CHANCE = 0.08

TREE_NOTE = record_type(
    ("was_gate", "?"),
    ("old_parent", "i8"),
    ("old_next", "i8"),
    ("old_previous", "i8"),
    ("join_m", "f8"),  # While outside the tree: the least value of the rule so far.
    ("to_gate_m", "f8"),  # Once inside it: the length of the way to the gate.
)
"""Working data for one turbine. Lengths are weighted by the cost surface."""


@inner
def random_below(limit: int) -> int:
    """A whole number from 0 up to, but not including, `limit`. It is 0 if the limit is."""
    return int(random() * limit)


@inner
def index_of(values: Ints, wanted: int, start: int) -> int:
    """The first index from `start` at which `wanted` stands. It must be there."""
    index = start
    while values[index] != wanted:
        index += 1
    return index


@inner
def ruin(forest: Forest, pairs: Records, neighbours: Ints, centre: int, removed: Ints) -> int:
    """Remove a string from each of the feeders nearest `centre`.

    The turbines are listed in `removed`, and their number is returned.
    """
    nodes = forest.nodes
    rules = forest.rules
    move = forest.move
    turbines_per_feeder = rules.capacity // nodes[centre].weight
    longest = min(_LONGEST_STRING, max(2, turbines_per_feeder))
    # Turbines drawn at random would leave gaps that only they could fill again. Strings from
    # neighbouring feeders free room in the same place, so the feeders can trade.
    # There are so many feeders that their strings come to `_MEAN_REMOVED` on average.
    feeders_left = 1 + int(random() * (4 * _MEAN_REMOVED / (1 + longest) - 1))
    count = 0
    for index in range(neighbours.shape[1]):
        neighbour = neighbours[centre, index]
        if nodes[neighbour].saved:
            continue  # Its feeder is ruined already.

        # Saving a feeder appends its turbines to `saved`, which then serves as its list.
        first = move.saved_count
        save_feeder(nodes, forest.backup, forest.saved, move, nodes[neighbour].gate)
        size = move.saved_count - first
        neighbour_at = index_of(forest.saved, neighbour, first) - first

        start, gap_start, gap_stop, stop = _draw_string(size, neighbour_at, longest)
        gate = np.int64(NONE)  # For a bare constant, numba would compile `price_feeder` again.
        for position in range(size):
            turbine = forest.saved[first + position]
            if start <= position < gap_start or gap_stop <= position < stop:
                disconnect(nodes, rules, turbine)
                removed[count] = turbine
                count += 1
            elif gate < 0:
                gate = turbine
        if gate >= 0:
            price_feeder(nodes, rules, forest.rates, pairs, gate)

        feeders_left -= 1
        if feeders_left == 0:
            break
    return count


@inner
def _draw_string(size: int, position: int, longest: int) -> tuple[int, int, int, int]:
    """A random string that spans `position` in a list of `size` turbines.

    Returns its start, the start and stop of the gap that it leaves in place, and its stop.
    """
    length = 1 + random_below(min(size, longest))
    gap = 0
    if 1 < length < size and random() < _SPLIT_STRING_CHANCE:
        gap = 1 + random_below(size - length)
    span = length + gap
    earliest = max(0, position - span + 1)
    latest = min(position, size - span)
    start = earliest + random_below(latest - earliest + 1)
    gap_start = start + 1 + random_below(length - 1)
    return start, gap_start, gap_start + gap, start + span


@inner
def sort_removed(removed: Ints, count: int, keys: Floats, to_substation_m: Floats) -> None:
    """Order the removed turbines at random, or by distance from a substation.

    `keys` is working space. The list is short, so an insertion sort does.
    """
    draw = random()
    if draw < _RANDOM_ORDER_CHANCE:
        distance_sign = 0.0
    elif draw < _RANDOM_OR_FARTHEST_FIRST_CHANCE:
        distance_sign = -1.0
    else:
        distance_sign = 1.0

    for index in range(count):
        turbine = removed[index]
        # Beside a distance in metres, the random part only breaks ties.
        key = distance_sign * to_substation_m[turbine] + random()
        position = index
        while position > 0 and keys[position - 1] > key:
            removed[position] = removed[position - 1]
            keys[position] = keys[position - 1]
            position -= 1
        removed[position] = turbine
        keys[position] = key


@inner
def recreate(forest: Forest, pairs: Records, neighbours: Ints, removed: Ints, count: int) -> None:
    """Connect the removed turbines in turn, each where it adds least."""
    nodes = forest.nodes
    rules = forest.rules
    # Greed alone would never open a feeder that pays only once other turbines have joined it.
    opens_feeder = random() < _NEW_FEEDER_CHANCE
    if opens_feeder:
        chosen = random_below(count)
        removed[0], removed[chosen] = removed[chosen], removed[0]

    for index in range(count):
        turbine = removed[index]
        substation, cost = _cheapest_new_feeder(nodes, rules, forest.rates, pairs, turbine)
        if opens_feeder and index == 0:
            cost = -math.inf  # No host can beat that.
        host, upstream = _cheapest_host(forest, pairs, neighbours, turbine, cost)
        if host < 0:
            gate = turbine  # Of a new feeder.
            nodes[gate].parent = substation
            nodes[gate].previous = NONE
            nodes[gate].next = NONE
            nodes[substation].entries += rules.ends
        else:
            save_feeder(nodes, forest.backup, forest.saved, forest.move, nodes[host].gate)
            gate = _join_feeder(nodes, turbine, host, upstream)
        price_feeder(nodes, rules, forest.rates, pairs, gate)


@inlined
def _cheapest_new_feeder(
    nodes: Records, rules: Record, rates: Floats, pairs: Records, turbine: int
) -> tuple[int, float]:
    """The best substation for a feeder of this turbine alone, and that feeder's cost."""
    demand = nodes[turbine].demand
    rate = rates[demand if rules.ring else NO_RING, demand]
    best = rules.turbines
    least = math.inf
    for substation in range(rules.turbines, len(nodes)):
        cost = rules.ends * cable_cost(rules, pairs[turbine, substation], rate)
        if nodes[substation].entries + rules.ends > rules.max_entries:
            cost += rules.ends * rules.penalty
        if cost < least:
            best = substation
            least = cost
    return best, least


@inlined
def _cheapest_host(
    forest: Forest, pairs: Records, neighbours: Ints, turbine: int, to_beat: float
) -> tuple[int, bool]:
    """The turbine beside which this one adds least, or NONE if it adds `to_beat` everywhere.

    Also returns whether it goes upstream of that host, into the host's cable, or downstream. The
    hosts tried are the turbines of the feeders that the move has touched, then the neighbours.
    """
    nodes = forest.nodes
    rules = forest.rules
    saved_count = forest.move.saved_count
    heaviest_with_room = rules.capacity - nodes[turbine].weight
    share = nodes[turbine].demand / rules.largest_demand
    best = NONE
    upstream = False
    # Which of the hosts, counted from 1, to overlook. One draw stands for a draw at each.
    blink_at = int(math.log(1 - random()) / -_BLINK_RATE)
    tried = 0
    for index in range(saved_count + min(_NEIGHBOURS_TRIED, neighbours.shape[1])):
        is_neighbour = index >= saved_count
        host = neighbours[turbine, index - saved_count] if is_neighbour else forest.saved[index]
        node = nodes[host]
        if node.gate < 0 or nodes[node.gate].feeder_weight > heaviest_with_room:
            continue
        tried += 1
        if tried == blink_at or (is_neighbour and node.saved):
            continue

        cost = _cost_upstream(nodes, rules, forest.rates, pairs, turbine, host, share)
        if cost < to_beat:
            to_beat = cost
            best = host
            upstream = True
        if rules.branched or node.next < 0:
            cost = _cost_downstream(nodes, rules, forest.rates, pairs, turbine, host, share)
            if cost < to_beat:
                to_beat = cost
                best = host
                upstream = False
    return best, upstream


@inlined
def _cost_upstream(
    nodes: Records,
    rules: Record,
    rates: Floats,
    pairs: Records,
    turbine: int,
    host: int,
    share: float,
) -> float:
    """About what it adds to put a turbine between a host and the host's parent.

    `share` is the turbine's demand as a fraction of the one that marginal costs are for.
    """
    node = nodes[host]
    to_parent = pairs[turbine, node.parent]
    cost = cable_cost(rules, pairs[turbine, host], node.rate)
    cost -= cable_cost(rules, pairs[host, node.parent], node.rate)
    if rules.ring:
        cost += cable_cost(rules, to_parent, node.rate) + share * node.marginal_cost
    else:
        cost += cable_cost(rules, to_parent, rates[NO_RING, node.load + nodes[turbine].demand])
        cost += share * nodes[node.parent].marginal_cost
    return cost


@inlined
def _cost_downstream(
    nodes: Records,
    rules: Record,
    rates: Floats,
    pairs: Records,
    turbine: int,
    host: int,
    share: float,
) -> float:
    """About what it adds to make a turbine a host's child. In a ring it takes over the closing."""
    node = nodes[host]
    rate = node.closing_rate if rules.ring else rates[NO_RING, nodes[turbine].demand]
    cost = cable_cost(rules, pairs[turbine, host], rate) + share * node.marginal_cost
    if rules.ring:
        cost += cable_cost(rules, pairs[turbine, node.closes_at], rate)
        cost -= cable_cost(rules, pairs[host, node.closes_at], rate)
    return cost


@inlined
def _join_feeder(nodes: Records, turbine: int, host: int, upstream: bool) -> int:
    """Connect a turbine upstream or downstream of a host. Returns the feeder's gate."""
    node = nodes[host]
    if not upstream:
        nodes[turbine].parent = host
        insert_in_list(nodes, turbine, host, node.next)
        return node.gate
    nodes[turbine].parent = node.parent
    node.parent = turbine
    insert_in_list(nodes, turbine, node.previous, host)
    return turbine if node.gate == host else node.gate


@inner
def rebuild_trees(
    forest: Forest, pairs: Records, directness: float, notes: Records, outside: Ints
) -> None:
    """Try a new tree for each feeder that the move has changed, and keep it unless it is dearer.

    Each tree is grown again by the Prim-Dijkstra rule. A turbine joins it where

        length of the new link + directness * length of the way from there to the gate

    is least. With `directness` 0 that is Prim's minimum spanning tree, which is best if a cable
    costs the same whatever it carries. With 1 it is Dijkstra's tree of shortest paths, which is
    best if the cost is all in the load.

    `notes` and `outside` are working space, with an entry for each turbine.
    """
    nodes = forest.nodes
    # A new tree may have a new gate, so mark the gates first or a feeder could have two turns.
    for index in range(forest.move.saved_count):
        turbine = forest.saved[index]
        notes[turbine].was_gate = nodes[turbine].gate == turbine and nodes[turbine].next >= 0

    for index in range(forest.move.saved_count):
        gate = forest.saved[index]
        if not notes[gate].was_gate:
            continue
        size, old_cost = _note_tree(nodes, gate, notes, outside)
        new_gate = _nearest_member(pairs, nodes[gate].parent, outside, size)
        nodes[new_gate].parent = nodes[gate].parent
        _grow_tree(nodes, pairs, new_gate, directness, notes, outside, size)
        if price_feeder(nodes, forest.rules, forest.rates, pairs, new_gate) > old_cost:
            _restore_tree(nodes, gate, notes)
            price_feeder(nodes, forest.rules, forest.rates, pairs, gate)


@inlined
def _note_tree(nodes: Records, gate: int, notes: Records, members: Ints) -> tuple[int, float]:
    """Note a feeder's shape and list its turbines in `members`. Returns its size and cost."""
    size = 0
    cost = 0.0
    turbine = gate
    while turbine >= 0:
        node = nodes[turbine]
        note = notes[turbine]
        note.old_parent = node.parent
        note.old_next = node.next
        note.old_previous = node.previous
        note.join_m = math.inf
        members[size] = turbine
        size += 1
        cost += node.cost
        turbine = node.next
    return size, cost


@inner
def _restore_tree(nodes: Records, gate: int, notes: Records) -> None:
    turbine = gate
    while turbine >= 0:
        node = nodes[turbine]
        note = notes[turbine]
        node.parent = note.old_parent
        node.next = note.old_next
        node.previous = note.old_previous
        turbine = node.next


@inner
def _nearest_member(pairs: Records, substation: int, members: Ints, size: int) -> int:
    nearest = members[0]
    for index in range(1, size):
        if pairs[substation, members[index]].weighted_m < pairs[substation, nearest].weighted_m:
            nearest = members[index]
    return nearest


@inlined
def _grow_tree(
    nodes: Records,
    pairs: Records,
    gate: int,
    directness: float,
    notes: Records,
    outside: Ints,
    size: int,
) -> None:
    """Grow a tree from `gate` over the first `size` turbines of `outside`, which include it."""
    nodes[gate].previous = NONE
    nodes[gate].next = NONE
    notes[gate].to_gate_m = 0.0
    newest = gate
    for left in range(size, 1, -1):
        # One pass offers the newest turbine as a parent to the rest, and picks the next to join.
        newest_at = 0
        nearest = newest
        least_m = math.inf
        onward_m = directness * notes[newest].to_gate_m
        for index in range(left):
            turbine = outside[index]
            if turbine == newest:
                newest_at = index
                continue
            note = notes[turbine]
            join_m = pairs[newest, turbine].weighted_m + onward_m
            if join_m < note.join_m:
                note.join_m = join_m
                nodes[turbine].parent = newest
            if note.join_m < least_m:
                nearest = turbine
                least_m = note.join_m
        outside[newest_at] = outside[left - 1]

        newest = nearest
        parent = nodes[newest].parent
        notes[newest].to_gate_m = notes[parent].to_gate_m + pairs[parent, newest].weighted_m
        insert_in_list(nodes, newest, parent, nodes[parent].next)
