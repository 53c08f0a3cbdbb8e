"""The list of source files and their functions, by which a built unit names a crash."""

import ast

from utach_tools.build.shrink.names import is_viper, walk


class FunctionList:
    def __init__(self, trees: dict[str, ast.Module]) -> None:
        """Make it while the functions have their own names."""
        lines = ["?"]  # for code outside any function
        self._numbers: dict[ast.AST, int] = {}
        for module, tree in trees.items():
            functions = _functions(tree)
            if functions:
                lines.append(module.removeprefix("utach.").replace(".", "/") + ".py")
            for function in functions:
                lines.append(function.name)
                self._numbers[function] = len(lines)
        self.text = "".join(f"{line}\n" for line in lines)

    def lines_of(self, tree: ast.Module, text: str) -> dict[int, int]:
        """Map each line in a function of `text`, the tree's source, to its line in the list."""
        pairs = zip(_functions(tree), _functions(ast.parse(text)), strict=True)
        return {
            line: self._numbers.get(function, 1)  # the build adds one of its own
            for function, written in pairs  # an inner function comes later, and so wins
            for line in range(written.lineno + 1, (written.end_lineno or 0) + 1)
        }


def _functions(tree: ast.Module) -> list[ast.FunctionDef]:
    """Viper code is in no traceback."""
    functions = (node for node in walk(tree) if isinstance(node, ast.FunctionDef))
    return [node for node in functions if not is_viper(node)]
