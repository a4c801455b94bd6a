"""The schedules, the land taken and the flicker calendar, as CSV that is safe in a spreadsheet."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from geowind.evaluation.records import Evaluation
from geowind.frame import layer_in_crs
from geowind.impacts.flicker import zone_hours
from geowind.model.arrays import Floats, Ints
from geowind.model.site import Site
from geowind.writers.shared.layer_spec import with_users_columns

_FORMULA = re.compile(r"(?![+-]?\d+\.?\d*$)\s*[=+\-@]|[\t\r]")

CALENDAR_FILE = "flicker_calendar.csv"


def write_schedule(path: Path, layer: GeoDataFrame) -> None:
    """Write a layer's fields. Points also get their coordinates, on the map and in WGS84."""
    table = pd.DataFrame(layer.drop(columns=layer.geometry.name))
    if (layer.geom_type == "Point").all():
        decimals = 8 if layer.crs and layer.crs.is_geographic else 3
        place = {"x": layer.geometry.x.round(decimals), "y": layer.geometry.y.round(decimals)}
        if layer.crs:
            on_earth = layer_in_crs(layer.geometry, 4326)
            place |= {"longitude": on_earth.x.round(8), "latitude": on_earth.y.round(8)}
        table = pd.DataFrame(with_users_columns({"id": table.pop("id"), **place}, table))
    write_csv(path, table)


def write_power_series(path: Path, series: tuple[NDArray[np.datetime64], Floats]) -> None:
    times, power_mw = series
    stamps = np.datetime_as_string(times, unit="s")
    pd.DataFrame({"time": stamps, "power_mw": power_mw.round(6)}).to_csv(path, index=False)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table in which no text can run as a formula."""
    safe = table.rename(columns=_inert)
    for name in safe.select_dtypes(["object", "string", "category"]):
        # A categorical column has each of its texts looked at once.
        texts = safe[name] if safe[name].dtype == "category" else safe[name].astype(object)
        safe[name] = texts.map(_inert)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel needs the byte-order mark to read accents; plain ASCII is better off without it.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _inert(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def land_rows(site: Site) -> list[dict[str, Any]]:
    """What each constraint covered, what it took beyond the earlier ones, and what was left."""
    rows = []
    all_taken_km2 = 0.0
    for take in site.land_takes:
        all_taken_km2 += take.taken_m2 / 1e6
        rows.append(
            {
                "constraint": take.constraint,
                "setback_m": take.setback_m,
                "covered_km2": take.covered_m2 / 1e6,
                "taken_km2": take.taken_m2 / 1e6,
                "left_km2": max(0.0, site.boundary.area / 1e6 - all_taken_km2),
            }
        )
    return rows


def clock_of(found: Evaluation) -> tzinfo:
    """The time zone of the calendar. As text, it is its name."""
    if found.settings.time_zone is not None:
        return ZoneInfo(found.settings.time_zone)
    impact_model = found.inputs.impact_model
    assert impact_model is not None and impact_model.flicker is not None
    return timezone(timedelta(hours=zone_hours(impact_model.flicker.longitude_deg)))


def on_clock(times_utc: NDArray[np.datetime64], clock: tzinfo) -> NDArray[np.datetime64]:
    local = pd.DatetimeIndex(times_utc.astype("datetime64[s]"), tz="UTC").tz_convert(clock)
    return np.asarray(local.tz_localize(None).to_numpy().astype("datetime64[m]"))


def has_calendar(found: Evaluation) -> bool:
    return bool(found.impacts and found.impacts.findings and found.impacts.findings.calendars)


def calendar_table(found: Evaluation) -> pd.DataFrame:
    """A row for each spell of shadow from one turbine at one receptor.

    `added_minutes` leaves out what earlier spells cover, so it adds up to the receptor's total.
    """
    impacts = found.impacts
    impact_model = found.inputs.impact_model
    assert impacts and impacts.findings and impact_model and impact_model.receptors
    rows, calendars = zip(*impacts.findings.calendars, strict=True)
    start_utc = np.concatenate([calendar.start_utc for calendar in calendars])
    minutes = np.concatenate([calendar.minutes for calendar in calendars])
    clock = clock_of(found)
    start = on_clock(start_utc, clock)
    date = start.astype("datetime64[D]")
    start_min = (start - date).astype(np.int64)
    dates = np.arange(date.min(), date.max() + 1)
    times = [f"{hour:02}:{minute:02}" for hour in range(24) for minute in range(60)]
    receptor = np.repeat(rows, [len(calendar.minutes) for calendar in calendars])
    source = np.concatenate([calendar.source for calendar in calendars])
    return pd.DataFrame(
        {
            "receptor": _texts(impact_model.receptors.ids, receptor),
            "date": _texts(dates.astype(str).tolist(), (date - dates[0]).astype(np.int64)),
            "start": _texts(times, start_min),
            "end": _texts(times, (start_min + minutes) % len(times)),
            "turbine": _texts(impacts.source_ids, source),
            "minutes": minutes,
            "added_minutes": np.concatenate([calendar.added_minutes for calendar in calendars]),
            "time_zone": _texts([str(clock)], np.zeros_like(minutes)),
        }
    )


def _texts(choices: Sequence[str], chosen: Ints) -> pd.Categorical:
    """A town's calendar has millions of rows, but few different texts."""
    return pd.Categorical(choices).take(chosen)
