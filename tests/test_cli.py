"""The command line, as a user meets it."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import pytest
from click.testing import CliRunner

from geowind.cli import main
from geowind.compiling import NOTICE
from geowind.terminal import STOPPING
from tests.farm import geowind_command

DESIGN = "design --site site.geojson --wind wind.csv --turbine-type v80 --count 6 --effort 0.01"
ENERGY = "energy --turbines turbines.geojson --wind wind.csv --turbine-type v80"

pytestmark = pytest.mark.usefixtures("farm_folder")


def run(line):
    return geowind_command(*line.split())


def summary(folder="out"):
    return json.loads(Path(folder, "summary.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_help_imports_no_heavy_library():
    script = (
        "import sys; from geowind.cli import main;"
        "main(['design', '--help'], standalone_mode=False);"
        "sys.exit(any(name in sys.modules for name in ('numpy', 'numba', 'pandas', 'rich')))"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert shown.returncode == 0
    assert "--turbine-type" in shown.stdout


@pytest.mark.slow
def test_energy_imports_neither_the_searches_nor_their_libraries():
    script = (
        "import sys; from geowind.cli import main;"
        f"main({ENERGY.split()} + ['--quiet'], standalone_mode=False);"
        "print(*sys.modules)"
    )
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    searches = {"geowind.design.search", "geowind.collector.plan", "geowind.layout.placer"}
    libraries = {"highspy", "loky", "networkx", "scipy.ndimage", "scipy.optimize", "scipy.spatial"}
    assert summary()["turbines"] == 15
    assert not (searches | libraries) & set(ended.stdout.split())


def test_progress_goes_to_stderr_and_the_summary_to_stdout():
    ended = run(DESIGN)
    assert ended.exit_code == 0
    assert "Cost of energy" in ended.stdout
    assert "Placing turbines" in ended.stderr
    assert "Placing" not in ended.stdout


def test_a_program_is_told_of_progress_in_json_lines(monkeypatch):
    monkeypatch.setenv("GEOWIND_JSON_LINES", "1")
    events = [json.loads(line) for line in run(f"{DESIGN} --no-maps").stderr.splitlines()]
    assert {event["event"] for event in events} == {"progress"}
    assert 0 <= next(event["done"] for event in events if event["stage"] == "Placing turbines") < 1


@pytest.mark.parametrize("line", [f"{DESIGN} --count Łódź", "design --Łódź"])
def test_a_program_is_told_of_an_error_in_one_line_of_ascii(monkeypatch, line):
    for_a_person = run(line)
    monkeypatch.setenv("GEOWIND_JSON_LINES", "1")
    ended = run(line)
    event = json.loads(ended.stderr)
    assert ended.stderr.isascii() and ended.exit_code == for_a_person.exit_code == 2
    assert event["event"] == "error" and "Łódź" in event["message"]
    assert for_a_person.stderr.endswith(f"Error: {event['message']}\n")


def test_a_letter_that_the_terminal_lacks_is_no_failure():
    ended = CliRunner(charset="cp1252").invoke(main, ["example", "iea37", "Łódź"])
    assert (ended.exit_code, "project.toml" in ended.stdout) == (0, True)


def test_quiet_says_nothing():
    assert run(f"{ENERGY} --quiet").output == ""
    assert summary()["turbines"] == 15


def test_defaults_that_depend_on_the_input_are_recorded():
    run(DESIGN)
    expected = {"hub_height": 70, "wind_height": 70, "voltage_kv": 33, "roughness": 0.03}
    assert expected.items() <= summary()["settings"].items()
    assert any("No roughness was given" in warning for warning in summary()["warnings"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("--obstacles nowhere.geojson", "nowhere.geojson"),
        ("--exclude houses.shp", "--input-crs"),
        ("--count 900", "fit"),
        ("--count 30:20", "--count"),
        ("--spacing 400", "rotor diameters"),
        ("--discount-rate 6", "--discount-rate"),
        ("--topology radail", "Did you mean 'radial'"),
        ("--objective length", "lcoe"),
    ],
)
def test_bad_input_gets_one_message_and_spares_earlier_output(change, cause):
    run(ENERGY)
    Path("houses.prj").unlink()
    earlier = contents("out")
    ended = run(f"{DESIGN} {change} --out out --overwrite")
    assert ended.exit_code == 2
    assert len([line for line in ended.stderr.splitlines() if line != NOTICE]) == 1
    assert cause in ended.stderr
    assert contents("out") == earlier


def test_a_missing_option_is_named():
    ended = run("design --site site.geojson --wind wind.csv --turbine-type v80")
    assert (ended.exit_code, "needs --count" in ended.stderr) == (2, True)


def test_a_named_folder_is_replaced_only_with_overwrite():
    run(f"{ENERGY} --out out")
    assert run(f"{ENERGY} --out out").exit_code == 2
    assert run(f"{ENERGY} --out out --overwrite").exit_code == 0


def test_without_a_named_folder_each_run_gets_a_new_one():
    run(ENERGY)
    run(f"{ENERGY} --wake gauss")
    assert summary("out")["waked_gwh"] != summary("out-2")["waked_gwh"]


def test_a_results_project_file_makes_it_again():
    run(f"{DESIGN} --setback houses.shp 2tip --roughness corine.tif --land-cover corine --seed 4")
    assert run("run out/project.toml --out again").exit_code == 0
    first, second = (
        gpd.read_file(f"{out}/design.gpkg", layer="cables") for out in ("out", "again")
    )
    assert first.equals(second)


def test_another_turbine_type_brings_its_own_rotor_to_a_project():
    run(ENERGY)
    run("run out/project.toml --turbine-type v112 --out bigger")
    assert summary("bigger")["settings"]["rotor_diameter"] == 112


def test_a_result_never_replaces_the_project_file_that_it_came_from():
    run("example iea37 demo")
    Path("demo/energy.toml").replace("demo/project.toml")
    ended = run("run demo/project.toml --out demo --overwrite")
    assert (ended.exit_code, "is an input" in ended.stderr) == (2, True)


def test_an_example_does_not_replace_the_users_files():
    assert "Did you mean 'iea37'" in run("example iea73 demo").stderr
    assert run("example iea37 .").exit_code == 2
    assert "weibull" in Path("wind.csv").read_text()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_writes_the_best_design_so_far():
    command = [sys.executable, "-m", "geowind", *DESIGN.split(), "--effort", "10000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "%" in line)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert STOPPING in said
    assert "Traceback" not in said
    assert process.returncode == 1
    assert (summary()["interrupted"], summary()["turbines"]) == (True, 6)


@pytest.mark.parametrize("command", main.commands)
def test_every_command_has_help(command):
    ended = geowind_command(command, "--help")
    assert ended.exit_code == 0
    assert f"{command} [OPTIONS]" in ended.output


def test_a_second_file_for_one_input_is_not_dropped_in_silence():
    ended = geowind_command("site", "--site", "lakes.gpkg", "--site", "site.geojson", "--quiet")
    assert ended.exit_code == 0
    assert "only site.geojson is used" in ended.stderr
