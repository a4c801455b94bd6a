"""The public energy model against published figures."""

import pickle

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind import EnergyModel, InputError
from geowind.energy.wakes import WAKE_MODELS


def test_horns_rev_matches_pywake(v80, rose, horns_rev_xy):
    model = EnergyModel(turbine_type=v80, wind=rose, wake="jensen", wake_decay=0.04)
    assert model.gross_gwh(horns_rev_xy) == pytest.approx(744.036, abs=5e-4)
    assert model.waked_gwh(horns_rev_xy) == pytest.approx(662.9955681945, rel=1e-10)


def test_gauss_matches_pywakes_bastankhah_model(v80, rose, horns_rev_xy):
    model = EnergyModel(turbine_type=v80, wind=rose, wake="gauss", wake_decay=0.04)
    assert model.waked_gwh(horns_rev_xy) == pytest.approx(692.4189459186, rel=1e-9)


def test_iea_task_37_example(data):
    model = EnergyModel(
        turbine_type=geowind.read_turbine_type("iea37-335"),
        wind=geowind.read_wind(data / "iea37/wind.csv"),
        wake="gauss-iea37",
    )
    xy = pd.read_csv(data / "iea37/example_16.csv")[["x", "y"]]
    assert 1000 * model.waked_gwh(xy) == pytest.approx(366_941.57, abs=0.005)


def test_gradys_layout(data):
    model = EnergyModel(
        turbine_type=geowind.read_turbine_type("mosetti"),
        wind=geowind.read_wind(data / "mosetti/wind_a.csv"),
        wake="jensen-mosetti",
        roughness=0.3,
    )
    xy = [(x, y) for x in range(100, 2000, 200) for y in (1900, 900, 100)]
    assert model.waked_gwh(xy) * 1e6 / 8760 == pytest.approx(14_311.7, abs=0.05)


def test_threads_do_not_change_a_single_digit(v80, rose, horns_rev_xy, monkeypatch):
    model, answers = EnergyModel(turbine_type=v80, wind=rose), set()
    for threads in ("1", "2", "7", "64"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        answers.add(model.waked_gwh(horns_rev_xy))
    assert len(answers) == 1


@pytest.mark.parametrize("xy", [[], [1, 2], [[1, 2, 3]], [[0, np.nan]], "here"])
def test_faulty_positions_are_refused(v80, rose, xy):
    with pytest.raises(InputError, match=r"\(n, 2\) array"):
        EnergyModel(turbine_type=v80, wind=rose).waked_gwh(xy)


def test_a_misspelt_wake_model_gets_the_right_name(v80, rose):
    with pytest.raises(InputError, match="Did you mean 'jensen'"):
        EnergyModel(turbine_type=v80, wind=rose, wake="jenson")


@pytest.mark.parametrize("wake", WAKE_MODELS)
def test_a_model_that_has_been_used_survives_pickle(v80, rose, horns_rev_xy, wake):
    model = EnergyModel(turbine_type=v80, wind=rose, wake=wake)
    waked_gwh = model.waked_gwh(horns_rev_xy[:12])
    assert pickle.loads(pickle.dumps(model)).waked_gwh(horns_rev_xy[:12]) == waked_gwh
