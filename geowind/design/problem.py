"""What a design must satisfy, and what makes one better than another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from shapely import Geometry

from geowind.design.works import CivilWorks
from geowind.energy.farm import FarmEnergy
from geowind.errors import InputError
from geowind.model import choices
from geowind.model.arrays import Floats
from geowind.model.economics import Economics
from geowind.model.layout import NO_TURBINES, Count, Layout, LayoutRules, Points
from geowind.model.network import CollectorProblem, Electrical, NetworkRules, RotorCircles
from geowind.model.site import Site
from geowind.model.terrain import Terrain
from geowind.model.turbine import TurbineType
from geowind.model.validity import require_choice, require_positive
from geowind.rules.land import LandRule, ObstacleRule, SubstationRule, TrackAccessRule
from geowind.rules.rule import Rule
from geowind.rules.spacing import CountRule, SpacingRule


@dataclass(frozen=True, eq=False)
class Wiring:
    """The collector system that turbines of `rated_mw` are to feed, and the farm's prices.

    With `rates_by_type`, a turbine that has a type has that type's rating. `rotor_diameter_m` is
    for those that have none. Sited substations keep out from under the `neighbours` too.
    """

    substations: Points | int
    electrical: Electrical
    economics: Economics
    rules: NetworkRules
    rated_mw: float
    obstacles: Geometry | None = None
    rates_by_type: bool = False
    rotor_diameter_m: float | None = None
    neighbours: Layout | None = None

    def __post_init__(self) -> None:
        require_positive("The rated power in MW", self.rated_mw)

    def ratings_mw(self, types: Sequence[TurbineType], count: int) -> Floats:
        """For `count` turbines, whose types may be unknown."""
        if self.rates_by_type and types:
            return np.array([kind.rated_mw for kind in types])
        return np.full(count, self.rated_mw)

    def collector_problem(
        self, turbines: Layout, site: Site | None, terrain: Terrain
    ) -> CollectorProblem:
        return CollectorProblem(
            turbines=turbines,
            rated_mw=self.ratings_mw(turbines.types, len(turbines)),
            substations=self.substations,
            electrical=self.electrical,
            economics=self.economics,
            rules=self.rules,
            site=site,
            obstacles=self.obstacles,
            terrain=terrain,
            rotors=self._rotors(turbines, site.margin if site else 0.0),
        )

    def _rotors(self, turbines: Layout, margin: float) -> RotorCircles | None:
        """Those of a known size, if the substations are to be sited."""
        if isinstance(self.substations, Points):
            return None
        farms = [turbines, self.neighbours or NO_TURBINES]
        unknown_m = self.rotor_diameter_m or 0.0
        diameters_m = [
            [kind.rotor_diameter_m for kind in farm.types] or [unknown_m] * len(farm)
            for farm in farms
        ]
        radius_m = np.concatenate(diameters_m) / 2 * (1 + margin)
        xy = np.vstack([farm.xy for farm in farms])
        is_known = radius_m > 0
        return RotorCircles(xy[is_known], radius_m[is_known]) if is_known.any() else None


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """Turbines of one type to place on a site, with their cables where `wiring` is given.

    `objective` is energy or mosetti without wiring, and lcoe, npv or mosetti with it. The terrain
    and the neighbouring farms are those of `energy`. `further_rules` are any that `rules` and
    `wiring` do not imply. `works` are the tracks and the line to the grid, if any are wanted.

    The `fixed` turbines keep their places, ids and types, and are part of the count. The rules
    bind only the others, which are called *new*.
    """

    site: Site
    turbine_type: TurbineType
    energy: FarmEnergy
    rules: LayoutRules
    objective: str
    mode: str = "joint"
    wiring: Wiring | None = None
    further_rules: tuple[Rule, ...] = ()
    fixed: Layout = NO_TURBINES
    works: CivilWorks | None = None

    def __post_init__(self) -> None:
        objectives = choices.LAYOUT_OBJECTIVES if self.wiring is None else choices.FARM_OBJECTIVES
        require_choice("The objective", self.objective, objectives)
        require_choice("The mode", self.mode, choices.MODES)
        if self.rules.count.most < len(self.fixed):
            raise InputError(
                f"--count allows {self.rules.count.most} turbines, but --fixed holds "
                f"{len(self.fixed)}, and these are part of the count. Give the whole farm's count, "
                "or fix fewer."
            )

    @property
    def new_count(self) -> Count | None:
        """How many a search is to place, from one upwards. None if the fixed are all there are."""
        fewest = self.rules.count.fewest - len(self.fixed)
        most = self.rules.count.most - len(self.fixed)
        return Count(max(fewest, 1), most) if most else None

    def with_fixed(self, new_xy: Floats) -> Floats:
        """The whole farm's positions. While a search runs, the fixed turbines come last."""
        return np.vstack([new_xy, self.fixed.xy]) if self.fixed else new_xy

    def new_turbines(self, layout: Layout) -> Layout:
        return layout.subset(np.flatnonzero(~np.isin(layout.ids, self.fixed.ids)))

    def all_rules(self) -> list[Rule]:
        """Every rule that the searches keep, and that the final check holds new turbines to."""
        spacing = SpacingRule(
            self.rules.spacing,
            self.turbine_type.rotor_diameter_m,
            prevailing_deg=self.energy.climate.prevailing_deg,
            neighbours=self.energy.neighbours,
            margin=self.site.margin,
            on_cells=self.rules.pattern == "cells",
            fixed=self.fixed,
        )
        basic: list[Rule] = [CountRule(self.rules.count, len(self.fixed)), LandRule(self.site)]
        if self.works and self.new_count and not self.works.out_of_reach.is_empty:
            basic.append(TrackAccessRule(self.works.out_of_reach))
        return [*basic, *self._cable_access_rules(), spacing, *self.further_rules]

    def _cable_access_rules(self) -> Iterator[Rule]:
        wiring = self.wiring
        if wiring is None:
            return
        given = wiring.substations if isinstance(wiring.substations, Points) else None
        if given is not None:
            # No rotor overhangs a substation, and cables have room to pass between the two.
            rotor_radius_m = self.turbine_type.rotor_diameter_m / 2
            distance_m = max(rotor_radius_m, 1.5 * wiring.rules.clearance_m)
            yield SubstationRule(given, distance_m, self.site.margin)
        if wiring.obstacles is not None:
            yield ObstacleRule(wiring.obstacles, self.site, given)
