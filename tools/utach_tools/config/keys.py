"""The names of the settings."""

import difflib
from collections.abc import Iterator, Mapping

from utach import schema
from utach_tools.errors import UtachError

INDEX = {schema.key_of(index): index for index in range(schema.COUNT)}


def index_of(key: str) -> int:
    name = _plain(key)
    if name in INDEX:
        return INDEX[name]
    inside = [known for known in INDEX if known.startswith(name + ".")]
    if inside:
        raise UtachError(f"{name} is a group of settings: name one of them, such as {inside[0]}")
    nearest = _nearest(name)
    cure = f"did you mean {nearest}?" if nearest else "docs/settings.md lists the settings"
    raise UtachError(f"unknown setting {key!r}: {cure}")


def by_index(mapping: Mapping[str, object]) -> dict[int, object]:
    """Return what a nested or dotted mapping says about each setting that it names."""
    stated: dict[int, object] = {}
    for key, value in _leaves(mapping, ""):
        index = index_of(key)
        if index in stated:
            raise UtachError(
                f"{schema.key_of(index)} is set twice (letter case does not count): remove one"
            )
        stated[index] = value
    return stated


def _leaves(mapping: Mapping[str, object], prefix: str) -> Iterator[tuple[str, object]]:
    for name, value in mapping.items():
        key = prefix + name
        if isinstance(value, Mapping) and _plain(key) not in INDEX:
            yield from _leaves(value, key + ".")
        else:
            yield key, value


def _plain(key: str) -> str:
    return ".".join("_".join(part.replace("-", " ").split()) for part in key.lower().split("."))


def _nearest(name: str) -> str | None:
    """A right name under the wrong heading is a likelier slip than a misspelling."""
    last = name.rpartition(".")[2]
    namesakes = [key for key in INDEX if key.rpartition(".")[2] == last]
    candidates = namesakes or list(INDEX)

    def likeness(key: str) -> float:
        written = key if "." in name else key.rpartition(".")[2]
        return difflib.SequenceMatcher(None, name, written).ratio()

    best = max(candidates, key=likeness)
    return best if namesakes or likeness(best) >= 0.6 else None
