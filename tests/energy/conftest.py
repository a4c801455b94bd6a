import numpy as np
import pandas as pd
import pytest

import geowind


@pytest.fixture(scope="session")
def v80():
    return geowind.read_turbine_type("v80")


@pytest.fixture(scope="session")
def rose(data):
    return geowind.read_wind(data / "horns-rev-1/wind.csv")


@pytest.fixture(scope="session")
def horns_rev_xy(data):
    return np.array(pd.read_csv(data / "horns-rev-1/turbines_pywake.csv")[["x", "y"]])
