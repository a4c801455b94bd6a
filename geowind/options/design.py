"""The options that set the models, the rules, the prices and the search."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.model import choices
from geowind.options.commands import (
    BATCH,
    CABLES,
    DESIGNING,
    PLACING,
    PLACING_ON_ONE_SITE,
    SEARCHING,
    WIRING,
    WITH_TURBINES,
    WITH_WAKES,
)
from geowind.options.declare import option

WAKES = ("jensen", "jensen-mosetti", "gauss", "gauss-iea37", "niayifar", "turbopark")
# These leave room for a currency with ten million units to the euro.
_HIGHEST_UNIT_PRICE = 1e11
_HIGHEST_SUBSTATION_COST = 1e16
_MOST_FEEDERS = 1e18  # A large number may stand for no limit, but the search counts in 64 bits.


@dataclass(frozen=True, eq=False)
class DesignOptions:
    wake: str = option(
        "choice",
        "Wakes",
        "The wake model.",
        label="Wake model",
        commands=WITH_WAKES,
        choices=WAKES,
        hints=((r"park ?[12]?|noj|n\.? ?o\.? ?jensen", "The nearest to that is jensen."),),
        default="jensen",
    )
    wake_decay: float | None = option(
        "number",
        "Wakes",
        "How fast wakes widen, such as 0.04 at sea. Not for niayifar or turbopark. Default: from "
        "--turbulence or roughness.",
        commands=WITH_WAKES,
        least=0.001,
        most=0.5,
        metavar="K",
    )
    count: tuple[int, int] | None = option(
        "count",
        "Layout",
        "The number of turbines, or a range such as 20:30 to find the best in.",
        label="Number of turbines",
        commands=PLACING,
        required=PLACING_ON_ONE_SITE,
    )
    density: float | None = option(
        "number",
        "Layout",
        "MW for each km2 of buildable land, in place of a count.",
        commands=(BATCH,),
        least=0.01,
        most=100,
        metavar="MW/KM2",
    )
    spacing: tuple[float, float] | None = option(
        "spacing",
        "Layout",
        "The least distance between turbines in rotor diameters, or ALONG:ACROSS the "
        "prevailing wind. Given turbines are checked against it only if it is stated.",
        unit="rotor diameters",
        commands=WITH_TURBINES,
        default=(3.0, 3.0),
    )
    blades_inside: bool = option(
        "flag",
        "Layout",
        "No rotor may overhang the site's boundary.",
        label="Keep blades inside the site",
        commands=WITH_TURBINES,
        default=False,
    )
    pattern: str = option(
        "choice",
        "Layout",
        "Where turbines may stand: anywhere, at cell centres, on a grid or in straight rows.",
        commands=PLACING,
        choices=choices.PATTERNS,
        default="free",
    )
    cell_size: float | None = option(
        "number",
        "Layout",
        "The side of a cell, for the cells pattern. Default: the spacing.",
        commands=PLACING,
        least=1,
        most=20000,
        metavar="M",
    )
    layout_method: str = option(
        "choice",
        "Layout",
        "The search for turbine positions.",
        commands=PLACING,
        choices=choices.LAYOUT_METHODS,
        default="auto",
    )
    topology: str = option(
        "choice",
        "Network",
        "The shape of the cable network.",
        commands=WIRING,
        choices=choices.TOPOLOGIES,
        default="branched",
    )
    max_per_feeder: int | None = option(
        "integer",
        "Network",
        "The most turbines on a feeder, or on each end of a ring. Default: what the largest cable "
        "carries.",
        commands=WIRING,
        least=1,
    )
    max_feeders: int | None = option(
        "integer",
        "Network",
        "The most cables into each substation. Default: no limit.",
        commands=WIRING,
        least=1,
        most=_MOST_FEEDERS,
    )
    clearance: float = option(
        "number",
        "Network",
        "The distance that cables keep from other turbines.",
        commands=WIRING,
        least=0,
        most=1000,
        metavar="M",
        default=10.0,
    )
    cable_method: str = option(
        "choice",
        "Network",
        "The search for the network.",
        commands=WIRING,
        choices=choices.CABLE_METHODS,
        default="auto",
    )
    substation_method: str = option(
        "choice",
        "Network",
        "The search for substation sites.",
        commands=WIRING,
        choices=choices.SUBSTATION_METHODS,
        default="auto",
    )
    voltage_kv: float | None = option(
        "number",
        "Electrical",
        "The collector voltage in kV. Default: the catalogue's own.",
        label="Voltage",
        unit="kV",
        commands=WIRING,
        least=0.4,
        most=500,
        metavar="KV",
    )
    frequency_hz: float = option(
        "number",
        "Electrical",
        "The grid's frequency: 50 Hz, or 60 as in the Americas.",
        label="Frequency",
        unit="Hz",
        commands=WIRING,
        least=50,
        most=60,
        metavar="HZ",
        default=50.0,
    )
    power_factor: float = option(
        "number",
        "Electrical",
        "The turbines' power factor.",
        commands=WIRING,
        least=0.5,
        most=1,
        default=1.0,
    )
    load_factor: float = option(
        "number",
        "Electrical",
        "Root-mean-square current over rated current, for losses where no wind is given.",
        commands=(CABLES,),
        least=0,
        most=1,
        default=0.5,
    )
    turbine_cost: float | None = option(
        "number",
        "Money",
        "The installed cost of turbines, per kW. Default: 1300 on land, or 1800 plus foundations "
        "at sea.",
        unit="{currency}/kW",
        commands=WIRING,
        least=0,
        most=_HIGHEST_UNIT_PRICE,
    )
    opex: float | None = option(
        "number",
        "Money",
        "The running cost, per kW and year. Default: 40 on land, 80 at sea.",
        label="Running cost",
        unit="{currency}/kW/year",
        commands=WIRING,
        least=0,
        most=_HIGHEST_UNIT_PRICE,
    )
    substation_cost: float | None = option(
        "number",
        "Money",
        "The cost of each substation. Default: 2000000 on land, or 170 for each kW at sea.",
        unit="{currency}",
        commands=WIRING,
        least=0,
        most=_HIGHEST_SUBSTATION_COST,
    )
    trench_cost: float | None = option(
        "number",
        "Money",
        "The cost of laying cable, per metre. Default: the catalogue's own.",
        unit="{currency}/m",
        commands=WIRING,
        least=0,
        most=_HIGHEST_UNIT_PRICE,
    )
    energy_price: float = option(
        "number",
        "Money",
        "The price of energy, per MWh.",
        unit="{currency}/MWh",
        commands=WIRING,
        least=0,
        most=_HIGHEST_UNIT_PRICE,
        default=70.0,
    )
    reactive_price: float | None = option(
        "number",
        "Money",
        "The price of reactive losses, per Mvarh. Default: half that of energy.",
        unit="{currency}/Mvarh",
        commands=WIRING,
        least=0,
        most=_HIGHEST_UNIT_PRICE,
    )
    lifetime_years: float = option(
        "number",
        "Money",
        "The life of the farm in years.",
        label="Lifetime",
        unit="years",
        commands=WIRING,
        least=1,
        most=100,
        default=25.0,
    )
    discount_rate: float = option(
        "number",
        "Money",
        "The yearly discount rate, as a fraction.",
        commands=WIRING,
        least=0,
        most=0.5,
        default=0.06,
    )
    objective: str | None = option("choice", "Objective", "What to optimise.", commands=SEARCHING)
    mode: str = option(
        "choice",
        "Objective",
        "Place turbines and cables together, or the turbines first.",
        commands=DESIGNING,
        choices=choices.MODES,
        default="joint",
    )
    seed: int = option(
        "integer", "Run", "The seed of the random search.", least=0, most=2**31 - 1, default=0
    )
    effort: float = option(
        "number",
        "Run",
        "How hard to search: 0.1 for a quick look, 5 for a final design.",
        least=0.0001,
        most=10000,
        default=1.0,
    )
    time_limit: float | None = option(
        "number",
        "Run",
        "Search for this many seconds, in place of a fixed effort.",
        unit="s",
        least=0.01,
        metavar="S",
    )
    quiet: bool = option("flag", "Run", "Show no progress and no summary.", default=False)
    scheduler: str | None = option(
        "text",
        "Run",
        "The address of a Dask scheduler. Default: this computer's cores.",
        commands=(BATCH,),
        metavar="ADDRESS",
    )
