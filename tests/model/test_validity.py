"""No record can be made with a value that it does not allow."""

import dataclasses
import math
from dataclasses import replace

import numpy as np
import pytest

import geowind
from geowind.errors import InputError
from geowind.model.budget import Budget
from geowind.model.design import Design, Yield
from geowind.model.economics import Appraisal, CostItem, LossItem
from geowind.model.layout import Count, Layout, Points
from geowind.model.network import (
    Cable,
    CableCatalogue,
    CollectorProblem,
    Electrical,
    Network,
    NetworkRules,
)
from geowind.model.site import LandTake
from geowind.model.terrain import Grid, Terrain
from tests.design.test_joint import CABLES, DEAR_TRENCH, farm_problem

PROBLEM = farm_problem()
POINT = Points(("A",), [(0, 0)])
ELECTRICAL = Electrical(CABLES, 33)
CABLE = Cable("A", "S", "feeder", np.eye(2), 1, CABLES[0], 1, 1, 1, 1, 1, 0, 0, 1)
NETWORK = Network("ring", POINT, POINT, (CABLE,), ("S",), ("F",))
COLLECTOR = CollectorProblem(POINT, np.ones(1), 1, ELECTRICAL, DEAR_TRENCH)
YIELD = Yield(*np.ones((4, 2)))
LAYOUT = Layout(("A",), [(0, 0)])


@pytest.mark.parametrize(
    ("record", "field", "value", "words"),
    [
        (ELECTRICAL, "cable_types", (), "one or more cable types"),
        (ELECTRICAL, "voltage_kv", -33, "The voltage"),
        (ELECTRICAL, "power_factor", 1.2, "The power factor"),
        (ELECTRICAL, "load_factor", math.nan, "The load factor"),
        (NetworkRules(), "topology", "rnig", "Did you mean 'ring'"),
        (NetworkRules(), "method", "best", "The cable method"),
        (NetworkRules(), "substation_method", "", "The substation method"),
        (NetworkRules(), "objective", "lcoe", "The objective"),
        (NetworkRules(), "max_feeders", 0, "feeders"),
        (NetworkRules(), "clearance_m", -1, "The clearance"),
        (CableCatalogue("own", CABLES), "voltage_kv", 0, "voltage"),
        (DEAR_TRENCH, "lifetime_years", 0, "The lifetime"),
        (DEAR_TRENCH, "discount_rate", -0.1, "The discount rate"),
        (DEAR_TRENCH, "substation_cost", math.inf, "The cost of a substation"),
        (PROBLEM.rules, "pattern", "gird", "Did you mean 'grid'"),
        (PROBLEM.rules, "method", "exact", "The layout method"),
        (PROBLEM.rules, "cell_size_m", 0, "The cell size"),
        (PROBLEM, "objective", "energy", "The objective"),
        (PROBLEM, "mode", "both", "The mode"),
        (PROBLEM.wiring, "rated_mw", 0, "The rated power"),
        (PROBLEM.site, "margin", -0.1, "margin"),
        (LandTake("Roads", 1, 1, 1), "setback_m", -5, "setback"),
        (Terrain(), "mean_speed_height_m", 0, "height"),
        (Budget(), "effort", -1, "The effort"),
        (Budget(), "seed", -1, "The seed"),
        (COLLECTOR, "rated_mw", np.ones(2), "for each turbine"),
        (COLLECTOR, "substations", 0, "substations"),
        (CABLE, "kind", "wire", "kind"),
        (CABLE, "circuits", 0, "circuits"),
        (NETWORK, "topology", "star", "The topology"),
        (YIELD, "waked_gwh", np.ones(3), "for each turbine"),
        (CostItem("key", "Roads"), "capital", math.nan, "Roads"),
        (LossItem("key", "Ice", 1), "mwh", math.inf, "Ice"),
        (Appraisal(DEAR_TRENCH, (), 1), "waked_mwh", math.nan, "The yearly energy"),
        (NetworkRules(), "max_per_feeder", 2.5, "whole number"),
        (Count(2, 4), "most", 4.5, "whole number"),
        (Budget(), "seed", 0.5, "whole number"),
        (Budget(), "deadline_s", math.nan, "The deadline"),
        (LAYOUT, "north_deg", np.zeros(2), "north for every turbine"),
        (LAYOUT, "scale", np.zeros(1), "scale above 0"),
        (LandTake("Roads", 1, 1, 1), "taken_m2", -1, "Roads takes"),
        (Grid(np.eye(2), 0, 0, 1), "west_m", math.nan, "west edge"),
        (COLLECTOR, "rated_mw", np.array([math.inf]), "for each turbine"),
        (COLLECTOR, "power_moments_mw2", np.eye(2), "each pair"),
        (CABLE, "route", np.zeros((1, 2)), "two or more points"),
        (CABLE, "capex", -1, "cost"),
        (NETWORK, "gap", -0.1, "The gap"),
        (YIELD, "waked_gwh", np.array([1, math.nan]), "missing or infinite"),
        (YIELD, "power_moments_mw2", np.eye(3), "each pair"),
        (Design(LAYOUT), "energy", YIELD, "each of its turbines"),
        (Design(LAYOUT), "objective", "lceo", "Did you mean 'lcoe'"),
    ],
)
def test_a_faulty_value_is_refused_by_name(record, field, value, words):
    with pytest.raises(InputError, match=words):
        replace(record, **{field: value})


def test_prices_of_nothing_are_allowed():
    free = replace(DEAR_TRENCH, energy_price_per_mwh=0, reactive_price_per_mvarh=0, discount_rate=0)
    assert free.loss_cost(10, 10) == 0
    assert free.annuity_years == free.lifetime_years


@pytest.mark.parametrize(
    ("record", "fault", "words"),
    [
        ("wind", {"roughness_m": -1}, "roughness length"),
        ("wind", {"height_m": -5}, "height of the wind"),
        ("turbine", {"air_density": 0}, "air density"),
        ("turbine", {"rotor_diameter_m": "80"}, "as numbers"),
        ("turbine", {"rotor_diameter_m": 2}, "power in kW"),
    ],
)
def test_a_public_record_cannot_be_changed_into_a_faulty_one(data, record, fault, words):
    sound = {
        "wind": geowind.read_wind(data / "horns-rev-1/wind.csv"),
        "turbine": geowind.read_turbine_type("v80"),
    }
    with pytest.raises(geowind.InputError, match=words):
        dataclasses.replace(sound[record], **fault)
