"""Replaces UPPER_CASE integer constants by their values, across modules too.

MicroPython's const() does this only inside one module, and keeps a public constant's name.
"""

import ast
import importlib
import importlib.util
from functools import cache

_SMALL_INT_LIMIT = 1 << 30


@cache
def _constants(module: str) -> dict[str, int]:
    """A port cannot be imported here, so its own constants are left to const()."""
    if not module.startswith("utach.") or module.startswith(("utach.ports", "utach.selftest")):
        return {}
    return {
        name: value
        for name, value in vars(importlib.import_module(module)).items()
        if name.isupper() and type(value) is int and abs(value) < _SMALL_INT_LIMIT
    }


def fold_constants(module: str, tree: ast.Module) -> None:
    folder = _Folder(dict(_constants(module)))
    tree.body = [kept for node in tree.body if (kept := folder.without_definitions(node))]
    folder.visit(tree)
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    for node in tree.body:
        if isinstance(node, ast.ImportFrom):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
    tree.body = [node for node in tree.body if not isinstance(node, ast.ImportFrom) or node.names]
    # The compiler knows const() and the decorators by name, with no import.
    needs_module = any(
        isinstance(node, ast.Call) and ast.unparse(node.func).startswith("micropython.")
        for node in ast.walk(tree)
    )
    needless = {"from micropython import const"} | (
        set() if needs_module else {"import micropython"}
    )
    tree.body = [node for node in tree.body if ast.unparse(node) not in needless]


class _Folder(ast.NodeTransformer):
    def __init__(self, values: dict[str, int]) -> None:
        self._values = values  # by the way that this module writes them

    def without_definitions(self, node: ast.stmt) -> ast.stmt | None:
        """Return what is left of a top-level statement."""
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            return None
        if isinstance(node, ast.ImportFrom) and node.module:
            for alias in node.names:
                self._learn(node.module, alias.name, alias.asname or alias.name)
        if not isinstance(node, ast.Assign):
            return node
        targets = [part for part in ast.walk(node.targets[0]) if isinstance(part, ast.Name)]
        if not all(name.id in self._values or name.id == "TYPE_CHECKING" for name in targets):
            return node
        # A call to the module's own function, as in the table of settings, has a job to do.
        is_own_call = isinstance(node.value, ast.Call) and ast.unparse(node.value)[0] == "_"
        return ast.Expr(node.value) if is_own_call else None

    def _learn(self, module: str, name: str, local_name: str) -> None:
        if name in _constants(module):
            self._values[local_name] = _constants(module)[name]
        elif module.split(".")[0] == "utach" and _is_module(module, name):
            for constant, value in _constants(f"{module}.{name}").items():
                self._values[f"{local_name}.{constant}"] = value

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._value_of(node.id) or node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return self._value_of(ast.unparse(node)) or self.generic_visit(node)

    def _value_of(self, written: str) -> ast.expr | None:
        if written not in self._values:
            return None
        value = self._values[written]
        return ast.Constant(value) if value >= 0 else ast.UnaryOp(ast.USub(), ast.Constant(-value))


def _is_module(package: str, name: str) -> bool:
    if package.startswith("utach.ports"):
        return False
    is_package = hasattr(importlib.import_module(package), "__path__")
    return is_package and importlib.util.find_spec(f"{package}.{name}") is not None
