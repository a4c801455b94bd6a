"""The annealing's inner loop, and the costs that it prices a move by.

A visit lifts one turbine out of the layout, tries it in several places and puts it down again, so
that the work of lifting is shared. A visit either steps about, keeping the turbine's cables, or
roams the whole site and connects the turbine wherever that is cheapest.

A layout's *worth* is its mean power less its costs, all counted in kW. A new cost joins the record
`MoveCosts`, and the four functions that follow it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from geowind.energy.surrogate.state import Action, Wakes, WakeState, act, focus
from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.raster import Raster, interpolated, is_uniform
from geowind.kernels.simd import Singles
from geowind.layout.annealing import tree as cables
from geowind.layout.annealing.tree import NONE, CableTree, move_substation, update_loads
from geowind.layout.limits import LimitTable, add_fractions, add_layout, excess_with
from geowind.layout.space_tables import (
    SpaceTables,
    allowed_near,
    contains,
    is_too_close,
    spacings_squared,
)
from geowind.model.arrays import Floats

TRIALS = 8
"""The places tried in a visit. More would settle one turbine among others that have yet to move."""
_JUMPING = 0.75  # The share of a roamer's trials that are anywhere on the site.
_SUBSTATION_TRIALS = 3  # For each substation, while every turbine is visited once.
_SHORTEST_SUBSTATION_STEP_M = 5.0
_LONGEST_SUBSTATION_STEP_M = 500.0
_FAR_AWAY_M = 1e9  # Where a lifted turbine waits, so that the test of spacing needs no branch.

# How far a turbine's wakes matter depends on the model, the wind and the temperature, so the
# distance that counts as near finds its own level: where one move in 40 has to be taken back.
# At one in ten the errors begin to steer the search.
_WIDENING = 1.04
_NARROWING = 0.999


class Heat(NamedTuple):
    """The temperature, the range of step lengths, and the share of visits that roam.

    With steps of length 0, turbines only jump between the space's candidates.
    """

    temperature_kw: float
    shortest_m: float
    longest_m: float
    roaming: float


class MoveCosts(NamedTuple):
    """The tables of each cost, and its running state for one layout.

    Only the first `moving` turbines of a layout move. Any others are there for the cables' sake.
    `position_cost_kw` is what a turbine costs for standing in each place. `limits_used` is the
    fraction of each limit that the turbines use, and `penalty_kw` the price of a unit of excess.
    `tree` has no nodes where cables are not counted.
    """

    moving: int
    position_cost_kw: Raster
    limits: LimitTable
    limits_used: Singles
    penalty_kw: float
    tree: CableTree


def reset_costs(costs: MoveCosts, xy: Floats) -> float:
    """Set the running state to a layout, and return its cost. Any excess is left out of that."""
    costs.limits_used[:] = 0.0
    moving = xy[: costs.moving]
    cost_kw = _enter_positions(costs.position_cost_kw, costs.limits, costs.limits_used, moving)
    if len(costs.tree.parent):
        cost_kw += cables.measure_all(costs.tree, xy)
    return float(cost_kw)


# These are not `inlined`, because numba would then paste in all that they call too, wherever it is
# called. The moves would be no quicker, and would take longer to compile.


@inner
def _lift(costs: MoveCosts, xy: Floats, turbine: int, roams: bool) -> float:
    """Take a turbine out of the running state, and return what it cost.

    One that `roams` is taken off the cable tree as well. Any other keeps its connections.
    """
    x_m = xy[turbine, 0]
    y_m = xy[turbine, 1]
    add_fractions(costs.limits, costs.limits_used, x_m, y_m, -1.0)
    cost_kw = _position_cost_kw(costs.position_cost_kw, x_m, y_m)
    cost_kw += costs.penalty_kw * excess_with(costs.limits, costs.limits_used, x_m, y_m)
    if not len(costs.tree.parent):
        return cost_kw
    if roams:
        return cost_kw + cables.disconnect(costs.tree, xy, turbine)
    return cost_kw + cables.own_cables_kw(costs.tree, xy, turbine, x_m, y_m)


@inner
def _price(
    costs: MoveCosts, xy: Floats, turbine: int, roams: bool, x_m: float, y_m: float
) -> tuple[float, int, int]:
    """What a lifted turbine would cost here, with a roamer's new parent and child."""
    cost_kw = _position_cost_kw(costs.position_cost_kw, x_m, y_m)
    cost_kw += costs.penalty_kw * excess_with(costs.limits, costs.limits_used, x_m, y_m)
    if not len(costs.tree.parent):
        return cost_kw, NONE, NONE
    if roams:
        cables_kw, parent, child = cables.cheapest_connection(costs.tree, xy, x_m, y_m)
        return cost_kw + cables_kw, parent, child
    return cost_kw + cables.own_cables_kw(costs.tree, xy, turbine, x_m, y_m), NONE, NONE


@inner
def _put_down(
    costs: MoveCosts, xy: Floats, turbine: int, roams: bool, parent: int, child: int
) -> None:
    """Enter a lifted turbine in the running state, at its position in `xy`."""
    add_fractions(costs.limits, costs.limits_used, xy[turbine, 0], xy[turbine, 1], 1.0)
    if len(costs.tree.parent):
        cables.reconnect(costs.tree, xy, turbine, roams, parent, child)


@kernel
def _enter_positions(cost_kw: Raster, limits: LimitTable, used: Singles, xy: Floats) -> float:
    """Enter the turbines in `used`, and return their costs by position."""
    add_layout(limits, used, xy)
    total_kw = 0.0
    for turbine in range(len(xy)):
        total_kw += _position_cost_kw(cost_kw, xy[turbine, 0], xy[turbine, 1])
    return total_kw


@inlined
def _position_cost_kw(cost_kw: Raster, x_m: float, y_m: float) -> float:
    """A cost that is the same everywhere cannot change a choice, so it counts as none."""
    return 0.0 if is_uniform(cost_kw) else interpolated(cost_kw, x_m, y_m)


@kernel
def make_visits(
    wakes: Wakes,
    state: WakeState,
    costs: MoveCosts,
    space: SpaceTables,
    xy: Floats,
    heat: Heat,
    work: float,
    visit_work: float,
    near_m: float,
    random: np.random.Generator,
) -> float:
    """Move the turbines in place, until `work` is done. Returns the next call's `near_m`.

    `state` and `costs` must hold the layout. Work is counted in meetings, and `visit_work` is that
    of a visit beside its wakes. Trials heed only the wakes of the turbines within `near_m`.
    """
    count = costs.moving
    moving = xy[:count]  # The room round the others is not part of the land.
    state.meetings[0] = 0
    turbine = int(random.random() * count)
    while state.meetings[0] < work:
        work -= visit_work
        # In turn, since chance would pass over a third of them and visit others twice running.
        turbine = (turbine + 1) % count
        roams = random.random() < heat.roaming
        from_x_m = xy[turbine, 0]
        from_y_m = xy[turbine, 1]
        focus(wakes.field, state, count, from_x_m, from_y_m, near_m)
        power_kw = act(wakes, state, count, turbine, from_x_m, from_y_m, Action.REMOVE)
        cost_kw = _lift(costs, xy, turbine, roams)
        first_worth_kw = power_kw - cost_kw

        x_m = from_x_m
        y_m = from_y_m
        parent = NONE
        child = NONE
        has_moved = False
        xy[turbine, 0] = _FAR_AWAY_M  # So that it does not crowd its own trials.
        for _ in range(TRIALS):
            to_x_m, to_y_m, is_free = _propose(space, moving, heat, roams, x_m, y_m, random)
            if not is_free:
                continue
            if roams:  # It has other neighbours there. The far wakes are taken to be much alike.
                focus(wakes.field, state, count, to_x_m, to_y_m, near_m)
            trial_power_kw = act(wakes, state, count, turbine, to_x_m, to_y_m, Action.ESTIMATE)
            trial_cost_kw, to_parent, to_child = _price(costs, xy, turbine, roams, to_x_m, to_y_m)
            loss_kw = (power_kw - cost_kw) - (trial_power_kw - trial_cost_kw)
            if loss_kw < _tolerated_loss_kw(heat.temperature_kw, random):
                x_m = to_x_m
                y_m = to_y_m
                power_kw = trial_power_kw
                cost_kw = trial_cost_kw
                parent = to_parent
                child = to_child
                has_moved = True

        # Putting the turbine down meets every other, and so shows what the estimate missed. Left
        # unchecked, small errors would add up to a layout that ignores the long wakes.
        # A move stands if it is nearly as good as was thought, or as the place that was left.
        true_worth_kw = act(wakes, state, count, turbine, x_m, y_m, Action.ADD) - cost_kw
        shortfall_kw = min(power_kw - cost_kw, first_worth_kw) - true_worth_kw
        if has_moved and shortfall_kw > _tolerated_loss_kw(heat.temperature_kw, random):
            act(wakes, state, count, turbine, x_m, y_m, Action.REMOVE)
            x_m = from_x_m
            y_m = from_y_m
            parent = NONE
            child = NONE
            act(wakes, state, count, turbine, x_m, y_m, Action.ADD)
            near_m *= _WIDENING
        elif has_moved:
            near_m *= _NARROWING
        xy[turbine, 0] = x_m
        xy[turbine, 1] = y_m
        _put_down(costs, xy, turbine, roams, parent, child)
        if len(costs.tree.parent):
            _visit_substation(space, costs.tree, xy, heat.temperature_kw, random)
    return near_m


@kernel
def lessen_excess(
    limits: LimitTable,
    used: Singles,
    space: SpaceTables,
    xy: Floats,
    heat: Heat,
    visits: int,
    random: np.random.Generator,
) -> float:
    """As `make_visits`, for the limits alone. It stops once they are kept. Returns the excess.

    `used` must be empty. Each unit of excess counts as a kW.
    """
    excess = add_layout(limits, used, xy)
    for _ in range(visits):
        if excess == 0:
            break
        turbine = int(random.random() * len(xy))
        roams = random.random() < heat.roaming
        x_m = xy[turbine, 0]
        y_m = xy[turbine, 1]
        add_fractions(limits, used, x_m, y_m, -1.0)
        xy[turbine, 0] = _FAR_AWAY_M
        for _ in range(TRIALS):
            trial_x_m, trial_y_m, is_free = _propose(space, xy, heat, roams, x_m, y_m, random)
            if not is_free:
                continue
            trial = excess_with(limits, used, trial_x_m, trial_y_m)
            if trial <= excess + _tolerated_loss_kw(heat.temperature_kw, random):
                x_m = trial_x_m
                y_m = trial_y_m
                excess = trial
        xy[turbine, 0] = x_m
        xy[turbine, 1] = y_m
        excess = add_fractions(limits, used, x_m, y_m, 1.0)
    return excess


@inner
def _tolerated_loss_kw(temperature_kw: float, random: np.random.Generator) -> float:
    """Metropolis's rule: a move that loses this much or less is made."""
    return -temperature_kw * math.log(1 - random.random())


@inner
def _propose(
    space: SpaceTables,
    xy: Floats,
    heat: Heat,
    roams: bool,
    x_m: float,
    y_m: float,
    random: np.random.Generator,
) -> tuple[float, float, bool]:
    """A place to try, and whether the land and the spacing allow it."""
    jumps_only = heat.longest_m == 0
    if jumps_only or (roams and random.random() < _JUMPING):
        candidate = int(random.random() * len(space.candidates))
        x_m = space.candidates[candidate, 0]
        y_m = space.candidates[candidate, 1]
        if jumps_only:
            return x_m, y_m, _crowding_turbine(space.metric, xy, x_m, y_m) < 0
    else:
        x_m, y_m = _step(x_m, y_m, heat.shortest_m, heat.longest_m, random)
    return _free_place(space, xy, x_m, y_m)


@inner
def _step(
    x_m: float, y_m: float, shortest_m: float, longest_m: float, random: np.random.Generator
) -> tuple[float, float]:
    """A step in any direction, with every scale of length as likely as another."""
    east = random.random() - 0.5
    north = random.random() - 0.5
    step_m = shortest_m * (longest_m / shortest_m) ** random.random()
    scale_m = step_m / (math.sqrt(east**2 + north**2) + 1e-12)
    return x_m + east * scale_m, y_m + north * scale_m


@inner
def _free_place(
    space: SpaceTables, xy: Floats, x_m: float, y_m: float
) -> tuple[float, float, bool]:
    """A position near this one that keeps the land and the spacing, if one is easily found.

    Good layouts crowd the edge and each other, so a position that breaks a rule is moved to its
    limit rather than refused.
    """
    for _ in range(2):  # Being pushed off one turbine may lead into another, or off the land.
        x_m, y_m, allowed = allowed_near(space, x_m, y_m)
        if not allowed:
            break
        other = _crowding_turbine(space.metric, xy, x_m, y_m)
        if other < 0:
            return x_m, y_m, True
        east_m = x_m - xy[other, 0]
        north_m = y_m - xy[other, 1]
        spacings = math.sqrt(spacings_squared(space.metric, east_m, north_m))
        if spacings < 0.5:  # So far inside, the limit is no longer near the place that was meant.
            break
        x_m = xy[other, 0] + east_m / spacings
        y_m = xy[other, 1] + north_m / spacings
    return x_m, y_m, False


@inlined
def _crowding_turbine(metric: Floats, xy: Floats, x_m: float, y_m: float) -> int:
    """A turbine that is too close to this position, or -1."""
    found = -1
    # The loop does not stop at the first, because without a branch it is vectorised.
    for other in range(len(xy)):
        is_close = is_too_close(metric, xy[other, 0] - x_m, xy[other, 1] - y_m)
        found = max(found, other if is_close else -1)
    return found


@inner
def _visit_substation(
    space: SpaceTables,
    tree: CableTree,
    xy: Floats,
    temperature_kw: float,
    random: np.random.Generator,
) -> None:
    """Now and then, try a step for one of the substations that are still to be sited."""
    if random.random() * len(xy) >= _SUBSTATION_TRIALS * tree.movable:
        return
    substation = int(random.random() * tree.movable)
    from_x_m = tree.anchors[substation, 0]
    from_y_m = tree.anchors[substation, 1]
    x_m, y_m = _step(
        from_x_m, from_y_m, _SHORTEST_SUBSTATION_STEP_M, _LONGEST_SUBSTATION_STEP_M, random
    )
    if contains(space.outline, x_m, y_m):
        allowed_kw = update_loads(tree, len(xy)) + _tolerated_loss_kw(temperature_kw, random)
        if move_substation(tree, xy, substation, x_m, y_m) > allowed_kw:
            move_substation(tree, xy, substation, from_x_m, from_y_m)
