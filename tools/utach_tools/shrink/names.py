"""Shortens the names that only one module can see: its _private members, and parameters."""

import ast
from collections.abc import Iterable, Iterator
from itertools import count

from utach_tools.errors import UtachError


def keywords_used(trees: Iterable[ast.Module]) -> set[str]:
    """Return the names by which some call passes an argument. Those parameters keep them."""
    nodes = (node for tree in trees for node in ast.walk(tree))
    return {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}


def shorten_names(module: str, tree: ast.Module, keywords: set[str]) -> None:
    """Every module uses the same few short names, so the board stores each of them once."""
    _refuse_foreign_privates(module, tree)
    for function in _outermost_functions(tree):
        nodes = list(ast.walk(function))
        parameters = [node.arg for node in nodes if isinstance(node, ast.arg)]
        chosen = [name for name in parameters if name != "self" and name not in keywords]
        variables: list[ast.AST] = [node for node in nodes if isinstance(node, ast.Name | ast.arg)]
        rename(variables, _numbered("p{}_", chosen))
    nodes = list(ast.walk(tree))
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    members: list[ast.AST] = [node for node in nodes if isinstance(node, ast.Attribute)]
    members += [
        node for owner in classes for node in owner.body if isinstance(node, ast.FunctionDef)
    ]
    private = [name for name in _names(members) if is_private(name)]
    rename(members, _numbered("_{}", private))


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name != "_"


def _field(node: ast.AST) -> str | None:
    fields: dict[type[ast.AST], str] = {
        ast.Name: "id",
        ast.arg: "arg",
        ast.Attribute: "attr",
        ast.FunctionDef: "name",
        ast.ClassDef: "name",
    }
    return fields.get(type(node))


def _names(nodes: Iterable[ast.AST]) -> Iterator[str]:
    return (getattr(node, field) for node in nodes if (field := _field(node)))


def _numbered(pattern: str, names: list[str]) -> dict[str, str]:
    return {name: pattern.format(n) for name, n in zip(dict.fromkeys(names), count(), strict=False)}


def rename(nodes: list[ast.AST], new_names: dict[str, str]) -> None:
    for node in nodes:
        field = _field(node)
        if isinstance(node, ast.Global):
            node.names = [new_names.get(name, name) for name in node.names]
        elif field:
            name = getattr(node, field)
            setattr(node, field, new_names.get(name, name))


def _outermost_functions(node: ast.AST) -> Iterator[ast.FunctionDef]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef):
            yield child
        else:
            yield from _outermost_functions(child)


def _refuse_foreign_privates(module: str, tree: ast.Module) -> None:
    """Short names differ from module to module, so one that crossed over would go astray."""
    own_classes = {node.name for node in tree.body if isinstance(node, ast.ClassDef)}
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef):
            allowed = own_classes | {"Exception"}
            foreign = any(ast.unparse(base) not in allowed for base in node.bases)
        elif isinstance(node, ast.Attribute):
            foreign = is_private(node.attr) and ast.unparse(node.value) != "self"
        else:
            foreign = isinstance(node, ast.alias) and is_private(node.name)
        if foreign:
            raise UtachError(
                f"{module}, line {getattr(node, 'lineno', 0)}: reaches another module's private "
                "names, which the build shortens; use a public name, and no foreign base class"
            )
