"""The assignment of turbines to substations by Pires et al. (2023): nearest, or genetic.

The turbines assigned to one substation are its *field*, and no cable runs between fields. An
assignment gives the terminal number of each turbine's substation, and is also the chromosome of
the genetic search. While breeding, assignments are priced by a short local search. Only the winner
is cabled by the integer programme.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geowind.collector.graph import CablePlan, Graph, nearest_turbines
from geowind.collector.local.annealing import FeederAnnealer
from geowind.collector.local.search import COOL, WARM, cool, first_plan, improve
from geowind.collector.local.starts import nearest_substations
from geowind.collector.methods import exact
from geowind.model.arrays import Floats, Ints
from geowind.model.budget import Budget
from geowind.routing.links import FAR_M, NO_ROUTE, copy_links

_STAGE = "Assigning turbines to substations"
_POPULATION = 30
_GENERATIONS = 50
_CROSSOVER_CHANCE = 0.6
_MUTATIONS_PER_CHROMOSOME = 0.5
_BORDER_BIAS = 4
"""The higher this power, the more mutations keep to the borders between fields."""

_START_TIME_SHARE = 0.1
_START_EFFORT = 0.25
_BREEDING_TIME_SHARE = 0.7

# The short search that prices an assignment.
_NEIGHBOURS_SEARCHED = 12
_MOVES_PER_CHANGE = 400
_MOST_CHANGES_COUNTED = 3


def confined(graph: Graph, assignment: Ints) -> Graph:
    """The graph in which each turbine can reach only its own field."""
    substations = np.arange(graph.turbines, len(graph.group))
    field = np.concatenate([assignment, substations])
    links = copy_links(graph.links)
    links.pairs[field[:, None] != field] = (FAR_M, FAR_M, NO_ROUTE)
    neighbours = nearest_turbines(links, graph.turbines)
    return replace(graph, group=field, links=links, neighbours=neighbours)


def genetic_assignment(
    graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator
) -> CablePlan:
    """Breed assignments from the nearest one, and cable the winner by the integer programme."""
    assignment = nearest_substations(graph)
    fields = confined(graph, assignment)
    nearest = first_plan(fields, rng)
    if nearest.valid:
        share = budget.share(_START_TIME_SHARE, of_effort=_START_EFFORT)
        plan = improve(fields, nearest, share, rng)
    else:
        assignment = plan.substation_of

    fitness = _AssignmentCosts(graph, assignment, plan, rng)
    _breed(graph, fitness, budget.share(_BREEDING_TIME_SHARE), rng)

    bred = fitness.best_plan
    fields = confined(graph, fitness.best_assignment)
    start = FeederAnnealer(fields, fields.links, bred.parent).best()
    if not start.valid:
        return bred
    solved = exact(fields, start, budget, rng).plan
    return solved if solved.valid and solved.cost < bred.cost else bred


def _breed(
    graph: Graph, fitness: _AssignmentCosts, budget: Budget, rng: np.random.Generator
) -> None:
    """Run the generations. `fitness` keeps the best assignment that it is asked to price."""
    distance_m = graph.links.pairs["length_m"][: graph.turbines, graph.turbines :]
    population = np.tile(fitness.best_assignment, (_POPULATION, 1))
    for _ in budget.rounds(_STAGE, _GENERATIONS):
        if len(graph.substation_xy) == 1:
            break  # There is only one assignment.
        costs = np.array([fitness.cost(assignment, budget) for assignment in population])
        # Each place in the next generation goes to the cheaper of two members drawn at random.
        one, other = rng.integers(_POPULATION, size=(2, _POPULATION))
        population = population[np.where(costs[one] <= costs[other], one, other)]
        for mother, father in zip(population[::2], population[1::2], strict=True):
            if rng.random() < _CROSSOVER_CHANCE:
                cut = rng.integers(graph.turbines)  # One-point crossover.
                mother[cut:], father[cut:] = father[cut:].copy(), mother[cut:].copy()
        for assignment in population:
            mutations = rng.binomial(graph.turbines, _MUTATIONS_PER_CHROMOSOME / graph.turbines)
            for _ in range(mutations):
                _mutate(assignment, distance_m, rng)
        population[0] = fitness.best_assignment  # The best always survives.


def _mutate(assignment: Ints, distance_m: Floats, rng: np.random.Generator) -> None:
    """Send one turbine to another substation, with odds inverse to its distance (Eq. 14).

    Turbines near a border between fields are drawn the most, as few others could gain.
    `distance_m` has a row for each turbine and a column for each substation.
    """
    turbines, substations = distance_m.shape
    own_substation = (np.arange(turbines), assignment - turbines)
    attraction = np.where(distance_m < FAR_M, 1 / distance_m, 0.0)
    attraction[own_substation] = 0.0
    # The distance to its own substation over that to the nearest other, which is 1 on a border.
    nearness_to_border = np.minimum(1, attraction.max(axis=1) * distance_m[own_substation])
    odds = nearness_to_border**_BORDER_BIAS
    if not odds.any():
        return
    turbine = rng.choice(turbines, p=odds / odds.sum())
    substation = rng.choice(substations, p=attraction[turbine] / attraction[turbine].sum())
    assignment[turbine] = turbines + substation


class _AssignmentCosts:
    """Prices assignments by cabling the best one so far again, where they differ from it."""

    def __init__(
        self, graph: Graph, assignment: Ints, plan: CablePlan, rng: np.random.Generator
    ) -> None:
        self.best_assignment = assignment
        self.best_plan = plan
        self._graph = graph
        self._rng = rng
        self._known = {assignment.tobytes(): plan.cost}

    def cost(self, assignment: Ints, budget: Budget) -> float:
        """Infinite for an assignment that is new once the budget is spent."""
        key = assignment.tobytes()
        if key in self._known:
            return self._known[key]
        if budget.spent:
            return np.inf
        plan = self._cabled(assignment)
        self._known[key] = plan.cost
        if plan.valid and plan.cost < self.best_plan.cost:
            self.best_assignment = assignment.copy()
            self.best_plan = plan
        return plan.cost

    def _cabled(self, assignment: Ints) -> CablePlan:
        changed = np.flatnonzero(assignment != self.best_assignment)
        parent = self.best_plan.parent.copy()
        for turbine in changed:
            # It leaves its children to its parent, and starts as a feeder of its own.
            parent[parent == turbine] = parent[turbine]
            parent[turbine] = assignment[turbine]

        fields = confined(self._graph, assignment)
        chain = FeederAnnealer(fields, fields.links, parent)
        centres = self._graph.neighbours[changed, :_NEIGHBOURS_SEARCHED].ravel()
        moves = _MOVES_PER_CHANGE * min(len(changed), _MOST_CHANGES_COUNTED)
        # The chain keeps its best network, so a warmer second run cannot spoil a good first one.
        cool(chain, moves, COOL / 2, self._rng, centres)
        return cool(chain, moves, WARM / 2, self._rng, centres)
