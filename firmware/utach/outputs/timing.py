"""The relays' delays and start-up bypass."""

from array import array

import micropython
from micropython import const

from utach import schema

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Clock
    from utach.viper import ptr32

_COUNT = const(7)  # viper takes no constant from another module
_WRAP = const(0x3FFFFFFF)


@micropython.viper
def _expired(since: ptr32, durations: ptr32, running: int, now: int) -> int:
    """Return the running timers that have run out, and hold the others at their start."""
    mask = 0
    for relay in range(_COUNT):
        if not running >> relay & 1:
            since[relay] = now
        elif (now - since[relay]) & _WRAP >= durations[relay]:
            mask |= 1 << relay
    return mask


class _Timers:
    """One timer per relay, which runs while its bit is set."""

    def __init__(self) -> None:
        self._durations = array("i", bytes(4 * _COUNT))
        self._since = array("i", bytes(4 * _COUNT))
        self._running = 0

    def configure(self, values: "array[int]", offset: int) -> None:
        """The timers count thousandths of the setting's unit."""
        for relay in range(_COUNT):
            setting = values[schema.RELAYS + relay * schema.RELAY_STRIDE + offset]
            self._durations[relay] = 1000 * setting

    def expired(self, running: int, now: int) -> int:
        if not running | self._running:
            return 0
        _expired(self._since, self._durations, running & self._running, now)
        expired = _expired(self._since, self._durations, running, now)
        self._running = running & ~expired
        return expired

    def restart(self) -> None:
        self._running = 0


class Timing:
    def __init__(self, clock: "Clock", standstill: bool, bypassed: int) -> None:
        self.bypassed = bypassed
        self._clock = clock
        self._on_delays_us = _Timers()
        self._off_delays_us = _Timers()
        self._bypasses_ms = _Timers()
        self._with_bypass = 0
        self._was_still = standstill

    def configure(self, values: "array[int]", with_bypass: int) -> None:
        self._on_delays_us.configure(values, schema.ON_DELAY_MS)
        self._off_delays_us.configure(values, schema.OFF_DELAY_MS)
        self._bypasses_ms.configure(values, schema.BYPASS_S)
        self._with_bypass = with_bypass
        self.bypassed &= with_bypass

    def bypass(self, standstill: bool) -> int:
        """Return the relays that are held open."""
        if self._was_still and not standstill:
            self.bypassed = self._with_bypass
            self._bypasses_ms.restart()
        self._was_still = standstill
        if self.bypassed:
            self.bypassed &= ~self._bypasses_ms.expired(self.bypassed, self._clock.ticks_ms())
        return self.bypassed

    def delay(self, closed: int, wanted: int, now_us: int) -> int:
        """Return the relays that are closed now."""
        closed &= ~self.bypassed
        closing = self._on_delays_us.expired(wanted & ~closed, now_us)
        return closed ^ (closing | self._off_delays_us.expired(closed & ~wanted, now_us))
