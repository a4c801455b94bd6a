"""The way in: from a problem to its priced network, by whichever method its rules name."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from geowind.collector import pricing, refusals
from geowind.collector.exact.proof import Proof
from geowind.collector.genetic.assignment import confined, genetic_assignment
from geowind.collector.genetic.salesmen import genetic_tours
from geowind.collector.graph import CablePlan, Graph
from geowind.collector.land import Licence, find_land
from geowind.collector.local.annealing import FeederAnnealer
from geowind.collector.local.search import WARM, cool, first_plan
from geowind.collector.local.starts import inherited, substations_with_room
from geowind.collector.methods import automatic, exact, heuristic
from geowind.collector.relocation import GraphBuilder, centred, relocate
from geowind.collector.siting import first_sites
from geowind.collector.sizing import make_tariff
from geowind.collector.surface import with_short_crossings
from geowind.collector.trunk.search import plan_trunks
from geowind.errors import InputError, warn
from geowind.kernels.plane import to_xy
from geowind.model.arrays import Floats
from geowind.model.budget import Budget
from geowind.model.layout import Points
from geowind.model.network import CollectorProblem, Network
from geowind.routing import UsableLand

_RELOCATION_TIME_SHARE = 0.4
_SEARCH_TIME_SHARE = 0.97
"""The rest of the time is for centring the substations once more, and for pricing."""
_FIRST_MOVES_PER_TURBINE = 12


def plan_network(
    problem: CollectorProblem, budget: Budget, *, start: Network | None = None, sketch: bool = False
) -> Network:
    """The best network that the budget finds. Raises InputError if there can be none.

    `start` is a network for the same turbines, perhaps a little way from where they now stand. Its
    feeders, substation sites or trunk lines are taken up as far as they still serve. A `sketch` is
    one of many that a search compares: whatever the method, it gets the local search alone.
    """
    refusals.refuse_contradictions(problem)

    def plan_on(land: UsableLand) -> Network:
        if problem.rules.topology == "trunk":
            network = plan_trunks(problem, land, budget, start)
        else:
            network = _plan_feeders(problem, land, budget, start, sketch)
        pricing.warn_of_voltage(network)
        return _with_metres_outside(problem, land, network)

    *first_tries, last_try = _licences(problem)
    for licence in first_tries:
        with suppress(refusals.NoNetworkError):
            return plan_on(find_land(problem, licence))
    return plan_on(find_land(problem, last_try))


def _licences(problem: CollectorProblem) -> list[Licence]:
    """Turbines may block the narrows of a site, and a limit on feeders may need all its pieces."""
    if problem.site is None:
        return [Licence.NONE]
    if problem.rules.max_feeders is None or problem.substation_count == 1:
        return [Licence.NONE, Licence.PASS_TURBINES]
    return list(Licence)


def _with_metres_outside(problem: CollectorProblem, land: UsableLand, network: Network) -> Network:
    """Warn of any cable outside the site, and record that there is some."""
    outside_m = pricing.length_outside_m(problem, network)
    if outside_m == 0:
        return network
    if land.border is None:
        reason = "because not every turbine can reach a substation within it"
    else:
        reason = "on the way between its parts or to a point beyond them"
        # What was proved counts the surcharge on those metres, which the objective does not.
        network = replace(network, gap=None)
    warn(f"{math.ceil(outside_m):,} m of cable lies outside the site, {reason}.")
    return replace(network, leaves_site=True)


def _plan_feeders(
    problem: CollectorProblem, land: UsableLand, budget: Budget, start: Network | None, sketch: bool
) -> Network:
    rng = np.random.default_rng(budget.seed)
    builder = GraphBuilder(problem, land, budget.effort)
    rules = problem.rules
    substations = problem.substations
    if isinstance(substations, Points):
        graph = builder.graph(substations.xy)
    else:
        sites, _ = first_sites(builder.plots, start, budget, rng)
        graph = builder.graph(to_xy(sites))
    refusals.refuse_too_few_feeders(graph)
    plan = _valid_plan(graph, rng, start)

    movable = not isinstance(substations, Points) and rules.substation_method == "auto"
    if movable and not budget.spent:
        # The substations are settled first, on quick networks, as the full search is too slow to
        # repeat for each site.
        graph, plan = centred(builder, graph, plan)
        share = budget.share(_RELOCATION_TIME_SHARE)
        graph, plan = relocate(builder, graph, plan, share, rng)
    proof = _search(graph, plan, budget.share(_SEARCH_TIME_SHARE), rng, sketch=sketch)
    plan = proof.plan
    if not isinstance(substations, Points) and _leaves_one_idle(graph, plan):
        plan = _with_own_fields(graph, plan, budget, rng)
    # Moving a substation would spoil a proof, and the papers' methods do not do it.
    centres_again = rules.method in ("auto", "heuristic") or (sketch and rules.method != "nearest")
    if movable and centres_again and not budget.cancel.is_set():
        graph, plan = centred(builder, graph, plan)
    plan = builder.finished(graph, plan)
    if land.border is not None and not sketch:
        plan = with_short_crossings(graph, land, plan, rng)
    network = pricing.price_plan(graph, plan)
    return replace(network, gap=_gap(graph, network, proof.bound))


def _leaves_one_idle(graph: Graph, plan: CablePlan) -> bool:
    return len(np.unique(plan.substation_of[: graph.turbines])) < len(graph.substation_xy)


def _with_own_fields(
    graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator
) -> CablePlan:
    """A plan in which each substation serves the turbines nearest to it, if there is one.

    One long ring may cost less than two short ones, but a substation that was asked for and sited
    is built to be used.
    """
    with suppress(InputError):
        fields = _nearest_fields(graph)
        shared = heuristic(fields, _valid_plan(fields, rng), budget, rng)
        if not _leaves_one_idle(graph, shared):
            return shared
    warn("A substation serves no turbine. Ask for fewer with --substations.")
    return plan


def _valid_plan(graph: Graph, rng: np.random.Generator, start: Network | None = None) -> CablePlan:
    """A plan that keeps every rule: that of `start` if it serves, or else a quick new one."""
    parent = None if start is None else inherited(graph, start)
    plan = first_plan(graph, rng, parent)
    if not plan.valid:
        raise refusals.no_network(graph, plan)
    if parent is not None:
        return plan
    # A star or a sweep is far from any good network, and would mislead the siting of substations.
    annealer = FeederAnnealer(graph, plan.links, plan.parent, plan.cables)
    return cool(annealer, _FIRST_MOVES_PER_TURBINE * graph.turbines, WARM, rng)


def _search(
    graph: Graph, plan: CablePlan, budget: Budget, rng: np.random.Generator, *, sketch: bool
) -> Proof:
    """The best plan by the method that the rules name, and a lower bound if it proves one."""
    method = graph.problem.rules.method
    if method == "nearest" and len(graph.substation_xy) > 1:
        graph = _nearest_fields(graph)
        plan = _valid_plan(graph, rng)
        if not sketch:
            # What is proved of these fields says nothing of other assignments.
            return Proof(exact(graph, plan, budget, rng).plan)
    if sketch:
        return Proof(heuristic(graph, plan, budget, rng))
    if method in ("exact", "nearest"):
        return exact(graph, plan, budget, rng)
    if method == "genetic":
        genetic_search = genetic_assignment if graph.topology == "branched" else genetic_tours
        return Proof(genetic_search(graph, plan, budget, rng))
    if method == "auto" and _provable(graph.problem):
        return automatic(graph, plan, budget, rng)
    return Proof(heuristic(graph, plan, budget, rng))


def _nearest_fields(graph: Graph) -> Graph:
    """The graph in which a turbine reaches only its nearest substation that has room for it."""
    fields = confined(graph, substations_with_room(graph))
    refusals.refuse_too_few_feeders(fields)
    return fields


def _provable(problem: CollectorProblem) -> bool:
    """No bound covers other sites for the substations, or every path over a cost surface."""
    return isinstance(problem.substations, Points) and problem.terrain.cable_cost is None


def _gap(graph: Graph, network: Network, bound: float) -> float | None:
    """The fraction by which any other network could be cheaper, if that is proved."""
    problem = graph.problem
    if bound <= 0 or not _provable(problem):
        return None
    if problem.power_moments_mw2 is not None:
        bound *= _lightest_running_ratio(graph, problem.power_moments_mw2)
    value = pricing.objective_value(problem, network)
    return max(0.0, float(1 - bound / value)) if value else 0.0


def _lightest_running_ratio(graph: Graph, power_moments_mw2: Floats) -> float:
    """The least ratio of a cable's true cost, with waked powers, to the cost the search assumed.

    A bound is for the search's one load factor. Times this ratio, it holds for the lowest load
    factor that any cable could have.
    """
    problem = graph.problem
    lowest_load_factor = np.sqrt(max(power_moments_mw2.min(), 0.0)) / problem.rated_mw.max()
    electrical = replace(problem.electrical, load_factor=float(lowest_load_factor))
    lightest = make_tariff(replace(problem, electrical=electrical))
    least_per_m = lightest.trench + lightest.rates
    assumed_per_m = graph.tariff.trench + graph.tariff.rates
    priced = assumed_per_m > 0
    return float((least_per_m[priced] / assumed_per_m[priced]).min())
