"""A 2x16 HD44780 behind a PCF8574. Sends only what changed, and starts afresh every few seconds.

Noise can put the display a nibble out of step, and there is no telling when it has.
"""

import micropython
from micropython import const

from utach.buffers import copy
from utach.status import DISPLAY_PRESENT, FAULT_DISPLAY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import I2c
    from utach.status import Status
    from utach.viper import ptr8

COLUMNS = const(16)
_CELLS = const(32)
_ADDRESS = const(0x27)
_OTHER_ADDRESS = const(0x3F)
_RS = const(1)
_E = const(4)
_BACKLIGHT = const(8)
_SET_ADDRESS = const(0x80)
_ROOM = const(16)  # bytes in one transfer
_POWER_UP_US = const(50_000)
_RETRY_US = const(250_000)
_AFRESH_US = const(3_000_000)
_WRAP = const(0x3FFFFFFF)

# Nibbles, and the wait after them. Three 3s lead from any state to 8-bit mode (data sheet, figure
# 24). None of these clears the display, so it does not flicker.
_START = (
    (b"\3", 4500),  # out of step, it completes some command, which may be a slow one
    (b"\3\3\2\2\x08", 0),  # 4 bits, two lines
    (b"\0\x0c\0\6\0\2", 2000),  # on, no cursor; left to right; unshifted
)
_START_STEPS = const(3)


@micropython.viper
def _put_nibble(data: ptr8, at: int, nibble: int, select: int) -> int:
    """RS must be steady before E rises, so a change of it takes a byte of its own."""
    lines = nibble << 4 & 0xF0 | select | _BACKLIGHT
    if not at or data[at - 1] & _RS != select:
        data[at] = lines
        at += 1
    data[at] = lines | _E
    data[at + 1] = lines
    return at + 2


@micropython.viper
def _first_difference(text: ptr8, shown: ptr8, cell: int) -> int:
    """Search round from this cell, so that a busy one starves no other. There must be one."""
    while text[cell] == shown[cell]:
        cell = (cell + 1) & (_CELLS - 1)
    return cell


class Hd44780:
    def __init__(self, text: bytearray, status: "Status", now_us: int) -> None:
        self._text = text
        self._status = status
        self._shown = bytearray(_CELLS)
        self._unknown = bytes(_CELLS)
        self._data = bytearray(_ROOM)
        self._address = _ADDRESS
        self._step = 0
        self._cursor = 0
        self._placed = False  # whether the display's own cursor is there too
        self._started_us = self._finished_us = now_us
        self._wait_us = _POWER_UP_US

    def begin(self, i2c: "I2c", now_us: int) -> bool:
        if self._wait_us:
            if (now_us - self._finished_us) & _WRAP < self._wait_us:
                return False
            self._wait_us = 0
        if self._step < _START_STEPS:
            length = self._next_start_step(now_us)
        elif (now_us - self._started_us) & _WRAP > _AFRESH_US:
            self._step = 0
            return False
        elif self._text == self._shown:
            return False
        else:
            length = self._next_cells()
        i2c.write(self._address, self._data, length)
        return True

    def finish(self, succeeded: bool, now_us: int) -> None:
        self._finished_us = now_us
        self._status.note_part(DISPLAY_PRESENT, FAULT_DISPLAY, succeeded)
        if not succeeded:
            self._address ^= _ADDRESS ^ _OTHER_ADDRESS
            self._step = 0
            self._wait_us = _RETRY_US if self._address == _ADDRESS else 0

    def _next_start_step(self, now_us: int) -> int:
        nibbles, self._wait_us = _START[self._step]
        self._step += 1
        self._started_us = now_us
        self._placed = False
        copy(self._shown, 0, self._unknown, 0, _CELLS)
        length = 0
        for nibble in nibbles:
            length = _put_nibble(self._data, length, nibble, 0)
        return length

    def _next_cells(self) -> int:
        text = self._text
        data = self._data
        cell = _first_difference(text, self._shown, self._cursor)
        length = 0
        if cell != self._cursor or not self._placed:
            command = _SET_ADDRESS | (cell & COLUMNS) << 2 | cell & COLUMNS - 1
            length = _put_nibble(data, _put_nibble(data, 0, command >> 4, 0), command, 0)
        self._placed = True
        while self._placed and length <= _ROOM - 5 and text[cell] != self._shown[cell]:
            self._shown[cell] = code = text[cell]
            length = _put_nibble(data, _put_nibble(data, length, code >> 4, _RS), code, _RS)
            cell = (cell + 1) & _CELLS - 1
            self._placed = cell & COLUMNS - 1 != 0  # the two lines' addresses are far apart
        self._cursor = cell
        return length
