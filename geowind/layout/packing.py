"""Fits as many turbines as are wanted on tight land, or finds how many do fit.

Nothing here depends on the seed, and the steps are the same whatever is wanted. So the number
that an error reports can always be placed. Limits at receptors come afterwards, in `easing`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import shapely
from scipy.spatial import KDTree

from geowind.kernels.compile import inlined, kernel
from geowind.layout.placement import Placement
from geowind.layout.population import lattice
from geowind.layout.population.genes import nudge
from geowind.layout.space import Space
from geowind.layout.space_tables import TOUCHING, SpaceTables, allowed_near, spacings_squared
from geowind.model.arrays import Floats

# The work that packing may take: lattice crossings to lay out, and pairs of turbines to measure.
_MOST_CROSSINGS = 6e6
_MOST_PAIRS = 1e9

_SWEEP_BEARINGS = [eighth * math.pi / 4 for eighth in (0, 2, 4, 6, 1, 3, 5, 7)]
_ROOMY_AREA = 5000  # Square spacings. On more, the bearing of a sweep hardly matters.
_ALIGNED_EDGES = 12

_PATIENCE = 300  # Failures to fit one more turbine, before giving up.

_PUSHES = 600
_SLACK = 1.001  # Turbines are pushed a little further than they need go, to arrive in time.
_MOMENTUM = 0.9
_STIFFNESS = 0.3
_JAM_TEST_EVERY = 40
_JAMMED = 0.97  # The share of the overlap that is left after that many pushes.


def pack(space: Space, wanted: int) -> Placement:
    """A layout of at least `wanted` turbines, or else the fullest that was found."""
    best = Placement(np.empty((0, 2)))
    for packing in _attempts(space, wanted):
        if len(packing.xy) > len(best.xy):
            best = packing
        if len(best.xy) >= wanted:
            break
    return best


def _attempts(space: Space, wanted: int) -> Iterator[Placement]:
    random = np.random.default_rng(0)
    pattern = space.request.pattern
    if pattern in ("grid", "rows"):
        yield from _lattices(space, random)
    elif pattern == "cells":
        yield from map(Placement, _sweeps(space, space.cell_centres, wanted))
    else:
        yield from map(Placement, _free_layouts(space, wanted, random))


def _free_layouts(space: Space, wanted: int, random: np.random.Generator) -> Iterator[Floats]:
    """Layouts in no pattern, from the quickest to find to the tightest."""
    yield space.scattered(wanted, np.random.default_rng(0))

    corners = shapely.get_coordinates(space.land)
    number = int(np.clip(60 * space.area, 20_000, 200_000))
    candidates = np.vstack([corners, space.sample(number, random)])
    best = np.empty((0, 2))
    for xy in _sweeps(space, candidates, wanted):
        best = max(best, xy, key=len)
        yield xy

    grid = max(_lattices(space, random), key=lambda packing: len(packing.xy))
    grid_with_gaps_filled = space.thinned(np.vstack([grid.xy, _swept(candidates, 0.0)]), wanted)
    best = max(best, grid_with_gaps_filled, key=len)
    yield best

    if len(best):
        yield from _squeezed(space, best, candidates, random)


def _swept(xy: Floats, bearing: float) -> Floats:
    """Positions in the order in which a line that advances across the site meets them."""
    ahead_m = xy @ (math.sin(bearing), math.cos(bearing))
    return np.asarray(xy[np.lexsort((xy[:, 0], xy[:, 1], ahead_m.round(6)))])


def _sweeps(space: Space, candidates: Floats, wanted: int) -> Iterator[Floats]:
    """Layouts that take each candidate that fits, in one order after another."""
    bearings = _SWEEP_BEARINGS if space.area < _ROOMY_AREA else _SWEEP_BEARINGS[:1]
    for bearing in bearings:
        yield space.thinned(_swept(candidates, bearing), wanted)


def _lattices(space: Space, random: np.random.Generator) -> Iterator[Placement]:
    """The tightest grids: those along the land's long edges, random ones, then the best nudged."""
    grid = lattice.GridLattice(space, 1)
    crossings_a_try = 3 * space.area * grid.sparseness + 100
    tries = int(np.clip(_MOST_CROSSINGS / crossings_a_try, 4, 2000))
    aligned = _aligned_genes(grid)
    most = -1
    best = grid.sample(random)
    for attempt in range(tries):
        genes = next(aligned, None)
        if genes is None and attempt < tries / 2:
            genes = grid.sample(random)
            genes[lattice.SKEW] = random.choice([0.0, genes[lattice.SKEW]])
        elif genes is None:
            genes = best.copy()
            nudge(genes, random)
        # The least spacing along both families of lines, and no preference for part of the site.
        genes[lattice.RATIO] = 0.5
        genes[lattice.SCALE] = 0.0
        genes[lattice.CHOICE] = 0.5
        xy = grid.tightest(genes)
        if len(xy) >= most:
            most = len(xy)
            best = genes
            yield Placement(xy, genes)


def _aligned_genes(grid: lattice.GridLattice) -> Iterator[Floats]:
    """Triangular and square grids that run along an edge and through one of its ends."""
    largest = max(shapely.get_parts(grid.space.land), key=lambda part: part.area)
    ring = grid.in_spacings(shapely.get_coordinates(largest.exterior.simplify(0.01)))
    edges = np.diff(ring, axis=0)
    longest_first = np.argsort(-np.hypot(*edges.T), kind="stable")
    for edge in longest_first[:_ALIGNED_EDGES]:
        for corner in ring[edge : edge + 2]:
            for skew in (lattice.TRIANGULAR, lattice.SQUARE):
                genes = np.zeros(lattice.GRID_GENES)
                genes[lattice.TURN] = math.atan2(edges[edge, 1], edges[edge, 0]) / math.pi % 1
                genes[lattice.SKEW] = skew
                genes[lattice.PHASES] = corner @ np.linalg.inv(lattice.directions(genes)) % 1
                yield genes


def _squeezed(
    space: Space, xy: Floats, candidates: Floats, random: np.random.Generator
) -> Iterator[Floats]:
    """Put one more turbine in a gap and push them all apart, for as long as that works.

    A layout that jams is shaken, or has a turbine moved to a gap, and is kept if it overlaps less.
    """
    jammed = xy
    least_overlap = math.inf
    pairs = 0.0
    failures = 0
    while failures < _PATIENCE and pairs + _PUSHES * len(xy) ** 2 < _MOST_PAIRS:
        if not failures:
            trial = with_another(space, xy, candidates, random)
        elif failures % 2:
            one_fewer = np.delete(jammed, random.integers(len(jammed)), axis=0)
            trial = with_another(space, one_fewer, candidates, random)
        else:
            shake = random.normal(0, random.uniform(0.1, 0.5), jammed.shape)
            trial, _ = space.onto_land(jammed + shake @ np.linalg.inv(space.metric).T)
        overlap, pushes = push_apart(space.tables, trial, np.zeros_like(trial))
        pairs += pushes * len(xy) ** 2
        failures += 1
        if overlap == 0:
            xy = trial
            least_overlap = math.inf
            failures = 0
            yield xy
        elif overlap < least_overlap:
            jammed = trial
            least_overlap = overlap


def with_another(
    space: Space, xy: Floats, candidates: Floats, random: np.random.Generator
) -> Floats:
    """The layout with one more turbine, in the widest gap that some random candidates find."""
    tried = candidates[random.integers(len(candidates), size=100 + 10 * len(xy))]
    room, _ = KDTree(xy @ space.metric.T).query(tried @ space.metric.T)
    return np.vstack([xy, tried[room.argmax()]])


@kernel
def push_apart(space: SpaceTables, xy: Floats, drift_m: Floats) -> tuple[float, int]:
    """Push turbines apart as if by springs, until no two are too close or they jam.

    Returns the overlap that is left, and the number of pushes.
    """
    overlap = math.inf
    earlier_overlap = math.inf
    for push in range(_PUSHES):
        nearest, overlap = _repel(space.metric, xy, drift_m)
        if nearest >= TOUCHING**2:
            return 0.0, push
        if push % _JAM_TEST_EVERY == 0:
            if overlap > _JAMMED * earlier_overlap:
                return overlap, push
            earlier_overlap = overlap
        for turbine in range(len(xy)):
            from_x_m = xy[turbine, 0]
            from_y_m = xy[turbine, 1]
            x_m, y_m, _ = allowed_near(
                space, from_x_m + drift_m[turbine, 0], from_y_m + drift_m[turbine, 1]
            )
            xy[turbine, 0] = x_m
            xy[turbine, 1] = y_m
            # The edge of the land takes the part of the drift that it stopped.
            drift_m[turbine, 0] = x_m - from_x_m
            drift_m[turbine, 1] = y_m - from_y_m
    return overlap, _PUSHES


@inlined
def _repel(metric: Floats, xy: Floats, drift_m: Floats) -> tuple[float, float]:
    """Add to each turbine's drift the push of a spring from each one that is too close.

    Returns the least squared distance and the sum of the squared overlaps, both in spacings.
    """
    nearest = math.inf
    overlap = 0.0
    for turbine in range(len(xy)):
        push_east_m = 0.0
        push_north_m = 0.0
        for other in range(len(xy)):
            east_m = xy[turbine, 0] - xy[other, 0]
            north_m = xy[turbine, 1] - xy[other, 1]
            squared = spacings_squared(metric, east_m, north_m)
            if squared < _SLACK**2 and other != turbine:
                distance = max(math.sqrt(squared), 0.01)
                nearest = min(nearest, squared)
                overlap += (_SLACK - distance) ** 2
                push_east_m += (_SLACK / distance - 1) * east_m
                push_north_m += (_SLACK / distance - 1) * north_m
        drift_m[turbine, 0] = _MOMENTUM * drift_m[turbine, 0] + _STIFFNESS * push_east_m
        drift_m[turbine, 1] = _MOMENTUM * drift_m[turbine, 1] + _STIFFNESS * push_north_m
    return nearest, overlap
