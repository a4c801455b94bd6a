"""What the joint annealing is told of tracks, whose network it cannot lay afresh for each move.

A track either runs from a turbine to a road, or between turbines, much as a cable does. The first
kind is a cost by position, and the second a surcharge on each metre of cable. Both are fitted to
the leading layout before each epoch.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geowind.design.spanning import spanning_length_m
from geowind.design.works import CivilWorks, places_of
from geowind.model.arrays import Floats
from geowind.model.design import Design
from geowind.model.terrain import Grid

_SPUR_SHARE = 0.5
"""Of the tracks between turbines, the part that is priced as a spur from the present trunk. That
price knows the hills, which a cable's length does not."""


@dataclass(frozen=True, eq=False)
class TrackTerms:
    """`per_place` is the mean cost of the tracks that it was fitted to."""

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
