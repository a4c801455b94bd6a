"""Runs a search over genes on the encoding that suits a pattern."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from geowind.energy.surrogate.tables import Surrogate
from geowind.layout.limits import LimitWatch
from geowind.layout.placement import FINALISTS, STAGE, Merit, Placement, Shortlist
from geowind.layout.population.genes import (
    Choices,
    Coordinates,
    Encoding,
    Extended,
    GeneSearch,
    Individual,
)
from geowind.layout.population.lattice import GRID_GENES, GridLattice, LooseLattice, RowLattice
from geowind.layout.space import Space
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.model.layout import Count

_UNFIT = -1e30  # The merit for each turbine that a layout lacks, so that fuller ones still win.
_OTHER_COUNTS = 12
_MOST_WORK_S = 90.0
_CLEAR_GAIN = 2e-4  # The exact models are too slow to be shown every slight gain.


@dataclass(frozen=True, eq=False)
class Evolution:
    """Each search returns only lawful layouts of an allowed count, and may find none."""

    space: Space
    surrogate: Surrogate
    count: Count
    merit: Merit
    random: np.random.Generator

    def of_positions(self, start: Floats, budget: Budget) -> Shortlist:
        """The genetic algorithm chooses among cells or candidates. The swarm moves coordinates."""
        if self.space.request.method == "genetic":
            choices = Choices(self.space, self.count, start)
            return self._run(choices, [np.append(choices.start, self.merit.start)], budget)
        coordinates = Coordinates(self.space, start)
        seed = np.append(coordinates.encode(start), self.merit.start)
        return self._run(coordinates, [seed], budget)

    def of_lattices(self, known: Sequence[Floats], budget: Budget) -> Shortlist:
        """`known` holds genes to start from. Rows also start from the best grids."""
        seeds = [Placement(np.empty((0, 2)), genes, extra=self.merit.start) for genes in known]
        grid = GridLattice(self.space, self.count.most)
        if self.space.request.pattern == "grid":
            return self._of_lattice(grid, seeds, budget)
        # Any grid is also a layout in rows, so this step gets all the effort that a grid would.
        in_full = replace(budget.part(0, 0.6), effort=budget.effort)
        grids = self._of_lattice(grid, seeds, in_full)
        rows = RowLattice(self.space, self.count.most)
        found = self._of_lattice(rows, seeds + grids.placements, budget.part(0.6, 1))
        return Shortlist(found.placements, grids.trace + found.trace)

    def of_loose_grids(self, budget: Budget, most: int) -> Shortlist:
        return self._run(LooseLattice(self.space, self.count.most), [], budget, most)

    def _of_lattice(
        self, lattice: GridLattice, seeds: list[Placement], budget: Budget
    ) -> Shortlist:
        starts = [np.append(_resized(seed.genes, lattice.size), seed.extra) for seed in seeds]
        found = self._run(lattice, starts, budget)
        placements = [
            Placement(each.xy, each.genes, lattice.crossings(each.genes)[0], each.extra)
            for each in found.placements
            if each.genes is not None
        ]
        return Shortlist(placements, found.trace)

    def _run(
        self, encoding: Encoding, seeds: Sequence[Floats], budget: Budget, most: int = FINALISTS
    ) -> Shortlist:
        """The best few layouts, then the best for each of the most promising other counts."""
        # Loose grids are only starts, which the annealing brings within the limits.
        is_gated = self.space.limits and not isinstance(encoding, LooseLattice)
        gate = _LimitGate(self.space.limits) if is_gated else None

        def judge(xy: Floats, genes: Floats) -> float:
            if len(xy) < self.count.fewest:
                return _UNFIT * (1 + self.count.fewest - len(xy))
            merit = self.merit.of(xy, self.surrogate.power_kw(xy), genes[encoding.size :])
            return merit if gate is None or gate.lets_pass(genes, xy, merit) else _UNFIT

        judge_s = self.surrogate.score_s(self.count.most) + self.merit.work_s
        search = GeneSearch(Extended(encoding, len(self.merit.start)), judge, judge_s, self.random)
        # Each trial scores a whole layout, so the work must grow faster than the farm.
        usual_s = min(0.03 * self.count.most**1.27, _MOST_WORK_S)
        trials = search.run(self.space.request.method, seeds, budget, STAGE, usual_s)[:most]
        by_count = sorted(search.best_by_count.values(), key=lambda trial: -trial.merit)
        trials += by_count[:_OTHER_COUNTS]
        if gate is not None:
            trials = gate.lawful([trial for trial in trials if trial.merit > _UNFIT])
        # Different genes often stand for one layout, which then has the very same merit.
        distinct = {trial.merit: trial for trial in trials if trial.merit > _UNFIT}
        placements = [
            Placement(trial.xy, trial.genes[: encoding.size], extra=trial.genes[encoding.size :])
            for trial in distinct.values()
        ]
        return Shortlist(placements, [merit for merit in search.trace if merit > _UNFIT])


class _LimitGate:
    """Shows each layout that is clearly the best yet of its count to the exact models."""

    def __init__(self, limits: LimitWatch) -> None:
        self._limits = limits
        self._records: dict[int, Individual] = {}

    def lets_pass(self, genes: Floats, xy: Floats, merit: float) -> bool:
        record = self._records.get(len(xy))
        if record is not None and merit < record.merit + _CLEAR_GAIN * abs(record.merit):
            return True
        if not self._limits.admits(xy):
            return False
        self._records[len(xy)] = Individual(genes.copy(), xy, merit)
        return True

    def lawful(self, trials: list[Individual]) -> list[Individual]:
        """Those that keep the limits, and the records of their counts, best first."""
        verdicts = self._limits.admits_each([trial.xy for trial in trials])
        counts = sorted({len(trial.xy) for trial in trials} & set(self._records))
        kept = [*compress(trials, verdicts), *(self._records[count] for count in counts)]
        return sorted(kept, key=lambda trial: -trial.merit)


def _resized(genes: Floats | None, size: int) -> Floats:
    """The genes themselves, or those of the same grid as rows, or of the grid under some rows."""
    assert genes is not None
    if len(genes) == size:
        return genes
    return np.append(genes[:GRID_GENES], np.full(size - GRID_GENES, 0.5))
