"""What the tests of a batch share."""

import pandas as pd

from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from tests.farm import QUICK


def ranking():
    return pd.read_csv("out/ranking.csv").set_index("site")


def settings(**more):
    options = {"site": "sites.gpkg", "wind": "wind.csv", "count": 5, "out": "out", **QUICK}
    return make_settings(COMMANDS["batch"], options | more)
