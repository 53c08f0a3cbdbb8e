"""The seven relays. Each set of relays here is a bit mask, with J1 as bit 0."""

from array import array

import micropython
from micropython import const

from utach import schema
from utach.heap import made_once
from utach.measure.reading import COUNTER_CLOCKWISE
from utach.number import LARGEST
from utach.status import FAULT_SIGNAL_LOST, FAULT_STORE_DAMAGED, FAULT_STORE_NEWER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.hardware import Clock, Pins
    from utach.measure.reading import Reading
    from utach.status import Status
    from utach.viper import object, ptr32

_COUNT = const(7)
_ALL = const(0x7F)
_WRAP = const(0x3FFFFFFF)
_TRIPPING_FAULTS = FAULT_SIGNAL_LOST | FAULT_STORE_DAMAGED | FAULT_STORE_NEWER


@micropython.viper
def _reached(thresholds: ptr32, count: int, level: int) -> int:
    """Return a bit for each threshold at or under the level's magnitude."""
    if level < 0:
        level = 0 - level
    mask = 0
    while count:
        count -= 1
        mask <<= 1
        if level >= thresholds[count]:
            mask |= 1
    return mask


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
        self.durations = array("i", bytes(4 * _COUNT))
        self._since = array("i", bytes(4 * _COUNT))
        self._running = 0

    def expired(self, running: int, now: int) -> int:
        if not running | self._running:
            return 0
        _expired(self._since, self.durations, running & self._running, now)
        expired = _expired(self._since, self.durations, running, now)
        self._running = running & ~expired
        return expired

    def restart(self) -> None:
        self._running = 0


@made_once
class Relays:
    def __init__(self, clock: "Clock", pins: "Pins", reading: "Reading", status: "Status") -> None:
        self._clock = clock
        self._pins = pins
        self._reading = reading
        self._status = status
        self._edges = array("i", bytes(8 * _COUNT))  # of the hysteresis bands: lower, then upper
        self._setpoints = array("i", bytes(4 * _COUNT))
        self._modes = [0] * (schema.FAULT + 1)
        self._on_delays_us = _Timers()
        self._off_delays_us = _Timers()
        self._bypasses_ms = _Timers()
        self._known = 0  # those that have left their state after reset
        self._wanted = 0  # by the reading
        self._closed = 0  # after the delays
        self._bypassed = _ALL
        self._was_still = False
        self._inputs = -1  # all that the last decision rested on, or -1 to decide again

    def configure(self, values: "array[int]") -> None:
        for mode in range(len(self._modes)):
            self._modes[mode] = 0
        self._latching = self._inverted = self._with_bypass = 0
        for relay in range(_COUNT):
            self._configure_one(relay, values, schema.RELAYS + relay * schema.RELAY_STRIDE)
        self._bypassed &= self._with_bypass
        self._delayed = any(self._on_delays_us.durations) or any(self._off_delays_us.durations)
        if not self._delayed:
            self._on_delays_us.restart()
            self._off_delays_us.restart()
        self._inputs = -1

    def clear_latches(self) -> None:
        self._status.latched = 0
        self._inputs = -1

    @micropython.viper
    def update(self, now_us: object) -> object:
        reading = self._reading
        reached = int(_reached(self._edges, 2 * _COUNT, reading.level))
        inputs = (
            reached
            | int(reading.in_doubt) << 14
            | int(reading.standstill) << 15
            | int(reading.direction) << 16
            | int(self._status.faults) << 18
        )
        if inputs != int(self._inputs):
            self._decide(reached & _ALL, reached >> _COUNT & _ALL)
            self._inputs = inputs if self._switch(now_us) else -1

    def _switch(self, now_us: int) -> bool:
        """Apply bypass, delays, latches and inversion. Return whether nothing is left waiting."""
        if self._with_bypass:
            self._apply_bypass()
        wanted = closed = self._wanted
        if self._delayed:
            closed = self._closed & ~self._bypassed
            closing = self._on_delays_us.expired(wanted & ~closed, now_us)
            closed ^= closing | self._off_delays_us.expired(closed & ~wanted, now_us)
        status = self._status
        latched = (status.latched | closed) & self._latching
        energised = ((closed | latched) ^ self._inverted) & self._known & ~self._modes[schema.OFF]
        self._pins.set_relays(energised)
        status.relays = energised
        status.latched = latched
        self._closed = closed
        self._was_still = self._reading.standstill
        return closed == wanted and not (self._bypassed or self._reading.ceiling)

    def _decide(self, over_lower: int, over_upper: int) -> None:
        reading = self._reading
        _, under, over, reverse, fault = self._modes
        closes = over & over_upper | under & ~over_lower
        stays = over & over_lower | under & ~over_upper
        if reading.direction == COUNTER_CLOCKWISE:
            closes |= reverse
        if self._status.faults & _TRIPPING_FAULTS:
            closes |= fault
        # Before the first period, a relay acts only once the silence has passed its setpoint.
        free = _ALL
        if reading.ceiling:
            free = _ALL & ~_reached(self._setpoints, _COUNT, reading.ceiling - 1) | fault
        self._known |= free
        if reading.in_doubt:
            free &= ~under
            self._wanted = self._wanted & ~under | self._closed & under  # ends a delay, too
        self._wanted = (closes | stays & self._wanted) & free | self._wanted & ~free

    def _apply_bypass(self) -> None:
        if self._was_still and not self._reading.standstill:
            self._bypassed = _ALL
            self._bypasses_ms.restart()
        if self._bypassed:
            bypassed = self._bypassed & self._with_bypass
            self._bypassed = bypassed & ~self._bypasses_ms.expired(bypassed, self._clock.ticks_ms())
            self._wanted &= ~self._bypassed

    def _configure_one(self, relay: int, values: "array[int]", first: int) -> None:
        mode = values[first + schema.MODE]
        setpoint = values[first + schema.SETPOINT]
        hysteresis = values[first + schema.HYSTERESIS]
        if mode == schema.UNDER:
            lower = setpoint + 1
            upper = lower + min(hysteresis, LARGEST - lower)
        else:
            upper = setpoint
            lower = max(setpoint - hysteresis, min(setpoint, 1))  # standstill always opens it
        self._edges[relay] = lower
        self._edges[relay + _COUNT] = upper
        self._setpoints[relay] = setpoint
        self._modes[mode] |= 1 << relay
        self._latching |= values[first + schema.LATCH] << relay
        self._inverted |= values[first + schema.INVERTED] << relay
        self._on_delays_us.durations[relay] = 1000 * values[first + schema.ON_DELAY_MS]
        self._off_delays_us.durations[relay] = 1000 * values[first + schema.OFF_DELAY_MS]
        self._bypasses_ms.durations[relay] = 1000 * values[first + schema.BYPASS_S]
        if mode == schema.UNDER and values[first + schema.BYPASS_S]:
            self._with_bypass |= 1 << relay
