"""The courses that a trunk's main cable could take along a straight line.

A *chord* is a stretch of a line that lies on the land. Arrays of the two ends of chords have shape
(2, chords), so `ends[::-1]` holds the opposite end of each.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geowind.collector.siting import SubstationPlots
from geowind.kernels.plane import ComplexPoints, dot, to_complex, to_xy
from geowind.model.arrays import Flags, Ints
from geowind.model.site import Site
from geowind.routing.walls import CORNER_REACH

_INSET_M = 0.1
_SHORTEST_M = 2.0
_STUB_RATIO = 2.0
"""A course is a stub if its turbines spread along its line over more than this many lengths."""
_INSET_CLEARANCES = np.array([0, 1, 2, 3, 6, 12, 25, 50])
"""How far in from the end of a chord to look for a point that is clear of turbines."""
_SITE_FRACTIONS = np.linspace(0, 1, 40) ** 2
"""Where along a chord to look for a substation's site. They are closest near the border."""


@dataclass(frozen=True, eq=False)
class SubstationField:
    """The turbines of one substation, the piece of land they stand on, and its site if fixed."""

    plots: SubstationPlots
    turbines: Ints
    piece: int
    site: complex | None = None


@dataclass(frozen=True, eq=False)
class Course:
    """Where a main cable starts, and the far end of each of its arms. A fixed site may have two.

    A `stub` is too short to be said to run across its field.
    """

    substation: complex
    ends: tuple[complex, ...]
    stub: bool = False


def courses_along(
    field: SubstationField, clearance_m: float, through: ComplexPoints, direction: ComplexPoints
) -> list[Course]:
    """The courses on some lines, each through a point and along a unit vector.

    A free substation goes at either end of a chord, if that end is on the outer border. From a
    fixed one, the arms reach as far as the line meets land.
    """
    ends, line_of_chord = _chords(field, through, direction)
    clear_ends = _clear_of_turbines(field, clearance_m, ends)
    if field.site is None:
        return _courses_from_border(field, ends, clear_ends)
    courses = []
    for line in np.unique(line_of_chord):
        points = clear_ends[:, line_of_chord == line].ravel()
        ahead_m = np.nan_to_num(dot(points - field.site, direction[line]))
        furthest = [
            points[reach_m.argmax()]
            for reach_m in (ahead_m, -ahead_m)
            if reach_m.max() > _SHORTEST_M
        ]
        courses += [Course(field.site, (end,)) for end in furthest]
        if len(furthest) == 2 and field.plots.problem.rules.max_feeders != 1:
            courses.append(Course(field.site, tuple(furthest)))
    return courses


def _courses_from_border(
    field: SubstationField, ends: ComplexPoints, clear_ends: ComplexPoints
) -> list[Course]:
    """From the first allowed site in from each end of a chord, to its other end."""
    plots = field.plots
    border = plots.land.pieces[field.piece].exterior
    on_border = shapely.dwithin(border, shapely.points(to_xy(ends)), _INSET_M)
    far_ends = clear_ends[::-1]
    candidates = clear_ends[..., None] + (far_ends - clear_ends)[..., None] * _SITE_FRACTIONS
    allowed = np.isfinite(candidates) & (on_border[..., None] | (plots.problem.site is None))
    allowed[allowed] = plots.allowed(candidates[allowed], field.piece)
    turbines = plots.turbines[field.turbines]
    courses = []
    for site, end in zip(_first_good(candidates, allowed).flat, far_ends.flat, strict=True):
        if abs(end - site) > _SHORTEST_M:  # False for NaN too.
            # Dividing by the course turns it to run east, and makes its length 1.
            spread_in_lengths = np.ptp((turbines / (end - site)).real)
            courses.append(Course(site, (end,), stub=bool(spread_in_lengths > _STUB_RATIO)))
    return courses


def _chords(
    field: SubstationField, through: ComplexPoints, direction: ComplexPoints
) -> tuple[ComplexPoints, Ints]:
    """The ends of the chords of some lines, and the line of each chord."""
    plots = field.plots
    site = plots.problem.site
    piece = plots.land.pieces[field.piece]
    turbines = plots.turbines[field.turbines]
    # Without a site a chord just passes the turbines. With one, it runs from border to border.
    diagonal_m = float(np.hypot(*np.ptp(np.reshape(piece.bounds, (2, 2)), axis=0)))
    beyond_m = 2 * plots.standoff_m if site is None else diagonal_m
    along_m = dot(turbines - through[:, None], direction[:, None])
    limits_m = np.array([along_m.min(axis=1) - beyond_m, along_m.max(axis=1) + beyond_m])
    lines = shapely.linestrings(to_xy((through + direction * limits_m).T))
    on_land = shapely.intersection(lines, _with_obstacles_filled(piece, site))
    chords, line_of_chord = shapely.get_parts(on_land, return_index=True)
    long_enough = shapely.length(chords) > _SHORTEST_M
    chords = chords[long_enough]
    line_of_chord = line_of_chord[long_enough]
    ends_xy = [shapely.get_coordinates(shapely.get_point(chords, end)) for end in (0, -1)]
    ends = to_complex(np.array(ends_xy))
    if site is not None and _on_several_parts(site, turbines):
        # One main cable across the gaps spares each turbine a crossing of its own.
        return _one_chord_per_line(ends, line_of_chord, direction)
    return ends, line_of_chord


def _with_obstacles_filled(piece: shapely.Polygon, site: Site | None) -> shapely.Polygon:
    """An obstacle does not end a chord, as the cable can bend round it. A hole in the site does."""
    if site is None:
        return shapely.Polygon(piece.exterior)
    holes = shapely.polygons(shapely.get_rings(piece)[1:])
    off_site = ~shapely.intersects(site.boundary, shapely.point_on_surface(holes))
    return shapely.Polygon(piece.exterior, shapely.get_exterior_ring(holes[off_site]).tolist())


def _on_several_parts(site: Site, turbines: ComplexPoints) -> bool:
    parts = shapely.get_parts(site.boundary)
    if len(parts) == 1:
        return False
    points = shapely.points(to_xy(turbines))
    _, nearest_part = shapely.STRtree(parts).query_nearest(points, all_matches=False)
    return len(set(nearest_part)) > 1


def _one_chord_per_line(
    ends: ComplexPoints, line_of_chord: Ints, direction: ComplexPoints
) -> tuple[ComplexPoints, Ints]:
    lines = np.unique(line_of_chord)
    outermost = np.empty((2, len(lines)), np.complex128)
    for index, line in enumerate(lines):
        points = ends[:, line_of_chord == line].ravel()
        along_m = dot(points, direction[line])
        outermost[:, index] = points[[along_m.argmin(), along_m.argmax()]]
    return outermost, lines


def _clear_of_turbines(
    field: SubstationField, clearance_m: float, ends: ComplexPoints
) -> ComplexPoints:
    """From each end of a chord inwards, the first point that the main cable may occupy, or NaN."""
    inwards = ends[::-1] - ends
    inset_m = _INSET_M + clearance_m * _INSET_CLEARANCES
    candidates = ends[..., None] + (inwards / abs(inwards))[..., None] * inset_m
    clear = field.plots.to_nearest_turbine_m(candidates) > clearance_m * CORNER_REACH + _INSET_M
    clear &= inset_m < abs(inwards)[..., None]
    clear &= field.plots.land.holds(candidates, field.piece)
    return _first_good(candidates, clear)


def _first_good(candidates: ComplexPoints, good: Flags) -> ComplexPoints:
    """Along the last axis, the first candidate that is good, or NaN."""
    first = np.take_along_axis(candidates, good.argmax(axis=-1, keepdims=True), axis=-1)[..., 0]
    return np.where(good.any(axis=-1), first, np.nan)
