"""Which writes turn one set of settings into another."""

from collections.abc import Sequence

from utach import schema
from utach_tools.client.registers import SETTINGS_PER_WRITE


def differences(old: Sequence[int], new: Sequence[int]) -> list[int]:
    return [index for index in range(schema.COUNT) if old[index] != new[index]]


def plan_writes(old: Sequence[int], new: Sequence[int]) -> list[range]:
    """Return one span of settings if the change fits one write, else the relays' and the rest.

    The rest goes second as it may move the unit on the bus, and as it is never long: the unit acts
    on a mix for as long as the second frame takes.
    """
    indexes = sorted({*differences(old, new), *_followers(old, new)})
    if not indexes:
        return []
    if indexes[-1] - indexes[0] < SETTINGS_PER_WRITE:
        return [_span(indexes)]
    relays = [index for index in indexes if index >= schema.RELAYS]
    return [_span(relays), _span(indexes[: -len(relays)])]


def _followers(old: Sequence[int], new: Sequence[int]) -> list[int]:
    """Return the settings that the unit would move by itself, unless the write states them."""
    moving = [
        index
        for index in schema.DEPENDENT
        if schema.default_of(index, old) != schema.default_of(index, new)
    ]
    if schema.ANALOG_SIGNAL in moving or old[schema.ANALOG_SIGNAL] != new[schema.ANALOG_SIGNAL]:
        moving += [schema.CODE_LOW, schema.CODE_HIGH]
    return moving


def _span(indexes: list[int]) -> range:
    return range(indexes[0], indexes[-1] + 1)
