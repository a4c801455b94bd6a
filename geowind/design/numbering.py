"""Names the placed turbines of a finished design, so that their ids read in order on a map."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from geowind.collector.graph import unrolled
from geowind.design.problem import DesignProblem
from geowind.model.arrays import Floats, Ints
from geowind.model.design import Design, Yield
from geowind.model.layout import Layout
from geowind.model.network import Network

_ON_A_LINE_M = 0.5
_ROW_WIDTH = 0.75
"""Of the usual distance between neighbours, in a layout that follows no lattice."""
_NEW_ROW = 2.0
"""Starting a row breaks the sequence as much as a step of this many usual distances."""
_MOST_BEARINGS = 60


def numbered(design: Design, problem: DesignProblem) -> tuple[Design, dict[str, str]]:
    """The design with the fixed turbines first and then the others in order, and each new id."""
    layout = design.layout
    new = len(layout) - len(problem.fixed)  # A search lists the fixed turbines last.
    if design.network is None:
        sequence = _along_rows(layout.xy[:new], problem)
    else:
        sequence = _along_strings(design.network, layout)
    order = np.concatenate([np.arange(new, len(layout)), sequence[sequence < new]])
    ids = (*layout.ids[new:], *layout.ids[:new])
    new_id = {layout.ids[old]: name for old, name in zip(order, ids, strict=True)}
    network = design.network
    if network is not None:
        network = reordered_network(_with_feeders_in_turn(network, sequence), new_id, order)
    design = replace(
        design,
        layout=replace(layout.subset(order), ids=ids),
        energy=design.energy and _reordered_yield(design.energy, order),
        network=network,
    )
    return design, new_id


def reordered_network(network: Network, new_id: dict[str, str], order: Ints) -> Network:
    """The network after its turbines were renamed, and turbine `order[i]` became the i-th."""
    cables = tuple(
        replace(
            run,
            from_id=new_id.get(run.from_id, run.from_id),
            to_id=new_id.get(run.to_id, run.to_id),
        )
        for run in network.cables
    )
    homes = tuple(network.substation_of[old] for old in order)
    feeders = tuple(network.feeder_of[old] for old in order)
    return replace(network, cables=cables, substation_of=homes, feeder_of=feeders)


def _reordered_yield(energy: Yield, order: Ints) -> Yield:
    moments = energy.power_moments_mw2
    return Yield(
        gross_gwh=energy.gross_gwh[order],
        waked_gwh=energy.waked_gwh[order],
        mean_speed_mps=energy.mean_speed_mps[order],
        z0_m=energy.z0_m[order],
        power_moments_mw2=None if moments is None else moments[np.ix_(order, order)],
    )


def _with_feeders_in_turn(network: Network, sequence: Ints) -> Network:
    """The feeders of each substation, numbered in the order in which the turbines are."""
    names: dict[str, str] = {}
    so_far: Counter[str] = Counter()
    for turbine in sequence:
        if network.feeder_of[turbine] not in names:
            station = network.substation_of[turbine]
            so_far[station] += 1
            names[network.feeder_of[turbine]] = f"{station}-{so_far[station]}"
    return replace(network, feeder_of=tuple(names[feeder] for feeder in network.feeder_of))


def _along_strings(network: Network, layout: Layout) -> Ints:
    """Substation by substation, clockwise from north, and along each string from its start.

    Where a string forks, the shorter branch comes first. A ring is followed all the way round.
    """
    groups = (layout, network.substations, network.junctions)
    ids = tuple(name for group in groups for name in group.ids)
    xy = np.vstack([group.xy for group in groups])
    node = {name: index for index, name in enumerate(ids)}
    if network.topology == "ring":
        parent = dict(enumerate(unrolled(network, layout.ids)[0].tolist()))
    else:
        parent = {node[cable.from_id]: node[cable.to_id] for cable in network.cables}
    children = defaultdict(list)
    load: Counter[int] = Counter()
    for child, carrier in parent.items():
        children[carrier].append(child)
        while child in parent:
            load[child] += 1
            child = parent[child]

    def bearing_rad(child: int) -> float:
        east_m, north_m = xy[child] - xy[parent[child]]
        return math.atan2(east_m, north_m) % math.tau

    sequence = []
    for station in network.substations.ids:
        waiting = sorted(children[node[station]], key=bearing_rad, reverse=True)
        while waiting:
            current = waiting.pop()
            sequence.append(current)
            waiting += sorted(children[current], key=load.__getitem__, reverse=True)
    return np.array([index for index in sequence if index < len(layout)], dtype=np.int64)


def _along_rows(xy: Floats, problem: DesignProblem) -> Ints:
    """Row by row, on the bearing that gives the fewest and fullest rows.

    A layout that follows no lattice is taken part by part of the site, from the north.
    """
    if len(xy) < 2:
        return np.arange(len(xy))
    if problem.rules.pattern in ("grid", "rows"):
        return _in_best_rows(xy, _ON_A_LINE_M)
    parts = shapely.get_parts(problem.site.boundary)
    part = shapely.STRtree(parts).nearest(shapely.points(xy))
    north_m = shapely.bounds(parts)[:, 3]
    sequence = []
    for index in sorted(set(part.tolist()), key=lambda index: -north_m[index]):
        members = np.flatnonzero(part == index)
        sequence.append(members[_in_best_rows(xy[members])] if len(members) > 1 else members)
    return np.concatenate(sequence)


def _in_best_rows(xy: Floats, width_m: float | None = None) -> Ints:
    """Rows are tried from west to east, and along the lines between close neighbours."""
    apart_m, nearest = KDTree(xy).query(xy, k=list(range(2, min(len(xy), 4) + 1)))
    usual_m = float(np.median(apart_m[:, 0]))
    offsets_m = (xy[nearest] - xy[:, None]).reshape(-1, 2)
    turns_rad = np.arctan2(offsets_m[:, 1], offsets_m[:, 0]) % math.pi
    commonest = Counter(turns_rad.round(6).tolist()).most_common(_MOST_BEARINGS)

    def rows_at(turn_rad: float) -> list[Ints]:
        return _rows(xy, turn_rad, width_m or _ROW_WIDTH * usual_m)

    def walk_m(rows: list[Ints]) -> int:
        """Rounded, so that the first of two equal ways wins."""
        steps_m = sum(np.hypot(*np.diff(xy[row], axis=0).T).sum() for row in rows)
        return round(steps_m + _NEW_ROW * usual_m * len(rows))

    turns = [0.0, *(turn_rad for turn_rad, _ in commonest)]
    return np.concatenate(min(map(rows_at, turns), key=walk_m))


def _rows(xy: Floats, turn_rad: float, width_m: float) -> list[Ints]:
    """Rows at an angle from east, as text is read. Steep ones run south, and start in the west."""
    along = np.array([math.cos(turn_rad), math.sin(turn_rad)])
    if abs(along[0]) >= abs(along[1]):
        along *= np.sign(along[0])
        onwards = np.array([along[1], -along[0]])
    else:
        along *= -np.sign(along[1])
        onwards = np.array([-along[1], along[0]])
    across_m = xy @ onwards
    waiting = np.argsort(across_m, kind="stable")
    rows = []
    while len(waiting):
        size = np.searchsorted(across_m[waiting], across_m[waiting[0]] + width_m)
        row, waiting = np.split(waiting, [size])
        rows.append(row[np.argsort(xy[row] @ along, kind="stable")])
    return rows
