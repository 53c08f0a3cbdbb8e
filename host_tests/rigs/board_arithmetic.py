"""Holds the firmware on CPython to what a board can compute, which CPython would never mind.

With the heap locked, an integer of over 31 bits is a crash. In viper, one of over 32 wraps, a
negative index reaches other memory, and a shift of over 31 differs from chip to chip. A loop that
never ends is a watchdog reset.
"""

import ast
import builtins
import inspect
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from unittest import mock

from utach import heap
from utach.unit import Unit
from utach_tools.build.shrink.names import is_viper

_SMALL_INT = 1 << 30
_WORD = 1 << 31
_MOST_ROUNDS = 6000  # of all loops, in one pass


class NotOnABoardError(Exception):
    pass


class _Checks:
    """Each returns its value, so that it can stand round any expression."""

    def __init__(self):
        self.is_locked = False
        self.rounds = 0

    def small(self, value):
        if type(value) is int and not -_SMALL_INT <= value < _SMALL_INT and self.is_locked:
            raise NotOnABoardError(f"{value} is no small int, and would allocate")
        return value

    def word(self, value):
        if type(value) is int and not -_WORD <= value < _WORD:
            raise NotOnABoardError(f"{value} would wrap in viper")
        return value

    def shift(self, bits):
        if not 0 <= bits < 32:
            raise NotOnABoardError(f"viper cannot shift by {bits}")
        return bits

    def index(self, at):
        if at < 0:
            raise NotOnABoardError(f"index {at} is outside a viper pointer")
        return at

    def round(self, _):
        self.rounds += 1
        if self.rounds > _MOST_ROUNDS and self.is_locked:
            raise NotOnABoardError("a loop does not end")


def _checked(check, node):
    callee = ast.Attribute(ast.Name("_board_checks", ast.Load()), check, ast.Load())
    return ast.copy_location(ast.Call(callee, [node], []), node)


class _AddChecks(ast.NodeTransformer):
    is_viper = False

    def visit_FunctionDef(self, node):
        outer = self.is_viper
        self.is_viper = is_viper(node)
        node.body = self.generic_visit(ast.Module(node.body, [])).body
        self.is_viper = outer
        return node

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.BitAnd | ast.BitOr | ast.BitXor):
            return node  # these make no value longer
        if self.is_viper and isinstance(node.op, ast.LShift) and ast.unparse(node.right) == "31":
            return _checked("word", ast.UnaryOp(ast.USub(), node))  # it sets the sign on purpose
        if self.is_viper and isinstance(node.op, ast.LShift | ast.RShift):
            node.right = _checked("shift", node.right)
        return _checked("word" if self.is_viper else "small", node)

    def visit_AugAssign(self, node):
        target = ast.parse(ast.unparse(node.target), mode="eval").body
        for part in ast.walk(target):
            ast.copy_location(part, node)
        if not self.is_viper:  # it may be a list, which must grow in place
            return [self.generic_visit(node), ast.Expr(_checked("small", target))]
        value = ast.copy_location(ast.BinOp(target, node.op, node.value), node)
        return self.visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_Assign(self, node):
        self.generic_visit(node)
        if self.is_viper and any(isinstance(target, ast.Attribute) for target in node.targets):
            node.value = _checked("small", node.value)
        return node

    def visit_Subscript(self, node):
        self.generic_visit(node)
        if self.is_viper:
            node.slice = _checked("index", node.slice)
        elif isinstance(node.ctx, ast.Load):
            return _checked("small", node)
        return node

    def visit_Call(self, node):
        """Viper makes an object of each argument, and of what it returns."""
        self.generic_visit(node)
        if self.is_viper and ast.unparse(node.func) not in ("int", "uint", "bool"):
            node.args = [_checked("small", argument) for argument in node.args]
        return node

    def visit_Return(self, node):
        self.generic_visit(node)
        if self.is_viper and node.value:
            node.value = _checked("small", node.value)
        return node

    def visit_While(self, node):
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(_checked("round", ast.copy_location(ast.Constant(0), node))))
        return node

    def visit_For(self, node):
        return self.visit_While(node)


def _codes_in(code):
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _codes_in(constant)


@cache
def _checked_codes(path):
    tree = ast.fix_missing_locations(_AddChecks().visit(ast.parse(Path(path).read_bytes())))
    codes = _codes_in(compile(tree, path, "exec"))
    return {(code.co_name, code.co_firstlineno): code for code in codes}


def _functions(module):
    classes = [value for value in vars(module).values() if isinstance(value, type)]
    for owner in (module, *classes):
        for value in vars(owner).values():
            value = inspect.unwrap(value) if isinstance(value, FunctionType) else value
            if isinstance(value, FunctionType) and value.__code__.co_filename == module.__file__:
                yield value


@contextmanager
def board_arithmetic():
    """Within this, a simulated board raises NotOnABoardError where a real one would fail."""
    checks = _Checks()
    modules = [module for name, module in sys.modules.items() if name.startswith("utach.")]
    plain = {function: function.__code__ for module in modules for function in _functions(module)}
    step = Unit.step

    def locked_step(unit):
        checks.rounds = 0
        checks.is_locked = True
        try:
            step(unit)
        finally:
            checks.is_locked = False

    def allocating(action):
        was_locked, checks.is_locked = checks.is_locked, False
        action()
        checks.is_locked = was_locked

    try:
        for function, code in plain.items():
            function.__code__ = _checked_codes(code.co_filename)[code.co_name, code.co_firstlineno]
        with (
            mock.patch.object(builtins, "_board_checks", checks, create=True),
            mock.patch.object(heap, "allocating", allocating),
            mock.patch.object(Unit, "step", locked_step),
        ):
            yield
    finally:
        for function, code in plain.items():
            function.__code__ = code
