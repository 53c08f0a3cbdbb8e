"""Shortens attributes and methods. Two may share a short name if no class has both."""

import ast
from array import array
from itertools import count

from utach_tools.build.shrink.names import (
    classes_of,
    is_private,
    names_in,
    nodes_of,
    rename,
    short_name,
)
from utach_tools.errors import UtachError

_BUILT_IN_TYPES = (array, bytearray, dict, int, list, memoryview, OSError, range, set, str)
_HARMLESS_IMPORTS = ("array", "micropython", "utach")


def shorten_members(trees: dict[str, ast.Module], kept: set[str]) -> None:
    kept = kept.union(*map(dir, _BUILT_IN_TYPES))
    for module, tree in trees.items():
        _refuse_what_would_go_astray(module, tree)
        if _meets_foreign_objects(module, tree):
            kept |= {node.attr for node in _attributes(tree) if not _is_own(node)}
    members = {owner: _members(owner) for tree in trees.values() for owner in classes_of(tree)}
    numbers: dict[str, int] = {}
    for name in dict.fromkeys(name for names in members.values() for name in names):
        if name not in kept and not name.startswith("_"):
            beside = [other for names in members.values() if name in names for other in names]
            numbers[name] = _first_free({numbers[other] for other in beside if other in numbers})
    public = {name: short_name(number) for name, number in numbers.items()}
    for owner, names in members.items():
        own = {name: numbers[name] for name in names if name in numbers}
        for name in filter(is_private, names):
            own[name] = _first_free(set(own.values()))
        private = {name: short_name(own[name]) for name in names if is_private(name)}
        rename([*_methods(owner), *_attributes(owner)], private)
        rename(_methods(owner), public)
    rename([node for tree in trees.values() for node in _attributes(tree)], public)


def _first_free(taken: set[int]) -> int:
    return next(number for number in count() if number not in taken)


def _attributes(tree: ast.AST) -> list[ast.Attribute]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]


def _methods(owner: ast.ClassDef) -> list[ast.FunctionDef]:
    return [node for node in owner.body if isinstance(node, ast.FunctionDef)]


def _is_own(node: ast.Attribute) -> bool:
    return ast.unparse(node.value) == "self"


def _members(owner: ast.ClassDef) -> list[str]:
    return list(dict.fromkeys(names_in([*filter(_is_own, _attributes(owner)), *_methods(owner)])))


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
    for node in ast.walk(tree):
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
