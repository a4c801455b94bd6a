"""Where substations may stand, and first guesses at where they should."""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import Geometry

from geowind.collector.sizing import turbines_per_substation
from geowind.errors import InputError
from geowind.kernels.plane import ComplexPoints, to_complex, to_xy
from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.budget import Budget
from geowind.model.network import CollectorProblem, Network
from geowind.model.site import Site
from geowind.routing import UsableLand
from geowind.routing.land import nearest_point
from geowind.swarm import ParticleSwarm, SwarmSettings

STAGE = "Siting substations"
STANDOFF_M = 50.0
"""A sited substation keeps this far from turbines, where the land allows it."""
_INSET_M = 0.05
"""It also keeps this far inside the buildable land."""
_SUBSTATIONS_APART_M = 2.0
_JUST_INSIDE_M = 0.001
_POLYGON_OVER_CIRCLE = 1.02
"""A polygon of 16 sides encloses a circle if its corners are this many radii out."""
_COMPASS = np.exp(2j * np.pi * np.arange(16) / 16)
_NEARBY = np.outer([0.25, 0.5, 0.75, 1.01, 1.5, 2.2], _COMPASS).ravel()
"""Offsets to try round a wanted site, nearest first, in multiples of the standoff."""
_SHIFTS_M = (0, *(STANDOFF_M * _NEARBY))

_WEISZFELD_ROUNDS = 40
_WEISZFELD_TOLERANCE_M = 0.2
_WEISZFELD_NEAREST_M = 1.0
"""A floor on distances, which the method divides by."""
_COOPER_ROUNDS = 30
_COOPER_RESTARTS = 7

_PARTICLES = 20
_SWARM = SwarmSettings(pull=1.49, first_inertia=0.72, last_inertia=0.72)
_SWARM_ROUNDS = 100
"""For one substation. The rounds grow with the square root of their number."""
_SWARM_TIME_SHARE = 0.1


class SubstationPlots:
    """The ground on which substations may stand, for each piece of land that holds turbines."""

    def __init__(self, problem: CollectorProblem, land: UsableLand) -> None:
        self.problem = problem
        self.land = land
        self.turbines = to_complex(problem.turbines.xy)
        self.turbine_piece = land.piece_of(problem.turbines.xy)
        self._tree = KDTree(problem.turbines.xy)
        # The least that leaves cables room between a substation and a turbine's clearance.
        self._least_standoff_m = 1.5 * problem.rules.clearance_m + 2.0
        self.standoff_m = max(STANDOFF_M, self._least_standoff_m)
        self._rotors = problem.rotors
        self._rotor_tree = None if self._rotors is None else KDTree(self._rotors.xy)

    def turbines_on(self, piece: int) -> ComplexPoints:
        return self.turbines[self.turbine_piece == piece]

    def to_nearest_turbine_m(self, points: ComplexPoints) -> Floats:
        distance_m, _ = self._tree.query(to_xy(points))
        return np.asarray(distance_m)

    def allowed(self, points: ComplexPoints, piece: int) -> Flags:
        area = _buildable(self.problem.site, self.land, piece)
        inside = shapely.contains_xy(area, points.real, points.imag)
        allowed = inside & (self.to_nearest_turbine_m(points) >= self.standoff_m)
        if self._rotors is not None and self._rotor_tree is not None:
            xy = to_xy(points)
            largest_m = self._rotors.radius_m.max()
            doubtful = allowed.copy()
            doubtful[allowed] = self._rotor_tree.query(xy[allowed])[0] < largest_m
            allowed[doubtful] = ~self._rotors.covers(xy[doubtful])
        return np.asarray(allowed)

    def nearest(self, wanted: complex, piece: int) -> complex:
        """A place for a substation, at or near the one wanted. Under a rotor is a last resort."""
        area = _buildable(self.problem.site, self.land, piece)
        if area.is_empty:
            raise self._no_room(piece)
        if self.allowed(np.array([wanted]), piece)[0]:
            return complex(wanted)
        # A few points nearby nearly always serve, and are far quicker than the overlay below.
        inside = shapely.contains_xy(area, wanted.real, wanted.imag)
        on_area = wanted if inside else nearest_point(area, wanted)
        just_inside = on_area + _JUST_INSIDE_M * np.exp(1j * np.angle(on_area - wanted))
        nearby = on_area + self._standoff_at_m(on_area) * _NEARBY
        candidates = np.array([just_inside, *nearby])
        candidates = candidates[self.allowed(candidates, piece)]
        if len(candidates):
            return complex(candidates[abs(candidates - wanted).argmin()])
        turbines = shapely.points(self.problem.turbines.xy)
        grounds = [area]
        if self._rotors is not None:
            swept = _discs(shapely.points(self._rotors.xy), self._rotors.radius_m)
            grounds.insert(0, area - swept)
        for ground, standoff_m in product(grounds, (self.standoff_m, self._least_standoff_m)):
            free = ground - _discs(turbines, standoff_m)
            if not free.is_empty:
                return nearest_point(free, wanted)
        raise self._no_room(piece)

    def _standoff_at_m(self, point: complex) -> float:
        """The usual standoff, or the radius of a larger rotor that passes over this point."""
        if self._rotors is None:
            return self.standoff_m
        radius_m = self._rotors.radius_m
        is_over = abs(to_complex(self._rotors.xy) - point) < radius_m
        return float(radius_m[is_over].max(initial=self.standoff_m))

    def has_room(self, piece: int) -> bool:
        try:
            self.nearest(self.turbines[np.argmax(self.turbine_piece == piece)], piece)
        except InputError:
            return False
        return True

    def _no_room(self, piece: int) -> InputError:
        turbine = self.problem.turbines.ids[int(np.argmax(self.turbine_piece == piece))]
        return InputError(
            f"The land round turbine {turbine} has no buildable room for a substation "
            f"{self._least_standoff_m:g} m from the turbines. Give the substations as a layer, or "
            "ask for fewer, or lower --clearance."
        )


@lru_cache(maxsize=64)
def _buildable(site: Site | None, land: UsableLand, piece: int) -> Geometry:
    area = land.pieces[piece] if site is None else land.pieces[piece] & site.buildable
    area = area.buffer(-_INSET_M, join_style="mitre")
    shapely.prepare(area)
    return area


def _discs(centres: np.ndarray, radius_m: Floats | float) -> Geometry:
    return shapely.union_all(shapely.buffer(centres, _POLYGON_OVER_CIRCLE * radius_m, quad_segs=4))


def nearest_allowed_sites(
    plots: SubstationPlots, wanted: ComplexPoints, pieces: Ints, stays: Flags | None = None
) -> ComplexPoints:
    """The allowed site nearest each wanted one on its piece, no two of them in one place.

    Those that `stays` marks are known to be allowed.
    """
    sites = wanted.copy()
    settled = np.zeros(len(sites), bool) if stays is None else stays.copy()
    for index in np.flatnonzero(~settled):
        for shift in _SHIFTS_M:
            sites[index] = plots.nearest(complex(wanted[index] + shift), int(pieces[index]))
            if (abs(sites[settled] - sites[index]) > _SUBSTATIONS_APART_M).all():
                break
        settled[index] = True
    return sites


def weber_point(points: ComplexPoints, weights: Floats, start: complex) -> complex:
    """The point with the least weighted sum of distances to the others, by Weiszfeld's method."""
    estimate = start
    for _ in range(_WEISZFELD_ROUNDS):
        earlier = estimate
        pull = weights / np.maximum(abs(points - earlier), _WEISZFELD_NEAREST_M)
        estimate = complex(pull @ points / pull.sum())
        if abs(estimate - earlier) < _WEISZFELD_TOLERANCE_M:
            break
    return estimate


def first_sites(
    plots: SubstationPlots, start: Network | None, budget: Budget, rng: np.random.Generator
) -> tuple[ComplexPoints, Ints]:
    """Sites for the problem's number of substations, and their pieces of land."""
    number = plots.problem.substation_count
    turbines_each = turbines_per_substation(plots.problem)
    method = plots.problem.rules.substation_method
    if method == "auto" and start is not None and len(start.substations) == number:
        sites, pieces = plots.land.snap(start.substations.xy)
        if _can_serve(plots, pieces, turbines_each):
            return nearest_allowed_sites(plots, sites, pieces), pieces
    pieces = _allot_pieces(plots, number, turbines_each)
    if method == "swarm":
        sites = _swarm_sites(plots, pieces, rng, budget.share(_SWARM_TIME_SHARE))
    else:
        tries = 1 + round(_COOPER_RESTARTS * min(budget.effort, 1))
        sites = _median_sites(plots, pieces, rng, tries)
    return nearest_allowed_sites(plots, sites, pieces), pieces


def _can_serve(plots: SubstationPlots, pieces: Ints, turbines_each: int) -> bool:
    """Whether substations on these pieces can take every turbine, and each can have one."""
    turbines = np.bincount(plots.turbine_piece, minlength=len(plots.land.pieces))
    substations = np.bincount(pieces, minlength=len(plots.land.pieces))
    return bool((substations <= turbines).all() and (turbines <= substations * turbines_each).all())


def _allot_pieces(plots: SubstationPlots, number: int, turbines_each: int) -> Ints:
    """The piece of each substation.

    Every piece with turbines gets one. The rest go where capacity is short, and then where they
    save the most cable.
    """
    pieces, turbines = np.unique(plots.turbine_piece, return_counts=True)
    fields = [plots.turbines_on(piece) for piece in pieces]
    spread_m = np.array([abs(field - field.mean()).sum() for field in fields])
    substations = np.ones(len(pieces), np.int64)
    for _ in range(number - len(pieces)):
        # The summed distance to k substations falls about as the square root of k.
        saving_m = spread_m * (substations**-0.5 - (substations + 1) ** -0.5)
        saving_m[substations >= turbines] = -1
        short = turbines > substations * turbines_each
        substations[short.argmax() if short.any() else saving_m.argmax()] += 1
    return np.repeat(pieces, substations)


def _summed_distance_m(turbines: ComplexPoints, sites: ComplexPoints) -> Floats:
    """From each turbine to its nearest site. The last axis of `sites` holds one set of them."""
    return np.asarray(abs(sites[..., None] - turbines).min(axis=-2).sum(axis=-1))


def _median_sites(
    plots: SubstationPlots, pieces: Ints, rng: np.random.Generator, tries: int
) -> ComplexPoints:
    """The sites with the least summed distance, from several tries on each piece."""
    sites = np.empty(len(pieces), np.complex128)
    for piece in np.unique(pieces):
        turbines = plots.turbines_on(piece)
        number = int((pieces == piece).sum())
        # One median has no false optimum, so it needs one try.
        found = [_cooper_medians(turbines, number, rng) for _ in range(tries if number > 1 else 1)]
        sites[pieces == piece] = found[_summed_distance_m(turbines, np.array(found)).argmin()]
    return sites


def _cooper_medians(
    turbines: ComplexPoints, number: int, rng: np.random.Generator
) -> ComplexPoints:
    """Cooper's method: give each turbine to its nearest site, centre the sites, and repeat."""
    # As in k-means++, a turbine far from the sites so far is likely to be the next.
    sites = turbines[[rng.integers(len(turbines))]]
    while len(sites) < number:
        odds = abs(sites[:, None] - turbines).min(axis=0) ** 2
        sites = np.append(sites, rng.choice(turbines, p=odds / odds.sum()))
    nearest_site = np.full(len(turbines), -1)
    for _ in range(_COOPER_ROUNDS):
        earlier = nearest_site
        nearest_site = abs(sites[:, None] - turbines).argmin(axis=0)
        if (earlier == nearest_site).all():
            break
        for site in np.unique(nearest_site):
            own = turbines[nearest_site == site]
            sites[site] = weber_point(own, np.ones(len(own)), own.mean())
    return sites


def _swarm_sites(
    plots: SubstationPlots, pieces: Ints, rng: np.random.Generator, budget: Budget
) -> ComplexPoints:
    """A particle swarm on the summed distance (Sustainability 12(14) 5761, Eqs. 19, 22 and 23)."""

    def merits(particles: ComplexPoints) -> Floats:
        """Each particle is a row, with a site for every substation."""
        total_m = np.zeros(len(particles))
        for piece in np.unique(pieces):
            sites = particles[:, pieces == piece]
            total_m += _summed_distance_m(plots.turbines_on(piece), sites)
            total_m[~plots.allowed(sites, piece).all(axis=1)] = np.inf
        return -total_m

    def random_sites() -> list[complex]:
        return [plots.nearest(rng.choice(plots.turbines_on(piece)), piece) for piece in pieces]

    starts = np.array([random_sites() for _ in range(_PARTICLES)])
    swarm = ParticleSwarm(_SWARM, to_xy(starts), merits(starts), rng)
    for done in budget.rounds(STAGE, _SWARM_ROUNDS * len(pieces) ** 0.5):
        particles = to_complex(swarm.move(done))
        swarm.remember(merits(particles))
    return to_complex(swarm.best)
