"""Where turbines may stand: the restrictions of all the rules, gathered for the searches.

Every search asks this module, and none knows a rule by name. Python code asks a `Space`, and
kernels ask the same of its `tables`.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
import shapely

from geowind.layout.limits import NO_LIMITS, LimitWatch
from geowind.layout.space_tables import LandOutline, SpaceTables, file_outline, move_onto_land, thin
from geowind.model.arrays import Flags, Floats
from geowind.model.layout import LayoutRules
from geowind.model.site import Area, Site
from geowind.rules.rule import NoRoomError, Restriction, Rule

_ON_EDGE_M = 1e-6  # A point this near the land counts as on it.
_EDGE_SHARE = 0.25  # Of sampled positions. Good layouts have many turbines on the edge.
_MOST_CELLS = 400_000
_CANDIDATES_A_TURBINE = 80
_CANDIDATES = (4000, 60_000)


class Space:
    """Where turbines with one size of rotor may stand, in the pattern of `request`."""

    def __init__(
        self, site: Site, request: LayoutRules, diameter_m: float, rules: Sequence[Rule]
    ) -> None:
        restrictions = [rule.restriction() for rule in rules]
        limits = [limit for each in restrictions for limit in each.limits]
        (metric,) = (
            each.spacing_metric for each in restrictions if each.spacing_metric is not None
        )
        self.request = request
        self.land = _land_left(restrictions)
        self.metric = metric
        self.least_spacing_m = 1 / float(np.linalg.norm(metric, 2))
        self.limits = LimitWatch(limits, self.land)

        cell_m = _cell_size_m(request, diameter_m * (1 + site.margin))
        west_m, south_m = site.boundary.bounds[:2]
        # Sampling the candidates needs the other tables, so they start out empty.
        self.tables = SpaceTables(
            file_outline(self.land), np.empty((0, 2)), metric, cell_m, west_m, south_m
        )
        if cell_m:
            candidates = self.cell_centres
        else:
            number = int(np.clip(_CANDIDATES_A_TURBINE * request.count.most, *_CANDIDATES))
            candidates = self.sample(number, np.random.default_rng(0))
        self.tables = self.tables._replace(candidates=candidates)

    @property
    def area(self) -> float:
        """In square spacings."""
        return float(self.land.area * abs(np.linalg.det(self.metric)))

    @cached_property
    def cell_centres(self) -> Floats:
        """Those on the land, row by row from the south-west. Very small cells are only sampled."""
        cell_m = self.tables.cell_m
        corner = (self.tables.cell_west_m, self.tables.cell_south_m)
        first, last = (np.reshape(self.land.bounds, (2, 2)) - corner) // cell_m
        cells_in_box = np.prod(last - first + 1)
        if cells_in_box > 10 * _MOST_CELLS or self.land.area > _MOST_CELLS * cell_m**2:
            xy = self.sample(_MOST_CELLS // 4, np.random.default_rng(0))
            sorted_yx = np.unique(xy[:, ::-1], axis=0)
            return np.ascontiguousarray(sorted_yx[:, ::-1])
        columns = np.arange(first[0], last[0] + 1)
        rows = np.arange(first[1], last[1] + 1)
        cells = np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)
        xy = corner + (cells + 0.5) * cell_m
        return np.asarray(xy[self.allows(xy)])

    def sample(self, number: int, random: np.random.Generator) -> Floats:
        """Up to this many allowed positions, with a good share on the edge and in slivers."""
        on_edge = int(number * _EDGE_SHARE)
        inner_xy = _in_tiles(self.tables.outline, number - on_edge, random)
        edge_xy = _on_edges(self.tables.outline, on_edge, random)
        xy, allowed = self.onto_land(np.vstack([inner_xy, edge_xy]))
        return np.asarray(xy[allowed])

    def onto_land(self, xy: Floats) -> tuple[Floats, Flags]:
        """A position on the land near each, and whether it is an allowed one."""
        moved = np.array(xy, dtype=np.float64, order="C")
        allowed = np.empty(len(xy), np.bool_)
        move_onto_land(self.tables, moved, allowed)
        return moved, allowed

    def allows(self, xy: Floats) -> Flags:
        """Whether the ground at each position may take a turbine."""
        moved, allowed = self.onto_land(xy)
        return np.asarray(allowed & (np.abs(moved - xy).sum(axis=1) < _ON_EDGE_M))

    def thinned(self, xy: Floats, most: int, *, heeds_limits: bool = True) -> Floats:
        """The first of these positions that fit beside each other, up to `most`.

        The positions must be on allowed ground. Of the limits, only the table is heeded.
        """
        table = self.limits.table if heeds_limits else NO_LIMITS
        kept = np.empty((min(most, len(xy)), 2))
        count = thin(self.metric, table, table.unused(), np.ascontiguousarray(xy), kept)
        return kept[:count]

    def within_limits(self, xy: Floats, most: int) -> Floats:
        """As `thinned`, for positions that are known to keep the spacing.

        Where their own order gives too few, the order of least burden is tried.
        """
        if not self.limits.limits_in_table:
            return xy[:most]
        kept = self.thinned(xy, most)
        if len(kept) < min(most, len(xy)):
            return max(kept, self.thinned(self.by_burden(xy), most), key=len)
        return kept

    def by_burden(self, xy: Floats) -> Floats:
        """The positions, with those first that use least of any receptor's limit."""
        burden = self.limits.fractions_at(xy).max(axis=1, initial=0.0)
        return np.asarray(xy[np.argsort(burden, kind="stable")])

    def scattered(self, count: int, random: np.random.Generator) -> Floats:
        """A random layout of this many turbines, or of fewer where the land is tight."""
        candidates = self.tables.candidates
        tries = min(len(candidates), 100 + 40 * count)
        order = random.choice(len(candidates), tries, replace=False)
        return self.thinned(candidates[order], count)


def _land_left(restrictions: Sequence[Restriction]) -> Area:
    areas = [each.within for each in restrictions if each.within is not None]
    land = reduce(shapely.intersection, areas)
    box = land.envelope
    barred = [ground for each in restrictions for ground in each.barred if ground.intersects(box)]
    if barred:
        land = land.difference(shapely.union_all(barred))
    if land.area <= 0:
        raise NoRoomError(
            "No turbines fit: all the buildable land lies under obstacles or too near the "
            "fixed or neighbouring turbines and substations. Lower --spacing or enlarge the site."
        )
    if not isinstance(land, Area):  # Where two areas only touch, they share lines and points.
        land = shapely.union_all([part for part in shapely.get_parts(land) if part.area > 0])
    shapely.prepare(land)
    return land


def _cell_size_m(request: LayoutRules, diameter_m: float) -> float:
    """The side of a cell, which is by default the spacing. It is 0 in the other patterns."""
    if request.pattern != "cells":
        return 0.0
    spacing_m = max(request.spacing.along, request.spacing.across) * diameter_m
    return float(request.cell_size_m or spacing_m)


def _in_tiles(outline: LandOutline, number: int, random: np.random.Generator) -> Floats:
    """Random positions in the tiles that hold some land, however little."""
    holds_land = outline.centre_inside.ravel() | (np.diff(outline.start) > 0)
    tiles = random.choice(np.flatnonzero(holds_land), number)
    row, column = np.divmod(tiles, outline.centre_inside.shape[1])
    offset = np.column_stack([column, row]) + random.random((number, 2))
    return np.asarray((outline.west_m, outline.south_m) + offset * outline.tile_m)


def _on_edges(outline: LandOutline, number: int, random: np.random.Generator) -> Floats:
    starts = outline.edges[:, :2]
    vectors = outline.edges[:, 2:] - starts
    length_m = np.hypot(*vectors.T)
    edge = random.choice(len(starts), number, p=length_m / length_m.sum())
    return np.asarray(starts[edge] + vectors[edge] * random.random((number, 1)))
