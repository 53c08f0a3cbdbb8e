"""The firmware's modules, as the architecture page describes them."""

import ast
import re
from fnmatch import fnmatch
from graphlib import TopologicalSorter
from pathlib import Path
from subprocess import PIPE

import mpy_cross

from utach_tools.build import bundled

ROOT = Path(__file__).resolve().parents[1]
FILES = {
    ".".join(path.relative_to(bundled.PACKAGE.parent).with_suffix("").parts): path
    for path in bundled.PACKAGE.rglob("*.py*")
    if path.suffix in (".py", ".pyi")
}


def imported_in(nodes):
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))


def tree_of(module):
    return ast.parse(FILES[module].read_text(encoding="utf-8"))


def test_no_modules_import_each_other_even_for_types():
    needs = {module: FILES.keys() & imported_in(ast.walk(tree_of(module))) for module in FILES}
    assert "utach.measure.contracts" in needs["utach.measure.speed"]  # one that is for types only
    TopologicalSorter(needs).prepare()  # raises CycleError, which names the modules


def test_no_module_of_the_running_unit_loads_another_later():
    sent_to_a_stopped_board = {"utach.service", "utach.selftest"}
    for module in FILES.keys() - sent_to_a_stopped_board:
        functions = [n for n in ast.walk(tree_of(module)) if isinstance(n, ast.FunctionDef)]
        late = imported_in(node for function in functions for node in ast.walk(function))
        assert FILES.keys().isdisjoint(late), module


def test_each_file_compiles_as_it_is_written(tmp_path):
    """A source install has no build to fold one module's constants into another."""
    complaints = []
    for path in bundled.PACKAGE.rglob("*.py"):
        compiler = mpy_cross.run("-march=armv6m", "-o", tmp_path / "x.mpy", path, stderr=PIPE)
        complaints += compiler.communicate()[1].decode().splitlines()[1:]
    assert complaints == []


def test_the_architecture_page_names_every_folder_and_only_what_exists():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\| `([\w/]+)` \|", page, re.MULTILINE))
    firmware = {path.parent for path in FILES.values()}
    tools = {path.parent for path in ROOT.glob("tools/utach_tools/*/__init__.py")}
    assert {folder.relative_to(ROOT).as_posix() for folder in firmware | tools} <= listed
    assert [folder for folder in listed if not (ROOT / folder).is_dir()] == []
    files = re.findall(r"`([\w/]+\.pyi?)`", page)
    assert [name for name in files if not any(bundled.PACKAGE.rglob(name))] == []


def test_pytest_leaves_out_no_folder_of_tests(pytestconfig):
    paths = [path.relative_to(ROOT) for path in (ROOT / "host_tests").rglob("test_*.py")]
    folders = {folder for path in paths for folder in path.parent.parts}
    patterns = pytestconfig.getini("norecursedirs")
    assert "build" in folders
    assert not {folder for folder in folders if any(fnmatch(folder, each) for each in patterns)}
