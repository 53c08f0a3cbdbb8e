"""Rewrites the firmware's source so that it takes less of the board's memory, and does the same.

MicroPython keeps every name of a loaded module on the heap, and some 300 bytes for the module
itself. Readable names and small files would not fit a pyboard, so the build takes them out.
"""

import ast

from utach_tools.build.shrink.constants import fold_constants
from utach_tools.build.shrink.members import shorten_members
from utach_tools.build.shrink.merge import merge_modules
from utach_tools.build.shrink.names import names_in, nodes_of, shorten_globals, shorten_parameters
from utach_tools.build.shrink.settings import trim_settings

_MAIN_MODULE = "utach.boot"
_SCHEMA_MODULE = "utach.schema"


def shrink(sources: dict[str, str], callers: list[str]) -> dict[str, str]:
    """Take and return the source of each module, by its dotted name.

    Every name in the source of the `callers`, which are not shrunk, is kept. Modules that are
    always loaded together come back as one, named after the one that loads the others. A package
    with nothing in its `__init__` is left out, as MicroPython needs none.
    """
    trees = {module: ast.parse(source) for module, source in sources.items()}
    kept = set(names_in(nodes_of(map(ast.parse, callers))))
    for module, tree in trees.items():
        if ast.get_docstring(tree):
            del tree.body[0]
        fold_constants(module, tree)
    trim_settings(trees[_SCHEMA_MODULE])
    shorten_parameters(list(trees.values()))
    merged = merge_modules(
        {module: tree for module, tree in trees.items() if tree.body}, _MAIN_MODULE
    )
    shorten_members(trees, kept)  # the same nodes as in `merged`, still by their own modules
    shorten_globals(list(merged.values()), kept)
    for tree in merged.values():
        _bind_built_ins(tree)
    return {module: ast.unparse(ast.fix_missing_locations(tree)) for module, tree in merged.items()}


def _bind_built_ins(tree: ast.Module) -> None:
    """Else each use first searches the module's table in vain, which takes up to 50 us."""
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    for name in sorted(used & {"abs", "len", "max", "min"}):
        tree.body.insert(0, ast.parse(f"{name} = {name}").body[0])
