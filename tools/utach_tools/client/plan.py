"""Which writes turn one set of settings into another."""

from collections.abc import Sequence

from utach import schema
from utach_tools.client.registers import SETTINGS_PER_WRITE


def differences(old: Sequence[int], new: Sequence[int]) -> list[int]:
    return [index for index in range(schema.COUNT) if old[index] != new[index]]


def one_write(old: Sequence[int], new: Sequence[int]) -> range | None:
    """Return the span of settings that makes the whole change, if one write can hold it."""
    span = _span(_to_state(old, new))
    return span if len(span) <= SETTINGS_PER_WRITE else None


def draft_writes(old: Sequence[int], new: Sequence[int]) -> list[range]:
    """Return the spans to write into the unit's draft, where nothing follows a default."""
    left = differences(old, new)
    spans = []
    while left:
        spans.append(_span([index for index in left if index < left[0] + SETTINGS_PER_WRITE]))
        left = [index for index in left if index not in spans[-1]]
    return spans


def writes_without_draft(old: Sequence[int], new: Sequence[int]) -> list[range]:
    """For release 0.1.0: the relays' settings, then the rest, which may move it on the bus."""
    indexes = _to_state(old, new)
    relays = [index for index in indexes if index >= schema.RELAYS]
    return [_span(relays), _span(indexes[: -len(relays)])]


def changes_measuring(old: Sequence[int], new: Sequence[int]) -> bool:
    """Return whether the relays would see another level for the same signal."""
    return any(
        schema.key_of(index).startswith(("profile", "input.", "current."))
        for index in differences(old, new)
    )


def _to_state(old: Sequence[int], new: Sequence[int]) -> list[int]:
    return sorted({*differences(old, new), *_followers(old, new)})


def _followers(old: Sequence[int], new: Sequence[int]) -> list[int]:
    """Return the settings that the unit would move by itself, unless the write states them."""
    moving = [
        index
        for index in schema.DEPENDENT
        if schema.default_of(index, old) != schema.default_of(index, new)
    ]
    if schema.ANALOG_SIGNAL in moving or old[schema.ANALOG_SIGNAL] != new[schema.ANALOG_SIGNAL]:
        moving += [schema.CODE_LOW, schema.CODE_HIGH]
    if old[schema.PULSES_PER_REV] != new[schema.PULSES_PER_REV] and new[schema.PULSES_FRACTION]:
        moving.append(schema.PULSES_FRACTION)
    return moving


def _span(indexes: list[int]) -> range:
    return range(indexes[0], indexes[-1] + 1)
