"""Rewrites viper's arithmetic on ints into equal forms that compile to less machine code.

Viper makes a bool of each comparison only to test it, and saves a left operand on the stack while
it works out the right one.
"""

import ast
from collections.abc import Iterable

from utach_tools.build.shrink.names import is_viper, nodes_of, walk

_POINTER_TYPES = ("ptr8", "ptr16", "ptr32")
_COMMUTING = ast.Add | ast.Mult | ast.BitAnd | ast.BitOr | ast.BitXor
_MIRRORED = {ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE}
_PLAIN = ast.Name | ast.Constant
_SIGN_BIT = 31


def shorten_int_code(trees: Iterable[ast.Module]) -> None:
    for function in nodes_of(trees):
        if isinstance(function, ast.FunctionDef) and is_viper(function):
            _Shortener(_Types(function)).visit(function)


class _Types:
    """Viper gives each local one type, and never mixes an int with an object in an operation."""

    def __init__(self, function: ast.FunctionDef) -> None:
        self._of_name: dict[str, str] = {}
        for node in walk(function):
            match node:
                case ast.arg(name, ast.Name(kind)):
                    self._of_name[name] = kind
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name(kind))):
                    self._of_name[name] = kind
                case ast.Assign(targets, value) if self.is_int(value):
                    self._of_name |= {t.id: "int" for t in targets if isinstance(t, ast.Name)}

    def is_int(self, operand: ast.expr) -> bool:
        match operand:
            case ast.Constant(int()) | ast.Call(ast.Name("int")):
                return True
            case ast.Name(name):
                return self._of_name.get(name) == "int"
            case ast.Subscript(ast.Name(name)):
                return self._of_name.get(name) in _POINTER_TYPES
            case ast.BinOp(left):
                return self.is_int(left)
        return False


class _Shortener(ast.NodeTransformer):
    def __init__(self, types: _Types) -> None:
        self._is_int = types.is_int

    def generic_visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, ast.If | ast.While | ast.IfExp):
            node.test = self._as_condition(node.test)
        match super().generic_visit(node):
            case ast.BinOp(left, op, right) if isinstance(op, _COMMUTING):
                if self._is_better_swapped(left, right):
                    return ast.BinOp(right, op, left)
            case ast.AugAssign(ast.Name(name) as target, op, value) if isinstance(op, _COMMUTING):
                if self._is_better_swapped(target, value):
                    result = ast.BinOp(value, op, ast.Name(name, ast.Load()))
                    return ast.Assign([target], result, lineno=0)
            case ast.Compare(left, [sign], [right]) if type(sign) in _MIRRORED:
                if self._is_better_swapped(left, right):
                    return ast.Compare(right, [_MIRRORED[type(sign)]()], [left])
        return node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | list[ast.Assign]:
        """Viper keeps the value of `a = b = 0` on the stack, though a constant needs no keeping."""
        self.generic_visit(node)
        if not isinstance(node.value, ast.Constant):
            return node
        return [ast.Assign([target], node.value, lineno=0) for target in node.targets]

    def _is_better_swapped(self, left: ast.expr, right: ast.expr) -> bool:
        if any(isinstance(part, ast.NamedExpr) for part in walk(right)):
            return False  # it may change the left one
        return isinstance(left, _PLAIN) and not isinstance(right, _PLAIN) and self._is_int(left)

    def _as_condition(self, test: ast.expr) -> ast.expr:
        match test:
            case ast.BoolOp(operator, parts):
                return ast.BoolOp(operator, [self._as_condition(part) for part in parts])
            case ast.Compare(left, [ast.Eq() | ast.NotEq() as sign], [right]):
                if self._is_int(left) or self._is_int(right):
                    return _negated_if(isinstance(sign, ast.Eq), left, ast.BitXor(), right)
            case ast.Compare(left, [ast.Lt() | ast.GtE() as sign], [ast.Constant(0)]):
                if self._is_int(left):
                    bit = ast.Constant(_SIGN_BIT)
                    return _negated_if(isinstance(sign, ast.GtE), left, ast.RShift(), bit)
        return test


def _negated_if(negates: bool, left: ast.expr, op: ast.operator, right: ast.expr) -> ast.expr:
    result = ast.BinOp(left, op, right)
    return ast.UnaryOp(ast.Not(), result) if negates else result
