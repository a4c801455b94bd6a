"""Quick annealing of rings on a table of costs, by exchanging stretches between them.

This is the capacitated vehicle routing problem: no cable is laid, and a link costs the same
whatever it carries. A move is then priced from the few links that it changes, over a hundred times
faster than one of `annealing`. Exchanging two stretches covers the usual moves:
shifting a turbine or a few, swapping them, and swapping the tails of two rings.

A ring may be overloaded for a while, since full rings could otherwise hardly trade turbines. The
price of overload rises for as long as there is some, and falls when there is none.

The rings are the rows of a table, so that a move is priced without walking them. A row of `stops`
holds a ring's substation, its turbines in order, and its substation again. A row with no turbines
is room for a new ring.

A *stretch* is some consecutive turbines of one ring, and may be empty. It is given as the ring,
the position of the stop before it, the step (1 or -1) in which it runs from there, and its length.
"""

from __future__ import annotations

import math
import random
from typing import NamedTuple

import numpy as np

from geowind.collector.graph import Graph, feeders_of
from geowind.collector.local.annealing import Archive, claim_feeder
from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.plane import Record, Records, record_type
from geowind.model.arrays import Floats, Ints

Stretch = tuple[int, int, int, int]

_SPARE_RINGS = 2
"""The empty rows that each substation gets, if the limit on its feeders allows."""

_PLACE = record_type(("ring", "i8"), ("position", "i8"), ("weight", "i8"))
_TOTALS = record_type(
    ("capacity", "i8"),  # The most weight that a ring may have.
    ("overload", "i8"),  # The weight above that, over all the rings.
    ("overload_price", "f8"),  # For each unit of it.
    ("cost", "f8"),  # Of the links alone.
    ("best_cost", "f8"),  # The least seen without overload.
)

_WHOLE = 1 << 30
"""The length of a stretch that runs on to the substation."""
# For each kind of move, the length of the stretch that a ring gives up and of the one it takes.
# A kind is listed several times to be drawn more often: single turbines, and whole tails.
_GIVEN = (0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3, _WHOLE, _WHOLE, _WHOLE, _WHOLE)
_TAKEN = (1, 1, 2, 3, _WHOLE, 1, 1, 1, 2, 1, 2, 3, _WHOLE, _WHOLE, _WHOLE, _WHOLE)
_SUBSTATION_ODDS = 16
"""One move in so many links a turbine to a substation, and not to a neighbour."""
_HOPELESS_TEMPERATURES = 12
"""A rise in cost of so many times the temperature is refused without a draw."""
_LEAST_GAIN = 1e-6


class RingTable(NamedTuple):
    """Some rings, the cost of a link between any two terminals, and the best rings seen.

    `weights[ring, position]` is the weight of the stops up to and including that position.
    `places` says where each turbine is, and `spare` is two rows of working space.
    """

    costs: Floats
    neighbours: Ints
    stops: Ints
    sizes: Ints
    weights: Ints
    places: Records
    spare: Ints
    best_parent: Ints
    totals: Record


def new_ring_table(graph: Graph, costs: Floats, neighbours: Ints, parent: Ints) -> RingTable:
    """The rings of `parent`, which must be within capacity. `index_ring` completes each row."""
    count = graph.turbines
    rings = feeders_of(parent)
    rows = []
    for substation in range(count, len(costs)):
        own = [ring for ring in rings if parent[ring[0]] == substation]
        spare = min(_SPARE_RINGS, graph.max_feeders // graph.ends - len(own))
        rows += [(substation, ring) for ring in own + [[]] * spare]

    stops = np.empty((len(rows), count + 2), np.int64)
    for row, (substation, ring) in zip(stops, rows, strict=True):
        row[:] = substation
        row[1 : 1 + len(ring)] = ring
    places = np.zeros(count, _PLACE)
    places["weight"] = graph.tariff.weight
    totals = np.zeros(1, _TOTALS)[0]
    totals["capacity"] = graph.tariff.capacity
    totals["cost"] = costs[stops[:, :-1], stops[:, 1:]].sum()
    totals["best_cost"] = np.inf
    return RingTable(
        costs=costs,
        neighbours=neighbours,
        stops=stops,
        sizes=np.array([len(ring) for _, ring in rows], np.int64),
        weights=np.zeros_like(stops),
        places=places,
        spare=np.empty((2, count), np.int64),
        best_parent=parent.copy(),
        totals=totals,
    )


@inner
def index_ring(table: RingTable, ring: int) -> None:
    """Bring `places` and `weights` up to date with a ring's stops."""
    for position in range(1, table.sizes[ring] + 1):
        place = table.places[table.stops[ring, position]]
        place.ring = ring
        place.position = position
        table.weights[ring, position] = table.weights[ring, position - 1] + place.weight


@inlined
def ends_of(stops: Ints, stretch: Stretch) -> tuple[int, int, int, int]:
    """The stop before a stretch, its first and last turbines, and the stop after it."""
    ring, before, step, length = stretch
    last = before + step * length
    row = stops[ring]
    return row[before], row[before + step], row[last], row[last + step]


@inlined
def weight_of(weights: Ints, stretch: Stretch) -> int:
    ring, before, step, length = stretch
    start = before if step > 0 else before - 1 - length
    return weights[ring, start + length] - weights[ring, start]


@inner
def read_stretch(stops: Ints, stretch: Stretch, turbines: Ints) -> None:
    """Copy a stretch's turbines, in its order."""
    ring, before, step, length = stretch
    for index in range(length):
        turbines[index] = stops[ring, before + step * (index + 1)]


@inner
def turn_round(turbines: Ints) -> None:
    for index in range(len(turbines) // 2):
        turbines[index], turbines[-1 - index] = turbines[-1 - index], turbines[index]


@inner
def replace_stretch(table: RingTable, stretch: Stretch, turbines: Ints) -> None:
    """Put some turbines in a stretch's place, with the first of them where it began."""
    ring, before, step, length = stretch
    row = table.stops[ring]
    start = before + 1 if step > 0 else before - length
    growth = len(turbines) - length
    end = table.sizes[ring] + 1
    if growth > 0:
        for position in range(end, start + length - 1, -1):
            row[position + growth] = row[position]
    elif growth < 0:
        for position in range(start + length, end + 1):
            row[position + growth] = row[position]
    for index in range(len(turbines)):
        row[start + index] = turbines[index if step > 0 else -1 - index]
    table.sizes[ring] += growth
    index_ring(table, ring)


@inner
def keep_as_best(table: RingTable) -> None:
    table.totals.best_cost = table.totals.cost
    for turbine in range(len(table.places)):
        place = table.places[turbine]
        table.best_parent[turbine] = table.stops[place.ring, place.position - 1]


@inner
def archive_rings(archive: Archive, table: RingTable) -> None:
    """Store the rings that are within capacity, where they are new or cheaper."""
    for ring in range(len(table.sizes)):
        size = table.sizes[ring]
        if size == 0 or table.weights[ring, size] > table.totals.capacity:
            continue
        row = table.stops[ring]
        key = archive.tags[row[0]]
        cost = table.costs[row[size], row[0]]
        for position in range(1, size + 1):
            key ^= archive.tags[row[position]]
            cost += table.costs[row[position - 1], row[position]]
        start = claim_feeder(archive, key, cost, size)
        if start >= 0:
            for index in range(size):
                archive.members[start + index].turbine = row[index + 1]
                archive.members[start + index].parent = row[index]


class RingCooling(NamedTuple):
    """One run, in steps of constant temperature and price. Temperatures are in units of cost.

    Nothing is kept from the first `melting_steps`, or a run would often just return its start. A
    step multiplies or divides the price of overload by `price_factor`, within the least and most.
    """

    steps: int
    moves_per_step: int
    melting_steps: int
    hot: float
    cold: float
    price_factor: float
    least_price: float
    most_price: float


@kernel
def anneal_rings(table: RingTable, archive: Archive, cooling: RingCooling, seed: int) -> None:
    """Leave the best rings without overload, if it meets any, in the table's `best_parent`."""
    random.seed(seed)
    totals = table.totals
    totals.overload_price = cooling.least_price
    for ring in range(len(table.sizes)):
        index_ring(table, ring)
    for step in range(cooling.steps):
        temperature = cooling.hot * (cooling.cold / cooling.hot) ** (step / cooling.steps)
        melted = step >= cooling.melting_steps
        always_overloaded = True
        for _ in range(cooling.moves_per_step):
            _try_move(table, temperature)
            if totals.overload == 0:
                always_overloaded = False
                if melted and totals.cost < totals.best_cost - _LEAST_GAIN:
                    keep_as_best(table)
                    archive_rings(archive, table)
        if melted:
            archive_rings(archive, table)
        factor = cooling.price_factor if always_overloaded else 1 / cooling.price_factor
        price = max(totals.overload_price * factor, cooling.least_price)
        totals.overload_price = min(price, cooling.most_price)


@inlined
def _draw(fraction: float, limit: int) -> tuple[int, float]:
    """A whole number below `limit` from a random fraction, and a fraction for the next draw."""
    scaled = fraction * limit
    whole = int(scaled)
    return whole, scaled - whole


@inlined
def _try_move(table: RingTable, temperature: float) -> None:
    """Try to link a random turbine to an anchor: a neighbour, or one end of any ring.

    The anchor's ring gives up a stretch beside it, and takes one that starts at the turbine.
    """
    # One random number serves for all six choices, as drawing is much of a move's time.
    turbine, fraction = _draw(random.random(), len(table.places))
    kind, fraction = _draw(fraction, len(_GIVEN))
    given_forwards, fraction = _draw(fraction, 2)
    taken_forwards, fraction = _draw(fraction, 2)
    to_neighbour, fraction = _draw(fraction, _SUBSTATION_ODDS)
    if to_neighbour:
        rank, _ = _draw(fraction, table.neighbours.shape[1])
        anchor = table.places[table.neighbours[turbine, rank]]
        ring = anchor.ring
        anchor_at = anchor.position
    else:
        ring, _ = _draw(fraction, len(table.sizes))
        anchor_at = 0 if given_forwards else table.sizes[ring] + 1

    beyond_anchor = table.sizes[ring] - anchor_at if given_forwards else anchor_at - 1
    given = (ring, anchor_at, 2 * given_forwards - 1, min(_GIVEN[kind], beyond_anchor))
    place = table.places[turbine]
    onwards = table.sizes[place.ring] - place.position + 1 if taken_forwards else place.position
    step = 2 * taken_forwards - 1
    taken = (place.ring, place.position - step, step, min(_TAKEN[kind], onwards))
    if place.ring != ring:
        _try_exchange(table, given, taken, temperature)
    elif _GIVEN[kind] == 0:
        _try_shift(table, given, taken, temperature)
    else:
        towards = 1 if place.position > anchor_at else -1
        between = (ring, anchor_at, towards, abs(place.position - anchor_at))
        _try_reversal(table, between, temperature)


@inlined
def _accepts(change: float, temperature: float) -> bool:
    if change > _HOPELESS_TEMPERATURES * temperature:
        return False
    return change <= 0 or random.random() < math.exp(-change / temperature)


@inlined
def _try_exchange(table: RingTable, given: Stretch, taken: Stretch, temperature: float) -> None:
    """Exchange stretches of two rings. The one given, which may be empty, goes in either way."""
    costs = table.costs
    totals = table.totals
    ring, _, _, given_length = given
    other_ring, _, _, taken_length = taken
    anchor, given_first, given_last, beyond = ends_of(table.stops, given)
    before, first, last, after = ends_of(table.stops, taken)
    change = costs[anchor, first] + costs[last, beyond]
    change -= costs[anchor, given_first] + costs[before, first] + costs[last, after]
    turned = False
    if given_length == 0:
        change += costs[before, after]
    else:
        forwards = costs[before, given_first] + costs[given_last, after]
        backwards = costs[before, given_last] + costs[given_first, after]
        turned = backwards < forwards
        change += min(forwards, backwards) - costs[given_last, beyond]

    gained = weight_of(table.weights, taken) - weight_of(table.weights, given)
    excess = table.weights[ring, table.sizes[ring]] - totals.capacity
    other_excess = table.weights[other_ring, table.sizes[other_ring]] - totals.capacity
    added_overload = max(excess + gained, 0) + max(other_excess - gained, 0)
    added_overload -= max(excess, 0) + max(other_excess, 0)
    if not _accepts(change + totals.overload_price * added_overload, temperature):
        return

    totals.cost += change
    totals.overload += added_overload
    given_turbines = table.spare[0, :given_length]
    read_stretch(table.stops, given, given_turbines)
    taken_turbines = table.spare[1, :taken_length]
    read_stretch(table.stops, taken, taken_turbines)
    if turned:
        turn_round(given_turbines)
    replace_stretch(table, given, taken_turbines)
    replace_stretch(table, taken, given_turbines)


@inlined
def _try_shift(table: RingTable, gap: Stretch, taken: Stretch, temperature: float) -> None:
    """Move a stretch into an empty one elsewhere in its own ring."""
    ring, anchor_at, gap_step, no_length = gap
    _, before_at, step, length = taken
    after_at = before_at + step * (length + 1)
    low = min(before_at, after_at)
    high = max(before_at, after_at)
    if low < anchor_at < high or low < anchor_at + gap_step < high:
        return
    costs = table.costs
    anchor, _, _, beyond = ends_of(table.stops, gap)
    before, first, last, after = ends_of(table.stops, taken)
    change = costs[anchor, first] + costs[last, beyond] + costs[before, after]
    change -= costs[anchor, beyond] + costs[before, first] + costs[last, after]
    if not _accepts(change, temperature):
        return

    table.totals.cost += change
    turbines = table.spare[0, :length]
    read_stretch(table.stops, taken, turbines)
    replace_stretch(table, taken, turbines[:0])
    if anchor_at >= high:
        anchor_at -= length
    replace_stretch(table, (ring, anchor_at, gap_step, no_length), turbines)


@inlined
def _try_reversal(table: RingTable, stretch: Stretch, temperature: float) -> None:
    _, _, _, length = stretch
    if length < 2:
        return
    before, first, last, after = ends_of(table.stops, stretch)
    costs = table.costs
    change = costs[before, last] + costs[first, after] - costs[before, first] - costs[last, after]
    if _accepts(change, temperature):
        table.totals.cost += change
        turbines = table.spare[0, :length]
        read_stretch(table.stops, stretch, turbines)
        turn_round(turbines)
        replace_stretch(table, stretch, turbines)
