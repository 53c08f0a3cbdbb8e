"""Turns what a configuration says into a whole, valid set of settings."""

from collections.abc import Mapping, Sequence

from utach import schema
from utach_tools.config.keys import by_index
from utach_tools.config.render import is_level, value_text
from utach_tools.config.values import raw_value
from utach_tools.errors import UtachError


def settings_from(mapping: Mapping[str, object], base: Sequence[int] | None = None) -> list[int]:
    """What the mapping leaves out keeps its value in `base`, or else has its default."""
    old = list(schema.DEFAULTS if base is None else base)
    new = list(old)
    stated = by_index(mapping)
    for index in sorted(stated, key=is_level):  # levels last, as they are shares of the others
        if index >= len(old):
            raise UtachError(f"this unit has no {schema.key_of(index)}: upgrade it by utach flash")
        new[index] = raw_value(index, stated[index], new)
    for index in schema.DEPENDENT:
        if index not in stated and _follows_default(index, old, new):
            new[index] = schema.default_of(index, new)
    for first, second in schema.DISTINCT:
        if new[first] == new[second]:
            raise UtachError(
                f"{schema.key_of(first)} and {schema.key_of(second)} are both "
                f"{value_text(first, new[first])}: they span a scale, so make them differ"
            )
    return new


def _follows_default(index: int, old: Sequence[int], new: Sequence[int]) -> bool:
    """As in the firmware: one left at its default moves with it, as does a stale calibration."""
    new_signal = new[schema.ANALOG_SIGNAL] != old[schema.ANALOG_SIGNAL]
    is_calibration = index in (schema.CODE_LOW, schema.CODE_HIGH)
    return old[index] == schema.default_of(index, old) or (is_calibration and new_signal)
