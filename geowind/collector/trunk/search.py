"""Chooses the line of each main cable."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from geowind.collector.graph import build_graph
from geowind.collector.local.search import STAGE
from geowind.collector.local.starts import nearest_substations
from geowind.collector.refusals import NoNetworkError
from geowind.collector.siting import first_sites
from geowind.collector.sizing import make_tariff
from geowind.collector.trunk.courses import SubstationField
from geowind.collector.trunk.laying import Trunk, TrunkBuilder, price_trunks
from geowind.errors import InputError, some_of, warn
from geowind.kernels.plane import ComplexPoints, to_complex, to_xy
from geowind.model.arrays import Flags, Floats, Ints
from geowind.model.budget import Budget
from geowind.model.layout import Points
from geowind.model.network import CollectorProblem, Network
from geowind.routing import UsableLand

_SCAN_ATTEMPTS = 4
_LINES_PER_ROUND = 24
_SCAN_ROUNDS_PER_EFFORT = 5
_MOST_SCAN_EFFORT = 2
_LINES_PER_ROUTED_COURSE = 12
_REFINING_ROUNDS = 14
_FIRST_WIDTH = 0.3
"""The first spread of refined lines round the best: in radians, and in radii of the field."""
_QUICK_FIRST_WIDTH = 0.05
_LAST_OVER_FIRST_WIDTH = 0.01
_MOVED_FAR_M = 200.0
_QUICK_EFFORT = 0.2
"""Below this, an earlier line is only refined."""


def plan_trunks(
    problem: CollectorProblem, land: UsableLand, budget: Budget, start: Network | None
) -> Network:
    """A trunk for each substation and the turbines nearest it."""
    if problem.rules.method not in ("auto", "heuristic"):
        warn(f"A trunk has one search, so --cable-method {problem.rules.method} was not used.")
    builder = TrunkBuilder(problem, land)
    rng = np.random.default_rng(budget.seed)
    sites, fields = _fields(builder, start, budget, rng)
    in_use = [substation for substation, field in enumerate(fields) if len(field.turbines)]
    trunks = []
    for done, substation in enumerate(in_use):
        share = budget.share(1 / (len(in_use) - done))
        search = _LineSearch(builder, fields[substation], share, rng)
        trunk = search.best_trunk(_earlier_line(start, substation))
        if trunk is None:
            ids = np.array(problem.turbines.ids)[fields[substation].turbines]
            raise NoNetworkError(
                f"No main cable was found that turbines {some_of(ids)} can all reach while keeping "
                f"{problem.rules.clearance_m:g} m from each other. Lower --clearance, or choose "
                "another --topology."
            )
        _refuse_overload(problem, trunk)
        trunks.append(trunk)
        sites[substation] = trunk.course.substation
    given = problem.substations
    substation_xy = given.xy if isinstance(given, Points) else to_xy(sites)
    return price_trunks(problem, trunks, substation_xy, in_use)


def _fields(
    builder: TrunkBuilder, start: Network | None, budget: Budget, rng: np.random.Generator
) -> tuple[ComplexPoints, list[SubstationField]]:
    """A site and a field for each substation. By default the site only serves to split the land."""
    problem = builder.problem
    plots = builder.plots
    count = len(problem.turbines)
    substations = problem.substations
    fixed = isinstance(substations, Points) or problem.rules.substation_method != "auto"
    if isinstance(substations, Points):
        sites, pieces = builder.land.snap(substations.xy)
    else:
        sites, pieces = first_sites(plots, None, budget, rng)
    same_piece = plots.turbine_piece[:, None] == pieces
    substation_of = same_piece.argmax(axis=1)
    some_share_a_piece = len(set(pieces)) < len(pieces)
    if some_share_a_piece:
        graph = build_graph(problem, builder.land, make_tariff(problem), to_xy(sites))
        substation_of = nearest_substations(graph) - count
        if not fixed and start is not None and start.topology == "trunk":
            substation_of = _earlier_substations(problem, start, same_piece, substation_of)
    fields = []
    for index, (site, piece) in enumerate(zip(sites.tolist(), pieces.tolist(), strict=True)):
        turbines = np.flatnonzero(substation_of == index)
        fields.append(SubstationField(plots, turbines, piece, site if fixed else None))
    return sites, fields


def _earlier_substations(
    problem: CollectorProblem, start: Network, allowed: Flags, otherwise: Ints
) -> Ints:
    """Each turbine's substation in `start`, or if it has moved far, that of the nearest trunk.

    `allowed` has a row for each turbine and a column for each substation. The answer is `otherwise`
    if `start` is of another farm, or would leave a substation idle.
    """
    substations = allowed.shape[1]
    lines = [_earlier_line(start, substation) for substation in range(substations)]
    stood_at = {cable.from_id: cable.route[0] for cable in start.cables if cable.kind == "service"}
    same_substations = len(start.substations) == substations and None not in lines
    if not same_substations or set(stood_at) != set(problem.turbines.ids):
        return otherwise
    mains = shapely.linestrings(to_xy(np.array(lines)))
    to_main_m = shapely.distance(shapely.points(problem.turbines.xy)[:, None], mains)
    for turbine, name in enumerate(problem.turbines.ids):
        if np.hypot(*(stood_at[name] - problem.turbines.xy[turbine])) < _MOVED_FAR_M:
            own = start.substations.ids.index(start.substation_of[turbine])
            to_main_m[turbine, own] = -1.0  # Nearer than any other.
    chosen = np.where(allowed, to_main_m, np.inf).argmin(axis=1)
    return chosen if len(set(chosen)) == substations else otherwise


def _earlier_line(start: Network | None, substation: int) -> tuple[complex, complex] | None:
    """The substation of an earlier trunk, and the junction furthest from it."""
    if start is None or start.topology != "trunk" or substation >= len(start.substations):
        return None
    reached = {start.substations.ids[substation]}
    site = complex(*start.substations.xy[substation])
    ends = []
    for cable in start.cables:
        if cable.kind == "main" and cable.to_id in reached:
            reached.add(cable.from_id)
            ends.append(complex(*cable.route[0]))
    return (site, max(ends, key=lambda end: abs(end - site))) if ends else None


@dataclass(eq=False)
class _LineSearch:
    """The search for the trunk of one field, and the `best` so far."""

    builder: TrunkBuilder
    field: SubstationField
    budget: Budget
    rng: np.random.Generator
    best: Trunk | None = None

    def best_trunk(self, earlier: tuple[complex, complex] | None) -> Trunk | None:
        """Scan lines of every direction, then ever closer to the best. Few are routed in full."""
        quick = self.budget.effort < _QUICK_EFFORT and self.budget.deadline_s is None
        turbines = self.builder.turbines[self.field.turbines]
        if earlier is not None:
            site, end = earlier
            self._try_lines(np.array([site]), np.angle([end - site]))
        if self.best is None or not quick:
            self._scan(turbines)
        if self.best is not None:
            self._refine(turbines, _QUICK_FIRST_WIDTH if quick else _FIRST_WIDTH)
        return self.best

    def _scan(self, turbines: ComplexPoints) -> None:
        """Try lines of every direction. While none serves, try again with more scatter."""
        rng = self.rng
        centre = turbines.mean()
        rounds = 1 + round(_SCAN_ROUNDS_PER_EFFORT * min(self.budget.effort, _MOST_SCAN_EFFORT))
        count = _LINES_PER_ROUND * rounds
        for attempt in range(_SCAN_ATTEMPTS):
            angle = np.pi * (np.arange(count) + rng.random()) / count
            # Each line passes near the centre, near a turbine, or half way between the two.
            offsets = (rng.choice(turbines, count) - centre) * rng.choice([0, 0.5, 1], count)
            scatter_m = (attempt + 0.5) * self.builder.plots.standoff_m
            through = centre + offsets + scatter_m * to_complex(rng.normal(size=(count, 2)))
            self._try_lines(through, angle)
            if self.best is not None:
                break

    def _refine(self, turbines: ComplexPoints, first_width: float) -> None:
        """Turn the best line and shift it sideways, by less in each round."""
        assert self.best is not None
        centre = turbines.mean()
        radius_m = max(float(abs(turbines - centre).mean()), self.builder.plots.standoff_m)
        for done in self.budget.rounds(STAGE, _REFINING_ROUNDS):
            width = first_width * _LAST_OVER_FIRST_WIDTH**done
            site = self.best.course.substation
            main = self.best.course.ends[0] - site
            # Turning about the point nearest the centre moves the line least at the turbines.
            pivot = site + main * ((centre - site) / main).real
            sideways = 1j * main / abs(main)
            through = pivot + sideways * self.rng.normal(0, width * radius_m, _LINES_PER_ROUND)
            angle = np.angle(main) + self.rng.normal(0, width, _LINES_PER_ROUND)
            self._try_lines(through, angle)

    def _try_lines(self, through: ComplexPoints, angle: Floats) -> None:
        """Route the most promising courses along some lines, and keep the best trunk.

        Each line passes through a point, at an `angle` in radians anticlockwise from east.
        """
        if self.field.site is not None:
            through = np.full(len(angle), self.field.site)
        courses = self.builder.courses(self.field, through, np.exp(1j * angle))
        for course in courses[: 1 + len(angle) // _LINES_PER_ROUTED_COURSE]:
            # Even with no time left, there must be one trunk to give.
            if self.best is None or not self.budget.spent:
                self.best = self.builder.better(self.field, course, self.best)


def _refuse_overload(problem: CollectorProblem, trunk: Trunk) -> None:
    limit = problem.rules.max_per_feeder
    carried = max(len(arm.turbines) for arm in trunk.arms)
    if limit is not None and carried > limit:
        raise InputError(
            f"A trunk's main cable would carry {carried} turbines, but --max-per-feeder is "
            f"{limit}. Leave that limit out, add substations, or choose another --topology."
        )
