"""Limits at receptors: a table that kernels read for each move, and the watch that keeps it true.

Each turbine uses a fraction of every limit. A search keeps the sum of its turbines' fractions in an
array `used`. A layout's *excess* is the total by which those sums pass 1.

A job may have thousands of limits, of which a few dozen ever bind. So the table starts empty. The
searches show their layouts to the exact models from time to time, and a limit joins the table once
a layout has broken it. Where the table is found to understate a turbine's fraction, it is raised
there. Where it overstates a sum, as it does when shadows overlap, the limit's column is discounted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.kernels import simd
from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.raster import nodes_by_land
from geowind.kernels.simd import Singles
from geowind.model.arrays import Floats, Ints
from geowind.model.site import Area
from geowind.rules.rule import ReceptorLimit
from geowind.threads import in_threads

_SAFETY_MARGIN = 0.002
"""The fraction of each limit that the table holds back, for the error of interpolating."""
_LARGEST_FRACTION = 16.0  # A larger one would cost the sums their precision.
_MOST_NODES = 40_000
_MOST_CELLS_ACROSS = 2000
_NEW_LIMITS_A_TURBINE = 0.3
"""The most that one layout adds for each kind. Mending the worst often mends those beside them."""
_BINDING = 0.99
_LEAST_FACTOR = 0.6
_WORTH_DISCOUNTING = 0.99
_GROUP_S = 40e-9


class LimitTable(NamedTuple):
    """`fraction[node[row, column]]` is what a turbine at that corner of a cell uses of each limit.

    Corner 0, 0 is at (`west_m`, `south_m`). Only those by the land have a node of their own. The
    limits come in groups of one SIMD vector.
    """

    fraction: Singles
    node: NDArray[np.int32]
    west_m: float
    south_m: float
    cell_m: float

    def unused(self) -> Singles:
        """The array `used` of a layout with no turbines."""
        return simd.zeros(self.fraction.shape[1])


NO_LIMITS = LimitTable(simd.zeros(1, 0), np.zeros((2, 2), np.int32), 0.0, 0.0, math.inf)


@inlined
def has_limits(table: LimitTable) -> bool:
    return table.fraction.shape[1] > 0


@inner
def _book(
    table: LimitTable, used: Singles, x_m: float, y_m: float, turbines: float, keep: bool
) -> float:
    """The excess if `turbines` more (or fewer) stood at this position.

    With `keep`, the new sums replace those in `used`.
    """
    rows, columns = table.node.shape
    row = min(max((y_m - table.south_m) / table.cell_m, 0.0), rows - 1.0)
    column = min(max((x_m - table.west_m) / table.cell_m, 0.0), columns - 1.0)
    low = min(int(row), rows - 2)
    left = min(int(column), columns - 2)
    northwards = row - low
    eastwards = column - left
    fraction = table.fraction
    groups = fraction.shape[1]
    south_west = groups * table.node[low, left]
    south_east = groups * table.node[low, left + 1]
    north_west = groups * table.node[low + 1, left]
    north_east = groups * table.node[low + 1, left + 1]
    excess = simd.broadcast(0.0)
    for group in range(groups):
        below = (1 - eastwards) * simd.load(fraction, south_west + group)
        below = below + eastwards * simd.load(fraction, south_east + group)
        above = (1 - eastwards) * simd.load(fraction, north_west + group)
        above = above + eastwards * simd.load(fraction, north_east + group)
        total = simd.load(used, group) + turbines * (below + northwards * (above - below))
        excess = excess + simd.maximum(total - 1.0, 0.0)
        if keep:
            simd.store(used, group, total)
    return float(simd.total(excess))


@inner
def excess_with(table: LimitTable, used: Singles, x_m: float, y_m: float) -> float:
    """The excess with one more turbine at this position."""
    return _book(table, used, x_m, y_m, 1.0, np.bool_(False)) if has_limits(table) else 0.0


@inner
def add_fractions(
    table: LimitTable, used: Singles, x_m: float, y_m: float, turbines: float
) -> float:
    """Enter a turbine in `used`, or with `turbines` of -1 take it out. Returns the excess."""
    return _book(table, used, x_m, y_m, turbines, np.bool_(True)) if has_limits(table) else 0.0


@inner
def add_layout(table: LimitTable, used: Singles, xy: Floats) -> float:
    """Enter each of these turbines in `used`, and return the excess."""
    excess = 0.0
    for turbine in range(len(xy)):
        excess = add_fractions(table, used, xy[turbine, 0], xy[turbine, 1], 1.0)
    return excess


@kernel
def look_up_fractions(table: LimitTable, xy: Floats, fractions: Singles) -> None:
    """Add to each row of `fractions` what a lone turbine at that position uses."""
    for point in range(len(xy)):
        add_fractions(table, fractions[point], xy[point, 0], xy[point, 1], 1.0)


class LimitWatch:
    """The limits of one search, of each kind such as noise. It is true if there are any.

    Only one thread may call it, and never while a kernel reads `table`.
    """

    def __init__(self, kinds: Sequence[ReceptorLimit], land: Area) -> None:
        self._kinds = kinds
        # For each column of the table: a kind, and one of its limits.
        self._limits: list[tuple[int, int]] = []
        self._factors: dict[int, float] = {}  # By column, for those that were discounted.
        self.table = NO_LIMITS
        if kinds:
            self.table, self._node_xy = _empty_table(land, min(each.cell_m for each in kinds))

    def __bool__(self) -> bool:
        return bool(self._kinds)

    @property
    def limits_in_table(self) -> int:
        return len(self._limits)

    @property
    def trial_s(self) -> float:
        """The nominal work of reading the table for one position."""
        return _GROUP_S * self.table.fraction.shape[1]

    def admits(self, xy: Floats, *, discounting: bool = False) -> bool:
        """Whether the exact models let this layout pass. If not, the table learns why.

        With `discounting`, it also learns where it is stricter than they are.
        """
        return self.admits_each([xy], discounting=discounting)[0]

    def admits_each(self, layouts: Sequence[Floats], *, discounting: bool = False) -> list[bool]:
        if not (self._kinds and layouts):
            return [True] * len(layouts)
        totals = in_threads(lambda xy: [kind.total(xy) for kind in self._kinds], layouts)
        self._adjust_discounts(layouts, totals, discounting=discounting)
        verdicts = []
        for xy, by_kind in zip(layouts, totals, strict=True):
            kept = [self._keeps(kind_index, xy, total) for kind_index, total in enumerate(by_kind)]
            verdicts.append(all(kept))
        return verdicts

    def forget(self) -> None:
        """Empty the table, so that what follows does not depend on what came before."""
        self._limits = []
        self._factors = {}
        self.table = self.table._replace(fraction=simd.zeros(len(self._node_xy), 0))

    def fractions_at(self, xy: Floats) -> Floats:
        """What a lone turbine at each position uses of each limit in the table."""
        fractions = simd.zeros(len(xy), self.table.fraction.shape[1])
        look_up_fractions(self.table, np.array(xy, order="C"), fractions)
        by_limit = fractions.reshape(len(xy), fractions.shape[1] * simd.WIDTH)
        return by_limit[:, : len(self._limits)].astype(np.float64)

    def binding(self, xy: Floats) -> dict[str, list[str]]:
        """By kind of limit, the receptors that a layout takes to theirs, the worst first."""
        used = self.fractions_at(xy).sum(axis=0)
        receptors: dict[str, list[str]] = {}
        for column in np.argsort(-used, kind="stable")[: np.count_nonzero(used >= _BINDING)]:
            kind_index, limit = self._limits[column]
            kind = self._kinds[kind_index]
            named = receptors.setdefault(kind.name, [])
            if kind.ids[limit] not in named:
                named.append(kind.ids[limit])
        return receptors

    def _adjust_discounts(
        self, layouts: Sequence[Floats], totals: list[list[Floats]], *, discounting: bool
    ) -> None:
        """Scale each limit that is nearly used up, to suit the layout that it overstates least."""
        ratios: dict[int, float] = {}
        for xy, by_kind in zip(layouts, totals, strict=True):
            tabled = self.fractions_at(xy).sum(axis=0)
            for column, (kind_index, limit) in enumerate(self._limits):
                kind = self._kinds[kind_index]
                total = by_kind[kind_index][limit]
                is_broken = total > kind.headroom[limit] and column in self._factors
                if tabled[column] > 0 and (
                    is_broken or (discounting and tabled[column] > _BINDING)
                ):
                    ratio = float(total / _usable(kind, limit) / tabled[column])
                    ratios[column] = max(ratio, ratios.get(column, 0.0))
        for column, ratio in ratios.items():
            earlier = self._factors.get(column, 1.0)
            factor = min(max(earlier * ratio, _LEAST_FACTOR), 1.0)
            if factor > earlier or (discounting and factor < _WORTH_DISCOUNTING * earlier):
                group, lane = divmod(column, simd.WIDTH)
                self.table.fraction[:, group, lane] *= factor / earlier
                self._factors[column] = factor

    def _keeps(self, kind_index: int, xy: Floats, total: Floats) -> bool:
        kind = self._kinds[kind_index]
        broken = np.flatnonzero(total > kind.headroom)
        if not len(broken):
            return True
        worst_first = broken[np.argsort(-total[broken] / _usable(kind, broken), kind="stable")]
        in_table = {limit for owner, limit in self._limits if owner == kind_index}
        new = [limit for limit in worst_first.tolist() if limit not in in_table]
        self._add(kind_index, new[: math.ceil(_NEW_LIMITS_A_TURBINE * len(xy))])
        if known := [limit for limit in broken.tolist() if limit in in_table]:
            self._raise_where_understated(kind_index, known, xy)
        return False

    def _add(self, kind_index: int, limits: list[int]) -> None:
        kind = self._kinds[kind_index]

        def tabulate(limit: int) -> NDArray[np.float32]:
            added = (kind.estimate or kind.contribution)(self._node_xy, limit)
            return _fractions(kind, limit, added).astype(np.float32)

        groups = math.ceil((len(self._limits) + len(limits)) / simd.WIDTH)
        if groups > self.table.fraction.shape[1]:
            wider = simd.zeros(len(self._node_xy), groups)
            wider[:, : self.table.fraction.shape[1]] = self.table.fraction
            self.table = self.table._replace(fraction=wider)
        for limit, column in zip(limits, in_threads(tabulate, limits), strict=True):
            group, lane = divmod(len(self._limits), simd.WIDTH)
            self.table.fraction[:, group, lane] = column
            self._limits.append((kind_index, limit))

    def _raise_where_understated(self, kind_index: int, limits: list[int], xy: Floats) -> None:
        """For each of these broken limits that the table takes to be kept."""
        kind = self._kinds[kind_index]
        table = self.table
        tabled = self.fractions_at(xy)
        column, row = ((xy - (table.west_m, table.south_m)) // table.cell_m).astype(np.int64).T
        corners = table.node[row[:, None] + [0, 0, 1, 1], column[:, None] + [0, 1, 0, 1]]
        for limit in limits:
            place = self._limits.index((kind_index, limit))
            if tabled[:, place].sum() <= 1:
                lacking = _fractions(kind, limit, kind.contribution(xy, limit)) - tabled[:, place]
                group, lane = divmod(place, simd.WIDTH)
                table.fraction[corners, group, lane] += np.maximum(lacking, 0)[:, None]


def _usable(kind: ReceptorLimit, limits: Ints | int) -> Floats:
    """Other turbines may have left nothing of a limit. Any contribution then breaks it."""
    return np.asarray(np.maximum(kind.headroom[limits] * (1 - _SAFETY_MARGIN), 1e-30))


def _fractions(kind: ReceptorLimit, limit: int, added: Floats) -> Floats:
    return np.asarray(np.minimum(added / _usable(kind, limit), _LARGEST_FRACTION))


def _empty_table(land: Area, wanted_cell_m: float) -> tuple[LimitTable, Floats]:
    """A table with no limits, and the positions of its nodes."""
    west_m, south_m, east_m, north_m = land.bounds
    cell_m = max(
        wanted_cell_m,
        math.sqrt(land.area / _MOST_NODES),
        land.length / _MOST_NODES,
        max(east_m - west_m, north_m - south_m) / _MOST_CELLS_ACROSS,
    )
    west_m -= cell_m
    south_m -= cell_m
    columns_m = np.arange(west_m, east_m + 2 * cell_m, cell_m)
    rows_m = np.arange(south_m, north_m + 2 * cell_m, cell_m)
    node_xy, node = nodes_by_land(land, columns_m, rows_m, cell_m, edge_step_m=cell_m / 2)
    return LimitTable(simd.zeros(len(node_xy), 0), node, west_m, south_m, float(cell_m)), node_xy
