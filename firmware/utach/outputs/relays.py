"""The seven relays. Each set of relays here is a bit mask, with J1 as bit 0."""

from array import array

import micropython
from micropython import const

from utach import schema
from utach.measure.reading import COUNTER_CLOCKWISE
from utach.number import LARGEST
from utach.outputs.timing import Bypass, Delays
from utach.status import HOLDING_FAULTS, TRIPPING_FAULTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from utach.hardware import Clock, Pins
    from utach.measure.reading import Reading
    from utach.status import Status
    from utach.viper import object, ptr32

_COUNT = const(7)  # viper takes no constant from another module
_ALL = const(0x7F)


# The sets that the rule for closing works with are in one array, for viper.
_UNDER = const(0)  # those in that mode
_OVER = const(1)
_CALLED = const(2)  # to close by something other than the level
_FREE = const(3)  # to move now
_WANTED = const(4)  # closed, before bypass, delays and latches


@micropython.viper
def _reached(thresholds: ptr32, count: int, level: int) -> int:
    """Return a bit for each threshold at or under the level."""
    mask = 0
    while count:
        count -= 1
        mask <<= 1
        if level >= thresholds[count]:
            mask |= 1
    return mask


class Relays:
    def __init__(self, clock: "Clock", pins: "Pins", reading: "Reading", status: "Status") -> None:
        self.acting = 0  # closed by their cause, after the delays
        self.closed = 0  # by their cause or by their latch
        self.been_open = 0  # since the start, so that closing is news
        self.peak_level = 0  # the highest of any pass, until a reader zeroes it
        self.on_change: Callable[[], None] | None = None  # of relays, latches or faults
        self._pins = pins
        self._reading = reading
        self._status = status
        self._edges = array("i", bytes(8 * _COUNT))  # of the hysteresis bands: lower, then upper
        self._setpoints = array("i", bytes(4 * _COUNT))
        self._modes = [0] * (schema.CREEP + 1)
        self._delays = Delays()
        self._bypass = Bypass(clock)
        self._known = 0  # those that have left their state after reset
        self._sets = array("i", bytes(4 * (_WANTED + 1)))
        self._accelerating = self._creeping = 0
        self._inputs = -1  # all that the last decision rested on, or -1 to decide again
        self._told_faults = self._told_latched = 0

    def configure(self, values: "array[int]") -> None:
        for mode in range(len(self._modes)):
            self._modes[mode] = 0
        self._latching = self._inverted = 0
        for relay in range(_COUNT):
            self._configure_one(relay, values, schema.RELAYS + relay * schema.RELAY_STRIDE)
        self._sets[_UNDER] = self._modes[schema.UNDER]
        self._sets[_OVER] = self._modes[schema.OVER]
        self._in_use = _ALL & ~self._modes[schema.OFF]
        self._latching &= self._in_use
        self._inputs = -1

    def clear_latches(self) -> None:
        self._status.latched = 0
        self._inputs = -1

    def set_alarms(self, accelerating: int, creeping: int) -> None:
        """Say which relays would close in mode acceleration, and which in mode creep."""
        self._accelerating = accelerating
        self._creeping = creeping
        self._inputs = -1

    @micropython.viper
    def update(self, now_us: object) -> object:
        reading = self._reading
        level = int(reading.level)
        if level < 0:
            level = 0 - level
        if level > int(self.peak_level):
            self.peak_level = level
        reached = int(_reached(self._edges, 2 * _COUNT, level))
        inputs = (
            reached
            | int(reading.in_doubt) << 14
            | int(reading.standstill) << 15
            | int(reading.direction) << 16
            | int(self._status.faults) << 18
        )
        changes = inputs ^ int(self._inputs)
        if not changes:
            return
        self._inputs = inputs
        if changes >> 14:
            self._heed_state()
        sets = ptr32(self._sets)
        over_upper = reached >> _COUNT
        closes = sets[_OVER] & over_upper | sets[_UNDER] & (reached ^ _ALL) | sets[_CALLED]
        stays = sets[_OVER] & reached | sets[_UNDER] & (over_upper ^ _ALL)
        moves = ((closes | stays & sets[_WANTED]) ^ sets[_WANTED]) & sets[_FREE]
        sets[_WANTED] ^= moves
        # Passing the idle end of a hysteresis band switches nothing.
        if (moves or changes >> 14) and not self._switch(sets[_WANTED], sets[_FREE], now_us):
            self._inputs = -1

    def _heed_state(self) -> None:
        """Work out what all but the level means for the relays."""
        reading = self._reading
        faults = self._status.faults
        sets = self._sets
        _, under, _, reverse, fault, acceleration, creep = self._modes
        called = acceleration & self._accelerating | creep & self._creeping
        if reading.direction == COUNTER_CLOCKWISE:
            called |= reverse
        if faults & TRIPPING_FAULTS:
            called |= fault
        # Before the first period, a relay acts only once the silence has passed its setpoint.
        free = _ALL
        if reading.ceiling:
            free &= ~_reached(self._setpoints, _COUNT, reading.ceiling - 1)
            free |= fault | acceleration | creep
        self._known |= free
        if reading.in_doubt or faults & HOLDING_FAULTS:
            free &= ~under
            sets[_WANTED] = sets[_WANTED] & ~under | self.acting & under  # ends a delay, too
        sets[_CALLED] = called
        sets[_FREE] = free

    def _switch(self, wanted: int, free: int, now_us: int) -> bool:
        """Apply bypass, delays, latches and inversion. Return whether nothing is left waiting."""
        self.been_open |= free & ~wanted
        bypassed = 0
        if self._bypass.relays:
            bypassed = self._bypass.held_open(self._reading.standstill)
            self._sets[_WANTED] = wanted = wanted & ~bypassed
        acting = wanted
        delays = self._delays
        if (self.acting ^ wanted) & delays.relays | delays.waiting:
            acting = delays.apply(self.acting & ~bypassed, wanted, now_us)
        status = self._status
        latched = (status.latched | acting) & self._latching
        closed = (acting | latched) & self._in_use
        known = self._known | latched  # a latch from before the start needs no speed
        energised = (closed ^ self._inverted) & known & self._in_use
        self._pins.set_relays(energised)
        self._known = known
        status.relays = energised
        status.latched = latched
        self.acting = acting
        if closed ^ self.closed | latched ^ self._told_latched | status.faults ^ self._told_faults:
            self.closed = closed
            self._told_latched = latched
            self._told_faults = status.faults
            if self.on_change:
                self.on_change()
        return acting == wanted and not (bypassed or self._reading.ceiling)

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
        on_ms = values[first + schema.ON_DELAY_MS]
        self._delays.configure(relay, on_ms, values[first + schema.OFF_DELAY_MS])
        bypass_s = values[first + schema.BYPASS_S] if mode == schema.UNDER else 0
        self._bypass.configure(relay, bypass_s, self._reading.standstill)
