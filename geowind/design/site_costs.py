"""Costs that depend on position, as rasters over the site for the joint search."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geowind.collector.sizing import load_table
from geowind.design.costs import capital_by_position
from geowind.design.objective import Objective, money_per_kw
from geowind.design.spanning import spanning_length_m
from geowind.design.works import CivilWorks, places_of
from geowind.kernels.raster import Raster
from geowind.layout.annealing.annealer import NO_POSITION_COST
from geowind.layout.annealing.tree import PLAIN_GROUND
from geowind.model.arrays import Floats
from geowind.model.design import Design
from geowind.model.network import CollectorProblem
from geowind.model.site import Area
from geowind.model.terrain import Grid

_DETOUR = 2.5
"""The factor on a straight cable where it crosses a bay or an obstacle, which it must go round."""
_CELLS_A_SIDE = 250
_SPUR_SHARE = 0.5
"""Of the tracks between turbines, the part that is priced as a spur from the present trunk. That
price knows the hills, which a cable's length does not."""


def cable_length_factor(problem: CollectorProblem) -> Raster:
    """Where cables cost more than their straight length says."""
    assert problem.site is not None
    land = problem.site.boundary
    xy, cell_m = _cell_centres(land)
    hulls = shapely.union_all(shapely.convex_hull(shapely.get_parts(land)))
    # The land is grown by a cell, so that a cable along its edge pays nothing.
    bays = hulls.difference(land.simplify(cell_m / 4).buffer(cell_m))
    is_barred = shapely.contains_xy(bays, xy[..., 0], xy[..., 1])
    if problem.obstacles is not None:
        is_barred |= shapely.contains_xy(problem.obstacles, xy[..., 0], xy[..., 1])
    factor = np.where(is_barred, _DETOUR, 1.0)
    if (surface := problem.terrain.cable_cost) is not None:
        # The cost surface multiplies only the trench, which is a part of a typical cable's cost.
        typical_per_m = max(float(load_table(problem, 2).lifetime_cost_per_m[-1]), 1e-9)
        trench_share = problem.economics.trench_cost_per_m / typical_per_m
        factor *= 1 + trench_share * (surface.at(xy) - 1)
    return PLAIN_GROUND if (factor == 1).all() else _raster_over(land, factor, cell_m)


def position_cost_kw(
    objective: Objective, problem: CollectorProblem, track_cost: Grid | None = None
) -> Raster:
    """What a turbine costs for standing in each place, in kW at the problem's prices."""
    assert problem.site is not None
    if not objective.counts_all_costs:
        return NO_POSITION_COST
    land = problem.site.boundary
    xy, cell_m = _cell_centres(land)
    capital = capital_by_position(objective.estimated_plant(xy.reshape(-1, 2)))
    if track_cost is not None:
        capital += track_cost.at(xy).ravel()
    if not np.ptp(capital):
        return NO_POSITION_COST
    cost_kw = capital.reshape(xy.shape[:2]) / money_per_kw(problem.economics)
    return _raster_over(land, cost_kw, cell_m)


def _cell_centres(land: Area) -> tuple[Floats, float]:
    """Positions of shape (rows, columns, 2) over the bounding box, and the size of a cell."""
    west_m, south_m, east_m, north_m = land.bounds
    cell_m = max(east_m - west_m, north_m - south_m) / _CELLS_A_SIDE
    x_m = np.arange(west_m, east_m, cell_m) + cell_m / 2
    y_m = np.arange(south_m, north_m, cell_m) + cell_m / 2
    return np.stack(np.meshgrid(x_m, y_m), axis=-1), cell_m


def _raster_over(land: Area, values: Floats, cell_m: float) -> Raster:
    west_m, south_m = land.bounds[:2]
    return Raster(np.ascontiguousarray(values), west_m, south_m, cell_m)


@dataclass(frozen=True, eq=False)
class TrackTerms:
    """What a search is told of tracks, whose network it cannot lay afresh for each move.

    A track either runs from a turbine to a road, or between turbines, much as a cable does. The
    first kind is a cost by position, and the second a surcharge on each metre of cable. Both are
    fitted to the leading layout. `per_place` is the mean cost of that layout's tracks.
    """

    by_position: Grid
    per_cable_m: float
    per_place: float

    def cost(self, xy: Floats) -> float:
        """For a whole layout, whose shortest tree stands in for its cables."""
        tree_m = spanning_length_m(xy[:-1], xy[-1:])
        return float(self.by_position.at(xy).sum()) + self.per_cable_m * tree_m


def track_terms(works: CivilWorks, design: Design) -> TrackTerms:
    assert works.access is not None
    estimator = works.estimator
    estimate = estimator.estimate(places_of(design))
    from_roads = estimator.spur_costs()
    from_trunk = estimator.spur_costs(estimate.trunk)
    between_share = 1 - estimate.road_share
    values = estimate.road_share * from_roads.values
    values += between_share * _SPUR_SHARE * from_trunk.values
    by_position = Grid(
        np.nan_to_num(values), from_roads.west_m, from_roads.south_m, from_roads.cell_m
    )
    per_cable_m = between_share * (1 - _SPUR_SHARE) * works.access.cost_per_m
    return TrackTerms(by_position, per_cable_m, estimate.capex / len(design.layout))
