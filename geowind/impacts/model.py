"""The receptors round a site, the models of what turbines do to them, and the exact check."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from shapely import Geometry

from geowind.errors import InputError
from geowind.impacts.flicker import FlickerModel
from geowind.impacts.noise import NoiseModel
from geowind.impacts.places import Receptors, Sources
from geowind.impacts.visibility import VisibilityModel
from geowind.model.arrays import Flags, Floats
from geowind.model.layout import Layout
from geowind.model.terrain import Grid
from geowind.model.turbine import TurbineType

_UNMOVED_M = 0.05


@dataclass(frozen=True, eq=False)
class ImpactModel:
    """The receptors, the models that were asked for, and the turbines that are known already.

    A subject whose model is None is not assessed. `sound_power_db` holds the bands of the turbine
    type. `given` are the farm's turbines that came from a file, with what their columns say, and
    `neighbours` are those of other farms. `ground_m` is the DEM, or else a surface through the
    known ground levels; None is level ground at 0 m.

    `outlines` holds each receptor's own point or footprint. `is_mapped` marks the cells of the
    visibility model that the DEM covers. `is_generic` says that some sound power came as one
    figure. Receptors were read out to `receptor_reach_m` from the farm.
    """

    receptors: Receptors | None = None
    noise: NoiseModel | None = None
    flicker: FlickerModel | None = None
    visibility: VisibilityModel | None = None
    sound_power_db: Floats | None = None
    given_ids: tuple[str, ...] = ()
    given: Sources | None = None
    neighbour_ids: tuple[str, ...] = ()
    neighbours: Sources | None = None
    ground_m: Grid | None = None
    outlines: tuple[Geometry, ...] = ()
    is_mapped: Flags | None = None
    is_generic: bool = False
    receptor_reach_m: float | None = None

    def __post_init__(self) -> None:
        for ids, sources in ((self.given_ids, self.given), (self.neighbour_ids, self.neighbours)):
            if len(ids) != (0 if sources is None else len(sources)):
                raise InputError("Give an id for every turbine.")

    def places_at(self, xy: Floats) -> Floats:
        """Positions of shape (n, 2), with their ground level as a third column."""
        ground_m = np.zeros(len(xy)) if self.ground_m is None else self.ground_m.at(xy)
        return np.column_stack([xy, ground_m])

    def sources_at(self, xy: Floats, turbine: TurbineType) -> Sources:
        """New turbines of the job's type."""
        count = len(xy)
        return Sources(
            xy,
            self.places_at(xy)[:, 2],
            np.full(count, turbine.hub_height_m),
            np.full(count, turbine.rotor_diameter_m),
            None if self.sound_power_db is None else np.tile(self.sound_power_db, (count, 1)),
        )

    def sources_of(self, layout: Layout) -> Sources:
        """A layout's turbines, in its order. Those that were given keep their own figures.

        A given turbine that has been moved stands on the ground of its new place.
        """
        row_of = {name: row for row, name in enumerate(self.given_ids)}
        is_given = np.array([name in row_of for name in layout.ids], dtype=bool)
        if self.given is None or not is_given.any():
            return self.sources_at(layout.xy, layout.types[0])
        sources = self.given.take(np.array([row_of[name] for name in layout.ids if name in row_of]))
        xy = layout.xy[is_given]
        is_moved = np.hypot(*(xy - sources.xy).T) > _UNMOVED_M
        ground_m = np.where(is_moved, self.places_at(xy)[:, 2], sources.ground_m)
        sources = replace(sources, xy=xy, ground_m=ground_m)
        if is_given.all():
            return sources
        new = np.flatnonzero(~is_given)
        sources = sources.joined(self.sources_at(layout.xy[new], layout.types[new[0]]))
        return sources.take(np.argsort(np.concatenate([np.flatnonzero(is_given), new])))


@dataclass(frozen=True, eq=False)
class Exposure:
    """What each receptor gets from a farm and its neighbours. None is a subject not assessed."""

    noise_db: Floats | None = None
    flicker_h: Floats | None = None
    flicker_max_min: Floats | None = None


def exposure_to(farm: Sources, model: ImpactModel) -> Exposure:
    """By the exact models, with the neighbours' turbines added."""
    if model.receptors is None:
        return Exposure()
    sources = farm.joined(model.neighbours)
    places = model.receptors.places
    noise_db = model.noise.levels_db(sources, places) if model.noise else None
    hours, most_minutes = model.flicker.totals(sources, places) if model.flicker else (None, None)
    return Exposure(noise_db, hours, most_minutes)
