"""The seven relays. Each set of relays here is a bit mask, with J1 as bit 0."""

import micropython
from micropython import const

from utach import schema
from utach.buffers import new_words
from utach.measure.reading import COUNTER_CLOCKWISE, MAY_READ_HIGH, MAY_READ_LOW
from utach.number import LARGEST
from utach.outputs.timing import Bypass, Delays
from utach.status import HOLDING_FAULTS, TRIPPING_FAULTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Clock, Pins
    from utach.measure.reading import Reading
    from utach.status import Status
    from utach.viper import object, ptr32

_COUNT = const(7)  # viper takes no constant from another module
_ALL = const(0x7F)


# What each pass needs is in one array, for viper. First come sets of relays.
_UNDER = const(0)  # those in that mode
_OVER = const(1)
_CALLED = const(2)  # to close by something other than the level
_FREE = const(3)  # to move now
_PROMPT = const(4)  # with no delay and no bypass
_WANTED = const(5)  # closed, before bypass, delays and latches
_INPUTS = const(6)  # what the last decision rested on, or -1 to decide again
_FAULTS = const(7)  # likewise
_LEVEL = const(8)  # of the last pass, or -1
_REACHED = const(9)  # by that level
_LOWER = const(10)  # the levels at the ends of each relay's hysteresis band
_UPPER = const(_LOWER + _COUNT)
_END = const(_UPPER + _COUNT)


class Relays:
    def __init__(self, clock: "Clock", pins: "Pins", reading: "Reading", status: "Status") -> None:
        self.acting = 0  # closed by their cause, after the delays
        self.closed = 0  # by their cause or by their latch
        self.been_open = 0  # since the start, so that closing is news
        self.peak_level = 0  # the highest of any pass, until a reader zeroes it
        self.has_news = False  # of relays, latches or faults, until the recorder has taken it
        self._set_pins = pins.set_relays
        self._reading = reading
        self._status = status
        self._setpoints = [0] * _COUNT
        self._modes = [0] * (schema.CREEP + 1)
        self._delays = Delays()
        self._bypass = Bypass(clock)
        self._known = 0  # those that have left their state after reset
        self._state = new_words(_END)
        self._accelerating = self._creeping = self._unproven = 0
        self._told_faults = self._told_latched = 0

    def configure(self, values: "array[int]") -> None:
        state = self._state
        modes = self._modes
        for mode in range(len(modes)):
            modes[mode] = 0
        self._latching = self._inverted = 0
        for relay in range(_COUNT):
            self._configure_one(relay, values, schema.RELAYS + relay * schema.RELAY_STRIDE)
        state[_UNDER] = modes[schema.UNDER]
        state[_OVER] = modes[schema.OVER]
        state[_PROMPT] = _ALL & ~(self._delays.relays | self._bypass.relays)
        self._in_use = _ALL & ~modes[schema.OFF]
        self._latching &= self._in_use
        state[_INPUTS] = state[_LEVEL] = -1

    def clear_latches(self) -> None:
        self._status.latched = 0
        self._state[_INPUTS] = -1

    def set_alarms(self, accelerating: int, creeping: int) -> None:
        """Say which relays would close in mode acceleration, and which in mode creep."""
        self._accelerating = accelerating
        self._creeping = creeping
        self._state[_INPUTS] = -1

    @micropython.viper
    def update(self, now_us: object) -> object:
        reading = self._reading
        level = int(reading.level)
        if level < 0:
            level = 0 - level
        if level > int(self.peak_level):
            self.peak_level = level
        state = ptr32(self._state)
        reached = state[_REACHED]  # a bit for each end of a band that is at or under the level
        if level != state[_LEVEL]:
            state[_LEVEL] = level
            reached = 0
            at = _END
            while at > _LOWER:
                at -= 1
                reached = reached << 1 | (state[at] - level - 1 >> 31 & 1)
            state[_REACHED] = reached
        inputs = (
            reached
            | int(reading.in_doubt) << 14
            | int(reading.standstill) << 15
            | int(reading.direction) << 16
            | int(reading.from_sine) << 18
            | int(reading.over_in_doubt) << 19
            | int(reading.unproven) << 20
        )
        status = self._status
        faults = int(status.faults)
        changes = inputs ^ state[_INPUTS] | (faults ^ state[_FAULTS]) << 14
        if not changes:
            return
        state[_INPUTS] = inputs
        state[_FAULTS] = faults
        over_upper = reached >> _COUNT
        if changes >> 14:  # more than the level
            self._heed_state(over_upper)
        closes = state[_OVER] & over_upper | state[_UNDER] & (reached ^ _ALL) | state[_CALLED]
        stays = state[_OVER] & reached | state[_UNDER] & (over_upper ^ _ALL)
        moves = ((closes | stays & state[_WANTED]) ^ state[_WANTED]) & state[_FREE]
        state[_WANTED] ^= moves
        if not changes >> 14:
            if not moves:
                return  # it has passed the idle end of a hysteresis band
            # _switch() comes to the same for these, but 0.1 ms later.
            prompt = moves & state[_PROMPT] & (int(status.latched) ^ _ALL)
            self._set_pins(int(status.relays) ^ prompt)
        if not self._switch(state[_WANTED], state[_FREE], now_us):
            state[_INPUTS] = -1

    def _heed_state(self, over_upper: int) -> None:
        """Work out what all but the level means. `over_upper` has the bands that it is past."""
        reading = self._reading
        faults = self._status.faults
        state = self._state
        _, under, over, reverse, fault, acceleration, creep = self._modes
        called = acceleration & self._accelerating | creep & self._creeping
        if reading.direction == COUNTER_CLOCKWISE:
            called |= reverse
        if faults & TRIPPING_FAULTS:
            called |= fault
        # Before the first period, a relay acts only once the silence has passed its setpoint.
        free = _ALL
        if reading.ceiling:
            for relay in range(_COUNT):
                free ^= (self._setpoints[relay] < reading.ceiling) << relay
            free |= fault | acceleration | creep
        # Until the square input knows its wheel, relays do not close on its reading.
        is_square = reading.fast_hz.mantissa and not reading.from_sine
        self._unproven = reading.unproven if is_square else 0
        if self._unproven & MAY_READ_HIGH:
            free &= ~(over & over_upper)
        if self._unproven & MAY_READ_LOW:
            free &= ~under | over_upper
        self._known |= free
        if reading.in_doubt or faults & HOLDING_FAULTS:
            held = under | over * reading.over_in_doubt
            free &= ~held
            state[_WANTED] = state[_WANTED] & ~held | self.acting & held  # ends a delay, too
        state[_CALLED] = called
        state[_FREE] = free

    def _switch(self, wanted: int, free: int, now_us: int) -> bool:
        """Apply bypass, delays, latches and inversion. Return whether nothing is left waiting."""
        self.been_open |= free & ~wanted
        bypassed = 0
        if self._bypass.relays:
            bypassed = self._bypass.held_open(self._reading.standstill)
            self._state[_WANTED] = wanted = wanted & ~bypassed
        acting = wanted
        delays = self._delays
        if (self.acting ^ wanted) & delays.relays | delays.waiting:
            acting = delays.apply(self.acting & ~bypassed, wanted, now_us)
        status = self._status
        latched = (status.latched | acting) & self._latching
        closed = (acting | latched) & self._in_use
        known = self._known | latched  # a latch from before the start needs no speed
        energised = (closed ^ self._inverted) & known & self._in_use
        self._set_pins(energised)
        self._known = known
        status.relays = energised
        status.latched = latched
        self.acting = acting
        if closed ^ self.closed | latched ^ self._told_latched | status.faults ^ self._told_faults:
            self.closed = closed
            self._told_latched = latched
            self._told_faults = status.faults
            self.has_news = True
        return acting == wanted and not (bypassed or self._reading.ceiling or self._unproven)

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
        self._state[_LOWER + relay] = lower
        self._state[_UPPER + relay] = upper
        self._setpoints[relay] = setpoint
        self._modes[mode] |= 1 << relay
        self._latching |= values[first + schema.LATCH] << relay
        self._inverted |= values[first + schema.INVERTED] << relay
        on_ms = values[first + schema.ON_DELAY_MS]
        self._delays.configure(relay, on_ms, values[first + schema.OFF_DELAY_MS])
        bypass_s = values[first + schema.BYPASS_S] if mode == schema.UNDER else 0
        self._bypass.configure(relay, bypass_s, self._reading.standstill)
