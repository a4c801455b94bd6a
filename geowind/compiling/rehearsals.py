"""Tiny jobs on a synthetic farm, whose purpose is to have their kernels compiled.

numba compiles a kernel for the types that it is first called with, so running a job is the one
sure way to compile just what such a job needs. A kernel that no rehearsal reaches is compiled
when a real job first calls it.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely

from geowind.catalogue import tables
from geowind.frame import Frame
from geowind.model.layout import Layout, fresh_ids
from geowind.model.site import Site
from geowind.model.wind import WindRose
from geowind.options.commands import CABLES, ENERGY, LAYOUT, Command
from geowind.options.settings import Settings, options_of
from geowind.prepared.inputs import SiteInputs
from geowind.prepared.setting import LAND_CABLES

_TURBINE_TYPE = "v80"
_COLUMNS = 4
_ROWS = 3
_GAP_M = 600.0
_SECTORS = 12


@dataclass(frozen=True)
class Rehearsal:
    """A small job of one command. `work` is its compile time, relative to the other rehearsals."""

    command: Command
    work: float
    options: dict[str, Any] = field(default_factory=dict)
    has_works: bool = False

    def settings(self) -> Settings:
        defaults = {option.name: option.default for option in options_of(self.command)}
        return Settings(command=self.command, **(defaults | self.options))

    def inputs(self) -> SiteInputs:
        turbine_type = tables.turbine_type(_TURBINE_TYPE)
        xy = _GAP_M * np.array(list(np.ndindex(_COLUMNS, _ROWS)))
        turbines = Layout(fresh_ids("T", len(xy)), xy, (turbine_type,) * len(xy))
        land = shapely.box(-_GAP_M, -_GAP_M, _COLUMNS * _GAP_M, _ROWS * _GAP_M)
        return SiteInputs(
            frame=Frame.local(),
            site=Site(boundary=land, buildable=land),
            # Without wind, `cables` leaves the energy kernels to the rehearsal that is for them.
            wind=None if self.command.lays_cables else _even_wind(),
            roads=shapely.multilinestrings([land.exterior.coords[:2]]) if self.has_works else None,
            turbine_type=turbine_type,
            turbines=None if "count" in self.options else turbines,
            cables=tables.cable_catalogue(LAND_CABLES),
        )


REHEARSALS = {
    # With less effort the search would not recombine its networks. With more it would stall first.
    "cables": Rehearsal(CABLES, work=11, options={"effort": 0.1}),
    "layout": Rehearsal(LAYOUT, work=9, options={"count": (6, 6), "effort": 0.01}),
    "energy": Rehearsal(ENERGY, work=3),
    # It lays cables too. Being dealt out after the layout, it finds their kernels in the cache.
    "tracks": Rehearsal(CABLES, work=8, options={"effort": 0.01}, has_works=True),
}


def rehearsals_for(settings: Settings, fixed: int = 0) -> list[str]:
    """The names of the rehearsals that compile what a job with so many fixed turbines needs."""
    is_all_fixed = settings.count is not None and settings.count[1] <= fixed
    needed = {
        "cables": settings.command.lays_cables,
        "layout": settings.command.places_turbines and not is_all_fixed,
        "energy": settings.wind is not None,
        "tracks": settings.roads is not None or settings.grid_connection is not None,
    }
    return [name for name in REHEARSALS if needed[name]]


def _even_wind() -> WindRose:
    return WindRose(
        direction_deg=np.linspace(0, 360, _SECTORS, endpoint=False),
        frequency=np.ones(_SECTORS),
        weibull_a=np.full(_SECTORS, 9.0),
        weibull_k=np.full(_SECTORS, 2.0),
    )
