"""Lays an alignment one leg at a time, each from a place to the roads or to an earlier leg."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

from geowind.civil import steering
from geowind.civil.alignment import NONE, VERTEX, TrackLimits, new_profile
from geowind.civil.ground import LONGEST_CHORD_M, Ground, RoadIndex, cells_of, cells_over
from geowind.civil.steering import CHORDS, MOVE_M, SearchGoal, SearchSpace, steer
from geowind.kernels.heap import HEAP_ENTRY
from geowind.kernels.plane import ComplexPoints, Records
from geowind.kernels.raster import Raster
from geowind.model.arrays import Flags
from geowind.routing.land import Bounds
from geowind.routing.lattice import way_back

Concessions: TypeAlias = tuple[int, int]
"""Up to the first, a search ranks ways by price alone. It takes none beyond the second."""
WITHIN_LIMITS = (0, 0)
TIGHT_END = (0, 1)
LEAST_GRADIENT = (0, 1000)
LEAST_EARTHWORKS = (1000, 1000)

_TURNS_DEG = (1.5, 4, 10, 22, 46, 80)
_FINE_TURNS_DEG = (0.7, 1.5, 2.5, 3.5, 4.5, 6, 7.5, 9.5, 12, 15, 19, 25, 34, 46, 80)
"""With more turns to choose from, a climb can keep nearer to the limit on gradient."""
_TIGHT_RADII_M = (35.0, 25.0, 17.0, 12.5, 10.0)
_USUAL = (25.0, 32)
_FINE = (25.0, 48)
"""The size of a search's cells in metres, and the number of its sectors."""
MOST_LABELS = 3_000_000
_JOIN_REACH_M = 100.0
"""A leg tries to join a track from this far off, and a turning radius further."""


def moves_for(radius_m: float, turns_deg: tuple[float, ...]) -> Records:
    """Straight on, each turn that the radius allows, and then the tight bends."""
    turns_rad = np.unique(np.minimum(np.radians(turns_deg), MOVE_M / radius_m))
    bends = [(turn_rad, radius_m) for turn_rad in turns_rad]
    bends += [(MOVE_M / tight_m, tight_m) for tight_m in _TIGHT_RADII_M if tight_m < radius_m]
    signed = [(0.0, radius_m), *((side * turn, arc_m) for turn, arc_m in bends for side in (1, -1))]
    along_m = LONGEST_CHORD_M * np.arange(1, CHORDS + 1)
    moves = np.zeros(len(signed), steering.MOVE)
    for index, (turn_rad, arc_radius_m) in enumerate(signed):
        side = math.copysign(1, turn_rad)
        on_arc_m = np.minimum(along_m, abs(turn_rad) * arc_radius_m)
        rotation = np.exp(1j * side * on_arc_m / arc_radius_m)
        points = 1j * side * arc_radius_m * (1 - rotation) + rotation * (along_m - on_arc_m)
        moves[index] = points, rotation[-1], turn_rad, arc_radius_m
    return moves


def search_space(bounds: Bounds, cell_m: float, sectors: int) -> SearchSpace:
    """Its large arrays take memory only as far as a search fills them."""
    cells = cells_over(bounds, cell_m)
    return SearchSpace(
        cells=cells,
        page_of_cell=np.full(cells.values.shape, NONE, np.int32),
        pages=np.empty((8 * MOST_LABELS // sectors, sectors), np.int32),
        labels=np.empty(MOST_LABELS, steering.LABEL),
        heap=np.empty(MOST_LABELS, HEAP_ENTRY),
        heights_m=np.empty(CHORDS),
        profile=new_profile(),
        outcome=np.zeros(1, steering.OUTCOME),
    )


def sector_headings(sectors: int) -> ComplexPoints:
    """One in the middle of each of a search's sectors."""
    quarters = (np.arange(sectors // 2) + 0.5) * 4 / sectors - 1
    eastward = 1 - abs(quarters) + 1j * quarters
    eastward /= abs(eastward)
    return np.concatenate([eastward, -eastward])


def blank_vertices(count: int, radius_m: float) -> Records:
    vertices = np.zeros(count, VERTEX)
    vertices["radius_m"] = radius_m
    for link in ("parent", "first_child", "next_sibling"):
        vertices[link] = NONE
    return vertices


class LegLayer:
    """`vertices` holds the legs that have been laid so far."""

    def __init__(
        self, ground: Ground, limits: TrackLimits, roads: RoadIndex, bounds: Bounds, *, fine: bool
    ) -> None:
        self.vertices = blank_vertices(0, limits.radius_m)
        self._ground = ground
        self._limits = limits
        self._roads = roads
        self._moves = moves_for(limits.radius_m, _FINE_TURNS_DEG if fine else _TURNS_DEG)
        self._space = search_space(bounds, *(_FINE if fine else _USUAL))
        self._vertex_near = roads.nearest._replace(values=np.full_like(roads.nearest.values, NONE))
        self._vertex_apart_m = np.full_like(roads.nearest.values, _JOIN_REACH_M + limits.radius_m)

    @property
    def labels_used(self) -> int:
        """By the last search, as a measure of its work."""
        return int(self._space.outcome["labels"][0])

    def was_crossed(self, points: ComplexPoints) -> Flags:
        """Whether the last search drove through the cell of each point."""
        space = self._space
        page = space.page_of_cell[cells_of(space.cells, points)]
        labels = np.where(page[:, None] == NONE, NONE, space.pages[page])
        return np.asarray((space.labels["is_settled"][labels] & (labels != NONE)).any(axis=1))

    def lay(
        self,
        place: complex,
        remaining: Raster,
        factor: Raster,
        greed: float,
        concessions: Concessions,
    ) -> bool:
        """Add a leg to a place. Says whether there is one within the concessions."""
        vertices = np.concatenate([self.vertices, blank_vertices(2, self._limits.radius_m)])
        goal = SearchGoal(
            self._roads, vertices, self._vertex_near, remaining, factor, greed, *concessions
        )
        headings = sector_headings(self._space.pages.shape[1])
        starts = np.full(len(headings), place)
        space = self._space
        outcome = space.outcome[0]
        while True:
            space.clear()
            steer(self._ground, self._limits, self._moves, starts, headings, goal, space, True)
            if outcome["key"] < math.inf:
                self._add_leg(vertices)
                return True
            if not outcome["is_full"] or concessions[1] <= TIGHT_END[1]:
                return False
            # There is too much ground to try it all, so concede more, and head for the goal.
            conceded = min(2 * int(outcome["concession"]) + 2, concessions[1])
            goal = goal._replace(least_concession=conceded, greed=2 * goal.greed)

    def _add_leg(self, searched: Records) -> None:
        """The search ran from the place outwards, so its labels are read in reverse."""
        outcome = self._space.outcome[0]
        way = way_back(self._space.labels["previous"], int(outcome["label"]))
        labels = self._space.labels[way]
        moves = self._moves[labels["move"][:-1]]
        leg = blank_vertices(len(way), self._limits.radius_m)
        leg[0] = searched[-1]
        leg["point"] = labels["point"]
        leg["heading"] = -labels["heading"]
        leg["last_rad"][1:] = -moves["turn_rad"]
        leg["radius_m"][1:] = moves["radius_m"]
        leg["straight_m"][1:] = np.maximum(MOVE_M - abs(moves["turn_rad"]) * moves["radius_m"], 0)
        leg["is_tight"] = leg["radius_m"] < self._limits.radius_m
        leg["is_place"][-1] = True
        joined = int(outcome["vertex"])
        earlier = searched[:-1] if joined == len(self.vertices) else self.vertices
        numbers = len(earlier) + np.arange(len(leg))
        leg["parent"] = [joined, *numbers[:-1]]
        leg["first_child"][:-1] = numbers[1:]
        leg["next_sibling"][0] = earlier["first_child"][joined]
        earlier["first_child"][joined] = numbers[0]
        self.vertices = np.concatenate([earlier, leg])
        for vertex in numbers[np.cumsum(leg["is_tight"]) == 0]:
            self._offer_as_start(int(vertex))

    def _offer_as_start(self, vertex: int) -> None:
        """Mark the cells from which this is the nearest vertex that a branch may leave."""
        cells = self._vertex_near
        point = self.vertices["point"][vertex] - complex(cells.west_m, cells.south_m)
        reach = math.ceil((_JOIN_REACH_M + self._limits.radius_m) / cells.cell_m)
        row = int(point.imag / cells.cell_m)
        column = int(point.real / cells.cell_m)
        rows = slice(max(row - reach, 0), min(row + reach + 1, cells.values.shape[0]))
        columns = slice(max(column - reach, 0), min(column + reach + 1, cells.values.shape[1]))
        north, east = np.ogrid[rows, columns]
        apart_m = abs((east + 0.5 + 1j * (north + 0.5)) * cells.cell_m - point)
        is_nearer = apart_m < self._vertex_apart_m[rows, columns]
        self._vertex_apart_m[rows, columns][is_nearer] = apart_m[is_nearer]
        cells.values[rows, columns][is_nearer] = vertex
