"""Habits of the source that no linter knows."""

import ast
import re
from collections import Counter

from geowind.cli import main
from geowind.options.commands import COMMANDS
from tests.farm import ROOT


def test_no_two_classes_share_a_name():
    files = [*(ROOT / "geowind").rglob("*.py"), *(ROOT / "qgis_plugin").rglob("*.py")]
    trees = [ast.parse(file.read_text("utf-8")) for file in files]
    names = Counter(node.name for tree in trees for node in tree.body if type(node) is ast.ClassDef)
    assert len(names) > 100
    assert [name for name, uses in names.items() if uses > 1] == []


def engine_nodes():
    for file in (ROOT / "geowind").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            yield file.name, node


def test_a_message_names_only_flags_that_exist():
    """A message names an option by its flag, and QGIS turns that into its parameter's name."""
    flags = {flag for one in main.commands.values() for param in one.params for flag in param.opts}
    flags |= {"--help", "--no-compile"}
    named = {
        (name, flag)
        for name, node in engine_nodes()
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z](?![\w-])", node.value)
    }
    assert len(named) > 100
    assert {(name, flag) for name, flag in named if flag not in flags} == set()


def test_no_module_tests_a_commands_name():
    compared = [
        (name, node.lineno)
        for name, node in engine_nodes()
        if isinstance(node, ast.Compare) and "command" in ast.unparse(node)
        for part in ast.walk(node)
        if isinstance(part, ast.Constant) and part.value in COMMANDS
    ]
    assert compared == []
