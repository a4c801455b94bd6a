"""The wind of one point in a NetCDF file, such as ERA5 and the New European Wind Atlas give."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from rasterio.errors import RasterioError
from rasterio.io import DatasetReader

from geowind.errors import InputError
from geowind.model.arrays import Floats
from geowind.readers import limits, units
from geowind.readers.tables.table import Header
from geowind.readers.tables.timestamps import Times
from geowind.readers.wind import names
from geowind.readers.wind.sensors import ColumnChoice, WindRecords
from geowind.readings import note_reading

_TIMES = ("valid_time", "time", "Time", "TIME", "datetime")
_HEIGHTS = ("height", "Height", "heights", "z", "heightAboveGround")
_USUAL_NAMES = (
    *(f"{part}{height_m}" for height_m in (10, 50, 100, 200) for part in ("u", "v", "ws", "wd")),
    *(f"{part}{height_m}M" for height_m in (10, 50) for part in ("U", "V", "WS", "WD")),
    *("u", "v", "U", "V", "uas", "vas", "eastward_wind", "northward_wind", "WS", "WD", "ws", "wd"),
    *("wind_speed", "wind_direction", "wind_from_direction", "wind_to_direction", "wspd", "wdir"),
    *("speed", "direction", "WSPD", "WDIR", "ff", "dd", "WS10", "WD10"),
)
"""GDAL lists no variable that has one dimension, so these are tried by name."""
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400}
_AS_A_TABLE = "Save the time, speed and direction of one point as CSV."


class _BandsDataset(DatasetReader):
    """Each time is a band. rasterio rebuilds these lists for each band, which takes minutes."""

    @property
    def indexes(self) -> range:
        return range(1, self.count + 1)

    @cached_property
    def dtypes(self) -> tuple[str, ...]:
        return tuple(super().dtypes)

    @cached_property
    def nodatavals(self) -> tuple[float | None, ...]:
        return tuple(super().nodatavals)


@dataclass(frozen=True, eq=False)
class _Variable:
    """`values` is (bands, rows, columns). `tags` holds the attributes, and those of its axes."""

    name: str
    values: Floats
    tags: Mapping[str, str]

    @property
    def unit(self) -> str:
        return self.tags.get(f"{self.name}#units", "")

    def varies_along(self, axis: _Variable, times: int) -> bool:
        """GDAL names only the axes that have attributes, so the others are known by their size."""
        if axis.values.size > 1 and self.values.size == times * axis.values.size:
            return True
        name = axis.name
        coordinates = self.tags.get(f"{self.name}#coordinates", "").split()
        prefixes = (f"{name}#", f"NETCDF_DIM_{name}_")
        return name in coordinates or any(key.startswith(prefixes) for key in self.tags)


def read_netcdf(path: Path, choice: ColumnChoice) -> WindRecords:
    """A column for each variable of wind at each height."""
    settings = {
        "GDAL_MAX_BAND_COUNT": limits.TABLE_ROWS.most,
        "GDAL_NETCDF_BOTTOMUP": "NO",  # Rows may be times, which must keep their order.
        "GDAL_PAM_ENABLED": "NO",
    }
    with warnings.catch_warnings(), rasterio.Env(**settings):
        warnings.simplefilter("ignore")
        variables = [one for name in _wind_names(path, choice) if (one := _variable(path, name))]
        time = next((one for name in _TIMES if (one := _variable(path, name))), None)
        height = next((one for name in _HEIGHTS if (one := _variable(path, name))), None)
    if not variables or time is None:
        raise InputError(
            "No series of wind was found in it: that needs a variable time, and either u100 and "
            f"v100 or a speed and a direction. Name them with --wind-speed-column. {_AS_A_TABLE}"
        )
    times = _times(time)
    if len(np.unique(times)) < len(times):
        # The library gives zeros for whatever is missing from the end of a file.
        raise InputError("Its times repeat, so it may have been cut short. Download it again.")
    series = [
        (name, variable.unit, values)
        for variable in variables
        for name, values in _by_height(variable, time, height).items()
    ]
    headings, stated_units, columns = zip(*series, strict=True)
    note_reading(form="NetCDF time series")
    header = Header.of(path.name, headings, stated_units)
    return WindRecords(header, lambda one: [f"{value:.6g}" for value in columns[one.index]], times)


def _wind_names(path: Path, choice: ColumnChoice) -> list[str]:
    try:
        with DatasetReader(path, driver=["netCDF"]) as data:
            listed = [name.rpartition(":")[2] for name in data.subdatasets]
    except (RasterioError, UnicodeError):
        listed = []
    header = Header.of("", listed)
    pairs = names.component_pairs(header)
    found = [
        heading.name
        for heading in header.headings
        if names.speed_certainty(heading) is not None
        or names.direction_certainty(heading) is not None
        or heading in (*pairs, *pairs.values())
    ]
    chosen = re.findall(r"\w+", f"{choice.speed or ''} {choice.direction or ''}")
    return list(dict.fromkeys([*chosen, *(found or _USUAL_NAMES)]))


def _variable(path: Path, name: str) -> _Variable | None:
    try:
        with _BandsDataset(f'NETCDF:"{path}":{name}', driver=["netCDF"]) as data:
            if min(data.shape) > 1 and data.count > 1:
                raise _several_points(data.width * data.height)
            limits.TABLE_ROWS.check(data.count * data.width * data.height, path.name)
            stored = data.read()
            values = stored.astype(np.float64) * data.scales[0] + data.offsets[0]
            return _Variable(name, np.where(stored == data.nodata, np.nan, values), data.tags())
    except (RasterioError, UnicodeError):
        return None


def _times(time: _Variable) -> Times:
    """NetCDF counts time in units such as "hours since 1900-01-01"."""
    stated = re.fullmatch(r"(second|minute|hour|day)s? since (.+)", time.unit.strip(), re.I)
    origin = pd.to_datetime(stated[2], errors="coerce", utc=True) if stated else None
    if stated is None or origin is None or pd.isna(origin):
        raise InputError(f"Its times are in {time.unit!r}, which cannot be read. {_AS_A_TABLE}")
    seconds = time.values.ravel() * _SECONDS[stated[1].lower()]
    seconds = np.where(np.abs(seconds) < 1e11, seconds.round(), np.nan)
    return np.datetime64(origin.tz_localize(None), "s") + seconds.astype("timedelta64[s]")


def _by_height(variable: _Variable, time: _Variable, height: _Variable | None) -> dict[str, Floats]:
    """The variable's series, under a name that states the height of each."""
    count = time.values.size
    values = variable.values
    tags = variable.tags
    if height is None or not variable.varies_along(height, count):
        if values.size != count:
            raise _several_points(values.size // count)
        height_m = names.height_with_unit(tags.get(f"{variable.name}#long_name", ""))
        is_named = names.height_in(Header.of("", [variable.name]).headings[0])
        name = f"{variable.name} ({height_m:g} m)" if height_m and not is_named else variable.name
        return {name: values.ravel()}
    factor = units.required_factor(height.unit or "m", units.LENGTH, f"Its {height.name}")
    heights_m = height.values.ravel() * factor
    if values.size != count * len(heights_m):
        raise _several_points(values.size // (count * len(heights_m)))
    if len(values) > 1:
        is_height_first = tags.get("NETCDF_DIM_EXTRA", "").startswith(f"{{{height.name}")
    else:
        is_height_first = values.shape[1] != count
    series = values.reshape(-1, count) if is_height_first else values.reshape(count, -1).T
    return {f"{variable.name} ({one:g} m)": row for one, row in zip(heights_m, series, strict=True)}


def _several_points(count: int) -> InputError:
    return InputError(
        f"It holds the wind of {count:,} points or levels, and geowind reads one. Download the "
        "point nearest to the site, or save that point's time, speed and direction as CSV."
    )
