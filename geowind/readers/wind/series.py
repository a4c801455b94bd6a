"""Wind time series from masts, lidars and reanalyses."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from geowind.errors import InputError, some_of, warn
from geowind.frame import within_180
from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.wind import WindRose, WindSeries
from geowind.readers.tables.timestamps import Times
from geowind.readers.wind import sensors
from geowind.readers.wind.deviations import speed_deviations_mps
from geowind.readers.wind.names import angle_unit, coming_from, refuse_radians, speed_unit
from geowind.readers.wind.sensors import ColumnChoice, Health, Sensor, Vane, WindRecords
from geowind.readers.wind.weibull import rose_of_records
from geowind.readings import note_reading

_FEWEST_UNTIMED = 100
_USUAL_CALMS = 0.05
_CALM_MPS = 0.5
_SHORTEST_OUTAGE = 24
"""So many records in a row with no direction are a fault of the vane, if some of them have wind."""
_HIGHEST_MEAN_MPS = 20
_DAY_S = 86_400
_SITE_COLUMNS = (
    r"(stations?|site|mast|location|point|turbine|grid|tower)(id|no|name|code|number)?"
    r"|stn|id|name|lat|latitude|lon|long|longitude|x|y|(pressure)?level|number|member"
)


def read_series(records: WindRecords, choice: ColumnChoice) -> WindSeries | WindRose:
    """The valid records and their rose; only the rose if the records have no times."""
    anemometer, vane, spare_vanes = sensors.choose_sensors(records, choice)
    speed_mps = _speeds_mps(anemometer, vane)
    direction_deg = _directions_deg(vane, spare_vanes, speed_mps)
    rows = _rows_to_use(records, speed_mps, direction_deg)
    rows_left_out = len(speed_mps) - len(rows)
    speed_mps = speed_mps[rows]
    direction_deg = direction_deg[rows]
    _check_directions(vane, vane.values[rows])
    _check_speeds(anemometer, speed_mps)
    direction_deg = _spread_over_steps(records.label, direction_deg, speed_mps)
    _note_columns(anemometer, vane)
    note_reading(rows_used=len(rows), rows_left_out=rows_left_out)
    rose = replace(rose_of_records(direction_deg, speed_mps), height_m=anemometer.height_m)
    if records.usual_height_m and rose.height_m is None and not choice.is_height_given:
        warn(
            f"{records.label} states no height, but wind from this source is usually at "
            f"{records.usual_height_m:g} m. Give --wind-height."
        )
    if records.times is None:
        warn(f"{records.label} has no times. A rose was fitted to {len(rows):,} valid records.")
        return rose
    _report_coverage(records.label, records.times, rows)
    _report_seasons(records.label, records.times[rows])
    speed_sd_mps = speed_deviations_mps(anemometer, rows, speed_mps)
    return WindSeries(records.times[rows], direction_deg, speed_mps, rose, speed_sd_mps)


def _speeds_mps(anemometer: Sensor, vane: Vane) -> Floats:
    """NaN where there is no sound speed."""
    speed_mps = anemometer.values.copy()
    speed_mps[np.isnan(speed_mps) & vane.says(sensors.CALM_WORDS)] = 0
    stuck = anemometer.stuck & (speed_mps >= _CALM_MPS)
    if stuck.any():
        _report_stuck(anemometer, stuck, "They were left out.")
        speed_mps[stuck] = np.nan
    # A frozen cup and a long calm look alike, so these records are kept.
    if (still := anemometer.stuck & ~stuck).mean() > 0.01:
        _report_stuck(anemometer, still, "They count as calm. If it was frozen, leave them blank.")
    return speed_mps


def _directions_deg(vane: Vane, spare_vanes: list[Vane], speed_mps: Floats) -> Floats:
    """NaN where there is no sound direction. A calm takes that of the record before it."""
    degrees = _from_deg(vane)
    stuck = _in_windy_runs(vane.stuck, speed_mps)
    if stuck.any():
        degrees[stuck] = np.nan
        spare = next((one for one in spare_vanes if one.health is Health.WORKING), None)
        if spare and vane.agrees_with(spare):
            degrees[stuck] = np.where(spare.stuck, np.nan, _from_deg(spare))[stuck]
            _report_stuck(vane, stuck, f"{spare.name} was used for them.")
        else:
            _report_stuck(vane, stuck, "They were left out.")
    calms = _calms_without_direction(vane, np.isnan(degrees), speed_mps)
    known = np.flatnonzero(np.isfinite(degrees))
    if known.size:
        before = np.maximum(np.searchsorted(known, np.flatnonzero(calms)) - 1, 0)
        degrees[calms] = degrees[known[before]]
    return degrees


def _from_deg(vane: Vane) -> Floats:
    if vane.northward:
        return vane.values.copy()
    return coming_from(vane.records.label, vane.heading, vane.values)


def _calms_without_direction(vane: Vane, has_none: Flags, speed_mps: Floats) -> Flags:
    """Records that lack a direction for want of wind. Leaving them out would raise the yield."""
    outage = _in_windy_runs(has_none, speed_mps, _SHORTEST_OUTAGE)
    lacking = has_none & ~outage & np.isfinite(speed_mps)
    light = lacking & (speed_mps <= sensors.LIGHT_WIND_MPS)
    # Where gaps fall at any speed, keeping the light winds among them would lower the yield.
    if light.sum() <= lacking.sum() / 2:
        light &= speed_mps < _CALM_MPS
    return light | (lacking & vane.says(sensors.VARIABLE_WORDS | sensors.CALM_WORDS))


def _in_windy_runs(flags: Flags, speed_mps: Floats, shortest: int = 1) -> Flags:
    """The flags of those stretches in which there is more than a light wind."""
    lengths = sensors.run_lengths(flags)
    starts = np.cumsum(lengths) - lengths
    is_windy = np.fmax.reduceat(speed_mps, starts) > sensors.LIGHT_WIND_MPS
    return flags & np.repeat(is_windy & (lengths >= shortest), lengths)


def _report_stuck(sensor: Sensor, stuck: Flags, outcome: str) -> None:
    warn(
        f"{sensor.records.label}: {sensor.name} is stuck at {sensor.values[stuck][0]:.4g} for "
        f"{stuck.sum():,} records ({stuck.mean():.0%}). {outcome}"
    )


def _rows_to_use(records: WindRecords, speed_mps: Floats, direction_deg: Floats) -> Ints:
    """The valid rows in order of time, with each repeated row once."""
    times = records.times
    if times is not None and np.isnat(times).mean() > 0.5:
        raise InputError("Its times cannot be read. Write them as 2020-01-31 14:00.")
    if times is None and len(speed_mps) < _FEWEST_UNTIMED:
        raise InputError(
            "It has speeds and directions only. Add a column probability for wind cases, or a "
            "column time for a time series."
        )
    rows = np.flatnonzero(np.isfinite(speed_mps) & np.isfinite(direction_deg))
    if times is not None:
        rows = rows[~np.isnat(times[rows])]
        table = np.column_stack([times.astype(np.int64), speed_mps, direction_deg])
        rows = rows[np.unique(table[rows], axis=0, return_index=True)[1]]
        _check_one_site(records, times, rows)
    if len(rows) < 2:
        raise InputError("It has too few valid records. Check the speed and direction columns.")
    return rows


def _check_one_site(records: WindRecords, times: Times, rows: Ints) -> None:
    """Rows that share a time and differ are from several places, or have lost their hours."""
    repeats = np.flatnonzero(np.diff(times[rows]) == np.timedelta64(0))
    if len(repeats) <= 0.01 * len(rows):
        return
    for heading in records.header.matching(_SITE_COLUMNS):
        cells = np.array(records.cells(heading))[rows]
        sites = np.unique(cells)
        if (cells[repeats] != cells[repeats + 1]).any() and len(sites) <= len(rows) / 2:
            raise InputError(
                f"It holds the wind of several places: {heading.name} is {some_of(sites)}. "
                "Keep the rows of one."
            )
    warn(
        f"{records.label}: {len(repeats):,} rows repeat a time. Check that it holds one mast only."
    )


def _check_speeds(anemometer: Sensor, speed_mps: Floats) -> None:
    label = anemometer.records.label
    if speed_mps.mean() > _HIGHEST_MEAN_MPS:
        raise InputError(
            f"The mean speed is {speed_mps.mean():.1f}, which is too high for m/s. "
            "Convert the speeds, or state km/h, knots or mph in their heading."
        )
    if (calms := np.mean(speed_mps == 0)) > _USUAL_CALMS:
        warn(
            f"{label}: {calms:.0%} of the speeds are 0, and count as calm. "
            "If they mark gaps or a frozen sensor, leave them blank."
        )
    is_unvarying = sensors.commonest_share(speed_mps[speed_mps > 0]) > 0.5
    if is_unvarying or sensors.is_steady(speed_mps):
        warn(f"{label}: {anemometer.name} hardly varies. Check that it is a working anemometer.")
    if anemometer.health is Health.NOT_WIND:
        warn(f"{label}: {anemometer.name} is often negative. Name two components as EAST,NORTH.")


def _check_directions(vane: Vane, degrees: Floats) -> None:
    label = vane.records.label
    known = degrees[np.isfinite(degrees)]
    if vane.northward or not known.size:
        return
    refuse_radians(vane.heading, known)
    is_coded = (known % 1 == 0).all() and known.min() >= 0 and known.max() <= 36
    if is_coded and len(known) >= _FEWEST_UNTIMED and len(np.unique(known)) >= 8:
        raise InputError(
            f"{vane.name} never exceeds {known.max():g}, so it seems to count sectors or tens of "
            "degrees. Give degrees."
        )
    if sensors.is_narrow(known) or sensors.commonest_share(known) > 0.5:
        warn(f"{label}: {vane.name} hardly varies. Check that it is a working wind vane.")


def _note_columns(anemometer: Sensor, vane: Vane) -> None:
    note_reading(
        columns={"speed": anemometer.name, "direction": vane.name},
        units={"speed": speed_unit(anemometer.heading) or "m/s (assumed)"},
    )
    if not vane.northward:
        note_reading(units={"direction": angle_unit(vane.heading) or "deg (assumed)"})


def _step_s(times: Times) -> float:
    steps = np.diff(np.unique(times)).astype(np.int64)
    return float(np.median(steps)) if len(steps) else 1.0


def _span_s(times: Times) -> float:
    return float(np.ptp(times.astype(np.int64))) + _step_s(times)


def _report_coverage(label: str, all_times: Times, rows: Ints) -> None:
    times = all_times[~np.isnat(all_times)]
    first, last = (np.datetime_as_string(time, "D") for time in (times.min(), times.max()))
    share = min(1, len(rows) * _step_s(times) / _span_s(times))
    warn(
        f"{label}: {len(rows):,} of {len(all_times):,} records were used. They cover "
        f"{share:.1%} of the time from {first} to {last}."
    )
    if _step_s(times) >= _DAY_S:
        warn(f"{label} has a record a day or fewer. Means over so long understate the energy.")


def _report_seasons(label: str, times: Times) -> None:
    """Winters are windier than summers, so each month should count about equally."""
    if (days := _span_s(times) / _DAY_S) < 330:
        warn(f"{label} spans only {days:.3g} days, so it may not stand for a whole year.")
        return
    months = np.bincount(times.astype("datetime64[M]").astype(np.int64) % 12, minlength=12)
    if (months < 0.6 * months.max()).sum() >= 3:
        warn(
            f"{label} holds much more of some months than of others, so it may not stand for a "
            "whole year. Give whole years."
        )


# Directions that were recorded in coarse steps, such as the sixteen points of the compass.
# Such a record stands for a whole sector. Taken as exact, all of a sector's wind would either run
# straight down a row of turbines or miss it, and the wake loss could be out by half or more.

_STEPS_DEG = (45.0, 30.0, 22.5, 20.0, 15.0, 11.25)
"""Steps of 10 degrees and less are narrower than a wake, and do little harm."""
_ROUNDING_DEG = 1.0
"""Files write 22.5 as 22 or 23."""
_LEAST_SHARE_ON_STEPS = 0.95
_FEWEST_RECORDS = 100
_FEWEST_DIRECTIONS = 6
"""With fewer records or directions, they may well be exact ones that were chosen for a trial."""
_GOLDEN_FRACTION = (5**0.5 - 1) / 2


def _spread_over_steps(label: str, direction_deg: Floats, speed_mps: Floats) -> Floats:
    """Directions in coarse steps, spread evenly over their sectors. Others stay as they are."""
    if len(direction_deg) < _FEWEST_RECORDS:
        return direction_deg
    values_deg, counts = np.unique(direction_deg, return_counts=True)
    origin_deg = values_deg[counts.argmax()]
    for step_deg in _STEPS_DEG:
        sectors = round(360 / step_deg)
        sector = np.rint((direction_deg - origin_deg) / step_deg) % sectors
        off_centre_deg = within_180(direction_deg - origin_deg - sector * step_deg)
        on_step = np.abs(off_centre_deg) <= _ROUNDING_DEG
        if on_step.mean() < _LEAST_SHARE_ON_STEPS:
            continue
        if len(np.unique(sector[on_step])) < _FEWEST_DIRECTIONS:
            break
        warn(
            f"{label} gives directions in steps of {step_deg:g}°. Each step's records were spread "
            "evenly over it, so that wakes do not depend on how rows line up with the steps."
        )
        return (direction_deg + step_deg * _shares_of_step(sector, speed_mps, on_step)) % 360
    return direction_deg


def _shares_of_step(sector: Floats, speed_mps: Floats, on_step: Flags) -> Floats:
    """For each record, a place in its sector from -0.5 to 0.5.

    Multiples of the golden ratio fill an interval evenly. They are dealt out in order of speed, so
    that light and strong winds are each spread over the whole sector.
    """
    rank = np.argsort(np.lexsort((speed_mps, sector)))
    return np.where(on_step, (0.5 + rank * _GOLDEN_FRACTION) % 1 - 0.5, 0.0)
