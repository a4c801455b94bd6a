"""Finds the standard deviation of the speed in a time series, which gives the turbulence."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Flags, Floats, Ints
from geowind.readers.tables.numbers import loose_number
from geowind.readers.tables.table import Heading, Table
from geowind.readers.wind import names
from geowind.readers.wind.sensors import Sensor, stuck_runs
from geowind.readings import note_reading

_DEVIATION_WORDS = frozenset(
    (
        *("sd", "std", "stdev", "stddev", "stdv", "sdev", "sigma", "sig", "dev", "deviation"),
        *("stdabw", "standardabweichung", "ecart", "desviacion", "desvio", "spredning"),
        "dispersion",  # WindCube lidars call it so.
    )
)
_INTENSITY_WORDS = frozenset(
    ("ti", "turb", "turbulence", "turbulenz", "turbulenzintensitat", "turbulencia", "turbulens")
)
_SURE_INTENSITY_WORDS = _INTENSITY_WORDS - {"turb"}  # That may be a turbine.
_INTENSITY_SYMBOLS = frozenset(("iu", "it", "iamb", "iambient"))
"""These count only as a whole heading."""
_UNIT_WORDS = frozenset(
    ("m", "s", "ms", "mps", "km", "h", "kmh", "kph", "mph", "kt", "kts", "knots")
)
_MEAN_WORDS = frozenset(("avg", "ave", "average", "mean"))
_LINKING_WORDS = frozenset(
    (
        *("st", "standard", "intensity", "int", "of", "at", "in", "pct", "percent"),
        *("type", "tipica", "estandar", "padrao", "intensite", "intensidad", "de"),
    )
)
_IDLE_WORDS = _UNIT_WORDS | _MEAN_WORDS | _LINKING_WORDS
_SPEED_WORDS = frozenset(
    (
        *("wind", "speed", "windspeed", "spd", "ws", "vel", "velocity", "u"),
        *("vitesse", "velocidad", "velocidade", "geschwindigkeit", "windgeschwindigkeit"),
    )
)
_ENOUGH_COVERAGE = 0.8
_USUAL_INTENSITIES = (0.02, 0.4)
_WINDY_MPS = 4
_SPIKES_FROM_MPS = 7
_SPIKE_RATIO = 4
"""To the median deviation at that speed. In a lighter wind, real gusts can reach this."""


def speed_deviations_mps(anemometer: Sensor, rows: Ints, speed_mps: Floats) -> Floats | None:
    """That of each of these rows, or NaN. None if no column belongs to this anemometer."""
    if (column := _column_of(anemometer)) is None:
        return None
    heading, is_intensity = column
    label = anemometer.records.label
    values = _numbers(anemometer.records.cells(heading))[rows]
    windy = (speed_mps >= _WINDY_MPS) & (values > 0)
    if not windy.any():
        warn(f"{label}: {heading.name} has no value above 0 in a wind, so it was not used.")
        return None
    if is_intensity:
        in_per_cent = np.median(values[windy]) > 1
        deviation_mps = values * speed_mps / (100 if in_per_cent else 1)
    else:
        try:
            unit_heading = heading if names.speed_unit(heading) else anemometer.heading
            deviation_mps = values * names.speed_factor(unit_heading, label)
        except InputError:
            warn(f"{label}: the unit of {heading.name} is not a speed's, so it was not used.")
            return None
    usual = float(np.median(deviation_mps[windy] / speed_mps[windy]))
    if not _USUAL_INTENSITIES[0] <= usual <= _USUAL_INTENSITIES[1]:
        warn(
            f"{label}: {heading.name} would mean a turbulence of {usual:.1%}, so it was not used. "
            "Check its unit, or give --turbulence."
        )
        return None
    note_reading(columns={"turbulence" if is_intensity else "standard_deviation": heading.name})
    # Loggers write 0 for a frozen cup, and -999 or 9999 for a gap.
    deviation_mps[~((deviation_mps > 0) & (deviation_mps < speed_mps))] = np.nan
    is_stuck = stuck_runs(np.where(np.isnan(deviation_mps), np.nan, values))
    return _without_faults(f"{label}: {heading.name}", speed_mps, deviation_mps, is_stuck)


def warn_of_unread_turbulence(table: Table, weights: Floats) -> None:
    """A rose or a list of cases may give an intensity in each row, which geowind cannot use."""
    for heading in table.headings:
        if _words(heading) & _SURE_INTENSITY_WORDS:
            values = _numbers(table.texts(heading))
            is_given = (values > 0) & (weights > 0)
            if is_given.any():
                mean = np.average(values[is_given], weights=weights[is_given])
                warn(
                    f"{table.label}: {heading.name} was not read. To use its mean, give "
                    f"--turbulence {mean / 100 if mean > 1 else mean:.3g}."
                )
                return


def _numbers(cells: Sequence[str]) -> Floats:
    numbers = {cell: loose_number(cell.removesuffix("%").strip()) for cell in set(cells)}
    return np.array([numbers[cell] for cell in cells], dtype=np.float64)


def _without_faults(
    column: str, speed_mps: Floats, deviation_mps: Floats, is_stuck: Flags
) -> Floats:
    """NaN where the sensor failed. Each kind of fault is warned of."""
    if is_stuck.any():
        warn(
            f"{column} is stuck at one value in {is_stuck.sum():,} of the records. They were left "
            "out of the turbulence."
        )
    sound_mps = np.where(is_stuck, np.nan, deviation_mps)
    # Strong winds have few records, so one spike among them would decide the turbines' class.
    usual_mps = pd.Series(sound_mps).groupby(np.rint(speed_mps)).transform("median").to_numpy()
    is_spike = (speed_mps >= _SPIKES_FROM_MPS) & (sound_mps > _SPIKE_RATIO * usual_mps)
    if is_spike.any():
        warn(
            f"{column} is over {_SPIKE_RATIO} times its usual size for the speed in "
            f"{is_spike.sum():,} of the records. They were left out of the turbulence, as faults."
        )
    sound_mps[is_spike] = np.nan
    coverage = np.isfinite(sound_mps[speed_mps >= _WINDY_MPS]).mean()
    if coverage < _ENOUGH_COVERAGE:
        warn(
            f"{column} is sound in only {coverage:.0%} of the records above {_WINDY_MPS} m/s, so "
            "the turbulence may not stand for the whole period."
        )
    return sound_mps


def _column_of(anemometer: Sensor) -> tuple[Heading, bool] | None:
    """The column that is named after the anemometer, or else one that names no other sensor.

    With it comes whether it holds an intensity. A deviation goes first, being what was measured.
    """
    if anemometer.northward:
        return None
    header = anemometer.records.header
    others = (one for one in header.headings if one != anemometer.heading)
    candidates = [one for one in others if names.height_in(one) in (None, anemometer.height_m)]
    for belongs in (_is_named_after, _names_no_other):
        for statistic in (_DEVIATION_WORDS, _INTENSITY_WORDS):
            found = [heading for heading in candidates if belongs(heading, statistic, anemometer)]
            if len(found) > 1:
                warn(
                    f"{header.label}: {some_of(one.name for one in found)} could each "
                    "give the turbulence, so none was used. Keep one, or give --turbulence."
                )
                return None
            if found:
                return found[0], statistic is _INTENSITY_WORDS
    if unmatched := [one.name for one in header.headings if _may_serve(one)]:
        warn(
            f"{header.label}: {some_of(unmatched)} did not seem to belong to "
            f"{anemometer.heading.name}, so the turbulence was not read. If one does, name it "
            "speed_sd or turbulence."
        )
    return None


def _may_serve(heading: Heading) -> bool:
    """Whether a column holds the turbulence of some anemometer, and not the spread of a vane."""
    words = _words(heading)
    is_of_speed = words & _SPEED_WORDS - {"wind", "u"} and words & _DEVIATION_WORDS
    return bool(is_of_speed or words & _SURE_INTENSITY_WORDS)


def _is_named_after(heading: Heading, statistic: frozenset[str], anemometer: Sensor) -> bool:
    """In one letter case, as in SPD80MNSTD, a name cannot be split into its words."""
    stem = anemometer.heading.key.removesuffix("avg").removesuffix("mean")
    if any(heading.key in (stem + word, word + stem) for word in statistic):
        return True
    words = _words(heading)
    own = _words(anemometer.heading) - _IDLE_WORDS
    return bool(words & statistic) and words - statistic - _IDLE_WORDS == own


def _names_no_other(heading: Heading, statistic: frozenset[str], anemometer: Sensor) -> bool:
    words = _words(heading)
    heights = {f"{anemometer.height_m:g}"} if anemometer.height_m else set()
    allowed = statistic | _IDLE_WORDS | _SPEED_WORDS | _words(anemometer.heading) | heights
    return bool(words & statistic) and words <= allowed


def _words(heading: Heading) -> set[str]:
    """windPRO adds a description and limits after a bar."""
    if heading.key in _INTENSITY_SYMBOLS:
        return {"ti"}
    return set(names.words_of(heading.name.partition("|")[0]))
