"""I2C2 as a master whose data goes by DMA (sections 27.3.3, 27.3.8 and 27.6)."""

from collections.abc import Callable
from typing import ClassVar

from host_tests.chips.stm32.dma import Stream
from host_tests.chips.stm32.pads import ALT_OPEN_DRAIN
from host_tests.chips.stm32.peripheral import APB1_HZ, NS_PER_S, Peripheral

_PE, _START, _STOP, _ACK, _SWRST = 1, 0x100, 0x200, 0x400, 0x8000
_DMAEN, _LAST = 0x800, 0x1000
_SB, _ADDR, _BTF, _AF = 1, 2, 4, 0x400
_BYTE_CLOCKS = 9


class I2c(Peripheral):
    REGISTERS: ClassVar = {
        0x00: ("CR1", _PE | _START | _STOP | _ACK | _SWRST),
        0x04: ("CR2", 0x3F | _DMAEN | _LAST),
        0x10: ("DR", 0xFF),
        0x14: ("SR1", 0),
        0x18: ("SR2", 0),
        0x1C: ("CCR", 0xFFF),
        0x20: ("TRISE", 0x3F),
    }

    def reset(self) -> None:
        super().reset()
        self._bus = self.chip.wiring.i2c
        self._next: Callable[[], None] | None = None  # what ends the bits now on the bus
        self._time_ns = 0  # when that happens; else when the last thing did
        self._events_seen = 0
        self._master = self._reading = self._in_data = self._released = False
        self._outgoing: list[int] = []  # the shift register, then DR
        self._incoming: list[int] = []  # DR, then the shift register

    def catch_up(self) -> None:
        now_ns = self.chip.now_ns
        while self._next and self._time_ns <= now_ns and not self._bus.held_low:
            action, self._next = self._next, None
            action()
            self._go_on()
        self._time_ns = max(self._time_ns, now_ns)

    def read(self, register: str) -> int:
        value = self.values[register]
        if register == "SR1":
            self._events_seen = value
        elif register == "SR2" and self._events_seen & self.values["SR1"] & _ADDR:
            self.values["SR1"] &= ~_ADDR
            self._in_data = True
            self._go_on()
        elif register == "DR" and self._incoming:
            value = self._incoming.pop(0)
        return value

    def write(self, register: str, value: int) -> None:
        values = self.values
        if register == "CR1" and value & _SWRST:
            self.reset()
        elif register == "SR1":
            values["SR1"] &= ~_AF
        elif register == "DR":
            self.require(self._events_seen & values["SR1"] & _SB, "DR is written before SB is seen")
            values["SR1"] &= ~_SB
            values["DR"] = value
            self._after(_BYTE_CLOCKS, self._end_address)
        else:
            if register == "CR1":
                self.require(not values["CR1"] & (_START | _STOP), "CR1 is written too early")
            elif register != "CR2":
                self.require(not values["CR1"] & _PE, f"{register} is written while it is enabled")
            values[register] = value
            self._go_on()

    def _after(self, clocks: int, action: Callable[[], None]) -> None:
        self._next = action
        self._time_ns += clocks * 2 * self.values["CCR"] * NS_PER_S // APB1_HZ

    def _stream(self) -> Stream | None:
        request = "I2C2_RX" if self._reading else "I2C2_TX"
        return self.chip.stream_of(request, self, "DR") if self.values["CR2"] & _DMAEN else None

    def _go_on(self) -> None:
        """Begin whatever the registers ask for, unless bits are on the bus or SCL is held."""
        control = self.values["CR1"]
        if self._next or not control & _PE:
            return
        if control & _STOP and self._master:
            self._after(1, self._end_stop)
        elif control & _START:
            self._check_set_up()
            self._after(1, self._end_start)
        elif self._in_data and self._reading:
            while self._incoming and (stream := self._stream()):
                stream.store([self._incoming.pop(0)])
            if len(self._incoming) < 2:  # it goes on after a NACK too
                self._after(_BYTE_CLOCKS, self._end_incoming)
            else:
                self.values["SR1"] |= _BTF
        elif self._in_data:
            while len(self._outgoing) < 2 and (stream := self._stream()):
                self._outgoing.append(stream.fetch())
            if self._outgoing:
                self._after(_BYTE_CLOCKS, self._end_outgoing)

    def _check_set_up(self) -> None:
        for function in ("I2C2_SCL", "I2C2_SDA"):
            pad = self.chip.pad_of(function)
            self.require(pad.mode == ALT_OPEN_DRAIN, f"{pad.name} is not open drain")
        self.require(self.values["CR2"] & 0x3F == APB1_HZ // 10**6, "FREQ is not APB1's clock")
        self.require(2 * self.values["CCR"] >= APB1_HZ // 100_000, "it is faster than 100 kHz")

    def _end_start(self) -> None:
        self.values["CR1"] &= ~_START
        self.values["SR1"] = self.values["SR1"] & _AF | _SB
        self._master, self._in_data, self._released = True, False, False

    def _end_address(self) -> None:
        address, self._reading = self.values["DR"] >> 1, bool(self.values["DR"] & 1)
        answered = self._bus.start(self._time_ns, address, self._reading)
        self.values["SR1"] |= _ADDR if answered else _AF

    def _end_outgoing(self) -> None:
        if not self._bus.write(self._time_ns, self._outgoing.pop(0)):
            self.values["SR1"] |= _AF
            self._in_data = False
        elif not self._outgoing:
            self.values["SR1"] |= _BTF

    def _end_incoming(self) -> None:
        self._incoming.append(0xFF if self._released else self._bus.read())
        stream = self._stream()
        # LAST acts on the signal that follows the last transfer but one, so not on a single byte.
        is_last = self.values["CR2"] & _LAST and stream and stream.left == 1 < stream.length
        self._released = self._released or bool(is_last) or not self.values["CR1"] & _ACK

    def _end_stop(self) -> None:
        acknowledged = self._in_data and self._reading and not self._released
        self.require(not acknowledged, "a read ends without a NACK, so the part may hold SDA")
        self._bus.stop(self._time_ns)
        self.values["CR1"] &= ~_STOP
        self.values["SR1"] &= _AF
        self._master = self._in_data = False
        self._outgoing.clear()
