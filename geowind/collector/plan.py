"""The way in: from a problem to its priced network, by whichever method its rules name."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geowind.collector.annealing import Annealer
from geowind.collector.compiled import to_spots, to_xy
from geowind.collector.graph import build_graph, refuse_crowding
from geowind.collector.ground import Ground, find_ground
from geowind.collector.pricing import length_outside_m, price_wiring, warn_of_voltage
from geowind.collector.relocation import relocate
from geowind.collector.search import HOT, WARM, cool, first_wiring, improve
from geowind.collector.siting import Plots, median_sites, settle, share_out, swarm_sites
from geowind.collector.sizing import make_tariff
from geowind.collector.starts import inherited
from geowind.collector.trunk_search import plan_trunks
from geowind.errors import InputError, warn
from geowind.model.budget import Budget
from geowind.model.layout import Points
from geowind.model.network import CollectorProblem, Network


def plan_network(
    problem: CollectorProblem, budget: Budget, *, start: Network | None = None
) -> Network:
    """The best network found within the budget. Raises InputError if there can be none."""
    refuse_crowding(problem)
    plan = plan_trunks if problem.rules.topology == "trunk" else _plan_feeders
    for verge_m in (0.0, 3 * problem.rules.clearance_m + 5):
        network = plan(problem, find_ground(problem, verge_m=verge_m), budget, start)
        if network is not None:
            break
    else:
        raise InputError(
            "No network without crossings was found. Raise --max-feeders or --max-per-feeder."
        )
    warn_of_voltage(network)
    if outside_m := length_outside_m(problem, network):
        warn(f"{outside_m:,.0f} m of cable lies outside the site, as there is no way within it.")
    return replace(network, leaves_site=outside_m > 0)


def _plan_feeders(
    problem: CollectorProblem, ground: Ground, budget: Budget, start: Network | None
) -> Network | None:
    rng, tariff = np.random.default_rng(budget.seed), make_tariff(problem)
    if isinstance(problem.substations, Points):
        xy = problem.substations.xy
    else:
        plots = Plots(problem, ground)
        pieces = share_out(plots, problem.substations, len(problem.turbines))
        if (
            start is not None
            and len(start.substations) == len(pieces)
            and set(ground.foothold(start.substations.xy)[1]) == set(pieces)
        ):
            xy = to_xy(
                settle(
                    plots, to_spots(start.substations.xy), ground.foothold(start.substations.xy)[1]
                )
            )
        elif problem.rules.substation_method == "swarm":
            xy = to_xy(swarm_sites(plots, pieces, rng, budget.share(0.1)))
        else:
            xy = to_xy(median_sites(plots, pieces, rng, 4))
    graph = build_graph(problem, ground, tariff, xy)
    parent = None if start is None else inherited(graph, start)
    wiring = first_wiring(graph, rng, parent)
    if not wiring.valid:
        return None
    if parent is None:
        wiring = cool(
            Annealer(graph, wiring.links, wiring.parent, wiring.cables),
            15 * graph.turbines,
            HOT,
            rng,
        )
    if not isinstance(problem.substations, Points) and problem.rules.substation_method == "auto":
        graph, wiring = relocate(graph, wiring, ground, budget.share(0.4), rng)
    return price_wiring(
        graph, improve(graph, wiring, HOT if budget.effort > 0.1 else WARM, budget, rng)
    )
