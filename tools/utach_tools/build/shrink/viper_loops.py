"""Makes viper's `for at in range(count)` into a `while`, which keeps no count on the stack."""

import ast
from collections.abc import Iterable

from utach_tools.build.shrink.names import is_viper, nodes_of, walk


def spell_out_loops(trees: Iterable[ast.Module]) -> None:
    for function in nodes_of(trees):
        if isinstance(function, ast.FunctionDef) and is_viper(function):
            _Loops(function).visit(function)


class _Loops(ast.NodeTransformer):
    def __init__(self, function: ast.FunctionDef) -> None:
        nodes = walk(function)
        counted = {
            name
            for loop in nodes
            if isinstance(loop, ast.For)
            for name in nodes_of([loop.target, *loop.body])
            if isinstance(name, ast.Name) and name.id == ast.unparse(loop.target)
        }
        # A `while` leaves its counter one further on.
        self._used_elsewhere = {n.id for n in nodes if isinstance(n, ast.Name) and n not in counted}

    def visit_For(self, node: ast.For) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        match node:
            case ast.For(ast.Name(at), ast.Call(ast.Name("range"), [*start, end]), body, []):
                if len(start) < 2 and at not in self._used_elsewhere and _is_steady(body, at, end):
                    first = ast.unparse(start[0]) if start else 0
                    text = f"{at} = {first}\nwhile {at} < ({ast.unparse(end)}): {at} += 1"
                    begin, loop = ast.parse(text).body
                    assert isinstance(loop, ast.While)
                    loop.body[:0] = body
                    return [begin, loop]
        return node


def _is_steady(body: list[ast.stmt], counter: str, end: ast.expr) -> bool:
    """Return whether the body leaves the counter and the end alone, and skips no step."""
    bound = walk(end)
    inside = list(nodes_of(body))
    needed = {counter, *(node.id for node in bound if isinstance(node, ast.Name))}
    stored = {n.id for n in inside if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    is_plain = not any(isinstance(n, ast.Call | ast.Subscript | ast.Attribute) for n in bound)
    return is_plain and not needed & stored and not any(isinstance(n, ast.Continue) for n in inside)
