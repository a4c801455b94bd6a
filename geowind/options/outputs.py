"""The options that shape what is written."""

from __future__ import annotations

from dataclasses import dataclass

from geowind.options.declare import File, option


@dataclass(frozen=True, eq=False)
class OutputOptions:
    out: File | None = option(
        "folder", "Output", "The folder for the results. Default: out, or out-2 if that is in use."
    )
    overwrite: bool = option(
        "flag", "Output", "Replace an earlier result in the folder.", default=False
    )
    power_series: bool = option(
        "flag",
        "Output",
        "For a wind time series, also write the farm's power at each step.",
        commands=("energy",),
        default=False,
    )
