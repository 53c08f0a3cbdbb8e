"""Gives a name to each long number that bytecode repeats: two bytes, in place of up to six.

A name takes longer to look up, so this is only for a board that is short of room.
"""

import ast
from collections import Counter

from utach_tools.build.shrink.names import is_viper, nodes_of, walk

_LONG = 1 << 20  # from here on a number takes five bytes or more
_LEAST_USES = 8  # that pay for the name, which takes heap too


def name_long_numbers(part: ast.Module, prefix: str) -> None:
    """The names begin with `prefix`, which must be this part's own."""
    functions = (node for node in walk(part) if isinstance(node, ast.FunctionDef))
    bodies = (statement for each in functions if not is_viper(each) for statement in each.body)
    numbers = {
        node: node.value
        for node in nodes_of(bodies)
        if isinstance(node, ast.Constant) and type(node.value) is int and node.value >= _LONG
    }
    common = [value for value, uses in Counter(numbers.values()).items() if uses >= _LEAST_USES]
    names = {node: f"{prefix}{value}" for node, value in numbers.items() if value in common}
    _Namer(names).visit(part)
    part.body[:0] = [ast.parse(f"{prefix}{value} = {value}").body[0] for value in common]


class _Namer(ast.NodeTransformer):
    def __init__(self, names: dict[ast.Constant, str]) -> None:
        self._names = names

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return ast.Name(self._names[node], ast.Load()) if node in self._names else node
