"""Fits as many turbines as are wanted within the limits at receptors, or finds how many do fit.

To *ease* a layout is to anneal its excess away, with no regard to energy. As in `packing`,
nothing depends on the seed, and a farm is grown by the same steps whatever is wanted. So the
number that an error reports can always be placed.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from geowind.layout.annealing.moves import Heat, lessen_excess
from geowind.layout.packing import push_apart, with_another
from geowind.layout.placement import Placement
from geowind.layout.population import lattice
from geowind.layout.population.genes import nudge
from geowind.layout.space import Space
from geowind.model.arrays import Floats

_TEMPERATURES = (0.0, *np.geomspace(0.03, 0.0003, 8).tolist())
"""In units of excess. Most layouts need only the first, which takes no step uphill."""
_SWEEPS = 30  # At each temperature.
_SWEEPS_ON_LATTICE = 2
_ROAMING = 0.3
_CANDIDATES = 20_000
_MOST_LESSONS = 100  # Times that one layout may be sent back by the exact models.
_NEAR_MISS = 0.3
"""The table overstates some sums, so a layout with this little excess may still be lawful."""
_PATIENCE = 30  # Failures to fit one more turbine, before giving up.
_PATIENCE_ON_LATTICE = 3000
_RESTART_EVERY = 300  # Tries of a lattice.
_FULL_PATIENCE_UP_TO = 40  # Turbines. Each try takes longer with more.
_GROWTH = 0.25


def pack_within_limits(
    space: Space, packing: Placement, wanted: int
) -> tuple[Placement, dict[str, list[str]]]:
    """A lawful layout of `wanted` turbines, or else the fullest found and the receptors that bind.

    `packing` holds that many, and keeps every rule but the limits.
    """
    crossings = None if packing.genes is None else packing.xy
    xy = packing.xy[:wanted].copy()
    if _Easer(space).ease(xy, crossings) == 0:
        return Placement(xy, packing.genes, crossings), {}

    space.limits.forget()
    easer = _Easer(space)
    best = Placement(np.empty((0, 2)))
    step = 1
    has_failed = False
    while step and len(best.xy) < wanted:
        grow = easer.grown if packing.genes is None else easer.grown_on_lattice
        larger = grow(best, len(best.xy) + step, patient=step == 1)
        has_failed |= larger is None
        best = larger or best
        if not has_failed:
            step = math.ceil(_GROWTH * len(best.xy))
        elif larger is None:
            step //= 2
    if len(best.xy) >= wanted:
        return replace(best, xy=best.xy[:wanted]), {}
    return best, space.limits.binding(easer.nearest_miss)


class _Easer:
    """`nearest_miss` is a layout with little excess, of the last size that failed."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._random = np.random.default_rng(0)
        self._tables = space.tables
        if not space.tables.cell_m:
            self._tables = space.tables._replace(candidates=space.sample(_CANDIDATES, self._random))
        self.nearest_miss = np.empty((0, 2))

    def grown(self, start: Placement, count: int, *, patient: bool) -> Placement | None:
        """A lawful layout of this many, free or on cells."""
        least = math.inf
        self.nearest_miss = start.xy
        for _ in range(_tries(_PATIENCE, count) if patient else 1):
            xy = self._filled(start.xy, count)
            excess = self.ease(xy) if len(xy) == count else math.inf
            if excess == 0:
                return Placement(xy)
            if excess < least:
                least = excess
                self.nearest_miss = xy
        return None

    def grown_on_lattice(self, start: Placement, count: int, *, patient: bool) -> Placement | None:
        """A lawful layout of this many, on the same lattice, on random ones, or the best nudged."""
        grid = lattice.GridLattice(self._space, count)
        tries = _tries(_PATIENCE_ON_LATTICE if patient else _PATIENCE, count)
        best = start
        least = math.inf
        self.nearest_miss = start.xy
        for attempt in range(tries):
            if attempt % _RESTART_EVERY == 0:
                least = math.inf
            if attempt == 0 and start.crossings is not None:
                genes = start.genes
                crossings = start.crossings
            else:
                genes = self._lattice_genes(grid, best.genes if attempt % 3 else None)
                crossings = grid.crossings(genes)[0]
            if len(crossings) < count:
                continue
            trial = Placement(self._space.by_burden(crossings)[:count], genes, crossings)
            excess = self._anneal(trial.xy, crossings, _SWEEPS_ON_LATTICE)
            if excess < least:  # Only the promising are worth the exact models' time.
                excess = self.ease(trial.xy, crossings, _SWEEPS_ON_LATTICE)
            if excess == 0:
                return trial
            if excess < least:
                best = trial
                least = excess
                self.nearest_miss = trial.xy
        return None

    def ease(self, xy: Floats, crossings: Floats | None = None, sweeps: int = _SWEEPS) -> float:
        """Move the turbines in place. Returns 0 if they are now lawful, or else the excess."""
        limits = self._space.limits
        for _ in range(_MOST_LESSONS):
            excess = self._anneal(xy, crossings, sweeps)
            if excess < _NEAR_MISS and limits.admits(xy, discounting=excess > 0):
                return 0.0
            if excess > 0:
                return excess
        return math.inf

    def _anneal(self, xy: Floats, crossings: Floats | None, sweeps: int) -> float:
        table = self._space.limits.table
        tables = self._tables if crossings is None else self._tables._replace(candidates=crossings)
        spacing_m = self._space.least_spacing_m
        for temperature in _TEMPERATURES:
            if crossings is not None:
                heat = Heat(temperature, 0.0, 0.0, 1.0)
            elif tables.cell_m:
                heat = Heat(temperature, 0.7 * tables.cell_m, 3 * tables.cell_m, _ROAMING)
            else:
                heat = Heat(temperature, 0.01 * spacing_m, spacing_m, _ROAMING)
            visits = sweeps * len(xy)
            excess = lessen_excess(table, table.unused(), tables, xy, heat, visits, self._random)
            if excess == 0:
                break
        return float(excess)

    def _filled(self, xy: Floats, count: int) -> Floats:
        """The layout with more turbines, anywhere that the spacing allows. It may fall short."""
        space = self._space
        candidates = self._tables.candidates
        in_turn = np.vstack([xy, self._random.permutation(candidates)])
        filled = space.thinned(in_turn, count, heeds_limits=False)
        if len(filled) == count - 1 and not self._tables.cell_m:
            squeezed = with_another(space, filled, candidates, self._random)
            overlap, _ = push_apart(space.tables, squeezed, np.zeros_like(squeezed))
            return filled if overlap else squeezed
        return filled

    def _lattice_genes(self, grid: lattice.GridLattice, near: Floats | None) -> Floats:
        if near is not None:
            genes = near.copy()
            nudge(genes, self._random)
            return genes
        genes = grid.sample(self._random)
        genes[lattice.SCALE] *= self._random.choice([0.0, 1.0])  # A tight grid has most to spare.
        return genes


def _tries(usual: int, count: int) -> int:
    return math.ceil(usual * min(1.0, _FULL_PATIENCE_UP_TO / count))
