"""Shortens attributes and methods. Two may share a short name if no class has both."""

import ast
from array import array

from utach_tools.build.shrink.hashes import ShortNames
from utach_tools.build.shrink.names import (
    classes_of,
    is_private,
    names_in,
    nodes_of,
    rename,
    walk,
)
from utach_tools.build.shrink.tables import Table, number_attribute, number_method
from utach_tools.errors import UtachError

_BUILT_IN_TYPES = (array, bytearray, dict, int, list, memoryview, OSError, range, set, str)
_HARMLESS_IMPORTS = ("array", "micropython", "utach")
_SPARE = "_spare"


def shorten_members(trees: dict[str, ast.Module], kept: set[str], short: ShortNames) -> None:
    kept = kept.union(*map(dir, _BUILT_IN_TYPES))
    for module, tree in trees.items():
        _refuse_what_would_go_astray(module, tree)
        if _meets_foreign_objects(module, tree):
            kept |= {node.attr for node in _attributes(tree) if not _is_own(node)}
    owners = [owner for tree in trees.values() for owner in classes_of(tree)]
    tables = {owner: _table_of(owner, short) for owner in owners}
    public = {name: short[number] for name, number in _number_members(tables, kept).items()}
    for owner, table in tables.items():
        private = {name: short[n] for name, n in table.numbers.items() if is_private(name)}
        rename([*_methods(owner), *_attributes(owner)], private)
        rename(_methods(owner), public)
    rename([node for tree in trees.values() for node in _attributes(tree)], public)


def _table_of(owner: ast.ClassDef, short: ShortNames) -> Table:
    methods = list(dict.fromkeys(names_in(_methods(owner))))
    own = dict.fromkeys(node.attr for node in _attributes(owner) if _is_own(node))
    table = Table([name for name in own if name not in methods], methods, short)
    if table.needs_spare:
        constructor = next(method for method in _methods(owner) if method.name == "__init__")
        constructor.body.append(ast.parse(f"self.{_SPARE} = None").body[0])
        table.attributes.append(_SPARE)
    return table


def _number_members(tables: dict[ast.ClassDef, Table], kept: set[str]) -> dict[str, int]:
    """Return the numbers of the public members."""
    sharing: dict[str, list[Table]] = {}
    for table in sorted(tables.values(), key=lambda table: table.size):  # the least room first
        for name in table.attributes + table.methods:
            if not name.startswith("_") and name not in kept:
                sharing.setdefault(name, []).append(table)
            elif name in table.attributes and not is_private(name):
                table.place(name)
    members = [*sharing.items()]
    for table in tables.values():
        members += [
            (name, [table]) for name in filter(is_private, table.attributes + table.methods)
        ]
    for name, owners in members:
        if any(name in table.attributes for table in owners):
            number_attribute(name, owners)
    for name, owners in members:
        if name not in owners[0].numbers:
            number_method(name, owners)
    return {name: owners[0].numbers[name] for name, owners in sharing.items()}


def _attributes(tree: ast.AST) -> list[ast.Attribute]:
    return [node for node in walk(tree) if isinstance(node, ast.Attribute)]


def _methods(owner: ast.ClassDef) -> list[ast.FunctionDef]:
    return [node for node in owner.body if isinstance(node, ast.FunctionDef)]


def _is_own(node: ast.Attribute) -> bool:
    return ast.unparse(node.value) == "self"


def _meets_foreign_objects(module: str, tree: ast.Module) -> bool:
    """Such a module may mean a member of MicroPython's by a name that one of ours has too."""
    imported = [
        node.module or "" if isinstance(node, ast.ImportFrom) else alias.name
        for node in nodes_of([tree])
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    return module.startswith("utach.ports") or any(
        name.split(".")[0] not in _HARMLESS_IMPORTS for name in imported
    )


def _refuse_what_would_go_astray(module: str, tree: ast.Module) -> None:
    for node in walk(tree):
        if isinstance(node, ast.ClassDef):
            astray = node.bases or any(isinstance(part, ast.Assign) for part in node.body)
        elif isinstance(node, ast.Attribute):
            astray = is_private(node.attr) and not _is_own(node)
        else:
            astray = isinstance(node, ast.alias) and is_private(node.name)
        if astray:
            raise UtachError(
                f"{module}, line {getattr(node, 'lineno', 0)}: the build shortens names, so use no "
                "base class, no class variable, and no private name of another object or module"
            )
