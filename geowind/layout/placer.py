"""Chooses and runs the search for a pattern and a method."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from geowind.energy.farm import FarmEnergy
from geowind.energy.surrogate.tables import Surrogate
from geowind.errors import some_of, warn
from geowind.kernels.raster import Raster
from geowind.layout import work_estimates
from geowind.layout.annealing.annealer import NO_POSITION_COST, Annealer, Chain, Cooling
from geowind.layout.easing import pack_within_limits
from geowind.layout.packing import pack
from geowind.layout.placement import FINALISTS, MOST_POWER, STAGE, Merit, Placement, Shortlist
from geowind.layout.population.evolution import Evolution
from geowind.layout.space import Space
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.model.layout import NO_TURBINES, Count, Layout
from geowind.model.turbine import TurbineType
from geowind.rules.rule import NoRoomError

# From the gentlest to the fiercest. Only a melt forgets the layout that it starts from. A layout
# takes its shape between about 0.06 and 0.008, so that is where the work goes.
_POLISH = Cooling(0.007, 2e-6)
_SETTLE = Cooling(0.012, 0.004)
_SOFTEN = Cooling(0.027, 0.006)
_REHEAT = Cooling(0.05, 0.007)
_MELT = Cooling(0.08, 0.007)
_POLISH_FROM = 0.87  # As a fraction of a chain's work.

# What one chain needs. A sweep is one visit for each turbine.
_SETTLING_SWEEPS = 30
_MELTING_SWEEPS = 1200
_MOST_CHAINS = 24

_MOST_NAMED = 10


class Placer:
    """Places turbines in one space. `count` is the part of the requested count that fits.

    The `fixed` turbines are part of the farm's power, but of no count or layout here.
    """

    def __init__(
        self,
        space: Space,
        energy: FarmEnergy,
        turbine_type: TurbineType,
        fixed: Layout = NO_TURBINES,
    ) -> None:
        request = space.request
        self.space = space
        self._packing = pack(space, request.count.most)
        fit = min(len(self._packing.xy), request.count.most)
        binding: dict[str, list[str]] = {}
        if space.limits and fit:
            self._packing, binding = pack_within_limits(space, self._packing, fit)
            fit = len(self._packing.xy)
        if fit < request.count.fewest:
            raise NoRoomError(_too_many(space, fit, len(fixed), binding))
        if fit < request.count.most:
            warn(
                f"Only {fit + len(fixed)} turbines fit{_within(binding)}, so no more than that "
                f"were tried.{_binding_receptors(binding)}"
            )
        self.count = Count(request.count.fewest, fit)
        self.surrogate = Surrogate(energy, turbine_type, space.land, fit, fixed)
        self.on_lattice = request.pattern in ("grid", "rows")
        self.anneals = request.method in ("auto", "annealing")
        self.chooses_count = request.method == "genetic" and not self.on_lattice

    def any_layout(self, count: int, random: np.random.Generator) -> Floats:
        """A random layout, or on tight land or a lattice a random part of the packing."""
        if not self.on_lattice:
            xy = self.space.scattered(count, random)
            if len(xy) == count:
                return xy
        return self.part_of_packing(count, random)

    def part_of_packing(self, count: int, random: np.random.Generator) -> Floats:
        """A layout that is sure to keep the limits, as one from `any_layout` may not."""
        return random.permutation(self._packing.xy)[:count]

    def place(self, count: Count, budget: Budget, merit: Merit = MOST_POWER) -> Shortlist:
        """Search for a layout. A range, and with it another merit, needs `chooses_count`."""
        if not self.anneals:
            return self.evolve(count, budget, merit)
        random = np.random.default_rng([budget.seed, count.most])
        if not self.on_lattice:
            return _FreeAnnealing(self, count.most, random).run(budget)
        found = self.evolve(count, budget.part(0, 0.9), merit)
        return self._choose_crossings(found, budget.part(0.9, 1), random)

    def evolve(
        self, count: Count, budget: Budget, merit: Merit, start: Placement | None = None
    ) -> Shortlist:
        """Search over genes, by the requested method."""
        random = np.random.default_rng([budget.seed, count.most, start is None])
        evolution = Evolution(self.space, self.surrogate, count, merit, random)
        if start is None:
            start = self._first_placement(count.most, random)
        if self.on_lattice:
            assert start.genes is not None
            found = evolution.of_lattices([start.genes], budget)
        else:
            found = evolution.of_positions(start.xy, budget)
        return found if found.placements else Shortlist([replace(start, extra=merit.start)], [])

    def _first_placement(self, count: int, random: np.random.Generator) -> Placement:
        packing = self._packing
        xy = self.any_layout(count, random)
        if not self.space.limits.admits(xy):
            xy = self.part_of_packing(count, random)
        if not self.on_lattice:
            return Placement(xy)
        crossings = packing.xy if packing.crossings is None else packing.crossings
        return Placement(xy, packing.genes, crossings)

    def annealer(
        self, start: Placement, scale_kw: float, position_cost_kw: Raster = NO_POSITION_COST
    ) -> Annealer:
        """An annealer that keeps to the pattern of this layout."""
        return Annealer(
            self.surrogate,
            self.space,
            len(start.xy),
            scale_kw,
            crossings=start.crossings,
            position_cost_kw=position_cost_kw,
        )

    def _choose_crossings(
        self, found: Shortlist, budget: Budget, random: np.random.Generator
    ) -> Shortlist:
        """Where the best lattice has crossings to spare, anneal the choice among them.

        Under limits that choice decides much, so the runners-up have theirs annealed too.
        """
        lattices = found.placements[: FINALISTS if self.space.limits else 1]
        placements = list(found.placements)
        trace_kw = list(found.trace)
        for rank, start in enumerate(lattices):
            annealer = self.annealer(start, self.surrogate.stake_kw(start.xy))
            chains = [Chain(start.xy.copy(), stream) for stream in random.spawn(2)]
            share = budget.part(rank / len(lattices), (rank + 1) / len(lattices))
            annealer.cool(chains, [_SOFTEN, _POLISH], share, STAGE)
            placements += [replace(start, xy=chain.best) for chain in chains]
            trace_kw += annealer.trace_kw
        return Shortlist(placements, trace_kw)


class _FreeAnnealing:
    """Anneals turbines that follow no lattice, in rounds of growing length."""

    def __init__(self, placer: Placer, count: int, random: np.random.Generator) -> None:
        self._placer = placer
        self._count = count
        self._random = random
        start = placer.any_layout(count, random)
        self._power_kw = placer.surrogate.power_kw(start)
        self._annealer = placer.annealer(Placement(start), placer.surrogate.stake_kw(start))
        self._finalists: list[Chain] = []

    def run(self, budget: Budget) -> Shortlist:
        work_estimates.repeat_until_stalled(
            self._round, budget, STAGE, self._count, scale=self._power_kw
        )
        placements = [Placement(chain.best) for chain in self._finalists]
        return Shortlist(placements, self._annealer.trace_kw)

    def _round(self, budget: Budget) -> list[float]:
        """Anneal good grids gently, the best layout so far hotter, and random ones from the melt.

        Steps that the budget is too small for are left out.
        """
        sweeps = self._annealer.sweeps(budget)
        # Chains come in batches that keep every thread busy. Melting gets half of the budget.
        batch = work_estimates.fewest_chains(budget)
        batches = int(min(0.5 * sweeps / _MELTING_SWEEPS, _MOST_CHAINS) / batch)
        number = batch * max(batches, 1)

        grids = self._settled_grids(budget, sweeps)
        starts = [(chain.best, _SOFTEN) for chain in grids[: number // 2]]
        starts += [(chain.best, _REHEAT) for chain in self._finalists[:1]]
        while len(starts) < number:
            starts.append((self._placer.any_layout(self._count, self._random), _MELT))
        chains = self._cool(starts, budget.part(0.16 if grids else 0, 0.7 if batches else 1))
        powers_kw = [chain.best_kw for chain in chains]

        if batches:  # Each of the best layouts goes on twice: once softened, and once reheated.
            starts = [(chain.best, heat) for chain in chains for heat in (_SOFTEN, _REHEAT)]
            chains = self._cool(starts[: batch * max(1, batches // 3)], budget.part(0.7, 1))
            powers_kw[0] = chains[0].best_kw
        distinct = {chain.best_kw: chain for chain in (*self._finalists, *chains)}
        self._finalists = _ranked(distinct.values())[:FINALISTS]
        return powers_kw

    def _settled_grids(self, budget: Budget, sweeps: float) -> list[Chain]:
        """Good grids, briefly annealed, best first. They take the first 0.16 of the budget.

        Where the wind keeps to a few directions the best layouts are nearly grids, which cooling
        from the melt seldom finds.
        """
        placer = self._placer
        request = placer.space.request
        number = int(0.06 * sweeps / _SETTLING_SWEEPS)
        if request.method != "auto" or request.pattern != "free" or not number:
            return []
        count = Count(self._count, self._count)
        evolution = Evolution(placer.space, placer.surrogate, count, MOST_POWER, self._random)
        found = evolution.of_loose_grids(budget.part(0, 0.1), number)
        starts = [(placement.xy, _SETTLE) for placement in found.placements]
        return self._cool(starts, budget.part(0.1, 0.16)) if starts else []

    def _cool(self, starts: list[tuple[Floats, Cooling]], budget: Budget) -> list[Chain]:
        """A chain from each layout, the best of them first.

        Each is polished before they are compared. A warm layout is shaken by more than the
        difference between a good one and the best.
        """
        chains = [Chain(xy.copy(), self._random.spawn(1)[0]) for xy, _ in starts]
        coolings = [cooling for _, cooling in starts]
        self._annealer.cool(chains, coolings, budget.part(0, _POLISH_FROM), STAGE)
        self._annealer.cool(chains, [_POLISH] * len(chains), budget.part(_POLISH_FROM, 1), STAGE)
        lawful = _ranked(chain for chain in chains if chain.best_xy is not None)
        # The best takes the place of each chain that never came within the limits.
        if not lawful:
            lawful = [Chain(self._placer.part_of_packing(self._count, self._random), self._random)]
        return lawful + lawful[:1] * (len(chains) - len(lawful))


def _ranked(chains: Iterable[Chain]) -> list[Chain]:
    return sorted(chains, key=lambda chain: -chain.best_kw)


def _within(binding: dict[str, list[str]]) -> str:
    return f" within {' and '.join(binding)}" if binding else ""


def _binding_receptors(binding: dict[str, list[str]]) -> str:
    return "".join(
        f" {name.capitalize()} binds at {some_of(ids, _MOST_NAMED)}."
        for name, ids in binding.items()
    )


def _too_many(space: Space, fit: int, fixed: int, binding: dict[str, list[str]]) -> str:
    request = space.request
    spacings = dict.fromkeys([request.spacing.along, request.spacing.across])
    apart = ":".join(f"{spacing:g}" for spacing in spacings)
    if request.pattern == "free":
        pattern = remedy = ""
    elif request.pattern == "cells":
        pattern = f" in cells of {space.tables.cell_m:.0f} m"
        remedy = ", or change --cell-size"
    else:
        pattern = f" in the {request.pattern} pattern"
        remedy = ", or use --pattern free"
    how_many = f"Only {fit + fixed}" if fit + fixed else "None"
    with_fixed = f", counting the {fixed} fixed," if fixed else ""
    if binding:
        remedy += ", or give receptors that may bear more a limit of their own"
    return (
        f"{how_many} of the {request.count.fewest + fixed} turbines{with_fixed} fit on the "
        f"{space.land.area / 1e6:,.2f} km2 of buildable land, {apart} rotor diameters "
        f"apart{pattern}{_within(binding)}.{_binding_receptors(binding)} "
        f"Lower --count or --spacing{remedy}."
    )
