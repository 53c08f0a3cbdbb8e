"""Judges every edge, and gives the meter the periods that an even wheel would have given."""

from micropython import const

from utach import schema
from utach.measure.periods import FELL, GUESSED, MEASURED, NOTHING
from utach.measure.square.doubt import LONGEST_TICKS, Doubt
from utach.measure.square.health import Health
from utach.measure.square.track import (
    NEWEST,
    PACE,
    PERIODS,
    PITCH,
    RECORDED,
    RING,
    ROUGHNESS,
    SENSE,
    SHIFT,
    STAMP,
    TEETH,
    TICKS,
    TOOTH,
    WAITING,
    WIDTHS,
    follow,
    hold_us,
    new_track,
    stamp_before,
)
from utach.measure.square.wheel import MOST_TEETH, REPLACED
from utach.number import ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Capture
    from utach.measure.periods import PeriodMeter
    from utach.measure.reading import Reading
    from utach.measure.square.wheel import Wheel

_MOST_WAITING = const(96)  # more are only counted
_MOST_DOUBTS = const(8)  # in one pass, as each takes ten times as long as an edge that fits
_COUNT_ABOVE_HZ = const(22_000)
_JUDGE_UNDER_HZ = const(20_500)
_SLOWEST_PACE = const(1 << 23)  # past it the times are halved
_PRECISE_PACE = const(3 << 20)  # under it they are doubled again
_STAMPS_MAY_WRAP_US = const(5_000_000)
_WRAP = const(0x3FFFFFFF)


class Tracker:
    def __init__(
        self, capture: "Capture", meter: "PeriodMeter", wheel: "Wheel", reading: "Reading"
    ) -> None:
        self._capture = capture
        self._stamps = capture.stamps
        self._meter = meter
        self._wheel = wheel
        self._reading = reading
        self._track = track = new_track()
        track[SENSE] = capture.sense
        self._health = Health(reading)
        self._doubt = Doubt(track, wheel, self._health, capture.tick_hz // 1000)
        self._ticks_per_us = capture.tick_hz // 1_000_000 + 1
        self._quickest_pace = capture.tick_hz // _COUNT_ABOVE_HZ
        self._rides = True
        self._anchored = False  # whether a period may begin at the track's stamp
        self._smooth = False  # whether the next edge may go the quick way
        self._counting = False  # the edges are too fast to be judged
        self._skipped = False  # some were not judged, and nothing has been believed since
        self._heard_us = self._silent_us = self._sure_patience_us = 0
        wheel.set_teeth(0)
        self.forget()

    def configure(self, values: "array[int]") -> bool:
        """Return whether these settings need a tracker."""
        self._rides = bool(values[schema.RIDE_THROUGH])
        teeth = values[schema.PULSES_PER_REV]
        if values[schema.PULSES_FRACTION] or not 2 <= teeth <= MOST_TEETH:
            teeth = 0
        if teeth != self._wheel.teeth:
            self._doubt.abandon()
            self._track[TOOTH] = 0
            self._health.teeth = teeth
            self._wheel.set_teeth(teeth)
            self._wheel.record_afresh(self._track)
            self._show_wheel()
            if not self._track[PACE]:
                self._doubt.lose_pace(not self._anchored)
        return self._rides or teeth > 0

    def forget(self) -> None:
        """Have no speed and no edge to go by, as at a standstill."""
        self.restart()
        self._doubt.lose_pace(True)
        self._track[SHIFT] = 0
        self._counting = False

    def restart(self) -> None:
        """Measure no period across this moment."""
        self._wheel.record_afresh(self._track)
        self._skip(self._track[WAITING])
        self._anchored = self._smooth = False

    def drop_waiting(self) -> None:
        """Edges that are no motion have come after them."""
        self._track[WAITING] = 0

    def is_riding(self) -> bool:
        return self._rides and self._track[PACE] > 0

    def take(self, edges: int, stamp: int, now_us: int) -> int:
        """Take the edges of a poll, as PeriodMeter.edge() does."""
        track = self._track
        track[NEWEST] = self._capture.newest
        track[WAITING] += edges
        self._heard_us = now_us
        if (self._counting or track[WAITING] > _MOST_WAITING) and self._is_flood(stamp):
            return self._count(stamp, now_us)
        return self._judge()

    def wait(self, now_us: int) -> int:
        """Take the news that no edge had come by this time."""
        if self._track[WAITING]:
            return self._judge()
        self._silent_us = (now_us - self._heard_us) & _WRAP
        event = self._meter.wait(now_us)
        if event == FELL:
            if not self._meter.ceiling.mantissa:
                self.forget()
            elif self._rides and self._track[PACE]:
                self._doubt.lose_pace(False)
                self._smooth = self._counting = False
                self._sure_patience_us = 0
        return event

    def tend(self) -> None:
        """Learn the wheel, a step at a time."""
        track = self._track
        wheel = self._wheel
        if self._health.disturbances:
            self._health.tend((self._heard_us + self._silent_us) & _WRAP, track[PACE] > 0)
        if not wheel.teeth:
            track[RECORDED] = 0
            return
        had_gaps = wheel.has_gaps
        news = wheel.study(track, self._doubt.counted_tooth())
        if news == REPLACED:
            self._take_new_widths(had_gaps)
        if news:
            self._show_wheel()

    def _judge(self) -> int:
        track = self._track
        wheel = self._wheel
        event = MEASURED
        if self._silent_us > _STAMPS_MAY_WRAP_US:
            self._smooth = False
        if not self._smooth or follow(track, self._stamps, wheel.widths, wheel.history):
            event = self._sort_out()
        self._silent_us = 0
        periods = track[PERIODS]
        if periods:
            ticks = track[TICKS]
            if wheel.total:
                ticks = ratio(ticks, periods * wheel.total, track[WIDTHS] * wheel.count)
            track[PERIODS] = track[TICKS] = track[WIDTHS] = 0
            self._skipped = False
            event = self._meter.measure(periods, ticks, track[SHIFT]) and event
            if track[SHIFT] or not self._quickest_pace < track[PACE] < _SLOWEST_PACE:
                self._change_range()
        self._expect()
        return event if periods else NOTHING

    def _expect(self) -> None:
        track = self._track
        widths = self._wheel.widths
        ahead = 3 if self._rides else 1
        patience_us = hold_us(track, widths, self._ticks_per_us, ahead)
        if not self._doubt.edges:
            self._sure_patience_us = patience_us
        elif track[PACE]:  # a guess that is too fast must not make the next period seem a stop
            patience_us = max(patience_us, self._sure_patience_us)
        width = widths[track[TOOTH]] if self._wheel.has_gaps else PITCH
        self._meter.expect(self._heard_us, patience_us, width >> 10)

    def _sort_out(self) -> int:
        """Take the edges that do not fit one by one. Some may have to wait for the next pass."""
        track = self._track
        wheel = self._wheel
        doubt = self._doubt
        doubt.guessed = False
        for _ in range(_MOST_DOUBTS):
            ticks = self._next_interval()
            if ticks < 0:
                track[TOOTH] = (track[TOOTH] + 1) % track[TEETH]
            elif self._rides:
                doubt.weigh(ticks)
            else:
                doubt.believe(ticks)
            self._smooth = not doubt.edges and 0 < track[PACE] < _SLOWEST_PACE
            if self._smooth:
                follow(track, self._stamps, wheel.widths, wheel.history)
            if not track[WAITING]:
                break
        return GUESSED if doubt.guessed else MEASURED

    def _next_interval(self) -> int:
        """Take the oldest waiting edge. Return -1 if no period ends there."""
        track = self._track
        track[WAITING] -= 1
        stamp = stamp_before(track, self._stamps, track[WAITING])
        ticks = (stamp - track[STAMP]) & _WRAP
        track[STAMP] = stamp
        wraps = self._meter.wraps_in(ticks, self._silent_us)
        self._silent_us = 0
        if not self._anchored:
            self._anchored = True
            return -1
        while (wraps * (_WRAP // LONGEST_TICKS + 1) + ticks // LONGEST_TICKS) >> track[SHIFT]:
            self._halve_times()
        shift = track[SHIFT]
        ticks = (wraps << 30 - shift) + ((ticks >> shift - 1) + 1 >> 1) if shift else ticks
        if track[RECORDED] < 2 * track[TEETH]:
            self._wheel.history[track[RECORDED]] = ticks
        track[RECORDED] += 1
        return ticks

    def _halve_times(self) -> None:
        self._doubt.halve_times()
        self._wheel.record_afresh(self._track)

    def _change_range(self) -> None:
        track = self._track
        while track[PACE] >= _SLOWEST_PACE:
            self._halve_times()
        if self._doubt.edges:
            return
        while track[SHIFT] and track[PACE] < _PRECISE_PACE:
            track[SHIFT] -= 1
            track[PACE] <<= 1
            track[ROUGHNESS] <<= 1
            self._wheel.record_afresh(track)
        self._counting = track[PACE] <= self._quickest_pace

    def _is_flood(self, stamp: int) -> bool:
        """Return whether the waiting edges are too many to judge. If not, get ready to."""
        track = self._track
        ticks = (stamp - track[STAMP]) & _WRAP
        tick_hz = self._capture.tick_hz
        if track[WAITING] > _MOST_WAITING or ticks < tick_hz // _JUDGE_UNDER_HZ * track[WAITING]:
            return True
        fast = self._meter.fast
        if fast.mantissa:
            track[PACE] = min(ratio(tick_hz, 1, fast.mantissa, -fast.exponent), LONGEST_TICKS)
        self._counting = self._smooth = False
        return False

    def _count(self, stamp: int, now_us: int) -> int:
        """Believe every edge. The first flood may be a burst or a stall, so it is left out."""
        track = self._track
        wheel = self._wheel
        edges = track[WAITING]
        before = track[STAMP]
        track[STAMP] = stamp
        self._silent_us = 0
        self._skip(edges)
        if not self._anchored or not (self._counting or self._skipped):
            self._anchored = self._skipped = True
            self._expect()
            return NOTHING
        self._counting = True
        track[SHIFT] = 0
        track[PACE] = self._quickest_pace
        if wheel.has_gaps and edges + wheel.count < RING * 3 // 4:
            # A stray could put the widths at the wrong teeth unseen. A whole turn needs none.
            turn_ticks = (stamp - stamp_before(track, self._stamps, wheel.count)) & _WRAP
            self._expect()
            return self._meter.measure(edges, ratio(turn_ticks, edges, wheel.count), 0)
        self._meter.anchor(before)
        return self._meter.edge(edges, stamp, now_us)

    def _skip(self, edges: int) -> None:
        track = self._track
        if self._doubt.edges:
            self._doubt.abandon()
        if track[RECORDED]:
            self._wheel.record_afresh(track)
        track[TOOTH] = (track[TOOTH] + edges) % track[TEETH]
        track[WAITING] = 0

    def _take_new_widths(self, had_gaps: bool) -> None:
        track = self._track
        wheel = self._wheel
        self._doubt.abandon()
        track[TOOTH] = wheel.next_tooth
        if not (wheel.has_gaps or had_gaps) or not track[PACE]:
            return
        # Until now the gaps passed for dropouts, and so the speed was out by their share.
        track[PACE] = wheel.pace
        self._health.forgive(self._health.disturbances)
        periods = min(wheel.teeth, _MOST_WAITING)
        self._meter.average_afresh(periods, periods * wheel.pace, track[SHIFT])
        reading = self._reading
        if not had_gaps and reading.highest.times(3, 4) <= reading.hz.whole():
            reading.highest.clear()
        self._expect()

    def _show_wheel(self) -> None:
        self._reading.learned = self._wheel.learned
        self._reading.pitch_error_ppm = ratio(self._wheel.furthest, 1_000_000, PITCH)
