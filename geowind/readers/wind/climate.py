"""Wind climates, from any of the formats that geowind reads."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import cast

import numpy as np

from geowind.errors import InputError, warn
from geowind.model.arrays import Floats
from geowind.model.terrain import ROUGHEST_M, WATER_ROUGHNESS_M
from geowind.model.wind import Wind, WindAtlas, WindCases, WindGrid, WindRose, WindSeries
from geowind.options.in_memory import TableSource, as_table
from geowind.readers import limits
from geowind.readers.files import Source, find_source, naming, read_text
from geowind.readers.tables.table import Header, Heading, Table
from geowind.readers.tables.table_files import read_table
from geowind.readers.tables.timestamps import has_times
from geowind.readers.units import ANGLE, LENGTH, SPEED
from geowind.readers.wind import exports, names, wasp
from geowind.readers.wind.deviations import warn_of_unread_turbulence
from geowind.readers.wind.sensors import ColumnChoice, lists_records
from geowind.readers.wind.series import read_series
from geowind.readers.wind.weibull import including_calms, mean_speed_mps, without_calms
from geowind.readings import note_reading

_COLUMNS = (
    "direction_deg, frequency, weibull_a and weibull_k (a rose); direction_deg, speed_mps and "
    "probability (wind cases); or time, speed_mps and direction_deg (a time series). "
    "--wind-speed-column and --wind-direction-column name others, and a WAsP file must end in "
    ".tab, .omwc, .lib, .gwc, .wrg or .rsf"
)
_HEIGHT_COLUMN = "(measurement|measuring|sensor|hub|wind|ref|reference)?height(agl|aboveground)?m?"


def read_wind(
    path: TableSource | Wind,
    *,
    height_m: float | None = None,
    roughness_m: float | None = None,
    hub_height_m: float | None = None,
    speed_column: str | None = None,
    direction_column: str | None = None,
    encoding: str | None = None,
) -> Wind:
    """Read a wind climate.

    Parameters
    ----------
    path
        A Weibull rose, wind cases or a time series in a DataFrame or a CSV or xlsx table, one
        point's series in NetCDF, or a WAsP .tab, .omwc, .owc, .lib, .gwc, .wrg or .rsf file. A
        DataFrame's times may be its index. The points of a resource grid keep the file's own
        coordinates.
    height_m
        The height of the data. By default it is the file's own, or else hub height.
    roughness_m
        The roughness length where the wind was measured. By default it is the site's mean.
    hub_height_m
        Where a file has several heights and `height_m` is not given, the nearest to this is
        taken. By default the highest is.
    speed_column, direction_column
        The columns of a time series to use. `speed_column` may name an eastward and a northward
        component, as in "u,v".
    encoding
        The code page of a file that is not in Unicode.
    """
    if isinstance(path, Wind):
        if isinstance(path, WindCases):
            limits.WIND_CASES.check(len(path.speed_mps), "The wind")
        return _placed("The wind", path, height_m, roughness_m)
    source = find_source(as_table(path, "wind"))
    wanted_m = height_m or hub_height_m
    choice = ColumnChoice(speed_column, direction_column, wanted_m, height_m is not None)
    with naming(source.label):
        wind = _parsed(source, choice, encoding)
        _check_plausible(source.label, wind)
        if (speed_column or direction_column) and not isinstance(wind, WindSeries):
            warn(f"{source.label} is no time series. Only records of wind have columns to pick.")
        wind = _placed(source.label, wind, height_m, roughness_m)
    _check_at_height(source.label, wind)
    _note_wind(wind)
    return wind


def _parsed(source: Source, choice: ColumnChoice, encoding: str | None) -> Wind:
    if source.suffix in (".tab", ".lib", ".wrg", ".rsf"):
        text = read_text(source.path, encoding or "latin-1")
        note_reading(form=f"WAsP {source.suffix}")
        if source.suffix == ".tab":
            return wasp.parse_tab(text)
        if source.suffix == ".lib":
            return wasp.parse_lib(text)
        return wasp.parse_resource_grid(source.label, text, choice.height_m)
    if source.suffix in (*wasp.XML_CLIMATES, ".zip"):
        return wasp.read_xml_climate(source.path)
    if source.suffix in (".nc", ".nc4", ".cdf"):
        from geowind.readers.wind.netcdf import read_netcdf  # rasterio is slow to import.

        return read_series(read_netcdf(source.path, choice), choice)
    if source.suffix in (".grib", ".grib2", ".grb", ".grb2"):
        raise InputError("geowind does not read GRIB. Download one point as NetCDF or CSV.")
    return _from_table(source, choice, encoding)


def _from_table(source: Source, choice: ColumnChoice, encoding: str | None) -> Wind:
    def has_records(header: Header) -> bool:
        return lists_records(header, choice) or exports.has_coded_wind(header)

    def is_header(header: Header) -> bool:
        has_wind = _lists_frequencies(header) or has_records(header)
        return has_wind and not exports.is_metadata(header)

    table = read_table(source, is_header, _COLUMNS, role="wind", encoding=encoding)
    table, height_m = _at_one_height(table, choice.height_m)
    height_m = height_m or exports.stated_height_m(table)
    if has_records(table) and (has_times(table) or not _lists_frequencies(table)):
        return read_series(exports.records_of(table, height_m), choice)
    wind = _read_frequency_table(exports.described(table))
    return replace(wind, height_m=wind.height_m or height_m)


def _at_one_height(table: Table, wanted_m: float | None) -> tuple[Table, float | None]:
    """Where a column gives each row's height, the rows nearest to that wanted, and their height."""
    heading = table.find(_HEIGHT_COLUMN)
    heights_m = table.measured_or_gaps(heading, LENGTH) if heading else np.array([])
    levels_m = np.unique(heights_m[heights_m > 0])
    if not levels_m.size:
        return table, None
    level_m = names.nearest_level(table.label, levels_m, wanted_m)
    return (table.only(heights_m == level_m) if len(levels_m) > 1 else table), level_m


def _placed(label: str, wind: Wind, height_m: float | None, roughness_m: float | None) -> Wind:
    """The wind with the height and roughness that the user stated."""
    if isinstance(wind, WindSeries):
        rose = cast(WindRose, _placed(label, wind.rose, height_m, roughness_m))
        return replace(wind, rose=rose)
    if isinstance(wind, WindAtlas):
        if height_m is not None or roughness_m is not None:
            warn(f"{label} holds every height and roughness, so those given for it were not used.")
        return wind
    own_m = wind.height_m
    if height_m is not None and own_m is not None and abs(height_m - own_m) > 0.5:
        warn(f"{label} states a height of {own_m:g} m, but {height_m:g} m was used as given.")
    height_m = own_m if height_m is None else height_m
    if height_m is not None and not 1 <= height_m <= 1000:
        raise InputError(f"The wind's height is {height_m:g} m. Give --wind-height.")
    if isinstance(wind, WindGrid):
        if roughness_m is not None:
            warn(f"{label} already holds the effect of roughness, so that given was not used.")
        return replace(wind, height_m=height_m or wind.height_m)
    if roughness_m is None:
        return wind if height_m == own_m else replace(wind, height_m=height_m)
    if not 0 <= roughness_m <= ROUGHEST_M:
        raise InputError(f"The wind's roughness is {roughness_m:g} m. Give 0 to 5 m.")
    return replace(wind, height_m=height_m, roughness_m=roughness_m or WATER_ROUGHNESS_M)


# Checks that a wind climate is one that the Earth has, and gives a figure to check by eye.

_STRONGEST_A_MPS = 50
_USUAL_MEANS_MPS = (2.0, 13.0)
_USUAL_K = (1.0, 5.0)
_ATLAS_HEIGHT_M = 100
_ATLAS_ROUGHNESS_M = 0.03
_SMOOTH_LAND_M = 0.01


def _check_plausible(label: str, wind: Wind) -> None:
    """Wind cases are often chosen for a test, and need not be a climate."""
    if isinstance(wind, WindCases):
        return
    if not isinstance(wind, WindSeries) and wind.weibull_a.max() > _STRONGEST_A_MPS:
        raise InputError(f"Weibull A reaches {wind.weibull_a.max():g}. Give it in m/s.")
    mean_mps = _mean_mps(wind)
    if not _USUAL_MEANS_MPS[0] <= mean_mps <= _USUAL_MEANS_MPS[1]:
        warn(
            f"{label}: the mean speed is {mean_mps:.1f} m/s, which few sites have. "
            "Check its unit, and state any other than m/s in the heading."
        )
    if isinstance(wind, WindRose):
        mean_k = float(wind.frequency @ wind.weibull_k)
        if not _USUAL_K[0] <= mean_k <= _USUAL_K[1]:
            warn(f"{label}: Weibull k averages {mean_k:.2g}, and is usually 1.5 to 3. Check it.")


def _check_at_height(label: str, wind: Wind) -> None:
    """A mean speed that is ordinary at a hub is beyond belief near the ground.

    Weather services often give km/h, knots or mph at 10 m without saying so.
    """
    climate = wind.rose if isinstance(wind, WindSeries) else wind
    if not isinstance(climate, WindRose) or climate.height_m is None:
        return
    roughness_m = min(climate.roughness_m or _SMOOTH_LAND_M, _SMOOTH_LAND_M)
    mean_mps = _mean_mps(wind)
    gain = np.log(_ATLAS_HEIGHT_M / roughness_m) / np.log(climate.height_m / roughness_m)
    if mean_mps <= _USUAL_MEANS_MPS[1] < gain * mean_mps:
        warn(
            f"{label}: the mean speed of {mean_mps:.1f} m/s at {climate.height_m:g} m implies "
            f"{gain * mean_mps:.0f} m/s or more at {_ATLAS_HEIGHT_M} m, which few sites have. "
            "Check its height and unit, and state any other than m/s in the heading."
        )


def _note_wind(wind: Wind) -> None:
    check = f"mean speed {_mean_mps(wind):.1f} m/s"
    if isinstance(wind, WindAtlas):
        roughness, height = _usual_level(wind)
        check += f" at {wind.heights_m[height]:g} m, roughness {wind.roughnesses_m[roughness]:g} m"
    else:
        note_reading(height_m=(wind.rose if isinstance(wind, WindSeries) else wind).height_m)
    note_reading(check=check)


def _mean_mps(wind: Wind) -> float:
    if isinstance(wind, WindSeries):
        return float(wind.speed_mps.mean())
    if isinstance(wind, WindCases):
        return float(wind.probability @ wind.speed_mps)
    if isinstance(wind, WindAtlas):
        level = _usual_level(wind)
        frequency = wind.frequency[level[0]]
        return mean_speed_mps(frequency, wind.weibull_a[level], wind.weibull_k[level])
    return mean_speed_mps(wind.frequency, wind.weibull_a, wind.weibull_k)


def _usual_level(atlas: WindAtlas) -> tuple[int, int]:
    """The indices of the roughness and the height that are nearest to a turbine's on farmland."""
    roughness = np.abs(np.log(atlas.roughnesses_m / _ATLAS_ROUGHNESS_M)).argmin()
    height = np.abs(atlas.heights_m - _ATLAS_HEIGHT_M).argmin()
    return int(roughness), int(height)


# Weibull roses and wind cases in tables.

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


def _lists_frequencies(header: Header) -> bool:
    """Whether these are the columns of a rose or of wind cases."""
    if not header.matching(*_DIRECTION):
        return False
    weibull = header.matching(*_SCALE) and header.matching(*_SHAPE)
    return bool(weibull or header.matching(*_FREQUENCY))


def _read_frequency_table(table: Table) -> WindRose | WindCases:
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
