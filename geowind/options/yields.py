"""The options for turbulence, and those that lead from the net energy to P50 and P90."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.options.commands import WITH_WAKES
from geowind.options.declare import OptionGroup
from geowind.options.in_memory import TableSource

TURBULENCE_CLASSES = ("A+", "A", "B", "C")

_WAKES = OptionGroup("Wakes", WITH_WAKES)
_LOSSES = OptionGroup("Losses", WITH_WAKES)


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


TYPICAL = "typical"


@dataclass(frozen=True, eq=False)
class LossOptions:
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
