"""The two ends of every path: the turbines that are heard and seen, and the receptors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from geowind.errors import InputError
from geowind.kernels.compile import inner
from geowind.kernels.raster import Raster, interpolated, raster_of, uniform_raster
from geowind.model.arrays import Flags, Floats, Ints, own_floats
from geowind.model.layout import Points
from geowind.model.terrain import Grid

BANDS_HZ = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
EYE_HEIGHT_M = 2.0


@dataclass(frozen=True, eq=False)
class Sources:
    """Turbines as their neighbours meet them. Each array has a row for each turbine.

    `sound_power_db` is A-weighted, with a column for each of `BANDS_HZ`. None means unknown.
    """

    xy: Floats
    ground_m: Floats
    hub_height_m: Floats
    rotor_diameter_m: Floats
    sound_power_db: Floats | None = None

    def __post_init__(self) -> None:
        own_floats(self, "A turbine", "xy", "ground_m", "hub_height_m", "rotor_diameter_m")
        shapes = {self.ground_m.shape, self.hub_height_m.shape, self.rotor_diameter_m.shape}
        if shapes != {(len(self),)} or self.xy.shape != (len(self), 2):
            raise InputError("Each turbine needs a position, a ground level, a hub and a rotor.")
        if (self.hub_height_m <= 0).any() or (self.rotor_diameter_m <= 0).any():
            raise InputError("Each turbine needs a hub height and a rotor diameter above 0 m.")
        if self.sound_power_db is not None:
            own_floats(self, "A turbine", "sound_power_db")
            if self.sound_power_db.shape != (len(self), len(BANDS_HZ)):
                raise InputError("Each turbine needs a sound power in each of eight octave bands.")

    def __len__(self) -> int:
        return len(self.xy)

    @property
    def hubs(self) -> Floats:
        """Easting, northing and elevation of each hub, and the radius of its rotor."""
        elevation_m = self.ground_m + self.hub_height_m
        return np.column_stack([self.xy, elevation_m, self.rotor_diameter_m / 2])

    def take(self, rows: Ints | Flags | slice) -> Sources:
        return Sources(*(column[rows] for column in vars(self).values() if column is not None))

    def joined(self, others: Sources | None) -> Sources:
        """These and then the others. The sound power is known only if it is known for all."""
        if others is None:
            return self
        pairs = zip(vars(self).values(), vars(others).values(), strict=True)
        known = [pair for pair in pairs if all(column is not None for column in pair)]
        return Sources(*map(np.concatenate, known))


@dataclass(frozen=True, eq=False)
class Receptors(Points):
    """Dwellings, each with its ground level and its limits. No limit is an infinite one.

    `flicker_limit_h` is for a year, and `flicker_limit_min` for a day.
    """

    ground_m: Floats
    noise_limit_db: Floats
    flicker_limit_h: Floats
    flicker_limit_min: Floats

    def __post_init__(self) -> None:
        super().__post_init__()
        own_floats(self, "A receptor", "ground_m")
        for limits in (self.noise_limit_db, self.flicker_limit_h, self.flicker_limit_min):
            if limits.shape != (len(self),) or not (limits >= 0).all():
                raise InputError("Each receptor needs limits of 0 or more.")
        if self.ground_m.shape != (len(self),):
            raise InputError("Each receptor needs a ground level.")

    @property
    def places(self) -> Floats:
        """Easting, northing and ground level, as the models take them."""
        return np.column_stack([self.xy, self.ground_m])

    def take(self, rows: Ints | Flags) -> Receptors:
        ids, *columns = vars(self).values()
        taken_ids = tuple(ids[row] for row in np.arange(len(self))[rows])
        return Receptors(taken_ids, *(column[rows] for column in columns))


def raised(places: Floats, height_m: float) -> Floats:
    """Places of shape (n, 3), this far above their ground."""
    return np.ascontiguousarray(places + np.array([0.0, 0.0, height_m]))


def in_blocks(count: int, size: int) -> list[slice]:
    """Runs of rows, each of which is one thread's task."""
    return [slice(start, start + size) for start in range(0, count, size)]


# The ground along a straight path, which noise, flicker and visibility all ask about.


def relief_of(hills_m: Grid | None) -> Raster:
    """The ground for a kernel. Without a DEM it is uniform, and kernels then let nothing hide."""
    return uniform_raster(0.0) if hills_m is None else raster_of(hills_m)


@inner
def survey_path(
    relief: Raster, eye: Floats, target: Floats, step_m: float, drop_per_m2: float
) -> tuple[float, float]:
    """The slope from an eye up to the skyline in front of a target, and the mean ground level.

    `eye` and `target` begin with easting and northing, and `eye[2]` is an elevation. The ground
    falls away by `drop_per_m2` times the square of its distance, for the Earth's curvature.
    """
    east_m = target[0] - eye[0]
    north_m = target[1] - eye[1]
    length_m = math.sqrt(east_m * east_m + north_m * north_m)
    steps = max(int(length_m / step_m + 0.5), 1)
    skyline = -math.inf
    # The trapezium rule gives each end half a step.
    sum_m = (interpolated(relief, eye[0], eye[1]) + interpolated(relief, target[0], target[1])) / 2
    for step in range(1, steps):
        fraction = step / steps
        ground_m = interpolated(relief, eye[0] + fraction * east_m, eye[1] + fraction * north_m)
        distance_m = fraction * length_m
        skyline = max(skyline, (ground_m - eye[2]) / distance_m - drop_per_m2 * distance_m)
        sum_m += ground_m
    return skyline, sum_m / steps
