"""Makes relays wait in a wheel's first turns, in which its shape would read as speed."""

from micropython import const

from utach.measure.reading import MAY_READ_HIGH, MAY_READ_LOW
from utach.measure.square import first_turns
from utach.measure.square.first_turns import EVEN
from utach.measure.square.overlay import NO_TURN, NOT_YET
from utach.measure.square.track import PITCH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    from utach.measure.reading import Reading
    from utach.measure.square.doubt import Doubt
    from utach.measure.square.wheel import Wheel

MOST_SHAPED_TEETH = const(40)  # with more, gaps are a small share, and a wrong number costs long
# Edges past two turns.
_LEAST_SPARE = const(2)
_SURE_SPARE = const(7)  # on a wheel of fewer teeth than this, two turns could repeat by chance
_MOST_SPARE = const(9)  # an overspeed must trip within ten periods
_LOOK_BACK = const(12)  # that far, three strays included
_TWO_LESSONS = const(50)  # edges, of a wheel with few teeth
_FAR_OUT = PITCH // 2  # from a mean pitch: a gap, or an extra tooth
_SLOW = const(500_000)  # no shape reads rated speed as this level, and a crawl has few edges


class Proof:
    def __init__(
        self,
        track: "array[int]",
        stamps: "array[int] | memoryview",
        doubt: "Doubt",
        wheel: "Wheel",
        reading: "Reading",
    ) -> None:
        self.found = NOT_YET  # as first_turns.find() has it
        self._track = track
        self._stamps = stamps
        self._doubt = doubt
        self._wheel = wheel
        self._reading = reading
        self.begin(0)

    def begin(self, teeth: int) -> None:
        self._turn = teeth if 0 < teeth <= MOST_SHAPED_TEETH else 1
        self._edges = 0
        self.even_edges = 0  # in a row; the tracker makes it -1 if any of a pass does not fit
        self._reading.unproven = MAY_READ_HIGH | MAY_READ_LOW * (self._turn > 1)

    def frees_over_relays(self, edges: int) -> bool:
        """That is after one even turn, or after the two that a lesson takes."""
        doubt = self._doubt
        wheel = self._wheel
        reading = self._reading
        turn = self._turn
        self._edges += edges
        is_held = reading.unproven & MAY_READ_HIGH
        # Widths from before a silence may be at the wrong teeth. Gaps are kept all the same: the
        # teeth between them fit anywhere, and would read high without them.
        is_suspect = is_held and 0 < wheel.furthest < _FAR_OUT and self._edges < 2 * wheel.count
        if is_suspect and reading.level >= _SLOW:
            wheel.flatten()
            reading.unproven |= MAY_READ_LOW
        fits = not (doubt.edges or doubt.guessed)
        self.even_edges = self.even_edges + edges if fits and self.even_edges >= 0 else 0
        # Where no turn can show a shape, three teeth that are merely alike may be narrow ones.
        most_spread = doubt.uneven.mean >> (5 if turn > 1 else 9)
        is_calm = fits and (wheel.learned or doubt.uneven.spread < most_spread)
        self.found = EVEN if is_calm else NOT_YET
        if is_held and self._edges > turn > 1 and not wheel.learned:
            edges = min(self._edges, 2 * turn + _LOOK_BACK)
            self.found = first_turns.find(self._track, self._stamps, wheel.history, turn, edges)
            if self.found == NO_TURN and doubt.edges and not doubt.sure_pace:
                self.found = NOT_YET  # the first reading may be a guess with strays in it
        is_even = is_calm and self.even_edges > turn and self.found == EVEN
        # Paired gaps and a dropout can make a first reading, at a third of the speed.
        is_slow = 0 < reading.level < _SLOW and 3 * self._edges > turn
        if is_even or is_slow or wheel.learned or self._edges > _TWO_LESSONS:
            reading.unproven &= MAY_READ_HIGH
        if is_held and (is_even or self.found == NO_TURN or self._has_waited()):
            reading.unproven &= MAY_READ_LOW
            return True
        return False

    def _has_waited(self) -> bool:
        spare_edges = self._edges - 2 * self._turn
        if self.found == NOT_YET:
            return spare_edges >= _MOST_SPARE
        return spare_edges >= (_SURE_SPARE if 1 < self._turn < _SURE_SPARE else _LEAST_SPARE)
