"""Makes `a[i] += b` into `a[i] = a[i] + b`, which compiles to less, above all in viper."""

import ast
from collections.abc import Iterable
from copy import deepcopy

from utach_tools.build.shrink.names import is_viper, nodes_of, walk


def spell_out_updates(trees: Iterable[ast.Module]) -> None:
    for node in nodes_of(trees):
        if isinstance(node, ast.FunctionDef):
            _Updates(is_viper(node)).visit(node)


class _Updates(ast.NodeTransformer):
    """Takes only numbers, as a list would change in place, and only targets without a call."""

    def __init__(self, in_viper: bool) -> None:
        self._in_viper = in_viper

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        old: ast.expr
        match node:
            case ast.AugAssign(ast.Subscript(ast.Name() as pointer, index)) if (
                self._in_viper and not any(isinstance(part, ast.Call) for part in walk(index))
            ):
                old = ast.Subscript(pointer, index, ast.Load())
            case ast.AugAssign(ast.Attribute(ast.Name() as owner, name)) if _is_of_numbers(node):
                old = ast.Attribute(owner, name, ast.Load())
            case _:
                return node
        return ast.Assign([node.target], ast.BinOp(deepcopy(old), node.op, node.value), lineno=0)


def _is_of_numbers(update: ast.AugAssign) -> bool:
    match update:
        case ast.AugAssign(op=ast.Add(), value=ast.Constant(int())):
            return True
    return isinstance(update.op, ast.RShift | ast.LShift | ast.Sub | ast.BitAnd | ast.BitOr)
