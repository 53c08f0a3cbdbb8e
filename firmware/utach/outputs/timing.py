"""The relays' delays and start-up bypass. Each set of relays is a bit mask, with J1 as bit 0."""

from array import array

from micropython import const

from utach import schema
from utach.number import LARGEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Clock

_ALL = const(0x7F)
_WRAP = const(0x3FFFFFFF)


class Delays:
    def __init__(self) -> None:
        self.relays = 0  # those that have a delay
        self.waiting = 0  # for a delay to end
        self._on_us = array("i", range(schema.RELAY_COUNT))
        self._off_us = array("i", self._on_us)
        self._since_us = array("i", self._on_us)

    def configure(self, relay: int, on_ms: int, off_ms: int) -> None:
        self._on_us[relay] = 1000 * on_ms
        self._off_us[relay] = 1000 * off_ms
        self.relays = self.relays & ~(1 << relay) | (on_ms + off_ms > 0) << relay
        self.waiting &= self.relays

    def apply(self, acting: int, wanted: int, now_us: int) -> int:
        """Return the relays that act now."""
        changing = (acting ^ wanted) & self.relays
        waiting = relay = 0
        while changing >> relay:
            bit = 1 << relay
            if changing & bit:
                if not self.waiting & bit:
                    self._since_us[relay] = now_us
                delays_us = self._on_us if wanted & bit else self._off_us
                if (now_us - self._since_us[relay]) & _WRAP < delays_us[relay]:
                    waiting |= bit
            relay += 1
        self.waiting = waiting
        return wanted ^ waiting


class Bypass:
    """Holds `under` relays open for a time after the unit's start, and after the shaft's."""

    def __init__(self, clock: "Clock") -> None:
        self.relays = 0  # those that have one
        self._clock = clock
        self._durations_ms = array("i", range(schema.RELAY_COUNT))
        self._held = _ALL
        self._began_ms = -1  # until the first pass
        self._next_end_ms = 0  # counted from then
        self._was_still = False

    def configure(self, relay: int, seconds: int, standstill: bool) -> None:
        self._durations_ms[relay] = 1000 * seconds
        self.relays = self.relays & ~(1 << relay) | (seconds > 0) << relay
        if not seconds:
            self._held &= ~(1 << relay)
        self._next_end_ms = 0
        self._was_still = standstill

    def held_open(self, standstill: bool) -> int:
        if self._was_still and not standstill:
            self._held = self.relays
            self._began_ms = -1
        self._was_still = standstill
        if self._held:
            now_ms = self._clock.ticks_ms()
            if self._began_ms < 0:
                self._began_ms = now_ms
                self._next_end_ms = 0
            passed_ms = (now_ms - self._began_ms) & _WRAP
            if passed_ms >= self._next_end_ms:
                self._release(passed_ms)
        return self._held

    def _release(self, passed_ms: int) -> None:
        self._next_end_ms = LARGEST
        for relay in range(schema.RELAY_COUNT):
            if self._durations_ms[relay] <= passed_ms:
                self._held &= ~(1 << relay)
            else:
                self._next_end_ms = min(self._next_end_ms, self._durations_ms[relay])
