"""The local search as a whole: chains of annealing, recombination, and the repair of faults.

`first_plan` finds a network without faults, and `improve` makes it cheap. The latter runs in
*generations*. In each, a few chains start from the best network so far and cool side by side. Now
and then the feeders that they have passed through are recombined. A generation is cut into short
*rounds*, between which the temperature falls and the budget is checked. The generations end early
if they stall. Rings of least length first get starts from a quicker search.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from geowind.collector.graph import CablePlan, Graph, all_feeders, feeders_near
from geowind.collector.local import starts
from geowind.collector.local.annealing import FeederAnnealer, new_archive, rewired
from geowind.collector.local.recombination import beats_every_mix, pool_feeders, recombine
from geowind.collector.programme import CLOSED_GAP
from geowind.model.arrays import Ints
from geowind.model.budget import Budget, Progress
from geowind.routing.links import Links, copy_links
from geowind.threads import in_threads, thread_count

STAGE = "Routing cables"
_LAYING_STAGE = "Laying the rings"

# Temperatures, as fractions of the cost of a typical link.
WARM = 0.3
"""Enough for turbines to change feeders, while the feeders keep their places."""
COOL = 0.06
"""Enough to reorder the turbines of a feeder."""
COLD = 0.005
_SHORT_COOLING_STEPS = 4

# Finding a network without faults.
_ATTEMPTS = 3
_ATTEMPTS_WITH_FEEDER_LIMIT = 6
_MOST_REPAIR_FAILURES = 6
_REPAIR_NEIGHBOURS = 4
_REPAIR_MOVES_PER_CENTRE = 10
_REPAIR_MOVES_PER_FAILURE = 5

# The end of the search.
_TURBINES_PER_IDLE_GENERATION = 30
"""One cooling nearly always finds the best feeders for a substation with up to this many turbines.

With more it is a matter of luck, so the search waits for as many more generations without a gain.
"""
_ANNEALING_TIME_SHARE = 0.92
_POLISH_MOVES_PER_TURBINE = 30
_MOST_POLISH_MOVES = 9000
_MOVES_PER_POLISH_MOVE = 20

# Recombination.
_MOST_TURBINES_RECOMBINED_WHOLE = 200
_RECOMBINED_GROUP_TURBINES = 150
"""The search for a partition grows exponentially, so a large farm is taken a part at a time."""
_UNTANGLING_MOVES_PER_TURBINE = 10

# Rings. Rounds and moves are for each chain, and the rounds are at effort 1.
_RING_STARTS_SHARE = 0.85
_LEAST_RING_MOVES_PER_TURBINE = 450
_RING_START_TURBINES = range(6, 251)
"""Fewer need no special starts. With more, a quick run seldom gets the whole farm right."""
_EXCHANGING_TIME_SHARE = 0.55
_LAYING_ROUNDS = 7
_LAYING_MOVES_PER_TURBINE = 65
_LAYING_TEMPERATURES = (0.2, 0.1, 0.05, 0.02)

_ROUNDING = 1e-9

# The temperatures of a generation. At the hottest, a network forgets how it divided the farm.
_HOTTEST_START = 2.0
_COOLEST_START = 0.06
_END_TEMPERATURE = 0.03

# The size of the search.
_MOVES_PER_TURBINE = 4000
_MOST_MOVES = 1_000_000
"""A large farm gets fewer moves for each turbine, and makes up for it by starting cooler."""
_MOVES_PER_S = 80_000
"""About what one core does. It only shapes the search under a deadline."""
_MOST_CHAINS = 8
_COOLING_MOVES_PER_TURBINE = 250
"""What one cooling from hot needs."""
_MOVES_PER_ROUND = 3000
"""Few enough for Ctrl-C to act at once, and enough to be worth a call from Python."""
_FEWEST_ROUNDS_PER_GENERATION = 8

# Above these numbers of turbines, a search starts cooler and has fewer generations.
_FULL_HEAT_TURBINES = 100
_FULL_GENERATIONS_TURBINES = 200

# The archives, and how often they are recombined.
_MOVES_PER_ARCHIVED_FEEDER = 4
_MOST_ARCHIVED_FEEDERS = 150_000
_RECOMBINATIONS = 3


def draw_seed(rng: np.random.Generator) -> int:
    """A seed for a kernel, which has a random generator of its own."""
    return int(rng.integers(2**31))


def cool(
    chain: FeederAnnealer,
    moves: float,
    temperature: float,
    rng: np.random.Generator,
    centres: Ints | None = None,
) -> CablePlan:
    """The best network of a short run from `temperature` down to cold."""
    moves_per_step = int(moves / _SHORT_COOLING_STEPS) + 1
    for step_temperature in np.geomspace(temperature, COLD, _SHORT_COOLING_STEPS):
        chain.run(moves_per_step, step_temperature, draw_seed(rng), centres)
    return chain.best()


def first_plan(graph: Graph, rng: np.random.Generator, parent: Ints | None = None) -> CablePlan:
    """A network without faults, if a bounded search finds one. It does not stop for the clock.

    `parent` is a start to try first.
    """
    limited = graph.problem.rules.max_feeders is not None
    attempts = _ATTEMPTS_WITH_FEEDER_LIMIT if limited else _ATTEMPTS
    tried = []
    for attempt in range(attempts):
        if attempt == 0 and parent is not None:
            start = parent
        elif limited or attempt == attempts - 1:
            start = starts.sweep(graph, attempt)
        else:
            start = starts.nearest_substations(graph)  # A star would break a limit on feeders.
        plan = repaired(FeederAnnealer(graph, graph.links, start), rng)
        tried.append(plan)
        if plan.valid:
            break
    return min(tried, key=lambda plan: plan.cost)


def repaired(chain: FeederAnnealer, rng: np.random.Generator) -> CablePlan:
    """Search round the faults for as long as that removes some.

    After each run that removes none, the next is wider, longer and hotter.
    """
    graph = chain.graph
    plan = chain.best()
    failures = 0
    while not plan.valid and failures < _MOST_REPAIR_FAILURES:
        if plan.crowded:
            # To spare a feeder, its turbines must be passed along through the others.
            centres = np.arange(graph.turbines)
        else:
            at_fault = np.flatnonzero(plan.cables["faulty"]) % graph.turbines
            centres = graph.neighbours[at_fault, : _REPAIR_NEIGHBOURS * (1 + failures)].ravel()
        moves_per_centre = _REPAIR_MOVES_PER_CENTRE + _REPAIR_MOVES_PER_FAILURE * failures
        moves = moves_per_centre * min(graph.turbines, len(centres))
        chain.run(moves, WARM * (1 + failures), draw_seed(rng), centres)

        # A fault costs far more than any cable, so a fall of half a penalty can mean nothing else.
        removed_a_fault = chain.best_cost < plan.cost - graph.penalty / 2
        failures = 0 if removed_a_fault else failures + 1
        plan = chain.best()
    return plan


def improve(graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator) -> CablePlan:
    """Heat and cool a valid network over and again, in several chains, and recombine the results.

    The answer is valid, and no dearer than `plan`.
    """
    schedule = cooling_schedule(graph.turbines, budget)
    search = _NetworkSearch(graph, plan, schedule, rng)
    if _suits_ring_starts(graph, schedule):
        search.try_ring_starts(budget.share(_RING_STARTS_SHARE))
        budget = budget.share(1, of_effort=1 - _RING_STARTS_SHARE)
        schedule = cooling_schedule(graph.turbines, budget)
        del search.archives[schedule.chains :]
    generation = -1
    # The schedule has allowed for the effort, by which `rounds` would multiply again.
    usual_rounds = schedule.rounds / budget.effort
    for done in budget.share(_ANNEALING_TIME_SHARE).rounds(STAGE, usual_rounds):
        reached, phase = divmod(done * schedule.generations + _ROUNDING, 1)
        if reached != generation:
            generation = int(reached)
            search.keep_best()
            if search.has_stalled(budget):
                budget.report(Progress(STAGE, 1.0))
                return search.polished(schedule)
            if schedule.recombines_before(generation):
                search.recombine(budget)
            search.start_chains(one_afresh=generation % 2 == 1)
        search.run_round(schedule.moves_per_round, schedule.temperature(phase))

    search.keep_best()
    if schedule.archive_room:
        search.recombine(budget)
    return search.plan if budget.cancel.is_set() else search.polished(schedule)


def _suits_ring_starts(graph: Graph, schedule: CoolingSchedule) -> bool:
    """Ring starts price every metre alike, which misleads where the load decides the cost."""
    if not graph.ring or graph.problem.rules.objective != "length":
        return False
    least_moves = _LEAST_RING_MOVES_PER_TURBINE * graph.turbines * schedule.chains
    return graph.turbines in _RING_START_TURBINES and schedule.moves >= least_moves


class _NetworkSearch:
    """The best `plan` so far, the chains that try to better it, and an archive for each chain."""

    def __init__(
        self, graph: Graph, plan: CablePlan, schedule: CoolingSchedule, rng: np.random.Generator
    ) -> None:
        self.plan = plan
        room = schedule.archive_room
        self.archives = [new_archive(len(graph.group), room) for _ in range(schedule.chains)]
        self._graph = graph
        self._rng = rng
        self._chains: list[FeederAnnealer] = []
        self._earlier_cost = math.inf
        self._idle_generations = 0

    def try_ring_starts(self, budget: Budget) -> None:
        """Lay and untangle the best starts for rings, and keep the cheapest."""
        graph = self._graph
        self.plan = starts.with_near_pairs_routed(graph, self.plan)
        share = budget.share(_EXCHANGING_TIME_SHARE)
        parents = cycle(starts.ring_starts(graph, self.plan, len(self.archives), share, self._rng))
        links = self._links_for_each_chain()
        moves = _LAYING_MOVES_PER_TURBINE * graph.turbines // len(_LAYING_TEMPERATURES)
        for _ in budget.rounds(_LAYING_STAGE, _LAYING_ROUNDS):
            self._chains = [
                FeederAnnealer(graph, own_links, next(parents), None, archive)
                for own_links, archive in zip(links, self.archives, strict=True)
            ]
            for temperature in _LAYING_TEMPERATURES:
                self.run_round(moves, temperature)
            links = [chain.links for chain in self._chains]
            self.keep_best()
        self.recombine(budget)

    def start_chains(self, *, one_afresh: bool) -> None:
        """A chain from the plan for each archive.

        The last may start from a star instead, as even hot feeders keep to their sectors.
        """
        graph = self._graph
        links = self._links_for_each_chain()
        networks = [(self.plan.parent, self.plan.cables)] * len(links)
        if one_afresh and graph.problem.rules.max_feeders is None:
            networks[-1] = (starts.nearest_substations(graph), None)
        self._chains = [
            FeederAnnealer(graph, own_links, *network, archive)
            for own_links, network, archive in zip(links, networks, self.archives, strict=True)
        ]

    def _links_for_each_chain(self) -> list[Links]:
        return [self.plan.links] + [copy_links(self.plan.links) for _ in self.archives[1:]]

    def run_round(self, moves: int, temperature: float) -> None:
        # The seeds are drawn first, so that the order in which threads run does not matter.
        seeds = {chain: draw_seed(self._rng) for chain in self._chains}
        in_threads(lambda chain: chain.run(moves, temperature, seeds[chain]), self._chains)

    def keep_best(self) -> None:
        """End the chains, and keep the cheapest of the plan and the valid networks they found."""
        found = [chain.best() for chain in self._chains]
        valid = [each for each in found if each.valid]
        self.plan = min([*valid, self.plan], key=lambda each: each.cost)
        self._chains = []

    def has_stalled(self, budget: Budget) -> bool:
        """Whether more generations are not worth running. A search with a deadline never stalls.

        Generations without a gain would not do as a sign. On a regular grid, the best network often
        comes after several of those. But there the linear programme over the archived feeders stays
        well below the best cost, which shows that good feeders are known and do not yet fit
        together. So the search has stalled only once that programme has nothing cheaper either.
        """
        graph = self._graph
        if budget.deadline_s is not None or graph.turbines > _MOST_TURBINES_RECOMBINED_WHOLE:
            return False
        has_gained = self.plan.cost < self._earlier_cost * (1 - CLOSED_GAP)
        self._earlier_cost = self.plan.cost
        self._idle_generations = 0 if has_gained else self._idle_generations + 1
        field_size = graph.turbines / len(graph.substation_xy)
        patience = math.ceil(budget.effort * field_size / _TURBINES_PER_IDLE_GENERATION)
        # More feeders only lower the programme's bound, so one test for each plan is enough.
        if self._idle_generations != patience:
            return False
        pool = pool_feeders(graph, self.archives)
        return beats_every_mix(graph, pool, all_feeders(graph, self.plan), budget)

    def polished(self, schedule: CoolingSchedule) -> CablePlan:
        """A last short run when cold, for the easy gains that recombination or a deadline left."""
        plan = self.plan
        most_moves = min(_POLISH_MOVES_PER_TURBINE * self._graph.turbines, _MOST_POLISH_MOVES)
        self._chains = [FeederAnnealer(self._graph, plan.links, plan.parent, plan.cables)]
        self.run_round(int(min(schedule.moves / _MOVES_PER_POLISH_MOVE, most_moves)) + 1, COLD)
        self.keep_best()
        return self.plan

    def recombine(self, budget: Budget) -> None:
        """Take archived feeders wherever they are cheaper. A large farm goes by groups."""
        if budget.spent:
            return
        graph = self._graph
        pool = pool_feeders(graph, self.archives)
        waiting = np.ones(graph.turbines, bool)
        while waiting.any() and not budget.spent:
            if graph.turbines <= _MOST_TURBINES_RECOMBINED_WHOLE:
                group = all_feeders(graph, self.plan)
            else:
                centre = int(self._rng.choice(np.flatnonzero(waiting)))
                group = feeders_near(graph, self.plan, centre, _RECOMBINED_GROUP_TURBINES)
            waiting[group.turbines] = False
            group_parents = recombine(graph, pool, group, budget)
            if group_parents is None:
                continue

            parent = self.plan.parent.copy()
            parent[group.turbines] = group_parents
            mixed = rewired(graph, self.plan, parent)
            if mixed.cost >= self.plan.cost:
                # Feeders from different networks may be in each other's way.
                chain = FeederAnnealer(graph, mixed.links, mixed.parent, mixed.cables)
                moves = _UNTANGLING_MOVES_PER_TURBINE * len(group.turbines)
                mixed = cool(chain, moves, COOL, self._rng, group.turbines)
            if mixed.valid and mixed.cost < self.plan.cost:
                self.plan = mixed


@dataclass(frozen=True)
class CoolingSchedule:
    """How a search spends its moves. `moves` and `rounds` are totals over all generations."""

    moves: float
    chains: int
    generations: int
    rounds: int
    start_temperature: float

    @property
    def moves_per_round(self) -> int:
        """For each chain."""
        return math.ceil(self.moves / self.chains / self.rounds)

    @property
    def archive_room(self) -> int:
        """The feeders that each chain may store. One cooling alone has nothing to recombine."""
        if self.chains * self.generations == 1:
            return 0
        room = int(self.moves / self.chains / _MOVES_PER_ARCHIVED_FEEDER)
        return min(room, _MOST_ARCHIVED_FEEDERS)

    def recombines_before(self, generation: int) -> bool:
        interval = math.ceil(self.generations / _RECOMBINATIONS)
        return generation > 0 and generation % interval == 0

    def temperature(self, phase: float) -> float:
        """The temperature at a fraction of the way through a generation."""
        geometric = self.start_temperature * (_END_TEMPERATURE / self.start_temperature) ** phase
        # Over the last tenth, a linear quench brings it down to a tenth of that.
        quench = min(1.0, 10.1 - 10 * phase)
        return geometric * quench


def cooling_schedule(turbines: int, budget: Budget) -> CoolingSchedule:
    left_s = budget.remaining_s
    if left_s is None:
        # The number of chains ignores the cores, so that a seed gives one result on any computer.
        moves = budget.effort * min(_MOVES_PER_TURBINE * turbines, _MOST_MOVES)
        chains = 1 if moves < _COOLING_MOVES_PER_TURBINE * turbines else 2
    else:
        chains = min(thread_count(), _MOST_CHAINS)
        moves = left_s * _MOVES_PER_S * chains
    coolings = moves / chains / turbines / _COOLING_MOVES_PER_TURBINE
    generations = _generations(coolings, turbines)
    rounds_each = math.ceil(moves / chains / generations / _MOVES_PER_ROUND)
    rounds = generations * max(_FEWEST_ROUNDS_PER_GENERATION, rounds_each)
    temperature = _start_temperature(coolings, turbines)
    return CoolingSchedule(moves, chains, generations, rounds, temperature)


def _start_temperature(coolings: float, turbines: int) -> float:
    """An empirical rule: heat a network no more than the moves can put right again.

    `coolings` is how many coolings from hot each chain could afford.
    """
    for_few_moves = min(1.0, 0.6 * coolings)
    for_large_farm = min(1.0, _FULL_HEAT_TURBINES / turbines) ** 0.6
    return max(_COOLEST_START, _HOTTEST_START * for_few_moves * for_large_farm)


def _generations(coolings: float, turbines: int) -> int:
    """An empirical rule: plenty of moves buy both more coolings and slower ones."""
    afforded = min(coolings, 3 * math.sqrt(coolings))
    for_large_farm = min(1.0, _FULL_GENERATIONS_TURBINES / turbines)
    return max(1, round(afforded * for_large_farm))
