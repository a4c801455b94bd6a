"""From routes to a finished network: cable sizes, costs, losses and the power flow."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np
import shapely
from scipy.sparse import csr_array

from geowind.collector.graph import CablePlan, Graph, feeders_of, surfaces_for
from geowind.collector.sizing import LoadTable, choose_cables, feeder_limit
from geowind.errors import warn
from geowind.kernels.plane import ComplexPoints, to_complex, to_xy
from geowind.model.arrays import Floats, Ints
from geowind.model.layout import Points, fresh_ids
from geowind.model.network import Cable, CollectorProblem, Electrical, Network
from geowind.model.site import Site
from geowind.routing.links import route_points
from geowind.routing.measure import route_lengths_m

_Amount = TypeVar("_Amount", float, Floats)

_VOLTAGE_LIMIT_PU = 0.05
_ON_BORDER_M = 0.025
"""A cable this near the border is not outside the site."""

_MOST_SWEEPS = 100
_TOLERANCE_PU = 1e-10


@dataclass(frozen=True, eq=False)
class Run:
    """A cable before sizing. Nodes are numbered turbines, then substations, then junctions.

    Power flows from `tail` to `head`, except that the open "link" of a ring carries none.
    A section of a ring is sized for `ring_mw`, and carries `fault_mw` after the worst fault.
    """

    tail: int
    head: int
    kind: str
    route: ComplexPoints
    ring_mw: float = 0.0
    fault_mw: float = 0.0


def price_plan(graph: Graph, plan: CablePlan) -> Network:
    """The cables go feeder by feeder, each after the one that it drains into."""
    runs = []
    for members in feeders_of(plan.parent):
        if graph.ring:
            runs += _ring_runs(graph, plan, members)
        else:
            runs += [_run(graph, plan, tail, tail, int(plan.parent[tail])) for tail in members]
    no_junctions = np.zeros((0, 2))
    return price_runs(graph.problem, graph.substation_xy, no_junctions, runs)


def _run(graph: Graph, plan: CablePlan, cable: int, tail: int, head: int) -> Run:
    route = route_points(plan.links, plan.cables["route"][cable], tail)
    return Run(tail, head, "feeder" if head >= graph.turbines else "branch", route)


def _ring_runs(graph: Graph, plan: CablePlan, members: list[int]) -> list[Run]:
    """The sections of one ring, from each end in to the link that is open in the middle."""
    substation = int(plan.parent[members[0]])
    # Section i joins stops i and i + 1. The last is the cable that closes the ring.
    stops = [substation, *members, substation]
    cables = [*members, graph.turbines + members[-1]]
    link = (len(members) + 1) // 2
    passed_mw = np.concatenate([[0.0], np.cumsum(graph.problem.rated_mw[members])])
    ring_mw = float(passed_mw[-1])
    runs = []
    for section in [*range(link), *reversed(range(link, len(cables)))]:
        if section < link:
            run = _run(graph, plan, cables[section], stops[section + 1], stops[section])
        else:
            run = _run(graph, plan, cables[section], stops[section], stops[section + 1])
        # After a fault at one end, a section carries all the turbines on that side of it.
        fault_mw = float(max(passed_mw[section], ring_mw - passed_mw[section]))
        kind = "link" if section == link else run.kind
        runs.append(replace(run, kind=kind, ring_mw=ring_mw, fault_mw=fault_mw))
    return runs


def price_runs(
    problem: CollectorProblem, substation_xy: Floats, junction_xy: Floats, runs: list[Run]
) -> Network:
    """Size and price runs, each of which comes after the one that it drains into."""
    turbines = problem.turbines
    substations = problem.substations
    if not isinstance(substations, Points):
        substations = Points(fresh_ids("S", len(substation_xy), turbines.ids), substation_xy)
    taken = turbines.ids + substations.ids
    junctions = Points(fresh_ids("J", len(junction_xy), taken), junction_xy)
    nodes = Points(taken + junctions.ids, np.vstack([turbines.xy, substation_xy, junction_xy]))
    cables = _cables(problem, nodes, runs)
    substation_of, feeder_of = _substations_and_feeders(nodes.ids, runs)
    trunk = problem.rules.topology == "trunk"
    return Network(
        problem.rules.topology,
        substations,
        junctions,
        cables,
        tuple(substation_of[turbine] for turbine in range(len(turbines))),
        tuple(feeder_of[turbine] for turbine in range(len(turbines))),
        problem.rules.max_per_feeder if trunk else feeder_limit(problem),
    )


def cost_over_surface(
    ordinary_per_m: _Amount, trench_per_m: float, length_m: _Amount, weighted_m: _Amount
) -> _Amount:
    """A cable's cost in ordinary ground, and what the cost surface adds to that of its trench."""
    return ordinary_per_m * length_m + trench_per_m * (weighted_m - length_m)


def objective_value(problem: CollectorProblem, network: Network) -> float:
    if problem.rules.objective == "length":
        return network.length_m
    if problem.rules.objective == "capex":
        return network.capex
    return network.lifetime_cost(problem.economics)


def _substations_and_feeders(
    ids: tuple[str, ...], runs: list[Run]
) -> tuple[dict[int, str], dict[int, str]]:
    """The substation and the feeder of each node that a run drains."""
    substation_of: dict[int, str] = {}
    feeder_of: dict[int, str] = {}
    feeders_so_far = [0] * len(ids)
    for run in runs:
        if run.kind == "link":
            continue
        if run.head in feeder_of:
            substation_of[run.tail] = substation_of[run.head]
            feeder_of[run.tail] = feeder_of[run.head]
        else:
            feeders_so_far[run.head] += 1
            substation_of[run.tail] = ids[run.head]
            feeder_of[run.tail] = f"{ids[run.head]}-{feeders_so_far[run.head]}"
    return substation_of, feeder_of


def _drainage(runs: list[Run]) -> csr_array:
    """Row c marks the run c and all that drain through it."""
    paths: list[list[int]] = []
    path_from: dict[int, list[int]] = {}
    for index, run in enumerate(runs):
        paths.append([*path_from.get(run.head, []), index])
        if run.kind != "link":
            path_from[run.tail] = paths[-1]
    # Row d marks the runs on the path from d to its substation. The transpose is what is wanted.
    marked = np.concatenate(paths)
    row_starts = np.cumsum([0, *map(len, paths)])
    on_path = csr_array((np.ones(len(marked)), marked, row_starts), shape=(len(runs), len(runs)))
    return on_path.T.tocsr()


def _routes_to_nodes(nodes: Points, runs: list[Run]) -> list[ComplexPoints]:
    """The routes, ending at the nodes themselves.

    A node on the very edge of the land is routed from a point snapped a few centimetres inside.
    That point stays as a bend only where moving the ends from it would make cables cross.
    """
    positions = to_complex(nodes.xy)
    snapped = {run.tail for run in runs if run.route[0] != positions[run.tail]}
    snapped |= {run.head for run in runs if run.route[-1] != positions[run.head]}
    keeps_bend: set[int] = set()
    while True:
        routes = []
        for run in runs:
            first = 0 if run.tail in keeps_bend else 1
            stop = None if run.head in keeps_bend else -1
            bends = run.route[first:stop]
            routes.append(np.concatenate([positions[[run.tail]], bends, positions[[run.head]]]))
        undecided = snapped - keeps_bend
        crossing = [runs[index] for index in _crossing_routes(routes)] if undecided else []
        at_fault = undecided & {node for run in crossing for node in (run.tail, run.head)}
        if not at_fault:
            return routes
        keeps_bend |= at_fault


def _crossing_routes(routes: list[ComplexPoints]) -> Ints:
    """The indices of the routes in which some segment crosses another."""
    route_of_segment = np.repeat(np.arange(len(routes)), [len(route) - 1 for route in routes])
    starts = np.concatenate([route[:-1] for route in routes])
    ends = np.concatenate([route[1:] for route in routes])
    segments = shapely.linestrings(to_xy(np.column_stack([starts, ends])))
    crossing, _ = shapely.STRtree(segments).query(segments, predicate="crosses")
    return np.unique(route_of_segment[crossing])


def _choose_sizes(problem: CollectorProblem, runs: list[Run], carries: csr_array) -> LoadTable:
    """`carries` marks the turbines that each run carries."""
    carried_mw = carries @ problem.rated_mw
    if problem.power_moments_mw2 is None:
        mean_square_mw2 = (problem.electrical.load_factor * carried_mw) ** 2
    else:
        # The mean square of a sum of powers is the sum of the mean products of every pair.
        mean_square_mw2 = carries.multiply(carries @ problem.power_moments_mw2).sum(axis=1)
    peak_mw = np.maximum(carried_mw, [run.ring_mw for run in runs])
    return choose_cables(problem, peak_mw, mean_square_mw2)


def _cables(problem: CollectorProblem, nodes: Points, runs: list[Run]) -> tuple[Cable, ...]:
    count = len(problem.turbines)
    electrical = problem.electrical
    drainage = _drainage(runs)
    run_from = {run.tail: index for index, run in enumerate(runs) if run.kind != "link"}
    turbine_runs = [run_from[turbine] for turbine in range(count)]
    carries = drainage[:, turbine_runs]
    fed_mw = np.zeros(len(runs))
    fed_mw[turbine_runs] = problem.rated_mw
    table = _choose_sizes(problem, runs, carries)
    turbines = carries.sum(axis=1)
    routes = _routes_to_nodes(nodes, runs)
    surfaces = surfaces_for(problem)
    length_m, weighted_m = np.transpose([route_lengths_m(surfaces, route) for route in routes])
    trench_per_m = problem.economics.trench_cost_per_m
    capex = cost_over_surface(table.capex_per_m, trench_per_m, length_m, weighted_m)
    current_a, voltage_pu = _power_flow(electrical, drainage, table, length_m, fed_mw)
    cables = []
    for index, run in enumerate(runs):
        cable_type = electrical.cable_types[table.cable_type[index]]
        circuits = int(table.circuits[index])
        # A ring is loaded most after a fault; any other cable has no `fault_mw`.
        worst_a = electrical.current_a(run.fault_mw) or current_a[index]
        cables.append(
            Cable(
                from_id=nodes.ids[run.tail],
                to_id=nodes.ids[run.head],
                kind=run.kind,
                route=to_xy(routes[index]),
                length_m=float(length_m[index]),
                cable_type=cable_type,
                circuits=circuits,
                turbines=int(turbines[index]),
                current_a=float(current_a[index]),
                loading=float(worst_a / (circuits * cable_type.ampacity_a)),
                voltage_pu=float(voltage_pu[run_from[run.tail]]),
                loss_mwh=float(table.loss_mwh_per_m[index] * length_m[index]),
                reactive_mvarh=float(table.reactive_mvarh_per_m[index] * length_m[index]),
                capex=float(capex[index]),
            )
        )
    return tuple(cables)


def _power_flow(
    electrical: Electrical, drainage: csr_array, table: LoadTable, length_m: Floats, fed_mw: Floats
) -> tuple[Floats, Floats]:
    """Each cable's current and far-end voltage. Both are nominal if there is no solution.

    This is the backward and forward sweep for short lines (Pires et al., 2023, Eqs. 1 to 7).
    Substations are held at 1 per unit. `drainage[c, d]` is 1 where cable d is cable c or drains
    through it. `fed_mw` is the power fed in at the far end of each cable.
    """
    catalogue = electrical.cable_types
    resistance_ohm_per_km = np.array([each.resistance_ohm_per_km for each in catalogue])
    inductance_mh_per_km = np.array([each.inductance_mh_per_km for each in catalogue])
    ohm_per_km = resistance_ohm_per_km + 1j * inductance_mh_per_km * electrical.ohm_per_mh
    impedance_ohm = ohm_per_km[table.cable_type] * length_m / 1000 / table.circuits
    mvar_per_mw = math.tan(math.acos(electrical.power_factor))
    power_mva = fed_mw * np.complex128(1 + 1j * mvar_per_mw)
    phase_v = 1000 * electrical.voltage_kv / math.sqrt(3)
    nominal_a = np.conj(power_mva * 1e6 / 3 / phase_v)
    voltage_pu = np.ones(len(fed_mw), np.complex128)
    path_to_substation = drainage.T
    for _ in range(_MOST_SWEEPS):
        # Currents add up towards the substation, and voltage rises add up away from it.
        current_a = drainage @ (nominal_a / np.conj(voltage_pu))
        earlier_pu = voltage_pu
        voltage_pu = 1 + path_to_substation @ (impedance_ohm * current_a) / phase_v
        if abs(voltage_pu - earlier_pu).max() < _TOLERANCE_PU:
            return abs(current_a), abs(voltage_pu)
    warn(
        f"The power flow has no solution: cables this long cannot carry the rated power at "
        f"{electrical.voltage_kv:g} kV. Currents and voltages are nominal. Raise --voltage-kv."
    )
    return abs(drainage @ nominal_a), np.ones(len(fed_mw))


def warn_of_voltage(network: Network) -> None:
    worst = max(network.cables, key=lambda cable: abs(cable.voltage_pu - 1))
    if abs(worst.voltage_pu - 1) > _VOLTAGE_LIMIT_PU:
        warn(
            f"At rated power the voltage at {worst.from_id} differs from the substation's by "
            f"{abs(worst.voltage_pu - 1):.1%}, which is over {_VOLTAGE_LIMIT_PU:.0%}. Raise "
            "--voltage-kv, lower --max-per-feeder or add a substation."
        )


def length_outside_m(problem: CollectorProblem, network: Network) -> float:
    if problem.site is None:
        return 0.0
    routes = [cable.route for cable in network.cables]
    owners = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
    lines = shapely.linestrings(np.vstack(routes), indices=owners)
    land = _with_tolerance(problem.site)
    outside = shapely.difference(lines[~shapely.covers(land, lines)], land)
    return float(shapely.length(outside).sum())


@lru_cache(maxsize=4)
def _with_tolerance(site: Site) -> shapely.Geometry:
    land = site.boundary.buffer(_ON_BORDER_M)
    shapely.prepare(land)
    return land
