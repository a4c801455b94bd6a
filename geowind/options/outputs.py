"""The options that shape what is written."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.options.commands import ENERGY, WIRING
from geowind.options.declare import File, OptionGroup

BASE_MAPS = ("light", "topographic", "satellite", "openstreetmap", "none")
_TILE_URL = r"https?://(?=.*\{z\})(?=.*\{x\})(?=.*\{-?y\})(?:[^\s{}<>\"]|\{(?:[szxyr]|-y)\})+"

_OUTPUT = OptionGroup("Output")


@dataclass(frozen=True, eq=False)
class OutputOptions:
    out: File | None = _OUTPUT.option(
        "folder",
        "The folder for the results. Default: out, or out-2 if that is in use.",
        label="Output folder",
    )
    overwrite: bool = _OUTPUT.option(
        "flag", "Replace an earlier result in the folder.", default=False
    )
    no_maps: bool = _OUTPUT.option(
        "flag",
        "Write only the GeoPackage, the tables and summary.json: no maps and no report.",
        default=False,
    )
    export: tuple[str, ...] = _OUTPUT.option(
        "choices",
        "Further formats to write the design in.",
        choices=("shapefile", "kmz", "dxf"),
        default=(),
    )
    power_series: bool = _OUTPUT.option(
        "flag",
        "For a wind time series, also write the farm's power at each step.",
        commands=(ENERGY,),
        default=False,
    )
    title: str | None = _OUTPUT.option("text", "The title of the map and the report.")
    credits: str | None = _OUTPUT.option(
        "text", "The authors and data sources to print on the map and the report."
    )
    paper: str = _OUTPUT.option(
        "choice", "The size of the map sheets.", choices=("a4", "a3"), default="a4"
    )
    orientation: str = _OUTPUT.option(
        "choice",
        "Which way up the map sheets are. auto takes the way that shows the site larger.",
        choices=("auto", "portrait", "landscape"),
        default="auto",
    )
    drawing_number: str | None = _OUTPUT.option("text", "For the title block of the map sheets.")
    revision: str | None = _OUTPUT.option("text", "For the title block, such as B or 2.")
    hide_costs: bool = _OUTPUT.option(
        "flag",
        "Leave prices and costs off the map sheets, the report and the web map.",
        label="Leave the costs off",
        commands=WIRING,
        default=False,
    )
    currency: str = _OUTPUT.option(
        "text",
        "The name of the currency that the prices are in. Nothing is converted.",
        commands=WIRING,
        default="EUR",
    )
    tiles: str = _OUTPUT.option(
        "text",
        f"The web map's background: {', '.join(BASE_MAPS)}, or a tile URL that holds "
        "{z}, {x} and {y}.",
        label="Web map background",
        pattern="|".join((*BASE_MAPS, _TILE_URL)),
        metavar="NAME|URL",
        default="light",
    )
