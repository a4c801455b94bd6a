"""The final check finds each kind of fault in designs that are made wrong on purpose."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import geowind
from geowind.design.check import layout_faults, network_faults
from geowind.model.economics import Economics
from geowind.model.layout import Count, Layout, Points, Spacing
from geowind.model.network import (
    Cable,
    CableType,
    CollectorProblem,
    Electrical,
    Network,
    NetworkRules,
)
from geowind.model.site import Site
from geowind.rules.land import LandRule, ObstacleRule, SubstationRule
from geowind.rules.spacing import CountRule, SpacingRule

PLACE = {"S": (0, 0), "A": (500, 0), "B": (500, 500), "C": (0, 500)}
LAND = shapely.box(-100, -100, 1000, 1000)
SITE = Site(LAND, LAND)
WIRE = CableType("two turbines' worth", 0.1, 0.4, 75, 50)


def points(names):
    return Points(tuple(names), np.reshape([PLACE[name] for name in names], (-1, 2)))


def cable(start, end, *bends, circuits=1):
    route = np.array([PLACE[start], *bends, PLACE[end]], dtype=float)
    return Cable(start, end, "branch", route, 1, WIRE, circuits, 1, 1, 1, 1, 0, 0, 1)


def faults(*cables, obstacles=None, **rules):
    problem = CollectorProblem(
        points("ABC"), np.full(3, 2.0), points("S"), Electrical((WIRE,), 33), Economics(*[1] * 8),
        NetworkRules(**rules), SITE, obstacles,
    )  # fmt: skip
    network = Network(problem.rules.topology, points("S"), points(""), cables, (), ())
    return "; ".join(network_faults(network, problem))


SOUND = (cable("A", "S"), cable("B", "A"), cable("C", "S"))


def test_a_sound_network_has_no_fault():
    assert faults(*SOUND, topology="radial", max_per_feeder=2, max_feeders=2) == ""


@pytest.mark.parametrize(
    ("cables", "rules", "fault"),
    [
        (SOUND[:2], {}, "feeder of C is not wired"),
        ((*SOUND, cable("B", "C")), {}, "not wired as branched"),
        (SOUND, {"topology": "ring"}, "not wired as ring"),
        (SOUND, {"max_per_feeder": 1}, "has 2 turbines"),
        (SOUND, {"max_feeders": 1}, "more than 1 feeders"),
        (SOUND, {"obstacles": shapely.box(200, -50, 300, 50)}, "A to S enters an obstacle"),
        ((*SOUND[:2], cable("C", "B")), {}, "A to S is overloaded"),
        ((*SOUND, cable("B", "C")), {"topology": "ring"}, "C to S is overloaded"),
        (
            (cable("A", "S", circuits=2), SOUND[1], cable("C", "A")),
            {"topology": "radial"},
            "branches",
        ),
        ((cable("A", "S"), cable("B", "S"), cable("C", "A")), {}, "crosses another"),
        ((*SOUND[:2], cable("C", "S", (-101, 200))), {}, "C to S leaves the site"),
        ((SOUND[0], cable("B", "S", (495, 5)), SOUND[2]), {}, "too close to A"),
        ((*SOUND[:2], replace(SOUND[2], from_id="B")), {}, "does not join"),
    ],
)
def test_each_network_fault_is_found(cables, rules, fault):
    assert fault in faults(*cables, **rules)


@pytest.mark.parametrize(
    ("xy", "fault"),
    [
        ([(0, 0), (240, 0)], ""),
        ([(0, 0), (239.9, 0)], "T0 is too close to T1"),
        ([(0, 0), (0, 399)], "T0 is too close to T1"),
        ([(0, 0), (900, 900)], "T1 is too close to N"),
        ([(0, 0), (1000.1, 0)], "T1 stands outside the buildable area"),
        ([(0, 0)], "it has 1 turbines"),
    ],
)
def test_each_layout_fault_is_found(xy, fault):
    v80 = geowind.read_turbine_type("v80")
    layout = Layout(tuple(f"T{index}" for index in range(len(xy))), xy, (v80,) * len(xy))
    spacing = SpacingRule(Spacing(5, 3), 80, neighbours=Layout(("N",), [(1100, 900)], (v80,)))
    found = layout_faults(layout, [CountRule(Count(2, 2)), LandRule(SITE), spacing])
    assert "; ".join(found) == fault


def test_a_tower_by_a_given_substation_or_on_an_obstacle_is_found():
    layout = Layout(("T1", "T2", "T3"), [(30, 40), (500, 500), (900, 0)])
    (near,) = SubstationRule(points("S"), 60).breaches(layout)
    assert (near.id, near.value, near.limit) == ("T1", 50, 60)
    (wet,) = ObstacleRule(shapely.box(400, 400, 600, 600), SITE).breaches(layout)
    assert wet.text == "T2 stands on an obstacle"
