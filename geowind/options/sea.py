"""The options for a farm at sea."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.options.commands import WIRING
from geowind.options.declare import File, option

SETTINGS = ("auto", "onshore", "offshore")
FOUNDATIONS = ("monopile", "jacket", "floating")


@dataclass(frozen=True, eq=False)
class SeaOptions:
    setting: str = option(
        "choice",
        "Sea",
        "Whose defaults apply to cables, prices, foundations and roughness: the land's or the "
        "sea's. auto goes by the roughness, or else the DEM.",
        choices=SETTINGS,
        default="auto",
    )
    foundation: File | None = option(
        "name_or_file",
        "Sea",
        "Foundations, priced by the DEM's depth on top of the turbine cost: a built-in kind, or a "
        "table of depth_m and cost_per_kw. Default: chosen by depth at sea, unless the turbine "
        "cost is given.",
        commands=WIRING,
        choices=FOUNDATIONS,
    )
    max_depth: float | None = option(
        "number",
        "Sea",
        "The deepest water to build in. Needs the sea bed as the DEM.",
        least=0,
        most=9000,
        metavar="M",
    )
