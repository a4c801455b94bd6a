"""The cable network as the annealing sees it: a tree whose cost is counted in kW of mean power.

Cables are straight and may cross. The real network is worked out again at intervals, and the tree
is then copied from it.
"""

from __future__ import annotations

import math
from typing import NamedTuple, cast

import numpy as np

from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.raster import Raster, cell_value, is_uniform, uniform_raster
from geowind.layout.space_tables import nearest_on_segment
from geowind.model.arrays import Floats, Ints

ROOT = -1
"""The parent of a substation, or of a piece of main cable."""
ABSENT = -2
"""The parent of a turbine that is off the tree."""
NONE = cast(int, np.int64(-1))
"""No node. With a plain -1, numba would compile each kernel that receives it twice."""

PLAIN_GROUND = uniform_raster(1.0)
_GROUND_SAMPLES = 5  # Along each cable.


class CableTree(NamedTuple):
    """The nodes are the turbines, and then the anchors. Each node's cable runs to its `parent`.

    An anchor is a substation, a piece of main cable, or (with a parent) the far end of a ring.
    """

    anchors: Floats  # Segments x, y, x, y. A point is a segment with no length.
    onward_kw: Floats  # For each anchor, the cost of carrying one turbine on to the substation.
    movable: int  # The first so many anchors are substations that are still to be sited.
    parent: Ints
    kw_per_m: Floats  # By the number of turbines that a cable carries, up to the limit.
    length_factor: Raster  # Above 1 where the ground is dear, or a cable must make a detour.
    branching: bool  # Whether a turbine may have several children.
    new_feeders: bool  # Whether a turbine may be connected straight to an anchor.

    # For each node, kept up to date by this module.
    load: Ints  # The turbines that its cable carries.
    children: Ints
    length_m: Floats  # Of its cable, times the length factor.
    extra_kw: Floats  # The cost of carrying one more turbine from here. Infinite if full.

    # Working space.
    upgrade_kw: Floats  # The part of `extra_kw` that falls on the node's own cable.
    distance_m: Floats  # From the position that is being priced.
    saved_parent: Ints  # The tree as it was, while a turbine roams.
    saved_length_m: Floats


def make_tree(
    anchors: Floats,
    onward_kw: Floats,
    parent: Ints,
    kw_per_m: Floats,
    length_factor: Raster,
    *,
    branching: bool,
    new_feeders: bool,
    movable: int = 0,
) -> CableTree:
    """A tree that `measure_all` has yet to make ready."""
    nodes = len(parent)
    return CableTree(
        anchors=anchors,
        onward_kw=onward_kw,
        movable=movable,
        parent=parent,
        kw_per_m=kw_per_m,
        length_factor=length_factor,
        branching=branching,
        new_feeders=new_feeders,
        load=np.zeros(nodes, np.int64),
        children=np.zeros(nodes, np.int64),
        length_m=np.zeros(nodes),
        extra_kw=np.zeros(nodes),
        upgrade_kw=np.zeros(nodes),
        distance_m=np.zeros(nodes),
        saved_parent=np.zeros(nodes, np.int64),
        saved_length_m=np.zeros(nodes),
    )


EMPTY_TREE = make_tree(
    anchors=np.empty((0, 4)),
    onward_kw=np.empty(0),
    parent=np.empty(0, np.int64),
    kw_per_m=np.empty(0),
    length_factor=PLAIN_GROUND,
    branching=False,
    new_feeders=False,
)
"""For a search that does not count cables."""


@kernel
def measure_all(tree: CableTree, xy: Floats) -> float:
    """Work out every length and load, and return the tree's cost."""
    for node in range(len(tree.parent)):
        parent = tree.parent[node]
        if parent >= 0:
            # One end is a turbine: the node itself, or for the far end of a ring its parent.
            turbine = node if node < len(xy) else parent
            other = parent if node < len(xy) else node
            tree.length_m[node] = _cable_length_m(tree, xy, other, xy[turbine, 0], xy[turbine, 1])
    return update_loads(tree, len(xy))


@inner
def _measure(tree: CableTree, xy: Floats, turbine: int) -> None:
    """Update the lengths of the cables that meet at a turbine."""
    x_m = xy[turbine, 0]
    y_m = xy[turbine, 1]
    tree.length_m[turbine] = _cable_length_m(tree, xy, tree.parent[turbine], x_m, y_m)
    for node in range(len(tree.parent)):
        if tree.parent[node] == turbine:
            tree.length_m[node] = _cable_length_m(tree, xy, node, x_m, y_m)


@inner
def _cable_length_m(tree: CableTree, xy: Floats, node: int, x_m: float, y_m: float) -> float:
    """The length of a cable from a position to a node, times the mean length factor on its way."""
    if node < len(xy):
        end_x_m = xy[node, 0]
        end_y_m = xy[node, 1]
    else:
        end_x_m, end_y_m = nearest_on_segment(tree.anchors, node - len(xy), x_m, y_m)
    east_m = end_x_m - x_m
    north_m = end_y_m - y_m
    length_m = math.sqrt(east_m**2 + north_m**2)
    if is_uniform(tree.length_factor):
        return length_m
    factor = 0.0
    for sample in range(_GROUND_SAMPLES):
        along = (sample + 0.5) / _GROUND_SAMPLES
        factor += cell_value(tree.length_factor, x_m + along * east_m, y_m + along * north_m)
    return length_m * factor / _GROUND_SAMPLES


@inner
def update_loads(tree: CableTree, turbines: int) -> float:
    """Work out the loads from the parents and the lengths, and return the tree's cost."""
    parent = tree.parent
    kw_per_m = tree.kw_per_m
    limit = len(kw_per_m) - 1
    _count_loads(parent, turbines, tree.load, tree.children)

    cost_kw = 0.0
    for node in range(len(parent)):
        if parent[node] >= 0:
            load = min(tree.load[node], limit)
            cost_kw += kw_per_m[load] * tree.length_m[node]
            tree.upgrade_kw[node] = math.inf
            if load < limit:
                tree.upgrade_kw[node] = (kw_per_m[load + 1] - kw_per_m[load]) * tree.length_m[node]

    for node in range(len(parent)):
        extra_kw = 0.0
        top = node
        while parent[top] >= 0:
            extra_kw += tree.upgrade_kw[top]
            top = parent[top]
        if parent[top] == ABSENT:
            tree.extra_kw[node] = math.inf
            continue
        onward_kw = tree.onward_kw[top - turbines]
        tree.extra_kw[node] = extra_kw + onward_kw
        if node < turbines:
            cost_kw += onward_kw
    return cost_kw


@inlined
def _count_loads(parent: Ints, turbines: int, load: Ints, children: Ints) -> None:
    for node in range(len(parent)):
        load[node] = 0
        children[node] = 0
    for node in range(len(parent)):
        if parent[node] >= 0:
            children[parent[node]] += 1
            carrier = node
            while carrier >= 0 and node < turbines:
                load[carrier] += 1
                carrier = parent[carrier]


@inner
def move_substation(tree: CableTree, xy: Floats, substation: int, x_m: float, y_m: float) -> float:
    """Move a substation, with the far ends of its rings, and return the tree's cost."""
    for anchor in range(len(tree.anchors)):
        top = len(xy) + anchor
        while tree.parent[top] >= 0:
            top = tree.parent[top]
        if top == len(xy) + substation:
            tree.anchors[anchor, 0] = tree.anchors[anchor, 2] = x_m
            tree.anchors[anchor, 1] = tree.anchors[anchor, 3] = y_m
    return measure_all(tree, xy)


@inner
def own_cables_kw(tree: CableTree, xy: Floats, turbine: int, x_m: float, y_m: float) -> float:
    """The cost of a turbine's own cables if it stood here, with the same connections."""
    limit = len(tree.kw_per_m) - 1
    length_m = _cable_length_m(tree, xy, tree.parent[turbine], x_m, y_m)
    cost_kw = tree.kw_per_m[min(tree.load[turbine], limit)] * length_m
    children_left = tree.children[turbine]
    for node in range(len(tree.parent)):
        if not children_left:
            break
        if tree.parent[node] == turbine:
            length_m = _cable_length_m(tree, xy, node, x_m, y_m)
            cost_kw += tree.kw_per_m[min(tree.load[node], limit)] * length_m
            children_left -= 1
    return cost_kw


@inner
def disconnect(tree: CableTree, xy: Floats, turbine: int) -> float:
    """Take a turbine off the tree, and return the cost that this saves.

    Its nearest child takes its place, and adopts the others.
    """
    parent = tree.parent
    length_m = tree.length_m
    before_kw = update_loads(tree, len(xy))
    heir = NONE
    for node in range(len(parent)):
        tree.saved_parent[node] = parent[node]
        tree.saved_length_m[node] = length_m[node]
        if parent[node] == turbine and (heir < 0 or length_m[node] < length_m[heir]):
            heir = node
    if heir >= 0:
        for node in range(len(parent)):
            if parent[node] == turbine:
                parent[node] = heir
        parent[heir] = parent[turbine]
    parent[turbine] = ABSENT
    if 0 <= heir < len(xy):
        _measure(tree, xy, heir)
    elif heir >= 0:  # The far end of a ring.
        end_x_m = tree.anchors[heir - len(xy), 0]
        end_y_m = tree.anchors[heir - len(xy), 1]
        length_m[heir] = _cable_length_m(tree, xy, parent[heir], end_x_m, end_y_m)
    return before_kw - update_loads(tree, len(xy))


@inner
def reconnect(
    tree: CableTree, xy: Floats, turbine: int, roamed: bool, parent: int, child: int
) -> None:
    """Bring the tree up to date after a visit. A roamer that found no parent goes back."""
    if parent >= 0:
        tree.parent[turbine] = parent
        if child >= 0:
            tree.parent[child] = turbine
    elif roamed:
        for node in range(len(tree.parent)):
            tree.parent[node] = tree.saved_parent[node]
            tree.length_m[node] = tree.saved_length_m[node]
    _measure(tree, xy, turbine)
    if roamed:
        update_loads(tree, len(xy))


@inner
def cheapest_connection(
    tree: CableTree, xy: Floats, x_m: float, y_m: float
) -> tuple[float, int, int]:
    """The least cost of connecting a turbine here, with its parent and its child (or NONE).

    It hangs from a node as a leaf, or is spliced into a node's cable. Each way is priced over the
    real ground only if it could win in a straight line.
    """
    distance_m = tree.distance_m
    extra_kw = tree.extra_kw
    for node in range(len(xy)):
        distance_m[node] = math.sqrt((xy[node, 0] - x_m) ** 2 + (xy[node, 1] - y_m) ** 2)
    for node in range(len(xy), len(tree.parent)):
        distance_m[node] = _cable_length_m(tree, xy, node, x_m, y_m)

    best_kw = math.inf
    best_parent = NONE
    best_child = NONE
    leaf_kw_per_m = tree.kw_per_m[1]
    for node in range(len(tree.parent)):
        parent = tree.parent[node]
        if parent == ROOT:
            takes_leaf = tree.new_feeders
        else:
            takes_leaf = node < len(xy) and (tree.branching or tree.children[node] == 0)
        if takes_leaf and extra_kw[node] + leaf_kw_per_m * distance_m[node] < best_kw:
            cost_kw = extra_kw[node] + leaf_kw_per_m * _cable_length_m(tree, xy, node, x_m, y_m)
            if cost_kw < best_kw:
                best_kw = cost_kw
                best_parent = node
                best_child = NONE

        if parent < 0 or extra_kw[node] == math.inf:
            continue
        # A splice replaces the node's cable with two. The inner one carries a turbine more.
        outer_kw_per_m = tree.kw_per_m[tree.load[node]]
        inner_kw_per_m = tree.kw_per_m[tree.load[node] + 1]
        base_kw = extra_kw[parent] - outer_kw_per_m * tree.length_m[node]
        straight_kw = base_kw + outer_kw_per_m * distance_m[node]
        straight_kw += inner_kw_per_m * distance_m[parent]
        if straight_kw < best_kw:
            cost_kw = base_kw + outer_kw_per_m * _cable_length_m(tree, xy, node, x_m, y_m)
            cost_kw += inner_kw_per_m * _cable_length_m(tree, xy, parent, x_m, y_m)
            if cost_kw < best_kw:
                best_kw = cost_kw
                best_parent = parent
                best_child = node
    return best_kw, best_parent, best_child
