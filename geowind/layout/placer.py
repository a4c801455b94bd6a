"""Chooses and runs the search for a pattern and a method."""

from __future__ import annotations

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

# From the gentlest to the fiercest. Only a melt forgets the layout that it starts from.
_POLISH = Cooling(0.005, 1e-6)
_SETTLE = Cooling(0.012, 0.002)
_SOFTEN = Cooling(0.027, 0.004)
_REHEAT = Cooling(0.06, 0.006)
_MELT = Cooling(0.09, 0.006)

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
            return _AnnealingSchedule(self, count.most, budget, random).run()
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


class _AnnealingSchedule:
    """Anneals grids gently and random layouts from the melt, reheats the best, and polishes.

    Each step says up to which fraction of the budget it runs. Steps that the budget is too small
    for are left out.
    """

    def __init__(
        self, placer: Placer, count: int, budget: Budget, random: np.random.Generator
    ) -> None:
        self._placer = placer
        self._count = count
        self._budget = budget
        self._random = random
        self._done = 0.0
        start = placer.any_layout(count, random)
        self._annealer = placer.annealer(Placement(start), placer.surrogate.stake_kw(start))
        self._sweeps = self._annealer.sweeps(budget)

    def run(self) -> Shortlist:
        grids = self._settled_grids()

        # Chains come in batches that keep every thread busy. Melting gets half of the budget.
        batch = work_estimates.fewest_chains(self._budget)
        batches = int(min(0.5 * self._sweeps / _MELTING_SWEEPS, _MOST_CHAINS) / batch)
        chains = batch * max(batches, 1)
        grids = grids[: chains // 2]
        melts = [
            self._placer.any_layout(self._count, self._random) for _ in range(chains - len(grids))
        ]
        coolings = [_SOFTEN] * len(grids) + [_MELT] * len(melts)
        layouts = self._cool(grids + melts, coolings, until=0.66 if batches else 0.9)

        if batches:  # Each of the best layouts goes on twice: once softened, and once reheated.
            chains = batch * max(1, batches // 3)
            best = [layouts[rank // 2] for rank in range(chains)]
            layouts = self._cool(best, ([_SOFTEN, _REHEAT] * chains)[:chains], until=0.92)

        layouts = self._cool(layouts[:batch], [_POLISH] * batch, until=1)
        return Shortlist([Placement(xy) for xy in layouts[:FINALISTS]], self._annealer.trace_kw)

    def _settled_grids(self) -> list[Floats]:
        """Good grids, briefly annealed, best first.

        Where the wind keeps to a few directions the best layouts are nearly grids, which cooling
        from the melt seldom finds.
        """
        placer = self._placer
        request = placer.space.request
        number = int(0.06 * self._sweeps / _SETTLING_SWEEPS)
        if request.method != "auto" or request.pattern != "free" or not number:
            return []
        count = Count(self._count, self._count)
        evolution = Evolution(placer.space, placer.surrogate, count, MOST_POWER, self._random)
        found = evolution.of_loose_grids(self._budget_until(0.1), number)
        grids = [placement.xy for placement in found.placements]
        return self._cool(grids, [_SETTLE] * len(grids), until=0.16) if grids else []

    def _cool(self, layouts: list[Floats], coolings: list[Cooling], until: float) -> list[Floats]:
        """The best layout that each chain passed through, the best of them first."""
        budget = self._budget_until(until)
        chains = [Chain(xy.copy(), self._random.spawn(1)[0]) for xy in layouts]
        self._annealer.cool(chains, coolings, budget, STAGE)
        ranked = sorted(chains, key=lambda chain: -chain.best_kw)
        lawful = [chain.best_xy for chain in ranked if chain.best_xy is not None]
        # The best takes the place of each chain that never came within the limits.
        lawful = lawful or [self._placer.part_of_packing(self._count, self._random)]
        return lawful + lawful[:1] * (len(chains) - len(lawful))

    def _budget_until(self, fraction: float) -> Budget:
        share = self._budget.part(self._done, fraction)
        self._done = fraction
        return share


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
