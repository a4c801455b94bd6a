"""From routes to a finished network: cable sizes, costs, losses and the power flow."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import csr_array

from geowind.collector.annealing import Wiring, feeders_of
from geowind.collector.compiled import Spots, to_spots, to_xy
from geowind.collector.graph import Graph
from geowind.collector.links import measure, relief_of, route_points
from geowind.collector.powerflow import Flow, solve_flow
from geowind.collector.sizing import OHM_PER_MH, LoadTable, choose_cables, feeder_limit
from geowind.errors import warn
from geowind.model.arrays import Floats
from geowind.model.layout import Points, fresh_ids
from geowind.model.network import Cable, CollectorProblem, Network

_VOLTAGE_LIMIT = 0.05
_OUTSIDE_M = 0.045


@dataclass(frozen=True, eq=False)
class Run:
    """A cable before sizing. Nodes are numbered turbines, then substations, then junctions.

    A section of a ring is sized for `ring_mw`, and carries `fault_mw` after the worst fault.
    """

    tail: int
    head: int
    kind: str
    route: Spots
    ring_mw: float = 0.0
    fault_mw: float = 0.0


def runs_of(graph: Graph, wiring: Wiring) -> list[Run]:
    """The cables of a wiring, feeder by feeder, each after the one that it drains into."""
    count, cables, runs = graph.turbines, wiring.cables, []

    def run(cable: int, tail: int, head: int, kind: str = "", *sizing_mw: float) -> Run:
        route = route_points(wiring.links, cables["route"][cable], tail)
        return Run(tail, head, kind or ("feeder" if head >= count else "branch"), route, *sizing_mw)

    for members in feeders_of(wiring.parent):
        if not graph.ring:
            runs += [run(turbine, turbine, int(wiring.parent[turbine])) for turbine in members]
            continue
        substation, middle = int(wiring.parent[members[0]]), (len(members) + 1) // 2
        stops, sections = [substation, *members, substation], [*members, count + members[-1]]
        passed_mw = np.concatenate([[0.0], np.cumsum(graph.problem.rated_mw[members])])
        ring_mw = float(passed_mw[-1])
        for place in [*range(middle), *range(len(members), middle - 1, -1)]:
            head, tail = stops[place : place + 2]
            if place >= middle:
                head, tail = tail, head
            fault_mw = float(max(passed_mw[place], ring_mw - passed_mw[place]))
            kind = "link" if place == middle else ""
            runs.append(run(sections[place], tail, head, kind, ring_mw, fault_mw))
    return runs


def price_wiring(graph: Graph, wiring: Wiring, runs: list[Run] | None = None) -> Network:
    runs = runs_of(graph, wiring) if runs is None else runs
    return price_runs(graph.problem, graph.substation_xy, np.zeros((0, 2)), runs)


def price_runs(
    problem: CollectorProblem, substation_xy: Floats, junction_xy: Floats, runs: list[Run]
) -> Network:
    """Size and price runs, each of which comes after the one that it drains into."""
    turbines, substations = problem.turbines, problem.substations
    if not isinstance(substations, Points):
        substations = Points(fresh_ids("S", len(substation_xy), turbines.ids), substation_xy)
    taken = turbines.ids + substations.ids
    junctions = Points(fresh_ids("J", len(junction_xy), taken), junction_xy)
    nodes = Points(taken + junctions.ids, np.vstack([turbines.xy, substation_xy, junction_xy]))
    cables = _cables(problem, nodes, runs)
    substation_of, feeder_of = _homes(nodes.ids, runs)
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


def objective_value(problem: CollectorProblem, network: Network) -> float:
    if problem.rules.objective == "length":
        return network.length_m
    if problem.rules.objective == "capex":
        return network.capex
    return network.lifetime_cost(problem.economics)


def _homes(ids: tuple[str, ...], runs: list[Run]) -> tuple[dict[int, str], dict[int, str]]:
    """The substation and the feeder of each node that a run drains."""
    substation_of: dict[int, str] = {}
    feeder_of: dict[int, str] = {}
    feeders = [0] * len(ids)
    for run in runs:
        if run.kind == "link":
            continue
        if run.head in feeder_of:
            substation_of[run.tail], feeder_of[run.tail] = (
                substation_of[run.head],
                feeder_of[run.head],
            )
        else:
            feeders[run.head] += 1
            substation_of[run.tail] = ids[run.head]
            feeder_of[run.tail] = f"{ids[run.head]}-{feeders[run.head]}"
    return substation_of, feeder_of


def _drainage(runs: list[Run]) -> csr_array:
    """Row c marks the run c and all that drain through it."""
    paths: list[list[int]] = []
    path_from: dict[int, list[int]] = {}
    for index, run in enumerate(runs):
        paths.append([*path_from.get(run.head, []), index])
        if run.kind != "link":
            path_from[run.tail] = paths[-1]
    rows, starts = np.concatenate(paths), np.cumsum([0, *map(len, paths)])
    return csr_array((np.ones(len(rows)), rows, starts), shape=(len(runs), len(runs))).T.tocsr()


def _cables(problem: CollectorProblem, nodes: Points, runs: list[Run]) -> tuple[Cable, ...]:
    count, electrical = len(problem.turbines), problem.electrical
    beyond = _drainage(runs)
    sources = [index for index, run in enumerate(runs) if run.tail < count and run.kind != "link"]
    feeds = csr_array(
        (np.ones(count), (sources, [runs[index].tail for index in sources])), (len(runs), count)
    )
    carries = beyond @ feeds
    carried_mw = carries @ problem.rated_mw
    if problem.power_moments_mw2 is None:
        mean_square_mw2 = (electrical.load_factor * carried_mw) ** 2
    else:
        mean_square_mw2 = carries.multiply(carries @ problem.power_moments_mw2).sum(axis=1)
    peak_mw = np.maximum(carried_mw, [run.ring_mw for run in runs])
    table = choose_cables(problem, peak_mw, mean_square_mw2)

    # The search nudges a terminal that stands on an edge. Its cables end at the true position.
    spots, relief = to_spots(nodes.xy), relief_of(problem.terrain)
    routes = [
        np.concatenate([spots[[run.tail]], run.route[1:-1], spots[[run.head]]]) for run in runs
    ]
    length_m, dug_m = np.transpose([measure(relief, route, 0, len(route)) for route in routes])
    capex = table.capex_per_m * length_m + problem.economics.trench_cost_per_m * (dug_m - length_m)
    flow = _flow(problem, beyond, table, length_m, feeds @ problem.rated_mw)
    turbines = carries.sum(axis=1)
    far_pu = {runs[index].tail: float(flow.voltage_pu[index]) for index in sources}
    cables = []
    for index, run in enumerate(runs):
        cable_type, circuits = (
            electrical.cable_types[table.cable_type[index]],
            table.circuits[index],
        )
        worst_a = electrical.current_a(run.fault_mw) or flow.current_a[index]
        cables.append(
            Cable(
                from_id=nodes.ids[run.tail],
                to_id=nodes.ids[run.head],
                kind=run.kind,
                route=to_xy(routes[index]),
                length_m=float(length_m[index]),
                cable_type=cable_type,
                circuits=int(circuits),
                turbines=int(turbines[index]),
                current_a=float(flow.current_a[index]),
                loading=float(worst_a / (circuits * cable_type.ampacity_a)),
                voltage_pu=far_pu.get(run.tail, float(flow.voltage_pu[index])),
                loss_mwh=float(table.loss_mwh_per_m[index] * length_m[index]),
                reactive_mvarh=float(table.reactive_mvarh_per_m[index] * length_m[index]),
                capex=float(capex[index]),
            )
        )
    return tuple(cables)


def _flow(
    problem: CollectorProblem, beyond: csr_array, table: LoadTable, length_m: Floats, fed_mw: Floats
) -> Flow:
    electrical = problem.electrical
    ohm_per_km = np.array(
        [
            complex(each.resistance_ohm_per_km, each.inductance_mh_per_km * OHM_PER_MH)
            for each in electrical.cable_types
        ]
    )
    impedance_ohm = ohm_per_km[table.cable_type] * length_m / 1000 / table.circuits
    power_mva = fed_mw * complex(1, math.tan(math.acos(electrical.power_factor)))
    flow = solve_flow(beyond, impedance_ohm, power_mva, electrical.voltage_kv)
    if not flow.settled:
        warn(
            f"The power flow has no solution: cables this long cannot carry the rated power at "
            f"{electrical.voltage_kv:g} kV. Currents and voltages are nominal. Raise --voltage-kv."
        )
    return flow


def warn_of_voltage(network: Network) -> None:
    worst = max(network.cables, key=lambda cable: abs(cable.voltage_pu - 1))
    if abs(worst.voltage_pu - 1) > _VOLTAGE_LIMIT:
        warn(
            f"At rated power the voltage at {worst.from_id} differs from the substation's by "
            f"{abs(worst.voltage_pu - 1):.1%}, which is over {_VOLTAGE_LIMIT:.0%}. Raise "
            "--voltage-kv, lower --max-per-feeder or add a substation."
        )


def length_outside_m(problem: CollectorProblem, network: Network) -> float:
    if problem.site is None:
        return 0.0
    routes = [cable.route for cable in network.cables]
    owners = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
    lines = shapely.linestrings(np.vstack(routes), indices=owners)
    land = problem.site.boundary.buffer(_OUTSIDE_M)
    shapely.prepare(land)
    return float(
        shapely.length(shapely.difference(lines[~shapely.covers(land, lines)], land)).sum()
    )
