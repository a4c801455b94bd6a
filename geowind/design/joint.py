"""The joint search: it moves the turbines of a wired design, counting all that they cost."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from geowind.design.cable_estimates import estimate_for, rewired, tree_of
from geowind.design.counts import best_of
from geowind.design.evaluator import Candidate, DesignEvaluator
from geowind.design.objective import money_per_kw
from geowind.design.site_costs import TrackTerms, cable_length_factor, position_cost_kw, track_terms
from geowind.errors import InputError
from geowind.kernels.raster import Raster
from geowind.layout import work_estimates
from geowind.layout.annealing.annealer import Annealer, Chain, Cooling
from geowind.layout.placement import Merit
from geowind.layout.placer import Placer
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.model.design import Trace
from geowind.model.layout import Count

STAGE = "Moving turbines and cables together"

# The chains start at temperatures from hot to warm, and all end cold. The hot one serves where the
# costs call for another layout altogether, and the warm one where the start is nearly right.
_HOT = 0.07
_WARM = 0.035
_COLD = 0.004
_POLISH = Cooling(0.004, 3e-5)
_MOST_EPOCHS = 16
_MOST_CHAINS = 8

# Fractions of a round. By the first, the chains have settled and the best is unlikely to be passed.
_FOLLOW_LEADER_FROM = 0.6
_POLISH_FROM = 0.87

_LAST_NETWORK_EFFORT = 0.25
"""The search's networks were quick ones, but each went on from the last. Little is left to gain."""

_SEARCH_SHARE = 0.85
"""Of the time of the whole search, or of one step of it. The rest is for working out networks."""
_LATTICE_SHARE = 0.75
"""Of a search on a lattice. The rest is for the choice among its crossings."""


class JointSearch:
    def __init__(self, placer: Placer, evaluator: DesignEvaluator) -> None:
        self._placer = placer
        self._evaluator = evaluator
        self._objective = evaluator.objective
        self._problem = evaluator.problem

    def improve(self, start: Candidate, count: Count, budget: Budget) -> Candidate:
        """A finished design that is at least as good as `start`."""
        if budget.spent:
            return start
        found, values = self._search(start, count, budget.part(0, _SEARCH_SHARE, STAGE))
        candidates = [start]
        if found.design.layout is not start.design.layout:
            last = budget.part(_SEARCH_SHARE, 1, STAGE)
            last = replace(last, effort=_LAST_NETWORK_EFFORT * budget.effort)
            with suppress(InputError):
                final = self._evaluator.wired(found.placement, last, found.network)
                design = replace(final.design, by_count=found.design.by_count)
                candidates.append(replace(final, design=design))
        best = best_of(candidates, self._objective)
        history = (*start.design.history, self._trace([start.value, *values], best))
        return replace(best, design=replace(best.design, history=history))

    def _search(
        self, start: Candidate, count: Count, budget: Budget
    ) -> tuple[Candidate, list[float]]:
        """The best candidate found, and the objective's best value along the way."""
        if not self._placer.anneals:
            return self._evolve(start, count, budget)
        if not self._placer.on_lattice:
            return self._anneal(start, budget)
        lattice, values = self._evolve(start, count, budget.part(0, _LATTICE_SHARE))
        best, later_values = self._anneal(lattice, budget.part(_LATTICE_SHARE, 1))
        return best, values + later_values

    def _trace(self, values: list[float], best: Candidate) -> Trace:
        """The best so far, where no quick estimate may claim more than the finished design has."""
        sign = self._objective.sign
        final_merit = self._merit(best)
        merits = np.minimum(np.maximum.accumulate(sign * np.array(values)), final_merit)
        traced = sign * np.append(merits, final_merit)
        return Trace(STAGE, self._objective.name, tuple(traced.tolist()))

    def _merit(self, candidate: Candidate) -> float:
        return self._objective.merit(candidate.design)

    @cached_property
    def _length_factor(self) -> Raster:
        any_layout = self._evaluator.layout(np.zeros((1, 2)))  # The turbines play no part in it.
        return cable_length_factor(self._evaluator.collector_problem(any_layout))

    def _anneal(self, start: Candidate, budget: Budget) -> tuple[Candidate, list[float]]:
        """Anneal in rounds of growing length, each from the best design so far."""
        turbines = len(start.placement.xy)
        number = min(work_estimates.fewest_chains(budget), _MOST_CHAINS)
        streams = np.random.default_rng([budget.seed, turbines, 2]).spawn(number)
        trackless = self._annealer(start)
        leaders = [start]

        def anneal_round(share: Budget) -> list[float]:
            candidates = [max(leaders, key=self._merit)] * number
            for epoch in _epochs(turbines, number, share):
                if share.spent:
                    break
                # The costs of tracks are fitted afresh to the leading layout.
                tracks = self._track_terms(max(leaders, key=self._merit))
                annealer = trackless if tracks is None else self._annealer(start, tracks)
                if epoch.start > _FOLLOW_LEADER_FROM:
                    candidates = [leaders[-1]] * number
                chains = [
                    self._chain(*pair, tracks) for pair in zip(candidates, streams, strict=True)
                ]
                cooling = share.part(epoch.start, epoch.end).share(_SEARCH_SHARE)
                annealer.cool(chains, epoch.coolings, cooling, STAGE)
                # Even when time is up the first chain is wired, or the epoch would be wasted.
                candidates = [
                    candidate if index and share.spent else self._rewire(candidate, chain, share)
                    for index, (candidate, chain) in enumerate(zip(candidates, chains, strict=True))
                ]
                leaders.append(max(candidates, key=self._merit))
            return [self._merit(candidate) for candidate in candidates]

        work_estimates.repeat_until_stalled(
            anneal_round,
            budget,
            STAGE,
            turbines,
            scale=self._objective.size(start.design),
            best_merit=self._merit(start),
        )
        return max(leaders, key=self._merit), [leader.value for leader in leaders[1:]]

    def _track_terms(self, candidate: Candidate) -> TrackTerms | None:
        works = self._problem.works
        if works is None or works.access is None or not self._objective.counts_all_costs:
            return None
        return track_terms(works, candidate.design)

    def _annealer(self, start: Candidate, tracks: TrackTerms | None = None) -> Annealer:
        """Its temperatures scale with all that a turbine stands to gain or lose by moving."""
        xy = start.placement.xy
        prices = start.network_problem.economics
        cable_kw = start.network.lifetime_cost(prices) / money_per_kw(prices)
        cable_kw /= len(start.design.layout)
        position_kw = position_cost_kw(self._objective, start.network_problem)
        scale_kw = self._placer.surrogate.stake_kw(xy) + cable_kw + float(position_kw.values.std())
        if tracks is not None:
            scale_kw += tracks.per_place / money_per_kw(prices)
            position_kw = position_cost_kw(
                self._objective, start.network_problem, tracks.by_position
            )
        return self._placer.annealer(start.placement, scale_kw, position_kw)

    def _chain(
        self, candidate: Candidate, random: np.random.Generator, tracks: TrackTerms | None
    ) -> Chain:
        surcharge_per_m = tracks.per_cable_m if tracks else 0.0
        tree = tree_of(
            candidate.network, candidate.network_problem, self._length_factor, surcharge_per_m
        )
        return Chain(candidate.design.layout.xy.copy(), random, tree)

    def _rewire(self, candidate: Candidate, chain: Chain, budget: Budget) -> Candidate:
        """The design that a chain has reached, or its earlier one if no network suits it."""
        if budget.cancel.is_set() or not chain.is_lawful:
            return candidate
        start = rewired(candidate.network, candidate.design.layout.ids, chain.tree)
        reseeded = replace(budget, seed=int(chain.random.integers(2**31)))
        try:
            placement = replace(candidate.placement, xy=chain.xy[: len(candidate.placement.xy)])
            return self._evaluator.sketch(placement, candidate, reseeded, start)
        except InputError:
            return candidate

    def _evolve(
        self, start: Candidate, count: Count, budget: Budget
    ) -> tuple[Candidate, list[float]]:
        """Search over genes with an estimate of the cables, and wire the best few."""
        objective = self._objective
        most = count.most + len(self._problem.fixed)
        cables = estimate_for(start.network_problem, start.network, most)
        tracks = self._track_terms(start)
        # The surrogate's small bias would otherwise show as a step in the history.
        surrogate_kw = max(self._placer.surrogate.power_kw(start.placement.xy), 1e-9)
        correction = self._evaluator.power_kw(start.placement.xy) / surrogate_kw

        def merit_of(new_xy: Floats, power_kw: float, genes: Floats) -> float:
            xy = self._problem.with_fixed(new_xy)
            cost = cables.cost(xy, genes) + (tracks.cost(xy) if tracks else 0.0)
            value = objective.estimate(xy, correction * power_kw, cost)
            return objective.sign * value

        merit = Merit(merit_of, cables.start, work_s=60e-6 + 2e-9 * most**2)
        found = self._placer.evolve(count, budget.share(_SEARCH_SHARE), merit, start.placement)
        candidates = [start]
        for placement in found.placements:
            if budget.cancel.is_set() or (len(candidates) > 1 and budget.spent):
                break
            line = cables.line(placement.extra)
            with suppress(InputError):
                candidates.append(self._evaluator.sketch(placement, start, budget, line=line))
        return best_of(candidates, objective), [objective.sign * value for value in found.trace]


@dataclass(frozen=True)
class _Epoch:
    """A stretch of a round, as fractions of the whole, and each chain's cooling during it.

    The annealing's straight cables may cross, so the real network is worked out after each.
    """

    start: float
    end: float
    coolings: list[Cooling]


def _epochs(turbines: int, chains: int, budget: Budget) -> Iterator[_Epoch]:
    """Networks are worked out one at a time, and may take about a quarter of the time."""
    thread_s = work_estimates.work_s(budget, work_estimates.usual_work_s(turbines)) / chains
    networks_s = chains * (0.01 + 0.0007 * turbines)
    number = int(np.clip(thread_s / networks_s / 4 - 1, 1, _MOST_EPOCHS))
    wholes = [Cooling(hot, _COLD) for hot in np.geomspace(_HOT, _WARM, chains)]
    for start, end in pairwise(np.linspace(0, 1, number + 1).tolist()):
        coolings = [Cooling(whole.at(start), whole.at(end)) for whole in wholes]
        yield _Epoch(start * _POLISH_FROM, end * _POLISH_FROM, coolings)
    yield _Epoch(_POLISH_FROM, 1.0, [_POLISH] * chains)
