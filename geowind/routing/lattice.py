"""Least prices over a lattice of nodes with sixteen ways out of each.

`Lattice` is the graph and its search, whatever prices its steps. `CostLattice` prices them over a
cost raster, for cables and lines. Tracks have prices of their own, in `civil.junctions`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from geowind.kernels.compile import kernel
from geowind.kernels.heap import HEAP_ENTRY, drop_first, push
from geowind.kernels.plane import ComplexPoints, Records, to_complex, to_xy
from geowind.model.arrays import Floats, Ints
from geowind.model.terrain import Grid
from geowind.routing import measure
from geowind.routing.land import UsableLand
from geowind.routing.measure import RoutePrices, Surfaces
from geowind.routing.walls import JITTER_M, NO_RING, Walls, ring_in_the_way

USUAL_NODES = 40_000

_HALF_OF_MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1))
"""The moves of a chess king and knight, in rows and columns. Each also serves in reverse.

With the king's alone, a route could be 8% too long. The knight's bring that under 3%.
"""
_LONGEST_MOVE = 2
_NO_NODE = -1
_ENTRY_NODES = 24
"""A terminal joins the lattice at any of this many nearest nodes."""
_LEAST_MARGIN_M = 500.0
_MARGIN_OF_EXTENT = 0.2
_MOST_SAMPLES_ACROSS = 12
_SPARSEST_FILL = 20
"""Nodes are first laid over an area's bounds, and at most this many for each one that is wanted."""
_ROUNDING = 1e-9
_SINGLE_ROUNDING = 1e-5
"""A price field is kept in single precision, since the plan of a network holds many."""

StepPricer: TypeAlias = Callable[[ComplexPoints, ComplexPoints], Floats]
"""Gives the price of the straight step from each of some tails to its head. It may be infinite."""


@dataclass(frozen=True, eq=False)
class PriceField:
    """The least price from some sources to each node, and the node before it on that way."""

    price: NDArray[np.float32]
    previous: NDArray[np.int32]

    def way_from(self, node: int) -> list[int]:
        """The nodes from this one to its source."""
        return way_back(self.previous, node)


def way_back(previous: NDArray[np.integer], last: int) -> list[int]:
    """From `last` back to a start, which is one whose `previous` is negative."""
    way = [last]
    while previous[way[-1]] >= 0:
        way.append(int(previous[way[-1]]))
    return way


class Lattice:
    """A graph of straight steps between nodes, each of which costs the same both ways."""

    def __init__(self, grid: ComplexPoints, price_steps: StepPricer) -> None:
        """`grid` holds the nodes in rows and columns, with NaN for gaps.

        They are numbered along the rows, without the gaps.
        """
        is_node = np.isfinite(grid)
        self.nodes = grid[is_node]
        number = np.full(grid.shape, _NO_NODE, np.int32)
        number[is_node] = np.arange(len(self.nodes))
        # A border of gaps keeps `roll` from joining opposite edges.
        number = np.pad(number, _LONGEST_MOVE, constant_values=_NO_NODE)
        half = len(_HALF_OF_MOVES)
        self._heads = np.full((len(self.nodes), 2 * half), _NO_NODE, np.int32)
        self._step_prices = np.full(self._heads.shape, np.inf, np.float32)
        self._no_factors = np.ones(len(self.nodes))
        for move, (rows, columns) in enumerate(_HALF_OF_MOVES):
            ahead = np.roll(number, (-rows, -columns), (0, 1))
            is_step = (number != _NO_NODE) & (ahead != _NO_NODE)
            tails = number[is_step]
            heads = ahead[is_step]
            prices = price_steps(self.nodes[tails], self.nodes[heads])
            self._heads[tails, move] = heads
            self._heads[heads, half + move] = tails
            self._step_prices[tails, move] = self._step_prices[heads, half + move] = prices

    def spread(
        self,
        sources: Ints,
        start_prices: Floats,
        *,
        limit: float = math.inf,
        factors: Floats | None = None,
    ) -> PriceField:
        """Prices beyond `limit` are infinite. `factors` multiplies the steps into each node."""
        price = np.full(len(self.nodes), np.inf, np.float32)
        previous = np.full(len(self.nodes), _NO_NODE, np.int32)
        heap = np.empty(len(sources) + self._heads.size + 1, HEAP_ENTRY)
        factors = self._no_factors if factors is None else factors
        steps = self._step_prices, self._heads, factors
        _spread(*steps, sources, start_prices, float(limit), heap, price, previous)
        return PriceField(price, previous)


@kernel
def _spread(
    step_prices: NDArray[np.float32],
    heads: NDArray[np.int32],
    factors: Floats,
    sources: Ints,
    start_prices: Floats,
    limit: float,
    heap: Records,
    price: NDArray[np.float32],
    previous: NDArray[np.int32],
) -> None:
    """Dijkstra's algorithm."""
    size = 0
    for index in range(len(sources)):
        node = sources[index]
        if start_prices[index] < price[node]:
            price[node] = start_prices[index]
            size = push(heap, size, float(price[node]), node)
    while size:
        here = heap[0].key
        node = heap[0].item
        size = drop_first(heap, size)
        if here > price[node]:
            continue  # It was queued again at a lower price, and is done.
        for step in range(heads.shape[1]):
            if step_prices[node, step] == math.inf:
                continue
            other = np.int64(heads[node, step])
            there = np.float32(here + step_prices[node, step] * factors[other])
            if there < price[other] and there <= limit:
                price[other] = there
                previous[other] = node
                size = push(heap, size, float(there), other)


class CostLattice(Lattice):
    """Steps that cross no wall, priced over a cost raster."""

    def __init__(
        self, grid: ComplexPoints, walls: Walls, surfaces: Surfaces, prices: RoutePrices
    ) -> None:
        self._walls = walls
        self._surfaces = surfaces
        self._prices = prices
        super().__init__(grid, self._price_steps)
        self._tree = KDTree(to_xy(self.nodes))

    def price(self, route: ComplexPoints) -> float:
        return measure.price_of(self._prices, measure.route_lengths_m(self._surfaces, route))

    def has_node(self, point: complex) -> bool:
        distance_m, _ = self._tree.query([point.real, point.imag])
        return bool(distance_m == 0)

    def routes_to_sources(
        self, terminals: ComplexPoints, own_rings: Ints, to_beat: Mapping[int, Mapping[int, float]]
    ) -> Iterator[tuple[int, int, ComplexPoints]]:
        """Yield (target, source, route from the target) where one beats `to_beat[source][target]`.

        Sources and targets index `terminals`. One search serves all the targets of a source, and
        ends at the highest of their prices. A terminal may enter its own ring of the walls.
        """
        if not len(self.nodes):
            return
        # The terminals are no nodes, so no route can pass through one.
        entry_nodes, entry_prices = self._entries(terminals, own_rings)
        for source, prices in to_beat.items():
            limit = max(prices.values())
            field = self.spread(entry_nodes[source], entry_prices[source], limit=limit)
            for target, price in prices.items():
                price_by_entry = field.price[entry_nodes[target]] + entry_prices[target]
                if price_by_entry.min() < price * (1 - _SINGLE_ROUNDING):
                    way = field.way_from(int(entry_nodes[target, price_by_entry.argmin()]))
                    route = np.array([terminals[target], *self.nodes[way], terminals[source]])
                    yield target, source, route

    def straightened(self, route: ComplexPoints) -> ComplexPoints:
        """A route without its zigzags: from each point, the longest short cut that is no dearer.

        This heeds the walls, but no other route.
        """
        kept = [0]
        step_prices = self._price_steps(route[:-1], route[1:])
        while kept[-1] < len(route) - 1:
            here = kept[-1]
            ahead = route[here + 1 :]
            direct = self._price_steps(np.full(len(ahead), route[here]), ahead)
            no_dearer = direct <= np.cumsum(step_prices[here:]) * (1 + _ROUNDING)
            kept.append(here + 1 + int(np.flatnonzero(no_dearer)[-1]))
        return route[kept]

    def _entries(self, terminals: ComplexPoints, own_rings: Ints) -> tuple[Ints, Floats]:
        """The nodes nearest each terminal, one row each, and the price of the step to each."""
        shape = len(terminals), min(_ENTRY_NODES, len(self.nodes))
        _, nearest = self._tree.query(to_xy(terminals), shape[1])
        terminal = np.repeat(np.arange(shape[0]), shape[1])
        heads = self.nodes[nearest.ravel()]
        prices = self._price_steps(terminals[terminal], heads, own_rings[terminal])
        return nearest.reshape(shape), prices.reshape(shape)

    def _price_steps(
        self, tails: ComplexPoints, heads: ComplexPoints, own_rings: Ints | None = None
    ) -> Floats:
        """The price of each straight step, which is infinite if it crosses a wall."""
        if own_rings is None:
            own_rings = np.full(len(tails), NO_RING)
        prices = np.full(len(tails), np.inf)
        _fill_prices(self._walls, self._surfaces, self._prices, tails, heads, own_rings, prices)
        return prices


def search_area(land: UsableLand, xy: Floats) -> shapely.Geometry:
    """The land within the bounds of some positions, and a margin for routes that swing wide."""
    margin_m = max(_LEAST_MARGIN_M, _MARGIN_OF_EXTENT * np.ptp(xy, axis=0).max())
    south_west = xy.min(axis=0) - margin_m
    north_east = xy.max(axis=0) + margin_m
    return land.area & shapely.box(*south_west, *north_east)


def lattice_nodes(area: shapely.Geometry, cost: Grid, most: float) -> ComplexPoints:
    """About `most` nodes on an area, or fewer: one in each square block, and NaN off the area.

    A node is on its block's cheapest cell, so a road much narrower than a block is still found.
    """
    covered_m2 = max(area.area, area.envelope.area / _SPARSEST_FILL)
    cells_across = math.sqrt(covered_m2 / most) / cost.cell_m
    # Blocks line up with the cells: each is a whole number of them, or a whole fraction of one.
    if cells_across > 0.5:
        block_m = cost.cell_m * math.ceil(cells_across)
    else:
        block_m = cost.cell_m * (1 / math.floor(1 / cells_across))
    origin = np.array([cost.west_m, cost.south_m])
    first, last = (np.reshape(area.bounds, (2, 2)) - origin) // block_m
    columns = np.arange(first[0], last[0] + 1)
    rows = np.arange(first[1], last[1] + 1)
    block_corners = (columns + 1j * rows[:, None]) * block_m
    samples_across = min(_MOST_SAMPLES_ACROSS, math.ceil(cells_across))
    nodes = _cheapest_in_blocks(cost, block_corners, block_m, samples_across)
    # As with the walls, a millimetre of disorder keeps any three points out of line.
    jitter_m = np.random.default_rng(0).uniform(-JITTER_M, JITTER_M, (*nodes.shape, 2))
    nodes += complex(*origin) + to_complex(jitter_m)
    return np.where(shapely.contains_xy(area, nodes.real, nodes.imag), nodes, np.nan)


def _cheapest_in_blocks(
    cost: Grid, block_corners: ComplexPoints, block_m: float, samples_across: int
) -> ComplexPoints:
    """The cheapest of a square of samples in each block, measured from the grid's south-west."""
    fractions = (np.arange(samples_across) + 0.5) / samples_across
    offsets = (fractions + 1j * fractions[:, None]).ravel()

    def cells_under(corners_m: Floats, cell_count: int) -> Ints:
        """Along one axis, the cell of each sample: a row for each block."""
        samples_m = corners_m[:, None] + fractions * block_m
        return np.asarray(np.clip(samples_m // cost.cell_m, 0, cell_count - 1), np.int64)

    rows = cells_under(block_corners[:, 0].imag, cost.values.shape[0])
    columns = cells_under(block_corners[0].real, cost.values.shape[1])
    values = cost.values[rows[:, None, :, None], columns[None, :, None, :]]
    values = values.reshape(*block_corners.shape, len(offsets))
    # Of equally cheap samples the first wins, so start from the middle of the block.
    order = np.argsort(abs(offsets - (0.5 + 0.5j)), kind="stable")
    cheapest = np.nan_to_num(values[:, :, order], copy=False, nan=np.inf).argmin(axis=2)
    return np.asarray(block_corners + offsets[order][cheapest] * block_m)


@kernel
def _fill_prices(
    walls: Walls,
    surfaces: Surfaces,
    prices: RoutePrices,
    tails: ComplexPoints,
    heads: ComplexPoints,
    own_rings: Ints,
    step_prices: Floats,
) -> None:
    for step in range(len(tails)):
        tail = tails[step]
        head = heads[step]
        if ring_in_the_way(walls, tail, head, own_rings[step], own_rings[step]) == NO_RING:
            step_prices[step] = measure.price_of(
                prices, measure.segment_lengths_m(surfaces, tail, head)
            )
