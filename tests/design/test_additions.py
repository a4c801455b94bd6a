"""A rule or a cost that is declared here alone is heeded by every search."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
import shapely

from geowind.design import costs
from geowind.design.check import layout_faults
from geowind.design.search import design_farm, place_turbines
from geowind.errors import InputError
from geowind.model.budget import Budget
from geowind.rules.rule import Breach, ReceptorLimit, Restriction
from tests.design.test_joint import farm_problem
from tests.layout.farms import SQUARE, assert_keeps_the_rules, layout_problem

QUICK = Budget(effort=0.05)
HOUSES = np.array([[-300.0, -300.0], [2300.0, 1000.0]])


@dataclass(frozen=True)
class Hum:
    """A synthetic nuisance: each turbine adds 1 at a kilometre, by the inverse square."""

    headroom: float

    def restriction(self):
        def hum(xy):
            return 1e6 / ((xy[:, None] - HOUSES) ** 2).sum(axis=2)

        limit = ReceptorLimit(
            "the hum limit",
            ids=("H0", "H1"),
            headroom=np.full(2, self.headroom),
            total=lambda xy: hum(xy).sum(axis=0),
            contribution=lambda xy, house: hum(xy)[:, house],
        )
        return Restriction(limits=[limit])

    def breaches(self, layout):
        for number, house in enumerate(HOUSES):
            hum = sum((1000 / np.hypot(*(turbine - house))) ** 2 for turbine in layout.xy)
            if hum > self.headroom:
                yield Breach("hum", f"H{number}", hum, self.headroom, f"H{number} hums")


def faults(layout, problem):
    return list(layout_faults(layout, problem.all_rules()))


@pytest.mark.parametrize("method", ["auto", "genetic", "swarm"])
@pytest.mark.parametrize("pattern", ["free", "cells", "grid", "rows"])
def test_every_search_keeps_a_limit_at_receptors_that_it_would_otherwise_break(pattern, method):
    free = layout_problem(SQUARE, 8, pattern=pattern, method=method)
    limited = replace(free, further_rules=(Hum(3.5),))
    assert faults(place_turbines(free, QUICK).layout, limited)
    layout = place_turbines(limited, QUICK).layout
    assert faults(layout, limited) == []
    assert_keeps_the_rules(layout.xy, limited)


def test_the_joint_search_keeps_the_limit_too():
    problem = replace(farm_problem(SQUARE, 8), further_rules=(Hum(3.5),))
    design = design_farm(problem, QUICK)
    assert design.value < design.sequential.value
    assert faults(design.layout, problem) == []


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["free", "cells", "grid"])
def test_the_refusal_names_the_limit_and_a_count_that_keeps_it(pattern):
    def limited(count):
        return replace(layout_problem(SQUARE, count, pattern=pattern), further_rules=(Hum(1.2),))

    with pytest.raises(InputError, match=r"of the 20 turbines fit .* within the hum limit") as no:
        place_turbines(limited(20), QUICK)
    problem = limited(int(re.search(r"Only (\d+)", str(no.value))[1]))
    assert faults(place_turbines(problem, QUICK).layout, problem) == []


def test_a_rule_may_narrow_the_land():
    class Inset:
        def restriction(self):
            return Restriction(within=shapely.box(500, 500, 2500, 1500))

    problem = replace(layout_problem(SQUARE, 6), further_rules=(Inset(),))
    xy = place_turbines(problem, QUICK).layout.xy
    assert shapely.dwithin(shapely.box(500, 500, 2000, 1500), shapely.points(xy), 1e-6).all()


@pytest.mark.parametrize("method", ["auto", "genetic", "swarm"])
def test_a_cost_that_rises_to_the_east_drives_the_turbines_west(monkeypatch, method):
    slope = costs.CostSpec(
        "slope", "Synthetic", capital_by_position=lambda plant: 5000 * plant.turbine_xy[:, 0]
    )
    monkeypatch.setattr(costs, "COSTS", [*costs.COSTS, slope])
    design = design_farm(farm_problem(SQUARE, 4, method=method), Budget(effort=0.3))
    east_m = design.layout.xy[:, 0]
    assert east_m.mean() < 250 < design.sequential.layout.xy[:, 0].mean()
    assert design.appraisal.costs[-1].capital == pytest.approx(5000 * east_m.sum())
    assert design.value == design.appraisal.lcoe_per_mwh


def test_a_further_loss_raises_the_cost_of_energy_in_proportion(monkeypatch):
    problem = replace(farm_problem(SQUARE, 3), mode="sequential")
    before = design_farm(problem, QUICK)
    fifth = costs.LossSpec("icing", "Synthetic", lambda plant, arriving_mwh: arriving_mwh / 5)
    monkeypatch.setattr(costs, "LOSSES", [*costs.LOSSES, fifth])
    assert design_farm(problem, QUICK).value == pytest.approx(before.value / 0.8, rel=1e-3)
