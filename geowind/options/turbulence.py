"""The options for turbulence."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.options.commands import WITH_WAKES
from geowind.options.declare import option

TURBULENCE_CLASSES = ("A+", "A", "B", "C")


@dataclass(frozen=True, eq=False)
class TurbulenceOptions:
    """How gusty the wind is, and how gusty the turbines may have it."""

    turbulence: float | str | None = option(
        "mean_and_deviation",
        "Wakes",
        "The ambient turbulence intensity at the hub, such as 0.07, and if known its standard "
        "deviation, as in 0.07:0.02. Default: from a mast's standard deviations, or roughness.",
        commands=WITH_WAKES,
        least=0.01,
        most=0.5,
        metavar="MEAN[:SD]",
    )
    turbulence_class: str | None = option(
        "choice",
        "Wakes",
        "The letter of the turbines' IEC class, such as B for IIB. Each turbine over its limit of "
        "turbulence is listed as a breach.",
        commands=WITH_WAKES,
        choices=TURBULENCE_CLASSES,
        hints=(
            (
                r".*[i1-4] ?[abc]\+?",
                "Give only the letter, such as B for IIB. The class of wind speed is not checked.",
            ),
            (r"(.* )?s", "For class S, take the nearest class below the maker's own intensity."),
        ),
    )
