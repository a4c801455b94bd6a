"""Reads all of a job's constraints, and works out the land that they leave."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from shapely import Geometry

from geowind.errors import InputError, some_of, warn
from geowind.frame import Bounds, Frame, Geometries, metres_per_unit, widened
from geowind.model.site import Area, LandTake, Site
from geowind.model.terrain import Grid
from geowind.model.turbine import TurbineType
from geowind.options.declare import Layer
from geowind.options.settings import OPTIONS, Settings
from geowind.prepared.constraints import Constraint, ConstraintKind, SourceLayer
from geowind.readers.gis.rasters import RasterWindow
from geowind.readers.gis.vectors import LINE, POLYGON, Features, LayerReader, single_parts
from geowind.readers.site import surfaces
from geowind.readers.site.boundary import EDGE_M, polygonal, sorted_lines
from geowind.readers.site.farm import FarmLayers
from geowind.readings import note_reading, reading
from geowind.threads import in_threads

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
    obstacles = [_read_obstacle(reader, layer, farm.frame, routed) for layer in settings.obstacles]
    setbacks = [(layer, _setback_m(given, settings, types)) for layer, given in settings.setback]
    read = partial(_read_constraint, settings, reader, farm)
    constraints = [read(layer, "exclude", 0.0) for layer in settings.exclude]
    constraints += [read(layer, "setback", setback_m) for layer, setback_m in setbacks]
    constraints += obstacles
    if dem is not None and settings.max_slope is not None:
        constraints.append(surfaces.steep_ground(dem, settings.max_slope))
    if dem is not None and elevation_m is not None and settings.max_depth is not None:
        constraints.append(surfaces.deep_water(dem, elevation_m, settings.max_depth))
    blocked = _blocked_ground(obstacles, widened(routed, _DETOUR_M))
    return ConstrainedLand(_site(settings, farm, constraints), tuple(constraints), blocked)


def _checked_ground(farm: FarmLayers) -> Bounds:
    """The box round the site, the turbines, and the substations that are not far off."""
    shapes = [farm.boundary, farm.focus]
    if farm.substations is not None:
        points = shapely.points(farm.substations.points.xy)
        shapes += list(points[shapely.dwithin(farm.focus, points, _DETOUR_M)])
    return tuple(shapely.total_bounds(shapes))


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


def _setback_m(distance: float | str, settings: Settings, types: tuple[TurbineType, ...]) -> float:
    """A distance in tip heights goes by the tallest turbine."""
    if not isinstance(distance, str):
        metres = distance
    elif types:
        metres = float(distance.removesuffix("tip")) * max(kind.tip_height_m for kind in types)
    elif settings.hub_height and settings.rotor_diameter:
        tip_height_m = settings.hub_height + settings.rotor_diameter / 2
        metres = float(distance.removesuffix("tip")) * tip_height_m
    else:
        raise InputError(
            f"A setback of {distance} needs --turbine-type, or --hub-height and --rotor-diameter, "
            "for the tip height."
        )
    if metres > _LONGEST_SETBACK_M:
        raise InputError(f"A setback is {metres:g} m. Give one of up to {_LONGEST_SETBACK_M:,} m.")
    return metres


THIN_FEATURE_M = 1.0
"""Kept from points and lines that are excluded with no setback."""

_OVERSHOOT_M = 0.5
"""How far a buffer may reach beyond its setback, in return for having few vertices."""
_CROWDED = 2000
"""A layer with more features than this has four times the overshoot."""
_WIDEST_HALF_CHORD_RAD = 1.5 * math.pi / 4
"""With one chord to a quarter circle. GEOS draws chords of up to 1.5 times the nominal angle."""


def _read_constraint(
    settings: Settings,
    reader: LayerReader,
    farm: FarmLayers,
    layer: Layer,
    kind: ConstraintKind,
    setback_m: float,
) -> Constraint:
    """The site's land within `setback_m` of a layer's features, including those outside the site.

    Features are kept some way beyond the setback, for maps and tables of distances.
    """
    around = _checked_ground(farm)
    west, south, east, north = around
    least_m = _ASSESSED_CONTEXT_M if settings.command.only_checks else _CONTEXT_M
    reach_m = setback_m * (1 + farm.frame.margin) + EDGE_M
    known_m = reach_m + max(least_m, (east - west) / 4, (north - south) / 4)
    with reading(kind, layer):
        bounds = widened(around, known_m)
        parts, source = _read_parts(reader, layer, kind, farm.frame, bounds, setback_m)
        if farm.boundary is None:
            note_reading(check=f"{len(parts):,} parts near the farm")
            zone = shapely.MultiPolygon()
        else:
            is_thin = (shapely.get_dimensions(parts) < POLYGON) & (setback_m == 0)
            if is_thin.any():
                warn(
                    f"{source.label} has points or lines, which cover no land, so turbines keep "
                    f"only {THIN_FEATURE_M:g} m from them. For more, give the layer as a --setback."
                )
            reach = np.where(is_thin, THIN_FEATURE_M, reach_m)
            shapely.prepare(farm.boundary)
            near = shapely.dwithin(farm.boundary, parts, reach + _OVERSHOOT_M)
            note_reading(check=f"{near.sum():,} parts reach the site")
            zone = _surroundings(parts[near], reach[near])
    return Constraint(source.label, kind, setback_m, zone, parts, known_m, source)


def _read_obstacle(reader: LayerReader, layer: Layer, frame: Frame, around: Bounds) -> Constraint:
    """What cables go round, as polygons, out to a detour beyond the farm."""
    with reading("obstacles", layer):
        parts, source = _read_parts(reader, layer, "obstacles", frame, widened(around, _DETOUR_M))
        areas = parts.copy()
        is_thin = shapely.get_dimensions(parts) < POLYGON
        areas[is_thin] = shapely.buffer(parts[is_thin], THIN_FEATURE_M, quad_segs=2)
        zone = polygonal(shapely.union_all(areas))
        note_reading(check=f"{zone.area / 1e6:,.2f} km² near the farm")
    return Constraint(source.label, "obstacles", 0, zone, parts, _DETOUR_M, source)


def _blocked_ground(obstacles: Sequence[Constraint], bounds: Bounds) -> Area | None:
    """All the obstacles as one area.

    They were cut off beyond `bounds`. A fence there keeps cables from going round a cut end.
    """
    blocked = shapely.union_all([obstacle.zone for obstacle in obstacles])
    if blocked.is_empty:
        return None
    inside = shapely.box(*bounds)
    outside = shapely.box(*widened(bounds, 10))
    if not inside.contains(blocked):
        blocked = blocked.intersection(outside).union(outside.difference(inside))
    return polygonal(blocked)


def buildable_site(
    boundary: Area, constraints: Sequence[Constraint], frame: Frame, *, needs_land: bool
) -> Site:
    """The site with each constraint taken from it in turn."""
    left = boundary if frame.is_local else boundary.buffer(-EDGE_M, join_style="mitre")
    takes: list[LandTake] = []
    for constraint in constraints:
        before_m2 = left.area
        left = polygonal(left.difference(constraint.zone))
        taken_m2 = max(before_m2 - left.area, 0.0)
        covered_m2 = boundary.intersection(constraint.zone).area if takes else taken_m2
        covered_m2 = max(covered_m2, taken_m2)
        takes.append(LandTake(constraint.name, constraint.setback_m, covered_m2, taken_m2))
    if needs_land and left.area < 1 and takes:
        largest = sorted(takes, key=lambda take: -take.taken_m2)
        shares = (f"{take.constraint} took {take.taken_m2 / boundary.area:.0%}" for take in largest)
        raise InputError(
            f"No land is left to build on: {some_of(shares)} of the site. "
            "Relax a constraint, or enlarge the site."
        )
    return Site(boundary, polygonal(left), tuple(takes), frame.margin)


def _surroundings(parts: Geometries, reach_m: np.ndarray) -> Geometry:
    """An area that holds every point within reach of the parts."""
    if not len(parts):
        return shapely.MultiPolygon()
    is_crowded = len(parts) > _CROWDED
    overshoot_m = _OVERSHOOT_M * (4 if is_crowded else 1)
    # Enough chords to a quarter circle to keep the corners of a buffer within the overshoot.
    half_chord_rad = math.acos(reach_m.max() / (reach_m.max() + overshoot_m))
    segments = min(max(2, math.ceil(_WIDEST_HALF_CHORD_RAD / half_chord_rad)), 128)

    def merged(chunk: np.ndarray) -> Geometry:
        return shapely.union_all(_buffers(parts[chunk], reach_m[chunk], segments))

    # Strips of neighbouring features merge quickly, each in a thread of its own.
    west_to_east = np.argsort(shapely.bounds(parts)[:, 0], kind="stable")
    chunks = np.array_split(west_to_east, 4 if is_crowded else 1)
    return polygonal(shapely.union_all(in_threads(merged, chunks)))


def _buffers(parts: Geometries, reach_m: np.ndarray, segments: int) -> Geometries:
    """GEOS also cuts slight corners, so each buffer is measured and widened until it holds."""
    # A chord cuts inside its arc, so the arc is widened until the chord's middle is at the reach.
    radius_m = reach_m / math.cos(_WIDEST_HALF_CHORD_RAD / segments)
    buffers = shapely.buffer(parts, radius_m, quad_segs=segments)
    doubtful = np.flatnonzero((shapely.get_dimensions(parts) > 0) & (reach_m > THIN_FEATURE_M))
    for growth in (1.0005, 1.002, 1.005, 1.02):
        edges = shapely.boundary(buffers[doubtful])
        shapely.prepare(edges)
        doubtful = doubtful[shapely.dwithin(edges, parts[doubtful], reach_m[doubtful] - 1e-3)]
        wider_m = radius_m[doubtful] * growth
        buffers[doubtful] = shapely.buffer(parts[doubtful], wider_m, quad_segs=segments)
    return np.asarray(buffers)


# Reads the features of an exclusion, setback or obstacle layer, and fills its outlines.

_ALMOST_CLOSED = 0.1
"""An open line looks like an outline if its gap is under this share of its length."""
_FEW_LINES = 1000
"""A layer with more lines than this is a network, and is not searched for faulty outlines."""


def _read_parts(
    reader: LayerReader, layer: Layer, role: str, frame: Frame, bounds: Bounds, setback_m: float = 0
) -> tuple[Geometries, SourceLayer]:
    """A layer's single parts near the farm, in ground metres and as the user drew them."""
    features = reader.read_around(layer, role, frame, bounds)
    note_reading(rows_used=len(features.near(frame, bounds).table))
    features = _with_outlines_filled(features, frame, bounds, setback_m)
    parts = single_parts(features.cut_parts(frame, bounds)[0])[0]
    if not len(parts):
        warn(f"{features.label} has nothing near the site. If it should, check its CRS.")
    source = SourceLayer(features.label, "constraint", features.crs, parts, setback_m)
    return features.mended_on_ground(frame, parts)[0], source


def _with_outlines_filled(
    features: Features, frame: Frame, bounds: Bounds, setback_m: float
) -> Features:
    """With a setback, outlines are filled only if the layer holds nothing else.

    So the land inside a ring road stays free, and the inside of a wood does not.
    """
    label = features.label
    parts = single_parts(features.geometries)[0]
    is_line = (shapely.get_dimensions(parts) == LINE) & np.isfinite(shapely.length(parts))
    if not is_line.any():
        return features
    others = parts[~is_line]
    areas, outlines, open_lines = sorted_lines(parts[is_line], metres_per_unit(features.crs))
    near_areas = features.with_geometries(areas).near(frame, bounds).geometries
    if setback_m > 0 and (len(others) or len(open_lines)):
        if _holds_only_outlines(open_lines) and _would_add_land(near_areas, open_lines, others):
            warn(
                f"{label}: the setback is kept from the lines, and the land inside them stays "
                "free. If they are outlines, close them, and put them in a layer of their own."
            )
        return features
    if len(near_areas):
        warn(f"{label} has closed lines. The land inside them counts as part of it.")
    return features.with_geometries(np.concatenate([others, areas, outlines, open_lines]))


def _holds_only_outlines(open_lines: Geometries) -> bool:
    """Whether every open line all but closes."""
    if len(open_lines) > _FEW_LINES:
        return False
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(open_lines))))
    gaps = shapely.distance(shapely.get_point(merged, 0), shapely.get_point(merged, -1))
    return bool((gaps < _ALMOST_CLOSED * shapely.length(merged)).all())


def _would_add_land(areas: Geometries, open_lines: Geometries, others: Geometries) -> bool:
    """An outline that is drawn round a polygon, as round a hatch in CAD, adds none."""
    if len(open_lines):
        return True
    centres = shapely.point_on_surface(shapely.make_valid(areas))
    covered = shapely.STRtree(others).query(centres, "intersects")[0]
    return len(np.unique(covered)) < len(areas)
