"""Sound levels: octave bands, what air and ground take from each, and the level at a receptor.

The attenuation is that of ISO 9613-1, and of ISO 9613-2 of 1996.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from geowind.errors import InputError
from geowind.impacts.places import Sources, in_blocks, raised, relief_of, survey_path
from geowind.kernels.compile import inner, kernel
from geowind.kernels.raster import Raster, is_uniform
from geowind.model.arrays import Floats
from geowind.model.terrain import Grid
from geowind.model.validity import require_choice, require_finite, require_positive
from geowind.threads import in_threads

A_WEIGHTING_DB = np.array([-26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1])
STANDARD_ABSORPTION_DB_PER_KM = (0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117.0)
"""At 10 °C and 70% humidity, rounded as wind farm assessments print it."""
_GENERIC_SPECTRUM_DB = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -20.0])
"""The reference spectrum of Germany's LAI: each A-weighted band against the total."""


def energy_of(level_db: Floats | float) -> Floats:
    """Levels as the quantity that adds up: the squared pressure, over that of 0 dB."""
    return np.asarray(10 ** (np.asarray(level_db) / 10))


def level_of(energy: Floats) -> Floats:
    """Energies as levels in dB. Silence is minus infinity."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(energy))


def total_db(bands_db: Floats) -> Floats:
    """The sum of the bands along the last axis."""
    return level_of(energy_of(bands_db).sum(axis=-1))


def generic_bands_db(sound_power_db: Floats | float) -> Floats:
    """A-weighted octave bands, along a new last axis, for totals whose spectrum is not known."""
    return np.asarray(np.asarray(sound_power_db)[..., None] + _GENERIC_SPECTRUM_DB)


# Sound levels by ISO 9613-2, by the UK's guide to it, and by Germany's interim method.
#
# A turbine is a point at its hub, and every receptor is downwind of every turbine. What the air and
# the ground let through depends only on distance, so both are tabulated and the kernel needs no
# exponential. The tables err by under 0.01 dB.

_STEP_M = 5.0
_TABLE_M = np.arange(0.0, 40_000.0, _STEP_M)
"""Beyond the last distance, only the spreading goes on."""
_SPREADING_DB = 11.0
_SCREENING_GAIN = 10 ** (-2 / 10)
_MOST_PROFILE_STEPS = 200
_PATHS_PER_TASK = 100_000


@dataclass(frozen=True)
class NoiseMethod:
    """What sets a method apart. `ground_db` replaces the ground attenuation in every band."""

    title: str
    quantity: str = "LAeq"
    receptor_height_m: float = 4.0
    ground_db: float | None = None
    offset_db: float = 0.0
    has_terrain_terms: bool = False


NOISE_METHODS = {
    "iso9613": NoiseMethod("ISO 9613-2:1996, general method"),
    "ioa": NoiseMethod(
        "ISO 9613-2:1996 as in the Institute of Acoustics' Good Practice Guide (2013)",
        quantity="LA90",
        offset_db=-2.0,
        has_terrain_terms=True,
    ),
    "interim": NoiseMethod(
        "ISO 9613-2:1996 with Germany's Interimsverfahren (2015)",
        receptor_height_m=5.0,
        ground_db=-3.0,
    ),
}


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A method with its settings. `uncertainty_db` is added to every level.

    `hills_m` serves the valley and screening terms. `places` are always of shape (m, 3): easting,
    northing and ground level.
    """

    method_name: str = "iso9613"
    ground_factor: float = 0.5
    receptor_height_m: float | None = None
    uncertainty_db: float = 0.0
    hills_m: Grid | None = None
    absorption_db_per_km: tuple[float, ...] = STANDARD_ABSORPTION_DB_PER_KM

    def __post_init__(self) -> None:
        require_choice("The noise method", self.method_name, NOISE_METHODS)
        require_positive("The receptors' height", self.receptor_height_m)
        require_finite("The uncertainty of noise", self.uncertainty_db)
        if not 0 <= self.ground_factor <= 1:
            raise InputError(
                f"The ground factor is {self.ground_factor}. Give 0 (hard) to 1 (porous)."
            )

    @property
    def method(self) -> NoiseMethod:
        return NOISE_METHODS[self.method_name]

    @property
    def height_m(self) -> float:
        """How far above the ground the level is worked out."""
        return self.receptor_height_m or self.method.receptor_height_m

    def levels_db(self, sources: Sources, places: Floats) -> Floats:
        """The A-weighted level at each place, from all the sources together."""
        blocks = in_blocks(len(places), max(_PATHS_PER_TASK // max(len(sources), 1), 1))
        sums = in_threads(lambda rows: self.energies(sources, places[rows]).sum(axis=0), blocks)
        return level_of(np.concatenate([np.empty(0), *sums]))

    def energies(self, sources: Sources, places: Floats) -> Floats:
        """What each source adds at each place, of shape (sources, places), as 10^(level / 10)."""
        if sources.sound_power_db is None:
            raise InputError("Noise needs the turbines' sound power. Give --sound-power.")
        method = self.method
        offset_db = method.offset_db + self.uncertainty_db - _SPREADING_DB
        power = energy_of(sources.sound_power_db + offset_db)
        hubs = sources.hubs
        ears = raised(places, self.height_m)
        air = _air_gains(self.absorption_db_per_km)
        relief = relief_of(self.hills_m if method.has_terrain_terms else None)
        valley_gain = float(energy_of(3.0 if self.ground_factor > 0 else 1.5))
        energies = np.empty((len(sources), len(places)))

        def fill(rows: np.ndarray) -> None:
            hub_m = float(sources.hub_height_m[rows[0]])
            ground = _ground_gains(hub_m, self.height_m, self.ground_factor, method.ground_db)
            valley_m = 1.5 * abs(hub_m - self.height_m) / 2
            _propagate(
                rows, hubs, power, ears, air, ground, relief, valley_m, valley_gain, energies
            )

        tasks = []
        for hub_m in np.unique(sources.hub_height_m):
            alike = np.flatnonzero(sources.hub_height_m == hub_m)
            size = max(_PATHS_PER_TASK // max(len(places), 1), 1)
            tasks += [alike[block] for block in in_blocks(len(alike), size)]
        in_threads(fill, tasks)
        return energies


@lru_cache(maxsize=4)
def _air_gains(absorption_db_per_km: tuple[float, ...]) -> Floats:
    loss_db = np.outer(_TABLE_M / 1000, absorption_db_per_km)
    return energy_of(-np.minimum(loss_db, 300.0))  # Denormal numbers are slow.


@lru_cache(maxsize=64)
def _ground_gains(
    hub_height_m: float, receptor_height_m: float, ground_factor: float, fixed_db: float | None
) -> Floats:
    """What is left after Agr of the general method, for each distance and band."""
    if fixed_db is not None:
        return energy_of(np.full((len(_TABLE_M), 8), -fixed_db))
    ends_m = 30 * (hub_height_m + receptor_height_m)
    middle_share = 1 - ends_m / np.maximum(_TABLE_M, ends_m)
    hardness = np.array([1.0] + [1 - ground_factor] * 7)  # At 63 Hz all ground is hard.
    source_db = _end_attenuation_db(_TABLE_M, hub_height_m, ground_factor)
    receptor_db = _end_attenuation_db(_TABLE_M, receptor_height_m, ground_factor)
    return energy_of(-(source_db + receptor_db - 3 * middle_share[:, None] * hardness))


def _end_attenuation_db(plan_m: Floats, height_m: float, ground_factor: float) -> Floats:
    """As or Ar: the attenuation by the ground near one end of the path."""
    near = 1 - np.exp(-plan_m / 50)
    far = 1 - np.exp(-2.8e-6 * plan_m**2)
    porous_db = np.full((len(plan_m), 8), 1.5)
    porous_db[:, 0] = 0.0
    porous_db[:, 1] += 3 * near * np.exp(-0.12 * (height_m - 5) ** 2)
    porous_db[:, 1] += 5.7 * far * np.exp(-0.09 * height_m**2)
    porous_db[:, 2] += 8.6 * near * np.exp(-0.09 * height_m**2)
    porous_db[:, 3] += 14 * near * np.exp(-0.46 * height_m**2)
    porous_db[:, 4] += 5 * near * np.exp(-0.9 * height_m**2)
    return ground_factor * porous_db - 1.5


@kernel
def _propagate(
    rows: np.ndarray,
    hubs: Floats,
    power: Floats,
    ears: Floats,
    air: Floats,
    ground: Floats,
    relief: Raster,
    valley_m: float,
    valley_gain: float,
    energies: Floats,
) -> None:
    """Fill these rows of `energies`. Their sources share a hub height, and so the `ground`."""
    last = len(air) - 1.001
    for source in rows:
        for place in range(len(ears)):
            east_m = hubs[source, 0] - ears[place, 0]
            north_m = hubs[source, 1] - ears[place, 1]
            up_m = hubs[source, 2] - ears[place, 2]
            plan_m2 = east_m * east_m + north_m * north_m
            path_m2 = max(plan_m2 + up_m * up_m, 1.0)
            air_steps = min(math.sqrt(path_m2) * (1 / _STEP_M), last)
            ground_steps = min(math.sqrt(plan_m2) * (1 / _STEP_M), last)
            air_row = np.uint64(air_steps)  # Unsigned, which spares the test for a negative index.
            ground_row = np.uint64(ground_steps)
            air_part = air_steps - air_row
            ground_part = ground_steps - ground_row
            one = np.uint64(1)
            energy = 0.0
            for band in range(8):
                by_air = air[air_row, band]
                by_air += air_part * (air[air_row + one, band] - by_air)
                by_ground = ground[ground_row, band]
                by_ground += ground_part * (ground[ground_row + one, band] - by_ground)
                energy += power[source, band] * by_air * by_ground
            if not is_uniform(relief):
                energy *= _terrain_gain(relief, hubs[source], ears[place], valley_m, valley_gain)
            energies[source, place] = energy / path_m2


@inner
def _terrain_gain(
    relief: Raster, hub: Floats, ear: Floats, valley_m: float, valley_gain: float
) -> float:
    """The UK guide's terms: more across a valley, and 2 dB less where hills hide the blade tip."""
    plan_m = math.hypot(hub[0] - ear[0], hub[1] - ear[1])
    step_m = max(relief.cell_m, plan_m / _MOST_PROFILE_STEPS)
    skyline, mean_ground_m = survey_path(relief, ear, hub, step_m, 0.0)
    up_m = hub[2] - ear[2]
    area_m2 = ((hub[2] + ear[2]) / 2 - mean_ground_m) * plan_m
    gain = valley_gain if area_m2 / math.hypot(plan_m, up_m) >= valley_m else 1.0
    if skyline * plan_m > up_m + hub[3]:
        gain *= _SCREENING_GAIN
    return gain
