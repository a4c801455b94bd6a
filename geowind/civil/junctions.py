"""Plans a shared network on a lattice: which places join which, and where the junctions go.

This is a Steiner tree. It starts as the least spanning tree of the places and the *root*, which is
all the roads as one. A junction is added wherever it makes two neighbouring links cheaper, and
each is then moved to where its own links are cheapest.

The lattice is coarse, and knows of gradients but not of headings. It also tells the search over
headings how far each place is from its goal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from geowind.civil.ground import Ground, cell_size_m, crosses_wall, height_m, price_per_m
from geowind.kernels.compile import kernel
from geowind.kernels.plane import ComplexPoints, distance
from geowind.kernels.raster import Raster, cell_at
from geowind.model.arrays import Floats, Ints
from geowind.routing.land import Bounds
from geowind.routing.lattice import Lattice, PriceField
from geowind.threads import in_threads

THROUGH_WALL = 1e5
"""The price of a step through a wall. It is finite, since a track may find a gap that is too
narrow for the lattice."""
WINDING = 1.5
"""A climb that is too steep is priced at this multiple of the track that it lacks."""
_STEP_SAMPLE_M = 20.0
_MOST_SAMPLES = 12
_SPOTS_ACROSS = 5
_MUCH_CHEAPER = 0.8
"""A node that left the middle for any gain at all would make every way zigzag."""
_USUAL_NODES = 50_000
_MOST_NODES = 250_000
_FINEST_CELL_M = 20.0
_COARSE_CELL_M = 80.0

ROOT = 0
_MOST_ROUNDS = 6
_LEAST_GAIN = 0.3
"""In cells. A smaller gain may be no more than the lattice's own unevenness."""
_REACH = 1.5
"""A place looks for links this many times as far as the root is, since no longer one can pay."""


class TrackLattice(Lattice):
    """A node in each square cell, with steps priced by the ground and by their gradient."""

    def __init__(
        self, ground: Ground, bounds: Bounds, max_gradient: float, coarseness: float = 1.0
    ) -> None:
        """The cells suit the size of the bounds, times `coarseness`."""
        usual_m = min(cell_size_m(bounds, _FINEST_CELL_M, _USUAL_NODES), _COARSE_CELL_M)
        cell_m = coarseness * cell_size_m(bounds, usual_m, _MOST_NODES)
        west_m, south_m, east_m, north_m = bounds
        shape = max(2, int((north_m - south_m) / cell_m)), max(2, int((east_m - west_m) / cell_m))
        self._ground = ground
        self.cells = Raster(np.empty(shape), float(west_m), float(south_m), float(cell_m))
        grid = np.empty(shape, np.complex128)
        _place_nodes(ground, self.cells, grid.ravel())

        def price_steps(tails: ComplexPoints, heads: ComplexPoints) -> Floats:
            prices = np.empty(len(tails))
            _fill_prices(ground, tails, heads, float(max_gradient), prices)
            return prices

        super().__init__(grid, price_steps)

    def raster(self, values: NDArray[np.floating]) -> Raster:
        """A value for each node, as a raster."""
        shaped = np.asarray(values, np.float64).reshape(self.cells.values.shape)
        return self.cells._replace(values=shaped)

    def entries(self, points: ComplexPoints) -> tuple[Ints, Floats]:
        """The node at which each point joins the lattice, and the price of the step to it."""
        nodes = np.empty(len(points), np.int64)
        prices = np.empty(len(points))
        _find_entries(self._ground, self.cells, self.nodes, points, nodes, prices)
        return nodes, prices


@kernel
def _place_nodes(ground: Ground, cells: Raster, nodes: ComplexPoints) -> None:
    """At the middle of each cell, or on much cheaper ground in it, so as to find a narrow road."""
    columns = cells.values.shape[1]
    for node in range(len(nodes)):
        corner = complex(cells.west_m, cells.south_m)
        corner += complex(node % columns, node // columns) * cells.cell_m
        nodes[node] = corner + (0.5 + 0.5j) * cells.cell_m
        to_beat = _MUCH_CHEAPER * price_per_m(ground, nodes[node])
        for spot in range(_SPOTS_ACROSS**2):
            offset = complex(spot % _SPOTS_ACROSS + 0.5, spot // _SPOTS_ACROSS + 0.5)
            point = corner + offset * (cells.cell_m / _SPOTS_ACROSS)
            if price_per_m(ground, point) < to_beat:
                to_beat = price_per_m(ground, point)
                nodes[node] = point


@kernel
def _fill_prices(
    ground: Ground, tails: ComplexPoints, heads: ComplexPoints, max_gradient: float, prices: Floats
) -> None:
    for step in range(len(tails)):
        start = tails[step]
        length_m = distance(start, heads[step])
        samples = min(math.ceil(length_m / _STEP_SAMPLE_M), _MOST_SAMPLES)
        stride = (heads[step] - start) * (1 / samples)
        mean_price = 0.0
        climb_m = 0.0
        before_m = height_m(ground, start)
        for sample in range(samples):
            mean_price += price_per_m(ground, start + stride * (sample + 0.5)) / samples
            after_m = height_m(ground, start + stride * (sample + 1))
            climb_m += abs(after_m - before_m)
            before_m = after_m
        # A step that is too steep is not barred, as a track can make the climb by winding.
        lacking_m = max(climb_m / max_gradient - length_m, 0.0)
        prices[step] = mean_price * (length_m + WINDING * lacking_m)
        if crosses_wall(ground, start, heads[step]):
            prices[step] += THROUGH_WALL


@kernel
def _find_entries(
    ground: Ground,
    cells: Raster,
    nodes: ComplexPoints,
    points: ComplexPoints,
    entries: Ints,
    prices: Floats,
) -> None:
    rows, columns = cells.values.shape
    for index in range(len(points)):
        point = points[index]
        own_row, own_column = cell_at(cells, point.real, point.imag)
        least_m = math.inf
        for row in range(max(own_row - 2, 0), min(own_row + 3, rows)):
            for column in range(max(own_column - 2, 0), min(own_column + 3, columns)):
                node = row * columns + column
                apart_m = distance(point, nodes[node])
                if apart_m < least_m and crosses_wall(ground, point, nodes[node]):
                    apart_m += THROUGH_WALL
                if apart_m < least_m:
                    least_m = apart_m
                    entries[index] = node
        node_point = nodes[entries[index]]
        prices[index] = distance(point, node_point) * price_per_m(ground, node_point)


@dataclass(frozen=True, eq=False)
class JunctionPlan:
    """A tree of *stops*: the root, then the places in their order, then the junctions.

    `order` lists the stops but the root, each after its parent. `ways` holds the lattice nodes
    from each stop to its parent, and `prices` the price of that link.
    """

    parents: Ints
    order: list[int]
    ways: list[list[int]]
    prices: Floats


def plan_junctions(
    lattice: TrackLattice, root: PriceField, places: ComplexPoints, rounds: int = _MOST_ROUNDS
) -> JunctionPlan:
    """`root` is the field of the roads, and `places` are the points to be joined.

    With no `rounds` there are no junctions, and the plan is several times quicker to make.
    """
    tree = _SteinerTree(lattice, root, lattice.entries(places)[0])
    for _ in range(rounds):
        added = tree.add_junctions()
        moved = tree.move_junctions()
        if not (added or moved):
            break
    return tree.plan()


class _SteinerTree:
    def __init__(self, lattice: TrackLattice, root: PriceField, places: Ints) -> None:
        self._lattice = lattice
        self._root = root
        self._least_gain = _LEAST_GAIN * lattice.cells.cell_m
        self._first_junction = len(places) + 1
        self._nodes = [-1, *places.tolist()]
        self._fields = [root, *in_threads(self._field_from, places.tolist())]
        self._span()

    def add_junctions(self) -> bool:
        """Add the best ones, of which no two replace the same link."""
        offers = []
        links = self._links
        neighbours = self._neighbours()
        for stop in [*range(1, len(neighbours)), ROOT]:
            for one, other in combinations(neighbours[stop], 2):
                present = links[stop, one] + links[stop, other]
                # Links leave the roads at places of their own, and only near ones gain by sharing.
                if stop == ROOT and links[one, other] >= present:
                    continue
                node, price = self._meeting_place([stop, one, other])
                gain = present - price
                if gain > self._least_gain:
                    offers.append((gain, node, {frozenset((stop, one)), frozenset((stop, other))}))
        replaced: set[frozenset[int]] = set()
        added: list[int] = []
        for _, node, pair in sorted(offers, key=lambda offer: -offer[0]):
            if not pair & replaced and node not in (*self._nodes, *added):
                replaced |= pair
                added.append(node)
        self._nodes += added
        self._fields += in_threads(self._field_from, added)
        self._span()
        return bool(added)

    def move_junctions(self) -> bool:
        moved = False
        for stop, neighbours in enumerate(self._neighbours()):
            if stop < self._first_junction:
                continue
            node, price = self._meeting_place(neighbours)
            present = sum(self._fields[other].price[self._nodes[stop]] for other in neighbours)
            # Any gain would do, but for rounding, which could keep a junction moving to and fro.
            if price < present - 0.1 * self._least_gain:
                self._nodes[stop] = node
                self._fields[stop] = self._field_from(node)
                moved = True
        self._span()
        return moved

    def plan(self) -> JunctionPlan:
        ways: list[list[int]] = [[]]
        for stop, parent in enumerate(self._parents.tolist()[1:], start=1):
            if np.isfinite(self._fields[parent].price[self._nodes[stop]]):
                ways.append(self._fields[parent].way_from(self._nodes[stop]))
            else:
                ways.append(self._fields[stop].way_from(self._nodes[parent])[::-1])
        prices = self._links[np.arange(len(ways)), self._parents]
        return JunctionPlan(self._parents, self._order, ways, prices)

    def _field_from(self, node: int) -> PriceField:
        limit = _REACH * float(self._root.price[node])
        return self._lattice.spread(np.array([node]), np.zeros(1), limit=limit)

    def _meeting_place(self, stops: list[int]) -> tuple[int, float]:
        """The node with the least sum of prices to some stops, and that sum."""
        total = self._fields[stops[0]].price.copy()
        for stop in stops[1:]:
            total += self._fields[stop].price
        node = int(total.argmin())
        return node, float(total[node])

    def _neighbours(self) -> list[list[int]]:
        neighbours: list[list[int]] = [[] for _ in self._nodes]
        for stop in self._order:
            neighbours[stop].append(int(self._parents[stop]))
            neighbours[self._parents[stop]].append(stop)
        return neighbours

    def _span(self) -> None:
        """Find the least spanning tree, dropping junctions at which fewer than three links meet."""
        while True:
            links = np.full((len(self._nodes),) * 2, np.inf)
            links[:, 1:] = [field.price[self._nodes[1:]] for field in self._fields]
            links[ROOT, ROOT] = 0.0
            self._links = np.minimum(links, links.T)
            self._parents, self._order = spanning_tree(self._links)
            kept = [
                stop
                for stop, neighbours in enumerate(self._neighbours())
                if stop < self._first_junction or len(neighbours) > 2
            ]
            if len(kept) == len(self._nodes):
                return
            self._nodes = [self._nodes[stop] for stop in kept]
            self._fields = [self._fields[stop] for stop in kept]


def spanning_tree(links: Floats) -> tuple[Ints, list[int]]:
    """By Prim's algorithm: each stop's parent, and the order in which they join the root."""
    parents = np.full(len(links), ROOT)
    least = links[ROOT].copy()
    waiting = np.arange(len(links)) != ROOT
    order = []
    while waiting.any():
        stop = int(np.flatnonzero(waiting)[least[waiting].argmin()])
        order.append(stop)
        waiting[stop] = False
        nearer = waiting & (links[stop] < least)
        parents[nearer] = stop
        least[nearer] = links[stop, nearer]
    return parents, order
