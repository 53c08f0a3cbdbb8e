"""A second opinion on teeth that are uneven and not learned, from their raw intervals.

One such tooth passes for a change of speed or for a stray. But a stray halves an interval at least,
and a dropout doubles it. So intervals that differ by less are all teeth, and their mean is true.
"""

import micropython
from micropython import const

from utach.measure.square.track import LATEST, PACE, RAW, RAW_KEPT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.viper import ptr32

_MEAN_OF = const(12)  # intervals: whole turns of 2, 3, 4, 6 or 12 teeth, and quick enough for any
_FIRST_MEAN_OF = const(8)  # at a start, where it beats the few intervals of the first reading
_LEAST_TEETH = const(5)  # three strays can cut a period into four equal parts, but not five
_SUSPECT_SWINGS = const(2)  # a jump or a ramp goes one way
_SURE_SWINGS = const(4)  # one displaced edge gives three
_LEVEL_TEETH = const(3)  # that agree within 0.8 %
_LEAST_TURN = const(3)  # edges; three strays could pass for two turns of fewer
_SPARE_EDGES = const(6)  # past two turns, which a stray or a dropout spoils
_WARY_EDGES = const(16)  # enough to get a full mean again after a disturbance
_UNKNOWN = const(1 << 29)
_MOST_SHORTFALL = const(200)  # three strays give up to 110, and an extra tooth beside them 88


class UnevenTeeth:
    def __init__(self, track: "array[int]", reading: "Reading") -> None:
        self.wary_edges = 0  # left, until the teeth no longer count as uneven
        self.teeth = self.mean = 0  # of the newest intervals that are all teeth
        self.spread = _UNKNOWN  # of the newest three
        self._swings = 0  # up or down by turns, each by about a tenth or more
        self._shortfall = 0  # the teeth that each look has lacked, since a mean bore the pace out
        self._track = track
        self._reading = reading

    def forget(self) -> None:
        self.wary_edges = self._swings = self.teeth = 0

    def look(self) -> int:
        """Take the newest interval. Return the mean if that is all there is to go by, or 0."""
        is_cut_short = self._survey(self._track) and self.teeth < _MEAN_OF
        is_expected = self.wary_edges or self._reading.unproven
        if self._swings >= (_SUSPECT_SWINGS if is_expected else _SURE_SWINGS):
            self.wary_edges = _WARY_EDGES
        elif self.wary_edges:
            self.wary_edges -= 1
        pace = self._track[PACE]
        is_confirmed = self.teeth >= _LEAST_TEETH and abs(self.mean - pace) < pace >> 4
        if is_confirmed or not (is_cut_short and self.wary_edges):
            self._shortfall = 0
        elif self._shortfall < _MOST_SHORTFALL:
            self._shortfall += _MEAN_OF - self.teeth
        else:  # to wait on would freeze the reading
            return self._rough_mean()
        reads_high = self._reading.unproven and self.mean > pace > 0
        enough = _FIRST_MEAN_OF if reads_high else _MEAN_OF
        return self.mean * (self.wary_edges > 0 and self.teeth >= enough)

    def repeated_pace(self, teeth: int) -> int:
        """Return the mean of the newest turn if it repeats the one before, whatever its shape."""
        if 2 * teeth > RAW_KEPT:
            return 0
        turn_ticks = 0
        for back in range(teeth):
            ticks = self._interval(back)
            if abs(ticks - self._interval(back + teeth)) >= ticks >> 5:
                return 0
            turn_ticks += ticks
        if 0 < self.teeth < teeth:  # it has a gap or an extra tooth, so only this rule can read it
            self.wary_edges = 2 * teeth + _SPARE_EDGES
        return turn_ticks // teeth

    def may_be_shape(self, turn_pace: int) -> bool:
        """Once the teeth have seemed even, it is dropouts that make two turns alike and slower."""
        return self._reading.unproven > 0 or turn_pace - (turn_pace >> 3) < self._track[PACE]

    def counted_pace(self, teeth: int) -> int:
        """Return the pace, if a gap has just passed and `teeth` counts its missing teeth."""
        gap = self._interval(0)
        pace = self._interval(1) + 1
        missing = (gap - (pace >> 1)) // pace
        if not 0 < missing <= teeth - _LEAST_TURN:
            return 0
        mean = self.repeated_pace(teeth - missing) * (teeth - missing) // teeth
        if abs(pace - mean) + abs(gap - (missing + 1) * mean) >= pace >> 3:
            return 0
        self.forget()  # the teeth are even
        return mean

    def may_hold_strays(self, periods: int) -> bool:
        """Return whether too few of these newest intervals are surely teeth."""
        return self.wary_edges > 0 and self.teeth < min(periods, _LEAST_TEETH)

    def tempered(self, pace: int, old_pace: int) -> int:
        """Let a new pace stand only as far as the mean goes the same way."""
        mean = self.mean
        is_steady = self.spread < mean >> 5
        if not old_pace:
            return mean if self.teeth > 1 and not is_steady else pace
        if self.wary_edges:  # a few teeth say little
            weight = self.teeth if self.teeth >= _LEAST_TEETH else 0
            mean = old_pace + (mean - old_pace) * weight // _MEAN_OF
        elif self._swings < _SUSPECT_SWINGS or is_steady:
            return pace
        return median(pace, mean, old_pace)

    def _rough_mean(self) -> int:
        """Believe every edge, and take 1.5 mean intervals for two teeth, which errs upwards."""
        total = 0
        for back in range(_MEAN_OF):
            total += self._interval(back)
        teeth = _MEAN_OF
        for back in range(_MEAN_OF):
            teeth += self._interval(back) > total // (_MEAN_OF * 2 // 3)
        return total // teeth

    def _interval(self, back: int) -> int:
        return self._track[RAW + (self._track[LATEST] - back) % RAW_KEPT]

    @micropython.viper
    def _survey(self, track: ptr32) -> int:
        """Go back through the intervals for as long as none is nearly twice another.

        Return the shortest, which is 0 if they end only as no more are known.
        """
        at = track[int(LATEST)]
        first = int(RAW)
        kept = int(RAW_KEPT)
        later = extreme = shortest = longest = track[first + at]
        count = teeth = total = swings = way = alike = 0
        spread = _UNKNOWN
        while count < kept:
            ticks = track[first + (at - count & kept - 1)]
            if ticks < shortest:
                shortest = ticks
            if ticks > longest:
                longest = ticks
            if longest + (longest >> 4) >= shortest << 1:
                break
            count += 1
            if count <= _MEAN_OF:
                teeth = count
                total += ticks
            if count == 3:
                spread = longest - shortest
            step = ticks - extreme
            sign = 1 if step > 0 else -1
            if sign == way or step * sign > extreme * 3 >> 5:
                swings += int(sign != way)
                way = sign
                extreme = ticks
            step = ticks - later if ticks > later else later - ticks
            alike += 1
            if step > ticks >> 7:
                alike = 1
            if alike == _LEVEL_TEETH and swings:
                swings -= 1  # it began from a level stretch, so it was a jump
            later = ticks
        self.teeth = teeth
        self.mean = total // teeth if teeth else 0
        self.spread = spread
        self._swings = swings
        return int(shortest)


def median(one: int, other: int, third: int) -> int:
    return max(min(one, other), min(max(one, other), third))
