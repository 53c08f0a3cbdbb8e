"""Decides what edges mean that came when none was due: strays, dropouts, or a new speed.

The first such edge opens a doubt, and the reading is held. The edges after it settle the doubt.
docs/wheels.md has the rules as a table.
"""

from micropython import const

from utach.buffers import new_words
from utach.measure.square.track import (
    PACE,
    PERIODS,
    PITCH,
    RAW,
    RAW_KEPT,
    ROUGHNESS,
    SHIFT,
    TEETH,
    TICKS,
    TOOTH,
    WAITING,
    tolerance,
)
from utach.measure.square.uneven import median
from utach.number import ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.square.health import Health
    from utach.measure.square.uneven import UnevenTeeth
    from utach.measure.square.wheel import Wheel

LONGEST_TICKS = const(1 << 26)  # of an interval, so that sums of them stay small ints
_KEPT = const(8)  # intervals, for a guess
_LEAST_RUN = const(3)  # of agreeing intervals; three strays make only two
_SURE_RUN = const(5)  # three strays can cut a period into four equal parts, but not five
_MOST_STRAYS = const(3)
_MOST_MISSED = const(2)
_MOST_BRIDGES = const(3)
_MOST_EDGES = const(16)


class Doubt:
    def __init__(
        self,
        track: "array[int]",
        wheel: "Wheel",
        health: "Health",
        uneven: "UnevenTeeth",
        ms_ticks: int,
    ) -> None:
        self.edges = 0  # since the doubt opened; 0 if there is none
        self.sure_pace = 0  # from before it opened
        self.guessed = False  # the newest reading rests on edges that did not fit
        self._track = track
        self._wheel = wheel
        self._health = health
        self.uneven = uneven
        self._ms_ticks = ms_ticks
        self._recent = new_words(_KEPT)
        self._silences = 0  # among the first intervals after the pace was lost; they are no periods
        # Since the doubt opened.
        self._first_tooth = self._bridged_teeth = self._bridges = self._span = 0
        # Since the last believed edge, and the teeth that best fit that time.
        self._unexplained = self._elapsed = 0
        self._teeth = self._teeth_width = self._last_width = 0
        # The newest intervals that agree with each other.
        self._run = self._run_ticks = self._newest = 0

    def abandon(self) -> None:
        """Take every edge of the doubt for a tooth, and measure nothing from them."""
        if self.edges:
            self._track[TOOTH] = (self._first_tooth + self.edges) % self._track[TEETH]
            self.edges = 0

    def lose_pace(self, at_standstill: bool) -> None:
        self.abandon()
        self._track[PACE] = self._track[ROUGHNESS] = 0
        self._silences = 0 if at_standstill else 1

    def counted_tooth(self) -> int:
        """Return the next tooth, if every edge has been one."""
        track = self._track
        return (self._first_tooth + self.edges) % track[TEETH] if self.edges else track[TOOTH]

    def halve_times(self) -> None:
        track = self._track
        track[SHIFT] += 1
        for field in (PACE, ROUGHNESS, TICKS):
            track[field] >>= 1
        for at in range(RAW, RAW + RAW_KEPT):
            track[at] >>= 1
        for at in range(_KEPT):
            self._recent[at] >>= 1
        self._span >>= 1
        self._elapsed >>= 1
        self._run_ticks >>= 1
        self._newest >>= 1
        self.sure_pace >>= 1

    def believe(self, ticks: int) -> None:
        """Take an interval for a period, whatever its length."""
        self._note(ticks)
        self.abandon()
        self._report(1, self._newest, self._newest)

    def weigh(self, ticks: int) -> None:
        """Take the interval that an edge has ended."""
        track = self._track
        pace = track[PACE]
        self._note(ticks)
        turn_pace = self._pace_of_turn()
        if turn_pace:
            self._take_turn(turn_pace)
            return
        if not pace:
            self._seek_first_pace()
            return
        # After too many edges the shaft may be faster, and then a true gap ends early.
        if self._wheel.has_gaps and self._unexplained == 1 and self.edges < self._bridged_teeth + 2:
            self._wheel.check_gap(track, ticks)
        on_time = self._fit_teeth()
        change = _pace_of(ticks, self._last_width) - pace
        least_teeth = 2 if change < 0 else 1  # a gap that ends early may have ended at a stray
        like_before = self._teeth >= least_teeth and abs(change) <= pace >> 3
        is_shifted = like_before and self._elapsed > pace + (pace >> 1)
        if is_shifted and self._goes_by_turns() and not self._wheel.learned:
            is_shifted = False  # a narrow tooth could pass for a period
        if on_time and self._teeth == self._unexplained == 1:
            self._close(change)
        elif self._is_new_speed(on_time):
            self._take_run()
        elif (on_time or is_shifted) and not self._strays_go_on():
            gone = self._health.note_missing(self._teeth, self._unexplained, track[WAITING])
            if self.edges < _LEAST_RUN and (gone or self._wheel.gap_before(track, -1, pace)):
                self._run = 0  # two gaps side by side are no slower speed, but more would hide one
            self._bridge(on_time, change)
        elif on_time or is_shifted or self._has_lasted():
            self._guess()

    def _pace_of_turn(self) -> int:
        """Return the mean of uneven teeth, if it says more than the newest edge. Else return 0."""
        wheel = self._wheel
        uneven = self.uneven
        pace = self._track[PACE]
        if wheel.learned and not wheel.has_gaps:
            return 0
        mean = 0 if wheel.learned else uneven.look()
        if mean:
            self._health.disturb()
            self.guessed = mean != uneven.mean  # then the edges may be noise
        teeth = wheel.teeth
        if teeth:
            turn = uneven.repeated_pace(teeth)
            if turn and (wheel.learned or self.edges >= _LEAST_RUN or uneven.may_be_shape(turn)):
                mean = turn
            # If the period before the gap fitted, the pace is right already.
            pitch = 0 if wheel.learned or self.edges == 1 else uneven.counted_pace(teeth)
            if pitch:
                self._health.note_missing(ratio(self._newest, 1, pitch), 1, self._track[WAITING])
                return pitch
        if not mean:
            return 0
        if mean <= pace >> 1 and (teeth == 2 or not self._is_no_burst(self._span)):
            return 0  # a burst could pass for two turns, and on two teeth three strays could
        if wheel.learned and pace - (pace >> 4) < mean < 2 * pace - (pace >> 3):
            return 0  # the widths see dropouts, but miss a jump upwards or to half the speed
        return mean

    def _seek_first_pace(self) -> None:
        periods = self.edges - self._silences
        if periods <= _MOST_EDGES and self.uneven.may_hold_strays(periods):
            return
        is_run = self._is_first_run()
        if is_run and self._is_no_burst(self._run_ticks):
            self._take_run()
        elif self._shows_a_speed() and self._is_no_burst(self._span):
            if is_run:
                self._take_run()
            elif self._goes_by_turns() or self._is_no_burst(self._span >> 1):  # time for a run
                self._guess()

    def _note(self, ticks: int) -> None:
        wheel = self._wheel
        pace = _pace_of(ticks, wheel.widths[self.counted_tooth()]) if wheel.furthest else ticks
        if self.edges:
            self._span = min(self._span + ticks, LONGEST_TICKS)
        else:
            self._first_tooth = self._track[TOOTH]
            self.sure_pace = self._track[PACE]
            self._bridged_teeth = self._bridges = self._span = 0
            self._unexplained = self._elapsed = self._run = 0
        # A guess must not count on a gap being where the widths have it.
        self._recent[self.edges % _KEPT] = (
            pace if pace > ticks and not self._goes_by_turns() else ticks
        )
        self.edges += 1
        self._unexplained += 1
        self._elapsed = min(self._elapsed + ticks, _KEPT * LONGEST_TICKS)
        if self._run and abs(pace - self._newest) <= pace >> 3:
            self._run += 1
            self._run_ticks += pace
        else:
            self._run = 1
            self._run_ticks = pace
        self._newest = pace

    def _fit_teeth(self) -> bool:
        """Return whether the newest edge came when a tooth was due."""
        track = self._track
        left = self._elapsed
        self._teeth = self._teeth_width = 0
        self._last_width = PITCH
        while self._teeth < _MOST_EDGES:
            width = self._wheel.widths[(track[TOOTH] + self._teeth) % track[TEETH]]
            ticks = track[PACE] if width == PITCH else ratio(track[PACE], width, PITCH)
            if left < ticks >> 1:
                break
            left -= ticks
            self._teeth += 1
            self._teeth_width += width
            self._last_width = width
        missed = self._teeth - self._unexplained
        if missed > _MOST_MISSED:
            missed -= self._health.teeth_gone(-self._unexplained - track[WAITING], missed)
        if missed > _MOST_MISSED or not self._teeth:
            return False
        return abs(left) <= (tolerance(track) >> 4) * (self._teeth_width >> 10) + self._teeth

    def _is_first_run(self) -> bool:
        """After teeth that did not agree, a short run may be one of them, cut up by strays."""
        if self._run < _LEAST_RUN:
            return False
        earlier = self.edges - self._run - self._silences
        return self._run >= _SURE_RUN or earlier < 2 or not self._goes_by_turns()

    def _is_new_speed(self, on_time: bool) -> bool:
        """Agreeing intervals must last too long to be strays."""
        # Three dropouts in a row pass for a jump. One that began at an edge has time for a fourth.
        # The roughness holds how far from the edge it began, which may cost under a millisecond.
        is_third = self.edges == self._bridges + 1 == _LEAST_RUN < self._bridged_teeth
        if on_time and is_third and not self._is_no_burst(2 * self._track[ROUGHNESS]):
            return False
        pace = self._track[PACE]
        if self._run >= _LEAST_RUN and self._run_ticks > 2 * pace + (pace >> 2):
            return True
        return self._run >= _SURE_RUN and self._is_no_burst(self._run_ticks)

    def _is_no_burst(self, ticks: int) -> bool:
        return ticks >= self._ms_ticks >> self._track[SHIFT]

    def _strays_go_on(self) -> bool:
        """In period after period, they may be the teeth of a faster wheel."""
        strays = self.edges - self._bridged_teeth - self._teeth
        # If the newest interval is long, they were only one burst, round a true edge.
        if self._bridges and strays >= 2 * _MOST_STRAYS and self._newest < self._track[PACE] >> 1:
            return True
        return self._bridges >= _MOST_BRIDGES and strays > _MOST_STRAYS

    def _shows_a_speed(self) -> bool:
        """One turn of a few uneven teeth is enough, unless a stray or a dropout may be in it."""
        periods = self.edges - self._silences
        teeth = self._wheel.teeth
        if periods > _MOST_EDGES:
            return True
        if not self._goes_by_turns():  # within a turn, periods that agree may yet come
            # With one long interval among them, the short ones may be strays in a single period.
            return periods > max(teeth, _KEPT) and self._are_within(_KEPT, self._span // 7)
        if periods < max(teeth, _LEAST_RUN):
            return False
        shortest = self._shortest(periods)
        return self._are_within(periods, 2 * shortest - (shortest >> 2))

    def _has_lasted(self) -> bool:
        if self._goes_by_turns() and self.edges < self._wheel.teeth:
            return False
        if self._unexplained > _KEPT and self._is_no_burst(self._span - self._newest):
            return True  # the newest may be the silence after a burst
        if self._run == _LEAST_RUN - 1:
            return False  # the next edge may make it a run
        teeth = min(self._unexplained, self._teeth)  # a gap is one
        return teeth >= _LEAST_RUN and self._elapsed >= 3 * self._track[PACE]

    def _goes_by_turns(self) -> bool:
        """With a few teeth that may be very uneven, only a whole turn gives a true mean."""
        wheel = self._wheel
        return 0 < wheel.teeth <= _KEPT and (wheel.has_gaps or not wheel.learned)

    def _close(self, change: int) -> None:
        """A period fits again. Only now is it sure that the edges before it were errors."""
        track = self._track
        track[ROUGHNESS] += abs(change) - (track[ROUGHNESS] + 7 >> 3)
        self._health.count(self.edges - self._bridged_teeth - 1)
        track[TOOTH] = (track[TOOTH] + 1) % track[TEETH]
        self.edges = 0
        self._report(1, track[PACE] + change, track[PACE] + change)

    def _bridge(self, on_time: bool, change: int) -> None:
        """Pass the teeth up to the newest edge. Out of step, only the newest is a period."""
        track = self._track
        periods = 1
        ticks = track[PACE] + change
        if on_time:  # measure all those teeth as one
            periods = self._teeth
            ticks = ratio(self._elapsed, periods * PITCH, self._teeth_width)
            is_ramp = abs(ticks // periods - track[PACE]) <= (track[PACE] >> 6) * periods
            if periods != self._unexplained and not is_ramp:  # it may end at a stray
                ticks = track[PACE] * periods
        # With no edge too many or too few, the tolerance was too tight. If so, widen it.
        is_rough = self._teeth == self._unexplained and abs(change) <= track[PACE] >> 3
        track[ROUGHNESS] += abs(change) * is_rough
        self._report(periods, ticks, ticks // periods)
        track[TOOTH] = (track[TOOTH] + self._teeth) % track[TEETH]
        self._bridged_teeth += self._teeth
        self._go_on(not (is_rough and on_time))

    def _go_on(self, is_disturbed: bool) -> None:
        """Measure on from this edge. The doubt stays open, as a new speed may yet show."""
        if is_disturbed:
            self._bridges = min(self._bridges + 1, _MOST_EDGES)
            self._health.disturb()
            self.guessed = True
        self._unexplained = self._elapsed = 0
        if self.edges >= _MOST_EDGES:  # no speed takes this long to show
            self._health.count(self.edges - self._bridged_teeth)
            self.edges = self._bridged_teeth = _KEPT + self.edges % _KEPT
            self._first_tooth = self._track[TOOTH] - self.edges

    def _take_run(self) -> None:
        track = self._track
        if track[ROUGHNESS] > track[PACE] >> 3 and not self._wheel.learned:
            self._health.disturb()  # uneven teeth can pass for jumps, and that must show
        elif self._bridges:
            self._health.forgive(self._bridges)
        if not self.sure_pace:  # a first guess is nothing to temper a run with
            track[PACE] = 0
        elif self._wheel.has_gaps and track[PACE] > 2 * self._newest:
            self._wheel.trust_more()  # gaps may have passed for slow teeth, and be out of step
        self.abandon()
        if self._bridges == _LEAST_RUN:  # those three are measured already
            self._run = 1
            self._run_ticks = self._newest
        self._report(self._run, self._run_ticks, self._newest)
        track[ROUGHNESS] = 8 * abs(self._newest - self._run_ticks // self._run)

    def _take_turn(self, pace: int) -> None:
        """The mean also stands for the periods that are not yet handed over."""
        track = self._track
        track[PERIODS] += min(self._unexplained, _KEPT)
        track[TICKS] = track[PERIODS] * pace
        track[PACE] = pace
        self.abandon()

    def _guess(self) -> None:
        """Nothing explains the edges. Believe them all but for the gaps, which errs upwards."""
        track = self._track
        wheel = self._wheel
        if self._goes_by_turns():
            count = min(self.edges, wheel.teeth)
            pace = self._mean(count)
            if wheel.learned:  # an interval longer than the widest tooth's holds a dropout
                pace = self._mean(count, ratio(pace, PITCH * 9 // 8 + wheel.furthest, PITCH))
            elif self.uneven.teeth > 1:
                pace = median(pace, self.uneven.mean, track[PACE] or pace)
        else:
            count = min(self.edges, _KEPT)
            pace = self._mean(count)
            pace = max(self._mean(count, pace + (pace >> 2)), pace >> 1)
            if not track[PACE]:  # a first guess must not fill the trip gate
                count = 1
            if pace > track[PACE] > 0:  # slower, but no slower than every interval shows
                pace = max(min(pace, self._shortest(min(self._unexplained, _KEPT))), track[PACE])
        count = min(count, self._unexplained)
        self._report(count, count * pace, pace)
        track[ROUGHNESS] = 0
        track[TOOTH] = self.counted_tooth()
        self._bridged_teeth = self.edges
        self._go_on(True)

    def _mean(self, count: int, longest: int = LONGEST_TICKS) -> int:
        """Of those of the newest intervals that are no longer than this."""
        total = taken = 0
        for number in range(self.edges - count, self.edges):
            if self._recent[number % _KEPT] <= longest:
                total += self._recent[number % _KEPT]
                taken += 1
        return total // max(taken, 1) + 1

    def _are_within(self, count: int, longest: int) -> bool:
        return self._mean(count, longest) == self._mean(count)

    def _shortest(self, count: int) -> int:
        shortest = LONGEST_TICKS
        for number in range(self.edges - count, self.edges):
            shortest = min(shortest, self._recent[number % _KEPT])
        return shortest

    def _report(self, periods: int, ticks: int, pace: int) -> None:
        track = self._track
        tempered = self.uneven.tempered(pace, track[PACE])
        track[PERIODS] += periods
        track[TICKS] += ticks if tempered == pace else periods * tempered
        track[PACE] = tempered


def _pace_of(ticks: int, width: int) -> int:
    return ticks if width == PITCH else min(ratio(ticks, PITCH, width), LONGEST_TICKS)
