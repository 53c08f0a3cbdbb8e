"""Rewrites the firmware's source so that it takes less of the board's memory, and does the same.

MicroPython keeps every name of a loaded module on the heap, and some 300 bytes for the module
itself. Readable names and small files would not fit a pyboard, so the build takes them out.
"""

import ast
from collections.abc import Sequence
from dataclasses import dataclass

from utach_tools.build.shrink.constants import fold_constants
from utach_tools.build.shrink.function_list import FunctionList
from utach_tools.build.shrink.hashes import ShortNames
from utach_tools.build.shrink.long_numbers import name_long_numbers
from utach_tools.build.shrink.members import shorten_members
from utach_tools.build.shrink.merge import in_loading_order, join, stub_of, unite_names
from utach_tools.build.shrink.names import (
    BOUND_BUILT_INS,
    names_in,
    nodes_of,
    number_common_names_first,
    shorten_globals,
    shorten_parameters,
    walk,
)
from utach_tools.build.shrink.settings import trim_settings
from utach_tools.build.shrink.start import StartCode
from utach_tools.build.shrink.updates import spell_out_updates
from utach_tools.build.shrink.viper_ints import shorten_int_code
from utach_tools.build.shrink.viper_loops import spell_out_loops

_SCHEMA_MODULE = "utach.schema"


@dataclass
class Shrunk:
    parts: dict[str, str]  # source by dotted name, in the order of loading
    stubs: dict[str, str]  # for each entry, a module that fetches its names from the parts
    function_list: str
    list_lines: dict[str, dict[int, int]]  # for each part, from its lines to those of the list


def shrink(
    sources: dict[str, str],
    entries: Sequence[str],
    callers: list[str],
    shares: Sequence[float],
    hash_bits: int,
    apart: Sequence[str] = (),
    is_short_of_room: bool = False,
) -> Shrunk:
    """Join all that the entries import into parts, which get these shares of the code.

    The modules `apart`, and what they import, come before those as a part of their own.
    `sources` are by dotted name, and the first entry starts the unit.
    Every name in the source of the `callers`, which are not shrunk,
    still works on an entry or an object.
    """
    trees = {module: ast.parse(source) for module, source in sources.items()}
    kept = set(names_in(nodes_of(map(ast.parse, callers))))
    trees = in_loading_order(trees, [*apart, *entries])
    fold_constants(trees)
    spell_out_updates(trees.values())
    spell_out_loops(trees.values())
    shorten_int_code(trees.values())
    trim_settings(trees[_SCHEMA_MODULE])
    functions = FunctionList(trees)
    shorten_parameters(list(trees.values()))
    namespaces = unite_names(trees)
    exported = [item for entry in entries for item in namespaces[entry].items()]
    short = ShortNames(hash_bits)
    start = StartCode(trees, entries[0])
    shorten_members(trees, kept, short)
    _drop_unused(trees, {whole for name, whole in exported if name in kept})
    if len(shares) == 1:  # a part cannot reach the classes of later ones
        start.drop_from(trees)
    parts = join(trees, shares, list(trees).index(apart[-1]) + 1 if apart else 0)
    if is_short_of_room:
        for number, part in enumerate(parts.values()):
            name_long_numbers(part, f"long_{number}_")
    stubs = {entry: stub_of(namespaces[entry], kept, parts) for entry in entries}
    shorten_globals(list(parts.values()), list(stubs.values()), short)
    for tree in parts.values():
        _bind_built_ins(tree)
        number_common_names_first(tree)
    texts = {name: _text_of(tree) for name, tree in parts.items()}
    return Shrunk(
        texts,
        {entry: _text_of(tree) for entry, tree in stubs.items()},
        functions.text,
        {name: functions.lines_of(parts[name], text) for name, text in texts.items()},
    )


def _drop_unused(trees: dict[str, ast.Module], wanted: set[str]) -> None:
    """Drop the functions and literal tables that only the PC uses."""
    names = (node for node in nodes_of(trees.values()) if isinstance(node, ast.Name))
    read = wanted | {name.id for name in names if type(name.ctx) is ast.Load}

    def is_unused(statement: ast.stmt) -> bool:
        match statement:
            case ast.FunctionDef(name) | ast.ClassDef(name):
                return name not in read
            case ast.Assign([ast.Name(name)], ast.Constant() | ast.Tuple() | ast.Dict()):
                return name not in read
        return False

    for tree in trees.values():
        tree.body = [statement for statement in tree.body if not is_unused(statement)]


def _text_of(tree: ast.Module) -> str:
    return ast.unparse(ast.fix_missing_locations(tree))


def _bind_built_ins(tree: ast.Module) -> None:
    """Else each use first searches the module's table in vain, which takes up to 100 us."""
    used = {node.id for node in walk(tree) if isinstance(node, ast.Name)}
    for name in sorted(used & BOUND_BUILT_INS):
        tree.body.insert(0, ast.parse(f"{name} = {name}").body[0])
