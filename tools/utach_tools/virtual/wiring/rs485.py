"""The RS485 pair, between the unit and everyone else."""

from bisect import insort
from dataclasses import dataclass, field


@dataclass(frozen=True)
class LineFormat:
    baud: int = 9600
    parity: int = 0  # none, odd, even
    stop_bits: int = 1

    @property
    def bit_ns(self) -> float:
        return 1e9 / self.baud

    @property
    def character_ns(self) -> float:
        return (9 + bool(self.parity) + self.stop_bits) * self.bit_ns

    @property
    def t35_ns(self) -> float:
        return 1_750_000 if self.baud > 19200 else 3.5 * self.character_ns


@dataclass(frozen=True, order=True)
class Character:
    ready_ns: int  # the middle of its first stop bit, where a UART hands it over
    value: int
    format: LineFormat = field(compare=False)
    damaged: bool = False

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

    def send(self, start_ns: float, data: bytes, damaged: bool = False) -> int:
        """Put bytes on the line without gaps, and return when the last stop bit ends."""
        for value in data:
            self._deliver(start_ns, value, self.format, damaged)
            start_ns += self.format.character_ns
        return round(start_ns)

    def take(self, now_ns: int) -> Character | None:
        """Return the next character that has reached the unit's UART."""
        while self.to_unit and self.to_unit[0].ready_ns <= now_ns:
            character = self.to_unit.pop(0)
            if self.echo or not self.driven_at(character.ready_ns):
                return character
        return None

    def driven_at(self, time_ns: int) -> bool:
        for sent in reversed(self.from_unit):
            if sent.driver_on_ns <= time_ns:
                return sent.driver_off_ns is None or time_ns < sent.driver_off_ns
        return False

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
            self._deliver(start_ns, value, line_format, False)

    def _deliver(self, start_ns: float, value: int, line_format: LineFormat, damaged: bool) -> None:
        ready_ns = round(start_ns + (9.5 + bool(line_format.parity)) * line_format.bit_ns)
        insort(self.to_unit, Character(ready_ns, value, line_format, damaged))
