"""Has the unit drop, once it has started, the constructors that it will never run again."""

import ast

from utach_tools.build.shrink.names import classes_of, names_in, nodes_of


def drop_constructors(trees: dict[str, ast.Module], boot: str) -> None:
    """The global names must be united. The boot module's one collection then frees them."""
    constructors = {
        owner.name: method
        for tree in trees.values()
        for owner in classes_of(tree)
        for method in owner.body
        if isinstance(method, ast.FunctionDef) and method.name == "__init__"
    }
    others = nodes_of(tree for module, tree in trees.items() if module != boot)
    later = [
        node for node in others if isinstance(node, ast.FunctionDef) and node.name != "__init__"
    ]
    for function in later:  # which grows, as a constructor may call others
        for name in names_in(nodes_of(function.body)):
            if name == "__init__":
                raise ValueError(f"{function.name} calls a constructor that may be gone")
            if name in constructors:
                later.append(constructors.pop(name))
    # Not del: MicroPython leaves a deleted value in its table, where the collector still finds it.
    dropping = ast.parse("\n".join(f"{name}.__init__ = None" for name in constructors)).body
    (start,) = (
        node
        for node in ast.walk(trees[boot])
        if isinstance(node, ast.Try) and "gc.collect()" in map(ast.unparse, node.body)
    )
    at = list(map(ast.unparse, start.body)).index("gc.collect()")
    start.body[at:at] = dropping
