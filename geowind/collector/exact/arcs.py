"""The load-indexed integer model of Pires et al. (2023), Eqs. 23 to 29, and its kin for strings.

A variable is a cable from one terminal to another in a *state*, which fixes its cost per metre:

- In a tree or a string, the state is the number of turbines that the cable carries.
- A ring is a string with one more cable, of load 0, by which it leaves its substation. Where the
  cost per metre depends on the load, the state also holds the size of the ring.

Every turbine has the same rows. So the model is just what a cable in each state adds to the rows
of the turbine that it leaves, and to those of the turbine that it enters. It is for turbines of
one rating.

`ArcModel` writes it out for a group of feeders, over the complete graph of its terminals.
The columns are *arcs*: a cable from a tail to a head in one of the formulation's states. An arc is
known by its flat index in an array of shape (tail, head, state), where tails and heads count the
group's turbines and then all the substations. There are too many to write out. So the relaxation
is solved by column generation, and an arc is routed only once it enters the programme.

The rows come in four blocks:

1. For each turbine, the rows of the formulation.
2. For each substation, the number of its feeders, which has a limit.
3. For each substation, the rings that enter less those that leave, which is 0.
4. The number of all feeders, which is at least the fewest that could carry the turbines.

Costs are in units of the graph's `link_cost`, so that one tolerance suits any currency.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from geowind.collector.graph import CablePlan, FeederGroup, Graph, feeders_of
from geowind.collector.programme import Programme, Relaxation
from geowind.collector.sizing import NO_RING
from geowind.kernels.plane import Records
from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.budget import Budget
from geowind.routing.links import NO_ROUTE, UNROUTED, with_pairs_routed

_ANY_SIZE = 0

_FIRST_NEIGHBOURS = 4
_NEW_ARCS_PER_TURBINE = 10
"""The most that one round of column generation brings in."""
_REDUCED_COST_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Formulation:
    """The states of a cable, and the rows of one turbine.

    Attributes
    ----------
    rate
        For each state, the cost per metre without the trench.
    load
        For each state, the number of turbines behind the cable, counted as in a string.
    ring_size
        For each state, the number of turbines in the ring, or 0 if that does not matter.
    to_turbine, to_substation
        For each state, whether the cable may end at such a terminal.
    leaves, enters
        Of shape (states, rows): the cable's coefficients in the rows of its tail and of its head.
    lower, upper
        The limits of each row.
    """

    rate: Floats
    load: Ints
    ring_size: Ints
    to_turbine: Flags
    to_substation: Flags
    leaves: Floats
    enters: Floats
    lower: Floats
    upper: Floats

    def state(self, load: int, feeder_size: int) -> int:
        """The state of a cable with a load, in a feeder of so many turbines."""
        size_fits = (self.ring_size == _ANY_SIZE) | (self.ring_size == feeder_size)
        return int(np.argmax((self.load == load) & size_fits))


def count_states(graph: Graph, turbines: int) -> int:
    """At least the number of states in `formulate`, without the cost of building them."""
    most = min(graph.tariff.capacity, turbines)
    if _ring_size_matters(graph):
        return most * (most + 3) // 2  # The sum of size + 1, for sizes from 1 to `most`.
    return most + 1


def formulate(graph: Graph, turbines: int) -> Formulation:
    """The model of a graph's topology, for a group of so many turbines."""
    most = min(graph.tariff.capacity, turbines)
    rates = graph.tariff.rates
    if graph.topology == "branched":
        return _trees(rates[NO_RING], most)

    if _ring_size_matters(graph):
        states = [(size, load) for size in range(1, most + 1) for load in range(size + 1)]
        ring_size, load = np.transpose(states)
        # A ring is run open in the middle, so a section carries what lies between it and there.
        carried = abs(load - ring_size // 2)
        return _strings(rates[ring_size, carried], load, ring_size, most)

    load = np.arange(0 if graph.ring else 1, most + 1)
    return _strings(rates[NO_RING, load], load, np.full_like(load, _ANY_SIZE), most)


def _ring_size_matters(graph: Graph) -> bool:
    """It does not where the objective is length, for which every rate is 0."""
    return graph.ring and bool(graph.tariff.rates.any())


def _trees(rate_by_load: Floats, most: int) -> Formulation:
    """The rows of a turbine in a branched network.

    - One cable leaves it (Eq. 25).
    - That cable carries one turbine more than all those that enter (Eq. 26).
    - For each threshold t: if the cable that leaves has load u, then at most (u - 1) // t of those
      that enter have a load of t or more (Eqs. 28 and 29). These only tighten the relaxation.
    """
    load = np.arange(1, most + 1)
    thresholds = np.arange(2, most)
    heavy_cables_allowed = (load[:, None] - 1) // thresholds
    is_heavy = load[:, None] >= thresholds
    return Formulation(
        rate=rate_by_load[load],
        load=load,
        ring_size=np.full_like(load, _ANY_SIZE),
        to_turbine=load < most,
        to_substation=np.ones(most, bool),
        leaves=np.column_stack([np.ones(most), load, -heavy_cables_allowed]),
        enters=np.column_stack([np.zeros(most), -load, is_heavy]),
        lower=np.concatenate([[1.0, 1.0], np.full(len(thresholds), -np.inf)]),
        upper=np.concatenate([[1.0, 1.0], np.zeros(len(thresholds))]),
    )


def _strings(rate: Floats, load: Ints, ring_size: Ints, most: int) -> Formulation:
    """The rows of a turbine in a string or a ring. Each state is followed by that of one load more.

    - One cable leaves it.
    - For each state that may enter it: a cable enters in that state just if one leaves in the next.
    """
    sized = ring_size != _ANY_SIZE
    to_turbine = load < np.where(sized, ring_size, most)
    to_substation = np.where(sized, load == ring_size, load > 0)
    entering_states = np.flatnonzero(to_turbine)
    is_state = np.eye(len(load))
    limits = np.concatenate([[1.0], np.zeros(len(entering_states))])
    return Formulation(
        rate=rate,
        load=load,
        ring_size=ring_size,
        to_turbine=to_turbine,
        to_substation=to_substation,
        leaves=np.column_stack([load > 0, is_state[:, entering_states + 1]]),
        enters=np.column_stack([np.zeros(len(load)), -is_state[:, entering_states]]),
        lower=limits,
        upper=limits,
    )


class ArcModel:
    """The model of one group. It routes more pairs as it goes, so `links` may be replaced."""

    def __init__(self, graph: Graph, plan: CablePlan, group: FeederGroup) -> None:
        self.graph = graph
        self.links = plan.links
        self.turbines = len(group.turbines)
        self.formulation = formulate(graph, self.turbines)
        substations = len(group.entries)
        self.terminals = np.concatenate([group.turbines, graph.turbines + np.arange(substations)])
        self.shape = (len(self.terminals), len(self.terminals), len(self.formulation.load))

        self._rows_per_turbine = len(self.formulation.lower)
        self._first_feeder_row = self.turbines * self._rows_per_turbine
        self._first_balance_row = self._first_feeder_row + substations
        self._total_row = self._first_balance_row + substations
        turbine_lower = np.tile(self.formulation.lower, self.turbines)
        turbine_upper = np.tile(self.formulation.upper, self.turbines)
        zeros = np.zeros(substations)
        most_feeders = group.entries // graph.ends
        fewest_feeders = graph.fewest_feeders(group.turbines)
        self.lower = np.concatenate([turbine_lower, zeros, zeros, [fewest_feeders]])
        self.upper = np.concatenate([turbine_upper, most_feeders, zeros, [np.inf]])

    def ends(self, arcs: Ints) -> tuple[Ints, Ints]:
        """The tails and heads of arcs, as terminals of the whole graph."""
        tail, head, _ = np.unravel_index(arcs, self.shape)
        return self.terminals[tail], self.terminals[head]

    def routed(self, arcs: Ints) -> tuple[Ints, Floats]:
        """Route some arcs where need be. Returns those that have a route, and their true costs."""
        tail, head = self.ends(arcs)
        unrouted = self.links.pairs["route"][tail, head] == UNROUTED
        ends = np.column_stack([tail, head])[unrouted]
        new_pairs = np.unique(np.sort(ends, axis=1), axis=0).tolist()
        self.links = with_pairs_routed(self.links, new_pairs)

        _, _, state = np.unravel_index(arcs, self.shape)
        costs = self._costs(self.links.pairs[tail, head], self.formulation.rate[state])
        possible = np.isfinite(costs)
        return arcs[possible], costs[possible]

    def _costs(self, pairs: Records, rate: Floats) -> Floats:
        cost = self.graph.tariff.trench * pairs["weighted_m"] + rate * pairs["length_m"]
        return np.where(pairs["route"] == NO_ROUTE, np.inf, cost / self.graph.link_cost)

    def matrix(self, arcs: Ints) -> csc_array:
        """The columns of some arcs."""
        tail, head, state = np.unravel_index(arcs, self.shape)
        entering = np.flatnonzero(head >= self.turbines)
        leaving = np.flatnonzero(tail >= self.turbines)
        substation_entered = head[entering] - self.turbines
        substation_left = tail[leaving] - self.turbines
        ones = np.ones(len(entering))

        # Each part is the values, rows and columns of some entries.
        parts = [
            self._turbine_entries(tail, state, self.formulation.leaves),
            self._turbine_entries(head, state, self.formulation.enters),
            (ones, self._first_feeder_row + substation_entered, entering),
            (ones, np.full(len(entering), self._total_row), entering),
        ]
        if self.graph.ring:
            parts += [
                (ones, self._first_balance_row + substation_entered, entering),
                (-np.ones(len(leaving)), self._first_balance_row + substation_left, leaving),
            ]
        values, rows, columns = (np.concatenate(each) for each in zip(*parts, strict=True))
        return csc_array((values, (rows, columns)), shape=(len(self.lower), len(arcs)))

    def _turbine_entries(
        self, end: Ints, state: Ints, coefficients: Floats
    ) -> tuple[Floats, Ints, Ints]:
        """The values, rows and columns that arcs have for the turbines at one of their ends."""
        at_turbine = np.flatnonzero(end < self.turbines)
        block = coefficients[state[at_turbine]]
        index, row_of_turbine = np.nonzero(block)
        columns = at_turbine[index]
        rows = end[columns] * self._rows_per_turbine + row_of_turbine
        return block[index, row_of_turbine], rows, columns

    def reduced_costs(self, prices: Floats) -> Floats:
        """For every arc, its cost less the prices of its rows. Infinite for one that cannot be.

        An unrouted arc counts as straight, which can only understate it.
        """
        states = self.formulation
        turbine_prices = prices[: self._first_feeder_row].reshape(self.turbines, -1)
        feeder_price = prices[self._first_feeder_row : self._first_balance_row, None]
        balance_price = prices[self._first_balance_row : self._total_row, None] * self.graph.ring
        entry_price = feeder_price + balance_price + prices[self._total_row]

        # What an arc earns at each end, by terminal and state: turbines above, substations below.
        leaving_turbine = np.where(states.load > 0, turbine_prices @ states.leaves.T, -np.inf)
        leaving_substation = np.where(states.load == 0, -balance_price, -np.inf)
        earned_at_tail = np.vstack([leaving_turbine, leaving_substation])
        entering_turbine = np.where(states.to_turbine, turbine_prices @ states.enters.T, -np.inf)
        entering_substation = np.where(states.to_substation, entry_price, -np.inf)
        earned_at_head = np.vstack([entering_turbine, entering_substation])
        pairs = self.links.pairs[np.ix_(self.terminals, self.terminals)]
        costs = self._costs(pairs[:, :, None], states.rate)
        reduced = costs - earned_at_tail[:, None, :] - earned_at_head[None, :, :]
        each_turbine = np.arange(self.turbines)
        reduced[each_turbine, each_turbine] = np.inf
        return reduced.ravel()

    def arcs_of(self, plan: CablePlan) -> Ints:
        """The arcs that a plan uses in the group."""
        index_of = np.full(len(self.graph.group), -1)
        index_of[self.terminals] = np.arange(len(self.terminals))
        load = np.ones(len(index_of), np.int64)
        used = []
        for members in feeders_of(plan.parent):
            gate = members[0]
            if index_of[gate] < 0:
                continue
            for turbine in reversed(members):
                parent = plan.parent[turbine]
                load[parent] += load[turbine]
                state = self.formulation.state(load[turbine], len(members))
                used.append((index_of[turbine], index_of[parent], state))
            if self.graph.ring:
                substation = plan.parent[gate]
                state = self.formulation.state(0, len(members))
                used.append((index_of[substation], index_of[members[-1]], state))
        return np.ravel_multi_index(tuple(np.transpose(used)), self.shape)

    def relax(self, feasible: Ints, budget: Budget, work: float) -> Relaxation | None:
        """Solve the linear programme, bringing in arcs while any has a negative reduced cost.

        `feasible` is the arcs of a network. None if the budget or the work runs out.
        """
        programme = Programme(self.lower, self.upper, budget, work)
        tried = np.zeros(np.prod(self.shape), bool)
        entering = np.union1d(feasible, self._short_arcs())
        while True:
            tried[entering] = True
            entering, costs = self.routed(entering)
            programme.add_columns(costs, self.matrix(entering))
            duals = programme.solve_linear()
            if duals is None:
                return None
            reduced = self.reduced_costs(duals.prices)
            negative = np.flatnonzero(~tried & (reduced < -_REDUCED_COST_TOLERANCE))
            if len(negative) == 0:
                break
            best_first = negative[np.argsort(reduced[negative], kind="stable")]
            entering = best_first[: _NEW_ARCS_PER_TURBINE * self.turbines]

        # Rounding leaves some reduced costs just below 0. The bound allows for the worst of them on
        # every arc of a network, which has at most two for each turbine.
        bound = duals.objective + 2 * self.turbines * min(0.0, reduced.min())
        return Relaxation(bound, reduced)

    def _short_arcs(self) -> Ints:
        """Those between each turbine and its nearest neighbours and substation, in every state."""
        count = self.turbines
        length_m = self.links.pairs["length_m"][np.ix_(self.terminals[:count], self.terminals)]
        by_distance = np.argsort(length_m[:, :count], axis=1, kind="stable")
        neighbours = by_distance[:, 1 : _FIRST_NEIGHBOURS + 1]  # The first is the turbine itself.
        substation = count + length_m[:, count:].argmin(axis=1)
        near = np.zeros(self.shape[:2], bool)
        near[np.arange(count)[:, None], np.column_stack([neighbours, substation])] = True
        either_way = near | near.T
        possible = np.isfinite(self.reduced_costs(np.zeros(len(self.lower))))
        return np.flatnonzero(either_way[:, :, None] & possible.reshape(self.shape))
