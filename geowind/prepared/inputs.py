"""All of a job's input, as the readers hand it over."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from geowind.model.terrain import Grid, Terrain
from geowind.model.turbine import STANDARD_AIR_DENSITY
from geowind.prepared.setting import FarmSetting

if TYPE_CHECKING:
    from collections.abc import Callable

    from geopandas import GeoDataFrame
    from pandas import DataFrame
    from shapely import Geometry

    from geowind.frame import Frame
    from geowind.impacts.model import ImpactModel
    from geowind.model.arrays import Floats
    from geowind.model.design import FurtherLoss
    from geowind.model.layout import Layout, Points
    from geowind.model.network import CableCatalogue
    from geowind.model.site import Area, Site
    from geowind.model.turbine import TurbineType
    from geowind.model.wind import Wind
    from geowind.prepared.constraints import Constraint, SourceLayer
    from geowind.readings import Reading

LEEWAY_M = 500.0
"""A turbine may stand this far outside the site, and the same ground and wind are read for it."""
USUAL_HUB_M = 100.0
"""For a job that has no turbine type and is given no hub height."""
NO_GROUND_M = -9999.0
"""In the backdrop, where the DEM has no data."""


@dataclass(frozen=True, eq=False)
class SiteInputs:
    """Input in the ground metres of `frame`. What the user did not give is None.

    Turbine curves are already corrected for `air_density`. `site_features` holds the site's rows
    with the user's columns, and the two tables hold the user's columns for each given or
    fixed turbine and each substation, all under names that a GeoPackage accepts. `files` lists
    every file that was read, and `readings` says how. `source_layers` are in their own CRSs, for
    the last check.
    """

    frame: Frame
    site: Site | None = None
    constraints: tuple[Constraint, ...] = ()
    obstacles: Geometry | None = None
    roads: Geometry | None = None
    grid: Geometry | None = None
    track_ground_m: Grid | None = None  # The ground on cells small enough for gradients.
    terrain: Terrain = field(default_factory=Terrain)
    backdrop_m: Grid | None = None  # The ground as far as a map sheet reaches.
    spot_heights_m: Callable[[Floats], Floats] | None = None  # NaN where the DEM has gaps.
    wind: Wind | None = None
    mast_xy: Floats | None = None
    earlier_site: Area | None = None  # That of the result which given turbines come from.
    turbine_type: TurbineType | None = None
    turbines: Layout | None = None
    fixed: Layout | None = None
    neighbours: Layout | None = None
    substations: Points | int = 1
    cables: CableCatalogue | None = None
    setting: FarmSetting = field(default_factory=FarmSetting)
    losses: tuple[FurtherLoss, ...] = ()  # Besides wakes and the collector.
    air_density: float = STANDARD_AIR_DENSITY
    site_features: GeoDataFrame | None = None
    turbine_table: DataFrame | None = None
    substation_table: DataFrame | None = None
    impact_model: ImpactModel | None = None  # For noise, shadow flicker and visibility.
    receptor_table: DataFrame | None = None
    valid_area: Geometry | None = None  # Where turbines may move, with nothing to read anew.
    source_layers: tuple[SourceLayer, ...] = ()
    files: tuple[Path, ...] = ()
    readings: tuple[Reading, ...] = ()

    def ground_levels_m(self, xy: Floats) -> Floats | None:
        """The DEM's own values, for the outputs. The models' grid is resampled, and so smoother."""
        if self.terrain.elevation_m is None:
            return None
        smooth_m = self.terrain.elevation_m.at(xy).astype(float)
        own_m = self.spot_heights_m(xy) if self.spot_heights_m else smooth_m
        return np.where(np.isnan(own_m), smooth_m, own_m)


def stated_height_m(wind: Wind | None) -> float | None:
    """The one height that a wind is for, if it states one. A series keeps it in its rose."""
    return getattr(getattr(wind, "rose", wind), "height_m", None)
