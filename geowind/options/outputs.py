"""The options that shape what is written."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.options.commands import ENERGY, WIRING
from geowind.options.declare import File, option

BASE_MAPS = ("light", "topographic", "satellite", "openstreetmap", "none")
_TILE_URL = r"https?://(?=.*\{z\})(?=.*\{x\})(?=.*\{-?y\})(?:[^\s{}<>\"]|\{(?:[szxyr]|-y)\})+"


@dataclass(frozen=True, eq=False)
class OutputOptions:
    out: File | None = option(
        "folder",
        "Output",
        "The folder for the results. Default: out, or out-2 if that is in use.",
        label="Output folder",
    )
    overwrite: bool = option(
        "flag", "Output", "Replace an earlier result in the folder.", default=False
    )
    no_maps: bool = option(
        "flag",
        "Output",
        "Write only the GeoPackage, the tables and summary.json: no maps and no report.",
        default=False,
    )
    export: tuple[str, ...] = option(
        "choices",
        "Output",
        "Further formats to write the design in.",
        choices=("shapefile", "kmz", "dxf"),
        default=(),
    )
    power_series: bool = option(
        "flag",
        "Output",
        "For a wind time series, also write the farm's power at each step.",
        commands=(ENERGY,),
        default=False,
    )
    title: str | None = option("text", "Output", "The title of the map and the report.")
    credits: str | None = option(
        "text", "Output", "The authors and data sources to print on the map and the report."
    )
    paper: str = option(
        "choice", "Output", "The size of the map sheets.", choices=("a4", "a3"), default="a4"
    )
    orientation: str = option(
        "choice",
        "Output",
        "Which way up the map sheets are. auto takes the way that shows the site larger.",
        choices=("auto", "portrait", "landscape"),
        default="auto",
    )
    drawing_number: str | None = option("text", "Output", "For the title block of the map sheets.")
    revision: str | None = option("text", "Output", "For the title block, such as B or 2.")
    hide_costs: bool = option(
        "flag",
        "Output",
        "Leave prices and costs off the map sheets, the report and the web map.",
        label="Leave the costs off",
        commands=WIRING,
        default=False,
    )
    currency: str = option(
        "text",
        "Output",
        "The name of the currency that the prices are in. Nothing is converted.",
        commands=WIRING,
        default="EUR",
    )
    tiles: str = option(
        "text",
        "Output",
        f"The web map's background: {', '.join(BASE_MAPS)}, or a tile URL that holds "
        "{z}, {x} and {y}.",
        label="Web map background",
        pattern="|".join((*BASE_MAPS, _TILE_URL)),
        metavar="NAME|URL",
        default="light",
    )
