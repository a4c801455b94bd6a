"""Genes for layouts on two families of parallel lines: grids, rows, and starts for a free search.

The geometry is worked in spacings, where the spacing's ellipse is a circle of radius 1. Lines that
meet at 60° to 120°, with gaps of 1 or more along both, can never bring two turbines too close, and
every grid can be described in that way.
"""

from __future__ import annotations

import math

import numpy as np
import shapely

from geowind.layout.population.genes import nudge
from geowind.layout.space import Space
from geowind.model.arrays import Floats, Ints

# The genes of a grid. Each runs from 0 to 1.
TURN = 0  # The direction of the first family of lines, over half a turn.
SKEW = 1  # The angle to the second family, from 60° to 120°.
RATIO = 2  # The first family's gap over the second's.
SCALE = 3  # The mean gap, from the least spacing to the widest that can hold the turbines.
PHASES = slice(4, 6)  # The shift of each family, as a fraction of its gap.
CENTRE = slice(6, 8)  # Where the land has crossings to spare, those round this point are used,
SHAPE = 8  # in a patch of this elongation.
GRID_GENES = 9
LINES = slice(0, 6)  # The genes that fix the lines.
CHOICE = slice(6, 9)  # The genes that choose among their crossings.

TRIANGULAR = 0.0
SQUARE = 0.5
"""Values of the gene `SKEW`."""

_MOST_RATIO = 8.0
_MOST_ELONGATION = 12.0
_SHRINKINGS = 8
_FITTED_SHARE = 0.4  # Of sampled grids.


class GridLattice:
    """`count` turbines at the crossings of evenly spaced lines.

    `span` is the length of the land's diagonal and `widest` the widest gap that can hold the
    turbines, both in spacings. `sparseness` is the area of the land's envelope over its own.
    """

    size = GRID_GENES

    def __init__(self, space: Space, count: int) -> None:
        self.space = space
        self.count = count
        self._spacings_to_m = np.linalg.inv(space.metric).T
        self._origin = np.array(space.land.envelope.centroid.coords[0])
        self._south_west, north_east = np.reshape(space.land.bounds, (2, 2))
        self._extent_m = north_east - self._south_west

        envelope = shapely.oriented_envelope(space.land)
        self._envelope = self.in_spacings(shapely.get_coordinates(envelope))
        self.span = float(np.hypot(*(self._envelope[2] - self._envelope[0])))
        self.sparseness = envelope.area / space.land.area

        self._hull = self.in_spacings(shapely.get_coordinates(space.land.convex_hull))
        sides = np.diff(self._hull, axis=0)
        self._side_turns = np.arctan2(sides[:, 1], sides[:, 0]) / math.pi % 1
        self._side_shares = (sides**2).sum(axis=1) / (sides**2).sum()
        self.widest = _widest_gap(space.area, float(np.hypot(*sides.T).sum()), count)
        self._top_scale = 1.15 * self.widest
        self.decode_s = 200e-6 + 0.4e-6 * count * self.sparseness

    def in_spacings(self, xy: Floats) -> Floats:
        return np.asarray((xy - self._origin) @ self.space.metric.T)

    def sample(self, random: np.random.Generator) -> Floats:
        genes = np.full(self.size, 0.5)
        genes[:GRID_GENES] = random.random(GRID_GENES)
        genes[RATIO] = random.beta(2, 2)  # Gaps that are alike are the more likely.
        if random.random() < _FITTED_SHARE:
            self._fit_to_outline(genes, random)
        return genes

    def _fit_to_outline(self, genes: Floats, random: np.random.Generator) -> None:
        """Turn the lines along the land's sides, and put the outermost on those sides.

        Such grids are often the best, and chance would never hit on them.
        """
        first_turn, second_turn = random.choice(self._side_turns, 2, p=self._side_shares)
        genes[TURN] = first_turn
        skew = 3 * ((second_turn - first_turn) % 1) - 1
        if 0 <= skew <= 1:
            genes[SKEW] = skew

        # The land's extent along the two families, from its very edge or from just inside it.
        hull = self._hull @ np.linalg.inv(directions(genes))
        inset = random.choice([0.0, 10 ** random.uniform(-3, -1)])
        low = hull.min(axis=0) + inset
        extent = np.ptp(hull, axis=0) - 2 * inset

        # Whole numbers of lines that span it, with about enough crossings on the land.
        spare = max(1.0, extent.prod() / self.space.area * random.uniform(0.7, 1))
        crossings = self.count * spare
        aspect = extent[0] / extent[1] / _MOST_RATIO ** (2 * genes[RATIO] - 1)
        first_lines = max(round(math.sqrt(crossings * abs(aspect))), 1)
        lines = np.array([first_lines, math.ceil(crossings / first_lines)])
        gaps = np.maximum(extent / np.maximum(lines - 1, 1), 1.0)

        genes[RATIO] = 0.5 + math.log(gaps[0] / gaps[1], _MOST_RATIO**2)
        genes[SCALE] = math.log(gaps.prod(), self._top_scale**2)
        genes[PHASES] = low / gaps % 1
        np.clip(genes, 0, 1, out=genes)

    def mutate(self, genes: Floats, random: np.random.Generator) -> None:
        """Nudge all the grid's genes, or one of them."""
        if random.random() < 0.4:
            nudge(genes[:GRID_GENES], random)
        else:
            gene = random.integers(GRID_GENES)
            nudge(genes[gene : gene + 1], random)

    def decode(self, genes: Floats) -> Floats:
        xy, remoteness = self.crossings(genes)
        return self.space.within_limits(xy[np.argsort(remoteness, kind="stable")], self.count)

    def crossings(self, genes: Floats) -> tuple[Floats, Floats]:
        """Those on the land, and how far each is from the genes' centre.

        A lattice with too few is drawn closer until it has enough, or can shrink no more.
        """
        scale = self._top_scale ** genes[SCALE]
        most_lines = 2 * math.sqrt(self.count * self.sparseness)
        for _ in range(_SHRINKINGS):
            xy, remoteness = self._lay(genes, scale, most_lines)
            on_land = self.space.allows(xy)
            found = np.count_nonzero(on_land)
            if found >= self.count or scale <= 1:
                break
            shrinkage = min(0.995, math.sqrt((found + 1) / (self.count + 1)))
            scale = max(1.0, scale * shrinkage)
        return xy[on_land], remoteness[on_land]

    def tightest(self, genes: Floats) -> Floats:
        """As many crossings as the land allows, at the least spacing."""
        xy, _ = self._lay(genes, 0.0, math.inf)
        return np.asarray(xy[self.space.allows(xy)])

    def _lay(self, genes: Floats, scale: float, most_lines: float) -> tuple[Floats, Floats]:
        """Crossings that cover the land, or as much of it as `most_lines` from the centre do."""
        axes = directions(genes)
        to_axes = _inverse(axes)
        envelope = self._envelope @ to_axes
        centre = self.in_spacings(self._south_west + genes[CENTRE] * self._extent_m) @ to_axes
        stretch = _MOST_RATIO ** (genes[RATIO] - 0.5)
        elongation = _MOST_ELONGATION ** (genes[SHAPE] - 0.5)

        offsets = []
        distances = []
        # What stretches the first axis shrinks the second.
        for axis, power in enumerate((1, -1)):
            gap = max(1.0, scale * stretch**power) if scale > 1 else 1.0
            low = envelope[:, axis].min()
            high = envelope[:, axis].max()
            middle = min(max(centre[axis], low), high)
            reach = most_lines * gap * elongation**power
            if scale > self.widest / 2:  # The lines are few, and any of them may be needed.
                reach = max(reach, self.span)
            first = math.floor(max(low, middle - reach) / gap)
            last = math.ceil(min(high, middle + reach) / gap)
            offsets.append(self._offsets(genes, axis, np.arange(first - 2, last + 2), gap))
            distances.append(np.abs(offsets[-1] - middle) / (gap * elongation**power))

        first_axis_m, second_axis_m = axes @ self._spacings_to_m
        line_starts = self._origin + offsets[0][:, None] * first_axis_m
        xy = line_starts[:, None] + offsets[1][:, None] * second_axis_m
        remoteness = distances[0][:, None] ** 8 + distances[1] ** 8  # Nearly a parallelogram.
        return xy.reshape(-1, 2), remoteness.ravel()

    def _offsets(self, genes: Floats, axis: int, lines: Ints, gap: float) -> Floats:
        """Where the lines of these numbers cross an axis, in spacings."""
        return np.asarray((lines + genes[PHASES][axis]) * gap)


class RowLattice(GridLattice):
    """A grid in which every line has a gene that shifts it, so that each gap is its own."""

    def __init__(self, space: Space, count: int) -> None:
        super().__init__(space, count)
        self._lines = min(count + 4, math.ceil(2 * self.span / self.widest) + 4)
        self.size = GRID_GENES + 2 * self._lines

    def mutate(self, genes: Floats, random: np.random.Generator) -> None:
        """Shift one line, or less often change the grid under them all."""
        if random.random() < 0.25:
            super().mutate(genes, random)
        else:
            gene = random.integers(GRID_GENES, self.size)
            step = random.normal(0, 10 ** random.uniform(-2, -0.5))
            genes[gene] = np.clip(genes[gene] + step, 0, 1)

    def _offsets(self, genes: Floats, axis: int, lines: Ints, gap: float) -> Floats:
        shift = 2 * genes[GRID_GENES + axis * self._lines + lines % self._lines] - 1
        offsets = np.sort(super()._offsets(genes, axis, lines, gap) + shift * gap)
        # Each line is pushed on until it is at least one spacing beyond the line before.
        return np.asarray(np.maximum.accumulate(offsets - lines) + lines)


class LooseLattice(GridLattice):
    """A grid over the whole site whose outer turbines are pulled in to the edge of the land."""

    _STEPS = (0.1, 0.3, 0.2, 0.5, 1, 1)
    """For each gene of the lines. A small turn already moves the outer turbines far."""

    def __init__(self, space: Space, count: int) -> None:
        super().__init__(space, count)
        self.decode_s = 110e-6 + 0.3e-6 * count * self.sparseness

    def sample(self, random: np.random.Generator) -> Floats:
        genes = random.random(self.size)
        genes[RATIO] = random.beta(2, 2)
        return genes

    def mutate(self, genes: Floats, random: np.random.Generator) -> None:
        step = random.normal(0, 10 ** random.uniform(-2.2, -0.5), len(self._STEPS))
        genes[LINES] += step * self._STEPS

    def decode(self, genes: Floats) -> Floats:
        scale = self.widest * (0.8 + 0.35 * np.clip(genes[SCALE], -1, 2))
        xy, _ = self._lay(genes, scale, math.inf)
        moved, allowed = self.space.onto_land(xy)
        least_moved = np.argsort(np.hypot(*(moved - xy).T), kind="stable")[: 2 * self.count]
        return self.space.thinned(moved[least_moved[allowed[least_moved]]], self.count)


def directions(genes: Floats) -> Floats:
    """The unit vectors of the two families of lines, as rows."""
    first = genes[TURN] * math.pi
    second = first + (1 + min(max(genes[SKEW], 0.0), 1.0)) * math.pi / 3
    return np.array([[math.cos(first), math.sin(first)], [math.cos(second), math.sin(second)]])


def _widest_gap(area: float, perimeter: float, count: int) -> float:
    """The widest square grid that can have `count` crossings on the land.

    By Pick's theorem, count - 1 = area / gap² + perimeter / (2 gap), which is solved for the gap.
    """
    side = perimeter / 4
    others = max(count - 1, 1)
    return max(1.0, (side + math.sqrt(side**2 + others * area)) / others)


def _inverse(matrix: Floats) -> Floats:
    """The inverse of a 2 by 2 matrix. numpy's would take much of the time of a decoding."""
    adjugate = np.array([[matrix[1, 1], -matrix[0, 1]], [-matrix[1, 0], matrix[0, 0]]])
    determinant = matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]
    return np.asarray(adjugate / determinant)
