"""The settings' registers: two each, signed, in the unit's word order."""

from collections.abc import Sequence

from utach import schema
from utach.modbus import native
from utach_tools.client.live import identify, is_0_1, require_0_2
from utach_tools.client.master import MOST_READ, MOST_WRITTEN, Master, NoAnswer, Refusal

SETTINGS_PER_WRITE = MOST_WRITTEN // 2
_SETTINGS_PER_READ = MOST_READ // 2
_OFF_IN_0_1 = (schema.RIDE_THROUGH, schema.TRACE_RELAY)


def settings_count(master: Master) -> int:
    """Return how many settings both the unit and this PC know."""
    return schema.RELAYS_END if is_0_1(master) else schema.COUNT


def read_settings(master: Master, count: int = schema.COUNT) -> list[int]:
    """Return the first `count`. Those that an old unit lacks are given as it behaves."""
    identify(master)
    held = min(count, settings_count(master))
    words: list[int] = []
    for first in range(0, held, _SETTINGS_PER_READ):
        size = min(_SETTINGS_PER_READ, held - first)
        words += master.read(native.SETTINGS + 2 * first, 2 * size)
    lacking = [0 if n in _OFF_IN_0_1 else schema.DEFAULTS[n] for n in range(held, count)]
    return [*master.unpack(f"{held}i", words), *lacking]


def write_settings(
    master: Master, values: Sequence[int], span: range, base: int = native.SETTINGS
) -> None:
    if span.stop > settings_count(master):
        require_0_2(master, schema.key_of(span.stop - 1))
    was_low_first = master.low_word_first
    if base == native.SETTINGS and schema.WORD_ORDER in span:
        _set_word_order(master, bool(values[schema.WORD_ORDER]))
    words = master.pack(f"{len(span)}i", values[span.start : span.stop])
    try:
        master.write(base + 2 * span.start, words)
    except Refusal:
        _set_word_order(master, was_low_first)  # so that a refused write has changed nothing
        raise


def _set_word_order(master: Master, low_first: bool) -> None:
    """In a write of its own: were the reply lost, the repeated frame would be read swapped."""
    if low_first == master.low_word_first:
        return
    try:
        master.write(native.SETTINGS + 2 * schema.WORD_ORDER, master.pack("i", [low_first]))
    except (NoAnswer, Refusal):
        identify(master)
        if low_first != master.low_word_first:
            raise
    master.low_word_first = low_first


def profile_name(values: Sequence[int]) -> str:
    profile = values[schema.PROFILE]
    is_known = 0 <= profile < len(schema.PROFILES)
    return schema.PROFILES[profile].decode() if is_known else f"number {profile}"
