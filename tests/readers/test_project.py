import pytest

from geowind.errors import InputError
from geowind.readers.project import read_project
from tests.readers.builders import heard, written

PROJECT = """
site = "gis/côte.gpkg|layername=a/b"
turbine_type = "v80"
roughness = 0.03
count = [20, 30]
setback = [["roads.shp", 50], ['gis\\houses.shp', "1.5tip"]]
out = "results"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_are_relative_to_the_file_and_names_stay_names(tmp_path, encoding):
    (command, values), _ = heard(read_project, written(tmp_path / "a.toml", PROJECT, encoding))
    assert command.name == "design"
    assert values.pop("setting") == "onshore"  # A file that states no version is of format 1.
    assert values == {
        "site": f"{tmp_path / 'gis/côte.gpkg'}|layername=a/b",
        "turbine_type": "v80",
        "roughness": 0.03,
        "count": (20, 30),
        "setback": (
            (str(tmp_path / "roads.shp"), 50),
            (str(tmp_path / "gis/houses.shp"), "1.5tip"),
        ),
        "out": str(tmp_path / "results"),
    }


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ('Turbines = "a.csv"\nwind = "w.csv"\nturbine-type =\u00a0"v80"', "energy"),
        ('turbines = "a.csv"\nwind = "w.csv"\nsubstations = 2', "cables"),
        ('site = "a.csv"\nobjective = "energy"', "layout"),
        ('format_version = 1\ncommand = "Layout"', "layout"),
    ],
)
def test_the_command_follows_from_the_keys(tmp_path, text, command):
    assert read_project(written(tmp_path / "a.toml", text))[0].name == command


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("spaceing = 4", "Did you mean 'spacing'"),
        ('command = "desing"', "Did you mean 'design'"),
        ('command = "energy"\ncount = 4', "energy does not take 'count'"),
        ("format_version = 3", "newer geowind"),
        ("[layout]\ncount = 4", "is a section"),
        ("count = 4\nCount = 5", "given twice"),
        ('site = "C:\\gis\\site.shp"', "Write paths with /"),
        ('site = "data\\new.shp"', "stray backslash"),
        ("site = “a.shp”", "straight quotation marks"),
        ("spacing = 400", "not in metres"),
    ],
)
def test_faults_name_the_file_and_the_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"mine\.toml.*{message}"):
        read_project(written(tmp_path / "mine.toml", text))
