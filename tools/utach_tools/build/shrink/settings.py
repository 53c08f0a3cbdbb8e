"""Takes out of the table of settings what only the PC needs."""

import ast

from utach import schema
from utach.panel.codes import CODES

_ON_MENU = sorted({index for _, indexes in CODES.values() for index in indexes})


def trim_settings(tree: ast.Module) -> None:
    _blank_names(tree)
    forms = ", ".join(f"{index}: FORMS[{index}]" for index in _ON_MENU)
    tree.body += ast.parse(f"del _KEYS, _number, _choice, _flag; FORMS = {{{forms}}}").body


def _blank_names(tree: ast.Module) -> None:
    """The board knows no setting by name, and the choices only of those on the menu."""
    index_of = {schema.key_of(index): index for index in range(schema.COUNT)}
    for node in ast.walk(tree):
        match node:
            case ast.Call(
                ast.Name("_number" | "_choice" | "_flag" as kind), [ast.Constant(str(key)), *_]
            ):
                index = index_of[key.format(1)]  # one call declares a setting of every relay
                node.args[0] = ast.Constant("")
                if kind == "_choice" and index not in _ON_MENU:
                    node.func = ast.Name("_number", ast.Load())
                    node.args[2:] = [ast.Constant(0), ast.Constant(schema.HIGHEST[index])]
