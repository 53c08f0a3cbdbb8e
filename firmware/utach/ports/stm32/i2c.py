"""I2C2 in the background (sections 27.3.3 and 27.3.8).

DMA moves the data. After the address and at the end, the controller holds SCL until a poll.
"""

import time

import machine
import micropython
import stm
from micropython import const

from utach.ports.stm32.clocks import power_down, power_up
from utach.ports.stm32.dma import (
    DMA_CHANNEL,
    DMA_OUT,
    DMA_STEP,
    start_stream,
    stop_stream,
    stream_left,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from utach.viper import object, ptr32

_AF_I2C2 = const(4)  # stm32f405_af.csv
_RX_STREAM = const(2)  # DMA1, both on channel 7 (table 42)
_TX_STREAM = const(7)
_CHANNEL = const(7)

# Registers as word offsets, and their bits.
_CR1 = const(0)
_CR2 = const(1)
_DR = const(4)
_SR1 = const(5)
_SR2 = const(6)
_CCR = const(7)
_TRISE = const(8)
_ON = const(1)
_START = const(0x100)
_STOP = const(0x200)
_ACK = const(0x400)
_RESET = const(0x8000)
_BUS_MHZ = const(42)
_DMA_AND_LAST = const(0x1800)
_STARTED = const(1)
_ADDRESSED = const(2)
_BYTES_DONE = const(4)
_REFUSED = const(0x400)

_CONDITION_US = const(120)  # a start or a stop takes 10, and may wait for a byte
_TIMEOUT_US = const(5000)  # three times the longest transfer
_CLEARING_STEPS = const(20)  # nine clocks end any byte; then a stop
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def _comes_soon(register: int, mask: int, wanted: int) -> bool:
    i2c = ptr32(stm.I2C2)
    began_us = int(time.ticks_us())
    waited_us = 0
    while i2c[register] & mask != wanted:
        if waited_us > _CONDITION_US:
            return False
        waited_us = (int(time.ticks_us()) - began_us) & _WRAP
    return True


@micropython.viper
def _set_up_controller() -> object:
    i2c = ptr32(stm.I2C2)
    i2c[_CR1] = _RESET
    i2c[_CR1] = 0
    i2c[_CR2] = _BUS_MHZ
    i2c[_CCR] = 5 * _BUS_MHZ  # 5 us high, 5 us low
    i2c[_TRISE] = _BUS_MHZ + 1
    i2c[_CR1] = _ON


class I2c:
    def __init__(self, board: "Any") -> None:
        self._pins = (machine.Pin(board.I2C_SCL), machine.Pin(board.I2C_SDA))
        self._data_register = stm.I2C2 + stm.I2C_DR
        self._header = self._stream = self._progress_us = self._steps_left = 0
        power_up(stm.I2C2)
        self._reset()

    def write(self, address: int, data: bytearray, length: int) -> None:
        self._begin(address << 1, data, length)

    def read(self, address: int, data: bytearray, length: int) -> None:
        self._begin(address << 1 | 1, data, length)

    def poll(self) -> int:
        if self._steps_left:
            return self._clear_bus()
        now_us = time.ticks_us()
        result: int = self._advance()
        if not result and time.ticks_diff(now_us, self._progress_us) > _TIMEOUT_US:
            stop_stream(self._stream)
            for pin in self._pins:
                pin.init(machine.Pin.OPEN_DRAIN, machine.Pin.PULL_UP, value=1)
            self._steps_left = _CLEARING_STEPS
        return result

    def close(self) -> None:
        stop_stream(_RX_STREAM)
        stop_stream(_TX_STREAM)
        power_down(stm.I2C2)

    @micropython.viper
    def _begin(self, header: int, data: object, length: int) -> object:
        self._header = header
        self._progress_us = time.ticks_us()
        self._stream = stream = _RX_STREAM if header & 1 else _TX_STREAM
        control = _CHANNEL * int(DMA_CHANNEL) | int(DMA_STEP) | (0 if header & 1 else int(DMA_OUT))
        start_stream(stream, control, self._data_register, data, length)
        if _comes_soon(_CR1, _STOP, 0):  # CR1 must be left alone until then
            i2c = ptr32(stm.I2C2)
            _ = i2c[_DR]  # a read goes on for up to two bytes until it is stopped
            _ = i2c[_DR]
            i2c[_CR1] = _ON | _START | (_ACK if length > 1 else 0)
            _comes_soon(_SR1, _STARTED, _STARTED)
            self._advance()

    @micropython.viper
    def _advance(self) -> int:
        i2c = ptr32(stm.I2C2)
        header = int(self._header)
        stream = self._stream
        events = i2c[_SR1]
        if events & _STARTED:
            i2c[_DR] = header
        elif events & _ADDRESSED:
            i2c[_CR2] = _BUS_MHZ | _DMA_AND_LAST
            _ = i2c[_SR2]  # lets the bus go on
            self._progress_us = time.ticks_us()
        elif events & _REFUSED or (
            (header & 1 | events & _BYTES_DONE) and not int(stream_left(stream))
        ):
            i2c[_CR2] = _BUS_MHZ
            i2c[_CR1] = _ON | _STOP
            i2c[_SR1] = 0
            stop_stream(stream)
            return -1 if events & _REFUSED else 1
        return 0

    def _clear_bus(self) -> int:
        """Clock a part that holds SDA low on, half a pulse at each poll, and end with a stop."""
        self._steps_left = left = self._steps_left - 1
        scl, sda = self._pins
        if left:
            scl(left < 3 or ~left & 1)
            sda(left not in (2, 3))
            return 0
        self._reset()
        return -1

    def _reset(self) -> None:
        for pin in self._pins:
            pin.init(machine.Pin.ALT_OPEN_DRAIN, machine.Pin.PULL_UP, alt=_AF_I2C2)
        _set_up_controller()
