"""What a design must satisfy, and what makes one better than another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from shapely import Geometry

from geowind.energy.farm import FarmEnergy
from geowind.model.economics import Economics
from geowind.model.electrical import Electrical, NetworkRules
from geowind.model.layout import LayoutRules, Points
from geowind.model.network import CollectorProblem
from geowind.model.site import Site
from geowind.model.terrain import Terrain
from geowind.model.turbine import TurbineType


@dataclass(frozen=True, eq=False)
class Wiring:
    """The collector system that turbines of `rated_mw` are to feed, and the farm's prices."""

    substations: Points | int
    electrical: Electrical
    economics: Economics
    rules: NetworkRules
    rated_mw: float
    obstacles: Geometry | None = None

    def collector_problem(
        self, turbines: Points, site: Site | None, terrain: Terrain
    ) -> CollectorProblem:
        return CollectorProblem(
            turbines=turbines,
            rated_mw=np.full(len(turbines), self.rated_mw),
            substations=self.substations,
            electrical=self.electrical,
            economics=self.economics,
            rules=self.rules,
            site=site,
            obstacles=self.obstacles,
            terrain=terrain,
        )


@dataclass(frozen=True, eq=False)
class DesignProblem:
    """Turbines of one type to place on a site, with their cables where `wiring` is given.

    `objective` is energy or mosetti without wiring, and lcoe, npv or mosetti with it. The terrain
    and the neighbouring farms are those of `energy`.
    """

    site: Site
    turbine_type: TurbineType
    energy: FarmEnergy
    rules: LayoutRules
    objective: str
    mode: str = "joint"
    wiring: Wiring | None = None
