"""Shadow flicker in the astronomical worst case, minute by minute through a year.

The sun always shines, and is a point. The rotor always turns, and faces it. A minute counts once,
however many rotors shade it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geowind.errors import InputError
from geowind.impacts.places import EYE_HEIGHT_M, Sources, in_blocks, raised, relief_of, survey_path
from geowind.kernels.compile import inlined, inner, kernel
from geowind.kernels.raster import Raster, is_uniform
from geowind.model.arrays import Floats, Ints
from geowind.model.terrain import Grid
from geowind.model.validity import require_finite, require_positive
from geowind.threads import in_threads

# Where the sun stands, to about 0.01°, without refraction (Meeus, Astronomical Algorithms).

YEAR = 2025
"""Any common year serves: a calendar shifts by under a day from one to the next."""
DAYS = 365
MINUTES_PER_DAY = 1440
_J2000 = np.datetime64("2000-01-01T12:00")


class SunYear(NamedTuple):
    """The sun in each minute of a year, with days that run in the zone time of a longitude.

    `direction[day, minute]` is a unit vector. Its axes point to where the site's meridian meets
    the equator, to the east of that, and to the north pole. The declination is that at noon.
    """

    direction: NDArray[np.float32]
    noon_minute: Floats
    declination_sine: Floats
    declination_cosine: Floats


def zone_hours(longitude_deg: float) -> int:
    """How far the time zone that a longitude belongs to by geometry is ahead of UTC."""
    return round(longitude_deg / 15)


def year_start_utc(longitude_deg: float) -> np.datetime64:
    """The time of the first minute of a `SunYear`."""
    return np.datetime64(f"{YEAR}-01-01T00:00") - np.timedelta64(zone_hours(longitude_deg), "h")


@lru_cache(maxsize=2)
def sun_year(longitude_deg: float) -> SunYear:
    # Both angles change so evenly that three-hourly values can be joined by straight lines.
    knots = np.arange(0, DAYS * MINUTES_PER_DAY + 1, 180)
    times = year_start_utc(longitude_deg) + knots.astype("timedelta64[m]")
    declination, hour_angle = _declination_and_hour_angle(times, longitude_deg)
    hour_angle = np.unwrap(hour_angle)
    minutes = np.arange(DAYS * MINUTES_PER_DAY)
    turned = np.interp(minutes, knots, hour_angle)
    cosine = np.interp(minutes, knots, np.cos(declination))
    direction = np.empty((len(minutes), 3), np.float32)
    direction[:, 0] = cosine * np.cos(turned)
    direction[:, 1] = -cosine * np.sin(turned)
    direction[:, 2] = np.interp(minutes, knots, np.sin(declination))
    midday = slice(4, None, 8)
    past_noon = (hour_angle[midday] + np.pi) % (2 * np.pi) - np.pi
    return SunYear(
        direction.reshape(DAYS, MINUTES_PER_DAY, 3),
        MINUTES_PER_DAY * (0.5 - past_noon / (2 * np.pi)),
        np.sin(declination[midday]),
        np.cos(declination[midday]),
    )


def _declination_and_hour_angle(
    times_utc: NDArray[np.datetime64], longitude_deg: float
) -> tuple[Floats, Floats]:
    """Both in radians. The hour angle grows westwards from the meridian."""
    days = (times_utc - _J2000) / np.timedelta64(1, "D")
    centuries = days / 36525
    anomaly = np.radians(357.52911 + 35999.05029 * centuries)
    centre_deg = (1.914602 - 0.004817 * centuries) * np.sin(anomaly)
    centre_deg += 0.019993 * np.sin(2 * anomaly) + 0.000289 * np.sin(3 * anomaly)
    moon_node = np.radians(125.04 - 1934.136 * centuries)
    nutation_deg = -0.00478 * np.sin(moon_node)
    aberration_deg = -0.00569
    mean_longitude_deg = 280.46646 + 36000.76983 * centuries
    longitude = np.radians(mean_longitude_deg + centre_deg + aberration_deg + nutation_deg)
    obliquity = np.radians(23.439291 - 0.0130042 * centuries + 0.00256 * np.cos(moon_node))
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    sidereal_deg = 280.46061837 + 360.98564736629 * days + nutation_deg * np.cos(obliquity)
    hour_angle = np.radians((sidereal_deg + longitude_deg) % 360) - right_ascension
    return np.arcsin(np.sin(obliquity) * np.sin(longitude)), hour_angle


# The kernels that find the minutes in which a rotor stands between an eye and the sun.
#
# Seen from an eye, a rotor lies inside a cone, which is fixed in declination and hour angle. So
# most days can be passed over at once, and on the others only the minutes at the two ends of the
# cone need the exact test. The answers are those of testing every minute of the year.

LOWEST_SUN_DEG = 3.0
EARTH_RADIUS_M = 6_371_000.0
_LOWEST_SUN_SINE = math.sin(math.radians(LOWEST_SUN_DEG))
_DAILY_DRIFT = math.radians(0.23)
"""The most that the declination differs from that at noon, by which each cone is widened."""
_TROPIC = math.radians(23.45)
_MINUTES_PER_RADIAN = MINUTES_PER_DAY / (2 * math.pi)
_NEAR_RADII = 3.0
"""This close to a tower, the sun may leave the rotor and enter it again on one day."""
_NEAR_MIDNIGHT_MIN = 660
"""This long after noon, a polar sun may set and rise again, or the day may end."""

_SIGHT_FIELDS = (
    "level_x",  # The level offset from the eye to the hub, in the axes of a `SunYear`.
    "level_y",
    "level_z",
    "up_x",  # The eye's vertical.
    "up_y",
    "up_z",
    "rise_m",
    "outside_m2",  # The square of the plan distance, less that of the rotor's radius.
    "lowest_sine",  # Of the lowest sun that counts, and clears the hills.
    "declination_sine",
    "declination_cosine",
    "after_noon_min",
    "cone_cosine",
    "is_near",
)
SIGHT = np.dtype([(name, np.float64) for name in _SIGHT_FIELDS])
"""A rotor as one eye sees it."""
MOST_SPELLS = 8
"""Room for the spells of shadow from one rotor in one day. There are seldom even two."""


class Sky(NamedTuple):
    """All that shadows depend on besides the rotors and the eyes."""

    sun: SunYear
    latitude: float
    reach_m: float
    relief: Raster


@inner
def _sight_rotor(sky: Sky, hub: Floats, eye: Floats, sights: np.ndarray, slot: int) -> bool:
    """Fill in one of `sights`, and say whether the sun can ever pass behind this rotor."""
    east_m = hub[0] - eye[0]
    north_m = hub[1] - eye[1]
    plan_m2 = east_m * east_m + north_m * north_m
    if plan_m2 > sky.reach_m * sky.reach_m:
        return False
    sight = sights[slot]
    # The frame is a transverse Mercator, so these give each eye its own latitude and true north.
    meridian_sine = math.sin(sky.latitude + eye[1] / EARTH_RADIUS_M)
    meridian_cosine = math.sqrt(1 - meridian_sine * meridian_sine)
    aside_sine = math.tanh(eye[0] / EARTH_RADIUS_M)
    aside_cosine = math.sqrt(1 - aside_sine * aside_sine)
    sight.up_x = meridian_cosine * aside_cosine
    sight.up_y = aside_sine
    sight.up_z = meridian_sine * aside_cosine
    sight.level_x = -east_m * meridian_cosine * aside_sine - north_m * meridian_sine
    sight.level_y = east_m * aside_cosine
    sight.level_z = -east_m * meridian_sine * aside_sine + north_m * meridian_cosine

    rise_m = hub[2] - eye[2]
    radius_m = hub[3]
    path_m = max(math.sqrt(plan_m2 + rise_m * rise_m), 1e-6)
    cone = math.asin(radius_m / path_m) + _DAILY_DRIFT if path_m > radius_m else math.pi
    polewards = min(max((sight.level_z + rise_m * sight.up_z) / path_m, -1.0), 1.0)
    if abs(math.asin(polewards)) > _TROPIC + cone:
        return False
    westwards_m = -(sight.level_y + rise_m * sight.up_y)
    hour_angle = math.atan2(westwards_m, sight.level_x + rise_m * sight.up_x)
    sight.rise_m = rise_m
    sight.outside_m2 = plan_m2 - radius_m * radius_m
    sight.declination_sine = polewards
    sight.declination_cosine = max(math.sqrt(1 - polewards * polewards), 1e-9)
    sight.after_noon_min = hour_angle * _MINUTES_PER_RADIAN
    sight.cone_cosine = math.cos(cone)
    sight.is_near = plan_m2 < (_NEAR_RADII * radius_m) ** 2
    sight.lowest_sine = _LOWEST_SUN_SINE
    if not is_uniform(sky.relief):
        skyline, _ = survey_path(sky.relief, eye, hub, sky.relief.cell_m, 0.0)
        if skyline > 0:
            sight.lowest_sine = max(_LOWEST_SUN_SINE, skyline / math.sqrt(1 + skyline * skyline))
    return bool(math.asin(rise_m / path_m) + cone >= math.asin(sight.lowest_sine))


@inlined
def _is_shaded(sun: SunYear, sight: np.record, day: int, minute: int) -> bool:
    """Whether the ray to the sun meets an upright disc that faces the sun.

    That is across² + (along × tan(elevation) − rise)² ≤ radius², times cos⁴(elevation).
    """
    x = sun.direction[day, minute, 0]
    y = sun.direction[day, minute, 1]
    z = sun.direction[day, minute, 2]
    sine = x * sight.up_x + y * sight.up_y + z * sight.up_z
    ahead_m = x * sight.level_x + y * sight.level_y + z * sight.level_z
    cosine2 = 1 - sine * sine
    above_m = ahead_m * sine - sight.rise_m * cosine2
    miss_m2 = cosine2 * (sight.outside_m2 * cosine2 - ahead_m * ahead_m) + above_m * above_m
    return bool((miss_m2 <= 0) & (ahead_m > 0) & (sine >= sight.lowest_sine))


@inlined
def _add_spells(sun: SunYear, sight: np.record, day: int, spells: Ints, count: int) -> int:
    """Append a day's spells of shadow, as first minute and minute after. Returns the new count."""
    cosines = sun.declination_cosine[day] * sight.declination_cosine
    inside = cosines + sun.declination_sine[day] * sight.declination_sine - sight.cone_cosine
    if inside < 0:
        return count
    # By the haversine formula, with a cubic that is never less than the arcsine.
    haversine = min(inside / (2 * cosines), 1.0)
    half_min = 2 * _MINUTES_PER_RADIAN * math.sqrt(haversine) * (1 + 0.571 * haversine) + 0.3
    middle_min = sun.noon_minute[day] + sight.after_noon_min
    first = math.ceil(middle_min - half_min)
    last = math.floor(middle_min + half_min)
    if sight.is_near or abs(sight.after_noon_min) + half_min > _NEAR_MIDNIGHT_MIN:
        return int(_add_spells_by_minute(sun, sight, day, first, last, spells, count))
    while first <= last and not _is_shaded(sun, sight, day, first):
        first += 1
    if first > last:
        return count
    while not _is_shaded(sun, sight, day, last):
        last -= 1
    spells[count, 0] = first
    spells[count, 1] = last + 1
    return count + 1


@inner
def _add_spells_by_minute(
    sun: SunYear, sight: np.record, day: int, first: int, last: int, spells: Ints, count: int
) -> int:
    """As `_add_spells`, testing each minute. Those beyond one end of the day are at its other."""
    full = count + MOST_SPELLS
    last = min(last, first + MINUTES_PER_DAY - 1)
    for shift in (-MINUTES_PER_DAY, 0, MINUTES_PER_DAY):
        minute = max(first + shift, 0)
        end = min(last + shift + 1, MINUTES_PER_DAY)
        while minute < end and count < full:
            while minute < end and not _is_shaded(sun, sight, day, minute):
                minute += 1
            start = minute
            while minute < end and _is_shaded(sun, sight, day, minute):
                minute += 1
            if minute > start:
                spells[count, 0] = start
                spells[count, 1] = minute
                count += 1
    return count


@inlined
def _minutes_covered(spells: Ints, count: int) -> int:
    """The length of the union of some spells, which are sorted in passing."""
    for unsorted in range(1, count):
        start = spells[unsorted, 0]
        end = spells[unsorted, 1]
        slot = unsorted
        while slot > 0 and spells[slot - 1, 0] > start:
            spells[slot, 0] = spells[slot - 1, 0]
            spells[slot, 1] = spells[slot - 1, 1]
            slot -= 1
        spells[slot, 0] = start
        spells[slot, 1] = end
    minutes = 0
    reached = 0
    for spell in range(count):
        minutes += max(spells[spell, 1] - max(spells[spell, 0], reached), 0)
        reached = max(reached, spells[spell, 1])
    return minutes


@kernel
def count_minutes(
    sky: Sky, hubs: Floats, eyes: Floats, sights: np.ndarray, spells: Ints, minutes: np.ndarray
) -> None:
    """Set `minutes[eye, day]`, which starts at 0, to the time for which any rotor shades an eye."""
    sun = sky.sun
    for eye in range(len(eyes)):
        seen = 0
        for hub in range(len(hubs)):
            seen += _sight_rotor(sky, hubs[hub], eyes[eye], sights, seen)
        for day in range(DAYS if seen else 0):
            count = 0
            for slot in range(seen):
                count = _add_spells(sun, sights[slot], day, spells, count)
            minutes[eye, day] = _minutes_covered(spells, count)


@kernel
def list_spells(
    sky: Sky, hub: Floats, eye: Floats, sights: np.ndarray, spells: Ints, days: Ints
) -> int:
    """Write one rotor's spells of shadow at one eye, and the day of each. Returns their number."""
    count = 0
    if _sight_rotor(sky, hub, eye, sights, count):
        for day in range(DAYS):
            earlier = count
            count = _add_spells(sky.sun, sights[0], day, spells, count)
            for spell in range(earlier, count):
                days[spell] = day
    return count


@kernel
def count_minutes_of_each(
    sky: Sky, hubs: Floats, eye: Floats, sights: np.ndarray, spells: Ints, minutes: np.ndarray
) -> None:
    """Set `minutes[hub, day]`, which starts at 0, to the time that each rotor shades an eye."""
    sun = sky.sun
    slot = np.int64(0)
    for hub in range(len(hubs)):
        if _sight_rotor(sky, hubs[hub], eye, sights, slot):
            for day in range(DAYS):
                for spell in range(_add_spells(sun, sights[slot], day, spells, slot)):
                    minutes[hub, day] += spells[spell, 1] - spells[spell, 0]


_EYES_PER_TASK = 512
_SOURCES_PER_TASK = 2048


@dataclass(frozen=True, eq=False)
class Calendar:
    """Each spell of shadow at one place, in order of time. Those of two sources may overlap.

    `source` is a row of the sources. The spells lie within one `day`, counted from 0.
    """

    source: Ints
    day: Ints
    start_utc: NDArray[np.datetime64]
    minutes: Ints

    @property
    def added_minutes(self) -> Ints:
        """The minutes of each spell that no earlier one covers."""
        start = self.start_utc.astype(np.int64)
        reached = np.maximum.accumulate(start + self.minutes)
        return np.asarray(reached - np.maximum(start, np.concatenate([start[:1], reached[:-1]])))


@dataclass(frozen=True, eq=False)
class FlickerModel:
    """The place on Earth of the frame's origin, where +y is true north.

    A rotor counts out to the plan distance `reach_m`. With `hills_m`, a shadow counts only while
    the sun clears the ground between the eye and the tower. `places` are always of shape (m, 3):
    easting, northing and ground level.
    """

    latitude_deg: float
    longitude_deg: float
    reach_m: float = 2000.0
    hills_m: Grid | None = None

    def __post_init__(self) -> None:
        if not -90 <= self.latitude_deg <= 90:
            raise InputError(f"The latitude is {self.latitude_deg}. Give one from -90 to 90.")
        require_finite("The longitude", self.longitude_deg)
        require_positive("The reach of shadow flicker", self.reach_m)

    def minutes_by_day(self, sources: Sources, places: Floats) -> NDArray[np.int16]:
        """The minutes of shadow from all the sources together, of shape (places, 365)."""
        return self._from_days(sources, places, lambda minutes: minutes)

    def minutes_by_source(self, sources: Sources, place: Floats) -> NDArray[np.int16]:
        """The minutes of shadow at one place from each source alone, of shape (sources, 365)."""
        hubs = sources.hubs
        eye = raised(place[None], EYE_HEIGHT_M)[0]
        sky = self._sky()
        minutes = np.zeros((len(hubs), DAYS), np.int16)

        def fill(rows: slice) -> None:
            sights = np.empty(1, SIGHT)
            spells = np.empty((MOST_SPELLS, 2), np.int64)
            count_minutes_of_each(sky, hubs[rows], eye, sights, spells, minutes[rows])

        in_threads(fill, in_blocks(len(hubs), _SOURCES_PER_TASK))
        return minutes

    def totals(self, sources: Sources, places: Floats) -> tuple[Floats, Floats]:
        """At each place, the hours in a year and the most minutes in one day."""

        def of_year(minutes: np.ndarray) -> Floats:
            return np.column_stack([minutes.sum(axis=1) / 60, minutes.max(axis=1)])

        hours, most_minutes = self._from_days(sources, places, of_year).T
        return hours, most_minutes

    def calendar(self, sources: Sources, place: Floats) -> Calendar:
        """When each source shades one place."""
        hubs = sources.hubs
        eye = raised(place[None], EYE_HEIGHT_M)[0]
        sky = self._sky()
        sights = np.empty(1, SIGHT)
        spells = np.empty((DAYS * MOST_SPELLS, 2), np.int64)
        days = np.empty(len(spells), np.int64)
        found = [np.empty((0, 4), np.int64)]
        for row in np.flatnonzero(np.hypot(*(sources.xy - eye[:2]).T) <= self.reach_m):
            count = list_spells(sky, hubs[row], eye, sights, spells, days)
            found.append(np.column_stack([np.full(count, row), days[:count], spells[:count]]))
        source, day, start, end = np.concatenate(found).T
        minute_of_year = day * MINUTES_PER_DAY + start
        order = np.argsort(minute_of_year, kind="stable")
        start_utc = year_start_utc(self.longitude_deg) + minute_of_year.astype("timedelta64[m]")
        return Calendar(source[order], day[order], start_utc[order], (end - start)[order])

    def _from_days(
        self, sources: Sources, places: Floats, keep: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """What `keep` makes of each place's minutes by day. A map's would fill the memory."""
        hubs = sources.hubs
        eyes = raised(places, EYE_HEIGHT_M)
        sky = self._sky()

        def kept(rows: slice) -> np.ndarray:
            minutes = np.zeros((len(eyes[rows]), DAYS), np.int16)
            sights = np.empty(len(hubs) + 1, SIGHT)
            spells = np.empty((len(hubs) * MOST_SPELLS, 2), np.int64)
            count_minutes(sky, hubs, eyes[rows], sights, spells, minutes)
            return keep(minutes)

        return np.concatenate(in_threads(kept, in_blocks(len(eyes), _EYES_PER_TASK) or [slice(0)]))

    def _sky(self) -> Sky:
        sun = sun_year(self.longitude_deg)
        latitude = math.radians(self.latitude_deg)
        return Sky(sun, latitude, float(self.reach_m), relief_of(self.hills_m))
