"""Writes to the native block: commands, settings and their draft, and presets of the counters."""

import micropython

from utach import schema
from utach.buffers import put_word
from utach.modbus.errors import BAD_ADDRESS, BAD_VALUE
from utach.modbus.native import (
    APPLY_DRAFT,
    BASE,
    COMMAND,
    DRAFT,
    OPEN_DRAFT,
    POSITION,
    PULSES,
    SETTINGS,
)
from utach.status import CLEAR_EVENTS, CLEAR_HIGHEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.reading import Reading
    from utach.settings import Settings
    from utach.status import Status
    from utach.viper import object, ptr8, ptr32


@micropython.viper
def _next_change(frame: ptr8, at: int, settings: object, index: int, end: int) -> int:
    """Return the first setting from `index` on that the frame changes; setting 0 is `at`."""
    swap = 2 * ptr32(settings.values)[int(schema.WORD_ORDER)]
    draft = ptr32(settings.draft)
    byte = 4 * index  # counted from the high end of each setting
    while byte < 4 * end:
        if frame[at + (byte ^ swap)] != draft[byte >> 2] >> 24 - 8 * (byte & 3) & 0xFF:
            break
        byte += 1
    return byte >> 2


class NativeWriter:
    """Each write returns 0, or one of utach.modbus.errors."""

    def __init__(self, settings: "Settings", reading: "Reading", status: "Status") -> None:
        self._settings = settings
        self._reading = reading
        self._status = status

    def write_bit(self, start: int, on: int) -> int:
        """Command n is the coil COMMAND + n."""
        if not CLEAR_HIGHEST <= start - COMMAND <= APPLY_DRAFT:
            return BAD_ADDRESS
        return self._obey(start - COMMAND) if on else 0

    def write(self, start: int, count: int, frame: bytearray, at: int) -> int:
        if start == COMMAND and count == 1:
            return self._obey(frame[at] << 8 | frame[at + 1])
        if (start | count) & 1:
            return BAD_ADDRESS
        index = start - (DRAFT if start >= DRAFT else SETTINGS) >> 1
        if index >= 0 and index + (count >> 1) <= schema.COUNT:
            settings = self._settings
            if start < DRAFT:
                settings.begin(index, index + (count >> 1))
            elif not settings.drafting:
                return BAD_VALUE
            self._draft(index, index + (count >> 1), frame, at - 4 * index)
            return 0 if start >= DRAFT or settings.commit() else BAD_VALUE
        if start < BASE + PULSES or start + count > BASE + POSITION + 2:
            return BAD_ADDRESS
        swap = 2 * self._settings.values[schema.WORD_ORDER]
        for pair in range(count >> 1):
            counter = self._reading.position if pair or start & 2 else self._reading.pulses
            high = at + 4 * pair + swap
            low = at + 4 * pair + 2 - swap
            counter.preset(frame[high] << 8 | frame[high + 1], frame[low] << 8 | frame[low + 1])
        return 0

    def write_one(self, start: int, frame: bytearray) -> int:
        """Function 06. A low word stands for the whole value, and a high word alone is refused."""
        low_first = self._settings.values[schema.WORD_ORDER]
        if start == COMMAND or start & 1 == low_first:
            return self.write(start, 1, frame, 4)
        index = start - (DRAFT if start >= DRAFT else SETTINGS) >> 1
        if 0 <= index < schema.COUNT:
            signed = schema.LOWEST[index] < 0
        else:
            signed = start & ~1 == BASE + POSITION
        # The high word takes the place of the request's CRC or address, both no longer needed.
        put_word(frame, 6 if low_first else 2, -1 if signed and frame[4] & 0x80 else 0)
        return self.write(start & ~1, 2, frame, 4 if low_first else 2)

    def _obey(self, command: int) -> int:
        settings = self._settings
        if command == OPEN_DRAFT:
            settings.open_draft()
        elif command == APPLY_DRAFT:
            return 0 if settings.drafting and settings.commit() else BAD_VALUE
        elif CLEAR_HIGHEST <= command <= CLEAR_EVENTS:
            self._status.request(command)
        else:
            return BAD_VALUE
        return 0

    def _draft(self, index: int, end: int, frame: bytearray, at: int) -> None:
        """Put the settings from `index` to `end`. Setting 0 would be at byte `at` of the frame."""
        settings = self._settings
        swap = 2 * settings.values[schema.WORD_ORDER]
        while (index := _next_change(frame, at, settings, index, end)) < end:
            high = at + 4 * index + swap
            low = at + 4 * index + 2 - swap
            top = (frame[high] ^ 0x80) - 0x80
            if -0x40 <= top < 0x40:
                rest = frame[high + 1] << 16 | frame[low] << 8 | frame[low + 1]
                settings.put(index, top << 24 | rest)
            else:
                settings.refuse()  # no setting is this large, and it would allocate
            index += 1
