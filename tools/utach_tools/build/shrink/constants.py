"""Replaces UPPER_CASE integer constants by their values, across modules too.

MicroPython's const() does this only inside one module, and keeps a public constant's name.
"""

import ast
from contextlib import suppress
from functools import cache
from types import SimpleNamespace
from typing import Any

from utach import schema
from utach_tools.build.shrink.names import walk

_SMALL_INT_LIMIT = 1 << 30
_PURE = {"const": int, "len": len, "max": max, "min": min, "ord": ord, "range": range}


def fold_constants(trees: dict[str, ast.Module]) -> None:
    @cache
    def names_of(module: str) -> dict[str, Any]:
        """Work them out from the source, as a port cannot be imported here."""
        if module == schema.__name__:
            return vars(schema)  # whose indexes come from building the table
        names: dict[str, Any] = {"__builtins__": _PURE}
        for node in trees[module].body:
            if isinstance(node, ast.ImportFrom):
                for alias in node.names:
                    local_name = alias.asname or alias.name
                    if (inner := f"{node.module}.{alias.name}") in trees:
                        names[local_name] = SimpleNamespace(**names_of(inner))
                    elif node.module in trees and alias.name in names_of(node.module):
                        names[local_name] = names_of(node.module)[alias.name]
            elif isinstance(node, ast.Assign):
                with suppress(NameError, AttributeError):  # it is known only on the board
                    exec(ast.unparse(node), names)
        return names

    values = {module: _integers(names_of(module)) for module in trees}
    for module, tree in trees.items():
        if ast.get_docstring(tree):
            del tree.body[0]
        _fold(tree, values[module])


def _integers(names: dict[str, Any]) -> dict[str, int]:
    """Return the constants by the way that a module writes them."""
    written = dict(names)
    for name, value in names.items():
        if isinstance(value, SimpleNamespace):
            written |= {f"{name}.{inner}": part for inner, part in vars(value).items()}
    return {
        name: value
        for name, value in written.items()
        if name.rpartition(".")[2].isupper()
        and type(value) is int
        and abs(value) < _SMALL_INT_LIMIT
    }


def _fold(tree: ast.Module, values: dict[str, int]) -> None:
    folder = _Folder(values)
    tree.body = [kept for node in tree.body if (kept := folder.without_definitions(node))]
    folder.visit(tree)
    used = {node.id for node in walk(tree) if isinstance(node, ast.Name)}
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
    tree.body = [node for node in tree.body if not isinstance(node, ast.ImportFrom) or node.names]
    # The compiler knows const() and the decorators by name, with no import.
    needs_module = any(
        isinstance(node, ast.Call) and ast.unparse(node.func).startswith("micropython.")
        for node in walk(tree)
    )
    needless = {"from micropython import const"} | (
        set() if needs_module else {"import micropython"}
    )
    tree.body = [node for node in tree.body if ast.unparse(node) not in needless]


class _Folder(ast.NodeTransformer):
    def __init__(self, values: dict[str, int]) -> None:
        self._values = values

    def without_definitions(self, node: ast.stmt) -> ast.stmt | None:
        """Return what is left of a top-level statement."""
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            return None
        if not isinstance(node, ast.Assign):
            return node
        targets = [part for part in walk(node.targets[0]) if isinstance(part, ast.Name)]
        if not all(name.id in self._values or name.id == "TYPE_CHECKING" for name in targets):
            return node
        # A call to the module's own function, as in the table of settings, has a job to do.
        is_own_call = isinstance(node.value, ast.Call) and ast.unparse(node.value)[0] == "_"
        return ast.Expr(node.value) if is_own_call else None

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._value_of(node.id) or node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return self._value_of(ast.unparse(node)) or self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        """Viper needs int() round an imported constant. Round its value, it only costs code."""
        match node:
            case ast.Call(ast.Name("int"), [name]) if value := self._value_of(ast.unparse(name)):
                return value
        return self.generic_visit(node)

    def _value_of(self, written: str) -> ast.expr | None:
        if written not in self._values:
            return None
        value = self._values[written]
        return ast.Constant(value) if value >= 0 else ast.UnaryOp(ast.USub(), ast.Constant(-value))
