"""The firmware's modules, as the architecture page describes them."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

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


def test_the_architecture_page_names_every_folder_and_only_what_exists():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\| `([\w/]+)` \|", page, re.MULTILINE))
    firmware = {path.parent for path in FILES.values()}
    tools = {path.parent for path in ROOT.glob("tools/utach_tools/*/__init__.py")}
    assert {folder.relative_to(ROOT).as_posix() for folder in firmware | tools} <= listed
    assert [folder for folder in listed if not (ROOT / folder).is_dir()] == []
    files = re.findall(r"`([\w/]+\.pyi?)`", page)
    assert [name for name in files if not any(bundled.PACKAGE.rglob(name))] == []
