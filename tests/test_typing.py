"""What an editor and a type checker see of the public functions."""

import ast
import re
import subprocess
import sys

import pytest

import geowind
from tests.farm import ROOT
from tests.signatures_stub import STUB, signatures_stub

NEEDED = 'site="a.shp", wind="w.csv", turbine_type="v80"'
OPENING = [
    "from pathlib import Path",
    "import geopandas as gpd",
    "import numpy as np",
    "import geowind",
    "layer = gpd.read_file('a.shp')",
    "by_path = {Path('a.shp'): 5, Path('b.shp'): '2tip'}",
    "mixed_pairs = [('a.shp', 5), ('b.shp', '2tip')]",
]
GOOD = [
    f"geowind.design_farm({NEEDED}, count=12).summary['npv']",
    f'geowind.design_farm({NEEDED}, count="8:12", spacing=(5, 3), topology="ring", dem=None)',
    f'geowind.place_turbines({NEEDED}, count=(8, 12), setback={{"a.shp": 5, "b.shp": "2tip"}})',
    f'geowind.place_turbines({NEEDED}, count=4, setback=[(Path("a.shp"), 500)], export=["kmz"])',
    'geowind.estimate_energy(turbines=Path("t.csv"), wind=geowind.read_wind("w.csv"))',
    'geowind.run_project("project.toml", seed=2, objective="length")',
    f"geowind.design_farm({NEEDED}, count=20.0, seed=np.int64(1), effort=np.float32(2))",
    f"geowind.design_farm({NEEDED}, count=[8, 12], spacing='5:3', input_crs=25832)",
    f"geowind.design_sites({NEEDED}, density=4, setback=by_path).ranking",
    f"geowind.place_turbines({NEEDED}, count=4, setback=mixed_pairs)",
    f"geowind.place_turbines({NEEDED}, count=4, setback=(layer, '2tip'), exclude=[layer, 'a.shp'])",
    "geowind.route_cables(turbines=layer, substations=layer.geometry, roughness=0.03)",
    "geowind.route_cables(turbines=layer, turbine_type=geowind.read_turbine_type('v80'))",
    "geowind.route_cables(turbines=np.zeros((9, 2)), substations=(0, 5), obstacles=[[(1, 2.5)]])",
    "geowind.estimate_energy(turbines=[(0, 0), (5.5, 0)], wind=layer.drop(columns='geometry'))",
    "geowind.__version__",
]
BAD = [
    "geowind.design_farm(sit=3)",
    "geowind.desing_farm()",
    f"geowind.design_farm({NEEDED})",
    f'geowind.design_farm({NEEDED}, count=4, topology="rnig")',
    f'geowind.place_turbines({NEEDED}, count=4, topology="ring")',
    'geowind.route_cables(turbines="t.csv", rated_mw=[2])',
    'geowind.run_project("project.toml", sed=2)',
    f"geowind.design_farm({NEEDED}, count=4, sit=3)",
    f"geowind.design_farm({NEEDED}, count=4, exclude=5)",
    f"geowind.design_farm({NEEDED}, count=4, setback='roads.shp')",
    f"geowind.design_farm({NEEDED}, count=range(8, 12))",
    f"geowind.design_farm({NEEDED}, count=4, effort='high')",
    f"geowind.design_farm({NEEDED}, count=4, objective='length')",
    "geowind.route_cables(turbines=3)",
    "geowind.route_cables(turbines=layer, dem=np.zeros((9, 9)))",
    "geowind.route_cables(turbines=None)",
]


def test_the_stub_is_up_to_date():
    assert STUB.read_text("utf-8") == signatures_stub(), "Run python -m tests.signatures_stub"


def test_every_public_function_that_takes_options_is_in_the_stub():
    statements = ast.parse(signatures_stub()).body
    stubbed = {node.name for node in statements if isinstance(node, ast.FunctionDef)}
    homes = {name: getattr(geowind, name).__module__ for name in geowind.__all__}
    assert stubbed == {name for name, home in homes.items() if home == "geowind.api"}


@pytest.mark.slow
def test_mypy_refuses_the_faulty_calls_and_no_others(tmp_path):
    pytest.importorskip("mypy")
    lines = [*OPENING, *GOOD, *BAD]
    script = tmp_path / "script.py"
    script.write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(script)]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    refused = {lines[int(number) - 1] for number in re.findall(r"script.py:(\d+): error", said)}
    assert refused == set(BAD), said


@pytest.mark.slow
def test_an_editor_completes_a_commands_own_keywords_and_shows_their_help(tmp_path, monkeypatch):
    jedi = pytest.importorskip("jedi")
    monkeypatch.setattr(jedi.settings, "cache_directory", str(tmp_path))

    def typed(text):
        return jedi.Script(f"import geowind\n{text}", project=jedi.Project(ROOT))

    def offered(text):
        return [completion.name for completion in typed(text).complete()]

    assert offered("geowind.design_farm(topo") == ["topology="]
    assert offered("geowind.place_turbines(topo") == []
    [signature] = typed("geowind.design_farm(").get_signatures()
    assert "The shape of the cable network." in signature.docstring()
