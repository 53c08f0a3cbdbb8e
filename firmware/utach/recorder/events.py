"""The ring of events, and the clock that dates them."""

from micropython import const

from utach import schema
from utach.buffers import put_long, put_word
from utach.modbus.values import put_float
from utach.number import Number
from utach.recorder import layout

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Clock
    from utach.measure.reading import Reading
    from utach.recorder.memory import KeptRegisters

_LEVEL_PER_MILLI = const(1_000_000_000)
_WRAP = const(0x3FFFFFFF)


class EventLog:
    def __init__(
        self, clock: "Clock", kept: "KeptRegisters", values: "array[int]", reading: "Reading"
    ) -> None:
        self.entry = bytearray(2 * layout.EVENT_SIZE)  # the newest event
        self.speed = Number()  # at the last stamp
        self.stamped_ms = clock.ticks_ms()
        self._clock = clock
        self._kept = kept
        self._values = values
        self._reading = reading
        self._seconds = self._ms = self._unit = 0
        self._number = kept.long(layout.NEWEST_NUMBER)
        run = (kept.long(layout.THIS_RUN) + 1) & 0xFFFF
        kept.put_long(layout.THIS_RUN, run)
        put_word(self.entry, 2 * layout.EVENT_RUN, run)

    def tick(self) -> None:
        """Bring the time up to date. The board's ticks wrap, so call this at least weekly."""
        now_ms = self._clock.ticks_ms()
        passed_ms = (now_ms - self.stamped_ms) & _WRAP
        self.stamped_ms = now_ms
        ms = self._ms + passed_ms % 1000
        self._seconds = (self._seconds + passed_ms // 1000 + ms // 1000) & _WRAP
        self._ms = ms % 1000

    def show_time(self) -> None:
        self.tick()
        self._kept.put_long(layout.NOW_S, self._seconds)
        self._kept.put_long(layout.NOW_MS, self._ms)

    def stamp(self) -> None:
        """Take the time and the speed for the events that follow."""
        self.tick()
        if self._values[schema.PROFILE] == schema.CT03:
            self._unit = layout.IN_AMPERES
            self.to_speed(self.speed, abs(self._reading.level))
        else:
            self._unit = 0
            self.speed.copy(self._reading.fast_hz)
        put_long(self.entry, 0, self._seconds)
        put_word(self.entry, 2 * layout.EVENT_MS, self._ms)
        put_float(self.entry, 2 * layout.EVENT_SPEED, self.speed, False)

    def add(self, kind: int, subject: int) -> None:
        self._number = number = (self._number + 1) & 0xFFFF
        entry = self.entry
        put_word(entry, 2 * layout.EVENT_NUMBER, number)
        put_word(entry, 2 * layout.EVENT_WHAT, (kind | self._unit) << 8 | subject)
        self._kept.put(layout.RING + number % layout.RING_EVENTS * layout.EVENT_SIZE, entry)
        self._kept.put_long(layout.NEWEST_NUMBER, number)

    def to_speed(self, target: Number, level: int) -> None:
        """Convert a level to Hz, or to amperes."""
        values = self._values
        is_current = values[schema.PROFILE] == schema.CT03
        rated = values[schema.RANGE_MA if is_current else schema.RATED_MILLIHZ]
        target.set(level, rated, _LEVEL_PER_MILLI, 0)
