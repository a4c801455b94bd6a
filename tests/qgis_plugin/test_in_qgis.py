"""Runs the checks of inside/ in one real QGIS, and reports each as a test."""

import json
import os
import re
import shutil

import pytest

from geowind.frame import Frame
from geowind.options.commands import COMMANDS
from geowind.options.settings import options_of
from geowind.writers.result import Result
from tests.qgis_plugin.real_qgis import INSIDE, ROOT
from tests.writers.added_layers import layers_added
from tests.writers.solved_jobs import AWKWARD, solved

CHECKS = [
    f"{path.stem}.{name}"
    for path in sorted(INSIDE.glob("*.py"))
    for name in re.findall(r"^def (check_\w+)", path.read_text("utf-8"), re.MULTILINE)
]


def prepare(folder):
    Result(solved(title="A farm [% 6 * 7 %]", credits=AWKWARD)).write(folder / "result")
    Result(solved(frame=Frame.local())).write(folder / "plain")
    with layers_added():
        Result(solved()).write(folder / "extended")
    shutil.copytree(ROOT / "tests/formats/version-1/result", folder / "version-1")
    commands = set(COMMANDS) - {"batch"}
    names = {
        command: [option.name for option in options_of(COMMANDS[command])] for command in commands
    }
    (folder / "options.json").write_text(json.dumps(names))


@pytest.fixture(scope="module")
def failures(request, qgis, tmp_path_factory):
    """One QGIS runs the checks that were selected, however many workers ask for them."""
    fcntl = pytest.importorskip("fcntl")
    items = (item for item in request.session.items if item.name.startswith("test_in_qgis["))
    selected = [item.callspec.params["check"] for item in items]
    own = tmp_path_factory.getbasetemp()
    shared = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "in_qgis.json"
    with open(shared.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not shared.exists():
            folder = tmp_path_factory.mktemp("qgis")
            prepare(folder)
            shared.write_text(json.dumps(qgis.failures_of(selected, folder)))
    return json.loads(shared.read_text())


@pytest.mark.slow
@pytest.mark.parametrize("check", CHECKS)
def test_in_qgis(failures, check):
    if failures[check] is not None:
        pytest.fail(failures[check], pytrace=False)
