"""Wind climates, from any of the formats that geowind reads."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from geowind.errors import InputError, warn
from geowind.model.terrain import ROUGHEST_M, WATER_ROUGHNESS_M
from geowind.model.wind import Wind, WindAtlas, WindCases, WindGrid, WindRose, WindSeries
from geowind.options.in_memory import TableSource, as_table
from geowind.readers import limits
from geowind.readers.files import Source, find_source, naming, read_text
from geowind.readers.tables.table import Header, Table
from geowind.readers.tables.table_files import read_table
from geowind.readers.tables.timestamps import has_times
from geowind.readers.units import LENGTH
from geowind.readers.wind import exports, wasp
from geowind.readers.wind.names import nearest_level
from geowind.readers.wind.roses import lists_frequencies, read_frequency_table
from geowind.readers.wind.sensors import ColumnChoice, lists_records
from geowind.readers.wind.series import read_series
from geowind.readers.wind.weibull import mean_speed_mps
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
        has_wind = lists_frequencies(header) or has_records(header)
        return has_wind and not exports.is_metadata(header)

    table = read_table(source, is_header, _COLUMNS, role="wind", encoding=encoding)
    table, height_m = _at_one_height(table, choice.height_m)
    height_m = height_m or exports.stated_height_m(table)
    if has_records(table) and (has_times(table) or not lists_frequencies(table)):
        return read_series(exports.records_of(table, height_m), choice)
    wind = read_frequency_table(exports.described(table))
    return replace(wind, height_m=wind.height_m or height_m)


def _at_one_height(table: Table, wanted_m: float | None) -> tuple[Table, float | None]:
    """Where a column gives each row's height, the rows nearest to that wanted, and their height."""
    heading = table.find(_HEIGHT_COLUMN)
    heights_m = table.measured_or_gaps(heading, LENGTH) if heading else np.array([])
    levels_m = np.unique(heights_m[heights_m > 0])
    if not levels_m.size:
        return table, None
    level_m = nearest_level(table.label, levels_m, wanted_m)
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
