"""The width of each tooth, learned while the wheel turns.

The track records the raw intervals of two turns. If the second repeats the first, they are a
lesson. If not, there was noise or the number of teeth is wrong, and nothing is learned.
"""

from micropython import const

from utach.buffers import new_words
from utach.measure.square import lesson
from utach.measure.square.track import (
    GAPS_PASSED,
    PACE,
    PITCH,
    RECORDED,
    ROUGHNESS,
    TEETH,
    TOOTH,
)
from utach.number import ratio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

MOST_TEETH = const(256)
_LEAST_WIDTHS = const(7)  # fewer could repeat by chance, so few teeth are learned over more turns
_GAP = PITCH // 8  # a tooth this far out is a part of the wheel's design
_EVEN = PITCH // 1500  # unevenness that is not worth the noise of correcting it
_RAMP = PITCH // 400  # roughness that a change of speed may add
_ALIKE = PITCH // 16  # a tooth in one turn and in the next
_SETTLED_EDGES = const(10)
# The trust in gaps counts the teeth that may come in them before they are given up.
_FIRST_TRUST = const(2)  # one may be a stray
_TRUST_A_LESSON = const(8)  # that bears them out
_LIKELY_GAPS = const(2)  # that pass in a row where they should
_SURE_GAPS = const(6)  # dropouts are not so punctual
_MOST_TRUST = const(64)  # outlasts the turns in which a reversal has the gaps at the wrong teeth

# What study() returns.
NO_NEWS = const(0)
REFINED = const(1)
REPLACED = const(2)  # the widths are new, and `next_tooth` and `pace` go with them

STUDY_STEPS = const(3)  # of a lesson
_RECORDING = const(0)
_COMPARED = const(1)


class Wheel:
    def __init__(self) -> None:
        self.widths = new_words(MOST_TEETH)
        self.history = new_words(2 * MOST_TEETH)
        self._sums = new_words(lesson.SUMS)
        self.teeth = -1  # as set, or 0 if there is nothing to learn
        self.count = 1  # of the widths
        self.learned = False
        self.has_gaps = False
        self.furthest = 0  # of any width from a mean pitch
        self.next_tooth = self.pace = 0
        self.error = 0  # to be expected in the widths
        self._rough_lessons = 0  # in a row; more than one show that the shaft is rough
        self.trust = _FIRST_TRUST
        self._stage = _RECORDING

    def set_teeth(self, teeth: int) -> None:
        self.teeth = teeth
        self.is_new = teeth > 0  # no lesson has ended yet
        self.count = teeth * ((_LEAST_WIDTHS - 1) // teeth + 1) if teeth else 1
        self._sums[lesson.COUNT] = self.count
        self._sums[lesson.NARROWEST] = PITCH // 8
        self._sums[lesson.WIDEST] = 8 * PITCH
        self.flatten()

    def record_afresh(self, track: "array[int]") -> None:
        track[TEETH] = self.count
        track[RECORDED] = 0
        self._sums[lesson.FIRST] = (track[TOOTH] + (self.count >> 1)) % self.count
        self._stage = _RECORDING

    def study(self, track: "array[int]", is_very_noisy: bool) -> int:
        """Do one step of a lesson, if one is due."""
        sums = self._sums
        count = self.count
        recorded = track[RECORDED]
        if self.has_gaps:  # they may be dropouts that came a turn apart, and hide an overspeed
            if track[GAPS_PASSED] >= _SURE_GAPS:  # noise spoils every lesson, but not every gap
                track[GAPS_PASSED] = 0
                self.trust_more()
            is_unseen = is_very_noisy and track[GAPS_PASSED] < _LIKELY_GAPS
            is_wrong = self.trust <= _FIRST_TRUST * is_unseen
        else:
            is_due = self._stage == _RECORDING and recorded > _SETTLED_EDGES
            is_wrong = self.furthest > 0 and is_due and self._is_lost(track)
        if is_wrong:
            track[GAPS_PASSED] = 0
            self.flatten()
            return self._end(track, REFINED)
        if recorded < 2 * count:
            return NO_NEWS
        stage = self._stage
        self._stage += 1
        if stage == _RECORDING:
            if self.teeth and lesson.compare(sums, self.history):
                if self._is_even():
                    pace = track[PACE]
                    if self.has_gaps and self.history[2 * count - 1] > pace + (pace >> 6):
                        return self._end(track, NO_NEWS)  # the extra tooth has dropped out
                    if self.furthest:
                        self.flatten()
                    self.learned = True
                    return self._end(track, REFINED)
                if 3 * sums[lesson.MISFIT] < sums[lesson.UNEVENNESS]:
                    return NO_NEWS
        elif stage == _COMPARED:
            if lesson.measure(sums, self.history, self.widths):
                return NO_NEWS
        else:
            return self._end(track, self._take_widths(track))
        return self._end(track, NO_NEWS)

    def gap_before(self, track: "array[int]", ahead: int, pace: int) -> int:
        """Before a lesson, return the width that was missing a turn ago, so many teeth ahead."""
        before = track[RECORDED] + ahead - self.teeth
        if self.learned or not (self.teeth and 0 < before < min(track[RECORDED], 2 * self.count)):
            return 0
        history = self.history
        # The shaft may have been slower then. One of the two teeth before may be a gap too.
        pace = max(pace, min(history[before - 1], history[max(before - 2, 0)]))
        return min(max(history[before] - (pace >> 1), 0) // pace, 2) * PITCH

    def check_gap(self, track: "array[int]", ticks: int) -> None:
        """Take the interval after a tooth. If it ends on pitch within a gap, it belies that gap."""
        widths = self.widths
        count = self.count
        tooth = track[TOOTH]
        pitch = min(widths[(tooth - 1) % count], widths[(tooth - 3) % count])  # gaps may be paired
        slack = pitch >> 4
        left = ratio(min(ticks, 8 * track[PACE]), PITCH, track[PACE]) + slack
        if widths[tooth] < pitch - 2 * slack and pitch < left < pitch + 2 * slack:
            track[GAPS_PASSED] -= 1  # a whole pitch, with no extra tooth in it
            # A true one may drop out too. If it breaks off, to forget it would hide an overspeed.
            self.trust -= track[GAPS_PASSED] < -_LIKELY_GAPS and self.trust < _MOST_TRUST
        # A jump can leave true gaps two teeth out of step, so only doubtful ones go for that.
        for ahead in range(3 if self.trust < _FIRST_TRUST else 2):
            width = widths[(tooth + ahead) % count]
            if pitch < left < width - (pitch >> 1) and left % pitch < 2 * slack:
                self.trust -= 2 if ahead else 1  # a stray alone explains only the nearest
                track[GAPS_PASSED] = 0
            left -= width

    def trust_more(self) -> None:
        self.trust = min(self.trust + _TRUST_A_LESSON, _MOST_TRUST)

    def is_out_of_step(self, track: "array[int]", ticks: int) -> bool:
        """A stray or dropout while a lesson is studied would put its widths at the wrong teeth."""
        return abs(ticks - self.history[self.count + track[RECORDED] % self.count]) > ticks >> 2

    def _end(self, track: "array[int]", news: int) -> int:
        if self.learned and not self.has_gaps:  # so a later gap or extra tooth is damage, or noise
            self._sums[lesson.NARROWEST] = PITCH - 2 * _GAP
            self._sums[lesson.WIDEST] = PITCH + 2 * _GAP
        self.is_new = False
        self.record_afresh(track)
        return news

    def _is_lost(self, track: "array[int]") -> bool:
        """Widths at the wrong teeth, as after a reversal, make the pace rougher than none would."""
        mean_step = self._sums[lesson.STEPS] // (self.count - 1)
        return track[ROUGHNESS] >> 3 > ratio(track[PACE], mean_step + _RAMP, PITCH)

    def _is_even(self) -> bool:
        sums = self._sums
        rounding = 3 * self.count  # of the stamps
        return sums[lesson.UNEVENNESS] < ratio(sums[lesson.TURN], _EVEN, PITCH) + rounding

    def _take_widths(self, track: "array[int]") -> int:
        """A lesson weighs the more, the steadier the shaft was in it."""
        sums = self._sums
        count = self.count
        # Every turn must be alike: not so on a 6-2 wheel given as 6, or across a jump in speed.
        for at in range(self.teeth, count):
            if abs(self.history[at] - self.history[at - self.teeth]) > _ALIKE:
                return NO_NEWS
        turn = sums[lesson.TURN]
        misfit = sums[lesson.MISFIT]
        self._rough_lessons = self._rough_lessons + 1 if misfit > turn >> 6 else 0
        if self.has_gaps and self._rough_lessons == 1:
            return NO_NEWS  # beside a gap, a stray can pass for a change of speed
        before = sums[lesson.TURN_BEFORE]
        wobble = (abs(sums[lesson.BEND]) >> 3) * count + misfit
        if self.furthest:  # a jump just between the turns passes for a ramp, and skews the widths
            wobble += abs(turn - before) >> 1
        error = ratio(min(wobble, turn), 16 * PITCH, turn) + 1
        from_old = sums[lesson.FROM_OLD]
        replaces = 2 * from_old > sums[lesson.FROM_EVEN] and 8 * from_old > error * count
        if not (replaces or self.furthest):
            return NO_NEWS
        if not replaces:
            self.trust_more()
        gain = 256 if replaces else 256 * self.error // (self.error + error)
        self.error = error if replaces else (self.error * (256 - gain) >> 8) * 9 // 8 + 1
        sums[lesson.GAIN] = gain
        lesson.blend(sums, self.history, self.widths)
        self.furthest = sums[lesson.FURTHEST]
        self.has_gaps = self.furthest > _GAP
        self.learned = True
        self.next_tooth = (sums[lesson.FIRST] - (count >> 1) + track[RECORDED]) % count
        # On a ramp, the turn's mean is half a turn behind.
        self.pace = ratio(turn, 2 * turn, turn + before) // count << sums[lesson.DROPPED]
        return REPLACED if replaces else REFINED

    def flatten(self) -> None:
        for tooth in range(self.count):
            self.widths[tooth] = PITCH
        self.furthest = 0
        self.learned = self.has_gaps = False
        self.trust = _FIRST_TRUST
