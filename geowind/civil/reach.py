"""Maps the land that no track within the limits can reach, and finds the gradient that would do.

Gentle ground that joins a road is taken whole. From its edge, and from the roads, the search over
position and heading spreads across the rest until it can go no further.
"""

from __future__ import annotations

import math

import numpy as np
import shapely
from scipy import ndimage
from shapely import Geometry

from geowind.civil import legs
from geowind.civil.alignment import NONE
from geowind.civil.check import survey_tracks
from geowind.civil.ground import cells_of, touched_cells
from geowind.civil.steering import SearchGoal, SearchSpace, steer
from geowind.civil.tracks import TrackPlanner
from geowind.kernels.plane import ComplexPoints, to_complex
from geowind.kernels.raster import Raster, uniform_raster
from geowind.model.arrays import Flags, Floats
from geowind.model.terrain import Grid

_CELL_M = 30.0
_SECTORS = 16
_TURNS_DEG = (6, 20, 46)
_DETOUR_M = 2000.0
"""The search keeps within this distance of the land that is in doubt."""
_SHARE_OF_LIMIT = 0.95
"""Of the gradient that tracks are searched with, so that they have room to find the same way."""

_MOST_TRIALS = 8
_MARGIN = 1.02


def out_of_reach(planner: TrackPlanner, land: Geometry) -> Geometry:
    """Polygons that cover the parts of some land that no track can reach."""
    barred = list(planner.land.pieces[~planner.has_road])
    if planner.terrain.elevation_m is not None:
        barred += _too_steep_to_reach(planner, land)
    return shapely.union_all(barred)


def _too_steep_to_reach(planner: TrackPlanner, land: Geometry) -> list[Geometry]:
    space = legs.search_space(planner.bounds, _CELL_M, _SECTORS)
    cells = space.cells
    wanted = touched_cells(land, cells)
    is_easy, is_gentle = _easy_ground(planner, cells)
    # A track can cross the gentle fringe of easy ground, though it could not turn there.
    fringe = math.ceil(planner.access.turning_radius_m / _CELL_M) + 1
    if not (wanted & ~(_grown(is_easy, fringe) & is_gentle)).any():
        return []
    is_open = _grown(wanted & ~is_easy, round(_DETOUR_M / _CELL_M)) & (~is_easy | _edge(is_easy))
    on_roads = planner.roads.starts[::2]
    on_edge = to_complex(Grid(*cells).centres()[_edge(is_easy).ravel()])
    starts = np.concatenate([on_roads, on_edge[::2]])
    starts = starts[is_open[cells_of(cells, starts)]]
    is_reached = is_easy | _spread(planner, space, starts, is_open)
    # Not every point of a cell that a track enters can be reached, so a cell is given up all round.
    is_doubtful = _grown(~is_reached & is_open, 1) & ~(is_gentle & is_reached)
    return _polygons(is_doubtful & _grown(wanted, 1), cells)


def _easy_ground(planner: TrackPlanner, cells: Raster) -> tuple[Flags, Flags]:
    """Where a track can run from a road and turn at will, and where the ground is gentle."""
    assert planner.terrain.elevation_m is not None
    heights_m = planner.terrain.elevation_m.at(Grid(*cells).centres()).reshape(cells.values.shape)
    # The steeper side of each cell counts, so that a step or a ditch is not averaged away.
    rises_m = [
        np.maximum(*(abs(heights_m - np.roll(heights_m, shift, axis)) for shift in (1, -1)))
        for axis in (0, 1)
    ]
    is_gentle = np.hypot(*rises_m) / _CELL_M < _SHARE_OF_LIMIT * planner.search_limits.gradient
    is_clear = is_gentle & ~touched_cells(planner.land.area.boundary, cells)
    is_roomy = ~_grown(~is_clear, math.ceil(planner.access.turning_radius_m / _CELL_M))
    patch, _ = ndimage.label(is_roomy)
    with_road = np.unique(patch[cells_of(cells, planner.roads.starts)])
    return np.isin(patch, with_road[with_road > 0]), is_gentle


def _spread(
    planner: TrackPlanner, space: SearchSpace, starts: ComplexPoints, is_open: Flags
) -> Flags:
    """The cells that a track enters from some points, on any heading, within the open cells."""
    limits = planner.search_limits
    limits = limits._replace(gradient=_SHARE_OF_LIMIT * limits.gradient)
    moves = legs.moves_for(limits.radius_m, _TURNS_DEG)
    nowhere = space.cells._replace(values=np.zeros((2, 2)))
    spares = legs.blank_vertices(2, limits.radius_m)
    goal = SearchGoal(
        planner.roads, spares, nowhere, nowhere, uniform_raster(1.0), 0.0, *legs.WITHIN_LIMITS
    )
    headings = np.tile(legs.sector_headings(_SECTORS), len(starts))
    starts = np.repeat(starts, _SECTORS)
    is_reached = np.zeros_like(is_open)
    at_once = legs.MOST_LABELS // 8
    while len(starts):
        is_finished = is_reached.copy()
        is_finished[cells_of(space.cells, starts)] = False
        _close(space, ~is_open | is_finished)
        steer(
            planner.ground, limits, moves, starts[:at_once], headings[:at_once], goal, space, False
        )
        labels = space.labels[1 : space.outcome["labels"][0]]
        is_reached[cells_of(space.cells, labels["point"][labels["is_settled"]])] = True
        # A search that fills its space goes on from the new cells at its front.
        front = labels[~labels["is_settled"] & np.isfinite(labels["key"])]
        front = front[~is_reached[cells_of(space.cells, front["point"])]]
        starts = np.concatenate([starts[at_once:], front["point"]])
        headings = np.concatenate([headings[at_once:], front["heading"]])
    return is_reached


def _close(space: SearchSpace, is_closed: Flags) -> None:
    """Clear the space, and give the closed cells a page whose one label is already settled."""
    space.page_of_cell[:] = np.where(is_closed, 0, NONE)
    space.pages[0] = 0
    space.labels["key"][0] = 0.0
    space.labels["is_settled"][0] = True
    space.outcome["labels"] = 1
    space.outcome["pages"] = 1


def _grown(flags: Flags, cells: int) -> Flags:
    return np.asarray(ndimage.maximum_filter(flags, 2 * cells + 1))


def _edge(flags: Flags) -> Flags:
    return flags & _grown(~flags, 1)


def _polygons(flags: Flags, cells: Raster) -> list[Geometry]:
    from rasterio import Affine
    from rasterio.features import shapes

    transform = Affine(cells.cell_m, 0, cells.west_m, 0, cells.cell_m, cells.south_m)
    outlines = shapes(flags.astype(np.uint8), mask=flags, transform=transform)
    return [shapely.make_valid(shapely.geometry.shape(outline)) for outline, _ in outlines]


def gradients_that_would_do(planner: TrackPlanner, xy: Floats, drawn: Floats) -> Floats:
    """In whole per cents, for places whose tracks were `drawn` at gradients beyond the limit.

    The gentlest tracks give a first guess, which is raised until a search with that limit succeeds.
    """
    access = planner.access
    gentlest = planner.rough_tracks(xy, access.max_gradient, legs.LEAST_GRADIENT)
    survey = survey_tracks(gentlest, access, xy, planner.terrain.elevation_m)
    guesses = [survey.gradient_to(place) or drawn[place] for place in range(len(xy))]
    least = math.floor(100 * access.max_gradient + 1e-9) + 1
    per_cents = np.maximum(np.ceil(100 * _MARGIN * np.minimum(guesses, drawn)), least)
    sure = np.maximum(np.ceil(100 * _MARGIN * drawn), least)
    for _ in range(_MOST_TRIALS):
        in_doubt = np.flatnonzero(per_cents < sure)
        if not len(in_doubt):
            break
        # The middle guess settles half of the places, or raises them.
        trial = np.sort(per_cents[in_doubt])[len(in_doubt) // 2]
        tried = in_doubt[per_cents[in_doubt] <= trial]
        tracks = planner.rough_tracks(xy[tried], trial / 100, None)
        ways = survey_tracks(tracks, access, xy[tried], None).ways
        is_reached = np.array([way is not None for way in ways])
        sure[tried[is_reached]] = trial
        per_cents[tried[~is_reached]] = math.ceil(1.08 * trial)
    return np.asarray(sure / 100)
