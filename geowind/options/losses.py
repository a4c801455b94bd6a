"""The options that lead from the net energy to P50 and P90."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.options.commands import WITH_WAKES
from geowind.options.declare import File, option

TYPICAL = "typical"


@dataclass(frozen=True, eq=False)
class LossOptions:
    losses: File | float | None = option(
        "file_or_number",
        "Losses",
        "Losses besides wakes and collector cables: one fraction such as 0.1, typical, or a table "
        "of category and loss_percent. Default: none.",
        commands=WITH_WAKES,
        choices=(TYPICAL,),
        least=0,
        most=0.9,
        metavar="FRACTION|typical|FILE",
    )
    uncertainty: float | None = option(
        "number",
        "Losses",
        "One standard deviation of the long-term energy, such as 0.08. Default: estimated from "
        "the farm's wakes and its sensitivity to the wind.",
        commands=WITH_WAKES,
        least=0,
        most=0.4,
        metavar="FRACTION",
    )
    yearly_variation: float | None = option(
        "number",
        "Losses",
        "One standard deviation of the energy from year to year, such as 0.06. Default: none if "
        "the uncertainty is given, else estimated.",
        commands=WITH_WAKES,
        least=0,
        most=0.4,
        metavar="FRACTION",
    )
