"""Both inputs at once: the sine under 25 Hz, the square above, and either if the other fails."""

from micropython import const

from utach.measure.periods import FELL, MEASURED, NOTHING
from utach.number import Number
from utach.status import FAULT_INPUT_FAILED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.contracts import Source
    from utach.measure.reading import Reading
    from utach.measure.sine.input import SineInput

_UP_AT_CENTIHZ = const(2505)
_DOWN_AT_CENTIHZ = const(2495)
_BRISK_FRAMES_PER_S = const(800)
_NAP_PASSES = const(32)  # of the input on standby; a sine loses these samples, and starts afresh
_MOST_TRIES = const(8)  # passes in which a live sine has been found and measured
# A pickup's voltage shrinks with the speed, so under this level one input may well be silent.
_BOTH_EXPECTED_ABOVE = const(250_000)
_FASTEST_SINE_HZ = const(50_000)
_FAILED_AFTER_US = const(500_000)
_FAILED_AFTER_PERIODS = const(8)
_WRAP = const(0x3FFFFFFF)


class BothInputs:
    def __init__(self, square: "Source", sine: "SineInput", reading: "Reading") -> None:
        self.fast = Number()
        self.ceiling = Number()
        self.known = False
        self.faults = 0
        self._agreed_us = -1  # when the two last read alike
        self._square = square
        self._sine = sine
        self._poll_square = square.update
        self._poll_leader = self._poll_sine = sine.update
        self._chosen: Source = sine
        self._reading = reading
        self._square_event = self._sine_event = NOTHING  # the last of each
        self._slow = True
        self._handover = Number()
        self._handover.set(_UP_AT_CENTIHZ, 1, 100, 0)
        self._margin = Number()
        self._least_mantissa = 0  # the margin's, at the exponent of the reading
        self._lowest = Number()
        self._rest = 0  # passes that the input on standby sits out
        self._tries = 0  # of the sine on standby, since it last had a nap
        self._owed_tries = 0  # to a dead sine that naps, as it may be back when the square falls
        self._leader: Source | None = None  # it stays chosen while it is over the margin

    def configure(self, values: "array[int]") -> None:
        self._square.configure(values)
        self._sine.configure(values)

    def update(self, now_us: int) -> int:
        leader = self._leader
        if not leader:
            return self._weigh(self._poll_square(now_us), self._poll_sine(now_us))
        standby_event = event = NOTHING
        if self._rest:
            self._rest -= 1
            event = self._poll_leader(now_us)
        else:
            # Without a stream the two take turns, or a pass would keep the bus waiting.
            if self._reading.streamed:
                event = self._poll_leader(now_us)
            standby_event = self._try_standby(now_us)
        if not standby_event:
            if not event:
                return NOTHING
            # Most passes end here. exceeds() and copy() would take 5 % of a stream's time.
            fast = leader.fast
            shown = self.fast
            is_alike = fast.exponent == shown.exponent and fast.mantissa > self._least_mantissa
            if is_alike and event == MEASURED:
                shown.mantissa = fast.mantissa
                return MEASURED
        if leader is self._square:
            return self._weigh(event, standby_event)
        return self._weigh(standby_event, event)

    def average(self, target: Number) -> None:
        if self._chosen.fast.mantissa == self.fast.mantissa:  # else it is falling, unheeded
            self._chosen.average(target)

    def tend(self, now_us: int) -> None:
        square = self._square
        sine = self._sine
        square.tend(now_us)
        sine.tend(now_us)
        self.faults = FAULT_INPUT_FAILED * self._one_has_failed(now_us)
        if self._chosen is sine or not square.fast.mantissa:
            self.faults |= sine.faults

    def restart(self) -> None:
        self._square.restart()
        self._sine.restart()

    def close(self) -> None:
        self._square.close()
        self._sine.close()

    def _weigh(self, square_event: int, sine_event: int) -> int:
        if not square_event | sine_event:
            return NOTHING
        self._square_event = square_event or self._square_event
        self._sine_event = sine_event or self._sine_event
        if not self.known and not self._learn():
            return FELL if self._square_event and self._sine_event else NOTHING
        before = self._chosen
        self._chosen = chosen = self._choose()
        self._reading.from_sine = from_sine = chosen is self._sine
        event = self._sine_event if from_sine else self._square_event
        leads = event == MEASURED and (not from_sine or self._is_brisk())
        self._leader = chosen if leads else None
        self._poll_leader = self._poll_sine if from_sine else self._poll_square
        margin = self._margin
        self._least_mantissa = margin.mantissa * (margin.exponent == chosen.fast.exponent)
        if chosen is not before:
            self._sine.wake()
            if (self._square_event if from_sine else self._sine_event) == FELL:
                before.restart()  # so that its silence is not taken for a period when it returns
        elif not (sine_event if from_sine else square_event):
            return NOTHING
        if event == FELL and self._square_event != self._sine_event:
            other = self._square if from_sine else self._sine
            if other.fast.exceeds(chosen.fast):
                return NOTHING  # one silent wire proves nothing while the other has a signal
        if event == FELL and self._owed_tries and chosen.fast.mantissa:
            self._owed_tries -= 1
            return NOTHING
        self.fast.copy(chosen.fast)
        return event

    def _is_brisk(self) -> bool:
        return self._reading.streamed > _BRISK_FRAMES_PER_S

    def _try_standby(self, now_us: int) -> int:
        """Return its event, unless that is only more silence, which cannot change the choice."""
        if self._leader is self._sine:
            event = self._poll_square(now_us)
            self._rest = _NAP_PASSES
            if not self._is_brisk():
                self._leader = None
            return NOTHING if event == self._square_event == FELL else event
        event = self._poll_sine(now_us)
        self._rest = 1
        self._tries += 1
        if event == MEASURED or self._tries >= _MOST_TRIES:
            self._tries = self._owed_tries = 0
            if self._is_brisk():
                self._rest = _NAP_PASSES  # such a stream needs most of the sine's share of the CPU
                self._owed_tries = _MOST_TRIES * (event != MEASURED)
        return NOTHING if event == self._sine_event == FELL else event

    def _one_has_failed(self, now_us: int) -> bool:
        reading = self._reading
        hz = self.fast.whole()
        lower = self._square.fast if self._chosen is self._sine else self._sine.fast
        self._lowest.scale(self.fast, 3, 4)
        is_expected = reading.level > _BOTH_EXPECTED_ABOVE and hz < _FASTEST_SINE_HZ
        if self._agreed_us < 0 or not is_expected or lower.exceeds(self._lowest):
            self._agreed_us = now_us if self.known else -1
            return False
        apart_us = (now_us - self._agreed_us) & _WRAP
        periods = self.fast.times(apart_us, 1_000_000)
        is_long = apart_us > _FAILED_AFTER_US and periods > _FAILED_AFTER_PERIODS
        return is_long or bool(self.faults & FAULT_INPUT_FAILED)

    def _learn(self) -> bool:
        """One input can show a speed, but it takes both to show silence."""
        square = self._square
        sine = self._sine
        self.ceiling.copy(sine.ceiling if sine.ceiling.exceeds(square.ceiling) else square.ceiling)
        turning = square.fast.mantissa > 0 or sine.fast.mantissa > 0
        self.known = turning or (square.known and sine.known)
        return self.known

    def _choose(self) -> "Source":
        square = self._square
        sine = self._sine
        higher = sine if sine.fast.exceeds(square.fast) else square
        if self._slow == higher.fast.exceeds(self._handover):
            self._slow = not self._slow
            self._handover.set(_UP_AT_CENTIHZ if self._slow else _DOWN_AT_CENTIHZ, 1, 100, 0)
        preferred = sine if self._slow else square
        # An input that reads under 3/4 of the other has failed, or missed a pulse.
        self._margin.scale(higher.fast, 3, 4)
        return higher if self._margin.exceeds(preferred.fast) else preferred
