"""A 100 kHz I2C master."""

from utach_tools.virtual.clock import SimulatedClock
from utach_tools.virtual.wiring.i2c import I2cBus

_BYTE_NS = 90_000
_GIVE_UP_NS = 10_000_000


class SimulatedI2c:
    def __init__(self, bus: I2cBus, clock: SimulatedClock) -> None:
        self._bus = bus
        self._clock = clock
        self._done_ns = 0
        self._succeeded = False

    def write(self, address: int, data: bytearray, length: int) -> None:
        self._transfer(address, data, length, reading=False)

    def read(self, address: int, data: bytearray, length: int) -> None:
        self._transfer(address, data, length, reading=True)

    def poll(self) -> int:
        if self._clock.now_ns < self._done_ns:
            return 0
        return 1 if self._succeeded else -1

    def _transfer(self, address: int, data: bytearray, length: int, reading: bool) -> None:
        if not self.poll() or not 0 < length <= 16:
            raise RuntimeError("an I2C transfer was begun too early, or is too long")
        if self._bus.held_low:
            self._done_ns, self._succeeded = self._clock.now_ns + _GIVE_UP_NS, False
            return
        time_ns = self._clock.now_ns + _BYTE_NS
        self._succeeded = self._bus.start(time_ns, address, reading)
        for at in range(length if self._succeeded else 0):
            time_ns += _BYTE_NS
            if reading:
                data[at] = self._bus.read()
            else:
                self._bus.write(time_ns, data[at])
        self._bus.stop(time_ns)
        self._done_ns = time_ns
