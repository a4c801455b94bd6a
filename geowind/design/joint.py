"""The joint search: it moves the turbines of a wired design, counting what the cables cost."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from geowind.design.cable_estimate import FeederEstimate, TrunkEstimate
from geowind.design.cable_tree import cable_ground, money_per_kw, rewired, tree_of
from geowind.design.counts import best_of
from geowind.design.wiring import Assessor, Draft
from geowind.errors import InputError
from geowind.layout import pace
from geowind.layout.annealing import Chain, Cooling
from geowind.layout.placement import Merit
from geowind.layout.placer import Placer
from geowind.layout.tree import Ground
from geowind.model.budget import Budget
from geowind.model.design import Trace
from geowind.model.layout import Count

STAGE = "Moving turbines and cables together"

_HOT, _WARM, _COLD, _FROZEN = 0.05, 0.02, 0.002, 1e-5
_CABLE_WEIGHT = 1.0
_MOST_EPOCHS, _MOST_CHAINS = 16, 8
_SEARCH_SHARE = 0.85


class JointSearch:
    def __init__(self, placer: Placer, assessor: Assessor) -> None:
        self._placer, self._assessor, self._objective = placer, assessor, assessor.objective

    def improve(self, start: Draft, count: Count, budget: Budget) -> Draft:
        """A finished design that is at least as good as `start`."""
        if budget.spent:
            return start
        placer, share = self._placer, pace.part(budget, 0, _SEARCH_SHARE, STAGE)
        if not placer.anneals:
            best, values = self._evolve(start, count, share)
        elif placer.on_lattice:
            best, values = self._evolve(start, count, pace.part(share, 0, 0.75))
            best, more = self._anneal(best, pace.part(share, 0.75, 1))
            values += more
        else:
            best, values = self._anneal(start, share)
        drafts = [start]
        if best.design.layout is not start.design.layout:
            last = replace(pace.part(budget, _SEARCH_SHARE, 1, STAGE), effort=budget.effort / 2)
            with suppress(InputError):
                final = self._assessor.wired(best.placement, last, best.design.network)
                design = replace(final.design, by_count=best.design.by_count)
                drafts.append(replace(final, design=design))
        best = best_of(drafts, self._objective)
        trace = self._trace([start.design.value, *values], best)
        return replace(best, design=replace(best.design, history=(*start.design.history, trace)))

    def _trace(self, values: Iterable[float | None], best: Draft) -> Trace:
        """The best so far, where no quick estimate may claim more than the finished design has."""
        sign, final = self._objective.sign, self._objective.merit(best.design)
        merits = np.minimum(np.maximum.accumulate(sign * np.array(list(values), float)), final)
        return Trace(STAGE, self._objective.name, tuple((sign * np.append(merits, final)).tolist()))

    def _merit(self, draft: Draft) -> float:
        return self._objective.merit(draft.design)

    @cached_property
    def _ground(self) -> Ground:
        return cable_ground(
            self._assessor.collector_problem(self._assessor.layout(np.zeros((1, 2))))
        )

    def _anneal(self, start: Draft, budget: Budget) -> tuple[Draft, list[float | None]]:
        """Anneal in epochs. After each, the network and the substations are worked out again."""
        assert start.collector is not None and start.design.network is not None
        xy, prices = start.placement.xy, start.collector.economics
        cable_kw = start.design.network.lifetime_cost(prices) / money_per_kw(prices) / len(xy)
        scale_kw = self._placer.surrogate.stake_kw(xy) + _CABLE_WEIGHT * cable_kw
        annealer = self._placer.annealer(start.placement, scale_kw)
        usual_s, number = pace.usual_work_s(len(xy)), min(pace.fewest_chains(budget), _MOST_CHAINS)
        sketch_s = 0.01 + 0.0007 * len(xy)
        epochs = int(
            np.clip(pace.work_s(budget, usual_s) / (4 * number**2 * sketch_s), 1, _MOST_EPOCHS)
        )
        tops = np.geomspace(_HOT, _WARM, number)
        streams = np.random.default_rng([budget.seed, len(xy), 2]).spawn(number)
        best, drafts, values = start, [start] * number, []
        for first, last in pairwise(np.linspace(0, 1, epochs + 1).tolist()):
            if budget.spent:
                break
            chains = [
                self._chain(draft, stream) for draft, stream in zip(drafts, streams, strict=True)
            ]
            coolings = [
                Cooling(
                    Cooling(top, _COLD).at(first),
                    Cooling(top, _COLD).at(last) if last < 1 else _FROZEN,
                )
                for top in tops
            ]
            share = pace.part(budget, first, last)
            annealer.cool(chains, coolings, share.share(0.8), STAGE)
            drafts = [self._rewire(*pair, budget) for pair in zip(drafts, chains, strict=True)]
            leader = max(drafts, key=self._merit)
            if last > 0.6:
                drafts = [leader] * number
            best = max(best, leader, key=self._merit)
            values.append(best.design.value)
        return best, values

    def _chain(self, draft: Draft, random: np.random.Generator) -> Chain:
        assert draft.collector is not None and draft.design.network is not None
        tree = tree_of(draft.design.network, draft.collector, self._ground)
        return Chain(draft.placement.xy.copy(), random, tree)

    def _rewire(self, draft: Draft, chain: Chain, budget: Budget) -> Draft:
        """The design that a chain has reached, or its earlier one if no network suits it."""
        assert draft.design.network is not None
        if budget.cancel.is_set():
            return draft
        start = rewired(draft.design.network, draft.design.layout.ids, chain.tree)
        own = replace(budget, seed=int(chain.random.integers(2**31)))
        try:
            return self._assessor.sketch(replace(draft.placement, xy=chain.xy), draft, own, start)
        except InputError:
            return draft

    def _evolve(
        self, start: Draft, count: Count, budget: Budget
    ) -> tuple[Draft, list[float | None]]:
        """Search over genes with an estimate of the cables, and wire the best few."""
        collector, network, objective = start.collector, start.design.network, self._objective
        assert collector is not None and network is not None
        one_trunk = network.topology == "trunk" and len(network.substations) == 1
        cables = (
            TrunkEstimate(collector, network, count.most)
            if one_trunk
            else FeederEstimate(collector, network)
        )
        # The surrogate's small bias would otherwise show as a step in the history.
        xy = start.placement.xy
        gain = self._assessor.power_kw(xy) / max(self._placer.surrogate.power_kw(xy), 1e-9)
        merit = Merit(
            lambda xy, power_kw, genes: (
                objective.sign
                * objective.estimate(len(xy), gain * power_kw, cables.cost(xy, genes))
            ),
            cables.start,
            60e-6 + 2e-9 * count.most**2,
        )
        found = self._placer.evolve(count, budget.share(0.85), merit, start.placement)
        drafts = [start]
        for placement in found.placements:
            if budget.cancel.is_set() or (len(drafts) > 1 and budget.spent):
                break
            line = cables.line(placement.extra)
            with suppress(InputError):
                drafts.append(self._assessor.sketch(placement, start, budget, line=line))
        return best_of(drafts, objective), [objective.sign * value for value in found.trace]
