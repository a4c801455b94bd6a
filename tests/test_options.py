"""Options mean the same from the command line, a project file and Python."""

import pytest

from geowind.errors import InputError
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings

NEEDED = {"site": "site.shp", "wind": "wind.csv", "turbine_type": "v80", "count": 5}


@pytest.mark.parametrize(
    ("name", "given", "held"),
    [
        ("count", "20:30", (20, 30)),
        ("count", [20, 30], (20, 30)),
        ("count", 20.0, (20, 20)),
        ("spacing", "5:3", (5, 3)),
        ("turbine_type", "V80", "v80"),
        ("substations", "3", 3),
        ("substations", "3.shp", "3.shp"),
        ("roughness", "0", 0),
        ("input_crs", 25832, "EPSG:25832"),
        ("exclude", "lakes.shp", ("lakes.shp",)),
        ("setback", ("roads.shp", "50 m"), (("roads.shp", 50),)),
        ("setback", {"a.shp": 5, "b.shp": "1.5 x tip"}, (("a.shp", 5), ("b.shp", "1.5tip"))),
        ("objective", None, "lcoe"),
    ],
)
def test_everyday_forms_are_understood(name, given, held):
    assert getattr(make_settings(COMMANDS["design"], NEEDED | {name: given}), name) == held


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("count", 2.5),
        ("count", "0"),
        ("count", True),
        ("spacing", "3:4:5"),
        ("effort", "nan"),
        ("hub_height", "100 m"),
        ("overwrite", "no"),
        ("setback", [("roads.shp", -1)]),
        ("setback", "roads.shp"),
        ("site", ["a.shp", "b.shp"]),
    ],
)
def test_faulty_values_are_refused_by_name(name, given):
    with pytest.raises(InputError, match="--" + name.replace("_", "-")):
        make_settings(COMMANDS["design"], NEEDED | {name: given})


def test_another_commands_option_is_refused():
    with pytest.raises(InputError, match="layout does not take 'topology'"):
        make_settings(COMMANDS["layout"], NEEDED | {"topology": "ring"})
