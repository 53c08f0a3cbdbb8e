"""Joins modules that are always loaded together. What is loaded on demand stays apart."""

import ast
from collections.abc import Iterator
from itertools import count

from utach_tools.build.shrink.names import defined, is_private, rename_globals
from utach_tools.errors import UtachError

Trees = dict[str, ast.Module]


def merge_modules(trees: Trees, main: str) -> Trees:
    homes = _homes(trees, main)
    merged: Trees = {}
    for home in dict.fromkeys(homes.values()):
        members = [module for module in homes if homes[module] == home]
        numbers = count()
        body: list[ast.stmt] = []
        for module in members:
            private = filter(is_private, defined(trees[module]))
            rename_globals(trees[module], {name: f"{name}_{next(numbers)}" for name in private})
            body += _Importer(module, homes).visit(trees[module]).body
        merged[home] = ast.Module(list({_identity(node): node for node in body}.values()), [])
        names = [name for module in members for name in defined(trees[module])]
        if twice := {name for name in names if names.count(name) > 1}:
            raise UtachError(f"two of the modules joined as {home} define {min(twice)}: rename one")
    return merged


def _identity(node: ast.stmt) -> object:
    return ast.unparse(node) if isinstance(node, ast.Import | ast.ImportFrom) else id(node)


def _imported(nodes: list[ast.stmt] | Iterator[ast.AST], trees: Trees) -> list[str]:
    found = [
        module
        for node in nodes
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        for module in (node.module, f"{node.module}.{alias.name}")
    ]
    return [module for module in found if module in trees and module != "utach"]


def _loaded_by(entry: str, trees: Trees) -> list[str]:
    """Return the entry and all that it imports at once, each after what it needs."""
    needed = [
        m for module in _imported(trees[entry].body, trees) for m in _loaded_by(module, trees)
    ]
    return list(dict.fromkeys([*needed, entry]))


def _homes(trees: Trees, main: str) -> dict[str, str]:
    """Map each module, in an order fit for loading, to the module that it will be part of."""
    at_once = {module for tree in trees.values() for module in _imported(tree.body, trees)}
    on_demand = {
        module
        for tree in trees.values()
        for node in tree.body
        if not isinstance(node, ast.ImportFrom)
        for module in _imported(ast.walk(node), trees)
    }
    entries = [main, *sorted((trees.keys() - at_once | on_demand) - {main})]
    loads = {entry: _loaded_by(entry, trees) for entry in entries}
    groups: dict[tuple[str, ...], list[str]] = {}
    for module in dict.fromkeys(module for entry in entries for module in loads[entry]):
        users = tuple(entry for entry in entries if module in loads[entry])
        groups.setdefault((main,) if main in users else users, []).append(module)
    return {module: members[-1] for members in groups.values() for module in members}


class _Importer(ast.NodeTransformer):
    """Points a module's imports at the new homes, and drops those from its own."""

    def __init__(self, module: str, homes: dict[str, str]) -> None:
        self._module = module
        self._homes = homes
        self._as_modules: dict[str, str] = {}  # `schema`, as in `from utach import schema`
        self._through_modules: list[ast.stmt] = []
        self._locals: set[str] = set()

    def visit_Module(self, node: ast.Module) -> ast.Module:
        self.generic_visit(node)
        node.body[:0] = self._through_modules
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer = self._locals
        parts = list(ast.walk(node))
        self._locals = outer | {part.arg for part in parts if isinstance(part, ast.arg)}
        self._locals |= {
            p.id for p in parts if isinstance(p, ast.Name) and type(p.ctx) is ast.Store
        }
        self.generic_visit(node)
        self._locals = outer
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        statements: list[ast.stmt] = []
        for alias in node.names:
            if (module := f"{node.module}.{alias.name}") in self._homes:
                self._as_modules[alias.asname or alias.name] = module
            elif node.module in self._homes:
                statements += self._fetch(node.module, alias)
            else:
                statements.append(ast.ImportFrom(node.module, [alias], 0))
        return statements

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = ast.unparse(node.value)
        if owner not in self._as_modules or owner in self._locals:
            return self.generic_visit(node)
        if node.attr in self._locals:
            raise UtachError(
                f"{self._module}, line {node.lineno}: a local name would hide "
                f"{ast.unparse(node)} once the modules are joined: rename it"
            )
        self._through_modules += self._fetch(self._as_modules[owner], ast.alias(node.attr))
        return ast.Name(node.attr, node.ctx)

    def _fetch(self, module: str, alias: ast.alias) -> list[ast.stmt]:
        if self._homes[module] != self._homes[self._module]:
            return [ast.ImportFrom(self._homes[module], [alias], 0)]
        return [ast.parse(f"{alias.asname} = {alias.name}").body[0]] if alias.asname else []
