"""Judges every edge, and gives the meter the periods that an even wheel would have given."""

from micropython import const

from utach import schema
from utach.buffers import new_words
from utach.measure.periods import FELL, GUESSED, LONGEST_HOLD_US, MEASURED, NOTHING
from utach.measure.reading import MAY_READ_HIGH
from utach.measure.square import burst, extra_tooth, first_turns
from utach.measure.square.burst import MAY_BE_A_SPEED
from utach.measure.square.doubt import LONGEST_TICKS, Doubt
from utach.measure.square.health import MOST_DISTURBANCES, Health
from utach.measure.square.proof import MOST_SHAPED_TEETH, Proof
from utach.measure.square.skim import skim
from utach.measure.square.track import (
    COASTING,
    LATEST,
    MOST_WAITING,
    NEWEST,
    PACE,
    PERIODS,
    PITCH,
    QUICKEST,
    RAW,
    RAW_KEPT,
    RECORDED,
    RING,
    ROUGHNESS,
    SENSE,
    SHIFT,
    SLOWEST_PACE,
    SMOOTH,
    STAMP,
    TEETH,
    TICKS,
    TOOTH,
    TRACK_WORDS,
    WAITING,
    follow,
    hand_over,
    pass_over,
    stamp_before,
)
from utach.measure.square.uneven import UnevenTeeth
from utach.measure.square.wheel import MOST_TEETH, REPLACED, STUDY_STEPS
from utach.number import ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.hardware import Capture
    from utach.measure.periods import PeriodMeter
    from utach.measure.reading import Reading
    from utach.measure.square.wheel import Wheel

_MOST_DOUBTS = const(8)  # in one pass, as each takes ten times as long as an edge that fits
_MOST_WARY_DOUBTS = const(2)  # on uneven teeth, whose mean needs a look only at the newest
_COUNT_ABOVE_HZ = const(22_000)
_JUDGE_UNDER_HZ = const(20_500)
_PRECISE_PACE = const(3 << 20)  # under it halved times are doubled again
_GRACE = const(14 * 1024)  # 7/8 of a pitch, for the third edge; still under four periods
_GRACE_US = const(200)  # on a fast wheel, this covers a pulse missing beside an unknown gap
_UNSEEN_GAPS = 4 * PITCH  # two side by side; a brake at speed does more harm than a late one
_FIRST_INTERVALS = const(12)  # enough for a first reading, and too few for a lesson
_STAMPS_MAY_WRAP_US = const(5_000_000)
_WRAP = const(0x3FFFFFFF)


class Tracker:
    def __init__(
        self, capture: "Capture", meter: "PeriodMeter", wheel: "Wheel", reading: "Reading"
    ) -> None:
        self._capture = capture
        self._stamps = capture.stamps
        self._meter = meter
        self._measure = meter.measure
        self._on_range = self._change_range
        self._wheel = wheel
        self._widths = wheel.widths
        self._history = wheel.history
        self._reading = reading
        self._track = track = new_words(TRACK_WORDS)
        track[SENSE] = capture.sense
        self._health = Health(reading)
        self._uneven = uneven = UnevenTeeth(track, reading)
        self._doubt = Doubt(track, wheel, self._health, uneven, capture.tick_hz // 1000)
        self._proof = Proof(track, capture.stamps, self._doubt, wheel, reading)
        self._ticks_per_us = capture.tick_hz // 1_000_000 + 1
        track[QUICKEST] = capture.tick_hz // _COUNT_ABOVE_HZ
        self._rides = True
        self._early_shift = 0  # makes the pace a time in us by which no edge can be overdue
        self._anchored = False  # whether a period may begin at the track's stamp
        self._counting = False  # the edges are too fast to be judged
        self._metered = False  # the meter took the newest edge itself, and may take the next
        self._skipped = False  # some were not judged, and nothing has been believed since
        self._heard_us = self._silent_us = 0
        self._told_us = 0  # the edge that the meter counts the silence from
        self._trip_gate_ticks = 0
        wheel.set_teeth(0)
        wheel.record_afresh(track)
        self.forget()

    def configure(self, values: "array[int]") -> bool:
        """Return whether these settings need a tracker."""
        track = self._track
        self._rides = bool(values[schema.RIDE_THROUGH])
        self._early_shift = 5 if self._rides else 10  # 2 to 3 periods, so clean edges come first
        self._trip_gate_ticks = self._capture.tick_hz // 1000 * values[schema.TRIP_GATE_MS]
        teeth = values[schema.PULSES_PER_REV]
        if values[schema.PULSES_FRACTION] or not 2 <= teeth <= MOST_TEETH:
            teeth = 0
        wheel = self._wheel
        if teeth != wheel.teeth:
            self._doubt.abandon()
            track[TOOTH] = track[SMOOTH] = 0
            self._health.teeth = teeth
            self._proof.begin(teeth)
            wheel.set_teeth(teeth)
            wheel.record_afresh(track)
            self._show_wheel()
            if not track[PACE]:
                self._doubt.lose_pace(not self._anchored)
        if not self._rides:
            self._reading.unproven = 0
            self._uneven.forget()
        return self._rides or teeth > 0

    def forget(self) -> None:
        """Have no speed and no edge to go by, as at a standstill."""
        self.restart()
        self._doubt.lose_pace(True)
        self._track[SHIFT] = 0
        self._counting = False
        self._told_us = self._heard_us

    def restart(self) -> None:
        """Measure no period across this moment."""
        self._skip()
        self._anchored = self._metered = False

    def drop_waiting(self) -> None:
        """Edges that are no motion have come after them."""
        self._track[WAITING] = 0

    def is_riding(self) -> bool:
        return self._rides and self._track[PACE] > 0

    def take(self, edges: int, stamp: int, now_us: int) -> int:
        """Take the edges of a poll, as PeriodMeter.edge() does."""
        track = self._track
        before_us = self._heard_us
        self._heard_us = now_us
        left = follow(track, self._stamps, self._widths, self._history, self._capture.newest, edges)
        if not left:
            event: int = hand_over(track, self._measure, self._on_range, True)
            return event  # most passes end here
        if left > MOST_WAITING or (self._counting and self._is_flood(stamp, left)):
            event = self._count(stamp, before_us)
        else:
            event = self._sort_out(True)
        if self._reading.unproven and self._proof.frees_over_relays(edges) and self._wheel.teeth:
            return self._learn_at_once(self._proof.found) or event
        return event

    def wait(self, now_us: int) -> int:
        """Take the news that no edge had come by this time."""
        track = self._track
        if track[WAITING]:
            return self._sort_out(False)
        silent_us = (now_us - self._heard_us) & _WRAP
        if track[SMOOTH] and silent_us < track[PACE] >> self._early_shift:
            return NOTHING
        self._silent_us = silent_us
        if silent_us > _STAMPS_MAY_WRAP_US:
            track[SMOOTH] = False
        if self._told_us != self._heard_us:
            self._tell_patience()
        event = self._meter.wait(now_us)
        if event == FELL:
            if not self._meter.ceiling.mantissa:
                self.forget()
            elif self._rides and track[PACE]:
                self._lose_step()
        return event

    def tend(self, now_us: int) -> None:
        """Learn the wheel, a step at a time."""
        track = self._track
        wheel = self._wheel
        if self._health.disturbances:
            self._health.tend(now_us, track[PACE] > 0)
        if not wheel.teeth:
            track[RECORDED] = 0
            return
        had_gaps = wheel.has_gaps
        if had_gaps:  # as on an engine, whose speed swings within a turn
            self._meter.prefer_whole_turn(wheel.teeth)
        news = wheel.study(track, self._health.disturbances == MOST_DISTURBANCES)
        if news:
            # A lesson that began in a doubt may bear out widths that the track has out of step.
            if news == REPLACED or (
                wheel.has_gaps and wheel.next_tooth != self._doubt.counted_tooth()
            ):
                self._take_new_widths(had_gaps)
            self._show_wheel()

    def _lose_step(self) -> None:
        """After a silence any tooth may come next, and its width would read as a speed."""
        track = self._track
        wheel = self._wheel
        self._doubt.lose_pace(False)
        if wheel.furthest:
            wheel.record_afresh(track)
            track[RECORDED] = -1  # the silence is no tooth
            self._proof.begin(wheel.teeth)
        self._reading.unproven &= MAY_READ_HIGH  # silence is no shape
        track[SMOOTH] = self._counting = False

    def _finds_extra_tooth(self, ticks: int) -> bool:
        """Take the interval after a stray."""
        wheel = self._wheel
        place = self._health.stray_place
        self._health.stray_place = -1
        may_have_one = 2 < wheel.teeth <= MOST_SHAPED_TEETH and not wheel.learned
        return may_have_one and extra_tooth.find(
            self._track, self._history, wheel.teeth, place, ticks
        )

    def _learn_at_once(self, since: int) -> int:
        """`since` is as first_turns.find() has it. On a fast signal the chores would be late."""
        track = self._track
        wheel = self._wheel
        if since >= 0:
            self._doubt.abandon()
            wheel.record_afresh(track)
            if first_turns.record(track, self._history, wheel.teeth, since):
                wheel.trust -= 1  # the one disturbance that is allowed for has come
        for _ in range(STUDY_STEPS):
            self.tend(self._heard_us)
        if since >= 0:  # one turn cannot tell a ramp from the shape, so let the next lesson win
            wheel.error = PITCH
        return MEASURED if wheel.has_gaps and self._meter.fast.mantissa else NOTHING

    def _tell_patience(self) -> None:
        """Tell the meter how long the next edge may take, if two pulses may be missing."""
        track = self._track
        widths = self._widths
        wheel = self._wheel
        rides = self._rides
        pace = track[PACE]
        if pace and self._doubt.edges:  # a guess that is too fast must not make a period a stop
            pace = max(pace, self._doubt.sure_pace)
        width = _GRACE * rides
        gone = gaps = 0
        for ahead in range(3 if rides else 1):
            width += widths[(track[TOOTH] + ahead + gone) % track[TEETH]]
            while self._health.teeth_gone(ahead + gone, 1):
                gone += 1
            if pace:
                gaps += wheel.gap_before(track, ahead, pace)
        if (wheel.is_new and track[RECORDED] <= wheel.teeth) or (
            wheel.teeth and self._health.missing_pulses and self._reading.unproven & MAY_READ_HIGH
        ):  # it is the first turn, or there have been gaps whose places are not yet known
            gaps = _UNSEEN_GAPS * rides
        width += max(gaps, gone * PITCH)  # both may have seen the same gap
        patience_us = ratio(pace, width, PITCH * self._ticks_per_us, track[SHIFT])
        patience_us = min(patience_us, LONGEST_HOLD_US) + _GRACE_US * rides
        pitches = widths[track[TOOTH]] if wheel.has_gaps else PITCH
        if not self._meter.known:  # the setpoints' periods stand in for the pace
            pitches = width
        self._meter.expect(self._heard_us, patience_us, pitches >> 10)
        self._told_us = self._heard_us

    def _sort_out(self, has_new_edges: bool) -> int:
        """Take the edges that do not fit one by one. Some may have to wait for the next pass."""
        track = self._track
        wheel = self._wheel
        doubt = self._doubt
        doubt.guessed = False
        if self._metered:
            self._metered = False
            wheel.record_afresh(track)
        for _ in range(_MOST_DOUBTS >> self._skipped):  # fewer, if they were in vain
            stamp = stamp_before(track, self._stamps, track[WAITING] - 1)
            is_close = (stamp - track[STAMP]) & _WRAP < track[QUICKEST] >> 1 and self._rides
            strays = is_close and burst.length(track, self._stamps, has_new_edges)
            if strays == MAY_BE_A_SPEED:
                break
            if strays:
                track[WAITING] -= strays
                self._health.count(strays)
                self._health.disturb()
            elif (ticks := self._next_interval(stamp)) < 0:
                track[TOOTH] = (track[TOOTH] + 1) % track[TEETH]
                wheel.record_afresh(track)
            elif self._rides:
                doubt.weigh(ticks)
                if self._health.stray_place >= 0 and self._finds_extra_tooth(ticks):
                    wheel.trust_more()  # or the noise would have the tooth given up again
                    self._learn_at_once(0)
            else:
                doubt.believe(ticks)
            if doubt.edges:
                self._proof.even_edges = -1
            is_wary = self._uneven.wary_edges
            if is_wary and doubt.edges and track[WAITING] > _MOST_WARY_DOUBTS:
                doubt.abandon()
            is_settled = not doubt.edges and 0 < track[PACE] < SLOWEST_PACE
            track[SMOOTH] = COASTING if is_wary and is_settled else is_settled
            if not follow(track, self._stamps, self._widths, self._history, track[NEWEST], 0):
                break
            is_behind = is_settled and track[WAITING] > _MOST_DOUBTS and not track[SHIFT]
            if is_behind and self._rides and not self._catch_up():
                break
        if self._reading.unproven:  # so that take() tells the proof of every edge
            track[SMOOTH] = False
        if track[WAITING] > _MOST_DOUBTS:
            # A few can wait for the next pass. Edges that keep coming would be judged ever later.
            stamp = stamp_before(track, self._stamps, 0)
            ticks = (stamp - track[STAMP]) & _WRAP
            if ticks > self._capture.tick_hz // 1000:
                newest = (stamp - stamp_before(track, self._stamps, 1)) & _WRAP
                if newest - (newest >> 3) < ticks // track[WAITING]:
                    self._skipped = True
                else:  # the newest is slower than their mean, so a burst is over, and is left out
                    self._health.disturb()
                return self._count(stamp, self._heard_us)
        self._told_us = -1
        if not track[PERIODS]:
            return NOTHING
        self._skipped = False
        event = hand_over(track, self._measure, self._on_range, False)
        return event and (GUESSED if doubt.guessed else MEASURED)

    def _catch_up(self) -> int:
        """Skim the waiting edges, as more disturbances are among them. Return how many are left."""
        track = self._track
        before = track[STAMP]
        edges = track[WAITING]
        width = skim(track, self._stamps, self._widths, self._history)
        if width:
            periods = (width + PITCH // 2) // PITCH
            self._health.missing_pulses += periods - (edges - track[WAITING])
            track[PACE] = pace = ratio((track[STAMP] - before) & _WRAP, PITCH, width)
            track[PERIODS] += periods
            track[TICKS] += periods * pace
            track[RAW + track[LATEST]] = 0
        return track[WAITING]

    def _next_interval(self, stamp: int) -> int:
        """Take the oldest waiting edge. Return -1 if no period ends there."""
        track = self._track
        track[WAITING] -= 1
        ticks = (stamp - track[STAMP]) & _WRAP
        track[STAMP] = stamp
        silent_us = self._silent_us
        self._silent_us = 0
        if not self._anchored:
            self._anchored = True
            return -1
        if track[SHIFT] or ticks >= LONGEST_TICKS or silent_us >= _STAMPS_MAY_WRAP_US:
            ticks = self._shifted(ticks, self._meter.wraps_in(ticks, silent_us))
        if track[RECORDED] < 2 * track[TEETH]:
            self._history[track[RECORDED]] = ticks
        elif self._wheel.teeth and self._wheel.is_out_of_step(track, ticks):
            self._wheel.record_afresh(track)
            track[RECORDED] = -1
        track[RECORDED] += 1
        track[LATEST] = latest = track[LATEST] + 1 & RAW_KEPT - 1
        track[RAW + latest] = ticks
        return ticks

    def _shifted(self, ticks: int, wraps: int) -> int:
        """Return a long interval in the track's times, which are halved until it fits."""
        track = self._track
        while (wraps * (_WRAP // LONGEST_TICKS + 1) + ticks // LONGEST_TICKS) >> track[SHIFT]:
            self._halve_times()
        shift = track[SHIFT]
        return (wraps << 30 - shift) + ((ticks >> shift - 1) + 1 >> 1) if shift else ticks

    def _halve_times(self) -> None:
        """A slow signal needs this at its first reading, which must not delay the first lesson."""
        self._doubt.halve_times()
        for at in range(_FIRST_INTERVALS):
            self._history[at] >>= 1
        if self._track[RECORDED] > _FIRST_INTERVALS:
            self._wheel.record_afresh(self._track)

    def _change_range(self) -> None:
        track = self._track
        while track[PACE] >= SLOWEST_PACE:
            self._halve_times()
        while track[SHIFT] and track[PACE] < _PRECISE_PACE and not self._doubt.edges:
            track[SHIFT] -= 1
            track[PACE] <<= 1
            track[RAW + track[LATEST]] = 0
            track[ROUGHNESS] = min(track[ROUGHNESS] << 1, track[PACE])
            self._wheel.record_afresh(track)
        self._counting = not track[SHIFT] and track[PACE] <= track[QUICKEST]
        if self._counting:
            track[SMOOTH] = False

    def _is_flood(self, stamp: int, edges: int) -> bool:
        """Return whether the waiting edges are too fast to judge. If not, get ready to."""
        track = self._track
        ticks = (stamp - track[STAMP]) & _WRAP
        tick_hz = self._capture.tick_hz
        if ticks < tick_hz // _JUDGE_UNDER_HZ * edges:
            return True
        fast = self._meter.fast
        if fast.mantissa:
            track[PACE] = min(ratio(tick_hz, 1, fast.mantissa, -fast.exponent), LONGEST_TICKS)
        self._counting = track[SMOOTH] = False
        return False

    def _count(self, stamp: int, before_us: int) -> int:
        """Believe every edge. The first flood may be a burst or a stall, so it is left out."""
        track = self._track
        wheel = self._wheel
        meter = self._meter
        before = track[STAMP]
        track[STAMP] = stamp
        if self._counting and self._metered and self._told_us == before_us:
            self._told_us = now_us = self._heard_us  # most passes of a fast signal end here
            return meter.edge(pass_over(track), stamp, now_us)
        self._silent_us = 0
        edges = self._skip()
        if not self._anchored or not (self._counting or self._skipped):
            self._anchored = self._skipped = True
            return NOTHING
        self._counting = True
        track[SHIFT] = 0
        track[PACE] = track[QUICKEST]
        self._metered = not wheel.has_gaps
        if wheel.has_gaps and edges + wheel.count < RING * 3 // 4:
            # A stray could put the widths at the wrong teeth unseen. A whole turn needs none.
            turn_ticks = (stamp - stamp_before(track, self._stamps, wheel.count)) & _WRAP
            track[PACE] = turn_ticks // wheel.count
            return self._measure(edges, ratio(turn_ticks, edges, wheel.count), 0)
        self._told_us = self._heard_us
        meter.hear(before_us)
        meter.anchor(before)
        return meter.edge(edges, stamp, self._heard_us)

    def _skip(self) -> int:
        if self._doubt.edges:
            self._doubt.abandon()
        edges: int = pass_over(self._track)
        if self._wheel.teeth:
            self._wheel.record_afresh(self._track)
        return edges

    def _take_new_widths(self, had_gaps: bool) -> None:
        track = self._track
        wheel = self._wheel
        self._doubt.abandon()
        track[TOOTH] = wheel.next_tooth
        self._metered = False
        wheel.record_afresh(track)
        if wheel.has_gaps == had_gaps or not track[PACE]:
            return
        # Until now the gaps passed for dropouts, and so the speed was out by their share.
        track[PACE] = wheel.pace
        self._health.forgive(self._health.disturbances)
        # The newest turn stands for all that the two gates hold.
        periods = (self._trip_gate_ticks >> track[SHIFT]) // wheel.pace + 1
        self._measure(periods, periods * wheel.pace, track[SHIFT])
        self._meter.average_afresh(wheel.pace, track[SHIFT])
        reading = self._reading
        if not reading.learned and reading.highest.times(3, 4) <= reading.hz.whole():
            reading.highest.clear()

    def _show_wheel(self) -> None:
        wheel = self._wheel
        self._meter.prefer_whole_turn(wheel.teeth * wheel.has_gaps)
        self._reading.learned = wheel.learned
        self._uneven.forget()
        self._reading.pitch_error_ppm = ratio(wheel.furthest, 1_000_000, PITCH)
