"""The options for tracks, the line to the grid, and foundations at sea."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from geowind.options.commands import LAYOUT, WIRING
from geowind.options.declare import Layer, OptionGroup
from geowind.options.in_memory import TableSource

_WITH_TRACKS = (*WIRING, LAYOUT)


class UsualLine(NamedTuple):
    cost_per_m: float
    voltage_kv: float
    rating_a: float


OVERHEAD_LINE = UsualLine(170.0, 132.0, 650.0)
"""NREL's LandBOSSE 2.6.4: 191 USD of about 2017 for a metre of a line of 10 km, in euros."""
EXPORT_CABLE = UsualLine(1400.0, 220.0, 825.0)
"""NREL's ORBIT 1.3.1: 1,501 USD of 2024 for a metre of 1,000 mm² cable, not laid, in euros."""

_TRACKS_AND_GRID = OptionGroup("Tracks and grid", WIRING)
_SEA = OptionGroup("Sea")


@dataclass(frozen=True, eq=False)
class CivilOptions:
    roads: Layer | None = _TRACKS_AND_GRID.option(
        "layer",
        "Existing roads that a blade lorry can use. Access tracks are laid from them to every "
        "turbine and substation.",
        label="Existing roads",
        commands=_WITH_TRACKS,
    )
    track_cost: float = _TRACKS_AND_GRID.option(
        "number",
        "The price of a metre of new track on ordinary ground.",
        unit="{currency}/m",
        least=0,
        default=65.0,  # NREL's LandBOSSE 2.6.4: 72 USD of about 2017 for each added metre.
        metavar="PRICE",
        commands=_WITH_TRACKS,
    )
    max_gradient: float = _TRACKS_AND_GRID.option(
        "number",
        "The steepest that a track may be over any 50 m, as a fraction: 0.1 is 10%. It binds "
        "where there is a DEM.",
        least=0.02,
        most=0.5,
        default=0.1,
        metavar="FRACTION",
        commands=_WITH_TRACKS,
    )
    turning_radius: float = _TRACKS_AND_GRID.option(
        "number",
        "The radius of a track's tightest bend.",
        least=5,
        most=200,
        default=50.0,
        metavar="M",
        commands=_WITH_TRACKS,
    )
    shared_trench: float = _TRACKS_AND_GRID.option(
        "number",
        "The share of the trench cost that a cable pays beside a new track. At 1, cables take no "
        "notice of tracks.",
        least=0.05,
        most=1,
        default=0.5,
        metavar="FRACTION",
    )
    grid_connection: Layer | None = _TRACKS_AND_GRID.option(
        "layer",
        "Points or lines of the grid. A line is laid to it from the substations.",
    )
    grid_line_cost: float | None = _TRACKS_AND_GRID.option(
        "number",
        f"The price of a metre of line to the grid. Default: {OVERHEAD_LINE.cost_per_m:g} on land, "
        f"and {EXPORT_CABLE.cost_per_m:g} at sea.",
        unit="{currency}/m",
        least=0,
        metavar="PRICE",
    )
    grid_voltage_kv: float | None = _TRACKS_AND_GRID.option(
        "number",
        f"The voltage of the grid line, for its losses. Default: {OVERHEAD_LINE.voltage_kv:g}"
        f" on land, and {EXPORT_CABLE.voltage_kv:g} at sea.",
        label="Voltage of the grid line",
        unit="kV",
        least=1,
        most=1200,
        metavar="KV",
    )


NEEDED_BY_CIVIL_OPTIONS = {
    **dict.fromkeys(("track_cost", "max_gradient", "turning_radius", "shared_trench"), "roads"),
    **dict.fromkeys(("grid_line_cost", "grid_voltage_kv"), "grid_connection"),
}
"""Each of these has no effect without the other option."""


SETTINGS = ("auto", "onshore", "offshore")
FOUNDATIONS = ("monopile", "jacket", "floating")


@dataclass(frozen=True, eq=False)
class SeaOptions:
    setting: str = _SEA.option(
        "choice",
        "Whose defaults apply to cables, prices, foundations and roughness: the land's or the "
        "sea's. auto goes by the roughness, or else the DEM.",
        label="On land or at sea",
        choices=SETTINGS,
        default="auto",
    )
    foundation: TableSource | None = _SEA.option(
        "name_or_file",
        "Foundations, priced by the DEM's depth on top of the turbine cost: a built-in kind, or a "
        "table of depth_m and cost_per_kw. Default: chosen by depth at sea, unless the turbine "
        "cost is given.",
        commands=WIRING,
        choices=FOUNDATIONS,
    )
    max_depth: float | None = _SEA.option(
        "number",
        "The deepest water to build in. Needs the sea bed as the DEM.",
        least=0,
        most=9000,
        metavar="M",
    )
