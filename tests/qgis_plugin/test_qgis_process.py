"""The plugin on QGIS's command line, with the real engine."""

import json
from functools import partial

import pytest

from tests.qgis_plugin.real_qgis import RealQgis


@pytest.fixture(scope="module")
def qgis_process(qgis, data):
    return partial(qgis.run, "qgis_process", folder=data / "horns-rev-1")


def design(qgis_process, *more):
    inputs = ("SITE=site.geojson", "WIND=wind.csv", "TURBINE_TYPE=v80")
    return qgis_process("run", "geowind:design", "--", *inputs, *more)


@pytest.mark.slow
def test_design_takes_names_and_numbers_as_text(qgis_process, tmp_path):
    options = ("COUNT=6", "EFFORT=0.01", "TOPOLOGY=radial", "SUBSTATIONS=2", "ROUGHNESS=0.0002")
    run = design(qgis_process, *options, "SETBACK=turbines.geojson,100", f"OUT={tmp_path}")
    assert run.returncode == 0, run.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["turbines"], summary["substations"], summary["topology"]) == (6, 2, "radial")
    assert summary["settings"]["roughness"] == 0.0002
    assert summary["land"]["constraints"][0]["setback_m"] == 100


@pytest.mark.slow
def test_bad_input_fails_with_the_engines_message(qgis_process, tmp_path):
    run = design(qgis_process, "COUNT=many", f"OUT={tmp_path / 'out'}")
    assert run.returncode != 0
    assert "COUNT is 'many'. Give a number of turbines" in run.stderr
    assert "Traceback" not in run.stdout + run.stderr


@pytest.mark.slow
def test_a_plugin_copied_in_by_hand_says_how_to_install_it(tmp_path):
    qgis = RealQgis(tmp_path)
    (declaration,) = tmp_path.rglob("options.json")
    declaration.unlink()
    run = qgis.run("qgis_process", "run", "geowind:check", folder=tmp_path)
    assert run.returncode != 0 and "qgis-install" in run.stderr
    assert "Traceback" not in run.stdout + run.stderr
