"""The turbines whose places are known before a job starts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geowind.impacts.places import Sources
from geowind.model.arrays import Floats
from geowind.model.layout import Layout
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.points import PointLayer


@dataclass(frozen=True, eq=False)
class StandingTurbines:
    """A layer of turbines, the option that named it, and its layout."""

    option: str
    layer: PointLayer
    layout: Layout

    def sources(self, levels_m: Floats, bands_db: Floats | None) -> Sources:
        types = self.layout.types
        return Sources(
            self.layout.xy,
            levels_m,
            np.array([kind.hub_height_m for kind in types]),
            np.array([kind.rotor_diameter_m for kind in types]),
            bands_db,
        )


def standing_turbines(
    farm: FarmLayers, own: Layout | None, nearby: PointLayer | None, neighbours: Layout | None
) -> list[StandingTurbines]:
    """The farm's given or fixed turbines and its neighbours, where it has them."""
    fleets = []
    if farm.standing and own:
        fleets.append(StandingTurbines("fixed" if farm.fixed else "turbines", farm.standing, own))
    if nearby and neighbours:
        fleets.append(StandingTurbines("neighbours", nearby, neighbours))
    return fleets
