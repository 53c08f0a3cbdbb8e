"""The settings' registers: two each, signed, high word first."""

import struct
from collections.abc import Sequence

from utach import schema
from utach.modbus import native
from utach_tools.client.master import MOST_READ, MOST_WRITTEN, Master

SETTINGS_PER_WRITE = MOST_WRITTEN // 2
_SETTINGS_PER_READ = MOST_READ // 2


def read_settings(master: Master, count: int = schema.COUNT) -> list[int]:
    """Return the first `count`. A later release may have more, which are left alone."""
    words: list[int] = []
    for first in range(0, count, _SETTINGS_PER_READ):
        size = min(_SETTINGS_PER_READ, count - first)
        words += master.read(native.SETTINGS + 2 * first, 2 * size)
    return list(struct.unpack(f">{count}i", struct.pack(f">{len(words)}H", *words)))


def write_settings(master: Master, values: Sequence[int], span: range) -> None:
    packed = struct.pack(f">{len(span)}i", *values[span.start : span.stop])
    words = struct.unpack(f">{2 * len(span)}H", packed)
    master.write(native.SETTINGS + 2 * span.start, list(words))


def profile_name(values: Sequence[int]) -> str:
    profile = values[schema.PROFILE]
    is_known = 0 <= profile < len(schema.PROFILES)
    return schema.PROFILES[profile].decode() if is_known else f"number {profile}"
