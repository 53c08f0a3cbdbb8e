"""I2C0 as a master (RP2040 data sheet, section 4.3), nine bit times to the byte."""

from collections import deque
from collections.abc import Iterator

from rp2040py.rp2040 import RP2040

from host_tests.chips.rp2040.registers import CYCLE_NS, Registers
from utach_tools.virtual.wiring.i2c import I2cBus

SDA_GPIO, SCL_GPIO = 4, 5
_I2C_FUNCTION = 3
_CON, _TAR, _DATA_CMD, _FS_SCL_HCNT, _FS_SCL_LCNT, _FS_SPKLEN = 0x00, 0x04, 0x10, 0x1C, 0x20, 0xA0
_RAW_INTR_STAT, _ENABLE, _STATUS, _TXFLR, _RXFLR = 0x34, 0x6C, 0x70, 0x74, 0x78
_TX_ABRT_SOURCE, _ENABLE_STATUS = 0x80, 0x9C
_RX_OVER, _RX_FULL, _TX_OVER, _TX_EMPTY, _TX_ABRT, _STOP_DET = 2, 4, 8, 0x10, 0x40, 0x200
_CLEARED_BY_READING = {0x40: -1, 0x48: _RX_OVER, 0x4C: _TX_OVER, 0x54: _TX_ABRT, 0x60: _STOP_DET}
_READ, _STOP, _RESTART = 0x100, 0x200, 0x400
_ADDRESS_REFUSED, _DATA_REFUSED = 1, 8
_DEPTH = 16


class I2c(Registers):
    def __init__(self, mcu: RP2040, bus: I2cBus) -> None:
        super().__init__()
        self._mcu, self._bus = mcu, bus
        self._alarm = mcu.clock.create_alarm(self._proceed)
        self.reset()

    def reset(self) -> None:
        self.stored = {_CON: 0x65, _TAR: 0x55, _FS_SCL_HCNT: 6, _FS_SCL_LCNT: 13, _FS_SPKLEN: 7}
        self._commands: deque[int] = deque()
        self._received: deque[int] = deque()
        self._raised = self._abort_source = 0
        self._direction: int | None = None  # while a device is addressed
        self._steps: Iterator[int] | None = None
        self._shifting = False
        self._alarm.cancel()

    def read_uint32(self, offset: int) -> int:
        waiting, received = len(self._commands), len(self._received)
        if offset == _RAW_INTR_STAT:
            empty = not waiting and not self._shifting
            return self._raised | _TX_EMPTY * empty | _RX_FULL * bool(received)
        if offset == _DATA_CMD:
            return self._received.popleft() if received else 0
        if offset in _CLEARED_BY_READING:
            self._raised &= ~_CLEARED_BY_READING[offset]
            return 0
        active = self._steps is not None or self._direction is not None
        if offset == _STATUS:
            fifos = (waiting < _DEPTH) << 1 | (not waiting) << 2 | bool(received) << 3
            return 0x21 * active | fifos | (received == _DEPTH) << 4
        return {
            _TXFLR: waiting,
            _RXFLR: received,
            _TX_ABRT_SOURCE: self._abort_source if self._raised & _TX_ABRT else 0,
            _ENABLE_STATUS: self._enabled() | active,
        }.get(offset, super().read_uint32(offset))

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == _DATA_CMD:
            self._queue(value)
        elif offset == _ENABLE:
            self.stored[offset] = value & 1
            if not value & 1:
                self._commands.clear()
                self._received.clear()
                self._direction = None
        elif offset not in (_CON, _TAR) or not self._enabled():
            super().write_uint32(offset, value)

    def _enabled(self) -> int:
        return super().read_uint32(_ENABLE)

    def _queue(self, command: int) -> None:
        if len(self._commands) == _DEPTH:
            self._raised |= _TX_OVER
        elif self._enabled() and not self._raised & _TX_ABRT:
            self._commands.append(command)
            if self._steps is None:
                self._steps = self._transfer()
                self._proceed()

    def _proceed(self) -> None:
        assert self._steps
        bits = 1 if self._bus.held_low else next(self._steps, 0)
        if bits:
            high = self.stored[_FS_SCL_HCNT] + self.stored[_FS_SPKLEN] + 7
            self._alarm.schedule(bits * (high + self.stored[_FS_SCL_LCNT] + 1) * CYCLE_NS)
        else:
            self._steps = None

    def _transfer(self) -> Iterator[int]:
        """Work off the commands, yielding the bit times that pass between the steps."""
        while self._commands:
            command, self._shifting = self._commands.popleft(), True
            refusal = 0
            if command & _RESTART or self._direction != command & _READ:
                self._direction, address = command & _READ, self.stored[_TAR] & 0x7F
                yield 10
                if not self._address(address, bool(command & _READ)):
                    refusal = _ADDRESS_REFUSED
            if not refusal:
                yield 9
                refusal = self._move_byte(command)
            self._shifting = False
            if refusal:
                self._raised |= _TX_ABRT
                self._abort_source = refusal
                self._commands.clear()
            if refusal or command & _STOP:
                yield 1
                self._bus.stop(self._now_ns())
                self._raised |= _STOP_DET
                self._direction = None

    def _address(self, address: int, reading: bool) -> bool:
        functions = {self._mcu.gpio[gpio].function_select for gpio in (SDA_GPIO, SCL_GPIO)}
        return functions == {_I2C_FUNCTION} and self._bus.start(self._now_ns(), address, reading)

    def _move_byte(self, command: int) -> int:
        if not command & _READ:
            return 0 if self._bus.write(self._now_ns(), command & 0xFF) else _DATA_REFUSED
        value = self._bus.read()
        if len(self._received) < _DEPTH:
            self._received.append(value)
        else:
            self._raised |= _RX_OVER
        return 0

    def _now_ns(self) -> int:
        return int(self._mcu.clock.nanos)
