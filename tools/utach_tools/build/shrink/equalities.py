"""Makes `if a != 3` into `if a ^ 3` in viper, which would else make a bool only to test it."""

import ast
from collections.abc import Iterable

from utach_tools.build.shrink.names import is_viper, nodes_of, walk

_POINTER_TYPES = ("ptr8", "ptr16", "ptr32")


def shorten_equalities(trees: Iterable[ast.Module]) -> None:
    for function in nodes_of(trees):
        if isinstance(function, ast.FunctionDef) and is_viper(function):
            nodes = walk(function)
            pointers = _pointers_in(nodes)
            for node in nodes:
                if isinstance(node, ast.If | ast.While | ast.IfExp):
                    node.test = _as_condition(node.test, pointers)


def _pointers_in(nodes: list[ast.AST]) -> set[str]:
    pointers = set()
    for node in nodes:
        match node:
            case ast.arg(name, ast.Name(kind)) | ast.Assign(
                [ast.Name(name)], ast.Call(ast.Name(kind))
            ) if kind in _POINTER_TYPES:
                pointers.add(name)
    return pointers


def _as_condition(test: ast.expr, pointers: set[str]) -> ast.expr:
    """Viper compares an int only with another, so one side settles that both are."""
    match test:
        case ast.BoolOp(operator, parts):
            return ast.BoolOp(operator, [_as_condition(part, pointers) for part in parts])
        case ast.Compare(left, [ast.Eq() | ast.NotEq() as sign], [right]):
            if _is_int(left, pointers) or _is_int(right, pointers):
                differs = ast.BinOp(left, ast.BitXor(), right)
                return differs if isinstance(sign, ast.NotEq) else ast.UnaryOp(ast.Not(), differs)
    return test


def _is_int(operand: ast.expr, pointers: set[str]) -> bool:
    match operand:
        case ast.Constant(int()) | ast.Call(ast.Name("int")):
            return True
        case ast.Subscript(ast.Name(name)):
            return name in pointers
        case ast.BinOp(left):
            return _is_int(left, pointers)
    return False
