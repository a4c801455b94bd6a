"""The records of a time series, and the choice of the speed and direction among its columns."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from operator import methodcaller
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Flags, Floats
from geowind.readers import units
from geowind.readers.tables.numbers import loose_number, number_and_unit
from geowind.readers.tables.table import Header, Heading
from geowind.readers.tables.timestamps import Times, time_parts
from geowind.readers.wind import names
from geowind.readers.wind.names import Certainty

_SENTINELS = frozenset((99.9, 99.99, 999, 999.9, 9999))
"""Marks of a gap that would pass for a storm in km/h, or in tenths of a unit."""


@dataclass(frozen=True)
class ColumnChoice:
    """The columns that the user named, and the height to look for where they named none."""

    speed: str | None = None
    direction: str | None = None
    height_m: float | None = None
    is_height_given: bool = False


@dataclass(frozen=True, eq=False)
class WindRecords:
    """Columns of text as a file holds them, whose headings carry all that it says of each.

    `height_m` is the height of the columns that state none of their own. `usual` names the columns
    that hold the wind in this form of file, if that is known, and `usual_height_m` is the height
    at which such a source tends to measure.
    """

    header: Header
    cells: Callable[[Heading], list[str]]
    times: Times | None
    height_m: float | None = None
    usual: ColumnChoice = ColumnChoice()
    usual_height_m: float | None = None

    @property
    def label(self) -> str:
        return self.header.label

    def speeds_mps(self, heading: Heading) -> Floats:
        """NaN for each cell that is no number. A cell's own unit outranks the heading's."""
        cells = self.cells(heading)
        factor = names.speed_factor(heading, self.label)
        speeds_mps = {}
        for cell in set(cells):
            text, unit = number_and_unit(cell)
            own_factor = units.unit_factor(unit, units.SPEED) if unit else None
            value = loose_number(text if own_factor else cell)
            if value is None or abs(value) in _SENTINELS or abs(value) > 1e9:
                value = np.nan
            speeds_mps[cell] = value * (own_factor or factor)
        return np.array([speeds_mps[cell] for cell in cells])


# Chooses the speed and the direction of a time series, by name, unit and values.

_SPEED_FLAG = "--wind-speed-column"
_DIRECTION_FLAG = "--wind-direction-column"

CALM_WORDS = frozenset(("calm", "calme", "calma", "clm", "windstille", "stille", "windstil"))
VARIABLE_WORDS = frozenset(("vrb", "var", "variable", "990"))
_LIKE_SPEEDS = 0.1
"""Two anemometers at one height measure the same wind if they differ by less than this share."""
_LIKE_DIRECTIONS_DEG = 20


@dataclass(frozen=True, eq=False)
class Sensor(ABC):
    """One column, or an eastward and a northward one. Its values are read when first needed."""

    records: WindRecords
    heading: Heading
    certainty: Certainty = Certainty.PLAIN
    northward: Heading | None = None

    @property
    def name(self) -> str:
        if self.northward:
            return f"{self.heading.name} with {self.northward.name}"
        twins = [one for one in self.records.header.headings if one.name == self.heading.name]
        if len(twins) > 1 and self.height_m:
            return f"{self.heading.name} {self.height_m:g} m"
        return self.heading.name

    @cached_property
    def height_m(self) -> float | None:
        return names.height_in(self.heading) or self.records.height_m

    @property
    @abstractmethod
    def values(self) -> Floats:
        """In m/s or degrees, with NaN where a record is missing or impossible."""

    @abstractmethod
    def agrees_with(self, other: Sensor) -> bool:
        """Whether the two measure the same wind, where both work."""

    @cached_property
    def stuck(self) -> Flags:
        return stuck_runs(self.values)

    @property
    def is_sound(self) -> Flags:
        return np.isfinite(self.values) & ~self.stuck

    @property
    def health(self) -> Health:
        if self.is_sound.mean() < 0.5:
            return Health.FAILED
        return Health.UNVARYING if commonest_share(self.values) > 0.5 else Health.WORKING

    def doubt(self, height_m: float | None) -> tuple[float, Certainty, bool]:
        """Orders sensors from the nearest to a height, or else from the highest."""
        distance_m = np.inf
        if self.height_m is not None:
            # Of two that are equally near, the higher is less disturbed by the ground.
            distance_m = abs(self.height_m - (height_m or names.HIGHEST_M) - 1e-3)
        return distance_m, self.certainty, self.northward is not None

    def says(self, words: frozenset[str]) -> Flags:
        return np.array([cell.lower() in words for cell in self.records.cells(self.heading)])


class Anemometer(Sensor):
    @cached_property
    def signed_mps(self) -> Floats:
        speed_mps = self.records.speeds_mps(self.heading)
        if self.northward:
            return np.hypot(speed_mps, self.records.speeds_mps(self.northward))
        return np.where(self.says(CALM_WORDS), 0.0, speed_mps)

    @cached_property
    def values(self) -> Floats:
        return np.where(_is_speed(self.signed_mps), self.signed_mps, np.nan)

    @cached_property
    def health(self) -> Health:
        unit = names.speed_unit(self.heading)
        if unit is not None and units.unit_factor(unit, units.SPEED) is None:
            return Health.NOT_WIND
        if _is_signed(self.signed_mps):
            return Health.NOT_WIND
        if unit is None and self.certainty > Certainty.PLAIN and is_steady(self.values):
            return Health.NOT_WIND
        return super().health

    def agrees_with(self, other: Sensor) -> bool:
        both = self.is_sound & other.is_sound
        difference_mps = np.abs(self.values - other.values)[both].sum()
        return bool(difference_mps <= _LIKE_SPEEDS * self.values[both].sum())


class Vane(Sensor):
    @cached_property
    def values(self) -> Floats:
        if self.northward:
            east, north = map(self.records.speeds_mps, (self.heading, self.northward))
            degrees = np.degrees(np.arctan2(-east, -north)) % 360
            return np.where(_is_speed(np.hypot(east, north)), degrees, np.nan)
        cells = self.records.cells(self.heading)
        degrees = names.directions_or_gaps(self.records.label, self.heading, cells)
        return np.where(_is_direction(degrees), degrees, np.nan)

    @cached_property
    def health(self) -> Health:
        if not self.northward:
            try:
                names.angle_factor(self.heading, self.records.label)
            except InputError:
                return Health.NOT_WIND
        health = super().health
        return max(health, Health.UNVARYING) if is_narrow(self.values) else health

    def agrees_with(self, other: Sensor) -> bool:
        both = self.is_sound & other.is_sound
        apart_deg = np.abs((self.values - other.values + 180) % 360 - 180)[both]
        return not both.any() or bool(np.median(apart_deg) <= _LIKE_DIRECTIONS_DEG)


_AnySensor = TypeVar("_AnySensor", bound=Sensor)


def lists_records(header: Header, choice: ColumnChoice) -> bool:
    """Whether these are the columns of a time series."""
    given = {heading.name.casefold() for heading in header.headings if heading.name}
    if len(given) < 2:
        return False
    speeds = (choice.speed or "").casefold() in given or _columns(header, names.speed_certainty)
    vanes = (choice.direction or "").casefold() in given or _columns(
        header, names.direction_certainty
    )
    return bool((speeds and vanes) or names.component_pairs(header) or _named_pair(header, choice))


def choose_sensors(records: WindRecords, choice: ColumnChoice) -> tuple[Sensor, Vane, list[Vane]]:
    """The anemometer and the vane to use, and the spare vanes, likeliest first."""
    anemometers, vanes = _candidates(records, choice)
    anemometer = _likeliest(anemometers, choice.height_m, _SPEED_FLAG)
    if anemometer.health is Health.NOT_WIND and choice.speed is None:
        names.speed_factor(anemometer.heading, records.label)  # A unit that does not suit is named.
        raise InputError(
            f"The values of {anemometer.name} do not look like wind speeds. "
            f"Name the column of speeds with {_SPEED_FLAG}."
        )
    own = [vane for vane in vanes if vane.northward and vane.heading == anemometer.heading]
    height_m = anemometer.height_m or choice.height_m
    vane = own[0] if own else _likeliest(vanes, height_m, _DIRECTION_FLAG)
    spare_vanes = [one for one in vanes if one is not vane]
    spare_vanes.sort(key=lambda one: one.doubt(height_m))
    used = list(dict.fromkeys([anemometer.name, vane.name]))
    others = dict.fromkeys(one.name for one in (*anemometers, *vanes) if one.name not in used)
    if others:
        warn(
            f"{records.label}: {' and '.join(used)} were used, and not {some_of(others)}. "
            f"{_SPEED_FLAG} and {_DIRECTION_FLAG} pick others."
        )
    return anemometer, vane, spare_vanes


def _candidates(records: WindRecords, choice: ColumnChoice) -> tuple[list[Anemometer], list[Vane]]:
    header = records.header
    speeds = _columns(header, names.speed_certainty)
    directions = _columns(header, names.direction_certainty)
    pairs = _named_pair(header, choice) or {
        eastward: northward
        for eastward, northward in names.component_pairs(header).items()
        if not directions or _are_components(records, eastward, northward)
    }
    paired = {*pairs, *pairs.values()}
    anemometers = [Anemometer(records, one, speeds[one]) for one in speeds if one not in paired]
    vanes = [Vane(records, one, directions[one]) for one in directions if one not in paired]
    for eastward, northward in pairs.items():
        # ERA5's u10n is the wind that neutral air would have.
        is_neutral = bool({"n", "neutral"} & set(names.words_of(eastward.name)))
        certainty = Certainty.QUALIFIED if is_neutral else Certainty.PLAIN
        anemometers.append(Anemometer(records, eastward, certainty, northward))
        vanes.append(Vane(records, eastward, certainty, northward))
    if _named_pair(header, choice):
        anemometers = anemometers[-1:]
        if choice.direction is None or "," not in (choice.speed or ""):
            return anemometers, vanes[-1:]
    elif speed := choice.speed or records.usual.speed:
        anemometers = _named(Anemometer, records, anemometers, speed, _SPEED_FLAG)
    if direction := choice.direction or records.usual.direction:
        vanes = _named(Vane, records, vanes, direction, _DIRECTION_FLAG)
    for found, flag in ((anemometers, _SPEED_FLAG), (vanes, _DIRECTION_FLAG)):
        if not found:
            raise InputError(f"Its columns are {header.listing}. Name one with {flag}.")
    return _without_letters(anemometers), _without_letters(vanes)


def _columns(
    header: Header, certainty_of: Callable[[Heading], Certainty | None]
) -> dict[Heading, Certainty]:
    dates = [*time_parts(header).values(), *header.matching("date")]  # DD may be the day.
    found = {one: certainty_of(one) for one in header.headings if one not in dates}
    return {one: certainty for one, certainty in found.items() if certainty is not None}


def _without_letters(sensors: list[_AnySensor]) -> list[_AnySensor]:
    """Beside a column that is named in full, a V is a voltage and a D a day."""
    return [one for one in sensors if one.certainty < Certainty.LETTER] or sensors


def _are_components(records: WindRecords, eastward: Heading, northward: Heading) -> bool:
    """Beside a direction, a U and a V that are never negative are something else."""
    cells = (*records.cells(eastward), *records.cells(northward))
    return any(cell.startswith(("-", "−")) for cell in cells)


def _named_pair(header: Header, choice: ColumnChoice) -> dict[Heading, Heading]:
    """The components that the user named: both as the speed, or a known pair in the two options."""
    by_name = {heading.name.casefold(): heading for heading in header.headings}
    speed = (choice.speed or "").casefold()
    if speed in by_name:
        northward = by_name.get((choice.direction or "").casefold())
        is_pair = northward and names.component_pairs(header).get(by_name[speed]) == northward
        return {by_name[speed]: northward} if northward and is_pair else {}
    east, _, north = (part.strip() for part in speed.partition(","))
    if not (east and north and east in by_name and north in by_name):
        return {}
    if names.component_pairs(header).get(by_name[north]) == by_name[east]:
        east, north = north, east
    return {by_name[east]: by_name[north]}


def _named(
    kind: type[_AnySensor], records: WindRecords, known: list[_AnySensor], name: str, flag: str
) -> list[_AnySensor]:
    """The sensors that go by a name. In an .srw file, those of all heights share one."""
    for sensor in known:
        pair = (sensor.heading.name, sensor.northward.name) if sensor.northward else ()
        if name.casefold() in map(str.casefold, pair):
            return [sensor]
    if exact := [one for one in known if one.name == name != one.heading.name]:
        return exact
    heading = records.header.named(name, flag)
    twins = [one for one in records.header.headings if one.name == heading.name]
    return [kind(records, one) for one in twins]


def _likeliest(sensors: list[_AnySensor], height_m: float | None, flag: str) -> _AnySensor:
    """The healthiest sensor of least doubt. Equals must agree, or the user is asked."""
    doubt = methodcaller("doubt", height_m)
    ranked = sorted(sensors, key=doubt)
    working = (one for one in ranked if one.health is Health.WORKING)
    best = next(working, None) or min(ranked, key=lambda one: one.health)
    for failed in ranked[: ranked.index(best)]:
        if failed.health is not Health.NOT_WIND:
            warn(f"{best.records.label}: {failed.name} was passed over, as it is stuck or empty.")
    equals = [one for one in ranked if doubt(one) == doubt(best) and one.health is best.health]
    if best.health is Health.WORKING and not all(map(best.agrees_with, equals)):
        raise InputError(
            f"The columns {some_of(repr(one.name) for one in equals)} are equally likely to be "
            f"the wind, and they differ. Name one with {flag}."
        )
    return max(equals, key=lambda one: round(float(one.is_sound.mean()), 1))


# Tests of whether a column's values look like wind, and of whether its sensor worked.

LIGHT_WIND_MPS = 3.1
"""Up to 6 knots a vane may rest, and observers may report the direction as variable."""

_FASTEST_MPS = 75.0
_FEWEST_TO_JUDGE = 48
_STEADY_SPREAD = 0.1
"""The deviation of wind speeds is about half of their mean, and that of a voltage far less."""
_SHORTEST_STUCK_RUN = 24
_NARROW_DEG = 45


class Health(IntEnum):
    """Lower is better."""

    WORKING = 0
    UNVARYING = 1
    FAILED = 2
    """Empty or stuck for over half of the time."""
    NOT_WIND = 3


def commonest_share(values: Floats) -> float:
    """The share of the valid records that hold the commonest value; 0 if they are too few."""
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_TO_JUDGE:
        return 0.0
    return float(np.unique(known, return_counts=True)[1].max() / len(known))


def _is_speed(speed_mps: Floats) -> Flags:
    return (speed_mps >= 0) & (speed_mps <= _FASTEST_MPS)


def _is_direction(degrees: Floats) -> Flags:
    """Negative values are sentinels, unless the series runs from -180 to 180."""
    signed = len(np.unique(degrees[(degrees < 0) & (degrees >= -180)])) > 3
    return (degrees >= (-180 if signed else 0)) & (degrees <= 360)


def _is_signed(speed_mps: Floats) -> bool:
    """Whether values are often negative, as a component is, and not only where they mark gaps."""
    negative = speed_mps[(speed_mps < 0) & (speed_mps > -_FASTEST_MPS)]
    return len(np.unique(negative)) > 3 and len(negative) > 0.05 * len(speed_mps)


def is_steady(values: Floats) -> bool:
    """Whether values vary, but too little to be wind."""
    known = values[np.isfinite(values)]
    if len(known) < _FEWEST_TO_JUDGE or np.ptp(known) == 0:
        return False
    return bool(known.std() < _STEADY_SPREAD * known.mean())


def is_narrow(degrees: Floats) -> bool:
    """Whether directions stay within one eighth of the compass."""
    known = np.sort(degrees[np.isfinite(degrees)] % 360)
    if len(known) < _FEWEST_TO_JUDGE:
        return False
    widest_gap_deg = np.diff(known, append=known[0] + 360).max()
    return bool(360 - widest_gap_deg < _NARROW_DEG)


def run_lengths(values: Floats | Flags) -> NDArray[np.intp]:
    """The length of each stretch of equal values, in order."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return np.diff(starts, append=len(values))


def stuck_runs(values: Floats) -> Flags:
    """Stretches of one value that are far longer than this column's rounding can explain."""
    known = np.isfinite(values)
    stuck = np.zeros(len(values), dtype=bool)
    if known.sum() < _SHORTEST_STUCK_RUN:
        return stuck
    lengths = run_lengths(values[known])
    # By chance alone, the longest of n runs is about log(n) times their mean length. Weather
    # persists more than chance does, and the more so the coarser the rounding, hence the margin.
    usual = np.minimum(lengths, np.quantile(lengths, 0.9)).mean()
    margin = 3 * usual
    longest = max(_SHORTEST_STUCK_RUN, margin * usual * math.log(1 + len(lengths)))
    stuck[known] = np.repeat(lengths >= longest, lengths)
    return stuck
