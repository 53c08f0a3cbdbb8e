"""Has the unit drop, once it has started, the code that it will never run again."""

import ast
from collections.abc import Iterable, Iterator

from utach_tools.build.shrink.names import is_private, nodes_of

_COLLECTION = "gc.collect()"
_DROP = "drop_start_"

_Definition = ast.FunctionDef | ast.ClassDef
_Key = tuple[str, str]  # the class, if it is a method, and the name


class StartCode:
    """The functions, classes, constructors, private methods and slot reads of the start alone.

    The start is all that the boot module runs before its one collection. Any other method stays,
    as does all that is passed on as a value, since either may be called from anywhere.
    """

    def __init__(self, trees: dict[str, ast.Module], boot: str) -> None:
        """The global names must be united, and the members not yet shortened."""
        (self._attempt,) = (
            node
            for node in ast.walk(trees[boot])
            if isinstance(node, ast.Try) and _COLLECTION in map(ast.unparse, node.body)
        )
        self._at = list(map(ast.unparse, self._attempt.body)).index(_COLLECTION)
        self._unneeded: dict[_Key, _Definition] = {}
        needed: list[_Key] = []
        for owner, node in _statements(trees):
            needed += _passed_on(owner, node)
            if isinstance(node, ast.ClassDef):
                self._unneeded["", node.name] = node
            elif not isinstance(node, ast.FunctionDef):
                continue
            elif self._attempt in node.body:
                needed += _mentioned("", self._after_start(node))
            elif not owner or node.name == "__init__" or is_private(node.name) or _reads_slot(node):
                self._unneeded[owner, node.name] = node
            else:
                needed += _mentioned(owner, node.body)
        for owner, name in needed:  # which grows
            match self._unneeded.pop((owner, name), None):
                case ast.ClassDef():
                    needed.append((name, "__init__"))
                case ast.FunctionDef(body=body):
                    needed += _mentioned(owner, body)

    def drop_from(self, trees: dict[str, ast.Module]) -> None:
        """Add a function that drops them and itself, and call it just before the collection."""
        present = {node for _, node in _statements(trees)}
        found = [
            (owner, node.name) for (owner, _), node in self._unneeded.items() if node in present
        ]
        names = [name for owner, name in found if not owner] + [_DROP]
        methods = [f"{owner}.{name}" for owner, name in found if owner]
        # Not del: MicroPython leaves a deleted value in its table, where the collector finds it.
        body = f"global {', '.join(names)}; {' = '.join(methods + names)} = None"
        [*trees.values()][-1].body += ast.parse(f"def {_DROP}():\n    {body}").body
        self._attempt.body.insert(self._at, ast.parse(f"{_DROP}()").body[0])

    def _after_start(self, function: ast.FunctionDef) -> list[ast.AST]:
        attempt = self._attempt
        later = function.body[function.body.index(attempt) + 1 :]
        return [
            *attempt.body[self._at :],
            *attempt.handlers,
            *attempt.orelse,
            *attempt.finalbody,
            *later,
        ]


def _reads_slot(method: ast.FunctionDef) -> bool:
    """That is Slots.read(slot), which only the start may call. Other reads take three arguments."""
    return method.name == "read" and len(method.args.args) == 2


def _statements(trees: dict[str, ast.Module]) -> Iterator[tuple[str, ast.stmt]]:
    """Yield those of each module and each class, with the name of the class."""
    for node in (node for tree in trees.values() for node in tree.body):
        yield "", node
        if isinstance(node, ast.ClassDef):
            yield from ((node.name, member) for member in node.body)


def _passed_on(owner: str, statement: ast.stmt) -> list[_Key]:
    """Return all that it mentions other than to call it there and then."""
    if isinstance(statement, ast.ClassDef):
        return []
    if isinstance(statement, ast.FunctionDef):
        defaults = [*statement.args.defaults, *filter(None, statement.args.kw_defaults)]
        nodes = nodes_of([*defaults, *statement.body])
    else:
        nodes = nodes_of([statement])
    if any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes):
        return _keys(owner, nodes)  # a generator runs after its call
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    inner = [n for n in nodes if isinstance(n, ast.FunctionDef | ast.Lambda | ast.GeneratorExp)]
    return _keys(owner, [node for node in nodes if node not in called]) + _mentioned(owner, inner)


def _mentioned(owner: str, code: Iterable[ast.AST]) -> list[_Key]:
    return _keys(owner, nodes_of(code))


def _keys(owner: str, nodes: list[ast.AST]) -> list[_Key]:
    attributes = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    if "__init__" in attributes:
        raise ValueError("a constructor that is called by its name may be gone")
    names = [("", node.id) for node in nodes if isinstance(node, ast.Name)]
    return names + [(owner, name) for name in attributes if is_private(name)]
