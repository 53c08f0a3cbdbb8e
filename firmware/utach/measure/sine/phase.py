"""Follows a slow sine inside its period.

Twelve marks are levels about 30 degrees apart. A steady period teaches how long the signal takes
from each to the next, whatever its shape. The time it takes now, against that, gives the period.
"""

from micropython import const

from utach.buffers import new_words
from utach.measure.sine.crossings import BLOCK, SAMPLE_US
from utach.number import LARGEST, ratio

_MARKS = const(12)
# 256ths of the swing at 48, 78 ... 198 degrees; the other six mirror them. Each mark that follows
# a peak is well under the one before it, so that noise cannot pass both at once.
_HEIGHTS = b"\xdf\xfd\xfa\xd6\x9b\x58"
_AFTER_PEAK = const(2)
_AFTER_TROUGH = const(8)
_LEAST_WINDOW_US = const(16_000)
_WRAP = const(0x3FFFFFFF)


class PhaseTracker:
    def __init__(self) -> None:
        self.period_us = 0  # by the newest marks, or 0 while they agree with the whole period
        self.window_us = 0  # the least time that the marks must span
        self._levels = new_words(_MARKS)
        self._took_us = new_words(_MARKS)  # to reach each mark from the one before
        self._learnt_us = new_words(_MARKS)
        self._whole_us = self._cycle_us = self._estimate_us = self._mark_us = 0
        self._level = self._peak = self._trough = self._most_drift = 0
        self._passed = self._due = 0
        self._rise_us = self._drop_us = self._wobble_us = 0
        self._smoothing = 1
        self._top = 0
        self._bottom = LARGEST
        self._mark = -1  # the next one, if the marks are placed

    def stop(self) -> None:
        self._mark = -1
        self.period_us = self._cycle_us = self._estimate_us = 0

    def begin_period(self, whole_us: int) -> None:
        """Take the period that a crossing has just ended."""
        self._whole_us = whole_us
        if self._mark < 0 or self._due > 2:
            self.stop()
            self._place_marks()
        self._due = _MARKS
        self._judge()

    def follow(self, block_sum: int, now_us: int) -> bool:
        """Take a block. Return whether `period_us` has changed."""
        before = self._level
        self._level = level = before + (block_sum - before) // self._smoothing
        if level > self._top:
            self._top = level
        if level < self._bottom:
            self._bottom = level
        shown_us = self.period_us
        mark = self._mark
        while mark >= 0:
            beyond = level - self._levels[mark]
            if (beyond > 0) == (_AFTER_PEAK <= mark < _AFTER_TROUGH):
                break
            late = min(BLOCK, BLOCK * abs(beyond) // (abs(level - before) + 1))
            self._pass(mark, (now_us - late * SAMPLE_US) & _WRAP)
            mark = self._mark
        return self.period_us != shown_us

    def _place_marks(self) -> None:
        self._peak = top = self._top
        self._trough = bottom = self._bottom
        self._top = self._bottom = self._level
        blocks = self._whole_us // (BLOCK * SAMPLE_US)
        self._smoothing = blocks // 128 + 1
        # Few blocks to a period may miss the peak by the second term.
        swing = top - bottom
        self._most_drift = (swing >> 9) + swing * 3 // blocks // blocks
        if swing > BLOCK:
            for mark in range(_MARKS // 2):
                height = swing * _HEIGHTS[mark] >> 8
                self._levels[mark] = bottom + height
                self._levels[mark + _MARKS // 2] = top - height
            self._mark = self._passed = 0

    def _pass(self, mark: int, at_us: int) -> None:
        self._took_us[mark] = (at_us - self._mark_us) & _WRAP
        self._mark_us = at_us
        self._mark = (mark + 1) % _MARKS
        self._due -= 1
        # A change of amplitude would pass for one of speed.
        drift = 0
        if mark == _AFTER_PEAK:
            drift = self._top - self._peak
            self._bottom = self._level
        elif mark == _AFTER_TROUGH:
            drift = self._bottom - self._trough
        elif mark == 0:
            self._top = self._level
        if abs(drift) > self._most_drift:
            self.stop()
            return
        if self._passed < _MARKS:
            self._passed += 1
        elif mark == 0:
            self._learn()
        if self._cycle_us:
            self._estimate(mark)

    def _learn(self) -> None:
        # A step or a ramp moves the estimate one way. What moves it both ways is not speed.
        self._wobble_us = max(min(self._rise_us, self._drop_us), self._wobble_us // 4 * 3)
        self._rise_us = self._drop_us = 0
        cycle_us = 0
        for mark in range(_MARKS):
            cycle_us += min(self._took_us[mark], LARGEST // _MARKS)
        if abs(cycle_us - self._whole_us) <= cycle_us >> 9:
            self._cycle_us = cycle_us
            for mark in range(_MARKS):
                self._learnt_us[mark] = self._took_us[mark]

    def _estimate(self, mark: int) -> None:
        took_us = learnt_us = 0
        oldest = mark - _MARKS
        while mark > oldest and (took_us < _LEAST_WINDOW_US or took_us < self.window_us):
            took_us += self._took_us[mark]
            learnt_us += self._learnt_us[mark]
            mark -= 1
        estimate_us = ratio(self._cycle_us, took_us, learnt_us + 1)
        if self._estimate_us:
            self._rise_us = max(self._rise_us, estimate_us - self._estimate_us)
            self._drop_us = max(self._drop_us, self._estimate_us - estimate_us)
        self._estimate_us = estimate_us
        self._judge()

    def _judge(self) -> None:
        """The whole period is exact, so the estimate counts only where it clearly differs."""
        estimate_us = self._estimate_us
        difference_us = abs(estimate_us - self._whole_us)
        self.period_us = 0
        if estimate_us and difference_us > min(estimate_us, self._whole_us) // 5 * 2:
            self.stop()  # a jump or a broken wire, which whole periods must settle
        elif difference_us > max(estimate_us >> 5, self._wobble_us // 2 * 3):
            self.period_us = estimate_us
