"""The flicker calendar, and what summary.json says of noise, flicker and visibility."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from geowind.evaluation.records import SolvedJob
from geowind.impacts.assessment import UNMAPPED
from geowind.impacts.sun import zone_hours
from geowind.model.arrays import Floats, Ints
from geowind.writers.impact_notes import flicker_note, noise_note, visibility_note
from geowind.writers.schedules import write_csv

CALENDAR_FILE = "flicker_calendar.csv"


def clock_of(solved: SolvedJob) -> tzinfo:
    """The time zone of the calendar. As text, it is its name."""
    if solved.settings.time_zone is not None:
        return ZoneInfo(solved.settings.time_zone)
    impact_model = solved.inputs.impact_model
    assert impact_model is not None and impact_model.flicker is not None
    return timezone(timedelta(hours=zone_hours(impact_model.flicker.longitude_deg)))


def on_clock(times_utc: NDArray[np.datetime64], clock: tzinfo) -> NDArray[np.datetime64]:
    local = pd.DatetimeIndex(times_utc.astype("datetime64[s]"), tz="UTC").tz_convert(clock)
    return np.asarray(local.tz_localize(None).to_numpy().astype("datetime64[m]"))


def has_calendar(solved: SolvedJob) -> bool:
    return bool(solved.impacts and solved.impacts.findings and solved.impacts.findings.calendars)


def write_calendar(path: Path, solved: SolvedJob) -> None:
    write_csv(path, _calendar_table(solved))


def _calendar_table(solved: SolvedJob) -> pd.DataFrame:
    """A row for each spell of shadow from one turbine at one receptor.

    `added_minutes` leaves out what earlier spells cover, so it adds up to the receptor's total.
    """
    impacts = solved.impacts
    impact_model = solved.inputs.impact_model
    assert impacts and impacts.findings and impact_model and impact_model.receptors
    rows, calendars = zip(*impacts.findings.calendars, strict=True)
    start_utc = np.concatenate([calendar.start_utc for calendar in calendars])
    minutes = np.concatenate([calendar.minutes for calendar in calendars])
    clock = clock_of(solved)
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


def impact_figures(solved: SolvedJob) -> dict[str, Any]:
    """For each subject that was assessed, its method and the receptor that gets the most."""
    impacts = solved.impacts
    impact_model = solved.inputs.impact_model
    if impacts is None or impact_model is None:
        return {}
    figures: dict[str, Any] = {}
    if impacts.noise_db:
        figures["noise"] = {"method": noise_note(solved)}
    if impacts.flicker_h:
        figures["flicker"] = {"method": flicker_note(solved)}
    if counts := impacts.turbines_visible:
        cell_km2 = counts.cell_m**2 / 1e6
        figures["visibility"] = {
            "method": visibility_note(solved),
            "mapped_km2": cell_km2 * np.count_nonzero(counts.values != UNMAPPED),
            "visible_km2": cell_km2 * np.count_nonzero(counts.values > 0),
        }
    if impacts.findings is None or impact_model.receptors is None:
        return figures
    ids = impact_model.receptors.ids
    figures["receptors"] = len(ids)

    def note_highest(subject: str, key: str, values: Floats | None) -> None:
        if values is not None:
            where = ids[int(values.argmax())] if values.any() else None
            figures[subject] |= {key: values.max(), f"{key}_at": where}

    exposure = impacts.findings.exposure
    note_highest("noise", "max_db", exposure.noise_db)
    note_highest("flicker", "max_h", exposure.flicker_h)
    note_highest("flicker", "max_min", exposure.flicker_max_min)
    return figures
