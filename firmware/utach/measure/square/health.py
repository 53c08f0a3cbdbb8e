"""Counts strays and dropouts, and says when they go on: noise, or a broken tooth."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.reading import Reading

_NOISY_AFTER = const(4)  # disturbances with no quiet spell between them
MOST_DISTURBANCES = const(8)  # that are counted
_QUIET_US = const(2_000_000)
_QUIET_PERIODS = const(16)  # for a slow signal, which has few in that time
_BROKEN_AFTER = const(3)  # dropouts in a row at the same tooth
_WHOLE_PITCH_PPM = const(1_000_000)
_WRAP = const(0x3FFFFFFF)


class Health:
    def __init__(self, reading: "Reading") -> None:
        self.teeth = 0
        self.disturbances = 0
        self._reading = reading
        self._is_new = False
        self._since_us = self._since_pulses = 0
        self._missed_tooth = self._missed_turns = 0

    def disturb(self) -> None:
        self.disturbances = min(self.disturbances + 1, MOST_DISTURBANCES)
        self._is_new = True

    def forgive(self, disturbances: int) -> None:
        """What seemed so was the shaft, or the wheel's own shape."""
        self.disturbances = max(self.disturbances - disturbances, 0)
        self._reading.noisy = self.disturbances >= _NOISY_AFTER

    def count(self, surplus: int, tooth: int) -> None:
        """Take how many edges there were too many, or too few, from this tooth on."""
        reading = self._reading
        counter = reading.stray if surplus > 0 else reading.missed
        counter.low += abs(surplus)
        counter.carry()
        if surplus < 0 and reading.learned:
            tooth %= self.teeth
            again = self._missed_turns if tooth == self._missed_tooth else 0
            self._missed_turns = min(again + 1, _BROKEN_AFTER)
            self._missed_tooth = tooth
            if self._missed_turns == _BROKEN_AFTER:
                reading.pitch_error_ppm = max(reading.pitch_error_ppm, -surplus * _WHOLE_PITCH_PPM)

    def tend(self, now_us: int, turning: bool) -> None:
        reading = self._reading
        pulses = reading.pulses.low & 0xFFFF
        if self._is_new:
            self._is_new = False
            self._since_us = now_us
            self._since_pulses = pulses
        elif (now_us - self._since_us) & _WRAP > _QUIET_US and (
            not turning or (pulses - self._since_pulses) & 0xFFFF > _QUIET_PERIODS
        ):
            self.disturbances = self._missed_turns = 0
        reading.noisy = self.disturbances >= _NOISY_AFTER
