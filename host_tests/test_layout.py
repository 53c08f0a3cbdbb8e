"""The firmware's modules, as the architecture page describes them."""

import ast
from graphlib import TopologicalSorter

from utach_tools.build import bundled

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
