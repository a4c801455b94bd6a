"""The manual's commands work, and its links lead somewhere.

Each page runs from top to bottom in a folder with the files of tests/farm.py. The commands that
install and test geowind are run by .ci/run, and those of qgis_process by tests/qgis_plugin.
"""

import re
import shlex
from dataclasses import replace
from importlib import import_module

import pytest

from geowind.options import settings
from tests.benchmarks import validation
from tests.farm import ROOT, geowind_command
from tests.options_page import PAGE, options_page

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUN_ELSEWHERE = {
    "python3",
    "pip",
    "pytest",
    "qgis_process",
    "git",
    "cd",
    "dask",
    "bash",
    "source",
    "env",
}

each_page = pytest.mark.parametrize(
    "page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)


@pytest.fixture
def sandbox(farm_folder, monkeypatch):
    """Low effort whatever a page asks for, and a home folder of its own for qgis-install."""
    made = settings.Settings
    monkeypatch.setattr(
        settings,
        "Settings",
        lambda **values: replace(made(**values), effort=0.005, time_limit=None),
    )
    for name in ("HOME", "APPDATA", "XDG_DATA_HOME", "QGIS_CUSTOM_CONFIG_PATH"):
        monkeypatch.setenv(name, str(farm_folder / "home"))
    (farm_folder / "data").symlink_to(ROOT / "data")


def run_shell(line):
    program, *arguments = shlex.split(line, comments=True) or ["cd"]
    if program.endswith("geowind"):
        ended = geowind_command(*arguments)
        assert ended.exit_code == 0, f"{line}\n{ended.output}"
    elif program == "python" and arguments[1].startswith("tests.benchmarks"):
        assert callable(import_module(arguments[1]).main)  # Timed, so too long for a test.
    else:
        assert program.rpartition("/")[2] in RUN_ELSEWHERE, line


@pytest.mark.slow
@each_page
@pytest.mark.usefixtures("sandbox")
def test_the_commands_of_a_page_run(page):
    names = {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        assert language in ("sh", "python", "toml", "text", "csv", "json")
        if language == "python":
            exec(code, names)
        elif language == "toml":
            with open("project.toml", "w", encoding="utf-8") as project:
                project.write(code)
        elif language == "sh":
            for line in re.split(r"\n|&&", code.replace("\\\n", " ")):
                run_shell(line)


@each_page
def test_links_lead_to_files_and_headings(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def anchors_of(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_the_options_page_is_current():
    assert PAGE.read_text("utf-8") == options_page(), "run: python -m tests.options_page"


@pytest.mark.slow
@pytest.mark.usefixtures("sandbox")
def test_the_validation_command_rewrites_every_figure(tmp_path):
    validation.main(tmp_path / "validation.md")

    def labels(page):
        return re.findall(r"^\| (.*?) \|", page.read_text("utf-8"), re.M)

    assert labels(tmp_path / "validation.md") == labels(validation.PAGE)
