"""The MCP4725 DAC. The code is sent again and again, so a part that was reset heals at once."""

from micropython import const

from utach.buffers import put_word
from utach.status import DAC_PRESENT, FAULT_DAC

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from utach.hardware import I2c
    from utach.status import Status

_ADDRESS = const(0x60)
_REFRESH_US = const(2000)
_RETRY_US = const(100_000)
_WRAP = const(0x3FFFFFFF)


class Mcp4725:
    def __init__(self, code: "Callable[[], int]", status: "Status") -> None:
        self._code = code
        self._status = status
        self._data = bytearray(2)
        self._began_us = 0
        self._wait_us = 0

    def begin(self, i2c: "I2c", now_us: int) -> bool:
        if (now_us - self._began_us) & _WRAP < self._wait_us:
            return False
        self._began_us = now_us
        put_word(self._data, 0, self._code())  # fast mode (data sheet, figure 6-1)
        i2c.write(_ADDRESS, self._data, 2)
        return True

    def finish(self, succeeded: bool, now_us: int) -> None:
        self._wait_us = _REFRESH_US if succeeded else _RETRY_US
        self._status.note_part(DAC_PRESENT, FAULT_DAC, succeeded)
