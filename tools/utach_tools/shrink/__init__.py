"""Rewrites the firmware's source so that it takes less of the board's memory, and does the same.

MicroPython keeps every name of a loaded module on the heap. Readable names would fill a third of
a pyboard's, so the build takes out those that nothing needs at run time.
"""

import ast

from utach_tools.shrink.constants import fold_constants
from utach_tools.shrink.names import keywords_used, shorten_names


def shrink(sources: dict[str, str]) -> dict[str, str]:
    """Take and return the source of each module, by its dotted name."""
    trees = {module: ast.parse(source) for module, source in sources.items()}
    keywords = keywords_used(trees.values())
    for module, tree in trees.items():
        fold_constants(module, tree)
        shorten_names(module, tree, keywords)
    return {module: ast.unparse(ast.fix_missing_locations(tree)) for module, tree in trees.items()}
