"""Reads all of a job's constraints, and works out the land that they leave."""

from __future__ import annotations

from dataclasses import dataclass, replace

import shapely
from shapely import Geometry

from geowind.errors import InputError, warn
from geowind.frame import Bounds, widened
from geowind.model.site import Site
from geowind.model.terrain import Grid
from geowind.model.turbine import TurbineType
from geowind.options.declare import Layer
from geowind.options.settings import OPTIONS, Settings
from geowind.prepared.constraints import Constraint, ConstraintKind, SourceLayer
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.site import surfaces
from geowind.readers.site.buildable import (
    THIN_FEATURE_M,
    blocked_ground,
    buildable_site,
    read_constraint,
    read_obstacle,
)
from geowind.readers.site.farm import FarmLayers
from geowind.readers.site.surfaces import deep_water
from geowind.readings import reading

_DETOUR_M = 5000.0
"""How far beyond the farm obstacles are read."""
_CONTEXT_M = 1500.0
"""Constraints are read at least this far beyond their setbacks, for maps and tables."""
_ASSESSED_CONTEXT_M = 10_000.0
_LONGEST_SETBACK_M = 200_000


@dataclass(frozen=True, eq=False)
class ConstrainedLand:
    """`constraints` are in the order in which they take land. `obstacles` bar cables too."""

    site: Site | None
    constraints: tuple[Constraint, ...]
    obstacles: Geometry | None

    @property
    def source_layers(self) -> list[SourceLayer]:
        return [one.source for one in self.constraints if one.source]


def read_land(
    settings: Settings,
    reader: LayerReader,
    farm: FarmLayers,
    types: tuple[TurbineType, ...],
    dem: RasterWindow | None,
    elevation_m: Grid | None,
) -> ConstrainedLand:
    """`types` give the tip height, for setbacks. `elevation_m` is the DEM on the ground's grid."""
    routed = farm.reach_with_grid.bounds
    obstacles = []
    for layer in settings.obstacles:
        with reading("obstacles", layer):
            obstacles.append(read_obstacle(reader, layer, farm.frame, routed, _DETOUR_M))
    constraints = [*_constraints(settings, reader, farm, types), *obstacles]
    if dem is not None and settings.max_slope is not None:
        constraints.append(surfaces.steep_ground(dem, farm.frame, settings.max_slope))
    if dem is not None and elevation_m is not None and settings.max_depth is not None:
        constraints.append(deep_water(dem, elevation_m, farm.frame, settings.max_depth))
    return ConstrainedLand(
        site=_site(settings, farm, constraints),
        constraints=tuple(constraints),
        obstacles=blocked_ground(obstacles, widened(routed, _DETOUR_M)),
    )


def _constraints(
    settings: Settings, reader: LayerReader, farm: FarmLayers, types: tuple[TurbineType, ...]
) -> list[Constraint]:
    """The exclusions and then the setbacks."""
    layers: list[tuple[ConstraintKind, Layer, float]] = []
    layers += [("exclude", layer, 0.0) for layer in settings.exclude]
    for layer, distance in settings.setback:
        layers.append(("setback", layer, _setback_m(distance, _tip_height_m(settings, types))))
    around = _checked_ground(farm)
    west, south, east, north = around
    least_m = _ASSESSED_CONTEXT_M if settings.command.only_checks else _CONTEXT_M
    context_m = max(least_m, (east - west) / 4, (north - south) / 4)
    constraints = []
    for role, layer, setback_m in layers:
        with reading(role, layer):
            constraints.append(
                read_constraint(
                    reader, layer, role, farm.frame, farm.boundary, around, setback_m, context_m
                )
            )
    return constraints


def _checked_ground(farm: FarmLayers) -> Bounds:
    """The box round the site, the turbines, and the substations that are not far off."""
    shapes = [farm.boundary, farm.focus]
    if farm.substations is not None:
        points = shapely.points(farm.substations.points.xy)
        shapes += list(points[shapely.dwithin(farm.focus, points, _DETOUR_M)])
    west, south, east, north = shapely.total_bounds(shapes)
    return west, south, east, north


def _site(settings: Settings, farm: FarmLayers, constraints: list[Constraint]) -> Site | None:
    sites_substations = settings.command.lays_cables and farm.substations is None
    if farm.boundary is None:
        for name in ("max_slope", "max_depth"):
            if getattr(settings, name) is not None and sites_substations:
                flag = OPTIONS[name].flag
                warn(f"{flag} does not bind the substations without --site to choose land from.")
        return None
    barred = [
        replace(one, zone=one.zone.buffer(THIN_FEATURE_M, quad_segs=2))
        if one.kind == "obstacles"
        else one
        for one in constraints
    ]
    needs_land = settings.command.places_turbines or sites_substations
    return buildable_site(farm.boundary, barred, farm.frame, needs_land=needs_land)


def _tip_height_m(settings: Settings, types: tuple[TurbineType, ...]) -> float | None:
    """That of the tallest turbine."""
    if types:
        return max(kind.tip_height_m for kind in types)
    if settings.hub_height and settings.rotor_diameter:
        return settings.hub_height + settings.rotor_diameter / 2
    return None


def _setback_m(distance: float | str, tip_height_m: float | None) -> float:
    if not isinstance(distance, str):
        metres = distance
    elif tip_height_m:
        metres = float(distance.removesuffix("tip")) * tip_height_m
    else:
        raise InputError(
            f"A setback of {distance} needs --turbine-type, or --hub-height and --rotor-diameter, "
            "for the tip height."
        )
    if metres > _LONGEST_SETBACK_M:
        raise InputError(f"A setback is {metres:g} m. Give one of up to {_LONGEST_SETBACK_M:,} m.")
    return metres
