"""Three searches over genes that run from 0 to 1: annealing, a genetic algorithm and a swarm.

An `Encoding` says what layout the genes stand for, so each search serves every pattern. The
encodings here are for layouts that follow no lattice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from geowind.layout.space import Space
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.model.layout import Count
from geowind.swarm import ParticleSwarm, SwarmSettings

SWARM = SwarmSettings(
    pull=1.7,
    first_inertia=0.9,
    last_inertia=0.4,
    inertia_power=1.2,
    speed_limit=0.2,
    bounds=(0, 1),
)
"""The inertia falls off non-linearly, as in Hou et al. (2015), Eqs. 29 to 31."""

_POPULATION = (4, 40)
_ELITE = 2  # They pass on unchanged, so that the best is never lost.
_TOURNAMENT = 3
_CROSSOVER = 0.8
_SAMPLING_UNTIL = 0.3  # The part of an annealing that only looks for good starts.

_CANDIDATES_A_TURBINE = 12
_FEWEST_CANDIDATES = 200
_ALL_CELLS_UP_TO = 5000
_CHOSEN = 0.5  # A gene above this means a turbine.
_ADDING = _REMOVING = 0.15  # Shares of the mutations, where the count is free.
_EXTRA_MUTATIONS = 0.2


class Encoding(Protocol):
    size: int
    decode_s: float
    """The nominal work of one `decode`."""

    def sample(self, random: np.random.Generator) -> Floats:
        """Random genes."""

    def mutate(self, genes: Floats, random: np.random.Generator) -> None:
        """Change the genes a little, in place."""

    def decode(self, genes: Floats) -> Floats:
        """A layout that keeps every rule, but may have too few turbines."""


def nudge(genes: Floats, random: np.random.Generator) -> None:
    """Move each gene a little, all on one scale that is drawn from a wide range.

    No one scale would do: a grid's turn needs thousandths, and leaving a poor optimum tenths.
    """
    scale = 10 ** random.uniform(-3, -0.6)
    genes += random.normal(0, scale, len(genes))
    np.clip(genes, 0, 1, out=genes)


@dataclass(frozen=True, eq=False)
class Individual:
    """Genes, their layout and its merit. Higher is better."""

    genes: Floats
    xy: Floats
    merit: float


class GeneSearch:
    """One run. `judge` gives the merit of a layout and its genes, in `judge_s` of nominal work."""

    def __init__(
        self,
        encoding: Encoding,
        judge: Callable[[Floats, Floats], float],
        judge_s: float,
        random: np.random.Generator,
    ) -> None:
        self._encoding = encoding
        self._judge = judge
        self._random = random
        self._trial_s = encoding.decode_s + judge_s
        self.best_by_count: dict[int, Individual] = {}
        self.trace: list[float] = []

    def run(
        self, method: str, seeds: Sequence[Floats], budget: Budget, stage: str, usual_s: float
    ) -> list[Individual]:
        """The last population, best first. It is never worse than the seeds."""
        left_s = budget.remaining_s
        work_s = usual_s * budget.effort if left_s is None else left_s
        trials = work_s / self._trial_s
        # A short search gets a small population, so that it still has some generations.
        size = int(np.clip(math.sqrt(trials), *_POPULATION))
        population = [self._judged(genes) for genes in seeds]
        while len(population) < size and not (population and budget.spent):
            population.append(self._sampled())

        def generations() -> Iterator[float]:
            for done in budget.rounds(stage, trials / size / budget.effort):
                yield done
                self.trace.append(max(best.merit for best in self.best_by_count.values()))

        searches = {
            "auto": self._anneal,
            "annealing": self._anneal,
            "genetic": self._breed,
            "swarm": self._swarm,
        }
        return _ranked(searches[method](population, generations()))

    def _judged(self, genes: Floats) -> Individual:
        xy = self._encoding.decode(genes)
        individual = Individual(genes, xy, self._judge(xy, genes))
        rival = self.best_by_count.get(len(xy))
        if rival is None or individual.merit > rival.merit:
            self.best_by_count[len(xy)] = individual
        return individual

    def _sampled(self) -> Individual:
        return self._judged(self._encoding.sample(self._random))

    def _mutant(self, genes: Floats) -> Individual:
        genes = genes.copy()
        self._encoding.mutate(genes, self._random)
        return self._judged(genes)

    def _anneal(self, chains: list[Individual], generations: Iterator[float]) -> list[Individual]:
        """Chains that start from the best of many random samples, and thin out as they cool."""
        size = len(chains)
        best = chains
        for done in generations:
            if done < _SAMPLING_UNTIL:
                chains = _ranked(chains + [self._sampled() for _ in range(size)])[:size]
                best = list(chains)
                continue
            order = np.argsort([-individual.merit for individual in best], kind="stable")
            share_alive = min(1.0, 2.5 * (0.95 - done))
            alive = order[: max(2, round(size * share_alive))]
            # The merit has no known scale, so the leader's lead over the median chain gives one.
            top_merit = best[order[0]].merit
            lead = top_merit - best[order[len(alive) // 2]].merit
            temperature = 0.1 * min(lead, 0.01 * abs(top_merit)) * (1 - done) ** 2
            for chain in np.resize(alive, size):
                trial = self._mutant(chains[chain].genes)
                if trial.merit >= chains[chain].merit - temperature * self._random.exponential():
                    chains[chain] = trial
                if trial.merit > best[chain].merit:
                    best[chain] = trial
        return best

    def _breed(
        self, population: list[Individual], generations: Iterator[float]
    ) -> list[Individual]:
        """Tournaments, two-point crossover, mutation and an elite (Al Shereiqi et al., 2021)."""
        random = self._random
        size = len(population)
        children = size - _ELITE
        for _ in generations:
            ranked = _ranked(population)
            population = ranked[:_ELITE]
            # The winner of a tournament is the entrant with the lowest rank.
            parents = random.integers(size, size=(children, 2, _TOURNAMENT)).min(axis=2)
            cuts = np.sort(random.integers(self._encoding.size + 1, size=(children, 2)))
            for (mother, father), (first, last) in zip(parents, cuts, strict=True):
                genes = ranked[mother].genes.copy()
                if random.random() < _CROSSOVER:
                    genes[first:last] = ranked[father].genes[first:last]
                population.append(self._mutant(genes))
        return population

    def _swarm(self, best: list[Individual], generations: Iterator[float]) -> list[Individual]:
        """A particle for each individual. Returns the best that each has been."""
        positions = np.array([individual.genes for individual in best])
        velocity = self._random.uniform(-SWARM.speed_limit, SWARM.speed_limit, positions.shape) / 4
        swarm = ParticleSwarm(SWARM, positions, _merits(best), self._random, velocity=velocity)
        for done in generations:
            trials = [self._judged(genes) for genes in swarm.move(done)]
            for particle in np.flatnonzero(swarm.remember(_merits(trials))):
                best[particle] = trials[particle]
        return best


def _merits(individuals: list[Individual]) -> Floats:
    return np.array([individual.merit for individual in individuals])


def _ranked(individuals: list[Individual]) -> list[Individual]:
    return sorted(individuals, key=lambda individual: -individual.merit)


class Coordinates:
    """Two genes for each turbine. One that breaks a rule goes to a spare position."""

    def __init__(self, space: Space, start: Floats) -> None:
        self._space = space
        self._start = start
        self._south_west, north_east = np.reshape(space.land.bounds, (2, 2))
        self._extent_m = north_east - self._south_west
        self._spares = np.vstack([start, space.scattered(3 * len(start), np.random.default_rng(0))])
        self.size = start.size
        self.decode_s = 30e-6 + 2e-9 * len(start) ** 2

    def encode(self, xy: Floats) -> Floats:
        return np.asarray((xy - self._south_west) / self._extent_m).ravel()

    def sample(self, random: np.random.Generator) -> Floats:
        xy = self._space.scattered(len(self._start), random)
        return self.encode(np.vstack([xy, self._start[len(xy) :]]))

    def mutate(self, genes: Floats, random: np.random.Generator) -> None:
        turbine = random.integers(len(self._start))
        nudge(genes.reshape(-1, 2)[turbine], random)

    def decode(self, genes: Floats) -> Floats:
        wanted = self._south_west + genes.reshape(-1, 2) * self._extent_m
        xy, allowed = self._space.onto_land(wanted)
        return self._space.thinned(np.vstack([xy[allowed], self._spares]), len(self._start))


class Choices:
    """A gene for each cell, or else for each of some candidates. Over a half means a turbine.

    The highest genes win where two are too close, and where the count must be brought into range.
    `start` is a layout that fits. Its positions are among the choices, and `self.start` holds
    its genes.
    """

    def __init__(self, space: Space, count: Count, start: Floats) -> None:
        self._space = space
        self._count = count
        candidates = space.tables.candidates
        number = max(_CANDIDATES_A_TURBINE * count.most, _FEWEST_CANDIDATES)
        takes_all = space.tables.cell_m and len(candidates) <= _ALL_CELLS_UP_TO
        if len(candidates) > number and not takes_all:
            candidates = np.random.default_rng(0).choice(candidates, number, replace=False)
        # Sorted from west to east, so that a crossover swaps whole stretches of the site.
        positions = np.vstack([start, candidates]).round(9)
        self._xy, gene_of_position = np.unique(positions, axis=0, return_inverse=True)
        self.start = np.zeros(len(self._xy))
        self.start[gene_of_position.ravel()[: len(start)]] = 1.0
        self.size = len(self._xy)
        self.decode_s = 40e-6 + 3e-8 * len(self._xy)

    def sample(self, random: np.random.Generator) -> Floats:
        genes = random.random(self.size) * _CHOSEN
        count = random.integers(self._count.fewest, self._count.most + 1)
        genes[random.permutation(self.size)[:count]] += _CHOSEN
        return genes

    def mutate(self, genes: Floats, random: np.random.Generator) -> None:
        """Move a turbine, or less often add or remove one."""
        anywhere = int(random.integers(self.size))
        turbines = max(int(np.count_nonzero(genes > _CHOSEN)), self._count.fewest)
        turbine = int(np.argsort(-genes, kind="stable")[random.integers(turbines)])
        draw = random.random() if self._count.fewest < self._count.most else 1.0
        if draw < _ADDING:
            genes[anywhere] = random.uniform(_CHOSEN, 1)
        elif draw < _ADDING + _REMOVING:
            genes[turbine] = random.uniform(0, _CHOSEN)
        else:
            genes[[turbine, anywhere]] = genes[[anywhere, turbine]]

    def decode(self, genes: Floats) -> Floats:
        chosen = int(np.count_nonzero(genes > _CHOSEN))
        count = min(max(chosen, self._count.fewest), self._count.most)
        return self._space.thinned(self._xy[np.argsort(-genes, kind="stable")], count)


class Extended:
    """An encoding followed by `extra` genes that it ignores, such as the line of a main cable."""

    def __init__(self, inner: Encoding, extra: int) -> None:
        self._inner = inner
        self._extra = extra
        self.size = inner.size + extra
        self.decode_s = inner.decode_s

    def sample(self, random: np.random.Generator) -> Floats:
        return np.concatenate([self._inner.sample(random), random.random(self._extra)])

    def mutate(self, genes: Floats, random: np.random.Generator) -> None:
        if self._extra and random.random() < _EXTRA_MUTATIONS:
            nudge(genes[self._inner.size :], random)
        else:
            self._inner.mutate(genes[: self._inner.size], random)

    def decode(self, genes: Floats) -> Floats:
        return self._inner.decode(genes[: self._inner.size])
