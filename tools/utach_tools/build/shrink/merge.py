"""Joins the modules into one or a few, which are all loaded at the start."""

import ast
from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate

from utach_tools.build.shrink.names import defined, rename_globals, walk
from utach_tools.errors import UtachError

Trees = dict[str, ast.Module]
Namespace = dict[str, str]  # from a global name in one module to its name in the whole


def in_loading_order(trees: Trees, entries: Sequence[str]) -> Trees:
    """Return the entries and all that they import, each after what it needs."""
    needs = {module: _imported(tree.body, trees) for module, tree in trees.items()}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        raise UtachError(f"these modules import each other: {', '.join(error.args[1])}") from None
    ordered: Trees = {}

    def load(modules: Iterable[str]) -> None:
        for module in modules:
            if module not in ordered:
                load(needs[module])
                ordered[module] = trees[module]

    load(entries)
    return ordered


def unite_names(trees: Trees) -> dict[str, Namespace]:
    """Give every global a name that no other has, and drop the imports between the modules."""
    namespaces: dict[str, Namespace] = {}
    for number, (module, tree) in enumerate(trees.items()):
        importer = _Importer(namespaces)
        importer.visit(tree)
        namespaces[module] = importer.names | {name: f"{name}_{number}_" for name in defined(tree)}
        rename_globals(tree, namespaces[module])
    return namespaces


def join(trees: Trees, shares: Sequence[float], apart: int) -> Trees:
    """Return the parts. Each imports what it uses of those before it.

    The first `apart` modules make a part of their own, and the rest are shared out.
    """
    first, rest = [*trees.values()][:apart], [*trees.values()][apart:]
    sizes = [len(ast.dump(tree)) for tree in rest]
    ends = [share * sum(sizes) for share in accumulate(shares[:-1])]
    bodies: list[list[ast.stmt]] = [[] for _ in shares]
    for tree, size, end in zip(rest, sizes, accumulate(sizes), strict=True):
        bodies[sum(end - size / 2 > limit for limit in ends)] += tree.body
    if first:
        bodies.insert(0, [statement for tree in first for statement in tree.body])
    parts: Trees = {}
    for number, body in enumerate(bodies, 1):
        part = ast.Module(list({_identity(node): node for node in body}.values()), [])
        used = {node.id for node in walk(part) if isinstance(node, ast.Name)}
        part.body[:0] = _imports([ast.alias(name) for name in sorted(used)], parts)
        parts[f"utach.part{number}"] = part
    return parts


def stub_of(namespace: Namespace, wanted: set[str], parts: Trees) -> ast.Module:
    aliases = [ast.alias(whole, name) for name, whole in namespace.items() if name in wanted]
    return ast.Module(_imports(aliases, parts), [])


def _imports(aliases: list[ast.alias], parts: Trees) -> list[ast.stmt]:
    statements: list[ast.stmt] = []
    for module, tree in parts.items():
        names = set(defined(tree))
        if found := [alias for alias in aliases if alias.name in names]:
            statements.append(ast.ImportFrom(module, found, 0))
    return statements


def _identity(node: ast.stmt) -> object:
    return ast.unparse(node) if isinstance(node, ast.Import | ast.ImportFrom) else id(node)


def _imported(statements: list[ast.stmt], trees: Trees) -> list[str]:
    return [
        module
        for node in statements
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        for module in (node.module, f"{node.module}.{alias.name}")
        if module in trees
    ]


class _Importer(ast.NodeTransformer):
    """Drops a module's imports of the others, and notes what its names stand for."""

    def __init__(self, namespaces: dict[str, Namespace]) -> None:
        self.names: Namespace = {}
        self._namespaces = namespaces
        self._modules: dict[str, Namespace] = {}  # `schema`, as in `from utach import schema`
        self._locals: set[str] = set()

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer = self._locals
        parts = walk(node)
        self._locals = outer | {part.arg for part in parts if isinstance(part, ast.arg)}
        self._locals |= {
            p.id for p in parts if isinstance(p, ast.Name) and type(p.ctx) is ast.Store
        }
        self.generic_visit(node)
        self._locals = outer
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        foreign: list[ast.stmt] = []
        for alias in node.names:
            local_name = alias.asname or alias.name
            if (module := f"{node.module}.{alias.name}") in self._namespaces:
                self._modules[local_name] = self._namespaces[module]
            elif node.module in self._namespaces:
                self.names[local_name] = self._namespaces[node.module][alias.name]
            else:
                foreign.append(ast.ImportFrom(node.module, [alias], 0))
        return foreign

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        owner = ast.unparse(node.value)
        if owner not in self._modules or owner in self._locals:
            return self.generic_visit(node)
        return ast.Name(self._modules[owner][node.attr], node.ctx)
