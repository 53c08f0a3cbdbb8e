"""Shortens parameters and global names. The same short ones are used again, and stored once."""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import count

from utach_tools.build.shrink.hashes import ShortNames

BOUND_BUILT_INS = {"abs", "any", "bool", "bytearray", "bytes", "len", "max", "min"}
_NAME_FIELDS: dict[type[ast.AST], str] = {
    ast.Name: "id",
    ast.arg: "arg",
    ast.Attribute: "attr",
    ast.FunctionDef: "name",
    ast.ClassDef: "name",
}


def is_private(name: str) -> bool:
    return name.startswith("_") and not name.startswith("__") and name != "_"


def is_viper(function: ast.FunctionDef) -> bool:
    return "micropython.viper" in map(ast.unparse, function.decorator_list)


def names_in(nodes: Iterable[ast.AST]) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.alias):
            yield node.name
        elif type(node) in _NAME_FIELDS:
            yield getattr(node, _NAME_FIELDS[type(node)])


def nodes_of(trees: Iterable[ast.AST]) -> list[ast.AST]:
    return [node for tree in trees for node in walk(tree)]


def walk(tree: ast.AST) -> list[ast.AST]:
    """As ast.walk, in the same order and in half the time. Most of a build is walking."""
    nodes = [tree]
    for node in nodes:
        for field in node._fields:
            value = getattr(node, field, None)
            if isinstance(value, ast.AST):
                nodes.append(value)
            elif type(value) is list:
                nodes += [item for item in value if isinstance(item, ast.AST)]
    return nodes


def rename(nodes: Iterable[ast.AST], new_names: dict[str, str]) -> None:
    for node in nodes:
        if isinstance(node, ast.Global):
            node.names = [new_names.get(name, name) for name in node.names]
        elif field := _NAME_FIELDS.get(type(node)):
            name = getattr(node, field)
            setattr(node, field, new_names.get(name, name))


def defined(tree: ast.Module) -> list[str]:
    """Return the global names that the module itself binds, imports aside."""
    names: list[str] = []
    for node in tree.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign | ast.For):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names += [part.id for part in nodes_of(targets) if isinstance(part, ast.Name)]
    return list(dict.fromkeys(names))


def rename_globals(tree: ast.Module, new_names: dict[str, str]) -> None:
    """A local variable of the same name is renamed with it, which does no harm."""
    members = {id(node) for owner in classes_of(tree) for node in owner.body}
    nodes = (node for node in walk(tree) if not isinstance(node, ast.Attribute))
    rename([node for node in nodes if id(node) not in members], new_names)


def classes_of(tree: ast.Module) -> list[ast.ClassDef]:
    return [node for node in walk(tree) if isinstance(node, ast.ClassDef)]


def shorten_parameters(trees: list[ast.Module]) -> None:
    """Those that some call passes by name keep it."""
    kept = {node.arg for node in nodes_of(trees) if isinstance(node, ast.keyword)} | {"self"}
    for function in (function for tree in trees for function in _outermost_functions(tree)):
        variables = [node for node in walk(function) if isinstance(node, ast.Name | ast.arg)]
        parameters = (node.arg for node in variables if isinstance(node, ast.arg))
        chosen = dict.fromkeys(name for name in parameters if name not in kept)
        rename(variables, {name: f"p{number}_" for number, name in enumerate(chosen)})


def shorten_globals(parts: list[ast.Module], stubs: list[ast.Module], short: ShortNames) -> None:
    """Each part uses the same short names again. Those that are imported get later ones."""
    nodes = nodes_of([*parts, *stubs])
    aliases = [node for node in nodes if isinstance(node, ast.alias)]
    imported = {alias.name for alias in aliases}
    # A default value is looked up in its class first, where a member may have the same short name.
    defaults = [node.args.defaults for node in nodes if isinstance(node, ast.FunctionDef)]
    kept = {name for values in defaults for name in names_in(nodes_of(values))}
    names = [[name for name in defined(part) if name not in kept] for part in parts]
    classes = {owner.name for part in parts for owner in classes_of(part)}
    inner = [_cold_ends([name for name in own if name not in imported], classes) for own in names]
    shared = [name for own in names for name in own if name in imported]
    # A table of globals is nearly full, so a name that loses its place may end up far from it.
    taken = {short.hash_of(name) for name in kept | imported.difference(shared) | BOUND_BUILT_INS}
    free = (short[number] for number in count(1) if short.hash_of(short[number]) not in taken)
    choices = [next(free) for _ in range(max(map(len, inner)))]
    new_names = {old: new for own in inner for old, new in zip(own, choices, strict=False)}
    new_names |= dict(zip(shared, free, strict=False))
    for part in parts:
        rename_globals(part, new_names)
    for alias in aliases:
        alias.name = new_names.get(alias.name, alias.name)


def _cold_ends(names: list[str], classes: set[str]) -> list[str]:
    """Put the classes, which are seldom looked up, where a name does worst.

    Members have the first names too, and the last may have to share a hash.
    """
    cold = [name for name in names if name in classes]
    middle = len(cold) // 2
    return cold[:middle] + [name for name in names if name not in classes] + cold[middle:]


def number_common_names_first(tree: ast.Module) -> None:
    """The compiler numbers names as it meets them, and the first 128 take one byte instead of two.

    So show it the most common ones first, in a statement that it drops as unreachable. There it
    numbers only attributes.
    """
    nodes = nodes_of([tree])
    global_names = set(defined(tree)) | set(names_in(n for n in nodes if isinstance(n, ast.alias)))
    named = (n for n in _compiled_nodes(tree) if type(n) is not ast.Name or n.id in global_names)
    uses = Counter(names_in(named))
    common = ".".join(name for name, _ in uses.most_common(128))
    tree.body[:0] = ast.parse(f"while True:\n    break\n    None.{common}").body


def _compiled_nodes(tree: ast.Module) -> list[ast.AST]:
    """Leave out what names nothing in the compiled code."""
    nodes = walk(tree)
    unseen: list[ast.AST] = []
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            unseen += filter(None, [node.returns, *(arg.annotation for arg in node.args.args)])
            if is_viper(node):
                unseen += [*node.decorator_list, *node.args.args]
    skipped = set(nodes_of(unseen))
    return [node for node in nodes if node not in skipped]


def _outermost_functions(node: ast.AST) -> Iterator[ast.FunctionDef]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef):
            yield child
        else:
            yield from _outermost_functions(child)
