"""Counts strays and dropouts, and says when they go on: noise, or a broken tooth."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from utach.measure.reading import Reading

_NOISY_AFTER = const(4)  # disturbances with no quiet spell between them
MOST_DISTURBANCES = const(8)  # that are counted
_QUIET_US = const(2_000_000)
_QUIET_PERIODS = const(16)  # for a slow signal, which has few in that time
_KEPT_MISSING = const(16)  # two turns of a 36-2-2-2, and two dropouts
_WHOLE_PITCH_PPM = const(1_000_000)
_WRAP = const(0x3FFFFFFF)


class Health:
    def __init__(self, reading: "Reading") -> None:
        self.teeth = 0
        self.disturbances = 0
        self._reading = reading
        self._is_new = False
        self._since_us = self._since_pulses = 0
        # A place counts pitches: the pulses, plus those that were missing, less the strays.
        self._missing_places = [-1] * _KEPT_MISSING
        self.missing_pulses = 0
        self.stray_place = -1  # of the newest period, if it had one stray and the signal is noisy

    def disturb(self) -> None:
        if self.disturbances < MOST_DISTURBANCES:
            self.disturbances += 1
        self._is_new = True

    def forgive(self, disturbances: int) -> None:
        """What seemed so was the shaft, or the wheel's own shape."""
        self.disturbances = max(self.disturbances - disturbances, 0)
        self._reading.noisy = self.disturbances >= _NOISY_AFTER

    def count(self, surplus: int) -> None:
        """Take how many edges there were too many, or too few."""
        counter = self._reading.stray if surplus > 0 else self._reading.missed
        counter.low += abs(surplus)
        counter.carry()

    def note_missing(self, teeth: int, edges: int, later_edges: int) -> int:
        """Take a stretch of teeth that gave so many edges. Return how many of them are gone."""
        reading = self._reading
        missing = teeth - edges
        back = edges + later_edges
        gone = self.teeth_gone(-back, missing)
        if reading.learned:
            reading.pitch_error_ppm = max(reading.pitch_error_ppm, gone * _WHOLE_PITCH_PPM)
        place = reading.pulses.low + self.missing_pulses - back
        for _ in range(missing):
            place += 1
            self._missing_places.pop(0)
            self._missing_places.append(place & 0xFFFF)
        self.missing_pulses = self.missing_pulses + missing & 0xFFFF
        if edges == 2 and teeth == 1 and self.disturbances >= _NOISY_AFTER:
            self.stray_place = place
        return gone

    def teeth_gone(self, ahead: int, pitches: int) -> int:
        """Count the teeth that the last turn lacked, in the pitches after `ahead`.

        A wheel that is learned has had them, so the turn before must have lacked them too.
        """
        places = self._missing_places
        earlier = self.teeth * self._reading.learned
        place = self._reading.pulses.low + self.missing_pulses + ahead - self.teeth
        gone = 0
        for _ in range(pitches if self.teeth else 0):
            place += 1
            gone += place & 0xFFFF in places and place - earlier & 0xFFFF in places
        return gone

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
            self.disturbances = 0
        reading.noisy = self.disturbances >= _NOISY_AFTER
