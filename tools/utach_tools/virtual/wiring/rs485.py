"""The RS485 pair, between the unit and everyone else.

Bytes travel whole, except where they collide with the unit's. There the unit's own driver wins, and
its UART makes what it can of the bits that are left.
"""

from bisect import insort
from dataclasses import dataclass, field
from functools import cached_property

_SAMPLES_PER_BIT = 16


@dataclass(frozen=True)
class LineFormat:
    baud: int = 9600
    parity: int = 0  # none, odd, even
    stop_bits: int = 1

    @cached_property
    def bit_ns(self) -> float:
        return 1e9 / self.baud

    @cached_property
    def character_ns(self) -> float:
        return (9 + bool(self.parity) + self.stop_bits) * self.bit_ns

    @cached_property
    def handover_ns(self) -> float:
        """From a character's start to the middle of its first stop bit."""
        return (9.5 + bool(self.parity)) * self.bit_ns

    def bits_of(self, value: int) -> list[int]:
        """Return the line's levels from the start bit to the first stop bit."""
        data = [value >> bit & 1 for bit in range(8)]
        return [0, *data, *[(sum(data) + self.parity) % 2] * bool(self.parity), 1]

    @cached_property
    def t35_ns(self) -> float:
        return 1_750_000 if self.baud > 19200 else 3.5 * self.character_ns


@dataclass(frozen=True, order=True)
class Character:
    ready_ns: int  # the middle of its first stop bit, where a UART hands it over
    value: int
    format: LineFormat = field(compare=False)
    damaged: bool = False
    is_echo: bool = False

    @property
    def start_ns(self) -> float:
        return self.ready_ns - self.format.handover_ns

    def is_low_at(self, time_ns: float) -> bool:
        if not self.start_ns <= time_ns < self.ready_ns:
            return False
        return not self.format.bits_of(self.value)[
            int((time_ns - self.start_ns) / self.format.bit_ns)
        ]

    def garbled_for(self, baud: float, parity: int) -> bool:
        wrong_baud = abs(baud / self.format.baud - 1) > 0.03
        return self.damaged or wrong_baud or parity != self.format.parity


@dataclass
class Transmission:
    """All that the unit sent while its driver was on once."""

    driver_on_ns: int
    driver_off_ns: int | None = None
    start_ns: int = 0  # the first start bit's beginning
    end_ns: int = 0  # the last stop bit's end
    data: bytes = b""


class Rs485:
    def __init__(self) -> None:
        self.format = LineFormat()  # of everyone else
        self.echo = False  # whether the unit's receiver stays on while it drives
        self.to_unit: list[Character] = []  # by time; boards take them with take()
        self.from_unit: list[Transmission] = []
        self._sampled_ns: float | None = None  # how far the UART has got, during a collision

    def send(self, start_ns: float, data: bytes, damaged: bool = False) -> int:
        """Put bytes on the line without gaps, and return when the last stop bit ends."""
        for value in data:
            ready_ns = round(start_ns + self.format.handover_ns)
            insort(self.to_unit, Character(ready_ns, value, self.format, damaged))
            start_ns += self.format.character_ns
        return round(start_ns)

    def take(self, now_ns: int) -> Character | None:
        """Return the next character that has reached the unit's UART."""
        while True:
            if self._sampled_ns is None:
                if not self.to_unit or self.to_unit[0].ready_ns > now_ns:
                    return None
                first = self.to_unit[0]
                if first.is_echo or not self._driven_between(first.start_ns, first.ready_ns):
                    return self.to_unit.pop(0)
                self._sampled_ns = first.start_ns
            if self._sampled_ns + self.format.character_ns > now_ns:
                return None
            if character := self._sample(self._sampled_ns):
                return character

    def driven_at(self, time_ns: float) -> bool:
        return self._driven_between(time_ns, time_ns)

    def _driven_between(self, from_ns: float, to_ns: float) -> bool:
        for sent in reversed(self.from_unit):
            if sent.driver_on_ns <= to_ns:
                return sent.driver_off_ns is None or from_ns < sent.driver_off_ns
        return False

    def _sample(self, time_ns: float) -> Character | None:
        """Look for a start bit here, and move on. The collision ends when the line is quiet."""
        line_format = self.format
        bit_ns = line_format.bit_ns
        step_ns = bit_ns / _SAMPLES_PER_BIT
        while self.to_unit and self.to_unit[0].ready_ns < time_ns - step_ns:
            del self.to_unit[0]
        if not any(each.start_ns <= time_ns for each in self.to_unit[:2]):
            self._sampled_ns = None
            return None
        self._sampled_ns = time_ns + step_ns
        falls = self._is_low_at(time_ns) and not self._is_low_at(time_ns - step_ns)
        if not (falls and self._is_low_at(time_ns + bit_ns / 2)):
            return None
        count = len(line_format.bits_of(0))
        bits = [int(not self._is_low_at(time_ns + (bit + 0.5) * bit_ns)) for bit in range(count)]
        value = sum(bit << place for place, bit in enumerate(bits[1:9]))
        self._sampled_ns = ready_ns = time_ns + line_format.handover_ns
        return Character(round(ready_ns), value, line_format, bits != line_format.bits_of(value))

    def _is_low_at(self, time_ns: float) -> bool:
        """At the unit's RX pin, which is pulled up while a receiver without echo is off."""
        driven = self.driven_at(time_ns)
        return any(each.is_echo == driven and each.is_low_at(time_ns) for each in self.to_unit[:6])

    def unit_drives(self, now_ns: int, enabled: bool) -> None:
        driving = bool(self.from_unit) and self.from_unit[-1].driver_off_ns is None
        if enabled and not driving:
            self.from_unit.append(Transmission(now_ns))
        elif driving and not enabled:
            self.from_unit[-1].driver_off_ns = now_ns

    def unit_sends(self, start_ns: int, value: int, line_format: LineFormat) -> None:
        """Call this by the middle of the stop bit. With the driver off, the byte goes nowhere."""
        if not self.driven_at(start_ns):
            return
        sent = self.from_unit[-1]
        if not sent.data:
            sent.start_ns = start_ns
        sent.data += bytes([value])
        sent.end_ns = round(start_ns + line_format.character_ns)
        if self.echo:
            ready_ns = round(start_ns + line_format.handover_ns)
            insort(self.to_unit, Character(ready_ns, value, line_format, is_echo=True))
