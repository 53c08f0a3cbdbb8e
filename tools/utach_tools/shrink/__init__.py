"""Rewrites the firmware's source so that it takes less of the board's memory, and does the same.

MicroPython keeps every name of a loaded module on the heap, and some 300 bytes for the module
itself. Readable names and small files would not fit a pyboard, so the build takes them out.
"""

import ast

from utach_tools.shrink.constants import fold_constants
from utach_tools.shrink.merge import merge_modules
from utach_tools.shrink.names import keywords_used, shorten_names

_MAIN_MODULE = "utach.boot"
_SCHEMA_MODULE = "utach.schema"


def shrink(sources: dict[str, str]) -> dict[str, str]:
    """Take and return the source of each module, by its dotted name.

    Modules that are always loaded together come back as one, named after the one that loads the
    others. A package with nothing in its `__init__` is left out, as MicroPython needs none.
    """
    trees = {module: ast.parse(source) for module, source in sources.items()}
    keywords = keywords_used(trees.values())
    for module, tree in trees.items():
        if ast.get_docstring(tree):
            del tree.body[0]
        fold_constants(module, tree)
        if module == _SCHEMA_MODULE:
            _blank_keys(tree)
        shorten_names(module, tree, keywords)
    merged = merge_modules(
        {module: tree for module, tree in trees.items() if tree.body}, _MAIN_MODULE
    )
    return {module: ast.unparse(ast.fix_missing_locations(tree)) for module, tree in merged.items()}


def _blank_keys(schema: ast.Module) -> None:
    """Only configuration files, and so only the PC, know the settings by name."""
    for node in ast.walk(schema):
        match node:
            case ast.Call(ast.Name("_number" | "_choice" | "_flag"), [ast.Constant() as key, *_]):
                key.value = ""
