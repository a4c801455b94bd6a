"""The options for noise, shadow flicker and visibility."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.options.commands import WITH_TURBINES
from geowind.options.declare import Layer, OptionGroup
from geowind.options.in_memory import TableSource

_NEIGHBOURS = OptionGroup("Neighbours", WITH_TURBINES)


@dataclass(frozen=True, eq=False)
class ImpactOptions:
    receptors: Layer | None = _NEIGHBOURS.option(
        "layer",
        "Dwellings, as points or footprints. Optional columns: id, noise_limit_db, "
        "flicker_limit_h, flicker_limit_min and elevation_m.",
        label="Receptors (dwellings)",
    )
    sound_power: TableSource | float | None = _NEIGHBOURS.option(
        "file_or_number",
        "The turbine's A-weighted sound power in dB, or a table of its octave bands. The turbine "
        "columns lwa, or lwa_63 to lwa_8000, outrank it.",
        unit="dB(A)",
        least=60,
        most=130,
        metavar="DB|FILE",
    )
    noise_limit: float | None = _NEIGHBOURS.option(
        "number",
        "The highest level at receptors that have no limit of their own. A search keeps to it.",
        unit="dB(A)",
        least=10,
        most=100,
        metavar="DB",
    )
    noise_method: str = _NEIGHBOURS.option(
        "choice",
        "ISO 9613-2, the UK's guide to it (as LA90), or Germany's interim method.",
        choices=("iso9613", "ioa", "interim"),
        default="iso9613",
    )
    ground_factor: float = _NEIGHBOURS.option(
        "number",
        "For noise: 0 is hard ground or water, and 1 is porous ground.",
        least=0,
        most=1,
        default=0.5,
    )
    receptor_height: float | None = _NEIGHBOURS.option(
        "number",
        "The height above the ground at which noise is worked out. Default: 4, or 5 for interim.",
        least=0.5,
        most=200,
        metavar="M",
    )
    noise_uncertainty: float | None = _NEIGHBOURS.option(
        "number",
        "Added to every noise level, for uncertainty. Default: nothing.",
        unit="dB",
        least=0,
        most=10,
        metavar="DB",
    )
    flicker_limit: float | str | None = _NEIGHBOURS.option(
        "hours_and_minutes",
        "The most shadow flicker at receptors that have no limit of their own: hours a year, and "
        "if wanted minutes a day, as in 30:30. A search keeps to it.",
        unit="hours a year[:minutes a day]",
        least=0,
        metavar="HOURS[:MINUTES]",
    )
    flicker_reach: float = _NEIGHBOURS.option(
        "number",
        "How far from a turbine its shadow counts.",
        least=100,
        most=5000,
        default=2000.0,
        metavar="M",
    )
    time_zone: str | None = _NEIGHBOURS.option(
        "text",
        "The clock of the flicker calendar, such as Europe/Warsaw. Default: UTC plus the whole "
        "hours of the site's longitude.",
        metavar="NAME",
    )
    visibility: float | None = _NEIGHBOURS.option(
        "number",
        "Map where blade tips can be seen, out to this distance. Needs the DEM.",
        label="Reach of the visibility map",
        least=200,
        most=100_000,
        metavar="M",
    )

    @property
    def flicker_limits(self) -> tuple[float | None, float | None]:
        """The hours a year and the minutes a day of `flicker_limit`."""
        if self.flicker_limit is None:
            return None, None
        hours, _, minutes = str(self.flicker_limit).partition(":")
        return float(hours), float(minutes) if minutes else None
