"""A UART with a 32-byte FIFO, and a transmitter that times its own driver."""

from array import array

from utach_tools.virtual.clock import SimulatedClock
from utach_tools.virtual.wiring.rs485 import LineFormat, Rs485

_FIFO_BYTES = 32
_QUEUED_BYTES = 20  # it takes another frame once no more than these are left to send
_DAMAGED = 0x100


class SimulatedLine:
    def __init__(self, rs485: Rs485, clock: SimulatedClock) -> None:
        self.format = LineFormat()
        self.rest_bits = 1
        self._rs485 = rs485
        self._clock = clock
        self._overrun = False
        self._free_ns = 0

    def configure(self, baud: int, parity: int, stop_bits: int) -> None:
        if self.room() != 2:
            raise RuntimeError("the line was set up anew in the middle of a frame")
        self.format = LineFormat(baud, parity, stop_bits)
        while self._rs485.take(self._clock.now_ns):
            pass

    def receive(self, ring: "array[int]", at: int) -> int:
        count = 0
        while character := self._rs485.take(self._clock.now_ns):
            if count == _FIFO_BYTES:
                self._overrun = True
                continue
            garbled = self._overrun or character.garbled_for(self.format.baud, self.format.parity)
            ring[(at + count) % len(ring)] = character.value | _DAMAGED * garbled
            self._overrun = False
            count += 1
        return count

    def send(self, frame: bytearray, length: int) -> None:
        if not self.room():
            raise RuntimeError("a frame was sent with no room for it")
        bit_ns = self.format.bit_ns
        start_ns = max(self._clock.now_ns, self._free_ns)
        self._rs485.unit_drives(start_ns, True)
        time_ns = start_ns + bit_ns
        for value in frame[:length]:
            self._rs485.unit_sends(round(time_ns), value, self.format)
            time_ns += self.format.character_ns
        self._rs485.unit_drives(round(time_ns + bit_ns / 32), False)
        self._free_ns = round(time_ns + self.rest_bits * bit_ns)

    def room(self) -> int:
        left_ns = self._free_ns - self._clock.now_ns
        return 2 if left_ns <= 0 else int(left_ns <= _QUEUED_BYTES * self.format.character_ns)
