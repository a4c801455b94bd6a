"""Chooses and runs the search for a pattern and a method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from geowind.energy.farm import FarmEnergy
from geowind.errors import InputError, warn
from geowind.layout import pace
from geowind.layout.annealing import Annealer, Chain, Cooling
from geowind.layout.encodings import Choices, Coordinates, Extended
from geowind.layout.genes import Encoding, GeneSearch, Trial
from geowind.layout.lattice import GRID_GENES, Grid, LooseGrid, Rows
from geowind.layout.packing import pack
from geowind.layout.space import Space
from geowind.layout.surrogate import Surrogate
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.model.layout import Count
from geowind.model.turbine import TurbineType

STAGE = "Placing turbines"

_SETTLE = Cooling(0.012, 0.002)
_SOFTEN = Cooling(0.027, 0.004)
_MELT = Cooling(0.06, 0.005)
_POLISH = Cooling(0.004, 1e-6)
_SETTLING_SWEEPS, _MELTING_SWEEPS = 30, 1200
_FINALISTS = 4
_UNFIT = -1e30


@dataclass(frozen=True, eq=False)
class Merit:
    """How a search over genes ranks a layout, from its positions, mean power and extra genes.

    `start` holds the extra genes' first values, and `work_s` is the nominal work of a call.
    """

    of: Callable[[Floats, float, Floats], float]
    start: Floats = field(default_factory=lambda: np.empty(0))
    work_s: float = 0.0


MOST_POWER = Merit(lambda xy, power_kw, extra: power_kw)


@dataclass(frozen=True, eq=False)
class Placement:
    """A layout. On a lattice it has `genes`, and `crossings` are all the places that it may use."""

    xy: Floats
    genes: Floats | None = None
    crossings: Floats | None = None
    extra: Floats | None = None


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Layouts to be scored exactly, and the best merit after each round."""

    placements: list[Placement]
    trace: list[float]


class Placer:
    """Places turbines in one space. `count` is the part of the rules' count that fits."""

    def __init__(self, space: Space, energy: FarmEnergy, turbine_type: TurbineType) -> None:
        self.space, self._method, wanted = space, space.rules.method, space.rules.count
        self._packing = pack(space, wanted.most)
        fit = len(self._packing.xy)
        if fit < wanted.fewest:
            raise InputError(_too_many(space, fit))
        if fit < wanted.most:
            warn(f"Only {fit} turbines fit, so no more than that were tried.")
        self.count = Count(wanted.fewest, min(wanted.most, fit))
        self.surrogate = Surrogate(energy, turbine_type, space.land, self.count.most)
        self.on_lattice = space.rules.pattern in ("grid", "rows")
        self.moves_turbines = self._method in ("auto", "annealing")
        self.chooses_count = self._method == "genetic" and not self.on_lattice

    def any_layout(self, count: int, random: np.random.Generator) -> Floats:
        xy = np.empty((0, 2)) if self.on_lattice else self.space.scattered(count, random)
        return xy if len(xy) == count else random.permutation(self._packing.xy)[:count]

    def place(self, count: Count, budget: Budget, merit: Merit = MOST_POWER) -> Shortlist:
        """Search for the most power. Only where `chooses_count` may the count be a range."""
        if not self.moves_turbines:
            return self.evolve(count, budget, merit)
        random = np.random.default_rng([budget.seed, count.most])
        if not self.on_lattice:
            return self._anneal(count.most, budget, random)
        found = self.evolve(count, pace.part(budget, 0, 0.9), merit)
        best = found.placements[0]
        annealer = self.annealer(best, self.surrogate.stake_kw(best.xy))
        chains = [Chain(best.xy.copy(), stream) for stream in random.spawn(2)]
        coolings = [Cooling(0.03, 1e-4), Cooling(0.005, 1e-4)]
        usual_s = pace.usual_work_s(count.most)
        annealer.cool(chains, coolings, pace.part(budget, 0.9, 1), STAGE, usual_s)
        swapped = [Placement(chain.best, best.genes, best.crossings) for chain in chains]
        return Shortlist(found.placements + swapped, found.trace + annealer.trace_kw)

    def annealer(self, start: Placement, scale_kw: float) -> Annealer:
        """An annealer that keeps to the pattern of this layout."""
        region = self.space.region
        if start.crossings is not None:
            region = region._replace(spots=start.crossings)
        steps = start.crossings is None
        return Annealer(self.surrogate, region, len(start.xy), scale_kw, steps=steps)

    def _anneal(self, count: int, budget: Budget, random: np.random.Generator) -> Shortlist:
        """Anneal grids gently and random layouts from the melt, then go on with the best.

        Where the wind keeps to a few directions the best layouts are nearly grids, which cooling
        from the melt seldom finds.
        """
        usual_s, start = pace.usual_work_s(count), self.any_layout(count, random)
        annealer = self.annealer(Placement(start), self.surrogate.stake_kw(start))
        sweeps = pace.work_s(budget, usual_s) / (count * annealer.visit_s)
        fewest = pace.fewest_chains(budget)

        def cool(layouts: list[Floats], coolings: list[Cooling], share: Budget) -> list[Floats]:
            chains = [Chain(xy.copy(), random.spawn(1)[0]) for xy in layouts]
            annealer.cool(chains, coolings, share, STAGE, usual_s)
            return [chain.best for chain in sorted(chains, key=lambda chain: -chain.best_kw)]

        grids: list[Floats] = []
        if (
            self._method == "auto"
            and sweeps > 10 * _SETTLING_SWEEPS
            and not self.space.region.cell_m
        ):
            grids = self._grid_starts(count, pace.part(budget, 0, 0.1), random)
            grids = grids[: max(2, int(0.06 * sweeps / _SETTLING_SWEEPS))]
        if grids:
            grids = cool(grids, [_SETTLE] * len(grids), pace.part(budget, 0.1, 0.16))
        chains = fewest * int(np.clip(0.5 * sweeps / _MELTING_SWEEPS / fewest, 1, 12))
        grids = grids[: (chains + 1) // 2]
        melts = [self.any_layout(count, random) for _ in range(chains - len(grids))]
        coolings = [_SOFTEN] * len(grids) + [_MELT] * len(melts)
        layouts = cool(grids + melts, coolings, pace.part(budget, 0.16 * bool(grids), 0.66))
        chains = fewest * max(1, chains // fewest // 3)
        layouts = [layouts[rank // 2] for rank in range(chains)]
        layouts = cool(layouts, [_SOFTEN] * chains, pace.part(budget, 0.66, 0.92))
        layouts = cool(layouts[:fewest], [_POLISH] * fewest, pace.part(budget, 0.92, 1))
        return Shortlist([Placement(xy) for xy in layouts[:_FINALISTS]], annealer.trace_kw)

    def _grid_starts(self, count: int, budget: Budget, random: np.random.Generator) -> list[Floats]:
        search = self._gene_search(LooseGrid(self.space, count), count, MOST_POWER, random)
        trials = search.run("annealing", [], budget, STAGE, pace.usual_work_s(count) / 2)
        return [trial.xy for trial in trials if len(trial.xy) == count]

    def evolve(
        self, count: Count, budget: Budget, merit: Merit, start: Placement | None = None
    ) -> Shortlist:
        """Search over genes, by the rules' method. The best layout comes first."""
        random = np.random.default_rng([budget.seed, count.most, start is None])
        if self.on_lattice:
            return self._evolve_lattice(count.most, budget, merit, start, random)
        xy = self.any_layout(count.most, random) if start is None else start.xy
        encoding: Encoding
        if self.chooses_count:
            encoding = choices = Choices(self.space, count, xy)
            seed = choices.start
        else:
            encoding = coordinates = Coordinates(self.space, xy)
            seed = coordinates.encode(xy)
        trials, trace = self._run(
            encoding, count, budget, merit, [np.append(seed, merit.start)], random
        )
        found = [Placement(trial.xy, extra=trial.genes[encoding.size :]) for trial in trials]
        return Shortlist(found or [Placement(xy)], trace)

    def _evolve_lattice(
        self,
        count: int,
        budget: Budget,
        merit: Merit,
        start: Placement | None,
        random: np.random.Generator,
    ) -> Shortlist:
        """Rows start from the best grids, and so are never worse than those."""
        assert self._packing.genes is not None
        lattices, edges = [Grid(self.space, count)], [0.0, 1.0]
        if self.space.rules.pattern == "rows":
            lattices, edges = [*lattices, Rows(self.space, count)], [0.0, 0.5, 1.0]
        known = [self._packing.genes] + (
            [] if start is None or start.genes is None else [start.genes]
        )
        best: list[Placement] = []
        trace: list[float] = []
        for lattice, first, last in zip(lattices, edges, edges[1:], strict=False):
            seeds = [_seed(lattice, genes, merit.start) for genes in known]
            seeds += [_seed(lattice, each.genes, each.extra) for each in best]
            share = pace.part(budget, first, last)
            trials, steps = self._run(lattice, Count(count, count), share, merit, seeds, random)
            trace += steps
            best = [
                Placement(trial.xy, genes, lattice.crossings(genes)[0], extra)
                for trial in trials
                for genes, extra in [np.split(trial.genes, [lattice.size])]
            ]
        packed = Placement(self._packing.xy[:count], self._packing.genes, self._packing.xy)
        return Shortlist(best or [packed], trace)

    def _run(
        self,
        encoding: Encoding,
        count: Count,
        budget: Budget,
        merit: Merit,
        seeds: Sequence[Floats],
        random: np.random.Generator,
    ) -> tuple[list[Trial], list[float]]:
        """The best few trials, then the best for each of the most promising other counts."""
        search = self._gene_search(encoding, count.fewest, merit, random, count.most)
        usual_s = 0.6 * pace.usual_work_s(count.most)
        trials = search.run(self._method, seeds, budget, STAGE, usual_s)[:_FINALISTS]
        counts = sorted(search.best_by_count.values(), key=lambda trial: -trial.merit)
        distinct = {trial.merit: trial for trial in trials + counts[: 3 * _FINALISTS]}
        fit = [trial for trial in distinct.values() if trial.merit > _UNFIT]
        return fit, [value for value in search.trace if value > _UNFIT]

    def _gene_search(
        self,
        encoding: Encoding,
        fewest: int,
        merit: Merit,
        random: np.random.Generator,
        most: int = 0,
    ) -> GeneSearch:
        def judge(xy: Floats, genes: Floats) -> float:
            if len(xy) < fewest:
                return _UNFIT * (1 + fewest - len(xy))
            return merit.of(xy, self.surrogate.power_kw(xy), genes[encoding.size :])

        judge_s = self.surrogate.score_s(max(fewest, most)) + merit.work_s
        return GeneSearch(Extended(encoding, len(merit.start)), judge, judge_s, random)


def _seed(lattice: Grid, genes: Floats | None, extra: Floats | None) -> Floats:
    """A grid's genes for rows that are not shifted, or the grid under some rows."""
    assert genes is not None and extra is not None
    if len(genes) != lattice.size:
        genes = np.append(genes[:GRID_GENES], np.full(lattice.size - GRID_GENES, 0.5))
    return np.append(genes, extra)


def _too_many(space: Space, fit: int) -> str:
    rules, spacing = space.rules, space.rules.spacing
    apart = f"{spacing.along:g}" + f":{spacing.across:g}" * (spacing.along != spacing.across)
    pattern, remedy = {
        "free": ("", ""),
        "cells": (f" in cells of {space.region.cell_m:.0f} m", ", or change --cell-size"),
    }.get(rules.pattern, (f" in the {rules.pattern} pattern", ", or use --pattern free"))
    return (
        f"Only {fit} of the {rules.count.fewest} turbines fit on the "
        f"{space.land.area / 1e6:.3g} km2 of buildable land, {apart} rotor diameters "
        f"apart{pattern}. Lower --count or --spacing{remedy}."
    )
