"""The options that set the models, the rules, the prices, the search, and P50 and P90."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.model import choices
from geowind.options import commands
from geowind.options.declare import OptionGroup
from geowind.options.in_memory import TableSource

WAKES = ("jensen", "jensen-mosetti", "gauss", "gauss-iea37", "niayifar", "turbopark")
TURBULENCE_CLASSES = ("A+", "A", "B", "C")
TYPICAL = "typical"
# These leave room for a currency with ten million units to the euro.
_HIGHEST_UNIT_PRICE = 1e11
_HIGHEST_SUBSTATION_COST = 1e16
_MOST_FEEDERS = 1e18  # A large number may stand for no limit, but the search counts in 64 bits.

_WAKES = OptionGroup("Wakes", commands.WITH_WAKES)
_LAYOUT = OptionGroup("Layout", commands.PLACING)
_NETWORK = OptionGroup("Network", commands.WIRING)
_ELECTRICAL = OptionGroup("Electrical", commands.WIRING)
_MONEY = OptionGroup("Money", commands.WIRING)
_OBJECTIVE = OptionGroup("Objective", commands.SEARCHING)
_RUN = OptionGroup("Run")
_LOSSES = OptionGroup("Losses", commands.WITH_WAKES)


@dataclass(frozen=True, eq=False)
class DesignOptions:
    wake: str = _WAKES.option(
        "choice",
        "The wake model.",
        label="Wake model",
        choices=WAKES,
        hints=((r"park ?[12]?|noj|n\.? ?o\.? ?jensen", "The nearest to that is jensen."),),
        default="jensen",
    )
    wake_decay: float | None = _WAKES.option(
        "number",
        "How fast wakes widen, such as 0.04 at sea. Not for niayifar or turbopark. Default: from "
        "--turbulence or roughness.",
        least=0.001,
        most=0.5,
        metavar="K",
    )
    count: tuple[int, int] | None = _LAYOUT.option(
        "count",
        "The number of turbines, or a range such as 20:30 to find the best in.",
        label="Number of turbines",
        required=commands.PLACING_ON_ONE_SITE,
    )
    density: float | None = _LAYOUT.option(
        "number",
        "MW for each km2 of buildable land, in place of a count.",
        commands=(commands.BATCH,),
        least=0.01,
        most=100,
        metavar="MW/KM2",
    )
    spacing: tuple[float, float] | None = _LAYOUT.option(
        "spacing",
        "The least distance between turbines in rotor diameters, or ALONG:ACROSS the "
        "prevailing wind. Given turbines are checked against it only if it is stated.",
        unit="rotor diameters",
        commands=commands.WITH_TURBINES,
        default=(3.0, 3.0),
    )
    blades_inside: bool = _LAYOUT.option(
        "flag",
        "No rotor may overhang the site's boundary.",
        label="Keep blades inside the site",
        commands=commands.WITH_TURBINES,
        default=False,
    )
    pattern: str = _LAYOUT.option(
        "choice",
        "Where turbines may stand: anywhere, at cell centres, on a grid or in straight rows.",
        choices=choices.PATTERNS,
        default="free",
    )
    cell_size: float | None = _LAYOUT.option(
        "number",
        "The side of a cell, for the cells pattern. Default: the spacing.",
        least=1,
        most=20000,
        metavar="M",
    )
    layout_method: str = _LAYOUT.option(
        "choice",
        "The search for turbine positions.",
        choices=choices.LAYOUT_METHODS,
        default="auto",
    )
    topology: str = _NETWORK.option(
        "choice",
        "The shape of the cable network.",
        choices=choices.TOPOLOGIES,
        default="branched",
    )
    max_per_feeder: int | None = _NETWORK.option(
        "integer",
        "The most turbines on a feeder, or on each end of a ring. Default: what the largest cable "
        "carries.",
        least=1,
    )
    max_feeders: int | None = _NETWORK.option(
        "integer",
        "The most cables into each substation. Default: no limit.",
        least=1,
        most=_MOST_FEEDERS,
    )
    clearance: float = _NETWORK.option(
        "number",
        "The distance that cables keep from other turbines.",
        least=0,
        most=1000,
        metavar="M",
        default=10.0,
    )
    cable_method: str = _NETWORK.option(
        "choice",
        "The search for the network.",
        choices=choices.CABLE_METHODS,
        default="auto",
    )
    substation_method: str = _NETWORK.option(
        "choice",
        "The search for substation sites.",
        choices=choices.SUBSTATION_METHODS,
        default="auto",
    )
    voltage_kv: float | None = _ELECTRICAL.option(
        "number",
        "The collector voltage in kV. Default: the catalogue's own.",
        label="Voltage",
        unit="kV",
        least=0.4,
        most=500,
        metavar="KV",
    )
    frequency_hz: float = _ELECTRICAL.option(
        "number",
        "The grid's frequency: 50 Hz, or 60 as in the Americas.",
        label="Frequency",
        unit="Hz",
        least=50,
        most=60,
        metavar="HZ",
        default=50.0,
    )
    power_factor: float = _ELECTRICAL.option(
        "number",
        "The turbines' power factor.",
        least=0.5,
        most=1,
        default=1.0,
    )
    load_factor: float = _ELECTRICAL.option(
        "number",
        "Root-mean-square current over rated current, for losses where no wind is given.",
        commands=(commands.CABLES,),
        least=0,
        most=1,
        default=0.5,
    )
    turbine_cost: float | None = _MONEY.option(
        "number",
        "The installed cost of turbines, per kW. Default: 1300 on land, or 1800 plus foundations "
        "at sea.",
        unit="{currency}/kW",
        least=0,
        most=_HIGHEST_UNIT_PRICE,
    )
    opex: float | None = _MONEY.option(
        "number",
        "The running cost, per kW and year. Default: 40 on land, 80 at sea.",
        label="Running cost",
        unit="{currency}/kW/year",
        least=0,
        most=_HIGHEST_UNIT_PRICE,
    )
    substation_cost: float | None = _MONEY.option(
        "number",
        "The cost of each substation. Default: 2000000 on land, or 170 for each kW at sea.",
        unit="{currency}",
        least=0,
        most=_HIGHEST_SUBSTATION_COST,
    )
    trench_cost: float | None = _MONEY.option(
        "number",
        "The cost of laying cable, per metre. Default: the catalogue's own.",
        unit="{currency}/m",
        least=0,
        most=_HIGHEST_UNIT_PRICE,
    )
    energy_price: float = _MONEY.option(
        "number",
        "The price of energy, per MWh.",
        unit="{currency}/MWh",
        least=0,
        most=_HIGHEST_UNIT_PRICE,
        default=70.0,
    )
    reactive_price: float | None = _MONEY.option(
        "number",
        "The price of reactive losses, per Mvarh. Default: half that of energy.",
        unit="{currency}/Mvarh",
        least=0,
        most=_HIGHEST_UNIT_PRICE,
    )
    lifetime_years: float = _MONEY.option(
        "number",
        "The life of the farm in years.",
        label="Lifetime",
        unit="years",
        least=1,
        most=100,
        default=25.0,
    )
    discount_rate: float = _MONEY.option(
        "number",
        "The yearly discount rate, as a fraction.",
        least=0,
        most=0.5,
        default=0.06,
    )
    objective: str | None = _OBJECTIVE.option("choice", "What to optimise.")
    mode: str = _OBJECTIVE.option(
        "choice",
        "Place turbines and cables together, or the turbines first.",
        commands=commands.DESIGNING,
        choices=choices.MODES,
        default="joint",
    )
    seed: int = _RUN.option(
        "integer", "The seed of the random search.", least=0, most=2**31 - 1, default=0
    )
    effort: float = _RUN.option(
        "number",
        "How hard to search: 0.1 for a quick look, 5 for a final design.",
        least=0.0001,
        most=10000,
        default=1.0,
    )
    time_limit: float | None = _RUN.option(
        "number",
        "Search for this many seconds, in place of a fixed effort.",
        unit="s",
        least=0.01,
        metavar="S",
    )
    quiet: bool = _RUN.option("flag", "Show no progress and no summary.", default=False)
    scheduler: str | None = _RUN.option(
        "text",
        "The address of a Dask scheduler. Default: this computer's cores.",
        commands=(commands.BATCH,),
        metavar="ADDRESS",
    )


@dataclass(frozen=True, eq=False)
class TurbulenceOptions:
    """How gusty the wind is, and how gusty the turbines may have it."""

    turbulence: float | str | None = _WAKES.option(
        "mean_and_deviation",
        "The ambient turbulence intensity at the hub, such as 0.07, and if known its standard "
        "deviation, as in 0.07:0.02. Default: from a mast's standard deviations, or roughness.",
        label="Ambient turbulence",
        least=0.01,
        most=0.5,
        metavar="MEAN[:SD]",
    )
    turbulence_class: str | None = _WAKES.option(
        "choice",
        "The letter of the turbines' IEC class, such as B for IIB. Each turbine over its limit of "
        "turbulence is listed as a breach.",
        choices=TURBULENCE_CLASSES,
        hints=(
            (
                r".*[i1-4] ?[abc]\+?",
                "Give only the letter, such as B for IIB. The class of wind speed is not checked.",
            ),
            (r"(.* )?s", "For class S, take the nearest class below the maker's own intensity."),
        ),
    )


@dataclass(frozen=True, eq=False)
class LossOptions:
    """What leads from the net energy to P50 and P90."""

    losses: TableSource | float | None = _LOSSES.option(
        "file_or_number",
        "Losses besides wakes and collector cables: one fraction such as 0.1, typical, or a table "
        "of category and loss_percent. Default: none.",
        choices=(TYPICAL,),
        least=0,
        most=0.9,
        metavar="FRACTION|typical|FILE",
    )
    uncertainty: float | None = _LOSSES.option(
        "number",
        "One standard deviation of the long-term energy, such as 0.08. Default: estimated from "
        "the farm's wakes and its sensitivity to the wind.",
        least=0,
        most=0.4,
        metavar="FRACTION",
    )
    yearly_variation: float | None = _LOSSES.option(
        "number",
        "One standard deviation of the energy from year to year, such as 0.06. Default: none if "
        "the uncertainty is given, else estimated.",
        least=0,
        most=0.4,
        metavar="FRACTION",
    )
