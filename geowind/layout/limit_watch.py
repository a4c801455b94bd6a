"""Keeps the table of limits that the searches read, and holds layouts against the exact models.

A job may have thousands of caps, of which a few dozen ever bind. So the table starts empty. The
searches show their layouts to `admits` from time to time, and a cap joins the table once a layout
has broken it. Where the table is found to understate a turbine's share, it is raised there.
Where it overstates a sum, as it does when shadows overlap, the whole cap may be discounted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from geowind.kernels import simd
from geowind.kernels.raster import nodes_by_land
from geowind.layout.limits import LimitTable, look_up_shares
from geowind.model.arrays import Floats, Ints
from geowind.model.site import Area
from geowind.rules.rule import ReceptorLimit
from geowind.threads import in_threads

NO_LIMITS = LimitTable(simd.zeros(1, 0), np.zeros((2, 2), np.int32), 0.0, 0.0, math.inf)

_HEADROOM = 0.002
"""The fraction of each allowance that the table holds back, for the error of interpolating."""
_LARGEST_SHARE = 16.0  # A larger one would cost the sums their precision.
_MOST_NODES = 40_000
_MOST_CELLS_ACROSS = 2000
_NEW_CAPS_A_TURBINE = 0.3
"""The most that one layout adds for each limit. Mending the worst often mends those beside them."""
_BINDING = 0.99
_LEAST_FACTOR = 0.6
_WORTH_DISCOUNTING = 0.99
_GROUP_S = 40e-9


class LimitWatch:
    """The limits of one search. It is true if there are any.

    Only one thread may call it, and never while a kernel reads `table`.
    """

    def __init__(self, limits: Sequence[ReceptorLimit], land: Area) -> None:
        self._limits = limits
        self._caps: list[tuple[int, int]] = []  # For each column of the table: limit, cap.
        self._factors: dict[int, float] = {}  # By column, for those that were discounted.
        self.table = NO_LIMITS
        if limits:
            self.table, self._node_xy = _empty_table(land, min(each.cell_m for each in limits))

    def __bool__(self) -> bool:
        return bool(self._limits)

    @property
    def caps_in_table(self) -> int:
        return len(self._caps)

    @property
    def trial_s(self) -> float:
        """The nominal work of reading the table for one position."""
        return _GROUP_S * self.table.share.shape[1]

    def admits(self, xy: Floats, *, discounting: bool = False) -> bool:
        """Whether the exact models let this layout pass. If not, the table learns why.

        With `discounting`, it also learns where it is stricter than they are.
        """
        return self.admits_each([xy], discounting=discounting)[0]

    def admits_each(self, layouts: Sequence[Floats], *, discounting: bool = False) -> list[bool]:
        if not (self._limits and layouts):
            return [True] * len(layouts)
        totals = in_threads(lambda xy: [limit.total(xy) for limit in self._limits], layouts)
        self._adjust_discounts(layouts, totals, discounting=discounting)
        verdicts = []
        for xy, by_limit in zip(layouts, totals, strict=True):
            kept = [self._keeps(number, xy, total) for number, total in enumerate(by_limit)]
            verdicts.append(all(kept))
        return verdicts

    def forget(self) -> None:
        """Empty the table, so that what follows does not depend on what came before."""
        self._caps = []
        self._factors = {}
        self.table = self.table._replace(share=simd.zeros(len(self._node_xy), 0))

    def shares_at(self, xy: Floats) -> Floats:
        """What a lone turbine at each position uses of each cap in the table."""
        shares = simd.zeros(len(xy), self.table.share.shape[1])
        look_up_shares(self.table, np.array(xy, order="C"), shares)
        by_cap = shares.reshape(len(xy), shares.shape[1] * simd.WIDTH)
        return by_cap[:, : len(self._caps)].astype(np.float64)

    def binding(self, xy: Floats) -> dict[str, list[str]]:
        """By the name of each limit, the receptors that a layout takes to it, the worst first."""
        used = self.shares_at(xy).sum(axis=0)
        receptors: dict[str, list[str]] = {}
        for column in np.argsort(-used, kind="stable")[: np.count_nonzero(used >= _BINDING)]:
            number, cap = self._caps[column]
            limit = self._limits[number]
            named = receptors.setdefault(limit.name, [])
            if limit.ids[cap] not in named:
                named.append(limit.ids[cap])
        return receptors

    def _adjust_discounts(
        self, layouts: Sequence[Floats], totals: list[list[Floats]], *, discounting: bool
    ) -> None:
        """Scale each cap that is nearly used up, to suit the layout that it overstates least."""
        ratios: dict[int, float] = {}
        for xy, by_limit in zip(layouts, totals, strict=True):
            tabled = self.shares_at(xy).sum(axis=0)
            for column, (number, cap) in enumerate(self._caps):
                limit = self._limits[number]
                total = by_limit[number][cap]
                is_broken = total > limit.allowance[cap] and column in self._factors
                if tabled[column] > 0 and (
                    is_broken or (discounting and tabled[column] > _BINDING)
                ):
                    ratio = float(total / _usable(limit, cap) / tabled[column])
                    ratios[column] = max(ratio, ratios.get(column, 0.0))
        for column, ratio in ratios.items():
            earlier = self._factors.get(column, 1.0)
            factor = min(max(earlier * ratio, _LEAST_FACTOR), 1.0)
            if factor > earlier or (discounting and factor < _WORTH_DISCOUNTING * earlier):
                group, lane = divmod(column, simd.WIDTH)
                self.table.share[:, group, lane] *= factor / earlier
                self._factors[column] = factor

    def _keeps(self, number: int, xy: Floats, total: Floats) -> bool:
        limit = self._limits[number]
        broken = np.flatnonzero(total > limit.allowance)
        if not len(broken):
            return True
        worst_first = broken[np.argsort(-total[broken] / _usable(limit, broken), kind="stable")]
        in_table = {cap for owner, cap in self._caps if owner == number}
        new = [cap for cap in worst_first.tolist() if cap not in in_table]
        self._add(number, new[: math.ceil(_NEW_CAPS_A_TURBINE * len(xy))])
        if known := [cap for cap in broken.tolist() if cap in in_table]:
            self._raise_where_understated(number, known, xy)
        return False

    def _add(self, number: int, caps: list[int]) -> None:
        limit = self._limits[number]

        def tabulate(cap: int) -> NDArray[np.float32]:
            added = (limit.estimate or limit.contribution)(self._node_xy, cap)
            return _shares(limit, cap, added).astype(np.float32)

        groups = math.ceil((len(self._caps) + len(caps)) / simd.WIDTH)
        if groups > self.table.share.shape[1]:
            wider = simd.zeros(len(self._node_xy), groups)
            wider[:, : self.table.share.shape[1]] = self.table.share
            self.table = self.table._replace(share=wider)
        for cap, column in zip(caps, in_threads(tabulate, caps), strict=True):
            group, lane = divmod(len(self._caps), simd.WIDTH)
            self.table.share[:, group, lane] = column
            self._caps.append((number, cap))

    def _raise_where_understated(self, number: int, caps: list[int], xy: Floats) -> None:
        """For each of these broken caps that the table takes to be kept."""
        limit = self._limits[number]
        table = self.table
        tabled = self.shares_at(xy)
        column, row = ((xy - (table.west_m, table.south_m)) // table.cell_m).astype(np.int64).T
        corners = table.node[row[:, None] + [0, 0, 1, 1], column[:, None] + [0, 1, 0, 1]]
        for cap in caps:
            place = self._caps.index((number, cap))
            if tabled[:, place].sum() <= 1:
                lacking = _shares(limit, cap, limit.contribution(xy, cap)) - tabled[:, place]
                group, lane = divmod(place, simd.WIDTH)
                table.share[corners, group, lane] += np.maximum(lacking, 0)[:, None]


def _usable(limit: ReceptorLimit, caps: Ints | int) -> Floats:
    """An allowance may be nil. Any contribution then breaks it."""
    return np.asarray(np.maximum(limit.allowance[caps] * (1 - _HEADROOM), 1e-30))


def _shares(limit: ReceptorLimit, cap: int, added: Floats) -> Floats:
    return np.asarray(np.minimum(added / _usable(limit, cap), _LARGEST_SHARE))


def _empty_table(land: Area, wanted_cell_m: float) -> tuple[LimitTable, Floats]:
    """A table with no caps, and the positions of its nodes."""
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
