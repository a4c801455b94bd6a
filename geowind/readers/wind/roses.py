"""Weibull roses and wind cases in tables."""

from __future__ import annotations

import math
import re

import numpy as np

from geowind.errors import InputError, warn
from geowind.model.arrays import Floats
from geowind.model.wind import WindCases, WindRose
from geowind.readers import limits
from geowind.readers.tables.table import Header, Heading, Table
from geowind.readers.units import ANGLE, SPEED
from geowind.readers.wind import names
from geowind.readers.wind.deviations import warn_of_unread_turbulence
from geowind.readers.wind.weibull import including_calms, without_calms
from geowind.readings import note_reading

_AT_HEIGHT = r"((at)?\d{2,4}(m|ft)?)?"
"""The end of a key such as weibulla100m."""
_UNIT = "(in)?(mps|ms1?|mpers|kmh|kph|kn|kts?|knots|mph)?"
_SPEED = (
    "speedmps",
    f"(wind)?(speed|velocity|geschwindigkeit){_UNIT}",
    f"(ws|wspd?|spd|wind|v|u|vhub|(hub(height)?)(wind)?speed|windspeedathubheight){_UNIT}",
    f"((wind)?speed|ws){_AT_HEIGHT}{_UNIT}",
)
_DIRECTION = (
    "directiondeg",
    "(wind)?(to)?(direction|dir|richtung)(from|to|towards?)?(deg|degrees)?|wd(ir)?(deg)?",
    "(sector)?(cent(re|er)|angle|bearing|azimuth)(angle)?(deg)?|theta",
    "(wind|direction)?sector(no|number|deg)?",
)
_FREQUENCY = (
    "frequency|probability",
    "(sector|wind|rel|relative)?(freq|frequency|prob|probability|haufigkeit)"
    "(val|pct|percent|permille|ofoccurrence)?",
    "f|p|weight|share|percent(age)?|occurrence|hours|count",
)
_SCALE = (
    "weibulla",
    f"(weibull|weib)?(a|c|scale(a|c)?|lambda)(param(eter)?|factor)?{_AT_HEIGHT}(mps|ms)?",
)
_SHAPE = ("weibullk", f"(weibull|weib)?(k|shapek?)(param(eter)?|factor)?{_AT_HEIGHT}")
_MEAN_SPEED = (
    f"(mean|average|avg)(wind)?(speed|ws)?{_AT_HEIGHT}(mps|ms)?|(u|v|ws|speed)(mean|avg)",
)
_CALM = re.compile(r"calm|windstil|stille", re.IGNORECASE)
_FASTEST_MPS = 100


def lists_frequencies(header: Header) -> bool:
    """Whether these are the columns of a rose or of wind cases."""
    if not header.matching(*_DIRECTION):
        return False
    weibull = header.matching(*_SCALE) and header.matching(*_SHAPE)
    return bool(weibull or header.matching(*_FREQUENCY))


def read_frequency_table(table: Table) -> WindRose | WindCases:
    direction = table.require("direction_deg", *_DIRECTION)
    table, calm = _without_row_of_calms(table, direction)
    degrees = names.directions_or_gaps(table.label, direction, table.texts(direction))
    table.check(direction, np.abs(degrees) <= 360, "Give degrees up to 360, or a compass point.")
    frequency = table.require("frequency", *_FREQUENCY)
    shares = _frequencies(table)
    table.note_column("direction", direction, ANGLE)
    table.note_column("frequency", frequency)
    if not shares.any():
        raise InputError(f"Every {frequency.name} is 0. Give some above 0.")
    warn_of_unread_turbulence(table, shares)
    if table.matching(*_SCALE, *_SHAPE) or not table.matching(*_SPEED):
        centres_deg = _sector_centres(table, direction, degrees)
        return _rose(table, names.coming_from(table.label, direction, centres_deg), shares, calm)
    limits.WIND_CASES.check(len(shares), table.label)
    speed = table.require("speed_mps", *_SPEED)
    speed_mps = _speeds(table, speed)
    note_reading(form="wind cases")
    names.refuse_radians(direction, degrees)
    degrees = names.coming_from(table.label, direction, degrees)
    shares = np.append(shares, calm)
    if any(cell.endswith("%") for cell in table.texts(frequency)):
        shares /= 100
    probability = _probabilities(table.label, shares)[:-1]
    return WindCases(degrees, speed_mps, probability, height_m=names.height_in(speed))


def _without_row_of_calms(table: Table, direction: Heading) -> tuple[Table, float]:
    """The rows of sectors, and the frequency that a row named Calm gives."""
    is_calm = np.array([bool(_CALM.match(cell)) for cell in table.texts(direction)])
    if not is_calm.any() or is_calm.all():
        return table, 0.0
    return table.only(~is_calm), float(_frequencies(table.only(is_calm)).sum())


def _frequencies(table: Table) -> Floats:
    heading = table.require("frequency", *_FREQUENCY)
    shares = table.numbers(heading)
    table.check(heading, (shares >= 0) & (shares < 1e12), "Give a frequency of 0 or more.")
    return shares


def _speeds(table: Table, heading: Heading) -> Floats:
    values = table.measured(heading, SPEED, names.speed_factor(heading, table.label))
    table.note_column("speed", heading, SPEED)
    table.check(heading, (values >= 0) & (values < _FASTEST_MPS), "Give a speed in m/s.")
    return values


def _sector_centres(table: Table, heading: Heading, values: Floats) -> Floats:
    """Degrees, where the column may number its sectors from 0 or 1 instead."""
    count = len(values)
    first = values.min()
    if 4 <= count < 180 and first in (0, 1) and (np.sort(values) == first + np.arange(count)).all():
        warn(f"{table.label}: {heading.name} was read as sector numbers, clockwise from north.")
        return np.asarray((values - first) * 360 / count)
    names.refuse_radians(heading, values)
    return values % 360


def _rose(table: Table, degrees: Floats, frequency: Floats, calm: float) -> WindRose:
    limits.SECTORS.check(len(degrees), table.label)
    rows = np.column_stack([degrees, frequency, *_weibull_columns(table)])
    # A rose that was drawn as a closed curve lists north twice.
    rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
    directions, repeats = np.unique(rows[:, 0], return_counts=True)
    if repeats.max() > 1:
        raise InputError(
            f"The direction {directions[repeats.argmax()]:g}° has {repeats.max()} different rows. "
            "Give one for each sector; 360° is the same as 0°."
        )
    degrees, frequency, scale, shape = rows.T
    scale, shape = without_calms(scale, shape)
    total = frequency.sum() + calm
    if _whole(total) is None:
        warn(
            f"{table.label}: the frequencies sum to {total:.4g}, and were scaled to 1. "
            "If the rest of the time is calm, add a row whose direction is Calm."
        )
    if calm:
        warn(f"{table.label}: calms, {calm / total:.1%} of the time, were fitted into each sector.")
        scale, shape = including_calms(scale, shape, calm / total)
    speeds = table.matching(*_SCALE) or table.matching(*_MEAN_SPEED, *_SPEED)
    note_reading(form="Weibull rose")
    return WindRose(degrees, frequency, scale, shape, height_m=names.height_in(speeds[0]))


def _weibull_columns(table: Table) -> tuple[Floats, Floats]:
    mean = None if table.matching(*_SCALE) else table.find(*_MEAN_SPEED, *_SPEED)
    speeds = _speeds(table, mean or table.require("weibull_a or speed_mps", *_SCALE))
    if mean and not table.matching(*_SHAPE):
        warn(f"{table.label} has mean speeds but no weibull_k, so k = 2 was assumed.")
        shape = np.full(len(speeds), 2.0)
    else:
        heading = table.require("weibull_k", *_SHAPE)
        shape = table.numbers(heading)
        sound = ((shape >= 0.3) & (shape <= 50)) | ((shape == 0) & (speeds == 0))
        table.check(heading, sound, "Give the Weibull shape, which is usually 1 to 4.")
        if np.median(shape) > 4 > np.median(speeds):
            raise InputError("Weibull A and k seem to be swapped. A is in m/s, and k is near 2.")
    if mean:
        speeds = speeds / np.array([math.gamma(1 + 1 / (k or 2)) for k in shape])
    return speeds, shape


def _whole(total: float) -> float | None:
    """1, 100 or 1000, where frequencies sum to about that."""
    return next((whole for whole in (1, 100, 1000) if abs(total / whole - 1) < 0.00999), None)


def _probabilities(label: str, shares: Floats) -> Floats:
    total = float(shares.sum())
    if whole := _whole(total):
        return shares / whole
    if total < 1:
        warn(f"{label}: the probabilities sum to {total:.4g}. The rest of the time counts as calm.")
        return shares
    warn(f"{label}: the probabilities sum to {total:.4g}, and were scaled to 1.")
    return shares / total
