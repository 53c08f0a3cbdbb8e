"""I2C in the background: a whole transfer fits the controller's FIFO (data sheet, section 4.3)."""

import time
from array import array

import machine
import micropython
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import object, ptr8, ptr32

_I2C0_BASE = 0x40044000
_I2C_STRIDE = const(0x4000)
# Registers as word offsets, and their bits.
_TAR = const(1)
_DATA_CMD = const(4)
_RAW_INTR_STAT = const(13)
_CLR_INTR = const(16)
_ENABLE = const(27)
_READ = const(0x100)
_STOP = const(0x200)
_TX_ABRT = const(0x40)
_STOP_DET = const(0x200)

_TIMEOUT_US = const(5000)  # three times the longest transfer
_FREEING_STEPS = const(20)  # nine clocks end any byte; then a stop


class I2c:
    def __init__(self, board: "Any") -> None:
        self._bus = board.I2C_BUS
        self._sda = machine.Pin(board.I2C_SDA)
        self._scl = machine.Pin(board.I2C_SCL)
        self._base = array("I", [_I2C0_BASE + _I2C_STRIDE * board.I2C_BUS])
        self._data = bytearray()
        self._to_read = 0
        self._began_us = 0
        self._steps_left = 0
        self._reset_controller()

    def write(self, address: int, data: bytearray, length: int) -> None:
        self._to_read = 0
        self._began_us = time.ticks_us()
        self._begin(address, data, length, 0)

    def read(self, address: int, data: bytearray, length: int) -> None:
        self._data = data
        self._to_read = length
        self._began_us = time.ticks_us()
        self._begin(address, data, length, _READ)

    def poll(self) -> int:
        if self._steps_left:
            return self._free_bus()
        result: int = self._outcome(self._data, self._to_read)
        if not result and time.ticks_diff(time.ticks_us(), self._began_us) > _TIMEOUT_US:
            self._sda.init(machine.Pin.OPEN_DRAIN, machine.Pin.PULL_UP, value=1)
            self._scl.init(machine.Pin.OPEN_DRAIN, machine.Pin.PULL_UP, value=1)
            self._steps_left = _FREEING_STEPS
        return result

    @micropython.viper
    def _begin(self, address: int, data: ptr8, length: int, command: int) -> object:
        i2c = ptr32(ptr32(self._base)[0])
        i2c[_ENABLE] = 0
        i2c[_TAR] = address
        i2c[_ENABLE] = 1
        _ = i2c[_CLR_INTR]
        for at in range(length - 1):
            i2c[_DATA_CMD] = data[at] | command
        i2c[_DATA_CMD] = data[length - 1] | command | _STOP

    @micropython.viper
    def _outcome(self, data: ptr8, to_read: int) -> int:
        i2c = ptr32(ptr32(self._base)[0])
        events = i2c[_RAW_INTR_STAT]
        if not events & _STOP_DET:
            return 0
        if events & _TX_ABRT:
            return -1
        for at in range(to_read):
            data[at] = i2c[_DATA_CMD]
        return 1

    def _free_bus(self) -> int:
        """A part that lost a clock pulse holds SDA low. Clock it on, half a pulse per poll."""
        self._steps_left = left = self._steps_left - 1
        if left > 1:
            self._scl.value(~left & 1)
            if left == 3:
                self._sda.value(0)
        elif left:
            self._sda.value(1)
        else:
            self._reset_controller()
            return -1
        return 0

    def _reset_controller(self) -> None:
        machine.I2C(self._bus, sda=self._sda, scl=self._scl, freq=100_000)
