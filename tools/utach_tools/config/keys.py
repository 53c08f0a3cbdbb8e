"""The names of the settings."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence

from utach import schema
from utach_tools.config.pairs import PAIRS
from utach_tools.config.quantity import UNITS
from utach_tools.errors import UtachError

RATED_HZ = "input.rated_hz"
RATED_RPM = "input.rated_rpm"  # another way to give the same setting

_PAIRED = {index: key for key, pair in PAIRS.items() for index in pair.indexes}
# The key that people write for each of the firmware's settings, and each key's first setting.
KEY_OF = [_PAIRED.get(index) or schema.key_of(index) for index in range(schema.COUNT)]
INDEX = {key: KEY_OF.index(key) for key in KEY_OF}

RELAY_FIRSTS = range(schema.RELAYS, schema.RELAYS_END, schema.RELAY_STRIDE)
_KNOWN = [*INDEX, RATED_RPM]
_OTHER_WORDS_FOR_PULSES = ("teeth", "ppr", "pole_pairs", "lines", "pulses")


def known_key(written: str) -> str:
    name = _plain(written)
    if name in _KNOWN:
        return name
    inside = [known for known in INDEX if known.startswith(name + ".")]
    if inside:
        raise UtachError(f"{name} is a group of settings: name one of them, such as {inside[0]}")
    raise UtachError(f"unknown setting {written[:60]!r}: {_advice(name[:60])}")


def by_key(mapping: Mapping[str, object]) -> dict[str, object]:
    """Return what a nested or dotted mapping says about each setting that it names."""
    stated: dict[str, object] = {}
    for written, value in _leaves(mapping, ""):
        key = known_key(written)
        if key in stated:
            raise UtachError(f"{key} is set twice (letter case does not count): remove one")
        stated[key] = value
    if RATED_HZ in stated and RATED_RPM in stated:
        raise UtachError(f"{RATED_HZ} and {RATED_RPM} are the same setting: remove one")
    return stated


def own_unit(key: str) -> str:
    """Return the unit that ends a key's name, such as "ms", or ""."""
    last_word = key.rpartition("_")[2]
    return last_word if last_word in UNITS else ""


def is_level(index: int) -> bool:
    return schema.FORMS[index] in (schema.LEVEL, schema.LEVEL_OR_OFF)


def relay_mode(index: int, values: Sequence[int]) -> int | None:
    """Return the mode of the relay that has this setting, if a relay has it."""
    if not schema.RELAYS <= index < schema.RELAYS_END:
        return None
    first: int = index - (index - schema.RELAYS) % schema.RELAY_STRIDE
    return values[first + schema.MODE]


def _leaves(mapping: Mapping[str, object], prefix: str) -> Iterator[tuple[str, object]]:
    for name, value in mapping.items():
        key = prefix + name
        if isinstance(value, Mapping) and _plain(key) not in _KNOWN:
            yield from _leaves(value, key + ".")
        else:
            yield key, value


def _plain(key: str) -> str:
    return ".".join("_".join(part.replace("-", " ").split()) for part in key.lower().split("."))


def _advice(name: str) -> str:
    """People take a suggestion and keep their number, so it must not hide a change of meaning."""
    last = name.rpartition(".")[2]
    if last in _OTHER_WORDS_FOR_PULSES and not name.startswith(("creep", "scale")):
        return "did you mean input.pulses_per_rev?"
    nearest = _nearest(name)
    if not nearest:
        return "docs/settings.md lists the settings"
    if nearest in (RATED_HZ, RATED_RPM) and own_unit(name) != own_unit(nearest):
        return f"did you mean {RATED_RPM}, for the shaft, or {RATED_HZ}, for the pulses?"
    if re.match(r"relays\.j\d", nearest):
        number = re.search(r"(?<!\d)[1-7](?!\d)", name.rpartition(".")[0])
        nearest = re.sub(r"\d", number[0] if number else "N", nearest)
        if not number:
            return f"did you mean {nearest}? N is the relay, 1 to {schema.RELAY_COUNT}"
    if own_unit(nearest) not in ("", own_unit(name)):
        return f"did you mean {nearest}? A bare number there is in {own_unit(nearest)}"
    return f"did you mean {nearest}?"


def _nearest(name: str) -> str | None:
    """A right name under the wrong heading is a likelier slip than a misspelling."""
    last = name.rpartition(".")[2]
    namesakes = [key for key in _KNOWN if key.rpartition(".")[2] == last]

    def likeness(key: str) -> float:
        written = key if "." in name else key.rpartition(".")[2]
        return difflib.SequenceMatcher(None, name, written).ratio()

    best = max(namesakes or _KNOWN, key=likeness)
    return best if namesakes or likeness(best) >= 0.6 else None
